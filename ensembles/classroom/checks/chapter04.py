"""Self-checks for chapter 4."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check
from ensembles.model import log_marginal, planted


@self_check(
    "4.2",
    hint="Use equation (4.3) three times: once for each neuron alone, and once for their counts "
    "pooled. `betaln` gives the logarithm of $B$ without underflow.",
)
def log_bayes_factor(answer: Callable) -> None:
    expect_close(answer(1, 0, 0, 1), np.log(1.5), "`log_bayes_factor(1, 0, 0, 1)`")
    expect_close(answer(2, 0, 1, 0), np.log(2 / 3), "`log_bayes_factor(2, 0, 1, 0)`")
    with np.errstate(all="ignore"):
        large = answer(3000, 7000, 3000, 7000)
    expect(np.isfinite(large), "Counts in the thousands underflow: stay in logarithms throughout.")
    expect(-5 < large < -3, "Two neurons with the same large counts should mildly favour one coin.")


@self_check(
    "4.5",
    hint="On a copy of `t`, put the neuron in each corner in turn and score the state. Adding one "
    "constant to all the log scores changes no ratio, so choose one that tames the exponentials.",
)
def where_it_belongs(answer: Callable) -> None:
    for n_frames, i in [(6, 4), (400, 7)]:
        s, t, omega, _ = planted(seed=1, n_neurons=9, n_frames=n_frames, p=0.4, lambda_1=0.3)
        given = t.copy()
        with np.errstate(all="ignore"):
            chances = answer(s, given, omega, i)
        expect(np.shape(chances) == (3,), "Return one probability for each of the ensembles.")
        expect(np.array_equal(given, t), "Your function changed `t`; work on a copy.")
        expect(np.isfinite(chances).all(), f"With {n_frames} frames the exponentials underflow.")
        expect_close(np.sum(chances), 1, "The sum of the probabilities")
        at_home, home = log_marginal(s, t, omega), t[:, i].argmax()
        for mu in range(3):
            t[:, i] = np.arange(3) == mu
            odds = np.exp(log_marginal(s, t, omega) - at_home)
            what = f"The probability of ensemble {mu} over that of ensemble {home}"
            expect_close(chances[mu] / chances[home], odds, what)
