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
# **If we follow the paper as closely as its text allows, do we find what it reports?** To *replicate* a
# study is to do it again, independently. We have built every part that we need: the network, the
# indicator, the paper's method and BIM. In this chapter we repeat the experiment of
# [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), and draw our version of its seven
# figures. Then we score twelve of its claims. Nine come from the paper's results. Three are promises
# that the paper makes but does not test. We had the paper's text, but not its figures, and no code by
# its authors.
#
# > **In this chapter you will**
# >
# > - see what the paper leaves open, and what we chose;
# > - turn claims that were judged by eye into tests with numbers;
# > - run each test on five networks, and again with the frames shuffled;
# > - learn which results depend on our choices;
# > - repair the method, so that it groups neurons by timing alone;
# > - test whether soft weights can describe a neuron that changes ensemble.
# >
# > **Time:** 110 minutes to read, 55 for the exercises.
# > **Builds on:** chapters [2](02_spikes_to_light.ipynb), [6](06_sampler.ipynb) and [7](07_bim.ipynb).

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.prepare import equalise, shuffle_frames
from ensembles.replication import paper, promises
from ensembles.replication.claims import CLAIMS, needs_synchrony, overall_verdict
from ensembles.results import summary_path
from ensembles.similarity import group_similarity
from ensembles.summaries import charts, joint
from ensembles.summaries.verdicts import draw_verdicts, judge
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import pair_map, panels

use_style()

# %% [markdown]
# ## What the paper leaves open
#
# The paper says that it simulates 2000 time steps, but it does not say how long one step is. We had
# to choose, and we chose 0.001. We call such a choice a **reading** of the paper. No paper can say
# everything, so every replication needs some readings. The table lists ours. Each reading is a
# parameter that you can change, and later in the chapter we try the alternatives. Together, the
# readings in the second column are our *default* reading.
#
# | What the paper leaves open | Our reading | Also tried | Parameter |
# |---|---|---|---|
# | The time step | 0.001, with one frame for each step | 0.0005 and 0.002 | `dt` |
# | The noise in one step | $\sigma \sqrt{\Delta}$, added to $V$ | the same, divided by the time constant, as the printed equation implies | `noise_scaling` |
# | The inputs, which are given only in a figure | a current of 0.3, constant or as a square wave with a period of 500 steps; in input 3, each pair of groups is a quarter period later than the last | a current of 0.5; four other shapes; periods of 250 to 2000; pairs that differ in frequency | `amplitude`, `waveform`, `period`, `delay`, `frequency_step` |
# | The start of the recording | all neurons at rest | the first 500 steps thrown away | `warm_up` |
# | The first hyperparameters | all 1 | those of BINE, the program of BIM's authors | `prior` |
# | How the hyperparameters are updated | the accumulating prior | the fixed prior | `accumulate` |
# | $G^0$, the ensemble of the reverse move | the ensemble with the largest weight | the ensemble last accepted | `reverse` |
# | BIM's details | as in [chapter 7](07_bim.ipynb), with BINE's priors | flat priors | `prior` |
# | What counts as a peak | every local maximum | only peaks that rise 0.1 above their surroundings | `prominence` |
# | How dendrograms are built | cosine distance and average linkage, as in [chapter 6](06_sampler.ipynb) | Euclidean distance between rows of $U$; single linkage, which joins branches by their nearest neurons | `distance`, `linkage` |
#
# With all hyperparameters at 1, the model cannot tell "on" from "off". So after a fit we call "on" the
# state in which the members are more active.
#
# The update of the hyperparameters is the hardest choice. After each sweep, the paper adds the counts to
# "the hyperparameters". Are these the first hyperparameters, or the latest ones? The paper's algorithm
# suggests the latest, which gives the accumulating prior. The paper's model has only one prior, which
# suggests the fixed prior. We think that the two readings are equally good, and we score both.
#
# We also corrected four misprints. None of them changes the paper's argument.
#
# - The prior of $p$ has $(1 - p)$ where $(1 - p_\mu)$ is meant.
# - BIM's proposal sums $t_{\mu i}$ over $j$, where $t_{\mu j}$ is meant.
# - A table calls $V^{(\text{init})}$ a threshold. It is the potential just after a spike.
# - $\alpha^{(w)}$ and $\alpha^{(\omega)}$ are the same parameter.
#
# ## The network and its signals
#
# The paper drives its network in the three conditions of chapter 2, and calls them inputs.
#
# - **Input 1** is one constant current for all neurons.
# - **Input 2** is one pulsing current for all neurons.
# - **Input 3** is four pulsing currents, one after another. E1 and E5 share the first current, E2 and E6
#   the second, E3 and E7 the third, and E4 and E8 the fourth. We call these the four **driven pairs**.
#
# The figures show the network of seed 0. As in the paper, the letter in a panel's title names its
# row or its quantity, and the number says which input was used. `ensembles replicate` saves all
# seven figures at full size.

# %% alt="Three matrices of connection weights: chemical synapses, gap junctions and their sum. Eight blocks lie on the diagonal, and two excitatory and two inhibitory blocks off it." tags=["nbval-ignore-output"]
simulations = {condition: ensembles.simulate(condition, seed=0) for condition in (1, 2, 3)}
groups = simulations[1].groups
show(paper.connections(simulations[1]))

# %% [markdown]
# **Figure 1: the connections.** The squares on the diagonal are the eight wired groups. We call
# such a patch of a matrix a *block*. Only four blocks connect one group to another. Two of these
# excite (red), and two inhibit (blue).

# %% alt="Left, the eight groups as circles, with arrows from E1 to E2 and E3, and from E6 and E7 to E5. Right, the three inputs: constant, one square wave, and four square waves a quarter period apart." tags=["nbval-ignore-output"]
show(paper.network_and_inputs(simulations))

# %% [markdown]
# **Figure 2: the groups and the three inputs.** The two groups of a driven pair have the same
# colour. They share a current in input 3, but no connection joins them. A method that detects
# synchrony should put them in one ensemble.
#
# E1 to E4 are the *fast groups*: their membranes have a short time constant, so they respond
# quickly. E5 to E8 are the *slow groups*.

# %% alt="Nine images of neurons by time: potential, fluorescence and rescaled fluorescence under each input. Input 1 gives steady bands, input 2 waves shared by all groups, and input 3 staggered waves." tags=["nbval-ignore-output"]
show(paper.signals(simulations))

# %% [markdown]
# **Figure 3: from potential to rescaled fluorescence.** The indicator blurs the spikes into slow
# waves, which mostly follow the input. Under input 2, nearly all the groups look alike.

# %% alt="The rescaled fluorescence under each input, above the raster of its peaks. The smooth waves become bursts of thin marks." tags=["nbval-ignore-output"]
show(paper.binarised(simulations))

# %% [markdown]
# **Figure 4: what each method is given.** The paper's method receives the top row. BIM receives the
# peaks in the bottom row. The peaks keep the timing of the spikes, but lose the height of the waves.
#
# ## What the methods find
#
# The paper fits each input with its own method and with BIM. For its own method it tries four
# values of the transition parameter $\alpha^{(t)}$. We call this parameter the **step size**,
# because it sets how far one move takes a neuron's weights. It has nothing to do with the
# simulation's *time step*.
#
# Each fit has ten trials of 1000 sweeps. That takes minutes, so we read the similarity matrices $U$
# from a stored file. We repeat two trials of one fit here, to check that the file still matches the
# code.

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
# **Figure 5: $U$ from the paper's method.** Each panel has its own colour scale. The right-hand column,
# for input 3, shows the method at its best. As $\alpha^{(t)}$ grows, the blocks become sharper, and two
# driven pairs appear: E1 with E5, and E3 with E7. In the middle column, for input 2, every group except
# E2 is in one large ensemble.

# %% alt="Three similarity matrices from BIM, one for each input. The fast groups mostly form separate blocks on the diagonal. Under inputs 1 and 3 the slow groups form one large block." tags=["nbval-ignore-output"]
show(paper.binary_similarity(binary, groups))

