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
# # From spikes to light
#
# **What happens between a neuron's spike and the number in our matrix?** A spike lasts about a
# millisecond, but the glow that reports it lingers a hundred times longer. That blur decides what
# "active together" can mean. We shall build the paper's simulator one piece at a time, and then see
# what is thrown away when its traces are reduced to zeros and ones.
#
# > **In this chapter you will**
# >
# > - simulate one neuron, and add noise to it correctly;
# > - wire a hundred neurons into the paper's network;
# > - turn voltage into light, and light into activity between 0 and 1;
# > - measure what binarising a trace loses.
# >
# > **Time:** 45 minutes to read, 55 for the exercises.
# > **Builds on:** [chapter 1](01_ensembles.ipynb), and derivatives.

# %%
import matplotlib.pyplot as plt
import numpy as np

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.tools.explorables import Explorable, Slider
from ensembles.tools.figures.teaching import heatmap, name_groups, pair_map, panels

use_style()

# %% [markdown]
# ## Where we are going
#
# Here is one simulated neuron. A current goes in. The voltage across the cell's membrane climbs,
# spikes, and climbs again. Light comes out, and the light is all that a microscope sees.

# %% alt="Three traces of one neuron over 1000 frames. The current is on twice, for 250 frames each time. The voltage spikes about eight times in each pulse. The light climbs in steps, one for each spike, and fades slowly between pulses."
recording = ensembles.simulate(3, seed=0)
stages = {
    "current": recording.currents,
    "voltage": recording.voltage,
    "light": recording.fluorescence,
}

for ax, (name, values) in zip(panels(3, height=3.8, sharex=True), stages.items(), strict=True):
    ax.plot(values[0, :1000], linewidth=1)
    ax.set_ylabel(name)
ax.set_xlabel("frame")
plt.show()

# %% [markdown]
# ## A leaky bucket
#
# Think of the cell as a bucket with a hole in it. The water level is the **membrane potential**
# $V$, the voltage between the inside of the cell and the outside. An input current $I$ pours water
# in, and the higher the level, the faster it leaks away. We write $\tau$ for time, as the paper
# does, because $t$ is taken by the membership. Measuring $V$ from its resting value,
#
# $$
# \tau^{(m)} \frac{dV}{d\tau} = -V + R I. \tag{2.1}
# $$
#
# The level stops changing when the leak balances the inflow, at $V = RI$. The resistance $R$
# converts current to voltage; the paper sets it to 1, and we drop it from here on. The **time
# constant** $\tau^{(m)}$ says how long the approach takes: in that time the gap to the final level
# shrinks by a factor of $e$. A superscript in brackets is always a name, here *m* for membrane, and
# never a power.
#
# A real spike is a burst of intricate chemistry, but all spikes look alike, so we replace the
# chemistry with a rule. When $V$ reaches a **threshold** $V^{(\text{th})} = 0.2$, set it to 1 for
# one time step, and then reset it to 0. This is the **leaky integrate-and-fire** (LIF) neuron;
# [Gerstner et al. (2014)](../book/bibliography.md#gerstner2014) tell its full story. The units are
# arbitrary, but you may think of time in seconds.
#
# To solve equation (2.1) on a computer, pretend that the slope stays constant for a short **time
# step** $\Delta$, which is `dt` in the code. That is **Euler's method**:
#
# $$
# V_{k+1} = V_k + \frac{\Delta}{\tau^{(m)}} \left(-V_k + I_k\right). \tag{2.2}
# $$
#
# The paper does not give its time step. We take $\Delta = 0.001$, and record one frame at each
# step. The function below also accepts a *kick* to add at each step, which will be our noise.

# %%
DT, THRESHOLD, SPIKE = 0.001, 0.2, 1.0


def step(v, current, tau_m, kick=0.0):
    """Advance one voltage, or an array of them, by one time step."""
    moved = v + DT / tau_m * (-v + current) + kick
    # A spike in the last step resets to 0. Otherwise, reaching the threshold makes a spike.
    return np.where(v == SPIKE, 0.0, np.where(moved >= THRESHOLD, SPIKE, moved))


def lone_neuron(current, kicks, tau_m=0.05):
    voltage = [0.0]
    for kick in kicks:
        voltage.append(step(voltage[-1], current, tau_m, kick))
    return np.array(voltage[1:])


