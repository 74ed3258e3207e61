"""`fit_switching`: run several chains, and pool what they say."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.jit import announce
from ensembles._support.trials import Progress, Tick, run_trials
from ensembles._support.validation import (
    check_integer,
    check_population,
    check_positive,
    check_probability,
    check_traces,
    check_varies,
)
from ensembles.model import Array
from ensembles.similarity import adjusted_rand
from ensembles.switching.kernels import draw_paths
from ensembles.switching.plain import Integers
from ensembles.switching.sweep import sweep
from ensembles.switching.warm_up import (
    FEWEST_MEMBERS,
    align_blocks,
    dissolve_ensembles,
    start_chain,
    to_symbols,
)

# An ensemble is real if, in some block, FEWEST_MEMBERS are in it with this probability.
_SURE = 0.7
_MOST_SAMPLES = 50


@dataclass(frozen=True, eq=False)
class SwitchingFit:
    """What `fit_switching` returns, for the A real ensembles that it found, the largest first.

    Attributes
    ----------
    membership : (A, N, blocks) array
        The probability that a neuron is in an ensemble in each block: this says when it moved.
    block_starts : (blocks,) array
        The first frame of each block.
    weights : (A, N) array
        The share of time in each ensemble. What a column lacks of 1 is time in no ensemble.
    moved : (N,) array
        The probability that a neuron was in two or more of the ensembles, at different times.
    agreement : (trials,) array
        The adjusted Rand index between each chain's likeliest labels and the pooled ones.
    log_marginal, n_in_use : (trials, sweeps) array
        The log probability of the levels and labels, and the number of ensembles with a member.
    """

    membership: Array
    block_starts: Integers
    weights: Array
    moved: Array
    agreement: Array
    log_marginal: Array
    n_in_use: Integers

    @property
    def labels(self) -> Integers:
        """The ensemble in which each neuron spends most time, or -1 for none; shape (N,)."""
        return np.vstack([1 - self.weights.sum(axis=0), self.weights]).argmax(axis=0) - 1

    def similarity(self, neurons: Integers | slice = slice(None)) -> Array:
        """Return the share of blocks in which two of the `neurons` are in the same ensemble."""
        chosen = self.membership[:, neurons]
        together = np.tensordot(chosen, chosen, axes=([0, 2], [0, 2])) / chosen.shape[2]
        np.fill_diagonal(together, 1)
        return together


def _membership(samples: NDArray[np.integer]) -> Array:
    """Turn (samples, N, blocks) labels into (labels, N, blocks) probabilities."""
    return np.array([(samples == label).mean(axis=0) for label in range(samples.max() + 1)])


def _keep_real(samples: NDArray[np.integer]) -> NDArray[np.integer]:
    """Number the real ensembles from 1 by size, and give the others label 0."""
    membership = _membership(samples)
    order = 1 + np.argsort(-membership[1:].sum(axis=(1, 2)))
    real = order[(membership > _SURE).sum(axis=1).max(axis=1)[order] >= FEWEST_MEMBERS]
    numbers = np.zeros(len(membership), dtype=samples.dtype)
    numbers[real] = 1 + np.arange(len(real))
    return numbers[samples]


def _pool(chains: tuple[NDArray[np.integer], ...], best: int) -> NDArray[np.integer]:
    """Give each chain's ensembles the labels of those that they overlap most in the best chain."""
    reference, renamed = _membership(chains[best]), []
    for samples in chains:
        overlap = np.tensordot(_membership(samples)[1:], reference, axes=([1, 2], [1, 2]))
        renamed.append(np.append(0, overlap.argmax(axis=1)).astype(samples.dtype)[samples])
    return _keep_real(np.concatenate(renamed))


