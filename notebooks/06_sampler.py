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
# # The sampler
#
# **Can we write the paper's whole algorithm on one page, and know that it is right?** Chapter 4
# gave us a score, and chapter 5 gave us two moves. In this chapter we join them into a program of
# about fifty lines. We do each step by hand, and then write its code. After that we watch the
# program run, and decide how far to believe its answer.
#
# > **In this chapter you will**
# >
# > - work one whole sweep of the paper's algorithm by hand;
# > - write the algorithm in plain NumPy, and test it against the package;
# > - watch the weights form, and look for signs that a chain has not converged;
# > - combine several trials into a tree, and test the result against a control.
# >
# > **Time:** 130 minutes to read, 100 for the exercises. A good place for a break is just before
# > "Watching it run".
# > **Builds on:** [chapter 5](05_metropolis_hastings.ipynb), and NumPy's broadcasting.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.special import betaln, gammaln

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table, planted
from ensembles.plots import use_style
from ensembles.prepare import shuffle_frames
from ensembles.similarity import dendrogram, group_similarity
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import draw_tree, heatmap, name_groups, pair_map, panels
from ensembles.tools.tiny import tiny_recording

use_style()

# %% [markdown]
# ## What we are building
#
# Here is the finished program at work on the recording of chapter 1. That recording comes from a
# network of 100 neurons, wired in eight groups, E1 to E8. The program repeats one round of work,
# called a **sweep**. A sweep proposes one move for every entry of $\omega$, and one for every
# neuron. One whole run from a random start is a **trial**. We use the default settings of
# `fit_soft`: 16 ensembles, and the step sizes $\alpha^{(t)} = 0.3$ and $\alpha^{(\omega)} = 1000$.
# The pictures show the weights in one trial, after more and more sweeps.

# %%
recording = ensembles.simulate(3, seed=0)
fit = ensembles.fit_soft(recording.activity, n_trials=6, seed=0, snapshot_every=1)

# %% alt="Four maps of the weights of 100 neurons on 16 ensembles. At the start they are even noise. After 20 and 200 sweeps faint bands form along the groups. After 1000, E2 has one ensemble to itself and E3 and E7 share another, while most other neurons are still spread thinly over several." tags=["hide-input"]
# Drawing: the weights of the first trial.
axes = panels(2, 2, height=4.0, sharex=True, sharey=True)
for ax, n in zip(axes.flat, (0, 20, 200, 1000), strict=True):
    names = {"rows": "ensemble", "columns": "neuron", "title": f"after {n} sweeps"}
    image = heatmap(ax, fit.snapshots[0, n], vmin=0, vmax=1, **names)
    name_groups(ax, recording.groups, "x")
    ax.label_outer()
plt.colorbar(image, ax=axes, label=r"weight $t_{\mu i}$")
plt.show()

# %% [markdown]
# Each column holds one neuron's weights. At the start they are random. By the end, a few groups,
# such as E2, put nearly all their weight on one ensemble. Most neurons still spread their weight
# over several ensembles, but neurons of the same group spread it in the same way.
#
# The method is Algorithm 1 of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023). It
# starts with random weights and a random $\omega$, and makes 1000 sweeps. A sweep has three steps.
#
# 1. **Update the ensemble activity.** Propose a move for every entry of $\omega$, and judge each
#    move by equation (5.9). Then make all the accepted moves together.
# 2. **Update the weights.** Compute the seven counts again, because $\omega$ has changed. Propose a
#    move for every neuron, and judge each move by equation (5.6). Then make all the accepted moves
#    together.
# 3. **Update the hyperparameters.** Compute the counts once more, and add them to the
#    hyperparameters.
#
# Two things here are new since chapter 5: the word *together*, and step 3. We call the program a
# sampler, because it is built like one. But chapter 5 showed that we may not treat its states as
# samples of the posterior. The paper's aim is only to end in a probable state.
#
# ## A start for the tiny recording
#
# We shall follow one sweep on the tiny recording. Here is its activity $s$.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | neuron 0 | 1 | 0 | 1 | 0 | 0 |
# | neuron 1 | 1 | 0 | 1 | 0 | 1 |
# | neuron 2 | 0 | 1 | 1 | 0 | 0 |
# | neuron 3 | 0 | 1 | 0 | 0 | 0 |
#
# A random start would make the arithmetic hard. So we start from the true state, with two mistakes,
# which are shown in bold. In the weights $t$, neuron 1 is in the wrong ensemble.
#
# | Neuron | 0 | 1 | 2 | 3 |
# |---|--:|--:|--:|--:|
# | ensemble 0 | 1 | **0** | 0 | 0 |
# | ensemble 1 | 0 | **1** | 1 | 1 |
#
# In the ensemble activity $\omega$, ensemble 0 is on in frame 3, where it should be off.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | ensemble 0 | 1 | 0 | 1 | **1** | 0 |
# | ensemble 1 | 0 | 1 | 1 | 0 | 0 |
#
# Every hyperparameter is 1. So each posterior hyperparameter is 1 plus a count.
#
# | 1 + count | Ensemble 0 | Ensemble 1 |
# |---|--:|--:|
# | $a_n$, `size` | 2 | 4 |
# | $a_p$, `on` | 4 | 3 |
# | $b_p$, `off` | 3 | 4 |
# | $a_1$, `on_active` | 3 | 5 |
# | $b_1$, `on_silent` | 2 | 3 |
# | $a_0$, `off_active` | 1 | 3 |
# | $b_0$, `off_silent` | 3 | 8 |
#
# As in chapter 5, we use a step size of 1 for the weights, and exact flips for $\omega$.

# %%
s, t, omega = tiny_recording()
t[:, 1], omega[0, 3] = [0, 1], 1  # the two mistakes
prior = np.ones((7, 2))  # seven hyperparameters for each ensemble
posterior_table = prior + count_table(s, t, omega)

# %% tags=["hide-input"]
# A folded cell like this one recomputes the numbers that the text works by hand.
assert posterior_table.T.tolist() == [[2, 4, 3, 3, 2, 1, 3], [4, 3, 4, 5, 3, 3, 8]]

