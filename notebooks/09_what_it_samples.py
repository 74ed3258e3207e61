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
# # What the sampler really samples
#
# **Does the paper's chain sample the posterior, or find its peak?** A chain can have two jobs. A
# *sampler* visits each state as often as the posterior says that it should. An *optimiser* looks for
# the one most probable state. The paper claims only the second job, which it calls posterior
# maximisation. But its chain uses the Metropolis-Hastings rule, which was made for sampling, and its
# soft weights look like probabilities. So we test the chain at both jobs. For each job we build a
# simple method that we can prove to be right, and compare the paper's chain with that method.
#
# > **In this chapter you will**
# >
# > - build a correct sampler for the paper's posterior, and test it against exact answers;
# > - see three separate reasons why the paper's chain does not sample that posterior;
# > - find out where soft weights come from;
# > - watch four correct chains agree, and all miss a part of the posterior;
# > - compare the chain with a simple optimiser;
# > - see what the model finds in pure noise.
# >
# > **Time:** 105 minutes to read, 70 for the exercises.
# > **Builds on:** chapters [4](04_marginal_likelihood.ipynb) to [8](08_replication.ipynb).

# %%
from functools import reduce

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import entr, logit

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table, log_normaliser
from ensembles.plots import use_style
from ensembles.results import summary_path
from ensembles.tools.figures.simplex import draw_simplex, on_simplex
from ensembles.tools.figures.teaching import pair_map, panels

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## A problem with an exact answer
#
# To test a sampler, we need a problem whose answer we know. So take a tiny recording, with three
# neurons and two frames, and allow two ensembles. How many numbers are unknown?
#
# - Each neuron has two weights that sum to 1, so one number describes the neuron. That makes three.
# - Each of the two ensembles has an activity $\omega$ in each of the two frames. That makes four more.
#
# So the posterior is a function of seven numbers, each between 0 and 1.
#
# We give the two ensembles different priors, for a reason. With equal priors the ensembles could swap
# places without changing the posterior. Every weight would then have a mean of exactly $\tfrac12$, and
# even a broken sampler could get that right.

# %%
TINY = np.array([[0.95, 0.10], [0.80, 0.25], [0.05, 0.90]])  # three neurons, two frames
# Each list holds one value for each of the two ensembles.
PRIOR = ensembles.Prior(alpha_n=[1, 2], alpha_p=[3, 1], alpha_1=[8, 3], beta_0=[8, 2])


def tiny_counts(points):
    """Return the seven counts of chapter 3 for each row of `points`: three weights, then omega."""
    t = np.stack([points[:, :3], 1 - points[:, :3]], axis=1)  # point, ensemble, neuron
    on = points[:, 3:].reshape(-1, 2, 2)  # point, ensemble, frame
    # `active` and `silent` count each ensemble's active and silent members in each frame.
    off, active, silent = 1 - on, t @ TINY, t @ (1 - TINY)
    terms = [t, on, off, on * active, on * silent, off * active, off * silent]
    return np.stack([term.sum(axis=2) for term in terms], axis=1)


# %% [markdown]
# We want the posterior mean of each of the seven numbers. A mean is an integral, and a computer can
# replace an integral by a sum. For example, $\int_0^1 z^2\,dz = \tfrac13$. Evaluate $z^2$ at only two
# points, 0.211 and 0.789, and take the average: $(0.045 + 0.622)/2 = 0.333$. Such a sum over well-chosen
# points is called **quadrature**. NumPy supplies the points, by a rule of Gauss and Legendre, with the
# share of the interval that each point stands for.
#
# Our integral has seven dimensions. So we take six points along each dimension, in every
# combination, and multiply each combination by its posterior probability before we add them up.
#
# We also follow an eighth mean, the **softness** $4\,t\,(1 - t)$ of a neuron whose weights are $t$ and
# $1 - t$. Weights of 1 and 0 have a softness of 0. Weights of 0.5 and 0.5 have a softness of 1.


# %%
def features(points):
    """Return the seven numbers, and the mean softness of the three neurons."""
    softness = (4 * points[:, :3] * (1 - points[:, :3])).mean(axis=1)
    return np.column_stack([points, softness])


def exact_means(n_nodes):
    """Return the eight posterior means, by quadrature with `n_nodes` points in each dimension."""
    nodes, widths = np.polynomial.legendre.leggauss(n_nodes)
    nodes = (nodes + 1) / 2  # NumPy's points lie between -1 and 1
    points = np.stack(np.meshgrid(*[nodes] * 7), axis=-1).reshape(-1, 7)  # every combination
    volume = reduce(np.multiply.outer, [widths] * 7).ravel()  # the product of seven widths
    # Equation (4.8), without the factors that are the same at every point.
    mass = volume * np.exp(log_normaliser(PRIOR.table(2) + tiny_counts(points)))
    return mass @ features(points) / mass.sum()


# %%
exact = exact_means(6)
change = np.abs(exact - exact_means(5)).max()
assert change < 1e-4
say(f"""Six points in each dimension make {6**7:,} combinations. With five points in place of six, no
mean changes by more than {change:.6f}. So we may treat these means as exact.""")

# %% [markdown]
# ## A sampler that is right
#
# In chapter 4 we integrated out the rates $n$, $p$ and $\lambda$. The easiest correct sampler puts the
# rates back. It draws $t$, $\omega$ and the rates together, and afterwards we ignore the rates. This is
# allowed, because ignoring a variable in a set of samples is the same as integrating that variable out.
# If you record the height and age of random people and erase the ages, you still have random heights.
#
# We use Gibbs sampling, as in chapter 7: draw one part of the state at a time, from its distribution
# given all the other parts. There are three parts.
#
# ### Step 1: the rates
#
# Given $t$ and $\omega$, this is the conjugate update of chapter 3: add each count to its hyperparameter.
# Suppose that an ensemble is on in 3 frames and off in 7, and that the prior of $p$ is Beta(1, 1). Then
# we draw $p$ from Beta(4, 8). We draw $\lambda_1$ and $\lambda_0$ in the same way, and $n$ from a
# Dirichlet distribution.
#
# ### Step 2: the ensemble activity
#
# Take the logarithm of equation (3.5). The result is a sum of terms, and each term is a count times
# the logarithm of a rate. Now look at one entry $\omega_{k\mu}$. Every count is a straight-line
# function of this entry: a constant, plus another constant times $\omega_{k\mu}$. So the whole
# logarithm is $c\,\omega_{k\mu}$ plus terms that do not contain the entry. The **slope** $c$ is
#
# $$
# c = \ln\frac{p_\mu}{1 - p_\mu} + x \ln\frac{\lambda_{1,\mu}}{\lambda_{0,\mu}} + y \ln\frac{1 - \lambda_{1,\mu}}{1 - \lambda_{0,\mu}}. \tag{9.1}
# $$
#
# As in chapter 5, $x$ counts the members that are active in frame $k$, and $y$ the members that are
# silent. These counts can be fractions: a member with weight 0.5 and activity 0.8 adds 0.4 to $x$
# and 0.1 to $y$. In words, equation (9.1) says: start from the prior log odds that the ensemble is
# on, add something for each active member, and subtract something for each silent member.
#
# For example, let $p = 0.5$, $\lambda_1 = 0.8$ and $\lambda_0 = 0.2$. Let three members be active
# and one be silent. Then $c = 0 + 3 \ln 4 + \ln\tfrac14 = 2.77$. The density of $\omega_{k\mu}$ is
# proportional to $e^{c\,\omega_{k\mu}}$, so it is $e^{2.77} = 16$ times as high at 1 as at 0. We
# call a density of the form $e^{cz}$, for $z$ between 0 and 1, a **tilted density**. (In this
# chapter $z$ is just a number, and not a neuron's label.)
#
# How do we draw from a tilted density? The probability of a value below $z$ is
# $(e^{cz} - 1) / (e^c - 1)$. Set this probability equal to a uniform random number $u$, and solve for $z$:
# $z = \ln[1 + u\,(e^c - 1)] / c$. In our example, $u = 0.5$ gives $z = \ln 8.5 / 2.77 = 0.77$.


