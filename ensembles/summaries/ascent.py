"""The paper's chain as an optimiser, against coordinate ascent on the same score."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.special import digamma

from ensembles.model import FLAT_PRIOR, Array, count_table, log_marginal
from ensembles.prepare import shuffle_frames
from ensembles.replication.design import ALPHAS, INPUTS
from ensembles.similarity import adjusted_rand
from ensembles.simulation import simulate
from ensembles.soft import fit_soft
from ensembles.soft.plain import start_chain

SEEDS = range(5)
N_STARTS = 2


def _slopes(activity: Array, membership: Array, omega: Array) -> Array:
    """Return the log marginal's derivative by each of the seven counts, as (7, A, 1).

    The first row leaves out a term that is the same for every ensemble.
    """
    hats = FLAT_PRIOR.table(len(omega)) + count_table(activity, membership, omega)
    slopes = digamma(hats)
    slopes[1:] -= digamma(hats[1::2] + hats[2::2]).repeat(2, axis=0)
    return slopes[:, :, None]


def ascend(activity: Array, membership: Array, omega: Array) -> Iterator[tuple[Array, Array]]:
    """Yield t and omega after each sweep of coordinate ascent, until the score stops rising.

    Each half of a sweep jumps to the corner that the slope favours. The score is convex in
    either variable, so it lies above its tangent, and such a jump cannot lower it.
    """
    s, t, silent, score = activity, membership, 1 - activity, -np.inf
    while True:
        _, on, off, on_active, on_silent, off_active, off_silent = _slopes(s, t, omega)
        slope = on - off + (on_active - off_active) * (t @ s)
        omega = (slope + (on_silent - off_silent) * (t @ silent) > 0).astype(float)
        size, _, _, on_active, on_silent, off_active, off_silent = _slopes(s, t, omega)
        pull = size + np.where(omega, on_active, off_active) @ s.T
        pull += np.where(omega, on_silent, off_silent) @ silent.T
        t = np.eye(len(t))[:, pull.argmax(axis=0)]
        before, score = score, log_marginal(s, t, omega)
        if score <= before:
            return
        yield t, omega


def rounded(membership: Array, omega: Array) -> tuple[Array, Array]:
    """Return the nearest hard state, with the ensembles that it leaves empty switched off."""
    hard = np.eye(len(membership))[:, membership.argmax(axis=0)]
    return hard, omega.round() * hard.any(axis=1, keepdims=True)


def _searches(s: Array, seed: int) -> Iterator[tuple[str, Array, Array, int]]:
    """Yield each search's name, its last t and omega, and its number of sweeps."""
    rng = np.random.default_rng(seed)
    for _ in range(N_STARTS):
        start = start_chain(s, FLAT_PRIOR.table(16), rng)
        path = list(ascend(s, start.membership, start.omega))
        yield "ascent", *path[-1], len(path)
    for prior in ("accumulating", "fixed"):
        options: dict[str, Any] = {"accumulate": prior == "accumulating", "n_trials": N_STARTS}
        fit = fit_soft(s, alpha_t=ALPHAS[-1], seed=seed, **options)
        n_sweeps = fit.log_marginal.shape[1]
        for t, omega in zip(fit.membership, fit.omega, strict=True):
            path = list(ascend(s, t, omega))
            yield prior, t, omega, n_sweeps
            yield f"{prior}, rounded", *rounded(t, omega), n_sweeps
            yield f"{prior}, then ascent", *path[-1], n_sweeps + len(path)


def ascent_rows() -> Iterator[dict[str, Any]]:
    """Score where each search ends. Input 3, which has driven pairs, is also tried shuffled."""
    cases = [(condition, False) for condition in INPUTS] + [(3, True)]
    for seed, (condition, shuffled) in product(SEEDS, cases):
        simulation = simulate(condition, seed=seed)
        s = shuffle_frames(simulation.activity, seed=seed) if shuffled else simulation.activity
        for search, t, omega, n_sweeps in _searches(s, seed):
            yield {
                "condition": condition,
                "shuffled": shuffled,
                "seed": seed,
                "search": search,
                "n_sweeps": n_sweeps,
                "log_marginal": log_marginal(s, t, omega),
                "agreement": adjusted_rand(t.argmax(axis=0), simulation.driven_groups),
            }
