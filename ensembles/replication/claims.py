"""Nine claims of Kimura and Takeda (2023), each with a numerical criterion.

The paper judges its results by eye, so the numbers here are ours. S is `group_similarity`:
groups are *merged* if S >= 0.8 and *apart* if S <= 0.5, and a change of 0.1 is *clear*. "Small" and
"large" alpha are the least and the greatest that were run.

The control gives the samplers each neuron's frames in a shuffled order, and changes nothing else:
its fits meet the same criteria, and claim 8 compares their trees with the unshuffled data's.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cophenet

from ensembles.model import Array
from ensembles.replication.design import Experiment
from ensembles.similarity import activity_similarity, dendrogram, group_similarity

MERGED, APART, CLEAR, ALIKE = 0.8, 0.5, 0.1, 0.8
VERDICTS = ("not", "partly", "reproduced")

Measures = Mapping[str, float]


class Claim(NamedTuple):
    statement: str
    reproduced_if: str
    partly_if: str
    measures: dict[str, str]  # name in `measure`, and meaning
    judge: Callable[[Measures], tuple[bool, bool]]  # (reproduced, at least partly)


def _both_or_either(first: bool, second: bool) -> tuple[bool, bool]:
    return first and second, first or second


CLAIMS = {
    1: Claim(
        "Larger α gives harder membership",
        "the mean top weight rises at every step of α, for every input",
        "it is higher at large α than at small, averaged over inputs",
        {
            "top_small": "top weight, small α",
            "top_large": "top weight, large α",
            "top_least_rise": "least rise at a step",
        },
        lambda m: (m["top_least_rise"] > 0, m["top_large"] > m["top_small"]),
    ),
    2: Claim(
        "Input 3: E1 and E2 merge at small α and part at large α",
        "they are merged at small α and apart at large α",
        "their S falls clearly",
        {"e1_e2_small": "S(E1, E2), small α", "e1_e2_large": "S(E1, E2), large α"},
        lambda m: (
            m["e1_e2_small"] >= MERGED and m["e1_e2_large"] <= APART,
            m["e1_e2_small"] - m["e1_e2_large"] >= CLEAR,
        ),
    ),
    3: Claim(
        "Input 3: E3 merges with E7, and E4 with E8, at every α",
        "both pairs are merged at every α",
        "neither is ever apart",
        {"pairs_least": "least S of either pair"},
        lambda m: (m["pairs_least"] >= MERGED, m["pairs_least"] > APART),
    ),
    4: Claim(
        "Input 1: groups follow the time constant, more finely as α grows",
        "at small α every group has a higher mean S with the groups of its own time constant than "
        "with the others, and the mean S within a time constant falls clearly by large α",
        "one of the two holds",
        {
            "speed_least_margin": "least margin for own time constant",
            "speed_fall": "fall of S within a time constant",
        },
        lambda m: _both_or_either(m["speed_least_margin"] > 0, m["speed_fall"] >= CLEAR),
    ),
    5: Claim(
        "Input 2: E3, E4, E6, E7 and E8 form one ensemble at small α",
        "all their pairs are merged, and no other group is merged with them on average",
        "all their pairs are merged, or their mean S clearly exceeds that with the other groups",
        {
            "five_least": "least S among the five",
            "five_outsider": "mean S of the nearest outsider",
            "five_margin": "mean S within, less that with outsiders",
        },
        lambda m: (
            m["five_least"] >= MERGED > m["five_outsider"],
            m["five_least"] >= MERGED or m["five_margin"] >= CLEAR,
        ),
    ),
    6: Claim(
        "Input 2: they part into {E3, E6} and {E4, E7, E8} at large α",
        "pairs within each part are merged, and pairs across them are apart",
        "the mean S within the parts clearly exceeds that across them",
        {
            "parts_least": "least S within a part",
            "parts_most_across": "greatest S across",
            "parts_margin": "mean S within, less that across",
        },
        lambda m: (
            m["parts_least"] >= MERGED and m["parts_most_across"] <= APART,
            m["parts_margin"] >= CLEAR,
        ),
    ),
    7: Claim(
        "BIM finds only coarse groups, much the same for every input",
        "for every input its effective number of ensembles is below the network's own, and its U "
        "correlates at 0.8 or more between any two inputs",
        "one of the two holds",
        {
            "bim_fineness": "greatest effective number, over the network's",
            "bim_across_inputs": "least correlation between inputs",
        },
        lambda m: _both_or_either(m["bim_fineness"] < 1, m["bim_across_inputs"] >= ALIKE),
    ),
    8: Claim(
        "Input 3: the method's dendrograms resemble the data's, and BIM's does not",
        "the heights at which pairs of neurons join correlate with the data's at 0.8 or more for "
        "every α, and below 0.8 for BIM",
        "the method's correlation is clearly above 0, and clearly above BIM's, for every α",
        {"tree_soft": "least correlation, the method", "tree_bim": "correlation, BIM"},
        lambda m: (
            m["tree_soft"] >= ALIKE > m["tree_bim"],
            m["tree_soft"] - max(m["tree_bim"], 0) >= CLEAR,
        ),
    ),
    9: Claim(
        "The results are stable across initial conditions",
        "U from one half of the trials correlates with U from the other at 0.9 or more, for every "
        "input and α",
        "it does so at 0.7 or more",
        {
            "halves_least": "least correlation of halves",
            "halves_mean": "mean correlation of halves",
        },
        lambda m: (m["halves_least"] >= 0.9, m["halves_least"] >= 0.7),
    ),
}


def verdict(claim: Claim, measures: Measures) -> str:
    """Judge one claim on one network."""
    reproduced, partly = claim.judge(measures)
    return "reproduced" if reproduced else "partly" if partly else "not"


def overall_verdict(verdicts: Sequence[str]) -> str:
    """Reproduced on four networks in five; or else partly, if most are at least that."""
    if 5 * list(verdicts).count("reproduced") >= 4 * len(verdicts):
        return "reproduced"
    return "partly" if 2 * list(verdicts).count("not") < len(verdicts) else "not"


def needs_synchrony(real: str, shuffled: str) -> str:
    """Say whether shuffling lowers a verdict. A claim that fails anyway has nothing to lose."""
    if real == "not":
        return "fails anyway"
    return "yes" if VERDICTS.index(shuffled) < VERDICTS.index(real) else "no"


def _within(s: Array, *sets: Sequence[int]) -> Array:
    """Return S for each pair inside each set of groups, numbered from 1 as in the paper."""
    return np.array([s[a - 1, b - 1] for groups in sets for a, b in combinations(groups, 2)])


def _across(s: Array, first: Sequence[int], second: Sequence[int]) -> Array:
    return s[np.ix_(np.subtract(first, 1), np.subtract(second, 1))]


def correlation(first: Array, second: Array) -> float:
    """Pearson's correlation, or 0 where one side has no pattern at all."""
    if min(np.ptp(first), np.ptp(second)) < 1e-12:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def pairs_of(similarity: Array) -> Array:
    return similarity[np.triu_indices_from(similarity, k=1)]