# %% alt="Voltage over 300 frames for three currents. At 0.18 it levels off just under the threshold. At 0.22 it spikes twice, and at 0.3 five times, at even intervals."
no_kicks = np.zeros(300)
for ax, current in zip(panels(1, 3, height=2.3, sharey=True), (0.18, 0.22, 0.3), strict=True):
    ax.plot(lone_neuron(current, no_kicks))
    ax.axhline(THRESHOLD, color="grey", linestyle=":")
    ax.set(title=f"$I = {current}$", xlabel="frame", ylabel="voltage $V$")
    ax.label_outer()
plt.show()

# %% [markdown]
# A weak current levels off below the dotted threshold, and the neuron never fires. A stronger one
# fires it like a clock, and a stronger one still makes the clock run faster. The size of the input
# has been turned into a *rate* of identical spikes.
#
# ## Noise, and why it needs a square root
#
# Real neurons are not clocks. Thousands of small inputs that we do not model jostle the voltage, so
# we add a random kick at every step. How large should it be?
#
# The time step is our own choice, so the total jostling in one unit of time must not depend on it.
# Call the standard deviation of that total $\sigma$. The unit holds $1/\Delta$ independent kicks,
# and the *variances* of independent kicks add. For the total to have variance $\sigma^2$, each kick
# must have variance $\sigma^2 \Delta$, and so standard deviation $\sigma\sqrt{\Delta}$:
#
# $$
# \begin{aligned}
# V_{k+1} = V_k &+ \frac{\Delta}{\tau^{(m)}} \left(-V_k + I_k\right) \\
# &+ \sigma \sqrt{\Delta}\; \xi_k.
# \end{aligned} \tag{2.3}
# $$
#
# Each $\xi_k$ is a fresh standard normal number, with mean 0 and variance 1. This is the
# **Euler-Maruyama method**. It is tempting to multiply the noise by $\Delta$, like everything else.
# Let us try both, adding up one unit of time's kicks with $\sigma = 1$, and measuring the spread of
# the total over many repeats.

# %%
rng = np.random.default_rng(0)
print("time step   kicks of sqrt(dt)   kicks of dt")
for dt in (0.1, 0.01, 0.001):
    # 4000 repeats, each of which adds up the 1 / dt kicks of one unit of time.
    totals = rng.standard_normal((4000, round(1 / dt))).sum(axis=1)
    print(f"{dt:9} {np.std(np.sqrt(dt) * totals):19.2f} {np.std(dt * totals):13.2f}")

# %% [markdown]
# With the square root, the spread stays at $\sigma$. Without it, refining the time step quietly
# removes the noise. Here are five copies of one neuron with the paper's $\sigma = 0.2$. They get
# the same current, and yet no two fire at the same times.

# %% alt="The spike times of five copies of a noisy neuron. Each fires about ten times in 600 frames, at uneven intervals that do not line up between copies."
kicks = 0.2 * np.sqrt(DT) * rng.standard_normal((5, 600))
spike_frames = [np.flatnonzero(lone_neuron(0.3, row) == SPIKE) for row in kicks]

ax = panels(height=1.9)
ax.eventplot(spike_frames, linelengths=0.7)
ax.set(xlabel="frame (a tick is a spike)", ylabel="copy", yticks=range(5))
plt.show()

# %% [markdown]
# **Predict, then try.** A current of 0.16 leaves this neuron silent for ever. If you turn up the
# noise, which pushes down as often as up, will it stay silent? And will noise change the firing
# rate more at a current of 0.18, or at 0.3? Decide, and then move the sliders, by dragging or with
# the arrow keys.

# %% jupyter={"source_hidden": true} tags=["nbval-ignore-output"]
# Simulate the neuron at each current and noise, and build the figure with its sliders.
currents, sigmas = np.linspace(0.1, 0.34, 13), [0, 0.05, 0.1, 0.2, 0.3, 0.4]
xi = rng.standard_normal((2000, 20, 1))  # two seconds of 20 copies, shared by all the currents
voltage = {sigma: lone_neuron(currents, sigma * np.sqrt(DT) * xi) for sigma in sigmas}
# The share of steps that hold a spike, divided by the length of a step, is spikes a second.
rate = {sigma: (v == SPIKE).mean(axis=(0, 1)) / DT for sigma, v in voltage.items()}
# Entries 3, 4 and 10 are the currents 0.16, 0.18 and 0.3.
assert rate[0][3] == 0 < rate[0.2][3]
assert rate[0.2][4] - rate[0][4] > 2 * abs(rate[0.2][10] - rate[0][10])

