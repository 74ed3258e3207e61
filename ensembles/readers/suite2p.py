"""suite2p output: a folder of planes, one plane, or ``Fall.mat``."""

import itertools
import pickletools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import name_some
from ensembles.readers.memory import check_bytes
from ensembles.readers.orientation import guess_orientation
from ensembles.readers.planes import (
    Plane,
    join_planes,
    padded_frames,
    subtract_neuropil,
    without_padding,
)
from ensembles.readers.recording import NEURON_ROWS, ReadError, Reading, Recording
from ensembles.readers.variables import (
    Variable,
    Variables,
    in_memory,
    no_such,
    npy_variable,
    read_npy_header,
)

SIGNALS = ("F", "Fneu", "spks", "F_chan2", "Fneu_chan2")
_RATES = ("ops.fs", "settings.fs", "fs")


def holds_suite2p(variables: Variables) -> bool:
    return "F" in variables and "Fneu" in variables and len(variables["F"].shape) == 2


def _pickled_rate(path: Path) -> float | None:
    """Find ``fs`` in a pickled dictionary by listing its instructions, never running them."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        read_npy_header(file)
        steps = (
            (code.name, argument)
            for code, argument, _ in pickletools.genops(file)
            if not code.name.endswith(("PUT", "MEMOIZE", "FRAME"))
        )
        for _, argument in steps:
            if argument == "fs":
                return _pickled_number(steps)
    return None


def _pickled_number(steps: Iterator[tuple[str, Any]]) -> float | None:
    code, argument = next(steps)
    if code.endswith("FLOAT") or "INT" in code:
        return float(argument)
    if not code.endswith(("GLOBAL", "GET")) and "numpy" not in str(argument):
        return None
    # A NumPy scalar is stored as raw bytes, which make a plausible rate as one type at most.
    raw = next((a for _, a in itertools.islice(steps, 30) if isinstance(a, bytes)), b"")
    if len(raw) not in (4, 8):
        return None
    readings = (float(np.frombuffer(raw, f"<{kind}{len(raw)}")[0]) for kind in "fi")
    return next((rate for rate in readings if 1e-3 < rate < 1e5), None)


def _folder_variables(folder: Path) -> Variables:
    paths = [folder / f"{name}.npy" for name in (*SIGNALS, "iscell")]
    variables = {path.stem: npy_variable(path) for path in paths if path.is_file()}
    rate = _pickled_rate(folder / "ops.npy")
    rate = _pickled_rate(folder / "settings.npy") if rate is None else rate
    if rate is not None:
        variables["ops.fs"] = in_memory("ops.fs", np.array(rate))
    return variables


def _accepted(variables: Variables) -> NDArray[np.bool_]:
    n_rois, marks = variables["F"].shape[0], variables["iscell"]
    if not marks.is_numeric or marks.shape not in (
        (n_rois,),
        (n_rois, 1),
        (n_rois, 2),
        (1, n_rois),
    ):
        raise ReadError(f"has {variables['F']} but {marks}; save them again from suite2p.")
    return marks.read().reshape(n_rois, -1)[:, 0] > 0 if n_rois else np.zeros(0, dtype=bool)


def _read_plane(name: str, variables: Variables, reading: Reading) -> Plane:
    signal = reading.variable or "F"
    if signal not in SIGNALS or signal not in variables:
        raise no_such(signal, [known for known in SIGNALS if known in variables])
    corrects = reading.variable is None and "Fneu" in variables
    corrects = corrects or (signal == "F" and reading.neuropil is not None and "Fneu" in variables)
    shape = variables["F"].shape
    for used in (variables[key] for key in ("F", signal, "Fneu" if corrects else "F")):
        if not used.is_numeric or len(shape) != 2 or used.shape != shape:
            raise ReadError(f"has {used}, where suite2p writes ROIs x frames; save it again.")
    raw = variables["F"].read()
    keep = ids = np.arange(shape[0])
    if "iscell" in variables:
        keep = reading.curate(_accepted(variables), ids, f"{name} iscell".strip())
    else:
        reading.assumed.append("every ROI is a cell, as iscell is missing")
    raw = raw[keep] if keep.size < len(raw) else raw
    traces = raw if signal == "F" else variables[signal].read()[keep]
    if corrects:
        traces, coefficient = subtract_neuropil(traces, variables["Fneu"].read()[keep], reading)
        signal = f"F - {coefficient:g} x Fneu"
    elif reading.variable is None:
        reading.notes.append("Fneu is missing, so the neuropil was not subtracted")
    if signal == "spks" and traces.size and not traces.any():
        raise ReadError("has only zeros in spks, as deconvolution was skipped; omit --variable.")
    if name in ("", "combined") and raw.size:
        traces = without_padding(traces, padded_frames(raw), reading)
    rates = (variables[key].number() for key in _RATES if key in variables)
    return Plane(name, traces, ids[keep], next(rates, None), signal)


def _finish(plane: Plane, reading: Reading, orientation: str = NEURON_ROWS) -> Recording:
    reading.doubt_default(plane.rate, 10, "suite2p")
    return plane.finish(reading, "suite2p", orientation)


def _with_latest_iscell(variables: Variables, path: Path, reading: Reading) -> Variables:
    """Prefer the ``iscell.npy`` beside ``Fall.mat``: suite2p's viewer updates only that."""
    beside = path.with_name("iscell.npy")
    if path.name != "Fall.mat" or not beside.is_file():
        return variables
    latest = variables | {"iscell": npy_variable(beside)}
    if latest["iscell"].shape != variables["iscell"].shape:
        reading.notes.append("iscell.npy beside it lists other ROIs, and was not used")
    elif np.any(_accepted(latest) != _accepted(variables)):
        reading.assumed.append(
            "iscell.npy beside it is the later curation, as suite2p's viewer saves only there "
            "(to use the file's own, copy it to another folder)"
        )
        return latest
    return variables


