"""From levels to posterior probabilities: several searches, pooled, then a longer chain."""

import dataclasses
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel
from ensembles._support.trials import Progress, Result, Tick, run_trials
from ensembles.detection.levels import no_tick
from ensembles.detection.model import Data, describe, learn_response
from ensembles.detection.neighbours import find_neighbours
from ensembles.detection.search import LEAST_EVIDENCE, Ensemble, Search
from ensembles.similarity import best_match, jaccard

MOST_ROUNDS = 6
N_SCORES = 4
TIE = 15.0  # nats by which the scores of equally good starts differ
N_SAMPLES = 30
MOST_SHIFTED = 500  # neurons in a shifted copy
FEW_COPIES, MANY_COPIES = 2, 27
MARGIN = 1.5  # times the evidence found in the copies
SAFE = 6.0  # ensembles this many times above the bar need no more copies

Start = tuple[float, list[Ensemble]]


@dataclasses.dataclass(frozen=True)
class Posterior:
    """As `Detection`, but for the usable neurons and in time bins."""

    probability: NDArray[Any]
    activation: NDArray[Any]
    evidence: NDArray[Any]
    stability: NDArray[Any]
    agreement: float
    bar: float


@kernel
def _rotate(levels: NDArray[Any], ranks: NDArray[Any]) -> NDArray[Any]:
    """Rotate the rows by evenly spaced amounts, so that no two members stay together by luck."""
    for row, rank in enumerate(ranks):
        levels[row] = np.roll(levels[row], rank * levels.shape[1] // ranks.size)
    return levels


def run_aside(job: Callable[[Tick], Result], progress: Progress | None = None) -> Result:
    """Run `job` on another thread, since Ctrl-C inside a kernel's call would be a SystemError."""
    return run_trials(lambda rng, tick: job(tick), n_trials=1, seed=0, progress=progress)[0]


class Problem:
    """Levels at one bin width, ready to be searched."""

    def __init__(self, data: Data, neighbours: Any = None, tick: Tick = no_tick) -> None:
        self.data = data
        self.neighbours = neighbours or find_neighbours(data, tick)

    def pilot(
        self, seed: int | np.random.Generator, tick: Tick, bar: float = LEAST_EVIDENCE
    ) -> Search:
        """Return one quick search."""
        search = Search(self.data, np.random.default_rng(seed), tick, bar)
        search.grow(*self.neighbours)
        return search

    def chance_evidence(self, rng: np.random.Generator, n_stretches: int, tick: Tick) -> float:
        """Return the most evidence that an ensemble earns once the neurons are shifted apart.

        Each of `n_stretches` is rotated within itself, which keeps any slower change in place.
        """
        chosen = rng.permutation(len(self.data.levels))[:MOST_SHIFTED]
        stretches = np.array_split(self.data.levels[chosen], n_stretches, axis=1)
        shifted = np.hstack([_rotate(s.copy(), rng.permutation(chosen.size)) for s in stretches])
        found = Problem(describe(shifted), tick=tick).pilot(rng, tick, bar=0.0).ensembles
        return max((ensemble.evidence for ensemble in found), default=0.0)

    def find_bar(self, weakest: float, rng: np.random.Generator, tick: Tick) -> float:
        """Return the evidence that an ensemble needs, with more care if `weakest` is near it.

        The model takes bins for independent. Where they are not, as under a repeated stimulus
        or a slow change of rate, unrelated neurons line up more often than it expects. Shifted
        copies show by how much.
        """
        bar = LEAST_EVIDENCE
        for copy in range(MANY_COPIES):
            if copy >= FEW_COPIES and weakest > SAFE * bar:
                break
            n_stretches = np.clip(self.data.levels.shape[1] // 100, 1, 20) if copy % 3 == 1 else 1
            bar = max(bar, LEAST_EVIDENCE + MARGIN * self.chance_evidence(rng, n_stretches, tick))
        return bar

    def start(self, rng: np.random.Generator, tick: Tick) -> Start:
        search = Search(self.data, rng, tick)
        for _ in range(MOST_ROUNDS):
            search.grow(*self.neighbours)
            grown = len(search.ensembles)
            # Ensembles that share neurons settle slowly, each waiting on the others.
            if tangled := search.is_tangled():
                search.refresh(list(search.ensembles), 3)
            search.repair()
            if len(search.ensembles) == grown and not tangled:
                break
        # The score of one draw is noisy, and the starts are ranked by it.
        scores = []
        for _ in range(N_SCORES):
            search.refresh(list(search.ensembles), 1)
            scores.append(search.score)
        tick(1.0)
        return float(np.mean(scores)), list(search.ensembles)

    def learn(self, search: Search) -> None:
        """Replace the first guess of how members respond with what these members do."""
        search.data = learn_response(search.data, search.driven)

    def solve(
        self, *, seed: int, n_starts: int, n_jobs: int | None, progress: Progress | None = None
    ) -> Posterior:
        starts = run_trials(
            self.start, n_trials=n_starts, seed=seed, n_jobs=n_jobs, progress=progress
        )
        ranked = [found for _, found in sorted(starts, key=_merit, reverse=True)]
        return run_aside(partial(self.conclude, ranked, seed))

    def conclude(self, ranked: list[list[Ensemble]], seed: int, tick: Tick) -> Posterior:
        """Pool the starts, best first, keep what clears the bar, and sample."""
        search = Search(self.data, np.random.default_rng(seed), tick)
        _pool(search, ranked)
        if search.ensembles:
            weakest = min(ensemble.evidence for ensemble in search.ensembles)
            search.bar = self.find_bar(weakest, search.rng, tick)
            search.refresh(sorted(search.ensembles, key=lambda e: e.evidence), 1)
        self.learn(search)
        probability, activation, evidence = _average(search)
        stability, agreement = _compare(probability, ranked, search.bar)
        return Posterior(probability, activation, evidence, stability, agreement, search.bar)


def _merit(start: Start) -> float:
    """Rank a start by its score, settling near ties in favour of the finer answer.

    The score is a lower bound, and a looser one the more ensembles there are.
    """
    score, ensembles = start
    return score + TIE * sum(ensemble.evidence > SAFE * LEAST_EVIDENCE for ensemble in ensembles)


def _compare(
    probability: NDArray[Any], starts: list[list[Ensemble]], bar: float
) -> tuple[NDArray[Any], float]:
    """Return each ensemble's stability, and the agreement between the starts."""
    members = [np.flatnonzero(row > 0.5) for row in probability]
    matches, claims = [], []
    for found in starts:
        overlap = jaccard(members, [ensemble.rows for ensemble in found])
        matches.append(overlap.max(axis=1, initial=0))
        # A faint candidate that came to nothing is not a disagreement.
        closest = zip(found, overlap.max(axis=0, initial=0), strict=True)
        claims.append([e.rows for e, match in closest if match > 0.3 or e.evidence > 3 * bar])
    agreements = [best_match(a, b) for a, b in combinations(claims, 2)] or [1.0]
    return np.mean(matches, axis=0), float(np.mean(agreements))


def _pool(search: Search, ranked: list[list[Ensemble]]) -> None:
    """Begin with the best start, and offer it whatever only the others found."""
    for ensemble in ranked[0]:
        search.add(ensemble)
    for found in ranked[1:]:
        overlap = jaccard([e.rows for e in found], [e.rows for e in search.ensembles])
        for ensemble, closest in zip(found, overlap.max(axis=1, initial=0), strict=True):
            if closest < 0.5:
                search.offer(ensemble)
    if len(search.ensembles) > len(ranked[0]):
        search.repair()


def _average(search: Search) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Sample with the number of ensembles fixed; return the means of those that hold up."""
    current = list(search.ensembles)
    probability = np.zeros((len(current), search.n_neurons))
    activation = np.zeros((len(current), search.n_bins))
    evidence, plausible = np.zeros((2, len(current)))
    for sweep in range(N_SAMPLES):
        for index, old in enumerate(current):
            if old.rows.size:
                search.remove(old)
                current[index] = search.draw(old, 1, (probability[index], activation[index]))
                search.add(current[index])
                evidence[index] += current[index].evidence
                if sweep >= N_SAMPLES - 3:
                    plausible[index] += search.is_plausible(current[index])
    probability, activation, evidence = (x / N_SAMPLES for x in (probability, activation, evidence))
    sizes = (probability > 0.5).sum(axis=1)
    sound = (evidence > search.bar) & (sizes >= search.least_members) & (plausible >= 2)
    order = [index for index in np.argsort(-evidence) if sound[index]]
    return probability[order], activation[order], evidence[order]
