"""Run one of the three samplers, or your own notebook, over many settings, keeping every run."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

from ensembles.commands.reading import add_reading_options, read_recording, reading_options
from ensembles.sweep.arguments import add_running_options, running_options

_AXES = {
    "alpha_t": "the step of a membership move (default: 0.1,0.3,0.5,0.8)",
    "method": "soft (the paper's, and the default), binary (BIM), switching, additive, or several",
    "seed": "seeds of the simulation and the chains, e.g. 0..19 (default: 0)",
    "n_sweeps": "the length of a chain (default: 1000, but fewer for switching and additive)",
    "n_trials": "chains in a run (default: 10, but fewer for switching and additive)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--template",
        type=Path,
        metavar="FILE",
        help="your own notebook, .ipynb or percent .py, with a cell tagged parameters",
    )
    parser.add_argument(
        "--runs", type=Path, metavar="FILE", help="a CSV or xlsx file with a row for each run"
    )
    for name, meaning in _AXES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="LIST", help=meaning)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--condition", metavar="LIST", help="simulated inputs (default: 1,2,3)")
    source.add_argument("--recording", type=Path, metavar="FILE", help="use your own data")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="any other parameter of the template, e.g. --set accumulate=true,false; "
        "--set currents=FILE drives the network with your own input",
    )
    parser.add_argument(
        "--plot",
        default="",
        metavar="MEASURE,...",
        help="the measures in comparison.png and comparison.pdf, e.g. similarity_E1_E2,top_weight",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("runs"), metavar="DIR", help="default: runs"
    )
    add_running_options(parser)
    add_reading_options(parser)


def _grid(arguments: argparse.Namespace, defaults: dict[str, Any]) -> dict[str, list[Any]]:
    from ensembles.sweep.design import read_list

    given = {name: getattr(arguments, name) for name in ("condition", *_AXES)}
    texts = {name: text for name, text in given.items() if text is not None}
    for setting in arguments.set:
        name, equals, text = setting.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise ValueError(f"--set {setting} has no values; write NAME=LIST, as in seed=0,1,2.")
        if name in texts:
            raise ValueError(f"{name} is given twice; put all its values in one list, as in 0,1,2.")
        texts[name] = text
    return {name: read_list(text, defaults.get(name)) for name, text in texts.items()}


def _design(arguments: argparse.Namespace) -> Any:
    from ensembles.replication.design import ALPHAS, INPUTS
    from ensembles.sweep.design import combinations, read_design, refuse_too_many
    from ensembles.sweep.own_template import OwnTemplate
    from ensembles.sweep.parameters import DEFAULTS

    defaults = DEFAULTS if arguments.template is None else OwnTemplate(arguments.template).defaults
    grid = _grid(arguments, defaults)
    if arguments.runs is not None:
        rows = read_design(arguments.runs, defaults)
        if twice := [name for name in grid if name in rows[0]]:
            raise ValueError(f"{twice[0]} is a column of {arguments.runs} too; give it only once.")
        crossed = combinations(grid)
        refuse_too_many(len(rows) * len(crossed))
        return [row | more for row in rows for more in crossed]
    if arguments.template is not None:
        return grid
    usual: dict[str, list[Any]] = {}
    if arguments.recording is None and None in grid.get("currents", [None]):
        usual["condition"] = list(INPUTS)
    usual["method"] = ["soft"]
    if "soft" in map(str.lower, grid.get("method", ["soft"])):
        usual["alpha_t"] = list(ALPHAS)
    return usual | grid


def _briefly(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def run(arguments: argparse.Namespace) -> int:
    from ensembles.sweep.fitted import SIMILARITIES
    from ensembles.sweep.gather import FIGURES
    from ensembles.sweep.runner import run_sweep

    design, recording = _design(arguments), None
    if arguments.recording is not None:
        recording = read_recording(arguments.recording, arguments)
    elif unused := reading_options(arguments):
        flag = next(iter(unused)).replace("_", "-")
        raise ValueError(f"--{flag} has no effect on a simulation; add --recording FILE.")
    plot = [name.strip() for name in arguments.plot.split(",") if name.strip()]
    with running_options(arguments) as options, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
        table = run_sweep(
            design,
            arguments.out,
            template=arguments.template,
            recording=recording,
            plot=plot,
            **options,
        )
    # The swept parameters and the measures come before the column that names a run's file.
    file_column = "result" if arguments.template is None else "notebook"
    end = (
        list(table).index(file_column) if file_column in table else list(table).index("status") + 1
    )
    shown = table.iloc[:, :end]
    if arguments.template is None:  # All 28 pairs of groups would not fit a terminal.
        hidden = set(SIMILARITIES) - set(plot or ["similarity_E1_E2"])
        shown = shown.drop(columns=list(hidden), errors="ignore")
    print(shown.to_string(index=False, na_rep="-", float_format=_briefly, max_colwidth=40))
    written = ["summary.csv", *(name for name in FIGURES if (arguments.out / name).exists())]
    print(f"The notebooks and results are in {arguments.out}, with {', '.join(written)}")
    return int((table["status"] != "done").any())
