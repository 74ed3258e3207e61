"""`detect`: check the input, choose a time scale, infer, and answer in the caller's terms."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import as_matrix, check_integer, check_positive, name_some
from ensembles._support.trials import Progress, Tick, count_workers
from ensembles.detection.inference import Posterior, Problem, run_aside
from ensembles.detection.levels import LEAST_FRAMES, Usable, find_levels, find_usable
from ensembles.detection.model import describe
from ensembles.detection.result import Detection

LEAST_AGREEMENT = 0.7
LEAST_BINS = 100
LONGEST_BIN = 1.1  # seconds
BLUR = 0.25  # a bin twice as wide blurs timing, so it must earn 2**BLUR times the evidence
CLEAR_EVIDENCE = 60.0  # enough to say which way is uphill
FASTEST_RATE = 30.0  # frames a second, assumed when the rate is unknown


def detect(
    traces: Any,
    *,
    frame_rate: float | None = None,
    seed: int,
    n_starts: int = 4,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> Detection:
    """Find the groups of neurons that become active together.

    Parameters
    ----------
    traces : (neurons, frames) array, or a recording from `load`
        Raw fluorescence, ΔF/F, deconvolved events or a binary raster. NaN marks what is
        missing. Rows that are constant or empty are set aside, and keep their numbers.
    frame_rate : float, optional
        Frames a second; by default the recording's own. It only limits the time bins that are
        tried, to about a second.
    seed : int
        The same seed gives the same result, whatever `n_jobs`.
    n_starts : int
        How many independent searches to pool and compare.
    n_jobs : int, optional
        How many to run at once; by default one for each core.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Detection
        The ensembles, which may overlap; none if the neurons look independent.

    Warns
    -----
    UserWarning
        If the starts disagree.
    """
    if hasattr(traces, "traces"):
        frame_rate = getattr(traces, "frame_rate", None) if frame_rate is None else frame_rate
        traces = traces.traces
    traces = as_matrix("traces", traces)
    frame_rate = None if frame_rate is None else check_positive("frame_rate", frame_rate)
    seed = check_integer("seed", seed, minimum=0)
    n_starts = check_integer("n_starts", n_starts, minimum=1)
    n_jobs = count_workers(n_jobs)
    report = progress or (lambda fraction: None)
    usable = _check_usable(traces)

    choose = partial(_choose_width, traces, usable, frame_rate, seed)
    width, problem = run_aside(choose, lambda share: report(0.4 * share))
    posterior = problem.solve(
        seed=seed, n_starts=n_starts, n_jobs=n_jobs, progress=lambda f: report(0.4 + 0.5 * f)
    )
    notes = _notes(posterior, usable, width, frame_rate, n_starts)
    if posterior.agreement < LEAST_AGREEMENT:
        advice = "trust only the ensembles of high stability"
        notes.append(
            f"The {n_starts} starts disagree (agreement {posterior.agreement:.2f}); "
            f"{advice if posterior.evidence.size else 'none of their ensembles held up'}, "
            "and more starts or a longer recording may help."
        )
        warnings.warn(notes[-1], stacklevel=2)

    probability = np.zeros((len(posterior.evidence), len(traces)))
    probability[:, usable.rows] = posterior.probability
    activation = np.zeros((len(posterior.evidence), traces.shape[1]), np.float32)
    activation[:, : posterior.activation.shape[1] * width] = posterior.activation.repeat(width, 1)
    activation[:, ~usable.recorded] = 0
    report(1.0)
    return Detection(
        probability=probability,
        activation=activation,
        evidence=posterior.evidence,
        stability=posterior.stability,
        agreement=posterior.agreement,
        excluded=np.fromiter(usable.reasons, np.intp),
        excluded_reasons=list(usable.reasons.values()),
        missing_frames=np.flatnonzero(~usable.recorded),
        frame_rate=frame_rate,
        notes=notes,
        bin_frames=width,
    )


def _check_usable(traces: NDArray[Any]) -> Usable:
    if traces.shape[1] < LEAST_FRAMES:
        raise ValueError(
            f"traces has shape {traces.shape}, fewer than {LEAST_FRAMES} frames; pass neurons x "
            "frames, transposing it if the rows are frames."
        )
    usable = find_usable(traces)
    if usable.rows.size < 2:
        raise ValueError(
            f"traces has shape {traces.shape}, and {usable.rows.size} of its rows can be used; "
            "pass neurons x frames with at least two neurons that are neither constant nor NaN."
        )
    return usable


def _choose_width(
    traces: NDArray[Any], usable: Usable, frame_rate: float | None, seed: int, tick: Tick
) -> tuple[int, Problem]:
    """Climb through bins of 1, 2, 4, ... frames to the width that gives the most evidence."""
    n_frames = usable.recorded.sum()
    if frame_rate:
        widest = min(LONGEST_BIN * frame_rate, n_frames / LEAST_BINS)
    else:
        # Without a clock, a wide bin might span many seconds and take drift for synchrony.
        widest = min(LONGEST_BIN * FASTEST_RATE, n_frames / (4 * LEAST_BINS))
    widths = [2**power for power in range(int(np.log2(max(widest, 1))) + 1)]
    guess = 0.3 * frame_rate if frame_rate else traces.shape[1] / 10_000
    waiting = sorted(widths, key=lambda width: abs(np.log(width / guess)))
    best: tuple[int, Problem] | None = None
    most = 0.0
    while waiting:
        width = waiting.pop(0)
        data = describe(find_levels(traces, usable, width, tick))
        # Partners that led to clear evidence serve for a first look at another width.
        borrowed = best[1].neighbours if best and most > CLEAR_EVIDENCE else None
        problem = Problem(data, borrowed, tick)
        evidence = problem.pilot(seed, tick).score / width**BLUR
        if best is None or evidence > most:
            best, most = (width, Problem(data, tick=tick) if borrowed else problem), evidence
        del data, problem  # a width that lost need not stay in memory beside the next
        if most > CLEAR_EVIDENCE:
            if width != best[0]:
                waiting = [w for w in waiting if (w - width) * (width - best[0]) < 0]
            waiting = [w for _, w in sorted((abs(np.log(w / best[0])), w) for w in waiting)]
        tick(1 / len(widths))
    assert best is not None
    return best


def _notes(
    posterior: Posterior, usable: Usable, width: int, frame_rate: float | None, n_starts: int
) -> list[str]:
    notes = []
    span = "one frame" if width == 1 else f"one bin of {width} frames"
    seconds = f" ({width / frame_rate:.2g} s)" if frame_rate else "; the frame rate is unknown"
    notes.append(f"Neurons count as active together when they rise within {span}{seconds}.")
    if posterior.evidence.size:
        notes.append(
            f"An ensemble needed {posterior.bar:.0f} nats of evidence, a bar set by searching "
            "copies of the recording with the neurons shifted apart in time."
        )
    if usable.reasons:
        notes.append(f"Rows set aside as constant or empty: {name_some(usable.reasons)}.")
    if missing := int((~usable.recorded).sum()):
        notes.append(f"Frames left out as missing: {missing} of {usable.recorded.size}.")
    if usable.rows.size < 10 or usable.recorded.sum() < 500:
        notes.append("The recording is small, so only a very clear ensemble can be found in it.")
    if usable.rows.size >= 10 and ((posterior.probability > 0.5).mean(axis=1) > 0.6).any():
        notes.append(
            "An ensemble holds most of the neurons. Motion, neuropil or a change of light "
            "can cause that, as well as shared activity."
        )
    if n_starts == 1:
        notes.append("With a single start, agreement and stability say nothing.")
    return notes
