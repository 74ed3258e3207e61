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
# # Speed
#
# **How fast can a sweep be, and how close have we come?** If an answer takes seconds, you try the
# next idea. If it takes an hour, you do not. This chapter is optional: no other chapter depends on
# it. It first finds the least time that a sweep could take. It then explains how the package comes
# near that time, and tests that the fast sweep makes the same moves as a plain one. Last, it measures
# every method, from one small chain to ten thousand neurons.
#
# > **In this chapter you will**
# >
# > - find the least time for a sweep, and see why plain NumPy takes far longer;
# > - replace the gamma function by a polynomial, and put a limit on the error;
# > - compile a loop, and test a fast sweep against a plain sweep, move for move;
# > - learn how long each method takes, and how that time grows with the recording.
# >
# > **Time:** 55 minutes to read, 35 for the exercises.
# > **Builds on:** [chapter 6](06_sampler.ipynb). The timings also use
# > [chapter 10](10_switching.ipynb) and [chapter 16](16_benchmark.ipynb).

# %%
import json
import time
import timeit

import matplotlib.pyplot as plt
import numba
import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator
from scipy.special import digamma, gammaln
from threadpoolctl import threadpool_limits

import ensembles
from ensembles.classroom import check, say
from ensembles.model import count_table
from ensembles.plots import use_style
from ensembles.results import summary_path
from ensembles.soft import plain, series
from ensembles.tools.figures.teaching import panels

use_style()

# %% [markdown]
# ## How we measured
#
# The same program takes different times on different computers, so ratios of times tell us more
# than seconds do. When we compare two programs, we run them in turn, several times each, and take
# each one's median time. If the computer is busy for a while, both programs are slowed alike.
#
# Most of this chapter reads stored times. The command `make speed` measures them again on your
# computer. Two short comparisons are timed when the notebook runs, with the function `seconds` below.

# %% tags=["hide-input"]
timed = json.loads(summary_path("speed.json").read_text())
machine = timed["machine"]
say(f"""The stored times come from a computer with {machine["cores"]} cores
({machine["processor"]}), Python {machine["python"]}, NumPy {machine["numpy"]} and numba
{machine["numba"]}. A **core** is a part of the processor that can run one calculation at a time.""")


# %%
def seconds(function, *args):
    """Return the processor time of one call, on one core."""
    timer = timeit.Timer(lambda: function(*args), timer=time.process_time)
    with threadpool_limits(1):
        calls, total = timer.autorange()  # repeats a quick call until it can be measured
    return total / calls


# %% [markdown]
# ## The largest saving comes from algebra
#
# The direct way to judge a move is to call `log_marginal` on the proposed state. Each call reads the
# whole recording. The sweep of chapter 6 computes the seven counts instead, and judges every move from
# the changes in those counts. How much time does that save?
#
# We use the recording of chapter 6. The package's module `plain` holds a sweep in plain NumPy, much
# like the one that we wrote there. A whole sweep by the direct way would be slow, so we time one call
# of `log_marginal`, and multiply by the number of moves.

# %% tags=["nbval-ignore-output"]
s, rng = ensembles.simulate(3, seed=0).activity, np.random.default_rng(0)
state = plain.start_chain(s, np.ones((7, 16)), rng)
n_moves = state.omega.size + len(s)  # one for each entry of omega, and one for each neuron

direct = n_moves * seconds(ensembles.log_marginal, s, state.membership, state.omega)
with_counts = seconds(plain.sweep, s, state, plain.Rules(), *plain.draw_uniforms(state, rng))
say(f"""On the computer that ran this page, one sweep would take {direct:.0f} s by the direct way. With
the counts it takes {1000 * with_counts:.0f} ms, so it is about {round(direct / with_counts, -2):,.0f}
times as fast.""")

