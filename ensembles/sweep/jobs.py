"""One run of a template. It takes and returns bytes, so it needs no shared file system."""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol

from ensembles._support.execute import Kernel, read_template
from ensembles._support.failures import describe
from ensembles._support.validation import name_some
from ensembles.sweep.code import Digests, code_that_differs, digest, digest_cells, package_code
from ensembles.sweep.measures import MEASURES_FILE
from ensembles.sweep.parameters import Parameters

# Where `record` writes, in a kernel's scratch folder.
RECORDS = "measures.jsonl"

# All that the package's template uses besides its sampler, as a test confirms from a real run.
_PAPER_FILES = ("*.py", "_support/*.py", "plots/*.py")
_PAPER_SWEEP_MODULES = ("__init__", "fitted", "inputs", "measures", "parameters", "values")
_PAPER_LIBRARIES = ("numba", "numpy", "scipy")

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
    package: Digests  # the files of this package that must be the same wherever a run is made

    def run_of(self, row: Parameters) -> Parameters:
        """Return the run that one row asks for, with the defaults filled in."""

    def sources(self, run: Parameters) -> Digests:
        """Digest what is known, before a run is made, to decide its result."""

    def why_outdated(self, run: Parameters, history: Mapping[str, Any]) -> str:
        """Say what has changed since `run` was made with this `history`, if anything has."""
        now, before = self.sources(run), history["sources"]
        changed = [key for key in now | before if now.get(key) != before.get(key)]
        return say_changed([key for key in changed if key in now and key in before] or changed)

    def recall(self, folder: Path) -> None:
        """Learn of the runs that `folder` already holds."""
        return None

    def receive(self, run: Parameters, outcome: Outcome) -> Outcome:
        """Take note of a run that has just ended, and return what is to be kept of it."""
        return outcome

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

    def measure_names(self, runs: Sequence[Parameters]) -> list[str] | None:
        """Name the measures that `runs` will report, if that is known before they are made."""
        return None

    def gather(
        self,
        runs: Sequence[Parameters],
        errors: Mapping[str, str],
        folder: Path,
        plot: Sequence[str] = (),
    ) -> Any:
        """Write the table and the figure of the measures in `plot`, and return the table."""


def say_changed(names: Sequence[str]) -> str:
    return f"{name_some(names, 3)} changed" if names else ""


def paper_code(notebook: Any, method: str) -> Digests:
    """Digest the package's own template, and the code that it uses with one method."""
    # The readers play no part: a run is given the traces, and is named after their content.
    modules = [f"sweep/{name}.py" for name in _PAPER_SWEEP_MODULES]
    files = package_code(*_PAPER_FILES, *modules, f"{method}/*.py")
    libraries = {name: version(name) for name in _PAPER_LIBRARIES}
    return {"the template": digest_cells(notebook)} | files | libraries


def run_name(run: Parameters, code: Digests | None = None) -> str:
    """Name a run by its main parameters, and a digest of all that could change its result."""
    code = code or paper_code(read_template("run"), run["method"])
    ending = digest(json.dumps([code, run], sort_keys=True))[:10]
    if "condition" in run:
        source = f"input{run['condition']}"
    else:
        source = "currents" if "currents" in run else "recording"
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
