"""The levels at one time scale: in bins, and in the windows that lie across two bins."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.trials import Tick
from ensembles.detection.constants import FEWEST_BINS, SMALLEST_RISE
from ensembles.detection.levels import MISSING, Graded, grade_scale, with_brief_events
from ensembles.detection.usable import Usable

Array = NDArray[Any]


def default_widths(n_frames: int) -> list[int]:
    """Return 1, 2, 4, ... frames, up to the widest bin that leaves enough bins."""
    return [2**power for power in range(max(n_frames // FEWEST_BINS, 1).bit_length())]


def grade_frames(traces: Array, usable: Usable, tick: Tick) -> Graded:
    return grade_scale(traces, usable, 1, tick, SMALLEST_RISE)


def grade_windows(traces: Array, usable: Usable, width: int, frames: Graded, tick: Tick) -> Array:
    """Return the levels in windows of `width` frames, of which every second one is a bin.

    An event that the edge of a bin cuts in two lies whole in the window across that edge.
    """
    if width == 1:
        return frames.levels
    windows = np.full((usable.rows.size, 2 * (traces.shape[1] // width)), MISSING, np.uint8)
    for place, first in enumerate((0, width // 2)):
        later = dataclasses.replace(usable, recorded=usable.recorded[first:])
        levels, skewness = grade_scale(traces[:, first:], later, width, tick, SMALLEST_RISE)
        if not place:
            is_brief = frames.skewness > skewness  # Events stand out more in single frames.
        if is_brief:
            levels = with_brief_events(levels, frames.levels[:, first:], width)
        windows[:, place::2][:, : levels.shape[1]] = levels
    return windows
