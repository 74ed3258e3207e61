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
# **In a real recording an ensemble fires for one frame in two hundred, and most neurons belong to
# none. Does the paper's method still work?** It does not. This chapter finds out why, and repairs
# the model one assumption at a time. The result is `detect`, the method that the rest of the book
# uses. Its small settings are listed on the [constants](../book/constants.md) page, which you do
# not need yet.
#
# > **In this chapter you will**
# >
# > - tell a failure of the search from a failure of the model;
# > - derive a model in which a neuron belongs to no ensemble, to one or to several;
# > - write its Gibbs sampler, and weigh the evidence for an ensemble;
# > - test whether luck alone could have produced that evidence.
# >
# > **Time:** 90 minutes to read, 75 for the exercises.
# > **Builds on:** chapters [4](04_marginal_likelihood.ipynb), [7](07_bim.ipynb) and
# > [10](10_switching.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import betaln, entr, expit, gammaln, logsumexp

import ensembles
from ensembles.classroom import check, say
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
say(f"The Best Match is {score:.2f}. The same labels, dealt out at random, score {by_luck:.2f}.")

# %% alt="Which pairs of the same sixty neurons share an ensemble. The truth is four black squares on the diagonal. The answer of the paper's method is a scattered pattern with no such squares." tags=["hide-input", "nbval-ignore-output"]
# Draw which pairs share an ensemble.
true_labels = np.full(n_neurons, 10)  # label 10 is for the neurons in no ensemble
for mu, rows in enumerate(truth):
    true_labels[rows] = mu
for ax, z, name in zip(panels(1, 2), (true_labels, labels), ("truth", "found"), strict=True):
    pair_map(ax, z[shown, None] == z[shown], title=f"{name}: pairs together (black)", **GREYS)
plt.show()

# %% [markdown]
# There are two possible causes. Either the *search* did not find the grouping with the best score,
# or the *model* gives the best score to a wrong grouping. More sweeps can cure only the first.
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
# So the model is wrong for these data, and a better search would not help. Three of its assumptions
# cause the failure.
#
# 1. **It looks at brightness.** The factor $\lambda^s (1 - \lambda)^{1 - s}$ changes gently with
#    $s$, so a burst counts for little more than an ordinary frame.
# 2. **All members have the same rates.** A small difference in resting brightness counts in
#    thousands of frames, and outweighs a few dozen events.
# 3. **Every neuron belongs somewhere.** The weights sum to 1, so the method can never answer
#    "nothing here".
#
# Chapter 10 already avoided the first two. We take its two changes further, and then add a third.
#
# ## Change 1: look at what is new
#
# Light fades slowly. Let $F_k$ be the light in frame $k$. If a share $\phi$ ("phi") of it survives
# each frame, then $F_k = \phi F_{k-1} + \text{spikes}_k$. So the new part of a frame is
# $F_k - \phi F_{k-1}$, which we call the **rise**. With $\phi = 0.7$, a step from 2.0 to 1.4 is a
# rise of 0, and a step from 2.0 to 3.4 is a rise of 2.
#
# The trace itself tells us $\phi$. Measure $F$ from its mean, multiply the equation by $F_{k-1}$, and
# average over the frames. New spikes are unrelated to old light, so their term averages to 0. That
# leaves $\phi$ as the mean of $F_k F_{k-1}$ divided by the mean of $F_{k-1}^2$.


# %%
def rise_of(trace):
    trace = trace - trace.mean()
    phi = (trace[1:] @ trace[:-1]) / (trace @ trace)
    return np.append(0, trace[1:] - phi * trace[:-1])  # the first frame has no past


# %% [markdown]
# `detect` also [cleans the traces](../book/constants.md#cleaning-the-traces) of slow drift, of noise
# that all neurons share, and of **bleaching**, the slow fading of the indicator.
#
# ## Change 2: compare each neuron with itself
#
# A rise of 1 is large for one neuron and small for another. So we rank each rise among the same
# neuron's other rises, and give it a **level** $\ell_{ik}$. Events are rarer here than in chapter 10,
# so we use seven levels.
#
# | Level | 0 | 1 | 2 | 3 | 4 | 5 | 6 |
# |---|---|---|---|---|---|---|---|
# | The rise is in the top | 100% | 50% | 20% | 7% | 2% | 0.6% | 0.2% |
#
# A rise gets the highest level that fits: one in the top 1% has level 4, and one in the lower half
# has level 0. Ranks have no units, so one method can take raw fluorescence, ΔF/F or a raster.

# %%
from ensembles.detection.levels import find_levels, find_usable


def levels_of(traces):
    """Grade the rises in single frames. A 7 marks a frame that cannot be judged, like the first."""
    return find_levels(traces, find_usable(traces), 1)


levels = levels_of(traces)
i = truth[0][0]  # one member of the first ensemble, which we shall follow
assert np.corrcoef(rise_of(traces[i])[1:], levels[i, 1:])[0, 1] > 0.85

