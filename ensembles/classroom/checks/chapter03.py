"""Self-checks for chapter 3."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "3.3",
    hint="Each coin's posterior is a beta distribution whose two parameters are a pair of rows, "
    "each plus 1. For the die, the parameters are the entries of the first row, each plus 1.",
)
def mean_rates(answer: Callable) -> None:
    counts = np.array([[2.0, 6], [1, 4], [7, 4], [2, 19], [0, 5], [3, 0], [11, 24]])
    rates = answer(counts)
    expect(isinstance(rates, tuple | list | np.ndarray), "Return the four arrays together.")
    expect(len(rates) == 4, f"Return four arrays, not {len(rates)}.")
    expect(not np.allclose(rates[1], [1 / 8, 1 / 2]), "Those are raw fractions: add the prior.")
    wanted = {
        "`n`, for sizes of 2 and 6,": [0.3, 0.7],
        "`p`, for 1 and 4 frames on out of 8,": [0.2, 0.5],
        "`lambda_1`": [0.75, 10 / 13],
        "`lambda_0`": [0.25, 1 / 26],
    }
    for got, (what, values) in zip(rates, wanted.items(), strict=True):
        expect_close(got, values, what)


@self_check(
    "3.5",
    hint="Given that the ensemble is on, the two neurons are independent coins, and likewise given "
    "that it is off. Average over those two cases to get both $m$ and the chance that both are 1.",
)
def member_correlation(answer: Callable) -> None:
    expect_close(answer(0.3, 1.0, 0.0), 1, "The correlation of members that follow perfectly")
    expect_close(answer(0.3, 0.4, 0.4), 0, "The correlation of members that ignore the ensemble")
    expect_close(answer(0.2, 0.8, 0.05), 0.5625, "`member_correlation(0.2, 0.8, 0.05)`")
    expect_close(answer(0.5, 0.1, 0.7), 0.375, "`member_correlation(0.5, 0.1, 0.7)`")
