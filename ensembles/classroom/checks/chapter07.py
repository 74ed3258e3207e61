"""Self-checks for chapter 7."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "7.2",
    hint="The number of tables is the number of customers who opened one, and the mean of a sum is "
    "the sum of the means. The first customer finds nobody seated.",
)
def expected_tables(answer: Callable) -> None:
    expect_close(answer(1, 3.0), 1, "The number of tables for one customer")
    expect_close(answer(3, 1.0), 11 / 6, "`expected_tables(3, 1.0)`")
    expect_close(answer(100, 2.0), 8.394557, "`expected_tables(100, 2.0)`")


@self_check(
    "7.3",
    hint="Put the frame back once as on and once as off. Each case adds 1 to one count of frames, "
    "and `x` and `y` to one coin, which multiplies the score by 'after, over before'.",
)
def chance_on(answer: Callable) -> None:
    hats = np.array([2.0, 6.0, 9.0, 1.0, 1.0, 4.0])
    expect_close(answer(hats, 0, 0), 1 / 4, "With no members, and `on` : `off` = 2 : 6, the chance")
    expect_close(answer(hats, 1, 0), 3 / 5, f"With hats `{hats}` and one active member, the chance")
    expect_close(answer(hats, 2, 1), 105 / 281, "With those hats, `x=2` and `y=1`, the chance")
    with np.errstate(all="ignore"):
        large = answer(hats * 1000, 1500, 500)
    expect(np.isfinite(large), "Large counts underflow: stay in logarithms until the last step.")
    expect_close(large, 1, "With three quarters of a huge ensemble active, the chance")
