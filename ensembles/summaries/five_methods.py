"""Score the weights of all five methods on hard groups, on movers, and on two roles at once.

Run it with ``python -m ensembles.summaries.five_methods``; it takes about 5 minutes on one core.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.additive import fit_additive, to_rises
from ensembles.binary import fit_binary
from ensembles.detection import detect
from ensembles.detection.result import likely
from ensembles.model import Array
from ensembles.planted import plant, plant_shares
from ensembles.prepare import equalise, rescale
from ensembles.results import summary_path
from ensembles.soft import fit_soft
from ensembles.switching import fit_switching
from ensembles.tools.scores import weight_errors

SEEDS = range(300, 305)
N_ENSEMBLES, SIZE, N_SPECIAL, N_FRAMES = 3, 30, 12, 2000
N_TRIALS = 3  # of the two methods that do not pool their trials
BIM_START = 10  # From its default of 50 ensembles, BIM leaves dense groups in pieces.
SIGNALS: dict[str, dict[str, Any]] = {
    "sparse": {"correlation": 0.7, "event_rate": 0.05},
    "dense": {"correlation": 0.9, "decay": 0.95},
}


def planted_case(case: str, signal: str, seed: int) -> tuple[Array, Array, np.ndarray]:
    """Return the traces, the true weights, and the neurons that the case is about."""
    rng, sizes = np.random.default_rng(seed), [SIZE] * N_ENSEMBLES
    special = rng.choice(sum(sizes), N_SPECIAL, replace=False)
    homes, shares = special // SIZE, rng.uniform(0.25, 0.5, N_SPECIAL)
    seconds = (homes + rng.integers(1, N_ENSEMBLES, N_SPECIAL)) % N_ENSEMBLES
    settings: dict[str, Any] = SIGNALS[signal] | {"seed": seed, "n_frames": N_FRAMES}
    if case == "two roles":
        truth = np.repeat(np.eye(N_ENSEMBLES), SIZE, axis=1)
        truth[homes, special], truth[seconds, special] = 1 - shares, shares
        traces = plant_shares(truth, **settings)
    else:
        moves = zip(special, seconds, (N_FRAMES * (1 - shares)).astype(int), strict=True)
        data = plant(sizes, moves=list(moves) if case == "movers" else [], **settings)
        traces, truth = data.traces, data.weights
    # As printed, the paper's method needs values near 0 and 1, which saturation gives.
    return (np.tanh(traces / 2) if signal == "dense" else traces), truth, special


def weights_of_every_method(traces: Array, seed: int) -> dict[str, list[Array]]:
    """Return each method's (ensembles, N) weights: one matrix, or one for each trial."""
    chains: dict[str, Any] = {"seed": seed, "n_trials": N_TRIALS}
    # Of the inputs that we tried on other seeds, the largest rises suit BIM best.
    bits = equalise(to_rises(traces)) > 0.95
    labels = fit_binary(bits, n_ensembles=BIM_START, **chains).labels
    soft = fit_soft(rescale(traces), alpha_t=0.8, n_ensembles=2 * N_ENSEMBLES, **chains)
    members = likely(detect(traces, seed=seed).probability)
    return {
        "binary": [np.eye(trial.max() + 1)[trial].T for trial in labels],
        "soft": list(soft.membership),
        "switching": [fit_switching(traces, seed=seed, n_trials=2).weights],
        "additive": [fit_additive(traces, seed=seed).weights],
        "detect": [members / members.sum(axis=0).clip(1)],
    }


def rows() -> Iterator[dict[str, Any]]:
    for seed in SEEDS:
        for signal in SIGNALS:
            for case in ("hard groups", "movers", "two roles"):
                traces, truth, special = planted_case(case, signal, seed)
                about = {"signal": signal, "case": case, "seed": seed}
                for method, trials in weights_of_every_method(traces, seed).items():
                    errors = np.mean([weight_errors(truth, weights) for weights in trials], axis=0)
                    scores = {"error": errors[special].mean(), "error_all": errors.mean()}
                    yield about | {"method": method} | scores


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", UserWarning)  # The methods' cautions are meant for their users.
    write_table(summary_path("five_methods.csv"), pd.DataFrame(rows()).round(4))