figure = Explorable(
    alt=[
        "One neuron's voltage over 400 frames. It spikes whenever it reaches the threshold.",
        "Firing rate against current. Without noise it is zero up to a current of 0.2 and then "
        "rises steeply; noise rounds off that corner.",
    ]
)
left, right = figure.axes
left.axhline(THRESHOLD, color="grey", linestyle=":", label="threshold")
left.set(xlabel="frame (spikes run off the top)", ylabel="voltage $V$", ylim=(-0.1, 0.3))
right.plot(currents, rate[0], color="grey", linestyle="--", label="without noise")
right.set(xlabel="current $I$", ylabel="spikes a second")


def draw(current, sigma):
    j = np.searchsorted(currents, current)
    left.plot(voltage[sigma][:400, 0, j], linewidth=1)
    right.plot(currents, rate[sigma], label="with this noise")
    right.plot(current, rate[sigma][j], "o", color="C1")
    return f"""Averaged over 20 copies, the neuron fires {rate[sigma][j]:.1f} times a second,
    against {rate[0][j]:.1f} with no noise."""


figure.show(draw, Slider("Current I", currents, 0.16, "{:.2f}"), Slider("Noise σ", sigmas))

# %% [markdown]
# <details>
# <summary>Answer</summary>
#
# The neuron does not stay silent. A kick upwards can end in a spike, and a kick downwards cannot
# undo a spike.
#
# Noise changes the firing rate more at a current of 0.18. There the voltage stays just below the
# threshold, where one kick can carry it across. At 0.3 the current alone carries the voltage across
# quickly, so noise shifts the times of the spikes and adds few new ones. Without noise, firing
# starts suddenly at $I = 0.2$. With noise, the firing rate rises smoothly.
#
# </details>
#
# > **A reading of the paper.** A *reading* is our interpretation of a point in the paper.
# > The paper prints its noise term on the right of equation (2.1),
# > where it would be divided by $\tau^{(m)}$ and so be ten or twenty times larger than ours.
# > Exercise 2.5 shows what that does, and why we read it as we do.
#
# ## The network
#
# Neurons affect one another in two ways, and each adds a current to neuron $i$.
#
# At a **chemical synapse**, neuron $j$ releases a chemical when its voltage is high. The influence
# runs one way. Its weight $w^{(\text{chem})}_{ij}$ is positive for an **excitatory** synapse, which
# pushes $i$ towards its threshold, and negative for an **inhibitory** one. The release is a smooth
# switch, shaped like the **logistic function** $1 / (1 + e^{-x})$, which rises from 0 to 1. It is
# half open at $V^{(\text{half})} = 0.3$ and turns over a range of about $V^{(\text{width})} = 0.1$:
#
# $$
# I^{(\text{chem})}_i = \sum_j \frac{w^{(\text{chem})}_{ij}}{1 + \exp\left[-(V_j - V^{(\text{half})}) / V^{(\text{width})}\right]}.
# $$
#
# A **gap junction** is a pore between two cells, like a pipe between two buckets. Current flows
# from the higher voltage to the lower, in either direction, which pulls the two into step:
#
# $$
# I^{(\text{gap})}_i = \sum_j w^{(\text{gap})}_{ij} \left(V_j - V_i\right).
# $$
#
# The $I$ of equation (2.3) is now the sum of these two and the **stimulus**, the current that the
# experimenter supplies. The paper draws its connections at random, with chances that depend on the
# groups.

# %% alt="Two matrices of connections among 100 neurons. Chemical synapses fill eight blocks on the diagonal, with two excitatory blocks off it, from E1 to E2 and E6 to E5, and two inhibitory ones, from E1 to E3 and E7 to E5. Gap junctions fill only the diagonal blocks."
network, groups = recording.network, recording.groups
sides = {"rows": "to neuron $i$", "columns": "from neuron $j$", "colour": "weight"}

