"""Our versions of the seven figures of Kimura and Takeda (2023).

Panels carry the paper's identifiers: a letter for the quantity, and the number of the input.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch, Patch
from numpy.typing import NDArray

from ensembles.network import CONDITIONS, EXCITATORY_LINKS, INHIBITORY_LINKS, N_INPUT_PAIRS
from ensembles.plots.files import styled
from ensembles.plots.fits import Panel, draw_similarity
from ensembles.plots.groups import Groups, mark_groups
from ensembles.plots.groups import draw_tree as draw_any_tree
from ensembles.plots.style import COLOURS
from ensembles.prepare import binarise_peaks
from ensembles.similarity import activity_similarity, dendrogram
from ensembles.simulation import Simulation

Array = NDArray[np.float64]
Simulations = Mapping[int, Simulation]

_PAIR_NAMES = [f"E{pair + 1}, E{pair + 1 + N_INPUT_PAIRS}" for pair in range(N_INPUT_PAIRS)]


def _alpha(value: float) -> str:
    return rf"$\alpha^{{(t)}}$ = {value:g}"


def draw_activity(ax: Axes, values: NDArray, groups: Groups, **options: object) -> AxesImage:
    """Draw a neurons x frames matrix, with its structural ensembles marked."""
    image = ax.imshow(values, aspect="auto", interpolation_stage="data", **options)  # type: ignore[arg-type]
    mark_groups(ax, groups, "y", "grey" if options.get("cmap") == "Greys" else "white")
    ax.set(xlabel="time step", ylabel="neuron")
    return image


@styled
def connections(simulation: Simulation) -> Figure:
    """Figure 1: the weights of chemical synapses and gap junctions."""
    network, figure = simulation.network, Figure(figsize=(9, 3.9))
    panels = {
        "A  chemical synapses": network.chemical,
        "B  gap junctions": network.gap,
        "C  their sum": network.chemical + network.gap,
    }
    for ax, (title, weights) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        top = np.abs(weights).max()
        image = ax.imshow(weights, cmap="RdBu_r", vmin=-top, vmax=top, interpolation="nearest")
        ax.set(title=title, xlabel="from neuron $j$", ylabel="to neuron $i$")
        mark_groups(ax, network.groups, colour="grey")
        figure.colorbar(image, ax=ax, location="bottom", shrink=0.8, label="weight $w_{ij}$")
    return figure


def _draw_wiring(ax: Axes, groups: Groups) -> None:
    places = np.array([(0, 3), (2, 4), (2, 2), (4, 3), (2, -1), (0, 0), (0, -2), (4, -1)]) * 1.0
    sizes = np.bincount(groups)
    circles = []
    for group, place in enumerate(places):
        colour = COLOURS[group % N_INPUT_PAIRS]
        circles.append(
            ax.add_patch(Circle(place, 0.62, facecolor="white", edgecolor=colour, lw=2.5))
        )
        weight = "bold" if group >= N_INPUT_PAIRS else "normal"
        name = f"E{group + 1}\n({sizes[group]})"
        ax.text(place[0], place[1], name, ha="center", va="center", weight=weight)
    for links, head in ((EXCITATORY_LINKS, "-|>"), (INHIBITORY_LINKS, "|-|,widthA=0,widthB=0.4")):
        for source, target in links:
            arrow = FancyArrowPatch(
                places[source],
                places[target],
                patchA=circles[source],
                patchB=circles[target],
                arrowstyle=head,
                mutation_scale=15,
                shrinkB=4,
                color="black",
            )
            ax.add_patch(arrow)
    ax.text(4, 4.2, "fast\nmembranes", ha="center", va="center", style="italic")
    ax.text(4, 0.2, "slow\nmembranes", ha="center", va="center", style="italic")
    ax.text(2, -3.2, "arrow: excites; bar: inhibits\n(number of neurons)", ha="center", va="center")
    ax.set(title="X  structural ensembles", xlim=(-1, 5.1), ylim=(-3.7, 5), aspect="equal")
    ax.set_axis_off()


@styled
def network_and_inputs(simulations: Simulations) -> Figure:
    """Figure 3: the structural ensembles, and the three inputs."""
    figure = Figure(figsize=(9, 5))
    layout = [["X", name] for name in ("1", "2", "3", "3")]
    axes = figure.subplot_mosaic(layout, width_ratios=(1, 1.5))  # type: ignore[arg-type]
    groups = simulations[1].groups
    _draw_wiring(axes["X"], groups)
    top = simulations[1].currents.max()
    for condition in (1, 2):
        axes[str(condition)].plot(simulations[condition].currents[0], color="black")
        axes[str(condition)].set(ylabel="current", ylim=(-0.1 * top, 1.2 * top), yticks=(0, top))
        axes[str(condition)].tick_params(labelbottom=False)
    for pair in range(N_INPUT_PAIRS):
        current = simulations[3].currents[groups == pair][0]
        axes["3"].plot(0.7 * current / top - pair, color=COLOURS[pair])
    axes["3"].set_yticks(0.35 - np.arange(N_INPUT_PAIRS), _PAIR_NAMES)
    axes["3"].set(xlabel="time step", ylabel=f"current, 0 to {top:g}")
    for condition, name in CONDITIONS.items():
        axes[str(condition)].set(title=f"{condition}  {name}", xlim=(0, len(current)))
    return figure


def _signal_grid(simulations: Simulations, rows: Mapping[str, Sequence[NDArray]]) -> Figure:
    figure = Figure(figsize=(9, 2.2 * len(rows) + 0.4))
    grid = figure.subplots(len(rows), len(simulations))
    for letter, axes, (label, matrices) in zip("ABC", grid, rows.items(), strict=False):
        limits = {"vmin": min(map(np.min, matrices)), "vmax": max(map(np.max, matrices))}
        binary = matrices[0].dtype == np.uint8
        look = {"cmap": "Greys", "interpolation": "nearest"} if binary else {}
        for ax, condition, matrix in zip(axes, simulations, matrices, strict=True):
            groups = simulations[condition].groups
            if binary:
                # A frame is narrower than a pixel, so an image alone would drop most events.
                image = draw_activity(ax, 0 * matrix, groups, **limits, **look)
                ax.plot(*np.nonzero(matrix)[::-1], "|", color="black", markersize=1.2, mew=0.4)
            else:
                image = draw_activity(ax, matrix, groups, **limits)
            ax.set_title(f"{letter}{condition}  {CONDITIONS[condition]}")
            ax.label_outer()
        figure.colorbar(image, ax=axes, label=label, pad=0.01, ticks=(0, 1) if binary else None)
    return figure


@styled
def signals(simulations: Simulations) -> Figure:
    """Figure 2: membrane potential, fluorescence, and rescaled fluorescence."""
    runs = simulations.values()
    rows = {
        # A spike lasts less than a pixel, and its full height would wash out the rest.
        "potential $V$, up to 0.3": [run.voltage.clip(max=0.3) for run in runs],
        "fluorescence $F$": [run.fluorescence for run in runs],
        r"rescaled $\tilde F$": [run.activity for run in runs],
    }
    return _signal_grid(simulations, rows)


@styled
def binarised(simulations: Simulations) -> Figure:
    """Figure 4: what the method is given, and what BIM is given."""
    activities = [run.activity for run in simulations.values()]
    rows = {r"rescaled $\tilde F$": activities, "peak": [binarise_peaks(s) for s in activities]}
    return _signal_grid(simulations, rows)  # type: ignore[arg-type]


@styled
def soft_similarity(similarities: Mapping[int, Mapping[float, Array]], groups: Groups) -> Figure:
    """Figure 5: U for each alpha (rows) and input (columns), each on its own colour scale."""
    alphas = list(similarities[1])
    figure = Figure(figsize=(9, 2.4 * len(alphas) + 0.5))
    grid = figure.subplots(len(alphas), len(similarities), squeeze=False)
    for letter, axes, alpha in zip("ABCD", grid, alphas, strict=False):
        for ax, (condition, by_alpha) in zip(axes, similarities.items(), strict=True):
            title = f"{letter}{condition}  {_alpha(alpha)}, input {condition}"
            image = draw_similarity(ax, Panel(title, by_alpha[alpha], groups))
            ax.label_outer()
            label = "similarity $U_{ij}$" if ax is axes[-1] else ""
            figure.colorbar(image, ax=ax, label=label, pad=0.02, shrink=0.85)
    return figure


@styled
def binary_similarity(similarities: Mapping[int, Array], groups: Groups) -> Figure:
    """Figure 6: U from BIM for each input."""
    figure = Figure(figsize=(9, 3.4))
    axes, top = figure.subplots(1, len(similarities)), max(map(np.max, similarities.values()))
    for ax, (condition, matrix) in zip(axes, similarities.items(), strict=True):
        image = draw_similarity(
            ax, Panel(f"A{condition}  BIM, input {condition}", matrix, groups), top
        )
        ax.label_outer()
    figure.colorbar(image, ax=axes, label="similarity $U_{ij}$", pad=0.01, shrink=0.9)
    return figure


def draw_tree(ax: Axes, similarity: Array, groups: Groups) -> None:
    """Draw the dendrogram of a similarity matrix with the neurons' numbers, as the paper does."""
    draw_any_tree(ax, dendrogram(similarity), groups, numbered=True)


@styled
def dendrograms(simulation: Simulation, soft: Mapping[float, Array], binary: Array) -> Figure:
    """Figure 7: trees from the data, from the method at each alpha, and from BIM."""
    panels = {r"X  the data, $\tilde U$": activity_similarity(simulation.activity)}
    for letter, (alpha, matrix) in zip("ABCD", soft.items(), strict=False):
        panels[f"{letter}  {_alpha(alpha)}"] = matrix
    panels["Y  BIM"] = binary
    figure = Figure(figsize=(9.5, 1.85 * len(panels) + 0.5))
    for ax, (title, matrix) in zip(figure.subplots(len(panels)), panels.items(), strict=True):
        draw_tree(ax, matrix, simulation.groups)
        ax.set_title(title, loc="left")
    ax.set_xlabel("neuron", labelpad=28)
    key: list[Patch | Line2D] = [
        Patch(color=colour, label=name) for colour, name in zip(COLOURS, _PAIR_NAMES, strict=False)
    ]
    key.append(Line2D([], [], linestyle="none", label="bold: E5 to E8"))
    figure.legend(handles=key, loc="outside upper center", ncols=len(key))
    return figure
