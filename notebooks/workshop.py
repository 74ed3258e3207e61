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
# # Workshop: ensembles in 90 minutes
#
# **Which neurons act together, and how can a computer find them?** We follow the method of
# [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023). You need a pencil, a little Python
# and basic probability. You need no other part of the book.
#
# > **In this workshop you will**
# >
# > - give a score to a grouping of neurons;
# > - work out one step of a random search for a good grouping;
# > - change the size of the steps, and test the result with a control.
# >
# > **Time:** 90 minutes, with the three exercises. Run the first code cell now.

# %%
from fractions import Fraction
from math import factorial, prod

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table
from ensembles.plots import use_style
from ensembles.prepare import shuffle_frames
from ensembles.results import summary_path
from ensembles.soft import plain
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import heatmap, panels, stacked_traces
from ensembles.tools.tiny import tiny_recording

use_style()
network = ensembles.simulate(3, seed=0)  # the paper's 100 neurons, with its third kind of input
by_input = np.argsort(network.driven_groups, kind="stable")
inputs = network.driven_groups[by_input]  # which of four input currents each neuron gets
traces = network.activity[by_input, ::4]  # We keep every fourth frame, to save time.

# %% [markdown]
# ## A picture of traces (5 minutes)
#
# A neuron can be made to give more light when it is active. A microscope films many such neurons.
# Each picture of the film is a **frame**, and one neuron's light in all the frames is its **trace**.
# Here are six traces from a simulated network of 100 neurons.

# %% alt="Six traces, named A to F, over 500 frames. Each rises and falls four times. A and D rise at the same times, and so do B and F, and C and E." tags=["hide-input", "nbval-ignore-output"]
shown = [52, 65, 85, 55, 95, 75]
stacked_traces(panels(height=2.1), traces[shown], list("ABCDEF"))
plt.show()
partners = (np.corrcoef(traces[shown]) - np.eye(6)).argmax(axis=1)
assert "".join("ABCDEF"[k] for k in partners) == "DFEACB"

# %% [markdown]
# The six neurons form three pairs.
#
# **Question.** Which traces rise and fall together?
#
# <details>
# <summary>Answer</summary>
#
# A goes with D, B with F, and C with E.
#
# </details>

# %% [markdown]
# ### What we need
#
# A group of neurons that are active together is called an **ensemble**. With six neurons, we can find
# the ensembles by eye. With thousands of neurons we need a computer, and the computer needs two things:
#
# 1. a *score*, which says how well a grouping of the neurons explains the traces;
# 2. a *search*, which looks for groupings with a high score.
#
# Our score will be the marginal likelihood. Our search will be the Metropolis-Hastings method.

# %% [markdown]
# ## A model (10 minutes)
#
# To work with a pencil, we use **the tiny recording**. It has four neurons and five frames, both
# numbered from 0. A 1 means that the neuron is active in that frame, and a 0 means that it is
# silent. We call this table $s$.
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# Neurons 0 and 1 look alike, and so do neurons 2 and 3.

# %% [markdown]
# ### One explanation of the recording
#
# Suppose that neurons 0 and 1 are the members of ensemble 0, and neurons 2 and 3 are the members of
# ensemble 1. Suppose also that each ensemble is *on* (1) or *off* (0) in each frame, like this:
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | ensemble 0 | 1 | 0 | 1 | 0 | 0 |
# | ensemble 1 | 0 | 1 | 1 | 0 | 0 |
#
# This table is the **ensemble activity**, $\omega$ ("omega"). To say who belongs where, we give each
# neuron a **weight** for each ensemble. Neuron 3 has the weights $(0, 1)$: none of it is in ensemble
# 0, and all of it is in ensemble 1. We call the weights $t$.
#
# Together, $t$ and $\omega$ are a **state**: one possible explanation of the recording.

# %% [markdown]
# ### Three rates for each ensemble
#
# A member does not always follow its ensemble. Neuron 1 is active in frame 4, although ensemble 0 is
# off. So the model uses chances, which we call **rates**. Each ensemble has three:
#
# 1. the chance that the ensemble is on in a frame;
# 2. the chance that a member is active while the ensemble is on;
# 3. the chance that a member is active while the ensemble is off.
#
# To learn about a rate, we count. Ensemble 0 is on in 2 frames, and off in 3. While it is on, its
# two members are active 4 times, and silent 0 times. While it is off, they are active 1 time, and
# silent 5 times.

