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
# **How can we explore a distribution when we can only compare two states?** Our model has far too
# many hidden states to list. But chapter 4 lets us take any two states, and say how many times more
# probable one is than the other. In this chapter we build a random walk that uses only such ratios,
# and that visits each state in proportion to its probability. We first build the walk for five
# islands, where we know the answer. Then we work the paper's two moves by hand, on the tiny
# recording.
#
# > **In this chapter you will**
# >
# > - derive the Metropolis-Hastings rule from detailed balance;
# > - see what goes wrong without the Hastings ratio, and with steps of the wrong size;
# > - propose a move for a neuron's weights and for the ensemble activity, and decide each move
# >   with a pencil;
# > - find the place where the paper's move does not fit the proof.
# >
# > **Time:** 140 minutes to read, 85 for the exercises. A good place for a break is just before
# > "The move for one neuron's weights".
# > **Builds on:** [chapter 4](04_marginal_likelihood.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.special import beta, betaln, gamma, gammaln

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
from ensembles.tools.tiny import tiny_recording

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## A doctor and five islands
#
# A doctor serves five islands that lie in a ring. Going clockwise, they are numbered 0 to 4, and
# after island 4 comes island 0 again.
#
# | Island | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | People, in thousands | 1 | 3 | 6 | 2 | 4 |
#
# The doctor wants to spend time on each island in proportion to its population. But she does not
# have this table. She can only call a neighbouring island, and compare its population with that of
# the island where she is. Each morning she does two things.
#
# 1. She **proposes** a move. She picks one of the two neighbours, each with chance $\tfrac12$.
#    ("Chance" is a shorter word for probability.)
# 2. She **accepts** or **refuses** the move. If the neighbour has more people, she always goes. If
#    it has fewer, she goes with a chance equal to the ratio of the two populations. If she refuses
#    the move, she stays where she is for another day. (To refuse a move is also called to
#    **reject** it.)
#
# Suppose that she is on island 2, and proposes island 3. The ratio is $2/6 = 1/3$. To decide, she
# draws a **uniform number**: a random number that is equally likely to lie anywhere between 0
# and 1. Such a number is below $1/3$ with chance $1/3$. So if she draws 0.2 she goes, and if she
# draws 0.7 she stays.
#
# **Question.** The doctor is on island 4, and proposes island 3. She draws 0.6. Where does she
# spend the day?
#
# <details>
# <summary>Answer</summary>
#
# On island 4. The ratio is $2/4 = 0.5$, and 0.6 is not below 0.5, so she refuses the move.
#
# </details>
#
# The code below follows her for 100,000 days, and writes each day's island in a diary. We shall
# need the arguments `clockwise` and `correction` later. The idea of teaching this rule with islands
# comes from [Kruschke (2015)](../book/bibliography.md#kruschke2015).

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


# %% alt="Left: the doctor's route over 100 days, hopping irregularly among five islands. Right: her fraction of 100,000 days on each island, as bars that match the marks for the populations."
def compare_with_population(ax, diary, title):
    """Plot her fraction of days on each island, and return the largest error."""
    fractions, target = np.bincount(diary) / len(diary), POPULATION / POPULATION.sum()
    ax.bar(range(5), fractions, alpha=0.7, label="her days")
    ax.plot(target, "k_", markersize=28, markeredgewidth=2, label="population")
    ax.set(xlabel="island", ylabel="fraction", title=title, xticks=range(5), ylim=(0, 0.5))
    return np.abs(fractions - target).max()


diary = tour(100_000, rng)
left, right = panels(1, 2, height=2.6)
left.step(range(100), diary[:100])
left.set(xlabel="day", ylabel="island", title="the first 100 days")
assert compare_with_population(right, diary, f"{len(diary):,} days") < 0.01
right.legend(ncols=2, markerscale=0.6, loc="upper center")
plt.show()

# %% [markdown]
# From day to day, her route looks random. But in the long run, her fraction of days on each island
# matches that island's fraction of the people. She never needed the total population. That matters
# to us, because our posterior also has a total that we cannot compute: the $P(s)$ of
# equation (4.9).
#
# The diary can now answer questions about the population. What fraction of the people live on
# islands 1 and 2? We count the days that she spent there. Now suppose that the islands were hidden
# states, and that the populations were their posterior probabilities. What is the probability that
# two neurons share an ensemble? We would count the days on which they do.
#
# These ideas have standard names.
#
# - The place where the walk is now is its **state**.
# - The doctor's next state depends only on her present state, and not on earlier days. A random
#   walk with this property is a **Markov chain**.
# - The distribution that we want the chain to follow is its **target**. We write the target as
#   $\pi$ ("pi"), which here has nothing to do with circles. There are 16 thousand people in all,
#   so $\pi(2) = 6/16$.
# - A state that is drawn from the target is a **sample**, and a program that draws samples is a
#   **sampler**. Each day of the diary is one sample. Sampling with a Markov chain is **Markov chain
#   Monte Carlo**, or MCMC.
#
# ## Why it works: detailed balance
#
# Imagine 1600 doctors who all follow the rule. Spread them as the people are spread: 100, 300, 600,
# 200 and 400 on the five islands. How many travel between islands 2 and 3 in one morning?
#
# | | From 2 to 3 | From 3 to 2 |
# |---|--:|--:|
# | Doctors at the start | 600 | 200 |
# | Half of them propose the move | 300 | 100 |
# | Chance of accepting | 1/3 | 1 |
# | Doctors who travel | 100 | 100 |
#
# The same number travel in each direction, so these journeys change neither island's total. When
# this holds for every pair of states, we say that the chain has **detailed balance**.
#
# For the formula, let $T(y \mid x)$ be the chance of being in state $y$ tomorrow, given state $x$
# today. This is called a **transition probability**. For example,
# $T(3 \mid 2) = \tfrac12 \times \tfrac13 = \tfrac16$. Detailed balance says
#
# $$
# \pi(x)\, T(y \mid x) = \pi(y)\, T(x \mid y). \tag{5.1}
# $$
#
# In words: the fraction of all doctors who go from $x$ to $y$ equals the fraction who go from $y$
# to $x$. We call such a fraction a **flow**. Between islands 2 and 3, the two flows are
# $\tfrac{6}{16} \times \tfrac16$ and $\tfrac{2}{16} \times \tfrac12$. Both are $\tfrac{1}{16}$.
#
# **Question.** Of the 1600 doctors, how many go from island 1 to island 2? How many go from island
# 2 to island 1?
#
# <details>
# <summary>Answer</summary>
#
# From island 1, $300 \times \tfrac12 \times 1 = 150$. From island 2,
# $600 \times \tfrac12 \times \tfrac36 = 150$. The two flows are equal again.
#
# </details>
#
# With detailed balance, every island keeps its number of doctors. To prove it, add up the flows
# into state $y$ from every state $x$, including the doctors who stay at $y$:
#
# $$
# \begin{aligned}
# &\sum_x \pi(x)\, T(y \mid x) \\
# &\quad = \sum_x \pi(y)\, T(x \mid y) \\
# &\quad = \pi(y).
# \end{aligned}
# $$
#
# The first step uses equation (5.1). The second step holds because a doctor at $y$ must be
# somewhere tomorrow, so the chances $T(x \mid y)$ add up to 1. Tomorrow's fraction at $y$ is
# therefore $\pi(y)$, the same as today's. A distribution that a chain leaves unchanged is called a
# **stationary distribution**.
#
# We use one theorem without proof. Suppose that a chain has finitely many states, and can get from
# any state to any other. Then the chain has only one stationary distribution. That distribution
# gives the long-run fraction of time in each state, wherever the chain starts. So detailed balance
# explains why one doctor's diary matches the population.
#
# ## The Hastings ratio
#
# Now a steady wind blows. The doctors propose the clockwise neighbour with chance 0.9, and the
# other neighbour with chance 0.1. If they keep their old rule for accepting, this happens:
#
# | | From 2 to 3 | From 3 to 2 |
# |---|--:|--:|
# | Doctors at the start | 600 | 200 |
# | Chance of proposing | 0.9 | 0.1 |
# | Doctors who propose the move | 540 | 20 |
# | Chance of accepting | 1/3 | 1 |
# | Doctors who travel | 180 | 20 |
#
# Detailed balance is lost. How can we get it back? Only 20 doctors propose to go from island 3 to
# island 2, and they all go already. So we must let only 20 of the other 540 go. Their chance of
# accepting must be
#
# $$
# \frac{20}{540} = \frac{200}{600} \times \frac{0.1}{0.9} = \frac{1}{27}.
# $$
#
# The first fraction, $200/600$, is the ratio of the populations, as before. It is called the
# **target ratio**. The second fraction is new. Its denominator, 0.9, is the **forward chance**: the
# chance of proposing this move. Its numerator, 0.1, is the **reverse chance**: the chance of
# proposing the opposite move, once we have arrived. The reverse chance divided by the forward
# chance is the **Hastings ratio**. (Some books call it the proposal ratio.)
#
# For the formula, let $Q(y \mid x)$ be the chance of proposing state $y$ from state $x$. Let
# $a(y, x)$ be the **acceptance probability** of that move. As in $T$ and $Q$, the new state is
# written first. The **Metropolis-Hastings rule** is
#
# $$
# \begin{aligned}
# &a(y, x) = \\
# &\quad \min\left(1,\; \frac{\pi(y)}{\pi(x)} \cdot \frac{Q(x \mid y)}{Q(y \mid x)}\right).
# \end{aligned} \tag{5.2}
# $$
#
# In words: multiply the target ratio by the Hastings ratio. If the product is 1 or more, accept the
# move. Otherwise, accept the move with a chance equal to the product. The target ratio favours
# moves to more probable states. The Hastings ratio lowers the acceptance of a move that is proposed
# more often than its reverse.
#
# The target appears only in a ratio, so any constant factor in $\pi$ cancels. That is why the
# doctor does not need the total population, and why we shall not need $P(s)$.
#
# **Question.** In the wind, the doctor proposes the clockwise move from island 1 to island 2. What
# are the target ratio, the Hastings ratio and the acceptance probability?
#
# <details>
# <summary>Answer</summary>
#
# The target ratio is $6/3 = 2$, and the Hastings ratio is $0.1/0.9 = 1/9$. The acceptance
# probability is $2/9$. So she usually refuses this move, although island 2 has more people.
#
# </details>
#
# ### The rule always gives detailed balance
#
# To go from $x$ to another state $y$, the chain must propose the move and then accept it. So
# $T(y \mid x) = Q(y \mid x)\, a(y, x)$. Put this into the left side of equation (5.1), and multiply
# both entries of the minimum by $\pi(x)\, Q(y \mid x)$:
#
# $$
# \begin{aligned}
# &\pi(x)\, Q(y \mid x)\, a(y, x) \\
# &\quad = \min\big(\pi(x)\, Q(y \mid x), \\
# &\qquad\qquad\;\; \pi(y)\, Q(x \mid y)\big).
# \end{aligned}
# $$
#
# In words: the flow that is accepted is the smaller of the two flows that are proposed. In our
# table, it is the smaller of 540 and 20. Swapping $x$ and $y$ does not change which flow is the
# smaller. So the right side of equation (5.1) has the same value, and the proof is complete.
#
# Without wind, the forward and reverse chances are equal, and the Hastings ratio is 1. That simpler
# rule was published by [Metropolis et al. (1953)](../book/bibliography.md#metropolis1953). The
# general rule was published by [Hastings (1970)](../book/bibliography.md#hastings1970). Let us run
# the doctor in the wind, without the Hastings ratio and with it.


