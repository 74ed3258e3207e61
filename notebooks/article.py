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
# # [Re] Generalization of generative model for neuronal ensemble inference method
#
# *A replication of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), by the contributors to
# neuronal-ensembles.*

# %% jupyter={"source_hidden": true} tags=["remove-input"]
import numpy as np
import pandas as pd

from ensembles.classroom import say
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.replication.claims import CLAIMS, overall_verdict, verdict
from ensembles.replication.intervals import estimate, judge_networks
from ensembles.replication.promises import ANSWERS, PROMISES
from ensembles.results import summary_path
from ensembles.summaries.claims_figure import claims_figure
from ensembles.summaries.verdicts import judge

use_style()
PRIORS = ("accumulating", "fixed")
claims, questions, fits = (
    pd.read_csv(summary_path(f"measures_of_{name}.csv")) for name in ("claims", "questions", "fits")
)
claims["e1_e2_fall"] = claims.e1_e2_small - claims.e1_e2_large
claims["tree_lead"] = claims.tree_soft - claims.tree_bim
arms, of_questions = dict(list(claims.groupby("arm"))), dict(list(questions.groupby("arm")))
judged = {arm: {n: judge_networks(c, arms[arm]) for n, c in CLAIMS.items()} for arm in arms}


def marked(judgement, words=None):
    """Give a verdict, with a star if it is borderline."""
    return (words or {}).get(judgement.verdict, judgement.verdict) + "*" * bool(judgement.could_be)


def of(arm, name):
    return estimate(arms[arm][name])


def of_fits(name, prior, condition, alpha_t, shuffled=False):
    chosen = fits.groupby(["prior", "condition", "alpha_t", "shuffled"])
    return estimate(chosen.get_group((prior, condition, alpha_t, shuffled))[name])


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    text = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
    # Keep each interval on one line, and each borderline's star out of the bold type's marks.
    return text.replace(" ± ", "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}").replace("***", "**\\*")


# The prose of this page was written for these verdicts.
assert {p: " ".join(map(marked, judged[p].values())) for p in PRIORS} == {
    "accumulating": "reproduced partly* partly* not* partly* not partly partly not*",
    "fixed": "partly* partly* reproduced not reproduced* not partly partly not*",
}

# %% [markdown]
# ## Abstract
#
# Kimura and Takeda group neurons into ensembles by Bayesian soft clustering of calcium fluorescence. They
# report that one parameter of their Markov chain makes the ensembles coarse or fine. We wrote the method
# again from the paper's text, and tested nine claims from its results on 20 simulated networks. The text
# allows two readings of the prior, and we tested both.
#
# The paper replicates in part. With the accumulating prior, one claim is reproduced, five are partly reproduced
# and three are not. With the fixed prior, the counts are two, four and three. Half of these verdicts are
# borderline, mostly because networks with the same parameters differ greatly. The parameter does harden the clustering.
# With the fixed prior, two pairs of groups that share an input merge, as the paper says. We never found its split of five
# groups into two sets. The method also sorts neurons by their brightness, and a clustering of plain correlations earns the
# same verdicts or better under staggered input.
#
# ## What was done
#
# **The paper's experiment.** One hundred integrate-and-fire neurons form eight wired groups, E1 to E8. E1 to E4
# have fast membranes, and E5 to E8 slow ones. Their fluorescence is simulated for 2,000 frames under three inputs:
# (1) one constant current, (2) one pulsed current, and (3) four staggered pulsed currents. Each of the four drives
# one pair of groups, such as E3 and E7.
#
# The method gives each neuron a weight on each of 16 ensembles. Its step size α, written $\alpha^{(t)}$ in the paper,
# takes the values 0.1, 0.3, 0.5 and 0.8. A fit has ten trials of 1,000 sweeps. It is summarised by a matrix $U$, which
# says how far two neurons share their ensembles. The paper's rival is BIM, the binary method of
# [Diana et al. (2019)](../book/bibliography.md#diana2019), which is given the traces' peaks.
#
# **Our readings.** We had the paper's text, but neither its figures nor any code by its authors. So we chose the time
# step, the inputs' waveforms and the distance for dendrograms. We read "until convergence" as the paper's 1,000 sweeps.
# Our noise is weaker than the printed equation implies, because that noise buries the groups. Each sweep adds its counts either
# to the latest hyperparameters (the *accumulating* prior, our default) or to the first ones (the *fixed* prior).
# [Chapter 8](08_replication.ipynb) lists every reading.
#
# **Our criteria.** The paper judges its figures by eye, so the nine numbered claims and their thresholds are our
# wording. Most use $S(a, b)$: the mean of $U$ between two groups, divided by the geometric mean of its means inside each.
# $S$ is 1 if the method treats the groups as one, and 0 if they share nothing. A claim is *reproduced* if it meets its
# thresholds, and *partly* reproduced if it meets a weaker criterion, such as a change in the right direction.
# [The supplement](supplement.ipynb) gives each rule.
#
# We judge the mean over the networks, and give Student's 95% confidence interval after ±. A verdict is *borderline*,
# and marked with a star (\*), if values inside the intervals would give another verdict.
#
# **What we knew beforehand.** The criteria were not set blind. A prototype had already given outcomes for claims 1 to 6,
# with the same $S$, and for our three questions. We set the thresholds after that, and before we scored any network with this code.
# We changed two rules after scoring the first five networks, and before scoring the other fifteen. First, "partly" for claim 8
# became stricter, because even a reversed tree could earn it. Second, we now judge means, where we had required four networks in five for "reproduced", and most networks for "partly".
#
# ## What held
#

