"""Show the simulator's wired groups: along the axes of a matrix, and below a dendrogram."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from ensembles.network import N_INPUT_PAIRS
from ensembles.plots.style import COLOURS

Groups = NDArray[np.int64]


def name_groups(ax: Axes, groups: Groups, axes: str = "y") -> None:
    """Name the groups E1, E2, ... along the named axes, whose neurons are in group order."""
    edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1)) - 0.5
    middles, names = (edges[1:] + edges[:-1]) / 2, [f"E{g + 1}" for g in dict.fromkeys(groups)]
    for letter in axes:
        axis = ax.xaxis if letter == "x" else ax.yaxis
        axis.set_ticks(middles, names)
        axis.set_ticks(edges[1:-1], minor=True)
        axis.set_tick_params(which="major", length=0, labelsize=9)
        axis.set_tick_params(which="minor", length=6)


def mark_groups(ax: Axes, groups: Groups, axes: str = "xy", colour: str = "white") -> None:
    """Name the groups in type that fits a small panel, and rule the boundaries between them."""
    name_groups(ax, groups, axes)
    for letter in axes:
        axis, rule = (ax.xaxis, ax.axvline) if letter == "x" else (ax.yaxis, ax.axhline)
        rotation = 90 if letter == "x" else 0
        axis.set_tick_params(which="both", length=0, labelsize=8, rotation=rotation)
        for edge in axis.get_minorticklocs():
            rule(edge, color=colour, linewidth=0.5, alpha=0.7)


def draw_tree(ax: Axes, tree: NDArray[np.float64], groups: Groups, numbered: bool = False) -> None:
    """Draw a dendrogram whose leaves are coloured by the current that they share in input 3.

    A leaf is a mark, which is hollow for a slow membrane, or if `numbered` the neuron's number,
    which is then bold.
    """
    drawn = hierarchy.dendrogram(tree, no_plot=True)
    gap = np.full((len(tree), 1), np.nan)
    x, y = (np.hstack([drawn[key], gap]).ravel() for key in ("icoord", "dcoord"))
    ax.plot((x - 5) / 10, y, color="0.2", linewidth=0.7)
    leaves, below = np.array(drawn["leaves"]), ax.get_xaxis_transform()
    for group in np.unique(groups):
        places, slow = np.flatnonzero(groups[leaves] == group), group >= N_INPUT_PAIRS
        look: dict[str, Any] = {"transform": below, "clip_on": False}
        look["color"] = COLOURS[group % N_INPUT_PAIRS]
        if numbered:
            look |= {"weight": "bold" if slow else "normal", "size": 7.5, "ha": "center"}
            for place in places.tolist():
                # Two staggered rows leave room for type that can be read.
                depth, number = -0.04 - 0.11 * (place % 2), str(leaves[place])
                ax.text(place, depth, number, va="top", in_layout=place < 2, **look)
        else:
            look |= {"marker": "s", "markersize": 3.5, "fillstyle": "none" if slow else "full"}
            ax.plot(places, 0 * places - 0.02, ls="none", label=f"E{group + 1}", **look)
    ax.spines["bottom"].set_visible(False)
    ax.set(xlim=(-1, len(groups)), ylim=(-0.02 * np.nanmax(y), None), xticks=[], ylabel="distance")
    if not numbered:
        ax.set_xlabel("neurons, marked by wired group", labelpad=12)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=2, handletextpad=0.1)
