"""Run the paper's method or BIM over a grid of parameters, with one notebook for each run."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import Any

from ensembles.commands.reading import add_reading_options, read_recording, reading_options
from ensembles.sweep.arguments import add_running_options, running_options

_AXES = {
    "alpha_t": "the step of a membership move (default: 0.1,0.3,0.5,0.8)",
    "method": "soft (the paper's, and the default), binary (BIM), or both",
    "seed": "seeds of the simulation and the chains (default: 0)",
    "n_sweeps": "the length of a chain (default: 1000)",
    "n_trials": "chains in a run (default: 10)",
}


def _value(word: str) -> Any:
    spelt = {"true": True, "false": False, "none": None}
    if word.lower() in spelt:
        return spelt[word.lower()]
    for number in (int, float):
        try:
            return number(word)
        except ValueError:
            continue
    return word


def _values(text: str) -> list[Any]:
    """Read a comma-separated list of numbers, words or JSON objects."""
    try:
        return list(json.loads(f"[{text}]"))
    except ValueError:
        return [_value(word.strip()) for word in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, meaning in _AXES.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=_values, metavar="LIST", help=meaning
        )
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--condition", type=_values, metavar="LIST", help="simulated inputs (default: 1,2,3)"
    )
    source.add_argument("--recording", type=Path, metavar="FILE", help="use your own data")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="any other parameter of the template, e.g. --set accumulate=true,false",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("runs"), metavar="DIR", help="default: runs"
    )
    add_running_options(parser)
    add_reading_options(parser)


def _grid(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    from ensembles.replication.design import ALPHAS, INPUTS

    given = {name: getattr(arguments, name) for name in ("condition", *_AXES)}
    grid = {name: values for name, values in given.items() if values is not None}
    for setting in arguments.set:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in grid:
            raise ValueError(f"Cannot use --set {setting}; give each parameter once, as NAME=LIST.")
        grid[name] = _values(text)
    usual: dict[str, list[Any]] = {"condition": list(INPUTS)} if arguments.recording is None else {}
    usual["method"] = ["soft"]
    if "soft" in grid.get("method", ["soft"]):
        usual["alpha_t"] = list(ALPHAS)
    return usual | grid


def run(arguments: argparse.Namespace) -> int:
    from ensembles.sweep.runner import run_sweep

    grid, recording = _grid(arguments), None
    if arguments.recording is not None:
        recording = read_recording(arguments.recording, arguments)
    elif unused := reading_options(arguments):
        flag = next(iter(unused)).replace("_", "-")
        raise ValueError(f"--{flag} has no effect on a simulation; add --recording FILE.")
    with running_options(arguments) as options, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
        table = run_sweep(grid, arguments.out, recording=recording, **options)
    last_shown = "log_marginal" if "log_marginal" in table else "status"
    print(table.loc[:, :last_shown].round(3).to_string(index=False, na_rep="-"))  # type: ignore[misc]
    print(f"The notebooks, results, summary.csv and comparison.png are in {arguments.out}")
    return int((table["status"] != "done").any())
