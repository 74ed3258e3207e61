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
# **Can we write the paper's whole algorithm on one page, and know that it is right?** We have a
# score and two moves. Joining them takes about fifty lines, which we shall write here and test
# against the package, move for move. Then comes the harder part of any MCMC: watching it run, and
# deciding how far to believe it.
#
# > **In this chapter you will**
# >
# > - write the paper's algorithm in plain NumPy, and show that it agrees with the package;
# > - see how sufficient statistics and compilation make it fast;
# > - watch memberships form, and read traces for signs that a chain has not converged;
# > - combine trials into a similarity matrix and a tree, and ask what survives shuffling.
# >
# > **Time:** 85 minutes to read, 100 for the exercises.
# > **Builds on:** [chapter 5](05_metropolis_hastings.ipynb), and NumPy's broadcasting.

# %%
import time
import timeit

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import betaln, gammaln
from threadpoolctl import threadpool_limits

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table, planted
from ensembles.plots import use_style
from ensembles.prepare import shuffle_frames
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import draw_tree, heatmap, name_groups, pair_map, panels

use_style()

# %% [markdown]
# ## What we are building
#
# Here is the finished program at work on the recording of chapter 1. Each picture shows every
# neuron's weights after some number of **sweeps**; a sweep offers one move to every entry of
# $\omega$ and to every neuron.

# %% alt="Four maps of the weights of 100 neurons on 16 ensembles. At the start they are even noise. After 20 and 200 sweeps faint bands form along the groups. After 1000, E2 has one ensemble to itself and E3 and E7 share another, while most other neurons are still spread thinly over several."
recording = ensembles.simulate(3, seed=0)
fit = ensembles.fit_soft(recording.activity, n_trials=6, seed=0, snapshot_every=1)

axes = panels(2, 2, height=4.0, sharex=True, sharey=True)
for ax, n in zip(axes.flat, (0, 20, 200, 1000), strict=True):
    names = {"rows": "ensemble", "columns": "neuron", "title": f"after {n} sweeps"}
    image = heatmap(ax, fit.snapshots[0, n], vmin=0, vmax=1, **names)
    name_groups(ax, recording.groups, "x")
    ax.label_outer()
plt.colorbar(image, ax=axes, label=r"weight $t_{\mu i}$")
plt.show()

# %% [markdown]
# It begins with noise and ends with a partial order. A few groups, E2 among them, come to put
# nearly all their weight on one ensemble. Most neurons stay spread over several, in faint bands
# that their neighbours share. We shall ask at the end how much of that means anything.
#
# The procedure, Algorithm 1 of [Kimura and Takeda (2023)](../book/bibliography.md#kimura2023), is
# short. Start with uniformly random weights and $\omega$, and repeat a thousand times:
#
# 1. Propose a move for every $\omega_{k\mu}$. Judge each by equation (5.9), and apply all the
#    accepted ones together.
# 2. Redo the seven counts, since $\omega$ has changed. Propose a move for every neuron. Judge each
#    by equation (5.6), and apply all the accepted ones together.
# 3. Redo the counts once more, and use them to update the hyperparameters.
#
# Two things here go beyond chapter 5, and we shall meet each in turn: the word *together*, and the
# third step. We call the program a sampler, after its acceptance rule. The paper's stated aim is
# posterior maximisation: it wants the state in which the chain ends to be a good one.
#
# ## Count once, and use the counts many times
#
# The direct way to judge a move is to call `log_marginal` on the proposed state. But that reads the
# entire recording, and a sweep holds $AM + N$ moves. Chapter 5 showed that a move needs much less:
# the seven counts, and a few sums.
#
# - A move of $\omega_{k\mu}$ needs $x = \sum_i t_{\mu i} s_{ik}$, the active members in that frame.
#   For all ensembles and frames at once, that is the matrix product `t @ s`.
# - A move of neuron $i$ needs $\sum_k \omega_{k\mu} s_{ik}$, its activity while each ensemble is
#   on. For all ensembles and neurons at once, that is `omega @ s.T`.
#
# Every other sum follows by subtraction, since whatever is not active is silent, and whatever is
# not on is off. So two matrix products hold all that a sweep needs from the data. This is the
# reward for having sufficient statistics.
#
# ## Step 1: the ensemble activity
#
# In a **synchronous update**, every move is judged against the same old state, as if it were the
# only move being made. Nothing then has to wait for anything else, and each formula becomes one
# operation on an array of shape (A, M). The price is that moves which are each good alone may be
# bad together, which is a second departure from the proof of chapter 5.
#
# First the target ratio, equation (5.8). As before, `hats` holds the hyperparameters plus the
# counts. Indexing it with `None` makes each of its rows a column, which NumPy then repeats across
# the frames.