def _transposed(variable: Variable) -> Variable:
    return replace(variable, shape=variable.shape[::-1], fetch=lambda: variable.read().T)


def read_suite2p_arrays(variables: Variables, path: Path, reading: Reading) -> Recording:
    """Read ``Fall.mat``, or any file with the same arrays."""
    orientation = NEURON_ROWS
    if "iscell" in variables:
        variables = _with_latest_iscell(variables, path, reading)
    elif "spks" not in variables:
        # Someone has saved these two again, and may have turned them.
        orientation = reading.orientation or guess_orientation(variables["F"].read(), reading)
        if orientation != NEURON_ROWS:
            variables = variables | {
                s: _transposed(variables[s]) for s in SIGNALS if s in variables
            }
    return _finish(_read_plane("", variables, reading), reading, orientation)


def plane_folders(folder: Path) -> list[Path]:
    """Find the planes at or under `folder`, in suite2p's order."""
    for root in (folder, folder / "suite2p"):
        if (root / "F.npy").is_file():
            return [root]
        planes = [p for p in root.glob("plane*") if re.fullmatch(r"plane\d+", p.name)]
        if planes := [plane for plane in planes if (plane / "F.npy").is_file()]:
            return sorted(planes, key=lambda plane: int(plane.name.removeprefix("plane")))
        if (root / "combined" / "F.npy").is_file():
            return [root / "combined"]
    return []


def _note_combined(combined: Path, planes: list[Variables], reading: Reading) -> None:
    reading.left_out.append("combined/, which repeats the planes")
    if (combined / "iscell.npy").is_file() and all("iscell" in plane for plane in planes):
        ours = np.concatenate([_accepted(plane) for plane in planes])
        theirs = npy_variable(combined / "iscell.npy").read()
        if theirs.shape != (ours.size, 2) or np.any(ours != (theirs[:, 0] > 0)):
            reading.assumed.append(
                "the planes' iscell is right, although that in combined/ differs; if you "
                "curated the combined view, give the combined folder instead"
            )


def read_suite2p_folders(folders: list[Path], reading: Reading) -> Recording:
    listed = [_folder_variables(folder) for folder in folders]
    check_bytes(
        "F", sum(np.prod(v["F"].shape, dtype=float) * v["F"].dtype.itemsize for v in listed)
    )
    planes = [
        _read_plane(folder.resolve().name, variables, reading)
        for folder, variables in zip(folders, listed, strict=True)
    ]
    root = folders[0].parent
    if len(folders) > 1 and (root / "combined").is_dir():
        _note_combined(root / "combined", listed, reading)
    others = sorted(path.name for path in root.glob("plane[0-9]*") if path not in folders)
    if others and folders[0].name.startswith("plane"):
        reading.left_out.append(name_some(others))
    return _finish(join_planes(planes, reading, prefix_ids=True), reading)
