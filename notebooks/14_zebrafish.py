# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: jupyter,tags,alt,-all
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
# # A zebrafish watches spots
#
# **Nobody knows the true ensembles of a real recording. How can we tell whether the ensembles that we
# find are real?** We can make predictions that could fail. Real ensembles should tell us what the animal
# saw. They should appear again in fresh data. And they should vanish when we destroy the synchrony.
# This chapter gives `detect` those three tests.
#
# > **In this chapter you will**
# >
# > - find the ensembles in the brain of a zebrafish;
# > - guess from the ensembles what the fish was shown;
# > - compare the two halves of the recording;
# > - check that nothing is found in shifted copies.
# >
# > **Time:** 30 minutes to read, 50 for the exercises.
# > **Builds on:** [chapter 12](12_sparse_data.ipynb) and [chapter 13](13_time_scales.ipynb).

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.detection.planting import shift_circularly
from ensembles.detection.result import likely
from ensembles.plots import use_style
from ensembles.summaries.accuracy import stored
from ensembles.tools.datasets import zebrafish
from ensembles.tools.figures.detection import as_markdown, sorted_activity, tuning_curves
from ensembles.tools.figures.teaching import heatmap, panels
from ensembles.tools.peers import standardise
from ensembles.tools.scores import (
    best_match,
    count_decoded,
    decode,
    jaccard,
    stimulus_responses,
)

use_style()
warnings.filterwarnings("ignore", "The .* starts disagree")  # we print each ensemble's stability


# %% [markdown]
# ## The recording
#
# A young zebrafish is transparent, so a microscope can watch its brain at work. This recording, by
# [Triplett et al. (2019)](../book/bibliography.md#triplett2019), is of the **tectum**, a part of the
# brain that receives signals from the eye. Neighbouring neurons there respond to neighbouring positions
# in front of the fish.
#
# The fish was shown a spot at nine positions, five times each, which makes 45 *showings*. The frame at
# which a spot appears is its **onset**.
#
# The next cell downloads the data (4 MB, MIT licence) the first time that it runs. With no network,
# put `zf1.ca2` and `zf1.stim` in a folder called `zebrafish-tectum`, and set the environment variable
# `ENSEMBLES_DATA` to the folder that holds it.
#
# Some neurons are much brighter than others, so we draw z-scores: we subtract each trace's mean, and
# divide by its standard deviation.

# %% alt="The z-scored traces of 143 neurons over 1950 frames, crossed by many vertical streaks where many neurons are active together."
fish = zebrafish()
traces = fish.traces
onsets = np.flatnonzero(fish.stimulus)  # `stimulus` is 0, except at the onset of a spot
scores = standardise(traces)

heatmap(panels(height=3), scores, colour="z-score", vmin=-0.5, vmax=4)
plt.show()
say(f"""There are {len(traces)} neurons and {traces.shape[1]} frames, at {fish.frame_rate:.2f} frames
a second: {traces.shape[1] / fish.frame_rate / 60:.0f} minutes in all. A spot appears about every
{np.median(np.diff(onsets)) / fish.frame_rate:.0f} seconds.""")

# %% [markdown]
# Each bright vertical line is an event. Unlike the events of chapter 12's surrogates, these last for
# several frames, differ in size, and involve a large share of the neurons.
#
# ## Its ensembles
#
# `detect` gets the traces and the frame rate. It is told nothing about the spots. It returns two tables
# of probabilities. `found.probability` says whether each neuron is a member of each ensemble.
# `found.activation` says whether each ensemble is on in each frame, and we call that probability the
# **activation**. The function `likely` turns a probability into yes or no: yes if it is above 0.5.

# %% alt="The same traces with the neurons sorted by ensemble, so that most streaks cover one or two blocks of rows. A panel at the left shows the memberships, some of which overlap. A panel below shows when each ensemble is on, among the onsets of the spots." tags=["nbval-ignore-output"]
found = ensembles.detect(traces, frame_rate=fish.frame_rate, seed=0)
sorted_activity(scores, found.probability, found.activation, onsets)
plt.show()

joined = likely(found.probability).sum(axis=0)  # how many ensembles each neuron is in
assert 3 <= len(found.members) <= 15 and (joined > 1).sum() > 5 and (joined == 0).any()
say(f"""`detect` finds {len(found.members)} ensembles. Of the
neurons, {(joined == 0).sum()} belong to no ensemble, {(joined == 1).sum()} to one and
{(joined > 1).sum()} to several.""")

