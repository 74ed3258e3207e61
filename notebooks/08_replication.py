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
# # The replication
#
# **How do you check a paper?** To *replicate* a study is to do it again, independently. We have built every
# part that we need: the network, the indicator, the paper's method and BIM. Now we repeat the experiment of
# [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023). We had the paper's text, but not its
# figures, and no code by its authors. The paper makes nine claims about its results. This chapter tests
# three of them step by step, and [the article](article.ipynb) reports all nine.
#
# > **In this chapter you will**
# >
# > - see what the paper leaves open, and what we chose;
# > - turn a claim that was judged by eye into a test with numbers;
# > - check that the test can pass, and that it can fail;
# > - repeat the test on 20 networks, and give the answer an interval;
# > - compare the answer with a shuffled control, and with a simpler method.
# >
# > **Time:** 55 minutes to read, 55 for the exercises.
# > **Builds on:** chapters [2](02_spikes_to_light.ipynb), [6](06_sampler.ipynb) and [7](07_bim.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.replication import controls, paper
from ensembles.replication.claims import CLAIMS, measure, verdict
from ensembles.replication.intervals import estimate, judge_networks
from ensembles.results import summary_path
from ensembles.similarity import group_similarity
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import pair_map, panels

use_style()

# %% [markdown]
# ## Step 1: list what the paper leaves open
#
# The paper simulates 2000 time steps, but it does not say how long one step is. We had to choose, and we
# chose 0.001. We call such a choice a **reading** of the paper. Every replication needs some readings.
# Make each one a named parameter, so that other people can try the alternatives.
#
# | What the paper leaves open | Our default reading | Parameter |
# |---|---|---|
# | The time step | 0.001, with one frame for each step | `dt` |
# | The noise in one step | $\sigma \sqrt{\Delta}$, added to $V$. The printed equation also divides by the time constant, and that much noise hides the groups. | `noise_scaling` |
# | The inputs, which are given only in a figure | a current of 0.3, constant or in square pulses with a period of 500 steps | `waveform`, `period`, `delay` |
# | The start of the recording | all neurons at rest | `warm_up` |
# | The first hyperparameters | all 1 | `prior` |
# | How the hyperparameters are updated | the accumulating prior | `accumulate` |
# | Running "until convergence" | 1000 sweeps, as in the paper's table of settings, with no test of convergence | `n_sweeps` |
# | $G^0$, the ensemble of the reverse move | the ensemble with the largest weight | `reverse` |
# | BIM's details, and what counts as a peak | as in [chapter 7](07_bim.ipynb); every local maximum | `prior`, `prominence` |
# | How dendrograms are built | cosine distance and average linkage, as in [chapter 6](06_sampler.ipynb) | `distance`, `linkage` |
#
# The prior is the hardest choice. After each sweep, the paper adds the counts to "the hyperparameters".
# Are these the latest hyperparameters, or the first ones? The paper's algorithm suggests the latest, which
# gives the *accumulating* prior. The paper's model suggests the first, which gives the *fixed* prior. We
# think that the two readings are equally good, so we test both.
#
# ## Step 2: draw the paper's figures
#
# The paper drives its network in the three conditions of chapter 2, and calls them inputs. **Input 1** is
# one constant current, and **input 2** is one pulsing current. **Input 3** is four pulsing currents, one
# after another. E1 and E5 share the first, E2 and E6 the second, E3 and E7 the third, and E4 and E8 the
# fourth. We call these the four **driven pairs**.
#
# Here are our versions of the paper's seven figures, in its order, for our network of seed 0. In a panel's title, the
# number says which input was used.

# %% alt="Three matrices of connection weights: chemical synapses, gap junctions and their sum. Eight blocks lie on the diagonal, and two excitatory and two inhibitory blocks off it." tags=["nbval-ignore-output"]
simulations = {condition: ensembles.simulate(condition, seed=0) for condition in (1, 2, 3)}
groups = simulations[1].groups
show(paper.connections(simulations[1]))

# %% [markdown]
# **Figure 1: the connections.** The squares on the diagonal are the eight wired groups. We call such a
# patch of a matrix a *block*. Two blocks between groups excite (red), and two inhibit (blue).

# %% alt="Nine images of neurons by time: potential, fluorescence and rescaled fluorescence under each input. Input 1 gives steady bands, input 2 waves shared by all groups, and input 3 staggered waves." tags=["nbval-ignore-output"]
show(paper.signals(simulations))

