"""Self-checks for chapter 9."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "9.2",
    hint="Divide the integral of $z e^{cz}$ by that of $e^{cz}$. Write the result so that no "
    "exponential can overflow, and treat slopes near zero apart.",
)
def tilted_mean(answer: Callable) -> None:
    z = (np.arange(200_000) + 0.5) / 200_000
    for slopes in ([-3.0, 0.5, 8.0], [0.0], [-1000.0, 1000.0]):
        density = np.exp([slope * z - max(slope, 0) for slope in slopes])
        with np.errstate(all="ignore"):
            means = answer(np.array(slopes))
        wanted = density @ z / density.sum(axis=1)
        expect_close(means, wanted, f"The means for the slopes {slopes}", atol=1e-4)


@self_check(
    "9.3",
    hint="Work on a copy. The pool is the same before and after, so accept with the target ratio "
    "alone, and return the old weights when you refuse.",
)
def reversible_step(answer: Callable) -> None:
    shapes, rng = np.array([1.0, 2.0, 5.0]), np.random.default_rng(0)
    chain = [np.array([0.5, 0.3, 0.2])]
    for _ in range(8000):
        given = chain[-1].copy()
        chain.append(np.array(answer(given, lambda t: (shapes - 1) @ np.log(t), rng)))
        expect(chain[-1].shape == (3,), "Return one vector, with a weight for each ensemble.")
        expect((given == chain[-2]).all(), "The weights that you were given have been changed.")
    expect(np.allclose(np.sum(chain, axis=1), 1), "The weights no longer sum to 1.")
    means = np.mean(chain, axis=0)
    expect_close(means, shapes / 8, "The mean under a Dirichlet(1, 2, 5) target", atol=0.025)
