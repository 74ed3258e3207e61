"""Turn fluorescence into what the paper's two samplers expect."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.validation import (
    as_matrix,
    check_integer,
    check_positive,
    check_traces,
    check_varies,
    name_some,
)


def rescale(traces: ArrayLike) -> NDArray[np.float64]:
    """Stretch each neuron's trace to run from 0 to 1.

    Parameters
    ----------
    traces : (N, M) array
        Fluorescence on any scale, with no gaps and no constant trace.

    Returns
    -------
    (N, M) array
    """
    scaled = np.array(check_traces("traces", traces), dtype=float, order="C")
    check_varies("traces", scaled)
    scaled -= scaled.min(axis=1, keepdims=True)
    scaled /= scaled.max(axis=1, keepdims=True)
    return scaled


def equalise(traces: ArrayLike) -> NDArray[np.float64]:
    """Replace each neuron's trace by its ranks, so that all neurons are equally bright.

    Every trace comes out with a mean of 1/2, and only its timing tells it from the others.

    Parameters
    ----------
    traces : (N, M) array
        Fluorescence on any scale, with no gaps and no constant trace.

    Returns
    -------
    (N, M) array
        ``(rank - 1/2) / M``, which lies strictly between 0 and 1. Ties share their mean rank.
    """
    from scipy.stats import rankdata  # slow to import, and only needed here

    values = check_traces("traces", traces)
    check_varies("traces", values)
    return (rankdata(values, axis=1).astype(float) - 0.5) / values.shape[1]


def shuffle_frames(traces: ArrayLike, *, seed: int) -> NDArray[Any]:
    """Put each neuron's frames in a random order of its own: a control with no synchrony.

    Each neuron keeps its values, and so its brightness. Whatever a method still finds owes
    nothing to timing. For BIM, shuffle the peaks: a shuffled trace peaks in every third frame.

    Parameters
    ----------
    traces : (N, M) array
    seed : int

    Returns
    -------
    (N, M) array, of the same type
    """
    # The second word keeps this stream apart from the wiring and the noise of the same seed.
    rng = np.random.default_rng([check_integer("seed", seed, minimum=0), 3])
    return rng.permuted(check_traces("traces", traces), axis=1)


def permute_stretches(traces: ArrayLike, seed: int, *, stretch_frames: int = 25) -> NDArray[Any]:
    """Put short stretches of time in a random order, the same for all neurons.

    This is a control for change over time. Neurons that were active together still are, but
    nothing happens early or late any more. So a neuron that still seems to change ensemble is
    a fault of the fit.

    Parameters
    ----------
    traces : (N, M) array
    seed : int
    stretch_frames : int
        The length of a stretch; the last may be shorter. Make it longer than one event, and
        shorter than any lasting change that you look for.

    Returns
    -------
    (N, M) array, of the same type
    """
    values = as_matrix("traces", traces)
    length, n_frames = check_integer("stretch_frames", stretch_frames, minimum=1), values.shape[1]
    if length >= n_frames:
        raise ValueError(
            f"stretch_frames is {length}, so the {n_frames} frames make only one stretch; give a "
            "shorter one."
        )
    stretches = np.split(values, np.arange(length, n_frames, length), axis=1)
    rng = np.random.default_rng(check_integer("seed", seed, minimum=0))
    return np.hstack([stretches[number] for number in rng.permutation(len(stretches))])


def binarise_peaks(traces: ArrayLike, *, prominence: float | None = None) -> NDArray[np.uint8]:
    """Mark each local maximum of each trace with 1, as `scipy.signal.find_peaks` finds them.

    Parameters
    ----------
    traces : (N, M) array
        A flat-topped peak counts once, at its middle. The first and last frames never count.
    prominence : float, optional
        Keep only peaks that stand this far above their surroundings. The paper keeps all.

    Returns
    -------
    (N, M) array of 0 and 1
    """
    from scipy.signal import find_peaks  # half a second to import, and only needed here

    values = check_traces("traces", traces)
    if prominence is not None:
        check_positive("prominence", prominence)
    raster = np.zeros(values.shape, dtype=np.uint8)
    for row, trace in zip(raster, values, strict=True):
        row[find_peaks(trace, prominence=prominence)[0]] = 1
    return raster


def usable_part(traces: NDArray[np.floating]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Choose the neurons and frames of a recording that the paper's samplers can take.

    Frames that most neurons lack are left out; then so are neurons with gaps or no variation.
    Returns a mask of rows and a mask of columns.
    """
    seen = np.isfinite(traces)
    recorded = seen.any(axis=1)
    frames = 2 * seen[recorded].sum(axis=0) > recorded.sum()
    kept = traces[:, frames]
    neurons = seen[:, frames].all(axis=1) & (kept != kept[:, :1]).any(axis=1)
    if neurons.sum() < 2:
        raise ValueError(
            f"Fewer than two neurons are usable: rows {name_some(np.flatnonzero(~neurons))} are "
            "constant or have gaps. Fill the gaps, or use `ensembles detect`, which allows them."
        )
    return neurons, frames