# %% alt="One member for 900 frames, as fluorescence, as rises and as levels. Dots at the events of its ensemble fall on peaks, which are sharper in the rises and reach the top levels." tags=["hide-input"]
# Draw one neuron in three ways.
views = {"ΔF/F": traces[i], "rise": rise_of(traces[i]), "level": levels[i]}
for ax, (name, values) in zip(panels(3, height=4, sharex=True), views.items(), strict=True):
    marked_trace(ax, values, events[0], name, slice(1, 900))
ax.set_yticks([0, 2, 4, 6])
plt.show()

# %% [markdown]
# The dots mark the events of this neuron's ensemble. We say that the neuron is **driven** in those
# frames, and **quiet** in the others. As in chapter 10, each neuron has two dice of its own. It rolls
# $\theta_{1,i}$ when driven and $\theta_{0,i}$ when quiet, and the result is its level.
#
# Each die has a Dirichlet prior, with hyperparameters $a_1$ and $a_0$. The quiet die is rolled
# thousands of times, so a flat prior will do. The driven die is rolled only in events, so its prior
# matters. Suppose that a neuron reaches some level or higher with chance $u$ overall. We guess that it
# does so with chance $u^{1/4}$ when driven: 2% becomes 38%. The guess counts as four rolls. (Once it
# has found some members, `detect` learns a better guess from them.) The figure after the code
# compares this guess with the levels that members really have.

# %%
from ensembles.detection.model import describe, log_joint

data = describe(levels)
# data.counts says how often each neuron has each level, and data.driven_prior is a_1.
assert data.counts.shape == data.driven_prior.shape == (n_neurons, 7)


def count_levels(data, frames):
    """Count how often each neuron has each level in the marked `frames`. A 7 is never counted."""
    # The new axis compares each level with 0 to 6. The result is (neurons, 7).
    return (data.levels[:, frames, None] == np.arange(7)).sum(axis=1)


# %% alt="Bars for the seven levels. The quiet die falls steeply from level 0, the driven die has most of its weight on levels 4 to 6, and the prior guess is nearly flat." tags=["hide-input"]
# Draw the dice of the first ensemble's members.
ax = panels(height=2.4)
quiet, driven = (count_levels(data, on)[truth[0]].sum(axis=0) for on in (~events[0], events[0]))
dice = {"quiet": quiet, "driven": driven, "prior guess for driven": data.driven_prior[i]}
for place, (name, counts) in enumerate(dice.items()):
    ax.bar(np.arange(7) + 0.27 * (place - 1), counts / counts.sum(), 0.27, label=name)
ax.set(xlabel="level", ylabel="share of frames")
ax.legend()
plt.show()

# %% [markdown]
# ## Change 3: a coin for each membership
#
# The paper's neuron rolls one die to choose one ensemble. Our neuron flips a separate coin for each
# ensemble. So $t_{\mu i}$ is 0 or 1, and a neuron may belong to no ensemble, to one or to several.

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
# and is driven if *either* is on. As a formula,
#
# $$
# v_{ik} = 1 - \prod_\mu \big(1 - t_{\mu i}\, \omega_{k\mu}\big). \tag{12.1}
# $$
#
# For neuron 2 in frame 1, this is $1 - (1 - 1 \cdot 1)(1 - 1 \cdot 0) = 1$. We see $v$ only through the
# roll of a die, so such a model is called a **noisy-OR**
# ([Pearl, 1988](../book/bibliography.md#pearl1988)). The whole model makes a recording in three steps.
#
# 1. Each ensemble draws two chances, $\rho_\mu$ and $p_\mu$, from $\text{Beta}(1, 9)$. This prior
#    expects about one in ten.
# 2. Each neuron joins the ensemble with chance $\rho_\mu$. The ensemble is on in each frame with
#    chance $p_\mu$.
# 3. In each frame, each neuron rolls $\theta_{1,i}$ if $v_{ik} = 1$, and otherwise $\theta_{0,i}$.
#
# All these coins and dice integrate out, as in chapter 4. If a die has hyperparameters $a$, a sequence
# of rolls with counts $c$ has probability
#
# $$
# D(c, a) = \frac{\mathcal B(a + c)}{\mathcal B(a)}. \tag{12.2}
# $$
#
# For a die with two faces and $a = (1, 1)$, the rolls "high, high, low" have
# $D = B(3, 2) / B(1, 1) = 1/12$.
#
# Let $c_{1,i}$ count the levels of neuron $i$ in its driven frames, and $c_{0,i}$ in its quiet ones.
# Let ensemble $\mu$ have $N_\mu$ of the $N$ neurons, and be on in $M_\mu$ of the $M$ frames. Then
#
# $$
# \begin{aligned}
# P(\ell, t, \omega) = {} & \prod_\mu \frac{B(1 + N_\mu,\, 9 + N - N_\mu)}{B(1, 9)} \\
# \times & \prod_\mu \frac{B(1 + M_\mu,\, 9 + M - M_\mu)}{B(1, 9)} \\
# \times & \prod_i D(c_{1,i}, a_1)\, D(c_{0,i}, a_0).
# \end{aligned} \tag{12.3}
# $$
#
# In words: the chance of these members, times the chance of these events, times the chance of every
# neuron's rolls. `log_joint` returns the logarithm of this product. (We write $\log$ for the natural
# logarithm, $\ln$.)
#
# ## The sampler
#
# Every unknown is 0 or 1, so we can use Gibbs sampling: draw each unknown from its exact probability,
# given all the others. We begin with a single ensemble.
#
# ### Does this neuron belong?
#
# Divide equation (12.3) with $t_{\mu i} = 1$ by the same with $t_{\mu i} = 0$. That gives the odds of
# belonging. Only the first line of the equation and this neuron's dice change. Let $N_\mu$ count the
# *other* members, and use $B(a + 1, b) / B(a, b + 1) = a / b$:
#
# $$
# \text{odds}(t_{\mu i} = 1) = \frac{1 + N_\mu}{8 + N - N_\mu} \times \frac{D(c_{1,i}, a_1)\, D(c_{0,i}, a_0)}{D(c_{1,i} + c_{0,i},\, a_0)}. \tag{12.4}
# $$
#
# The first factor is the prior odds. The second says how much better two dice explain this neuron
# than one die does. We call its logarithm the neuron's **benefit**, $\Lambda_i$ ("lambda"). With 14
# other members among 469 neurons, the prior odds are $15/463$, or $-3.4$ nats. A benefit of 6 nats
# makes the odds $e^{6 - 3.4} \approx 13$ to 1, which is a probability of 0.93.


