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
# # Two ensembles at once
#
# **If a neuron follows two ensembles at the same time, how much does it follow each, and how sure
# can we be?** The paper offers soft weights for such a neuron, but its weights cannot measure the
# two parts. In this chapter we build a model in which a neuron *adds* the signals of its ensembles.
# A weight is then a share of the neuron's signal, and it comes with an interval. The model is not
# in the paper. It is a form of a standard method, factor analysis.
#
# > **In this chapter you will**
# >
# > - write a model in which signals add, with a prior that sets most weights to exactly 0;
# > - derive each step of its Gibbs sampler, and check each step by numerical integration;
# > - write the sampler, and compare it with `ensembles.fit_additive`;
# > - count how often a 90% interval holds the truth, and see where the method fails;
# > - choose among the five methods of this book.
# >
# > **Time:** 80 minutes to read, 70 for the exercises.
# > **Builds on:** [chapter 4](04_marginal_likelihood.ipynb), [chapter 7](07_bim.ipynb),
# > [chapter 9](09_what_it_samples.ipynb) and [chapter 10](10_switching.ipynb). You also need the
# > normal distribution, and products of matrices. The last two sections mention `detect`, from
# > [chapter 12](12_sparse_data.ipynb).

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.special import expit, log_ndtr, logit, ndtr, ndtri
from scipy.stats import gamma, norm

import ensembles
from ensembles.classroom import check, say
from ensembles.planted import plant, plant_shares
from ensembles.plots import use_style
from ensembles.prepare import equalise
from ensembles.results import summary_path
from ensembles.similarity import cut_groups
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import heatmap, name_groups, panels
from ensembles.tools.scores import match_ensembles

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## One neuron follows two groups
#
# We plant two ensembles, numbered 0 and 1, with 30 neurons each. Four more neurons are in no
# ensemble, and we call them **outsiders**. Each ensemble has a **signal**: a new random number in
# every frame. A member's input is that signal plus noise of its own, and its light fades slowly.
#
# Three neurons are special, because they receive both signals in every frame. Neuron 0 takes 0.6 of
# its shared input from ensemble 0, and 0.4 from ensemble 1. We call these two numbers its
# **shares**, and we say that such a neuron has **two roles**. Neurons 1 and 2 have other shares.

# %%
truth = np.zeros((2, 64))  # ensembles x neurons
truth[0, :30], truth[1, 30:60] = 1, 1
truth[:, :3] = [[0.6, 0.75, 0.5], [0.4, 0.25, 0.5]]
traces = plant_shares(truth, n_frames=1000, correlation=0.8, decay=0.9, seed=0)

# %% alt="Three panels of the same 150 frames. In each, the black trace is neuron 0. It partly follows the mean of ensemble 0 in the first panel, and partly follows the mean of ensemble 1 in the second. In the third it closely follows a mixture of the two means." tags=["hide-input"]
first, second = traces[3:30].mean(axis=0), traces[30:60].mean(axis=0)
mixture = (0.6 * first + 0.4 * second) / np.hypot(0.6, 0.4)
curves = {"ensemble 0": first, "ensemble 1": second, "0.6 and 0.4": mixture}
axes = panels(3, 1, height=4.2, sharex=True, sharey=True)
for ax, (name, curve), colour in zip(axes, curves.items(), ["C0", "C1", "C2"], strict=True):
    ax.plot(curve[:150], color=colour, linewidth=2)
    ax.plot(traces[0, :150], color="black", linewidth=1)
    likeness = np.corrcoef(curve, traces[0])[0, 1]
    ax.set(ylabel=name, title=f"correlation with neuron 0: {likeness:.2f}")
ax.set(xlabel="frame")
plt.show()

# %% [markdown]
# The black trace is neuron 0. The coloured trace is the mean light of ensemble 0, then the mean
# light of ensemble 1, and then a mixture of the two in the proportions 0.6 and 0.4. Neuron 0
# follows each ensemble in part, and it follows the mixture best. The movers of chapter 10
# changed ensemble at one frame, but neuron 0 never does. We want a method that reports the shares 0.6 and 0.4.
#
# ## What the paper's method finds
#
# We help the paper's method in three ways. We tell it that there are two ensembles, we replace each
# trace by its ranks as in chapter 8, and we keep its prior fixed. We run 20 trials, and keep those
# that separate the two ensembles. A trial numbers its ensembles in any order, so `match_ensembles`
# puts them in the order of the truth.

# %% alt="For each of the three neurons with two roles, a dot for each trial shows its weight on ensemble 0. For neurons 0 and 1, whose true shares are 0.6 and 0.75, the dots lie at 1. For neuron 2, whose true share is 0.5, they are scattered widely." tags=["hide-input", "nbval-ignore-output"]
soft = ensembles.fit_soft(
    equalise(traces), n_ensembles=2, accumulate=False, n_trials=20, n_sweeps=500, seed=0
)
trials = np.array([match_ensembles(truth, trial) for trial in soft.membership])
trials = trials[np.abs(trials - truth)[:, :, 3:60].mean(axis=(1, 2)) < 0.1]
assert len(trials) >= 5 and np.median(trials[:, 0, :2]) > 0.95 and np.ptp(trials[:, 0, 2]) > 0.3

ax = panels(height=2.2)
heights = np.arange(3) + np.linspace(-0.3, 0.3, len(trials))[:, None]
ax.plot(trials[:, 0, :3].ravel(), heights.ravel(), "o", markersize=3, label=f"{len(trials)} trials")
ax.vlines(truth[0, :3], np.arange(3) - 0.35, np.arange(3) + 0.35, color="black", label="true share")
ax.set(xlabel="weight on ensemble 0", ylabel="neuron", yticks=range(3))
ax.set(xlim=(0, 1.02), ylim=(2.5, -0.5))
ax.figure.legend(loc="outside upper center", ncols=2)
plt.show()

# %% [markdown]
# The method puts neurons 0 and 1 wholly into their main ensemble. Neuron 2 fits both ensembles about
# equally well, so its weight wanders, and each trial ends at a different value. Neither result
# measures a share.
#
# Chapter 9 gave the reason. The paper's weights multiply *log probabilities*, so its score is convex
# in the weights, and is highest at a hard clustering. More data do not change that. We need a model in which the weights 0.6 and
# 0.4 *predict the trace better* than the weights 1 and 0 do. The first figure shows such a model:
# let the weights multiply the *signals*.
#
# ## A model in which signals add
#
# As in chapter 10, we first keep only what is new in each frame. Here 0.9 of the light is left from
# the frame before, so we subtract that part. What remains is the frame's **rise**, as chapter 12
# calls it. A rise can be negative. We then shift and scale each neuron's rises, so that their mean is 0 and their variance
# is 1. We write $x_{ik}$ for the rise of neuron $i$ in frame $k$.


# %%
def to_rises(traces, decay=0.9):
    new = traces[:, 1:] - decay * traces[:, :-1]
    return (new - new.mean(axis=1, keepdims=True)) / new.std(axis=1, keepdims=True)


x = to_rises(traces)

