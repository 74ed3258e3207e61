"""Other people's recordings and simulations, fetched once and checked against their checksums."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import check_choice

UNLABELLED = -1
MICE = ("park", "visual_cortex", "spatial_reward", "contextual_fear")
SIMULATIONS = ("encore", "bine", "herzog", "moelter")
_REGISTRY = Path(__file__).with_name("registry.txt")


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


@dataclasses.dataclass(frozen=True, eq=False)
class Mouse:
    """A recording from a mouse, with what it saw or where it was.

    Attributes
    ----------
    traces : (neurons, frames) array
    labels : (frames,) array of int
        The orientation shown or the stretch of track, and -1 in a frame that has none.
    frame_rate : float
    """

    traces: NDArray[np.float64]
    labels: NDArray[np.int64]
    frame_rate: float


@dataclasses.dataclass(frozen=True, eq=False)
class Simulated:
    """Another laboratory's simulated recording, and the ensembles that it planted.

    Attributes
    ----------
    traces : (neurons, frames) array
    members : list of arrays
    frame_rate : float or None
    """

    traces: NDArray[np.float64]
    members: list[NDArray[np.intp]]
    frame_rate: float | None = None


def zebrafish() -> Zebrafish:
    """Return the recording of Triplett et al. (bioRxiv 10.1101/691261; MIT licence).

    Its two files are read from ``zebrafish-tectum`` in the folder that ``ENSEMBLES_DATA`` names,
    if they are there. Otherwise they are downloaded (4 MB) into the user's cache, once.
    """
    traces, codes = (np.loadtxt(fetch(name)) for name in ("zf1.ca2", "zf1.stim"))
    return Zebrafish(traces, np.maximum(codes - 2, 0).astype(np.int64))  # the file counts from 3


def mouse(name: str) -> Mouse:
    """Return a public recording from a mouse (MIT licence), found or downloaded as by `zebrafish`.

    Parameters
    ----------
    name : str
        ``"park"``: ΔF/F from the visual cortex (Park et al. 2024), with its 128 trials laid end
        to end, labelled with the grating's orientation in degrees.
        ``"visual_cortex"``: events from the visual cortex (O'Neil, Akrouh and Yuste), labelled
        with the orientation, from 1 to 4.
        ``"spatial_reward"``: events from CA1 of the hippocampus (Krishnan et al. 2022), labelled
        with the stretch of track, from 0 to 9.
        ``"contextual_fear"``: events from CA1 (O'Neil, Akrouh and Yuste), with no labels. Its
        frames appear to be shuffled.
    """
    check_choice("name", name, MICE)
    if name == "park":
        return _park()
    traces = _hdf5(f"{name}_data.mat", "data")
    if name == "contextual_fear":
        return Mouse(traces, np.full(traces.shape[1], UNLABELLED), 5.0)
    labels = _hdf5(f"{name}_udf.mat", "udf")
    if name == "visual_cortex":
        return Mouse(traces, labels[0].astype(np.int64), 10.2)
    return Mouse(traces, labels.argmax(axis=0), 10.0)


def simulated(name: str) -> Simulated:
    """Return a recording that another laboratory's program simulated.

    Parameters
    ----------
    name : str
        ``"encore"`` and ``"bine"`` are the examples of rivelco/ENCORE and giovannidiana/BINE,
        found or downloaded as by `zebrafish`. ``"herzog"`` and ``"moelter"`` are single runs of
        the MATLAB generators in brincolab/NeuralEnsembles and
        GoodhillLab/neural-assembly-detection. Those two runs are not published, so they are
        read from ``ENSEMBLES_DATA`` or not at all.
    """
    check_choice("name", name, SIMULATIONS)
    if name == "encore":
        file = _matlab("Example_MATLAB.mat", "FFo", "cellsPerEnsemble")
        members = [np.unique(cells).astype(np.intp) - 1 for cells in file["cellsPerEnsemble"]]
        return Simulated(np.ascontiguousarray(file["FFo"].T), members)
    if name == "bine":
        traces, homes = (np.loadtxt(fetch(f)) for f in ("binary_matrix.dat", "membership_orig.dat"))
        return Simulated(traces, [np.flatnonzero(homes == k) for k in np.unique(homes)])
    file_name, frame_rate = ("herzog.npz", None) if name == "herzog" else ("moelter_noisy.npz", 2.0)
    with np.load(fetch(file_name)) as archive:
        members = [np.flatnonzero(row) for row in archive["truth"]]
        return Simulated(archive["traces"].astype(float), members, frame_rate)


def _park() -> Mouse:
    file = _matlab("230809_mrcuts28_fov4_grat-000_data.mat", "D", "TE", "t")
    neurons = (trials for field, trials in file["D"].items() if field.startswith("neuron"))
    traces = np.array([np.concatenate(trials) for trials in neurons])
    orientation = file["TE"]["direction"].astype(np.int64) % 180
    labels = np.where(file["t"] > 0, orientation[:, None], UNLABELLED)
    return Mouse(traces, labels.ravel(), 1 / file["TE"]["dt"])


def _matlab(name: str, *variables: str) -> dict[str, Any]:
    from scipy.io import loadmat

    return loadmat(fetch(name), variable_names=variables, simplify_cells=True)


def _hdf5(name: str, variable: str) -> NDArray[np.float64]:
    import h5py

    with h5py.File(fetch(name)) as file:
        return file[variable][()]


def fetch(name: str) -> Path:
    """Return the path of one of the public files, from ``ENSEMBLES_DATA`` or the user's cache."""
    with warnings.catch_warnings():
        # pooch imports tqdm, which complains in a notebook that has no widgets.
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch

    cache = pooch.create(pooch.os_cache("neuronal-ensembles"), base_url="")
    cache.load_registry(_REGISTRY)
    places = {Path(place).name: place for place in cache.registry}
    check_choice("name", name, places)
    place, url = places[name], cache.urls.get(places[name])
    root = os.environ.get("ENSEMBLES_DATA")
    if root and (local := Path(root, place)).is_file():
        if pooch.file_hash(str(local)) != cache.registry[place]:
            cure = f"replace it with {url}" if url else "it is not the run that was scored"
            raise ValueError(f"{local} fails its checksum; {cure}.")
        return local
    cure = f"Save it as {place} in some folder, and set ENSEMBLES_DATA to that folder."
    if url is None:
        raise FileNotFoundError(f"{name} is not published, so it cannot be downloaded. {cure}")
    try:
        return Path(cache.fetch(place))
    except OSError as error:
        raise OSError(f"Could not download {url} ({type(error).__name__}). {cure}") from None
