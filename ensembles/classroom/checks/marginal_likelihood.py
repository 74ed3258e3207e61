"""Self-checks for the chapter ``marginal_likelihood``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, softmax

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import call_without_harm, expect_close, expect_returns
from ensembles.model import log_marginal, planted

log_bayes_factor = SelfCheck(
    "log_bayes_factor",
    hint="Equation (4.3) is the marginal likelihood of one coin. Which flips does each coin see "
    "under each explanation? SciPy has the logarithm of $B$.",
)


def _expect_bayes_factors(answer: Callable, cases: np.ndarray) -> None:
    for a, b, c, d in cases.tolist():
        wanted = betaln(1 + a, 1 + b) + betaln(1 + c, 1 + d) - betaln(1 + a + c, 1 + b + d)
        slips = {
            "Your ratio is upside down.": -wanted,
            "Use the natural logarithm.": wanted / np.log(10),
            "Return the logarithm of the ratio.": np.exp(wanted),
        }
        expect_returns(answer, [a, b, c, d], wanted, slips=slips, atol=1e-7)


@log_bayes_factor.part(points=3)
def small_counts(answer: Callable, rng: Generator) -> None:
    _expect_bayes_factors(answer, np.vstack([[1, 0, 0, 1], rng.integers(12, size=(6, 4))]))


@log_bayes_factor.part()
def counts_in_the_thousands(answer: Callable, rng: Generator) -> None:
    _expect_bayes_factors(answer, rng.integers(2000, 9000, (4, 4)))


where_it_belongs = SelfCheck(
    "where_it_belongs",
    hint="How many states are there to compare, and what turns their scores into probabilities? "
    "If you get `nan`, ask what may be done to every log score without changing a ratio.",
)


def _expect_chances(answer: Callable, rng: Generator, n_frames: int, sizes: list[int]) -> None:
    for n_ensembles in sizes:
        s, hard, omega, _ = planted(
            seed=int(rng.integers(2**32)),
            n_neurons=9,
            n_frames=n_frames,
            n_ensembles=n_ensembles,
            p=0.4,
            lambda_1=0.3,
            lambda_0=0.25,  # so alike that the neuron's place is in real doubt
        )
        t, i = 0.7 * hard + 0.3 * rng.dirichlet(np.ones(n_ensembles), 9).T, int(rng.integers(9))
        got, scores = call_without_harm(answer, s, t, omega, i), []
        for corner in np.eye(n_ensembles):
            t[:, i] = corner
            scores.append(log_marginal(s, t, omega))
        what = f"With {n_ensembles} ensembles and {n_frames} frames, the array of probabilities"
        expect_close(got, softmax(scores), what)


@where_it_belongs.part(points=3)
def a_short_recording(answer: Callable, rng: Generator) -> None:
    _expect_chances(answer, rng, n_frames=6, sizes=[3, 3, 3])


@where_it_belongs.part()
def a_long_recording(answer: Callable, rng: Generator) -> None:
    _expect_chances(answer, rng, n_frames=400, sizes=[3, 2, 4])
