import numpy as np
import pytest

from ensembles.planted import plant, swap_in_network
from ensembles.simulation import simulate

BARE = {"decay": 0, "noise": 0, "seed": 0}


@pytest.mark.parametrize("event_rate", [None, 0.05])
def test_inputs_correlate_as_asked_before_and_after_a_move(event_rate):
    data = plant(
        [2, 2], n_alone=1, n_frames=40000, moves=[(0, 1, 10000)], event_rate=event_rate, **BARE
    )
    before, after = np.corrcoef(data.traces[:, :10000]), np.corrcoef(data.traces[:, 10000:])
    assert before[0, 1:] == pytest.approx([0.5, 0, 0, 0], abs=0.08)
    assert after[0, 1:] == pytest.approx([0, 0.5, 0.5, 0], abs=0.08)
    assert data.weights.T.tolist() == [[0.25, 0.75], [1, 0], [0, 1], [0, 1], [0, 0]]
    assert np.flatnonzero(data.moved).tolist() == [0]


def test_a_neuron_in_two_ensembles_follows_both_and_has_not_moved():
    data = plant([2, 2], both=[(0, 1)], correlation=1, n_frames=5000, **BARE)
    assert np.corrcoef(data.traces)[0, 1:] == pytest.approx([0.5**0.5] * 3, abs=0.03)
    assert not data.moved.any()


def test_a_lag_delays_a_whole_trace_and_jitter_only_moves_its_input():
    prompt, late, jittered = (
        plant([8], n_frames=50, **BARE, **delay).traces for delay in ({}, {"lag": 3}, {"jitter": 3})
    )
    lags = [
        [n for n in range(4) if (np.roll(a, n) == b).all()]
        for a, b in zip(prompt, late, strict=True)
    ]
    assert all(lags) and min(lags) != max(lags)
    assert jittered.sum(axis=1) == pytest.approx(prompt.sum(axis=1))
    assert not np.allclose(jittered, prompt)


def test_swapped_neurons_take_over_each_others_light_without_a_jump():
    usual = simulate(3, seed=0, n_frames=1200).fluorescence
    data = swap_in_network([(0, 35, 300)], seed=0, n_frames=1200)
    assert data.traces[:, :301] == pytest.approx(usual[:, :301])
    assert data.traces[[0, 35], -1] == pytest.approx(usual[[35, 0], -1], abs=1e-3)
    assert data.weights[:, 0].tolist() == [0.25, 0, 0.75, 0]
    assert np.flatnonzero(data.moved).tolist() == [0, 35]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": 15}, "sizes is 15; give a list"),
        ({"sizes": []}, "no neurons"),
        ({"sizes": [3, -1]}, "a size is -1"),
        ({"sizes": [2.5]}, "a size is 2.5"),
        ({"sizes": [10**12]}, "limit of 1,000,000,000"),
        ({"n_frames": 10**15}, "limit of 1,000,000,000"),
        ({"n_frames": 0}, "n_frames is 0"),
        ({"n_alone": -1}, "n_alone is -1"),
        ({"moves": (0, 1, 5)}, r"give a list of \(neuron, ensemble, frame\)"),
        ({"moves": [(6, 1, 5)]}, "neuron of .* at most 5"),
        ({"moves": [(0, 7, 5)]}, "ensemble of .* at most 2"),
        ({"moves": [(0, 1, 2001)]}, "frame of .* at most 2,000"),
        ({"moves": [(0, 1, 0.5)]}, "frame of .* whole number"),
        ({"both": [(0, 2)]}, "ensemble of .* at most 1"),
        ({"event_rate": 5}, "event_rate is 5"),
        ({"lag": -1}, "lag is -1"),
        ({"jitter": 10**30}, "at most 2,000"),
        ({"decay": 2}, "decay is 2"),
        ({"noise": -1}, "noise is -1"),
        ({"noise": np.nan}, "noise is nan"),
    ],
)
def test_a_bad_argument_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        plant(**{"sizes": [3, 3], "seed": 0} | arguments)


def test_a_neuron_may_be_counted_from_the_end_leave_all_ensembles_or_never_move():
    moves = [(-1, 0, 5), (0, -1, 5), (1, 2, 5), (2, 0, 10)]
    data = plant([2, 2], n_frames=10, moves=moves, seed=0)
    assert data.weights.T.tolist() == [[0.5, 0], [0.5, 0], [0, 1], [0.5, 0.5]]


def test_a_swap_outside_the_network_is_refused():
    with pytest.raises(ValueError, match="other of .* in swaps is 500; give at most 99"):
        swap_in_network([(0, 500, 1)], seed=0, n_frames=5)