# %% [markdown]
# **Figure 6: $U$ from BIM.** BIM mostly separates the fast groups, E1 to E4, because the members of each
# spike in the same frames. Under inputs 1 and 3 it puts the slow groups, E5 to E8, into one ensemble.
# It does not find the driven pairs.

# %% alt="Six dendrograms of the hundred neurons: from the data, from the method at four step sizes, and from BIM. The neurons of E1 and E5 share a branch in all but the tree of BIM." tags=["nbval-ignore-output"]
show(paper.dendrograms(simulations[3], soft[3], binary[3]))

# %% [markdown]
# **Figure 7: dendrograms, or trees, for input 3.** The labels are neuron numbers, in the colours of
# the driven pairs. The top tree is built directly from the traces, by chapter 6's $\tilde U$. It
# keeps the blue neurons (E1 and E5) together. The method's four trees do the same, with very few
# exceptions. BIM's tree splits the blue neurons in two.
#
# ## Brightness or timing?
#
# These pictures have no control yet. We use the control of [chapter 1](01_ensembles.ipynb): shuffle each
# neuron's frames separately, and run everything again. Shuffling keeps each neuron's mean brightness, and
# destroys all **synchrony**, which is activity at the same times. So whatever survives the shuffle does
# not come from timing. For BIM we shuffle the peaks, so each neuron keeps its number of peaks.
#
# **Predict, then try.** The sliders start at input 1, with a step size of 0.5. Look back at
# figure 3. For which input will shuffling change $U$ the most? Under input 3, will shuffling matter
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

# %% [markdown]
# Why should any block survive the shuffle? All members of an ensemble share its two rates, $\lambda_1$ and
# $\lambda_0$. So a dim neuron fits badly into an ensemble of bright neurons, even if it rises and falls
# with them. The method therefore groups neurons by two things: by their timing, and by their mean
# brightness. Which of the two matters more depends on the input.

# %% tags=["remove-input"]
like = {c: [resemblance(alpha, c) for alpha in ALPHAS] for c in simulations}
real, fake = (group_similarity(u[3][0.3], groups) for u in (soft, control))
brightness = {c: [simulations[c].activity[groups == g].mean() for g in range(8)] for c in (2, 3)}
assert min(*like[1][:2], like[3][0]) > 0.95 and max(like[2]) < 0.35 and like[1][3] < 0.5
assert fake[0, 4] > 0.8 and real[1, 5] < 0.1 and np.argmax(brightness[2]) == 1
assert real[2, 6] > fake[2, 6] + 0.2
say(f"""
- **Input 1: brightness, except at the largest step size.** At $\\alpha^{{(t)}}$ = 0.1 and 0.3, the real and
  shuffled matrices correlate at {like[1][0]:.2f} and {like[1][1]:.2f}, so timing adds almost nothing. At
  0.8 the correlation falls to {like[1][3]:.2f}.
- **Input 2: mostly timing.** The correlation is only {min(like[2]):.2f} to {max(like[2]):.2f}. All groups
  pulse together, and the method rightly puts nearly all of them in one ensemble. Shuffling breaks that
  ensemble up. The one group that stays outside is E2, which is the brightest.
- **Input 3: brightness at the smallest step size, and both at larger ones.** The correlation is
  {like[3][0]:.3f} at $\\alpha^{{(t)}}$ = 0.1, and still {like[3][3]:.2f} at 0.8.

Three driven pairs show the difference, under input 3 at $\\alpha^{{(t)}}$ = 0.3. E1 and E5 are equally
bright, with mean activities of {brightness[3][0]:.2f} and {brightness[3][4]:.2f}. Their group similarity is
{real[0, 4]:.2f}, but it is still {fake[0, 4]:.2f} after shuffling: a right answer for the wrong reason. E2
and E6 have means of {brightness[3][1]:.2f} and {brightness[3][5]:.2f}. Their group similarity is
{real[1, 5]:.2f}, although they share a current. E3 and E7 score {real[2, 6]:.2f}, and {fake[2, 6]:.2f} after
shuffling, so timing does help to join these two. All these numbers are for the network of seed 0.""")

# %% [markdown]
# ## From pictures to criteria
#
# Two people can look at figure 5 and see different things, so we need numbers. Most of the paper's claims
# say that two groups merge, or that they separate. We measure this by the group similarity of chapter 1.
# Let $\bar U_{ab}$ be the mean of $U$ between the neurons of group $a$ and the neurons of group $b$. Then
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
# The criteria below use these words.
#
# | Word | Meaning |
# |---|---|
# | **merged** | $S \ge 0.8$ |
# | **apart** | $S \le 0.5$ |
# | **clearly** | by 0.1 or more |
# | small α, large α | $\alpha^{(t)} = 0.1$, and $\alpha^{(t)} = 0.8$ |
# | two groups *part* | They move apart: their $S$ falls. |
# | a *step of* α | The change from one of the four step sizes to the next. |
# | **top weight** | A neuron's largest weight. It is 1 in a hard clustering. |
# | **effective number** of ensembles | One divided by the chance that two random neurons are in the same ensemble. Four equal ensembles give 4. Sizes of 98, 1 and 1 give 1.04, so tiny ensembles hardly count. |
# | correlation of two matrices or trees | The correlation taken over all pairs of neurons, as in `resemblance`. |
#
# On one network, a claim gets one of three **verdicts**: *reproduced*, *partly* or *not*. The authors
# judged by eye, so the thresholds are ours. We wrote them down before we scored any network, and we have
# not changed them. That order matters: anyone who has seen the results can invent a test that they pass.


# %% tags=["hide-input"]
def list_criteria(claims):
    items = [
        f"- **Claim {n}. {c.statement}.** *Reproduced* if {c.reproduced_if}. *Partly* if {c.partly_if}."
        for n, c in claims.items()
    ]
    say("\n".join(items))


list_criteria(CLAIMS)

# %% [markdown]
# ## The scorecard
#
# One network could pass or fail by luck. So we score five networks, from seeds 0 to 4, and combine their
# verdicts.
#
# - A claim is *reproduced* if at least four of the five networks score "reproduced".
# - Otherwise, a claim is *partly* reproduced if at least three networks score "partly" or better.
# - Otherwise, the claim is *not* reproduced.
#
# We score the shuffled control in the same way. A claim **needs synchrony** if shuffling lowers its verdict.
# (For claim 8, we compare the control's trees with the tree of the unshuffled traces.) The measurements
# come from stored runs, which `make scorecard` repeats. The verdicts are computed here.

# %%
tables = [pd.read_csv(summary_path(name)) for name in ("scorecard.csv", "scorecard_shuffled.csv")]
measures = pd.concat(tables).set_index(["reading", "seed"])  # a row for each reading and network
verdicts = judge(measures)  # the same rows, with a column for each claim
# For each reading and claim, combine the five networks' verdicts by the rule above.
overall = verdicts.groupby("reading", sort=False).agg(overall_verdict)


# %% tags=["hide-input"]
def scorecard(real, shuffled):
    lines = ["| | Claim | Verdict | Shuffled | Needs synchrony? |", "|--:|---|---|---|---|"]
    for n in real:
        words, cells = [], []
        for networks in (real[n], shuffled[n]):
            tally = ", ".join(str((networks == w).sum()) for w in ("reproduced", "partly", "not"))
            words.append(overall_verdict(networks))
            cells.append(f"**{words[-1]}** ({tally})")
        statement = (CLAIMS | promises.PROMISES)[n].statement
        lines.append(f"| {n} | {statement} | {' | '.join(cells)} | {needs_synchrony(*words)} |")
    note = 'In brackets: how many of the five networks score "reproduced", "partly" and "not".'
    say("\n".join([*lines, "", note]))


scorecard(verdicts.loc["default"], verdicts.loc["shuffled"])