# %%
def acceptance(target_ratio, forward, reverse):
    return np.minimum(1, target_ratio * reverse / forward)  # equation (5.2)


# %% tags=["hide-input"]
# A folded cell like this one recomputes the numbers that the text works by hand.
def travellers(x, y, forward, reverse):
    """Return how many of the 1600 doctors go from island x to island y."""
    chance = acceptance(POPULATION[y] / POPULATION[x], forward, reverse)
    return 100 * POPULATION[x] * forward * chance


assert np.allclose([travellers(2, 3, 0.5, 0.5), travellers(3, 2, 0.5, 0.5)], 100)
assert np.allclose([travellers(1, 2, 0.5, 0.5), travellers(2, 1, 0.5, 0.5)], 150)
assert np.allclose([travellers(2, 3, 0.9, 0.1), travellers(3, 2, 0.1, 0.9)], 20)
assert np.allclose(acceptance(np.array([2 / 6, 6 / 3]), 0.9, 0.1), [1 / 27, 2 / 9])

# %% alt="Two bar charts of days on each island, with marks for the populations. Without the Hastings ratio the bars miss, and island 4 gets 40 per cent of the days in place of 25. With it they match."
old_rule = tour(100_000, rng, clockwise=0.9)
new_rule = tour(100_000, rng, clockwise=0.9, correction=lambda step: 1 / 9 if step == 1 else 9)

left, right = panels(1, 2, height=2.6)
assert compare_with_population(left, old_rule, "without the Hastings ratio") > 0.05
assert compare_with_population(right, new_rule, "with the Hastings ratio") < 0.025
plt.show()

# %% [markdown]
# Without the Hastings ratio, the program gives no error message, and its fractions become steady.
# But they are the wrong fractions. So always test a sampler on a problem whose answer you know.
#
# ## Steps of the right size
#
# The rule also works when the state is a continuous number. We then use probability densities in
# place of probabilities. For an example, here is the activity $s$ of the tiny recording.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# Forget the ensembles for a moment, and suppose that neurons 2 and 3 share one rate $\lambda$.
# Together they are active 3 times and silent 7 times. With a flat prior, the posterior of $\lambda$
# is proportional to $\lambda^3 (1 - \lambda)^7$. We take this as our target. Chapter 3 tells us the
# exact answer, Beta(4, 8), so we can test the chain.
#
# To propose a move, we add a random number from a normal distribution with mean 0. Its standard
# deviation is the **step size**. A step up is as likely as the same step down, so the Hastings
# ratio is 1. Suppose that the chain is at 0.5, and proposes 0.6. The target ratio is
#
# $$
# \frac{0.6^3 \times 0.4^7}{0.5^3 \times 0.5^7} = 1.2^3 \times 0.8^7 \approx 0.36.
# $$
#
# So the chain accepts this move with probability 0.36.
#
# **Question.** The chain is at 0.6. What is the acceptance probability if it proposes 0.5? And if
# it proposes 1.1?
#
# <details>
# <summary>Answer</summary>
#
# For 0.5, the target ratio is $1 / 0.36$, which is above 1. So the acceptance probability is 1. A
# rate of 1.1 is impossible, so the target there is 0, and the acceptance probability is 0.
#
# </details>


# %%
def rate_target(rate):
    return rate**3 * (1 - rate) ** 7 if 0 < rate < 1 else 0.0


def walk(step_size, n_steps, rng, start=0.95):
    chain = [start]
    for _ in range(n_steps):
        proposed = chain[-1] + step_size * rng.standard_normal()
        accepted = rng.random() < rate_target(proposed) / rate_target(chain[-1])
        chain.append(proposed if accepted else chain[-1])
    return np.array(chain)


# %% tags=["hide-input"]
assert round(rate_target(0.6) / rate_target(0.5), 2) == 0.36

# %% [markdown]
# We start the chain at 0.95, which is a very improbable rate. Three terms help to describe what
# happens next.
#
# - The chain's first states depend on where it started. This early part is called **burn-in**, and
#   it is usually thrown away.
# - Each state is similar to the state before it. So 2000 steps tell us less than 2000 independent
#   samples would. A chain whose states soon stop resembling its earlier states is said to **mix**
#   well.
# - The fraction of a chain's proposals that are accepted is its **acceptance rate**. It depends on
#   the step size.
#
# **Predict, then try.** Which chain will give the best histogram in 2000 steps: one that accepts
# about 95% of its proposals, about 50%, or about 5%?

# %% tags=["hide-input", "nbval-ignore-output"]
# Drawing: a chain and its histogram, for each step size.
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
right.set(xlabel=r"$\lambda$", ylabel="fraction of the steps", ylim=(0, 0.25))


def draw(size):
    chains = np.array([walk(size, 2000, rng) for _ in range(10)])
    fractions = np.array([np.histogram(chain, edges)[0] / len(chain) for chain in chains])
    # A chain changes its value only when it accepts a proposal.
    acceptance_rate[size] = np.mean(np.diff(chains) != 0)
    # Halved, because a fraction that is missing from one bar is also extra in another.
    misplaced[size] = np.abs(fractions - exact).sum(axis=1).mean() / 2
    left.plot(chains[0], linewidth=0.7)
    right.stairs(fractions[0], edges, fill=True, alpha=0.6, label="this chain")
    return f"""Over ten chains like this one, {acceptance_rate[size]:.0%} of the proposals are
    accepted, and {misplaced[size]:.0%} of the histogram is in the wrong place."""


