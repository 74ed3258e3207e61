"""How finely one time scale tells ensembles apart.

With enough members and bins any difference is significant, so the evidence alone would report a
group and its parts together at every scale.
"""

import numpy as np

from ensembles.detection.search import Search

INSIDE = 0.9  # an ensemble is a part of another that holds this share of its members
MINOR = 0.35  # a part with under this share of the other's evidence is a detail


def drop_details(search: Search) -> None:
    """Remove the ensembles that are minor parts of another, and let the rest settle."""
    while found := list(search.ensembles):
        members = np.zeros((len(found), search.n_neurons), np.float32)
        for row, ensemble in zip(members, found, strict=True):
            row[ensemble.rows] = 1
        inside = members @ members.T >= INSIDE * members.sum(axis=1, keepdims=True)
        evidence = np.array([ensemble.evidence for ensemble in found])
        details = np.flatnonzero((inside & (evidence[:, None] < MINOR * evidence)).any(axis=1))
        if not details.size:
            return
        search.replace([found[n] for n in details], [])
        search.refresh(list(search.ensembles), 1)