# %%
def log_rolls(counts, prior):
    """The logarithm of equation (12.2), for each row."""
    each = gammaln(prior + counts) - gammaln(prior)
    return each.sum(-1) - gammaln((prior + counts).sum(-1)) + gammaln(prior.sum(-1))


def benefits(data, on):
    """Each neuron's benefit from joining an ensemble that is on in the frames `on`."""
    driven, flat = count_levels(data, on), np.ones(7)
    two_dice = log_rolls(driven, data.driven_prior) + log_rolls(data.counts - driven, flat)
    return two_dice - log_rolls(data.counts, flat)


def log_prior_odds(member, i):
    n_others = member.sum() - member[i]
    return np.log((1 + n_others) / (8 + member.size - n_others))


# Check equation (12.4) against equation (12.3) in full, with and without neuron i.
member, benefit = true_labels == 0, benefits(data, events[0])
others = member & (np.arange(n_neurons) != i)
# log_joint wants a row for each ensemble, so [None] and [:1] make tables of one row.
in_full = log_joint(data, member[None], events[:1]) - log_joint(data, others[None], events[:1])
assert np.isclose(in_full, benefit[i] + log_prior_odds(member, i))

# %% alt="A histogram of the benefit of every neuron. The hundreds of other neurons are all near or below zero, and the members lie far to the right of them." tags=["hide-input"]
# Draw the benefits, given the first ensemble's true events.
ax, both = panels(height=2.2), [benefit[~member], benefit[member]]
ax.hist(both, 50, stacked=True, log=True, label=["other neurons", "members"])
ax.set(xlabel="benefit, in nats", ylabel="neurons")
ax.legend()
plt.show()

# %% [markdown]
# Here we gave `benefits` the true events of one ensemble. The members have far larger benefits than
# the other neurons. So if we know the events, we can find the members.
#
# ### Is the ensemble on in this frame?
#
# For this step we draw the dice and $p_\mu$ from their posteriors, which are the priors plus the
# counts. Then the frames are independent, and the logarithm of equation (10.2) applies:
#
# $$
# \log \text{odds}(\omega_{k\mu} = 1) = \log \frac{p_\mu}{1 - p_\mu} + \sum_{i \text{ in } \mu} \log \frac{\theta_{1,i}(\ell_{ik})}{\theta_{0,i}(\ell_{ik})}. \tag{12.5}
# $$
#
# In words: start from the prior log odds, and add the logarithm of each member's vote. A vote is how
# many times likelier the member's level is when driven than when quiet. With $p_\mu = 0.01$ we start
# from $-4.6$. Two members at level 5 might each add $\log(0.2/0.004) = 3.9$, and one at level 0 might
# add $\log(0.1/0.5) = -1.6$. The total is 1.6, a probability of 0.83.


