"""Which runs to make: every combination in a grid, or the rows of a table."""

import difflib
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ensembles.readers.small_tables import SmallTable, name_key, read_small_table
from ensembles.sweep.values import WORDS, read_value

Row = dict[str, Any]

# Each run leaves a notebook, so this many fill some 10 GB. More is a slip of the keyboard.
MOST_RUNS = 100_000

_BRACKETS = {"[": 1, "(": 1, "{": 1, "]": -1, ")": -1, "}": -1}
_NUMBERINGS = ("", "run", "runid", "runnumber", "row", "no", "nr", "number", "id", "index", "date")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")


class Remark(str):
    """A cell that sets no parameter, and is only copied into the summary."""


def _read_item(word: str, default: Any) -> Iterable[Any]:
    """Read one item of a list: a value, or a range such as 0..19, which has both its ends."""
    if isinstance(default, str):
        return [read_value(word, default)]
    if ends := re.fullmatch(r"([-+]?\d+) *\.\. *([-+]?\d+)", word):
        first, last = map(int, ends.groups())
        if first > last:
            raise ValueError(f"The range {word} is empty; write {last}..{first}.")
        refuse_too_many(last - first + 1)
        return range(first, last + 1)
    if isinstance(default, int | float) and re.fullmatch(r"[\d.]*(\.\.|\d[-:])[\d.]*", word):
        raise ValueError(
            f"{word} is not a range of whole numbers, such as 0..19; write one, or list the "
            "values with commas."
        )
    return [read_value(word, default)]