figure.show(draw, Slider("Step size", step_sizes, start=0.01))
assert min(misplaced[0.01], misplaced[10]) > 2 * misplaced[0.3]
assert acceptance_rate[0.01] > 0.9 and 0.4 < acceptance_rate[0.3] < 0.6 > 10 * acceptance_rate[10]

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# The chain that accepts about 50%, with a step size near 0.3. Steps of 0.01 are nearly always
# accepted, but the chain hardly moves, and its burn-in is long. Steps of 10 are nearly always
# refused, so the chain stays in one state for a long time. Both put more than twice as much of the
# histogram in the wrong place. So a high acceptance rate does not show that a chain mixes well.
# Luckily, a wide range of step sizes works: compare the steps from 0.1 to 0.5.
#
# </details>
#
# All these chains have detailed balance, so all would match the exact answer if they ran for long
# enough. Remember this for later: **in a Metropolis-Hastings chain, the step size changes how soon
# we get the answer, but it does not change the answer.**
#
# ## The move for one neuron's weights
#
# We are ready for the paper's model. A state is now a whole pair $(t, \omega)$: all the weights,
# and all the ensemble activity. The target is the posterior, which is proportional to the score
# $P(t, \omega, s)$ of equation (4.8).
#
# A state has many parts, and a move may change just one part. If each move obeys equation (5.2), it
# leaves the target stationary, and so does any sequence of moves. We shall have to check whether
# the paper's moves obey it. There are two kinds. The first changes one neuron's weights, and the
# second changes one entry of $\omega$.
#
# > **Sampling or searching?** A chain that favours probable states can also be used simply to
# > *find* a probable state. Because the chain sometimes accepts a worse state, it can leave a state
# > that is better than its neighbours but is not the best. This is the paper's stated aim, which it
# > calls **posterior maximisation**. The paper does not claim to draw samples. But it uses the rule
# > that we have just derived, so this book asks both how well it samples and how well it searches.
#
# We start in the true state of the tiny recording. Its weights $t$ are
#
# | Neuron | 0 | 1 | 2 | 3 |
# |---|--:|--:|--:|--:|
# | ensemble 0 | 1 | 1 | 0 | 0 |
# | ensemble 1 | 0 | 0 | 1 | 1 |
#
# and its ensemble activity $\omega$ is
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | ensemble 0 | 1 | 0 | 1 | 0 | 0 |
# | ensemble 1 | 0 | 1 | 1 | 0 | 0 |
#
# We shall propose one move for neuron 1, whose weights are $(1, 0)$. The work has five steps:
# choose an ensemble, propose new weights, find the target ratio, find the Hastings ratio, and
# decide. As in the paper, a superscript 0 marks the current value, and a star marks the proposed
# value.
#
# ### Step 1: choose an ensemble
#
# Leave out neuron 1, and look at the other three neurons. One of them is in ensemble 0, and two are
# in ensemble 1. So we choose ensemble 0 with chance $\tfrac13$, and ensemble 1 with chance
# $\tfrac23$.
#
# The chosen ensemble is written $G^*$, and the paper calls it the **concentration ensemble**,
# because the move will concentrate the neuron's weight there. When we move neuron $i$, the chance
# of choosing $G^*$ is
#
# $$
# Q(G^*) = \frac{1}{N - 1} \sum_{j \ne i} t^0_{G^* j}. \tag{5.3}
# $$
#
# In words: the chance of choosing an ensemble is the mean weight that the *other* neurons give to
# it. So large ensembles are chosen more often, and exercise 5.5 shows why that is useful. Each of
# the $N - 1$ other neurons has a total weight of 1, so the chances add up to 1.
#
# Suppose that we choose ensemble 1. Then $G^* = 1$, and **the forward chance is $\tfrac23$**.
#
# **Question.** If we moved neuron 3 instead, what would be the chance of choosing each ensemble?
#
# <details>
# <summary>Answer</summary>
#
# The other neurons are 0, 1 and 2. Two of them are in ensemble 0, so $Q(0) = \tfrac23$ and
# $Q(1) = \tfrac13$.
#
# </details>
#
# ### Step 2: propose new weights
#
# A neuron's weights must add up to 1, so we cannot just add random noise to them. Instead, we add 1
# to the weight of the chosen ensemble. That turns $(1, 0)$ into $(1, 1)$. Then we divide by the new
# total, 2. **The proposed weights are $(0.5, 0.5)$.**
#
# The amount that we add is the **step size**, $\alpha^{(t)}$. The paper calls it the **transition
# parameter**. Although its letter is $\alpha$, it is not a hyperparameter of any prior. We use
# $\alpha^{(t)} = 1$ because it keeps the arithmetic easy. For any step size,
#
# $$
# t^*_{\mu i} = \frac{t^0_{\mu i} + \alpha^{(t)}\, [\mu = G^*]}{1 + \alpha^{(t)}}. \tag{5.4}
# $$
#
# The square brackets are 1 if the statement in them is true, and 0 if not. In words: add the step
# size to the chosen ensemble's weight, and then divide all the weights by their new total.
#
# **Question.** With a step size of 3, what weights would we propose?
#
# <details>
# <summary>Answer</summary>
#
# Adding 3 gives $(1, 3)$, and dividing by 4 gives $(0.25, 0.75)$. A larger step size moves more of
# the weight to the chosen ensemble.
#
# </details>


# %%
def chances_of_ensembles(t, i):
    return (t.sum(axis=1) - t[:, i]) / (t.shape[1] - 1)  # equation (5.3)


def towards(weights, chosen, alpha_t):
    added = alpha_t * (np.arange(len(weights)) == chosen)
    return (weights + added) / (1 + alpha_t)  # equation (5.4)


s, t, omega = tiny_recording()

# %% tags=["hide-input"]
assert np.allclose(chances_of_ensembles(t, 1), [1 / 3, 2 / 3])
assert np.allclose(chances_of_ensembles(t, 3), [2 / 3, 1 / 3])
assert np.allclose([towards(t[:, 1], 1, size) for size in (1, 3)], [[0.5, 0.5], [0.25, 0.75]])

# %% [markdown]
# ### Step 3: find the target ratio
#
# The target ratio is the score of the proposed state, divided by the score of the current state. We
# could compute equation (4.8) twice. But that would count the whole recording again, when only one
# neuron has changed. It is quicker to find the counts that change, cancel the factors that do not,
# and multiply what is left. This is the longest step, and it ends in one number, 0.20.
#
# **The changes in the counts.** As in chapter 3, we compare neuron 1 with each ensemble.
#
# | Frames in which | Ensemble 0 | Ensemble 1 |
# |---|--:|--:|
# | on, and neuron 1 active | 2 | 1 |
# | on, and neuron 1 silent | 0 | 1 |
# | off, and neuron 1 active | 1 | 2 |
# | off, and neuron 1 silent | 2 | 1 |
#
# A neuron adds these numbers to an ensemble's counts, each multiplied by the neuron's weight in that
# ensemble. Our move changes the weight in ensemble 0 by $-0.5$. So ensemble 0's `on_active` changes
# by $-0.5 \times 2 = -1$. The move changes the weight in ensemble 1 by $+0.5$. So ensemble 1's
# `on_active` changes by $+0.5 \times 1 = +0.5$.
#
# In general, write $d_\mu = t^*_{\mu i} - t^0_{\mu i}$ for the change in the weight. The counts of
# ensemble $\mu$ change as follows.
#
# | Count | Changes by |
# |---|---|
# | `size` | $d_\mu$ |
# | `on`, `off` | 0, since they do not use $t$ |
# | `on_active` | $d_\mu \sum_k \omega_{k\mu}\, s_{ik}$ |
# | `on_silent` | $d_\mu \sum_k \omega_{k\mu}\, (1 - s_{ik})$ |
# | `off_active` | $d_\mu \sum_k (1 - \omega_{k\mu})\, s_{ik}$ |
# | `off_silent` | $d_\mu \sum_k (1 - \omega_{k\mu})\, (1 - s_{ik})$ |
#
# **Question.** Suppose that neuron 1 moved *all* its weight to ensemble 1. By how much would
# `off_active` change, in each ensemble?
#
# <details>
# <summary>Answer</summary>
#
# By $-1 \times 1 = -1$ in ensemble 0, and by $+1 \times 2 = +2$ in ensemble 1.
#
# </details>
#
# **The posterior hyperparameters.** Equation (4.8) always adds a count to its hyperparameter, which
# here is 1. To keep the formulas short, we write $a$ for a sum $\alpha + \tilde\alpha$, and $b$ for
# a sum $\beta + \tilde\beta$. (An $a$ with a subscript is never the acceptance probability.) The
# subscript names a rate, and *not* an ensemble. So every ensemble has an $a_1$, for "while on", and
# an $a_0$, for "while off". In code, these sums are the `posterior_table`. Each arrow below goes
# from the current value to the proposed value.
#
# | 1 + count | Ensemble 0 | Ensemble 1 |
# |---|---|---|
# | $a_n$, `size` | 3 → 2.5 | 3 → 3.5 |
# | $a_p$, `on` | 3 → 3 | 3 → 3 |
# | $b_p$, `off` | 4 → 4 | 4 → 4 |
# | $a_1$, `on_active` | 5 → 4 | 4 → 4.5 |
# | $b_1$, `on_silent` | 1 → 1 | 2 → 2.5 |
# | $a_0$, `off_active` | 2 → 1.5 | 1 → 2 |
# | $b_0$, `off_silent` | 6 → 5 | 7 → 7.5 |

# %% tags=["hide-input"]
halfway = t.copy()
halfway[:, 1] = towards(t[:, 1], 1, 1)
current, proposed = 1 + count_table(s, t, omega), 1 + count_table(s, halfway, omega)
assert (2 * (proposed - current))[5].tolist() == [-1, 2]  # all the weight is twice as much
# `.T` gives one row for each ensemble.
assert current.T.tolist() == [[3, 3, 4, 5, 1, 2, 6], [3, 3, 4, 4, 2, 1, 7]]
assert proposed.T.tolist() == [[2.5, 3, 4, 4, 1, 1.5, 5], [3.5, 3, 4, 4.5, 2.5, 2, 7.5]]

