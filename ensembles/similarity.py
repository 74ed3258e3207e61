"""From a similarity matrix to dendrograms and groups, and how alike two sets of groups are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from ensembles._support.validation import (
    as_matrix,
    check_choice,
    check_integer,
    check_positive,
    check_traces,
)

Array = NDArray[np.float64]
Groups = Sequence[Any]

DISTANCES = ("cosine", "euclidean")
LINKAGES = ("average", "single", "complete")


def activity_similarity(activity: ArrayLike) -> Array:
    """Return the paper's (N, N) matrix U-tilde: products of activity, summed over the frames."""
    traces = np.asarray(check_traces("activity", activity), dtype=float)
    return traces @ traces.T


def _check_similarity(similarity: ArrayLike) -> Array:
    matrix = np.asarray(as_matrix("similarity", similarity, "neurons x neurons"), dtype=float)
    square = matrix.shape[0] == matrix.shape[1] > 1
    if not (square and np.allclose(matrix, matrix.T) and (np.diag(matrix) > 0).all()):
        raise ValueError(
            "similarity must be square and symmetric with a positive diagonal; pass a fit's "
            ".similarity(), or activity_similarity(activity)."
        )
    return matrix


def normalised(similarity: Array) -> Array:
    """Divide each entry by the geometric mean of the two diagonal entries, giving a cosine."""
    norms = np.sqrt(np.diag(similarity))
    return similarity / np.outer(norms, norms)


def dendrogram(
    similarity: ArrayLike, *, distance: str = "cosine", linkage: str = "average"
) -> Array:
    """Join neurons into a tree, the most similar first.

    Parameters
    ----------
    similarity : (N, N) array
        U or U-tilde.
    distance : {"cosine", "euclidean"}
        ``1 - U[i, j] / sqrt(U[i, i] * U[j, j])``, which ignores how thinly a neuron's weights
        are spread; or the Euclidean distance between rows of U, which does not.
    linkage : {"average", "single", "complete"}
        The distance between two branches: the mean, least or greatest between their neurons.

    Returns
    -------
    (N - 1, 4) array
        The tree, in the format of ``scipy.cluster.hierarchy``.
    """
    matrix = _check_similarity(similarity)
    check_choice("distance", distance, DISTANCES)
    check_choice("linkage", linkage, LINKAGES)
    if distance == "euclidean":
        return hierarchy.linkage(pdist(matrix), linkage)
    return hierarchy.linkage(squareform(1 - normalised(matrix), checks=False).clip(0), linkage)


def cut_groups(
    similarity: ArrayLike,
    *,
    n_groups: int | None = None,
    height: float | None = None,
    distance: str = "cosine",
    linkage: str = "average",
) -> NDArray[np.int64]:
    """Cut the `dendrogram` into flat groups, and return each neuron's, counted from 0.

    Cut into at most `n_groups`, or at `height`, or by default across the widest gap between one
    merger and the next.
    """
    tree = dendrogram(similarity, distance=distance, linkage=linkage)
    if n_groups is not None and height is not None:
        raise ValueError("n_groups and height each fix the cut; give only one of them.")
    if n_groups is not None:
        cut = hierarchy.fcluster(tree, check_integer("n_groups", n_groups, minimum=1), "maxclust")
    elif height is not None:
        cut = hierarchy.fcluster(tree, check_positive("height", height), "distance")
    else:
        heights = tree[:, 2]
        below_widest_gap = np.diff(heights, append=heights[-1]).argmax()
        cut = hierarchy.fcluster(tree, heights[below_widest_gap] + 1e-12, "distance")
    return cut.astype(np.int64) - 1


def group_similarity(similarity: ArrayLike, groups: ArrayLike) -> Array:
    """Return the mean similarity between two groups, over the geometric mean of their own.

    The result is (groups, groups), in sorted order of their labels: 1 where two groups are
    treated as one, and 0 where they share nothing.
    """
    matrix, labels = _check_similarity(similarity), np.asarray(groups)
    if labels.shape != (len(matrix),):
        raise ValueError(f"groups has shape {labels.shape}; give one for each of {len(matrix)}.")
    belongs = np.unique(labels)[:, None] == labels
    return normalised(belongs @ matrix @ belongs.T)


def adjusted_rand(first: ArrayLike, second: ArrayLike) -> float:
    """Score two labellings of the same neurons: 1 if they group them alike, about 0 by chance.

    This is the adjusted Rand index of Hubert and Arabie (1985): the number of pairs that both put
    together, less what chance would give, over the most that it could be, less the same.
    """
    a, b = np.asarray(first), np.asarray(second)
    if a.ndim != 1 or a.shape != b.shape or a.size < 2:
        raise ValueError(
            f"The labellings have shapes {a.shape} and {b.shape}; give each one label for every "
            "neuron, of at least two."
        )

    def pairs_together(*labellings: NDArray[Any]) -> float:
        codes = [np.unique(labels, return_inverse=True)[1] for labels in labellings]
        sizes = np.unique(codes, axis=1, return_counts=True)[1]
        return float(sizes @ (sizes - 1)) / 2

    in_a, in_b = pairs_together(a), pairs_together(b)
    chance, most = in_a * in_b / (a.size * (a.size - 1) / 2), (in_a + in_b) / 2
    return 1.0 if most == chance else (pairs_together(a, b) - chance) / (most - chance)


def jaccard(first: Groups, second: Groups) -> NDArray[np.float64]:
    """Return, for every pair of groups of row numbers, the shared rows over the rows in either.

    The result has shape ``(len(first), len(second))``.
    """
    groups = [np.fromiter(group, np.intp) for group in (*first, *second)]
    used, places = np.unique(np.concatenate([np.empty(0, np.intp), *groups]), return_inverse=True)
    table = np.zeros((len(groups), used.size), np.float32)
    table[np.repeat(np.arange(len(groups)), np.array([g.size for g in groups], int)), places] = 1
    sizes, split = table.sum(axis=1, dtype=float), len(first)
    shared = table[:split] @ table[split:].T
    return shared / np.maximum(sizes[:split, None] + sizes[split:] - shared, 1)


def best_match(first: Groups, second: Groups) -> float:
    """Score two collections of groups from 0 (nothing shared) to 1 (the same).

    Every group is given the Jaccard index of its closest group in the other collection, and
    the score is the mean over the groups of both. Two empty collections score 1.
    """
    if not len(first) or not len(second):
        return float(len(first) == len(second))
    overlap = jaccard(first, second)
    return float(np.concatenate([overlap.max(axis=1), overlap.max(axis=0)]).mean())
