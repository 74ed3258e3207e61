# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,jupyter,alt,-all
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
# # Project 5: Another paper
#
# **Do the claims of a published method survive a test that was fixed in advance?**
#
# Choose a paper that finds ensembles, write its method yourself, and do for it what
# [chapter 8](../08_replication.ipynb) does for ours. The other methods of
# [chapter 16](../16_benchmark.ipynb) are good candidates. A claim that fails earns as much as one
# that holds.

# %%
import numpy as np
import pandas as pd

from ensembles.evaluation.surrogates import shift_circularly, surrogate

# %% [markdown]
# ## The method
#
# Here is a small stand-in, to be replaced. For $N$ independent neurons and $M$ independent frames,
# the eigenvalues of the correlation matrix stay below about $(1 + \sqrt{N/M})^2$. The method counts
# one ensemble for each eigenvalue above that.


# %%
def method(traces):
    n_neurons, n_frames = traces.shape
    ceiling = (1 + np.sqrt(n_neurons / n_frames)) ** 2
    return int((np.linalg.eigvalsh(np.corrcoef(traces)) > ceiling).sum())


# %% [markdown]
# ## The claims
#
# Turn each claim into an experiment and a criterion, and show them to your teacher before you run
# anything. Include a control, in which the method should find nothing.


# %%
def recording(kind, seed):
    return surrogate(seed=seed, n_neurons=100, n_ensembles=4, event_rate=0.03, kind=kind).traces


def control(kind, seed):
    return shift_circularly(recording(kind, seed), seed=seed)


# Each claim has an experiment, and the least and the most that it may return.
claims = {
    "It counts four ensembles in events": (lambda seed: method(recording("events", seed)), 4, 4),
    "It finds none in shifted events": (lambda seed: method(control("events", seed)), 0, 0),
    "It finds none in shifted slow traces": (lambda seed: method(control("dff", seed)), 0, 0),
}

# %% [markdown]
# ## The scorecard
#
# A claim is reproduced if it meets its criterion on at least four seeds of five.

# %% tags=["nbval-ignore-output"]
rows = []
for claim, (experiment, least, most) in claims.items():
    measured = [experiment(seed) for seed in range(5)]
    held = sum(least <= value <= most for value in measured)
    rows.append((claim, measured, "reproduced" if held >= 4 else "not reproduced"))
pd.DataFrame(rows, columns=["claim", "measured", "verdict"])

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom, with your own code for the paper's method, a list of what
# the paper leaves open, and a scorecard of at least four of its claims. End with a referee's report
# of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 4 | Four claims, each with its place in the paper and a numerical criterion fixed in advance. |
# | 5 | The method, written from the paper (3), and tested on a problem with a known answer (2). |
# | 3 | What the paper leaves open (1), and another reading tried for the choice that matters most (2). |
# | 5 | A scorecard computed over five seeds or more (3), with a control that could have failed (2). |
# | 3 | A report that keeps to the criteria (2), and tells a failure of the paper from one of the replication (1). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
