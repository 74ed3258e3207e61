"""Turn a percent script into a notebook that does what ``python script.py`` does.

jupytext alone takes many comments for commands, such as ``# rm cache.txt if the data change``. So
it is shown only the lines that start the cells, and the code is copied as it stands.
"""

import ast
import re
import shutil
from pathlib import Path
from typing import Any

from nbformat.v4 import new_code_cell

_CELL_START = re.compile(r"\s*#\s*(%%+(\s.*)?|<codecell>\s*|In\[[\d ]*\]:?\s*)")
_JUPYTEXT_HEADER = re.compile(r"(?ms)^# ---\n# jupyter:.*?^# ---$")
_PYTHON_HEADER = "# ---\n# jupyter:\n#   jupytext:\n#     main_language: python\n# ---\n\n"
# Stands for the text of a cell. jupytext removes the "# " if that cell is meant to be commented.
_PLACEHOLDER = "# text"
_MAIN = "_swept_template"

# Commented magics in forms that no sentence has. "%time spent in the zone" is a sentence.
_LINE_MAGIC = re.compile(
    r"""%matplotlib(\ (inline|agg|notebook|widget|ipympl|qt\d?|tk))?
    | %(re)?load_ext\ [\w.]+
    | %autoreload(\ \d)?
    | %config\ \w+\.\w+\ *=.+
    | %env\ \w+=.*
    | %cd\ \S+
    | %run\ (-\w\ )*\S+\.(py|ipy|ipynb)(\ .*)?""",
    re.VERBOSE,
)
_TIMED_CODE = re.compile(r"(\w+ *= *)?%time(it)? (-\w ?\d* )*(?P<code>.*(\w\(|=).*)")
_CELL_MAGIC = re.compile(
    r"%%time|%%(timeit|prun)( -.*)?|%%capture( --\S+)*( \w+)?|%%writefile( -a)? \S+\.\w+"
)
_LIKE_A_COMMAND = re.compile(r"(?m)^ *# ?(?:\w+ *= *)?(?:%%?|!)[a-z].*")


def _statements(text: str) -> list[ast.stmt] | None:
    """Parse a script, passing over any magics. Return None if it is still not Python."""
    for attempt in (text, re.sub(r"(?m)^( *)(\w+ *= *)?[%!].*", r"\1pass", text)):
        try:
            return ast.parse(attempt).body
        except (SyntaxError, ValueError):
            continue
    return None


def _lines_within_statements(text: str) -> set[int]:
    """Number, from 1, the lines that lie in a loop, a function, a long string or the like."""
    lines: set[int] = set()
    for statement in _statements(text) or []:
        first = min(part.lineno for part in [statement, *getattr(statement, "decorator_list", [])])
        lines.update(range(first, (statement.end_lineno or first) + 1))
    return lines


def _split(text: str) -> tuple[list[str], list[str]]:
    """Return the line that starts each cell, and the text below it."""
    within = _lines_within_statements(text)
    starts = ["# %%"]
    bodies: list[list[str]] = [[]]
    for number, line in enumerate(text.split("\n"), start=1):
        if number not in within and _CELL_START.fullmatch(line):
            starts.append(" ".join(line.split()))
            bodies.append([])
        else:
            bodies[-1].append(line)
    return starts, ["\n".join(lines).strip("\n") for lines in bodies]


def _is_line_magic(command: str) -> bool:
    if timed := _TIMED_CODE.fullmatch(command):
        return bool(_statements(timed["code"]))
    return bool(_LINE_MAGIC.fullmatch(command))


def _with_magics(code: str) -> str:
    within, lines = _lines_within_statements(code), code.split("\n")
    for number, line in enumerate(lines, start=1):
        if line.startswith("# ") and number not in within:
            command = line.removeprefix("# ").rstrip()
            if _is_line_magic(command) or (number == 1 and _CELL_MAGIC.fullmatch(command)):
                lines[number - 1] = command
    return "\n".join(lines)


def _holds_code(text: str) -> bool:
    """Tell whether Python would find more in `text` than comments and bare strings."""
    return any(
        not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))
        for statement in _statements(text) or []
    )


def _filled(cell: Any, body: str) -> Any:
    """Put `body` in the place of the placeholder."""
    if _holds_code(body):  # Python runs it, whatever the cell is called.
        return new_code_cell(_with_magics(body), metadata=cell.metadata)
    if cell.source == _PLACEHOLDER:
        cell.source = _with_magics(body)
    else:
        language_magic = cell.source.removesuffix(_PLACEHOLDER.removeprefix("# "))
        prose = re.sub(r"(?m)^# ?", "", body)
        if cell.cell_type == "markdown" and (strings := _statements(body)):
            prose = ast.get_docstring(ast.Module(strings, [])) or prose
        cell.source = language_magic + prose
    return cell


def script_as_notebook(text: str) -> Any:
    """Split `text` into cells at its ``# %%`` lines, other than those within a statement."""
    import jupytext

    starts, bodies = _split(text)
    bodies[0] = _JUPYTEXT_HEADER.sub("", bodies[0]).strip("\n")
    if not bodies[0]:
        starts, bodies = starts[1:], bodies[1:]
    outline = _PYTHON_HEADER + "".join(f"{start}\n{_PLACEHOLDER}\n\n" for start in starts)
    notebook = jupytext.reads(outline.rstrip(), "py:percent")
    notebook.cells = [_filled(*pair) for pair in zip(notebook.cells, bodies, strict=True)]
    return notebook


def _code_cells(notebook: Any) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


class ScriptIdentity:
    """Lets a kernel that runs a script's `notebook` pass for ``python script.py``."""

    def __init__(self, notebook: Any) -> None:
        # Parsed here, since Python 3.11 cannot parse on the several threads that make the runs.
        self._without_magics = {
            source: "\n".join(map(ast.unparse, _statements(source) or []))
            for source in _code_cells(notebook)
        }
        first = next(filter(None, self._without_magics.values()), "")
        self._docstring = ast.get_docstring(ast.parse(first), clean=False)

    def preamble(self, with_values: Any, path: Path, scratch: Path) -> str:
        """Return the code to run before the first cell of the notebook `with_values`.

        A process that `multiprocessing` spawns loads the main script again. It must get a run's
        values too, so the notebook's code is left in `scratch` as the module to load.
        """
        code = "\n".join(self._without_magics.get(cell, cell) for cell in _code_cells(with_values))
        name_file = f"__file__ = {str(path)!a}"
        module = f"{name_file}\nexec(compile({code!a}, __file__, 'exec'))"
        (scratch / f"{_MAIN}.py").write_text(module)
        # A later run's module may have the same size and date, which would pass for its bytecode.
        shutil.rmtree(scratch / "__pycache__", ignore_errors=True)
        lines = [
            name_file,
            f"__doc__ = {self._docstring!a}",
            f"__spec__ = __import__('importlib.machinery').machinery.ModuleSpec({_MAIN!r}, None)",
            f"__import__('sys').path.append({str(scratch)!a})",
            "__import__('sys').argv[:] = [__file__]",
        ]
        return "; ".join(lines)


def comments_like_commands(notebook: Any) -> list[str]:
    """List the comments that the author of a script may have meant as magics."""
    return [line.strip() for line in _LIKE_A_COMMAND.findall("\n".join(_code_cells(notebook)))]
