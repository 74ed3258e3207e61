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
# # The marginal likelihood
#
# **How can we score a grouping without knowing its rates?** The probability that we wrote down in
# the last chapter needs a die and three coins for each ensemble, and we know none of them. We do
# not even want them: we want to know who belongs with whom. This chapter removes the rates by
# averaging over every value that they could take. It needs only two integrals. We shall do each by
# hand, and let the computer check every step.
#
# > **In this chapter you will**
# >
# > - see why averaging over a rate is wiser than fitting it;
# > - do the beta and Dirichlet integrals, with no step skipped;
# > - assemble the paper's score, and compute it safely in logarithms;
# > - find out why a score alone is not yet an answer.
# >
# > **Time:** 60 minutes to read, 75 for the exercises.
# > **Builds on:** [chapter 3](03_generative_model.ipynb), and changing variables in a double
# > integral.

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import dblquad, quad
from scipy.special import beta, betaln, gamma, gammaln

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table, planted
from ensembles.plots import use_style
from ensembles.prepare import shuffle_frames
from ensembles.tools.figures.teaching import panels

use_style()

# %% [markdown]
# ## The peak or the area?
#
# Two neurons are watched for ten frames each. One is active in 4 and the other in 6. Do they share
# one coin, or does each have its own?
#
# We might give each explanation its best rates, and compare the likelihoods. But two coins can do
# anything that one coin can, so two coins would *never* lose. By that rule, every neuron would end
# up in an ensemble of its own. The picture suggests a better rule. It shows the likelihood for
# every pair of rates; the one-coin explanation is confined to the diagonal.

# %% alt="Two maps of the likelihood over a pair of rates, each crossed by the diagonal of equal rates. For counts of 4 and 6 the bright spot overlaps the diagonal. For 1 and 9 it lies in a corner, far from it."
# The middles of 200 equal steps from 0 to 1.
rates = (np.arange(200) + 0.5) / 200
cases = [(4, 6), (1, 9)]
# `outer` multiplies every value of the first neuron's likelihood by every value of the second's.
surfaces = [np.outer(*(rates**a * (1 - rates) ** (10 - a) for a in case)) for case in cases]

for ax, case, surface in zip(panels(1, 2, height=3.1), cases, surfaces, strict=True):
    image = ax.imshow(surface.T / surface.max(), origin="lower", extent=(0, 1, 0, 1))
    ax.plot([0, 1], [0, 1], color="white", linestyle="--")
    ax.set(xlabel="first rate", ylabel="second rate", title="active in {} and {}".format(*case))
plt.colorbar(image, label="likelihood / its peak")
plt.show()

# %% [markdown]
# On the left, the peak is a little off the diagonal, but most of the square is dark. The two-coin
# explanation spread its bets over the whole square, and most of them were bad. So let us judge each
# explanation by its *average* likelihood, over all the rates that it allows: the whole square for
# two coins, and the diagonal for one.

# %%
close, far = (surface.mean() / np.diag(surface).mean() for surface in surfaces)
by_peak = surfaces[0].max() / np.diag(surfaces[0]).max()

assert close < 1 < by_peak < far
say(f"""For 4 and 6, the peaks favour two coins by a factor of {by_peak:.1f}, but the averages
favour one coin by {1 / close:.1f}. For 1 and 9, the averages favour two coins by {far:.0f}.""")