# %% [markdown]
# **Figure 2: from potential to rescaled fluorescence.** The indicator blurs the spikes into slow
# waves, which mostly follow the input. Under input 2, nearly all the groups look alike.

# %% alt="Left, the eight groups as circles, with arrows from E1 to E2 and E3, and from E6 and E7 to E5. Right, the three inputs: constant, one square wave, and four square waves a quarter period apart." tags=["nbval-ignore-output"]
show(paper.network_and_inputs(simulations))

# %% [markdown]
# **Figure 3: the groups and the three inputs.** The two groups of a driven pair have the same colour.
# No connection joins them, but a method that detects timing should put them in one ensemble.

# %% alt="The rescaled fluorescence under each input, above the raster of its peaks. The smooth waves become bursts of thin marks." tags=["nbval-ignore-output"]
show(paper.binarised(simulations))

# %% [markdown]
# **Figure 4: what each method is given.** The paper's method receives the top row. BIM receives the
# peaks in the bottom row.
#
# The paper tries four values of $\alpha^{(t)}$, which we call the **step size**. Each fit has ten trials of
# 1000 sweeps. That takes minutes, so we read the similarity matrices $U$ from a stored file. We repeat two
# trials here, to check that the file still matches the code.

# %% alt="Twelve similarity matrices, for four step sizes and three inputs. Under input 2 almost all neurons form one bright block. Under input 3 blocks sharpen as the step grows, and join E1 to E5 and E3 to E7." tags=["nbval-ignore-output"]
ALPHAS = (0.1, 0.3, 0.5, 0.8)
with np.load(summary_path("replication.npz")) as stored:
    # soft[input][alpha] and binary[input] are matrices U.
    soft = {c: dict(zip(ALPHAS, stored["soft"][c - 1], strict=True)) for c in simulations}
    binary = {c: stored["binary"][c - 1].astype(float) for c in simulations}

afresh = ensembles.fit_soft(simulations[3].activity, alpha_t=0.8, n_trials=2, seed=0).similarity()
assert np.corrcoef(afresh.ravel(), soft[3][0.8].ravel())[0, 1] > 0.95
show(paper.soft_similarity(soft, groups))

# %% [markdown]
# **Figure 5: $U$ from the paper's method.** Each panel has its own colour scale. Under input 3, on the
# right, the blocks become sharper as the step size grows. E1 joins E5, and E3 joins E7, but E2 does not
# join E6. Under input 2, every group except E2 is in
# one large ensemble.

# %% alt="Three similarity matrices from BIM, one for each input. The fast groups mostly form separate blocks on the diagonal. Under inputs 1 and 3 the slow groups form one large block." tags=["nbval-ignore-output"]
show(paper.binary_similarity(binary, groups))

# %% [markdown]
# **Figure 6: $U$ from BIM.** BIM mostly separates E1 to E4, whose members spike in the same frames. It
# does not find the driven pairs.

# %% alt="Six dendrograms of the hundred neurons: from the data, from the method at four step sizes, and from BIM. The neurons of E1 and E5 share a branch in all but the tree of BIM." tags=["nbval-ignore-output"]
show(paper.dendrograms(simulations[3], soft[3], binary[3]))

# %% [markdown]
# **Figure 7: dendrograms, or trees, for input 3.** The top tree is built directly from the traces, by
# chapter 6's $\tilde U$. It keeps the blue neurons (E1 and E5) together. The method's four trees do the
# same, with very few exceptions. BIM's tree splits the blue neurons in two.
#
# ## Step 3: turn a claim into a test
#
# The authors looked at their figure 5, and made this claim. We number it as the article does.
#
# > **Claim 2.** Under input 3, E1 and E2 merge at a small step size, and part at a large one.
#
# (To *part* is to separate.) Two people can look at figure 5 and see different things, so we need a number. Let $\bar U_{ab}$ be the
# mean of $U$ between the neurons of group $a$ and the neurons of group $b$. The group similarity is
#
# $$
# S(a, b) = \frac{\bar U_{ab}}{\sqrt{\bar U_{aa}\, \bar U_{bb}}}. \tag{8.1}
# $$
#
# In words: compare how similar the two groups are to each other with how similar each group is to itself.
# For example, let the mean of $U$ be 9 inside one group, 4 inside the other, and 3 between them. Then
# $S = 3 / \sqrt{9 \times 4} = 0.5$. If the method treats two groups as one, $S$ is 1. If the two groups never
# share an ensemble, $S$ is 0.
#
# Next we need thresholds. We call two groups **merged** if $S \ge 0.8$, and **apart** if $S \le 0.5$. A
# change of 0.1 or more is **clear**. The test then gives one of three **verdicts**.
#
# - *Reproduced*: E1 and E2 are merged at $\alpha^{(t)} = 0.1$, and apart at $\alpha^{(t)} = 0.8$.
# - *Partly*: otherwise, if $S$ at least falls clearly.
# - *Not*: in every other case.

