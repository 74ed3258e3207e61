"""Sweeps of the binary inference method (BIM), compiled. `binary_plain` is the reference.

The target is the posterior of labels and omega under a Chinese restaurant process. Omega is
drawn by Gibbs sampling. A neuron's new label is proposed from the process itself, and a newborn
ensemble's omega from its prior, so both cancel in the acceptance ratio and leave the likelihood
(Algorithm 5 of Neal 2000).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from ensembles._support.jit import kernel
from ensembles.model import Array

Bits = NDArray[np.uint8]
Integers = NDArray[np.int64]

# Counts are integers, so log-gamma is a look-up; counts beyond the table are computed.
_LONGEST_TABLE = 1 << 20

# The three beta-distributed rates.
P, LAMBDA_1, LAMBDA_0 = 0, 1, 2


class Model(NamedTuple):
    """The data and the prior, shared by all trials."""

    raster: Bits  # (N, M)
    events: Integers  # (N,) row sums of the raster
    alpha_new: float
    shapes: Array  # (3, 3): for each rate, its prior's alpha, beta and their sum
    log_gamma: Array  # (3, 3, length): log Gamma(shape + count)


class Chain(NamedTuple):
    """One trial's state. Each ensemble has a slot; a slot of size 0 is free."""

    labels: Integers  # (N,)
    omega: Bits  # (slots, M)
    drive: NDArray[np.int32]  # (slots, M) members active in each frame
    size: Integers  # (slots,)
    on: Integers  # (slots,) frames in which the ensemble is on
    hits: Integers  # (slots,) its members' events while it is on
    events: Integers  # (slots,) its members' events in all


def build_model(raster: Bits, rate_priors: Array, alpha_new: float) -> Model:
    """`rate_priors` is (3, 2): the beta priors of p, lambda_1 and lambda_0."""
    shapes = np.column_stack([rate_priors, rate_priors.sum(axis=1)])
    log_gamma = gammaln(shapes[:, :, None] + np.arange(min(raster.size + 1, _LONGEST_TABLE)))
    return Model(raster, raster.sum(axis=1, dtype=np.int64), alpha_new, shapes, log_gamma)


def build_chain(model: Model, labels: Integers, omega: Bits) -> Chain:
    """`labels` uses every number from 0 to ``len(omega) - 1``."""
    n_slots, n_frames = len(labels) + 1, omega.shape[1]
    chain = Chain(
        labels.copy(),
        np.zeros((n_slots, n_frames), dtype=np.uint8),
        np.zeros((n_slots, n_frames), dtype=np.int32),
        *np.zeros((4, n_slots), dtype=np.int64),
    )
    chain.omega[: len(omega)], chain.on[: len(omega)] = omega, omega.sum(axis=1)
    for i, mu in enumerate(labels):
        _enrol(model, chain, i, mu, 1)
    return chain


@kernel
def _log_beta(log_gamma: Array, shapes: Array, rate: int, yes: int, total: int) -> float:
    """Return log B(alpha + yes, beta + total - yes) for one of the three rates."""
    no = total - yes
    if total < log_gamma.shape[2]:
        return log_gamma[rate, 0, yes] + log_gamma[rate, 1, no] - log_gamma[rate, 2, total]
    a, b = shapes[rate, 0] + yes, shapes[rate, 1] + no
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@kernel
def _log_likelihood(
    log_gamma: Array, shapes: Array, n_frames: int, size: int, on: int, hits: int, events: int
) -> float:
    """Return log P(members' activity | omega) for one ensemble, up to the priors' constants."""
    while_on = _log_beta(log_gamma, shapes, LAMBDA_1, hits, size * on)
    return while_on + _log_beta(log_gamma, shapes, LAMBDA_0, events - hits, size * (n_frames - on))


@kernel
def _overlap(first: Bits, second: Bits) -> int:
    total = 0
    for k in range(len(first)):
        total += first[k] & second[k]
    return total


@kernel
def _enrol(model: Model, chain: Chain, i: int, mu: int, sign: int) -> None:
    """Add neuron `i` to the counts of ensemble `mu`, or with `sign` -1 take it away."""
    row, drive = model.raster[i], chain.drive[mu]
    for k in range(len(row)):
        drive[k] += sign * row[k]
    chain.size[mu] += sign
    chain.events[mu] += sign * model.events[i]
    chain.hits[mu] += sign * _overlap(row, chain.omega[mu])