# %%
def tilted(slope, rng):
    """Draw one number between 0 and 1 for each slope."""
    # exp(c) overflows for a large positive c. So draw with a negative slope, and mirror the result.
    c = -np.abs(slope).clip(min=1e-9)  # the clip avoids dividing by zero
    z = np.log1p(rng.random(np.shape(slope)) * np.expm1(c)) / c  # ln(1 + u (e^c - 1)) / c
    return np.where(slope > 0, 1 - z, z)


def draw_omega(s, t, p, on, off, rng):
    """Draw every entry of omega by equation (9.1). `on` is lambda_1, and `off` is lambda_0."""
    x, y = t @ s, t @ (1 - s)
    return tilted(logit(p) + x * np.log(on / off) + y * np.log((1 - on) / (1 - off)), rng)


# %% alt="Three histograms of draws between 0 and 1, each following its curve. With a slope of minus 8 the draws pile up at 0, with a slope of 0 they are even, and with a slope of 2.77 they lean towards 1." tags=["hide-input", "nbval-ignore-output"]
z = np.linspace(0, 1, 201)
for ax, slope in zip(panels(1, 3, height=2.2, sharey=True), (-8, 0, 2.77), strict=True):
    ax.hist(tilted(np.full(5000, slope), rng), 20, range=(0, 1), density=True, alpha=0.6)
    ax.plot(z, np.exp(slope * z) / np.exp(slope * z).mean(), color="black")
    ax.set(title=f"slope $c$ = {slope}", xlabel="$z$", ylabel="density")
    ax.label_outer()
plt.show()

# %% [markdown]
# The bars are draws from `tilted`, and the curves are the exact densities. Notice that equation (9.1)
# contains no other entry of $\omega$. So, given the rates and the weights, the entries are independent,
# and `draw_omega` may draw all of them at once.
#
# ### Step 3: the weights
#
# The counts are straight-line functions of the weights too. So the density of neuron $i$'s weights is
# proportional to $\exp \sum_\mu h_{\mu i}\, t_{\mu i}$. We call $h_{\mu i}$ the **pull** of ensemble $\mu$
# on neuron $i$:
#
# $$
# \begin{aligned}
# h_{\mu i} = \ln n_\mu
# &+ \sum_k \omega_{k\mu} \big[s_{ik} \ln\lambda_{1,\mu} + (1 - s_{ik}) \ln(1 - \lambda_{1,\mu})\big] \\
# &+ \sum_k (1 - \omega_{k\mu}) \big[s_{ik} \ln\lambda_{0,\mu} + (1 - s_{ik}) \ln(1 - \lambda_{0,\mu})\big].
# \end{aligned} \tag{9.2}
# $$
#
# In words: the pull is the log probability that the neuron joins this ensemble, and then produces its
# own trace as a member. The first sum covers the frames in which the ensemble is on, and the second sum
# covers the frames in which it is off.
#
# For example, let a neuron be active in frame 0 and silent in frame 1. Keep $\lambda_1 = 0.8$ and
# $\lambda_0 = 0.2$, and let $n = 0.5$ for both ensembles. An ensemble that is on and then off matches the
# neuron twice, and its pull is $\ln 0.5 + 2 \ln 0.8 = -1.14$. An ensemble that is off and then on is wrong
# twice, and its pull is $\ln 0.5 + 2 \ln 0.2 = -3.91$. Only the difference, 2.77, matters.
#
# A neuron's weights must sum to 1, so we cannot draw one weight alone. We draw two at a time:
#
# 1. Put the ensembles into random pairs.
# 2. For a pair $(\mu, \nu)$, add the neuron's two weights. Call the sum $w$ the *pool*.
# 3. Give a share $z$ of the pool to $\mu$, and the rest to $\nu$. The two weights then add
#    $h_{\mu i}\, w z + h_{\nu i}\, w\,(1 - z)$ to the log density. So the density of $z$ is tilted,
#    with the slope $w\,(h_{\mu i} - h_{\nu i})$.
#
# In the example the pool is 1 and the slope is 2.77. So the right-hand histogram above also shows the
# weight that this neuron gives to the ensemble that matches it.


