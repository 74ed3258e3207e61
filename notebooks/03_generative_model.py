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
# # The generative model
#
# **If a grouping of the neurons were true, how probable would our recording be?** Chapter 4 will
# build the score of a grouping from this probability. To compute the probability, we need a set of
# rules that make recordings at random. Such a set of rules is called a **generative model**. Our
# model is much simpler than the simulator of chapter 2: it has no voltages and no synapses. We
# build it on a recording that is small enough for a pencil.
#
# > **In this chapter you will**
# >
# > - learn how often a neuron is active, with Bayes' rule and the beta distribution;
# > - make a recording with the model, and compute the probability of that recording;
# > - see that this probability needs only seven counts for each ensemble;
# > - extend the model to activity between 0 and 1, and to neurons in more than one ensemble.
# >
# > **Time:** 120 minutes to read, 75 for the exercises.
# > **Builds on:** [chapter 1](01_ensembles.ipynb), and conditional probability.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from ensembles.classroom import check, say
from ensembles.model import count_table
from ensembles.plots import use_style
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.simplex import draw_simplex, on_simplex
from ensembles.tools.figures.teaching import draw_hidden_state, draw_model, panels
from ensembles.tools.tiny import tiny_recording

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## The tiny recording
#
# Here is a recording of four neurons in five frames. A 1 means that the neuron is **active** in
# that frame, and a 0 means that it is **silent**. We call it **the tiny recording**, and we shall
# use it from here to chapter 7. Copy it onto a sheet of paper.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|:-:|:-:|:-:|:-:|:-:|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# As in chapter 1, $s_{ik}$ is the activity of neuron $i$ in frame $k$. In examples, code and
# figures we count from 0, as Python does. General formulas count from 1, as the paper does.
#
# **Question.** Sort the four neurons into two ensembles. Which neurons belong together?
#
# <details>
# <summary>Answer</summary>
#
# Neurons 0 and 1 agree in four of the five frames, and so do neurons 2 and 3. Every other pair
# agrees in three frames or fewer. So neurons 0 and 1 make one ensemble, and neurons 2 and 3 make
# the other.
#
# </details>
#
# The function `tiny_recording` returns this table as `s`. It also returns `t` and `omega`, which
# describe the two ensembles. We shall meet them later in the chapter.

# %%
s, t, omega = tiny_recording()
print(s.astype(int))

# %% tags=["hide-input"]
# A folded cell like this one recomputes the numbers that the text works by hand.
agree = s @ s.T + (1 - s) @ (1 - s).T  # the number of frames in which two neurons agree
assert agree[0, 1] == agree[2, 3] == 4 and agree[:2, 2:].max() == 3

# %% [markdown]
# ## One neuron and its rate
#
# We begin with neuron 0 alone, and forget the ensembles for a while. Suppose that in each frame the
# neuron is active with probability $\lambda$ ("lambda"), and silent with probability $1 - \lambda$.
# We call $\lambda$ the neuron's **rate**. A choice between 1 and 0 that is made in this way has the
# **Bernoulli distribution**. The usual example in textbooks is the flip of a coin.
#
# We also suppose that the frames are **independent**: if we know the rate, one frame tells us
# nothing about another. So the probabilities of the frames multiply. Neuron 0 has the activity 1,
# 0, 1, 0, 0. If its rate is $1/4$, the probability of exactly this activity is
#
# $$
# \frac14 \times \frac34 \times \frac14 \times \frac34 \times \frac34 = \frac{27}{1024}.
# $$
#
# The probability of the data, for a given rate, is called the **likelihood** of that rate. In the
# same way, the rate $1/2$ has the likelihood $32/1024$, and the rate $3/4$ has $9/1024$.
#
# **Question.** Neuron 3 has the activity 0, 1, 0, 0, 0. What is the likelihood of the rate $1/4$
# for this neuron?
#
# <details>
# <summary>Answer</summary>
#
# One active frame and four silent frames give $(1/4) (3/4)^4 = 81/1024$.
#
# </details>
#
# ## Bayes' rule
#
# We do not know the rate, and we want to learn it from the data. To keep the arithmetic short,
# suppose first that the rate can only be $1/4$, $1/2$ or $3/4$. Before we see any data, we give
# each of these rates the probability $1/3$. These probabilities are called the **prior**.
#
# Now we see the five frames. We multiply each rate's prior by its likelihood. Then we divide each
# product by the total of the three products, so that the results add up to 1.
#
# | Rate | 1/4 | 1/2 | 3/4 |
# |---|--:|--:|--:|
# | prior | 1/3 | 1/3 | 1/3 |
# | likelihood | 27/1024 | 32/1024 | 9/1024 |
# | product | 27/3072 | 32/3072 | 9/3072 |
# | divided by the total | 27/68 | 32/68 | 9/68 |
#
# The last row is about 0.40, 0.47 and 0.13. It is called the **posterior**: the probability of each
# rate after we have seen the data. The data have made the rate $3/4$ less probable, but five frames
# are too few to exclude it. The calculation that we have just done is **Bayes' rule**:
#
# $$
# \underbrace{P(\lambda \mid s)}_{\text{posterior}} \;\propto\; \underbrace{P(s \mid \lambda)}_{\text{likelihood}} \; \underbrace{P(\lambda)}_{\text{prior}}. \tag{3.1}
# $$
#
# Here $s$ is the activity of just this one neuron. Read the bar as "given", and the sign $\propto$
# as "is proportional to". The two sides become equal when we divide the right side by its total
# over all rates. In words: a rate is probable after the data if it was probable before, *and* if it
# makes the data probable.

# %%
rates, prior = np.array([1 / 4, 1 / 2, 3 / 4]), np.full(3, 1 / 3)
# An active frame gives the factor `rate`, and a silent frame gives `1 - rate`.
likelihood = np.array([np.where(s[0] == 1, rate, 1 - rate).prod() for rate in rates])
posterior = prior * likelihood / (prior * likelihood).sum()

assert np.allclose(likelihood * 1024, [27, 32, 9]) and np.allclose(posterior * 68, [27, 32, 9])
print(posterior.round(2))

# %% [markdown]
# **Question.** Another student believes that low rates are more common, and uses the prior $1/2$,
# $1/4$, $1/4$. Which rate has the highest posterior for that student?
#
# <details>
# <summary>Answer</summary>
#
# The first prior is twice as large as the others, so the products are in the ratio $54 : 32 : 9$.
# The rate $1/4$ has the highest posterior, $54/95 \approx 0.57$. With so few frames, the prior
# matters.
#
# </details>

# %% tags=["hide-input"]
assert np.where(s[3] == 1, 1 / 4, 3 / 4).prod() == 81 / 1024
products = np.array([1 / 2, 1 / 4, 1 / 4]) * likelihood
assert np.allclose(products / products.sum() * 95, [54, 32, 9])

