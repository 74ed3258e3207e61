"""Self-checks for the chapter ``sampler``."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck, note_slip
from ensembles.classroom.expectations import (
    call_without_harm,
    expect,
    expect_close,
    expect_returns,
    numbers,
)
from ensembles.model import count_table, log_marginal

_ROWS = ("size", "on", "off", "on_active", "on_silent", "off_active", "off_silent")
_SILENT_FIRST = [0, 1, 2, 4, 3, 6, 5]


def _small_problems(rng: Generator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, int]]:
    """Yield the activity, the weights, omega, and a neuron to move."""
    for n_ensembles in (3, 2, 4, 7):
        t = rng.dirichlet(np.ones(n_ensembles), 5).T
        yield rng.random((5, 12)) ** 2, t, rng.random((n_ensembles, 12)), int(rng.integers(5))


counts_after_move = SelfCheck(
    "counts_after_move",
    hint="Write each of the seven counts as a sum. Which of them contain this neuron's weights at "
    "all, and what multiplies the weight in those that do?",
)


def _expect_rows(answer: Callable, rng: Generator, rows: range) -> None:
    for s, t, omega, i in _small_problems(rng):
        moved = t.copy()
        moved[:, i] = rng.dirichlet(np.ones(len(t)))
        before, wanted = count_table(s, t, omega), count_table(s, moved, omega)
        table = call_without_harm(answer, before, (moved - t)[:, i], s[i], omega)
        got = numbers(table, wanted.shape, "The table")
        for row in rows:
            slips = {
                "Return the new table, and not the change.": (wanted - before)[row],
                "Put active before silent.": (before + (wanted - before)[_SILENT_FIRST])[row],
            }
            expect_close(got[row], wanted[row], f"The row `{_ROWS[row]}`", slips=slips)


@counts_after_move.part(points=3)
def the_last_four_rows(answer: Callable, rng: Generator) -> None:
    _expect_rows(answer, rng, range(3, 7))


@counts_after_move.part()
def the_first_three_rows(answer: Callable, rng: Generator) -> None:
    _expect_rows(answer, rng, range(3))


move_neuron = SelfCheck(
    "move_neuron",
    hint="Read the three equations again for these details: whose weights make up $Q$, what $G^0$ "
    "is, and which of your quantities are logarithms.",
)


def _moves(
    rng: Generator, *, crowded: bool = False
) -> Iterator[tuple[tuple, np.ndarray, np.ndarray, np.ndarray, float]]:
    """Yield every move in a few problems. In a `crowded` one, each neuron has a hundred twins.

    Each has its first five arguments, the least and greatest `choose` that pick it, the weights
    before and after, and the ratio that decides it.
    """
    for s, t, omega, i in _small_problems(rng):
        if crowded:  # Then a slip in Q hardly changes the decision.
            s, t = np.tile(s, (100, 1)), np.tile(t, 100)
        alpha_t = 0.8 if crowded else rng.uniform(0.2, 0.9)
        q = np.delete(t, i, axis=1).mean(axis=1)
        for chosen, corner in enumerate(np.eye(len(t))):
            moved = t.copy()
            moved[:, i] = (t[:, i] + alpha_t * corner) / (1 + alpha_t)
            ratio = np.exp(log_marginal(s, moved, omega) - log_marginal(s, t, omega))
            ratio *= q[t[:, i].argmax()] / q[chosen]
            ends = q[:chosen].sum() + q[chosen] * np.array([0.001, 0.999])
            yield (s, t, omega, i, alpha_t), ends, t[:, i], moved[:, i], ratio


def _move(answer: Callable, problem: tuple, choose: float, decide: float) -> np.ndarray:
    got = call_without_harm(answer, *problem, choose, decide)
    if np.shape(got) == problem[1].shape:
        note_slip(True, "Return the weights of neuron `i` alone.")
        got = got[:, problem[3]]
    return numbers(got, (len(problem[1]),), "This neuron's weights, one for each ensemble,")


@move_neuron.part(points=4)
def the_decision(answer: Callable, rng: Generator) -> None:
    for problem, ends, before, _, ratio in [*_moves(rng, crowded=True), *_moves(rng, crowded=True)]:
        for margin in (0.05, 1e-6):
            for decide in ((1 - margin) * min(ratio, 1), min((1 + margin) * ratio, 1 - 1e-9)):
                accepted = not np.allclose(_move(answer, problem, ends.mean(), decide), before)
                agrees = accepted == (decide < ratio)
                complaint = f"You {'accept' if accepted else 'refuse'} a move; the paper does not."
                expect(agrees or margin < 0.05, complaint)
                note_slip(not agrees, complaint)


@move_neuron.part(points=2)
def the_move_proposed(answer: Callable, rng: Generator) -> None:
    for problem, ends, before, after, _ in _moves(rng):
        for choose in ends:
            got = _move(answer, problem, choose, 1e-30)
            expect(not np.allclose(got, before), "You refused a move when `decide` was almost 0.")
            expect_close(got.sum(), 1, "The sum of the new weights")
            expect(
                np.argmax(got - before) == np.argmax(after - before),
                "You moved towards a different ensemble from the one that `choose` picks.",
            )
            expect_close(got, after, "The weights after an accepted move")


r_hat = SelfCheck(
    "r_hat",
    hint="Work out $W$ and $V$ by hand for two short traces, and compare them with your code's. "
    "Which axis holds the trials, and what is NumPy's default `ddof`?",
)


def _expect_r_hat(answer: Callable, traces: np.ndarray) -> None:
    within, between = traces.var(axis=1, ddof=1).mean(), traces.mean(axis=1).var(ddof=1)
    of_trials, of_length = 1 - 1 / np.array(traces.shape)  # what `ddof=0` multiplies a variance by
    ratio = between / within
    slips = {
        "Take the square root.": of_length + ratio,
        "$W$ needs `ddof=1`.": np.sqrt(of_length + ratio / of_length),
        "$V$ needs `ddof=1`.": np.sqrt(of_length + ratio * of_trials),
        "$V$ and $W$ need `ddof=1`.": np.sqrt(of_length + ratio * of_trials / of_length),
        "$L$ is the length of a trace, and not the number of traces.": np.sqrt(of_trials + ratio),
    }
    expect_returns(answer, [traces], np.sqrt(of_length + ratio), slips=slips)


@r_hat.part(points=3)
def trials_that_disagree(answer: Callable, rng: Generator) -> None:
    for n_trials, length in [(2, 3), (4, 4), (5, 40)]:
        rows = [rng.permutation(2 * length)[:length] + 5.0 * trial for trial in range(n_trials)]
        _expect_r_hat(answer, np.array(rows))


@r_hat.part()
def trials_that_agree(answer: Callable, rng: Generator) -> None:
    for length in (3, *rng.integers(4, 200, 4)):
        _expect_r_hat(answer, np.array([rng.permutation(length) for _ in range(2)], dtype=float))
