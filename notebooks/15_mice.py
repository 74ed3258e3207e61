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
# # Mice, gratings and places
#
# **An experimenter groups neurons by what they respond to. Can a method that never sees the
# stimulus find the same groups?** The zebrafish of chapter 14 was an easy case, because its events are
# large, brief and rare. In a mouse, a response builds up over seconds, a neuron responds to several
# stimuli, and the neurons share much of their noise. This chapter runs `detect` on three such recordings,
# from three laboratories.
#
# > **In this chapter you will**
# >
# > - group neurons by the stimulus that they prefer;
# > - compare the ensembles with those groups, and decode from the ensembles;
# > - see how the answer depends on the time scale;
# > - test what an ensemble responds to, even when the stimuli repeat in a cycle.
# >
# > **Time:** 40 minutes to read, 50 for the exercises.
# > **Builds on:** [chapter 13](13_time_scales.ipynb) and [chapter 14](14_zebrafish.ipynb).

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.readers.labels import Labels
from ensembles.report.activity import mean_activity
from ensembles.report.tuning import measure_tuning
from ensembles.report.tuning_figures import draw_responses, draw_tuning_map
from ensembles.summaries.accuracy import stored
from ensembles.tools.datasets import mouse
from ensembles.tools.figures.detection import as_markdown, labelled_activity, scores_by_scale
from ensembles.tools.figures.teaching import heatmap, panels
from ensembles.tools.peers import z_scores
from ensembles.tools.scores import best_match, jaccard
from ensembles.tools.tuned import decoding, random_decoding, trial_responses, tuned_groups

use_style()
warnings.simplefilter("ignore", UserWarning)  # the cautions of `detect` are in its notes too


# %% [markdown]
# ## Three recordings
#
# Two mice watched a **grating**, which is a pattern of moving stripes, at four orientations. They were
# recorded in **V1**, the first area of the cortex that handles vision. The third mouse ran along a
# track. It was recorded in **CA1**, a part of the hippocampus, a region of the brain that signals where
# the animal is. Each frame has a **label** that says what was happening. (Here a label comes from the
# experiment. It is not the number of an ensemble.)
#
# | Name | Area | The label of a frame | Traces | From |
# |---|---|---|---|---|
# | `visual_cortex` | V1 | the grating's orientation | 0 or 1 | [O'Neil et al. (2023)](../book/bibliography.md#oneil2023) |
# | `park` | V1 | the same, with no label for a second before each grating | ΔF/F | [Park et al. (2024)](../book/bibliography.md#park2024) |
# | `spatial_reward` | CA1 | which of ten sections of the track the mouse is in | 0 or 1 | [Krishnan et al. (2023)](../book/bibliography.md#krishnan2023) |
#
# In this chapter a **trial** is a run of frames with one label, such as one showing of a grating. A
# neuron's response to a trial is its mean z-score over those frames. The next cell downloads the
# recordings (3 MB, MIT licence) the first time that it runs. With no network, its message says where to
# put the files.

# %%
mice = {name: mouse(name) for name in ("visual_cortex", "park", "spatial_reward")}
# For each mouse: the responses, as (trials, neurons), and the label of each trial.
trials = {name: trial_responses(m.traces, m.labels) for name, m in mice.items()}

# %% tags=["hide-input"]
# Table: the size of each recording.
facts = {name: [*m.traces.shape, m.frame_rate, trials[name][1].size] for name, m in mice.items()}
facts = pd.DataFrame(facts, ["neurons", "frames", "frames a second", "trials"]).T
say(as_markdown(facts, [".0f", ".0f", ".1f", ".0f"]))

# %% [markdown]
# ## A substitute for the truth
#
# Suppose that a neuron's mean responses to the four orientations are 0.9, 0.1, −0.3 and −0.2. The
# neuron *prefers* the first orientation. But is the preference more than noise? Its mean over the other
# three is −0.13, so the difference is 1.03. If that difference has a standard error of 0.2, it is five
# standard errors above zero, and noise would hardly ever give so much. A **$t$-test** turns this ratio
# into a p-value. We call a neuron **tuned** if $p < 0.01$. For that, the difference must be at least
# about 2.4 standard errors.
#
# The tuned neurons that prefer one label form a **tuned group**, if there are at least three of them.
# Here is the first recording, with its neurons sorted into tuned groups. The colours of the top strip
# are the four orientations. Each band of neurons is dark, which means active, under one colour.