# %% [markdown]
# Let $\omega_{k\mu}$ be the signal of ensemble $\mu$ in frame $k$. In earlier chapters $\omega$ lay
# between 0 and 1. Here it can be any number. Let $w_{\mu i}$ say how strongly neuron $i$ follows
# that signal. This number is called a **loading**. The model is
#
# $$
# x_{ik} = \sum_\mu w_{\mu i}\, \omega_{k\mu} + \text{noise}. \tag{20.1}
# $$
#
# In words: multiply each ensemble's signal by the neuron's loading, add the products, and add noise.
# The noise is normal, with mean 0 and a variance $v_i$ that belongs to the neuron. If the loadings
# are 0.6 and 0.4, and the signals in one frame are 2 and $-1$, then we expect a rise of
# $1.2 - 0.4 = 0.8$. A model of this form is called **factor analysis**.
#
# A neuron's weights $t$ are its loadings, divided by their sum:
#
# $$
# t_{\mu i} = \frac{w_{\mu i}}{\sum_\nu w_{\nu i}}. \tag{20.2}
# $$
#
# So a weight is a share. The loadings 0.3 and 0.2 give the same shares as 0.6 and 0.4. They belong to
# a noisier neuron: all rises have variance 1, so smaller loadings leave more of it to the noise.
# If all of a neuron's loadings are 0, we say that all its weights are 0.
#
# ### The priors
#
# Most neurons have nothing to do with most ensembles. So a loading should often be *exactly* 0, and
# not merely small. We flip a coin for each loading. With chance $\pi_\mu$ the neuron is a member of
# ensemble $\mu$, and otherwise its loading is 0. (This $\pi_\mu$ is a chance, and not the number
# 3.14.) A member's loading is drawn from a normal distribution with mean 0 and standard deviation
# $c = 0.5$, and any minus sign is dropped. That distribution is called **half-normal**:
#
# $$
# p(w \mid \text{member}) = \frac{2}{c \sqrt{2\pi}}\, e^{-w^2 / 2c^2}, \quad w > 0. \tag{20.3}
# $$
#
# The factor 2 is there because the negative half of the normal density is moved to the positive
# side. The whole prior has a point of probability at 0, the *spike*, and a wide density beside it,
# the *slab*. It is called a **spike-and-slab prior**. This spike has nothing to do with a neuron's
# spikes.
#
# With $A$ ensembles, the whole story is:
#
# 1. Each ensemble draws its chance $\pi_\mu$ from Beta($1/A$, 10). This prior favours chances near
#    0, so an ensemble that the data do not need loses its members.
# 2. Each loading is 0, or with chance $\pi_\mu$ it is half-normal.
# 3. Each neuron draws its noise variance $v_i$. The section on the noise gives that prior.
# 4. In each frame, each signal $\omega_{k\mu}$ is drawn from a normal distribution with mean 0 and
#    variance 1. The rises then follow from equation (20.1).
#
# **Question.** Suppose that we double one ensemble's signal in every frame, and halve all its
# loadings. Do the rises change? What stops the model from doing so?
#
# <details>
# <summary>Answer</summary>
#
# The rises do not change, because equation (20.1) uses only the products. But the shares would
# change. The prior of the signals prevents this: it says that every signal has variance 1. So a
# share compares two signals *after both are scaled to the same size*.
#
# </details>
#
# ## One rule for normal densities
#
# We shall use Gibbs sampling: draw each unknown from its **conditional distribution**, which is its
# posterior when all the other unknowns are held fixed. Two of the three steps need the same piece of
# algebra, so we do it first. Suppose that the density of some number $u$ is proportional to
# $\exp(-\tfrac12 P u^2 + h u)$, for constants $P > 0$ and $h$. We can rewrite the exponent:
#
# $$
# \begin{aligned}
# &-\tfrac12 P u^2 + h u \\
# &\quad = -\tfrac12 P \left(u - \frac{h}{P}\right)^2 + \frac{h^2}{2P}.
# \end{aligned} \tag{20.4}
# $$
#
# To see that this is true, multiply out the right side. The rewriting is called
# **completing the square**. The last term does not depend on $u$, and the rest is
# the exponent of a normal density. So **$u$ is normal, with mean $h / P$ and variance $1 / P$**. The
# number $P$, one over the variance, is called the **precision**. To find a conditional
# distribution, we therefore only need to collect the terms with $u^2$ and the terms with $u$.
#
# ## Step 1: the signals
#
# Begin with one ensemble and one frame, so that we can drop the letters $\mu$ and $k$. We know the
# loadings $w_i$, the variances $v_i$ and the rises $x_i$. We want the signal $\omega$. By Bayes'
# rule, its log density is the log prior, plus the log likelihood of each neuron's rise:
#
# $$
# -\frac{\omega^2}{2} - \sum_i \frac{(x_i - w_i \omega)^2}{2 v_i} + \text{constant}.
# $$
#
# Multiply out each square: $(x_i - w_i\omega)^2 = x_i^2 - 2 x_i w_i \omega + w_i^2 \omega^2$. The
# first term has no $\omega$, so it joins the constant. Collecting the other terms gives the form of
# equation (20.4), with
#
# $$
# P = 1 + \sum_i \frac{w_i^2}{v_i}, \qquad h = \sum_i \frac{w_i x_i}{v_i}. \tag{20.5}
# $$
#
# In words: every member makes the signal more precise. The mean $h / P$ is a weighted sum of the
# rises, in which a neuron counts more if its loading is large and its noise is small.
#
# Take two neurons with loadings 0.5 and 1, both with variance 0.25, and with rises 0.5 and 2. Then
# $P = 1 + 1 + 4 = 6$ and $h = 1 + 8 = 9$. So the signal has mean $9/6 = 1.5$ and variance $1/6$.
#
# With several ensembles, the same steps give a matrix $P$ and a list $h$:
#
# $$
# \begin{aligned}
# P_{\mu\nu} &= [\mu = \nu] + \sum_i \frac{w_{\mu i}\, w_{\nu i}}{v_i}, \\
# h_\mu &= \sum_i \frac{w_{\mu i}\, x_i}{v_i}.
# \end{aligned} \tag{20.6}
# $$
#
# The square brackets are 1 if $\mu = \nu$, and 0 if not. In words: each ensemble has its own
# equation (20.5), and two ensembles are linked if they share a neuron.
#
# The signals of one frame then have a **multivariate normal** distribution: each is normal, and they
# may depend on each other. We take its rule on trust, and check it below. Dividing by $P$ becomes
# multiplying by the inverse matrix $P^{-1}$, so the means are $P^{-1} h$. The matrix $P^{-1}$ holds
# the variances on its diagonal. Its other entries are **covariances**. A covariance is positive if
# two numbers tend to be high together, and negative if one tends to be low when the other is high.
#
# Give our two neurons a second ensemble, with loadings 0.4 and 0.2. Then
#
# $$
# P = \begin{pmatrix} 6 & 1.6 \\ 1.6 & 1.8 \end{pmatrix}, \quad h = \begin{pmatrix} 9 \\ 2.4 \end{pmatrix}.
# $$
#
# The means are 1.5 and 0, and the covariance is $-0.19$. It is negative because, if one signal
# explains more of a rise, the other signal must explain less. $P$ is the same in every frame, so one
# matrix product gives the means of all the frames.


# %%
def draw_signals(x, w, v, rng):
    """Equation (20.6). `w` is ensembles x neurons, and the result is ensembles x frames."""
    covariance = np.linalg.inv(np.eye(len(w)) + (w / v) @ w.T)
    means = covariance @ (w / v) @ x
    return means + rng.multivariate_normal(np.zeros(len(w)), covariance, size=x.shape[1]).T


