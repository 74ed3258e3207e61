"""Versioned result files: a NumPy ``.npz`` archive with a JSON header and no pickles."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ensembles import __version__
from ensembles._support.files import atomic_path, notebooks_folder

FORMAT_VERSION = 5

# A file names its kind; only this table turns a kind into a class.
_KINDS = {
    "SoftFit": "soft",
    "BinaryFit": "binary",
    "SwitchingFit": "switching",
    "AdditiveFit": "additive",
    "Detection": "detection",
}


@dataclasses.dataclass(frozen=True)
class SavedResult:
    """A result file, reopened.

    Attributes
    ----------
    result
        What `fit_soft`, `fit_binary`, `fit_switching`, `fit_additive` or `detect` returned.
    parameters : dict
        The settings of the run.
    seed : int
        The seed of the run.
    neuron_ids : list or None
        The source's number or name for each neuron, in the result's order.
    info : dict
        Facts about the input and the run.
    format_version : int
        The version of the file's layout.
    package_version : str
        The version of the package that wrote it.
    """

    result: Any
    parameters: dict[str, Any]
    seed: int
    neuron_ids: list[Any] | None
    info: dict[str, Any]
    format_version: int
    package_version: str


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A result file cannot hold a {type(value).__name__}; use numbers or text.")


def _take_apart(result: Any, prefix: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the result's arrays, under their names in the archive, and its other fields."""
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    names = [name for name, value in fields.items() if isinstance(value, np.ndarray)]
    arrays = {prefix + name: fields.pop(name) for name in names}
    if "other_scales" in fields:
        parts = [_take_apart(scale, f"bin{scale.bin_frames}/") for scale in result.other_scales]
        fields["other_scales"] = [its_fields for _, its_fields in parts]
        for its_arrays, _ in parts:
            arrays |= its_arrays
    return arrays, fields


def _put_together(
    kind: type, arrays: dict[str, Any], fields: dict[str, Any], folder: str = ""
) -> Any:
    places = {name: name.rpartition("/") for name in arrays}
    own = {base: arrays[name] for name, (parent, _, base) in places.items() if parent == folder}
    if "other_scales" in fields:
        scales = fields["other_scales"]
        others = (_put_together(kind, arrays, its, f"bin{its['bin_frames']}") for its in scales)
        fields = fields | {"other_scales": tuple(others)}
    return kind(**own, **fields)


def save_result(
    path: str | PathLike[str],
    result: Any,
    *,
    parameters: Mapping[str, Any],
    seed: int,
    neuron_ids: Sequence[Any] | np.ndarray | None = None,
    info: Mapping[str, Any] | None = None,
) -> None:
    """Write `result`, a fit or a detection, to `path`, whole or not at all."""
    kind = type(result).__name__
    if kind not in _KINDS:
        raise TypeError(f"Cannot save a {kind}; pass a fit, or what detect returned.")
    arrays, fields = _take_apart(result)
    if any(array.dtype == object for array in arrays.values()):
        raise TypeError("A result file cannot hold arrays of objects; use numbers or text.")
    header = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "kind": kind,
        "parameters": dict(parameters),
        "seed": seed,
        "neuron_ids": None if neuron_ids is None else list(neuron_ids),
        "info": dict(info or {}),
        "fields": fields,
    }
    with atomic_path(Path(path)) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=json.dumps(header, default=_plain), **arrays)


def load_result(path: str | PathLike[str]) -> SavedResult:
    """Reopen a result file written by ``ensembles sweep``, ``replicate`` or ``detect``.

    Parameters
    ----------
    path : path-like
        The ``.npz`` file. Nothing in it is run as code.

    Returns
    -------
    SavedResult
        The fit or detection as ``.result``, with its parameters, seed and neuron ids.
    """
    damaged = f"{path} is damaged or is not a result file; run the analysis again to replace it."
    with open(path, "rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(str(arrays.pop("header")))
            version = int(header["format_version"])
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(damaged) from error
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this version of neuronal-ensembles reads "
            f"up to {FORMAT_VERSION}; upgrade the package to open it."
        )
    try:
        kind = getattr(import_module(f"ensembles.{_KINDS[header['kind']]}"), header["kind"])
        return SavedResult(
            result=_put_together(kind, arrays, header["fields"]),
            parameters=header["parameters"],
            seed=header["seed"],
            neuron_ids=header["neuron_ids"],
            info=header["info"],
            format_version=version,
            package_version=header["package_version"],
        )
    except (KeyError, TypeError) as error:
        raise ValueError(damaged) from error


class NewerFormatError(ValueError):
    """The file is sound, but was written by a later version."""


def summary_path(name: str) -> Path:
    """Return the path of `name`, such as ``"scorecard.csv"``, among the summaries of long runs.

    They are kept with the book so that its chapters run in seconds.
    """
    return notebooks_folder() / "summaries" / name
