"""Find the traces, and what goes with them, among a file's named arrays."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import name_some
from ensembles.readers.clocks import is_whole, names_time, rate_from_times, words
from ensembles.readers.matrix import orient
from ensembles.readers.recording import FRAME_ROWS, NEURON_ROWS, ReadError, Reading, Recording
from ensembles.readers.variables import Variable, Variables, no_such

PICKLE = (
    "holds pickled Python objects, which are never opened because they can run code; "
    "save the traces as a plain numeric array."
)
_TRACES = re.compile(
    r"traces?|df ?f|df ?o(ver)? ?f|delta ?f|fluo|activity|raster|spikes|neural|^f$"
)
_OTHER = re.compile(
    r"\b(coord\w*|centroids?|cent(er|re)s?|com|positions?|pos|locations?|xyz?|labels?|masks?|"
    r"footprints?|contours?|img|images?|proj|projection|iscell|redcell)\b"
)
_RATE = re.compile(
    r"(fs|fps|fr|hz|rate|srate|(frame|imaging|sampling|sample|volume|acquisition) ?"
    r"(rate|freq|frequency))( hz| fps)?|frames per second"
)
_OTHER_DEVICE = re.compile(r"ephys|lfp|eeg|audio|sound|song|behav|stim|camera|video|wheel|daq")
_INTERVAL = re.compile(r"dt|frame ?(period|interval)")
_IDS = re.compile(r"((neuron|cell|roi|unit)s? ?)?(ids?|names?|labels?|numbers?)|neurons|cells|rois")
_ACCEPTED = re.compile(r"is ?cell|accepted")
_PLACES = re.compile(r"centroids?|((neuron|cell|roi) )?coord\w*|(neuron|cell|roi) (xyz?|pos\w*)")


def _split(name: str) -> tuple[str, str]:
    """Return the struct or group that holds a variable, and the words of its own name."""
    cut = max(name.rfind("."), name.rfind("/")) + 1
    return name[:cut], words(name[cut:])


def _is_accessory(matrix: Variable, matrices: list[Variable]) -> bool:
    """Tell whether `matrix` looks like coordinates, labels, an image or a table of settings."""
    name = _split(matrix.name)[1]
    if _TRACES.search(name):
        return False
    if _OTHER.search(name) or (names_time(name) and len(matrices) > 1):
        return True
    short, long = sorted(matrix.lengths)
    for other in matrices:
        if np.prod(other.shape, dtype=float) > short * long:
            per_line = long in other.lengths and (short == long or short <= 4 < min(other.lengths))
            narrow, wide = sorted(other.lengths)
            is_list = short <= 4 and (long == narrow or (4 * long <= wide and 2 * narrow < wide))
            if per_line or long < 10 or is_list:
                return True
    return False


def _choose(variables: Variables, reading: Reading, format: str) -> Variable:
    matrices = [
        v for v in variables.values() if v.is_numeric and len(v.lengths) == 2 and 0 not in v.shape
    ]
    if reading.variable is not None:
        wanted = reading.variable.strip("/")
        found = [v for v in matrices if v.name == wanted]
        found = found or [v for v in matrices if v.name.endswith((f".{wanted}", f"/{wanted}"))]
        if len(found) != 1:
            raise no_such(wanted, matrices)
    else:
        found = [v for v in matrices if not _is_accessory(v, matrices)]
        # A .npy file's name is too free to tell what it holds.
        if not found and (format == "NumPy array" or len(matrices) != 1):
            found = matrices
        elif not found:
            raise ReadError(
                f"has only one plain matrix, {matrices[0]}, whose name does not suggest traces; "
                f"save them as a 2-D matrix, or give --variable {matrices[0].name}."
            )
    if len(found) > 1:
        raise ReadError(
            f"holds several matrices that could be the traces: {name_some(found, 20)}; "
            "choose one with --variable NAME."
        )
    if not found:
        if format.startswith("NumPy") and any(v.dtype.hasobject for v in variables.values()):
            raise ReadError(PICKLE)
        held = [f"{v}" if v.is_numeric else f"{v} of {v.dtype.name}" for v in variables.values()]
        raise ReadError(
            f"holds no 2-D matrix of real numbers (found: {name_some(held) or 'no arrays'}); "
            "save the extracted traces as one plain matrix, not as a movie, table or object."
        )
    if others := [v for v in matrices if v is not found[0]]:
        reading.left_out.append(f"{name_some(others)}; --variable chooses another matrix")
    if stacks := [v for v in variables.values() if v.is_numeric and len(v.lengths) > 2]:
        reading.left_out.append(f"{name_some(stacks)}, with more than two axes")
    return found[0]


def _beside(chosen: Variable, variables: Variables) -> list[tuple[str, Variable]]:
    """List the variables that may describe `chosen`, nearest first, under their own names."""
    home = _split(chosen.name)[0]
    # A group with a matrix of its own is another recording, with its own times and rate.
    taken = {_split(v.name)[0] for v in variables.values() if len(v.lengths) == 2}
    near = []
    for variable in variables.values():
        parent, name = _split(variable.name)
        related = home.startswith(parent) or not (
            parent in taken or _OTHER_DEVICE.search(parent.lower())
        )
        if variable is not chosen and related and variable.dtype.kind in "biufSU":
            near.append((parent not in (home, f"{chosen.name}/"), name, variable))
    return [(name, variable) for _, name, variable in sorted(near, key=lambda item: item[0])]


def _stated_rate(beside: list[tuple[str, Variable]], reading: Reading) -> float | None:
    scalars = [(name, v, v.number()) for name, v in beside if v.is_numeric and not v.lengths]
    rates = {v.name: x for name, v, x in scalars if x is not None and _RATE.fullmatch(name)}
    rates = rates or {
        v.name: 1 / x for n, v, x in scalars if x and x < 1 and _INTERVAL.fullmatch(n)
    }
    if len(set(rates.values())) == 1:
        reading.notes.append(f"the file's frame rate comes from {next(iter(rates))}")
        return next(iter(rates.values()))
    possible = [f"{v.name} = {x:g}" for n, v, x in scalars if re.search("(fs|fps|rate|hz)$", n)]
    if possible and reading.frame_rate is None:
        reading.notes.append(f"the frame rate may be one of {name_some(possible)}")
    return None


def _as_ids(variable: Variable) -> NDArray[Any] | None:
    """Return the values if they can identify neurons; labels of groups repeat, and cannot."""
    values = variable.read().ravel()
    if np.unique(values).size < values.size:
        return None
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    if values.dtype.kind == "U":
        return np.char.strip(values)
    return values.astype(np.int64) if is_whole(values) else None


def _curation(
    beside: list[tuple[str, Variable]], n_neurons: int, reading: Reading
) -> tuple[str, NDArray[np.bool_]] | None:
    """Return the name of the variable that accepts neurons, and which it accepts."""
    for name, variable in beside:
        if not (variable.is_numeric and variable.lengths):
            continue
        if name == "idx components":  # CaImAn's list, counted from 0
            listed = variable.read().ravel()
            if np.isin(listed, np.arange(n_neurons)).all():
                return variable.name, np.isin(np.arange(n_neurons), listed)
        elif not _ACCEPTED.fullmatch(name):
            continue
        elif variable.lengths[0] == n_neurons:
            return variable.name, variable.read().reshape(n_neurons, -1)[:, 0] > 0
        reading.assumed.append(f"every trace counts, as {variable} does not match them one to one")
    return None


def read_arrays(variables: Variables, reading: Reading, format: str) -> Recording:
    """Read the one matrix of traces among `variables`, or the one that the caller names."""
    chosen = _choose(variables, reading, format)
    shape = chosen.lengths
    beside = _beside(chosen, variables)
    vectors = [(name, v) for name, v in beside if len(v.lengths) == 1 and v.lengths[0] in shape]
    times = [v for name, v in vectors if v.is_numeric and names_time(name)]
    names = [(v, _as_ids(v)) for name, v in vectors if _IDS.fullmatch(name)]
    per_neuron = [(n, v) for n, v in beside if v.is_numeric and v.lengths and v.lengths[0] in shape]
    marks = [v for name, v in per_neuron if _ACCEPTED.fullmatch(name)]
    places = [
        v for name, v in per_neuron if _PLACES.fullmatch(name) and v.lengths[1:] in ((2,), (3,))
    ]

    witnesses = marks + [v for v, ids in names if ids is not None] + ([] if times else places)
    votes = {v.lengths[0] == shape[0] for v in witnesses} | {
        v.lengths[0] == shape[1] for v in times
    }
    known = None
    if len(votes) == 1 and shape[0] != shape[1]:
        known = NEURON_ROWS if votes.pop() else FRAME_ROWS
    cut = orient(chosen.read().reshape(shape), reading, known=known)
    n_neurons, n_frames = shape if cut.orientation == NEURON_ROWS else shape[::-1]

    traces, ids, rate = cut.traces, cut.ids, _stated_rate(beside, reading) or cut.rate
    for variable, values in names:
        if ids is None and values is not None and values.size == n_neurons:
            ids = values[cut.neurons]
            reading.notes.append(f"the neuron ids come from {variable.name}")
    for variable in times:
        if rate is None and variable.lengths == (n_frames,):
            rate = rate_from_times(variable.read().ravel(), _split(variable.name)[1], reading)
    if curation := _curation(beside, n_neurons, reading):
        marker, accepted = curation
        ids = np.arange(len(traces)) if ids is None else ids
        keep = reading.curate(accepted[cut.neurons], ids, marker)
        traces, ids = traces[keep], ids[keep]
    if ids is None and format.startswith("MATLAB"):
        reading.notes.append("add 1 to a neuron id to index the matrix in MATLAB")
    name = None if format == "NumPy array" else chosen.name
    return reading.finish(
        traces, ids, rate, format=format, variable=name, orientation=cut.orientation
    )