# %% [markdown]
# We check the algebra without using it. We list many pairs of signals on a grid, and compute prior
# times likelihood for each pair, straight from the story. Then we compare the grid's means and
# covariances with those of the draws.

# %%
w_small, v_small, x_small = np.array([[0.5, 1], [0.4, 0.2]]), np.full(2, 0.25), np.array([0.5, 2])
grid = np.mgrid[-6:6:0.05, -6:6:0.05].reshape(2, -1)  # every pair from -6 to 6, in steps of 0.05
likelihood = norm.pdf(x_small, grid.T @ w_small, np.sqrt(v_small)).prod(axis=1)
posterior = norm.pdf(grid).prod(axis=0) * likelihood

# Give the sampler the same frame 100,000 times.
drawn = draw_signals(np.tile(x_small[:, None], 100_000), w_small, v_small, rng)
# On the grid, each pair counts in proportion to its posterior.
assert np.allclose(drawn.mean(axis=1), np.average(grid, axis=1, weights=posterior), atol=0.02)
assert np.allclose(np.cov(drawn), np.cov(grid, aweights=posterior), atol=0.02)
assert np.allclose([*drawn.mean(axis=1), np.cov(drawn)[0, 1]], [1.5, 0, -0.19], atol=0.02)

# With the first ensemble alone, we should get the numbers that we worked by hand.
alone = draw_signals(np.tile(x_small[:, None], 100_000), w_small[:1], v_small, rng)
print(f"mean {alone.mean():.1f}, precision {1 / alone.var():.0f}")

# %% [markdown]
# ## Step 2: the loadings
#
# Now we know the signals, and we want one loading: that of neuron $i$ on ensemble $\mu$. We call it
# $w$ for short. First subtract from the neuron's rises what its *other* ensembles explain. What is
# left in frame $k$ is the **residual** $r_k$. By equation (20.1), $r_k$ is $w\, \omega_{k\mu}$ plus
# noise. So the log likelihood is
#
# $$
# -\sum_k \frac{(r_k - w\, \omega_{k\mu})^2}{2 v_i} + \text{constant}.
# $$
#
# ### If the neuron is a member, how large is its loading?
#
# The slab of equation (20.3) adds $-w^2 / 2c^2$ to the log density. Multiply out the squares and
# collect the terms, as in step 1:
#
# $$
# \begin{aligned}
# P &= \frac{1}{c^2} + \frac{1}{v_i} \sum_k \omega_{k\mu}^2, \\
# h &= \frac{1}{v_i} \sum_k \omega_{k\mu}\, r_k.
# \end{aligned} \tag{20.7}
# $$
#
# So the loading is normal with mean $h / P$ and variance $1 / P$, except that it must be positive.
# A normal distribution with one part cut away is called a **truncated normal**. In words: the
# loading is large if the residual rises and falls with the signal, and every frame makes the
# loading more precise.
#
# ### Is the neuron a member?
#
# We compare two models, "member" and "not a member", by their Bayes factor $F$, as in chapter 4.
# "Not a member" says that $w = 0$. "Member" does not fix $w$, so we average its likelihood over the
# slab. First we divide the likelihood of $w$ by the likelihood of 0. The terms with $r_k^2$ cancel,
# and leave
#
# $$
# \exp\Big(\frac{w}{v_i} \sum_k \omega_{k\mu} r_k - \frac{w^2}{2 v_i} \sum_k \omega_{k\mu}^2\Big).
# $$
#
# We multiply this ratio by the slab, and integrate over all $w > 0$. With $P$ and $h$ from equation
# (20.7), that is
#
# $$
# F = \frac{2}{c\sqrt{2\pi}} \int_0^\infty e^{-\frac12 P w^2 + h w}\, dw.
# $$
#
# Now we complete the square, and write $z = h / \sqrt{P}$. This $z$ is the loading's mean divided by
# its standard deviation. The integral is then a product of three factors.
#
# - The last term of equation (20.4) is $h^2 / 2P = z^2 / 2$. It has no $w$, so the factor
#   $e^{z^2/2}$ comes out of the integral.
# - What is left is a normal curve with variance $1 / P$. Its whole area is $\sqrt{2\pi / P}$.
# - We want only the fraction of that area that lies above 0. The curve's centre is $z$ standard
#   deviations above 0. So the fraction is the chance that a normal number with mean 0 and variance 1
#   is above $-z$. By symmetry, that is the chance that the number is below $z$, written $\Phi(z)$.
#
# When we multiply everything, the two factors $\sqrt{2\pi}$ cancel:
#
# $$
# F = \frac{2}{c \sqrt{P}}\; e^{z^2 / 2}\; \Phi(z). \tag{20.8}
# $$
#
# In words: $e^{z^2/2}$ rewards a loading that is many standard deviations from 0, and $\Phi(z)$
# removes the reward if that loading would be negative. The first factor is the cost of having one more
# number to fit. It shrinks as the recording grows: with 1000 frames and $v_i = 0.5$, it is 0.09. The posterior odds are the prior odds times $F$:
#
# $$
# \frac{\Pr(\text{member})}{\Pr(\text{not a member})} = \frac{\pi_\mu}{1 - \pi_\mu}\, F. \tag{20.9}
# $$
#
# ### One loading, in numbers
#
# Take four frames, with the signal $(2, -1, 1, 0)$ and the residual $(1, 0, 1, 0.5)$. Let
# $v_i = 0.5$ and $\pi_\mu = 0.2$.
#
# | Quantity | Calculation | Value |
# |---|---|--:|
# | $P$ | $1 / 0.5^2 + (4 + 1 + 1 + 0) / 0.5$ | 16 |
# | $h$ | $(2 + 0 + 1 + 0) / 0.5$ | 6 |
# | $z$ | $6 / 4$ | 1.5 |
# | $F$ | $\frac{2}{0.5 \times 4} \times e^{1.125} \times 0.933$ | 2.87 |
# | odds | $0.25 \times 2.87$ | 0.72 |
# | $\Pr(\text{member})$ | $0.72 / 1.72$ | 0.42 |
#
# So with chance 0.58 we set the loading to 0. Otherwise we draw it from a normal distribution with
# mean $6/16$ and standard deviation $1/4$, truncated at 0.
#
# To make that draw, note that the area above 0 is $\Phi(1.5) = 0.933$. We pick a random area between
# 0 and 0.933, and find the point that has this much area to its right. An area of 0.5 gives the
# mean, $6/16$. The point is always positive. This method is called **inverse transform sampling**.
#
# The code handles all the neurons at once, because their loadings are independent when the signals
# are known. `ndtr` is $\Phi$, `ndtri`
# is its inverse, and `log_ndtr` is its logarithm.

# %%
C = 0.5


def loading_posterior(signal, residuals, v, pi):
    """Return each neuron's chance of being a member, and its loading's mean and deviation."""
    P = 1 / C**2 + signal @ signal / v  # equation (20.7)
    h = residuals @ signal / v
    z = h / np.sqrt(P)
    log_f = np.log(2 / (C * np.sqrt(P))) + z**2 / 2 + log_ndtr(z)  # equation (20.8)
    return expit(logit(pi) + log_f), h / P, 1 / np.sqrt(P)  # equation (20.9)


