"""The methods that `detect` is compared with. Each returns one array of rows for each ensemble.

ICA and NMF come from scikit-learn, which is a development dependency.
"""

import warnings
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.validation import check_integer, check_traces, check_varies
from ensembles.evaluation.surrogates import shift_circularly

Array = NDArray[np.float64]
Members = list[NDArray[np.intp]]


def z_scores(traces: ArrayLike) -> Array:
    """Give each trace mean 0 and SD 1, or 0 throughout if it is constant."""
    values = np.asarray(traces, float)
    spread = np.where(np.ptp(values, axis=1) == 0, np.inf, values.std(axis=1))
    return (values - values.mean(axis=1, keepdims=True)) / spread[:, None]


def standardise(traces: ArrayLike) -> Array:
    """Give each trace mean 0 and SD 1."""
    values = np.asarray(check_traces("traces", traces), float)
    check_varies("traces", values)
    return z_scores(values)


def deconvolve(traces: ArrayLike, decay: float | None = None) -> Array:
    """Subtract from each standardised frame `decay` times the one before.

    By default a neuron's `decay` is the correlation between its successive frames.
    """
    scores = standardise(traces)
    earlier, later = scores[:, :-1], scores[:, 1:]
    kept = (earlier * later).mean(axis=1, keepdims=True) if decay is None else decay
    return np.pad(later - kept * earlier, ((0, 0), (1, 0)))


def ica_weights(traces: ArrayLike, *, seed: int, n_shifts: int = 20) -> Array:
    """Run the PCA/ICA of Lopes-dos-Santos et al. (2013); return (ensembles, neurons) weights.

    A principal component is kept if its variance beats the 95th percentile of the first
    component's in `n_shifts` circularly shifted copies.
    """
    from scipy.linalg import eigh

    scores, rng = standardise(traces), np.random.default_rng(seed)
    last = [len(scores) - 1] * 2
    copies = (shift_circularly(scores, seed=rng) for _ in range(n_shifts))
    by_chance = [eigh(c @ c.T, eigvals_only=True, subset_by_index=last)[0] for c in copies]
    _, axes = eigh(scores @ scores.T, subset_by_value=(np.percentile(by_chance, 95), np.inf))
    if axes.shape[1] < 2:
        return axes.T
    model = _fit("FastICA", scores.T @ axes, max_iter=500, random_state=seed)
    return model.components_ @ axes.T


def nmf_weights(traces: ArrayLike, n_ensembles: int, *, seed: int, floor: float = 0.0) -> Array:
    """Factorise what rises `floor` SDs above the mean; return (ensembles, neurons) weights."""
    excess = np.maximum(standardise(traces) - floor, 0)
    rank = check_integer("n_ensembles", n_ensembles, minimum=1)
    model = _fit("NMF", excess.T, n_components=rank, init="nndsvd", random_state=seed)
    return model.components_


def members_by_weight(weights: Array, threshold: float = 2.0) -> Members:
    """Keep the neurons whose weight is `threshold` SDs above their component's mean."""
    cuts = (row > row.mean() + threshold * row.std() for row in _upright(weights))
    return [np.flatnonzero(cut) for cut in cuts if cut.any()]


def members_by_otsu(weights: Array) -> Members:
    """Cut each component's weights in two by Otsu's rule, and keep the neurons above the cut.

    The cut is the one that leaves the most variance between the two sides. Unlike a number of
    SDs, it can keep any share of the neurons.
    """
    groups = []
    for row in _upright(weights):
        order = np.argsort(-row)
        kept = np.arange(1, row.size)
        between = np.cumsum(row[order] - row.mean())[:-1] ** 2 / (kept * (row.size - kept))
        groups.append(np.sort(order[: between.argmax() + 1]))
    return groups


def _upright(weights: Array) -> list[Array]:
    """Make each component's largest weight positive, since its sign is arbitrary."""
    return [row * np.sign(row[np.abs(row).argmax()]) for row in weights]


def members_by_label(labels: ArrayLike, least: int = 2) -> Members:
    """Turn a hard clustering into ensembles of at least `least` neurons."""
    groups = (np.flatnonzero(np.asarray(labels) == label) for label in np.unique(labels))
    return [rows for rows in groups if rows.size >= least]


def scikit_learn(module: str) -> Any:
    """Import a module of scikit-learn, or say how to get it."""
    try:
        return import_module(f"sklearn.{module}")
    except ImportError:
        raise ImportError("This needs scikit-learn; run: pip install scikit-learn") from None


def _fit(name: str, samples: Array, **options: Any) -> Any:
    model = getattr(scikit_learn("decomposition"), name)(**options)
    with warnings.catch_warnings():
        # Directions that hold only noise never settle, which does the others no harm.
        warnings.simplefilter("ignore", scikit_learn("exceptions").ConvergenceWarning)
        return model.fit(samples)
