"""Self-checks for the chapter ``zebrafish``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import call_without_harm, expect, expect_repeatable, numbers

shift_rows = SelfCheck(
    "shift_rows",
    hint="The control must keep everything about each neuron, and nothing about any pair. Where "
    "do the frames go that fall off the end, and how far may a row move?",
)


def _shifts(answer: Callable, traces: np.ndarray, rng: Generator) -> np.ndarray:
    """Return how far the answer rotates each row."""
    shifted = numbers(call_without_harm(answer, traces, rng), traces.shape, "The result")
    shifts = (shifted.argmax(axis=1) - traces.argmax(axis=1)) % traces.shape[1]
    expect(
        np.allclose(shifted, list(map(np.roll, traces, shifts))),
        "Each row should keep its own values, in their order round the circle.",
    )
    expect(len(set(shifts)) > 1, "The rows moved together, which leaves their synchrony intact.")
    return shifts


@shift_rows.part(points=2)
def each_row_is_rotated(answer: Callable, rng: Generator) -> None:
    _shifts(answer, rng.random((20, 50)), rng)
    _shifts(answer, rng.random((60, 30)), rng)


@shift_rows.part()
def by_its_own_random_amount(answer: Callable, rng: Generator) -> None:
    traces = rng.random((200, 2000))
    shifts = _shifts(answer, traces, rng)
    # A right answer may shun the smallest shifts, so not every part of the circle need be used.
    expect(
        len(set(shifts // 200)) >= 5 and len(set(shifts)) > 100,
        "Your shifts cover little of the recording's length, so slow synchrony would survive.",
    )
    expect_repeatable(lambda fresh: answer(traces[:10].copy(), fresh))
