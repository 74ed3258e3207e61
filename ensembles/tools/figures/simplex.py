"""Three weights that sum to 1, drawn as a point in a triangle."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike, NDArray

from ensembles.tools.figures.in_chapters import from_chapter

__getattr__ = from_chapter

_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])


def on_simplex(weights: ArrayLike) -> NDArray[np.float64]:
    """Return the x and y of one (3,) vector of weights, or of each row of an (n, 3) array."""
    return (np.asarray(weights) @ _CORNERS).T


def draw_simplex(ax: Axes, title: str = "", corners: Sequence[str] = ("0", "1", "2")) -> None:
    """Draw the triangle, naming the corner at which each weight is 1."""
    ax.add_patch(Polygon(_CORNERS, fill=False, edgecolor="#444444", zorder=3))
    for (x, y), name, lift in zip(_CORNERS, corners, (-0.07, -0.07, 0.05), strict=True):
        ax.text(x, y + lift, name, ha="center", va="center")
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.13, 0.98), aspect="equal", title=title)
    ax.axis("off")
