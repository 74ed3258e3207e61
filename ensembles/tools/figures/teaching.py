"""Pictures for the chapters that teach the method."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from ensembles.plots.groups import draw_tree as draw_tree
from ensembles.plots.groups import name_groups as name_groups
from ensembles.plots.style import COLOURS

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


def stacked_traces(ax: Axes, traces: Array, names: Sequence[str]) -> None:
    """Draw traces that lie in [0, 1] one below another."""
    offsets = -1.2 * np.arange(len(traces))
    ax.plot((traces + offsets[:, None]).T, color=COLOURS[0], linewidth=1)
    ax.set_yticks(offsets + 0.5, names)
    ax.set(xlabel="frame", ylabel="neuron", xlim=(0, traces.shape[1]))


def draw_hidden_state(activity: Array, membership: Array, omega: Array) -> None:
    """Draw a recording with omega above it, frame by frame, and t beside it, neuron by neuron."""
    (corner, top), (side, main) = panels(
        2, 2, height=4.2, width_ratios=(1, 6), height_ratios=(1, 4)
    )
    corner.axis("off")
    raster_plot(top, omega, rows="ensemble", columns="", title=r"ensemble activity $\omega$")
    raster_plot(side, membership.T, columns="ensemble", title="membership $t$")
    raster_plot(main, activity, rows="", title="activity $s$")
    top.set_yticks(range(len(omega)))
    side.set_xticks(range(len(omega)))


def draw_model() -> None:
    """Draw which of the model's variables is drawn from which."""
    nodes = {
        "n": (0, 2, "$n$", "shares of\nthe neurons"),
        "p": (2.4, 2, r"$p_\mu$", "chance of\nbeing on"),
        "lambda": (4.8, 2, r"$\lambda$", "members' rates,\non and off"),
        "t": (0, 1, "$t_i$", "ensemble of\neach neuron"),
        "omega": (2.4, 1, r"$\omega_{k\mu}$", "on or off in\neach frame"),
        "s": (2.4, 0, "$s_{ik}$", "the recording: all that we see"),
    }
    ax = panels(height=3.0)
    circles = {}
    for name, (x, y, symbol, meaning) in nodes.items():
        fill = "#cccccc" if name == "s" else "white"
        circles[name] = ax.add_patch(Circle((x, y), 0.3, facecolor=fill, edgecolor="black"))
        ax.text(x, y, symbol, ha="center", va="center", fontsize=13)
        side = -1 if x == 0 else 1
        ax.text(x + 0.4 * side, y, meaning, ha="left" if side > 0 else "right", va="center")
    for cause, effect in [("n", "t"), ("p", "omega"), ("t", "s"), ("omega", "s"), ("lambda", "s")]:
        arrow = FancyArrowPatch(
            nodes[cause][:2],
            nodes[effect][:2],
            patchA=circles[cause],
            patchB=circles[effect],
            arrowstyle="-|>",
            mutation_scale=14,
            color="black",
            connectionstyle="arc3,rad=-0.2" if cause == "lambda" else "arc3",
        )
        ax.add_patch(arrow)
    ax.set(xlim=(-1.5, 6.5), ylim=(-0.4, 2.4), aspect="equal")
    ax.axis("off")


def draw_restaurant(sizes: Sequence[int], alpha_new: float) -> None:
    """Draw occupied tables and an empty one, each with the next customer's chance of joining it."""
    ax = panels(height=1.9)
    for table, size in enumerate([*sizes, 0]):
        x = 3.0 * table
        ax.add_patch(Circle((x, 0), 0.75, fill=False, linestyle="-" if size else "--"))
        angles = np.linspace(0, 2 * np.pi, size, endpoint=False)
        ax.scatter(x + np.sin(angles), np.cos(angles), s=90, color=COLOURS[0])
        chance = f"{size or alpha_new:g}/{sum(sizes) + alpha_new:g}"
        ax.text(x, 0, chance, ha="center", va="center", fontsize=12)
        ax.text(x, -1.6, f"{size} seated" if size else "a new table", ha="center")
    ax.set(xlim=(-1.4, 3 * len(sizes) + 1.4), ylim=(-1.8, 1.3), aspect="equal")
    ax.axis("off")
