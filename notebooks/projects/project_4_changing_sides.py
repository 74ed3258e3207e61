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
# # Project 4: Two roles at once, or quick switching?
#
# **A neuron fires with two ensembles. Is it in both at once, or does it switch quickly between them?**
#
# [Chapter 10](../10_switching.ipynb) finds a neuron that moves once, but it ends with two kinds of
# neuron that it cannot tell apart. Your task is to build a test that can, and to find out how quick
# the switching must be before your test fails too.

# %%
import matplotlib.pyplot as plt
import numpy as np

import ensembles
from ensembles.planted import plant
from ensembles.plots import use_style
from ensembles.tools.figures.teaching import heatmap, panels

use_style()

# %% [markdown]
# ## The recording
#
# There are two ensembles. Neurons 0 to 3 switch between them at random times, on average once in
# `stay` frames. Neurons 4 to 7 are in both ensembles all the time. The other neurons are in one.

# %%
N_FRAMES = 3000


def two_kinds(stay, seed):
    rng, moves = np.random.default_rng(seed), []
    for neuron in range(4):
        frames = np.flatnonzero(rng.random(N_FRAMES) < 1 / stay)
        moves += [(neuron, (count + 1) % 2, frame) for count, frame in enumerate(frames)]
    both = [(neuron, 1) for neuron in range(4, 8)]
    return plant([23, 15], n_frames=N_FRAMES, moves=moves, both=both, event_rate=0.05, seed=seed)


# %% [markdown]
# ## A first look
#
# Shorter blocks and a larger `rho` let `fit_switching` follow quicker changes. But they also let it
# follow chance. One recording cannot settle whether the two kinds of neuron look different here.

# %% alt="Two panels of eight neurons over time. Above is the truth: four neurons alternate between the ensembles, and four are in both throughout. Below is the fit, in which all eight neurons alternate." tags=["nbval-ignore-output"]
data = two_kinds(stay=150, seed=0)
fit = ensembles.fit_switching(
    data.traces, block_frames=20, rho=0.1, n_ensembles=4, n_trials=1, seed=0
)
truth = data.member[1, :8, ::20] / data.member[:, :8, ::20].sum(axis=0)  # one half if in both

top, bottom = panels(2, 1, height=3.6, sharex=True)
heatmap(top, truth, columns="", title="the truth", colour="in ensemble 1", vmin=0, vmax=1)
found = fit.membership[fit.labels[-1], :8]  # the last neuron is always in ensemble 1
heatmap(bottom, found, columns="block", title="the fit", colour="probability", vmin=0, vmax=1)
plt.show()

# %% [markdown]
# ## Where to start
#
# Suppose that a neuron has just joined an event of ensemble 0. If the neuron switches, it is
# probably still in ensemble 0 a few frames later, so it should miss the next event of ensemble 1. If
# the neuron has two roles, one event says nothing about the next. You could turn that into a number.
# Or you could compare the marginal likelihoods of two models, using the totals of exercise 10.3.
#
# Beware of an unfair clue. In this recording, a neuron with two roles fires more often than a neuron
# that switches. Real neurons differ in rate for many reasons, so your test must not depend on that.

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom. State your test, and what would count as success, before you
# run it. Give one figure of the test's accuracy against `stay`. Then apply the test to the zebrafish
# neurons that `fit_switching` names as movers; `ensembles.tools.datasets.zebrafish()` loads the
# recording. End with a report of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 3 | A test (1) and a criterion of success (2), written down before the results. |
# | 5 | Five values of `stay` (2), two event rates (1), and five seeds with their spread (2). |
# | 4 | Two controls: both kinds of neuron firing equally often (2), and the frames in a random order (2). |
# | 2 | The shortest `stay` that the test can detect, explained by the time between events. |
# | 3 | The test on the zebrafish (2), beside the same test on a permuted copy (1). |
# | 3 | A report whose verdict follows from the criterion (2), and that says what no test could tell (1). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
