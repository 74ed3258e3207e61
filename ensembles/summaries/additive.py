"""Score `fit_additive` on planted traces, the paper's network and real recordings.

Run it with ``python -m ensembles.summaries.additive``; it takes about 10 minutes on one core.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.additive import AdditiveFit, fit_additive, to_rises
from ensembles.detection import detect
from ensembles.detection.planting import shift_circularly
from ensembles.model import Array
from ensembles.network import CONDITIONS
from ensembles.planted import plant_shares
from ensembles.prepare import shuffle_frames, usable_part
from ensembles.replication.promises import changing_recording, true_weights
from ensembles.results import summary_path
from ensembles.similarity import adjusted_rand
from ensembles.simulation import simulate
from ensembles.tools.datasets import mouse, zebrafish
from ensembles.tools.scores import match_ensembles, weight_errors

Row = dict[str, Any]

# The method was developed and tested on other seeds than these.
SEEDS = range(300, 320)
N_MEMBERS, N_TWO_ROLES, N_OUTSIDERS = 90, 20, 10
FEWEST_WITH_ONE_ROLE = 5

# Each kind of recording: its event rate, and what the indicator does to the traces' z-scores.
KINDS = {
    "dense": (None, lambda z: z),
    "sparse": (0.04, lambda z: z),
    "rare": (0.015, lambda z: z),
    "dense, saturated": (None, lambda z: np.tanh(1.5 * z)),
    "sparse, saturated": (0.04, lambda z: 1 - np.exp(-z / 2)),
}


def random_shares(rng: np.random.Generator) -> Array:
    """Draw 3 to 8 ensembles, in which some members give a share of 0.25 to 0.5 to a second one."""
    n_ensembles = int(rng.integers(3, 9))
    first = np.repeat(np.arange(n_ensembles), FEWEST_WITH_ONE_ROLE)
    sizes = rng.dirichlet(np.full(n_ensembles, 3))
    homes = np.append(first, rng.choice(n_ensembles, N_MEMBERS - len(first), p=sizes))
    shares = np.zeros((n_ensembles, N_MEMBERS + N_OUTSIDERS))
    shares[homes, np.arange(N_MEMBERS)] = 1
    for i in range(N_MEMBERS - N_TWO_ROLES, N_MEMBERS):
        second = (homes[i] + rng.integers(1, n_ensembles)) % n_ensembles
        share = rng.uniform(0.25, 0.5)
        shares[[homes[i], second], i] = 1 - share, share
    return shares


def random_recording(kind: str, seed: int) -> tuple[Array, Array]:
    """Return the traces of one of the `KINDS`, and the true shares."""
    rng, (event_rate, indicator) = np.random.default_rng(seed), KINDS[kind]
    shares = random_shares(rng)
    correlation = rng.uniform(0.3 if event_rate is None else 0.5, 0.8)
    decay = rng.uniform(0.6, 0.9)
    traces = plant_shares(
        shares, seed=seed, correlation=correlation, event_rate=event_rate, decay=decay
    )
    return indicator((traces - traces.mean()) / traces.std()), shares


def describe(found: AdditiveFit) -> Row:
    return {
        "ensembles": len(found.weights),
        "assigned": (found.labels >= 0).mean(),
        "disputed": found.disputed.mean(),
    }


def score(found: AdditiveFit, truth: Array, roles: np.ndarray | None = None) -> Row:
    """Compare a fit with the true shares. `roles` overrides each neuron's count of ensembles."""
    roles = (truth > 0).sum(axis=0) if roles is None else roles
    errors = weight_errors(truth, found.weights)
    low, high = match_ensembles(truth, found.weights, found.interval)[:, : len(truth)]
    partial = (truth > 0) & (roles == 2)
    return describe(found) | {
        "true_ensembles": len(truth),
        "error_two": errors[roles == 2].mean(),
        "error_one": errors[roles == 1].mean(),
        "covered": ((low <= truth) & (truth <= high))[partial].mean(),
        "width": (high - low)[partial].mean(),
        "outsiders": (found.labels[roles == 0] >= 0).mean() if 0 in roles else np.nan,
    }


def planted_rows() -> Iterator[Row]:
    for seed in SEEDS:
        for kind in KINDS:
            traces, truth = random_recording(kind, seed)
            shifted = fit_additive(shift_circularly(traces, seed=seed), seed=seed)
            control = {f"shifted_{name}": value for name, value in describe(shifted).items()}
            found = fit_additive(traces, seed=seed)
            yield {"kind": kind, "seed": seed} | score(found, truth) | control
        # The recording on which the article asks whether the paper's weights are a half each.
        data = changing_recording("planted", seed)
        roles = np.where(data.moved, -1, data.member[:, :, 0].sum(axis=0))
        found = fit_additive(data.traces, seed=seed)
        yield {"kind": "question 11", "seed": seed} | score(found, true_weights(data), roles)


def network_rows() -> Iterator[Row]:
    for condition in CONDITIONS:
        for seed in SEEDS[:10]:
            run = simulate(condition, seed=seed)
            shifted = shift_circularly(run.activity, seed=seed)
            for control, traces in (("none", run.activity), ("shifted", shifted)):
                found = fit_additive(traces, seed=seed)
                about = {"condition": condition, "control": control, "seed": seed}
                yield about | describe(found) | {"wired": adjusted_rand(found.labels, run.groups)}


def real_rows() -> Iterator[Row]:
    """Count the groups reported in copies that have none: shifted, and with shuffled rises."""
    recordings = {"zebrafish": zebrafish().traces}
    recordings |= {name: mouse(name).traces for name in ("park", "visual_cortex")}
    for name, recorded in recordings.items():
        traces = recorded[np.ix_(*usable_part(recorded))]
        rises = to_rises(traces)
        for seed in SEEDS[:5]:
            shifted = shift_circularly(traces, seed=seed)
            about = {"data": name, "seed": seed, "neurons": len(traces)}
            shuffled = fit_additive(shuffle_frames(rises, seed=seed), seed=seed)
            others = {
                "detect_ensembles": len(detect(shifted, seed=seed).members),
                "shuffled_ensembles": len(shuffled.weights),
            }
            yield about | describe(fit_additive(shifted, seed=seed)) | others


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", UserWarning)  # The tables say where the method fails.
    for rows in (real_rows, network_rows, planted_rows):
        name = f"additive_{rows.__name__.removesuffix('_rows')}.csv"
        write_table(summary_path(name), pd.DataFrame(rows()).round(4))