@kernel
def _gain(model: Model, chain: Chain, i: int, mu: int, sign: int) -> float:
    """Return what `_enrol` would add to the log likelihood."""
    tables, n_frames = (model.log_gamma, model.shapes), model.raster.shape[1]
    size, on, hits, events = chain.size[mu], chain.on[mu], chain.hits[mu], chain.events[mu]
    new_hits = hits + sign * _overlap(model.raster[i], chain.omega[mu])
    new_events = events + sign * model.events[i]
    after = _log_likelihood(*tables, n_frames, size + sign, on, new_hits, new_events)
    return after - _log_likelihood(*tables, n_frames, size, on, hits, events)


@kernel
def _update_omega(model: Model, chain: Chain, mu: int, rng: np.random.Generator) -> None:
    """Draw each frame of one ensemble's omega in turn, given everything else."""
    log_gamma, shapes = model.log_gamma, model.shapes
    omega, drive, n_frames = chain.omega[mu], chain.drive[mu], model.raster.shape[1]
    size, on, hits, events = chain.size[mu], chain.on[mu], chain.hits[mu], chain.events[mu]
    now = _log_beta(log_gamma, shapes, P, on, n_frames)
    now += _log_likelihood(log_gamma, shapes, n_frames, size, on, hits, events)
    # Frames with the same omega and drive have the same odds until a flip changes the counts.
    odds, known_at, n_flips = np.empty((2, size + 1)), np.full((2, size + 1), -1), 0
    for k in range(n_frames):
        kind, u = (omega[k], drive[k]), rng.random()
        if known_at[kind] == n_flips and u * (1.0 + odds[kind]) >= 1.0:
            continue
        step = 1 - 2 * np.int64(omega[k])
        new_on, new_hits = on + step, hits + step * drive[k]
        flipped = _log_beta(log_gamma, shapes, P, new_on, n_frames)
        flipped += _log_likelihood(log_gamma, shapes, n_frames, size, new_on, new_hits, events)
        odds[kind], known_at[kind] = math.exp(now - flipped), n_flips
        if u * (1.0 + odds[kind]) < 1.0:
            omega[k] ^= 1
            n_flips += 1
            on, hits, now = new_on, new_hits, flipped
    chain.on[mu], chain.hits[mu] = on, hits


@kernel
def _propose_ensemble(model: Model, chain: Chain, i: int, rng: np.random.Generator) -> int:
    """Copy another neuron's label, or open a free slot and draw its omega from the prior."""
    n_neurons, n_frames = model.raster.shape
    other = int(rng.random() * (n_neurons - 1 + model.alpha_new))
    if other < n_neurons - 1:
        return chain.labels[other + (other >= i)]
    mu = int(np.argmin(chain.size))
    alpha, total, on = model.shapes[P, 0], model.shapes[P, 2], 0
    for k in range(n_frames):  # Polya's urn: the same as drawing p first, then the frames
        bit = rng.random() * (total + k) < alpha + on
        chain.omega[mu, k] = bit
        on += bit
    chain.on[mu] = on
    return mu


@kernel
def sweep(model: Model, chain: Chain, rng: np.random.Generator) -> float:
    """Update every omega, then every label; return the share of neurons that moved."""
    for mu in range(len(chain.size)):
        if chain.size[mu] > 0:
            _update_omega(model, chain, mu, rng)
    n_moved = 0
    for i in range(len(chain.labels)):
        old, new = chain.labels[i], _propose_ensemble(model, chain, i, rng)
        if new == old:
            continue
        log_ratio = _gain(model, chain, i, new, 1) + _gain(model, chain, i, old, -1)
        if rng.random() < math.exp(log_ratio):
            _enrol(model, chain, i, old, -1)
            _enrol(model, chain, i, new, 1)
            chain.labels[i] = new
            n_moved += 1
    return n_moved / len(chain.labels)


@kernel
def log_joint(model: Model, chain: Chain) -> float:
    """Return log P(partition, omega, raster)."""
    tables, (n_neurons, n_frames) = (model.log_gamma, model.shapes), model.raster.shape
    total = math.lgamma(model.alpha_new) - math.lgamma(model.alpha_new + n_neurons)
    empty = _log_beta(*tables, P, 0, 0) + _log_likelihood(*tables, n_frames, 0, 0, 0, 0)
    for mu in range(len(chain.size)):
        size, on = chain.size[mu], chain.on[mu]
        if size > 0:
            total += math.log(model.alpha_new) + math.lgamma(size) - empty
            total += _log_beta(*tables, P, on, n_frames)
            total += _log_likelihood(*tables, n_frames, size, on, chain.hits[mu], chain.events[mu])
    return total
