"""Where the scan starts: each neuron, with the partners that vote most in its own best windows.

That is nearly their correlation with it, at a small share of the cost. Only the votes for an event
count, since the votes against one add mostly noise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import vector_kernel
from ensembles._support.trials import Tick
from ensembles.detection.constants import BEST_WINDOWS_SHARE, FEWEST_BEST_WINDOWS, STARTING_SIZE
from ensembles.detection.evidence import keep_highest
from ensembles.detection.levels import no_tick
from ensembles.detection.usable import blocks
from ensembles.detection.votes import LARGEST_STEP, Votes

Array = NDArray[Any]

# So many products of two bytes fit in 32 bits.
MOST_WINDOWS = np.iinfo(np.int32).max // LARGEST_STEP**2


@vector_kernel
def _mean_and_scale(by_neuron: Array, mean: Array, scale: Array) -> None:
    for i in range(by_neuron.shape[0]):
        steps, total, squares = by_neuron[i], np.float32(0), np.float32(0)
        for k in range(steps.size):
            step = np.float32(max(steps[k], np.int8(0)))
            total, squares = total + step, squares + step * step
        mean[i] = total / steps.size
        scale[i] = 1 / math.sqrt(max(squares / steps.size - mean[i] ** 2, 1e-6))


@vector_kernel
def best_windows(steps: Array, wanted: int, windows: Array) -> int:
    """Put the `wanted` highest votes for an event in `windows`, ties evenly; return how many."""
    counts, n_positive = np.zeros(LARGEST_STEP + 1, np.int32), 0
    for k in range(steps.size):
        windows[n_positive] = k
        n_positive += steps[k] > 0
    for n in range(n_positive):
        counts[np.uint8(steps[windows[n]])] += 1
    lowest, above = LARGEST_STEP, 0
    while lowest > 1 and above + counts[lowest] < wanted:
        above += counts[lowest]
        lowest -= 1
    n_tied, room, owed, n_kept = counts[lowest], wanted - above, 0, 0
    for n in range(n_positive):
        step, windows[n_kept] = steps[windows[n]], windows[n]
        owed += room * (step == lowest)
        is_due = step == lowest and owed >= n_tied
        owed -= n_tied * is_due
        n_kept += step > lowest or is_due
    return n_kept


@vector_kernel
def _rank_partners(
    votes: Votes,
    rows: Array,
    wanted: int,
    mean: Array,
    scale: Array,
    partners: Array,
    heights: Array,
) -> None:
    """Fill `partners` and `heights`, highest first, for each of `rows`."""
    by_window, windows = votes.by_window, np.zeros(len(votes.by_window) + 1, np.uint32)
    totals, scores = np.zeros(mean.size, np.int32), np.zeros(mean.size, np.float32)
    for place in range(rows.size):
        own, weights, squares = votes.by_neuron[rows[place]], 0.0, 1e-9
        count = best_windows(own, wanted, windows)
        for n in range(0, count, 2):  # Two windows a pass halve the traffic to `totals`.
            one, two = windows[n], windows[min(n + 1, count - 1)]
            a, b = np.int16(own[one]), np.int16(own[two] if n + 1 < count else 0)
            weights, squares = weights + a + b, squares + a * a + b * b
            for j in range(totals.size):
                x, y = max(by_window[one, j], np.int8(0)), max(by_window[two, j], np.int8(0))
                totals[j] = np.int32(totals[j] + np.int16(np.int16(a * x) + np.int16(b * y)))
        expected, unit = np.float32(weights), np.float32(1 / math.sqrt(squares))
        for j in range(totals.size):
            scores[j], totals[j] = (np.float32(totals[j]) - expected * mean[j]) * scale[j] * unit, 0
        scores[rows[place]] = -np.inf
        keep_highest(scores, partners[place], heights[place])


def starting_groups(votes: Votes, rows: Array, tick: Tick = no_tick) -> NDArray[np.intp]:
    """Return each of `rows` with its closest partners, as a sorted row. The closest come first."""
    n_neurons, n_windows = votes.by_neuron.shape
    mean, scale = np.empty((2, n_neurons), np.float32)
    _mean_and_scale(votes.by_neuron, mean, scale)
    wanted = min(max(int(n_windows * BEST_WINDOWS_SHARE), FEWEST_BEST_WINDOWS), MOST_WINDOWS)
    partners = np.zeros((rows.size, min(STARTING_SIZE, n_neurons) - 1), np.intp)
    heights = np.zeros(partners.shape, np.float32)
    for block in blocks(rows.size, n_neurons):
        tick(0.0)
        _rank_partners(votes, rows[block], wanted, mean, scale, partners[block], heights[block])
    return np.sort(np.c_[rows, partners])[np.argsort(-heights.sum(axis=1), kind="stable")]
