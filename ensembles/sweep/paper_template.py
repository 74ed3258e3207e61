"""The package's own template, which fits the paper's method or BIM."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from ensembles._support.execute import Kernel
from ensembles._support.files import write_whole
from ensembles.results import NewerFormatError, load_result
from ensembles.sweep.gather import gather
from ensembles.sweep.inputs import as_input
from ensembles.sweep.jobs import Outcome, attempt, run_name, take
from ensembles.sweep.parameters import (
    DEFAULTS,
    Parameters,
    distinct_runs,
    identity,
    rehearse,
)


@dataclass(frozen=True)
class PaperTemplate:
    """``notebooks/templates/run.ipynb``, with the name and content of a recording, if any."""

    recording: str | None = None
    packed: bytes | None = None

    suffix: ClassVar[str] = ".npz"
    defaults: ClassVar[Parameters] = DEFAULTS

    @classmethod
    def of(cls, recording: Any) -> "PaperTemplate":
        if recording is None:
            return cls()
        data = as_input(Path(recording) if isinstance(recording, PathLike) else recording)
        if data.left_out:
            warnings.warn(data.left_out, stacklevel=3)
        return cls(data.file_name(), data.pack())

    def plan(self, rows: Sequence[Parameters]) -> list[Parameters]:
        source = {} if self.recording is None else {"recording": self.recording}
        return [run | source for run in distinct_runs(rows, simulated=not source)]

    def name(self, run: Parameters) -> str:
        return run_name(run)

    def has_result(self, run: Parameters, folder: Path) -> bool:
        try:
            saved = load_result(folder / f"{run_name(run)}.npz")
        except NewerFormatError:
            raise
        except (FileNotFoundError, ValueError):
            return False
        return identity(saved.parameters) == identity(run)

    def prepare(self, runs: Sequence[Parameters], folder: Path) -> None:
        for run in runs:
            rehearse(run)
        if self.packed is not None:
            write_whole(folder / str(self.recording), self.packed)

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        result = kernel.folder / f"{run_name(run)}.npz"

        def work(output: Path) -> bytes | None:
            if self.packed is not None:
                (kernel.folder / run["recording"]).write_bytes(self.packed)
            kernel.execute("run", run | {"result_file": result.name, "n_jobs": n_jobs}, output)
            return take(result)

        return attempt(work, kernel.folder)

    def gather(
        self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path
    ) -> pd.DataFrame:
        return gather(runs, errors, folder)
