"""The tiny recording on which chapters 3 to 7 and the workshop work every equation by hand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class TinyRecording(NamedTuple):
    """Four neurons, five frames and two ensembles."""

    s: NDArray[np.float64]  # the activity: (neurons, frames)
    t: NDArray[np.float64]  # the true membership: (ensembles, neurons)
    omega: NDArray[np.float64]  # the true ensemble activity: (ensembles, frames)


def tiny_recording() -> TinyRecording:
    """Return new arrays, so that a reader may change them freely."""
    s = [
        [1, 0, 1, 0, 0],
        [1, 0, 1, 0, 1],  # active once while its ensemble is off
        [0, 1, 1, 0, 0],
        [0, 1, 0, 0, 0],  # silent once while its ensemble is on
    ]
    t = [[1, 1, 0, 0], [0, 0, 1, 1]]
    omega = [[1, 0, 1, 0, 0], [0, 1, 1, 0, 0]]
    return TinyRecording(*(np.array(rows, dtype=float) for rows in (s, t, omega)))
