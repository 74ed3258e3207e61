# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     comment_magics: false
#     formats: ipynb,py:percent
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#       jupytext_version: 1.19.8
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The paper's three promises
#
# The paper says that its method can describe a neuron that changes ensemble, or is in two at once,
# and that it tolerates lags. It does not test this, so **these experiments are ours**. They are
# claims 10 to 12 of chapter 8, which explains the recordings and the scores.

# %% tags=["parameters"]
seed = 0  # decides the recordings and the chains
shuffle = False  # the control: each neuron's frames in a random order of its own
n_trials = 1  # these two give a quick look; the scorecard has 3 and 1000
n_sweeps = 20
record_rows = False  # whether to record the whole table too, with every neuron's weights

# %%
from itertools import product

import numpy as np
import pandas as pd

import ensembles
from ensembles.prepare import binarise_peaks, equalise, rescale, shuffle_frames
from ensembles.replication import promises
from ensembles.replication.claims import verdict

# %% [markdown]
# ## The methods
#
# *As printed*, the paper's method has rescaled traces and an accumulating prior. *Repaired*, it has
# ranks and a fixed prior. BIM has the peaks of each trace, as in the paper, or a threshold: a 1 in
# the brighter half of each neuron's frames.


# %%
def fit_every_method(traces):
    """Return the weights (trials, ensembles, neurons) for each method and step size (BIM's is 0)."""
    scaled, ranks = rescale(traces), equalise(traces)
    inputs = {"as printed": scaled, "repaired": ranks}
    inputs |= {"BIM on peaks": binarise_peaks(scaled), "BIM on a threshold": ranks > 0.5}
    if shuffle:
        inputs = {name: shuffle_frames(s, seed=seed) for name, s in inputs.items()}
    fits, chains = {}, {"n_trials": n_trials, "n_sweeps": n_sweeps, "seed": seed, "n_jobs": 1}
    for name, alpha_t in product(("as printed", "repaired"), (0.1, 0.3, 0.8)):
        rules = {"alpha_t": alpha_t, "accumulate": name == "as printed"}
        fits[name, alpha_t] = ensembles.fit_soft(inputs[name], **rules, **chains).membership
    for name in ("BIM on peaks", "BIM on a threshold"):
        labels = ensembles.fit_binary(inputs[name], **chains).labels
        fits[name, 0] = np.eye(labels.max() + 1)[labels].transpose(0, 2, 1)
    return fits


# %% [markdown]
# ## The scores
#
# Each recording is fitted twice: as it is, and with each trace delayed by a lag of its own.

# %% tags=["nbval-ignore-output"]
rows = []
for kind, longest in promises.LONGEST_LAG.items():
    data = promises.changing_recording(kind, seed)
    n_roles = data.member[:, :, 0].sum(axis=0)
    truth = data.weights / n_roles  # two roles at once count as a half each
    late = fit_every_method(promises.with_lags(data.traces, longest, seed))
    for (method, alpha_t), membership in fit_every_method(data.traces).items():
        weights = np.array([promises.weights_on_truth(t, truth) for t in membership])
        row = {"recording": kind, "method": method, "alpha_t": alpha_t}
        for who, chosen in (("movers", data.moved), ("two_roles", n_roles == 2)):
            scores = promises.weight_scores(weights, truth, chosen)
            row |= {f"{who}_{name}": score for name, score in scores.items()}
        row["agreement"] = promises.pair_agreement(membership, truth)
        row["agreement_with_lags"] = promises.pair_agreement(late[method, alpha_t], truth)
        rows.append(row | {"weights": weights.round(3)})

table = pd.DataFrame(rows).drop(columns="weights")
table.round(2)

# %% [markdown]
# ## The verdicts
#
# Each claim is judged by the row that suits it best.

# %% tags=["nbval-ignore-output"]
measures = promises.measure_promises(table)
ensembles.record(**measures)
if record_rows:
    ensembles.record(rows=rows)
for number, claim in promises.PROMISES.items():
    print(f"{number}. {claim.statement}: {verdict(claim, measures)}")
