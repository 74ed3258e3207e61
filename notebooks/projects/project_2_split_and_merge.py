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
# # Project 2: Split and merge
#
# **Can BIM divide an ensemble, or join two, in a single step?**
#
# The sampler of [chapter 7](../07_bim.ipynb) moves one neuron at a time. To divide an ensemble it
# must pass through states in which a few neurons stand alone, and those are too improbable to visit.
# Add a move that skips those states. This is the hardest of the projects to derive.

# %%
import numpy as np

from ensembles.tools.bench import escape, exact_test, log_joint, ordinary_move

# %% [markdown]
# ## Your move
#
# Choose two different neurons. If they share an ensemble, propose to split it so that they part; if
# not, propose to merge their ensembles. The same pair can then undo the move. What is left to you
# is how to share out the other members, how to draw each new $\omega$, and the probability of having
# done so, in both directions. Begin with coin flips, pass the test, and only then use the data.
#
# `labels` holds each neuron's ensemble, and `omega` maps each label in use to that ensemble's frames.


# %%
def propose(raster, labels, omega, i, j, rng):
    """Return the proposed labels and omega, and the logarithm of the Hastings ratio."""
    return labels, omega, 0.0  # Replace this line.


def split_or_merge(raster, labels, omega, rng):
    i, j = rng.choice(len(labels), 2, replace=False)
    *proposed, log_ratio = propose(raster, labels, omega, i, j, rng)
    change = log_joint(raster, *proposed) - log_joint(raster, labels, omega)
    return tuple(proposed) if np.log(rng.random()) < change + log_ratio else (labels, omega)


# %% [markdown]
# ## Is it right?
#
# `exact_test` lists every state of a tiny problem, draws some from the exact posterior, and moves
# them. A right move leaves their distribution as it was, and a p-value below 0.001 means a mistake.
# The move above passes because it goes nowhere, so report how often yours is accepted. Test it on
# its own: mixing in a right move would repair some of the damage.

# %% tags=["nbval-ignore-output"]
print(f"p = {exact_test(split_or_merge, seed=0, n_draws=500):.2g}")

# %% [markdown]
# ## Does it help?
#
# `escape` starts three planted ensembles as one, and gives the adjusted Rand index after each sweep.
# Here one move in five is yours.


# %% tags=["nbval-ignore-output"]
def either_move(raster, labels, omega, rng):
    move = split_or_merge if rng.random() < 0.2 else ordinary_move
    return move(raster, labels, omega, rng)


for move in (ordinary_move, either_move):
    last = [escape(move, seed=seed)[-1] for seed in range(3)]
    print(f"{move.__name__}: {np.mean(last):.2f} after 20 sweeps")

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom, with a working `propose`, the derivation of its proposal
# ratio, the exact test, and one figure of the adjusted Rand index against the sweep, with and
# without the move. End with a report of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 3 | A split and a merge, described fully enough to show that each can undo the other. |
# | 6 | The Hastings ratio: the sharing out of members (2), the new frames (2), and the frames that the reverse move would have to draw (2). |
# | 4 | The move passes the exact test with 10,000 draws, accepting both splits and merges (2), and fails it with the ratio set to 1 (2). |
# | 4 | Chains with and without the move compared over ten seeds (2), with the acceptance rates of splits and of merges (2). |
# | 3 | A report that says what improved (2), and what limits the acceptance rate (1). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
