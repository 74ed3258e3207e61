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

from ensembles._support.jit import kernel, vector_kernel
from ensembles.detection.levels import MISSING, N_LEVELS

RARITY = 9.0  # rates of membership and of activation are Beta(1, RARITY)
RESPONSE = 0.25  # a level that a neuron reaches with chance u, it reaches with u**0.25 if driven
CONFIDENCE = 4.0  # that guess is worth this many observations
RESPONSES = tuple(np.geomspace(0.04, 0.6, 12))  # the choices, once there are members to learn from
CONFIDENCES = (4.0, 8.0, 16.0, 32.0)
# A long recording makes the faintest crosstalk significant. So a member's mean level must rise
# half as far as its fellows' do, a limit that is kept between these two, in SDs.
LEAST_EFFECT, AMPLE_EFFECT = 0.25, 0.6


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


@kernel
def _tally(levels: NDArray[Any]) -> NDArray[Any]:
    counts = np.zeros((levels.shape[0], N_LEVELS + 1), np.int64)
    for i in range(levels.shape[0]):
        for level in levels[i]:
            counts[i, level] += 1
    return counts[:, :N_LEVELS]


@vector_kernel
def _autocorrelation(levels: NDArray[Any], n_lags: int) -> NDArray[Any]:
    """Average over neurons the autocorrelation of the squared level, which stresses events."""
    total = np.zeros(n_lags)
    for row in levels:
        score = np.empty(row.size, np.float32)
        for k in range(row.size):
            score[k] = 0 if row[k] == MISSING else row[k] ** 2
        score -= score.mean()
        power = (score * score).sum() + 1e-9
        for lag in range(1, n_lags + 1):
            later, product = score[lag:], np.float32(0)
            for k in range(later.size):
                product += score[k] * later[k]
            total[lag - 1] += product / power
    return total / len(levels)


def driven_prior(counts: NDArray[Any], response: float, confidence: float) -> NDArray[Any]:
    """Return imaginary counts of each neuron's levels when driven, from its `counts` overall."""
    tail = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / np.maximum(counts.sum(axis=1), 1)[:, None]
    return confidence * -np.diff(tail**response, append=0)


def learn_response(data: Data, driven: NDArray[Any]) -> Data:
    """Choose the prior of the driven distributions that best predicts the tallies `driven`."""
    rows = np.flatnonzero(driven.any(axis=1))
    if not rows.size:
        return data
    counts, tallies = data.counts[rows], driven[rows]
    best = max(
        product(RESPONSES, CONFIDENCES),
        key=lambda choice: log_dirichlet(tallies, driven_prior(counts, *choice)),
    )
    return data._replace(driven_prior=driven_prior(data.counts, *best))


def describe(levels: NDArray[np.uint8]) -> Data:
    """Work out the priors and summaries for `levels`, (neurons, bins)."""
    n_neurons, n_bins = levels.shape
    counts = np.empty((n_neurons, N_LEVELS))
    by_bin = np.empty((n_bins, n_neurons), np.uint8)
    for first in range(0, n_neurons, 128):
        rows = slice(first, first + 128)
        counts[rows] = _tally(levels[rows])
        by_bin[:, rows] = (levels[rows] * (levels[rows] != MISSING)).T
    driven = driven_prior(counts, RESPONSE, CONFIDENCE)
    mean = counts @ np.arange(N_LEVELS) / n_bins
    spread = np.sqrt(np.maximum(counts @ np.arange(N_LEVELS) ** 2 / n_bins - mean**2, 1e-9))
    # Bartlett's formula: bins that resemble their neighbours are worth less than one each.
    sample = np.ascontiguousarray(levels[:: 1 + n_neurons // 128])
    memory = _autocorrelation(sample, min(10, n_bins // 4))
    weight = 1 / (1 + 2 * max(0.0, float(memory.cumsum().max(initial=0))))
    quiet = (counts > 0).astype(float)
    usual = mean.astype(np.float32), spread.astype(np.float32)
    return Data(levels, by_bin, counts, quiet, driven, *usual, weight)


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