# %%
def draw_weights(s, t, omega, n, on, off, rng):
    """Draw new weights for every neuron, by sharing out the pool of each pair of ensembles."""
    # The log probability of an active member, and of a silent one, in each ensemble and frame.
    if_active = omega * np.log(on) + (1 - omega) * np.log(off)
    if_silent = omega * np.log(1 - on) + (1 - omega) * np.log(1 - off)
    pull = np.log(n)[:, None] + if_active @ s.T + if_silent @ (1 - s).T  # equation (9.2)
    # Random pairs. If the number of ensembles is odd, one ensemble waits for the next sweep.
    mu, nu = rng.permutation(len(t))[: len(t) // 2 * 2].reshape(2, -1)
    t, pool = t.copy(), t[mu] + t[nu]
    t[mu] = pool * tilted(pool * (pull[mu] - pull[nu]), rng)
    t[nu] = pool - t[mu]
    return t


# %% [markdown]
# One sweep makes the three steps in turn. There is no step size to choose, and no move is ever refused.


# %%
def gibbs(s, t, omega, prior, n_sweeps, rng, accumulate=False):
    """Yield t, omega and p after each sweep. With `accumulate`, it is wrong on purpose."""
    for _ in range(n_sweeps):
        table = prior + count_table(s, t, omega)  # the seven posterior hyperparameters
        n = rng.dirichlet(table[0])  # row 0 holds the sizes of the ensembles
        # The other rows alternate "yes" and "no", for p, lambda_1 and lambda_0.
        p, on, off = rng.beta(table[1::2], table[2::2])[:, :, None]
        omega = draw_omega(s, t, p, on, off, rng)
        t = draw_weights(s, t, omega, n, on, off, rng)
        prior = table if accumulate else prior
        yield t, omega, p


# %% [markdown]
# ### The test
#
# We run the Gibbs sampler on the tiny problem, and run the paper's chain at two step sizes. To give
# the paper's chain its best chance, we keep its prior fixed, and average the last states of 200
# trials. In the figure, $t_{0i}$ is neuron $i$'s weight on ensemble 0, and $\omega_{k\mu}$ is the
# activity of ensemble $\mu$ in frame $k$.

# %% tags=["nbval-ignore-output"]
HALF = np.full((2, 3), 0.5), np.full((2, 2), 0.5)  # the first t and omega
chain = gibbs(TINY, *HALF, PRIOR.table(2), 12_000, rng)
# One row for each sweep: the three weights on ensemble 0, then the four entries of omega.
samples = {"Gibbs": np.array([np.r_[t[0], omega.ravel()] for t, omega, _ in chain])}

settings = {"n_ensembles": 2, "prior": PRIOR, "accumulate": False, "n_jobs": 1, "seed": 0}
for alpha_t in (0.1, 0.8):
    fit = ensembles.fit_soft(TINY, alpha_t=alpha_t, n_sweeps=300, n_trials=200, **settings)
    points = np.hstack([fit.membership[:, 0], fit.omega.reshape(-1, 4)])
    samples[f"the paper's, α = {alpha_t}"] = points

# %% alt="Eight posterior means, exact and as estimated by three samplers. The estimates of the Gibbs sampler sit on the exact values. The chain of the paper misses several of them, and its weights and softness change with the step size." tags=["hide-input", "nbval-ignore-output"]
ax, errors = panels(height=3.2), {}
ax.plot(exact, "k_", markersize=40, markeredgewidth=2, label="exact")
for shift, marker, (name, points) in zip((0, -0.2, 0.2), "os^", samples.items(), strict=True):
    # Averages over twenty long stretches are nearly independent, even within one chain.
    stretches = features(points).reshape(20, -1, 8).mean(axis=1)
    means, doubt = stretches.mean(axis=0), 2 * stretches.std(axis=0, ddof=1) / np.sqrt(20)
    ax.errorbar(np.arange(8) + shift, means, doubt, fmt=marker, markersize=4, label=name)
    errors[name] = np.abs(means - exact).max()
names = [f"$t_{{0{i}}}$" for i in range(3)] + [rf"$\omega_{{{k}{m}}}$" for m, k in np.ndindex(2, 2)]
ax.set(xticks=range(8), xticklabels=[*names, "softness"], ylabel="mean", ylim=(-0.05, 1.15))
ax.legend(ncols=4, loc="upper center", markerscale=0.6, columnspacing=1)
plt.show()

ours, *theirs = errors.values()
assert ours < 0.015 and min(theirs) > 0.07
say(f"""Each vertical bar shows how far chance alone could move an estimate. It reaches two
**standard errors** each way; a standard error is the standard deviation of an estimate over repeats. The
largest error of the Gibbs sampler is {ours:.3f}. The largest error of the paper's chain is
{theirs[0]:.2f} with the small step size, and {theirs[1]:.2f} with the large one, whose softness is near 0.""")

# %% [markdown]
# The Gibbs sampler passes the test, and the paper's chain fails it. Notice also that the answer of the
# paper's chain depends on $\alpha^{(t)}$, although the posterior does not contain $\alpha^{(t)}$. In a
# correct sampler, a step size changes how long you must wait. It never changes the final answer.
#
# The failure has three separate causes.
#
# ## First cause: a move cannot be undone
#
# Take a neuron with the weights (0.5, 0.3, 0.2), and let $\alpha^{(t)} = 1$. By equation (5.4), a move
# towards ensemble 0 adds 1 to the first weight and divides all three by 2. That gives
# (0.75, 0.15, 0.1). Can a second move bring the neuron back? There are only three possible moves.

# %% alt="A triangle of weights. A black arrow leads from the start towards corner 0. Three orange arrows lead on from its tip, one towards each corner, and none ends at the start." tags=["hide-input"]
begin, corners = np.array([0.5, 0.3, 0.2]), np.eye(3)
after = (begin + corners[0]) / 2
ax = panels(height=2.9)
draw_simplex(ax)
moves = [(begin, after, "black")] + [(after, (after + corner) / 2, "C1") for corner in corners]
for tail, head, colour in moves:
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", on_simplex(head), on_simplex(tail), arrowprops=arrow)
ax.plot(*on_simplex(begin), "ko")
ax.annotate("start", on_simplex(begin), (6, 2), textcoords="offset points")
plt.show()

# %% [markdown]
# None of the three orange arrows returns to the start. To see that this is the rule, write $\alpha$
# for $\alpha^{(t)}$. Write $e_G$ for the corner at which ensemble $G$ has all the weight. A move
# towards corner $G$ takes the weights $t$ to $(t + \alpha\, e_G) / (1 + \alpha)$. Apply the same
# rule again, towards a corner $G'$. The neuron is back at its start only if
#
# $$
# \frac{t + \alpha\, e_G + \alpha (1 + \alpha)\, e_{G'}}{(1 + \alpha)^2} = t, \quad\text{that is,}\quad t = \frac{e_G + (1 + \alpha)\, e_{G'}}{2 + \alpha}. \tag{9.3}
# $$
#
# In words: for each choice of two corners, exactly one starting point returns to itself. With
# $\alpha = 1$, $G = 0$ and $G' = 1$, that point is $(\tfrac13, \tfrac23, 0)$. From every other
# point, the probability of the reverse move is zero. The true Metropolis-Hastings ratio has that
# probability in its numerator, so the true rule would refuse the move. The paper's rule often
# accepts it.
#
# So the chain breaks detailed balance. That does not yet prove the chain wrong, because a chain can
# have the right stationary distribution without detailed balance. To prove it wrong, we find states
# that it never visits.
#
# 1. After an accepted move, the chosen weight is at least $\alpha / (1 + \alpha)$. With $\alpha = 1$, it is
#    at least 0.5.
# 2. So a neuron that has moved once never again has *all* its weights below that value. With
#    $\alpha = 1$, it never visits (0.4, 0.3, 0.3). There is a hole in the middle of the simplex.
# 3. The posterior is positive everywhere, so a correct sampler would sometimes visit the hole.
#
# The hole exists whenever $\alpha / (1 + \alpha) > 1/A$. With the paper's $A = 16$ ensembles, that is true
# for all four of its step sizes. With three ensembles it is true for $\alpha > 0.5$, and we can draw it.
# We use 600 neurons and only two frames, so that the data hardly restrict the weights.

# %% alt="Three triangles of membership weights. Samples of the posterior fill the first. The chain of the paper leaves a hole in the middle of the other two, repeated at smaller scales, and larger for the larger step." tags=["hide-input", "nbval-ignore-output"]
faint = rng.random((600, 2))
start = rng.dirichlet(np.ones(3), 600).T, rng.random((3, 2))
clouds = {"the posterior": [t for t, *_ in gibbs(faint, *start, np.ones((7, 3)), 30, rng)][10:]}
for alpha_t in (0.8, 1.2):
    options = {"n_ensembles": 3, "n_sweeps": 30, "n_trials": 1, "snapshot_every": 1, "seed": 0}
    visited = ensembles.fit_soft(faint, alpha_t=alpha_t, **options).snapshots[0, 11:]
    clouds[rf"the paper's chain, $\alpha^{{(t)}}$ = {alpha_t}"] = visited
    assert visited[-1].max(axis=0).min() >= alpha_t / (1 + alpha_t)

for ax, (title, states) in zip(panels(1, 3, height=2.7), clouds.items(), strict=True):
    draw_simplex(ax, title)
    ax.plot(*on_simplex(np.hstack(list(states)).T), ".", markersize=0.7, alpha=0.6)
plt.show()

# %% [markdown]
# Each dot shows one neuron's weights at one moment, and each triangle collects 20 sweeps. The step
# size of 1.2 is larger than any in the paper; we chose it to make the holes easy to see. The Gibbs
# sampler, on the left, fills the triangle. The paper's chain leaves the central hole, and many
# smaller holes too. The reason is that a move shrinks the whole triangle towards one corner, and
# the hole shrinks with it. So every move makes smaller copies of the holes that are already there.
#
# The same argument applies to $\omega$. With $\alpha^{(\omega)} = 1000$, an entry that has moved once stays
# within 0.001 of 0 or of 1 for ever. The model allows any $\omega$ between 0 and 1, but the chain uses
# only the two ends.
#
# ## Second cause: all moves are made at once
#
# Two people meet in a corridor. Each sees that one step to the side would solve the problem. Both step
# at the same moment, and they block each other again.
#
# The paper's synchronous update has the same fault. It judges every move against the old state, as if
# nothing else will move, and then makes all the accepted moves together. We can show the harm with two
# switches, each 0 or 1. Let the states 00 and 11, in which the switches agree, be twice as probable as
# 01 and 10. Each switch proposes to flip, and the Metropolis-Hastings rule decides.


# %%
TARGET = np.array([[2, 1], [1, 2]]) / 6  # TARGET[a, b] is the probability of the state ab


def transitions(first_moves, second_moves):
    """Return the 4 x 4 transition probabilities, judging each flip against the old state."""
    matrix = np.zeros((2, 2, 2, 2))
    for a, b, new_a, new_b in np.ndindex(matrix.shape):
        flip_a = first_moves * min(1, TARGET[1 - a, b] / TARGET[a, b])
        flip_b = second_moves * min(1, TARGET[a, 1 - b] / TARGET[a, b])
        chance_a = flip_a if new_a != a else 1 - flip_a
        chance_b = flip_b if new_b != b else 1 - flip_b
        matrix[a, b, new_a, new_b] = chance_a * chance_b  # the switches decide independently
    return matrix.reshape(4, 4)


sweeps = {
    "one after the other": transitions(True, False) @ transitions(False, True),
    "both at once": transitions(True, True),
}
# Start from the target, and make 1000 sweeps. A correct chain stays at the target.
shares = {name: TARGET.ravel() @ np.linalg.matrix_power(m, 1000) for name, m in sweeps.items()}

# %% alt="Three bar charts of the states 00, 01, 10 and 11. The target gives a third each to 00 and 11. Flipping one switch after the other gives the same. Flipping both at once gives a half each to 01 and 10, and nothing to the others." tags=["hide-input"]
assert np.allclose(shares["one after the other"], TARGET.ravel())
assert np.allclose(shares["both at once"], [0, 0.5, 0.5, 0])
bars = {"the target": TARGET.ravel()} | shares
for ax, (title, share) in zip(panels(1, 3, height=2.1, sharey=True), bars.items(), strict=True):
    ax.bar(["00", "01", "10", "11"], share)
    ax.set(title=title, xlabel="state", ylabel="share of time")
    ax.label_outer()
plt.show()

# %% [markdown]
# When the switches move one after the other, the chain keeps the target. When they move at once, the
# chain ends in the two *least* probable states. In state 01, each switch finds that flipping would make
# the two agree. Both flip, the state becomes 10, and they still disagree.
#
# This is an extreme case. With thousands of frames, one move hardly changes the counts that the other
# moves use, so the error is smaller. Our Gibbs sampler also draws many numbers at once. That is safe,
# because those numbers are independent once the rates are given.
#
# ## Third cause: the prior keeps growing
#
# Suppose that you flip a coin twice and see one head. Your Beta(1, 1) prior becomes Beta(2, 2), and you
# still know little about the coin. Now add the same two flips again and again, 100 times in all. You
# reach Beta(101, 101), and feel sure that the chance of heads is between 0.43 and 0.57. But you have
# still seen only two flips.
#
# An accumulating prior does the same: it adds the counts of the same recording after every sweep. After
# $m$ sweeps, the chain behaves as if it had $m$ recordings. To see this cause alone, we add it to our
# correct sampler.

# %% alt="Five chains of a rate against the sweep. With a fixed prior they range over nearly all values from 0 to 1. With an accumulating prior each narrows to a nearly flat line." tags=["hide-input", "nbval-ignore-output"]
spread = {}
for ax, accumulate in zip(panels(1, 2, height=2.6, sharey=True), (False, True), strict=True):
    chains = [gibbs(TINY, *HALF, PRIOR.table(2), 300, rng, accumulate) for _ in range(5)]
    drawn = np.array([[p[1, 0] for *_, p in chain] for chain in chains])
    ax.plot(drawn.T, linewidth=0.6)
    title = "accumulating prior" if accumulate else "fixed prior"
    ax.set(title=title, xlabel="sweep", ylabel="$p$ of the second ensemble")
    ax.label_outer()
    spread[accumulate] = drawn[:, -100:].std(axis=1).mean()
plt.show()

assert spread[True] < spread[False] / 5
say(f"""Two frames say little about $p$. So the five correct chains, on the left, vary widely: their
standard deviation is {spread[False]:.2f}. The accumulating chains, on the right, narrow to
{spread[True]:.2f}.""")

# %% [markdown]
# The chains on the right are much more certain than the data allow. They do not sample the rates; they
# compute a running average of them. An average also remembers early mistakes, which is why the
# accumulating prior did worse on the planted problem of chapter 6. If you read the paper as using a
# fixed prior, this third cause disappears. The first two causes remain.
#
# ## Where do soft weights come from?
#
# The paper presents soft weights as a property of its model. Does the model prefer them? We can look.
# On the network, choose two random hard clusterings, and walk along the straight line from one to the
# other. Halfway along, most neurons have two weights of 0.5. We keep $\omega$ fixed, and compute the log
# marginal on the way.

# %% tags=["nbval-ignore-output"]
recording = ensembles.simulate(3, seed=0)
s = recording.activity

places, lines = np.linspace(0, 1, 11), []
for _ in range(4):
    first, second = (np.eye(16)[:, rng.integers(16, size=100)] for _ in range(2))  # one-hot
    omega = rng.random((16, 2000))
    lines.append([ensembles.log_marginal(s, (1 - z) * first + z * second, omega) for z in places])

# %% alt="Four curves of the log marginal along a line between two hard clusterings. Every curve is shaped like a bowl, and is lowest near the middle, where the weights are softest." tags=["hide-input", "nbval-ignore-output"]
assert (np.diff(lines, n=2) > 0).all()
ax = panels(height=2.6)
ax.plot(places, (lines - np.min(lines, axis=1, keepdims=True)).T)
ax.set_xticks([0, 0.5, 1], ["first hard\nclustering", "soft weights", "second hard\nclustering"])
ax.set(ylabel="log marginal, above\nthe curve's lowest point")
plt.show()

# %% [markdown]
# Every curve bends upwards, like a bowl, so its highest point is at one end. A function that bends
# upwards along every straight line is called **convex**. Here is why the log marginal must be
# convex in $t$.
#
# Keep $\omega$ fixed, and write $\theta$ for all the rates together. Equation (9.2) showed that, for given
# rates, the log probability is a sum of pulls times weights. Write that sum as $h(\theta) \cdot t$.
# Integrating the rates out gives
#
# $$
# P(t, \omega, s) = \int e^{\,h(\theta) \cdot t}\, q(\theta)\, d\theta, \tag{9.4}
# $$
#
# where $q$ is positive, and collects every factor that does not contain $t$. In words: the
# probability is a sum, over all values of the rates, of exponentials of straight-line functions of
# $t$.
#
# Now move the weights a distance $z$ in some direction $d$, to $t + z\,d$. Write $f(z)$ for the log
# marginal there. Each derivative of the integral with respect to $z$ multiplies the function inside
# it by $h \cdot d$. The derivative of a logarithm divides by the integral itself, and so
#
# $$
# f'(z) = \langle h \cdot d \rangle, \qquad f''(z) = \langle (h \cdot d)^2 \rangle - \langle h \cdot d \rangle^2. \tag{9.5}
# $$
#
# The angle brackets mean an average over the posterior of the rates. In words: the slope of the log
# marginal is the mean of $h \cdot d$, and its curvature is the variance of $h \cdot d$. A variance cannot
# be negative. So the curve can only bend upwards.
#
# For example, suppose that the rates have only two equally likely values, for which $h \cdot d$ is $+2$
# and $-2$. Then $f(z) = \ln(\tfrac12 e^{2z} + \tfrac12 e^{-2z})$, plus a constant. That is 0 at $z = 0$, and
# 1.33 at both $z = -1$ and $z = 1$. The middle is lower than the ends.
#
# A convex function on the simplex is highest at a corner. So **the most probable state is always a hard
# clustering**. The same argument works for $\omega$, when $t$ is kept fixed.
#
# A *typical* sample can still be soft, because there are far more points near a corner than at it. If
# two ensembles pull a neuron equally, the neuron's weight is divided between them at random. Such a soft
# weight means "we cannot tell which ensemble". It does not mean "both ensembles".
#
# ### The step size sets the softness
#
# We measure hardness by the **top weight**, which is a neuron's largest weight, averaged over the
# neurons. The paper's chain takes a while, so we read its runs from a stored file: four trials at
# each step size, with the accumulating prior. The recording is the network of seed 0, under input 3.

# %% alt="The mean top weight of the paper's chain against the sweep. The curve ends higher for each larger step size." tags=["hide-input"]
ALPHAS = (0.1, 0.3, 0.5, 0.8)
stored = dict(np.load(summary_path("chains.npz")))

ax = panels(height=2.8)
for alpha_t, top in zip(ALPHAS[::-1], stored["top_weight"][::-1], strict=True):
    ax.plot(np.linspace(0, 1000, len(top)), top, label=rf"$\alpha^{{(t)}}$ = {alpha_t}")
ax.set(xlabel="sweep", ylabel="mean top weight", ylim=(0, 1))
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

low, *_, high = stored["top_weight"][:, -1]
assert high > low + 0.3
say(f"""The posterior is the same for all four curves. Yet the paper's chain ends with a top weight of
{low:.2f} at the smallest step size, and {high:.2f} at the largest.""")

# %% [markdown]
# So the softness that $\alpha^{(t)}$ controls comes from the chain, and not from the model.
# Exercise 5.4 showed how. A neuron's weights are a running average of the ensembles that it has
# recently accepted, and a smaller $\alpha^{(t)}$ averages over more moves.
#
# ## Four chains agree, and all miss something
#
# How soft is the true posterior? Our Gibbs sampler is correct, so let us ask it. A careful user
# runs several chains from different random states, and checks that the chains agree. We run four
# chains of 2,500 sweeps, which takes about half a minute. We keep the last 1,000 sweeps of each.
#
# The usual measure of agreement is $\hat R$, said "R-hat", from exercise 6.5. It compares the
# differences between the chains with the variation inside one chain. If the chains agree, $\hat R$
# is near 1.


# %%
def follow(t, omega, rng):
    """Run one Gibbs chain. Return its top weight after each sweep, and its last t and omega."""
    flat_prior, tops = np.ones((7, 16)), []  # 1 for each of the seven counts of each ensemble
    for state in gibbs(s, t, omega, flat_prior, 2500, rng):
        tops.append(state[0].max(axis=0).mean())
    return np.array(tops), state[:2]


def agreement_of_chains(tops):
    """Return R-hat for the last 1,000 sweeps. `tops` has a row for each chain."""
    kept = np.array(tops)[:, -1000:]
    within, between = kept.var(axis=1, ddof=1).mean(), kept.mean(axis=1).var(ddof=1)
    return np.sqrt(999 / 1000 + between / within)


# %% tags=["nbval-ignore-output"]
from_random = []
for seed in range(4):
    own = np.random.default_rng(seed)  # each chain has its own random numbers
    from_random.append(follow(own.dirichlet(np.ones(16), 100).T, own.random((16, 2000)), own))
tops = [top for top, _ in from_random]

levels = [top[-1000:].mean() for top in tops]
assert agreement_of_chains(tops) < 1.05 and max(levels) - min(levels) < 0.02
say(f"""The four chains have mean top weights from {min(levels):.3f} to {max(levels):.3f}, and
$\\hat R$ is {agreement_of_chains(tops):.2f}. By the usual test, the sampler has converged.""")

# %% [markdown]
# Now we run a fifth chain, which does not start at random. It starts where the paper's chain ended, in our
# trial with the highest log marginal at $\alpha^{(t)} = 0.8$. We call that state *the paper's answer*. If the sampler has really
# converged, the fifth chain must forget its start, and join the other four.

# %% tags=["nbval-ignore-output"]
papers_answer = stored["best_membership"], stored["best_omega"]  # the best trial at 0.8
fifth, fifth_end = follow(*(part.astype(float) for part in papers_answer), np.random.default_rng(4))

# %% alt="The top weight of five Gibbs chains against the sweep. Four chains from random states settle together just below one half. The chain from the paper's answer stays at 0.7 throughout." tags=["hide-input", "nbval-ignore-output"]
ax = panels(height=2.8)
ax.plot(np.transpose(tops), color="C0", lw=0.5, alpha=0.6)
ax.plot(fifth, color="C1", lw=0.5)
ax.text(2500, np.mean(levels) - 0.08, "four chains from random states", color="C0", ha="right")
ax.text(2500, fifth[-1000:].mean() + 0.05, "one from the paper's answer", color="C1", ha="right")
ax.set(xlabel="sweep", ylabel="mean top weight", ylim=(0.2, 0.9))
plt.show()

assert fifth[-1000:].min() > max(levels) + 0.1 and agreement_of_chains([*tops, fifth]) > 3
say(f"""The fifth chain never joins the others. It stays at {fifth[-1000:].mean():.2f}, and shows no sign of
moving. With this chain included, $\\hat R$ is {agreement_of_chains([*tops, fifth]):.0f}.""")

# %% [markdown]
# A **mode** of a distribution is a region of probable states, with improbable states all around it.
# This posterior has at least two modes. A chain can stay in one mode for a very long time, because
# every way out passes through improbable states. Look at the start of the blue chains: they rested
# near 0.41 for hundreds of sweeps, and then jumped. Perhaps they would jump again some day, but nothing
# in their last 1,000 sweeps warns us of that.
#
# The next figure shows the paper's answer on the left, and then a state from each of the two modes.

# %% alt="Three similarity matrices of single states. The chain of the paper and the Gibbs sampler started from it show the same blocks; the Gibbs sampler started at random shows only some of them." tags=["hide-input", "nbval-ignore-output"]
random_end = from_random[0][1]
ends = {
    "the paper's answer": stored["best_membership"],
    "Gibbs,\nfrom the paper's answer": fifth_end[0],
    "Gibbs,\nfrom a random state": random_end[0],
}
axes = panels(1, 3, height=2.9)
for ax, (title, t) in zip(axes, ends.items(), strict=True):
    pair_map(ax, t.T @ t, recording.groups, title=title, vmin=0, vmax=1)
    ax.tick_params(axis="x", rotation=90)
    ax.label_outer()
plt.colorbar(ax.images[0], ax=axes, label="similarity in one state", shrink=0.7)
plt.show()

gap = ensembles.log_marginal(s, *fifth_end) - ensembles.log_marginal(s, *random_end)
assert gap > 1000
say(f"""The mode in the middle has a large block, of E1 with E5, that the mode on the right lacks. Its log marginal is higher by
about {round(gap, -2):,.0f}. So the four chains that agree have all missed states that score far better.""")

# %% [markdown]
# Why does a chain not build the missing block? A block needs two things together: neurons that put
# their weight on one ensemble, and an activity $\omega$ that fits those neurons. Our sampler changes
# the weights while $\omega$ stands still, and then changes $\omega$ while the weights stand still.
# Neither change gains much until the other has been made.
#
# Take three lessons from this experiment.
#
# 1. **A correct sampler can give a wrong answer.** It is right only if it runs for long enough, and
#    that can be far longer than anyone can wait.
# 2. **$\hat R$ can find a problem, but cannot prove that there is none.** Random states resemble each
#    other, so chains that start from them can all fall into the same mode. Also start a chain from
#    the answer of a different method.
# 3. **We still do not know how soft the posterior is.** A mode's probability depends on how many states it
#    holds, and not only on their scores. (A low, wide hill can hold more earth than a tall, thin one.) No chain of ours moves between the modes, so we cannot say
#    which mode is the more probable. There may be other modes too.
#
# These pictures have no shuffled control, so they do not say whether a block comes from timing or
# from brightness.
#
# ## Is the chain a good optimiser?
#
# The paper wants the most probable state, so it may not mind that its chain is a poor sampler. How high
# does the chain climb? We compare it with a simple optimiser, which repeats two steps.
#
# 1. Keep $t$ fixed. Set each $\omega_{k\mu}$ to 1 if its slope $c$ is positive, and otherwise to 0.
# 2. Keep $\omega$ fixed. Give all of each neuron's weight to the ensemble with the largest pull $h$.
#
# The optimiser stops when the log marginal no longer rises. Improving one group of variables at a time
# is called **coordinate ascent**. It is our Gibbs sampler, with "take the best" in place of "draw".
#
# There is one more difference: no rates are drawn. Equation (9.5) says that the slopes of the log marginal
# are $c$ and $h$ *averaged* over the rates. So in equations (9.1) and (9.2) we replace the logarithm of each
# rate by its mean. For a rate with the distribution Beta($a$, $b$), that mean is close to
# $\ln[a / (a + b)]$, and SciPy gives it exactly as `digamma(a) - digamma(a + b)`.
#
# Neither step can lower the log marginal. A *tangent* is the straight line that touches a curve at
# one point, and has the curve's slope there. A convex curve lies above its tangent, so a move that
# goes up along the tangent goes up at least as much along the curve. That holds even when all
# neurons move at once.

# %% tags=["nbval-ignore-output"]
from ensembles.summaries.ascent import ascend

climbs = []
for _ in range(4):
    start = rng.dirichlet(np.ones(16), 100).T, rng.random((16, 2000))  # as the paper's chain starts
    climbs.append(np.array([ensembles.log_marginal(s, *state) for state in ascend(s, *start)]))
    assert (np.diff(climbs[-1]) > 0).all()  # every sweep goes up

# %% alt="The log marginal against the sweep, on a logarithmic axis. Coordinate ascent is far above the chains of the paper after its first sweep, and stops within a few dozen. The chains of the paper run for a thousand sweeps and stay far below it." tags=["hide-input", "nbval-ignore-output"]
ax, scores = panels(height=3.0), dict(zip(ALPHAS, stored["log_marginal"], strict=True))
curves = {"coordinate ascent": climbs} | {f"the paper's, α = {a}": scores[a] for a in (0.8, 0.1)}
for colour, (name, trials) in enumerate(curves.items()):
    for curve in trials:
        [line] = ax.semilogx(1 + np.arange(len(curve)), curve / 1000, f"C{colour}", lw=1)
    line.set_label(name)
ax.set(xlabel="sweep", ylabel="log marginal (thousands)")
ax.legend()
plt.show()
assert min(climb[0] for climb in climbs) > stored["log_marginal"].max()
# The stored runs must still belong to this recording and this score.
assert np.isclose(ensembles.log_marginal(s, *papers_answer), scores[0.8][:, -1].max(), rtol=1e-4)

# %% [markdown]
# One sweep of coordinate ascent climbs higher than a thousand sweeps of the paper's chain. But that
# comparison is a little unfair to the chain, for two reasons. The chain's weights are soft, and a convex
# score is lower for soft weights. Also, the $\omega$ of its unused ensembles keeps changing at random,
# which lowers the score too. So we give the chain two kinds of help.
#
# - *Rounded*: we replace its last state by the nearest hard state, and switch empty ensembles off.
# - *Then ascent*: we start coordinate ascent from its last state.
#
# We try both readings of the prior, at $\alpha^{(t)} = 0.8$. There are fifteen recordings: five networks,
# each under three inputs. Every search gets two starts, and keeps its better score.

# %% tags=["hide-input"]
runs = pd.read_csv(summary_path("ascent.csv"))
real = runs[~runs.shuffled]
score = real.pivot_table("log_marginal", ["condition", "seed"], "search", "max", sort=False)
ahead = score.sub(score["ascent"], axis=0)
n_sweeps = real.groupby("search").n_sweeps.median()
pairs_found = runs[runs.condition == 3].pivot_table("agreement", "search", "shuffled")

table = [
    "| Search | Sweeps | Score, minus that of ascent | Beats ascent | Finds the driven pairs | The same, shuffled |",
    "|---|--:|--:|--:|--:|--:|",
]
for name in score:
    search = "coordinate ascent" if name == "ascent" else f"the paper's, {name}"
    wins = "" if name == "ascent" else f"{(ahead[name] > 0).sum()} of {len(ahead)}"
    index = " | ".join(f"{x:z.2f}" for x in pairs_found.loc[name])
    table.append(
        f"| {search} | {n_sweeps[name]:.0f} | {ahead[name].median():,.0f} | {wins} | {index} |"
    )
say("\n".join(table))
behind = -ahead.median()
assert (ahead[["accumulating", "fixed"]] < 0).all().all() and n_sweeps["ascent"] < 20
assert 0 < 10 * behind["fixed, rounded"] < behind["accumulating, rounded"]
assert behind.filter(like="then ascent").abs().max() < 300
assert pairs_found.loc["ascent", True] > pairs_found.loc["ascent", False] / 2

# %% [markdown]
# The sweeps and scores are medians over the fifteen recordings. The score is the log marginal, and
# a negative entry means that the search ended below coordinate ascent. "Beats ascent" counts the
# recordings on which the search ended above it. The last two columns use input 3 only. They give
# the mean adjusted Rand index between one run and the four driven pairs, as simulated and with the
# frames shuffled. A single run is scored by each neuron's largest weight. Pooling several trials and cutting
# their tree into four gives a shuffled control a much higher score, as [the article](article.ipynb) measures.
#
# - Without help, the paper's chain ends far below coordinate ascent on all fifteen recordings.
# - Rounding closes nearly all of the gap if the prior is fixed, and less of it if the prior accumulates.
# - Ascent from the chain's last state ends about as high as ascent from a random state. So the thousand
#   sweeps added little.
#
# Neither search is sure to find the highest peak, since different starts end on different peaks.
# And a higher score does not remove the faults of the model. After shuffling, the adjusted Rand
# index of coordinate ascent is still more than half of what it was. So coordinate ascent too is
# sorting neurons by brightness. The next section shows why.
#
# ## Why the score cares so much about brightness
#
# The remaining problems are in the model, so no sampler or optimiser can cure them. The model scores an
# activity $s$ by $\lambda^s (1 - \lambda)^{1 - s}$. Chapter 3 showed that this is not a true density when
# $s$ is continuous. (Dividing by its integral would give the continuous Bernoulli distribution of
# [Loaiza-Ganem and Cunningham (2019)](../book/bibliography.md#loaiza2019).) What does this score do?
#
# Think of $\lambda$ as a forecast of $s$. The best forecast is $\lambda = s$. The logarithm of its score is
# $-H(s)$, where $H(s) = -s \ln s - (1 - s) \ln(1 - s)$ is called the **entropy**. We measure such natural
# logarithms in **nats**: one nat more means a probability $e \approx 2.7$ times as large.
#
# Now compare two forecasters. The first knows the timing perfectly, and says $\lambda = s$ in every
# frame. The second knows nothing about timing, and always says the neuron's mean $\bar s$. In an
# average frame, the logarithm of the score is $-H(\bar s)$ for the second forecaster. For the first
# forecaster, it is the mean of $-H(s)$ over the frames. The difference is the most that knowing the
# timing can ever be worth.
#
# - A trace that alternates between 0 and 1 has $H(\bar s) = 0.69$ and $H(s) = 0$. Timing is worth 0.69 nats
#   a frame.
# - A trace that alternates between 0.3 and 0.7 has $H(\bar s) = 0.69$ and $H(s) = 0.61$. Timing is worth
#   only 0.08 nats a frame, although the rhythm is just as regular.


# %%
def entropy(x):
    return entr(x) + entr(1 - x)  # entr(x) is -x ln x, and is 0 at x = 0


def worth_of_timing(traces):
    """Return H of the mean, minus the mean of H, averaged over the neurons."""
    return (entropy(traces.mean(axis=1)) - entropy(traces).mean(axis=1)).mean()


# Compare the network's traces with the same traces rounded to 0 or 1.
smooth, rounded = worth_of_timing(s), worth_of_timing(s.round())

# %% alt="Left, the entropy is an arch from 0 to 1. Its top is far above the line that joins its two ends, but only just above the line from 0.3 to 0.7. Right, a histogram of the network's activity, which is spread over the whole range and is rarely near 1." tags=["hide-input"]
left, right = panels(1, 2, height=2.6)
left.plot(z, entropy(z), color="black")
for colour, ends in enumerate([np.array([0.0, 1.0]), np.array([0.3, 0.7])]):
    left.plot(ends, entropy(ends), f"C{colour}o--", label=f"{ends[0]:g} and {ends[1]:g}")
    left.vlines(0.5 + 0.02 * colour, entropy(ends[0]), entropy(0.5), f"C{colour}", lw=3)
left.set(xlabel="activity $s$", ylabel="entropy $H(s)$, in nats", title="what timing is worth")
left.legend(loc="lower left", bbox_to_anchor=(0.07, 0.08), handlelength=1)
right.hist(s.ravel(), 20, density=True, color="grey")
right.set(xlabel="activity $s$", ylabel="density", title="the network's values")
plt.show()
assert smooth < rounded / 3
say(f"""On the left, the two vertical bars show what timing is worth in the two examples. Most of the network's values are
far from 0 and 1. So perfect timing is worth only {smooth:.2f} nats a frame on its rescaled traces. If we
rounded the same traces to 0 or 1, timing would be worth {rounded:.2f} nats a frame.""")

# %% [markdown]
# Timing counts for little, but a neuron's mean counts in every frame. All members of an ensemble share
# the same two rates, so a dim neuron scores badly in a bright ensemble in every frame. We can see the
# result by shuffling each neuron's frames, which keeps the means and removes the timing. Here is input 3,
# at $\alpha^{(t)} = 0.3$.

# %% alt="Similarity matrices from the recording and from its shuffled frames, both with blocks. Sorted by mean brightness, the shuffled one becomes a band along the diagonal." tags=["hide-input", "nbval-ignore-output"]
original, shuffled = stored["similarity"], stored["shuffled_similarity"]
by_mean = np.ix_(*[s.mean(axis=1).argsort()] * 2)

left, middle, right = panels(1, 3, height=2.8)
pair_map(left, original, recording.groups, title="$U$, the recording")
pair_map(middle, shuffled, recording.groups, title="$U$, frames shuffled")
order = "dimmest to brightest"
pair_map(right, shuffled[by_mean], title="the same, sorted", rows=order, columns=order)
for ax in (left, middle):
    ax.tick_params(axis="x", rotation=90)
plt.show()

pairs = np.triu_indices(100, k=1)
survives = np.corrcoef(original[pairs], shuffled[pairs])[0, 1]
assert survives > 0.5
say(f"""Yellow means more similar, and each panel has its own scale. The middle matrix comes from data
with no synchrony, yet its correlation with the left matrix is {survives:.2f}.""")

# %% [markdown]
# The right-hand panel is the middle matrix again, with the neurons sorted by their mean brightness. All
# the similarity now lies near the diagonal. So the blocks of the shuffled data are neurons of similar
# brightness. In this network the neurons of one group also have similar means, which is why sorting by
# brightness can look like a right answer.
#
# ## Ensembles in pure noise
#
# A neuron's weights sum to 1. So the model cannot say that a neuron belongs to no ensemble. What
# happens if there are no ensembles at all? We gave the method 100 traces of independent uniform
# random numbers, and ran four trials at $\alpha^{(t)} = 0.8$. To compare two trials, we list for
# each pair of neurons whether their largest weights are in the same ensemble, and correlate the two
# lists. Trials that find the same ensembles score 1, and unrelated trials score 0.


# %%
def trial_correlation(trials):
    """Return the mean correlation between two trials' lists of which pairs are together."""
    pairs = np.triu_indices(len(trials[0]), k=1)  # every pair of different neurons, once
    together = [(labels[:, None] == labels)[pairs] for labels in trials]
    return np.corrcoef(together)[np.triu_indices(len(trials), k=1)].mean()


in_noise = trial_correlation(stored["noise_labels"])
in_network = trial_correlation(stored["labels"])
n_found = np.mean([len(set(labels)) for labels in stored["noise_labels"]])
assert n_found > 8 and in_noise < 0.1 and in_network > 0.5
say(f"""In pure noise, a trial reports {n_found:.0f} ensembles on average. But the correlation between two
trials is {in_noise:z.2f}. On the network, the correlation is {in_network:.2f}.""")

# %% [markdown]
# One trial reports ensembles even when there are none. You can discover the mistake only by running
# more trials, and finding that they disagree.
#
# ## What the method is good for
#
# None of this makes the paper's pictures false. The authors offer their method as a way to look at a
# population coarsely or finely, and they do average over trials. The method is not a sampler, and it is
# a slow optimiser. But as a random search for clusters it has real strengths.
#
# - It takes continuous traces, so you need not choose a threshold or find peaks.
# - On clean planted traces, it tolerates small lags between neurons better than BIM on peaks does
#   (question 12 of [the article](article.ipynb)).
# - Its moves are cheap, and can be computed in parallel.
# - $\alpha^{(t)}$ lets you choose between a blurred summary and a sharp one. Coordinate ascent offers no
#   such choice.
# - With ranks and a fixed prior, it finds groups by their timing alone, although no better than a
#   clustering of plain correlations does.
#
# Use the method to explore recordings in which neurons are often and strongly active. Run many trials,
# and a shuffled control. Do not read its weights, or $U$, as probabilities. Do not take its ensembles as
# proof that ensembles exist. That needs a model that can answer "none", which
# [chapter 12](12_sparse_data.ipynb) builds.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 9.1: How much of the simplex is left?
#
# *Pencil, medium.* A move divides every length in the simplex by $1 + \alpha^{(t)}$, and the simplex
# has $A - 1$ dimensions. At the start a neuron can be anywhere in the simplex. Find an upper bound on
# the share of the simplex's volume in which the neuron can be after $m$ accepted moves. What happens
# to this share as $m$ grows, for $A = 16$ and $\alpha^{(t)} = 0.3$?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# There are $A$ possible moves. Each turns the region that the neuron can reach into a smaller copy,
# with $(1 + \alpha^{(t)})^{1 - A}$ of the volume. If copies overlap, their total volume is only smaller.
# So after $m$ moves the share is at most $[A / (1 + \alpha^{(t)})^{A - 1}]^m$. Here the number in square
# brackets is $16 / 1.3^{15} \approx 0.31$, so the share tends to zero. In the long run, the chain stays
# in a set of points whose total posterior probability is zero.

# %% [markdown] tags=["exercise"]
# ### Exercise 9.2: The mean of a tilted density
#
# *Code, easy.* Find the mean of the density proportional to $e^{cz}$ on $[0, 1]$, for an array of
# slopes $c$. Your function should work at $c = 0$ and at $c = \pm 1000$. How steep must the slope of
# equation (9.1) be before the posterior mean of $\omega$ is 0.999, where the paper's move puts it?


# %% tags=["stub"]
def tilted_mean(slope):
    """Return the mean for each entry of the array `slope`."""
    raise NotImplementedError


check("tilted_mean", tilted_mean)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Integrating by parts gives $1 / (1 - e^{-c}) - 1/c$, which is
# $\tfrac12 + 1 / (2 \tanh\tfrac c2) - 1/c$. For a steep slope that is about $1 - 1/c$, so it takes
# $c = 1000$. A few dozen neurons give a much smaller slope than that. So the posterior does not
# put $\omega$ as near to 0 or 1 as the paper's chain does.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def tilted_mean(slope):
    c = np.where(np.abs(slope) < 1e-4, 1e-4, slope)
    return 0.5 + 0.5 / np.tanh(c / 2) - 1 / c


check("tilted_mean", tilted_mean)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.3: A move with a way back
#
# *Code, hard.* Replace the paper's move by one that can be undone, with the rates still integrated out.
# Choose two different ensembles at random, and add the neuron's two weights into a pool. Propose to divide
# the pool between the two ensembles at a uniformly random point. What is the Hastings ratio? Write one
# Metropolis-Hastings step for one neuron's weights.


# %% tags=["stub"]
def reversible_step(weights, log_target, rng):
    """Return the next weights, leaving `weights` as it is. `log_target` scores a vector of them."""
    raise NotImplementedError


check("reversible_step", reversible_step)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The reverse move must choose the same pair, which is just as likely. It finds the same pool, and divides
# the pool uniformly too. So the Hastings ratio is 1.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def reversible_step(weights, log_target, rng):
    pair, share = rng.permutation(len(weights))[:2], rng.random()
    proposed = weights.copy()
    proposed[pair] = weights[pair].sum() * np.array([share, 1 - share])
    accepted = np.log(rng.random()) < log_target(proposed) - log_target(weights)
    return proposed if accepted else weights


check("reversible_step", reversible_step)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.4: One rhythm, two levels
#
# *Exploration, easy.* Make 40 neurons that follow one sine wave, with a little noise. Let half of them
# vary around 0.3, and half around 0.7. Every pair is in perfect synchrony. How many ensembles does one
# trial use, and how many blocks does $U$ show? Would `ensembles.prepare.rescale` remove the difference in
# level? Would it still do so if some traces had one very bright frame, caused by a fault in the camera?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A single trial uses about a dozen ensembles, and spreads the neurons of each level over several of them.
# But no ensemble mixes the two levels. So $U$ has two blocks, although there is only one rhythm.
#
# Rescaling makes every trace run from 0 to 1, so it removes this difference in level. But rescaling looks
# only at the least and the greatest value. One very bright frame pushes the rest of its trace towards
# zero, and so moves that neuron to a dimmer ensemble. The ranks of `ensembles.prepare.equalise` solve both
# problems.

# %% alt="The similarity of the forty neurons: two separate blocks on the diagonal, one for each level, with nothing between them." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
level = np.repeat([0.3, 0.7], 20)[:, None]
waves = level + 0.2 * np.sin(np.arange(500) / 10) + 0.05 * rng.random((40, 500))
fit = ensembles.fit_soft(waves, n_sweeps=300, seed=0)
similarity, in_use = fit.similarity(), fit.n_in_use[:, -1]
pair_map(panels(height=2.6), similarity, colour="$U_{ij}$", vmin=0)
plt.show()
assert np.median(in_use) >= 8 and similarity[:20, 20:].mean() < 0.2 * similarity[:20, :20].mean()
say(f"The ten trials use from {in_use.min()} to {in_use.max()} ensembles each.")

# %% [markdown]
# ## What you learned
#
# - If we put the rates back, a simple Gibbs sampler draws from the paper's posterior. Quadrature confirms
#   that this sampler is correct.
# - The posterior has at least two modes. Four chains can agree, with $\hat R$ near 1, and all miss one mode.
# - The paper's chain does not sample the posterior. Its moves cannot be undone, its moves are made all at
#   once, and its prior grows. Each of these causes is enough on its own.
# - The log marginal is convex, so the most probable state is a hard clustering. The softness that
#   $\alpha^{(t)}$ controls comes from the chain.
# - The paper asks its chain only to find the most probable state. Coordinate ascent climbs as high or
#   higher, in far fewer sweeps.
# - The model responds to mean brightness as well as to timing, and it reports ensembles in pure noise.
#
# The paper calls a weight a certainty, and we can now see why it is not a share of time. A neuron that
# spends a quarter of its time in one ensemble does not get a weight of a quarter there, because the model
# prefers to put each neuron wholly in one ensemble. So how can we describe a neuron that changes its ensemble?
# [Chapter 10](10_switching.ipynb) builds a model in which a weight really is a share of time, and which
# says when the neuron moved.

# %% [markdown]
# ## Further reading
#
# - [Geweke (2004)](../book/bibliography.md#geweke2004) gives a test that finds mistakes in a
#   sampler's code.
# - [Vehtari et al. (2021)](../book/bibliography.md#vehtari2021) show cases in which R-hat misses a
#   fault, and give an improved version.
