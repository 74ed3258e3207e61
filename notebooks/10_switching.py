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
# # Ensembles that change
#
# **When a neuron changes its ensemble, can we say that it moved, and when?** The paper was written
# because neurons change their roles, and it offers soft weights, which it calls certainties. In
# this chapter we see why those weights cannot say when a neuron moved, or for how long. Then we make a small change to the
# model, after which a weight has a plain meaning: the share of time that a neuron spends in an
# ensemble. This model is ours. It is not in the paper.
#
# > **In this chapter you will**
# >
# > - give each neuron a label for each stretch of time, with a prior that makes changes rare;
# > - draw a neuron's whole history of labels at once, and check the draw by exact enumeration;
# > - write the sampler, and compare it with `ensembles.fit_switching`;
# > - see which changes the method finds, and when it reports changes that did not happen.
# >
# > **Time:** 70 minutes to read, 70 for the exercises.
# > **Builds on:** [chapter 3](03_generative_model.ipynb), [chapter 7](07_bim.ipynb) and
# > [chapter 9](09_what_it_samples.ipynb).

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from scipy.special import expit, logit, softmax

import ensembles
from ensembles.classroom import check, say
from ensembles.planted import plant
from ensembles.plots import use_style
from ensembles.prepare import equalise, rescale
from ensembles.results import summary_path
from ensembles.similarity import cut_groups
from ensembles.switching import plain
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import heatmap, panels

use_style()
rng = np.random.default_rng(0)

# %% [markdown]
# ## One neuron changes sides
#
# We plant three ensembles, numbered 0, 1 and 2, in a recording of 1000 frames. An ensemble has an
# **event** in about one frame in twenty: most of its members fire, and their light then fades.
# Neuron 0 starts in ensemble 0, and at frame 600 it moves to ensemble 1. We call such a neuron a
# **mover**. Neuron 12 is a second mover. In this chapter a *move* is a neuron's change of ensemble,
# and not a step of a sampler.

# %%
SIZES, MOVES = [12, 10, 8], [(0, 1, 600), (12, 2, 250)]  # a move is (neuron, new ensemble, frame)
data = plant(SIZES, moves=MOVES, n_frames=1000, event_rate=0.05, correlation=0.7, noise=0.1, seed=1)
activity = rescale(data.traces)

# %% alt="Five traces from frame 400 to 800. The two at the top, from ensemble 0, rise together, and so do the two at the bottom, from ensemble 1. The middle trace, neuron 0, rises with the top pair before frame 600 and with the bottom pair after it." tags=["hide-input"]
ax, rows = panels(height=3.2), [1, 2, 0, 13, 14]
for place, (row, colour) in enumerate(zip(rows, ["C0", "C0", "black", "C1", "C1"], strict=True)):
    ax.plot(activity[row] - place, color=colour, linewidth=1)
ax.axvline(600, color="grey", linestyle="--")
ax.set_yticks(0.3 - np.arange(5), ["ensemble 0"] * 2 + ["neuron 0"] + ["ensemble 1"] * 2)
ax.set(xlabel="frame", xlim=(400, 800))
plt.show()

# %% [markdown]
# Left of the dashed line, the black trace rises with the blue traces. Right of the line, it rises
# with the orange traces. Over the whole recording, neuron 0 spends 0.6 of its time in ensemble 0
# and 0.4 in ensemble 1. We want a method that reports those two numbers, and the frame 600.
#
# ## The paper's model cannot see a move
#
# The paper's weight $t_{\mu i}$ has an ensemble and a neuron, but no frame. And its score, equation
# (4.8), uses the frames only through sums. So we can put the frames in any order, and the score
# stays the same. We compute the score twice: with the frames in their true order, and in a random
# order. We use the true weights, and each ensemble's mean activity as $\omega$.

# %%
t = data.weights
omega = t @ activity / t.sum(axis=1, keepdims=True)  # the mean trace of each ensemble

for order in (np.arange(1000), rng.permutation(1000)):
    print(f"{ensembles.log_marginal(activity[:, order], t, omega[:, order]):.2f}")

# %% [markdown]
# In the first order, neuron 0 moves once. In the second order, it jumps between two ensembles
# hundreds of times. The two scores are equal, and the same holds for any other $t$ and $\omega$. So
# no sampler of this model can say whether a neuron moved, or when. For that, a neuron's label must
# be allowed to depend on time.
#
# ## A label for each block
#
# We cut the recording into **blocks** of 50 frames, and give neuron $i$ a hard label $z_{ib}$ in
# each block $b$. One neuron's list of labels is its **path**. The true path of neuron 0 is twelve
# zeros followed by eight ones. A weight is then simply the share of blocks that carry a label.
#
# A path needs a prior. In chapter 3 a neuron joined ensemble $\mu$ with chance $n_\mu$. Think of that
# choice as the roll of a die $n$, with one face for each ensemble.
# We could roll that die again in every block, but that prior expects a
# neuron to move all the time. So we roll the die for the first block, and in each later block we
# first flip a coin. With a small chance $\rho$ ("rho") we roll the die again. Otherwise the neuron
# keeps its label. The chance of going from label $\mu$ to label $\nu$ is then
#
# $$
# T(\nu \mid \mu) = (1 - \rho)\, [\nu = \mu] + \rho\, n_\nu. \tag{10.1}
# $$
#
# The square brackets are 1 if the statement in them is true, and 0 if not. In words: a neuron
# reaches label $\nu$ either by keeping it, or by rolling the die and getting $\nu$. With three
# equally likely ensembles and $\rho = 0.03$, a neuron goes to one particular other ensemble with
# chance $0.03 / 3 = 0.01$. It stays with chance $0.97 + 0.01 = 0.98$.
#
# Each label depends only on the label before, so a path is a Markov chain, as in chapter 5. Because
# labels tend to stay, this prior is called **sticky**. We never see the labels themselves, but only
# activity that depends on them. A model of this kind is a **hidden Markov model**. Here are paths
# drawn from the sticky prior.

