"""Regenerate the replication chapter's summaries: ``python -m ensembles.replication.scorecard``."""

import argparse
import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table, write_whole
from ensembles.replication.claims import measure
from ensembles.replication.design import ALPHAS, Experiment, design_runs, load_experiment
from ensembles.results import summary_path
from ensembles.sweep.arguments import add_running_options, running_options
from ensembles.sweep.runner import execute_missing

SEEDS = range(5)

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


def _save_similarities(experiment: Experiment) -> None:
    file = io.BytesIO()
    soft = [[fit.similarity() for fit in fits.values()] for fits in experiment.soft.values()]
    binary = [fit.similarity() for fit in experiment.binary.values()]
    np.savez_compressed(file, soft=np.array(soft, "float32"), binary=np.array(binary, "uint8"))
    write_whole(summary_path("replication.npz"), file.getvalue())


def regenerate(folder: Path, **options: Any) -> None:
    extremes = (ALPHAS[0], ALPHAS[-1])
    plans = {("default", seed): design_runs(seed) for seed in SEEDS}
    for reading, changes in RUN_READINGS.items():
        plans |= {(reading, s): design_runs(s, alphas=extremes, **changes) for s in SEEDS}
    distinct = {repr(run): run for runs in plans.values() for run in runs}
    errors = execute_missing(list(distinct.values()), folder, **options)
    if errors:
        raise SystemExit(f"Some runs failed; run the command again to retry them. {errors}")

    rows = []
    for (reading, seed), runs in plans.items():
        experiment = load_experiment(runs, folder)
        trees: dict[str, dict[str, str]] = {reading: {}} | (
            TREE_READINGS if reading == "default" else {}
        )
        for name, tree_options in trees.items():
            rows.append({"reading": name, "seed": seed} | measure(experiment, **tree_options))
        if (reading, seed) == ("default", SEEDS[0]):
            _save_similarities(experiment)
    table = pd.DataFrame(rows).round(4)
    write_table(summary_path("scorecard.csv"), table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("scorecard"), help="folder for the runs")
    add_running_options(parser)
    arguments = parser.parse_args()
    with running_options(arguments) as options:
        regenerate(arguments.out, **options)


if __name__ == "__main__":
    main()
