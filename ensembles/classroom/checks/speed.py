"""Self-checks for the chapter ``speed``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import factorial, polygamma

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

shift_series = SelfCheck(
    "shift_series",
    hint="Write out the fourth term of equation (19.1) by hand. How do the order of the "
    "derivative, the power and the divisor each depend on the term's number?",
)


def _expect_series(answer: Callable, rng: Generator, n_terms: int) -> None:
    # Steps nearly as large as c, so that the last term shows.
    c, powers = float(rng.integers(5, 9)), np.arange(1, n_terms + 2)
    steps = np.r_[-4, 0, rng.integers(-40, 40, 3) / 10, 4]
    terms = (steps[:, None] ** powers * polygamma(powers - 1, c) / factorial(powers)).T
    slips = {"You have a term too many.": terms.sum(0), "A term is missing.": terms[:-2].sum(0)}
    expect_returns(answer, [c, steps, n_terms], terms[:-1].sum(0), slips=slips, rtol=1e-9)


@shift_series.part(points=3)
def more_terms(answer: Callable, rng: Generator) -> None:
    for n_terms in (3, 5, 8):
        _expect_series(answer, rng, n_terms)


@shift_series.part()
def one_or_two_terms(answer: Callable, rng: Generator) -> None:
    for n_terms in (1, 2):
        _expect_series(answer, rng, n_terms)
