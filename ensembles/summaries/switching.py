"""Score `fit_switching` on planted traces, the paper's network and the zebrafish.

Run it with ``python -m ensembles.summaries.switching``; it takes about five minutes on one core.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.detection.planting import shift_circularly
from ensembles.model import Array
from ensembles.network import N_INPUT_PAIRS, eight_group_network
from ensembles.planted import Planted, plant, swap_in_network
from ensembles.prepare import permute_stretches
from ensembles.results import summary_path
from ensembles.switching import SwitchingFit, fit_switching
from ensembles.switching.plain import N_LEVELS
from ensembles.switching.warm_up import to_symbols
from ensembles.tools.datasets import zebrafish
from ensembles.tools.scores import weight_errors

Row = dict[str, Any]

# The method's constants were chosen on other seeds than these.
SEEDS = range(100, 106)
N_FRAMES = 2000


def fit(traces: Array, seed: int) -> SwitchingFit:
    return fit_switching(traces, seed=seed, n_trials=2)


def random_recording(seed: int, sparse: bool, role: str = "moves") -> Planted:
    """Plant 90 members and 10 others. Twelve members have a `role`: "moves", "both" or "stays"."""
    rng = np.random.default_rng([seed, sparse])
    n_ensembles = int(rng.integers(3, 9))
    sizes = 8 + rng.multinomial(90 - 8 * n_ensembles, rng.dirichlet(np.full(n_ensembles, 3)))
    neurons = rng.choice(90, 12, replace=False)
    homes = np.repeat(np.arange(n_ensembles), sizes)[neurons]
    targets = (homes + rng.integers(1, n_ensembles, 12)) % n_ensembles
    frames = rng.integers(N_FRAMES // 20, N_FRAMES - N_FRAMES // 20, 12)
    return plant(
        sizes.tolist(),
        seed=seed,
        n_alone=10,
        moves=list(zip(neurons, targets, frames, strict=True)) if role == "moves" else [],
        both=list(zip(neurons, targets, strict=True)) if role == "both" else [],
        correlation=rng.uniform(0.5, 0.8) if sparse else rng.uniform(0.3, 0.8),
        event_rate=rng.uniform(0.015, 0.05) if sparse else None,
        decay=rng.uniform(0.6, 0.9),
    )


def add_drift(traces: Array, seed: int) -> Array:
    """Let each neuron fade at its own rate, over a baseline that wanders for all together."""
    rng = np.random.default_rng(seed)
    fading = np.exp(-rng.uniform(0.3, 1.5, (len(traces), 1)) * np.linspace(0, 1, traces.shape[1]))
    wander = 0.05 * np.cumsum(rng.standard_normal(traces.shape[1]))
    return np.asarray((traces / traces.std() + 5 + wander) * fading)


def count_movers(found: SwitchingFit, moved: Any) -> Row:
    named = found.moved > 0.5
    return {
        "ensembles": len(found.weights),
        "movers": moved.sum(),
        "found": named[moved].sum(),
        "others": (~moved).sum(),
        "false": named[~moved].sum(),
        "agreement": found.agreement.min(),
    }


def planted_rows() -> Iterator[Row]:
    for kind, sparse in (("dense", False), ("sparse", True)):
        for seed in SEEDS:
            data, still = random_recording(seed, sparse), random_recording(seed, sparse, "stays")
            found = fit(data.traces, seed)
            errors = weight_errors(data.weights, found.weights)
            scores = {"error_movers": errors[data.moved].mean(), "error_all": errors.mean()}
            about = {"kind": kind, "seed": seed}
            yield about | {"case": "moves"} | count_movers(found, data.moved) | scores
            if seed in SEEDS[:3]:
                for case, traces in [
                    ("drift", add_drift(still.traces, seed)),
                    ("shifted", shift_circularly(data.traces, seed=seed)),
                ]:
                    yield about | {"case": case} | count_movers(fit(traces, seed), still.moved)


def network_rows() -> Iterator[Row]:
    """Swap six pairs of neurons that have different inputs, in the middle half of the run."""
    for seed in SEEDS[:3]:
        rng = np.random.default_rng(seed)
        inputs = eight_group_network(seed=seed).groups % N_INPUT_PAIRS
        pairs = [(i, j) for i, j in rng.permutation(100).reshape(-1, 2) if inputs[i] != inputs[j]]
        for n_steps, every in [(2000, 1), (8000, 5), (20_000, 20)]:
            swaps = [(i, j, int(n_steps * rng.uniform(0.25, 0.75))) for i, j in pairs[:6]]
            data = swap_in_network(swaps, seed=seed, n_frames=n_steps)
            found = fit(data.traces[:, ::every], seed)
            yield {"steps": n_steps, "every": every, "seed": seed} | count_movers(found, data.moved)


def describe_movers(traces: Array, found: SwitchingFit) -> Row:
    """Count the movers, and measure how far they follow their second ensemble while in their first.

    A mover's levels are regressed on the mean levels of both ensembles' other members, in the
    blocks that it spends in the first. ``second_role`` is the median of the second slope over the
    first: 0 for a neuron that has really left, and 1 for one that follows both alike.
    """
    levels = to_symbols(traces, np.random.default_rng(0)) % N_LEVELS
    movers = np.flatnonzero(found.moved > 0.5)
    block = np.searchsorted(found.block_starts, np.arange(traces.shape[1]), side="right") - 1
    ratios = []
    for i in movers:
        pair = np.argsort(-found.weights[:, i])[:2]
        others = found.membership[pair][:, :, block] * (np.arange(len(traces)) != i)[:, None]
        means = (others * levels).sum(axis=1) / others.sum(axis=1).clip(1)
        at_home = found.membership[pair[0], i, block] > 0.5
        design = np.column_stack([*means, np.ones(len(block))])[at_home]
        first, second, _ = np.linalg.lstsq(design, levels[i, at_home], rcond=None)[0]
        ratios += [second / first] if first > 0 else []
    return {
        "ensembles": len(found.weights),
        "named": len(movers),
        "second_role": np.median(ratios) if ratios else np.nan,
        "agreement": found.agreement.min(),
    }


def control_rows() -> Iterator[Row]:
    """Put the fish beside planted neurons that really move, and that really have two roles."""
    fish = zebrafish().traces
    for seed in SEEDS[:3]:
        moves, both = (random_recording(seed, True, role).traces for role in ("moves", "both"))
        for data, control, traces in [
            ("zebrafish", "none", fish),
            ("zebrafish", "shifted", shift_circularly(fish, seed=seed)),
            ("zebrafish", "permuted", permute_stretches(fish, seed)),
            ("moves", "none", moves),
            ("moves", "permuted", permute_stretches(moves, seed)),
            ("both", "none", both),
            ("both", "permuted", permute_stretches(both, seed)),
        ]:
            about = {"data": data, "control": control, "seed": seed, "neurons": len(traces)}
            yield about | describe_movers(traces, fit(traces, seed))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for rows in (planted_rows, network_rows, control_rows):
        name = f"switching_{rows.__name__.removesuffix('_rows')}.csv"
        write_table(summary_path(name), pd.DataFrame(rows()).round(4))
