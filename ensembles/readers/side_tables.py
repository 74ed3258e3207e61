"""Two small tables that go with a recording: its neurons' positions, and its epochs' starts."""

import re
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.clocks import words
from ensembles.readers.recording import Reading, printable
from ensembles.readers.small_tables import SmallTable, read_small_table

_AXIS = r"(\w+ )?{0}( (\w+ )?\w+)?|{0}(pos|coord)\w*"
_ID = r"(neuron|cell|roi|component)s?( (id|name|number|no))?|id|name|label"
_START = r"(\w+ )?(start|onset|first|begin|from|join|boundar)\w*( \w+)*"
_TIME = r".*\b(s|ms|secs?|seconds|min|minutes|times?)\b.*"


def _named(table: SmallTable, pattern: str) -> list[int]:
    return [j for j, name in enumerate(table.names or ()) if re.fullmatch(pattern, words(name))]


def _read(path: str | PathLike[str], pattern: str, reading: Reading) -> SmallTable:
    table = read_small_table(
        path, lambda cell: bool(re.fullmatch(pattern, words(cell))), reading=reading
    )
    if not table.rows:
        raise ValueError(f"{path} has no rows of numbers; check that it is the right file.")
    return table


def _numeric(table: SmallTable) -> list[int]:
    return [j for j in range(len(table.rows[0])) if table.holds_numbers(j)]


def load_epochs(path: str | PathLike[str], reading: Reading) -> tuple[list[float], list[str]]:
    """Return the first frame of each epoch, from a column or a single row, and any notes."""
    table = _read(path, f"{_START}|frames?|epochs?", reading)
    if len(table.rows) == 1 and not _named(table, _START):
        return [table.numbers(j)[0] for j in _numeric(table)], table.notes
    columns = _named(table, _START) or _named(table, "frames?") or _numeric(table)
    columns = [j for j in columns if j not in _named(table, _TIME)]
    if len(columns) != 1:
        raise ValueError(
            f"{path} needs exactly one column with the first frame of each epoch, counted from 0 "
            "and not in seconds; head that column first_frame."
        )
    return table.numbers(columns[0]).tolist(), table.notes


def load_positions(
    path: str | PathLike[str], neuron_ids: NDArray[Any], reading: Reading
) -> tuple[NDArray[np.float64], list[str]]:
    """Return the x and y of each of `neuron_ids`, NaN if it has none, and how they were found."""
    table = _read(path, "|".join([_AXIS.format("x"), _AXIS.format("y"), _ID]), reading)
    x, y = (_named(table, axis) or _named(table, _AXIS.format(axis)) for axis in "xy")
    axes = _numeric(table) if table.names is None else x + y
    if len(axes) != 2 or len(x) != len(y):
        raise ValueError(f"{path} needs one column headed x and one headed y; add or rename them.")
    xy = np.column_stack([table.numbers(j) for j in axes])
    rows, how = _match_rows(table, [str(name) for name in neuron_ids.tolist()], axes)
    positions = np.vstack([xy, [np.nan, np.nan]])[rows]
    unknown = ~np.isfinite(positions).all(axis=1)
    if unknown.all():
        raise ValueError(f"{path} gives no neuron both an x and a y; fill in those columns.")
    positions[unknown] = np.nan
    note = f"the positions are from {table.path.name}, {how}"
    if unknown.any():
        note += f"; there is none for {name_some(neuron_ids[unknown], 5)}"
    return positions, [printable(note), *table.notes]


def _match_rows(table: SmallTable, ids: list[str], axes: list[int]) -> tuple[list[int], str]:
    """Return the table's row for each id, or -1, and the rule that was used."""
    others = [j for j in range(len(table.rows[0])) if j not in axes]
    named = (_named(table, _ID) or _named(table, "")) if table.names else others
    for column in named:
        texts = [re.sub(r"^(\d+)\.0+$", r"\1", text) for text in table.texts(column)]
        rows = {text: row for row, text in enumerate(texts)}
        # Ids that only partly overlap, as 1, 2, 3 and 0, 1, 2 do, are numbered differently.
        if len(rows) == len(texts) and (set(ids) <= set(rows) or set(rows) <= set(ids)):
            return [rows.get(name, -1) for name in ids], "matched by the neurons' ids"
    counts = [[str(first + row) for row in range(len(ids))] for first in (0, 1)]
    if len(table.rows) == len(ids) and all(table.texts(j) in counts for j in named):
        return list(range(len(ids))), "taking its rows to be in the neurons' order"
    raise ValueError(
        f"The {len(table.rows)} rows of {table.path} cannot be matched to the {len(ids)} neurons "
        f"that were read; give it a column headed neuron, with each of their ids once "
        f"({printable(name_some(ids, 3))})."
    )
