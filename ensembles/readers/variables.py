"""Named arrays in NumPy and HDF5 files, listed from their headers and read on demand."""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.hdf5 import everything_in, fetch_dataset
from ensembles.readers.memory import check_fits
from ensembles.readers.recording import ReadError


@dataclass(frozen=True)
class Variable:
    """An array in a file; its `name` is a path such as "session/dff" or "data.dff"."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[], Any]
    is_table: bool = False  # then `fetch` gives a Grid, with the names of the columns

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "biuf"

    @property
    def lengths(self) -> tuple[int, ...]:
        """The shape without its axes of length one."""
        return tuple(length for length in self.shape if length != 1)

    def read(self) -> NDArray[Any]:
        check_fits(str(self), self.shape, self.dtype.itemsize)
        return np.asarray(self.fetch())

    def number(self) -> float | None:
        """Return the value if it is a single number."""
        return float(self.read().item()) if self.is_numeric and not self.lengths else None

    def __str__(self) -> str:
        return f"{self.name} ({' x '.join(map(str, self.shape)) or 'scalar'})"


Variables = dict[str, Variable]


def in_memory(name: str, values: NDArray[Any]) -> Variable:
    return Variable(name, values.shape, values.dtype, lambda: values)


def no_such(name: str, choices: list[Any]) -> ReadError:
    listed = name_some(choices, 20) or "none"
    return ReadError(f"has no traces called {name!r}; give --variable one of: {listed}.")


def several(kind: str, choices: list[Any]) -> ReadError:
    return ReadError(
        f"holds several {kind} that could be the traces: {name_some(choices, 20)}; "
        "choose one with --variable NAME."
    )


def read_npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Read a ``.npy`` header, leaving `file` at the data."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def npy_variable(path: Path | zipfile.Path, name: str | None = None) -> Variable:
    """List a ``.npy`` file, which may lie in an archive."""

    def fetch() -> NDArray[Any]:
        with path.open("rb") as file, suppress(ValueError):
            return np.lib.format.read_array(file, allow_pickle=False)
        raise ReadError(f"is cut short: {path.name} ends before its data; copy it again.")

    with path.open("rb") as file:
        return Variable(path.stem if name is None else name, *read_npy_header(file), fetch)


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    names = [member.removesuffix(".npy") for member in archive.namelist()]
    return {name: npy_variable(zipfile.Path(archive, f"{name}.npy"), name) for name in names}


def hdf5_variable(name: str, dataset: h5py.Dataset) -> Variable:
    shape = (0,) if dataset.shape is None else dataset.shape
    dtype = np.dtype("U16") if h5py.check_string_dtype(dataset.dtype) else dataset.dtype
    return Variable(name, shape, dtype, partial(fetch_dataset, dataset))


def read_dataset(dataset: h5py.Dataset) -> NDArray[Any]:
    return hdf5_variable(dataset.name, dataset).read()


def hdf5_variables(file: h5py.Group) -> Variables:
    variables = {}
    for name, item in everything_in(file).items():
        if isinstance(item, h5py.Dataset):
            variables[name] = hdf5_variable(name, item)
        for key in item.attrs:
            header = item.attrs.get_id(key)
            if header.shape in ((), (1,)) and header.dtype.kind in "iuf":
                path = f"{name}/{key}".lstrip("/")
                variables.setdefault(path, in_memory(path, np.asarray(item.attrs[key])))
    return variables
