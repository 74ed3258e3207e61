"""Open a file of labels, of whatever kind, as rows of text."""

import csv
import io
import unicodedata
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import h5py

from ensembles._support.checks import name_some
from ensembles.readers import matlab
from ensembles.readers.cells import choose_decimal, is_number, tidy, to_number
from ensembles.readers.clocks import names_index, names_time
from ensembles.readers.memory import check_bytes
from ensembles.readers.recording import ReadError, Reading
from ensembles.readers.text import _declared_encoding
from ensembles.readers.variables import Variables, hdf5_variables, npy_variable, npz_variables

Cells = list[list[str]]

_BYTES_A_CHARACTER = 30  # once a table of short cells has been split into strings


def spell(value: Any) -> str:
    """Write a number in one way only, so that 1, 1.0 and True are the same label."""
    if isinstance(value, int | float):
        return "" if value != value else f"{value + 0:.12g}"
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value or "")
    return unicodedata.normalize("NFC", tidy(text))


def read_cells(path: Path, n_frames: int, reading: Reading) -> Cells:
    """Return the cells, with numbers as `spell` writes them and missing values blank.

    If `reading.variable` names an array or a sheet it is used up, and set to None.
    """
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"\x93NUMPY"):
        return _from_arrays({path.stem: npy_variable(path)}, n_frames, reading)
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if "xl/workbook.xml" in archive.namelist():
                check_bytes("its sheets", sum(member.file_size for member in archive.infolist()))
                return _from_workbook(path, reading)
            return _from_arrays(npz_variables(archive), n_frames, reading)
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            listing = matlab.v73_variables if head.startswith(b"MATLAB") else hdf5_variables
            return _from_arrays(listing(file), n_frames, reading)
    if head.startswith(b"MATLAB"):
        return _from_arrays(matlab.v5_variables(path), n_frames, reading)
    return _from_text(path, reading)


def _from_arrays(variables: Variables, n_frames: int, reading: Reading) -> Cells:
    arrays = [
        v for v in variables.values() if 1 <= len(v.lengths) <= 2 and v.dtype.kind in "biufSU"
    ]
    if reading.variable is not None:
        found = [v for v in arrays if v.name == reading.variable]
    else:
        clocks = [
            v for v in arrays if len(arrays) > 1 and (names_time(v.name) or names_index(v.name))
        ]
        found = [v for v in arrays if n_frames in v.lengths and v not in clocks] or arrays
    if not arrays:
        raise ReadError("holds no plain array of numbers or text; save the labels as one.")
    if len(found) != 1:
        raise ReadError(
            f"holds {name_some(arrays, 20)}, and the recording has {n_frames} frames; name the "
            "array of labels or onsets with --labels-variable."
        )
    if len(variables) > 1:
        reading.notes.append(f"the labels come from {found[0]}")
    reading.variable = None
    values = found[0].read().reshape(found[0].lengths[0], -1)
    return _tidied([[spell(value) for value in row] for row in values.tolist()], ".")


def _from_workbook(path: Path, reading: Reading) -> Cells:
    from ensembles.readers.excel import _cells, _open

    with _open(path) as book:
        sheets = {sheet.title: rows for sheet in book.worksheets if (rows := _cells(sheet))}
    if reading.variable in sheets:
        sheets, reading.variable = {reading.variable: sheets[reading.variable]}, None
    if len(sheets) > 1:
        raise ReadError(
            f"has the sheets {name_some(map(repr, sheets))}; name the one with the labels with "
            "--labels-variable."
        )
    rows = next(iter(sheets.values()), [])
    decimal = choose_decimal(([c for c in row if isinstance(c, str)] for row in rows), "", reading)
    spelt = [
        [spell(c).replace(".", decimal) if isinstance(c, float) else spell(c) for c in row]
        for row in rows
    ]
    return _tidied(spelt, decimal)


def _decode(path: Path, reading: Reading) -> str:
    check_bytes("its cells", _BYTES_A_CHARACTER * path.stat().st_size)
    content = path.read_bytes()
    declared = _declared_encoding(content[:4096], reading)
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeError:
        if declared:
            raise ReadError(f"is not valid {declared} text; check it, or --encoding.") from None
        reading.assumed.append("the text is in the Western code page cp1252 (see --encoding)")
        text = content.decode("cp1252", errors="replace")
    if any(character < "\t" for character in text[:4096]):
        raise ReadError("is not a table; give the labels as text, xlsx, NumPy or MATLAB.")
    return text


def _split(lines: list[str], delimiter: str) -> Cells:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() + "\n" for line in lines]
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _delimiter(lines: list[str]) -> str:
    """Return the first mark that splits most lines alike, or a tab if there is one column."""
    sample = [line for line in lines if tidy(line)][:200]
    for mark in "\t;|, ":
        rows = _split(sample, mark)
        [(width, n_alike)] = Counter(map(len, rows)).most_common(1)
        # A space may lie inside a label, and a comma inside a number under a heading.
        has_numbers = any(is_number(cell) for cell in rows[-1])
        inside = {" ": not has_numbers, ",": len(rows[0]) == 1 and is_number(sample[-1])}
        if width > 1 and n_alike > len(rows) / 2 and not inside.get(mark):
            return mark
    return "\t"


def _from_text(path: Path, reading: Reading) -> Cells:
    lines = list(io.StringIO(_decode(path, reading), newline=None))
    lines = [line for line in lines if not line.lower().startswith("sep=")]
    # NumPy writes the header as a comment, so the last comment above the table may be that.
    top = next((k for k, line in enumerate(lines) if not line.startswith("#")), 0)
    lines = [line.lstrip("# ") for line in lines[max(top - 1, 0) : top]] + [
        line for line in lines[top:] if not line.startswith("# ")
    ]
    if not any(map(tidy, lines)):
        return []
    delimiter = _delimiter(lines)
    rows = _split(lines, delimiter)
    return _tidied(rows, choose_decimal(rows, delimiter, reading))


def _tidied(rows: Cells, decimal: str) -> Cells:
    spellings = {cell: to_number(cell, decimal) for cell in set().union(*rows)}
    plain = {cell: spell(cell if number is None else number) for cell, number in spellings.items()}
    return [[plain[cell] for cell in row] for row in rows]
