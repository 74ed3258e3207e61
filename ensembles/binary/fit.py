"""The binary inference method (BIM) of Diana, Sainsbury and Meyer (2019): hard clustering."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.jit import announce
from ensembles._support.trials import Progress, Tick, run_trials
from ensembles._support.validation import (
    check_integer,
    check_population,
    check_positive,
    check_traces,
)
from ensembles.binary.kernels import Integers, build_chain, build_model, log_joint, sweep
from ensembles.model import Array, Prior, prior_table

# The priors of the authors' program, BINE: ensembles are rarely on, and members follow them.
BINE_PRIOR = Prior(alpha_p=1, beta_p=5, alpha_1=10, beta_1=1, alpha_0=1, beta_0=5)


@dataclass(frozen=True, eq=False)
class BinaryFit:
    """What `fit_binary` returns: the last state of each trial, and what happened on the way.

    Attributes
    ----------
    labels : (trials, N) array
        Each neuron's ensemble, numbered from 0 in order of first appearance.
    omega : (trials, A, M) array
        When each ensemble is on. A trial with fewer than A ensembles has rows of 0 at the end.
    log_marginal : (trials, sweeps) array
        The log probability of the partition, omega and the raster, after each sweep.
    acceptance_t : (trials, sweeps) array
        The share of neurons that moved to another ensemble.
    n_in_use : (trials, sweeps) array
        The number of ensembles.
    snapshots : (trials, snapshots, N) array
        The labels before the first sweep and after every ``snapshot_every`` sweeps.
    """

    labels: Integers
    omega: NDArray[np.uint8]
    log_marginal: Array
    acceptance_t: Array
    n_in_use: Integers
    snapshots: Integers

    def similarity(self, neurons: Integers | slice = slice(None)) -> Array:
        """Return the paper's matrix U: in how many trials two neurons share an ensemble.

        It is (N, N), or has a row and a column for each of the chosen `neurons`.
        """
        chosen = self.labels[:, neurons]
        together = np.zeros((chosen.shape[1],) * 2)
        for labels in chosen:
            together += labels[:, None] == labels
        return together


def _renumber(labels: Integers) -> tuple[Integers, Integers]:
    """Number labels by first appearance; also return the old label of each new one."""
    old, first, index = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return np.argsort(order)[index], old[order]


def _check_raster(raster: ArrayLike) -> NDArray[np.uint8]:
    values = check_traces("raster", raster)
    check_population("raster", values)
    if not ((values == 0) | (values == 1)).all():
        raise ValueError(
            "raster must hold only 0 and 1; turn continuous traces into one with "
            "ensembles.prepare.binarise_peaks, or use fit_soft."
        )
    if values.min() == values.max():
        raise ValueError("raster is constant, so there is nothing to cluster; binarise it anew.")
    return np.ascontiguousarray(values, dtype=np.uint8)


def fit_binary(
    raster: ArrayLike,
    *,
    n_ensembles: int = 50,
    n_sweeps: int = 1000,
    n_trials: int = 10,
    seed: int,
    alpha_new: float = 1.0,
    prior: Prior = BINE_PRIOR,
    snapshot_every: int | None = None,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> BinaryFit:
    """Sample hard ensembles from a binary raster, after Diana, Sainsbury and Meyer (2019).

    Parameters
    ----------
    raster : (N, M) array
        Neurons x frames, of 0 and 1; see ``ensembles.prepare.binarise_peaks``.
    n_ensembles : int
        The number to start from. Ensembles die easily and are born rarely, so start high.
    n_sweeps, n_trials : int
        The length of a chain, and the number of independent chains.
    seed : int
        One seed gives one result on a machine, whatever `n_jobs` is.
    alpha_new : float
        The Chinese restaurant's taste for new ensembles.
    prior : Prior
        Priors of p, lambda_1 and lambda_0: by default Beta(1, 5), Beta(10, 1) and Beta(1, 5).
        Its ``alpha_n`` is not used; `alpha_new` takes that part.
    snapshot_every : int, optional
        Keep the labels after every so many sweeps.
    n_jobs : int, optional
        Trials to run at once. By default, one for each core.
    progress : callable, optional
        Called several times a second with the fraction done.

    Returns
    -------
    BinaryFit
        With ``.labels`` (trials, N) and ``.similarity()``.
    """
    if isinstance(prior, Prior) and any(np.size(value) > 1 for value in astuple(prior)):
        raise ValueError("BIM's ensembles come and go; give each hyperparameter as one number.")
    if snapshot_every is not None:
        check_integer("snapshot_every", snapshot_every, minimum=1)
    rate_priors = prior_table(prior, 1)[1:].reshape(3, 2)
    model = build_model(_check_raster(raster), rate_priors, check_positive("alpha_new", alpha_new))
    n_ensembles = check_integer("n_ensembles", n_ensembles, minimum=1)
    n_sweeps = check_integer("n_sweeps", n_sweeps, minimum=1)

    def run_chain(rng: np.random.Generator, tick: Tick) -> tuple[NDArray[np.generic], ...]:
        n_neurons, n_frames = model.raster.shape
        labels, used = _renumber(np.asarray(rng.integers(n_ensembles, size=n_neurons)))
        prior_mean_on = model.shapes[0, 0] / model.shapes[0, 2]
        omega = (rng.random((len(used), n_frames)) < prior_mean_on).astype(np.uint8)
        chain = build_chain(model, labels, omega)
        log_marginal, moved = np.empty(n_sweeps), np.empty(n_sweeps)
        n_in_use = np.empty(n_sweeps, dtype=np.int64)
        snapshots = [labels] if snapshot_every else []
        for n in range(n_sweeps):
            moved[n] = sweep(model, chain, rng)
            log_marginal[n], n_in_use[n] = log_joint(model, chain), np.count_nonzero(chain.size)
            if snapshot_every and (n + 1) % snapshot_every == 0:
                snapshots.append(_renumber(chain.labels)[0])
            tick(1 / n_sweeps)
        labels, slots = _renumber(chain.labels)
        history = np.array(snapshots, dtype=np.int64).reshape(-1, n_neurons)
        return chain.omega[slots], labels, log_marginal, moved, n_in_use, history

    announce(sweep)
    trials = run_trials(run_chain, n_trials=n_trials, seed=seed, n_jobs=n_jobs, progress=progress)
    omegas, *others = zip(*trials, strict=True)
    most = max(len(omega) for omega in omegas)
    padded = np.stack([np.pad(omega, ((0, most - len(omega)), (0, 0))) for omega in omegas])
    labels, log_marginal, moved, n_in_use, snapshots = (np.stack(parts) for parts in others)
    return BinaryFit(labels, padded, log_marginal, moved, n_in_use, snapshots)