# %% [markdown]
# **What cancels.** Now divide equation (4.8) for the proposed state by equation (4.8) for the
# current state. A factor that is the same in both states cancels. There are three kinds.
#
# 1. The denominators of equation (4.8) cancel, because they hold only the prior's hyperparameters.
# 2. Each factor $B(a_p, b_p)$ cancels, because `on` and `off` do not change.
# 3. By equation (4.6), the factor for the sizes is now $\Gamma(3)\, \Gamma(3) / \Gamma(6)$. After
#    the move it is $\Gamma(2.5)\, \Gamma(3.5) / \Gamma(6)$. The $\Gamma(6)$ cancels. This always
#    happens, because the weight that one ensemble loses goes to the others.
#
# Three factors remain for each ensemble:
#
# $$
# \begin{aligned}
# &\frac{P(t^*, \omega, s)}{P(t^0, \omega, s)} = \\
# &\quad \prod_\mu \Bigg\{ \frac{\Gamma(a_n^*)}{\Gamma(a_n)} && \text{size} \\
# &\quad \times \frac{B(a_1^*, b_1^*)}{B(a_1, b_1)} && \text{while on} \\
# &\quad \times \frac{B(a_0^*, b_0^*)}{B(a_0, b_0)} \Bigg\} && \text{while off.}
# \end{aligned} \tag{5.5}
# $$
#
# Inside the braces, every $a$ and $b$ belongs to ensemble $\mu$, and a star marks its proposed
# value. In words: for each ensemble, compare "after the move" with "before the move" three times.
# The first factor is about the ensemble's size, and does not use the recording. The second is about
# what the members do while the ensemble is on. The third is about what they do while it is off.
#
# **The numbers.** For a whole number $m$, $\Gamma(m) = (m - 1)!$. The table gives the other values
# that we need. By equation (4.4), each step of 1 multiplies the value: for example,
# $\Gamma(2.5) = 1.5 \times \Gamma(1.5)$.
#
# | $m$ | $\Gamma(m)$ | $m$ | $\Gamma(m)$ |
# |--:|--:|--:|--:|
# | 1.5 | 0.8862 | 6.5 | 287.9 |
# | 2.5 | 1.329 | 7.5 | 1871 |
# | 3.5 | 3.323 | 8.5 | 14,034 |
# | 4.5 | 11.63 | 9.5 | 119,292 |
#
# Equation (4.5) turns these into beta functions. For example,
#
# $$
# \begin{aligned}
# B(1.5, 5) &= \frac{\Gamma(1.5)\, \Gamma(5)}{\Gamma(6.5)} \\
# &= \frac{0.8862 \times 24}{287.9} = 0.0739.
# \end{aligned}
# $$
#
# The three factors of ensemble 0 are
#
# $$
# \begin{aligned}
# \frac{\Gamma(2.5)}{\Gamma(3)} &= \frac{1.329}{2} = 0.665, \\
# \frac{B(4, 1)}{B(5, 1)} &= \frac{1/4}{1/5} = 1.25, \\
# \frac{B(1.5, 5)}{B(2, 6)} &= \frac{0.0739}{1/42} = 3.10.
# \end{aligned}
# $$
#
# The three factors of ensemble 1 are
#
# $$
# \begin{aligned}
# \frac{\Gamma(3.5)}{\Gamma(3)} &= \frac{3.323}{2} = 1.66, \\
# \frac{B(4.5, 2.5)}{B(4, 2)} &= \frac{0.0215}{1/20} = 0.43, \\
# \frac{B(2, 7.5)}{B(1, 7)} &= \frac{0.0157}{1/7} = 0.11.
# \end{aligned}
# $$
#
# Ensemble 0's factors multiply to 2.58, and ensemble 1's factors multiply to 0.078. So **the target
# ratio is $2.58 \times 0.078 = 0.20$**. The proposed state is about five times less probable than
# the current state.
#
# **Question.** Which of the six factors lowers the target ratio most? What in the recording causes
# that?
#
# <details>
# <summary>Answer</summary>
#
# The factor 0.11, for ensemble 1 while it is off. So far, the members of ensemble 1 are never
# active while their ensemble is off. Neuron 1 is active in two such frames, 0 and 4, so it fits
# ensemble 1 badly.
#
# </details>
#
# The code for equation (5.5) works with logarithms, so each division becomes a subtraction.


# %%
def beta_change(a, b, change_a, change_b):
    return betaln(a + change_a, b + change_b) - betaln(a, b)


def t_log_factors(d, trace, omega, posterior_table):
    """Return the logarithms of the factors of equation (5.5), with a column for each ensemble."""
    size, _, _, on_active, on_silent, off_active, off_silent = posterior_table
    on, off = omega, 1 - omega
    for_size = gammaln(size + d) - gammaln(size)
    while_on = beta_change(on_active, on_silent, d * (on @ trace), d * (on @ (1 - trace)))
    while_off = beta_change(off_active, off_silent, d * (off @ trace), d * (off @ (1 - trace)))
    return np.array([for_size, while_on, while_off])


# %% [markdown]
# We check the target ratio in the slow way too, from two whole log marginals.


# %% tags=["hide-input"]
def agrees(computed, by_pencil):
    """Say whether numbers agree to 1%, which allows for our rounding."""
    return np.allclose(computed, by_pencil, rtol=0.01, atol=0)


assert agrees(gamma([1.5, 2.5, 3.5, 4.5]), [0.8862, 1.329, 3.323, 11.63])
assert agrees(gamma([6.5, 7.5, 8.5, 9.5]), [287.9, 1871, 14_034, 119_292])
assert agrees(beta([1.5, 4.5, 2], [5, 2.5, 7.5]), [0.0739, 0.0215, 0.0157])

factors = np.exp(t_log_factors(np.array([-0.5, 0.5]), s[1], omega, current))
assert agrees(factors.T, [[0.665, 1.25, 3.10], [1.66, 0.43, 0.11]])
assert agrees(factors.prod(axis=0), [2.58, 0.078])
slow = np.exp(log_marginal(s, halfway, omega) - log_marginal(s, t, omega))
assert np.isclose(factors.prod(), slow)
print(f"by equation (5.5): {factors.prod():.4f}    the slow way: {slow:.4f}")

# %% [markdown]
# ### Step 4: find the Hastings ratio
#
# The forward chance was $\tfrac23$, the chance of choosing ensemble 1. For the reverse chance, the
# paper takes the chance of choosing the ensemble that the neuron is leaving. Neuron 1 is leaving
# ensemble 0. The other three neurons have not moved, so equation (5.3) gives the same chances as in
# step 1. So **the reverse chance is $\tfrac13$**, and
#
# $$
# \text{Hastings ratio} = \frac{1/3}{2/3} = \frac12.
# $$
#
# If you doubt that this is really the reverse of our move, you are right. We finish the paper's
# calculation first, and then return to this point.
#
# The ensemble that the neuron is leaving is written $G^0$. The paper describes it as the neuron's
# concentration ensemble before the move, but does not say how to find it from soft weights. We take
# the ensemble in which the neuron has its largest current weight.
#
# **Question.** Suppose that step 1 had chosen ensemble 0. What would the proposed weights and the
# Hastings ratio be?
#
# <details>
# <summary>Answer</summary>
#
# Adding 1 gives $(2, 0)$, and dividing by 2 gives $(1, 0)$. So the weights would not change. Both
# $G^*$ and $G^0$ would be ensemble 0, so the Hastings ratio would be 1.
#
# </details>
#
# ### Step 5: decide
#
# We multiply the target ratio by the Hastings ratio: $0.20 \times \tfrac12 = 0.10$. This is less
# than 1, so **the acceptance probability is 0.10**. Suppose that our uniform number is 0.15. It is
# not below 0.10, so **we refuse the move**. Neuron 1 keeps the weights $(1, 0)$.
#
# For the general formula, we put equation (5.3) into equation (5.2). The factor $1 / (N - 1)$ is in
# both the forward and the reverse chance, so it cancels:
#
# $$
# \begin{aligned}
# &a(t^*_i, t^0_i) = \\
# &\quad \min\Bigg(1,\; \frac{P(t^*, \omega, s)}{P(t^0, \omega, s)} \\
# &\qquad\qquad \times \frac{\sum_{j \ne i} t^0_{G^0 j}}{\sum_{j \ne i} t^0_{G^* j}} \Bigg).
# \end{aligned} \tag{5.6}
# $$
#
# In words: take the target ratio of equation (5.5). Multiply it by the weight that the other
# neurons give to the old ensemble. Divide it by the weight that they give to the chosen ensemble.
# If the result is above 1, use 1. (The paper calls this an acceptance *rate*. We keep that word for
# the fraction of a chain's proposals that are accepted.)
#
# **Question.** A student forgets the Hastings ratio. Another student turns it upside down. What
# does each decide, with the same uniform number 0.15?
#
# <details>
# <summary>Answer</summary>
#
# The first student gets an acceptance probability of 0.20, and the second gets
# $0.20 \times 2 = 0.40$. Both accept the move, which the rule refuses.
#
# </details>


# %%
def judge_t_move(s, t, omega, i, chosen, alpha_t):
    """Return the target ratio, the forward chance and the reverse chance of one move."""
    d = towards(t[:, i], chosen, alpha_t) - t[:, i]
    target_ratio = np.exp(t_log_factors(d, s[i], omega, 1 + count_table(s, t, omega)).sum())
    q = chances_of_ensembles(t, i)
    return target_ratio, q[chosen], q[t[:, i].argmax()]  # G0 has the largest current weight


