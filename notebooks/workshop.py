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
# and basic probability. You need no calculus, and no other part of the book.
#
# > **In this workshop you will**
# >
# > - give a score to a grouping of neurons;
# > - calculate one step of a random search for a good grouping;
# > - see the search find three ensembles, and test the result with a control.
# >
# > **Time:** 90 minutes, with the three exercises.

# %% [markdown]
# ## Getting started (5 minutes)
#
# 1. Open `workshop.ipynb` in JupyterLab.
# 2. Choose **Run > Run All Cells**. Each of the three exercises will say "not tried yet".
# 3. Go back to the top. To run one cell again, click it and press Shift+Enter.
#
# You need to read only the code of the exercises. The other code draws the figures, and checks the
# numbers in the text.

# %% tags=["hide-input"]
from fractions import Fraction
from itertools import permutations
from math import factorial, prod

import matplotlib.pyplot as plt
import numpy as np

import ensembles
from ensembles.classroom import check
from ensembles.model import count_table
from ensembles.planted import plant
from ensembles.plots import use_style
from ensembles.prepare import shuffle_frames
from ensembles.soft import plain
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import panels, raster_plot, stacked_traces
from ensembles.tools.tiny import tiny_recording

use_style()
SEED = 0  # Another number gives another recording, and other random steps.

# %% [markdown]
# ## A picture of traces (5 minutes)
#
# A neuron can be made to give more light when it is active. A microscope films many such neurons.
# Each picture of the film is a **frame**, and one neuron's light in all the frames is its **trace**.
# Here are six traces from a simulated recording of 60 neurons.

# %% alt="Six traces, named A to F, over 200 frames. Each has a few sharp peaks. A and D have most of their peaks at the same times, and so do B and F, and C and E." tags=["hide-input", "nbval-ignore-output"]
planted = plant([20, 20, 20], seed=SEED, n_frames=200, event_rate=0.05, correlation=0.8, noise=0.05)
traces, truth = planted.traces, planted.weights.argmax(axis=0)
six = traces[[0, 20, 40, 1, 41, 21]]
stacked_traces(panels(height=2.1), six / six.max(axis=1, keepdims=True), list("ABCDEF"))
plt.show()
partners = (np.corrcoef(six) - np.eye(6)).argmax(axis=1)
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
# A group of neurons that are active together is called an **ensemble**. To find the ensembles among
# thousands of neurons, a computer needs two things:
#
# 1. a *score*, which says how well a grouping of the neurons explains the recording;
# 2. a *search*, which looks for groupings with a high score.

# %% [markdown]
# ## A model (10 minutes)
#
# To work with a pencil, we use **the tiny recording**. It has four neurons and five frames. A 1 means
# that the neuron is active in that frame, and a 0 means that it is silent.
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# Neurons 0 and 1 look alike, so we guess that they are the members of ensemble 0. We put neurons 2
# and 3 in ensemble 1. We also guess in which frames each ensemble is *on*, and in which it is *off*.
#
# The two guesses together are a **state**. The recording shows neither of them, so the computer must
# search for both.

# %% [markdown]
# ### Counting
#
# Here is our guess for ensemble 0, above the rows of its two members.
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | **ensemble 0** | **on** | off | **on** | off | off |
# | neuron 0 | **1** | 0 | **1** | 0 | 0 |
# | neuron 1 | **1** | 0 | **1** | 0 | 1 |
#
# While the ensemble is on, its members have 4 active values and 0 silent values. While it is off, they
# have 1 active value and 5 silent values.
#
# So a member does not always follow its ensemble. The model says that a member is active with a certain
# chance, which we call a **rate**. Each ensemble has one rate while it is on, and another while it is off.

# %% [markdown]
# **Question.** Make the same counts for ensemble 1.
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | **ensemble 1** | off | **on** | **on** | off | off |
# | neuron 2 | 0 | **1** | **1** | 0 | 0 |
# | neuron 3 | 0 | **1** | **0** | 0 | 0 |
#
# <details>
# <summary>Answer</summary>
#
# While on: 3 active and 1 silent. While off: 0 active and 6 silent.
#
# </details>

# %% tags=["hide-input"]
s, t, omega = tiny_recording()  # the recording, who is in each ensemble, and when each is on


def counts(t):
    """Return (active, silent) for ensemble 0 while on and while off, then for ensemble 1."""
    return count_table(s, t, omega)[3:].T.reshape(4, 2).astype(int).tolist()