# %% [markdown]
# ## The likelihood needs only two counts
#
# For any rate $\lambda$, each active frame of neuron 0 gives a factor $\lambda$, and each silent
# frame gives a factor $1 - \lambda$. So its likelihood is $\lambda^2 (1 - \lambda)^3$.
#
# Let us write this for any neuron. Call its activity in frame $k$ simply $s_k$. One expression,
# $\lambda^{s_k} (1 - \lambda)^{1 - s_k}$, covers both kinds of frame, because any number to the
# power 0 is 1:
#
# - If $s_k = 1$, the expression is $\lambda^1 (1 - \lambda)^0 = \lambda$.
# - If $s_k = 0$, the expression is $\lambda^0 (1 - \lambda)^1 = 1 - \lambda$.
#
# The sign $\prod_k$ means "multiply over all frames $k$". When we multiply powers of the same
# number, the exponents add:
#
# $$
# \begin{aligned}
# P(s \mid \lambda) &= \prod_k \lambda^{s_k} (1 - \lambda)^{1 - s_k} \\
# &= \lambda^{\tilde\alpha} (1 - \lambda)^{\tilde\beta}.
# \end{aligned} \tag{3.2}
# $$
#
# Here $\tilde\alpha = \sum_k s_k$ ("alpha tilde") is the number of active frames, and
# $\tilde\beta = \sum_k (1 - s_k)$ ("beta tilde") is the number of silent frames. In this book, *a
# Greek letter with a tilde is always a count*. Neuron 0 has $\tilde\alpha = 2$ and
# $\tilde\beta = 3$.
#
# In words: to find the likelihood, count the active frames and the silent frames. Their order does
# not matter. Numbers like these two counts, which hold everything that the data say about the rate,
# are called **sufficient statistics**.
#
# **Question.** Which other neuron of the tiny recording has the same likelihood as neuron 0, at
# every rate?
#
# <details>
# <summary>Answer</summary>
#
# Neuron 2, which also has two active frames and three silent frames. Yet neurons 0 and 2 are in
# different ensembles. So one rate for each neuron is not enough to find ensembles. We shall need a
# model in which it matters *when* a neuron is active.
#
# </details>
#
# ## The beta distribution
#
# A real rate can be any number from 0 to 1, so a table with three columns is not enough. We
# describe the prior and the posterior by curves instead. Such a curve is a **probability density**:
# the area under it between two rates is the probability that the rate lies between them, and the
# whole area is 1. Only areas are probabilities, so the height can be above 1. We write $P$ for
# densities too.
#
# The simplest prior is the **flat prior**, $P(\lambda) = 1$, which prefers no rate to any other. By
# Bayes' rule, the posterior of neuron 0 is then proportional to $\lambda^2 (1 - \lambda)^3$. The
# area under this curve is $1/60$, as we shall work out in chapter 4. We divide by that area, and
# the posterior is
#
# $$
# P(\lambda \mid s) = 60\, \lambda^2 (1 - \lambda)^3.
# $$
#
# We can test this result by an experiment that uses no formula. We make 200,000 neurons, with rates
# spread evenly from 0 to 1. We simulate five frames of each neuron. Then we keep only the neurons
# whose activity is exactly 1, 0, 1, 0, 0, and look at their rates.

# %% alt="Two histograms of rates. The rates of all the simulated neurons are spread evenly from 0 to 1. The rates of the neurons that were kept form a broad hill with its top at 0.4, and the curve of the posterior follows that hill closely." tags=["nbval-ignore-output"]
all_rates = rng.random(200_000)
# A uniform random number is below the rate with a probability equal to the rate.
frames = rng.random((200_000, 5)) < all_rates[:, None]
kept = all_rates[(frames == s[0]).all(axis=1)]
assert stats.kstest(kept, stats.beta(3, 4).cdf).statistic < 0.04  # histogram and curve are close

ax, grid = panels(height=2.6), np.linspace(0, 1, 400)
ax.hist(
    all_rates, bins=25, range=(0, 1), density=True, alpha=0.4, color="grey", label="all neurons"
)
ax.hist(kept, bins=25, range=(0, 1), density=True, alpha=0.7, label="neurons kept")
ax.plot(grid, 60 * grid**2 * (1 - grid) ** 3, color="black", label=r"$60\lambda^2(1-\lambda)^3$")
ax.set(xlabel=r"rate $\lambda$", ylabel="density")
ax.legend()
plt.show()

# %% [markdown]
# The grey histogram is the prior, and the blue histogram is the posterior. This experiment would
# not work for a long recording, because no simulated neuron would match it in every frame. That is
# why we need formulas.
#
# The black curve is a power of $\lambda$ times a power of $1 - \lambda$. A density of this form is
# called a **beta distribution**, and is written $\text{Beta}(\alpha, \beta)$:
#
# $$
# P(\lambda) = \frac{\lambda^{\alpha - 1} (1 - \lambda)^{\beta - 1}}{B(\alpha, \beta)}. \tag{3.3}
# $$
#
# The numbers $\alpha$ and $\beta$ are positive, and they set the shape of the curve. The
# denominator $B(\alpha, \beta)$ is the area under the numerator, so that the whole area is 1.
# Notice the "$- 1$" in each exponent. The black curve has the exponents 2 and 3, so it is
# $\text{Beta}(3, 4)$, and $B(3, 4) = 1/60$. The flat prior has the exponents 0 and 0, so it is
# $\text{Beta}(1, 1)$.
#
# The mean of $\text{Beta}(\alpha, \beta)$ is $\alpha / (\alpha + \beta)$, as you will prove in
# exercise 4.1. So the posterior mean of neuron 0's rate is $3/7 \approx 0.43$.
#
# ### Learning is adding counts
#
# For neuron 0, the prior $\text{Beta}(1, 1)$ and the counts 2 and 3 gave the posterior
# $\text{Beta}(1 + 2, 1 + 3)$. The same thing happens with any beta prior. Multiply the likelihood,
# equation (3.2), by the prior, equation (3.3). The exponents add, and $B(\alpha, \beta)$ can be
# left out because it does not depend on $\lambda$:
#
# $$
# P(\lambda \mid s) \propto \lambda^{\alpha + \tilde\alpha - 1} (1 - \lambda)^{\beta + \tilde\beta - 1}.
# $$
#
# This is $\text{Beta}(\alpha + \tilde\alpha, \beta + \tilde\beta)$. When the posterior has the same
# form as the prior, the prior is called a **conjugate prior**. The numbers $\alpha$ and $\beta$ of
# the prior are its **hyperparameters**. We call $\alpha + \tilde\alpha$ and $\beta + \tilde\beta$
# the **posterior hyperparameters**.
#
# In words: *to learn from the data, add the counts to the hyperparameters*. The hyperparameters act
# like active and silent frames that we saw before the experiment began. For that reason they are
# also called **pseudo-counts**.
#
# **Question.** A neuron in another recording is active in 3 frames of 10. With the flat prior, what
# is the posterior of its rate, and what is the posterior mean?
#
# <details>
# <summary>Answer</summary>
#
# There are 3 active frames and 7 silent frames. The posterior is
# $\text{Beta}(1 + 3, 1 + 7) = \text{Beta}(4, 8)$, which is proportional to
# $\lambda^3 (1 - \lambda)^7$. Its mean is $4/12 \approx 0.33$. The prior has moved the observed
# fraction, 0.3, a little towards the prior mean, 0.5.
#
# </details>
#
# With more frames the posterior becomes narrower, which means that we are more certain of the rate.

# %% alt="Posteriors of a rate after 0, 10, 40 and 200 frames, of which 30% are active. They go from a flat line to a narrow peak at 0.3." tags=["hide-input"]
assert np.allclose(stats.beta(3, 4).pdf(grid), 60 * grid**2 * (1 - grid) ** 3)
assert np.allclose(stats.beta([3, 4], [4, 8]).mean(), [3 / 7, 4 / 12])

ax = panels(height=2.5)
for active, silent in [(0, 0), (3, 7), (12, 28), (60, 140)]:
    density = stats.beta(1 + active, 1 + silent).pdf(grid)
    ax.plot(grid, density, label=f"active in {active} of {active + silent} frames")
ax.set(xlabel=r"rate $\lambda$", ylabel="posterior density")
ax.legend()
plt.show()

