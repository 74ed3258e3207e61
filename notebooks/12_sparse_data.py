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
# # Rebuilding the model for sparse data
#
# **In a real recording an ensemble may fire in only one frame in two hundred, and most neurons may
# belong to none. Does the paper's method still work?**
# It does not. This chapter finds out why, and repairs the model one assumption at a time. The
# result is `detect`, the method that the rest of the book uses.
#
# > **In this chapter you will**
# >
# > - tell a failure of the search from a failure of the model;
# > - derive a model in which a neuron belongs to no ensemble, to one or to several;
# > - write its Gibbs sampler, which finds an ensemble's members and events;
# > - sum the unknown events out, to get the evidence for a group, and search with that evidence;
# > - use a permutation test to ask whether luck alone could have produced the evidence;
# > - join these steps into your own `detect`, and compare it with the library's.
# >
# > **Time:** 150 minutes to read, 90 for the exercises.
# > **Builds on:** chapters [4](04_marginal_likelihood.ipynb), [7](07_bim.ipynb) and
# > [10](10_switching.ipynb).

# %%
import math
from collections import namedtuple

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import binary_dilation, uniform_filter1d
from scipy.special import betaln, entr, expit, gammaln, logit

import ensembles
from ensembles.classroom import check, say
from ensembles.detection.constants import TAILS
from ensembles.evaluation.surrogates import shift_circularly, surrogate
from ensembles.plots import use_style
from ensembles.similarity import best_match
from ensembles.tools.figures.detection import marked_trace
from ensembles.tools.figures.teaching import heatmap, pair_map, panels, raster_plot

use_style()
rng = np.random.default_rng(0)


# %% tags=["hide-input"]
# Drawing: the shades of this chapter's figures.
GREYS = {"cmap": "Greys", "vmin": 0, "vmax": 1, "interpolation": "nearest"}


# %% [markdown]
# ## A sparse recording
#
# A recording is **sparse** if its ensembles are seldom on. To score a method we must know the
# answer, so we use a **surrogate**: a simulated recording with known ensembles. Ours follows
# [Mölter et al. (2018)](../book/bibliography.md#molter2018). Every neuron spikes at random, 1 to 6
# times a second. About once in 100 seconds an ensemble has an **event**: for one frame of half a
# second, its members spike six times as fast. The other neurons have just as many bursts, each at
# its own times, so one trace alone cannot show whether its neuron is a member.

# %%
made = surrogate(seed=0)
traces, truth, events = made.traces, made.members, made.events
n_neurons, n_frames = traces.shape

# %% alt="The fluorescence of some sixty neurons for 600 frames. Against a speckled background, a few short vertical streaks each cross one band of neighbouring rows." tags=["hide-input"]
# Draw the members of four ensembles.
shown = np.concatenate(truth[:4])
heatmap(panels(height=3), traces[shown, :600], colour="ΔF/F", vmax=3, interpolation="nearest")
plt.show()
say(f"""These are the members of four ensembles, and the short vertical streaks are their events.
(**ΔF/F** is the change in fluorescence, as a share of its usual value.) The whole recording has
{n_neurons} neurons and {n_frames} frames. Its {len(truth)} ensembles hold {sum(map(len, truth))} of
the neurons, and each has about {events.sum(axis=1).mean():.0f} events.""")

# %% [markdown]
# Events are so rare that the third ensemble has none in the 600 frames of the figure.
#
# We also need a score. Suppose that the true ensemble is {1, 2, 3, 4}, and that a method finds
# {1, 2, 3, 5} and {8, 9}. Three neurons are in both of the first two sets, and five are in either.
# The ratio, $3/5 = 0.6$, is their **Jaccard index**. Give each true ensemble the index of its closest
# found one, give each found ensemble the index of its closest true one, and average all these
# numbers: $(0.6 + 0.6 + 0) / 3 = 0.4$. That is the **Best Match**. A perfect answer scores 1, and
# both missing an ensemble and inventing one lower the score.
#
# ## The paper's method fails
#
# We give the surrogate to the paper's method. In the figure, a black point marks two neurons that
# share an ensemble.

# %% tags=["nbval-ignore-output"]
from ensembles.prepare import rescale
from ensembles.tools.peers import members_by_label

activity = rescale(traces)
# A large alpha_t asks for nearly hard membership. A neuron's label is its largest weight.
labels = ensembles.fit_soft(activity, alpha_t=0.8, n_sweeps=300, n_trials=1, seed=0).labels[0]
score = best_match(members_by_label(labels), truth)
by_luck = best_match(members_by_label(rng.permutation(labels)), truth)
assert score < 0.15
assert np.isclose(best_match([[1, 2, 3, 5], [8, 9]], [[1, 2, 3, 4]]), 0.4)  # the example above
say(f"The Best Match is {score:.2f}. The same labels, put in a random order, score {by_luck:.2f}.")

# %% alt="Which pairs of the same sixty neurons share an ensemble. The truth is four black squares on the diagonal. The answer of the paper's method is a scattered pattern with no such squares." tags=["hide-input", "nbval-ignore-output"]
# Draw which pairs share an ensemble.
true_labels = np.full(n_neurons, 10)  # label 10 is for the neurons in no ensemble
for mu, rows in enumerate(truth):
    true_labels[rows] = mu
for ax, z, name in zip(panels(1, 2), (true_labels, labels), ("truth", "found"), strict=True):
    pair_map(ax, z[shown, None] == z[shown], title=f"{name}: pairs together (black)", **GREYS)
plt.show()

# %% [markdown]
# The answer found is no better than luck. There are two possible causes. Either the *search* did
# not find the grouping with the best score, or the *model* gives the best score to a wrong
# grouping. More sweeps can cure only the first.
#
# We can ask the model directly, by scoring two answers with the log marginal of chapter 4. One is
# the truth, with an extra group for the neurons that belong nowhere. The other is absurd: it sorts
# the neurons into three groups by their *mean* activity, and says that nothing ever happens. As in
# chapter 9, we measure natural logarithms of probabilities in **nats**. One nat more means a
# probability $e \approx 2.7$ times as large, and five nats mean 150 times.

# %%
# true_labels gives each neuron's true ensemble, from 0 to 9, or 10 if it has none.
one_hot = np.eye(11)  # column z is the weights of a neuron with label z
by_mean = 3 * activity.mean(axis=1).argsort().argsort() // n_neurons  # two argsorts give ranks
true_omega = np.vstack([events, np.zeros(n_frames)])  # the extra group is never on
of_truth = ensembles.log_marginal(activity, one_hot[:, true_labels], true_omega)
of_absurd = ensembles.log_marginal(activity, one_hot[:, by_mean], np.zeros((11, n_frames)))
assert of_absurd > of_truth
say(f"The absurd answer beats the truth by {of_absurd - of_truth:,.0f} nats.")

# %% [markdown]
# So a better search would not help. Three assumptions of the model do not suit these data.
#
# 1. **It looks at brightness.** For a rate $\lambda$ and an activity $s$, the likelihood
#    $\lambda^s (1 - \lambda)^{1 - s}$ changes gently with $s$, so a burst counts for little more
#    than an ordinary frame.
# 2. **All members have the same rates.** A small difference in resting brightness counts in
#    thousands of frames, and outweighs a few dozen events.
# 3. **Every neuron belongs somewhere.** The weights sum to 1, so the method can never answer
#    "nothing here".
#
# We make one change for each assumption. Chapter 10 made simple forms of the first two.
#
# We shall write our own plain version of `detect`, and check each function against the library's.
# The figure shows the steps.

# %% alt="Seven boxes, joined by arrows from top to bottom: traces, levels, votes, scan, test, sampler and choice of scale. One side arrow takes shifted copies of the votes to the test. Another takes the levels to the sampler." tags=["hide-input"]
# Draw the steps of detect.
STEPS = {
    "traces": "the light of each neuron",
    "levels": "How unusual is each frame?",
    "votes": "Does a level favour an event?",
    "scan": "Which groups have evidence?",
    "test": "Could that be luck?",
    "sampler": "Exactly who, and when?",
    "choice of scale": "in chapter 13",
}
ax = plt.subplots(figsize=(4.2, 4.6))[1]
arrow = {"arrowstyle": "->", "color": "black", "shrinkA": 0, "shrinkB": 0}
for row, (name, job) in enumerate(STEPS.items()):
    ax.add_patch(plt.Rectangle((-1, row - 0.35), 2, 0.7, fc="0.95", ec="0.4"))
    ax.text(0, row - 0.14, name, ha="center", va="center", weight="bold")
    ax.text(0, row + 0.16, job, ha="center", va="center")
    if row:
        ax.annotate("", (0, row - 0.35), (0, row - 0.65), arrowprops=arrow)
for side, first, last, name in [(1, 2, 4, "shifted copies"), (-1, 1, 5, "levels")]:
    ax.plot([side, 1.25 * side, 1.25 * side], [first, first, last], "k", linewidth=1)
    ax.annotate("", (side, last), (1.25 * side, last), arrowprops=arrow)
    ax.text(1.38 * side, 3, name, rotation=90, ha="center", va="center")
ax.set(xlim=(-1.5, 1.5), ylim=(6.4, -0.4))
ax.axis("off")
plt.show()

