"""Which neurons and frames of a recording can be analysed."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.detection.constants import (
    BLOCK_VALUES,
    FEWEST_FRAMES,
    MOST_ZEROS_IN_RAW,
    ROWS_TRANSPOSED,
)


@dataclasses.dataclass(frozen=True)
class Usable:
    """The parts of a recording that can be analysed, and why the other rows cannot."""

    rows: NDArray[np.intp]
    recorded: NDArray[np.bool_]
    reasons: dict[int, str]

    def sample(self, most: int) -> NDArray[np.intp]:
        """Return up to `most` of the rows, evenly spread."""
        return self.rows[np.linspace(0, self.rows.size - 1, min(most, self.rows.size)).astype(int)]


def blocks(n_rows: int, n_frames: int) -> Iterator[slice]:
    """Take a few rows at a time, which bounds memory and lets Ctrl-C through."""
    step = max(1, BLOCK_VALUES // n_frames)
    return (slice(first, first + step) for first in range(0, n_rows, step))


def transposed(values: NDArray[Any]) -> NDArray[Any]:
    """Return a transposed copy, made a few rows at a time, which is several times faster."""
    turned = np.empty(values.shape[::-1], values.dtype)
    for first in range(0, len(values), ROWS_TRANSPOSED):
        turned[:, first : first + ROWS_TRANSPOSED] = values[first : first + ROWS_TRANSPOSED].T
    return turned


def find_usable(traces: NDArray[Any]) -> Usable:
    """Find dead neurons, and frames that are NaN (or blanked to zero) in every living one."""
    n_rows, n_frames = traces.shape
    reasons = {}
    recorded, lit = np.zeros(n_frames, bool), np.zeros(n_frames, bool)
    zeros = living = 0
    for block in blocks(n_rows, n_frames):
        values = traces[block]
        finite = np.isfinite(values)
        counts = finite.sum(axis=1)
        first = values[np.arange(len(values)), finite.argmax(axis=1), None]
        varies = (finite & (values != first)).any(axis=1)
        alive = varies & (counts >= FEWEST_FRAMES)
        for row in np.flatnonzero(~alive):
            if counts[row] == 0:
                reason = "no finite values"
            elif counts[row] < FEWEST_FRAMES:
                reason = f"fewer than {FEWEST_FRAMES} finite values"
            else:
                reason = "constant"
            reasons[block.start + int(row)] = reason
        positive = values[alive] > 0
        recorded |= finite[alive].any(axis=0)
        lit |= (finite & (values != 0))[alive].any(axis=0)
        zeros += int(counts[alive].sum() - positive.sum())
        living += int(alive.sum())
    # Raw fluorescence is positive, so there an all-zero frame is a dropped one, not silence.
    blank = recorded & ~lit
    if living > 2 and zeros - living * blank.sum() < MOST_ZEROS_IN_RAW * living * lit.sum():
        recorded &= lit
    rows = np.setdiff1d(np.arange(n_rows), np.fromiter(reasons, np.intp))
    return Usable(rows, recorded if living else np.ones(n_frames, bool), reasons)