# %% [markdown]
# The left panel shows the membership probabilities, from white for 0 to black for 1. The large panel
# shows the traces, with the neurons in the same order. The lower panel has a coloured mark wherever an
# ensemble is on, and a grey line at each onset. Many marks follow an onset, but not all. We call
# activity **evoked** if it comes in the eight frames from an onset, and **spontaneous** otherwise. The
# table gives the share of each ensemble's total activation that is evoked.
#
# The table also gives each ensemble's p-value and stability. Recall from chapter 12 that the stability is 1
# if all four starts of the sampler found exactly the same members.

# %% tags=["nbval-ignore-output", "hide-input"]
# Table: one row for each ensemble.
evoked = np.convolve(fish.stimulus > 0, np.ones(8))[: traces.shape[1]] > 0
summary = {
    "members": [rows.size for rows in found.members],
    "p-value": found.p_value,
    "stability": found.stability,
    "evoked": found.activation[:, evoked].sum(axis=1) / found.activation.sum(axis=1),
}
assert summary["evoked"].max() > 0.6 and summary["evoked"].min() < 0.4
assert np.allclose(found.p_value, 0.0001)
say(as_markdown(pd.DataFrame(summary).rename_axis("ensemble"), [".0f", ".4f", ".2f", ".0%"]))
say(f"""An ensemble that ignored the spots would be {evoked.mean():.0%} evoked. Ensemble
{summary["evoked"].argmin()} is only {summary["evoked"].min():.0%} evoked, so most of its activity is
spontaneous. An analysis that looked only at the frames after each spot would miss most of its events.""")

# %% [markdown]
# Every p-value is 0.0001, which is the smallest that `detect` gives. Counting a few shifted copies could
# not give so small a number. It comes from the fitted tail of equation (12.10), and it says that each
# ensemble has far more support than the best group of any copy.
#
# ## Test 1: do the ensembles tell us about the spots?
#
# After a spot appears, we average the z-scores of an ensemble's members, from two to seven frames after
# the onset. That one number is the ensemble's **response** to that showing. The mean response to each of
# the nine positions makes the ensemble's **tuning curve**.

# %% alt="Each ensemble's mean response to the nine positions of the spot. Ensemble 0 peaks at position 7, ensemble 1 at position 8, and ensemble 2 at position 2. Ensemble 3 responds only weakly, and most to position 2." tags=["nbval-ignore-output"]
# `responses` has a row for each of the 45 showings, and a column for each ensemble.
responses, spots = stimulus_responses(traces, found.members, fish.stimulus)
tuning_curves(panels(height=3), responses, spots)
plt.show()
assert len(set(pd.DataFrame(responses).groupby(spots).mean().idxmax())) >= 3

# %% [markdown]
# The bars are standard errors over five showings. Each ensemble responds to a range of neighbouring
# positions, and the ranges differ. The mostly spontaneous ensemble has the weakest responses.
#
# Can we also go backwards, and guess the position from the responses? That is called **decoding**. Take
# a small case with two ensembles. A spot at position A gives mean responses of $(2, 0)$, and a spot at
# position B gives $(0, 1)$. A new showing gives $(1.5, 0.5)$. Its distance from A's means is
# $\sqrt{0.5^2 + 0.5^2} = 0.7$, and from B's means it is $\sqrt{1.5^2 + 0.5^2} = 1.6$. A is nearer, so
# we guess A.
#
# The showing that we guess must not be part of the means, or it would move the mean of its true
# position closer, and make the guess too easy. So we leave out one showing, compute the means from the
# other 44, and guess. Doing that for each showing in turn is **leave-one-out** testing. The figure
# counts the guesses for each position that was shown. Correct guesses lie on the diagonal.

# %% alt="A grid of the position guessed against the position shown. Most showings lie on the diagonal. Nearly all the mistakes are at the middle positions, 4 to 6." tags=["nbval-ignore-output"]
positions, guesses = np.unique(spots), np.empty_like(spots)
for showing, response in enumerate(responses):
    others = np.arange(spots.size) != showing
    means = np.array([responses[others & (spots == p)].mean(axis=0) for p in positions])
    # Guess the position whose mean responses are nearest to this showing's responses.
    guesses[showing] = positions[np.linalg.norm(means - response, axis=1).argmin()]
assert (guesses == decode(responses, spots)).all()  # the package's version

ax = panels(height=3)
options = {"rows": "shown", "columns": "guessed", "extent": (0.5, 9.5, 9.5, 0.5), "cmap": "Greys"}
heatmap(ax, np.histogram2d(spots, guesses, np.arange(0.5, 10))[0], colour="showings", **options)
ax.set(xticks=positions, yticks=positions, box_aspect=1)
plt.show()

