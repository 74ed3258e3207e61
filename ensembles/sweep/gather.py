"""Gather a sweep's result files into one table and one figure."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.plots.files import save_figure
from ensembles.plots.fits import Panel, comparison_figure, display_order
from ensembles.results import load_result
from ensembles.sweep.jobs import run_name
from ensembles.sweep.parameters import DEFAULTS, Parameters

_MOST_PANELS = 40


def _figures_of(fit: Any) -> dict[str, float]:
    top_weight = fit.membership.max(axis=1).mean() if hasattr(fit, "membership") else 1.0
    return {
        "top_weight": top_weight,
        "n_in_use": fit.n_in_use[:, -1].mean(),
        "acceptance_t": fit.acceptance_t.mean(),
        "log_marginal": fit.log_marginal[:, -1].mean(),
    }


def varying_parameters(runs: Sequence[Parameters]) -> list[str]:
    return [name for name in DEFAULTS if len({repr(run[name]) for run in runs if name in run}) > 1]


def _title(run: Parameters, varying: Sequence[str]) -> str:
    parts = [f"input {run['condition']}"] if "condition" in run else []
    parts.append(rf"$\alpha^{{(t)}}$ = {run['alpha_t']:g}" if "alpha_t" in run else "BIM")
    others = [name for name in varying if name not in ("condition", "alpha_t", "method")]
    return "\n".join([", ".join(parts), *(f"{n} = {run[n]}" for n in others if n in run)])


def gather(runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path) -> pd.DataFrame:
    """Write ``summary.csv`` and ``comparison.png`` for `runs`, and return the table."""
    rows: list[dict[str, Any]] = []
    panels: list[Panel] = []
    varying, order = varying_parameters(runs), None
    for run in runs:
        name = run_name(run)
        row = {k: json.dumps(v) if isinstance(v, dict) else v for k, v in run.items()}
        if name in errors:
            rows.append(row | {"status": "failed", "error": errors[name]})
            continue
        saved = load_result(folder / f"{name}.npz")
        rows.append(row | _figures_of(saved.result) | {"status": "done", "result": f"{name}.npz"})
        if len(panels) < _MOST_PANELS:
            groups = np.array(saved.info["groups"]) if "groups" in saved.info else None
            # One order for every panel, so that they can be compared.
            order = display_order(saved.result, groups) if order is None else order
            mean = saved.result.similarity(order) / run["n_trials"]
            panels.append(Panel(_title(run, varying), mean, groups))

    first = ["method", "condition", "alpha_t", "seed", *varying, "status"]
    table = pd.DataFrame(rows)
    columns = [*first, "top_weight", "n_in_use", "acceptance_t", "log_marginal", *table]
    table = table[[column for column in dict.fromkeys(columns) if column in table]]
    write_table(folder / "summary.csv", table)
    if panels:
        save_figure(comparison_figure(panels, len(runs) - len(errors)), folder / "comparison.png")
    else:
        (folder / "comparison.png").unlink(missing_ok=True)
    return table
