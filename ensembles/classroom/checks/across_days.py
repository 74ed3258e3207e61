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


def _mistakes(p: np.ndarray, rate: float) -> dict[str, int]:
    """Return the result of each usual error in the idea, under its explanation."""
    ranks = np.arange(1, p.size + 1)
    limits = rate * ranks / p.size
    passes = np.sort(p) <= limits
    # Different errors can give the same count, so each message says "if".
    return {
        "You get that if you compare every p-value with `rate` itself. The limit at rank k is "
        "`rate * k / n`.": np.sum(p <= rate),
        "You get that if you give every p-value the limit `rate / n`, or stop at the first that "
        "misses its limit. The limit grows with the rank, and the last rank to meet its limit "
        "decides.": np.sum(p <= limits[0]),
        "You get that if you stop at the first p-value that misses its limit. The last rank to "
        "meet its limit decides.": passes.cumprod().sum(),
        "You get that if you count only the p-values that meet their own limits. Every p-value "
        "before the last of those is listed too.": passes.sum(),
        "You get that if you do not sort the p-values first.": ranks[p <= limits].max(initial=0),
    }


@count_discoveries.part(points=2)
def some_small_p_values(answer: Callable, rng: Generator) -> None:
    for rate in (0.05, 0.1, 0.2) * 3:
        p = rng.permutation(np.r_[rng.uniform(0.1, 0.5, 8) * rate, rng.random(12), rate / 50])
        wanted = (false_discovery_control(p) <= rate).sum()
        expect_returns(answer, [p, rate], wanted, mistakes=_mistakes(p, rate))


@count_discoveries.part()
def none_or_all_pass(answer: Callable, rng: Generator) -> None:
    expect_returns(answer, [rng.uniform(0.2, 1, 6), 0.05], 0)
    expect_returns(answer, [rng.uniform(0, 0.005, 7), 0.05], 7)
