"""A user's own notebook as a template."""

import ast
import copy
import hashlib
import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from IPython.core.inputtransformer2 import TransformerManager

from ensembles import __version__
from ensembles._support.execute import Kernel, read_notebook
from ensembles.sweep.gather import write_summary
from ensembles.sweep.jobs import RECORDS, Outcome, attempt, take
from ensembles.sweep.measures import merge_records
from ensembles.sweep.parameters import Parameters, refuse_unknown


def _has_tag(cell: Any, tag: str) -> bool:
    return cell.cell_type == "code" and tag in cell.metadata.get("tags", [])


def _parse(source: str) -> ast.Module:
    return ast.parse(TransformerManager().transform_cell(source))


def _plain(value: Any) -> Any:
    """Return `value` as numbers, text and collections of them, which can be written as code."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise ValueError(
        f"A notebook cannot be passed a {type(value).__name__}; give numbers, text, or lists or "
        "dicts of them, and build the object in the template."
    )


def _as_code(value: Any) -> str:
    """Spell a value. papermill's own spelling would turn a tuple, or a dict's keys, into text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_code(k)}: {_as_code(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_code, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_as_code, value))}{',' * (len(value) == 1)})"
    finite = not isinstance(value, float) or math.isfinite(value)
    return repr(value) if finite else f"float('{value}')"


def _like(value: Any, default: Any) -> Any:
    """Give a number its default's type, where that loses nothing: a table turns 3 into 3.0."""
    if type(value) is int and type(default) is float:
        return float(value)
    if type(value) is float and type(default) is int and value.is_integer():
        return int(value)
    return value


def _declared(node: ast.AST) -> Parameters:
    """Return the names that a cell sets, with `...` for a default that only running would show."""
    found: Parameters = {}
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Assign | ast.AnnAssign | ast.AugAssign):
            for target in child.targets if isinstance(child, ast.Assign) else [child.target]:
                for part in ast.walk(target):
                    # Setting an item of a name spoils its default, but does not declare it.
                    if isinstance(part, ast.Name) and (
                        isinstance(part.ctx, ast.Store) or part.id in found
                    ):
                        found[part.id] = ...
                certain = isinstance(node, ast.Module) and not isinstance(child, ast.AugAssign)
                if certain and isinstance(target, ast.Name) and child.value:
                    with suppress(ValueError, TypeError):
                        found[target.id] = _plain(ast.literal_eval(child.value))
        elif not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            found |= _declared(child)
    return {name: value for name, value in found.items() if not name.startswith("_")}


def _imported(source: str) -> Iterator[str]:
    with suppress(SyntaxError):  # the run will fail at that cell, and show it
        for node in ast.walk(_parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _modules_beside(sources: Sequence[str], home: Path) -> dict[str, bytes]:
    """Return the Python files in `home` that `sources` import, directly or through each other."""
    modules, unread, seen = {}, list(sources), {"ensembles"}
    while unread:
        for name in set(_imported(unread.pop())) - seen:
            seen.add(name)
            for path in [*home.glob(f"{name}.py"), *home.glob(f"{name}/**/*.py")]:
                modules[path.relative_to(home).as_posix()] = content = path.read_bytes()
                unread.append(content.decode("utf-8-sig", "replace"))
    return dict(sorted(modules.items()))


class OwnTemplate:
    """A notebook with a parameters cell, read once, with the modules that it imports."""

    suffix = ".json"

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self.notebook = read_notebook(Path(path))
        cells = self.notebook.cells
        cells[:] = [cell for cell in cells if not _has_tag(cell, "injected-parameters")]
        try:
            self._declared = {
                index: _declared(_parse(cell.source))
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
        code = [cell.source for cell in cells if cell.cell_type == "code"]
        self.modules = _modules_beside(code, self.path.parent)
        text = [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in cells]
        # Line ends are left out, since a checkout on another system changes them.
        imported = {name: content.splitlines() for name, content in self.modules.items()}
        self._digest = hashlib.sha256(ascii([__version__, text, imported]).encode()).hexdigest()

    def plan(self, rows: Sequence[Parameters]) -> list[Parameters]:
        """Return each distinct run, with every default that can be read without running it."""
        runs = {}
        for row in rows:
            refuse_unknown(row, self.defaults)
            given = {k: _like(_plain(v), self.defaults[k]) for k, v in row.items() if v is not ...}
            run = {k: v for k, v in (self.defaults | given).items() if v is not ...}
            runs[self.name(run)] = run
        return list(runs.values())

    def name(self, run: Parameters) -> str:
        digest = hashlib.sha256((self._digest + _as_code(run)).encode()).hexdigest()
        return re.sub(r"[^\w-]", "_", self.path.stem)[:60] + f"_{digest[:12]}"

    def _measures(self, run: Parameters, folder: Path) -> dict[str, Any]:
        return dict(json.loads((folder / f"{self.name(run)}.json").read_bytes())["measures"])

    def has_result(self, run: Parameters, folder: Path) -> bool:
        try:
            self._measures(run, folder)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return False
        return True

    def prepare(self, runs: Sequence[Parameters], folder: Path) -> None:
        """Do nothing: only running the notebook can tell a bad value."""

    def _with_values(self, run: Parameters) -> Any:
        notebook = copy.deepcopy(self.notebook)
        for index, names in reversed(self._declared.items()):
            lines = [f"{name} = {_as_code(value)}" for name, value in run.items() if name in names]
            cell = nbformat.v4.new_code_cell("\n".join(["# Parameters", *lines]))
            cell.metadata.tags = ["injected-parameters"]
            notebook.cells.insert(index + 1, cell)
        notebook.metadata.papermill = {"parameters": json.loads(json.dumps(run, skipkeys=True))}
        return notebook

    def _modules_are_in(self, home: Path) -> bool:
        paths = {home / name: content for name, content in self.modules.items()}
        return all(path.is_file() and path.read_bytes() == paths[path] for path in paths)

    def execute(self, kernel: Kernel, run: Parameters, n_jobs: int) -> Outcome:
        """Run in a new process, in the template's folder if this machine has it."""
        scratch, records = kernel.folder, kernel.folder / RECORDS
        home = self.path.parent if self.path.is_file() else scratch
        settings: dict[str, str] = {}

        def work(output: Path) -> bytes:
            if not self._modules_are_in(home):
                for name, content in self.modules.items():
                    (scratch / "modules" / name).parent.mkdir(parents=True, exist_ok=True)
                    (scratch / "modules" / name).write_bytes(content)
                search = [str(scratch / "modules"), os.environ.get("PYTHONPATH")]
                settings["PYTHONPATH"] = os.pathsep.join(filter(None, search))
            records.unlink(missing_ok=True)
            kernel.execute_afresh(self._with_values(run), output, home, settings)
            result = {"parameters": run, "measures": merge_records(take(records) or b"")}
            return json.dumps(result, indent=1, skipkeys=True).encode()

        return attempt(work, scratch)

    def gather(
        self, runs: Sequence[Parameters], errors: Mapping[str, str], folder: Path
    ) -> pd.DataFrame:
        measures, endings = [], []
        for run in runs:
            name = self.name(run)
            if name in errors:
                kept = (
                    f"{name}.failed.ipynb" if (folder / f"{name}.failed.ipynb").exists() else None
                )
                endings.append({"status": "failed", "notebook": kept, "error": errors[name]})
            else:
                endings.append({"status": "done", "notebook": f"{name}.ipynb"})
            measures.append({} if name in errors else self._measures(run, folder))
        return write_summary(folder, runs, measures, endings)
