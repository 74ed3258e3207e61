"""One run of the template. It takes and returns bytes, so it needs no shared file system."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from papermill.exceptions import PapermillExecutionError

from ensembles import __version__
from ensembles._support.execute import Kernel
from ensembles.sweep.parameters import Parameters


@dataclass(frozen=True)
class Outcome:
    """What comes back from a run: a result, or else an error."""

    notebook: bytes | None = None
    result: bytes | None = None
    error: str = ""


def run_name(run: Parameters) -> str:
    """Name a run by its main parameters, and a digest of all that could change its result."""
    digest = hashlib.sha256(json.dumps([__version__, run], sort_keys=True).encode()).hexdigest()
    source = f"input{run['condition']}" if "condition" in run else "recording"
    alpha = f"_alpha{run['alpha_t']}" if "alpha_t" in run else ""
    return f"{run['method']}_{source}{alpha}_seed{run['seed']}_{digest[:10]}"


@contextmanager
def scratch_kernel() -> Iterator[Kernel]:
    with (
        tempfile.TemporaryDirectory(prefix="ensembles-", ignore_cleanup_errors=True) as folder,
        closing(Kernel(Path(folder))) as kernel,
    ):
        yield kernel


def describe(error: BaseException) -> str:
    if isinstance(error, PapermillExecutionError):
        return f"{error.ename}: {error.evalue}"
    return f"{type(error).__name__}: {error}"


def _take(path: Path) -> bytes | None:
    if not path.exists():
        return None
    content = path.read_bytes()
    path.unlink()
    return content


def execute_run(kernel: Kernel, run: Parameters, packed: bytes | None, n_jobs: int) -> Outcome:
    """Execute the template; `packed` is the content of the run's recording, if it has one."""
    notebook, result = kernel.folder / "run.ipynb", kernel.folder / f"{run_name(run)}.npz"
    try:
        if packed is not None:
            (kernel.folder / run["recording"]).write_bytes(packed)
        kernel.execute("run", run | {"result_file": result.name, "n_jobs": n_jobs}, notebook)
    except Exception as error:  # whatever went wrong, the other runs go on
        return Outcome(_take(notebook), error=describe(error))
    return Outcome(_take(notebook), _take(result))
