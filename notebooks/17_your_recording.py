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
# # Your own recording
#
# **You have a folder from the microscope. How do you get from it to a result that you would show a
# colleague?** One command does the calculation. Your job is to judge two things. Was the file read as
# you meant? And do the ensembles come from the brain, or from the apparatus?
#
# > **In this chapter you will**
# >
# > - check what was read from a file, run `ensembles detect`, and read its report;
# > - see what the ensembles respond to, and recognise stimulus times that are on the wrong clock;
# > - test whether an ensemble is only a group of neighbours in the image;
# > - learn what "no ensembles" does and does not mean;
# > - analyse sessions that were joined end to end.
# >
# > **Time:** 35 minutes to read, 30 for the exercises.
# > **Builds on:** [chapter 12](12_sparse_data.ipynb), for what `detect` does, and
# > [chapter 15](15_mice.ipynb), for responses to stimuli.

# %%
import io
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import ensembles
from ensembles.classroom import check, say
from ensembles.commands.cli import main
from ensembles.detection.planting import shift_circularly
from ensembles.evaluation.surrogates import surrogate
from ensembles.plots import use_style
from ensembles.readers.labels import load_labels
from ensembles.report import open_report
from ensembles.report.contents import build_report
from ensembles.report.sections import show_field, show_raster, show_tuning
from ensembles.report.sensitivity import smallest_recovered
from ensembles.similarity import best_match

use_style()

# %% [markdown]
# ## A folder to practise on
#
# A microscope makes a film. A program such as suite2p or CaImAn then draws an outline around each
# patch that looks like a cell. Each patch is a **region of interest**, or ROI, and its brightness over
# time is a trace. This package starts from those traces. The page [Read a recording](../book/formats.md)
# lists the files that it reads, and there are [recipes](../book/recipes.md) for others.
#
# So that the chapter runs anywhere, we make up a suite2p folder with 80 ROIs and three ensembles. We
# give it two problems that real folders have:
#
# - Every fifth ROI was rejected as "not a cell", but is still in the file.
# - Each trace `F` includes light from the **neuropil**, the mesh of fibres around the cell. suite2p
#   measures that light separately, as `Fneu`. Our neuropil sometimes flashes in one corner of the image.

# %%
rng = np.random.default_rng(0)
truth = surrogate(seed=0, n_neurons=80, n_frames=2400, n_ensembles=3, sizes=(12, 16))
is_cell = np.arange(80) % 5 > 0
centres = rng.uniform(0, 500, (80, 2))  # in pixels
centres[60:] /= 4  # ROIs 60 to 79 lie in one corner...
neuropil = rng.normal(100, 2, truth.traces.shape)
neuropil[60:] += 200 * (rng.random(2400) < 0.01)  # ...where the flashes are

# %% tags=["hide-input"]
# Save these arrays in a temporary folder, under the names that suite2p uses.
scratch = TemporaryDirectory()
lab = Path(scratch.name)
plane = lab / "mouse1" / "suite2p" / "plane0"
plane.mkdir(parents=True)
np.save(plane / "F.npy", 300 + 10 * truth.traces + 0.7 * neuropil)
np.save(plane / "Fneu.npy", neuropil)
np.save(plane / "iscell.npy", np.column_stack([is_cell, is_cell]).astype(float))
np.save(plane / "stat.npy", np.array([{"med": [y, x]} for x, y in centres.tolist()]))
np.save(plane / "ops.npy", {"fs": truth.frame_rate})

# %% [markdown]
# ## Check what was read
#
# No statistical method can tell you that it was given the wrong matrix. So `load` writes an
# **account**: a few lines that say what it read, what it assumed, and what it left out. (`lab` is the
# temporary folder that holds our files.)

# %%
recording = ensembles.load(lab / "mouse1")
print(recording.describe())

