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
# **How do you run a hundred experiments, and still know next year what each one was?** A notebook
# is a good record of one experiment. But if you change a number and run the notebook again, the
# first record is gone. The answer is to treat the notebook as a function. We give it parameters,
# and we keep a separate, executed copy for every call.
#
# > **In this chapter you will**
# >
# > - run a grid of experiments, and read its table, its figure and its result files;
# > - add runs without repeating finished ones, and tell a real effect from chance;
# > - give a result a control, and run a notebook of your own over many settings;
# > - see why a change to the code or the data repeats a run;
# > - describe runs by a table, and send them to a cluster of computers.
# >
# > **Time:** 35 minutes to read, 35 for the exercises.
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
from ensembles.summaries import joint

use_style()

# %% [markdown]
# ## A notebook with parameters
#
# Suppose that we want to fit the paper's method with two step sizes, $\alpha^{(t)} = 0.1$ and
# $\alpha^{(t)} = 0.8$. We write one notebook that simulates a recording, fits it and draws the fit.
# The notebook's first cell gives every setting a default value, such as `alpha_t = 0.3`, and carries
# the tag `parameters`. A notebook of this kind is called a **template**.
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
# The package has its own template, `notebooks/templates/run.ipynb`. For a single run, you can call
# papermill yourself:
#
# ```bash
# papermill notebooks/templates/run.ipynb one.ipynb -p alpha_t 0.8 -p condition 2
# ```
#
# ## A first grid
#
# Does the effect of $\alpha^{(t)}$ depend on whether the prior accumulates, as in chapter 6? We try
# two values of `alpha_t` with each of two values of `accumulate`, which makes $2 \times 2 = 4$
# runs. The set of all combinations is called a **grid**. The function `run_sweep` makes every run
# of a grid, and gathers the results in a table. Unless you say otherwise, it uses all your
# computer's *cores*, each of which can make one run at a time.

# %% tags=["nbval-ignore-output"]
# A temporary folder keeps the book tidy. For real work, name a folder that you will keep.
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
# Our runs are so short that we need no progress bar, and one core is enough.
small = {"progress": False, "n_jobs": 1}

# A list gives the values to try. A single value is used in every run; these two keep the runs short.
grid = {"alpha_t": [0.1, 0.8], "accumulate": [True, False], "n_sweeps": 100, "n_trials": 3}
# `**small` passes the entries of that dictionary as named arguments.
table = ensembles.run_sweep(grid, folder, **small)
assert (table["status"] == "done").all()
table[["alpha_t", "accumulate", "top_weight", "n_in_use", "acceptance_t"]].round(2)

# %% [markdown]
# Each row is one run. The last three columns are **measures**: numbers that the run reports about
# its result. Here each measure is a mean over the run's three trials.
#
# - `top_weight` is a neuron's largest weight at the end of the chain, averaged over the neurons. It
#   is near 1 when each neuron belongs to just one ensemble.
# - `n_in_use` counts the ensembles that hold some neuron's largest weight at the end of the chain.
# - `acceptance_t` is the share of the proposed membership moves that were accepted.
#
# The whole table is saved in the folder as `summary.csv`. All four runs used the template's default
# `condition`, which is chapter 8's input 3. From a terminal, the same sweep is
#
# ```bash
# ensembles sweep --condition 3 --alpha-t 0.1,0.8 --set accumulate=true,false \
#     --n-sweeps 100 --n-trials 3 --out runs
# ```
#
# ## What a run leaves behind
#
# Every run leaves two files, with the same name and different endings. The first file is the
# executed notebook, which you can open and read. Here is the start of the cell that papermill added
# to our first run.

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
again = ensembles.fit_soft(activity, alpha_t=0.1, n_sweeps=100, n_trials=3, seed=saved.seed)

assert np.array_equal(again.membership, saved.result.membership)
say(f"Calling `fit_soft` directly gives exactly the same {again.membership.size:,} weights.")

# %% [markdown]
# The number of cores makes no difference, because each trial has its own stream of random numbers.
# Another kind of processor may round numbers differently, though, and then the weights will differ.
#
# ## A real effect, or chance?
#
# All four runs used seed 0, so they all fitted the same simulated network. Another network might
# give another answer. To find out, we add two more seeds, and run the sweep again in the same folder.

# %%
# Note when each result file was written, to check below that none is written again.
written = {path: path.stat().st_mtime_ns for path in folder.glob("*.npz")}
# `|` joins two dictionaries, so this is the same grid with one more parameter.
table = ensembles.run_sweep(grid | {"seed": [0, 1, 2]}, folder, **small)

assert all(path.stat().st_mtime_ns == when for path, when in written.items())
say(f"The sweep has {len(table)} runs. The {len(written)} finished runs were not repeated.")

# %% alt="Top weight against step size, for three seeds and both priors. With each prior the top weight is far higher at step 0.8 than at step 0.1, and the three seeds lie close together." tags=["nbval-ignore-output"]
ax = plt.subplots(figsize=(5.2, 2.8))[1]
for (accumulate, runs), marker in zip(table.groupby("accumulate"), "os", strict=True):
    label = f"accumulate={accumulate}"
    ax.plot(runs["alpha_t"], runs["top_weight"], marker, alpha=0.6, label=label)
ax.set(xlabel=r"$\alpha^{(t)}$", ylabel="top weight", xlim=(0, 0.9), ylim=(0, 1.05))
ax.legend(loc="upper left", frameon=True)
plt.show()

