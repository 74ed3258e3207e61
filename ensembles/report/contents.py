"""Everything that a report shows."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ensembles import __version__
from ensembles._support.checks import name_some
from ensembles.readers import Recording, load
from ensembles.readers.recording import count, printable
from ensembles.report.raster import shrink
from ensembles.results import load_result

if TYPE_CHECKING:
    from ensembles.detection import Detection

RESULT_FILE = "result.npz"
RASTER_FILE = "raster.npz"


@dataclass(frozen=True, eq=False)
class Report:
    """A detection, with what is needed to present it.

    Attributes
    ----------
    detection : Detection
    neuron_ids : ndarray, shape (neurons,)
        The source's number or name for each row.
    raster : ndarray, shape (neurons, columns)
        The traces, shrunk for display.
    settings : dict
        The seed and the options of the run.
    info : dict
        The recording's "source" name and "path", the "description" of how it was read, the
        "reading" options that read it so, and the "versions" of the software.
    """

    detection: "Detection"
    neuron_ids: NDArray[Any]
    raster: NDArray[np.uint8]
    settings: dict[str, Any]
    info: dict[str, Any]

    def verdict(self) -> str:
        """Say in a sentence what was found."""
        n_ensembles, n_neurons = self.detection.probability.shape
        if not n_ensembles:
            return (
                f"No ensembles were found among the {n_neurons} neurons: no group of them showed "
                "enough evidence of becoming active together again and again."
            )
        belongs = (self.detection.probability > 0.5).sum(axis=0)
        shared = f", {(belongs > 1).sum()} of them in more than one" if belongs.max() > 1 else ""
        return (
            f"Found {count(n_ensembles, 'ensemble')}, with {(belongs > 0).sum()} of the "
            f"{n_neurons} neurons as members{shared}."
        )

    def cautions(self) -> list[str]:
        """List what to bear in mind, calling neurons by their ids rather than their rows."""
        detection = self.detection
        notes = [note for note in detection.notes if not note.startswith("Rows set aside")]
        set_aside: dict[str, list[Any]] = {}
        for row, reason in zip(detection.excluded, detection.excluded_reasons, strict=True):
            set_aside.setdefault(reason, []).append(self.neuron_ids[row])
        for why, ids in set_aside.items():
            notes.append(f"Set aside ({why}): neuron{'s' * (len(ids) > 1)} {name_some(ids)}.")
        if not len(detection.probability):
            notes.append("This does not prove there are none: rare or faint ones need more data.")
        return [printable(note) for note in notes]

    def recording(self, path: str | PathLike[str] | None = None) -> Recording:
        """Read the recording again as it was read then, from `path` if it has moved."""
        path = path or self.info.get("path")
        if path is None:
            raise ValueError("This report does not know where its recording is; give the path.")
        recording = load(path, **self.info["reading"])
        if recording.neuron_ids.tolist() != self.neuron_ids.tolist():
            raise ValueError(f"{path} no longer holds the same neurons; run the analysis again.")
        return recording


def build_report(
    recording: Recording,
    detection: "Detection",
    settings: Mapping[str, Any],
    *,
    path: Path | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Report:
    versions = {"neuronal-ensembles": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    info = {
        "source": recording.source,
        "path": None if path is None else str(path.resolve()),
        "description": recording.describe(),
        "reading": dict(reading or {}),
        "versions": versions,
    }
    return Report(detection, recording.neuron_ids, shrink(recording.traces), dict(settings), info)


def open_report(folder: str | PathLike[str]) -> Report:
    """Reopen the folder that ``ensembles detect`` wrote."""
    saved = load_result(Path(folder) / RESULT_FILE)
    with np.load(Path(folder) / RASTER_FILE, allow_pickle=False) as archive:
        raster = archive["raster"]
    settings = {"seed": saved.seed, **saved.parameters}
    return Report(saved.result, np.array(saved.neuron_ids), raster, settings, saved.info)