# %% [markdown]
# ## Step 1: update the ensemble activity
#
# ### By hand
#
# Each move needs two uniform numbers. The first, which we call `choose`, picks the proposal. The
# second, `decide`, accepts or refuses it. A real sweep draws these numbers at random. For this
# example we have picked numbers that show each thing that can happen.
#
# We choose "on" if `choose` is below the chance of "on", from equation (5.7). Here are the five
# entries of ensemble 0.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | $\omega$ now | 1 | 0 | 1 | 1 | 0 |
# | chance of "on" | 1/2 | 3/4 | 1/2 | 1/2 | 3/4 |
# | `choose` | 0.2 | 0.9 | 0.4 | 0.7 | 0.6 |
# | proposed | 1 | 0 | 1 | **0** | **1** |
#
# And here are the five entries of ensemble 1.
#
# | Frame | 0 | 1 | 2 | 3 | 4 |
# |---|--:|--:|--:|--:|--:|
# | $\omega$ now | 0 | 1 | 1 | 0 | 0 |
# | chance of "on" | 1/2 | 1/4 | 1/4 | 1/2 | 1/2 |
# | `choose` | 0.8 | 0.6 | 0.1 | 0.9 | 0.7 |
# | proposed | 0 | **0** | 1 | 0 | 0 |
#
# Seven proposals equal the current value, so they change nothing. The three in bold are flips, and
# we must judge them. Recall from chapter 5 that $d$ is the change in the entry, and that $x$ and
# $y$ count the active and the silent members in that frame.
#
# Take ensemble 0 in frame 3, where we propose "off", so $d = -1$. The only member is neuron 0,
# which is silent in that frame, so $x = 0$ and $y = 1$. Equation (5.8) gives the target ratio
#
# $$
# \begin{aligned}
# &\frac{B(3, 4)}{B(4, 3)} \times \frac{B(3, 1)}{B(3, 2)} \times \frac{B(1, 4)}{B(1, 3)} \\
# &= 1 \times 4 \times \frac34 = 3.
# \end{aligned}
# $$
#
# The forward and reverse chances are both $\tfrac12$, so the Hastings ratio is 1. The product is 3,
# so the acceptance probability is 1.
#
# **Question.** Suppose that we had proposed to flip ensemble 0 in frame 0, from on to off. What
# would the acceptance probability be?
#
# <details>
# <summary>Answer</summary>
#
# Here $d = -1$, $x = 1$ and $y = 0$. The target ratio is
#
# $$
# \begin{aligned}
# &\frac{B(3, 4)}{B(4, 3)} \times \frac{B(2, 2)}{B(3, 2)} \times \frac{B(2, 3)}{B(1, 3)} \\
# &= 1 \times 2 \times \frac14 = \frac12.
# \end{aligned}
# $$
#
# The forward and reverse chances are both $\tfrac12$, so the acceptance probability is $\tfrac12$.
#
# </details>
#
# For the other two flips, the computer does the same arithmetic. We accept a flip if its `decide`
# is below its acceptance probability.
#
# | Ensemble, frame | 0, 3 | 0, 4 | 1, 1 |
# |---|--:|--:|--:|
# | target ratio | 3 | 1.2 | 0.98 |
# | Hastings ratio | 1 | 1/3 | 1/3 |
# | acceptance probability | 1 | 0.4 | 0.33 |
# | `decide` | 0.9 | 0.8 | 0.5 |
# | accepted? | yes | no | no |
#
# Only the first flip is accepted. It corrects our mistake in $\omega$.
#
# Notice that we judged frame 4 with the old counts, although the flip in frame 3 was going to
# change those counts. We judged every move against the same old state, as if it were the only move.
# This is called a **synchronous update**. It is fast, because no move has to wait for another move.
# But two moves that are each good alone may be bad together. The proof in chapter 5 made one move
# at a time, so this is a second place where the paper's method does not fit that proof.
#
# **Question.** Suppose that we had made the flip in frame 3 first. What would the chance of "on" in
# frame 4 have been?
#
# <details>
# <summary>Answer</summary>
#
# Ensemble 0 would then be on in two of the other four frames. So the chance would be $\tfrac12$,
# and not $\tfrac34$. The same `choose`, 0.6, would have proposed "off".
#
# </details>
#
# ### In code
#
# We could judge each move by calling `log_marginal`. But each call reads the whole recording, and
# with 16 ensembles, 2000 frames and 100 neurons, a sweep has $16 \times 2000 + 100$ moves. Our
# pencil work needed much less: the seven counts, and the numbers $x$ and $y$ of active and silent
# members.
#
# One matrix product, `t @ s`, gives $x$ for every ensemble in every frame. The silent members are
# the rest of the ensemble, so $y$ is the size minus $x$. Equation (5.8) then becomes one
# calculation on arrays that have a row for each ensemble and a column for each frame.


# %%
def beta_change(a, b, change_a, change_b):
    return betaln(a + change_a, b + change_b) - betaln(a, b)


def omega_log_ratios(d, s, t, posterior_table):
    """Return the logarithm of equation (5.8), for every ensemble and frame."""
    # `None` makes each of the seven rows a column, which NumPy then repeats across the frames.
    _, on, off, on_active, on_silent, off_active, off_silent = posterior_table[:, :, None]
    x = t @ s
    y = t.sum(axis=1, keepdims=True) - x
    return (
        beta_change(on, off, d, -d)
        + beta_change(on_active, on_silent, d * x, d * y)
        + beta_change(off_active, off_silent, -d * x, -d * y)
    )


# %% [markdown]
# The next function makes the whole step. It takes `choose` and `decide` as arguments, and draws no
# random numbers itself. So we can give it the numbers of our example, and compare its result with
# ours. `np.where(test, a, b)` takes each entry from `a` where the test is true, and from `b`
# elsewhere.


# %%
def acceptance(target_ratio, forward, reverse):
    return np.minimum(1, target_ratio * reverse / forward)  # equation (5.2)


def safe_exp(logarithm):
    return np.exp(np.minimum(logarithm, 500))  # a much larger exponential would overflow


def chance_on(omega):
    return (omega.sum(axis=1, keepdims=True) - omega) / (omega.shape[1] - 1)  # equation (5.7)


# %%
def update_omega(s, t, omega, prior, alpha_omega, choose, decide):
    q_on = chance_on(omega)
    go_on = choose < q_on
    proposed = (omega + alpha_omega * go_on) / (1 + alpha_omega)  # equation (5.7)
    log_ratio = omega_log_ratios(proposed - omega, s, t, prior + count_table(s, t, omega))
    forward = np.where(go_on, q_on, 1 - q_on)
    reverse = np.where(omega > 0.5, q_on, 1 - q_on)  # G0 is the side that omega is nearer to
    return np.where(decide < acceptance(safe_exp(log_ratio), forward, reverse), proposed, omega)


# %%
EXACT_FLIPS = 1e12  # a step size so large that a move lands on 0 or 1
choose_omega = np.array([[0.2, 0.9, 0.4, 0.7, 0.6], [0.8, 0.6, 0.1, 0.9, 0.7]])
decide_omega = np.array([[0.3, 0.6, 0.1, 0.9, 0.8], [0.4, 0.5, 0.7, 0.2, 0.6]])
new_omega = update_omega(s, t, omega, prior, EXACT_FLIPS, choose_omega, decide_omega)
print(new_omega.round(2))

# %% tags=["hide-input"]
assert (4 * chance_on(omega)).tolist() == [[2, 3, 2, 2, 3], [2, 1, 1, 2, 2]]
# d is +1 from off, and -1 from on.
flips = np.exp(omega_log_ratios(1 - 2 * omega, s, t, posterior_table))
assert np.allclose(flips[[0, 0, 0, 1], [0, 3, 4, 1]], [0.5, 3, 1.2, 0.98], atol=0.005)
assert np.allclose(new_omega, tiny_recording().omega)

