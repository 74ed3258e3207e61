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
# **How can a model choose the number of ensembles for itself?** So far we have fixed $A$ in advance
# and hoped that it was enough. The method of
# [Diana et al. (2019)](../book/bibliography.md#diana2019) lets ensembles be born and die as it
# runs. The paper calls it the **binary inference method** (BIM), and measures itself against it.
# BIM needs a raster and gives hard labels, but in return it is a true sampler, and we shall be able
# to check it against the exact posterior.
#
# > **In this chapter you will**
# >
# > - derive the Chinese restaurant process from a die with infinitely many faces;
# > - write BIM, with a Gibbs update for $\omega$ and a move that opens and closes ensembles;
# > - test it against exact enumeration, and score a grouping with the adjusted Rand index;
# > - see where BIM does well, and where binarising defeats it.
# >
# > **Time:** 60 minutes to read, 70 for the exercises.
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
from ensembles.tools.figures.teaching import (
    draw_restaurant,
    name_groups,
    pair_map,
    panels,
    raster_plot,
)

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## A restaurant with endless tables
#
# Customers enter a restaurant one at a time. Each joins a table with probability proportional to
# the number already sitting there, or opens a new table with probability proportional to a
# constant, $\alpha_\text{new}$. Here are the choices of the tenth customer, when
# $\alpha_\text{new} = 1$.


# %% alt="Three round tables with 5, 3 and 1 customers, and an empty fourth. The next customer's chances of joining them are 5, 3, 1 and 1 in 10."
draw_restaurant([5, 3, 1], alpha_new=1)
plt.show()

# %% [markdown]
# This is the **Chinese restaurant process**. For us the customers are neurons and the tables are
# ensembles. If $m$ customers are seated, $m_\mu$ of them at table $\mu$, then for the next one
#
# $$
# P(\text{table } \mu) = \frac{m_\mu}{m + \alpha_\text{new}}, \qquad P(\text{a new table}) = \frac{\alpha_\text{new}}{m + \alpha_\text{new}}. \tag{7.1}
# $$


# %% alt="The table chosen by each of 100 customers. With a concentration of 0.5 nearly all sit at the first table. With 2 about ten tables open, and with 8 about twenty, ever more slowly."
def seat(n_customers, alpha_new, rng):
    labels = [0]
    for m in range(1, n_customers):
        # Equation (7.1): `bincount` gives the size of each table, and the last entry is a new table.
        chances = np.append(np.bincount(labels), alpha_new) / (m + alpha_new)
        labels.append(rng.choice(len(chances), p=chances))
    return np.array(labels)


for ax, alpha_new in zip(panels(1, 3, height=2.4, sharey=True), (0.5, 2, 8), strict=True):
    ax.plot(seat(100, alpha_new, rng), ".")
    ax.set(xlabel="customer", ylabel="table", title=rf"$\alpha_\mathrm{{new}}$ = {alpha_new}")
    ax.label_outer()
plt.show()

# %% [markdown]
# Large tables attract more customers and grow larger. New tables become rarer but never stop, and
# the **concentration** $\alpha_\text{new}$ sets how readily they open. So this is a prior over
# groupings with no fixed number of groups. A grouping in which the groups have no names is called a
# **partition**.
#
# ## Where the rule comes from
#
# The rule is our old die in disguise. Give the die $A$ faces, and each face the hyperparameter
# $\alpha_\text{new} / A$, so that they total $\alpha_\text{new}$. After $m$ rolls, the chance that
# the next shows face $\mu$ is the posterior mean of $n_\mu$, as it was for the coin in
# exercise 4.1:
#
# $$
# P(\text{face } \mu) = \frac{m_\mu + \alpha_\text{new} / A}{m + \alpha_\text{new}}.
# $$
#
# Now let $A$ grow without limit. For a face that has been seen, the term $\alpha_\text{new} / A$
# vanishes, and we have the first half of equation (7.1). Each unseen face becomes infinitely
# unlikely, but there are infinitely many of them. If $K$ faces have been seen, the rest together
# have probability $(A - K)(\alpha_\text{new} / A) / (m + \alpha_\text{new})$, which tends to the
# second half. This limit of the Dirichlet prior is called the **Dirichlet process**; see
# [Neal (2000)](../book/bibliography.md#neal2000).
#
# What is the probability of a whole partition of $N$ customers? Multiply their choices together.
# The denominators are $\alpha_\text{new}, \alpha_\text{new} + 1, \dots, \alpha_\text{new} + N - 1$,
# whoever sits where. A table that ends with $m_\mu$ customers contributes the numerator
# $\alpha_\text{new}$ when it opens, and then $1, 2, \dots, m_\mu - 1$ as it fills. Both runs of
# factors can be written with gamma functions, by equation (4.4). With $z$ for the list of labels,
#
# $$
# P(z) = \frac{\Gamma(\alpha_\text{new})}{\Gamma(\alpha_\text{new} + N)} \prod_{\text{tables } \mu} \alpha_\text{new}\, \Gamma(m_\mu). \tag{7.2}
# $$
#
# Let us check this against the restaurant itself, with three customers.


