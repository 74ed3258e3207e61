"""Turn a label for each frame, or for each tick of another clock, into trials."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ensembles.readers.clocks import names_index, names_time
from ensembles.readers.labels.columns import MARKS, Array, Column, choose_labels, named_column
from ensembles.readers.labels.trials import Request, Trials, place_trials

_NOTHING = ("0", "-1")


def _runs(cells: list[str]) -> Trials:
    values = np.array(cells)
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(cells)]
    return [(start, stop, cells[start]) for start, stop in zip(edges, edges[1:], strict=False)]


def _is_clock(column: Column) -> bool:
    counts_up = column.is_numeric and (np.diff(column.values) > 0).all()
    return names_time(column.name) or names_index(column.name) or bool(counts_up)


def _threshold(column: Column) -> float | None:
    """Return the value between the two levels of a noisy on-or-off signal, if this is one."""
    values = column.known
    if values.size < 20 or np.unique(values).size < 5 or np.mean(np.diff(values) != 0) < 0.3:
        return None
    is_high = values > (values.min() + values.max()) / 2
    low, high = np.median(values[~is_high]), np.median(values[is_high])
    noise = np.abs(values - np.where(is_high, high, low))
    # Speed, say, also has many low values, but few of its high ones are alike.
    is_clear = all(
        np.quantile(noise[side], 0.8) < 0.1 * (high - low) for side in (is_high, ~is_high)
    )
    return float(low + high) / 2 if is_clear and is_high.sum() > 2 else None


def _cells(column: Column, request: Request) -> list[str]:
    request.used.append(("label", column))
    if (threshold := _threshold(column)) is None:
        return column.cells
    request.say("Assumed", f"{column} is a signal that is on (label 1) when above {threshold:.3g}")
    return np.where(column.values > threshold, "1", "").tolist()


def trials_from_rows(columns: list[Column], request: Request) -> Trials:
    """Make a trial of each run of one label, or of each run of ones in several columns of marks."""
    if name := request.named["label"]:
        columns = [named_column(columns, name)]
    columns = [column for column in columns if not _is_clock(column)] or columns
    marks = [c for c in columns if set(c.cells) <= MARKS or _threshold(c) is not None]
    if len(marks) > 1 and not any(column.names_labels for column in columns):
        request.say("Note", f"each of {len(marks)} columns marks one label with 1")
        return [
            (start, stop, column.name or str(k))
            for k, column in enumerate(marks)
            for start, stop, mark in _runs(_cells(column, request))
            if mark == "1"
        ]
    runs = _runs(_cells(choose_labels(columns) or columns[0], request))
    seen = Counter(label for _, _, label in runs)
    for code in _NOTHING:
        # 0 may be an angle or a place. It means "nothing" only if it parts the other labels.
        gaps = len(runs) - seen[code] - 1
        if seen[code] >= max(0.9 * gaps, 1) and set(seen) - {code, ""}:
            request.say("Note", f"{code} fills the gaps between trials, so it is not a label")
            return [run for run in runs if run[2] not in (code, "")]
    return [run for run in runs if run[2]]


def trials_from_samples(seconds: Array, columns: list[Column], request: Request) -> Trials:
    """Do the same for rows that were logged at these `seconds`, and move the trials onto frames."""
    timed = np.flatnonzero(np.isfinite(seconds))
    seconds = np.interp(np.arange(seconds.size), timed, seconds[timed])
    waits = np.diff(seconds)
    is_pause = waits > max(3 * np.median(waits), 1)
    step = waits[~is_pause].mean()
    # A blank row ends the label before each pause in the log.
    pauses = np.flatnonzero(is_pause) + 1
    edges = np.r_[np.insert(seconds, pauses, seconds[pauses - 1] + step), seconds[-1] + step]
    columns = [replace(c, cells=np.insert(c.cells, pauses, "").tolist()) for c in columns]
    request.say(
        "Layout",
        f"a row every {step:.3g} s, from {edges[0]:.2f} s to {edges[-2]:.2f} s after the first "
        "frame; each run of one label is a trial",
    )
    if not (runs := trials_from_rows(columns, request)):
        return []
    first, last, labels = map(list, zip(*runs, strict=True))
    # What is already going on at the first frame starts there.
    onsets = np.where(edges[last] > 0, np.maximum(edges[first], 0), edges[first])
    return place_trials(onsets, edges[last], labels, request)
