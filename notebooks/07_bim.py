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
# # BIM and the Chinese restaurant
#
# **How can a model choose the number of ensembles for itself?** So far we have fixed the number of
# ensembles, $A$, in advance. The method of [Diana et al. (2019)](../book/bibliography.md#diana2019)
# adds and removes ensembles while it runs. Kimura and Takeda, whose paper this book follows, call it
# the **binary inference method** (BIM), and compare their own method with it. BIM needs a raster of zeros and ones, and it gives each neuron
# one hard label. It is a correct sampler, so we can check its samples against the exact posterior.
#
# > **In this chapter you will**
# >
# > - derive the Chinese restaurant process, a prior that allows any number of ensembles;
# > - work out BIM's score, a Gibbs update and two moves of a label, with a pencil;
# > - write BIM, and test it against exact enumeration;
# > - judge a grouping with the adjusted Rand index, and see where BIM succeeds and where it fails.
# >
# > **Time:** 120 minutes to read, 70 for the exercises.
# > **Builds on:** [chapter 4](04_marginal_likelihood.ipynb) and
# > [chapter 5](05_metropolis_hastings.ipynb).

# %%
from collections import Counter
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import betaln, expit, gammaln

import ensembles
from ensembles.classroom import check, say
from ensembles.model import planted
from ensembles.plots import use_style
from ensembles.prepare import binarise_peaks, shuffle_frames
from ensembles.similarity import adjusted_rand as package_adjusted_rand
from ensembles.similarity import group_similarity
from ensembles.tools.figures.teaching import (
    draw_restaurant,
    name_groups,
    pair_map,
    panels,
    raster_plot,
)
from ensembles.tools.tiny import tiny_recording

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## The tiny recording
#
# Here is the tiny recording again. It has four neurons and five frames, and a 1 means that the neuron
# is active. The last two rows are the true ensemble activity, $\omega$, where a 1 means "on".
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
# | ensemble 0 | 1 | 0 | 1 | 0 | 0 |
# | ensemble 1 | 0 | 1 | 1 | 0 | 0 |
#
# Neurons 0 and 1 are in ensemble 0, and neurons 2 and 3 are in ensemble 1. BIM has no soft weights,
# so we need only one **label** for each neuron: the number of its ensemble. We write $z$ for the list
# of labels. Here $z = (0, 0, 1, 1)$.
#
# The labels $(1, 1, 0, 0)$ describe the same two groups under other names. A division into groups
# that have no names is called a **partition**. To write each partition in only one way, we number
# the groups in the order in which they first appear.
#
# The number of ensembles will change, so the code keeps $\omega$ in a dictionary. The dictionary has
# one row of five values for each label that is in use.

# %%
tiny, t, rows = tiny_recording()
true_labels = t.argmax(axis=0)
true_omega = {mu: row == 1 for mu, row in enumerate(rows)}  # True means on
print(true_labels)

# %% [markdown]
# ## A prior for any number of ensembles
#
# We need a prior probability for every partition of the four neurons, from one large ensemble to four
# ensembles of one neuron each. We build a partition by adding the neurons one at a time.
#
# Suppose that neurons 0 and 1 are in ensemble 0, and that neuron 2 is in ensemble 1. Neuron 3 comes
# next, and has three choices. We give each existing ensemble a number equal to its size, so ensemble
# 0 gets 2 and ensemble 1 gets 1. We give a new ensemble the number 1. These numbers add up to 4, so
# the three chances are $2/4$, $1/4$ and $1/4$.
#
# This rule is called the **Chinese restaurant process**. The name comes from a story in which
# customers enter a restaurant one at a time. Each customer joins an occupied table, or sits at an
# empty table. For us a customer is a neuron, and a table is an ensemble. The figure shows the choices
# of neuron 3.

# %% alt="Two round tables with 2 customers and 1 customer, and an empty third table. The next customer's chances of joining them are 2, 1 and 1 in 4."
draw_restaurant([2, 1], alpha_new=1)
plt.show()

# %% [markdown]
# The number that we give to a new ensemble need not be 1. It is called the **concentration**, and we
# write it $\alpha_\text{new}$. Suppose that $m$ neurons have labels already, and that $m_\mu$ of them
# are in ensemble $\mu$. The chances for the next neuron are
#
# $$
# \begin{aligned}
# P(\text{ensemble } \mu) &= \frac{m_\mu}{m + \alpha_\text{new}}, \\
# P(\text{a new ensemble}) &= \frac{\alpha_\text{new}}{m + \alpha_\text{new}}.
# \end{aligned} \tag{7.1}
# $$
#
# In words: a neuron joins an existing ensemble with a chance in proportion to that ensemble's size.
# It starts a new ensemble with a chance in proportion to the concentration. The first neuron has
# $m = 0$, so it always starts a new ensemble.
#
# **Question.** What are the three chances for neuron 3 if $\alpha_\text{new} = 3$?
#
# <details>
# <summary>Answer</summary>
#
# The denominator is $3 + 3 = 6$. Ensemble 0 has the chance $2/6$, ensemble 1 has $1/6$, and a new
# ensemble has $3/6$.
#
# </details>

# %% [markdown]
# Let us draw labels for 100 neurons by equation (7.1), with three different concentrations.


# %% alt="The label drawn for each of 100 neurons. With a concentration of 0.5 nearly all join the first ensemble. With 2 about ten ensembles appear, and with 8 about twenty, ever more slowly."
def draw_labels(n_neurons, alpha_new, rng):
    labels = [0]
    for m in range(1, n_neurons):
        # Equation (7.1). `bincount` gives the sizes, and the last entry is for a new ensemble.
        chances = np.append(np.bincount(labels), alpha_new) / (m + alpha_new)
        labels.append(rng.choice(len(chances), p=chances))
    return np.array(labels)


for ax, alpha_new in zip(panels(1, 3, height=2.4, sharey=True), (0.5, 2, 8), strict=True):
    ax.plot(draw_labels(100, alpha_new, rng), ".")
    ax.set(xlabel="neuron", ylabel="label", title=rf"$\alpha_\mathrm{{new}}$ = {alpha_new}")
    ax.label_outer()
plt.show()

# %% [markdown]
# Each dot is a neuron, and each row of dots is an ensemble. A large ensemble attracts more neurons,
# and so grows larger still. New ensembles become rarer as $m$ grows, but their chance is never 0. A
# higher concentration gives more ensembles.
#
# ### Where the rule comes from
#
# Equation (7.1) follows from the Dirichlet prior that chapter 3 gave to the shares $n$. Take $A$
# ensembles, and give each the hyperparameter $\alpha_\text{new} / A$, so that the hyperparameters add
# up to $\alpha_\text{new}$. Exercise 4.1 found the chance of the next observation when there are two
# outcomes: it is a hyperparameter plus its count, divided by the total of these. The same holds for
# $A$ outcomes, so the next neuron joins ensemble $\mu$ with the chance
#
# $$
# \frac{m_\mu + \alpha_\text{new} / A}{m + \alpha_\text{new}}.
# $$
#
# Try this on neuron 3, with $\alpha_\text{new} = 1$ and $A = 10$. Ensemble 0 has the chance
# $2.1 / 4$, and ensemble 1 has $1.1 / 4$. Each of the eight empty ensembles has $0.1 / 4$, so together
# they have $0.8 / 4$. The table repeats the calculation for larger $A$.

