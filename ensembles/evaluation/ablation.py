"""`detect` with one ingredient taken out at a time, on bins of one frame."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.gibbs import find_effects
from ensembles.detection.inference import Posterior, Problem, Start
from ensembles.detection.levels import TAILS, find_rises, find_usable, grade
from ensembles.detection.model import Data, describe
from ensembles.detection.search import Search


class _GrowOnly(Problem):
    def start(self, rng: np.random.Generator, tick: Tick) -> Start:
        search = self.pilot(rng, tick)
        return search.score, list(search.ensembles)


class _FixedResponse(Problem):
    def learn(self, search: Search) -> None:
        """Keep the first guess."""


def _only_best(scores: NDArray[Any]) -> NDArray[np.bool_]:
    return scores == scores.max(axis=0, initial=-np.inf)


def _effects(data: Data, posterior: Posterior) -> NDArray[Any]:
    effects = [find_effects(data, np.flatnonzero(on > 0.5)) for on in posterior.activation]
    return np.reshape(effects, posterior.probability.shape)


def variants(traces: NDArray[Any], seed: int) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield each variant's name and its membership probabilities, (ensembles, neurons)."""

    def solve(problem: Problem, n_starts: int = 4) -> Posterior:
        return problem.solve(seed=seed, n_starts=n_starts, n_jobs=None)

    rises = np.concatenate(list(find_rises(traces, find_usable(traces), 1)))
    data = describe(grade(rises))
    problem = Problem(data)
    whole = solve(problem)
    yield "nothing", whole.probability
    yield "rises", solve(Problem(describe(grade(traces)))).probability
    yield "graded levels", solve(Problem(describe(grade(rises, TAILS[3:4])))).probability
    # These two impose the paper's rule on the finished answer, which is the kindest way.
    favourite = _only_best(_effects(data, whole))
    yield "belonging to none", np.maximum(whole.probability, favourite)
    yield "belonging to several", whole.probability * favourite
    yield "learned response", solve(_FixedResponse(data, problem.neighbours)).probability
    shape = problem.neighbours[0].shape
    others = np.argsort(np.random.default_rng(seed).random((len(traces), len(traces) - 1)))
    partners = (np.arange(len(traces))[:, None] + 1 + others[:, : shape[1]]) % len(traces)
    strangers = partners, np.ones(shape)
    yield "correlated seeds", solve(Problem(data, strangers)).probability
    yield "repairs and restarts", solve(_GrowOnly(data, problem.neighbours), 1).probability
