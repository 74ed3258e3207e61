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
# # Ensembles at every time scale
#
# **Two neurons spike in the same instant, and two others are merely busy in the same second. Which
# pair belongs together?** Both do, at different time scales. The paper hopes to get fine and coarse
# ensembles by changing $\alpha^{(t)}$. But that is the size of a sampler's steps, and says nothing about
# the brain. This chapter changes something that does: how close in time "together" must be.
#
# > **In this chapter you will**
# >
# > - build a network that has two right answers, and find both;
# > - carry the model and the test of chapter 12 from single frames to longer times;
# > - choose a time scale without knowing the truth;
# > - measure what each part of `detect` contributes.
# >
# > **Time:** 60 minutes to read, 45 for the exercises.
# > **Builds on:** chapters [8](08_replication.ipynb) and [12](12_sparse_data.ipynb).

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm, skew, zscore

import ensembles
from ensembles.classroom import check, say
from ensembles.evaluation.surrogates import shift_circularly, surrogate, switched_network
from ensembles.plots import use_style
from ensembles.similarity import best_match
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.detection import as_markdown
from ensembles.tools.figures.teaching import heatmap, name_groups, pair_map, panels, raster_plot
from ensembles.tools.peers import members_by_label

use_style()
rng = np.random.default_rng(0)
warnings.simplefilter("ignore", UserWarning)  # `detect` repeats its warnings in `found.notes`

# %% [markdown]
# ## A network with two answers
#
# Take the paper's eight wired groups, and give one current to E1 and E5, another to E2 and E6, and so
# on. In the paper the four currents are one rhythm at four delays. We make them independent: time is cut
# into 160 periods of 250 frames, and each current is on in a random quarter of the periods.

# %%
network = switched_network(seed=0)
activity, groups = network.activity, network.groups
wired = members_by_label(groups)
pairs = members_by_label(groups % 4)  # groups that are four apart share a current

# %% alt="Above, 4000 frames of the hundred neurons, whose groups light up for long periods. Below, the change from frame to frame in E4 and E8 during one period: sharp vertical bands run through E4, and do not continue into E8." tags=["hide-input"]
# Draw the network over a long time and over a short one.
whole, close = panels(2, height=4.6)
heatmap(whole, activity[:, :4000], colour="activity")
name_groups(whole, groups)
start = np.flatnonzero(network.currents[wired[3][0]])[0]
change = np.diff(activity[np.r_[wired[3], wired[7]], start : start + 251])
options = {"vmin": -0.012, "vmax": 0.012, "cmap": "RdBu_r", "interpolation": "nearest"}
heatmap(close, change, columns="frame of one period", colour="change in activity", **options)
close.axhline(9.5, color="black")
close.set_yticks([4.5, 14.5], ["E4", "E8"])
plt.show()

# %% [markdown]
# E4 and E8 are bright in the same periods (upper picture). But the neurons of E4 are wired to spike
# at the same moments, and E8 does not spike with them (lower picture, where red marks growing
# activity). So there are two right answers: the eight **wired groups**, and the four **driven
# pairs**.
#
# The paper gets fine and coarse answers by cutting a dendrogram at two heights. We draw one dendrogram
# from the data, and two from the paper's method. Its model ignores the order of the frames, so to save
# time we give it every twentieth frame. Then we cut each dendrogram into eight groups, and into four.

# %% alt="Three dendrograms of the hundred neurons, with leaves coloured by their current. The tree of the data gathers most of the wired groups. The method mixes two of the pairs, at both values of alpha." tags=["hide-input", "nbval-ignore-output"]
# Draw three dendrograms, and score their cuts.
from ensembles.plots.groups import draw_tree
from ensembles.prepare import shuffle_frames
from ensembles.similarity import activity_similarity, cut_groups, dendrogram


def paper_method(traces, alpha_t):
    chains = {"n_sweeps": 500, "n_trials": 4, "seed": 0}
    return ensembles.fit_soft(traces[:, ::20], alpha_t=alpha_t, **chains).similarity()


