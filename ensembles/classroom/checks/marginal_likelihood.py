"""Self-checks for the chapter ``marginal_likelihood``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import beta, betaln, gammaln, log_softmax, softmax, xlogy

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import call_without_harm, expect_close, expect_returns
from ensembles.model import SIZE, count_table, log_marginal, log_normaliser, planted

log_bayes_factor = SelfCheck(
    "log_bayes_factor",
    hint="Equation (4.3) is the marginal likelihood of the frames that share one rate. Which "
    "frames share a rate in each of the two models? SciPy has the logarithm of $B$.",
)


def _mistaken_bayes_factors(a: int, b: int, c: int, d: int) -> dict[str, float]:
    """Map each explanation to its mistake's result, for active and silent counts a, b and c, d."""
    # Three integrals: the first neuron's, the second neuron's, and that of both together.
    active, silent = np.array([a, c, a + c]), np.array([b, d, b + d])
    frames, signs = active + silent, np.array([1, 1, -1])
    first, second, pooled = logs = betaln(1 + active, 1 + silent)
    best_fit = xlogy(active, active / frames) + xlogy(silent, silent / frames)
    orders = gammaln(1 + frames) - gammaln(1 + active) - gammaln(1 + silent)
    return {
        "The prior is missing. The arguments of $B$ are the posterior hyperparameters, so add 1 "
        "to each count.": signs @ betaln(active, silent),
        "The prior is missing from the model with one rate. Add 1 to each of its two counts "
        "too.": first + second - betaln(a + c, b + d),
        "You counted the prior twice in the model with one rate. That one rate has one prior, so "
        "add the neurons' counts first, and then add 1 once.": (
            first + second - betaln(2 + a + c, 2 + b + d)
        ),
        "You added the wrong counts for the model with one rate. Add active to active, and "
        "silent to silent.": first + second - betaln(1 + a + b, 1 + c + d),
        "Your two models have the same marginal likelihood. With one rate, the frames of both "
        "neurons belong to a single integral, so add their counts.": 0.0,
        "That is only the model with two rates. Subtract the logarithm of the marginal "
        "likelihood with one rate.": first + second,
        "You added the two neurons' marginal likelihoods. With two rates the neurons are "
        "independent, so these multiply, and their logarithms add.": (
            np.logaddexp(first, second) - pooled
        ),
        "You multiplied the two neurons' logarithms. The logarithm of a product is the sum of "
        "the logarithms.": first * second - pooled,
        "You divided one logarithm by another. The logarithm of a ratio is the difference of the "
        "logarithms.": (first + second) / pooled,
        "You added and subtracted $B$ itself. Use its logarithm, `betaln`.": (
            signs @ beta(1 + active, 1 + silent)
        ),
        "The factorial in your denominator is one too small. It is the factorial of active + "
        "silent + 1, which is the gamma function of active + silent + 2.": -signs @ orders,
        "You gave $B$ the number of all frames. Its second argument counts only the silent "
        "frames.": signs @ betaln(1 + active, 1 + frames),
        "You included binomial coefficients. The data are the frames in one particular order, so "
        "do not count the other orders.": signs @ (logs + orders),
        "You used each model's best rates, and then two rates can never lose. Average over the "
        "rates instead, with equation (4.3).": signs @ best_fit,
    }


def _expect_bayes_factors(answer: Callable, cases: np.ndarray) -> None:
    for a, b, c, d in cases.tolist():
        wanted = betaln(1 + a, 1 + b) + betaln(1 + c, 1 + d) - betaln(1 + a + c, 1 + b + d)
        slips = {
            "Your ratio is upside down. The model with two rates is the numerator, so the result "
            "is positive when the neurons are very different.": -wanted,
            "Use the natural logarithm, `np.log`. Yours has base 10.": wanted / np.log(10),
            "That is the Bayes factor itself. Return the logarithm of the ratio.": np.exp(wanted),
        }
        mistakes = _mistaken_bayes_factors(a, b, c, d)
        expect_returns(answer, [a, b, c, d], wanted, slips=slips, mistakes=mistakes, atol=1e-7)