# %%
small, large = (group_similarity(soft[3][alpha], groups)[0, 1] for alpha in (0.1, 0.8))
found = verdict(CLAIMS[2], {"e1_e2_small": small, "e1_e2_large": large})
assert small < 0.5 and found == "partly"
say(
    f'On the network of seed 0, $S$ falls from {small:.2f} to {large:.2f}. The verdict is "{found}".'
)

# %% [markdown]
# Here the groups were apart from the start, so "partly" is weak evidence. It says only that $S$ moved in the right direction.
#
# It is best to choose the thresholds before you see any result. Anyone who has seen the results can invent a
# test that they pass. If you did see results first, say so. We did: a rough first program had already given us
# values of $S$ on one network. We chose the thresholds after that, and before we scored the networks below.
#
# ## Step 4: test the test
#
# A test that always fails says nothing about the paper, and neither does a test that always passes. So we try
# the test on two cases whose answers we know.
#
# - A **positive control** is data in which the claim is true. We make clean traces in which E1 and E2 follow one
#   signal, and fit them at the small step size. We make others in which E1 and E2 follow different signals, and
#   fit those at the large step size. The test must say "reproduced".
# - A **negative control** is data in which the claim is false. Here E1 and E2 follow different signals in both
#   fits. The test must say "not".
#
# The package makes such traces for all nine claims. `measure` computes every number that the tests need.

# %%
for control_fits in (controls.positive_control, controls.negative_control):
    numbers = measure(control_fits(seed=0))
    print(f"{control_fits.__name__}: {verdict(CLAIMS[2], numbers)}")

# %% [markdown]
# The test of claim 2 can pass, and it can fail. That is not true of every test that sounds fair. Take another
# claim, which comes from figure 7.
#
# > **Claim 8.** The method's trees resemble the tree of the data, and BIM's tree does not.
#
# To compare two trees, we list the height at which each pair of neurons joins, and correlate the two lists. The
# claim has two halves: the method's correlation with the data is at least 0.8, and BIM's is below 0.8. It seems
# natural to say "partly" when one half holds. But imagine a method whose tree is the *opposite* of the data's, with
# a correlation of −1. If BIM scores 0.2, the second half holds, and that useless method earns "partly"!
#
# Our first test of claim 8 had this fault. Now "partly" needs the method's correlation to be clearly above 0, and
# clearly above BIM's.

# %%
for method in (-1, 0.4, 0.9):
    found = verdict(CLAIMS[8], {"tree_soft": method, "tree_bim": 0.2})
    print(f"BIM's correlation is 0.2, and the method's is {method}: {found}")

# %% [markdown]
# ## Step 5: repeat, and give an interval
#
# The network's connections and noise are random, so one network can pass or fail by luck. We repeated the
# whole experiment on 20 networks, with both priors, and stored the measurements.

# %%
study = pd.read_csv(summary_path("measures_of_claims.csv"))
# An arm is one version of the experiment: a prior, or a control. Each arm has a row for each network.
arms = dict(list(study.groupby("arm")))
default = arms["accumulating"]

# %% alt="Twenty lines, one for each network, from the similarity of E1 and E2 at step size 0.1 to that at 0.8. They are spread from 0 to 1 at both ends. The mean falls from about 0.7 to about 0.5, and each of its two intervals crosses a threshold." tags=["hide-input"]
ax, ends = panels(height=3), default[["e1_e2_small", "e1_e2_large"]]
ax.plot([0, 1], ends.T, color="grey", lw=0.7, alpha=0.6)
means, margins = zip(*(estimate(ends[name]) for name in ends), strict=True)
ax.errorbar([0, 1], means, margins, fmt="o-", lw=2.5, capsize=5)
ax.hlines([0.8, 0.5], [-0.3, 0.9], [0.1, 1.3], color="C1", linestyle="--")
ax.text(-0.3, 0.82, "merged", color="C1")
ax.text(1.3, 0.42, "apart", color="C1", ha="right")
ax.set(xticks=[0, 1], xticklabels=["step size 0.1", "step size 0.8"], ylabel="S(E1, E2)")
plt.show()