# %% alt="Fifteen paths over twenty blocks, for three values of rho, with a colour for each label. At rho 1 the colours are a random patchwork. At 0.2 they form short runs. At 0.03 most rows keep one colour throughout." tags=["hide-input"]
LABEL_COLOURS = {"cmap": ListedColormap(["C0", "C1", "C2"]), "vmin": 0, "vmax": 2}

for ax, rho in zip(panels(1, 3, height=2.3, sharey=True), (1, 0.2, 0.03), strict=True):
    paths = rng.integers(3, size=(15, 20))
    for b in range(1, 20):
        paths[:, b] = np.where(rng.random(15) < rho, paths[:, b], paths[:, b - 1])
    heatmap(ax, paths, columns="block", title=rf"$\rho$ = {rho}", **LABEL_COLOURS)
    ax.label_outer()
plt.show()

# %% [markdown]
# Each row is a path, and the three colours are the three labels. With $\rho = 0$ nobody would ever
# move, and we would be back at the hard model of chapter 3.
#
# ## From light to levels
#
# Our model, like the others, will treat each frame as a separate observation. Light does not behave
# like that: one event stays visible for many frames. So we prepare each trace in two steps.
#
# 1. **Keep what is new.** In this recording, 0.8 of the light in one frame is still there in the
#    next frame. We subtract that part, as in exercise 2.4.
# 2. **Grade what is left.** The lowest half of a neuron's frames get **level** 0. The next 30% get
#    level 1, the next 15% get level 2, and the highest 5% get level 3.
#
# Every neuron then has the same number of frames at each level. So the model cannot sort neurons
# by brightness, as the paper's method does. Only timing is left.


# %%
def to_levels(traces, decay=0.8):
    new = traces.copy()
    new[:, 1:] -= decay * traces[:, :-1]
    return np.digitize(equalise(new), [0.5, 0.8, 0.95])  # equalise gives ranks from 0 to 1


levels = to_levels(data.traces)

# %% alt="Above, 150 frames of one trace, with several sharp rises that fade slowly. Below, its levels: level 3 appears at the sharp rises, and levels 0 to 2 are scattered over the other frames." tags=["hide-input"]
top, bottom = panels(2, 1, height=2.8, sharex=True)
top.plot(data.traces[1, :150])
bottom.plot(levels[1, :150], ".")
top.set(ylabel="light")
bottom.set(xlabel="frame", ylabel="level", yticks=range(4))
plt.show()

# %% [markdown]
# In chapter 3, a member's activity was 0 or 1, with one rate for on and another for off. A level has four values, so we
# use two four-sided dice: $\theta_{1,i}$ while the neuron's ensemble is on, and $\theta_{0,i}$
# while it is off. We write $\theta_{1,i}(3)$ for the chance that the first of these dice shows
# level 3. The dice belong to the neuron, so a mover keeps its dice when it changes ensemble. The
# whole story is:
#
# 1. Each neuron draws a path, by equation (10.1).
# 2. In each frame $k$, ensemble $\mu$ is on with chance $p_\mu$. As in chapter 3, $\omega_{k\mu}$
#    is 1 for on and 0 for off, and never in between.
# 3. In each frame, each neuron looks at the ensemble that its path names. It rolls $\theta_{1,i}$
#    if that ensemble is on, and $\theta_{0,i}$ if it is off. The result is its level, $\ell_{ik}$.
#
# The coins $p_\mu$ and the dice $\theta$ have flat priors: every hyperparameter is 1.
#
# ## What one block says
#
# We shall use Gibbs sampling, and draw one neuron's path given everything else. First we need to
# know how well each ensemble explains that neuron in each block.
#
# Suppose that a neuron shows level 3 with chance 0.6 when its ensemble is on, and with chance 0.02
# when it is off. Seeing level 3 then favours "on" by a factor of $0.6 / 0.02 = 30$. We call this
# factor the neuron's **vote** in that frame: $r_{ik} = \theta_{1,i}(\ell_{ik}) /
# \theta_{0,i}(\ell_{ik})$. A vote below 1 favours "off".
#
# Let $q_{k\mu}$ be the probability that ensemble $\mu$ is on in frame $k$, judged from its members
# *other than* neuron $i$. The **odds** of something are the chance that it is true, divided by the
# chance that it is false. Write Bayes' rule for "on" and for "off", and divide one by the other:
#
# $$
# \frac{q_{k\mu}}{1 - q_{k\mu}} = \frac{p_\mu}{1 - p_\mu} \prod_{\substack{\text{other} \\ \text{members } j}} r_{jk}. \tag{10.2}
# $$
#
# In words: start from the prior odds, and multiply by the vote of every other neuron that is in
# the ensemble during this block. If $p_\mu = 0.05$, the prior odds are $1/19$. If there are two
# other members and both vote 30, the odds become $900 / 19 \approx 47$, so $q_{k\mu} \approx 0.98$.
#
# Now put neuron $i$ into ensemble $\mu$. The ensemble is either off or on, so the chance of the
# neuron's level is $(1 - q_{k\mu})\, \theta_{0,i}(\ell_{ik}) + q_{k\mu}\, \theta_{1,i}(\ell_{ik})$.
# We have just summed $\omega$ out, as chapter 4 integrated out the rates. We may divide this chance
# by $\theta_{0,i}(\ell_{ik})$, which is the same for every ensemble. Multiplying over the frames of
# block $b$ gives the block's likelihood for label $\mu$:
#
# $$
# L_b(\mu) = \prod_{\substack{k \text{ in} \\ \text{block } b}} \left(1 - q_{k\mu} + q_{k\mu}\, r_{ik}\right). \tag{10.3}
# $$
#
# In words: an ensemble scores well if it is probably on in the frames where the neuron votes "on".
# Take a frame where the neuron votes 30. An ensemble with $q = 0.98$ gets the factor
# $0.02 + 0.98 \times 30 \approx 29$. An ensemble with $q = 0.01$ gets $0.99 + 0.3 \approx 1.3$.
#
# The code works with logarithms, so votes are added, and `log_l` holds $\ln L_b(\mu)$. `expit`
# turns log odds into a probability, and `logit` does the reverse.

