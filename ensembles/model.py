"""The paper's model, with its parameters n, p, lambda_1 and lambda_0 integrated out.

Everything about ensemble mu enters through seven counts. They, the seven hyperparameters and
their sums are all held as (7, A) tables, with the rows named below.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaln, gammaln

from ensembles._support.forwarding import moved_names
from ensembles._support.validation import as_matrix, check_unit_interval

__getattr__ = moved_names(__name__)

Array = NDArray[np.float64]

SIZE = 0  # neurons in the ensemble
ON, OFF = 1, 2  # frames in which the ensemble is on, and off
ON_ACTIVE, ON_SILENT = 3, 4  # what its members do while it is on
OFF_ACTIVE, OFF_SILENT = 5, 6  # what its members do while it is off


@dataclass(frozen=True)
class Prior:
    """The hyperparameters: each a positive number, or an array with one for each ensemble.

    Parameters
    ----------
    alpha_n
        Dirichlet prior on the ensembles' shares of the neurons, n.
    alpha_p, beta_p
        Beta prior on p, the chance that an ensemble is on.
    alpha_1, beta_1
        Beta prior on lambda_1, the chance that a member is active when its ensemble is on.
    alpha_0, beta_0
        Beta prior on lambda_0, the chance that a member is active when its ensemble is off.
    """

    alpha_n: ArrayLike = 1.0
    alpha_p: ArrayLike = 1.0
    beta_p: ArrayLike = 1.0
    alpha_1: ArrayLike = 1.0
    beta_1: ArrayLike = 1.0
    alpha_0: ArrayLike = 1.0
    beta_0: ArrayLike = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            given = getattr(self, field.name)
            value = np.asarray(given)
            numeric = value.dtype.kind in "iuf" and value.ndim <= 1
            if not (numeric and np.isfinite(value).all() and (value > 0).all()):
                raise ValueError(
                    f"The prior's {field.name} is {given!r}; give a finite number greater than 0, "
                    "or one for each ensemble."
                )

    def table(self, n_ensembles: int) -> Array:
        """Return the hyperparameters as a (7, A) table, in the order of `count_table`."""
        try:
            rows = [np.broadcast_to(getattr(self, f.name), n_ensembles) for f in fields(self)]
        except ValueError:
            raise ValueError(
                f"The prior does not fit {n_ensembles} ensembles; give each hyperparameter as one "
                f"number, or as {n_ensembles} of them."
            ) from None
        return np.array(rows, dtype=float)


FLAT_PRIOR = Prior()


def prior_table(prior: Prior, n_ensembles: int) -> Array:
    if not isinstance(prior, Prior):
        raise ValueError(f"prior is {prior!r}; build one with ensembles.Prior(alpha_p=..., ...).")
    return prior.table(n_ensembles)


def count_table(activity: Array, membership: Array, omega: Array) -> Array:
    """Return the seven counts of each ensemble (the paper's symbols with a tilde), as (7, A)."""
    size = membership.sum(axis=1)
    on = omega.sum(axis=1)
    off = omega.shape[1] - on
    drive = membership @ activity
    on_active = (omega * drive).sum(axis=1)
    off_active = drive.sum(axis=1) - on_active
    on_silent, off_silent = size * on - on_active, size * off - off_active
    # A count that is truly 0 can round to just below it.
    return np.array([size, on, off, on_active, on_silent, off_active, off_silent]).clip(0)


def log_normaliser(table: Array) -> Array:
    """Return the log of the product of beta functions of a (7, A) table, or of a stack of them."""
    rows = np.moveaxis(table, -2, 0)
    shares = gammaln(rows[SIZE]).sum(axis=-1) - gammaln(rows[SIZE].sum(axis=-1))
    rates = (
        betaln(rows[ON], rows[OFF])
        + betaln(rows[ON_ACTIVE], rows[ON_SILENT])
        + betaln(rows[OFF_ACTIVE], rows[OFF_SILENT])
    )
    return shares + rates.sum(axis=-1)


def log_marginal(
    activity: ArrayLike, membership: ArrayLike, omega: ArrayLike, prior: Prior = FLAT_PRIOR
) -> float:
    """Return log P(t, omega, s), the collapsed marginal likelihood of Kimura and Takeda (2023).

    The priors' normalising constants are included, so this is the value of the integral. The
    paper drops them, which shifts the result by a constant and changes no ratio.

    Parameters
    ----------
    activity : (N, M) array
        The paper's s, in [0, 1].
    membership : (A, N) array
        The paper's t. Each neuron's column sums to 1.
    omega : (A, M) array
        Each ensemble's activity, in [0, 1].
    prior : Prior
        The hyperparameters, all 1 by default.
    """
    s = _unit_matrix("activity", activity, "neurons x frames")
    t = _unit_matrix("membership", membership, "ensembles x neurons")
    w = _unit_matrix("omega", omega, "ensembles x frames")
    if t.shape[1] != s.shape[0] or w.shape != (t.shape[0], s.shape[1]):
        raise ValueError(
            f"The shapes of activity {s.shape}, membership {t.shape} and omega {w.shape} do not "
            "fit; pass (neurons, frames), (ensembles, neurons) and (ensembles, frames)."
        )
    if not np.allclose(t.sum(axis=0), 1, atol=1e-6):
        raise ValueError("Each column of membership must sum to 1; divide it by its sum.")
    before = prior_table(prior, len(t))
    return float(log_normaliser(before + count_table(s, t, w)) - log_normaliser(before))


def _unit_matrix(name: str, values: ArrayLike, layout: str) -> Array:
    matrix = np.asarray(as_matrix(name, values, layout), dtype=float)
    check_unit_interval(name, matrix, "remove any NaN, and rescale it")
    return matrix


class ModelSample(NamedTuple):
    """A binary recording, and the hidden state that produced it."""

    activity: NDArray[np.float64]  # (N, M)
    membership: NDArray[np.float64]  # (A, N), one 1 in each column
    omega: NDArray[np.float64]  # (A, M)
    labels: NDArray[np.int64]  # (N,)


def planted(
    *,
    seed: int,
    n_neurons: int = 30,
    n_frames: int = 200,
    n_ensembles: int = 3,
    p: float = 0.2,
    lambda_1: float = 0.8,
    lambda_0: float = 0.05,
) -> ModelSample:
    """Draw from the generative model, with ensembles of equal size in consecutive rows.

    Parameters
    ----------
    seed : int
        Decides every coin flip.
    n_neurons, n_frames, n_ensembles : int
        N, M and A.
    p : float
        The chance that an ensemble is on in a frame.
    lambda_1, lambda_0 : float
        The chance that a neuron is active while its ensemble is on, and while it is off.
    """
    rng = np.random.default_rng(seed)
    labels = np.arange(n_neurons) * n_ensembles // n_neurons
    omega = rng.random((n_ensembles, n_frames)) < p
    activity = rng.random((n_neurons, n_frames)) < np.where(omega[labels], lambda_1, lambda_0)
    membership = np.eye(n_ensembles)[:, labels]
    return ModelSample(activity.astype(float), membership, omega.astype(float), labels)
