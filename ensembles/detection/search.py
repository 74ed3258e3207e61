"""The sampler's set of ensembles: propose changes, and keep those that raise the evidence."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection import gibbs
from ensembles.detection.constants import (
    ECHO_SHARE,
    ENSEMBLE_COST,
    FEW_MEMBERS,
    FEWEST_MEMBERS,
    HOPELESS,
    MOST_FAILURES,
    OVERLAP_COST,
    POWER_ITERATIONS,
    SMALLEST_EFFECT,
    SPLIT_MARGIN,
    STARTING_SHARE,
    STARTING_SIZE,
)
from ensembles.detection.levels import MISSING, no_tick
from ensembles.detection.model import Data

Indices = NDArray[np.intp]
_MOST_SEED = np.iinfo(np.uint32).max


@dataclasses.dataclass(frozen=True, eq=False)
class Ensemble:
    """One draw of an ensemble, with the parts of its evidence when it was drawn.

    Attributes
    ----------
    rows : array of int
        The members.
    bins : array of int
        The bins in which the ensemble is active.
    benefit : float
        How much better the members' levels fit with the ensemble than without it, in nats.
    largest_benefit : float
        The largest part of `benefit` that comes from one member.
    cost : float
        What the ensemble must pay for its choice of members and bins, in nats.
    """

    rows: Indices
    bins: Indices
    benefit: float = 0.0
    largest_benefit: float = 0.0
    cost: float = 0.0

    @property
    def evidence(self) -> float:
        return self.benefit - self.cost

    @property
    def support(self) -> float:
        """The evidence without its best member's benefit, which leaves a mere pair nothing."""
        return self.evidence - self.largest_benefit


def _count_shared(chosen: Indices, sets: list[Indices], limit: int) -> tuple[Indices, Indices]:
    """Return how many of `chosen` each of the non-empty `sets` holds, and their sizes."""
    is_chosen, sizes = np.zeros(limit, np.intp), np.fromiter(map(len, sets), np.intp)
    is_chosen[chosen] = 1
    return np.add.reduceat(is_chosen[np.concatenate(sets)], sizes.cumsum() - sizes), sizes


