"""The parts of the benchmark that run on our own surrogates.

Each takes the methods to run, and yields the rows of its summary.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ensembles import detect
from ensembles.evaluation.surrogates import MOUSE_REGIMES, REGIMES, Design, surrogate
from ensembles.tools.scores import best_match, membership_outcomes, reliability

from .contenders import SAMPLERS, WIDTHS, Rows, Task, at_each_width

# `detect` was developed on smaller seeds than these.
SEEDS = range(301, 306)
NULL_SEEDS = range(301, 321)

OTHER_RECORDINGS: dict[str, dict[str, Any]] = {
    "raw": {"kind": "raw", "bleaching": 0.5, "drift": 5.0, "noise": 1.0},
    "binary": {"kind": "binary"},
    "10 Hz": {"frame_rate": 10.0, "n_frames": 9000, "noise": 1.0},
    "uneven": {"noise": 1.5, "noise_spread": 4.0},
    "unreliable": {"participation": 0.5},
    "large": {"n_ensembles": 4, "sizes": (100, 117)},
    "brief": {"n_frames": 400},
    "faint": {"multiplier": 1.6, "event_rate": 0.3},
    "jitter": {"jitter": 8},
}
_NULLS: dict[str, dict[str, Any]] = {
    "null": {"n_ensembles": 0},
    "raw null": {"n_ensembles": 0, **OTHER_RECORDINGS["raw"]},
}
_KNOBS = REGIMES | MOUSE_REGIMES | OTHER_RECORDINGS | _NULLS


@cache
def _detected(regime: str, seed: int) -> tuple[dict[str, Any], tuple[NDArray[Any], NDArray[Any]]]:
    """Return the scores of `detect` and the outcomes of its claims, which two parts share."""
    made = surrogate(seed=seed, **_KNOBS[regime])
    found = detect(made, seed=seed)
    scores = {
        "found": len(found.members),
        "best_match": best_match(found.members, made.members),
        "bin_frames": found.bin_frames,
        "found_at_any_scale": max(len(scale.members) for scale in found.scales),
    }
    return scores, membership_outcomes(found.probability, made.members)


def score(regime: str, seed: int, method: str) -> Rows:
    """Yield a row for each setting of `method` on one surrogate."""
    names = {"regime": regime, "seed": seed, "method": method}
    if method == "detect":
        yield names | {"setting": "defaults"} | _detected(regime, seed)[0]
        return
    made, design = surrogate(seed=seed, **_KNOBS[regime]), Design(**_KNOBS[regime])
    lingers = design.kind in ("dff", "raw")
    decay = 0.5 ** (1 / (design.half_life * design.frame_rate)) if lingers else 0.0
    task = Task(made.traces, made.frame_rate, seed, design.n_ensembles, decay)
    if design.kind == "raw":  # a lab would remove the baseline before using any of the peers
        task = task._replace(traces=made.traces - uniform_filter1d(made.traces, 51))
    answers = at_each_width(method, task, WIDTHS if regime in (*MOUSE_REGIMES, "jitter") else [1])
    for setting, width, found in answers:
        scores = {"found": len(found), "best_match": best_match(found, made.members)}
        yield names | {"setting": setting} | scores | {"bin_frames": width}


def regimes(methods: Sequence[str]) -> Rows:
    for case in product(REGIMES, SEEDS, methods):
        yield from score(*case)


def mouse_like(methods: Sequence[str]) -> Rows:
    for case in product(MOUSE_REGIMES, SEEDS, [m for m in methods if m not in SAMPLERS]):
        yield from score(*case)


def others(methods: Sequence[str]) -> Rows:
    for case in product(OTHER_RECORDINGS, SEEDS, [m for m in methods if m not in SAMPLERS]):
        yield from score(*case)


def nulls(methods: Sequence[str]) -> Rows:
    for regime, seed, method in product(_NULLS, NULL_SEEDS, methods):
        # NMF must be told a number, and the samplers are slow.
        if method != "NMF" and (method not in SAMPLERS or (regime == "null" and seed in SEEDS)):
            # Otsu's cut decides who belongs, and never whether anything is found.
            yield from (r for r in score(regime, seed, method) if "Otsu" not in r["setting"])


def calibration(methods: Sequence[str]) -> Rows:
    if "detect" not in methods:
        return
    for regime in REGIMES:
        outcomes = [_detected(regime, seed)[1] for seed in SEEDS]
        for claim, share, count in reliability(*np.concatenate(outcomes, axis=1)):
            yield {"regime": regime, "claim": claim, "share": share, "count": int(count)}
