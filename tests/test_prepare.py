import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

from ensembles.prepare import (
    binarise_peaks,
    equalise,
    permute_stretches,
    rescale,
    shuffle_frames,
    usable_part,
)


@given(st.floats(0.01, 1e4), st.floats(-1e3, 1e3))
def test_rescaling_forgets_gain_and_offset(gain, offset):
    traces = np.array([[1.0, 3, 2], [0, -4, 4]]) * gain + offset
    kept = traces.copy()
    np.testing.assert_allclose(rescale(traces), [[0, 1, 0.5], [0.5, 0, 1]], atol=1e-9)
    np.testing.assert_array_equal(traces, kept)


def test_constant_trace_cannot_be_rescaled():
    with pytest.raises(ValueError, match="constant in rows 1"):
        rescale([[0, 1], [2, 2]])


def test_peaks_are_interior_local_maxima():
    trace = [[9, 1, 2, 1.9, 5, 5, 5, 0, 8]]
    assert np.flatnonzero(binarise_peaks(trace)).tolist() == [2, 5]
    assert np.flatnonzero(binarise_peaks(trace, prominence=1)).tolist() == [5]


def test_usable_part_drops_missing_frames_before_judging_neurons():
    traces = np.random.default_rng(0).random((6, 5))
    traces[:, 1] = traces[0] = traces[2, 3] = np.nan
    traces[4] = 7
    neurons, frames = usable_part(traces)
    assert np.flatnonzero(neurons).tolist() == [1, 3, 5]
    assert np.flatnonzero(frames).tolist() == [0, 2, 3, 4]
    with pytest.raises(ValueError, match="Fewer than two"):
        usable_part(np.full((3, 4), np.nan))


@given(st.integers(0, 1000))
def test_equalised_traces_are_ranks_with_ties_shared(seed):
    traces = np.random.default_rng(seed).integers(0, 6, (4, 30))
    ranks = equalise(traces)
    np.testing.assert_allclose(ranks, (rankdata(traces, axis=1) - 0.5) / 30)
    np.testing.assert_allclose(ranks.mean(axis=1), 0.5)
    np.testing.assert_array_equal(equalise(np.exp(traces)), ranks)
    assert 0 < ranks.min() < ranks.max() < 1


@pytest.mark.parametrize(("bad", "cause"), [(2, "constant in rows 1"), (np.nan, "NaN .* rows 1")])
def test_equalise_names_the_trace_that_it_cannot_rank(bad, cause):
    with pytest.raises(ValueError, match=cause):
        equalise([[0, 1], [2, bad]])


def test_shuffling_keeps_each_neurons_values_and_no_synchrony():
    traces = np.arange(2000) + 5000 * np.arange(3)[:, None]
    shuffled = shuffle_frames(traces, seed=0)
    np.testing.assert_array_equal(np.sort(shuffled), traces)
    assert shuffled.dtype == traces.dtype
    assert np.abs(np.corrcoef(shuffled) - np.eye(3)).max() < 0.1
    np.testing.assert_array_equal(shuffle_frames(traces, seed=0), shuffled)
    assert (shuffle_frames(traces, seed=1) != shuffled).any()


def test_permuted_stretches_keep_every_frame_whole_and_each_stretch_in_order():
    traces = np.arange(103) + 1000 * np.arange(3)[:, None]
    permuted = permute_stretches(traces, seed=0, stretch_frames=10)
    frames = permuted[0]
    np.testing.assert_array_equal(permuted, traces[:, frames])
    assert sorted(frames) == list(range(103)) != frames.tolist()
    assert (np.diff(frames)[frames[1:] % 10 > 0] == 1).all()
    np.testing.assert_array_equal(permuted, permute_stretches(traces, seed=0, stretch_frames=10))
    with pytest.raises(ValueError, match="only one stretch"):
        permute_stretches(traces, seed=0, stretch_frames=103)
