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
# # The same cells across days
#
# **A laboratory records the same cells on several days. Which cells changed ensemble?** The days may
# be before and after learning, a drug or sleep. We call each separate stretch of a recording an
# **epoch**. This chapter builds a test for change between epochs, and tries the test on a mouse that
# ran along one track on eight days.
#
# > **In this chapter you will**
# >
# > - join several days into one recording;
# > - test one neuron for change with a permutation test, and then hundreds of neurons with a known
# >   false discovery rate;
# > - write out the whole test, and compare it with the package's;
# > - find ensembles that appear, vanish, split or merge;
# > - measure how ensembles change from day to day, beside a control;
# > - find two different maps of the same track.
# >
# > **Time:** 120 minutes to read, 40 for the exercises.
# > **Builds on:** the votes of [chapter 10](10_switching.ipynb), `detect` from
# > [chapter 12](12_sparse_data.ipynb), and the place cells of [chapter 15](15_mice.ipynb).

# %%
import warnings
from collections import Counter
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.signal import lfilter
from scipy.special import expit, logit
from scipy.stats import binom, false_discovery_control

import ensembles
from ensembles.classroom import check, say
from ensembles.detection.epochs_change import score_change
from ensembles.detection.epochs_evidence import weigh_blocks
from ensembles.detection.epochs_join import join_epochs
from ensembles.detection.levels import find_levels, find_usable
from ensembles.plots import use_style
from ensembles.report.epochs_tables import neurons_by_epoch
from ensembles.results import summary_path
from ensembles.tools.datasets import fetch
from ensembles.tools.figures.detection import as_markdown
from ensembles.tools.figures.teaching import heatmap, panels

use_style()
warnings.simplefilter("ignore", UserWarning)  # the cautions of `detect` are in its notes too

# %% [markdown]
# ## Joining the days
#
# [Sheintuch et al. (2020)](../book/bibliography.md#sheintuch2020) filmed area CA1 of the hippocampus
# on every second day, for eight days of recording. We number these days from 0 to 7. (They are
# `ca1_day_1` to `ca1_day_8` in [chapter 16](16_benchmark.ipynb).) On each day the
# mouse made five visits to the track, of three minutes each. `fetch` downloads the authors' files
# (0.5 MB) the first time, and returns the place of a file on your disk.
#
# The same cell has a different number in each day's file. The program CellReg recognises cells by
# their shapes and positions, and writes a table with a row for each cell and a column for each day.
# An entry is the cell's number in that day's file, counting from 1. An entry of 0 means that the cell
# was **not seen** on that day. We fill such a day with NaN ("not a number"), which marks a missing
# value. The next function does that.


# %%
def join_days(days, table):
    """Join (cells, frames) arrays. Return the traces, and the first frame of each day."""
    parts = []
    for traces, numbers in zip(days, table.T.astype(int), strict=True):
        # Row 0 is all NaN, so that a number of 0 picks "not seen" and 1 picks the first cell.
        with_blank = np.vstack([np.full(traces.shape[1], np.nan), traces])
        parts.append(with_blank[numbers])
    return np.hstack(parts), np.cumsum([0] + [part.shape[1] for part in parts[:-1]])


# %% [markdown]
# The files say when each cell fired, at 20 frames a second. Each day also has a table of its parts,
# in which rows 2 to 6 are the five visits. We keep only the visits. To make the chapter quick, we add
# up every 40 frames into one frame of two seconds.

# %%
days = []
for day in range(1, 9):
    events = loadmat(fetch(f"finalEventsMat_{day}.mat"))["allEventsMat"].T
    firsts = pd.read_csv(fetch(f"frameLog_{day}.csv")).begFrame[1:6] - 1  # the file counts from 1
    visits = np.hstack([events[:, first : first + 3600] for first in firsts])  # 3 minutes each
    days.append(visits.reshape(len(visits), -1, 40).sum(axis=2))

table = loadmat(fetch("cell_registration.mat"))["cell_to_index_map"]
traces, epochs = join_days(days, table)
print(traces.shape, epochs)

# %% [markdown]
# For your own days, use the package's `ensembles.join_days`. It also reads CaImAn's table, and it
# checks that the table fits the days. It returns a recording that knows its own epochs. The page
# [Join several days](../book/days.md) describes it. Here it gives the same traces as our function.

# %%
recording = ensembles.join_days(days, table, frame_rate=0.5)
assert np.array_equal(recording.traces, traces, equal_nan=True)
print(recording.epochs, recording.notes[0])

# %% alt="A grid of 619 cells by eight days, black where the cell was seen. About a sixth of the cells are black on every day, and the others have gaps." tags=["hide-input"]
seen = table > 0
by_days_seen = seen[np.lexsort([*seen.T, -seen.sum(axis=1)])]
options = {"rows": "cell, sorted", "columns": "day", "interpolation": "nearest"}
heatmap(panels(height=2.4), by_days_seen, cmap="Greys", **options)
plt.show()
say(f"""Black means seen. Only {seen.all(axis=1).sum()} of the {len(seen)} cells were seen on every
day. A gap must not be mistaken for a cell that left its ensemble.""")

# %% [markdown]
# ## Why not run `detect` on each day?
#
# The obvious plan is to find each day's ensembles separately, and to compare the lists. Let us try
# that plan where nothing can have changed. We run `detect` twice on the *same* day, with two seeds.

# %% tags=["nbval-ignore-output"]
first, second = (ensembles.detect(days[0], seed=seed, bin_frames=1) for seed in (0, 1))
differ = set()
for members in map(set, first.members):
    # `^` gives the cells that are in one set and not in the other. Take the closest ensemble.
    differ |= min((members ^ set(other) for other in second.members), key=len)
assert differ
say(f"Between the two runs, {len(differ)} of the {len(days[0])} cells seem to change ensemble.")

# %% [markdown]
# The sampler is random, so this plan reports changes that did not happen. It is safer to find **one**
# set of ensembles in all the days together. Then we ask, for each neuron and each ensemble, on which
# days the neuron took part.

# %% [markdown]
# ## A test for one neuron
#
# The test has five steps. We first work through them for one neuron and one ensemble, on two days.
# In each frame, this neuron either fires or is silent.
#
# ### Step 1: find the events without the neuron
#
# An **event** is a frame in which the ensemble is on. We decide which frames are events from the
# *other* members. Otherwise the neuron's own firing would create events, and the neuron would always
# seem to respond to those events.
#
# Suppose that a member fires with probability 0.7 during an event, and with probability 0.1 at other
# times. As in [chapter 10](10_switching.ipynb), a member that fires has the vote $0.7 / 0.1 = 7$. A
# silent member has the vote $0.3 / 0.9 = 1/3$. If one frame in twenty is an event, the prior odds of
# an event are $1/19$.
#
# Take a frame in which three other members fire, and one is silent. By equation (10.2), the odds of an
# event are $1/19 \times 7^3 \times 1/3 \approx 6$. So the probability of an event is $q \approx 6/7$,
# or 0.86. To keep the example simple, we shall suppose that $q$ is 1 in some frames, and 0 in all the
# others.
#
# ### Step 2: add up the evidence
#
# If our neuron is a member, it fires at an event with probability 0.7. If it is not a member, it fires
# with probability 0.1, as at any other time. So a *response*, an event at which the neuron fires, is 7
# times as probable for a member. It gives $\ln 7 = 1.95$ nats of evidence for membership. A *miss*, an
# event with no response, gives $\ln(0.3 / 0.9) = -1.10$ nats.
#
# The evidence of a whole epoch is the sum over its events. Its standard name is the **log likelihood
# ratio**. With $r$ responses and $m$ misses, it is
#
# $$ L = r \ln\frac{0.7}{0.1} + m \ln\frac{0.3}{0.9}. \tag{18.1} $$
#
# In words: add 1.95 for every response, and subtract 1.10 for every miss. Our neuron responds to 14 of
# 20 events on the first day, so $L_1 = 14 \times 1.95 - 6 \times 1.10 = 20.7$. It responds to 2 of 20
# on the second day, so $L_2 = 2 \times 1.95 - 18 \times 1.10 = -15.9$.
#
# **Question.** The ensemble has no events on a third day. What is $L_3$? Did the neuron leave on that day?
#
# <details>
# <summary>Answer</summary>
#
# There are no responses and no misses, so $L_3 = 0$. That day says nothing about the neuron's
# membership.
#
# </details>

