"""What an ensemble's members do together: their mean trace, and the events in it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.detection.result import Detection, likely
from ensembles.similarity import Groups

SHARE_OF_TALLEST = 0.25
TIMES_THE_RIPPLE = 10


def mean_activity(traces: NDArray[Any], groups: Groups) -> NDArray[np.float64]:
    """Return each group's mean z-score, (groups, frames); NaN where no member was recorded."""
    means = np.empty((len(groups), traces.shape[1]))
    for k, rows in enumerate(groups):
        total, counted = np.zeros((2, traces.shape[1]))
        for row in rows:  # one at a time, so that a large recording is never copied
            known = np.isfinite(traces[row])
            values = traces[row, known].astype(float)
            if values.size and (spread := values.std()):
                total[known] += (values - values.mean()) / spread
                counted += known
        means[k] = total / np.where(counted, counted, np.nan)
    return means


def run_starts(active: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(active.astype(int), prepend=0) == 1)


def count_events(activity: NDArray[Any], active: NDArray[np.bool_]) -> int:
    """Count the runs of `active` that lead to a climb which stands out in `activity`.

    A climb stands out if it is a quarter as tall as the tallest peak, or failing that ten times
    the median peak, which measures the noise. Dips of a third of that height do not end it.
    """
    from scipy.signal import find_peaks

    if not active.any() or not np.ptp(activity):
        return 0
    # A burst that the recording cuts short is still a peak.
    peaks, found = find_peaks(np.pad(activity, 1, constant_values=activity.min()), prominence=0)
    heights = found["prominences"]
    least = min(SHARE_OF_TALLEST * heights.max(), TIMES_THE_RIPPLE * np.median(heights))
    peaks = peaks[heights >= least / 3] - 1
    troughs = np.minimum.reduceat(np.r_[activity.min(), activity], np.r_[0, peaks + 1])[:-1]
    runs = np.searchsorted(run_starts(active), peaks[activity[peaks] - troughs >= least], "right")
    return np.unique(runs[runs > 0]).size


def events_of(traces: NDArray[Any], detection: Detection) -> list[int]:
    """Count each ensemble's events, in the bins of its own time scale."""
    edges, counts = np.arange(0, traces.shape[1], detection.bin_frames), []
    for rows, chance in zip(detection.members, detection.activation, strict=True):
        activity = mean_activity(traces, [rows])[0]
        known = np.isfinite(activity)
        total, n_known = (
            np.add.reduceat(x, edges, dtype=float) for x in (np.where(known, activity, 0), known)
        )
        active = np.maximum.reduceat(likely(chance), edges)
        counts.append(count_events(total[n_known > 0] / n_known[n_known > 0], active[n_known > 0]))
    return counts
