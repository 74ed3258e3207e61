"""The steps of `detect` in order: grade, vote, scan, test, sample, and rate each time scale."""

from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import REPEATED_SHARE
from ensembles.detection.copies import Copies
from ensembles.detection.evidence import Group, assess
from ensembles.detection.inference import Candidate, consensus, infer
from ensembles.detection.levels import mean_signal
from ensembles.detection.merit import merit, predictions
from ensembles.detection.model import describe
from ensembles.detection.resolution import recurs, same_signal
from ensembles.detection.running import Runner
from ensembles.detection.scan import Scan, scan
from ensembles.detection.search import Ensemble
from ensembles.detection.usable import Usable
from ensembles.detection.votes import Votes, find_votes
from ensembles.detection.windows import grade_frames, grade_windows

Array = NDArray[Any]


class Scale(NamedTuple):
    """The answer at one time scale, for the usable neurons and in time bins."""

    ensembles: list[Candidate]
    p_values: list[float]
    merit: float
    starts: list[list[Candidate]]


def study(
    traces: Array,
    usable: Usable,
    widths: list[int],
    firsts: Array,
    significance: float,
    n_starts: int,
    seed: int,
    run: Runner,
) -> tuple[list[Scale], int]:
    """Return the answer at each of `widths`, and how many shifted copies were scanned."""
    (frames,) = run(lambda _, tick: grade_frames(traces, usable, tick), 1, 0)

    def look(index: int, tick: Tick) -> tuple[Array, Votes, Scan]:
        windows = grade_windows(traces, usable, widths[index], frames, tick)
        votes = find_votes(windows, overlapping := widths[index] > 1)
        return windows[:, ::2].copy() if overlapping else windows, votes, scan(votes, tick)

    levels, votes, scans = map(list, zip(*run(look, len(widths), 1 / 2), strict=True))

    copies = Copies(scans, significance)
    first_windows = [firsts * min(width, 2) // width for width in widths]
    copies.draw(votes, first_windows, seed, run)

    passed = [
        [group for group in found.groups if copies.p_value(group.support, index) <= significance]
        for index, found in enumerate(scans)
    ]

    @cache  # Several scales often find the very same members.
    def predicted(rows: tuple[int, ...]) -> Array:
        return predictions(np.array(rows), levels)

    def refine(index: int, tick: Tick) -> Scale:
        if not passed[index]:
            return Scale([], [], 0.0, [])
        width, groups = widths[index], _with_those_of_other_scales(passed, index, votes[index])
        rng = np.random.default_rng([seed, width])
        starts = infer(data := describe(levels[index]), n_starts, rng, tick, groups)
        found = [c for c in consensus(starts) if recurs(data, Ensemble(c.rows, c.bins))]
        found = _join_same_signals(found, traces, usable, width)
        # The sampler may cut a group that has passed into parts that would not pass alone.
        supports = [assess(votes[index], candidate.rows).support for candidate in found]
        p_values = [min(copies.p_value(support, index), significance) for support in supports]
        score = merit([predicted(tuple(candidate.rows.tolist())) for candidate in found], width)
        return Scale(found, p_values, score, starts)

    return run(refine, len(widths), 1 / 2), len(copies.supports)


def _with_those_of_other_scales(passed: list[list[Group]], index: int, votes: Votes) -> list[Group]:
    """Add to one scale's groups those that passed only elsewhere, for its sampler to try.

    A vote discounts a neuron that stays high, so long events may pass only in wide windows.
    """
    groups = list(passed[index])
    taken = {row for group in groups for row in group.rows.tolist()}
    for group in sorted(chain(*passed), key=lambda group: -group.support):
        if len(taken.intersection(rows := group.rows.tolist())) < REPEATED_SHARE * len(rows):
            groups.append(assess(votes, group.rows))
            taken.update(rows)
    return groups


def _join_same_signals(
    found: list[Candidate], traces: Array, usable: Usable, width: int
) -> list[Candidate]:
    """Make one ensemble of any that follow one signal, and put the most evidence first."""
    signals = [mean_signal(traces, usable, usable.rows[c.rows], width) for c in found]
    joined = []
    for same in same_signal(np.array(signals)):
        probability, activation, evidence, support = zip(*(found[n] for n in same), strict=True)
        joined.append(
            Candidate(np.max(probability, 0), np.max(activation, 0), sum(evidence), max(support))
        )
    return sorted(joined, key=lambda candidate: -candidate.evidence)