def draw_loadings(signal, residuals, v, pi, rng):
    chance, mean, deviation = loading_posterior(signal, residuals, v, pi)
    is_member = rng.random(len(v)) < chance
    # Choose how much of the normal curve's area lies above the draw: at most the area above 0.
    area_above = rng.random(len(v)) * ndtr(mean / deviation)
    return np.where(is_member, mean - deviation * ndtri(area_above), 0)


# %% [markdown]
# Again we check without the algebra. `quad` integrates prior times likelihood numerically.

# %%
signal, residual = np.array([2, -1, 1, 0]), np.array([1, 0, 1, 0.5])


def likelihood_of(w):
    return norm.pdf(residual, w * signal, np.sqrt(0.5)).prod()


def as_member(w):
    return 0.2 * 2 * norm.pdf(w, scale=C) * likelihood_of(w)


total = quad(as_member, 0, 5)[0] + 0.8 * likelihood_of(0)
exact = quad(as_member, 0, 5)[0] / total
drawn = draw_loadings(signal, np.tile(residual, (50_000, 1)), np.full(50_000, 0.5), 0.2, rng)
assert np.isclose(loading_posterior(signal, residual, 0.5, 0.2)[0], exact)
assert abs((drawn > 0).mean() - exact) < 0.01
assert abs(drawn.mean() - quad(lambda w: w * as_member(w), 0, 5)[0] / total) < 0.01
print(f"chance of being a member: {exact:.2f}")

# %% alt="A histogram of the positive draws of the loading. It starts at 0, peaks near 0.4 and ends near 1.2. The curve from numerical integration lies on top of it." tags=["hide-input"]
ax, values = panels(height=2.4), np.linspace(0, 1.4, 141)
ax.hist(drawn[drawn > 0], bins=values[::4], density=True, label="the draws that are not 0")
ax.plot(values, [as_member(w) / total / exact for w in values], "k", label="prior × likelihood")
ax.set(xlabel="loading", ylabel="density")
ax.legend()
plt.show()

# %% [markdown]
# **Predict, then try.** One neuron has a weak loading of 0.15, and another has a loading of 0. The
# figure shows the posterior of each loading as the recording grows, with $\pi_\mu = 0.2$. The bar
# is the chance of exactly 0, and the curve is the rest. Roughly how many frames does the model need
# to be sure of the weak loading: 10, 100 or 1000? And does the other neuron's bar rise or fall?

# %% tags=["hide-input", "nbval-ignore-output"]
figure = Explorable(
    alt=[
        "The posterior of a loading that is truly 0.15: a bar at 0, and a curve beside it.",
        "The posterior of a loading that is truly 0: a bar at 0, and a curve beside it.",
    ],
    height=2.4,
)
for ax, title in zip(figure.axes, ("true loading 0.15", "true loading 0"), strict=True):
    ax.set(title=title, xlabel="loading", ylabel="probability", xlim=(-0.05, 0.8), ylim=(0, 1.05))
long_signal, own_noise = np.split(np.random.default_rng(0).standard_normal((3, 3000)), [1])
two_neurons = np.array([[0.15], [0]]) * long_signal + own_noise


def posterior_after(n_frames):
    return loading_posterior(long_signal[0, :n_frames], two_neurons[:, :n_frames], np.ones(2), 0.2)


def draw(n_frames):
    chances, means, deviations = posterior_after(n_frames)
    values = np.linspace(0, 0.8, 321)
    for ax, chance, mean, deviation in zip(figure.axes, chances, means, deviations, strict=True):
        density = norm.pdf(values, mean, deviation) / ndtr(mean / deviation)
        ax.bar(0, 1 - chance, 0.04, color="C1")
        ax.plot(values, chance * density * 0.04, color="C0")  # a probability for the bar's width
    return f"The chances of being a member are {chances[0]:.2f} and {chances[1]:.2f}."


figure.show(draw, Slider("Frames", [10, 30, 100, 200, 300, 500, 1000, 2000, 3000]))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Check the folded answer below.
assert posterior_after(100)[0][0] < 0.5 and posterior_after(1000)[0][0] > 0.95
assert posterior_after(3000)[0][1] < 0.03

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# About 1000. Here the noise has variance 1, so $z$ is about $0.15 \sqrt{M}$ after $M$
# frames. The model is sure when $z$ is about 4, which takes about 700 frames. The other neuron's bar
# rises, with some ups and downs. Its $z$ stays small, while $P$ grows with every frame, so the
# first factor of equation (20.8) shrinks. The model gathers evidence that a loading is 0.
#
# </details>
#
# ## Step 3: the chances and the noise
#
# **The chance $\pi_\mu$** is a coin with a beta prior, so we add counts as in chapter 4. If $m_\mu$
# of the $N$ neurons are members, its conditional distribution is
#
# $$
# \text{Beta}\left(\tfrac1A + m_\mu,\; 10 + N - m_\mu\right). \tag{20.10}
# $$
#
# With two ensembles, and 30 members among 64 neurons, we draw from Beta(30.5, 44).
#
# **The noise** is easiest to write as a precision, $u = 1 / v_i$. We give $u$ a **gamma
# distribution** as its prior. The density of Gamma($a$, $b$) is proportional to $u^{a-1} e^{-bu}$,
# and its mean is $a / b$. We take $a = 1$ and $b = \tfrac12$, a wide prior.
#
# In each frame, let $d$ be the neuron's rise minus the sum in equation (20.1). This is the residual
# after *all* the ensembles. Its normal density is $e^{-d^2 / 2 v_i} / \sqrt{2\pi v_i}$. With
# $u = 1 / v_i$, the density is proportional to $u^{1/2} e^{-u d^2 / 2}$. Multiply this over the $M$
# frames, and let $S$ be the sum of all the $d^2$. The product is $u^{M/2} e^{-uS/2}$.
# Multiplying by the prior adds the exponents, and gives another gamma distribution:
#
# $$
# \text{Gamma}\left(1 + \tfrac{M}{2},\; \tfrac12 + \tfrac{S}{2}\right). \tag{20.11}
# $$
#
# With 1000 frames and $S = 300$, the precision is near $501 / 150.5$, so the variance is near 0.3.
# That is the mean of $d^2$, as we would expect. We check equation (20.11) on three frames: prior
# times likelihood, divided by the formula's density, must be the same number for every $u$.

# %%
d, u = np.array([0.5, -1, 2]), np.linspace(0.1, 3, 30)
# SciPy and NumPy ask for the scale of a gamma distribution, which is 1 / b.
by_bayes = gamma.pdf(u, 1, scale=2) * norm.pdf(d[:, None], scale=u**-0.5).prod(axis=0)
by_formula = gamma.pdf(u, 1 + 3 / 2, scale=1 / (1 / 2 + d @ d / 2))
assert np.allclose(by_bayes / by_formula, by_bayes[0] / by_formula[0])

# %% [markdown]
# ## The sampler
#
# One sweep takes the three steps in order. In step 2 we take the ensembles one at a time, because
# each ensemble's residuals depend on the latest loadings of the others.