# %% [markdown]
# The scan is a search that proposes groups: sets of neurons that may be ensembles. The test keeps
# the groups that luck cannot explain, and the sampler corrects their members. We build the sampler
# straight after the levels, because it follows from the model. Its limits then show why we need the
# other steps.
#
# ## Change 1: look at what is new
#
# Light fades slowly. Suppose that 0.7 of the light in one frame is still there in the next frame. A
# step from 2.0 to 1.4 then holds nothing new, since $0.7 \times 2.0 = 1.4$. A step from 2.0 to 3.4
# holds 2.0 of new light. We call the new light the **rise**. If $F_k$ is the light in frame $k$, and
# a share $\phi$ ("phi") of it survives each frame, then
#
# $$
# F_k = \phi F_{k-1} + \text{rise}_k.
# $$
#
# In words: the light is what remains from the frame before, plus the rise. Statisticians call this
# an **autoregressive model**.
#
# The trace itself tells us $\phi$. Measure $F$ from its mean, multiply the equation by $F_{k-1}$, and
# average over the frames. New spikes are unrelated to old light, so the last term averages to 0. That
# leaves $\phi$ as the mean of $F_k F_{k-1}$ divided by the mean of $F_{k-1}^2$.
#
# The mean of a real trace often wanders slowly, which is called **drift**. So we measure each frame
# from a **moving average**: the mean of that frame and of the 32 frames on each side.


# %%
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


# %% [markdown]
# The indicator, the molecule that gives the light, also grows dimmer during a recording, which is
# called **bleaching**. Late rises are then smaller than early ones. So we cut the recording into as
# many as eight parts, and find the mean size (absolute value) of a neuron's rises in each part. We
# join those sizes by straight lines, and divide each rise by the size at its frame.


# %%
def without_bleaching(rises):
    n_frames = rises.shape[1]
    n_parts = np.clip(n_frames // 100, 2, 8)  # about 100 frames or more in a part
    sizes = [part.mean(axis=1) for part in np.array_split(np.abs(rises), n_parts, axis=1)]
    middles = (np.arange(n_parts) + 0.5) * n_frames / n_parts
    return rises / [np.interp(np.arange(n_frames), middles, row) for row in np.transpose(sizes)]


# %%
from ensembles.detection.levels import correlation_in_time, without_baseline, without_fading

centred = without_drift(traces)
rises = rises_of(centred, surviving_share(centred))
# The library agrees with each step. It keeps fewer digits, so we allow a small difference.
assert np.allclose(centred, without_baseline(traces), atol=1e-4)
assert np.allclose(surviving_share(centred), correlation_in_time(centred))
assert np.allclose(without_bleaching(rises), without_fading(rises), atol=1e-4)

# %% [markdown]
# ## Change 2: compare each neuron with itself
#
# A rise of 1 is large for one neuron and small for another. So we rank each rise among the same
# neuron's other rises, and give it a **level** $\ell_{ik}$. Events are rarer here than in chapter
# 10, so we use seven levels, from 0 to 6.
#
# | Level | The rise is in the top |
# |--:|--:|
# | 1 | 50% |
# | 2 | 20% |
# | 3 | 7% |
# | 4 | 2% |
# | 5 | 0.6% |
# | 6 | 0.2% |
#
# A rise gets the highest level that fits. A rise in the top 1% has level 4, and a rise in the lower
# half has level 0. Ranks have no units, so the same method works for raw fluorescence and for ΔF/F.
#
# There are two exceptions. A rise also has level 0 if it is below a fifth of the neuron's largest
# rise, because so small a rise may be light from a neighbouring cell. And the first frame has no
# rise at all. We mark that frame with a 7, which means "leave this out".


# %%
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


# %%
from ensembles.detection.levels import find_levels, find_usable


def levels_of(traces):
    centred = without_drift(traces)
    return grade(without_bleaching(rises_of(centred, surviving_share(centred))))


levels = levels_of(traces)
in_library = find_levels(traces, find_usable(traces), 1, least_rise=0.2)
assert np.mean(levels == in_library) > 0.9999  # rounding may move a rise across a threshold

# %% alt="One member for 900 frames, as fluorescence, as rises and as levels. Dots at the events of its ensemble fall on peaks, which are sharper in the rises and reach the top levels." tags=["hide-input"]
# Draw one neuron in three ways.
i = truth[0][0]  # one member of the first ensemble, which we shall follow
views = {"ΔF/F": traces[i], "rise": rises[i], "level": levels[i]}
for ax, (name, values) in zip(panels(3, height=4, sharex=True), views.items(), strict=True):
    marked_trace(ax, values, events[0], name, slice(1, 900))
ax.set_yticks([0, 2, 4, 6])
plt.show()
assert np.isclose(3.4 - 0.7 * 2.0, 2.0) and round(0.02**0.25, 2) == 0.38  # numbers in the text

# %% [markdown]
# The dots mark the events of this neuron's ensemble. We say that the neuron is **driven** in those
# frames, and **quiet** in the others. As in chapter 10, each neuron has two categorical distributions
# of its own. Its **driven distribution** $\theta_{1,i}$ gives the chance of each level in a driven
# frame. Its **quiet distribution** $\theta_{0,i}$ gives the chances in a quiet frame.
#
# We do not know these distributions, so each gets the conjugate prior, a Dirichlet distribution.
#
# - There are thousands of quiet frames, so their prior hardly matters. Its hyperparameters $a_0$ are
#   1 for every level that the neuron ever shows.
# - There are few driven frames, so their prior does matter. Suppose that a neuron reaches level 4
#   or higher in 2% of all its frames. We guess that it does so in $0.02^{1/4} = 38\%$ of its driven
#   frames. The fourth root is only a simple way to make rare levels common. The chance of exactly
#   level 4 is the guess for "4 or higher" minus the guess for "5 or higher", and so on. Each
#   neuron's hyperparameters $a_1$ are these seven chances, times 4. So the guess counts as much as
#   four observed frames.

# %%
Data = namedtuple("Data", "levels counts a_1 a_0")


def count_levels(levels):
    """Count how often each neuron has each level from 0 to 6. The result is neurons x 7."""
    return np.transpose([(levels == level).sum(axis=1) for level in range(7)])


def prepare(levels):
    counts = count_levels(levels)
    # The share of the frames that have each level or a higher one.
    at_least = counts[:, ::-1].cumsum(axis=1)[:, ::-1] / counts.sum(axis=1, keepdims=True)
    a_1 = 4 * -np.diff(at_least**0.25, append=0)  # "4 or higher" minus "5 or higher" is "4"
    return Data(levels, counts, a_1 + 1e-9, (counts > 0) + 1e-9)  # a hyperparameter cannot be 0


# %%
from ensembles.detection.model import describe, log_joint

data, library_data = prepare(levels), describe(levels)
assert np.array_equal(data.counts, library_data.counts)
assert np.allclose(data.a_1, library_data.driven_prior)
assert np.allclose(data.a_0, library_data.quiet_prior)

# %% alt="Bars for the seven levels. Nearly all quiet frames have level 0. Most driven frames have levels 4 to 6. The prior guess is spread over the levels, and lies between the two." tags=["hide-input"]
# Draw the levels of the first ensemble's members.
ax, own = panels(height=2.4), levels[truth[0]]
bars = {"quiet": count_levels(own[:, ~events[0]]), "driven": count_levels(own[:, events[0]])}
for place, (name, counts) in enumerate((bars | {"guess for driven": data.a_1[truth[0]]}).items()):
    ax.bar(np.arange(7) + 0.27 * (place - 1), counts.sum(axis=0) / counts.sum(), 0.27, label=name)
ax.set(xlabel="level", ylabel="share of frames")
ax.legend()
plt.show()

# %% [markdown]
# These are the levels of the first ensemble's members. Level 1 is empty, because rises of that rank
# are below a fifth of the largest rise. Our guess is rough, but it does favour high levels.
#
# ## Change 3: any number of ensembles for a neuron
#
# In our model, a neuron makes a separate choice for each ensemble: it joins, or it does not. So the
# weight $t_{\mu i}$ of neuron $i$ in ensemble $\mu$ is 0 or 1, and a neuron may belong to no
# ensemble, to one or to several. As before, $\omega_{k\mu}$ is 1 if the ensemble is on in frame
# $k$.

# %% alt="Three small black and white tables. Neurons 0 to 2 belong to ensemble 0, neurons 2 to 4 to ensemble 1, and neuron 5 to neither. Neuron 2 is driven whenever either ensemble is on, and neuron 5 never." tags=["hide-input"]
# Draw a small example of equation (12.1).
t = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 1, 1, 1, 0]])
omega = np.array([[0, 1, 0, 0, 0, 0, 1, 0], [0, 0, 0, 1, 0, 0, 1, 0]])
axes = panels(1, 3, height=2.2, width_ratios=[1, 2, 2])
raster_plot(axes[0], t.T, columns="ensemble", title="who belongs, $t$")
raster_plot(axes[1], omega, rows="ensemble", title=r"what is on, $\omega$")
raster_plot(axes[2], np.maximum(*(t[:, :, None] * omega[:, None])), title="who is driven, $v$")
plt.show()

