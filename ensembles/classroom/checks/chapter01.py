"""Self-checks for chapter 1."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect, expect_close, self_check


@self_check(
    "1.2",
    hint="Start with one trial. Entry $(i, j)$ is the dot product of *columns* $i$ and $j$ of its "
    "weights. Then add the trials' matrices together.",
)
def similarity_matrix(answer: Callable) -> None:
    trial = np.array([[1, 0.8, 0], [0, 0.2, 1]])
    wanted = np.array([[1, 0.8, 0], [0.8, 0.68, 0.2], [0, 0.2, 1]])
    expect_close(answer(trial[None]), wanted, "$U$ for one trial, 2 ensembles and 3 neurons")
    twice = answer(np.array([trial, trial[::-1]]))
    expect(not np.allclose(twice, wanted), "Two trials gave the same as one: add them up.")
    expect_close(twice, 2 * wanted, "$U$ for two trials that differ only in their numbering")