# %% [markdown]
# ### When the prior is wrong
#
# **Predict, then try.** A neuron is active in 30% of its frames. But we begin with the prior
# $\text{Beta}(40, 10)$, which says firmly that the rate is near 0.8. How many frames do we need
# before the posterior mean is halfway from 0.8 to 0.3: about 5, 50 or 500? At that point, will the
# posterior have two peaks, one for the prior and one for the data?

# %% tags=["hide-input", "nbval-ignore-output"]
is_active = np.random.default_rng(0).random(1000) < 0.3
# seen[m] is the number of active frames among the first m.
seen, lengths = np.r_[0, is_active.cumsum()], [0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
priors = [(1, 1), (4, 1), (8, 2), (16, 4), (40, 10), (80, 20), (160, 40)]

figure = Explorable(
    alt=[
        "The prior, the likelihood and the posterior of a neuron's rate. The posterior is one peak "
        "between the other two, which narrows and joins the likelihood as frames are added.",
        "The posterior mean against the number of frames. It slides from the prior's mean to the "
        "true rate of 0.3, and does so later for a firmer prior.",
    ]
)
left, right = figure.axes
left.set(xlabel=r"rate $\lambda$", ylabel="height / its peak")
right.axhline(0.3, color="black", linestyle=":", label="true rate")
right.set_xscale("symlog", linthresh=1, linscale=0.3)
right.set_xticks([0, 1, 10, 100, 1000], ["0", "1", "10", "100", "1000"])
right.set(xlabel="frames seen", ylabel="posterior mean", xlim=(0, 1000), ylim=(0, 1))


def draw(m, prior):
    (a, b), active, silent = prior, seen[m], m - seen[m]
    before = grid ** (a - 1) * (1 - grid) ** (b - 1)  # equation (3.3)
    likelihood = grid**active * (1 - grid) ** silent  # equation (3.2)
    after = stats.beta.pdf(grid, a + active, b + silent)
    # Each curve is divided by its own peak, so that the three fit on one axis.
    left.plot(grid, before / before.max(), color="grey", linestyle="--", label="prior")
    left.plot(grid, likelihood / likelihood.max(), color="C1", label="likelihood")
    left.plot(grid, after / after.max(), color="C0", linewidth=2.5, label="posterior")
    means = (a + seen) / (a + b + np.arange(len(seen)))
    right.plot(means[: m + 1])
    right.plot(m, means[m], "o", color="C0", clip_on=False)
    return f"""With {active} active and {silent} silent, Beta({a}, {b}) becomes
    Beta({a + active}, {b + silent}). The mean goes from {means[0]:.2f} to {means[m]:.2f}."""


figure.show(
    draw,
    Slider("Frames seen", lengths, start=2),
    Slider("Prior", priors, start=(40, 10), text=lambda prior: f"Beta{prior}"),
)
assert np.isclose(stats.beta(40 + 15, 10 + 35).mean(), (0.8 + 0.3) / 2)

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# We need about 50 frames, because the prior's pseudo-counts add up to 50. In 50 frames we expect 15
# active and 35 silent. The posterior is then $\text{Beta}(55, 45)$, whose mean is 0.55.
# Exercise 3.1 gives the general rule.
#
# There is never a second peak. The posterior is a product, and a product is large only where
# neither factor is very small. So the posterior is one narrow peak near 0.55, although the prior
# and the data each say that 0.55 is unlikely. A narrow posterior does not prove that the prior was
# good. This will matter in [chapter 6](06_sampler.ipynb), where the pseudo-counts can keep growing
# during a search.
#
# </details>
#
# ## Choosing an ensemble
#
# The model must also put each neuron into one of $A$ ensembles. The number of that ensemble is the
# neuron's **label**, $z_i$. In the tiny recording $A = 2$, and the four labels are 0, 0, 1, 1.
#
# Suppose that each neuron, independently, joins ensemble 0 with probability $3/4$ and ensemble 1
# with probability $1/4$. The probability of those four labels is
#
# $$
# \frac34 \times \frac34 \times \frac14 \times \frac14 = \frac{9}{256}.
# $$
#
# In general, a neuron joins ensemble $\mu$ ("mu") with probability $n_\mu$. We call the list $n$ of
# these $A$ numbers the **shares**, because $n_\mu$ is the share of the neurons that we expect in
# ensemble $\mu$. The shares add up to 1. A choice among $A$ possibilities that is made in this way
# has the **categorical distribution**. The usual example in textbooks is the roll of a die.
#
# Each member of ensemble $\mu$ gives one factor $n_\mu$. If the ensemble has $\tilde\alpha_\mu$
# members, the likelihood of the shares is $\prod_\mu n_\mu^{\tilde\alpha_\mu}$. For ensembles 0 and
# 1 of the tiny recording, this is $n_0^2\, n_1^2$. Once again, only counts matter.
#
# The likelihood is a product of powers of the shares, so a conjugate prior must be such a product
# too. This prior is called the **Dirichlet distribution**:
#
# $$
# P(n) = \frac{\prod_{\mu} n_\mu^{\alpha_\mu - 1}}{\mathcal B(\alpha_1, \dots, \alpha_A)}. \tag{3.4}
# $$
#
# In words: there is one hyperparameter $\alpha_\mu$ for each ensemble, and each share is raised to
# its own hyperparameter minus 1. The number $\mathcal B$ makes the total probability 1, as $B$ did
# in equation (3.3). With two ensembles, the second share is 1 minus the first, and the Dirichlet
# distribution is the beta distribution.
#
# We learn as before, by adding counts to hyperparameters. For the tiny recording, the flat prior
# $\text{Dirichlet}(1, 1)$ and the sizes 2 and 2 give the posterior $\text{Dirichlet}(3, 3)$.
#
# **Question.** Allow three ensembles, with the flat prior $\text{Dirichlet}(1, 1, 1)$. Suppose that
# the labels are 0, 0, 0, 1. What is the posterior? The mean of a share is its hyperparameter
# divided by the sum of all the hyperparameters. What is the posterior mean of the empty ensemble's
# share?
#
# <details>
# <summary>Answer</summary>
#
# The sizes are 3, 1 and 0, so the posterior is $\text{Dirichlet}(4, 2, 1)$. The mean share of the
# empty ensemble is $1/7$. It is not 0, because four neurons are too few to show that no neuron
# would ever join this ensemble.
#
# </details>
#
# We can plot three shares as one point in a triangle. At corner 0 the shares are $(1, 0, 0)$, so
# every neuron joins ensemble 0. At the centre they are $(1/3, 1/3, 1/3)$. The nearer a point is to
# a corner, the larger is that ensemble's share. For any $A$, the set of all lists that have no
# negative entry and add up to 1 is called the **simplex**.
#
# To **draw** a value from a distribution means to choose it at random, with that distribution's
# probabilities. Each dot below is one list of shares, drawn from a Dirichlet distribution.

# %% alt="Four triangles of dots, each dot a list of three shares. With hyperparameters of 1 the dots fill the triangle evenly. With 0.2 they lie near its corners and edges, and with 10 they gather at the centre. With 3, 3 and 1 they lie near the edge between corners 0 and 1." tags=["hide-input", "nbval-ignore-output"]
assert np.isclose(np.array([3 / 4, 1 / 4])[[0, 0, 1, 1]].prod(), 9 / 256)
assert np.isclose(stats.dirichlet([4, 2, 1]).mean()[2], 1 / 7)

examples = [(1, 1, 1), (0.2, 0.2, 0.2), (10, 10, 10), (3, 3, 1)]
for ax, alphas in zip(panels(1, 4, height=2.1), examples, strict=True):
    ax.scatter(*on_simplex(rng.dirichlet(alphas, size=600)), s=3, alpha=0.5)
    draw_simplex(ax, title=rf"$\alpha$ = {alphas}")
plt.show()

# %% [markdown]
# Hyperparameters of 1 spread the dots evenly. Small hyperparameters favour very unequal shares.
# Large and equal hyperparameters favour nearly equal shares. The last triangle is the posterior
# after the labels 0, 0, 1, 1: its dots have moved away from corner 2, the empty ensemble.
#
# ## The whole model
#
# Why are neurons 0 and 1 active in the same frames? The model's answer is that their ensemble is
# **on** in some frames and **off** in the others. Members are usually active while their ensemble
# is on, and usually silent while it is off. We write $\omega_{k\mu} = 1$ ("omega") if ensemble
# $\mu$ is on in frame $k$, and $\omega_{k\mu} = 0$ if it is off. We call $\omega$ the **ensemble
# activity**.
#
# Here is the tiny recording again, with each ensemble's activity above its two members.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|:-:|:-:|:-:|:-:|:-:|
# | **ensemble 0** | **on** | off | **on** | off | off |
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | **ensemble 1** | off | **on** | **on** | off | off |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# **Question.** In two places a neuron does not follow its ensemble. Where?
#
# <details>
# <summary>Answer</summary>
#
# Neuron 1 is active in frame 4, while its ensemble is off. Neuron 3 is silent in frame 2, while its
# ensemble is on. Real neurons do both of these things, so the model must allow both.
#
# </details>
#
# So the members of ensemble $\mu$ need two rates. The rate $\lambda_{1,\mu}$ applies while the
# ensemble is on, and we expect it to be high. The rate $\lambda_{0,\mu}$ applies while the ensemble
# is off, and we expect it to be low. The first index is 1 for on and 0 for off, and the second
# index names the ensemble. A third rate, $p_\mu$, says how often the ensemble itself is on.
#
# The model makes a recording in four steps.
#
# 1. **Draw the rates.** Draw the shares $n$ from a Dirichlet prior. For each ensemble $\mu$, draw
#    $p_\mu$, $\lambda_{1,\mu}$ and $\lambda_{0,\mu}$, each from a beta prior.
# 2. **Draw the labels.** Each neuron joins ensemble $\mu$ with probability $n_\mu$. It stays in
#    that ensemble for the whole recording.
# 3. **Draw the ensemble activity.** In each frame, ensemble $\mu$ is on with probability $p_\mu$.
# 4. **Draw the neurons' activity.** In each frame, a member of ensemble $\mu$ is active with
#    probability $\lambda_{1,\mu}$ if the ensemble is on, and $\lambda_{0,\mu}$ if it is off.
#
# In this model no neuron affects another neuron. Members are active together only because they all
# depend on the same $\omega$.
#
# Formulas are easier if we write each label as a list of **weights**. The weight $t_{\mu i}$ is 1
# if neuron $i$ is in ensemble $\mu$, and 0 if it is not. So the label 0 becomes the weights
# $(1, 0)$, and the label 1 becomes $(0, 1)$. A list with a single 1 is called **one-hot**. The
# whole table $t$ is the *membership* of chapter 1. In code, both `t` and `omega` have one row for
# each ensemble. So the paper's $\omega_{k\mu}$ is `omega[mu, k]`, with the indices in the other
# order.

# %%
print("t, with a column for each neuron:", t.astype(int), sep="\n")
print("omega, with a column for each frame:", omega.astype(int), sep="\n")

# %% [markdown]
# A microscope shows us only $s$. We call $t$ and $\omega$ together the **hidden state**. For short,
# "the rates" of the whole model means $p$, $\lambda_1$ and $\lambda_0$, and also the shares $n$. In
# the diagram below, an arrow from one quantity to another means that the first is used to draw the
# second. Such a diagram is called a **graphical model**.

# %% alt="A diagram of the model. An arrow runs from the shares n to each neuron's weights t, and another from the rate p to the ensemble activity omega. Arrows from t, omega and the rates lambda meet at the recording s, which is all that we see." tags=["hide-input"]
draw_model()
plt.show()

# %% [markdown]
# Let us run the model, to make a bigger recording with 30 neurons, 120 frames and three ensembles.
# We do step 1 by hand, and choose rates that give a clear picture.

# %% alt="A raster of 30 neurons and 120 frames, with the membership of three ensembles beside it and their on and off frames above. Whenever an ensemble is on, a vertical stripe runs through most of its members." tags=["nbval-ignore-output"]
n, p = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.2, 0.3])  # step 1
lambda_1, lambda_0 = np.array([0.9, 0.8, 0.7]), np.array([0.05, 0.05, 0.05])

