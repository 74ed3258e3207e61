"""Self-checks for the chapter ``benchmark``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

calibration_error = SelfCheck(
    "calibration_error",
    hint="Within a bin, claims that are too bold may cancel claims that are too shy. May they "
    "between bins? And should a bin of one claim count as much as a bin of a hundred?",
)


def _expect_error(answer: Callable, claimed: np.ndarray, correct: np.ndarray) -> None:
    gaps = (np.histogram(claimed, n, (0, 1), weights=claimed - correct)[0] for n in (10, 9))
    wanted, with_nine = (np.abs(gap).sum() / claimed.size for gap in gaps)
    expect_returns(answer, [claimed, correct], wanted, slips={"Ten bins need 11 edges.": with_nine})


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