# %% [markdown]
# ## Step 2: update the weights
#
# ### By hand
#
# First we compute the counts again, with the new $\omega$. Our state now has only one mistake, the
# weights of neuron 1. We met this state in chapter 5, in "a move that corrects a mistake".
#
# Each neuron chooses an ensemble with the chances of equation (5.3). How can one uniform number
# choose among several ensembles? Cut the line from 0 to 1 into pieces, whose lengths are the
# chances. For the chances $(\tfrac13, \tfrac23)$, ensemble 0 gets the piece from 0 to $\tfrac13$,
# and ensemble 1 gets the piece from $\tfrac13$ to 1. We choose the ensemble in whose piece `choose`
# lands.
#
# **Question.** Three ensembles have the chances $(0.5, 0.3, 0.2)$. Which ensemble does the number
# 0.6 choose?
#
# <details>
# <summary>Answer</summary>
#
# The three pieces end at 0.5, 0.8 and 1. The number 0.6 has passed one of these ends, so it chooses
# ensemble 1, counting from 0.
#
# </details>
#
# Here are the moves of all four neurons. Again, we judge them all against the same state. The
# computer gives the target ratios, from equation (5.5).
#
# | Neuron | 0 | 1 | 2 | 3 |
# |---|--:|--:|--:|--:|
# | now in, $G^0$ | 0 | 1 | 1 | 1 |
# | chance $Q(0)$ | 0 | 1/3 | 1/3 | 1/3 |
# | `choose` | 0.5 | 0.2 | 0.1 | 0.8 |
# | chosen, $G^*$ | 1 | 0 | 0 | 1 |
# | target ratio | 0.66 | 2.08 | 0.24 | 1 |
# | forward chance | 1 | 1/3 | 1/3 | 2/3 |
# | reverse chance | 0 | 2/3 | 2/3 | 2/3 |
# | acceptance probability | 0 | 1 | 0.49 | 1 |
# | `decide` | 0.4 | 0.9 | 0.6 | 0.3 |
# | accepted? | no | yes | no | yes |
#
# - Neuron 1 makes the move that we worked in chapter 5. Its weights go from $(0, 1)$ to
#   $(0.5, 0.5)$, which is halfway to the truth.
# - Neuron 2 proposes a move towards the wrong ensemble. The target ratio is about 0.24 and the
#   Hastings ratio is 2, so the move is accepted about half of the time. This time it is refused.
# - Neuron 3 chooses the ensemble that already has all its weight. The move is accepted, but it
#   changes nothing.
#
# **Question.** Why is the acceptance probability of neuron 0 exactly 0?
#
# <details>
# <summary>Answer</summary>
#
# No *other* neuron has any weight on ensemble 0. So by equation (5.3), neuron 0 could never choose
# ensemble 0. The reverse chance is 0, and so is the Hastings ratio.
#
# </details>
#
# ### In code
#
# A neuron's move needs its number of active frames while each ensemble is on. A second matrix
# product, `omega @ s.T`, gives that number for every ensemble and every neuron. The other three
# numbers follow by subtraction, because a frame that is not on is off, and a neuron that is not
# active is silent. So, with sufficient statistics, a sweep needs only a few matrix products from
# the recording.
#
# The arrays now have a row for each ensemble, and a column for each neuron. Equation (5.5)
# multiplies over the ensembles, so in logarithms we add up each column.


# %%
def t_log_ratios(d, s, omega, posterior_table):
    """Return the logarithm of equation (5.5), for every neuron."""
    size, _, _, on_active, on_silent, off_active, off_silent = posterior_table[:, :, None]
    frames_on = omega.sum(axis=1, keepdims=True)
    frames_off = omega.shape[1] - frames_on
    while_on = omega @ s.T  # the neuron's active frames while the ensemble is on
    while_off = s.sum(axis=1) - while_on
    terms = gammaln(size + d) - gammaln(size)
    terms += beta_change(on_active, on_silent, d * while_on, d * (frames_on - while_on))
    terms += beta_change(off_active, off_silent, d * while_off, d * (frames_off - while_off))
    return terms.sum(axis=0)


# %%
def update_t(s, t, omega, prior, alpha_t, choose, decide):
    n_ensembles, n_neurons = t.shape
    q = (t.sum(axis=1, keepdims=True) - t) / (n_neurons - 1)  # equation (5.3)
    # Count the ends that `choose` has passed. The last end is 1, which it cannot pass.
    chosen = (q.cumsum(axis=0)[:-1] <= choose).sum(axis=0)
    proposed = (t + alpha_t * np.eye(n_ensembles)[:, chosen]) / (1 + alpha_t)  # equation (5.4)
    log_ratio = t_log_ratios(proposed - t, s, omega, prior + count_table(s, t, omega))
    # Pick one entry from each neuron's column of q. G0 has the neuron's largest weight.
    neurons = np.arange(n_neurons)
    forward, reverse = q[chosen, neurons], q[t.argmax(axis=0), neurons]
    return np.where(decide < acceptance(safe_exp(log_ratio), forward, reverse), proposed, t)


# %%
choose_t, decide_t = np.array([[0.5, 0.2, 0.1, 0.8], [0.4, 0.9, 0.6, 0.3]])
new_t = update_t(s, t, new_omega, prior, 1, choose_t, decide_t)
print(new_t)

# %% tags=["hide-input"]
d = np.array([[-0.5, 0.5, 0.5, 0], [0.5, -0.5, -0.5, 0]])  # the four proposed changes
log_ratios = t_log_ratios(d, s, new_omega, prior + count_table(s, t, new_omega))
chances = acceptance(np.exp(log_ratios), np.array([3, 1, 1, 2]) / 3, np.array([0, 2, 2, 2]) / 3)
assert np.allclose(np.exp(log_ratios), [0.66, 2.08, 0.24, 1], atol=0.005)
assert np.allclose(chances, [0, 1, 0.49, 1], atol=0.005)
assert np.allclose(new_t, [[1, 0.5, 0, 0], [0, 0.5, 1, 1]])

# %% [markdown]
# ## Step 3: update the hyperparameters
#
# ### By hand
#
# We compute the counts once more. Ensemble 0 now holds neuron 0 and half of neuron 1. Both neurons
# are active in the two frames in which the ensemble is on. So its count `on_active` is
# $1.5 \times 2 = 3$.
#
# The paper now adds each count to its hyperparameter, and calls the sums the updated
# hyperparameters. Here the sum is $1 + 3 = 4$. But the paper does not say how the next sweep should
# use this 4. An interpretation of the paper, on a point that it leaves open, is called a
# **reading**. Here there are two readings.
#
# - **A fixed prior.** The prior's hyperparameter stays 1 for ever. The 4 is just the posterior
#   hyperparameter, and the next sweep starts with $a_1 = 1 + 3 = 4$. This is what Bayes' rule says,
#   and it keeps the score that the paper wants to maximise.
# - **An accumulating prior.** The 4 becomes the prior's hyperparameter. The next sweep adds the
#   current count to that prior, as every sweep does. So it starts with $a_1 = 4 + 3 = 7$.
#
# Here are the posterior hyperparameters of ensemble 0 at the start of the next sweep, in both
# readings.
#
# | | Count | Fixed | Accumulating |
# |---|--:|--:|--:|
# | $a_n$ | 1.5 | 2.5 | 4 |
# | $a_p$ | 2 | 3 | 5 |
# | $b_p$ | 3 | 4 | 7 |
# | $a_1$ | 3 | 4 | 7 |
# | $b_1$ | 0 | 1 | 1 |
# | $a_0$ | 0.5 | 1.5 | 2 |
# | $b_0$ | 4 | 5 | 9 |
#
# The two readings judge the same move differently. Suppose that the next sweep proposes to switch
# ensemble 0 on again in frame 3. Equation (5.8) gives a target ratio of 0.18 with the fixed prior,
# and 0.07 with the accumulating prior.
#
# An accumulating prior counts the same recording again in every sweep. After $m$ sweeps, its
# posterior hyperparameters hold the recording $m + 1$ times. So an ensemble's rates depend on all
# its earlier states, and not only on its present state (exercise 6.3).
#
# **Question.** Suppose that the state stays the same from now on, so that `on_active` is always 3.
# What is $a_1$ after ten sweeps in all, in each reading?
#
# <details>
# <summary>Answer</summary>
#
# With a fixed prior it is still $1 + 3 = 4$. An accumulating prior has grown to
# $1 + 10 \times 3 = 31$, and adding the current count gives $a_1 = 34$.
#
# </details>
#
# The paper's model suggests the fixed prior. Its algorithm, followed word for word, suggests the
# accumulating prior. So this book tests both, here and in [chapter 8](08_replication.ipynb).
# `fit_soft` follows the algorithm, and accumulates unless you pass `accumulate=False`. A figure in
# this chapter shows the accumulating prior unless it says otherwise.
#
# ### In code
#
# A sweep is the three steps in order. `u_omega` and `u_t` each hold a pair of arrays, `choose` and
# `decide`.


# %%
def sweep(s, t, omega, prior, u_omega, u_t, alpha_t=0.3, alpha_omega=1000, accumulate=True):
    omega = update_omega(s, t, omega, prior, alpha_omega, *u_omega)
    t = update_t(s, t, omega, prior, alpha_t, *u_t)
    if accumulate:
        prior = prior + count_table(s, t, omega)
    return t, omega, prior