# %% [markdown]
# Compare the account with what you know. The line *Variable* says that 0.7 times the neuropil's light
# was subtracted from each trace. We made 80 ROIs and rejected 16, so 64 neurons is right. And 2400
# frames at 2 frames a second last 1200 s. A wrong duration usually means a wrong frame rate, or that
# neurons and frames have changed places.
#
# Look most carefully at a line that begins *Assumed*, because it marks something likely but not
# certain. For example, a cell may have been outlined twice, and its two traces then look like perfect
# partners. Exact [copies](../book/formats.md#copies) are left out, and near copies are listed for you
# to check.
#
# If the file could be read in two ways, `load` asks you to choose. This file holds two matrices.

# %%
with chdir(lab):
    np.savez("days.npz", monday=truth.traces[:, :1000], tuesday=truth.traces[:, 1000:])
    try:
        ensembles.load("days.npz")
    except ValueError as error:
        print(fill(str(error), 80))

# %% [markdown]
# Options have the same names in Python as in a terminal, so here you would pass
# `variable="monday"`.
#
# ## One command
#
# If you showed stimuli, write down when each began. That time is the stimulus's **onset**, and the
# stimulus's name is its label. Each showing of a stimulus is a *trial*. Our made-up mouse heard a
# tone at each event of one ensemble. It also felt puffs of air, which did nothing. Other
# [layouts](../book/labels.md#layouts) of the table work too.

# %%
tones = np.flatnonzero(truth.events[0]) / truth.frame_rate  # from frames to seconds
puffs = np.arange(40.0, 1200, 90)
stimuli = pd.DataFrame(
    {"onset_s": [*tones, *puffs], "label": ["tone"] * len(tones) + ["puff"] * len(puffs)}
).sort_values("onset_s")
stimuli.to_csv(lab / "stimuli.csv", index=False)
print(stimuli.head(4).to_string(index=False))

# %% [markdown]
# In a terminal, the whole analysis is this line. The labels are optional, and play no part in the
# search for ensembles.
#
# ```text
# ensembles detect mouse1 --labels stimuli.csv
# ```
#
# The command first prints the account that you saw above. Then it prints this.

# %% tags=["hide-input", "nbval-ignore-output"]
# Run the command from Python, and fold its long lines.
with chdir(lab), redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
    assert main(["detect", "mouse1", "--labels", "stimuli.csv"]) == 0
for line in printed.getvalue().removeprefix(recording.describe()).strip().splitlines():
    print(fill(line, 80, subsequent_indent="    "))

# %% [markdown]
# Again, check the account before the result. Did the right columns become the onset and the label? Do
# the number of trials and the first and last onsets agree with your lab notebook? If two columns could
# be the onset, the command stops and asks you to [name one](../book/labels.md#which-column-is-which).
#
# ## Read the report
#
# `report.html` is a single file that opens without the internet and without Python, so you can send
# it to a colleague. It begins with the sentences above. This is its first figure.

# %% alt="The activity of the accepted cells, sorted into three ensembles and the rest. Dark vertical lines cross each ensemble's own band. Two rows of bars below mark the puffs and the tones. The tones lie under the lines of one ensemble." tags=["nbval-ignore-output"]
report = open_report(lab / "mouse1-ensembles")
show_raster(report)

# %% [markdown]
# Ask five questions of a report, in this order.
#
# 1. **Can I see the ensembles?** An ensemble's events are dark lines that cross its own rows and stop
#    there. Lines that cross the whole picture suggest that the animal moved, or a change of light.
# 2. **Could chance have made them?** Read each ensemble's p-value. At 0.05, the largest that is reported,
#    unrelated neurons would give a group that strong in 1 recording of 20. Such an ensemble is
#    borderline. A clear one gets 0.0001, the smallest that is given. A value so small comes from a curve
#    fitted to the shifted copies. If you analysed ten recordings, chance had ten tries, so multiply each
#    [p-value](../book/results.md#p-values) by ten.
# 3. **Are the members certain?** The sampler refines the groups that the scan found, in four separate
#    runs. An ensemble's **stability** is 1 if every run gave the same members. Below 0.7, do not rely on
#    the exact list of members. A faint group may be kept as the scan found it. Its stability is then high
#    but says little, so judge it by its p-value.
# 4. **Does the time scale matter?** The report recommends one width of bin, and draws the ensembles at
#    the other widths too. A group that appears at several widths is the safest. To choose a width
#    yourself, use `--bin-frames`, as [chapter 13](13_time_scales.ipynb) explains.
# 5. **What do the ensembles respond to?** Here only one ensemble should respond, and only to the
#    tone. The puffs and the other two ensembles are our control. Each ensemble has two plots below.
#    The first shows its response to each label, with a filled dot if the response is clear. The
#    second shows its average activity around the onsets, in colour for the label that it prefers.
#    With no response, that curve would stay mostly within the shaded band.