# %%
def log_odds_of_on(data, member, on, rng):
    """Equation (12.5), for every frame."""
    driven, p = count_levels(data, on), rng.beta(1 + on.sum(), 9 + (~on).sum())
    log_odds = np.log(p / (1 - p))
    for i in np.flatnonzero(member):
        theta_1 = rng.dirichlet(data.driven_prior[i] + driven[i])
        theta_0 = rng.dirichlet(1 + data.counts[i] - driven[i])
        log_votes = np.append(np.log(theta_1 / theta_0), 0)  # a level of 7 adds nothing
        log_odds += log_votes[data.levels[i]]
    return log_odds


# %% alt="The log odds that the ensemble is on, for 900 frames. They stay far below zero, except for a sharp peak above zero at each true event." tags=["hide-input", "nbval-ignore-output"]
# Draw the log odds, given the true members.
ax, log_odds = panels(height=2), log_odds_of_on(data, member, events[0], rng)
marked_trace(ax, log_odds, events[0], "log odds of on", slice(1, 900))
ax.axhline(0, color="black", linewidth=0.7)
plt.show()

# %% [markdown]
# Here we gave the function the true members. The log odds rise above 0 at the true events (dots). So
# if we know the members, we can find the events.
#
# ### Both steps in turn
#
# In practice we know neither the members nor the events, so we begin with a guess. Our **starting
# group** is one neuron and the three that correlate best with it. We guess that the group is on in
# the ten frames where its levels are highest. In the figure, black means that a sweep drew the neuron
# as a member.


# %%
def sweep(data, member, on, rng):
    # expit turns log odds into a probability.
    on = rng.random(on.size) < expit(log_odds_of_on(data, member, on, rng))
    member = member.copy()
    for i, benefit in enumerate(benefits(data, on)):
        member[i] = rng.random() < expit(benefit + log_prior_odds(member, i))
    return member, on


known = np.where(levels == 7, 0, levels)  # a 7 means "cannot be judged", and not "very high"
group = np.argsort(-np.corrcoef(known**2)[i])[:4]  # squaring makes the rare levels count most
member = np.isin(np.arange(n_neurons), group)
on = np.isin(np.arange(n_frames), np.argsort(known[group].sum(axis=0))[-10:])
draws = [member]
for _ in range(30):
    member, on = sweep(data, member, on, rng)
    draws.append(member)
member = np.mean(draws[5:], axis=0) > 0.5  # the first five draws are burn-in

# %% alt="The members in each of thirty sweeps. Four neurons are black at first. From the next sweep on, nearly all the true members are black, and a few other neurons come and go." tags=["hide-input", "nbval-ignore-output"]
# Draw the members in each sweep, with the true ones first.
ax, in_order = panels(height=2.6), np.lexsort([-np.sum(draws, axis=0), true_labels != 0])
raster_plot(ax, np.transpose(draws)[in_order[:30]], columns="sweep")
ax.axhline(truth[0].size - 0.5, color="C1")
plt.show()
assert best_match([np.flatnonzero(member)], truth[:1]) > 0.75
say(f"""Above the line are the {truth[0].size} true members, and below it the others that were drawn most. The
share of the draws that hold a neuron is its probability of belonging. We call the neuron a member if
that is over a half. This gives {member.sum()} members, of which {member[truth[0]].sum()} are true.""")

# %% [markdown]
# ### With several ensembles
#
# Suppose that another ensemble already drives neuron $i$ in some frames. The neuron is driven there
# whatever our ensemble does, so it has no vote in those frames.
#
# Its benefit changes too. Let $c_1$ and $c_0$ be its counts *without* our ensemble. Let $c_+$ count its
# levels in the frames where ours would be the only ensemble to drive it. Joining moves those rolls from
# the quiet die to the driven die, so equation (12.3) gives
#
# $$
# \Lambda_i = \log \frac{D(c_1 + c_+,\, a_1)}{D(c_1,\, a_1)} + \log \frac{D(c_0 - c_+,\, a_0)}{D(c_0,\, a_0)}. \tag{12.6}
# $$
#
# In words: how well the driven die predicts the moved rolls, minus how well the quiet die did. If
# their chances are 0.2 and 0.004, the benefit is 3.9 nats. With no other ensemble, $c_1 = 0$ and we
# are back at equation (12.4).


# %%
def benefits_beside(data, on, covered):
    """Equation (12.6), for neurons that other ensembles drive in the `covered` frames."""
    c_1, moved, flat = count_levels(data, covered), count_levels(data, on & ~covered), np.ones(7)
    c_0, a_1 = data.counts - c_1, data.driven_prior
    driven_die = log_rolls(c_1 + moved, a_1) - log_rolls(c_1, a_1)
    return driven_die + log_rolls(c_0 - moved, flat) - log_rolls(c_0, flat)


# Check against equation (12.3): let neuron i, of ensemble 0, join ensemble 1 as well.
apart = true_labels == np.array([[0], [1]])
joined = apart.copy()
joined[1, i] = True
in_full = log_joint(data, joined, events[:2]) - log_joint(data, apart, events[:2])
beside = benefits_beside(data, events[1], covered=events[0])[i]
assert np.isclose(in_full, beside + log_prior_odds(apart[1], i))

