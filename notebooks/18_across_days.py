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
# > - test one neuron for change, and then hundreds with a known error rate;
# > - measure how ensembles drift, beside a control;
# > - find two different maps of the same track.
# >
# > **Time:** 30 minutes to read, 40 for the exercises.
# > **Builds on:** `detect` from [chapter 12](12_sparse_data.ipynb), and the place cells of
# > [chapter 15](15_mice.ipynb).

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.io import loadmat

import ensembles
from ensembles.classroom import check, say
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
# on every second day, for eight days of recording. We number these days from 0 to 7. On each day the
# mouse made five visits to the track, of three minutes each. `fetch` downloads the authors' files
# (0.5 MB) the first time, and returns the place of a file on your disk.
#
# The same cell has a different number in each day's file. The program CellReg recognises cells by
# their shapes and positions, and writes a table with a row for each cell and a column for each day.
# An entry is the cell's number in that day's file, counting from 1. An entry of 0 means that the cell
# was **not seen** on that day. We fill such a day with NaN ("not a number"), which marks a missing
# value. The next function works on your own CellReg table too.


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
# The search is random, so this plan reports changes that did not happen. It is safer to find **one**
# set of ensembles in all the days together. Then we ask, for each neuron and each ensemble, on which
# days the neuron took part.
#
# ## A test for one neuron
#
# **Step 1: find the events without the neuron.** We decide when the ensemble was active from its
# *other* members. Otherwise the neuron's own firing would create events, and the neuron would always
# seem to respond to those events.
#
# **Step 2: weigh the responses.** Suppose that a member responds to an event with probability 0.7,
# and that a neuron outside the ensemble fires at that moment with probability 0.1. A response is then
# 7 times as probable for a member. It gives $\ln 7 = 1.95$ nats of evidence for membership. A *miss*,
# an event with no response, gives $\ln(0.3 / 0.9) = -1.10$ nats. With $r$ responses and $m$ misses in
# an epoch, the evidence is
#
# $$ L = r \ln\frac{0.7}{0.1} + m \ln\frac{0.3}{0.9}. \tag{18.1} $$
#
# In words: add 1.95 for every response, and subtract 1.10 for every miss. Our example neuron responds
# to 14 of 20 events on the first day, so $L_1 = 27.2 - 6.6 = 20.7$. It responds to 2 of 20 on the
# second day, so $L_2 = 3.9 - 19.8 = -15.9$. A day with no events has $L = 0$, and says nothing.
#
# **Step 3: compare histories.** A **history** says in which epochs the neuron was a member. Its
# *total* is the evidence of those epochs, minus a cost $c$ for each time that the neuron joins or
# leaves. The more places a change could be, the more chances luck has. So
# $c = \ln(\text{epochs} \times \text{ensembles})$. With two epochs and one ensemble,
# $c = \ln 2 = 0.7$.
#
# | History | Total | In the example |
# |---|---|--:|
# | never a member | 0 | 0 |
# | always a member | $L_1 + L_2$ | 4.8 |
# | left | $L_1 - c$ | 20.0 |
# | joined | $L_2 - c$ | −16.6 |
#
# The neuron's **change score**, or *score* for short, is the best total minus the better of "never"
# and "always". It says how many nats better we explain the neuron if we allow a change. Here the
# score is $20.0 - 4.8 = 15.2$. With several ensembles, we add up the neuron's scores for all of them.
#
# **Step 4: exchange blocks of time.** Is 15.2 large? If nothing changed, it should not matter which
# day a stretch of time came from. So we cut both days into blocks, and share the blocks between the
# days at random, like playing cards. We call that a *deal*, and compute the score of each deal. We
# move whole blocks because neighbouring events are often alike. The p-value is the share of deals
# that score at least as high as the real days.

# %% alt="A histogram of the scores of 2,000 random deals, on a logarithmic scale. Most are near zero and the counts fall quickly. The real score, 15.2, is far out on the right." tags=["nbval-ignore-output"]
# Our example neuron's responses, with a row for each day and a column for each block.
responses = np.array([[2, 1, 2, 1, 1, 2, 0, 2, 1, 2], [0, 0, 1, 0, 0, 0, 0, 1, 0, 0]])
evidence = responses * np.log(0.7 / 0.1) + (2 - responses) * np.log(0.3 / 0.9)  # 2 events a block


def score(evidence, cost=0.69):
    one, two = evidence.sum(axis=1)
    constant = max(0, one + two)  # the better of "never" and "always"
    return max(constant, one - cost, two - cost) - constant