left, right = panels(1, 2, height=3.1)
pair_map(left, network.chemical, groups, cmap="RdBu_r", title="chemical synapses", **sides)
pair_map(right, network.gap, groups, cmap="Greys", title="gap junctions", **sides)
plt.show()

# %% [markdown]
# Within each group there are both kinds of connection. Between groups there are only four bundles
# of synapses: E1 excites E2 and inhibits E3, while E5 is excited by E6 and inhibited by E7. E4 and
# E8 are islands. One more difference does not show here: E1 to E4 are quick, with
# $\tau^{(m)} = 0.05$, and E5 to E8 are slow, with $\tau^{(m)} = 0.1$.
#
# Our `step` already works on a whole array of voltages, so the network needs only the two new
# currents. With the noise turned off, it should match the package's simulator.


# %%
def run_network(network, stimulus):
    v, voltage = np.zeros(len(stimulus)), np.empty(stimulus.shape)
    for k in range(stimulus.shape[1]):
        chemical = network.chemical @ (1 / (1 + np.exp(-(v - 0.3) / 0.1)))
        # The sum of w (V_j - V_i), split into its two terms.
        gap = network.gap @ v - network.gap.sum(axis=1) * v
        voltage[:, k] = v = step(v, stimulus[:, k] + chemical + gap, network.tau_m)
    return voltage


quiet = ensembles.simulate(3, seed=0, sigma=0, n_frames=500)
assert np.allclose(run_network(quiet.network, quiet.currents), quiet.voltage)
say(f"All {quiet.voltage.size:,} voltages agree with `ensembles.simulate`.")

# %% [markdown]
# ## From voltage to light
#
# The glowing protein is called an **indicator**. It does two things to the signal.
#
# First, it responds unevenly. An indicator must bind several calcium ions to light up, so a little
# calcium does almost nothing, and a lot saturates it. **Hill's function** describes this. The paper
# takes the calcium concentration to be simply the voltage, and uses
#
# $$
# f(V) = \begin{cases}
# F^{(\max)} \dfrac{V^h}{K^h + V^h} & \text{for } V \ge 0, \\
# 0 & \text{otherwise},
# \end{cases}
# $$
#
# with a ceiling $F^{(\max)} = 5$, half of which is reached at $K = 0.3$, and a steepness $h = 3$.
#
# Second, it is slow. Its brightness, the **fluorescence** $F$, chases $f(V)$ just as the voltage
# chased the current. It is another leaky bucket, with time constant $\tau^{(F)} = 0.1$:
#
# $$
# F_{k} = F_{k-1} + \frac{\Delta}{\tau^{(F)}} \left(f(V_k) - F_{k-1}\right). \tag{2.4}
# $$


# %%
def hill(v):
    # A negative voltage gives no light.
    cubed = np.maximum(v, 0) ** 3
    return 5 * cubed / (0.3**3 + cubed)


def glow(voltage, tau_f=0.1):
    light = [0.0]
    for v in voltage:
        light.append(light[-1] + DT / tau_f * (hill(v) - light[-1]))
    return np.array(light[1:])


assert np.allclose(glow(recording.voltage[0]), recording.fluorescence[0])

# %% alt="Left: Hill's function, an S-shaped curve from 0 to 5 that already exceeds 1 at the threshold. Right: the glow of one spike, which jumps up at once and fades over about 300 frames."
volts = np.linspace(0, 1, 200)
one_spike = np.where(np.arange(400) == 50, SPIKE, 0.0)

left, right = panels(1, 2, height=2.5)
left.plot(volts, hill(volts))
left.axvline(THRESHOLD, color="grey", linestyle=":")
left.set(xlabel="voltage $V$ (dotted: threshold)", ylabel="$f(V)$", title="uneven")
right.plot(glow(one_spike))
right.set(xlabel="frame", ylabel="fluorescence $F$", title="slow: the glow of one spike")
plt.show()

# %% [markdown]
# A spike of one frame leaves a tail of hundreds. Spikes that come faster than the tail fades pile
# up, which explains the staircase in the first figure. Notice also that $f$ is well above zero
# *below* the threshold. In this simulator a neuron glows even when it is only close to firing; a
# real indicator mostly reports spikes.
#
# Finally, real cells differ in how much indicator they hold, so absolute brightness means little.
# Each trace is **rescaled** to run from 0 to 1, and that is our activity:
#
# $$
# s_{ik} = \frac{F_{ik} - \min_l F_{il}}{\max_l F_{il} - \min_l F_{il}}.
# $$
#
# The paper tries three stimuli, which we call **conditions**: constant, pulsed for all groups
# together, and pulsed with a different delay for each pair of groups. It calls the first
# *stationary*, because its drive never changes, and the other two *non-stationary*. It shows their
# shapes only in a figure, so the period and the delays here are our own.

