"""Which time scale? The one whose ensembles best predict each neuron from its fellow members."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.detection.constants import WIDTH_DISCOUNT
from ensembles.detection.levels import centred

Array = NDArray[Any]


def predicted_share(levels: Array) -> Array:
    """Return the squared correlation of each row with the sum of the others; 0 if negative."""
    scores = centred(levels)
    scores /= np.sqrt(np.einsum("ik,ik->i", scores, scores) + 1e-9)[:, None]
    total = scores.sum(axis=0)
    with_others = scores @ total - 1  # Each row has length 1, which is its own part of the sum.
    return with_others.clip(min=0) ** 2 / np.maximum(total @ total - 2 * with_others - 1, 1e-9)


def predictions(rows: Array, levels_by_scale: list[Array]) -> Array:
    """Return how well each neuron is predicted by the ensemble `rows`, averaged over the scales.

    Every scale's ensembles are judged on the same levels, so that their merits can be compared.
    """
    shares = np.zeros(len(levels_by_scale[0]))
    shares[rows] = np.mean([predicted_share(levels[rows]) for levels in levels_by_scale], axis=0)
    return shares


def merit(by_ensemble: list[Array], width: int) -> float:
    """Average over all neurons the mean of their `predictions`; a neuron in no ensemble has 0.

    Neighbouring scales often predict about equally well, and then the seed would pick the winner.
    So a wider scale is discounted, and must predict clearly better.
    """
    counts = np.count_nonzero(by_ensemble, axis=0)
    share = np.mean(np.sum(by_ensemble, axis=0) / np.maximum(counts, 1))
    return float(share * WIDTH_DISCOUNT ** np.log2(width))