class Search:
    """A set of ensembles, and the moves that improve it."""

    def __init__(self, data: Data, rng: np.random.Generator, tick: Tick = no_tick) -> None:
        self.data, self.rng, self.tick = data, rng, tick
        self.n_neurons, self.n_bins = data.levels.shape
        # Dictionaries serve as sets that keep their order, so that a seed fixes the result.
        self.ensembles: dict[Ensemble, None] = {}
        cover, driven = np.zeros_like(data.levels), np.zeros_like(data.counts)
        terms = OVERLAP_COST, SMALLEST_EFFECT, ECHO_SHARE
        self.others = gibbs.Others(cover, driven, np.zeros(self.n_neurons), *terms)
        self.score = 0.0  # the evidence for the whole set, less ENSEMBLE_COST an ensemble
        self._unwanted = np.zeros(self.n_neurons), np.zeros(self.n_bins)

    def add(self, ensemble: Ensemble) -> None:
        self.ensembles[ensemble] = None
        self._place(ensemble, 1)

    def remove(self, ensemble: Ensemble) -> None:
        del self.ensembles[ensemble]
        self._place(ensemble, -1)

    def _place(self, ensemble: Ensemble, sign: int) -> None:
        self.tick(0.0)
        change = gibbs.place(self.data, self.others, ensemble.rows, ensemble.bins, sign)
        self.score += change - sign * (ensemble.cost + ENSEMBLE_COST)

    def draw(self, ensemble: Ensemble, n_sweeps: int, sums: Any = None) -> Ensemble:
        """Sample onwards from `ensemble`, which must not be in the set."""
        self.tick(0.0)
        state = self.data, self.others, ensemble.rows, ensemble.bins
        seed = int(self.rng.random() * _MOST_SEED)
        return Ensemble(*gibbs.sample(*state, n_sweeps, *(sums or self._unwanted), seed))

    def is_worthy(self, ensemble: Ensemble) -> bool:
        return ensemble.support > 0 and ensemble.rows.size >= FEWEST_MEMBERS

    def offer(self, ensemble: Ensemble) -> bool:
        """Redraw a candidate for as long as its evidence rises; add it if it is then worthy."""
        before, ensemble = HOPELESS, self.draw(ensemble, 2)
        while ensemble.rows.size and ensemble.evidence > before:
            before, ensemble = ensemble.evidence, self.draw(ensemble, 2)
        if worthy := self.is_worthy(ensemble):
            self.add(ensemble)
        return worthy

    def refresh(self, ensembles: list[Ensemble], n_sweeps: int = 2) -> list[Ensemble]:
        """Redraw each of `ensembles` in turn; return those that are still worth having."""
        kept = []
        for old in ensembles:
            self.remove(old)
            if self.is_worthy(new := self.draw(old, n_sweeps)):
                self.add(new)
                kept.append(new)
        return kept

    def grow(self, partners: Indices, heights: NDArray[Any]) -> None:
        """Offer neurons with their `partners`, highest first. `detect` uses the scan's groups."""
        failures, taken = 0, np.zeros(self.n_neurons, bool)
        for row in np.argsort(-heights[:, :STARTING_SIZE].sum(axis=1)).tolist():
            if failures < MOST_FAILURES and not taken[row]:
                if self.offer(self.starting_group([row, *partners[row, : STARTING_SIZE - 1]])):
                    taken[next(reversed(self.ensembles)).rows] = True
                else:
                    failures += 1

    def starting_group(self, chosen: list[int]) -> Ensemble:
        """Guess that the `chosen` rows are an ensemble, active where they are highest together."""
        rows = np.array(sorted(chosen))
        levels = self.data.levels[rows]
        levels *= (levels != MISSING) & (self.others.cover[rows] == 0)
        together = levels.sum(axis=0, dtype=np.uint8) - levels.max(axis=0)  # One alone is no event.
        count = 2 + int(self.n_bins * STARTING_SHARE)
        return Ensemble(rows, np.argsort(together, kind="stable")[-count:])

    def replace(self, old: list[Ensemble], new: list[Ensemble]) -> list[Ensemble]:
        """Put `new` in the place of `old`, and let them settle."""
        for ensemble in old:
            self.remove(ensemble)
        for ensemble in new:
            self.add(ensemble)
        return self.refresh(self.refresh(new, 2), 1)

    def _attempt(self, old: list[Ensemble], new: list[Ensemble], slack: float = 0.0) -> bool:
        """Replace `old` by `new`, but undo it unless the score rose.

        It may fall by `slack` if there are then more ensembles, and they share hardly a neuron.
        """
        before = self.score
        new = self.replace(old, new)
        rows = [row for ensemble in new for row in ensemble.rows.tolist()]
        is_finer = len(new) > len(old) and len(set(rows)) >= (1 - FEW_MEMBERS) * len(rows)
        if self.score > (before - slack if is_finer else before):
            return True
        for ensemble in new:
            self.remove(ensemble)
        for ensemble in old:
            self.add(ensemble)
        return False

    def split(self, ensemble: Ensemble, allowance: float = 0.0) -> bool:
        """Try two ensembles in the place of one whose events come in two patterns."""
        rows, bins = ensemble.rows, ensemble.bins
        if rows.size <= FEWEST_MEMBERS:
            return False
        rises = self.data.by_bin[bins[:, None], rows] - self.data.mean[rows]
        pattern = rises - rises.sum(axis=0) / bins.size
        pattern -= pattern.sum(axis=1, keepdims=True) / rows.size
        side = self.rng.standard_normal(bins.size, np.float32)
        with np.errstate(invalid="ignore"):  # some BLAS builds raise the flag on finite input
            for _ in range(POWER_ITERATIONS):  # towards the first principal component
                side = pattern @ (side @ pattern)
                side /= (variance := np.sqrt(side @ side)) + 1e-9
        # The most that noise gives a first component, by the law of Marchenko and Pastur.
        by_chance = np.square(pattern).mean() * (np.sqrt(bins.size) + np.sqrt(rows.size)) ** 2
        if variance <= SPLIT_MARGIN * by_chance or not 2 <= (side > 0).sum() <= bins.size - 2:
            return False
        kinds = side > 0, side <= 0
        means = np.array([rises[kind].mean(axis=0) for kind in kinds])
        takes_part = means >= means.max(axis=0) / 2
        halves = [Ensemble(rows[who], bins[k]) for who, k in zip(takes_part, kinds, strict=True)]
        return self._attempt([ensemble], halves, allowance * ensemble.evidence)

    def dissolve(self, ensemble: Ensemble) -> bool:
        """Try doing without an ensemble, leaving its work to those that resemble it."""
        rest = [other for other in self.ensembles if other is not ensemble]
        if not rest:
            return False
        rows, _ = _count_shared(ensemble.rows, [other.rows for other in rest], self.n_neurons)
        bins, sizes = _count_shared(ensemble.bins, [other.bins for other in rest], self.n_bins)
        likeness = np.maximum(rows / ensemble.rows.size, bins / sizes.clip(max=ensemble.bins.size))
        heirs = [rest[n] for n in np.argsort(-likeness, kind="stable")[:2] if likeness[n] > 0.5]
        if not heirs:
            return False
        if self._attempt([ensemble, *heirs], heirs):
            return True
        rows = np.union1d(ensemble.rows, heirs[0].rows)
        bins = np.union1d(ensemble.bins, heirs[0].bins)
        return self._attempt([ensemble, heirs[0]], [Ensemble(rows, bins)])

    def repair(self) -> None:
        """Give every ensemble a chance to split, then to dissolve, weakest first."""
        for move in (self.split, self.dissolve):
            for ensemble in sorted(self.ensembles, key=lambda e: e.evidence):
                if ensemble in self.ensembles:
                    move(ensemble)
