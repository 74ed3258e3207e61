"""Turn a table of onsets into trials."""

import re

import numpy as np
from numpy.typing import NDArray

from ensembles.readers.cells import to_number, to_seconds
from ensembles.readers.clocks import is_whole, names_time, words
from ensembles.readers.recording import ReadError, Reading, count
from ensembles.report.labels.columns import Column, Trials, choose_labels

Array = NDArray[np.float64]

_ONSETS = (r"onsets?|starts?|begin|on", r"times?|frames?")
_DURATION = r"durations?|dur|length"
_END = r"offsets?|stops?|ends?|off"
_COUNTER = r"(trials?( (no|number|id|index))?)?"
_UNITS = {"ms": r"ms|msec|milliseconds", "seconds": r"s|secs?|seconds?", "minutes": r"min|minutes"}
_SECONDS_IN = {"ms": 1e-3, "seconds": 1.0, "minutes": 60.0}


def _is_called(column: Column, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(column.name)))


def _take(columns: list[Column], pattern: str) -> Column | None:
    """Remove and return the first column whose name has a word of `pattern`."""
    found = next((column for column in columns if _is_called(column, pattern)), None)
    if found is not None:
        columns.remove(found)
    return found


def _take_onsets(columns: list[Column]) -> Column | None:
    if found := _take(columns, _ONSETS[0]) or _take(columns, _ONSETS[1]):
        return found
    clocks = [c for c in columns if names_time(c.name) or (not c.name and c.counts_up())]
    # An index may stand before the onsets, and counts up more slowly.
    found = max(clocks, key=lambda column: _times(column).max(), default=None)
    if found is not None:
        columns.remove(found)
    return found


def _times(column: Column) -> Array:
    read = ((cell, to_number(cell, ".")) for cell in column.cells)
    values = np.array([to_seconds(cell) if number is None else number for cell, number in read])
    for bad in np.flatnonzero(~np.isfinite(values)):
        raise ReadError(
            f"has {column.cells[bad][:40]!r} as entry {bad + 1} of {column.name or 'its onsets'}; "
            "put a number there, or remove the line."
        )
    return values


def _stated_unit(column: Column) -> str | None:
    if _is_called(column, r"frames?|index|idx") and not names_time(column.name):
        return "frames"
    if to_number(column.cells[0], ".") is None:
        return "seconds"  # as in "3.5 s" or "00:01:10"
    return next((unit for unit, names in _UNITS.items() if _is_called(column, names)), None)


def _guess_unit(onsets: Array, n_frames: int, reading: Reading) -> str:
    """Return the unit in which the onsets fit the recording, or refuse if both do."""
    rate = reading.frame_rate
    as_frames = is_whole(onsets) and onsets.max() < n_frames
    if as_frames and rate and rate != 1 and onsets.max() * rate < n_frames:
        raise ReadError(
            "has onsets that could be frames or seconds; say which with --labels-unit, or head "
            "the column onset_frame or onset_s."
        )
    unit = "frames" if as_frames or (is_whole(onsets) and not rate) else "seconds"
    reading.notes.append(f"the onsets are taken to be in {unit} (if not, give --labels-unit)")
    return unit


def _in_frames(column: Column, unit: str, reading: Reading) -> Array:
    if unit == "frames":
        return _times(column)
    if reading.frame_rate is None:
        raise ReadError("gives times, and the frame rate is unknown; give it with --frame-rate.")
    return _times(column) * _SECONDS_IN[unit] * reading.frame_rate


def _stops(
    onset: Column, duration: Column | None, end: Column | None, unit: str, reading: Reading
) -> Array:
    """Return the frame at which each trial ends; one with a blank there ends where it starts."""
    starts = _in_frames(onset, unit, reading)
    if (extent := duration or end) is None:
        return starts
    filled = Column(extent.name, [cell or "0" for cell in extent.cells])
    frames = _in_frames(filled, _stated_unit(filled) or unit, reading)
    stops = np.where(list(map(bool, extent.cells)), starts + frames if duration else frames, starts)
    if (stops < starts).any():
        raise ReadError(f"has a trial that ends before it starts; check {extent.name!r}.")
    return stops


def trials_from_onsets(
    columns: list[Column], n_frames: int, unit: str | None, reading: Reading
) -> Trials | None:
    """Make a trial of each row, or return None if the table is not one of onsets."""
    is_bids = [column.name for column in columns[:2]] == ["onset", "duration"]
    columns, n_rows = list(columns), len(columns[0].cells)
    duration, end = _take(columns, _DURATION), _take(columns, _END)
    onset = _take_onsets(columns)
    if onset is None or n_rows > n_frames / 2 or (n_rows < 2 and not onset.name):
        return None
    in_seconds = "seconds" if is_bids or names_time(onset.name) else None
    unit = (
        unit or _stated_unit(onset) or in_seconds or _guess_unit(_times(onset), n_frames, reading)
    )
    starts = _in_frames(onset, unit, reading)
    if n_rows > 2 and 0 < np.median(np.diff(starts)) < 1.5:
        return None  # It has a row for each frame, and is cut short.
    first = starts.round()
    if (outside := (first < 0) | (first >= n_frames)).any():
        raise ReadError(
            f"has {count(int(outside.sum()), 'onset')} outside the recording's {n_frames} frames, "
            f"such as {onset.cells[outside.argmax()]}; check that it belongs to this recording, "
            "and its unit (--labels-unit)."
        )
    last = np.clip(_stops(onset, duration, end, unit, reading).round(), first + 1, n_frames)
    reading.notes.append("each row is a trial, and the recording's first frame is at 0")
    candidates = [
        column
        for column in columns
        if column.name == reading.variable
        or not _is_called(column, "|".join([*_ONSETS, _END, _DURATION]))
        and not (re.fullmatch(_COUNTER, words(column.name)) and column.counts_up())
    ]
    unlabelled = not candidates and reading.variable is None
    names = ["onset"] * n_rows if unlabelled else choose_labels(candidates or columns, reading)
    if blank := names.count(""):
        reading.notes.append(f"left out: {count(blank, 'row')} with no label")
    return [(int(a), int(b), name) for a, b, name in zip(first, last, names, strict=True) if name]
