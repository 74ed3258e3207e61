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
# # Supplement to the article
#
# This page holds the details behind [the article](article.ipynb): the exact criteria, the other readings of
# the paper that we tried, a repair of the method, and the experiments for our own three questions. Every number
# comes from the stored results, which `make scorecard` makes again.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import say
from ensembles.plots import use_style
from ensembles.prepare import equalise, shuffle_frames
from ensembles.replication import promises
from ensembles.replication.claims import CLAIMS, overall_verdict
from ensembles.replication.controls import cluster_correlations
from ensembles.replication.intervals import estimate
from ensembles.results import summary_path
from ensembles.similarity import adjusted_rand
from ensembles.summaries import charts, joint
from ensembles.summaries.repair import growth_factor
from ensembles.summaries.verdicts import draw_verdicts, judge
from ensembles.tools.figures.teaching import panels

use_style()


def listed(items):
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def called(method, alpha_t=0):
    name = method.replace("as printed", "default")  # the stored tables' name for the default
    return f"{name}, α = {alpha_t}" if alpha_t else name


def list_criteria(kind, claims, word):
    item = "- **{} {}. {}** *{}* if {c.reproduced_if}. *Partly* if {c.partly_if}.".format
    ended = {n: c.statement + ("" if c.statement[-1] == "?" else ".") for n, c in claims.items()}
    say("\n".join(item(kind, n, ended[n], word, c=c) for n, c in claims.items()))


# %% [markdown]
# ## The criteria
#
# | Word | Meaning |
# |---|---|
# | merged, apart | $S \ge 0.8$, and $S \le 0.5$, where $S$ is equation (8.1) of [chapter 8](08_replication.ipynb). |
# | clearly | By 0.1 or more. |
# | small α, large α | $\alpha^{(t)} = 0.1$, and $\alpha^{(t)} = 0.8$. A *step* goes from one of the four values to the next. |
# | top weight | A neuron's largest weight. It is 1 in a hard clustering. |
# | effective number of ensembles | One divided by the chance that two random neurons are in the same ensemble. Four equal ensembles give 4. Sizes of 98, 1 and 1 give 1.04. |
# | correlation of two matrices or trees | The correlation over all pairs of different neurons. |

# %% tags=["remove-input"]
list_criteria("Claim", CLAIMS, "Reproduced")

# %% [markdown]
# With all hyperparameters at 1, the model cannot tell "on" from "off". After a fit, we call "on" the state in
# which the members are more active. We also corrected four misprints, none of which changes the paper's argument.
#
# - The prior of $p$ has $(1 - p)$ where $(1 - p_\mu)$ is meant.
# - BIM's proposal sums $t_{\mu i}$ over $j$, where $t_{\mu j}$ is meant.
# - A table calls $V^{(\text{init})}$ a threshold. It is the potential just after a spike.
# - $\alpha^{(w)}$ and $\alpha^{(\omega)}$ are the same parameter.
#
# ## The controls
#
# | Control | How it is made |
# |---|---|
# | Shuffled | Each neuron's frames get a random order of their own. For BIM we shuffle the peaks, so each neuron keeps its number of peaks. Claim 8 compares the control's trees with the tree of the unshuffled traces. |
# | Positive | Each ensemble flips a coin in each of 200 frames, and its members copy the coin with 5% mistakes. Each fit gets traces with the ensembles that the paper describes for that input and step size. BIM gets two ensembles, the same for every input. The fits have ten trials of 200 sweeps, at the two extreme step sizes. They use the fixed prior, because with the accumulating prior even these traces sometimes fail claim 9. |
# | Negative | The same kind of traces, but with ensembles that cut across the paper's. Input 2 has no ensembles, the two step sizes are swapped, and BIM alone sees the data, in ten small ensembles that change with the input. |
# | Baseline | A tree of the plain correlations, with average linkage. It is cut into 2, 4, 6 and 8 groups in the place of the four step sizes. For claim 7 it is cut into 4, in BIM's place. Its weights are always 0 or 1, and it has no random start, so it must fail claim 1 and pass claim 9. |
#
# The next table shows how much of $U$ survives shuffling. Each entry is the correlation between $U$ and its
# control's $U$, as a mean over the 20 networks with its 95% interval.