# %%
def log_seating(labels, alpha_new=1.0):
    sizes = np.array(list(Counter(labels).values()))
    # Equation (7.2), in logarithms.
    tables = (np.log(alpha_new) + gammaln(sizes)).sum()
    return tables + gammaln(alpha_new) - gammaln(alpha_new + len(labels))


evenings = Counter(tuple(seat(3, 1.5, rng).tolist()) for _ in range(10_000))
print("labels     simulated  formula")
for labels, times in sorted(evenings.items()):
    formula = np.exp(log_seating(labels, 1.5))
    assert abs(times / 10_000 - formula) < 0.02
    print(f"{labels} {times / 10_000:10.3f} {formula:8.3f}")

# %% [markdown]
# Equation (7.2) depends on the sizes of the tables, and not on the order of arrival. This property
# is called **exchangeability**, and it is what makes a sampler easy: we may treat *any* neuron as
# the last to arrive. Its prior, given all the others, is then just equation (7.1) with $m = N - 1$.
#
# ## BIM's score
#
# BIM is the binary, hard model of chapter 3, with the restaurant in place of the die. So its
# marginal likelihood is equation (4.8) with a new first line:
#
# $$
# P(z, \omega, s) = P(z)\; \Big[\prod_\mu P(\omega_\mu)\Big]\; P(s \mid z, \omega). \tag{7.3}
# $$
#
# Here $\omega_\mu$ is one ensemble's whole row of zeros and ones, and $P(\omega_\mu)$ is its factor
# in the line "on or off". The last factor holds the two lines about the members. Only occupied
# tables have an $\omega_\mu$.
#
# We use the priors of BINE, the program of BIM's authors. They say that ensembles are mostly off,
# and that members follow them closely: $p \sim \text{Beta}(1, 5)$,
# $\lambda_1 \sim \text{Beta}(10, 1)$ and $\lambda_0 \sim \text{Beta}(1, 5)$, where $\sim$ means "is
# drawn from". Since ensembles come and go, we keep $\omega$ in a dictionary from label to row.

# %%
P_PRIOR, ON_PRIOR, OFF_PRIOR = (1, 5), (10, 1), (1, 5)


def log_coin(flips, prior):
    """Equation (4.3), in logarithms."""
    ones = flips.sum()
    return betaln(prior[0] + ones, prior[1] + flips.size - ones) - betaln(*prior)


def log_members(raster, labels, omega):
    total = 0.0
    for mu, on in omega.items():
        members = raster[labels == mu]
        # `on` marks the frames in which the ensemble is on, and `~on` marks the others.
        total += log_coin(members[:, on], ON_PRIOR) + log_coin(members[:, ~on], OFF_PRIOR)
    return total


def log_switching(omega):
    return sum(log_coin(on, P_PRIOR) for on in omega.values())


# %% [markdown]
# ## Updating the switches: Gibbs sampling
#
# An entry of $\omega$ has only two values, so we can afford to score both, and draw from its exact
# distribution given everything else. With $P_\text{on}$ and $P_\text{off}$ for equation (7.3) in
# the two cases,
#
# $$
# P(\omega_{k\mu} = 1 \mid \text{the rest}) = \frac{P_\text{on}}{P_\text{on} + P_\text{off}} = \frac{1}{1 + e^{-(\ln P_\text{on} - \ln P_\text{off})}}. \tag{7.4}
# $$
#
# The right-hand side is the logistic function of the difference of logarithms, which SciPy calls
# `expit`. Drawing one part of the state from its conditional distribution is **Gibbs sampling**. It
# is Metropolis-Hastings with a perfect proposal. If $Q(y \mid x)$ is proportional to $\pi(y)$, then
# the proposal ratio is $\pi(x) / \pi(y)$, which cancels the target ratio, and every move is
# accepted. (The paper describes BIM as proposing to flip the entry instead. That has the same
# target; we follow BINE.)


