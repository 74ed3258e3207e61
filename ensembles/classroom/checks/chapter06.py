"""Self-checks for chapter 6."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check
from ensembles.model import count_table
from ensembles.soft import plain as soft_plain

_ROWS = ("size", "on", "off", "on_active", "on_silent", "off_active", "off_silent")


def _small_problem(rng: np.random.Generator) -> tuple[np.ndarray, soft_plain.State]:
    activity = rng.random((5, 12)) ** 2
    return activity, soft_plain.start_chain(activity, np.ones((7, 3)), rng)


@self_check(
    "6.2",
    hint="Chapter 5 has a table of how each count changes. Two rows do not change at all, and each "
    "of the last four changes by $d_\\mu$ times a sum over the frames.",
)
def counts_after_move(answer: Callable) -> None:
    activity, state = _small_problem(np.random.default_rng(0))
    moved, given = state.membership.copy(), state.counts.copy()
    moved[:, 2] = [0.7, 0.1, 0.2]
    got = answer(given, (moved - state.membership)[:, 2], activity[2], state.omega)
    expect(np.shape(got) == (7, 3), "Return a table of the same shape as `counts`.")
    expect(np.array_equal(given, state.counts), "Your function changed `counts`; make a new table.")
    recounted = count_table(activity, moved, state.omega)
    for name, row, wanted in zip(_ROWS, got, recounted, strict=True):
        expect_close(row, wanted, f"The row `{name}`")


@self_check(
    "6.4",
    hint="$Q$ leaves neuron $i$ out. $G^0$ is its largest weight *before* the move, and $Q(G^0)$ "
    "goes on top of the proposal ratio. `log_marginal` is a logarithm, and that ratio is not.",
)
def move_neuron(answer: Callable) -> None:
    rng = np.random.default_rng(0)
    for _ in range(60):
        activity, state = _small_problem(rng)
        before, uniforms = state.membership.copy(), rng.random((2, 5))
        # The sweep moves omega first, so the weights are judged against its new value.
        for_omega = rng.random(state.omega.shape)
        soft_plain.sweep(activity, state, soft_plain.Rules(alpha_t=0.8), for_omega, uniforms)
        for i, (old, wanted) in enumerate(zip(before.T, state.membership.T, strict=True)):
            given = before.copy()
            got = answer(activity, given, state.omega, i, 0.8, *uniforms[:, i])
            expect(np.shape(got) == (3,), "Return this neuron's weights alone, one an ensemble.")
            expect(np.array_equal(given, before), "Your function changed `t`; work on a copy.")
            expect_close(np.sum(got), 1, "The sum of the new weights")
            moved, should_move = not np.allclose(got, old), not np.allclose(wanted, old)
            expect(moved or not should_move, "You refused a move that the paper's rule accepts.")
            expect(should_move or not moved, "You accepted a move that the paper's rule refuses.")
            expect_close(got, wanted, "The weights after an accepted move")


@self_check(
    "6.5",
    hint="Each row is a trial. $W$ takes variances along the rows and then their mean; $V$ takes "
    "means along the rows and then their variance. NumPy's default is `ddof=0`.",
)
def r_hat(answer: Callable) -> None:
    for traces, square in [([[0, 1, 2], [2, 1, 0]], 2 / 3), ([[0, 1, 2], [4, 7, 10]], 64 / 15)]:
        expect_close(answer(np.array(traces, dtype=float)), square**0.5, f"`r_hat` of `{traces}`")
