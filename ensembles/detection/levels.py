"""From traces of any kind to levels: how unusual each neuron's rise is in each time bin."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.usable import Usable, blocks
from ensembles.detection.usable import find_usable as find_usable

Array = NDArray[Any]

# A rise reaches level 1 in a neuron's top half, level 2 in its top fifth, and so on.
TAILS = (0.5, 0.2, 0.07, 0.02, 0.006, 0.002)
N_LEVELS = len(TAILS) + 1
MISSING = N_LEVELS

BASELINE_REACH = 32  # bins either way, whose mean is the baseline
BEYOND_CHANCE = 1.3
LOPSIDED = 1.7  # a symmetric noise is 1.41 times the size of its troughs
SAMPLE = 64  # neurons from which the shared noise and the memory are learned
_MEMORIES = 1 - np.geomspace(1, 0.005, 24)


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


def without_baseline(heights: Array) -> Array:
    """Subtract a moving average. The ends are reflected upside down, which continues a trend.

    Among few bins a drift bends within the average's reach, and a second pass removes the bend.
    """
    reach = min(BASELINE_REACH, max(heights.shape[1] // 24, 2))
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
    apart = np.array([np.roll(row, n * row.size // len(scores)) for n, row in enumerate(scores)])
    medians = finish(np.hstack([_middle(scores.T), _middle(apart.T)]).T)
    medians -= _middle(medians)
    depth, by_chance = np.linalg.norm(medians.clip(max=0), axis=1)
    return depth / (by_chance + 1e-30), medians[0]


def find_shared(heights: Array) -> Array | None:
    """Return the noise that most neurons share, if there is any.

    It is the median trace. Noise goes down as far as it goes up and activity does not, so a
    lopsided median is left alone, as is any peak higher than the deepest trough is deep. So is
    one that is no larger than chance: subtracting it would put its own noise in every neuron.
    """
    if len(heights) < 10:
        return None
    # Drift blurs the median if it is taken first, and large events do if the baseline goes first.
    both = (
        _median_trace(heights, without_baseline),
        _median_trace(without_baseline(heights), np.copy),
    )
    clarity, shared = max(both, key=itemgetter(0))
    sizes = np.linalg.norm([(x, x.clip(max=0)) for _, x in both], axis=2).sum(axis=0)
    if clarity < BEYOND_CHANCE or sizes[0] >= LOPSIDED * sizes[1]:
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
    now, past, g = centred[:, 1:], centred[:, :-1], _MEMORIES[:, None]
    both, now2, past2 = now * past, now * now, past * past

    def mean(x: Array, y: Array) -> Array:
        return np.einsum("ik,ik->i", x, y) / x.shape[1]

    # The second and third moments of now - g * past, multiplied out so as to try every g at once.
    second = mean(now, now) - 2 * g * mean(now, past) + g**2 * mean(past, past)
    third = mean(now2, now) - g**3 * mean(past2, past)
    third += 3 * g * (g * mean(both, past) - mean(both, now))
    skewness = third / np.maximum(second, 1e-9) ** 1.5
    return float(_MEMORIES[skewness.mean(axis=1).argmax()])


@lru_cache(16)
def _stretches(n_bins: int) -> tuple[Array, Array]:
    """Return where a few stretches begin, and the weights that join their means by lines."""
    edges = np.linspace(0, n_bins, np.clip(n_bins // 150, 2, 8) + 1).astype(int)
    centres = (edges[1:] + edges[:-1]) / 2
    blend = [np.interp(np.arange(n_bins), centres, one) for one in np.eye(centres.size)]
    return edges[:-1], (blend / np.diff(edges)[:, None]).astype(np.float32)


def without_fading(rises: Array) -> Array:
    """Divide by the local size of the rises, which bleaching shrinks."""
    firsts, blend = _stretches(rises.shape[1])
    sizes = np.add.reduceat(np.abs(rises), firsts, axis=1)
    return rises / (np.maximum(sizes, 0.3 * sizes.mean(axis=1, keepdims=True) + 1e-30) @ blend)


def is_events(traces: Array, usable: Usable) -> bool:
    """Say whether silence is exact, as in a raster or deconvolved events, which has no baseline."""
    sample = traces[usable.sample(SAMPLE // 4)].astype(float)
    at_floor = sample == np.nanmin(sample, axis=1, keepdims=True)
    return bool(np.median(at_floor[:, usable.recorded].mean(axis=1)) > 0.2)


def hears_onsets(traces: Array, usable: Usable, width: int) -> bool:
    """Say whether this is the finest scale of fluorescence, where all that lingers goes."""
    return width == 1 and not is_events(traces, usable)


def find_rises(traces: Array, usable: Usable, width: int) -> Iterator[Array]:
    """Yield, a few neurons at a time, what is new in each bin; NaN where that cannot be known."""
    sample = pool(traces, usable.sample(SAMPLE), usable.recorded, width)[0]
    has_baseline = not is_events(traces, usable)
    shared = find_shared(sample) if has_baseline else None

    def clean(heights: Array) -> Array:
        centred = without_baseline(heights) if has_baseline else heights
        return centred if shared is None else without_shared(centred, shared)

    onsets = hears_onsets(traces, usable, width)
    memory = 0.0 if onsets else find_memory(clean(sample))
    for block in blocks(usable.rows.size, traces.shape[1] // min(width, 4)):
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
    largest = at(last - np.maximum(last // 500, 2))  # but for a few, which may be freaks
    levels = np.zeros(rises.shape, np.uint8)
    for threshold in np.maximum(thresholds, least_rise * largest).T:
        levels += (rises > threshold[:, None]).view(np.uint8)
    levels[gaps] = MISSING
    return levels


def find_levels(
    traces: NDArray[Any], usable: Usable, width: int, tick: Tick = no_tick, least_rise: float = 0.0
) -> NDArray[np.uint8]:
    """Return the level of each usable neuron in each bin of `width` frames.

    A rise below `least_rise` times the neuron's largest has level 0, whatever its rank.
    """
    graded = []
    for rises in find_rises(traces, usable, width):
        tick(0.0)
        graded.append(grade(rises, least_rise))
    return np.concatenate(graded)