# %% [markdown]
# Averaging charges for flexibility, and forgives the charge when the data need it. It is also no
# invention of ours. The probability of the data *is* this average, by the law of total probability:
#
# $$
# P(s) = \int_0^1 P(s \mid \lambda)\, P(\lambda)\, d\lambda. \tag{4.1}
# $$
#
# This is called the **marginal likelihood**, and computing it is called **integrating out**
# $\lambda$. A model whose rates have been integrated out is said to be **collapsed**.
#
# ## Step 1: one coin
#
# The beta prior has area 1, so the constant that we divided by in chapter 3 must be
#
# $$
# B(a, b) = \int_0^1 \lambda^{a - 1} (1 - \lambda)^{b - 1}\, d\lambda. \tag{4.2}
# $$
#
# This is the **beta function**. Now put the coin's likelihood, with $\tilde\alpha$ active frames
# and $\tilde\beta$ silent ones, and its prior into equation (4.1):
#
# $$
# \begin{aligned}
# P(s) &= \int_0^1 \lambda^{\tilde\alpha} (1 - \lambda)^{\tilde\beta} \; \frac{\lambda^{\alpha - 1} (1 - \lambda)^{\beta - 1}}{B(\alpha, \beta)}\, d\lambda \\
# &= \frac{1}{B(\alpha, \beta)} \int_0^1 \lambda^{\alpha + \tilde\alpha - 1} (1 - \lambda)^{\beta + \tilde\beta - 1}\, d\lambda \\
# &= \frac{B(\alpha + \tilde\alpha, \beta + \tilde\beta)}{B(\alpha, \beta)}.
# \end{aligned} \tag{4.3}
# $$
#
# The second line takes the constant outside and adds the exponents. The third recognises equation
# (4.2) with new arguments. Remember the result as *$B$ after the data, over $B$ before*. We never
# assumed that the counts were whole numbers, so let us check it with fractional ones. SciPy's
# `quad` integrates numerically, and returns the value followed by an estimate of its error.


# %%
def compare(numerical, formula):
    # With atol=0 the test is relative, so two tiny numbers cannot pass just by being tiny.
    assert np.isclose(numerical, formula, rtol=1e-5, atol=0)
    print(f"numerically {numerical:.5g}, by the formula {formula:.5g}")


a, b, active, silent = 2.0, 3.0, 3.4, 6.6
prior_area = quad(lambda x: x ** (a - 1) * (1 - x) ** (b - 1), 0, 1)[0]
area = quad(lambda x: x**active * (1 - x) ** silent * x ** (a - 1) * (1 - x) ** (b - 1), 0, 1)[0]
compare(area / prior_area, beta(a + active, b + silent) / beta(a, b))

# %% [markdown]
# ## Step 2: the beta function from the gamma function
#
# So far we have only named an integral. To evaluate it we need the **gamma function**,
#
# $$
# \Gamma(a) = \int_0^\infty x^{a - 1} e^{-x}\, dx.
# $$
#
# Integrate $\Gamma(a + 1)$ by parts. The boundary term vanishes at both ends, which leaves
#
# $$
# \Gamma(a + 1) = \Big[-x^a e^{-x}\Big]_0^\infty + a \int_0^\infty x^{a - 1} e^{-x}\, dx = a\, \Gamma(a). \tag{4.4}
# $$
#
# Since $\Gamma(1) = 1$, it follows that $\Gamma(m + 1) = m!$ for a whole number $m$. The gamma
# function is the factorial with the gaps filled in, which is just what fractional counts need.

# %%
compare(quad(lambda x: x**4 * np.exp(-x), 0, np.inf)[0], 4 * 3 * 2 * 1)
compare(quad(lambda x: x**2.5 * np.exp(-x), 0, np.inf)[0], 2.5 * gamma(2.5))

