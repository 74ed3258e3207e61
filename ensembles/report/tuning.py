"""How each ensemble responds to the labels, tested against labels shifted in time."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.model import Array
from ensembles.readers.labels import Labels

N_SHIFTS = 999
STRETCH = 0.2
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
        said = f"Ensembles that respond to a label: {responsive} of {len(self.response)}."
        if self.names.size > 1:
            tuned = (self.p_tuned <= SIGNIFICANT).sum()
            said += f" Those that prefer some labels to others: {tuned}."
        return said


def response_stops(labels: Labels, n_frames: int, frame_rate: float | None) -> NDArray[np.intp]:
    """Return where each response ends: with its trial, or later if the trials are brief."""
    rate = frame_rate or USUAL_RATE
    if np.median(labels.stops - labels.starts) > max(BRIEF * rate - 1, 1):
        return labels.stops
    following = np.append(labels.starts, n_frames)[
        np.searchsorted(labels.starts, labels.starts, "right")
    ]
    return np.maximum(labels.stops, np.minimum(labels.starts + round(RESPONSE * rate), following))


def corrected_p(scores: Array) -> Array:
    """For each score of the first draw, return the share of draws whose largest is as large."""
    largest = np.sort(scores.reshape(len(scores), -1).max(axis=1, initial=-np.inf))
    return (largest.size - np.searchsorted(largest, scores[0] - 1e-9)) / largest.size


def standardised(statistics: Array) -> Array:
    spread = statistics.std(axis=0)
    return (statistics - statistics.mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)


def _triggered(activity: Array, starts: NDArray[Any], lags: NDArray[Any]) -> Array:
    """Average (frames, ensembles) `activity` at each lag after `starts`: (ensembles, lags)."""
    frames = (starts[(starts + lag >= 0) & (starts + lag < len(activity))] + lag for lag in lags)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A lag may be empty.
        return np.transpose([np.nanmean(activity[these], axis=0) for these in frames])


class _Trials:
    """Trials on a circle of the recorded frames, so that no shift lands one in a gap."""

    def __init__(self, labels: Labels, stops: NDArray[np.intp], recorded: NDArray[Any]) -> None:
        from scipy.sparse import csr_array

        position = np.r_[0, np.cumsum(recorded)]
        seen = position[stops] > position[labels.starts]
        if not seen.any():
            raise ValueError(f"Every trial in {labels.source} falls in frames that are missing.")
        self.first_frames = labels.starts[seen]
        self.starts = position[self.first_frames]
        self.lengths = position[stops[seen]] - self.starts
        used, self.which, self.counts = np.unique(
            labels.which[seen], return_inverse=True, return_counts=True
        )
        self.names = np.array(labels.names)[used]
        self.by_label = csr_array(
            (1 / self.counts[self.which], (self.which, np.arange(seen.sum())))
        )

    def means(self, running: Array, onsets: NDArray[np.intp]) -> Array:
        """Average over each trial, given a `running` sum that comes back to 0 at the end."""
        totals = running[(onsets + self.lengths) % len(running)] - running[onsets]
        return totals / self.lengths[:, None]

    def explained(self, responses: Array) -> Array:
        """Return the share of the variance between trials that lies between their labels."""
        between = (self.by_label @ responses)[self.which].var(axis=0)
        return between / responses.var(axis=0).clip(1e-12)


def _running(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    return np.cumsum(centred, axis=0) - centred


def _controls(
    values: Array, trials: _Trials, seed: int, n_shifts: int
) -> tuple[Array, Array, Array]:
    """Return `p_response`, `p_tuned` and `chance` for (frames, ensembles) `values`."""
    from scipy.signal import detrend

    # Bleaching would pass for tuning to labels that come in blocks.
    running, rng = _running(detrend(values, axis=0)), np.random.default_rng(seed)
    paces = np.r_[1, rng.uniform(1 - STRETCH, 1 + STRETCH, n_shifts)]
    shifts = np.r_[0, rng.integers(len(values), size=n_shifts)]
    means, at_onset = np.empty((2, n_shifts + 1, trials.names.size, values.shape[1]))
    if_shifted, if_dealt = np.empty((2, n_shifts + 1, values.shape[1]))
    observed = trials.means(running, trials.starts)
    for k, (pace, shift) in enumerate(zip(paces, shifts, strict=True)):
        onsets = (trials.starts * pace + shift).astype(np.intp) % len(values)
        responses = trials.means(running, onsets)
        means[k], at_onset[k] = trials.by_label @ responses, trials.by_label @ values[onsets]
        if_shifted[k] = trials.explained(responses)
        if_dealt[k] = trials.explained(rng.permutation(observed) if k else observed)
    # Shifts alone would call an ensemble tuned that answers every label alike, and dealing the
    # labels out afresh would take slow changes for tuning. So it must beat both.
    p_tuned = np.maximum(*(corrected_p(standardised(x)) for x in (if_shifted, if_dealt)))
    chance = np.quantile(at_onset[1:], [0.025, 0.975], axis=0).transpose(0, 2, 1)
    return corrected_p(np.abs(standardised(means))).T, p_tuned, chance


def measure_tuning(
    activity: Array,
    labels: Labels,
    frame_rate: float | None,
    *,
    seed: int,
    n_shifts: int = N_SHIFTS,
) -> Tuning:
    """Measure and test the tuning of each row of `activity`, (ensembles, frames).

    Each control slides all the trials round the recording together, which keeps their order and
    their rhythm. It also plays them up to a fifth faster or slower. Without that, stimuli that
    repeat in a fixed order would line up again with every turn of their cycle.
    """
    recorded = np.isfinite(activity).sum(axis=0) > 0
    trials = _Trials(labels, response_stops(labels, recorded.size, frame_rate), recorded)
    values = np.nan_to_num(activity[:, recorded].T)
    responses = trials.means(_running(values), trials.starts) + values.mean(axis=0)
    means = trials.by_label @ responses
    scatter = trials.by_label @ (responses - means[trials.which]) ** 2
    p_response, p_tuned, chance = _controls(values, trials, seed, n_shifts)

    window = float(np.median(trials.lengths))
    reach = min(int(max(window, RESPONSE * (frame_rate or USUAL_RATE) / 2)), len(values) // 3) + 1
    lags = np.arange(-reach, 2 * reach + 1)
    lags = lags[lags % math.ceil(lags.size / _MOST_LAGS) == 0]
    onsets = (trials.first_frames[trials.which == k] for k in range(trials.names.size))
    return Tuning(
        names=trials.names,
        n_trials=trials.counts,
        response=means.T,
        error=np.sqrt(scatter.T / np.where(trials.counts > 1, trials.counts - 1, np.nan)),
        p_response=p_response,
        p_tuned=p_tuned if trials.names.size > 1 else np.full(len(activity), np.nan),
        lags=lags,
        triggered=np.stack([_triggered(activity.T, these, lags) for these in onsets], axis=1),
        chance=chance,
        window=window,
    )