trees = {"the data": activity_similarity(activity)}
trees |= {f"the method, α = {alpha}": paper_method(activity, alpha) for alpha in (0.1, 0.8)}
for ax, (name, u) in zip(panels(3, height=5.4), trees.items(), strict=True):
    draw_tree(ax, dendrogram(u), groups)
    ax.set_title(name)
    ax.get_legend().remove()
    ax.label_outer()
ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", markerscale=2)
plt.show()

trees["α = 0.8, frames shuffled"] = paper_method(shuffle_frames(activity, seed=0), 0.8)
cuts = {
    name: [best_match(members_by_label(cut_groups(u, n_groups=len(x))), x) for x in (wired, pairs)]
    for name, u in trees.items()
}
cuts = pd.DataFrame(cuts, ["Best Match: wired groups", "driven pairs"]).T
assert cuts.iloc[1:].max().max() < cuts.iloc[0].min() < 0.9
say(as_markdown(cuts))

# %% [markdown]
# Neither value of $\alpha^{(t)}$ gives either answer, and the method does little better than its shuffled
# control. The dendrogram of the data comes closer. But one table of similarities mixes fast and slow
# activity. To separate the two, we must use the order of the frames.
#
# ## From frames to bins
#
# In the left picture, ten neurons take part in three events, but each is a few frames early or late.
# This is called **jitter**. No single frame shows an ensemble. On the right, each column marks the
# neurons that fired within a run of eight frames, and the events are clear.

# %% alt="Ten neurons in 128 frames, and in 16 bins of eight frames. In frames, each of three events is a loose cloud of marks. In bins, each is a nearly solid column." tags=["hide-input"]
# Draw three events with jitter, in frames and in bins.
spikes = np.zeros((10, 128))
np.put_along_axis(spikes, [20, 60, 108] + rng.integers(-4, 5, (10, 3)), 1, axis=1)
left, right = panels(1, 2, height=2)
raster_plot(left, spikes, title="single frames")
raster_plot(right, spikes.reshape(10, 16, 8).any(axis=2), columns="bin", title="bins of 8 frames")
plt.show()

# %% [markdown]
# Such a run of frames is a **bin**, and its width is the **time scale**. `detect` averages each trace
# within each bin, and runs chapter 12's method on the averages. It tries widths of 1, 2, 4, 8, … frames, for as long as 100 bins remain. An average can hide one brief
# rise, so if events are brief, a bin also gets
# [credit for its best frame](../book/constants.md#cleaning-the-traces). Two more things need thought.
#
# ### How much to subtract
#
# Chapter 12 subtracted from each frame all that the frame before predicts. That is right for a brief
# burst. But if a neuron fires for seconds, each frame predicts the next. The subtraction would then
# remove all of that activity except its beginning.
#
# In wider bins we choose the share $\phi$ to subtract so that events are easiest to see. Events are
# rare and go upwards, and **skewness** measures how far a few values lie above the rest. Subtract the
# mean from the values, and divide by their standard deviation (SD); the results are **z-scores**. The
# skewness is the mean of their cubes. For 0, 0, 0, 0, 5 the z-scores are four times $-0.5$ and once
# 2, so the skewness is $(4 \times (-0.125) + 8)/5 = 1.5$. Noise that goes down as much as up has a
# skewness of 0.

# %%
from ensembles.detection.levels import find_levels, find_memory, find_usable

shares = np.linspace(0, 1, 21)


def skewness_by_share(bins):
    """The mean skewness of the neurons' rises, for each share of the last bin that we subtract."""
    return [skew(bins[:, 1:] - phi * bins[:, :-1], axis=1).mean() for phi in shares]