# %% [markdown]
# Black means 1. Neuron 5 belongs nowhere, so it is never driven. Neuron 2 belongs to both ensembles,
# and is driven if *either* is on. Let $v_{ik}$ be 1 if neuron $i$ is driven in frame $k$. Then
#
# $$
# v_{ik} = 1 - \prod_\mu \big(1 - t_{\mu i}\, \omega_{k\mu}\big). \tag{12.1}
# $$
#
# In words: a neuron is driven unless all its ensembles are off. For neuron 2 in frame 1, we get
# $1 - (1 - 1 \cdot 1)(1 - 1 \cdot 0) = 1$. This is a logical OR. We see it only through a random level,
# so the model is a kind of **noisy-OR** model ([Pearl, 1988](../book/bibliography.md#pearl1988)). The
# whole model makes a recording in three steps.
#
# 1. Each ensemble draws two rates, $\rho_\mu$ and $p_\mu$, from $\text{Beta}(1, 9)$. This prior
#    expects a rate of about one in ten.
# 2. Each neuron joins the ensemble with chance $\rho_\mu$. The ensemble is on in each frame with
#    chance $p_\mu$.
# 3. In each frame, each neuron draws its level from $\theta_{1,i}$ if $v_{ik} = 1$, and otherwise from
#    $\theta_{0,i}$.
#
# We can integrate out the rates and the distributions, as in chapter 4. Take just two levels, with
# hyperparameters $(1, 1)$. The sequence "high, high, low" then has probability
# $B(1 + 2, 1 + 1) / B(1, 1) = 1/12$. With any number of levels, hyperparameters $a$ and counts $c$,
# the probability of a sequence is
#
# $$
# D(c, a) = \frac{\mathcal B(a + c)}{\mathcal B(a)}. \tag{12.2}
# $$
#
# In words: the Beta function of the posterior hyperparameters, divided by the Beta function of the
# prior's. (The curly $\mathcal B$ is chapter 4's Beta function for more than two numbers.) This is
# the marginal likelihood of the **Dirichlet-categorical model**.
#
# Let $c_{1,i}$ count the levels of neuron $i$ in its driven frames, and $c_{0,i}$ in its quiet frames.
# Let ensemble $\mu$ have $N_\mu$ of the $N$ neurons, and be on in $M_\mu$ of the $M$ frames. Then
#
# $$
# \begin{aligned}
# & P(\ell, t, \omega) \\
# & = \prod_\mu \frac{B(1 + N_\mu,\, 9 + N - N_\mu)}{B(1, 9)} \\
# & \times \prod_\mu \frac{B(1 + M_\mu,\, 9 + M - M_\mu)}{B(1, 9)} \\
# & \times \prod_i D(c_{1,i}, a_1)\, D(c_{0,i}, a_0).
# \end{aligned} \tag{12.3}
# $$
#
# In words: the chance of these members, times the chance of these events, times the chance of every
# neuron's levels. The library's `log_joint` returns the logarithm of this product. (We write $\log$ for
# the natural logarithm, $\ln$.)


# %%
def log_d(counts, a):
    """The logarithm of equation (12.2), for each row."""
    each = gammaln(a + counts) - gammaln(a)
    return each.sum(-1) - gammaln((a + counts).sum(-1)) + gammaln(a.sum(-1))


assert np.isclose(np.exp(log_d(np.array([2, 1]), np.ones(2))), 1 / 12)

# %% [markdown]
# ## The sampler
#
# Every unknown is 0 or 1, so we can use **Gibbs sampling**: draw each unknown from its exact
# probability, given all the others. We begin with a single ensemble. In the code, `member` is its row
# of $t$, and `on` holds its $\omega$.
#
# ### Does this neuron belong?
#
# Suppose that we know the events. If a neuron is a member, its levels come from two distributions:
# the driven one in the events, and the quiet one in the other frames. If it is not a member, all its
# levels come from the quiet distribution. We compare the two explanations by their ratio:
#
# $$
# \Lambda_i = \log \frac{D(c_{1,i}, a_1)\, D(c_{0,i}, a_0)}{D(c_{1,i} + c_{0,i},\, a_0)}.
# $$
#
# In words: $\Lambda_i$ ("lambda") says by how many nats two distributions explain the neuron better
# than one does. It is a log Bayes factor for one neuron, and we call it the neuron's **benefit**.
#
# Now divide equation (12.3) with $t_{\mu i} = 1$ by the same equation with $t_{\mu i} = 0$. Only two
# things differ: this neuron's factors $D$, and the product for the members. Let $N_\mu$ count the
# *other* members, and use $B(a + 1, b) / B(a, b + 1) = a / b$:
#
# $$
# \begin{aligned}
# & \text{odds}(t_{\mu i} = 1) \\
# & = \frac{1 + N_\mu}{8 + N - N_\mu} \times e^{\Lambda_i}.
# \end{aligned} \tag{12.4}
# $$
#
# In words: the odds of belonging are the prior odds, times $e$ to the power of the benefit. With 14
# other members among 469 neurons, the prior odds are $15/463$, or $-3.4$ nats. A benefit of 6 nats
# makes the odds $e^{6 - 3.4} \approx 13$ to 1, which is a probability of 0.93.


# %%
def benefits(data, on):
    """Each neuron's benefit from joining an ensemble that is on in the frames `on`."""
    driven = count_levels(data.levels[:, on])
    as_member = log_d(driven, data.a_1) + log_d(data.counts - driven, data.a_0)
    return as_member - log_d(data.counts, data.a_0)


def log_prior_odds(n_others, n_neurons):
    return math.log((1 + n_others) / (8 + n_neurons - n_others))


# %%
# Check equation (12.4) against the library's equation (12.3), with and without neuron i.
member, benefit = true_labels == 0, benefits(data, events[0])
others = member & (np.arange(n_neurons) != i)
# log_joint wants a row for each ensemble, so [None] and [:1] make tables of one row.
with_i, without_i = (log_joint(library_data, t[None], events[:1]) for t in (member, others))
assert np.isclose(with_i - without_i, benefit[i] + log_prior_odds(others.sum(), n_neurons))

# The numbers in the text. expit turns log odds into a probability, and logit does the reverse.
assert round(log_prior_odds(14, 469), 1) == -3.4 and round(expit(6 - 3.4), 2) == 0.93

# %% alt="A histogram of the benefit of every neuron. The hundreds of other neurons are all near or below zero, and the members lie far to the right of them." tags=["hide-input"]
# Draw the benefits, given the first ensemble's true events.
ax, both = panels(height=2.2), [benefit[~member], benefit[member]]
ax.hist(both, 50, stacked=True, log=True, label=["other neurons", "members"])
ax.set(xlabel="benefit, in nats", ylabel="neurons")
ax.legend()
plt.show()

# %% [markdown]
# Given the true events, the members have far larger benefits than the other neurons. We draw the
# neurons one at a time, because each draw changes $N_\mu$ for the next neuron.


# %%
def draw_members(benefit, member, rng):
    """Equation (12.4). Return the new members, and the chance with which each was drawn."""
    member, size, chances = member.tolist(), int(member.sum()), []
    for i, random in enumerate(rng.random(len(member))):
        size -= member[i]  # count only the other members
        chances.append(expit(benefit[i] + log_prior_odds(size, len(member))))
        member[i] = bool(random < chances[i])
        size += member[i]
    return np.array(member), np.array(chances)


# %% [markdown]
# ### Is the ensemble on in this frame?
#
# Now suppose that we know the members. With $p_\mu$ and the distributions integrated out, each
# frame depends on all the others, and drawing them one by one is slow. So we first draw $p_\mu$ and
# each member's two distributions from their posteriors, whose hyperparameters are the prior's plus
# the counts. Given those draws, the frames are independent, and we can judge each frame alone.
#
# Suppose that a member shows level 5 with chance 0.2 when driven, and with chance 0.004 when quiet.
# Seeing level 5 then favours "on" by a factor of $0.2 / 0.004 = 50$. This factor is a
# **likelihood ratio**. As in chapter 10, we call it the member's **vote**. By Bayes' rule, the odds
# of "on" are the prior odds times all the votes, as in equation (10.2). In logarithms,
#
# $$
# \begin{aligned}
# & \log \text{odds}(\omega_{k\mu} = 1) \\
# & = \log \frac{p_\mu}{1 - p_\mu} + \sum_{i \text{ in } \mu} \log \frac{\theta_{1,i}(\ell_{ik})}{\theta_{0,i}(\ell_{ik})}.
# \end{aligned} \tag{12.5}
# $$
#
# In words: start from the prior log odds, and add the logarithm of each member's vote. With
# $p_\mu = 0.01$ we start from $-4.6$. Two members at level 5 each add $\log 50 = 3.9$. A third member,
# at level 0, has the vote $0.2$, and adds $\log 0.2 = -1.6$. The total is 1.6, a probability of 0.83.


# %%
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


# %% alt="The log odds that the ensemble is on, for 900 frames. They stay far below zero, except for a sharp peak above zero at each true event." tags=["hide-input", "nbval-ignore-output"]
# Draw the log odds, given the true members.
ax, log_odds = panels(height=2), log_odds_of_on(data, member, events[0], rng)
marked_trace(ax, log_odds, events[0], "log odds of on", slice(1, 900))
ax.axhline(0, color="black", linewidth=0.7)
plt.show()
assert round(logit(0.01) + 2 * np.log(50) + np.log(0.2), 1) == 1.6 and round(expit(1.6), 2) == 0.83