# %% [markdown]
# ### Step 3: compare histories
#
# A **history** says in which epochs the neuron was a member. With two epochs there are four histories.
# The *total* of a history is the evidence of the epochs in which the neuron was a member, minus a cost
# $c$ for each time that the neuron joins or leaves.
#
# We need the cost because we look for a change in every epoch and every ensemble. The more places we
# look, the more likely it is that noise imitates a change in one of them. So we give a change in each
# place the prior chance $1 / (\text{epochs} \times \text{ensembles})$. Totals are logarithms, so that
# chance becomes the cost $c = \ln(\text{epochs} \times \text{ensembles})$. With two epochs and one
# ensemble, $c = \ln 2 = 0.7$.
#
# | History | Total | Example |
# |---|---|--:|
# | never a member | 0 | 0 |
# | always a member | $L_1 + L_2$ | 4.8 |
# | left | $L_1 - c$ | 20.0 |
# | joined | $L_2 - c$ | −16.6 |
#
# The best history is "left", with 20.0. The best history with no change is "always", with 4.8. The
# difference, 15.2, is the neuron's **change score**, $S$:
#
# $$
# \begin{aligned}
# S = {}& \text{the best total of all} \\
# &- \text{the best total with no change}.
# \end{aligned}
# $$
#
# In words: the score says how many nats better we explain the neuron if we allow a change. It is 0 if
# no change helps. With several ensembles, we add up the neuron's scores for all of them. The next
# function lists every history, so it works for any small number of epochs.


# %%
def change_score(by_epoch, cost):
    """Return S. The last axis of `by_epoch` holds the evidence L of each epoch."""
    histories = np.array(list(product([0, 1], repeat=by_epoch.shape[-1])))  # 1 means a member
    n_changes = np.abs(np.diff(histories)).sum(axis=1)
    totals = by_epoch @ histories.T - cost * n_changes
    return totals.max(axis=-1) - totals[..., n_changes == 0].max(axis=-1)


def evidence_of(responses, n_events):
    """Equation (18.1)."""
    return responses * np.log(0.7 / 0.1) + (n_events - responses) * np.log(0.3 / 0.9)


by_epoch = evidence_of(np.array([14, 2]), 20)
assert expit(logit(1 / 20) + evidence_of(3, 4)).round(2) == 0.86  # step 1
print(f"L = {by_epoch.round(1)}, S = {change_score(by_epoch, np.log(2)):.1f}")

# %% [markdown]
# ### Step 4: a permutation test
#
# Is a score of 15.2 large? If nothing changed, it should not matter which day a stretch of time came
# from. So we cut both days into **blocks** of time, put the blocks in a random order, and call the
# first half of them "the first day". We compute the score of these false days, and repeat that many
# times. If the false days seldom score as high as the real days, the real score is unlikely to be
# chance.
#
# This is a permutation test, as in [chapter 12](12_sparse_data.ipynb). There we shifted each neuron
# separately, to destroy the ensembles. Here we reorder time, to destroy only the difference between
# the days. We move whole blocks, and not single events, because neighbouring events are often alike.
#
# Here is the smallest case. Each day has two blocks, with two events in each. The neuron responds to
# every event of the first day, and to none of the second day. There are 6 ways to choose two of the
# four blocks for the first day. One way gives the real days, and one gives the real days in reverse,
# which score the same. The other 4 ways give two equal days, which score 0. So 2 of the 6 ways score as
# high as the real days, and the p-value is $2/6$. Four blocks are too few to show anything.
#
# With more blocks, there are too many orders to list. We draw $K$ random orders, and count the number
# $b$ that score at least as high as the real days. As in equation (12.9),
#
# $$ p = \frac{1 + b}{1 + K}. $$
#
# In words: the p-value is the share of orders that score at least as high as the real order. The real
# order counts as one of them, so the p-value is never 0
# ([Phipson and Smyth, 2010](../book/bibliography.md#phipson2010)).


# %%
def permutation_test(evidence, n_epochs, cost, rng, n_orders=2000):
    """Return the p-value and the scores, the real one first. `evidence` is (ensembles, blocks)."""
    orders = np.tile(np.arange(evidence.shape[1]), (1 + n_orders, 1))
    orders[1:] = rng.permuted(orders[1:], axis=1)  # row 0 keeps the real order
    # Give each epoch an equal number of blocks, and add up their evidence.
    by_epoch = evidence[:, orders].reshape(len(evidence), len(orders), n_epochs, -1).sum(axis=3)
    scores = change_score(by_epoch, cost).sum(axis=0)
    return np.mean(scores > scores[0] - 1e-9), scores  # the 1e-9 lets equal scores count


rng = np.random.default_rng(0)
smallest_case = evidence_of(np.array([[2, 2, 0, 0]]), 2)
assert abs(permutation_test(smallest_case, 2, np.log(2), rng)[0] - 2 / 6) < 0.05

# %% [markdown]
# Now we test our neuron. We cut each day into ten blocks, with two events in each.

# %% alt="A histogram of the scores of 2,000 random orders, on a logarithmic scale. Most are near zero and the counts fall quickly. The real score, 15.2, is far out on the right." tags=["nbval-ignore-output"]
first_day, second_day = [2, 1, 2, 1, 1, 2, 0, 2, 1, 2], [0, 0, 1, 0, 0, 0, 0, 1, 0, 0]  # responses
evidence = evidence_of(np.array([first_day + second_day]), 2)
p_value, scores = permutation_test(evidence, 2, np.log(2), rng)

ax = panels(height=2.2)
ax.hist(scores[1:], bins=np.arange(0, 22, 3), log=True, rwidth=0.9, label="random orders")
ax.axvline(scores[0], color="C1", label="the real days")
ax.set(xlabel="score (nats)", ylabel="orders")
ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
plt.show()
assert p_value < 0.01 and scores[0].round(1) == 15.2
say(f"The score is {scores[0]:.1f}, and the p-value is {p_value:.4f}.")

# %% [markdown]
# Very few random orders reach the real score, so this neuron probably left.
#
# The permutation test is fair only if the days have about equally many events. Suppose that a member
# responds to all 20 events of the first day. The second day has only two events, and the member misses
# both. That is not surprising, since its chance is $0.3^2 = 0.09$. The score is
# $2 \times 1.10 - 0.7 = 1.5$. But almost every false day gets some of the first day's responses, so
# almost every random order scores 0. The p-value is tiny, although nothing changed.
#
# So we add a second rule: the p-value is never allowed below $e^{-S}$. Here that is $e^{-1.5} = 0.22$,
# and no change is reported. The reason for the rule is that chance alone makes a log likelihood ratio
# reach $S$ with probability at most $e^{-S}$, however many events there are. Our score is the best of
# several such ratios, and the cost $c$ roughly allows for that choice. The rule also needs the events to
# be independent. Near the end of the chapter, we shall see a case in which they are not.

# %%
uneven = evidence_of(np.array([[2] * 10 + [0] * 10]), np.array([2] * 10 + [1, 1] + [0] * 8))
p_value, scores = permutation_test(uneven, 2, np.log(2), np.random.default_rng(0))
assert p_value < 0.01 and scores[0].round(1) == 1.5 and np.exp(-scores[0]).round(2) == 0.22

# %% [markdown]
# ### Step 5: allow for many neurons
#
# Among 600 neurons that never change, 30 could have $p \le 0.05$ by chance. We shall make a list of
# the neurons that changed. We want at most 5% of the neurons *on that list* to be there by chance, on
# average. That share is the **false discovery rate**.
#
# Suppose that five neurons have the p-values in the table. We sort the p-values, and give each a limit.
# The limits rise in equal steps, up to 0.05.
#
# | Rank | p-value | Limit | Meets it? |
# |--:|--:|--:|---|
# | 1 | 0.004 | 0.01 | yes |
# | 2 | 0.025 | 0.02 | no |
# | 3 | 0.028 | 0.03 | yes |
# | 4 | 0.3 | 0.04 | no |
# | 5 | 0.8 | 0.05 | no |
#
# The third p-value is the last to meet its limit. So we list the first three neurons, although the
# second missed its own limit. This is the **Benjamini-Hochberg procedure**, of
# [Benjamini and Hochberg (1995)](../book/bibliography.md#benjamini1995). With $n$ sorted p-values, find
# the last rank $k$ at which
#
# $$ p_k \le 0.05\, k / n, \tag{18.2} $$
#
# and list the first $k$ neurons. In words: chance alone would put about $n\, p_k$ neurons at or below
# $p_k$, and we require that number to be at most 5% of the $k$ neurons on the list.
#
# You will write this rule in exercise 18.2. Here we use SciPy's version, which returns an *adjusted*
# p-value for each neuron. A neuron is listed if its adjusted p-value is at most 0.05.

