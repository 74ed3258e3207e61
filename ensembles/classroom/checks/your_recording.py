"""Self-checks for the chapter ``your_recording``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck, note_slip
from ensembles.classroom.expectations import expect

sure_members = SelfCheck(
    "sure_members",
    hint="Do one ensemble first. Are you returning positions or ids? Every ensemble needs an "
    "entry, and a neuron may be in more than one.",
)


def _expect_members(answer: Callable, probability: np.ndarray, ids: list, least: float) -> None:
    result = answer(probability.copy(), np.array(ids), least)
    expect(np.iterable(result), "Return a list with an entry for each ensemble.")
    got = [np.asarray(members).tolist() for members in result]
    rows = [np.flatnonzero(row >= least).tolist() for row in probability]
    wanted = [[ids[row] for row in members] for members in rows]
    in_order_of_id = list(map(sorted, wanted))
    note_slip(got == rows != wanted, "Those are rows; turn them into ids.")
    note_slip(got == in_order_of_id != wanted, "Keep the ids in the order of their rows.")
    expect(
        got in (wanted, rows, in_order_of_id),
        f"With the probabilities `{probability.tolist()}`, the ids `{ids}` and `least={least}` "
        f"the answer should be `{wanted}`, but you have `{got}`.",
    )


@sure_members.part(points=2)
def numbered_neurons(answer: Callable, rng: Generator) -> None:
    for least in (0.35, 0.55, 0.75):
        probability = np.array([rng.permutation(5) / 5 + 0.1 for _ in range(2)]).round(1)
        _expect_members(answer, probability, (rng.permutation(90)[:5] + 10).tolist(), least)


@sure_members.part()
def names_ties_and_empty_ensembles(answer: Callable, rng: Generator) -> None:
    names = [f"C{number:02d}" for number in rng.permutation(90)[:4]]
    probability = np.array([[0.9, 0.6, 0.0, 0.99], [0.1, 0.7, 0.8, 0.2], [1.0, 0.9, 0.3, 0.95]])
    _expect_members(answer, probability, names, 0.9)
