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
# # Metropolis-Hastings
#
# **How can you explore a distribution when all you can do is compare two states?** We cannot list
# the states of our model, but we can say how much more probable one is than another. It turns out
# that a random walk, guided only by such ratios, can be made to visit every state exactly as often
# as it deserves. We shall first build that walk where we know the answer, and then derive the two
# moves that the paper uses.
#
# > **In this chapter you will**
# >
# > - derive the Metropolis-Hastings rule from detailed balance, and watch it fail when a term is
# >   left out;
# > - recognise a chain that is too short, or whose steps are the wrong size;
# > - derive the paper's moves for $t$ and $\omega$ term by term, and draw them on the simplex.
# >
# > **Time:** 75 minutes to read, 85 for the exercises.
# > **Builds on:** [chapter 4](04_marginal_likelihood.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.special import betaln, gammaln

from ensembles import log_marginal
from ensembles.classroom import check, say
from ensembles.model import count_table, planted
from ensembles.plots import use_style
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.simplex import (
    draw_move,
    draw_simplex,
    on_simplex,
    shade_simplex,
    simplex_grid,
)
from ensembles.tools.figures.teaching import panels

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## A doctor and five islands
#
# A doctor serves five islands that lie in a ring. She wants to spend time on each in proportion to
# its population, but she has no census. All she can do is radio a neighbouring island and compare
# its population with that of the one she is on.
#
# Each morning she tosses a coin to choose a neighbour. If it is larger, she goes. If it is smaller,
# she goes with probability equal to the ratio of the two populations, and otherwise stays another
# day. We borrow the idea of teaching this rule with islands from
# [Kruschke (2015)](../book/bibliography.md#kruschke2015).

# %%
POPULATION = np.array([1.0, 3.0, 6.0, 2.0, 4.0])


def tour(n_days, rng, clockwise=0.5, correction=lambda step: 1):
    here, diary = 0, []
    for _ in range(n_days):
        step = 1 if rng.random() < clockwise else -1
        # `% 5` closes the ring: after island 4 comes island 0.
        there = (here + step) % 5
        # A ratio above 1 always passes this test, so a larger island needs no special case.
        if rng.random() < POPULATION[there] / POPULATION[here] * correction(step):
            here = there
        diary.append(here)  # a day on which she stays counts too
    return np.array(diary)


# %% alt="Left: the doctor's route over 100 days, hopping irregularly among five islands. Right: her share of 100,000 days on each island, as bars that match the marks for the populations."
def compare_with_census(ax, diary, title):
    shares, target = np.bincount(diary) / len(diary), POPULATION / POPULATION.sum()
    ax.bar(range(5), shares, alpha=0.7, label="her days")
    ax.plot(target, "k_", markersize=28, markeredgewidth=2, label="population")
    ax.set(xlabel="island", ylabel="share", title=title, xticks=range(5), ylim=(0, 0.5))
    return np.abs(shares - target).max()


diary = tour(100_000, rng)
left, right = panels(1, 2, height=2.6)
left.step(range(100), diary[:100])
left.set(xlabel="day", ylabel="island", title="the first 100 days")
assert compare_with_census(right, diary, f"{len(diary):,} days") < 0.01
right.legend(ncols=2, markerscale=0.6, loc="upper center")
plt.show()

