# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,jupyter,-all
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
# **If we follow the paper as closely as its text allows, do we find what it reports?** We now have
# every part: the network, the indicator, the method and its rival. In this chapter we repeat the
# experiment of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), draw our version of its
# seven figures, and score nine of its claims. We had the paper's text, but neither its figures nor
# any code by its authors.
#
# > **In this chapter you will**
# >
# > - see what the paper leaves open, and what we chose;
# > - turn claims made by eye into numerical criteria, before looking at the scores;
# > - judge them on five networks, and learn which verdicts depend on our choices.
# >
# > **Time:** 50 minutes to read, 45 for the exercises.
# > **Builds on:** chapters [2](02_spikes_to_light.ipynb), [6](06_sampler.ipynb) and [7](07_bim.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.classroom.figures.teaching import pair_map, panels
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.replication import paper
from ensembles.replication.claims import CLAIMS, overall_verdict, verdict
from ensembles.replication.verdicts import draw_verdicts
from ensembles.results import summary_path
from ensembles.similarity import group_similarity

use_style()

# %% [markdown]
# ## What the paper leaves open
#
# No paper can say everything. Wherever this one is silent we had to choose a **reading**. Each is a
# parameter that you can change, and later in the chapter we shall try the alternatives.
#
# | Open point | Our reading | Also tried | Parameter |
# |---|---|---|---|
# | Time step | 0.001, one frame a step | 0.002 | `dt` |
# | Noise in a step | $\sigma \sqrt{d\tau}$, added to $V$ | divided by the time constant, as printed | `noise_scaling` |
# | The inputs, which are given only in a figure | 0.3, constant or as a square wave of 500 steps; in input 3 each pair of groups lags by a quarter period | 1000 steps | `period`, `duty`, `delay` |
# | The start of the recording | from rest | 500 steps discarded | `warm_up` |
# | Initial hyperparameters | all 1; afterwards each $\omega$ is turned so that $\lambda_1 \ge \lambda_0$ | those of BINE, the program of BIM's authors | `prior` |
# | Their update | counts accumulate | fixed | `accumulate` |
# | $G^0$, for the way back | the largest weight | the last accepted choice | `reverse` |
# | BIM's details | as in [chapter 7](07_bim.ipynb), with BINE's priors | flat priors | `prior` |
# | Peaks | every local maximum | those of prominence 0.1 | `prominence` |
# | Dendrograms | cosine distance, average linkage | Euclidean distance; single linkage | `distance`, `linkage` |
#
# We also corrected four misprints, none of which changes the argument.
#
# - The prior of $p$ has $(1 - p)$ where $(1 - p_\mu)$ is meant.
# - BIM's proposal sums $t_{\mu i}$ over $j$, where $t_{\mu j}$ is meant.
# - A table calls $V^{(\text{init})}$ a threshold. It is the potential after a spike.
# - $\alpha^{(w)}$ and $\alpha^{(\omega)}$ are the same parameter.
#
# ## The network and its signals
#
# The figures show the network of seed 0. As in the paper, a panel's letter names the quantity, and
# its number the input. `ensembles replicate` writes all seven at full size.

# %% tags=["nbval-ignore-output"]
simulations = {condition: ensembles.simulate(condition, seed=0) for condition in (1, 2, 3)}
groups = simulations[1].groups
show(paper.connections(simulations[1]))

# %% [markdown]
# **Figure 1: the connections.** The blocks on the diagonal are the eight wired groups. Only four
# blocks link one group to another.

# %% tags=["nbval-ignore-output"]
show(paper.network_and_inputs(simulations))

# %% [markdown]
# **Figure 2: the groups and the three inputs.** In input 3, groups of one colour share a current
# although no wire joins them. A method that detects synchrony should put them together.

# %% tags=["nbval-ignore-output"]
show(paper.signals(simulations))

# %% [markdown]
# **Figure 3: from potential to rescaled fluorescence.** The indicator blurs the spikes into slow
# waves, which mostly follow the input. Under input 2 nearly all the groups look alike.

# %% tags=["nbval-ignore-output"]
show(paper.binarised(simulations))

