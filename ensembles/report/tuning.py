"""How each ensemble responds to the labels, tested against labels shifted in time."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.report.labels import Labels

Array = NDArray[np.float64]

N_SHIFTS = 999
SIGNIFICANT = 0.05
BRIEF = 1.0  # seconds: calcium outlasts a shorter trial, so its response is looked for after it
RESPONSE = 3.0  # seconds
USUAL_RATE = 4.0  # frames a second, by which those two are reckoned if the rate is unknown
_MOST_LAGS = 150


@dataclass(frozen=True, eq=False)
class Tuning:
    """Each ensemble's responses, as the mean z-score of its members.

    Attributes
    ----------
    names, n_trials : (labels,) arrays
    response, error : (ensembles, labels) arrays
        The mean over the trials of each label, and its standard error.
    p_response : (ensembles, labels) array
        For a response this far from that to shifted labels, corrected for all such pairs.
    p_tuned : (ensembles,) array
        For responses that differ this much between labels, corrected for all the ensembles.
        NaN if there is one label.
    lags : (lags,) array
        Frames from a trial's onset.
    triggered : (ensembles, labels, lags) array
        The event-triggered average.
    chance : (2, ensembles, labels) array
        The range in which it lies, at any one lag, for 95% of the shifts.
    window : float
        The median number of frames over which a response was taken.
    """

    names: NDArray[np.str_]
    n_trials: NDArray[np.intp]
    response: Array
    error: Array
    p_response: Array
    p_tuned: Array
    lags: NDArray[np.intp]
    triggered: Array
    chance: Array
    window: float

    @property
    def preferred(self) -> NDArray[np.intp]:
        """For each ensemble, the position in `names` of the label with the largest response."""
        return self.response.argmax(axis=1)

    def verdict(self) -> str:
        """Say in a sentence how many ensembles follow the labels."""
        responsive = (self.p_response <= SIGNIFICANT).any(axis=1).sum()
        tuned = f"; tuned to some labels more than others: {(self.p_tuned <= SIGNIFICANT).sum()}"
        return (
            f"Ensembles that respond to a label: {responsive} of {len(self.response)}"
            f"{tuned * (self.names.size > 1)}."
        )


def response_stops(labels: Labels, n_frames: int, frame_rate: float | None) -> NDArray[np.intp]:
    """Return where each response ends: with its trial, or later if the trials are brief."""
    rate = frame_rate or USUAL_RATE
    if np.median(labels.stops - labels.starts) > max(BRIEF * rate - 1, 1):
        return labels.stops
    following = np.append(labels.starts, n_frames)[
        np.searchsorted(labels.starts, labels.starts, "right")
    ]
    return np.maximum(labels.stops, np.minimum(labels.starts + round(RESPONSE * rate), following))


def _corrected_p(scores: Array) -> Array:
    """For each score of the first draw, return the share of draws whose largest is as large."""
    largest = np.sort(scores.reshape(len(scores), -1).max(axis=1, initial=-np.inf))
    return (largest.size - np.searchsorted(largest, scores[0] - 1e-9)) / largest.size


def _standardised(statistics: Array) -> Array:
    spread = statistics.std(axis=0)
    return (statistics - statistics.mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)


def _triggered(activity: Array, starts: NDArray[Any], lags: NDArray[Any]) -> Array:
    """Average (frames, ensembles) `activity` at each lag after `starts`: (ensembles, lags)."""
    frames = (starts[(starts + lag >= 0) & (starts + lag < len(activity))] + lag for lag in lags)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A lag may be empty.
        return np.transpose([np.nanmean(activity[these], axis=0) for these in frames])


def measure_tuning(
    activity: Array,
    labels: Labels,
    frame_rate: float | None,
    *,
    seed: int,
    n_shifts: int = N_SHIFTS,
) -> Tuning:
    """Measure and test the tuning of each row of `activity`, (ensembles, frames).

    Each control slides all the trials round the recording together, which keeps slow drift in
    the comparison. Then it moves each trial by up to one usual gap between onsets. Without that,
    stimuli that repeat in a fixed order would line up again with every turn of their cycle.
    """
    from scipy.sparse import csr_array

    # The tests run on the recorded frames alone, so that no shift lands a trial in a gap.
    recorded = np.isfinite(activity).any(axis=0) | (not len(activity))
    position = np.r_[0, np.cumsum(recorded)]
    stops = response_stops(labels, recorded.size, frame_rate)
    seen = position[stops] > position[labels.starts]
    if not seen.any():
        raise ValueError(f"Every trial in {labels.source} falls in frames that are missing.")
    starts, lengths = (
        position[labels.starts][seen],
        (position[stops] - position[labels.starts])[seen],
    )
    used, which, n_trials = np.unique(labels.which[seen], return_inverse=True, return_counts=True)
    averaging = csr_array((1 / n_trials[which], (which, np.arange(which.size))))
    values = np.nan_to_num(activity[:, recorded].T)
    level, n_frames = values.mean(axis=0), len(values)
    # With the mean taken out, this running sum comes back to 0 where the recording wraps round.
    running = np.cumsum(values - level, axis=0) - (values - level)

    def responses(onsets: NDArray[Any]) -> Array:
        totals = running[(onsets + lengths) % n_frames] - running[onsets]
        return totals / lengths[:, None] + level

    rng = np.random.default_rng(seed)
    gap = int(np.median(np.diff(np.unique(starts), append=n_frames)))
    means, at_onset = np.empty((2, n_shifts + 1, used.size, len(activity)))
    explained = np.empty((n_shifts + 1, len(activity)))
    for k in range(n_shifts + 1):
        shifts = rng.integers(n_frames) + rng.integers(-gap, gap + 1, starts.size) if k else 0
        onsets = (starts + shifts) % n_frames
        trials = responses(onsets)
        means[k], at_onset[k] = averaging @ trials, averaging @ values[onsets]
        explained[k] = means[k][which].var(axis=0) / np.maximum(trials.var(axis=0), 1e-12)

    scatter = averaging @ (responses(starts) - means[0][which]) ** 2
    window = float(np.median(lengths))
    reach = min(int(max(window, RESPONSE * (frame_rate or USUAL_RATE) / 2)), n_frames // 3) + 1
    lags = np.arange(-reach, 2 * reach + 1)
    lags = lags[lags % -(-lags.size // _MOST_LAGS) == 0]
    first_frames = [labels.starts[seen][which == k] for k in range(used.size)]
    p_tuned = _corrected_p(_standardised(explained))
    return Tuning(
        names=np.array(labels.names)[used],
        n_trials=n_trials,
        response=means[0].T,
        error=np.sqrt(scatter.T / np.where(n_trials > 1, n_trials - 1, np.nan)),
        p_response=_corrected_p(np.abs(_standardised(means))).T,
        p_tuned=p_tuned if used.size > 1 else np.full(len(activity), np.nan),
        lags=lags,
        triggered=np.stack([_triggered(activity.T, these, lags) for these in first_frames], axis=1),
        chance=np.quantile(at_onset[1:], [0.025, 0.975], axis=0).transpose(0, 2, 1),
        window=window,
    )