# %% [markdown]
# Day by day her route looks aimless. In the long run it matches the census, although she never
# learned the total population. That total plays the part of the $P(s)$ that we could not compute.
# (Ignore `clockwise` and `correction` for a moment.)
#
# Her diary can now stand in for the census. What share of the people live on islands 1 and 2? Count
# the days that she spent there. That is why we want such a walk. If the islands were hidden states,
# and their populations were posterior probabilities, then the probability that two neurons share an
# ensemble would simply be the share of the diary in which they do. A sum that we could never finish
# becomes an average over the states that we visit.
#
# ## Why it works
#
# Where she goes tomorrow depends only on where she is today. Such a walk is a **Markov chain**. It
# is described by its **transition probabilities** $T(y \mid x)$, the chance of being in state $y$
# tomorrow if she is in state $x$ today. Using a chain to draw samples is **Markov chain Monte
# Carlo** (MCMC), and the distribution that we want is its **target**. We write it $\pi$, which here
# has nothing to do with circles: $\pi(x)$ is island $x$'s share of the population.
#
# Imagine a great crowd of such doctors, with a share $\pi(x)$ of them on each island $x$.
# Overnight, a share $\pi(x)\, T(y \mid x)$ of the crowd sails from $x$ to $y$. Suppose that on
# every route the traffic is equal in the two directions:
#
# $$
# \pi(x)\, T(y \mid x) = \pi(y)\, T(x \mid y). \tag{5.1}
# $$
#
# This condition is **detailed balance**. If it holds, the crowd on every island keeps its size. To see this in
# symbols, add up everyone who is on $y$ tomorrow:
#
# $$
# \sum_x \pi(x)\, T(y \mid x) = \sum_x \pi(y)\, T(x \mid y) = \pi(y),
# $$
#
# because the chances of going from $y$ to somewhere sum to 1. A distribution that a chain leaves
# unchanged is called **stationary**. We borrow one theorem without proof: if a chain on finitely
# many states can get from any state to any other, then it has only one stationary distribution, and
# that gives the long-run share of time in each state, wherever the chain starts.
#
# So we need only arrange detailed balance. Split a move into two parts. First **propose** $y$, with
# a probability $Q(y \mid x)$ of our own choosing. Then **accept** it with a probability $a(y, x)$,
# or else stay at $x$; as in $T$ and $Q$, the destination is written first. For $y \ne x$ this makes
# $T(y \mid x) = Q(y \mid x)\, a(y, x)$, and equation (5.1) becomes
#
# $$
# \pi(x)\, Q(y \mid x)\; a(y, x) = \pi(y)\, Q(x \mid y)\; a(x, y).
# $$
#
# The factors in front of each $a$ are the traffic that is *proposed*, and one direction will be the
# busier. Let everyone through in the quieter direction, and in the busier one admit just enough to
# match. Both cases are covered by
#
# $$
# a(y, x) = \min\left(1,\; \frac{\pi(y)}{\pi(x)} \cdot \frac{Q(x \mid y)}{Q(y \mid x)}\right). \tag{5.2}
# $$
#
# To check this **acceptance probability**, multiply it by the proposed traffic
# $\pi(x)\, Q(y \mid x)$. The result is
# $\min\big(\pi(x)\, Q(y \mid x),\; \pi(y)\, Q(x \mid y)\big)$, which does not change when $x$ and
# $y$ swap places, so the two sides of the balance are equal. This is the **Metropolis-Hastings**
# rule. The first fraction, the **target ratio**, asks whether the new state is better; any constant
# factor in $\pi$ cancels from it. The second, the **proposal ratio**, is the chance of proposing
# the way back over the chance of proposing the way there. For example, the doctor proposes to leave
# an island of 6 for an island of 2. Her coin is fair, so she accepts with probability
# $\tfrac26 \cdot \tfrac{0.5}{0.5} = \tfrac13$.
#
# ## The term that is easy to forget
#
# The doctor's coin was fair, so her proposal ratio was 1. That is the original rule of
# [Metropolis et al. (1953)](../book/bibliography.md#metropolis1953), which
# [Hastings (1970)](../book/bibliography.md#hastings1970) extended to lopsided proposals. Suppose
# that a prevailing wind makes her propose the clockwise neighbour nine times in ten. A clockwise
# move then has the proposal ratio $0.1 / 0.9$, and an anticlockwise one $0.9 / 0.1$.

# %% alt="Two bar charts of days on each island, with marks for the populations. Without the proposal ratio the bars miss, and island 4 gets 40 per cent of the days in place of 25. With it they match."
careless = tour(100_000, rng, clockwise=0.9)
careful = tour(100_000, rng, clockwise=0.9, correction=lambda step: 1 / 9 if step == 1 else 9)

left, right = panels(1, 2, height=2.6)
assert compare_with_census(left, careless, "without the proposal ratio") > 0.05
assert compare_with_census(right, careful, "with it") < 0.025
plt.show()

# %% [markdown]
# The careless chain raises no error and settles down nicely, to the wrong answer. This is why a
# sampler must always be tried on a problem whose answer is known.
#
# ## Steps of the right size
#
# The rule works for continuous states too, with densities in place of probabilities. Let us sample
# the posterior of the coin in chapter 3, which is proportional to $\lambda^3 (1 - \lambda)^7$. We
# propose a small normal step, which is as likely one way as the other, and start at a deliberately
# bad value.


# %%
def walk(step_size, n_steps, rng, start=0.95):
    def target(x):
        # Outside the interval the target is 0, so a step that leaves it is always refused.
        return x**3 * (1 - x) ** 7 if 0 < x < 1 else 0.0

    chain = [start]
    for _ in range(n_steps):
        proposed = chain[-1] + step_size * rng.standard_normal()
        accepted = rng.random() < target(proposed) / target(chain[-1])
        chain.append(proposed if accepted else chain[-1])
    return np.array(chain)


# %% [markdown]
# **Predict, then try.** The share of proposals that are accepted is the **acceptance rate**, and
# the step size controls it. Which chain will draw the best histogram in 2000 steps: one that
# accepts about 95% of its proposals, about 50%, or about 5%?

# %% tags=["nbval-ignore-output"]
step_sizes = [0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 30]
edges = np.linspace(0, 1, 26)
exact, acceptance_rate, misplaced = np.diff(stats.beta(4, 8).cdf(edges)), {}, {}

figure = Explorable(
    alt=[
        "A chain's value over 2000 steps. With tiny steps it creeps down from its start, with "
        "middling steps it jumps about the target, and with huge steps it sticks for long spells.",
        "The chain's histogram under the exact answer. They match only for middling steps.",
    ]
)
left, right = figure.axes
left.set(xlabel="step", ylabel=r"$\lambda$", ylim=(0, 1))
right.stairs(exact, edges, color="black", label="exact")
right.set(xlabel=r"$\lambda$", ylabel="share of the steps", ylim=(0, 0.25))


