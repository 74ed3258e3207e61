"""Pictures for the chapters that teach the method."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from ensembles.plots.groups import draw_tree as draw_tree
from ensembles.plots.groups import name_groups as name_groups
from ensembles.tools.figures.in_chapters import from_chapter

__getattr__ = from_chapter

Array = NDArray[Any]


def panels(rows: int = 1, columns: int = 1, *, height: float = 2.8, **options: Any) -> Any:
    """Return the axes of a new figure as wide as the book's column."""
    return plt.subplots(rows, columns, figsize=(7.5, height), **options)[1]


def heatmap(
    ax: Axes,
    matrix: ArrayLike,
    *,
    rows: str = "neuron",
    columns: str = "frame",
    colour: str | None = None,
    title: str = "",
    **options: Any,
) -> AxesImage:
    """Draw a matrix with named axes, and with a colour bar if `colour` names its entries."""
    values = np.asarray(matrix)
    # Entries keep sharp edges, unless there are too many to have a pixel each.
    options.setdefault("interpolation", "nearest" if max(values.shape) <= 300 else "antialiased")
    image = ax.imshow(values, aspect="auto", interpolation_stage="data", **options)
    ax.set(xlabel=columns, ylabel=rows, title=title)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if colour:
        ax.figure.colorbar(image, ax=ax, label=colour)
    return image


def raster_plot(ax: Axes, bits: ArrayLike, **options: Any) -> None:
    """Draw a matrix of 0 (white) and 1 (black)."""
    heatmap(ax, bits, cmap="Greys", vmin=0, vmax=1, interpolation="nearest", **options)


def pair_map(ax: Axes, matrix: ArrayLike, groups: Array | None = None, **options: Any) -> None:
    """Draw a neurons x neurons matrix as a square."""
    heatmap(ax, matrix, **{"columns": "neuron", **options})
    ax.set_box_aspect(1)
    if groups is not None:
        name_groups(ax, groups, "xy")
