"""Separate the body of a table from its titles, headers, labels and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from statistics import median_high

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.cells import Row, is_number
from ensembles.readers.clocks import is_clock, is_unit, is_whole, words
from ensembles.readers.recording import ReadError, Reading, count

HEADER_DEPTH = 200
STATUSES = {"accepted": True, "undecided": True, "rejected": False}
SUMMARIES = {"mean", "sd", "min", "max", "total", "sum", "average", "avg", "median", "std", "sem"}


class NoTableError(ReadError):
    """There is no block of numbers at all, as on a sheet of notes."""


@dataclass
class Grid:
    """A rectangle of cells.

    `values` is rows x columns; `labels` holds, by position, the columns that are text; `names`
    and `statuses` are the header's entries for every column.
    """

    values: NDArray[np.float64]
    labels: dict[int, list[str]]
    names: list[str] | None
    statuses: list[str] | None
    first_cells: list[str]


def _is_comment(row: Row) -> bool:
    # "#12" names a neuron.
    return 0 in row.text and bool(re.match(r"#(?!\d+( |$))|%|//", row.first))


def _is_mostly_numbers(row: Row) -> bool:
    return row.filled - len(row.text) >= max(2, row.filled / 4) and not _is_comment(row)


def _stray_text(row: Row, labels: set[int]) -> list[int]:
    return [column for column in row.text if column not in labels]


def _bad_cell(row: Row, column: int) -> ReadError:
    cell = row.text[column]
    cure = "correct it, or leave it blank"
    if is_number(cell):
        cure = "its decimal mark differs from the others, so correct it or give --decimal"
    return ReadError(
        f"has {cell[:40]!r} in line {row.line}, column {column + 1}, among numbers; {cure}."
    )


def _label_columns(numeric: list[Row]) -> set[int]:
    """Find the columns that hold more text than numbers."""
    body = numeric[1:] or numeric
    texts = Counter(column for row in body for column in row.text)
    return {
        column
        for column, n_texts in texts.items()
        if n_texts >= sum(column < r.values.size and not np.isnan(r.values[column]) for r in body)
        and not all(is_number(row.text[column]) for row in body if column in row.text)
    }


def _could_name_columns(row: Row, start: int) -> bool:
    """Tell whether the numbers after a row's first cell look like ids or times, not activity."""
    numbers = row.values[start + 1 : row.end]
    numbers = numbers[np.isfinite(numbers)]
    distinct = numbers.size > 1 and np.unique(numbers).size == numbers.size
    return (distinct and is_whole(numbers)) or (numbers.size > 5 and is_clock(numbers))


def _is_numeric_header(row: Row, below: Row, labels: set[int], start: int) -> bool:
    """Tell whether numbers under a blank or worded corner name the columns, as pandas' do."""
    corner = row.cell(start)
    if not _could_name_columns(row, start):
        return False
    if not corner:
        # Without an index beneath it, a blank corner is only a missing value.
        return start in labels or below.values[start].is_integer()
    headings = ("neuron", "neurons", "cell", "cells", "roi", "rois", "id", "name", "label")
    return start in labels and words(corner).split(" ")[-1] in headings


def _find_body(rows: list[Row], labels: set[int], start: int, usual: int) -> int:
    """Return the position of the first row of data."""

    def is_data(row: Row) -> bool:
        return not _stray_text(row, labels) and not _is_comment(row)

    full = [
        i
        for i, row in enumerate(rows[: 2 * HEADER_DEPTH])
        if is_data(row) and row.filled > usual / 2 and row.filled - len(row.text) >= 2
    ]
    if not full:
        row = [row for row in rows if _is_mostly_numbers(row) and row.text][-1]
        raise _bad_cell(row, (_stray_text(row, labels) or list(row.text))[0])
    top = full[0]
    # A row of settings such as "30, 512" may come before the real header.
    for i, row in enumerate(rows[top : top + 20], start=top):
        is_header = len(_stray_text(row, labels)) > usual / 2 and not _is_comment(row)
        if is_header and i < full[-1] and all(r.filled < usual for r in rows[top:i]):
            top = next(position for position in full if position > i)
            break
    if top + 1 < len(rows) and _is_numeric_header(rows[top], rows[top + 1], labels, start):
        return top + 1
    if top + 1 < len(rows) and not any(rows[top].cell(j).strip("-–—") for j in range(usual)):
        return top + 1  # a rule, or a row that says "no unit"
    if 0 < top < len(rows) - 1 and rows[top + 1].cell(start) == "0":
        # Above an unnamed index, a blank marks one more level of pandas' column names.
        is_level = rows[top - 1].filled == rows[top].filled == usual - 1
        if is_level and not rows[top - 1].cell(start) + rows[top].cell(start):
            return top + 1
    # Rows of mostly missing values belong to the body, if a header stands above them.
    above = top
    while above and is_data(rows[above - 1]) and rows[above - 1].values.size >= usual:
        above -= 1
    if above and rows[above - 1].filled >= usual - 1:
        return above
    while top > above and rows[top - 1].filled - len(rows[top - 1].text) > 1:
        top -= 1
    return top


def _without_footer(body: list[Row], labels: set[int], start: int, reading: Reading) -> list[Row]:
    def is_footer(row: Row) -> bool:
        summary = any(words(text) in SUMMARIES for text in row.text.values())
        worded = start in row.text and start not in labels and not is_number(row.first)
        no_numbers = len(row.text) == row.filled and (row.filled == 1 or worded)
        return summary or no_numbers or (worded and not row.cell(start)[0].isdigit())

    end = len(body)
    while end > 1 and is_footer(body[end - 1]):
        end -= 1
    if end < len(body):
        shown = name_some((repr(next(iter(row.text.values()))[:30]) for row in body[end:]), 4)
        reading.left_out.append(f"{count(len(body) - end, 'line')} below the table ({shown})")
    return body[:end]