# %% [markdown]
# Nothing else in this chapter makes a whole sweep faster by so large a factor. So look for a better
# formula first, and improve the code afterwards.
#
# ## The least time for a sweep
#
# A sweep of the paper's method reads the recording only through two matrix products. The first
# product counts each ensemble's active members in each frame. The second adds up each neuron's
# activity while each ensemble is on.
#
# With $A$ ensembles, $N$ neurons and $M$ frames, each product takes $A \times N \times M$
# multiplications. At the paper's size, that is $16 \times 100 \times 2000$, or 3.2 million. The rest
# of the sweep makes one decision for each neuron, and for each of the $16 \times 2000$ entries of the
# ensemble activity $\omega$. That is only about 32,000 decisions. However fast we make those
# decisions, the two products remain. So their time is the least that a sweep can take.
#
# We time one chain at the paper's size, on one core. The plain version is NumPy code like ours in
# chapter 6, which computes every target ratio with `betaln`, the logarithm of the beta function.

# %% alt="Three bars for the time of 1000 sweeps. Plain NumPy and SciPy is by far the longest. The bar for fit_soft is much shorter, and the bar for the two products alone is the shortest." tags=["hide-input", "nbval-ignore-output"]
chain = timed["one_chain"]
ax, names = panels(height=1.7), ["plain NumPy and SciPy", "fit_soft", "the two products alone"]
ax.bar_label(ax.barh(names, [chain["plain"], chain["package"], chain["products"]]), fmt=" %.2f")
ax.set(xlabel="seconds for 1000 sweeps", ylim=(2.5, -0.5), xmargin=0.1)
plt.show()
assert chain["plain"] > 2 * chain["package"] > 2 * chain["products"]
say(f"""`fit_soft` is **{chain["plain"] / chain["package"]:.1f} times as fast** as the plain version.
It takes {chain["package"] / chain["products"]:.1f} times as long as the two products alone.""")

# %% [markdown]
# Both versions compute the products with `@`, which hands them to a library that is built for
# matrices. So the speed-up comes from the rest of the sweep.
#
# ## A polynomial in place of the gamma function
#
# The plain version spends most of its time in `betaln`, which it calls three times for every entry
# of $\omega$. `betaln` is already *machine code*, the instructions that the processor runs directly.
# So translating our Python into machine code would not help. We must do less arithmetic.
#
# Each `betaln` is made of three values of $\ln\Gamma$, the logarithm of the gamma function. A move
# changes the counts only a little. Here is a typical case. A count of 1000 rises by 2, and we need
# $\ln\Gamma(1002) - \ln\Gamma(1000)$. The exact answer is 13.816510. Over so short a step,
# $\ln\Gamma$ is almost a straight line, with a slope of 6.907255. Slope times step gives 13.814510,
# which is already close.
#
# Taylor's series improves on the straight line. Call the count $c$ and the step $h$. The slope of
# $\ln\Gamma$ is called the **digamma function**, $\psi$ ("psi"). Its first and second derivatives are
# $\psi'$ and $\psi''$. Then
#
# $$
# \ln\Gamma(c + h) - \ln\Gamma(c) = \psi(c)\, h + \psi'(c)\, \frac{h^2}{2} + \psi''(c)\, \frac{h^3}{6} + \dots \tag{19.1}
# $$
#
# In words: the change is the slope times the step, plus ever smaller corrections for the curve. In
# our case $\psi'(1000) \approx 0.001$, so the second term is $0.001 \times 2^2 / 2 = 0.002$. Two
# terms give 13.816511, and only the last digit is wrong.
#
# The coefficients $\psi(c), \psi'(c), \dots$ are slow to compute. But they depend only on $c$, and
# all the frames of an ensemble start from the same counts. So we compute the coefficients once.
# Each frame then needs only a few multiplications.
#
# ### How large is the error?
#
# Suppose that we stop after $K$ terms. We want a **bound**: a value that the error cannot exceed.
#
# 1. Taylor's theorem says that the error equals the next term, but with its derivative taken at some
#    point $x$ between $c$ and $c + h$.
# 2. That derivative is known to have the size $K! \sum_{j \ge 0} (x + j)^{-K-1}$. So the error has
#    the size $|h|^{K+1} / (K + 1)$ times this sum over $j$.
# 3. The first term of the sum is $x^{-K-1}$. The other terms add up to less than the area under the
#    same curve from $x$ onwards, which is $x^{-K} / K$. So the sum is at most $x^{-K-1} (1 + x / K)$.
# 4. The sum is largest at the smallest $x$, so we put $x = c - |h|$. Then we replace $x / K$ by the
#    larger $c / K$, which is simpler.
#
# Together, these give
#
# $$
# \text{error} \le \frac{r^{K+1}}{K + 1} \left(1 + \frac{c}{K}\right), \qquad r = \frac{|h|}{c - |h|}. \tag{19.2}
# $$
#
# In words: $r$ is roughly the step as a share of the count, and each extra term multiplies the
# error by about $r$. For $c = 1000$, $h = 2$ and $K = 2$, we get $r \approx 0.002$ and a bound of
# $1.3 \times 10^{-6}$. That agrees with the one wrong digit above.
#
# The package takes $K = 6$, and allows an error of $10^{-10}$. From equation (19.2) it works out the
# longest step that is safe, which it calls the **reach**. For a longer step the package uses the
# exact function. Let us test the bound.