def draw(size):
    chains = np.array([walk(size, 2000, rng) for _ in range(10)])
    shares = np.array([np.histogram(chain, edges)[0] / len(chain) for chain in chains])
    # A chain changes its value only when it accepts a proposal.
    acceptance_rate[size] = np.mean(np.diff(chains) != 0)
    # Halved, because a share that is missing from one bar is also extra in another.
    misplaced[size] = np.abs(shares - exact).sum(axis=1).mean() / 2
    left.plot(chains[0], linewidth=0.7)
    right.stairs(shares[0], edges, fill=True, alpha=0.6, label="this chain")
    return f"""Over ten chains like this one, {acceptance_rate[size]:.0%} of the proposals are
    accepted, and {misplaced[size]:.0%} of the histogram is in the wrong place."""


figure.show(draw, Slider("Step size", step_sizes, start=0.01))

# %% tags=["nbval-ignore-output"]
assert min(misplaced[0.01], misplaced[10]) > 2 * misplaced[0.3]
say(f"""The middle one. Steps of 0.3 are accepted {acceptance_rate[0.3]:.0%} of the time, and
misplace {misplaced[0.3]:.0%} of the histogram. Steps of 0.01 ({acceptance_rate[0.01]:.0%} accepted)
misplace {misplaced[0.01]:.0%}, and steps of 10 ({acceptance_rate[10]:.0%} accepted) misplace
{misplaced[10]:.0%}.""")

# %% [markdown]
# Every one of these chains obeys detailed balance, and would match the exact answer if run for
# ever. But tiny steps are nearly always accepted and go nowhere, while huge steps are nearly always
# refused. So a high acceptance rate is no sign of health. Luckily the best range is broad: compare
# the steps from 0.1 to 0.5.
#
# A chain with tiny steps shows two more things. Its early part only remembers where it started;
# that stretch is called **burn-in**, and is thrown away. And each value is nearly a copy of the
# last, so two thousand steps hold very few independent samples. A chain that forgets its past
# quickly is said to **mix** well.
#
# One more fact, and we are ready. When a state has many parts, we may update one part at a time and
# hold the others fixed. That is just a proposal which happens to change little, so equation (5.2)
# still applies. Each such update leaves $\pi$ unchanged, so any sequence of them does too. The
# paper has two kinds of update: one neuron's weights, and one entry of $\omega$.
#
# > **Sampling or searching?** A chain that favours probable states can also be used just to *find*
# > one, and its willingness to step downhill then helps it off small hills. That is the use that
# > the paper states: it says that it applies MCMC for **posterior maximisation**, and does not
# > claim to draw samples. It does use the rule that we have just derived, so we shall ask both how
# > well it samples and how well it climbs.
#
# ## The move for one neuron's weights
#
# Our target is now the posterior, which is proportional to $P(t, \omega, s)$. Following the paper,
# a superscript 0 marks the current value, and a star the proposed one. We need a small example:
# twelve neurons and twenty frames, with the true $\omega$, and with weights that lean towards the
# truth. We shall move neuron 0, which truly belongs to ensemble 0. Its weights form the vector
# $t_i$, one column of $t$.

# %%
toy = planted(seed=0, n_neurons=12, n_frames=20, p=0.3)
s, omega = toy.activity, toy.omega
# Mix the true corners with one fixed point, so that the ensembles have unequal sizes.
t = 0.6 * toy.membership + 0.4 * np.array([[0.6], [0.3], [0.1]])

i = 0
t[:, i] = [0.3, 0.3, 0.4]

# %% [markdown]
# ### The proposal
#
# The weights must stay on the simplex, so we cannot just add noise to them. The paper's proposal
# has two steps.
#
# **Choose an ensemble** $G^*$ to move towards. Popular ensembles are chosen more often, in
# proportion to the weight that the *other* neurons give them. Each of those $N - 1$ neurons has one
# unit of weight, which fixes the denominator:
#
# $$
# Q(G^*) = \frac{1}{N - 1} \sum_{j \ne i} t^0_{G^* j}. \tag{5.3}
# $$
#
# **Move towards it.** Add an amount $\alpha^{(t)}$ to that ensemble's weight. The weights now sum
# to $1 + \alpha^{(t)}$, so divide them all by that:
#
# $$
# t^*_{\mu i} = \frac{t^0_{\mu i} + \alpha^{(t)}\, [\mu = G^*]}{1 + \alpha^{(t)}}. \tag{5.4}
# $$
#
# The square bracket is 1 if its statement is true, and 0 if not. The paper calls $G^*$ the
# *concentration ensemble*, and $\alpha^{(t)}$ the **transition parameter**. Despite its letter,
# $\alpha^{(t)}$ is a step size and belongs to no prior. On the simplex, the move goes straight
# towards a corner, covering the fraction $\alpha^{(t)} / (1 + \alpha^{(t)})$ of the way.


# %% alt="Three triangles, each with three arrows from a point near the centre towards the corners. The arrows cover about a quarter of the way for a step size of 0.3, nearly half for 0.8, and three quarters for 3."
def towards(weights, corner, alpha_t):
    return (weights + alpha_t * (np.arange(len(weights)) == corner)) / (1 + alpha_t)


