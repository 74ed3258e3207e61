"""What was shown or done, and when: labels for the frames, or a table of onsets."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import check_choice, name_some
from ensembles.readers.cells import to_number, to_seconds
from ensembles.readers.clocks import is_whole, names_index, names_time, words
from ensembles.readers.recording import ReadError, Reading, count, printable
from ensembles.report.label_files import Cells, read_cells, spell

UNITS = ("frames", "seconds")
MOST_LABELS = 200
_MOST_TITLES = 10
_MOST_COLUMNS = 12
_NOTHING = ("0", "-1")
_ONSET = re.compile(r"\b(onsets?|starts?|begin|on)\b|\b(times?|frames?)\b")
_DURATION = re.compile(r"\b(durations?|dur|length)\b")
_END = re.compile(r"\b(offsets?|stops?|ends?|off)\b")
_LABEL = re.compile(r"labels?|stim(ulus|uli)?|condition|trial type")
_COUNTER = re.compile(r"(trials?( (no|number|id|index))?)?")
_SECONDS_IN = {"ms|msec|milliseconds": 1e-3, "s|secs?|seconds?": 1.0, "min|minutes": 60.0}

Columns = list[tuple[str, list[str]]]
Trials = list[tuple[int, int, str]]  # first frame, one past the last, label


@dataclass(frozen=True, eq=False)
class Labels:
    """The trials of a recording, in order of time.

    Attributes
    ----------
    starts, stops : (trials,) arrays
        Each trial's first frame, and one past its last.
    which : (trials,) array
        Its label, as a position in `names`.
    names : list of str
    source : str
        The file's name.
    notes : list of str
        How the file was understood.
    """

    starts: NDArray[np.intp]
    stops: NDArray[np.intp]
    which: NDArray[np.intp]
    names: list[str]
    source: str
    notes: list[str]

    def describe(self) -> str:
        """Say what was read and what was assumed."""
        lines = [
            f"Read {self.source}: {count(self.starts.size, 'trial')} with "
            f"{count(len(self.names), 'label')} ({name_some(self.names, 12)})",
            *(f"  {'Note:':<12}{note}" for note in self.notes),
        ]
        return "\n".join(map(printable, lines))


def load_labels(
    path: str | PathLike[str],
    n_frames: int,
    frame_rate: float | None = None,
    *,
    variable: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Labels:
    """Read a label for each frame, or a table of onsets, and check it against the recording.

    Parameters
    ----------
    path : path-like
        A text, xlsx, NumPy, MATLAB or HDF5 file.
    n_frames, frame_rate
        Of the recording.
    variable : str, optional
        The array, sheet or column that holds the labels, where there are several.
    unit : {"frames", "seconds"}, optional
        Of the onsets, where the file does not say.
    decimal, encoding : str, optional
        As for `load`.

    Raises
    ------
    ValueError
        If the file is ambiguous, or does not fit the recording.
    """
    check_choice("unit", unit, (*UNITS, None))
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file; check the name given to --labels.")
    mark = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    reading = Reading(path.name, variable, frame_rate=frame_rate, decimal=mark, encoding=encoding)
    try:
        columns = _columns(read_cells(path, n_frames, reading), n_frames, reading)
        if len(columns[0][1]) == n_frames:
            trials = _from_frames(columns, reading)
        else:
            trials = _from_onsets(columns, n_frames, unit, reading)
        return _collect(trials, reading)
    except ReadError as error:
        raise ValueError(printable(f"{path} {error}")) from None
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # Each library has its own exceptions for a damaged file.
        raise ValueError(f"{path} is damaged or holds no labels; save them again.") from error


def _numbers(cells: Sequence[str]) -> NDArray[np.float64] | None:
    """Return the cells' values, with NaN for blanks, or None if one of them is text."""
    values = {cell: to_number(cell, ".") for cell in set(cells)}
    return None if None in values.values() else np.array([values[cell] for cell in cells])


def _is_heading(row: list[str], below: Cells) -> bool:
    """Tell whether `row` is unlike the rows below it."""
    columns = [set(column) for column in zip(*below, strict=True)]
    if len(row) > 1 and all(column <= {"0", "1", ""} for column in columns):
        return not set(row) <= {"0", "1", ""}  # Marks may stand under numbers, such as angles.
    if len(row) > 1 and not row[0] and "" not in columns[0]:
        return True  # pandas leaves this corner blank.
    is_text = [_numbers([cell]) is None and np.isnan(to_seconds(cell)) for cell in row]
    if is_text[0] and row[0] not in columns[0]:
        return all(is_text) or _numbers(list(columns[0] - {row[0]})) is not None
    over_numbers = (_numbers(list(column)) is not None for column in columns)
    return any(text and numbers for text, numbers in zip(is_text, over_numbers, strict=True))


