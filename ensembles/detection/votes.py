"""From levels to votes: how much a neuron's level favours an event in each window of time.

A vote is a likelihood ratio that is fixed before any ensemble is seen. Its logarithm is kept as a
whole number of steps in one byte, since the scan spends its time adding them up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ensembles._support.jit import kernel
from ensembles.detection.constants import (
    IMAGINED_WINDOWS,
    OVERLAP_WEIGHT,
    PARTICIPATION,
    RESPONSE,
    STRENGTHS,
    VOTE_STEPS,
)
from ensembles.detection.levels import MISSING, slow_reach
from ensembles.detection.usable import transposed

Array = NDArray[Any]

LARGEST_STEP = np.iinfo(np.int8).max


class Votes(NamedTuple):
    """The log votes at one time scale, in steps of 1 / VOTE_STEPS nats."""

    by_neuron: NDArray[np.int8]  # (neurons, windows)
    by_window: NDArray[np.int8]  # (windows, neurons)
    # (strengths, neurons): the log of the mean vote, by which a weakened vote must be divided
    offsets: NDArray[np.float64]
    weight: float  # of a window, as a share of an independent observation

    def with_steps(self, by_neuron: NDArray[np.int8]) -> "Votes":
        """Return these votes, moved in time or partly used up."""
        return self._replace(by_neuron=by_neuron, by_window=transposed(by_neuron))


@kernel
def _count_pairs(levels: Array, lag: int, counts: Array) -> None:
    for i in range(levels.shape[0]):
        for k in range(levels.shape[1]):
            counts[i, levels[i, k - lag] if k >= lag else MISSING, levels[i, k]] += 1


def vote_tables(counts: Array) -> Array:
    """Return the vote of each level, from `counts`, (neurons, level before, level now).

    A level is judged among those that follow the same level. So a neuron that stays high, as it
    always does after a burst, is no surprise, and a long burst counts about as one event.
    """
    overall = counts.sum(axis=1, keepdims=True)
    counts = counts + IMAGINED_WINDOWS * overall / np.maximum(overall.sum(axis=2, keepdims=True), 1)
    tail = counts[..., ::-1].cumsum(axis=2)[..., ::-1]
    tail /= tail[..., :1] + 1e-300
    quiet, driven = (-np.diff(at_least, append=0) for at_least in (tail, tail**RESPONSE))
    return 1 - PARTICIPATION + PARTICIPATION * driven / np.maximum(quiet, 1e-300)


@kernel
def _look_up(
    levels: Array, lag: int, steps: Array, votes: Array, found: Array, sums: Array
) -> None:
    """Fill `found` from the tables of `steps`, and add up each window's `votes` in `sums`."""
    for i in range(levels.shape[0]):
        for k in range(levels.shape[1]):
            before = levels[i, k - lag] if k >= lag else MISSING
            found[i, k] = steps[i, before, levels[i, k]]
            sums[k] += votes[i, before, levels[i, k]]


def _in_steps(votes: Array) -> NDArray[np.int8]:
    return np.round(VOTE_STEPS * np.log(votes)).clip(max=LARGEST_STEP).astype(np.int8)


def neutral_steps(offsets: Array) -> NDArray[np.int8]:
    """Return each neuron's highest log vote that favours an event at none of the strengths."""
    return np.floor(VOTE_STEPS * (offsets.T / STRENGTHS).min(axis=1)).astype(np.int8)


def find_votes(levels: NDArray[np.uint8], overlapping: bool = False) -> Votes:
    """Turn `levels` into votes. If `overlapping`, each window shares its second half with the next.

    Votes average 1. Where the whole population is busier for long, they are divided by their
    average there, so that a drift does not pass for many events.
    """
    n_neurons, n_windows = levels.shape
    levels, lag = np.ascontiguousarray(levels), 2 if overlapping else 1
    counts = np.zeros((n_neurons, MISSING + 1, MISSING + 1))
    _count_pairs(levels, lag, counts)
    seen = counts[..., :MISSING]
    steps = _in_steps(vote_tables(seen))
    sums = [(seen * np.exp(steps * x / VOTE_STEPS)).sum(axis=(1, 2)) + 1 for x in STRENGTHS]
    offsets = np.log(sums / (seen.sum(axis=(1, 2)) + 1))
    steps = np.pad(steps, [(0, 0), (0, 0), (0, 1)])
    votes = np.exp(steps / VOTE_STEPS)
    steps[..., MISSING] = neutral_steps(offsets)[:, None]
    found, totals = np.empty(levels.shape, np.int8), np.zeros(n_windows)
    _look_up(levels, lag, steps, votes, found, totals)
    usual = uniform_filter1d(totals, 2 * slow_reach(n_windows) + 1) / totals.mean()
    found -= _in_steps(usual.clip(min=1))
    return Votes(found, transposed(found), offsets, OVERLAP_WEIGHT if overlapping else 1.0)