# %% alt="The visual cortex recording under a strip of four colours for the orientations. Four bands of neurons each darken while their own orientation is shown, above a band of untuned neurons."
groups = {name: tuned_groups(*trials[name]) for name in mice}
v1 = mice["visual_cortex"]
tuned = np.concatenate(groups["visual_cortex"])
order = np.r_[tuned, np.setdiff1d(np.arange(len(v1.traces)), tuned)]  # untuned neurons go last
labelled_activity(z_scores(v1.traces)[order], v1.labels, v1.frame_rate, "orientation")
plt.show()

# %% [markdown]
# Sorting can make a pattern even out of noise, so we need a control. We shuffle the labels among the
# trials, ten times, and count the tuned neurons again. The last column gives the mean number of neurons
# that are then in tuned groups.

# %% tags=["nbval-ignore-output", "hide-input"]
# Table: tuned neurons, with the real labels and with shuffled labels.
rng, counts = np.random.default_rng(0), {}
for name, (responses, labels) in trials.items():
    shuffled = [tuned_groups(responses, rng.permutation(labels)) for _ in range(10)]
    by_chance = np.mean([sum(map(len, found)) for found in shuffled])
    counts[name] = [len(groups[name]), sum(map(len, groups[name])), by_chance]
counts = pd.DataFrame(counts, ["tuned groups", "neurons in them", "with shuffled labels"]).T
assert (counts["neurons in them"] > 2.5 * counts["with shuffled labels"]).all()
say(as_markdown(counts, ".0f"))

# %% [markdown]
# Most of the tuning is real. In CA1 the $t$-test also passes many neurons by chance, because there a
# neuron fires so seldom that one or two bursts can make a preference.
#
# Tuned groups are still not the true ensembles. Tuned groups cannot overlap, and they leave out any
# ensemble that follows something other than the labels, such as running. So even a perfect method would
# not reproduce them exactly, and we use two scores.
#
# - **Match** is the Best Match between the ensembles and the tuned groups.
# - **Decoding** guesses each trial's label from the ensembles' responses. As in chapter 14, we guess
#   the label whose mean responses are nearest. But the distance is measured differently. If all the
#   ensembles often rise together, whatever the label, then such a shared rise says little, so it counts
#   for less. (This is *linear discriminant analysis*.) We compute the means on four fifths of the
#   trials and guess the other fifth, taking each fifth in turn.
#
# The decoding score is the **balanced accuracy**: the share of right guesses for each label, averaged
# over the labels. If 9 of 10 trials of one label are guessed rightly, and 1 of 2 trials of another, the
# score is $(0.9 + 0.5) / 2 = 0.7$. Even random groups decode something, because each holds some tuned
# neurons, and many groups decode better than a few. So we also score random groups with the same sizes
# as the ensembles.


# %%
def scores(name, members):
    return {
        "ensembles": len(members),
        "Match": best_match(members, groups[name]),
        "decoding": decoding(*trials[name], members),
        "random groups": random_decoding(*trials[name], members, seed=0, n_draws=5),
    }


# %% [markdown]
# ## Without the labels
#
# `detect` gets the traces and the frame rate, and nothing else. The figure compares each ensemble that
# it finds with each tuned group. A bright square means that the two have nearly the same members.

# %% tags=["nbval-ignore-output"]
found = {
    name: ensembles.detect(m.traces, frame_rate=m.frame_rate, seed=0) for name, m in mice.items()
}