# %%
def sweep(x, w, v, pi, rng):
    """Update the loadings `w`, the variances `v` and the chances `pi` in place."""
    (n_neurons, n_frames), n_ensembles = x.shape, len(w)
    omega = draw_signals(x, w, v, rng)

    for mu in range(n_ensembles):
        w[mu] = 0  # so that the next line subtracts only the other ensembles
        residuals = x - w.T @ omega
        w[mu] = draw_loadings(omega[mu], residuals, v, pi[mu], rng)

    m = (w > 0).sum(axis=1)
    pi[:] = rng.beta(1 / n_ensembles + m, 10 + n_neurons - m)  # equation (20.10)
    S = ((x - w.T @ omega) ** 2).sum(axis=1)
    v[:] = 1 / rng.gamma(1 + n_frames / 2, 1 / (1 / 2 + S / 2))  # equation (20.11)


# %% [markdown]
# For a start, we cut a dendrogram into groups, as in chapter 6. We give each of the two largest
# groups a loading of 0.5 on one ensemble, so no neuron starts with two roles. We run 600 sweeps, and
# discard the first 200 as burn-in.
#
# Each remaining sweep gives one draw of every share, by equation (20.2). The middle draw, the
# *median*, is our estimate. We also cut off the lowest 5% and the highest 5% of the draws. The range
# of the others is the 90% **credible interval**: if the model is right, the share lies in this range
# with probability 0.9.

# %%
groups = cut_groups(np.corrcoef(x), height=0.7)
two_largest = np.argsort(-np.bincount(groups))[:2]
w, v, pi = 0.5 * (groups == two_largest[:, None]), np.ones(64), np.full(2, 0.5)
history = []
for _ in range(600):
    sweep(x, w, v, pi, rng)
    history.append(match_ensembles(truth, w))  # number the ensembles as the truth does

loadings = np.array(history[200:])  # sweeps x ensembles x neurons
shares = loadings / loadings.sum(axis=1, keepdims=True).clip(1e-12)  # 0 / 0 counts as 0
low, median, high = np.quantile(shares, [0.05, 0.5, 0.95], axis=0)

fit = ensembles.fit_additive(traces, seed=0)

# %% alt="Above, the weights of all 64 neurons on two ensembles, from the package. Each ensemble has a block of weights of 1, the first three neurons have a part of each, and the last four have none. Below, the intervals for the three neurons with two roles. Those of our sampler and of the package are nearly the same, and lie at the true shares." tags=["hide-input", "nbval-ignore-output"]
found = match_ensembles(truth, fit.weights)
interval = match_ensembles(truth, fit.weights, fit.interval)  # in the same order as `found`
assert len(found) == 2 and np.abs(found - truth).max() < 0.05
assert np.abs(found - median).max() < 0.02
assert np.abs(interval - [low, high])[:, :, :3].max() < 0.02

top, bottom = panels(2, 1, height=3.8, height_ratios=(1, 2))
heatmap(top, found, rows="ensemble", columns="neuron", colour="weight", vmin=0, vmax=1)
top.set(yticks=[0, 1])
results = {"our sampler": (low, median, high), "the package": (interval[0], found, interval[1])}
for place, (name, result) in zip((-0.15, 0.15), results.items(), strict=True):
    left, middle, right = np.array(result)[:, 0, :3]
    sides = middle - left, right - middle
    bottom.errorbar(middle, np.arange(3) + place, xerr=sides, fmt="o", markersize=4, label=name)
bottom.vlines(truth[0, :3], np.arange(3) - 0.4, np.arange(3) + 0.4, color="black", label="truth")
bottom.set(xlabel="share of ensemble 0", ylabel="neuron", yticks=range(3), ylim=(2.5, -0.5))
bottom.legend(loc="upper left")
plt.show()
say(f"""The package gives neuron 0 a share of {found[0, 0]:.2f} in ensemble 0, with an interval from
{interval[0, 0, 0]:.2f} to {interval[1, 0, 0]:.2f}. Our sampler gives {median[0, 0]:.2f}, from
{low[0, 0]:.2f} to {high[0, 0]:.2f}. The true share is 0.6.""")

# %% [markdown]
# Both samplers also give each ordinary member a weight of 1, or by chance a little less, and each
# outsider no weight at all. In the package's result, `fit.weights` holds the shares, as ensembles × neurons. `fit.interval[0]` and
# `fit.interval[1]` hold the lower and the upper ends of their intervals.
#
# ### A test of the whole sweep
#
# We checked the formulas alone, but we could still have made a mistake in `sweep`. The test of
# [Geweke (2004)](../book/bibliography.md#geweke2004), which chapter 10 described, checks the whole
# sweep. Draw a state from the prior. Then repeat two things: draw data from the story, and run one
# sweep on those data. If the sweep is right, the state is still a draw from the prior.
#
# We do this for 1500 tiny recordings, and watch two numbers: how many loadings are not 0, and the
# mean logarithm of the noise variances. We divide each number's mean change by its standard error,
# so a right sweep should give results between about $-3$ and 3. We also test a wrong sweep, which
# uses a flat prior in equation (20.10).


# %%
def geweke(sweep, rng, n_neurons=6, n_frames=5):
    changes = []
    for _ in range(1500):
        pi, v = rng.beta(1 / 2, 10, size=2), 1 / rng.gamma(1, 2, size=n_neurons)
        w = (rng.random((2, n_neurons)) < pi[:, None]) * abs(rng.normal(0, C, (2, n_neurons)))
        before = np.array([(w > 0).sum(), np.log(v).mean()])
        for _ in range(3):
            noise = rng.normal(0, np.sqrt(v)[:, None], (n_neurons, n_frames))
            sweep(w.T @ rng.standard_normal((2, n_frames)) + noise, w, v, pi, rng)
        changes.append([(w > 0).sum(), np.log(v).mean()] - before)
    return np.mean(changes, axis=0) / (np.std(changes, axis=0) / np.sqrt(len(changes)))


def wrong_sweep(x, w, v, pi, rng):
    sweep(x, w, v, pi, rng)
    m = (w > 0).sum(axis=1)
    pi[:] = rng.beta(1 + m, 1 + len(x) - m)  # the mistake


# %% tags=["nbval-ignore-output"]
right, wrong = geweke(sweep, rng), geweke(wrong_sweep, rng)
assert abs(right).max() < 4 < abs(wrong).max()
print(f"our sweep: {right.round(1)}, the wrong sweep: {wrong.round(1)}")

