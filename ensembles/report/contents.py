"""Everything that a report shows."""

import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles import __version__
from ensembles._support.validation import name_some
from ensembles.detection.epochs_join import join_epochs
from ensembles.detection.result import Detection, likely
from ensembles.readers import Recording, load
from ensembles.readers.labels import Labels
from ensembles.readers.recording import printable
from ensembles.report import opening
from ensembles.report.activity import events_of, run_starts
from ensembles.report.epochs_words import epochs_findings
from ensembles.report.field import WIDEST_CLUMP, measure_spread
from ensembles.report.raster import shrink
from ensembles.report.recorded import copies_used, was_scanned
from ensembles.report.tuning import SIGNIFICANT, Tuning
from ensembles.report.tuning_epochs import measure_responses
from ensembles.results import load_result

RESULT_FILE = "result.npz"
RASTER_FILE = "raster.npz"
TUNING_FILE = "tuning.npz"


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
        "reading" options that read it so, and the "versions" of the software. Also the counts
        of "events" at each scale, and if there are labels, how the "labels" were read and
        their "trials". With "positions", the ensembles' "widths"; with none found, the "planted".
    tuning : Tuning or None
        How the recommended ensembles respond to the labels.
    """

    detection: Detection
    neuron_ids: NDArray[Any]
    raster: NDArray[np.uint8]
    settings: dict[str, Any]
    info: dict[str, Any]
    tuning: Tuning | None = None

    def events(self, scale: Detection | None = None) -> list[int]:
        """Return how many events each ensemble had, by default at the recommended scale."""
        scale = scale or self.detection
        if counted := self.info.get("events", {}).get(str(scale.bin_frames)):
            return counted
        # A folder of format 1 kept no count, and its tables give the runs of active frames.
        active = np.delete(likely(scale.activation), scale.missing_frames, axis=1)
        return [run_starts(row).size for row in active]

    def clumps(self) -> list[int]:
        """Return the ensembles whose members are close neighbours, if positions are known."""
        tests = enumerate(zip(*self.info.get("widths", {}).values(), strict=True))
        return [k for k, (spread, p) in tests if spread <= WIDEST_CLUMP and p <= SIGNIFICANT]

    def verdict(self) -> str:
        """Say how many ensembles were found, and of how many neurons."""
        return opening.how_many(self.detection)

    def findings(self) -> list[str]:
        """Say how sure the verdict is, at what time scale, and what else the run showed."""
        found = self.detection
        if not found.members:
            said = ["That does not prove that there are none: a small or rare one can be missed."]
            if was_scanned(found) and copies_used(found) == 0:
                said.append("No group had positive evidence, so no shifted copies were scanned.")
            planted = self.info.get("planted")
            return [*said, opening.what_was_planted(planted)] if planted else said
        within = opening.span(found.bin_frames, found.frame_rate)
        said = [
            opening.how_sure(found),
            opening.limits_of_p(found),
            opening.how_stable(found, self.settings.get("n_starts", 1)),
            f"Time scale: neurons count as active together when they rise within {within}.",
        ]
        said += epochs_findings(found)
        if self.tuning:
            said.append(self.tuning.verdict())
        if self.tuning and self.tuning.p_change.size:
            said.append(printable(self.tuning.change_verdict()))
        return list(filter(None, said))

    def cautions(self) -> list[str]:
        """List what to bear in mind, calling neurons by their ids rather than their rows."""
        detection, said_elsewhere = self.detection, ("Rows set aside", *opening.METHOD_NOTES)
        notes = [note for note in detection.notes if not note.startswith(said_elsewhere)]
        if clumps := self.clumps():
            notes.append(
                f"A clump of neighbours: {opening.name_ensembles(clumps)}. Light that nearby cells "
                "share can cause that, as can a real map in the tissue. Look at the movie."
            )
        set_aside: dict[str, list[Any]] = {}
        for row, reason in zip(detection.excluded, detection.excluded_reasons, strict=True):
            set_aside.setdefault(reason, []).append(self.neuron_ids[row])
        for why, ids in set_aside.items():
            noun = "neurons" if len(ids) > 1 else "neuron"
            notes.append(f"Set aside ({why}): {noun} {name_some(ids)}.")
        notes += self.tuning.cautions() if self.tuning else []
        accounts = "\n".join([self.info["description"], self.info.get("labels", "")])
        warnings = re.findall(r"(?m)^ *Warning: *(.*)", accounts)
        return [printable(note) for note in notes + [f"Warning: {text}." for text in warnings]]

    def recording(self, path: str | PathLike[str] | None = None) -> Recording:
        """Read the recording again as it was read then, from `path` if it has moved."""
        path = path or self.info.get("path")
        if path is None:
            raise ValueError("This report does not know where its recording is; give the path.")
        options, ids = self.info["reading"].copy(), self.neuron_ids.tolist()
        # Folders of formats 1 to 3 were made with the bad frames in, and with some copies of cells.
        options.setdefault("keep_bad_frames", "--keep-bad-frames" not in self.info["description"])
        recording = load(path, **options)
        if set(recording.neuron_ids.tolist()) < set(ids):
            every = load(path, **options | {"keep_copies": True})
            rows = np.isin(every.neuron_ids, ids)
            positions = None if every.positions is None else every.positions[rows]
            traces, neuron_ids = every.traces[rows], every.neuron_ids[rows]
            recording = replace(every, traces=traces, neuron_ids=neuron_ids, positions=positions)
        if recording.neuron_ids.tolist() != ids:
            raise ValueError(f"{path} no longer holds the same neurons; run the analysis again.")
        return replace(recording, epochs=self.detection.epochs)


def build_report(
    recording: Recording,
    detection: Detection,
    settings: Mapping[str, Any],
    *,
    path: Path | None = None,
    reading: Mapping[str, Any] | None = None,
    labels: Labels | None = None,
) -> Report:
    """Gather what a report shows: the result, the account of the recording, and any tuning."""
    versions = {"neuronal-ensembles": __version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    traces, tuning = join_epochs(recording.traces, detection.epochs), None
    info = {
        "source": recording.source,
        "path": None if path is None else str(path.resolve()),
        "description": recording.describe(),
        "reading": dict(reading or {}),
        "versions": versions,
        "events": {str(scale.bin_frames): events_of(traces, scale) for scale in detection.scales},
    }
    if recording.positions is not None:
        info["positions"] = recording.positions.tolist()
        info["widths"] = measure_spread(recording.positions, detection, seed=settings["seed"])
    if labels is not None:
        info["labels"] = labels.describe()
        edges = {part: getattr(labels, part).tolist() for part in ("starts", "stops", "which")}
        if (times := recording.frame_times) is not None:
            edges["seconds"] = (times[labels.starts] - times[0]).tolist()
        info["trials"] = edges | {"names": labels.names}
        if detection.members:
            tuning = measure_responses(
                recording.traces,
                traces,
                detection.members,
                labels,
                detection.frame_rate,
                epochs=detection.epochs,
                seed=settings["seed"],
            )
    return Report(detection, recording.neuron_ids, shrink(traces), dict(settings), info, tuning)


def open_report(folder: str | PathLike[str]) -> Report:
    """Reopen the folder that ``ensembles detect`` wrote."""
    saved = load_result(Path(folder) / RESULT_FILE)
    with np.load(Path(folder) / RASTER_FILE, allow_pickle=False) as archive:
        raster = archive["raster"]
    tuning = None
    if "labels" in saved.info and saved.result.members:
        with np.load(Path(folder) / TUNING_FILE, allow_pickle=False) as archive:
            tuning = Tuning(**{name: archive[name][()] for name in archive.files})
    settings = {"seed": saved.seed, **saved.parameters}
    return Report(saved.result, np.array(saved.neuron_ids), raster, settings, saved.info, tuning)