# %% [markdown]
# ## How strong is an ensemble?
#
# Choose any five frames, and then the six neurons that were highest in them. Those neurons have
# positive benefits, yet they are a mere coincidence. We could have chosen the frames and neurons in a
# huge number of ways, so the prior gives this one choice a tiny probability. We call minus the
# logarithm of that probability the **cost**. The cost comes from the first two lines of equation
# (12.3).


# %%
def cost(bits):
    """Minus the log prior of these members, or of these frames."""
    return betaln(1, 9) - betaln(1 + bits.sum(), 9 + (~bits).sum())


# The coincidence: five random frames, and the six neurons with the most benefit from them.
lucky_on = np.isin(np.arange(n_frames), rng.choice(n_frames, 5))
lucky = np.isin(np.arange(n_neurons), np.argsort(benefits(data, lucky_on))[-6:])
cases = {"our ensemble": (member, on), "the coincidence": (lucky, lucky_on)}
sums = {name: (benefits(data, w)[t].sum(), cost(t), cost(w)) for name, (t, w) in cases.items()}

# %% alt="Bars of benefit and cost. The benefit of our ensemble is many times its cost. The benefit of the coincidence is far smaller than its cost." tags=["hide-input", "nbval-ignore-output"]
# Draw the benefits beside the costs.
ax, (earned, of_members, of_frames) = panels(height=2), np.transpose(list(sums.values()))
ax.barh([-0.2, 0.8], earned, 0.35, label="benefit of the members")
ax.barh([0.2, 1.2], of_members, 0.35, label="cost of the members")
ax.barh([0.2, 1.2], of_frames, 0.35, left=of_members, label="cost of the frames")
ax.set(yticks=[0, 1], yticklabels=list(sums), xlabel="nats", ylim=(1.6, -0.6))
ax.legend()
plt.show()
left_over = earned - of_members - of_frames
assert left_over[0] > 0 > left_over[1]
say(f"""Our ensemble has a benefit of {earned[0]:.0f} nats, and costs {of_members[0]:.0f} +
{of_frames[0]:.0f}. About {left_over[0]:.0f} nats are left. The coincidence is left with
{left_over[1]:.0f}.""")

# %% [markdown]
# Benefit minus cost is close to something that we know from chapter 4. The Bayes factor is the
# probability of the data with this ensemble, divided by their probability without it. For given members
# $t$ and frames $\omega$, that ratio is $e^\Lambda$, where $\Lambda$ is the sum of the members' benefits.
# But $t$ and $\omega$ are unknown, so we average over their prior $P$:
#
# $$
# \text{Bayes factor} = \sum_{t, \omega} P(t, \omega)\, e^{\Lambda(t, \omega)}. \tag{12.7}
# $$
#
# The logarithm of one term is benefit minus cost. There are $2^{N + M}$ terms, far too many to add, but
# three steps give a number that the sum cannot be below.
#
# 1. Take any distribution $q(t, \omega)$, and multiply and divide each term by it. The sum becomes an
#    average over $q$, which we write with angle brackets: $\langle P e^\Lambda / q \rangle$.
# 2. The logarithm of an average is at least the average of the logarithms, because the graph of the
#    logarithm bends downwards. For 1 and 9, $\log 5 = 1.6$ is above $(\log 1 + \log 9)/2 = 1.1$. This is
#    **Jensen's inequality**.
# 3. The logarithm of a product is a sum, so
#
# $$
# \log \text{Bayes factor} \;\ge\; \langle \Lambda \rangle + \langle \log P \rangle - \langle \log q \rangle. \tag{12.8}
# $$
#
# We call the right side the ensemble's **evidence**. In words: the mean benefit, minus the mean cost,
# plus the entropy of $q$. The entropy, $-\langle \log q \rangle$, is larger when $q$ spreads over
# many states. If $q$ picks evenly between two states with benefit 30 and cost 20, the evidence is
# $30 - 20 + \log 2 = 10.7$ nats.
#
# Step 2 loses nothing if $q$ is the posterior, for then $P e^\Lambda / q$ is the same in every state.
# With three neurons and seven frames we can list all the states, and compare three choices of $q$.
# The first is the posterior. The second draws each unknown with its own independent coin. The third
# always picks the best state. The less $q$ is like the posterior, the further the evidence falls
# below the exact answer.

