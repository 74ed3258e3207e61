import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from ensembles.similarity import (
    activity_similarity,
    adjusted_rand,
    cut_groups,
    dendrogram,
    group_similarity,
)

GROUPS = np.array([0, 0, 1, 1, 2, 2])
BLOCKS = np.array([[1, 0.4, 0], [0.4, 1, 0], [0, 0, 1]])
U = BLOCKS[np.ix_(GROUPS, GROUPS)]


def test_activity_similarity_sums_products_over_frames():
    np.testing.assert_array_equal(activity_similarity([[1, 0, 2], [3, 1, 1]]), [[5, 5], [5, 11]])


def test_cosine_distance_ignores_each_neurons_scale():
    scale = np.arange(1, 7)
    np.testing.assert_allclose(
        dendrogram(U * np.outer(scale, scale))[:, 2], [0, 0, 0, 0.6, 1], atol=1e-12
    )


@pytest.mark.parametrize(
    ("cut", "expected"),
    [
        ({}, GROUPS),
        ({"n_groups": 2}, GROUPS // 2),
        ({"height": 0.7}, GROUPS // 2),
        ({"distance": "euclidean"}, GROUPS),
    ],
)
def test_flat_groups(cut, expected):
    found = cut_groups(U, **cut)
    assert found.min() == 0
    np.testing.assert_array_equal(found[:, None] == found, expected[:, None] == expected)


def test_group_similarity_recovers_the_blocks_whatever_the_sizes():
    groups = np.array([0, 1, 1, 1, 2, 2])
    np.testing.assert_allclose(group_similarity(5 * BLOCKS[np.ix_(groups, groups)], groups), BLOCKS)


def test_bad_arguments_are_explained():
    with pytest.raises(ValueError, match="square"):
        dendrogram(U[:4])
    with pytest.raises(ValueError, match="only one"):
        cut_groups(U, n_groups=2, height=0.5)


def test_adjusted_rand_matches_scikit_learn():
    rng = np.random.default_rng(0)
    for n_labels in (1, 2, 5, 200):
        first, second = rng.integers(n_labels, size=(2, 12))
        for other in (second, first, np.zeros(12), np.arange(12)):
            assert adjusted_rand(first, other) == pytest.approx(adjusted_rand_score(first, other))
    assert adjusted_rand(["a", "a", "b"], [7, 7, 3]) == 1
    with pytest.raises(ValueError, match="one label for every neuron"):
        adjusted_rand([0, 1], [0, 1, 2])