# %%
print(false_discovery_control([0.004, 0.025, 0.028, 0.3, 0.8]) <= 0.05)

# %% [markdown]
# ## Which cells changed?
#
# `detect` runs these five steps if we give it the first frame of each epoch. Before it searches, it
# gives a cell the same resting value and the same brightness in every epoch. It also
# removes each epoch's own bleaching. Otherwise the jump between two epochs could look like an event.
#
# A cell that is NaN or 0 for a whole epoch counts as not seen, because a missing cell is often stored as
# zeros. So the test can report a cell that almost stops firing, but not a cell whose trace is exactly 0.
#
# The figure shows one ensemble. A row that turns from blue to white is a cell that left, and a row
# that turns from white to blue is a cell that joined.

# %% alt="The cells that were ever in one ensemble, against the eight days. Many rows are dark, for a member, on every day on which the cell was seen. Some turn from dark to white or from white to dark, and grey gaps mark unseen days." tags=["nbval-ignore-output"]
found = ensembles.detect(traces, seed=0, epochs=epochs, bin_frames=1)

# The shape is (epochs, ensembles, neurons). Draw the ensemble with the most evidence.
chances = found.probability_by_epoch[:, 0].T
chances = chances[(chances > 0.5).any(axis=1)]  # the cells that were ever members
# Put early members at the top, and late members at the bottom. 3.5 is the middle day.
by_time = np.argsort(np.nanmean((1 - chances) * (3.5 - np.arange(8)), axis=1))
ax = panels(height=3)
ax.set_facecolor("0.75")  # NaN is not drawn, so the grey shows through
options = {"rows": "cell, sorted", "columns": "day", "colour": "probability of membership"}
heatmap(ax, chances[by_time], cmap="Blues", vmin=0, vmax=1, **options)
plt.show()
assert found.changed.size > 20
say(f"""Grey means not seen. There are {len(found.members)} ensembles, and `found.changed` lists
{found.changed.size} cells. A cell that is not listed keeps one probability for all the days.""")

# %% [markdown]
# `neurons_by_epoch` says in words what each member did on each day. The command
# `ensembles detect FILE --epochs 0,450,900` writes the same table beside its report. Here we count
# how often each description appears in the table. A cell can be counted on several days.

# %% tags=["hide-input", "nbval-ignore-output"]
meanings = {
    "joined": "It entered an ensemble.",
    "left": "It stopped taking part, but still fires at other times.",
    "moved": "It left one ensemble and joined another.",
    "regrouped": "Its whole ensemble changed, so it has other fellow members.",
    "fell silent": "It left, and has under a tenth of its usual activity.",
    "not seen": "There is no trace. This is not a change.",
    "ensemble not active": "Its fellow members were not active together. This is not a change.",
}
counts = neurons_by_epoch(found).status.value_counts()
lines = [f"| {status} | {text} | {counts.get(status, 0)} |" for status, text in meanings.items()]
say("\n".join(["| Status | What the cell did | Times |", "|---|---|--:|", *lines]))

# %% [markdown]
# ## The whole test, written out
#
# Our example had events that were certain, and rates of 0.7 and 0.1 that we simply chose. In this
# section we replace both with what `detect` uses. Then we run all five steps on the mouse, and compare
# our list with `found.changed`. You can skip to the next section if you only want to use the test.
#
# We take the ensembles' members from `found`, and also their **activation**: the probability that each
# ensemble is on, in each frame. In place of "fires" and "is silent", we use the levels 0 to 6 of
# [chapter 12](12_sparse_data.ipynb). A level of 7 means that the cell was not seen.
#
# The blocks must be long, so that they are nearly independent. There must also be many of them, so that
# there are many orders. As a compromise, `detect` makes a block about $\sqrt{B}$ bins long, where $B$ is
# the number of bins ([chapter 13](13_time_scales.ipynb)) in the recording. Here a bin is one frame, and
# $\sqrt{3600} = 60$. A day of 450 frames would hold 7.5 such blocks, which `detect` rounds up to 8.

# %%
joined = join_epochs(traces, epochs)  # gives a cell the same resting value and brightness each day
usable = find_usable(joined)
levels = np.full(traces.shape, 7)
levels[usable.rows] = find_levels(joined, usable, 1)

day_of = np.arange(3600) // 450  # the day of each frame
block_of = np.arange(3600) * 8 // 450  # the block of each frame
is_member = found.probability > 0.5  # (ensembles, neurons)

# %% [markdown]
# ### What a level says
#
# Chapter 12 learned each neuron's driven distribution from its levels at the events. Here we do not know
# at which events the neuron was a member, because that is what we are testing. So we use a simpler
# model, in which one number, $d$, says how far an event raises the level.
#
# Take a neuron with only two levels again, which fires in 10% of its frames. Draw one level from the
# neuron's *quiet* frames, which are the frames of this day in which the ensemble is off. Draw $d$ more
# levels from all the neuron's frames. When an event *drives* the neuron, its level is the highest of
# these draws.
#
# With $d = 4$, the driven neuron is silent only if all five draws are silent. That has the probability
# $0.9^5 = 0.59$, so it fires with the probability 0.41. Firing is then $0.41 / 0.1 = 4.1$ times as
# probable when the neuron is driven as when it is quiet. We call this ratio $R$.
#
# For seven levels, write $F(\ell)$ for the probability of level $\ell$ *or lower*. The highest draw is at
# most $\ell$ only if every draw is at most $\ell$. So
#
# $$
# \begin{aligned}
# F_\text{driven}(\ell) &= F_\text{quiet}(\ell)\, F_\text{all}(\ell)^d, \\
# R(\ell) &= \frac{P_\text{driven}(\ell)}{P_\text{quiet}(\ell)},
# \end{aligned} \tag{18.3}
# $$
#
# where $P(\ell) = F(\ell) - F(\ell - 1)$ is the probability of exactly level $\ell$. In words: $R$ says
# how much more probable a level is when the neuron is driven. A larger $d$ describes a stronger
# response. We count the quiet levels on each day separately, so a neuron that simply fires more on one
# day does not seem to respond more. We add one imaginary frame to these counts, shared among the levels
# as in $P_\text{all}$, so that a rare level does not get the probability 0.
#
# **Question.** A neuron has three levels, with the probabilities 0.5, 0.3 and 0.2, both in its quiet
# frames and in all its frames. With $d = 1$, what is $R$ for the highest level?
#
# <details>
# <summary>Answer</summary>
#
# $F_\text{driven}$ is $0.8^2 = 0.64$ at the middle level, and 1 at the highest. So the highest level
# has $P_\text{driven} = 0.36$, and $R = 0.36 / 0.2 = 1.8$.
#
# </details>


# %%
def count_levels(levels):
    """Count each neuron's frames at the levels 0 to 6."""
    return np.array([np.bincount(row, minlength=8)[:7] for row in levels])


def level_ratios(levels, on, d):
    """Return R of equation (18.3) for each neuron and frame. `on` marks the ensemble's events."""
    counts, ratios = count_levels(levels), np.ones(levels.shape)
    overall = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    for day in range(8):
        counts = count_levels(levels[:, (day_of == day) & ~on])
        quiet = (counts + overall) / (counts.sum(axis=1, keepdims=True) + 1)
        driven = np.diff(quiet.cumsum(axis=1) * overall.cumsum(axis=1) ** d, prepend=0)
        by_level = np.c_[driven / quiet.clip(min=1e-30), np.ones(len(levels))]  # level 7 has R = 1
        ratios[:, day_of == day] = np.take_along_axis(by_level, levels[:, day_of == day], axis=1)
    return ratios


