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
# # Running your own sweeps
#
# **At which step size do the groups E1 and E2 part, and does the input matter?** The paper says that
# under input 3, its method puts E1 and E2 together at a small step size $\alpha^{(t)}$, and apart at a large one.
# The paper tries 0.1 and then 0.3, so it does not show where the change happens. To find out, we
# need hundreds of experiments, and a record of each. This chapter goes from the question to a figure
# that you could put in a paper.
#
# > **In this chapter you will**
# >
# > - run a grid of experiments, and read its table and its result files;
# > - drive the network with an input of your own;
# > - repeat every experiment on 20 networks, and draw the means with their intervals;
# > - run a notebook of your own over many settings;
# > - see why a run is repeated, and send runs to a cluster of computers.
# >
# > **Time:** 45 minutes to read, 35 for the exercises.
# > **Builds on:** [chapter 6](06_sampler.ipynb), [chapter 7](07_bim.ipynb) and
# > [chapter 8](08_replication.ipynb).

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
from IPython.display import Image

import ensembles
from ensembles.classroom import check, say
from ensembles.plots import use_style
from ensembles.plots.files import show
from ensembles.replication.intervals import estimate
from ensembles.results import summary_path
from ensembles.summaries import joint
from ensembles.summaries.parting import random_currents
from ensembles.sweep.figure import comparison_figure

use_style()

# %% [markdown]
# ## From a question to a plan
#
# We measure how far two groups are together by their similarity $S$, from equation (8.1). It is 1 if
# the method treats the groups as one, and 0 if they never share an ensemble. As in chapter 8, we say
# that the groups are *apart* when $S \le 0.5$. So our question has two parts.
#
# 1. Under input 3, at which step size does $S$(E1, E2) fall to 0.5? A few first runs suggest that it
#    is between 0.1 and 0.2.
# 2. Input 3 switches on and off at regular times. Does that point move if the current switches at
#    random times?
#
# One experiment simulates a network, fits it with one step size, and computes $S$. We must repeat this
# experiment for several step sizes, several inputs and many networks. We keep the default prior, which
# accumulates.
#
# ## A notebook with parameters
#
# A notebook is a good record of one experiment. But if you change a number and run the notebook again,
# the first record is gone. The answer is to treat the notebook as a function. Its first cell gives
# every setting a default value, such as `alpha_t = 0.3`, and carries the tag `parameters`. A notebook
# of this kind is called a **template**.
#
# A tool called **papermill** copies the template, adds a cell with new values just below the
# defaults, and executes the copy. One executed copy is a **run**. A set of runs that differ in their
# settings is a **parameter sweep**.


# %% alt="A template with alpha_t = 0.3 is copied into two runs, one with alpha_t = 0.1 and one with 0.8. Arrows lead from both runs to one table, which has a row for each run." tags=["hide-input"]
def diagram(boxes, arrows, style="->"):
    """Draw boxes of text, given by their positions, and arrows between pairs of positions."""
    ax = plt.subplots(figsize=(5.2, 1.9))[1]
    look = {"boxstyle": "round,pad=0.5", "facecolor": "#e8f1f8", "edgecolor": "#0072B2"}
    drawn = {at: ax.text(*at, boxes[at], ha="center", va="center", bbox=look) for at in boxes}
    for start, end in arrows:
        ends = {"patchA": drawn[start].get_bbox_patch(), "patchB": drawn[end].get_bbox_patch()}
        ax.annotate("", end, start, arrowprops={"arrowstyle": style, **ends})
    ax.set(xlim=(-0.45, 2.45), ylim=(-1.8, 1.8))
    ax.set_axis_off()
    plt.show()


left, upper, lower, right = (0, 0), (1, 1), (1, -1), (2, 0)
diagram(
    {
        left: "template\nalpha_t = 0.3",
        upper: "run\nalpha_t = 0.1",
        lower: "run\nalpha_t = 0.8",
        right: "table, with a\nrow for each run",
    },
    [(left, upper), (left, lower), (upper, right), (lower, right)],
)

