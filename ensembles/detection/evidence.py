"""The evidence for a group of neurons, with the unknown times of its events summed out.

If events have the rate p, a window in which the members' votes multiply to V favours the ensemble
by the factor 1 - p + p V. The evidence is the sum of the logarithms of these factors, at the best
rate and strength, less the cost of choosing the members.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ensembles._support.jit import kernel, vector_kernel
from ensembles.detection.constants import (
    CERTAIN_NATS,
    FEWEST_EVENTS,
    FEWEST_MEMBERS,
    LONGEST_PRODUCT,
    RATE_HALVINGS,
    SPARE_CANDIDATES,
    STRENGTHS,
    UNLIKELY_EVENT,
    VOTE_STEPS,
)
from ensembles.detection.votes import LARGEST_STEP, Votes

Array = NDArray[Any]

_NATS_A_STEP = np.array(STRENGTHS) / VOTE_STEPS
# The vote of each byte at each strength. A negative byte counts from the end, as an index does.
_VOTES = np.exp(_NATS_A_STEP[:, None] * np.arange(2 * (LARGEST_STEP + 1)).astype(np.int8))


class Group(NamedTuple):
    """A group of neurons, as the scan sees it."""

    rows: NDArray[np.intp]
    evidence: float  # in nats
    support: float  # the evidence without its best member's gain, which leaves a mere pair nothing
    probability: Array  # that each neuron belongs, given the other members
    activation: Array  # the chance of an event in each window
    is_shared: bool  # whether three members take part in a typical event, unlike in a set of pairs


@vector_kernel
def add_votes(totals: Array, steps: Array, sign: int) -> None:
    for k in range(totals.size):
        totals[k] += np.int32(sign) * steps[k]


@vector_kernel
def _tally(totals: Array) -> tuple[Array, Array]:
    """Return the values in `totals`, and how often each occurs. They are far fewer than windows."""
    lowest = highest = totals[0]
    for k in range(totals.size):
        lowest, highest = min(lowest, totals[k]), max(highest, totals[k])
    counts = np.zeros(highest - lowest + 1, np.int32)
    for k in range(totals.size):
        counts[np.uint32(totals[k] - lowest)] += 1
    values, times, n_values = np.empty(counts.size), np.empty(counts.size), 0
    for place in range(counts.size):
        values[n_values], times[n_values] = place + lowest, counts[place]
        n_values += counts[place] > 0
    return values[:n_values], times[:n_values]


@vector_kernel
def _best_rate(log_votes: Array, times: Array, n_windows: int) -> tuple[float, float]:
    """Return the highest sum of log(1 - p + p V) for a rate p of up to a half, and that rate."""
    excess, fit = np.empty(times.size), 0.0
    for n in range(times.size):
        excess[n] = math.exp(min(log_votes[n], CERTAIN_NATS)) - 1
        fit += times[n] * max(log_votes[n] - CERTAIN_NATS, 0)
    low, high = FEWEST_EVENTS / n_windows, 0.5
    for _ in range(RATE_HALVINGS):  # The sum has one peak, and its slope says on which side.
        rate, slope = math.sqrt(low * high), 0.0
        for n in range(times.size):
            slope += times[n] * excess[n] / (1 + rate * excess[n])
        low, high = (rate, high) if slope > 0 else (low, rate)
    rate = math.sqrt(low * high)
    for n in range(times.size):
        fit += times[n] * math.log(1 + rate * excess[n])
    return fit, rate


@kernel
def _best_fit(votes: Votes, rows: Array, totals: Array) -> tuple[float, int, float]:
    """Return the best log likelihood ratio, its strength, and the log odds for a total of 0."""
    values, times = _tally(totals)
    best, best_strength, log_odds, log_votes = -np.inf, 0, 0.0, np.empty(values.size)
    for strength in range(_NATS_A_STEP.size):
        offset = 0.0
        for i in rows:
            offset += votes.offsets[strength, i]
        for n in range(values.size):
            log_votes[n] = _NATS_A_STEP[strength] * values[n] - offset
        fit, rate = _best_rate(log_votes, times, totals.size)
        if fit > best:
            best, best_strength, log_odds = fit, strength, math.log(rate / (1 - rate)) - offset
    return best, best_strength, log_odds


@kernel
def _likely_windows(totals: Array, strength: int, log_odds: float) -> tuple[Array, Array]:
    """Return the windows in which an event is worth considering, and the odds of one in each."""
    least = (math.log(UNLIKELY_EVENT / (1 - UNLIKELY_EVENT)) - log_odds) / _NATS_A_STEP[strength]
    windows, count = np.empty(totals.size, np.uint32), 0
    for k in range(totals.size):
        if totals[k] >= least:
            windows[count], count = k, count + 1
    odds = np.empty(count)
    for n in range(count):
        odds[n] = math.exp(
            min(log_odds + _NATS_A_STEP[strength] * totals[windows[n]], CERTAIN_NATS)
        )
    return windows[:count], odds


@kernel
def _gain(
    steps: Array, table: Array, mean: float, windows: Array, odds: Array, is_member: bool
) -> float:
    """Return the nats that one neuron adds to the other members' log likelihood ratio.

    Its vote multiplies a window's odds, and so changes the window's factor as 1 + odds changes.
    """
    nats, product, scale = 0.0, 1.0, 1 / mean
    for n in range(windows.size):
        vote = scale * table[np.uint8(steps[windows[n]])]
        if is_member:
            product *= vote * (1 + odds[n]) / (vote + odds[n])
        else:
            product *= (1 + odds[n] * vote) / (1 + odds[n])
        if (n + 1) % LONGEST_PRODUCT == 0:
            nats, product = nats + math.log(product), 1.0
    return nats + math.log(product)


@vector_kernel
def _votes_in_events(votes: Votes, windows: Array, odds: Array) -> Array:
    """Sum each neuron's log votes over the events, as a quick guide to its gain."""
    sums = np.zeros(votes.by_neuron.shape[0], np.float32)
    for n in range(windows.size):
        chance, steps = np.float32(odds[n] / (1 + odds[n])), votes.by_window[windows[n]]
        for i in range(sums.size):
            sums[i] += chance * np.float32(steps[i])
    return sums