# %% [markdown]
# **Question.** Make the same counts for ensemble 1. It is on in frames 1 and 2. Its members are
# neuron 2, with the row 0 1 1 0 0, and neuron 3, with the row 0 1 0 0 0.
#
# <details>
# <summary>Answer</summary>
#
# | Counts | ensemble 0 | ensemble 1 |
# |---|---|---|
# | frames: on, off | 2, 3 | 2, 3 |
# | while on: active, silent | 4, 0 | 3, 1 |
# | while off: active, silent | 1, 5 | 0, 6 |
#
# </details>

# %% tags=["hide-input"]
s, t, omega = tiny_recording()
# Each row starts with the number of members, and goes on with the three pairs of counts.
assert count_table(s, t, omega).T.tolist() == [[2, 2, 3, 4, 0, 1, 5], [2, 2, 3, 3, 1, 0, 6]]

# %% [markdown]
# ## The marginal likelihood (25 minutes)
#
# We score a state by asking how probable it makes our counts. Start with one pair of counts. While
# ensemble 1 is on, its members are active 3 times and silent 1 time. Call their rate $\lambda$
# ("lambda"). Each active value has the chance $\lambda$, and the silent value has the chance
# $1 - \lambda$. So the chance of these four values is
#
# $$
# \lambda^3 (1 - \lambda).
# $$
#
# This chance is called the **likelihood** of the rate. For $\lambda = 0.5$ it is $0.0625$. For
# $\lambda = 0.75$ it is about $0.105$. But we do not know the rate. Which value should we use?

# %% [markdown]
# ### Average over the unknown rate
#
# We use all the values, and take the average. What we believe about a rate before we see the data is
# its **prior**. Our prior says that every rate from 0 to 1 is equally likely.

# %% alt="The likelihood of three active values and one silent value, against the rate. It rises from zero to a peak of 0.105 at a rate of 0.75, and falls to zero at 1. A dashed line marks its average, 0.05." tags=["hide-input"]
rate = np.linspace(0, 1, 1001)
likelihood = rate**3 * (1 - rate)
assert np.allclose([*likelihood[[500, 750]], likelihood.mean()], [0.0625, 0.105, 0.05], atol=5e-4)
ax = panels(height=2.2)
ax.plot(rate, likelihood, label="likelihood")
ax.axhline(likelihood.mean(), color="C1", linestyle="--", label="its average")
ax.set(xlabel=r"rate $\lambda$", ylabel="chance of the data", xlim=(0, 1))
ax.legend(loc="upper left")
plt.show()

# %% [markdown]
# The average height of the curve is $0.05$, or $1/20$. The likelihood, averaged over the prior, is
# called the **marginal likelihood**.

# %% [markdown]
# ### A formula for the average
#
# For $a$ active values and $b$ silent values, the average is an integral with a known answer:
#
# $$
# \begin{aligned}
# m(a, b) &= \int_0^1 \lambda^a (1 - \lambda)^b \, d\lambda \\
# &= \frac{a! \; b!}{(a + b + 1)!}.
# \end{aligned}
# $$
#
# Here $3! = 3 \times 2 \times 1$ is a factorial, and $0! = 1$. In words: multiply the factorials of
# the two counts, and divide by the factorial of their sum plus one. For our counts,
#
# $$
# m(3, 1) = \frac{6 \times 1}{120} = \frac{1}{20}.
# $$
#
# The rate has gone from the formula. Only the counts are left.


# %%
def m(a, b):
    return Fraction(factorial(a) * factorial(b), factorial(a + b + 1))


assert m(3, 1) == Fraction(1, 20)

# %% [markdown]
# **Question.** Work out $m(4, 0)$ and $m(2, 2)$. Both describe four values. Which counts get the
# higher score, and what does that mean for an ensemble?
#
# <details>
# <summary>Answer</summary>
#
# $m(4, 0) = 24 / 120 = 1/5$, and $m(2, 2) = 4 / 120 = 1/30$. Four equal values score six times higher
# than a mixture. So an ensemble scores well when its members do the same thing at the same time.
#
# </details>