# %% alt="Skewness against the share subtracted. For brief events in single frames it peaks at a share near 0.7. For long events in bins of 16 it peaks at a smaller share, and falls steeply beyond." tags=["hide-input"]
# Draw the skewness for two surrogates, and check that the package finds each peak.
ax, best = panels(height=2.4), []
for name, regime, width in [
    ("events of one frame, in single frames", "default", 1),
    ("events of 30 frames, in bins of 16", "sustained", 16),
]:
    traces = surrogate(regime, seed=0).traces[:100]
    bins = traces.reshape(len(traces), -1, width).mean(axis=2)
    ax.plot(shares, skewness := skewness_by_share(bins), label=name)
    best.append(shares[np.argmax(skewness)])
    assert abs(find_memory(bins) - best[-1]) < 0.15
ax.set(xlabel=r"share of the last bin subtracted, $\phi$", ylabel="skewness")
ax.legend()
plt.show()
assert best[0] > best[1] + 0.2
say(f"The best share is {best[0]:.2f} for the brief events, and {best[1]:.2f} for the long ones.")

# %% [markdown]
# ### How much a bin is worth
#
# If an event lasts several bins, those bins repeat each other, and the model counts the event several
# times. To see the harm, we correlate pairs of *unrelated* series of 1000 values. First the values are
# independent. Then each value keeps 0.8 of the one before.

# %%
noise = rng.normal(size=(2, 2000, 1000))  # two series in each of 2000 pairs
slow = zscore(lfilter([1], [1, -0.8], noise), axis=2)  # y[k] = 0.8 y[k - 1] + noise[k]
# The correlation of two series of z-scores is the mean of their product.
of_noise, of_slow = ((y[0] * y[1]).mean(axis=1) for y in (noise, slow))

# %% alt="Two histograms of the correlation between unrelated series, both centred on zero. That of the slow series is about twice as wide as that of the independent values, and follows the curve from Bartlett's formula." tags=["hide-input"]
# Draw the correlations, and check equation (13.1).
eta = 1 / (1 + 2 * np.sum(0.8 ** (2 * np.arange(1, 100))))
assert abs(1000 * eta * of_slow.var() - 1) < 0.15
ax, edges = panels(height=2.2), np.linspace(-0.25, 0.25, 61)
ax.hist(of_noise, edges, density=True, alpha=0.6, label="independent values")
ax.hist(of_slow, edges, density=True, alpha=0.6, label="slow series")
ax.plot(edges, norm.pdf(edges, scale=(1000 * eta) ** -0.5), "k", label="Bartlett's formula")
ax.set(xlabel="correlation between two unrelated series", ylabel="density")
ax.legend()
plt.show()

# %% [markdown]
# Slow series agree by luck much more often. We can calculate how much. Call the two series $y$ and $y'$,
# each of $M$ z-scores. Let $\kappa_j$ ("kappa") be the correlation between values of one series that are
# $j$ bins apart. The correlation *between* the series is $\sum_k y_k y'_k / M$. Its mean is 0, so its
# variance is the mean of its square. The series are independent, so each term splits into two averages:
#
# $$
# \text{variance} = \frac{1}{M^2} \sum_{k, l} \langle y_k y_l \rangle \langle y'_k y'_l \rangle \approx \frac{1 + 2 \sum_{j \ge 1} \kappa_j^2}{M}.
# $$
#
# Angle brackets mean an average. The $M$ terms with $k = l$ each equal 1. For each $j$, about $2M$
# terms have $k$ and $l$ that are $j$ apart, and each equals $\kappa_j^2$. This is **Bartlett's
# formula**. In words: the longer a series stays like its own past, the larger its lucky correlations
# are. Independent bins would give a variance of $1/M$. So one of our bins is worth only
#
# $$
# \eta = \frac{1}{1 + 2 \sum_{j \ge 1} \kappa_j^2} \tag{13.1}
# $$
#
# of an independent bin. We call $\eta$ ("eta") the **weight of a bin**. Our slow series have
# $\kappa_j = 0.8^j$, so the sum is $0.64 + 0.41 + \dots = 1.78$ and $\eta = 0.22$. Their 1000 bins are
# worth 220 independent ones.
#
# `detect` estimates the $\kappa_j$ from the squared levels. It puts 3 in place of the 2, because bursts
# that begin together are worth still less (exercise 13.1). Then it multiplies each benefit by $\eta$, and
# likewise the cost and entropy of the bins. The votes are not multiplied by $\eta$, since each
# concerns only one bin.
#
# ## Both answers
#
# One call tries every width, and keeps all the answers in `scales`. To run just one, pass `bin_frames`.

