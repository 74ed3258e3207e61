"""What counts as one ensemble: neither a drift, nor a piece of one shared rhythm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ensembles.detection.constants import DRIFT_SHARE, NEURONS_SAMPLED, SAME_SIGNAL
from ensembles.detection.levels import centred, slow_reach
from ensembles.detection.model import Data
from ensembles.detection.search import Ensemble

Array = NDArray[Any]


def recurs(data: Data, ensemble: Ensemble) -> bool:
    """Say whether an ensemble comes and goes, unlike a single burst or a drift.

    A drift that all neurons share is synchrony too, so shifted copies cannot rule it out. It
    shows as a signal of which a slow moving average keeps a large share.
    """
    n_bins, bins = len(data.by_bin), ensemble.bins
    reach = slow_reach(n_bins)
    if not bins.size or np.ptp(bins) <= reach:
        return False
    levels = data.levels[ensemble.rows[:: 1 + ensemble.rows.size // NEURONS_SAMPLED]]
    signals = np.array([centred(levels).sum(axis=0), np.bincount(bins, minlength=n_bins)], float)
    signals -= signals.mean(axis=1, keepdims=True)
    slow = uniform_filter1d(signals, 2 * reach + 1)
    return bool(np.all(slow[:, bins].sum(axis=1) < signals[:, bins].sum(axis=1) * DRIFT_SHARE))


def same_signal(signals: Array) -> list[Array]:
    """Gather the ensembles whose mean `signals`, (ensembles, bins), are all but the same.

    The model would cut one shared rhythm into groups by its smallest differences of phase.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(signals) < 2:
        return list(np.arange(len(signals))[:, None])
    labels = fcluster(linkage(signals, "single", "correlation"), 1 - SAME_SIGNAL, "distance")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