def _is_spoilt_data(
    row: Row, strays: list[int], start: int, below_names: bool, n_above: int
) -> bool:
    """Tell a first row of data with a typing slip in it from a header that has numbers in it."""
    corner = row.cell(start)
    if not _is_mostly_numbers(row):
        return False
    if corner and is_number(corner):
        return True
    if _could_name_columns(row, start):
        return below_names and any(map(str.isdigit, corner))
    if corner and start not in strays:
        return True
    # A row such as "x, 12.5, 40.1" may stand beside the names, but cannot stand in for them.
    return len(row.text) == 1 and (n_above == 1 or any(map(str.isdigit, corner)))


def _read_header(
    above: list[Row], labels: set[int], start: int, width: int, reading: Reading
) -> tuple[list[str] | None, list[str] | None]:
    """Return the names and the statuses of the columns."""
    headers: list[list[str]] = []
    statuses, cells = None, []
    for row in above:
        cells = [row.cell(column) for column in range(row.end)]
        if _is_comment(row) and cells[0] != "#":
            cells[0] = cells[0].lstrip("#%/ ")
        elif cells[0] == "#" and len(cells) == width + 1:
            cells = cells[1:]
        if row.values.size == len(cells) == width - 1 and cells[0]:
            cells = ["", *cells]  # R and ImageJ leave out the name of their index column.
        strays = _stray_text(row, labels)
        is_full = len(cells) <= width and sum(map(bool, cells)) >= max(2, 0.6 * (width - start))
        if is_full and strays and _is_spoilt_data(row, strays, start, bool(headers), len(above)):
            raise _bad_cell(row, strays[0])
        cells += [""] * (width - len(cells))
        if is_full and any(cell.lower() in STATUSES for cell in cells[start + 1 :]):
            statuses = cells
        elif is_full:
            headers.append(cells)
    names = None
    if headers:
        # Names differ from each other, as units do not, and are words, as coordinates are not.
        def merit(cells: list[str]) -> tuple[int, bool]:
            return len(set(cells[start + 1 :]) - {""}), not all(map(is_number, cells[start + 1 :]))

        names = list(sorted(headers, key=merit)[-1])
        for column, name in enumerate(names):
            unit = cells[column].strip("()[]")  # from the last line above the numbers
            if name and unit != name and is_unit(unit):
                names[column] = f"{name} ({unit})"
        if statuses is not None and not names[start]:
            names[start] = statuses[start]
    if skipped := len(above) - (names is not None) - (statuses is not None):
        reading.left_out.append(f"{count(skipped, 'line')} of titles or notes above the table")
    return names, statuses


def _check_row(row: Row, labels: set[int], width: int) -> None:
    if strays := _stray_text(row, labels):
        raise _bad_cell(row, strays[0])
    if row.values.size < width or row.end > width:
        raise ReadError(
            f"has {count(max(row.end, min(row.values.size, width)), 'cell')} in line {row.line} "
            f"where other lines have {width}; correct it, or export it again if it is cut short."
        )


def find_grid(everything: list[Row], reading: Reading) -> Grid:
    """Find the table among the rows of a text file or a sheet."""
    rows = [row for row in everything if row.filled]
    numeric = [row for row in rows if _is_mostly_numbers(row)]
    if len(numeric) < 2:
        raise NoTableError("holds no table of numbers; give one row or column for each neuron.")
    labels = _label_columns(numeric)
    usual = median_high(row.filled for row in numeric)
    start = min(
        next(column for column in range(row.end) if row.cell(column))
        for row in numeric[:HEADER_DEPTH]
    )
    top = _find_body(rows, labels, start, usual)
    header = {tuple(row.text.items()) for row in rows[:top] if _stray_text(row, labels)}
    body = [
        row
        for row in rows[top:]
        if not (_is_comment(row) and _stray_text(row, labels))
        and not (_is_comment(row) and row.filled == len(row.text))
        and tuple(row.text.items()) not in header
    ]
    if skipped := len(rows) - top - len(body):
        reading.left_out.append(f"{count(skipped, 'line')} of comments or repeated headers")
    body = _without_footer(body, labels, start, reading)
    length = median_high(row.values.size for row in body)
    width = min(length, max(row.end for row in rows[max(top - 2, 0) : top] + body))
    for row in body:
        _check_row(row, labels, width)
    if blanks := sum(body[0].line < r.line < body[-1].line for r in everything if not r.filled):
        reading.assumed.append(
            f"{count(blanks, 'blank line')} inside the table can be skipped (fill them with NaN "
            "if they stand for missing frames or neurons)"
        )

    names, statuses = _read_header(rows[:top], labels, start, width, reading)
    values = np.array([row.values[:width] for row in body])
    texts = {column: [row.cell(column) for row in body] for column in labels if column < width}
    empty = np.isnan(values).all(axis=0)
    if names is None:
        used = list(range(start, max(row.end for row in body)))
    else:
        used = [j for j in range(start, width) if names[j] or j in texts or not empty[j]]
    if len(used) < length:
        reading.left_out.append(count(length - len(used), "empty column"))
    return Grid(
        values=values if len(used) == width else values[:, used],
        labels={position: texts[j] for position, j in enumerate(used) if j in texts},
        names=None if names is None else [names[j] for j in used],
        statuses=None if statuses is None else [statuses[j] for j in used],
        first_cells=[row.cell(start) for row in body],
    )
