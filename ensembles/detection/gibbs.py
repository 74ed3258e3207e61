"""Gibbs sampling of one ensemble, with the others held still.

The kernels are plain loops, which compile several times faster than array expressions. They draw
from numba's own generator, of which each thread has one, and `sample` seeds it.
"""
# ruff: noqa: NPY002

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ensembles._support.jit import kernel, vector_kernel
from ensembles.detection.constants import LONGEST_PRODUCT, RARITY, TABLE_LIMIT, TABLE_STEPS
from ensembles.detection.levels import N_LEVELS
from ensembles.detection.model import Data

Array = NDArray[Any]

# Every bin of every sweep needs three functions of its log odds, so they are looked up.
_LOG_ODDS = np.arange(-TABLE_LIMIT * TABLE_STEPS, TABLE_LIMIT * TABLE_STEPS + 1) / TABLE_STEPS
_CHANCE, _HAZARD = expit(_LOG_ODDS), np.logaddexp(0, _LOG_ODDS)
_ENTROPY = _HAZARD - _LOG_ODDS * _CHANCE
_LEVELS_IN_A_BYTE = np.iinfo(np.uint8).max // N_LEVELS  # Bytes add fastest.


class Others(NamedTuple):
    """All that one ensemble needs to know of the others, and the terms on which neurons join it."""

    cover: NDArray[np.uint8]  # (neurons, bins): how many of them drive the neuron in the bin
    driven: NDArray[np.float64]  # (neurons, levels): the tally of its covered bins
    memberships: NDArray[np.float64]  # (neurons,): how many of them it belongs to
    overlap_cost: float  # nats that a neuron pays to join, for each of them that it is in
    smallest_effect: float  # SDs by which a member's mean level must rise
    echo_share: float  # of its rise in those, by which it must rise here


@kernel
def _log_flips(heads: int, total: int) -> float:
    """Return the log prior of one sequence of coin flips whose rate is Beta(1, RARITY)."""
    ways = math.lgamma(1.0 + heads) + math.lgamma(RARITY + total - heads)
    return ways - math.lgamma(1 + RARITY + total) + math.log(RARITY)


@kernel
def _entry(log_odds: float) -> int:
    return int((min(max(log_odds, -TABLE_LIMIT), TABLE_LIMIT) + TABLE_LIMIT) * TABLE_STEPS + 0.5)


@kernel
def _tally_uncovered(levels: Array, cover: Array, bins: Array, tally: Array) -> None:
    """Count the levels in the `bins` that no other ensemble covers; the last is MISSING."""
    for level in range(N_LEVELS + 1):
        tally[level] = 0
    for k in bins:
        tally[levels[k]] += cover[k] == 0


@kernel
def _log_transfer(source: float, target: float, count: float) -> float:
    """Return the change in lgamma(source) + lgamma(target) when `count` passes between them."""
    if count > LONGEST_PRODUCT:
        after = math.lgamma(source - count) + math.lgamma(target + count)
        return after - math.lgamma(source) - math.lgamma(target)
    ratio = 1.0
    for step in range(int(count)):
        ratio *= (target + step) / (source - 1 - step)
    return math.log(ratio)


@kernel
def _benefit(data: Data, others: Others, i: int, moved: Array) -> float:
    """Return the rise in log probability when `moved` of neuron i's bins become driven."""
    benefit = n_moved = n_quiet = n_driven = 0.0
    for level in range(N_LEVELS):
        quiet = data.quiet_prior[i, level] + data.counts[i, level] - others.driven[i, level]
        raised = data.driven_prior[i, level] + others.driven[i, level]
        n_quiet, n_driven, n_moved = n_quiet + quiet, n_driven + raised, n_moved + moved[level]
        benefit += _log_transfer(quiet, raised, moved[level])
    benefit -= _log_transfer(n_quiet, n_driven, n_moved)
    return data.weight * benefit - others.overlap_cost * others.memberships[i]


@kernel
def place(data: Data, others: Others, rows: Array, bins: Array, sign: int) -> float:
    """Add an ensemble to `others` (`sign` 1) or take it out (-1); return the change in benefit."""
    moved, change = np.zeros(N_LEVELS + 1), 0.0
    for i in rows:
        cover = others.cover[i]
        if sign < 0:
            for k in bins:
                cover[k] -= 1
        _tally_uncovered(data.levels[i], cover, bins, moved)
        if sign > 0:
            change += _benefit(data, others, i, moved)
            for k in bins:
                cover[k] += 1
        others.memberships[i] += sign
        for level in range(N_LEVELS):
            others.driven[i, level] += sign * moved[level]
        if sign < 0:
            change -= _benefit(data, others, i, moved)
    return change


@vector_kernel
def find_effects(data: Data, bins: Array) -> Array:
    """Return how far each neuron's mean level in `bins` is above its usual, in SDs."""
    mean, spread = data.mean, data.spread
    effects, totals = np.zeros(mean.size, np.float32), np.zeros(mean.size, np.uint8)
    for n in range(bins.size):
        levels = data.by_bin[bins[n]]
        for i in range(totals.size):
            totals[i] += levels[i]
        if (n + 1) % _LEVELS_IN_A_BYTE == 0 or n == bins.size - 1:
            for i in range(totals.size):
                effects[i] += np.float32(totals[i])
                totals[i] = 0
    share = np.float32(1 / max(bins.size, 1))
    for i in range(totals.size):
        effects[i] = (share * effects[i] - mean[i]) / spread[i]
    return effects