# %% alt="Three grids of Jaccard indices between the ensembles and the tuned groups, one for each recording. The first has one bright square in each column. The other two are fainter, and the third has the most ensembles." tags=["nbval-ignore-output", "hide-input"]
# Figure and table: the ensembles against the tuned groups.
for ax, name in zip(panels(1, 3), mice, strict=True):
    overlap = jaccard(found[name].members, groups[name])
    overlap = overlap[np.argsort(overlap.argmax(axis=1), kind="stable")]
    options = {"rows": "ensemble, sorted", "columns": "tuned group", "vmin": 0, "vmax": 1}
    image = heatmap(ax, overlap, title=name, **options)
plt.colorbar(image, label="Jaccard index")
plt.show()

table = pd.DataFrame({name: scores(name, found[name].members) for name in mice}).T
table.insert(0, "frames in a bin", [answer.bin_frames for answer in found.values()])
assert table.Match["visual_cortex"] > 0.65 and (table.decoding > table["random groups"]).all()
say(as_markdown(table, [".0f", ".0f", ".2f", ".2f", ".2f"]))

# %% [markdown]
# In `visual_cortex`, each orientation has its own ensemble. In the other two recordings the Match is
# much lower, but the ensembles still decode better than random groups. The next sections ask why the
# Match is low in those two recordings.
#
# ## The time scale matters
#
# Park's recording has 16 frames a second, and a grating stays for two seconds. Two neurons that prefer the
# same orientation both rise during the grating, but seldom in the same frame. Narrow bins therefore miss
# what the two neurons share. Very wide bins mix one grating with the next. We run `detect` at each width
# of bin, and score each answer. The grey stripe marks the width that `detect` recommended above, without
# seeing the labels.

# %% alt="Match and decoding for Park's recording against the width of the bin. Both are highest for middling bins and fall at either end. In single frames the ensembles decode about as well as random groups, and in wider bins much better." tags=["nbval-ignore-output"]
park = mice["park"]
by_scale = {}
for width in (1, 2, 4, 8, 16, 32):
    # We run again at each width, because `found["park"].scales` may lack the weaker ensembles.
    answer = ensembles.detect(park.traces, frame_rate=park.frame_rate, seed=0, bin_frames=width)
    by_scale[width] = scores("park", answer.members)
by_scale, chosen = pd.DataFrame(by_scale).T, found["park"].bin_frames
scores_by_scale(panels(1, 2), by_scale, chosen)
plt.show()

best = by_scale.Match.idxmax()
assert by_scale.Match[best] > max(by_scale.Match.iloc[[0, -1]]) + 0.08
lead = by_scale.decoding - by_scale["random groups"]
assert lead[1] < 0.1 and lead[best] > 0.2
say(f"""In single frames the Match is {by_scale.Match[1]:.2f}. In the recommended bins of {chosen} frames it
is {by_scale.Match[chosen]:.2f}. The best Match is {by_scale.Match[best]:.2f}, in bins of {best} frames.""")

# %% [markdown]
# Both scores are lowest in single frames, where `detect`'s answer decodes about as well as random groups.
# Both scores also fall in the widest bins. The recommended width lies in the good range, but it need not
# be the best.
#
# ## What does each ensemble respond to?
#
# Now we bring the labels back, and draw two panels for each ensemble. The left panel is its tuning
# curve. Here a label is the grating's angle in degrees. For the right panel, we cut out the ensemble's
# activity around the onset of each trial, and average these pieces over the trials of one label. The
# result is an **event-triggered average**. The coloured line is for the preferred label, and the grey
# lines are for the others.
#
# Here we measure a response against the trial's own **baseline**, which is the activity just before the
# onset. If an ensemble's mean z-score is −0.5 in the half second before a grating and 0.6 during the
# grating, the response is 0.6 − (−0.5) = 1.1. Why not compare with the mean of the whole recording? That
# mean includes the responses to the other labels. A label that does nothing would lie below the mean,
# and would seem to lower the activity.
#
# `measure_tuning` makes two tests. An ensemble *responds* to a label if its mean response is further
# from zero than chance would give. The activity must also go back in the next pause. Otherwise, the slow
# fall of calcium after one trial could pass for a response to the next.
#
# An ensemble *prefers* some labels if its responses differ between the labels by more than chance would
# give. This second test uses all the labels together, so an ensemble can pass it even if no single
# response passes the first.