# %%
found = ensembles.detect(activity, seed=0)
scales = {scale.bin_frames: scale for scale in found.scales}

# %% [markdown]
# **Predict, then try.** A period lasts 250 frames, and the neurons of E4 spike together every few tens of
# frames. At which width will the eight wired groups appear, and at which the four pairs?

# %% tags=["hide-input", "nbval-ignore-output"]
# Build the figure with its slider.
table = pd.DataFrame(
    {w: [best_match(s.members, x) for x in (wired, pairs)] for w, s in scales.items()},
    ["wired groups", "driven pairs"],
).T
figure = Explorable(
    alt=[
        "Which pairs of neurons share an ensemble: blocks on the diagonal in narrow bins, and "
        "more blocks that join the driven pairs in wide ones.",
        "Best Match against the width of the bin. That with the wired groups peaks in narrow bins, "
        "and that with the driven pairs in wide ones.",
    ],
    height=3.3,
)


def label_widths(ax, widths, ylabel):
    ax.set_xscale("log", base=2)
    ax.set_xticks(widths, map(str, widths))
    ax.set(xlabel="frames in a bin", ylabel=ylabel)


left, right = figure.axes
for name, mark in (("wired groups", "o-"), ("driven pairs", "s--")):
    right.plot(table[name], mark, label=name)
label_widths(right, table.index, "Best Match")
right.set_ylim(0, 1.05)


def draw(width):
    chance, row = scales[width].probability, table.loc[width]
    shared = np.minimum(chance.T @ chance, 1)
    pair_map(left, shared, groups, cmap="Greys", vmin=0, vmax=1, title="in one ensemble (black)")
    right.axvline(width, color="0.5", linewidth=10, alpha=0.3)
    return f"""{len(chance)} ensembles. They match the wired groups by
    {row["wired groups"]:.2f}, and the driven pairs by {row["driven pairs"]:.2f}."""


figure.show(draw, Slider("Frames in a bin", table.index, start=1))

# %% tags=["hide-input", "nbval-ignore-output"]
# Run a control, and write the folded answer.
control = ensembles.detect(shift_circularly(activity, seed=0), seed=0)
false = sum(len(scale.members) for scale in control.scales)
(narrow, wide), peaks = table.idxmax(), table.max().to_numpy()
assert narrow < wide and peaks.min() > 0.8 and false <= 2
say(f"""<details><summary>After you have tried: what happens, and why</summary>
<p>Bins of {narrow} give the wired groups, with a Best Match of {peaks[0]:.2f}. Bins of {wide} give the
driven pairs, with {peaks[1]:.2f}. A narrow bin sees which neurons spike at the same moment. A wide bin
sees only which current is on. The method was not told how many ensembles to find, but we used the truth
to pick these two widths. In a shifted copy it finds {false} ensembles, over all scales.</p></details>""")

# %% [markdown]
# Each scale is an answer of its own, so the scales need not fit into one dendrogram. We used this network
# while developing `detect`, so its scores here are optimistic.
#
# ## One test for all the scales
#
# If we ran chapter 12's test at nine scales, luck would get nine chances, and false alarms would be more
# common than 1 in 20. We correct for these multiple tests as in chapter 12: let each *copy* use its
# best scale too.
#
# But supports at different scales cannot be compared directly. The next recording has 50 unrelated neurons
# with a fast rhythm, and one real ensemble of ten neurons with slow, faint events.

