"""Find the named columns of a table of labels, among its titles and blank lines."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import name_some
from ensembles.readers.cells import to_number, to_seconds
from ensembles.readers.clocks import words
from ensembles.readers.recording import ReadError, Reading
from ensembles.report.labels.files import Cells

Trials = list[tuple[int, int, str]]  # the first frame, one past the last, and the label

MARKS = {"0", "1", ""}
_MOST_TITLES = 10
_MOST_COLUMNS = 12
_LABEL = re.compile(r"labels?|stim(ulus|uli)?|condition|trial type")


class Column(NamedTuple):
    name: str
    cells: list[str]

    def counts_up(self) -> bool:
        values = numbers(self.cells)
        return values is not None and bool((np.diff(values) > 0).all())

    def names_labels(self) -> bool:
        return bool(_LABEL.fullmatch(words(self.name)))


def numbers(cells: Collection[str]) -> NDArray[np.float64] | None:
    """Return the cells' values, with NaN for blanks, or None if one of them is text."""
    values = {cell: to_number(cell, ".") for cell in set(cells)}
    return None if None in values.values() else np.array([values[cell] for cell in cells])


def _is_text(cell: str) -> bool:
    return to_number(cell, ".") is None and np.isnan(to_seconds(cell))


def _is_heading(row: list[str], below: Cells, names: list[str]) -> bool:
    """Tell whether `row` is unlike the rows below it, given the `names` found above it."""
    columns = [set(column) for column in zip(*below, strict=True)]
    is_text = list(map(_is_text, row))
    if len(row) > 1 and all(names[1:]) and not all(_is_text(cell) for cell in row if cell):
        return False  # Beneath the names, a row with a number in it is data, however spoilt.
    if len(row) > 1 and all(column <= MARKS for column in columns):
        return not set(row) <= MARKS  # Marks may stand under numbers, such as angles.
    if len(row) > 1 and not row[0] and not any(names) and len(columns[0] - {""}) == len(below):
        return True  # pandas leaves the corner above its index blank.
    if is_text[0] and row[0] not in columns[0] and all(is_text):
        return True
    pairs = zip(is_text, columns, strict=True)
    return any(text and not any(map(_is_text, column)) for text, column in pairs)


def _without_empty_columns(rows: Cells) -> Cells:
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    filled = [row for row in rows if any(row)]
    if width > max(len(filled), _MOST_COLUMNS):  # Time runs along the rows.
        rows = [list(column) for column in zip(*filled, strict=True)]
    used = [k for k, column in enumerate(zip(*rows, strict=True)) if any(column)]
    return [[row[k] for k in used] for row in rows]


def find_columns(rows: Cells, n_frames: int, reading: Reading) -> list[Column]:
    rows = _without_empty_columns(rows)
    lines = [k for k, row in enumerate(rows) if any(row)]
    if not lines:
        raise ReadError("holds no labels; give one for each frame, or a table of onsets.")
    names, top = [""] * len(rows[0]), 0
    for place, line in enumerate(lines[: min(_MOST_TITLES, len(lines) - 1)]):
        # The lines just below may be titles too, so compare with those further down.
        body = lines[max(place + 1, min(_MOST_TITLES, len(lines) // 2)) :]
        if not _is_heading(rows[line], [rows[k] for k in body], names):
            break
        if sum(map(bool, rows[line])) >= sum(map(bool, names)):
            names = rows[line]
        top = line + 1
    if top:
        reading.notes.append(f"the heading ends at line {top}: {name_some(filter(None, names), 4)}")
    rows = rows[top:]
    # A blank line is a frame with no label, if that makes the count come right.
    if len(rows) < n_frames or any(map(any, rows[n_frames:])):
        rows = [row for row in rows if any(row)]
    else:
        rows = rows[:n_frames]
    return [Column(name, [row[k] for row in rows]) for k, name in enumerate(names)]


def choose_labels(columns: list[Column], reading: Reading) -> list[str]:
    """Return the cells of the column that the caller names, or of the one that can be meant."""
    if reading.variable is not None:
        found = [column for column in columns if column.name == reading.variable]
    else:
        found = [column for column in columns if column.names_labels()] or columns
    if len(found) == 1:
        if len(columns) > 1:
            reading.notes.append(f"the labels come from the column {found[0].name!r}")
        return found[0].cells
    if reading.variable is None and not any(column.name for column in columns):
        raise ReadError(
            "has columns with no names; give them a heading, such as onset_s,duration_s,label."
        )
    listed = name_some((repr(column.name) for column in columns), 20)
    raise ReadError(
        f"has the columns {listed}; name the one with the labels with --labels-variable."
    )