assert counts(t) == [[4, 0], [1, 5], [3, 1], [0, 6]]

# %% [markdown]
# ## The marginal likelihood (18 minutes)
#
# We score a state by asking how probable it makes the recording. Start with one pair of counts: 3
# active values and 1 silent value. Call their rate $\lambda$ ("lambda"). Each active value has the
# chance $\lambda$, and the silent value has the chance $1 - \lambda$. So the chance of all four is
# $\lambda^3 (1 - \lambda)$. This chance is called the **likelihood**.

# %% alt="The likelihood of three active values and one silent value, against the rate. It rises from zero to a peak of 0.105 at a rate of 0.75, and falls to zero at 1. A dashed line marks its average, 0.05." tags=["hide-input"]
rate = np.linspace(0, 1, 1001)
likelihood = rate**3 * (1 - rate)
assert np.allclose([likelihood[750], likelihood.mean()], [0.105, 1 / 20], atol=5e-4)
ax = panels(height=2.0)
ax.plot(rate, likelihood, label="likelihood")
ax.axhline(likelihood.mean(), color="C1", linestyle="--", label="its average")
ax.set(xlabel=r"rate $\lambda$", ylabel="chance of the data", xlim=(0, 1))
ax.legend(loc="upper left")
plt.show()

# %% [markdown]
# We do not know the rate, so we take the average over all rates from 0 to 1. The average height of
# this curve is $1/20$. This average is called the **marginal likelihood**.

# %% [markdown]
# ### A formula for the average
#
# For $a$ active values and $b$ silent values, the average is
#
# $$
# m(a, b) = \frac{a! \; b!}{(a + b + 1)!}.
# $$
#
# Here $3! = 3 \times 2 \times 1$ is a factorial, and $0! = 1$. In words: multiply the factorials of
# the two counts. Then add the counts, add 1, and divide by the factorial of that number. For our counts,
#
# $$
# m(3, 1) = \frac{3! \; 1!}{5!} = \frac{6}{120} = \frac{1}{20}.
# $$

# %% [markdown]
# **Question.** Use $m(a, b) = a! \, b! / (a + b + 1)!$ to calculate $m(4, 0)$ and $m(2, 2)$. Which is
# higher, and what does that mean for an ensemble?
#
# <details>
# <summary>Answer</summary>
#
# $m(4, 0) = 24 / 120 = 1/5$, and $m(2, 2) = 4 / 120 = 1/30$. Four equal values score higher than a
# mixture. So an ensemble scores well when its members do the same thing at the same time.
#
# </details>


# %% tags=["hide-input"]
def m(a, b):
    return Fraction(factorial(a) * factorial(b), factorial(a + b + 1))


assert [1 / m(3, 1), 1 / m(4, 0), 1 / m(2, 2)] == [20, 5, 30]

# %% [markdown]
# ### The score of a whole state
#
# Our state has four pairs of counts, and each pair gives one factor:
#
# | Factor | ensemble 0 | ensemble 1 |
# |---|---|---|
# | while on | $m(4, 0) = 1/5$ | $m(3, 1) = 1/20$ |
# | while off | $m(1, 5) = 1/42$ | $m(0, 6) = 1/7$ |
#
# Each pair has its own rate, and the model takes the rates to be independent. So we multiply the four
# factors. The score is $1 / 29400$. Its natural logarithm, $-10.3$, is the **log marginal**.
#
# The paper's score has three more factors of the same kind, for the sizes of the ensembles and for how
# often each is on. We leave them out of our pencil work.


# %% tags=["hide-input"]
def score(t):
    return prod(m(a, b) for a, b in counts(t))


assert [1 / m(a, b) for a, b in counts(t)] == [5, 42, 20, 7] and 1 / score(t) == 29400
assert round(np.log(float(score(t))), 1) == -10.3
papers_score = score(t) * m(2, 2) * m(2, 3) * m(2, 3)
assert np.isclose(np.log(float(papers_score)), ensembles.log_marginal(s, t, omega))

