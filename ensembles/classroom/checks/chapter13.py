"""Self-checks for chapter 13."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect_close, self_check


@self_check(
    "13.2",
    hint="A claim's bin is `min(int(10 * claim), 9)`. In each bin, take the absolute value of the "
    "sum of `claimed - correct`; add these, and divide by the number of claims.",
)
def calibration_error(answer: Callable) -> None:
    correct = np.array([True, False, False, False])
    expect_close(answer(np.full(4, 0.25), correct), 0, "The error when 1 in 4 claims of 0.25 holds")
    claimed = np.array([0.15, 0.95, 1.0, 0.95])
    expect_close(answer(claimed, correct), (0.85 + 2.9) / 4, "The error of four poor claims")
