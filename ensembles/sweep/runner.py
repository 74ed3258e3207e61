"""Plan a sweep, skip what is finished, keep what comes back, and gather it."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from ensembles._support.files import refuse_unwritable, write_whole
from ensembles._support.trials import count_workers
from ensembles._support.validation import name_some
from ensembles.sweep.cluster import execute_on_cluster, prepare_cluster
from ensembles.sweep.design import Remark, rows_of
from ensembles.sweep.gather import add_remarks, refuse_unknown_measures
from ensembles.sweep.history import why_repeated, with_history
from ensembles.sweep.jobs import Outcome, Template
from ensembles.sweep.local import execute_locally
from ensembles.sweep.own_template import OwnTemplate
from ensembles.sweep.paper_template import PaperTemplate
from ensembles.sweep.parameters import Parameters

_MOST_REASONS = 10  # Each run may have its own, if each reads its own file.


class FailedRunWarning(UserWarning):
    """Some runs of a sweep failed; the others were kept."""


def _is_finished(template: Template, run: Parameters, folder: Path) -> bool:
    return template.has_result(run, folder) and (folder / f"{template.name(run)}.ipynb").exists()


def _keep(template: Template, run: Parameters, outcome: Outcome, folder: Path) -> str:
    """Save what a run has left, and return its error, if any."""
    failed = folder / f"{template.name(run)}.failed.ipynb"
    outcome = template.receive(run, outcome)
    name = template.name(run)  # It may depend on what the run has read.
    if outcome.notebook is not None:
        notebook = with_history(
            outcome.notebook, outcome.history | {"sources": template.sources(run)}
        )
        write_whole(failed if outcome.error else folder / f"{name}.ipynb", notebook)
    # The result goes last, since it marks the run as finished.
    if outcome.result is not None:
        write_whole(folder / f"{name}{template.suffix}", outcome.result)
        failed.unlink(missing_ok=True)
    return outcome.error


def execute_missing(
    runs: Sequence[Parameters],
    folder: Path,
    *,
    template: Template | None = None,
    n_jobs: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> dict[str, str]:
    """Execute the runs not yet finished in `folder`; return the error of each that failed."""
    template, n_cores = template or PaperTemplate(), count_workers(n_jobs)
    refuse_unwritable(folder)
    template.recall(folder)
    missing = [run for run in runs if not _is_finished(template, run, folder)]
    if client is not None and missing:
        prepare_cluster(missing, template, client)
    template.prepare(missing, folder)
    folder.mkdir(parents=True, exist_ok=True)
    n_finished = len(runs) - len(missing)
    if progress and n_finished:
        print(f"Skipping {n_finished} of {len(runs)} runs: already finished.", file=sys.stderr)
    errors: dict[str, str] = {}
    if not missing:
        return errors
    if progress:
        reasons = why_repeated(missing, template, folder).most_common()
        if n_others := sum(count for _, count in reasons[_MOST_REASONS:]):
            reasons[_MOST_REASONS:] = [("other reasons", n_others)]
        for reason, count in reasons:
            print(f"Repeating {count} of {len(runs)} runs: {reason}.", file=sys.stderr)
    if client is None:
        outcomes = execute_locally(missing, template, n_cores)
    else:
        outcomes = execute_on_cluster(missing, template, client)
    with closing(outcomes):
        for run, outcome in tqdm(outcomes, total=len(missing), unit="run", disable=not progress):
            if error := _keep(template, run, outcome, folder):
                errors[template.name(run)] = error
    return errors


def _remarks_by_run(
    template: Template, rows: Sequence[Parameters], remarks: Sequence[Parameters]
) -> list[Parameters]:
    """Join the remarks of equal rows, which make one run."""
    joined: dict[str, Parameters] = {}
    for row, its_remarks in zip(rows, remarks, strict=True):
        kept = joined.setdefault(template.name(template.run_of(row)), {})
        for column, text in its_remarks.items():
            kept[column] = "; ".join(dict.fromkeys(filter(None, [kept.get(column), str(text)])))
    return list(joined.values())


def run_sweep(
    grid: Any,
    out: str | PathLike[str],
    *,
    template: str | PathLike[str] | None = None,
    recording: Any = None,
    plot: str | Sequence[str] = (),
    n_jobs: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a template notebook for every combination in a grid, or for every row of a table.

    Each run leaves an executed notebook and a result file in `out`, and the sweep adds
    ``summary.csv``, ``comparison.png`` and ``comparison.pdf``. A run that is already there, with
    the same parameters, data and code, is not repeated. A run that fails is marked in the table,
    with a warning.

    Parameters
    ----------
    grid : dict, DataFrame, list of dicts or path-like
        A dict gives a value, or a list of values, for any of the template's parameters, as in
        ``{"alpha_t": [0.1, 0.8], "condition": 3}``. A DataFrame, a list of dicts or the path of a
        CSV or xlsx file gives a row for each run; a blank cell leaves the default. At most
        100,000 runs.
    out : path-like
        The folder for the results.
    template : path-like, optional
        Your own notebook, ``.ipynb`` or percent ``.py``, with a cell tagged ``parameters``. It
        reports its measures with `record`. By default, the package's template, which fits the
        paper's method, BIM, `fit_switching` or `fit_additive`.
    recording : path, recording or (N, M) array, optional
        Data for the package's template to use in place of the simulation.
    plot : str or list of str, optional
        The measures that the figure shows, at most eight. Each has its mean and its 95% confidence
        interval over the seeds.
    n_jobs : int, optional
        Cores to use on this machine, at most 1,024. By default, all.
    client : distributed.Client, optional
        Run on this Dask cluster instead. Its workers need the same version of this package.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        One row for each run: its parameters, status, measures and file.
    """
    if template is not None and recording is not None:
        raise ValueError(
            "Only the package's own template takes a recording. With a template of your own, "
            "give yours a parameter that names the file, and open the file with ensembles.load."
        )
    folder = Path(out)
    chosen: Template = PaperTemplate(recording) if template is None else OwnTemplate(template)
    if progress and isinstance(chosen, OwnTemplate) and (comments := chosen.doubtful_comments()):
        print(
            f"As in Python, these are comments: {name_some(map(repr, comments), 3)}. To run one "
            "as a magic, remove its #.",
            file=sys.stderr,
        )
    given = rows_of(grid, chosen.defaults)
    remarks = [{k: v for k, v in row.items() if isinstance(v, Remark)} for row in given]
    rows = [{k: v for k, v in row.items() if not isinstance(v, Remark)} for row in given]
    runs = chosen.plan(rows)
    if progress and len(runs) < len(rows) and not isinstance(grid, Mapping):
        print(f"The {len(rows)} rows make {len(runs)} runs: equal rows run once.", file=sys.stderr)
    plotted = [plot] if isinstance(plot, str) else list(dict.fromkeys(plot))
    if (known := chosen.measure_names(runs)) is not None:
        refuse_unknown_measures(plotted, known)
    errors = execute_missing(
        runs, folder, template=chosen, n_jobs=n_jobs, client=client, progress=progress
    )
    table = chosen.gather(runs, errors, folder, plotted)
    if any(remarks):
        table = add_remarks(table, _remarks_by_run(chosen, rows, remarks), folder)
    if errors:
        first, reason = next(iter(errors.items()))
        warnings.warn(
            f"{len(errors)} of {len(runs)} runs failed, and the others were kept. Run the sweep "
            f"again to retry the failed runs. The first, {first}, stopped with: {reason}",
            FailedRunWarning,
            stacklevel=2,
        )
    return table
