"""Self-checks for the chapter ``metropolis_hastings``."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.special import digamma

from ensembles.classroom.checking import SelfCheck, note_slip
from ensembles.classroom.expectations import (
    expect,
    expect_close,
    expect_repeatable,
    expect_returns,
    numbers,
)

transition_matrix = SelfCheck(
    "transition_matrix",
    hint="Which two things must both happen for the chain to go from $x$ to another state? And "
    "where is the chain after a refusal?",
)


def _mistaken_moves(weights: np.ndarray, proposal: np.ndarray) -> dict[str, np.ndarray]:
    """Return, by its explanation, the chances of moving that each usual mistake would give."""
    target, hastings = weights / weights[:, None], proposal.T / proposal
    products = {
        "The Hastings ratio is missing. A move that is proposed more often than its reverse must "
        "be accepted less often.": target,
        "The Hastings ratio is upside down. The reverse chance, `proposal[y, x]`, goes on "
        "top.": target / hastings,
        "The target ratio is upside down. The weight of the proposed state, `y`, goes on "
        "top.": hastings / target,
        "Both ratios are upside down, so you have the acceptance probability of the move from `y` "
        "to `x`.": 1 / (target * hastings),
        "The target ratio is missing, so your chain does not use `weights`.": hastings,
        "A move whose reverse chance is 0 has a Hastings ratio of 0, so it is never "
        "accepted.": target * np.where(hastings > 0, hastings, 1),
    }
    accept = np.minimum(1, target * hastings)
    moves = {text: proposal * np.minimum(1, product) for text, product in products.items()} | {
        "An acceptance probability cannot be above 1: take the minimum with 1.": proposal
        * target
        * hastings,
        "You have the acceptance probabilities. A move must be proposed before it can be "
        "accepted, so multiply by the forward chance.": accept,
        "You multiply by the reverse chance. The chance of proposing `y` from `x` is "
        "`proposal[x, y]`.": proposal.T * accept,
        "Take the minimum with 1 after you multiply the two ratios, and not before.": proposal
        * np.minimum(1, target)
        * hastings,
    }
    return {text: np.where(proposal > 0, chances, 0) for text, chances in moves.items()}


def _expect_transitions(answer: Callable, rng: Generator, proposal: np.ndarray) -> None:
    weights = rng.permutation(20)[: len(proposal)] + 1.0
    got = numbers(answer(weights.copy(), proposal.copy()), proposal.shape, "The matrix")
    expect(np.isfinite(got).all(), "A proposal of probability zero made you divide by zero.")
    flow = weights[:, None] * proposal
    moves = np.minimum(flow, flow.T) / weights[:, None]
    wanted = moves + np.diag(1 - moves.sum(axis=1))
    # The diagonal is taken from the answer, so that a mistake is recognised whatever is put there.
    diagonal = np.eye(len(got), dtype=bool)
    refusals = "Each row must sum to 1. After a refusal, the chain stays where it is."
    slips = {refusals: np.where(diagonal, got, wanted)}
    mistakes = {
        text: np.where(diagonal, got, chances)
        for text, chances in _mistaken_moves(weights, proposal).items()
    }
    expect_returns(answer, [weights, proposal], wanted, slips=slips, mistakes=mistakes)


@transition_matrix.part(points=4)
def lopsided_proposals(answer: Callable, rng: Generator) -> None:
    for n_states in (2, 3, 5):
        tenths = 1 + rng.multinomial(10 - n_states, rng.dirichlet(np.ones(n_states), n_states))
        _expect_transitions(answer, rng, tenths / 10)


@transition_matrix.part()
def even_proposals(answer: Callable, rng: Generator) -> None:
    for n_states in (2, 4, 5):
        _expect_transitions(answer, rng, np.full((n_states, n_states), 1 / n_states))


@transition_matrix.part()
def proposals_of_probability_zero(answer: Callable, rng: Generator) -> None:
    for a, b, c in rng.integers(1, 5, (3, 3)) / 10:
        # The move from the last state to the first has a reverse chance of 0.
        _expect_transitions(answer, rng, np.array([[a, 1 - a, 0], [b, 0, 1 - b], [c, 1 - c, 0]]))


positive_walk = SelfCheck(
    "positive_walk",
    hint=r"The step is symmetric in $\ln x$, but the target is a density in $x$: what does a "
    "change of variable do to a density? Exercise 5.3 is about what to record.",
)


class _Endless(Exception):
    """Stops a walk that asks for the target far more often than it has steps."""


def _walk(
    answer: Callable, log_target: Callable, start: float, sigma: float, n_steps: int, rng: Generator
) -> tuple[Any, np.ndarray]:
    """Return the chain, or None if it had to be stopped, and where it asked for the target."""
    asked: list[float] = []

    def watched(x: float) -> float:
        asked.append(x)
        if len(asked) > 10 * n_steps + 10:
            raise _Endless
        return log_target(x)

    chain = None
    with suppress(_Endless):
        chain = answer(watched, start, sigma, n_steps, rng)
    return chain, np.array(asked, dtype=float)


def _only_at(place: float) -> Callable:
    return lambda x: 0.0 if abs(x / place - 1) < 1e-12 else -1e6


def _accepts_far_worse_states(answer: Callable, rng: Generator) -> bool:
    """Say whether the chain leaves the only probable state, so that its proposals wander off."""
    asked = _walk(answer, _only_at(1000.0), 1000.0, 1, 1000, rng)[1]
    return bool((np.abs(np.log(asked / 1000)) > 7).any())


@positive_walk.part(points=4)
def the_distribution_sampled(answer: Callable, rng: Generator) -> None:
    # A gamma density, so wide that only steps in proportion to x can cross it.
    shape, unit = rng.uniform(2, 2.5), 1000.0
    chain, asked = _walk(answer, lambda x: (shape - 1) * np.log(x) - x / unit, unit, 1, 20_000, rng)
    expect(asked.size, "Your function never calls `log_target`.")
    # In logarithms, proposals centre on the state. So they test the rule, whatever is recorded.
    centre = np.log(asked / unit).mean()
    right, no_ratio, inverted = np.abs(centre - digamma(shape - np.arange(3)))
    expect(
        right < 0.1 or not _accepts_far_worse_states(answer, rng),
        "Your chain accepts moves to far less probable states. The logarithm of the target ratio "
        "is `log_target` of the proposed state, minus `log_target` of the current state.",
    )
    expect(
        inverted > 0.5 and centre > -2,
        "Your samples are far too small, as they are when the Hastings ratio is upside down. The "
        r"reverse chance, $Q(x \mid y)$, goes on top.",
    )
    expect(
        no_ratio > 0.2,
        "Your samples are too small: the Hastings ratio is missing. The steps are larger when $x$ "
        "is larger, so the forward and reverse chances are not equal.",
    )
    expect(
        right < 0.1,
        r"Your chain does not follow the target. Each step must multiply the *current* state by "
        r"$e^{\sigma\xi}$, and then compare a new uniform number with equation (5.2).",
    )
    fits = np.size(chain) > 1 and stats.kstest(chain, "gamma", (shape, 0, unit)).statistic < 0.06
    note_slip(not fits, "The chain moves rightly, but the states that you return are not its own.")


@positive_walk.part()
def the_proposal(answer: Callable, rng: Generator) -> None:
    for sigma in (rng.uniform(0.1, 0.4), rng.uniform(1.8, 2.5)):
        steps = np.log(_walk(answer, _only_at(1.0), 1.0, sigma, 3000, rng)[1]) / sigma
        steps = steps[~(np.abs(steps) < 1e-10)]
        expect(
            steps.size > 500 and stats.kstest(steps, "norm").pvalue > 1e-9,
            rf"With `sigma={sigma:.2f}`, your proposals are not spread as $x\,e^{{\sigma\xi}}$ is.",
        )
    expect_repeatable(lambda fresh: _walk(answer, lambda x: -x, 1.0, 1.0, 50, fresh)[1])


@positive_walk.part()
def what_is_recorded(answer: Callable, rng: Generator) -> None:
    start = rng.uniform(2, 5)
    stuck, asked = _walk(answer, _only_at(start), start, 0.5, 50, rng)
    expect(
        asked.size < 500, "You keep proposing until a move is accepted. A refusal is a step too."
    )
    what = "With every proposal refused, the chain (one state for each step, without `start`)"
    expect_close(stuck, np.full(50, start), what)
    # Steps this small on a flat target are all but surely accepted, whatever the Hastings ratio.
    for n_steps in (1, 30):
        got, asked = _walk(answer, lambda x: -1000.0, start, 3e-9, n_steps, rng)
        if not np.allclose(asked, start):
            return  # The part that tests the proposal charges for steps of the wrong size.
        chain = numbers(got, (n_steps,), "The chain")
        expect(
            abs(chain[0] / start - 1) > 1e-15,
            "Your first state is `start`, though the first move should be accepted. Record the "
            "state after each step, and compare logarithms, since a density may underflow.",
        )
        expect(
            np.isclose(chain[:, None], asked, rtol=1e-14, atol=0).any(axis=1).all()
            and np.diff(chain).all(),
            "When every proposal is accepted, the chain should be those proposals, from `start`.",
        )
