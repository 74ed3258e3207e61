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
# **What is the simplest story that would produce a recording with ensembles in it?** To score a
# grouping we must say what a recording would look like if that grouping were true. A **generative
# model** does so by giving a recipe for making recordings at random. Ours has no voltages and no
# synapses. It is built entirely from coins and one die, and we begin with a single coin.
#
# > **In this chapter you will**
# >
# > - learn a coin's bias with Bayes' rule and the beta distribution, and a die's with the
# >   Dirichlet;
# > - generate a recording from the model, and write down its probability;
# > - reduce that probability to seven counts for each ensemble;
# > - stretch the model from binary to continuous activity, and from hard to soft membership.
# >
# > **Time:** 60 minutes to read, 75 for the exercises.
# > **Builds on:** [chapter 1](01_ensembles.ipynb), and conditional probability.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.simplex import draw_simplex, on_simplex
from ensembles.tools.figures.teaching import draw_hidden_state, draw_model, panels

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## One neuron is a coin
#
# Suppose for now that a neuron is either active (1) or silent (0) in each frame, and that it
# decides by flipping a bent coin, which comes up active with some probability $\lambda$. We watch
# ten frames and see it active in three. What is $\lambda$?
#
# "Three tenths" is a good guess, but a coin with $\lambda = 0.5$ could easily have done the same.
# Here is a way to find *all* the plausible values, with no formula. Make a great many coins, with
# biases spread evenly from 0 to 1. Flip each one ten times. Throw away every coin that does not
# give three, and look at the biases of those that remain.

# %% alt="Two histograms of a coin's bias. All the coins are spread evenly from 0 to 1. Those that gave 3 in 10 form a hump that peaks at 0.3 and has almost vanished by 0.7."
biases = rng.random(200_000)
# `binomial` flips each coin ten times, and counts how often it came up active.
survivors = biases[rng.binomial(10, biases) == 3]

ax = panels(height=2.6)
ax.hist(biases, bins=40, density=True, alpha=0.4, color="grey", label="all the coins")
ax.hist(survivors, bins=40, range=(0, 1), density=True, alpha=0.7, label="those that gave 3 in 10")
ax.set(xlabel=r"bias $\lambda$", ylabel="density")
ax.legend()
plt.show()