# Equation (5.3): the mean weight that the other neurons give each ensemble.
q = (t.sum(axis=1) - t[:, i]) / (t.shape[1] - 1)
for ax, alpha_t in zip(panels(1, 3, height=2.6), (0.3, 0.8, 3), strict=True):
    draw_simplex(ax, rf"$\alpha^{{(t)}}$ = {alpha_t}", [f"{g} ({q[g]:.0%})" for g in range(3)])
    for corner in range(3):
        draw_move(ax, t[:, i], towards(t[:, i], corner, alpha_t), f"C{corner}")
plt.show()

# %% [markdown]
# Beside each corner is its chance $Q$ of being chosen. There are only $A$ possible proposals from
# any point. As $\alpha^{(t)}$ grows they approach the corners, and the clustering becomes hard.
#
# ### The target ratio
#
# We could call `log_marginal` twice, but that would recount the whole recording for the sake of one
# neuron. Let us see what really changes. Write $d_\mu = t^*_{\mu i} - t^0_{\mu i}$ for the change
# in the weights; these sum to zero. Every count that involves $t$ is a sum over neurons, and only
# neuron $i$'s term moves. For example, `on_active` is
# $\sum_j t_{\mu j} \sum_k \omega_{k\mu} s_{jk}$, so it changes by
# $d_\mu \sum_k \omega_{k\mu} s_{ik}$. The others go the same way:
#
# | Count | Changes by |
# |---|---|
# | `size` | $d_\mu$ |
# | `on`, `off` | nothing: they do not involve $t$ |
# | `on_active` | $d_\mu \sum_k \omega_{k\mu}\, s_{ik}$ |
# | `on_silent` | $d_\mu \sum_k \omega_{k\mu}\, (1 - s_{ik})$ |
# | `off_active` | $d_\mu \sum_k (1 - \omega_{k\mu})\, s_{ik}$ |
# | `off_silent` | $d_\mu \sum_k (1 - \omega_{k\mu})\, (1 - s_{ik})$ |
#
# Now divide equation (4.8) for the new state by the same for the old, line by line. To keep it
# readable, let a hat mean *hyperparameter plus current count*, as in
# $\hat\alpha = \alpha + \tilde\alpha$, and let $\delta\hat\alpha$ be its change from the table.
#
# - All the denominators of equation (4.8) cancel, since they hold no counts.
# - The line "on or off" cancels, since its counts do not change.
# - In the line "who belongs where", $\mathcal B$ is $\prod_\mu \Gamma(\hat\alpha^{(n)}_\mu)$ over
#   $\Gamma(\sum_\mu \hat\alpha^{(n)}_\mu)$. The sum does not change, because the $d_\mu$ add up to
#   zero, so only the product is left.
# - The two lines about the members remain in full.
#
# $$
# \begin{aligned}
# \frac{P(t^*, \omega, s)}{P(t^0, \omega, s)} = \prod_\mu \Bigg\{
# & \frac{\Gamma(\hat\alpha^{(n)}_\mu + d_\mu)}{\Gamma(\hat\alpha^{(n)}_\mu)} && \text{size} \\
# \times\; & \frac{B(\hat\alpha^{(\lambda)}_{1,\mu} + \delta\hat\alpha^{(\lambda)}_{1,\mu},\; \hat\beta^{(\lambda)}_{1,\mu} + \delta\hat\beta^{(\lambda)}_{1,\mu})}{B(\hat\alpha^{(\lambda)}_{1,\mu}, \hat\beta^{(\lambda)}_{1,\mu})} && \text{while on} \\
# \times\; & \frac{B(\hat\alpha^{(\lambda)}_{0,\mu} + \delta\hat\alpha^{(\lambda)}_{0,\mu},\; \hat\beta^{(\lambda)}_{0,\mu} + \delta\hat\beta^{(\lambda)}_{0,\mu})}{B(\hat\alpha^{(\lambda)}_{0,\mu}, \hat\beta^{(\lambda)}_{0,\mu})} \Bigg\} && \text{while off.}
# \end{aligned} \tag{5.5}
# $$
#
# Here are the logarithms of the three terms.


# %%
def beta_change(a, b, change_a, change_b):
    return betaln(a + change_a, b + change_b) - betaln(a, b)


def t_terms(d, trace, omega, hats):
    # The counts `on` and `off` do not involve t, so we skip them.
    size, _, _, on_active, on_silent, off_active, off_silent = hats
    on, off = omega, 1 - omega
    return [
        (gammaln(size + d) - gammaln(size)).sum(),
        beta_change(on_active, on_silent, d * (on @ trace), d * (on @ (1 - trace))).sum(),
        beta_change(off_active, off_silent, d * (off @ trace), d * (off @ (1 - trace))).sum(),
    ]


# %% [markdown]
# Their sum must equal the difference of two whole log marginals. We try all three proposals, with
# $\alpha^{(t)} = 0.3$.