# %% tags=["hide-input"]
# The whole sweep of our example, and ensemble 0's posterior hyperparameters after it.
uniforms = (choose_omega, decide_omega), (choose_t, decide_t)
by_hand = {False: ([2.5, 3, 4, 4, 1, 1.5, 5], 0.18), True: ([4, 5, 7, 7, 1, 2, 9], 0.07)}
for accumulate, (column, target_ratio) in by_hand.items():
    new_t, new_omega, new_prior = sweep(s, t, omega, prior, *uniforms, 1, EXACT_FLIPS, accumulate)
    posterior_table = new_prior + count_table(s, new_t, new_omega)
    flips = np.exp(omega_log_ratios(1 - 2 * new_omega, s, new_t, posterior_table))
    assert np.allclose(posterior_table[:, 0], column) and round(flips[0, 3], 2) == target_ratio
    print(f"accumulate={accumulate}:", posterior_table[:, 0].round(2))

# %% [markdown]
# Only the start and the loop remain. Each entry of $\omega$ starts as a uniform number. Each
# neuron's weights start at a uniformly random point of the simplex, which is a draw from the
# Dirichlet distribution with all its hyperparameters 1.


# %%
def start(s, n_ensembles, rng):
    t = rng.dirichlet(np.ones(n_ensembles), len(s)).T
    # The weights, omega, and a prior in which every hyperparameter is 1.
    return t, rng.random((n_ensembles, s.shape[1])), np.ones((7, n_ensembles))


def run_chain(s, n_ensembles, n_sweeps, rng, **settings):
    t, omega, prior = start(s, n_ensembles, rng)
    for _ in range(n_sweeps):
        uniforms = rng.random((2, *omega.shape)), rng.random((2, len(s)))
        t, omega, prior = sweep(s, t, omega, prior, *uniforms, **settings)
    return t, omega


# %% [markdown]
# ## Is our program right?
#
# That is the whole algorithm, and it agrees with our pencil work. But our example began with hard
# weights, so we make two more tests.
#
# **Test 1: the target ratios.** We take a random soft state, and a random change for every entry of
# $\omega$ and for every neuron. Each of our target ratios must equal the one that we get in the slow
# way, from the package's `log_marginal`.

# %%
rng = np.random.default_rng(0)
(t, omega, prior), (other_t, other_omega, _) = start(s, 3, rng), start(s, 3, rng)
posterior_table, before = prior + count_table(s, t, omega), ensembles.log_marginal(s, t, omega)

for (mu, k), quick in np.ndenumerate(omega_log_ratios(other_omega - omega, s, t, posterior_table)):
    moved = omega.copy()
    moved[mu, k] = other_omega[mu, k]
    assert np.isclose(quick, ensembles.log_marginal(s, t, moved) - before)
for i, quick in enumerate(t_log_ratios(other_t - t, s, omega, posterior_table)):
    moved = t.copy()
    moved[:, i] = other_t[:, i]
    assert np.isclose(quick, ensembles.log_marginal(s, moved, omega) - before)
say(f"All {omega.size + len(s)} target ratios agree.")

# %% [markdown]
# **Test 2: whole trials.** Our program and the package's `fit_soft` draw different random numbers,
# so single trials will differ. But if they are the same algorithm, they must agree on average. We
# run 400 short trials of each program on the tiny recording, and compare the log marginals of the
# states in which the trials end.
#
# A test is useful only if a wrong program fails it. So we also run our program with a deliberate
# mistake: we leave out the Hastings ratio.


# %%
def our_log_marginals(accumulate):
    ends = [run_chain(s, 2, 10, rng, accumulate=accumulate) for _ in range(400)]
    return np.array([ensembles.log_marginal(s, t, omega) for t, omega in ends])


def package_log_marginals(accumulate):
    options = {"n_ensembles": 2, "n_sweeps": 10, "n_trials": 400, "seed": 0}
    return ensembles.fit_soft(s, accumulate=accumulate, **options).log_marginal[:, -1]


def without_hastings(target_ratio, forward, reverse):
    return np.minimum(1, target_ratio)


# %%
# Each result has a row for the fixed prior, and a row for the accumulating prior.
package = np.array([package_log_marginals(False), package_log_marginals(True)])
ours = np.array([our_log_marginals(False), our_log_marginals(True)])

right_rule, acceptance = acceptance, without_hastings  # make the mistake
wrong = np.array([our_log_marginals(False), our_log_marginals(True)])
acceptance = right_rule  # and undo it

# %% tags=["hide-input", "nbval-ignore-output"]
# The table of mean log marginals.
lines = ["| Mean log marginal | Fixed prior | Accumulating prior |", "|---|--:|--:|"]
for name, logs in [("the package", package), ("ours", ours), ("ours, with the mistake", wrong)]:
    means, errors = logs.mean(axis=1), logs.std(axis=1) / np.sqrt(400)
    cells = [f"{mean:.2f} ± {error:.2f}" for mean, error in zip(means, errors, strict=True)]
    lines.append(f"| {name} | {cells[0]} | {cells[1]} |")
say("\n".join(lines))

error_of_gap = np.sqrt((package.var(axis=1) + ours.var(axis=1)) / 400)
assert (np.abs((ours - package).mean(axis=1)) < 3 * error_of_gap).all()
assert (np.abs((wrong - package).mean(axis=1)) > 10 * error_of_gap).all()

# %% [markdown]
# The number after ± is the standard error. Our program and the package differ by no more than
# random error explains. The program with the mistake is far from both, so the test can detect a
# wrong program.
#
# The mistake gives higher log marginals here. We keep the Hastings ratio all the same, because we
# are building the paper's algorithm. Also, chapter 4 showed that the highest scores on the tiny
# recording do not belong to the true grouping.
#
# From here on we use the package, because it is faster. [Chapter 19](19_speed.ipynb) explains why.
# It also makes a stricter test: two programs get the same random numbers, and must make the same
# moves.
#
# ## Watching it run
#
# Here is the first trial on the recording of 100 neurons, as a film. We always compute the log
# marginal with the starting hyperparameters, so that we can compare one sweep with another.
#
# The film starts slowly and then speeds up. Press *Play*, and press *Pause* when you want a closer
# look. The slider moves one picture at a time.

# %% tags=["hide-input", "nbval-ignore-output"]
# Drawing: the film of the first trial.
figure = Explorable(
    alt=[
        "One trial's weights over 1000 sweeps, as noise turns into bands and a few bright bars.",
        "The trial's log marginal, which climbs to a long plateau and rises again near the end. "
        "A vertical line marks the sweep that is shown.",
    ]
)
left, right = figure.axes
left.set(xlabel="neuron", ylabel="ensemble", yticks=range(0, 16, 5))
name_groups(left, recording.groups, "x")
right.plot(range(1, 1001), fit.log_marginal[0] / 1000)
right.set(xlabel="sweep", ylabel="log marginal / 1000")