@kernel
def keep_highest(scores: Array, places: Array, heights: Array) -> None:
    """Fill `places` and `heights` with the highest `scores`, highest first."""
    for n in range(heights.size):
        heights[n] = -np.inf
    lowest = -np.inf
    for i in range(scores.size):
        if scores[i] > lowest:
            n = places.size - 1
            while n and heights[n - 1] < scores[i]:
                places[n], heights[n], n = places[n - 1], heights[n - 1], n - 1
            places[n], heights[n] = i, scores[i]
            lowest = heights[-1]


@kernel
def weigh(
    votes: Votes, rows: Array, totals: Array
) -> tuple[float, float, Array, Array, int, float]:
    """Weigh the group `rows`, whose log votes add up to `totals`.

    Returns its evidence and its support; its members and the most promising outsiders, with the
    gain of each; and the strength and log odds of `_best_fit`.
    """
    n_neurons, size = votes.by_neuron.shape[0], rows.size
    fit, strength, log_odds = _best_fit(votes, rows, totals)
    windows, odds = _likely_windows(totals, strength, log_odds)
    sums = _votes_in_events(votes, windows, odds)
    near = np.empty(min(size + SPARE_CANDIDATES + 2 * size, n_neurons), np.intp)
    for n in range(size):
        near[n], sums[rows[n]] = rows[n], -np.inf
    if near.size > size:
        keep_highest(sums, near[size:], np.empty(near.size - size, np.float32))
    gains, largest = np.empty(near.size), 0.0
    for n in range(near.size):
        steps, mean = votes.by_neuron[near[n]], math.exp(votes.offsets[strength, near[n]])
        gains[n] = votes.weight * _gain(steps, _VOTES[strength], mean, windows, odds, n < size)
        largest = max(largest, gains[n]) if n < size else largest
    cost = math.lgamma(n_neurons + 1) - math.lgamma(size + 1) - math.lgamma(n_neurons - size + 1)
    evidence = votes.weight * fit - cost
    return evidence, evidence - largest, near, gains, strength, log_odds


def assess(votes: Votes, rows: NDArray[np.intp]) -> Group:
    """Return all that the votes say about the group `rows`."""
    steps, n_neurons = votes.by_neuron[rows], len(votes.by_neuron)
    totals = steps.sum(axis=0, dtype=np.int32)
    evidence, support, near, gains, strength, log_odds = weigh(votes, rows, totals)
    n_others = rows.size - (np.arange(near.size) < rows.size)
    probability = np.zeros(n_neurons, np.float32)
    probability[near] = expit(gains + np.log((n_others + 1) / (n_neurons - n_others)))
    activation = expit((log_odds + _NATS_A_STEP[strength] * totals).astype(np.float32))
    events = activation > activation.max() / 2
    third, second = np.sort(steps[:, events], axis=0)[-FEWEST_MEMBERS:][:2].mean(axis=1)
    return Group(rows, evidence, support, probability, activation, bool(third > second / 2))
