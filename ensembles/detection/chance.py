"""Is a group real? Scan copies of the recording whose neurons are shifted apart in time.

A shift keeps each neuron's own bursts and rhythm, and destroys only the synchrony. If there was
none, the recording is just one more copy, and it comes first among 20 only one time in 20.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import vector_kernel
from ensembles._support.trials import Tick
from ensembles.detection.constants import FEWEST_COPIES, SMALLEST_P_VALUE
from ensembles.detection.levels import no_tick
from ensembles.detection.model import Data
from ensembles.detection.scan import first_round
from ensembles.detection.votes import Votes, find_votes

Array = NDArray[Any]


@vector_kernel
def _copy(source: Array, target: Array) -> None:
    for k in range(source.size):
        target[k] = source[k]


@vector_kernel
def _rotate(steps: Array, shifts: Array, first: int, end: int, rotated: Array) -> None:
    for i in range(shifts.size):
        _copy(steps[i, first : end - shifts[i]], rotated[i, first + shifts[i] : end])
        _copy(steps[i, end - shifts[i] : end], rotated[i, first : first + shifts[i]])


def shifted_copy(votes: Votes, shares: Array, firsts: Array) -> Votes:
    """Rotate each neuron within each epoch, by its entry of `shares` times the epoch's length.

    `shares` is (epochs, neurons), and `firsts` holds the first window of each epoch.
    """
    steps = np.empty_like(votes.by_neuron)
    for share, (first, end) in zip(shares, pairwise([*firsts, steps.shape[1]]), strict=True):
        if end > first:
            _rotate(votes.by_neuron, (share * (end - first)).astype(np.intp), first, end, steps)
    return votes.with_steps(steps)


def best_support(data: Data, rng: Any, tick: Tick = no_tick) -> float:
    """Return the most support in the scan's first round on these levels; `rng` is not needed."""
    return first_round(find_votes(data.levels), tick)[0].support


def count_copies(significance: float) -> int:
    """Return how many copies to scan: enough for a p-value to be as low as `significance`."""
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


def fitted_p_value(support: float, scale: int, in_copies: Array) -> float:
    """Continue the copies' luck beyond the luckiest, and return the chance of so much `support`.

    Luck has about an exponential tail. Its mean is known only from these few copies, and allowing
    for that turns the exponential into a power. A nat is added to the mean, since most copies can
    agree closely while a rare one is far luckier. Each scale is another chance to be lucky.
    """
    luck = in_copies[:, scale]
    n_gaps = luck.size - 1
    lead = max(support - luck.min(), 0) / (np.sum(luck - luck.min()) + n_gaps)
    return float(np.clip(in_copies.shape[1] * (1 + lead) ** -n_gaps, SMALLEST_P_VALUE, 1))