# %% tags=["remove-input"]
default, shuffled = measures.loc["default"], measures.loc["shuffled"]
mid = default.median()
assert default.e1_e2_small.max() < 0.8 and (default.tree_soft > default.tree_bim).all()
assert list(overall.loc["default"]) == ["reproduced", *["partly"] * 4, "not", *["partly"] * 3]
say(f"""One claim is reproduced, seven are partly reproduced, and one is not. Here is what lies behind the
verdicts. Each number is a median over the five networks.

**The step size does control hardness (claim 1).** From small to large $\\alpha^{{(t)}}$, the top weight
rises from {mid.top_small:.2f} to {mid.top_large:.2f}.

**Under input 3, the groups move in the direction that the paper describes (claims 2 and 3).** E1 and E2
move apart, from $S$ = {mid.e1_e2_small:.2f} to {mid.e1_e2_large:.2f}. But they are never merged in the
first place. The two driven pairs of claim 3 have a high $S$, but it sometimes falls to {mid.pairs_least:.2f},
which is not enough to count as merged.

**Large ensembles do not split into the smaller ones that the paper describes (claims 4 to 6).** Under
input 1, the groups should sort into fast and slow. All eight do so in only
{(default.speed_least_margin > 0).sum()} of the five networks. Under input 2, the five named groups do merge,
but another group merges with them too, at $S$ = {mid.five_outsider:.2f}. At large $\\alpha^{{(t)}}$, the five
groups should split into two parts, but $S$ between the parts is still {mid.parts_most_across:.2f}.

**BIM differs from the method, but less simply than the paper says (claims 7 and 8).** BIM's ensembles are
coarse, as claimed. But they do change with the input: its matrices for two inputs correlate at as little as
{mid.bim_across_inputs:.2f}. The method's worst tree correlates with the tree of the traces at
{mid.tree_soft:.2f}, and BIM's tree at {mid.tree_bim:.2f}. So the method beats BIM here, but both are far below 0.8.

**Ten trials are usually enough (claim 9).** $U$ from five trials correlates with $U$ from the other five at
{mid.halves_mean:.2f} on average. In the worst fit of all, the correlation is only
{default.halves_least.min():.2f}.""")

# %% tags=["remove-input"]
lost, five = shuffled.median(), verdicts[5] == "reproduced"
assert list(overall.columns[overall.loc["default"] != overall.loc["shuffled"]]) == [3]
assert five["shuffled"].sum() > five["default"].sum()
say(f"""**Of these nine claims, only claim 3 needs synchrony.** Shuffling lowers its least $S$ from
{mid.pairs_least:.2f} to {lost.pairs_least:.2f}. Every other verdict stays the same. Claim 5 even does better
without synchrony: it is reproduced on {five["shuffled"].sum()} of the shuffled networks, and on
{five["default"].sum()} of the real ones.""")

# %% [markdown]
# Claims 1 and 9 describe the chain, so we should expect them to survive shuffling. But claims 2, 4, 5, 7
# and 8 are meant to be findings about ensembles. They score just as well on data that contain no
# ensembles. So for these five claims, "partly" is weak evidence.
#
# An unchanged verdict does not mean an unchanged $U$. We saw that shuffling changes $U$ greatly
# under input 2. An unchanged verdict means only that the pattern which the paper describes can also
# arise without timing.
#
# A verdict also hides how close the decision was. So here, for reference, is every measurement. The first
# number is the median over the five networks, and the brackets give the least and the greatest value.


# %% tags=["hide-input"]
def list_measures(claims, real, shuffled):
    lines = ["| Claim | Measure | As simulated | Shuffled |", "|--:|---|--:|--:|"]
    for n, claim in claims.items():
        for name, meaning in claim.measures.items():
            spreads = (table[name].agg(["median", "min", "max"]) for table in (real, shuffled))
            cells = " | ".join("{:z.3f} ({:z.2f} to {:z.2f})".format(*spread) for spread in spreads)
            lines.append(f"| {n} | {meaning} | {cells} |")
    say("\n".join(lines))


list_measures(CLAIMS, default, shuffled)

# %% [markdown]
# ## Is our reading to blame?
#
# When a replication fails, the fault may lie with the people who replicate. Perhaps we read the paper
# wrongly. So we change one reading at a time, and score five networks again.
#
# In the next figure, each row is a reading. "Yes" means reproduced, and "no" means not reproduced.
# The first three rows share the same fits. The rows below the thin black line needed new runs. To
# save time, those runs use only the smallest and the largest $\alpha^{(t)}$. A claim about *every*
# $\alpha^{(t)}$ is easier to pass with two values than with four. So compare those rows with
# "default, two α only". This figure has no shuffled controls, but the next section does.

# %% alt="A grid of verdicts, with a row for each reading and a column for each claim. Most cells say partly. Claim 1 always says yes, and claim 6 always says no." tags=["nbval-ignore-output"]
draw_verdicts(overall.drop("shuffled"), rules_after=(2,))
plt.show()


# %% tags=["remove-input"]
def listed(numbers):
    *most, last = map(str, numbers)
    return f"{', '.join(most)} and {last}" if most else last


reproduced = overall.drop("shuffled") == "reproduced"
by_reading = measures.groupby("reading").median()
slower, longer = by_reading.loc["input period 1000"], by_reading.loc["time step 0.002"]
trimmed, two = by_reading.loc["first 500 steps discarded"], by_reading.loc["default, two α only"]
assert reproduced.loc["input period 1000", 5] and reproduced.loc["time step 0.002", 7]
assert list(overall.columns[reproduced.all()]) == [1]
say(f"""Only claim 1 is reproduced under every reading. Claims
{listed(overall.columns[reproduced.any() & ~reproduced.all()])} are reproduced under some readings, and claims
{listed(overall.columns[~reproduced.any()])} under none. None of these readings reproduces more than
{reproduced.sum(axis=1).max()} of the nine. Still, our choices do matter.

- **Claim 2** depends on how the recording starts. If we throw away the first 500 steps, E1 and E2 no longer
  separate: their $S$ at large $\\alpha^{{(t)}}$ goes from {two.e1_e2_large:.2f} to {trimmed.e1_e2_large:.2f}.
- **Claim 3** holds at the smallest and the largest $\\alpha^{{(t)}}$, where the least $S$ is
  {two.pairs_least:.2f}. It fails only at the step sizes in between.
- **Claim 5** is reproduced with slower pulses. The nearest other group then has $S$ =
  {slower.five_outsider:.2f} with the five, so the five stand alone, as the paper says.
- **Claim 7** is reproduced with a time step of 0.002, if nothing else changes. BIM's matrices for different
  inputs then correlate at {longer.bim_across_inputs:.2f}. The next section shows that this success is fragile.
- **Claim 8** comes closer with the Euclidean distance. The method's worst tree then correlates with the tree
  of the traces at {by_reading.tree_soft["Euclidean distance"]:.2f}.""")

# %% [markdown]
# A time step of 0.01 would be another natural guess, but we cannot score it at all.

# %%
coarse = ensembles.simulate(3, seed=0, dt=0.01)
# A neuron can fire on at most every second time step, so 0.45 is close to its limit of 0.5.
racing = coarse.spikes.mean(axis=1) > 0.45
dark = np.ptp(coarse.fluorescence, axis=1) == 0  # the greatest value equals the least
say(f"""With that time step, {racing.sum()} neurons fire almost as fast as they can, and {dark.sum()} others never
light up. The paper's rescaling would divide the dark traces by zero.""")

# %% [markdown]
# ## Many readings at once
#
# Perhaps the authors' setup differs from ours in two or three ways at once. Changing one reading at a time
# would never find it. Also, we have hardly varied our largest unknown, which is the shape of the inputs.
# So we listed the plausible options for fourteen choices, before running any of them. A **joint reading**
# takes one option for every choice.

# %% tags=["hide-input"]
readings = pd.read_csv(summary_path("joint_readings.csv"))
lines = [f"| `{name}` | {', '.join(map(str, options))} |" for name, options in joint.SPACE.items()]
say("\n".join(["| Choice | Options |", "|---|---|", *lines]))
say(f"""There are {np.prod([len(options) for options in joint.SPACE.values()]):,} joint readings. We drew
{len(readings)} of them at random. Each has its own network, and its own shuffled control.""")

