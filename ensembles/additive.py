"""Ensembles whose signals add, so that a neuron can be in several at once. Chapter 20 derives it.

Neuron i's rise in frame k is ``w[:, i] @ omega[:, k]`` plus normal noise. Each signal omega is
standard normal. A loading w is 0, or with its ensemble's chance pi, half-normal.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d
from scipy.optimize import linear_sum_assignment
from scipy.special import expit, log_ndtr, logit, ndtri, ndtri_exp

from ensembles._support.trials import Progress, Tick, run_trials, single_threaded_blas
from ensembles._support.validation import check_integer, check_population, check_traces, name_some
from ensembles.model import Array
from ensembles.prepare import equalise, rescale

SLAB = 0.5  # The scale of a half-normal loading, for traces whose variance is 1.
PI_BETA = 10.0  # pi is Beta(1 / ensembles, PI_BETA), so that an ensemble with no use empties.
NOISE_SHAPE, NOISE_SCALE = 1.0, 0.5  # A noise variance is inverse gamma.

_DRIFT_FRAMES = 201  # The mean of this many frames is taken away, so slower drift has no effect.
_NORMAL_KURTOSIS = 3
_MOST_COMPARED = 1000  # neurons, when the width of a bin is chosen
_POWER_ITERATIONS, _ROTATION_STEPS = 3, 30
_LEAST_START = 0.1  # of a noise variance and of pi
_MOST_DRAWS = 100  # of a chain
_MOST_ENSEMBLES = 1000  # Far beyond any real use; the time of a sweep grows with its cube.
_FEWEST_MEMBERS = 3  # With fewer, the correlations do not fix the loadings.
_TAIL = 0.05  # of the draws lie beyond each end of an interval
_TOLERANCE = 0.05  # A smaller gap between two chains' intervals is no dispute.
_LARGE_SHARE = 0.25  # Leaving out a smaller share is not worth a warning.


@dataclass(frozen=True, eq=False)
class AdditiveFit:
    """What `fit_additive` returns, for the A ensembles that it found, the largest first.

    Attributes
    ----------
    weights : (A, N) array
        Each ensemble's share of a neuron's shared signal. A column adds up to 1. It is all 0
        unless the neuron is in some ensemble with a probability of 95% or more.
    interval : (2, A, N) array
        The lower and upper end of the 90% credible interval of each weight. A neuron with no
        weights may have an interval from 0 to 1, because even a tiny loading can be its only one.
    loadings : (A, N) array
        The posterior medians of which `weights` are the shares. A loading is about the correlation
        between the ensemble's signal and the neuron's rises, which are what is new in each frame.
    disputed : (N,) array
        Whether two chains gave the neuron intervals with a gap of more than 0.05 between them.
    log_marginal, n_in_use : (trials, sweeps) array
        The log likelihood with the signals integrated out, and the number of ensembles in which
        three or more neurons have a loading.
    """

    weights: Array
    interval: Array
    loadings: Array
    disputed: NDArray[np.bool_]
    log_marginal: Array
    n_in_use: NDArray[np.int64]

    @property
    def labels(self) -> NDArray[np.int64]:
        """The ensemble with each neuron's largest weight, or -1 for none; shape (N,)."""
        return np.vstack([np.zeros(self.weights.shape[1]), self.weights]).argmax(axis=0) - 1

    def similarity(self, neurons: NDArray[np.int64] | slice = slice(None)) -> Array:
        """Return the paper's U for the `neurons`: products of weights, with 1 on the diagonal."""
        together = self.weights[:, neurons].T @ self.weights[:, neurons]
        np.fill_diagonal(together, 1)
        return together


@dataclass
class Chain:
    """The state of a chain: loadings (A, N), noise variances (N,), and chances pi (A,)."""

    w: Array
    noise: Array
    pi: Array


def _z_scores(trace: Array) -> Array:
    return np.asarray((trace - trace.mean()) / (trace.std() or 1))


def _kurtosis(trace: Array) -> float:
    return float(np.mean(np.square(_z_scores(trace) ** 2)))