# %% [markdown]
# **Figure 4: what each method is given.** The paper's method receives the top row, and BIM the peaks
# in the bottom row. Peaks keep the timing of spikes, and lose the height of the waves.
#
# ## What the methods find
#
# The full design has three inputs, each fitted at four values of $\alpha^{(t)}$ and by BIM, with ten
# trials of 1000 sweeps every time. We read its matrices $U$ from a stored summary, and compute one
# of them afresh to make sure that the summary still matches the code.

# %% tags=["nbval-ignore-output"]
ALPHAS = (0.1, 0.3, 0.5, 0.8)
with np.load(summary_path("replication.npz")) as stored:
    soft = {c: dict(zip(ALPHAS, stored["soft"][c - 1], strict=True)) for c in simulations}
    binary = {c: stored["binary"][c - 1].astype(float) for c in simulations}

afresh = ensembles.fit_soft(simulations[3].activity, alpha_t=0.8, seed=0).similarity()
assert np.corrcoef(afresh.ravel(), soft[3][0.8].ravel())[0, 1] > 0.95
show(paper.soft_similarity(soft, groups))

# %% [markdown]
# **Figure 5: $U$ from the paper's method.** Each panel has its own colour scale. The right-hand
# column is the method at its best: as $\alpha^{(t)}$ grows, blocks sharpen, and E1 with E5 and E3 with
# E7 stand out. In the middle column, nearly everything but E2 has fallen into one ensemble.

# %% tags=["nbval-ignore-output"]
show(paper.binary_similarity(binary, groups))

# %% [markdown]
# **Figure 6: $U$ from BIM.** It tells the fast groups apart, since their members spike in the same
# frames, and tends to lump the slow ones together. It does not see which groups share an input.

# %% tags=["nbval-ignore-output"]
show(paper.dendrograms(simulations[3], soft[3], binary[3]))

# %% [markdown]
# **Figure 7: trees for input 3.** Labels are neuron numbers, coloured by the current that they
# receive. The data's tree keeps the blue neurons together. So do the method's trees; BIM's does not.
#
# ## From pictures to criteria
#
# Pictures like these can support almost any story, so we need numbers. Most of the claims say that two
# groups merge or part. Let $\bar U_{ab}$ be the mean of $U$ between the neurons of groups $a$ and $b$.
# We define their similarity as
#
# $$
# S(a, b) = \frac{\bar U_{ab}}{\sqrt{\bar U_{aa}\, \bar U_{bb}}}. \tag{8.1}
# $$
#
# It is 1 if the method treats the two as one, and 0 if they never share an ensemble, however soft the
# weights are. We call two groups **merged** if $S \ge 0.8$ and **apart** if $S \le 0.5$, and call a
# change of 0.1 **clear**. *Small* and *large* $\alpha$ mean $\alpha^{(t)} = 0.1$ and $0.8$.
#
# The authors judged by eye, so the thresholds are ours. We fixed them, and the criteria below, before
# scoring any network, and have not moved them since. A criterion chosen afterwards can always be met.

# %%
say(
    "\n".join(
        f"{number}. **{claim.statement}.** *Reproduced* if {claim.reproduced_if}. *Partly* if {claim.partly_if}."
        for number, claim in CLAIMS.items()
    )
)

# %% [markdown]
# The *effective number* of ensembles in claim 7 is one over the chance that two random neurons share
# one, so tiny ensembles hardly count. All correlations are taken over pairs of neurons.
#
# ## The scorecard
#
# One network could be a fluke, so we score five, from seeds 0 to 4. Overall, a claim is *reproduced* if
# that is its verdict on at least four of them. Otherwise it is *partly* reproduced if it is at least
# that on most. The measurements come from a long sweep, which `make scorecard` repeats; the verdicts
# are computed here.

# %%
measures = pd.read_csv(summary_path("scorecard.csv")).set_index(["reading", "seed"])
verdicts = pd.DataFrame(
    {n: [verdict(claim, row) for _, row in measures.iterrows()] for n, claim in CLAIMS.items()},
    index=measures.index,
)
overall = verdicts.groupby("reading", sort=False).agg(overall_verdict)

# %% tags=["remove-input"]
lines = ["| | Claim | Verdict | Networks: yes, partly, no |", "|--:|---|---|:-:|"]
for n, claim in CLAIMS.items():
    tally = [(verdicts[n]["default"] == word).sum() for word in ("reproduced", "partly", "not")]
    assert sum(tally) == 5
    lines.append(
        f"| {n} | {claim.statement} | **{overall.loc['default', n]}** | {', '.join(map(str, tally))} |"
    )
