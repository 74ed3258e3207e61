# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: jupyter,tags,alt,-all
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
# # The benchmark
#
# **Is `detect` better than the methods that a lab would otherwise use, and where is it worse?** A
# **benchmark** gives several methods the same data and the same score. The author of a method can win
# any benchmark by choosing the data and by giving the other methods, the *rivals*, poor settings. So we
# use other people's recordings, give the rivals extra information and good settings, and include cases in
# which `detect` does badly.
#
# > **In this chapter you will**
# >
# > - write two standard methods, PCA/ICA and NMF, and work out each score on a small case;
# > - compare the methods on known ensembles that we plant in real noise;
# > - count false alarms, check the p-values, and test whether a probability of 0.7 comes true seven times in ten;
# > - learn when to prefer another method.
# >
# > **Time:** 130 minutes to read, 45 for the exercises.
# > **Builds on:** chapters [12](12_sparse_data.ipynb) to [15](15_mice.ipynb), and multiplying matrices.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import polar
from scipy.ndimage import maximum_filter1d
from scipy.spatial.distance import cdist
from scipy.stats import binom, binomtest, norm

import ensembles
from ensembles.classroom import check, say
from ensembles.detection.planting import add_events, shift_circularly
from ensembles.evaluation.surrogates import surrogate
from ensembles.plots import COLOURS, use_style
from ensembles.summaries.accuracy import stored
from ensembles.summaries.contenders import EARLIER
from ensembles.summaries.on_known_truth import (
    HARDEST_BACKGROUNDS,
    left_out_scores,
    scores_by_discount,
)
from ensembles.tools import peers, tuned
from ensembles.tools.figures.detection import as_markdown, reliability_plot, score_dots
from ensembles.tools.figures.teaching import panels
from ensembles.tools.scores import best_match, calibration_error, jaccard, reliability

use_style()


# %% tags=["hide-input"]
# Drawing: the helper for one figure of this chapter.
def draw_weights(components, members):
    """Draw each component's weights, with the members of each true ensemble side by side."""
    order = np.concatenate(members)
    shades = np.repeat(np.resize(COLOURS[:2], len(members)), list(map(len, members)))
    for ax, (name, row) in zip(panels(1, 2, height=2.4), components.items(), strict=True):
        row = row / row[np.abs(row).argmax()]  # the size and the sign mean nothing
        ax.scatter(range(order.size), row[order], 6, shades)
        ax.set(title=name, xlabel="members of the ten true ensembles", ylabel="weight", xticks=[])
    ax.axhline(row.mean() + 2 * row.std(), color="0.4", linestyle="--", label="mean + 2 SD")
    ax.legend()


def draw_recipe(steps, times):
    """Draw the first frames at each step of planting, with the added events in colour."""
    top = next(iter(steps.values())).max()
    shown = {name: traces[:, :200] / top for name, traces in steps.items()}
    before, after = list(shown.values())[-2:]
    heights = 0.9 * np.arange(len(before))[:, None]
    for ax, (name, traces) in zip(panels(1, 3, sharey=True), shown.items(), strict=True):
        ax.plot((traces - heights).T, color="0.25", linewidth=1)
        ax.set(title=name, xlabel="frame", yticks=[], ylabel="neuron")
        ax.label_outer()
    added = maximum_filter1d(after - before, 3) > 0.01
    ax.plot(np.where(added, after - heights, np.nan).T, color=COLOURS[1], linewidth=1.5)
    for time in times:
        ax.axvline(time, color="0.85", zorder=0)


def draw_alarms(alarms):
    """Draw the share of false alarms in each recording."""
    ax, names = panels(height=4.6), [f"{kind}: {name}" for kind, name in alarms.index]
    bars = ax.barh(names, 100 * alarms["sum"] / alarms["size"])
    ax.bar_label(bars, [f"{n} of {total}" for n, total in alarms.to_numpy()], padding=3, size=9)
    ax.axvline(5, color="0.6", linestyle="--", zorder=0)
    ax.set(xlabel="false alarms (%)", xlim=(0, 25), ylim=(len(names) - 0.4, -0.6))


def draw_choices(recommended, best, agree):
    """Draw each recording's Match at two scales, and the agreement between seeds."""
    left, right = panels(1, 2, height=4.6, sharey=True)
    left.hlines(best.index, recommended, best, color="0.7")
    left.plot(best, best.index, "|", color="k", markersize=10, label="best scale")
    left.plot(recommended, best.index, "o", markersize=4, label="recommended")
    left.set(xlabel="Match", xlim=(0, 1.03), ylim=(best.size - 0.4, -0.6))
    right.plot(agree.loc["detect"], best.index, "o", markersize=4, label="detect")
    right.plot(agree.loc[EARLIER], best.index, "x", markersize=4, label="first release")
    right.set(xlabel="Best Match between two seeds", xlim=(-0.03, 1.03))
    for ax in (left, right):
        ax.grid(axis="y", color="0.93")
        ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), handletextpad=0)


# %% [markdown]
# ## The main score: Best Match
#
# A method returns a list of ensembles, and each ensemble is a set of neurons. We score that list
# against the true list with the **Best Match** of [chapter 12](12_sparse_data.ipynb). Here is a small
# case. There are two true ensembles, and a method finds three.
#
# Take the true ensemble {0, 1, 2, 3} and the found ensemble {0, 1, 2}. Three neurons are in both sets,
# and four are in at least one, so their **Jaccard index** is $3/4$. The table has the Jaccard index of
# every pair.
#
# | Found | True: {0, 1, 2, 3} | True: {4, 5} |
# |---|--:|--:|
# | {0, 1, 2} | $3/4$ | 0 |
# | {3, 4, 5} | $1/6$ | $2/3$ |
# | {8, 9} | 0 | 0 |
#
# Each found ensemble gets the highest number in its row: $3/4$, $2/3$ and 0. Each true ensemble gets
# the highest number in its column: $3/4$ and $2/3$. The Best Match is the mean of these five numbers,
# which is $17/30 \approx 0.57$. In general, with $F$ found ensembles, $T$ true ensembles, and the Jaccard
# indices $J_{ij}$, the Best Match is
#
# $$
# \frac{\sum_i \max_j J_{ij} + \sum_j \max_i J_{ij}}{F + T}. \tag{16.1}
# $$
#
# In words: every ensemble in either list is scored by its closest partner in the other list. An invented
# ensemble lowers the first sum, and a missed ensemble lowers the second. A method that finds nothing
# scores 0. Exercise 12.3 asks you to write the whole function.
#
# **Question.** What would the Best Match be if the method had not reported {8, 9}?
#
# <details>
# <summary>Answer</summary>
#
# The same four numbers are left, without the 0. Their mean is $17/24 \approx 0.71$.
#
# </details>

# %%
found_sets, true_sets = [{0, 1, 2}, {3, 4, 5}, {8, 9}], [{0, 1, 2, 3}, {4, 5}]
indices = np.array([[3 / 4, 0], [1 / 6, 2 / 3], [0, 0]])
by_hand = (indices.max(axis=1).sum() + indices.max(axis=0).sum()) / (3 + 2)  # equation (16.1)

assert np.allclose(jaccard(found_sets, true_sets), indices)
assert np.allclose([by_hand, best_match(found_sets, true_sets)], 17 / 30)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the question.
assert np.isclose(best_match(found_sets[:2], true_sets), 17 / 24)

# %% [markdown]
# ## The rivals
#
# The standard method, **PCA/ICA**, is that of [Lopes-dos-Santos et al. (2013)](../book/bibliography.md#lopes2013).
# It has three steps: count the ensembles, separate them, and choose their members.
#
# ### PCA counts the ensembles
#
# Multiply the z-scores of ten neurons by $1/\sqrt{10}$, and add them. We call the multipliers *weights*.
# Unlike the paper's weights, they may be any numbers whose squares add up to 1. If the neurons are
# independent, the weighted sum has a variance of 1. Now let each pair have a correlation of 0.2. The
# square of the sum has 100 terms, each multiplied by $1/10$. Ten terms are a neuron times itself, with a
# mean of 1. The other 90 are one neuron times another, with a mean of 0.2. So the variance is
# $(10 \times 1 + 90 \times 0.2) / 10 = 2.8$. An ensemble gives a weighted sum with an unusually large
# variance.
#
# **Principal component analysis** (PCA) finds the weighted sums with the largest variances. The weights
# of one such sum are an **eigenvector** of the matrix of correlations between neurons. The variance of
# the sum is its **eigenvalue**. The next cell checks our example.