def show_decision(target_ratio, forward, reverse, uniform):
    chance = acceptance(target_ratio, forward, reverse)
    print(f"target ratio {target_ratio:.2f}, Hastings ratio {reverse / forward:.2f}")
    print(f"acceptance probability {chance:.2f}: {'accepted' if uniform < chance else 'refused'}")


# %%
move = judge_t_move(s, t, omega, i=1, chosen=1, alpha_t=1)
show_decision(*move, uniform=0.15)

# %% tags=["hide-input"]
assert agrees(move, [0.202, 2 / 3, 1 / 3]) and agrees(acceptance(*move), 0.101)

# %% [markdown]
# ### A second example: a move that corrects a mistake
#
# Now start from a state with one mistake. Neuron 1 has the weights $(0, 1)$, so it is in the wrong
# ensemble. Everything else is as before.
#
# **1. Choose an ensemble.** The other three neurons are where they were, so the chances are again
# $\tfrac13$ and $\tfrac23$. Suppose that we choose ensemble 0. The forward chance is $\tfrac13$.
#
# **2. Propose new weights.** Adding 1 to the weight of ensemble 0 gives $(1, 1)$. Dividing by 2
# gives $(0.5, 0.5)$. This is the same proposed state as in the first example.
#
# **3. Find the target ratio.** The current counts are different, because all of neuron 1 is now
# counted in ensemble 1.
#
# | 1 + count | Ensemble 0 | Ensemble 1 |
# |---|---|---|
# | $a_n$, `size` | 2 → 2.5 | 4 → 3.5 |
# | $a_1$, `on_active` | 3 → 4 | 5 → 4.5 |
# | $b_1$, `on_silent` | 1 → 1 | 3 → 2.5 |
# | $a_0$, `off_active` | 1 → 1.5 | 3 → 2 |
# | $b_0$, `off_silent` | 4 → 5 | 8 → 7.5 |
#
# So the six factors of equation (5.5) have the same numerators as before, and new denominators.
# Ensemble 0's factors multiply to 0.295, and ensemble 1's factors multiply to 7.07. The target
# ratio is $0.295 \times 7.07 = 2.1$.
#
# **4. Find the Hastings ratio.** The neuron is leaving ensemble 1, so $G^0 = 1$, and the reverse
# chance is $\tfrac23$. The Hastings ratio is $\tfrac23$ divided by $\tfrac13$, which is 2.
#
# **5. Decide.** The product is $2.1 \times 2 = 4.2$, so the acceptance probability is 1. The uniform
# number 0.15 is below 1, as every uniform number is. **We accept the move**, and neuron 1 now has
# the weights $(0.5, 0.5)$.

# %%
mistaken = t.copy()
mistaken[:, 1] = [0, 1]
move = judge_t_move(s, mistaken, omega, i=1, chosen=0, alpha_t=1)
show_decision(*move, uniform=0.15)

# %% tags=["hide-input"]
posterior_table = 1 + count_table(s, mistaken, omega)
assert posterior_table.T.tolist() == [[2, 3, 4, 3, 1, 1, 4], [4, 3, 4, 5, 3, 3, 8]]
factors = np.exp(t_log_factors(np.array([0.5, -0.5]), s[1], omega, posterior_table))
assert agrees(factors.prod(axis=0), [0.295, 7.07])
assert agrees(move, [2.08, 1 / 3, 2 / 3]) and acceptance(*move) == 1
assert agrees(2.08 / 0.202, 72 / 7)
assert np.isclose(log_marginal(s, t, omega) - log_marginal(s, mistaken, omega), np.log(72 / 7))

# %% [markdown]
# Compare the two examples. The move away from the true ensemble is accepted one time in ten. The
# move towards the true ensemble is always accepted. This difference is how the chain finds
# ensembles.
#
# **Question.** Both examples proposed the same state. To three digits, their target ratios are 0.202
# and 2.08. How many times more probable is the true state than the state with the mistake?
#
# <details>
# <summary>Answer</summary>
#
# Divide one target ratio by the other, and the score of the proposed state cancels. The true state
# is $2.08 / 0.202 \approx 10.3$ times more probable. This agrees with the ratio $72/7$ that we found
# in chapter 4.
#
# </details>
#
# ### The same move with three ensembles
#
# With three ensembles we can plot the move. A neuron's three weights are a point in a triangle, the
# simplex of chapter 3. At corner 0, all the weight is on ensemble 0.
#
# We plant three ensembles in a recording of twelve neurons and twenty frames. We use the true
# $\omega$, and soft weights that are partly right. We shall move neuron 0. Its true ensemble is
# ensemble 0, and we start it near the middle of the triangle.

# %%
toy = planted(seed=0, n_neurons=12, n_frames=20, p=0.3)
# Mix the true weights with one fixed point, so that the ensembles have unequal sizes.
toy_t = 0.6 * toy.membership + 0.4 * np.array([[0.6], [0.3], [0.1]])
start = toy_t[:, 0] = np.array([0.3, 0.3, 0.4])
q = chances_of_ensembles(toy_t, 0)

# Equation (5.5) must agree with the slow way for soft weights too.
for corner in range(3):
    moved = np.column_stack([towards(start, corner, 0.3), toy_t[:, 1:]])
    after, before = (log_marginal(toy.activity, state, toy.omega) for state in (moved, toy_t))
    target_ratio, _, _ = judge_t_move(toy.activity, toy_t, toy.omega, 0, corner, 0.3)
    assert np.isclose(np.log(target_ratio), after - before)

# %% alt="Three triangles, each with three arrows from a point near the centre towards the corners. The arrows cover about a quarter of the way for a step size of 0.3, nearly half for 0.8, and three quarters for 3." tags=["hide-input"]
# Drawing: the three proposals, for three step sizes.
for ax, alpha_t in zip(panels(1, 3, height=2.6), (0.3, 0.8, 3), strict=True):
    draw_simplex(ax, rf"$\alpha^{{(t)}}$ = {alpha_t}", [f"{g} ({q[g]:.0%})" for g in range(3)])
    for corner in range(3):
        draw_move(ax, start, towards(start, corner, alpha_t), f"C{corner}")
plt.show()

# %% [markdown]
# Each arrow is one possible proposal, and each corner shows its chance $Q$ of being chosen. There
# are only three possible proposals, one for each ensemble. A proposal goes straight towards a
# corner, and covers the fraction $\alpha^{(t)} / (1 + \alpha^{(t)})$ of the way. With a very large
# step size it almost reaches the corner, so the weights become hard.
#
# Next we put the neuron at every point of the triangle in turn. At each point we compute equation
# (5.6) for the three proposals, with $\alpha^{(t)} = 0.3$.


# %%
def toy_acceptance(weights, corner, alpha_t=0.3):
    """Return the acceptance probability of a move of neuron 0, if it has these weights."""
    placed = np.column_stack([weights, toy_t[:, 1:]])
    return acceptance(*judge_t_move(toy.activity, placed, toy.omega, 0, corner, alpha_t))


# %% alt="Three triangles shaded by the chance of accepting a move from each point. Towards corner 0 it is 1 everywhere. Towards corner 1 it dips near corner 0 and on part of the edge from 0 to 2. Towards corner 2 it is below a half over much of the triangle." tags=["hide-input"]
# Drawing: the acceptance probability at each point.
points, axes = simplex_grid(40), panels(1, 3, height=2.5)
chances = np.array([[toy_acceptance(w, corner) for w in points] for corner in range(3)])
assert np.allclose(chances[0], 1) and chances[1].mean() > 0.7 > 0.5 > chances[2].mean()
for corner, ax in enumerate(axes):
    shading = shade_simplex(ax, points, chances[corner], vmin=0, vmax=1)
    draw_simplex(ax, f"proposing towards {corner}")
plt.colorbar(shading, ax=axes, label="acceptance probability")
plt.show()

# %% [markdown]
# As on the tiny recording, a move towards the true ensemble is always accepted. A move towards
# ensemble 1 is often accepted too, but a move towards ensemble 2 is usually refused, except near
# corner 2. The colour changes suddenly along the lines where the largest weight changes, because
# $G^0$ changes there.
#
# ## The paper's move has no true reverse
#
# Look again at the first example. Suppose that we had accepted the move from $(1, 0)$ to
# $(0.5, 0.5)$. We said that the reverse chance was $\tfrac13$, the chance of choosing ensemble 0.
# But where does choosing ensemble 0 really lead?
#
# | From (0.5, 0.5), choose | Proposed weights |
# |---|---|
# | ensemble 0 | (0.75, 0.25) |
# | ensemble 1 | (0.25, 0.75) |
#
# Neither proposal is $(1, 0)$. Equation (5.2) needs the chance of proposing *exactly the state that
# we left*. That chance is 0, and not $\tfrac13$. Moving towards the old ensemble is not the same as
# undoing the move. The figure shows the same problem with three ensembles.