# %% [markdown]
# Given the true members, the log odds rise above 0 at the true events (dots).
#
# ### Both steps in turn
#
# In practice we know neither the members nor the events. So we draw them in turn. A sweep draws the
# events once, and then the members once.

# %%
Draw = namedtuple("Draw", "member on member_chances on_chances benefit")


def sweep(data, member, on, rng):
    on_chances = expit(log_odds_of_on(data, member, on, rng))
    on = rng.random(on.size) < on_chances
    benefit = benefits(data, on)
    member, member_chances = draw_members(benefit, member, rng)
    return Draw(member, on, member_chances, on_chances, benefit)


def run_sweeps(data, member, on, n_sweeps, rng):
    draws = [sweep(data, member, on, rng)]
    while len(draws) < n_sweeps:
        draws.append(sweep(data, draws[-1].member, draws[-1].on, rng))
    return draws


# %% [markdown]
# The first sweep needs a guess. In `detect`, the scan supplies it. Here we give the sampler three true
# members, and the frames in which all three have level 3 or higher.

# %%
first_member = np.isin(np.arange(n_neurons), truth[0][:3])
first_on = (levels[first_member] % 7).min(axis=0) >= 3  # % 7 turns a 7 into 0
draws = run_sweeps(data, first_member, first_on, 30, rng)

# %% alt="The members in each of thirty sweeps. Three neurons are black at first. Within a few sweeps, nearly all the true members are black, and a few other neurons come and go." tags=["hide-input", "nbval-ignore-output"]
# Draw the members in each sweep, with the true ones first.
drawn = np.array([first_member] + [draw.member for draw in draws])
ax, in_order = panels(height=2.6), np.lexsort([-drawn.sum(axis=0), true_labels != 0])
raster_plot(ax, drawn.T[in_order[:30]], columns="sweep")
ax.axhline(truth[0].size - 0.5, color="C1")
plt.show()
likely = np.mean([draw.member_chances for draw in draws[5:]], axis=0) > 0.5
assert best_match([np.flatnonzero(likely)], truth[:1]) > 0.75
say(f"""Black means that a sweep drew the neuron as a member. Above the line are the {truth[0].size} true
members, and below it are the other neurons that were drawn most often. We drop five sweeps as burn-in,
and average each neuron's chance over the rest. That mean is its probability of belonging, and we call
the neuron a member if it is over a half. This gives {likely.sum()} members, of which
{likely[truth[0]].sum()} are true.""")

# %% [markdown]
# ### With several ensembles
#
# Suppose that we have found one ensemble, and look for a second. Where the first ensemble drives a
# neuron, that neuron is driven whatever the second ensemble does. So the neuron has no vote in those
# frames.
#
# The neuron's benefit changes too. Let $c_1$ and $c_0$ be its counts *without* the new ensemble. Let
# $c_+$ count its levels in the frames where only the new ensemble would drive it. Joining moves those
# frames from the quiet counts to the driven counts, so equation (12.3) gives
#
# $$
# \begin{aligned}
# \Lambda_i = {} & \log \frac{D(c_1 + c_+,\, a_1)}{D(c_1,\, a_1)} \\
# + {} & \log \frac{D(c_0 - c_+,\, a_0)}{D(c_0,\, a_0)}.
# \end{aligned} \tag{12.6}
# $$
#
# In words: how well the driven distribution predicts the moved frames, minus how well the quiet
# distribution did.
#
# We need no new function for this. By equation (12.2), the first fraction equals
# $D(c_+,\, a_1 + c_1)$. So equation (12.6) is the benefit for a single ensemble, with $c_+$ as the
# driven counts, $c_0$ as all the counts, and $a_1 + c_1$ as the driven prior. When we accept an
# ensemble, we therefore add its members' driven counts to their $a_1$, and mark their driven frames
# with a 7. Then `benefits` and `sweep` work unchanged on the data that remain.


# %%
def remaining(data, member, on):
    """Return the data that are left to explain, once this ensemble is accepted."""
    driven = member[:, None] * count_levels(data.levels[:, on])
    levels = data.levels.copy()
    levels[np.ix_(member, on)] = 7  # the members' rows, in the columns of the events
    return data._replace(levels=levels, counts=data.counts - driven, a_1=data.a_1 + driven)


# %%
# Check against the library's equation (12.3): let neuron i, of ensemble 0, join ensemble 1 as well.
apart = true_labels == np.array([[0], [1]])
joined = apart.copy()
joined[1, i] = True
both_on = np.array([events[0], events[0] | events[1]])  # the two ensembles share some frames
with_i, without_i = (log_joint(library_data, t, both_on) for t in (joined, apart))
second = benefits(remaining(data, apart[0], both_on[0]), both_on[1])[i]
assert np.isclose(with_i - without_i, second + log_prior_odds(apart[1].sum(), n_neurons))

# %% [markdown]
# ## How strong is an ensemble?
#
# Choose any five frames, and then the six neurons that those frames suit best. Those neurons have
# positive benefits, yet they are a mere coincidence. We could have chosen the frames and neurons in
# a huge number of ways, so the prior gives this one choice a tiny probability. We call minus the
# logarithm of that probability the **cost**. The cost comes from the first two products in
# equation (12.3).


# %%
def cost(bits):
    """Minus the log prior of these members, or of these frames."""
    return betaln(1, 9) - betaln(1 + bits.sum(), 9 + (~bits).sum())


# The coincidence: five random frames, and the six neurons with the most benefit from them.
lucky_on = np.isin(np.arange(n_frames), rng.choice(n_frames, 5))
lucky = np.isin(np.arange(n_neurons), np.argsort(benefits(data, lucky_on))[-6:])

# %% tags=["hide-input", "nbval-ignore-output"]
# Compare the benefits with the costs.
cases = (draws[-1].member, draws[-1].on), (lucky, lucky_on)
earned, paid = np.transpose([(benefits(data, w)[t].sum(), cost(t) + cost(w)) for t, w in cases])
assert earned[0] > paid[0] and earned[1] < paid[1]
say(f"""Our ensemble has a benefit of {earned[0]:.0f} nats, and costs only {paid[0]:.0f}. The coincidence
has a benefit of {earned[1]:.0f} nats, and costs {paid[1]:.0f}.""")

# %% [markdown]
# ### The evidence lower bound
#
# Benefit minus cost is related to chapter 4's Bayes factor, which is the probability of the data
# with this ensemble, divided by their probability without it. For given members $t$ and frames
# $\omega$, that ratio is $e^\Lambda$, where $\Lambda$ is the sum of the members' benefits. But $t$
# and $\omega$ are unknown, so we average over their prior $P$:
#
# $$
# \begin{aligned}
# & \text{Bayes factor} \\
# & = \sum_{t, \omega} P(t, \omega)\, e^{\Lambda(t, \omega)}.
# \end{aligned} \tag{12.7}
# $$
#
# In words: try every possible choice of members and frames, and weigh each by its prior. The logarithm
# of one term is benefit minus cost. There are $2^{N + M}$ terms, far too many to add. But three steps
# give a **lower bound**: a number that the answer cannot be below.
#
# 1. Take any distribution $q(t, \omega)$, and multiply and divide each term by it. The sum becomes an
#    average over $q$, which we write with angle brackets: $\langle P e^\Lambda / q \rangle$.
# 2. For the numbers 1 and 9, the logarithm of the average is $\log 5 = 1.6$. The average of the
#    logarithms is only $(\log 1 + \log 9)/2 = 1.1$. The second is never the larger, because the graph of
#    the logarithm bends downwards. This is **Jensen's inequality**.
# 3. The logarithm of a product is a sum, so
#
# $$
# \begin{aligned}
# & \log \text{Bayes factor} \\
# & \ge \langle \Lambda \rangle + \langle \log P \rangle - \langle \log q \rangle.
# \end{aligned} \tag{12.8}
# $$
#
# In words: the log Bayes factor is at least the mean benefit, minus the mean cost, plus the **entropy**
# of $q$. The entropy, $-\langle \log q \rangle$, is larger when $q$ spreads over many states. The right
# side is known as the **evidence lower bound**, or **ELBO**.
#
# **Question.** Two states each have a benefit of 30 and a cost of 20. What is the ELBO if $q$ always
# picks the first state? What is it if $q$ picks each state half of the time?
#
# <details>
# <summary>Answer</summary>
#
# With one state the entropy is 0, and the ELBO is $30 - 20 = 10$ nats. With two states the entropy
# is $\log 2$, and the ELBO is 10.7 nats. Two equal terms in equation (12.7) give twice as much as
# one, and the entropy supplies that factor of 2.
#
# </details>
#
# Step 2 loses nothing if $q$ is the posterior, for then $P e^\Lambda / q$ is the same in every state.
# **Variational inference** searches for a simple $q$ with a high ELBO. We do not need to, because our
# sampler already draws from nearly the posterior. We let $q$ be the distribution of those draws, and
# *estimate* its ELBO from one draw.
#
# - For the mean benefit and the mean cost, we take the benefit and the cost of that draw.
# - For the entropy, we add $-y \log y - (1 - y) \log(1 - y)$ for each unknown that was drawn with
#   chance $y$. This sum is too small on average, because each $y$ was found with the other unknowns
#   held fixed, and knowing them removes some uncertainty.
#
# On average, this estimate is below the log Bayes factor.


