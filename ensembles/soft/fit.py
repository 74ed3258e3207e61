"""The paper's method: soft clustering of continuous activity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.jit import announce
from ensembles._support.trials import Progress, Tick, run_trials
from ensembles._support.validation import (
    check_choice,
    check_integer,
    check_population,
    check_positive,
    check_traces,
    check_unit_interval,
    check_varies,
)
from ensembles.model import FLAT_PRIOR, Array, Prior, log_normaliser, prior_table
from ensembles.soft import kernels as soft_kernels
from ensembles.soft.plain import Rules, State, draw_uniforms, start_chain


@dataclass(frozen=True, eq=False)
class SoftFit:
    """What `fit_soft` returns: the last state of each trial, and what happened on the way.

    Attributes
    ----------
    membership : (trials, A, N) array
        The weights t. Each neuron's weights sum to 1.
    omega : (trials, A, M) array
        Each ensemble's activity, turned so that members are more active when it is on.
    log_marginal : (trials, sweeps) array
        After each sweep, under the initial prior, so that sweeps can be compared.
    acceptance_t, acceptance_omega : (trials, sweeps) array
        The share of proposals accepted.
    n_in_use : (trials, sweeps) array
        How many ensembles hold some neuron's largest weight.
    snapshots : (trials, snapshots, A, N) array
        The weights before the first sweep and after every ``snapshot_every`` sweeps.
    """

    membership: Array
    omega: Array
    log_marginal: Array
    acceptance_t: Array
    acceptance_omega: Array
    n_in_use: NDArray[np.int64]
    snapshots: Array

    @property
    def labels(self) -> NDArray[np.int64]:
        """The ensemble with each neuron's largest weight; shape (trials, N)."""
        return self.membership.argmax(axis=1)

    def similarity(self, neurons: NDArray[np.int64] | slice = slice(None)) -> Array:
        """Return the paper's matrix U: products of weights, summed over the trials.

        It is (N, N), or has a row and a column for each of the chosen `neurons`.
        """
        weights = self.membership.reshape(-1, self.membership.shape[-1])[:, neurons]
        return weights.T @ weights


def _oriented_omega(state: State, prior: Array) -> Array:
    """Where the prior cannot tell omega from 1 - omega, take the one with lambda_1 >= lambda_0."""
    on_and_off_swapped = [0, 2, 1, 5, 6, 3, 4]
    symmetric = (prior == prior[on_and_off_swapped]).all(axis=0)
    on_active, on_silent, off_active, off_silent = (prior + state.counts)[3:]
    upside_down = symmetric & (on_active * off_silent < off_active * on_silent)
    return np.where(upside_down[:, None], 1 - state.omega, state.omega)


def fit_soft(
    activity: ArrayLike,
    *,
    alpha_t: float = 0.3,
    alpha_omega: float = 1000,
    n_ensembles: int = 16,
    n_sweeps: int = 1000,
    n_trials: int = 10,
    seed: int,
    prior: Prior = FLAT_PRIOR,
    accumulate: bool = True,
    reverse: str = "largest",
    snapshot_every: int | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> SoftFit:
    """Run Algorithm 1 of Kimura and Takeda (2023).

    This is the paper's procedure as printed. It is a randomised search, whose states are not
    samples from the model's posterior, and it puts every neuron in some ensemble even when there
    are none. For a real recording, use `detect`.

    Parameters
    ----------
    activity : (N, M) array
        Neurons x frames, in [0, 1]; see ``ensembles.prepare.rescale``.
    alpha_t, alpha_omega : float
        How far one move pushes a neuron's weights, and an ensemble's activity. A larger
        `alpha_t` gives harder membership.
    n_ensembles : int
        The most ensembles that can be used, A.
    n_sweeps, n_trials : int
        The length of a chain, and the number of independent chains.
    seed : int
        One seed gives one result on a machine, whatever `n_jobs` is.
    prior : Prior
        The initial hyperparameters.
    accumulate : bool
        Whether each sweep adds its counts to the hyperparameters, or they stay fixed.
    reverse : {"largest", "last"}
        The ensemble G0 in the Hastings ratio: the one with the largest weight, or the one last
        accepted.
    snapshot_every : int, optional
        Keep the weights after every so many sweeps.
    n_jobs : int, optional
        Trials to run at once. By default, one for each core.
    progress : callable, optional
        Called several times a second with the fraction done.

    Returns
    -------
    SoftFit
        With ``.membership`` (trials, A, N), ``.omega`` (trials, A, M) and ``.similarity()``.
    """
    traces = check_traces("activity", activity)
    check_population("activity", traces)
    check_unit_interval("activity", traces, "pass it through ensembles.prepare.rescale first")
    check_varies("activity", traces)
    check_choice("accumulate", accumulate, (True, False))
    check_choice("reverse", reverse, ("largest", "last"))
    if snapshot_every is not None:
        check_integer("snapshot_every", snapshot_every, minimum=1)
    rules = Rules(
        check_positive("alpha_t", alpha_t),
        check_positive("alpha_omega", alpha_omega),
        bool(accumulate),
        reverse == "largest",
    )
    traces = np.ascontiguousarray(traces, dtype=float)
    table = prior_table(prior, check_integer("n_ensembles", n_ensembles, minimum=1))
    n_sweeps = check_integer("n_sweeps", n_sweeps, minimum=1)

    def run_chain(rng: np.random.Generator, tick: Tick) -> tuple[NDArray[np.generic], ...]:
        state, totals = start_chain(traces, table, rng), traces.sum(axis=1)
        counts, accepted = np.empty((n_sweeps, *table.shape)), np.empty((n_sweeps, 2))
        n_in_use = np.empty(n_sweeps, dtype=np.int64)
        snapshots = [state.membership.copy()] if snapshot_every else []
        for n in range(n_sweeps):
            uniforms = draw_uniforms(state, rng)
            accepted[n] = soft_kernels.sweep(traces, totals, state, rules, *uniforms)
            counts[n] = state.counts
            n_in_use[n] = soft_kernels.count_in_use(state.membership)
            if snapshot_every and (n + 1) % snapshot_every == 0:
                snapshots.append(state.membership.copy())
            tick(1 / n_sweeps)
        return (
            state.membership,
            _oriented_omega(state, table),
            log_normaliser(table + counts) - log_normaliser(table),
            accepted[:, 1],
            accepted[:, 0],
            n_in_use,
            np.reshape(snapshots, (-1, *state.membership.shape)),
        )

    announce(soft_kernels.sweep)
    trials = run_trials(run_chain, n_trials=n_trials, seed=seed, n_jobs=n_jobs, progress=progress)
    return SoftFit(*(np.stack(parts) for parts in zip(*trials, strict=True)))