# %%
BLOCK = 50


def log_votes(levels, theta):
    """Return ln r for each neuron and frame. `theta` is neurons x (off, on) x levels."""
    # Each neuron has four possible votes. In each frame, pick the vote of the level that it shows.
    return np.take_along_axis(np.log(theta[:, 1] / theta[:, 0]), levels, axis=1)


def chance_of_on(paths, votes, p):
    """Equation (10.2), from the neurons given. The result is ensembles x frames."""
    labels = np.repeat(paths, BLOCK, axis=1)  # a label for each frame
    totals = np.array([(votes * (labels == mu)).sum(axis=0) for mu in range(len(p))])
    return expit(logit(p)[:, None] + totals)


def block_scores(i, paths, votes, p):
    """Return ln L of equation (10.3) for neuron i. The result is blocks x ensembles."""
    others = np.arange(len(paths)) != i
    q = chance_of_on(paths[others], votes[others], p)
    by_frame = np.log(1 - q + q * np.exp(votes[i]))
    # Add up the frames within each block.
    return by_frame.reshape(len(p), -1, BLOCK).sum(axis=2).T


# %% [markdown]
# Let us try it on neuron 0. For now we use the true paths of the other neurons, and a rough guess
# at the dice.

# %%
# The chances of levels 0 to 3, while the ensemble is off and while it is on.
OFF_AND_ON = [[0.52, 0.31, 0.15, 0.02], [0.15, 0.1, 0.15, 0.6]]
# `member` is ensembles x neurons x frames. Read each label in the first frame of its block.
true_paths = data.member[:, :, ::BLOCK].argmax(axis=0)
votes, p = log_votes(levels, np.tile(OFF_AND_ON, (30, 1, 1))), np.full(3, 0.05)
log_l = block_scores(0, true_paths, votes, p)

# %% alt="The log likelihood of the three ensembles in each of twenty blocks, for neuron 0. Ensemble 0 is highest before block 12, and ensemble 1 from there on. In a few blocks the lines are close." tags=["hide-input", "nbval-ignore-output"]
ax = panels(height=2.6)
ax.plot(log_l, "o-", markersize=4, linewidth=1, label=[f"ensemble {mu}" for mu in range(3)])
ax.axvline(11.5, color="grey", linestyle="--")
ax.set(xlabel="block", ylabel=r"$\ln L_b$", xticks=range(0, 20, 2))
ax.figure.legend(loc="outside upper center", ncols=3)
plt.show()
best = np.array([block_scores(i, true_paths, votes, p).argmax(axis=1) for i in range(30)])
n_false = np.diff(best[~data.moved]).any(axis=1).sum()
assert n_false > 0
say(f"""The move is easy to see. But a block holds only two or three events, and sometimes none, so
in some blocks the lines are close. If we simply took the best ensemble in each block, {n_false} of
the 28 neurons that never move would seem to move.""")

# %% [markdown]
# The sticky prior removes these false moves. When a block says little, the neuron most probably
# keeps the label of the blocks on either side.
#
# ## Drawing a whole path
#
# We could draw one label at a time, but the sampler would mix badly. To give ten blocks another
# label, it would have to begin by making one block differ from its neighbours, and the sticky prior
# makes that very unlikely. We could also list all the paths, but there are $3^{20}$, over three
# billion. There is a third way, which needs just two passes over the blocks.
#
# **Forwards.** Let $f_b(\mu)$ be the probability of label $\mu$ in block $b$, given the data up to
# and including that block. Before we look at block $b$, equation (10.1) tells us what to expect: the
# label was kept, or it was drawn again. That expectation is the prior, and Bayes' rule multiplies
# it by the block's likelihood:
#
# $$
# \begin{aligned}
# f_b(\mu) \;\propto\; &\big[(1 - \rho)\, f_{b-1}(\mu) + \rho\, n_\mu\big] \\
# &\times L_b(\mu).
# \end{aligned} \tag{10.4}
# $$
#
# In words: take what we believed one block ago, allow for a move, and multiply by the new block's
# likelihood. In the first block, the bracket is just $n_\mu$.
#
# The sign $\propto$ means that we then divide by the total over the labels, so that $f_b$ sums
# to 1.
#
# Take two equally likely ensembles, numbered 0 and 1, and $\rho = 0.1$. Let blocks 0 and 1 have the
# likelihoods $L_0 = (9, 1)$ and $L_1 = (1, 4)$. Then $f_0 = (0.9, 0.1)$. For block 1 we expect
# $0.9 \times (0.9, 0.1) + 0.05 = (0.86, 0.14)$. Multiplying by $L_1$ gives $(0.86, 0.56)$, and
# dividing by the total gives $f_1 = (0.61, 0.39)$.
#
# **Backwards.** In the last block, $f$ has seen all the data, so we draw the last label from it.
# Then we step back. Suppose that we drew label $\nu$ for block $b + 1$. Later blocks depend on block
# $b$ only through that label, so they have nothing more to tell us. Bayes' rule once more gives
#
# $$
# \begin{aligned}
# &P(z_{ib} = \mu \mid z_{i,b+1} = \nu, \text{ all data}) \\
# &\quad \propto\; f_b(\mu)\; T(\nu \mid \mu).
# \end{aligned} \tag{10.5}
# $$
#
# In words: a label is likely if it fits the past, and if it leads easily to the label that comes
# next. In our example, suppose that we drew label 1 for block 1. By equation (10.1),
# $T(1 \mid 0) = 0.05$ and $T(1 \mid 1) = 0.95$. So for block 0 we get
# $(0.9 \times 0.05,\; 0.1 \times 0.95) = (0.045, 0.095)$. Block 0 therefore also gets label 1, with
# chance $0.095 / 0.14 = 0.68$.
#
# The two passes together are the **forward-backward draw**. Its cost grows only in proportion to
# the number of blocks.


