"""Pictures and tables for the chapters on sparse recordings."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from ensembles.detection.result import likely
from ensembles.plots.style import COLOURS
from ensembles.tools.figures.teaching import heatmap

Array = NDArray[Any]


def as_markdown(table: pd.DataFrame, formats: str | Sequence[str] = ".2f") -> str:
    """Write a table of numbers for `say`, with one format for all columns or one for each."""
    specs = [formats] * table.shape[1] if isinstance(formats, str) else formats
    rows = [[table.index.name or "", *map(str, table.columns)], ["---", *["--:"] * len(specs)]]
    for name, values in table.iterrows():
        pairs = zip(values, specs, strict=True)
        rows.append([str(name), *("–" if pd.isna(x) else format(x, spec) for x, spec in pairs)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def marked_trace(ax: Axes, values: Array, events: Array, label: str, frames: slice) -> None:
    """Draw some `frames` of one neuron's `values`, with a dot wherever `events` is true."""
    time = np.arange(len(values))[frames]
    marked = time[events[frames]]
    ax.plot(time, values[frames], linewidth=0.7)
    ax.plot(marked, values[marked], "o", color=COLOURS[1], markersize=5)
    ax.set(ylabel=label, xlabel="frame")
    ax.label_outer()


def sorted_activity(scores: Array, probability: Array, activation: Array, onsets: Array) -> None:
    """Draw z-scored traces, ordered by their ensembles, above the activations."""
    member = likely(probability)
    # Each neuron is placed at the mean number of its ensembles, so a shared one lies between.
    place = np.arange(len(member)) @ member / np.maximum(member.sum(axis=0), 1)
    order = np.lexsort((*member, np.where(member.any(axis=0), place, len(member))))
    layout: dict[str, Any] = {"width_ratios": [1, 6], "height_ratios": [3.2, 1]}
    _, ((side, main), (corner, below)) = plt.subplots(2, 2, figsize=(7.5, 5.4), **layout)
    shades: dict[str, Any] = {"cmap": "Greys", "vmin": 0, "vmax": 1, "interpolation": "nearest"}
    heatmap(side, probability.T[order], rows="neuron, sorted", columns="ensemble", **shades)
    side.set(xticks=range(len(member)), title="members")
    heatmap(main, scores[order], rows="", columns="", colour="z-score", vmin=-0.5, vmax=4)
    main.set(yticks=[], xticks=[], title="fluorescence")
    for number, chance in enumerate(activation):
        on = np.flatnonzero(likely(chance))
        below.vlines(on, number - 0.35, number + 0.35, COLOURS[number % len(COLOURS)], linewidth=1)
    below.vlines(onsets, -0.5, len(member) - 0.5, color="0.85", linewidth=0.6, zorder=0)
    below.set(xlim=main.get_xlim(), ylim=(len(member) - 0.5, -0.5), yticks=range(len(member)))
    below.set(xlabel="frame", ylabel="ensemble")
    corner.axis("off")


def tuning_curves(ax: Axes, responses: Array, labels: Array) -> None:
    """Draw each column's mean response to each stimulus, with its standard error."""
    table = pd.DataFrame(responses).groupby(labels)
    means, errors = table.mean(), table.sem()
    for number in means:
        ax.errorbar(means.index, means[number], errors[number], marker="o", ms=4, label=number)
    ax.set(xlabel="position of the spot", ylabel="response (z-score)", xticks=means.index)
    ax.legend(title="ensemble", loc="center left", bbox_to_anchor=(1, 0.5))


def labelled_activity(scores: Array, labels: Array, frame_rate: float, title: str) -> None:
    """Draw z-scored traces beneath a strip that is coloured by each frame's label."""
    _, (strip, main) = plt.subplots(2, figsize=(7.5, 3.2), height_ratios=[1, 14], sharex=True)
    end = labels.size / frame_rate
    names, codes = np.unique(labels, return_inverse=True)
    unlabelled = ["white"] if names[0] < 0 else []
    colours = ListedColormap(unlabelled + COLOURS[: (names >= 0).sum()])
    strip.imshow(
        [codes], cmap=colours, aspect="auto", interpolation="nearest", extent=(0, end, 0, 1)
    )
    strip.set_title(title)
    strip.axis("off")
    options: dict[str, Any] = {"vmin": 0, "vmax": 3, "extent": (0, end, len(scores), 0)}
    heatmap(main, scores, columns="time (s)", colour="z-score", cmap="Greys", **options)


def scores_by_scale(axes: Sequence[Axes], scores: pd.DataFrame, recommended: int) -> None:
    """Draw the columns ``Match``, ``decoding`` and ``random groups`` against the bin's width."""
    axes[0].plot(scores["Match"], "o-")
    axes[1].plot(scores["decoding"], "o-", label="ensembles")
    axes[1].plot(scores["random groups"], "s--", color="0.5", label="random groups")
    for ax, name in zip(axes, ("Match", "decoding"), strict=True):
        ax.axvline(recommended, color="0.9", linewidth=10, zorder=0)
        ax.set_xscale("log", base=2)
        ax.set_xticks(scores.index, map(str, scores.index))
        ax.set(xlabel="frames in a bin", ylabel=name, ylim=(0, None))
    axes[1].legend()


def score_dots(ax: Axes, scores: pd.DataFrame) -> None:
    """Draw each seed's ``best_match``, and their mean, by ``regime`` and ``method``."""
    regimes, methods = list(scores.regime.unique()), list(scores.method.unique())
    for number, method in enumerate(methods):
        own = scores[scores.method == method]
        offset = 0.8 * (number + 0.5) / len(methods) - 0.4
        places = own.regime.map(regimes.index) + offset
        means = own.best_match.groupby(places).mean()
        ax.plot(places, own.best_match, ".", color=COLOURS[number], alpha=0.35, markersize=4)
        ax.plot(means, "os^DvX"[number], color=COLOURS[number], markersize=5, label=method)
    for shaded in range(1, len(regimes), 2):
        ax.axvspan(shaded - 0.5, shaded + 0.5, color="0.95", zorder=0)
    ax.set_xticks(range(len(regimes)), regimes)
    ax.set(xlim=(-0.5, len(regimes) - 0.5), ylim=(-0.03, 1.03), ylabel="Best Match")
    ax.legend(
        ncols=6, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1, handletextpad=0
    )


def reliability_plot(left: Axes, right: Axes, table: Array) -> None:
    """Draw a table from `reliability`, and how many claims each point holds."""
    claim, share, count = np.transpose(table)
    left.plot([0, 1], [0, 1], color="0.6", linewidth=1)
    left.errorbar(claim, share, 2 * np.sqrt(claim * (1 - claim) / count), fmt="o", markersize=4)
    left.set(xlabel="probability claimed", ylabel="share that are true members")
    right.bar(np.minimum(np.floor(claim * 10), 9) / 10, count, 0.09, align="edge", log=True)
    right.set(xlabel="probability claimed", ylabel="number of claims", ylim=(1, None))
