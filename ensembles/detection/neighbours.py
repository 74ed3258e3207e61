"""Each neuron's most correlated partners, found without a neurons x neurons matrix.

A cheap screen keeps the neurons that are highest in a neuron's own best bins, and only those are
correlated with it in full. Both steps use the squared level, since ensembles show in the rare,
high levels and the common ones would add mostly noise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel, vector_kernel
from ensembles._support.trials import Tick
from ensembles.detection.levels import MISSING, N_LEVELS, no_tick
from ensembles.detection.model import Data

Array = NDArray[Any]

N_NEIGHBOURS = 24
N_SCREENED = 48
MOST_BINS = 1500  # so that a sum of squared levels fits in 16 bits


@kernel
def _best_bins(levels: Array, counts: Array, wanted: int) -> Array:
    """Return about `wanted` bins with the highest levels, taking ties evenly over time."""
    lowest, above = N_LEVELS - 1, 0.0
    while lowest > 1 and above + counts[lowest] < wanted:
        above += counts[lowest]
        lowest -= 1
    share = min(1.0, (wanted - above) / max(counts[lowest], 1.0))
    bins, taken, owed = np.empty(wanted + 1, np.intp), 0, 0.5
    for k in range(levels.size):
        if lowest <= levels[k] < MISSING:
            owed += share if levels[k] == lowest else 1.0
            if owed >= 1:
                bins[taken] = k
                taken, owed = taken + 1, owed - 1
    return bins[:taken]


@vector_kernel
def _screen(by_bin: Array, bins: Array, mean: Array, scale: Array) -> Array:
    """Return how far above its usual each neuron is in `bins`."""
    totals = np.zeros(mean.size, np.uint16)
    for k in bins:
        levels = by_bin[k]
        for j in range(totals.size):
            totals[j] += np.uint16(levels[j]) * np.uint16(levels[j])
    excess, size = np.empty(mean.size, np.float32), np.float32(bins.size)
    for j in range(totals.size):
        excess[j] = (np.float32(totals[j]) - size * mean[j]) * scale[j]
    return excess


@kernel
def _largest(values: Array, count: int) -> Array:
    """Return the places of the `count` largest values, largest first."""
    places, best = np.zeros(count, np.intp), np.full(count, -np.inf, np.float32)
    for j in range(values.size):
        if values[j] > best[-1]:
            slot = count - 1
            while slot and best[slot - 1] < values[j]:
                best[slot], places[slot] = best[slot - 1], places[slot - 1]
                slot -= 1
            best[slot], places[slot] = values[j], j
    return places


@vector_kernel
def _squared_products(first: Array, second: Array) -> float:
    total = np.float32(0)
    for k in range(first.size):
        product = np.uint8(first[k] * second[k])
        seen = (first[k] != MISSING) & (second[k] != MISSING)
        value = np.float32(product if seen else np.uint8(0))
        total += value * value
    return float(total)


@kernel
def _find(data: Data, moments: Any, rows: Array, partners: Array, strengths: Array) -> None:
    n_seen, mean, scale = moments
    n_neurons, n_bins = data.levels.shape
    for i in rows:
        bins = _best_bins(data.levels[i], data.counts[i], min(max(32, n_bins // 50), MOST_BINS))
        excess = _screen(data.by_bin, bins, mean, scale)
        excess[i] = -np.inf
        screened = _largest(excess, min(N_SCREENED, n_neurons - 1))
        correlations = np.empty(screened.size, np.float32)
        for place, j in enumerate(screened):
            product = _squared_products(data.levels[i], data.levels[j]) / min(n_seen[i], n_seen[j])
            correlations[place] = (product - mean[i] * mean[j]) * scale[i] * scale[j]
        order = _largest(correlations, partners.shape[1])
        partners[i], strengths[i] = screened[order], correlations[order]


def find_neighbours(
    data: Data, tick: Tick = no_tick
) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Return each neuron's partners and its correlations with them, strongest first."""
    n_neurons = len(data.levels)
    squares, n_seen = np.arange(N_LEVELS) ** 2, np.maximum(data.counts.sum(axis=1), 1)
    mean = data.counts @ squares / n_seen
    variance = data.counts @ squares**2 / n_seen - mean**2
    scale = np.where(variance > 1e-9, 1 / np.sqrt(np.maximum(variance, 1e-9)), 0)
    moments = n_seen, mean.astype(np.float32), scale.astype(np.float32)
    shape = (n_neurons, min(N_NEIGHBOURS, n_neurons - 1))
    partners, strengths = np.empty(shape, np.intp), np.empty(shape, np.float32)
    for rows in np.array_split(np.arange(n_neurons), -(-n_neurons // 64)):
        tick(0.0)
        _find(data, moments, rows, partners, strengths)
    return partners, strengths
