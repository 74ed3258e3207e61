"""Every method in the benchmark, with each of the settings that it is allowed to try."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles import detect, fit_binary, fit_soft
from ensembles.prepare import binarise_peaks, rescale
from ensembles.tools import peers

Answers = Iterator[tuple[str, peers.Members]]
Rows = Iterator[dict[str, Any]]

THRESHOLDS = (1.0, 1.5, 2.0, 2.5, 3.0, 4.0)
WIDTHS = (1, 4, 16)
SAMPLERS = ("BIM", "fit_soft")
EARLIER = "detect, first release"


class Task(NamedTuple):
    """A recording, and two hints that only the peers are given."""

    traces: NDArray[Any]
    frame_rate: float | None
    seed: int
    n_ensembles: int
    decay: float | None = None


def _thresholded(prefix: str, weights: NDArray[Any]) -> Answers:
    for threshold in THRESHOLDS:
        yield f"{prefix}{threshold:g} SD", peers.members_by_weight(weights, threshold)


def _clustered(setting: str, labels: NDArray[Any]) -> Answers:
    """Every neuron gets a label, so the largest cluster may be only the leftovers."""
    groups = sorted(peers.members_by_label(labels), key=len)
    yield setting, groups
    yield f"{setting}; largest dropped", groups[:-1]


def _events(task: Task, share: float) -> NDArray[Any]:
    """Mark the highest `share` of each neuron's rises; equal rates suit the samplers best."""
    rises = peers.deconvolve(task.traces, task.decay)
    usual, high = np.quantile(rises, [0.5, 1 - share], axis=1, keepdims=True)
    return (rises >= high) & (rises > usual)  # In a sparse raster the two are the same.


def _detect(task: Task) -> Answers:
    yield "defaults", detect(task.traces, frame_rate=task.frame_rate, seed=task.seed).members


def _unmixed(prefix: str, traces: NDArray[Any], seed: int) -> Answers:
    weights = peers.ica_weights(traces, seed=seed)
    yield from _thresholded(prefix, weights)
    yield f"{prefix}Otsu", peers.members_by_otsu(weights)


def _ica(task: Task) -> Answers:
    yield from _unmixed("", task.traces, task.seed)


def _ica_deconvolved(task: Task) -> Answers:
    decays = {"": None} | ({} if task.decay is None else {"true decay; ": task.decay})
    for prefix, decay in decays.items():
        yield from _unmixed(prefix, peers.deconvolve(task.traces, decay), task.seed)


def _nmf(task: Task) -> Answers:
    rises = peers.deconvolve(task.traces, task.decay)
    for name, values, floor in (
        ("traces", task.traces, 1),
        ("rises", rises, 1),
        ("rises", rises, 2),
    ):
        weights = peers.nmf_weights(values, task.n_ensembles, seed=task.seed, floor=floor)
        yield from _thresholded(f"{name} above {floor}; ", weights)


def _soft(task: Task) -> Answers:
    for name, activity in (("traces", rescale(task.traces)), ("top 2%", _events(task, 0.02))):
        fit = fit_soft(activity, alpha_t=0.8, n_sweeps=300, n_trials=1, seed=task.seed)
        yield from _clustered(name, fit.labels[0])


def _bim(task: Task) -> Answers:
    rasters = [("peaks", binarise_peaks(task.traces), 200)]
    rasters += [(f"top {share:.1%}", _events(task, share), 1000) for share in (0.006, 0.02)]
    for name, raster, n_sweeps in rasters:
        fit = fit_binary(raster, n_ensembles=100, n_sweeps=n_sweeps, n_trials=1, seed=task.seed)
        yield from _clustered(name, fit.labels[0])


METHODS: dict[str, Callable[[Task], Answers]] = {
    "detect": _detect,
    "ICA": _ica,
    "ICA, deconvolved": _ica_deconvolved,
    "NMF": _nmf,
    "BIM": _bim,
    "fit_soft": _soft,
}


def earlier_answers(tasks: list[Task]) -> list[tuple[int, peers.Members]]:
    """Return the width and ensembles that `detect` gives in the checkout ``ENSEMBLES_EARLIER``."""
    program = (
        "import pickle, sys, ensembles; tasks = pickle.load(sys.stdin.buffer);"
        "answers = (ensembles.detect(traces, seed=seed, n_jobs=1) for traces, seed in tasks);"
        "pickle.dump([(a.bin_frames, a.members) for a in answers], sys.stdout.buffer)"
    )
    if not (folder := os.environ.get("ENSEMBLES_EARLIER")):
        raise FileNotFoundError("Set ENSEMBLES_EARLIER to a checkout of commit 9ef3882.")
    given = pickle.dumps([(task.traces, task.seed) for task in tasks])
    command = [sys.executable, "-W", "ignore", "-c", program]  # which imports from its folder first
    return pickle.loads(subprocess.check_output(command, input=given, cwd=folder))


def at_each_width(
    method: str, task: Task, widths: Sequence[int] = WIDTHS
) -> Iterator[tuple[str, int, peers.Members]]:
    """Yield each setting, width and answer of a rival that is given the traces averaged in bins.

    `detect` chooses a time scale, so its rivals may too. They are also spared the silent neurons.
    """
    for width in widths:
        whole_bins = task.traces[:, : task.traces.shape[1] // width * width]
        binned = whole_bins.reshape(len(whole_bins), -1, width).mean(axis=2)
        rows = np.flatnonzero(np.ptp(binned, axis=1) > 0)
        decay = None if task.decay is None else task.decay**width
        for setting, found in METHODS[method](task._replace(traces=binned[rows], decay=decay)):
            yield setting, width, [rows[members] for members in found]
