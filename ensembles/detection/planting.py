"""Known ensembles in real noise: shift a recording's neurons apart, then add shared events."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import as_matrix, check_integer, check_probability

Array = NDArray[Any]


def shift_circularly(traces: Array, *, seed: int | np.random.Generator) -> Array:
    """Rotate each row in time by its own random amount, which destroys only the synchrony."""
    n_rows, n_frames = traces.shape
    shifts = np.random.default_rng(seed).integers(n_frames, size=n_rows)
    rotations = np.lib.stride_tricks.sliding_window_view(np.tile(traces, 2), n_frames, axis=1)
    return rotations[np.arange(n_rows), -shifts % n_frames]


def largest_transients(trace: Array, count: int = 20) -> list[Array]:
    """Cut out the `count` most prominent peaks of a trace, each from its foot to its foot."""
    from scipy.signal import find_peaks

    trace = np.nan_to_num(trace, nan=np.nanmedian(trace))
    # Within a short window a drift is not a peak. The foot is a tenth of the way up.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of long plateaus
        _, peaks = find_peaks(trace, width=1e-9, rel_height=0.9, wlen=max(trace.size // 25, 5))
    firsts, lasts = np.ceil(peaks["left_ips"]).astype(int), peaks["right_ips"].astype(int)
    largest = np.argsort(-peaks["prominences"], kind="stable")[:count]
    floors = trace[peaks["left_bases"]].clip(min=trace[peaks["right_bases"]])
    return [trace[firsts[n] : lasts[n] + 1] - floors[n] for n in largest]


def add_events(trace: Array, times: Array, rng: np.random.Generator, n_peaks: int = 20) -> None:
    """Add one of the trace's own `n_peaks` largest transients at each of `times`, in place.

    Each peak misses its time by up to a quarter of the transient's length.
    """
    transients, ceiling = largest_transients(trace, n_peaks), np.nanmax(trace)
    if not transients:
        return
    is_binary = np.unique(trace[np.isfinite(trace)]).size == 2
    for time in times:
        shape = transients[rng.integers(len(transients))]
        miss = rng.integers(-(shape.size // 4), shape.size // 4 + 1)
        trace[(time + miss - shape.argmax() + np.arange(shape.size)) % trace.size] += shape
    if is_binary:
        np.minimum(trace, ceiling, out=trace)


def plant(
    traces: Any,
    *,
    seed: int,
    n_ensembles: int = 3,
    size: int = 10,
    n_events: int = 15,
    participation: float = 0.6,
    n_peaks: int = 20,
) -> tuple[Array, list[NDArray[np.intp]]]:
    """Return a copy of `traces` whose only ensembles are known, and the rows of each.

    The neurons are shifted apart, so that each keeps its own noise and rhythm. Each ensemble gets
    `size` neurons and `n_events` random times, which may be as many as the frames. A member joins
    an event with the chance `participation`, by `add_events`. Neurons with no transient to copy
    are never members.
    """
    rng = np.random.default_rng(check_integer("seed", seed, minimum=0))
    values = as_matrix("traces", traces)
    n_ensembles = check_integer("n_ensembles", n_ensembles, minimum=0)
    size = check_integer("size", size, minimum=1)
    n_events = check_integer("n_events", n_events, minimum=0, maximum=values.shape[1])
    participation = check_probability("participation", participation)
    n_peaks = check_integer("n_peaks", n_peaks, minimum=1)
    planted = shift_circularly(values.astype(np.result_type(values, np.float32)), seed=rng)
    planted[np.isinf(planted)] = np.nan
    able = np.flatnonzero(np.fmax.reduce(planted, axis=1) > np.fmin.reduce(planted, axis=1))
    if n_ensembles * size > able.size:
        raise ValueError(
            f"{n_ensembles} ensembles of {size} need {n_ensembles * size} active neurons, and the "
            f"recording has {able.size}; lower n_ensembles or size."
        )
    members = list(np.sort(rng.choice(able, (n_ensembles, size), replace=False)))
    for rows in members:
        times = rng.integers(planted.shape[1], size=n_events)
        for row in rows:
            add_events(planted[row], times[rng.random(n_events) < participation], rng, n_peaks)
    return planted, members
