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
# # One run of a sweep
#
# This notebook fits one method to one input. `ensembles sweep` executes a copy of it for each
# point of a grid; the cell after the defaults, if there is one, holds this copy's values.

# %% tags=["parameters"]
method = "soft"  # "soft" for the paper's method, "binary" for BIM, or "switching"
seed = 0
n_sweeps = 1000
n_trials = 10
n_ensembles = None  # None leaves each method its own default
prior = None  # hyperparameters to change, as in {"beta_p": 5}
equalise = False  # replace each trace by its ranks, so that all are equally bright
shuffle = False  # the control: each neuron's frames in a random order of its own

alpha_t = 0.3  # these four are for "soft"
alpha_omega = 1000.0
accumulate = True
reverse = "largest"

alpha_new = 1.0  # these two are for "binary"
prominence = None

block_frames = 50  # for "switching"

recording = None  # a file to use in place of the simulation, which the rest describe
condition = 3
n_frames = 2000
warm_up = 0
dt = 0.001
sigma = 0.2
noise_scaling = "voltage"
amplitude = 0.3
period = 500
duty = 0.5
delay = 0.25
waveform = "square"
frequency_step = 0.0

result_file = None  # where to save the fit
n_jobs = None  # cores for the trials; all by default

_declared = [name for name in globals() if not name.startswith("_")]

# %%
_given = {name: value for name, value in globals().items() if not name.startswith("_")}

import numpy as np

import ensembles
from ensembles import prepare
from ensembles.plots.files import show
from ensembles.plots.fits import run_figure
from ensembles.results import save_result
from ensembles.sweep import parameters
from ensembles.sweep.fitted import fit_measures
from ensembles.sweep.inputs import as_input

# papermill only warns of a misspelt parameter. On the first pass, any new name is one.
if "ensembles" not in _given:
    parameters.refuse_unknown(_given, _declared)
run = parameters.settle(_given, simulated=recording is None)

# %% [markdown]
# ## The input

# %%
if recording is None:
    simulation = ensembles.simulate(**parameters.simulation_arguments(run))
    activity, neuron_ids, groups = simulation.activity, None, simulation.groups
    truths = {"wired": groups, "driven": simulation.driven_groups}
else:
    data = as_input(recording)
    activity, neuron_ids, groups, truths = prepare.rescale(data.traces), data.neuron_ids, None, {}
    run["recording"] = data.file_name()
    print(data.left_out or "Every neuron and frame is used.")
print(f"{activity.shape[0]} neurons, {activity.shape[1]} frames")

# %% [markdown]
# ## The fit
#
# The paper's method and the switching model take traces rescaled to run from 0 to 1. BIM takes their
# peaks, unless the recording is binary already. The shuffle comes last, so it keeps each neuron's
# mean, or its number of peaks, and destroys only the timing.

# %%
is_raster = method == "binary" and np.isin(activity, (0, 1)).all()
if equalise and not is_raster:
    activity = prepare.equalise(activity)
if method == "binary" and not is_raster:
    activity = prepare.binarise_peaks(activity, prominence=prominence)
if shuffle:
    activity = prepare.shuffle_frames(activity, seed=seed)

sampler = parameters.SAMPLERS[method]
fit = sampler(activity, **parameters.fit_arguments(run), n_jobs=n_jobs)

if result_file is not None:
    info = {} if groups is None else {"groups": groups}
    save_result(result_file, fit, parameters=run, seed=seed, neuron_ids=neuron_ids, info=info)

# %% [markdown]
# ## The result
#
# Agreement is the adjusted Rand index between the true groups and the fit's dendrogram, cut into as
# many: 1 if they are the same, and about 0 by chance.

# %% tags=["nbval-ignore-output"]
measures = fit_measures(fit, truths)
ensembles.record(**measures)
print(*(f"{name}: {value:.3f}" for name, value in measures.items()), sep="\n")

# %% [markdown]
# A bright block of $U$ is a set of neurons that the trials put together. If the lines on the
# right are still drifting at the last sweep, the run was too short.

# %%
show(run_figure(fit, groups))