# %%
def update_switches(raster, labels, omega, rng):
    for on in omega.values():
        for k in range(len(on)):
            scores = []
            # Score the whole state with this entry off, and then with it on.
            for value in (False, True):
                on[k] = value
                scores.append(log_switching(omega) + log_members(raster, labels, omega))
            on[k] = rng.random() < expit(scores[1] - scores[0])


# %% [markdown]
# ## Updating the labels: births and deaths
#
# Take neuron $i$ out of the restaurant, and let it come back as the last customer. That is our
# proposal. If it opens a new table, the newborn ensemble needs a row $\omega_\text{new}$, and we
# draw one from the prior: first a coin $p$, and then $M$ flips of it. Averaged over the coin, the
# chance of getting that row is $P(\omega_\text{new})$, the same factor as in equation (7.3). If it
# leaves a table empty, that ensemble dies and its row is discarded.
#
# Now work out equation (5.2), with $m_\mu$ counting the *other* neurons at each table. The target
# ratio has one part for each of the three factors of equation (7.3), and we shall find that the
# proposal ratio cancels the first two. The common denominator $N - 1 + \alpha_\text{new}$ cancels
# everywhere.
#
# **From one shared table to another,** say from $\mu$ to $\nu$. By exchangeability, $P(z)$ is the
# probability of everyone else's seats, which do not change, times the last customer's choice. So it
# changes by the factor $m_\nu / m_\mu$. The way there is proposed in proportion to $m_\nu$, and the
# way back to $m_\mu$, so the proposal ratio is $m_\mu / m_\nu$. The two cancel.
#
# **From a shared table to a new one.** $P(z)$ changes by the factor $\alpha_\text{new} / m_\mu$,
# and equation (7.3) has one more factor, $P(\omega_\text{new})$. To propose this move we had to choose a
# new table *and* draw that very row, while the way back is proposed in proportion to $m_\mu$. So
# the proposal ratio is $m_\mu / [\alpha_\text{new} P(\omega_\text{new})]$. Again everything
# cancels.
#
# A death is a birth in reverse, so both its ratios are these turned upside down. A lone neuron that
# opens a new table makes a death and a birth at once. In every case only the members' factor
# survives:
#
# $$
# a = \min\left(1,\; \frac{P(s \mid z^*, \omega^*)}{P(s \mid z^0, \omega^0)}\right). \tag{7.5}
# $$
#
# This is a general lesson: *propose from the prior, and accept by the likelihood*. And unlike the
# soft move of chapter 5, every one of these moves can be undone exactly.


# %%
def update_label(i, raster, labels, omega, rng, alpha_new=1.0):
    """Return the labels and omega after offering neuron i one move."""
    # Work on copies, so that a refused move changes nothing.
    new_labels, rows = labels.copy(), dict(omega)
    if rng.random() < alpha_new / (len(labels) - 1 + alpha_new):
        # A birth: an unused label, and a row of omega drawn from the prior.
        new_labels[i] = max(omega) + 1
        rows[new_labels[i]] = rng.random(raster.shape[1]) < rng.beta(*P_PRIOR)
    else:
        new_labels[i] = rng.choice(np.delete(labels, i))  # beside a random other neuron
    # A death: the row of a table that is left empty is dropped.
    new_omega = {mu: on for mu, on in rows.items() if mu in new_labels}
    change = log_members(raster, new_labels, new_omega) - log_members(raster, labels, omega)
    return (new_labels, new_omega) if np.log(rng.random()) < change else (labels, omega)


# %% [markdown]
# Sitting beside a randomly chosen neuron picks each table in proportion to its size, with no need
# to count.
#
# > **The family resemblance.** Set $\alpha_\text{new} = 0$ in equation (7.1), and you have the
# > paper's proposal, equation (5.3). That is why the paper calls its proposal a Dirichlet process,
# > and why the soft method can empty an ensemble but never open one.
#
# ## The exact answer, for three neurons
#
# With three neurons and four frames, we can do the sum that defeated us in chapter 4. For each of
# the five partitions, add equation (7.3) over every possible $\omega$, and then divide by the grand
# total. This is **exact enumeration**.

# %%
tiny = np.array([[1, 0, 1, 0], [1, 0, 1, 1], [0, 0, 1, 1]])
partitions = [(0, 0, 0), (0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, 2)]
every_row = [np.array(row) for row in product([False, True], repeat=4)]