labels = np.sort(rng.choice(3, size=30, p=n))  # step 2, sorted only for the picture
big_t = np.eye(3)[:, labels]  # column z of the identity matrix is the one-hot form of label z
big_omega = (rng.random((3, 120)) < p[:, None]).astype(float)  # step 3
# The members' rate for each ensemble and frame. `[labels]` gives each neuron its ensemble's row.
rate_used = np.where(big_omega == 1, lambda_1[:, None], lambda_0[:, None])[labels]
big_s = (rng.random((30, 120)) < rate_used).astype(float)  # step 4
assert big_s[big_omega[labels] == 1].mean() > 0.5 > big_s[big_omega[labels] == 0].mean()

draw_hidden_state(big_s, big_t, big_omega)
plt.show()

# %% [markdown]
# Black is 1 and white is 0. The table $t$ is turned on its side, so that each neuron is a row.
# Choose a black mark in the top panel, and look straight down. Most members of that ensemble are
# active in that frame.
#
# The model starts from the two small panels, $t$ and $\omega$, and makes the large panel, $s$. Our
# task is the opposite: we are given $s$, and we must find $t$ and $\omega$. That task is called
# **inference**.
#
# ## The probability of the tiny recording
#
# How probable is it that the model makes exactly the tiny recording, with exactly its hidden state?
# The answer depends on the rates. For this example we give both ensembles the same rates:
#
# $$
# \begin{aligned}
# n_\mu &= 0.5, & p_\mu &= 0.4, \\
# \lambda_{1,\mu} &= 0.8, & \lambda_{0,\mu} &= 0.1.
# \end{aligned}
# $$
#
# Steps 2, 3 and 4 make one random choice after another. Each choice gives one factor, and we
# multiply all the factors. Steps 2 and 3 give the prior of the hidden state, and step 4 gives its
# likelihood. So this is the product that Bayes' rule needs. We begin with the choices that concern
# ensemble 0.
#
# **Step 2.** Two neurons joined ensemble 0. That gives $0.5^2 = 0.25$.
#
# **Step 3.** The ensemble was on in two frames and off in three. That gives
# $0.4^2 \times 0.6^3 = 0.03456$.
#
# **Step 4.** While the ensemble is on, an active member gives 0.8 and a silent member gives 0.2.
# While it is off, an active member gives 0.1 and a silent member gives 0.9. Here are the ten
# factors.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|:-:|:-:|:-:|:-:|:-:|
# | ensemble 0 | on | off | on | off | off |
# | neuron 0 | 0.8 | 0.9 | 0.8 | 0.9 | 0.9 |
# | neuron 1 | 0.8 | 0.9 | 0.8 | 0.9 | 0.1 |
#
# The factor 0.8 appears four times, 0.2 never, 0.1 once, and 0.9 five times. So the three steps
# together give
#
# $$
# \begin{aligned}
# & 0.5^2 \times 0.4^2 \times 0.6^3 \\
# & \times 0.8^4 \times 0.2^0 \times 0.1^1 \times 0.9^5 \\
# & \approx 0.000209.
# \end{aligned}
# $$
#
# Look at the seven exponents: 2, 2, 3, 4, 0, 1 and 5. They are all that we needed to know about
# this ensemble. We call them its **seven counts**.
#
# **Question.** What are the seven counts of ensemble 1? What is its product?
#
# <details>
# <summary>Answer</summary>
#
# Ensemble 1 also has 2 members, 2 frames on and 3 frames off. It is on in frames 1 and 2, where its
# members are active 3 times and silent once. In the other three frames they are active 0 times and
# silent 6 times. The product is
#
# $$
# \begin{aligned}
# & 0.5^2 \times 0.4^2 \times 0.6^3 \\
# & \times 0.8^3 \times 0.2^1 \times 0.1^0 \times 0.9^6 \\
# & \approx 0.000470.
# \end{aligned}
# $$
#
# </details>
#
# The probability of everything is the product for ensemble 0 times the product for ensemble 1,
# which is about $9.8 \times 10^{-8}$. A small number does not mean that the model is bad. The model
# can make very many recordings, so each has a small probability. We shall only ever compare such
# numbers with one another.
#
# ## The seven counts
#
# Now we repeat that calculation in symbols, for any recording. We use exponents as in
# equation (3.2): an exponent of 1 keeps a factor, and an exponent of 0 turns the factor into 1.
#
# **Step 2.** Neuron $i$ gives the factor $n_\mu$ only for its own ensemble, where $t_{\mu i} = 1$:
#
# $$
# P(t \mid n) = \prod_\mu \prod_i n_\mu^{\,t_{\mu i}}.
# $$
#
# **Step 3.** This is equation (3.2) for each ensemble, with $p_\mu$ as the rate and $\omega$ as the
# data:
#
# $$
# P(\omega \mid p) = \prod_\mu \prod_k p_\mu^{\,\omega_{k\mu}} (1 - p_\mu)^{1 - \omega_{k\mu}}.
# $$
#
# **Step 4.** Neuron $i$ uses the rate $\lambda_{1,\mu}$ in frame $k$ if it is in ensemble $\mu$
# *and* that ensemble is on. The product $t_{\mu i}\,\omega_{k\mu}$ is 1 in exactly that case, and 0
# in every other case. In the same way, $t_{\mu i}(1 - \omega_{k\mu})$ is 1 exactly when the neuron
# uses $\lambda_{0,\mu}$. So these two products are the exponents that we need:
#
# $$
# \begin{aligned}
# & P(s \mid t, \omega, \lambda) = \prod_\mu \prod_i \prod_k \\
# & \quad \Big\{ \left[\lambda_{1,\mu}^{\,s_{ik}} (1 - \lambda_{1,\mu})^{1 - s_{ik}}\right]^{t_{\mu i}\,\omega_{k\mu}} \\
# & \quad \times \left[\lambda_{0,\mu}^{\,s_{ik}} (1 - \lambda_{0,\mu})^{1 - s_{ik}}\right]^{t_{\mu i}(1 - \omega_{k\mu})} \Big\}.
# \end{aligned}
# $$
#
# For example, take neuron 1 in frame 4, and ensemble 0. The neuron is a member, the ensemble is
# off, and the neuron is active. The first bracket has the exponent $1 \times 0 = 0$, so it
# becomes 1. The second bracket has the exponent $1 \times 1 = 1$, and it holds
# $0.1^1 \times 0.9^0 = 0.1$. That is the last entry in our table of ten factors.
#
# Next we multiply the three steps together, and add up the exponents of each rate. For each neuron
# $i$ and frame $k$, the rate $\lambda_{1,\mu}$ has the exponent $t_{\mu i}\,\omega_{k\mu}\,s_{ik}$.
# This is 1 if the neuron is a member, the ensemble is on, and the neuron is active. So the sum over
# $i$ and $k$ counts how often a member is active while the ensemble is on. The other six sums work
# in the same way.
#
# The table gives each count its name in our code, and its symbol in the paper. An $\tilde\alpha$
# counts how often something happened, and a $\tilde\beta$ counts how often it did not. The letter
# in brackets is not a power: it says which rate the count belongs to. So
# $\tilde\alpha^{(\lambda)}_{1,\mu}$ is the count of active values, for the rate $\lambda_1$ of
# ensemble $\mu$. For ensemble 0 of the tiny recording, it is 4.
#
# | Count | Symbol and sum |
# |---|---|
# | `size` | $\tilde\alpha^{(n)}_\mu = \sum_i t_{\mu i}$ |
# | `on` | $\tilde\alpha^{(p)}_\mu = \sum_k \omega_{k\mu}$ |
# | `off` | $\tilde\beta^{(p)}_\mu = \sum_k (1 - \omega_{k\mu})$ |
# | `on_active` | $\tilde\alpha^{(\lambda)}_{1,\mu} = \sum_{i,k} t_{\mu i}\, \omega_{k\mu}\, s_{ik}$ |
# | `on_silent` | $\tilde\beta^{(\lambda)}_{1,\mu} = \sum_{i,k} t_{\mu i}\, \omega_{k\mu} (1 - s_{ik})$ |
# | `off_active` | $\tilde\alpha^{(\lambda)}_{0,\mu} = \sum_{i,k} t_{\mu i} (1 - \omega_{k\mu})\, s_{ik}$ |
# | `off_silent` | $\tilde\beta^{(\lambda)}_{0,\mu} = \sum_{i,k} t_{\mu i} (1 - \omega_{k\mu}) (1 - s_{ik})$ |
#
# In the last four names, the first word describes the ensemble and the second word describes a
# member. With these counts, the probability of the hidden state and the recording is
#
# $$
# \begin{aligned}
# & P(t, \omega, s \mid n, p, \lambda) \\
# & = \prod_\mu \Big\{ n_\mu^{\tilde\alpha^{(n)}_\mu} \\
# & \qquad \times p_\mu^{\tilde\alpha^{(p)}_\mu} (1 - p_\mu)^{\tilde\beta^{(p)}_\mu} \\
# & \qquad \times \lambda_{1,\mu}^{\tilde\alpha^{(\lambda)}_{1,\mu}} (1 - \lambda_{1,\mu})^{\tilde\beta^{(\lambda)}_{1,\mu}} \\
# & \qquad \times \lambda_{0,\mu}^{\tilde\alpha^{(\lambda)}_{0,\mu}} (1 - \lambda_{0,\mu})^{\tilde\beta^{(\lambda)}_{0,\mu}} \Big\}.
# \end{aligned} \tag{3.5}
# $$
#
# In words: for each ensemble, raise each of seven probabilities to the number of times that it was
# used, and multiply. Then multiply over the ensembles. For ensemble 0 of the tiny recording, the
# four lines inside the curly brackets are $0.5^2$, then $0.4^2 \times 0.6^3$, then
# $0.8^4 \times 0.2^0$, and then $0.1^1 \times 0.9^5$.
#
# Each count has a hyperparameter, which is written with the same symbol but no tilde. For example,
# the prior of $p_\mu$ is $\text{Beta}(\alpha^{(p)}_\mu, \beta^{(p)}_\mu)$. The paper does not give
# the values of the hyperparameters. We set them all to 1, so every prior is flat.
#
# In code, the matrix product `t @ s` does the sum over neurons. It gives the number of active
# members of each ensemble in each frame.


