"""Each neuron's closest partners: those that are highest in its own best bins.

That is nearly their correlation with it, at a small share of the cost. Partners' levels are
squared, since ensembles show in the rare, high ones and the common ones add mostly noise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import vector_kernel
from ensembles._support.trials import Tick
from ensembles.detection.levels import MISSING, N_LEVELS, no_tick
from ensembles.detection.model import Data

Array = NDArray[Any]

N_NEIGHBOURS = 24
MOST_BINS = 300  # so that a sum of products of three levels fits in 16 bits


@vector_kernel
def _sum_over_best_bins(
    levels: Array, counts: Array, by_bin: Array, wanted: int, totals: Array, own: Array
) -> None:
    """For each row of `levels`, add up everyone's squared level in its `wanted` best bins.

    A bin is weighted by the row's own level. `own` receives the sum of those weights, and of
    their squares. Ties for the last places are taken evenly over time.
    """
    for i in range(levels.shape[0]):
        lowest, above = N_LEVELS - 1, 0.0
        while lowest > 1 and above + counts[i, lowest] < wanted:
            above += counts[i, lowest]
            lowest -= 1
        share, owed = min(1.0, (wanted - above) / max(counts[i, lowest], 1.0)), 0.5
        row, total = levels[i], totals[i]
        for k in range(row.size):
            if lowest <= row[k] < MISSING:
                owed += share if row[k] == lowest else 1.0
                if owed >= 1:
                    owed -= 1
                    weight, others = np.uint16(row[k]), by_bin[k]
                    own[i, 0] += weight
                    own[i, 1] += weight * weight
                    for j in range(total.size):
                        total[j] += weight * np.uint16(others[j]) * np.uint16(others[j])


def find_neighbours(data: Data, tick: Tick = no_tick) -> tuple[NDArray[np.intp], Array]:
    """Return each neuron's partners, closest first, and how many standard errors high they are."""
    n_neurons, n_bins = data.levels.shape
    squares = np.arange(N_LEVELS) ** 2
    mean = (data.counts @ squares / n_bins).astype(np.float32)
    spread = np.sqrt(np.maximum(data.counts @ squares**2 / n_bins - mean**2, 1e-6), dtype="f")
    wanted, count = min(max(32, n_bins // 14), MOST_BINS), min(N_NEIGHBOURS, n_neurons - 1)
    partners, strengths = [], []
    for first in range(0, n_neurons, 64):
        tick(0.0)
        levels, counts = data.levels[first : first + 64], data.counts[first : first + 64]
        totals = np.zeros((len(levels), n_neurons), np.uint16)
        own = np.zeros((len(levels), 2), np.float32)
        _sum_over_best_bins(levels, counts, data.by_bin, wanted, totals, own)
        shortfall = (own[:, :1] * mean - totals) / (spread * np.sqrt(own[:, 1:] + 1e-9))
        np.fill_diagonal(shortfall[:, first:], np.inf)
        closest = np.argpartition(shortfall, count - 1)[:, :count]
        order = np.take_along_axis(shortfall, closest, axis=1).argsort(kind="stable")
        partners.append(np.take_along_axis(closest, order, axis=1))
        strengths.append(-np.take_along_axis(shortfall, partners[-1], axis=1))
    return np.concatenate(partners), np.concatenate(strengths)
