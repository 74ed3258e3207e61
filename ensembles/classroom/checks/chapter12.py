"""Self-checks for chapter 12."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "12.2",
    hint="Go through the rows, and give each its own `np.roll` by `rng.integers(n_frames)`. Put "
    "the results in a new array.",
)
def shift_rows(answer: Callable) -> None:
    traces = np.arange(50.0) + 100 * np.arange(20)[:, None]
    given = traces.copy()
    shifted = answer(given, np.random.default_rng(0))
    expect(np.shape(shifted) == traces.shape, "The result should have the shape of `traces`.")
    expect((given == traces).all(), "The recording itself was changed; work on a copy.")
    shifts = np.argmin(shifted, axis=1)
    rolled = [np.roll(row, shift) for row, shift in zip(traces, shifts, strict=True)]
    expect_close(shifted, rolled, "The rows, each keeping its own order,")
    expect(len(set(shifts)) > 5, "The rows moved together, which leaves their synchrony intact.")
