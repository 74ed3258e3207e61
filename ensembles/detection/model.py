"""The model: a neuron draws its level from one of two distributions, both its own.

It is *driven* in a bin if any ensemble that it belongs to is active, and *quiet* otherwise.
Memberships and activations are coin flips with Beta priors on their rates, the two
distributions have Dirichlet priors, and all of these integrate out.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from ensembles._support.jit import vector_kernel
from ensembles.detection.constants import (
    BURST_FACTOR,
    CONFIDENCES,
    FEWEST_BINS_PER_LAG,
    LONGEST_LAG,
    NEURONS_SAMPLED,
    RARITY,
    RESPONSE,
    RESPONSES,
)
from ensembles.detection.levels import MISSING, N_LEVELS
from ensembles.detection.usable import transposed


class Data(NamedTuple):
    """The levels, with what the sampler needs to know of each neuron."""

    levels: NDArray[np.uint8]  # (neurons, bins)
    by_bin: NDArray[np.uint8]  # (bins, neurons), with 0 for a missing level
    counts: NDArray[np.float64]  # (neurons, levels)
    quiet_prior: NDArray[np.float64]  # (neurons, levels); 0 for a level that never occurs
    driven_prior: NDArray[np.float64]
    mean: NDArray[np.float32]  # (neurons,), of by_bin
    spread: NDArray[np.float32]
    weight: float  # of a bin, as a share of an independent observation


@vector_kernel
def _tally(levels: NDArray[Any], counts: NDArray[Any]) -> None:
    for i in range(levels.shape[0]):
        row = levels[i]
        for level in range(N_LEVELS):
            count = np.uint32(0)
            for k in range(row.size):
                count = np.uint32(count + (row[k] == np.uint8(level)))
            counts[i, level] = count


def find_weight(by_bin: NDArray[np.uint8]) -> float:
    """Return what a bin is worth, as a share of an independent observation.

    By Bartlett's formula, two unrelated series whose autocorrelations are r(1), r(2), ... agree
    by chance as if they were shorter by a factor of 1 + 2 (r(1)**2 + r(2)**2 + ...). Activity comes
    in bursts, which are worth still less, so BURST_FACTOR takes the place of the 2.
    """
    sample = by_bin.T[:: 1 + by_bin.shape[1] // NEURONS_SAMPLED]
    scores = np.square(sample, dtype=np.float32, order="C")
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-9
    flat = scores.ravel()  # the few products that straddle two neurons average to nothing
    lags = range(1, min(LONGEST_LAG, len(by_bin) // FEWEST_BINS_PER_LAG) + 1)
    memory = np.array([flat[lag:] @ flat[:-lag] for lag in lags], float) / len(scores)
    return float(1 / (1 + BURST_FACTOR * np.sum(memory.clip(min=0) ** 2)))


def driven_prior(counts: NDArray[Any], response: float, confidence: float) -> NDArray[Any]:
    """Return imaginary counts of each neuron's levels when driven, from its `counts` overall."""
    tail = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / np.maximum(counts.sum(axis=1), 1)[:, None]
    return confidence * -np.diff(tail**response, append=0)


def learn_response(data: Data, driven: NDArray[Any]) -> Data:
    """Choose the prior of the driven distributions that best predicts the tallies `driven`."""
    rows = np.flatnonzero(driven.any(axis=1))
    if not rows.size:
        return data
    rows = rows[:: 1 + rows.size // NEURONS_SAMPLED]
    counts, tallies = data.counts[rows], driven[rows]
    shapes = {response: driven_prior(counts, response, 1.0) for response in RESPONSES}
    best = max(
        product(RESPONSES, CONFIDENCES),
        key=lambda choice: log_dirichlet(tallies, choice[1] * shapes[choice[0]]),
    )
    return data._replace(driven_prior=driven_prior(data.counts, *best))


def describe(levels: NDArray[np.uint8]) -> Data:
    """Work out the priors and summaries for `levels`, (neurons, bins)."""
    levels = np.ascontiguousarray(levels)
    n_neurons, n_bins = levels.shape
    counts, by_bin = np.empty((n_neurons, N_LEVELS)), transposed(levels * (levels != MISSING))
    _tally(levels, counts)
    driven = driven_prior(counts, RESPONSE, CONFIDENCES[0])
    mean = counts @ np.arange(N_LEVELS) / n_bins
    spread = np.sqrt(np.maximum(counts @ np.arange(N_LEVELS) ** 2 / n_bins - mean**2, 1e-9))
    quiet = (counts > 0).astype(float)
    usual = mean.astype(np.float32), spread.astype(np.float32)
    return Data(levels, by_bin, counts, quiet, driven, *usual, find_weight(by_bin))


def log_dirichlet(counts: NDArray[Any], prior: NDArray[Any]) -> float:
    """Return the log probability of sequences with these `counts`, their distributions unknown.

    The last axis runs over the levels, and any others over independent sequences.
    """
    each = gammaln((prior + counts)[prior > 0]) - gammaln(prior[prior > 0])
    before = prior.sum(axis=-1)
    return float(each.sum() - np.sum(gammaln(before + counts.sum(axis=-1)) - gammaln(before)))


def log_joint(data: Data, members: NDArray[np.bool_], active: NDArray[np.bool_]) -> float:
    """Return log P(levels, members, active): the plain form of what the sampler explores.

    `members` is (ensembles, neurons) and `active` is (ensembles, bins).
    """
    total = 0.0
    for flips in (*members, *active):
        total += betaln(1 + flips.sum(), RARITY + (~flips).sum()) - betaln(1, RARITY)
    for i, levels in enumerate(data.levels):
        driven = active[members[:, i]].any(axis=0)
        for bins, prior in ((driven, data.driven_prior[i]), (~driven, data.quiet_prior[i])):
            total += log_dirichlet(np.bincount(levels[bins], minlength=MISSING + 1)[:-1], prior)
    return float(total)
