"""Self-checks for the chapter ``across_days``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.stats import false_discovery_control

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

count_discoveries = SelfCheck(
    "count_discoveries",
    hint="Sort the p-values, and give the smallest the rank 1. If one of them misses its limit, "
    "can a later one still meet its own?",
)


@count_discoveries.part(points=2)
def some_small_p_values(answer: Callable, rng: Generator) -> None:
    for rate in (0.05, 0.1, 0.2) * 3:
        p = rng.permutation(np.r_[rng.uniform(0.1, 0.5, 8) * rate, rng.random(12), rate / 50])
        expect_returns(answer, [p, rate], (false_discovery_control(p) <= rate).sum())


@count_discoveries.part()
def none_or_all_pass(answer: Callable, rng: Generator) -> None:
    expect_returns(answer, [rng.uniform(0.2, 1, 6), 0.05], 0)
    expect_returns(answer, [rng.uniform(0, 0.005, 7), 0.05], 7)
