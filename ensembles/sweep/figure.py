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

_MOST_MEASURES = 12
_MOST_PARAMETERS = 12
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
    slant: Any = {"rotation": 35, "ha": "right"} if len("".join(labels)) > 18 else {}
    ax.set_xticks(range(0, len(labels), step), labels[::step], **slant)
    return places, False


def _draw_measures(figure: Any, swept: pd.DataFrame, measures: pd.DataFrame) -> None:
    axes = figure.subplots(
        measures.shape[1], swept.shape[1], sharex="col", sharey="row", squeeze=False
    )
    for column, name in zip(axes.T, swept, strict=True):
        x, numeric = _lay_axis(column[-1], swept[name])
        # The other parameter with the fewest values gives the colours. A seed is only a repeat.
        counts = swept.drop(columns=[name, "seed"], errors="ignore").nunique(dropna=False)
        hue = counts.idxmin() if counts.min() <= len(_MARKERS) else None
        places, labels = (np.zeros(len(x)), [""]) if hue is None else _levels(swept[hue])
        for ax, measure in zip(column, measures, strict=True):
            for level, label in enumerate(labels):
                here, y = x[places == level], measures[measure][places == level]
                look = {"color": COLOURS[level], "marker": _MARKERS[level], "markersize": 4}
                ax.plot(here, y, linestyle="", alpha=0.6, label=label, **look)
                means = y.groupby(here).mean()
                if len(means) <= _MOST_TICKS or len(means) < len(y):
                    line = "-" if numeric else ":"
                    ax.plot(means.index, means, line, color=COLOURS[level], linewidth=1)
        if hue is not None:
            column[0].legend(
                title=hue, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=8
            )
    for ax, measure in zip(axes[:, 0], measures, strict=True):
        ax.set_ylabel(_label(measure))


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
    swept, measures = swept.iloc[:, :_MOST_PARAMETERS], measures.iloc[:, :_MOST_MEASURES]
    width, height = max(2.6 * swept.shape[1] + 0.8, 4.5), 1.6 * measures.shape[1] + 1.5
    if panels:
        n_columns = min(len(panels), 5 if len(panels) % 5 == 0 else 2 if len(panels) == 4 else 4)
        n_rows = -(-len(panels) // n_columns)
        heights = [height, 2.9 * n_rows + 0.4]
        figure = Figure(figsize=(max(width, 3.3 * n_columns + 0.3), sum(heights)))
        upper: Any
        upper, lower = figure.subfigures(2, height_ratios=heights)
        _draw_panels(lower, panels, n_rows, n_columns)
        if len(measures) > len(panels):
            lower.suptitle(f"The first {len(panels)} of {len(measures)} runs")
    else:
        upper = figure = Figure(figsize=(width, height))
    upper.suptitle(title, fontsize=10)
    _draw_measures(upper, swept, measures)
    return figure
