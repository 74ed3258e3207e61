"""Regenerate the stored replication: ``python -m ensembles.summaries.scorecard``."""

import argparse
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table, write_whole
from ensembles.replication import study
from ensembles.replication.claims import measure
from ensembles.replication.design import ALPHAS, Experiment, design_runs, load_experiment
from ensembles.results import summary_path
from ensembles.sweep.arguments import add_running_options, running_options
from ensembles.sweep.parameters import Parameters
from ensembles.sweep.runner import execute_missing, run_sweep

from . import joint
from .ascent import ascent_rows
from .chains import chain_arrays
from .parting import parting_rows
from .repair import repair_rows

Plans = dict[tuple[str, int], list[Parameters]]  # the runs of each reading and network

SEEDS = range(5)  # the networks of the other readings

_SPARSE = {"beta_p": 5, "alpha_1": 10, "beta_0": 5}
_FLAT = dict.fromkeys(_SPARSE, 1)

# Each reading changes one thing. Those that need new runs use only the two extreme alphas, which
# makes a claim about every alpha easier to meet; the first row is their like-for-like baseline.
RUN_READINGS: dict[str, dict[str, Any]] = {
    "default, two α only": {},
    # With a much longer step some neurons never light up, so their traces cannot be rescaled.
    "time step 0.002": {"shared": {"dt": 0.002}},
    "noise as printed": {"shared": {"noise_scaling": "printed"}},
    "input period 1000": {"shared": {"period": 1000}},
    "first 500 steps discarded": {"shared": {"warm_up": 500}},
    "BINE's priors for the method": {"soft": {"prior": _SPARSE}},
    "fixed hyperparameters": {"soft": {"accumulate": False}},
    "G⁰ last accepted": {"soft": {"reverse": "last"}},
    "flat priors for BIM": {"binary": {"prior": _FLAT}},
    "prominent peaks only": {"binary": {"prominence": 0.1}},
}
TREE_READINGS = {
    "Euclidean distance": {"distance": "euclidean"},
    "single linkage": {"linkage": "single"},
}


def _save_arrays(arrays: dict[str, Any], name: str) -> None:
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    write_whole(summary_path(name), file.getvalue())


def _save_similarities(experiment: Experiment, name: str) -> None:
    soft = [[fit.similarity() for fit in fits.values()] for fits in experiment.soft.values()]
    binary = [fit.similarity() for fit in experiment.binary.values()]
    _save_arrays({"soft": np.array(soft, "float32"), "binary": np.array(binary, "uint8")}, name)


def _save_rows(rows: Any, name: str) -> None:
    write_table(summary_path(name), pd.DataFrame(rows).round(4))


def _score(plans: Plans, suffix: str, folder: Path, options: dict[str, Any]) -> None:
    distinct = {repr(run): run for runs in plans.values() for run in runs}
    errors = execute_missing(list(distinct.values()), folder, **options)
    if errors:
        raise SystemExit(f"Some runs failed; run the command again to retry them. {errors}")

    rows = []
    for place, ((reading, seed), runs) in enumerate(plans.items()):
        experiment = load_experiment(runs, folder)
        trees: dict[str, dict[str, str]] = {reading: {}} | (
            TREE_READINGS if reading == "default" else {}
        )
        for name, tree_options in trees.items():
            rows.append({"reading": name, "seed": seed} | measure(experiment, **tree_options))
        if place == 0:
            _save_similarities(experiment, f"replication{suffix}.npz")
    _save_rows(rows, f"scorecard{suffix}.csv")


def regenerate(folder: Path, **options: Any) -> None:
    extremes = (ALPHAS[0], ALPHAS[-1])
    plans = {("default", seed): design_runs(seed) for seed in SEEDS}
    for reading, changes in RUN_READINGS.items():
        plans |= {(reading, s): design_runs(s, alphas=extremes, **changes) for s in SEEDS}
    _score(plans, "", folder / "runs", options)


def _shuffled(folder: Path, **options: Any) -> None:
    plans = {("shuffled", seed): design_runs(seed, shared={"shuffle": True}) for seed in SEEDS}
    _score(plans, "_shuffled", folder / "shuffled", options)


def _sweep_readings(design: Any, name: str, folder: Path, options: dict[str, Any]) -> pd.DataFrame:
    table = run_sweep(design, folder / name, template=joint.TEMPLATE, **options)
    if (table["status"] != "done").any():
        raise SystemExit("Some readings failed; run the command again to retry them.")
    _save_rows(table.drop(columns=["status", "notebook"]), f"{name}.csv")
    return table


def _joint(folder: Path, **options: Any) -> None:
    table = _sweep_readings(joint.DESIGN, "joint_readings", folder, options)
    _sweep_readings(joint.confirmation(table), "joint_confirmation", folder, options)


def _study(folder: Path, **options: Any) -> None:
    found = study.run_study(study.SEEDS, {}, folder, **options)
    for name, table in found._asdict().items():
        _save_rows(table, f"measures_of_{name}.csv")


def _promises(folder: Path, **options: Any) -> None:
    rows = study.question_rows(study.SEEDS[: study.N_QUESTION_SEEDS], {}, folder, **options)
    _save_rows(rows.drop(columns="weights"), "promises.csv")
    # For each kind of recording: (rows of the table, trials, true ensembles, neurons).
    weights = {k: np.array(list(g.weights), "float16") for k, g in rows.groupby("recording")}
    _save_arrays(weights, "promises_weights.npz")


PARTS: dict[str, Callable[..., None]] = {
    "study": _study,
    "readings": regenerate,
    "shuffled": _shuffled,
    "joint": _joint,
    "promises": _promises,
    "parting": lambda folder, **options: _save_rows(parting_rows(folder, **options), "parting.csv"),
    "chains": lambda *_, **__: _save_arrays(chain_arrays(), "chains.npz"),
    "repair": lambda *_, **__: _save_rows(repair_rows(), "repair.csv"),
    "ascent": lambda *_, **__: _save_rows(ascent_rows(), "ascent.csv"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("scorecard"), help="folder for the runs")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="some parts")
    add_running_options(parser)
    arguments = parser.parse_args()
    with running_options(arguments) as options:
        for name in arguments.only:
            PARTS[name](arguments.out, **options)


if __name__ == "__main__":
    main()
