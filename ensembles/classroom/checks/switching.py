"""Self-checks for the chapter ``switching``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

log_path_prior = SelfCheck(
    "log_path_prior",
    hint="Where does the first label come from? In how many ways can a label stay the same?",
)


def _expect_prior(answer: Callable, rng: Generator, path: np.ndarray) -> None:
    n, rho = rng.permutation([0.2, 0.3, 0.5]), int(rng.integers(2, 8)) / 10
    steps = np.log((1 - rho) * np.eye(3) + rho * n)[path[:-1], path[1:]].sum()
    slips = {"You leave out the first label, which comes from the die.": steps}
    expect_returns(answer, [path, n, rho], np.log(n[path[0]]) + steps, slips=slips)


@log_path_prior.part(points=3)
def staying_and_moving(answer: Callable, rng: Generator) -> None:
    for path in ([0, 0, 0], [0, 1], [0, 0, 1, 1, 2]):
        _expect_prior(answer, rng, rng.permutation(3)[path])


@log_path_prior.part()
def a_long_path(answer: Callable, rng: Generator) -> None:
    _expect_prior(answer, rng, rng.integers(3, size=3000))


chance_of_moving = SelfCheck(
    "chance_of_moving",
    hint="Few paths never move, so add those up. For the sum over all paths, multiply the totals "
    "by which the forward pass divides. Keep both sums as logarithms.",
)


def _expect_chance(answer: Callable, rng: Generator, evidence: np.ndarray, rho: float) -> None:
    n = rng.permutation([0.2, 0.3, 0.5])
    step = np.log((1 - rho) * np.eye(3) + rho * n)
    every = still = np.log(n) + evidence[0]
    for block in evidence[1:]:
        every = logsumexp(every[:, None] + step, axis=0) + block
        still = still + np.diag(step) + block
    stays = np.exp(logsumexp(still) - logsumexp(every))
    slips = {"You return the chance of not moving.": stays}
    expect_returns(answer, [evidence, n, rho], 1 - stays, slips=slips)


@chance_of_moving.part(points=3)
def a_few_blocks(answer: Callable, rng: Generator) -> None:
    for n_blocks in (2, 3, 6):
        _expect_chance(answer, rng, rng.normal(size=(n_blocks, 3)).round(1), 0.3)


@chance_of_moving.part()
def strong_evidence(answer: Callable, rng: Generator) -> None:
    # Few blocks, so that an answer which lists the paths still ends.
    _expect_chance(answer, rng, rng.normal(300, size=(8, 3)).round(1), 0.1)
