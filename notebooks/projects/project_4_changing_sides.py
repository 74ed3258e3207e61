# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,jupyter,alt,-all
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
# # Project 4: A neuron that changes sides
#
# **When a group really belongs to two ensembles, do soft weights show it?**
#
# Soft membership is the paper's selling point, but [chapter 9](../09_what_it_samples.ipynb) found
# that the search makes much of the softness. Give it a fair trial: a group that follows one rhythm
# for the first half of a recording, and another for the second.

# %%
import matplotlib.pyplot as plt

import ensembles
from ensembles.classroom.figures.teaching import heatmap, name_groups, panels
from ensembles.plots import use_style
from ensembles.similarity import group_similarity

use_style()

# %% [markdown]
# ## The recording
#
# Under input 3, E4 shares a current with E8. From frame `switch` on, we give it the current of E7
# instead. Groups are counted from 0 in code.

# %% alt="Activity of 100 neurons in eight groups over 2000 frames. Each group pulses in its own phase. E4 pulses with E8 until frame 1000, and with E7 after it." tags=["nbval-ignore-output"]
MOVER, OLD_PARTNER, NEW_PARTNER = 3, 7, 6


def changing_sides(switch, seed):
    usual = ensembles.simulate(3, seed=seed)
    currents, groups = usual.currents.copy(), usual.groups
    currents[groups == MOVER, switch:] = currents[groups == NEW_PARTNER, switch:][0]
    return ensembles.simulate(seed=seed, network=usual.network, currents=currents)


recording = changing_sides(switch=1000, seed=0)
ax = panels(height=3)
heatmap(ax, recording.activity, colour="activity")
name_groups(ax, recording.groups)
plt.show()

# %% [markdown]
# ## A first look
#
# If the weights mean what they say, E4 should resemble both partners when it changes sides, and only
# the old one when it never does. Two trials on one network cannot settle that. Decide on your
# own measure, and on what would count as success, before you run more.


# %% tags=["nbval-ignore-output"]
def loyalties(recording, seed):
    """Return the similarity of the mover to its old partner, and to its new one."""
    fit = ensembles.fit_soft(recording.activity, alpha_t=0.8, n_trials=2, seed=seed)
    return group_similarity(fit.similarity(), recording.groups)[MOVER, [OLD_PARTNER, NEW_PARTNER]]


for name, switch in [("changes half-way", 1000), ("never changes", 2000)]:
    old, new = loyalties(changing_sides(switch, seed=0), seed=0)
    print(f"E4 {name}: {old:.2f} with E8, {new:.2f} with E7")

# %% [markdown]
# ## Deliverable
#
# This notebook, run from top to bottom, with a criterion fixed in advance, one figure of your measure
# against the time of the switch, and the same question put to `ensembles.detect` and to fits of the
# two halves. End with a report of at most 600 words.

# %% [markdown]
# ## Rubric
#
# | Points | For |
# |--:|:--|
# | 3 | A measure (1) and a criterion of success (2), written down before the results. |
# | 5 | Five times of switching (2), two values of `alpha_t` (1), and five networks with their spread (2). |
# | 4 | Two controls: a group that never changes (2), and traces shifted apart in time (2). |
# | 2 | Soft weights within one trial told apart from hard trials that disagree. |
# | 3 | `detect` (2) and fits of the two halves (1), judged by the same criterion. |
# | 3 | A report whose verdict follows from the criterion (2), and that says what none of the methods can tell (1). |

# %% [markdown]
# ## Your report
#
# *Double-click here to write it.*
