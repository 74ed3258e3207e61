"""A sweep's comparison figure: means and 95% intervals over the seeds, on one page."""

import re
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ensembles._support.validation import name_some
from ensembles.plots.files import styled
from ensembles.plots.style import COLOURS

Setting = Mapping[str, Any]

MOST_PANELS = 8
_MOST_LINES = 12
_MOST_CROSSED_LINES = 6  # with more, a further parameter gets panels and not lines
_MOST_TICKS = 8
_MOST_MARKED_POINTS = 25
_MARKERS = "os^DvPX*<>ph"
_MOST_TITLE_LINES = 3
_LONGEST_TICK, _LONGEST_LABEL, _LONGEST_TITLE, _LONGEST_KEY = 16, 24, 28, 44  # characters
_CHARACTERS_ACROSS = 58  # of the legend's type, in the figure's width

# In inches. A journal's column of text is this wide, and a phone can still show it.
_WIDTH = 5.2
_TALLEST = 8.75
_LONE_PANEL_HEIGHT, _ROW_HEIGHT, _TEXT_HEIGHT = 2.8, 1.9, 0.19

_NAMES = {"alpha_t": r"$\alpha^{(t)}$"}


class _Layout(NamedTuple):
    """The parameter along the x axis, those that make lines, and those that make panels."""

    x: str
    lines: list[str]
    panels: list[str]


def _text(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _printable(text: str, longest: int = _LONGEST_LABEL) -> str:
    text = re.sub(r"\d\.\d{7,}", lambda digits: f"{float(digits[0]):.4g}", text)
    if len(text) > longest:
        text = f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"
    return text.replace("$", r"\$")  # A user's text is not mathematics.


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and bool(np.isfinite(value))


def _values_of(settings: Sequence[Setting], *names: str) -> list[tuple[str | None, ...]]:
    """Return each run's values as text, with None for a parameter that it does not have."""
    return [tuple(_text(run[n]) if n in run else None for n in names) for run in settings]


def _lay_out(settings: Sequence[Setting]) -> _Layout:
    names = [n for n in dict.fromkeys(name for run in settings for name in run) if n != "seed"]
    if not names:
        return _Layout("", [], [])

    def claim_to_x(name: str) -> tuple[bool, bool, int]:
        is_numeric = all(_is_number(run[name]) for run in settings if name in run)
        return name == "alpha_t", is_numeric, len(set(_values_of(settings, name)))

    layout = _Layout(max(names, key=claim_to_x), [], [])
    for name in sorted(names, key=lambda name: name != "input"):
        if name == layout.x:
            continue
        n_lines = len(set(_values_of(settings, *layout.lines, name)))
        fits = not layout.lines or n_lines <= _MOST_CROSSED_LINES
        (layout.lines if fits else layout.panels).append(name)
    return layout


def _title(names: Sequence[str], values: Sequence[str | None]) -> str:
    pairs = zip(names, values, strict=True)
    return "\n".join(_printable(f"{k} = {v}", _LONGEST_TITLE) for k, v in pairs if v is not None)


def _key(values: Sequence[str | None]) -> str:
    # The space keeps in the legend a value that is empty or begins with an underscore.
    return " " + _printable(", ".join(v for v in values if v is not None), _LONGEST_KEY)


def _evenly(n_items: int, most: int) -> list[int]:
    return np.linspace(0, n_items - 1, min(n_items, most)).round().astype(int).tolist()


def _interval(values: pd.Series) -> tuple[float, float]:
    """Student's interval, since seaborn's bootstrap is too narrow with a few seeds."""
    from scipy import stats

    error = stats.sem(values.to_numpy())
    if not error > 0:
        return values.mean(), values.mean()
    return stats.t.interval(0.95, len(values) - 1, values.mean(), error)


def _places(settings: Sequence[Setting], name: str) -> tuple[list[list[float]], list[str]]:
    """Return where each run goes along the x axis, and the ticks' labels unless it is numeric.

    A run that lacks the parameter goes everywhere: BIM has no alpha, and makes a level line.
    """
    values = [run[name] for run in settings if name in run]
    if not values:
        return [[0] for _ in settings], [""]
    if all(map(_is_number, values)):
        ends = sorted({min(values), max(values)})
        return [[run[name]] if name in run else ends for run in settings], []
    place_of = {text: float(place) for place, text in enumerate(dict.fromkeys(map(_text, values)))}
    everywhere = list(place_of.values())
    places = [[place_of[_text(run[name])]] if name in run else everywhere for run in settings]
    return places, [_printable(text, _LONGEST_TICK) for text in place_of]


def _dress_x_axis(ax: Axes, places: pd.Series, labels: list[str]) -> None:
    if labels:
        step = -(-len(labels) // _MOST_TICKS)
        slant: Any = {"rotation": 35, "ha": "right", "size": 8} if len("".join(labels)) > 14 else {}
        ax.set_xticks(range(0, len(labels), step), labels[::step], **slant)
        ax.set_xlim(-0.5, len(labels) - 0.5)
    elif places.min() > 0 and places.max() >= 100 * places.min():
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((places % 1 == 0).all()))
        )


def _measure_name(name: str) -> str:
    kind, *groups = name.split("_")
    if kind == "similarity" and len(groups) == 2:
        return f"S({_printable(', '.join(groups))})"
    return _printable(name)