def read_list(text: str, default: Any = None) -> list[Any]:
    """Read values and ranges separated by commas, other than the commas in brackets or quotes."""
    words, depth = [""], 0
    for piece in re.findall(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", text, re.DOTALL):
        depth += _BRACKETS.get(piece, 0)
        if piece == "," and depth <= 0:
            words.append("")
        else:
            words[-1] += piece
    if depth > 0:
        raise ValueError(f"A bracket is never closed in {text}; close it, or quote the value.")
    items = [_read_item(word.strip(), default) for word in words if word.strip()]
    return _as_list("The list", itertools.chain.from_iterable(items))


def refuse_too_many(n_runs: int) -> None:
    if n_runs > MOST_RUNS:
        raise ValueError(
            f"The sweep would make {n_runs:,} runs, and the limit is {MOST_RUNS:,}; give fewer "
            "values, or split it into several sweeps."
        )


def _as_list(name: str, values: Iterable[Any]) -> list[Any]:
    """List `values`, without going on for ever if they do."""
    listed = list(itertools.islice(values, MOST_RUNS + 1))
    if len(listed) > MOST_RUNS:
        raise ValueError(
            f"{name} asks for more runs than the limit of {MOST_RUNS:,}; give fewer, or split "
            "them among several sweeps."
        )
    return listed


def combinations(grid: Mapping[str, Any]) -> list[Row]:
    """Return a row for each combination in `grid`, whose values are lists or single."""
    axes = {}
    for name, values in grid.items():
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[name] = _as_list(name, values) if several else [values]
        if not axes[name]:
            raise ValueError(f"{name} has no values; give at least one, or leave it out.")
    refuse_too_many(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _read_cell(text: str, default: Any) -> Any:
    """Read a cell, allowing for the ways in which spreadsheets write numbers."""
    if isinstance(default, str):
        return read_value(text, default)
    number = unicodedata.normalize("NFKC", text).replace("−", "-")
    thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}([,.])\d{3}", number)
    if thousands and (thousands[1] == "," or type(default) is int):
        decimal, whole = float(number.replace(",", ".")), number.replace(thousands[1], "")
        raise ValueError(
            f"{text} could mean {decimal:g} or {whole}; write {decimal:.4f} or {whole}."
        )
    if re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", number):
        return read_value(number.replace(",", "."))
    value = read_value(text, default)
    # A word, such as auto, may be meant. 1 200, 50%, NA and #DIV/0! are not.
    is_word = re.fullmatch(r"(?!NA$)[^\W\d]+|[\"'].*", text)
    if isinstance(default, int | float) and isinstance(value, str) and not is_word:
        raise ValueError(f"{text} is not a number; write it plainly, or leave the cell blank.")
    return value


def _parameter_of(table: SmallTable, column: int, defaults: Mapping[str, Any]) -> str | None:
    """Return the parameter that a column sets, or None if the column holds remarks."""
    name = (table.names or [])[column]
    key, keys = name_key(name), {name_key(parameter): parameter for parameter in defaults}
    if name in defaults or sum(name_key(parameter) == key for parameter in defaults) == 1:
        return name if name in defaults else keys[key]
    # A misspelt parameter must not pass for remarks, or every run would have its default.
    close = difflib.get_close_matches(key, keys, n=1)
    cells = {text.lower() for text in table.texts(column)} - {""}
    has_values = table.holds_numbers(column) or (cells and cells <= set(WORDS))
    if key not in _NUMBERINGS + _REMARKS and (close or has_values):
        cure = f"did you mean {keys[close[0]]}?" if close else f"use one of {', '.join(defaults)}."
        raise ValueError(
            f"{table.path} has a column {name}, but there is no parameter called {name}; {cure} "
            "If the column holds only remarks, call it notes."
        )
    return None


def read_design(path: Path, defaults: Mapping[str, Any]) -> list[Row]:
    """Read a table whose header names parameters. A blank cell leaves the default."""
    table = read_small_table(path, list(defaults))
    if table.names is None or not table.rows:
        raise ValueError(
            f"{path} has no runs; give a header of parameters, such as {next(iter(defaults))}, "
            "then a row for each run."
        )
    refuse_too_many(len(table.rows))
    parameters = [_parameter_of(table, j, defaults) for j in range(len(table.names))]
    names = [parameter or name for parameter, name in zip(parameters, table.names, strict=True)]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"{path} has two columns called {twice[0]}; remove one.")
    if not any(parameters):
        raise ValueError(f"No column of {path} names a parameter; use {', '.join(defaults)}.")
    # pandas and R write row numbers first, under no name.
    numbered = not names[0] and all(map(str.isdigit, table.texts(0)))
    first_column = 1 if numbered else 0
    rows: list[Row] = [{} for _ in table.rows]
    for i, j in itertools.product(range(len(rows)), range(first_column, len(names))):
        name, text = names[j], table.rows[i][j]
        if text and not name:
            raise ValueError(
                f"{table.where(i)} has {text} in a column with no name; name the column, or put "
                "quotation marks round a value that holds a comma."
            )
        try:
            if parameters[j]:
                rows[i][name] = _read_cell(text, defaults[name]) if text else ...
            elif name:
                rows[i][name] = Remark(text)
        except ValueError as error:
            raise ValueError(f"{table.where(i)}, column {name}: {error}") from None
    for note in table.notes:
        print(note)
    for name in (name for name in names if name and name not in parameters):
        print(f"The column {name} is no parameter; it is copied into summary.csv.")
    return rows


def _frame_rows(frame: Any) -> list[Row]:
    # pandas holds whole numbers as floats in a column that has blanks.
    gappy = frame.columns[frame.isna().any()]
    frame = frame.astype(frame[gappy].convert_dtypes().dtypes.to_dict())
    return frame.astype(object).where(frame.notna(), ...).to_dict("records")


def rows_of(design: Any, defaults: Mapping[str, Any]) -> list[Row]:
    """Return the values given for each run; `...` stands for a cell left blank."""
    if isinstance(design, str | PathLike):
        return read_design(Path(design), defaults)
    if isinstance(design, Mapping):
        return combinations(design)
    if hasattr(design, "columns"):
        refuse_too_many(len(design))
        design = _frame_rows(design)
    rows = _as_list("grid", design) if isinstance(design, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ValueError(
            "grid gives no runs; pass a dict of lists, or a row for each run as a DataFrame, a "
            "list of dicts or the path of a CSV file."
        )
    return rows