# %% [markdown]
# Our sweep passes, and the wrong sweep fails. A test that watches only two numbers can still miss a
# mistake. The package's sweep has a stricter form of this test, which watches eight numbers. The
# package's sweep passes, and six sweeps with a deliberate mistake each fail.
#
# ### What the package adds
#
# Our sampler was told the number of ensembles and the decay of the light. `fit_additive` has the same
# three steps, with these additions. You can skip the table on a first reading.
#
# | Difficulty | What the package does |
# |---|---|
# | The decay is unknown, and brightness may drift. | It subtracts the mean of the 201 frames around each frame. Then it predicts each frame from the two frames before it, with the least squared error, and subtracts the prediction. |
# | Frames may be so short that members rise in neighbouring frames. | It adds up pairs of frames, if that makes the correlations clearer. |
# | The indicator may **saturate**: near its limit, more input gives hardly more light. Signals then do not add. | If a trace has fewer extreme values than normal numbers have, each value is replaced by the normal number that has the same rank. This *rank transform* is kept only if it leaves fewer extreme rises. |
# | Computing residuals for each ensemble is slow. | Equation (20.7) needs only the sums of signal times signal, and of signal times rise. Two matrix products give them all, once a sweep. |
# | The number of ensembles is unknown. | It starts with 20, taken from the principal components (PCA, chapter 16). Most of them lose their members. An ensemble is reported if at least three neurons have their largest loading on it. |
# | An outsider gets a tiny loading in some draws, and its share is then 1. | A neuron gets weights only if it is in some ensemble in 95% of the draws. Its interval still shows the doubt, and may run from 0 to 1. |
# | One chain may get stuck. | It runs four chains, each started from its own random half of the frames. If there is a gap of more than 0.05 between two chains' intervals for a neuron, it warns, and marks the neuron in `fit.disputed`. |
# | Each chain numbers its ensembles in its own way, which is called label switching. | It renumbers them to match, and only then combines the draws. Exercise 20.3 does this. |
# | Signals may be rare events, and not normal. | It widens the intervals, as the next paragraph explains. |
#
# The model believes that every frame holds the same amount of information. But if an ensemble has
# only 40 events, then those 40 frames hold nearly all the information, and the posterior is too
# narrow. So the package works out how far each frame moves the estimate of a loading. That is the
# frame's *influence*. The package compares the spread of the influences with the spread that normal numbers would give. If the measured spread
# is twice as large, it moves each draw twice as far from the median. This is called a **sandwich
# correction**. For normal signals it changes almost nothing.
#
# A fit takes a few seconds for 100 neurons and 2000 frames. Every step visits each frame a fixed
# number of times, so the time grows at most in proportion to the frames.
#
# ## How well does it work?
#
# The tables in the rest of this chapter take some minutes to make, so we read their stored results. All use the
# package's default settings, and seeds that we did not use while we wrote it.
#
# ### Planted recordings
#
# Each recording has 100 neurons and 2000 frames, with three to eight ensembles. Ten neurons are
# outsiders. Twenty have two roles, with a second share between 0.25 and 0.5. We made 20 recordings
# of each of five kinds. A **dense** signal is normal, as above. A **sparse** signal has events in 4%
# of the frames, and a **rare** signal in 1.5%. The fourth and fifth kinds are dense and sparse
# signals, seen through an indicator that saturates.
#
# A neuron's **error** is the largest difference between one of its weights and the true share. The
# **coverage** is how often the true share of a neuron with two roles lies in its 90% interval. It
# should be 90%. Very wide intervals would reach that easily, so we also give their mean width.

# %% tags=["hide-input"]
planted = pd.read_csv(summary_path("additive_planted.csv"))
question = planted[planted.kind == "question 11"]
planted = planted[planted.kind != "question 11"]
means = planted.groupby("kind", sort=False).mean()
lines = ["| Signal | Error, two roles | Error, one role | Coverage | Width |"]
lines.append("|---|--:|--:|--:|--:|")
for kind, row in means.iterrows():
    numbers = f"{row.error_two:.3f} | {row.error_one:.3f} | {row.covered:.0%} | {row.width:.2f}"
    lines.append(f"| {kind} | {numbers} |")
say("\n".join(lines))

# %% tags=["hide-input"]
assert means.covered["sparse, saturated"] < 0.8 < means.covered.drop("sparse, saturated").min()
assert means.covered["rare"] < means.covered["sparse"] < means.covered["dense"]
n_right = (planted.ensembles == planted.true_ensembles).sum()
say(f"""The number of ensembles was right in {n_right} of the {len(planted)} recordings, and
{planted.outsiders.mean():.1%} of the outsiders were given to an ensemble. As a control, we shifted
each trace in time by its own random amount, which leaves no ensembles. The method then gave
{planted.shifted_assigned.mean():.1%} of the neurons to an ensemble.

With dense signals, the intervals hold the truth as often as they should. The rarer the events, the
more often the intervals miss, even after the correction. **With events that saturate, do not trust the intervals.** The
package undoes saturation only in dense traces. A saturated large response looks more like a small
one, so the shares are pulled towards a half.

[The supplement](supplement.ipynb) tests the paper's weights on dense, saturated recordings, in which
four neurons have two equal roles and twelve others move. On {len(question)} such recordings,
`fit_additive` found exactly the two ensembles in {(question.ensembles == 2).sum()}. Its error for
the neurons with two roles was {question.error_two.mean():.3f}.""")

# %% [markdown]
# ### The paper's network
#
# Planted recordings are made to suit the model. The network of chapter 2 is a harder test. It has
# eight wired groups, and three inputs: constant, pulsed and staggered. We fit one network under each
# input.

