"""Find the traces, and what goes with them, among a file's named arrays."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.candidates import (
    EXTRACT,
    OTHER_DEVICE,
    choose_matrix,
    is_accessory,
    split_name,
)
from ensembles.readers.clocks import is_even, is_whole, names_time, rate_from_times
from ensembles.readers.matrix import orient
from ensembles.readers.memory import check_fits
from ensembles.readers.not_traces import refuse_matrix
from ensembles.readers.recording import FRAME_ROWS, NEURON_ROWS, Found, Reading
from ensembles.readers.table import read_table
from ensembles.readers.variables import Variable, Variables

_IMAGING = "frames?|imaging|volume|acquisition|scan|confocal|ophys|calcium|ca|2p"
_RATE = re.compile(
    rf"(({_IMAGING}) )?(fs|fps|fr|hz|rate|srate|({_IMAGING}|sampling|sample) ?"
    rf"(rate|freq|frequency))( {_IMAGING.replace('|', '| ')})?( hz| fps)?|frames per second"
)
_INTERVAL = re.compile(r"dt|frame ?(period|interval)")
_IDS = re.compile(r"((neuron|cell|roi|unit)s? ?)?(ids?|names?|labels?|numbers?)|neurons|cells|rois")
_ACCEPTED = re.compile(r"is ?cell|accepted")
_PLACES = re.compile(
    r"((neuron|cell|roi) ?)?(centroids?|cent(er|re)s?|coord\w*)|com|"
    r"(neuron|cell|roi) (xyz?|pos\w*|loc\w*)"
)


def _beside(chosen: Variable, variables: Variables) -> list[tuple[str, Variable]]:
    """List the variables that may describe `chosen`, nearest first, under their own names."""
    home = split_name(chosen.name)[0]
    # A group with traces of its own is another recording, with its own times and rate.
    matrices = [v for v in variables.values() if len(v.lengths) == 2]
    taken = {split_name(v.name)[0] for v in matrices if not is_accessory(v, [v, chosen])}
    near = []
    for variable in variables.values():
        parent, name = split_name(variable.name)
        related = home.startswith(parent) or not (
            parent in taken or OTHER_DEVICE.search(parent.lower())
        )
        if variable is not chosen and related and variable.dtype.kind in "biufSU":
            near.append((parent not in (home, f"{chosen.name}/"), name, variable))
    return [(name, variable) for _, name, variable in sorted(near, key=lambda item: item[0])]


def _is_frame_clock(name: str, vector: Variable) -> bool:
    """Believe a name such as "timestamp_confocal" if the values tick evenly."""
    is_named = any(map(names_time, name.split())) and not OTHER_DEVICE.search(name)
    return is_named and not re.search("trial|lap|event", name) and is_even(vector.read().ravel())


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
        reading.assumed.append(
            f"every trace is a neuron, because {variable} does not match them in number"
        )
    return None


def read_arrays(variables: Variables, reading: Reading, format: str) -> Found:
    """Read the one matrix of traces among `variables`, or the one that the caller names."""
    chosen = choose_matrix(variables, reading, format)
    shape = chosen.lengths
    beside = _beside(chosen, variables)
    if chosen.is_table:
        check_fits(str(chosen), chosen.shape)
        rate, reading.variable = _stated_rate(beside, reading), None
        table = read_table(chosen.fetch(), reading, "pandas table", chosen.name)
        return replace(table, rate=rate or table.rate)
    matrix = chosen.read().reshape(shape)
    refuse_matrix(matrix, reading, split_name(chosen.name)[1])
    vectors = [(name, v) for name, v in beside if len(v.lengths) == 1 and v.lengths[0] in shape]
    times = [v for name, v in vectors if v.is_numeric and names_time(name)]
    times = times or [v for name, v in vectors if v.is_numeric and _is_frame_clock(name, v)]
    names = [(v, _as_ids(v)) for name, v in vectors if _IDS.fullmatch(name)]
    sized = [(name, v.lengths) for name, v in beside if v.is_numeric and v.lengths]

    counts = [lengths[0] for name, lengths in sized if _ACCEPTED.fullmatch(name)]
    counts += [v.lengths[0] for v, ids in names if ids is not None]
    if not times:
        places = [sorted(lengths) for name, lengths in sized if _PLACES.fullmatch(name)]
        counts += [place[1] for place in places if place[:-1] in ([2], [3])]
    votes = {count == shape[0] for count in counts if count in shape}
    votes |= {v.lengths[0] == shape[1] for v in times}
    known = FRAME_ROWS if split_name(chosen.name)[1] == EXTRACT else None
    if len(votes) == 1 and shape[0] != shape[1]:
        known = NEURON_ROWS if votes.pop() else FRAME_ROWS
    cut = orient(matrix, reading, known=known)
    n_neurons, n_frames = shape if cut.orientation == NEURON_ROWS else shape[::-1]

    cut.rate = _stated_rate(beside, reading) or cut.rate
    cut.format, cut.variable = format, None if format == "NumPy array" else chosen.name
    for variable, values in names:
        if cut.ids is None and values is not None and values.size == n_neurons:
            cut.ids = values[cut.neurons]
            reading.notes.append(f"the neuron ids come from {variable.name}")
    for variable in times:
        if variable.lengths == (n_frames,) and (cut.rate is None or reading.times is None):
            clock = variable.read().ravel()[cut.frames]
            timed = rate_from_times(clock, split_name(variable.name)[1], reading)
            cut.rate = cut.rate or timed
    if curation := _curation(beside, n_neurons, reading):
        marker, accepted = curation
        return cut.only(reading.curate(accepted[cut.neurons], cut.ids, marker))
    if cut.ids is None and format.startswith("MATLAB"):
        reading.notes.append("add 1 to a neuron id to index the matrix in MATLAB")
    return cut
