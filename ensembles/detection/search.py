"""Decide how many ensembles there are: propose changes, and keep those that raise the evidence."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel
from ensembles._support.trials import Tick
from ensembles.detection import gibbs
from ensembles.detection.levels import BASELINE_REACH, MISSING, no_tick
from ensembles.detection.model import Data

Indices = NDArray[np.intp]

LEAST_EVIDENCE = 5.0  # nats that an ensemble must earn: odds of about 150 to 1
LEAST_MEMBERS = 3
SEED_PARTNERS = 3
LAGS = (-8, -7, -5, -3, 3, 5, 7, 8)  # in 400ths of the recording
SLOW_SHARE = 0.35  # of an ensemble's strength; if more is left at those lags, it is drift


@dataclasses.dataclass(frozen=True, eq=False)
class Ensemble:
    """One draw of an ensemble, with the two sides of its evidence when it was drawn."""

    rows: Indices
    bins: Indices
    gain: float = 0.0
    cost: float = 0.0

    @property
    def evidence(self) -> float:
        return self.gain - self.cost


@kernel
def _is_slow(data: Data, rows: Indices, bins: Indices) -> bool:
    """Say whether an ensemble is much the same 1% or 2% of the recording away, as drift is."""
    n_bins = data.by_bin.shape[0]
    step, duty = max(2, n_bins // 400), bins.size / n_bins
    near = np.empty((bins.size, len(LAGS)), np.intp)
    for n, k in enumerate(bins):
        for m, lag in enumerate(LAGS):
            near[n, m] = (
                k + lag * step if 0 <= k + lag * step < n_bins else k - lag * step
            ) % n_bins
    active = np.zeros(n_bins, np.bool_)
    active[bins] = True
    if active[near.ravel()].mean() - duty > SLOW_SHARE * (1 - duty):
        return True
    during = around = 0.0
    for i in rows[:: 1 + rows.size // 32]:
        levels = data.levels[i]
        for n, k in enumerate(bins):
            during += levels[k] % MISSING - data.mean[i]
            for other in near[n]:
                around += levels[other] % MISSING - data.mean[i]
    return around / len(LAGS) > SLOW_SHARE * during


class Search:
    """A set of ensembles, and the moves that improve it."""

    def __init__(
        self,
        data: Data,
        rng: np.random.Generator,
        tick: Tick = no_tick,
        bar: float = LEAST_EVIDENCE,
    ) -> None:
        self.data, self.rng, self.tick, self.bar = data, rng, tick, bar
        self.n_neurons, self.n_bins = data.levels.shape
        self.least_members = min(LEAST_MEMBERS, self.n_neurons)
        # Dictionaries serve as sets that keep their order, so that a seed fixes the result.
        self.ensembles: dict[Ensemble, None] = {}
        self.homes: list[dict[Ensemble, None]] = [{} for _ in range(self.n_neurons)]
        self.cover = np.zeros(data.levels.shape, np.uint8)
        self.driven = np.zeros_like(data.counts)
        self.score = 0.0  # the evidence for the whole set, less LEAST_EVIDENCE an ensemble
        self._unwanted = np.zeros(self.n_neurons), np.zeros(self.n_bins)

    def add(self, ensemble: Ensemble) -> None:
        self.ensembles[ensemble] = None
        for row in ensemble.rows.tolist():
            self.homes[row][ensemble] = None
        self.score += self._place(ensemble, True) - ensemble.cost - LEAST_EVIDENCE

    def remove(self, ensemble: Ensemble) -> None:
        del self.ensembles[ensemble]
        for row in ensemble.rows.tolist():
            del self.homes[row][ensemble]
        self.score += self._place(ensemble, False) + ensemble.cost + LEAST_EVIDENCE

    def _place(self, ensemble: Ensemble, add: bool) -> float:
        self.tick(0.0)
        change = gibbs.place(self.data, self.cover, self.driven, ensemble.rows, ensemble.bins, add)
        return self.data.weight * change

    def draw(self, ensemble: Ensemble, n_sweeps: int, sums: Any = None) -> Ensemble:
        """Sample onwards from `ensemble`, which must not be in the set."""
        self.tick(0.0)
        state = self.data, self.cover, self.driven, ensemble.rows, ensemble.bins
        return Ensemble(*gibbs.sample(*state, n_sweeps, *(sums or self._unwanted), self.rng))

    def is_worthy(self, ensemble: Ensemble) -> bool:
        return ensemble.evidence > self.bar and self.is_plausible(ensemble)

    def is_plausible(self, ensemble: Ensemble) -> bool:
        """Rule out a pair, a single burst and a drift, whatever their evidence."""
        rows, bins = ensemble.rows, ensemble.bins
        if rows.size < self.least_members or bins.size < 2:
            return False
        recurs = bins[-1] - bins[0] > min(BASELINE_REACH, self.n_bins // 10)
        return recurs and not _is_slow(self.data, rows, bins)

    def is_tangled(self) -> bool:
        """Say whether more than a tenth of the members are in several ensembles."""
        homes = np.array([len(home) for home in self.homes])
        return bool((homes > 1).sum() > 0.1 * (homes > 0).sum())

    def offer(self, ensemble: Ensemble) -> bool:
        """Let a candidate settle, and add it if it earns its place."""
        for bar in (-40.0, -15.0, -5.0):
            ensemble = self.draw(ensemble, 2)
            if ensemble.rows.size == 0 or ensemble.evidence < bar:
                return False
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

    def grow(self, partners: Indices, strengths: NDArray[Any]) -> None:
        """Try small groups of correlated neurons as new ensembles, until many fail in a row."""
        fresh = np.ones(partners.shape, bool)
        for ensemble in self.ensembles:
            self._mark_explained(ensemble, partners, fresh)

        def promise(rows: Any) -> NDArray[Any]:
            leading = fresh[rows] & (fresh[rows].cumsum(axis=-1) <= SEED_PARTNERS)
            return (strengths[rows] * leading).sum(axis=-1)

        expected = promise(slice(None))
        patience = 20 + self.n_neurons // 50
        failures = 0
        for row in np.argsort(-expected * self.rng.lognormal(0, 0.1, self.n_neurons)):
            if expected[row] <= 0 or promise(row) < 0.9 * expected[row]:
                continue
            choice = partners[row, fresh[row]][: SEED_PARTNERS + 2]
            others = self.rng.permutation(choice[1:])[: self.rng.integers(2, 5)]
            if self.offer(self._seed(np.array([row, choice[0], *others]))):
                self._mark_explained(next(reversed(self.ensembles)), partners, fresh)
                failures = 0
            elif (failures := failures + 1) >= patience:
                return

    def _mark_explained(self, ensemble: Ensemble, partners: Indices, fresh: NDArray[Any]) -> None:
        inside = np.zeros(self.n_neurons, bool)
        inside[ensemble.rows] = True
        fresh[ensemble.rows] &= ~inside[partners[ensemble.rows]]

    def _seed(self, rows: Indices) -> Ensemble:
        """Guess that `rows` are an ensemble, active where they are highest together."""
        levels = self.data.levels[rows]
        together = (levels * ((levels != MISSING) & (self.cover[rows] == 0))).sum(axis=0)
        count = max(3, round(self.n_bins * self.rng.uniform(0.003, 0.01)))
        return Ensemble(np.sort(rows), np.sort(np.argpartition(together, -count)[-count:]))

    def _attempt(self, old: list[Ensemble], new: list[Ensemble]) -> bool:
        """Put `new` in the place of `old`, let them settle, and undo it unless the score rose."""
        before = self.score
        for ensemble in old:
            self.remove(ensemble)
        for ensemble in new:
            self.add(ensemble)
        new = self.refresh(self.refresh(new, 2), 1)
        if self.score > before:
            return True
        for ensemble in new:
            self.remove(ensemble)
        for ensemble in old:
            self.add(ensemble)
        return False

    def split(self, ensemble: Ensemble) -> bool:
        """Try two ensembles in the place of one whose events come in two patterns."""
        rows, bins = ensemble.rows, ensemble.bins
        if bins.size < 4 or rows.size <= self.least_members:
            return False
        pattern = self.data.by_bin[np.ix_(bins, rows)].astype(np.float32)
        pattern -= pattern.mean(axis=0)
        pattern -= pattern.mean(axis=1, keepdims=True)
        side = self.rng.standard_normal(bins.size, np.float32)
        for _ in range(6):  # power iteration towards the first principal component
            with np.errstate(invalid="ignore"):  # some BLAS builds raise the flag on finite input
                side = pattern @ (side @ pattern)
            side /= np.linalg.norm(side) + 1e-9
        if not 2 <= (side > 0).sum() <= bins.size - 2:
            return False
        halves = [Ensemble(rows, bins[side > 0]), Ensemble(rows, bins[side <= 0])]
        self.remove(ensemble)
        halves = [self._recruit(half) for half in halves]
        self.add(ensemble)
        return self._attempt([ensemble], halves)

    def _recruit(self, ensemble: Ensemble) -> Ensemble:
        state = self.data, self.cover, self.driven, ensemble.rows, ensemble.bins
        return Ensemble(gibbs.draw_members(*state, self._unwanted[0], self.rng)[0], ensemble.bins)

    def dissolve(self, ensemble: Ensemble) -> bool:
        """Try doing without an ensemble, leaving its work to those that resemble it."""
        active = np.zeros(self.n_bins, bool)
        active[ensemble.bins] = True
        likeness: dict[Ensemble, float] = {}
        for row in ensemble.rows.tolist():
            for other in self.homes[row]:
                likeness[other] = likeness.get(other, 0) + 1 / ensemble.rows.size
        # Those that share its events are found from the neurons that rise in them.
        for row in np.flatnonzero(gibbs.find_effects(self.data, ensemble.bins) > 1).tolist():
            for other in self.homes[row]:
                likeness.setdefault(other, 0)
        del likeness[ensemble]
        for other in likeness:
            shared = active[other.bins].sum() / min(other.bins.size, ensemble.bins.size)
            likeness[other] = max(likeness[other], shared)
        heirs = sorted((o for o in likeness if likeness[o] > 0.4), key=lambda o: -likeness[o])[:3]
        if not heirs:
            return False
        if self._attempt([ensemble, *heirs], heirs):
            return True
        rows, bins = (
            np.union1d(ensemble.rows, heirs[0].rows),
            np.union1d(ensemble.bins, heirs[0].bins),
        )
        return self._attempt([ensemble, heirs[0]], [Ensemble(rows, bins)])

    def repair(self) -> None:
        """Give every ensemble a chance to split, then to dissolve, weakest first."""
        for move in (self.split, self.dissolve):
            for ensemble in sorted(self.ensembles, key=lambda e: e.evidence):
                if ensemble in self.ensembles:
                    move(ensemble)