# %%
def series_error(c, steps):
    coefficients = np.empty(series.ORDER)  # ORDER is K, the number of terms
    series.fill_coefficients(c, coefficients)  # once, however many steps there are
    estimate = np.array([series.polynomial(coefficients, h) for h in steps])
    return np.abs(estimate - (gammaln(c + steps) - gammaln(c)))


# %% alt="The error of the series against the size of the step, for three counts, on logarithmic axes. The dots of the true error lie under the nearly straight lines of the bound, except at the bottom, where they scatter at the level of rounding." tags=["hide-input", "nbval-ignore-output"]
ax = panels(height=3.0)
for c, colour in zip((10.0, 100.0, 1000.0), ("C0", "C1", "C2"), strict=True):
    h, reach = np.geomspace(0.01 * c, 0.3 * c, 60), series.reach(c)
    bound = (h / (c - h)) ** 7 / 7 * (1 + c / 6)
    ax.loglog(h, series_error(c, -h), ".", color=colour, markersize=3, label=f"$c$ = {c:g}")
    ax.loglog(h, bound, color=colour, linewidth=1)
    assert series_error(c, np.linspace(-reach, reach, 101)).max() < series.TOLERANCE
ax.axhline(series.TOLERANCE, color="black", linestyle=":", label="error allowed")
ax.set(xlabel="size of the step, $|h|$", ylabel="error", ylim=(1e-16, 1))
ax.legend(ncols=4, loc="upper left")
plt.show()

# %% [markdown]
# The solid lines are the bound, and the dots are the true error. The reach is the step at which a
# solid line crosses the black dotted line: about 23 for a count of 1000. The dots stay under the
# solid lines, except at the very bottom. There the "exact" answer is itself slightly wrong, because
# it subtracts two large numbers that the computer has rounded (exercise 19.3).
#
# The logarithm of a target ratio has at most eight such differences for each ensemble, and
# $8 \times 10^{-10}$ is less than $10^{-9}$. So each ensemble's errors change the chance of accepting
# a move by at most about one part in a billion. The package makes three other small approximations:
#
# - A polynomial replaces $e^x$ too, and is wrong by at most one part in $10^{11}$. The number $x$ is
#   kept between $-60$ and $60$.
# - The random numbers for $\omega$ have 32 binary digits, which is about ten decimal digits.
# - A weight below $10^{-30}$ becomes zero.
#
# BIM needs no approximation. Its counts are whole numbers, so it computes $\ln\Gamma$ once for each
# possible count, and stores the values in a table. We time it on the example that comes with BINE,
# the program of BIM's authors.

# %% tags=["hide-input"]
bim = timed["bim"]
say(f"""On {bim["data"]}, which has 400 neurons and 1000 frames, 1000 sweeps of `fit_binary` take
**{bim["seconds"]:.2f} s** on one core. The chain starts from 100 ensembles.""")

