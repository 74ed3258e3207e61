"""Self-checks for chapter 5."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "5.2",
    hint="Off the diagonal, $T$ is the chance of proposing a move times the chance of accepting "
    "it, equation (5.2). The diagonal takes whatever is left of its row.",
)
def transition_matrix(answer: Callable) -> None:
    two = answer(np.array([1.0, 3.0]), np.array([[0.0, 1.0], [1.0, 0.0]]))
    expect_close(two, [[0.0, 1.0], [1 / 3, 2 / 3]], "The matrix for the islands of exercise 5.1")
    weights = np.array([2.0, 1.0, 5.0])
    proposal = np.array([[0.2, 0.8, 0.0], [0.1, 0.0, 0.9], [0.0, 0.5, 0.5]])
    with np.errstate(all="ignore"):
        moves = np.asarray(answer(weights.copy(), proposal.copy()))
    expect(np.isfinite(moves).all(), "A proposal of probability zero made you divide by zero.")
    expect_close(moves.sum(axis=1), np.ones(3), "The sums of the rows")
    flows = weights[:, None] * moves
    expect(np.allclose(flows, flows.T), "Lopsided proposals break detailed balance in your chain.")
    wanted = [[0.95, 0.05, 0], [0.1, 0, 0.9], [0, 0.18, 0.82]]
    expect_close(moves, wanted, "Your chain is balanced, but for three states its matrix")


@self_check(
    "5.6",
    hint=r"The step is symmetric in $\ln x$, but the target is a density in $x$. Changing variable "
    "puts a factor in $Q$ that differs between the two directions. Record refused steps too.",
)
def positive_walk(answer: Callable) -> None:
    # The target is x^2 exp(-x), with mean and variance 3, times a constant that would underflow.
    rng, n_steps = np.random.default_rng(0), 20_000
    with np.errstate(all="ignore"):
        chain = answer(lambda x: 2 * np.log(x) - x - 1000, 1.0, 1.0, n_steps, rng)
    expect(np.shape(chain) == (n_steps,), "Return one state for each step, accepted or not.")
    mean, variance = np.mean(chain), np.var(chain)
    expect(variance > 0, "The chain never moves. Compare logarithms: the densities underflow.")
    expect(abs(mean - 2) > 0.2, "The mean is near 2, not 3: the proposal ratio is missing.")
    expect(abs(mean - 1) > 0.2, "The mean is near 1, not 3: the proposal ratio is upside down.")
    expect(
        abs(mean - 3) < 0.15 and abs(variance - 3) < 0.5,
        f"The mean and variance should be near 3, but are {mean:.2f} and {variance:.2f}.",
    )