exact = np.zeros(len(partitions))
for index, labels in enumerate(partitions):
    # Every way to give each table one of the 16 possible rows.
    for rows in product(every_row, repeat=max(labels) + 1):
        omega = dict(enumerate(rows))
        score = log_seating(labels) + log_switching(omega)
        exact[index] += np.exp(score + log_members(tiny, np.array(labels), omega))
exact /= exact.sum()

# %% [markdown]
# Now we run our sampler, and the package's compiled one, and count how often each visits each
# partition. Labels are arbitrary, so we first renumber them in order of appearance.


# %%
def shares(history, burn_in=100):
    seen = Counter()
    for labels in history[burn_in:]:
        # The labels in order of first appearance, without repeats.
        order = list(dict.fromkeys(labels))
        seen[tuple(order.index(label) for label in labels)] += 1
    return np.array([seen[partition] for partition in partitions]) / seen.total()


labels, omega, history = np.zeros(3, dtype=int), {0: np.zeros(4, dtype=bool)}, []
for _ in range(3000):
    update_switches(tiny, labels, omega, rng)
    for i in range(3):
        labels, omega = update_label(i, tiny, labels, omega, rng)
    history.append(labels)

fit = ensembles.fit_binary(tiny, n_sweeps=20_000, n_trials=1, seed=0, snapshot_every=1)
ours, package = shares(history), shares(fit.snapshots[0])

# %% alt="Bars for the five partitions of three neurons. Our sampler and the package both match the marks for the exact posterior, which differ from the marks for the prior by up to 0.1." tags=["nbval-ignore-output"]
prior, x = np.exp([log_seating(labels) for labels in partitions]), np.arange(5)

ax = panels(height=2.7)
ax.bar(x - 0.17, ours, 0.32, label="our sampler")
ax.bar(x + 0.17, package, 0.32, label="the package")
ax.hlines(exact, x - 0.4, x + 0.4, color="black", label="exact posterior")
ax.hlines(prior, x - 0.4, x + 0.4, color="grey", linestyle=":", label="prior")
ax.set(xticks=x, xticklabels=map(str, partitions), xlabel="labels", ylabel="probability")
ax.legend()
plt.show()

our_error, package_error = np.abs(ours - exact).max(), np.abs(package - exact).max()
assert max(our_error, package_error) < 0.04 < np.abs(prior - exact).max()
say(
    f"The largest error is {our_error:.3f} for our sampler, and {package_error:.3f} for the package."
)

# %% [markdown]
# Both land on the posterior, and not on the prior, so the test could have caught a sampler that
# ignored the data. This is what it means to sample a posterior: the share of sweeps spent in a
# partition *is* its probability.
#
# ## Scoring a grouping against the truth
#
# For larger problems we need one number that says how near a grouping is to the planted one. Labels
# cannot be compared directly, but pairs can. For each pair of neurons, ask whether the two
# groupings agree that it is together, or agree that it is apart. The share of pairs on which they
# agree is the **Rand index**.
#
# It flatters, because most pairs are apart in almost any grouping. If one grouping joins a share
# $f$ of the pairs and the other a share $g$, then by luck alone they agree on
# $fg + (1 - f)(1 - g)$. The **adjusted Rand index** of
# [Hubert and Arabie (1985)](../book/bibliography.md#hubert1985) is
# $(\text{agreement} - \text{luck}) / (1 - \text{luck})$, so that luck scores 0 and a perfect match
# scores 1.


# %%
def adjusted_rand(first, second):
    # Every pair of neurons, once.
    i, j = np.triu_indices(len(first), k=1)
    joined, also_joined = first[i] == first[j], second[i] == second[j]
    f, g = joined.mean(), also_joined.mean()
    luck = f * g + (1 - f) * (1 - g)
    return ((joined == also_joined).mean() - luck) / (1 - luck)


# %% [markdown]
# ## Start with too many
#
# Here is the toy of chapter 6, with three planted ensembles. We start BIM once with every neuron at
# one table, and once with the neurons scattered over thirty. As a control, we also start from
# thirty with each neuron's frames shuffled, which leaves no ensembles to find.

# %% alt="The number of ensembles over 100 sweeps, for ten trials of each kind. From 30 every trial falls to the planted 3. From 1 every trial stays at 1. On shuffled frames the trials end scattered between 2 and 10." tags=["nbval-ignore-output"]
toy, score = planted(seed=0, n_neurons=60, n_frames=400), {}