# %% [markdown]
# ## Compiling the loops
#
# The polynomial needs only a few multiplications for each frame. NumPy would store a whole temporary
# array for each of them. A loop over the frames needs no such arrays, but Python's loops are slow.
#
# The library **numba** solves this problem. It **compiles** a Python function: it translates the
# function into machine code. We call such a function a **kernel**. For an example, here is the count
# `on_active`, written as three loops. We time it before and after compiling.


# %%
def count_on_active(s, t, omega):
    total = np.zeros(len(t))
    for mu in range(len(t)):
        for i in range(s.shape[0]):
            for k in range(s.shape[1]):
                total[mu] += t[mu, i] * omega[mu, k] * s[i, k]
    return total


# %% tags=["nbval-ignore-output"]
compiled = numba.njit(count_on_active)
small = s[:, :100], state.membership, state.omega[:, :100]
# This first call compiles, so the timing below leaves compiling out. Row 3 is `on_active`.
assert np.allclose(compiled(*small), count_table(*small)[3])
speed_up = seconds(count_on_active, *small) / seconds(compiled, *small)
say(f"After compiling, the same loops ran about {round(speed_up, -1):.0f} times as fast.")

# %% [markdown]
# That factor compares machine code with Python's loops. NumPy already runs machine code, so the gain
# over NumPy is much smaller. All the inner loops of `fit_soft` are kernels.
#
# ## One random number in place of two
#
# In chapter 6, each move of $\omega$ used two uniform numbers: `choose` picked the side, and `decide`
# accepted or refused the move. In the fast sweep, drawing those numbers is a large part of the work.
# So the package makes one uniform number, $u$, do both jobs.
#
# Suppose that the chance of "on" is 0.25, and that we draw $u = 0.1$. It is below 0.25, so we choose
# "on". This choice used only one fact: that $u$ lies between 0 and 0.25. Within that range, $u$ is
# still equally likely to be anywhere. So $u / 0.25$ is a new uniform number between 0 and 1, and we
# use it as `decide`. Here it is 0.4.
#
# If we draw $u = 0.85$, we choose "off". Then $1 - u$ is equally likely to be anywhere between 0 and
# 0.75. So `decide` is $0.15 / 0.75 = 0.2$. In both cases we divide by the forward chance. This saves
# time, and it does not change the chance of any move.


# %%
def two_from_one(u, q_on):
    """Return `choose` and `decide` for chapter 6's `update_omega`, from one uniform number."""
    go_on = u < q_on
    return u, np.where(go_on, u, 1 - u) / np.where(go_on, q_on, 1 - q_on)


assert np.allclose(two_from_one(np.array([0.1, 0.85]), 0.25)[1], [0.4, 0.2])

# Whichever side was chosen, each tenth of the range from 0 to 1 must get a tenth of the numbers.
choose, decide = two_from_one(rng.random(100_000), 0.25)
for side in (choose < 0.25, choose >= 0.25):
    assert np.allclose(np.histogram(decide[side], 10, (0, 1))[0] / side.sum(), 0.1, atol=0.01)

# %% [markdown]
# ## Does the fast sweep make the same moves?
#
# Chapter 6 showed that two programs agree on average. Here is a stricter test. We give the plain
# sweep and the fast sweep the same start, and the same random numbers. One different decision would
# change the counts for all the later decisions. So if the weights still agree after many sweeps, we
# have strong evidence that the two programs made the same moves.
#
# `fit_soft` gives each trial its own stream of random numbers, which NumPy makes from the seed with
# `spawn`. We ask NumPy for the stream of the first trial.

# %%
n_sweeps, stream = 30, np.random.default_rng(np.random.SeedSequence(0).spawn(1)[0])
state = plain.start_chain(s, np.ones((7, 16)), stream)
for _ in range(n_sweeps):
    plain.sweep(s, state, plain.Rules(), *plain.draw_uniforms(state, stream))

fast = ensembles.fit_soft(s, n_sweeps=n_sweeps, n_trials=1, seed=0, snapshot_every=1)
assert np.abs(state.membership - fast.snapshots[0, n_sweeps]).max() < 1e-9
say(f"""After {n_sweeps} sweeps and {n_sweeps * n_moves:,} decisions, the two programs hold the same
{state.membership.size:,} weights, to nine decimal places.""")