# %%
def entropy(chances):
    return np.sum(entr(chances) + entr(1 - chances))  # entr(y) is -y log y


def elbo(draw):
    of_members = entropy(draw.member_chances) - cost(draw.member)
    of_frames = entropy(draw.on_chances) - cost(draw.on)
    return draw.benefit[draw.member].sum() + of_members + of_frames


# %% [markdown]
# The folded cell checks the sampler and its ELBO. It scores one of the library's draws with our
# functions. It also compares 200 sweeps of each sampler, all from one state with only three
# members, so that some frames are in doubt.

# %% tags=["hide-input", "nbval-ignore-output"]
# Compare our sweep and ELBO with the library's.
from ensembles.detection.search import Ensemble, Search

library_search = Search(library_data._replace(weight=1.0), rng)  # chapter 13 explains the weight
start = Ensemble(truth[0][:3], np.flatnonzero(events[0]))
chances = np.zeros(n_neurons), np.zeros(n_frames)
theirs = library_search.draw(start, 1, chances)
t, w = np.isin(np.arange(n_neurons), theirs.rows), np.isin(np.arange(n_frames), theirs.bins)
same = Draw(t, w, *chances, benefits(data, w))
assert np.isclose(elbo(same), theirs.evidence)
in_text = [np.log(5), np.log([1, 9]).mean(), 30 - 20 + np.log(2)]
assert np.allclose(in_text, [1.6, 1.1, 10.7], atol=0.05)

totals = np.zeros(n_neurons), np.zeros(n_frames)
for _ in range(200):
    library_search.draw(start, 1, totals)
ours = [sweep(data, first_member, events[0], rng) for _ in range(200)]
ours = np.mean([np.append(draw.member_chances, draw.on_chances) for draw in ours], axis=0)
gaps = np.abs(ours - np.concatenate(totals) / 200)
of_others, gap = gaps[:n_neurons][~member], max(gaps[truth[0]].max(), gaps[n_neurons:].max())
assert gap < 0.12 and of_others.mean() < 0.01
say(f"""For the same draw, our ELBO is {elbo(same):.2f} nats, and the library's is
{theirs.evidence:.2f}. For the frames and the true members, the mean chances of the two samplers differ by
at most {gap:.2f}. For the other neurons they differ by up to {of_others.max():.2f}, because the library saves
time by giving a chance of 0 to a neuron whose mean level rises little in the events.""")

# %% [markdown]
# ## Summing the events out
#
# ### A faint ensemble
#
# Real ensembles are often faint. In our second surrogate, each ensemble has ten members and about ten
# events, and an event makes the members spike only 2.5 times as fast. We give the sampler the best
# possible guess: the true members and the true events.

# %%
faint = surrogate(seed=0, n_neurons=200, n_frames=2000, sizes=(10, 10), multiplier=2.5)
faint_data, elbos = prepare(levels_of(faint.traces)), []
for rows, on in zip(faint.members, faint.events, strict=True):
    from_truth = run_sweeps(faint_data, np.isin(np.arange(200), rows), on, 40, rng)
    elbos.append([elbo(draw) for draw in from_truth[10:]])

# %% alt="The ELBO of thirty sweeps, for each of ten faint ensembles. Each ensemble's dots spread over tens of nats, and for several ensembles many of the dots lie below zero." tags=["hide-input", "nbval-ignore-output"]
# Draw the ELBO of each sweep.
ax, n_lost = panels(height=2.2), np.sum(np.mean(elbos, axis=1) < 0)
ax.scatter(np.arange(10)[:, None] + np.linspace(-0.25, 0.25, 30), elbos, 8)
ax.axhline(0, color="black", linewidth=0.7)
ax.set(xlabel="ensemble", ylabel="ELBO, in nats", xticks=range(10))
plt.show()
assert n_lost >= 1 and np.ptp(elbos, axis=1).mean() > 15
say(f"Each dot is one sweep. For {n_lost} of these ten true ensembles, the mean ELBO is below 0.")

# %% [markdown]
# Each member must learn the seven chances of its driven distribution from about ten frames, and the
# sampler is not even sure which frames those are. A poor draw of the events gives poor distributions,
# and those give another poor draw. So the ELBO varies widely. We say that the sampler **loses** an
# ensemble if the mean ELBO is not above 0, or if fewer than three members remain.
#
# To *find* ensembles we need a steadier score. So the scan will use fixed votes, where the sampler
# learns its votes. And the scan will add up all the choices of events, where the sampler draws one.
#
# ### Fixed votes
#
# Events are rare, so a neuron's quiet distribution is almost that of all its frames. For the driven
# distribution we keep our guess, the fourth root. Level 6 has the chance 0.002 when quiet, and
# $0.002^{1/4} = 0.21$ when driven, so its likelihood ratio is 106. Real members also miss some events.
# We suppose that a member takes part in 85% of them, and is quiet in the rest. The vote of neuron $i$
# in frame $k$ is then
#
# $$
# r_{ik} = 0.15 + 0.85\, \frac{\text{driven chance}}{\text{quiet chance}}.
# $$
#
# In words: the vote is a weighted average of 1 and the likelihood ratio. Level 6 votes 90. No vote is
# below 0.15, so one silent member cannot rule an event out.
#
# A real neuron often stays high for several frames. If each of those frames voted 90, two bursts that
# overlap by luck would look like many events. So both chances depend on the level in the frame
# before, as in a Markov chain (chapter 5). Suppose that level 6 is followed by level 6 in 30% of
# the cases. After a 6, the quiet chance of a 6 is then 0.3. So the second 6 of a burst votes only
# $0.15 + 0.85 \times 0.3^{1/4} / 0.3 = 2.2$, and a long burst counts about once.


# %%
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


# %%
from ensembles.detection.votes import find_votes, vote_tables

pairs = count_pairs(levels[i, :-1], levels[i, 1:])
assert np.allclose(vote_table(pairs), vote_tables(pairs[None])[0])
log_votes, library_votes = log_votes_of(levels), find_votes(levels)
# The library counts in whole sixteenths of a nat, and makes a small correction for drift.
assert np.mean(np.abs(log_votes - library_votes.by_neuron / 16) < 0.1) > 0.99
assert np.allclose(0.15 + 0.85 * np.array([0.002, 0.3]) ** -0.75, [90, 2.2], rtol=0.03)

# %% [markdown]
# ### Every choice of events
#
# Chapter 4 averaged over an unknown rate. We now average over the unknown events. Here are the
# votes of a group of three neurons, in a recording of two frames.
#
# | | Frame 0 | Frame 1 |
# |---|--:|--:|
# | neuron 0 | 5 | 0.5 |
# | neuron 1 | 4 | 2 |
# | neuron 2 | 2 | 0.5 |
# | **product, $V_k$** | **40** | **0.5** |
#
# An event in frame $k$ makes the data $V_k$ times as probable as they are with no ensemble. A frame with
# no event changes nothing, so it gives a factor of 1. Let each frame have an event with chance $p = 0.1$.
# There are four choices of events. For each choice, we multiply its prior by its likelihood ratio.
#
# | Events | Prior | Ratio | Product |
# |---|--:|--:|--:|
# | none | 0.9 × 0.9 | 1 × 1 | 0.81 |
# | frame 0 | 0.1 × 0.9 | 40 × 1 | 3.6 |
# | frame 1 | 0.9 × 0.1 | 1 × 0.5 | 0.045 |
# | both | 0.1 × 0.1 | 40 × 0.5 | 0.2 |
#
# The total, 4.655, is the Bayes factor for this group. It is equation (12.7) with the members held
# fixed. But 2000 frames would need $2^{2000}$ rows, so we look for a shorter way. Every row takes
# one factor from frame 0, which is either $0.9$ or $0.1 \times 40$. It also takes one factor from
# frame 1, which is either $0.9$ or $0.1 \times 0.5$. So the four rows are what we get by
# multiplying out two brackets:
#
# $$
# \begin{aligned}
# & (0.9 + 0.1 \times 40)\,(0.9 + 0.1 \times 0.5) \\
# & = 4.9 \times 0.95 = 4.655.
# \end{aligned}
# $$
#
# Each further frame doubles the rows, but adds only one bracket. Let $\omega_k$ be 1 if frame $k$ has an
# event, and 0 if not. For any number of frames, the sum over all the choices of $\omega$ is
#
# $$
# \begin{aligned}
# & \sum_{\omega} \prod_k (1 - p)^{1 - \omega_k}\, (p V_k)^{\omega_k} \\
# & = \prod_k \big(1 - p + p V_k\big).
# \end{aligned}
# $$
#
# In words: in each frame, average the likelihood ratio over "off" and "on", and then multiply the frames.
# We have **summed out**, or **marginalised**, the events. The result is exact, and is not a lower bound.
# It works because the votes are fixed. A learned vote would depend on the events in all the other
# frames.
#
# This helps a faint ensemble in two ways. We need not learn any distribution from ten events. And we
# need not decide which frames are on, so a doubtful event still counts in part.
#
# Let us check the formula by listing all 4096 choices for twelve frames of our first ensemble.


