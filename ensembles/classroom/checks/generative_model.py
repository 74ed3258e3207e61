"""Self-checks for the chapter ``generative_model``."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect, expect_close, expect_returns, numbers

mean_rates = SelfCheck(
    "mean_rates",
    hint="For each rate, which row counts how often the thing happened, and which how often it did "
    "not? Exercise 3.1 has the mean. The shares have one hyperparameter for each ensemble.",
)


def _tables_and_rates(answer: Callable, rng: Generator) -> Iterator[tuple[np.ndarray, Any]]:
    for n_ensembles, unit in [(2, 1), (3, 1), (7, 0.25)]:
        counts = rng.integers(1, 30, (7, n_ensembles)) * float(unit)
        rates = answer(counts.copy())
        expect(isinstance(rates, tuple | list | np.ndarray), "Return the four arrays together.")
        expect(len(rates) == 4, f"Return four arrays, not {len(rates)}.")
        yield counts, rates


def _mistaken_rates(yes: np.ndarray, no: np.ndarray) -> dict[str, np.ndarray]:
    """Map each explanation to the table of p, lambda_1 and lambda_0 that its mistake gives."""
    on_or_off = (yes + no + 2)[1:].sum(axis=0)
    return {
        "You added 1 to the denominator. A beta prior has two hyperparameters, one for each "
        "count, so the denominator grows by 2.": (yes + 1) / (yes + no + 1),
        "You added the prior only to the numerator. The denominator is the sum of both "
        "posterior hyperparameters.": (yes + 1) / (yes + no),
        "You added the prior only to the denominator. The numerator is a posterior "
        "hyperparameter too: its count plus 1.": yes / (yes + no + 2),
        "Those are 1 minus the rates. The numerators come from `on`, `on_active` and "
        "`off_active`.": (no + 1) / (yes + no + 2),
        "You divided one posterior hyperparameter by the other. The mean divides the first by "
        "the sum of both.": (yes + 1) / (no + 1),
        "You divided by all four counts of the members. `lambda_1` uses only the frames in which "
        "the ensemble is on, and `lambda_0` only those in which it is off.": (yes + 1)
        / np.array([yes[0] + no[0] + 2, on_or_off, on_or_off]),
    }


def _mistaken_shares(size: np.ndarray) -> dict[str, np.ndarray]:
    """Map each explanation to the shares that its mistake gives."""
    mistakes = {"Those are raw fractions: add the prior's 1 to every size.": size / size.sum()}
    for added in range(4):
        explanation = (
            f"Your shares do not add up to 1, because you added {added} to the total size. Every "
            f"ensemble has a hyperparameter of its own, and here there are {len(size)} ensembles."
        )
        mistakes[explanation] = (size + 1) / (size.sum() + added)
    return mistakes


# Courses ask for parts by name, so these two keep the textbook names for the rates and the shares.
@mean_rates.part(points=2)
def the_three_coins(answer: Callable, rng: Generator) -> None:
    for counts, rates in _tables_and_rates(answer, rng):
        yes, no = counts[1::2], counts[2::2]
        wanted, raw = (yes + 1) / (yes + no + 2), yes / (yes + no)
        what = f"For the counts `{counts.tolist()}`, the table of `p`, `lambda_1` and `lambda_0`"
        got = numbers(rates[1:], raw.shape, what)
        no_prior = "Those are raw fractions: add the prior. Each count has a hyperparameter of 1."
        expect(not np.allclose(got, raw), no_prior)
        slips = {"Put `lambda_1` first, and `lambda_0` after it.": wanted[[0, 2, 1]]}
        expect_close(got, wanted, what, slips=slips, mistakes=_mistaken_rates(yes, no))


@mean_rates.part()
def the_die(answer: Callable, rng: Generator) -> None:
    for (size, *_), (shares, *_) in _tables_and_rates(answer, rng):
        wanted, what = (size + 1) / (size + 1).sum(), f"For the sizes `{size}`, `n`"
        expect_close(shares, wanted, what, mistakes=_mistaken_shares(size))


member_correlation = SelfCheck(
    "member_correlation",
    hint="Suppose that you were told whether the ensemble is on. Would one neuron's activity then "
    "tell you anything more about the other's?",
)


def _mean_and_both(p: float, lambda_1: float, lambda_0: float) -> tuple[float, float]:
    """Return the probability that one member is active, and that two members are."""
    return p * lambda_1 + (1 - p) * lambda_0, p * lambda_1**2 + (1 - p) * lambda_0**2


def _correlation(mean: float, both: float) -> float:
    return (both - mean**2) / (mean - mean**2)


def _expect_correlation(answer: Callable, p: float, lambda_1: float, lambda_0: float) -> None:
    mean, both = _mean_and_both(p, lambda_1, lambda_0)
    wanted = _correlation(mean, both)
    slips = {"That is the covariance: divide it by the variance.": both - mean**2}
    while_on, while_off = p * lambda_1, (1 - p) * lambda_0
    mistakes = {
        "You took the two members as independent. They are independent only once we know whether "
        "the ensemble is on, so treat on and off separately.": 0.0,
        "You left out the frames in which the ensemble is off. Both members can be active in "
        "those frames too.": _correlation(mean, p * lambda_1**2),
        "You left out `lambda_0`. A member can also be active while its ensemble is off.": (
            _correlation(while_on, p * lambda_1**2)
        ),
        "You squared `p`. The two members share one ensemble, so its probability of being on "
        "enters only once.": _correlation(mean, while_on**2 + (1 - p) * lambda_0**2),
        "You squared `p` and `1 - p`. The two members share one ensemble, so its probability of "
        "being on, or off, enters only once.": _correlation(mean, while_on**2 + while_off**2),
        "You exchanged on and off. `p` goes with `lambda_1`, and `1 - p` with `lambda_0`.": (
            _correlation(*_mean_and_both(p, lambda_0, lambda_1))
        ),
        "The sign is wrong. The two members rise and fall together, whichever of the two rates is "
        "higher, so their correlation is never negative.": -wanted,
        "You did not subtract $m^2$ in the numerator. Even unrelated neurons are both active "
        "that often.": both / (mean - mean**2),
    }
    expect_returns(answer, [p, lambda_1, lambda_0], wanted, slips=slips, mistakes=mistakes)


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
