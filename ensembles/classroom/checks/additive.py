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


def _expect_intervals(answer: Callable, draws: np.ndarray) -> None:
    shares = draws / draws.sum(axis=1, keepdims=True).clip(1e-12)
    ends = np.quantile(draws, [0.05, 0.95], axis=0)
    slips = {
        "You cut off 10% at each end, which leaves 80%.": np.quantile(shares, [0.1, 0.9], axis=0),
        "Return the lower ends first.": np.quantile(shares, [0.95, 0.05], axis=0),
    }
    mistakes = {
        "These are intervals of the loadings, and not of the shares.": ends,
        "Take the shares of each draw first, and the quantiles afterwards.": ends
        / ends.sum(axis=1, keepdims=True).clip(1e-12),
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
    hint="`itertools.permutations` lists every order of the rows. Score each order, and keep the "
    "best.",
)


def _best_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return linear_sum_assignment(first @ second.T, maximize=True)[1]


def _two_chains(rng: Generator, n_ensembles: int) -> tuple[np.ndarray, np.ndarray]:
    """Make two chains with one strong row, which every other row overlaps more than its partner."""
    first = np.eye(n_ensembles) + rng.uniform(0, 0.1, (n_ensembles, n_ensembles))
    strongest = rng.integers(n_ensembles)
    first[strongest] += 1.5
    # A rotation of three or more rows differs from its inverse.
    second = np.roll(first + rng.uniform(0, 0.1, first.shape), rng.choice([-1, 1]), axis=0)
    return (first / 3).round(2), (second / 3).round(2)


@align_chains.part(points=3)
def the_best_order(answer: Callable, rng: Generator) -> None:
    for n_ensembles in (3, 4, 5):
        first, second = _two_chains(rng, n_ensembles)
        order = _best_order(first, second)
        slips = {"Return the reordered rows, and not their numbers.": order}
        mistakes = {
            "You use a row more than once.": second[(first @ second.T).argmax(axis=1)],
            "You found the order that turns `first` into `second`.": second[np.argsort(order)],
        }
        expect_returns(answer, [first, second], second[order], slips=slips, mistakes=mistakes)


@align_chains.part()
def the_arguments_are_kept(answer: Callable, rng: Generator) -> None:
    first, second = _two_chains(rng, 3)
    aligned = call_without_harm(answer, first, second)
    expect_close(aligned, second[_best_order(first, second)], "The result")