# %% [markdown]
# The noise option `voltage` is our default, and `printed` follows the paper's printed equation.
# `soft_prior` is the first prior of the paper's method, and `binary_prior` is BIM's. When the
# driven pairs differ in frequency, their frequencies are 1, 1.5, 2 and 2.5 times that of the first
# pair. [Chapter 11](11_sweeps.ipynb) shows how to run many experiments like this.
#
# To afford a hundred readings, we made each fit short: two trials of 300 sweeps, at only the smallest and the
# largest $\alpha^{(t)}$. The paper has ten trials of 1000 sweeps. The short fits have three effects.
#
# - Claims 1, 3 and 8, which are about every $\alpha^{(t)}$, become easier to pass.
# - $S$ is noisier, so a verdict can change by luck. We may miss a reading that would pass with longer fits.
# - Claim 9 compares one trial with one other trial. That says nothing about ten trials, so ignore its row.

# %% alt="Stacked bars of how many readings say yes, partly and no to each claim, as simulated and shuffled. Only claim 1 is mostly yes, and the two panels look much alike." tags=["nbval-ignore-output"]
charts.draw_shares(readings)  # `readings` is the stored table, with a row for each joint reading
plt.show()

# %% tags=["remove-input"]
columns = [f"claim_{n}" for n in CLAIMS]
holds, holds_shuffled = (
    (readings[[prefix + name for name in columns]] == "reproduced").set_axis(CLAIMS, axis=1)
    for prefix in ("", "shuffled_")
)
of_groups, of_shuffled_groups = (table.loc[:, 2:6].sum(axis=1) for table in (holds, holds_shuffled))
assert not holds[6].any()
say(f"""Look at claims 2 to 6, which say which groups merge. The best reading reproduces {of_groups.max()} of
these five, and {(of_groups == 0).sum()} readings reproduce none. No reading reproduces claim 6. Over all the
readings, the five claims are reproduced {of_groups.sum()} times on the simulations, and
{of_shuffled_groups.sum()} times on the shuffled controls. Only claim 3 does clearly better without shuffling: it is
reproduced {holds[3].sum()} times, and {holds_shuffled[3].sum()} times after shuffling.""")

# %% [markdown]
# ### Which choices matter?
#
# Count a verdict of "not" as 0, "partly" as ½ and "reproduced" as 1. For one claim and one choice, we can then
# find the mean verdict under each option. The figure names the option with the highest mean. It does so only
# where the options differ by so much that luck would do it less than once in a thousand tries (by the rank test
# of Kruskal and Wallis). A blank cell means that a hundred readings show no effect. A small effect may still
# exist.

# %% alt="A grid of the fourteen choices against the nine claims. Only five cells are shaded. They name the option with the best mean verdict, for the noise, the start of the recording and the time step." tags=["nbval-ignore-output"]
deciding = joint.deciding_choices(readings)
charts.draw_choices(deciding)
plt.show()

# %% tags=["remove-input"]
assert set(deciding.choice) == {"noise_scaling", "warm_up", "dt"} and deciding.effect.max() < 0.25
assert len(deciding) == 5 and deciding.query("claim == 7").best.tolist() == [0.0005]
by_shape = holds[3].groupby(readings.waveform).sum()
by_prior = of_groups.groupby(readings.accumulate).sum()
say(f"""Three choices have an effect: the noise, the start of the recording and the time step. Each effect is
small, less than half of the way from "not" to "partly". The waveform shows no effect by this test, although
claim 3 was reproduced only with the {" and ".join(by_shape.index[by_shape > 0])} waves, which are off for half of
each period. The prior shows no effect either. Claims 2 to 6 are reproduced {by_prior[True]} times with the
accumulating prior, and {by_prior[False]} times with the fixed prior.""")

# %% [markdown]
# The figure's entry for claim 7 looks like a contradiction. Earlier, the *longest* time step
# reproduced claim 7, but this figure favours the *shortest*. The reason is that claim 7 has two
# halves: BIM's ensembles must be coarse, and they must be alike for all inputs. The table counts
# the readings that pass each half.

# %% tags=["hide-input"]
is_coarse, is_alike = readings.bim_fineness < 1, readings.bim_across_inputs >= 0.8
halves = pd.DataFrame(
    {"all": True, "coarse": is_coarse, "alike": is_alike, "neither": ~is_coarse & ~is_alike}
)
halves = halves.groupby(readings.dt).sum()
assert halves.alike.iloc[:2].sum() == 0 < halves.alike[0.002] < halves.neither[0.002]
assert halves.coarse[0.0005] == halves["all"][0.0005] and holds[7].sum() == halves.alike.sum()
lines = [
    "| Time step | Readings | Coarse | Alike for all inputs | Neither |",
    "|--:|--:|--:|--:|--:|",
]
lines += [f"| {dt} | {' | '.join(map(str, row))} |" for dt, row in halves.iterrows()]
say("\n".join(lines))

# %% [markdown]
# With the shortest time step, BIM is always coarse and never alike for all inputs, so the verdict
# is always "partly". Only the longest time step ever passes both halves. But when other choices
# change too, the longest time step much more often passes neither half. So the longest time step
# has the only full successes, and also the lowest mean verdict.
#
# ### The best reading, tried again
#
# If a hundred people each flip ten coins, someone will probably get nine heads. That person is not better at
# flipping coins. In the same way, the best of our hundred readings is partly the luckiest. So we take the
# reading that reproduced the most claims, and try it on five new networks. This time we use all four values of
# $\alpha^{(t)}$, with four trials of 1000 sweeps. We chose this reading after seeing the results, so it does
# not replace the scorecard above.

# %% tags=["hide-input"]
best = joint.most_favourable(readings)
again = pd.read_csv(summary_path("joint_confirmation.csv"))
say(f"""The reading is {", ".join(f"`{name}={best[name]}`" for name in joint.SPACE)}. Among the hundred, it
reproduced claims {listed(holds.columns[holds.loc[best.name]])}. Here are its verdicts on the new networks.""")
confirmed, confirmed_shuffled = (
    again[[prefix + name for name in columns]].set_axis(CLAIMS, axis=1)
    for prefix in ("", "shuffled_")
)
scorecard(confirmed, confirmed_shuffled)

# %% tags=["remove-input"]
kept, kept_shuffled = (table.agg(overall_verdict) for table in (confirmed, confirmed_shuffled))
timed = [n for n in CLAIMS if needs_synchrony(kept[n], kept_shuffled[n]) == "yes"]
assert list(kept.index[kept == "reproduced"]) == [1] and (kept[timed] == "partly").all()
say(f"""Of the {holds.loc[best.name].sum()} claims that this reading reproduced, only claim 1 is reproduced
again. The reading does depend more on timing than our default reading: claims {listed(timed)} are partly
reproduced, and need synchrony.""")

# %% [markdown]
# A verdict of "not" means that a claim does not follow from the paper's text, in the ways that we have read it.
# It does not mean that the authors did not see what they report.
#
# ## A repair
#
# Can the paper's chain group neurons by timing alone? To find out, we remove the differences in brightness.
# `equalise` replaces each value by its rank within its own trace. For example, the trace (3, 90, 5, 4) becomes
# $(\tfrac18, \tfrac78, \tfrac58, \tfrac38)$. Every neuron then has the same values, in a different order.
#
# Under input 3 we know the right answer, which is the four driven pairs. We cut the tree of $U$
# into four branches, so the method is told how many ensembles to find. Then we compare the branches
# with the driven pairs by the adjusted Rand index of [chapter 7](07_bim.ipynb), which is 1 for a
# perfect match and 0 for luck. The next table and figure show this index, and the figure labels it
# *agreement*. Each entry below is a mean over three new networks, with three trials of 1000 sweeps
# at $\alpha^{(t)} = 0.8$.

# %% tags=["hide-input"]
repair = pd.read_csv(summary_path("repair.csv"))
agreement = repair.query("alpha_t == 0.8 and n_sweeps == 1000").pivot_table(
    "agreement", ["equalised", "accumulate"], "shuffled"
)


def variant(equalised, accumulate):
    return f"{'ranks' if equalised else 'rescaled'} | {'accumulating' if accumulate else 'fixed'}"