# %% [markdown]
# Now multiply two gamma functions, and treat the product as one integral over a quarter of the
# plane:
#
# $$
# \Gamma(a)\, \Gamma(b) = \int_0^\infty \!\! \int_0^\infty x^{a - 1} y^{b - 1} e^{-(x + y)}\, dx\, dy.
# $$
#
# Describe a point by its total $u = x + y$, and by the share $\lambda = x / u$ of that total which
# belongs to $x$. Then $x = u\lambda$ and $y = u(1 - \lambda)$, where $u$ runs from 0 to $\infty$
# and $\lambda$ from 0 to 1. A small rectangle $du\, d\lambda$ becomes a patch of the $(x, y)$
# plane, whose area is larger by the absolute value of the **Jacobian determinant**,
#
# $$
# \det \begin{pmatrix} \partial x / \partial u & \partial x / \partial \lambda \\ \partial y / \partial u & \partial y / \partial \lambda \end{pmatrix}
# = \det \begin{pmatrix} \lambda & u \\ 1 - \lambda & -u \end{pmatrix} = -u,
# $$
#
# so $dx\, dy$ becomes $u\, du\, d\lambda$. Substitute, and sort the factors into those with $u$ and
# those with $\lambda$:
#
# $$
# \begin{aligned}
# \Gamma(a)\, \Gamma(b) &= \int_0^1 \!\! \int_0^\infty (u\lambda)^{a - 1} \big(u (1 - \lambda)\big)^{b - 1} e^{-u}\, u\, du\, d\lambda \\
# &= \int_0^\infty u^{a + b - 1} e^{-u}\, du \; \int_0^1 \lambda^{a - 1} (1 - \lambda)^{b - 1}\, d\lambda.
# \end{aligned}
# $$
#
# The first integral is $\Gamma(a + b)$, and the second is $B(a, b)$. Therefore
#
# $$
# B(a, b) = \frac{\Gamma(a)\, \Gamma(b)}{\Gamma(a + b)}. \tag{4.5}
# $$
#
# The first check below tests the change of variables, and the second the result. `dblquad` is
# `quad` for double integrals.

# %%
a, b = 2.5, 4.2


def in_new_variables(u, share):
    # The last factor, u, comes from the Jacobian determinant.
    return (u * share) ** (a - 1) * (u * (1 - share)) ** (b - 1) * np.exp(-u) * u


compare(dblquad(in_new_variables, 0, 1, 0, np.inf)[0], gamma(a) * gamma(b))
area = quad(lambda x: x ** (a - 1) * (1 - x) ** (b - 1), 0, 1)[0]
compare(area, gamma(a) * gamma(b) / gamma(a + b))

# %% [markdown]
# ## Step 3: the die
#
# The Dirichlet prior's constant is an integral over the simplex, called the **multivariate beta
# function**. Take three faces. Only $n_1$ and $n_2$ are free, because $n_3 = 1 - n_1 - n_2$:
#
# $$
# \mathcal B(a_1, a_2, a_3) = \int_0^1 \!\! \int_0^{1 - n_1} n_1^{a_1 - 1} n_2^{a_2 - 1} (1 - n_1 - n_2)^{a_3 - 1}\, dn_2\, dn_1.
# $$
#
# The awkward part is that the inner limit depends on $n_1$. Think of breaking a stick: $n_1$ is the
# first piece, and $n_2$ is some fraction $v$ of what is left. Then $n_2 = (1 - n_1) v$, the last
# piece is $(1 - n_1)(1 - v)$, and $dn_2 = (1 - n_1)\, dv$, with $v$ running from 0 to 1 whatever
# $n_1$ is. Collect the powers of $1 - n_1$. There are $a_2 - 1$ from the second piece, $a_3 - 1$
# from the third, and one from $dn_2$:
#
# $$
# \begin{aligned}
# \mathcal B(a_1, a_2, a_3) &= \int_0^1 n_1^{a_1 - 1} (1 - n_1)^{a_2 + a_3 - 1}\, dn_1 \int_0^1 v^{a_2 - 1} (1 - v)^{a_3 - 1}\, dv \\
# &= B(a_1, a_2 + a_3)\; B(a_2, a_3) \\
# &= \frac{\Gamma(a_1)\, \Gamma(a_2 + a_3)}{\Gamma(a_1 + a_2 + a_3)} \cdot \frac{\Gamma(a_2)\, \Gamma(a_3)}{\Gamma(a_2 + a_3)}.
# \end{aligned}
# $$
#
# The factor $\Gamma(a_2 + a_3)$ cancels. With more faces, we break off one piece at a time, and the
# same cancellation happens at each break (exercise 4.3). In general,
#
# $$
# \mathcal B(a_1, \dots, a_A) = \frac{\prod_\mu \Gamma(a_\mu)}{\Gamma\big(\sum_\mu a_\mu\big)}. \tag{4.6}
# $$


