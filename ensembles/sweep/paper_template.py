"""The package's own template, which fits one of the four `fit_` methods in each run."""

import copy
import io
import json
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.execute import Kernel, read_template
from ensembles._support.files import write_whole
from ensembles._support.validation import check_integer
from ensembles.model import Array
from ensembles.readers.currents import read_currents
from ensembles.results import NewerFormatError, load_result
from ensembles.sweep.code import Digests, digest
from ensembles.sweep.fitted import measure_names
from ensembles.sweep.gather import gather
from ensembles.sweep.inputs import as_input
from ensembles.sweep.jobs import Outcome, Template, attempt, paper_code, run_name, take
from ensembles.sweep.parameters import (
    DEFAULTS,
    SAMPLERS,
    Parameters,
    distinct_runs,
    rehearse,
    settle,
)


class PaperTemplate(Template):
    """``notebooks/templates/run.ipynb``, with the name and content of a recording, if any."""

    suffix = ".npz"
    defaults = DEFAULTS

    def __init__(self, recording: Any = None) -> None:
        self.notebook = read_template("run")
        self._code = {method: paper_code(self.notebook, method) for method in SAMPLERS}
        self.package = {k: v for code in self._code.values() for k, v in code.items() if "/" in k}
        self._input: Parameters = {}
        self._currents: dict[str, tuple[Array, str]] = {}  # each file's values, and their digest
        if recording is not None:
            data = as_input(Path(recording) if isinstance(recording, PathLike) else recording)
            if data.left_out:
                warnings.warn(data.left_out, stacklevel=3)
            self._input, self._packed = {"recording": data.file_name()}, data.pack()

    def run_of(self, row: Parameters) -> Parameters:
        given = {name: value for name, value in row.items() if value is not ...}
        return settle(given, simulated=not self._input) | self._input

    def plan(self, rows: Sequence[Parameters]) -> list[Parameters]:
        return [run | self._input for run in distinct_runs(rows, simulated=not self._input)]

    def _currents_of(self, run: Parameters) -> tuple[Array, str] | tuple[None, None]:
        """Read a run's file of currents, once, so that every run of the sweep gets the same."""
        path = run.get("currents")
        if path is None:
            return None, None
        if path not in self._currents:
            values, notes = read_currents(path)
            for note in notes:
                warnings.warn(note, stacklevel=2)
            self._currents[path] = values, digest(values.tolist())
        return self._currents[path]

    def _copy_of_currents(self, run: Parameters, folder: Path) -> str | None:
        """Leave the run's currents in `folder`, and return the file's name."""
        values, its_digest = self._currents_of(run)
        if values is None:
            return None
        file, name = io.BytesIO(), f"{its_digest}.currents.npy"
        np.save(file, values)
        write_whole(folder / name, file.getvalue())
        return name

    def _code_and_currents(self, run: Parameters) -> Digests:
        _, its_digest = self._currents_of(run)
        return self._code[run["method"]] | ({run["currents"]: its_digest} if its_digest else {})

    def sources(self, run: Parameters) -> Digests:
        recording = {"the recording": run["recording"]} if self._input else {}
        return self._code_and_currents(run) | recording

    def name(self, run: Parameters) -> str:
        return run_name(run, self._code_and_currents(run))

    def has_result(self, run: Parameters, folder: Path) -> bool:
        try:
            saved = load_result(folder / f"{self.name(run)}.npz")
        except NewerFormatError:
            raise
        except (FileNotFoundError, ValueError):
            return False
        return saved.parameters == json.loads(json.dumps(run))

    def prepare(self, runs: Sequence[Parameters], folder: Path) -> None:
        # Runs that differ only in their seeds have the same faults.
        for run in runs:
            check_integer("seed", run["seed"], minimum=0)
        for run in {repr(run | {"seed": 0}): run for run in runs}.values():
            rehearse(run, self._currents_of(run)[0])
        for run in {run.get("currents"): run for run in runs}.values():
            self._copy_of_currents(run, folder)
        if self._input:
            write_whole(folder / self._input["recording"], self._packed)

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        result = kernel.folder / f"{self.name(run)}.npz"

        def work(output: Path) -> bytes | None:
            if self._input:
                (kernel.folder / run["recording"]).write_bytes(self._packed)
            values = run | {"result_file": result.name, "n_jobs": n_jobs}
            values["currents_copy"] = self._copy_of_currents(run, kernel.folder)
            kernel.execute(copy.deepcopy(self.notebook), values, output)
            return take(result)

        return attempt(work, kernel.folder)

    def measure_names(self, runs: Sequence[Parameters]) -> list[str]:
        return measure_names({run["method"] for run in runs}, simulated=not self._input)

    def gather(
        self,
        runs: Sequence[Parameters],
        errors: Mapping[str, str],
        folder: Path,
        plot: Sequence[str] = (),
    ) -> pd.DataFrame:
        return gather(runs, errors, folder, self.name, plot)
