"""ImageJ's Multi Measure: a line for each image of a stack, and several columns for each ROI."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.clocks import is_whole
from ensembles.readers.grid import Grid
from ensembles.readers.recording import ReadError, Reading
from ensembles.readers.variables import no_such

IMAGEJ = re.compile(
    r"(Area|Mean|StdDev|Mode|Min|Max|X|Y|XM|YM|Perim\.|BX|BY|Width|Height|Major|Minor|Angle|"
    r"Circ\.|Feret|IntDen|Median|Skew|Kurt|%Area|RawIntDen|Ch|Slice|Frame|FeretX|FeretY|"
    r"FeretAngle|MinFeret|AR|Round|Solidity|MinThr|MaxThr)(?:(\d+)|\((.*)\))",
    re.IGNORECASE,
)
_POSITIONS = ("ch", "slice", "frame")
_MOST_CHANNELS = 6


def refuse_line_per_roi(names: list[str]) -> None:
    measures = [name for name in names if IMAGEJ.fullmatch(f"{name}1") and name.isalpha()]
    if "Mean" in measures and len(measures) >= max(2, len(names) / 2):
        raise ReadError(
            "has ImageJ measurements with a line for each ROI; run Multi Measure again with "
            '"One row per slice" selected.'
        )


def imagej_rois(names: list[str], reading: Reading) -> tuple[dict[int, str], str | None]:
    """Pick one measurement; return its ROIs by column, and its name. Another table has none."""
    matches = {i: match for i, name in enumerate(names) if (match := IMAGEJ.fullmatch(name))}
    measures = {m[1].lower(): m[1] for m in matches.values() if m[1].lower() not in _POSITIONS}
    usual = [key for key in ("mean", "median", "intden", "rawintden", "area") if key in measures]
    if not usual:
        return {}, None
    measures = {key: measures[key] for key in usual} | measures
    measure = (reading.variable or ("Mean" if len(measures) > 1 else usual[0])).lower()
    if measure not in measures:
        raise no_such(reading.variable or "Mean", list(measures.values()))
    if others := [name for key, name in measures.items() if key != measure]:
        reading.left_out.append(f"the measurements {name_some(others)}; --variable chooses one")
    rois = {i: match[3] or match[0] for i, match in matches.items() if match[1].lower() == measure}
    return rois, measures[measure]


def _position(grid: Grid, heading: str, letter: str) -> NDArray[Any] | None:
    """Return each line's channel or frame, from its column or from labels such as "c:1/2"."""
    for name, values in zip(grid.names or [], grid.values.T, strict=True):
        if re.fullmatch(heading, name, re.I) and is_whole(values):
            return values.astype(int)
    for cells in grid.labels.values():
        found = [re.search(rf"\b{letter}:(\d+)", cell) for cell in cells]
        if all(found):
            return np.array([int(match[1]) for match in found if match])
    return None


def _taking_turns(values: NDArray[Any]) -> NDArray[Any]:
    """Number the lines' channels by the period at which the values return, if they do."""
    start = np.nan_to_num(values[:600])
    periods = range(1, min(_MOST_CHANNELS, len(start) // 8) + 1)
    change = [np.abs(start[k:] - start[:-k]).mean(axis=0) for k in periods]
    returns = (k for k in periods if np.mean(change[k - 1] < change[0] / 2.5) > 0.5)
    return np.arange(len(values)) % next(returns, 1) + 1


def one_channel(grid: Grid, rois: list[int], reading: Reading) -> Grid:
    """Keep the lines of one channel. `rois` are ImageJ's columns, and none in another table."""
    suffix = r"(\d*|\(.*\))"
    channels = _position(grid, f"channel|ch{suffix}" if rois else "channel", "c")
    if channels is None and rois:
        channels = _taking_turns(grid.values[:, rois])
    if channels is None:
        return grid
    known = np.unique(channels).tolist()
    if reading.channel not in known and (len(known) > 1 or reading.channel is not None):
        raise ReadError(
            f"has lines for each of the channels {name_some(known)}; choose the one that shows "
            f"activity with --channel, as in --channel {known[0]}."
        )
    reading.chose_channel = True
    lines = np.flatnonzero(channels == (known[0] if reading.channel is None else reading.channel))
    frames = _position(grid, f"frame{suffix}", "t") if rois else None
    if frames is not None and np.ptp(frames[lines]) and 0 in np.diff(frames[lines]):
        raise ReadError(
            "has a line for each depth of each frame; in ImageJ, keep one slice or project them "
            "(Image > Stacks > Z Project), and run Multi Measure again."
        )
    if len(known) == 1:
        return grid
    reading.left_out.append(f"the lines of every channel except {reading.channel}")
    labels = {column: [cells[i] for i in lines] for column, cells in grid.labels.items()}
    return replace(grid, values=grid.values[lines], labels=labels)