# %% [markdown] tags=["exercise"]
# ### Exercise W.1: The score of one rate
#
# *Code, easy.* A real recording has counts in the thousands. Then $m(a, b)$ is so small that a
# computer rounds it to 0. Return the natural logarithm of $m(a, b) = a! \, b! / (a + b + 1)!$, without
# computing any factorial. After `from math import lgamma`, the call `lgamma(n + 1)` gives $\ln n!$.
#
# <details>
# <summary>Hint</summary>
#
# The logarithm of $x y / z$ is $\ln x + \ln y - \ln z$.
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
# We can score any state, but there are too many states to score them all. So we search by walking
# from state to state. Each step has three parts:
#
# 1. **Propose** a small random change to the state.
# 2. Calculate a chance of accepting the change.
# 3. Accept the change with that chance. Otherwise, keep the old state.
#
# This is the **Metropolis-Hastings** method. In a long walk, the time that it spends in each state is
# in proportion to the state's score.
#
# We shall follow one proposal: *move neuron 3 from ensemble 1 to ensemble 0.*

# %% [markdown]
# **Question.** After the move, ensemble 0 has three members. What are its counts?
#
# | frame | 0 | 1 | 2 | 3 | 4 |
# |---|---|---|---|---|---|
# | **ensemble 0** | **on** | off | **on** | off | off |
# | neuron 0 | **1** | 0 | **1** | 0 | 0 |
# | neuron 1 | **1** | 0 | **1** | 0 | 1 |
# | neuron 3 | **0** | 1 | **0** | 0 | 0 |
#
# <details>
# <summary>Answer</summary>
#
# While on: 4 active and 2 silent. While off: 2 active and 7 silent. Neuron 3 does not follow this
# ensemble, so both pairs of counts are more mixed than before.
#
# </details>

# %% [markdown]
# ### The target ratio
#
# Ensemble 1 keeps only neuron 2, which is active in both "on" frames and silent in all three "off"
# frames. The four new factors are:
#
# | Factor | ensemble 0 | ensemble 1 |
# |---|---|---|
# | while on | $m(4, 2) = 1/105$ | $m(2, 0) = 1/3$ |
# | while off | $m(2, 7) = 1/360$ | $m(0, 3) = 1/4$ |
#
# Their product is the new score, $1/453600$. The new score divided by the old score is the
# **target ratio**. It is below 1 here, because the new state is worse:
#
# $$
# \frac{\text{new score}}{\text{old score}} = \frac{1/453600}{1/29400} \approx 0.065.
# $$

# %% tags=["hide-input"]
moved = t.copy()
moved[:, 3] = [1, 0]
assert counts(moved) == [[4, 2], [2, 7], [2, 0], [0, 3]]
assert [1 / m(a, b) for a, b in counts(moved)] == [105, 360, 3, 4] and 1 / score(moved) == 453600
target_ratio = score(moved) / score(t)
assert round(float(target_ratio), 3) == 0.065

# %% [markdown]
# ### The Hastings ratio
#
# To propose a move for a neuron, the paper picks one of the *other* neurons at random, and proposes
# that neuron's ensemble.
#
# - Two of the three other neurons are in ensemble 0. So our move is proposed with chance $2/3$. This
#   is the **forward chance**.
# - One of the three is in ensemble 1. So the move back would be proposed with chance $1/3$. This is
#   the **reverse chance**.
#
# Our move is proposed twice as often as the move back. To be fair to both states, we multiply the
# target ratio by $1/2$. This number is the **Hastings ratio**, or proposal ratio:
#
# $$
# \frac{\text{reverse chance}}{\text{forward chance}} = \frac{1/3}{2/3} = \frac{1}{2}.
# $$

# %% [markdown]
# ### The decision
#
# $$
# \begin{aligned}
# r &= \text{target ratio} \times \text{Hastings ratio} \\
# &\approx 0.065 \times 0.5 \approx 0.03.
# \end{aligned}
# $$
#
# If $r$ is 1 or more, we always accept the move. If $r$ is below 1, we accept it with chance $r$.
#
# So we draw a random number between 0 and 1, and accept if it is below $0.03$. Suppose that we draw
# $0.62$. Then we refuse the move, and neuron 3 stays in ensemble 1. A rare move to a worse state is
# useful: it lets the walk leave a state that is good, but not the best.

# %% tags=["hide-input"]
forward, reverse = t[:, :3].mean(axis=1)  # the share of the other neurons in each ensemble
assert np.allclose([forward, reverse], [2 / 3, 1 / 3])
assert round(float(target_ratio) * reverse / forward, 2) == 0.03

