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
# **How can we score a grouping when we do not know the rates?** In chapter 3 we computed the
# probability of a recording, but we had to choose the rates ourselves. For a real recording we do
# not know them, and we only want to know which neurons belong together. In this chapter we remove
# the rates, by averaging over all the values that they could have. That needs only two kinds of
# integral. We do both with a pencil on the tiny recording, and the computer checks every step.
#
# > **In this chapter you will**
# >
# > - see why it is better to average over a rate than to choose its best value;
# > - do the beta integral and the Dirichlet integral, first in numbers and then in symbols;
# > - derive the paper's score, and use it to compare two groupings by hand;
# > - see why we can compare any two hidden states, but cannot list them all.
# >
# > **Time:** 120 minutes to read, 75 for the exercises. The optional proofs take 15 minutes more.
# > **Builds on:** [chapter 3](03_generative_model.ipynb), and the integral of a polynomial. Only
# > the optional proofs change variables in a double integral.

# %%
from fractions import Fraction
from itertools import product
from math import factorial, prod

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
from ensembles.tools.tiny import tiny_recording

use_style()
rng = np.random.default_rng(0)
s, t, omega = tiny_recording()

# %% [markdown]
# ## The best rate, or the average over all rates?
#
# Here is the tiny recording of chapter 3. Each ensemble's activity $\omega$ is shown above its two
# members. For a neuron, 1 means active and 0 means silent.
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
# We begin with a smaller question, which needs no ensembles. Neuron 0 is active in 2 frames of 5,
# and neuron 1 is active in 3 frames of 5. Do the two neurons have the same rate, or does each
# neuron have a rate of its own? We call these two models "one rate" and "two rates".
#
# A first idea is to give each model its best rates, and then to compare the likelihoods. The best
# rate is the fraction of frames that are active. This method is called **maximum likelihood**. By
# equation (3.2):
#
# - **One rate.** Together the neurons are active in 5 frames of 10, so the best rate is 0.5. The
#   likelihood is $0.5^5 \times 0.5^5 \approx 0.00098$.
# - **Two rates.** The best rates are 0.4 and 0.6. The likelihood is
#   $(0.4^2 \times 0.6^3) \times (0.6^3 \times 0.4^2) \approx 0.00119$.
#
# So "two rates" wins, although the two neurons differ in only one frame. In fact it can never lose,
# because it is free to make its two rates equal.
#
# The same would happen with ensembles. If we judged a grouping by how well its best rates fit the
# neurons, we would give every neuron an ensemble of its own. A model that fits the noise in the
# data in this way is said to **overfit**.
#
# A picture suggests a better method. Each point of the square below is a pair of rates, and its
# colour is the likelihood of that pair. The model with two rates allows the whole square. The model
# with one rate allows only the dashed diagonal, where the two rates are equal. The left square is
# for neurons 0 and 1. The right square is for two very different neurons: one is never active in
# five frames, and the other is always active.

# %% alt="Two maps of the likelihood over a pair of rates, each crossed by the diagonal of equal rates. For 2 and 3 active frames, the diagonal passes through the bright region. For 0 and 5 active frames, the bright region lies in a corner, far from the diagonal." tags=["hide-input"]
rates = (np.arange(200) + 0.5) / 200  # the middles of 200 equal steps from 0 to 1
cases = [(2, 3), (0, 5)]
# `outer` multiplies every value of the first neuron's likelihood by every value of the second's.
squares = [np.outer(*(rates**a * (1 - rates) ** (5 - a) for a in case)) for case in cases]

for ax, case, square in zip(panels(1, 2, height=3.1), cases, squares, strict=True):
    image = ax.imshow(square.T / square.max(), origin="lower", extent=(0, 1, 0, 1))
    ax.plot([0, 1], [0, 1], color="white", linestyle="--")
    ax.set(xlabel="rate of the first neuron", ylabel="rate of the second neuron")
    ax.set_title("active in {} and {} of 5 frames".format(*case))
plt.colorbar(image, label="likelihood / its peak")
plt.show()

# %% [markdown]
# In the left square, the brightest point is a little off the diagonal. That is why "two rates" won.
# But much of the square is dark: most pairs of rates fit the data badly. A larger part of the
# diagonal is bright. So let us judge each model by its *average* likelihood, over all the rates
# that it allows.

# %%
# `squares` holds the two pictures as arrays. Divide the mean of each by the mean of its diagonal.
similar, different = (square.mean() / np.diag(square).mean() for square in squares)

assert round(np.diag(squares[0]).max(), 5) == 0.00098 and round(squares[0].max(), 5) == 0.00119
assert similar < 1 < different
say(f"""For neurons 0 and 1, the average with two rates is {similar:.2f} times the average with one
rate, so "one rate" wins. For the two very different neurons, it is {different:.0f} times the
average with one rate, so "two rates" wins.""")

# %% [markdown]
# Now either model can win. A model with more rates tends to have a lower average, because most of
# its rates fit badly. It wins only if its best rates fit much better. This preference for the
# simpler model is often called **Occam's razor**, after a philosopher who said that we should cut
# away any assumption that we do not need.
#
# The average likelihood also has an exact meaning. In chapter 3 we allowed neuron 0 three rates,
# each with the prior probability $1/3$. Their likelihoods were $27/1024$, $32/1024$ and $9/1024$.
# The neuron has exactly one of the three rates, so the probability of its activity is the sum over
# the three cases:
#
# $$
# \begin{aligned}
# P(s) &= \frac13 \times \frac{27}{1024} + \frac13 \times \frac{32}{1024} \\
# &\quad + \frac13 \times \frac{9}{1024} = \frac{68}{3072}.
# \end{aligned}
# $$
#
# This is the average of the three likelihoods. It is also the total by which we divided in Bayes'
# rule. When the rate can be any number from 0 to 1, the sum becomes an integral:
#
# $$
# P(s) = \int_0^1 P(s \mid \lambda)\, P(\lambda)\, d\lambda. \tag{4.1}
# $$
#
# In words: the probability of the data is the likelihood, averaged over the prior. This average is
# called the **marginal likelihood**. The rate $\lambda$ does not appear in the result, so we say
# that we have **integrated out** the rate. A model whose rates have been integrated out is called
# **collapsed**.
#
# Our goal is to integrate all the rates out of equation (3.5). We get there in four steps.
#
# ## Step 1: integrate out one rate
#
# Take neuron 0 again. Its likelihood is $\lambda^2 (1 - \lambda)^3$, and the flat prior is
# $P(\lambda) = 1$. We multiply out the bracket, and use the rule that the integral of $\lambda^m$
# from 0 to 1 is $1 / (m + 1)$:
#
# $$
# \begin{aligned}
# P(s) &= \int_0^1 \lambda^2 (1 - \lambda)^3\, d\lambda \\
# &= \int_0^1 (\lambda^2 - 3\lambda^3 + 3\lambda^4 - \lambda^5)\, d\lambda \\
# &= \frac13 - \frac34 + \frac35 - \frac16 = \frac{1}{60}.
# \end{aligned}
# $$
#
# So if we know nothing about a neuron's rate, the activity 1, 0, 1, 0, 0 has the probability
# $1/60$. For a second example, the members of ensemble 0 are active 4 times while it is on, and
# never silent. Their likelihood is $\lambda^4$, whose integral is $1/5$.
#
# **Question.** A neuron has the activity 1, 0 in a recording of two frames. With a flat prior, what
# is the marginal likelihood?
#
# <details>
# <summary>Answer</summary>
#
# The likelihood is $\lambda - \lambda^2$, and its integral from 0 to 1 is $1/2 - 1/3 = 1/6$.
#
# </details>
#
# Integrals of this form appear so often that they have a name, the **beta function**:
#
# $$
# B(a, b) = \int_0^1 \lambda^{a - 1} (1 - \lambda)^{b - 1}\, d\lambda. \tag{4.2}
# $$
#
# Each argument is one more than its exponent. So we have just found that $B(3, 4) = 1/60$. You met
# $B$ in equation (3.3), where we divided by it to give the beta distribution an area of 1.
#
# Now we do the same integral in symbols. The neuron has $\tilde\alpha$ active frames and
# $\tilde\beta$ silent frames, and the prior is $\text{Beta}(\alpha, \beta)$. We put the likelihood,
# equation (3.2), and the prior, equation (3.3), into equation (4.1):
#
# $$
# \begin{aligned}
# P(s) = \int_0^1 & \lambda^{\tilde\alpha} (1 - \lambda)^{\tilde\beta} \\
# & \times \frac{\lambda^{\alpha - 1} (1 - \lambda)^{\beta - 1}}{B(\alpha, \beta)}\, d\lambda.
# \end{aligned}
# $$
#
# The number $B(\alpha, \beta)$ does not depend on $\lambda$, so we take it outside the integral.
# Then we add the exponents of $\lambda$, and we add the exponents of $1 - \lambda$:
#
# $$
# \begin{aligned}
# & P(s) = \frac{1}{B(\alpha, \beta)} \\
# & \quad \times \int_0^1 \lambda^{\alpha + \tilde\alpha - 1} (1 - \lambda)^{\beta + \tilde\beta - 1}\, d\lambda.
# \end{aligned}
# $$
#
# The integral that remains is equation (4.2), with $a = \alpha + \tilde\alpha$ and
# $b = \beta + \tilde\beta$. Therefore
#
# $$
# P(s) = \frac{B(\alpha + \tilde\alpha,\; \beta + \tilde\beta)}{B(\alpha, \beta)}. \tag{4.3}
# $$
#
# In words: the marginal likelihood is $B$ of the posterior hyperparameters, divided by $B$ of the
# prior's hyperparameters. For neuron 0 and the flat prior, it is $B(1 + 2, 1 + 3) / B(1, 1)$. The
# denominator $B(1, 1)$ is the integral of 1, which is 1. So we get $1/60$ again.
#
# Let the computer check this. SciPy's `quad` computes an integral numerically, by adding up the
# areas of thin strips, and SciPy's `beta` is the beta function. We never assumed that the counts
# are whole numbers. So our last check uses fractional counts, and a prior that is not flat.


