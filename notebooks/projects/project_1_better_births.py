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
# # Project 1: Better births
#
# **Can a proposal that looks at the data free BIM from a single ensemble?**
#
# [Chapter 7](../07_bim.ipynb) ended with a correct sampler that gives a wrong answer. A move that
# gives one neuron a new ensemble of its own is called a **birth**. The new ensemble draws its
# $\omega$ from the prior, so it almost never fits the neuron, and the move is refused. Exercise 7.4
# suggested drawing $\omega$ near that neuron's trace instead. Build that move, prove it right, and
# find out how much it helps.

# %%
import numpy as np

from ensembles.tools.bench import escape, exact_test, log_joint, ordinary_move

# %% [markdown]
# ## Your move
#
# A move takes a state and returns the next. `labels` holds each neuron's ensemble, and `omega` maps
# each label in use to that ensemble's frames. `log_joint` scores a state by equation (7.3). Chapter
# 7's `update_label` is a good place to start. Two cases are easy to overlook: a lone neuron that
# joins another ensemble, and a lone neuron that is offered a new one.


# %%
def better_move(raster, labels, omega, rng):
    """Offer one random neuron a move, and return the labels and omega that follow."""
    return ordinary_move(raster, labels, omega, rng)  # Replace this line.


raster = np.array([[1, 0, 1], [1, 0, 1], [0, 1, 0]])
together = log_joint(raster, np.array([0, 0, 0]), {0: raster[0] == 1})
apart = log_joint(raster, np.array([0, 0, 1]), {0: raster[0] == 1, 1: raster[2] == 1})
print(f"A birth for the third neuron would raise the score by {apart - together:.1f} nats.")

# %% [markdown]
# ## Is it right?
#
# `exact_test` lists every state of a tiny problem, draws some from the exact posterior, and moves
# them. A right move leaves their distribution as it was. A p-value below 0.001 means a mistake; a
# small mistake needs a larger `n_draws` to show. To see that the test can fail, we also give it a
# wrong move: one that never accepts a lower score.


# %% tags=["nbval-ignore-output"]
def greedy_move(raster, labels, omega, rng):
    moved = ordinary_move(raster, labels, omega, rng)
    better = log_joint(raster, *moved) > log_joint(raster, labels, omega)
    return moved if better else (labels, omega)


for move in (better_move, greedy_move):
    print(f"{move.__name__}: p = {exact_test(move, seed=0, n_draws=500):.2g}")

# %% [markdown]
# ## Does it help?
#
# `escape` starts three planted ensembles as one, and gives the adjusted Rand index after each sweep.
# It may help less than you hope. A birth leaves one neuron alone, and if the posterior gives
# that state a low probability, no proposal can make it common. Count the births accepted. Are they
# few because of the proposal, or because of the posterior?

# %% tags=["nbval-ignore-output"]
for n_frames in (25, 50, 100):
    last = [escape(better_move, seed=seed, n_frames=n_frames)[-1] for seed in range(3)]
    print(f"{n_frames:3} frames: {np.mean(last):.2f} after 20 sweeps")

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom, with a working `better_move`, the derivation of its
# acceptance probability, the exact test, and one figure of the adjusted Rand index against
# the sweep, for both moves. End with a report of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 3 | A proposal that uses the neuron's trace, with its probability written down. |
# | 5 | The acceptance probability for a birth (2), a lone neuron that joins another ensemble (2), and a lone neuron that is offered a new one (1). |
# | 4 | The move passes the exact test with 10,000 draws (2), and fails it once the proposal's probability is left out (2). |
# | 5 | Both moves compared at three lengths (2), over ten seeds with their spread (2), and with the share of births accepted (1). |
# | 3 | A report that says what improved, if anything (1), and whether the proposal or the posterior sets the limit (2). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
