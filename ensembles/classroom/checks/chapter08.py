"""Self-checks for chapter 8."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect_close, self_check
from ensembles.similarity import group_similarity


@self_check(
    "8.2",
    hint="Average each block first, with `u[groups == a][:, groups == b]`. Only then divide, by "
    "the square root of the product of two diagonal entries of those averages.",
)
def similarity_of_groups(answer: Callable) -> None:
    pair = answer(np.array([[4.0, 1.0], [1.0, 1.0]]), np.array([0, 1]))
    expect_close(pair, [[1, 0.5], [0.5, 1]], "For two groups of one neuron, $S$")
    weights = np.random.default_rng(0).dirichlet(np.full(4, 0.5), 7)
    u, groups = weights @ weights.T, np.array([2, 0, 1, 0, 2, 0, 0])
    wanted = group_similarity(u, groups)
    expect_close(answer(u, groups), wanted, "For three groups of unequal size, $S$")
