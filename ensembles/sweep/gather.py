"""Gather a sweep's result files into one table and one figure."""

import difflib
import json
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.plots.files import save_figure
from ensembles.results import load_result
from ensembles.sweep.figure import MOST_PANELS, comparison_figure
from ensembles.sweep.fitted import fit_measures
from ensembles.sweep.jobs import run_name
from ensembles.sweep.parameters import DEFAULTS, Parameters

FIGURES = ("comparison.png", "comparison.pdf")

_OWN_COLUMNS = ("status", "notebook", "error")
_USUAL_FOR_SIMULATIONS = ("similarity_E1_E2", "top_weight")
_USUAL_FOR_RECORDINGS = ("top_weight", "n_in_use")


def varying_parameters(runs: Sequence[Parameters]) -> list[str]:
    """Name the parameters that vary, other than by each method having its own default."""

    def varies(name: str) -> bool:
        values = {(run["method"], repr(run[name])) for run in runs if name in run}
        return len(values) > (1 if name == "method" else len(dict(values)))

    return list(filter(varies, DEFAULTS))


def refuse_unknown_measures(plot: Sequence[str], known: Sequence[str], more: str = "") -> None:
    for name in plot:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1)
            guess = f" (did you mean {close[0]}?)" if close else ""
            cure = f"the measures are {', '.join(known)}" if known else "no run recorded a number"
            raise ValueError(f"There is no measure called {name} to plot{guess}; {cure}.{more}")
    if len(plot) > MOST_PANELS:
        raise ValueError(f"One page holds {MOST_PANELS} measures; plot no more at a time.{more}")


def _table(rows: Sequence[Mapping[str, Any]], taken: Collection[str], prefix: str) -> pd.DataFrame:
    """Tabulate `rows`, with collections as JSON, and `prefix` before a name that is taken."""
    cells = [
        {k: json.dumps(v) if isinstance(v, dict | list | tuple) else v for k, v in row.items()}
        for row in rows
    ]
    table = pd.DataFrame(cells, index=range(len(rows)))
    for name in [name for name in table if name in taken]:
        free = prefix + name
        while free in table or free in taken:
            free = prefix + free
        table = table.rename(columns={name: free})
    return table


def _write_table(
    folder: Path, parts: Sequence[pd.DataFrame], first_columns: Sequence[str]
) -> pd.DataFrame:
    table = pd.concat(parts, axis=1)
    table = table[[column for column in dict.fromkeys([*first_columns, *table]) if column in table]]
    write_table(folder / "summary.csv", table)
    return table


def _numbers(measures: pd.DataFrame) -> pd.DataFrame:
    return measures.infer_objects().select_dtypes(["number", "bool"]).astype(float)


def _write_figures(folder: Path, settings: Sequence[Parameters], numbers: pd.DataFrame) -> None:
    """Draw `numbers`, whose index says which of the runs' `settings` each row has."""
    if not np.isfinite(numbers).any(axis=None):
        if numbers.size:
            warnings.warn(f"There is no figure: no run has {', '.join(numbers)}.", stacklevel=2)
        for name in FIGURES:
            (folder / name).unlink(missing_ok=True)
        return
    figure = comparison_figure([settings[row] for row in numbers.index], numbers)
    for name in FIGURES:
        save_figure(figure, folder / name)


def write_summary(
    folder: Path,
    runs: Sequence[Parameters],
    measures: Sequence[Mapping[str, Any]],
    endings: Sequence[Mapping[str, Any]],
    plot: Sequence[str] = (),
) -> pd.DataFrame:
    """Write the table and the figure for a user's own template, and return the table."""
    given = _table(runs, _OWN_COLUMNS, "parameter_")
    found = _table(measures, {*given, *_OWN_COLUMNS}, "recorded_")
    swept = {
        name: column
        for name, column in zip(dict.fromkeys(k for run in runs for k in run), given, strict=True)
        if given[column].nunique(dropna=False) > 1
    }
    first = [*swept.values(), "status", *found, "notebook"]
    table = _write_table(folder, [given, found, pd.DataFrame(endings)], first)
    numbers = _numbers(found[table["status"] == "done"])
    if len(numbers):
        refuse_unknown_measures(
            plot, list(numbers), " The runs are kept, and will not be repeated."
        )
    chosen = numbers.reindex(columns=plot) if plot else numbers.loc[:, np.isfinite(numbers).any()]
    settings = [{name: run.get(name, "default") for name in swept} for run in runs]
    _write_figures(folder, settings, chosen)
    return table


def add_remarks(table: pd.DataFrame, remarks: Sequence[Parameters], folder: Path) -> pd.DataFrame:
    table = table.join(_table(remarks, {*table, *_OWN_COLUMNS, "result"}, "remark_"))
    write_table(folder / "summary.csv", table)
    return table


def _setting(run: Parameters, varying: Sequence[str]) -> Parameters:
    """Return what sets a run apart. Its input is a condition or a file, and never both."""
    setting = {name: run[name] for name in varying if name in run}
    if setting.keys() & {"condition", "currents"}:
        setting.pop("condition", None)
        setting["input"] = setting.pop("currents", None) or str(run["condition"])
    return setting


def gather(
    runs: Sequence[Parameters],
    errors: Mapping[str, str],
    folder: Path,
    name_of: Callable[[Parameters], str] = run_name,
    plot: Sequence[str] = (),
) -> pd.DataFrame:
    """Write the table and the figure for the package's template, and return the table."""
    measures: list[dict[str, float]] = []
    endings = []
    for name in map(name_of, runs):
        if name in errors:
            measures.append({})
            endings.append({"status": "failed", "error": errors[name]})
            continue
        saved = load_result(folder / f"{name}.npz")
        truths = {"wired": saved.info.get("groups"), "driven": saved.info.get("driven_groups")}
        measures.append(fit_measures(saved.result, truths if "groups" in saved.info else {}))
        endings.append({"status": "done", "result": f"{name}.npz"})
    found, varying = pd.DataFrame(measures, index=range(len(runs))), varying_parameters(runs)
    own_input = ["currents"] if any(run.get("currents") for run in runs) else []
    first = ["method", "condition", *own_input, "alpha_t", "seed", *varying, "status"]
    parts = [_table(runs, (), ""), found, pd.DataFrame(endings)]
    table = _write_table(folder, parts, [*first, *found, "result"])
    usual = _USUAL_FOR_RECORDINGS if "recording" in runs[0] else _USUAL_FOR_SIMULATIONS
    numbers = _numbers(found[table["status"] == "done"].reindex(columns=plot or usual))
    _write_figures(folder, [_setting(run, varying) for run in runs], numbers)
    return table