# %%
def beta_change(a, b, change_a, change_b):
    return betaln(a + change_a, b + change_b) - betaln(a, b)


def omega_log_ratios(d, s, t, hats):
    _, on, off, on_active, on_silent, off_active, off_silent = hats[:, :, None]
    # x and y are the active and silent members of each ensemble in each frame.
    x = t @ s
    y = t.sum(axis=1, keepdims=True) - x
    return (
        beta_change(on, off, d, -d)
        + beta_change(on_active, on_silent, d * x, d * y)
        + beta_change(off_active, off_silent, -d * x, -d * y)
    )


# %% [markdown]
# A move needs chance twice, so it takes two uniform numbers between 0 and 1: `choose` picks the
# proposal, and `decide` settles it. We pass them in as arguments. That looks fussy, but it makes
# the function deterministic, so that two programs can be given the same random numbers and compared exactly.
#
# The acceptance probability is the rule of chapter 5, just as written there: the target ratio
# times $Q(G^0) / Q(G^*)$, or 1 if that is larger. We accept if `decide` falls below it. The target
# ratio arrives as a logarithm, which we cap at 500 so that its exponential cannot overflow.


# %%
def acceptance(log_ratio, q_there, q_back):
    return np.minimum(1, np.exp(np.minimum(log_ratio, 500)) * q_back / q_there)


def chance_on(omega):
    return (omega.sum(axis=1, keepdims=True) - omega) / (omega.shape[1] - 1)  # equation (5.7)


def update_omega(s, t, omega, prior, alpha_omega, choose, decide):
    q_on = chance_on(omega)
    go_on = choose < q_on
    proposed = (omega + alpha_omega * go_on) / (1 + alpha_omega)
    log_ratio = omega_log_ratios(proposed - omega, s, t, prior + count_table(s, t, omega))
    # The way back is towards the side that omega is nearer now.
    q_there, q_back = np.where(go_on, q_on, 1 - q_on), np.where(omega > 0.5, q_on, 1 - q_on)
    return np.where(decide < acceptance(log_ratio, q_there, q_back), proposed, omega)


# %% [markdown]
# ## Step 2: the weights
#
# Now the arrays have shape (A, N), with one column for each neuron. A neuron's move touches every
# ensemble, so the product over $\mu$ in equation (5.5) becomes a sum down its column. The `hats`
# of step 1 are out of date, because $\omega$ has just moved. So the counts are redone with the new
# $\omega$ before any neuron is judged.


# %%
def t_log_ratios(d, s, omega, hats):
    size, _, _, on_active, on_silent, off_active, off_silent = hats[:, :, None]
    frames_on = omega.sum(axis=1, keepdims=True)
    frames_off = omega.shape[1] - frames_on
    # The second matrix product. The sums for "off" and for "silent" follow by subtraction.
    while_on = omega @ s.T
    while_off = s.sum(axis=1) - while_on
    terms = gammaln(size + d) - gammaln(size)
    terms += beta_change(on_active, on_silent, d * while_on, d * (frames_on - while_on))
    terms += beta_change(off_active, off_silent, d * while_off, d * (frames_off - while_off))
    return terms.sum(axis=0)


# %% [markdown]
# To choose $G^*$ with a single uniform number, lay the $A$ probabilities end to end along the
# interval from 0 to 1, and see in whose piece the number lands. With probabilities
# $(0.5, 0.3, 0.2)$ the pieces end at $0.5$, $0.8$ and $1$. The number $0.6$ has passed one end, so
# it chooses ensemble 1, counting from 0.