# %% [markdown]
# In earlier chapters a *sweep* was one pass of the sampler. The field uses this word for both things.
# In this chapter "sweep" means a parameter sweep, and only the parameter `n_sweeps` still counts the
# passes of the sampler.
#
# The package's own template, `notebooks/templates/run.ipynb`, does exactly our experiment. For a
# single run, you can call papermill yourself:
#
# ```bash
# papermill notebooks/templates/run.ipynb one.ipynb -p alpha_t 0.15 -p shuffle true
# ```
#
# ## An input of your own
#
# The template has no random input, so we make one. An input is a table with a row for each frame, and
# a column for each of the groups E1 to E8. A table with one column gives all the groups the same current.
#
# We want to change only one thing about input 3. So each driven pair still shares a current of 0.3,
# which is still on for half of the time. The function `random_currents` cuts the 2000 frames into 16
# stretches, and chooses for each pair the 8 stretches in which its current is on. One random current
# could be unusual, so we make three, and save each as a CSV file.

# %%
# A temporary folder keeps the book tidy. For real work, name a folder that you will keep.
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

FILES = ["random_a.csv", "random_b.csv", "random_c.csv"]
for number, name in enumerate(FILES):
    random_currents(seed=number).to_csv(folder / name, index=False)
pd.read_csv(folder / "random_a.csv").iloc[123:127]  # four rows, where the first stretch ends

# %% alt="The currents of E1 and E2 over 2000 frames, for four inputs. Under input 3 both are regular pulses, and E2 follows E1. In the three random inputs the pulses have irregular lengths and times." tags=["hide-input"]
regular = ensembles.simulate(3, seed=0)
groups = regular.groups
inputs = {"3": regular.currents}  # each is neurons x frames
inputs |= {name: pd.read_csv(folder / name).to_numpy().T[groups] for name in FILES}

axes = plt.subplots(4, figsize=(5.2, 3.8), sharex=True)[1]
for ax, (name, currents) in zip(axes, inputs.items(), strict=True):
    for group in (0, 1):
        ax.plot(currents[groups == group][0] - 0.45 * group, color=f"C{group}")
    ax.set_yticks([0.15, -0.3], ["E1", "E2"])
    ax.set_title(f"input {name}", size=9, loc="left", pad=2)
ax.set_xlabel("frame")
plt.show()

# %% [markdown]
# ## Try a small sweep first
#
# Before a long sweep, run a short one, to see that everything works. We try two step sizes with each
# of two inputs, which makes $2 \times 2 = 4$ runs. The set of all combinations is called a **grid**.
# The function `run_sweep` makes every run of a grid, and gathers the results in a table.

# %% tags=["nbval-ignore-output"]
# A list gives the values to try. A single value is used in every run.
grid = {
    "alpha_t": [0.1, 0.2],
    "currents": [None, folder / "random_a.csv"],  # None leaves the template's default, input 3
    "n_sweeps": 200,  # These two keep the runs short.
    "n_trials": 1,
}
# We need no progress bar, and only one of the computer's cores. Each core can make one run at a time.
small = {"progress": False, "n_jobs": 1}
# `**small` passes the entries of that dictionary as named arguments.
table = ensembles.run_sweep(grid, folder, **small)

assert (table["status"] == "done").all()
table["input"] = table["currents"].map(lambda file: Path(file).name, na_action="ignore").fillna("3")
table[["input", "alpha_t", "seed", "similarity_E1_E2", "top_weight"]].round(2)

# %% [markdown]
# Each row is one run. The last two columns are **measures**: numbers that the run reports about its
# result. `similarity_E1_E2` is our $S$(E1, E2), and the table has such a column for every pair of
# groups. The whole table is saved in the folder as `summary.csv`. These runs are too short to answer our
# question, so do not trust their numbers.
#
# A mistake in the grid is refused before anything runs. This matters most for a misspelt name.
# papermill alone would only print a warning, and every run would use the default value.

# %%
try:
    ensembles.run_sweep({"alpha": [0.1, 0.2]}, folder)
except ValueError as refusal:
    print(refusal)

# %% [markdown]
# ### What a run leaves behind
#
# Every run leaves two files, with the same name and different endings. The first file is the
# executed notebook, which you can open and read. It shows the run's matrix $U$. Here is the start of
# the cell that papermill added to our first run.

