"""A sweep's comparison figure. It is two plots wide, so that a phone can show it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensembles.plots.files import styled
from ensembles.plots.fits import Panel, draw_similarity
from ensembles.plots.style import COLOURS

_MOST_MEASURES = 8
_MOST_PARAMETERS = 6
_MOST_TICKS = 8
_MARKERS = "os^Dv"
_WIDTH = 5.2  # inches


def _label(value: Any) -> str:
    text = "-" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else str(value)
    # A user's text is not mathematics, whatever signs it holds.
    return (text if len(text) <= 24 else f"{text[:11]}…{text[-12:]}").replace("$", r"\$")


def _levels(values: pd.Series) -> tuple[Any, list[str]]:
    """Return each run's place among the distinct values, and their labels."""
    places, levels = pd.factorize(values, sort=values.dtype.kind in "biuf", use_na_sentinel=False)
    return places, [_label(level) for level in levels]


def _lay_axis(ax: Axes, values: pd.Series) -> tuple[Any, bool]:
    """Prepare an axis for a parameter; return where its runs go, and whether it is numeric."""
    ax.set_xlabel(str(values.name))
    ax.margins(x=0.15)
    if values.dtype.kind in "iuf" and not np.isinf(values).any():
        if values.min() > 0 and values.max() >= 100 * values.min():
            ax.set_xscale("log")
        elif values.dtype.kind != "f":
            ax.locator_params("x", integer=True, nbins=4)
        return values.to_numpy(float), True
    places, labels = _levels(values)
    step = -(-len(labels) // _MOST_TICKS)
    slant: Any = {"rotation": 35, "ha": "right"} if len("".join(labels)) > 14 else {}
    ax.set_xticks(range(0, len(labels), step), labels[::step], **slant)
    return places, False


def _draw_measure(ax: Axes, parameter: pd.Series, measure: pd.Series, hue: pd.Series) -> None:
    x, numeric = _lay_axis(ax, parameter)
    ax.set_ylabel(_label(measure.name))
    places, labels = _levels(hue)
    for level, label in enumerate(labels):
        aside = 0 if numeric else 0.06 * (level - (len(labels) - 1) / 2)
        here, y = x[places == level] + aside, measure[places == level]
        look: Any = {"color": COLOURS[level], "linewidth": 1, "markersize": 4}
        # The space keeps in the legend a value that is empty or begins with an underscore.
        ax.plot(here, y, _MARKERS[level], alpha=0.6, label=f" {label}", **look)
        means = y.groupby(here).mean()
        if len(means) <= _MOST_TICKS or len(means) < len(y):
            ax.plot(means.index, means, "-" if numeric else ":", **look)


def _two_abreast(figure: Any, n_plots: int) -> list[Axes]:
    n_columns = min(n_plots, 2)
    return [figure.add_subplot(-(-n_plots // 2), n_columns, k + 1) for k in range(n_plots)]


def _draw_measures(figure: Any, swept: pd.DataFrame, name: str, measures: pd.DataFrame) -> None:
    """Draw each measure against the parameter `name`."""
    # The other parameter with the fewest values gives the colours. A seed is only a repeat.
    counts = swept.drop(columns=[name, "seed"], errors="ignore").nunique(dropna=False)
    coloured = counts.min() <= len(_MARKERS)
    hue = swept[counts.idxmin()] if coloured else pd.Series(0, swept.index)
    for ax, measure in zip(_two_abreast(figure, measures.shape[1]), measures, strict=True):
        _draw_measure(ax, swept[name], measures[measure], hue)
    if coloured:
        lines, labels = ax.get_legend_handles_labels()
        n_columns = max(48 // (max(map(len, labels)) + 6), 1)
        figure.legend(lines, labels, title=hue.name, loc="outside upper center", ncols=n_columns)


@styled
def comparison_figure(
    swept: pd.DataFrame, measures: pd.DataFrame, panels: Sequence[Panel] = ()
) -> Figure:
    """Plot each measure against each swept parameter, above the `panels`, if there are any."""
    if swept.columns.empty:
        swept = pd.DataFrame({"run": range(1, len(measures) + 1)}, index=measures.index)
    title = "A point is a run; lines join the means"
    if measures.shape[1] > _MOST_MEASURES or swept.shape[1] > _MOST_PARAMETERS:
        title += "\nThe other columns are in summary.csv"
    swept = swept[sorted(swept, key=lambda name: name == "seed")[:_MOST_PARAMETERS]]
    measures = measures.iloc[:, :_MOST_MEASURES]
    heights = [1.7 * -(-measures.shape[1] // 2) + 0.7] * swept.shape[1]
    if panels:
        n_lines = max(panel.title.count("\n") for panel in panels)
        heights.append((2.4 + 0.2 * n_lines) * -(-len(panels) // 2) + 0.4)
    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.4))
    figure.suptitle(title, fontsize=10)
    parts: Any = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)
    for part, name in zip(parts.flat, swept, strict=False):
        _draw_measures(part, swept, name, measures)
    if panels:
        lower = parts.flat[-1]
        first = f", in the first {len(panels)} runs" if len(measures) > len(panels) else ""
        lower.suptitle(f"$U$ per trial{first}")
        # Each has its own colour scale, since softer weights give smaller products.
        for ax, panel in zip(_two_abreast(lower, len(panels)), panels, strict=True):
            lower.colorbar(draw_similarity(ax, panel), ax=ax, shrink=0.7)
    return figure