# %% [markdown]
# That is the whole of Bayesian inference. The grey histogram is the **prior**, what we thought
# possible before seeing the data. The blue one is the **posterior**, what remains plausible
# afterwards. A value of $\lambda$ is common among the survivors if it was common to begin with
# *and* it was likely to produce our data. In symbols this is **Bayes' rule**:
#
# $$
# \underbrace{P(\lambda \mid \text{data})}_{\text{posterior}} \;\propto\; \underbrace{P(\text{data} \mid \lambda)}_{\text{likelihood}} \; \underbrace{P(\lambda)}_{\text{prior}}. \tag{3.1}
# $$
#
# The bar reads "given". The sign $\propto$ means "equal, apart from a factor that does not depend
# on $\lambda$"; that factor is whatever makes the posterior's area 1. We write $P$ for
# probabilities and for probability densities alike.
#
# Throwing coins away is hopeless for a whole recording, since none would ever match. So let us
# compute the **likelihood**, the probability of the data for a given $\lambda$. With only one
# neuron we can write its activity in frame $k$ as $s_k$. It is 1 with probability $\lambda$, and 0
# with probability $1 - \lambda$. This is the **Bernoulli distribution**, and a trick with exponents
# writes both cases at once, as $\lambda^{s_k} (1 - \lambda)^{1 - s_k}$. The flips are independent,
# so their probabilities multiply, and the exponents add:
#
# $$
# P(s \mid \lambda) = \prod_k \lambda^{s_k} (1 - \lambda)^{1 - s_k} = \lambda^{\tilde\alpha} (1 - \lambda)^{\tilde\beta}, \tag{3.2}
# $$
#
# where $\tilde\alpha = \sum_k s_k$ counts the active frames and $\tilde\beta = \sum_k (1 - s_k)$
# the silent ones. The order of the flips has dropped out. Summaries like these, which hold
# everything that the data say about a parameter, are called **sufficient statistics**. In this book
# *a Greek letter with a tilde is always a count*.
#
# ## A prior of the same shape
#
# The multiplication in Bayes' rule is easiest if the prior, too, is a power of $\lambda$ times a
# power of $1 - \lambda$. That is the **beta distribution**, written $\text{Beta}(\alpha, \beta)$:
#
# $$
# P(\lambda) = \frac{\lambda^{\alpha - 1} (1 - \lambda)^{\beta - 1}}{B(\alpha, \beta)}. \tag{3.3}
# $$
#
# For now $B(\alpha, \beta)$ is just the number that makes the area 1. The positive numbers $\alpha$
# and $\beta$ are **hyperparameters**: parameters of the prior of a parameter. The distribution's
# mean is $\alpha / (\alpha + \beta)$, as you will prove in exercise 4.1, and $\text{Beta}(1, 1)$ is
# the flat prior of our grey histogram. Now multiply equations (3.2) and (3.3):
#
# $$
# P(\lambda \mid s) \propto \lambda^{\alpha + \tilde\alpha - 1} (1 - \lambda)^{\beta + \tilde\beta - 1}.
# $$
#
# This is a beta distribution again, $\text{Beta}(\alpha + \tilde\alpha, \beta + \tilde\beta)$. A
# prior that keeps its form like this is called **conjugate**. Learning has become addition: *add
# the counts to the hyperparameters*. You may think of $\alpha$ and $\beta$ as imaginary flips seen
# before the experiment. Our survivors should follow $\text{Beta}(1 + 3, 1 + 7)$.

# %% alt="Left: the curve of Beta(4, 8) follows the histogram of surviving coins closely. Right: posteriors after 0, 10, 40 and 200 frames, which go from flat to a narrow peak at 0.3."
grid = np.linspace(0, 1, 400)
left, right = panels(1, 2, height=2.7)
left.hist(survivors, bins=40, range=(0, 1), density=True, alpha=0.7)
left.plot(grid, stats.beta(1 + 3, 1 + 7).pdf(grid), color="black")
left.set(xlabel=r"$\lambda$", ylabel="density", title="the survivors, and Beta(4, 8)")
for active, silent in [(0, 0), (3, 7), (12, 28), (60, 140)]:
    density = stats.beta(1 + active, 1 + silent).pdf(grid)
    right.plot(grid, density, label=f"{active} in {active + silent}")
right.set(xlabel=r"$\lambda$", ylabel="density", title="more frames, less doubt")
right.legend()
plt.show()

# %% [markdown]
# ## When the prior is wrong
#
# **Predict, then try.** A neuron is active in 30% of its frames, but we begin by believing firmly
# that it is about 80%, with the prior $\text{Beta}(40, 10)$. How many frames will it take to drag
# the posterior halfway to the truth: 5, 50 or 500? And on the way, will the posterior have two
# humps, one for the prior and one for the data?