# %%
from ensembles.detection import chance
from ensembles.detection.model import describe

mixed = rng.normal(size=(60, 3200))
mixed[:50] += 4 * ((np.arange(3200) + rng.integers(16, size=(50, 1))) % 16 == 0)  # the rhythms
mixed[50:] += 0.6 * np.repeat(rng.random(100) < 0.15, 32)  # shared events of 32 frames
widths = [1, 4, 16]


def levels_at(traces, width):
    return find_levels(traces, find_usable(traces), width)


# Row 0 is the recording, the other 19 rows are copies, and each column is a scale.
versions = [mixed] + [shift_circularly(mixed, seed=rng) for _ in range(19)]
supports = np.array(
    [[chance.best_support(describe(levels_at(x, w)), rng) for w in widths] for x in versions]
)

# %% [markdown]
# We turn each column of this table into z-scores, so that each support is compared with luck *at its own
# scale*. Then each row keeps its best scale:
#
# $$
# \text{score of a row} = \max_{\text{scales}} \frac{\text{support} - \text{mean of the column}}{\text{SD of the column} + 1}. \tag{13.2}
# $$
#
# In words: a row's score is how many SDs its support lies above the mean, at the scale where that
# number is largest. The extra 1 nat prevents a division by 0. A support of 1100 in a column with mean
# 1000 and SD 199 scores 0.5. A support of 90 in a column with mean 10 and SD 19 scores 4, so that row
# keeps the 4. Equation (12.9) then turns the 20 scores into a p-value. All the rows were treated
# alike, so false alarms still happen in at most 1 recording of 20.

# %%
scores = (supports - supports.mean(axis=0)) / (supports.std(axis=0) + 1)
best_of_row = scores.max(axis=1)
p_value = np.mean(best_of_row >= best_of_row[0])
assert p_value == chance.p_value(supports[0], supports[1:])  # the package agrees

# %% alt="The recording and 19 copies at three scales. On the left, in nats, all have far more support in the two narrow widths, and the recording's lead in bins of 16 looks small. On the right, as scores, the recording in bins of 16 is the highest point." tags=["hide-input", "nbval-ignore-output"]
# Draw the table before and after equation (13.2).
for ax, values, name in zip(panels(1, 2), (supports, scores), ("support", "score"), strict=True):
    ax.scatter(
        np.geomspace(0.85, 1.18, 19)[:, None] * widths, values[1:], 12, "0.5", label="copies"
    )
    ax.scatter(widths, values[0], 50, "C1", marker="D", label="recording")
    label_widths(ax, widths, name)
ax.figure.axes[0].legend()
plt.show()
assert p_value <= 0.1 and supports[0].argmax() < 2 and scores[0].argmax() == 2
say(f"""If each row kept its largest *support*, only the lucky rhythms in narrow bins would count, and
the real ensemble would play no part. The scores let it stand out in bins of 16, and the p-value is
{p_value:.2f}. That is the whole test. To save time, `detect`
[stops early](../book/constants.md#stopping-the-test-early) when the answer is already clear.""")

# %% [markdown]
# ## Which scale to recommend?
#
# A user does not know the truth, but needs one answer to begin with. The total evidence is a poor guide,
# since narrow bins are more numerous and so collect more of it. We ask a practical question instead: **how
# well do the other members of its ensemble predict each neuron?**
#
# Correlate a member's levels with the sum of the other members' levels. The square of that correlation is
# the share of the member's variance that a straight line through the sum predicts. We call it the
# **predicted share**. A correlation of 0.7 gives a predicted share of 0.49.

# %%
from ensembles.detection.merit import predicted_share


def share_from_others(levels):
    """The predicted share of each row."""
    z = zscore(levels[:, 1:].astype(float), axis=1)  # the first bin cannot be judged
    correlations = [np.corrcoef(row, z.sum(axis=0) - row)[0, 1] for row in z]
    return np.clip(correlations, 0, None) ** 2  # a negative correlation counts as 0