# %% [markdown]
# ### The score of a whole state
#
# Every pair of counts gives one factor $m$. The sizes of the two ensembles, 2 and 2, are a pair of
# counts too, because the chance that a neuron joins ensemble 0 is also unknown. They give
# $m(2, 2) = 1/30$. The other six factors are:
#
# | Factor | ensemble 0 | ensemble 1 |
# |---|---|---|
# | frames | $m(2, 3) = 1/60$ | $m(2, 3) = 1/60$ |
# | while on | $m(4, 0) = 1/5$ | $m(3, 1) = 1/20$ |
# | while off | $m(1, 5) = 1/42$ | $m(0, 6) = 1/7$ |
#
# The score is the product of all seven factors, about $3.1 \times 10^{-10}$. It is the probability of
# the state and the recording together, $P(t, \omega, s)$. The paper calls this product the marginal
# likelihood. Its logarithm, here $-21.9$, is the **log marginal**.


# %%
def factors(t):
    """Return the factor of the sizes, then the three factors of each ensemble."""
    counts = count_table(s, t, omega).astype(int)
    return [m(*counts[0]), *(m(a, b) for a, b in counts[1:].T.reshape(-1, 2))]


score = float(prod(factors(t)))
assert [1 / factor for factor in factors(t)] == [30, 60, 5, 42, 60, 20, 7]
assert f"{score:.1e} {np.log(score):.1f}" == "3.1e-10 -21.9"
assert np.isclose(np.log(score), ensembles.log_marginal(s, t, omega))  # The library agrees.

# %% [markdown] tags=["exercise"]
# ### Exercise W.1: The score of one rate
#
# *Code, easy.* A real recording has counts in the thousands. Then $m(a, b)$ is so small that a
# computer rounds it to 0, so we work with logarithms. Return the natural logarithm of
# $m(a, b) = a! \, b! / (a + b + 1)!$, in a way that works for such counts too.
#
# <details>
# <summary>Hint</summary>
#
# The logarithm of a product is a sum of logarithms. After `from math import lgamma`, the call
# `lgamma(n + 1)` gives $\ln n!$ without computing $n!$.
#
# </details>


# %% tags=["stub"]
def log_m(a, b):
    """Return ln m(a, b), for `a` active values and `b` silent values."""
    raise NotImplementedError


check("log_m", log_m)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Add the logarithms of the two factorials on top, and subtract the logarithm of the factorial below.
# `lgamma` needs a number that is 1 higher, so $(a + b + 1)!$ needs `a + b + 2`.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from math import lgamma


def log_m(a, b):
    return lgamma(a + 1) + lgamma(b + 1) - lgamma(a + b + 2)


check("log_m", log_m)

# %% [markdown]
# ## One Metropolis-Hastings step (20 minutes)
#
# We can now score any state, but we cannot score them all. There are $2^{100}$ ways to put 100
# neurons into two ensembles. So we walk from state to state, in small random steps. One step has
# three parts:
#
# 1. **Propose** a small change to the state.
# 2. Work out a chance of accepting the change.
# 3. Accept the change with that chance. Otherwise, keep the old state.
#
# This is the **Metropolis-Hastings** method. It chooses the chance so that, in a long walk, the time
# spent in each state is in proportion to the state's score.
#
# We shall work through one proposal: *move neuron 3 from ensemble 1 to ensemble 0.*

# %% [markdown]
# ### The forward chance and the reverse chance
#
# The paper proposes an ensemble for a neuron in this way: pick one of the *other* neurons at random,
# and propose that neuron's ensemble.
#
# - Neuron 3 has three others. Two of them, neurons 0 and 1, are in ensemble 0. So our move is
#   proposed with chance $2/3$. This is the **forward chance**.
# - Suppose that neuron 3 has moved. Only neuron 2 is left in ensemble 1, so the move back is proposed
#   with chance $1/3$. This is the **reverse chance**.
#
# Our move is proposed twice as often as the move back. To make up for that, we multiply by the
# **Hastings ratio**, which is also called the proposal ratio:
#
# $$
# \frac{\text{reverse chance}}{\text{forward chance}} = \frac{1/3}{2/3} = \frac{1}{2}.
# $$

# %%
others = t[:, :3].sum(axis=1).astype(int)  # how many of the other neurons are in each ensemble
forward, reverse = Fraction(others[0], 3), Fraction(others[1], 3)
assert (forward, reverse) == (Fraction(2, 3), Fraction(1, 3))

