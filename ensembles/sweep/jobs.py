"""One run of a template. It takes and returns bytes, so it needs no shared file system."""

import hashlib
import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from papermill.exceptions import PapermillExecutionError

from ensembles import __version__
from ensembles._support.execute import Kernel
from ensembles.sweep.measures import MEASURES_FILE
from ensembles.sweep.parameters import Parameters, identity

# Where `record` writes, in a kernel's scratch folder.
RECORDS = "measures.jsonl"


@dataclass(frozen=True)
class Outcome:
    """What comes back from a run: a result, or else an error."""

    notebook: bytes | None = None
    result: bytes | None = None
    error: str = ""


class Template(Protocol):
    """A notebook to sweep. It travels to the workers, so it holds all that its runs need."""

    @property
    def suffix(self) -> str:
        """The ending of a run's result file."""

    @property
    def defaults(self) -> Parameters:
        """Every parameter that may be set."""

    def plan(self, rows: Sequence[Parameters]) -> list[Parameters]:
        """Check the names in `rows`, and return the distinct runs that they ask for."""

    def name(self, run: Parameters) -> str:
        """Name a run's files, by all that could change its result."""

    def has_result(self, run: Parameters, folder: Path) -> bool:
        """Tell whether `folder` holds a sound result file of `run`."""

    def prepare(self, runs: Sequence[Parameters], folder: Path) -> None:
        """Refuse bad values before anything runs, and keep the input that `runs` share."""

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        """Make one run."""

    def gather(self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path) -> Any:
        """Write the table and the figure, and return the table."""


def run_name(run: Parameters) -> str:
    """Name a run by its main parameters, and a digest of all that could change its result."""
    text = json.dumps([__version__, identity(run)], sort_keys=True)
    digest = hashlib.sha256(text.encode()).hexdigest()
    source = f"input{run['condition']}" if "condition" in run else "recording"
    alpha = f"_alpha{run['alpha_t']}" if "alpha_t" in run else ""
    return f"{run['method']}_{source}{alpha}_seed{run['seed']}_{digest[:10]}"


@contextmanager
def scratch_kernel(watch: Callable[[Kernel], None] | None = None) -> Iterator[Kernel]:
    with tempfile.TemporaryDirectory(prefix="ensembles-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        with closing(Kernel(folder, {MEASURES_FILE: str(folder / RECORDS)}, watch)) as kernel:
            yield kernel


def describe(error: BaseException) -> str:
    if isinstance(error, PapermillExecutionError):
        return f"{error.ename}: {error.evalue}"
    return f"{type(error).__name__}: {error}"


def take(path: Path) -> bytes | None:
    if not path.exists():
        return None
    content = path.read_bytes()
    path.unlink()
    return content


def attempt(work: Callable[[Path], bytes | None], scratch: Path) -> Outcome:
    """Call `work`, which saves a notebook at the path it is given and returns the result."""
    notebook = scratch / "run.ipynb"
    try:
        result = work(notebook)
    except Exception as error:  # whatever went wrong, the other runs go on
        return Outcome(take(notebook), error=describe(error))
    return Outcome(take(notebook), result)