# %% [markdown]
# ### The probability of an event
#
# A member is not driven by every event. Write $\phi$ ("phi") for the share of events that drive it. At
# an event, its level is a driven level with probability $\phi$, and a quiet level otherwise. So its vote
# is $\phi R + (1 - \phi)$, which equals $1 + \phi\, (R - 1)$.
#
# Our first example is a special case. With a very large $d$, a driven neuron always fires, so $R$ is 10
# for firing and 0 for silence. With $\phi = 2/3$, the votes are $1 + 6 = 7$ and $1 - 2/3 = 1/3$, as in
# step 1.
#
# We choose $d$ and $\phi$ by **maximum likelihood**. We try $d = 4, 16, 64, 256, 1024$ and
# $\phi = 0, 0.1, \dots, 0.9$, and keep the pair for which the members' votes at the events have the
# largest product. The prior chance of an event is the ensemble's mean activation on that day. Then
# equation (10.2) gives $q$, the probability of an event, judged without each neuron in turn.


# %%
def best_share(excess):
    """Return the highest sum of ln(1 + phi * excess), and the phi that gives it."""
    return max((np.log(1 + phi * excess).sum(), phi) for phi in np.linspace(0, 0.9, 10))


def ratios_and_events(mu):
    """Return R and q for ensemble mu. Both are (neurons, frames)."""
    rows, on = is_member[mu], found.activation[mu] > 0.5
    draws = (4, 16, 64, 256, 1024)
    fits = {d: best_share(level_ratios(levels[rows], on, d)[:, on] - 1) for d in draws}
    d = max(fits, key=fits.get)
    ratios, phi = level_ratios(levels, on, d), fits[d][1]
    log_votes = np.zeros(levels.shape)  # only members have a vote
    log_votes[rows] = np.log(1 + phi * (ratios[rows] - 1))
    # Each day's prior chance of an event. The 0.5 and the 1 keep it above 0.
    prior = (np.bincount(day_of, found.activation[mu]) + 0.5) / (450 + 1)
    # Add all the votes to the prior log odds, and take away each neuron's own vote.
    return ratios, expit(logit(prior)[day_of] + log_votes.sum(axis=0) - log_votes)


# %% [markdown]
# ### The evidence of each frame
#
# If the neuron is a member, it is driven when there is an event *and* the event drives it. That has the
# probability $q\, \phi$. If the neuron is not a member, it is never driven. So one frame gives the
# evidence
#
# $$ w\, \ln\big[1 + q\, \phi\, (R - 1)\big]. \tag{18.4} $$
#
# In words: a high level is evidence for membership, and a low level is evidence against, but only as far
# as the other members show an event. Take our neuron that fires, with $\phi\, (R - 1) = 6$, and let
# $w = 1$. With $q = 1$ the evidence is $\ln 7 = 1.95$, as in equation (18.1). With $q = 0.5$ it is
# $\ln 4 = 1.39$, and with $q = 0$ it is 0.
#
# The factor $w$ is the probability that all the neuron's *other* ensembles are off. If one of them is
# on, it may explain the neuron's level, so the frame should count for less.
#
# Two more rules protect the members of an ensemble that weakens or stops.
#
# - The $\phi$ that we chose above is used only to find $q$. For equation (18.4), we choose a separate
#   $\phi$ for each day, in the same way. If the whole ensemble weakens, that day's $\phi$ falls, and a
#   miss counts for less.
# - On each day, we add up $\ln[1 + q\, \phi\, (R - 1)]$ over all the members and frames. We halve the
#   sum, because when two members fire together, each raises the other's $q$, and so one coincidence is
#   counted twice. If the result is below
#   $\ln 20$, the ensemble was **not active** on that day, and that day's evidence is 0. (A likelihood
#   ratio of 20 corresponds to $p = 0.05$, as in step 4.)


# %%
def evidence_by_block(mu):
    """Add up equation (18.4) in each block, for ensemble mu. The result is (neurons, blocks)."""
    ratios, q = ratios_and_events(mu)
    q[:, q[is_member[mu]].max(axis=0) <= 0.01] = 0  # as `detect` does, to save time
    evidence = np.zeros(levels.shape)
    for day in range(8):
        frames = np.flatnonzero((day_of == day) & q.any(axis=0))
        excess = q[:, frames] * (ratios[:, frames] - 1)
        total, phi = best_share(excess[is_member[mu]])
        if total / 2 > np.log(20):
            evidence[:, frames] = np.log(1 + phi * excess)
    for other in np.delete(np.arange(len(is_member)), mu):
        evidence[is_member[other]] *= 1 - found.activation[other].clip(max=0.999)  # the factor w
    return evidence @ (block_of[:, None] == np.arange(64))


# %% [markdown]
# We compute the evidence for every ensemble, and compare it with the package's. We compare the change
# scores too. Our function lists all $2^8 = 256$ histories. The package finds the best history in one
# pass over the days, by the **Viterbi algorithm**: after each day, it keeps only the best total that
# ends as a member, and the best total that ends outside.

# %% tags=["nbval-ignore-output"]
evidence = np.array([evidence_by_block(mu) for mu in range(len(is_member))])
from_package = weigh_blocks(found, levels, day_of, block_of, 8)[0]  # (blocks, ensembles, neurons)
assert np.allclose(evidence, np.moveaxis(from_package, 0, -1), atol=1e-3)

cost = np.log(8 * len(is_member))
by_day = evidence.reshape(len(is_member), -1, 8, 8).sum(axis=3)  # (ensembles, neurons, days)
scores = change_score(by_day, cost)
assert np.allclose(scores, score_change(np.moveaxis(by_day, -1, 0), cost))
scores = scores.sum(axis=0)  # over the ensembles

assert round(0.9**5, 2) == 0.59 and np.log([7, 4]).round(2).tolist() == [1.95, 1.39]  # the examples
assert np.isclose(np.diff(np.cumsum([0.5, 0.3, 0.2]) ** 2)[-1] / 0.2, 1.8)
say(f"The evidence and the scores agree. {np.sum(scores > 0)} cells have a score above 0.")

# %% [markdown]
# ### The list
#
# Steps 4 and 5 are as before, with two details. First, we permute only the blocks of the days on which
# the cell was seen. A cell that was seen on fewer than two days is not tested.
#
# Second, a recording may hold many neurons that are in no ensemble. They make $n$ large, and so they
# make the limits of equation (18.2) strict for the members too. So if the other neurons outnumber the
# members, we give the two sets the same total weight. With 100 members and 400 others, each member has
# the weight 1, and each other neuron has $1/4$. The mean weight is 0.4. We multiply each p-value by the
# mean weight, and divide it by its own weight. So a member's p-value is multiplied by 0.4, and another
# neuron's by 1.6. This is the **weighted** Benjamini-Hochberg procedure. In our mouse most cells are
# members, so every weight is 1.

# %%
seen_on = (levels < 7).reshape(-1, 8, 450).any(axis=2)  # (neurons, days)
as_high = np.ones((len(levels), 2000), dtype=bool)  # every order reaches a score of 0
for i in np.flatnonzero(scores > 0):
    own = evidence[:, i, np.repeat(seen_on[i], 8)]
    own = own[own.clip(min=0).sum(axis=1) > cost]  # the other ensembles score 0 in every order
    of_orders = permutation_test(own, seen_on[i].sum(), cost, rng)[1]
    as_high[i] = of_orders[1:] > of_orders[0] - 1e-9

tested, in_any = np.flatnonzero(seen_on.sum(axis=1) > 1), is_member.any(axis=0)
weights = np.where(in_any, 1, min(1, in_any.sum() / np.sum(~in_any)))[tested]
assert (weights == 1).all()


# %% tags=["nbval-ignore-output"]
p_values = np.maximum((1 + as_high.sum(axis=1)) / (1 + 2000), np.exp(-scores))
weighted = (p_values[tested] * weights.mean() / weights).clip(max=1)
listed = tested[false_discovery_control(weighted) <= 0.05]
in_both = np.intersect1d(listed, found.changed).size
assert in_both > 0.8 * max(listed.size, found.changed.size)
say(f"""Our plain test lists {listed.size} cells, and `detect` lists {found.changed.size}. The two lists
share {in_both} cells.""")

