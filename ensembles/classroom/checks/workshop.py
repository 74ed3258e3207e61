"""Self-checks for the workshop."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, gammaln, xlogy

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import call_without_harm, expect_returns

_LARGEST_NUMPY_FACTORIAL = 20  # 21! does not fit in 64 bits.

log_m = SelfCheck(
    "log_m",
    hint=r"Write $\ln m(a, b)$ as a term for each factorial. `lgamma(n + 1)` is $\ln n!$.",
)


def _expect_log_m(answer: Callable, cases: np.ndarray) -> None:
    for a, b in cases.tolist():
        wanted = betaln(a + 1, b + 1)
        slips = {
            "Your fraction is upside down: the factorial of the sum goes below.": -wanted,
            "Use the natural logarithm.": wanted / np.log(10),
            "Return the logarithm of $m(a, b)$, and not $m(a, b)$ itself.": np.exp(wanted),
        }
        mistakes = {
            "You divided by $(a + b)!$, but the formula has $(a + b + 1)!$. With `lgamma`, that "
            "factorial needs `a + b + 2`.": wanted + np.log(a + b + 1),
            r"Each of your factorials is 1 too low: `lgamma(n)` is $\ln (n - 1)!$.": (
                gammaln(a) + gammaln(b) - gammaln(a + b + 1)
            ),
            "You left out the prior, which adds 1 to each count in the beta function.": (
                betaln(a, b)
            ),
            "You used the one best rate. The marginal likelihood averages over all rates.": (
                xlogy(a, a / (a + b)) + xlogy(b, b / (a + b))
            ),
        }
        try:
            expect_returns(answer, [a, b], wanted, slips=slips, mistakes=mistakes)
        except (ArithmeticError, TypeError, ValueError) as error:
            error.add_note(f"The counts were {a} and {b}.")
            if a + b + 1 > _LARGEST_NUMPY_FACTORIAL:
                error.add_note("Their factorials are too large to use directly. Use `lgamma`.")
            raise


@log_m.part(points=3)
def small_counts(answer: Callable, rng: Generator) -> None:
    _expect_log_m(answer, np.vstack([[3, 1], [4, 0], rng.integers(1, 12, (5, 2))]))


@log_m.part()
def counts_in_the_thousands(answer: Callable, rng: Generator) -> None:
    _expect_log_m(answer, rng.integers(2000, 9000, (3, 2)))


chance_of_accepting = SelfCheck(
    "chance_of_accepting",
    hint="The target ratio is the new score over the old score, and you are given their "
    "logarithms. Which of the two chances goes on top in the Hastings ratio?",
)


def _expect_chance(answer: Callable, rng: Generator, log_old: float, change: float) -> None:
    forward, reverse = rng.permutation([0.2, 0.3, 0.4, 0.5])[:2].tolist()
    log_new, target, hastings = log_old + change, np.exp(change), reverse / forward
    ratios = {
        "The Hastings ratio is missing. Multiply the target ratio by it.": target,
        "Your Hastings ratio is upside down: the reverse chance goes on top.": target / hastings,
        "You divided the two logarithms. The logarithm of a ratio is their difference.": (
            log_new / log_old * hastings
        ),
    }
    # Many errors end at the limit of 1, so that result alone cannot tell which one it was.
    mistakes = {why: ratio for why, ratio in ratios.items() if ratio < 1}
    if log_old < -1000:
        mistakes["Check that you subtract before `exp`: each score alone rounds to 0."] = 1.0
    else:
        mistakes["Check that the target ratio is the new score over the old score."] = 1.0
    mistakes["A chance cannot be above 1. If the ratio is higher, return 1."] = target * hastings
    wanted = min(1.0, target * hastings)
    slips = {"Return the chance itself, and not its logarithm.": np.log(wanted)}
    arguments = [log_old, log_new, forward, reverse]
    expect_returns(answer, arguments, wanted, slips=slips, mistakes=mistakes)


def _draw(rng: Generator, low: float, high: float) -> float:
    """Draw a number with few digits, which a student can type again."""
    return round(rng.uniform(low, high), 2)


@chance_of_accepting.part(points=4)
def moves_to_a_worse_state(answer: Callable, rng: Generator) -> None:
    for _ in range(6):
        _expect_chance(answer, rng, _draw(rng, -30, -20), _draw(rng, -3, -1))


@chance_of_accepting.part()
def moves_to_a_better_state(answer: Callable, rng: Generator) -> None:
    # The worse state at the end keeps an answer that always accepts from passing.
    for change in (_draw(rng, 1, 2), _draw(rng, 2, 4), _draw(rng, -3, -1)):
        _expect_chance(answer, rng, _draw(rng, -30, -20), change)


@chance_of_accepting.part()
def very_low_scores(answer: Callable, rng: Generator) -> None:
    for _ in range(3):
        _expect_chance(answer, rng, _draw(rng, -6000, -4000), _draw(rng, -3, -1))


step_towards = SelfCheck(
    "step_towards",
    hint="Try the weights (0, 1) with a step size of 0.25 on paper. What do the weights add up to "
    "after you add the step size, and what must they add up to in the end?",
)


def _expect_step(answer: Callable, rng: Generator, n_ensembles: int) -> None:
    weights = (1 + rng.multinomial(20 - n_ensembles, np.full(n_ensembles, 1 / n_ensembles))) / 20
    chosen, alpha = int(rng.integers(n_ensembles)), _draw(rng, 0.1, 0.9)
    step = alpha * np.eye(n_ensembles)[chosen]
    wanted = (weights + step) / (1 + alpha)
    mistakes = {
        "Your weights do not add up to 1. Divide them by their new sum.": weights + step,
        "You divided only the chosen weight. Divide every weight.": np.where(step, wanted, weights),
        "You added the step size to every weight. Add it to the chosen weight only.": (
            (weights + alpha) / (1 + alpha)
        ),
        "You moved a share `alpha` of the way. The paper adds `alpha`, and then divides.": (
            (1 - alpha) * weights + step
        ),
    }
    expect_returns(answer, [weights, chosen, alpha], wanted, mistakes=mistakes)
    call_without_harm(answer, weights, chosen, alpha)


@step_towards.part(points=3)
def two_ensembles(answer: Callable, rng: Generator) -> None:
    for _ in range(6):
        _expect_step(answer, rng, 2)


@step_towards.part()
def more_ensembles(answer: Callable, rng: Generator) -> None:
    for n_ensembles in (3, 4, 6):
        _expect_step(answer, rng, n_ensembles)
