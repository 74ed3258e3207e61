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
method = "soft"  # "soft" for the paper's method, "binary" for BIM, "switching" or "additive"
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
currents = None  # a table of your own input, in place of the condition and its waveform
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

tau_m = None  # the neurons; None takes tau_fast for E1 to E4, and tau_slow for E5 to E8
tau_fast = 0.05
tau_slow = 0.1
resistance = 1.0
v_rest = 0.0
v_threshold = 0.2
v_spike = 1.0
v_reset = 0.0

sizes = (20, 10, 10, 10, 20, 10, 10, 10)  # the connections
w_excitatory = 0.08
w_inhibitory = -0.08
w_gap = 0.3
p_within = 0.5
p_excitatory = 0.5
p_inhibitory = 0.5
p_gap = 0.8
v_half = 0.3
v_width = 0.1

tau_f = 0.1  # the indicator
f_max = 5.0
k_d = 0.3
hill = 3.0

currents_copy = None  # set by a sweep: the currents as it read them
result_file = None  # where to save the fit
n_jobs = None  # cores for the trials; all by default

_declared = {name: value for name, value in globals().items() if not name.startswith("_")}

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
from ensembles.sweep.values import read_parameters

# papermill only warns of a misspelt parameter. On the first pass, any new name is one.
if "ensembles" not in _given:
    parameters.refuse_unknown(_given, _declared)
globals().update(read_parameters(_given, _declared))  # papermill passes false as text
run = parameters.settle(globals(), simulated=recording is None)

# %% [markdown]
# ## The input

# %%
if currents_copy is not None:
    group_currents = np.load(currents_copy)
elif currents is not None:
    from ensembles.readers.currents import read_currents

    group_currents, notes = read_currents(currents)
    print(*notes, sep="\n")
else:
    group_currents = None

if recording is None:
    simulation = ensembles.simulate(**parameters.simulation_arguments(run, group_currents))
    activity, neuron_ids, groups = simulation.activity, None, simulation.groups
    truths = {"wired": groups, "driven": simulation.driven_groups}
    info = {"groups": groups, "driven_groups": simulation.driven_groups, "currents": currents_copy}
else:
    data = as_input(recording)
    activity, neuron_ids, groups = prepare.rescale(data.traces), data.neuron_ids, None
    truths, info = {}, {}
    run["recording"] = data.file_name()
    print(data.left_out or "Every neuron and frame is used.")
print(f"{activity.shape[0]} neurons, {activity.shape[1]} frames")

# %% [markdown]
# ## The fit
#
# BIM takes the peaks of the traces, unless the recording is binary already. The other methods take
# traces rescaled to run from 0 to 1. The shuffle comes last, so it keeps each neuron's
# mean, or its number of peaks, and destroys only the timing.

# %%
method = run["method"]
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
    save_result(result_file, fit, parameters=run, seed=seed, neuron_ids=neuron_ids, info=info)

# %% [markdown]
# ## The result
#
# Agreement is the adjusted Rand index between the true groups and the fit's dendrogram, cut into as
# many: 1 if they are the same, and about 0 by chance. `similarity_E1_E2` is the similarity $S$ of
# the groups E1 and E2: 1 if the fit treats them as one, and 0 if they never share an ensemble.

# %% tags=["nbval-ignore-output"]
measures = fit_measures(fit, truths)
ensembles.record(**measures)
print(*(f"{name}: {value:.3f}" for name, value in measures.items()), sep="\n")

# %% [markdown]
# A bright block of $U$ is a set of neurons that the trials put together. If the lines on the
# right are still drifting at the last sweep, the run was too short.

# %%
show(run_figure(fit, groups))