# %% [markdown]
# Each grey line is one network, and the networks disagree greatly. So we judge the claim on their mean, which is
# the blue line. But 20 other networks would give another mean. How different could it be?
#
# The **standard error** of a mean is the standard deviation of the values, divided by the square root of their
# number. The **95% confidence interval** reaches about two standard errors to each side of the mean. (For 20
# values, Student's *t* distribution gives the exact factor, 2.09.) An interval that is made in this way contains
# the mean of all possible networks in about 95 studies of 100.

# %%
values = default["e1_e2_small"]
margin = 2.093 * values.std() / np.sqrt(20)
assert np.isclose(margin, estimate(values).margin, atol=1e-4)  # `estimate` does the same
say(f"""At the small step size the standard deviation is {values.std():.2f}, so the interval is
{values.mean():.2f} ± 2.09 × {values.std():.2f} / √20, or {estimate(values)}. At the large step size it is
{estimate(default["e1_e2_large"])}.""")

# %% [markdown]
# The blue bars in the figure are these intervals, and each crosses its threshold. So values inside the
# intervals would give other verdicts. We call such a verdict **borderline**, and we always say so.

# %%
for prior in ("accumulating", "fixed"):
    print(f"{prior} prior: {judge_networks(CLAIMS[2], arms[prior])}")

# %% [markdown]
# That is an honest answer, although it is not a satisfying one. Even 20 networks do not settle claim 2. But they
# do show that one network, which is what the paper describes, could not have settled it.
#
# ## Step 6: ask why the test passes
#
# A result can be right for the wrong reason. The method is meant to find **synchrony**, which is activity at the
# same times. So we use the control of [chapter 1](01_ensembles.ipynb): shuffle each neuron's frames separately,
# and run everything again. Shuffling keeps each neuron's mean brightness, and destroys all synchrony. Whatever
# survives the shuffle does not come from timing.
#
# **Predict, then try.** The sliders start at input 1, with a step size of 0.5. Look back at
# figure 2. For which input will shuffling change $U$ the most? Under input 3, will shuffling matter
# more with a small step size or with a large one? Move the sliders before you read on.

# %%
with np.load(summary_path("replication_shuffled.npz")) as stored:
    control = {c: dict(zip(ALPHAS, stored["soft"][c - 1], strict=True)) for c in simulations}


def resemblance(alpha, condition):
    """Correlate U with the control's U. Near 1, shuffling has changed almost nothing."""
    pairs = np.triu_indices(len(groups), k=1)  # every pair of different neurons, once
    return np.corrcoef(soft[condition][alpha][pairs], control[condition][alpha][pairs])[0, 1]


# %% tags=["hide-input", "nbval-ignore-output"]
def draw(alpha, condition):
    for ax, u in zip(figure.axes, (soft, control), strict=True):
        pair_map(ax, u[condition][alpha], groups, title=ax.get_title(), vmin=0)
    return f"""The correlation between the two matrices is {resemblance(alpha, condition):.2f}. Yellow
    means more similar, and each panel has its own scale."""


shows = "The similarity of every pair of neurons, in blocks, from the {} recording."
figure = Explorable(alt=[shows.format("real"), shows.format("shuffled")], height=3.3)
for ax, title in zip(figure.axes, ("U, as simulated", "U, frames shuffled"), strict=True):
    ax.set_title(title)
figure.show(draw, Slider("Step size α", ALPHAS, start=0.5), Slider("Input", (1, 2, 3)))

# %% jupyter={"source_hidden": true} tags=["remove-input"]
assert all(min((1, 2, 3), key=lambda c: resemblance(alpha, c)) == 2 for alpha in ALPHAS)
assert resemblance(0.1, 3) > resemblance(0.8, 3)
say(f"""<details>
<summary>Answer</summary>

On this network, shuffling changes $U$ the most under input 2, at every step size. At a step size of 0.5, the correlation
between the two matrices is only {resemblance(0.5, 2):.2f}. Under input 3, shuffling matters more with a large step size:
the correlation falls from {resemblance(0.1, 3):.2f} at a step size of 0.1 to {resemblance(0.8, 3):.2f} at 0.8.

</details>""")

