"""The paper's experiment as a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ensembles.binary import BinaryFit
from ensembles.model import Array
from ensembles.results import load_result
from ensembles.simulation import Simulation, simulate
from ensembles.soft import SoftFit
from ensembles.sweep.jobs import run_name
from ensembles.sweep.parameters import Parameters, settle, simulation_arguments

INPUTS = (1, 2, 3)
ALPHAS = (0.1, 0.3, 0.5, 0.8)


@dataclass(frozen=True, eq=False)
class Clustering:
    """Hard labels, (trials, N), which can be measured in the place of a sampler's fit."""

    labels: NDArray[np.int64]

    @property
    def membership(self) -> Array:
        return np.eye(self.labels.max() + 1)[self.labels].transpose(0, 2, 1)

    def similarity(self) -> Array:
        return np.einsum("rai,raj->ij", self.membership, self.membership)


@dataclass(frozen=True)
class Experiment:
    """One network under the three inputs, with every fit. Keys are inputs, and values of alpha."""

    simulations: dict[int, Simulation]
    soft: dict[int, dict[float, SoftFit | Clustering]]
    binary: dict[int, BinaryFit | Clustering]


def design_runs(
    seed: int,
    *,
    alphas: Sequence[float] = ALPHAS,
    soft: Parameters | None = None,
    binary: Parameters | None = None,
    shared: Parameters | None = None,
) -> list[Parameters]:
    """List the runs for one network; the other arguments change one method's runs, or all."""
    methods = [{"method": "soft", "alpha_t": alpha} | (soft or {}) for alpha in alphas]
    methods.append({"method": "binary"} | (binary or {}))
    return [
        settle(method | (shared or {}) | {"condition": condition, "seed": seed}, simulated=True)
        for condition in INPUTS
        for method in methods
    ]


def load_experiment(runs: Sequence[Parameters], folder: Path) -> Experiment:
    experiment = Experiment({}, {}, {})
    for run in runs:
        condition, fit = run["condition"], load_result(folder / f"{run_name(run)}.npz").result
        if run["method"] == "soft":
            experiment.soft.setdefault(condition, {})[run["alpha_t"]] = fit
        else:
            experiment.binary[condition] = fit
            experiment.simulations[condition] = simulate(**simulation_arguments(run))
    return experiment
