"""Self-checks for chapter 10."""

from collections.abc import Callable

import pandas as pd

from ensembles.classroom.checking import expect_close, self_check


@self_check(
    "10.2",
    hint="Match the rows by seed, not by position: `table.pivot` does that. For the standard "
    "deviation, divide by one less than the number of seeds (`ddof=1`).",
)
def paired_effect(answer: Callable) -> None:
    table = pd.DataFrame(
        {
            "seed": [0, 1, 2, 2, 0, 1, 0, 1, 2],
            "alpha_t": [0.1, 0.1, 0.1, 0.8, 0.8, 0.8, 0.3, 0.3, 0.3],
            "top_weight": [0.1, 0.3, 0.5, 1.0, 0.4, 0.7, 0.2, 0.4, 0.6],
        }
    )
    what = "The mean and its standard error"
    expect_close(answer(table.copy(), 0.1, 0.8), [0.4, 0.1 / 3**0.5], f"{what}, from 0.1 to 0.8,")
    expect_close(answer(table.copy(), 0.1, 0.3), [0.1, 0], f"{what}, from 0.1 to 0.3,")