# %% tags=["remove-input"]
fits = pd.read_csv(summary_path("measures_of_fits.csv")).query("not shuffled")
alike = fits.pivot_table(
    "real_with_shuffled", ["prior", "condition"], "alpha_t", lambda values: str(estimate(values))
)
lines = [f"| Prior | Input | {' | '.join(f'α = {a}' for a in alike)} |", "|---|--:|" + "--:|" * 4]
lines += [f"| {prior} | {c} | {' | '.join(row)} |" for (prior, c), row in alike.iterrows()]
say("\n".join(lines))

# %% [markdown]
# ## Other readings
#
# When a replication fails, the fault may lie in its readings. These two searches look for a reading under which
# the paper's claims hold. Both are too small to settle a verdict, and they have no intervals.
#
# ### One reading at a time
#
# Each row of the figure changes one reading, on the networks of seeds 0 to 4. Here we judge each network alone. "Yes"
# means that at least four of the five reproduce the claim, and "partly" that at least three score "partly" or
# better. The rows below the black line use only the two extreme step sizes, which makes a claim about *every* step size
# easier to pass. So compare those rows with "default, two α only". The first row differs from the article's verdicts,
# which shows how little five networks decide. BINE is the program of BIM's authors.

# %% alt="A grid of verdicts, with a row for each reading and a column for each claim. Most cells say partly. Claim 1 always says yes, and claim 6 always says no." tags=["hide-input", "nbval-ignore-output"]
measures = pd.read_csv(summary_path("scorecard.csv")).set_index(["reading", "seed"])
overall = judge(measures).groupby("reading", sort=False).agg(overall_verdict)
draw_verdicts(overall, rules_after=(2,))
plt.show()

# %% tags=["remove-input"]
reproduced, by_reading = overall == "reproduced", measures.groupby("reading").median()
trimmed, two = by_reading.loc["first 500 steps discarded"], by_reading.loc["default, two α only"]
assert reproduced.loc["input period 1000", 5] and reproduced.loc["time step 0.002", 7]
coarse = ensembles.simulate(3, seed=0, dt=0.01)
racing, dark = coarse.spikes.mean(axis=1) > 0.45, np.ptp(coarse.fluorescence, axis=1) == 0
say(f"""No reading reproduces more than {reproduced.sum(axis=1).max()} of the nine claims, and claims
{listed(overall.columns[~reproduced.any()])} are never reproduced. But the choices do matter. Slower pulses reproduce claim 5, and a time step of 0.002
reproduces claim 7. If we discard the first 500 steps, the median $S$(E1, E2) at large α goes from {two.e1_e2_large:.2f} to
{trimmed.e1_e2_large:.2f}. The Euclidean distance raises claim 8's correlation from {by_reading.tree_soft["default"]:.2f} to
{by_reading.tree_soft["Euclidean distance"]:.2f}.

A time step of 0.01 cannot be scored at all. Then {racing.sum()} neurons fire almost as fast as they can, and {dark.sum()} others
never light up, so their traces cannot be rescaled.""")

# %% [markdown]
# ### Many readings at once
#
# The authors' setup may differ from ours in several ways at once. A **joint reading** takes one option for each of
# fourteen choices. We drew 100 at random, each with its own network and its own shuffled control.

# %% tags=["remove-input"]
readings = pd.read_csv(summary_path("joint_readings.csv"))
lines = [f"| `{name}` | {', '.join(map(str, options))} |" for name, options in joint.SPACE.items()]
say("\n".join(["| Choice | Options |", "|---|---|", *lines]))

# %% [markdown]
# A `prominent` peak rises 0.1 above its surroundings. When
# the driven pairs differ in frequency, their frequencies are 1, 1.5, 2 and 2.5 times that of the first pair.
#
# These fits are short: two trials of 300 sweeps, at the two extreme step sizes. So $S$ is noisier, and we may miss a
# reading that would pass with longer fits. Claim 9 then compares one trial with one other, and has no fair chance to pass.
# We therefore draw conclusions only about claims 2 to 6, which say which groups merge.

# %% alt="Stacked bars of how many readings say yes, partly and no to each claim, as simulated and shuffled. Only claim 1 is mostly yes, and the two panels look much alike." tags=["hide-input", "nbval-ignore-output"]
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
# To see which choices matter, count "not" as 0, "partly" as ½ and "reproduced" as 1. The next figure names the option
# with the highest mean, wherever luck would part the options so far less than once in a thousand tries (by the rank test of
# Kruskal and Wallis). A blank cell may hide a small effect.

