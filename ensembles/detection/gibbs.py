"""Gibbs sampling of one ensemble, with the others held still.

The others enter through two arrays. ``cover[i, k]`` counts those that drive neuron i in bin k,
and ``driven[i]`` tallies the levels of the neuron's covered bins.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel, vector_kernel
from ensembles.detection.levels import MISSING, N_LEVELS
from ensembles.detection.model import AMPLE_EFFECT, LEAST_EFFECT, RARITY, Data

Array = NDArray[Any]

NEGLIGIBLE = -14.0  # log odds below which a bin is taken as inactive: a chance under 1e-6


@kernel
def _log_flips(heads: float, total: int) -> float:
    """Return the log prior of one sequence of coin flips whose rate is Beta(1, RARITY)."""
    ways = math.lgamma(1 + heads) + math.lgamma(RARITY + total - heads)
    return ways - math.lgamma(1 + RARITY + total) + math.log(RARITY)


@kernel
def _chance_and_entropy(log_odds: float) -> tuple[float, float]:
    small = math.exp(-abs(log_odds))
    lesser = small / (1 + small)
    return 1 - lesser if log_odds > 0 else lesser, math.log1p(small) + abs(log_odds) * lesser


@kernel
def _tally_uncovered(levels: Array, cover: Array, bins: Array, tally: Array) -> None:
    tally[:] = 0
    for k in bins:
        if levels[k] != MISSING and cover[k] == 0:
            tally[levels[k]] += 1


@kernel
def _gain(data: Data, driven: Array, i: int, moved: Array) -> float:
    """Return the change in log likelihood when `moved` of neuron i's quiet bins become driven."""
    gain = n_moved = n_quiet = n_driven = 0.0
    for level in range(N_LEVELS):
        quiet = data.quiet_prior[i, level] + data.counts[i, level] - driven[i, level]
        raised = data.driven_prior[i, level] + driven[i, level]
        n_quiet, n_driven, n_moved = n_quiet + quiet, n_driven + raised, n_moved + moved[level]
        gain += _log_transfer(quiet, raised, moved[level])
    return gain - _log_transfer(n_quiet, n_driven, n_moved)


@kernel
def _log_transfer(source: float, target: float, count: float) -> float:
    """Return the change in lgamma(source) + lgamma(target) when `count` passes between them."""
    if count > 24:
        after = math.lgamma(source - count) + math.lgamma(target + count)
        return after - math.lgamma(source) - math.lgamma(target)
    ratio = 1.0
    for step in range(int(count)):
        ratio *= (target + step) / (source - 1 - step)
    return math.log(ratio)


@kernel
def place(data: Data, cover: Array, driven: Array, rows: Array, bins: Array, add: bool) -> float:
    """Add an ensemble to `cover` and `driven`, or take it out; return the change in likelihood."""
    moved, change = np.zeros(N_LEVELS), 0.0
    for i in rows:
        if add:
            _tally_uncovered(data.levels[i], cover[i], bins, moved)
            change += _gain(data, driven, i, moved)
            driven[i] += moved
            for k in bins:
                cover[i, k] += 1
        else:
            for k in bins:
                cover[i, k] -= 1
            _tally_uncovered(data.levels[i], cover[i], bins, moved)
            driven[i] -= moved
            change -= _gain(data, driven, i, moved)
    return change


@vector_kernel
def find_effects(data: Data, bins: Array) -> Array:
    """Return how far each neuron's mean level in `bins` is above its usual, in SDs."""
    mean, spread = data.mean, data.spread
    effects, totals = -mean, np.empty(mean.size, np.uint8)
    share = np.float32(1 / max(bins.size, 1))
    for first in range(0, bins.size, 40):  # forty levels fit in a byte, and bytes add fastest
        totals[:] = 0
        for k in bins[first : first + 40]:
            levels = data.by_bin[k]
            for i in range(totals.size):
                totals[i] += levels[i]
        for i in range(totals.size):
            effects[i] += share * np.float32(totals[i])
    for i in range(totals.size):
        effects[i] /= spread[i]
    return effects


