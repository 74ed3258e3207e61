"""One sweep of the paper's Algorithm 1 in plain NumPy, with every ratio from ``betaln``.

This is the reference: the compiled sweep must make the same moves from the same random numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln, gammaln

from ensembles.model import Array, count_table


class State(NamedTuple):
    """What a chain carries from sweep to sweep. A sweep changes these arrays in place.

    Attributes
    ----------
    membership : (A, N) array
        The weights t of each neuron.
    omega : (A, M) array
        The ensemble activity.
    prior, counts : (7, A) array
        The seven hyperparameters of each ensemble, and its seven counts.
    home : (N,) array
        G0, the ensemble that a neuron's reverse move would choose.
    was_on : (A, M) array
        G0 for omega: whether an entry's reverse move would go towards 1.
    """

    membership: Array
    omega: Array
    prior: Array
    counts: Array
    home: NDArray[np.int64]
    was_on: NDArray[np.bool_]


class Rules(NamedTuple):
    """The step sizes, and the readings of what the paper leaves open.

    Attributes
    ----------
    alpha_t : float
        The step size for a neuron's weights.
    alpha_omega : float
        The step size for an entry of the ensemble activity.
    accumulate : bool
        Whether each sweep adds its counts to the hyperparameters, or they stay fixed.
    reverse_is_largest : bool
        Whether the reverse move chooses the ensemble with the largest weight, or else the one
        that was last accepted.
    """

    alpha_t: float = 0.3
    alpha_omega: float = 1000.0
    accumulate: bool = True
    reverse_is_largest: bool = True


def start_chain(activity: Array, prior: Array, rng: np.random.Generator) -> State:
    """Draw each neuron's weights uniformly on the simplex, and omega uniformly on [0, 1]."""
    n_ensembles, (n_neurons, n_frames) = prior.shape[1], activity.shape
    membership = np.ascontiguousarray(rng.dirichlet(np.ones(n_ensembles), n_neurons).T)
    omega = rng.random((n_ensembles, n_frames))
    counts = count_table(activity, membership, omega)
    return State(membership, omega, prior.copy(), counts, membership.argmax(axis=0), omega > 0.5)


def draw_uniforms(state: State, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw a sweep's uniform random numbers: (A, M) for omega and (2, N) for t.

    For t, the first row chooses the move and the second decides whether it is accepted. For
    omega, where drawing them is a good part of the work, one number does both jobs, and each
    64-bit draw is split into two numbers. That rounds probabilities to a multiple of 2^-32.
    """
    size = state.omega.size
    halves = rng.bit_generator.random_raw((size + 1) // 2).view(np.uint32)[:size]
    for_omega: Array = np.multiply(halves, 2.0**-32).reshape(state.omega.shape)
    return for_omega, rng.random((2, len(state.home)))


def _beta_change(a: Array, b: Array, step_a: Array, step_b: Array) -> Array:
    return betaln(a + step_a, b + step_b) - betaln(a, b)


def omega_log_ratios(steps: Array, drive: Array, size: Array, posterior: Array) -> Array:
    """Return the (A, M) changes in the log marginal if one omega alone moved by its step."""
    _, on, off, on_active, on_silent, off_active, off_silent = posterior[:, :, None]
    active, silent = steps * drive, steps * (size[:, None] - drive)
    return (
        _beta_change(on, off, steps, -steps)
        + _beta_change(on_active, on_silent, active, silent)
        + _beta_change(off_active, off_silent, -active, -silent)
    )


def membership_log_ratios(steps: Array, activity: Array, omega: Array, posterior: Array) -> Array:
    """Return the (N,) changes in the log marginal if one neuron alone moved by its steps."""
    size, _, _, on_active, on_silent, off_active, off_silent = posterior[:, :, None]
    frames_on = omega.sum(axis=1, keepdims=True)
    frames_off = omega.shape[1] - frames_on
    while_on = omega @ activity.T
    while_off = activity.sum(axis=1) - while_on
    return (
        gammaln(size + steps)
        - gammaln(size)
        + _beta_change(on_active, on_silent, steps * while_on, steps * (frames_on - while_on))
        + _beta_change(off_active, off_silent, steps * while_off, steps * (frames_off - while_off))
    ).sum(axis=0)


def _acceptance(log_ratio: Array, forward: Array, backward: Array) -> Array:
    """Return min(1, target ratio x Q(G0) / Q(G*)), the Metropolis-Hastings probability."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.minimum(1, np.exp(log_ratio) * backward / forward)


def _second_uniform(first: Array, go_on: NDArray[np.bool_], forward: Array) -> Array:
    """Return what is left of a uniform number once it has chosen a side, as a uniform number.

    It is still uniform over that side's length, Q(G*), so it is as good as a fresh draw.
    """
    return np.where(go_on, first, 1 - first) / forward


def _update_omega(activity: Array, state: State, rules: Rules, uniforms: Array) -> float:
    t, omega = state.membership, state.omega
    chance_on = (omega.sum(axis=1, keepdims=True) - omega) / (omega.shape[1] - 1)
    go_on = uniforms < chance_on
    proposed = (omega + rules.alpha_omega * go_on) / (1 + rules.alpha_omega)
    posterior = state.prior + state.counts
    log_ratio = omega_log_ratios(proposed - omega, t @ activity, t.sum(axis=1), posterior)
    forward = np.where(go_on, chance_on, 1 - chance_on)
    backward = np.where(state.was_on, chance_on, 1 - chance_on)
    decide = _second_uniform(uniforms, go_on, forward)
    accepted = decide < _acceptance(log_ratio, forward, backward)
    np.copyto(omega, proposed, where=accepted)
    np.copyto(state.was_on, omega > 0.5 if rules.reverse_is_largest else go_on, where=accepted)
    return float(accepted.mean())


def _update_membership(activity: Array, state: State, rules: Rules, uniforms: Array) -> float:
    t, (choose, decide) = state.membership, uniforms
    neurons = np.arange(t.shape[1])
    others = t.sum(axis=1, keepdims=True) - t
    ladder = others.cumsum(axis=0)
    chosen = (ladder <= choose * ladder[-1]).sum(axis=0)
    proposed = (t + rules.alpha_t * (np.arange(len(t))[:, None] == chosen)) / (1 + rules.alpha_t)
    posterior = state.prior + state.counts
    log_ratio = membership_log_ratios(proposed - t, activity, state.omega, posterior)
    forward, backward = others[chosen, neurons], others[state.home, neurons]
    accepted = decide < _acceptance(log_ratio, forward, backward)
    np.copyto(t, proposed, where=accepted)
    np.copyto(state.home, t.argmax(axis=0) if rules.reverse_is_largest else chosen, where=accepted)
    return float(accepted.mean())


def sweep(
    activity: Array, state: State, rules: Rules, omega_uniforms: Array, t_uniforms: Array
) -> tuple[float, float]:
    """Update omega, then t, then the hyperparameters; return the two shares of moves accepted.

    Each step judges its moves by the prior plus the counts of the state as it then is, so the
    counts are redone after omega has moved. An accumulated prior already holds the counts of
    every earlier sweep, and the current ones go on top of it.
    """
    omega_accepted = _update_omega(activity, state, rules, omega_uniforms)
    state.counts[:] = count_table(activity, state.membership, state.omega)
    t_accepted = _update_membership(activity, state, rules, t_uniforms)
    state.counts[:] = count_table(activity, state.membership, state.omega)
    if rules.accumulate:
        state.prior[:] += state.counts
    return omega_accepted, t_accepted
