"""A sweep's comparison figure."""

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


def _draw_measures(figure: Any, swept: pd.DataFrame, measures: pd.DataFrame) -> None:
    """Draw a row for each parameter, and a column for each measure."""
    axes = figure.subplots(swept.shape[1], measures.shape[1], sharey="col", squeeze=False)
    for row, name in zip(axes, swept, strict=True):
        # The other parameter with the fewest values gives the colours. A seed is only a repeat.
        counts = swept.drop(columns=[name, "seed"], errors="ignore").nunique(dropna=False)
        coloured = counts.min() <= len(_MARKERS)
        hue = swept[counts.idxmin()] if coloured else pd.Series(0, swept.index)
        for ax, measure in zip(row, measures, strict=True):
            _draw_measure(ax, swept[name], measures[measure], hue)
        if coloured:
            row[-1].legend(title=hue.name, loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_panels(figure: Any, panels: Sequence[Panel], n_rows: int, n_columns: int) -> None:
    """Draw each run's U, on its own colour scale, since softer weights give smaller products."""
    for index, panel in enumerate(panels, start=1):
        ax = figure.add_subplot(n_rows, n_columns, index)
        figure.colorbar(draw_similarity(ax, panel), ax=ax, shrink=0.8, label="$U$ per trial")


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
    width, height = max(2.2 * measures.shape[1] + 1.2, 5), 2.1 * swept.shape[1] + 0.4
    if panels:
        n_columns = min(len(panels), 5 if len(panels) % 5 == 0 else 4)
        n_rows = -(-len(panels) // n_columns)
        n_lines = max(panel.title.count("\n") for panel in panels)
        heights = [height, (3.2 + 0.2 * n_lines) * n_rows + 0.4]
        figure = Figure(figsize=(max(width, 3.3 * n_columns + 0.3), sum(heights)))
        halves: Any = figure.subfigures(2, height_ratios=heights)
        upper, lower = halves
        _draw_panels(lower, panels, n_rows, n_columns)
        if len(measures) > len(panels):
            lower.suptitle(f"The first {len(panels)} of {len(measures)} runs")
    else:
        upper = figure = Figure(figsize=(width, height))
    upper.suptitle(title, fontsize=10)
    _draw_measures(upper, swept, measures)
    return figure