# %%
def draw_path(log_l, n, rho, uniforms):
    """Draw a path from its posterior, using one uniform random number for each block."""
    f, expected = np.empty_like(log_l), n
    for b in range(len(log_l)):
        f[b] = softmax(np.log(expected) + log_l[b])  # exponentiate, then divide by the total
        expected = (1 - rho) * f[b] + rho * n  # the bracket of equation (10.4)

    path, onward = np.empty(len(f), dtype=int), 1.0  # nothing comes after the last block
    for b in reversed(range(len(f))):
        running = np.cumsum(f[b] * onward)  # equation (10.5)
        # Lay the chances end to end, and see in which one the random number lands.
        path[b] = np.searchsorted(running, uniforms[b] * running[-1])
        # T(the label just drawn | mu), for each label mu that the block before might have.
        onward = (1 - rho) * (np.arange(len(n)) == path[b]) + rho * n[path[b]]
    return path


# %% [markdown]
# We test it as we tested BIM, on a case small enough to list. With two ensembles and three blocks
# there are eight paths. A path's posterior is proportional to its prior times the likelihoods of
# its blocks.

# %%
small, halves, rho = np.log([[9, 1], [1, 4], [1, 2]]), np.array([0.5, 0.5]), 0.3
every_path = list(product(range(2), repeat=3))
T = (1 - rho) * np.eye(2) + rho * halves  # equation (10.1): T[a, b] is the chance of a to b
prior = np.array([halves[a] * T[a, b] * T[b, c] for a, b, c in every_path])
exact = prior * [np.exp(small[range(3), path].sum()) for path in every_path]
exact /= exact.sum()

drawn = [tuple(draw_path(small, halves, rho, rng.random(3))) for _ in range(3000)]
seen = np.array([drawn.count(path) for path in every_path]) / len(drawn)
# The draws must be near the posterior, and the prior must not be: otherwise the test is too easy.
assert np.abs(seen - exact).max() < 0.03 < np.abs(prior - exact).max()

# %% alt="Bars for the eight paths. The share of draws of each path matches the mark for its exact posterior, and differs from the mark for its prior, most of all for the path 011." tags=["hide-input"]
ax, x = panels(height=2.5), np.arange(8)
ax.bar(x, seen, 0.6, label="share of the draws")
ax.hlines(exact, x - 0.4, x + 0.4, color="black", label="exact posterior")
ax.hlines(prior, x - 0.4, x + 0.4, color="grey", linestyle=":", label="prior")
ax.set(xticks=x, xticklabels=["".join(map(str, path)) for path in every_path])
ax.set(xlabel="path", ylabel="probability")
ax.figure.legend(loc="outside upper center", ncols=3)
plt.show()

# %% [markdown]
# The draws match the posterior, and not the prior. Given the same random numbers, the package also
# draws the very same path for neuron 0.

# %%
thirds, uniforms = np.full(3, 1 / 3), rng.random(20)
ours = draw_path(log_l, thirds, 0.001, uniforms)
assert (ours == plain.draw_path(log_l, thirds, 0.001, uniforms)).all()
print(ours)

# %% [markdown]
# **Predict, then try.** Below are 15 paths drawn for neuron 0, which moved, and 15 for neuron 1,
# which did not. The slider starts at $\rho = 1$, where labels are not sticky at all. As $\rho$
# falls, the false moves will disappear, and in the end the true move will too. Roughly how small
# must $\rho$ be to hide the true move: $10^{-6}$, $10^{-12}$, or smaller still?

# %% tags=["hide-input", "nbval-ignore-output"]
figure = Explorable(
    alt=[
        "Fifteen paths drawn for neuron 0, which moved, with a colour for each label.",
        "Fifteen paths drawn for neuron 1, which did not move, with a colour for each label.",
    ],
    height=2.4,
)
for ax, title in zip(figure.axes, ("neuron 0, a mover", "neuron 1, not a mover"), strict=True):
    ax.set(title=title, xlabel="block", ylabel="draw", xticks=range(0, 20, 4), yticks=[0, 7, 14])
both_evidence = [log_l, block_scores(1, true_paths, votes, p)]
same_uniforms = rng.random((15, 20))


def draw(rho):
    n_moving = []
    for ax, its_evidence in zip(figure.axes, both_evidence, strict=True):
        paths = np.array([draw_path(its_evidence, thirds, rho, row) for row in same_uniforms])
        ax.imshow(paths, aspect="auto", interpolation="nearest", **LABEL_COLOURS)
        n_moving.append(np.diff(paths).any(axis=1).sum())
    return f"Neuron 0 moves in {n_moving[0]} of the 15 paths, and neuron 1 in {n_moving[1]}."


powers = [0, 1, 2, 3, 6, 9, 12, 15, 20, 25, 30, 40]
figure.show(draw, Slider("Chance ρ of drawing again", [10.0**-power for power in powers]))