# %%
def compare(numerical, formula):
    # With atol=0 the test is relative, so two tiny numbers cannot pass just by being tiny.
    assert np.isclose(numerical, formula, rtol=1e-5, atol=0)
    print(f"numerically {numerical:.5g}, by the formula {formula:.5g}")


def area(active, silent):
    """Integrate rate ** active * (1 - rate) ** silent over the rates from 0 to 1."""
    return quad(lambda rate: rate**active * (1 - rate) ** silent, 0, 1)[0]


compare(area(2, 3), 1 / 60)
compare(area(4, 0), 1 / 5)
a, b, active, silent = 2, 3, 3.4, 6.6
numerical = area(active + a - 1, silent + b - 1) / area(a - 1, b - 1)
compare(numerical, beta(a + active, b + silent) / beta(a, b))

# %% [markdown]
# ## Step 2: compute the beta function
#
# Multiplying out the bracket is too slow for a thousand frames, and it does not work for fractional
# counts. There is a quicker way, which uses factorials. Recall that $3! = 3 \times 2 \times 1$, and
# that $0! = 1$. Both of our results can be written with factorials:
#
# $$
# \frac{1}{60} = \frac{2! \times 3!}{6!}, \qquad \frac15 = \frac{4! \times 0!}{5!}.
# $$
#
# On top are the factorials of the two counts. Below, we add the two counts, add 1, and then take
# the factorial. The same pattern holds for all whole counts. With a flat prior, equation (4.3)
# becomes
#
# $$
# P(s) = \frac{\tilde\alpha!\; \tilde\beta!}{(\tilde\alpha + \tilde\beta + 1)!}.
# $$
#
# This is the form to use with a pencil.
#
# **Question.** While ensemble 0 is off, its members are active once and silent 5 times. What is the
# marginal likelihood of these six values?
#
# <details>
# <summary>Answer</summary>
#
# It is $1! \times 5! \,/\, 7! = 1 / (6 \times 7) = 1/42$.
#
# </details>
#
# The paper's counts can be fractions, so we need something like the factorial of 3.5. The **gamma
# function** provides it. It is defined, for any $a > 0$, by an integral:
#
# $$
# \Gamma(a) = \int_0^\infty x^{a - 1} e^{-x}\, dx.
# $$
#
# You will not have to compute this integral. We need only two facts about it. The first is that
# $\Gamma(1) = 1$. The second is that
#
# $$
# \Gamma(a + 1) = a\, \Gamma(a). \tag{4.4}
# $$
#
# In words: to raise the argument by 1, multiply by the old argument. So
# $\Gamma(2) = 1 \times 1 = 1$, then $\Gamma(3) = 2 \times 1 = 2$, and then
# $\Gamma(4) = 3 \times 2 = 6$. These are the factorials, moved by one place: $\Gamma(m + 1) = m!$
# for every whole number $m$. Between the whole numbers, the gamma function is a smooth curve.

# %% alt="The gamma function from 0.3 to 5, a smooth curve that dips below 1 and then rises steeply. Dots at 1, 2, 3, 4 and 5 mark the factorials 1, 1, 2, 6 and 24, which all lie on the curve." tags=["hide-input"]
ax, arguments = panels(height=2.4), np.linspace(0.3, 5.05, 200)
ax.plot(arguments, gamma(arguments))
for m in range(5):
    assert np.isclose(gamma(m + 1), factorial(m))
    ax.plot(m + 1, factorial(m), "o", color="black")
    ax.text(m + 0.95, factorial(m) + 1.5, f"{m}! = {factorial(m)}", ha="right")
ax.set(xlabel="$a$", ylabel=r"$\Gamma(a)$", ylim=(0, 30))
plt.show()

# %% [markdown]
# With gamma functions in place of factorials, our pattern holds for all positive $a$ and $b$:
#
# $$
# B(a, b) = \frac{\Gamma(a)\, \Gamma(b)}{\Gamma(a + b)}. \tag{4.5}
# $$
#
# In words: multiply the gamma functions of the two arguments, and divide by the gamma function of
# their sum. For neuron 0,
#
# $$
# B(3, 4) = \frac{\Gamma(3)\, \Gamma(4)}{\Gamma(7)} = \frac{2 \times 6}{720} = \frac{1}{60}.
# $$
#
# The optional section at the end of this chapter proves equations (4.4) and (4.5). Here we check
# them numerically, with arguments that are not whole numbers.

# %% tags=["hide-input"]
a, b = 2.5, 4.2
compare(quad(lambda x: x**a * np.exp(-x), 0, np.inf)[0], a * gamma(a))  # equation (4.4)
compare(area(a - 1, b - 1), gamma(a) * gamma(b) / gamma(a + b))  # equation (4.5)

# %% [markdown]
# We can now answer the opening question exactly. With **two rates**, each neuron has its own
# integral. Neuron 0 has the counts 2 and 3, and neuron 1 has the counts 3 and 2. Each gives $1/60$,
# so the marginal likelihood is $1/3600$. With **one rate**, all ten frames belong to the same
# integral. We add the two neurons' counts, which gives 5 active and 5 silent:
#
# $$
# \frac{5! \times 5!}{11!} = \frac{1}{2772}.
# $$
#
# The ratio of two models' marginal likelihoods is called a **Bayes factor**. Here "two rates"
# divided by "one rate" is $2772 / 3600 = 0.77$, as we found from the picture. A Bayes factor so
# close to 1 is only weak evidence, which is reasonable for ten frames.
#
# **Question.** The two very different neurons are active in 0 and in 5 of five frames. Use
# factorials to confirm their Bayes factor of 77.
#
# <details>
# <summary>Answer</summary>
#
# With two rates, each neuron gives $0! \times 5! \,/\, 6! = 1/6$, so together they give $1/36$.
# With one rate, the counts are again 5 and 5, which gives $1/2772$. The Bayes factor is
# $2772 / 36 = 77$, in favour of two rates. (It is a coincidence that 77 and 0.77 have the same
# digits.)
#
# </details>


# %% tags=["hide-input"]
# A folded cell like this one recomputes the numbers that the text works by hand.
def exact_beta(*arguments):
    """The beta function of whole numbers, as an exact fraction."""
    return Fraction(prod(factorial(a - 1) for a in arguments), factorial(sum(arguments) - 1))


assert np.isclose(np.mean([rate**2 * (1 - rate) ** 3 for rate in (0.25, 0.5, 0.75)]), 68 / 3072)
assert [1 / exact_beta(*pair) for pair in [(3, 4), (5, 1), (2, 6), (1, 6)]] == [60, 5, 42, 6]
assert 1 / exact_beta(2, 2) == 6 and 1 / exact_beta(6, 6) == 2772
assert np.allclose([similar, different], [2772 / 3600, 2772 / 36], rtol=1e-3)