# %% alt="Four panels against the step size, for both priors, as simulated and shuffled. The top weight rises in every case. The similarity of E1 and E2 falls, with wide intervals, and falls further after shuffling. That of E3 and E7 stays high unless the frames are shuffled. That of E3 and E4 under input 2 stays near 1, and falls only after shuffling." jupyter={"source_hidden": true} tags=["remove-input", "nbval-ignore-output"]
show(claims_figure())

# %% [markdown]
# **Figure 1.** Means over 20 networks, with 95% intervals. The top weight is a neuron's largest weight. Dashed
# lines are the control, in which each neuron's frames are shuffled.
#
# **Table 1.** The paper's nine claims. "Needs" is the threshold for "reproduced", with that for "partly" in brackets. For claims
# 4 and 7, "partly" needs one of the two thresholds. Beside each verdict is the number of networks that reproduce the claim alone.
# A group's *kind* is fast or slow.

# %% jupyter={"source_hidden": true} tags=["remove-input"]
ROWS = {  # for each claim: the measure, its name here, and its thresholds
    1: [
        ("top_small", "top weight of all inputs, α = 0.1", ""),
        ("top_large", "the same, α = 0.8", "(higher)"),
        ("top_least_rise", "least rise between two α", "> 0"),
    ],
    2: [
        ("e1_e2_small", "S at α = 0.1", "≥ 0.8"),
        ("e1_e2_large", "S at α = 0.8", "≤ 0.5"),
        ("e1_e2_fall", "fall of S", "(≥ 0.1)"),
    ],
    3: [("pairs_least", "least S", "≥ 0.8 (> 0.5)")],
    4: [
        ("speed_least_margin", "least S with own kind, minus other", "> 0"),
        ("speed_fall", "fall of S within a kind", "≥ 0.1"),
    ],
    5: [
        ("five_least", "least S among the five", "≥ 0.8"),
        ("five_outsider", "greatest S with another group", "< 0.8"),
        ("five_margin", "mean S among, minus with others", "(≥ 0.1)"),
    ],
    6: [
        ("parts_least", "least S within a part", "≥ 0.8"),
        ("parts_most_across", "greatest S between parts", "≤ 0.5"),
        ("parts_margin", "mean S within, minus between", "(≥ 0.1)"),
    ],
    7: [
        ("bim_fineness", "effective number, over the network's", "< 1"),
        ("bim_across_inputs", "least correlation between inputs", "≥ 0.8"),
    ],
    8: [
        ("tree_soft", "least correlation with the data's tree", "≥ 0.8 (≥ 0.1)"),
        ("tree_bim", "the same for BIM", "< 0.8"),
        ("tree_lead", "lead over BIM", "(≥ 0.1)"),
    ],
    9: [("halves_least", "least correlation between halves of the trials", "≥ 0.9 (≥ 0.7)")],
}
alone = {arm: judge(arms[arm]) for arm in arms}  # each network's own verdicts
rows = []
for n, claim in CLAIMS.items():
    cells = (f"**{marked(judged[p][n])}** {(alone[p][n] == 'reproduced').sum()}/20" for p in PRIORS)
    rows.append([f"**{n}. {claim.statement}**", "", *cells])
    rows += [[label, needs, *(of(p, name) for p in PRIORS)] for name, label, needs in ROWS[n]]
assert all(len(arm) == 20 for arm in arms.values()) and fits.seed.nunique() == 20
say(table(["Claim, and its measures", "Needs", "Accumulating", "Fixed"], rows))

