"""Decide what the rows and columns of a table mean."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ensembles._support.validation import name_some
from ensembles.readers.cells import Row, as_values, is_number, to_seconds
from ensembles.readers.clocks import (
    is_clock,
    is_whole,
    names_time,
    rate_from_times,
    words,
)
from ensembles.readers.grid import STATUSES, Grid, find_grid
from ensembles.readers.imagej import IMAGEJ, imagej_rois, one_channel, refuse_line_per_roi
from ensembles.readers.matrix import orient, split_off_ids
from ensembles.readers.names import DEFAULT_NAME, NEURON, as_ids, odd_ones, sort_lines, stem
from ensembles.readers.not_traces import refuse_named, refuse_ragged_spikes, refuse_table
from ensembles.readers.orientation import guess_orientation
from ensembles.readers.recording import FRAME_ROWS, NEURON_ROWS, Found, ReadError, Reading

_FRAME = re.compile(r"(t|time|frame|fr|sample) ?\d+( \d+)?( ?m?s)?|\d+( \d+)? ?(m?s|sec)")
# MATLAB's writetable and pandas' add_prefix number the columns so, whatever they hold.
_PREFIXED = re.compile(r"(?!.*(neur|cell|roi|unit|comp|region|mean|trace)|[cn] ?\d)\D+\d+( \d+)?")


def _mostly(pattern: re.Pattern[str], names: Sequence[str]) -> bool:
    return sum(bool(pattern.fullmatch(words(name))) for name in names) > 0.6 * len(names)


def _id_column(grid: Grid) -> int | None:
    """Find a column that gives each row its own name."""
    for column, name in enumerate((grid.names or [])[:4]):
        cells = grid.labels.get(column, grid.values[:, column].tolist())
        numbers = column in grid.labels or is_whole(grid.values[:, column])
        if NEURON.fullmatch(words(name)) and numbers and len(set(cells)) == len(cells):
            return column
    for column, cells in sorted(grid.labels.items()):
        if len(set(cells)) > 0.6 * len(cells) and np.isnan(to_seconds(cells[-1])):
            return column
    return None


def _labelled_orientation(grid: Grid) -> str | None:
    """Return the orientation that the names imply, if they do."""
    names, id_column = grid.names, _id_column(grid)
    if grid.statuses is not None or any(
        np.isfinite(to_seconds(c[-1])) for c in grid.labels.values()
    ):
        return FRAME_ROWS
    if names is None:
        return None if id_column is None else NEURON_ROWS
    if id_column is not None and NEURON.fullmatch(words(names[id_column])):
        return NEURON_ROWS
    for name, values in zip(names, grid.values.T, strict=True):
        if (names_time(name) or re.fullmatch(r"frames?\D*", words(name))) and is_clock(values):
            return FRAME_ROWS
    numbered = _mostly(DEFAULT_NAME, names[1:]) or all(map(is_number, names[1:]))
    if _mostly(_FRAME, names[1:]) or (numbered and id_column is not None):
        return NEURON_ROWS
    header = as_values(names[1:])
    if np.isfinite(header).all() and is_clock(header) and not is_whole(header):
        return NEURON_ROWS
    if any(map(IMAGEJ.fullmatch, names)) and not numbered:
        return FRAME_ROWS
    if numbered or id_column is not None or _mostly(_PREFIXED, names):
        return None
    return FRAME_ROWS


def _read_tall(grid: Grid, reading: Reading) -> Found:
    """Read a table with a row for each frame."""
    rois, measure = imagej_rois(grid.names or [], reading)
    if grid.names is not None:
        grid = one_channel(grid, list(rois), reading)
    columns = [j for j in range(grid.values.shape[1]) if j not in grid.labels]
    lines, rate = grid.values.T, None
    for column, cells in grid.labels.items():
        times = np.array([to_seconds(cell) for cell in cells])
        if np.isfinite(times).mean() > 0.9:
            rate = rate or rate_from_times(times, "seconds", reading)
        name = grid.names[column] if grid.names else ""
        reading.left_out.append(f"the text column {repr(name) if name else column + 1}")
    if grid.names is None:
        cut = orient(grid.values[:, columns], reading, known=FRAME_ROWS)
        return replace(cut, rate=rate or cut.rate)
    columns = [j for j in columns if j in rois or not (rois and IMAGEJ.fullmatch(grid.names[j]))]
    names = [rois.get(j, name) for j, name in enumerate(grid.names)]
    kept, timed = sort_lines(
        [lines[j] for j in columns], [names[j] for j in columns], "column", reading
    )
    columns = list(rois) or [columns[i] for i in kept]
    _check_population(len(columns))
    ids = as_ids([names[j] or f"column {j + 1}" for j in columns])
    program = "ImageJ" if rois else ""
    found = Found(lines[columns], ids, timed or rate, FRAME_ROWS, program, measure)
    if grid.statuses is None:
        return found
    return replace(
        _by_status([grid.statuses[j] for j in columns], found, reading), format="Inscopix"
    )


def _check_population(n_neurons: int) -> None:
    if n_neurons < 2:
        raise ReadError(
            "has fewer than two traces besides times and labels; give one row or one column "
            "for each neuron."
        )


def _by_status(statuses: list[str], found: Found, reading: Reading) -> Found:
    statuses = [status.lower() for status in statuses]
    if undecided := statuses.count("undecided"):
        reading.assumed.append(f"undecided cells ({undecided} of {len(statuses)}) are neurons")
    accepted = [STATUSES.get(status, True) for status in statuses]
    return found.only(reading.curate(accepted, found.ids, "cell status"))


def _frame_columns(grid: Grid, names: list[str], id_column: int | None) -> list[int]:
    """Find the columns of a wide table that are frames, rather than facts about the neurons."""
    columns = [j for j in range(len(names)) if j not in grid.labels and j != id_column]
    odd = {columns[i] for i in odd_ones([names[j] for j in columns])}
    # "post_1", "post_2" and so on are a second run of frames; a lone "area_um2" is not.
    uses = Counter(stem(names[j]) for j in odd)
    return [j for j in columns if j not in odd or (uses[stem(names[j])] > 3 and names[j])]


def _note_disorder(names: list[str], reading: Reading) -> None:
    numbers = [re.findall(r"\d+(?:[.,]\d+)?", name) for name in names]
    if len(set(map(stem, names))) == 1 and all(len(found) == 1 for found in numbers):
        values = as_values(names if is_number(names[0]) else [found[0] for found in numbers])
        if (falls := np.flatnonzero(np.diff(values) < 0)).size:
            j = falls[0]
            reading.assumed.append(
                f"the frames are in order, although {names[j + 1]!r} follows {names[j]!r}"
            )


def _read_wide(grid: Grid, reading: Reading) -> Found:
    """Read a table with a row for each neuron."""
    id_column, names, rate = _id_column(grid), grid.names, None
    columns = [j for j in range(grid.values.shape[1]) if j not in grid.labels]
    marks = [c for c in grid.labels.values() if {cell.lower() for cell in c[1:]} <= set(STATUSES)]
    if names is not None:
        first = grid.values[:, 0]
        numbers_rows = is_whole(first) and np.unique(first).size == first.size
        if id_column is None and numbers_rows and (not names[0] or 0 in odd_ones(names)):
            id_column = 0
        columns = _frame_columns(grid, names, id_column)
        unused = sorted(set(range(len(names))) - {*columns, id_column})
        for j in unused:
            if j not in grid.labels and re.fullmatch("is ?cell|accepted", words(names[j])):
                marks.append(["accepted" if x > 0 else "rejected" for x in grid.values[:, j]])
        if shown := name_some(repr(names[j]) for j in unused):
            reading.left_out.append(f"columns that are not frames: {shown}")
        _note_disorder([names[j] for j in columns], reading)
        header = as_values([names[j] for j in columns])
        corner = names[0] if names_time(names[0]) else ""
        if is_clock(header) and (corner or not is_whole(header[np.isfinite(header)])):
            rate = rate_from_times(header, corner, reading)
    values = grid.values if len(columns) == grid.values.shape[1] else grid.values[:, columns]
    if id_column is None:
        cut = orient(values, reading, known=NEURON_ROWS, named_columns=grid.names is not None)
        traces, ids, rows, rate = cut.traces, cut.ids, list(cut.neurons), rate or cut.rate
    else:
        numbers = [f"{x:.0f}" for x in grid.values[:, id_column]]
        labels = grid.labels.get(id_column, grid.first_cells if id_column == 0 else numbers)
        refuse_named(values, labels, reading)
        rows, timed = sort_lines(list(values), labels, "row", reading)
        _check_population(len(rows))
        traces, rate = values[rows], timed or rate
        ids = as_ids([labels[i] or f"row {i + 1}" for i in rows])
    found = Found(traces, ids, rate, NEURON_ROWS)
    return _by_status([marks[0][i] for i in rows], found, reading) if marks else found


def _orientation(grid: Grid, reading: Reading) -> str:
    if orientation := reading.orientation or _labelled_orientation(grid):
        return orientation
    numeric = np.delete(grid.values, list(grid.labels), axis=1)
    if is_clock(numeric[:, 0]) and not is_whole(numeric[:, 0]):
        return FRAME_ROWS
    indexed = is_whole(numeric[:, 0]) and numeric.shape[1] > 2
    return guess_orientation(numeric[:, int(indexed) :], reading)


def read_table(grid: Grid, reading: Reading, format: str, sheet: str | None = None) -> Found:
    """Read the traces in `grid`, going by its names where they help and by its values if not."""
    refuse_line_per_roi(grid.names or [])
    refuse_table(grid, reading)
    if grid.names is None and not grid.labels:
        found: Found = split_off_ids(orient(grid.values, reading), reading)
    else:
        is_wide = _orientation(grid, reading) == NEURON_ROWS
        found = (_read_wide if is_wide else _read_tall)(grid, reading)
    return replace(
        found, format=f"{found.format} {format}".strip(), variable=sheet or found.variable
    )


def read_cells(rows: list[Row], reading: Reading, format: str, sheet: str | None = None) -> Found:
    """Find the table among the rows of a text file or a sheet, and read it."""
    try:
        grid = find_grid(rows, reading)
    except ReadError:
        refuse_ragged_spikes(rows)
        raise
    return read_table(grid, reading, format, sheet)