# %%
name = table["result"].iloc[0]
executed = nbformat.read((folder / name).with_suffix(".ipynb"), as_version=4)
# papermill marks the cell that it adds with this tag.
added = next(c for c in executed.cells if "injected-parameters" in c.metadata.get("tags", []))
print(*added.source.splitlines()[:9], "...", sep="\n")

# %% [markdown]
# The cell lists every parameter, even those that we left at their defaults. So the record stays
# true if someone later changes a default in the template. `None` leaves the choice to the method:
# `n_ensembles = None` gives the paper's method its usual 16 ensembles.
#
# The second file is the result file, which is meant for programs. It holds the fit, the parameters
# and the seed. The parameters and the seed are enough to make the same fit again.

# %%
saved = ensembles.load_result(folder / name)
activity = ensembles.simulate(saved.parameters["condition"], seed=saved.seed).activity
again = ensembles.fit_soft(activity, alpha_t=0.1, n_sweeps=200, n_trials=1, seed=saved.seed)

assert np.array_equal(again.membership, saved.result.membership)
say(f"Calling `fit_soft` directly gives exactly the same {again.membership.size:,} weights.")

# %% [markdown]
# The number of cores makes no difference, because each trial has its own stream of random numbers.
# Another kind of processor may round numbers differently, though, and then the weights will differ.
#
# ### Seeds are repeats
#
# All four runs used seed 0, so they all used the same network. Another seed gives other connections,
# other noise and other chains. We add a seed, and run the sweep again in the same folder.

# %%
# Note when each result file was written, to check below that none is written again.
written = {path: path.stat().st_mtime_ns for path in folder.glob("*.npz")}
# `|` joins two dictionaries, so this is the same grid with one more parameter.
table = ensembles.run_sweep(grid | {"seed": [0, 1]}, folder, **small)

assert all(path.stat().st_mtime_ns == when for path, when in written.items())
say(f"The sweep has {len(table)} runs. The {len(written)} finished runs were not repeated.")

# %% [markdown]
# Since finished runs are skipped, you can stop a sweep at any time and start it again later. If one
# run fails, the other runs go on. The table then says why the run failed, and the run's notebook is
# kept for you to read.
#
# ## The whole sweep, in one command
#
# Now we ask the real question. In a terminal, in the folder that holds the three files, type:
#
# ```bash
# ensembles sweep --condition 3 --set currents=none,random_a.csv,random_b.csv,random_c.csv \
#     --alpha-t 0.05,0.1,0.125,0.15,0.175,0.2 --seed 0..19 --n-trials 2 \
#     --plot similarity_E1_E2 --out parting
# ```
#
# - `--set currents=...` lists the inputs. `none` means no file, and so the `--condition`, which is input 3.
# - `--alpha-t` lists six step sizes. We include 0.05, in case a random current parts the groups before 0.1.
# - `--seed 0..19` repeats everything on 20 networks. We spend our time on networks, and give each fit
#   only two trials of the usual 1000 sweeps.
# - `--plot` chooses the measure for the figure.
#
# That makes $4 \times 6 \times 20 = 480$ runs, which take about ten minutes on two cores. The command
# writes `summary.csv`, and a figure as `comparison.png` and `comparison.pdf`. We have stored the
# table, and draw the same figure from it here.

# %% alt="The similarity of E1 and E2 against the step size, with a line and a band for each of four inputs. Under input 3 it falls from 0.9 to 0.3, and passes one half between 0.125 and 0.15. With two of the random currents it is below one half by 0.1. With random_a it stays near 0.6." tags=["hide-input"]
runs = pd.read_csv(summary_path("parting.csv"))
runs["input"] = runs["currents"].fillna("3")
settings = runs[["input", "alpha_t", "seed"]].to_dict("records")
show(comparison_figure(settings, runs[["similarity_E1_E2"]]))

# %% [markdown]
# Each point is a mean over the 20 networks. The band around it is the 95% confidence interval of chapter
# 8: it shows how far the mean might move if we drew 20 other networks.

