"""Self-checks for the chapter ``benchmark``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

calibration_error = SelfCheck(
    "calibration_error",
    hint="Within an interval, claims that are too high may cancel claims that are too low. May "
    "they cancel between intervals? And should an interval with one claim count as much as an "
    "interval with a hundred?",
)


def _mistakes(claimed: np.ndarray, correct: np.ndarray) -> dict[str, float]:
    """Return the result of each usual error in the idea, under its explanation."""
    counts, claims, true = (
        np.histogram(claimed, 10, (0, 1), weights=x)[0] for x in (None, claimed, 1.0 * correct)
    )
    used, centres = counts > 0, np.arange(0.05, 1, 0.1)
    unweighted = np.abs((claims - true)[used] / counts[used]).mean()
    from_centres = np.abs(centres * counts - true).sum() / claimed.size
    overall, one_by_one = np.mean(claimed - correct), np.abs(claimed - correct).mean()
    return {
        "Your intervals all count equally. Weight each gap by its number of claims.": unweighted,
        "That is the gap of all the claims together, in which gaps of opposite sign cancel. Find "
        "each interval's gap, and take its absolute value before you average.": abs(overall),
        "That is the gap of all the claims together, in which gaps of opposite sign cancel. A gap "
        "is a distance, so take the absolute value in each interval.": -abs(overall),
        "You compared each claim with its own outcome, which is 0 or 1. Compare an interval's "
        "mean claim with its share that came true.": one_by_one,
        "Use the mean of the claims in an interval, and not the interval's centre.": from_centres,
    }


def _expect_error(answer: Callable, claimed: np.ndarray, correct: np.ndarray) -> None:
    gaps = (np.histogram(claimed, n, (0, 1), weights=claimed - correct)[0] for n in (10, 9))
    wanted, with_nine = (np.abs(gap).sum() / claimed.size for gap in gaps)
    slips, mistakes = {"Ten bins need 11 edges.": with_nine}, _mistakes(claimed, correct)
    expect_returns(answer, [claimed, correct], wanted, slips=slips, mistakes=mistakes)


def _claims(rng: Generator, bins: np.ndarray) -> np.ndarray:
    """Draw a claim in each of `bins`, clear of its edges, where rounding would decide."""
    return (10 * bins + rng.integers(1, 10, bins.size)) / 100


@calibration_error.part(points=4)
def claims_in_many_bins(answer: Callable, rng: Generator) -> None:
    for bins in (np.array([1, 1, 1, 8, 8]), rng.integers(10, size=200)):
        _expect_error(answer, _claims(rng, bins), rng.random(bins.size) < 0.5)


@calibration_error.part()
def claims_in_one_bin(answer: Callable, rng: Generator) -> None:
    for which in (1, 4, 8):
        _expect_error(answer, _claims(rng, np.full(5, which)), rng.permutation(5) < 2)


@calibration_error.part()
def claims_of_0_and_1(answer: Callable, rng: Generator) -> None:
    for _ in range(3):
        claimed = np.r_[1.0, 0.0, _claims(rng, np.array([9, 9, 0, 5]))]
        _expect_error(answer, claimed, np.array([False, True, True, True, False, True]))