say("\n".join(lines))

# %% [markdown]
# A verdict hides how near the call was. Here is every number behind them, with its spread over the
# five networks.

# %% tags=["remove-input"]
default = measures.loc["default"]
lines = ["| Claim | Measure | Median | Least | Greatest |", "|--:|---|--:|--:|--:|"]
for n, claim in CLAIMS.items():
    for name, meaning in claim.measures.items():
        spread = " | ".join(f"{x:z.3f}" for x in default[name].agg(["median", "min", "max"]))
        lines.append(f"| {n} | {meaning} | {spread} |")
say("\n".join(lines))

# %% tags=["remove-input"]
mid = default.median()
assert default.e1_e2_small.max() < 0.8 and (default.tree_soft > default.tree_bim).all()
assert list(overall.loc["default"]) == ["reproduced", *["partly"] * 4, "not", *["partly"] * 3]
say(f"""**The dial works.** From small to large $\\alpha^{{(t)}}$, the top weight rises from
{mid.top_small:.2f} to {mid.top_large:.2f} (claim 1; these are medians). Under input 3, E1 and E2 do
move apart, from $S$ = {mid.e1_e2_small:.2f} to {mid.e1_e2_large:.2f}, but they are never merged to
begin with (claim 2). Groups that share a current attract each other, though not always enough to
count as merged (claim 3).

**The finer hierarchy does not appear.** Under input 2 the five groups merge, but an outsider merges
with them, at $S$ = {mid.five_outsider:.2f} (claim 5). At large $\\alpha^{{(t)}}$, $S$ across the two
supposed parts is still {mid.parts_most_across:.2f} (claim 6). Under input 1, every group sides with
its own time constant in only {(default.speed_least_margin > 0).sum()} of the five networks (claim 4).

**The comparison with BIM holds in direction.** BIM's groups are coarse, but they change with the
input: its matrices correlate as little as {mid.bim_across_inputs:.2f} (claim 7). The method's worst
tree correlates with the data's at {mid.tree_soft:.2f}, and BIM's at {mid.tree_bim:.2f}, so the method
is nearer without being near (claim 8).

**Ten trials are usually enough.** The two halves of the trials correlate at {mid.halves_mean:.2f} on
average, but at only {default.halves_least.min():.2f} in the worst run (claim 9).""")

# %% [markdown]
# Read "partly" with care. It means that something in the claim holds, and for claims 4 and 5 that
# something is slight.
#
# ## Is it our reading?
#
# A failed replication may be the fault of the replicators. So we change one reading at a time, and
# score five networks again. To save time, the rows that need new runs use only the smallest and largest
# $\alpha^{(t)}$. That makes a claim about *every* $\alpha^{(t)}$ easier to meet, so compare those rows
# with the one that heads them.

# %% tags=["nbval-ignore-output"]
draw_verdicts(overall, rules_after=(2,))
plt.show()


# %% tags=["remove-input"]
def listed(numbers):
    return ", ".join(map(str, numbers)) or "none"


reproduced = overall == "reproduced"
say(f"""- Claims reproduced under every reading: {listed(overall.columns[reproduced.all()])}.
- Under some readings only: {listed(overall.columns[reproduced.any() & ~reproduced.all()])}.
- Under none: {listed(overall.columns[~reproduced.any()])}.

No reading reproduces more than {reproduced.sum(axis=1).max()} of the nine.""")

# %% tags=["remove-input"]
by_reading = measures.groupby("reading").median()
slower, longer = by_reading.loc["input period 1000"], by_reading.loc["time step 0.002"]
trimmed, two = by_reading.loc["first 500 steps discarded"], by_reading.loc["default, two α only"]
assert reproduced.loc["input period 1000", 5] and reproduced.loc["time step 0.002", 7]
say(f"""Our choices do matter. With slower pulses, claim 5's outsider drops to $S$ =
{slower.five_outsider:.2f}, and the five groups stand alone as the paper says. With a longer time step,
BIM's matrices correlate at {longer.bim_across_inputs:.2f} across inputs, which is claim 7. Claim 3 holds at
the two ends of the dial, where the least $S$ is {two.pairs_least:.2f}, and fails in between. Claim 8
depends on the distance: with the Euclidean one, the method's tree correlates with the data's at
{by_reading.tree_soft["Euclidean distance"]:.2f}. And merely discarding the first steps takes $S$ for E1 and E2
at large $\\alpha^{{(t)}}$ from {two.e1_e2_large:.2f} to {trimmed.e1_e2_large:.2f}, so the parting in claim 2 owes
much to how the recording starts.""")