ax = panels(height=2.7)
for name, raster, start, colour in [
    ("from 30, shuffled", shuffle_frames(toy.activity, seed=0), 30, "C7"),
    ("from 30", toy.activity, 30, "C0"),
    ("from 1", toy.activity, 1, "C1"),
]:
    fit = ensembles.fit_binary(raster, n_ensembles=start, n_sweeps=100, seed=0)
    ax.plot(fit.n_in_use.T, color=colour, linewidth=0.8)[0].set_label(name)
    score[name] = np.mean([adjusted_rand(labels, toy.labels) for labels in fit.labels])
ax.axhline(3, color="black", linestyle="--", linewidth=0.8, label="planted")
ax.set(xlabel="sweep", ylabel="ensembles", ylim=(0, None))
ax.legend(ncols=2)
plt.show()

assert score["from 30"] > 0.9 and score["from 1"] < 0.3 and score["from 30, shuffled"] < 0.1
say(f"""Over ten trials, the adjusted Rand index averages {score["from 30"]:.2f} when starting from
thirty ensembles, and {score["from 1"]:z.2f} when starting from one. On shuffled frames it is
{score["from 30, shuffled"]:z.2f}, although BIM still reports groups: every neuron must sit
somewhere.""")

# %% [markdown]
# The curves begin after the first sweep, by which time a third of the thirty ensembles have gone.
# From above, the surplus ensembles die and the chain finds the planted number, which nobody told
# it. From below it is stuck. A newborn's $\omega$ is drawn blindly, and over hundreds of frames it
# has almost no chance of fitting the neuron that proposed it. Both chains have the same stationary
# distribution, but the theorem promises only the long run, and says nothing of how long that is.
# *Correct* and *well mixed* are separate virtues. Hence the advice to start high; the paper starts
# BIM with half as many ensembles as neurons.
# [Kimura et al. (2021)](../book/bibliography.md#kimura2021) propose a variant that converges
# sooner.
#
# ## BIM on the network
#
# On data from its own story, and with priors that suit it, BIM does better than the soft method
# did. The paper's complaint concerns fluorescence, which must first be binarised. For hard labels,
# $U_{ij}$ is simply the number of trials that put neurons $i$ and $j$ at one table. For the control
# we shuffle the peaks, which keeps each neuron's number of them. (A shuffled *trace* would peak in
# every third frame.)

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
from ensembles.similarity import group_similarity

between, chance = (group_similarity(run.similarity(), recording.groups) for run in (fit, control))
assert between[0, 4] < 0.2 and min(between[4, 6], chance[4, 6], chance[0, 4]) > 0.5
say(f"""E1 and E5 share a stimulus, but their group similarity (chapter 1) is only
{between[0, 4]:.2f}; with the peaks shuffled it is {chance[0, 4]:.2f}. E5 and E7 are driven at
opposite times, and theirs is {between[4, 6]:.2f}; shuffled, it is {chance[4, 6]:.2f}.""")

# %% [markdown]
# BIM picks out E1 and most of E4, quick groups whose members peak in the very same frames. That is a
# finding about timing, since after shuffling both sink into the crowd. The large block of slow
# groups is not, since shuffling leaves it standing. Their peaks seldom coincide, and one ensemble
# that is nearly always off explains them all equally well. The sampler is doing its job; the shared
# rhythm was lost in the binarising, as [chapter 2](02_spikes_to_light.ipynb) warned.
#
# | | BIM | The paper's method |
# |---|---|---|
# | input | a raster | activity from 0 to 1 |
# | membership | one label | weights |
# | number of ensembles | rises and falls | at most $A$ |
# | updates | one at a time | all together |
# | hyperparameters | fixed | fixed or accumulating, by the reading |
# | samples its posterior | yes, given long enough | no; it is meant to maximise |

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 7.1: The order does not matter
#
# *Pencil, easy.* Four customers end up as one table of three and one table of one. Multiply out
# their choices if the loner arrives last, and again if the loner arrives second. Compare with
# equation (7.2). Write $\alpha$ for $\alpha_\text{new}$.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# With the loner last the numerators are $\alpha, 1, 2, \alpha$, and with the loner second they are
# $\alpha, \alpha, 1, 2$. The denominators are the same in any order, so both give
#
# $$
# \frac{2\alpha^2}{\alpha(\alpha + 1)(\alpha + 2)(\alpha + 3)}.
# $$
#
# In equation (7.2), the tables give $\alpha\,\Gamma(3) \cdot \alpha\,\Gamma(1) = 2\alpha^2$, and
# $\Gamma(\alpha + 4) / \Gamma(\alpha)$ is this denominator.

