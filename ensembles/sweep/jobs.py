"""One run of a template. It takes and returns bytes, so it needs no shared file system."""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from papermill.exceptions import PapermillExecutionError

from ensembles._support.execute import Kernel, read_template
from ensembles._support.validation import name_some
from ensembles.sweep.code import Digests, code_that_differs, digest, digest_cells, package_code
from ensembles.sweep.measures import MEASURES_FILE
from ensembles.sweep.parameters import SAMPLERS, Parameters

# Where `record` writes, in a kernel's scratch folder.
RECORDS = "measures.jsonl"

# Names the files in a folder that some worker lacks, or gives None while there are no workers.
# With its last argument true, it waits for a worker.
Lacking = Callable[[Digests, Path, bool], list[str] | None]


@dataclass(frozen=True)
class Outcome:
    """What comes back from a run: a result, or else an error."""

    notebook: bytes | None = None
    result: bytes | None = None
    error: str = ""
    history: dict[str, Any] = field(default_factory=dict)  # for a later sweep to know


class Template(Protocol):
    """A notebook to sweep. It travels to the workers, so it holds all that its runs need."""

    suffix: str  # the ending of a run's result file
    defaults: Parameters  # every parameter that may be set
    package: Digests  # the files of this package that a run can reach

    def run_of(self, row: Parameters) -> Parameters:
        """Return the run that one row asks for, with the defaults filled in."""

    def sources(self, run: Parameters) -> Digests:
        """Digest the code and the data that a run depends on."""

    def pack_files(self, runs: Sequence[Parameters], lacking: Lacking) -> None:
        """Take along the files that a cluster's workers need, or refuse if that cannot be done."""
        return None

    def plan(self, rows: Sequence[Parameters]) -> list[Parameters]:
        """Check the names in `rows`, and return the distinct runs that they ask for."""
        return list({self.name(run): run for run in map(self.run_of, rows)}.values())

    def name(self, run: Parameters) -> str:
        """Name a run's files, by all that could change its result."""

    def has_result(self, run: Parameters, folder: Path) -> bool:
        """Tell whether `folder` holds a sound result file of `run`."""

    def prepare(self, runs: Sequence[Parameters], folder: Path) -> None:
        """Refuse bad values before anything runs, and keep the input that `runs` share."""
        return None

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        """Make one run."""

    def gather(self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path) -> Any:
        """Write the table and the figure, and return the table."""


def paper_code(notebook: Any, method: str) -> Digests:
    """Digest the package's own template, and the code that it reaches with one method."""
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    # The readers play no part: a run is given the traces, and is named after their content.
    unused = tuple(f"ensembles/{folder}/" for folder in ("readers", *SAMPLERS))
    shared, own = package_code([cells], unused), package_code([[f"import ensembles.{method}"]])
    return {"the template": digest_cells(notebook)} | shared | own


def run_name(run: Parameters, code: Digests | None = None) -> str:
    """Name a run by its main parameters, and a digest of all that could change its result."""
    code = code or paper_code(read_template("run"), run["method"])
    ending = digest(json.dumps([code, run], sort_keys=True))[:10]
    source = f"input{run['condition']}" if "condition" in run else "recording"
    alpha = f"_alpha{run['alpha_t']}" if "alpha_t" in run else ""
    return f"{run['method']}_{source}{alpha}_seed{run['seed']}_{ending}"


def execute_checked(template: Template, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
    """Make a run, unless this machine's code is not the code that the run is named after."""
    if differing := code_that_differs(template.package):
        return Outcome(
            error=f"{name_some(differing, 3)} changed after the sweep began, or differs on the "
            "worker; install the same version everywhere, and start the sweep again."
        )
    try:
        return template.execute(kernel, run, n_jobs)
    except OSError as error:  # such as a full disk
        return Outcome(error=describe(error))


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
