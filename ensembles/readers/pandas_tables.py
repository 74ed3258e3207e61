"""DataFrames that pandas has stored in an HDF5 file."""

from functools import partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ensembles.readers.grid import Grid
from ensembles.readers.hdf5 import attribute, everything_in
from ensembles.readers.recording import ReadError, recipe
from ensembles.readers.variables import Variable, Variables, read_dataset

_TICKS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_YEAR_2000 = 946_684_800  # in seconds from 1970; dates in text are counted from it too


def _index(axis: h5py.Dataset | None, n_rows: int) -> tuple[str, NDArray[Any]]:
    """Return the name and values of the index, or count the rows if it is pickled or has levels."""
    if axis is None or axis.dtype.hasobject:
        return "", np.arange(n_rows)
    index, kind = read_dataset(axis), attribute(axis, "kind")
    if "time" in kind:
        tick = _TICKS.get(kind.partition("[")[2][:-1], 1e-9)
        origin = round(_YEAR_2000 / tick) if "date" in kind else 0
        return "time (s)", (index - origin) * tick
    return attribute(axis, "name").removesuffix("N."), index  # "N." is None, pickled


def _pandas_grid(group: h5py.Group, n_rows: int) -> Grid:
    """Lay out a DataFrame, stored in pandas' fixed format, as its CSV would be."""
    if "axis0" not in group or group["axis0"].dtype.hasobject:
        raise ReadError(
            "holds a pandas table whose column names are pickled or have levels; save it as CSV, "
            f"{recipe('pandas tables')}."
        )
    names = read_dataset(group["axis0"])
    corner, index = _index(group.get("axis1"), n_rows)
    values = np.full((index.size, 1 + names.size), np.nan)
    labels = {}
    if index.dtype.kind == "U":
        labels[0] = index.tolist()
    else:
        values[:, 0] = index
    places = {name: column for column, name in enumerate(names.tolist(), start=1)}
    for block in range(group.attrs["nblocks"]):
        columns = [places[name] for name in read_dataset(group[f"block{block}_items"]).tolist()]
        stored = group[f"block{block}_values"]
        if stored.dtype.kind in "biuf" and "value_type" not in stored.attrs:
            values[:, columns] = read_dataset(stored)
        else:  # Text is pickled, and so is left unread.
            labels |= {column: [""] * index.size for column in columns}
    first_cells = [str(value) for value in index.tolist()]
    return Grid(values, labels, [corner, *map(str, names.tolist())], None, first_cells)


def _pandas_variable(name: str, group: h5py.Group) -> Variable:
    if "table" in group:
        kind = group["table"].dtype
        shape = (len(group["table"]), sum(int(np.prod(kind[n].shape)) for n in kind.names[1:]))
    else:
        axes = (group.get(f"axis{k}", group.get(f"axis{k}_label0")) for k in (1, 0))
        # A pickled axis is a single item, so the blocks give the lengths where they can.
        blocks = [group[key].shape for key in group if key.endswith("_values")]
        blocks = [block for block in blocks if len(block) == 2]
        rows, columns = map(len, axes)
        shape = (blocks[0][0] if blocks else rows, max(columns, sum(b[1] for b in blocks)))
    dtype = np.dtype(float if min(shape) > 1 else object)  # One row or column is not traces.
    return Variable(name, shape, dtype, partial(_pandas_grid, group, shape[0]), is_table=True)


def with_pandas_tables(file: h5py.File, variables: Variables) -> Variables:
    """Put one variable for each DataFrame in the place of its parts."""
    kinds = {name: attribute(item, "pandas_type") for name, item in everything_in(file).items()}
    tables = {n: _pandas_variable(n, file[n]) for n in kinds if n and kinds[n].startswith("frame")}
    inside = tuple(f"{name}/" for name in tables)
    return tables | {name: v for name, v in variables.items() if not name.startswith(inside)}
