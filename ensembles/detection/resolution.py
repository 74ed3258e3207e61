"""How finely one time scale tells ensembles apart.

With enough members and bins any difference is significant, so the evidence alone would give the
finest answer at every scale. These two rules overrule it.
"""

import numpy as np
from numpy.typing import NDArray

from ensembles.detection.search import Ensemble, Search

SAME = 0.5  # ensembles whose activations correlate by more than this are one
MINOR = 0.35  # a part of another ensemble, with under this share of its evidence, is a detail


def _table(sets: list[NDArray[np.intp]], size: int) -> NDArray[np.float32]:
    table = np.zeros((len(sets), size), np.float32)
    for row, chosen in zip(table, sets, strict=True):
        row[chosen] = 1
    return table


def _fuse_closest(search: Search) -> bool:
    found = list(search.ensembles)
    active = _table([ensemble.bins for ensemble in found], search.n_bins)
    active -= active.mean(axis=1, keepdims=True)
    active /= np.linalg.norm(active, axis=1, keepdims=True) + 1e-9
    correlation = np.triu(active @ active.T, 1)
    if correlation.max(initial=0) <= SAME:
        return False
    a, b = (found[n] for n in divmod(correlation.argmax(), len(found)))
    search.replace([a, b], [Ensemble(np.union1d(a.rows, b.rows), np.intersect1d(a.bins, b.bins))])
    return True


def _drop_details(search: Search) -> bool:
    found = list(search.ensembles)
    members = _table([ensemble.rows for ensemble in found], search.n_neurons)
    inside = members @ members.T >= 0.9 * members.sum(axis=1, keepdims=True)
    evidence = np.array([ensemble.evidence for ensemble in found])
    details = np.flatnonzero((inside & (evidence[:, None] < MINOR * evidence)).any(axis=1))
    search.replace([found[n] for n in details], [])
    return bool(details.size)


def coarsen(search: Search) -> None:
    """Join ensembles that are active together, and drop those that are details of another."""
    while _fuse_closest(search) or _drop_details(search):
        search.refresh(list(search.ensembles), 1)