# %%
def over_simplex(powers):
    """Integrate the product of three shares, each raised to its power."""

    def integrand(n2, n1):
        return np.prod(np.array([n1, n2, 1 - n1 - n2]) ** powers)

    # n1 runs from 0 to 1, and n2 from 0 to what n1 leaves.
    return dblquad(integrand, 0, 1, 0, lambda n1: 1 - n1, epsabs=1e-12)[0]


def multi_beta(values):
    return gamma(values).prod() / gamma(values.sum())


alphas = np.array([2.0, 3.5, 1.5])
compare(over_simplex(alphas - 1), multi_beta(alphas))

# %% [markdown]
# The die is now integrated out exactly as the coin was. Its likelihood is a product of powers of
# the $n_\mu$, and so is its prior, so the exponents add. Writing $\alpha^{(n)}$ for the whole list
# of $A$ hyperparameters, and $\tilde\alpha^{(n)}$ for the list of sizes,
#
# $$
# \int \prod_\mu n_\mu^{\tilde\alpha^{(n)}_\mu} \; \frac{\prod_\mu n_\mu^{\alpha^{(n)}_\mu - 1}}{\mathcal B(\alpha^{(n)})}\, dn = \frac{\mathcal B(\alpha^{(n)} + \tilde\alpha^{(n)})}{\mathcal B(\alpha^{(n)})}. \tag{4.7}
# $$
#
# Once more it is "after, over before".

# %%
sizes = np.array([2.2, 0.5, 1.3])
numerical = over_simplex(sizes + alphas - 1) / over_simplex(alphas - 1)
compare(numerical, multi_beta(alphas + sizes) / multi_beta(alphas))

# %% [markdown]
# ## Step 4: everything at once
#
# The whole model has one die and $3A$ coins. We must multiply equation (3.5) by all their priors,
# and integrate over all of them:
#
# $$
# P(t, \omega, s) = \int P(t, \omega, s \mid n, p, \lambda)\; P(n) \prod_\mu P(p_\mu)\, P(\lambda_{1,\mu})\, P(\lambda_{0,\mu})\; dn\, dp\, d\lambda.
# $$
#
# For 16 ensembles that is an integral in 63 dimensions: 48 coins, and 15 free faces of the die. But
# look again at equation (3.5): no factor contains two different coins, or a coin and the die. An
# integral of such a product is a product of integrals, since
# $\iint f(x)\, g(y)\, dx\, dy = \int f(x)\, dx \int g(y)\, dy$. So it falls apart into one copy of
# equation (4.7) and $3A$ copies of equation (4.3):
#
# $$
# \begin{aligned}
# P(t, \omega, s) = {}& \frac{\mathcal B(\alpha^{(n)} + \tilde\alpha^{(n)})}{\mathcal B(\alpha^{(n)})} && \text{who belongs where} \\
# &\times \prod_\mu \frac{B(\alpha^{(p)}_\mu + \tilde\alpha^{(p)}_\mu,\; \beta^{(p)}_\mu + \tilde\beta^{(p)}_\mu)}{B(\alpha^{(p)}_\mu, \beta^{(p)}_\mu)} && \text{on or off} \\
# &\times \prod_\mu \frac{B(\alpha^{(\lambda)}_{1,\mu} + \tilde\alpha^{(\lambda)}_{1,\mu},\; \beta^{(\lambda)}_{1,\mu} + \tilde\beta^{(\lambda)}_{1,\mu})}{B(\alpha^{(\lambda)}_{1,\mu}, \beta^{(\lambda)}_{1,\mu})} && \text{members, while on} \\
# &\times \prod_\mu \frac{B(\alpha^{(\lambda)}_{0,\mu} + \tilde\alpha^{(\lambda)}_{0,\mu},\; \beta^{(\lambda)}_{0,\mu} + \tilde\beta^{(\lambda)}_{0,\mu})}{B(\alpha^{(\lambda)}_{0,\mu}, \beta^{(\lambda)}_{0,\mu})} && \text{members, while off.}
# \end{aligned} \tag{4.8}
# $$
#
# This is the central formula of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), and
# the score that chapter 1 asked for. It is the probability of a hidden state *and* the recording,
# so it holds both how well the state explains the data (the last two lines) and how plausible the
# state was to begin with (the first two). The paper leaves out the denominators, which do not
# depend on $t$ or $\omega$. We keep them, so that we can check the value.
#
# One practical step remains. A recording is many thousands of flips, and the probability of any
# particular outcome is too small for a computer to hold: it **underflows** to zero. So we work with
# logarithms from start to finish, using SciPy's `betaln` and `gammaln`, which give $\ln B$ and
# $\ln \Gamma$ without ever forming the small number.