levels = levels_at(activity, 4)
assert np.allclose(
    share_from_others(levels[wired[3]]), predicted_share(levels[wired[3]]), atol=0.01
)

# %% alt="The levels of one neuron of E4 for 150 bins, twice. Above, the mean of the rest of E4 rises and falls with the neuron. Below, the mean of E3 does not." tags=["hide-input"]
# Draw one neuron beside the right partners, and beside wrong ones.
current = network.currents[[wired[3][0], wired[2][0]]] > 0
first = np.flatnonzero(current[0] & ~current[1])[0] // 4  # E4's current is on, and E3's is off
i, stretch = wired[3][0], slice(first + 1, first + 151)
partners = {"the rest of E4": wired[3][1:], "E3": wired[2]}
for ax, (name, rows) in zip(panels(2, height=3.2), partners.items(), strict=True):
    ax.plot(levels[i, stretch], label="one neuron of E4")
    ax.plot(levels[rows, stretch].mean(axis=0), label="mean of the partners")
    share = share_from_others(levels[[i, *rows]])[0]
    ax.set(title=f"with {name}: predicted share {share:.2f}", xlabel="bin", ylabel="level")
    ax.label_outer()
ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()

# %% [markdown]
# A wrong member lowers the share, and a neuron in no ensemble gets a share of 0. So the mean over all
# the neurons falls if we add a wrong member, and also if we miss a true one. (A neuron in several
# ensembles gets the mean of its shares.) An answer might look best at the width that found it. So we
# measure every scale's answer on the levels of *all* the widths, and average. The **merit** of a
# scale is
#
# $$
# \text{merit} = \text{mean predicted share} \times d^{\,\log_2 \text{width}}. \tag{13.3}
# $$
#
# In words: multiply the mean predicted share by $d$ each time that the width doubles. The *discount*
# $d$ is a little below 1. Neighbouring scales often predict almost equally well, and then the seed
# would pick the winner. With the discount, a wider bin must predict clearly better. `detect`
# recommends the scale with the most merit, and puts that answer in `found.members`.

# %% alt="The mean predicted share and the merit of the network's answer at each width. The share changes little with the width. The merit starts equal to it, and falls as the bins get wider." tags=["hide-input", "nbval-ignore-output"]
# Draw the merit of each scale, with and without its discount.
from ensembles.detection.constants import WIDTH_DISCOUNT as D

merit = pd.Series({width: scale.merit for width, scale in scales.items()})
share = merit / D ** np.log2(merit.index.to_numpy())
ax = panels(height=2.4)
ax.plot(share, "o--", label="mean predicted share")
ax.plot(merit, "s-", label="merit")
label_widths(ax, merit.index, "share of variance")
ax.set_ylim(0)
ax.legend()
plt.show()
assert found.bin_frames == merit.idxmax() and share.min() > 0.6 * share.max()
chosen = table["wired groups"][found.bin_frames]
say(f"""`detect` uses $d = {D}$. Suppose that half of the neurons are members, each with a share of 0.4, in
bins of 4 frames. The merit is then $0.2 \\times {D}^2 = {0.2 * D**2:.2f}$.

For our network it recommends a width of {found.bin_frames}. That answer matches the wired groups by
{chosen:.2f}, where the best scale reaches {peaks[0]:.2f}. The shares of all the scales lie between
{share.min():.2f} and {share.max():.2f}, so the discount matters here. We chose $d$ by trying values on real
recordings; it is a rule of thumb. One recommendation cannot hold two right answers, so look at the other
scales too.""")