lines = ["| Traces | Prior | As simulated | Shuffled |", "|---|---|--:|--:|"]
lines += [f"| {variant(*key)} | {a:z.2f} | {b:z.2f} |" for key, (a, b) in agreement.iterrows()]
say("\n".join(lines))
assert agreement.loc[(True, False), False] > 0.8 and agreement.loc[True, True].abs().max() < 0.05
assert agreement.loc[False, True].min() > 0.5 and abs(agreement.loc[(True, True), False]) < 0.05

# %% [markdown]
# On rescaled traces both priors seem to do well, but the shuffled control does nearly as well. On ranks the
# control finds nothing, which is correct. And on ranks the prior matters: the fixed prior finds the driven
# pairs, and the accumulating prior does not.
#
# We call the method with ranks and a fixed prior the **repaired** method. Chapter 1 used it. We
# call the method with rescaled traces and an accumulating prior the method **as printed**. The next
# figure uses ranks in all three panels. It shows that, on these networks, the repair needs a large
# step size. With $\alpha^{(t)} = 0.5$ it needs a long run too.

# %% alt="Three grids of agreement, over step size and number of sweeps. With a fixed prior it is high for large steps and long runs. With an accumulating prior, or after shuffling, it is near zero throughout." tags=["nbval-ignore-output"]
charts.draw_repair(repair)  # `repair` holds the stored runs behind the table above
plt.show()

# %% [markdown]
# ### Why the prior matters
#
# On ranks, every neuron has a mean of ½. So an ensemble starts with both its rates near ½: its members are
# as active when it is off as when it is on. Such an ensemble explains nothing. It becomes useful only when
# the difference $d = \lambda_1 - \lambda_0$ grows. We call $d$ the **contrast**.
#
# Suppose that luck gives an ensemble a small contrast. What does the next sweep do to it? Let the
# ensemble have $n$ members, and let $m_k$ be their mean activity in frame $k$. We shall need the
# **log odds** of a probability $q$, which is $\ln[q / (1 - q)]$. It is 0 when $q = \tfrac12$, and
# 0.4 when $q = 0.6$.
#
# 1. **The sweep updates $\omega$.** By equation (3.5), an active member adds
#    $\ln(\lambda_1 / \lambda_0) \approx 2d$ to the log odds that the ensemble is on. (With rates of
#    0.505 and 0.495, $d$ is 0.01 and the logarithm is 0.02.) A silent member subtracts as much.
#    There are $n\,m_k$ active members and $n\,(1 - m_k)$ silent ones, so the total is
#    $4 n d\,(m_k - \tfrac12)$. Small log odds $x$ mean a probability of about $\tfrac12 + x/4$. So
#    the ensemble is on with a probability of about $\tfrac12 + n d\, (m_k - \tfrac12)$: a little
#    more often in the frames in which its members are bright.
# 2. **The sweep updates the rates.** The new $\lambda_1$ is the mean of $m_k$ over the frames that
#    are on. With the probabilities of step 1, that mean is
#    $\tfrac12 + 2 n d \operatorname{var}(m_k)$. Here $\operatorname{var}(m_k)$ is the variance of
#    $m_k$ over the frames. The new $\lambda_0$ is below ½ by the same amount.
#
# So the new contrast is $g\,d$, where the **growth factor** $g$ is
#
# $$
# g = 4\, n \operatorname{var}(m_k). \tag{8.2}
# $$
#
# In words: the contrast grows if the ensemble has many members, and their mean activity varies strongly over
# time. Take 12 members and a contrast of 0.01. One trace of ranks has a variance of $\tfrac1{12}$.
#
# - If the members are independent, their mean has a variance of $\tfrac1{144}$. So $g = \tfrac13$, and the
#   contrast shrinks from 0.01 to 0.003. This is why the control finds nothing.
# - If the members are in perfect synchrony, their mean has a variance of $\tfrac1{12}$. So $g = 4$, and the
#   contrast grows from 0.01 to 0.04, and then to about 0.16.
#
# A growing contrast attracts more neurons with the same timing, and that raises $g$ again. We can watch this
# happen. The figure follows the largest $g$ among the 16 ensembles, for three trials of each of four cases.

# %% tags=["nbval-ignore-output"]
from ensembles.summaries.repair import growth_factor

ranks = equalise(simulations[3].activity)
cases = {  # traces, step size, and whether the prior accumulates
    "fixed prior": (ranks, 0.8, False),
    "accumulating prior": (ranks, 0.8, True),
    "fixed, α = 0.1": (ranks, 0.1, False),
    "fixed, shuffled": (shuffle_frames(ranks, seed=0), 0.8, False),
}
# A snapshot keeps the weights of one sweep, so that we can compute g afterwards.
largest, chains = {}, {"n_sweeps": 250, "n_trials": 3, "snapshot_every": 5, "seed": 0}
for name, (s, alpha_t, accumulate) in cases.items():
    fit = ensembles.fit_soft(s, alpha_t=alpha_t, accumulate=accumulate, **chains)
    largest[name] = growth_factor(s, fit.snapshots).max(axis=-1)  # trials x snapshots

# %% alt="The largest growth factor against the sweep, on a logarithmic scale. With a fixed prior and a large step it stays near one and then jumps above ten. With an accumulating prior it stays near one. With a small step, or shuffled data, it stays below one." tags=["hide-input", "nbval-ignore-output"]
ax = panels(height=3.0)
for colour, (name, trials) in enumerate(largest.items()):
    ax.semilogy(range(0, 251, 5), trials.T, f"C{colour}", lw=1)[0].set_label(name)
ax.axhline(1, color="black", linestyle=":")
ax.set(xlabel="sweep", ylabel="largest growth factor $g$")
ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()
last = [trials[:, -1].max() for trials in largest.values()]
assert last[0] > 4 and max(last[1:]) < 2 and last[3] < 0.5

# %% [markdown]
# A random ensemble has members from all four driven pairs. Their waves mostly cancel, so $g$ starts
# below 1. With a large step size, the members keep changing. Now and then, by luck, one driven pair
# has the majority for a few sweeps, and $g$ rises above 1, which is the dotted line. Only then can
# the contrast grow.
#
# - With a **fixed prior**, those few sweeps can be enough, because each multiplies the contrast by $g$.
# - With an **accumulating prior**, the rates are an average over all the sweeps so far. Sweep number $j$
#   multiplies the contrast by only $1 + (g - 1)/j$. With $g = 1.2$ at sweep 100, that is 1.002. The lucky
#   majority is gone before the contrast has grown.
# - With a **small step size**, the weights stay evenly spread, so a lucky majority comes late or
#   never.
#
# On rescaled traces, differences in brightness sort the neurons from the first sweep. That is why neither prior
# has to wait for luck there.
#
# ### On a real recording
#
# Does the repair work on a real brain? We try 143 neurons of a zebrafish, which was shown a spot at one of nine
# places, 45 times in all. [Chapter 14](14_zebrafish.ipynb) studies this recording. Nobody knows its true
# ensembles, so we ask two other questions.
#
# - From the mean traces of the ensembles, for how many of the 45 spots can we tell where the spot
#   was? The table calls this *places named*.
# - If we fit the two halves of the recording separately, how well do their ensembles match? A score of 0 means
#   no neurons in common, and 1 means the same ensembles.
#
# For the control, we slide each trace in time by its own random amount before fitting. That destroys synchrony,
# so the control's ensembles are meaningless. We then ask the same two questions about those ensembles. Each
# entry is a mean over five single trials at $\alpha^{(t)} = 0.8$, with the control in brackets.

# %% tags=["hide-input"]
fish = pd.read_csv(summary_path("repair_zebrafish.csv"))
fish = fish.groupby(["equalised", "accumulate", "shifted"]).mean().unstack()
lines = ["| Traces | Prior | Ensembles | Places named | Match of halves |", "|---|---|--:|--:|--:|"]
for key, row in fish.iterrows():
    cells = "{:.0f} ({:.0f}) | {:.1f} ({:.1f}) | {:.2f} ({:.2f})"
    lines.append(f"| {variant(*key)} | {cells.format(*row[['found', 'decoded', 'halves']])} |")
