"""Questions 10 to 12, which we add to the nine claims of Kimura and Takeda (2023).

The paper's introduction suggests them, but it tests none, and it calls a weight a certainty and
never a share of time. The criteria favour the method: a question is judged by the step size, and
the kind of recording, on which the method does best.

In the tables, the method "as printed" has rescaled traces and an accumulating prior.
"""

from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import notebooks_folder
from ensembles.model import Array
from ensembles.planted import Planted, plant, swap_in_network
from ensembles.replication import claims
from ensembles.replication.claims import CLAIMS, CLEAR, Claim, Measures, needs_synchrony, verdict
from ensembles.similarity import normalised

TEMPLATE = notebooks_folder() / "templates" / "promises.py"  # runs the experiments
ANSWERS = {"not": "no", "partly": "partly", "reproduced": "yes"}  # a verdict, said of a question
EFFORT = {"n_trials": 3, "n_sweeps": 1000}
TOLERANCE = 0.15  # under 0.25, so that neither 0 nor 1/2 passes for a quarter of the time
MOVE_FRAMES = (500, 1000, 1500)
LONGEST_LAG = {"network": 40, "planted": 8}  # frames: 0.4 of the indicator's time constant


def _weights_claim(question: str, name: str) -> Claim:
    return Claim(
        question,
        f"in single trials of the default method, 80% of such neurons have every weight within "
        f"{TOLERANCE} of the truth, and so have 80% of the steady neurons in the same ensembles",
        "such a neuron has a larger second weight than a steady neuron in 80% of comparisons, "
        "by the default method or the repaired one",
        {
            f"{name}_right": "share with the right weights",
            f"{name}_softer": "share of comparisons in which it is softer",
        },
        lambda m: (m[f"{name}_right"] >= 0.8, m[f"{name}_softer"] >= 0.8),
    )


PROMISES = {
    10: _weights_claim(
        "Do the weights of a neuron that changes ensemble give its shares of time?", "movers"
    ),
    11: _weights_claim(
        "Are the weights of a neuron in two ensembles at once a half each?", "two_roles"
    ),
    12: Claim(
        "Do continuous values tolerate lags better than BIM's peaks do?",
        "the default method's agreement with the true ensembles is 0.8 or more with lags, and "
        "the lags lower it clearly less than they lower that of BIM on peaks",
        "the same holds, by either method, with an agreement of 0.5 or more",
        {"lags_printed": "agreement with lags", "lags_either": "the same, or repaired"},
        lambda m: (m["lags_printed"] >= 0.8, m["lags_either"] >= 0.5),
    ),
}


def changing_recording(kind: str, seed: int) -> Planted:
    """Make a "network" or "planted" recording with 12 movers, and 4 neurons that have two roles."""
    if kind == "planted":
        moves = [(i + 50 * a, 1 - a, MOVE_FRAMES[i % 3]) for a in (0, 1) for i in range(6)]
        both = [(48, 1), (49, 1), (98, 0), (99, 0)]
        data = plant([50, 50], seed=seed, moves=moves, both=both, correlation=0.9, decay=0.95)
        # An indicator that saturates: as printed, the method needs values near 0 and 1.
        return Planted(np.tanh(data.traces / 2), data.member)
    # E1 trades with E3, and E5 with E7: the two driven pairs that the method separates best.
    swaps = [(a + i, b + i, MOVE_FRAMES[i]) for a, b in ((0, 30), (50, 80)) for i in range(3)]
    run = swap_in_network(swaps, seed=seed)
    in_e1, in_e2 = np.s_[16:20], np.s_[20:24]
    return Planted(
        np.vstack([run.traces, (run.traces[in_e1] + run.traces[in_e2]) / 2]),
        np.hstack([run.member, run.member[:, in_e1] | run.member[:, in_e2]]),
    )


def with_lags(traces: Array, longest: int, seed: int) -> Array:
    """Delay each trace by its own number of frames, holding its first value until then."""
    lags = np.random.default_rng([seed, 5]).integers(longest + 1, size=(len(traces), 1))
    return np.take_along_axis(traces, (np.arange(traces.shape[1]) - lags).clip(min=0), axis=1)