# %% alt="The evidence of a tiny recording for three choices of q. With the posterior it reaches the exact log Bayes factor. A separate coin for each unknown gives less, and the best state alone gives least." tags=["hide-input"]
# List all 1024 states of a tiny recording, and draw equation (12.8) for three choices of q.
rolls = [[6, 0, 0, 5, 0, 1, 0], [5, 0, 1, 6, 0, 0, 0], [6, 1, 0, 0, 0, 3, 0]]
tiny = describe(np.array(rolls, np.uint8))
bits = np.array(list(np.ndindex((2,) * 10)), bool)  # t, and then omega
terms = np.array([log_joint(tiny, b[None, :3], b[None, 3:]) for b in bits])
terms -= log_joint(tiny, bits[:0, :3], bits[:0, 3:])
exact, posterior = logsumexp(terms), np.exp(terms - logsumexp(terms))
coins = np.where(bits, posterior @ bits, posterior @ ~bits).prod(axis=1)
bounds = [q @ terms + entr(q).sum() for q in (posterior, coins, (terms == terms.max()) / 1)]
assert np.isclose(bounds[0], exact) and bounds[0] > bounds[1] > bounds[2]
ax = panels(height=1.7)
ax.plot(bounds, ["the posterior", "a coin for each unknown", "the best state alone"], "o")
ax.axvline(exact, color="C1", label="exact log Bayes factor", zorder=0)
ax.set(xlabel="evidence, in nats", ylim=(2.5, -0.5))
ax.legend(loc="upper left")
plt.show()

# %% [markdown]
# `detect` takes the benefit and cost from the sampler's draws. For the entropy it adds
# $-y \log y - (1 - y) \log(1 - y)$ for each unknown that it drew with probability $y$. This
# underestimates the entropy, so on average the evidence stays below the log Bayes factor.
#
# One danger remains. A cell that was recorded twice agrees perfectly with itself, and such a pair has
# great evidence. So we subtract the benefit of the best member, and call what is left the **support**.
# In a pair, only one neuron's benefit is then left. That benefit is less than the cost of the frames,
# so a pair has no positive support.
#
# ## Could it be luck?
#
# A **short search** tries one starting group after another, the most correlated first. It keeps each
# group that grows to three members or more and has positive support, and it stops after many failures
# in a row. `best_support` makes one short search, and returns the most support that it saw.
#
# Is positive support enough? Here are 100 neurons that have nothing to do with each other. Each fires
# every 15 frames, beginning at a random time. The left picture marks the high levels of 15 of them. A
# few extra marks come from noise.


# %%
def rhythmic(n_neurons, n_frames, rng):
    # Each neuron fires whenever the frame, plus its own random number, divides by 15.
    fires = (np.arange(n_frames) + rng.integers(15, size=(n_neurons, 1))) % 15 == 0
    return levels_of(6 * fires + rng.normal(size=fires.shape))


rhythm = rhythmic(100, 1200, rng)

# %% alt="High levels of 15 rhythmic neurons in three panels. In the recording and in the shifted copy, each row has evenly spaced marks, and some rows line up. In the shuffled copy the marks are scattered." tags=["hide-input"]
# Draw the recording and two kinds of copy.
copies = rhythm, shift_circularly(rhythm, seed=rng), rng.permuted(rhythm, axis=1)
names = "the recording", "a shifted copy", "a shuffled copy"
for ax, copy, name in zip(panels(1, 3, height=2.4), copies, names, strict=True):
    raster_plot(ax, copy[:15, 1:76] >= 3, title=name)
    ax.label_outer()
plt.show()

# %% [markdown]
# By luck, about seven neurons begin in the same frame, and then they fire together for ever. Our model
# takes the frames to be independent, so it counts that one piece of luck 80 times. We must *measure*
# how much support luck can give.
#
# Move each trace later by its own random time, and put what falls off the end back at the start. This is
# a **shifted copy** (middle picture). Each neuron keeps its bursts and its rhythm, and only the
# timing *between* neurons is lost. Shuffling the frames (right picture) would destroy the rhythm too.
#
# Now make 19 shifted copies, and give the recording and each copy exactly the same short search. If the
# neurons are unrelated, the recording is just one more copy. It is then equally likely to come first,
# second or last of the 20. Its place, as a share of 20, is called its **p-value**:
#
# $$
# \text{p-value} = \frac{1 + \text{copies with at least as much support}}{1 + \text{copies}}. \tag{12.9}
# $$
#
# If two copies do as well as the recording, the p-value is $3/20 = 0.15$. If none does, it is
# $1/20 = 0.05$. A p-value is the chance that unrelated neurons would do this well. It is *not* the
# chance that the ensemble is false.

# %%
from ensembles.detection.chance import best_support


def search_copies(levels, rng, make_copy=shift_circularly):
    """Return the best support in the recording, and then in each of 19 copies."""
    versions = [levels] + [make_copy(levels, seed=rng) for _ in range(19)]
    return np.array([best_support(describe(version), rng) for version in versions])


def p_value(supports):
    return np.mean(supports >= supports[0])  # the recording counts itself: the 1 in (12.9)


