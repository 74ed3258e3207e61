"""Run the paper's whole experiment on one simulated network, and draw its seven figures."""

import argparse
from pathlib import Path

from ensembles.sweep.arguments import add_running_options, running_options

_QUICK = {"n_sweeps": 100, "n_trials": 2}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--quick", action="store_true", help="2 trials of 100 sweeps, to check an installation"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("replication"), metavar="DIR", help="default: replication"
    )
    parser.add_argument("--seed", type=int, default=0, help="decides the network (default: 0)")
    add_running_options(parser)


def run(arguments: argparse.Namespace) -> int:
    import pandas as pd

    from ensembles._support.files import write_table
    from ensembles.replication.claims import CLAIMS, measure, verdict
    from ensembles.replication.design import design_runs, load_experiment
    from ensembles.replication.figures import save_figures
    from ensembles.sweep.gather import gather
    from ensembles.sweep.runner import execute_missing

    shorter = _QUICK if arguments.quick else {}
    runs, folder = design_runs(arguments.seed, shared=shorter), arguments.out / "runs"
    with running_options(arguments) as options:
        errors = execute_missing(runs, folder, **options)
    gather(runs, errors, folder)
    if errors:
        raise ValueError(
            f"{len(errors)} of {len(runs)} runs failed ({next(iter(errors.values()))}); the others "
            "were kept, so run the command again to retry them."
        )
    experiment = load_experiment(runs, folder)
    save_figures(experiment, arguments.out)

    measures, rows = measure(experiment), []
    print("Too short to judge the paper by:" if arguments.quick else "On this one network:")
    for number, claim in CLAIMS.items():
        found = verdict(claim, measures)
        # Plain letters, for consoles that have no Greek.
        print(f"  {number}  {found:<10}  {claim.statement.replace('α', 'alpha')}")
        rows += [
            (number, claim.statement, found, v, measures[k]) for k, v in claim.measures.items()
        ]
    table = pd.DataFrame(rows, columns=["claim", "statement", "verdict", "measure", "value"])
    write_table(arguments.out / "claims.csv", table, "utf-8-sig")
    print(f"The seven figures, claims.csv and the runs are in {arguments.out}")
    return 0
