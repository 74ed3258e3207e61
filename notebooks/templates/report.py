# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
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

# %% [markdown] tags=["notebook-only"]
# This is the notebook behind `report.html`. It runs from the folder that `ensembles detect` wrote,
# and needs only the `.npz` files in it. With no folder, it reports on a small
# simulated recording.

# %% tags=["parameters"]
folder = None

# %%
from ensembles.evaluation.example import example_report
from ensembles.report import open_report, sections

report = example_report() if folder is None else open_report(folder)

# %% tags=["nbval-ignore-output"]
sections.show_verdict(report)

# %% [markdown]
# ## What was read

# %% tags=["nbval-ignore-output"]
sections.show_reading(report)

# %% [markdown]
# ## Activity
#
# An ensemble is a group of neurons that become active together. Its events show as dark vertical
# lines that cross its band.

# %% tags=["nbval-ignore-output"]
sections.show_raster(report)

# %% [markdown]
# ## Ensembles

# %% tags=["nbval-ignore-output"]
sections.show_ensembles(report)

# %% [markdown]
# ## Time scales
#
# Neurons count as active together when they rise in the same bin of time. Narrow bins show the
# groups that fire in step, and wide ones the groups that are active over the same stretches.

# %% tags=["nbval-ignore-output"]
sections.show_scales(report)

# %% [markdown]
# ## Tuning

# %% tags=["nbval-ignore-output"]
sections.show_tuning(report)

# %% [markdown]
# ## Activations

# %% tags=["nbval-ignore-output"]
sections.show_activations(report)

# %% [markdown]
# ## Membership probabilities

# %% tags=["nbval-ignore-output"]
sections.show_membership(report)

# %% [markdown]
# ## Evidence and agreement between starts

# %% tags=["nbval-ignore-output"]
sections.show_confidence(report)

# %% [markdown]
# ## Settings and versions

# %% tags=["nbval-ignore-output"]
sections.show_settings(report)

# %% [markdown]
# ## Files beside this report
#
# | File | Holds |
# |:--|:--|
# | `ensembles.csv` | each ensemble's size, evidence, stability and events |
# | `members.csv` | a line for each member of each ensemble, under the source's own id |
# | `activations.csv` | for each frame, the probability that each ensemble is active |
# | `neurons.csv` | for each neuron, its probability in each ensemble, or why it was set aside |
# | `scales.csv`, `scale_ensembles.csv`, `scale_members.csv` | every time scale, with its ensembles and their members |
# | `tuning.csv`, `triggered.csv`, `tuning.npz` | with labels: each response and its tests, and the event-triggered averages |
# | `result.npz` | the whole result, for `ensembles.load_result` in Python |
# | `report.ipynb`, `raster.npz` | this report as a notebook to carry on in, and its picture of the traces |
#
# Ensembles, frames and rows are counted from 0.

# %% [markdown] tags=["notebook-only"]
# ## Carry on
#
# `detection.probability` is ensembles x neurons, and `detection.activation` is ensembles x frames.
# `detection.scales` has the same for each time scale.
# `report.recording()` reads the full traces again with the same options; give it the path if the
# file has moved. `sections.show_raster(report, [0, 1])` enlarges the ensembles that you choose.

# %% tags=["notebook-only"]
detection = report.detection
members = [report.neuron_ids[rows] for rows in detection.members]