# %%
print("B(600, 1400) =", beta(600, 1400), "  but its logarithm is", betaln(600, 1400).round(2))

# %% [markdown]
# In logarithms, products become sums, and "after, over before" becomes "after, minus before". We
# call the result the **log marginal**. The package's `count_table` returns the seven counts of
# chapter 3 as a table with seven rows.


# %%
def log_betas(table):
    size, on, off, on_active, on_silent, off_active, off_silent = table
    # Equation (4.6) for the die, and one beta function for each of the three coins.
    die = gammaln(size).sum() - gammaln(size.sum())
    coins = betaln(on, off) + betaln(on_active, on_silent) + betaln(off_active, off_silent)
    return die + coins.sum()


def log_marginal(s, t, omega):
    before = np.ones((7, len(t)))  # every hyperparameter is 1
    return log_betas(before + count_table(s, t, omega)) - log_betas(before)


# %% [markdown]
# ## Three checks
#
# A derivation this long deserves a test that shares none of its algebra. Take a tiny soft problem.
# Draw the die and all the coins from their flat priors many times, evaluate equation (3.5) for each
# draw, and average. That is the big integral done by brute force. Its uncertainty is the standard
# deviation of the values, divided by the square root of their number.

# %%
s = np.array([[0.9, 0.1, 0.6], [0.8, 0.0, 0.3]])
t = np.array([[0.7, 0.4], [0.3, 0.6]])
omega = np.array([[1.0, 0.2, 0.5], [0.1, 0.0, 0.9]])

rng, n_draws = np.random.default_rng(0), 400_000
n = rng.dirichlet([1, 1], size=n_draws)
p, lambda_1, lambda_0 = rng.random((3, n_draws, 2))
# In the order of the seven counts, so that each rate is raised to its own count.
bases = np.stack([n, p, 1 - p, lambda_1, 1 - lambda_1, lambda_0, 1 - lambda_0], axis=1)
likelihoods = (bases ** count_table(s, t, omega)).prod(axis=(1, 2))

average, error = likelihoods.mean(), likelihoods.std() / np.sqrt(n_draws)
exact = np.exp(log_marginal(s, t, omega))
assert abs(average - exact) < 4 * error
say(f"""In millionths, brute force gives {average * 1e6:.3f} ± {error * 1e6:.3f}, and equation (4.8)
gives {exact * 1e6:.3f}.""")

# %% [markdown]
# Second, on binary data with hard membership, equation (4.8) is a true probability. Summed over
# everything that could possibly happen, it must give 1. With two neurons, two frames and two
# ensembles, we can list everything. Third, our function should agree with the package's.

# %%
# `bits` lists every 2 x 2 matrix of 0 and 1, for s and for omega. `corners` lists every hard t.
bits = [np.reshape(four, (2, 2)) for four in product([0.0, 1.0], repeat=4)]
corners = [np.eye(2)[:, list(labels)] for labels in product(range(2), repeat=2)]
outcomes = list(product(bits, corners, bits))
total = sum(np.exp(log_marginal(*outcome)) for outcome in outcomes)

assert np.isclose(total, 1)
assert np.isclose(log_marginal(s, t, omega), ensembles.log_marginal(s, t, omega))
say(f"The probabilities of all {len(outcomes):,} outcomes add up to {total:.10f}.")

