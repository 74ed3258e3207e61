"""BIM in plain Python, recomputing the whole probability for every move.

This is the reference: `binary_kernels` must make the same moves from the same random numbers.
`omega` maps each label in use to that ensemble's frames, and `rate_priors` is (3, 2): the beta
priors of p, lambda_1 and lambda_0.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, expit, gammaln

from ensembles.model import Array

Integers = NDArray[np.integer[Any]]
Omega = dict[int, Integers]


def _log_evidence(bits: Integers, prior: Array) -> float:
    """Return the log probability of coin flips whose bias has a beta prior."""
    ones = int(bits.sum())
    return float(betaln(prior[0] + ones, prior[1] + bits.size - ones) - betaln(*prior))


def _log_likelihood(raster: Integers, labels: Integers, omega: Omega, rate_priors: Array) -> float:
    total = 0.0
    for mu, frames in omega.items():
        members = raster[labels == mu]
        total += _log_evidence(members[:, frames == 1], rate_priors[1])
        total += _log_evidence(members[:, frames == 0], rate_priors[2])
    return total


def log_joint(
    raster: Integers, labels: Integers, omega: Omega, rate_priors: Array, alpha_new: float
) -> float:
    """Return log P(partition, omega, raster)."""
    sizes = np.unique(labels, return_counts=True)[1]
    seating = (np.log(alpha_new) + gammaln(sizes)).sum()
    seating += gammaln(alpha_new) - gammaln(alpha_new + len(labels))
    timing = sum(_log_evidence(frames, rate_priors[0]) for frames in omega.values())
    return float(seating + timing + _log_likelihood(raster, labels, omega, rate_priors))


def sweep(
    raster: Integers,
    labels: Integers,
    omega: Omega,
    rate_priors: Array,
    alpha_new: float,
    rng: np.random.Generator,
) -> None:
    """Update every omega, then every label, in place."""
    n_neurons, n_frames = raster.shape
    for mu in sorted(omega):
        for k in range(n_frames):
            before = log_joint(raster, labels, omega, rate_priors, alpha_new)
            omega[mu][k] ^= 1
            after = log_joint(raster, labels, omega, rate_priors, alpha_new)
            if rng.random() >= expit(after - before):
                omega[mu][k] ^= 1

    for i in range(n_neurons):
        old, other = labels[i], int(rng.random() * (n_neurons - 1 + alpha_new))
        if other < n_neurons - 1:
            new = np.delete(labels, i)[other]
        else:
            new = min(set(range(n_neurons + 1)) - set(omega))
            omega[new] = np.zeros(n_frames, dtype=np.int64)
            for k in range(n_frames):
                chance_on = (rate_priors[0, 0] + omega[new].sum()) / (rate_priors[0].sum() + k)
                omega[new][k] = rng.random() < chance_on
        if new != old:
            before = _log_likelihood(raster, labels, omega, rate_priors)
            labels[i] = new
            after = _log_likelihood(raster, labels, omega, rate_priors)
            if np.log(rng.random()) >= after - before:
                labels[i] = old
        for empty in set(omega) - set(labels):
            del omega[empty]
