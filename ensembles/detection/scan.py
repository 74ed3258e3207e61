"""Look for groups with evidence: grow many small ones, keep the best, and look again."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from ensembles._support.jit import kernel
from ensembles._support.trials import Tick
from ensembles.detection.constants import (
    FEWEST_MEMBERS,
    HOPELESS_FALL,
    LOWEST_SUPPORT,
    MOST_FAILURES,
    MOST_STARTING_NEURONS,
    MOST_STEPS,
    REPEATED_SHARE,
    USED_CHANCE,
)
from ensembles.detection.evidence import Group, add_votes, assess, keep_highest, weigh
from ensembles.detection.levels import no_tick
from ensembles.detection.neighbours import starting_groups
from ensembles.detection.votes import Votes, neutral_steps

Array = NDArray[Any]


class Attempt(NamedTuple):
    """The best group on the way from one starting group."""

    support: float
    evidence: float
    rows: NDArray[np.intp]


class Scan(NamedTuple):
    """What a scan finds at one time scale.

    Attributes
    ----------
    groups : list of Group
        The groups with positive evidence, in the order in which they were found.
    best_support : float
        The most support in the first round, which is all that a shifted copy gets.
    """

    groups: list[Group]
    best_support: float


@kernel
def climb(votes: Votes, rows: Array) -> tuple[float, float, Array]:
    """Replace the members by the neurons that gain more than they cost, until nothing changes."""
    n_neurons, n_windows = votes.by_neuron.shape
    totals, fewest = np.zeros(n_windows, np.int32), rows.size
    for i in rows:
        add_votes(totals, votes.by_neuron[i], 1)
    best = -np.inf, -np.inf, rows
    for _ in range(MOST_STEPS):
        evidence, support, near, gains, _, _ = weigh(votes, rows, totals)
        if support > best[0]:
            best = support, evidence, rows
        elif support + HOPELESS_FALL < best[0] < 0:
            break
        size, count = rows.size, 0
        for gain in gains:
            count += gain > math.log((n_neurons - size + 1) / size)
        chosen = np.empty(min(max(count, fewest), size + size // 2), np.intp)
        keep_highest(gains, chosen, np.empty(chosen.size))
        signs, rows, is_changed = np.zeros(near.size, np.intp), np.empty_like(chosen), False
        for n in range(chosen.size):
            signs[chosen[n]], rows[n] = 1, near[chosen[n]]
        for n in range(near.size):
            sign = signs[n] - (n < size)  # The old members come first in `near`.
            if sign:
                add_votes(totals, votes.by_neuron[near[n]], sign)
                is_changed = True
        if not is_changed:
            break
    return best


def one_round(votes: Votes, starting_rows: Array, tick: Tick) -> list[Attempt]:
    """Climb from starting groups that are mostly new, until many have failed; best first."""
    if len(votes.by_neuron) < FEWEST_MEMBERS:
        return [Attempt(LOWEST_SUPPORT, LOWEST_SUPPORT, starting_rows)]
    attempts, failures, used = [], 0, set[int]()
    for group in starting_groups(votes, starting_rows, tick):
        if 2 * len(used.intersection(group.tolist())) < group.size:
            tick(0.0)
            attempts.append(attempt := Attempt(*climb(votes, group)))
            used.update(group.tolist())
            if attempt.evidence > 0:
                used.update(attempt.rows.tolist())
            elif (failures := failures + 1) == MOST_FAILURES:
                break
    return sorted(attempts, key=lambda attempt: -attempt.support)


def first_round(votes: Votes, tick: Tick = no_tick) -> list[Attempt]:
    """Make the round on which the test rests. The recording and every copy go through this."""
    n_neurons = len(votes.by_neuron)
    count = min(n_neurons, MOST_STARTING_NEURONS)
    return one_round(votes, np.arange(count) * n_neurons // count, tick)


def scan(votes: Votes, tick: Tick = no_tick) -> Scan:
    """Find the groups with positive evidence, each in the votes that those before it have left."""
    attempts, n_neurons = first_round(votes, tick), len(votes.by_neuron)
    found, neutral = Scan([], attempts[0].support), neutral_steps(votes.offsets)
    while attempts := _with_no_neuron_twice(attempts):
        left, n_before = votes.by_neuron.copy(), len(found.groups)
        for attempt in attempts:
            group = assess(votes, np.sort(attempt.rows))
            _use_up(left, group, neutral)
            if not any(_is_repeat(group, old) for old in found.groups[:n_before]):
                found.groups.append(group)
        if len(found.groups) == n_before:
            break
        votes = votes.with_steps(left)
        attempts = one_round(votes, np.arange(n_neurons), tick)
    return found


def _is_repeat(group: Group, old: Group) -> bool:
    """Say whether two groups are much the same. A small group within a large one is not."""
    shared = np.intersect1d(group.rows, old.rows, assume_unique=True).size
    return shared >= REPEATED_SHARE * max(group.rows.size, old.rows.size)


def _with_no_neuron_twice(attempts: list[Attempt]) -> list[Attempt]:
    """Keep the attempts with evidence. One that overlaps a better one waits for the next round."""
    kept, taken = [], set[int]()
    for attempt in attempts:
        if attempt.evidence > 0 and taken.isdisjoint(attempt.rows.tolist()):
            kept.append(attempt)
            taken.update(attempt.rows.tolist())
    return kept


def _use_up(steps: Array, group: Group, neutral: Array) -> None:
    """Take away the members' votes for an event, in and beside the group's own events."""
    place = group.rows[:, None], np.flatnonzero(binary_dilation(group.activation > USED_CHANCE))
    steps[place] = np.minimum(steps[place], neutral[group.rows, None])