# %%
def seven_counts(s, t, omega):
    active, silent = t @ s, t @ (1 - s)  # members active, and silent, in each frame
    on, off = omega, 1 - omega
    terms = [t, on, off, on * active, on * silent, off * active, off * silent]
    # Each term has one row for each ensemble. Summing along the rows gives a (7, A) table.
    return np.array([term.sum(axis=1) for term in terms])


def show_counts(counts):
    names = ["size", "on", "off", "on_active", "on_silent", "off_active", "off_silent"]
    print("  ensemble", *(f"{mu:6}" for mu in range(counts.shape[1])))
    for name, row in zip(names, counts, strict=True):
        print(f"{name:>10}", *(f"{count:6g}" for count in row))


counts = seven_counts(s, t, omega)
show_counts(counts)

# %% [markdown]
# These are the counts that we found by hand. Equation (3.5) now takes one line of code.

# %%
bases = np.array([0.5, 0.4, 0.6, 0.8, 0.2, 0.1, 0.9])  # in the order of the seven counts
by_ensemble = (bases[:, None] ** counts).prod(axis=0)
print(f"{by_ensemble[0]:.6f} x {by_ensemble[1]:.6f} = {by_ensemble.prod():.1e}")

# %% tags=["hide-input"]
assert counts.T.tolist() == [[2, 2, 3, 4, 0, 1, 5], [2, 2, 3, 3, 1, 0, 6]]
assert np.allclose(by_ensemble, [0.000209, 0.000470], atol=5e-7)
assert np.isclose(0.4**2 * 0.6**3, 0.03456) and round(by_ensemble.prod() * 1e8, 1) == 9.8

