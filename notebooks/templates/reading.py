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
# # One reading of the paper
#
# This notebook makes one choice for every point that the paper leaves open, and scores the nine
# claims of chapter 8 on one network: first as simulated, and then with each neuron's frames
# shuffled. `readings.csv`, beside it, has a row for each reading to be tried.

# %% tags=["parameters"]
seed = 0  # decides the network

waveform = "square"
period = 500
pairs_differ_in = "phase"  # or "frequency", under input 3
amplitude = 0.3
dt = 0.001
noise_scaling = "voltage"
warm_up = 0

accumulate = True
soft_prior = "flat"  # or "BINE"
reverse = "largest"
binary_prior = "BINE"  # or "flat"
peaks = "all"  # or "prominent"
distance = "cosine"
linkage = "average"

n_trials = 2  # these three give a quick look; the paper has 10, 1000 and True
n_sweeps = 50
every_alpha = False  # all four values of alpha, or only the least and the greatest

_declared = {name: value for name, value in globals().items() if not name.startswith("_")}

# %%
import pandas as pd

import ensembles
from ensembles.binary import BINE_PRIOR
from ensembles.prepare import binarise_peaks, shuffle_frames
from ensembles.replication.claims import CLAIMS, measure, verdict
from ensembles.replication.design import ALPHAS, INPUTS, Experiment
from ensembles.sweep.values import read_parameters

globals().update(read_parameters(globals(), _declared))  # papermill passes false as text

PRIORS = {"flat": ensembles.Prior(), "BINE": BINE_PRIOR}
PAIRS = {"phase": {"delay": 0.25}, "frequency": {"delay": 0, "frequency_step": 0.5}}
PROMINENCE = {"all": None, "prominent": 0.1}

# %% [markdown]
# ## The three inputs

# %%
wave = {"waveform": waveform, "period": period, "amplitude": amplitude, **PAIRS[pairs_differ_in]}
steps = {"dt": dt, "noise_scaling": noise_scaling, "warm_up": warm_up}
simulations = {c: ensembles.simulate(c, seed=seed, **wave, **steps) for c in INPUTS}


# %% [markdown]
# ## The fits, and their control


# %%
def fit_everything(prepare):
    chains = {"n_trials": n_trials, "n_sweeps": n_sweeps, "seed": seed, "n_jobs": 1}
    rules = {"accumulate": accumulate, "prior": PRIORS[soft_prior], "reverse": reverse}
    alphas = ALPHAS if every_alpha else (ALPHAS[0], ALPHAS[-1])
    soft, binary = {}, {}
    for c, simulation in simulations.items():
        traces = prepare(simulation.activity)
        raster = prepare(binarise_peaks(simulation.activity, prominence=PROMINENCE[peaks]))
        soft[c] = {a: ensembles.fit_soft(traces, alpha_t=a, **rules, **chains) for a in alphas}
        binary[c] = ensembles.fit_binary(raster, prior=PRIORS[binary_prior], **chains)
    return Experiment(simulations, soft, binary)


experiments = {
    "": fit_everything(lambda data: data),
    "shuffled_": fit_everything(lambda data: shuffle_frames(data, seed=seed)),
}

# %% [markdown]
# ## The verdicts
#
# Whatever is recorded becomes a column of the sweep's `summary.csv`.

# %% tags=["nbval-ignore-output"]
verdicts = {}
for prefix, experiment in experiments.items():
    measures = measure(experiment, distance=distance, linkage=linkage)
    verdicts[prefix] = {f"claim_{n}": verdict(claim, measures) for n, claim in CLAIMS.items()}
    columns = verdicts[prefix] | measures
    ensembles.record(**{prefix + name: value for name, value in columns.items()})

pd.DataFrame({"as simulated": verdicts[""], "shuffled": verdicts["shuffled_"]})
