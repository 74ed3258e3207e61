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
# ensembles by changing $\alpha^{(t)}$. But that is a sampler's step size, and says nothing about the
# brain. In this chapter we change something else: how close in time two neurons must be active, to count
# as active together.
#
# > **In this chapter you will**
# >
# > - build a network that has two right answers, and find both;
# > - carry the scan, the test and the sampler of chapter 12 from single frames to longer times;
# > - write the rule that chooses a time scale, and compare your choice with the library's;
# > - measure what each part of `detect` contributes.
# >
# > **Time:** 110 minutes to read, 45 for the exercises.
# > **Builds on:** chapters [8](08_replication.ipynb) and [12](12_sparse_data.ipynb).

# %%
import math
import warnings
from collections import namedtuple
from itertools import chain

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation, uniform_filter1d
from scipy.signal import lfilter
from scipy.special import betaln, entr, expit, gammaln, logit
from scipy.stats import norm, skew, zscore

import ensembles
from ensembles.classroom import check, say
from ensembles.detection.constants import MEMORIES, TAILS, WIDTH_DISCOUNT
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
# The paper's simulated network has eight groups of neurons, E1 to E8, with many connections inside
# each group. An input current makes a group spike. E1 and E5 get one current, E2 and E6 get
# another, and so on. In the paper the four currents are one rhythm at four delays. We make them
# independent: time is cut into 160 periods of 250 frames, and each current is on in a random
# quarter of the periods.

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
# activity). So there are two right answers: the eight **wired groups**, and the four
# **driven pairs**. A driven pair is two whole groups that one current drives, such as E4 and E8.
#
# The paper gets fine and coarse answers by cutting a dendrogram, a tree that joins similar neurons
# first, at two heights. We draw one dendrogram from the data, and two from the paper's method. Its
# model ignores the order of the frames, so to save time we give it every twentieth frame. Then we
# cut each dendrogram into eight groups, and into four. As a control, we also run the method after
# shuffling each neuron's frames.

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
# In these runs, neither value of $\alpha^{(t)}$ gives either answer, and the method does little
# better than its shuffled control. The dendrogram of the data comes closer. But one table of
# similarities mixes fast and slow activity. To separate the two, we must use the order of the
# frames.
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
# Such a run of frames is a **bin**, and its width is the **time scale**, or just the scale.
# `detect` averages each trace within each bin, and runs chapter 12's method on the averages. It
# tries widths of 1, 2, 4, 8, … frames, for as long as 100 bins remain.
#
# We shall write a plain version of this too. It needs five new steps.
#
# 1. Find the levels of the bins.
# 2. Scan windows that overlap, so that the edge of a bin cannot hide an event.
# 3. In the sampler, give less weight to bins that repeat their neighbours.
# 4. Make one test for all the widths.
# 5. Choose one width to recommend.
#
# The folded cell repeats, unchanged, the functions that we need from chapter 12.


# %% tags=["hide-input"]
# From chapter 12: the levels, the sampler, the votes, the scan and the p-values.
def without_drift(traces, reach=32):
    # Continue each trace beyond its ends, with a mirror image that is turned upside down.
    padded = np.pad(traces, [(0, 0), (reach, reach)], "reflect", reflect_type="odd")
    return traces - uniform_filter1d(padded, 2 * reach + 1)[:, reach:-reach]


def surviving_share(centred):
    """Return each neuron's phi, as a column."""
    products = centred[:, 1:] * centred[:, :-1]
    return products.sum(axis=1, keepdims=True) / (centred**2).sum(axis=1, keepdims=True)


def rises_of(centred, phi):
    # The first frame has no frame before it, so we leave it as it is.
    return np.hstack([centred[:, :1], centred[:, 1:] - phi * centred[:, :-1]])


