"""Score ensembles against the labels of a real recording, where nobody knows the truth.

A trial is a run of frames with one label, and a negative label marks frames outside any trial.
"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ttest_ind

from ensembles.similarity import Groups
from ensembles.tools.peers import Members, scikit_learn, z_scores

SIGNIFICANCE = 0.01
LEAST_GROUP = 3
N_FOLDS = 5
SHRINKAGE = 0.1


def trial_responses(
    traces: NDArray[Any], labels: NDArray[Any]
) -> tuple[NDArray[np.float64], NDArray[Any]]:
    """Return each neuron's mean z-score in each trial, (trials, neurons), and its label."""
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1]])
    means = np.add.reduceat(z_scores(traces), starts, axis=1) / np.diff(starts, append=labels.size)
    is_trial = labels[starts] >= 0
    return means.T[is_trial], labels[starts][is_trial]


def tuned_groups(responses: NDArray[Any], labels: NDArray[Any]) -> Members:
    """Group the neurons by the label that they prefer, if they prefer it clearly.

    That is, if a one-sided t-test of its trials against all the others gives p < 0.01. Groups of
    fewer than three are dropped.
    """
    names = np.unique(labels)
    preferred = np.argmax([responses[labels == name].mean(axis=0) for name in names], axis=0)
    groups = []
    for k, name in enumerate(names):
        rows = np.flatnonzero((preferred == k) & (responses.std(axis=0) > 0))
        own, others = responses[labels == name][:, rows], responses[labels != name][:, rows]
        # SciPy warns of a neuron that is silent in all the other trials, which is no fault.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            groups.append(rows[ttest_ind(own, others, alternative="greater").pvalue < SIGNIFICANCE])
    return [rows for rows in groups if rows.size >= LEAST_GROUP]


def decoding(responses: NDArray[Any], labels: NDArray[Any], groups: Groups) -> float:
    """Return the balanced accuracy with which the groups' mean responses tell the labels apart.

    The decoder is linear discriminant analysis with equal priors, tested on each fifth of the
    trials in turn. With no groups, the answer is what guessing gets.
    """
    names = np.unique(labels)
    if not len(groups):
        return 1 / names.size
    features = np.column_stack([responses[:, rows].mean(axis=1) for rows in groups])
    decoder = scikit_learn("discriminant_analysis").LinearDiscriminantAnalysis(
        "lsqr", SHRINKAGE, priors=np.full(names.size, 1 / names.size)
    )
    selection = scikit_learn("model_selection")
    guesses = selection.cross_val_predict(decoder, features, labels, cv=selection.KFold(N_FOLDS))
    return float(np.mean([(guesses[labels == name] == name).mean() for name in names]))


def random_decoding(
    responses: NDArray[Any], labels: NDArray[Any], groups: Groups, *, seed: int, n_draws: int = 10
) -> float:
    """Return the mean `decoding` of random groups of the same sizes: more groups decode better."""
    rng, n_neurons = np.random.default_rng(seed), responses.shape[1]
    draws = ([rng.choice(n_neurons, len(rows), False) for rows in groups] for _ in range(n_draws))
    return float(np.mean([decoding(responses, labels, drawn) for drawn in draws]))