def _effective_number(labels: np.ndarray) -> float:
    """One over the chance that two random neurons share a label."""
    return 1 / float(((np.bincount(labels) / len(labels)) ** 2).sum())


def _halves_correlation(membership: Array) -> float:
    halves = (np.einsum("rai,raj->ij", t, t) for t in np.array_split(membership, 2))
    return correlation(*map(pairs_of, halves))


def _group_measures(experiment: Experiment) -> dict[str, float]:
    groups = experiment.simulations[1].groups
    steady, pulsed, staggered = (
        [group_similarity(fits[alpha].similarity(), groups) for alpha in sorted(fits)]
        for _, fits in sorted(experiment.soft.items())
    )
    fast, slow, five, outsiders = (1, 2, 3, 4), (5, 6, 7, 8), (3, 4, 6, 7, 8), (1, 2, 5)
    margins = [
        _across(steady[0], [g], [h for h in own if h != g]).mean()
        - _across(steady[0], [g], other).mean()
        for own, other in ((fast, slow), (slow, fast))
        for g in own
    ]
    among, beyond = _within(pulsed[0], five), _across(pulsed[0], outsiders, five)
    inside, across = _within(pulsed[-1], (3, 6), (4, 7, 8)), _across(pulsed[-1], (3, 6), (4, 7, 8))
    return {
        "e1_e2_small": staggered[0][0, 1],
        "e1_e2_large": staggered[-1][0, 1],
        "pairs_least": min(_within(s, (3, 7), (4, 8)).min() for s in staggered),
        "speed_least_margin": min(margins),
        "speed_fall": _within(steady[0] - steady[-1], fast, slow).mean(),
        "five_least": among.min(),
        "five_outsider": beyond.mean(axis=1).max(),
        "five_margin": among.mean() - beyond.mean(),
        "parts_least": inside.min(),
        "parts_most_across": across.max(),
        "parts_margin": inside.mean() - across.mean(),
    }


def measure(experiment: Experiment, **tree_options: str) -> dict[str, float]:
    """Measure what the claims need on one network; `tree_options` go to `dendrogram`."""
    soft = [[fits[alpha] for alpha in sorted(fits)] for fits in experiment.soft.values()]
    top = np.array([[fit.membership.max(axis=1).mean() for fit in fits] for fits in soft])
    halves = [_halves_correlation(fit.membership) for fits in soft for fit in fits]
    bim = list(experiment.binary.values())
    bim_numbers = [np.mean([_effective_number(labels) for labels in fit.labels]) for fit in bim]
    bim_pairs = [pairs_of(fit.similarity()) for fit in bim]
    simulation = experiment.simulations[3]
    data_tree = cophenet(dendrogram(activity_similarity(simulation.activity), **tree_options))

    def resemblance(similarity: Array) -> float:
        return correlation(data_tree, cophenet(dendrogram(similarity, **tree_options)))

    measures = _group_measures(experiment) | {
        "top_small": top[:, 0].mean(),
        "top_large": top[:, -1].mean(),
        "top_least_rise": np.diff(top).min(),
        "bim_fineness": max(bim_numbers) / _effective_number(simulation.groups),
        "bim_across_inputs": min(correlation(a, b) for a, b in combinations(bim_pairs, 2)),
        "tree_soft": min(resemblance(fit.similarity()) for fit in experiment.soft[3].values()),
        "tree_bim": resemblance(experiment.binary[3].similarity()),
        "halves_least": min(halves),
        "halves_mean": np.mean(halves),
    }
    return {name: float(value) for name, value in measures.items()}