# %% [markdown]
# The two lists are not exactly the same. The orders are random, and `detect` does three more things.
# The last of them is the subject of the next section, and here are the first two.
#
# **It looks again if most members leave.** Suppose that eight of twelve members leave. That looks like an
# ensemble that has weakened as a whole, so that day's $\phi$ is low, and the misses count for little. So
# `detect` counts the members that have more than one nat of evidence on each day. Here that is twelve on
# the best day, and four today. If the share has fallen to half or less, and at least three members remain,
# `detect` computes that day's evidence again. This time only the remaining members have a vote, and only
# they set $\phi$.
#
# **It draws only as many orders as it needs.** We used 2000 orders for every cell. Most cells need far
# fewer, and among thousands of cells a few need far more. So `detect` draws orders until ten of them have
# reached the cell's score. If that takes $K$ orders, the p-value is $10 / K$
# ([Besag and Clifford, 1991](../book/bibliography.md#besag1991)). For example, if the tenth such order is
# the 50th that we draw, then $p = 0.2$, and we can stop.
#
# A cell that really changed may never get ten such orders. Suppose that we have drawn 2000 orders, and
# that 3 of them reached the score. At least 7 more orders are needed, so $K$ is at least 2007, and $p$ is
# at most $10 / 2007 = 0.005$. If the cell is listed even with that p-value, we can stop. More orders could
# only lower it. Otherwise we go on drawing, up to a million orders.
#
# Why not use $(1 + b) / (1 + K)$, and stop as soon as it is low enough? That p-value goes up and down as
# we draw, so a cell would get many chances to pass. We can check both rules on cells that never changed.
# For such a cell, the share of all orders that reach its score is equally likely to be anything from 0
# to 1. We simulate a million such cells. We look after every 200 orders, and use a limit of 0.01.

# %% tags=["nbval-ignore-output"]
shares, n_orders = np.linspace(0, 1, 1_000_000)[:, None], np.arange(200, 2001, 200)
counts = np.random.default_rng(0).binomial(200, shares, (len(shares), 10)).cumsum(axis=1)
by_usual_rule = ((1 + counts) / (1 + n_orders) <= 0.01).any(axis=1).mean()
by_ten_rule = ((counts < 10) & (10 / (n_orders + 10 - counts) <= 0.01)).any(axis=1).mean()
assert by_usual_rule > 0.012 and abs(by_ten_rule - 0.01) < 0.0005 and round(10 / 2007, 3) == 0.005
say(f"""If we stop as soon as $(1 + b) / (1 + K)$ is low enough, {by_usual_rule:.2%} of these cells pass.
With `detect`'s rule, {by_ten_rule:.2%} pass, as the limit promises.""")

# %% [markdown]
# For a listed cell, `detect` also gives the probability of membership on each day, which we drew in the
# last figure. Take the best total of the histories in which the cell is a member on that day. Subtract
# the best total of the histories in which it is not. `detect` uses this difference as the log odds of
# membership. For our example neuron on the second day, the difference is $4.8 - 20.0 = -15.2$, so the
# probability is almost 0.

# %% [markdown]
# ## When a whole ensemble changes
#
# Our test compares a neuron with its fellow members. What if half of those members change too? Take two
# ensembles of twelve neurons. After the first epoch, six members of each ensemble cross over to the
# other. The next function simulates that, and any other change. Each group gets 40 events in its epoch,
# and a member fires at an event with probability 0.7.


# %%
def simulate_epochs(groups_by_epoch, seed):
    """Return the traces of 30 neurons. Each epoch has 750 frames, and its own list of groups."""
    rng = np.random.default_rng(seed)
    spikes = rng.random((30, len(groups_by_epoch), 750)) < 0.01
    for epoch, groups in enumerate(groups_by_epoch):
        for rows in groups:
            events = rng.choice(750, 40, replace=False)
            spikes[np.c_[rows], epoch, events] |= rng.random((len(rows), 40)) < 0.7
    light = lfilter([1], [1, -0.8], spikes.reshape(30, -1))  # each spike's light decays
    return light + rng.normal(0, 0.15, light.shape)


def five_runs(second_epoch):
    """Detect in five simulations. In each, the first epoch has the groups a and b."""
    simulated = (simulate_epochs([[a, b], second_epoch], seed) for seed in range(5))
    return [ensembles.detect(each, seed=0, epochs=[0, 750], bin_frames=1) for each in simulated]


# %% tags=["nbval-ignore-output"]
a, b = list(range(12)), list(range(12, 24))
crossings = five_runs([a[:6] + b[:6], a[6:] + b[6:]])
usual = [run for run in crossings if [len(rows) for rows in run.members] == [12] * 4]
crossed = usual[0]
say(f"{len(usual)} of the 5 runs give four ensembles of twelve. Here is the first of those runs.")

# %% alt="Left: the members of four ensembles among 30 neurons. Right: their activation over 1,500 frames. Two ensembles are active almost only in the first half, and the other two almost only in the second half." tags=["hide-input", "nbval-ignore-output"]
left, right = panels(1, 2, height=2, width_ratios=(1, 2), sharey=True, layout="constrained")
members = crossed.probability > 0.5
heatmap(left, members, rows="ensemble", columns="neuron", cmap="Blues", title="members")
for mu, activation in enumerate(crossed.activation):
    right.plot(np.flatnonzero(activation > 0.5), np.full(np.sum(activation > 0.5), mu), "|C0")
right.axvline(750, color="C1")
right.set(xlabel="frame", title="events")
plt.show()

# %% [markdown]
# The orange line separates the epochs. The search found four ensembles: two for the first epoch, and two
# for the second. Their numbers follow their evidence, and not their order in time. No neuron behaves
# differently from its fellow members. What changed is *which ensembles are there*. So `detect` asks two
# more questions, about whole ensembles. For each question we need only new evidence. Steps 3 to 5 stay
# as they are, with a history that says "yes" or "no" in each epoch.
#
# ### Is the ensemble present?
#
# We compare two explanations of an epoch. If the ensemble is **present**, it has events at its usual
# rate, which is its mean over the whole recording. If it is **absent**, it has only a twentieth of that
# rate. (The rate is not 0, because other ensembles sometimes imitate an event.)
#
# Let the usual rate be $u = 0.03$ events a frame. A frame with an event is 20 times as probable if the
# ensemble is present, so it gives $\ln 20 = 3.0$ nats of evidence. A frame with no event gives
# $\ln(0.97 / 0.9985) = -0.029$ nats. Take an epoch of 750 frames. With 40 events, its evidence is
# $40 \times 3.0 - 710 \times 0.029 = 99$ nats, which favours "present". With 2 events, its evidence is
# $2 \times 3.0 - 748 \times 0.029 = -16$ nats, which favours "absent". The evidence is 0 at about seven
# events, which is a third of the usual number.
#
# `detect` calls an ensemble absent only if this evidence also passes steps 3 to 5. That is a stronger claim
# than "not active", which only meant that the epoch showed too little activity to judge the members. The
# report calls an ensemble **unclear** if it is neither active nor absent.
#
# An event is seldom certain. We have the activation $\langle \omega \rangle$ of chapter 12, which is the
# probability of an event in the frame. So we average the two cases, and a frame gives the evidence
#
# $$ -\ln\left[ \frac{\langle \omega \rangle}{20} + (1 - \langle \omega \rangle)\, \frac{1 - u / 20}{1 - u} \right]. \tag{18.5} $$
#
# In words: the bracket says how probable the frame is if the ensemble is absent, compared with present.
# With an activation of 1 the evidence is $\ln 20$, and with 0 it is $-0.029$, as above.
#
# **Question.** No member of the ensemble was seen in some frame. The data then say nothing, so the
# activation stays at its prior value, $u$. What is that frame's evidence?
#
# <details>
# <summary>Answer</summary>
#
# The bracket is $u / 20 + 1 - u / 20 = 1$, so the evidence is 0. An ensemble does not vanish only
# because its members were not seen.
#
# </details>


# %% tags=["nbval-ignore-output"]
def presence_evidence(activation, rate):
    """Equation (18.5)."""
    return -np.log(activation / 20 + (1 - activation) * (1 - rate / 20) / (1 - rate))


examples = [presence_evidence(np.arange(750) < n_events, 0.03).sum() for n_events in (40, 2)]
assert np.round(examples).tolist() == [99, -16]
assert abs(presence_evidence(np.arange(750) < 7, 0.03).sum()) < 1

