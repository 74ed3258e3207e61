"""suite2p's frame rate and neuropil coefficient, taken from its pickles without running them."""

import itertools
import pickletools
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ensembles.readers.variables import Variables, read_npy_header

# Version 1 renamed the coefficient, and moved both from ops.npy to settings.npy.
_KEYS = {"fs": "fs", "neucoeff": "neucoeff", "neuropil_coefficient": "neucoeff"}
_HOMES = ("ops.", "settings.", "ops.extraction.", "settings.extraction.", "")

Settings = dict[str, float]


def _pickled_number(steps: Iterator[tuple[str, Any]]) -> float | None:
    code, argument = next(steps)
    if code.endswith("FLOAT") or "INT" in code:
        return float(argument)
    if not code.endswith(("GLOBAL", "GET")) and "numpy" not in str(argument):
        return None
    # A NumPy scalar is stored as raw bytes, which make a plausible setting as one type at most.
    raw = next((a for _, a in itertools.islice(steps, 30) if isinstance(a, bytes)), b"")
    if len(raw) not in (4, 8):
        return None
    readings = (float(np.frombuffer(raw, f"<{kind}{len(raw)}")[0]) for kind in "fi")
    return next((value for value in readings if value == 0 or 1e-3 < value < 1e5), None)


def _pickled_settings(path: Path) -> Settings:
    found: Settings = {}
    with suppress(OSError, ValueError), path.open("rb") as file:
        read_npy_header(file)
        steps = (
            (code.name, argument)
            for code, argument, _ in pickletools.genops(file)
            if not code.name.endswith(("PUT", "MEMOIZE", "FRAME"))
        )
        for _, key in steps:
            if isinstance(key, str) and key in _KEYS:
                if (value := _pickled_number(steps)) is not None:
                    found.setdefault(_KEYS[key], value)
                if len(found) == 2:
                    break
    return found


def folder_settings(folder: Path) -> Settings:
    """Return "fs" and "neucoeff", as far as the files in a plane's folder give them."""
    return _pickled_settings(folder / "settings.npy") | _pickled_settings(folder / "ops.npy")


def stored_settings(variables: Variables) -> Settings:
    """Do the same for the variables of ``Fall.mat``."""
    return {
        name: value
        for home in reversed(_HOMES)
        for key, name in _KEYS.items()
        if home + key in variables and (value := variables[home + key].number()) is not None
    }