# %% [markdown]
# ## Step 3: integrate out the shares
#
# The shares $n$ are the probabilities with which a neuron joins each ensemble. The tiny recording
# has two neurons in ensemble 0 and two in ensemble 1, so the likelihood of the shares is
# $n_0^2\, n_1^2$. With two ensembles, $n_1 = 1 - n_0$. So there is only one unknown number, and we
# can use factorials:
#
# $$
# \int_0^1 n_0^2 (1 - n_0)^2\, dn_0 = \frac{2! \times 2!}{5!} = \frac{1}{30}.
# $$
#
# With more ensembles we need something new. Let us allow a third ensemble, which stays empty. The
# likelihood is still $n_0^2\, n_1^2$, but now there are two unknown numbers. The share $n_0$ can be
# anything from 0 to 1. The share $n_1$ can be anything from 0 to $1 - n_0$. The last share is
# whatever remains.
#
# So we integrate twice. First we hold $n_0$ fixed, and integrate over $n_1$:
#
# $$
# \int_0^{1 - n_0} n_0^2\, n_1^2\, dn_1 = \frac{n_0^2 (1 - n_0)^3}{3}.
# $$
#
# Then we integrate the result over $n_0$. This is $B(3, 4)$ again:
#
# $$
# \begin{aligned}
# \int_0^1 \frac{n_0^2 (1 - n_0)^3}{3}\, dn_0 &= \frac13 \times \frac{1}{60} \\
# &= \frac{1}{180}.
# \end{aligned}
# $$
#
# We have integrated a product of powers of the shares over the whole simplex. Such an integral is
# called a **Dirichlet integral**, and its value is the **multivariate beta function**, written with
# a curly $\mathcal B$:
#
# $$
# \mathcal B(a_1, \dots, a_A) = \int \prod_\mu n_\mu^{a_\mu - 1}\, dn.
# $$
#
# Here $\int \dots dn$ means the integral over all possible shares. As in $B$, each argument is one
# more than its exponent. Our exponents were 2, 2 and 0, so we have found that
# $\mathcal B(3, 3, 1) = 1/180$. This $\mathcal B$ is the denominator of the Dirichlet distribution,
# equation (3.4). It has a formula just like equation (4.5):
#
# $$
# \mathcal B(a_1, \dots, a_A) = \frac{\prod_\mu \Gamma(a_\mu)}{\Gamma\big(\sum_\mu a_\mu\big)}. \tag{4.6}
# $$
#
# In words: multiply the gamma functions of all the arguments, and divide by that of their sum. For
# our example it gives the same result as the two integrals:
#
# $$
# \frac{\Gamma(3)\, \Gamma(3)\, \Gamma(1)}{\Gamma(7)} = \frac{2 \times 2 \times 1}{720} = \frac{1}{180}.
# $$
#
# So far we have left out the prior. We put it in exactly as we did for one rate. Write
# $\alpha^{(n)}$ for the list of the $A$ hyperparameters, and $\tilde\alpha^{(n)}$ for the list of
# the $A$ sizes. We multiply the likelihood by the Dirichlet prior, take the prior's denominator
# outside the integral, and add the exponents:
#
# $$
# \begin{aligned}
# P(t) &= \int \prod_\mu n_\mu^{\tilde\alpha^{(n)}_\mu} \; \frac{\prod_\mu n_\mu^{\alpha^{(n)}_\mu - 1}}{\mathcal B(\alpha^{(n)})}\, dn \\
# &= \frac{\int \prod_\mu n_\mu^{\alpha^{(n)}_\mu + \tilde\alpha^{(n)}_\mu - 1}\, dn}{\mathcal B(\alpha^{(n)})} \\
# &= \frac{\mathcal B(\alpha^{(n)} + \tilde\alpha^{(n)})}{\mathcal B(\alpha^{(n)})}.
# \end{aligned} \tag{4.7}
# $$
#
# In words: the probability of the labels is $\mathcal B$ of the posterior hyperparameters, divided
# by $\mathcal B$ of the prior's hyperparameters. This is the same rule as equation (4.3). For the
# tiny recording with its two ensembles, it gives $\mathcal B(3, 3) / \mathcal B(1, 1) = 1/30$.
#
# **Question.** With three ensembles and a flat prior, what is the probability of the labels 0, 0,
# 1, 1? Take care with the denominator.
#
# <details>
# <summary>Answer</summary>
#
# The numerator is $\mathcal B(3, 3, 1) = 1/180$. The denominator is
# $\mathcal B(1, 1, 1) = 1 / \Gamma(3) = 1/2$, and not 1, because the allowed pairs $(n_0, n_1)$
# fill only half of a square. So the probability is $1/90$. It is smaller than $1/30$, because with
# three ensembles there are more ways to label the neurons.
#
# </details>
#
# SciPy's `dblquad` computes a double integral numerically. The folded cell uses it to check our
# $1/180$, and then to check equations (4.6) and (4.7) with fractional sizes and a prior that is not
# flat.


# %% tags=["hide-input"]
def over_simplex(powers):
    """Integrate the product of three shares, each raised to its power."""

    def integrand(n1, n0):
        return np.prod(np.array([n0, n1, 1 - n0 - n1]) ** powers)

    # n0 runs from 0 to 1, and n1 runs from 0 to 1 - n0.
    return dblquad(integrand, 0, 1, 0, lambda n0: 1 - n0, epsabs=1e-12)[0]


def multi_beta(values):
    return gamma(values).prod() / gamma(values.sum())


compare(over_simplex([2, 2, 0]), 1 / 180)
alphas, sizes = np.array([2.0, 3.5, 1.5]), np.array([2.2, 0.5, 1.3])
prior_area = over_simplex(alphas - 1)
compare(prior_area, multi_beta(alphas))  # equation (4.6)
numerical = over_simplex(sizes + alphas - 1) / prior_area
compare(numerical, multi_beta(alphas + sizes) / multi_beta(alphas))  # equation (4.7)
assert [1 / exact_beta(*values) for values in [(3, 3), (3, 3, 1), (1, 1, 1)]] == [30, 180, 2]
assert np.isclose(over_simplex([2, 2, 0]) / over_simplex([0, 0, 0]), 1 / 90)