by_frame = presence_evidence(crossed.activation, crossed.activation.mean(axis=1, keepdims=True))
of_presence = by_frame.reshape(4, 2, 750).sum(axis=2)  # (ensembles, epochs)
assert np.array_equal(
    of_presence < 0, crossed.group_by_epoch.T == -1
)  # -1 marks an absent ensemble
columns = {f"evidence in epoch {epoch}": of_presence[:, epoch] for epoch in (0, 1)}
say(as_markdown(pd.DataFrame(columns).rename_axis("ensemble"), ".0f"))

# %% [markdown]
# ### Are two ensembles active as one?
#
# Now suppose that one ensemble of twelve splits into two halves. The search usually returns only the two
# halves. (It sometimes returns such pieces when members cross over, too.) The halves have the same events in the first epoch, and separate events in the second.
#
# So, for each pair of ensembles, we take the frames in which at least one of the two is on. If the two are
# active as one, we expect both to be on in 80% of those frames. If they are separate, we expect 10%. A
# frame with both on then gives $\ln(0.8 / 0.1) = 2.1$ nats, and a frame with only one on gives
# $\ln(0.2 / 0.9) = -1.5$ nats. Ensembles that are active as one form a **joint ensemble**. We write
# the joint ensemble of 1 and 2 as "1+2", and count it as a single ensemble in that epoch.
#
# ### Names for the changes
#
# The two tests give the ensembles of each epoch. We name a change by where the members went from one epoch
# to the next.
#
# | Change | Rule |
# |---|---|
# | split | Two or more ensembles each have most of their members from one earlier ensemble. |
# | merged | Two or more ensembles each gave most of their members to one later ensemble. |
# | reshaped | One ensemble went on, but it gained or lost a part. For example, 1+2 became 1, because 2 stopped or went elsewhere. |
# | vanished | An ensemble ended. No later ensemble received most of its members, or is mostly made of them. |
# | appeared | An ensemble began, and has no such link to an earlier one. |
#
# "Most" means more than half. In our crossing, each new ensemble received exactly half of each old one.
# So two ensembles vanished, and two appeared.
#
# The members of these ensembles have changed too. If twelve neurons split into six and six, each has lost
# six of its eleven fellow members. Such a neuron is added to `found.changed`, with the status
# **regrouped**. If twelve split into nine and three, only the three are added. The nine are most of the old
# ensemble and all of the new one, so we say that they stayed.
#
# ### Two corrections to the search
#
# The search knows nothing of the epochs, so its answer sometimes needs a correction. `detect` makes two,
# and then runs all its tests on the corrected ensembles.
#
# - **It removes doubles.** If a few members change, the search may find one ensemble twice: once for the
#   early epochs, and once for the late ones. The two are never present in the same epoch, and they share
#   most of their members. `detect` makes them one ensemble, and then tests each neuron as usual.
# - **It finds hidden splits.** In a noisy recording, the search may keep an ensemble whole although it
#   split. So `detect` sorts each ensemble's members into two parts that tend to fire at different events.
#   In each block, it compares the covariance of two neurons in different parts with that of two neurons in
#   the same part. The two covariances are equal if the parts are one ensemble. The first is near 0 if the
#   parts are separate. If steps 3 to 5 show a change from one case to the other, and each part is still
#   strongly active on its own, the parts become two ensembles.
#
# Let us plant seven different second epochs, and see what `detect` reports.

# %% tags=["nbval-ignore-output"]
second_epochs = {
    "nothing changes": [a, b],
    "2 of each cross over": [a[:10] + b[:2], a[10:] + b[2:]],
    "5 of each cross over": [a[:7] + b[:5], a[7:] + b[5:]],
    "6 of each cross over": [a[:6] + b[:6], a[6:] + b[6:]],
    "one stops": [a],
    "one splits": [a[:6], a[6:], b],
    "the two merge": [a + b],
}
reported = {name: five_runs(groups) for name, groups in second_epochs.items()}

# %% tags=["hide-input", "nbval-ignore-output"]
lines, usual_number, usual_changes = [], [], []
for name, runs in reported.items():
    numbers = [run.changed.size for run in runs]
    kinds = [", ".join(each.change for each in run.ensemble_changes) or "none" for run in runs]
    kind, n_runs = Counter(kinds).most_common(1)[0]
    lines.append(f"| {name} | {', '.join(map(str, numbers))} | {kind} ({n_runs} of 5) |")
    usual_number.append(np.median(numbers))
    usual_changes.append(kind)
header = "| What we planted | Neurons listed, in 5 runs | Commonest ensemble changes |"
say("\n".join([header, "|---|---|---|", *lines]))
assert usual_number[:4] == [0, 4, 10, 24] and usual_changes[4:] == ["vanished", "split", "merged"]
assert np.log([0.8 / 0.1, 0.2 / 0.9]).round(1).tolist() == [2.1, -1.5]

# %% [markdown]
# When six of each cross over, all 24 neurons are listed. We cannot say which half moved and which half
# stayed, because each neuron has lost six of its eleven fellow members.

# %% [markdown]
# ## Change over days, and a control
#
# Are these changes real? For a control, we cut the whole recording into pieces of 30 seconds and
# put the pieces in a random order, as in the permuted copy of [chapter 10](10_switching.ipynb). We call
# this control **time mixed**. Every cell gets the same order, so the ensembles survive. But each false
# "day" holds a mixture of all the real days, so no change should be found.
#
# We also measure how alike two days are, with no test at all. Suppose that an ensemble has 20 events on
# one day, and that its three members fire in 16, 10 and 4 of them. Their shares are 0.8, 0.5 and 0.2.
# On another day the shares are 0.4, 0.25 and 0.1. All three members have become less reliable, but they
# have kept their proportions, so the correlation between the two lists is 1. If the shares on the second
# day were 0.2, 0.5 and 0.8, the correlation would be −1.
#
# We make one such list for each day, with a share for every member of every ensemble. A frame counts as
# an event in proportion to the ensemble's activation. The **likeness** of two days is the (Pearson)
# correlation between their lists. It is high if the same members are the most reliable on both days.

# %%
print(np.corrcoef([[0.8, 0.5, 0.2], [0.4, 0.25, 0.1], [0.2, 0.5, 0.8]])[0, 1:].round(2))