# %% jupyter={"source_hidden": true} tags=["hide-input", "nbval-ignore-output"]
# Check the folded answer below.
for rho, neuron, n_expected in [(0.001, 1, 0), (1e-12, 0, 15), (1e-20, 0, 15), (1e-40, 0, 0)]:
    drawn = [draw_path(both_evidence[neuron], thirds, rho, row) for row in same_uniforms]
    assert np.diff(drawn).any(axis=1).sum() == n_expected

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# Much smaller still. At $\rho = 0.001$ the false moves of neuron 1 are gone. But neuron 0 still
# moves in all 15 paths at $10^{-12}$, and even at $10^{-20}$. At $10^{-40}$ its move is hidden. A
# path pays for a true move once, and then fits the data better in every later block. Exercise 10.5
# works this out in numbers.
#
# </details>
#
# From here on we use $\rho = 0.001$.
#
# ## The sampler
#
# One sweep has three steps. Each step draws one part of the state from its exact distribution, so
# this is Gibbs sampling.
#
# 1. **The paths.** Take the neurons one at a time. Compute the neuron's $L_b$ by equations (10.2)
#    and (10.3), from the latest paths of the other neurons. Then make the forward-backward draw. Do
#    not draw all the paths at once: chapter 9 showed why that is wrong.
# 2. **The ensemble activity.** Compute $q_{k\mu}$ by equation (10.2), this time with the votes of
#    all the members. Set $\omega_{k\mu}$ to 1 with that probability, and otherwise to 0.
# 3. **The coins and dice.** Add each count to its hyperparameter, and draw. If ensemble $\mu$ is on
#    in 40 frames of 1000, draw $p_\mu$ from Beta(41, 961). For $\theta_{1,i}$, count neuron $i$'s
#    levels in the frames in which its ensemble *of that moment* is on. Counts of (5, 3, 7, 25) give
#    Dirichlet(6, 4, 8, 26). For $\theta_{0,i}$, count its levels in all the other frames.
#
# Step 2 must come before step 3. Step 3 counts with the paths and $\omega$ together, but the last
# sweep's $\omega$ was drawn to fit the old paths. Step 2 draws an $\omega$ that fits the new paths.
# To keep the code short, we do not draw the die $n$: every ensemble keeps $n_\mu = \tfrac13$.


# %%
def sweep(levels, paths, theta, p, rho, rng):
    """Update `paths`, `theta` and `p` in place."""
    votes, n = log_votes(levels, theta), np.full(len(p), 1 / len(p))
    for i in range(len(paths)):
        paths[i] = draw_path(block_scores(i, paths, votes, p), n, rho, rng.random(paths.shape[1]))

    q = chance_of_on(paths, votes, p)
    omega = rng.random(q.shape) < q

    p[:] = rng.beta(1 + omega.sum(axis=1), 1 + (~omega).sum(axis=1))
    for i in range(len(paths)):
        # In each frame, is the ensemble that this neuron is in at that moment on?
        on = omega[np.repeat(paths[i], BLOCK), np.arange(omega.shape[1])]
        theta[i, 0] = rng.dirichlet(1 + np.bincount(levels[i, ~on], minlength=4))
        theta[i, 1] = rng.dirichlet(1 + np.bincount(levels[i, on], minlength=4))


# %% [markdown]
# The sampler needs a start. We cut a dendrogram into three branches, as in chapter 6, and give each
# neuron the label of its branch in every block. Every $p_\mu$ starts at 0.05, and the dice start at
# our rough guess. The guess makes level 3 likelier when an ensemble is on, which stops the sampler
# from swapping the meanings of on and off.
#
# We run 60 sweeps, and discard the first 20 as burn-in. The share of the other sweeps in which a
# neuron has a label in a block is the posterior probability of that label.

# %%
# Level 3 marks the events, so neurons that show it in the same frames start together.
start = cut_groups(np.corrcoef(levels == 3), n_groups=3)
paths = np.repeat(start[:, None], 20, axis=1)
theta, p, history = np.tile(OFF_AND_ON, (30, 1, 1)), np.full(3, 0.05), []
for _ in range(60):
    sweep(levels, paths, theta, p, 0.001, rng)
    history.append(paths.copy())

samples = np.array(history[20:])  # sweeps x neurons x blocks
largest_first = np.argsort(-np.bincount(samples.ravel()))  # labels are arbitrary, so sort them
membership = np.array([(samples == mu).mean(axis=0) for mu in largest_first])
weights = membership.mean(axis=2)  # the share of time in each ensemble
moved = np.diff(samples).any(axis=2).mean(axis=0)  # the share of paths with a change in them

fit = ensembles.fit_switching(data.traces, n_ensembles=6, n_trials=2, seed=0)

# %% alt="The likeliest label of each of 30 neurons in each of 20 blocks: the truth, our sampler and the package. All three show three bands of colour, in which neuron 0 changes near block 12 and neuron 12 near block 5." tags=["hide-input", "nbval-ignore-output"]
pictures = {
    "the truth": true_paths,
    "our sampler": membership.argmax(axis=0),
    "the package": fit.membership.argmax(axis=0),
}
for ax, (title, labels) in zip(panels(1, 3, sharey=True), pictures.items(), strict=True):
    heatmap(ax, labels, columns="block", title=title, **LABEL_COLOURS)
    ax.label_outer()
plt.show()

lines = ["| | Neuron 0's weights | Neurons that probably moved |", "|---|---|---|"]
for name, its_weights, its_moved in [
    ("the truth", data.weights, data.moved),
    ("our sampler", weights, moved),
    ("the package", fit.weights, fit.moved),
]:
    movers = np.flatnonzero(its_moved > 0.5)
    assert movers.tolist() == [0, 12] and np.abs(its_weights - data.weights).max() < 0.1
    shares = ", ".join(f"{share:.2f}" for share in its_weights[:, 0])
    lines.append(f"| {name} | {shares} | {movers[0]} and {movers[1]} |")
say("\n".join(lines))