# %% tags=["remove-input"]
# A row for each seed, and a column for each input and step size.
s = runs.pivot(index="seed", columns=["input", "alpha_t"], values="similarity_E1_E2")
means = s.mean()
surely_above = [a for a in s["3"] if estimate(s["3", a]).ends[0] > 0.5]
surely_below = [a for a in s["3"] if estimate(s["3", a]).ends[1] < 0.5]
assert means["3", 0.125] > 0.5 > means["3", 0.15] and means["random_a.csv"].min() > 0.5
assert all(means[name, 0.05] > 0.5 > means[name, 0.1] for name in FILES[1:])
say(f"""**Under input 3, the mean falls to 0.5 between the step sizes 0.125 and 0.15.** There $S$ goes from
{estimate(s["3", 0.125])} to {estimate(s["3", 0.15])}. Both intervals contain 0.5, so this place is not exact. The
whole band is above 0.5 at {max(surely_above)}, and below 0.5 at {min(surely_below)}.

**A random current moves the point, but not always in the same direction.** With `random_b` and `random_c`,
the groups part earlier, between 0.05 and 0.1. With `random_a`, the mean has still not fallen to 0.5 at 0.2, our largest step size.""")

# %% [markdown]
# Some of the bands overlap. Are the differences real? The same seed gives the same network under every
# input. So we can compare each network with itself: subtract its $S$ under input 3 from its $S$ under a
# random current. The function `estimate` gives the mean of these 20 differences, with its interval.

# %%
# `s[name, a]` holds the 20 networks' S, for one input and one step size.
changes = {name: {a: estimate(s[name, a] - s["3", a]) for a in s["3"]} for name in FILES}
assert changes["random_a.csv"][0.2].ends[0] > 0
assert all(changes[name][0.1].ends[1] < 0 for name in FILES[1:])
pd.DataFrame(changes).map(str).rename_axis("alpha_t")

# %% [markdown]
# If an interval does not contain 0, the change is unlikely to be luck. At a step size of 0.1, `random_b` and
# `random_c` clearly lower $S$. At 0.2, `random_a` clearly raises it. In between, several intervals contain 0.
#
# Notice what the seeds do *not* repeat. They change the network, and never the current. Had we tried only
# `random_c`, we would have been sure that "random currents part the groups earlier", and `random_a` shows that
# this is wrong. An interval covers only what you have varied.
#
# ## Why do the groups part?
#
# A mean can hide large differences, so look at the single networks too. The left panel below has a line
# for each network under input 3. Chapter 8 suggests a reason for their differences: the method sorts
# neurons by their brightness. So the right panel compares $S$ with the difference between the mean
# activities of E1 and E2.

# %%
gaps = {}
for name, seed in zip(*runs[["input", "seed"]].drop_duplicates().to_numpy().T, strict=True):
    activity = ensembles.simulate(seed=seed, currents=inputs[name]).activity
    gaps[name, seed] = abs(activity[groups == 0].mean() - activity[groups == 1].mean())
gap = pd.Series(gaps).unstack(0)  # a row for each seed, and a column for each input

# %% alt="Left, twenty lines of similarity against step size under input 3. Some fall to zero by 0.1, and some stay above 0.8. Right, the similarity at step size 0.15 against the difference in brightness. It is mostly high where the difference is small and near zero where it is large, but with random_a it is often 1 at middling differences." tags=["hide-input"]
left, right = plt.subplots(1, 2, figsize=(7.5, 3), sharey=True)[1]
left.plot(s["3"].T, color="C0", lw=0.8, alpha=0.7)
left.set(xlabel=r"$\alpha^{(t)}$", ylabel="S(E1, E2)", title="each network, under input 3")
left.set_xticks([0.05, 0.1, 0.15, 0.2])
for name, marker in zip(inputs, "os^D", strict=True):
    right.plot(gap[name], s[name, 0.15], marker, markersize=4, label=name)