# %% [markdown]
# ### The target ratio
#
# Next we count again, with neuron 3 in ensemble 0. The ensemble activity has not changed, so five of
# the seven factors change:
#
# | Factor | Old | New |
# |---|---|---|
# | sizes | $1/30$ | $m(3, 1) = 1/20$ |
# | ensemble 0, while on | $1/5$ | $m(4, 2) = 1/105$ |
# | ensemble 0, while off | $1/42$ | $m(2, 7) = 1/360$ |
# | ensemble 1, while on | $1/20$ | $m(2, 0) = 1/3$ |
# | ensemble 1, while off | $1/7$ | $m(0, 3) = 1/4$ |
#
# The new score divided by the old score is the **target ratio**. Here the new state is about ten
# times less probable:
#
# $$
# \frac{30 \cdot 5 \cdot 42 \cdot 20 \cdot 7}{20 \cdot 105 \cdot 360 \cdot 3 \cdot 4} = \frac{7}{72}.
# $$

# %%
moved = t.copy()
moved[:, 3] = [1, 0]
target_ratio = prod(factors(moved)) / prod(factors(t))
assert [1 / factor for factor in factors(moved)] == [20, 60, 105, 360, 60, 3, 4]
assert target_ratio == Fraction(7, 72)

# %% [markdown]
# ### The decision
#
# Multiply the two ratios:
#
# $$
# \begin{aligned}
# r &= \text{target ratio} \times \text{Hastings ratio} \\
# &= \frac{7}{72} \times \frac{1}{2} = \frac{7}{144} \approx 0.049.
# \end{aligned}
# $$
#
# The chance of accepting is $\min(1, r)$. In words: if $r$ is 1 or more, always accept. If $r$ is
# below 1, accept with chance $r$.
#
# To decide, we draw a random number between 0 and 1, and accept if it is below $0.049$. Suppose that
# we draw $0.62$. Then we refuse the move, and neuron 3 stays in ensemble 1. About one time in twenty
# we would accept. Such moves to a worse state let the walk leave a state that is good, but not the best.

# %%
r = target_ratio * reverse / forward
assert r == Fraction(7, 144) and round(float(r), 3) == 0.049

# %% [markdown]
# **Question.** Suppose that the move was accepted, and that the move back to ensemble 1 is now
# proposed. What are its target ratio, its Hastings ratio, and its chance of being accepted?
#
# <details>
# <summary>Answer</summary>
#
# Old and new change places, so both ratios turn upside down. The target ratio is $72/7$, and the
# Hastings ratio is 2. Their product is $144/7$, which is above 1. So the move back is always accepted.
#
# </details>

# %% tags=["hide-input"]
assert prod(factors(t)) / prod(factors(moved)) * forward / reverse == Fraction(144, 7)

# %% [markdown] tags=["exercise"]
# ### Exercise W.2: Accept or refuse?
#
# *Code, medium.* Return the chance of accepting a move. You are given the log marginals of the old
# state and of the new state, the forward chance, and the reverse chance. Your function should also
# work for log marginals near $-5000$.
#
# <details>
# <summary>Hint</summary>
#
# Which ratio is the exponential of a difference of two logarithms? Test yourself on the move of
# neuron 3: a move that is easier to propose than to undo must be accepted less often.
#
# </details>


# %% tags=["stub"]
def chance_of_accepting(log_old, log_new, forward, reverse):
    """Return the chance, from 0 to 1, that Metropolis-Hastings accepts the move."""
    raise NotImplementedError


check("chance_of_accepting", chance_of_accepting)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Subtract the log marginals first, because $e^{-5000}$ rounds to 0. Then add the logarithm of the
# Hastings ratio. A chance of at most 1 has a logarithm of at most 0.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def chance_of_accepting(log_old, log_new, forward, reverse):
    log_r = log_new - log_old + np.log(reverse / forward)
    return np.exp(min(0, log_r))


check("chance_of_accepting", chance_of_accepting)

# %% [markdown]
# ## The step size (25 minutes)
#
# So far a neuron has jumped from one ensemble to another. The paper moves it only part of the way.
# Take neuron 3, with the weights $(0, 1)$, and move it towards ensemble 0. Add $0.25$ to its weight for
# ensemble 0, which gives $(0.25, 1)$. Then divide by $1.25$, so that the weights add up to 1 again.
# The new weights are $(0.2, 0.8)$.
#
# The number $0.25$ is the **step size**, $\alpha^{(t)}$ ("alpha t"). In general,
#
# $$
# \text{new weights} = \frac{\text{old weights} + \alpha^{(t)} e}{1 + \alpha^{(t)}},
# $$
#
# where $e$ has a 1 for the chosen ensemble, and a 0 for each other ensemble. In words: add the step
# size to the chosen weight, and divide all the weights by their new sum.

