"""Known ensembles in a recording's own noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

from ensembles import detect
from ensembles.detection.planting import largest_transients, plant
from ensembles.evaluation.surrogates import surrogate
from ensembles.similarity import best_match

pytestmark = pytest.mark.filterwarnings("error")


def test_transients_are_cut_from_a_drifting_baseline_largest_first():
    spikes = np.bincount([200, 900, 1500], [1.0, 3.0, 2.0], minlength=2000)
    trace = lfilter([1], [1, -0.8], spikes) + np.linspace(50, 49, 2000)
    shapes = largest_transients(trace, 2)
    np.testing.assert_allclose([shape.max() for shape in shapes], [3, 2], atol=0.03)
    assert [shape.size for shape in shapes] == [11, 11]


def test_what_is_planted_takes_the_place_of_what_was_there():
    made = surrogate("graded", seed=0, n_neurons=60, n_ensembles=2, kind="events")
    before = made.traces.copy()
    traces, members = plant(made.traces, seed=0, n_events=25)
    assert best_match(detect(traces, seed=0, bin_frames=2).members, members) > 0.85
    np.testing.assert_array_equal(made.traces, before)


def test_a_raster_stays_a_raster_and_dead_rows_are_never_members():
    raster = (np.random.default_rng(0).random((12, 500)) < 0.05).astype(float)
    raster[0], raster[1], raster[2, :50] = 0, np.nan, np.nan
    traces, (rows,) = plant(raster, seed=0, n_ensembles=1)
    assert rows.tolist() == list(range(2, 12)) and np.isnan(traces).sum() == 550
    assert np.nanmax(traces) == 1 and np.nansum(traces) > np.nansum(raster) + 50
    with pytest.raises(ValueError, match="need 30 active neurons, and the recording has 10"):
        plant(raster, seed=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_ensembles", -1),
        ("size", 0),
        ("size", 2.5),
        ("n_events", -1),
        ("n_events", 10**12),
        ("participation", 60),
        ("n_peaks", 0),
    ],
)
def test_a_bad_argument_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} is .*; give "):
        plant(np.eye(40, 100), seed=0, **{name: value})