right.set(xlabel="difference in mean activity", title=r"each recording, at $\alpha^{(t)}$ = 0.15")
right.legend(title="input", loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

follows = gap["3"].corr(s["3", 0.15])
assert follows < -0.8
say(f"""The networks differ greatly. Under input 3, E1 and E2 are already apart at 0.1 in
{(s["3", 0.1] <= 0.5).sum()} of the 20 networks, and still not apart at 0.2 in {(s["3", 0.2] > 0.5).sum()}. The
right panel shows why. Under input 3, the more the two groups differ in brightness, the lower their $S$ is: the
correlation is {follows:.2f}. But brightness is not the whole story. Under `random_a`, $S$ is near 1 in many networks
whose groups differ in brightness. Timing may hold them together, but we have not tested that.""")

# %% [markdown]
# A correlation does not prove a cause, so we need a control. The parameter `shuffle` puts each neuron's
# frames in a random order, which keeps the brightness and removes the timing. Adding
# `--set shuffle=false,true` to our command would give every run its control. The stored runs of chapter 8
# already have this control, at the paper's own step sizes.

# %% tags=["remove-input"]
fits = pd.read_csv(summary_path("measures_of_fits.csv")).query("prior == 'accumulating'")
of_input_3 = fits.query("condition == 3").groupby(["shuffled", "alpha_t"])["similarity_E1_E2"]
real, control = (
    [estimate(of_input_3.get_group((x, a))) for a in (0.1, 0.3)] for x in (False, True)
)
assert control[0].mean - control[1].mean > 0.3
say(f"""From a step size of 0.1 to 0.3, $S$ falls from {real[0]} to {real[1]}. After shuffling, it falls from
{control[0]} to {control[1]}. So the groups part even when there is no timing at all. Brightness is enough
to part them.""")

# %% [markdown]
# ## Other questions for the same template
#
# Every constant of the simulation is a parameter. For example, `--set tau_f=0.05,0.1,0.2` asks
# whether a slower indicator changes the answer. The table also has more measures, such as
# `agreement_driven`, which is the adjusted Rand index between the fit and the four driven pairs.
#
# The parameter `method` chooses the sampler: `soft` is the paper's method, `binary` is BIM,
# `switching` is the model of [chapter 10](10_switching.ipynb), and `additive` is that of
# [chapter 20](20_additive.ipynb). The option `--recording` puts your own file in the place of the
# simulation. This command fits three of the models to one recording, each with its shuffled control:
#
# ```bash
# ensembles sweep --recording traces.csv --method soft,binary,switching \
#     --set shuffle=false,true --out runs
# ```
#
# The template rescales each trace to run from 0 to 1, and for BIM it then finds the peaks. It leaves
# out any neuron whose trace is constant or has gaps, and tells you which. Keep the control:
# [chapter 9](09_what_it_samples.ipynb) showed that the paper's method reports groups even when there
# are none. [Read a recording](../book/formats.md) lists the files that can be read, and
# [Commands](../book/commands.md) lists every parameter of the template.
#
# ## Your own template
#
# Any notebook can be a template. It may be an `.ipynb` file, or a `.py` script in which each cell
# begins with `# %%`. It needs one cell with the tag `parameters`, and it reports its measures by
# calling `ensembles.record`. Outside a sweep that call does nothing, so you can write and try the
# notebook as usual.
#
# Here is a question of our own. We watch $N$ independent neurons for $M$ frames. How large is the
# largest correlation between two of them? The answer matters: in a real recording of the same size,
# any correlation below this value could be pure chance. The next cell writes the template; you
# would use an editor.

# %%
script = """
# %% tags=["parameters"]
n_neurons = 10
n_frames = 100
seed = 0

# %%
import numpy as np
import ensembles

noise = np.random.default_rng(seed).normal(size=(n_neurons, n_frames))
# Keep the entries above the diagonal: each neuron's correlation with itself is 1.
pairs = np.triu(np.corrcoef(noise), 1)
ensembles.record(largest=pairs.max())
"""
mine = folder / "chance.py"
_ = mine.write_text(script)

# %% alt="The largest chance correlation against the number of neurons, with a line for each number of frames. Both lines rise from 10 neurons to 300, and the line for 1600 frames is far below that for 100." tags=["nbval-ignore-output"]
sizes = {"n_neurons": [10, 300], "n_frames": [100, 1600]}
chance = ensembles.run_sweep(sizes, folder / "chance", template=mine, **small)
largest = chance.set_index(list(sizes))["largest"]
assert largest[300, 100] > 0.3 and largest[300, 1600] < largest[300, 100] / 2
say(f"""With 300 neurons and 100 frames, pure noise gives a correlation of {largest[300, 100]:.2f}.
With 1600 frames, the largest correlation is only {largest[300, 1600]:.2f}.""")
Image(folder / "chance" / "comparison.png", width=480)

# %% [markdown]
# From a terminal, that sweep is
#
# ```bash
# ensembles sweep --template chance.py --set n_neurons=10,300 --set n_frames=100,1600
# ```
#
# Each run starts a new Python process in the template's folder. So a file name such as `data.csv`
# means a file beside the template, and no run can leave a variable behind for the next run. When you
# write a template, follow three rules:
#
# 1. If the notebook draws random numbers, give it a seed as a parameter.
# 2. If a value is computed from a parameter, compute it in a *later* cell. The run's own values
#    arrive only after the parameters cell has run.
# 3. Let the notebook run to its end. A run that calls `sys.exit()` earlier counts as failed, because
#    some of its measures would be missing.
#
# ## A table of runs
#
# Sometimes you want only a few chosen combinations, and not a whole grid. Then write a table with
# one row for each run, and save it as a CSV or Excel file. The header names the parameters, and a
# blank entry leaves the default. A column of remarks is copied into the results.

# %% tags=["nbval-ignore-output"]
plan = folder / "plan.csv"
plan.write_text("n_neurons,n_frames,remarks\n,,the defaults\n300,1600,like my recording\n")

# Both of these runs were in the grid above, so neither is made again.
planned = ensembles.run_sweep(plan, folder / "chance", template=mine, **small)
assert planned["notebook"].isin(chance["notebook"]).all()
planned[["n_neurons", "n_frames", "largest", "remarks"]].round(2)

# %% [markdown]
# A table is most useful when a grid would be too large. Two parameters with nine values each make a
# grid of $9 \times 9 = 81$ runs. Suppose that we can afford only nine runs. A coarser grid, of
# $3 \times 3$, tries only three values of each parameter. But we could also list the nine values of
# each parameter in a random order, and pair the two lists. Then nine runs try every value.

# %% alt="Two squares with nine points each. In the coarse grid, the points use only three values of each parameter. In the random pairing, every row and every column has one point." tags=["hide-input"]
values = np.arange(1, 10)
coarse = np.meshgrid(values[1::3], values[1::3])
paired = values, np.random.default_rng(0).permutation(values)
axes = plt.subplots(1, 2, figsize=(5.2, 2.9), sharex=True, sharey=True)[1]
for ax, (x, y), title in zip(
    axes, [coarse, paired], ["Coarse grid", "Random pairing"], strict=True
):
    ax.scatter(x, y, zorder=2)
    ax.set(title=title, xlabel="first parameter", xticks=values, yticks=values, aspect="equal")
    ax.grid(color="0.9")
axes[0].set_ylabel("second parameter")
plt.show()

# %% tags=["hide-input"]
design = pd.read_csv(joint.DESIGN)
n_options = design[list(joint.SPACE)].nunique()
fewest = min(design[name].value_counts().min() for name in n_options.index)
say(f"""[The supplement](supplement.ipynb) to our article uses such a table for {len(n_options)} choices that the paper
leaves open. A grid of all their options would need {n_options.prod():,} runs. The table has only
{len(design)} rows, and yet it tries every option at least {fewest} times.""")

# %% [markdown]
# To see the effect of one option, compare the rows that have it with the rows that do not. The other
# choices vary at random in both sets of rows, so their effects mostly cancel. This command makes all
# the runs of that study:
#
# ```bash
# ensembles sweep --template notebooks/templates/reading.py \
#     --runs notebooks/templates/readings.csv --out readings
# ```
#
# ## When is a run repeated?
#
# Skipping a finished run is safe only if the run would still give the same result. Our template
# ignores negative correlations. Let us change it to take absolute values, so that −0.4 counts as
# 0.4, and ask again for a run that is already finished.

# %% tags=["nbval-ignore-output"]
mine.write_text(script.replace("pairs.max()", "abs(pairs).max()"))
edited = ensembles.run_sweep({"n_neurons": 10}, folder / "chance", template=mine, **small)

before, after = chance["notebook"].iloc[0], edited["notebook"].iloc[0]
assert before != after and (folder / "chance" / before).exists()
say(f"Before the edit, this run was called `{before}`. After the edit, it is called `{after}`.")

# %% [markdown]
# After our edit the cells were different, so the sweep made the run again. The sweep also prints
# the reason, unless we pass `progress=False` as we do here: "Repeating 1 of 1 runs: the template
# changed." The earlier files are never deleted, but they are left out of the new table.
#
# A change to the data repeats a run too. Suppose that a template opens the file `f"{mouse}.csv"`.
# Then three things happen:
#
# 1. While the run works, the sweep makes a list of every file that the run opens. Here the list
#    holds `mouse1.csv`. The list also holds the Python files and libraries that the run imports.
# 2. When the run ends, the sweep saves the list with a **digest** of each file. A digest is a short
#    code that is computed from a long text. If one character of the text changes, the digest changes.
# 3. The next sweep computes the digests again. If they are all the same, the sweep skips the run.
#    If you have corrected `mouse1.csv`, its digest is different, and the sweep repeats the run.
#
# The letters and digits at the end of a run's name are a digest too. They are computed from the
# parameters, the cells and that list, so a new result never replaces a different old result. The page
# of commands gives [the full rules](../book/commands.md#what-repeats-a-run).
#
# ## On a cluster
#
# No run needs the result of another run, so many computers can share a sweep. A set of computers
# that work together is a **cluster**. (This has nothing to do with clusters of neurons.) We use the
# library Dask, in which one program, the **scheduler**, hands out the runs. Any number of other
# programs, the **workers**, make the runs and send the results back.

# %% alt="Your sweep is joined to a scheduler, and the scheduler to two workers. Each arrow points both ways, because runs go out and results come back." tags=["hide-input"]
diagram(
    {(0, 0): "your sweep", (1, 0): "scheduler", (2, 1): "worker", (2, -1): "worker"},
    [((0, 0), (1, 0)), ((1, 0), (2, 1)), ((1, 0), (2, -1))],
    style="<->",
)

# %% [markdown]
# Install the same version of this package on every computer, with `pip install ".[cluster]"`. The
# sweep refuses to start if a worker's code differs from yours. Then type each of these commands in its
# own terminal:
#
# ```bash
# dask scheduler --host 127.0.0.1
# dask worker tcp://127.0.0.1:8786 --nworkers 2 --nthreads 1
# ensembles sweep --scheduler tcp://127.0.0.1:8786 --out runs
# ```
#
# The address 127.0.0.1 means your own computer, so this cluster is only for practice. For a real
# cluster, use the scheduler's address on your network. Anyone who can reach a scheduler can run
# code on its workers, so keep the scheduler behind a *firewall*, which blocks connections from
# outside your network.
#
# If the workers share a disk with your computer, they read your files from that disk. If they do
# not, the sweep sends them the recording, the template, and the Python files in the template's folder.
# It also sends up to 200 MB of data from that folder. The sweep must choose these data files before
# any run starts, so it sends only a file or folder whose name stands in a parameter or in a cell. If
# a run needs a file that was not sent, the run fails, and the error names the file.
#
# A run's notebook, with its figures, comes back to your computer. Any other file that your template
# writes stays on the worker.
#
# If a worker dies, the scheduler gives its run to another worker.
# [Commands](../book/commands.md) says what happens after other accidents.
#
# On many university clusters, you ask for computers by submitting a *job*. Jobs wait in a queue,
# which a program called SLURM manages. There the library `dask-jobqueue` can start the workers for
# you. Install it, change the queue and the sizes below, and run this script on a computer that the
# workers can reach:
#
# ```python
# from dask.distributed import Client
# from dask_jobqueue import SLURMCluster
#
# import ensembles
#
# grid = {"alpha_t": [0.1, 0.3, 0.5, 0.8], "seed": range(20)}
# cluster = SLURMCluster(
#     queue="normal", cores=8, processes=8, memory="16GB", walltime="01:00:00"
# )
# with cluster, Client(cluster) as client:
#     cluster.scale(jobs=4)
#     ensembles.run_sweep(grid, "runs", client=client)
# ```
#
# The jobs start the same Python that runs the script, so that Python must be available on the
# cluster's computers. If the jobs reach their time limit, the script ends. Run it again, and it will
# make only the missing runs.
#
# **We have tested sweeps only on a local cluster**, with one scheduler and two workers on one
# computer. The SLURM script follows the documentation of `dask-jobqueue`, and we have not run it under
# SLURM.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 11.1: Count the runs
#
# *Pencil, easy.* A grid has two methods: the paper's method and BIM. It also has four values of
# `alpha_t`, three inputs and five seeds. How many different runs does it need? Remember that BIM has
# no $\alpha^{(t)}$.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# For each input and seed, we need four runs of the paper's method and one run of BIM. That makes
# $3 \times 5 \times (4 + 1) = 75$ runs. Counting every combination would give 120, but many of those
# are the same run of BIM. `run_sweep` drops the parameters that a method ignores, and then makes equal
# runs only once.

# %% [markdown] tags=["exercise"]
# ### Exercise 11.2: Compare like with like
#
# *Code, medium.* Suppose that raising `alpha_t` changes the top weight from 0.3 to 0.7 with one seed,
# and from 0.4 to 1.0 with another. The two differences are 0.4 and 0.6, and their mean is 0.5. Their
# standard deviation is 0.14, when we divide the sum of squares by one less than the number of seeds.
# The *standard error* of the mean is the standard deviation divided by the square root of the number
# of seeds, which is $0.14 / \sqrt{2} = 0.1$.
#
# Write this calculation as a function. Its table has the columns `seed`, `alpha_t` and `top_weight`,
# with one row for each seed and value of `alpha_t`, in any order. For each seed, subtract the top
# weight at `low` from the top weight at `high`. Return the mean of these differences, and its standard
# error.


# %% tags=["stub"]
def paired_effect(table, low, high):
    """Return the mean rise in top_weight from alpha_t = low to high, and its standard error."""
    raise NotImplementedError


check("paired_effect", paired_effect)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Two runs with the same seed fit the same network. If that network raises the top weight in both
# runs, the rise cancels in their difference.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def paired_effect(table, low, high):
    by_seed = table.pivot(index="seed", columns="alpha_t", values="top_weight")
    differences = by_seed[high] - by_seed[low]
    return differences.mean(), differences.std(ddof=1) / np.sqrt(len(differences))


check("paired_effect", paired_effect)

# %% [markdown] tags=["exercise"]
# ### Exercise 11.3: The other step size
#
# *Exploration, medium.* The paper never varies $\alpha^{(\omega)}$, the step size for the ensembles'
# activity $\omega$. Sweep `alpha_omega` over 0.1, 1 and 1000, and open each result file. Measure how far
# $\omega$ is from binary by the mean of $4\,\omega\,(1 - \omega)$. This number is 0 when $\omega$ is 0
# or 1, and it is 1 when $\omega$ is 0.5. Before you run anything, predict the order of the three
# results.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# Like a weight, each entry of $\omega$ is a running average of its recent choices (exercise 5.4). With
# small steps the average covers many choices, so it stays between 0 and 1. With the paper's step of
# 1000 only the last choice counts, so $\omega$ is almost binary.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
steps = {"alpha_omega": [0.1, 1, 1000], "n_sweeps": 200, "n_trials": 1}
runs = ensembles.run_sweep(steps, folder, **small)
omegas = [ensembles.load_result(folder / name).result.omega for name in runs["result"]]
runs["softness"] = [np.mean(4 * omega * (1 - omega)) for omega in omegas]
assert runs["softness"].is_monotonic_decreasing
runs[["alpha_omega", "softness"]].round(3)

# %% [markdown]
# ## What you learned
#
# - A template is a notebook with a parameters cell. Each run of it leaves an executed copy and a
#   result file.
# - A sweep skips finished runs, and repeats a run whose code or data has changed.
# - Seeds are repeats. The figure shows their mean and its interval, and you should look at single
#   seeds too. The interval covers only what the seeds change.
# - Under input 3, E1 and E2 part between step sizes of 0.125 and 0.15 on average. The point depends on the
#   network and on the current. Under input 3, it follows the difference in brightness between the two groups.
# - Your own template reports its measures with `record`. When a grid is too large, write a table with
#   one row for each run.
# - The same sweep runs on a cluster, with one more argument.
#
# Here we leave the simulated network. [Chapter 12](12_sparse_data.ipynb) tries the paper's method on
# the kind of data that a laboratory has.

# %% [markdown]
# ## Further reading
#
# - [Sandve et al. (2013)](../book/bibliography.md#sandve2013) give ten rules for keeping a computer
#   experiment repeatable.
# - [Cumming and Finch (2005)](../book/bibliography.md#cumming2005) explain how to read confidence
#   intervals in a figure, for paired data too.
