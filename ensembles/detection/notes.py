"""What `detect` tells its user in words: what it assumed, and what to beware of."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import name_some
from ensembles.detection.inference import Posterior
from ensembles.detection.levels import is_events, pool, without_baseline
from ensembles.detection.result import Detection, likely
from ensembles.detection.usable import Usable

LEAST_AGREEMENT = 0.7
MOST_SYMMETRY = 0.85


def _span(width: int, frame_rate: float | None) -> str:
    frames = "one frame" if width == 1 else f"{width} frames"
    return f"{frames} ({width / frame_rate:.2g} s)" if frame_rate else frames


def explain(
    posterior: Posterior, usable: Usable, width: int, frame_rate: float | None, n_starts: int
) -> list[str]:
    """Return the notes on the answer at one time scale."""
    unknown = "" if frame_rate else "; the frame rate is unknown"
    notes = [
        f"Neurons count as active together when they rise within {_span(width, frame_rate)}"
        f"{unknown}."
    ]
    if posterior.evidence.size:
        notes.append(
            f"An ensemble needed {posterior.bar:.0f} nats of evidence without its best member, a "
            "bar set by searching copies of the recording with the neurons shifted apart in time."
        )
    if usable.reasons:
        notes.append(f"Rows set aside as constant or empty: {name_some(usable.reasons)}.")
    if missing := int((~usable.recorded).sum()):
        notes.append(f"Frames left out as missing: {missing} of {usable.recorded.size}.")
    if usable.rows.size < 10 or usable.recorded.sum() < 500:
        notes.append("The recording is small, so only a very clear ensemble can be found in it.")
    if usable.rows.size >= 10 and (likely(posterior.probability).mean(axis=1) > 0.6).any():
        notes.append(
            "An ensemble holds most of the neurons. Shared activity can cause that, but so can "
            "motion, neuropil or a change of light."
        )
    if n_starts == 1:
        notes.append("With a single start, agreement and stability say nothing.")
    return notes


def recommendation(best: Detection, scales: list[Detection]) -> str:
    """Say why `best` is recommended among `scales`."""
    tried = f"bins of {scales[0].bin_frames} to {scales[-1].bin_frames} frames"
    if not best.merit:
        return f"Time scale: nothing was found with {tried}."
    return (
        f"Time scale: of {tried}, those of {_span(best.bin_frames, best.frame_rate)} have the most "
        f"merit ({best.merit:.3g}), which weighs the evidence against the square root of the "
        "number of bins."
    )


def symmetry(traces: NDArray[Any], usable: Usable, rows: NDArray[np.intp], width: int) -> float:
    """Return how far the mean of `rows` dips, or jumps both up and down, as a share of its peaks.

    Calcium rises above a floor and decays gradually, so it scores well under 1.
    """

    def most(values: NDArray[Any]) -> float:
        return float(np.sort(values)[-3 - values.size // 500 :].mean())

    mean = pool(traces, rows[:: 1 + rows.size // 8], usable.recorded, 1)[0].mean(axis=0)
    binned = pool(mean[None], np.array([0]), usable.recorded, width)[0]
    # Drift makes false dips in one, and removing the baseline under a long event in the other.
    centred = [x[0] - np.median(x) for x in (binned, without_baseline(binned))]
    steps = np.diff(mean)
    jumps = min(most(steps), most(-steps)) / most(mean - np.median(mean))
    return max(jumps, min(most(-x) / most(x) for x in centred))


def cautions(found: Detection, traces: NDArray[Any], usable: Usable, n_starts: int) -> list[str]:
    """Return the notes that are grave enough to be warnings too."""
    notes = []
    if not is_events(traces, usable):
        scores = [symmetry(traces, usable, rows, found.bin_frames) for rows in found.members]
        if suspects := np.flatnonzero(np.greater(scores, MOST_SYMMETRY)).tolist():
            notes.append(
                f"Ensemble{'s' * (len(suspects) > 1)} {name_some(suspects)}: the signal falls as "
                "abruptly as it rises, which calcium does not. Unless the traces are deconvolved, "
                "motion or a shared artefact is the likelier cause; look at the movie."
            )
    if found.agreement < LEAST_AGREEMENT:
        advice = "trust only the ensembles of high stability"
        notes.append(
            f"The {n_starts} starts disagree (agreement {found.agreement:.2f}); "
            f"{advice if found.evidence.size else 'none of their ensembles held up'}, "
            "and more starts or a longer recording may help."
        )
    return notes