def weights_on_truth(membership: Array, truth: Array) -> Array:
    """Turn one trial's weights (found ensembles, N) into weights on the true ensembles.

    A found ensemble counts as the true one whose steady members give it most weight on average,
    or as none if that is under 0.01. `truth` is (true ensembles, N), and 1 for a steady member.
    """
    given = np.array([membership[:, row == 1].mean(axis=1) for row in truth])
    counts_as = (given.argmax(axis=0) == np.arange(len(truth))[:, None]) & (given >= 0.01)
    return np.asarray(counts_as @ membership)


def weight_scores(weights: Array, truth: Array, chosen: np.ndarray) -> dict[str, float]:
    """Compare the `chosen` neurons' weights (trials, true ensembles, N) with the steady ones'."""
    steady = (truth[truth[:, chosen].any(axis=1)] == 1).any(axis=0)
    right = np.abs(weights - truth).max(axis=1) <= TOLERANCE
    second = np.sort(weights, axis=1)[:, -2].round(2)  # smaller differences are no use to anyone
    lead = np.sign(second[:, chosen, None] - second[:, None, steady])
    return {
        "right": right[:, chosen].mean(),
        "steady_right": right[:, steady].mean(),
        "softer": (1 + lead.mean()) / 2,  # a tie counts as a half
    }


def pair_agreement(membership: Array, truth: Array) -> float:
    """Correlate U with whether two steady neurons are truly together: 1 at best, 0 by chance."""
    steady = truth.max(axis=0) == 1
    found, true = np.concatenate(membership)[:, steady], truth[:, steady]
    return claims.correlation(*map(claims.pairs_of, (normalised(found.T @ found), true.T @ true)))


def true_weights(data: Planted) -> Array:
    """Return (ensembles, N) shares of time, in which two roles at once count as a half each."""
    return data.weights / data.member[:, :, 0].sum(axis=0)


def score_fit(data: Planted, membership: Array, with_its_lags: Array) -> dict[str, Any]:
    """Score one method's weights (trials, ensembles, N) on a recording, and on its lagged copy."""
    truth, has_two_roles = true_weights(data), data.member[:, :, 0].sum(axis=0) == 2
    weights = np.array([weights_on_truth(trial, truth) for trial in membership])
    row: dict[str, Any] = {}
    for who, chosen in (("movers", data.moved), ("two_roles", has_two_roles)):
        row |= {f"{who}_{k}": score for k, score in weight_scores(weights, truth, chosen).items()}
    row["agreement"] = pair_agreement(membership, truth)
    row["agreement_with_lags"] = pair_agreement(with_its_lags, truth)
    return row | {"weights": weights.round(3)}


def measure_promises(rows: pd.DataFrame) -> dict[str, float]:
    """Reduce the template's rows, one for each recording and method, to each claim's best case."""
    printed, soft = rows.method == "as printed", rows.alpha_t > 0
    measures = {}
    for who in ("movers", "two_roles"):
        both_right = rows[[f"{who}_right", f"{who}_steady_right"]].min(axis=1)
        measures[f"{who}_right"] = both_right[printed].max()
        measures[f"{who}_softer"] = rows[f"{who}_softer"][soft].max()
    loss = rows.agreement - rows.agreement_with_lags
    bim_loss = loss.where(rows.method == "BIM on peaks").groupby(rows.recording).transform("max")
    kept = rows.agreement_with_lags.where(loss <= bim_loss - CLEAR, 0)
    return measures | {"lags_printed": kept[printed].max(), "lags_either": kept[soft].max()}


def claims_table(real: Measures, shuffled: Measures) -> pd.DataFrame:
    """Judge the claims and questions on one network and its control, with a row a measure."""
    rows = []
    for number, claim in (CLAIMS | PROMISES).items():
        found, control = verdict(claim, real), verdict(claim, shuffled)
        rows += [
            {
                "claim": number,
                "statement": claim.statement,
                "verdict": found,
                "measure": meaning,
                "value": real[name],
                "shuffled_verdict": control,
                "shuffled_value": shuffled[name],
                "needs_synchrony": needs_synchrony(found, control),
                "source": "paper" if number in CLAIMS else "ours",
            }
            for name, meaning in claim.measures.items()
        ]
    return pd.DataFrame(rows)
