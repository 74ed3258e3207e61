"""Self-checks for chapter 15."""

from collections.abc import Callable

import numpy as np
from scipy.special import digamma, gammaln

from ensembles.classroom.checking import expect_close, self_check


@self_check(
    "15.2",
    hint="The term in $h^j$ has the coefficient `polygamma(j - 1, c)` over $j!$, starting from "
    "$j = 1$. There is no constant term.",
)
def shift_series(answer: Callable) -> None:
    steps = np.array([-2.0, 0.0, 0.5, 3.0])
    expect_close(answer(40.0, steps.copy(), 1), digamma(40) * steps, "With one term, the series")
    exact = gammaln(40 + steps) - gammaln(40)
    expect_close(answer(40.0, steps.copy(), 8), exact, "With eight terms, the series", rtol=1e-8)
