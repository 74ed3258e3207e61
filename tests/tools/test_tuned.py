"""The scores against labels, and the public recordings that they are used on."""

import numpy as np
import pytest

from ensembles.tools import datasets, tuned


@pytest.fixture(scope="module")
def trials():
    """Neurons 0 to 5 prefer label 0, and 6 to 11 label 1; only two prefer label 2."""
    rng = np.random.default_rng(0)
    labels = np.tile([0, 1, 2], 30)
    responses = rng.normal(size=(90, 100))
    for label, rows in enumerate([slice(0, 6), slice(6, 12), slice(12, 14)]):
        responses[labels == label, rows] += 2
    responses[:, 14:] -= np.array([responses[labels == k, 14:].mean(axis=0) for k in labels])
    return responses, labels


def test_a_trial_is_a_run_of_one_label():
    trace = np.arange(7.0)
    responses, labels = tuned.trial_responses(trace[None], np.array([4, 4, -1, 4, 0, 0, 0]))
    np.testing.assert_allclose(responses[:, 0], (np.array([0.5, 3, 5]) - 3) / 2)
    assert labels.tolist() == [4, 4, 0]


def test_tuned_groups_are_the_planted_ones_of_three_or_more(trials):
    groups = [rows.tolist() for rows in tuned.tuned_groups(*trials)]
    assert groups == [list(range(6)), list(range(6, 12))]


def test_tuned_groups_decode_and_random_ones_do_not(trials):
    groups = tuned.tuned_groups(*trials)
    assert tuned.decoding(*trials, groups) > 0.95
    assert tuned.random_decoding(*trials, groups, seed=0) < 0.6
    assert tuned.decoding(*trials, []) == 1 / 3


@pytest.mark.parametrize(
    ("name", "shape", "n_trials", "sizes"),
    [
        ("park", (56, 6272), 128, [8, 8, 15, 7]),
        ("visual_cortex", (218, 1291), 56, [42, 33, 60, 32]),
        ("spatial_reward", (343, 2334), 332, [54, 38, 20, 23, 29, 23, 16, 17, 36, 39]),
    ],
)
def test_the_mice_are_read_with_their_labels(shared_data, name, shape, n_trials, sizes):
    mouse = datasets.mouse(name)
    responses, labels = tuned.trial_responses(mouse.traces, mouse.labels)
    assert (mouse.traces.shape, labels.size) == (shape, n_trials)
    assert [rows.size for rows in tuned.tuned_groups(responses, labels)] == sizes


@pytest.mark.parametrize("name", datasets.SIMULATIONS)
def test_the_truth_of_each_simulation_lines_up_with_its_rows(shared_data, name):
    made = datasets.simulated(name)
    together = np.corrcoef(made.traces)
    for rows in made.members:
        within = np.median(together[np.ix_(rows, rows)])
        assert within > np.median(together[np.ix_(rows, rows - 1)])