# %% [markdown]
# Both samplers find the two movers, the time of each move to about a block, and weights that are
# shares of time. In the package's result, `fit.weights` holds the shares, `fit.moved` holds each
# neuron's probability of a move, and `fit.membership` holds the probabilities in each block.
#
# ### What the package adds
#
# Our sampler was told the number of ensembles and the decay of the light. `fit_switching` has the
# same three steps, with these additions.
#
# | Difficulty | What the package does |
# |---|---|
# | The decay is unknown. | It predicts each frame from the four frames before it, with the coefficients that give the least squared error, and subtracts the prediction. A neuron also has one pair of dice for use after a low level (0 or 1), and another pair for use after a high level. |
# | Brightness changes slowly, which is called **drift**. | It ranks each frame among the 201 frames around it. |
# | In a very clean trace, ranks magnify tiny differences between quiet frames. | It adds a little random noise before ranking. |
# | Some neurons are in no ensemble. | One more label means "in none", and is never on. |
# | The number of ensembles is unknown. | It starts with 30, and draws the die $n$ too, from a prior that favours empty ensembles. In the discarded sweeps, it empties an ensemble whenever that raises the probability, and renames the ensembles in each block so that few neurons move. |
# | A neuron in no ensemble has no useful die for "on". | A Metropolis-Hastings step offers it a new label and new dice together. |
# | Two groups may be active at opposite times. | The die for "on" must give a higher mean level than the die for "off", so the two groups cannot share an ensemble. |
# | Labels wander among ensembles that are nearly empty. | A move counts only between **real** ensembles: those that, in some block, hold three neurons with probability above 0.7. |
# | One chain may get stuck. | It combines the samples of four independent runs of the sampler, or *chains*. `fit.agreement` is each chain's adjusted Rand index with the combined labels. |
#
# Enumeration checked only the paths. The package's whole sweep has a second test, due to
# [Geweke (2004)](../book/bibliography.md#geweke2004). Run one sweep, then throw the data away and
# draw new data from the story, given the present state. Repeat this thousands of times. If the
# sweep is right, the states that it visits follow the *prior*, which we can draw from directly. The
# sweep passes this test, and a sweep with a deliberate mistake fails it.
#
# ## How well does it work?
#
# The next three experiments take some minutes, so we read their stored results. All use the
# package's default settings, but with two chains. We say that a neuron is **named** as a mover if
# its probability of a move is above 0.5.
#
# ### Planted recordings
#
# Each recording has 100 neurons and 2000 frames, with three to eight ensembles of unequal sizes.
# Ten neurons are in no ensemble, and twelve move, each at a random frame from 100 to 1900. In a
# **sparse** recording, an ensemble has occasional events, as above. In a **dense** recording, its
# members share part of their input in every frame.
#
# There are two controls, in which nobody should be named. One has drift but no movers. In the
# other, each trace is **shifted** in time by its own random amount, and the part that falls off the
# end is put back at the start. This is also called a *circular shift*. Each trace then looks as it
# did, but no two neurons act together.

# %% tags=["hide-input"]
runs = pd.read_csv(summary_path("switching_planted.csv"))
cases = {"moves": "with movers", "drift": "drift alone", "shifted": "shifted"}
lines = [
    "| Recordings | Movers named | Other neurons named | Error in a mover's weights |",
    "|---|--:|--:|--:|",
]
for (kind, case), rows in runs.groupby(["kind", "case"], sort=False):
    total = rows.sum(numeric_only=True)
    found = f"{total.found:.0f} of {total.movers:.0f}" if total.movers else ""
    error = f"{rows.error_movers.mean():.3f}" if total.movers else ""
    false = f"{total['false']:.0f} of {total.others:.0f}"
    lines.append(f"| {len(rows)} {kind}, {cases[case]} | {found} | {false} | {error} |")
    assert total.found >= 0.9 * total.movers and total["false"] <= 0.02 * total.others
say("\n".join(lines))

# %% [markdown]
# The last column takes each mover's largest error in a weight, and averages over the movers. One
# block is 0.025 of the recording, so a move is usually placed to within a block.
#
# ### The paper's network
#
# Planted recordings are close to our model's own story, so they are an easy test. The network of
# chapter 2 is a harder one. We run it with input 3, and let six pairs of neurons trade places
# part-way through: the two neurons exchange their connections, their input and their membrane's
# time constant. Each row adds up three networks.

# %% tags=["hide-input"]
network = pd.read_csv(summary_path("switching_network.csv"))
totals = network.groupby("every").sum()
false_share = totals["false"] / totals.others
assert 0.15 < false_share[1] < 0.25 and false_share[[5, 20]].max() < 0.05
lines = [
    "| Time steps | Time steps between frames | Ensembles | Movers named | Other neurons named |",
    "|--:|--:|--:|--:|--:|",
]
for (steps, every), rows in network.groupby(["steps", "every"]):
    total = rows.sum()
    counts = " to ".join(map(str, sorted({rows.ensembles.min(), rows.ensembles.max()})))
    lines.append(
        f"| {steps:,} | {every} | {counts} | "
        f"{total.found:.0f} of {total.movers:.0f} | {total['false']:.0f} of {total.others:.0f} |"
    )
say("\n".join(lines))

# %% [markdown]
# The first row has the paper's own length, with one frame for each time step. There the method
# fails: it misses some movers, and it names about a fifth of the other neurons. The network's
# traces are so smooth that one rise lasts for many frames, even after we keep only what is new. The
# model counts each of those frames as a separate observation. So when two neurons rise together by
# chance, the model is far too sure that they share an ensemble.
#
# In the other rows we simulate for longer, and keep only every fifth or every twentieth step, as a
# slower camera would. The method then finds eight ensembles, as many as the network has groups. It
# names nearly all the neurons that traded places, and few of the others.
#
# ### A real recording
#
# Now we take 143 neurons from the brain of a young zebrafish, which watched spots appear at nine
# places ([Triplett et al., 2019](../book/bibliography.md#triplett2019)). Nobody knows whether any
# of these neurons changed its ensemble, so we need controls.
#
# The first control is to shift the traces, as above. The second is to cut the recording into
# stretches of 25 frames, and to put the stretches in a random order, the same order for all the
# neurons. We call that copy **permuted**. It keeps the ensembles, but it has no "before" and
# "after", so no neuron in it makes a lasting move. For your own recording,
# `ensembles.prepare.permute_stretches(traces, seed=0)` makes this copy.

# %% alt="Neurons named as movers in the zebrafish, for three seeds. As recorded there are 7 to 10, in shifted copies none, and in permuted copies 10 to 23." tags=["hide-input"]
controls = pd.read_csv(summary_path("switching_control.csv"))
fish = controls[controls.data == "zebrafish"]
names = {"none": "as recorded", "shifted": "shifted", "permuted": "permuted"}

mean_named = fish.groupby("control").named.mean()
assert 0 == mean_named["shifted"] < mean_named["none"] <= mean_named["permuted"]