rng = np.random.default_rng(0)
dealt = np.array([score(rng.permutation(evidence.ravel()).reshape(2, 10)) for _ in range(2000)])
# The real days count as one deal, so the p-value is never 0. The 1e-9 lets ties count too.
p_value = (1 + np.sum(dealt > score(evidence) - 1e-9)) / (1 + dealt.size)

ax = panels(height=2.2)
ax.hist(dealt, bins=np.arange(-1.3, 20, 3.04), log=True, rwidth=0.9, label="blocks dealt at random")
ax.axvline(score(evidence), color="C1", label="the real days")
ax.set(xlabel="score (nats)", ylabel="deals")
ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
plt.show()
assert p_value < 0.01
say(f"The score is {score(evidence):.1f}, and the p-value is {p_value:.4f}.")

# %% [markdown]
# Very few deals reach the real score, so this neuron probably left.
#
# Dealing is fair only if the days have about equally many events. A day with few events is unlike the
# dealt days, even if nothing changed. So the p-value is never allowed below $e^{-\text{score}}$. A
# few misses on such a day might score 2. The p-value is then at least $e^{-2} = 0.14$, and no change
# is reported.
#
# **Step 5: allow for many neurons.** Among 600 neurons that never change, 30 could have $p \le 0.05$
# by chance. We shall make a list of the neurons that changed. We want at most 5% of the neurons *on
# that list* to be there by chance, on average. That share is the **false discovery rate**.
# [Benjamini and Hochberg (1995)](../book/bibliography.md#benjamini1995) gave the rule. Sort the $n$
# p-values from the smallest. Find the last rank $k$ at which
#
# $$ p_k \le 0.05\, k / n, \tag{18.2} $$
#
# and list the first $k$ neurons. In words: the smallest p-value has a limit of $0.05 / n$, the second
# has twice that limit, and so on. With five neurons the limits are 0.01, 0.02, 0.03, 0.04 and 0.05.
# If the p-values are 0.004, 0.025, 0.028, 0.3 and 0.8, the third is the last to meet its limit. So
# three neurons are listed, although the second missed its own limit.
#
# `detect` follows these five steps, with four refinements:
#
# - It uses the seven levels of chapter 12 in place of "response" and "miss", and weighs each event by
#   its probability. An event counts for less if another of the neuron's ensembles was active too.
# - It learns the 0.7 from the ensemble's members, and the 0.1 from the neuron, in each epoch. So if a
#   whole ensemble weakens or stops, no member is said to have left.
# - A block is $\sqrt{B}$ bins long, where $B$ is the number of bins
#   ([chapter 13](13_time_scales.ipynb)) in the recording. So 3600 bins make about 60 blocks of 60
#   bins: the blocks are both long and many.
# - If most neurons are in no ensemble, they make $n$ large, and so make the limits of equation (18.2)
#   strict. The members then get higher limits than the rest: half of the 5% goes to the members, and
#   half to all the other neurons.
#
# ## Who went where
#
# Give `detect` the first frame of each epoch. It gives a cell the same resting value, or *baseline*,
# and the same brightness in every epoch. It also removes each epoch's own bleaching. Otherwise the
# jump between two epochs could look like an event. A cell that is NaN or 0 for a whole epoch counts
# as not seen.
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
    "fell silent": "It left, and has under a tenth of its usual activity.",
    "not seen": "There is no trace. This is not a change.",
    "ensemble not active": "Its fellow members were not active together. This is not a change.",
}
counts = neurons_by_epoch(found).status.value_counts()
lines = [f"| {status} | {text} | {counts.get(status, 0)} |" for status, text in meanings.items()]
say("\n".join(["| Status | What the cell did | Times |", "|---|---|--:|", *lines]))

# %% [markdown]
# ## Drift, and a control
#
# Are these changes real? For a control, we cut the whole recording into pieces of 30 seconds and
# shuffle the pieces. Every cell's pieces are put in the same new order, so the ensembles survive. But
# each false "day" now holds a mixture of all the real days, so no change should be found. This is the
# permuted copy of [chapter 10](10_switching.ipynb), and the figure calls it "time mixed".
#
# We also measure how alike two days are, with no test at all. For every member of every ensemble, we
# find the share of the ensemble's active time in which the member fired. That gives one list of shares
# for each day. The **likeness** of two days is the correlation between their lists. If three members
# have shares of 0.8, 0.5 and 0.2 on one day, and 0.4, 0.25 and 0.1 on another, the likeness is 1. The
# same members are the most reliable on both days.