# %%
correlations = np.full((10, 10), 0.2)
np.fill_diagonal(correlations, 1)
eigenvalues, eigenvectors = np.linalg.eigh(correlations)  # NumPy puts the smallest first
assert np.isclose(eigenvalues[-1], 2.8) and np.allclose(abs(eigenvectors[:, -1]), 1 / np.sqrt(10))

# %% [markdown]
# Even independent neurons have small correlations by chance, so some eigenvalues are always above 1. To
# see how large chance can make them, we use a shifted copy, in which each trace is shifted in time by its
# own random amount. The figure shows the 30 largest eigenvalues of a surrogate from chapter 12, and of
# its shifted copy. Rank 1 is the largest.

# %% alt="The thirty largest eigenvalues of a recording and of its shifted copy. For the traces the first nine are above all of the copy's, and the tenth is about equal to the copy's largest. After deconvolving, all ten are clearly above."
made = surrogate(seed=0)
versions = {"traces": made.traces, "deconvolved": peers.deconvolve(made.traces)}
for ax, (name, values) in zip(panels(1, 2, sharey=True), versions.items(), strict=True):
    for label, x in {"recording": values, "shifted": shift_circularly(values, seed=0)}.items():
        largest = np.linalg.eigvalsh(np.corrcoef(x))[::-1][:30]  # NumPy puts the smallest first
        ax.plot(np.arange(1, 31), largest, ".", label=label)
    ax.set(title=name, xlabel="rank", ylabel="eigenvalue")
    ax.label_outer()
ax.legend()
plt.show()

# %% [markdown]
# This surrogate has ten ensembles. On the left, the tenth eigenvalue is barely above the largest
# eigenvalue of the copy. On the right we have first **deconvolved** the traces, by taking the rises of
# chapter 12. Then all ten eigenvalues are clearly above those of the copy.
#
# To count the ensembles, we make 20 shifted copies, and note the largest eigenvalue of each. Our limit is
# the 95th percentile of these 20 numbers. We count one ensemble for each eigenvalue of the recording that
# is above the limit. This way of counting is called **parallel analysis**.


