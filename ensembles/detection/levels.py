"""From traces of any kind to levels: how unusual each neuron's rise is in each time bin."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel, vector_kernel
from ensembles._support.trials import Tick

# A rise reaches level 1 in a neuron's top half, level 2 in its top fifth, and so on.
TAILS = (0.5, 0.2, 0.07, 0.02, 0.006, 0.002)
N_LEVELS = len(TAILS) + 1
MISSING = N_LEVELS

HISTORY = 4  # earlier bins from which a bin is predicted
BASELINE_REACH = 25  # bins either way, whose mean is the baseline
SPREAD_BINS = 150  # bleaching is what changes more slowly than this
LEAST_RISE = 0.4  # in SDs; smaller rises are ties, or a noiseless trace's rounding would be graded
SHARED_SAMPLE = 128  # neurons from which a shared baseline is estimated
LEAST_FRAMES = 10


@dataclasses.dataclass(frozen=True)
class Usable:
    """The parts of a recording that can be analysed, and why the other rows cannot."""

    rows: NDArray[np.intp]
    recorded: NDArray[np.bool_]
    reasons: dict[int, str]


def no_tick(share: float) -> None:
    """Stand in for a `Tick` where nothing is waiting to interrupt."""


def _blocks(n_rows: int, n_frames: int) -> Iterator[slice]:
    """Take a few rows at a time, which bounds memory and lets Ctrl-C through."""
    step = max(1, 2**18 // n_frames)
    return (slice(first, first + step) for first in range(0, n_rows, step))


def find_usable(traces: NDArray[Any]) -> Usable:
    """Find dead neurons, and frames that are NaN (or blanked to zero) in every living one."""
    n_rows, n_frames = traces.shape
    reasons = {}
    recorded, lit = np.zeros(n_frames, bool), np.zeros(n_frames, bool)
    zeros = living = 0
    for block in _blocks(n_rows, n_frames):
        values = traces[block]
        finite = np.isfinite(values)
        counts = finite.sum(axis=1)
        first = values[np.arange(len(values)), finite.argmax(axis=1), None]
        varies = (finite & (values != first)).any(axis=1)
        alive = varies & (counts >= LEAST_FRAMES)
        for row in np.flatnonzero(~alive):
            if counts[row] == 0:
                reason = "no finite values"
            elif counts[row] < LEAST_FRAMES:
                reason = f"fewer than {LEAST_FRAMES} finite values"
            else:
                reason = "constant"
            reasons[block.start + int(row)] = reason
        positive = values[alive] > 0
        recorded |= finite[alive].any(axis=0)
        lit |= (finite & (values != 0))[alive].any(axis=0)
        zeros += int(counts[alive].sum() - positive.sum())
        living += int(alive.sum())
    # Raw fluorescence is positive, so there an all-zero frame is a dropped one, not silence.
    blank = recorded & ~lit
    if living >= 5 and zeros - living * blank.sum() < 0.01 * living * lit.sum():
        recorded &= lit
    rows = np.setdiff1d(np.arange(n_rows), np.fromiter(reasons, np.intp))
    return Usable(rows, recorded if living else np.ones(n_frames, bool), reasons)


@vector_kernel
def _slow_part(values: NDArray[Any], span: int) -> NDArray[Any]:
    """Join the means of stretches of about `span` values with straight lines."""
    size = values.size
    n_knots = max(2, size // span)
    edges = np.arange(n_knots + 1) * size // n_knots
    means = np.array([values[edges[j] : edges[j + 1]].mean() for j in range(n_knots)])
    centres = (edges[:-1] + edges[1:] - 1) / 2
    slow = np.empty(size)
    for j in range(n_knots - 1):
        slope = (means[j + 1] - means[j]) / (centres[j + 1] - centres[j])
        first = 0 if j == 0 else int(centres[j])
        last = size if j == n_knots - 2 else int(centres[j + 1])
        for k in range(first, last):
            slow[k] = means[j] + slope * (k - centres[j])
    return slow


@vector_kernel
def _lagged_product(values: NDArray[Any], lag: int) -> float:
    later, total = values[lag:], 0.0
    for k in range(later.size):
        total += values[k] * later[k]
    return total


@vector_kernel
def innovation(values: NDArray[Any], order: int) -> NDArray[Any]:
    """Subtract from zero-mean `values` their best linear prediction from `order` earlier ones."""
    products = np.array([_lagged_product(values, lag) for lag in range(order + 1)])
    # Levinson's recursion solves the Yule-Walker equations one order at a time.
    weights, error = np.zeros(order), products[0]
    for n in range(order):
        if error <= 1e-12 * products[0]:
            break
        earlier = weights.copy()
        unexplained = products[n + 1]
        for j in range(n):
            unexplained -= earlier[j] * products[n - j]
        weights[n] = unexplained / error
        for j in range(n):
            weights[j] -= weights[n] * earlier[n - 1 - j]
        error *= 1 - weights[n] ** 2
    surprise = values.copy()
    for lag in range(1, order + 1):
        weight, later = weights[lag - 1], surprise[lag:]
        for k in range(later.size):
            later[k] -= weight * values[k]
        for k in range(lag):
            surprise[k] -= weight * values[0]
    return surprise


@kernel
def _pool(trace: NDArray[Any], recorded: NDArray[Any], width: int) -> tuple[Any, Any]:
    """Average `width` frames a bin, bridging gaps; say which bins were mostly seen."""
    n_bins = trace.size // width
    pooled, seen = np.zeros(n_bins), np.zeros(n_bins, np.bool_)
    last = -1
    for b in range(n_bins):
        total, count = 0.0, 0
        for k in range(b * width, (b + 1) * width):
            if recorded[k] and np.isfinite(trace[k]):
                total += trace[k]
                count += 1
        if count:
            pooled[b], seen[b] = total / count, 2 * count >= width
            for gap in range(last + 1, b):
                share = (gap - last) / (b - last) if last >= 0 else 1.0
                pooled[gap] = share * pooled[b] + (1 - share) * pooled[max(last, 0)]
            last = b
    pooled[last + 1 :] = pooled[last]
    return pooled, seen


@vector_kernel
def _heights(pooled: NDArray[Any]) -> tuple[NDArray[Any], bool]:
    """Rescale to [0, 1]; say whether silence is exact, as it is in events and rasters."""
    floor, peak = pooled[0], pooled[0]
    for value in pooled:
        floor, peak = min(floor, value), max(peak, value)
    height = (pooled - floor) / (peak - floor if peak > floor else 1.0)
    return height, (height == 0).sum() > 0.2 * height.size


@vector_kernel
def _without_baseline(height: NDArray[Any]) -> NDArray[Any]:
    """Subtract a moving average, whose window narrows at the ends so as to stay centred."""
    size = height.size
    reach = min(BASELINE_REACH, max(8, size // 40))
    sums, centred = np.zeros(size + 1), np.empty(size)
    for k in range(size):
        sums[k + 1] = sums[k] + height[k]
    for k in range(size):
        half = min(reach, k, size - 1 - k)
        centred[k] = height[k] - (sums[k + half + 1] - sums[k - half]) / (2 * half + 1)
    return centred


@vector_kernel
def _without_shared(centred: NDArray[Any], shared: NDArray[Any]) -> NDArray[Any]:
    """Subtract as much of `shared` as the trace shows in its troughs, which hold no events."""
    count = x = y = xx = xy = 0.0
    for k in range(shared.size):
        low = 1.0 if shared[k] < 0 else 0.0
        count += low
        x += low * shared[k]
        y += low * centred[k]
        xx += low * shared[k] * shared[k]
        xy += low * shared[k] * centred[k]
    slope = (count * xy - x * y) / (count * xx - x * x + 1e-300)
    return centred - slope * (shared - shared.mean())


@vector_kernel
def _without_fading(rises: NDArray[Any]) -> NDArray[Any]:
    """Divide by the local size of the rises, which bleaching shrinks."""
    size = np.abs(rises)
    local = _slow_part(size, max(SPREAD_BINS, rises.size // 8))
    return rises / np.maximum(local, 0.3 * size.mean() + 1e-300)


@vector_kernel
def _has_memory(centred: NDArray[Any]) -> bool:
    return _lagged_product(centred, 1) > 0.3 * _lagged_product(centred, 0)


@vector_kernel
def _rises(pooled: NDArray[Any], seen: NDArray[Any], shared: NDArray[Any]) -> NDArray[Any]:
    """Return what is new in each bin, or NaN where that cannot be known."""
    height, silent = _heights(pooled)
    if silent:
        rises, lingers = height.copy(), _has_memory(height - height.mean())
        if lingers:
            rises[1:] = np.maximum(height[1:] - height[:-1], 0.0)
        # Amplitudes can fade. Counts, which show themselves by repeating, cannot.
        if (height == np.where(height > 0, height, 2.0).min()).sum() == 1:
            rises = _without_fading(rises)
    else:
        centred = _without_baseline(height)
        if shared.size:
            centred = _without_shared(centred, shared)
        rises, lingers = _without_fading(innovation(centred, HISTORY)), _has_memory(centred)
        rises = np.maximum(rises, LEAST_RISE * np.sqrt(_lagged_product(rises, 0) / rises.size))
    for k in range(rises.size):
        # A bin with no past cannot be predicted, and would look odd in every neuron at once.
        if not seen[k] or (lingers and (k == 0 or not seen[k - 1])):
            rises[k] = np.nan
    return rises


@kernel
def _rises_of_block(
    block: NDArray[Any], recorded: NDArray[Any], width: int, shared: NDArray[Any]
) -> NDArray[Any]:
    rises = np.empty((block.shape[0], block.shape[1] // width), np.float32)
    for row in range(block.shape[0]):
        pooled, seen = _pool(block[row], recorded, width)
        rises[row] = _rises(pooled, seen, shared)
    return rises


def find_shared(traces: NDArray[Any], usable: Usable, width: int) -> NDArray[np.float64]:
    """Return the wobble of the baseline that most neurons share, or nothing if there is none.

    It is the median trace. A baseline goes down as far as it goes up and activity does not, so
    a lopsided median is left alone, as is any peak higher than the deepest trough is deep.
    """
    sample = []
    for row in usable.rows[:: -(-usable.rows.size // SHARED_SAMPLE)]:
        height, silent = _heights(_pool(traces[row].astype(float), usable.recorded, width)[0])
        if not silent:
            centred = _without_baseline(height).astype(np.float32)
            sample.append(centred / (centred.std() + 1e-30))
    if len(sample) < 10:
        return np.empty(0)

    def middle(rows: Any) -> NDArray[np.float64]:
        median = np.sort(np.transpose(rows), axis=1)[:, len(rows) // 2].astype(float)
        return median - np.median(median)

    shared = middle(sample)
    by_chance = middle([np.roll(x, n * x.size // len(sample)) for n, x in enumerate(sample)])
    depth, usual, height = (np.linalg.norm(x.clip(max=0)) for x in (shared, by_chance, -shared))
    is_baseline = depth > 1.3 * usual and height < 1.4 * depth
    return np.minimum(shared, -shared.min()) if is_baseline else np.empty(0)


def find_rises(traces: NDArray[Any], usable: Usable, width: int) -> Iterator[NDArray[Any]]:
    """Yield, a few neurons at a time, what each bin adds to what its past predicts."""
    shared = find_shared(traces, usable, width)
    for block in _blocks(usable.rows.size, traces.shape[1]):
        values = np.ascontiguousarray(traces[usable.rows[block]], np.float64)
        yield _rises_of_block(values, usable.recorded, width, shared)


def grade(rises: NDArray[Any], tails: tuple[float, ...] = TAILS) -> NDArray[np.uint8]:
    """Count the thresholds that each rise passes; a neuron's thresholds are its own quantiles."""
    gaps = np.isnan(rises)
    last = rises.shape[1] - gaps.sum(axis=1, keepdims=True) - 1
    places = np.maximum(last * (1 - np.array(tails)), 0).astype(int)
    thresholds = np.take_along_axis(np.sort(rises, axis=1), places, axis=1)
    # A raster that is on more than half the time has its median at the top; it must still count.
    highest = np.fmax.reduce(rises, axis=1)
    thresholds[:, 0] = np.minimum(thresholds[:, 0], np.nextafter(highest, -np.inf))
    levels = np.zeros(rises.shape, np.uint8)
    for threshold in thresholds.T:
        levels += rises > threshold[:, None]
    levels[gaps] = MISSING
    return levels


def find_levels(
    traces: NDArray[Any], usable: Usable, width: int, tick: Tick = no_tick
) -> NDArray[np.uint8]:
    """Return the level of each usable neuron in each bin of `width` frames."""
    graded = []
    for rises in find_rises(traces, usable, width):
        tick(0.0)
        graded.append(grade(rises))
    return np.concatenate(graded)