# %%
def by_listing(v, p):
    choices = np.array(list(np.ndindex((2,) * len(v))), bool)  # a row for each choice of events
    return np.where(choices, p * v, 1 - p).prod(axis=1).sum()


assert np.isclose(by_listing(np.array([40, 0.5]), 0.1), 4.655)
event = np.flatnonzero(events[0])[1]
v = np.exp(log_votes[truth[0][:3], event - 6 : event + 6].sum(axis=0))
assert np.isclose(by_listing(v, 0.1), np.prod(1 - 0.1 + 0.1 * v))

# %% [markdown]
# **Question.** With $p = 0.005$, how many nats can one frame take away from a group? How many does a frame
# with $V_k = 10^6$ add?
#
# <details>
# <summary>Answer</summary>
#
# Even if $V_k = 0$, the bracket is 0.995, so the frame takes away only 0.005 nats. The other frame adds
# about $\log 5000 = 8.5$ nats. So ten clear events easily outweigh 2000 empty frames.
#
# </details>
#
# ### The evidence for a group
#
# Two unknowns remain. For the rate $p$, we try values from two events in the recording up to one frame
# in two, and keep the best. Chapter 4 warned that a best rate can overfit. But here it is one number for
# the whole group, and the test will give the same freedom to luck.
#
# For the members we pay a cost, as before. The number of ways to choose $n$ of $N$ neurons is written
# $\binom{N}{n}$, and we give all those ways the same prior. Ten of 200 neurons then cost 38 nats. The group's **evidence** is
#
# $$
# \begin{aligned}
# \text{evidence} = {} & \max_p \sum_k \log(1 - p + p V_k) \\
# & - \log \binom{N}{n}.
# \end{aligned}
# $$
#
# In words: the log Bayes factor at the best rate, minus the cost of choosing the members. The
# evidence is the scan's score, as the ELBO is the sampler's.
#
# Which neurons should the group have? By Bayes' rule, the chance of an event in frame $k$ is the "on" part
# of its bracket: $y_k = p V_k / (1 - p + p V_k)$. In our frame 0, that is $4 / 4.9 = 0.82$. A fourth neuron
# with the vote 3 would raise this bracket from 4.9 to $0.9 + 4 \times 3 = 12.9$. That is a factor of 2.6,
# which equals $1 - y_k + 3 y_k$. The logarithms of these factors add up to the neuron's **gain**:
#
# $$
# \text{gain}_i = \sum_k \log(1 - y_k + y_k r_{ik}).
# $$
#
# In words: a neuron gains if its votes are high where the group probably has events. The gain is to
# the scan what the benefit is to the sampler. For a member, the gain is what the group would lose
# without that member.
#
# One danger remains. A cell that was recorded twice agrees perfectly with itself, and such a pair has
# great evidence. So we subtract the gain of the best member from the evidence, and call what is left the
# **support**. The best member stays in the group, but a pair now scores like one neuron, which
# cannot show an event alone. We compare groups by their support, which is a score of our own.

# %%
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


# %% tags=["hide-input", "nbval-ignore-output"]
# Give our function the library's rounded votes, and compare the results.
from ensembles.detection.evidence import assess as library_assess

rounded = library_votes.by_neuron / 16 - library_votes.offsets[0][:, None]  # votes that average 1
for rows in truth:
    ours, theirs = assess(rounded, rows), library_assess(library_votes, rows)
    assert np.allclose([ours.evidence, ours.support], [theirs.evidence, theirs.support], atol=0.5)
    assert np.allclose(ours.chances, theirs.activation, atol=0.05)
assert round(math.log(math.comb(200, 10))) == 38 and round(math.log(190 / 11), 1) == 2.8
assert np.isclose(12.9 / 4.9, 1 - 4 / 4.9 + 3 * 4 / 4.9) and round(math.log(5000), 1) == 8.5
say(f"""For the last ensemble of the first surrogate, our evidence is {ours.evidence:.1f} nats, and the library's
is {theirs.evidence:.1f}. Our support is {ours.support:.1f}, and the library's is {theirs.support:.1f}.""")

# %% [markdown]
# ## The scan
#
# We can score any group, but we cannot try them all. So we begin with a **starting group**: one neuron,
# and the four neurons whose votes correlate best with its own. We compute every neuron's gain, and make a
# new group of the neurons that gain more than a member costs. (An eleventh member among 200 neurons costs
# $\log(190/11) = 2.8$ nats.) We repeat this until a group comes back, and keep the group with the most
# support. Such a search is called **hill climbing**.


# %%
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


# %% [markdown]
# One climb can end on a poor group, so a **round** climbs from ten different starting groups, and keeps the
# best result. If that group has positive evidence, we accept it. In its events and the frames
# beside them, we then lower its members' votes to at most 1, so that we do not find it again. Then
# we make another round. The members keep their other votes, so they can still join another
# ensemble. This whole search is the **scan**. It draws no random numbers, and it is a **greedy
# search**: it never undoes a choice.


# %%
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


faint_votes = log_votes_of(faint_data.levels)
faint_groups = scan(faint_votes)

# %% tags=["hide-input", "nbval-ignore-output"]
# Compare our scan with the library's, and with the truth.
from ensembles.detection.scan import scan as library_scan

ours = [group.rows for group in faint_groups]
theirs = [group.rows for group in library_scan(find_votes(faint_data.levels)).groups]
of_ours, of_theirs = best_match(ours, faint.members), best_match(theirs, faint.members)
assert min(of_ours, of_theirs) > 0.5 and best_match(ours, theirs) > 0.7
say(f"""In the faint surrogate, with no help from the truth, our scan finds {len(ours)} groups, with a Best
Match of {of_ours:.2f}. The library's scan finds {len(theirs)}, with {of_theirs:.2f}. The Best Match between
the two answers is {best_match(ours, theirs):.2f}.""")

# %% [markdown]
# ## Could it be luck?
#
# Is positive evidence enough? Here are 60 neurons that have nothing to do with each other. Each fires
# every 10 frames, beginning at a random time. The left picture marks the peaks of 15 of them.


# %%
def rhythmic(n_neurons, n_frames, rng):
    # Each neuron fires whenever the frame, plus its own random number, divides by 10.
    fires = (np.arange(n_frames) + rng.integers(10, size=(n_neurons, 1))) % 10 == 0
    return 6 * fires + rng.normal(size=fires.shape)


def shifted(rows, rng):
    """Move each row later by its own random time. What falls off the end returns at the start."""
    return np.array([np.roll(row, rng.integers(row.size)) for row in rows])


def shuffled(rows, rng):
    return rng.permuted(rows, axis=1)


rhythm = rhythmic(60, 800, np.random.default_rng(0))

# %% alt="The peaks of 15 rhythmic neurons in three panels. In the recording and in the shifted copy, each row has evenly spaced marks, and some rows line up. In the shuffled copy the marks are scattered." tags=["hide-input"]
# Draw the recording and two kinds of copy.
assert np.array_equal(shifted(rhythm, np.random.default_rng(1)), shift_circularly(rhythm, seed=1))
copies = rhythm, shifted(rhythm, rng), shuffled(rhythm, rng)
names = "the recording", "a shifted copy", "a shuffled copy"
for ax, copy, name in zip(panels(1, 3, height=2.4), copies, names, strict=True):
    raster_plot(ax, copy[:15, 100:160] > 3, title=name)
    ax.label_outer()
plt.show()

# %% [markdown]
# By luck, about six neurons begin in the same frame, and then they fire together for ever. A vote
# looks back only one frame, so the scan treats that one coincidence as 80 separate events. We must
# *measure* how much support luck can give.
#
# The middle picture is a **shifted copy**: each trace is moved later by its own random time. Each neuron
# keeps its bursts and its rhythm, and only the timing *between* neurons is lost. In the right picture
# each neuron's frames are shuffled, which destroys the rhythm too.
#
# Now make 19 shifted copies. To save time we shift the votes, and not the traces. Give the recording
# and each copy the same first round of the scan. If the
# neurons are unrelated, the recording is just one more copy. Its best support is then equally likely to
# come first, second or last of the 20. If two copies do as well as the recording, the recording comes
# third, and we say that its **p-value** is $3/20 = 0.15$:
#
# $$
# \text{p-value} = \frac{1 + \text{copies as good}}{1 + \text{copies}}. \tag{12.9}
# $$
#
# In words: the p-value is the share of all 20 that have at least the recording's support. It
# estimates the chance that unrelated neurons would do this well. It is *not* the chance that the
# ensemble is false. A test that compares the data with rearranged copies of themselves is called a
# **permutation test**. Ours rearranges by **circular shifts**.


# %%
def supports_of_copies(log_votes, rng, make_copy=shifted):
    return np.array([one_round(make_copy(log_votes, rng)).support for _ in range(19)])


def p_value(observed, in_copies):
    """Equation (12.9)."""
    return (1 + np.sum(in_copies >= observed)) / (1 + len(in_copies))


