"""Small made-up traces for the readers' tests."""

import numpy as np
from scipy.signal import lfilter


def calcium(n_neurons=6, n_frames=80, seed=0):
    rng = np.random.default_rng(seed)
    spikes = (rng.random((n_neurons, n_frames)) < 0.08).astype(float)
    return (lfilter([1.0], [1, -0.85], spikes) + rng.normal(0, 0.1, spikes.shape)).round(4)


TRACES = calcium()
TIMES = np.arange(80) / 20
NAMES = [f"cell {letter}" for letter in "äbcdef"]


def assert_reads(recording, traces=TRACES, ids=None, rate=None):
    assert recording.traces.shape == np.shape(traces)
    np.testing.assert_allclose(recording.traces, traces, atol=1e-5)
    assert recording.neuron_ids.tolist() == list(range(len(traces)) if ids is None else ids)
    if rate is None:
        assert recording.frame_rate is None
    else:
        np.testing.assert_allclose(recording.frame_rate, rate, rtol=2e-3)
