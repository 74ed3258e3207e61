"""The package's own template, which fits the paper's method, BIM or `fit_switching`."""

import copy
import json
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ensembles._support.execute import Kernel, read_template
from ensembles._support.files import write_whole
from ensembles._support.validation import check_integer
from ensembles.results import NewerFormatError, load_result
from ensembles.sweep.code import Digests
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

    def sources(self, run: Parameters) -> Digests:
        code = self._code[run["method"]]
        return code | ({"the recording": run["recording"]} if self._input else {})

    def name(self, run: Parameters) -> str:
        return run_name(run, self._code[run["method"]])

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
            rehearse(run)
        if self._input:
            write_whole(folder / self._input["recording"], self._packed)

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        result = kernel.folder / f"{self.name(run)}.npz"

        def work(output: Path) -> bytes | None:
            if self._input:
                (kernel.folder / run["recording"]).write_bytes(self._packed)
            values = run | {"result_file": result.name, "n_jobs": n_jobs}
            kernel.execute(copy.deepcopy(self.notebook), values, output)
            return take(result)

        return attempt(work, kernel.folder)

    def gather(
        self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path
    ) -> pd.DataFrame:
        return gather(runs, errors, folder, self.name)
