"""A report on simulated data, which the report's template shows when it has no folder."""

import numpy as np

from ensembles.detection import detect
from ensembles.evaluation.surrogates import surrogate
from ensembles.readers.recording import NEURON_ROWS, Recording
from ensembles.report.contents import Report, build_report


def example_report() -> Report:
    """Analyse a small simulated recording, for a report that has no folder."""
    made = surrogate(seed=0, n_neurons=60, n_frames=1500, n_ensembles=3, sizes=(10, 14))
    ids = np.arange(len(made.traces))
    recording = Recording(
        made.traces, ids, made.frame_rate, "example", "simulated", None, NEURON_ROWS
    )
    return build_report(
        recording, detect(recording, seed=0, n_starts=2), {"seed": 0, "n_starts": 2}
    )