def without_bleaching(rises):
    n_frames = rises.shape[1]
    n_parts = np.clip(n_frames // 100, 2, 8)  # about 100 frames or more in a part
    sizes = [part.mean(axis=1) for part in np.array_split(np.abs(rises), n_parts, axis=1)]
    middles = (np.arange(n_parts) + 0.5) * n_frames / n_parts
    return rises / [np.interp(np.arange(n_frames), middles, row) for row in np.transpose(sizes)]


def grade(rises):
    ordered = np.sort(rises[:, 1:], axis=1)
    last = ordered.shape[1] - 1
    thresholds = ordered[:, (last * (1 - np.array(TAILS))).astype(int)]  # TAILS is the table
    largest = ordered[:, [last - max(last // 500, 2)]]  # skip the top few, which may be errors
    thresholds = np.maximum(thresholds, 0.2 * largest)
    # A rise's level is the number of thresholds that it passes.
    levels = sum(rises > threshold[:, None] for threshold in thresholds.T).astype(np.uint8)
    levels[:, 0] = 7
    return levels


def count_levels(levels):
    """Count how often each neuron has each level from 0 to 6. The result is neurons x 7."""
    return np.transpose([(levels == level).sum(axis=1) for level in range(7)])


def prepare(levels):
    counts = count_levels(levels)
    # The share of the frames that have each level or a higher one.
    at_least = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / counts.sum(axis=1, keepdims=True)
    a_1 = 4 * -np.diff(at_least**0.25, append=0)  # "4 or higher" minus "5 or higher" is "4"
    return Data(levels, counts, a_1 + 1e-9, (counts > 0) + 1e-9)


def log_d(counts, a):
    """The logarithm of equation (12.2), for each row."""
    each = gammaln(a + counts) - gammaln(a)
    return each.sum(-1) - gammaln((a + counts).sum(-1)) + gammaln(a.sum(-1))


def benefits(data, on):
    """Each neuron's benefit from joining an ensemble that is on in the frames `on`."""
    driven = count_levels(data.levels[:, on])
    as_member = log_d(driven, data.a_1) + log_d(data.counts - driven, data.a_0)
    return as_member - log_d(data.counts, data.a_0)


def log_prior_odds(n_others, n_neurons):
    return math.log((1 + n_others) / (8 + n_neurons - n_others))


def draw_members(benefit, member, rng):
    """Equation (12.4). Return the new members, and the chance with which each was drawn."""
    member, size, chances = member.tolist(), int(member.sum()), []
    for i, random in enumerate(rng.random(len(member))):
        size -= member[i]  # count only the other members
        chances.append(expit(benefit[i] + log_prior_odds(size, len(member))))
        member[i] = bool(random < chances[i])
        size += member[i]
    return np.array(member), np.array(chances)


def log_odds_of_on(data, member, on, rng):
    """Equation (12.5), for every frame."""
    log_odds = np.full(on.size, logit(rng.beta(1 + on.sum(), 9 + (~on).sum())))
    for i in np.flatnonzero(member):
        driven = np.bincount(data.levels[i, on], minlength=8)[:7]
        theta_1 = rng.dirichlet(data.a_1[i] + driven) + 1e-300  # avoid the logarithm of 0
        theta_0 = rng.dirichlet(data.a_0[i] + data.counts[i] - driven) + 1e-300
        log_votes = np.append(np.log(theta_1 / theta_0), 0)  # a 7 adds nothing
        log_odds += log_votes.take(data.levels[i])  # in each frame, the vote of the level shown
    return log_odds


def run_sweeps(data, member, on, n_sweeps, rng):
    draws = [sweep(data, member, on, rng)]
    while len(draws) < n_sweeps:
        draws.append(sweep(data, draws[-1].member, draws[-1].on, rng))
    return draws


def remaining(data, member, on):
    """Return the data that are left to explain, once this ensemble is accepted."""
    driven = member[:, None] * count_levels(data.levels[:, on])
    levels = data.levels.copy()
    levels[np.ix_(member, on)] = 7  # the members' rows, in the columns of the events
    return data._replace(levels=levels, counts=data.counts - driven, a_1=data.a_1 + driven)


def cost(bits):
    """Minus the log prior of these members, or of these frames."""
    return betaln(1, 9) - betaln(1 + bits.sum(), 9 + (~bits).sum())


def entropy(chances):
    return np.sum(entr(chances) + entr(1 - chances))


def count_pairs(before, now):
    """Count each level now (columns 0 to 6) after each level before (rows 0 to 7)."""
    return np.bincount(8 * before + now, minlength=64).reshape(8, 8)[:, :7]


def vote_table(counts):
    counts = counts + 2 * counts.sum(axis=0) / counts.sum()  # a prior of two ordinary frames a row
    at_least = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / counts.sum(axis=1, keepdims=True)
    quiet, driven = -np.diff(at_least, append=0), -np.diff(at_least**0.25, append=0)
    return 0.15 + 0.85 * driven / np.maximum(quiet, 1e-300)


def log_votes_of(levels, lag=1):
    log_votes = np.zeros(levels.shape)
    for i, now in enumerate(levels):
        before = np.append([7] * lag, now[:-lag])
        table = np.c_[vote_table(count_pairs(before, now)), np.ones(8)]  # a 7 votes 1
        log_votes[i] = np.log(table[before, now])
    return log_votes


Group = namedtuple("Group", "rows evidence support gains chances")


def gains_of(log_votes, rows, chances):
    likely = chances > 0.03  # the other frames add almost nothing, so we save their time
    y, votes = chances[likely], np.exp(log_votes[:, likely])
    gains = np.log(1 - y + y * votes).sum(axis=1)
    gains[rows] = -np.log(1 - y + y / votes[rows]).sum(axis=1)
    return gains


def assess(log_votes, rows, weight=1):  # chapter 13 explains the weight
    log_v = log_votes[rows].sum(axis=0)
    rates = np.geomspace(2 / log_v.size, 0.5, 30)[:, None]
    fits = np.log(1 - rates + rates * np.exp(log_v)).sum(axis=1)
    chances = expit(logit(rates[fits.argmax()]) + log_v)
    gains = weight * gains_of(log_votes, rows, chances)
    evidence = weight * fits.max() - math.log(math.comb(len(log_votes), len(rows)))
    return Group(rows, evidence, evidence - gains[rows].max(), gains, chances)


def starting_groups(log_votes):
    """Return a group of five for each neuron, with the most strongly correlated group first."""
    correlations = np.corrcoef(np.maximum(log_votes, 0), dtype=np.float32)  # votes for an event
    groups = np.argsort(-correlations, axis=1)[:, :5]  # each neuron comes first in its own group
    closeness = np.take_along_axis(correlations, groups, axis=1).sum(axis=1)
    return groups[np.argsort(-closeness)]


def climb(log_votes, rows, weight=1):
    path = []
    while all(set(rows) != set(group.rows) for group in path):
        path.append(assess(log_votes, rows, weight))
        n, gains = len(rows), path[-1].gains
        n_worthy = np.sum(gains > math.log((len(gains) - n + 1) / n))
        rows = np.argsort(-gains)[: np.clip(n_worthy, 5, n + n // 2)]  # grow by half at most
    return max(path, key=lambda group: group.support)


def one_round(log_votes, weight=1):
    groups, tried = [], set()
    for rows in starting_groups(log_votes):
        if len(groups) < 10 and len(tried.intersection(rows)) <= 2:  # mostly new neurons
            groups.append(climb(log_votes, rows, weight))
            tried.update(rows, groups[-1].rows)
    return max(groups, key=lambda group: group.support)


def scan(log_votes, weight=1):
    groups, left = [], log_votes.copy()
    while (group := one_round(left, weight)).evidence > 0:
        groups.append(group)
        events = group.chances > 0.3 * group.chances.max()
        used = np.ix_(group.rows, binary_dilation(events))  # dilation adds the frames beside
        left[used] = np.minimum(left[used], 0)
    return groups


def p_value(observed, in_copies):
    """Equation (12.9)."""
    return (1 + np.sum(in_copies >= observed)) / (1 + len(in_copies))


def fitted_p_value(support, in_copies):
    """Equation (12.10), for any number of copies."""
    n, lowest = len(in_copies) - 1, in_copies.min()
    m = np.sum(in_copies - lowest) / n + 1
    return (1 + max(support - lowest, 0) / (n * m)) ** -n


def refine(data, groups, rng):
    found = []
    for group in groups:
        member, on = np.isin(np.arange(len(data.levels)), group.rows), group.chances > 0.5
        draws = run_sweeps(data, member, on, 32, rng)
        rows = np.flatnonzero(np.mean([draw.member_chances for draw in draws], axis=0) > 0.5)
        if rows.size >= 3 and np.mean([elbo(draw) for draw in draws]) > 0:
            found.append(rows)
            data = remaining(data, draws[-1].member, draws[-1].on)
        elif group.evidence > 0:  # the sampler lost the group
            found.append(np.sort(group.rows))
    return found


# %% [markdown]
# To try our steps, we make two recordings whose time scales we know. Each has 60 neurons, 1600
# frames and two ensembles of eight. In an event, the eight members fire once each, in a random
# order. Their spikes are spread evenly over a **span** of frames: 1 frame in the first recording,
# and 8 in the second. To keep the example easy, each event lies inside one bin of 8 frames.

# %%
PLANTED = [np.arange(8), np.arange(8, 16)]


def with_span(span, rng):
    traces = rng.normal(size=(60, 1600))
    for members in PLANTED:
        for first in span * rng.choice(1600 // span, 20, replace=False):  # 20 events
            traces[members, first + rng.permutation(8) * span // 8] += 8
    return traces


recordings = {span: with_span(span, rng) for span in (1, 8)}

# %% [markdown]
# ## The levels of a bin
#
# ### How much to subtract
#
# Chapter 12 subtracted from each frame all that the frame before predicts. That is right for a brief
# burst. But if a neuron fires for seconds, each frame predicts the next. The subtraction would then
# remove all of that activity except its beginning.
#
# So in wider bins we choose the share $\phi$ that makes events easiest to see. Events are rare and
# go upwards, as in the values 0, 0, 0, 0, 5. Subtract their mean, 1, and divide by their standard
# deviation (SD), 2. The results are called **z-scores**: $-0.5, -0.5, -0.5, -0.5, 2$. The mean of
# their cubes is $(4 \times (-0.125) + 8)/5 = 1.5$, and is called the **skewness**. It is large when
# a few values lie far above the rest. Noise that goes down as much as up has a skewness of 0.
#
# We try 24 shares, from 0 to nearly 1, and keep the one whose rises have the most skewness. All the
# neurons get that same share. Single frames keep the $\phi$ of chapter 12. The figure includes them
# only for comparison.


# %%
def skewness(rises):
    """The mean skewness of the neurons. The first bin has no rise."""
    return skew(rises[:, 1:], axis=1).mean()


def best_share(bins):
    return max(MEMORIES, key=lambda phi: skewness(rises_of(bins, phi)))  # MEMORIES has 24 shares


assert np.isclose(skew([0, 0, 0, 0, 5]), 1.5)

# %% alt="Skewness against the share subtracted. For brief events in single frames it peaks at a share near 0.7. For long events in bins of 16 it peaks at a smaller share, and falls steeply beyond." tags=["hide-input"]
# Draw the skewness for two surrogates, and check that the library finds the same peaks.
from ensembles.detection.levels import find_memory

ax, best = panels(height=2.4), []
for name, regime, width in [
    ("events of one frame, in single frames", "default", 1),
    ("events of 30 frames, in bins of 16", "sustained", 16),
]:
    traces = surrogate(regime, seed=0).traces[:100]
    bins = traces.reshape(len(traces), -1, width).mean(axis=2)
    ax.plot(MEMORIES, [skewness(rises_of(bins, phi)) for phi in MEMORIES], ".-", label=name)
    best.append(best_share(bins))
    assert best[-1] == find_memory(bins)
ax.set(xlabel=r"share of the last bin subtracted, $\phi$", ylabel="skewness")
ax.legend()
plt.show()
assert best[0] > best[1] + 0.2
say(f"The best share is {best[0]:.2f} for the brief events, and {best[1]:.2f} for the long ones.")

# %% [markdown]
# The other steps are those of chapter 12, with one change. If there are few bins, a moving average
# of 32 bins each way covers much of the recording, and cannot follow a drift. We then average over
# only 1/24 of the recording each way. After subtracting that average, we take the moving average of
# what is left, and subtract it too.


# %%
def rises_at(traces, width):
    # traces[:, k::width] is frame k of every bin. The frames must fill the bins exactly.
    bins = np.mean([traces[:, k::width] for k in range(width)], axis=0)
    reach = min(32, bins.shape[1] // 24)
    centred = without_drift(bins, reach)
    if reach < 32:
        centred = without_drift(centred, reach)
    phi = surviving_share(centred) if width == 1 else best_share(centred)
    return without_bleaching(rises_of(centred, phi))


# %% [markdown]
# ### Brief events in wide bins
#
# An average can hide one brief rise among the noise of the other frames. So we also look at the best
# frame of each bin. Take a frame at level 6, which is in the top 0.2%. A bin of 8 frames has eight
# chances to hold such a frame, so about $8 \times 0.2\% = 1.6\%$ of the bins do. That is within the top
# 2%, so such a bin earns level 4. A bin keeps the higher of two levels: that of its average, and the
# level that its best frame earns.
#
# We use this rule only for frames at levels 4 to 6. And we use it only if events are brief, which we
# take to mean that single frames have more skewness than the bins.


# %%
def earned_levels(width):
    """The level that a bin earns from a best frame at level 0, 1, ..., 6."""
    of_high_frames = [np.sum(tail * width <= np.array(TAILS)) for tail in TAILS[3:]]
    return np.array([0, 0, 0, 0, *of_high_frames], np.uint8)


def levels_at(traces, width):
    of_frames, of_bins = rises_at(traces, 1), rises_at(traces, width)
    if skewness(of_frames) <= skewness(of_bins):
        return grade(of_bins)
    best_frame = (grade(of_frames) % 7).reshape(len(traces), -1, width).max(axis=2)
    return np.maximum(grade(of_bins), earned_levels(width)[best_frame])


assert earned_levels(8)[6] == 4

# %% tags=["hide-input"]
# Check the levels against the library's, for brief events and for long ones.
from ensembles.detection.levels import find_levels, find_usable, with_brief_events


def library_levels(traces, width):
    return find_levels(traces, find_usable(traces), width, least_rise=0.2)


brief = recordings[8]
for width in (2, 4, 8):
    theirs = with_brief_events(library_levels(brief, width), library_levels(brief, 1), width)
    # If phi is 0, the library gives the first bin a level too. So we leave that bin out.
    assert np.mean((levels_at(brief, width) == theirs)[:, 1:]) > 0.99
sustained = surrogate("sustained", seed=0, n_neurons=60, n_frames=3200, n_ensembles=2).traces
assert np.mean(levels_at(sustained, 16) == library_levels(sustained, 16)) > 0.999

# %% [markdown]
# ## Windows that overlap
#
# Real events do not wait for a bin to begin. Suppose that an event covers frames 4 to 11. Bins of 8
# frames cut it in two, and each bin shows only half of the members. So we find the levels a second
# time, in bins that begin half a bin later. Taken in turn, the two sets of bins give **windows**
# that overlap by half: frames 0 to 7, frames 4 to 11, frames 8 to 15, and so on.
#
# The votes and the scan of chapter 12 work on these windows, with two changes.
#
# - A vote depends on the level before. The window just before shares half of the frames, and so
#   holds part of the same event. We look *two* windows back, to the last window that shares no
#   frame.
# - One event now shows in one or two windows, and must not count twice. As a rule of thumb, we say
#   that it shows in 1.4 windows. So we multiply the log Bayes factor and the gains by
#   $1 / 1.4 \approx 0.7$, the **weight** of a window.
#
# Single frames cannot be cut in two, so they need neither change.


# %%
def windows_at(traces, width):
    windows = np.full((len(traces), 2 * traces.shape[1] // width), 7, np.uint8)
    windows[:, ::2] = levels_at(traces, width)
    windows[:, 1:-1:2] = levels_at(traces[:, width // 2 : -width // 2], width)
    return windows


def votes_at(traces, width):
    """Return the log votes, and the weight of a window."""
    if width == 1:
        return log_votes_of(levels_at(traces, 1)), 1
    return log_votes_of(windows_at(traces, width), lag=2), 0.7


# %% tags=["hide-input", "nbval-ignore-output"]
# Check the windows and their votes against the library's, and cut every event in two.
from ensembles.detection.levels import no_tick
from ensembles.detection.votes import find_votes
from ensembles.detection.windows import grade_frames, grade_windows

usable, windows = find_usable(brief), windows_at(brief, 8)
theirs = grade_windows(brief, usable, 8, grade_frames(brief, usable, no_tick), no_tick)
assert np.mean((windows == theirs)[:, 2:]) > 0.98
(log_votes, weight), theirs = votes_at(brief, 8), find_votes(windows, overlapping=True)
assert weight == theirs.weight and np.median(np.abs(log_votes - theirs.by_neuron / 16)) < 0.05

in_bins_only, in_windows = [], []
for delay in (0, 4):
    log_votes, weight = votes_at(np.roll(brief, delay, axis=1), 8)
    in_bins_only.append(assess(log_votes[:, ::2], PLANTED[0]).evidence)
    in_windows.append(assess(log_votes, PLANTED[0], weight).evidence)
assert in_bins_only[1] < 0.6 * in_bins_only[0] and np.isclose(*in_windows, rtol=0.2)
say(f"""To see what this is worth, we delay our second recording by 4 frames, so that the bins of 8 cut every
event in two. With bins alone, the evidence for the first ensemble falls from {in_bins_only[0]:.0f} nats to
{in_bins_only[1]:.0f}. With windows, it is {in_windows[0]:.0f} nats before the delay, and {in_windows[1]:.0f}
after it.""")

# %% [markdown]
# ## How much a bin is worth
#
# The scan uses windows, but the sampler uses only the first set of bins, which do not overlap. Its
# distributions take no notice of the level before. If an event lasts several bins, those bins
# repeat each other, and the sampler counts the event several times. To see the harm, we correlate
# pairs of *unrelated* series of 1000 values. First the values are independent. Then each value
# keeps 0.8 of the one before.

# %%
noise = rng.normal(size=(2, 2000, 1000))  # two series in each of 2000 pairs
slow = zscore(lfilter([1], [1, -0.8], noise), axis=2)  # y[k] = 0.8 y[k - 1] + noise[k]
# The correlation of two series of z-scores is the mean of their product.
of_noise, of_slow = ((y[0] * y[1]).mean(axis=1) for y in (noise, slow))

# %% alt="Two histograms of the correlation between unrelated series, both centred on zero. That of the slow series is about twice as wide as that of the independent values, and follows the curve from Bartlett's formula." tags=["hide-input"]
# Draw the correlations, and check equation (13.1).
eta = 1 / (1 + 2 * np.sum(0.8 ** (2 * np.arange(1, 100))))
assert abs(1000 * eta * of_slow.var() - 1) < 0.15
assert round(eta, 2) == 0.22 and round((1 / eta - 1) / 2, 2) == 1.78  # the numbers below
ax, edges = panels(height=2.2), np.linspace(-0.25, 0.25, 61)
ax.hist(of_noise, edges, density=True, alpha=0.6, label="independent values")
ax.hist(of_slow, edges, density=True, alpha=0.6, label="slow series")
ax.plot(edges, norm.pdf(edges, scale=(1000 * eta) ** -0.5), "k", label="Bartlett's formula")
ax.set(xlabel="correlation between two unrelated series", ylabel="density")
ax.legend()
plt.show()

# %% [markdown]
# Slow series agree by luck much more often, and we can calculate by how much. Call the two series $y$
# and $y'$, each of $M$ z-scores. Their correlation is $\sum_k y_k y'_k / M$. Its mean is 0, so its
# variance is the mean of its square. The two series are independent, so each term of the square splits
# into two averages, which we write with angle brackets:
#
# $$
# \text{variance} = \frac{1}{M^2} \sum_{k, l} \langle y_k y_l \rangle \langle y'_k y'_l \rangle.
# $$
#
# The average $\langle y_k y_l \rangle$ is the correlation of a series with itself, $j = |k - l|$ bins
# later. It is called the **autocorrelation** at **lag** $j$, and we write it $\kappa_j$ ("kappa"). The
# $M$ terms with $k = l$ each equal 1. For each lag $j$ there are about $2M$ terms, and each equals
# $\kappa_j^2$. So
#
# $$
# \text{variance} \approx \frac{1 + 2 \sum_{j \ge 1} \kappa_j^2}{M}.
# $$
#
# This is **Bartlett's formula**. In words: the longer a series stays like its own past, the larger its
# lucky correlations are. Independent bins would give a variance of $1/M$. So our $M$ bins are as good as
# only $\eta M$ independent bins, where
#
# $$
# \eta = \frac{1}{1 + 2 \sum_{j \ge 1} \kappa_j^2}. \tag{13.1}
# $$
#
# In words: $\eta$ ("eta") is 1 if the bins are independent, and smaller the more they repeat each other.
# We call $\eta$ the **weight of a bin**. Only the sampler uses it, and only the scan uses the
# weight of a window. The product $\eta M$ is known as the **effective sample size**. Our slow
# series have $\kappa_j = 0.8^j$, so the sum is $0.64 + 0.41 + \dots = 1.78$ and $\eta = 0.22$.
# Their 1000 bins are worth 220 independent ones.
#
# We estimate the $\kappa_j$ from the squared levels, up to a lag of 20 bins, and average them over
# the neurons. A negative estimate counts as 0. Like `detect`, we put 3 in place of the 2. This is a
# rule of thumb: a burst that fills several bins should count about once, and with a 2 it counts
# more (exercise 13.1).


# %%
def weight_of(levels):
    z = zscore((levels % 7) ** 2.0, axis=1)
    lags = range(1, min(20, z.shape[1] // 10) + 1)  # a long lag needs a long recording
    kappa = np.array([np.sum(z[:, j:] * z[:, :-j]) / z.size for j in lags])
    return 1 / (1 + 3 * np.sum(np.maximum(kappa, 0) ** 2))


# %% [markdown]
# Whatever the sampler adds up over the bins is multiplied by $\eta$: each neuron's benefit, and the
# cost and entropy of the frames, which are now bins. The votes of equation (12.5) are not multiplied, since each vote
# concerns only one bin. Multiplying a log likelihood by $\eta$ raises the likelihood to the power
# $\eta$, which is called **tempering**. It is a correction that we add to the model, so the
# ELBO is then a score, and no longer a true lower bound on the log Bayes factor.
#
# Only two of chapter 12's functions change.

# %%
Data = namedtuple("Data", "levels counts a_1 a_0 weight", defaults=[1.0])
Draw = namedtuple("Draw", "member on member_chances on_chances benefit weight")


def sweep(data, member, on, rng):
    on_chances = expit(log_odds_of_on(data, member, on, rng))
    on = rng.random(on.size) < on_chances
    benefit = data.weight * benefits(data, on)  # changed
    member, member_chances = draw_members(benefit, member, rng)
    return Draw(member, on, member_chances, on_chances, benefit, data.weight)


def elbo(draw):
    of_members = entropy(draw.member_chances) - cost(draw.member)
    of_bins = draw.weight * (entropy(draw.on_chances) - cost(draw.on))  # changed
    return draw.benefit[draw.member].sum() + of_members + of_bins


# %% tags=["hide-input", "nbval-ignore-output"]
# Check the weight and the ELBO against the library's, on levels that are each repeated twice.
from ensembles.detection.model import describe
from ensembles.detection.search import Ensemble, Search

doubled = levels_at(recordings[1], 1).repeat(2, axis=1)
library_data, chances = describe(doubled), (np.zeros(60), np.zeros(3200))
start = Ensemble(PLANTED[0], np.flatnonzero((doubled[:8] % 7).min(axis=0) > 2))
theirs = Search(library_data, rng).draw(start, 1, chances)
t, w = np.isin(range(60), theirs.rows), np.isin(range(3200), theirs.bins)
eta = weight_of(doubled)
ours = elbo(Draw(t, w, *chances, eta * benefits(prepare(doubled), w), eta))
assert np.allclose([eta, ours], [library_data.weight, theirs.evidence], rtol=0.001)
assert abs(eta - 1 / (1 + 3 * 0.5**2)) < 0.01
say(f"""As a check, we take the levels of our first recording and repeat every frame twice. A frame should
then be worth a half. Half of the neighbours are copies, so our rule gives a little more: 1 / (1 + 3 × 0.5²).
Our weight is {eta:.3f}, and the library's is {library_data.weight:.3f}. For the
same draw, our ELBO is {ours:.0f} nats, and the library's is {theirs.evidence:.0f}.""")

# %% [markdown]
# ## One test for all the scales
#
# If we ran chapter 12's permutation test at five scales, luck would get five chances, and false
# alarms would be more common than 1 in 20. We correct for these multiple tests with the maximum
# statistic again: each *copy* may use its best scale too.
#
# So we fill a table. Its first row is the recording, and the other 19 rows are shifted copies. It has a
# column for each width, and each entry is the best support in one round of the scan. In one copy, a neuron
# must move by the same time at every width, as it would in a real recording.


# %%
def shifted_by(log_votes, shares):
    """Move each neuron later by its own share of the recording's length."""
    steps = (shares * log_votes.shape[1]).astype(int)
    return np.array([np.roll(row, step) for row, step in zip(log_votes, steps, strict=True)])


def table_of_supports(by_width, rng):
    """`by_width` holds the log votes and their weight at each width."""
    all_shares = rng.random((20, len(by_width[0][0])))
    all_shares[0] = 0  # the first row is the recording itself
    return np.array(
        [
            [one_round(shifted_by(v, s), weight).support for v, weight in by_width]
            for s in all_shares
        ]
    )


# %% [markdown]
# Supports at different scales cannot be compared directly. To see why, take 50 unrelated neurons with a
# fast rhythm, and one real ensemble of ten neurons with slow, faint events.

# %%
mixed = rng.normal(size=(60, 3200))
mixed[:50] += 4 * ((np.arange(3200) + rng.integers(16, size=(50, 1))) % 16 == 0)  # the rhythms
mixed[50:] += 0.6 * np.repeat(rng.random(100) < 0.15, 32)  # shared events of 32 frames
supports = table_of_supports([votes_at(mixed, width) for width in (1, 4, 16)], rng)

# %% [markdown]
# The rhythms give every row a large support in narrow bins, by luck. So we must compare each support with
# luck *at its own scale*. Suppose that a row has a support of 1100, in a column with mean 1000 and SD 200.
# That is only half an SD above the mean. In another column, with mean 10 and SD 20, the same row has a
# support of 90. That is 4 SDs above the mean, so this smaller support is far more surprising. We give the
# row the score 4:
#
# $$
# \begin{aligned}
# & \text{score of a row} \\
# & = \max_{\text{columns}} \frac{\text{support} - \text{mean}}{\text{SD} + 1}.
# \end{aligned} \tag{13.2}
# $$
#
# In words: turn each column of 20 supports into z-scores, and let each row keep its largest. (The
# extra 1 nat prevents a division by 0. It turns our 4 into 3.8.) Equation (12.9) then turns the 20
# scores into a p-value. All the rows were treated alike, so false alarms still happen in at most 1
# recording of 20, on average.
#
# That p-value is for the recording as a whole. For one group, we also put the group's support into
# equation (12.9), with the copies in its own column. The group gets the larger of these two counted
# p-values, so no group passes unless the recording does.
#
# If both are 1/20, the smallest that 19 copies allow, we try the fitted p-value of
# equation (12.10). We multiply it by the number of widths, since each width is another chance for
# luck. This is called the **Bonferroni correction**. With five widths, a fitted 0.002 becomes 0.01.
# The group gets this result if it is below 1/20.
#
# The library adds a margin for rhythms, which our version leaves out. In a column where most copies have
# positive support, it first doubles those supports.


# %%
def scores_of(table):
    return (table - table.mean(axis=0)) / (table.std(axis=0) + 1)


def p_value_of_all(table):
    best_of_row = scores_of(table).max(axis=1)
    return p_value(best_of_row[0], best_of_row[1:])


def p_value_of_one(support, column, table):
    luck = table[1:, column]
    counted = max(p_value(support, luck), p_value_of_all(table))
    if counted > 1 / len(table):
        return counted
    return np.clip(table.shape[1] * fitted_p_value(support, luck), 0.0001, counted)


# %% alt="The recording and 19 copies at three scales. On the left, in nats, all have far more support in the two narrow widths, and the recording's lead in bins of 16 looks small. On the right, as scores, the recording in bins of 16 is the highest point." tags=["hide-input", "nbval-ignore-output"]
# Draw the table before and after equation (13.2), and check the p-values against the library's.
from ensembles.detection import chance
from ensembles.detection.copies import Copies
from ensembles.detection.scan import Scan


def label_widths(ax, widths, ylabel):
    ax.set_xscale("log", base=2)
    ax.set_xticks(widths, map(str, widths))
    ax.set(xlabel="frames in a bin", ylabel=ylabel)


scores, widths, spread = scores_of(supports), [1, 4, 16], np.geomspace(0.85, 1.18, 19)[:, None]
for ax, values, name in zip(panels(1, 2), (supports, scores), ("support", "score"), strict=True):
    ax.scatter(spread * widths, values[1:], 12, "0.5", label="copies")
    ax.scatter(widths, values[0], 50, "C1", marker="D", label="recording")
    label_widths(ax, widths, name)
ax.figure.axes[0].legend()
plt.show()
of_mixed, in_library = p_value_of_all(supports), Copies([Scan([], x) for x in supports[0]], 0.05)
in_library.supports = supports[1:]
assert of_mixed == chance.p_value(supports[0], supports[1:])
with_margin = np.vstack([supports[0], in_library.luck])  # the library's margin for rhythms
for (_, column), x in np.ndenumerate(supports):
    assert np.isclose(p_value_of_one(x, column, with_margin), in_library.p_value(x, column))
assert of_mixed <= 0.1 and supports[0].argmax() < 2 and scores[0].argmax() == 2
assert (1100 - 1000) / 200 == 0.5 and (90 - 10) / 20 == 4 and round((90 - 10) / 21, 1) == 3.8
say(f"""If each row kept its largest *support* (left), only the lucky rhythms in narrow bins would count, and
the real ensemble would play no part. With the scores (right), the real ensemble stands out in bins of 16,
and the p-value is {of_mixed:.2f}.""")

# %% [markdown]
# ## Which scale to recommend?
#
# We now have an answer at each width, but a user needs one answer to begin with. We cannot compare
# the widths by their evidence, since each width has different data, and a different number of bins.
# We ask a practical question instead:
# **how well do the other members of its ensemble predict each neuron?**
#
# Suppose that a member's levels have a correlation of 0.7 with the sum of the other members'
# z-scores. A straight line through that sum then predicts $0.7^2 = 0.49$ of the member's variance.
# Statisticians call this number the **coefficient of determination**, or $R^2$. We call it the
# member's **predicted share** of variance.


# %%
def predicted_shares(levels):
    """The predicted share of each row, from the other rows."""
    z = zscore(levels[:, 1:].astype(float), axis=1)  # the first bin has no level
    correlations = [np.corrcoef(row, z.sum(axis=0) - row)[0, 1] for row in z]
    return np.maximum(correlations, 0) ** 2  # a negative correlation counts as 0


# %% alt="The levels of one member for 150 bins, twice. Above, the mean of the rest of its ensemble rises and falls with the member. Below, the mean of the other ensemble does not." tags=["hide-input"]
# Draw one neuron beside the right partners, and beside wrong ones. Check against the library.
from ensembles.detection.merit import predicted_share

levels = levels_at(recordings[8], 8)
assert np.allclose(predicted_shares(levels[:8]), predicted_share(levels[:8]), atol=1e-4)
partners = {"the rest of its ensemble": PLANTED[0][1:], "the other ensemble": PLANTED[1]}
for ax, (name, rows) in zip(panels(2, height=3.2), partners.items(), strict=True):
    ax.plot(levels[0, 1:151], label="one member")
    ax.plot(levels[rows, 1:151].mean(axis=0), "--", label="mean of the partners")
    share = predicted_shares(levels[[0, *rows]])[0]
    ax.set(title=f"with {name}: predicted share {share:.2f}", xlabel="bin", ylabel="level")
    ax.label_outer()
ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()
assert round(0.5 * 0.4 * WIDTH_DISCOUNT**2, 2) == 0.14 and WIDTH_DISCOUNT == 0.85  # used below

# %% [markdown]
# We turn these shares into one number for a whole answer, in three steps.
#
# 1. An answer might look best at the width that found it. So we measure each member's share on the levels
#    of *every* width, and average. All answers are then judged on the same data.
# 2. We average over all the neurons. A neuron in no ensemble counts as 0, so missing a true member lowers
#    the mean. A wrong member adds almost nothing, and lowers the shares of the true members. A neuron in
#    several ensembles gets the mean of its shares.
# 3. Neighbouring widths often find almost the same ensembles, and then the sampler's random draws
#    would decide which width wins. So we multiply by a **discount** $d = 0.85$ each time that the
#    width doubles. A wider bin must then predict clearly better to win.
#
# Suppose that half of the neurons are members, each with a share of 0.4, in an answer from bins of 4
# frames. The mean share is 0.2. The width has doubled twice, so the result is
# $0.2 \times 0.85^2 = 0.14$. We call this number the **merit** of the scale:
#
# $$
# \begin{aligned}
# \text{merit} = {} & \text{mean predicted share} \\
# & \times d^{\,\log_2 \text{width}}.
# \end{aligned} \tag{13.3}
# $$
#
# In words: the merit is the mean predicted share, discounted once for each doubling of the width. `detect`
# recommends the scale with the most merit. The merit is not derived from the model. It is a rule of thumb,
# and we chose $d$ by trying values on real recordings.


# %%
def merit(found, width, levels_by_width):
    """Equation (13.3). `found` lists the members of each ensemble that this width found."""
    total, n_ensembles = np.zeros((2, len(levels_by_width[0])))
    for rows in found:
        shares = np.mean([predicted_shares(levels[rows]) for levels in levels_by_width], axis=0)
        total[rows] += shares
        n_ensembles[rows] += 1
    return np.mean(total / np.maximum(n_ensembles, 1)) * WIDTH_DISCOUNT ** np.log2(width)


# %% [markdown]
# **Question.** Bins of 2 and bins of 8 find exactly the same ensembles. Which width is recommended? What
# if bins of 2 find only one of two equally good ensembles, and bins of 8 find both?
#
# <details>
# <summary>Answer</summary>
#
# The same ensembles have the same mean share, so the discount decides, and 2 is recommended. If bins of 2
# miss one ensemble, their mean share is halved. Two doublings multiply the merit by $0.85^2$, which is
# more than a half, so 8 is recommended.
#
# </details>
#
# ## All together
#
# We scan the recording at every width, fill the table, and keep the groups that pass. The sampler then
# refines the groups of each width. Last, we compute each width's merit.
#
# One step is new. A vote gives little credit to a neuron that stays high, so an ensemble with long
# events may pass the test only in wide windows. The sampler may still be able to follow that
# ensemble in narrower bins. So if a width has any group of its own, its sampler also tries the
# groups that passed at the other widths.


# %%
def passing_groups(by_width, rng):
    """Return, for each width, the groups that pass the test."""
    scans = [scan(log_votes, weight) for log_votes, weight in by_width]
    if not any(scans):
        return scans
    table = table_of_supports(by_width, rng)
    return [
        [group for group in groups if p_value_of_one(group.support, column, table) <= 0.05]
        for column, groups in enumerate(scans)
    ]


def with_other_scales(own, passed, log_votes, weight):
    groups = list(own)
    for group in sorted(chain(*passed), key=lambda group: -group.support):
        taken = [row for known in groups for row in known.rows]
        if own and np.isin(group.rows, taken).mean() < 0.6:  # not a group that we already have
            groups.append(assess(log_votes, group.rows, weight))
    return groups


# %%
def plain_scales(traces, rng):
    """Return two dictionaries: the ensembles at each width, and the merit of each width."""
    widths = [2**k for k in range(20) if traces.shape[1] // 2**k >= 100]
    levels = [levels_at(traces, width) for width in widths]
    by_width = [votes_at(traces, width) for width in widths]
    passed, found = passing_groups(by_width, rng), {}
    for n, width in enumerate(widths):
        groups = with_other_scales(passed[n], passed, *by_width[n])
        if width > 1:  # the sampler wants bins, which are every second window
            groups = [group._replace(chances=group.chances[::2]) for group in groups]
        found[width] = refine(prepare(levels[n])._replace(weight=weight_of(levels[n])), groups, rng)
    return found, {width: merit(found[width], width, levels) for width in widths}


rng = np.random.default_rng(0)  # the library gets the seed 0 too
plain = {span: plain_scales(traces, rng) for span, traces in recordings.items()}
library = {span: ensembles.detect(traces, seed=0) for span, traces in recordings.items()}

# %% alt="Merit against the width of the bin, for spans of 1 and 8 frames. Lines show the library, and circles our plain version, most of which lie on the lines. Each curve is zero in any bins that are too narrow, and falls slowly after its peak. The peak moves to wider bins as the span grows." tags=["hide-input", "nbval-ignore-output"]
# Draw both versions' merits, and compare their choices.
from ensembles.detection.merit import merit as library_merit
from ensembles.detection.merit import predictions

ax, choices = panels(height=2.8), {}
for colour, (span, (members, merits)) in enumerate(plain.items()):
    answer, width = library[span], max(merits, key=merits.get)
    ax.plot(merits.keys(), [s.merit for s in answer.scales], f"C{colour}", label=f"span {span}")
    ax.plot(merits.keys(), merits.values(), f"C{colour}o", fillstyle="none")
    choices[span] = [width, answer.bin_frames, merits[width], answer.merit]
    assert width == answer.bin_frames and np.isclose(merits[width], answer.merit, rtol=0.05)
    assert min(best_match(members[width], x) for x in (answer.members, PLANTED)) > 0.9
    # Given the same levels and ensembles, the library's formula gives the same merit.
    levels = [levels_at(recordings[span], each) for each in merits]
    theirs = library_merit([predictions(rows, levels) for rows in members[width]], width)
    assert np.isclose(merits[width], theirs, rtol=1e-4)
label_widths(ax, list(merits), "merit")
ax.legend(title="line: library\ncircle: ours", loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()
choices = pd.DataFrame(choices, ["our width", "library's width", "our merit", "library's merit"]).T
assert list(choices["our width"]) == [1, 4]
say(as_markdown(choices.rename_axis("span"), [".0f", ".0f", ".3f", ".3f"]))
in_control, _ = plain_scales(shift_circularly(recordings[8], seed=0), rng)
assert not any(in_control.values())

# %% [markdown]
# In both recordings, our version recommends the same width as the library, with almost the same merit, and
# finds the two planted ensembles there. In a shifted copy of the second recording, it finds no ensemble at
# any width.
#
# The merit is 0 while the bins are too narrow to show the ensembles. After its peak, the curve
# falls because of the discount. So the rule prefers the narrowest width that finds the ensembles
# well, and that width need not equal the span. A bin of half the span holds the spikes of four of
# the eight members, which is enough here.
#
# On other recordings, the two versions may disagree. If an ensemble is barely visible at some
# width, one version may report it there while the other does not. Their recommendations can then
# differ. Either scan can also join two ensembles by mistake. Our sampler cannot split them again,
# and the library's usually can. [Chapter 12](12_sparse_data.ipynb) lists the library's other
# refinements.
#
# ## Back to the network
#
# The network has 40,000 frames, so we use the library. One call tries every width. It puts the recommended
# answer in `found.members`, and keeps all the answers in `found.scales`. To run just one width, pass
# `bin_frames`.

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
shares = [scale.merit / WIDTH_DISCOUNT ** np.log2(width) for width, scale in scales.items()]
assert narrow < wide and peaks.min() > 0.8 and false <= 2 and min(shares) > 0.6 * max(shares)
say(f"""<details>
<summary>Answer</summary>

Bins of {narrow} give the wired groups, with a Best Match of {peaks[0]:.2f}. Bins of {wide} give the
driven pairs, with {peaks[1]:.2f}. A narrow bin sees which neurons spike at the same moment. A wide bin
sees only which current is on. The method was not told how many ensembles to find, but we used the truth
to pick these two widths. In a shifted copy it finds {false} ensembles, over all scales.

Without the truth, `detect` recommends a width of {found.bin_frames}. That answer matches the wired groups by
{table["wired groups"][found.bin_frames]:.2f}. The mean predicted shares of all the scales lie between
{min(shares):.2f} and {max(shares):.2f}, so they differ little, and the discount favours a narrow width.

</details>""")

# %% [markdown]
# One recommendation cannot hold two right answers, so always look at the other scales too. Each scale is
# an answer of its own, and the scales need not fit into one dendrogram. We used this network while
# developing `detect`, so its scores here are optimistic.
#
# ## What each part contributes
#
# A good result does not show that every part was needed. In an **ablation** we take out one part at
# a time, and measure how the Best Match changes. The parts come from this chapter, from chapter 12
# and from the [rules of thumb](../book/constants.md#rules-of-thumb). A "second response" is a
# neuron's response in a second ensemble that it joins. The "rule against pairs" asks that the ELBO
# stay positive without the best member.
#
# We use six kinds of recording. In the figure, a red cell means that the method did worse without
# the part.
#
# | Kind | Recordings |
# |---|---|
# | mice | Three real recordings. Their true ensembles are unknown, so we score against groups of neurons that respond to the same picture or place. |
# | planted | Two of those recordings, with their neurons shifted apart. We then add ensembles that have only ten events each. |
# | other labs | Three simulations that other laboratories made. |
# | surrogates | Ours, each with one difficulty, such as weak events, heavy noise or shared members. |
# | network | The wired groups and the driven pairs of this chapter. |
# | null | A shifted mouse recording, and a surrogate with only drift. Finding nothing scores 1, so a single false alarm, which may be luck, costs 0.5. |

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
    "level before": "votes given the level before",
    "overlapping windows": "windows that overlap",
    "weak votes": "trying the square root of the votes",
    "slow average": "lowering votes in busy times",
    "sampler": "the sampler",
    "keeping lost groups": "keeping what the sampler loses",
    "learned response": "learning the driven prior",
    "overlap cost": "a cost for a second ensemble",
    "least effect": "asking for a clear response",
    "echo rule": "asking for a strong second response",
    "best member left out": "the sampler's rule against pairs",
    "drift rule": "dropping very slow groups",
    "shifted copies": "the test with shifted copies",
    "restarts": "four starts in place of one",
    "belonging to none": "letting a neuron belong to none",
    "belonging to several": "letting a neuron belong to several",
}
KINDS = {
    "mice": ["park", "visual_cortex", "spatial_reward"],
    "planted": ["planted park", "planted place cells"],
    "other labs": ["encore", "herzog", "moelter"],
    "surrogates": [],  # all that are not named here
    "network": ["wired", "driven"],
    "null": ["shifted park", "drift", "rate wave"],
}
runs = pd.read_csv(summary_path("accuracy_ablation.csv")).replace({"without": PARTS})
runs["kind"] = runs.regime.map({x: k for k in KINDS for x in KINDS[k]}).fillna("surrogates")
means = runs.pivot_table("best_match", "without", "kind", sort=False)[list(KINDS)]
change = (means - means.loc["nothing"]).drop("nothing")
change = change.loc[change.mean(axis=1).sort_values().index]

ax = panels(height=7.5)
ax.imshow(change, cmap="RdBu", vmin=-0.6, vmax=0.6, aspect="auto")
for (row, column), value in np.ndenumerate(change):
    colour = "white" if abs(value) > 0.35 else "black"
    ax.text(column, row, f"{value:+z.2f}", ha="center", va="center", color=colour)
ax.set_xticks(range(len(KINDS)), [f"{kind}\n{x:.2f}" for kind, x in means.loc["nothing"].items()])
ax.tick_params(axis="x", labelsize="small")
ax.set_yticks(range(len(change)), change.index)
ax.set(title="change in Best Match without each part", xlabel="Best Match with every part")
plt.show()

errors = runs.groupby("without").calibration_error.mean()
lines = [
    """Each column is a mean over only a few runs, so small changes may be luck.
For each kind of recording, these are the parts whose removal costs most."""
]
for kind, lost in (-change).items():
    parts = ", then ".join(f"{k} ({x:.2f})" for k, x in lost.nlargest(2).items() if x >= 0.01)
    lines.append(f"- **{kind.capitalize()}:** {parts or 'nothing'}.")
say("\n\n".join(lines))
no_sampler, no_keeping = (-change.loc[PARTS[x]] for x in ("sampler", "keeping lost groups"))
assert no_sampler.mice > 0.1 > no_sampler.planted and no_keeping.planted > 0.1 > no_keeping.mice
each = runs[runs.kind == "planted"].pivot_table("best_match", "without", "regime")
lowest, highest = sorted(each.loc[PARTS["level before"]] - each.loc["nothing"])
say(f"""The scan and the sampler do different jobs. Without the sampler, we report the groups as the scan found
them. That costs {no_sampler.mice:z.2f} on the mice, but {no_sampler.planted:z.2f} on the planted ensembles. Their
ten events are often too few for the sampler, and dropping the groups that it loses costs {no_keeping.planted:z.2f}.

The planted column is the least certain, since a faint ensemble is either found or missed as a whole. Ignoring the
level before changes one of its two recordings by {lowest:+z.2f}, and the other by {highest:+z.2f}.

So the answer depends on the recording. Letting a neuron belong to none is worth
{-change.surrogates[PARTS["belonging to none"]]:z.2f} on our surrogates, and
{-change.mice[PARTS["belonging to none"]]:z.2f} on mice. One simulation says little about a method.

A positive cell means that the method did better without that part; the largest is {change.max().max():+z.2f}.
A small gain that appears in many rows of one column suggests that the run with every part was unlucky.
Some parts have a purpose that Best Match does not measure. The four starts let us
measure stability. Learning the driven prior aims at correct probabilities: of the neurons that get a probability
of 0.8, about 80% should be true members. The mean gap between such numbers is {errors["nothing"]:.3f} with this part, and
{errors[PARTS["learned response"]]:.3f} without it.""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 13.1: A camera that stutters
#
# *Pencil, medium.* A recording's frames are independent, but the camera "stutters": it saves each
# frame three times. Find $\kappa_1$, $\kappa_2$ and $\kappa_3$, and the weight of a saved frame by
# equation (13.1). What should the weight be if two neurons share the camera, and why does the
# formula miss it?
#
# <details>
# <summary>Hint</summary>
#
# Write the saved frames as a, a, a, b, b, b, and so on. How often are two neighbours copies of one frame?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Two neighbours are copies two times in three, and frames two apart one time in three. So
# $\kappa_1 = 2/3$, $\kappa_2 = 1/3$, $\kappa_3 = 0$ and $\eta = 1 / (1 + 10/9) = 9/19$. The right
# weight is $1/3$. The formula assumes that the two neurons begin their groups of three copies at
# unrelated times. With one camera the groups begin together, so the neurons agree by luck more
# often. With a 3 in place of the 2, as in `detect`, the weight is $3/8$, which is closer.

# %% [markdown] tags=["exercise"]
# ### Exercise 13.2: Pooling
#
# *Code, easy.* Average each row's frames in consecutive bins of `width`, which is called pooling.
# Drop the frames at the end that do not fill a bin, and leave `traces` itself unchanged.
#
# <details>
# <summary>Hint</summary>
#
# Cut off the extra frames first. Then give the array a third axis, for the frames within a bin.
#
# </details>


# %% tags=["stub"]
def in_bins(traces, width):
    """Return a (neurons, bins) array."""
    raise NotImplementedError


check("in_bins", in_bins)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A last, shorter bin would be noisier than the rest in every neuron at once, and could look like an
# event.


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
#
# **Predict** the recommended width for each recording, and write your guess down. Then run `detect`. Which
# scales recover the ensembles?
#
# <details>
# <summary>Hint</summary>
#
# Each entry of `scales` has its own `bin_frames` and `members`. Score those members with `best_match`.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The recommended bin grows with the events, and is shorter than they are. Brief events survive a
# wide range of widths, since their light fades slowly. Long, weak ones are invisible in single
# frames, where members' spikes seldom coincide. Finding nothing at one scale is no proof that there
# is nothing.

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
# - In wide bins we subtract the share of the past that leaves the most skewness.
# - The scan uses windows that overlap by half, so that the edge of a bin cannot hide an event.
# - In the sampler, bins that repeat their neighbours count for less. Bartlett's formula gives their
#   effective number.
# - One permutation test covers all the scales, if each shifted copy may also use its best scale.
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
