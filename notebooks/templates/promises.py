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
# # Three questions of our own
#
# Do the weights describe a neuron that changes ensemble, or one that is in two at once? Does the
# method tolerate lags? The paper does not test this, so **these experiments are ours**. The
# supplement to the replication article explains the recordings and the scores.

# %% tags=["parameters"]
seed = 0  # decides the recordings and the chains
shuffle = False  # the control: each neuron's frames in a random order of its own
n_trials = 1  # these two give a quick look; the article has 3 and 1000
n_sweeps = 20
record_rows = False  # whether to record the whole table too, with every neuron's weights

_declared = {name: value for name, value in globals().items() if not name.startswith("_")}

# %%
from itertools import product

import numpy as np
import pandas as pd

import ensembles
from ensembles.prepare import binarise_peaks, equalise, rescale, shuffle_frames
from ensembles.replication import promises
from ensembles.replication.claims import verdict
from ensembles.sweep.values import read_parameters

globals().update(read_parameters(globals(), _declared))  # papermill passes false as text

# %% [markdown]
# ## The methods
#
# In the rows *as printed*, the paper's method has rescaled traces and an accumulating prior. *Repaired*, it has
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
    late = fit_every_method(promises.with_lags(data.traces, longest, seed))
    for (method, alpha_t), membership in fit_every_method(data.traces).items():
        row = {"recording": kind, "method": method, "alpha_t": alpha_t}
        rows.append(row | promises.score_fit(data, membership, late[method, alpha_t]))

table = pd.DataFrame(rows).drop(columns="weights")
table.round(2)

# %% [markdown]
# ## The answers
#
# Each question is judged by the row that suits it best.

# %% tags=["nbval-ignore-output"]
measures = promises.measure_promises(table)
ensembles.record(**measures)
if record_rows:
    ensembles.record(rows=rows)
for number, claim in promises.PROMISES.items():
    print(f"{number}. {claim.statement} {promises.ANSWERS[verdict(claim, measures)]}")