# %% [markdown]
# ## Step 4: integrate out all the rates
#
# The whole model has the shares, and three rates for each ensemble. We must multiply equation (3.5)
# by the priors of all of them, and integrate over all of them:
#
# $$
# \begin{aligned}
# & P(t, \omega, s) \\
# & = \int P(t, \omega, s \mid n, p, \lambda)\; P(n) \\
# & \qquad \times \prod_\mu P(p_\mu)\, P(\lambda_{1,\mu})\, P(\lambda_{0,\mu}) \\
# & \qquad \quad dn\, dp\, d\lambda.
# \end{aligned}
# $$
#
# For the tiny recording, this is an integral over 7 unknown numbers: one share and six rates. For
# the paper's 16 ensembles it is an integral over 63 unknown numbers: 15 shares and 48 rates. (The
# last share is never unknown, because the shares add up to 1.)
#
# That looks hard, but the integral splits into small pieces. To see how, take just the two rates of
# ensemble 0's members, and call them $\lambda_1$ and $\lambda_0$. Their factors in equation (3.5)
# are $\lambda_1^4$ and $\lambda_0 (1 - \lambda_0)^5$. While we integrate over $\lambda_0$, the
# factor $\lambda_1^4$ is a constant, so we can take it outside:
#
# $$
# \begin{aligned}
# & \int_0^1 \!\! \int_0^1 \lambda_1^4\; \lambda_0 (1 - \lambda_0)^5\, d\lambda_0\, d\lambda_1 \\
# & = \int_0^1 \lambda_1^4\, d\lambda_1 \times \int_0^1 \lambda_0 (1 - \lambda_0)^5\, d\lambda_0 \\
# & = \frac15 \times \frac{1}{42}.
# \end{aligned}
# $$
#
# The double integral has become a product of two integrals that we have already done. This works
# because no factor contains both rates. The same is true of all the factors of equation (3.5), and
# of all the priors. So the shares give one copy of equation (4.7), and each of the other rates
# gives one copy of equation (4.3):
#
# $$
# \begin{aligned}
# & P(t, \omega, s) = \frac{\mathcal B(\alpha^{(n)} + \tilde\alpha^{(n)})}{\mathcal B(\alpha^{(n)})} \\
# & \times \prod_\mu \frac{B(\alpha^{(p)}_\mu + \tilde\alpha^{(p)}_\mu,\; \beta^{(p)}_\mu + \tilde\beta^{(p)}_\mu)}{B(\alpha^{(p)}_\mu, \beta^{(p)}_\mu)} \\
# & \times \prod_\mu \frac{B(\alpha^{(\lambda)}_{1,\mu} + \tilde\alpha^{(\lambda)}_{1,\mu},\; \beta^{(\lambda)}_{1,\mu} + \tilde\beta^{(\lambda)}_{1,\mu})}{B(\alpha^{(\lambda)}_{1,\mu}, \beta^{(\lambda)}_{1,\mu})} \\
# & \times \prod_\mu \frac{B(\alpha^{(\lambda)}_{0,\mu} + \tilde\alpha^{(\lambda)}_{0,\mu},\; \beta^{(\lambda)}_{0,\mu} + \tilde\beta^{(\lambda)}_{0,\mu})}{B(\alpha^{(\lambda)}_{0,\mu}, \beta^{(\lambda)}_{0,\mu})}.
# \end{aligned} \tag{4.8}
# $$
#
# There are many symbols, but every line follows the rule of equation (4.3). In words, the four
# lines are the probabilities of:
#
# 1. the neurons' labels, from the counts `size`;
# 2. the frames in which each ensemble is on, from `on` and `off`;
# 3. what the members do while their ensemble is on, from `on_active` and `on_silent`;
# 4. what the members do while their ensemble is off, from `off_active` and `off_silent`.
#
# Lines 1 and 2 are the prior of the hidden state. Lines 3 and 4 say how well that hidden state
# explains the recording.
#
# Equation (4.8) is the central formula of
# [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), and we call its value the
# **score** of the hidden state. Chapter 1 asked for such a score. The paper leaves out the
# denominators, because they do not depend on $t$ or $\omega$. We keep them, so that we can check
# the value.
#
# ## The score of the tiny recording
#
# Let us work out equation (4.8) for the true hidden state. We found its seven counts in chapter 3.
#
# | Count | Ensemble 0 | Ensemble 1 |
# |---|:-:|:-:|
# | `size` | 2 | 2 |
# | `on`, `off` | 2, 3 | 2, 3 |
# | `on_active`, `on_silent` | 4, 0 | 3, 1 |
# | `off_active`, `off_silent` | 1, 5 | 0, 6 |
#
# Every hyperparameter is 1, and there are two ensembles, so every denominator is $B(1, 1) = 1$. For
# each pair of counts we use factorials.
#
# **Line 1** uses the two sizes:
#
# $$
# \frac{2!\; 2!}{5!} = \frac{1}{30}.
# $$
#
# **Line 2** has one factor for each ensemble. Each ensemble is on in 2 frames and off in 3:
#
# $$
# \frac{2!\; 3!}{6!} \times \frac{2!\; 3!}{6!} = \frac{1}{60} \times \frac{1}{60} = \frac{1}{3600}.
# $$
#
# **Line 3** uses the counts 4 and 0 for ensemble 0, and 3 and 1 for ensemble 1:
#
# $$
# \frac{4!\; 0!}{5!} \times \frac{3!\; 1!}{5!} = \frac15 \times \frac{1}{20} = \frac{1}{100}.
# $$
#
# **Line 4** uses the counts 1 and 5 for ensemble 0, and 0 and 6 for ensemble 1:
#
# $$
# \frac{1!\; 5!}{7!} \times \frac{0!\; 6!}{7!} = \frac{1}{42} \times \frac17 = \frac{1}{294}.
# $$
#
# The score is the product of the four lines:
#
# $$
# \begin{aligned}
# P(t, \omega, s) &= \frac{1}{30 \times 3600 \times 100 \times 294} \\
# &= \frac{1}{3{,}175{,}200{,}000}.
# \end{aligned}
# $$
#
# We have scored a hidden state, and we did not choose a single rate.
#
# ### A wrong grouping
#
# One score alone tells us little, so let us compare it with another. We move neuron 1 into ensemble
# 1, where it does not belong. We leave $\omega$ as it is.
#
# Neuron 1 has the activity 1, 0, 1, 0, 1. Ensemble 0 loses this neuron, and keeps only neuron 0.
# Ensemble 1 is on in frames 1 and 2. In those frames, neuron 1 is active once and silent once. In
# the other frames it is active twice and silent once. We add these numbers to the counts of
# ensemble 1.
#
# | Count | Ensemble 0 | Ensemble 1 |
# |---|:-:|:-:|
# | `size` | 1 | 3 |
# | `on`, `off` | 2, 3 | 2, 3 |
# | `on_active`, `on_silent` | 2, 0 | 4, 2 |
# | `off_active`, `off_silent` | 0, 3 | 2, 7 |
#
# Here are the four lines of equation (4.8) for both groupings. The last column divides the true
# grouping's line by the wrong grouping's line, so a ratio above 1 favours the truth.
#
# | Line | True | Wrong | Ratio |
# |---|--:|--:|--:|
# | 1: labels | 1/30 | 1/20 | 0.67 |
# | 2: on or off | 1/3600 | 1/3600 | 1 |
# | 3: while on | 1/100 | 1/315 | 3.15 |
# | 4: while off | 1/294 | 1/1440 | 4.90 |
#
# **Question.** Lines 3 and 4 each have one factor for each ensemble. What are these four factors
# for the wrong grouping?
#
# <details>
# <summary>Answer</summary>
#
# Line 3 has the factors $2!\, 0! / 3! = 1/3$ and $4!\, 2! / 7! = 1/105$. Line 4 has the factors
# $0!\, 3! / 4! = 1/4$ and $2!\, 7! / 10! = 1/360$.
#
# </details>
#
# The ratio of the two scores is the product of the last column:
#
# $$
# \frac{20}{30} \times 1 \times \frac{315}{100} \times \frac{1440}{294} = \frac{72}{7} \approx 10.3.
# $$
#
# So the true grouping scores about ten times as high. We shall see below that it is therefore ten
# times as probable. Line 1 slightly favours the wrong grouping: a large ensemble is evidence of a
# large share, so one more neuron is more likely to join it. But lines 3 and 4 favour the truth, and
# by much more.
#
# Why do they favour the truth? An ensemble with two members, which is on in two frames, has four
# values while it is on. If all four are active, their factor is $1/5$. If three are active, it is
# $1/20$, and if two are active, it is $1/30$. So lines 3 and 4 are high when the members nearly all
# do one thing while their ensemble is on, and nearly all do one thing while it is off. A misplaced
# neuron makes both sets of values more mixed.


# %% tags=["hide-input"]
def one_over_each_line(labels, omega=omega):
    """Return 1 divided by each line of equation (4.8), for these labels in the tiny recording."""
    size, *rows = (1 + count_table(s, np.eye(2)[:, labels], omega)).astype(int).tolist()
    lines = [prod(map(exact_beta, rows[row], rows[row + 1])) for row in (0, 2, 4)]
    return [1 / line for line in [exact_beta(*size), *lines]]


wrong_t = np.eye(2)[:, [0, 1, 1, 1]]
assert count_table(s, t, omega).T.tolist() == [[2, 2, 3, 4, 0, 1, 5], [2, 2, 3, 3, 1, 0, 6]]
assert count_table(s, wrong_t, omega).T.tolist() == [[1, 2, 3, 2, 0, 0, 3], [3, 2, 3, 4, 2, 2, 7]]
true, wrong = one_over_each_line([0, 0, 1, 1]), one_over_each_line([0, 1, 1, 1])
assert true == [30, 3600, 100, 294] and wrong == [20, 3600, 315, 1440]
assert prod(true) == 3_175_200_000 and prod(wrong) / prod(true) == Fraction(72, 7)
pairs = [(4, 0), (3, 1), (2, 2), (0, 6), (2, 0), (4, 2), (0, 3), (2, 7)]
assert [1 / exact_beta(1 + a, 1 + b) for a, b in pairs] == [5, 20, 30, 7, 3, 105, 4, 360]

# %% [markdown]
# ## The score in code
#
# The tiny recording has only 20 values, and its score is already below one in a billion. A real
# recording has many thousands of values. Its score is so small that the computer rounds it to zero.
# This is called **underflow**. It happens even for one rate and 2000 frames:

# %%
print("B(600, 1400)    =", beta(600, 1400))
print("ln B(600, 1400) =", betaln(600, 1400).round(2))