# %% tags=["nbval-ignore-output"]
flips = np.random.default_rng(0).random(1000) < 0.3
# seen[m] is the number of active frames among the first m.
seen, lengths = np.r_[0, flips.cumsum()], [0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
priors = [(1, 1), (4, 1), (8, 2), (16, 4), (40, 10), (80, 20), (160, 40)]

figure = Explorable(
    alt=[
        "The prior, the likelihood and the posterior of a neuron's rate. The posterior is one hump "
        "between the other two, which narrows and joins the likelihood as frames are added.",
        "The posterior mean against the number of frames. It slides from the prior's mean to the "
        "true rate of 0.3, and does so later for a firmer prior.",
    ]
)
left, right = figure.axes
left.set(xlabel=r"$\lambda$", ylabel="height / its peak")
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

# %% [markdown]
# It takes about 50, as many real frames as the prior has imaginary ones; exercise 3.1 shows why.
# And there is never a second hump. A product is large only where *both* factors allow it, so the
# posterior settles on values that neither the prior nor the data would have chosen, and looks quite
# sure of them. A narrow posterior is no proof of a good prior. Remember this in
# [chapter 6](06_sampler.ipynb), where a prior can grow to millions of imaginary flips.
#
# ## Choosing an ensemble is a die
#
# A neuron must also pick one of $A$ ensembles. That is the roll of a loaded die with $A$ faces, on
# which face $\mu$ has probability $n_\mu$. If face $\mu$ comes up $\tilde\alpha_\mu$ times, the
# rolls have probability $\prod_\mu n_\mu^{\tilde\alpha_\mu}$, just as for the coin. The prior of
# the same shape is the **Dirichlet distribution**,
#
# $$
# P(n) = \frac{1}{\mathcal B(\alpha_1, \dots, \alpha_A)} \prod_{\mu} n_\mu^{\alpha_\mu - 1}, \tag{3.4}
# $$
#
# where $\mathcal B$ again makes the total 1. Learning is again adding counts to hyperparameters.
# With two faces the die is a coin, and the Dirichlet is the beta.
#
# The $n_\mu$ are not negative and sum to 1. The set of all such vectors is called the **simplex**,
# and for $A = 3$ it is a triangle. A corner is a die that always shows one face, the centre is a
# fair die, and the nearer a point is to a corner, the more likely that face. (Formulas count from
# 1, while code and figures count from 0, as Python does.) Each dot below is one die.

# %% alt="Four triangles of dots, each dot a die. With hyperparameters of 1 the dots fill the triangle evenly, with 0.2 they hug its corners and edges, with 10 they gather at the centre, and with 13, 4 and 2 they gather near corner 0."
examples = [(1, 1, 1), (0.2, 0.2, 0.2), (10, 10, 10), (13, 4, 2)]
for ax, alphas in zip(panels(1, 4, height=2.1), examples, strict=True):
    ax.scatter(*on_simplex(rng.dirichlet(alphas, size=600)), s=3, alpha=0.5)
    draw_simplex(ax, title=rf"$\alpha$ = {alphas}")
plt.show()

# %% [markdown]
# Hyperparameters of 1 spread the dice evenly. Small ones favour lopsided dice, and large ones fair
# dice. The last panel is what the first becomes after we see the three faces 12 times, 3 times and
# once.
#
# ## The story
#
# We now have all the parts. To make a recording:
#
# 1. **Choose the rates.** Draw the die $n$ from a Dirichlet prior. For each ensemble $\mu$, draw
#    three coins from beta priors: $p_\mu$, $\lambda_{1,\mu}$ and $\lambda_{0,\mu}$.
# 2. **Assign the neurons.** Each neuron $i$ rolls the die once, and keeps the result as its
#    **label** $z_i$.
# 3. **Switch the ensembles.** In each frame $k$, ensemble $\mu$ is *on* with probability $p_\mu$.
#    Its **ensemble activity** $\omega_{k\mu}$ is 1 if it is on, and 0 if it is *off*.
# 4. **Fire the neurons.** In each frame, a neuron looks at its own ensemble. It is active with
#    probability $\lambda_{1,\mu}$ if the ensemble is on, and $\lambda_{0,\mu}$ if it is off.
#
# Think of an ensemble as a conductor whom we cannot see. The players never listen to one another,
# but they all watch the baton, so they come in together. $\lambda_1$ is how reliably they follow,
# and $\lambda_0$ is how often they play out of turn. We call $n$, $p$ and the two $\lambda$ the
# model's **rates**, and the labels together with $\omega$ its **hidden state**.


# %% alt="A diagram of the model. An arrow runs from the shares n to each neuron's ensemble t, and another from the chance p to the switch omega. Arrows from t, omega and the rates lambda meet at the recording s, which is all that we see."
draw_model()
plt.show()

# %% [markdown]
# An arrow means "is drawn using". The diagram has $t_i$ in place of the label $z_i$. It is the same
# information in **one-hot** form: $t_{\mu i}$ is 1 if $z_i = \mu$, and 0 otherwise. Let us tell the
# story in code, choosing the rates by hand so that the picture is clear.


# %% alt="A raster of 30 neurons and 120 frames, with the membership of three ensembles beside it and their on and off frames above. Whenever an ensemble is on, a vertical stripe runs through most of its members."
n_neurons, n_frames = 30, 120
n, p = np.array([0.5, 0.3, 0.2]), np.array([0.1, 0.2, 0.3])
lambda_1, lambda_0 = np.array([0.9, 0.8, 0.7]), np.array([0.05, 0.05, 0.05])

labels = np.sort(rng.choice(3, size=n_neurons, p=n))  # sorted only for the picture
# Column z of the identity matrix is the one-hot form of the label z.
membership = np.eye(3)[:, labels]
# A uniform number falls below p with probability p, so this flips a coin for every entry.
omega = (rng.random((3, n_frames)) < p[:, None]).astype(float)
# Each ensemble's rate in each frame; `[labels]` then gives each neuron its ensemble's row.
chance = np.where(omega == 1, lambda_1[:, None], lambda_0[:, None])[labels]
activity = (rng.random((n_neurons, n_frames)) < chance).astype(float)

draw_hidden_state(activity, membership, omega)
plt.show()

# %% [markdown]
# Black is 1. Pick a black mark in $\omega$ and look straight down: most of that ensemble's members
# are active. The story runs from the margins of this picture to its middle. **Inference** runs the
# other way: we are handed the middle, and must fill in the margins. (The paper writes
# $\omega_{k\mu}$; the code keeps frames along the columns, as `omega[mu, k]`.)
#
# ## The probability of the story
#
# Given the rates, every roll and flip is independent, so the probability of the whole picture is a
# product with one factor for each. The exponent trick picks out the factor that applies, since
# anything to the power 0 is 1.
#
# Step 2 has one roll for each neuron, and step 3 one flip for each ensemble and frame:
#
# $$
# \begin{aligned}
# P(t \mid n) &= \prod_\mu \prod_i n_\mu^{\,t_{\mu i}}, \\
# P(\omega \mid p) &= \prod_\mu \prod_k p_\mu^{\,\omega_{k\mu}} (1 - p_\mu)^{1 - \omega_{k\mu}}.
# \end{aligned}
# $$
#
# Step 4 has one flip for each neuron and frame. It uses the coin $\lambda_{1,\mu}$ when the neuron
# is in ensemble $\mu$ *and* that ensemble is on, which is exactly when
# $t_{\mu i}\,\omega_{k\mu} = 1$. It uses $\lambda_{0,\mu}$ when $t_{\mu i}(1 - \omega_{k\mu}) = 1$:
#
# $$
# \begin{aligned}
# P(s \mid t, \omega, \lambda) = \prod_\mu \prod_i \prod_k \Big\{
# &\left[\lambda_{1,\mu}^{\,s_{ik}} (1 - \lambda_{1,\mu})^{1 - s_{ik}}\right]^{t_{\mu i}\,\omega_{k\mu}} \\
# \times &\left[\lambda_{0,\mu}^{\,s_{ik}} (1 - \lambda_{0,\mu})^{1 - s_{ik}}\right]^{t_{\mu i}(1 - \omega_{k\mu})} \Big\}.
# \end{aligned}
# $$
#
# The probability of all three together is their product. Gather the powers of each rate, as we did
# for one coin. For example, $\lambda_{1,\mu}$ appears once for each $i$ and $k$, to the power
# $t_{\mu i}\,\omega_{k\mu}\,s_{ik}$, so its total power is the sum of those over $i$ and $k$.
# Giving each such sum a name,
#
# $$
# \begin{aligned}
# P(t, \omega, s \mid n, p, \lambda) = \prod_\mu \Big\{
# & n_\mu^{\tilde\alpha^{(n)}_\mu} \;\times\; p_\mu^{\tilde\alpha^{(p)}_\mu} (1 - p_\mu)^{\tilde\beta^{(p)}_\mu} \\
# \times\; & \lambda_{1,\mu}^{\tilde\alpha^{(\lambda)}_{1,\mu}} (1 - \lambda_{1,\mu})^{\tilde\beta^{(\lambda)}_{1,\mu}} \\
# \times\; & \lambda_{0,\mu}^{\tilde\alpha^{(\lambda)}_{0,\mu}} (1 - \lambda_{0,\mu})^{\tilde\beta^{(\lambda)}_{0,\mu}} \Big\}.
# \end{aligned} \tag{3.5}
# $$
#
# The symbols are heavy, but they follow one pattern: $\alpha$ counts "yes", $\beta$ counts "no",
# and the decorations say which coin. These are the **seven counts** of an ensemble.
#
# | Count | Sum | In words | In code |
# |---|---|---|---|
# | $\tilde\alpha^{(n)}_\mu$ | $\sum_i t_{\mu i}$ | members | `size` |
# | $\tilde\alpha^{(p)}_\mu$ | $\sum_k \omega_{k\mu}$ | frames on | `on` |
# | $\tilde\beta^{(p)}_\mu$ | $\sum_k (1 - \omega_{k\mu})$ | frames off | `off` |
# | $\tilde\alpha^{(\lambda)}_{1,\mu}$ | $\sum_{i,k} t_{\mu i}\, \omega_{k\mu}\, s_{ik}$ | ensemble on, member active | `on_active` |
# | $\tilde\beta^{(\lambda)}_{1,\mu}$ | $\sum_{i,k} t_{\mu i}\, \omega_{k\mu} (1 - s_{ik})$ | ensemble on, member silent | `on_silent` |
# | $\tilde\alpha^{(\lambda)}_{0,\mu}$ | $\sum_{i,k} t_{\mu i} (1 - \omega_{k\mu})\, s_{ik}$ | ensemble off, member active | `off_active` |
# | $\tilde\beta^{(\lambda)}_{0,\mu}$ | $\sum_{i,k} t_{\mu i} (1 - \omega_{k\mu}) (1 - s_{ik})$ | ensemble off, member silent | `off_silent` |
#
# Each count has a hyperparameter, written with the same symbol without the tilde. For instance, the
# prior of $p_\mu$ is $\text{Beta}(\alpha^{(p)}_\mu, \beta^{(p)}_\mu)$. The paper does not give
# their values, and we set them all to 1.
#
# In code, the sums over neurons are matrix products.


# %%
def seven_counts(s, t, omega):
    active, silent = t @ s, t @ (1 - s)  # members active, and silent, in each frame
    on, off = omega, 1 - omega
    terms = [t, on, off, on * active, on * silent, off * active, off * silent]
    # Each term has one row for each ensemble. Summing along the rows gives a (7, A) table.
    return np.array([term.sum(axis=1) for term in terms])


counts = seven_counts(activity, membership, omega)
names = ["size", "on", "off", "on_active", "on_silent", "off_active", "off_silent"]
for name, row in zip(names, counts.astype(int), strict=True):
    print(f"{name:>10}", *(f"{count:6}" for count in row))

# %% [markdown]
# Each column is an ensemble. Let us make sure that nothing was lost in gathering the powers. We
# take the logarithm of the probability twice: flip by flip, and from the counts alone by equation
# (3.5). We also compare our counts with the package's.

# %%
from ensembles.model import count_table

flip_by_flip = (
    np.log(n[labels]).sum()
    + stats.bernoulli.logpmf(omega, p[:, None]).sum()
    + stats.bernoulli.logpmf(activity, chance).sum()
)
rates = np.array([n, p, 1 - p, lambda_1, 1 - lambda_1, lambda_0, 1 - lambda_0])
# The logarithm of rate ** count is count * log(rate).
from_counts = (counts * np.log(rates)).sum()

assert np.isclose(flip_by_flip, from_counts)
assert np.allclose(counts, count_table(activity, membership, omega))
say(f"""The {labels.size + omega.size + activity.size:,} rolls and flips give {flip_by_flip:.3f}.
The {counts.size} counts give {from_counts:.3f}.""")

# %% [markdown]
# ## From binary to continuous
#
# So far this is the model of [Diana et al. (2019)](../book/bibliography.md#diana2019), and it needs
# a raster. We saw in [chapter 2](02_spikes_to_light.ipynb) what making one can cost. The idea of
# [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023) is to notice that *nothing in the
# seven sums requires zeros and ones*. Keep equation (3.5), and let $s_{ik}$ and $\omega_{k\mu}$ be
# any numbers from 0 to 1.
#
# A frame with $s = 0.7$ then counts as 0.7 of an active frame and 0.3 of a silent one. Its factor
# $\lambda^s (1 - \lambda)^{1 - s}$ favours the coin with $\lambda = s$, as the left panel shows.

# %% alt="Left: the factor as a function of the coin's bias, for four activities; each curve peaks where the bias equals the activity. Right: the same factor as a function of the activity, for three coins; no curve has a peak between 0 and 1."
left, right = panels(1, 2, height=2.7, sharey=True)
for s in (0, 0.3, 0.7, 1):
    left.plot(grid, grid**s * (1 - grid) ** (1 - s), label=f"$s$ = {s}")
for bias in (0.1, 0.5, 0.7):
    right.plot(grid, bias**grid * (1 - bias) ** (1 - grid), label=rf"$\lambda$ = {bias}")
left.set(
    xlabel=r"$\lambda$", ylabel=r"$\lambda^s (1-\lambda)^{1-s}$", title="as a vote on the coin"
)
right.set(xlabel="$s$", title="as a prediction of the activity", ylim=(0, 1.4))
left.legend(ncols=2, loc="upper center")
right.legend(ncols=2, loc="upper center")
plt.show()

# %% [markdown]
# The right panel shows the price. Read as a function of $s$, the factor is not a probability
# density: the area under it is less than 1, and differs from coin to coin (exercise 3.4). Nor does
# $\lambda = 0.7$ predict activity near 0.7; it likes $s = 1$ best. For continuous activity, then,
# equation (3.5) is no longer a recipe that we could run. It is a *score*, which agrees with the
# recipe on binary data and fills in smoothly between. We shall go on calling it $P$, as the paper
# does.
#
# ## From hard to soft
#
# A real neuron may have several jobs, and work with one team during one task and with another
# during the next. A single label for the whole recording cannot say so. The paper's remedy is to
# free the membership as it freed the activity. A one-hot $t_i$ is a corner of the simplex. Let it
# be *any* point of the simplex instead: weights $t_{\mu i} \ge 0$ with $\sum_\mu t_{\mu i} = 1$. A
# neuron with weights $(0.5, 0.5, 0)$ gives half of each of its frames to the counts of one
# ensemble, and half to another. Let us soften the first neuron in this way, and see how the counts
# change.

# %%
softened = membership.copy()
softened[:, 0] = [0.5, 0.5, 0]

change = seven_counts(activity, softened, omega) - counts
for name, row in zip(names, change, strict=True):
    print(f"{name:>10}", *(f"{count:+6.1f}" for count in row))

# %% [markdown]
# Half a member has moved from the first column to the second. The first ensemble loses mostly
# entries that fitted its story: active while on, silent while off. The second receives many that do
# not, since this neuron follows a different conductor. A good score should object, and in the next
# chapter it will.
#
# | | Binary and hard | The paper's model |
# |---|---|---|
# | activity $s_{ik}$ | 0 or 1 | from 0 to 1 |
# | ensemble activity $\omega_{k\mu}$ | 0 or 1 | from 0 to 1 |
# | membership $t_i$ | a corner of the simplex | anywhere in the simplex |
# | the seven counts | whole numbers | any numbers from 0 up |

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 3.1: A compromise
#
# *Pencil, easy.* A coin with a $\text{Beta}(\alpha, \beta)$ prior is active in $\tilde\alpha$ of
# $M$ frames. Show that its posterior mean is a weighted average of the prior mean and the observed
# fraction $\tilde\alpha / M$. When does the prior stop mattering?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The posterior is $\text{Beta}(\alpha + \tilde\alpha, \beta + M - \tilde\alpha)$, whose mean is
#
# $$
# \frac{\alpha + \tilde\alpha}{\alpha + \beta + M} = \frac{\alpha + \beta}{\alpha + \beta + M} \cdot \frac{\alpha}{\alpha + \beta} + \frac{M}{\alpha + \beta + M} \cdot \frac{\tilde\alpha}{M}.
# $$
#
# The two weights sum to 1. The prior weighs as much as $\alpha + \beta$ frames, so it stops
# mattering once $M$ is much larger than that.

# %% [markdown] tags=["exercise"]
# ### Exercise 3.2: Count by hand
#
# *Pencil, easy.* Two neurons have the traces $(1, 0, 1)$ and $(0.5, 0, 0)$. They give an ensemble
# the weights $1$ and $0.4$, and its activity is $\omega = (1, 0, 0)$. Find its seven counts. What
# must the last four add up to?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The size is $1.4$, with 1 frame on and 2 off. The weighted numbers of active members in the three
# frames are $(1.2, 0, 1)$, which leaves $(0.2, 1.4, 0.4)$ silent. So `on_active` is $1.2$,
# `on_silent` is $0.2$, `off_active` is $1$ and `off_silent` is $1.8$. Every frame of every member
# is counted exactly once, so these four add up to the size times $M$, which is $4.2$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
by_hand = [1.4, 1, 2, 1.2, 0.2, 1, 1.8]
s, t = np.array([[1, 0, 1], [0.5, 0, 0]]), np.array([[1, 0.4]])
assert np.allclose(seven_counts(s, t, np.array([[1, 0, 0]]))[:, 0], by_hand)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.3: Recover the rates
#
# *Code, medium.* If we knew $t$ and $\omega$, the rates would be easy to learn. From a (7, A) table
# of counts, return the posterior means of $n$, $p$, $\lambda_1$ and $\lambda_0$, with every
# hyperparameter equal to 1. The mean of a Dirichlet distribution is
# $\alpha_\mu / \sum_\nu \alpha_\nu$. Then try it on this chapter's `counts`.


# %% tags=["stub"]
def mean_rates(counts):
    """Return n, p, lambda_1 and lambda_0, each an array with one entry for each ensemble."""
    raise NotImplementedError


check("mean_rates", mean_rates)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Add the hyperparameters to the counts, and divide each "yes" by its "yes" plus "no". The die is
# the odd one out: its total runs across the ensembles.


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

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
print("lambda_1 used:     ", lambda_1)
print("lambda_1 recovered:", mean_rates(counts)[2].round(2))

# %% [markdown] tags=["exercise"]
# ### Exercise 3.4: Not a density
#
# *Pencil, medium.* Find the area $Z(\lambda) = \int_0^1 \lambda^s (1 - \lambda)^{1 - s}\, ds$.
# Dividing by it would make a true density for $s$. What would the model lose by doing so?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Write the integrand as $(1 - \lambda)\, e^{cs}$, with $c = \ln[\lambda / (1 - \lambda)]$. Then
#
# $$
# Z(\lambda) = (1 - \lambda)\, \frac{e^c - 1}{c} = \frac{2\lambda - 1}{\ln[\lambda / (1 - \lambda)]}.
# $$
#
# It is largest at $\lambda = \tfrac12$, where its limit is $\tfrac12$, and it falls to 0 at both
# ends. Dividing by it gives the *continuous Bernoulli* distribution of
# [Loaiza-Ganem and Cunningham (2019)](../book/bibliography.md#loaiza2019), and puts a factor
# $1/Z(\lambda)$ in the likelihood for every frame. That is not a power of $\lambda$ or of
# $1 - \lambda$, so the beta prior would no longer be conjugate, and the integrals of the next
# chapter could not be done by hand.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from scipy.integrate import quad

area = quad(lambda s: 0.9**s * 0.1 ** (1 - s), 0, 1)[0]
assert np.isclose(area, (2 * 0.9 - 1) / np.log(0.9 / 0.1))
say(rf"Numerical integration agrees: $Z(0.9) = {area:.4f}$.")

# %% [markdown] tags=["exercise"]
# ### Exercise 3.5: Where correlation comes from
#
# *Code, hard.* In the binary model, members of an ensemble never influence one another, and yet
# they are correlated. Derive the correlation between two members' activity in terms of $p$,
# $\lambda_1$ and $\lambda_0$, and write it as a function. For two variables with the same mean $m$
# that are 0 or 1, the correlation is $(P(\text{both are } 1) - m^2) / (m - m^2)$.


# %% tags=["stub"]
def member_correlation(p, lambda_1, lambda_0):
    """Return the correlation between the activities of two members of one ensemble."""
    raise NotImplementedError


check("member_correlation", member_correlation)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Split into the cases on and off, within each of which the two neurons are independent. Then
# $m = p\lambda_1 + (1 - p)\lambda_0$, and both are active with probability
# $p\lambda_1^2 + (1 - p)\lambda_0^2$. Subtracting $m^2$ leaves $p(1 - p)(\lambda_1 - \lambda_0)^2$.
# The correlation vanishes if the ensemble never switches, or if its members ignore it. It is never
# negative, so this model cannot put two neurons in one ensemble for *avoiding* each other.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def member_correlation(p, lambda_1, lambda_0):
    mean = p * lambda_1 + (1 - p) * lambda_0
    return p * (1 - p) * (lambda_1 - lambda_0) ** 2 / (mean * (1 - mean))


check("member_correlation", member_correlation)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.6: What the model cannot see
#
# *Exploration, easy.* Shuffle the frames of `activity`, and those of `omega` in the same way. What
# happens to the seven counts? Name something in the recordings of chapter 2 that the model must
# therefore ignore.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Nothing happens: each count is a sum over frames, and a sum has no order. The model knows nothing
# of the indicator's slow decay, or of one group firing just after another. It also treats
# neighbouring frames as independent evidence when they are nearly copies, so on slow traces it is
# more confident than it should be.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
order = rng.permutation(n_frames)
assert np.allclose(seven_counts(activity[:, order], membership, omega[:, order]), counts)

# %% [markdown]
# ## What you learned
#
# - Bayes' rule multiplies a prior by a likelihood. For a coin with a beta prior, or a die with a
#   Dirichlet prior, that means adding counts to hyperparameters.
# - In the model, each neuron picks an ensemble, each ensemble switches on and off, and members are
#   active at a rate that depends on that switch.
# - The probability of everything depends on $t$, $\omega$ and $s$ only through seven counts for
#   each ensemble.
# - The paper lets those counts be fractional. That admits continuous activity and soft membership,
#   and turns a true probability into a score.
#
# Equation (3.5) still needs the rates, which nobody will tell us.
# [Chapter 4](04_marginal_likelihood.ipynb) gets rid of them.

# %% [markdown]
# ## Further reading
#
# - [Downey (2021)](../book/bibliography.md#downey2021) teaches Bayes' rule and conjugate priors
#   with short Python programs.
# - [Bishop (2006)](../book/bibliography.md#bishop2006) derives the beta and Dirichlet distributions
#   in chapter 2 of that book.
# - [Diana et al. (2019)](../book/bibliography.md#diana2019) introduced the binary model of this
#   chapter.
