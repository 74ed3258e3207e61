"""What `detect` tells its user in words: what it assumed, and what to beware of."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.detection.chance import count_copies
from ensembles.detection.constants import (
    FEWEST_NEURONS_IN_A_POPULATION,
    GLITCH_REACH,
    LOW_AGREEMENT,
    MEMBERS_AVERAGED,
    MOST_SYMMETRY,
    SMALLEST_P_VALUE,
    TAILS,
)
from ensembles.detection.levels import is_events, pool, without_baseline
from ensembles.detection.result import Detection
from ensembles.detection.usable import Usable


def _span(width: int, frame_rate: float | None) -> str:
    frames = "one frame" if width == 1 else f"{width} frames"
    return f"{frames} ({width / frame_rate:.2g} s)" if frame_rate else frames


def explain(found: Detection, usable: Usable, n_starts: int, n_copies: int) -> list[str]:
    """Return the notes on the answer at one time scale.

    A report tells this method from earlier ones by the note on the test: see `report.recorded`.
    """
    width, frame_rate = found.bin_frames, found.frame_rate
    unknown = "" if frame_rate else "; the frame rate is unknown"
    notes = [
        f"Neurons count as active together when they rise within {_span(width, frame_rate)}"
        f"{unknown}."
    ]
    if found.members:
        is_early = n_copies < count_copies(found.significance)
        early = ", which was so clear that the test stopped early" if is_early else ""
        notes.append(
            f"Each ensemble stands out (p ≤ {found.significance:g}) from all that was found in "
            f"{n_copies} copies of the recording with the neurons shifted apart in time{early}. "
            f"A p-value below 1/{n_copies + 1} comes from a curve fitted to those copies, and the "
            f"smallest that can be given is {SMALLEST_P_VALUE:g}."
        )
    elif n_copies:
        notes.append(
            f"No group stands out. The test scanned {n_copies} copies of the recording with the "
            "neurons shifted apart in time."
        )
    else:
        notes.append(
            "No group stands out. None had enough evidence to be worth a test, so no shifted "
            "copies were scanned."
        )
    if usable.reasons:
        notes.append(f"Rows set aside as constant or empty: {name_some(usable.reasons)}.")
    if missing := int((~usable.recorded).sum()):
        notes.append(f"Frames left out as missing: {missing} of {usable.recorded.size}.")
    is_population = usable.rows.size >= FEWEST_NEURONS_IN_A_POPULATION
    if not is_population or usable.recorded.sum() * TAILS[-1] < 1:
        notes.append("The recording is small, so only a very clear ensemble can be found in it.")
    if is_population and any(2 * m.size > usable.rows.size for m in found.members):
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
        f"Time scale: of {tried}, those of {_span(best.bin_frames, best.frame_rate)} give the "
        "ensembles whose members best predict each other's activity."
    )


def symmetry(traces: NDArray[Any], usable: Usable, rows: NDArray[np.intp], width: int) -> float:
    """Return how far the mean of `rows` dips, or jumps both up and down, as a share of its peaks.

    Calcium rises above a floor and decays gradually, so it scores well under 1.
    """

    def most(values: NDArray[Any]) -> float:
        return float(np.sort(values)[-2 - math.ceil(values.size * TAILS[-1]) :].mean())

    some = rows[:: 1 + rows.size // MEMBERS_AVERAGED]
    mean = pool(traces, some, usable.recorded, 1)[0].mean(axis=0)
    # An artefact recurs. So bridge the steepest fall, which may be one glitch in a real ensemble.
    reach = min(GLITCH_REACH, mean.size // 2 - 2)
    near = np.abs(np.arange(mean.size) - np.diff(mean).argmin()) <= reach
    mean[near] = np.interp(np.flatnonzero(near), np.flatnonzero(~near), mean[~near])
    binned = pool(mean[None], np.array([0]), usable.recorded, width)[0]
    # Drift makes false dips in one, and removing the baseline under a long event in the other.
    centred = [x[0] - np.median(x) for x in (binned, without_baseline(binned))]
    steps = np.diff(mean)
    # A mean that rests on its ceiling has no peaks at all.
    jumps = min(most(steps), most(-steps)) / (most(mean - np.median(mean)) + 1e-30)
    return max(jumps, min(most(-x) / (most(x) + 1e-30) for x in centred))


def cautions(found: Detection, traces: NDArray[Any], usable: Usable, n_starts: int) -> list[str]:
    """Return the notes that are grave enough to be warnings too."""
    notes = []
    if not is_events(traces, usable):
        scores = [symmetry(traces, usable, rows, found.bin_frames) for rows in found.members]
        if suspects := np.flatnonzero(np.greater(scores, MOST_SYMMETRY)).tolist():
            noun = "Ensembles" if len(suspects) > 1 else "Ensemble"
            notes.append(
                f"{noun} {name_some(suspects)}: the signal falls as abruptly as it rises, which "
                "calcium does not. Unless the traces are deconvolved, motion or a shared artefact "
                "is the likelier cause; look at the movie."
            )
    if found.agreement < LOW_AGREEMENT:
        notes.append(
            f"The {n_starts} starts disagree: separate runs of the sampler gave different "
            f"ensembles (agreement {found.agreement:.2f}, where 1 is full). Trust only the "
            "ensembles of high stability, which most starts found. More starts or a longer "
            "recording may help."
        )
    return notes
