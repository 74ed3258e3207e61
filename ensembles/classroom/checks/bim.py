"""Self-checks for the chapter ``bim``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, digamma, expit

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

expected_tables = SelfCheck(
    "expected_tables",
    hint="Count customers instead of tables: what does each one add to the number of tables, on "
    "average? Try your formula on a single customer.",
)


def _expect_tables(answer: Callable, n_customers: int, alpha: float) -> None:
    wanted = alpha * (digamma(alpha + n_customers) - digamma(alpha))
    one_more = wanted + alpha / (alpha + n_customers)
    slips = {
        "You seat one customer too many.": one_more,
        "The first customer opens a table too.": wanted - 1,
        "The first customer finds nobody seated.": one_more - 1,
    }
    approximation = "A logarithm only approximates the mean. Add up the customers' exact chances."
    last_chance = alpha / (alpha + n_customers - 1)
    mistakes = {
        "You added the chances of joining an occupied table. Only a customer who starts a new "
        "table adds to the number of tables.": n_customers - wanted,
        "That is the last customer's chance of a new table. Every earlier customer had a chance "
        "too.": last_chance,
        "You gave every customer the same chance of a new table. In equation (7.1), the chance "
        "falls as more customers are seated.": n_customers * last_chance,
        "Each customer's denominator counts only the customers who are already seated, and not "
        "all of them.": n_customers * alpha / (alpha + n_customers),
        "The numerator of a new table's chance is `alpha_new`, and not 1.": wanted / alpha,
        f"That is `alpha_new * log(n)`. {approximation}": alpha * np.log(n_customers),
        f"That is `alpha_new * log(1 + n / alpha_new)`. {approximation}": (
            alpha * np.log1p(n_customers / alpha)
        ),
        "A mean need not be a whole number, so do not round it or simulate it.": round(wanted),
    }
    expect_returns(answer, [n_customers, alpha], wanted, slips=slips, mistakes=mistakes)


@expected_tables.part(points=2)
def a_few_customers(answer: Callable, rng: Generator) -> None:
    for n_customers in range(1, 6):
        _expect_tables(answer, n_customers, int(rng.integers(2, 50)) / 10)


@expected_tables.part()
def a_crowd(answer: Callable, rng: Generator) -> None:
    for n_customers in rng.integers(100, 900, 3).tolist():
        _expect_tables(answer, n_customers, int(rng.integers(2, 50)) / 10)


chance_on = SelfCheck(
    "chance_on",
    hint="Put the frame back once as on and once as off. Which of the six counts change in each "
    "case, and so which factors of the score? Exercise 4.1 does the simplest of them.",
)


def _chance(hats: np.ndarray, x: int, y: int) -> float:
    frames, active, silent = hats[:2], hats[2::2], hats[3::2]
    if_on, if_off = np.log(frames) + betaln(active + x, silent + y) - betaln(active, silent)
    return expit(if_on - if_off)


def _chance_mistakes(hats: np.ndarray, x: int, y: int) -> dict[str, float]:
    """Return the result of each usual error in the idea, under its explanation."""
    frames, active, silent = hats[:2], hats[2::2], hats[3::2]
    rates = active / (active + silent)
    # Each of these is a logarithm for "on" minus the same logarithm for "off".
    prior = np.subtract(*np.log(frames))
    after = np.subtract(*betaln(active + x, silent + y))
    before = np.subtract(*betaln(active, silent))
    at_mean_rates = np.subtract(*(x * np.log(rates) + y * np.log1p(-rates)))
    log_odds = prior + after - before
    return {
        "The prior term is missing. The frame also adds 1 to `on` or to `off`, which favours the "
        "value that the ensemble has more often.": expit(after - before),
        "The prior term is inverted. The case on has the factor `on`, and the case off has the "
        "factor `off`.": expit(after - before - prior),
        "That is the prior chance of on. The members' activity in this frame, `x` and `y`, changes "
        "the score too.": expit(prior),
        "Divide each new beta function by the old one. The two cases change different beta "
        "functions, so the old ones do not cancel.": expit(prior + after),
        "The ratios of beta functions are inverted. Each is the value with this frame, divided by "
        "the value without it.": expit(prior - after + before),
        "You fixed each rate at its posterior mean. The rates are integrated out, so the members "
        "of one frame are not independent; use a ratio of beta functions.": (
            expit(prior + at_mean_rates)
        ),
        "That is the logarithm of the odds. `expit` turns it into a probability.": log_odds,
        "That is the score of on divided by the score of off. Equation (7.4) divides by the sum "
        "of both scores.": np.exp(min(log_odds, 700)),  # a larger power would overflow
    }


def _expect_chance(answer: Callable, hats: np.ndarray, x: int, y: int) -> None:
    slips = {
        "That is the probability of off.": 1 - _chance(hats, x, y),
        "`x` counts the active members, and `y` the silent ones.": _chance(hats, y, x),
        "`hats` includes the prior already.": _chance(hats + 1, x, y),
    }
    arguments, mistakes = [hats.astype(float), x, y], _chance_mistakes(hats, x, y)
    expect_returns(answer, arguments, _chance(hats, x, y), slips=slips, mistakes=mistakes)


@chance_on.part(points=4)
def several_members(answer: Callable, rng: Generator) -> None:
    for x, y in rng.integers(2, 7, (5, 2)).tolist():
        _expect_chance(answer, rng.permutation(12)[:6] + 1, x, y)


@chance_on.part()
def one_member_or_none(answer: Callable, rng: Generator) -> None:
    for x, y in [(0, 0), (1, 0), (0, 1)]:
        _expect_chance(answer, rng.permutation(12)[:6] + 1, x, y)


@chance_on.part()
def huge_counts(answer: Callable, rng: Generator) -> None:
    for _ in range(3):
        # Half-way between the two rates, so that the answer is neither 0 nor 1.
        hats = np.array([2000, 6000, 9000, 1000, 1000, 9000]) + rng.integers(3, size=6)
        half = int(rng.integers(1000, 1500))
        _expect_chance(answer, hats, half, half)
    _expect_chance(answer, hats, 1500, 100)
    _expect_chance(answer, hats, 100, 1500)