rhythm_votes = log_votes_of(levels_of(rhythm))
observed = one_round(rhythm_votes).support
tests = {f.__name__: supports_of_copies(rhythm_votes, rng, f) for f in (shifted, shuffled)}

# %% alt="The best support of the rhythmic recording and of two kinds of copy. The recording has hundreds of nats, and so do its shifted copies. Its shuffled copies have none." tags=["hide-input", "nbval-ignore-output"]
# Draw the supports, and check the p-values against the library's.
from ensembles.detection import chance

ax, supports = panels(height=2), np.array(list(tests.values()))
heights = np.arange(2)[:, None] + np.linspace(-0.25, 0.25, 19)
ax.scatter(supports, heights, 12, "0.5", label="copies")
ax.axvline(observed, color="C1", label="recording")
ax.set_yticks([0, 1], [f"{name}\np-value {p_value(observed, x):.2f}" for name, x in tests.items()])
ax.set(xlabel="best support, in nats", ylim=(1.5, -0.5))
ax.legend(loc="lower right")
plt.show()
assert p_value(observed, supports[1]) == 0.05 and observed < 2 * np.median(supports[0])
assert min(observed, np.median(supports[0])) > 200 and p_value(17, np.arange(19)) == 0.15
assert all(
    np.isclose(p_value(observed, x), chance.p_value([observed], x[:, None])) for x in supports
)

# %% [markdown]
# The unrelated neurons have hundreds of nats of support, but so do their shifted copies. Against
# shuffled copies, we would have reported a false ensemble. A copy must keep everything except the
# one thing that we are testing.
#
# We report ensembles only if the p-value is at most a limit, the **significance** level, which is
# 0.05 by default. To report an ensemble among unrelated neurons is a **false alarm**, and the test
# promises at most one in 20 such recordings, on average. Let us check that promise.

# %% tags=["nbval-ignore-output"]
positive = alarms = 0
for _ in range(20):
    null = log_votes_of(levels_of(rhythmic(40, 300, rng)))
    support = one_round(null).support
    positive += support > 0
    alarms += p_value(support, supports_of_copies(null, rng)) <= 0.05
assert positive > 15 and alarms <= 5  # six alarms would happen once in 3,000 runs
say(f"""Of 20 small rhythmic recordings, {positive} have positive support. The test gives a false alarm
in {alarms} of them. We expect one on average, and two or three now and then.""")

# %% [markdown]
# The promise has one limit. At the two ends of a trace, the moving average is less exact. In the
# recording, all neurons have their ends at the same time, but a shift moves the ends apart. So a
# copy of the votes is not *exactly* like the recording. In a short recording with a perfect
# rhythm, false alarms can be more common than promised. To lessen that, the library doubles the
# copies' support if most of them have positive support.
#
# **Question.** How many copies do we need for a significance level of 0.01?
#
# <details>
# <summary>Answer</summary>
#
# We need 99. By equation (12.9), the smallest possible p-value is then $1 / (1 + 99) = 0.01$.
#
# </details>
#
# ### A p-value for each group
#
# Each group gets a p-value of its own: we put its own support into equation (12.9), and compare it
# with the *best* support of each copy. We tried many groups in the recording, so each copy must get as
# many tries. This way of **correcting for multiple tests** is called the **maximum statistic** method.
#
# But with 19 copies, a group that wins by 1 nat and a group that wins by 500 both get 0.05. To tell
# them apart, we estimate how luck continues beyond the luckiest copy. That part of a distribution
# is its **tail**.
#
# Suppose that the lowest copy has a support of $-20$, and that the other 18 are on average $m = 5$ nats
# above it. A group with a support of 30 is $x = 50$ nats above the lowest copy. Luck has a roughly
# **exponential** tail: every further $m$ nats are $e$ times as rare. That would give a chance of
# $e^{-x/m} = 0.00005$. But we know $m$ from only 18 numbers, and the true $m$ may be larger. Averaging over
# the possible values of $m$, as chapter 4 does for a rate, gives
#
# $$
# \text{fitted p-value} = \Big(1 + \frac{x}{18\, m}\Big)^{-18}. \tag{12.10}
# $$
#
# In words: the further a group is above the copies, compared with their own spread, the smaller its
# p-value. Our example gets 0.00035. To be cautious, we add 1 nat to the measured $m$, and never give less
# than 0.0001. A group that beats every copy gets the smaller of this fitted p-value and the counted
# one, from equation (12.9). Any other group gets the counted one.


# %%
def fitted_p_value(support, in_copies):
    """Equation (12.10), for any number of copies."""
    n, lowest = len(in_copies) - 1, in_copies.min()
    m = np.sum(in_copies - lowest) / n + 1
    return (1 + max(support - lowest, 0) / (n * m)) ** -n


def p_value_of_group(support, in_copies):
    counted = p_value(support, in_copies)
    if support <= in_copies.max():
        return counted
    return np.clip(fitted_p_value(support, in_copies), 0.0001, counted)


# %% alt="The p-value against the support, on a logarithmic scale. The counted p-value falls in steps to 0.05 and stays there. The fitted one goes on falling to 0.0001. The groups of the faint surrogate lie along the lower of the two lines." tags=["hide-input", "nbval-ignore-output"]
# Draw both p-values for the faint surrogate, and check the fit against the library's.
luck, supports = supports_of_copies(faint_votes, rng), [group.support for group in faint_groups]
ax, grid = panels(height=2.4), np.linspace(luck.min(), max(supports), 400)
fitted = [max(fitted_p_value(x, luck), 0.0001) for x in grid]
assert np.allclose(fitted, [chance.fitted_p_value(x, 0, luck[:, None]) for x in grid])
assert round((1 + 50 / (18 * 5)) ** -18, 5) == 0.00035 and round(np.exp(-50 / 5), 5) == 0.00005
ax.semilogy(grid, [p_value(x, luck) for x in grid], label="counted")
ax.plot(grid, fitted, "--", label="fitted")
ax.plot(supports, [p_value_of_group(x, luck) for x in supports], "ko", label="groups")
ax.set(xlabel="support, in nats", ylabel="p-value")
ax.legend()
plt.show()

# %% [markdown]
# The dots are the groups of the faint surrogate. A support below 0 can still beat every copy,
# because the copies' groups also pay for their members. Only the fitted p-value rests on an
# assumption about the tail. [Chapter 16](16_benchmark.ipynb) checks the fit on shifted copies of
# real recordings.
#
# ## All together
#
# Each group that passes the test becomes the sampler's first guess. Why do we still need the
# sampler? Fixed votes suppose that all members respond alike, but real neurons differ. The sampler
# learns each member's own distributions, and uses them to correct the members. If the events are
# too few for that, the sampler loses the group, and we keep the group as the scan found it.


# %%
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


def plain_detect(traces, rng):
    levels = levels_of(traces)
    log_votes = log_votes_of(levels)
    groups = scan(log_votes)
    if not groups:
        return []
    in_copies = supports_of_copies(log_votes, rng)
    passed = [group for group in groups if p_value_of_group(group.support, in_copies) <= 0.05]
    return refine(prepare(levels), passed, rng)


# %% [markdown]
# We run our version and the library's on the surrogate. As a control we shift its traces, which
# gives a **null recording**: one with no ensembles.

# %%
rng = np.random.default_rng(0)  # the library gets the seed 0 too
control = shifted(traces, rng)
plain, plain_in_control = plain_detect(traces, rng), plain_detect(control, rng)
# bin_frames=1 means "frame by frame". Chapter 13 explains the other choices.
found, in_control = (ensembles.detect(x, seed=0, bin_frames=1) for x in (traces, control))

# %% alt="The members of each ensemble found, by our plain version and by the library, with the neurons in their true order. In both panels ten black blocks step down the diagonal, and the remaining neurons are almost all blank." tags=["hide-input", "nbval-ignore-output"]
# Draw both answers, with the neurons in their true order.
answers = {"our plain version": plain, "ensembles.detect": found.members}
for ax, (name, members) in zip(panels(2, height=3.8), answers.items(), strict=True):
    members = sorted(members, key=lambda rows: np.median(true_labels[rows]))
    table = [np.isin(np.argsort(true_labels, kind="stable"), rows) for rows in members]
    raster_plot(ax, table, rows="ensemble", columns="neuron, in the true order", title=name)
    ax.label_outer()
plt.show()
between = best_match(plain, found.members)
of_plain, of_library = (best_match(members, truth) for members in answers.values())
assert len(plain) == len(found.members) == len(truth) and min(between, of_plain, of_library) > 0.95
assert plain_in_control == in_control.members == []
say(f"""Both versions find the same {len(plain)} ensembles: the Best Match between their answers is
{between:.2f}. Against the truth, our version scores {of_plain:.2f} and the library {of_library:.2f},
where the paper's method scored {score:.2f}. In the control, neither version finds any ensemble.""")

answers = plain_detect(faint.traces, rng), ensembles.detect(faint, seed=0, bin_frames=1).members
of_plain, of_library = (best_match(members, faint.members) for members in answers)
assert min(of_plain, of_library) > 0.5
say(f"""On the faint surrogate, our version scores {of_plain:.2f} and the library {of_library:.2f}. That is
about what the scan alone scored, since ten events give the sampler little to learn from. The sampler helps
most on real recordings and on overlapping ensembles, as chapter 13 will measure.""")