# %% jupyter={"source_hidden": true} tags=["remove-input"]
A, F = PRIORS
draws = np.random.default_rng(0).integers(20, size=(1000, 20))
kept, recounted = [], []
for prior in PRIORS:
    numbers = arms[prior].drop(columns="arm")
    means = pd.DataFrame(numbers.to_numpy()[draws].mean(axis=1), columns=numbers.columns)
    for n, found in judged[prior].items():
        if not found.could_be:
            again = [verdict(CLAIMS[n], row) for row in means.to_dict("records")]
            kept.append(again.count(found.verdict) / len(draws))
        if (counted := overall_verdict(alone[prior][n])) != found.verdict:
            recounted.append((prior, n, counted))
assert recounted == [(A, 2, "not"), (F, 2, "not"), (F, 5, "partly")] and len(kept) == 9
assert min(kept) == 1
at_first = arms[A].e1_e2_small
by_alpha = {a: of_fits("similarity_E1_E2", A, 3, a).mean for a in (0.1, 0.3, 0.5, 0.8)}
assert min(by_alpha, key=by_alpha.get) == 0.3
say(f"""**The step size hardens the clustering (claim 1).** With the fixed prior, the weights soon become almost fully hard under
some inputs. They then have no room to rise at every step.

**The two named pairs merge with the fixed prior (claim 3).** With the accumulating prior, $S$ dips between the extreme step sizes.

**E1 and E2 part in some networks (claim 2).** At α = 0.1, with the accumulating prior, their $S$ runs from {at_first.min():.2f} to
{at_first.max():.2f} over the networks. So one network can show almost anything. Their mean $S$ is lowest at α = 0.3, and then rises again.

**The method's trees are more like the data's than BIM's tree is (claim 8),** but they do not reach our threshold.

**How firm are the verdicts?** We drew 20 networks from ours with replacement, {len(draws):,} times. Each of the nine verdicts without a star
came out the same in every draw. Our first rule, which counts networks, lowers three borderline
verdicts: claim 2 becomes "not" with both priors, and claim 5 becomes "partly" with the fixed prior.""")

# %% [markdown]
# ### Controls
#
# **Each test can pass, and each can fail.** As a positive control, we gave the samplers clean planted traces with the ensembles
# that the paper describes, at two step sizes. As a negative control, we gave them traces that contradict it.

# %% jupyter={"source_hidden": true} tags=["remove-input"]
assert (alone["positive control"] == "reproduced").all(axis=None)
assert (alone["negative control"] == "not").all(axis=None)
assert {str(j) for j in judged["positive control"].values()} == {"reproduced"}
assert {str(j) for j in judged["negative control"].values()} == {"not"}
shown = [f"{A}, shuffled", f"{F}, shuffled", "baseline"]
rows = [[n, *(marked(judged[arm][n]) for arm in shown)] for n in CLAIMS]
say(f"""With each of 20 seeds, every claim is reproduced on the first, and fails on the second.

Table 2 has two more comparisons. Shuffling each neuron's frames keeps its brightness, and destroys all synchrony. The baseline
is a tree of plain correlations, cut into 2, 4, 6 and 8 groups in the place of the four step sizes. Its weights are always hard, and it
has no random start, so its verdicts on claims 1 and 9 say nothing.

**Table 2.** Verdicts without synchrony, and without the method, on the same 20 networks.

{table(["Claim", "Accumulating, shuffled", "Fixed, shuffled", "Baseline"], rows)}""")

# %% jupyter={"source_hidden": true} tags=["remove-input"]
say(f"""Claim 3 needs synchrony: with the fixed prior, shuffling lowers its least $S$ from {of(F, "pairs_least")} to
{of(f"{F}, shuffled", "pairs_least")}. But several claims about ensembles score as well or better on data that hold no ensembles, so a
"partly" in table 1 is weak evidence. The baseline reproduces claim 3, and also claim 2, which its growing number of groups favours. So
these observations do not need this method.""")

# %% [markdown]
# ## What differs, and why

