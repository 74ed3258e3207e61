"""Self-checks for chapter 11."""

from collections.abc import Callable

import numpy as np

from ensembles.classroom.checking import expect_close, self_check


@self_check(
    "11.2",
    hint="Count each neuron's active ensembles in each frame with one matrix product, of integers. "
    "It is driven where the count is at least 1.",
)
def driven_frames(answer: Callable) -> None:
    members = np.array([[1, 1, 0, 0], [0, 1, 1, 0]], bool)
    active = np.array([[1, 0, 1], [0, 1, 1]], bool)
    wanted = [[1, 0, 1], [1, 1, 1], [0, 1, 1], [0, 0, 0]]
    expect_close(answer(members, active), wanted, "$d$ for 4 neurons and 3 frames")


@self_check(
    "11.3",
    hint="For each group, find its best Jaccard index in the other collection. Do so for the "
    "groups of both collections, and take one mean over them all.",
)
def best_match(answer: Callable) -> None:
    truth = [{0, 1, 2, 3}, {4, 5}]
    expect_close(answer(truth, truth[::-1]), 1, "The score of a perfect answer")
    expect_close(answer([{0, 1, 2, 3}], truth), 2 / 3, "The score with one ensemble missed")
    expect_close(answer(truth, [{0, 1, 2, 3}]), 2 / 3, "The score with one ensemble too many")
    expect_close(answer([set(range(6))], truth), 5 / 9, "The score with the two fused")
