"""From traces of any kind to levels: how unusual each neuron's rise is in each time bin."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import (
    BASELINE_REACH,
    DEEPEST_FADING,
    FADING_STRETCHES,
    FEWEST_BINS_IN_A_STRETCH,
    FEWEST_NEURONS_IN_A_POPULATION,
    FEWEST_ZEROS_IN_EVENTS,
    FREAK_SHARE,
    LOPSIDED_RATIO,
    MEMORIES,
    NEURONS_SAMPLED,
    NEURONS_TO_TELL_THE_KIND,
    SHARED_NOISE_COPIES,
    SHARED_NOISE_RATIO,
    SLOW_SHARE,
    TAILS,
)
from ensembles.detection.planting import shift_circularly
from ensembles.detection.usable import Usable, blocks
from ensembles.detection.usable import find_usable as find_usable

Array = NDArray[Any]

N_LEVELS = len(TAILS) + 1
MISSING = N_LEVELS


def no_tick(share: float) -> None:
    """Stand in for a `Tick` where nothing is waiting to interrupt."""


def pool(traces: Array, rows: Array, recorded: Array, width: int) -> tuple[Array, Array]:
    """Average `width` frames a bin in the `rows` of `traces`, and rescale each to [0, 1].

    Gaps are bridged by straight lines. Also returns which bins were mostly seen.
    """
    n_bins = traces.shape[1] // width

    def by_bin(values: Array) -> Array:
        return values[:, : n_bins * width].reshape(len(values), n_bins, width)

    values = np.asarray(traces[rows], float)
    with np.errstate(invalid="ignore"):
        gappy = np.flatnonzero(~(np.isfinite(values.sum(axis=1)) & recorded.all()))
    seen = np.isfinite(values[gappy]) & recorded
    for row, known in zip(gappy, map(np.flatnonzero, seen), strict=True):
        values[row] = np.interp(np.arange(recorded.size), known, values[row, known])
    mostly_seen = np.ones((len(values), n_bins), bool)
    mostly_seen[gappy] = 2 * by_bin(seen).sum(axis=2) >= width
    heights = values if width == 1 else by_bin(values) @ np.full(width, 1 / width)
    heights -= heights.min(axis=1, keepdims=True)
    heights /= heights.max(axis=1, keepdims=True) + 1e-300
    return heights.astype(np.float32), mostly_seen


def slow_reach(n_bins: int) -> int:
    """Return how many bins either way a moving average must cover to keep only a drift."""
    return max(int(n_bins * SLOW_SHARE), 2)


def without_baseline(heights: Array) -> Array:
    """Subtract a moving average. The ends are reflected upside down, which continues a trend.

    Among few bins a drift bends within the average's reach, and a second pass removes the bend.
    """
    reach = min(BASELINE_REACH, slow_reach(heights.shape[1]))
    span = 2 * reach + 1
    for _ in range(1 if reach == BASELINE_REACH else 2):
        before = 2 * heights[:, :1] - heights[:, reach + 1 : 0 : -1]
        after = 2 * heights[:, -1:] - heights[:, -2 : -reach - 2 : -1]
        sums = np.hstack([before, heights, after]).cumsum(axis=1, dtype=float)
        heights = heights - (sums[:, span:] - sums[:, :-span]).astype(np.float32) / span
    return heights


def _middle(values: Array) -> Array:
    return np.sort(values, axis=1)[:, values.shape[1] // 2, None]


def _median_trace(heights: Array, finish: Callable[[Array], Array]) -> tuple[float, Array]:
    """Return the median trace, after how much deeper it dips than with the rows shifted apart."""
    scores = (heights - _middle(heights)) / (_middle(np.abs(np.diff(heights))) + 1e-6)

    def median(rows: Array) -> tuple[float, Array]:
        trace = finish(_middle(rows.T).T)
        trace -= _middle(trace)
        return float(np.linalg.norm(trace.clip(max=0))), trace[0]

    (depth, shared), clarity = median(scores), np.inf
    for seed in range(SHARED_NOISE_COPIES):
        clarity = min(clarity, depth / (median(shift_circularly(scores, seed=seed))[0] + 1e-30))
        if clarity < SHARED_NOISE_RATIO:
            break
    return clarity, shared


def find_shared(heights: Array) -> Array | None:
    """Return the noise that most neurons share, if there is any.

    It is the median trace. Noise goes down as far as it goes up and activity does not, so a
    lopsided median is left alone, as is any peak higher than the deepest trough is deep. So is
    one that is no larger than chance: subtracting it would put its own noise in every neuron.
    """
    if len(heights) < FEWEST_NEURONS_IN_A_POPULATION:
        return None
    # Drift blurs the median if it is taken first, and large events do if the baseline goes first.
    both = (
        _median_trace(heights, without_baseline),
        _median_trace(without_baseline(heights), np.copy),
    )
    clarity, shared = max(both, key=itemgetter(0))
    sizes = np.linalg.norm([(x, x.clip(max=0)) for _, x in both], axis=2).sum(axis=0)
    if clarity < SHARED_NOISE_RATIO or sizes[0] >= LOPSIDED_RATIO * sizes[1]:
        return None
    return np.minimum(shared, -shared.min())


def without_shared(centred: Array, shared: Array) -> Array:
    """Subtract as much of `shared` as each trace shows in its downward steps, which are no events.

    A slope fitted to a trace's slower changes would put the fast part of `shared` into it.
    """
    steps = np.diff(shared)
    falls = np.where(steps < 0, steps - steps[steps < 0].mean(), 0)
    slopes = np.diff(centred) @ falls / (falls @ falls + 1e-30)
    return centred - slopes[:, None] * (shared - shared.mean())


def correlation_in_time(centred: Array) -> Array:
    """Return each row's correlation between successive bins, as a column."""
    lagged = np.einsum("ik,ik->i", centred[:, 1:], centred[:, :-1])
    return (lagged / (np.einsum("ik,ik->i", centred, centred) + 1e-30))[:, None]


