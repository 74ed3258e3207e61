"""Regenerate the accuracy summaries that chapters 11 to 13 show; about twenty minutes in all."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ensembles import detect
from ensembles._support.files import write_table
from ensembles._support.trials import single_threaded_blas
from ensembles.evaluation import datasets
from ensembles.evaluation.ablation import variants
from ensembles.evaluation.contenders import METHODS, Task
from ensembles.evaluation.scores import (
    best_match,
    calibration_error,
    count_decoded,
    membership_outcomes,
    reliability,
)
from ensembles.evaluation.surrogates import REGIMES, Design, shift_circularly, surrogate
from ensembles.results import summary_path

Rows = Iterator[dict[str, Any]]

# The defaults of `detect` were settled on seeds below 300.
SEEDS = range(301, 306)
MANY_SEEDS = range(301, 321)

OTHER_RECORDINGS: dict[str, dict[str, Any]] = {
    "raw": {"kind": "raw", "bleaching": 0.5, "drift": 5.0, "noise": 1.0},
    "binary": {"kind": "binary"},
    "10 Hz": {"frame_rate": 10.0, "n_frames": 9000, "noise": 1.0},
    "uneven": {"noise": 1.5, "noise_spread": 4.0},
    "unreliable": {"participation": 0.5},
    "large": {"n_ensembles": 4, "sizes": (100, 117)},
    "brief": {"n_frames": 400},
    "faint": {"multiplier": 1.6, "event_rate": 0.3},
}


def _score(regime: str, knobs: dict[str, Any], seed: int, methods: Iterable[str]) -> Rows:
    made, design = surrogate(seed=seed, **knobs), Design(**knobs)
    lingers = design.kind in ("dff", "raw")
    decay = 0.5 ** (1 / (design.half_life * design.frame_rate)) if lingers else 0.0
    task = Task(made.traces, made.frame_rate, seed, design.n_ensembles, decay)
    tidied = task
    if design.kind == "raw":  # a lab would remove the baseline before using any of the peers
        tidied = task._replace(traces=made.traces - uniform_filter1d(made.traces, 51))
    for method in methods:
        for setting, found in METHODS[method](task if method == "detect" else tidied):
            names = {"regime": regime, "seed": seed, "method": method, "setting": setting}
            yield names | {"found": len(found), "best_match": best_match(found, made.members)}


def regimes() -> Rows:
    for (regime, knobs), seed in product(REGIMES.items(), SEEDS):
        yield from _score(regime, knobs, seed, METHODS)


def others() -> Rows:
    for (regime, knobs), seed in product(OTHER_RECORDINGS.items(), SEEDS):
        yield from _score(regime, knobs, seed, ["detect", "ICA", "ICA, deconvolved", "NMF"])


def nulls() -> Rows:
    for seed in MANY_SEEDS:
        methods = ["detect", "ICA", "ICA, deconvolved"] + ["BIM", "fit_soft"] * (seed in SEEDS)
        yield from _score("null", {"n_ensembles": 0}, seed, methods)
        drifting = {"n_ensembles": 0, **OTHER_RECORDINGS["raw"]}
        yield from _score("raw null", drifting, seed, methods[:3])


def calibration() -> Rows:
    for regime in REGIMES:
        outcomes = []
        for seed in SEEDS:
            made = surrogate(regime, seed=seed)
            outcomes.append(membership_outcomes(detect(made, seed=seed).probability, made.members))
        for claim, share, count in reliability(*np.concatenate(outcomes, axis=1)):
            yield {"regime": regime, "claim": claim, "share": share, "count": int(count)}


def ablation() -> Rows:
    for regime, seed in product(REGIMES, SEEDS):
        made = surrogate(regime, seed=seed)
        for name, probability in variants(made.traces, seed):
            found = [rows for row in probability if (rows := np.flatnonzero(row > 0.5)).size]
            table = reliability(*membership_outcomes(probability, made.members))
            yield {
                "without": name,
                "regime": regime,
                "seed": seed,
                "best_match": best_match(found, made.members),
                "calibration_error": calibration_error(table) if len(table) else np.nan,
            }


def zebrafish() -> Rows:
    fish = datasets.zebrafish()
    for seed in MANY_SEEDS:
        parts = [fish.traces, *np.hsplit(fish.traces, 2), shift_circularly(fish.traces, seed=seed)]
        # There is no true number to tell NMF, so it is told how many `detect` found.
        hint = len(detect(fish, seed=seed).members)
        for method in METHODS if seed in SEEDS else ["detect"]:
            # A seed for each part, or the halves could match by starting from the same guess.
            tasks = [
                Task(part, fish.frame_rate, seed + 100 * n, hint) for n, part in enumerate(parts)
            ]
            whole, first, second, shifted = (dict(METHODS[method](task)) for task in tasks)
            for setting, found in whole.items():
                yield {
                    "method": method,
                    "setting": setting,
                    "seed": seed,
                    "found": len(found),
                    "decoded": count_decoded(fish.traces, found, fish.stimulus),
                    "halves": best_match(first[setting], second[setting]),
                    "found_shifted": len(shifted[setting]),
                }


PARTS: dict[str, Callable[[], Rows]] = {
    part.__name__: part for part in (ablation, calibration, regimes, others, nulls, zebrafish)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="some parts")
    warnings.filterwarnings("ignore", "The .* starts disagree")
    for name in parser.parse_args().only:
        try:
            with single_threaded_blas():
                table = pd.DataFrame(PARTS[name]()).round(4)
        except (OSError, ImportError) as error:
            raise SystemExit(f"{name}: {error}") from None
        path = summary_path(f"accuracy_{name}.csv")
        write_table(path, table)
        print(f"Wrote {path}", flush=True)


if __name__ == "__main__":
    main()