# %% alt="The best support in a recording and in its 19 copies, in three rows. The surrogate lies far to the right of its shifted copies. The rhythms have hundreds of nats, and so do their shifted copies. Their shuffled copies have none." tags=["hide-input", "nbval-ignore-output"]
# Run the test three times, and draw the supports.
tests = {
    "surrogate, shifted": search_copies(levels, rng),
    "rhythms, shifted": search_copies(rhythm, rng),
    "rhythms, shuffled": search_copies(rhythm, rng, lambda x, seed: seed.permuted(x, axis=1)),
}
ax, supports = panels(height=2.4), np.array(list(tests.values()))
heights = np.arange(3)[:, None] + np.linspace(-0.25, 0.25, 19)
ax.scatter(supports[:, 1:], heights, 12, "0.5", label="copies")
ax.scatter(supports[:, 0], range(3), 60, "C1", marker="D", label="recording")
ax.set_yticks(range(3), [f"{name}\np-value {p_value(x):.2f}" for name, x in tests.items()])
ax.set(xlabel="best support, in nats", ylim=(2.5, -0.5))
ax.legend(loc="lower right")
plt.show()
assert p_value(supports[0]) == p_value(supports[2]) == 0.05 and np.median(supports[1]) > 200

# %% [markdown]
# The surrogate beats all its copies. The rhythms have hundreds of nats, but **a rhythm survives a
# shift**, so their copies have lucky groups too. Against shuffled copies, we would have reported a
# false ensemble. (The search is random, so the recording's support may differ between the last two
# rows.)
#
# `detect` reports ensembles only if the p-value is at most the **significance**, which is 0.05 unless
# you change it. (A significance of 0.01 needs 99 copies.) To report an ensemble among unrelated neurons
# is a **false alarm**, and the test promises at most one in 20 recordings. Let us check that promise.

# %% tags=["nbval-ignore-output"]
tables = [search_copies(rhythmic(40, 300, rng), rng) for _ in range(20)]
positive = sum(supports[0] > 0 for supports in tables)
alarms = sum(p_value(supports) <= 0.05 for supports in tables)
assert positive > 15 and alarms <= 5  # six alarms would happen once in 3,000 runs
say(f"""Of 20 small rhythmic recordings, {positive} have positive support. The test gives a false alarm in {alarms} of
them. We expect one on average, and two or three now and then.""")

# %% [markdown]
# **Each ensemble gets a p-value** in the same way: use the ensemble's own support in equation (12.9),
# instead of the recording's best. The ensemble must beat the *best* group of each copy. We tried many
# groups in the recording, and so each copy gets as many tries. This is called **correcting for
# multiple tests**.
#
# The test has two limits. The reported ensembles come from a longer search than a copy gets, so only the
# p-value of the whole recording is exact. And the test finds shared timing, whatever its cause. A drift
# that all neurons share is shared timing too, so a separate rule drops any group that changes only very
# slowly.
#
# ## Report what the starts agree on
#
# The longer search, called a **start**, begins like the short one. Then it tries two kinds of move,
# and keeps each only if the total evidence improves.
#
# - **Split.** Two ensembles that share neurons often grow as one. Sort the events into two kinds, by
#   which members took part, and try one ensemble for each kind.
# - **Merge.** Remove an ensemble, or join it to the most similar one.
#
# Different starts can end differently, so `detect` makes four. Each start also tries the ensembles that
# only the others found, and then averages its own draws. Here is one ensemble of a very noisy surrogate.

# %% alt="The probabilities of membership in one ensemble, in a row for each of four starts and a row for their mean. The neurons on the left are black in every row. Further right, the greys differ from start to start." tags=["hide-input", "nbval-ignore-output"]
# Run four starts, and draw the ensemble on which they differ most.
from ensembles.detection.inference import consensus, infer

noisy = describe(levels_of(surrogate("noisy", seed=0).traces))
starts = infer(noisy, 4, rng, lambda share: None)
by_start = [
    np.array([max((c.probability for c in one), key=agreed.probability.dot) for one in starts])
    for agreed in consensus(starts)
]
four = max((x for x in by_start if np.corrcoef(x).min() > 0.7), key=lambda x: x.std(axis=0).sum())
ax, five = panels(height=2), np.vstack([four, four.mean(axis=0)])
options = {"rows": "", "columns": "the 16 likeliest neurons", "colour": "probability"}
heatmap(ax, five[:, np.argsort(-five[-1])[:16]], **options, **GREYS)
ax.set_yticks(range(5), ["start 1", "start 2", "start 3", "start 4", "mean"])
plt.show()

# %% [markdown]
# The starts agree on the clear members (black), and differ on the doubtful neurons (grey). `detect`
# keeps an ensemble that at least half of the starts have, and reports the mean of their
# probabilities. The aim is an answer that depends little on the seed. An ensemble's **stability** is
# its mean Jaccard index with its closest match in each start. The **agreement** is the mean Best
# Match between two starts.
#
# Real neurons also break the model in small ways. For example, a little light leaks from each cell into
# its neighbours. So `detect` ignores very small rises, asks that a member respond clearly, and makes a
# second ensemble harder to join than a first. These are [rules of thumb](../book/constants.md#rules-of-thumb),
# and do not follow from equation (12.3).
#
# ## All together
#
# As a control we use a **null recording**, which has no ensembles.