# %% [markdown] tags=["exercise"]
# ### Exercise W.2: Accept or refuse?
#
# *Code, easy.* Return the chance of accepting a move. You are given the log marginals of the old
# state and of the new state, the forward chance, and the reverse chance. The target ratio is
# `np.exp(log_new - log_old)`.
#
# <details>
# <summary>Hint</summary>
#
# A move that is proposed more often than the move back must be accepted less often. And a chance is
# never above 1.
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
# Multiply the two ratios, with the reverse chance on top. If the product is above 1, return 1.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def chance_of_accepting(log_old, log_new, forward, reverse):
    target_ratio = np.exp(log_new - log_old)
    return min(1, target_ratio * reverse / forward)


check("chance_of_accepting", chance_of_accepting)

# %% [markdown]
# ## The step size (8 minutes)
#
# So far a neuron has jumped from one ensemble to another. The paper moves it only part of the way. It
# gives each neuron a **weight** for each ensemble. Neuron 3 has the weights $(0, 1)$: none of it is in
# ensemble 0, and all of it is in ensemble 1. One step towards ensemble 0 has two parts:
#
# 1. Add $0.25$ to the weight for ensemble 0. This gives $(0.25, 1)$.
# 2. Divide both weights by their sum, $1.25$. This gives $(0.2, 0.8)$.
#
# Neuron 3 then counts as 0.2 of a member of ensemble 0. So counts can be fractions. The score still
# works, because `lgamma` accepts fractions.
#
# The number $0.25$ is the **step size**. The paper calls it $\alpha^{(t)}$ ("alpha t"). The $(t)$ is
# not a power or a time: $t$ is the paper's letter for the weights.

# %% tags=["hide-input"]
assert np.allclose(np.array([0 + 0.25, 1]) / 1.25, [0.2, 0.8])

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
# ## An experiment and its control (20 minutes)
#
# We return to the 60 simulated neurons. We made them with three ensembles, so we know the right
# answer. The red lines separate these true ensembles, but the method is not told about them.
#
# We call each neuron active (black) in its 50 brightest frames, and silent (white) in the other 150.

# %% alt="Sixty neurons over 200 frames, in black and white. Red lines separate three groups of 20 neurons. Each group has its own black stripes, where its members are active together." tags=["hide-input", "nbval-ignore-output"]
recording = (traces > np.quantile(traces, 0.75, axis=1, keepdims=True)).astype(float)
assert (recording.sum(axis=1) == 50).all()
BORDERS = [19.5, 39.5]


def draw_recording(recording):
    ax = panels(height=2.4)
    raster_plot(ax, recording)
    ax.hlines(BORDERS, -0.5, 199.5, color="red")
    plt.show()


draw_recording(recording)

# %% [markdown]
# ### The whole method
#
# 1. Start from a random state with three ensembles.
# 2. For each ensemble and each frame, propose "on" or "off". Accept or refuse each proposal.
# 3. For each neuron, propose one step of its weights. Accept or refuse each proposal.
# 4. Repeat parts 2 and 3, 200 times.
#
# A walk can stay for a long time in a poor state. So we make five walks, and keep the result with the
# highest score.
#
# We shall draw the weights with one column for each neuron. Black is a weight of 1, and white is 0.
# **A perfect result has three black bars**: one for each true ensemble, and each in a different row.


# %% tags=["hide-input"]
def walk(recording, step_size, rng):
    """Run the paper's method once, and return its last state."""
    prior = np.ones((7, 3))  # For 3 ensembles, every value of a rate is equally likely at first.
    state = plain.start_chain(recording, prior, rng)
    rules = plain.Rules(alpha_t=step_size, accumulate=False)  # Keep that prior throughout.
    for _ in range(200):
        plain.sweep(recording, state, rules, *plain.draw_uniforms(state, rng))
    return state


# %% tags=["hide-input"]
def fit(recording, step_size):
    """Return the weights of the best of five walks, as ensembles x neurons."""
    rng = np.random.default_rng(SEED)
    states = [walk(recording, step_size, rng) for _ in range(5)]
    scores = [ensembles.log_marginal(recording, end.membership, end.omega) for end in states]
    return states[np.argmax(scores)].membership


STEP_SIZES = [0.03, 0.3, 0.8]
found = {step_size: fit(recording, step_size) for step_size in STEP_SIZES}


# %% tags=["hide-input"]
def largest_weight(weights):
    return weights.max(axis=0).mean()