# %%
# Every hyperparameter is 1.
hats = 1 + count_table(s, t, omega)
print("towards    size  while on  while off     sum  the slow way")
for corner in range(3):
    moved = t.copy()
    moved[:, i] = towards(t[:, i], corner, 0.3)
    terms = t_terms(moved[:, i] - t[:, i], s[i], omega, hats)
    slow = log_marginal(s, moved, omega) - log_marginal(s, t, omega)
    assert np.isclose(sum(terms), slow)
    print("{:7} {:7.3f} {:9.3f} {:10.3f} {:7.3f} {:13.3f}".format(corner, *terms, sum(terms), slow))

# %% [markdown]
# A positive entry means that the move raises the score. The first term favours large ensembles
# whatever the data. The other two ask whose switching explains this neuron's trace, and together
# they favour its true ensemble.
#
# ### The proposal ratio
#
# For the way back, the paper uses the chance of choosing $G^0$, the neuron's concentration ensemble
# before the move. It does not say how to find that from the weights; we take the ensemble with the
# neuron's largest current weight. The other neurons have not moved, so equation (5.3) serves for
# both directions, and the $N - 1$ cancels:
#
# $$
# a(t^*_i, t^0_i) = \min\left(1,\; \frac{P(t^*, \omega, s)}{P(t^0, \omega, s)} \cdot \frac{\sum_{j \ne i} t^0_{G^0 j}}{\sum_{j \ne i} t^0_{G^* j}}\right). \tag{5.6}
# $$
#
# The paper calls this the acceptance *rate*; we keep that word for the share of a chain's proposals
# that are accepted. Like the correction for the wind, the last fraction makes up for popular
# ensembles being proposed more often. We can now put the neuron at every point of the simplex, and
# ask how likely each of its three proposals is to be accepted.


# %% alt="Three triangles shaded by the chance of accepting a move from each point. Towards corner 0 it is 1 everywhere. Towards corner 1 it dips near corner 0 and on part of the edge from 0 to 2. Towards corner 2 it is below a half over much of the triangle."
def acceptance(weights, corner, alpha_t=0.3):
    placed = t.copy()
    placed[:, i] = weights
    d = towards(weights, corner, alpha_t) - weights
    log_ratio = sum(t_terms(d, s[i], omega, 1 + count_table(s, placed, omega)))
    # Equation (5.6). G0, the way back, is the ensemble with the largest weight.
    return min(1, np.exp(log_ratio) * q[weights.argmax()] / q[corner])


points, axes = simplex_grid(40), panels(1, 3, height=2.5)
for corner, ax in enumerate(axes):
    shading = shade_simplex(ax, points, [acceptance(w, corner) for w in points], vmin=0, vmax=1)
    draw_simplex(ax, f"proposing towards {corner}")
plt.colorbar(shading, ax=axes, label="acceptance probability")
plt.show()

# %% [markdown]
# Moves towards the true ensemble are always welcome, and moves towards the others are sometimes
# refused. That difference is what carries a neuron home. It is mild here because twenty frames are
# little evidence. The seams are where the largest weight, and so $G^0$, changes. (This is one
# neuron of one toy, with no control. [Chapter 6](06_sampler.ipynb) gives the whole method one.)
#
# ### Move after move
#
# **Predict, then try.** Hold everything else still, and offer this neuron 600 moves. Corner 0 is
# its true ensemble, and moves towards it are never refused. With small, careful steps, will the
# neuron settle in that corner? Will it with huge, reckless ones? Follow its first moves on the
# left, and see all the places that it visits on the right.


# %%
def wander(alpha_t, n_moves, rng):
    """Return the weights before each move and after the last, and the corners proposed."""
    path, corners = [t[:, i]], rng.choice(3, size=n_moves, p=q)
    for corner in corners:
        accepted = rng.random() < acceptance(path[-1], corner, alpha_t)
        path.append(towards(path[-1], corner, alpha_t) if accepted else path[-1])
    return np.array(path), corners


# %% tags=["nbval-ignore-output"]
alphas = [0.03, 0.1, 0.3, 0.8, 1.5, 3, 10]
walks = {alpha_t: wander(alpha_t, 600, np.random.default_rng(0)) for alpha_t in alphas}
average = {alpha_t: path.mean(axis=0) for alpha_t, (path, _) in walks.items()}
assert average[0.03].max() < 0.5 and average[10][0] > 0.9

figure = Explorable(
    alt=[
        "A neuron's path in the triangle of weights, with an arrow from its present place towards "
        "each corner. The arrow that is proposed next is in colour.",
        "The places that the neuron visits in 600 moves. Small steps make a cloud near the middle "
        "of the triangle, and the cloud spreads and moves into corner 0 as the steps grow.",
    ]
)
left, right = figure.axes
draw_simplex(left, "the next move")
draw_simplex(right, "600 moves (cross: their average)")


