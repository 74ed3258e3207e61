# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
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
# # Neuronal ensembles
#
# An ensemble is a group of neurons that become active together, again and again.

# %% [markdown] tags=["notebook-only"]
# This is the notebook behind `report.html`. It runs from the folder that `ensembles detect` wrote,
# and needs only the `.npz` files in it. With no folder, it reports on a small
# simulated recording.

# %% tags=["parameters"]
folder = None

# %%
from ensembles.report import open_report, sections

if folder is None:
    from ensembles.tools.example import example_report  # slow to import

    report = example_report()
else:
    report = open_report(folder)

# %% tags=["nbval-ignore-output"]
sections.show_verdict(report)

# %% [markdown]
# ## What was read
#
# Compare these lines with what you know of the experiment. If one is wrong, the result may be wrong too.

# %% tags=["nbval-ignore-output"]
sections.show_reading(report)

# %% [markdown]
# ## Activity
#
# If there are ensembles, the neurons are sorted into a band for each, and a neuron in two ensembles is
# drawn twice. An ensemble's events are dark vertical lines that cross its band. A line that crosses the
# whole picture may be movement or a change of light. In a large recording, nearby rows and frames are
# averaged to fit the picture.

# %% tags=["nbval-ignore-output"]
sections.show_raster(report)

# %% [markdown]
# ## Ensembles
#
# - **p** is the chance that independent neurons would seem to form so strong a group. It comes from
#   copies of your recording in which each neuron is shifted in time by its own amount, and it allows for
#   all the groups and time scales that were tried. The smaller p is, the clearer the ensemble. If you
#   analysed several recordings, multiply p by their number, and keep what is still 0.05 or less.
# - **Stability** is 1 if every run of the sampler, which refines the groups, gave the same members. Below
#   0.7, do not rely on the exact list. A faint group may be kept unrefined, and then has a high stability
#   however doubtful it is. So judge a faint ensemble by its p.
# - **Events** counts the clear rises in the members' average activity.
# - **Active** is the share of the recording in which the ensemble was active.

# %% tags=["nbval-ignore-output"]
sections.show_ensembles(report)

# %% [markdown]
# ## Field of view
#
# Nearby cells can share light, for example from the neuropil, and then they look like an ensemble. So it
# is worth checking where the members lie.
#
# **Spread** compares an ensemble with 999 random groups of as many of your neurons. At 1 the members lie
# as far apart as a random group, and at 0.5 half as far. **p** is the chance that any of the ensembles
# would be so tight if its members were chosen at random. A **clump** has a spread of 0.5 or less, and p
# of 0.05 or less. A clump can be real: in many parts of the brain, neighbours do similar work.

# %% tags=["nbval-ignore-output"]
sections.show_field(report)

# %% [markdown]
# ## Change between epochs
#
# An epoch is one of the sessions, days or trials that were joined to make the recording.
#
# An ensemble is **active** in an epoch if its members were clearly active together. It is **absent** if a
# test shows that its events stopped, or nearly. Otherwise it is **unclear**: it had few events, or too few
# of its members were seen. Whole ensembles can vanish, appear, split or merge.
#
# A neuron's change is from the last epoch in which it was seen and its ensemble was active. A neuron that
# **left** is still active at other times, and one that **fell silent** is hardly active at all. Check in
# the movie that a silent cell is still in focus. A neuron is **regrouped** if it has other fellow members
# because its whole ensemble changed. A neuron that is not listed may still have changed, if the ensemble
# had too few events to show it.

# %% tags=["nbval-ignore-output"]
sections.show_epochs(report)

# %% [markdown]
# ## Responses to the labels
#
# The labels played no part in finding the ensembles.
#
# - **Response** is the members' average activity during a trial, minus a baseline. The line under the table
#   says which baseline. The unit is the z-score: 1 means one standard deviation of a neuron's trace.
# - **p** is the chance of so clear a response if the labels had nothing to do with the ensemble. It comes
#   from 999 copies of the labels, shifted and stretched in time.
# - **p, tuned** asks whether the ensemble responds to some labels more than to others.
# - **Raised by** and **lowered by** mean that the activity left its level before the trial, and went back
#   afterwards. **Higher in** and **lower in** only compare a label with the rest of the recording.
#
# The p-values allow for the number of ensembles and labels.
#
# Each ensemble has two plots. In the first, a dot is filled if p is 0.05 or less, and its bar is the
# standard error. The second shows the activity with no baseline subtracted. The best label is in colour
# and the others are grey. By chance alone, the curve would be inside the band 95% of the time.
#
# With epochs, a last figure gives the responses in each epoch, and **p, change** asks whether they differ.

