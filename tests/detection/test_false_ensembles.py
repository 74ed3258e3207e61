"""What `detect` must not take for an ensemble, or must warn of if it does."""

import warnings

import numpy as np
import pytest
from detection_cases import RECORDINGS, SMALL
from scipy.signal import lfilter

from ensembles import detect
from ensembles.evaluation.surrogates import surrogate
from ensembles.tools.scores import best_match

pytestmark = pytest.mark.filterwarnings("error")


def calcium(spikes):
    return lfilter([1], [1, -0.95], spikes.astype(float))


def sparse_calcium(seed, shape=(100, 4000)):
    return calcium(np.random.default_rng(seed).random(shape) < 0.008)


@pytest.mark.parametrize("name", RECORDINGS)
def test_independent_neurons_give_no_ensembles(name):
    made = surrogate(seed=3, **{**SMALL, **RECORDINGS[name], "n_ensembles": 0})
    found = detect(made.traces, seed=0)
    assert found.members == []
    assert found.probability.shape == (0, len(made.traces))
    assert found.activation.shape == (0, made.traces.shape[1])


@pytest.mark.parametrize("seed", range(3))
def test_noiseless_sparse_traces_give_no_ensembles(seed):
    assert detect(sparse_calcium(seed), frame_rate=15, seed=0).members == []


@pytest.mark.parametrize("seed", range(4))
def test_a_raster_that_is_nearly_always_on_gives_no_ensembles(seed):
    raster = np.random.default_rng(seed).random((40, 900)) < 0.8
    assert detect(raster, seed=0, bin_frames=1).members == []


def test_a_wandering_baseline_is_seldom_an_ensemble():
    warnings.filterwarnings("ignore", "The 4 starts")
    fooled = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        wander = rng.normal(0, 0.1, 4000).cumsum() * rng.uniform(0.5, 1.5, (100, 1))
        found = detect(sparse_calcium(seed) + wander + rng.normal(0, 0.2, wander.shape), seed=0)
        if found.members:
            fooled.append(found)
    assert len(fooled) <= 1
    assert all("most of the neurons" in " ".join(found.notes) for found in fooled)


def test_a_slow_wave_in_a_bleaching_recording_is_no_ensemble_in_the_widest_bins():
    warnings.filterwarnings("ignore", "The 4 starts")
    raw = {"kind": "raw", "bleaching": 0.5, "drift": 5.0, "noise": 1.0}
    found = [detect(surrogate("null", seed=s, **raw), seed=0, bin_frames=32) for s in range(10)]
    assert sum(bool(answer.members) for answer in found) <= 1


def test_a_slow_change_of_rate_is_no_ensemble():
    warnings.filterwarnings("ignore", "The 4 starts")
    rate = 0.1 + 0.09 * np.sin(np.linspace(0, 15, 3000))
    assert detect(np.random.default_rng(0).random((100, 3000)) < rate, seed=0).members == []


@pytest.mark.parametrize(("n_neurons", "shared"), [(24, 0.02), (100, 0.02), (100, 0.05)])
def test_faint_noise_common_to_all_cells_is_no_ensemble(n_neurons, shared):
    rng, traces = np.random.default_rng(1), sparse_calcium(0, (n_neurons, 2000))
    traces += rng.normal(0, 0.02, traces.shape) + rng.normal(0, shared, 2000)
    assert detect(traces, seed=0).members == []


@pytest.mark.parametrize("kind", ["dff", "events"])
def test_one_highly_correlated_pair_is_no_ensemble(kind):
    traces = surrogate("null", seed=0, n_neurons=60, n_frames=2400, kind=kind).traces
    traces[1] = traces[0] * np.random.default_rng(1).uniform(0.98, 1.02, 2400)
    assert np.corrcoef(traces[:2])[0, 1] > 0.99
    assert detect(traces, seed=0).members == []


def with_fifteen_sharing(signal):
    rng, traces = np.random.default_rng(1), sparse_calcium(0, (60, signal.size))
    traces[:15] += signal * rng.uniform(0.5, 1.5, (15, 1))
    return traces + rng.normal(0, 0.1, traces.shape)


@pytest.mark.parametrize("both_ways", [True, False])
def test_shared_jolts_give_a_warning(both_ways):
    rng = np.random.default_rng(2)
    jolts = (rng.random(4000) < 0.02) * rng.normal(size=4000)
    with pytest.warns(UserWarning, match="Ensemble 0: .* motion"):
        found = detect(with_fifteen_sharing(jolts if both_ways else 2 * abs(jolts)), seed=0)
    assert best_match(found.members, [range(15)]) > 0.85
    assert any("motion" in note for note in found.notes)


@pytest.mark.parametrize("glitch", [0, -10, [10, -10, 10, -10]])
def test_shared_calcium_gives_no_warning_even_with_one_glitch(glitch):
    signal = calcium(np.random.default_rng(2).random(4000) < 0.02)
    signal[1500:1504] += glitch
    found = detect(with_fifteen_sharing(signal), seed=0)
    assert best_match(found.members, [range(15)]) > 0.85
    assert not any("motion" in note for note in found.notes)