# %% [markdown]
# Why should any block survive the shuffle? All members of an ensemble share its two rates, $\lambda_1$ and
# $\lambda_0$. So a dim neuron fits badly into an ensemble of bright neurons, even if it rises and falls
# with them. The method therefore groups neurons by their mean brightness as well as by their timing.
#
# We make one more comparison. A **baseline** is the simplest method that might do the same job. Ours builds a
# tree from the plain correlations between the traces. It has no step size, so we cut its tree into 2, 4, 6 and 8
# groups. These four cuts stand for the four step sizes. The table tries both comparisons on
# claim 2, and on one more claim.
#
# > **Claim 3.** Under input 3, E3 merges with E7, and E4 merges with E8, at every step size.
#
# For claim 3 we take the least $S$ of either pair at any step size. The claim is reproduced if this is at least
# 0.8, and partly reproduced if it is above 0.5.

# %% tags=["remove-input"]
shown = ["accumulating", "accumulating, shuffled", "fixed", "fixed, shuffled", "baseline"]
fall = {arm: estimate(arms[arm].e1_e2_small - arms[arm].e1_e2_large) for arm in shown}
least = {arm: estimate(arms[arm].pairs_least) for arm in shown}
lines = ["| Version | Claim 2: fall of $S$ | Claim 3: least $S$ |", "|---|--:|--:|"]
say("\n".join([*lines, *(f"| {arm} | {fall[arm]} | {least[arm]} |" for arm in shown)]))

# %% tags=["remove-input"]
for prior in ("accumulating", "fixed"):
    assert least[prior].ends[0] > least[f"{prior}, shuffled"].ends[1]
assert fall["accumulating, shuffled"].mean > fall["accumulating"].mean
assert fall["baseline"].ends[0] > fall["accumulating"].ends[1] and least["baseline"].mean > 0.8
assert str(judge_networks(CLAIMS[3], arms["fixed"])) == "reproduced"
say("""- **Claim 2 does not need synchrony.** With the accumulating prior, $S$ falls at least as far after shuffling. So
  brightness is enough to part E1 and E2. [Chapter 11](11_sweeps.ipynb) looks at this more closely.
- **Claim 3 does need synchrony.** With either prior, shuffling lowers the least $S$. With the fixed prior the whole
  interval is above 0.8, so the claim is reproduced, and for the right reason.
- **Neither result needs the paper's method.** Plain correlations also part E1 and E2, and also keep the two
  pairs together.""")

# %% [markdown]
# We can stop the method from using brightness. `equalise` replaces each value by its rank within its own trace.
# The trace (3, 90, 5, 4) has the ranks 1, 4, 3 and 2. We subtract ½ and divide by 4, which gives $(\tfrac18, \tfrac78, \tfrac58, \tfrac38)$. All neurons are then equally bright. With
# ranks, a fixed prior and a large step size, the chain finds the driven pairs by timing alone. Chapter 1 used this
# **repaired** method, and [the supplement](supplement.ipynb#a-repair) to the article tests it on three networks.
#
# ## Step 7: say only what you measured
#
# A verdict of "not" means that a claim does not follow from the paper's text, in the ways that we have read it. It
# does not mean that the authors did not see what they report. The fault may be in our readings, and so the
# supplement tries many others.
#
# Also keep your own questions apart from the paper's claims. We wondered whether a neuron that spends a quarter of its
# time in an ensemble gets a weight of a quarter there. It does not (question 10 of [the article](article.ipynb)). But the paper calls a weight a *certainty*, and never a
# share of time. So that answer is a finding of ours, and not a failed replication.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 8.1: Why divide?
#
# *Pencil, easy.* In one trial, every neuron of two groups spreads its weight evenly over the same $m$
# ensembles. Find $\bar U_{ab}$ and $S(a, b)$. Why would a threshold on $\bar U_{ab}$ alone be unfair to
# small $\alpha^{(t)}$? What does $S$ report if *all* neurons are spread evenly over all ensembles?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Two neurons each have a weight of $1/m$ in the same $m$ ensembles. So every entry of $U$ is
# $m \cdot 1/m^2 = 1/m$, which gives $\bar U_{ab} = 1/m$ and $S = 1$. A small $\alpha^{(t)}$ gives softer weights. Softer
# weights make $U$ smaller, even when the same neurons are together, so a fixed threshold on $U$ would call them
# apart. $S$ does not have this fault. But $S$ has another: a chain that has learned nothing scores $S = 1$ for every
# pair of groups. So a claim that some groups merge is strongest when it also says which groups do not.