# %% tags=["nbval-ignore-output"]
sections.show_tuning(report)

# %% [markdown]
# ## Time scales
#
# The recording is cut into bins of time, and neurons count as active together when they rise in the same
# bin. Narrow bins show groups that fire at the same moment. Wide bins show groups that are active over
# the same stretch of time. The rest of this report describes the recommended width. For a full report on
# another, run again with `--bin-frames`.
#
# - **Agreement** is 1 if all runs of the sampler gave the same ensembles.
# - **Merit** says how well the activity of the neurons is predicted by the other members of their
#   ensembles, with a small penalty for wider bins. The width with the most merit is recommended.
# - **Match** is 1 if the ensembles are the same as the recommended ones, and 0 if they share no neuron.
#
# In the picture, a taller bar has more members. A ribbon joins two bars that share at least half of the
# smaller one's members. A bar has the colour of the recommended ensemble that is most like it, or is
# grey if none is.

# %% tags=["nbval-ignore-output"]
sections.show_scales(report)

# %% [markdown]
# ## When each ensemble was active
#
# Where one pixel covers several frames, it shows the highest value among them.

# %% tags=["nbval-ignore-output"]
sections.show_activations(report)

# %% [markdown]
# ## How sure each member is
#
# The picture shows the probability that each neuron belongs to each ensemble. Above 0.5, the neuron
# counts as a member.

# %% tags=["nbval-ignore-output"]
sections.show_membership(report)

# %% [markdown]
# ## How strong each ensemble is
#
# **Evidence** says how much more probable the recording is with the ensemble than without it. Its unit is
# the nat: each nat multiplies the probability by about 2.7. Strong evidence shows that the members are
# active together, but not why. The cause may be connections, a shared stimulus, or an artefact.

# %% tags=["nbval-ignore-output"]
sections.show_confidence(report)

# %% [markdown]
# ## Settings and versions

# %% tags=["nbval-ignore-output"]
sections.show_settings(report)

# %% [markdown]
# ## What else a report can show
#
# | If you have | Add | To see |
# |:--|:--|:--|
# | the times of stimuli or behaviour | `--labels FILE` | what each ensemble responds to |
# | the x and y of each neuron | `--positions FILE` | the ensembles in the field of view |
# | sessions or trials joined end to end | `--epochs 0,3000,6000` | which ensembles and neurons changed |

# %% [markdown]
# ## Files beside this report
#
# | File | Holds |
# |:--|:--|
# | `ensembles.csv` | each ensemble's size, evidence, stability, events and p-value, and with positions its spread |
# | `members.csv` | a line for each member of each ensemble, with the id that it has in your file |
# | `activations.csv` | for each frame, the probability that each ensemble is active |
# | `neurons.csv` | for each neuron, its probability in each ensemble or why it was set aside, and its position |
# | `scales.csv`, `scale_ensembles.csv`, `scale_members.csv` | every time scale, with its ensembles and their members |
# | `tuning.csv`, `triggered.csv`, `tuning.npz` | with labels: each response and its tests, and the event-triggered averages |
# | `trial_responses.csv` | with labels: each ensemble's response in each trial, for your own statistics |
# | `epoch_neurons.csv`, `epoch_ensembles.csv`, `epoch_changes.csv` | with epochs: what each neuron and each ensemble did in each epoch, and the changes of whole ensembles |
# | `epoch_responses.csv` | with labels and epochs: each response in each epoch, and whether it changed |
# | `figures/` | each figure of this report as a PDF whose text you can edit |
# | `methods_paragraph.txt` | the paragraph below and its references, as plain text |
# | `result.npz` | the whole result, for `ensembles.load_result` in Python |
# | `report.ipynb`, `raster.npz` | this report as a notebook that you can add to, and its picture of the traces |
#
# Ensembles, frames and rows are counted from 0.

# %% [markdown]
# ## Methods paragraph
#
# You can paste this into a paper. It describes this run alone, so add how you made the recording, and
# any other settings that you tried.

# %% tags=["nbval-ignore-output"]
sections.show_methods(report)

# %% [markdown] tags=["notebook-only"]
# ## Going further
#
# `detection.probability` is ensembles x neurons, and `detection.activation` is ensembles x frames.
# `detection.scales` has the same for each time scale.
# `report.recording()` reads the full traces again with the same options; give it the path if the
# file has moved. `sections.show_raster(report, [0, 1])` enlarges the ensembles that you choose.

# %% tags=["notebook-only"]
detection = report.detection
members = [report.neuron_ids[rows] for rows in detection.members]
