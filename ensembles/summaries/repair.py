"""Where the paper's sampler finds the driven pairs by their timing alone."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ensembles.model import Array
from ensembles.prepare import equalise, rescale, shuffle_frames
from ensembles.replication.design import ALPHAS
from ensembles.similarity import adjusted_rand, cut_groups
from ensembles.simulation import simulate
from ensembles.soft import fit_soft

SEEDS = (5, 6, 7)  # not the networks on which the repair was first noticed
LENGTHS = (100, 300, 1000, 3000)
N_TRIALS = 3

# (equalised, accumulate, shuffled). The other combinations are run at the largest alpha alone,
# for the paper's 1000 sweeps.
MAPPED = ((True, False, False), (True, False, True), (True, True, False))


def growth_factor(activity: Array, membership: Array) -> Array:
    """Return the factor by which a sweep multiplies each ensemble's small lambda_1 - lambda_0.

    It holds for equalised traces, while the ensemble is on in half of the frames.
    `membership` is (..., A, N), and the result (..., A).
    """
    return 4 * (membership @ activity).var(axis=-1) / membership.sum(axis=-1).clip(min=1e-12)


gain = growth_factor  # the name in released copies of chapter 8


def repair_rows() -> Iterator[dict[str, Any]]:
    """Score U against the four driven pairs of input 3, after cutting its tree into four."""
    for seed, arm in product(SEEDS, product((False, True), repeat=3)):
        equalised, accumulate, shuffled = arm
        simulation = simulate(3, seed=seed)
        traces = (equalise if equalised else rescale)(simulation.fluorescence)
        if shuffled:
            traces = shuffle_frames(traces, seed=seed)
        alphas, lengths = (ALPHAS, LENGTHS) if arm in MAPPED else (ALPHAS[-1:], (1000,))
        for alpha in alphas:
            snapshots = fit_soft(
                traces,
                alpha_t=alpha,
                accumulate=accumulate,
                n_sweeps=lengths[-1],
                n_trials=N_TRIALS,
                snapshot_every=100,
                seed=seed,
            ).snapshots
            for n_sweeps in lengths:
                weights = np.concatenate(snapshots[:, n_sweeps // 100])
                found = cut_groups(weights.T @ weights, n_groups=4)
                yield {
                    "equalised": equalised,
                    "accumulate": accumulate,
                    "shuffled": shuffled,
                    "alpha_t": alpha,
                    "n_sweeps": n_sweeps,
                    "seed": seed,
                    "agreement": adjusted_rand(found, simulation.driven_groups),
                }
