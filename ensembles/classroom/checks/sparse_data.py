"""Self-checks for the chapter ``sparse_data``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns
from ensembles.similarity import best_match, jaccard

driven_frames = SelfCheck(
    "driven_frames",
    hint="Say in words when the product in equation (12.1) is 0. What should $v$ be for a neuron "
    "with two active ensembles, and for one with none?",
)


def _expect_driven(answer: Callable, members: np.ndarray, active: np.ndarray) -> None:
    expect_returns(answer, [members, active], (members[:, :, None] & active[:, None]).any(axis=0))


@driven_frames.part(points=2)
def ensembles_that_overlap(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_neurons, n_frames in [(2, 4, 3), (5, 15, 30)]:
        members, active = (rng.random((n_ensembles, n)) < 0.5 for n in (n_neurons, n_frames))
        _expect_driven(answer, members, active)


@driven_frames.part()
def ensembles_that_share_no_neuron(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_neurons, n_frames in [(2, 4, 3), (4, 12, 12)]:
        members = np.arange(n_ensembles)[:, None] == rng.permutation(n_neurons) % (n_ensembles + 1)
        _expect_driven(answer, members, rng.random((n_ensembles, n_frames)) < 0.5)


my_best_match = SelfCheck(
    "my_best_match",
    hint="Your score should not change if the two lists swap places. If one list is longer, how "
    "many numbers should go into the mean?",
)


def _expect_best_match(answer: Callable, rng: Generator, *lengths: int) -> None:
    lists = [
        [set(rng.permutation(12)[: rng.integers(2, 8)].tolist()) for _ in range(length)]
        for length in lengths
    ]
    two_means = np.mean([jaccard(*lists).max(axis=axis).mean() for axis in (0, 1)])
    slips = {"Take one mean over the groups of both lists, and not two means.": two_means}
    expect_returns(answer, lists, best_match(*lists), slips=slips)


@my_best_match.part(points=3)
def several_groups(answer: Callable, rng: Generator) -> None:
    for lengths in [(1, 2), (2, 1), (3, 3), (2, 6), (7, 3)]:
        _expect_best_match(answer, rng, *lengths)


@my_best_match.part()
def one_group_each(answer: Callable, rng: Generator) -> None:
    for _ in range(6):
        _expect_best_match(answer, rng, 1, 1)
