"""Controls for our tests of the claims: can each test pass, can it fail, and is it easy?

A *positive control* gives the samplers clean traces whose ensembles are the ones that the paper
describes. A *negative control* gives them traces that contradict it. The *baseline* puts a
clustering of plain correlations in the samplers' place. All go through the same `measure`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

from ensembles._support.validation import check_traces, check_varies
from ensembles.binary import fit_binary
from ensembles.model import Array
from ensembles.planted import Planted
from ensembles.replication import promises
from ensembles.replication.claims import measure
from ensembles.replication.design import ALPHAS, INPUTS, Clustering, Experiment
from ensembles.similarity import cut_groups
from ensembles.simulation import simulate
from ensembles.soft import SoftFit, fit_soft

Labels = NDArray[np.int64]

_SMALL, _LARGE = ALPHAS[0], ALPHAS[-1]
# Clean traces need fewer frames and sweeps than the network's do.
_N_FRAMES, _N_SWEEPS = 200, 200
_FLIP_CHANCE = 0.05

# The ensemble of each of E1 to E8 in the paper's account, by input and alpha.
_AS_DESCRIBED = {
    1: {_SMALL: (0, 0, 0, 0, 1, 1, 1, 1), _LARGE: (0, 0, 1, 1, 2, 2, 3, 3)},
    2: {_SMALL: (1, 2, 0, 0, 3, 0, 0, 0), _LARGE: (1, 2, 0, 4, 3, 0, 4, 4)},
    3: {_SMALL: (0, 0, 2, 3, 0, 0, 2, 3), _LARGE: (0, 1, 2, 3, 0, 1, 2, 3)},
}
_FAST_AND_SLOW = _AS_DESCRIBED[1][_SMALL]
_CONTRARY = (0, 1, 2, 3, 2, 3, 1, 0)  # no two groups that the paper puts together, but E4 and E6
_N_FINE_ENSEMBLES = 10  # more than the network's eight

# The baseline has no step size. In its place, it cuts its tree into more and more groups.
BASELINE_SIZES = dict(zip(ALPHAS, (2, 4, 6, 8), strict=True))
_BASELINE_SIZE_FOR_BIM = 4


def cluster_correlations(traces: ArrayLike, n_groups: int) -> Labels:
    """Group neurons by the correlations of their traces alone: the simplest rival of a method.

    Returns each neuron's group, from a tree with average linkage that is cut into `n_groups`.
    """
    values = check_traces("traces", traces)
    check_varies("traces", values)
    return cut_groups(np.corrcoef(values), n_groups=n_groups)


def _on_off_traces(labels: Labels, rng: np.random.Generator) -> Array:
    """Give each ensemble a coin flip a frame, which its members copy with a few mistakes."""
    on = rng.random((labels.max() + 1, _N_FRAMES)) < 0.5
    return (on[labels] ^ (rng.random((len(labels), _N_FRAMES)) < _FLIP_CHANCE)).astype(float)


def _fit(traces: Array, alpha_t: float, seed: int) -> SoftFit:
    # An accumulating prior keeps a trial's early mistakes, which can fail claim 9 on clean traces.
    return fit_soft(traces, alpha_t=alpha_t, accumulate=False, n_sweeps=_N_SWEEPS, seed=seed)


def positive_control(seed: int) -> Experiment:
    """Fit traces that have the very ensembles that the paper describes."""
    rng, network = np.random.default_rng([seed, 6]), simulate(3, seed=seed)

    def traces_of(ensemble_of_group: Sequence[int]) -> Array:
        return _on_off_traces(np.array(ensemble_of_group)[network.groups], rng)

    experiment = Experiment({}, {}, {})
    for condition, by_alpha in _AS_DESCRIBED.items():
        traces = {alpha: traces_of(grouping) for alpha, grouping in by_alpha.items()}
        experiment.soft[condition] = {alpha: _fit(traces[alpha], alpha, seed) for alpha in traces}
        raster = traces_of(_FAST_AND_SLOW)
        experiment.binary[condition] = fit_binary(raster, n_sweeps=_N_SWEEPS, seed=seed)
        both_levels = np.hstack(list(traces.values()))
        experiment.simulations[condition] = replace(network, fluorescence=both_levels)
    return experiment


def negative_control(seed: int) -> Experiment:
    """Fit traces that make every claim false."""
    rng, network = np.random.default_rng([seed, 7]), simulate(3, seed=seed)
    contrary = np.array(_CONTRARY)[network.groups]
    unrelated = np.arange(len(contrary))
    experiment = Experiment({}, {}, {})
    for condition in INPUTS:
        # Against claim 9, one input has no ensembles. Against claim 1, the step sizes are swapped.
        traces = _on_off_traces(unrelated if condition == 2 else contrary, rng)
        experiment.soft[condition] = {
            _SMALL: _fit(traces, _LARGE, seed),
            _LARGE: _fit(traces, _SMALL, seed),
        }
        # Against claims 7 and 8, BIM alone sees the data, whose fine groups differ by input.
        raster = _on_off_traces(rng.permutation(unrelated) % _N_FINE_ENSEMBLES, rng)
        experiment.binary[condition] = fit_binary(raster, n_sweeps=_N_SWEEPS, seed=seed)
        experiment.simulations[condition] = replace(network, fluorescence=raster)
    return experiment


def measure_baseline(real: Experiment) -> dict[str, float]:
    """Measure `cluster_correlations` in the method's place, and for claim 7 in BIM's."""

    def clustering(condition: int, n_groups: int) -> Any:
        labels = cluster_correlations(real.simulations[condition].activity, n_groups)
        return Clustering(np.stack([labels, labels]))  # With no random start, all trials agree.

    for_soft = {c: {a: clustering(c, n) for a, n in BASELINE_SIZES.items()} for c in INPUTS}
    for_bim = {c: clustering(c, _BASELINE_SIZE_FOR_BIM) for c in INPUTS}
    as_bim = measure(replace(real, binary=for_bim))
    return measure(replace(real, soft=for_soft)) | {k: as_bim[k] for k in as_bim if "bim_" in k}


def _regression_weights(traces: Array, data: Planted) -> Array:
    """Explain each trace as a sum of the true ensembles' mean traces, and return their shares."""
    centred = traces - traces.mean(axis=1, keepdims=True)
    means = np.array([centred[row == 1].mean(axis=0) for row in promises.true_weights(data)])
    weights = np.array([nnls(means.T, trace)[0] for trace in centred]).T
    return weights / weights.sum(axis=0).clip(min=1e-12)


def _correlation_weights(traces: Array, data: Planted) -> Array:
    return Clustering(cluster_correlations(traces, len(data.weights))[None]).membership[0]


QUESTION_CONTROLS: dict[str, Callable[[Array, Planted], Array]] = {
    "positive control": _regression_weights,
    "baseline": _correlation_weights,
}


def measure_question_control(name: str, rows: pd.DataFrame, seed: int) -> dict[str, float]:
    """Measure questions 10 to 12 with a control in the method's place, beside BIM's own `rows`."""
    weights_of, stand_ins = QUESTION_CONTROLS[name], []
    for kind, longest in promises.LONGEST_LAG.items():
        data = promises.changing_recording(kind, seed)
        late = promises.with_lags(data.traces, longest, seed)
        scores = promises.score_fit(data, *(weights_of(x, data)[None] for x in (data.traces, late)))
        stand_ins.append({"recording": kind, "method": "as printed", "alpha_t": 1} | scores)
    of_bim = rows[rows["method"] == "BIM on peaks"]
    return promises.measure_promises(
        pd.concat([pd.DataFrame(stand_ins), of_bim], ignore_index=True)
    )
