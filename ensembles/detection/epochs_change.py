"""Decide which neurons changed ensemble between epochs, by exchanging blocks of time."""

import dataclasses

import numpy as np
from scipy.special import expit

from ensembles.detection.constants import (
    ENOUGH_MATCHES,
    EXCHANGES_AT_ONCE,
    FRAMES_SAMPLED,
    MOST_EXCHANGES,
    SILENT_SHARE,
)
from ensembles.detection.epochs_evidence import weigh_blocks
from ensembles.detection.epochs_join import Array, spans
from ensembles.detection.levels import MISSING, find_levels
from ensembles.detection.result import Detection, likely
from ensembles.detection.usable import find_usable


def compare_epochs(found: Detection, traces: Array, starts: Array | None, seed: int) -> Detection:
    """Add to `found` each neuron's membership in each epoch of the joined `traces`."""
    if starts is None:
        return found
    seen, silent = _find_seen_and_silent(traces, starts)
    seen[:, found.excluded] = False
    probability = np.repeat(found.probability[None], starts.size, axis=0)
    active = np.zeros(probability.shape[:2], bool)
    differs = np.zeros(found.probability.shape, bool)
    p_value = np.where(seen.sum(axis=0) > 1, 1.0, np.nan)
    if found.members:
        usable, width = find_usable(traces), found.bin_frames
        levels = np.full((len(traces), traces.shape[1] // width), MISSING, np.uint8)
        levels[usable.rows] = find_levels(traces, usable, width)
        epoch = starts.searchsorted(np.arange(levels.shape[1]) * width + width // 2, "right") - 1
        block, block_epoch = _cut_blocks(epoch)
        evidence, active = weigh_blocks(found, levels, epoch, block, starts.size)
        cost = np.log(active.size)  # a change could be placed in any epoch of any ensemble
        by_epoch = np.tensordot(np.arange(starts.size)[:, None] == block_epoch, evidence, 1)
        scores = score_change(by_epoch, cost)
        rng = np.random.default_rng([seed, width, 1])
        p_value = _test(found, evidence, block_epoch, seen, scores.sum(axis=0), cost, rng)
        differs = (scores > 0) & (p_value <= found.significance)
        probability[:, differs] = expit(log_odds_by_epoch(by_epoch[:, differs], cost))
    return dataclasses.replace(
        found,
        epochs=starts,
        probability_by_epoch=np.where(seen[:, None], probability, np.nan),
        active_by_epoch=active,
        change_p_value=p_value,
        silent=silent & seen,
        changed=np.flatnonzero(differs.any(axis=0)),
    )


def _find_seen_and_silent(traces: Array, starts: Array) -> tuple[Array, Array]:
    """Return two (epochs, neurons) masks."""
    parts = [traces[:, span] for span in spans(starts, traces.shape[1])]
    n_seen = np.array([np.isfinite(x).sum(axis=1) for x in parts])
    n_high = np.array([_count_high(x) for x in parts])
    # An average over its active frames, so that a long silence does not lower the usual rate.
    usual_rate = np.average(n_high / n_seen.clip(min=1), axis=0, weights=n_high + 1e-9)
    return n_seen > 0, n_high.clip(min=1) < SILENT_SHARE * usual_rate * n_seen


def _count_high(part: Array) -> Array:
    """Count the frames that rise further above the median than the noise ever dips below it."""
    median = np.median(np.nan_to_num(part[:, :: 1 + part.shape[1] // FRAMES_SAMPLED]), axis=1)
    return (part > (2 * median - np.fmin.reduce(part, axis=1))[:, None]).sum(axis=1)


def _cut_blocks(epoch: Array) -> tuple[Array, Array]:
    """Return each bin's block, and each block's epoch.

    Blocks must be long, to be independent, and many, to be exchanged. A length of the square root
    of the number of bins serves both.
    """
    numbers, sizes = np.unique(epoch, return_counts=True)
    n_blocks = np.ceil(sizes / np.sqrt(epoch.size)).astype(int)
    layout = zip(n_blocks.cumsum() - n_blocks, n_blocks, sizes, strict=True)
    block = np.concatenate([first + np.arange(size) * n // size for first, n, size in layout])
    return block, numbers.repeat(n_blocks)


def score_change(evidence: Array, cost: float) -> Array:
    """Return by how many nats the best history of membership beats the best constant one.

    The first axis of `evidence` runs over epochs. A history earns the evidence of the epochs in
    which it is inside the ensemble, and pays `cost` each time that it joins or leaves.
    """
    inside = outside = total = np.zeros(evidence.shape[1:])
    for each in evidence:
        entering, outside = np.maximum(inside, outside - cost), np.maximum(outside, inside - cost)
        inside, total = entering + each, total + each
    return np.maximum(inside, outside) - total.clip(min=0)


def log_odds_by_epoch(evidence: Array, cost: float) -> Array:
    """Return, for each epoch, the best history that is inside then less the best outside."""
    before, after = np.zeros((2, *evidence.shape))
    for e in range(1, len(evidence)):
        before[e] = (before[e - 1] + evidence[e - 1]).clip(-cost, cost)
        after[-e - 1] = (after[-e] + evidence[-e]).clip(-cost, cost)
    return before + evidence + after


def _test(
    found: Detection,
    evidence: Array,
    block_epoch: Array,
    seen: Array,
    scores: Array,
    cost: float,
    rng: np.random.Generator,
) -> Array:
    """Return each neuron's p-value for a change, corrected by Benjamini and Hochberg's rule.

    Exchanges go on for a neuron until it has passed, or clearly will not.
    """
    from scipy.stats import false_discovery_control

    tested = seen.sum(axis=0) > 1
    # The members share the error rate equally with all the other neurons, however many those are.
    is_member = likely(found.probability).any(axis=0)
    weights = np.where(is_member, 1, min(1, is_member.sum() / max((~is_member).sum(), 1)))
    # Exchanges assume that the epochs have equally many events. This bound on a likelihood ratio
    # does not, and so keeps a few missed events in a quiet epoch from passing for a change.
    bound = np.exp(-scores)
    p, corrected = np.ones(tested.size), np.where(tested, 1.0, np.nan)
    n_as_high, waiting = np.zeros(tested.size), tested & (scores > 0)
    for n_exchanges in range(EXCHANGES_AT_ONCE, MOST_EXCHANGES + 1, EXCHANGES_AT_ONCE):
        if not waiting.any():
            break
        for i in np.flatnonzero(waiting):
            own = seen[block_epoch, i]
            exchanged = _exchange(evidence[own, :, i], block_epoch[own], cost, rng)
            n_as_high[i] += (exchanged > scores[i] - 1e-9).sum()
        p[waiting] = np.maximum((n_as_high + 1) / (n_exchanges + 1), bound)[waiting]
        weighted = (p / weights)[tested] * weights[tested].mean()
        corrected[tested] = false_discovery_control(weighted.clip(max=1))
        waiting &= (n_as_high < ENOUGH_MATCHES) & (p > bound) & (corrected > found.significance)
    return corrected


def _exchange(evidence: Array, epoch: Array, cost: float, rng: np.random.Generator) -> Array:
    """Score one neuron's `evidence`, (blocks, ensembles), with its blocks dealt out at random."""
    evidence = evidence[:, evidence.clip(min=0).sum(axis=0) > cost]  # the rest can never score
    orders = rng.permuted(np.tile(np.arange(epoch.size), (EXCHANGES_AT_ONCE, 1)), axis=1)
    dealt = evidence[orders.T]
    by_epoch = np.add.reduceat(dealt, np.unique(epoch, return_index=True)[1])
    return score_change(by_epoch, cost).sum(axis=1)
