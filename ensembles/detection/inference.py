"""Refine the groups of one time scale: sample several times, and keep what the starts agree on."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import (
    FEWEST_MEMBERS,
    LOST_SHARE,
    N_SWEEPS,
    NEGLIGIBLE_OVERLAP,
    SAME_MEMBERS,
    SPLIT_ALLOWANCE,
)
from ensembles.detection.evidence import Group
from ensembles.detection.model import Data, learn_response
from ensembles.detection.result import likely
from ensembles.detection.scan import scan
from ensembles.detection.search import Ensemble, Search
from ensembles.detection.votes import find_votes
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

    @property
    def bins(self) -> NDArray[np.intp]:
        """The bins of its events, which are never none, however faint it is."""
        return np.flatnonzero(self.activation >= self.activation.max() / 2)


def infer(
    data: Data,
    n_starts: int,
    rng: np.random.Generator,
    tick: Tick,
    groups: list[Group] | None = None,
) -> list[list[Candidate]]:
    """Return the answer of each start; `consensus` says what they agree on.

    The sampler starts from `groups`, by default all that a scan of these levels finds.
    """
    if groups is None:
        groups = scan(find_votes(data.levels), tick).groups
    as_scanned = [_in_bins(group, len(data.by_bin)) for group in groups]
    guesses = [Ensemble(g.rows, c.bins) for g, c in zip(groups, as_scanned, strict=True)]
    able_to_stand = [
        c for g, c in zip(groups, as_scanned, strict=True) if g.is_shared and g.evidence > 0
    ]
    answers, learned = [], None
    for _ in range(n_starts):
        search = start(data, guesses, rng, tick)
        search.data = learned = learned or learn_response(data, search.others.driven)
        answers.append(_with_the_lost(average(search), able_to_stand))
        tick(1 / n_starts)
    return answers


def _in_bins(group: Group, n_bins: int) -> Candidate:
    """Give the event of a window that lies across two bins to the likelier of them."""
    activation = group.activation
    if activation.size > n_bins:
        activation, across = activation[::2].copy(), activation[1:-1:2]
        np.maximum.at(activation, np.arange(n_bins - 1) + (np.diff(activation) > 0), across)
    return Candidate(group.probability, activation, group.evidence, group.support)


def start(data: Data, guesses: list[Ensemble], rng: np.random.Generator, tick: Tick) -> Search:
    """Let the sampler redraw the `guesses`, and split or join them where that fits better."""
    search = Search(data, rng, tick)
    for guess in guesses:
        search.offer(guess)
    for ensemble in sorted(search.ensembles, key=lambda e: e.evidence):
        if ensemble in search.ensembles:
            search.dissolve(ensemble)
    untried, allowance = list(search.ensembles), SPLIT_ALLOWANCE
    while untried:  # The parts of a split may split again, if that raises the score.
        before = set(search.ensembles)
        for ensemble in untried:
            search.split(ensemble, allowance)
        untried, allowance = [e for e in search.ensembles if e not in before], 0.0
    return search


def _with_the_lost(sampled: list[Candidate], scanned: list[Candidate]) -> list[Candidate]:
    """Keep a group as it was scanned if the sampler lost it.

    The sampler learns each member's own response, which a handful of events is too little for.
    """
    kept = list(sampled)
    taken = {row for candidate in sampled for row in candidate.rows.tolist()}
    for candidate in scanned:
        rows = candidate.rows.tolist()
        if len(rows) >= FEWEST_MEMBERS and len(taken.intersection(rows)) < LOST_SHARE * len(rows):
            kept.append(candidate)
            taken.update(rows)
    return kept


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
    return [mean for mean in means if mean.support > 0 and mean.rows.size >= FEWEST_MEMBERS]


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