@kernel
def draw_members(
    data: Data, cover: Array, driven: Array, rows: Array, bins: Array, chances: Array, rng: Any
) -> tuple[Array, float, float]:
    """Redraw who belongs, given the active `bins`, adding each neuron's chance to `chances`.

    Returns the new rows, their gain in log likelihood, and the entropy of the draw.
    """
    n_neurons, size = data.mean.size, rows.size
    member = np.zeros(n_neurons, np.bool_)
    member[rows] = True
    effects = find_effects(data, bins)
    least = min(max(effects[rows].mean() / 2, LEAST_EFFECT), AMPLE_EFFECT)
    # An effect of z standard errors is worth about z**2 / 2 nats at most, so most neurons
    # cannot overcome the prior odds and need no closer look.
    handicap = max(math.log(n_neurons / (size + 1)) - 1.0, 0.0)
    promising = max(least, math.sqrt(2 * handicap / bins.size))
    moved, total_gain, entropy = np.zeros(N_LEVELS), 0.0, 0.0
    joined, n_joined = np.empty(n_neurons, np.intp), 0
    for i in range(n_neurons):
        if effects[i] < promising and not member[i]:
            continue
        size -= member[i]
        if effects[i] < least:
            continue
        _tally_uncovered(data.levels[i], cover[i], bins, moved)
        gain = _gain(data, driven, i, moved)
        prior_odds = (1 + size) / (RARITY + n_neurons - 1 - size)
        chance, doubt = _chance_and_entropy(data.weight * gain + math.log(prior_odds))
        chances[i] += chance
        entropy += doubt
        if rng.random() < chance:
            joined[n_joined] = i
            size, n_joined = size + 1, n_joined + 1
            total_gain += gain
    return joined[:n_joined].copy(), total_gain, entropy


@kernel
def _draw_log_ratios(data: Data, driven: Array, i: int, moved: Array, rng: Any) -> Array:
    """Draw neuron i's two distributions; return log(driven / quiet) for each level."""
    ratios = np.zeros(N_LEVELS + 1, np.float32)
    quiet_sum = driven_sum = 0.0
    for level in range(N_LEVELS):
        if data.counts[i, level]:
            count = driven[i, level] + moved[level]
            # Independent gamma variates, divided by their sum, are a Dirichlet draw.
            raised = rng.standard_gamma(data.driven_prior[i, level] + count) + 1e-300
            quiet = rng.standard_gamma(data.quiet_prior[i, level] + data.counts[i, level] - count)
            ratios[level] = math.log(raised / quiet)
            quiet_sum, driven_sum = quiet_sum + quiet, driven_sum + raised
    for level in range(N_LEVELS):
        if data.counts[i, level]:
            ratios[level] += math.log(quiet_sum / driven_sum)
    return ratios


@vector_kernel
def _add_votes(log_odds: Array, levels: Array, cover: Array, ratios: Array) -> None:
    # Comparisons vectorise, where looking `ratios` up by level does not.
    for k in range(log_odds.size):
        vote = np.float32(0)
        for level in range(N_LEVELS):
            ratio = ratios[level]
            vote = ratio if levels[k] == level else vote
        log_odds[k] += vote if cover[k] == 0 else np.float32(0)


@kernel
def draw_activation(
    data: Data, cover: Array, driven: Array, rows: Array, bins: Array, chances: Array, rng: Any
) -> tuple[Array, float]:
    """Redraw when the ensemble is active, given its `rows`, adding each chance to `chances`.

    Returns the new bins and the entropy of the draw.
    """
    n_bins = data.levels.shape[1]
    prior_odds = rng.standard_gamma(1.0 + bins.size) / rng.standard_gamma(
        RARITY + n_bins - bins.size
    )
    log_odds = np.full(n_bins, math.log(prior_odds), np.float32)
    moved = np.zeros(N_LEVELS)
    for i in rows:
        _tally_uncovered(data.levels[i], cover[i], bins, moved)
        ratios = _draw_log_ratios(data, driven, i, moved, rng)
        _add_votes(log_odds, data.levels[i], cover[i], ratios)
    active, entropy = np.zeros(n_bins, np.bool_), 0.0
    for k in range(n_bins):
        if log_odds[k] > NEGLIGIBLE:
            chance, doubt = _chance_and_entropy(log_odds[k])
            chances[k] += chance
            entropy += doubt
            active[k] = rng.random() < chance
    return np.flatnonzero(active), entropy


@kernel
def sample(
    data: Data,
    cover: Array,
    driven: Array,
    rows: Array,
    bins: Array,
    n_sweeps: int,
    membership: Array,
    activation: Array,
    rng: Any,
) -> tuple[Array, Array, float, float]:
    """Alternate the two draws, and weigh the last state against having no such ensemble.

    Returns the rows, the bins, the weighted gain in log likelihood, and the cost: minus the
    log prior and the entropy. On average, gain minus cost is a lower bound on the log Bayes
    factor. An ensemble that dies out comes back with no rows.
    """
    gain = member_entropy = bin_entropy = 0.0
    for _ in range(n_sweeps):
        bins, bin_entropy = draw_activation(data, cover, driven, rows, bins, activation, rng)
        if bins.size:
            rows, gain, member_entropy = draw_members(
                data, cover, driven, rows, bins, membership, rng
            )
        if bins.size == 0 or rows.size < 2:
            return rows[:0], bins[:0], 0.0, 0.0
    n_neurons, n_bins = data.levels.shape
    cost = -_log_flips(rows.size, n_neurons) - member_entropy
    cost -= data.weight * (_log_flips(bins.size, n_bins) + bin_entropy)
    return rows, bins, data.weight * gain, cost