# %%
def update_t(s, t, omega, prior, alpha_t, choose, decide):
    n_ensembles, n_neurons = t.shape
    q = (t.sum(axis=1, keepdims=True) - t) / (n_neurons - 1)  # equation (5.3)
    # Count the ends that `choose` has passed. The last end is 1, which it cannot pass.
    chosen = (q.cumsum(axis=0)[:-1] <= choose).sum(axis=0)
    proposed = (t + alpha_t * np.eye(n_ensembles)[:, chosen]) / (1 + alpha_t)  # equation (5.4)
    log_ratio = t_log_ratios(proposed - t, s, omega, prior + count_table(s, t, omega))
    neurons = np.arange(n_neurons)
    # Pick one entry from each column. The way back is towards the largest weight.
    q_there, q_back = q[chosen, neurons], q[t.argmax(axis=0), neurons]
    return np.where(decide < acceptance(log_ratio, q_there, q_back), proposed, t)


# %% [markdown]
# ## Step 3: the hyperparameters, and the loop
#
# In chapter 3, learning from data meant adding counts to hyperparameters. After every sweep the
# paper sets $\hat\alpha = \alpha + \tilde\alpha$ for each of the seven, and calls these the updated
# hyperparameters. It does not say whether $\alpha$ is the starting value or the last sweep's
# result, so there are two readings.
#
# - **A fixed prior.** $\alpha$ is always the starting value. Step 3 then only refreshes the hats,
#   and every move is judged by the starting prior plus the current counts. This is what Bayes' rule
#   prescribes, and it keeps the score that the paper set out to maximise.
# - **An accumulating prior.** The sums become the next sweep's prior. That sweep's moves are judged
#   by this accumulated prior *with the current counts added on top*, so after $m$ sweeps the hats
#   hold the recording $m + 1$ times. This takes "update the hyperparameters" at its word, and gives
#   each ensemble a long memory of the rates that it has had (exercise 6.3).
#
# The text supports either, and we shall run both. `fit_soft` accumulates unless it is told
# `accumulate=False`, so that is the reading in any figure here that does not name one.


# %%
def sweep(s, t, omega, prior, u_omega, u_t, alpha_t=0.3, alpha_omega=1000, accumulate=True):
    omega = update_omega(s, t, omega, prior, alpha_omega, *u_omega)
    t = update_t(s, t, omega, prior, alpha_t, *u_t)
    if accumulate:
        prior = prior + count_table(s, t, omega)
    return t, omega, prior


# %% [markdown]
# It remains to start the chain and repeat. A uniformly random point of the simplex is a draw from
# the Dirichlet distribution with all hyperparameters 1.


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
# ## Is it the same algorithm?
#
# That is all of it. The package has two versions of its own: a plain one much like ours, and a
# compiled one that does the real work. We give all three the same random numbers. A single
# different decision would send a chain down another path, so agreement at the end is a severe test.
#
# `fit_soft` gives each trial its own stream of random numbers, *spawned* from the seed. We ask
# NumPy for the same first stream, and let the package turn it into uniform numbers.
#
# There is one wrinkle. Drawing numbers for $\omega$ is a good part of the compiled version's work,
# so the package makes one number $u$ do both jobs. If $u$ chose "on", all that we know of it is
# that it is uniform between 0 and $Q(G^*)$, so $u / Q(G^*)$ is as good as a fresh uniform number.
# If it chose "off", the same holds for $(1 - u) / Q(G^*)$. This is an economy and no part of the
# method; `two_from_one` unpacks it for our sampler.

# %%
from ensembles.soft import plain as soft_plain


def first_stream(seed):
    return np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])


def two_from_one(u, q_on):
    go_on = u < q_on
    return u, np.where(go_on, u, 1 - u) / np.where(go_on, q_on, 1 - q_on)


s, n_sweeps, rng = recording.activity, 30, first_stream(0)
ours, omega, prior = start(s, 16, first_stream(0))
plain = soft_plain.start_chain(s, np.ones((7, 16)), rng)
for _ in range(n_sweeps):
    u, u_t = soft_plain.draw_uniforms(plain, rng)
    ours, omega, prior = sweep(s, ours, omega, prior, two_from_one(u, chance_on(omega)), u_t)
    soft_plain.sweep(s, plain, soft_plain.Rules(), u, u_t)