# %% [markdown]
# ## What the score prefers
#
# Does the log marginal know a good grouping when it sees one? The function `planted` tells the
# story of chapter 3 with three ensembles of ten neurons, and returns the hidden state along with
# the recording. We start from that truth, and move neurons to a wrong ensemble one after another.
# As a control, we score the same states on a recording in which each neuron's frames are shuffled.

# %% alt="The log marginal against the number of misplaced neurons, for five random orders. On the planted recording it falls steadily, by about 1200 over 20 mistakes. On the shuffled recording it is low and flat."
toy = planted(seed=0)
shuffled = shuffle_frames(toy.activity, seed=0)

ax = panels(height=2.7)
for _ in range(5):
    labels, states = toy.labels.copy(), [toy.membership]
    for i in rng.permutation(30)[:20]:
        # Adding 1 or 2, and wrapping round at 3, always gives a wrong ensemble.
        labels[i] = (labels[i] + rng.integers(1, 3)) % 3
        states.append(np.eye(3)[:, labels])
    scores = [log_marginal(toy.activity, state, toy.omega) for state in states]
    control = [log_marginal(shuffled, state, toy.omega) for state in states]
    lines = ax.plot(scores, "C0.-", control, "C7-")
    assert np.argmax(scores) == 0 and np.ptp(control) < 0.05 * np.ptp(scores)
ax.set(xlabel="neurons misplaced", ylabel="log marginal", xticks=range(0, 21, 5))
ax.legend(lines, ["as planted", "frames shuffled"])
plt.show()

# %%
cost = scores[0] - scores[1]
say(f"""In all five orders, the truth scores best. In the last of them the first mistake costs
{cost:.0f}, which makes that state about $10^{{{cost / np.log(10):.0f}}}$ times less probable. With
the frames shuffled, all its {len(control)} states lie within {np.ptp(control):.0f} of one another,
so the preference comes from timing.""")

# %% [markdown]
# Only such *differences* of the log marginal mean anything. And there is a slope: a grouping with
# fewer mistakes tends to score better, so a search can feel its way uphill.
#
# Why does it work? For large counts, the integrand of equation (4.2) is a narrow spike near
# $\lambda = f$, where $f = a / (a + b)$ is the observed fraction. The logarithm of its area is then
# dominated by the logarithm of its height, so $\ln B(a, b) \approx a \ln f + b \ln (1 - f)$. For a
# given number of flips, that is highest when $f$ is near 0 or 1, where the flips are predictable.
# So the score rewards a state in which knowing whether an ensemble is on tells you what its members
# are doing.
#
# ## From a score to an answer
#
# What we really want is the posterior of the hidden state, given the recording. By the definition
# of conditional probability,
#
# $$
# P(t, \omega \mid s) = \frac{P(t, \omega, s)}{P(s)}, \qquad P(s) = \sum_{t, \omega} P(t, \omega, s). \tag{4.9}
# $$
#
# We have the numerator. The denominator is a sum over every hidden state, or an integral if the
# states are soft, and this time it does not fall apart.

# %%
(n_ensembles, n_frames), n_neurons = toy.omega.shape, len(toy.labels)
# Every neuron has a choice of ensembles, and every entry of omega has two values.
n_states = n_ensembles**n_neurons * 2 ** (n_ensembles * n_frames)
say(
    f"Even for the toy, with hard states only, the number of terms has {len(str(n_states))} digits."
)