def draw(n):
    left.imshow(fit.snapshots[0, n], vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    right.axvline(n, color="black", linewidth=1)
    return f"The weights after {n} sweeps, from 0 (dark) to 1 (yellow)."


figure.show(draw, Slider("Sweeps", np.r_[0:20:2, 20:100:8, 100:1001:25], plays=True))

# %% [markdown]
# The neurons of a group soon prefer the same few ensembles. But their weights keep moving among
# those ensembles. Exercise 5.4 showed that a neuron's weights are a running average of the
# ensembles that it has recently accepted. So in this method, a neuron has soft weights when it
# keeps accepting moves towards different ensembles.
#
# ## Has it converged?
#
# A chain has **converged** when its states no longer depend on where it started. No test can prove
# that a chain has converged. But a simple test can often show that it has not: run several trials
# from different starts, and see whether they end up alike.
#
# To compare trials, we plot a quantity against the number of the sweep. This is called a **trace
# plot**, and each line is a **trace**. (It is a different thing from a neuron's trace, which is
# plotted against frames.) Below, each colour is one of our six trials. We say that an ensemble is
# *in use* if it has some neuron's largest weight.

# %% alt="Four traces for each of six trials. The log marginals reach one plateau, from which some jump at different times. The ensembles in use fall slowly from 16 to about 14. The acceptance rate of t settles near a quarter, and that of omega stays near 0.99 until a trial jumps." tags=["hide-input"]
# Drawing: four trace plots.
top, bottom = panels(2, 2, height=4.6, sharex=True)
for ax, values, name in [
    (top[0], fit.log_marginal / 1000, "log marginal / 1000"),
    (top[1], fit.n_in_use, "ensembles in use"),
    (bottom[0], fit.acceptance_t, "acceptance rate of $t$"),
    (bottom[1], fit.acceptance_omega, r"acceptance rate of $\omega$"),
]:
    ax.plot(values.T, linewidth=0.8)
    ax.set(ylabel=name, xlabel="sweep" if ax in bottom else "")
plt.show()

# %% tags=["nbval-ignore-output"]
late = fit.log_marginal[:, -100:]
# `ptp` is the largest value minus the smallest.
between, within = np.ptp(late.mean(axis=1)), np.median(late.std(axis=1))
assert between > 10 * within
say(f"""Over the last hundred sweeps, a typical trial's log marginal has a standard deviation of
{within:,.0f}. But the best and the worst trial are {between:,.0f} apart.""")

# %% [markdown]
# The trials differ from each other far more than each trial varies by itself. So these chains have
# not converged: they mix badly, and their burn-in is not over. Look at the log marginals. They all
# rise to the same level, and stay there for a long time. Such a flat stretch is called a
# **plateau**. Then, at times that we cannot predict, some of the trials **jump** to a much higher
# log marginal.
#
# The number of ensembles in use and the acceptance rate of $t$ hardly show the jumps. The
# acceptance rate of $\omega$ falls at each jump, but only a little. One reason is that it includes
# the proposals that change nothing, which are always accepted.
#
# **Question.** Suppose that we had stopped all six trials after 150 sweeps. What would we have
# concluded from the log marginals?
#
# <details>
# <summary>Answer</summary>
#
# We would have seen six flat traces that agree, and we might have concluded that the chains had
# converged. That would have been wrong. A flat trace shows that a chain is not finding better
# states. It does not show that there are no better states.
#
# </details>
#
# What happens in a jump? We compare the final $\omega$ of the worst trial with that of the best
# trial. There are too many frames to see one by one, so we average them in blocks of twenty.

# %% alt="Two maps of omega for 16 ensembles over time. In the worst trial every row is noise around one half. In the best, one row switches cleanly on and off four times and the rest are noise." tags=["hide-input"]
# Drawing: omega in two trials.
order = fit.log_marginal[:, -1].argsort()
axes = panels(1, 2, height=2.7, sharey=True)
for ax, trial, title in zip(axes, order[[0, -1]], ("worst trial", "best trial"), strict=True):
    blocks = fit.omega[trial].reshape(16, -1, 20).mean(axis=2)
    image = heatmap(ax, blocks, rows="ensemble", columns="block", title=title, vmin=0, vmax=1)
    ax.label_outer()
plt.colorbar(image, ax=axes, label=r"mean of $\omega$")
plt.show()

# %% [markdown]
# The worst trial is still on the plateau, and its $\omega$ is close to random. The reason is that a
# random $\omega$ tends to stay random. If an ensemble is on in randomly chosen frames, its members
# are equally active while it is on and while it is off. So its two rates, $\lambda_1$ and
# $\lambda_0$, are nearly equal. A flip then hardly changes the score, and almost every flip is
# accepted, whatever the members are doing.
#
# In the best trial, one row has clear stripes. So in this jump, just one of the 16 ensembles
# stopped being random. Before a jump, $\omega$ says almost nothing about timing, and yet the
# neurons were already forming groups. We shall find out why at the end of the chapter.
#
# ## A problem whose answer we know
#
# A sampler should be tested on a problem whose answer we know. So we use the model of chapter 3 to
# plant three ensembles, of twenty neurons each. We run ten trials with each reading of the prior,
# and compare their log marginals with that of the planted state.
#
# The trials have eight ensembles. To make the comparison fair, we give the planted state eight
# ensembles too. The five extra ones have no members, and are on in random frames.

# %%
toy, rng = planted(seed=0, n_neurons=60, n_frames=400), np.random.default_rng(0)
true_t = np.vstack([toy.membership, np.zeros((5, 60))])
true_omega = np.vstack([toy.omega, rng.integers(2, size=(5, 400))])
planted_log_marginal = ensembles.log_marginal(toy.activity, true_t, true_omega)

READINGS = {"accumulating prior": True, "fixed prior": False}
settings = {"n_ensembles": 8, "n_sweeps": 400, "seed": 0}
toy_fits = {
    name: ensembles.fit_soft(toy.activity, accumulate=accumulate, **settings)
    for name, accumulate in READINGS.items()
}

# %% alt="Traces and similarity matrices for the planted recording. With an accumulating prior all trials level off well below the planted state's log marginal, and the three blocks of the matrix are partly merged. With a fixed prior most trials reach that level, and the blocks are distinct." tags=["hide-input", "nbval-ignore-output"]
# Drawing: the traces and the similarity matrix, for each reading.
same, found = toy.labels[:, None] == toy.labels, {}
top, bottom = panels(2, 2, height=5.2, sharey="row")
for (name, trials), above, below in zip(toy_fits.items(), top, bottom, strict=True):
    above.plot(trials.log_marginal.T / 1000, linewidth=0.8)
    above.axhline(planted_log_marginal / 1000, color="black", linestyle="--")
    above.set(title=name, xlabel="sweep", ylabel="log marginal / 1000")
    pair_map(below, trials.similarity(), colour="$U_{ij}$", vmin=0, vmax=10)
    # Ensembles have arbitrary numbers, so we compare which pairs of neurons are together.
    together = trials.labels[:, :, None] == trials.labels[:, None, :]
    found[name] = (together == same).all(axis=(1, 2)).sum()
plt.show()
assert found["accumulating prior"] < found["fixed prior"]
say(f"""The dashed line is the planted state's log marginal. With an accumulating prior,
{found["accumulating prior"]} of the ten trials find exactly the planted grouping. With a fixed
prior, {found["fixed prior"]} of the ten do.""")

# %% [markdown]
# A trial that ends well below the dashed line has missed a state that the score prefers. So the
# fault is in the search, and not in the score. Usually such a trial has merged two or all three of
# the planted ensembles into one. It is stuck in a **local optimum**: a state from which the chain's
# moves do not lead to anything better, although a better state exists.
#
# (Most of the good trials end a little *above* the line. Their extra ensembles may be on or off
# more predictably than our random ones.)
#
# **Question.** All the neurons of two planted ensembles are in ensemble 0, and ensemble 1 is empty.
# Why do half of them not move to ensemble 1?
#
# <details>
# <summary>Answer</summary>
#
# By equation (5.3), the chance of choosing an ensemble is the mean weight that the other neurons
# give to it. For an empty ensemble that chance is 0. So the move is never proposed, and the two
# planted ensembles stay merged.
#
# </details>
#
# The lower panels show the similarity matrix $U$ of chapter 1, which adds up how often the trials
# put two neurons together. Different trials tend to make different mistakes. So $U$ can show three
# blocks even when no single trial finds all three. Do not rely on one trial.
#
# Do the blocks come from the neurons' timing? As a control, we shuffle the frames of each neuron
# separately. If the blocks come from timing, they must vanish.

# %% tags=["hide-input", "nbval-ignore-output"]
# The table of similarities, as planted and shuffled.
lines = ["| Mean $U$, within / between ensembles | As planted | Shuffled |", "|---|--:|--:|"]
for name, accumulate in READINGS.items():
    trials = ensembles.fit_soft(
        shuffle_frames(toy.activity, seed=0), accumulate=accumulate, **settings
    )
    real, control = (
        (U[same & ~np.eye(60, dtype=bool)].mean(), U[~same].mean())
        for U in (toy_fits[name].similarity(), trials.similarity())
    )
    assert real[0] - real[1] > 1 > 2 * abs(control[0] - control[1])
    lines.append("| {} | {:.1f} / {:.1f} | {:.1f} / {:.1f} |".format(name, *real, *control))
say("\n".join(lines))

# %% [markdown]
# In each pair of numbers, the first is for two neurons of the same planted ensemble, and the second
# is for two neurons of different ensembles. After shuffling, the two numbers are equal, so the
# blocks have vanished. So on this planted recording, $U$ does find the neurons that act together.
# It separates them clearly with the fixed prior, and only weakly with the accumulating prior.
#
# ## From trials to a tree
#
# How do we turn $U$ into groups? Take a small case. Two trials on the tiny recording end with these
# weights.
#
# | Neuron | First trial | Second trial |
# |---|---|---|
# | 0 | (1, 0) | (0, 1) |
# | 1 | (0.5, 0.5) | (0, 1) |
# | 2 | (0, 1) | (1, 0) |
# | 3 | (0, 1) | (1, 0) |
#
# To find $U_{ij}$, we multiply the two neurons' weights, ensemble by ensemble, and add over the
# ensembles and the trials. For neurons 0 and 1, the first trial gives 0.5 and the second gives 1,
# so $U_{01} = 1.5$. In the same way, $U_{00} = 2$ and $U_{11} = 1.5$.
#
# Neuron 1 is soft, so its similarity is low even with itself (exercise 1.1). We correct for that
# when we turn a similarity into a distance:
#
# $$
# \text{distance}(i, j) = 1 - \frac{U_{ij}}{\sqrt{U_{ii}\, U_{jj}}}.
# $$
#
# This is the **cosine distance**. In words: compare the two neurons' similarity with each other to
# their similarities with themselves. The distance is 0 if the two neurons have the same weights in
# every trial. It is 1 if they never share an ensemble. For neurons 0 and 1 it is
# $1 - 1.5 / \sqrt{2 \times 1.5} = 0.13$.
#
# In the same way, the distance is 0 for neurons 2 and 3. Each of these two has the distance 1 from
# neuron 0, and 0.71 from neuron 1.
#
# **Question.** What would the distance between neurons 0 and 1 be, if we had only the first trial?
#
# <details>
# <summary>Answer</summary>
#
# Then $U_{01} = 0.5$, $U_{00} = 1$ and $U_{11} = 0.5$. The distance is
# $1 - 0.5 / \sqrt{1 \times 0.5} = 0.29$.
#
# </details>
#
# Now we join the closest pair into a cluster, and repeat until only one cluster is left. This is
# **hierarchical clustering**. First we join neurons 2 and 3, at distance 0. Then we join neurons 0
# and 1, at distance 0.13. Last we join these two clusters. For the distance between two clusters we
# take the mean distance between their neurons, which is called **average linkage**. Here it is
# $(1 + 1 + 0.71 + 0.71) / 4$, or about 0.86.

# %% tags=["hide-input"]
two_trials = np.array([[[1, 0.5, 0, 0], [0, 0.5, 1, 1]], [[0, 0, 1, 1], [1, 1, 0, 0]]])
U = sum(weights.T @ weights for weights in two_trials)
distance = 1 - U / np.sqrt(np.outer(U.diagonal(), U.diagonal()))
assert [U[0, 0], U[0, 1], U[1, 1], U[1, 2]] == [2, 1.5, 1.5, 0.5]
assert np.allclose(distance[[0, 2, 0, 1], [1, 3, 2, 2]], [0.13, 0, 1, 0.71], atol=0.005)
first = two_trials[0].T @ two_trials[0]
assert round(1 - first[0, 1] / np.sqrt(first[0, 0] * first[1, 1]), 2) == 0.29
# The package's `dendrogram` has a row for each join. Column 2 holds the distance.
assert np.allclose(dendrogram(U)[:, 2], [0, 0.13, 0.86], atol=0.005)

# %% [markdown]
# A picture of the joins is a tree, called a **dendrogram**. Each join is a horizontal bar, and the
# height of the bar is the distance at which the join was made. The paper shows such trees, but does
# not name its distance or its linkage, so these choices are ours. Here is the tree for our six
# trials on the recording of 100 neurons.

# %% alt="A dendrogram of 100 neurons, with leaves marked by wired group. E2 stands apart from all the rest. E1 and E5 are mixed on one branch, E3 and E7 share a second, and E4, E6 and E8 are mixed on a third."
draw_tree(panels(height=3.0), dendrogram(fit.similarity()), recording.groups)
plt.show()

# %% [markdown]
# A horizontal cut through the tree gives a hard grouping. A high cut gives a few large groups, and
# a low cut gives many small groups. `ensembles.similarity.cut_groups` makes the cut.
#
# We can also make a tree with no model at all, from the similarity of the raw traces,
# $\tilde U_{ij} = \sum_k s_{ik} s_{jk}$. [Chapter 8](08_replication.ipynb) compares the two trees.
#
# ## What survives shuffling?
#
# The groups E1 and E5 receive the same stimulus, and they share a branch of the tree. It is tempting
# to conclude that the method has found their common timing. But this recording needs a control too.
# So we shuffle each neuron's frames, and run six trials again.
#
# The table takes the four pairs of groups that share a stimulus, and then E6 and E8, which do not.
# A group similarity near 1 means that the method treats the two groups as one. A value near 0 means
# that it keeps them apart.

# %%
shuffled = shuffle_frames(recording.activity, seed=0)
control = ensembles.fit_soft(shuffled, n_trials=6, seed=0, snapshot_every=10)

# %% tags=["hide-input", "nbval-ignore-output"]
# The table of pairs of groups.
real, by_chance = (group_similarity(run.similarity(), recording.groups) for run in (fit, control))
brightness = [recording.activity[recording.groups == g].mean() for g in range(8)]
assert by_chance[0, 4] > 0.7 and real[1, 5] < 0.2
assert real[5, 7] > 0.7 and abs(brightness[5] - brightness[7]) < 0.02

lines = [
    "| Groups | Mean activity | Group similarity | When shuffled |",
    "|---|--:|--:|--:|",
]
for g, h in [(0, 4), (1, 5), (2, 6), (3, 7), (5, 7)]:
    means = f"{brightness[g]:.2f} and {brightness[h]:.2f}"
    lines.append(f"| E{g + 1} and E{h + 1} | {means} | {real[g, h]:.2f} | {by_chance[g, h]:.2f} |")
say("\n".join(lines))

# %% [markdown]
# Most of the grouping survives shuffling, so most of it does not come from timing. Every trace runs
# from 0 to 1, but some traces stay high for longer than others. We call a neuron *bright* if its
# mean activity is high.
#
# - E1 and E5 are joined almost as strongly after shuffling. They are equally bright.
# - E2 and E6 share a stimulus too, but the method keeps them apart. E2 is much brighter than E6.
# - E6 and E8 have different stimuli, but the method joins them. They are equally bright.
# - Only E3 and E7 are clearly closer in the real recording than in the control. So timing helps to
#   join these two.
#
# **With the default settings and the accumulating prior, the method mostly sorts neurons by their
# brightness.** This explains the groups that formed on the plateau. Even with a random $\omega$,
# one ensemble can have two high rates and another can have two low rates. Bright neurons then fit
# the first, and dim neurons fit the second. [Chapter 8](08_replication.ipynb) tests each of the
# paper's claims with the same control.
#
# **Predict, then try.** On the real recording, several of the six trials jumped to a much higher
# log marginal. Will about as many trials jump on the shuffled recording, or fewer, or none?

# %% tags=["hide-input", "nbval-ignore-output"]
# Drawing: one trial on the recording, and one on the control.
figure = Explorable(
    alt=[
        "One trial's weights on the recording. They go from noise to faint bands along the groups, "
        "with a bright bar for E2, and in most trials more bright bars late in the run.",
        "The same for shuffled frames. Similar faint bands form, and so does the bar for E2.",
    ]
)
left, right = figure.axes
for ax, title in [(left, "as recorded"), (right, "frames shuffled")]:
    ax.set(xlabel="neuron", ylabel="ensemble", title=title, yticks=range(0, 16, 5))
    name_groups(ax, recording.groups, "x")


def draw(n, trial):
    look = {"vmin": 0, "vmax": 1, "aspect": "auto", "interpolation": "nearest"}
    left.imshow(fit.snapshots[trial, n], **look)
    # The control kept its weights only at every tenth sweep.
    right.imshow(control.snapshots[trial, n // 10], **look)
    rise, chance = (
        run.log_marginal[trial, :n] - run.log_marginal[trial, 0] for run in (fit, control)
    )
    return f"""Weights run from 0 (dark) to 1 (yellow). Since the first sweep the log marginal has
    risen by {rise[-1]:,.0f} on the recording, and by {chance[-1]:,.0f} on shuffled frames."""


figure.show(
    draw, Slider("Sweeps", [10, 20, 50, 100, 200, 400, 700, 1000]), Slider("Trial", range(6))
)

# %% tags=["hide-input", "nbval-ignore-output"]
# The answer to the prediction.
jumps = [(np.ptp(run.log_marginal[:, 150:], axis=1) > 1000).sum() for run in (fit, control)]
assert jumps[0] > jumps[1] == 0
say(f"""<details>
<summary>Answer</summary>

None. Let us count a jump when the log marginal rises by more than 1000 after sweep 150. Then
{jumps[0]} of the six trials jump on the recording, and {jumps[1]} jump on the shuffled recording. In
a jump, an ensemble begins to be on when its members are active together. After shuffling, they are
active together only by chance. So the jumps do come from timing, although most of the grouping
does not.

</details>""")

# %% [markdown]
# Finally, be careful about what $U$ means. It records how often a random search put two neurons
# together. It is not a posterior probability, for three reasons that we have now met.
#
# 1. The move for the weights has no true reverse.
# 2. The accepted moves are all made together.
# 3. An accumulating prior changes the target in every sweep.
#
# [Chapter 9](09_what_it_samples.ipynb) examines all three, and tests how well the method searches.
# It also builds a sampler that really does draw from the posterior.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 6.1: Count the cost
#
# *Pencil, easy.* Multiplying an $a \times b$ matrix by a $b \times c$ matrix takes about $abc$
# operations. There are $N$ neurons, $M$ frames and $A$ ensembles. How many operations does a sweep
# take if it calls `log_marginal` for every move? We call that the direct way. How many does our
# sweep take? What happens to each cost if the recording is ten times longer?
#
# <details>
# <summary>Hint</summary>
#
# One call of `log_marginal` computes the counts, and its largest job is the product `t @ s`. How
# many moves does one sweep propose? Leave out constant factors.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# One call of `log_marginal` takes about $ANM$ operations. A sweep proposes $AM$ moves for $\omega$
# and $N$ moves for the neurons. So the direct way takes about $ANM(AM + N)$ operations.
#
# Our sweep computes a fixed number of matrix products, which take $ANM$ operations each. Then it
# does a fixed amount of work for each of $AM + AN$ entries. So its cost grows as $ANM$.
#
# With ten times the frames, our sweep costs ten times as much. The direct way has $M$ in both
# factors, so it costs about a hundred times as much.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.2: Keep the counts up to date
#
# *Code, medium.* Suppose that we moved the neurons one at a time, and not together. We would then
# need new counts after each move. You are given the (7, A) table of counts, the change `d` in one
# neuron's weights, that neuron's activity `trace`, and `omega`. Return the new table. You are not
# given the rest of the recording.
#
# <details>
# <summary>Hint</summary>
#
# Use the table of changes in chapter 5, under "Step 3: find the target ratio". `omega @ trace` gives
# one of the four sums, for all the ensembles at once. Test your function on the first example
# there.
#
# </details>


# %% tags=["stub"]
def counts_after_move(counts, d, trace, omega):
    """Return a new (7, A) table, leaving `counts` unchanged."""
    raise NotImplementedError


check("counts_after_move", counts_after_move)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each count changes by `d` times what one whole neuron adds to that count. A whole neuron adds 1 to
# `size`, and nothing to `on` or `off`. To each of the last four counts, it adds its number of frames
# of that kind.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def counts_after_move(counts, d, trace, omega):
    on, off, unchanged = omega, 1 - omega, np.zeros(len(d))
    members = [on @ trace, on @ (1 - trace), off @ trace, off @ (1 - trace)]
    return counts + d * np.array([np.ones(len(d)), unchanged, unchanged, *members])


check("counts_after_move", counts_after_move)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.3: What accumulating does
#
# *Pencil, hard.* After many sweeps with an accumulating prior, a rate's posterior hyperparameters
# $a$ and $b$ are huge. One move changes them by two much smaller numbers, which we call $\delta a$
# and $\delta b$. For large $a$, it is known that $\ln\Gamma(a + h) - \ln\Gamma(a) \approx h \ln a$.
# Use this to simplify
#
# $$
# \ln B(a + \delta a,\; b + \delta b) - \ln B(a, b).
# $$
#
# A chain is called *greedy* if it accepts only moves that raise its score. Does the chain become
# more and more greedy as the sweeps go on? Which quantity almost stops changing?
#
# <details>
# <summary>Hint</summary>
#
# Equation (4.5) writes each $\ln B$ as three values of $\ln\Gamma$. Apply the approximation three
# times, and collect the terms in $\delta a$ and in $\delta b$. Does your result change if $a$ and
# $b$ are both doubled?
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# By equation (4.5), the change is about
#
# $$
# \begin{aligned}
# &\delta a \ln a + \delta b \ln b \\
# &\quad - (\delta a + \delta b) \ln(a + b).
# \end{aligned}
# $$
#
# Write $f = a / (a + b)$, which is the posterior mean of the rate. Collecting the terms gives
#
# $$
# \delta a \ln f + \delta b \ln(1 - f).
# $$
#
# This is the log likelihood of the moved counts, if the rate were *known* to be $f$. It depends on
# $a$ and $b$ only through $f$, so it does not keep growing with the number of sweeps. The chain
# therefore does not become greedy, and it goes on moving.
#
# The quantity that almost stops changing is $f$. It is an average over all the sweeps so far, so
# sweep number $m$ can change it by only about $1/m$. In the early sweeps, $\omega$ was random and
# the two rates $\lambda_1$ and $\lambda_0$ were equal. Those sweeps stay in the average, and keep
# the two rates close for a long time. That helps to explain the long plateaus.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.4: Close the book
#
# *Code, hard.* Write the paper's move for a single neuron, from equations (5.3), (5.4) and (5.6).
# Do not look at the code in this chapter or in chapter 5. Your function may be slow: call
# `ensembles.log_marginal` for the target ratio. Use the uniform number `choose` to pick $G^*$, by
# cutting the line from 0 to 1 into pieces, as in step 2. Accept the move if `decide` is below the
# acceptance probability.
#
# <details>
# <summary>Hint</summary>
#
# Follow the five steps of chapter 5, and make the proposal in a copy of `t`. Remember that
# `log_marginal` returns a logarithm. To test your function, take the true state of the tiny
# recording, with `i=1`, `alpha_t=1` and `choose=0.9`. It should accept the move for `decide=0.09`,
# and refuse it for `decide=0.11`.
#
# </details>


# %% tags=["stub"]
def move_neuron(s, t, omega, i, alpha_t, choose, decide):
    """Return neuron i's weights after one move, leaving `t` unchanged."""
    raise NotImplementedError


check("move_neuron", move_neuron)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The code follows the five steps: choose an ensemble, propose new weights, find the target ratio,
# find the Hastings ratio, and decide. In logarithms, the target ratio is a difference, and the two
# ratios are added. We do not need the minimum with 1, because `decide` is always below 1. The move
# for $\omega$ has the same five steps, so you can now write the whole sampler.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def move_neuron(s, t, omega, i, alpha_t, choose, decide):
    q = np.delete(t, i, axis=1).mean(axis=1)
    chosen, old = np.searchsorted(q.cumsum(), choose), t[:, i].argmax()
    proposed = t.copy()
    proposed[chosen, i] += alpha_t
    proposed[:, i] /= 1 + alpha_t
    change = ensembles.log_marginal(s, proposed, omega) - ensembles.log_marginal(s, t, omega)
    accepted = np.log(decide) < change + np.log(q[old] / q[chosen])
    return (proposed if accepted else t)[:, i].copy()


check("move_neuron", move_neuron)

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
assert move_neuron(*tiny_recording(), 1, 1, choose=0.9, decide=0.09).tolist() == [0.5, 0.5]
assert move_neuron(*tiny_recording(), 1, 1, choose=0.9, decide=0.11).tolist() == [1, 0]

# %% [markdown] tags=["exercise"]
# ### Exercise 6.5: A number for disagreement
#
# *Code, medium.* We compared the differences between trials with the variation inside one trial.
# [Gelman and Rubin (1992)](../book/bibliography.md#gelman1992) turn that comparison into one number,
# $\hat R$, which is said "R-hat". Each trial gives a trace of length $L$. Let $W$ be the mean of the
# trials' variances, and let $V$ be the variance of the trials' means. Compute all the variances with
# `ddof=1`. The simplest form of the number is
#
# $$
# \hat R = \sqrt{\frac{L - 1}{L} + \frac{V}{W}}.
# $$
#
# It is near 1 if the trials agree. Write the function, and apply it to the second half of the sweeps
# in `fit.log_marginal`. What does the result tell you?
#
# <details>
# <summary>Hint</summary>
#
# Each row is one trial. So `axis=1` gives one mean, or one variance, for each trial. Both $W$ and
# $V$ are then single numbers, computed from those.
#
# </details>


# %% tags=["stub"]
def r_hat(traces):
    """Return R-hat for an array of shape (trials, sweeps)."""
    raise NotImplementedError


check("r_hat", r_hat)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A value that is even a few per cent above 1 is usually taken as a warning. Ours is far above 1, so
# the trials disagree. But a value near 1 does not prove that the chains have converged. The same
# trials give a much lower value early in the run, while they are all still on the plateau.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def r_hat(traces):
    length = traces.shape[1]
    within, between = traces.var(axis=1, ddof=1).mean(), traces.mean(axis=1).var(ddof=1)
    return np.sqrt((length - 1) / length + between / within)


check("r_hat", r_hat)

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
second_half, early = r_hat(fit.log_marginal[:, 500:]), r_hat(fit.log_marginal[:, 20:100])
assert second_half > 1.2 > early
say(rf"$\hat R$ is {second_half:.2f} for the second half, and {early:.2f} for sweeps 20 to 100.")

# %% [markdown] tags=["exercise"]
# ### Exercise 6.6: Is the plateau the prior's doing?
#
# *Exploration, medium.* Exercise 6.3 suggests that an accumulating prior makes the plateau last
# longer. Test that on `recording.activity`. Run three trials of 300 sweeps with `accumulate=False`,
# and plot their log marginals together with those of `fit`. Are the weights softer or harder with
# the fixed prior?
#
# <details>
# <summary>Hint</summary>
#
# To measure hardness, take each neuron's largest weight, and average over the neurons. Compare the
# two readings after the same number of sweeps: `fit.snapshots[:, 300]` holds the weights of every
# trial after 300 sweeps.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# With a fixed prior, the trials leave the plateau much sooner, and their weights end harder. So some
# of the softness in the paper's method comes from chains that have not yet found when their
# ensembles are on. As a control, we also run the fixed prior on the shuffled recording. Those trials
# do not jump, so these jumps also come from timing.

# %% alt="Log marginals over 300 sweeps. Trials with a fixed prior jump within the first 100 sweeps. All but one of those with an accumulating prior stay on the plateau. Those with a fixed prior and shuffled frames creep a little above it." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
options = {"accumulate": False, "n_sweeps": 300, "n_trials": 3, "seed": 0}
fixed, fixed_control = (ensembles.fit_soft(s, **options) for s in (recording.activity, shuffled))
ax = panels(height=2.6)
for trials, colour, name in [
    (fit, "C0", "accumulating"),
    (fixed, "C1", "fixed"),
    (fixed_control, "C7", "fixed, frames shuffled"),
]:
    ax.plot(trials.log_marginal[:, :300].T / 1000, color=colour, linewidth=0.8)[0].set_label(name)
ax.set(xlabel="sweep", ylabel="log marginal / 1000")
ax.legend()
plt.show()

hard, soft = fixed.membership.max(axis=1).mean(), fit.snapshots[:, 300].max(axis=1).mean()
assert fixed.log_marginal[:, -1].mean() > fit.log_marginal[:, 299].mean() and hard > soft
assert fixed.log_marginal[:, -1].min() > fixed_control.log_marginal.max() + 5000
say(
    f"After 300 sweeps the largest weight averages {hard:.2f}, against {soft:.2f} when accumulating."
)

# %% [markdown]
# ## What you learned
#
# - A sweep updates all of $\omega$ together, computes the counts again, and then updates all the
#   weights together. It reads the recording only through a few matrix products.
# - The paper has two readings. The prior may stay fixed, or each sweep's counts may be added to it.
#   On a planted recording, the fixed prior searched better.
# - To test a sampler, compare it with pencil work, with a slow method, and with another program.
#   Check that a deliberate mistake fails the test.
# - A flat trace does not prove that a chain has converged. These chains stay on plateaus and get
#   stuck in local optima. So run several trials, and try a problem whose answer you know.
# - $U$ and its dendrogram show what the trials agree on. They are the results of a search, and not
#   posterior probabilities.
# - On the network's recording, with the accumulating prior, most of the grouping survives
#   shuffling. So it comes from brightness. The jumps do not survive shuffling, so they come from
#   timing.
#
# [Chapter 7](07_bim.ipynb) turns to the method that the paper set out to improve. That method can
# create new ensembles, as well as empty old ones.

# %% [markdown]
# ## Further reading
#
# - [Gelman and Rubin (1992)](../book/bibliography.md#gelman1992) show how to test convergence by
#   comparing several chains.
# - [Stephens (2000)](../book/bibliography.md#stephens2000) explains how to summarise a chain in
#   spite of label switching: the ensembles' numbers are arbitrary, and can change places
#   (exercise 4.4).
# - [Kimura et al. (2021)](../book/bibliography.md#kimura2021) make the binary method converge faster,
#   by changing its update rule.