# %% alt="For each of three ensembles, its response to the puff and the tone, and its average around their onsets. One ensemble jumps at the tone and then decays. All the other curves stay nearly flat." tags=["nbval-ignore-output"]
show_tuning(report)
responds = report.tuning.p_response <= 0.01  # a row for each ensemble, a column for each label
assert responds.sum() == responds[:, list(report.tuning.names).index("tone")].sum() == 1

# %% [markdown]
# ## Two clocks
#
# Suppose that you start the stimulus computer, and start the microscope 12 s later. The computer notes
# a tone at 17.4 s. In the film, that tone comes 17.4 − 12 = 5.4 s after the first frame. The two machines
# have different **clocks**: they count time from different moments.
#
# If nobody tells the command about the 12 s, it looks for every response 12 s too late. Let us make that
# mistake on purpose, and then correct it. The ensembles stay the same, so we need no new search.

# %% tags=["nbval-ignore-output"]
stimuli.assign(onset_s=stimuli.onset_s + 12).to_csv(lab / "late.csv", index=False)
reports = {}
for clock in ("first-frame", "12"):  # "12" says that the first frame was taken at 12 s
    labels = load_labels(lab / "late.csv", 2400, recording.frame_rate, clock=clock)
    reports[clock] = build_report(recording, report.detection, report.settings, labels=labels)
    print(f"clock = {clock}:", reports[clock].tuning.verdict().split(". ")[0] + ".")
assert reports["first-frame"].tuning.response.max() < reports["12"].tuning.response.max() / 3

# %% [markdown]
# With the wrong clock, the response to the tone is lost. The report's first figure shows why. Here is
# the ensemble that follows the tone, above the wrongly timed trials. Every tone lies a little to the
# right of a dark line.

# %% alt="The members of one ensemble, above bars that mark the puffs and the tones. Each tone's bar lies slightly to the right of one of the ensemble's dark lines." tags=["nbval-ignore-output"]
show_raster(reports["first-frame"], [int(responds.any(axis=1).argmax())])

# %% [markdown]
# So "nothing responds" may be a fact about your clocks, and not about the brain. In a terminal, the cure
# here is `--labels-clock 12`. Some files, unlike suite2p's, store the time of every frame. The command
# then [tries the file's clock too](../book/labels.md#the-clock), and warns you if both clocks fit. You can
# then choose with `--labels-clock file` or `--labels-clock first-frame`.
#
# ## Where the members lie
#
# Cells that lie side by side can share light, and then their traces rise together even if the cells do
# not. So the report draws each ensemble in the image, which is called the **field of view**. The
# centres of the cells are read from the files of suite2p and CaImAn, and from NWB (Neurodata Without
# Borders) files. For other files, add `--positions FILE`, a
# [table of x and y](../book/formats.md#a-table-of-positions). If that table has a column of ids, its rows
# are matched by id. `neurons.csv` lists the x and y that each neuron got, so check a few against your image.

# %% alt="The field of view, drawn once for each of three ensembles. The members of each, in colour, are scattered among the other cells. In all three panels, the cells are densest in the top left corner." tags=["nbval-ignore-output"]
show_field(report)
assert report.clumps() == []

# %% [markdown]
# It is hard to judge by eye whether members lie close together, because many of the cells are crowded
# in one corner. So we measure a group's width, and compare it with the widths of random groups of the
# same cells.
#
# To measure the width, find each member's distance from the group's centre, which is the median
# position. Drop the farthest quarter, so that one distant member does not matter, and average the
# rest. For distances of 10, 20, 30 and 200 pixels, the width is (10 + 20 + 30) / 3 = 20 pixels.