# %% tags=["hide-input"]
# Helper: turn a label for each frame into a list of trials.
def as_trials(labels):
    edges = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True])
    starts, stops = (x[labels[edges[:-1]] >= 0] for x in (edges[:-1], edges[1:]))
    names, which = np.unique(labels[starts], return_inverse=True)
    return Labels(starts, stops, which, list(map(str, names)), "", [])


# %% alt="For each of Park's ensembles, its response to the four orientations, and its average activity around the onset of a trial. The line of the preferred orientation rises above a shaded band of chance for two seconds. Between gratings, all the lines fall below the band." tags=["nbval-ignore-output"]
# An ensemble's activity is the mean z-score of its members, frame by frame.
activity = {name: mean_activity(m.traces, found[name].members) for name, m in mice.items()}
tuning = measure_tuning(activity["park"], as_trials(park.labels), park.frame_rate, seed=0)
show(draw_responses(tuning, range(min(len(tuning.response), 8)), park.frame_rate))
assert (tuning.p_tuned <= 0.05).sum() >= 2 and (tuning.response > 0).all()
say(tuning.verdict())

# %% [markdown]
# The grating is on from 0 to 2 seconds. The activity is low in the pauses on either side, and the next
# grating raises it again after 3 seconds. Every orientation raises these ensembles above their baselines,
# but some orientations raise them more than others.
#
# A filled dot is a response with $p \le 0.05$, and the shaded band is the range that chance gives. Both come
# from controls in which the labels are moved to the wrong times. The band is for the activity, with no
# baseline subtracted. So a line inside the band can still be a clear response, if it rose from a low baseline.
#
# The usual control shifts all the labels in time by one random amount. Here that control fails. Park's
# gratings come in a fixed order, so a shift by four trials puts every label back on a trial of the same
# orientation. The blue line below shows the result. A shift of 0 gives the real activity during the
# preferred grating. Four trials last 196 frames, and shifts of 196, 392 and 588 frames give that same
# activity. So the real trials do not stand out among the controls.

# %% alt="An ensemble's activity during its preferred orientation as the labels are shifted. With shifts alone the activity returns to its full height every four trials. With the labels stretched as well, it stays near zero." tags=["nbval-ignore-output"]
k = tuning.response.max(axis=1).argmax()  # the ensemble with the largest response
frames = np.flatnonzero(park.labels == int(tuning.names[tuning.preferred[k]]))
shifts, ax = np.arange(700), panels(height=2.4)
for stretch, text in [(1, "shifted"), (1.1, "stretched by a tenth, and shifted")]:
    # One row for each shift. With `%`, frames that pass the end come back at the start.
    moved = (stretch * frames + shifts[:, None]).astype(int) % park.labels.size
    ax.plot(shifts, activity["park"][k][moved].mean(axis=1), label=text)
ax.set(xlabel="shift (frames)", ylabel="activity (z-score)")
ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
plt.show()

# %% [markdown]
# So we also stretch the times of the labels, which gives the orange line. Stretched by a tenth, an
# onset at frame 1000 moves to frame 1100, and one at frame 2000 moves to frame 2200. One onset has
# moved by 100 frames and the other by 200, so no single shift can put both back. So `measure_tuning`
# makes 999 controls, each with a random shift and a random stretch that makes the times up to a fifth
# longer or shorter.
#
# We test many ensembles and many labels, which gives luck many chances. To correct for that, we compare
# each response with the *most* extreme response of each control, over all the ensembles and labels.
#
# Do these tests give too many false alarms? We invent experiments that never took place, with stimuli
# in a cycle, in a random order or in long runs, and test the real activity against them. About one
# invented experiment in twenty, or fewer, should give any $p \le 0.05$.