# %% [markdown]
# The logarithm of the same number is easy to store. So we work with natural logarithms from start
# to finish. SciPy's `betaln` and `gammaln` give $\ln B$ and $\ln \Gamma$ directly, without
# computing $B$ or $\Gamma$ first.
#
# We call the logarithm of the score the **log marginal**. To compare two states, we divide their
# scores, or subtract their log marginals. In logarithms, each product becomes a sum, and each
# division becomes a subtraction. So we add up the logarithms of the numerators, and subtract the
# logarithms of the denominators. The package's `count_table` returns the seven counts as a table,
# with seven rows and one column for each ensemble.


# %%
def log_betas(table):
    size, on, off, on_active, on_silent, off_active, off_silent = table
    line_1 = gammaln(size).sum() - gammaln(size.sum())  # equation (4.6)
    line_2 = betaln(on, off).sum()
    line_3 = betaln(on_active, on_silent).sum()
    line_4 = betaln(off_active, off_silent).sum()
    return line_1 + line_2 + line_3 + line_4


def log_marginal(s, t, omega):
    prior = np.ones((7, len(t)))  # every hyperparameter is 1
    return log_betas(prior + count_table(s, t, omega)) - log_betas(prior)


# %%
wrong_t = np.eye(2)[:, [0, 1, 1, 1]]  # the one-hot weights of the labels 0, 1, 1, 1
log_true, log_wrong = log_marginal(s, t, omega), log_marginal(s, wrong_t, omega)

assert np.isclose(log_true, -np.log(3_175_200_000))
assert np.isclose(log_true - log_wrong, np.log(72 / 7))
say(f"""The log marginal is {log_true:.2f} for the true grouping, and {log_wrong:.2f} for the wrong
grouping. The difference is {log_true - log_wrong:.2f}. Its exponential is
{np.exp(log_true - log_wrong):.1f}, which is the ratio that we found by hand.""")

# %% [markdown]
# **Question.** In a long recording, two hidden states have the log marginals $-5000$ and $-5003$.
# Which state is more probable, and by what factor?
#
# <details>
# <summary>Answer</summary>
#
# The first state has the higher log marginal, by 3. So it is $e^3 \approx 20$ times as probable.
# The size of the numbers, about 5000, does not matter. Only their difference matters.
#
# </details>
#
# ### Three checks
#
# A long derivation can hide a mistake, so we test the result in ways that do not use our algebra.
#
# **First check: average by simulation.** Equation (4.8) should be the average of equation (3.5)
# over the priors. So we draw all the rates from their flat priors many times, compute
# equation (3.5) for each draw, and take the mean. This is called **Monte Carlo integration**. The
# result has a random error, whose usual size is the **standard error**: the standard deviation of
# the values, divided by the square root of their number.
#
# We do this for the tiny recording, and for a soft copy in which an activity, a neuron's weights
# and an entry of $\omega$ are fractions.

# %%
soft_s, soft_t, soft_omega = tiny_recording()
soft_s[1, 4], soft_t[:, 1], soft_omega[0, 4] = 0.3, [0.75, 0.25], 0.5
states = {"tiny recording": (s, t, omega), "soft copy": (soft_s, soft_t, soft_omega)}

# %% tags=["nbval-ignore-output"]
n_draws = 400_000
n = rng.dirichlet([1, 1], size=n_draws)
p, lambda_1, lambda_0 = rng.random((3, n_draws, 2))
# In the order of the seven counts, so that each is raised to its own count.
bases = np.stack([n, p, 1 - p, lambda_1, 1 - lambda_1, lambda_0, 1 - lambda_0], axis=1)

for name, state in states.items():
    values = (bases ** count_table(*state)).prod(axis=(1, 2))  # equation (3.5) for each draw
    mean, error = values.mean(), values.std() / np.sqrt(n_draws)
    exact = np.exp(log_marginal(*state))
    assert abs(mean - exact) < 4 * error < 0.1 * exact
    print(f"{name}:\n  simulation {mean:.2e} ± {error:.0e}\n  formula    {exact:.2e}")

# %% [markdown]
# **Second check: the probabilities add up to 1.** When all values are 0 or 1, equation (4.8) is a
# true probability. So its sum over every possible $t$, $\omega$ and $s$ must be 1. With two
# neurons, two frames and two ensembles, we can list all the possibilities.
#
# **Third check: the package agrees.** The rest of the book uses `ensembles.log_marginal`, which
# should give the same numbers as our function.

# %%
# `bits` lists every 2 x 2 matrix of 0 and 1, for s and for omega. `hard` lists every hard t.
bits = [np.reshape(four, (2, 2)) for four in product([0.0, 1.0], repeat=4)]
hard = [np.eye(2)[:, list(labels)] for labels in product(range(2), repeat=2)]
outcomes = list(product(bits, hard, bits))
total = sum(np.exp(log_marginal(*outcome)) for outcome in outcomes)

assert np.isclose(total, 1)
for state in states.values():
    assert np.isclose(log_marginal(*state), ensembles.log_marginal(*state))
say(f"The probabilities of all {len(outcomes):,} possibilities add up to {total:.10f}.")

# %% [markdown]
# ## The score on a bigger recording
#
# Does the log marginal also prefer the truth in a bigger recording? To find out, we need a
# **planted** recording: one into which we put the ensembles ourselves, so that we know the true
# hidden state. The function `planted` runs the model of chapter 3, with three ensembles of ten
# neurons and 200 frames. We call this recording `toy`.
#
# We keep the true $\omega$. We start from the true grouping, and move 20 neurons to wrong
# ensembles, one after another. After each move we compute the log marginal. We repeat this five
# times, with different neurons.
#
# As a control, we score the same groupings after shuffling each neuron's frames separately. If the
# score really depends on *when* the neurons are active, it should no longer prefer the true
# grouping.

# %% alt="The log marginal against the number of misplaced neurons, for five random orders. On the planted recording it falls steadily, by about 1200 over 20 mistakes. On the shuffled recording it is low and flat." tags=["nbval-ignore-output"]
toy = planted(seed=0)
shuffled = shuffle_frames(toy.activity, seed=0)

ax = panels(height=2.7)
for _ in range(5):
    labels, groupings = toy.labels.copy(), [toy.membership]
    for i in rng.permutation(30)[:20]:
        # Adding 1 or 2, and wrapping round at 3, always gives a wrong ensemble.
        labels[i] = (labels[i] + rng.integers(1, 3)) % 3
        groupings.append(np.eye(3)[:, labels])
    logs = [log_marginal(toy.activity, grouping, toy.omega) for grouping in groupings]
    control = [log_marginal(shuffled, grouping, toy.omega) for grouping in groupings]
    lines = ax.plot(logs, "C0.-", control, "C7-")
    assert np.argmax(logs) == 0 and np.ptp(control) < 0.05 * np.ptp(logs)
ax.set(xlabel="neurons misplaced", ylabel="log marginal", xticks=range(0, 21, 5))
ax.legend(lines, ["as planted", "frames shuffled"])
plt.show()

# %% tags=["hide-input", "nbval-ignore-output"]
fall = logs[0] - logs[1]
assert fall > 10 * (log_true - log_wrong) and round(np.exp(3)) == 20
say(f"""In all five repeats, the true grouping has the highest score. In the last repeat, the first
misplaced neuron lowers the log marginal by {fall:.0f}. So the true grouping is about
$10^{{{fall / np.log(10):.0f}}}$ times as probable. In the tiny recording this factor was only 10,
because five frames give much less evidence than 200. With the frames shuffled, the
{len(control)} log marginals of that repeat all lie within {np.ptp(control):.0f} of one another.""")