ax = panels(height=1.9)
for place, control in enumerate(names):
    counts = fish.named[fish.control == control]
    ax.plot(counts, place + np.linspace(-0.15, 0.15, len(counts)), "o", color="C0", clip_on=False)
ax.set(yticks=range(3), yticklabels=names.values(), ylim=(2.5, -0.5), xlim=(0, None))
ax.set(xlabel="neurons named as movers, of 143; a dot for each of three seeds")
plt.show()

# %% [markdown]
# The method names a few movers in the fish, and none in the shifted copies. With only that control,
# we might have announced a discovery. But it names at least as many in the permuted copies, where
# no lasting move is possible. So **this result is no evidence that the fish's ensembles change**.
#
# The control could have gone the other way. In planted recordings with twelve true movers,
# permuting cuts the number named to about half. The number does not fall to zero, because permuting
# turns a true mover into a neuron that switches quickly. The next section shows that the method
# often names such neurons too.
#
# Why are the fish's neurons named? Take each named neuron, and look only at the blocks that it
# spends in its main ensemble. We measure how strongly its levels follow its *other* ensemble in
# those blocks, and divide by how strongly they follow the main one. (We predict the neuron's level
# from the activity of both ensembles, and the two strengths are the two coefficients of that
# prediction.) A neuron that has really left the other ensemble should score 0. For comparison, we
# do the same with planted movers, and with planted neurons that are in two ensembles at once.

# %% tags=["hide-input"]
true_movers = controls[controls.data == "moves"].groupby("control").named.mean()
assert 0.35 < true_movers["permuted"] / true_movers["none"] < 0.65
role = controls[controls.control == "none"].groupby("data").second_role.mean()
assert abs(role["moves"]) < 0.1 and min(role["zebrafish"], role["both"]) > 0.4
agreement = fish.agreement[fish.control == "none"]
in_shifted = fish.ensembles[fish.control == "shifted"]
say(f"""| Neurons named as movers | How far they follow the other ensemble |
|---|--:|
| planted, and really moving | {role["moves"]:.2f} |
| planted, in two ensembles at once | {role["both"]:.2f} |
| in the zebrafish | {role["zebrafish"]:.2f} |

The fish's "movers" follow both of their ensembles at the same time. Our story has no place for such
a neuron, so the model puts it in whichever ensemble suits each stretch of time.

There are two more signs that the model fits the fish badly. The chains disagree: the lowest
`agreement` in a fit runs from {agreement.min():.2f} to {agreement.max():.2f}, where the planted
recordings with movers give at least {runs.agreement[runs.case == "moves"].min():.3f}. And the method
reports about {in_shifted.mean():.0f} ensembles even in the shifted copies, where there are none.""")

# %% [markdown]
# ## What it cannot tell apart
#
# Let us look at that failure in a recording whose truth we know. It has three ensembles. In each
# ensemble, one member moves once, to the next ensemble. A second member switches between the two
# ensembles every 20 frames. A third member is in both ensembles *at once*, all the time.

# %%
moves, both = [], []
for home, other in [(0, 1), (1, 2), (2, 0)]:
    first = 15 * home  # the row of this ensemble's first member
    moves.append((first, other, 1000))
    # Go home at frames 0, 40, 80, ..., and to the other ensemble at frames 20, 60, 100, ...
    moves += [(first + 1, other if k % 40 else home, k) for k in range(0, 2000, 20)]
    both.append((first + 2, other))
mixed = plant([15, 15, 15], moves=moves, both=both, event_rate=0.05, correlation=0.7, seed=0)
confused = ensembles.fit_switching(mixed.traces, n_ensembles=6, n_trials=2, seed=0)

# %% alt="The likeliest ensemble of nine neurons over forty blocks. The three that move once all change colour near block 20. The three that switch often and the three in two ensembles look alike: each has long runs of one colour, and some change colour at arbitrary times." tags=["hide-input", "nbval-ignore-output"]
ax, rows = panels(height=2.4), [0, 15, 30, 1, 16, 31, 2, 17, 32]
likeliest = confused.membership[confused.labels[[5, 20, 35]]].argmax(axis=0)
heatmap(ax, likeliest[rows], rows="", columns="block", **LABEL_COLOURS)
ax.hlines([2.5, 5.5], -0.5, 39.5, color="white", linewidth=4)
ax.set_yticks([1, 4, 7], ["move once", "switch often", "in two at once"])
plt.show()
named = (confused.moved[rows] > 0.5).reshape(3, 3).sum(axis=1)
assert named[0] == 3 and named[1:].sum() >= 1
say(f"""Each row is a neuron, coloured by its likeliest ensemble. The method names {named[0]} movers
in the top three rows, {named[1]} in the middle three and {named[2]} in the bottom three.""")

# %% [markdown]
# In the top three rows, every change is at about the true time. The other six neurons never make a
# lasting move, yet the method draws long runs in one ensemble, and changes at times that mean
# nothing. The figure shows two of the method's limits. The third limit below holds for any method.
#
# - **It can mistake two roles for a move.** A neuron in two ensembles may be named as a mover. If
#   the permuted copy has as many movers as the recording, suspect this mistake.
#   [Chapter 20](20_additive.ipynb) builds a model for such neurons.
# - **It cannot tell two roles from quick switching.** A label lasts for a whole block, so the model
#   cannot see anything quicker. [Project 4](../book/teachers.md#projects) asks you to do better.
# - **It cannot say who moved, when many move together.** Suppose that half the members of each of
#   two ensembles trade places at one moment. We could equally say that the *other* halves traded
#   places, because an ensemble is known only by its members.
#
# Like BIM (exercise 7.5), the model also counts only what happens in the same frame. If the members
# of an ensemble rise many frames apart, it finds neither the ensemble nor its movers.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 10.1: How sticky?
#
# *Pencil, easy.* There are four equally likely ensembles, 41 blocks, and $\rho = 0.001$. What is
# the prior probability that a neuron never changes its label? How many movers does the prior
# expect among 100 neurons? Answer both questions again for $\rho = 0.1$.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# By equation (10.1), a label stays with chance $1 - \rho + \rho / 4$, and it must do so 40 times.
# For $\rho = 0.001$ that gives $0.99925^{40} \approx 0.97$, so the prior expects 3 movers. For
# $\rho = 0.1$ it gives $0.925^{40} \approx 0.04$, so the prior expects 96.