compiled = fit.snapshots[0, n_sweeps]
assert np.abs(ours - plain.membership).max() < 1e-9 and np.abs(ours - compiled).max() < 1e-9
say(f"""After {n_sweeps} sweeps and {n_sweeps * (omega.size + len(s)):,} decisions, all three
programs hold the same {ours.size:,} weights, to nine decimal places.""")

# %% [markdown]
# ## Making it fast
#
# Our version spends most of its time in `betaln`, and in building temporary arrays. Explicit loops
# could avoid both, but Python's loops are slow. **numba** removes that obstacle by compiling a
# Python function to machine code the first time that it is called. Here is one count as three bare
# loops, before and after.

# %% tags=["nbval-ignore-output"]
import numba


def count_on_active(s, t, omega):
    total = np.zeros(len(t))
    for mu in range(len(t)):
        for i in range(s.shape[0]):
            for k in range(s.shape[1]):
                total[mu] += t[mu, i] * omega[mu, k] * s[i, k]
    return total


def seconds(function, *args, **options):
    """Return the processor time of one call, on one core."""
    timer = timeit.Timer(lambda: function(*args, **options), timer=time.process_time)
    with threadpool_limits(1):
        calls, total = timer.autorange()  # repeats a quick call until it can be measured
    return total / calls


quick, small = numba.njit(count_on_active), (s[:, :100], ours, omega[:, :100])
# This first call compiles, so the timing below leaves compiling out. Row 3 is `on_active`.
assert np.allclose(quick(*small), count_table(*small)[3])
speed_up = seconds(count_on_active, *small) / seconds(quick, *small)
say(f"Compiled, the same loops ran {speed_up:.0f} times faster.")

# %% [markdown]
# The package compiles the whole sweep in this way, and replaces most calls of the gamma function by
# a short polynomial; [chapter 19](19_speed.ipynb) has the details. Let us time one sweep by each
# route. We estimate the direct way from the cost of a single call.

# %% tags=["nbval-ignore-output"]
# The direct way makes one call for each entry of omega, and one for each neuron.
direct = seconds(ensembles.log_marginal, s, ours, omega) * (omega.size + len(s))
with_counts = seconds(run_chain, s, 16, 10, rng) / 10
package = seconds(ensembles.fit_soft, s, n_sweeps=200, n_trials=1, seed=0) / 200
say(f"""| One sweep, on the computer that ran this page | Milliseconds |
|---|--:|
| calling `log_marginal` for every move | {1000 * direct:,.0f} |
| our version, with sufficient statistics | {1000 * with_counts:.1f} |
| the package, compiled | {1000 * package:.1f} |""")

# %% [markdown]
# The larger speed-up came from the algebra. Think first and compile second, and keep the slow version
# to test the fast one.
#
# ## Watching it run
#
# Here is the first trial as a film. One panel shows its weights. The other shows its log marginal
# after each sweep, always computed with the starting hyperparameters, so that sweeps can be compared.
# The film starts slowly and speeds up. Press *Play*, and then *Pause* when you want a closer look.
# The slider moves one picture at a time.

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
# The neurons of a group soon come to favour the same few ensembles, but their weights keep
# flickering among those. This is the running average of exercise 5.4: in this method, a soft neuron
# is a restless one.
#
# ## Has it converged?
#
# A chain has **converged** when it has forgotten where it started. No test can prove that, but a
# simple one can often disprove it: run several trials from different starts, and see whether they
# end up alike. A quantity plotted against sweeps is called the **trace** of that quantity, like a
# neuron's brightness plotted against frames. Below, each colour is a trial, and an ensemble is *in use* if it holds some neuron's
# largest weight.