# %% [markdown]
# The blue lines also fall steadily: a grouping with fewer mistakes usually has a higher score. So a
# search that already knew $\omega$ could improve a grouping by moving one neuron at a time. A real
# search must find $\omega$ too, which is harder.
#
# ## From the score to the posterior
#
# Equation (4.8) is the probability of a hidden state *and* the recording. But we already have the
# recording. What we want is the probability of a hidden state *given* the recording, which is the
# posterior.
#
# Start with an easy case. Suppose that we know the whole hidden state of the tiny recording, except
# for the label of neuron 1. There are then only two possible states, and we have scored both. Their
# scores are in the ratio 72 to 7. As in Bayes' rule, we divide each score by the total. The
# posterior probability that neuron 1 is in ensemble 0 is
#
# $$
# \frac{72}{72 + 7} \approx 0.91.
# $$
#
# The posterior probability that it is in ensemble 1 is $7/79 \approx 0.09$.
#
# **Question.** Now suppose that only the label of neuron 0 is unknown. The true state scores $54/7$
# times as high as the state with neuron 0 in ensemble 1. What is the posterior probability that
# neuron 0 is in ensemble 0?
#
# <details>
# <summary>Answer</summary>
#
# The two scores are in the ratio 54 to 7, so the probability is $54 / (54 + 7) \approx 0.89$. We
# did not need the scores themselves. Their ratio was enough.
#
# </details>
#
# When the whole hidden state is unknown, we do the same, but the total runs over all hidden states:
#
# $$
# \begin{aligned}
# P(t, \omega \mid s) &= \frac{P(t, \omega, s)}{P(s)}, \\
# P(s) &= \sum_{t, \omega} P(t, \omega, s).
# \end{aligned} \tag{4.9}
# $$
#
# In words: the posterior probability of a state is its score, divided by the sum of the scores of
# all states. The sum $P(s)$ is a marginal likelihood again, with the hidden state averaged out too.
# Here it is called the **normalising constant**. If the states may be soft, the sum becomes an
# integral.
#
# How many terms does the sum have? In the tiny recording, each of the 4 neurons has 2 possible
# labels, and each of the 10 entries of $\omega$ is 0 or 1. That makes
# $2^4 \times 2^{10} = 16{,}384$ hard states. A computer can still score them all.

# %%
every_t = [np.eye(2)[:, list(labels)] for labels in product(range(2), repeat=4)]
every_omega = [np.reshape(ten, (2, 5)) for ten in product([0.0, 1.0], repeat=10)]
every_state = list(product(every_t, every_omega))
every_score = np.exp([log_marginal(s, *state) for state in every_state])
posterior = every_score / every_score.sum()  # equation (4.9)

say(f"""The true state has the posterior probability {np.exp(log_true) / every_score.sum():.5f}. The
most probable of the {len(every_state):,} states has {posterior.max():.5f}.""")

# %% [markdown]
# So the true state is not the most probable one. Our earlier comparisons kept the true $\omega$,
# but here $\omega$ is unknown too. The most probable states are very simple: all four neurons are
# in one ensemble, which is always on or always off.
#
# | Lines of equation (4.8) | True state | Simple state |
# |---|--:|--:|
# | 1 and 2: prior | 1/108,000 | 1/180 |
# | 3 and 4: recording | 1/29,400 | 1/2,645,370 |
#
# The true state explains the recording 90 times better, but its prior is 600 times smaller. This is
# Occam's razor again: five frames are too little evidence for two ensembles. If the same five
# frames were repeated four times, the true state would score higher than the simple states.

# %% tags=["hide-input"]
assert np.allclose([72 / 79, 7 / 79, 54 / 61], [0.91, 0.09, 0.89], atol=0.005)
assert prod(one_over_each_line([1, 0, 1, 1])) / prod(true) == Fraction(54, 7)
simple = one_over_each_line([0, 0, 0, 0], np.ones((2, 5)))
parts = [prod(lines) for lines in (true[:2], simple[:2], true[2:], simple[2:])]
assert parts == [108_000, 180, 29_400, 2_645_370]
assert np.isclose(every_score.max() * prod(simple), 1)
assert parts[0] / parts[1] == 600 and round(parts[3] / parts[2]) == 90
assert len(every_state) == 16_384 and np.log(every_score.max()) > log_true + 1
for place in np.flatnonzero(np.isclose(posterior, posterior.max())):
    best_t, best_omega = every_state[place]
    assert best_t.sum(axis=1).max() == 4 and np.ptp(best_omega, axis=1).max() == 0
    repeated = log_marginal(np.tile(s, 4), best_t, np.tile(best_omega, 4))
    assert log_marginal(np.tile(s, 4), t, np.tile(omega, 4)) > repeated

# %% [markdown]
# For a bigger recording we cannot do this sum. Unlike the integral over the rates, it does not
# split into small pieces, because the last four counts depend on $t$ and $\omega$ together. And it
# has far too many terms.

# %%
(n_ensembles, n_frames), n_neurons = toy.omega.shape, len(toy.labels)
# Every neuron has a choice of ensembles, and every entry of omega has two values.
n_states = n_ensembles**n_neurons * 2 ** (n_ensembles * n_frames)
say(f"""The recording `toy` has only {n_neurons} neurons and {n_frames} frames. Its number of hard
states already has {len(str(n_states))} digits.""")

# %% [markdown]
# But we can still compare two states. Write equation (4.9) for a state $(t, \omega)$ and for
# another state $(t^*, \omega^*)$, and divide one by the other. Both have the same denominator
# $P(s)$, so it cancels:
#
# $$
# \frac{P(t^*, \omega^* \mid s)}{P(t, \omega \mid s)} = \frac{P(t^*, \omega^*, s)}{P(t, \omega, s)}.
# $$
#
# In words: the ratio of two posterior probabilities equals the ratio of the two scores. We computed
# such a ratio, $72/7$, with a pencil. Chapter 5 shows that these ratios are all that we need.
#
# ## Optional: the proofs
#
# You may skip this section. It proves the three formulas that we stated and checked in steps 2
# and 3, and it shows what the score measures when the counts are large. Only exercise 4.3 needs it.
#
# ### The gamma function's rule
#
# First, $\Gamma(1)$ is the integral of $e^{-x}$ from 0 to $\infty$, which is 1. To prove
# equation (4.4), we integrate by parts. We differentiate $x^a$, and we integrate $e^{-x}$:
#
# $$
# \begin{aligned}
# \Gamma(a + 1) &= \int_0^\infty x^a e^{-x}\, dx \\
# &= \Big[-x^a e^{-x}\Big]_0^\infty \\
# &\quad + a \int_0^\infty x^{a - 1} e^{-x}\, dx.
# \end{aligned}
# $$
#
# The term in square brackets is 0 at $x = 0$. It also goes to 0 for large $x$, because $e^{-x}$
# falls faster than $x^a$ grows. The last integral is $\Gamma(a)$. So
# $\Gamma(a + 1) = a\, \Gamma(a)$.
#
# ### The beta function from gamma functions
#
# To prove equation (4.5), we multiply two gamma functions. We call the variable $x$ in one and $y$
# in the other. As in step 4, a product of two integrals is a double integral:
#
# $$
# \begin{aligned}
# & \Gamma(a)\, \Gamma(b) \\
# & = \int_0^\infty \!\! \int_0^\infty x^{a - 1} y^{b - 1} e^{-(x + y)}\, dx\, dy.
# \end{aligned}
# $$
#
# Now we change variables. We describe a point by its total $u = x + y$, and by the fraction
# $\lambda = x / u$ of that total. For example, $x = 1$ and $y = 3$ become $u = 4$ and
# $\lambda = 1/4$. Going back, $x = u\lambda$ and $y = u(1 - \lambda)$. The total $u$ runs from 0 to
# $\infty$, and the fraction $\lambda$ runs from 0 to 1.
#
# A change of variables stretches areas. A small rectangle with sides $du$ and $d\lambda$ becomes a
# small patch of the $(x, y)$ plane. The area is multiplied by the absolute value of the **Jacobian
# determinant**:
#
# $$
# \begin{aligned}
# & \det \begin{pmatrix} \partial x / \partial u & \partial x / \partial \lambda \\ \partial y / \partial u & \partial y / \partial \lambda \end{pmatrix} \\
# & = \det \begin{pmatrix} \lambda & u \\ 1 - \lambda & -u \end{pmatrix} \\
# & = -u\lambda - u(1 - \lambda) = -u.
# \end{aligned}
# $$
#
# So $dx\, dy$ becomes $u\, du\, d\lambda$. We substitute, and collect the powers of $u$. There are
# $a - 1$ of them from $x$, then $b - 1$ from $y$, and one from the determinant. That makes
# $a + b - 1$. No factor contains both $u$ and $\lambda$, so the double integral splits:
#
# $$
# \begin{aligned}
# \Gamma(a)\, \Gamma(b) &= \int_0^\infty u^{a + b - 1} e^{-u}\, du \\
# &\quad \times \int_0^1 \lambda^{a - 1} (1 - \lambda)^{b - 1}\, d\lambda.
# \end{aligned}
# $$
#
# The first integral is $\Gamma(a + b)$, and the second is $B(a, b)$. Divide both sides by
# $\Gamma(a + b)$, and we have equation (4.5). The code checks the change of variables.