# %% tags=["hide-input"]
for alpha, new in [(0.25, [0.2, 0.8]), (1, [0.5, 0.5]), (99, [0.99, 0.01])]:
    assert np.allclose(np.array([alpha, 1]) / (1 + alpha), new)

# %% [markdown]
# **Question.** Start again from the weights $(0, 1)$, and move towards ensemble 0. What are the new
# weights if the step size is 1? And if it is 99?
#
# <details>
# <summary>Answer</summary>
#
# They are $(0.5, 0.5)$ and $(0.99, 0.01)$. So a very large step size gives the jump that we worked
# out with a pencil.
#
# </details>

# %% [markdown] tags=["exercise"]
# ### Exercise W.3: One small step
#
# *Code, easy.* Return a neuron's new weights after one step towards the ensemble with the number
# `chosen`. `weights` is a NumPy array with one weight for each ensemble. Do not change that array,
# because we still need the old weights if the move is refused.
#
# <details>
# <summary>Hint</summary>
#
# Start from `weights.copy()`. Only one weight gets the step size, but every weight is divided.
#
# </details>


# %% tags=["stub"]
def step_towards(weights, chosen, alpha):
    """Return the new weights, for the step size `alpha`."""
    raise NotImplementedError


check("step_towards", step_towards)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The old weights add up to 1. So after we add the step size, they add up to $1 + \alpha^{(t)}$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def step_towards(weights, chosen, alpha):
    new = weights.copy()
    new[chosen] += alpha
    return new / (1 + alpha)


check("step_towards", step_towards)

# %% [markdown]
# ### The whole method
#
# We return to the 100 simulated neurons. Each gets one of four input currents, and neurons with the
# same input are active together. We allow six ensembles, and start from random weights.
#
# One **sweep** proposes a move for each value of $\omega$, and then for each neuron. We run 200 sweeps.
# Weights and traces now lie between 0 and 1, so the counts are fractions: a neuron with weight 0.2
# counts as 0.2 of a member. The score has a formula for such counts too.
#
# A neuron's largest weight is its **top weight**. If the top weight is near 1, the neuron is in one
# ensemble, and we call the grouping **hard**. If the weights are spread out, the grouping is **soft**.


# %%
def fit(traces, alpha):
    """Run the paper's method, and return the weights as ensembles x neurons."""
    rng = np.random.default_rng(0)
    state = plain.start_chain(traces, np.ones((7, 6)), rng)  # our prior, for six ensembles
    rules = plain.Rules(alpha_t=alpha, accumulate=False)  # The prior stays fixed.
    for _ in range(200):
        plain.sweep(traces, state, rules, *plain.draw_uniforms(state, rng))
    return state.membership


STEP_SIZES = [0.1, 0.3, 0.8]
weights = {alpha: fit(traces, alpha) for alpha in STEP_SIZES}

# %% [markdown]
# **Predict, then try.** Will a larger step size make the grouping harder or softer? In the picture,
# each column is one neuron. Red lines separate the neurons of the four inputs.


# %% tags=["hide-input", "nbval-ignore-output"]
def top_weight(t):
    return t.max(axis=0).mean()


def draw_weights(ax, t, title):
    heatmap(ax, t, rows="ensemble", columns="neuron", title=title, cmap="Greys", vmin=0, vmax=1)
    ax.vlines(np.flatnonzero(np.diff(inputs)) + 0.5, -0.5, 5.5, color="red")


def draw(alpha):
    draw_weights(figure.axes[0], weights[alpha], "weights: 0 is white, 1 is black")
    return f"The mean top weight is {top_weight(weights[alpha]):.2f}."


assert top_weight(weights[0.1]) + 0.3 < top_weight(weights[0.8])
figure = Explorable(["The weights of 100 neurons for six ensembles, in shades of grey."], 2.4)
figure.show(draw, Slider("step size", STEP_SIZES))

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# Harder, as the paper says. But a hard grouping need not be right: the method may split the neurons of
# one input, or join two inputs. What would it do with a recording that has no ensembles?
#
# </details>