# %% jupyter={"source_hidden": true} tags=["remove-input"]
like = {p: of_fits("real_with_shuffled", p, 3, 0.1) for p in PRIORS}
pooled, single = (
    [of_fits(name, F, 3, 0.8, shuffled) for shuffled in (False, True)]
    for name in ("agreement_driven", "agreement_of_one_trial")
)
assert like[A].mean > 0.95 > like[F].ends[1] and single[1].ends[1] < pooled[1].ends[0]
assert of_fits("similarity_E3_E7", F, 1, 0.8).mean > 0.95
say(f"""**The method sorts by brightness as well as by timing.** All members of an ensemble share its two rates, so a dim neuron fits badly
among bright ones. Under input 3 at α = 0.1, $U$ correlates with its shuffled control at {like[A]} with the accumulating prior, and at
{like[F]} with the fixed prior. So at this step size, brightness decides almost everything with the first, and a part with the second.

How much brightness explains also depends on the score. With the fixed prior at α = 0.8, one trial finds the four driven pairs with an adjusted Rand index of {single[0]}, and of {single[1]} after
shuffling. Pooling ten trials and cutting their tree into four gives {pooled[0]}, and {pooled[1]} after shuffling.

**The groups do not follow the time constant (claim 4).** Under input 1, some group nearly always sides with groups of the other kind. The
fixed prior puts nearly all neurons into one ensemble.

**The five groups merge, but never split (claims 5 and 6).** E6, E7 and E8 have the same size, time constant and current, and receive no
synapses from other groups. Only chance can set E6 apart from the other two. The split in the paper may belong to its one network.

**BIM's answer depends on the input (claim 7).** Its ensembles are coarse, as claimed, but they are not the same for every input.

**Most fits are stable, but not all (claim 9).** $U$ from five trials correlates with $U$ from the other five at {of(A, "halves_mean")}
(accumulating) and {of(F, "halves_mean")} (fixed), on average over the twelve fits of a network. The paper admits some dependence on the start, and our
criterion is strict: it takes the worst of the twelve fits, with half of the trials.""")

# %% [markdown]
# ## Three questions of our own
#
# The paper's introduction speaks of neurons with several roles, and its discussion of delays between neurons. It tests neither. It calls
# a weight a *certainty*, and never promises a share of time. So the answers in table 3 are not verdicts on the paper.
#
# **Table 3.** Means over five seeds. Each question is scored on the recording and step size that suit the method best, and "yes" needs 0.8.
# Being softer than a steady neuron that often earns "partly". The positive control is a regression on the true ensembles.

# %% jupyter={"source_hidden": true} tags=["remove-input"]
SCORES = {
    10: {"movers_right": "share right", "movers_softer": "share softer"},
    11: {"two_roles_right": "share right", "two_roles_softer": "share softer"},
    12: {"lags_printed": "agreement with the truth"},
}
shown, rows = ["simulated", "shuffled", "baseline", "positive control"], []
for n, labels in SCORES.items():
    answers = [marked(judge_networks(PROMISES[n], of_questions[arm]), ANSWERS) for arm in shown]
    assert answers[0].rstrip("*") == answers[2] == ("yes" if n == 12 else "no")
    assert answers[1] == "no" and answers[3] == "yes"
    rows.append([f"**{n}. {PROMISES[n].statement}**", *(f"**{answer}**" for answer in answers)])
    for name, label in labels.items():
        rows.append([label, *(estimate(of_questions[arm][name]) for arm in shown)])
say(table(["Question", "Method", "Shuffled", "Baseline", "Positive control"], rows))

# %% [markdown]
# A weight is not a share of time, because the model's most probable state is always a hard clustering. The method does tolerate lags
# better than BIM on peaks, but only on planted traces that we made to suit it, and plain correlations do too. On the paper's network,
# lags hardly harm any method.
#
# ## Limits
#
# - **Our waveforms may not be the authors'.** A verdict of "not" means that the claim does not follow from the text as we read it. Currents
#   that switch at random times move the step size at which E1 and E2 part, in either direction ([chapter 11](11_sweeps.ipynb)).
# - **Other readings give other verdicts.** The supplement tries 100 combinations, and none reproduces claim 6. But those fits are short.
# - **The intervals cover networks, noise and chains.** They do not cover readings or thresholds, and are not corrected for the number of claims.
# - **We did not show that any chain converges.** The paper's chain does not sample its posterior, and does not claim to. Even a correct Gibbs sampler
#   depends on its start: on one recording, four chains agree, and all miss a second stable mode ([chapter 9](09_what_it_samples.ipynb)).
# - **These are simulations.** On a real recording with rare activity, the method does no better than its control (see the supplement).
#
# ## How to rerun it
#
# In a clone of the repository, with Python 3.11 or later:
#
# ```bash
# make replicate                        # one network, in about five minutes
# .venv/bin/ensembles replicate --full  # this study, in about 100 minutes on two cores
# ```
#
# The second command writes every measure and verdict as [CSV tables](../book/commands.md#ensembles-replicate).
# The numbers on this page are computed from stored copies of those tables. Single chains can differ between processors.