# %% tags=["nbval-ignore-output", "hide-input"]
# Text: count the right guesses.
right, near = (guesses == spots).sum(), (abs(guesses - spots) == 1).sum()
every_neuron = count_decoded(traces, np.arange(len(traces))[:, None], fish.stimulus)
assert min(right, every_neuron) >= 30
say(f"""With {len(found.members)} responses for each showing, we guess {right} of {spots.size} positions
rightly, and {near} more guesses are off by one position. Blind guessing would get {spots.size // 9} right.
The separate responses of all {len(traces)} neurons get {every_neuron} right. So a few ensembles keep most of
what the neurons say about the spot.""")

# %% [markdown]
# Most mistakes are at the middle positions, where the tuning curves are nearly flat. Two positions that
# give the same responses cannot be told apart.
#
# ## Test 2: do the ensembles appear in both halves?
#
# A group that is due to chance will not appear again in fresh data. So we cut the recording into a
# first and a second half, run `detect` on each, and compare the two answers. The figure gives the
# Jaccard index of each pair of ensembles: the number of neurons in both, divided by the number in
# either. Each half numbers its ensembles in its own way, so a matching pair need not lie on the
# diagonal.

# %% alt="Jaccard indices between the ensembles of the two halves of the recording. Each row has one square that is clearly brighter than the others." tags=["nbval-ignore-output"]
first, second = (
    ensembles.detect(half, frame_rate=fish.frame_rate, seed=0).members
    for half in np.hsplit(traces, 2)
)
ax = panels(height=2.6)
options = {"rows": "ensemble of the first half", "columns": "ensemble of the second half"}
heatmap(ax, jaccard(first, second), colour="Jaccard index", vmin=0, vmax=1, **options)
ax.set_box_aspect(1)
plt.show()
assert best_match(first, second) > 0.5
say(f"""A bright square is an ensemble that both halves contain. The Best Match between the halves is
{best_match(first, second):.2f}.""")

# %% [markdown]
# ## Test 3: do the ensembles vanish without synchrony?
#
# In a shifted copy, each trace is moved in time by its own random amount, and the frames that leave the
# end come back at the start. Every neuron keeps its own bursts and its own noise. Only the synchrony is
# gone, so any ensemble that a method reports in the copy is a false alarm.

# %% alt="A shifted copy of the recording. Each neuron has the same bursts as before, but the vertical streaks have gone." tags=["nbval-ignore-output"]
copies = [shift_circularly(traces, seed=seed) for seed in range(5)]
heatmap(panels(height=2.4), standardise(copies[0]), colour="z-score", vmin=-0.5, vmax=4)
plt.show()

counts = [
    len(ensembles.detect(copy, frame_rate=fish.frame_rate, seed=0).members) for copy in copies
]
assert counts.count(0) >= 3  # each copy has a chance of up to 1 in 20 of a false alarm
say(f"`detect` finds nothing in {counts.count(0)} of {len(copies)} shifted copies.")

# %% [markdown]
# The vertical lines have gone, but a method can still fail this test. The nine spots came in the same
# order five times, so many neurons repeat with the same rhythm, and a shift does not remove a rhythm.
# Two neurons that happen to line up once will line up in all five cycles, and so they look like part of
# an ensemble.
#
# `detect` usually passes because it makes shifted copies of whatever it is given. Those copies have such chance
# groups too, and `detect` reports only an ensemble that beats them. So test 3 is a small check of
# the p-values, and chapter 16 makes a much larger one. Test 3 does not show that the model describes the
# tectum well.
#
# ## Was our seed lucky?
#
# So far we have used one seed. A stored run repeats all three tests with other seeds.

# %% tags=["hide-input"]
# Table: the three tests, over the stored seeds.
runs = stored("zebrafish").query("method == 'detect'")
names = {"found": "ensembles", "decoded": "test 1: right guesses, of 45"}
names |= {"halves": "test 2: Best Match of the halves"}
spread = runs[list(names)].rename(columns=names).agg(["min", "median", "max"]).T
assert np.ptp(runs.decoded) <= 2 and np.ptp(runs.halves) < 0.1
say(as_markdown(spread.set_axis(["lowest", "median", "highest"], axis=1), ".2g"))
say(f"""These are {len(runs)} seeds. In test 3, `detect` finds nothing in {(runs.found_shifted == 0).sum()} of
their {len(runs)} shifted copies.""")

