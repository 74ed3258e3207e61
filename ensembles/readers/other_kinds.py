"""Say what a file or folder is when it is not read, and what to do about it."""

import re
import struct
from pathlib import Path

from ensembles._support.validation import name_some
from ensembles.readers.not_traces import SPIKES
from ensembles.readers.recording import ReadError, recipe

PICKLE = (
    "holds pickled Python objects, which are never opened because they can run code; "
    "save the traces as a plain numeric array."
)
PACKED = "is a compressed archive; unpack it, and give the file or folder inside."
BINARY_SUFFIXES = (".nwb", ".mat", ".hdf5", ".h5", ".npz", ".npy", ".xlsx")
_MOVIE = "is an image or a movie; extract traces from it first, for example with suite2p."
_SIGNATURES = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff", b"RIFF"): _MOVIE,
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): PACKED,
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): PICKLE,
    (b"\xd0\xcf\x11\xe0",): "is an old or password-protected Office file; save it as xlsx or CSV.",
    (b"%PDF",): "is a PDF document; give the file that holds the traces.",
    (b"PAR1", b"ARROW1"): "is a Parquet or Feather table; save it as CSV or as a NumPy array.",
    (b"MATLAB 7.3",): "is cut short; copy or save it again.",
    (b"version https://git-lfs",): "is a Git LFS pointer; fetch the data with git lfs pull.",
}
_PHY = re.compile(
    r"(spikes?|clusters?|channels?|templates?|pc|whitening|similar)[_.](times|clusters|templates|"
    r"group|info|KSLabel|map|positions|features?|mat|ind|amps|depths)\w*\.(npy|tsv)|"
    r"(templates|amplitudes)\.npy|params\.py"
)
_ZARR = (".zgroup", ".zarray", "zarr.json")


def _is_sorted_spikes(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("spike_times.npy", "spikes.times.npy"))


def _is_matlab_v4(head: bytes) -> bool:
    """Version 4 has no signature: it opens with a type, a shape, a flag and a variable's name."""
    for order in "<>":
        kind, rows, columns, is_complex, length = struct.unpack(f"{order}5I", head[:20].ljust(20))
        is_named = re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length])
        if kind < 5000 and is_complex < 2 and is_named:
            return True
    return False


def refuse_phy_file(path: Path) -> None:
    if _PHY.fullmatch(path.name) and _is_sorted_spikes(path.parent):
        raise ReadError(f"is part of a phy folder, which {SPIKES}")


def refuse_known_file(path: Path, head: bytes) -> None:
    """Refuse the kinds of file that can be named from their first or last bytes."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 12, 0))
        # Inscopix ends its files with a description in JSON, and the length of that.
        is_inscopix = re.search(rb"(?s)\}\s*\0.{4}\0{4}\Z", file.read())
    if is_inscopix or path.suffix.lower() == ".isxd":
        raise ReadError(
            "is in Inscopix's own format; export the cell set's traces as CSV, from Inscopix's "
            f"software or {recipe('Inscopix cell sets')}."
        )
    for signatures, message in _SIGNATURES.items():
        if head.startswith(signatures):
            raise ReadError(message)
    if _is_matlab_v4(head):
        raise ReadError(
            "is in MATLAB's version 4 format; load it in MATLAB and save it with -v7, or convert "
            f"it {recipe('MATLAB version 4')}."
        )


def _is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _ZARR)


def folder_error(folder: Path) -> ReadError:
    """Explain a folder that is not one recording from suite2p."""
    items = sorted(folder.iterdir())
    if _is_sorted_spikes(folder):
        return ReadError(f"is a phy or Kilosort folder, which {SPIKES}")
    deeper = [path for depth in (1, 2, 3) for path in folder.glob("*/" * depth + "F*")]
    found = {
        p.parent.relative_to(folder).parts[0] for p in deeper if p.name in ("F.npy", "Fall.mat")
    }
    if found:
        return ReadError(
            f"holds suite2p's output in {name_some(sorted(found))}; give one of those."
        )
    if _is_zarr(folder) or any(_is_zarr(item) for item in items if item.suffix == ".zarr"):
        return ReadError(
            "holds Zarr arrays, such as Minian writes; save the traces (Minian's C) as CSV, "
            f"{recipe('Minian and Zarr')}."
        )
    if any(_is_sorted_spikes(item) for item in items if item.suffix == ""):
        return ReadError(f"has a phy or Kilosort folder in it, which {SPIKES}")
    readable = (*BINARY_SUFFIXES, ".csv", ".tsv", ".txt")
    files = [item for item in items if item.is_file() and item.suffix.lower() in readable]
    if files:
        listed = name_some(f.name for f in sorted(files, key=lambda f: -f.stat().st_size))
        return ReadError(
            f"is a folder with no suite2p F.npy in it; give one file, such as {listed}."
        )
    held = name_some((item.name for item in items), 5) or "nothing"
    return ReadError(
        f"is a folder with no suite2p F.npy in it (it holds {held}); give a file of traces."
    )
