"""Is an ensemble real? Search copies of the recording whose neurons are shifted apart in time.

A shift keeps each neuron's own bursts and rhythm, and destroys only the synchrony. If there was
none, the recording is just one more copy, and it comes first among 20 only one time in 20.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import FEWEST_COPIES, MOST_STARTING_NEURONS
from ensembles.detection.levels import no_tick
from ensembles.detection.model import Data, transpose
from ensembles.detection.neighbours import find_neighbours
from ensembles.detection.planting import rotate
from ensembles.detection.resolution import recurs
from ensembles.detection.search import Search

Array = NDArray[Any]


def shifted_copy(data: Data, shares: Array, firsts: Array) -> Data:
    """Rotate each neuron within each epoch, by its entry of `shares` times the epoch's length.

    `shares` is (epochs, neurons), and `firsts` holds the first bin of each epoch.
    """
    levels = np.empty_like(data.levels)
    for share, (first, end) in zip(shares, pairwise([*firsts, levels.shape[1]]), strict=True):
        if end > first:
            shifts = (share * (end - first)).astype(int)
            levels[:, first:end] = rotate(data.levels[:, first:end], shifts)
    return data._replace(levels=levels, by_bin=transpose(levels))


def best_support(data: Data, rng: np.random.Generator, tick: Tick = no_tick) -> float:
    """Search once, and return the most support found. Recording and copies all go through this."""
    search = Search(data, rng, tick)
    search.grow(
        *find_neighbours(data, tick, rng.permutation(len(data.levels))[:MOST_STARTING_NEURONS])
    )
    supports = [ensemble.support for ensemble in search.ensembles if recurs(data, ensemble)]
    return max([search.best_rejected, *supports])


def count_copies(significance: float) -> int:
    """Return how many copies to search: enough for a p-value to be as low as `significance`."""
    return max(math.ceil(1 / significance) - 1, FEWEST_COPIES)


def p_value(supports: Array, in_copies: Array) -> float:
    """Return the share of the recording and its copies that stand out as much as the recording.

    `supports` is (scales,) and `in_copies` is (copies, scales). Luck differs between scales, so
    each support is measured in SDs above its scale's mean. Each row then keeps its best scale,
    which corrects for having tried several.
    """
    table = np.vstack([supports, in_copies])
    best = ((table - table.mean(axis=0)) / (table.std(axis=0) + 1)).max(axis=1)
    return float(np.mean(best >= best[0]))


def ensemble_p_value(support: float, scale: int, in_copies: Array) -> float:
    """Compare one ensemble with the best of each copy, which corrects for having tried many."""
    supports = in_copies.mean(axis=0)
    supports[scale] = support
    return p_value(supports, in_copies)


def plain_support(in_copies: Array, significance: float) -> Array:
    """Return for each scale a support so far above the copies that more of them would not reach it.

    That is 6 SDs at a significance of 0.05. Luck has about an exponential tail, so the distance
    grows as the logarithm of the number of copies that it stands in for.
    """
    n_sds = 2 * math.log(count_copies(significance) + 1)
    return in_copies.mean(axis=0) + n_sds * (in_copies.std(axis=0, ddof=1) + 1)