# %% [markdown] tags=["exercise"]
# ### Exercise 7.2: How many tables?
#
# *Code, easy.* Return the exact expected number of tables after `n_customers` have been seated. No
# simulation is needed. How does it grow with the number of customers?


# %% tags=["stub"]
def expected_tables(n_customers, alpha_new):
    """Return the mean number of occupied tables."""
    raise NotImplementedError


check("expected_tables", expected_tables)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each table is opened by exactly one customer, so add up each customer's chance of opening one. For
# large $N$ the sum grows like $\alpha_\text{new} \ln N$: ten times the neurons adds only a few
# ensembles.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def expected_tables(n_customers, alpha_new):
    return sum(alpha_new / (seated + alpha_new) for seated in range(n_customers))


check("expected_tables", expected_tables)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.3: Gibbs from the counts
#
# *Code, hard.* Our `update_switches` rescores everything twice for each entry. Do it from one
# ensemble's counts instead. The argument `hats` holds six numbers, each a hyperparameter plus a
# count *with frame $k$ left out*: `on`, `off`, `on_active`, `on_silent`, `off_active` and
# `off_silent`. In frame $k$, `x` members are active and `y` are silent. Return equation (7.4).


# %% tags=["stub"]
def chance_on(hats, x, y):
    """Return the probability that the ensemble is on in this frame."""
    raise NotImplementedError


check("chance_on", chance_on)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Putting the frame back as "on" multiplies the score by two factors. One is the chance of one more
# on-frame, which by exercise 4.1 is proportional to `on`. The other is "after, over before" for the
# coin $\lambda_1$. The case "off" is the same with the other counts. All these counts are whole
# numbers, so the package looks the gamma functions up in a table.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def chance_on(hats, x, y):
    on, off, on_active, on_silent, off_active, off_silent = hats
    if_on = np.log(on) + betaln(on_active + x, on_silent + y) - betaln(on_active, on_silent)
    if_off = np.log(off) + betaln(off_active + x, off_silent + y) - betaln(off_active, off_silent)
    return expit(if_on - if_off)


check("chance_on", chance_on)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.4: Why births are rare
#
# *Pencil, medium.* Suppose that a newborn ensemble is useful only if its $\omega$ matches a
# neuron's trace, which is active in a fifth of $M$ frames. Being generous, let the newborn's coin
# be exactly $p = 0.2$. What is the chance of a perfect match for $M = 4$, roughly, and for
# $M = 400$? Suggest a better proposal. What would have to change in equation (7.5)?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The chance is $(0.2^{0.2}\, 0.8^{0.8})^M \approx e^{-M/2}$. That is about one in seven for four
# frames, which is why the tiny problem mixed well, and about $10^{-87}$ for four hundred. Allowing
# some mismatches helps, but the chance still falls exponentially with $M$.
#
# A better proposal would draw $\omega_\text{new}$ near the neuron's own trace, from some
# distribution $R$. It would then no longer cancel the prior. The ratio in equation (7.5) would be multiplied
# by the factor $P(\omega_\text{new}) / R(\omega_\text{new})$ for a birth, and its inverse for a death.

# %% [markdown] tags=["exercise"]
# ### Exercise 7.5: One frame late
#
# *Exploration, medium.* Delay each neuron of `toy.activity` by its own random number of frames,
# from 0 up to some limit, using `np.roll`. Run BIM for limits of 0, 1 and 3, and record the number
# of ensembles and the adjusted Rand index. What does BIM make of a small delay?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# It treats each delay as an ensemble of its own. The model has no notion that neighbouring frames
# are related (exercise 3.6), so a copy that is one frame late is a stranger. With real data, choose
# frames long enough that the members of an ensemble fire within one.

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
# - The Chinese restaurant process is the Dirichlet prior with infinitely many faces. It lets the
#   data choose the number of ensembles.
# - BIM draws each switch from its exact conditional distribution. It proposes labels from the
#   prior, and so accepts them by the likelihood alone.
# - Its moves can be undone, and its samples match exact enumeration. It still mixes slowly, because
#   births rarely succeed, so start with too many ensembles.
# - It counts only coincidences within one frame, so it is only as good as the raster that it is
#   given.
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