# %% alt="A grid of the fourteen choices against the nine claims. Only five cells are shaded. They name the option with the best mean verdict, for the noise, the start of the recording and the time step." tags=["hide-input", "nbval-ignore-output"]
deciding = joint.deciding_choices(readings)
charts.draw_choices(deciding)
plt.show()

# %% tags=["remove-input"]
best, again = joint.most_favourable(readings), pd.read_csv(summary_path("joint_confirmation.csv"))
kept = again[columns].set_axis(CLAIMS, axis=1).agg(overall_verdict)
assert set(deciding.choice) == {"noise_scaling", "warm_up", "dt"} and deciding.effect.max() < 0.25
say(f"""The noise, the start of the recording and the time step each move a mean verdict, by less than half of the way from "not" to
"partly". That is an average over all the other choices, so one choice can matter more in one reading, as it did above. This test finds no difference among the five
waveforms, but all five are periodic. Currents that switch at random times do change $S$(E1, E2), as
[chapter 11](11_sweeps.ipynb) measures. For claim 7, the shortest time step always earns "partly". Only the longest ever
reproduces the claim, but more often it fails both halves.

The best of a hundred readings is partly the luckiest. So we tried it again on five new networks, with four trials of 1000
sweeps at all four step sizes. It had reproduced claims {listed(holds.columns[holds.loc[best.name]])}. On the new networks it
reproduced only claim {listed(kept.index[kept == "reproduced"])}.""")

# %% [markdown]
# ## A repair
#
# Can the paper's chain group neurons by timing alone? `equalise` replaces each trace by its ranks, so that all
# neurons are equally bright. Under input 3 we know the right answer, which is the four driven pairs. We cut the
# tree of $U$ into four branches, so the method is told how many ensembles to find. The *agreement* is the adjusted
# Rand index between the branches and the driven pairs. Each entry is a mean over only three networks, with three
# trials of 1000 sweeps at $\alpha^{(t)} = 0.8$.

# %% tags=["hide-input"]
repair = pd.read_csv(summary_path("repair.csv"))
agreement = repair.query("alpha_t == 0.8 and n_sweeps == 1000").pivot_table(
    "agreement", ["equalised", "accumulate"], "shuffled"
)
baseline = []
for seed in repair.seed.unique().tolist():
    made = ensembles.simulate(3, seed=seed)
    both = made.activity, shuffle_frames(made.activity, seed=seed)
    baseline.append([adjusted_rand(cluster_correlations(s, 4), made.driven_groups) for s in both])
plain, plain_shuffled = np.mean(baseline, axis=0)


def variant(equalised, accumulate):
    return f"{'ranks' if equalised else 'rescaled'} | {'accumulating' if accumulate else 'fixed'}"


lines = ["| Traces | Prior | As simulated | Shuffled |", "|---|---|--:|--:|"]
lines += [f"| {variant(*key)} | {a:z.2f} | {b:z.2f} |" for key, (a, b) in agreement.iterrows()]
lines.append(f"| baseline: plain correlations | | {plain:z.2f} | {plain_shuffled:z.2f} |")
say("\n".join(lines))
assert abs(agreement.loc[(True, False), False] - plain) < 0.1 and plain > 0.7
assert agreement.loc[True, True].abs().max() < 0.05 and agreement.loc[False, True].min() > 0.5
assert abs(agreement.loc[(True, True), False]) < 0.05

# %% [markdown]
# On rescaled traces both priors seem to do well, but much of their score survives shuffling. On ranks the control
# finds nothing, which is correct. The fixed prior then finds the driven pairs, and the accumulating prior does not.
# We call the method with ranks and a fixed prior the **repaired** method. It does no better than the baseline, which
# takes milliseconds. The next figure shows that the repair also needs a large step size, or a long run.

# %% alt="Three grids of agreement, over step size and number of sweeps. With a fixed prior it is high for large steps and long runs. With an accumulating prior, or after shuffling, it is near zero throughout." tags=["hide-input", "nbval-ignore-output"]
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
# g = 4\, n \operatorname{var}(m_k).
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

