"""Prepare a recording that was joined from several sessions, days or trials."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.detection.constants import (
    BLEACHING_RATES,
    BLEACHING_ROUNDS,
    BLEACHING_STRETCHES,
    DEEPEST_FADING,
    FASTEST_BLEACHING,
    FEWEST_FRAMES,
    SHORTEST_BLEACHING,
)
from ensembles.detection.levels import is_events
from ensembles.detection.usable import find_usable

Array = NDArray[Any]


def check_epochs(epochs: Any, n_frames: int) -> NDArray[np.intp] | None:
    """Return the first frame of each epoch, or None if no epochs were given."""
    if epochs is None:
        return None
    try:
        starts = np.asarray(epochs)
    except ValueError:
        starts = np.empty(0)
    cure = "give the first frame of each epoch in rising order, from 0, such as [0, 3000, 6000]."
    is_list = starts.ndim == 1 and starts.size and starts.dtype.kind in "iuf"
    if not is_list or not np.isfinite(starts).all() or (starts % 1).any():
        raise ValueError(f"epochs is not a list of whole numbers; {cure}")
    starts = starts.astype(np.intp)
    given = f"epochs is [{name_some(starts)}]"
    if starts[0] != 0 or (np.diff(starts) <= 0).any():
        raise ValueError(f"{given}; {cure}")
    if starts[-1] >= n_frames:
        raise ValueError(f"{given}, but the last frame of the recording is {n_frames - 1}; {cure}")
    if (shortest := np.diff(starts, append=n_frames).min()) < FEWEST_FRAMES:
        raise ValueError(
            f"{given}, which leaves an epoch of only {shortest} of the {FEWEST_FRAMES} frames that "
            f"each needs; {cure}"
        )
    return starts


def spans(starts: Array, end: int) -> list[slice]:
    """Return the stretch that each epoch covers."""
    return [slice(first, last) for first, last in pairwise([*starts.tolist(), end])]


def join_epochs(traces: Array, starts: Array | None) -> Array:
    """Return a copy of `traces` in which every epoch has the same baseline and brightness.

    A neuron that is constant or empty throughout an epoch was not seen, and is NaN there.
    """
    if starts is None or starts.size == 1:
        return traces
    joined = np.full(traces.shape, np.nan, np.float32)
    parts = [(span, find_usable(traces[:, span])) for span in spans(starts, traces.shape[1])]
    parts = [(span, usable) for span, usable in parts if usable.rows.size]
    kinds = [is_events(traces[:, span], usable) for span, usable in parts]
    are_events = 2 * sum(kinds) > len(kinds)
    for span, usable in parts:
        old, new = traces[:, span], joined[:, span]
        steps, n_steps = np.zeros((2, old.shape[1]))
        for row in usable.rows:
            frames = np.flatnonzero(np.isfinite(old[row]) & usable.recorded)
            values = old[row, frames].astype(float)
            if are_events:
                values -= values.min(initial=np.inf)
                new[row, frames] = values * np.count_nonzero(values) / (values.sum() or 1)
            elif frames.size >= FEWEST_FRAMES:
                values -= _fit_bleaching(frames, values)
                noise = np.abs(np.gradient(values)) + 1e-30
                new[row, frames] = values / noise.mean()
                steps[frames] += noise / noise.mean()
                n_steps[frames] += 1
        if (frames := np.flatnonzero(n_steps)).size:
            # Bleaching shrinks the noise too. Left in, that would make every epoch start loudly.
            fading = _fit_bleaching(frames, steps[frames] / n_steps[frames])
            new[:, frames] /= fading.clip(min=DEEPEST_FADING * fading.mean())
    # A row that never varies is still to be set aside as constant, and not as empty.
    joined[np.isnan(joined).all(axis=1) & np.isfinite(traces).all(axis=1)] = 0
    return joined


def _fit_bleaching(frames: Array, values: Array) -> Array:
    """Fit a straight line plus exponential decays, none of which may be upside down."""
    from scipy.optimize import nnls

    edges = np.unique(np.arange(BLEACHING_STRETCHES) * frames.size // BLEACHING_STRETCHES)
    time = (frames - frames[0]) / (frames[-1] - frames[0])
    middles, means = np.add.reduceat([time, values], edges, 1) / np.diff(edges, append=time.size)
    rates = np.geomspace(1, min(time.size / SHORTEST_BLEACHING, FASTEST_BLEACHING), BLEACHING_RATES)
    curves = np.c_[middles, -middles, np.exp(-np.outer(middles, rates))]
    curves -= (offsets := curves.mean(axis=0))
    for _ in range(BLEACHING_ROUNDS):
        level = means.mean()
        weights = nnls(curves, means - level, maxiter=1000)[0]
        fit = level + curves @ weights
        means = np.minimum(means, fit + (means - fit).std())
    rising, falling, *sizes = weights
    decays = (size * np.exp(-rate * time) for size, rate in zip(sizes, rates, strict=True) if size)
    return level - offsets @ weights + (rising - falling) * time + sum(decays)