# %% [markdown]
# ## What the library adds
#
# Real recordings are harder than our surrogate, so `ensembles.detect` has some refinements. Chapter
# 13 measures what the main ones are worth.
#
# **A better scan and sampler.** The scan can join two ensembles into one group. The library's
# sampler usually splits them again. But if the joined group is faint and the sampler loses it, the
# group is kept as the scan found it, and the two ensembles stay joined.
#
# | Difficulty | What the library does |
# |---|---|
# | Events may be weak but frequent. | The scan also tries the square root of every vote, rescaled to average 1. |
# | The scan can join two ensembles. | The sampler tries to **split** each ensemble, by sorting its events into two kinds. |
# | One ensemble can be found twice, or in pieces. | It tries to remove an ensemble, or to **merge** it with the most similar one. |
# | The sampler's answer depends on its draws. | It makes four runs, called **starts**, and keeps the ensembles that at least half of the starts have. |
# | Our guess for $a_1$ may not suit the recording. | It learns a better guess from the members that it has found. This is called **empirical Bayes**. |
#
# The four starts also show how far to trust the answer. An ensemble's **stability** is its mean
# Jaccard index with its closest match in each start. The **agreement** is the mean Best Match
# between two starts.
#
# The sampler changes the members after the test, so a reported ensemble's p-value is
# [only approximate](../book/constants.md#what-a-p-value-covers). It comes from the support of the
# final members, but is at most the significance level, since their group passed. The reported
# evidence is the sampler's ELBO, or the scan's evidence if the sampler lost the group.
#
# **Rules for real data.** These do not follow from equation (12.3). The
# [constants](../book/constants.md#rules-of-thumb) page gives the details and settings.
#
# | Difficulty | What the library does |
# |---|---|
# | Frames are missing, or the data are a raster of zeros and ones. | It marks missing frames with a 7. For a raster it skips the steps for drift and bleaching. |
# | A cell that was recorded twice can pass the test, with a few lucky partners. | It asks that the ELBO stay positive without the best member. It keeps a lost group only if three members share a typical event. |
# | All neurons share some noise. | It subtracts that noise. |
# | All neurons share a very slow change. The test finds shared timing, whatever its cause. | It lowers the votes wherever the whole population is busy for long, and drops any group that changes only very slowly. |
# | In a long recording, even faint light from a neighbouring member gives a cell a large benefit. | It asks that a member's levels rise clearly in the events. |
# | If two ensembles are often on together, the members of one also join the other. | To join a second ensemble, a neuron must respond nearly half as strongly there as in its first. It also pays a small extra cost. |
# | Neighbouring frames are not independent. | Its sampler gives each frame less weight, as chapter 13 explains. |
#
# **Speed.** The library compiles its loops, finds correlated neurons by a quick approximation, and
# [stops the test early](../book/constants.md#stopping-the-test-early) when the answer is clear.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 12.1: How many members make an event?
#
# *Pencil, easy.* An ensemble is on in one frame in 200. A driven member is in its top 2% half of
# the time, and a quiet one 2% of the time. Use just these two levels, high and low. The ensemble
# has ten members. By equation (12.5), how many of them must be in their top 2% for "on" to be more likely
# than "off"?
#
# <details>
# <summary>Hint</summary>
#
# Find the vote of a high member and the vote of a low member. All ten members vote.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The prior log odds are $\log(1/199) = -5.29$. A high member adds $\log(0.5/0.02) = 3.22$, and a
# low one $\log(0.5/0.98) = -0.67$. With $j$ high members the total is
# $-5.29 + 3.22\,j - 0.67\,(10 - j)$, which is $-0.35$ for three and $3.54$ for four, if we round
# only at the end. So it takes four. The low members count too, against "on".

# %% [markdown] tags=["exercise"]
# ### Exercise 12.2: Who is driven?
#
# *Code, easy.* Write equation (12.1). `members` is (ensembles, neurons) and `active` is (ensembles,
# frames), both of booleans.
#
# <details>
# <summary>Hint</summary>
#
# First count, for each neuron and frame, how many of its ensembles are on.
#
# </details>


# %% tags=["stub"]
def driven_frames(members, active):
    """Return the (neurons, frames) array v."""
    raise NotImplementedError


check("driven_frames", driven_frames)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The matrix product counts the ensembles that drive each neuron in each frame. The neuron is driven if
# that count is above 0.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def driven_frames(members, active):
    return members.T.astype(int) @ active > 0


check("driven_frames", driven_frames)

# %% [markdown] tags=["exercise"]
# ### Exercise 12.3: Best Match
#
# *Code, medium.* Write the Best Match of two non-empty lists of sets.
#
# <details>
# <summary>Hint</summary>
#
# Make a table of Jaccard indices, with a row for each set of one list and a column for each set of
# the other.
#
# </details>


# %% tags=["stub"]
def my_best_match(first, second):
    """Return a number from 0 to 1."""
    raise NotImplementedError


check("my_best_match", my_best_match)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Looking in one direction only would give a score of 1 to a method that lists every possible set.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def my_best_match(first, second):
    index = np.array([[len(a & b) / len(a | b) for b in second] for a in first])
    return np.concatenate([index.max(axis=1), index.max(axis=0)]).mean()


check("my_best_match", my_best_match)

# %% [markdown] tags=["exercise"]
# ### Exercise 12.4: Is a better input enough?
#
# *Exploration, medium.* Perhaps only the first two changes matter. Make a raster that is 1 where
# the level is 5 or 6, and give it to the paper's method and to BIM, the method of chapter 7. How
# well do they do? What is left to go wrong?
#
# <details>
# <summary>Hint</summary>
#
# Which of the three assumptions does the raster remove? See where each method puts the neurons that
# belong nowhere.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Every neuron now has the same mean, so sorting by the mean does not raise the score, and BIM does
# well: the non-members gather in a cluster of their own. But it reports that cluster as an
# ensemble, it cannot share a neuron, and the cut at level 5 happens to suit this recording. The
# paper's sampler still fails. It starts with every neuron spread over all the ensembles, so a rare
# event of ten neurons hardly changes any $\omega$, and it has no move that grows a small group from
# a few neurons.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
raster = (levels == 5) | (levels == 6)
soft = ensembles.fit_soft(raster, alpha_t=0.8, n_sweeps=300, n_trials=1, seed=0)
hard = ensembles.fit_binary(raster, n_ensembles=100, n_trials=1, seed=0)
of_soft, of_hard = (best_match(members_by_label(f.labels[0]), truth) for f in (soft, hard))
assert of_soft < 0.2 and of_hard > 0.5
say(f"The paper's method scores {of_soft:.2f}, and BIM {of_hard:.2f}.")

# %% [markdown] tags=["exercise"]
# ### Exercise 12.5: Sum the events out
#
# *Code, medium.* Write the log Bayes factor of one group, with the events summed out. `rate` is
# $p$. `log_votes` is (members, frames). Leave out the cost of the members. Your function must also
# work for hundreds of members, whose $V_k$ is too large for the computer to hold. Our `assess`
# fails there.
#
# <details>
# <summary>Hint</summary>
#
# Each bracket is a sum of two terms, and you can find the logarithm of each term. Look up `np.logaddexp`.
#
# </details>


# %% tags=["stub"]
def events_summed_out(log_votes, rate):
    """Return a number of nats."""
    raise NotImplementedError


check("events_summed_out", events_summed_out)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The logarithm of the "off" term is $\log(1 - p)$, and that of the "on" term is $\log p + \log V_k$.
# `np.logaddexp` gives the logarithm of the sum of the two terms, without ever computing $V_k$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def events_summed_out(log_votes, rate):
    return np.logaddexp(np.log(1 - rate), np.log(rate) + log_votes.sum(axis=0)).sum()


check("events_summed_out", events_summed_out)

# %% [markdown]
# ## What you learned
#
# - To tell a bad search from a bad model, score the truth. On sparse data the paper's model prefers
#   grouping by mean brightness.
# - Levels compare each rise with the same neuron's other rises, so only timing is left.
# - If each membership is a separate choice, a neuron can belong to any number of ensembles. Gibbs
#   sampling draws the members from their benefits, and the events from the members' votes.
# - Benefit, minus cost, plus entropy, estimates the ELBO, a lower bound on the log Bayes factor.
# - With fixed votes, the sum over all choices of events is a product with one bracket for each frame.
#   That gives a steady evidence even for ten events, and the scan climbs it.
# - A permutation test rules out luck: scan shifted copies exactly as you scan the recording. The
#   recording's place among them gives the p-value, and a fitted tail continues it below 1/20.
#
# Our events lasted one frame. [Chapter 13](13_time_scales.ipynb) turns to slower ensembles.

# %% [markdown]
# ## Further reading
#
# - [Blei et al. (2017)](../book/bibliography.md#blei2017) explain the evidence lower bound (ELBO).
#   They also teach variational inference.
# - [Phipson and Smyth (2010)](../book/bibliography.md#phipson2010) explain why the p-value of a
#   permutation test counts the real data among the copies.
# - [Bishop (2006)](../book/bibliography.md#bishop2006) introduces Gibbs sampling in chapter 11 of that
#   book.