def draw(alpha_t, move):
    path, corners = walks[alpha_t]
    here, chosen = path[move - 1], corners[move - 1]
    left.plot(*on_simplex(path[:move]), "k.-", linewidth=0.6, markersize=4)
    for corner in range(3):
        draw_move(
            left, here, towards(here, corner, alpha_t), "C1" if corner == chosen else "silver"
        )
    right.plot(*on_simplex(path), ".", markersize=5, alpha=0.4, markeredgewidth=0)
    right.plot(*on_simplex(average[alpha_t]), "kX", markersize=9, markeredgecolor="white")
    verdict = "refused" if np.array_equal(path[move], here) else "accepted"
    return f"""From ({here[0]:.2f}, {here[1]:.2f}, {here[2]:.2f}), a move towards {chosen} has an
    acceptance probability of {acceptance(here, chosen, alpha_t):.2f}, and is {verdict}. Over all
    600 moves, the weight on ensemble 0 averages {average[alpha_t][0]:.2f}."""


figure.show(draw, Slider("Step size α", alphas, start=0.3), Slider("Move", range(1, 13)))

# %% [markdown]
# It is the reckless neuron that settles. A huge step away from corner 0 costs so much that it is
# nearly always refused, and the neuron looks *hard*. A small step changes the score so little that
# most proposals are accepted. The three pulls then balance in the middle of the triangle, and the
# neuron looks *soft*. The data and the score were the same throughout. For the coin, the step size
# changed only how soon we got the answer. Here it changes the answer itself, which a true
# Metropolis-Hastings chain would not allow, so some part of our proof must fail.
#
# ### Is there a way back?
#
# Equation (5.2) asks for the chance of proposing *the very state that we left*. Let us make one
# move, and draw all three proposals that could follow it.

# %% alt="A triangle in which an arrow leads from a starting dot towards corner 0. From its tip three more arrows point towards the three corners, and none passes through the dot."
start = t[:, i]
after = towards(start, 0, 0.8)

ax = panels(height=3.0)
draw_simplex(ax)
ax.plot(*on_simplex(start), "ko", label="where we started")
draw_move(ax, start, after, "black")
for corner in range(3):
    draw_move(ax, after, towards(after, corner, 0.8), f"C{corner}")
    assert not np.allclose(towards(after, corner, 0.8), start)
ax.legend(loc="upper left", bbox_to_anchor=(0.7, 0.9))
plt.show()

# %% [markdown]
# None of them returns to the dot. Moving towards the old favourite is not the same as undoing the
# move, so the true chance of the way back is zero. Equation (5.6) has the *form* of the
# Metropolis-Hastings rule, but our proof of detailed balance does not apply to it. It remains a
# way to search, which is all that the paper asks of it, and we shall build it as printed. But we
# may not say that it samples the posterior. [Chapter 9](09_what_it_samples.ipynb) shows that it
# does not, and tests it as a maximiser too.
#
# ## The move for one entry of the ensemble activity
#
# The pair $(\omega_{k\mu}, 1 - \omega_{k\mu})$ is a point on a simplex with two corners, on and
# off. So the paper uses the same move again, with frames in the place of neurons.
#
# **Choose a side**, $G^* = 1$ for on or $G^* = 0$ for off, in proportion to how much the ensemble
# is on in the *other* frames. Then **move towards it**, with its own transition parameter:
#
# $$
# Q(G^* = 1) = \frac{1}{M - 1} \sum_{l \ne k} \omega^0_{l\mu}, \qquad
# \omega^*_{k\mu} = \frac{\omega^0_{k\mu} + \alpha^{(\omega)} G^*}{1 + \alpha^{(\omega)}}. \tag{5.7}
# $$
#
# The other side gets the rest, $Q(G^* = 0) = 1 - Q(G^* = 1)$. The paper sets
# $\alpha^{(\omega)} = 1000$, so a single move lands almost exactly on 0 or 1.
#
# For the target ratio, let $d = \omega^*_{k\mu} - \omega^0_{k\mu}$. Only ensemble $\mu$ is
# affected, and only through frame $k$. In that frame, $x = \sum_i t_{\mu i} s_{ik}$ of its members
# are active, and $y = \sum_i t_{\mu i} (1 - s_{ik})$ are silent. Raising $\omega$ takes a fraction
# $d$ of this frame out of the "off" counts and puts it into the "on" counts:
#
# | Rises | Falls | Amount |
# |---|---|---|
# | `on` | `off` | $d$ |
# | `on_active` | `off_active` | $x \cdot d$ |
# | `on_silent` | `off_silent` | $y \cdot d$ |
#
# The sizes do not change, so this time it is the die that cancels from equation (4.8), along with
# every other ensemble. Leaving out the index $\mu$,
#
# $$
# \begin{aligned}
# \frac{P(t, \omega^*, s)}{P(t, \omega^0, s)} = {}
# & \frac{B(\hat\alpha^{(p)} + d,\; \hat\beta^{(p)} - d)}{B(\hat\alpha^{(p)}, \hat\beta^{(p)})} && \text{on or off} \\
# \times\; & \frac{B(\hat\alpha^{(\lambda)}_1 + x \cdot d,\; \hat\beta^{(\lambda)}_1 + y \cdot d)}{B(\hat\alpha^{(\lambda)}_1, \hat\beta^{(\lambda)}_1)} && \text{while on} \\
# \times\; & \frac{B(\hat\alpha^{(\lambda)}_0 - x \cdot d,\; \hat\beta^{(\lambda)}_0 - y \cdot d)}{B(\hat\alpha^{(\lambda)}_0, \hat\beta^{(\lambda)}_0)} && \text{while off.}
# \end{aligned} \tag{5.8}
# $$
#
# For the way back we take $G^0$ to be the side that $\omega^0_{k\mu}$ is nearer, and the acceptance
# probability is
#
# $$
# a(\omega^*_{k\mu}, \omega^0_{k\mu}) = \min\left(1,\; \frac{P(t, \omega^*, s)}{P(t, \omega^0, s)} \cdot \frac{Q(G^0)}{Q(G^*)}\right). \tag{5.9}
# $$