say("\n".join(lines))
assert fish["found"].min().min() > 15 and fish["halves"].max().max() < 0.2
assert (fish["decoded"][False] - fish["decoded"][True]).abs().max() < 3

# %% [markdown]
# Here the repair fails. Every variant uses nearly all 16 ensembles, and its halves match hardly better than the
# control's. Naming about 28 places of 45 sounds good, but the meaningless ensembles of the control do about as
# well. No variant differs from its control by more than three, and single trials differ by more than that.
#
# The likely reason is that these neurons are active in only a few frames. Most of a trace is noise, so most of
# its ranks are ranks of noise. Such recordings need another model, which [chapter 12](12_sparse_data.ipynb)
# builds.

# %% [markdown]
# ## Three promises that the paper does not test
#
# Why did the authors want soft weights at all? Their introduction explains that a neuron can change its role,
# for example between sleep and waking. BIM must put such a neuron in one ensemble for the whole recording. The
# paper says that soft weights solve this problem, and that they can also describe a neuron with two roles at
# once. It makes a third promise about continuous values. One neuron often responds a little later than
# another; we call the delay a **lag**. Two peaks that are one frame apart do not overlap at all, but two smooth
# waves still do. So continuous values should tolerate lags better than peaks.
#
# The paper tests none of these promises. In its simulations the input changes, but no neuron ever changes its
# group. **The experiments in this section are ours, and not the authors'.** They give claims 10, 11 and 12.
#
# ### The recordings
#
# We need recordings with three kinds of neuron.
#
# - A **steady neuron** stays in one ensemble. Its true weight there is 1.
# - A **mover** changes ensemble once, after a quarter, a half or three quarters of the recording. Its true
#   weights are its shares of the time, such as 0.25 and 0.75.
# - A **neuron with two roles** follows two ensembles all the time. Its true weights are 0.5 and 0.5.
#
# To be fair to the authors, we use two kinds of recording. Each has 12 movers and 4 neurons with two roles.
#
# - **The paper's network**, under input 3. The true ensembles are the four driven pairs. Three neurons of E1
#   trade places with three of E3, and three of E5 with three of E7. We add four neurons whose light is the mean
#   of one neuron of E1 and one of E2.
# - **Planted traces**, in which we choose the ensembles ourselves and make traces to fit them. We
#   made these easy for the method. There are two large ensembles, with 42 steady neurons in each.
#   The members' inputs correlate at 0.9, all neurons are about equally bright, and most rescaled
#   values are near 0 or 1. If the method fails here, we cannot blame a weak signal.
#
# For claim 12 we make a second copy of each recording, in which every trace is delayed by its own random lag.
# The lags go up to 40 frames in the network, and up to 8 in the planted traces, whose light changes five times
# as fast.

# %%
planted = promises.changing_recording("planted", seed=0)
lagged = promises.with_lags(planted.traces, longest=8, seed=0)

# %% alt="Three panels of traces. First, a mover follows the blue ensemble until frame 500, and the orange ensemble afterwards. Second, a neuron with two roles partly follows both. Third, four members of one ensemble make the same rises and falls, a few frames apart." tags=["hide-input"]
one_role = planted.weights.sum(axis=0) == 1
steady_in = [np.flatnonzero((row == 1) & one_role) for row in planted.weights]
top, middle, bottom = panels(3, 1, height=5, sharex=True)
frames = np.arange(400, 600)
for ax, neuron, title in [(top, 0, "a mover"), (middle, 48, "a neuron with two roles")]:
    for name, rows in zip(("first ensemble", "second ensemble"), steady_in, strict=True):
        ax.plot(frames, planted.traces[rows][:, frames].mean(axis=0), lw=4, alpha=0.45, label=name)
    ax.plot(frames, planted.traces[neuron, frames], "k", lw=1, label="the neuron")
    ax.set(title=title, ylabel="light")
top.axvline(500, color="black", linestyle=":")
top.figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=3)
bottom.plot(frames, lagged[steady_in[0][:4]][:, frames].T, "C0", lw=1)
bottom.set(
    title="four steady neurons of the first ensemble, with lags", xlabel="frame", ylabel="light"
)
plt.show()

# %% [markdown]
# The figure shows the light before rescaling, when it runs from −1 to 1.
# The thick lines are the mean traces of the two planted ensembles. This mover changes ensemble at frame 500 of
# 2000, so its true weights are 0.25 and 0.75.
#
# ### The scores
#
# We fit the method as printed and repaired, each with $\alpha^{(t)}$ = 0.1, 0.3 and 0.8. We fit BIM on the peaks,
# as the paper does. We also fit BIM on a threshold, with a 1 in the brighter half of each neuron's frames. Every
# fit has three trials of 1000 sweeps, and a shuffled control. We repeat everything for five seeds.
#
# A trial numbers its ensembles at random, so we must first work out which is which. We name each ensemble of
# the trial after the true ensemble whose steady neurons give it the most weight. (If steady neurons hardly use it,
# it gets no name.) A neuron's weight on a true ensemble is then the sum of its weights on the ensembles with
# that name. We score these weights in three ways.
#
# - **Are the weights right?** They are right if each is within 0.15 of the truth. If the truth is
#   (0.25, 0.75), then (0.3, 0.7) is right. The hard answer (0, 1) is wrong, and so is the undecided
#   answer (0.5, 0.5).
# - **Is the neuron at least softer than a steady neuron?** Its **second weight** is its second largest: 0.3 for
#   (0.3, 0.7), and 0 for a hard answer. We compare it with the second weight of each steady neuron in the same
#   trial, and count a tie as half a win. Winning 50% of the comparisons means no difference at all.
# - **Are the steady neurons grouped correctly?** For each pair of steady neurons, write 1 if they truly share an
#   ensemble and 0 if not. Correlate this list with $U_{ij} / \sqrt{U_{ii} U_{jj}}$. We call the result the **pair
#   agreement**. It is 1 for the true ensembles, and 0 for luck. It uses all three trials together, so one
#   successful trial can be enough for a high score.
#
# The criteria are generous. Each claim is judged by the step size and the recording on which it
# does best. In claim 12, "agreement" means the pair agreement.

# %% tags=["hide-input"]
list_criteria(promises.PROMISES)

# %% [markdown]
# We wrote these criteria down before we ran the experiments, although a rough earlier test had made us doubt
# claims 10 and 11. One practice run, on a seed that we do not score, then led to two changes. We moved the
# planted values towards 0 and 1, because the method as printed could not find the ensembles otherwise. And we
# chose the pair agreement in place of cutting a tree, which wrongly gave BIM a score of 0. No threshold changed.
#
# ### Claims 10 and 11: movers, and neurons with two roles
#
# If soft weights kept their promise, the dots in the next figure would lie on the dashed lines.

# %% alt="Eight panels of the weight found against the true weight, for planted traces and the network. On planted traces nearly every weight is 0 or 1, far from the dashed line of right answers, unless the frames are shuffled. On the network small steps scatter the weights widely, much as they do after shuffling. The weights of BIM are all 0 or 1, yet on the network their means follow the dashed line." tags=["hide-input"]
scores = pd.read_csv(summary_path("promises.csv"))
shown = [("as printed", False), ("repaired", False), ("BIM on peaks", False), ("as printed", True)]
grid, scatter = panels(2, 4, height=5, sharex=True, sharey=True), np.random.default_rng(0)
found = {}  # the weights of each panel's five columns of dots, with a row for each fit
for axes, kind in zip(grid, ("planted", "network"), strict=True):
    data, rows = promises.changing_recording(kind, seed=0), scores[scores.recording == kind]
    weights = np.load(summary_path("promises_weights.npz"))[kind].astype(float)
    second = 1 if kind == "planted" else 2  # the network's movers go between pairs 0 and 2
    share, two_roles = data.weights[second], data.weights.sum(axis=0) == 2
    dots = [weights[:, :, second, (data.weights[0] == 1) & ~two_roles][:, :, :4]]
    dots += [weights[:, :, second, data.moved & (share == x)] for x in (0.25, 0.5, 0.75)]
    dots.append(weights[:, :, 1, two_roles])
    for ax, (method, is_shuffled) in zip(axes, shown, strict=True):
        chosen = ((rows.method == method) & (rows.shuffled == is_shuffled)).to_numpy()
        found[kind, method, is_shuffled] = columns = np.array(dots)[:, chosen]
        for colour, alpha_t in {"C0": 0.1, "C2": 0.3, "C1": 0.8, "grey": 0}.items():
            y = columns[:, rows.alpha_t[chosen] == alpha_t].reshape(5, -1)
            x = np.arange(5)[:, None] + scatter.uniform(-0.3, 0.3, y.shape)
            ax.scatter(
                x, y, 5, colour, alpha=0.6, lw=0, label=f"α = {alpha_t}" if alpha_t else "BIM"
            )
        ax.plot(columns.mean(axis=(1, 2, 3)), "kD", markersize=4, label="mean")
        ax.plot([0, 3, np.nan, 3.6, 4.4], [0, 0.75, np.nan, 0.5, 0.5], "k--", lw=1, label="truth")
        ax.set_title("as printed, shuffled" if is_shuffled else method, size=10)
        ax.set_xticks(range(5), ["0", "¼", "½", "¾", "two\nroles"])
    axes[0].set_ylabel(f"{kind}:\nweight found")
