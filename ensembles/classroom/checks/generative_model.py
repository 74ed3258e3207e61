"""Self-checks for the chapter ``generative_model``."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect, expect_close, expect_returns, numbers

mean_rates = SelfCheck(
    "mean_rates",
    hint="For each coin, which row counts its 'yes', and which its 'no'? Exercise 3.1 has the "
    "mean. The die has one face for each ensemble, and every face has a hyperparameter.",
)


def _tables_and_rates(answer: Callable, rng: Generator) -> Iterator[tuple[np.ndarray, Any]]:
    for n_ensembles, unit in [(2, 1), (3, 1), (7, 0.25)]:
        counts = rng.integers(1, 30, (7, n_ensembles)) * float(unit)
        rates = answer(counts.copy())
        expect(isinstance(rates, tuple | list | np.ndarray), "Return the four arrays together.")
        expect(len(rates) == 4, f"Return four arrays, not {len(rates)}.")
        yield counts, rates


@mean_rates.part(points=2)
def the_three_coins(answer: Callable, rng: Generator) -> None:
    for counts, rates in _tables_and_rates(answer, rng):
        yes, no = counts[1::2], counts[2::2]
        wanted, raw = (yes + 1) / (yes + no + 2), yes / (yes + no)
        what = f"For the counts `{counts.tolist()}`, the table of `p`, `lambda_1` and `lambda_0`"
        got = numbers(rates[1:], raw.shape, what)
        expect(not np.allclose(got, raw), "Those are raw fractions: add the prior.")
        expect_close(got, wanted, what, slips={"Put `lambda_1` first.": wanted[[0, 2, 1]]})


@mean_rates.part()
def the_die(answer: Callable, rng: Generator) -> None:
    for (size, *_), (shares, *_) in _tables_and_rates(answer, rng):
        expect_close(shares, (size + 1) / (size + 1).sum(), f"For the sizes `{size}`, `n`")


member_correlation = SelfCheck(
    "member_correlation",
    hint="Suppose that you were told whether the ensemble is on. Would one neuron's activity then "
    "tell you anything more about the other's?",
)


def _expect_correlation(answer: Callable, p: float, lambda_1: float, lambda_0: float) -> None:
    mean, both = (p * lambda_1**power + (1 - p) * lambda_0**power for power in (1, 2))
    wanted = (both - mean**2) / (mean - mean**2)
    slips = {"That is the covariance: divide it by the variance.": both - mean**2}
    expect_returns(answer, [p, lambda_1, lambda_0], wanted, slips=slips)


@member_correlation.part(points=3)
def any_rates(answer: Callable, rng: Generator) -> None:
    _expect_correlation(answer, 0.3, 0.4, 0.4)
    for p, lambda_1, lambda_0 in rng.integers(5, 96, (5, 3)) / 100:
        _expect_correlation(answer, p, lambda_1, lambda_0)
        _expect_correlation(answer, p, lambda_0, lambda_1)


@member_correlation.part()
def members_that_are_silent_when_it_is_off(answer: Callable, rng: Generator) -> None:
    _expect_correlation(answer, 0.3, 1.0, 0.0)
    for p, lambda_1 in rng.integers(5, 96, (5, 2)) / 100:
        _expect_correlation(answer, p, lambda_1, 0.0)