# %% alt="Activity of 100 neurons over 2000 frames in three conditions. Under constant input all brighten at the start and stay bright. Pulsed together, all brighten in the same four bands. With staggered pulses the bands shift from each group to the next."
titles = {1: "1: constant", 2: "2: pulsed together", 3: "3: staggered pulses"}
axes = panels(1, 3, height=2.8, sharey=True)
for ax, (condition, title) in zip(axes, titles.items(), strict=True):
    image = heatmap(ax, ensembles.simulate(condition, seed=0).activity, title=title)
    name_groups(ax, groups)
    ax.label_outer()
plt.colorbar(image, ax=axes, label="activity $s_{ik}$")
plt.show()

# %% [markdown]
# The wiring is the same in all three, but who is active together is not. Ensembles are a property
# of what a network is *doing*.
#
# ## What binarising loses
#
# The method that came before the paper's, which we meet in [chapter 7](07_bim.ipynb), accepts only
# zeros and ones. A matrix of those is a **raster**. To make one, the paper **binarises** each
# trace, marking with a 1 every frame that is brighter than both its neighbours. Here is the result
# for two neurons from E4 and E8, which receive the same stimulus.

# %% alt="The traces of a neuron of E4 and a neuron of E8 rise and fall together in one broad hump. Below, their peaks are marked by ticks, which seldom fall in the same frame."
from ensembles.prepare import binarise_peaks, shuffle_frames

raster, pair = binarise_peaks(recording.activity), [44, 95]

top, bottom = panels(2, height=3.2, sharex=True, height_ratios=(3, 1))
top.plot(recording.activity[pair].T)
top.set(ylabel="activity", xlim=(800, 1400))
top.legend(["a neuron of E4", "a neuron of E8"])
bottom.eventplot([np.flatnonzero(raster[i]) for i in pair], colors=["C0", "C1"], linelengths=0.8)
bottom.set(xlabel="frame", ylabel="peaks", yticks=[0, 1], yticklabels=["E4", "E8"])
plt.show()

# %% tags=["nbval-ignore-output"]
# The block of a matrix whose rows are in E4 and whose columns are in E8. Code counts from 0.
e4_with_e8 = np.ix_(groups == 3, groups == 7)
smooth = np.corrcoef(recording.activity)[e4_with_e8].mean()
binary = np.corrcoef(raster)[e4_with_e8].mean()
# Two questions: what share of the spikes is marked, and what share of the marks are spikes?
caught = raster[recording.spikes].mean()
genuine = recording.spikes[raster == 1].mean()
assert smooth > 0.7 and abs(binary) < 0.1 and caught > 0.95 and genuine < 0.75
say(f"""Over all such pairs, traces have a mean correlation of {smooth:.2f}, and peaks one of {binary:.2f}.
That is not because spikes are missed: over the whole network, {caught:.1%} of them are marked.
But only {genuine:.0%} of the marks are spikes.""")

# %% [markdown]
# Two things have gone wrong. A ripple of noise earns the same 1 as a spike, because the *height* of
# a peak is thrown away. Worse, two neurons now count as active together only if they peak in the
# very same frame. Spikes a few frames apart leave glows that overlap almost entirely, and peaks
# that do not overlap at all. The indicator's blur, which looked like a defect, was what made near
# misses visible.

# %% alt="Two matrices of correlations between neurons. For traces there are strong positive and negative blocks, and the darkest red ones join groups that share a stimulus. For peaks the matrix is almost blank, apart from a faint block for E1."
left, right = panels(1, 2, height=3.1)
scale = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
pair_map(left, np.corrcoef(recording.activity), groups, title="traces", **scale)
pair_map(right, np.corrcoef(raster), groups, title="peaks", colour="correlation", **scale)
plt.show()

