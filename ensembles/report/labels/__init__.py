"""What was shown or done, and when: labels for the frames, or a table of onsets."""

import unicodedata
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import check_choice, name_some
from ensembles.readers.recording import ReadError, Reading, count, printable
from ensembles.report.labels.columns import Trials, find_columns, numbers
from ensembles.report.labels.files import read_cells, spell
from ensembles.report.labels.frames import trials_from_frames
from ensembles.report.labels.onsets import trials_from_onsets

UNITS = ("frames", "seconds")
MOST_LABELS = 200


@dataclass(frozen=True, eq=False)
class Labels:
    """The trials of a recording, in order of time.

    Attributes
    ----------
    starts, stops : (trials,) arrays
        Each trial's first frame, and one past its last.
    which : (trials,) array
        Its label, as a position in `names`.
    names : list of str
    source : str
        The file's name.
    notes : list of str
        How the file was understood.
    """

    starts: NDArray[np.intp]
    stops: NDArray[np.intp]
    which: NDArray[np.intp]
    names: list[str]
    source: str
    notes: list[str]

    def describe(self) -> str:
        """Say what was read and what was assumed."""
        lines = [
            f"Read {self.source}: {count(self.starts.size, 'trial')} with "
            f"{count(len(self.names), 'label')} ({name_some(self.names, 12)})",
            *(f"  {'Note:':<12}{note}" for note in self.notes),
        ]
        return "\n".join(map(printable, lines))


def load_labels(
    path: str | PathLike[str],
    n_frames: int,
    frame_rate: float | None = None,
    *,
    variable: str | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Labels:
    """Read a label for each frame, or a table of onsets, and check it against the recording.

    Parameters
    ----------
    path : path-like
        A text, xlsx, NumPy, MATLAB or HDF5 file.
    n_frames, frame_rate
        Of the recording.
    variable : str, optional
        The array, sheet or column that holds the labels, where there are several.
    unit : {"frames", "seconds"}, optional
        Of the onsets, where the file does not say.
    decimal, encoding : str, optional
        As for `load`.

    Raises
    ------
    ValueError
        If the file is ambiguous, or does not fit the recording.
    """
    check_choice("unit", unit, (*UNITS, None))
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file; check the name given to --labels.")
    mark = {"point": ".", "comma": ","}.get(decimal or "", decimal)
    reading = Reading(path.name, variable, frame_rate=frame_rate, decimal=mark, encoding=encoding)
    try:
        return _collect(_read_trials(path, n_frames, unit, reading), reading)
    except ReadError as error:
        raise ValueError(printable(f"{path} {error}")) from None
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # Each library has its own exceptions for a damaged file.
        raise ValueError(f"{path} is damaged or holds no labels; save them again.") from error


def _read_trials(path: Path, n_frames: int, unit: str | None, reading: Reading) -> Trials:
    columns = find_columns(read_cells(path, n_frames, reading), n_frames, reading)
    n_rows, seen = len(columns[0].cells), "".join(f" ({note})" for note in reading.notes)
    if n_rows == n_frames:
        return trials_from_frames(columns, reading)
    trials = trials_from_onsets(columns, n_frames, unit, reading)
    if trials is None:
        raise ReadError(
            f"has {count(n_rows, 'row')} of labels{seen}, but the recording has {n_frames} frames; "
            "give a label for each frame, or a table of onsets headed onset_frame or onset_s."
        )
    return trials


def _gist(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def _collect(trials: Trials, reading: Reading) -> Labels:
    seen = Counter(label for _, _, label in trials)
    if not seen:
        raise ReadError("labels no frame; mark the trials in it.")
    if len(seen) > MOST_LABELS or (len(seen) > 20 and 2 * len(seen) > len(trials)):
        raise ReadError(
            f"has {len(seen)} different labels in {len(trials)} trials, too many to compare; if "
            "they measure something, such as speed, group them into a few bins."
        )
    values = numbers(list(seen))
    names = sorted(seen) if values is None else [spell(x) for x in np.sort(values).tolist()]
    gists = Counter(map(_gist, names))
    if alike := [repr(name) for name in names if gists[_gist(name)] > 1]:
        reading.notes.append(f"{name_some(alike)} are kept apart; spell them alike if they are one")
    starts, stops, labels = zip(*sorted(trials), strict=True)
    which = np.array([names.index(label) for label in labels])
    notes = reading.assumed + reading.notes
    return Labels(np.array(starts), np.array(stops), which, names, reading.source, notes)