# %% [markdown] tags=["exercise"]
# ### Exercise 8.2: The similarity of groups
#
# *Code, medium.* Write equation (8.1). The groups are numbered from 0, differ in size, and need not
# occupy consecutive rows. Include the diagonal of $U$ in the means.


# %% tags=["stub"]
def similarity_of_groups(u, groups):
    """Return the matrix S, with a row and a column for each group."""
    raise NotImplementedError


check("similarity_of_groups", similarity_of_groups)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Make a matrix with a row for each neuron, and a 1 in the column of its group. Multiplying $U$ by this matrix on
# both sides adds up each block of $U$. The sizes of the groups cancel in equation (8.1), so we can use these sums in
# place of means.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def similarity_of_groups(u, groups):
    belongs = np.eye(groups.max() + 1)[groups]
    sums = belongs.T @ u @ belongs
    return sums / np.sqrt(np.outer(np.diag(sums), np.diag(sums)))


check("similarity_of_groups", similarity_of_groups)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.3: Could any method have seen it?
#
# *Exploration, medium.* Claim 6 says that under input 2, at a large step size, E3 and E6 part from E4, E7
# and E8. Then their traces must differ. Under input 2, correlate the mean traces of the eight groups, and draw the result beside $S$ at large
# $\alpha^{(t)}$. Is the split there to be found? Look at figure 3: what distinguishes E6 from E7 and
# E8?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Only chance distinguishes them. E6, E7 and E8 have the same size, time constant and current, and none of them
# receives a synapse from another group. In this network, the mean trace of E6 is more like those of E7 and E8 than
# like that of E3. So the split is not there to be found. It could appear in another network only by the luck of the
# wiring and the noise. That is a good reason to test such a claim on several networks.

# %% alt="Two tables of the eight groups under input 2: the correlations of their mean traces, and their similarity by the method. Neither sets E3 and E6 apart from E4, E7 and E8." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
alike = np.corrcoef([simulations[2].activity[groups == g].mean(axis=0) for g in range(8)])
assert alike[5, 6:].min() > alike[5, 2]  # E6 is more like E7 and E8 than like E3

left, right = panels(1, 2, height=2.9)
names = {"groups": np.arange(8), "rows": "group", "columns": "group"}
pair_map(left, alike, colour="correlation", title="the mean traces", **names)
pair_map(right, group_similarity(soft[2][0.8], groups), colour="$S$", title="the method", **names)
plt.show()

# %% [markdown] tags=["exercise"]
# ### Exercise 8.4: A mean of hard choices
#
# *Pencil, easy.* A *mover* is a neuron that spends half its time in each of two ensembles. A steady neuron
# always gets a weight of 1 in its own ensemble. One method gives the mover the weights (0.5, 0.5) in each of ten trials. Another method flips a
# fair coin in each trial, and gives it (1, 0) or (0, 1). For each method, find the mover's expected weight on the
# first ensemble, its second largest weight, and its expected $U$ with a steady neuron. Can any entry of $U$ tell the two
# methods apart?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The expected weight is 0.5 for both methods. The second weight is 0.5 in every trial of the first method, and 0 in
# every trial of the second. $U$ between the mover and a steady neuron is $10 \times 0.5 = 5$ for the first method, and
# 5 on average for the second. So an in-between colour in a picture of $U$ is no evidence of soft weights.
#
# The mover's entry on the diagonal does tell the methods apart. It is $10 \times (0.5^2 + 0.5^2) = 5$ for the first
# method, and $10 \times 1^2 = 10$ for the second.

# %% [markdown]
# ## What you learned
#
# - A replication must fill the gaps in a paper. Make each choice a named parameter.
# - Turn a claim into a number and a threshold, and say what you knew when you chose them.
# - Check that a test can pass and can fail, with a positive and a negative control.
# - Judge a claim on many networks. If an interval crosses the threshold, the verdict is borderline.
# - A shuffled control shows whether a result needs synchrony. A baseline shows whether it needs the method.
# - The paper's method groups neurons by brightness as well as by timing.
#
# [The article](article.ipynb) gives the verdicts on all nine claims. So far we have asked what the method does.
# [Chapter 9](09_what_it_samples.ipynb) asks why, and what its weights mean.

# %% [markdown]
# ## Further reading
#
# - [Rougier et al. (2017)](../book/bibliography.md#rougier2017) describe ReScience, a journal that
#   publishes replications of computational work.
# - [Nosek et al. (2018)](../book/bibliography.md#nosek2018) explain why a test should be fixed
#   before its data are seen.