# %% alt="The weights of the network's 100 neurons under each of three inputs. Under input 1, most groups have an ensemble of their own, but many neurons of the later groups have no weight. Under input 2 there are more than eight ensembles, and the weights are spread over several. Under input 3, eight blocks follow the eight groups, with some weights outside them." tags=["hide-input", "nbval-ignore-output"]
for ax, condition in zip(panels(3, 1, height=5.4), (1, 2, 3), strict=True):
    run = ensembles.simulate(condition, seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The text below discusses the warnings.
        network = ensembles.fit_additive(run.activity, seed=0)
    ordered = match_ensembles(np.eye(8)[run.groups].T, network.weights)
    title = (
        f"input {condition}: {len(network.weights)} ensembles, {network.disputed.sum()} disputed"
    )
    ordered = ordered[ordered.any(axis=1)]
    heatmap(ax, ordered, rows="ensemble", columns="", colour="weight", title=title, vmin=0, vmax=1)
    name_groups(ax, run.groups, "x")
plt.show()

# %% [markdown]
# Each column is a neuron, and each row is an ensemble that the method found. A perfect result would
# show eight bright blocks, one for each wired group. The table gives the means over ten networks.
# *Agreement* is the adjusted Rand index between the wired groups and each neuron's *main*
# ensemble, the one with its largest weight. Here 1 is perfect, and 0 is chance.

# %% tags=["hide-input"]
networks = pd.read_csv(summary_path("additive_network.csv"))
networks = networks.groupby(["control", "condition"]).mean()
real, shifted = networks.loc["none"], networks.loc["shifted"]
assert real.wired.idxmax() == 3 and real.assigned.idxmin() == 1 and real.disputed.min() > 0.2
assert shifted.ensembles.idxmax() == 2 and shifted.wired.max() < 0.1 < 0.6 < real.wired.min()
rows = {
    "Ensembles": real.ensembles.map("{:.1f}".format),
    "Agreement": real.wired.map("{:.2f}".format),
    "Neurons in an ensemble": real.assigned.map("{:.0%}".format),
    "Neurons disputed": real.disputed.map("{:.0%}".format),
    "Shifted: ensembles": shifted.ensembles.map("{:.1f}".format),
    "Shifted: agreement": shifted.wired.abs().map("{:.2f}".format),
}
lines = [f"| {name} | {' | '.join(cells)} |" for name, cells in rows.items()]
say("\n".join(["| Input | 1 | 2 | 3 |", "|---|--:|--:|--:|", *lines]))

# %% [markdown]
# The method finds much of the wiring, and the agreement disappears in the shifted control. But it
# fails in a different way under each input.
#
# - **Under input 1** it leaves about a quarter of the neurons in no ensemble. In the figure, most of
#   them are in E6 to E8, whose members' rises are hardly correlated.
# - **Under input 2** it finds too many ensembles, and it finds some even after shifting. All the
#   neurons have the same rhythm, and a shift does not remove a rhythm.
# - **Under input 3** it does best, but it often keeps a spare ensemble or two.
#
# Under every input, the chains disagree about many neurons, and the package warns. Take that warning
# seriously. This network has no planted shares, and its signals do not simply add. So we can use the
# main ensembles here, but we should not read a second weight as a second role.
#
# ## What it cannot do
#
# ### It cannot tell "both at once" from "one after the other"
#
# We plant a mover, which spends 0.6 of the recording in ensemble 0 and the rest in ensemble 1. At no
# time is it in both.

# %% tags=["nbval-ignore-output"]
moving = plant([20, 20], moves=[(0, 1, 1200)], seed=0)
confused = ensembles.fit_additive(moving.traces, n_ensembles=6, seed=0)
its_shares = match_ensembles(moving.weights, confused.weights)[:, 0]
assert np.abs(its_shares - [0.6, 0.4]).max() < 0.08
print("the mover's shares:", its_shares.round(2))

# %% [markdown]
# The mover gets about the same shares as our neuron 0, which had two roles. Like the paper's model,
# this model uses the frames only through sums, so it knows nothing about their order. Chapter 10 had
# the opposite fault: `fit_switching` can take a neuron with two roles for a mover. To decide between
# the two, fit each half of the recording alone. A neuron with two roles keeps its shares, and a
# neuron that moved once does not. Also, several neurons that move at about the same time share a
# signal of their own, so the method may report them as one more ensemble, or warn about them.
#
# ### It needs ensembles that are not correlated
#
# The story draws each signal independently. If the true signals are correlated, a member of one
# ensemble is also correlated with the other ensembles. The model can explain that only by a second
# loading. To see this, we plant four ensembles whose signals have a correlation of 0.3. Every neuron
# has one role. We make the correlation by giving all the neurons one more, common signal.

# %% tags=["nbval-ignore-output"]
one_role = np.repeat(np.eye(4), 12, axis=1)
linked = plant_shares(np.vstack([0.7**0.5 * one_role, np.full(48, 0.3**0.5)]), seed=0)
with warnings.catch_warnings(record=True) as said:
    warnings.simplefilter("always")
    misled = ensembles.fit_additive(linked, n_ensembles=10, seed=0)
top_weight = misled.weights.max(axis=0).mean()
assert top_weight < 0.9 and said
print(f"mean of the largest weight: {top_weight:.2f}", *(w.message for w in said), sep="\n")

# %% [markdown]
# Every neuron's largest weight should be 1, but it is clearly less. The package does warn. Stray
# light that reaches all the neurons is a common signal too, and it can put every outsider into a
# false ensemble *without* a warning.
#
# ### On real recordings it reports false groups
#
# We take three real recordings, of a zebrafish and of two mice, which chapters 14 and 15 describe.
# We shift each trace by its own amount, so that no ensemble is left. Every group that a method
# reports in such a copy is false. Here are the numbers of groups in five copies of each recording.

# %% tags=["hide-input"]
copies = pd.read_csv(summary_path("additive_real.csv"))
assert copies.ensembles.sum() > 10 + 2 * copies.detect_ensembles.sum()
names = {
    "zebrafish": "zebrafish",
    "park": "mouse, fluorescence",
    "visual_cortex": "mouse, deconvolved events",
}
lines = ["| Shifted recording | `fit_additive` | `detect` |", "|---|---|---|"]
for data, its in copies.groupby("data", sort=False):
    counts = (", ".join(map(str, its[column])) for column in ("ensembles", "detect_ensembles"))
    lines.append(f"| {names[data]} | {' | '.join(counts)} |")
say("\n".join(lines))

# %% [markdown]
# `fit_additive` reports false groups in two of the three recordings. `detect` has false alarms
# too, but far fewer. Chapter 16 counts them on many more copies.
#
# The model expects a fresh normal number as the noise of every frame. The noise of a real neuron is
# far from that. Its large rises come in bursts, or in a rhythm. If the bursts of three neurons meet
# by chance, the model counts each frame of the meeting as new evidence, and concludes that they share
# a signal. We can test this explanation. Putting each neuron's rises in a random order keeps their
# sizes, but breaks up the bursts and rhythms.

# %% tags=["hide-input"]
assert copies.shuffled_ensembles.sum() < copies.ensembles.sum() / 5
say(f"""In the {len(copies)} shifted copies, `fit_additive` reported {copies.ensembles.sum()} groups.
In as many shuffled copies, it reported {copies.shuffled_ensembles.sum()}.""")

# %% [markdown]
# This supports the explanation. It also shows that a shuffled copy is too easy a control.
# `detect` tests every group against shifted copies, and this model has no such test.
# **`fit_additive` is worse than `detect` at finding the ensembles of a real recording.** If you use
# it on one, run it on shifted copies too. `ensembles.detection.planting.shift_circularly(traces,
# seed=0)` makes such a copy.
#
# ### Smaller limits
#
# - Members must rise within a frame of each other.
# - A loading cannot be negative, so the model cannot describe a neuron that an ensemble suppresses.
# - Each ensemble needs several members with one role. If most neurons have the same two shares, the
#   method takes them for an ensemble of their own.
# - The start can miss a small, faint ensemble among many hundreds of neurons.
#
# ## Which method, when
#
# The book now has five methods. We score them all on the same three planted cases. Each case has
# three ensembles of 30 neurons, and 2000 frames, and is scored on twelve of its neurons.
#
# - **Hard groups:** every neuron is in one ensemble, all the time.
# - **Movers:** the twelve spend the last 25% to 50% of the time in a second ensemble.
# - **Two roles:** the twelve give a share of 0.25 to 0.5 to a second ensemble, all the time.
#
# The score is the error of the weights, as above, so **0 is best**. Putting a mover or a neuron with
# two roles wholly in its main ensemble scores about 0.37. The first score in a cell is for sparse
# events. The score in brackets is for dense, saturated signals, which suit the paper's method.

# %% tags=["hide-input"]
methods = {
    "binary": ("`fit_binary`", "Which one ensemble is a neuron in?", "0s and 1s, and fixed groups"),
    "soft": ("`fit_soft`", "What does the paper's method find?", "dense values near 0 and 1"),
    "switching": ("`fit_switching`", "Who moved, and when?", "one ensemble at a time"),
    "additive": ("`fit_additive`", "What are a neuron's shares?", "unrelated signals that add"),
    "detect": ("`detect`", "Which groups are more than chance?", "shared rises that come and go"),
}
scores = pd.read_csv(summary_path("five_methods.csv"))
scores = scores.groupby(["case", "signal", "method"]).error.mean()
for kind in ("sparse", "dense"):
    assert scores["movers", kind].idxmin() == "switching"
    assert scores["two roles", kind].idxmin() == "additive"
lines = ["| Method | Hard groups | Movers | Two roles |", "|---|--:|--:|--:|"]
for method, (name, asks, assumes) in methods.items():
    cells = [
        f"{scores[case, 'sparse', method]:.2f}<br>({scores[case, 'dense', method]:.2f})"
        for case in ("hard groups", "movers", "two roles")
    ]
    lines.append(f"| {name}<br>{asks}<br>*Assumes {assumes}.* | {' | '.join(cells)} |")
say("\n".join(lines))

# %% [markdown]
# Each score is a mean over five recordings. `fit_binary` (chapter 7) was given each neuron's largest
# 5% of rises, and started from ten ensembles. `fit_soft` (chapter 6) ran as the paper prints it, with
# six ensembles and a step of 0.8. These two are scored on single trials. `detect` (chapter 12) gives
# no shares, so a neuron that it puts in two ensembles counts as a half in each.
#
# `fit_switching` wins on the movers, and `fit_additive` on the two roles: each wins on the case that
# it was built for. That is no surprise, because we
# planted those cases ourselves. So choose by your question, and by your data:
#
# - To find the ensembles in a real recording, use `detect`. Only `detect` tests its groups against
#   chance, and chapter 16 scores it on other people's data.
# - To ask when a neuron moved, use `fit_switching`, with the permuted control of chapter 10.
# - To ask how a neuron divides between ensembles, use `fit_additive`, with a shifted control.
# - To study the paper, use `fit_soft`, and `fit_binary` for the method that it extends.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 20.1: Another loading in numbers
#
# *Pencil, easy.* Take the four frames of "One loading, in numbers", but change the sign of every
# residual. Find $P$, $h$, $z$, $F$ and the chance that the neuron is a member. You may use
# $\Phi(-1.5) = 0.067$. Why is the chance now below the prior chance of 0.2?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# $P$ does not depend on the residual, so it is still 16. Now $h = -6$ and $z = -1.5$. Equation (20.8)
# gives $F = 1 \times 3.08 \times 0.067 \approx 0.21$. The odds are $0.25 \times 0.21 \approx 0.052$,
# so the chance is about 0.05. The residual falls when the signal rises. A member's loading must be
# positive, so every loading in the slab fits these data worse than a loading of 0 does.

# %% [markdown] tags=["exercise"]
# ### Exercise 20.2: From loadings to intervals
#
# *Code, easy.* `draws` holds draws of one neuron's loadings, as draws × ensembles. Return the 90%
# credible intervals of its shares, as an array with two rows: the lower ends, and the upper ends.
# Use `np.quantile`. In a draw whose loadings are all 0, every share is 0.


# %% tags=["stub"]
def share_intervals(draws):
    """Return the 5% and the 95% quantile of each share, as 2 x ensembles."""
    raise NotImplementedError


check("share_intervals", share_intervals)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Turn each draw into shares first, and take the quantiles afterwards. The other order is wrong: the
# lower end of one loading and the lower end of another come from different draws. A share is lowest
# when its own loading is low and the *other* loadings are high.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def share_intervals(draws):
    totals = draws.sum(axis=1, keepdims=True)
    shares = draws / np.where(totals > 0, totals, 1)
    return np.quantile(shares, [0.05, 0.95], axis=0)


check("share_intervals", share_intervals)

# %% [markdown] tags=["exercise"]
# ### Exercise 20.3: Align two chains
#
# *Code, medium.* Two chains found the same few ensembles, but numbered them differently. `first` and
# `second` hold their mean loadings, as ensembles × neurons. Return `second` with its rows in the
# order that fits `first` best. The best order gives the largest sum of `first * reordered`. Use each
# row exactly once, and leave the arguments unchanged. There are at most five ensembles.


# %% tags=["stub"]
def align_chains(first, second):
    """Return the rows of `second`, reordered to match those of `first`."""
    raise NotImplementedError


check("align_chains", align_chains)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Five rows have only 120 orders, so we can try them all. It is not enough to give each row of `first`
# its most similar row of `second`, because two rows may then choose the same one. For many ensembles,
# `scipy.optimize.linear_sum_assignment` finds the best order quickly, and the package uses it.
# Without this step, an average over chains would mix different ensembles, and a neuron with one role
# would seem to have two.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from itertools import permutations


def align_chains(first, second):
    candidates = [second[list(order)] for order in permutations(range(len(second)))]
    return max(candidates, key=lambda reordered: (first * reordered).sum())


check("align_chains", align_chains)

# %% [markdown] tags=["exercise"]
# ### Exercise 20.4: A longer recording
#
# *Exploration, medium.* Plant this chapter's first recording again, with 250, 1000 and 4000 frames, and fit each
# recording. How does the width of the intervals of neurons 0 to 2 change? Explain the change with
# equation (20.7). How many frames would make the intervals ten times narrower than at 1000?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Four times as many frames make an interval about half as wide. Each signal has variance 1, so the
# precision $P$ of a loading grows in proportion to the number of frames $M$. Its standard deviation,
# $1 / \sqrt{P}$, therefore shrinks as $1 / \sqrt{M}$. Ten times narrower needs a hundred times as many
# frames: 100,000.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
widths = []
for n_frames in (250, 1000, 4000):
    longer = plant_shares(truth, n_frames=n_frames, correlation=0.8, decay=0.9, seed=0)
    lower, upper = ensembles.fit_additive(longer, n_ensembles=4, seed=0).interval
    widths.append((upper - lower)[:, :3].mean())
    print(f"{n_frames} frames: width {widths[-1]:.3f}")
assert 2.5 < widths[0] / widths[2] < 6

# %% [markdown] tags=["exercise"]
# ### Exercise 20.5: Why a mover looks the same
#
# *Pencil, hard.* Two independent signals each have mean 0 and variance 1. One neuron has two roles,
# and always equals $0.6\, \omega_0 + 0.4\, \omega_1$. A mover equals $\omega_0$ in 60% of the frames,
# and $\omega_1$ in the others. Do not rescale them. With many frames, a loading is close to the mean
# of rise times signal. Find both neurons' loadings. Then find each neuron's variance. How much of it
# will the model call noise? Could that tell a mover from a neuron with two roles in a real recording?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The mean of $\omega_0^2$ is 1, and the mean of $\omega_0\, \omega_1$ is 0. So the first neuron's
# loadings are 0.6 and 0.4. The mover's product with $\omega_0$ has mean 1 in 60% of the frames and
# mean 0 in the others, which also gives 0.6. Likewise its other loading is 0.4.
#
# The loadings explain a variance of $0.36 + 0.16 = 0.52$. That is all of the first neuron's variance.
# The mover has variance 1, so the model calls the other 0.48 noise. A mover therefore looks like a *noisier*
# neuron with two roles. In a real recording we do not know how noisy a neuron is, so the variance
# cannot tell them apart.

# %% [markdown]
# ## What you learned
#
# - Weights that multiply log probabilities go to 0 or 1, or wander if two ensembles fit equally
#   well. Weights that multiply *signals* can measure a neuron's shares.
# - A spike-and-slab prior sets most loadings to exactly 0, and empties the ensembles that are not
#   needed.
# - Completing the square gives the conditional distributions of the signals and of the loadings.
# - A 90% credible interval holds the truth 90% of the time only if the model is nearly right.
#   Measure its coverage.
# - The model cannot tell two roles from a move, and it reports false groups in real recordings. Use
#   `detect` to find ensembles.

# %% [markdown]
# ## Further reading
#
# - [Bishop (2006)](../book/bibliography.md#bishop2006) completes the square for normal distributions
#   in chapter 2 of that book, and explains factor analysis in chapter 12 of that book.
# - [Knowles and Ghahramani (2011)](../book/bibliography.md#knowles2011) also set most loadings to 0,
#   and so infer the number of factors, in data on genes.
# - [Müller (2013)](../book/bibliography.md#muller2013) studies the sandwich correction of a posterior
#   whose model is wrong. It needs more statistics than this book.
