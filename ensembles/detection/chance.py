"""Guards against what the model cannot see, since it takes the bins for independent."""

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.levels import MISSING
from ensembles.detection.model import Data, describe
from ensembles.detection.neighbours import find_neighbours
from ensembles.detection.search import LEAST_EVIDENCE, Ensemble, Search

MOST_SHIFTED = 500  # neurons in a shifted copy
FEW_COPIES, MOST_COPIES = 2, 15
# Nats of support, and multiples of that found in a copy, for the strongest ensemble and the others.
# They are generous because a copy is searched once, and the recording many times.
FIRST_SUPPORT, FIRST_MARGIN = 30.0, 2.5
LEAST_SUPPORT, MARGIN = 15.0, 1.5
WEAK = 0.07  # beside a weak strongest, this share of its support does for LEAST_SUPPORT
SAFE = 2.0  # ensembles this many times above the strongest's bar need no more copies
SLOW_SHARE = 0.35  # of an ensemble's strength; if more is left at these lags, it is drift
_LAGS = np.array([-8, -7, -5, -3, 3, 5, 7, 8])  # in 300ths of the recording, and at least bins


def recurs(data: Data, ensemble: Ensemble) -> bool:
    """Say whether an ensemble comes and goes, unlike a single burst or a drift."""
    n_bins, bins = len(data.by_bin), np.sort(ensemble.bins)
    if not bins.size or bins[-1] - bins[0] <= min(25, n_bins // 10):
        return False
    rows = ensemble.rows[:: 1 + ensemble.rows.size // 32]
    levels = data.levels[rows]
    strength = (levels * (levels != MISSING)).sum(axis=0, dtype=np.uint8) - data.mean[rows].sum()
    activation = np.bincount(bins, minlength=n_bins) - bins.size / n_bins
    around = (bins[:, None] + _LAGS * max(1, round(n_bins / 300))) % n_bins
    return all(x[around].mean() < SLOW_SHARE * x[bins].mean() for x in (strength, activation))


def shift_apart(
    levels: NDArray[np.uint8], n_stretches: int, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """Rotate the rows within each stretch by evenly spaced amounts, so that none stay together."""
    shifted = []
    for stretch in np.array_split(levels, n_stretches, axis=1):
        n_rows, n_bins = stretch.shape
        rotations = np.lib.stride_tricks.sliding_window_view(np.tile(stretch, 2), n_bins, axis=1)
        shifted.append(rotations[np.arange(n_rows), rng.permutation(n_rows) * n_bins // n_rows])
    return np.hstack(shifted)


def _luck(data: Data, n_stretches: int, rng: np.random.Generator, tick: Tick) -> float:
    """Return the most support that an ensemble earns once the neurons are shifted apart."""
    chosen = data.levels[rng.permutation(len(data.levels))[:MOST_SHIFTED]]
    search = Search(describe(shift_apart(chosen, n_stretches, rng)), rng, tick, bar=0.0)
    search.grow(*find_neighbours(search.data, tick))
    search.refresh(list(search.ensembles), 20)  # as long as the real ones had to mature
    return max((ensemble.support for ensemble in search.ensembles), default=0.0)


def find_bar(data: Data, found: list[Ensemble], rng: np.random.Generator, tick: Tick) -> float:
    """Return the support that an ensemble needs, judging by copies with no synchrony.

    Under a repeated stimulus or a slow change of rate, unrelated neurons line up more often than
    the model expects. Every third copy is shifted within stretches, which keeps slow changes in
    place. The strongest of `found` must beat the luckiest copy, or nothing is reported. The others
    must beat the average copy, so that their number does not hang on one freak.
    """
    n_neurons, n_bins = data.levels.shape
    supports = sorted((ensemble.support for ensemble in found), reverse=True)
    fewest = MOST_SHIFTED * 3 // (2 * n_neurons)  # a small copy is cheap, and tells less
    lucks = []
    for copy in range(MOST_COPIES):
        n_stretches = min(max(n_bins // 100, 1), 20) if copy % 3 == 1 else 1
        lucks.append(_luck(data, n_stretches, rng, tick))
        first_bar = FIRST_SUPPORT + FIRST_MARGIN * max(lucks)
        if supports[0] <= first_bar:
            return np.inf
        watched = supports if len(lucks) < FEW_COPIES else supports[:1]
        if len(lucks) >= fewest and min(watched) > SAFE * first_bar:
            break
    least = np.clip(WEAK * supports[0], LEAST_EVIDENCE, LEAST_SUPPORT)
    return float(least) + MARGIN * float(np.mean(lucks))