# %% tags=["hide-input", "nbval-ignore-output"]
ranks = equalise(ensembles.simulate(3, seed=0).activity)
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
# ## Our three questions
#
# The paper's introduction says that a neuron can have several roles, and can change them. It also argues that
# continuous values tolerate a **lag**, or delay, between neurons better than peaks do. It tests neither idea, and it
# calls a weight a certainty. **These questions and their experiments are ours.**
#
# ### The recordings
#
# A **steady neuron** stays in one ensemble, and its true weight there is 1. A **mover** changes ensemble once, after a
# quarter, a half or three quarters of the recording, and we take its shares of time as its true weights. A **neuron
# with two roles** follows two ensembles all the time, and its true weights are 0.5 and 0.5. We use two kinds of
# recording, each with 12 movers and 4 neurons with two roles.
#
# - **The paper's network**, under input 3. The true ensembles are the four driven pairs. Three neurons of E1
#   trade places with three of E3, and three of E5 with three of E7. We add four neurons whose light is the mean
#   of one neuron of E1 and one of E2.
# - **Planted traces**, in which we choose the ensembles ourselves and make traces to fit them. We
#   made these easy for the method. There are two large ensembles, with 42 steady neurons in each.
#   The members' inputs correlate at 0.9, all neurons are about equally bright, and most rescaled
#   values are near 0 or 1. If the method fails here, we cannot blame a weak signal.
#
# For question 12 we make a second copy of each recording, in which every trace is delayed by its own random lag.
# The lags go up to 40 frames in the network, and up to 8 in the planted traces, whose light changes five times
# as fast.

# %% [markdown]
# ### The scores
#
# We fit the default method (rescaled traces and the accumulating prior) and the repaired method, each with
# $\alpha^{(t)}$ = 0.1, 0.3 and 0.8. We fit BIM on the peaks, and also on a threshold, with a 1 in the brighter half of each
# neuron's frames. Every fit has three trials of 1000 sweeps and a shuffled control, for each of five seeds.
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
# The criteria are generous: each question is judged by the step size and the recording on which the method does best. They
# also ask that the steady neurons are right, because a chain that has learned nothing gives every neuron about (0.5, 0.5).

# %% tags=["remove-input"]
list_criteria("Question", promises.PROMISES, "Yes")
planted = promises.changing_recording("planted", seed=0)

# %% [markdown]
# After one practice run, we moved the planted values towards 0 and 1, because the default method could not find the
# ensembles otherwise. We also chose the pair agreement in place of cutting a tree, which wrongly gave BIM a score of 0.
#
# The positive control is told the true ensembles. It explains each trace as a sum of their mean traces, by least squares
# with no negative weights. The baseline cuts the tree of correlations into the true number of ensembles.
#
# ### Questions 10 and 11: movers, and neurons with two roles
#
# If a weight were a share of time, the dots in the next figure would lie on the dashed lines.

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
        ax.set_title("default, shuffled" if is_shuffled else called(method), size=10)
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
and 0.85. By default, only {divided(movers):.1%} of the movers' weights are divided. A mover that spends a quarter
of its time in the second ensemble gets a mean weight of {quarter:.2f} there. The repaired method does the same.

**A mean can hide this.** Movers that spend half their time in the second ensemble get a mean weight of {half:.2f},
which looks soft. But it is a mean of zeros and ones. BIM shows this best. On the network, its means are
{listed(f"{mean:.2f}" for mean in bim_means)}, which are close to the truth. Yet every one of BIM's weights is 0 or 1.
You must look at single neurons in single trials.

**The weights are softest when there is nothing to find.** After shuffling the planted traces,
{divided(movers_shuffled):.0%} of the movers' weights are divided, and the steady neurons are just as soft. On the
network, by default, {on_network[0]:.0%} of the movers' weights are divided. But so are {on_network[1]:.0%} after
shuffling, and the dots follow a similar pattern. The likely reason is that a mover's brightness lies between those
of its two groups. The repaired method is soft on the network mainly with small steps, which find no ensembles there.