# %% alt="Four traces for each of six trials. The log marginals reach one plateau, from which some leap at different times. The ensembles in use fall from 16 to between 12 and 15. The acceptance rate of t settles near a quarter, and that of omega stays near 0.99 until a trial leaps."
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
{within:,.0f}, but the best and worst trials lie {between:,.0f} apart.""")

# %% [markdown]
# These chains have not converged. They all climb to a plateau, and anyone who stopped there would
# have seen flat traces that agreed. Then, at unpredictable moments, some of them leap to a far
# better score. **A flat trace shows that a chain is not moving; it does not show that there is
# nowhere better to go.**
#
# What happens in a leap? Compare $\omega$ in the worst trial and in the best. Its entries are
# nearly 0 or 1, so we average them in blocks of twenty frames.

# %% alt="Two maps of omega for 16 ensembles over time. In the worst trial every row is noise around one half. In the best, one row switches cleanly on and off four times and the rest are noise."
order = fit.log_marginal[:, -1].argsort()
axes = panels(1, 2, height=2.7, sharey=True)
for ax, trial, title in zip(axes, order[[0, -1]], ("worst trial", "best trial"), strict=True):
    blocks = fit.omega[trial].reshape(16, -1, 20).mean(axis=2)
    image = heatmap(ax, blocks, rows="ensemble", columns="block", title=title, vmin=0, vmax=1)
    ax.label_outer()
plt.colorbar(image, ax=axes, label=r"mean of $\omega$")
plt.show()

# %% [markdown]
# On the plateau, $\omega$ is close to noise. While an ensemble's two rates $\lambda_1$ and
# $\lambda_0$ are nearly equal, being on or off hardly matters, so almost every move of $\omega$ is
# accepted, and nothing draws it towards the data. In a leap, some ensemble's $\omega$ locks on to
# the rhythm of its members, and stripes appear. Until then, neurons are being sorted on other cues,
# such as their mean brightness, as a control will show below.
#
# ## A problem whose answer we know
#
# The islands taught us to test a sampler where the truth is known. So we plant three ensembles of
# twenty neurons, using the model's own story, and compare the trials with the score of the planted
# state. To be fair to them, we score that state with the same number of ensembles, the spare ones
# empty and switching at random. We try both readings of the prior.

# %% alt="Traces and similarity matrices for the planted toy. With an accumulating prior all trials level off well below the planted state's score, and the three blocks of the matrix are partly merged. With a fixed prior most trials reach that score, and the blocks are distinct." tags=["nbval-ignore-output"]
toy, rng = planted(seed=0, n_neurons=60, n_frames=400), np.random.default_rng(0)
# The trials have 8 ensembles, so we add 5 empty ones to the 3 that were planted.
true_t = np.vstack([toy.membership, np.zeros((5, 60))])
true_omega = np.vstack([toy.omega, rng.integers(2, size=(5, 400))])
truth = ensembles.log_marginal(toy.activity, true_t, true_omega)

settings, found, similarity = {"n_ensembles": 8, "n_sweeps": 400, "seed": 0}, {}, {}
top, bottom = panels(2, 2, height=5.2, sharey="row")
for accumulate, above, below in zip((True, False), top, bottom, strict=True):
    trials = ensembles.fit_soft(toy.activity, accumulate=accumulate, **settings)
    similarity[accumulate] = trials.similarity()
    above.plot(trials.log_marginal.T / 1000, linewidth=0.8)
    above.axhline(truth / 1000, color="black", linestyle="--")
    above.set(title=f"accumulate={accumulate}", xlabel="sweep", ylabel="log marginal / 1000")
    pair_map(below, similarity[accumulate], colour="$U_{ij}$", vmin=0, vmax=10)
    # Ensembles have arbitrary numbers, so we compare which pairs of neurons are together.
    together = trials.labels[:, :, None] == trials.labels[:, None, :]
    found[accumulate] = (together == (toy.labels[:, None] == toy.labels)).all(axis=(1, 2)).sum()
plt.show()
assert found[True] < found[False]
say(f"""The dashed line is the planted state. Its grouping is found exactly by {found[True]} of the
ten trials with an accumulating prior, and by {found[False]} with a fixed one.""")

# %% [markdown]
# A trial that ends well below the dashed line has missed an answer that the score prefers, so the
# fault lies with the search. Usually it has put two or all three of the planted ensembles into one.
# That is a **local optimum**: an emptied ensemble is no longer proposed, by equation (5.3), so a
# merger is for ever. Here mergers are far more common when the prior accumulates. (A trial can also
# end a little *above* the line, since the spare ensembles may switch more predictably than we
# assumed.)
#
# Different trials tend to make different mistakes, which is why $U$ can show blocks that most
# single trials miss. Never trust one trial.
#
# Nor should we trust blocks without a control. Shuffling each neuron's frames separately keeps its
# brightness and destroys all synchrony. If the blocks come from timing, they must vanish.

# %% tags=["hide-input", "nbval-ignore-output"]
# The table of similarities, as planted and shuffled.
same = toy.labels[:, None] == toy.labels
lines = ["| Mean $U$, within / between ensembles | As planted | Shuffled |", "|---|--:|--:|"]
for accumulate, name in [(True, "accumulating prior"), (False, "fixed prior")]:
    trials = ensembles.fit_soft(
        shuffle_frames(toy.activity, seed=0), accumulate=accumulate, **settings
    )
    real, control = (
        (U[same & ~np.eye(60, dtype=bool)].mean(), U[~same].mean())
        for U in (similarity[accumulate], trials.similarity())
    )
    assert real[0] - real[1] > 1 > 2 * abs(control[0] - control[1])
    lines.append("| {} | {:.1f} / {:.1f} | {:.1f} / {:.1f} |".format(name, *real, *control))
say("\n".join(lines))

# %% [markdown]
# They do vanish, under either reading. On this toy, what the method finds is synchrony.
#
# ## From trials to a tree
#
# Back to the network. To get groups out of $U$, we first turn similarity into a distance. Soft
# neurons have small entries even with themselves (exercise 1.1), so we divide that out:
#
# $$
# \text{distance}(i, j) = 1 - \frac{U_{ij}}{\sqrt{U_{ii}\, U_{jj}}}.
# $$
#
# It is 0 for neurons with the same weights in every trial, and 1 for neurons that never share an
# ensemble. Now join the two closest neurons into a cluster, and keep joining the two closest
# clusters until one is left. The distance between two clusters is taken as the mean distance
# between their neurons, which is called **average linkage**. The record of the joins is a
# **dendrogram**, and the height of each bar is the distance at which that join was made. The paper
# draws such trees without naming a distance or a linkage, so these choices are ours.

# %% alt="A dendrogram of 100 neurons, with leaves marked by wired group. E2 stands apart from all the rest. E1 and E5 are mixed on one branch, E3 and E7 share a second, and E4, E6 and E8 are mixed on a third."
from ensembles.similarity import dendrogram

draw_tree(panels(height=3.0), dendrogram(fit.similarity()), recording.groups)
plt.show()

# %% [markdown]
# A horizontal cut through the tree gives a hard grouping, coarse if the cut is high and fine if it
# is low; `ensembles.similarity.cut_groups` makes the cut. The same can be done with no model at
# all, from the similarity of the raw traces, $\tilde U_{ij} = \sum_k s_{ik} s_{jk}$.
# [Chapter 8](08_replication.ipynb) compares the two trees.
#
# ## What survives shuffling?
#
# E1 and E5 share a stimulus, and they share a branch. It is tempting to conclude that the method
# has heard their common rhythm, so the network needs its control too.
#
# **Predict, then try.** We run the same six trials on the recording with each neuron's frames
# shuffled, so that no two neurons have anything in common but their brightness. Will the weights
# stay as noisy as they began? Will any trial leap?

# %% tags=["nbval-ignore-output"]
shuffled = shuffle_frames(recording.activity, seed=0)
control = ensembles.fit_soft(shuffled, n_trials=6, seed=0, snapshot_every=10)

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
# The table of groups that share a stimulus.
from ensembles.similarity import group_similarity

real, chance = (group_similarity(run.similarity(), recording.groups) for run in (fit, control))
brightness = [recording.activity[recording.groups == g].mean() for g in range(8)]
leaps = [(np.ptp(run.log_marginal[:, 150:], axis=1) > 1000).sum() for run in (fit, control)]
assert chance[0, 4] > 0.7 and real[1, 5] < 0.2 and leaps[0] > leaps[1] == 0

lines = [
    "| Same stimulus | Mean activity | Group similarity | When shuffled |",
    "|---|--:|--:|--:|",
]
for g, h in [(0, 4), (1, 5), (2, 6), (3, 7)]:
    means = f"{brightness[g]:.2f} and {brightness[h]:.2f}"
    lines.append(f"| E{g + 1} and E{h + 1} | {means} | {real[g, h]:.2f} | {chance[g, h]:.2f} |")
say("\n".join(lines))
say(f"""Of the six trials, {leaps[0]} leap on the recording, rising by over 1000 after sweep 150. On
shuffled frames, {leaps[1]} do.""")

# %% [markdown]
# The leaps need synchrony, but most of the grouping does not. E1 and E5 are joined almost as firmly
# with no timing left, because they are equally bright. E2 and E6 share a stimulus too, and are kept
# apart, because E2 is much brighter. Only E3 and E7 are clearly closer on the real recording. At
# these settings the method mostly sorts neurons by brightness, and
# [chapter 8](08_replication.ipynb) puts each of the paper's claims to the same test.
#
# Keep in mind what $U$ is. It records how often a randomised search put two neurons together. It is
# not a posterior probability: the moves have no way back, they are applied together, and the prior
# shifts under them. [Chapter 9](09_what_it_samples.ipynb) examines all three, tests the search as
# a maximiser, and builds a sampler that does what this one resembles.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 6.1: Count the cost
#
# *Pencil, easy.* Multiplying an $a \times b$ matrix by a $b \times c$ matrix takes about $abc$
# operations. How does the cost of a sweep grow with $N$, $M$ and $A$, by the direct way and by
# ours? What happens to each if the recording is ten times longer?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# One call of `log_marginal` costs about $ANM$, and the direct way makes $AM + N$ of them, so its
# cost grows as $ANM(AM + N)$. Ours makes a fixed number of products that cost $ANM$ each, and then
# does a fixed amount of work for each of $AM + AN$ entries. Ten times the frames costs us ten times
# as much, and the direct way about a hundred times.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.2: Keep the counts up to date
#
# *Code, medium.* To move neurons one at a time, instead of together, we would have to refresh the
# counts after each move. Given the (7, A) table, the change `d` in one neuron's weights, and that
# neuron's trace, return the new table. You are not given the rest of the recording.


# %% tags=["stub"]
def counts_after_move(counts, d, trace, omega):
    """Return a new (7, A) table, leaving `counts` unchanged."""
    raise NotImplementedError


check("counts_after_move", counts_after_move)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# This is the table of changes in chapter 5, row by row.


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
# *Pencil, hard.* After many sweeps of accumulating, the hats $a$ and $b$ of a coin are huge beside
# the changes $\delta a$ and $\delta b$ that one move makes. Using
# $\ln\Gamma(a + \delta) - \ln\Gamma(a) \approx \delta \ln a$ for large $a$, simplify
# $\ln B(a + \delta a, b + \delta b) - \ln B(a, b)$. Does accumulating make the chain greedier? What
# does it freeze?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# By equation (4.5), the change is about
# $\delta a \ln a + \delta b \ln b - (\delta a + \delta b) \ln(a + b)$, which is
#
# $$
# \delta a \ln f + \delta b \ln(1 - f), \qquad f = \frac{a}{a + b}.
# $$
#
# This is the log likelihood of the moved counts under a coin of *known* bias $f$. It does not grow
# with the number of sweeps, so the chain is no greedier and goes on moving. What freezes is $f$: it
# is an average over all the sweeps so far, and sweep number $m$ can shift it by only about $1/m$.
# The early sweeps, in which $\omega$ was noise and the two rates were equal, are remembered for a
# long time. That helps to explain the long plateaus.

# %% [markdown] tags=["exercise"]
# ### Exercise 6.4: Close the book
#
# *Code, hard.* Without looking at this chapter's code, write the paper's move for a single neuron,
# from equations (5.3), (5.4) and (5.6). Be as slow as you like: call `ensembles.log_marginal` for
# the target ratio. The uniform number `choose` picks $G^*$ by laying the probabilities end to end,
# and the move is accepted if `decide` is below the acceptance probability.


# %% tags=["stub"]
def move_neuron(s, t, omega, i, alpha_t, choose, decide):
    """Return neuron i's weights after one move, leaving `t` unchanged."""
    raise NotImplementedError


