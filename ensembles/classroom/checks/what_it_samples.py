"""Self-checks for the chapter ``what_it_samples``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import stats

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import (
    call_without_harm,
    expect,
    expect_repeatable,
    expect_returns,
    numbers,
)

tilted_mean = SelfCheck(
    "tilted_mean",
    hint="The density is not normalised, so you need two integrals. Then put $c = 0$ and "
    r"$c = \pm 1000$ into your formula by hand: which terms would a computer fail on?",
)


def _expect_means(answer: Callable, slopes: np.ndarray) -> None:
    z = (np.arange(50_000) + 0.5) / 50_000
    density = np.exp([slope * z - max(slope, 0) for slope in slopes])
    means = density @ z / density.sum(axis=1)
    expect_returns(answer, [slopes], means, atol=1e-4, slips={"Check the sign of $c$.": 1 - means})


def _gentle(rng: Generator, size: int) -> np.ndarray:
    return rng.integers(5, 90, size) / 10 * (-1) ** np.arange(size)


@tilted_mean.part(points=2)
def gentle_slopes(answer: Callable, rng: Generator) -> None:
    _expect_means(answer, _gentle(rng, 5))


@tilted_mean.part()
def flat_and_very_steep_slopes(answer: Callable, rng: Generator) -> None:
    _expect_means(answer, np.r_[0, _gentle(rng, 2)])
    _expect_means(answer, np.r_[-1000, 1000, _gentle(rng, 2)])


reversible_step = SelfCheck(
    "reversible_step",
    hint="Write down what the reverse move would have to choose and draw, and how likely that is. "
    "Then check what your step returns after a refusal.",
)
_N_STEPS = 500


def _steps(
    answer: Callable, weights: np.ndarray, ratio: float, rng: Generator, n_steps: int = _N_STEPS
) -> np.ndarray:
    """Step many times from `weights`, under a target that is `ratio` times as high elsewhere."""
    level = -1000 if ratio > 1 else 0  # Only the part that tests the proposal meets underflow.

    def log_target(t: np.ndarray) -> float:
        return level + (0 if np.abs(t - weights).max() < 1e-12 else np.log(ratio))

    steps = [call_without_harm(answer, weights, log_target, rng) for _ in range(n_steps)]
    return np.array([numbers(step, weights.shape, "The next weights") for step in steps])


def _uneven_weights(rng: Generator, n_ensembles: int) -> np.ndarray:
    return rng.dirichlet(10 * 2.0 ** np.arange(n_ensembles))


@reversible_step.part(points=4)
def the_decision(answer: Callable, rng: Generator) -> None:
    weights = _uneven_weights(rng, 4)
    for ratio in (rng.uniform(0.2, 0.35), 1.0):
        moved = (np.abs(_steps(answer, weights, ratio, rng) - weights) > 1e-13).any(axis=1).sum()
        expect(
            stats.binomtest(int(moved), _N_STEPS, ratio).pvalue > 1e-9,
            f"When the target ratio is {ratio:.2f}, you move in {moved / _N_STEPS:.1%} of steps.",
        )


@reversible_step.part(points=2)
def the_proposal(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_steps in [(3, 2500), (5, 300)]:
        weights = _uneven_weights(rng, n_ensembles)
        steps = _steps(answer, weights, 1e9, rng, n_steps)
        expect(np.allclose(steps.sum(axis=1), 1), "The weights no longer sum to 1.")
        changed = np.abs(steps - weights) > 1e-13
        expect(
            changed.any(axis=1).all(),
            "A step stayed put, though any move was far better. The target's values are tiny, so "
            "compare their logarithms.",
        )
        expect((changed.sum(axis=1) == 2).all(), "A step should change just two of the weights.")
        times = np.unique(changed, axis=0, return_counts=True)[1]
        expect(
            times.size == n_ensembles * (n_ensembles - 1) / 2
            and stats.chisquare(times).pvalue > 1e-9,
            f"With {n_ensembles} ensembles, some pairs are chosen more often than others.",
        )
        pairs = steps[changed].reshape(-1, 2)
        expect(
            stats.kstest(pairs[:, 0] / pairs.sum(axis=1), "uniform").pvalue > 1e-9,
            "The pool is not divided uniformly at random.",
        )
    expect_repeatable(lambda fresh: _steps(answer, weights, 1e9, fresh, n_steps=5))
