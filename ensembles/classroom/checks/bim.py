"""Self-checks for the chapter ``bim``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, digamma, expit

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

expected_tables = SelfCheck(
    "expected_tables",
    hint="Count customers instead of tables: what does each one add to the number of tables, on "
    "average? Try your formula on a single customer.",
)


def _expect_tables(answer: Callable, n_customers: int, alpha: float) -> None:
    wanted = alpha * (digamma(alpha + n_customers) - digamma(alpha))
    one_more = wanted + alpha / (alpha + n_customers)
    slips = {
        "You seat one customer too many.": one_more,
        "The first customer opens a table too.": wanted - 1,
        "The first customer finds nobody seated.": one_more - 1,
    }
    expect_returns(answer, [n_customers, alpha], wanted, slips=slips)


@expected_tables.part(points=2)
def a_few_customers(answer: Callable, rng: Generator) -> None:
    for n_customers in range(1, 6):
        _expect_tables(answer, n_customers, int(rng.integers(2, 50)) / 10)


@expected_tables.part()
def a_crowd(answer: Callable, rng: Generator) -> None:
    for n_customers in rng.integers(100, 900, 3).tolist():
        _expect_tables(answer, n_customers, int(rng.integers(2, 50)) / 10)


chance_on = SelfCheck(
    "chance_on",
    hint="Put the frame back once as on and once as off. Which of the six counts change in each "
    "case, and so which factors of the score? Exercise 4.1 does the simplest of them.",
)


def _chance(hats: np.ndarray, x: int, y: int) -> float:
    frames, active, silent = hats[:2], hats[2::2], hats[3::2]
    if_on, if_off = np.log(frames) + betaln(active + x, silent + y) - betaln(active, silent)
    return expit(if_on - if_off)


def _expect_chance(answer: Callable, hats: np.ndarray, x: int, y: int) -> None:
    slips = {
        "That is the probability of off.": 1 - _chance(hats, x, y),
        "`x` counts the active members, and `y` the silent ones.": _chance(hats, y, x),
        "`hats` includes the prior already.": _chance(hats + 1, x, y),
    }
    expect_returns(answer, [hats.astype(float), x, y], _chance(hats, x, y), slips=slips)


@chance_on.part(points=4)
def several_members(answer: Callable, rng: Generator) -> None:
    for x, y in rng.integers(2, 7, (5, 2)).tolist():
        _expect_chance(answer, rng.permutation(12)[:6] + 1, x, y)


@chance_on.part()
def one_member_or_none(answer: Callable, rng: Generator) -> None:
    for x, y in [(0, 0), (1, 0), (0, 1)]:
        _expect_chance(answer, rng.permutation(12)[:6] + 1, x, y)


@chance_on.part()
def huge_counts(answer: Callable, rng: Generator) -> None:
    for _ in range(3):
        # Half-way between the two rates, so that the answer is neither 0 nor 1.
        hats = np.array([2000, 6000, 9000, 1000, 1000, 9000]) + rng.integers(3, size=6)
        half = int(rng.integers(1000, 1500))
        _expect_chance(answer, hats, half, half)
    _expect_chance(answer, hats, 1500, 100)
    _expect_chance(answer, hats, 100, 1500)