ax.figure.supxlabel("true share of time in the second ensemble", size=10)
key = ax.get_legend_handles_labels()
ax.figure.legend(*key, loc="outside upper center", ncols=6, markerscale=2, columnspacing=1)
plt.show()

# %% [markdown]
# Each dot is one neuron in one trial, and shows its weight on the second of its two ensembles. The neurons at 0
# are steady members of the first ensemble. The black diamonds are the means of the dots.


# %% tags=["remove-input"]
def divided(weights):
    return ((weights > 0.15) & (weights < 0.85)).mean()


movers, movers_shuffled = (found["planted", "as printed", x][1:4] for x in (False, True))
quarter, half, _ = movers.mean(axis=(1, 2, 3))
bim_means = found["network", "BIM on peaks", False][1:4].mean(axis=(1, 2, 3))
is_printed = (scores.method == "as printed") & ~scores.shuffled
with np.load(summary_path("promises_weights.npz")) as stored:
    planted_weights = stored["planted"][is_printed[scores.recording == "planted"].to_numpy()]
in_neither = (planted_weights[..., planted.weights.sum(axis=0) == 2].sum(axis=2) < 0.15).mean()
on_network = [divided(found["network", "as printed", x][1:4]) for x in (False, True)]
assert divided(movers) < 0.05 and divided(movers_shuffled) > 0.5 and quarter < 0.02 < 0.25 < half
assert np.abs(bim_means - [0.25, 0.5, 0.75]).max() < 0.15 and on_network[1] > on_network[0] / 2
say(f"""**On the planted traces, the method makes hard choices.** Call a weight *divided* if it lies between 0.15
and 0.85. As printed, only {divided(movers):.1%} of the movers' weights are divided. A mover that spends a quarter
of its time in the second ensemble gets a mean weight of {quarter:.2f} there. The repaired method does the same.

**A mean can hide this.** Movers that spend half their time in the second ensemble get a mean weight of {half:.2f},
which looks soft. But it is a mean of zeros and ones. BIM shows this best. On the network, its means are
{listed(f"{mean:.2f}" for mean in bim_means)}, which are close to the truth. Yet every one of BIM's weights is 0 or 1.
You must look at single neurons in single trials.

**The weights are softest when there is nothing to find.** After shuffling the planted traces,
{divided(movers_shuffled):.0%} of the movers' weights are divided, and the steady neurons are just as soft. On the
network, as printed, {on_network[0]:.0%} of the movers' weights are divided. But so are {on_network[1]:.0%} after
shuffling, and the dots follow a similar pattern. The likely reason is that a mover's brightness lies between those
of its two groups. The repaired method is soft on the network mainly with small steps, which find no ensembles there.

**Neurons with two roles do no better.** On the planted traces, as printed, {in_neither:.0%} of them have almost no
weight on either of their ensembles: the method puts them in a separate ensemble. That does show that they are
different, but it does not show that they belong to both. BIM can do as much without soft weights. Most of the other
neurons with two roles are put wholly in one of their two ensembles.""")

# %% [markdown]
# The table gives the first two scores for every method.

# %% tags=["hide-input"]
means = scores.groupby(["recording", "method", "alpha_t", "shuffled"], sort=False).mean().unstack()
wanted = [
    "movers_steady_right",
    "movers_right",
    "movers_softer",
    "two_roles_right",
    "two_roles_softer",
]


def method_name(method, alpha_t):
    return f"{method}, α = {alpha_t}" if alpha_t else method


lines = [
    "| Recording | Method | Steady: right | Movers: right | Movers: softer | Two roles: right | Two roles: softer |",
    "|---|---|--:|--:|--:|--:|--:|",
]
for (kind, *method), row in means.iterrows():
    cells = " | ".join(f"{100 * row[c, False]:.0f} ({100 * row[c, True]:.0f})" for c in wanted)
    lines.append(f"| {kind} | {method_name(*method)} | {cells} |")
say(
    "\n".join(
        [
            *lines,
            "",
            "Percentages, averaged over the five seeds. The shuffled control is in brackets.",
        ]
    )
)

# %% tags=["remove-input"]
easy = means.loc["planted"].xs(False, axis=1, level="shuffled")
assert easy.movers_steady_right.min() > 0.85 and means["movers_right", False].max() < 0.1
assert means.loc[("planted", "as printed", 0.1), ("two_roles_right", True)] > 0.5
say(f"""On the planted traces, every method gets at least {100 * easy.movers_steady_right.min() // 1:.0f}% of the steady
neurons right, so the test is fair. Yet no method, on either recording, gets more than
{np.ceil(100 * means["movers_right", False].max()):.0f}% of the movers right. Notice also that some shuffled controls seem to
describe two roles well. A chain that has learned nothing gives every neuron about (0.5, 0.5), and that happens to be
the right answer. This is why the criteria also ask that the steady neurons are right.""")

# %% [markdown]
# ### Claim 12: lags
#
# The next figure shows the pair agreement without lags (open circles) and with lags (dots). If a
# dot lies inside its circle, the lags did no harm. If the dot is to the left of its circle, the
# lags lowered the score.

# %% alt="Pair agreement for eight methods, on planted traces and the network. On planted traces the method with the largest step stays at 1 with lags, smaller steps lose some, and BIM on peaks falls furthest. On the network lags harm no method much. Shuffled controls are near 0 for the repaired method. As printed, they are about 0.4 or more on the network, and on planted traces at the largest step size." tags=["hide-input"]
for ax, kind in zip(panels(1, 2, height=3.4, sharey=True), ("planted", "network"), strict=True):
    part = means.loc[kind]
    names = [method_name(*method) for method in part.index]
    prompt, late = part["agreement", False], part["agreement_with_lags", False]
    ax.hlines(names, prompt, late, "lightgrey", zorder=0)
    ax.plot(prompt, names, "o", markersize=9, fillstyle="none", label="without lags")
    ax.plot(late, names, "o", markersize=5, label="with lags")
    ax.plot(part["agreement_with_lags", True], names, "kx", label="with lags, shuffled")
    ax.set(title=kind, xlabel="pair agreement, mean of five seeds", xlim=(-0.1, 1.1))
ax.invert_yaxis()
ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
plt.show()


# %% tags=["remove-input"]
def before_and_after(kind, method, alpha_t=0):
    return (
        means.loc[(kind, method, alpha_t)]
        .xs(False, level="shuffled")[["agreement", "agreement_with_lags"]]
        .to_numpy()
    )