def fit_switching(
    traces: ArrayLike,
    *,
    seed: int,
    block_frames: int = 50,
    rho: float = 0.001,
    n_ensembles: int = 30,
    n_sweeps: int = 150,
    n_trials: int = 4,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> SwitchingFit:
    """Find ensembles whose members may change, and say who moved and when.

    A neuron that is in two ensembles at once can look as if it moved between them. For that
    reason the method fails on the zebrafish: as many neurons "move" when stretches of time are put
    in a random order. Run that control before you believe a move. Traces that are smooth over many
    frames, such as the paper's network, give false moves unless you keep only every fifth or so.
    The members of an ensemble must rise within a frame or two of each other.

    Parameters
    ----------
    traces : (N, M) array
        Fluorescence on any scale, neurons x frames, with no gaps and no constant trace.
    seed : int
        One seed gives one result on a machine, whatever `n_jobs` is.
    block_frames : int
        A neuron keeps its ensemble for a block of this many frames.
    rho : float
        The prior chance that a neuron draws its ensemble afresh between two blocks. A larger value
        finds moves on less evidence, and more false ones.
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
    SwitchingFit
        With ``.weights`` (ensembles, N), ``.moved`` (N,) and ``.membership`` in each block.
    """
    values = check_traces("traces", traces).astype(float)
    check_population("traces", values)
    check_varies("traces", values)
    n_frames = values.shape[1]
    if check_integer("block_frames", block_frames, minimum=1) >= n_frames:
        raise ValueError(
            f"traces has {n_frames} frames, which fit in one block of {block_frames}, so no neuron "
            "could move. Lower block_frames, or transpose traces if its rows are frames."
        )
    symbols = to_symbols(values, np.random.default_rng(check_integer("seed", seed, minimum=0)))
    rho = check_probability("rho", check_positive("rho", rho))
    n_ensembles = check_integer("n_ensembles", n_ensembles, minimum=1)
    n_sweeps = check_integer("n_sweeps", n_sweeps, minimum=1)

    def run_chain(
        rng: np.random.Generator, tick: Tick
    ) -> tuple[NDArray[np.integer], Array, Integers]:
        chain = start_chain(symbols, int(block_frames), rho, n_ensembles, rng)
        scores, n_in_use, samples = np.empty(n_sweeps), np.empty(n_sweeps, dtype=np.int64), []
        kept = set(np.linspace(n_sweeps - 1, n_sweeps // 2, _MOST_SAMPLES).astype(int))
        for n in range(n_sweeps):
            if n < n_sweeps // 2 and n % 10 == 5:
                align_blocks(chain)
                dissolve_ensembles(chain, rng)
            scores[n], n_in_use[n] = sweep(chain, rng), len(np.setdiff1d(chain.paths, 0))
            if n in kept:
                samples.append(chain.paths.astype(np.min_scalar_type(n_ensembles + 1)))
            tick(1 / n_sweeps)
        return _keep_real(np.array(samples)), scores, n_in_use

    announce(draw_paths)
    trials = run_trials(run_chain, n_trials=n_trials, seed=seed, n_jobs=n_jobs, progress=progress)
    chains, scores, n_in_use = zip(*trials, strict=True)
    samples = _pool(chains, best=int(np.array(scores)[:, n_sweeps // 2 :].mean(axis=1).argmax()))
    membership, starts = _membership(samples), np.arange(0, n_frames, block_frames)
    if len(membership) > n_ensembles:
        warnings.warn(f"All {n_ensembles} ensembles are in use; raise n_ensembles.", stacklevel=2)
    likeliest = membership.argmax(axis=0).ravel()
    visited = sum((samples == label).any(axis=2) for label in range(1, len(membership)))
    return SwitchingFit(
        membership=membership[1:],
        block_starts=starts,
        weights=membership[1:] @ np.diff(starts, append=n_frames) / n_frames,
        moved=(np.zeros(samples.shape[:2]) + visited > 1).mean(axis=0),
        agreement=np.array(
            [adjusted_rand(_membership(c).argmax(axis=0).ravel(), likeliest) for c in chains]
        ),
        log_marginal=np.array(scores),
        n_in_use=np.array(n_in_use),
    )