# %% [markdown]
# What little survives lies within the groups, where connections pull spikes into the same frame.
# Could so faint a pattern be chance? As a control we shuffle each neuron's frames separately, which
# keeps its values and destroys its timing.

# %% tags=["nbval-ignore-output"]
# Leave out the diagonal, where a neuron's correlation with itself is always 1.
within_e1 = np.outer(groups == 0, groups == 0) & ~np.eye(len(groups), dtype=bool)
faint = np.corrcoef(raster)[within_e1].mean()
faint_control = np.corrcoef(shuffle_frames(raster, seed=0))[within_e1].mean()
smooth_control = np.corrcoef(shuffle_frames(recording.activity, seed=0))[e4_with_e8].mean()
assert faint > 0.05 and max(abs(faint_control), abs(smooth_control)) < 0.02
say(f"""Within E1, peaks have a mean correlation of {faint:.3f}, against {faint_control:z.3f} once
shuffled. The traces of E4 and E8 fall from {smooth:.3f} to {smooth_control:.3f}. Both patterns are
real, and binarising has kept only the weaker.""")

# %% [markdown]
# This loss is the paper's reason for building a model that takes the traces as they are. In
# fairness, the loss depends on how short our frames are and on how we binarise; exercise 2.6 wins
# much of it back.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 2.1: The clock's period
#
# *Pencil, medium.* With a constant current and no noise, solve equation (2.1) from $V = 0$. How
# long does the voltage take to reach the threshold? What is the weakest current that makes the
# neuron fire? Compare your formula with the noiseless neuron that we drove with $I = 0.3$.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The gap $I - V$ obeys $\tau^{(m)}\, d(I - V)/d\tau = -(I - V)$, so it decays exponentially from
# $I$, and $V = I\,(1 - e^{-\tau/\tau^{(m)}})$. Setting $V = V^{(\text{th})}$ gives
#
# $$
# T = \tau^{(m)} \ln \frac{I}{I - V^{(\text{th})}},
# $$
#
# which is finite only if $I > V^{(\text{th})}$. The simulated period is one frame longer, because
# the reset takes a step.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
predicted = 0.05 * np.log(0.3 / (0.3 - THRESHOLD)) / DT
simulated = np.diff(np.flatnonzero(lone_neuron(0.3, no_kicks) == SPIKE)).mean()
assert abs(simulated - (predicted + 1)) < 1
say(f"The formula gives {predicted:.1f} frames, and the simulation {simulated:.0f}.")

# %% [markdown] tags=["exercise"]
# ### Exercise 2.2: When Euler's method explodes
#
# *Pencil, easy.* Put $I = 0$ in equation (2.2) and ignore the threshold. The true voltage decays to
# zero. For which time steps does the computed one?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Each step multiplies $V$ by $1 - \Delta/\tau^{(m)}$. That shrinks it only if
# $\Delta < 2\tau^{(m)}$, and beyond $\Delta = \tau^{(m)}$ it overshoots and changes sign at every
# step. Gap junctions are extra leaks, so the network's limit is several times stricter than a lone
# neuron's. `ensembles.simulate` works out that limit and refuses a step beyond it.

# %% [markdown] tags=["exercise"]
# ### Exercise 2.3: Find the peaks
#
# *Code, easy.* Binarise one trace yourself: return 1 in each frame that is strictly brighter than
# both its neighbours, and 0 elsewhere. The first and last frames have only one neighbour, so they
# get 0.


# %% tags=["stub"]
def mark_peaks(trace):
    """Return an array of 0 and 1, as long as `trace`."""
    raise NotImplementedError


check("mark_peaks", mark_peaks)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Three shifted views of the trace line each frame up with its two neighbours.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def mark_peaks(trace):
    before, here, after = trace[:-2], trace[1:-1], trace[2:]
    return np.pad((here > before) & (here > after), 1).astype(int)


check("mark_peaks", mark_peaks)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.4: Undo the blur
#
# *Code, medium.* Equation (2.4) can be run backwards. Given one neuron's fluorescence, recover
# $f(V_k)$ for every frame. The light before the first frame was 0. Then think: what would your
# function do to a camera's noise?


# %% tags=["stub"]
def unblur(light, dt, tau_f):
    """Return f(V) for each frame of `light`."""
    raise NotImplementedError