# %% tags=["hide-input"]
a, b = 2.5, 4.2


def in_new_variables(u, fraction):
    x, y = u * fraction, u * (1 - fraction)
    return x ** (a - 1) * y ** (b - 1) * np.exp(-u) * u  # the last u is from the determinant


compare(dblquad(in_new_variables, 0, 1, 0, np.inf)[0], gamma(a) * gamma(b))

# %% [markdown]
# ### The Dirichlet integral
#
# We prove equation (4.6) for three shares, which we number from 1 as in the general formula. The
# last share is $n_3 = 1 - n_1 - n_2$, so
#
# $$
# \begin{aligned}
# & \mathcal B(a_1, a_2, a_3) \\
# & = \int_0^1 \!\! \int_0^{1 - n_1} n_1^{a_1 - 1} n_2^{a_2 - 1} n_3^{a_3 - 1}\, dn_2\, dn_1.
# \end{aligned}
# $$
#
# This integral does not split yet, because the inner limit depends on $n_1$. So we write $n_2$ as a
# fraction $v$ of what is left after the first share. For example, if $n_1 = 0.2$ and $v = 1/4$,
# then 0.8 is left, so $n_2 = 0.2$ and $n_3 = 0.6$. This substitution is called **stick breaking**,
# because it is like breaking pieces off a stick of length 1. In symbols,
#
# $$
# \begin{aligned}
# n_2 &= (1 - n_1)\, v, \\
# n_3 &= (1 - n_1)(1 - v), \\
# dn_2 &= (1 - n_1)\, dv.
# \end{aligned}
# $$
#
# Now $v$ runs from 0 to 1, whatever $n_1$ is. We collect the powers of $1 - n_1$. There are
# $a_2 - 1$ of them from $n_2$, then $a_3 - 1$ from $n_3$, and one from $dn_2$. That makes
# $a_2 + a_3 - 1$. The integral splits into two beta functions, and we use equation (4.5) for each:
#
# $$
# \begin{aligned}
# & \mathcal B(a_1, a_2, a_3) \\
# & = \int_0^1 n_1^{a_1 - 1} (1 - n_1)^{a_2 + a_3 - 1}\, dn_1 \\
# & \quad \times \int_0^1 v^{a_2 - 1} (1 - v)^{a_3 - 1}\, dv \\
# & = B(a_1, a_2 + a_3) \times B(a_2, a_3) \\
# & = \frac{\Gamma(a_1)\, \Gamma(a_2 + a_3)}{\Gamma(a_1 + a_2 + a_3)} \times \frac{\Gamma(a_2)\, \Gamma(a_3)}{\Gamma(a_2 + a_3)}.
# \end{aligned}
# $$
#
# The factor $\Gamma(a_2 + a_3)$ cancels, and what remains is equation (4.6). For the example of
# step 3, the two beta functions are $B(3, 4) = 1/60$ and $B(3, 1) = 1/3$, which are the two numbers
# that we multiplied there. Exercise 4.3 extends the proof to any number of shares.
#
# ### The score for large counts
#
# When $a$ and $b$ are large, the curve under the integral in equation (4.2) is one narrow peak. The
# peak is near $f = a / (a + b)$, the fraction of values that are active. The area is roughly the
# height of the peak times its width. The height is extremely small, and the width is not, so the
# logarithm of the area is close to the logarithm of the height:
#
# $$
# \ln B(a, b) \approx a \ln f + b \ln (1 - f).
# $$
#
# For a fixed number of values, this is highest when $f$ is near 0 or 1, and lowest when $f = 1/2$.
# That is the pattern that we saw in $1/5$, $1/20$ and $1/30$. So in a long recording too, a hidden
# state scores well if knowing whether an ensemble is on lets us predict what its members do.

# %% tags=["hide-input"]
approximate = 600 * np.log(0.3) + 1400 * np.log(0.7)

assert np.isclose(approximate, betaln(600, 1400), rtol=0.01)
assert exact_beta(3, 4) * exact_beta(3, 1) == exact_beta(3, 3, 1)
print(f"ln B(600, 1400) is {betaln(600, 1400):.0f}, and the approximation is {approximate:.0f}")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 4.1: The next flip
#
# *Pencil, easy.* Use equations (4.4) and (4.5) to simplify $B(a + 1, b) / B(a, b)$. Show that this
# ratio is the mean of $\text{Beta}(a, b)$. Then suppose that a neuron has had $\tilde\alpha$ active
# and $\tilde\beta$ silent frames so far. Use equation (4.3) to find the probability that it is
# active in the next frame. (Textbooks ask this about the next flip of a coin.)
#
# <details>
# <summary>Hint</summary>
#
# The mean is the integral of $\lambda$ times the density. What does the extra $\lambda$ do to the
# exponent in equation (4.2)? For the last part, recall that
# $P(X \mid Y) = P(X \text{ and } Y) / P(Y)$, and let $Y$ be the frames so far.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Write both beta functions with equation (4.5). By equation (4.4), raising $a$ by 1 multiplies
# $\Gamma(a)$ by $a$, and it multiplies $\Gamma(a + b)$ by $a + b$. So the ratio is $a / (a + b)$.
#
# The mean of $\text{Beta}(a, b)$ is the integral of $\lambda$ times equation (3.3). The extra
# $\lambda$ raises the first exponent by 1, so the integral is $B(a + 1, b) / B(a, b)$. That is the
# same ratio.
#
# For the last part, divide the marginal likelihood with one more active frame by the marginal
# likelihood of the frames so far. The denominators $B(\alpha, \beta)$ cancel, and we can use the
# first result:
#
# $$
# \begin{aligned}
# & \frac{B(\alpha + \tilde\alpha + 1,\; \beta + \tilde\beta)}{B(\alpha + \tilde\alpha,\; \beta + \tilde\beta)} \\
# & = \frac{\alpha + \tilde\alpha}{\alpha + \tilde\alpha + \beta + \tilde\beta}.
# \end{aligned}
# $$
#
# This is the posterior mean of the rate. For neuron 0 of the tiny recording it is
# $(1/140) / (1/60) = 3/7$. Notice that the answer depends on the earlier frames. When the rate is
# integrated out, the frames are no longer independent, because each frame tells us something about
# the rate.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
assert np.isclose(area(3, 3), 1 / 140) and np.isclose(area(3, 3) / area(2, 3), 3 / 7)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.2: One coin or two, exactly
#
# *Code, medium.* Write the comparison of "one rate" and "two rates" as a function. (Textbooks ask
# whether two lists of flips came from one coin or from two.) You are given each neuron's numbers of
# active and silent frames, and all priors are flat. Return the natural logarithm of the Bayes
# factor: the marginal likelihood with two rates, divided by the marginal likelihood with one rate.
# Your function must also work for counts in the thousands.
#
# <details>
# <summary>Hint</summary>
#
# You need equation (4.3) three times. Which frames belong to each of the three integrals? Use
# `betaln`, and remember the hyperparameters. For the counts 2, 3, 3, 2 of neurons 0 and 1, your
# function should return $\ln 0.77$.
#
# </details>


# %% tags=["stub"]
def log_bayes_factor(active_1, silent_1, active_2, silent_2):
    """Return ln P(data | two rates) - ln P(data | one rate)."""
    raise NotImplementedError


check("log_bayes_factor", log_bayes_factor)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# With two rates, each neuron gives one copy of equation (4.3). The two copies multiply, so their
# logarithms add. With one rate there is a single copy, and its counts are the sums of the two
# neurons' counts. That one rate has one prior, so we add the hyperparameter 1 only once. Every
# denominator is $B(1, 1) = 1$, whose logarithm is 0. We use `betaln` because `beta` would underflow
# for large counts.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def log_bayes_factor(active_1, silent_1, active_2, silent_2):
    two_rates = betaln(1 + active_1, 1 + silent_1) + betaln(1 + active_2, 1 + silent_2)
    one_rate = betaln(1 + active_1 + active_2, 1 + silent_1 + silent_2)
    return two_rates - one_rate


