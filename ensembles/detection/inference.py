"""From levels to posterior probabilities: several searches, pooled, then a longer chain."""

import dataclasses
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.chance import find_bar, recurs
from ensembles.detection.model import Data, learn_response
from ensembles.detection.neighbours import find_neighbours
from ensembles.detection.resolution import drop_details
from ensembles.detection.result import likely
from ensembles.detection.search import LEAST_MEMBERS, Ensemble, Search
from ensembles.similarity import best_match, jaccard

MOST_ROUNDS = 4
WORTHWHILE = 0.02  # the share of the score that a round must add
N_SAMPLES = 24
LENIENCY = 0.25  # the share of its evidence that an ensemble may lose by a last split


@dataclasses.dataclass(frozen=True)
class Posterior:
    """As `Detection`, but for the usable neurons and in time bins."""

    probability: NDArray[Any]
    activation: NDArray[Any]
    evidence: NDArray[Any]
    stability: NDArray[Any]
    agreement: float
    bar: float
    total_evidence: float


def start(data: Data, neighbours: Any, rng: np.random.Generator, tick: Tick) -> Search:
    """Search from nothing, until a round of repairs no longer pays."""
    search = Search(data, rng, tick)
    for _ in range(MOST_ROUNDS):
        search.grow(*neighbours)
        grown, score = len(search.ensembles), search.score
        search.repair()
        if len(search.ensembles) == grown or search.score < (1 + WORTHWHILE) * score:
            break
    _tidy(search)
    return search


def infer(data: Data, n_starts: int, rng: np.random.Generator, tick: Tick) -> Posterior:
    """Search `n_starts` times, pool what was found, keep what clears the bar, and sample."""
    neighbours = find_neighbours(data, tick)
    starts = []
    for _ in range(n_starts):
        search = start(data, neighbours, rng, tick)
        starts.append((search.score, list(search.ensembles)))
        tick(1 / (n_starts + 1))
    ranked = [found for _, found in sorted(starts, key=lambda start: -start[0])]
    search = Search(data, rng, tick)
    _pool(search, ranked)
    for ensemble in list(search.ensembles):
        search.split(ensemble, LENIENCY)
    _tidy(search)
    if search.ensembles:
        search.bar = find_bar(data, list(search.ensembles), rng, tick)
        search.refresh(sorted(search.ensembles, key=lambda e: e.support), 1)
    total = search.score
    search.data = learn_response(data, search.others.driven)
    probability, activation, evidence = _average(search)
    stability, agreement = _compare(probability, ranked, search.bar)
    tick(1 / (n_starts + 1))
    total = max(total, evidence.sum()) if evidence.size else 0.0
    return Posterior(probability, activation, evidence, stability, agreement, search.bar, total)


def _tidy(search: Search) -> None:
    drop_details(search)
    search.replace([e for e in search.ensembles if not recurs(search.data, e)], [])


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
    evidence, support = np.zeros((2, len(current)))
    for _ in range(N_SAMPLES // 3):
        for index, old in enumerate(current):
            if old.rows.size:
                search.remove(old)
                current[index] = search.draw(old, 3, (probability[index], activation[index]))
                search.add(current[index])
                evidence[index] += 3 * current[index].evidence
                support[index] += 3 * current[index].support
    for total in (probability, activation, evidence, support):
        total /= N_SAMPLES
    sound = (support > search.bar) & (likely(probability).sum(axis=1) >= LEAST_MEMBERS)
    order = [n for n in np.argsort(-evidence) if sound[n] and recurs(search.data, current[n])]
    return probability[order], activation[order], evidence[order]


def _compare(
    probability: NDArray[Any], starts: list[list[Ensemble]], bar: float
) -> tuple[NDArray[Any], float]:
    """Return each ensemble's stability, and the agreement between the starts."""
    members = [np.flatnonzero(row) for row in likely(probability)]
    matches, claims = [], []
    for found in starts:
        overlap = jaccard(members, [ensemble.rows for ensemble in found])
        matches.append(overlap.max(axis=1, initial=0))
        # A faint candidate that came to nothing is not a disagreement.
        closest = zip(found, overlap.max(axis=0, initial=0), strict=True)
        claims.append([e.rows for e, match in closest if match > 0.3 or e.support > 3 * bar])
    agreements = [best_match(a, b) for a, b in combinations(claims, 2)] or [1.0]
    return np.mean(matches, axis=0), float(np.mean(agreements))
