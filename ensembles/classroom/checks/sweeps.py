"""Self-checks for the chapter ``sweeps``."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

from ensembles.classroom.checking import SelfCheck
from ensembles.classroom.expectations import expect_close, numbers

paired_effect = SelfCheck(
    "paired_effect",
    hint="Print the differences that you average. Is there one for each seed, whatever the order "
    "of the rows? NumPy and pandas have different defaults for `ddof`, and a sample needs 1.",
)


def _effects(answer: Callable, rng: Generator) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """Yield what the answer makes of a shuffled table, the true differences, and the setting."""
    alphas = [0.1, 0.3, 0.5, 0.8]
    for n_seeds, low, high in [(3, 0, 3), (5, 1, 2), (8, 0, 2)]:
        top = rng.random((n_seeds, 4))
        seeds = np.repeat(rng.permutation(50)[:n_seeds], 4)
        table = pd.DataFrame({"seed": seeds, "alpha_t": alphas * n_seeds, "top_weight": top.flat})
        shuffled = table.sample(frac=1, random_state=rng, ignore_index=True)
        got = numbers(answer(shuffled, alphas[low], alphas[high]), (2,), "The mean and its error")
        setting = f"From {alphas[low]} to {alphas[high]}, over {n_seeds} seeds,"
        yield got, top[:, high] - top[:, low], setting


@paired_effect.part(points=3)
def the_standard_error(answer: Callable, rng: Generator) -> None:
    for (_, error), rises, setting in _effects(answer, rng):
        spread, root = rises.std(ddof=1), rises.size**0.5
        slips = {
            "The standard deviation of a sample needs `ddof=1`.": rises.std() / root,
            "Divide by the square root of the number of seeds.": spread,
            "Count the seeds, and not the rows.": spread / root / 2,
        }
        expect_close(error, spread / root, f"{setting} the standard error", slips=slips)


@paired_effect.part()
def the_mean(answer: Callable, rng: Generator) -> None:
    for (mean, _), rises, setting in _effects(answer, rng):
        expect_close(mean, rises.mean(), f"{setting} the mean difference")