def find_memory(heights: Array) -> float:
    """Return the share of the bin before whose removal makes events stand out most.

    Events are rare and go upwards, so they stand out where the skewness is greatest. Removing
    the light left by a brief event sharpens it; doing so to a sustained one leaves only noise.
    """
    centred = heights - heights.mean(axis=1, keepdims=True)
    now, past, g = centred[:, 1:], centred[:, :-1], MEMORIES[:, None]
    both, now2, past2 = now * past, now * now, past * past

    def mean(x: Array, y: Array) -> Array:
        return np.einsum("ik,ik->i", x, y) / x.shape[1]

    # The second and third moments of now - g * past, multiplied out so as to try every g at once.
    second = mean(now, now) - 2 * g * mean(now, past) + g**2 * mean(past, past)
    third = mean(now2, now) - g**3 * mean(past2, past)
    third += 3 * g * (g * mean(both, past) - mean(both, now))
    skewness = third / (second := np.maximum(second, 1e-9)) / np.sqrt(second)
    return float(MEMORIES[skewness.mean(axis=1).argmax()])


def without_fading(rises: Array) -> Array:
    """Divide by the local size of the rises, which bleaching shrinks."""
    n_bins = rises.shape[1]
    n_stretches = min(max(n_bins // FEWEST_BINS_IN_A_STRETCH, 2), FADING_STRETCHES)
    edges = np.arange(n_stretches + 1) * n_bins // n_stretches
    sizes = np.add.reduceat(np.abs(rises), edges[:-1], axis=1) / np.diff(edges).astype("f")
    sizes = np.maximum(sizes, DEEPEST_FADING * sizes.mean(axis=1, keepdims=True) + 1e-30)
    places = np.interp(np.arange(n_bins), (edges[1:] + edges[:-1]) / 2, np.arange(n_stretches))
    lines = 1 - np.abs(places.astype("f") - np.arange(n_stretches, dtype="f")[:, None])
    return rises / (sizes @ lines.clip(min=0))


def is_events(traces: Array, usable: Usable) -> bool:
    """Say whether silence is exact, as in a raster or deconvolved events, which has no baseline."""
    sample = traces[usable.sample(NEURONS_TO_TELL_THE_KIND)].astype(float)
    at_floor = sample == np.nanmin(sample, axis=1, keepdims=True)
    seen = np.isfinite(sample) & usable.recorded
    is_binary = np.all(at_floor | (sample == np.nanmax(sample, axis=1, keepdims=True)), where=seen)
    return bool(is_binary or np.median(at_floor.mean(axis=1, where=seen)) > FEWEST_ZEROS_IN_EVENTS)


def mean_signal(traces: Array, usable: Usable, rows: Array, width: int) -> Array:
    """Return the mean of the rescaled traces of `rows` in each bin, less its baseline."""
    heights = pool(traces, rows[:: 1 + rows.size // NEURONS_SAMPLED], usable.recorded, width)[0]
    return without_baseline(heights.mean(axis=0, keepdims=True))[0]


def find_rises(traces: Array, usable: Usable, width: int) -> Iterator[Array]:
    """Yield, a few neurons at a time, what is new in each bin; NaN where that cannot be known."""
    sample = pool(traces, usable.sample(NEURONS_SAMPLED), usable.recorded, width)[0]
    has_baseline = not is_events(traces, usable)
    shared = find_shared(sample) if has_baseline else None

    def clean(heights: Array) -> Array:
        centred = without_baseline(heights) if has_baseline else heights
        return centred if shared is None else without_shared(centred, shared)

    onsets = width == 1 and has_baseline  # At the finest scale, all the light that lingers goes.
    memory = 0.0 if onsets else find_memory(clean(sample))
    for block in blocks(usable.rows.size, traces.shape[1] // min(width, 2)):
        heights, seen = pool(traces, usable.rows[block], usable.recorded, width)
        rises = clean(heights)
        if onsets or memory:
            rises[:, 1:] -= (correlation_in_time(rises) if onsets else memory) * rises[:, :-1]
            # A bin with no past cannot be predicted, and would look odd in every neuron at once.
            seen[:, 1:] &= seen[:, :-1]
            seen[:, 0] = False
        rises = without_fading(rises) if has_baseline else rises
        rises[~seen] = np.nan
        yield rises


def grade(
    rises: Array, least_rise: float = 0.0, tails: tuple[float, ...] = TAILS
) -> NDArray[np.uint8]:
    """Count the thresholds that each rise passes; a neuron's thresholds are its own quantiles."""
    gaps, ordered = np.isnan(rises), np.sort(rises, axis=1)
    last = np.array([[row.size - np.count_nonzero(row) - 1] for row in gaps])

    def at(places: Array) -> Array:
        return np.take_along_axis(ordered, np.maximum(places, 0).astype(int), axis=1)

    thresholds = at(last * (1 - np.array(tails)))
    # A raster that is on more than half the time has its median at the top; it must still count.
    thresholds[:, :1] = np.minimum(thresholds[:, :1], np.nextafter(at(last), -np.inf))
    largest = at(last - np.maximum(last * FREAK_SHARE // 1, 2))
    levels = np.zeros(rises.shape, np.uint8)
    for threshold in np.maximum(thresholds, least_rise * largest).T:
        levels += (rises > threshold[:, None]).view(np.uint8)
    levels[gaps] = MISSING
    return levels


def centred(levels: Array) -> Array:
    """Subtract from each neuron its mean level, with 0 where the level is missing."""
    seen = levels != MISSING
    scores = (levels * seen).astype(np.float32)
    scores -= scores.sum(axis=1, keepdims=True) / (np.count_nonzero(seen, axis=1)[:, None] + 1e-9)
    return scores * seen


class Graded(NamedTuple):
    levels: NDArray[np.uint8]
    skewness: float  # of the rises, on average: how far events stand out from the noise


def find_levels(
    traces: NDArray[Any], usable: Usable, width: int, tick: Tick = no_tick, least_rise: float = 0.0
) -> NDArray[np.uint8]:
    """Return the level of each usable neuron in each bin of `width` frames.

    A rise below `least_rise` times the neuron's largest has level 0, whatever its rank.
    """
    return grade_scale(traces, usable, width, tick, least_rise).levels


def grade_scale(traces: Array, usable: Usable, width: int, tick: Tick, least_rise: float) -> Graded:
    """Do the work of `find_levels`, and measure on the way how far events stand out."""
    graded, skewness = [], 0.0
    for rises in find_rises(traces, usable, width):
        tick(0.0)
        graded.append(grade(rises, least_rise))
        rises[np.isnan(rises)] = 0
        rises -= rises.mean(axis=1, keepdims=True)
        squares = rises * rises
        second, third = squares.mean(axis=1) + 1e-20, (squares * rises).mean(axis=1)
        skewness += np.sum(third / (second * np.sqrt(second))) / usable.rows.size
    return Graded(np.concatenate(graded), skewness)


def with_brief_events(levels: Array, by_frame: Array, width: int) -> NDArray[np.uint8]:
    """Raise each bin to the level that its best frame earns, given the levels `by_frame`.

    A mean dilutes a brief event. But a rise that comes once in 500 frames still comes only once
    in 60 bins of 8 frames, wherever in the bin it falls. So members need not agree to the frame.
    """
    rows, frames = np.divmod(np.flatnonzero(by_frame > N_LEVELS // 2), by_frame.shape[1])
    earned = np.array([0, *(np.sum(np.array(TAILS) >= tail * width) for tail in TAILS), 0], "u1")
    raised = np.pad(levels, ((0, 0), (0, 1)))  # for the frames left over after the last bin
    np.maximum.at(raised, (rows, frames // width), earned[by_frame[rows, frames]])
    return raised[:, :-1]