# %% [markdown]
# ### A control
#
# A **control** is the same experiment, on data in which the thing that we look for is absent.
#
# We put each neuron's frames in a random order, with a different order for each neuron. This is called
# **shuffling**. Each neuron keeps its values, so it is as bright as before. But the neurons are no
# longer active at the same times, so the shuffled recording has no ensembles.

# %% alt="The same six traces after shuffling. Each looks like noise, and no two of them rise and fall together." tags=["nbval-ignore-output"]
shuffled = shuffle_frames(traces, seed=0)
control = {alpha: fit(shuffled, alpha) for alpha in STEP_SIZES}
stacked_traces(panels(height=2.2), shuffled[shown], list("ABCDEF"))
plt.show()

# %% [markdown]
# **Predict, then try.** The shuffled recording has no ensembles. Will a larger step size still raise
# its top weight? What will be different between the two recordings?


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(alpha):
    draw_weights(figure.axes[0], weights[alpha], "as simulated")
    draw_weights(figure.axes[1], control[alpha], "shuffled")
    real, mixed = top_weight(weights[alpha]), top_weight(control[alpha])
    return f"The mean top weight is {real:.2f} as simulated, and {mixed:.2f} after shuffling."


def together(t):
    """Return the share of pairs with the same input that have the same top ensemble."""
    top, same_input = t.argmax(axis=0), np.triu(inputs[:, None] == inputs, 1)
    return (top[:, None] == top)[same_input].mean()


assert top_weight(control[0.1]) + 0.3 < top_weight(control[0.8])
assert together(weights[0.8]) > max(0.5, together(control[0.8]) + 0.2)
figure = Explorable(["The weights, as simulated.", "The weights, after shuffling."], 2.4)
figure.show(draw, Slider("step size", STEP_SIZES))

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# Yes. Large steps give large weights, whatever the data are. So a rising top weight is no evidence for
# ensembles. Look instead at *who* is grouped together: after shuffling, neurons with the same input
# share an ensemble much less often.
#
# </details>

# %% [markdown]
# ### Many networks
#
# We made one short run on one network, so our result could be luck.
# [The replication article](article.ipynb) ran the method on many networks, with all the frames,
# 16 ensembles and 1,000 sweeps. Its *agreement* is 1 if the method finds the four inputs exactly, and
# about 0 for a random grouping.

# %% tags=["hide-input"]
fits = pd.read_csv(summary_path("measures_of_fits.csv")).query("prior == 'fixed' & condition == 3")
means = fits.groupby(["alpha_t", "shuffled"])[["top_weight", "agreement_of_one_trial"]].mean()
top, agreement = means.top_weight, means.agreement_of_one_trial[0.8]
assert (top[0.8] > top[0.1]).all() and agreement[False] > agreement[True] + 0.4 > 0.5
say(f"""<details>
<summary>The results of {fits.seed.nunique()} networks</summary>

| Mean | As simulated | Shuffled |
|---|--:|--:|
| top weight, step size 0.1 | {top[0.1, False]:.2f} | {top[0.1, True]:.2f} |
| top weight, step size 0.8 | {top[0.8, False]:.2f} | {top[0.8, True]:.2f} |
| agreement, step size 0.8 | {agreement[False]:.2f} | {agreement[True]:.2f} |

The top weight rises in both columns, but only the simulated recordings give a high agreement. After
shuffling, the agreement is still above 0, because the method also sorts neurons by their brightness.

</details>""")

# %% [markdown]
# ## What you learned (5 minutes)
#
# - The marginal likelihood scores a state. It averages over the unknown rates, so it needs only counts.
# - A Metropolis-Hastings step multiplies the target ratio by the Hastings ratio, and accepts the move
#   with that chance, or always if the product is above 1.
# - The step size is a setting of the search, and it changes the answer. Compare each result with a
#   control before you believe it.
#
# The method has two limits that we have not shown. First, a small step cannot be undone exactly by
# another small step. So the paper's walk is a search, and it does not visit states in proportion to
# their scores. Second, the paper also says which groups merge or separate as the step size changes,
# and the article could reproduce only some of those claims.

# %% [markdown]
# ## Further reading
#
# - [Chapter 4](04_marginal_likelihood.ipynb) derives the marginal likelihood, and
#   [chapter 5](05_metropolis_hastings.ipynb) derives the Metropolis-Hastings step.
# - [The replication article](article.ipynb) tests nine claims of the paper.
# - [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023) is the paper itself.
