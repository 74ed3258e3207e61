"""Excel workbooks."""

import zipfile
from pathlib import Path
from typing import Any

import openpyxl

from ensembles._support.validation import name_some
from ensembles.readers.cells import Row, choose_decimal, parse_row
from ensembles.readers.grid import HEADER_DEPTH, NoTableError, find_grid
from ensembles.readers.memory import check_bytes
from ensembles.readers.recording import Found, ReadError, Reading
from ensembles.readers.table import read_cells
from ensembles.readers.variables import no_such, several

Cells = list[tuple[Any, ...]]

# A sheet with fewer rows and columns of numbers than this holds settings, not traces.
_FEWEST_FRAMES = 10


def read_sheets(
    path: Path, only: str | None = None, *, formulas: bool = False
) -> tuple[list[str], dict[str, Cells]]:
    """Return the titles of all the sheets, and the cells of all or of `only` one."""
    with path.open("rb") as file:
        members = zipfile.ZipFile(file).infolist()
        check_bytes("its sheets", sum(member.file_size for member in members))
        book = openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
        chosen = [sheet for sheet in book.worksheets if only in (None, sheet.title)]
        for sheet in chosen:
            sheet.reset_dimensions()  # Some programs record the wrong size.
        cells = {sheet.title: list(sheet.values) for sheet in chosen}
        return [sheet.title for sheet in book.worksheets], cells


def refuse_unworked_formulas(path: Path, title: str, cells: Cells) -> None:
    if not any(None in row for row in cells):
        return
    written = read_sheets(path, title, formulas=True)[1][title]
    for line, rows in enumerate(zip(cells, written, strict=True), start=1):
        results = [value for value, source in zip(*rows, strict=True) if value != source]
        # A formula may also come out as empty text, but then not all along the sheet.
        if set(results) == {None}:
            raise ReadError(
                f"has a formula with no stored value in row {line} of {title!r}; open the "
                "workbook in a spreadsheet program and save it."
            )


def as_text(cells: Cells, reading: Reading) -> tuple[list[list[str]], str]:
    """Return a sheet's cells as a text file would hold them, and their decimal mark."""
    texts = ([cell if isinstance(cell, str) else "" for cell in row] for row in cells)
    decimal = choose_decimal(texts, "", reading)

    def spell(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).replace(".", decimal)
        return "" if cell is None else str(cell)

    width = max(map(len, cells), default=0)
    return [[*map(spell, row), *[""] * (width - len(row))] for row in cells], decimal


def _rows(cells: Cells, reading: Reading) -> list[Row]:
    rows, decimal = as_text(cells, reading)
    return [
        parse_row(line, row, decimal, keep_cells=line <= HEADER_DEPTH)
        for line, row in enumerate(rows, start=1)
    ]


def _holds_traces(cells: Cells) -> bool:
    trial = Reading("")
    try:
        grid = find_grid(_rows(cells, trial), trial)
    except ReadError as error:
        # A large table with a fault is still a candidate, so that the fault is reported.
        return not isinstance(error, NoTableError) and sum(map(len, cells)) > 10 * _FEWEST_FRAMES
    shape = len(grid.values), grid.values.shape[1] - len(grid.labels)
    places = {"x", "y"} <= {name.lower() for name in grid.names or []} and shape[1] < 6
    return max(shape) >= _FEWEST_FRAMES and min(shape) > 1 and not places


def read_workbook(path: Path, reading: Reading) -> Found:
    """Read the one sheet of traces, or the sheet that the caller names."""
    titles, sheets = read_sheets(path, reading.variable)
    if reading.variable is not None and not sheets:
        raise no_such(reading.variable, titles)
    largest_first = sorted(sheets, key=lambda title: -sum(map(len, sheets[title])))
    found = [title for title in largest_first if len(sheets) > 1 and _holds_traces(sheets[title])]
    if len(found) > 1:
        raise several("sheets", list(map(repr, found)))
    title = (found or largest_first)[0]
    if others := [repr(other) for other in titles if other != title]:
        reading.left_out.append(f"the sheets {name_some(others)}")
    refuse_unworked_formulas(path, title, sheets[title])
    reading.variable = None
    return read_cells(_rows(sheets[title], reading), reading, "workbook", title)
