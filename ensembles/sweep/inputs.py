"""A recording, packed so that it can travel with the runs that use it."""

import hashlib
import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import as_matrix, name_some
from ensembles.prepare import usable_part

_PACKED = ".input.npz"


@dataclass(frozen=True, eq=False)
class Input:
    """The neurons and frames of a recording that the paper's samplers can take."""

    traces: NDArray[np.floating]
    neuron_ids: list[Any]
    left_out: str

    def file_name(self) -> str:
        """Name the input by its content, so that a changed recording is a different input."""
        digest = hashlib.sha256(json.dumps([self.neuron_ids, self.traces.shape]).encode())
        digest.update(np.ascontiguousarray(self.traces, dtype="<f8").data)
        return digest.hexdigest()[:16] + _PACKED

    def pack(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, traces=self.traces, about=json.dumps([self.neuron_ids, self.left_out]))
        return file.getvalue()


def as_input(recording: Any) -> Input:
    """Accept a file's path, a loaded recording, or a neurons x frames array."""
    if isinstance(recording, str | Path):
        if str(recording).endswith(_PACKED):
            with np.load(recording, allow_pickle=False) as packed:
                return Input(packed["traces"], *json.loads(str(packed["about"])))
        from ensembles.readers import load

        recording = load(recording)
    traces = as_matrix("recording", getattr(recording, "traces", recording))
    ids = np.asarray(getattr(recording, "neuron_ids", np.arange(len(traces))))
    neurons, frames = usable_part(traces)
    losses = []
    if not neurons.all():
        losses.append(f"Left out neurons {name_some(ids[~neurons])}: constant, or with gaps.")
    if not frames.all():
        losses.append(f"Left out missing frames {name_some(np.flatnonzero(~frames))}.")
    return Input(traces[np.ix_(neurons, frames)], ids[neurons].tolist(), " ".join(losses))