# %% alt="A triangle in which an arrow leads from a starting dot towards corner 0. From its tip three more arrows point towards the three corners, and none passes through the dot." tags=["hide-input"]
# Drawing: one move, and the three proposals that could follow it.
assert np.allclose([towards(halfway[:, 1], g, 1) for g in (0, 1)], [[0.75, 0.25], [0.25, 0.75]])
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
# The black arrow is one move. The coloured arrows are the three proposals that could follow it.
# None of them returns to the dot.
#
# **Question.** Suppose that we put the true reverse chance into equation (5.2). What would the
# chain do?
#
# <details>
# <summary>Answer</summary>
#
# The Hastings ratio would be 0, so the acceptance probability would be 0. The chain would refuse
# every such move, and the weights would never change.
#
# </details>
#
# So equation (5.6) has the *form* of the Metropolis-Hastings rule, but our proof of detailed
# balance does not apply to it. The move is still a way to search, which is all that the paper asks
# of it. We shall build it as the paper describes it. But we may not say that it samples the
# posterior. [Chapter 9](09_what_it_samples.ipynb) shows that it does not, and also tests how well
# it searches.
#
# Does the missing reverse matter in practice? We hold everything else fixed, and propose 600 moves
# for neuron 0, one after another.


# %%
def repeat_moves(alpha_t, n_moves, rng):
    """Return the weights before each move and after the last, and the ensembles chosen."""
    path, corners = [start], rng.choice(3, size=n_moves, p=q)
    for corner in corners:
        accepted = rng.random() < toy_acceptance(path[-1], corner, alpha_t)
        path.append(towards(path[-1], corner, alpha_t) if accepted else path[-1])
    return np.array(path), corners


# %% [markdown]
# **Predict, then try.** Corner 0 is the neuron's true ensemble. With a small step size, will the
# neuron spend most of its time near that corner? Will it with a large step size? The first panel
# follows the first few moves. The second panel shows all the weights that the neuron visits.

# %% tags=["hide-input", "nbval-ignore-output"]
# Drawing: 600 moves, for each step size.
alphas = [0.03, 0.1, 0.3, 0.8, 1.5, 3, 10]
walks = {alpha_t: repeat_moves(alpha_t, 600, np.random.default_rng(0)) for alpha_t in alphas}
average = {alpha_t: path.mean(axis=0) for alpha_t, (path, _) in walks.items()}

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
        colour = "C1" if corner == chosen else "silver"
        draw_move(left, here, towards(here, corner, alpha_t), colour)
    right.plot(*on_simplex(path), ".", markersize=5, alpha=0.4, markeredgewidth=0)
    right.plot(*on_simplex(average[alpha_t]), "kX", markersize=9, markeredgecolor="white")
    verdict = "refused" if np.array_equal(path[move], here) else "accepted"
    return f"""From ({here[0]:.2f}, {here[1]:.2f}, {here[2]:.2f}), a move towards {chosen} has an
    acceptance probability of {toy_acceptance(here, chosen, alpha_t):.2f}, and is {verdict}. Over
    all 600 moves, the weight on ensemble 0 averages {average[alpha_t][0]:.2f}."""


figure.show(draw, Slider("Step size α", alphas, start=0.3), Slider("Move", range(1, 13)))
assert average[0.03].max() < 0.5 and average[10][0] > 0.9

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# Only with a large step size. A large step away from corner 0 lowers the score so much that it is
# nearly always refused. With a step size of 10, the weight on ensemble 0 averages over 0.9, and the
# neuron looks *hard*.
#
# A small step changes the score very little, so most proposals are accepted, towards all three
# corners. With a step size of 0.03, no weight averages as much as 0.5, and the neuron looks *soft*.
#
# The recording and the score were the same in both cases. So here the step size changes the answer
# itself. That could not happen in a true Metropolis-Hastings chain.
#
# </details>
#
# ## The move for one entry of the ensemble activity
#
# The paper's second move changes one entry $\omega_{k\mu}$: the activity of one ensemble in one
# frame. It has the same five steps. A neuron chose among the ensembles by looking at the other
# neurons. An entry of $\omega$ chooses between two **sides**, on and off, by looking at the other
# frames.
#
# We return to the true state of the tiny recording, and look at ensemble 1 and its two members.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | $\omega$ of ensemble 1 | 0 | 1 | **1** | 0 | 0 |
# | neuron 2 | 0 | 1 | **1** | 0 | 0 |
# | neuron 3 | 0 | 1 | **0** | 0 | 0 |
#
# We propose a move for frame 2. The ensemble is on in that frame, but only one of its two members
# is active.
#
# ### Steps 1 and 2: choose a side, and propose a new value
#
# Leave out frame 2. The ensemble is on in one of the other four frames. So we choose "on" with
# chance $\tfrac14$, and "off" with chance $\tfrac34$. Suppose that we choose "off". Then **the
# forward chance is $\tfrac34$**.
#
# Here $G^*$ is a side, and not an ensemble: $G^* = 1$ for "on", and $G^* = 0$ for "off". The entry
# then moves towards the chosen side, with a step size of its own, $\alpha^{(\omega)}$:
#
# $$
# \begin{aligned}
# Q(G^* = 1) &= \frac{1}{M - 1} \sum_{l \ne k} \omega^0_{l\mu}, \\
# \omega^*_{k\mu} &= \frac{\omega^0_{k\mu} + \alpha^{(\omega)} G^*}{1 + \alpha^{(\omega)}}.
# \end{aligned} \tag{5.7}
# $$
#
# In words: the chance of choosing "on" is the ensemble's mean activity in the *other* frames, and
# "off" has the remaining chance. The proposed value lies between the current value and the chosen
# side.
#
# The paper sets $\alpha^{(\omega)} = 1000$. So we would propose $(1 + 0) / 1001$, which is about
# 0.001. That is so near 0 that we shall use exactly 0 in our pencil work. **We propose to change
# the entry from 1 to 0.** We call a change from 1 to 0, or from 0 to 1, a **flip**.
#
# **Question.** In frame 0, ensemble 1 is off. What is the chance of choosing "on" there, and what
# value would we then propose?
#
# <details>
# <summary>Answer</summary>
#
# The ensemble is on in two of the other four frames, so the chance is $\tfrac12$. We would propose
# $(0 + 1000) / 1001$, which is about 0.999.
#
# </details>
#
# ### Step 3: find the target ratio
#
# Our flip takes frame 2 out of the counts for "on", and puts it into the counts for "off". The
# frame has one active member and one silent member, and they go with it. Only ensemble 1 changes.
#
# | 1 + count | Ensemble 1 |
# |---|---|
# | $a_p$, `on` | 3 → 2 |
# | $b_p$, `off` | 4 → 5 |
# | $a_1$, `on_active` | 4 → 3 |
# | $b_1$, `on_silent` | 2 → 1 |
# | $a_0$, `off_active` | 1 → 2 |
# | $b_0$, `off_silent` | 7 → 8 |
#
# In general, let $d = \omega^*_{k\mu} - \omega^0_{k\mu}$ be the change in the entry. Let
# $x = \sum_i t_{\mu i}\, s_{ik}$ count the members that are active in frame $k$, and let
# $y = \sum_i t_{\mu i}\, (1 - s_{ik})$ count the members that are silent. (In this move, $x$ and
# $y$ are counts, and not states.) In our example, $d = -1$, $x = 1$ and $y = 1$.
#
# | Amount | Is added to | Is taken from |
# |---|---|---|
# | $d$ | `on` | `off` |
# | $x d$ | `on_active` | `off_active` |
# | $y d$ | `on_silent` | `off_silent` |
#
# Again we divide equation (4.8) for the proposed state by equation (4.8) for the current state.
# This time the sizes do not change, so the factor for the sizes cancels. All the factors of the
# other ensembles cancel too. Three factors remain, all for ensemble $\mu$:
#
# $$
# \begin{aligned}
# &\frac{P(t, \omega^*, s)}{P(t, \omega^0, s)} = \\
# &\quad \frac{B(a_p + d,\; b_p - d)}{B(a_p, b_p)} \\
# &\quad \times \frac{B(a_1 + x d,\; b_1 + y d)}{B(a_1, b_1)} \\
# &\quad \times \frac{B(a_0 - x d,\; b_0 - y d)}{B(a_0, b_0)}.
# \end{aligned} \tag{5.8}
# $$
#
# In words: each factor again compares "after the move" with "before the move". The first factor is
# about how often the ensemble is on. The other two are about the members, as in equation (5.5).
#
# Our numbers are all whole, so we need only factorials. For example,
# $B(2, 5) = 1! \times 4! \,/\, 6! = 1/30$.
#
# $$
# \begin{aligned}
# &\frac{B(2, 5)}{B(3, 4)} \times \frac{B(3, 1)}{B(4, 2)} \times \frac{B(2, 8)}{B(1, 7)} \\
# &= \frac{1/30}{1/60} \times \frac{1/3}{1/20} \times \frac{1/72}{1/7} \\
# &= 2 \times \frac{20}{3} \times \frac{7}{72} = \frac{35}{27}.
# \end{aligned}
# $$
#
# **The target ratio is $35/27$, or about 1.30.** So the score slightly prefers "off", although the
# ensemble was truly on. With so little data, the true state need not be the most probable state.
#
# **Question.** The first factor is 2, so it favours "off". It does not use the recording at all.
# Why does it favour "off"?
#
# <details>
# <summary>Answer</summary>
#
# The ensemble is off in three of the other four frames. So its rate $p$ of being on is probably
# low, and one more frame is more likely to be off than on.
#
# </details>
#
# ### Steps 4 and 5: find the Hastings ratio, and decide
#
# The reverse move would choose "on". The other four frames have not changed, so **the reverse
# chance is $\tfrac14$**. The forward chance was $\tfrac34$, so
#
# $$
# \text{Hastings ratio} = \frac{1/4}{3/4} = \frac13.
# $$
#
# **The acceptance probability is $\tfrac{35}{27} \times \tfrac13 = \tfrac{35}{81}$, or about
# 0.43.** The proposed state is the more probable one, and yet the move is accepted less than half
# of the time. The reason is that "off" is proposed three times as often as "on". Suppose that our
# uniform number is 0.3. It is below 0.43, so **we accept the move**, and the entry becomes 0.
#
# In general, we take $G^0$ to be the side that the current value is nearer to. Then
#
# $$
# \begin{aligned}
# &a(\omega^*_{k\mu}, \omega^0_{k\mu}) = \\
# &\quad \min\Bigg(1,\; \frac{P(t, \omega^*, s)}{P(t, \omega^0, s)} \\
# &\qquad\qquad \times \frac{Q(G^0)}{Q(G^*)} \Bigg).
# \end{aligned} \tag{5.9}
# $$
#
# In words: take the target ratio of equation (5.8). Multiply it by the chance of choosing the old
# side, and divide it by the chance of choosing the new side. If the result is above 1, use 1.
#
# **Question.** The entry is now 0, and we propose to flip it back to 1. What is the acceptance
# probability? What are the two flows of equation (5.1)?
#
# <details>
# <summary>Answer</summary>
#
# Both ratios turn upside down. Their product is $\tfrac{27}{35} \times 3$, which is above 1, so the
# acceptance probability is 1.
#
# The two states have probabilities in the proportion 27 (on) to 35 (off). So the flow from on to
# off is proportional to $27 \times \tfrac34 \times \tfrac{35}{81} = \tfrac{35}{4}$. The flow from
# off to on is proportional to $35 \times \tfrac14 \times 1 = \tfrac{35}{4}$. The flows are equal.
#
# </details>
#
# A second flip undoes the first exactly. So an exact flip has a true reverse, and our proof applies
# to it. With a step size of 1000, the paper's move goes from 1 to 0.001, and back to 0.999. The
# values 1 and 0.999 give almost the same score and the same proposals, so we may treat them as one
# state. We could not do that for the weights $(1, 0)$ and $(0.75, 0.25)$, and there the step size
# changed the answer.
#
# ### A second example: a flip that is refused
#
# Start again from the true state, and propose a move for frame 1 of ensemble 1. In that frame the
# ensemble is on, and *both* members are active.
#
# **1 and 2. Choose and propose.** The ensemble is on in one of the other four frames. Suppose that
# we choose "off". The forward chance is $\tfrac34$, and we propose to flip the entry from 1 to 0.
#
# **3. Find the target ratio.** Now $d = -1$, $x = 2$ and $y = 0$. So $a_1$ falls from 4 to 2, and
# $a_0$ rises from 1 to 3. The counts of silent members do not change. Equation (5.8) gives
#
# $$
# \begin{aligned}
# &\frac{B(2, 5)}{B(3, 4)} \times \frac{B(2, 2)}{B(4, 2)} \times \frac{B(3, 7)}{B(1, 7)} \\
# &= \frac{1/30}{1/60} \times \frac{1/6}{1/20} \times \frac{1/252}{1/7} \\
# &= 2 \times \frac{10}{3} \times \frac{1}{36} = \frac{5}{27}.
# \end{aligned}
# $$
#
# **4. Find the Hastings ratio.** The reverse chance is $\tfrac14$, so the Hastings ratio is again
# $\tfrac13$.
#
# **5. Decide.** The acceptance probability is $\tfrac{5}{27} \times \tfrac13 = \tfrac{5}{81}$, or
# about 0.06. The same uniform number, 0.3, is not below 0.06. So **we refuse the move**, and the
# ensemble stays on.
#
# Here are equations (5.7) and (5.8) in code, and our two examples.


