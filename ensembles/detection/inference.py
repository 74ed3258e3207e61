"""The ensembles at one time scale: search several times, and keep what the starts agree on."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import (
    FEWEST_MEMBERS,
    N_SWEEPS,
    NEGLIGIBLE_OVERLAP,
    SAME_MEMBERS,
    SPLIT_ALLOWANCE,
)
from ensembles.detection.model import Data, learn_response
from ensembles.detection.neighbours import find_neighbours
from ensembles.detection.resolution import recurs
from ensembles.detection.result import likely
from ensembles.detection.search import Ensemble, Search
from ensembles.similarity import best_match, jaccard

Array = NDArray[Any]


class Candidate(NamedTuple):
    """An ensemble averaged over many draws, for the usable neurons and in time bins."""

    probability: Array
    activation: Array
    evidence: float
    support: float

    @property
    def rows(self) -> NDArray[np.intp]:
        return np.flatnonzero(likely(self.probability))


def infer(data: Data, n_starts: int, rng: np.random.Generator, tick: Tick) -> list[list[Candidate]]:
    """Return the answer of each start; `consensus` says what they agree on."""
    neighbours = find_neighbours(data, tick)
    alone = []
    for _ in range(n_starts):
        alone.append(start(data, neighbours, rng, tick))
        tick(1 / (2 * n_starts))
    answers, learned = [], None
    for own in alone:
        search = _with_the_others(data, own, alone, rng, tick)
        search.data = learned = learned or learn_response(data, search.others.driven)
        answers.append(average(search))
        tick(1 / (2 * n_starts))
    return answers


def start(data: Data, neighbours: Any, rng: np.random.Generator, tick: Tick) -> list[Ensemble]:
    """Search from nothing: grow and repair, and once more if the repairs changed the count."""
    search = Search(data, rng, tick)
    for _ in range(2):
        search.grow(*neighbours)
        grown = len(search.ensembles)
        search.repair()
        if len(search.ensembles) == grown:
            break
    return list(search.ensembles)


def _with_the_others(
    data: Data,
    own: list[Ensemble],
    alone: list[list[Ensemble]],
    rng: np.random.Generator,
    tick: Tick,
) -> Search:
    """Offer a start what only the others found, since a faint ensemble is found partly by luck."""
    search = Search(data, rng, tick)
    for ensemble in own:
        search.add(ensemble)
    for found in alone:
        overlap = jaccard([e.rows for e in found], [e.rows for e in search.ensembles])
        for ensemble, closest in zip(found, overlap.max(axis=1, initial=0), strict=True):
            if closest < 0.5:
                search.offer(ensemble)
    for ensemble in list(search.ensembles):
        search.split(ensemble, SPLIT_ALLOWANCE)
    return search


def average(search: Search) -> list[Candidate]:
    """Sample with the number of ensembles fixed; return the means of those that hold up."""
    current = list(search.ensembles)
    totals = [np.zeros((len(current), size)) for size in (search.n_neurons, search.n_bins, 2)]
    probability, activation, scores = totals
    for _ in range(N_SWEEPS // 2):
        for n, old in enumerate(current):
            if old.rows.size:
                search.remove(old)
                current[n] = search.draw(old, 2, (probability[n], activation[n]))
                search.add(current[n])
                scores[n] += 2 * current[n].evidence, 2 * current[n].support
    averaged = [(total / N_SWEEPS).astype(np.float32) for total in totals]
    means = map(Candidate, averaged[0], averaged[1], *averaged[2].T)
    return [
        mean
        for mean, last in zip(means, current, strict=True)
        if mean.support > 0 and mean.rows.size >= FEWEST_MEMBERS and recurs(search.data, last)
    ]


def consensus(answers: list[list[Candidate]]) -> list[Candidate]:
    """Average each ensemble over the starts that have it, and keep it if at least half do."""
    candidates = [candidate for answer in answers for candidate in answer]
    if not candidates:
        return []
    in_start = np.repeat(np.eye(len(answers), dtype=bool), list(map(len, answers)), axis=1)
    directions = np.array([c.probability / np.linalg.norm(c.probability) for c in candidates])
    likeness = directions @ directions.T
    typical = sum(likeness[:, own].max(axis=1, initial=0) for own in in_start)
    unused, agreed = np.ones(len(candidates), bool), []
    for n in np.argsort(-typical, kind="stable"):
        choices = likeness[n] * unused * in_start
        same = choices.argmax(axis=1)[choices.max(axis=1) > SAME_MEMBERS]
        if unused[n] and 2 * same.size >= len(answers):
            unused[same] = False
            parts = zip(*(candidates[m] for m in same), strict=True)
            agreed.append(Candidate(*(np.mean(part, axis=0) for part in parts)))
    return [candidate for candidate in agreed if candidate.rows.size >= FEWEST_MEMBERS]


def compare_starts(members: list[Array], answers: list[list[Candidate]]) -> tuple[Array, float]:
    """Return the stability of each of the ensembles `members`, and the agreement between starts."""
    matches, claims = [], []
    for found in answers:
        overlap = jaccard(members, [ensemble.rows for ensemble in found])
        matches.append(overlap.max(axis=1, initial=0))
        claimed = np.flatnonzero((overlap > NEGLIGIBLE_OVERLAP).any(axis=0))
        claims.append([found[n].rows for n in claimed])
    agreements = [best_match(a, b) for a, b in combinations(claims, 2)] or [1.0]
    return np.mean(matches or [[]], axis=0), float(np.mean(agreements))
