"""Self-checks for the chapter ``time_scales``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

in_bins = SelfCheck(
    "in_bins",
    hint="Try one row of seven frames with a width of 3. Which frames make the first bin, and how "
    "many bins are there?",
)


def _expect_bins(answer: Callable, rng: Generator, n_frames: int, width: int) -> None:
    traces = rng.random((rng.integers(2, 6), n_frames))
    firsts = range(0, n_frames - width + 1, width)
    means = np.column_stack([traces[:, first : first + width].mean(axis=1) for first in firsts])
    slips = {"Average each bin; you add it up.": means * width, "A bin is lost.": means[:, :-1]}
    expect_returns(answer, [traces, width], means, slips=slips)


@in_bins.part(points=2)
def frames_that_fill_their_bins(answer: Callable, rng: Generator) -> None:
    for n_frames, width in [(12, 3), (8, 1), (20, 4)]:
        _expect_bins(answer, rng, n_frames, width)


@in_bins.part()
def frames_left_over(answer: Callable, rng: Generator) -> None:
    for n_frames, width in [(7, 3), (23, 4), (9, 5)]:
        _expect_bins(answer, rng, n_frames, width)