# %% [markdown]
# So keep the plain version of any program that you make fast. It is the best test of the fast version.
#
# ## Two cores
#
# Trials do not depend on each other, so two cores can run two trials at once. Each trial runs in a
# **thread**, a line of work that the computer can give to any free core.
#
# Too many threads are slow. The matrix library normally starts threads of its own, and a parameter
# sweep (chapter 11) runs several fits at once. With more threads than cores, the threads only wait
# for each other. So the package shares out the cores just once. A parameter sweep divides the cores
# among its fits, a fit gives one core to each trial, and the matrix library may use only one thread.

# %% tags=["hide-input"]
one, two = timed["two_cores"]["1"], timed["two_cores"]["2"]
say(f"""Ten trials of `fit_soft` take {one:.1f} s on one core, and {two:.1f} s on two. That is a
speed-up of {one / two:.2f}.""")

# %% [markdown]
# A perfect speed-up would be 2. Some work cannot be shared, such as checking the input, and the two
# cores also share one memory.
#
# ## The first call
#
# Compiling the package's kernels takes some seconds, and none of the times above includes it.
#
# numba compiles a kernel when the kernel is first needed, and saves the machine code on disk. Every
# later notebook loads the saved code. If you change the package's Python files, the saved code no
# longer fits them, and numba compiles again. If the package's own folder is read-only, the code is
# saved in one of the user's folders.
#
# Here is the time for a tiny first call in a freshly started Python, not counting imports.

# %% tags=["hide-input"]
first = timed["first_calls"]
lines = ["| Seconds | Compiling | Loading the saved code |", "|---|--:|--:|"]
lines += [
    f"| `{name}` | {took:.1f} | {first['cached'][name]:.2f} |"
    for name, took in first["compiling"].items()
]
say("\n".join(lines))

# %% [markdown]
# ## Larger recordings
#
# ### The paper's method
#
# Twice the neurons, or twice the frames, make the two products twice as large. So the time of
# `fit_soft` should grow in proportion to each. (The similarity matrix $U$ has $N \times N$ entries,
# but it is computed only when you call `similarity`.) In the figure, the grey line starts at the
# smallest recording and grows in exact proportion.


# %% alt="The time of a sweep of fit_soft against neurons and against frames, on logarithmic axes. In both panels the points run close to a line of proportional growth." tags=["hide-input", "nbval-ignore-output"]
def draw_growth(runs, unit):
    """Plot the time against neurons and against frames, and say what the largest of each cost."""
    sentences, axes = [], panels(1, 2, height=2.8, sharey=True)
    for ax, grows, fixed in zip(axes, ("neurons", "frames"), ("frames", "neurons"), strict=True):
        rows = runs[runs[fixed] == runs[fixed].min()]
        size, took = rows[grows].to_numpy(), rows["seconds"].to_numpy()
        ax.loglog(size, took, "o", label="measured")
        ax.loglog(size, took[0] * size / size[0], color="grey", linewidth=1, label="proportional")
        ax.set(xlabel=grows, title=f"{rows[fixed].min()} {fixed}")
        ax.set_xticks(size[::2], [f"{n:,}" for n in size[::2]])
        ax.set_xticks([], minor=True)
        larger, longer = size[-1] / size[0], took[-1] / took[0]
        assert 0.4 < longer / larger < 2.5
        side = "above" if longer > 1.05 * larger else "below" if longer < 0.95 * larger else "on"
        sentences.append(f"""With {larger:.0f} times the {grows}, the time is {longer:.1f} times as
        long, so the last point lies {side} the line.""")
    axes[0].set_ylabel(unit)
    axes[0].yaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
    axes[0].yaxis.set_major_formatter("{x:g}")
    axes[0].legend()
    plt.show()
    return " ".join(" ".join(sentences).split())


