"""Each neuron's closest partners: those that are highest in its own best bins.

That is nearly their correlation with it, at a small share of the cost. Partners' levels are
squared, since ensembles show in the rare, high ones and the common ones add mostly noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import vector_kernel
from ensembles._support.trials import Tick
from ensembles.detection.constants import BEST_BINS_SHARE, FEWEST_BEST_BINS, N_PARTNERS, TAILS
from ensembles.detection.levels import MISSING, N_LEVELS, no_tick
from ensembles.detection.model import Data
from ensembles.detection.usable import blocks

Array = NDArray[Any]

# So many products of a level and a squared level fit in 16 bits, which add quickly.
MOST_BINS = np.iinfo(np.uint16).max // (len(TAILS) * len(TAILS) ** 2)


@vector_kernel
def _best_bins(row: Array, counts: Array, wanted: int, bins: Array) -> int:
    """Put a row's `wanted` highest bins in `bins`, taking ties evenly; return how many it has."""
    lowest, above = N_LEVELS - 1, 0.0
    while lowest > 1 and above + counts[lowest] < wanted:
        above += counts[lowest]
        lowest -= 1
    share, owed, n_bins = min(1.0, (wanted - above) / max(counts[lowest], 1.0)), 0.5, 0
    for k in range(row.size):
        if lowest <= row[k] < MISSING:
            owed += share if row[k] == lowest else 1.0
            if owed >= 1:
                bins[n_bins], n_bins, owed = k, n_bins + 1, owed - 1
    return n_bins


@vector_kernel
def _rank_partners(
    data: Data, rows: Array, wanted: int, mean: Array, scale: Array, partners: Array, heights: Array
) -> None:
    """Fill `partners` and `heights`, highest first, for each of `rows`."""
    bins, totals = np.zeros(wanted + 1, np.intp), np.zeros(mean.size, np.uint16)
    scores = np.zeros(mean.size, np.float32)
    for i in rows:
        row, best, high = data.levels[i], partners[i], heights[i]
        n_bins = _best_bins(row, data.counts[i], wanted, bins)
        weights, squares = np.float32(0), 1e-9
        for m in range(0, n_bins, 2):  # Two bins a pass halve the traffic to `totals`.
            one, two = data.by_bin[bins[m]], data.by_bin[bins[m + 1]]
            a = np.uint16(row[bins[m]])
            b = np.uint16(row[bins[m + 1]]) if m + 1 < n_bins else np.uint16(0)
            weights, squares = np.float32(weights + a + b), squares + a * a + b * b
            for j in range(totals.size):
                totals[j] += a * one[j] * one[j] + b * two[j] * two[j]
        for j in range(totals.size):
            scores[j], totals[j] = (np.float32(totals[j]) - weights * mean[j]) * scale[j], 0
        for place in range(best.size):
            high[place] = -np.inf
        lowest = high[-1]
        for j in range(totals.size):
            if scores[j] > lowest and j != i:
                place = best.size - 1
                while place and high[place - 1] < scores[j]:
                    best[place], high[place], place = best[place - 1], high[place - 1], place - 1
                best[place], high[place] = j, scores[j]
                lowest = high[-1]
        for place in range(best.size):
            high[place] /= math.sqrt(squares)


def find_neighbours(
    data: Data, tick: Tick = no_tick, rows: Array | None = None
) -> tuple[NDArray[np.intp], Array]:
    """Return each neuron's partners, closest first, and how many standard errors high they are.

    If `rows` is given, the other neurons are left with heights of 0.
    """
    n_neurons, n_bins = data.levels.shape
    squares = np.arange(N_LEVELS) ** 2
    mean = (data.counts @ squares / n_bins).astype(np.float32)
    scale = 1 / np.sqrt(np.maximum(data.counts @ squares**2 / n_bins - mean**2, 1e-6), dtype="f")
    wanted = min(int(max(n_bins * BEST_BINS_SHARE, FEWEST_BEST_BINS)), MOST_BINS)
    partners = np.zeros((n_neurons, min(N_PARTNERS, n_neurons - 1)), np.intp)
    heights = np.zeros(partners.shape, np.float32)
    rows = np.arange(n_neurons) if rows is None else rows
    for block in blocks(rows.size, n_neurons):
        tick(0.0)
        _rank_partners(data, rows[block], wanted, mean, scale, partners, heights)
    return partners, heights
