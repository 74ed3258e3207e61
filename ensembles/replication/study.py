"""The whole replication: many networks, both priors, every control, and our three questions."""

import json
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ensembles.replication import controls, design, promises
from ensembles.replication.claims import correlation, measure, pairs_of
from ensembles.replication.design import Experiment, load_experiment
from ensembles.similarity import adjusted_rand
from ensembles.sweep.fitted import fit_measures
from ensembles.sweep.gather import gather
from ensembles.sweep.parameters import Parameters
from ensembles.sweep.runner import execute_missing, run_sweep

SEEDS = range(20)
PRIORS = {"accumulating": True, "fixed": False}  # each prior's value of `accumulate`
N_QUESTION_SEEDS = 5  # One seed of the questions costs as much as one prior of a network.

_FOLDERS = {False: "runs", True: "shuffled"}
_KEPT_OF_A_FIT = (
    "top_weight",
    "similarity_E1_E2",
    "similarity_E3_E7",
    "similarity_E4_E8",
    "similarity_E3_E6",
    "similarity_E3_E4",
    "agreement_driven",
)


class Study(NamedTuple):
    """The tables of a replication. An `arm` is one of the priors, or a control."""

    claims: pd.DataFrame  # the measures of claims 1 to 9, for each arm and network
    questions: pd.DataFrame  # those of questions 10 to 12
    fits: pd.DataFrame  # a row for each fit of the paper's method


def _runs_of(seed: int, prior: str, shuffle: bool, effort: Parameters) -> list[Parameters]:
    soft = {"accumulate": PRIORS[prior]}
    return design.design_runs(seed, soft=soft, shared=effort | {"shuffle": shuffle})


def make_runs(
    seeds: Sequence[int], priors: Sequence[str], effort: Parameters, folder: Path, **options: Any
) -> None:
    """Run the paper's experiment and its shuffled control, as two sweeps."""
    for shuffle, name in _FOLDERS.items():
        plans = (_runs_of(*plan, shuffle, effort) for plan in product(seeds, priors))
        runs = list({repr(run): run for plan in plans for run in plan}.values())  # BIM runs once.
        errors = execute_missing(runs, folder / name, **options)
        gather(runs, errors, folder / name)
        if errors:
            raise ValueError(
                f"{len(errors)} of {len(runs)} runs failed ({next(iter(errors.values()))}); "
                "the others were kept, so run the command again to retry them."
            )


def load_with_control(
    seed: int, prior: str, effort: Parameters, folder: Path
) -> tuple[Experiment, Experiment]:
    """Load what `make_runs` made for one network: the experiment, and its shuffled control."""
    real, shuffled = (
        load_experiment(_runs_of(seed, prior, shuffle, effort), folder / name)
        for shuffle, name in _FOLDERS.items()
    )
    return real, shuffled


def question_rows(
    seeds: Sequence[int], effort: Parameters, folder: Path, **options: Any
) -> pd.DataFrame:
    """Run questions 10 to 12, and return a row for each seed, recording, method and control."""
    grid = {"seed": list(seeds), "shuffle": [False, True], "record_rows": True}
    grid |= promises.EFFORT | effort
    table = run_sweep(grid, folder / "promises", template=promises.TEMPLATE, **options)
    if (table["status"] != "done").any():
        raise ValueError("A run for questions 10 to 12 failed; run the command again to retry it.")
    return pd.DataFrame(
        {"seed": run.seed, "shuffled": run.shuffle} | row
        for run in table.itertuples()
        for row in json.loads(run.rows)
    )


def _fit_rows(real: Experiment, shuffled: Experiment) -> Iterator[Parameters]:
    for condition, simulation in real.simulations.items():
        truths = {"wired": simulation.groups, "driven": simulation.driven_groups}
        for alpha in real.soft[condition]:
            fits = real.soft[condition][alpha], shuffled.soft[condition][alpha]
            alike = correlation(*(pairs_of(fit.similarity()) for fit in fits))
            for is_shuffled, fit in zip((False, True), fits, strict=True):
                row = {"condition": condition, "alpha_t": alpha, "shuffled": is_shuffled}
                row |= {k: v for k, v in fit_measures(fit, truths).items() if k in _KEPT_OF_A_FIT}
                if simulation.driven_groups.any():
                    scores = [adjusted_rand(truths["driven"], trial) for trial in fit.labels]
                    row["agreement_of_one_trial"] = float(np.mean(scores))
                yield row | {"real_with_shuffled": alike}


def _question_measures(rows: pd.DataFrame) -> Iterator[Parameters]:
    for (seed, shuffled), its_rows in rows.groupby(["seed", "shuffled"]):
        arm = "shuffled" if shuffled else "simulated"
        yield {"arm": arm, "seed": seed} | promises.measure_promises(its_rows)
    for (seed, its_rows), arm in product(
        rows[~rows["shuffled"]].groupby("seed"), controls.QUESTION_CONTROLS
    ):
        yield {"arm": arm, "seed": seed} | controls.measure_question_control(arm, its_rows, seed)


def run_study(seeds: Sequence[int], effort: Parameters, folder: Path, **options: Any) -> Study:
    """Make whatever runs are missing in `folder`, and measure them. `effort` shortens them."""
    make_runs(seeds, list(PRIORS), effort, folder, **options)
    questions = question_rows(seeds[:N_QUESTION_SEEDS], effort, folder, **options)
    claims, fits = [], []
    for seed in seeds:
        arms: dict[str, dict[str, float]] = {}
        for prior in PRIORS:
            real, shuffled = load_with_control(seed, prior, effort, folder)
            arms |= {prior: measure(real), f"{prior}, shuffled": measure(shuffled)}
            fits += [{"prior": prior, "seed": seed} | row for row in _fit_rows(real, shuffled)]
        arms["baseline"] = controls.measure_baseline(real)
        arms["positive control"] = measure(controls.positive_control(seed))
        arms["negative control"] = measure(controls.negative_control(seed))
        claims += [{"arm": arm, "seed": seed} | measures for arm, measures in arms.items()]
    return Study(*map(pd.DataFrame, (claims, _question_measures(questions), fits)))
