"""Self-checks for the chapter ``spikes_to_light``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import argrelmax, lfilter

from ensembles.classroom.checking import SelfCheck, note_slip
from ensembles.classroom.expectations import expect_close, expect_returns, numbers

mark_peaks = SelfCheck(
    "mark_peaks",
    hint="Try your function by hand on a trace with a flat top, and on one that begins or ends "
    "high. Which frames does the exercise allow to be peaks?",
)


def _expect_peaks(answer: Callable, values: np.ndarray) -> None:
    trace = values.astype(float)
    peaks = argrelmax(trace)[0]
    marks = np.isin(np.arange(trace.size), peaks)
    slips = {"Mark a peak with 1.": marks * trace, "Return a 0 or a 1 for every frame.": peaks}
    expect_returns(answer, [trace], marks, slips=slips)


@mark_peaks.part(points=2)
def clear_peaks(answer: Callable, rng: Generator) -> None:
    for n_frames in (4, 9, 60):
        _expect_peaks(answer, np.pad(rng.permutation(n_frames) + 1, 1))


@mark_peaks.part()
def flat_tops_and_the_two_ends(answer: Callable, rng: Generator) -> None:
    for first, last in [(7, 8), (8, 7)]:
        _expect_peaks(answer, np.r_[first, rng.permutation(5), last])
    for width in (2, 3):
        _expect_peaks(answer, np.r_[0, [6] * width, rng.permutation(5), 0])
    _expect_peaks(answer, np.pad(rng.random(40), 1) / 100 - 1)


unblur = SelfCheck(
    "unblur",
    hint="Which quantities in equation (2.4) do you know in frame $k$? Rearrange it on paper "
    "first, and then ask what it says about the very first frame.",
)


def _expect_unblurred(answer: Callable, rng: Generator, frames: slice, what: str) -> None:
    for n_frames in (4, 5, 200):
        dt, tau_f = rng.integers(2, 9) / 100, rng.integers(11, 40) / 100
        source = rng.integers(1, 10, n_frames) / 10
        light = lfilter([dt / tau_f], [1, dt / tau_f - 1], source)
        got = answer(light.copy(), dt, tau_f)
        setting = f"With `dt={dt}`, `tau_f={tau_f}` and the light `{light[:5].round(4)}`,"
        if np.size(got) == n_frames - 1:
            note_slip(True, "Return a value for the first frame too.")
            got = np.r_[source[0], got]
        values = numbers(got, source.shape, "The result")
        expect_close(values[frames], source[frames], f"{setting} $f(V)$ {what}")


@unblur.part(points=3)
def later_frames(answer: Callable, rng: Generator) -> None:
    _expect_unblurred(answer, rng, slice(1, None), "after the first frame")


@unblur.part()
def the_first_frame(answer: Callable, rng: Generator) -> None:
    _expect_unblurred(answer, rng, slice(1), "in the first frame")