# %% [markdown]
# A time step of 0.01 would be another natural guess, but it cannot be scored at all.

# %%
coarse = ensembles.simulate(3, seed=0, dt=0.01)
locked, dark = coarse.spikes.mean(axis=1) > 0.45, np.ptp(coarse.fluorescence, axis=1) == 0
say(f"""With it, {locked.sum()} of the neurons fire on nearly every other step. They hold {dark.sum()}
others in permanent darkness, and the paper's rescaling of those would divide by zero.""")

# %% [markdown]
# We have not tried readings in combination, and the largest unknown remains. The inputs are given only
# in a figure that we did not have, and claims 2 to 6 are all about the response to them. A "no" here
# means that the claim does not follow from the paper's text as we read it. It does not mean that the
# authors did not see what they report.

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
# Every entry is $m \cdot 1/m^2 = 1/m$, so $\bar U_{ab} = 1/m$ and $S = 1$. Softer weights shrink $U$
# without changing who is with whom, and $S$ ignores that. The price is that a chain which has learned
# nothing also scores $S = 1$ for every pair. A claim that groups merge means most when it also says
# which do not, as claim 5 does.

# %% [markdown] tags=["exercise"]
# ### Exercise 8.2: The similarity of groups
#
# *Code, medium.* Write equation (8.1). The groups are numbered from 0, differ in size, and need not
# occupy consecutive rows. Include the diagonal of $U$ in the means.


# %% tags=["stub"]
def similarity_of_groups(u, groups):
    """Return the matrix S, with a row and a column for each group."""
    raise NotImplementedError


check("8.2", similarity_of_groups)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# A matrix of who belongs to which group sums the blocks of $U$. The sizes cancel in equation (8.1), so
# sums serve as well as means.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def similarity_of_groups(u, groups):
    belongs = np.eye(groups.max() + 1)[groups]
    sums = belongs.T @ u @ belongs
    return sums / np.sqrt(np.outer(np.diag(sums), np.diag(sums)))


check("8.2", similarity_of_groups)

# %% [markdown] tags=["exercise"]
# ### Exercise 8.3: Could any method have seen it?
#
# *Exploration, medium.* Claim 6 needs the traces of E3 and E6 to differ from those of E4, E7 and E8.
# Under input 2, correlate the mean traces of the eight groups, and draw the result beside $S$ at large
# $\alpha^{(t)}$. Is the split there to be found? Look at figure 2: what distinguishes E6 from E7 and
# E8?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Nothing does, except chance. E6, E7 and E8 have the same size, time constant and current, and none
# receives a synapse from another group. In this network E6 is more like E7 and E8 than it is like
# E3. A split between E6 and the other two could come only from the luck of one network's wiring and
# noise, which is a good reason to test such a claim on several.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
alike = np.corrcoef([simulations[2].activity[groups == g].mean(axis=0) for g in range(8)])
assert alike[5, 6:].min() > alike[5, 2]  # E6 is more like E7 and E8 than like E3

left, right = panels(1, 2, height=2.9)
names = {"groups": np.arange(8), "rows": "group", "columns": "group"}
pair_map(left, alike, colour="correlation", title="the mean traces", **names)
pair_map(right, group_similarity(soft[2][0.8], groups), colour="$S$", title="the method", **names)
plt.show()

# %% [markdown]
# ## What you learned
#
# - A replication must fill the gaps in a paper. Naming each choice as a parameter lets others test it.
# - Fix the criteria first, and score several networks.
# - The paper's central idea holds: $\alpha^{(t)}$ sets how hard the clustering is, and groups that share
#   an input attract each other. Its claims about a finer hierarchy hold partly or not at all.
#
# So far we have asked what the method *does*. [Chapter 9](09_what_it_samples.ipynb) asks what its
# output *means*.