# %% [markdown]
# **Question.** Suppose that we know the hidden state of the tiny recording, but not the rates. With
# flat priors, what are the posteriors of ensemble 0's two rates, $\lambda_{1,0}$ and
# $\lambda_{0,0}$?
#
# <details>
# <summary>Answer</summary>
#
# Add the counts to the hyperparameters. While the ensemble is on, its members are active 4 times
# and silent 0 times, so $\lambda_{1,0}$ has the posterior $\text{Beta}(5, 1)$, with mean $5/6$.
# While it is off, they are active once and silent 5 times, so $\lambda_{0,0}$ has the posterior
# $\text{Beta}(2, 6)$, with mean $1/4$.
#
# </details>
#
# Did we lose anything when we added up the exponents? Let us test equation (3.5) on the bigger
# recording. We compute the logarithm of its probability in two ways: with one term for every random
# choice, and from the counts alone. We also compare our counts with those of the package's
# `count_table`.

# %% tags=["nbval-ignore-output"]
choice_by_choice = (
    np.log(n[labels]).sum()  # step 2
    + stats.bernoulli.logpmf(big_omega, p[:, None]).sum()  # step 3
    + stats.bernoulli.logpmf(big_s, rate_used).sum()  # step 4
)
big_counts = seven_counts(big_s, big_t, big_omega)
big_bases = np.array([n, p, 1 - p, lambda_1, 1 - lambda_1, lambda_0, 1 - lambda_0])
from_counts = (big_counts * np.log(big_bases)).sum()  # ln(base ** count) is count * ln(base)

assert np.isclose(choice_by_choice, from_counts)
assert np.allclose(big_counts, count_table(big_s, big_t, big_omega))
say(f"""The {labels.size + big_omega.size + big_s.size:,} random choices give
{choice_by_choice:.3f}. The {big_counts.size} counts give {from_counts:.3f}.""")

# %% tags=["hide-input"]
assert np.allclose(stats.beta(1 + counts[[3, 5], 0], 1 + counts[[4, 6], 0]).mean(), [5 / 6, 1 / 4])

# %% [markdown]
# ## Activity between 0 and 1
#
# So far we have built the model of [Diana et al. (2019)](../book/bibliography.md#diana2019). It
# needs a recording of zeros and ones. But a microscope measures brightness, and
# [chapter 2](02_spikes_to_light.ipynb) showed how much we can lose when we reduce brightness to
# zeros and ones.
#
# Suppose that neuron 1 was not very bright in frame 4, so that its activity there is 0.3 instead
# of 1. The seven sums still work. Ensemble 0 is off in that frame, so the neuron adds 0.3 to
# `off_active`, and $1 - 0.3 = 0.7$ to `off_silent`. The frame counts as 0.3 of an active frame and
# 0.7 of a silent frame. These two counts were 1 and 5, and they become 0.3 and 5.7.
#
# This is the first idea of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023). They
# keep equation (3.5), and they let $s_{ik}$ be any number from 0 to 1. They allow the same for
# $\omega_{k\mu}$, so that an ensemble can be partly on.
#
# **Question.** Put that activity back to 1. Let ensemble 0 be half on in frame 4, so that its
# $\omega$ there is 0.5 instead of 0. What are its seven counts?
#
# <details>
# <summary>Answer</summary>
#
# Half of frame 4 moves from "off" to "on". So `on` is 2.5 and `off` is 2.5. That frame has one
# active member and one silent member, and half of each moves too. So `on_active` is 4.5,
# `on_silent` is 0.5, `off_active` is 0.5 and `off_silent` is 4.5. The size is still 2.
#
# </details>

# %% tags=["hide-input"]
dim_s, half_on = s.copy(), omega.copy()
dim_s[1, 4], half_on[0, 4] = 0.3, 0.5
assert np.allclose(seven_counts(dim_s, t, omega)[:, 0], [2, 2, 3, 4, 0, 0.3, 5.7])
assert np.allclose(seven_counts(s, t, half_on)[:, 0], [2, 2.5, 2.5, 4.5, 0.5, 0.5, 4.5])

# %% [markdown]
# A frame with activity $s$ now gives the factor $\lambda^s (1 - \lambda)^{1 - s}$, where $s$ may be
# a fraction. The two panels below show this factor in two ways.

# %% alt="Left: the factor as a function of the rate, for four activities. Each curve is highest where the rate equals the activity. Right: the same factor as a function of the activity, for three rates. No curve has a peak between 0 and 1." tags=["hide-input"]
left, right = panels(1, 2, height=2.7, sharey=True)
for value in (0, 0.3, 0.7, 1):
    left.plot(grid, grid**value * (1 - grid) ** (1 - value), label=f"$s$ = {value}")
for rate in (0.1, 0.5, 0.7):
    right.plot(grid, rate**grid * (1 - rate) ** (1 - grid), label=rf"$\lambda$ = {rate}")
left.set(xlabel=r"rate $\lambda$", ylabel=r"$\lambda^s (1-\lambda)^{1-s}$", title="activity fixed")
right.set(xlabel="activity $s$", title="rate fixed", ylim=(0, 1.4))
left.legend(ncols=2, loc="upper center")
right.legend(ncols=2, loc="upper center")
plt.show()