growth = pd.DataFrame(timed["growth"])
say(f"""{draw_growth(growth, "seconds for a sweep")} A trial needed at most
{growth["memory"].max():.1f} times as much extra memory as the recording itself takes.""")

# %% [markdown]
# Two things can move a point off the line. Part of the work does not grow: for example, more
# neurons bring no more entries of $\omega$. That pulls points below the line. And a large recording
# does not fit in the small, fast memory inside the processor. That pushes points above the line.
#
# ### Ensembles that change
#
# A sweep of `fit_switching` ([chapter 10](10_switching.ipynb)) compares each neuron with each
# ensemble in each frame. That is $A \times N \times M$ factors of equation (10.3), so this time too
# should grow in proportion to the neurons and to the frames. Two things keep the sweep quick. The
# kernel multiplies 50 factors together before it takes one logarithm. And the kernel multiplies all
# the members' votes only once a sweep. Equation (10.2) needs the votes of the *other* members, so for
# each neuron the kernel divides that product by the neuron's own vote.

# %% alt="The time of a chain of fit_switching against neurons and against frames, on logarithmic axes. In both panels the three points run close to a line of proportional growth." tags=["hide-input", "nbval-ignore-output"]
chains = pd.DataFrame(timed["switching"])
say(f"""One whole chain on 100 neurons and 2000 frames takes **{chains.seconds[0]:.1f} s** on one
core, including the preparation of the traces. {draw_growth(chains, "seconds for a chain")}""")

# %% [markdown]
# ### `detect`
#
# `detect` has no fixed number of sweeps, so we time whole calls. We use the simulated recordings of
# [chapter 12](12_sparse_data.ipynb), and a recording with more neurons gets more ensembles too. The
# last column, Best Match, checks that the answer stays right: 1 is perfect.
#
# Each call of `detect` covers all its time scales. For comparison, we time ICA
# ([chapter 16](16_benchmark.ipynb)) at one time scale. ICA's time includes the twenty shifted copies
# that it needs in order to choose its number of components.
#
# The first six rows are three comparisons, of two rows each. The next nine rows add Rastermap, a
# popular program that sorts neurons by their activity. It does not try to find separate ensembles, so
# its Best Match is low, and only its time is a fair comparison. Each row was timed once, so two rows
# of the same size can differ by a third.

# %% tags=["hide-input"]
runs = pd.read_csv(summary_path("detect_speed.csv"))
lines = [
    "| Method | Neurons | Frames | Cores | Seconds | Best Match |",
    "|---|--:|--:|--:|--:|--:|",
]
for run in runs.itertuples():
    cores = machine["cores"] if run.case == "largest" else 1
    size = f"{run.neurons:,} | {run.frames:,} | {cores}"
    lines.append(f"| {run.method} | {size} | {run.seconds:.2f} | {run.best_match:.2f} |")
say("\n".join(lines))

# %% tags=["hide-input"]
ratio = runs.groupby("case")["seconds"].agg(lambda pair: pair.iloc[-1] / pair.iloc[0])
largest = runs.iloc[-1]
say(f"""In the first two rows, `detect` takes **{1 / ratio["default"]:.1f} times as long** as ICA.
With ten times the neurons, `detect` takes {ratio["neurons"]:.1f} times as long. With ten times the
frames, it takes {ratio["frames"]:.1f} times as long. The last recording fills
{largest.input_gb:.1f} GB of memory. At its peak the whole program, with the recording, used
{largest.peak_gb / largest.input_gb:.1f} times as much.""")

# %% [markdown]
# To find its starting groups, `detect` needs each neuron's closest partners. Full correlations would
# be slow. So `detect` takes only the 4% of the windows in which the neuron votes most, and asks
# how every other neuron votes in those windows. Ten times the neurons still make a hundred times the
# pairs, so this work matters most in very large recordings. The scans of the shifted copies save more
# time: they find partners for at most 1000 neurons. Each vote is stored in a single byte, so the
# processor can add many votes in one step.
#
# If you know the right time scale, set `bin_frames`, and `detect` will skip the other scales.
#
# ## Stopping
#
# Python cannot interrupt a kernel. So each kernel returns to Python after one sweep, or after part
# of one. Python then checks whether you have pressed Ctrl-C, the keys that stop a program.