@kernel
def _is_echo(data: Data, others: Others, i: int, moved: Array) -> bool:
    """Say whether neuron i rises much less in these bins than in its other ensembles."""
    here = n_here = there = n_there = 0.0
    for level in range(N_LEVELS):
        rise, driven = level - data.mean[i], others.driven[i, level]
        here, n_here = here + rise * moved[level], n_here + moved[level]
        there, n_there = there + rise * driven, n_there + driven
    return here * n_there < others.echo_share * there * n_here


@kernel
def draw_members(
    data: Data, others: Others, rows: Array, bins: Array, chances: Array
) -> tuple[Array, float, float, float]:
    """Redraw who belongs, given the active `bins`, adding each neuron's chance to `chances`.

    Returns the new rows, their total and largest benefit, and the entropy of the draw.
    """
    n_neurons, size = data.mean.size, rows.size
    effects, member = find_effects(data, bins), np.zeros(n_neurons, np.uint8)
    for i in rows:
        member[i] = 1
    # An effect of z standard errors is worth about z**2 / 2 nats at most, so most neurons
    # cannot overcome the prior odds and need no closer look.
    handicap = max(math.log(n_neurons / (size + 1)) - 1.0, 0.0)
    effect_needed = math.sqrt(2 * handicap / (data.weight * bins.size))
    moved, joined, n_joined = np.zeros(N_LEVELS + 1), np.zeros(n_neurons, np.intp), 0
    total = largest = entropy = 0.0
    for i in range(n_neurons):
        if member[i]:
            size -= 1
        elif effects[i] < effect_needed:
            continue
        if effects[i] < others.smallest_effect:
            continue
        _tally_uncovered(data.levels[i], others.cover[i], bins, moved)
        if _is_echo(data, others, i, moved):
            continue
        benefit = _benefit(data, others, i, moved)
        entry = _entry(benefit + math.log((1 + size) / (RARITY + n_neurons - 1 - size)))
        chances[i] += _CHANCE[entry]
        entropy += _ENTROPY[entry]
        if np.random.random() < _CHANCE[entry]:
            joined[n_joined] = i
            size, n_joined = size + 1, n_joined + 1
            total, largest = total + benefit, max(largest, benefit)
    return joined[:n_joined], total, largest, entropy


@kernel
def _draw_log_ratios(data: Data, others: Others, i: int, moved: Array, ratios: Array) -> None:
    """Draw neuron i's two dice, and fill `ratios` with log(driven / quiet) for each level."""
    quiet_sum = driven_sum = 0.0
    for level in range(N_LEVELS):
        if data.counts[i, level]:
            count = others.driven[i, level] + moved[level]
            rest = data.counts[i, level] - count
            # Independent gamma variates, divided by their sum, are a Dirichlet draw.
            raised = np.random.standard_gamma(data.driven_prior[i, level] + count) + 1e-300
            quiet = np.random.standard_gamma(data.quiet_prior[i, level] + rest)
            ratios[level] = math.log(raised / quiet)
            quiet_sum, driven_sum = quiet_sum + quiet, driven_sum + raised
    for level in range(N_LEVELS):
        if data.counts[i, level]:
            ratios[level] += math.log(quiet_sum / driven_sum)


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
    data: Data, others: Others, rows: Array, bins: Array, chances: Array
) -> tuple[Array, float]:
    """Redraw when the ensemble is active, given its `rows`, adding each chance to `chances`.

    Returns the new bins and the entropy of the draw.
    """
    n_bins = data.levels.shape[1]
    votes, ratios = np.zeros(n_bins, np.float32), np.zeros(N_LEVELS, np.float32)
    moved = np.zeros(N_LEVELS + 1)
    for i in rows:
        _tally_uncovered(data.levels[i], others.cover[i], bins, moved)
        _draw_log_ratios(data, others, i, moved, ratios)
        _add_votes(votes, data.levels[i], others.cover[i], ratios)
    prior = math.log(np.random.standard_gamma(1.0 + bins.size))
    prior -= math.log(np.random.standard_gamma(RARITY + n_bins - bins.size))
    active, n_active, entropy = np.zeros(n_bins, np.intp), 0, 0.0
    # A bin stays off with chance exp(-hazard), so one exponential wait serves until the next event.
    wait = -math.log(1 - np.random.random())
    for k in range(n_bins):
        if prior + votes[k] > -TABLE_LIMIT:
            entry = _entry(prior + votes[k])
            chances[k] += _CHANCE[entry]
            entropy += _ENTROPY[entry]
            wait -= _HAZARD[entry]
            if wait < 0:
                active[n_active], n_active = k, n_active + 1
                wait = -math.log(1 - np.random.random())
    return active[:n_active], entropy


@kernel
def sample(
    data: Data,
    others: Others,
    rows: Array,
    bins: Array,
    n_sweeps: int,
    membership: Array,
    activation: Array,
    seed: int,
) -> tuple[Array, Array, float, float, float]:
    """Alternate the two draws, and weigh the last state against having no such ensemble.

    Returns the rows, the bins, the members' total and largest benefit, and the cost: minus the log
    prior and the entropy. An ensemble that dies out comes back with no rows.
    """
    np.random.seed(seed)
    benefit = largest = member_entropy = bin_entropy = 0.0
    for _ in range(n_sweeps):
        bins, bin_entropy = draw_activation(data, others, rows, bins, activation)
        if bins.size:
            rows, benefit, largest, member_entropy = draw_members(
                data, others, rows, bins, membership
            )
        if bins.size == 0 or rows.size < 2:
            return rows[:0], bins[:0], 0.0, 0.0, 0.0
    n_neurons, n_bins = data.levels.shape
    cost = -_log_flips(rows.size, n_neurons) - member_entropy
    cost -= data.weight * (_log_flips(bins.size, n_bins) + bin_entropy)
    return rows, bins, benefit, largest, cost