# %% tags=["nbval-ignore-output", "hide-input"]
# Text: count the false alarms in invented experiments.
alarms = []
for name, m in mice.items():
    for arrange in [np.copy, rng.permutation, np.sort] * 15:
        gap = int(m.labels.size / rng.uniform(20, 70))
        starts = np.arange(rng.integers(gap), m.labels.size - gap, gap)
        invented = Labels(
            starts, starts + gap // 2, arrange(np.arange(starts.size) % 3), list("abc"), "", []
        )
        test = measure_tuning(activity[name], invented, m.frame_rate, seed=len(alarms), n_shifts=59)
        alarms.append([test.p_response.min() <= 0.05, test.p_tuned.min() <= 0.05])
responds, is_tuned = np.mean(alarms, axis=0)
assert max(responds, is_tuned) < 0.12
say(f"""Of {len(alarms)} invented experiments, {responds:.0%} have an ensemble that seems to respond to a
label, and {is_tuned:.0%} have an ensemble that seems to prefer one label to the others.""")

# %% [markdown]
# ## Places, where the model fits least
#
# A **place cell** of the hippocampus fires when the animal is at one place. Here are the responses of
# the CA1 ensembles to the ten sections of the track, with the ensembles sorted by their preferred
# section. The mouse is always in some section, so there are no pauses to serve as baselines.
# `measure_tuning` then compares each section with the median of the ten sections. Red is more activity
# than in that typical section, and blue is less. A dot marks $p \le 0.05$. A strong colour can have no dot,
# because an ensemble whose activity varies a lot also gives large values in the controls.

# %% alt="The response of each CA1 ensemble to the ten sections of the track, sorted by the preferred section. The strong responses form a diagonal, and most of them are marked with a dot." tags=["nbval-ignore-output"]
ca1 = mice["spatial_reward"]
places = measure_tuning(activity["spatial_reward"], as_trials(ca1.labels), ca1.frame_rate, seed=0)
show(draw_tuning_map(places))
assert np.unique(places.preferred).size >= 5 and places.compared_with == "the median label"
say(places.verdict())

# %% [markdown]
# The diagonal alone proves nothing, because we sorted the rows to make it. The evidence is in the dots,
# which mark $p \le 0.05$.
#
# Why is the Match low, if the ensembles follow the mouse's place? Imagine cells that fire at 10, 11,
# 12, …, 30 cm along the track. Each cell fires together with its neighbours, and there is no gap at
# which one group ends and the next begins. The tuned groups may cut this series of cells at 20 cm, and
# `detect` may cut it at 15 and 25 cm. Both answers decode the place, but their groups have different
# members. For the same reason, the number of ensembles can change with the seed.

# %% tags=["hide-input"]
# Table: the number of ensembles, in a stored run with three other seeds.
runs = stored("mice").query("method == 'detect' and setting == 'defaults'")
listed = runs.groupby("regime", sort=False).found.agg(lambda n: ", ".join(map(str, n)))
say(as_markdown(listed.rename_axis("recording").to_frame("ensembles, with three seeds"), "s"))

# %% [markdown]
# The last row, `contextual_fear`, is a fourth public recording. It is from CA1, and we have no labels
# for it. Its frames appear to have been shuffled, so one long event looks like many separate events.
# `detect` assumes that the frames are in order, so do not trust its count there.
#
# We looked at all four recordings while we designed `detect`, so the scores of this chapter are optimistic.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 15.1: Right for the wrong reason
#
# *Pencil, medium.* Four tuned groups have 25 neurons each. A neuron's response is 1 to its own label
# and 0 to the others, with no noise at all. You draw 25 neurons at random, and get 8, 7, 6 and 4 from the
# four groups. What is your group's mean response to each label, and how well can you decode from it?
# What is its Jaccard index with the closest tuned group? Why do random groups decode less well in a
# real recording?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The responses are 0.32, 0.28, 0.24 and 0.16. They differ, and nothing varies between trials, so the
# decoding is perfect. Yet the best Jaccard index is only $8 / (25 + 25 - 8) \approx 0.19$. In a real
# recording, noise hides a difference as small as 0.04, but not the difference of 1 that a tuned group has.
# So the less noise a recording has, the less a high decoding score says about the groups.

