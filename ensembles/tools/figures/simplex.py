"""Three weights that sum to 1, drawn as a point in a triangle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike, NDArray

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


def draw_move(ax: Axes, start: ArrayLike, end: ArrayLike, colour: str, label: str = "") -> None:
    """Draw an arrow between two vectors of weights."""
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
    tail, head = on_simplex(start), on_simplex(end)
    ax.annotate("", (head[0], head[1]), (tail[0], tail[1]), arrowprops=arrow)
    if label:
        x, y = head + 0.06 * (head - tail) / np.linalg.norm(head - tail)
        ax.text(x, y, label, color=colour, ha="center", va="center")


def simplex_grid(divisions: int = 24) -> NDArray[np.float64]:
    """Return evenly spaced weights that cover the triangle; shape (points, 3)."""
    steps = range(divisions + 1)
    points = [(a, b, divisions - a - b) for a in steps for b in steps if a + b <= divisions]
    return np.array(points) / divisions


def shade_simplex(ax: Axes, weights: ArrayLike, values: ArrayLike, **options: Any) -> Any:
    """Colour the triangle by `values`, given at each row of `weights`."""
    x, y = on_simplex(weights)
    return ax.tripcolor(x, y, np.asarray(values), **options)