large, small = (before_and_after("planted", "as printed", alpha_t) for alpha_t in (0.8, 0.1))
peaks, threshold = (
    before_and_after("planted", f"BIM on {name}") for name in ("peaks", "a threshold")
)
by_brightness = means.loc[
    (slice(None), "as printed", 0.8), ("agreement_with_lags", True)
].droplevel([1, 2])
assert large[1] > 0.95 > small[1] and peaks[0] - peaks[1] > 2 * (threshold[0] - threshold[1]) > 0
assert (
    means.loc["network", ("agreement", False)]
    - means.loc["network", ("agreement_with_lags", False)]
).max() < 0.1
say(f"""**On the planted traces, this promise is kept.** As printed, with $\\alpha^{{(t)}}$ = 0.8, the pair agreement is
{large[0]:.2f} without lags and {large[1]:.2f} with them. BIM on peaks falls from {peaks[0]:.2f} to {peaks[1]:.2f}. There are
three limits to this success.

- The success is complete only with a large step size. With $\\alpha^{{(t)}}$ = 0.1, the pair agreement with lags is {small[1]:.2f}.
- Much of BIM's loss comes from using peaks, and not from using zeros and ones. BIM on a threshold falls only from
  {threshold[0]:.2f} to {threshold[1]:.2f}.
- On the paper's network, the lags hardly harm any method. BIM on peaks does badly there even without our lags,
  perhaps because the network has small lags of its own, as the paper suggests. One fit, the repaired method at
  $\\alpha^{{(t)}}$ = 0.3, even does better with lags. We have not found out why.

The crosses are the control. As printed, at $\\alpha^{{(t)}}$ = 0.8, the control still scores
{by_brightness["planted"]:.2f} on the planted traces and {by_brightness["network"]:.2f} on the network. So once again, brightness
alone gives part of the answer.""")

# %% [markdown]
# ## All twelve claims
#
# We judge the three promises on each of the five seeds, and combine the verdicts by the same rule as before.

# %%
# `scores` holds the stored runs. For each seed, keep the method and recording that do best.
runs = scores.groupby(["shuffled", "seed"])
best_cases = pd.DataFrame({run: promises.measure_promises(rows) for run, rows in runs}).T
promised = judge(best_cases, promises.PROMISES)

# %% tags=["hide-input"]
scorecard(
    verdicts.loc["default"].join(promised.loc[False]),
    verdicts.loc["shuffled"].join(promised.loc[True]),
)
say("""These are the measurements for claims 10 to 12. Each is the best case for its seed. The table gives
medians over the seeds, while the figures gave means. For claim 12, a fit counts as 0 unless the lags harm it clearly
less than they harm BIM on peaks.""")
list_measures(promises.PROMISES, best_cases.loc[False], best_cases.loc[True])

# %% tags=["remove-input"]
final, final_shuffled = (promised.loc[x].agg(overall_verdict) for x in (False, True))
assert (
    list(final) == ["not", "not", "reproduced"]
    and needs_synchrony(final[12], final_shuffled[12]) == "yes"
)
say("""Of the twelve claims, two are reproduced, seven are partly reproduced, and three are not. Only claims 3 and 12 need
synchrony. Continuous values do help with lags. But in our tests, soft weights do not describe the neurons for which
they were invented.""")

# %% [markdown]
# ### What else the paper says
#
# The paper makes other statements, which we have not scored. This table lists them in the paper's order, so
# that you can see what has been examined and what has not.
#
# | The paper says that | Where we examine it, or why we do not |
# |---|---|
# | Binarising loses information. | [Chapter 2](02_spikes_to_light.ipynb) shows what is lost, and claim 12 shows one effect. |
# | Changing ensembles make BIM less stable and less accurate. | Only in part. Claim 10 shows that BIM cannot describe a mover. We did not measure whether movers make its trials disagree more. |
# | Finding ensembles helps in the study of hub neurons and of connections. | Not examined. This is the paper's motive and its plan for future work; it proposes no test. |
# | The model includes BIM's binary values and hard clustering as special cases. | [Chapter 3](03_generative_model.ipynb) builds the one model from the other. |
# | The number of ensembles is inferred together with the ensembles. | [Chapter 7](07_bim.ipynb) for BIM. [Chapter 9](09_what_it_samples.ipynb) finds that the paper's method uses all 16 ensembles in pure noise. |
# | The rates can be integrated out exactly. | [Chapter 4](04_marginal_likelihood.ipynb) derives the formula, and checks it. |
# | Integrating them out lowers the cost and the error. | Not scored. Chapter 9 builds a sampler that keeps the rates, but that sampler also differs in other ways. |
# | A weight expresses how certain a membership is. | Chapter 9 finds that the softness depends on the step size, so a weight is not a probability. |
# | The method suits experiments that are hard to reproduce. | Not examined. The paper does not say what such data would look like. |
# | The chain maximises the posterior. | Chapter 9 compares it with a simple optimiser, which climbs higher. |
# | The reverse move gives detailed balance. | Chapter 9 proves that it does not. |
# | The moves can be computed in parallel. | [Chapter 6](06_sampler.ipynb) computes them all at once. Chapter 9 shows the error that this causes. |
# | The method costs more than BIM, by a factor of the number of ensembles, and this is no problem. | [The appendix](19_speed.ipynb) times both methods, and both are quick. We do not test the factor, which depends on how each is programmed. |
# | Functional ensembles differ from wired groups, and groups with the same current behave alike. | [Chapter 1](01_ensembles.ipynb), claim 3, and the top tree of figure 7. |
# | The peaks of one group are alike, so finding peaks does no harm. | Figures 4 and 6. The fast groups survive, but the driven pairs are lost. |
# | A group's synchrony is disturbed by the groups that connect to it. | Not examined. This is a remark about the simulation, and not about either method. |
# | BIM should start with half as many ensembles as there are neurons. | Chapter 7 shows why it should start with many. |
# | Only soft clustering can look at ensembles coarsely or finely. | Claims 1, 2, 4 and 6 test the paper's method. We do not test whether BIM's $\alpha_\text{new}$ could do the same. |
# | {E3, E6} and {E4, E7, E8} cannot be split further. | This is half of claim 6. |
# | Lags may be why BIM gives the same answer for every input. | Claim 7 finds that the answer is not the same. Claim 12 tests lags directly. |
# | A small step size gives short distances in the tree, and a large one gives long distances. | Figure 7 shows the trees. Not scored, because the paper does not say which distance it uses. |
# | The chain converges to a stable answer. | Chapter 6, and claim 9. |
# | The method will work widely on real recordings. | The zebrafish above, and [chapter 12](12_sparse_data.ipynb). It fails when activity is rare. |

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
# pair of groups. So a claim that some groups merge is strongest when it also says which groups do not, as claim 5 does.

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
# *Exploration, medium.* Claim 6 needs the traces of E3 and E6 to differ from those of E4, E7 and E8.
# Under input 2, correlate the mean traces of the eight groups, and draw the result beside $S$ at large
# $\alpha^{(t)}$. Is the split there to be found? Look at figure 2: what distinguishes E6 from E7 and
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
# *Pencil, easy.* A mover spends half its time in each of two ensembles. Steady neurons always get a weight of 1 in
# their own ensemble. One method gives the mover the weights (0.5, 0.5) in each of ten trials. Another method flips a
# fair coin in each trial, and gives it (1, 0) or (0, 1). For each method, find the mover's expected weight on the
# first ensemble, its second weight, and its expected $U$ with a steady neuron. Can any entry of $U$ tell the two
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
# - A replication must fill the gaps in a paper. If each choice is a named parameter, other people can test it.
# - Write the criteria down first. Then score several networks, each with a control.
# - The step size $\alpha^{(t)}$ does control how hard the clustering is. The paper's other eight findings hold partly
#   or not at all, and no reading that we tried reproduces most of them.
# - As printed, the method groups neurons by brightness as well as by timing. With a small step
#   size, brightness decides almost everything under inputs 1 and 3. Under input 2, timing matters
#   most.
# - With ranks, a fixed prior and a large step size, the same chain finds the driven pairs by timing
#   alone. This repair does not work on a real recording with rare activity.
# - Continuous values tolerate lags better than peaks do. But a soft weight is not a share of time, and does not
#   describe two roles. A mean weight of 0.5 can be a mean of hard choices.
#
# So far we have asked what the method does. [Chapter 9](09_what_it_samples.ipynb) asks why, and what its weights mean.
