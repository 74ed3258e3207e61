"""Score the paper's claims, with a shuffled control, and draw its figures."""

import argparse
from pathlib import Path
from typing import Any

from ensembles.sweep.arguments import add_running_options, running_options

_QUICK = {"n_sweeps": 100, "n_trials": 2}
_DEFAULT_PRIOR = "accumulating"
_OURS = "Our own questions, which the paper does not test:"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--full",
        action="store_true",
        help="the whole study: 20 networks, both priors, every control, and intervals (hours)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="trials of 100 sweeps, to check an installation"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("replication"), metavar="DIR", help="default: replication"
    )
    parser.add_argument("--seed", help="decides the network (default: 0; with --full, 0..19)")
    add_running_options(parser)


def _seeds(arguments: argparse.Namespace) -> list[int]:
    from ensembles._support.validation import check_integer
    from ensembles.replication.study import SEEDS
    from ensembles.sweep.design import read_list

    if arguments.seed is None:
        return list(SEEDS) if arguments.full else [0]
    listed = (check_integer("--seed", seed, minimum=0) for seed in read_list(arguments.seed, 0))
    seeds = list(dict.fromkeys(listed))
    if arguments.full and len(seeds) < 2:
        raise ValueError("An interval needs several networks; give a range, as in --seed 0..19.")
    if not arguments.full and len(seeds) != 1:
        raise ValueError("Without --full there is one network; give one seed, or add --full.")
    return seeds


def _plain(statement: str) -> str:
    return statement.replace("α", "alpha")  # for consoles that have no Greek


def _word(number: int, verdict: str) -> str:
    """Say a verdict of a claim as it is, and one of a question as an answer."""
    from ensembles.replication.promises import ANSWERS, PROMISES

    return ANSWERS.get(verdict, verdict) if number in PROMISES else verdict


def _one_network(seed: int, effort: dict[str, int], out: Path, options: dict[str, Any]) -> None:
    from ensembles._support.files import write_table
    from ensembles.replication import promises, study
    from ensembles.replication.claims import measure

    study.make_runs([seed], [_DEFAULT_PRIOR], effort, out, **options)
    experiments = study.load_with_control(seed, _DEFAULT_PRIOR, effort, out)
    rows = study.question_rows([seed], effort, out, **options)
    real, control = (
        measure(experiment) | promises.measure_promises(rows[rows["shuffled"] == shuffled])
        for experiment, shuffled in zip(experiments, (False, True), strict=True)
    )
    table = promises.claims_table(real, control)
    write_table(out / "claims.csv", table)
    print("The paper's claims, on this one network:")
    line = "  {:>2}  {:<10}  {:<10}  {:<15}  {}".format
    print(line("", "verdict", "shuffled", "needs synchrony", "claim"))
    for row in table.drop_duplicates("claim").itertuples():
        if row.claim == min(promises.PROMISES):
            print(_OURS)
        words = (_word(row.claim, verdict) for verdict in (row.verdict, row.shuffled_verdict))
        print(line(row.claim, *words, row.needs_synchrony, _plain(row.statement)))
    print("One network can pass or fail by luck. --full scores 20, with intervals.")


def _whole_study(
    seeds: list[int], effort: dict[str, int], out: Path, options: dict[str, Any]
) -> None:
    from ensembles._support.files import write_table
    from ensembles.replication import study
    from ensembles.replication.claims import CLAIMS
    from ensembles.replication.intervals import table_of_claims
    from ensembles.replication.promises import PROMISES

    found = study.run_study(seeds, effort, out, **options)
    for name, table in found._asdict().items():
        write_table(out / f"measures_of_{name}.csv", table)
    parts = [
        ("claims", "The paper's claims:", CLAIMS, found.claims, list(study.PRIORS)),
        ("questions", _OURS, PROMISES, found.questions, ["simulated"]),
    ]
    for name, heading, claims, measures, arms in parts:
        table = table_of_claims(claims, measures)
        write_table(out / f"verdicts_of_{name}.csv", table)
        print(heading)
        for number, claim in claims.items():
            print(f"  {number:>2}  {_plain(claim.statement)}")
            rows = table[(table["claim"] == number) & table["arm"].isin(arms)]
            for row in rows.drop_duplicates("arm").itertuples():
                others = " or ".join(_word(number, word) for word in row.could_be.split(" or "))
                doubt = f" (borderline: could be {others})" if others else ""
                print(f"        {row.arm}: {_word(number, row.verdict)}{doubt}")


def run(arguments: argparse.Namespace) -> int:
    from ensembles.replication.figures import save_figures
    from ensembles.replication.study import load_with_control

    seeds, effort, out = _seeds(arguments), _QUICK if arguments.quick else {}, arguments.out
    with running_options(arguments) as options:
        if arguments.full:
            _whole_study(seeds, effort, out, options)
        else:
            _one_network(seeds[0], effort, out, options)
    save_figures(load_with_control(seeds[0], _DEFAULT_PRIOR, effort, out)[0], out)
    if arguments.quick:
        print("These runs are too short to judge the paper by.")
    print(f"The seven figures, the tables and the runs are in {out}")
    return 0