# %% [markdown]
# In the left panel we fix the activity and vary the rate. An activity of 0.3 gives the largest
# factor to the rate 0.3, and an activity of 0.7 to the rate 0.7. So the factor is a sensible way to
# compare rates.
#
# In the right panel we fix the rate and vary the activity. Here there are two problems. First, no
# curve has a peak between 0 and 1. So no rate describes a neuron whose activity is always near 0.7.
# Second, the area under each curve is less than 1, and it differs from one rate to another
# (exercise 3.4). So the factor is not a probability density for $s$.
#
# For activity between 0 and 1, then, equation (3.5) is no longer a true probability, and it does
# not tell us how to draw a recording. But we can still use it to compare hidden states. It equals
# the probability when all values are 0 or 1, and it changes smoothly in between. We shall still
# write it as $P$, as the paper does.
#
# ## A neuron in more than one ensemble
#
# A real neuron may be active with one ensemble during one task, and with another ensemble during
# the next task. One label cannot describe such a neuron. The paper's second idea is to let the
# weights be fractions too.
#
# Let us give neuron 1 the weights $(0.75, 0.25)$ instead of $(1, 0)$. Every count that involves a
# neuron has the factor $t_{\mu i}$. So we first find what neuron 1 would add to each ensemble as a
# full member. Then we multiply by its weight.
#
# Neuron 1 has the activity 1, 0, 1, 0, 1. Ensemble 0 is on in frames 0 and 2. The neuron is active
# in both of these frames, and in one of the other three. Neuron 0 is the other member.
#
# | Ensemble 0 | Neuron 0 | Neuron 1 | Total |
# |---|--:|--:|--:|
# | `size` | 1 | 0.75 × 1 | 1.75 |
# | `on_active` | 2 | 0.75 × 2 | 3.5 |
# | `on_silent` | 0 | 0.75 × 0 | 0 |
# | `off_active` | 0 | 0.75 × 1 | 0.75 |
# | `off_silent` | 3 | 0.75 × 2 | 4.5 |
#
# The counts `on` and `off` do not depend on the weights, so they are still 2 and 3.
#
# **Question.** If neuron 1 had the weights $(0.5, 0.5)$, what would ensemble 0's `on_active` and
# `off_silent` be?
#
# <details>
# <summary>Answer</summary>
#
# `on_active` would be $2 + 0.5 \times 2 = 3$, and `off_silent` would be $3 + 0.5 \times 2 = 4$.
#
# </details>
#
# Here are the counts of both ensembles, for the weights $(0.75, 0.25)$.

# %%
soft_t = t.copy()
soft_t[:, 1] = [0.75, 0.25]
soft_counts = seven_counts(s, soft_t, omega)
show_counts(soft_counts)

# %% tags=["hide-input"]
assert np.allclose(soft_counts[:, 0], [1.75, 2, 3, 3.5, 0, 0.75, 4.5])
halfway = np.array([[1, 0.5, 0, 0], [0, 0.5, 1, 1]])
assert np.allclose(seven_counts(s, halfway, omega)[[3, 6], 0], [3, 4])

# %% [markdown]
# Ensemble 1 now has more of `on_silent` and `off_active`, the two counts in which a member does not
# follow its ensemble. That is because neuron 1 does not fit ensemble 1. A good score should fall
# when we put a neuron where it does not fit, and chapter 4 shows that our score does.
#
# One-hot weights are called **hard**, and fractional weights are called **soft**. A neuron's
# weights must not be negative, and they must add up to 1. So they are a point of the simplex, and
# hard weights are its corners. This table shows the paper's two changes.
#
# | | Binary, hard model | The paper's model |
# |---|---|---|
# | activity $s_{ik}$ | 0 or 1 | from 0 to 1 |
# | ensemble activity $\omega_{k\mu}$ | 0 or 1 | from 0 to 1 |
# | a neuron's weights $t_i$ | a corner of the simplex | any point of the simplex |
# | the seven counts | whole numbers | any numbers from 0 up |

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 3.1: A compromise
#
# *Pencil, easy.* A neuron's rate has the prior $\text{Beta}(\alpha, \beta)$. The neuron is active
# in $\tilde\alpha$ of $M$ frames. Show that the posterior mean of the rate is a weighted average of
# two numbers: the prior mean, and the observed fraction $\tilde\alpha / M$. When does the prior
# stop mattering?
#
# <details>
# <summary>Hint</summary>
#
# Write down the posterior hyperparameters, and from them the posterior mean. Split that fraction
# into two fractions, one with $\alpha$ on top and one with $\tilde\alpha$ on top. By what must you
# multiply the prior mean to get the first of them?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# There are $M - \tilde\alpha$ silent frames, so the posterior is
# $\text{Beta}(\alpha + \tilde\alpha, \beta + M - \tilde\alpha)$. Its mean is
#
# $$
# \begin{aligned}
# & \frac{\alpha + \tilde\alpha}{\alpha + \beta + M} \\
# & = \frac{\alpha + \beta}{\alpha + \beta + M} \times \frac{\alpha}{\alpha + \beta} \\
# & \quad + \frac{M}{\alpha + \beta + M} \times \frac{\tilde\alpha}{M}.
# \end{aligned}
# $$
#
# The first term is a fraction times the prior mean. The second term is another fraction times the
# observed fraction. These two multipliers add up to 1, so the result is a weighted average. For
# neuron 0 of the tiny recording it is $\frac27 \times \frac12 + \frac57 \times \frac25 = \frac37$.
#
# The prior counts as much as $\alpha + \beta$ frames. So it stops mattering when $M$ is much larger
# than $\alpha + \beta$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
assert np.isclose(2 / 7 * 1 / 2 + 5 / 7 * s[0].mean(), stats.beta(3, 4).mean())

# %% [markdown] tags=["exercise"]
# ### Exercise 3.2: Count by hand
#
# *Pencil, easy.* Two neurons have the traces $(1, 0, 1)$ and $(0.5, 0, 0)$. Their weights in one
# ensemble are $1$ and $0.4$. That ensemble's activity is $\omega = (1, 0, 0)$. Find its seven
# counts. What must the last four counts add up to, and why?
#
# <details>
# <summary>Hint</summary>
#
# Take one neuron at a time, as we did for the weights $(0.75, 0.25)$. An activity of 0.5 is half an
# active frame and half a silent frame. Multiply by the neuron's weight at the end.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The size is $1 + 0.4 = 1.4$. The ensemble is on in 1 frame and off in 2 frames. The other four
# counts are:
#
# | Count | First neuron | Second neuron | Total |
# |---|--:|--:|--:|
# | `on_active` | 1 | 0.4 × 0.5 | 1.2 |
# | `on_silent` | 0 | 0.4 × 0.5 | 0.2 |
# | `off_active` | 1 | 0.4 × 0 | 1 |
# | `off_silent` | 1 | 0.4 × 2 | 1.8 |
#
# In each frame, a neuron's weight is divided among these four counts, and none of it is lost. So
# the four counts add up to the size times the number of frames, $1.4 \times 3 = 4.2$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
found = seven_counts(
    np.array([[1, 0, 1], [0.5, 0, 0]]), np.array([[1, 0.4]]), np.array([[1, 0, 0]])
)
assert np.allclose(found[:, 0], [1.4, 1, 2, 1.2, 0.2, 1, 1.8]) and np.isclose(found[3:].sum(), 4.2)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.3: Recover the rates
#
# *Code, medium.* If we knew $t$ and $\omega$, the rates would be easy to learn. Your function gets
# a table of counts with 7 rows and $A$ columns, as `seven_counts` returns it. Return the posterior
# means of $n$, $p$, $\lambda_1$ and $\lambda_0$, with every hyperparameter equal to 1. The mean of
# a share in a Dirichlet distribution is $\alpha_\mu / \sum_\nu \alpha_\nu$. Then try your function
# on `big_counts`, and compare your $\lambda_1$ with the `lambda_1` that made the bigger recording.
#
# <details>
# <summary>Hint</summary>
#
# First turn the counts into posterior hyperparameters. Each of $p$, $\lambda_1$ and $\lambda_0$
# needs two rows of the table. The shares need only one row. For the tiny recording's `counts`, the
# first entry of `lambda_1` should be $5/6$.
#
# </details>