def _rises(trace: Array) -> Array:
    steady = trace - uniform_filter1d(trace, _DRIFT_FRAMES)
    # Two frames of the past, because an indicator takes time to rise as well as to fade.
    past = np.column_stack([steady[:-1], np.append(steady[0], steady[:-2])])
    return _z_scores(steady[1:] - past @ np.linalg.lstsq(past, steady[1:], rcond=None)[0])


def to_rises(traces: ArrayLike) -> Array:
    """Return what the frames before do not predict in each trace, as (N, M - 1) z-scores."""
    rows = []
    for trace in rescale(traces):
        versions = [_rises(trace)]
        # Saturation cuts a trace's tails short, and then signals do not add. Ranks can undo it.
        if _kurtosis(trace) < _NORMAL_KURTOSIS:
            versions.append(_rises(ndtri(equalise([trace])[0])))
        rows.append(min(versions, key=_kurtosis))
    return np.array(rows)


def _synchrony(x: Array) -> float:
    """Sum the squared z-scores of the correlations between neurons."""
    some = x[:: -(-len(x) // _MOST_COMPARED)]
    return float(np.square(np.triu(some @ some.T, 1)).sum() / x.shape[1])


def _bin_if_clearer(x: Array) -> Array:
    """Add up pairs of frames, if the frames are so short that members often miss each other."""
    pairs = np.add.reduceat(x, np.arange(0, x.shape[1], 2), axis=1)
    return max(x, np.array([_z_scores(row) for row in pairs]), key=_synchrony)


def draw_signals(x: Array, chain: Chain, rng: np.random.Generator) -> tuple[Array, float]:
    """Draw omega, (A, frames). Also return the log likelihood with omega integrated out."""
    scaled = chain.w / chain.noise
    covariance = np.linalg.inv(np.eye(len(scaled)) + scaled @ chain.w.T)
    linear = scaled @ x
    mean, root = covariance @ linear, np.linalg.cholesky(covariance)
    per_frame = np.log(np.diag(root)).sum() - np.log(2 * np.pi * chain.noise).sum() / 2
    misfit = (np.einsum("ik,ik->i", x, x) / chain.noise).sum() - np.vdot(linear, mean)
    return mean + root @ rng.standard_normal(mean.shape), x.shape[1] * per_frame - misfit / 2


def draw_loadings(
    energy: float, overlap: Array, noise: Array, pi: float, rng: np.random.Generator
) -> Array:
    """Draw one ensemble's loadings, (N,).

    `energy` is its signal's sum of squares. `overlap` is the signal's sum of products with what
    the other ensembles leave of each neuron's trace.
    """
    spread = (energy / noise + SLAB**-2) ** -0.5
    z = spread * overlap / noise
    log_positive = log_ndtr(z)
    log_bayes_factor = np.log(2 * spread / SLAB) + z**2 / 2 + log_positive
    on = rng.random(len(z)) < expit(logit(pi) + log_bayes_factor)
    # A normal that is cut off at 0. Logarithms keep the draw exact far out in its tail.
    loadings = np.zeros(len(z))
    loadings[on] = z[on] - ndtri_exp(log_positive[on] - rng.exponential(size=on.sum()))
    return spread * loadings


def sweep(x: Array, chain: Chain, rng: np.random.Generator) -> float:
    """Redraw the whole of `chain`, and return the log likelihood that it had before."""
    (n_neurons, n_frames), w = x.shape, chain.w
    omega, log_likelihood = draw_signals(x, chain, rng)
    g, b = omega @ omega.T, omega @ x.T
    for a in range(len(w)):
        w[a] = 0
        w[a] = draw_loadings(g[a, a], b[a] - g[a] @ w, chain.noise, chain.pi[a], rng)
    n_members = (w > 0).sum(axis=1)
    chain.pi = rng.beta(1 / len(w) + n_members, PI_BETA + n_neurons - n_members)
    squares = np.einsum("ik,ik->i", x, x) - (w * (2 * b - g @ w)).sum(axis=0)
    chain.noise = (NOISE_SCALE + squares / 2) / rng.gamma(
        NOISE_SHAPE + n_frames / 2, size=n_neurons
    )
    return log_likelihood


def start_chain(x: Array, n_ensembles: int, rng: np.random.Generator) -> Chain:
    """Start from principal components, rotated so that a neuron has few loadings (quartimax)."""
    # Each chain sees its own half of the frames, or their agreement would prove little.
    half = x[:, rng.permutation(x.shape[1])[::2]]
    axes = rng.standard_normal((len(x), n_ensembles))
    for _ in range(_POWER_ITERATIONS):
        axes = np.linalg.qr(half @ (half.T @ axes))[0]
    seen = axes.T @ half
    variances, turn = np.linalg.eigh(seen @ seen.T / half.shape[1])
    # A variance of 1 is what one neuron brings alone.
    rotated = components = (axes @ turn * np.sqrt((variances - 1).clip(0))).T
    for _ in range(_ROTATION_STEPS):
        left, _, right = np.linalg.svd(rotated**3 @ components.T)
        rotated = left @ right @ components
    # Loadings cannot be negative, so each side of a component may start an ensemble.
    sides = np.vstack([rotated, -rotated, np.zeros((n_ensembles, len(x)))]).clip(0)
    w = sides[np.argsort(-(sides**4).sum(axis=1))[:n_ensembles]]
    return Chain(w, (1 - (w**2).sum(axis=0)).clip(_LEAST_START), np.full(n_ensembles, _LEAST_START))


def _widen(draws: Array, x: Array, chain: Chain, rng: np.random.Generator) -> Array:
    """Spread the (draws, A, N) loadings further if a few frames hold most of the information.

    This is the sandwich correction. Each frame influences a loading, through the neuron's error
    and through the signal's size. The factor is the spread of the influences over the model's.
    """
    omega, _ = draw_signals(x, chain, rng)
    errors, centre = x - chain.w.T @ omega, np.median(draws, axis=0)
    factor = np.ones_like(centre)
    for a, signal in enumerate(omega):
        members = centre[a] > 0
        w = centre[a, members]
        influences = signal * errors[members] + np.outer(w, signal**2 - 1) / 2
        factor[a, members] = np.sqrt(influences.var(axis=1) / (chain.noise[members] + w**2 / 2))
    return np.asarray(centre + factor.clip(1) * (draws - centre)).clip(0)


def _estimate(draws: Array) -> Array:
    """Return the median loadings, with zeros for a neuron that may be in no ensemble."""
    return np.asarray(np.median(draws, axis=0) * (draws.any(axis=1).mean(axis=0) >= 1 - _TAIL))


def _count_main_members(w: Array) -> NDArray[np.int64]:
    """Count the neurons whose largest loading is on each ensemble."""
    return np.bincount(w.argmax(axis=0)[w.any(axis=0)], minlength=len(w))


def _shares(w: Array) -> Array:
    total = w.sum(axis=-2, keepdims=True)
    return np.asarray(w / np.where(total > 0, total, 1))


def _interval(draws: Array) -> Array:
    return np.quantile(_shares(draws), [_TAIL, 1 - _TAIL], axis=0, method="inverted_cdf")


def pool(chains: Sequence[Array]) -> tuple[Array, NDArray[np.bool_]]:
    """Align and join the chains' (draws, A, N) loadings, and say which neurons they dispute."""
    total, aligned = np.zeros(chains[0].shape[1:]), []
    for draws in chains:
        real = draws * (_count_main_members(_estimate(draws)) >= _FEWEST_MEMBERS)[:, None]
        _, order = linear_sum_assignment(total @ real.mean(axis=0).T, maximize=True)
        aligned.append(real[:, order])
        total += aligned[-1].mean(axis=0)
    lows, highs = np.stack([_interval(draws) for draws in aligned], axis=1)
    disputed = (lows.max(axis=0) - highs.min(axis=0) > _TOLERANCE).any(axis=0)
    pooled = np.concatenate(aligned)
    sizes = _count_main_members(_estimate(pooled))
    order = np.argsort(-sizes, kind="stable")
    return pooled[:, order[sizes[order] >= _FEWEST_MEMBERS]].astype(float), disputed


def _in_dropped_ensemble(w: Array) -> NDArray[np.bool_]:
    """Mark the neurons that have a large share in an ensemble that will not be reported."""
    dropped = _shares(w)[_count_main_members(w) < _FEWEST_MEMBERS]
    large = dropped > _LARGE_SHARE
    return np.asarray(large[large.sum(axis=1) >= _FEWEST_MEMBERS].any(axis=0))


def _cautions(chains: Sequence[Array], disputed: NDArray[np.bool_]) -> Iterator[str]:
    estimates = [_estimate(draws) for draws in chains]
    if any(_count_main_members(w).min() >= _FEWEST_MEMBERS for w in estimates):
        yield f"All {len(estimates[0])} ensembles are in use; raise n_ensembles."
    if disputed.any():
        yield (
            f"The chains disagree about neurons {name_some(np.flatnonzero(disputed))}, which "
            ".disputed marks. Raise n_sweeps; if that does not help, the model does not fit."
        )
    hidden = np.flatnonzero(np.all([_in_dropped_ensemble(w) for w in estimates], axis=0))
    if len(hidden) >= _FEWEST_MEMBERS:
        yield (
            f"Some neurons share a further signal, which is left out: {name_some(hidden)}. They "
            "may move together, or their ensembles may be correlated; distrust their shares."
        )


def fit_additive(
    traces: ArrayLike,
    *,
    seed: int,
    n_ensembles: int = 20,
    n_sweeps: int = 200,
    n_trials: int = 4,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> AdditiveFit:
    """Find ensembles that may share neurons, and each neuron's shares with their uncertainty.

    An ensemble is reported if it is the main one of at least three neurons, and it needs several
    members with no other role. Members must rise within a frame of each other. The ensembles must
    be uncorrelated: a signal that all share counts as one more ensemble. A neuron that moves from
    one ensemble to another gets a share of both, as if it were in both at once. The model expects
    independent normal noise in every frame, so on real recordings it reports groups that are not
    there: use `detect` to find their ensembles.

    Parameters
    ----------
    traces : (N, M) array
        Fluorescence on any scale, neurons x frames, with no gaps and no constant trace.
    seed : int
        One seed gives one result on a machine, whatever `n_jobs` is.
    n_ensembles : int
        The most that can be found. Give about twice as many as you expect.
    n_sweeps, n_trials : int
        The length of a chain, whose first half is discarded, and the number of chains.
    n_jobs : int, optional
        Chains to run at once. By default, one for each core.
    progress : callable, optional
        Called several times a second with the fraction done.

    Returns
    -------
    AdditiveFit
        With ``.weights`` (ensembles, N), and their 90% ``.interval`` (2, ensembles, N).
    """
    values = check_traces("traces", traces)
    check_population("traces", values)
    n_ensembles = check_integer("n_ensembles", n_ensembles, minimum=1, maximum=_MOST_ENSEMBLES)
    n_sweeps = check_integer("n_sweeps", n_sweeps, minimum=1)
    kept = set(np.linspace(n_sweeps - 1, n_sweeps // 2, _MOST_DRAWS).astype(int))
    with single_threaded_blas():
        x = _bin_if_clearer(to_rises(values))

    def run_chain(rng: np.random.Generator, tick: Tick) -> tuple[Array, list[float], list[int]]:
        chain, draws, scores, n_in_use = start_chain(x, n_ensembles, rng), [], [], []
        for n in range(n_sweeps):
            scores.append(sweep(x, chain, rng))
            n_in_use.append(((chain.w > 0).sum(axis=1) >= _FEWEST_MEMBERS).sum())
            if n in kept:
                draws.append(chain.w.astype(np.float32))
            tick(1 / n_sweeps)
        return _widen(np.array(draws), x, chain, rng), scores, n_in_use

    trials = run_trials(run_chain, n_trials=n_trials, seed=seed, n_jobs=n_jobs, progress=progress)
    chains, scores, n_in_use = zip(*trials, strict=True)
    draws, disputed = pool(chains)
    loadings = _estimate(draws)
    for caution in _cautions(chains, disputed):
        warnings.warn(caution, stacklevel=2)
    return AdditiveFit(
        weights=_shares(loadings),
        interval=_interval(draws),
        loadings=loadings,
        disputed=disputed,
        log_marginal=np.array(scores),
        n_in_use=np.array(n_in_use),
    )
