"""Self-checks for the chapter ``mice``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

balanced_accuracy = SelfCheck(
    "balanced_accuracy",
    hint="Take one label at a time. Which trials count towards its share: those on which it was "
    "true, or those on which it was guessed?",
)


def _expect_accuracy(
    answer: Callable, rng: Generator, names: list[int], guessed: list[int]
) -> None:
    for _ in range(3):
        counts = rng.permutation(4 + 7 * np.arange(len(names))) + rng.integers(4)
        which = rng.permutation(np.repeat(np.arange(len(names)), counts))
        labels = np.array(names)[which]
        guesses = np.where(rng.random(which.size) < 0.5, labels, rng.choice(guessed, which.size))
        shares = np.bincount(which, guesses == labels) / counts
        slips = {"Return a share from 0 to 1, and not a percentage.": 100 * shares.mean()}
        expect_returns(answer, [labels, guesses], shares.mean(), slips=slips)


@balanced_accuracy.part(points=2)
def labels_of_unequal_frequency(answer: Callable, rng: Generator) -> None:
    _expect_accuracy(answer, rng, [0, 1, 2], [0, 1, 2])


@balanced_accuracy.part()
def angles_and_guesses_that_never_occur(answer: Callable, rng: Generator) -> None:
    _expect_accuracy(answer, rng, [0, 45, 90, 135], [0, 45, 180])
