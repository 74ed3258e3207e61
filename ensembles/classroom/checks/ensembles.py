"""Self-checks for the chapter ``ensembles``."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_returns

similarity_matrix = SelfCheck(
    "similarity_matrix",
    hint="Start with one trial and one pair of neurons. Which axis does each sum of equation (1.1) "
    "run over, and which two axes must be left?",
)


def _weights(rng: Generator, n_trials: int, n_ensembles: int, n_neurons: int) -> np.ndarray:
    tenths = rng.multinomial(10, np.full(n_ensembles, 1 / n_ensembles), (n_trials, n_neurons))
    return tenths.transpose(0, 2, 1) / 10


@similarity_matrix.part(points=2)
def several_trials(answer: Callable, rng: Generator) -> None:
    for shape in [(2, 2, 3), (3, 4, 6), (7, 3, 5)]:
        weights = _weights(rng, *shape)
        wanted = np.einsum("rmi,rmj->ij", weights, weights)
        slips = {"You average the trials: add them up.": wanted / len(weights)}
        expect_returns(answer, [weights], wanted, slips=slips)


@similarity_matrix.part()
def one_trial(answer: Callable, rng: Generator) -> None:
    for n_ensembles, n_neurons in [(2, 3), (4, 4), (5, 9)]:
        weights = _weights(rng, 1, n_ensembles, n_neurons)
        expect_returns(answer, [weights], weights[0].T @ weights[0])