**Neurons with two roles do no better.** On the planted traces, by default, {in_neither:.0%} of them have almost no
weight on either of their ensembles: the method puts them in a separate ensemble. That does show that they are
different, but it does not show that they belong to both. BIM can do as much without soft weights. Most of the other
neurons with two roles are put wholly in one of their two ensembles.""")

# %% [markdown]
# [Chapter 20](20_additive.ipynb) builds a model whose weights do measure two roles.
#
# ### Question 12: lags
#
# The next figure shows the pair agreement without lags (open circles) and with lags (dots). If a
# dot lies inside its circle, the lags did no harm. If the dot is to the left of its circle, the
# lags lowered the score.

# %% alt="Pair agreement for eight methods, on planted traces and the network. On planted traces the method with the largest step stays at 1 with lags, smaller steps lose some, and BIM on peaks falls furthest. On the network lags harm no method much. Shuffled controls are near 0 for the repaired method. By default, they are about 0.4 or more on the network, and on planted traces at the largest step size." tags=["hide-input"]
means = scores.groupby(["recording", "method", "alpha_t", "shuffled"], sort=False).mean().unstack()
for ax, kind in zip(panels(1, 2, height=3.4, sharey=True), ("planted", "network"), strict=True):
    part = means.loc[kind]
    names = [called(*method) for method in part.index]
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
say(f"""**On the planted traces, the answer is yes.** By default, with $\\alpha^{{(t)}}$ = 0.8, the pair agreement is
{large[0]:.2f} without lags and {large[1]:.2f} with them. BIM on peaks falls from {peaks[0]:.2f} to {peaks[1]:.2f}. There are
three limits to this success.

- The success is complete only with a large step size. With $\\alpha^{{(t)}}$ = 0.1, the pair agreement with lags is {small[1]:.2f}.
- Much of BIM's loss comes from using peaks, and not from using zeros and ones. BIM on a threshold falls only from
  {threshold[0]:.2f} to {threshold[1]:.2f}.
- On the paper's network, the lags hardly harm any method. BIM on peaks does badly there even without our lags,
  perhaps because the network has small lags of its own, as the paper suggests. One fit, the repaired method at
  $\\alpha^{{(t)}}$ = 0.3, even does better with lags. We have not found out why.

The crosses are the control. By default, at $\\alpha^{{(t)}}$ = 0.8, the control still scores
{by_brightness["planted"]:.2f} on the planted traces and {by_brightness["network"]:.2f} on the network. So once again, brightness
alone gives part of the answer.""")

# %% [markdown]
# ## What else the paper says
#
# The paper makes other statements, which we have not scored. This table lists them in the paper's order, so
# that you can see what has been examined and what has not.
#
# | The paper says that | Where we examine it, or why we do not |
# |---|---|
# | Binarising loses information. | [Chapter 2](02_spikes_to_light.ipynb) shows what is lost, and question 12 shows one effect. |
# | Changing ensembles make BIM less stable and less accurate. | Only in part. Question 10 shows that BIM cannot describe a mover. We did not measure whether movers make its trials disagree more. |
# | Soft clustering can express a neuron with several roles. | Questions 10 and 11 test one meaning of this, which is ours. |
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
# | The method costs more than BIM, by a factor of the number of ensembles, and this is no problem. | [Chapter 19](19_speed.ipynb) times both methods, and both are quick. We do not test the factor, which depends on how each is programmed. |
# | Functional ensembles differ from wired groups, and groups with the same current behave alike. | [Chapter 1](01_ensembles.ipynb), claim 3, and the top tree of figure 7 in [chapter 8](08_replication.ipynb). |
# | The peaks of one group are alike, so finding peaks does no harm. | Chapter 8's figures 4 and 6. E1 to E4 survive, but the driven pairs are lost. |
# | A group's synchrony is disturbed by the groups that connect to it. | Not examined. This is a remark about the simulation, and not about either method. |
# | BIM should start with half as many ensembles as there are neurons. | Chapter 7 shows why it should start with many. |
# | Only soft clustering can look at ensembles coarsely or finely. | Claims 1, 2, 4 and 6 test the paper's method. We do not test whether BIM's $\alpha_\text{new}$ could do the same. |
# | {E3, E6} and {E4, E7, E8} cannot be split further. | This is half of claim 6. |
# | Lags may be why BIM gives the same answer for every input. | Claim 7 finds that the answer is not the same. Question 12 tests lags directly. |
# | A small step size gives short distances in the tree, and a large one gives long distances. | Chapter 8's figure 7 shows the trees. Not scored, because the paper does not say which distance it uses. |
# | The chain converges to a stable answer. | Chapter 6, and claim 9. |
# | The method will work widely on real recordings. | The zebrafish above, and [chapter 12](12_sparse_data.ipynb). It fails when activity is rare. |