# %%
# bin_frames=1 means "frame by frame". Chapter 13 explains the other choices.
found = ensembles.detect(traces, seed=0, bin_frames=1)
in_null = ensembles.detect(surrogate("null", seed=0), seed=0, bin_frames=1)

# %% alt="The probability of membership for each ensemble found, with the neurons in their true order. Ten black blocks step down the diagonal, and the remaining neurons are blank." tags=["hide-input", "nbval-ignore-output"]
# Draw the answer, with the neurons in their true order.
by_truth = found.probability[:, np.argsort(true_labels, kind="stable")]
by_truth = by_truth[np.argsort((by_truth > 0.5).argmax(axis=1))]
options = {"rows": "ensemble found", "columns": "neuron, in the true order"}
heatmap(panels(height=2.6), by_truth, colour="probability", **options, **GREYS)
plt.show()
ours = max(best_match([np.flatnonzero(member)], [rows]) for rows in found.members)
assert best_match(found.members, truth) > 0.9 and ours > 0.75 and len(in_null.members) <= 1
say(f"""`detect` finds {len(found.members)} ensembles, with a Best Match of
{best_match(found.members, truth):.2f}. No p-value is above {found.p_value.max():.2f}, and the agreement
is {found.agreement:.2f}. The ensemble that our plain sampler grew is among them, with a Jaccard index
of {ours:.2f}. In the null recording `detect` finds {len(in_null.members)} ensembles.""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 12.1: How many members make an event?
#
# *Pencil, easy.* An ensemble is on in one frame in 200. A driven member is in its top 2% half of
# the time, and a quiet one 2% of the time. Treat this as a die with two faces. The ensemble has ten
# members. By equation (12.5), how many of them must be in their top 2% for "on" to be more likely
# than "off"?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The prior log odds are $\log(1/199) = -5.29$. A high member adds $\log(0.5/0.02) = 3.22$, and a
# low one $\log(0.5/0.98) = -0.67$. With $j$ high members the total is
# $-5.29 + 3.22\,j - 0.67\,(10 - j)$, which is $-0.35$ for three and $3.54$ for four. So it takes
# four. The low members count too, against "on".

# %% [markdown] tags=["exercise"]
# ### Exercise 12.2: Who is driven?
#
# *Code, easy.* Write equation (12.1). `members` is (ensembles, neurons) and `active` is (ensembles,
# frames), both of booleans.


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


# %% tags=["stub"]
def my_best_match(first, second):
    """Return a number from 0 to 1."""
    raise NotImplementedError


check("my_best_match", my_best_match)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Looking in one direction only would give full marks to a method that lists every possible set.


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
# the level is 5 or 6, and give it to the paper's method and to BIM. How well do they do? What is
# left to go wrong?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Every neuron now has the same mean, so sorting by the mean earns nothing, and BIM does well: the
# non-members gather in a cluster of their own. But it reports that cluster as an ensemble, it cannot
# share a neuron, and the cut at level 5 happens to suit this recording. The paper's sampler stays
# lost. It starts with every neuron spread over all the ensembles, so a rare event of ten neurons
# hardly sways any $\omega$, and it has no move that grows a small group from a few neurons.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
raster = (levels == 5) | (levels == 6)
soft = ensembles.fit_soft(raster, alpha_t=0.8, n_sweeps=300, n_trials=1, seed=0)
hard = ensembles.fit_binary(raster, n_ensembles=100, n_trials=1, seed=0)
of_soft, of_hard = (best_match(members_by_label(f.labels[0]), truth) for f in (soft, hard))
assert of_soft < 0.2 and of_hard > 0.5
say(f"The paper's method scores {of_soft:.2f}, and BIM {of_hard:.2f}.")

# %% [markdown]
# ## What you learned
#
# - To tell a bad search from a bad model, score the truth. On sparse data the paper's model prefers
#   grouping by mean brightness.
# - Levels compare each rise with the same neuron's other rises, so only timing is left.
# - With a coin for each membership, a neuron can belong to any number of ensembles. Gibbs sampling
#   needs only benefits and votes.
# - An ensemble's evidence is about its benefit minus its cost.
# - To rule out luck, search shifted copies exactly as you search the recording. The recording's place
#   among them gives the p-value.
#
# Our events lasted one frame. [Chapter 13](13_time_scales.ipynb) turns to slower ensembles, and then
# measures what each part of `detect` contributes.

# %% [markdown]
# ## Further reading
#
# - [Blei et al. (2017)](../book/bibliography.md#blei2017) review variational inference and the
#   evidence lower bound (ELBO).
# - [Phipson and Smyth (2010)](../book/bibliography.md#phipson2010) explain why the p-value of a
#   permutation test counts the real data among the copies.
