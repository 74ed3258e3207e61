"""The measures of one fit, which the template records and the table shows."""

from collections.abc import Collection, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ensembles.model import Array
from ensembles.similarity import adjusted_rand, cut_groups, group_similarity

# The column of S(a, b), for each pair of the network's eight groups.
SIMILARITIES = {f"similarity_E{a + 1}_E{b + 1}": (a, b) for a, b in combinations(range(8), 2)}


def measure_names(methods: Collection[str], *, simulated: bool) -> list[str]:
    """Name all that `fit_measures` reports for a sweep of these methods."""
    names = ["top_weight", "n_in_use", "log_marginal"]
    if {"soft", "binary"} & set(methods):
        names.append("acceptance_t")
    if "switching" in methods:
        names += ["n_moved", "chain_agreement"]
    if "additive" in methods:
        names += ["n_shared", "n_disputed"]
    if simulated:
        names += ["agreement_wired", "agreement_driven", *SIMILARITIES]
    return names


def _cut(similarity: Array, n_groups: int) -> NDArray[np.int64]:
    """Cut the dendrogram into `n_groups`, but never join neurons that nothing links.

    Unlinked branches all join at one height, so a plain cut could leave a single group. A neuron
    that is like no other stays alone, and is not one of the `n_groups`.
    """
    _, labels = connected_components(similarity > 0, directed=False)
    linked = np.bincount(labels)[labels] > 1
    if 0 < len(np.unique(labels[linked])) <= n_groups:
        cut = cut_groups(similarity[np.ix_(linked, linked)], n_groups=n_groups)
        labels[linked] = len(labels) + cut
    return np.asarray(labels)


def fit_measures(fit: Any, truths: Mapping[str, Any]) -> dict[str, float]:
    """Summarise a fit, and score it against each of `truths`, which give every neuron's group."""
    if hasattr(fit, "weights"):
        measures = {
            "top_weight": fit.weights.max(axis=0, initial=0).mean(),
            "n_in_use": len(fit.weights),
        }
    else:
        measures = {
            "top_weight": fit.membership.max(axis=1).mean() if hasattr(fit, "membership") else 1.0,
            "n_in_use": fit.n_in_use[:, -1].mean(),
            "acceptance_t": fit.acceptance_t.mean(),
        }
    if hasattr(fit, "moved"):
        measures["n_moved"] = (fit.moved > 0.5).sum()
        measures["chain_agreement"] = fit.agreement.mean()
    if hasattr(fit, "interval"):
        measures["n_shared"] = ((fit.interval[0] > 0).sum(axis=0) > 1).sum()
        measures["n_disputed"] = fit.disputed.sum()
    measures["log_marginal"] = fit.log_marginal[:, -1].mean()
    for name, groups in truths.items():
        n_groups = len(np.unique(groups))
        # Cut into a single group, any fit would agree.
        measures[f"agreement_{name}"] = (
            adjusted_rand(groups, _cut(fit.similarity(), n_groups)) if n_groups > 1 else np.nan
        )
    if "wired" in truths:
        s = group_similarity(fit.similarity(), truths["wired"])
        measures |= {name: s[pair] for name, pair in SIMILARITIES.items() if max(pair) < len(s)}
    return measures
