"""The caution about artefacts, for traces that dip and never rise."""

import numpy as np

from ensembles.detection.constants import MOST_SYMMETRY
from ensembles.detection.notes import symmetry
from ensembles.detection.usable import find_usable


def test_a_mean_with_no_peaks_is_unlike_calcium():
    traces = (np.random.default_rng(0).random((5, 900)) < 0.95).astype(float)
    assert symmetry(traces, find_usable(traces), np.arange(5), 1) > MOST_SYMMETRY