# %% [markdown]
# ## What each part contributes
#
# A good result does not show that every part was needed. In an **ablation** we take out one part at a time,
# and measure how the Best Match changes. The parts come from this chapter, from chapter 12 and from
# the [rules of thumb](../book/constants.md#rules-of-thumb). We use five kinds of recording. In the
# figure, a red cell means that the method did worse without the part.
#
# | Kind | Recordings |
# |---|---|
# | mice | Three real recordings. Their true ensembles are unknown, so we score against groups of neurons that respond to the same picture or place. |
# | other labs | Three simulations that other laboratories made. |
# | surrogates | Ours, each with one difficulty, such as weak events, heavy noise or shared members. |
# | network | The wired groups and the driven pairs of this chapter. |
# | null | A shifted mouse recording, and a surrogate with only drift. Finding nothing scores 1, so a false alarm in one of the two costs 0.5. |

# %% alt="A table of coloured cells, with a row for each part of the method and a column for each kind of recording. Most cells are near zero. A few are strongly negative, in different rows for different kinds. The text below names the largest." tags=["hide-input"]
# Draw the stored ablation, and describe it from its own numbers.
from ensembles.results import summary_path

PARTS = {
    "rises": "taking rises",
    "graded levels": "seven levels in place of two",
    "least rise": "ignoring very small rises",
    "brief events": "credit for a bin's best frame",
    "shared noise": "removing shared noise",
    "bleaching": "correcting for bleaching",
    "learned response": "learning the driven die's prior",
    "overlap cost": "a cost for a second ensemble",
    "least effect": "asking for a clear response",
    "echo rule": "asking for a strong second response",
    "best member left out": "support in place of evidence",
    "drift rule": "dropping very slow groups",
    "shifted copies": "the test with shifted copies",
    "restarts": "four starts in place of one",
    "belonging to none": "letting a neuron belong to none",
    "belonging to several": "letting a neuron belong to several",
}
KINDS = {
    "mice": ["park", "visual_cortex", "spatial_reward"],
    "other labs": ["encore", "herzog", "moelter"],
    "surrogates": [],  # all that are not named here
    "network": ["wired", "driven"],
    "null": ["shifted park", "drift"],
}
runs = pd.read_csv(summary_path("accuracy_ablation.csv")).replace({"without": PARTS})
runs["kind"] = runs.regime.map({x: k for k in KINDS for x in KINDS[k]}).fillna("surrogates")
means = runs.pivot_table("best_match", "without", "kind", sort=False)[list(KINDS)]
change = (means - means.loc["nothing"]).drop("nothing")
change = change.loc[change.mean(axis=1).sort_values().index]

ax = panels(height=6)
ax.imshow(change, cmap="RdBu", vmin=-0.6, vmax=0.6, aspect="auto")
for (row, column), value in np.ndenumerate(change):
    colour = "white" if abs(value) > 0.35 else "black"
    ax.text(column, row, f"{value:+z.2f}", ha="center", va="center", color=colour)
ax.set_xticks(range(5), [f"{kind}\n{x:.2f}" for kind, x in means.loc["nothing"].items()])
ax.set_yticks(range(len(change)), change.index)
ax.set(title="change in Best Match without each part", xlabel="Best Match with every part")
plt.show()

errors = runs.groupby("without").calibration_error.mean()
lines = [
    f"""Each column is a mean over few runs (seeds for each recording: {runs.seed.nunique()}), so small
changes may be luck. Here is what each kind of recording misses most."""
]
for kind, lost in (-change).items():
    parts = ", then ".join(f"{k} ({x:.2f})" for k, x in lost.nlargest(2).items() if x >= 0.01)
    lines.append(f"- **{kind.capitalize()}:** {parts or 'nothing'}.")