# %%
print("    A  ensemble 0  ensemble 1  any empty one")
for A in (10, 100, 10_000):
    chances = np.array([2 + 1 / A, 1 + 1 / A, (A - 2) / A]) / 4
    print(f"{A:5} {chances[0]:11.3f} {chances[1]:11.3f} {chances[2]:14.3f}")
assert np.allclose(chances, [2 / 4, 1 / 4, 1 / 4], atol=1e-3)

# %% [markdown]
# The chances approach $2/4$, $1/4$ and $1/4$, which are those of equation (7.1). Here is the reason.
# As $A$ grows, $\alpha_\text{new} / A$ goes to 0, so an ensemble with members is left with the
# numerator $m_\mu$. If $K$ ensembles have members, the other $A - K$ ensembles together have the
# numerator $(A - K)\, \alpha_\text{new} / A$, which goes to $\alpha_\text{new}$.
#
# So the Chinese restaurant process is our old prior with infinitely many ensembles, nearly all of
# them empty. This limit of the Dirichlet prior is called the **Dirichlet process**; see
# [Neal (2000)](../book/bibliography.md#neal2000).
#
# ### The prior of a whole partition
#
# What is the prior probability of the true partition, $z = (0, 0, 1, 1)$? We follow the four neurons
# in turn, with $\alpha_\text{new} = 1$.
#
# | Neuron | Its choice | Chance |
# |--:|---|--:|
# | 0 | starts ensemble 0 | $1/1$ |
# | 1 | joins ensemble 0 | $1/2$ |
# | 2 | starts ensemble 1 | $1/3$ |
# | 3 | joins ensemble 1 | $1/4$ |
#
# The product of the four chances is $P(z) = 1/24$.
#
# Now do the same for any partition of $N$ neurons. The denominators do not depend on the choices.
# They are always $\alpha_\text{new}$, $\alpha_\text{new} + 1$, and so on up to
# $\alpha_\text{new} + N - 1$. By equation (4.4), their product is
# $\Gamma(\alpha_\text{new} + N) / \Gamma(\alpha_\text{new})$.
#
# For the numerators, take one ensemble, which ends with $m_\mu$ members. Its first member gives the
# numerator $\alpha_\text{new}$. Its later members give $1, 2, \dots, m_\mu - 1$, and the product of
# these is $(m_\mu - 1)! = \Gamma(m_\mu)$. So
#
# $$
# \begin{aligned}
# P(z) = {}& \frac{\Gamma(\alpha_\text{new})}{\Gamma(\alpha_\text{new} + N)} \\
# &\times \prod_\mu \alpha_\text{new}\, \Gamma(m_\mu).
# \end{aligned} \tag{7.2}
# $$
#
# In words: each ensemble that has members gives one factor, which depends only on its size. The
# fraction in front is the same for every partition. For the true partition, the fraction is
# $\Gamma(1) / \Gamma(5) = 1/24$, and each ensemble gives $1 \times \Gamma(2) = 1$. We get $1/24$ again.
#
# **Question.** What is the prior probability of $z = (0, 1, 1, 1)$, with $\alpha_\text{new} = 1$?
#
# <details>
# <summary>Answer</summary>
#
# The sizes are 1 and 3, so $P(z) = \Gamma(1)\, \Gamma(3) / 24 = 2/24$. That is twice the prior of the
# true partition. This prior prefers ensembles of unequal sizes.
#
# </details>

# %% [markdown]
# The next cell computes equation (7.2) in logarithms. It checks our result of $1/24$. Then it draws 10,000
# partitions of three neurons by equation (7.1), with $\alpha_\text{new} = 1.5$, and compares the
# share of each partition with the formula.


# %% tags=["nbval-ignore-output"]
def log_partition_prior(labels, alpha_new=1.0):
    """Equation (7.2), in logarithms."""
    sizes = np.unique(labels, return_counts=True)[1]
    in_front = gammaln(alpha_new) - gammaln(alpha_new + len(labels))
    return in_front + (np.log(alpha_new) + gammaln(sizes)).sum()


assert np.isclose(log_partition_prior(true_labels), np.log(1 / 24))