# %% alt="The likeness of two days against the number of days between them. For the real days it falls as the gap grows. With the time mixed it is higher, and nearly flat." tags=["nbval-ignore-output"]
pieces = np.split(traces, traces.shape[1] // 15, axis=1)  # 15 frames are 30 seconds
time_mixed = np.hstack([pieces[n] for n in rng.permutation(len(pieces))])
mixed = ensembles.detect(time_mixed, seed=0, epochs=epochs, bin_frames=1)


def likeness(traces, found, dates, frames_used=True):
    """Return the mean likeness of two days, for each gap between their dates."""
    shares = []
    for day, frames in enumerate(np.split(np.arange(traces.shape[1]), found.epochs[1:])):
        # `activation` is the probability that each ensemble is on, in each frame.
        active, cells = (found.activation * frames_used)[:, frames], traces[:, frames].T
        time_seen = active @ np.isfinite(cells)  # (ensembles, neurons)
        # There is no share if the cell was not seen, or if the ensemble was not active that day.
        time_seen[(time_seen == 0) | ~found.active_by_epoch[day][:, None]] = np.nan
        shares.append((active @ (cells > 0) / time_seen)[found.probability > 0.5])
    correlation = pd.DataFrame(shares).T.corr().to_numpy()  # pandas skips the NaNs
    a, b = np.triu_indices(len(dates), 1)  # every pair of days
    return pd.Series(correlation[a, b]).groupby(abs(dates[a] - dates[b])).mean()


dates = 2 * np.arange(8)  # the mouse was recorded on every second day
real, control = likeness(traces, found, dates), likeness(time_mixed, mixed, dates)
ax = panels(height=2.4)
ax.plot(real, "o-", label="real days")
ax.plot(control, "s-", label="time mixed")
ax.set(xlabel="days apart", ylabel="likeness", ylim=(0, 1))
ax.legend(ncols=2)
plt.show()
assert mixed.changed.size < found.changed.size / 10
assert len(mixed.ensemble_changes) < len(found.ensemble_changes) / 10
assert real[2] - real[12] > 0.1 + abs(control[2] - control[12])
say(f"""With the time mixed there are {len(mixed.members)} ensembles, and the number of cells listed
as changed is {mixed.changed.size}. On the real days it is {found.changed.size}. The number of changes
in whole ensembles is {len(mixed.ensemble_changes)} with the time mixed, and
{len(found.ensemble_changes)} on the real days.""")

# %% [markdown]
# The further apart two days are, the less alike they are. This slow change is called
# **representational drift**. The control shows no such fall. Its likeness is below 1, probably because
# each day has few events, which makes the shares noisy.
#
# The control cannot rule out two other causes of the fall. First, CellReg may take two different cells
# for one, and that mistake looks like a change. Second, the mouse may use its cells in two different
# ways, one mostly on early days and one mostly on late days. The next section tests the second cause.
#
# ## Two maps of one track
#
# The authors' main finding was that this mouse has two **maps** of the track: two different
# assignments of cells to places. On each visit the mouse uses one map. The authors found the maps from
# the mouse's position, which we have not looked at. Can the ensembles show them?
#
# We average each ensemble's activation over each of the 40 visits. Suppose that there were two
# ensembles, with the averages $(1, 0)$ in the visits of one map, and $(0, 1)$ in the visits of the other.
# The first average minus the second would be $+1$ for one map and $-1$ for the other. So a weighted sum
# of the ensembles can separate the maps.
#
# We do not know the weights, so we take the weighted sum that differs most between visits. That is the
# first principal component ([chapter 16](16_benchmark.ipynb)). Visits in which that sum is above its
# mean form one set, and the rest form the other. The squares at the top of the figure show the authors'
# map for each visit, with a grey line between one day and the next.

# %% alt="Each ensemble's mean activation in each of 40 visits, under a strip that shows the authors' map for the visit. The upper ensembles are active in the visits of one map, and the lower ensembles in the visits of the other." tags=["nbval-ignore-output"]
by_visit = found.activation.reshape(len(found.members), 40, -1).mean(axis=2)
by_visit = by_visit / by_visit.max(axis=1, keepdims=True)  # so that rare ensembles count too
# The singular value decomposition (SVD) finds the principal components. The first has a weight
# for each ensemble, in weights[:, 0], and a value for each visit, in patterns[0].
weights, _, patterns = np.linalg.svd(by_visit - by_visit.mean(axis=1, keepdims=True))
ours = patterns[0] > 0

theirs = pd.read_excel(fetch("Maps per trial.xlsx"), index_col=0).to_numpy().ravel()
labelled = theirs > 0  # the authors gave one visit no map
same = np.sum((ours == (theirs == 1))[labelled])
same = max(same, labelled.sum() - same)  # which group is called map 1 is arbitrary

top, main = panels(2, 1, height=3.6, height_ratios=(1, 5), sharex=True, layout="constrained")
top.plot(np.where(labelled, theirs, np.nan), "s", markersize=5)
top.set(ylabel="map", yticks=[1, 2], ylim=(0.4, 2.6))
options = {"rows": "ensemble, sorted", "columns": "visit", "colour": "relative activation"}
heatmap(main, by_visit[np.argsort(weights[:, 0])], cmap="Blues", **options)
top.set_xticks(np.arange(0, 40, 5))
for edge in np.arange(5, 40, 5) - 0.5:  # between the days
    top.axvline(edge, color="0.6", linewidth=0.6)
plt.show()
assert same >= 36
say(f"""Our split agrees with the authors' map on {same} of {labelled.sum()} visits. Always guessing
the commoner map would get {np.bincount(theirs).max()}.""")

# %% [markdown]
# A switch of map changes *which ensembles are active*. That gives us a check on the test of presence.
# On days 2 and 3, the authors found only map 1. So the ensembles of map 2 should be absent on those days,
# and the ensembles of map 1 should not. We give each ensemble to the map in which it is more active.

# %% tags=["nbval-ignore-output"]
assert np.flatnonzero((theirs.reshape(8, 5) == 1).all(axis=1)).tolist() == [2, 3]
of_map_2 = by_visit[:, theirs == 2].mean(axis=1) > by_visit[:, theirs == 1].mean(axis=1)
absent = (found.group_by_epoch[[2, 3]] == -1).all(axis=0)
assert absent[of_map_2].mean() > 0.7 and absent[~of_map_2].mean() < 0.2
say(f"""`detect` was not told the maps. It calls {absent[of_map_2].sum()} of the {of_map_2.sum()}
ensembles of map 2 absent on both days, and {absent[~of_map_2].sum()} of the {np.sum(~of_map_2)}
ensembles of map 1.""")

# %% [markdown]
# The last figure also shows that map 1 is commoner on
# the early days, and map 2 on the late days. So days that are far apart tend to use different maps. Is
# that why they are less alike? We compute the likeness again, from the visits of one map at a time.

# %% tags=["nbval-ignore-output"]
map_of = np.repeat(theirs, 90)  # a visit has 90 frames
by_map = {f"map {n}": likeness(traces, found, dates, map_of == n) for n in (1, 2)}
by_map = pd.DataFrame({"all visits": real} | by_map).rename_axis("days apart")
assert (by_map.loc[2] - by_map.loc[12] > 0.1).all()
say(as_markdown(by_map.loc[[2, 6, 12]]))

# %% [markdown]
# The likeness falls within each map too, so the change of map alone does not explain the drift. We have not
# tested how many of the cells in `found.changed` are listed because of the maps.
#
# ## How often is the list right?
#
# Real days have no known answer, so we plant one. We make shifted copies of five public recordings,
# which removes their own ensembles. We add three ensembles of twelve neurons, with 60 events each. A
# member responds to an event with probability 0.7, and we then add one of its own largest peaks to
# its trace. Each case has 15 runs: five recordings, with three seeds each.
#
# - In the first three cases, two members of each ensemble move to another ensemble half-way through.
#   The second case is cut into six epochs, and all the others into two. In the third case, a tenth of
#   the neurons are not seen in one epoch.
# - In the last three cases, the list should be empty. When the ensembles *fade*, one stops half-way
#   through, one becomes rare, and the members of the third respond half as often. The last case is the
#   real recording with its time mixed, so it has its own ensembles but no change.
#
# The *false share* of a run is the share of its list that is wrong, or 0 if the list is empty. Its mean
# over the runs estimates the false discovery rate.

# %% tags=["hide-input"]
runs = pd.read_csv(summary_path("across_days.csv"))
names = {"movers": "true movers", "right": "listed rightly", "wrong": "listed wrongly"}
totals = runs.groupby("case", sort=False)[list(names)].sum().rename(columns=names)
runs["false_share"] = runs.wrong / (runs.right + runs.wrong).clip(lower=1)
totals["mean false share"] = runs.groupby("case").false_share.mean()
say(as_markdown(totals, [".0f", ".0f", ".0f", ".1%"]))
assert runs.false_share.mean() < 0.05 and totals["listed wrongly"].iloc[3:].max() == 1
say(f"""The test finds {runs.right.sum() / runs.movers.sum():.0%} of the movers. Over all {len(runs)}
runs, the mean false share is {runs.false_share.mean():.1%}, which is within the 5% that we asked for.
Where nobody moves, one wrong cell in 15 runs already gives 1/15, or {1 / 15:.1%}. So these runs are too
few to show whether each case alone stays within 5%.""")

# %% tags=["hide-input"]
fading = pd.read_csv(summary_path("across_days_fading.csv"))
n_wrong = np.sum(fading.wrong > 0)
assert n_wrong / len(fading) > 0.05 and binom.sf(n_wrong - 1, len(fading), 0.05) > 0.05
say(f"""One case deserves more seeds. When an ensemble fades, the epochs have very different numbers of
events, so the test depends on the rule $p \\ge e^{{-S}}$. That rule takes the frames to be independent, and so
it counts one long peak as many responses. We ran the fading case {len(fading)} more times on `park`, whose peaks
last for many frames. In {n_wrong} of those runs the list was not empty, and it held up to
{fading.wrong.max()} cells. That share of the runs is above 5%, although with so few runs it could be chance.
Be careful with a short list if its ensemble has faded.""")

# %% tags=["hide-input"]
moves = runs[runs.case == "six move"].groupby("recording")[["right", "movers"]].sum()
shares = (moves.right / moves.movers).sort_values()
say(f"""In the first case, the share of movers found runs from {shares.iloc[0]:.0%} in
`{shares.index[0]}` to {shares.iloc[-1]:.0%} in `{shares.index[-1]}`.""")

# %% [markdown]
# The zebrafish's peaks last so long that 60 of them overlap. `detect` then misses
# most of the planted ensembles, and so misses their movers too.
#
# Does a larger change give a larger report? We plant three ensembles of twelve in the same five
# recordings, with 30 events in each of two epochs. Then we change more and more in the second epoch. When
# "all are mixed", each new ensemble takes four members from each old ensemble. Each case has 15 runs again.

# %% tags=["hide-input"]
larger = pd.read_csv(summary_path("regrouping.csv")).fillna("")
larger["anything"] = (larger.listed > 0) | (larger.ensemble_changes != "")
in_mice = larger[larger.recording != "zebrafish"]
names = ("vanished", "split", "merged")
kinds = pd.DataFrame({name: in_mice.ensemble_changes.str.contains(name) for name in names})
by_case = kinds.groupby(in_mice.case, sort=False).sum()
by_case.insert(0, "anything", in_mice.groupby("case").anything.sum())
by_case.insert(0, "neurons listed", in_mice.groupby("case").listed.median())
say(as_markdown(by_case, ".0f"))
assert by_case["neurons listed"].iloc[:5].is_monotonic_increasing
fish = larger[(larger.recording == "zebrafish") & (larger.case != "no change")]
say(f"""The table is for the 12 runs on the four mice. It gives the median number of neurons listed. The other
columns count the runs that report anything at all, and those that report each kind of change. On the
zebrafish, only {fish.anything.sum()} of the {len(fish)} runs with a change gave a report of any change. With no
change, {larger[larger.case == "no change"].anything.sum()} of all 15 runs gave such a report.""")

# %% [markdown]
# So the report grows with the change, up to a point. When half of an ensemble moves, the members that
# stayed are regrouped too, so "18 move" can rightly list up to 36 neurons. But mixing all the members lists
# no more neurons than moving 18 does. In noisy recordings, the largest changes are usually noticed, but often
# they are described only in part.
#
# We developed these tests on four of the five recordings, so they may do a little worse on other recordings.
#
# ## `epochs` or `fit_switching`?
#
# | | `detect(..., epochs=...)` | `fit_switching` ([chapter 10](10_switching.ipynb)) |
# |---|---|---|
# | The times of change | You know them, and give them. | They are unknown, and may differ between neurons. |
# | The activity | Separate events, with many neurons in no ensemble. | Dense and continuous, as in the paper. |
# | Cells that are not seen | Allowed. | Not allowed. |
# | The answer | Lists of neurons and of ensembles, each with a false discovery rate. | Each neuron's probability of having moved. |
#
# Make each epoch much longer than a calcium peak. `detect` subtracts each epoch's resting value. If an epoch
# lasts only a few seconds, a slow peak looks like the resting value, and much of the peak is
# subtracted too. The test also needs tens of events before a change, and tens after it.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 18.1: A quiet day
#
# *Pencil, easy.* A neuron responds to 8 of 10 events on the first day. On the second day its ensemble
# has only 4 events, and the neuron responds to 1. Use equation (18.1), with $c = 0.7$, to find the
# score. Can the neuron be listed as changed? Find the score again if it responds to 10 of 40 events
# on the second day.
#
# <details>
# <summary>Hint</summary>
#
# Find $L_1$ and $L_2$, and then the totals of the four histories. Step 4 gives the lowest p-value that
# a score allows.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# $L_1 = 8 \times 1.95 - 2 \times 1.10 = 13.4$, and $L_2 = 1.95 - 3 \times 1.10 = -1.35$. The total
# for "left" is $13.4 - 0.7 = 12.7$, and for "always" it is 12.05, so the score is 0.65. The
# p-value cannot be below $e^{-0.65} \approx 0.5$, so the neuron is not listed. With 10 of 40,
# $L_2 = -13.5$. The total for "always" is then $-0.1$, so "never" is the better constant history, and
# the score is about 12.7. The share of responses is the same in both cases. Only the larger number of
# events makes it convincing.

# %% [markdown] tags=["exercise"]
# ### Exercise 18.2: The length of the list
#
# *Code, medium.* Write the rule of equation (18.2). `p_values` is an array in no particular order, and
# `rate` takes the place of 0.05. Return how many neurons are listed, which may be 0.
#
# <details>
# <summary>Hint</summary>
#
# Try your function on the five p-values of step 5, in a mixed order. It should return 3.
#
# </details>


# %% tags=["stub"]
def count_discoveries(p_values, rate):
    """Return a whole number."""
    raise NotImplementedError


check("count_discoveries", count_discoveries)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Take the *last* rank that meets its limit. A smaller p-value is listed too, even if it missed its own.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def count_discoveries(p_values, rate):
    ranks = np.arange(1, len(p_values) + 1)
    passes = np.sort(p_values) <= rate * ranks / len(p_values)
    return ranks[passes].max(initial=0)


check("count_discoveries", count_discoveries)

# %% [markdown] tags=["exercise"]
# ### Exercise 18.3: A curve that the method makes
#
# *Exploration, hard.* Here is another way to draw drift. For each pair of days, count the memberships
# in `probability_by_epoch` that hold on one day and not on the other. Draw the count against the gap.
# Then join the days in the order 3, 7, 1, 5, 0, 4, 2, 6, and run `detect` again. Draw both this count
# and the likeness against the *real* gap. Which of the two measures can you trust, and why?
#
# <details>
# <summary>Hint</summary>
#
# Reorder the columns of `table` and the entries of `dates` together with the days. The days
# themselves are unchanged. What should happen to a measure that describes only the days?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# In the real order the count rises with the gap. In the new order most of that rise is gone, although
# the days are the same. Each change in a history has a cost, so on a day with little evidence, the
# best history keeps the membership of the epoch beside it. Epochs that are neighbours *in the joined recording* therefore look alike, whatever
# their dates. The likeness does not use the histories, and it falls in both orders.
# Trust the likeness. And give `detect` its epochs in the order of time.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
def count_differences(found, dates):
    chances, (a, b) = found.probability_by_epoch - 0.5, np.triu_indices(len(dates), 1)
    counts = (chances[a] * chances[b] < 0).sum(axis=(1, 2))  # NaN is never below 0
    return pd.Series(counts).groupby(abs(dates[a] - dates[b])).mean()


order = [3, 7, 1, 5, 0, 4, 2, 6]
reordered, starts = join_days([days[day] for day in order], table[:, order])
again = ensembles.detect(reordered, seed=0, epochs=starts, bin_frames=1)
curves = {
    "count": count_differences(found, dates),
    "count, reordered": count_differences(again, dates[order]),
    "likeness": real,
    "likeness, reordered": likeness(reordered, again, dates[order]),
}
curves = pd.DataFrame(curves).rename_axis("days apart")
rise = curves.loc[10] - curves.loc[2]
assert rise["count, reordered"] < rise["count"] / 2 and rise["likeness, reordered"] < -0.05
say(as_markdown(curves.filter(like="count"), ".0f"))
say(as_markdown(curves.filter(like="likeness")))

# %% [markdown]
# ## What you learned
#
# - Two separate runs differ even when nothing changed. Find one set of ensembles, and test each neuron.
# - Judge a neuron at the events that the other members show. A permutation test, which puts blocks
#   of time in random orders, gives the neuron's p-value.
# - The false discovery rate is the average share of a list that is there by chance. `detect` aims at 5%,
#   but may list too many neurons if an ensemble with long peaks has faded.
# - A day on which a cell was not seen, or its ensemble was not active, gives no evidence of change.
# - If most members change together, no neuron stands out from its fellow members. So we also test
#   whether each whole ensemble is present, and whether two ensembles are active as one.
# - Mixing the time is the control: it keeps the ensembles and destroys the change.

# %% [markdown]
# ## Further reading
#
# - [Sheintuch et al. (2017)](../book/bibliography.md#sheintuch2017) show how to recognise the same
#   cell on several days.
# - [Ziv et al. (2013)](../book/bibliography.md#ziv2013) follow place cells for weeks, and find that
#   the active cells change from day to day.
