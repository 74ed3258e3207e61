"""A public recording, fetched once and checked against its checksums."""

import dataclasses
import os
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_COMMIT = "322e48b197044312296be507d9f06e1f4440739a"
_URL = f"https://raw.githubusercontent.com/GoodhillLab/CILVA/{_COMMIT}/data/"
_FOLDER = "zebrafish-tectum"
_SHA256 = {
    "zf1.ca2": "826578981605a62b0b31183aa4eb0e620a38f586acc24d4519da52464a8f3c66",
    "zf1.stim": "a0c28c9ac628aa01aff60aaecba76da27a1550e336b2876fa262a3caa695537e",
}


@dataclasses.dataclass(frozen=True, eq=False)
class Zebrafish:
    """Fluorescence from the optic tectum of a larval zebrafish that was shown spots.

    Attributes
    ----------
    traces : (143, 1950) array
    stimulus : (1950,) array
        0, or at each of the 45 onsets the spot's position, from 1 to 9.
    frame_rate : float
    """

    traces: NDArray[np.float64]
    stimulus: NDArray[np.int64]
    frame_rate: float = 2.1646


def zebrafish() -> Zebrafish:
    """Return the recording of Triplett et al. (bioRxiv 10.1101/691261; MIT licence).

    Its two files are read from ``zebrafish-tectum`` in the folder that ``ENSEMBLES_DATA`` names,
    if they are there. Otherwise they are downloaded (4 MB) into the user's cache, once.
    """
    traces, codes = (np.loadtxt(_fetch(name)) for name in _SHA256)
    return Zebrafish(traces, np.maximum(codes - 2, 0).astype(np.int64))  # the file counts from 3


def _fetch(name: str) -> Path:
    with warnings.catch_warnings():
        # pooch imports tqdm, which complains in a notebook that has no widgets.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch

    folder = os.environ.get("ENSEMBLES_DATA")
    if folder and (local := Path(folder, _FOLDER, name)).is_file():
        if pooch.file_hash(str(local)) != _SHA256[name]:
            raise ValueError(f"{local} fails its checksum; replace it with {_URL}{name}.")
        return local
    store = pooch.create(pooch.os_cache("neuronal-ensembles") / _FOLDER, _URL, registry=_SHA256)
    try:
        return Path(store.fetch(name))
    except OSError as error:
        raise OSError(
            f"Could not download {_URL}{name} ({type(error).__name__}). Save zf1.ca2 and zf1.stim "
            f"in a folder called {_FOLDER}, and set ENSEMBLES_DATA to the folder that holds it."
        ) from None
