"""The long runs of the paper's chain that chapter 9 draws."""

from functools import partial
from typing import Any

import numpy as np

from ensembles.prepare import shuffle_frames
from ensembles.replication.design import ALPHAS
from ensembles.simulation import simulate
from ensembles.soft import fit_soft

SNAPSHOT_EVERY = 10


def chain_arrays() -> dict[str, Any]:
    """Run four trials at each step size on input 3, and four on each of two controls."""
    s, fit = simulate(3, seed=0).activity, partial(fit_soft, n_trials=4, seed=0)
    fits = {alpha: fit(s, alpha_t=alpha, snapshot_every=SNAPSHOT_EVERY) for alpha in ALPHAS}
    best = fits[0.8].log_marginal[:, -1].argmax()
    noise = np.random.default_rng(0).random(s.shape)
    arrays = {
        "top_weight": [f.snapshots.max(axis=2).mean(axis=(0, 2)) for f in fits.values()],
        "log_marginal": [f.log_marginal for f in fits.values()],
        "best_membership": fits[0.8].membership[best],
        "best_omega": fits[0.8].omega[best],
        "similarity": fits[0.3].similarity(),
        "shuffled_similarity": fit(shuffle_frames(s, seed=0), alpha_t=0.3).similarity(),
    }
    labels = {"labels": fits[0.8].labels, "noise_labels": fit(noise, alpha_t=0.8).labels}
    return {name: np.array(values, "float32") for name, values in arrays.items()} | labels
