"""A user's own notebook as a template."""

import copy
import json
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from ensembles._support.execute import Kernel, read_notebook
from ensembles._support.scripts import ScriptIdentity, comments_like_commands
from ensembles._support.validation import name_some
from ensembles.sweep import code
from ensembles.sweep.data_files import Disk
from ensembles.sweep.footprint import Footprint, Present, Watch
from ensembles.sweep.gather import write_summary
from ensembles.sweep.history import earlier_runs
from ensembles.sweep.jobs import RECORDS, Lacking, Outcome, Template, attempt, say_changed, take
from ensembles.sweep.luggage import CURE, Luggage
from ensembles.sweep.measures import merge_records
from ensembles.sweep.parameters import Parameters, refuse_unknown, typed_like
from ensembles.sweep.parameters_cell import (
    as_code,
    as_plain,
    declared_in,
    parse_cell,
    quoted_in,
    texts_in,
)

_DIGITS_IN_NAME = 12


def _has_tag(cell: Any, tag: str) -> bool:
    return cell.cell_type == "code" and tag in cell.metadata.get("tags", [])


def _measures_in(path: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads(path.read_bytes())["measures"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


class OwnTemplate(Template):
    """A notebook with a parameters cell, read once.

    Only running it shows what it reads. So a run has a first name, from its cells and parameters,
    and gets its final name from its `Footprint` too, once it has been made or found.
    """

    suffix = ".json"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._is_script = self.path.suffix.lower() == ".py"
        self.notebook = read_notebook(Path(path))
        cells = self.notebook.cells
        cells[:] = [cell for cell in cells if not _has_tag(cell, "injected-parameters")]
        try:
            self._declared = {
                index: declared_in(parse_cell(cell.source))
                for index, cell in enumerate(cells)
                if _has_tag(cell, "parameters")
            }
        except SyntaxError as error:
            raise ValueError(
                f"Line {error.lineno} of the parameters cell of {path} is not Python: {error.msg}."
            ) from None
        self.defaults = {k: v for names in self._declared.values() for k, v in names.items()}
        if not self.defaults:
            how = 'start it with # %% tags=["parameters"]'
            if not self._is_script:
                how = "tag it parameters (in JupyterLab, with the Property Inspector)"
            fault = "sets no name in its" if self._declared else "has no"
            raise ValueError(
                f"{path} {fault} parameters cell; give each parameter a default in one code cell, "
                f"as in seed = 0, and {how}."
            )
        self._identity = ScriptIdentity(self.notebook) if self._is_script else None
        self.package = {}
        self._cells = code.digest_cells(self.notebook)
        # A default names a file only in the runs that keep that default.
        usual = set(texts_in(list(self.defaults.values())))
        self._quoted = {
            text
            for index, cell in enumerate(cells)
            if cell.cell_type == "code"
            for text in quoted_in(cell.source)
            if index not in self._declared or text not in usual
        }
        self._stem = re.sub(r"[^\w-]", "_", self.path.stem)[:60]
        self._out: Path | None = None
        self._disk = Disk(self.path.parent)
        self._present = Present(self._disk)
        self._luggage: Luggage | None = None
        self._earlier: dict[str, list[tuple[Path, Footprint]]] = defaultdict(list)
        self._final_names: dict[str, str] = {}
        self._just_made: list[Footprint] = []

    def doubtful_comments(self) -> list[str]:
        return comments_like_commands(self.notebook) if self._is_script else []

    def __getstate__(self) -> dict[str, Any]:
        """Leave at home what a worker has no use for, as it grows with the runs."""
        return vars(self) | {"_earlier": {}, "_final_names": {}, "_present": None}

    def _texts(self, run: Parameters, disk: Disk) -> list[str]:
        """Return the text that may name data: any value, and any file that the cells quote."""
        quoted = (t for t in self._quoted if os.path.isfile(disk.home / os.path.expanduser(t)))
        return sorted({*texts_in(list(run.values())), *quoted})

    def run_of(self, row: Parameters) -> Parameters:
        """Add to `row` every default that can be read without running the notebook."""
        refuse_unknown(row, self.defaults)
        given = {
            k: typed_like(as_plain(v), self.defaults[k]) for k, v in row.items() if v is not ...
        }
        return {k: v for k, v in (self.defaults | given).items() if v is not ...}

    def sources(self, run: Parameters) -> code.Digests:
        return {"the template": self._cells}

    def _name_from(self, *facts: Any) -> str:
        return f"{self._stem}_{code.digest(facts)[:_DIGITS_IN_NAME]}"

    def _first_name(self, run: Parameters) -> str:
        return self._name_from(self._cells, as_code(run))

    def recall(self, folder: Path) -> None:
        self._out = folder.absolute()
        self._disk = Disk(self.path.parent, self._out)
        self._present = Present(self._disk)
        self._earlier, self._final_names, self._just_made = defaultdict(list), {}, []
        for file, _, history in earlier_runs(folder):
            with suppress(KeyError, TypeError):  # It was made in another way.
                footprint = Footprint(**history["footprint"])
                self._present.add_outputs(footprint)
                if not file.endswith(".failed.ipynb"):
                    result = (folder / file).with_suffix(self.suffix)
                    self._earlier[history["first_name"]].append((result, footprint))

    def _why_outdated(self, footprint: Footprint) -> str:
        return footprint.doubt or say_changed(self._present.changes(footprint))

    def why_outdated(self, run: Parameters, history: Mapping[str, Any]) -> str:
        try:
            footprint = Footprint(**history["footprint"])
        except (KeyError, TypeError):
            return "the earlier files do not say what the run read"
        return super().why_outdated(run, history) or self._why_outdated(footprint)

    def name(self, run: Parameters) -> str:
        first = self._first_name(run)
        for result, footprint in self._earlier.pop(first, []):
            if not self._why_outdated(footprint) and _measures_in(result) is not None:
                self._final_names[first] = result.stem
                break
        return self._final_names.get(first, first)

    def has_result(self, run: Parameters, folder: Path) -> bool:
        return _measures_in(folder / f"{self.name(run)}{self.suffix}") is not None

    def pack_files(self, runs: Sequence[Parameters], lacking: Lacking) -> None:
        disk, self.package = self._disk, code.package_code("**/*.py")
        texts = {text for run in runs for text in self._texts(run, disk)}
        needed = {name for text in texts for name in disk.files_named(text)}
        # A cell may quote a folder or a pattern too, but most such text has other uses.
        inside = (text for text in self._quoted if text != "." and not os.path.isabs(text))
        wanted = [name for text in inside for name in disk.files_named(text)]
        self._luggage = Luggage(disk, needed, wanted, lacking)

    def _with_values(self, run: Parameters) -> Any:
        notebook = copy.deepcopy(self.notebook)
        for index, names in reversed(self._declared.items()):
            lines = [f"{name} = {as_code(value)}" for name, value in run.items() if name in names]
            cell = nbformat.v4.new_code_cell("\n".join(["# Parameters", *lines]))
            cell.metadata.tags = ["injected-parameters"]
            notebook.cells.insert(index + 1, cell)
        notebook.metadata.papermill = {"parameters": json.loads(json.dumps(run, skipkeys=True))}
        return notebook

    def _preamble(self, notebook: Any, home: Path, log: Path) -> str:
        """Return the code that a run's process executes before the first cell."""
        watch = f"__import__('ensembles.sweep.recorder').sweep.recorder.start({str(log)!a})"
        if self._identity is not None:
            return (
                f"{watch}; {self._identity.preamble(notebook, home / self.path.name, log.parent)}"
            )
        return watch

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        """Run in a new process, in the template's folder if this machine has it."""
        scratch, disk = kernel.folder, self._disk
        if self._luggage is not None:
            disk = Disk(self._luggage.choose_home(scratch / "home"), self._out)
        records, log = scratch / RECORDS, scratch / "notes.jsonl"
        log.write_bytes(b"")
        watch = Watch(disk, self._texts(run, disk), started_at=log.stat().st_mtime_ns)

        def work(output: Path) -> bytes:
            records.unlink(missing_ok=True)
            notebook = self._with_values(run)
            preamble = self._preamble(notebook, disk.home, log)
            kernel.execute_afresh(notebook, output, disk.home, preamble)
            result = {"parameters": run, "measures": merge_records(take(records) or b"")}
            return json.dumps(result, indent=1, skipkeys=True).encode()

        outcome = attempt(work, scratch)
        footprint = asdict(watch.footprint(take(log) or b""))
        was_sent = disk.home != self.path.parent
        return replace(outcome, history={"footprint": footprint, "files_were_sent": was_sent})

    def receive(self, run: Parameters, outcome: Outcome) -> Outcome:
        if "footprint" not in outcome.history:
            return outcome
        footprint, first = Footprint(**outcome.history["footprint"]), self._first_name(run)
        self._present.fill_in(footprint)
        self._present.add_outputs(footprint)
        history = {"first_name": first, "footprint": asdict(footprint)}
        if outcome.history["files_were_sent"]:
            # A file that stayed behind may spoil a result without any error.
            differing = self._present.changed_files(footprint)
            if left := [name for name in differing if not os.path.isabs(name)]:
                error = f"The run's worker did not have this machine's {name_some(left, 3)}. {CURE}"
                return Outcome(outcome.notebook, None, error, history)
        if not outcome.error:
            self._final_names[first] = self._name_from(first, history)
            self._just_made.append(footprint)
        return replace(outcome, history=history)

    def gather(
        self,
        runs: Sequence[Parameters],
        errors: Mapping[str, str],
        folder: Path,
        plot: Sequence[str] = (),
    ) -> pd.DataFrame:
        measures, endings = [], []
        for run in runs:
            name = self.name(run)
            if name in errors:
                failed = folder / f"{name}.failed.ipynb"
                kept = failed.name if failed.exists() else None
                endings.append({"status": "failed", "notebook": kept, "error": errors[name]})
            else:
                endings.append({"status": "done", "notebook": f"{name}.ipynb"})
            measures.append(_measures_in(folder / f"{name}{self.suffix}") or {})
        if reasons := list(filter(None, map(self._why_outdated, self._just_made))):
            warnings.warn(
                f"{len(reasons)} of {len(runs)} runs are already out of date, and the next sweep "
                f"will repeat them: {reasons[0]}.",
                stacklevel=3,
            )
        return write_summary(folder, runs, measures, endings, plot)
