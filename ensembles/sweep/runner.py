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

from ensembles._support.files import write_whole
from ensembles._support.trials import count_workers
from ensembles.results import NewerFormatError, load_result
from ensembles.sweep.cluster import execute_on_cluster
from ensembles.sweep.gather import gather
from ensembles.sweep.inputs import as_input
from ensembles.sweep.jobs import Outcome, run_name
from ensembles.sweep.local import execute_locally
from ensembles.sweep.parameters import Parameters, expand_grid, rehearse


class FailedRunWarning(UserWarning):
    """Some runs of a sweep failed; the others were kept."""


def _is_finished(run: Parameters, folder: Path) -> bool:
    name = run_name(run)
    try:
        saved = load_result(folder / f"{name}.npz")
    except NewerFormatError:
        raise
    except (FileNotFoundError, ValueError):
        return False
    return saved.parameters == run and (folder / f"{name}.ipynb").exists()


def _keep(name: str, outcome: Outcome, folder: Path) -> None:
    failed = folder / f"{name}.failed.ipynb"
    if outcome.notebook is not None:
        write_whole(failed if outcome.error else folder / f"{name}.ipynb", outcome.notebook)
    # The result goes last, since it marks the run as finished.
    if outcome.result is not None:
        write_whole(folder / f"{name}.npz", outcome.result)
        failed.unlink(missing_ok=True)


def execute_missing(
    runs: Sequence[Parameters],
    folder: Path,
    *,
    packed: bytes | None = None,
    n_jobs: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> dict[str, str]:
    """Execute the runs not yet finished in `folder`; return the error of each that failed."""
    n_cores = count_workers(n_jobs)
    for run in runs:
        rehearse(run)
    missing = [run for run in runs if not _is_finished(run, folder)]
    folder.mkdir(parents=True, exist_ok=True)
    if packed is not None:
        write_whole(folder / runs[0]["recording"], packed)
    n_finished = len(runs) - len(missing)
    if progress and n_finished:
        print(f"Skipping {n_finished} of {len(runs)} runs: already finished.", file=sys.stderr)
    errors: dict[str, str] = {}
    if not missing:
        return errors
    if client is None:
        outcomes = execute_locally(missing, packed, n_cores)
    else:
        outcomes = execute_on_cluster(missing, packed, client)
    with closing(outcomes):
        for run, outcome in tqdm(outcomes, total=len(missing), unit="run", disable=not progress):
            _keep(run_name(run), outcome, folder)
            if outcome.error:
                errors[run_name(run)] = outcome.error
    return errors


def run_sweep(
    grid: Mapping[str, Any],
    out: str | PathLike[str],
    *,
    recording: Any = None,
    n_jobs: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the template notebook for every combination of values in `grid`.

    Each run leaves an executed notebook and a result file in `out`, and the sweep adds
    ``summary.csv`` and ``comparison.png``. A run that is already there, with the same parameters
    and input, is not repeated. A run that fails is marked in the table, with a warning.

    Parameters
    ----------
    grid : dict
        A value, or a list of values, for any of the template's parameters. For example,
        ``{"alpha_t": [0.1, 0.8], "condition": 3}``.
    out : path-like
        The folder for the results.
    recording : path, recording or (N, M) array, optional
        Data to use in place of the simulation.
    n_jobs : int, optional
        Cores to use on this machine. By default, all.
    client : distributed.Client, optional
        Run on this Dask cluster instead. Its workers need this package, but not your files.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        One row for each run: its parameters, status, summary figures and result file.
    """
    runs, packed, folder = expand_grid(grid, simulated=recording is None), None, Path(out)
    if recording is not None:
        data = as_input(Path(recording) if isinstance(recording, PathLike) else recording)
        if data.left_out:
            warnings.warn(data.left_out, stacklevel=2)
        name, packed = data.file_name(), data.pack()
        runs = [run | {"recording": name} for run in runs]
    errors = execute_missing(
        runs, folder, packed=packed, n_jobs=n_jobs, client=client, progress=progress
    )
    table = gather(runs, errors, folder)
    if errors:
        first, reason = next(iter(errors.items()))
        warnings.warn(
            f"{len(errors)} of {len(runs)} runs failed, and the others were kept; run the sweep "
            f"again to retry them. {first} said: {reason}",
            FailedRunWarning,
            stacklevel=2,
        )
    return table