check("log_bayes_factor", log_bayes_factor)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.3: A die with any number of faces
#
# *Pencil, hard.* The optional section proves equation (4.6) for three shares. Prove it for any
# number $A$ of shares, by induction on $A$. (In the textbook example, the shares are the
# probabilities of the $A$ faces of a die.) Write each of $n_2, \dots, n_A$ as a fraction of what is
# left after the first share, and count the powers of $1 - n_1$ with care.
#
# <details>
# <summary>Hint</summary>
#
# The powers of $1 - n_1$ come from two places: the shares $n_2, \dots, n_A$ under the integral, and
# the differentials such as $dn_2$. The last share is fixed by the others, so it has no
# differential. Test your count on $A = 3$.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For $A = 2$, equation (4.6) is equation (4.5). Now suppose that it holds for $A - 1$ shares. For
# each $\mu \ge 2$, put $n_\mu = (1 - n_1) v_\mu$. The $A - 1$ numbers $v_\mu$ add up to 1, so they
# are shares too.
#
# Let $c = a_2 + \dots + a_A$, and count the powers of $1 - n_1$. Each share $n_\mu$ with
# $\mu \ge 2$ gives $a_\mu - 1$ of them, which makes $c - (A - 1)$. Each of the differentials
# $dn_2, \dots, dn_{A-1}$ gives one, which makes $A - 2$ more. The total is $c - 1$. So the integral
# splits into an integral over $n_1$ and an integral over the $v_\mu$:
#
# $$
# \begin{aligned}
# & \mathcal B(a_1, \dots, a_A) \\
# & = B(a_1, c) \times \mathcal B(a_2, \dots, a_A) \\
# & = \frac{\Gamma(a_1)\, \Gamma(c)}{\Gamma(a_1 + c)} \times \frac{\prod_{\mu \ge 2} \Gamma(a_\mu)}{\Gamma(c)}.
# \end{aligned}
# $$
#
# The last line uses equation (4.5), and the result for $A - 1$ shares. The factor $\Gamma(c)$
# cancels, and what remains is equation (4.6).

# %% [markdown] tags=["exercise"]
# ### Exercise 4.4: States that the score cannot tell apart
#
# *Pencil, easy.* Let every hyperparameter be 1. Show that equation (4.8) does not change if two
# ensembles exchange their numbers. Show that it also does not change if one ensemble's $\omega$ is
# replaced by $1 - \omega$. What is the posterior mean of a weight $t_{\mu i}$?
#
# <details>
# <summary>Hint</summary>
#
# Try both changes on the table of the tiny recording's counts, and see where each count goes.
# Compare $B(a, b)$ with $B(b, a)$. For the last part, pair each state in which a neuron is in
# ensemble 0 with a state in which it is in ensemble 1.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# If two ensembles exchange their numbers, two columns of the table of counts change places. That
# only changes the order of the factors in each product over $\mu$, including the product inside
# $\mathcal B$. So the score stays the same.
#
# If we replace an ensemble's $\omega$ by $1 - \omega$, its counts `on` and `off` change places.
# Line 2 stays the same, because $B(a, b) = B(b, a)$ by equation (4.5). The ensemble's factors in
# lines 3 and 4 also change places, so their product stays the same.
#
# Every way of numbering the ensembles is therefore equally probable. So the posterior mean of every
# weight is $1/A$, whatever the data are. This problem is called **label switching**. It is the
# reason why chapter 1 combined trials with the similarity $U$, and did not average their weights.
#
# The second result means that the score cannot tell "on" from "off" either. The package chooses
# these two names after a fit, so that $\lambda_1 \ge \lambda_0$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
before = log_marginal(soft_s, soft_t, soft_omega)
assert np.isclose(log_marginal(soft_s, soft_t[::-1], soft_omega[::-1]), before)
swapped = np.array([1 - soft_omega[0], soft_omega[1]])
assert np.isclose(log_marginal(soft_s, soft_t, swapped), before)
# The posterior mean of the weights, over all the hard states of the tiny recording.
assert np.allclose(np.average([state[0] for state in every_state], axis=0, weights=posterior), 0.5)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.5: Where does one neuron belong?
#
# *Code, medium.* The sum in equation (4.9) is easy if only one neuron's label is unknown. Keep
# $\omega$ and the other neurons' weights fixed. For each ensemble, return the posterior probability
# that neuron `i` is wholly in that ensemble. Use `log_marginal`, and do not change the arrays that
# you are given. Your function must also work for a long recording, whose scores underflow.
#
# <details>
# <summary>Hint</summary>
#
# Work on a copy of `t`, and try each one-hot column for neuron `i`. For neuron 1 of the tiny
# recording you should get $72/79$ and $7/79$. For a long recording, ask what happens to the ratios
# of the scores if you add the same number to every log marginal.
#
# </details>


# %% tags=["stub"]
def where_it_belongs(s, t, omega, i):
    """Return an array of A probabilities that sum to 1."""
    raise NotImplementedError


check("where_it_belongs", where_it_belongs)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# There are $A$ states to compare, one for each ensemble that the neuron could be in. We compute
# their log marginals, take the exponentials, and divide each by the total.
#
# In a long recording, all the exponentials would underflow to 0. So we first subtract the largest
# log marginal from each of them. That divides all the scores by the same number, and does not
# change their ratios. The largest score becomes $e^0 = 1$, so the total cannot be 0.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def where_it_belongs(s, t, omega, i):
    trial, logs = t.copy(), []
    for one_hot in np.eye(len(t)):
        trial[:, i] = one_hot
        logs.append(log_marginal(s, trial, omega))
    relative = np.exp(np.array(logs) - max(logs))
    return relative / relative.sum()


check("where_it_belongs", where_it_belongs)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.6: Does the score like soft membership?
#
# *Exploration, easy.* Give the recording `toy` a neuron that really follows two ensembles: in a
# copy of `toy.activity`, replace row 0 by `np.maximum(toy.omega[0], toy.omega[1])`. Change that
# neuron's weights in small steps from $(1, 0, 0)$ to $(0, 1, 0)$, and plot the log marginal. Where
# is it highest?
#
# <details>
# <summary>Hint</summary>
#
# For each `x` in `np.linspace(0, 1, 21)`, set column 0 of a copy of `toy.membership` to
# `[1 - x, x, 0]`. Keep `toy.omega` as it is.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The log marginal is highest at one end, where the weights are hard. The whole curve lies below the
# straight line between its ends. So even for a neuron that really follows two ensembles, no soft
# weights score higher than the better of the two hard choices.
# [Chapter 9](09_what_it_samples.ipynb) proves that this always happens. The soft weights that we
# saw in chapter 1 must therefore come partly from the way that the method searches, and not only
# from the score.

# %% alt="The log marginal as one neuron's weight moves from one ensemble to another. The curve lies below the straight line between its ends, and is highest at one end." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
both, trial = toy.activity.copy(), toy.membership.copy()
both[0] = np.maximum(toy.omega[0], toy.omega[1])
weights, curve = np.linspace(0, 1, 21), []
for weight in weights:
    trial[:, 0] = [1 - weight, weight, 0]
    curve.append(log_marginal(both, trial, toy.omega))
# Positive second differences mean that the curve bends upwards everywhere.
assert (np.diff(curve, 2) > 0).all()

ax = panels(height=2.4)
ax.plot(weights, curve)
ax.plot([0, 1], [curve[0], curve[-1]], color="grey", linestyle=":")
ax.set(xlabel="weight in ensemble 1", ylabel="log marginal")
plt.show()

# %% [markdown]
# ## What you learned
#
# - The marginal likelihood is the likelihood, averaged over the prior of the rates. A model with
#   more rates has a higher marginal likelihood only if it fits the data much better.
# - Integrating out one rate gives $B$ of the posterior hyperparameters, divided by $B$ of the
#   prior's hyperparameters. Integrating out the shares gives the same ratio with $\mathcal B$.
# - The integral over all the rates splits into these pieces. The result is the score,
#   equation (4.8), which needs only the seven counts and their hyperparameters. We compute its
#   logarithm, the log marginal.
# - Except for a tiny recording, we cannot compute the posterior probability of a hidden state,
#   because there are too many states to add up. But we can always compute the ratio of two
#   posterior probabilities.
#
# [Chapter 5](05_metropolis_hastings.ipynb) shows how to draw states from the posterior with only
# these ratios.

# %% [markdown]
# ## Further reading
#
# - [MacKay (2003)](../book/bibliography.md#mackay2003) explains, in chapter 28 of that book, why
#   the marginal likelihood prefers simple models.
# - [Kass and Raftery (1995)](../book/bibliography.md#kass1995) review Bayes factors, and say how
#   large a factor is strong evidence.