def n_right(weights):
    """Count the neurons whose largest weight is for their true ensemble, however it is numbered."""
    chosen = weights.argmax(axis=0)
    return max((np.array(numbers)[truth] == chosen).sum() for numbers in permutations(range(3)))


def draw_weights(ax, weights, title):
    raster_plot(ax, weights, rows="ensemble", columns="neuron", title=title)
    ax.vlines(BORDERS, -0.5, 2.5, color="red")
    return f"{n_right(weights)} of 60 neurons right, largest weight {largest_weight(weights):.2f}"


# %% [markdown]
# **Predict, then try.** Will a larger step size bring a neuron's largest weight closer to 1?


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(step_size):
    return draw_weights(figure.axes[0], found[step_size], "weights") + " on average."


assert largest_weight(found[0.03]) < 0.55 and largest_weight(found[0.3]) > 0.95
assert largest_weight(found[0.8]) > 0.95 and n_right(found[0.3]) == 60
figure = Explorable(["The weights of 60 neurons for three ensembles, in shades of grey."], 1.9)
figure.show(draw, Slider("step size", STEP_SIZES))

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# Yes. At 0.03 the picture is grey: each neuron is partly in every ensemble. At 0.3 there are three black
# bars, and all 60 neurons have their largest weight in the right ensemble.
#
# </details>

# %% [markdown]
# ### A control
#
# Would the method also find ensembles where there are none? A **control** is the same experiment, on
# data without the thing that we look for. We put each neuron's frames in a random order of its own.
# This is called **shuffling**. Each neuron is still active in 50 frames, but the ensembles are gone.

# %% alt="The same recording after shuffling. Black dots are scattered everywhere, and there are no stripes." tags=["hide-input", "nbval-ignore-output"]
shuffled = shuffle_frames(recording, seed=SEED)
control = {step_size: fit(shuffled, step_size) for step_size in STEP_SIZES}
draw_recording(shuffled)

# %% [markdown]
# **Predict, then try.** After shuffling, will there be bars? Will the largest weight still rise?


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(step_size):
    real = draw_weights(figure.axes[0], found[step_size], "recording")
    mixed = draw_weights(figure.axes[1], control[step_size], "shuffled")
    return f"Recording: {real}. Shuffled: {mixed}."


guesses = np.random.default_rng(SEED).random((200, 3, 60))
assert abs(np.mean([n_right(guess) for guess in guesses]) - 25) < 1
assert all(n_right(weights) < 36 for weights in control.values())
assert largest_weight(control[0.03]) + 0.15 < largest_weight(control[0.8])
figure = Explorable(["The weights for the recording.", "The weights after shuffling."], 1.9)
figure.show(draw, Slider("step size", STEP_SIZES))

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# There are no bars, and few neurons are right: guessing gives about 25. But the largest weight
# still rises with the step size. So the bars are evidence for ensembles, and a rising weight is not.
#
# </details>

# %% [markdown]
# ## What you learned (4 minutes)
#
# - The marginal likelihood scores a state. It averages over the unknown rates, so it needs only counts.
# - A Metropolis-Hastings step multiplies the target ratio by the Hastings ratio, and accepts the move
#   with that chance, or always if the product is above 1.
# - The step size is a setting of the search, and it changes the answer. Compare each result with a
#   control before you believe it.

# %% [markdown]
# ### Two limits of the method
#
# **Brightness.** Our recording was easy, because all its neurons were active equally often. In the
# paper's simulated network, some neurons are brighter than others.
# [The replication article](article.ipynb) found that the method then groups neurons by their
# brightness too, so it finds groups even after shuffling.
#
# **No exact move back.** A step of size 0.25 took us from $(0, 1)$ to $(0.2, 0.8)$. A step back gives
# $(0.16, 0.84)$, and not $(0, 1)$. Metropolis-Hastings needs an exact move back. So the paper's walk can
# find a good state, as we saw, but the time that it spends in a state is not in proportion to the score.

# %% tags=["hide-input"]
assert np.allclose(np.array([0.2, 0.8 + 0.25]) / 1.25, [0.16, 0.84])

# %% [markdown]
# ## Further reading
#
# - [Chapter 4](04_marginal_likelihood.ipynb) derives the marginal likelihood with all its factors, and
#   [chapter 5](05_metropolis_hastings.ipynb) derives the Metropolis-Hastings step.
# - [The replication article](article.ipynb) tests nine claims of the paper. Only some of them hold.
# - [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023) is the paper itself.