# %%
def omega_log_ratio(d, x, y, hats):
    _, on, off, on_active, on_silent, off_active, off_silent = hats
    return (
        beta_change(on, off, d, -d)
        + beta_change(on_active, on_silent, d * x, d * y)
        + beta_change(off_active, off_silent, -d * x, -d * y)
    )


for mu, k in np.ndindex(omega.shape):
    moved = omega.copy()
    moved[mu, k] = (omega[mu, k] + 1000 * (1 - omega[mu, k])) / 1001  # to the other side
    d, x, y = moved[mu, k] - omega[mu, k], t[mu] @ s[:, k], t[mu] @ (1 - s[:, k])
    slow = log_marginal(s, t, moved) - log_marginal(s, t, omega)
    assert np.isclose(omega_log_ratio(d, x, y, hats[:, mu]), slow)
say(f"Equation (5.8) agrees with the slow way for all {omega.size} entries.")

# %% [markdown]
# What does this rule do? Take ensemble 0, and suppose that a frame is off and we propose to switch
# it on, or the reverse. The verdict depends on how many members are active in that frame.

# %% alt="Acceptance probability against the share of members that are active. For switching on, it rises from about 0.1 to 1 at a share of a quarter. For switching off, it is 1 up to that share and then falls towards 0."
size, frames_on, n_frames = t[0].sum(), omega[0].sum(), omega.shape[1]
x = np.linspace(0, size, 200)

ax = panels(height=2.6)
for now, label in [(0, "off, proposing on"), (1, "on, proposing off")]:
    # Equation (5.7) leaves out this frame, which adds `now` to the count.
    chance_on = (frames_on - now) / (n_frames - 1)
    q_side = [1 - chance_on, chance_on]
    # The step d is almost +1 from off, and almost -1 from on.
    log_ratio = omega_log_ratio((1 - 2 * now) * 1000 / 1001, x, size - x, hats[:, 0])
    ax.plot(x / size, np.minimum(1, np.exp(log_ratio) * q_side[now] / q_side[1 - now]), label=label)
ax.set(xlabel="share of the members that are active", ylabel="acceptance probability")
ax.legend()
plt.show()

# %% [markdown]
# It is a vote with a soft threshold: an ensemble tends to be on when enough of its members are
# active. The two moves thus feed each other. Ensembles switch on when their members fire, and
# neurons drift towards the ensembles that are on when they fire.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 5.1: Two islands
#
# *Pencil, easy.* There are two islands, with populations 1 and 3, and the doctor always proposes
# the other one. Write down the four transition probabilities, and verify detailed balance. In the
# long run, what share of her proposals is accepted?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# From the small island she always leaves. From the large one she leaves with probability
# $\tfrac13$, and stays with probability $\tfrac23$. With $\pi = (\tfrac14, \tfrac34)$, the flows
# are $\tfrac14 \cdot 1$ and $\tfrac34 \cdot \tfrac13$, which are equal. Every accepted proposal is
# part of one of those flows, so the acceptance rate is their sum, $\tfrac12$.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.2: The whole chain as a matrix
#
# *Code, medium.* A small chain can be tested with no random numbers at all. Given positive
# `weights` proportional to the target, and a matrix with `proposal[x, y]` $= Q(y \mid x)$, return
# the matrix with $T(y \mid x)$ in row `x` and column `y`. Some proposals may have probability zero.


# %% tags=["stub"]
def transition_matrix(weights, proposal):
    """Return the Metropolis-Hastings transition probabilities; each row sums to 1."""
    raise NotImplementedError


check("transition_matrix", transition_matrix)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The accepted flow on each route is the smaller of the two proposed flows, which avoids dividing by
# zero. Whatever is refused stays on the diagonal. If a move has no way back, the smaller flow is
# zero, so the true rule would never accept it.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def transition_matrix(weights, proposal):
    proposed_flow = weights[:, None] * proposal
    moves = np.minimum(proposed_flow, proposed_flow.T) / weights[:, None]
    return moves + np.diag(1 - moves.sum(axis=1))


check("transition_matrix", transition_matrix)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.3: A diary of arrivals
#
# *Exploration, easy.* A common bug is to record the state only when a proposal is accepted. Remove
# from `diary` every day on which the doctor stayed put, and compare what is left with the census.
# Which islands suffer, and why?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The largest suffers most. It earns its share mainly through refusals, which keep her there, so
# without those days the histogram is too flat.