# %% [markdown]
# But $P(s)$ is the same for every state, so it cancels from the *ratio* of two posterior
# probabilities. We can always say how much more probable one state is than another. Remarkably,
# that will be enough.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 4.1: The next flip
#
# *Pencil, easy.* Use equations (4.4) and (4.5) to simplify $B(a + 1, b) / B(a, b)$, and show that
# it is the mean of $\text{Beta}(a, b)$. Then use equation (4.3) to find the probability that a
# neuron is active in the next frame, given $\tilde\alpha$ active and $\tilde\beta$ silent frames so
# far.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Raising $a$ by 1 multiplies $\Gamma(a)$ by $a$, and $\Gamma(a + b)$ by $a + b$, so the ratio is
# $a / (a + b)$. It is the mean because multiplying the beta density by $\lambda$, and integrating,
# raises $a$ by 1 in equation (4.2).
#
# The conditional probability is the marginal likelihood with the extra frame, divided by that
# without it. The factors $B(\alpha, \beta)$ cancel, leaving
#
# $$
# \frac{B(\alpha + \tilde\alpha + 1, \beta + \tilde\beta)}{B(\alpha + \tilde\alpha, \beta + \tilde\beta)} = \frac{\alpha + \tilde\alpha}{\alpha + \tilde\alpha + \beta + \tilde\beta}.
# $$
#
# This is the posterior mean of $\lambda$. Once the coin is integrated out, the flips are no longer
# independent: each one teaches us about the next.

# %% [markdown] tags=["exercise"]
# ### Exercise 4.2: One coin or two, exactly
#
# *Code, medium.* Redo the opening example without a grid. Given two neurons' counts, and flat
# priors, return the logarithm of the marginal likelihood of "a coin each" divided by that of "one
# shared coin". Such a ratio is called a **Bayes factor**. Your function must work for counts in the
# thousands.


# %% tags=["stub"]
def log_bayes_factor(active_1, silent_1, active_2, silent_2):
    """Return log P(data | two coins) - log P(data | one coin)."""
    raise NotImplementedError


check("log_bayes_factor", log_bayes_factor)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Two coins give a product of two copies of equation (4.3). One coin gives a single copy, with the
# counts pooled. The denominators are $B(1, 1) = 1$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def log_bayes_factor(active_1, silent_1, active_2, silent_2):
    apart = betaln(1 + active_1, 1 + silent_1) + betaln(1 + active_2, 1 + silent_2)
    return apart - betaln(1 + active_1 + active_2, 1 + silent_1 + silent_2)


check("log_bayes_factor", log_bayes_factor)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.3: A die with any number of faces
#
# *Pencil, hard.* Prove equation (4.6) by induction on $A$. Write each of $n_2, \dots, n_A$ as a
# fraction of what is left after the first piece, and count the powers of $1 - n_1$ with care.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For $A = 2$ it is equation (4.5). For larger $A$, put $n_\mu = (1 - n_1) v_\mu$ for $\mu \ge 2$,
# so that the $v_\mu$ lie on a simplex with $A - 1$ corners. Let $c = a_2 + \dots + a_A$. The
# integrand supplies $c - (A - 1)$ powers of $1 - n_1$. The free variables $n_2, \dots, n_{A-1}$
# supply one each through their differentials, which is $A - 2$ more. The total is $c - 1$, so
#
# $$
# \mathcal B(a_1, \dots, a_A) = B(a_1, c)\; \mathcal B(a_2, \dots, a_A) = \frac{\Gamma(a_1)\, \Gamma(c)}{\Gamma(a_1 + c)} \cdot \frac{\prod_{\mu \ge 2} \Gamma(a_\mu)}{\Gamma(c)},
# $$
#
# where the last step uses the result for $A - 1$ faces. Cancelling $\Gamma(c)$ gives equation
# (4.6).

