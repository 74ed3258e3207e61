"""Turn a label for each frame into trials."""

from collections import Counter

import numpy as np

from ensembles._support.checks import name_some
from ensembles.readers.clocks import names_index, names_time
from ensembles.readers.recording import Reading
from ensembles.report.labels.columns import MARKS, Column, Trials, choose_labels

_NOTHING = ("0", "-1")


def _runs(cells: list[str]) -> Trials:
    values = np.array(cells)
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(cells)]
    return [(start, stop, cells[start]) for start, stop in zip(edges, edges[1:], strict=False)]


def _is_clock(column: Column) -> bool:
    return names_time(column.name) or names_index(column.name) or column.counts_up()


def trials_from_frames(columns: list[Column], reading: Reading) -> Trials:
    """Make a trial of each run of one label, or of each run of ones in several columns of marks."""
    columns = [column for column in columns if not _is_clock(column)] or columns
    marks = [column for column in columns if set(column.cells) <= MARKS]
    if len(marks) > 1 and reading.variable is None and not any(c.names_labels() for c in columns):
        reading.notes.append(f"each of {len(marks)} columns marks the frames of one label with 1")
        if others := [repr(column.name) for column in columns if column not in marks]:
            reading.notes.append(f"not used: {name_some(others)} (see --labels-variable)")
        return [
            (start, stop, column.name or str(k))
            for k, column in enumerate(marks)
            for start, stop, mark in _runs(column.cells)
            if mark == "1"
        ]
    runs = _runs(choose_labels(columns, reading))
    reading.notes.append("there is a label for each frame, and each run of one label is a trial")
    seen = Counter(label for _, _, label in runs)
    for code in _NOTHING:
        # 0 may be an angle or a place. It means "nothing" only if it parts the other labels.
        gaps = len(runs) - seen[code] - 1
        if seen[code] >= max(0.9 * gaps, 1) and set(seen) - {code, ""}:
            reading.notes.append(f"{code} fills the gaps between trials, so it is not a label")
            return [run for run in runs if run[2] not in (code, "")]
    return [run for run in runs if run[2]]