# %% tags=["stub"]
def mean_rates(counts):
    """Return n, p, lambda_1 and lambda_0, each an array with one entry for each ensemble."""
    raise NotImplementedError


check("mean_rates", mean_rates)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Add 1 to every count, to get the posterior hyperparameters. The mean of a beta distribution is its
# first hyperparameter divided by the sum of both. That gives $p$, $\lambda_1$ and $\lambda_0$, and
# each uses two numbers from the same ensemble. The shares are different: their denominator is a sum
# over all the ensembles.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def mean_rates(counts):
    size, on, off, on_active, on_silent, off_active, off_silent = counts + 1
    return (
        size / size.sum(),
        on / (on + off),
        on_active / (on_active + on_silent),
        off_active / (off_active + off_silent),
    )


check("mean_rates", mean_rates)

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
recovered = mean_rates(big_counts)[2]
assert np.allclose(recovered, lambda_1, atol=0.15)
print("lambda_1 used:     ", lambda_1)
print("lambda_1 recovered:", recovered.round(2))

# %% [markdown] tags=["exercise"]
# ### Exercise 3.4: Not a density
#
# *Pencil, medium.* Find the area $Z(\lambda) = \int_0^1 \lambda^s (1 - \lambda)^{1 - s}\, ds$. If
# we divided the factor $\lambda^s (1 - \lambda)^{1 - s}$ by this area, it would be a true density
# for $s$. What would the model lose if we did so?
#
# <details>
# <summary>Hint</summary>
#
# The variable of the integral is $s$, and $\lambda$ is a constant. Collect everything that has $s$
# in its exponent, and use $x^s = e^{s \ln x}$. For the last part, ask why the posterior of a rate
# was a beta distribution.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Let $c = \ln[\lambda / (1 - \lambda)]$. Then the factor is $(1 - \lambda)\, e^{cs}$. The integral
# of $e^{cs}$ from 0 to 1 is $(e^c - 1) / c$, and $e^c = \lambda / (1 - \lambda)$. So
#
# $$
# \begin{aligned}
# Z(\lambda) &= (1 - \lambda)\, \frac{e^c - 1}{c} \\
# &= \frac{2\lambda - 1}{\ln[\lambda / (1 - \lambda)]}.
# \end{aligned}
# $$
#
# The area is largest at $\lambda = \tfrac12$, where the factor is $\tfrac12$ for every $s$, and so
# $Z = \tfrac12$. The area falls to 0 as $\lambda$ goes to 0 or to 1.
#
# Dividing by $Z$ gives the *continuous Bernoulli* distribution of
# [Loaiza-Ganem and Cunningham (2019)](../book/bibliography.md#loaiza2019). The likelihood then has
# a factor $1/Z(\lambda)$ for every frame. That factor is not a power of $\lambda$ or of
# $1 - \lambda$. So the beta prior would no longer be conjugate, and we could not do the integrals
# of chapter 4 by hand.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from scipy.integrate import quad

area = quad(lambda s: 0.9**s * 0.1 ** (1 - s), 0, 1)[0]
assert np.isclose(area, (2 * 0.9 - 1) / np.log(0.9 / 0.1))
say(rf"Numerical integration agrees: $Z(0.9) = {area:.4f}$.")

# %% [markdown] tags=["exercise"]
# ### Exercise 3.5: Where correlation comes from
#
# *Code, hard.* In the binary model, two members of an ensemble never affect each other. Yet their
# activities are correlated. Derive this correlation in terms of $p$, $\lambda_1$ and $\lambda_0$,
# and write it as a function. If two variables take only the values 0 and 1, and both have the mean
# $m$, their correlation is
#
# $$
# \frac{P(\text{both are } 1) - m^2}{m - m^2}.
# $$
#
# <details>
# <summary>Hint</summary>
#
# Look at one frame. Suppose first that the ensemble is on. What is the probability that one given
# member is active, and what is the probability that both are? Do the same for "off". Then combine
# the two cases.
#
# </details>


# %% tags=["stub"]
def member_correlation(p, lambda_1, lambda_0):
    """Return the correlation between the activities of two members of one ensemble."""
    raise NotImplementedError


check("member_correlation", member_correlation)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The ensemble is on with probability $p$, and off with probability $1 - p$. So one member is active
# with probability $m = p\lambda_1 + (1 - p)\lambda_0$.
#
# If we know that the ensemble is on, the two members are independent, and both are active with
# probability $\lambda_1^2$. If we know that it is off, that probability is $\lambda_0^2$. So both
# are active with probability $p\lambda_1^2 + (1 - p)\lambda_0^2$. When we subtract $m^2$ and
# simplify, the numerator of the correlation is $p(1 - p)(\lambda_1 - \lambda_0)^2$.
#
# The correlation is 0 if the ensemble is always on or always off. It is also 0 if
# $\lambda_1 = \lambda_0$, because the members then ignore their ensemble. It is never negative. So
# this model cannot describe an ensemble in which one member tends to be silent while another is
# active.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def member_correlation(p, lambda_1, lambda_0):
    mean = p * lambda_1 + (1 - p) * lambda_0
    return p * (1 - p) * (lambda_1 - lambda_0) ** 2 / (mean * (1 - mean))


check("member_correlation", member_correlation)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.6: What the model cannot see
#
# *Exploration, easy.* Put the frames of `big_s` in a random order, and put the frames of
# `big_omega` in the same order. What happens to the seven counts? Name something in the recordings
# of chapter 2 that the model must therefore ignore.
#
# <details>
# <summary>Hint</summary>
#
# `order = rng.permutation(120)` gives a random order, and `big_s[:, order]` applies it to the
# frames. Then look at a trace in chapter 2. What does it do in the frames just after a spike?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The counts do not change. They use the frames only through sums, and the order of the terms in a
# sum does not matter. So the model cannot see that the light fades slowly after a spike, or that
# one group fires just after another group.
#
# The model also treats neighbouring frames as independent observations, even when they are nearly
# copies of each other. So on slow traces it is more certain than it should be.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
order = rng.permutation(120)
assert np.allclose(seven_counts(big_s[:, order], big_t, big_omega[:, order]), big_counts)

# %% [markdown]
# ## What you learned
#
# - Bayes' rule says that the posterior is proportional to the likelihood times the prior.
# - The beta distribution is the conjugate prior of a rate, and the Dirichlet distribution is the
#   conjugate prior of the shares. With these priors, we learn by adding counts to hyperparameters.
# - In the model, each neuron joins an ensemble, and each ensemble is on or off in each frame.
#   Members are active at one rate while their ensemble is on, and at another rate while it is off.
# - The probability of the hidden state and the recording, equation (3.5), needs only the rates and
#   seven counts for each ensemble.
# - The paper lets the activity, the ensemble activity and the weights be fractions. The counts are
#   then fractions too, and equation (3.5) is no longer a true probability.
#
# To use equation (3.5), we had to choose the rates ourselves. For a real recording we do not know
# them. [Chapter 4](04_marginal_likelihood.ipynb) finds a score that does not need them.

# %% [markdown]
# ## Further reading
#
# - [Downey (2021)](../book/bibliography.md#downey2021) teaches Bayes' rule and conjugate priors
#   with short Python programs.
# - [Bishop (2006)](../book/bibliography.md#bishop2006) derives the beta and Dirichlet distributions
#   in chapter 2 of that book.
# - [Diana et al. (2019)](../book/bibliography.md#diana2019) introduced the binary model of this
#   chapter.