@log_bayes_factor.part(points=3)
def small_counts(answer: Callable, rng: Generator) -> None:
    # The smallest case comes last, because different mistakes give the same result on it.
    _expect_bayes_factors(answer, np.vstack([rng.integers(12, size=(6, 4)), [1, 0, 0, 1]]))


@log_bayes_factor.part()
def counts_in_the_thousands(answer: Callable, rng: Generator) -> None:
    _expect_bayes_factors(answer, rng.integers(2000, 9000, (4, 4)))


where_it_belongs = SelfCheck(
    "where_it_belongs",
    hint="How many states are there to compare, and what turns their scores into probabilities? "
    "If you get `nan`, ask what may be done to every log score without changing a ratio.",
)


def _candidates(t: np.ndarray, i: int) -> np.ndarray:
    """Return a copy of `t` for each ensemble, with neuron `i` wholly in that ensemble."""
    copies = np.array([t] * len(t))
    copies[:, :, i] = np.eye(len(t))
    return copies


def _mistaken_chances(
    s: np.ndarray, t: np.ndarray, omega: np.ndarray, i: int, scores: np.ndarray
) -> dict[str, np.ndarray]:
    """Map each explanation to the result that its mistake gives. `scores` are the right logs."""

    def chances(candidates: np.ndarray) -> np.ndarray:
        # Like the chapter's log_marginal, this accepts weights that do not add up to 1.
        tables = np.array([count_table(s, candidate, omega) for candidate in candidates])
        return softmax(log_normaliser(1 + tables))

    candidates = _candidates(t, i)
    sizes = np.array([count_table(s, candidate, omega)[SIZE] for candidate in candidates])
    uncleared = np.maximum(candidates, t)
    return {
        "Those are the log marginals. Take their exponentials, and divide by the total.": scores,
        "Those are the logarithms of the probabilities. Take their exponentials.": (
            log_softmax(scores)
        ),
        "You divided the log marginals by their total. Equation (4.9) divides the scores "
        "themselves, so take exponentials first.": scores / scores.sum(),
        "These do not add up to 1. The score of a state includes the probability of the whole "
        "recording, so it is tiny. Divide each score by the total.": np.exp(scores),
        "These are relative to the best state, and do not add up to 1. Divide by their total.": (
            np.exp(scores - scores.max())
        ),
        "You chose the best ensemble. The other ensembles are less probable, but they are still "
        "possible.": scores == scores.max(),
        "The sign is wrong. A higher log marginal means a more probable state.": softmax(-scores),
        "Those are the neuron's current weights. Score each state in which the neuron is wholly "
        "in one ensemble.": t[:, i],
        "All your states have the same score. Check that you change column `i` of the weights, "
        "and that you score the changed copy.": np.full(len(t), 1 / len(t)),
        "You set one weight to 1 and kept the neuron's other weights. Set those to 0.": (
            chances(uncleared)
        ),
        "Each weight that you set to 1 stayed 1 in the later states. Set the neuron's whole "
        "column each time.": chances(np.maximum.accumulate(uncleared)),
        "You made the other neurons' weights hard too. Change only column `i`.": (
            chances(candidates.round())
        ),
        "The prior of the labels is missing: line 1 of equation (4.8). It changes when a neuron "
        "moves, because the sizes change.": softmax(scores - gammaln(1 + sizes).sum(axis=1)),
    }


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
        got = call_without_harm(answer, s, t, omega, i)
        scores = np.array([log_marginal(s, candidate, omega) for candidate in _candidates(t, i)])
        what = f"With {n_ensembles} ensembles and {n_frames} frames, the array of probabilities"
        expect_close(got, softmax(scores), what, mistakes=_mistaken_chances(s, t, omega, i, scores))


@where_it_belongs.part(points=3)
def a_short_recording(answer: Callable, rng: Generator) -> None:
    _expect_chances(answer, rng, n_frames=6, sizes=[3, 3, 3])


@where_it_belongs.part()
def a_long_recording(answer: Callable, rng: Generator) -> None:
    _expect_chances(answer, rng, n_frames=400, sizes=[3, 2, 4])