say("\n\n".join(lines))
say(f"""So the answer depends on the recording. Letting a neuron belong to none is worth
{-change.surrogates[PARTS["belonging to none"]]:z.2f} on our surrogates, and
{-change.mice[PARTS["belonging to none"]]:z.2f} on mice. One simulation says little about a method.

A positive cell means that the method did better without that part; the largest is {change.max().max():+z.2f}.
Some parts have a purpose that Best Match does not measure. Several starts
measure stability. Learning the driven die's prior aims at honest probabilities: a stated probability of
membership differs from the share of true members by {errors["nothing"]:.3f} with it, and by
{errors[PARTS["learned response"]]:.3f} without.""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 13.1: A camera that stutters
#
# *Pencil, medium.* A recording's frames are independent, but the camera saves each one three times. Find
# $\kappa_1$, $\kappa_2$ and $\kappa_3$, and the weight of a saved frame by equation (13.1). What should the
# weight be if two neurons share the camera, and why does the formula miss it?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Two neighbours are copies two times in three, and frames two apart one time in three. So
# $\kappa_1 = 2/3$, $\kappa_2 = 1/3$, $\kappa_3 = 0$ and $\eta = 1 / (1 + 10/9) = 9/19$. The right weight is
# $1/3$. The formula averages over where each series' runs begin, as if the two stuttered at unrelated times.
# With one camera their runs line up, and they agree by luck more often. With a 3 in place of the 2, as in
# `detect`, the weight is $3/8$, which is closer.

# %% [markdown] tags=["exercise"]
# ### Exercise 13.2: Pooling
#
# *Code, easy.* Average each row's frames in consecutive bins of `width`. Drop the frames at the end that do
# not fill a bin, and leave `traces` itself unchanged.


# %% tags=["stub"]
def in_bins(traces, width):
    """Return a (neurons, bins) array."""
    raise NotImplementedError


check("in_bins", in_bins)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A last, shorter bin would be noisier than the rest in every neuron at once, and could pass for an event.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def in_bins(traces, width):
    n_bins = traces.shape[1] // width
    return traces[:, : n_bins * width].reshape(len(traces), n_bins, width).mean(axis=2)


check("in_bins", in_bins)

# %% [markdown] tags=["exercise"]
# ### Exercise 13.3: Does the scale follow the events?
#
# *Exploration, medium.* The surrogate `"sustained"` has ten frames a second. Make it with
# `surrogate("sustained", seed=0, event_duration=0.5, multiplier=20)`, and again with events of 6 seconds
# and a `multiplier` of 4. (An event multiplies its members' rates of spiking by that number.)
# Predict the recommended width, and then find it. Which scales recover the ensembles?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The recommended bin grows with the events, and is shorter than they are. Brief events survive a wide
# range of widths, since their light lingers. Long, weak ones are invisible in single frames, where members'
# spikes seldom coincide. Finding nothing at one scale is no proof that there is nothing.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
matches, chosen = {}, []
for seconds, multiplier in [(0.5, 20), (6, 4)]:
    made = surrogate("sustained", seed=0, event_duration=seconds, multiplier=multiplier)
    answer = ensembles.detect(made, seed=0)
    chosen.append(answer.bin_frames)
    name = f"{seconds} s (recommends {answer.bin_frames})"
    matches[name] = {s.bin_frames: best_match(s.members, made.members) for s in answer.scales}
matches = pd.DataFrame(matches).T
assert chosen[0] < chosen[1] and matches.iloc[1, 0] < 0.3 and matches.max(axis=1).min() > 0.8
say(as_markdown(matches.rename_axis("events; frames in a bin")))

# %% [markdown]
# ## What you learned
#
# - "Together" needs a time scale, and one recording can have a different right answer at each.
# - In wide bins we subtract less of the past. Bins that repeat their neighbours count for less.
# - One test covers all the scales, if each shifted copy may also use its best scale.
# - At the recommended scale, the members predict each other best, after a discount for wide bins.
# - Which part of a method matters most depends on the recording.
#
# A surrogate holds only the difficulties that its author thought of.
# [Chapter 14](14_zebrafish.ipynb) turns to a living brain.

# %% [markdown]
# ## Further reading
#
# - [Russo and Durstewitz (2017)](../book/bibliography.md#russo2017) search spike trains for
#   ensembles at many time scales, and with delays.
# - [Lopes-dos-Santos et al. (2013)](../book/bibliography.md#lopes2013) review methods that work
#   with one bin width, which the user chooses.