# %% alt="Bars of the doctor's arrivals on each island, with marks for the populations. The bars are too even: the two largest islands fall short and the other three get too much." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
arrivals = diary[1:][np.diff(diary) != 0]
assert compare_with_census(panels(height=2.3), arrivals, "arrivals only") > 0.05
plt.show()

# %% [markdown] tags=["exercise"]
# ### Exercise 5.4: A fading memory
#
# *Pencil, medium.* A neuron accepts moves towards the ensembles $G_1, G_2, \dots, G_m$, in that
# order. Write its weights in terms of these and its starting weights, using
# $c = 1 / (1 + \alpha^{(t)})$. Roughly how many moves does it remember? What does that say about
# soft weights?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each move multiplies the old weights by $c$, and adds $1 - c$ to the chosen ensemble. After $m$
# moves,
#
# $$
# t_{\mu i} = c^m\, t^{\text{start}}_{\mu i} + (1 - c) \sum_{r=1}^{m} c^{m - r}\, [G_r = \mu].
# $$
#
# The weights are a running average of the recent accepted choices, with a memory of about
# $1 / (1 - c) = 1 + 1/\alpha^{(t)}$ moves. A neuron that keeps accepting one ensemble becomes hard,
# whatever $\alpha^{(t)}$ is. One that accepts several in turn looks soft, and the softer the longer
# its memory. That is the dial of exercise 1.3.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.5: Why propose in proportion to size?
#
# *Pencil, medium.* Let all weights be hard, and let neuron $i$ jump wholly from ensemble $G^0$ to
# another, $G^*$. Write $m_\mu$ for the number of *other* neurons in ensemble $\mu$, and let every
# $\alpha^{(n)}_\mu$ equal $\alpha$. Simplify the "size" term of equation (5.5), and multiply it by
# the proposal ratio. What happens when $\alpha$ is small beside the $m_\mu$?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Only two ensembles change. The hat of $G^*$ rises from $\alpha + m_{G^*}$ by one, and that of
# $G^0$ falls by one to $\alpha + m_{G^0}$. Using $\Gamma(a + 1) = a\,\Gamma(a)$ on each, and
# multiplying by the proposal ratio, gives
#
# $$
# \frac{\alpha + m_{G^*}}{\alpha + m_{G^0}} \cdot \frac{m_{G^0}}{m_{G^*}},
# $$
#
# which tends to 1. The proposal already does what the prior wants, so the data alone decide whether
# to accept. Here there really is a way back, and the rule is exact. This is where the paper's move
# comes from, as [chapter 7](07_bim.ipynb) shows.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.6: A lopsided walk
#
# *Code, hard.* For a quantity that must stay positive, it is natural to propose
# $y = x\, e^{\sigma \xi}$, where $\xi$ is a standard normal number. Derive the density
# $Q(y \mid x)$, and from it the proposal ratio. Then write the sampler. It receives the *logarithm*
# of a target density, and the check compares its samples with a known answer.


# %% tags=["stub"]
def positive_walk(log_target, start, sigma, n_steps, rng):
    """Return an array of the n_steps states that follow `start`."""
    raise NotImplementedError


check("positive_walk", positive_walk)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# $\ln y$ is normal about $\ln x$. Changing variable from $\ln y$ to $y$ divides that density by
# $y$, so $Q(y \mid x) \propto \exp[-(\ln y - \ln x)^2 / 2\sigma^2] / y$. The exponential is the
# same in both directions, which leaves $Q(x \mid y) / Q(y \mid x) = y / x$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def positive_walk(log_target, start, sigma, n_steps, rng):
    x, chain = start, []
    for _ in range(n_steps):
        y = x * np.exp(sigma * rng.standard_normal())
        # Equation (5.2) in logarithms; y / x is the proposal ratio.
        if np.log(rng.random()) < log_target(y) - log_target(x) + np.log(y / x):
            x = y
        chain.append(x)
    return np.array(chain)


check("positive_walk", positive_walk)

# %% [markdown]
# ## What you learned
#
# - A Markov chain that obeys detailed balance, and can reach every state, visits states in
#   proportion to their target probability.
# - Metropolis-Hastings achieves this by accepting with the target ratio times the proposal ratio.
#   Leave out the second, and the chain quietly converges to the wrong answer.
# - The paper moves a neuron's weights, or one entry of $\omega$, part of the way towards a randomly
#   chosen corner. Each target ratio needs only the changes in a few counts.
# - Those moves cannot be undone, so the paper's rule is modelled on Metropolis-Hastings but does
#   not inherit its guarantee. The paper uses it to search for a probable state.
#
# We have every formula that we need. [Chapter 6](06_sampler.ipynb) turns them into a program.

# %% [markdown]
# ## Further reading
#
# - [Kruschke (2015)](../book/bibliography.md#kruschke2015) gives a slow introduction to MCMC, with
#   many pictures.
# - [Chib and Greenberg (1995)](../book/bibliography.md#chib1995) derive the Metropolis-Hastings
#   rule from detailed balance, for continuous states too.
# - [Hastings (1970)](../book/bibliography.md#hastings1970) is the paper that introduced the
#   Hastings ratio.