# %%
def omega_log_ratio(d, x, y, posterior_table):
    """Return the logarithm of equation (5.8), from one ensemble's posterior hyperparameters."""
    _, on, off, on_active, on_silent, off_active, off_silent = posterior_table
    return (
        beta_change(on, off, d, -d)
        + beta_change(on_active, on_silent, d * x, d * y)
        + beta_change(off_active, off_silent, -d * x, -d * y)
    )


def judge_flip(row, k, x, y, posterior_table):
    """Return the target ratio, forward chance and reverse chance of flipping frame k of a row."""
    chance_on = (row.sum() - row[k]) / (len(row) - 1)  # equation (5.7)
    q_side, old = [1 - chance_on, chance_on], int(row[k])
    new = 1 - old
    return np.exp(omega_log_ratio(new - old, x, y, posterior_table)), q_side[new], q_side[old]


# %%
first = judge_flip(omega[1], k=2, x=1, y=1, posterior_table=current[:, 1])
second = judge_flip(omega[1], k=1, x=2, y=0, posterior_table=current[:, 1])
show_decision(*first, uniform=0.3)
show_decision(*second, uniform=0.3)

# %% tags=["hide-input"]
assert np.allclose([first, second], [[35 / 27, 3 / 4, 1 / 4], [5 / 27, 3 / 4, 1 / 4]])
assert np.allclose([acceptance(*first), acceptance(*second)], [35 / 81, 5 / 81])
back = judge_flip(np.array([0, 1, 0, 0, 0]), k=2, x=1, y=1, posterior_table=[3, 2, 5, 3, 1, 2, 8])
assert np.allclose(back, [27 / 35, 1 / 4, 3 / 4])
assert np.isclose(27 * first[1] * acceptance(*first), 35 * back[1] * acceptance(*back))

# %% [markdown]
# Equation (5.8) also holds for soft weights, and for the paper's step size of 1000. We check it
# against the slow way, for every entry of $\omega$ in the planted recording.

# %%
toy_table = 1 + count_table(toy.activity, toy_t, toy.omega)
for mu, k in np.ndindex(toy.omega.shape):
    moved = toy.omega.copy()
    moved[mu, k] = (moved[mu, k] + 1000 * (1 - moved[mu, k])) / 1001  # towards the other side
    x, y = toy_t[mu] @ toy.activity[:, k], toy_t[mu] @ (1 - toy.activity[:, k])
    quick = omega_log_ratio(moved[mu, k] - toy.omega[mu, k], x, y, toy_table[:, mu])
    after, before = (log_marginal(toy.activity, toy_t, state) for state in (moved, toy.omega))
    assert np.isclose(quick, after - before)
say(f"Equation (5.8) agrees with the slow way for all {toy.omega.size} entries.")

# %% [markdown]
# ### What the two moves do together
#
# Switching off had an acceptance probability of 0.43 with one active member, and only 0.06 with
# two. The figure shows the same effect for ensemble 0 of the planted recording, for flips in both
# directions.

# %% alt="Acceptance probability against the fraction of members that are active. For switching on, it rises from about 0.1 to 1 at a fraction of a quarter. For switching off, it is 1 up to that fraction and then falls towards 0." tags=["hide-input"]
# Drawing: the acceptance probability of a flip.
size, row = toy_t[0].sum(), toy.omega[0]
x = np.linspace(0, size, 200)

ax = panels(height=2.6)
for k, label in [(row.argmin(), "off, proposing on"), (row.argmax(), "on, proposing off")]:
    ax.plot(x / size, acceptance(*judge_flip(row, k, x, size - x, toy_table[:, 0])), label=label)
ax.set(xlabel="fraction of the members that are active", ylabel="acceptance probability")
ax.legend()
plt.show()

# %% [markdown]
# An ensemble tends to switch on in the frames where many of its members are active, and off in the
# other frames. And we saw earlier that a neuron tends to move towards an ensemble that is on when
# the neuron is active. So each move helps the other. Better weights lead to a better $\omega$, and
# a better $\omega$ leads to better weights.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 5.1: Two islands
#
# *Pencil, easy.* There are two islands, with populations 1 and 3. The doctor always proposes the
# island where she is not. Write down the four transition probabilities, and check detailed balance.
# In the long run, what fraction of her proposals is accepted?
#
# <details>
# <summary>Hint</summary>
#
# The forward and reverse chances are both 1. For the last question, remember that she does not
# spend the same number of days on the two islands.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The Hastings ratio is 1. On the small island the target ratio is 3, so she leaves with probability
# 1, and stays with probability 0. On the large island the target ratio is $\tfrac13$, so she leaves
# with probability $\tfrac13$, and stays with probability $\tfrac23$.
#
# The target is $\pi = (\tfrac14, \tfrac34)$. The flow from the small island is $\tfrac14 \times 1$,
# and the flow from the large island is $\tfrac34 \times \tfrac13$. Both are $\tfrac14$, so detailed
# balance holds.
#
# She makes one proposal each day. On a quarter of the days she travels one way, and on another
# quarter she travels the other way. So the acceptance rate is $\tfrac14 + \tfrac14 = \tfrac12$.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.2: The whole chain as a matrix
#
# *Code, medium.* We can test a small chain with no random numbers at all, by computing all its
# transition probabilities. You are given two arrays. `weights` holds positive numbers that are
# proportional to the target, like the islands' populations. (They are not a neuron's weights.)
# `proposal[x, y]` is $Q(y \mid x)$. Return the matrix that has $T(y \mid x)$ in row `x` and column
# `y`. Some proposals may have probability zero.
#
# <details>
# <summary>Hint</summary>
#
# Begin with two loops over `x` and `y`, and fill in the entries where `y` differs from `x`. To make
# such a move, the chain must propose it *and* accept it. Then ask what each row must add up to.
# Test your function on exercise 5.1.
#
# </details>