drawn = Counter(tuple(draw_labels(3, 1.5, rng).tolist()) for _ in range(10_000))
print("labels     simulated  formula")
for labels, times in sorted(drawn.items()):
    formula = np.exp(log_partition_prior(labels, 1.5))
    assert abs(times / 10_000 - formula) < 0.02
    print(f"{labels} {times / 10_000:10.3f} {formula:8.3f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the last question.
assert np.isclose(log_partition_prior([0, 1, 1, 1]), np.log(2 / 24))

# %% [markdown]
# The three partitions in the middle have the same probability, because each has one ensemble of two
# neurons and one ensemble of one neuron. Equation (7.2) uses only the sizes, and not the order in
# which we added the neurons. This property is called **exchangeability**.
#
# Exchangeability will make the sampler simple. We may pretend that *any* neuron was the last to be
# added. So the prior of any one neuron's label, given all the other labels, is equation (7.1) with
# $m = N - 1$.
#
# ## BIM's score
#
# A **state** of BIM is a partition $z$, together with a row of $\omega$ for each ensemble. We score a
# state as chapter 4 did, with every rate integrated out. Only the prior of the labels is new.
#
# Let us score the true state of the tiny recording, with every hyperparameter equal to 1. Each
# ensemble has three rates, and each rate gives one factor by equation (4.3). If a rate has to explain
# $x$ ones and $y$ zeros, its factor is
#
# $$
# \frac{B(1 + x,\, 1 + y)}{B(1, 1)} = \frac{x!\; y!}{(x + y + 1)!}.
# $$
#
# Take ensemble 0. It is on in 2 frames and off in 3, which gives $2!\, 3! / 6! = 1/60$. While it is
# on, its two members show 4 ones and no zeros, which gives $4!\, 0! / 5! = 1/5$. While it is off, they
# show 1 one and 5 zeros, which gives $1!\, 5! / 7! = 1/42$. Here are both ensembles. Each entry gives
# the numbers of ones and zeros, and then the factor.
#
# | | Ensemble 0 | Ensemble 1 |
# |---|--:|--:|
# | on or off | 2, 3: $1/60$ | 2, 3: $1/60$ |
# | members, while on | 4, 0: $1/5$ | 3, 1: $1/20$ |
# | members, while off | 1, 5: $1/42$ | 0, 6: $1/7$ |
#
# The line "on or off" holds the **prior of each row of $\omega$**, which we write $P(\omega_\mu)$. The
# product of the other two lines is the **likelihood**, $P(s \mid z, \omega)$. Here the likelihood is
# $1 / (5 \times 42 \times 20 \times 7) = 1/29400$. The score is the product of the priors and the
# likelihood:
#
# $$
# \begin{aligned}
# P(z, \omega, s) = {}& P(z) \times \prod_\mu P(\omega_\mu) \\
# &\times P(s \mid z, \omega).
# \end{aligned} \tag{7.3}
# $$
#
# In words: multiply the prior of the partition, the prior of each ensemble's activity, and the
# probability of the recording given both. This is equation (4.8) with equation (7.2) as its first
# line. An ensemble with no members has no row of $\omega$, and gives no factor. For the true state,
#
# $$
# \frac{1}{24} \times \frac{1}{60 \times 60} \times \frac{1}{29400} \approx 3.9 \times 10^{-10}.
# $$
#
# The logarithm of the score, which is the log marginal, is $-21.66$.
#
# **Question.** Suppose that neuron 1 were silent in frame 4. Which factor would change, and by how much would the
# score change?
#
# <details>
# <summary>Answer</summary>
#
# Ensemble 0 is off in frame 4, so only its factor "members, while off" changes. The counts become 0
# and 6, so the factor goes from $1/42$ to $1/7$. The score would be 6 times as high.
#
# </details>

# %% [markdown]
# Hyperparameters of 1 are easy for a pencil, but BIM normally uses the priors of BINE, the program of
# BIM's authors. The table gives their hyperparameters, and the mean of each prior.
#
# | Rate | Prior | Mean |
# |---|---|--:|
# | $p$: the ensemble is on | $\text{Beta}(1, 5)$ | $1/6$ |
# | $\lambda_1$: a member is active while it is on | $\text{Beta}(10, 1)$ | $10/11$ |
# | $\lambda_0$: a member is active while it is off | $\text{Beta}(1, 5)$ | $1/6$ |
#
# In words: ensembles are mostly off, and members follow their ensemble closely. All our runs of BIM use
# $\alpha_\text{new} = 1$. Our functions take
# the priors as an argument. We pass `FLAT` to check the pencil work, and `BINE` to run the sampler.

# %%
FLAT = {"p": (1, 1), "on": (1, 1), "off": (1, 1)}
BINE = {"p": (1, 5), "on": (10, 1), "off": (1, 5)}


def log_factor(values, prior):
    """Equation (4.3) in logarithms, for an array of zeros and ones that share one rate."""
    ones = values.sum()
    return betaln(prior[0] + ones, prior[1] + values.size - ones) - betaln(*prior)


def log_likelihood(raster, labels, omega, priors):
    total = 0.0
    for mu, on in omega.items():
        members = raster[labels == mu]
        # `on` marks the frames in which the ensemble is on, and `~on` marks the others.
        total += log_factor(members[:, on], priors["on"])
        total += log_factor(members[:, ~on], priors["off"])
    return total


# %%
def log_score(raster, labels, omega, priors):
    """Equation (7.3), in logarithms."""
    of_omega = sum(log_factor(on, priors["p"]) for on in omega.values())
    return log_partition_prior(labels) + of_omega + log_likelihood(raster, labels, omega, priors)


log_true = log_score(tiny, true_labels, true_omega, FLAT)
assert np.isclose(log_likelihood(tiny, true_labels, true_omega, FLAT), -np.log(29400))
assert np.isclose(log_true, -np.log(24 * 60 * 60 * 29400))
print(f"{log_true:.2f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the last question.
quieter = tiny.copy()
quieter[1, 4] = 0
assert np.isclose(log_score(quieter, true_labels, true_omega, FLAT) - log_true, np.log(6))

# %% [markdown]
# ## Updating the ensemble activity: Gibbs sampling
#
# BIM changes its state in two ways. It updates the entries of $\omega$, and it updates the labels. We
# begin with $\omega$.
#
# Is ensemble 1 on in frame 2? One of its members is active in that frame, and the other is silent, so
# the answer is not clear. But there are only two possibilities, so we can score both. We keep the
# rest of the state fixed. Then only the three factors of ensemble 1 differ between the two states.
#
# | Ensemble 1 | On in frame 2 | Off in frame 2 |
# |---|--:|--:|
# | on or off | 2, 3: $1/60$ | 1, 4: $1/30$ |
# | members, while on | 3, 1: $1/20$ | 2, 0: $1/3$ |
# | members, while off | 0, 6: $1/7$ | 1, 7: $1/72$ |
# | product | $1/8400$ | $1/6480$ |
#
# The entry must be either on or off. So we divide the product for "on" by the sum of both
# products, and the factors that we left out cancel:
#
# $$
# \frac{1/8400}{1/8400 + 1/6480} = \frac{27}{62} \approx 0.44.
# $$
#
# Now we draw a random number $u$ between 0 and 1, and set the entry to "on" if $u < 0.44$. If we draw
# $u = 0.7$, for example, ensemble 1 is off in frame 2 from now on.
#
# We have drawn one part of the state from its exact distribution, given all the other parts. This is
# called **Gibbs sampling**. Write $P_\text{on}$ and $P_\text{off}$ for the scores of the two states,
# by equation (7.3). Then
#
# $$
# \begin{aligned}
# &P(\omega_{k\mu} = 1 \mid \text{the rest}) \\
# &\quad = \frac{P_\text{on}}{P_\text{on} + P_\text{off}} \\
# &\quad = \frac{1}{1 + e^{-(\ln P_\text{on} - \ln P_\text{off})}}.
# \end{aligned} \tag{7.4}
# $$
#
# In words: the chance of "on" is its share of the two scores. To get the last line, divide the top
# and the bottom of the fraction by $P_\text{on}$. That line needs only the difference of two log
# marginals, so it works even when the scores are too small for a computer to hold. The function
# $1 / (1 + e^{-x})$ is the **logistic function**, which SciPy calls `expit`.
#
# **Question.** Go back to the true state. What is the chance that ensemble 0 is on in frame 4?
#
# <details>
# <summary>Answer</summary>
#
# If it is off, its factors are $1/60$, $1/5$ and $1/42$, as before. If it is on, the three pairs of
# counts are (3, 2), (5, 1) and (0, 4), which give $1/60$, $1/42$ and $1/5$. The two products are
# equal, so the chance is $1/2$.
#
# </details>


# %%
def gibbs_chance(k, mu, raster, labels, omega, priors):
    """Equation (7.4), for ensemble mu in frame k."""
    row, log_scores = omega[mu].copy(), []
    for value in (False, True):
        row[k] = value
        # `omega | {mu: row}` is a copy of the dictionary, with this one row replaced.
        log_scores.append(log_score(raster, labels, omega | {mu: row}, priors))
    return expit(log_scores[1] - log_scores[0])


def update_omega(raster, labels, omega, priors, rng):
    for mu, k in product(omega, range(raster.shape[1])):
        omega[mu][k] = rng.random() < gibbs_chance(k, mu, raster, labels, omega, priors)


assert np.isclose(gibbs_chance(2, 1, tiny, true_labels, true_omega, FLAT), 27 / 62)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the last question.
assert np.isclose(gibbs_chance(4, 0, tiny, true_labels, true_omega, FLAT), 1 / 2)

# %% [markdown]
# Gibbs sampling has no step that accepts or rejects. To see why it needs none, treat our draw as a
# proposal in equation (5.2). The move from "on" to "off" has the forward chance $35/62$, and the
# reverse chance $27/62$. So the Hastings ratio is $27/35$. The target ratio is $8400 / 6480 = 35/27$.
# The product of the two ratios is 1, so the move is always accepted.
#
# The same happens in every Gibbs update. Each state is proposed in proportion to its score, so the
# Hastings ratio is always 1 divided by the target ratio.
#
# The paper describes BIM differently here: it proposes to flip the entry, and then accepts or rejects
# the flip. Both updates sample the same posterior. We follow BINE.
#
# ## Updating the labels
#
# To update the label of neuron $i$, we use a Metropolis-Hastings step. We take the neuron out of its
# ensemble, and propose a label for it by equation (7.1), as if it were the last neuron to be added.
# So in this section, $m_\mu$ counts the members of ensemble $\mu$ *other than* neuron $i$.
#
# We start from the true state, and take out neuron 1. Ensemble 0 has one other member, and ensemble 1
# has two. So we propose ensemble 0 with the chance $1/4$, ensemble 1 with the chance $2/4$, and a new
# ensemble with the chance $1/4$. Proposing ensemble 0 changes nothing. Let us work through the other
# two proposals.
#
# ### A move to another ensemble
#
# Suppose that we propose ensemble 1. The proposed labels are $(0, 1, 1, 1)$, and $\omega$ stays as it
# is.
#
# **The forward chance** is the chance of proposing this move, which is $2/4$.
#
# **The reverse chance** is the chance of proposing the move back, from the proposed state. We would
# take out neuron 1 again, and see the same three other neurons. So we would propose ensemble 0 with
# the chance $1/4$.
#
# **The Hastings ratio** is the reverse chance divided by the forward chance, which is $1/2$.
#
# **The target ratio** is the proposed score divided by the present score. We take the three parts of
# equation (7.3) in turn.
#
# 1. The prior of the partition goes from $1/24$ to $2/24$, so its ratio is 2.
# 2. The prior of $\omega$ does not change, so its ratio is 1.
# 3. For the likelihood we must count again. Ensemble 0 now holds only neuron 0, and ensemble 1 holds
#    neurons 1, 2 and 3.
#
# | Members | Ensemble 0 | Ensemble 1 |
# |---|--:|--:|
# | while on | 2, 0: $1/3$ | 4, 2: $1/105$ |
# | while off | 0, 3: $1/4$ | 2, 7: $1/360$ |
#
# The product of these four factors is $1/453600$. The likelihood was $1/29400$, so its ratio is
# $29400 / 453600 = 7/108$.
#
# **The decision.** By equation (5.2), we multiply the target ratio by the Hastings ratio:
#
# $$
# \underbrace{2 \times 1 \times \frac{7}{108}}_{\text{target}} \times \underbrace{\frac{1}{2}}_{\text{Hastings}} = \frac{7}{108} \approx 0.065.
# $$
#
# We accept the move if a random number $u$ is below 0.065. If we draw $u = 0.4$, we reject the move,
# and neuron 1 stays in ensemble 0. That is sensible, because neuron 1 does not follow ensemble 1.
#
# Notice that the 2 from the prior and the $1/2$ from the Hastings ratio cancelled. Only the ratio of
# the likelihoods was left.
#
# **Question.** Suppose that we forgot the Hastings ratio. What chance of accepting would we get? Which ensembles
# would this mistake favour?
#
# <details>
# <summary>Answer</summary>
#
# We would get $2 \times 7/108 \approx 0.13$, which is twice the right chance. The mistake favours
# large ensembles, because it uses an ensemble's size twice: once to propose the move, and once more
# to accept it.
#
# </details>

# %% [markdown]
# ### A move to a new ensemble
#
# Now suppose that we propose a new ensemble for neuron 1. Such a move is called a **birth**. The
# proposed labels are $(0, 2, 1, 1)$, which is the partition $(0, 1, 2, 2)$. The new ensemble needs a row of $\omega$, which we call
# $\omega_\text{new}$. We draw this row from its prior: first we draw a rate $p$, and then we set each
# frame to "on" with the chance $p$. Averaged over $p$, the chance of drawing a particular row is the
# factor $P(\omega_\text{new})$ of equation (7.3).
#
# Suppose that we are lucky, and draw the row 1 0 1 0 1, which is exactly the activity of neuron 1. It
# has 3 ones and 2 zeros, so $P(\omega_\text{new}) = 1/60$.
#
# **The forward chance.** We had to choose a new ensemble, *and* to draw this row. The chance of both
# is $1/4 \times 1/60 = 1/240$.
#
# **The reverse chance.** To go back, we must propose ensemble 0, which has the chance $1/4$. The new
# ensemble would then be empty, and we would delete its row. That is called a **death**. Deleting a
# row needs no random draw, so the reverse chance is just $1/4$.
#
# **The Hastings ratio** is $(1/4) / (1/240) = 60$.
#
# **The target ratio** again has three parts.
#
# 1. The proposed sizes are 1, 1 and 2. By equation (7.2), the prior of the partition is still $1/24$,
#    so its ratio is 1.
# 2. The prior of $\omega$ has one more factor, so its ratio is $1/60$.
# 3. In the likelihood, neuron 0 alone gives $1/3 \times 1/4$, as in the last table. Neuron 1 alone has
#    the counts (3, 0) and (0, 2), which give $1/4 \times 1/3$. Ensemble 1 still gives
#    $1/20 \times 1/7$. The product is $1/20160$, so the ratio is $29400 / 20160 = 35/24$.
#
# **The decision.** We multiply the two ratios:
#
# $$
# \underbrace{1 \times \frac{1}{60} \times \frac{35}{24}}_{\text{target}} \times \underbrace{60}_{\text{Hastings}} = \frac{35}{24} \approx 1.46.
# $$
#
# This is above 1, so we accept the birth, whatever $u$ is. Once again, only the ratio of the
# likelihoods was left. We have moved away from the true state, and that is not a fault. The new row also
# explains neuron 1's activity in frame 4, and a sampler should visit every probable state.
#
# **Question.** After this birth, neuron 1 is offered ensemble 0 again. What is the chance that this death is
# accepted?
#
# <details>
# <summary>Answer</summary>
#
# The two states have changed places, and so have the forward and reverse chances. So every ratio is
# inverted, and the chance is $24/35 \approx 0.69$.
#
# </details>


# %%
def ratios(labels, omega):
    """Return the target ratio and the likelihood ratio of a move from the true state."""
    before, after = (tiny, true_labels, true_omega, FLAT), (tiny, np.array(labels), omega, FLAT)
    return [np.exp(f(*after) - f(*before)) for f in (log_score, log_likelihood)]


target, likelihood = ratios([0, 1, 1, 1], true_omega)
hastings = (1 / 4) / (2 / 4)
assert np.allclose([target * hastings, likelihood], 7 / 108)

new_row = tiny[1] == 1
target, likelihood = ratios([0, 2, 1, 1], true_omega | {2: new_row})
hastings = (1 / 4) / (1 / 4 * np.exp(log_factor(new_row, FLAT["p"])))
assert np.isclose(hastings, 60) and np.allclose([target * hastings, likelihood], 35 / 24)

# %% [markdown]
# ### The rule for every move
#
# In both examples, the Hastings ratio cancelled the priors. Let us see why it always does. By
# exchangeability, $P(z)$ is the prior of the other neurons' labels, times the chance of neuron $i$'s
# choice in equation (7.1). The other labels do not change. So the ratio of the priors is the ratio of
# two chances from equation (7.1), and their denominator, $N - 1 + \alpha_\text{new}$, cancels.
#
# **From ensemble $\mu$ to ensemble $\nu$,** where both have other members. The prior is multiplied by
# $m_\nu / m_\mu$. The forward chance is in proportion to $m_\nu$, and the reverse chance is in
# proportion to $m_\mu$. So
#
# $$
# \underbrace{\frac{m_\nu}{m_\mu}}_{\text{priors}} \times \underbrace{\frac{m_\mu}{m_\nu}}_{\text{Hastings}} = 1.
# $$
#
# **A birth,** in which the neuron leaves other members in ensemble $\mu$. The prior of the partition
# is multiplied by $\alpha_\text{new} / m_\mu$, and the prior of $\omega$ gains the factor
# $P(\omega_\text{new})$. The forward chance is in proportion to
# $\alpha_\text{new} P(\omega_\text{new})$, and the reverse chance is in proportion to $m_\mu$. So
#
# $$
# \underbrace{\frac{\alpha_\text{new} P(\omega_\text{new})}{m_\mu}}_{\text{priors}} \times \underbrace{\frac{m_\mu}{\alpha_\text{new} P(\omega_\text{new})}}_{\text{Hastings}} = 1.
# $$
#
# **A death** is the reverse of a birth. Both fractions are inverted, so their product is still 1.
#
# **A death and a birth at once** happen when a neuron that is alone proposes a new ensemble. The
# partition stays the same, and the row $\omega_\text{old}$ is replaced. The prior is multiplied by
# $P(\omega_\text{new}) / P(\omega_\text{old})$, and the Hastings ratio is the inverse of that.
#
# So in every case, the chance of accepting is
#
# $$
# a = \min\left(1,\; \frac{P(s \mid z^*, \omega^*)}{P(s \mid z^0, \omega^0)}\right), \tag{7.5}
# $$
#
# where a star marks the proposed state, and a 0 marks the present state. In words: if we propose
# from the prior, then we accept by the ratio of the likelihoods alone.
#
# After each of these moves, another proposal can return to exactly the old state, so detailed balance
# holds. The soft move of chapter 5 does not have this property.
#
# The code needs one more idea. To choose an ensemble in proportion to its size, pick one of the other
# neurons at random and copy its label. An ensemble with twice as many members is picked twice as often.


# %%
def update_label(i, raster, labels, omega, priors, rng, alpha_new=1.0):
    """Return the labels and omega after offering neuron i one move."""
    # Work on copies, so that a rejected move changes nothing.
    new_labels, rows = labels.copy(), dict(omega)
    if rng.random() < alpha_new / (len(labels) - 1 + alpha_new):
        # A birth: an unused label, and a row of omega drawn from the prior.
        new_labels[i] = max(omega) + 1
        rows[new_labels[i]] = rng.random(raster.shape[1]) < rng.beta(*priors["p"])
    else:
        new_labels[i] = rng.choice(np.delete(labels, i))
    # A death: delete the row of an ensemble that has no members left.
    new_omega = {mu: on for mu, on in rows.items() if mu in new_labels}
    before = log_likelihood(raster, labels, omega, priors)
    after = log_likelihood(raster, new_labels, new_omega, priors)
    # Equation (7.5), in logarithms.
    return (new_labels, new_omega) if np.log(rng.random()) < after - before else (labels, omega)


# %% [markdown]
# **Question.** Set $\alpha_\text{new} = 0$ in equation (7.1), with $m = N - 1$. Which equation of chapter 5 do you
# get? Can the number of ensembles still rise?
#
# <details>
# <summary>Answer</summary>
#
# You get $m_\mu / (N - 1)$, which is the paper's proposal, equation (5.3), for hard labels. That is
# why the paper calls its proposal a Dirichlet process. A new ensemble has the chance 0, so the
# paper's method can empty an ensemble, but can never start one.
#
# </details>

# %% [markdown]
# ## Checking the sampler against the exact posterior
#
# A correct sampler visits each partition as often as the posterior says. For a large recording we
# cannot compute the posterior, because there are too many states. For the tiny recording we can list
# every state. This is called **exact enumeration**.
#
# Four neurons have 15 partitions, and a row of $\omega$ has $2^5 = 32$ possible values. So a partition
# with two ensembles has $32^2 = 1024$ states. We add up equation (7.3) over the states of each
# partition. Then we divide each of the 15 sums by their total, so that they add up to 1.
#
# We can save most of this work. Each ensemble's factors depend only on its own row of $\omega$. So we
# add over the 32 rows for each ensemble separately, and multiply the sums.

# %%
# Keep the lists of labels in which each label is at most 1 above all the earlier ones.
partitions = [
    z for z in product(range(4), repeat=4) if all(z[i] <= max([-1, *z[:i]]) + 1 for i in range(4))
]
every_row = [np.array(row) for row in product([False, True], repeat=5)]


def sum_over_omega(labels, priors):
    """Add up equation (7.3) over every omega, for one partition of the tiny recording."""
    total = np.exp(log_partition_prior(labels))
    for mu in set(labels):
        of_rows = np.array([log_factor(row, priors["p"]) for row in every_row])
        of_members = [log_likelihood(tiny, labels, {mu: row}, priors) for row in every_row]
        total *= np.exp(of_rows + of_members).sum()
    return total


# %%
# Check the shortcut on the true partition, by listing all its 1024 states.
states = [dict(enumerate(rows)) for rows in product(every_row, repeat=2)]
listed = sum(np.exp(log_score(tiny, true_labels, omega, BINE)) for omega in states)
assert np.isclose(listed / sum_over_omega(true_labels, BINE), 1) and len(partitions) == 15

sums = np.array([[sum_over_omega(np.array(z), x) for z in partitions] for x in (BINE, FLAT)])
exact, exact_if_flat = sums / sums.sum(axis=1, keepdims=True)
truth = partitions.index((0, 0, 1, 1))
assert exact.argmax() == truth and exact[truth].round(2) == 0.21
assert partitions[exact_if_flat.argmax()] == (0, 0, 0, 0)
say(f"""The prior of the true partition is 1/24, or {1 / 24:.2f}. With BINE's priors, its posterior
probability is {exact[truth]:.2f}, which is the highest of the 15. With every hyperparameter equal
to 1, its posterior probability is only {exact_if_flat[truth]:.2f}, and the most probable partition
has one ensemble. Five frames hold little information, so the priors matter.""")

# %% [markdown]
# Now we run our sampler with BINE's priors, starting with all four neurons in one ensemble. One
# **sweep** updates every entry of $\omega$, and then offers each neuron one move. We also run the
# package's faster sampler, `fit_binary`. For each sampler we discard the first 100 sweeps, and find
# the share of the other sweeps that end in each partition.

# %%
labels, omega, history = np.zeros(4, dtype=int), {0: np.zeros(5, dtype=bool)}, []
for _ in range(3000):
    update_omega(tiny, labels, omega, BINE, rng)
    for i in range(4):
        labels, omega = update_label(i, tiny, labels, omega, BINE, rng)
    history.append(labels)

fit = ensembles.fit_binary(tiny, n_sweeps=20_000, n_trials=1, seed=0, snapshot_every=1)


# %% alt="Bars for the fifteen partitions of the tiny recording. Our sampler and the package both match the marks for the exact posterior, which is highest for the true partition. The marks for the prior differ from these by up to 0.17." tags=["nbval-ignore-output"]
def share_of_sweeps(history, burn_in=100):
    seen = Counter()
    for labels in history[burn_in:]:
        order = list(dict.fromkeys(labels))  # the labels in order of first appearance
        seen[tuple(order.index(label) for label in labels)] += 1
    return np.array([seen[partition] for partition in partitions]) / seen.total()


ours, package = share_of_sweeps(history), share_of_sweeps(fit.snapshots[0])
prior, x = np.exp([log_partition_prior(z) for z in partitions]), np.arange(15)

ax = panels(height=2.9)
ax.bar(x - 0.17, ours, 0.32, label="our sampler")
ax.bar(x + 0.17, package, 0.32, label="the package")
ax.hlines(exact, x - 0.4, x + 0.4, color="black", label="exact posterior")
ax.hlines(prior, x - 0.4, x + 0.4, color="grey", linestyle=":", label="prior")
ax.set_xticks(x, ["".join(map(str, z)) for z in partitions], fontsize=9)
ax.set(xlabel="labels of the four neurons", ylabel="probability")
ax.legend()
plt.show()

# %% tags=["nbval-ignore-output"]
our_error, package_error = np.abs(ours - exact).max(), np.abs(package - exact).max()
assert max(our_error, package_error) < 0.04 < np.abs(prior - exact).max()
say(f"""The largest error is {our_error:.3f} for our sampler, and {package_error:.3f} for the
package.""")

# %% [markdown]
# Both samplers match the posterior, and not the prior. So this test would have caught a sampler that
# ignored the data. The figure shows what it means to sample a posterior: the share of sweeps that the
# sampler spends in a partition is the probability of that partition.
#
# **Question.** The sampler spends only about a fifth of its sweeps in the true partition. Would a longer run raise
# that share?
#
# <details>
# <summary>Answer</summary>
#
# No. A longer run only brings the share closer to the posterior probability, 0.21. To be more certain
# of the partition we need more frames, and not more sweeps.
#
# </details>

# %% [markdown]
# ## Comparing a grouping with the truth
#
# For a larger recording, we want one number that says how close a found partition is to the true
# partition. We cannot compare the labels themselves, because their names mean nothing. So we compare
# *pairs* of neurons.
#
# After the birth above, the labels were $(0, 2, 1, 1)$. The true labels are $(0, 0, 1, 1)$. Four
# neurons make six pairs. For each pair, we ask whether its two neurons are together or apart.
#
# | Pair | True | Found | Agree? |
# |---|---|---|---|
# | 0, 1 | together | apart | no |
# | 0, 2 | apart | apart | yes |
# | 0, 3 | apart | apart | yes |
# | 1, 2 | apart | apart | yes |
# | 1, 3 | apart | apart | yes |
# | 2, 3 | together | together | yes |
#
# The two partitions agree on $5/6$ of the pairs. This share is called the **Rand index**, $R$.
#
# The Rand index is high even for a poor answer, because most pairs are apart in almost any partition.
# So we ask how much agreement chance alone would give. The true partition puts a share $f = 2/6$ of
# the pairs together, and the found partition puts a share $g = 1/6$ together. Suppose that we shuffled
# the found labels among the neurons. A pair would then be together in both partitions with the chance
# $fg$, and apart in both with the chance $(1 - f)(1 - g)$. So the expected agreement is
#
# $$
# \begin{aligned}
# E &= fg + (1 - f)(1 - g) \\
# &= \frac{2}{36} + \frac{20}{36} = \frac{11}{18}.
# \end{aligned}
# $$
#
# The **adjusted Rand index** of [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) is
#
# $$
# \frac{R - E}{1 - E} = \frac{15/18 - 11/18}{7/18} = \frac{4}{7}.
# $$
#
# In words: it is the agreement beyond chance, divided by the most that was possible beyond chance. A
# perfect answer has the index 1, and shuffled labels have 0 on average. Our answer has
# $4/7 \approx 0.57$.
#
# **Question.** The move that we rejected had the labels $(0, 1, 1, 1)$. What is their adjusted Rand index?
#
# <details>
# <summary>Answer</summary>
#
# They agree with the truth on the pairs (0, 2), (0, 3) and (2, 3), so $R = 1/2$. They put three pairs
# together, so $g = 1/2$ and $E = 1/6 + 2/6 = 1/2$. The adjusted Rand index is 0. These labels are no
# better than chance.
#
# </details>


# %%
def adjusted_rand(first, second):
    i, j = np.triu_indices(len(first), k=1)  # every pair of neurons, once
    together, also_together = first[i] == first[j], second[i] == second[j]
    f, g = together.mean(), also_together.mean()
    expected = f * g + (1 - f) * (1 - g)
    return ((together == also_together).mean() - expected) / (1 - expected)


for index in (adjusted_rand, package_adjusted_rand):
    assert np.isclose(index(true_labels, np.array([0, 2, 1, 1])), 4 / 7)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the last question.
for index in (adjusted_rand, package_adjusted_rand):
    assert np.isclose(index(true_labels, np.array([0, 1, 1, 1])), 0)

# %% [markdown]
# ## Start with too many ensembles
#
# Can BIM find the number of ensembles? We use the planted recording of chapter 6, which has three
# ensembles, 60 neurons and 400 frames. We start BIM in two ways: with every neuron in one ensemble, and with the neurons spread at
# random over thirty ensembles. As a control, we also start from thirty ensembles after shuffling each
# neuron's frames, which leaves no ensembles to find. Each line in the figure is one run of the
# sampler, or *trial*.

# %% alt="The number of ensembles over 100 sweeps, for ten trials of each kind. From 30 every trial falls to the planted 3. From 1 every trial stays at 1. On shuffled frames the trials end scattered between 2 and 10." tags=["nbval-ignore-output"]
toy, indices = planted(seed=0, n_neurons=60, n_frames=400), {}

ax = panels(height=2.7)
for name, raster, start, colour in [
    ("from 30, shuffled", shuffle_frames(toy.activity, seed=0), 30, "C7"),
    ("from 30", toy.activity, 30, "C0"),
    ("from 1", toy.activity, 1, "C1"),
]:
    fit = ensembles.fit_binary(raster, n_ensembles=start, n_sweeps=100, seed=0)
    ax.plot(fit.n_in_use.T, color=colour, linewidth=0.8)[0].set_label(name)
    indices[name] = [adjusted_rand(labels, toy.labels) for labels in fit.labels]
ax.axhline(3, color="black", linestyle="--", linewidth=0.8, label="planted")
ax.set(xlabel="sweep", ylabel="ensembles", ylim=(0, None))
ax.legend(ncols=2)
plt.show()

mean = {name: np.mean(values) for name, values in indices.items()}
assert np.allclose(indices["from 30"], 1)
assert mean["from 1"] < 0.3 and mean["from 30, shuffled"] < 0.1
say(f"""Over ten trials, the adjusted Rand index averages {mean["from 30"]:.2f} when we start from
thirty ensembles, and {mean["from 1"]:z.2f} when we start from one. On shuffled frames it is
{mean["from 30, shuffled"]:z.2f}. BIM still reports ensembles there, because it must give every
neuron a label.""")

# %% [markdown]
# The lines begin after the first sweep, when a third to a half of the thirty ensembles are already empty. The
# blue lines all fall to three and stay there, although we never told BIM that number. The grey lines fall
# too, but they end at different numbers. The index shows the difference: only the blue trials have found
# the planted groups.
#
# When BIM starts from one ensemble, it stays at one. To add an ensemble it needs a birth, and a birth
# draws its row of $\omega$ without looking at the data. In our example we were lucky, and drew a row
# that fitted neuron 1 in all five frames. With 400 frames, a random row almost never fits the neuron,
# so almost every birth is rejected. Exercise 7.4 works out the chance.
#
# The trials from 1 and from 30 have the same stationary distribution, so they would agree if we ran them for
# long enough. But detailed balance does not say how long that is. A sampler that needs very many
# sweeps to move between probable states is said to **mix** slowly. BIM is correct, and it mixes
# slowly.
#
# So start BIM with too many ensembles. The paper starts it with half as many ensembles as neurons.
# [Kimura et al. (2021)](../book/bibliography.md#kimura2021) propose a variant that converges sooner.
#
# **Question.** All ten trials from 1 give the same answer. Does that agreement show that the answer is right?
#
# <details>
# <summary>Answer</summary>
#
# No. Trials that start in the same place can all be stuck in the same place. Agreement is better
# evidence when the trials start from very different states.
#
# </details>

# %% [markdown]
# ## BIM on the network
#
# The planted recording came from the model that BIM assumes, and BINE's priors suit it. From thirty
# ensembles, all ten trials found exactly the planted grouping. In chapter 6, the soft method missed it in
# several trials or in all, depending on the prior. The paper's criticism of BIM is about
# fluorescence, which we must first turn into zeros and ones.
#
# So we simulate the network of chapter 2, with its eight groups E1 to E8, and mark each peak of each
# trace with a 1. We run four trials. For hard labels, the similarity $U_{ij}$ is the number of trials
# that put neurons $i$ and $j$ in the same ensemble.
#
# As a control, we shuffle each neuron's peaks in time. That keeps the number of peaks, and destroys
# their timing. We do not shuffle the traces themselves, because a shuffled trace would have a peak in
# about every third frame.

# %% alt=["A sparse raster of the peaks of 100 neurons. Those of E1 line up in near-vertical stripes, while those of E5 to E8 are scattered.", "Two similarity matrices from BIM. On the real peaks, E1 and most of E4 form blocks of their own, E2 and E3 break into pieces, and E5 to E8 form one large block. On shuffled peaks the large block remains, and takes in most of E1 and E4."]
recording = ensembles.simulate(3, seed=0)
peaks = binarise_peaks(recording.activity)
fit, control = (
    ensembles.fit_binary(raster, n_trials=4, n_sweeps=400, seed=0)
    for raster in (peaks, shuffle_frames(peaks, seed=0))
)

ax = panels(height=2.3)
raster_plot(ax, peaks[:, 500:1100], title="what BIM is given", columns="frame, counted from 500")
name_groups(ax, recording.groups)
plt.show()

left, right = panels(1, 2, height=3.1)
pair_map(left, fit.similarity(), recording.groups, title="what it finds")
pair_map(right, control.similarity(), recording.groups, colour="$U_{ij}$", title="peaks shuffled")
plt.show()

# %% tags=["nbval-ignore-output"]
between, chance = (group_similarity(run.similarity(), recording.groups) for run in (fit, control))
n_peaks = [peaks[recording.groups == group].sum(axis=1).mean() for group in range(8)]
assert np.argmin(n_peaks) == 2  # E3
assert between[0, 4] < 0.2 and min(between[4, 6], chance[4, 6], chance[0, 4]) > 0.5
say(f"""E1 and E5 share a stimulus, but their group similarity (chapter 1) is only
{between[0, 4]:.2f}. With the peaks shuffled, it is {chance[0, 4]:.2f}. E5 and E7 are driven at
opposite times, yet their group similarity is {between[4, 6]:.2f}. With the peaks shuffled, it is
{chance[4, 6]:.2f}.""")

# %% [markdown]
# One large block holds the slow groups, E5 to E8. It is still there with the peaks shuffled, so it
# says nothing about timing. The peaks of slow neurons seldom fall in the same frame. So one ensemble
# that is nearly always off explains all these neurons equally well.
#
# BIM finds E1 and most of E4. These are fast groups, whose members often peak in the same frame. This
# result depends on timing: with the peaks shuffled, most of their neurons join the large block.
#
# E2 and E3 break into pieces. With the peaks shuffled, E3 forms a clearer block, which cannot come from
# timing. E3 has the fewest peaks, and BIM can group neurons simply because they have the same rate.
#
# The sampler is not at fault. The slow neurons do rise and fall together, but we lost that
# information when we kept only the peaks, as [chapter 2](02_spikes_to_light.ipynb) warned. The table
# compares the two methods.
#
# | | BIM | The paper's method |
# |---|---|---|
# | input | a raster | activity from 0 to 1 |
# | membership | one label | weights |
# | number of ensembles | rises and falls | at most $A$ |
# | updates | one at a time | all together |
# | priors | fixed | fixed, or updated after each sweep: the paper can be read both ways |
# | samples its posterior | yes, in a long enough run | no; it is meant to find a high score |

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 7.1: The order does not matter
#
# *Pencil, easy.* In the Chinese restaurant process, four customers end up at two tables. Three of
# them share a table, and one sits alone. Multiply the chances of their four choices if the customer
# who sits alone arrives last. Do it again if that customer arrives second. Compare both results with
# equation (7.2). Write $\alpha$ for $\alpha_\text{new}$.
#
# <details>
# <summary>Hint</summary>
#
# Make a table like the one for the true partition, with a row for each customer. Before each
# choice, write down how many customers are seated, and how many are at the chosen table.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# If the customer who sits alone arrives last, the four chances are
#
# $$
# \frac{\alpha}{\alpha} \cdot \frac{1}{\alpha + 1} \cdot \frac{2}{\alpha + 2} \cdot \frac{\alpha}{\alpha + 3}.
# $$
#
# If that customer arrives second, they are
#
# $$
# \frac{\alpha}{\alpha} \cdot \frac{\alpha}{\alpha + 1} \cdot \frac{1}{\alpha + 2} \cdot \frac{2}{\alpha + 3}.
# $$
#
# The denominators are the same, and the numerators have only changed places. So both products equal
#
# $$
# \frac{2\alpha^2}{\alpha(\alpha + 1)(\alpha + 2)(\alpha + 3)}.
# $$
#
# In equation (7.2), the two tables give $\alpha\,\Gamma(3) \cdot \alpha\,\Gamma(1) = 2\alpha^2$, which
# is this numerator. By equation (4.4), $\Gamma(\alpha + 4) / \Gamma(\alpha)$ is this denominator.

# %% [markdown] tags=["exercise"]
# ### Exercise 7.2: How many tables?
#
# *Code, easy.* Return the exact expected number of occupied tables, after `n_customers` customers
# have been seated by equation (7.1). You need no simulation. How does this number grow with the
# number of customers?
#
# <details>
# <summary>Hint</summary>
#
# Each table is started by exactly one customer. What is the chance that the first customer starts a
# table? What is the chance for the second customer, and for the third?
#
# </details>


# %% tags=["stub"]
def expected_tables(n_customers, alpha_new):
    """Return the mean number of occupied tables."""
    raise NotImplementedError


check("expected_tables", expected_tables)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The number of tables is the number of customers who start a table. So its mean is the sum of each
# customer's chance of starting one. A customer who finds $m$ others seated has the chance
# $\alpha_\text{new} / (m + \alpha_\text{new})$. For four customers and $\alpha_\text{new} = 1$, the
# sum is $1 + 1/2 + 1/3 + 1/4 = 25/12$, so the prior expects about two ensembles in the tiny recording.
#
# For a large number $N$ of customers, the sum grows like $\alpha_\text{new} \ln N$. With
# $\alpha_\text{new} = 1$, ten times as many neurons add only about $\ln 10 = 2.3$ ensembles.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def expected_tables(n_customers, alpha_new):
    return sum(alpha_new / (seated + alpha_new) for seated in range(n_customers))


assert np.isclose(expected_tables(4, 1), 25 / 12)
assert round(expected_tables(1000, 1) - expected_tables(100, 1), 1) == 2.3
check("expected_tables", expected_tables)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.3: Gibbs from the counts
#
# *Code, hard.* Our `gibbs_chance` scores the whole state twice. Compute equation (7.4) from the counts
# of one ensemble instead. The argument `hats` holds six posterior hyperparameters. Each is a
# hyperparameter plus a count, *with frame $k$ left out* of the count. Their order is `on`, `off`,
# `on_active`, `on_silent`, `off_active`, `off_silent`. In frame $k$, `x` members are active and `y`
# members are silent. Your function should also work for counts in the thousands.
#
# For ensemble 1 of the tiny recording, with frame 2 left out and every hyperparameter equal to 1,
# `hats` is (2, 4, 3, 1, 1, 7), and `x`
# and `y` are both 1. We found that the answer is $27/62$.
#
# <details>
# <summary>Hint</summary>
#
# Put frame $k$ back as "on". Three of the six numbers grow, so two of the three beta functions
# change. By what factor does each change? Then do the same for "off". Use `betaln` and `expit`.
#
# </details>


# %% tags=["stub"]
def chance_on(hats, x, y):
    """Return the probability that the ensemble is on in this frame."""
    raise NotImplementedError


check("chance_on", chance_on)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Start from the score with frame $k$ left out. Putting the frame back as "on" multiplies that score
# by two factors.
#
# 1. The count `on` grows by 1. By exercise 4.1, that gives the factor `on / (on + off)`. In the
#    example it is $2/6$.
# 2. The count `on_active` grows by `x`, and `on_silent` grows by `y`. That gives the new beta function
#    divided by the old one. In the example it is $B(4, 2) / B(3, 1) = 3/20$.
#
# Putting the frame back as "off" does the same to the other three counts. In the example, the factors
# are $4/6$ and $B(2, 8) / B(1, 7) = 7/72$. So the two products are $1/20$ and $7/108$, and the share of
# the first is $27/62$.
#
# The denominator `on + off` is the same in both cases, so the code leaves it out. All the counts are
# whole numbers, so the package saves more time by keeping the gamma functions in a table.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def chance_on(hats, x, y):
    on, off, on_active, on_silent, off_active, off_silent = hats
    if_on = np.log(on) + betaln(on_active + x, on_silent + y) - betaln(on_active, on_silent)
    if_off = np.log(off) + betaln(off_active + x, off_silent + y) - betaln(off_active, off_silent)
    return expit(if_on - if_off)


assert np.allclose(np.exp(betaln([4, 2], [2, 8]) - betaln([3, 1], [1, 7])), [3 / 20, 7 / 72])
assert np.isclose(chance_on((2, 4, 3, 1, 1, 7), 1, 1), 27 / 62)
check("chance_on", chance_on)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.4: Why births are rare
#
# *Pencil, medium.* A neuron is active in a fifth of $M$ frames. Suppose that a birth is useful only if
# the new row of $\omega$ matches this neuron in every frame. Suppose also that the row is drawn with
# the best possible rate, $p = 0.2$. Roughly what is the chance of a perfect match for $M = 5$, and for
# $M = 400$? Suggest a better proposal. What would have to change in equation (7.5)?
#
# <details>
# <summary>Hint</summary>
#
# The row must be on in $0.2 M$ particular frames, and off in all the others. For the last question,
# write down the forward chance of a birth with your proposal. Does it still cancel
# $P(\omega_\text{new})$?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each of the $0.2 M$ active frames matches with the chance 0.2, and each of the $0.8 M$ silent frames
# matches with the chance 0.8. So the chance of a perfect match is
# $(0.2^{0.2}\, 0.8^{0.8})^M \approx e^{-M/2}$. For five frames that is about one in twelve, which is
# why births succeed in a recording as short as the tiny one. For 400 frames it is about $10^{-87}$.
# Allowing some frames to differ helps, but the chance still falls exponentially with $M$.
#
# A better proposal looks at the data. For example, copy the neuron's own activity, and flip each frame
# with a small chance. Write $Q(\omega_\text{new})$ for the chance that this proposal gives the row.
# The forward chance of a birth now holds $Q(\omega_\text{new})$, but the target ratio still holds
# $P(\omega_\text{new})$, so the two no longer cancel. For a birth, we must multiply the ratio in
# equation (7.5) by $P(\omega_\text{new}) / Q(\omega_\text{new})$. For a death, we must multiply it by
# the inverse, computed for the row that is deleted.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
one_frame = 0.2**0.2 * 0.8**0.8
assert round(1 / one_frame**5) == 12 and round(400 * np.log10(one_frame)) == -87

# %% [markdown] tags=["exercise"]
# ### Exercise 7.5: One frame late
#
# *Exploration, medium.* Delay each neuron of `toy.activity` by its own random number of frames, from 0
# up to some limit. Use `np.roll`. Run BIM for limits of 0, 1 and 3, and record the number of ensembles
# and the adjusted Rand index. What does BIM do with a small delay?
#
# <details>
# <summary>Hint</summary>
#
# `rng.integers(limit + 1)` draws one delay. `fit.labels[0]` holds the labels of the first trial.
# For each found ensemble, look at what its members have in common.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# BIM splits each ensemble into parts with different delays, so it finds too many ensembles, and the
# index falls. (A limit of 3 makes twelve small parts, and BIM does not separate them all.) The model does not know that neighbouring frames are related (exercise 3.6). So two
# neurons that fire one frame apart look unrelated to it. With real data, choose frames so long that
# the members of an ensemble fire within the same frame.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
lines, indices = ["| Longest delay | Ensembles | Adjusted Rand index |", "|--:|--:|--:|"], []
for limit in (0, 1, 3):
    late = np.array([np.roll(trace, rng.integers(limit + 1)) for trace in toy.activity])
    labels = ensembles.fit_binary(late, n_sweeps=200, n_trials=1, seed=0).labels[0]
    indices.append(adjusted_rand(labels, toy.labels))
    lines.append(f"| {limit} | {labels.max() + 1} | {indices[-1]:.2f} |")
assert indices[0] > indices[1] > indices[2]
say("\n".join(lines))

# %% [markdown]
# ## What you learned
#
# - The Chinese restaurant process is the Dirichlet prior with infinitely many ensembles. With this
#   prior, the data can choose the number of ensembles.
# - Gibbs sampling draws one entry of $\omega$ from its exact distribution, given the rest of the state.
# - BIM proposes a label from the prior. The Hastings ratio then cancels the priors, so BIM accepts the
#   move by the ratio of the likelihoods alone.
# - BIM's samples match exact enumeration. But births are rarely accepted in a long recording, so start
#   with too many ensembles.
# - The adjusted Rand index measures how far two partitions agree about pairs of neurons, beyond chance.
# - BIM sees only which neurons are active in the same frame. It cannot recover what was lost in making
#   the raster.
#
# You can now derive and write both methods. [Chapter 8](08_replication.ipynb) uses them to test
# what the paper claims.

# %% [markdown]
# ## Further reading
#
# - [Gershman and Blei (2012)](../book/bibliography.md#gershman2012) is a tutorial on the Chinese
#   restaurant process, written for readers outside statistics.
# - [Neal (2000)](../book/bibliography.md#neal2000) compares several samplers for models with a
#   Dirichlet process prior.
# - [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) define the adjusted Rand index.
