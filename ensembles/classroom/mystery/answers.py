"""The file that a student hands in."""

import io
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ensembles._support.files import write_whole
from ensembles._support.validation import check_traces

_MOST_BYTES = 50_000_000  # unpacked; an honest answer has about a fortieth of that


class Answer(NamedTuple):
    """Groups are boolean arrays of (groups, neurons)."""

    groups: np.ndarray
    control: np.ndarray
    control_groups: np.ndarray


def npz_bytes(**arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def as_table(name: str, groups: Iterable[Iterable[int]], n_neurons: int) -> np.ndarray:
    """Turn lists of rows into a boolean array of (groups, neurons)."""
    cure = f"give a list of groups, each a list of rows from 0 to {n_neurons - 1}, or [] for none."
    try:
        lists = [np.array(list(group)) for group in groups]
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not a list of lists; {cure}") from None
    table = np.zeros((len(lists), n_neurons), bool)
    for row, members in zip(table, lists, strict=True):
        whole = members.ndim == 1 and members.size and members.dtype.kind in "iu"
        if not (whole and members.min() >= 0 and members.max() < n_neurons):
            raise ValueError(f"{name} holds the group {members}; {cure}")
        row[members] = True
    return table


def hand_in(
    path: str | Path,
    groups: Iterable[Iterable[int]],
    control: ArrayLike,
    control_groups: Iterable[Iterable[int]],
) -> None:
    """Save an answer to the mystery recording, in place of any earlier one.

    Parameters
    ----------
    path
        The file to write, which is named after the student.
    groups
        The ensembles found, each a list of rows; ``[]`` if there are none.
    control : (neurons, frames) array
        A copy of the recording in which there is nothing to find.
    control_groups
        What the same analysis found in `control`.
    """
    traces = check_traces("control", control).astype(np.float32)
    answer = Answer(
        as_table("groups", groups, len(traces)),
        traces,
        as_table("control_groups", control_groups, len(traces)),
    )
    if Path(path).exists() and not _is_answer(Path(path)):
        raise ValueError(f"{path} is there already, and is not an answer; choose another name.")
    write_whole(Path(path), npz_bytes(**answer._asdict()))
    found, invented = len(answer.groups), len(answer.control_groups)
    print(f"Wrote {path}. Groups in the recording: {found}; in the control: {invented}.")


def _is_answer(path: Path) -> bool:
    try:
        read_answer(path)
    except ValueError:
        return False
    return True


def read_answer(path: Path) -> Answer:
    """Read what `hand_in` wrote. Whatever else the file may be, raise only ValueError."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise ValueError("it is too large")
        with np.load(path, allow_pickle=False) as arrays:
            answer = Answer(*(np.asarray(arrays[name]) for name in Answer._fields))
    except Exception as error:  # A damaged archive can fail in many ways.
        raise ValueError(f"{path.name} was not written by hand_in: {error}") from None
    kinds = "".join(array.dtype.kind for array in answer)
    if kinds != "bfb" or any(array.ndim != 2 for array in answer):
        raise ValueError(f"{path.name} was not written by hand_in: its arrays are of another kind")
    return answer
