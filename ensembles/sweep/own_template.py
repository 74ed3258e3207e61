"""A user's own notebook as a template."""

import copy
import json
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from ensembles._support.execute import Kernel, read_notebook
from ensembles._support.validation import name_some
from ensembles.sweep import code
from ensembles.sweep.data_files import files_named, files_that_differ, texts_in
from ensembles.sweep.gather import write_summary
from ensembles.sweep.history import earlier_runs
from ensembles.sweep.jobs import RECORDS, Lacking, Outcome, Template, attempt, take
from ensembles.sweep.measures import WRITTEN_FILE, merge_records
from ensembles.sweep.parameters import Parameters, refuse_unknown, typed_like
from ensembles.sweep.parameters_cell import as_code, as_plain, declared_in

_MOST_BYTES_SENT = 200 * 10**6
_WATCH_WRITES = b"__import__('ensembles.sweep.measures').sweep.measures.watch_writes()"


def _has_tag(cell: Any, tag: str) -> bool:
    return cell.cell_type == "code" and tag in cell.metadata.get("tags", [])


def _unpack(files: Mapping[str, bytes], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


class OwnTemplate(Template):
    """A notebook with a parameters cell, read once, with the modules and files that it needs."""

    suffix = ".json"

    def __init__(self, path: str | os.PathLike[str], out: Path | None = None) -> None:
        self.path = Path(path).absolute()
        self.notebook = read_notebook(Path(path))
        cells = self.notebook.cells
        cells[:] = [cell for cell in cells if not _has_tag(cell, "injected-parameters")]
        try:
            self._declared = {
                index: declared_in(code.parse_cell(cell.source))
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
            if self.path.suffix.lower() == ".ipynb":
                how = "tag it parameters (in JupyterLab, with the Property Inspector)"
            fault = "sets no name in its" if self._declared else "has no"
            raise ValueError(
                f"{path} {fault} parameters cell; give each parameter a default in one code cell, "
                f"as in seed = 0, and {how}."
            )
        self._cells = [cell.source for cell in cells if cell.cell_type == "code"]
        self.modules = code.modules_beside(self._cells, self.path.parent)
        beside = [[content.decode("utf-8-sig", "replace")] for content in self.modules.values()]
        self.package = code.package_code([self._cells, *beside])
        self._code = {"the template": code.digest_cells(self.notebook)} | self.package
        self._code |= {name: code.digest_code(content) for name, content in self.modules.items()}
        # A default names a file only in the runs that keep that default.
        usual = set(texts_in(list(self.defaults.values())))
        self._quoted = {
            text
            for index, cell in enumerate(cells)
            if cell.cell_type == "code"
            for text in code.quoted_in(cell.source)
            if index not in self._declared or text not in usual
        }
        self._stem = re.sub(r"[^\w-]", "_", self.path.stem)[:60]
        self._out = out and out.resolve()
        self._outputs: set[tuple[str, str]] = set()
        self._earlier_names: dict[str, str] = {}
        for file, _, history in earlier_runs(out) if out else ():
            if file.rpartition("_")[0] == self._stem:
                self._outputs.update(history.get("wrote", {}).items())
                self._earlier_names[history.get("later_name", "")] = file.partition(".")[0]
        self._inputs: dict[str, code.Digests] = {}
        self._files_of: dict[str, dict[str, code.Digests]] = {}
        self._packed: dict[str, bytes] = {}
        self._shares_disk = True

    def _named(self, run: Parameters, home: Path) -> list[str]:
        """Return the text that may name data: any value, and any file that the cells quote."""
        quoted = (t for t in self._quoted if os.path.isfile(home / os.path.expanduser(t)))
        return sorted({*texts_in(list(run.values())), *quoted})

    def _files(self, run: Parameters) -> dict[str, code.Digests]:
        """Digest the data of a run, as it was when first asked for, without what runs wrote."""
        if (key := as_code(run)) not in self._files_of:
            for text in (texts := self._named(run, self.path.parent)):
                if text not in self._inputs:
                    found = files_named(text, self.path.parent, self._out).items()
                    self._inputs[text] = dict(f for f in found if f not in self._outputs)
            self._files_of[key] = {t: self._inputs[t] for t in texts if self._inputs[t]}
        return self._files_of[key]

    def run_of(self, row: Parameters) -> Parameters:
        """Add to `row` every default that can be read without running the notebook."""
        refuse_unknown(row, self.defaults)
        given = {
            k: typed_like(as_plain(v), self.defaults[k]) for k, v in row.items() if v is not ...
        }
        return {k: v for k, v in (self.defaults | given).items() if v is not ...}

    def sources(self, run: Parameters, without: Collection[str] = ()) -> code.Digests:
        kept = {
            text: [file for file in files.items() if file[0] not in without]
            for text, files in self._files(run).items()
        }
        return {text: code.digest(files) for text, files in kept.items() if files} | self._code

    def _name(self, run: Parameters, without: Collection[str] = ()) -> str:
        return f"{self._stem}_{code.digest([self.sources(run, without), as_code(run)])[:12]}"

    def name(self, run: Parameters) -> str:
        # A file that a run overwrites is taken for an input, until the run has been made.
        return self._earlier_names.get(name := self._name(run), name)

    def pack_files(self, runs: Sequence[Parameters], lacking: Lacking) -> None:
        home = self.path.parent
        files = {k: v for run in runs for f in self._files(run).values() for k, v in f.items()}
        inside = [name for name in files if not Path(name).anchor and ".." not in Path(name).parts]
        if sum((home / name).stat().st_size for name in inside) > _MOST_BYTES_SENT:
            inside = []
        self._packed = {name: (home / name).read_bytes() for name in inside}
        absent = lacking(files, home, len(inside) < len(files)) if files else []
        self._shares_disk = absent == []
        # A worker that is sent files works in a folder of its own, where ../ leads nowhere.
        needed = absent and [*absent, *(name for name in files if not Path(name).anchor)]
        if stranded := sorted(set(needed or ()) - set(inside)):
            raise ValueError(
                f"A worker does not have this machine's {name_some(stranded, 3)}. Put the data on "
                "a disk that the workers share. Or put it in the template's folder and name it "
                f"from there, as in data/day1.csv: up to {_MOST_BYTES_SENT // 10**6} MB are sent."
            )

    def _measures(self, run: Parameters, folder: Path) -> dict[str, Any]:
        return dict(json.loads((folder / f"{self.name(run)}.json").read_bytes())["measures"])

    def has_result(self, run: Parameters, folder: Path) -> bool:
        try:
            self._measures(run, folder)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return False
        return True

    def _with_values(self, run: Parameters) -> Any:
        notebook = copy.deepcopy(self.notebook)
        for index, names in reversed(self._declared.items()):
            lines = [f"{name} = {as_code(value)}" for name, value in run.items() if name in names]
            cell = nbformat.v4.new_code_cell("\n".join(["# Parameters", *lines]))
            cell.metadata.tags = ["injected-parameters"]
            notebook.cells.insert(index + 1, cell)
        notebook.metadata.papermill = {"parameters": json.loads(json.dumps(run, skipkeys=True))}
        return notebook

    def _choose_home(self, run: Parameters, scratch: Path) -> Path:
        """Return the template's folder if this machine has it as it should be, or make one."""
        files = {k: v for found in self._files(run).values() for k, v in found.items()}
        if self.path.is_file() and (
            self._shares_disk or not files_that_differ(files, self.path.parent)
        ):
            return self.path.parent
        _unpack({name: self._packed[name] for name in files if name in self._packed}, scratch)
        return scratch

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        """Run in a new process, in the template's folder if this machine has it."""
        scratch, records = kernel.folder, kernel.folder / RECORDS
        home, log = self._choose_home(run, scratch / "home"), scratch / "written.txt"
        _unpack({"start.py": _WATCH_WRITES}, scratch)
        settings = {WRITTEN_FILE: str(log), "PYTHONSTARTUP": str(scratch / "start.py")}

        def work(output: Path) -> bytes:
            if code.modules_beside(self._cells, home) != self.modules:
                _unpack(self.modules, scratch / "modules")
                search = [str(scratch / "modules"), os.environ.get("PYTHONPATH")]
                settings["PYTHONPATH"] = os.pathsep.join(filter(None, search))
            records.unlink(missing_ok=True)
            kernel.execute_afresh(self._with_values(run), output, home, settings)
            result = {"parameters": run, "measures": merge_records(take(records) or b"")}
            return json.dumps(result, indent=1, skipkeys=True).encode()

        outcome = attempt(work, scratch)
        written = set(os.fsdecode(take(log) or b"").split("\0"))
        wrote: code.Digests = {}
        for text in self._named(run, home):
            wrote |= files_named(text, home, self._out, among=written)
        return replace(outcome, history={"wrote": wrote, "later_name": self._name(run, wrote)})

    def gather(
        self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path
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
            measures.append({} if name in errors else self._measures(run, folder))
        return write_summary(folder, runs, measures, endings)