# %% [markdown] tags=["exercise"]
# ### Exercise 15.2: Balanced accuracy
#
# *Code, easy.* A mouse visits some sections of the track more often than others, so always guessing the
# commonest section is often right. Write the balanced accuracy, which does not reward that. `labels`
# and `guesses` are arrays of whole numbers, one for each trial. Average over the labels that occur in
# `labels`.


# %% tags=["stub"]
def balanced_accuracy(labels, guesses):
    """Return a number from 0 to 1."""
    raise NotImplementedError


check("balanced_accuracy", balanced_accuracy)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Score each label on its own trials, and then give the labels equal weight. Always guessing one of
# $K$ labels then scores $1 / K$, however common that label is.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def balanced_accuracy(labels, guesses):
    return np.mean([(guesses[labels == name] == name).mean() for name in np.unique(labels)])


check("balanced_accuracy", balanced_accuracy)

# %% [markdown] tags=["exercise"]
# ### Exercise 15.3: Wired together, or driven together?
#
# *Exploration, hard.* Neurons may rise together only because the same grating drives each of them.
# Test that on Park's recording. It has 128 trials of 49 frames, in a cycle of eight directions of motion
# (two for each orientation). For each neuron separately, shuffle the trials of each direction among
# themselves. What does this keep, and what does it destroy? Run `detect` on the result with `bin_frames=1`
# and with `bin_frames=4`, and compare its total evidence with that of the real recording.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The shuffle keeps each neuron's mean response to each direction. It destroys what the neurons share from
# one trial to the next, and most of the evidence is lost. So the members of these ensembles do not only
# prefer the same grating: they also respond strongly or weakly on the same trials. That does not prove that
# they are connected, since a change in the animal's alertness could do the same.
#
# Some evidence is left, because the gratings still drive the neurons at the same times. In bins of 4
# frames, the ensembles of the shuffled recording still decode better than random groups. So an ensemble
# can come from a shared stimulus alone. A small p-value says that neurons are active together, and does
# not say why.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
cycles = park.traces.reshape(len(park.traces), 16, 8, 49)  # neuron, cycle, direction, frame
mixed = np.empty_like(cycles)
for neuron, direction in np.ndindex(len(cycles), 8):
    mixed[neuron, :, direction] = rng.permutation(cycles[neuron, :, direction])

rows = {}
for width in (1, 4):
    for name, traces in {"real": park.traces, "shuffled": mixed.reshape(park.traces.shape)}.items():
        answer = ensembles.detect(traces, frame_rate=16, seed=0, bin_frames=width, n_starts=2)
        rows[f"{name}, {width}"] = scores("park", answer.members) | {"nats": answer.evidence.sum()}
rows = pd.DataFrame(rows).T
assert all(rows.nats[f"shuffled, {width}"] < rows.nats[f"real, {width}"] / 2 for width in (1, 4))
assert rows.decoding["shuffled, 4"] > rows["random groups"]["shuffled, 4"] + 0.1
say(as_markdown(rows, [".0f", ".2f", ".2f", ".2f", ".0f"]))

# %% [markdown]
# ## What you learned
#
# - Tuned groups are a substitute for the true ensembles. Score both Match and decoding, and compare the
#   decoding with that of random groups.
# - When responses are slow and frames are short, the ensembles are clearest in bins of several frames.
# - Measure a response against the activity just before the trial. If there are no pauses, you can only
#   compare the labels with one another.
# - When stimuli come in a cycle, shifting the labels is not enough for a control. Stretch them too.
# - Place cells cover the track with no gaps, so there is no single right way to divide them into
#   ensembles.
#
# [Chapter 16](16_benchmark.ipynb) compares `detect` with other methods, on these recordings and many more.

# %% [markdown]
# ## Further reading
#
# - [Miller et al. (2014)](../book/bibliography.md#miller2014) find that stimuli recruit ensembles
#   of the mouse's visual cortex which are also active with no stimulus.
# - [O'Keefe and Dostrovsky (1971)](../book/bibliography.md#okeefe1971) is the first report of place
#   cells.