# %% tags=["nbval-ignore-output"]
def principal_weights(z, rng):
    """Return a row of weights for each ensemble. Each weighted sum of `z` has variance 1."""
    copies = (shift_circularly(z, seed=rng) for _ in range(20))
    limit = np.percentile([np.linalg.eigvalsh(np.corrcoef(x))[-1] for x in copies], 95)
    eigenvalues, eigenvectors = np.linalg.eigh(np.corrcoef(z))
    kept = eigenvalues > limit
    return (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T


rng = np.random.default_rng(0)
z = peers.z_scores(versions["deconvolved"])
principal = principal_weights(z, rng)
assert len(principal) == 10
say(f"PCA counts {len(principal)} ensembles.")

# %% [markdown]
# ### ICA separates them
#
# PCA gives the right number, but each eigenvector is a mixture of several ensembles. To separate the
# ensembles, we use the fact that one ensemble's activity is nearly always low, and sometimes very high.
#
# Take two weighted sums, each with a mean square of 1. The first follows one ensemble: it is 10 in one
# frame of a hundred, and 0 in the others. The second is a mixture of two ensembles: it is $\sqrt{50}$ in
# two frames of a hundred. For each sum $y$, we compute the mean of $\ln \cosh y$ over the frames. The
# function $\ln \cosh y$ is like $|y|$, but has no sharp corner at 0. The single ensemble gives 0.09, and
# the mixture gives 0.13. Noise with a normal distribution gives 0.37. So the less mixed a sum is, the
# lower this mean is.
#
# **Independent component analysis** (ICA) combines PCA's sums into new sums that are as far from a normal
# distribution as possible. For us, that means a low mean of $\ln \cosh y$. Each new sum is a *component*,
# and stands for one ensemble. Write it as $y = \sum_j a_j u_j$, where $u_j$ is PCA's sum number $j$. The
# algorithm **FastICA** finds the numbers $a_j$ by repeating two steps.
#
# The first step is **Newton's method** for finding a minimum: subtract the slope, divided by the second
# derivative. The slope of $\ln \cosh y$ is $\tanh y$, and its second derivative is $1 - \tanh^2 y$. With
# means over the frames, the step is
#
# $$
# a_j \leftarrow a_j - \frac{\text{mean}(u_j \tanh y)}{\text{mean}(1 - \tanh^2 y)}.
# $$
#
# In words: move each $a_j$ against its slope, and move further where the slope changes slowly. The arrow
# means "is replaced by".
#
# The second step makes the components uncorrelated again, with variance 1. Otherwise several components
# could find the same ensemble. SciPy's `polar` does this with the smallest possible change to the $a_j$.


# %%
def separate(principal, z, rng, n_steps=100):
    """Return the weights of the ICA components: (ensembles, neurons)."""
    sums = principal @ z
    mixing = rng.normal(size=(len(sums), len(sums)))  # each row combines the sums into a component
    for _ in range(n_steps):
        slope = np.tanh(mixing @ sums)
        mixing -= (slope @ sums.T) / (1 - slope**2).sum(axis=1, keepdims=True)  # step 1
        mixing = polar(mixing)[0]  # step 2: the nearest matrix with perpendicular rows of length 1
    return mixing @ principal


our_weights = separate(principal, z, rng)

normal = norm.expect(lambda y: np.log(np.cosh(y)), lb=-10, ub=10)
in_the_example = [0.01 * np.log(np.cosh(10)), 0.02 * np.log(np.cosh(np.sqrt(50))), normal]
assert np.round(in_the_example, 2).tolist() == [0.09, 0.13, 0.37]

# %% [markdown]
# ### A threshold chooses the members
#
# A component has a weight for every neuron. The usual rule is that the members are the neurons whose
# weight is more than 2 standard deviations (SD) above the mean weight. The sign of a component means
# nothing, so we first make its largest weight positive.
#
# The benchmark uses the package's PCA/ICA, which calls scikit-learn's FastICA. We check that ours finds
# the same ensembles. In the figure, each dot is a neuron, and the colour changes where the next true
# ensemble begins.


# %%
def members_of(weights, threshold=2):
    groups = []
    for row in weights:
        row = row * np.sign(row[np.abs(row).argmax()])
        groups.append(np.flatnonzero(row > row.mean() + threshold * row.std()))
    return groups


# %% alt="The weight of each member, with the members sorted by their true ensemble. In the first eigenvector, several ensembles have large weights. In an ICA component, one ensemble stands above a dashed line and the other neurons are near zero." tags=["nbval-ignore-output"]
# The last column is the eigenvector with the largest eigenvalue.
mixture = np.linalg.eigh(np.corrcoef(versions["deconvolved"]))[1][:, -1]
weights = peers.ica_weights(versions["deconvolved"], seed=0)
draw_weights({"first eigenvector": mixture, "one ICA component": weights[0]}, made.members)
plt.show()

from_package = peers.members_by_weight(weights)
score, same = (
    best_match(from_package, made.members),
    best_match(members_of(our_weights), from_package),
)
assert min(score, same) > 0.95
say(f"""The package's PCA/ICA finds {len(weights)} ensembles here, and its Best Match with the truth is
{score:.2f}. The Best Match between its ensembles and ours is {same:.2f}.""")

# %% [markdown]
# There is another way to choose the members, which needs no number of SDs. Suppose that the sorted
# weights are 0.9, 0.7, 0.2, 0.1 and 0.1. If we cut after the second weight, a share $f = 0.4$ of the
# neurons is above the cut. The mean weight is $m_1 = 0.8$ above the cut, and $m_0 = 0.133$ below it. We
# score the cut by the **variance between the two sets**,
#
# $$
# f\, (1 - f)\, (m_1 - m_0)^2, \tag{16.2}
# $$
#
# which here is $0.24 \times 0.667^2 = 0.107$. In words: a cut is good if the two means are far apart, and
# neither set is very small. **Otsu's cut** tries every place, and takes the place with the highest score.
# Here that is the cut after the second weight.

# %%
row = np.array([0.9, 0.7, 0.2, 0.1, 0.1])
between = [k / 5 * (1 - k / 5) * (row[:k].mean() - row[k:].mean()) ** 2 for k in range(1, 5)]
assert np.argmax(between) + 1 == len(peers.members_by_otsu(row[None])[0]) == 2
assert round(max(between), 3) == 0.107

# %% [markdown]
# ### NMF
#
# The second rival is **non-negative matrix factorisation** (NMF), by
# [Lee and Seung (1999)](../book/bibliography.md#lee1999). Suppose that three neurons have the weights
# $(1, 2, 0)$ in an ensemble. In a frame where the ensemble's activity is 3, NMF predicts the values
# $(3, 6, 0)$. With several ensembles it adds their predictions. Write $x_{ik}$ for the value of neuron
# $i$ in frame $k$, $w_{\mu i}$ for the weights, and $h_{\mu k}$ for the activities. NMF looks for the
# smallest squared error,
#
# $$
# \sum_{i, k} \Big(x_{ik} - \sum_\mu w_{\mu i}\, h_{\mu k}\Big)^2, \tag{16.3}
# $$
#
# with no negative weight or activity. In words: it describes the recording as well as it can by adding
# ensembles, and never by subtracting them. It must be told how many ensembles there are.
#
# One way to lower the error is the **multiplicative update**. Suppose that the data are $(3, 6, 0)$, and
# that we guess an activity of 1, which predicts $(1, 2, 0)$. The weighted sum of the data is
# $1 \times 3 + 2 \times 6 = 15$, and the weighted sum of the prediction is $1 \times 1 + 2 \times 2 = 5$.
# We multiply the activity by $15/5$, and get 3. In general, write $\hat x_{ik}$ for the prediction. We
# update the activities and the weights in turn:
#
# $$
# \begin{aligned}
# h_{\mu k} &\leftarrow h_{\mu k}\, \frac{\sum_i w_{\mu i}\, x_{ik}}{\sum_i w_{\mu i}\, \hat x_{ik}}, \\
# w_{\mu i} &\leftarrow w_{\mu i}\, \frac{\sum_k h_{\mu k}\, x_{ik}}{\sum_k h_{\mu k}\, \hat x_{ik}}.
# \end{aligned}
# $$
#
# In words: a number grows if the data are above the prediction, and shrinks if they are below. No factor
# is negative, so no weight or activity can become negative.
#
# **Question.** The data are $(3, 6, 0)$ and the weights are $(1, 2, 0)$, as before. We guess an activity
# of 6. What is the activity after one update?
#
# <details>
# <summary>Answer</summary>
#
# The prediction is $(6, 12, 0)$, whose weighted sum is 30. So the activity becomes $6 \times 15/30 = 3$.
#
# </details>
#
# The data must not be negative either. So we subtract 1 from each z-score (or 2, in another setting), and
# replace negative results by 0. That also removes most of the noise, and keeps the peaks.
# The package uses scikit-learn's NMF, which lowers the same error by
# another algorithm. Members are chosen by a threshold, as for ICA.


# %% tags=["nbval-ignore-output"]
def factorise(x, n_ensembles, rng, n_steps=200):
    """Return the weights of NMF: (ensembles, neurons)."""
    w, h = rng.random((n_ensembles, x.shape[0])), rng.random((n_ensembles, x.shape[1]))
    for _ in range(n_steps):
        h *= (w @ x) / (w @ w.T @ h + 1e-12)  # the 1e-12 avoids 0 / 0
        w *= (h @ x.T) / (h @ h.T @ w + 1e-12)
    return w


assert np.dot([1, 2, 0], [3, 6, 0]) / np.dot([1, 2, 0], [1, 2, 0]) == 3  # the example
ours = members_of(factorise(np.maximum(z - 1, 0), 10, rng))
from_package = peers.members_by_weight(peers.nmf_weights(z, 10, seed=0, floor=1))
assert best_match(ours, from_package) > 0.8
say(f"""The Best Match between our NMF and the package's is {best_match(ours, from_package):.2f}. Against
the truth, ours scores {best_match(ours, made.members):.2f}, and the package's scores
{best_match(from_package, made.members):.2f}.""")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the question.
assert 6 * np.dot([1, 2, 0], [3, 6, 0]) / np.dot([1, 2, 0], [6, 12, 0]) == 3

# %% [markdown]
# The two answers are close, but not equal. Both algorithms stop at a *local minimum*, where no small change
# lowers the error. Which local minimum they reach depends on the weights that they start from.
#
# ## The rules
#
# We also run BIM, from chapter 7, and the paper's method, `fit_soft`. The table lists what each method
# is told, and which settings it may try. The *decay* is how fast the indicator's light fades, which a
# method needs in order to compute the rises. The *threshold* is the weight above which a neuron is a
# member.
#
# | Method | Is told | May choose |
# |---|---|---|
# | `detect` | at most the frame rate | nothing |
# | ICA (short for PCA/ICA) | nothing | the threshold for membership |
# | ICA, deconvolved | the indicator's decay, if known | the threshold |
# | NMF | the decay, and the number of true or known groups | the threshold; traces or rises |
# | BIM, `fit_soft` | the decay | how to binarise; whether to drop the largest group |
#
# ICA and NMF try six thresholds between 1 and 4 SD, and ICA also tries Otsu's cut. In the first and third
# tests of the next table, they try only two thresholds, 2 and 3 SD, besides that cut. BIM is given the
# peaks of the traces, or the highest 0.6% or 2% of each neuron's rises. `fit_soft` is given the traces, or
# the highest 2% of the rises. Both methods give every neuron a label, so their largest group may hold
# only the neurons that belong nowhere. That is why they may drop it.
#
# A rival may also average the traces in bins of 1, 4 or 16 frames, on other people's data (except in the
# zebrafish's table) and in our slow or jittered surrogates. We score every setting against the true
# answer, and keep the best. No real user could know that setting, so the rivals' scores are optimistic.
# Where we make several recordings of one kind, they share the setting with the best mean score.
#
# These are the tests, in the order of this chapter.
#
# | Data | The truth | Rivals |
# |---|---|---|
# | 162 planted recordings | exact | deconvolved ICA, NMF |
# | recordings with no ensembles | exact | mainly ICA |
# | 19 real recordings | rough | deconvolved ICA |
# | three mice and a zebrafish | rough | all five |
# | simulations | exact | all five, or ICA and NMF |
#
# The scores of `detect` are optimistic too. We chose its rules while looking at most of these recordings,
# and we changed some rules after seeing failures on them. To measure that advantage, we kept some
# recordings **left out** of a test: we did not use their scores in that test to choose the rules. Such
# recordings are also called a *held-out set*, or a *test set*.
# `python -m ensembles.summaries.accuracy` computes the stored results of this chapter again.


# %% tags=["hide-input"]
# Helpers: choose each rival's best setting, and list where `detect` is behind.
def at_best_setting(runs, within=("regime", "method")):
    runs = runs[runs.setting != "one scale"]
    width = runs.bin_frames.where(~runs.method.str.startswith("detect")).fillna(1)
    keys = [runs[key] for key in within]
    means = runs.groupby([*keys, "setting", width]).best_match.transform("mean")
    choice = runs.setting + width.astype(str)
    return runs[choice == choice[means.groupby(keys).transform("idxmax")].to_numpy()]


def mean_scores(runs, columns="regime", score="best_match"):
    return runs.pivot_table(score, "method", columns, sort=False)


def losses(table):
    rivals = table.drop("detect").fillna(0)
    behind, rival = rivals.max() - table.loc["detect"], rivals.idxmax()
    listed = [f"*{k}* ({gap:.3f} behind {rival[k]})" for k, gap in behind.items() if gap > 0.02]
    return f"`detect` loses by more than 0.02 on {'; '.join(listed) or 'none of these'}."


# %% [markdown]
# ## The main test: known ensembles in real noise
#
# A simulation has known ensembles, but its noise is simpler than a brain's. A real recording has real noise,
# but nobody knows its ensembles. **Planting** gives us both, in three steps.
#
# 1. Make a shifted copy of a real recording. This **background** has no ensembles left.
# 2. Choose three ensembles of ten neurons, and some random event times for each ensemble.
# 3. At each event, each member responds with probability 0.6. To make the response, add a copy of one of that
#    neuron's own twenty largest peaks, slightly early or late.

# %% alt="Three panels of the traces of six neurons. In the first they rise together. In the second each is shifted by its own amount. In the third, orange peaks have been added to the top four traces at three shared times. Some members miss an event." tags=["hide-input"]
# Figure: the recipe, drawn with a small surrogate so that this chapter needs no download.
quiet = {
    "rates": (0.02, 0.02),
    "multiplier": 800,
    "noise": 0.2,
    "half_life": 2,
    "event_rate": 0.025,
}
small = surrogate(seed=1, n_neurons=6, n_frames=3000, n_ensembles=1, sizes=(6, 6), **quiet)
rng = np.random.default_rng(0)
background = shift_circularly(small.traces, seed=rng)
with_events, times = background.copy(), np.array([40, 105, 165])
for trace in with_events[:4]:
    add_events(trace, times[rng.random(times.size) < 0.6], rng)
steps = {"a recording": small.traces, "shifted": background, "events added": with_events}
draw_recipe(steps, times)
plt.show()

# %% [markdown]
# In the figure, the top four neurons are members, and the added peaks are orange. The function `plant`,
# in `ensembles.detection.planting`, does this to any recording. We use nine backgrounds. In each, we plant
# ensembles with 10, 15 and 25 events, and we do that with six seeds. This makes $9 \times 3 \times 6 = 162$
# recordings, and every method gets the very same ones. One more rival takes part: the **first release**
# of `detect`. That earlier version has no scan. It reports an ensemble if the sampler's evidence is above
# a fixed number, and computes no p-value.
#
# The names under the next figure are the backgrounds. Two are from zebrafish: *zebrafish*, which is the
# recording of chapter 14, and *hindbrain*. The other seven are from mice. Those that begin with *ca1* or
# *ca3* are from the hippocampus, and their sources are at the end of the chapter. A small dot is one
# recording, and a large mark is the mean of six.

# %% alt="Best Match of four methods in nine backgrounds, with a panel each for 10, 15 and 25 events. In the first three backgrounds every method is near 1. In spatial_reward and park, detect is above ICA and NMF. In contextual_fear and visual_cortex every method is near 0 with 10 events, and only detect rises above 0.8 with 25. In the two zebrafish backgrounds every method stays near 0." tags=["hide-input"]
# Figure: Best Match with the planted ensembles.
planted = at_best_setting(stored("planted"))
ease = planted.groupby("regime").best_match.transform("mean")
named = planted.assign(regime=planted.regime + np.where(planted.left_out, "\n(left out)", ""))
named = named.loc[ease.sort_values(ascending=False, kind="stable").index]
axes = panels(3, 1, height=6.6, sharex=True)
for ax, (n_events, runs) in zip(axes, named.groupby("events"), strict=True):
    score_dots(ax, runs)
    ax.set_ylabel(f"Best Match,\n{n_events} events")
    ax.get_legend().set_visible(ax is axes[0])
ax.tick_params("x", rotation=60, labelsize=9)
plt.show()

# %% [markdown]
# The background matters at least as much as the method. In the first three backgrounds a neuron is nearly
# always silent, so a few shared peaks stand out, and every method finds them. The methods differ in the
# next four. (In *park*, ICA seldom counts any ensemble, so it scores almost 0.) In the two zebrafish, every
# method fails.
#
# A background in which every method fails cannot rank the methods. So our main result is the mean Best
# Match over the seven backgrounds from mice. We give the two zebrafish apart, further below.

# %% tags=["hide-input"]
# Table: the main result.
is_hardest = planted.regime.isin(HARDEST_BACKGROUNDS)
seven = planted[~is_hardest]


def by_events(runs, title):
    return mean_scores(runs, "events").add_suffix(" events").rename_axis(title)


table = by_events(seven, "seven backgrounds")
say(as_markdown(table))

each = seven.pivot_table("best_match", "method", ["regime", "events"])
rivals = each.loc[["ICA, deconvolved", "NMF"]].max()
lead = table.loc["detect"] - table.drop("detect").max()
assert len(planted) == 4 * 162 and (mean_scores(seven).min() > 0.85).sum() == 3
assert (
    lead.min() > 0.1 and lead.is_monotonic_increasing and (rivals - each.loc["detect"]).max() < 0.06
)
assert each["visual_cortex", 10].max() < 0.1 and each["visual_cortex", 15].max() < 0.3
say(f"""`detect` is ahead at each number of events, and its lead grows with the number. With ten events,
much of the lead comes from *spatial_reward*, where `detect` scores {each["spatial_reward", 10]["detect"]:.2f} and the
best rival scores {rivals["spatial_reward", 10]:.2f}. But in *visual_cortex*, `detect` scores only
{each["visual_cortex", 10]["detect"]:.2f} with 10 events and {each["visual_cortex", 15]["detect"]:.2f} with 15. It needs
25 events there, and then scores {each["visual_cortex", 25]["detect"]:.2f}.""")

# %% [markdown]
# We designed the scan of chapter 12 while looking at five of these seven backgrounds. The other two,
# *ca1_track* and *contextual_fear*, were left out. The next tables give the five together, and then each
# left-out background alone.

# %% tags=["hide-input"]
# Tables: the backgrounds that we designed on, and those that we left out.
say(as_markdown(by_events(seven[~seven.left_out], "five used in the design")))
for name, runs in seven[seven.left_out].groupby("regime"):
    say(as_markdown(by_events(runs, f"{name} (left out)")))

kept_aside = by_events(seven[seven.left_out], "").loc["detect"]
assert each["ca1_track"].min(axis=None) > 0.8 and each["contextual_fear", 10].max() < 0.2
assert (each.loc["detect"] - rivals)["contextual_fear"][[15, 25]].min() > 0.4
say(f"""Over the two left-out backgrounds, `detect` scores {kept_aside["10 events"]:.2f} with 10 events,
{kept_aside["15 events"]:.2f} with 15, and {kept_aside["25 events"]:.2f} with 25.""")

# %% [markdown]
# *ca1_track* is easy for every method, so it says little. In *contextual_fear*, `detect` is far ahead with
# 15 and 25 events, but **with ten events it fails, as the rivals do**. So the left-out backgrounds confirm
# the lead at 15 and 25 events, and show almost no lead at ten. Two backgrounds are a small test. Nor are
# they wholly new, because we had used both while developing earlier versions of `detect`.
#
# Here are the two zebrafish.

# %% tags=["hide-input"]
# Table: the two hardest backgrounds.
table = by_events(planted[is_hardest], "two zebrafish")
assert table.max(axis=None) < 0.2 and (table.idxmax() == "NMF").all()
say(as_markdown(table))

# %% [markdown]
# In these two backgrounds, a neuron has many large peaks of its own. `detect` misses nearly all the
# planted ensembles. NMF scores a little more, but its groups are mostly wrong. **So the neurons' own peaks
# can hide an ensemble of ten neurons from all of these methods.** To learn how many events an ensemble needs in
# your own recording, follow [this recipe](../book/recipes.md#the-fewest-events-that-are-found).
#
# ## When there is nothing to find
#
# A **false alarm**, or *false positive*, is a report of an ensemble in a recording that has none. If a
# method reports ensembles in 3 of 100 such recordings, its **false positive rate** is 3%. A test at
# $p \le 0.05$ should have a false positive rate of at most 5%, or one recording in twenty. We measure the
# rate on three kinds of recording with no ensembles.
#
# - *Drift*: simulated neurons that fire independently. In five cases, their baseline or their firing rate
#   changes slowly. In a sixth case their light bleaches, and in a seventh they share some noise.
# - *Null surrogate*: chapter 12's surrogate with no ensembles. The *raw* ones also have noise, drift
#   and bleaching.
# - *Shifted*: shifted copies of real recordings.
#
# We count a false alarm if `detect` reports an ensemble at *any* time scale. The dashed line marks one
# in twenty.

# %% alt="The share of false alarms in each of twenty kinds of recording with no ensembles. The shifted hindbrain and zebrafish are at 20%, above a dashed line at 5%. The shifted clock cells are on the line, and all the others are at zero." tags=["hide-input"]
# Figure and table: false alarms.
copies, nulls = stored("shifted"), stored("nulls")
own_copies = copies[copies.method == "detect"].groupby(["regime", "seed"]).found.max().reset_index()
own_nulls = nulls[nulls.method == "detect"].assign(
    kind="null surrogate", found=nulls.found_at_any_scale
)
empty = pd.concat([own_copies.assign(kind="shifted"), stored("false_alarms"), own_nulls])
alarms = (empty.found > 0).groupby([empty.kind, empty.regime]).agg(["sum", "size"])
draw_alarms(alarms)
plt.show()

totals = alarms.groupby("kind").sum().set_axis(["false alarms", "recordings"], axis=1)
totals.loc["all"] = totals.sum()
totals["share"] = totals["false alarms"] / totals.recordings
assert totals.share["all"] <= 0.05
say(as_markdown(totals, [".0f", ".0f", ".1%"]))

# %% [markdown]
# Over all the recordings, the false positive rate of `detect` is below 5%. We did change some rules after
# seeing false alarms in these recordings, so this rate is optimistic. The total also hides a difference:
# the bars of the two zebrafish are far above the dashed line.
#
# A bar holds only 10 or 20 copies of one recording, so could a long bar be chance? Suppose that the true
# rate is 5%. Among 20 copies, the chance of no false alarm is
# $0.95^{20} = 0.36$. The chance of exactly one is $20 \times 0.05 \times 0.95^{19} = 0.38$. So the chance
# of two or more, which makes a bar of at least 10%, is $1 - 0.36 - 0.38 = 0.26$. This calculation is a
# **binomial test**. We make the same test for each recording that has a false alarm.

# %%
assert binom.pmf([0, 1], 20, 0.05).round(2).tolist() == [0.36, 0.38]
assert round(binomtest(2, 20, 0.05, alternative="greater").pvalue, 2) == 0.26

# %% tags=["hide-input"]
# Table: the chance of so many false alarms, if the true rate is 5%.
with_alarms = (
    alarms[alarms["sum"] > 0].droplevel("kind").set_axis(["false alarms", "copies"], axis=1)
)
with_alarms["chance"] = binom.sf(with_alarms["false alarms"] - 1, with_alarms.copies, 0.05)
assert set(with_alarms.index[with_alarms.chance < 0.1]) == set(HARDEST_BACKGROUNDS)
assert with_alarms.chance.min() > 0.05 / len(alarms)
say(as_markdown(with_alarms.rename_axis("recording"), [".0f", ".0f", ".3f"]))

# %% [markdown]
# We looked at twenty bars, so one such small chance could be bad luck. But both long bars come from
# zebrafish, whose peaks are long and frequent. **On such traces, the false positive rate may be above 5%.**
# If your traces are like these, distrust a p-value near 0.05, and run `detect` on some shifted copies,
# as in chapter 14.

# %% tags=["hide-input"]
# Text: the rivals' false alarms.
any_found = copies.groupby(["method", "regime", "seed"]).found.max() > 0
n_alarms, n_copies = any_found.groupby("method").sum(), any_found["ICA"].size
raw = nulls.query("method == 'ICA' and setting == '2 SD' and regime == 'raw null'").found > 0
samplers = nulls[nulls.method.isin(["BIM", "fit_soft"])].groupby(["method", "seed"]).found.min() > 0
say(f"""We ran ICA on {n_copies} of the shifted copies. It has a false alarm in {n_alarms["ICA"]} of them, or in
{n_alarms["ICA, deconvolved"]} after deconvolving, while `detect` has one in {n_alarms["detect"]}. But we let ICA try
bins of 1, 4 and 16 frames, and three tests at 5% each can give about {1 - 0.95**3:.0%}.
ICA also has a false alarm in {raw.sum()} of {raw.size} raw null surrogates, where it reports what is left of the
drift after a moving average is subtracted. BIM and `fit_soft` report groups in {samplers.sum()} of {samplers.size} runs on null surrogates. NMF
always reports the number that it was told.""")

# %% [markdown]
# ## Are the p-values honest?
#
# Counting false alarms checks only one cut, $p \le 0.05$. But `detect` gives p-values as low as 0.0001, and
# those below 1/20 come from the fitted tail of equation (12.10). That tail is an assumption, so we must
# test it.
#
# Take 9,000 recordings with no ensembles. About 450 of them may get $p \le 0.05$, about 90 may get
# $p \le 0.01$, and about 9 may get $p \le 0.001$. A p-value is **valid** if, for every cut, the share of
# such recordings at or below the cut is at most the cut. If the share is well below the cut, the p-value
# is **conservative**, or cautious: it makes a finding look weaker than it is.
#
# We made 1,000 shifted copies of each of the nine recordings that gave us the backgrounds. We treated each copy
# in turn as a recording, and tested it against 19 of the other copies. We did the same with only 5 other
# copies, because `detect` can stop after five. Each time we kept the lowest p-value over all the time
# scales. `detect` also requires a group to have positive evidence. We left that rule out, which makes the
# check harder to pass. The table gives the share of the 9,000 at or below each cut, and their number in brackets.

# %% tags=["hide-input"]
# Table: how often a shifted copy gets a small p-value.
checked = stored("p_values")
counts = checked.groupby(["cut", "copies"])[["passed", "tried"]].sum()
shares = (counts.passed / counts.tried).unstack()
written = counts.apply(lambda row: f"{row.passed / row.tried:.4f} ({row.passed})", axis=1).unstack()
written = written.sort_index(ascending=False)[[19, 5]].add_suffix(" copies")
say(as_markdown(written.rename(index="{:g}".format), "s"))
assert shares.le(shares.index, axis=0).all(axis=None) and (counts.tried == 9000).all()
assert shares.loc[0.05, 19] > 0.04 and shares.loc[0.01, 19] < 0.001 and shares.loc[0.05, 5] < 0.005
assert counts.passed[0.0001].sum() == 0 and round(0.9999**9000, 1) == 0.4

# %% [markdown]
# No share is above its cut. With 19 copies, the share at 0.05 is close to 0.05, as counting promises. All
# the other entries depend on the fitted tail, and they are far below their cuts. **So the fitted tail is
# very cautious.** The true chance behind a fitted p-value of 0.01 is much less than 0.01.
#
# This check has two limits.
#
# - It can check the cut of 0.0001 only roughly. Even if the true share were exactly 0.0001, we would expect
#   only 0.9 of the 9,000 copies to pass, and four times in ten we would see none.
# - To save time we shifted the votes, as `detect` does for its own copies. So we have checked the counting and
#   the fitted tail, but not the steps that turn traces into votes. The false alarms of the last section came
#   from shifting the traces themselves, which tests those steps too.

# %% [markdown]
# ## Real recordings
#
# In 19 real recordings we know some groups of neurons.
#
# - Thirteen recordings are from mice. Their known groups are the tuned groups of
#   [chapter 15](15_mice.ipynb). Eight of these recordings are days of one mouse, and five of the eight
#   days were left out. Days of a known mouse are a weaker test than a new animal would be.
# - In the other six recordings, the groups come from anatomy or behaviour. They are the two sides of a
#   zebrafish's spinal cord, the neurons that follow its tail, a worm's neurons for crawling forwards and
#   backwards, and cells that keep a daily rhythm.
#
# Only the three mice of chapter 15 are downloaded for you. To repeat the rest, you need extracts from the
# sources at the end of this chapter.
#
# We use two scores. **Match** is the Best Match between the ensembles and the known groups. **Decoding**
# asks whether the ensembles' activity tells us what the mouse saw, or where it was.
#
# ### The decoding score
#
# A *label* says what the mouse saw, or where it was. Here a *trial* is not a run of a sampler, but a stretch
# of frames with one label, such as one showing of a stimulus. An ensemble's *response*
# is the mean z-score of its members during the trial. Suppose that there are two ensembles. Their mean
# responses are $(2, 0)$ in the trials with label A, and $(0, 1)$ in the trials with label B. A new trial
# has the responses $(1.5, 0.8)$. Which label should we guess?
#
# The new trial is nearer to A. But suppose that the first ensemble is noisy, with an SD of 2 between
# trials of one label, while the second has an SD of 0.5. Then we should measure each difference in SDs.
# The squared distances from A and from B become
#
# $$
# \begin{aligned}
# (0.5 / 2)^2 + (0.8 / 0.5)^2 &= 2.62, \\
# (1.5 / 2)^2 + (0.2 / 0.5)^2 &= 0.72.
# \end{aligned}
# $$
#
# So we guess B. This distance is the **Mahalanobis distance**, and guessing the nearest label by it is
# **linear discriminant analysis**.
#
# The noise of two ensembles may also be related. Their **covariance** is the mean product of their
# differences from their means. It is positive if they tend to be high together. The **covariance matrix**,
# $C$, has the variances on its diagonal, and the covariances elsewhere. Write $r$ for the column of
# responses, and $m$ for a label's mean responses. The squared distance is
#
# $$
# (r - m)^\top\, C^{-1}\, (r - m). \tag{16.4}
# $$
#
# In words: a difference counts for less if noise often makes such a difference. The sign $\top$ turns a
# column into a row, and multiplying by the *inverse*, $C^{-1}$, undoes multiplying by $C$. In our example
# the covariance is 0, and the variances are 4 and 0.25. So $C^{-1}$ has $1/4$ and 4 on its diagonal. For
# label A, $r - m$ is $(-0.5, 0.8)$, and we get $0.5^2 / 4 + 0.8^2 \times 4 = 2.62$ again.
#
# **Question.** Which label should we guess if both ensembles have an SD of 1?
#
# <details>
# <summary>Answer</summary>
#
# The squared distances are $0.5^2 + 0.8^2 = 0.89$ from A, and $1.5^2 + 0.2^2 = 2.29$ from B. We guess A.
#
# </details>
#
# We estimate $C$ for each label, and average the estimates. With few trials the result is noisy. So we use
# 0.9 times that matrix, and add 0.1 times its mean variance to the diagonal. This is called **shrinkage**.


# %%
def guess_labels(known, labels, new):
    """Guess the label of each row of `new`. `known` and `new` are (trials, ensembles)."""
    names = np.unique(labels)
    means = np.array([known[labels == name].mean(axis=0) for name in names])
    c = np.mean([np.cov(known[labels == name].T, bias=True) for name in names], axis=0)
    c = 0.9 * c + 0.1 * np.diag(c).mean() * np.eye(len(c))
    return names[cdist(new, means, "mahalanobis", VI=np.linalg.inv(c)).argmin(axis=1)]


distances = cdist([[1.5, 0.8]], [[2, 0], [0, 1]], "mahalanobis", VI=np.diag([1 / 4, 1 / 0.25]))
assert (distances**2).round(2).tolist() == [[2.62, 0.72]]  # the example

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# A check of the answer to the question.
assert np.allclose(cdist([[1.5, 0.8]], [[2, 0], [0, 1]]) ** 2, [[0.89, 2.29]])

# %% [markdown]
# A trial that we guess must not help to estimate $m$ and $C$. So we cut the trials into five parts, in
# the order of time, and guess each part from the other four. This is five-fold **cross-validation**. Then
# we find the share of right guesses for each label, and average these shares. That is the **balanced
# accuracy** of chapter 15, and it is our decoding score. With four labels, blind guessing scores $1/4$.
#
# We check our function against the package's, on invented responses of twelve neurons. Each neuron
# prefers one of four labels. We also score random groups of the same sizes, as a **baseline**: the
# score that we get without finding any ensembles.


# %%
def decoding_score(responses, labels, groups):
    of_groups = np.column_stack([responses[:, rows].mean(axis=1) for rows in groups])
    guesses = np.empty_like(labels)
    for part in np.array_split(np.arange(len(labels)), 5):
        rest = np.delete(np.arange(len(labels)), part)
        guesses[part] = guess_labels(of_groups[rest], labels[rest], of_groups[part])
    return np.mean([np.mean(guesses[labels == name] == name) for name in np.unique(labels)])


# %% tags=["nbval-ignore-output"]
labels, preferred = rng.integers(4, size=200), np.repeat(np.arange(4), 3)
shared_noise, own_noise = rng.normal(size=(200, 1)), rng.normal(size=(200, 12))
responses = 1.5 * (labels[:, None] == preferred) + shared_noise + own_noise

true_groups = np.arange(12).reshape(4, 3)
random_groups = [[rng.choice(12, 3, replace=False) for _ in range(4)] for _ in range(10)]
candidates = [true_groups, *random_groups]
decoded = [decoding_score(responses, labels, groups) for groups in candidates]
assert np.allclose(decoded, [tuned.decoding(responses, labels, groups) for groups in candidates])
assert decoded[0] > np.mean(decoded[1:]) > 1 / 4
say(f"""The true groups score {decoded[0]:.2f}, and ten sets of random groups score
{np.mean(decoded[1:]):.2f} on average. The package gives the same scores.""")

# %% [markdown]
# Random groups score well above $1/4$, because each of them happens to prefer some labels. So a decoding
# score means little without its baseline.
#
# ### The results
#
# We ran three methods on all 19 recordings: `detect`, its first release, and deconvolved ICA. ICA appears
# twice: with the best setting for each recording, and with the *one setting* that is best on average. A
# real user, who cannot see the true answer, could hope for the second. The first table gives the mean
# Match. The second gives the mean decoding score, which only the mice have.

# %% tags=["hide-input"]
# Table: means over the real recordings.
recordings = stored("recordings")
is_peer = ~recordings.method.str.startswith("detect")
real = at_best_setting(recordings[recordings.regime.isin(recordings.regime[is_peer])])
fixed = at_best_setting(recordings[is_peer], ["method"])
both = pd.concat([real, fixed.assign(method=fixed.method + ", one setting")], ignore_index=True)
for name, values in {"Match": both.best_match, "decoding": both.decoding}.items():
    table = pd.DataFrame({"all": values, "left out": values.where(both.left_out)})
    say(as_markdown(table.groupby(both.method, sort=False).mean().rename_axis(name)))
match = mean_scores(real)
three = match[["park", "visual_cortex", "spatial_reward"]].mean(axis=1)
for rival, name in {"ICA, deconvolved": "ICA", EARLIER: "its own first release"}.items():
    behind = (match.loc[rival] - match.loc["detect"]).sort_values(ascending=False)
    listed = ", ".join(f"*{k}* ({gap:.3f})" for k, gap in behind.items() if gap > 0.02)
    say(f"In Match, `detect` is more than 0.02 behind {name} on {listed}.")
say(f"""The first release was tuned on the three mice of chapter 15. On those it has a mean Match of
{three[EARLIER]:.2f}, and `detect` has {three["detect"]:.2f}.""")

# %% [markdown]
# Match is a rough score, because the tuned groups are themselves uncertain, so small differences mean
# little. On the left-out days, `detect` is ahead of its first release in Match, and level with ICA. ICA
# decodes those days better. The large loss on *hindbrain* comes mostly from the choice of time scale.
#
# ### Does `detect` choose a good time scale, and give the same answer twice?
#
# Suppose that the recommended scale has a Match of 0.30, and the best scale has 0.34. Then the choice
# of scale lost 0.04. The left panel shows both scores for each of the 19 recordings. "Best" means the
# best answer in `found.scales`, and a run with a fixed `bin_frames` can do better still. The right
# panel shows the Best Match between the answers of two seeds, where 1 means that the seed makes no
# difference.

# %% alt="For each of 19 recordings, the Match at the recommended and at the best scale, and the agreement between two seeds. The two Matches are within 0.1, except in the hindbrain. The agreement is 0.7 or more in most recordings, and lower in a few from CA1." tags=["hide-input"]
# Figure and text: the choice of scale, and the agreement between seeds.
defaults = recordings[recordings.setting == "defaults"]
chosen, agree = mean_scores(defaults).loc["detect"], mean_scores(defaults, score="seeds_agree")
own = recordings[recordings.method == "detect"]
best = own.groupby(["regime", "seed"]).best_match.max().groupby("regime").mean()[chosen.index]
draw_choices(chosen, best, agree[chosen.index])
plt.show()

lost, left_out = best - chosen, own.regime[own.left_out].unique()
days = agree.filter(like="ca1_day").mean(axis=1)
say(f"""The choice of scale loses {lost.mean():.3f} on average, and {lost[left_out].mean():.3f} on the left-out
days. It loses most on *{lost.idxmax()}*: {lost.max():.2f}. Two seeds agree at {agree.loc["detect"].mean():.2f} on
average, and least on *{agree.loc["detect"].idxmin()}*: {agree.loc["detect"].min():.2f}. On the eight days of CA1 they agree
at {days["detect"]:.2f}, and two seeds of the first release agree at {days[EARLIER]:.2f}.""")

# %% [markdown]
# `detect` recommends the scale with the most merit. In chapter 13, the merit included a discount for
# wide bins: a factor of 0.85 for each doubling of the width. Without a discount, the seed would often
# decide between two nearly equal scales. We chose the number while developing `detect`. The table shows
# the mean Match that other discounts would have given on all 19 recordings, including the left-out days.
#
# A number that is chosen and scored on the same recordings may suit them only by chance. So the last row
# uses **leave-one-out cross-validation**, as in chapter 14. We set one animal aside, and find the discount
# with the best mean Match on the other animals. We score that discount on the animal that we set aside.
# We repeat this for each animal, and average the scores of all the recordings.

# %% tags=["hide-input"]
# Table: the mean Match with each discount.
by_discount = scores_by_discount(recordings, [1, 0.95, 0.9, 0.85, 0.8, 0.7])
table = by_discount.mean().rename(str).to_frame("mean Match").rename_axis("discount")
table.loc["chosen without the animal"] = left_out_scores(by_discount).mean()
say(as_markdown(table, ".3f"))

# A check of the text below.
gain = by_discount[0.8] - by_discount[0.85]
assert 0.01 < gain.mean() < 0.02 and gain["hindbrain"] > gain.sum() / 2
assert by_discount.loc["hindbrain", [0.8, 0.85]].round(2).tolist() == [0.44, 0.2]

# %% [markdown]
# Our 0.85 is not the best discount in the table. A stronger discount scores almost 0.02 more, and so does
# choosing the discount without the animal. So our choice gave `detect` no advantage.
#
# Most of that difference comes from one recording, *hindbrain*. There, single frames give two ensembles,
# with a Match of 0.44. Bins of two frames give five or six ensembles, with a Match of 0.20, but they have
# slightly more merit. So when two scales have nearly the same merit, look at both answers.
#
# ### All six methods, on the mice and the zebrafish
#
# There is one table for each mouse of chapter 15. The column "random" is the baseline for decoding: the
# decoding score of random groups with the same sizes as the method's ensembles.

# %% tags=["hide-input"]
# Tables: the three mice.
mice = at_best_setting(stored("mice").dropna(subset="best_match"))
headings = {"best_match": "Match", "decoding": "decoding", "random_decoding": "random"}
for name, runs in mice.groupby("regime", sort=False):
    table = runs.groupby("method", sort=False)[list(headings)].mean()
    say(as_markdown(table.rename(columns=headings).rename_axis(name)))
say(f"In Match, {losses(mean_scores(mice))}")

# %% [markdown]
# On the two recordings from V1, *park* and *visual_cortex*, `detect` and NMF are ahead of the others in
# Match. In *spatial_reward*, `detect` divides the place cells into more groups than there are labels,
# which lowers its Match. The baseline matters: `fit_soft` seems to decode well in V1, but random groups
# decode just as well.
#
# For the zebrafish we use the three tests of [chapter 14](14_zebrafish.ipynb). Each rival has the setting
# that decodes best. There is no true number of ensembles to tell NMF, so it is told the number that
# `detect` found. Entries are means over five seeds.
#
# - *found*: the number of ensembles;
# - *right*: how many of the 45 spots have their position guessed rightly;
# - *halves*: the Best Match between the ensembles of the two halves of the recording;
# - *shifted*: the number of ensembles in a shifted copy, which should be 0.

# %% tags=["hide-input"]
# Table: the zebrafish.
means = stored("zebrafish").drop(columns="seed").groupby(["method", "setting"], sort=False).mean()
fish = means.loc[means.decoded.groupby("method", sort=False).idxmax()].droplevel("setting")
fish.columns = ["found", "right", "halves", "shifted"]
say(as_markdown(fish, [".1f", ".1f", ".2f", ".1f"]))
# Two empty answers match perfectly, so a setting that finds nothing does not count.
steadiest = means.loc["NMF"].query("found >= 1").nlargest(1, "halves").iloc[0]
say(f"""`detect` and deconvolved ICA score about the same. NMF decodes as well as they do, but its ensembles
differ more between the two halves. That is partly because we chose its setting for decoding. Its best
setting for *halves* scores {steadiest.halves:.2f} there, and gets {steadiest.decoded:.1f} spots right.""")

# %% [markdown]
# ## Simulations
#
# In a simulation the truth is known exactly. We begin with four that other people designed. *encore* and *bine*
# come with the programs ENCORE and BINE. *herzog* and *moelter* are one run each of the simulators in
# `brincolab/NeuralEnsembles` and in [Mölter et al. (2018)](../book/bibliography.md#molter2018). Those two runs are
# not published, so you can repeat only the first two columns. Entries are Best Match, averaged over three seeds.

# %% tags=["hide-input"]
# Table: other people's simulations.
table = mean_scores(at_best_setting(stored("simulations")))
say(as_markdown(table))
say(losses(table))

# %% [markdown]
# The remaining recordings are our own surrogates. They are built on the same idea as `detect`, so they favour it.
# A **regime** is chapter 12's default surrogate with one thing changed. In the figures, a small dot is one of five
# surrogates, and a large mark is their mean.
#
# | Regime | What is changed |
# |---|---|
# | short | a third of the length |
# | weak | an event multiplies the firing rates by 3, and not by 6 |
# | noisy | strong measurement noise |
# | overlap | each ensemble shares four members with the next |
# | many | 24 ensembles |
# | small | 5 to 8 members |

# %% alt="Best Match of six methods in seven regimes. detect is at or near the top in each, and leads most in the weak and noisy ones. BIM is above plain ICA in the short, weak and small regimes. fit_soft is near 0 in all." tags=["hide-input"]
# Figure and text: seven regimes.
regimes = at_best_setting(stored("regimes"))
order = ["detect", "ICA, deconvolved", "NMF", "ICA", "BIM", "fit_soft"]  # as for planting
score_dots(panels(height=3.4), pd.concat(regimes[regimes.method == name] for name in order))
plt.show()

table = mean_scores(regimes)
means = table.mean(axis=1).sort_values(ascending=False)
assert means.index[0] == "detect" and means["BIM"] > means["ICA"] > means["fit_soft"]
say(
    f"The means over all seven are: {'; '.join(f'{k}, {x:.2f}' for k, x in means.items())}. {losses(table)}"
)

# %% [markdown]
# With the default events, `detect`, deconvolved ICA and NMF are all good. `detect` is ahead when the
# events are weak or the noise is strong. An ensemble is on in only one frame of 200. ICA starts from
# correlations, which average over all the frames, so the noise of the other 199 frames can hide the
# ensemble. `detect` learns which frames hold events, and judges each neuron on those frames.
#
# The low score of `fit_soft` is the failure with which [chapter 12](12_sparse_data.ipynb) began. That
# method was designed for dense activity, and these events are rare.
#
# ### Harder regimes
#
# Each of thirteen more regimes adds one difficulty. The first four have neurons that fire as seldom as a mouse's.
#
# | Regime | What is changed |
# |---|---|
# | sustained | events last three seconds |
# | graded | members respond to different degrees, and a little to another ensemble |
# | shared noise | all neurons share a faint noise |
# | duplicates | twenty neurons are recorded twice |
# | raw | the traces have noise, drift and bleaching |
# | binary | the recording is a raster |
# | 10 Hz | five times the frame rate, with noise |
# | uneven | some neurons are up to 16 times as noisy as others |
# | unreliable | members miss half of the events |
# | large | four ensembles, each with nearly a quarter of the neurons |
# | brief | 400 frames, so about two events for each ensemble |
# | faint | events are 30 times as frequent, but raise the rates by only 60% |
# | jitter | each member is up to 8 frames early or late |

# %% tags=["hide-input"]
# Table: Best Match in the harder regimes.
harder = at_best_setting(pd.concat([stored("mouse_like"), stored("others")], ignore_index=True))
table = mean_scores(harder)
assert set((table.max() - table.loc["detect"]).nlargest(2).index) == {
    "brief",
    "faint",
}
assert table.jitter["detect"] > table.jitter.drop("detect").max() + 0.1
say(as_markdown(table.T))
say(losses(table))

# %% [markdown]
# The two largest losses have simple causes. In *brief*, an ensemble with one or two events has no more
# evidence than chance gives in the shifted copies. NMF is told that there are ten ensembles, and needs no
# evidence. In *faint*, no single frame shows whether an ensemble is on. The signal is a small
# correlation spread over all the frames, which is just what PCA looks for. In *jitter*, `detect`
# is well ahead of all the rivals.
#
# ## Do the membership probabilities mean what they say?
#
# Take all the neurons to which `detect` gives a membership probability near 0.7. If about 70% of them
# are true members, and the same holds for other values, the probabilities are **calibrated**. We call one
# probability, for one neuron and one ensemble, a *claim*.
#
# Suppose that 90 claims are 1, and all of them are true. Another 10 claims are 0.7, and only half of them
# are true. The gaps between the claim and the share that is true are $1 - 1 = 0$ and $0.7 - 0.5 = 0.2$. So
# the mean gap over the 100 claims is $(90 \times 0 + 10 \times 0.2) / 100 = 0.02$. This mean is the
# **expected calibration error**.
#
# Real claims are not all equal, so we sort them into ten intervals, from 0–0.1 to 0.9–1. Suppose that
# interval $b$ holds $n_b$ claims, whose mean is $c_b$, and that a share $f_b$ of them is true. The expected
# calibration error is
#
# $$
# \frac{\sum_b n_b\, |c_b - f_b|}{\sum_b n_b}. \tag{16.5}
# $$
#
# In words: find the gap of each interval, and average the gaps, giving more weight to an interval with more
# claims. The next cell checks our example against the package. Exercise 16.2 asks you to write the whole
# function.

# %%
n, c, f = np.array([90, 10]), np.array([1, 0.7]), np.array([1, 0.5])
by_hand = np.sum(n * np.abs(c - f)) / n.sum()  # equation (16.5)

claimed, correct = np.repeat(c, n), np.arange(100) < 95  # the last five claims are false
assert np.allclose([by_hand, calibration_error(reliability(claimed, correct))], 0.02)

# %% [markdown]
# We take the claims that `detect` made in the seven regimes. To know whether a claim is true, we must pair
# the found ensembles with the true ensembles, one to one. We choose the pairing with the highest total of
# Jaccard indices. If a found ensemble is left without a partner, all its claims count as false.
#
# We ignore claims under 0.05. There are very many of them, and nearly all are about neurons that are
# indeed not members. In an average, they would hide any fault in the other claims.
#
# The left panel of the figure is called a **reliability diagram**. It shows $f_b$ against $c_b$, so
# calibrated points would lie on the diagonal. The bars show how far chance alone could move a point: two
# standard errors to either side, where a standard error is $\sqrt{c_b (1 - c_b) / n_b}$. The right
# panel shows $n_b$, on a logarithmic scale.

# %% alt="The share of true members against the probability claimed. The points follow the diagonal, but those from 0.2 to 0.6 lie below it. A bar chart shows that most probabilities are above 0.9." tags=["hide-input"]
# Figure and text: the calibration of membership.
bins = stored("calibration")
totals = bins[["claim", "share"]].mul(bins["count"], axis=0).assign(count=bins["count"])
totals = totals.groupby(np.minimum(bins.claim * 10 // 1, 9)).sum()
pooled = np.column_stack([totals[["claim", "share"]].div(totals["count"], axis=0), totals["count"]])
reliability_plot(*panels(1, 2, height=3), pooled)
plt.show()

claim, share = (np.average(x, weights=pooled[5:9, 2]) for x in pooled[5:9, :2].T)
assert calibration_error(pooled) <= 0.05
say(f"""The expected calibration error is {calibration_error(pooled):.3f}. It is small partly because most
probabilities are near 1, as the right panel shows. For those below 0.9, the error is
{calibration_error(pooled[:-1]):.3f}. The {pooled[5:9, 2].sum():.0f} probabilities from 0.5 to 0.9 average {claim:.2f}, and {share:.0%} of
those neurons are true members.""")

# %% [markdown]
# The points from 0.2 to 0.6 lie below the diagonal, so those probabilities seem too high. The higher
# probabilities come true about as often as they should. But there are few claims in the middle, so the bars
# are long. To be safe, treat a member with a probability below 0.9 as doubtful.
#
# A membership probability also assumes that the ensemble exists. To judge whether it exists, read the
# ensemble's p-value and stability.
#
# ## What this benchmark does not test
#
# All our known ensembles are groups that rise together and then stop. `detect` does not look for
# sequences, or for neurons that an ensemble silences. It treats a state that lasts longer than about
# 1/24 of the recording (2.5 minutes in an hour) as drift. And it cannot tell an ensemble from another
# cause of shared rises, such as movement of the animal.
#
# ## Sources
#
# The recordings that chapters 14 and 15 did not introduce come from these repositories on GitHub.
#
# - `ca1_day_1` to `ca1_day_8` are from `zivlab/multiple_maps`, by
#   [Sheintuch et al. (2020)](../book/bibliography.md#sheintuch2020).
# - `ca1_track` and `ca3_track` are from `zivlab/unbiased_information_estimation`, by the Ziv laboratory.
# - `spinal_1`, `spinal_3`, `spinal_4` and `hindbrain` are from `statbiophys/zebrafishGC`, by Chen et al.,
#   eLife 12: e81279.
# - `worm` is from `BenThrelfall/the_worm_machine`, with data by Atanas et al. (2023).
# - `clock_cells` is from `johnabel/scn-resynchronization-data-2016`.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 16.1: A threshold with a ceiling
#
# *Pencil, medium.* An ideal ICA component has weight 1 on the members, which are a share $f$ of the
# neurons, and 0 elsewhere. For which $f$ do the members lie more than 2 SD above the mean weight?
# In which regime of this chapter does that matter?
#
# <details>
# <summary>Hint</summary>
#
# The weights are zeros and ones, so the mean of their squares equals their mean. Use that to find the SD.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The mean is $f$ and the SD is $\sqrt{f(1 - f)}$, so a member lies $\sqrt{(1 - f)/f}$ SD above the
# mean. That exceeds 2 only if $f < 1/5$. At its usual threshold, ICA cannot return an ensemble of
# more than a fifth of the neurons, however clear the ensemble is. ICA scores well on *large* only because
# we let it try other thresholds.

# %% [markdown] tags=["exercise"]
# ### Exercise 16.2: Calibration error
#
# *Code, medium.* Write equation (16.5), with ten intervals of equal width. `claimed` is an array of
# probabilities, and `correct` says which came true. A probability of exactly 1 belongs in the last interval.
#
# <details>
# <summary>Hint</summary>
#
# First give each claim the number of its interval. What should an interval with no claims add to the sum?
#
# </details>


# %% tags=["stub"]
def expected_calibration_error(claimed, correct):
    """Return a number from 0 to 1."""
    raise NotImplementedError


check("calibration_error", expected_calibration_error)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# An interval's gap is a difference of two means. We multiply it by the interval's count, which turns it into a
# difference of two sums.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def expected_calibration_error(claimed, correct):
    which = np.minimum((10 * claimed).astype(int), 9)
    return np.abs(np.bincount(which, claimed - correct)).sum() / claimed.size


check("calibration_error", expected_calibration_error)

# %% [markdown] tags=["exercise"]
# ### Exercise 16.3: Find the breaking point
#
# *Exploration, medium.* In `surrogate(seed=0, multiplier=6)`, an event multiplies the members' firing rates by 6.
# Lower the multiplier until `detect` fails. Does it fail by inventing ensembles or by missing them? Which failure
# would you prefer?
#
# <details>
# <summary>Hint</summary>
#
# `jaccard(found.members, made.members)` compares every found ensemble with every true one. Count a found
# ensemble as invented if its highest index is low.
#
# </details>

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# `detect` fails by missing ensembles. As the events get weaker, the evidence falls until it is no higher than in the
# shifted copies. That is the safer failure. But it means that a report of "no ensembles" does not prove that
# there are none.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
import warnings

for multiplier in (6, 2.5, 1.5):
    trial = surrogate(seed=0, multiplier=multiplier)
    with warnings.catch_warnings(action="ignore"):
        members = ensembles.detect(trial, seed=0).members
    n_real = (jaccard(members, trial.members).max(axis=1) > 0.3).sum()
    print(f"multiplier {multiplier:3}: {n_real:2} real, {len(members) - n_real} invented")
    assert len(members) - n_real <= 1
assert n_real <= 1

# %% [markdown]
# ## What you learned
#
# - PCA/ICA counts the eigenvalues that are above those of shifted copies, and then separates the ensembles.
#   It usually works better on deconvolved traces, unless the noise is strong.
# - Planting gives known ensembles in real noise. A fair benchmark also tunes the rivals, counts false alarms,
#   leaves some data out of development, and reports its losses.
# - On ensembles planted in recordings of mice, `detect` is ahead of the rivals, and most with 25 events.
#   All the methods fail if the events are few, and the neurons have many large peaks of their own.
# - `detect` needs no settings. It seldom gives a false alarm, although more often on the two zebrafish.
#   Its fitted p-values are cautious.
# - On surrogates, `detect` is ahead where events are weak or the noise is strong. On real recordings,
#   no method is always best.
# - For a very short recording, or for faint and frequent events, try ICA or NMF as well.
#
# [Chapter 17](17_your_recording.ipynb) runs `detect` on your own files.

# %% [markdown]
# ## Further reading
#
# - [Mölter et al. (2018)](../book/bibliography.md#molter2018) compare methods that find ensembles
#   in calcium imaging data.
# - [Weber et al. (2019)](../book/bibliography.md#weber2019) explain how to design a fair comparison
#   of methods.
