"""Self-checks for the chapter ``additive``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import call_without_harm, expect_close, expect_returns

share_intervals = SelfCheck(
    "share_intervals",
    hint="Each row is one draw. Turn every row into shares before you take any quantile.",
)


def _shares(loadings: np.ndarray) -> np.ndarray:
    return loadings / loadings.sum(axis=1, keepdims=True).clip(1e-12)


def _expect_intervals(answer: Callable, draws: np.ndarray) -> None:
    shares = _shares(draws)
    ends = np.quantile(draws, [0.05, 0.95], axis=0)
    slips = {
        "You cut off 10% at each end, which leaves 80%.": np.quantile(shares, [0.1, 0.9], axis=0),
        "Return the lower ends first.": np.quantile(shares, [0.95, 0.05], axis=0),
    }
    mistakes = {
        "These are intervals of the loadings, and not of the shares.": ends,
        "Take the shares of each draw first, and the quantiles afterwards.": _shares(ends),
        "Keep the draws whose loadings are all 0.": np.quantile(
            shares[draws.any(axis=1)], [0.05, 0.95], axis=0
        ),
    }
    wanted = np.quantile(shares, [0.05, 0.95], axis=0)
    expect_returns(answer, [draws], wanted, slips=slips, mistakes=mistakes)


@share_intervals.part(points=3)
def a_member_in_every_draw(answer: Callable, rng: Generator) -> None:
    for n_ensembles in (3, 4):
        _expect_intervals(answer, rng.uniform(0.1, 0.9, (41, n_ensembles)).round(2))


@share_intervals.part()
def draws_with_no_loading(answer: Callable, rng: Generator) -> None:
    draws = rng.uniform(0.1, 0.9, (41, 3)).round(2)
    draws[rng.choice(41, 8, replace=False)] = 0
    _expect_intervals(answer, draws)


align_chains = SelfCheck(
    "align_chains",
    hint="`itertools.permutations` lists every order of the rows. Score `second[list(order)]` "
    "for each order, and keep the best.",
)


def _orders(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the best order of the second chain's rows, and the orders that usual mistakes give."""
    overlap = first @ second.T
    best = linear_sum_assignment(overlap, maximize=True)[1]
    greedy: list[int] = []
    for row in overlap:
        greedy.append(next(j for j in np.argsort(-row) if j not in greedy))
    return best, {
        "You use a row more than once.": overlap.argmax(axis=1),
        "You found the order that turns `first` into `second`.": np.argsort(best),
        "You choose one row at a time, but a later row may need that one more.": np.array(greedy),
    }


def _two_chains(rng: Generator, n_ensembles: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw two chains for which the right answer and the usual mistakes all differ."""
    while True:
        first = rng.random((n_ensembles, 6)).round(2)
        second = (rng.permutation(first) + rng.uniform(0, 0.1, first.shape)).round(2)
        best, wrong = _orders(first, second)
        if len({tuple(order) for order in (best, *wrong.values())}) == 1 + len(wrong):
            return first, second


@align_chains.part(points=3)
def the_best_order(answer: Callable, rng: Generator) -> None:
    for n_ensembles in (3, 4, 5):
        first, second = _two_chains(rng, n_ensembles)
        best, wrong = _orders(first, second)
        slips = {"Return the reordered rows, and not their numbers.": best}
        mistakes = {explanation: second[order] for explanation, order in wrong.items()}
        expect_returns(answer, [first, second], second[best], slips=slips, mistakes=mistakes)


@align_chains.part()
def the_arguments_are_kept(answer: Callable, rng: Generator) -> None:
    first, second = _two_chains(rng, 3)
    best, _ = _orders(first, second)
    expect_close(call_without_harm(answer, first, second), second[best], "The result")