def _columns(rows: Cells, n_frames: int, reading: Reading) -> Columns:
    """Find the table among titles and blank lines, and return its named columns."""
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    filled = [row for row in rows if any(row)]
    if not filled:
        raise ReadError("holds no labels; give one for each frame, or a table of onsets.")
    if width > max(len(filled), _MOST_COLUMNS):  # Time runs along the rows.
        rows = [list(column) for column in zip(*filled, strict=True)]
    used = [any(column) for column in zip(*rows, strict=True)]
    rows = [[cell for cell, is_used in zip(row, used, strict=True) if is_used] for row in rows]

    names, top = [""] * sum(used), 0
    lines = [k for k, row in enumerate(rows) if any(row)]
    body = [rows[k] for k in lines[min(_MOST_TITLES, len(lines) // 2) :]]
    for place, k in enumerate(lines[: min(_MOST_TITLES, len(lines) - 1)]):
        if not _is_heading(rows[k], [rows[j] for j in lines[place + 1 :]][-len(body) :]):
            break
        if sum(map(bool, rows[k])) >= sum(map(bool, names)):
            names = rows[k]
        top = k + 1
    if top:
        reading.notes.append(f"line {top} is a heading ({name_some(filter(None, names), 4)})")
    rows = rows[top:]
    # A blank line is a frame with no label, if that makes the count come right.
    if len(rows) < n_frames or any(map(any, rows[n_frames:])):
        rows = [row for row in rows if any(row)]
    else:
        rows = rows[:n_frames]
    return [(name, list(cells)) for name, cells in zip(names, zip(*rows, strict=True), strict=True)]


def _counts_up(cells: list[str]) -> bool:
    values = _numbers(cells)
    return values is not None and bool((np.diff(values) > 0).all())


def _label_column(columns: Columns, reading: Reading) -> list[str]:
    if reading.variable is not None:
        found = [cells for name, cells in columns if name == reading.variable]
    else:
        found = [cells for name, cells in columns if _LABEL.fullmatch(words(name))]
        found = found or [cells for _, cells in columns]
    if len(found) == 1:
        if len(columns) > 1:
            chosen = next(name for name, cells in columns if cells is found[0])
            reading.notes.append(f"the labels come from the column {chosen!r}")
        return found[0]
    if not any(name for name, _ in columns):
        raise ReadError(
            "has columns with no names; give them a heading, such as onset_s,duration_s,label."
        )
    raise ReadError(
        f"has the columns {name_some((repr(name) for name, _ in columns), 20)}; name the one with "
        "the labels with --labels-variable."
    )


def _runs(cells: Sequence[str]) -> Trials:
    values = np.array(cells)
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(cells)]
    return [(start, stop, cells[start]) for start, stop in zip(edges, edges[1:], strict=False)]


def _from_frames(columns: Columns, reading: Reading) -> Trials:
    """Make a trial of each run of one label, or of each run of ones in a column of marks."""
    if len(columns) > 1:
        columns = [
            (name, cells)
            for name, cells in columns
            if not (names_time(name) or names_index(name) or _counts_up(cells))
        ] or columns
    are_marks = all(set(cells) <= {"0", "1", ""} for _, cells in columns)
    if are_marks and len(columns) > 1 and reading.variable is None:
        reading.notes.append(f"each of {len(columns)} columns marks the frames of one label with 1")
        return [
            (start, stop, name or str(k))
            for k, (name, cells) in enumerate(columns)
            for start, stop, mark in _runs(cells)
            if mark == "1"
        ]
    runs = _runs(_label_column(columns, reading))
    reading.notes.append("there is a label for each frame, and each run of one label is a trial")
    seen = Counter(label for _, _, label in runs)
    for code in _NOTHING:
        # 0 may be an angle or a place. It means "nothing" if it parts the other labels.
        others = len(runs) - seen[code]
        if seen[code] and seen[code] >= 0.9 * (others - 1) and set(seen) - {code, ""}:
            reading.notes.append(f"{code} fills the gaps between trials, so it is not a label")
            return [run for run in runs if run[2] not in (code, "")]
    return [run for run in runs if run[2]]


def _take(columns: Columns, pattern: re.Pattern[str]) -> tuple[str, list[str]] | None:
    """Remove and return the first column whose name matches."""
    found = next((column for column in columns if pattern.search(words(column[0]))), None)
    if found is not None:
        columns.remove(found)
    return found


def _times(name: str, cells: list[str]) -> NDArray[np.float64]:
    numbers = [to_number(cell, ".") for cell in cells]
    values = np.array(
        [to_seconds(c) if x is None else x for c, x in zip(cells, numbers, strict=True)]
    )
    if not np.isfinite(values).all():
        bad = int(np.flatnonzero(~np.isfinite(values))[0])
        raise ReadError(
            f"has {cells[bad][:40]!r} as entry {bad + 1} of {name or 'its onsets'}; put a number "
            "there, or remove the line."
        )
    return values


def _stated_seconds(name: str, cells: list[str]) -> float | str | None:
    """Return the seconds in the unit that a column states, or "frames", or None."""
    if re.search(r"\b(frames?|samples?|index|idx)\b", words(name)) and not names_time(name):
        return "frames"
    if cells[0] and _numbers(cells[:1]) is None:
        return 1.0  # as in "3.5 s" or "00:01:10"
    return next(
        (x for unit, x in _SECONDS_IN.items() if re.search(rf"\b({unit})\b", words(name))), None
    )


def _frames_in(unit: float | str, reading: Reading) -> float:
    if unit == "frames":
        return 1.0
    if reading.frame_rate is None:
        raise ReadError("gives times, and the frame rate is unknown; give it with --frame-rate.")
    return reading.frame_rate * (1.0 if isinstance(unit, str) else unit)


def _guess_unit(onsets: NDArray[Any], n_frames: int, reading: Reading) -> str:
    rate = reading.frame_rate
    if is_whole(onsets) and rate not in (None, 1) and onsets.max() * max(rate or 1, 1) < n_frames:
        raise ReadError(
            "has onsets that could be frames or seconds; say which with --labels-unit, or head "
            "the column onset_frame or onset_s."
        )
    in_frames = is_whole(onsets) and (onsets.max() < n_frames or (rate or 1) >= 1)
    unit = "frames" if in_frames else "seconds"
    reading.notes.append(f"the onsets are taken to be in {unit} (if not, give --labels-unit)")
    return unit


def _from_onsets(columns: Columns, n_frames: int, unit: str | None, reading: Reading) -> Trials:
    n_rows = len(columns[0][1])
    heading = "".join(f" ({note})" for note in reading.notes if note.startswith("line "))
    misfit = ReadError(
        f"has {count(n_rows, 'row')} of labels{heading}, but the recording has {n_frames} frames; "
        "give a label for each frame, or a table of onsets headed onset_frame or onset_s."
    )
    is_bids = [name for name, _ in columns[:2]] == ["onset", "duration"]
    duration, end = _take(columns, _DURATION), _take(columns, _END)
    onset = _take(columns, re.compile(r"\b(onsets?|starts?)\b")) or _take(columns, _ONSET)
    if onset is None:
        unnamed = [c for c in columns if names_time(c[0]) or (not c[0] and _counts_up(c[1]))]
        if not unnamed or n_rows < 2:
            raise misfit
        # An index may stand before the onsets, and counts up more slowly.
        onset = max(unnamed, key=lambda column: _times(*column).max())
        columns.remove(onset)
    times = _times(*onset)
    steps = np.diff(times)
    if n_rows > n_frames / 2 or (
        n_rows > 2
        and not (duration or end)
        and is_whole(times)
        and (steps == 1).all()
        and not _stated_seconds(*onset) == 1.0
    ):
        raise misfit  # a row for each frame, and too few or too many of them
    stated = (
        unit or _stated_seconds(*onset) or ("seconds" if is_bids or names_time(onset[0]) else None)
    )
    stated = stated or _guess_unit(times, n_frames, reading)
    starts = times * _frames_in(stated, reading)
    if n_rows > 2 and 0 < np.median(np.diff(starts)) < 1.5:
        raise misfit
    stops = starts
    if extent := duration or end:
        cells = [
            cell or ("0" if duration else first)
            for cell, first in zip(extent[1], onset[1], strict=True)
        ]
        frames = _times(extent[0], cells) * _frames_in(
            _stated_seconds(extent[0], cells) or stated, reading
        )
        stops = starts + frames if duration else frames
        if (stops < starts).any():
            raise ReadError(f"has a trial that ends before it starts; check {extent[0]!r}.")
    outside = (starts.round() < 0) | (starts.round() >= n_frames)
    if outside.any():
        raise ReadError(
            f"has {count(int(outside.sum()), 'onset')} outside the recording's {n_frames} frames, "
            f"such as {times[outside][0]:g}; check that it belongs to this recording, and its unit "
            "(--labels-unit)."
        )
    reading.notes.append("each row is a trial, and the recording's first frame is at 0")
    columns = [
        c
        for c in columns
        if not (_COUNTER.fullmatch(words(c[0])) and _counts_up(c[1]) and len(columns) > 1)
        and not _ONSET.search(words(c[0]))
    ]
    names = _label_column(columns, reading) if columns else ["onset"] * n_rows
    first, last = starts.round().astype(int), stops.round().astype(int)
    last = np.clip(last, first + 1, n_frames)
    return [trial for trial in zip(first.tolist(), last.tolist(), names, strict=True) if trial[2]]


def _collect(trials: Trials, reading: Reading) -> Labels:
    seen = Counter(label for _, _, label in trials)
    if not seen:
        raise ReadError("labels no frame; mark the trials in it.")
    if len(seen) > MOST_LABELS or (len(seen) > 20 and 2 * len(seen) > len(trials)):
        raise ReadError(
            f"has {len(seen)} different labels in {len(trials)} trials, too many to compare; if "
            "they measure something, such as speed, group them into a few bins."
        )
    numbers = _numbers(list(seen))
    names = sorted(seen) if numbers is None else [spell(x) for x in np.sort(numbers).tolist()]
    starts, stops, labels = zip(*sorted(trials), strict=True)
    which = np.array([names.index(label) for label in labels])
    notes = reading.assumed + reading.notes
    return Labels(np.array(starts), np.array(stops), which, names, reading.source, notes)