check("move_neuron", move_neuron)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Choose, propose, compare and decide. If you wrote this unaided, you can write the sampler: the
# move for $\omega$ has the same four parts.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def move_neuron(s, t, omega, i, alpha_t, choose, decide):
    q = np.delete(t, i, axis=1).mean(axis=1)
    chosen, home = np.searchsorted(q.cumsum(), choose), t[:, i].argmax()
    proposed = t.copy()
    proposed[chosen, i] += alpha_t
    proposed[:, i] /= 1 + alpha_t
    change = ensembles.log_marginal(s, proposed, omega) - ensembles.log_marginal(s, t, omega)
    accepted = np.log(decide) < change + np.log(q[home] / q[chosen])
    return (proposed if accepted else t)[:, i].copy()


check("move_neuron", move_neuron)

# %% [markdown] tags=["exercise"]
# ### Exercise 6.5: A number for disagreement
#
# *Code, medium.* The diagnostic of [Gelman and Rubin (1992)](../book/bibliography.md#gelman1992)
# compares the spread between trials with the spread within them. For traces of length $L$, let $W$
# be the mean of the trials' variances, and $V$ the variance of the trials' means, both with
# `ddof=1`. In its simplest form it is $\hat R = \sqrt{(L - 1)/L + V/W}$, which is near 1 if the
# trials agree. Write it, and apply it to the second half of `fit.log_marginal`.