# %% tags=["stub"]
def transition_matrix(weights, proposal):
    """Return the Metropolis-Hastings transition probabilities; each row sums to 1."""
    raise NotImplementedError


check("transition_matrix", transition_matrix)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For two different states, $T(y \mid x) = Q(y \mid x)\, a(y, x)$. We could compute $a$ from
# equation (5.2), but we would have to skip the proposals of probability zero. The proof of detailed
# balance gives a shorter way. The accepted flow is the smaller of the two proposed flows, and
# dividing it by the weight of $x$ gives $T(y \mid x)$. If a move has a reverse chance of 0, the
# smaller flow is 0, so the move is never accepted.
#
# After a refusal, the chain stays where it is. So we add the rest of each row's probability to the
# diagonal.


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
# *Exploration, easy.* A common mistake is to record the state only when a proposal is accepted.
# Remove from `diary` every day on which the doctor stayed where she was. Compare the remaining days
# with the populations. Which islands now get too few days, and why?
#
# <details>
# <summary>Hint</summary>
#
# `np.diff(diary)` is 0 for the days on which she stayed. You can plot the result with
# `compare_with_population`. On which island does she refuse the most proposals?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The two largest islands get too few days, and the largest loses the most. On a large island, the
# doctor refuses many proposals, and each refusal gives that island one more day. When we remove
# those days, the fractions become too even. So a sampler must record its state after every
# proposal, whether the proposal was accepted or refused.

# %% alt="Bars of the doctor's arrivals on each island, with marks for the populations. The bars are too even: the two largest islands fall short and the other three get too much." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
arrivals = diary[1:][np.diff(diary) != 0]
assert compare_with_population(panels(height=2.3), arrivals, "arrivals only") > 0.05
plt.show()

# %% [markdown] tags=["exercise"]
# ### Exercise 5.4: A fading memory
#
# *Pencil, medium.* A neuron accepts moves towards the ensembles $G_1, G_2, \dots, G_m$, in that
# order. Write its final weights in terms of these ensembles and its starting weights. Use the
# abbreviation $c = 1 / (1 + \alpha^{(t)})$. Roughly how many of the latest moves still have a large
# effect on the weights? What does that tell you about soft weights?
#
# <details>
# <summary>Hint</summary>
#
# Write equation (5.4) as $c$ times the old weight, plus one more term. Apply it twice, then three
# times, and look for the pattern. What has happened to the first move's term after $m$ moves?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each move multiplies all the old weights by $c$, and then adds $1 - c$ to the chosen ensemble's
# weight. The amount added by move $r$ is multiplied by $c$ in each of the $m - r$ later moves. So
#
# $$
# \begin{aligned}
# t_{\mu i} = {}& c^m\, t^{\text{start}}_{\mu i} \\
# &+ (1 - c) \sum_{r=1}^{m} c^{m - r}\, [G_r = \mu].
# \end{aligned}
# $$
#
# In words: the weights are a running average of the accepted choices, in which older choices count
# less. The latest choice has the fraction $1 - c$. So the average covers about
# $1 / (1 - c) = 1 + 1/\alpha^{(t)}$ moves. For a step size of 0.1, that is 11 moves.
#
# A neuron that always accepts the same ensemble becomes hard, whatever the step size is. A neuron
# that accepts several ensembles in turn looks soft. The smaller the step size, the more choices are
# averaged, and the softer the neuron looks. This explains what you saw in exercise 1.3.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.5: Why propose in proportion to size?
#
# *Pencil, medium.* Let all the weights be hard. Let neuron $i$ move all its weight from ensemble
# $G^0$ to another ensemble, $G^*$. Write $m_\mu$ for the number of *other* neurons in ensemble
# $\mu$, and let every hyperparameter $\alpha^{(n)}_\mu$ equal $\alpha$. Simplify the product of the
# "size" factors in equation (5.5), and multiply it by the Hastings ratio. What happens when $\alpha$
# is much smaller than every $m_\mu$?
#
# <details>
# <summary>Hint</summary>
#
# Only two ensembles change. Write $a_n$ for each of them, before and after the move. Remember that
# $m_\mu$ does not count neuron $i$. Then use equation (4.4).
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For $G^*$, the posterior hyperparameter $a_n$ rises from $\alpha + m_{G^*}$ to
# $\alpha + m_{G^*} + 1$. By equation (4.4), its factor is $\alpha + m_{G^*}$. For $G^0$, $a_n$ falls
# from $\alpha + m_{G^0} + 1$ to $\alpha + m_{G^0}$, so its factor is $1 / (\alpha + m_{G^0})$. The
# Hastings ratio is $m_{G^0} / m_{G^*}$. The product is
#
# $$
# \frac{\alpha + m_{G^*}}{\alpha + m_{G^0}} \times \frac{m_{G^0}}{m_{G^*}}.
# $$
#
# When $\alpha$ is small, this product is nearly 1. The prior favours large ensembles, and the
# proposal already favours them by the same amount. So only the factors that use the recording are
# left to decide the move.
#
# This hard move has a true reverse, so the Metropolis-Hastings rule is exact for it. The paper's
# soft move was modelled on it, as [chapter 7](07_bim.ipynb) shows.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.6: A lopsided walk
#
# *Code, hard.* Suppose that the state $x$ must stay positive. We can then propose
# $y = x\, e^{\sigma \xi}$, where $\sigma$ is the step size and $\xi$ ("xi") is a standard normal
# number. Derive the density $Q(y \mid x)$, and from it the Hastings ratio. Then write the sampler.
# Its argument `log_target` is a function that returns the *logarithm* of the target density. The
# check compares your samples with a known answer.
#
# <details>
# <summary>Hint</summary>
#
# $\ln y$ has a normal distribution. To turn a density of $\ln y$ into a density of $y$, multiply it
# by the derivative of $\ln y$ with respect to $y$. Which part of the result stays the same when $x$
# and $y$ swap places?
#
# </details>


# %% tags=["stub"]
def positive_walk(log_target, start, sigma, n_steps, rng):
    """Return an array of the n_steps states that follow `start`."""
    raise NotImplementedError


check("positive_walk", positive_walk)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# $\ln y$ is normal, with mean $\ln x$ and standard deviation $\sigma$. Changing the variable from
# $\ln y$ to $y$ multiplies the density by $1 / y$. So the forward chance is
#
# $$
# Q(y \mid x) \propto \frac{1}{y}\, e^{-(\ln y - \ln x)^2 / 2\sigma^2}.
# $$
#
# The reverse chance has the same exponential, but has $1 / x$ in front. So the Hastings ratio is
# $1/x$ divided by $1/y$, which is $y / x$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def positive_walk(log_target, start, sigma, n_steps, rng):
    x, chain = start, []
    for _ in range(n_steps):
        y = x * np.exp(sigma * rng.standard_normal())
        # Equation (5.2) in logarithms; y / x is the Hastings ratio.
        if np.log(rng.random()) < log_target(y) - log_target(x) + np.log(y / x):
            x = y
        chain.append(x)
    return np.array(chain)


check("positive_walk", positive_walk)

# %% [markdown]
# ## What you learned
#
# - A Markov chain that has detailed balance, and can reach every state, visits each state in
#   proportion to its target probability.
# - The Metropolis-Hastings rule gives detailed balance. It multiplies the target ratio by the
#   Hastings ratio, which is the reverse chance divided by the forward chance. Without the Hastings
#   ratio, a chain can give a wrong answer with no warning.
# - A chain mixes badly if its steps are too large, or so small that nearly all are accepted.
# - The paper moves one neuron's weights towards a chosen ensemble, or one entry of $\omega$ towards
#   on or off. Each target ratio needs only the few counts that change.
# - The move for the weights has no true reverse. So the paper's rule has the form of
#   Metropolis-Hastings, but our proof does not apply to it, and its step size changes its answer:
#   small steps give soft weights, and large steps give hard weights. The paper uses the rule to
#   search for a probable state.
#
# We now have every formula that we need. [Chapter 6](06_sampler.ipynb) turns them into a program.

# %% [markdown]
# ## Further reading
#
# - [Kruschke (2015)](../book/bibliography.md#kruschke2015) gives a slow introduction to MCMC, with
#   many pictures.
# - [Chib and Greenberg (1995)](../book/bibliography.md#chib1995) derive the Metropolis-Hastings
#   rule from detailed balance, for continuous states too.
# - [Hastings (1970)](../book/bibliography.md#hastings1970) is the paper that introduced the
#   Hastings ratio.