# %% [markdown] tags=["exercise"]
# ### Exercise 10.2: The prior of a path
#
# *Code, easy.* Return the logarithm of a path's prior probability. `path` is an array of labels,
# and `n` is the die, which need not be fair. Your function should also work for a path of
# thousands of blocks.


# %% tags=["stub"]
def log_path_prior(path, n, rho):
    """Return ln P(path) under the sticky prior."""
    raise NotImplementedError


check("log_path_prior", log_path_prior)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The first label comes from the die, and each later label from equation (10.1). A label can stay
# the same in two ways: it is kept, or it is drawn again and comes up the same. Add logarithms,
# because a product of thousands of chances would round to zero.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def log_path_prior(path, n, rho):
    steps = (1 - rho) * (path[1:] == path[:-1]) + rho * n[path[1:]]
    return np.log(n[path[0]]) + np.log(steps).sum()


check("log_path_prior", log_path_prior)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.3: Did it move?
#
# *Code, hard.* We estimated the probability of a move by counting drawn paths. Compute it exactly
# instead, from `log_l`, which holds $\ln L_b(\mu)$ as blocks x ensembles. You will need the sum
# of prior times likelihood over *all* paths, without listing them. Look at the totals by which
# equation (10.4) divides. Your function should also work when $\ln L_b$ is in the hundreds.


# %% tags=["stub"]
def chance_of_moving(log_l, n, rho):
    """Return the posterior probability that the path's labels are not all the same."""
    raise NotImplementedError


check("chance_of_moving", chance_of_moving)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The total in block $b$ is the probability of that block's data, given the earlier blocks. So the
# product of the totals is the sum over all paths. Only one path for each ensemble never moves, so
# we can add those paths up directly. Their share of the whole sum is the chance of *not* moving.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from scipy.special import logsumexp


def chance_of_moving(log_l, n, rho):
    log_all, expected = 0.0, n
    for block in log_l:
        scores = np.log(expected) + block
        log_all += logsumexp(scores)
        expected = (1 - rho) * softmax(scores) + rho * n
    log_still = np.log(n) + (len(log_l) - 1) * np.log(1 - rho + rho * n) + log_l.sum(axis=0)
    return 1 - np.exp(logsumexp(log_still) - log_all)


check("chance_of_moving", chance_of_moving)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.4: A late move
#
# *Exploration, medium.* Plant two ensembles of 20 neurons in 1000 frames. Let four neurons move,
# with 300, 100, 50 and 10 frames left. Fit a dense recording, and a sparse one with
# `event_rate=0.02`. Which moves are found? What decides how late a move can be?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# What matters is the amount of information after the move. In a dense recording every frame gives
# some, so a block or two are enough. In a sparse recording only events give information, and 100
# frames hold about two events of each ensemble, so luck plays a part. A move in the last 10 frames
# is missed in both, because the neuron spends most of that block in its old ensemble. So a low
# probability of a move does not prove that the neuron stayed.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
late = [(i, 1, 1000 - left) for i, left in enumerate([300, 100, 50, 10])]
lines = ["| Probability of a move, with frames left | 300 | 100 | 50 | 10 |", "|---" * 5 + "|"]
for name, rate in [("dense", None), ("sparse", 0.02)]:
    traces = plant([20, 20], moves=late, n_frames=1000, event_rate=rate, seed=0).traces
    chances = ensembles.fit_switching(traces, n_ensembles=4, n_trials=1, seed=0).moved[:4]
    assert chances[0] > 0.5 > chances[3]
    lines.append(f"| {name} | " + " | ".join(f"{chance:.2f}" for chance in chances) + " |")
say("\n".join(lines))

# %% [markdown] tags=["exercise"]
# ### Exercise 10.5: The price of a move
#
# *Pencil, medium.* There are three equally likely ensembles, and $\rho$ is small. Compare a path
# that never moves with a path that moves once, with eight blocks left. In each of those blocks,
# $\ln L_b$ is higher by 5 for the new ensemble. For which $\rho$ are the two paths equally
# probable? Then take $\rho = 0.001$, and a path that visits another ensemble for one block and
# comes back. How much higher must $\ln L_b$ be in that block to pay for the visit?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Staying has a chance near 1, so a move multiplies the prior by about $\rho / 3$. It multiplies the
# likelihood by $e^{8 \times 5}$. The two paths are equally probable when
# $\rho = 3 e^{-40} \approx 10^{-17}$.
#
# A visit needs two moves, so it multiplies the prior by $(0.001 / 3)^2 \approx e^{-16}$. One block
# would have to raise $\ln L_b$ by 16. A lasting move pays its price once and earns a higher
# $\ln L_b$ in every later block, while a brief false move pays twice and collects once. That is why
# a wide range of $\rho$ removes the false moves and keeps the true one.

# %% [markdown]
# ## What you learned
#
# - The paper's score is the same in any order of the frames, so it cannot say that a neuron moved.
# - With a label for each block and a sticky prior, a weight is a share of time, and the posterior
#   says when the label changed.
# - The forward-backward draw samples a whole path exactly, in two passes over the blocks.
# - On planted recordings the method finds nearly all movers, and names almost no other neuron.
# - A neuron in two ensembles at once can look like a mover. On a real recording, run the permuted
#   control before you believe a move.
#
# This ends the part of the book about the paper. [Chapter 11](11_sweeps.ipynb) shows how to run
# experiments like these by the hundred.

# %% [markdown]
# ## Further reading
#
# - [Rabiner (1989)](../book/bibliography.md#rabiner1989) is the standard tutorial on hidden Markov
#   models.
# - [Bishop (2006)](../book/bibliography.md#bishop2006) derives the forward-backward algorithm in
#   chapter 13 of that book.
