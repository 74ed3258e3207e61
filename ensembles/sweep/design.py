"""Which runs to make: every combination in a grid, or the rows of a table."""

import ast
import codecs
import csv
import io
import itertools
import json
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

Row = dict[str, Any]

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_BRACKETS = {"[": 1, "(": 1, "{": 1, "]": -1, ")": -1, "}": -1}


def read_value(text: str, default: Any = None) -> Any:
    """Read a typed value. Where the default is text so is the value, and 007 stays 007."""
    text = text.strip()
    if isinstance(default, str) and not text.startswith(('"', "'")):
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    # Python would read the date 2024_01_05 as a number.
    if re.fullmatch(r"[\d_]*_[\d_]*", text) and not isinstance(default, int | float):
        return text
    readers: list[Any] = [int, float]
    if text.startswith(('"', "'", "[", "(", "{")):
        readers = [json.loads, ast.literal_eval]
    for read in readers:
        with suppress(ValueError, SyntaxError, TypeError):
            return read(text)
    # Any word would count as true, "no" included.
    if isinstance(default, bool):
        raise ValueError(f"{text} is neither true nor false; use one, or put text in 'quotes'.")
    return text


def read_list(text: str, default: Any = None) -> list[Any]:
    """Read values separated by commas, other than the commas in brackets or quotes."""
    words, depth = [""], 0
    for piece in re.findall(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", text, re.DOTALL):
        depth += _BRACKETS.get(piece, 0)
        if piece == "," and depth <= 0:
            words.append("")
        else:
            words[-1] += piece
    if depth > 0:
        raise ValueError(f"A bracket is never closed in {text}; close it, or quote the value.")
    return [read_value(word, default) for word in words if word.strip()]


def combinations(grid: Mapping[str, Any]) -> list[Row]:
    """Return a row for each combination in `grid`, whose values are lists or single."""
    axes = {}
    for name, values in grid.items():
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[name] = list(values) if several else [values]
        if not axes[name]:
            raise ValueError(f"{name} has no values; give at least one, or leave it out.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _decode(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content:
        raise ValueError(f"{path} is not a text table; save the design as CSV UTF-8.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} of {path} has a letter in an unknown code page; save it as CSV UTF-8."
        ) from None


def _cells(path: Path) -> list[tuple[int, list[str]]]:
    """Return each line that is not blank, with its number."""
    # Blanked and not removed, to keep the lines' numbers.
    text = re.sub(r"\Asep=.(?=[\r\n])", "", _decode(path))
    header = next(iter(text.strip().splitlines()), "")
    # A name holds no punctuation, so the header shows the delimiter. One column has none.
    delimiter = max("\x1f,;\t|", key=header.count)
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a"), newline=""), delimiter=delimiter, skipinitialspace=True
    )
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} of {path} is not CSV: {error}.") from None
    if text.count('"') % 2 and any("\n" in cell for cell in lines[-1][1]):
        raise ValueError(f"{path} has a quotation mark that is never closed; remove it.")
    return [(number, cells) for number, cells in lines if any(cells)]


def _read_cell(text: str, default: Any) -> Any:
    """Read a cell, allowing for the ways in which spreadsheets write numbers."""
    if isinstance(default, str):
        return read_value(text, default)
    number = unicodedata.normalize("NFKC", text).replace("−", "-")
    thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}([,.])\d{3}", number)
    if thousands and (thousands[1] == "," or type(default) is int):
        decimal, whole = float(number.replace(",", ".")), number.replace(thousands[1], "")
        raise ValueError(f"{text} may have decimals or thousands; write {decimal:.4f} or {whole}.")
    if re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", number):
        return read_value(number.replace(",", "."))
    value = read_value(text, default)
    # A word, such as auto, may be meant. 1 200, 50%, NA and #DIV/0! are not.
    is_word = re.fullmatch(r"(?!NA$)[^\W\d]+|[\"'].*", text)
    if isinstance(default, int | float) and isinstance(value, str) and not is_word:
        raise ValueError(f"{text} is not a number; write it plainly, or leave the cell blank.")
    return value


def read_design(path: Path, defaults: Mapping[str, Any]) -> list[Row]:
    """Read a CSV file whose header names parameters. A blank cell leaves the default."""
    lines = _cells(path)
    if len(lines) < 2:
        raise ValueError(f"{path} has no runs; give a header of names, then a row for each run.")
    (_, names), *body = lines
    for name in filter(None, names):
        if names.count(name) > 1:
            raise ValueError(f"{path} has two columns called {name}; remove one.")
    # pandas and R write row numbers first, under no name.
    numbered = not names[0] and all(cells[0].isdigit() for _, cells in body)
    rows = []
    for number, cells in body:
        where, row = f"Line {number} of {path}", {}
        for name, text in list(itertools.zip_longest(names, cells))[numbered:]:
            if text and not name:
                raise ValueError(
                    f"{where} has {text} in a column with no name; name the column, or put "
                    "quotation marks round a value that holds a comma."
                )
            try:
                if name:
                    row[name] = _read_cell(text, defaults.get(name)) if text else ...
            except ValueError as error:
                raise ValueError(f"{where}, column {name}: {error}") from None
        rows.append(row)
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
        design = _frame_rows(design)
    rows = list(design) if isinstance(design, Iterable) else []
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise ValueError(
            "grid gives no runs; pass a dict of lists, or a row for each run as a DataFrame, a "
            "list of dicts or the path of a CSV file."
        )
    return rows
