"""The centres of the cells, as x and y. A file is read just as well without them."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles.readers.pickles import pickled_numbers
from ensembles.readers.variables import Variables, read_dataset

Centres = NDArray[np.float64]


def centres_or_nan(n_rois: int, read: Callable[..., ArrayLike], *source: Any) -> Centres:
    """Return `read(*source)` if it gives x and y for every ROI, and otherwise NaN for all."""
    with suppress(Exception), np.errstate(all="ignore"):
        centres = np.array(read(*source), dtype=float)
        if centres.shape == (n_rois, 2):
            return np.where(np.isfinite(centres).all(axis=1, keepdims=True), centres, np.nan)
    return np.full((n_rois, 2), np.nan)


def suite2p_centres(variables: Variables, folder: Path | None) -> ArrayLike:
    """Read each ROI's "med", which is y and x, from ``Fall.mat`` or else from ``stat.npy``."""
    centres = [v.read() for name, v in variables.items() if re.fullmatch(r"stat\{\d+\}.med", name)]
    if "stat" in variables:
        centres = [roi["med"] for roi in variables["stat"].fetch()]
    if not centres and folder is not None:
        centres = [np.array(y_x) for _, y_x in pickled_numbers(folder / "stat.npy", ["med"])]
    return [np.ravel(centre)[-2:][::-1] for centre in centres]


def _weighted_centres(x: Any, y: Any, weights: Any, sizes: Any) -> Centres:
    """Average the pixels of each ROI, where the ROIs follow one another with these `sizes`."""
    roi = np.repeat(np.arange(len(sizes)), sizes)
    sums = [np.bincount(roi, np.abs(weights) * values, len(sizes)) for values in (x, y, 1)]
    return np.transpose(sums[:2] / sums[2])


def caiman_centres(variables: Variables) -> Centres:
    """Read the footprints: a sparse column for each component, which runs down the image first."""
    weights, pixels, starts = (
        variables[f"estimates/A/{part}"].read() for part in ("data", "indices", "indptr")
    )
    sizes = (variables.get(f"{home}dims") for home in ("estimates/", "", "params/data/"))
    height, width = next(size for size in sizes if size and size.is_numeric).read()[:2]
    return _weighted_centres(pixels // height % width, pixels % height, weights, np.diff(starts))


def nwb_centres(table: Any, rows: NDArray[Any]) -> Centres:
    """Read the masks of these `rows` in a table of ROIs."""
    name = "pixel_mask" if "pixel_mask" in table else "voxel_mask"
    if name in table:
        mask = read_dataset(table[name])
        x, y, *_, weights = [mask[part] for part in mask.dtype.names or ()] or mask.T
        ends = read_dataset(table[f"{name}_index"]).astype(int)
        return _weighted_centres(x, y, weights, np.diff(ends, prepend=0))[rows]
    centres = []
    for row in rows:  # One at a time, since all the images together may not fit in memory.
        image = np.atleast_3d(np.abs(np.nan_to_num(table["image_mask"][row])))
        totals = image.sum(axis=(1, 2), dtype=float), image.sum(axis=(0, 2), dtype=float)
        centres.append([total @ np.arange(total.size) / total.sum() for total in totals])
    return np.array(centres)