# %% alt="The likeness of two days against the number of days between them. For the real days it falls as the gap grows. With the time mixed it is higher, and nearly flat." tags=["nbval-ignore-output"]
pieces = np.split(traces, traces.shape[1] // 15, axis=1)  # 15 frames are 30 seconds
shuffled = np.hstack([pieces[n] for n in rng.permutation(len(pieces))])
mixed = ensembles.detect(shuffled, seed=0, epochs=epochs, bin_frames=1)


def likeness(traces, found, dates):
    """Return the mean likeness of two days, for each gap between their dates."""
    shares = []
    for day, frames in enumerate(np.split(np.arange(traces.shape[1]), found.epochs[1:])):
        # `activation` is the probability that each ensemble is on, in each frame.
        active, cells = found.activation[:, frames], traces[:, frames].T
        time_seen = active @ np.isfinite(cells)  # (ensembles, neurons)
        # There is no share if the cell was not seen, or if the ensemble was not active that day.
        time_seen[(time_seen == 0) | ~found.active_by_epoch[day][:, None]] = np.nan
        shares.append((active @ (cells > 0) / time_seen)[found.probability > 0.5])
    correlation = pd.DataFrame(shares).T.corr().to_numpy()  # pandas skips the NaNs
    a, b = np.triu_indices(len(dates), 1)  # every pair of days
    return pd.Series(correlation[a, b]).groupby(abs(dates[a] - dates[b])).mean()


dates = 2 * np.arange(8)  # the mouse was recorded on every second day
real, control = likeness(traces, found, dates), likeness(shuffled, mixed, dates)
ax = panels(height=2.4)
ax.plot(real, "o-", label="real days")
ax.plot(control, "s-", label="time mixed")
ax.set(xlabel="days apart", ylabel="likeness", ylim=(0, 1))
ax.legend(ncols=2)
plt.show()
assert mixed.changed.size < found.changed.size / 10
assert real[2] - real[12] > 0.1 + abs(control[2] - control[12])
say(f"""With the time mixed there are {len(mixed.members)} ensembles, and the number of cells listed
as changed is {mixed.changed.size}. On the real days it is {found.changed.size}.""")

# %% [markdown]
# The further apart two days are, the less alike they are. This slow change is called
# **representational drift**. The control shows no such fall. Its likeness is below 1 because each day
# has few events, which makes the shares noisy. One warning remains. If CellReg took two different
# cells for one, that mistake looks like a change too, and mixing the time cannot reveal it.
#
# ## Two maps of one track
#
# The authors' main finding was that this mouse has two **maps** of the track: two different
# assignments of cells to places. On each visit the mouse uses one map. The authors found the maps from
# the mouse's position, which we have not looked at. Can the ensembles show them?
#
# An ensemble's *activation* is the probability that it is on. We average the activation over each of
# the 40 visits. Then we find the first principal component ([chapter 16](16_benchmark.ipynb)): the
# weighted sum of the ensembles that differs most between visits. Visits in which that sum is above
# its mean form one set, and the rest form the other. The squares at the top of the figure show the
# authors' map for each visit.

# %% alt="Each ensemble's mean activation in each of 40 visits, under a strip that shows the authors' map for the visit. The upper ensembles are active in the visits of one map, and the lower ensembles in the visits of the other." tags=["nbval-ignore-output"]
by_visit = found.activation.reshape(len(found.members), 40, -1).mean(axis=2)
by_visit = by_visit / by_visit.max(axis=1, keepdims=True)  # so that rare ensembles count too
# The SVD finds the principal components. The first has a weight for each ensemble, in
# weights[:, 0], and a value for each visit, in patterns[0].
weights, _, patterns = np.linalg.svd(by_visit - by_visit.mean(axis=1, keepdims=True))
ours = patterns[0] > 0

theirs = pd.read_excel(fetch("Maps per trial.xlsx"), index_col=0).to_numpy().ravel()
labelled = theirs > 0  # the authors gave one visit no map
same = np.sum((ours == (theirs == 1))[labelled])
same = max(same, labelled.sum() - same)  # which group is called map 1 is arbitrary

top, main = panels(2, 1, height=3.6, height_ratios=(1, 5), sharex=True, layout="constrained")
top.plot(np.where(labelled, theirs, np.nan), "s", markersize=5)
top.set(ylabel="map", yticks=[1, 2], ylim=(0.4, 2.6))
options = {"rows": "ensemble, sorted", "columns": "visit", "colour": "share of its highest"}
heatmap(main, by_visit[np.argsort(weights[:, 0])], cmap="Blues", **options)
plt.show()
assert same >= 36
say(f"""Our split agrees with the authors' map on {same} of {labelled.sum()} visits. Always guessing
the commoner map would get {np.bincount(theirs).max()}.""")

# %% [markdown]
# A switch of map changes *which ensembles are active*. Representational drift changes *who is in an
# ensemble*. Look for maps in `activation`, and for drift in `probability_by_epoch`.
#
# ## How often is the list right?
#
# Real days have no known answer, so we plant one. We make shifted copies of five public recordings,
# which removes their own ensembles. We add three ensembles of twelve neurons, with 60 events each. A
# member responds to an event with probability 0.7, and we then add one of its own largest peaks to
# its trace. In the first three cases, two members of each ensemble move to another ensemble half-way
# through. Six movers, five recordings and three seeds make 90 movers in all. In the last three cases
# the list should be empty.

# %% tags=["hide-input"]
runs = pd.read_csv(summary_path("across_days.csv"))
names = {"movers": "true movers", "right": "listed rightly", "wrong": "listed wrongly"}
totals = runs.groupby("case", sort=False)[list(names)].sum().rename(columns=names)
say(as_markdown(totals, ".0f"))

# %% tags=["hide-input"]
moves = runs[runs.case == "six move"].groupby("recording")[["right", "movers"]].sum()
shares = (moves.right / moves.movers).sort_values()
say(f"""In the first case, the share of movers found runs from {shares.iloc[0]:.0%} in
`{shares.index[0]}` to {shares.iloc[-1]:.0%} in `{shares.index[-1]}`.""")

# %% [markdown]
# The zebrafish's peaks last so long that 60 of them overlap. `detect` then misses
# most of the planted ensembles, and so misses their movers too. We developed the test on four of these
# recordings, with other seeds, so it may do a little worse on other recordings.
#
# ## `epochs` or `fit_switching`?
#
# | | `detect(..., epochs=...)` | `fit_switching` ([chapter 10](10_switching.ipynb)) |
# |---|---|---|
# | The times of change | You know them, and give them. | They are unknown, and may differ between neurons. |
# | The activity | Separate events, with many neurons in no ensemble. | Dense and continuous, as in the paper. |
# | Cells that are not seen | Allowed. | Not allowed. |
# | The answer | A list of neurons, with a false discovery rate. | Each neuron's probability of having moved. |
#
# Make each epoch much longer than a response. `detect` subtracts each epoch's baseline. If an epoch
# lasts only a few seconds, a slow response looks like baseline, and much of the response is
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

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# $L_1 = 8 \times 1.95 - 2 \times 1.10 = 13.4$, and $L_2 = 1.95 - 3 \times 1.10 = -1.35$. The total
# for "left" is $13.4 - 0.7 = 12.7$, and for "always" it is 12.05, so the score is about 0.7. The
# p-value cannot be below $e^{-0.7} \approx 0.5$, so the neuron is not listed. With 10 of 40,
# $L_2 = -13.5$. The total for "always" is then $-0.1$, so "never" is the better constant history, and
# the score is about 12.7. The share of responses is the same in both cases. Only the larger number of
# events makes it convincing.

# %% [markdown] tags=["exercise"]
# ### Exercise 18.2: The length of the list
#
# *Code, medium.* Write the rule of equation (18.2). `p_values` is an array in no particular order, and
# `rate` takes the place of 0.05. Return how many neurons are listed, which may be 0.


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

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# In the real order the count rises with the gap. In the new order most of that rise is gone, although
# the days are the same. Each change in a history has a cost, so a day with little evidence copies the
# epoch beside it. Epochs that are neighbours *in the joined recording* therefore look alike, whatever
# their dates. The likeness uses each day's own data only, and falls in the same way in both orders.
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
say(as_markdown(curves, [".0f", ".0f", ".2f", ".2f"]))

# %% [markdown]
# ## What you learned
#
# - Two separate runs differ even when nothing changed. Find one set of ensembles, and test each neuron.
# - Judge a neuron at the events of the other members, and exchange blocks of time for its p-value.
# - The false discovery rate is the share of a list that is there by chance.
# - A cell that was not seen, or whose ensemble was not active, has not changed.
# - Mixing the time is the control: it keeps the ensembles and destroys the change.

# %% [markdown]
# ## Further reading
#
# - [Sheintuch et al. (2017)](../book/bibliography.md#sheintuch2017) show how to recognise the same
#   cell on several days.
# - [Ziv et al. (2013)](../book/bibliography.md#ziv2013) follow place cells for weeks, and find that
#   the active cells change from day to day.