# %% tags=["hide-input"]
waits = ", ".join(f"{took:.2f} s for `{name}`" for name, took in timed["stopping"].items())
say(f"""We pressed Ctrl-C at three moments of a fit to 5000 neurons and 10,000 frames. The longest
wait until every thread had stopped was {waits}.""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 19.1: How much faster could it be?
#
# *Pencil, easy.* Suppose that the two products take 60% of a sweep. How many times as fast would
# the sweep be if everything else took no time at all? And if, instead, the products were twice as fast?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The speed-ups are $1 / 0.6 \approx 1.7$ and $1 / (0.3 + 0.4) \approx 1.4$. The part that you leave alone
# limits the speed-up, so measure where the time goes before you change anything.

# %% [markdown] tags=["exercise"]
# ### Exercise 19.2: Your own series
#
# *Code, medium.* Write equation (19.1) up to a given number of terms, for an array of steps. SciPy's
# `polygamma(j, c)` is the $j$th derivative of $\psi$. Call it once for each coefficient, however many
# steps there are.


# %% tags=["stub"]
def shift_series(c, steps, n_terms):
    """Return the series for ln Gamma(c + h) - ln Gamma(c), for each h in `steps`."""
    raise NotImplementedError


check("shift_series", shift_series)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Working from the highest power down, as in $((a_3 h + a_2) h + a_1) h$, needs no powers at all. This is
# Horner's rule.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
from scipy.special import factorial, polygamma


def shift_series(c, steps, n_terms):
    total = np.zeros(len(steps))
    for power in range(n_terms, 0, -1):
        total = (total + polygamma(power - 1, c) / factorial(power)) * steps
    return total


check("shift_series", shift_series)

# %% [markdown] tags=["exercise"]
# ### Exercise 19.3: When the exact formula is less accurate
#
# *Exploration, medium.* An accumulating prior makes counts enormous. By equation (4.4), the difference
# for $h = 1$ is exactly $\ln c$. Plot the error of `gammaln(c + 1) - gammaln(c)`, and that of the first
# two terms of the series, for $c$ from $10$ to $10^{10}$. You may use $\psi'(c) \approx 1/c$. Which would
# you trust?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For large counts, the series. A computer keeps about sixteen digits, and $\ln\Gamma(c)$ grows like
# $c \ln c$, so subtracting two of them throws most of those digits away. The series never forms the large
# numbers.

# %% alt="Two errors against the count. That of subtracting grows with the count and that of the series falls, so the two cross at a count of some tens of thousands." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
c = np.geomspace(10, 1e10, 60)
forms = {"subtracting": gammaln(c + 1) - gammaln(c), "two terms": digamma(c) + 0.5 / c}
ax = panels(height=2.6)
for name, values in forms.items():
    ax.loglog(c, np.abs(values - np.log(c)).clip(min=1e-15), ".", label=name)
ax.set(xlabel="$c$", ylabel="error")
ax.legend()
plt.show()

# %% [markdown]
# ## What you learned
#
# - First find the work that cannot be avoided. Its time tells you how large a speed-up is possible.
# - Our speed-up came from doing less arithmetic. Thousands of moves share one table of counts, and
#   the coefficients of one short series. Compiling then makes the remaining loops fast.
# - With the same random numbers, a fast program can be tested against a plain one, move for move.
# - An approximation needs a bound on its error, an exact method for when the bound is too large,
#   and a test against the exact method.
# - Share out the cores just once, and time the compiling separately from the running.
# - The times of `fit_soft` and `fit_switching` grow about in proportion to neurons and to frames.

# %% [markdown]
# ## Further reading
#
# - [Lam et al. (2015)](../book/bibliography.md#lam2015) describe how numba compiles Python.
# - [Williams et al. (2009)](../book/bibliography.md#williams2009) give a simple way to tell whether
#   arithmetic or memory limits a program's speed.