# %%
def width(rows):
    points = recording.positions[rows]
    distances = np.sort(np.linalg.norm(points - np.median(points, axis=0), axis=1))
    return distances[: len(rows) - len(rows) // 4].mean()


ensemble = report.detection.members[0]
random_widths = np.array([width(rng.choice(64, len(ensemble), replace=False)) for _ in range(999)])
# For comparison, take the same number of neighbours: the cells nearest to the point (60, 60).
neighbours = np.argsort(np.linalg.norm(recording.positions - 60, axis=1))[: len(ensemble)]

# %% alt="A histogram of the widths of 999 random groups. A line for ensemble 0 lies within the histogram. A line for the group of neighbours lies well to the left of it." tags=["hide-input", "nbval-ignore-output"]
# Draw the widths.
figure, axes = plt.subplots(figsize=(6.4, 2.6))
axes.hist(random_widths, bins=30, color="0.75", label="random groups")
axes.axvline(width(ensemble), color="C0", label="ensemble 0")
axes.axvline(width(neighbours), color="C1", linestyle="--", label="neighbours")
axes.set(xlabel="Width (pixels)", ylabel="Random groups", xlim=(0, None))
axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()
usual = random_widths.mean()
assert width(neighbours) < min(usual / 2, np.quantile(random_widths, 0.05)) < width(ensemble)
say(f"""A random group is {usual:.0f} pixels wide on average. Ensemble 0 is {width(ensemble):.0f} pixels
wide, and the ratio of the two, {width(ensemble) / usual:.2f}, is the ensemble's **spread**. The
neighbours have a spread of {width(neighbours):.0f} / {usual:.0f} = {width(neighbours) / usual:.2f}.""")

# %% [markdown]
# The report calls an ensemble a **clump** if its spread is 0.5 or less, and random groups are rarely so
# narrow (p ≤ 0.05, allowing for the number of ensembles). A clump is a reason to look at the film. It
# does not prove that the ensemble is an **artefact**, something made by the apparatus and not by the
# brain. In many parts of the brain neighbours really do work together.
#
# ## Back to your own neurons
#
# ROI 0 was rejected, so row 0 of our matrix holds ROI 1. A neuron's **row** in the matrix is not its
# **id** in your file. Confusing the two raises no error, but it marks the wrong cells on your image. The
# tables beside the report give both, with the id in the column `neuron`.

# %% tags=["nbval-ignore-output"]
members = pd.read_csv(lab / "mouse1-ensembles" / "members.csv")
print(members.head().to_string(index=False))

# %% tags=["hide-input", "nbval-ignore-output"]
# Score each column against the true ensembles.
planted = [rois[is_cell[rois]] for rois in truth.members]
by_id, by_row = (
    best_match(planted, [group[column].to_numpy() for _, group in members.groupby("ensemble")])
    for column in ("neuron", "row")
)
assert by_id > 0.8 and by_row < 0.5
say(f"""Against the true ensembles, the `neuron` column scores a Best Match of {by_id:.2f}, where 1 is
perfect. If you mistake rows for ids, the same result scores {by_row:.2f}.""")

# %% [markdown]
# ## When nothing is found
#
# Let us make a recording with no ensembles. We use a shifted copy, in which each trace is moved in
# time by its own random amount. Every neuron keeps its noise and its bursts, but the neurons are no
# longer active together.

# %% tags=["nbval-ignore-output"]
shifted = shift_circularly(recording.traces, seed=0)
print(ensembles.detect(shifted, seed=0))

# %% [markdown]
# If your own recording gave that answer, it could mean two things. Perhaps there are no ensembles. Or
# perhaps the recording is too short or too noisy to show them.
#
# To tell which, the command **plants** ensembles in a shifted copy. It picks some neurons and some times,
# and adds a copy of each neuron's own large peaks near those times. Then it searches again. If it finds
# the planted ensembles, it tries smaller ones; if not, it tries larger ones.

# %% tags=["nbval-ignore-output"]
trial = smallest_recovered(shifted, {"seed": 0})
size, n_events, percent = trial["found"]
say(f"""Here the smallest planted ensemble that was recovered had {size} neurons and {n_events} events, and
each neuron joined {percent}% of the events.""")

# %% [markdown]
# So the shifted recording probably holds no ensemble that strong, but it could hold a weaker one. The
# command makes only three such searches, so treat the size as a rough guide. For a closer answer, run
# the recipe for [the fewest events that are found](../book/recipes.md#the-fewest-events-that-are-found),
# which the report also holds. There you choose the size of the ensembles, and the recipe tries several
# seeds. Quote such a limit whenever you report that you found nothing.
#
# ## Sessions joined end to end
#
# Many recordings are several sessions or trials, joined into one matrix. Each such part is an **epoch**.
# Joining can create a false ensemble. The indicator fades under the microscope's light, which is called
# **bleaching**, and it recovers during a pause. So at each join, all the neurons jump up together.
#
# Here are 20 independent neurons in ten trials of 150 frames.

# %% alt="Three traces over 1500 frames. Each jumps up at every one of the dotted lines that mark the joins, and then fades." tags=["nbval-ignore-output"]
independent = surrogate("null", seed=0, n_neurons=20, n_frames=1500).traces
fading = np.tile(np.exp(-np.arange(150) / 40), 10)  # starts again in each trial
joined = independent / independent.std() + 5 * fading
first_frames = list(range(0, 1500, 150))

figure, axes = plt.subplots(figsize=(7, 2.6))
axes.plot(joined[:3].T + [0, 12, 24], linewidth=0.6)  # moved apart, so that each can be seen
axes.vlines(first_frames, -3, 36, color="0.4", linestyle=":", linewidth=0.8)
axes.set(xlabel="Frame", ylabel="Three neurons", yticks=[])
plt.show()

# %% tags=["nbval-ignore-output"]
with warnings.catch_warnings(action="ignore"):
    not_told = ensembles.detect(joined, seed=0)
told = ensembles.detect(joined, seed=0, epochs=first_frames)
assert not_told.members and not told.members
say(f"""If it is not told of the joins, `detect` reports an ensemble of {not_told.members[0].size} neurons. Given the
first frame of each epoch, it removes each epoch's own bleaching, and finds no ensemble.""")

# %% [markdown]
# In a terminal, write `--epochs 0,150,300` and so on. You can also give
# [times or a table](../book/epochs.md). If suite2p joined the sessions, it recorded the joins, and the
# command uses them without being told. The report then says which ensembles and which neurons changed from
# one epoch to another. [Chapter 18](18_across_days.ipynb) explains those tests. With labels too, the report
# says whether each response changed.
#
# ## For your paper
#
# The report's folder has three things that help you to write up the result.
#
# - `methods_paragraph.txt` describes this run, with its settings, counts and references. Read it before you
#   paste it, and add what only you know, such as the animal and the indicator.
# - `figures/` holds each figure as a PDF, with text that you can edit.
# - `trial_responses.csv` has a row for each ensemble in each trial, for your own statistics.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 17.1: The surest members
#
# *Code, easy.* You plan to stimulate each ensemble, and want only the cells that surely belong to
# it. Given `probability`, of shape (ensembles, neurons), and the array `neuron_ids`, return a list
# with an entry for each ensemble: the ids of the neurons whose probability is at least `least`, in
# the order of their rows.


# %% tags=["stub"]
def sure_members(probability, neuron_ids, least):
    """Return, for each ensemble, the ids of its surest members."""
    raise NotImplementedError


check("sure_members", sure_members)

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The probabilities pick rows, and `neuron_ids` turns rows into ids. Try it on
# `report.detection.probability` and `report.neuron_ids`.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution"]
# Solution
def sure_members(probability, neuron_ids, least):
    return [neuron_ids[row >= least] for row in probability]


check("sure_members", sure_members)

# %% [markdown] tags=["exercise"]
# ### Exercise 17.2: An ensemble made of neuropil
#
# *Exploration, medium.* Load the folder again with `neuropil=0`, so that no neuropil is subtracted, and
# run `ensembles.detect` on it. What is different? Would the p-value or the stability have warned you?
# What would? `build_report(recording, found, {"seed": 0})` makes a report from a result.

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# The ROIs that the flashes reach form an extra ensemble. Their traces really do rise together. So the
# ensemble beats the shifted copies, and every run of the sampler keeps it. Neither the p-value nor the
# stability asks *why* the traces rise together.
#
# The report gives two cautions. One is about the shape of the flashes, which end as suddenly as they
# begin. But real neuropil glows with calcium too, and would not raise that caution. The other uses
# knowledge from outside the traces: the members are a clump. You could also check whether the events
# coincide with those of `Fneu`, or whether the ensemble comes and goes as you vary `--neuropil`.

# %% alt="The field of view, drawn once for each ensemble. One is marked as a clump, and its members fill the top left corner." jupyter={"outputs_hidden": true, "source_hidden": true} tags=["solution", "nbval-ignore-output"]
# Solution
tainted = ensembles.load(lab / "mouse1", neuropil=0)
with warnings.catch_warnings(action="ignore"):  # the cautions are printed below
    found = ensembles.detect(tainted, seed=0)
reached = [int((tainted.neuron_ids[rows] >= 60).sum()) for rows in found.members]
k = int(np.argmax(reached))
suspect = build_report(tainted, found, {"seed": 0})
assert reached[k] >= 14 and found.stability[k] > 0.8 and suspect.clumps() == [k]
assert found.p_value[k] < 0.01
assert any("motion" in caution for caution in suspect.cautions())
say(f"""There are {len(found.members)} ensembles. Ensemble {k} holds {reached[k]} of the
{is_cell[60:].sum()} cells that the flashes reach. Its p-value is {found.p_value[k]:.2g} or less, and its
stability is {found.stability[k]:.2f}.""")
for caution in suspect.cautions():
    say(f"> {caution}")
show_field(suspect)

# %% [markdown] tags=["exercise"]
# ### Exercise 17.3: Three reports
#
# *Pencil, easy.* What is wrong with each conclusion, and what would you do next?
#
# 1. The microscope started at 100 s on the stimulus computer's clock, and takes 10 frames a second. The
#    first onset is 130 s, and the account places it at frame 1300. "No ensemble responds to the stimulus."
# 2. No ensembles were found. The smallest planted one that was recovered had 20 neurons and 50 events.
#    "This area has no ensembles."
# 3. Eight trials were joined. One ensemble holds nearly every neuron, and has one event at the start of
#    each trial. "The whole area responds to the start of a trial."

# %% [markdown] jupyter={"source_hidden": true} tags=["solution"]
# **Solution.**
#
# 1. The onset is 130 − 100 = 30 s after the first frame, so it belongs at frame 300. Every trial was
#    placed 100 s late. Run again with `--labels-clock 100`, and look at the bars under the raster.
# 2. The recording could only have shown a large ensemble that is often active. One of 8 neurons with 15
#    events would probably have been missed. Report that limit, or record for longer.
# 3. Bleaching that starts again in each trial gives the same picture. Run again with `--epochs`. That
#    also removes much of a real response which starts with the trial and fades. To tell the two apart,
#    record for a while before each stimulus.

# %% [markdown]
# ## What you learned
#
# - `ensembles detect FILE` turns traces into a report, tables and a result file.
# - Check the account of what was read before you look at what was found.
# - If nothing responds to your labels, check the clock.
# - A small p-value shows that neurons are active together, but not why. A clump may be shared light, and
#   a jump at every join may be bleaching. `--positions` and `--epochs` help you to tell.
# - "No ensembles" means "none as strong as the smallest planted one that was recovered".
# - Results in Python are indexed by row, and `neuron_ids` leads back to your own numbers or names.
#
# [Chapter 18](18_across_days.ipynb) follows the same cells from one day to the next.

# %% [markdown]
# ## Further reading
#
# - [Stringer and Pachitariu (2019)](../book/bibliography.md#stringer2019) review the steps from a
#   microscope's film to traces, and the errors that each step can make.
# - [Giovannucci et al. (2019)](../book/bibliography.md#giovannucci2019) describe CaImAn, a program
#   that carries out those steps.