weights = table.groupby(["alpha_t", "accumulate"])["top_weight"]
effect = weights.mean()[0.8] - weights.mean()[0.1]
spread = (weights.max() - weights.min()).max()  # the widest range among three seeds
assert effect.min() > 2 * spread
say(f"""Raising $\\alpha^{{(t)}}$ adds {effect[True]:.2f} to the top weight with an accumulating
prior, and {effect[False]:.2f} with a fixed prior. Changing the seed moves the top weight by at most
{spread:.2f}. The effect of $\\alpha^{{(t)}}$ is much larger than that, so we can believe it.""")

# %% [markdown]
# What of our first question? The step size has a large effect with either prior, and the effect is
# somewhat larger with the fixed prior. But that difference is not much larger than the differences
# between seeds, so we would want more seeds before we trusted it. Exercise 11.2 shows how to put a
# number on such doubt.
#
# Since finished runs are skipped, you can stop a sweep at any time and start it again later. If one
# run fails, the other runs go on. The table then says why the run failed, and the run's notebook is
# kept for you to read.
#
# A mistake in the grid is refused before anything runs. This matters most for a misspelt name.
# papermill alone would only print a warning, and every run would use the default value.

# %%
try:
    ensembles.run_sweep({"alpha": [0.1, 0.8]}, folder)
except ValueError as refusal:
    print(refusal)

# %% [markdown]
# ## Did the run find anything?
#
# The measures so far describe a fit, but they do not say whether the fit is right. In a simulation
# we know the true groups, so the table has two more measures. `agreement_wired` compares the fit with
# the eight wired groups of the network. `agreement_driven` compares it with the four pairs of groups
# that share an input. For each measure, we cut the fit's dendrogram into the true number of groups,
# and compute the adjusted Rand index of chapter 7. An index of 1 is perfect, and 0 is chance.
#
# Even a high index needs a control. The template has two parameters for this, which you met in
# chapter 8:
#
# - `shuffle` puts each neuron's frames in a random order of its own. The neuron keeps its
#   brightness, but it is no longer active at the same times as other neurons.
# - `equalise` replaces each trace by its ranks. The neuron keeps its timing, but all neurons become
#   equally bright.

# %% tags=["nbval-ignore-output"]
controls = {"equalise": [False, True], "shuffle": [False, True]}
# These settings are the same in all four runs. Ranks need a fixed prior and a large step size.
fixed = {"alpha_t": 0.8, "accumulate": False, "n_sweeps": 300, "n_trials": 4}
scores = ensembles.run_sweep(controls | fixed, folder, **small).set_index(list(controls))
driven = scores["agreement_driven"]  # looked up as driven[equalise, shuffle]
assert driven[False, True] > 0.1 and driven[True, False] > 0.3 and abs(driven[True, True]) < 0.1
# Adding 0 below turns a rounded -0.00 into 0.00.
say(f"""Against the driven pairs, the plain traces score {driven[False, False]:.2f}. After shuffling
they still score {driven[False, True]:.2f}, which can only come from brightness. The ranks score
{driven[True, False]:.2f}, but after shuffling they score {round(driven[True, True], 2) + 0:.2f}. So
the result with ranks does come from the timing.""")

# %% [markdown]
# Every sweep also draws a figure, `comparison.png`. It has one section for each parameter that
# varied, and in each section one plot for each measure. One of these measures, `log_marginal`, is
# the sampler's score from chapter 4. The last section shows the similarity matrix $U$ of each run,
# divided by the number of trials. Look for the one matrix that has no bright blocks.

# %% alt="Six measures plotted against equalise, then against shuffle, and then four similarity matrices. Only for traces that are both equalised and shuffled does agreement with the true groups fall to zero, and only that matrix has no bright blocks." tags=["nbval-ignore-output"]
Image(folder / "comparison.png", width=480)

# %% [markdown]
# ## Other methods, and your own recording
#
# The parameter `method` chooses the sampler: `soft` is the paper's method, `binary` is BIM, and
# `switching` is the model of [chapter 10](10_switching.ipynb). The option `--recording` puts your own
# file in the place of the simulation. This command fits all three models to one recording, each with
# its shuffled control:
#
# ```bash
# ensembles sweep --recording traces.csv --method soft,binary,switching \
#     --set shuffle=false,true --out runs
# ```
#
# The template rescales each trace to run from 0 to 1, and for BIM it then finds the peaks. It leaves
# out any neuron whose trace is constant or has gaps, and tells you which. Keep the control:
# [chapter 9](09_what_it_samples.ipynb) showed that the paper's method reports groups even when there
# are none. [Formats](../book/formats.md) lists the files that can be read, and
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

# %% alt="Two plots of the largest chance correlation. In the upper plot it rises from 10 neurons to 300. In the lower plot it falls from 100 frames to 1600." tags=["nbval-ignore-output"]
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
say(f"""[Chapter 8](08_replication.ipynb) used such a table for {len(n_options)} choices that the paper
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
# - Compare an effect with the spread over seeds, and compare a finding with a shuffled control.
# - Your own template reports its measures with `record`. When a grid is too large, write a table with
#   one row for each run.
# - The same sweep runs on a cluster, with one more argument.
#
# Here we leave the simulated network. [Chapter 12](12_sparse_data.ipynb) tries the paper's method on
# the kind of data that a laboratory has.
