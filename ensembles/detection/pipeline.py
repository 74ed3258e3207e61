"""`detect`: check the input, answer at every time scale, and recommend one."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import MOST_TRIALS, Progress, Tick, count_workers
from ensembles._support.validation import (
    as_matrix,
    check_integer,
    check_positive,
    check_probability,
)
from ensembles.detection import notes
from ensembles.detection.constants import FEWEST_FRAMES, SMALLEST_P_VALUE
from ensembles.detection.epochs_change import compare_epochs
from ensembles.detection.epochs_join import check_epochs, join_epochs
from ensembles.detection.inference import compare_starts
from ensembles.detection.result import Detection
from ensembles.detection.running import make_runner
from ensembles.detection.study import Scale, study
from ensembles.detection.usable import Usable, find_usable
from ensembles.detection.windows import default_widths


def detect(
    traces: Any,
    *,
    frame_rate: float | None = None,
    seed: int,
    bin_frames: int | None = None,
    significance: float = 0.05,
    epochs: Sequence[int] | NDArray[np.integer] | None = None,
    n_starts: int = 4,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Detection:
    """Find the groups of neurons that become active together, at every time scale.

    Parameters
    ----------
    traces : (neurons, frames) array, or a recording from `load`
        Raw fluorescence, ΔF/F, deconvolved events or a binary raster. NaN marks what is
        missing. Rows that are constant or empty are set aside, and keep their numbers.
    frame_rate : float, optional
        Frames a second; by default the recording's own. It only turns frames into seconds, and
        does not change the answer.
    seed : int
        The same seed gives the same result, whatever `n_jobs`.
    bin_frames : int, optional
        Fixes the time scale: how many frames make one bin. By default 1, 2, 4, ... are all tried,
        up to the widest that leaves 100 bins.
    significance : float
        The chance of reporting any ensemble among independent neurons. The test scans up to
        1 / significance - 1 shifted copies, so a small value can take longer. With `epochs`, it is
        also the false discovery rate of the changes that are listed.
    epochs : sequence of int, optional
        The first frame of each session, day or trial that was joined into `traces`, counting
        from 0; by default the recording's own, if it has any. One set of ensembles is found in the
        whole. Then each epoch is tested for ensembles that appear, vanish, split or merge, and for
        neurons that change ensemble. A neuron that is NaN or 0 throughout an epoch counts as not
        seen there.
    n_starts : int
        How many times the sampler refines the groups that passed the test, at each time scale. An
        ensemble is reported if it holds up in at least half of these starts.
    n_jobs : int, optional
        How many jobs to run at once; by default one for each core.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Detection
        The ensembles at the recommended time scale, which may overlap; none if the neurons look
        independent. Its ``scales`` holds the answer at each.

    Warns
    -----
    UserWarning
        If the starts disagree, or an ensemble looks like an artefact.
    """
    if hasattr(traces, "traces"):
        frame_rate = getattr(traces, "frame_rate", None) if frame_rate is None else frame_rate
        epochs = getattr(traces, "epochs", None) if epochs is None else epochs
        traces = traces.traces
    traces = as_matrix("traces", traces)
    frame_rate = None if frame_rate is None else check_positive("frame_rate", frame_rate)
    seed = check_integer("seed", seed, minimum=0)
    n_starts = check_integer("n_starts", n_starts, minimum=1, maximum=MOST_TRIALS)
    n_jobs = count_workers(n_jobs)
    significance = check_probability("significance", significance)
    if not SMALLEST_P_VALUE <= significance < 1:
        raise ValueError(
            f"significance is {significance:g}; give a number from {SMALLEST_P_VALUE:g} to below "
            "1, such as 0.05. The test scans up to 1 / significance copies of the recording."
        )
    starts = check_epochs(epochs, traces.shape[1])
    traces = join_epochs(traces, starts)
    usable = _check_usable(traces)
    widths = _widths(int(usable.recorded.sum()), bin_frames)
    firsts = np.zeros(1, np.intp) if starts is None else starts
    run = make_runner(n_jobs, progress)
    answers, n_copies = study(traces, usable, widths, firsts, significance, n_starts, seed, run)

    cautions: dict[int, list[str]] = {}

    def finish(index: int, _: Tick) -> Detection:
        found = _in_frames(answers[index], usable, widths[index], frame_rate, significance)
        found = compare_epochs(found, traces, starts, seed)
        found.notes.extend(notes.explain(found, usable, n_starts, n_copies))
        cautions[found.bin_frames] = notes.cautions(found, traces, usable, n_starts)
        found.notes.extend(cautions[found.bin_frames])
        return found

    scales = run(finish, len(widths), 1)
    best = max(scales, key=lambda scale: scale.merit)
    for caution in cautions[best.bin_frames]:
        warnings.warn(caution, stacklevel=2)
    if len(scales) == 1:
        return best
    return dataclasses.replace(
        best,
        notes=[notes.recommendation(best, scales), *best.notes],
        other_scales=tuple(scale for scale in scales if scale is not best),
    )


def _check_usable(traces: NDArray[Any]) -> Usable:
    if traces.shape[1] < FEWEST_FRAMES:
        raise ValueError(
            f"traces has shape {traces.shape}, fewer than {FEWEST_FRAMES} frames; pass neurons x "
            "frames, transposing it if the rows are frames."
        )
    usable = find_usable(traces)
    if usable.rows.size < 2:
        raise ValueError(
            f"traces has shape {traces.shape}, and {usable.rows.size} of its rows can be used; "
            "pass neurons x frames with at least two neurons that are neither constant nor NaN."
        )
    return usable


def _widths(n_frames: int, bin_frames: int | None) -> list[int]:
    if bin_frames is None:
        return default_widths(n_frames)
    width = check_integer("bin_frames", bin_frames, minimum=1)
    if n_frames // width < FEWEST_FRAMES:
        raise ValueError(
            f"bin_frames is {width}, which cuts {n_frames} recorded frames into fewer than "
            f"{FEWEST_FRAMES} bins; make it {max(n_frames // FEWEST_FRAMES, 1)} or less."
        )
    return [width]


def _in_frames(
    answer: Scale, usable: Usable, width: int, frame_rate: float | None, significance: float
) -> Detection:
    """Give the answer at one time scale in the caller's rows and frames."""
    ensembles = answer.ensembles
    probability = np.zeros((len(ensembles), usable.rows.size + len(usable.reasons)))
    activation = np.zeros((len(ensembles), usable.recorded.size), np.float32)
    for n, ensemble in enumerate(ensembles):
        probability[n, usable.rows] = ensemble.probability
        activation[n, : ensemble.activation.size * width] = ensemble.activation.repeat(width)
    activation[:, ~usable.recorded] = 0
    stability, agreement = compare_starts([e.rows for e in ensembles], answer.starts)
    return Detection(
        probability=probability,
        activation=activation,
        evidence=np.array([ensemble.evidence for ensemble in ensembles], float),
        stability=stability,
        agreement=agreement,
        excluded=np.fromiter(usable.reasons, np.intp),
        excluded_reasons=list(usable.reasons.values()),
        missing_frames=np.flatnonzero(~usable.recorded),
        frame_rate=frame_rate,
        notes=[],
        bin_frames=width,
        merit=answer.merit,
        p_value=np.array(answer.p_values, float),
        significance=significance,
    )
