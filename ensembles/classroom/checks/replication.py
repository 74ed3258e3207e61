"""Self-checks for the chapter ``replication``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_close
from ensembles.similarity import group_similarity

similarity_of_groups = SelfCheck(
    "similarity_of_groups",
    hint=r"Find the whole matrix $\bar U$ before you divide anything. Print one block that you "
    "average: does it have a row for each neuron of $a$, and a column for each of $b$?",
)


def _expect_similarity(answer: Callable, rng: Generator, groups: np.ndarray) -> None:
    weights = rng.dirichlet(np.full(4, 0.5), groups.size)
    u = 10 * weights @ weights.T
    what = f"For the groups `{groups}`, $S$"
    wanted = group_similarity(u, groups)
    own = np.array([u[groups == g][:, groups == g].mean() for g in np.unique(groups)])
    slips = {"The divisor needs its square root.": wanted / np.sqrt(np.outer(own, own))}
    expect_close(answer(u.copy(), groups.copy()), wanted, what, slips=slips)


@similarity_of_groups.part(points=3)
def equal_groups_in_order(answer: Callable, rng: Generator) -> None:
    for n_groups, size in [(2, 1), (2, 3), (4, 2)]:
        _expect_similarity(answer, rng, np.repeat(np.arange(n_groups), size))


@similarity_of_groups.part()
def unequal_groups_in_any_order(answer: Callable, rng: Generator) -> None:
    for sizes in [(4, 1, 2), (2, 5, 3, 1, 4)]:
        groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
        _expect_similarity(answer, rng, np.r_[2, groups])
