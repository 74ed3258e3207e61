"""Measures of how good a set of ensembles is."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from ensembles.detection.result import likely
from ensembles.similarity import Groups, jaccard
from ensembles.similarity import best_match as best_match
from ensembles.tools.peers import z_scores


def membership_outcomes(
    probability: NDArray[Any], truth: Groups, *, least: float = 0.05
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Pair each membership probability above `least` with whether it came true.

    Rows of `probability`, (ensembles, neurons), are matched one to one with the groups of
    `truth`. Every claim of a row left without a partner counts as false.
    """
    overlap = jaccard([np.flatnonzero(row) for row in likely(probability)], truth)
    correct = np.zeros(probability.shape, bool)
    for found, true in zip(*linear_sum_assignment(overlap, maximize=True), strict=True):
        correct[found, truth[true]] = True
    claimed = probability > least
    return probability[claimed].astype(float), correct[claimed]


def reliability(claimed: ArrayLike, correct: ArrayLike, n_bins: int = 10) -> NDArray[np.float64]:
    """Return a row for each occupied bin of probability: mean claim, share correct, count."""
    claims = np.asarray(claimed, float)
    bins = np.minimum((claims * n_bins).astype(int), n_bins - 1)
    counts = np.bincount(bins)
    sums = np.column_stack([np.bincount(bins, x) for x in (claims, np.asarray(correct, float))])
    used = counts > 0
    return np.column_stack([sums[used] / counts[used, None], counts[used]])


def calibration_error(table: ArrayLike) -> float:
    """Return the expected calibration error of a `reliability` table."""
    claim, share, count = np.asarray(table, float).T
    return float(np.average(np.abs(claim - share), weights=count))


def stimulus_responses(
    traces: NDArray[Any], groups: Groups, stimulus: NDArray[Any], window: tuple[int, int] = (2, 7)
) -> tuple[NDArray[np.float64], NDArray[Any]]:
    """Average each group's z-scored traces over the frames `window` (inclusive) after each onset.

    `stimulus`, (frames,), is 0 except at onsets, where it names the stimulus. Returns the
    responses, (trials, groups), and each trial's stimulus.
    """
    scores = z_scores(traces)
    means = np.array([scores[rows].mean(axis=0) for rows in groups]).reshape(-1, traces.shape[1])
    onsets = np.flatnonzero(stimulus)
    responses = [means[:, k + window[0] : k + window[1] + 1].mean(axis=1) for k in onsets]
    return np.array(responses), stimulus[onsets]


def decode(responses: NDArray[Any], labels: NDArray[Any]) -> NDArray[Any]:
    """Guess each trial's label from the nearest centroid of the other trials."""
    guesses = np.empty_like(labels)
    for trial, response in enumerate(responses):
        others = np.arange(len(labels)) != trial
        names = np.unique(labels[others])
        centroids = np.array([responses[others & (labels == n)].mean(axis=0) for n in names])
        guesses[trial] = names[np.linalg.norm(centroids - response, axis=1).argmin()]
    return guesses


def count_decoded(traces: NDArray[Any], groups: Groups, stimulus: NDArray[Any]) -> int:
    """Count the trials whose stimulus `decode` gets right from the groups' responses."""
    if not len(groups):
        return 0
    responses, labels = stimulus_responses(traces, groups, stimulus)
    return int((decode(responses, labels) == labels).sum())


def match_ensembles(
    truth: NDArray[Any], weights: NDArray[Any], values: NDArray[Any] | None = None
) -> NDArray[np.float64]:
    """Reorder found ensembles so that each has the row of the true one that it is most like.

    `truth` and `weights` are ensembles x neurons. A true ensemble that was not found gets zeros,
    and spare ensembles come last. If `values` are given, such as an interval with the ensembles on
    its last axis but one, they are reordered in place of the weights.
    """
    missing = max(len(truth) - len(weights), 0)
    values = weights if values is None else values
    zeros = np.zeros((*values.shape[:-2], missing, truth.shape[1]))
    overlap = np.zeros((len(weights) + missing,) * 2)
    overlap[: len(truth), : len(weights)] = truth @ weights.T
    _, order = linear_sum_assignment(overlap, maximize=True)
    return np.concatenate([values, zeros], axis=-2)[..., order, :]


def weight_errors(truth: NDArray[Any], weights: NDArray[Any]) -> NDArray[np.float64]:
    """Return each neuron's largest error in a weight. A missing or spare ensemble counts too."""
    errors = match_ensembles(truth, weights)
    errors[: len(truth)] -= truth
    return np.asarray(np.abs(errors).max(axis=0))