# %% [markdown] tags=["exercise"]
# ### Exercise 4.4: States that the score cannot tell apart
#
# *Pencil, easy.* Let every hyperparameter be 1. Show that equation (4.8) does not change if two
# ensembles swap numbers, or if one ensemble's $\omega$ is replaced by $1 - \omega$. What would the
# posterior mean of $t_{\mu i}$ be?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Swapping two ensembles reorders the factors of the products over $\mu$, including the one in
# $\mathcal B$. Replacing $\omega$ by $1 - \omega$ swaps `on` with `off`, which changes nothing
# because $B(a, b) = B(b, a)$, and it swaps the last two lines of the formula with each other.
#
# Every numbering is equally probable, so the posterior mean of every $t_{\mu i}$ is $1/A$, whatever
# the data. This is called **label switching**, and it is why chapter 1 summarised trials by $U$.
# The second symmetry means that "on" and "off" are arbitrary names too. The package settles them
# afterwards, so that $\lambda_1 \ge \lambda_0$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
score = log_marginal(s, t, omega)
assert np.isclose(log_marginal(s, t[::-1], omega[::-1]), score)
assert np.isclose(log_marginal(s, t, np.array([1 - omega[0], omega[1]])), score)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.5: Where does one neuron belong?
#
# *Code, medium.* The sum in equation (4.9) is easy if only one neuron is in doubt. Holding
# everything else fixed, return the posterior probability that neuron `i` lies wholly in each
# ensemble. Use `log_marginal`, leave the arguments unchanged, and beware of underflow.


# %% tags=["stub"]
def where_it_belongs(s, t, omega, i):
    """Return an array of A probabilities that sum to 1."""
    raise NotImplementedError


check("where_it_belongs", where_it_belongs)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Score the $A$ candidates, and divide each by their total. Subtracting the largest log score before
# taking exponentials changes no ratio, and makes the largest term 1, so that the total cannot
# underflow.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def where_it_belongs(s, t, omega, i):
    trial, scores = t.copy(), []
    for corner in np.eye(len(t)):
        trial[:, i] = corner
        scores.append(log_marginal(s, trial, omega))
    relative = np.exp(np.array(scores) - max(scores))
    return relative / relative.sum()


check("where_it_belongs", where_it_belongs)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.6: Does the score like soft membership?
#
# *Exploration, easy.* Give the toy a neuron that truly serves two ensembles: replace row 0 of its
# activity by `np.maximum(toy.omega[0], toy.omega[1])`. Slide that neuron's weights from $(1, 0, 0)$
# to $(0, 1, 0)$, and plot the log marginal. Where is it highest?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# At one end. Even for this neuron the curve sags below the straight line between its ends, so no
# mixture beats the better of the two hard choices. [Chapter 9](09_what_it_samples.ipynb) proves
# that this always happens. The soft weights of chapter 1 must therefore owe something to the
# search, and not only to the score.

# %% alt="The log marginal as one neuron's weight slides from one ensemble to another. The curve sags below the straight line between its ends, and is highest at one end." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
both, sliding = toy.activity.copy(), toy.membership.copy()
both[0] = np.maximum(toy.omega[0], toy.omega[1])
shares, curve = np.linspace(0, 1, 21), []
for share in shares:
    sliding[:, 0] = [1 - share, share, 0]
    curve.append(log_marginal(both, sliding, toy.omega))
# Positive second differences mean that the curve bends upwards everywhere.
assert (np.diff(curve, 2) > 0).all()

ax = panels(height=2.4)
ax.plot(shares, curve)
ax.plot([0, 1], [curve[0], curve[-1]], color="grey", linestyle=":")
ax.set(xlabel="weight on the second ensemble", ylabel="log marginal")
plt.show()

# %% [markdown]
# ## What you learned
#
# - Averaging the likelihood over unknown rates, instead of fitting them, charges an explanation for
#   flexibility that it does not need.
# - Each coin integrates to a ratio of beta functions, and the die to a ratio of multivariate beta
#   functions: after the data, over before.
# - The model's integral splits into these pieces, and gives a score that depends only on the seven
#   counts and their hyperparameters.
# - We can compute ratios of posterior probabilities, but not the probabilities themselves.
#
# [Chapter 5](05_metropolis_hastings.ipynb) explores a distribution using nothing but ratios.

# %% [markdown]
# ## Further reading
#
# - [MacKay (2003)](../book/bibliography.md#mackay2003) explains, in chapter 28 of that book, why
#   the marginal likelihood prefers simple models.
# - [Kass and Raftery (1995)](../book/bibliography.md#kass1995) review Bayes factors, and say how
#   large a factor is strong evidence.
