"""Read a user's own input for the simulated network: a row a frame, and a column a group."""

import re
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.clocks import names_index, names_time, words
from ensembles.readers.small_tables import SmallTable, has_value, read_small_table

GROUPS = tuple(f"E{number}" for number in range(1, 9))

_CURE = "give the columns E1 to E8, or one column for all the groups."


def _group_named(name: str) -> str | None:
    """Return E3 for a heading such as "e3", "E 3" or "E3 (nA)"."""
    match = re.fullmatch(r"e ?(\d+)( [^\W\d]+)?", words(name))
    return f"E{int(match[1])}" if match else None


def _is_heading(cell: str) -> bool:
    return _group_named(cell) is not None or words(cell) in ("all", "current", "currents", "input")


def _counts_rows(name: str) -> bool:
    return words(name) in ("", "step") or names_index(name) or names_time(name)


def _without_numbered_header(table: SmallTable) -> SmallTable:
    """Take off the header 0, 1, ..., 7 that pandas gives to columns with no names."""
    first = table.rows[0]
    index = [""] if first[0] == "" else []
    headers = {tuple(map(str, range(start, start + len(GROUPS)))): GROUPS for start in (0, 1)}
    if index:  # With no index beside it, a 0 may be the first frame's current.
        headers[("0",)] = ("all",)
    names = headers.get(tuple(first[len(index) :]))
    if table.names is not None or names is None:
        return table
    return SmallTable(
        table.path, [*index, *names], table.rows[1:], table.lines[1:], table.notes, table.reading
    )


def _column_of_each_group(table: SmallTable) -> list[int]:
    n_rows, n_columns = len(table.rows), len(table.rows[0])
    if n_rows in (1, len(GROUPS)) and n_columns > len(GROUPS) + 1:
        raise ValueError(
            f"{table.path} has {n_columns} columns and only {n_rows} rows; transpose it, so that "
            "each row is a frame."
        )
    if table.names is None:
        if n_columns not in (1, len(GROUPS)):
            raise ValueError(f"{table.path} has {n_columns} columns and no header; {_CURE}")
        return list(range(n_columns)) * (len(GROUPS) // n_columns)

    # Times and remarks are left out. A group's column is kept, so that its faults are named.
    headings = {
        j: name
        for j, name in enumerate(table.names)
        if not _counts_rows(name) and (_is_heading(name) or any(map(has_value, table.texts(j))))
    }
    groups = {j: _group_named(name) for j, name in headings.items()}
    if list(groups.values()) == [None]:
        return list(groups) * len(GROUPS)
    if unknown := [repr(headings[j][:30]) for j in groups if groups[j] not in GROUPS]:
        raise ValueError(
            f"{table.path} has columns that name no group: {name_some(unknown)}; {_CURE}"
        )
    named = list(groups.values())
    if twice := [group for group in GROUPS if named.count(group) > 1]:
        raise ValueError(f"{table.path} has two columns for {twice[0]}; remove one.")
    if missing := [group for group in GROUPS if group not in named]:
        raise ValueError(f"{table.path} has no column for {name_some(missing)}; {_CURE}")
    return sorted(groups, key=lambda j: str(groups[j]))


def read_currents(path: str | PathLike[str]) -> tuple[NDArray[np.float64], list[str]]:
    """Return the current of each of the eight groups, as groups x frames, and any notes."""
    table = read_small_table(path, _is_heading)
    if table.rows:
        table = _without_numbered_header(table)
    if not table.rows:
        raise ValueError(f"{path} has no rows of numbers; give it a row for each frame.")
    columns = _column_of_each_group(table)
    read = {column: table.numbers(column) for column in set(columns)}
    currents = np.array([read[column] for column in columns])
    gaps = np.flatnonzero(~np.isfinite(currents).all(axis=0))
    if gaps.size:
        raise ValueError(
            f"{table.where(gaps[0])} lacks a finite current; write 0 where there is none."
        )
    return currents, table.notes