check("unblur", unblur)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Solving equation (2.4) gives $f(V_k) = F_{k-1} + (\tau^{(F)}/\Delta)(F_k - F_{k-1})$. Undoing a
# blur in this way is called **deconvolution**. It is exact here because our light has no
# measurement noise. Any such noise would be multiplied by about $\tau^{(F)}/\Delta$, so on real
# data it must be done with care.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def unblur(light, dt, tau_f):
    previous = np.concatenate([[0.0], light[:-1]])
    return previous + tau_f / dt * (light - previous)


check("unblur", unblur)

# %% [markdown] tags=["exercise"]
# ### Exercise 2.5: The noise as printed
#
# *Exploration, easy.* Simulate condition 3 with `noise_scaling="printed"`, which divides each kick
# by $\tau^{(m)}$. Draw the activity. Compare the size of one kick with the threshold. How clearly
# can you see the groups?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# One kick is now a large fraction of the threshold, so noise fires the neurons even when the
# stimulus is off, and blurs the groups. The paper describes activity that is similar within each
# group, which is why we do not take this reading as the default.

# %% alt="Activity of 100 neurons with the noise as printed: ragged streaks, in which the staggered bands of the groups can only just be made out." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
printed = ensembles.simulate(3, seed=0, noise_scaling="printed")
heatmap(panels(height=2.4), printed.activity, colour="activity")
plt.show()

kick = 0.2 * np.sqrt(DT) / 0.05
# Among the spikes of each run, the share that came with no stimulus.
ours, theirs = (np.mean(run.currents[run.spikes] == 0) for run in (recording, printed))
assert theirs > ours
say(f"""A quick neuron's kick is {kick:.2f}, against a threshold of {THRESHOLD}. Of all spikes,
{theirs:.0%} now come while the neuron's stimulus is off, against {ours:.0%} before.""")

# %% [markdown] tags=["exercise"]
# ### Exercise 2.6: Longer frames
#
# *Exploration, medium.* A real microscope takes far fewer than a thousand frames a second. Add up
# `recording.spikes` in bins of 1, 10 and 100 frames. For each width, find the mean correlation
# between a neuron of E4 and a neuron of E8. What does "together" depend on?

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# On the time scale. The two groups share their slow drive but not the timing of single spikes, so
# they are strangers at one frame and partners at a hundred. Every claim about ensembles carries a
# time scale with it, stated or not.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
def shared(spikes, width):
    # Cut each row into pieces of `width` frames, and add up each piece.
    binned = spikes.reshape(100, -1, width).sum(axis=2)
    # The first ten rows are E4 and the last ten are E8, so this corner holds the mixed pairs.
    return np.corrcoef(binned[groups == 3], binned[groups == 7])[:10, 10:].mean()


real = {width: shared(recording.spikes, width) for width in (1, 10, 100)}
control = shared(shuffle_frames(recording.spikes.astype(int), seed=0), 100)
assert real[1] < 0.1 and real[100] > 0.3 > 2 * abs(control)
say(f"""{real[1]:.2f} in bins of 1, {real[10]:.2f} in bins of 10, and {real[100]:.2f} in bins of 100.
Wide bins alone do not make partners: shuffled spikes give {control:z.2f} in bins of 100.""")

# %% [markdown]
# ## What you learned
#
# - A leaky integrate-and-fire neuron relaxes towards its input, and fires and resets at a
#   threshold.
# - In the Euler-Maruyama method the noise scales with the square root of the time step, because
#   variances add.
# - Chemical synapses push one way, gap junctions pull both ways, and the stimulus does much to
#   decide who acts together.
# - The indicator bends and blurs the voltage. Binarising by peaks discards the heights, and the
#   tolerance of near misses that the blur provided.
#
# The simulator makes our test data, and the method never sees its equations.
# [Chapter 3](03_generative_model.ipynb) builds the much simpler model that the method assumes.

# %% [markdown]
# ## Further reading
#
# - [Gerstner et al. (2014)](../book/bibliography.md#gerstner2014) introduce the integrate-and-fire
#   neuron in their first chapter.
# - [Grienberger and Konnerth (2012)](../book/bibliography.md#grienberger2012) review how calcium is
#   imaged in neurons.
# - [Chen et al. (2013)](../book/bibliography.md#chen2013) measure how the widely used GCaMP6
#   indicators respond to spikes.
