"""Neurodata Without Borders files.

They are read as plain HDF5, which also opens the many that bend the specification.
"""

import re
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ensembles._support.checks import name_some
from ensembles.readers.clocks import rate_from_times
from ensembles.readers.planes import (
    Plane,
    join_planes,
    padded_frames,
    subtract_neuropil,
    without_padding,
)
from ensembles.readers.recording import (
    FRAME_ROWS,
    NEURON_ROWS,
    ReadError,
    Reading,
    Recording,
    as_floats,
)
from ensembles.readers.variables import hdf5_variable, no_such

# Columns of the ROI table that record curation, and the value that means "keep".
_CURATION = {"iscell": True, "is_cell": True, "accepted": True, "keep": True, "valid_roi": True}
_CURATION["rejected"] = False
_TAIL_FRAMES = 200


def _attribute(item: Any, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _read(dataset: h5py.Dataset) -> NDArray[Any]:
    return hdf5_variable(dataset.name, dataset).read()


def _list_series(file: h5py.File) -> list[h5py.Group]:
    found = []

    def add(_: str, item: Any) -> None:
        if isinstance(item, h5py.Group) and "data" in item:
            is_series = _attribute(item, "neurodata_type") == "RoiResponseSeries" or "rois" in item
            if is_series and item["data"].size and item["data"].ndim in (1, 2):
                found.append(item)

    file.visititems(add)
    return found


def _name(series: h5py.Group) -> str:
    return series.name.lstrip("/").removeprefix("processing/")


def _preference(series: h5py.Group) -> int:
    name = "/".join(series.name.lower().split("/")[-2:])
    if re.search("neuropil(?!.?(corr|sub))|background|baseline|residual|chan2|fneu", name):
        return 3
    if re.search("deconv|spks|spike|event", name):
        return 2
    is_dff = _attribute(series.parent, "neurodata_type") == "DfOverF"
    return 0 if is_dff or re.search("df_?f|df_?over_?f", name) else 1


def _choose(everything: list[h5py.Group], reading: Reading) -> list[h5py.Group]:
    if reading.variable is None:
        best = min(map(_preference, everything))
        chosen = [series for series in everything if _preference(series) == best]
    else:
        wanted = "/" + reading.variable.strip("/").removesuffix("/data")
        chosen = [series for series in everything if series.name.endswith(wanted)]
        chosen = chosen or [series for series in everything if series.parent.name.endswith(wanted)]
        if not chosen:
            raise no_such(reading.variable, [_name(series) for series in everything])
    planes = [re.fullmatch(r"(.*)/plane_?(\d+)", series.name, re.I) for series in chosen]
    if len(chosen) > 1 and (not all(planes) or len({p[1] for p in planes if p}) > 1):
        raise ReadError(
            f"holds several series that could be the traces: {name_some(map(_name, chosen), 20)}; "
            "choose one with --variable NAME."
        )
    return sorted(chosen, key=lambda series: (len(series.name), series.name))


def _orientation(series: h5py.Group, reading: Reading) -> str:
    shape = (*series["data"].shape, 1)[:2]
    n_rois = len(series["rois"]) if "rois" in series else shape[1]
    if n_rois not in shape:
        raise ReadError(
            f"lists {n_rois} ROIs for {_name(series)}, whose data is {shape[0]} x {shape[1]}; "
            "export it again."
        )
    if shape[0] == shape[1]:
        return reading.orientation or FRAME_ROWS
    if shape[1] == n_rois:
        return FRAME_ROWS
    reading.notes.append("the series is transposed against the NWB standard, as its ROI list shows")
    return NEURON_ROWS


def _values(series: h5py.Group, orientation: str) -> NDArray[Any]:
    data = series["data"]
    values = _read(data).reshape(len(data), -1)
    values = as_floats(values.T if orientation == FRAME_ROWS else values)
    values *= float(data.attrs.get("conversion", 1))
    values += float(data.attrs.get("offset", 0))
    return values


def _rate(series: h5py.Group, table: Any, n_frames: int, reading: Reading) -> float | None:
    rate = None
    if "timestamps" in series and series["timestamps"].shape == (n_frames,):
        rate = rate_from_times(_read(series["timestamps"]), "seconds", reading)
    elif "starting_time" in series and "rate" in series["starting_time"].attrs:
        rate = float(series["starting_time"].attrs["rate"])
    nominal = table.get("imaging_plane/imaging_rate")
    if not (rate and rate > 0) and nominal is not None and reading.frame_rate is None:
        # Converters often leave a default here, so it is offered rather than believed.
        reading.notes.append(f"the imaging plane states {_read(nominal).item():g} Hz, not used")
    return rate


def _curated(table: Any, rows: NDArray[Any], ids: NDArray[Any], reading: Reading) -> NDArray[Any]:
    columns = {name.lower(): name for name in table}
    verdicts = {}
    for key in (key for key in _CURATION if key in columns):
        marks = _read(table[columns[key]])
        if marks.dtype.kind not in "biuf":
            reading.notes.append(f"the column {columns[key]} is not numeric, and was not applied")
            continue
        marked = marks.reshape(len(marks), -1)[rows, 0] > 0
        # CaImAn writes "accepted" as all false when nobody has reviewed the components.
        if key != "accepted" or marked.any():
            verdicts[key] = marked == _CURATION[key]
    if "accepted" in verdicts:
        verdicts.pop("keep", None)  # A choice made by hand overrules CaImAn's own.
    accepted = np.all([np.ones(rows.size, dtype=bool), *verdicts.values()], axis=0)
    return reading.curate(accepted, ids, " and ".join(columns[key] for key in verdicts))


def _neuropil(series: h5py.Group, everything: list[h5py.Group]) -> h5py.Group | None:
    """Find the neuropil that belongs to a series of raw fluorescence."""
    matches = [
        other
        for other in everything
        if re.search("neuropil(?!.*chan2)", other.name.lower())
        and _preference(other) == 3
        and other["data"].shape == series["data"].shape
        and ("rois" not in other or np.array_equal(_read(other["rois"]), _read(series["rois"])))
    ]
    return matches[0] if len(matches) == 1 and _preference(series) == 1 else None


def _read_series(
    series: h5py.Group, neuropil: h5py.Group | None, orientation: str, reading: Reading
) -> Plane:
    traces, variable = _values(series, orientation), _name(series)
    if neuropil is not None:
        traces, coefficient = subtract_neuropil(traces, _values(neuropil, orientation), reading)
        variable += f" - {coefficient:g} x {_name(neuropil)}"
    rois = series.get("rois")
    rows = np.arange(len(traces)) if rois is None else _read(rois)
    table = series.file[rois.attrs["table"]] if rois is not None and "table" in rois.attrs else {}
    ids = _read(table["id"])[rows] if "id" in table else rows
    keep = _curated(table, rows, ids, reading)
    rate = _rate(series, table, traces.shape[1], reading)
    return Plane(series.name.rpartition("/")[2], traces[keep], ids[keep], rate, variable)


def _tail(series: h5py.Group) -> NDArray[Any]:
    """Return the last frames of one of suite2p's planes, as ROIs x frames."""
    return series["data"][-_TAIL_FRAMES:].T


def read_nwb(file: h5py.File, reading: Reading) -> Recording:
    """Read the series of ROI responses that is most likely to be the neurons' activity."""
    everything = _list_series(file)
    if not everything:
        raise ReadError("holds no RoiResponseSeries; extract traces from the movie first.")
    chosen = _choose(everything, reading)
    # Only suite2p's own export is known to hold fluorescence that is still uncorrected.
    from_suite2p = "session_description" in file and "suite2p" in str(
        file["session_description"][()]
    )
    corrects = reading.neuropil is not None or (from_suite2p and reading.variable is None)
    planes, used = [], list(chosen)
    for series in chosen:
        neuropil = _neuropil(series, everything)
        if neuropil is not None and not corrects:
            reading.notes.append("the neuropil was not subtracted; --neuropil 0.7 does so")
            neuropil = None
        orientation = _orientation(series, reading)
        planes.append(_read_series(series, neuropil, orientation, reading))
        used += [] if neuropil is None else [neuropil]
    if from_suite2p and len(planes) > 1:
        raw = [s for s in everything if s.parent.name.endswith("/Fluorescence")]
        padding = max((padded_frames(_tail(series)) for series in raw), default=0)
        planes = [p._replace(traces=without_padding(p.traces, padding, reading)) for p in planes]
    if others := [_name(series) for series in everything if series not in used]:
        reading.left_out.append(f"{name_some(others)}; --variable chooses another series")
    ids = np.concatenate([plane.ids for plane in planes])
    whole = join_planes(planes, reading, prefix_ids=np.unique(ids).size < ids.size)
    return whole.finish(reading, "NWB", orientation)