def _caption(points: pd.DataFrame, mixed: Sequence[str], left_out: Sequence[str]) -> str:
    counts = points.groupby(["x", "line", "setting"]).size()
    least, most = counts.min(), counts.max()
    n_seeds = most if least == most else f"{least} to {most}"
    if mixed:
        caption = "A dot is a run" if most == 1 else f"A dot is a mean of {n_seeds} seeds"
        names = (_printable(name, _LONGEST_TICK) for name in mixed)
        caption += f"\nDots also differ in {name_some(names, 2)}"
    elif most == 1:
        caption = "One seed a point, so there are no intervals"
    else:
        caption = f"Means of {n_seeds} seeds, with 95% confidence intervals"
    if left_out:
        caption += f"\nShows {' and '.join(left_out)}; summary.csv has all"
    return caption


def _draw_line(ax: Axes, points: pd.DataFrame, look: Setting, *, joined: bool) -> None:
    import seaborn as sns  # half a second, which a sweep that is refused should not wait for

    n_places = points["x"].nunique()
    sns.lineplot(
        points,
        x="x",
        y="y",
        errorbar=_interval if len(points) > n_places else None,
        err_style="band" if joined and n_places > 1 else "bars",
        color=look["color"],
        marker=look["marker"] if n_places <= _MOST_MARKED_POINTS else None,
        markersize=5,
        linestyle="-" if joined else "none",
        ax=ax,
    )


def _draw_dots(ax: Axes, points: pd.DataFrame, look: Setting) -> None:
    """Draw the mean over the seeds of each setting, where there are too many for a panel each."""
    means = points.groupby(["x", "setting"], as_index=False)["y"].mean()
    ax.plot(means["x"], means["y"], linestyle="none", markersize=3, alpha=0.6, **look)


def _looks(n_lines: int) -> list[Setting]:
    is_few = n_lines <= len(COLOURS)
    colours = COLOURS if is_few else colormaps["viridis"](np.linspace(0, 0.9, n_lines))
    return [{"color": colours[k], "marker": _MARKERS[k]} for k in range(n_lines)]


@styled
def comparison_figure(settings: Sequence[Setting], measures: pd.DataFrame) -> Figure:
    """Plot each column of `measures`, which has a row for each of the runs' `settings`.

    A setting holds the parameters that vary. Only runs that differ in nothing but their seeds are
    averaged. If the page cannot hold every line or panel, the caption says so.
    """
    layout = _lay_out(settings)
    places, tick_labels = _places(settings, layout.x)
    line_of, lines = pd.factorize(pd.Series(_values_of(settings, *layout.lines)))
    setting_of, others = pd.factorize(pd.Series(_values_of(settings, *layout.panels)))
    points = pd.DataFrame({"x": places, "line": line_of, "setting": setting_of}).explode("x")
    values = measures.iloc[points.index].replace([np.inf, -np.inf], np.nan).reset_index(drop=True)
    points = points.astype({"x": float}).reset_index(drop=True)

    shown_lines, shown_measures = _evenly(len(lines), _MOST_LINES), list(measures)[:MOST_PANELS]
    left_out = []
    if len(shown_lines) < len(lines):
        left_out.append(f"{len(shown_lines)} of {len(lines)} lines")
    if len(shown_measures) < measures.shape[1]:
        left_out.append(f"{len(shown_measures)} of {measures.shape[1]} measures")
    fits = len(shown_measures) * len(others) <= MOST_PANELS
    has_panels = fits and len(layout.panels) <= _MOST_TITLE_LINES
    panels = list(product(shown_measures, range(len(others)) if has_panels else [None]))
    looks = _looks(len(shown_lines))
    keys = [_key(lines[line]) for line in shown_lines]
    key_columns = max(_CHARACTERS_ACROSS // (max(map(len, keys)) + 6), 1)

    n_columns, n_rows = min(len(panels), 2), -(-len(panels) // 2)
    n_text_lines = 3 + -(-len(keys) // key_columns) + has_panels * n_rows * len(layout.panels)
    height = _LONE_PANEL_HEIGHT if len(panels) == 1 else _ROW_HEIGHT * n_rows
    figure = Figure(figsize=(_WIDTH, min(height + _TEXT_HEIGHT * n_text_lines, _TALLEST)))
    first_of_measure: dict[str, Axes] = {}
    for number, (measure, setting) in enumerate(panels, start=1):
        ax = figure.add_subplot(n_rows, n_columns, number, sharey=first_of_measure.get(measure))
        first_of_measure.setdefault(measure, ax)
        here = points.assign(y=values[measure]).dropna()
        if setting is not None:
            here = here[here["setting"] == setting]
            ax.set_title(_title(layout.panels, others[setting]), fontsize=8)
        for rank, (line, look) in enumerate(zip(shown_lines, looks, strict=True)):
            # Lines stand a little apart over a label, or their bars would hide each other.
            aside = 0.4 * ((rank + 0.5) / len(looks) - 0.5) if tick_labels else 0
            own = here.assign(x=here["x"] + aside)[here["line"] == line]
            if setting is None:
                _draw_dots(ax, own, look)
            elif len(own):
                _draw_line(ax, own, look, joined=not tick_labels)
        _dress_x_axis(ax, points["x"], tick_labels)
        ax.set(xlabel=_NAMES.get(layout.x, _printable(layout.x)), ylabel=_measure_name(measure))
        if number + n_columns <= len(panels):  # The panel below has the same axis.
            ax.tick_params(labelbottom=False)
            ax.set_xlabel("")
    if layout.lines:
        figure.legend(
            [Line2D([], [], **look) for look in looks],
            keys,
            title=_key(layout.lines),
            loc="outside upper center",
            ncols=key_columns,
            fontsize=9,
            title_fontsize=9,
            columnspacing=1,
            handletextpad=0.2,
        )
    figure.supxlabel(_caption(points, [] if has_panels else layout.panels, left_out), fontsize=8)
    return figure