# %% [markdown]
# The seed changes the scores only a little. But five copies are few: in other shifted copies of this
# recording, chapter 16 does find false alarms. We also looked at this recording while we designed `detect`.
# These scores are therefore optimistic, and a recording of your own may score lower.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 14.1: Fooling one test at a time
#
# *Pencil, easy.* For each of the three tests, invent a useless method that passes it with top
# marks. Does any of these methods pass all three tests?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A method that calls each neuron an ensemble decodes well, because it throws nothing away. A method that
# puts all the neurons in one ensemble has halves that match perfectly. But both methods report ensembles in
# a shifted copy. A method that never reports anything passes test 3, and cannot decode. So report all three
# tests together, with the number of ensembles.

# %% [markdown] tags=["exercise"]
# ### Exercise 14.2: The control
#
# *Code, easy.* Write the function that makes a shifted copy. Draw the shifts from `rng`, and leave
# `traces` itself unchanged.


# %% tags=["stub"]
def shift_rows(traces, rng):
    """Return a copy in which each row is rotated by its own random amount."""
    raise NotImplementedError


check("shift_rows", shift_rows)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Shuffling each row's frames would also destroy the synchrony. But it would break up each neuron's bursts
# too. Long bursts overlap by chance far more convincingly than scattered frames do, so a shuffled copy
# would be too easy a control.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def shift_rows(traces, rng):
    return np.array([np.roll(row, rng.integers(row.size)) for row in traces])


check("shift_rows", shift_rows)

# %% [markdown] tags=["exercise"]
# ### Exercise 14.3: Would any groups do?
#
# *Exploration, medium.* Blind guessing is easy to beat. Draw random groups of the same sizes as the
# ensembles, 200 times, and decode from them with `count_decoded(traces, groups, fish.stimulus)`. How
# often do random groups decode as well as the ensembles?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Random groups do far better than blind guessing. By chance, each group holds more neurons that respond
# to some positions than to others. So random groups are the fair control, and the ensembles beat most of them.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
rng, by_luck = np.random.default_rng(0), []
for _ in range(200):
    groups = [rng.choice(len(traces), rows.size, replace=False) for rows in found.members]
    by_luck.append(count_decoded(traces, groups, fish.stimulus))
as_good = np.mean(np.array(by_luck) >= right)
assert np.mean(by_luck) > 15 and as_good < 0.15
say(f"Random groups get {np.mean(by_luck):.0f} on average, and {as_good:.0%} get {right} or more.")

# %% [markdown] tags=["exercise"]
# ### Exercise 14.4: Ensembles without the spots
#
# *Exploration, hard.* Do the ensembles exist only because the spots drive their members together?
# Set the 20 frames from each onset to NaN, which `detect` treats as missing, and run `detect` on what
# is left. Compare the result with the ensembles of the whole recording, and decode the spots from it.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Spontaneous activity alone gives groups that resemble the ensembles. These groups even decode the spots,
# although `detect` saw no response to a spot. So the tectum's own activity follows its map of the visual
# field. There are few spontaneous events, so the groups are less exact.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
lit = np.convolve(fish.stimulus > 0, np.ones(20))[: traces.shape[1]] > 0
dark = ensembles.detect(np.where(lit, np.nan, traces), frame_rate=fish.frame_rate, seed=0)
match = best_match(dark.members, found.members)
decoded = count_decoded(traces, dark.members, fish.stimulus)
assert match > 0.35 and decoded > 15
say(f"""There are {len(dark.members)} ensembles. Their Best Match with those of the whole recording is
{match:.2f}, and they decode {decoded} of {spots.size} showings.""")

# %% [markdown]
# ## What you learned
#
# - When nobody knows the true ensembles, test predictions that could fail. Real ensembles tell us about
#   the stimulus, appear in both halves of the recording, and vanish from shifted copies.
# - A useless method can pass any one of these tests, so report all three.
# - A few ensembles, found with no knowledge of the spots, keep most of what this tectum says about the
#   position of a spot.
#
# [Chapter 15](15_mice.ipynb) turns to mice, and [chapter 16](16_benchmark.ipynb) gives other methods the
# same three tests.

# %% [markdown]
# ## Further reading
#
# - [Triplett et al. (2019)](../book/bibliography.md#triplett2019) separate the evoked from the
#   spontaneous activity in recordings of zebrafish.
# - [Romano et al. (2015)](../book/bibliography.md#romano2015) describe the ensembles in the
#   spontaneous activity of the zebrafish's tectum.
