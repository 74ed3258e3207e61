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
# # Project 3: A model with memory
#
# **If ensembles stay on for a while, does a model that knows this find them better?**
#
# Exercise 3.6 showed that the model ignores the order of the frames. Replace each ensemble's rate
# $p$ by two rates: one applies after a frame that was off, and the other after a frame that was on.
# On and off then form a two-state Markov chain. Find the new counts, integrate the rates out as in
# [chapter 4](../04_marginal_likelihood.ipynb), and measure how much it helps.

# %%
from itertools import product

import numpy as np
from scipy.special import betaln, expit

# %% [markdown]
# ## Your prior
#
# This is the prior with no memory, and a flat prior on its rate. Any prior must give probabilities
# that sum to 1 over all the sequences of one length, which is a first test for yours.


# %%
def log_forgetful(on):
    return betaln(1 + on.sum(), 1 + (~on).sum())


def log_with_memory(on):
    """Return the log probability of one ensemble's frames, with the rates integrated out."""
    return log_forgetful(on)  # Replace this line.


sequences = np.array(list(product([False, True], repeat=8)))
print(f"The probabilities sum to {sum(np.exp(log_with_memory(on)) for on in sequences):.6f}.")

# %% [markdown]
# ## A problem with a known answer
#
# One ensemble has four unreliable members, and keeps its state from one frame to the next with
# probability `stay`. To study the prior alone, we tell the sampler the members and their two rates.
# It draws each frame given the rest, by equation (7.4).

# %%
LAMBDA_1, LAMBDA_0 = 0.5, 0.2


def slow_ensemble(stay, rng, n_neurons=4, n_frames=150):
    on = (rng.integers(2) + np.cumsum(rng.random(n_frames) > stay)) % 2 == 1
    return rng.random((n_neurons, n_frames)) < np.where(on, LAMBDA_1, LAMBDA_0), on


def chance_on(raster, log_prior, rng, n_sweeps=30):
    """Return the posterior probability that the ensemble is on in each frame."""
    votes = np.log(np.where(raster, LAMBDA_1 / LAMBDA_0, (1 - LAMBDA_1) / (1 - LAMBDA_0))).sum(0)
    on, samples = votes > 0, []
    for _ in range(n_sweeps):
        for k in range(on.size):
            on[k] = False
            if_off = log_prior(on)
            on[k] = True
            on[k] = rng.random() < expit(votes[k] + log_prior(on) - if_off)
        samples.append(on.copy())
    return np.mean(samples[n_sweeps // 3 :], axis=0)


# %% [markdown]
# With `stay=0.5` the frames are independent. That is the control: memory should not help there.

# %% tags=["nbval-ignore-output"]
for stay in (0.5, 0.95):
    raster, truth = slow_ensemble(stay, np.random.default_rng(0))
    for log_prior in (log_forgetful, log_with_memory):
        guess = chance_on(raster, log_prior, np.random.default_rng(1)) > 0.5
        print(
            f"stay {stay:4}, {log_prior.__name__:15}: {np.mean(guess != truth):.0%} of frames wrong"
        )

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom, with `log_with_memory` and its derivation, its tests, one
# figure of the error against `stay` for both priors, and a trial on the slow traces of
# `ensembles.simulate(3, seed=0)`. End with a report of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 5 | The four counts of transitions (2), both rates integrated out (2), and a stated rule for the first frame (1). |
# | 4 | The prior sums to 1 (1), agrees with a numerical integral (1), and the sampler agrees with enumeration on eight frames (2). |
# | 5 | Both priors compared over several values of `stay` (2) and ten seeds (1), with shuffled frames as a control (2). |
# | 3 | The simulated traces binarised (1), and the inferred frames scored against the current that drove them (2). |
# | 3 | A report that says when memory helps (2), and tells an ensemble's memory from the indicator's (1). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