# %% tags=["stub"]
def r_hat(traces):
    """Return R-hat for an array of shape (trials, sweeps)."""
    raise NotImplementedError


check("r_hat", r_hat)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Values even a few per cent above 1 are usually taken as a warning. A value near 1 is no guarantee:
# the same trials look far more alike early on, before any has left the plateau.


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
# *Exploration, medium.* Exercise 6.3 suggests that accumulating prolongs the plateau. Test that on
# `recording.activity`: run three trials of 300 sweeps with `accumulate=False`, and draw their
# traces over those of `fit`. What happens to the softness of the weights?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# With a fixed prior the trials leave the plateau much sooner, and their weights end harder. So some
# of the softness in the paper's method belongs to chains that have not yet found their ensembles'
# rhythms. On shuffled frames the fixed prior makes no leap either, so the leaps come from timing.

# %% alt="Log marginals over 300 sweeps. Trials with a fixed prior leap within the first 100 sweeps. All but one of those with an accumulating prior stay on the plateau. Those with a fixed prior and shuffled frames creep a little above it." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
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
# - A sweep updates all of $\omega$ together, redoes the counts, and updates all of $t$ together. It
#   needs the data only through two matrix products. The paper can be read as keeping the prior
#   fixed, or as adding each sweep's counts to it.
# - Passing in the random numbers lets you test a fast sampler against a plain one, decision for
#   decision.
# - Flat traces do not prove convergence. These chains sit on plateaus and fall into local optima,
#   so run several, and try a problem whose answer you know.
# - $U$ and its dendrogram summarise what the trials agree on. They are the findings of a search,
#   and not posterior probabilities. On the network, most of them survive shuffling, and so reflect
#   brightness and not timing.
#
# [Chapter 7](07_bim.ipynb) turns to the method that the paper set out to improve, in which
# ensembles can be born as well as die.

# %% [markdown]
# ## Further reading
#
# - [Gelman and Rubin (1992)](../book/bibliography.md#gelman1992) show how to test convergence by
#   comparing several chains.
# - [Stephens (2000)](../book/bibliography.md#stephens2000) explains label switching, and how to
#   summarise a chain in spite of it.
# - [Kimura et al. (2021)](../book/bibliography.md#kimura2021) make the binary method converge faster,
#   by changing its update rule.
