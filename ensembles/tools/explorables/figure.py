"""What a chapter writes to make a figure with sliders."""

import itertools
import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ensembles.plots.style import STYLE
from ensembles.tools.explorables import layers
from ensembles.tools.explorables.page import as_html

_COLUMN_INCHES, _PHONE_INCHES = 7.5, 4.2


class Slider:
    """One quantity that the reader can vary.

    Parameters
    ----------
    label
        Its name, in plain text.
    values
        The values at which the slider stops.
    start
        The value shown first, and in the still picture. By default it is the first.
    text
        How a value is written and spoken: a format such as ``"{:g} ms"``, or a function.
    plays
        Whether it has a button that plays its values in turn as a film, and pauses it.
    """

    def __init__(
        self,
        label: str,
        values: Any,
        start: Any = None,
        text: str | Callable[[Any], str] = "{:g}",
        plays: bool = False,
    ) -> None:
        self.label, self.values, self.plays = label, list(values), plays
        self.texts = [text.format(v) if isinstance(text, str) else text(v) for v in self.values]
        if len(self.texts) < 2 or len(set(self.texts)) < len(self.texts):
            raise ValueError(
                f"The slider {label!r} reads {self.texts}; give it two or more values, "
                "and a `text` that tells them apart."
            )
        if start is None:
            start = self.values[0]
        found = [
            math.isclose(v, start, abs_tol=1e-12) if isinstance(start, Real) else v == start
            for v in self.values
        ]
        if not any(found):
            raise ValueError(
                f"The slider {label!r} cannot start at {start}; use one of its values."
            )
        self.start = found.index(True)


class Explorable:
    """Panels that sit side by side, or one below another on a phone, and follow sliders.

    Draw whatever stays still on `axes`, as on any Matplotlib axes, and then call `show`.

    Parameters
    ----------
    alt
        For each panel, a sentence that says what it shows to a reader who cannot see it.
    height
        The panels' height in inches.
    """

    def __init__(self, alt: Sequence[str], height: float = 2.8) -> None:
        self._alt = [alt] if isinstance(alt, str) else list(alt)
        if not self._alt or not all(text.strip() for text in self._alt):
            raise ValueError("`alt` needs a sentence for each panel, saying what it shows.")
        size = min(_COLUMN_INCHES / len(self._alt), _PHONE_INCHES), height
        with mpl.rc_context(STYLE):
            self._figures = [Figure(figsize=size, dpi=layers.DPI) for _ in self._alt]
            self.axes: list[Axes] = [figure.subplots() for figure in self._figures]

    def show(self, draw: Callable[..., str], *sliders: Slider) -> None:
        """Call `draw` at every position of the sliders, and show the result below the cell.

        Parameters
        ----------
        draw
            Takes a value from each slider, draws on `axes` what belongs to those values, and
            returns a caption in plain text. Titles, limits and colour bars stay still; limits
            that are not set fit every position. Whatever has a ``label`` enters a legend.
        sliders
            One or two, as a rule: the size of the page grows with the product of their lengths.
        """
        from IPython.display import display

        if not sliders:
            raise ValueError("An explorable needs a slider: show(draw, Slider(label, values)).")
        with mpl.rc_context(STYLE | layers.SETTINGS):
            positions = itertools.product(*(slider.values for slider in sliders))
            results = [self._draw(draw, values) for values in positions]
            captions, drawn, lettering = zip(*results, strict=True)
            if len(set(lettering)) > 1:
                raise ValueError(
                    "A title or an axis label changes with the sliders, but they stay still; "
                    "say what changes in the caption."
                )
            self._lay_out([artist for frame in drawn for panel in frame for artist in panel])
            panels = [
                layers.panel(figure, [frame[place] for frame in drawn])
                for place, figure in enumerate(self._figures)
            ]
        controls = [
            {"label": s.label, "texts": s.texts, "start": s.start, "plays": s.plays}
            for s in sliders
        ]
        content = {"sliders": controls, "panels": panels, "captions": captions}
        html = as_html(content, self._alt, self._figures[0].get_figwidth())
        display({"text/html": html, "text/plain": " ".join(self._alt)}, raw=True)

    def _draw(self, draw: Callable[..., str], values: Any) -> tuple[str, list[list[Artist]], str]:
        """Return one position's caption, what it added to each panel, and the axes' words."""
        before = [set(ax.get_children()) for ax in self.axes]
        n_axes = [len(figure.axes) for figure in self._figures]
        for ax in self.axes:
            ax.set_prop_cycle(STYLE["axes.prop_cycle"])
        caption = draw(*values)
        if not isinstance(caption, str) or not caption.strip():
            raise ValueError(f"`draw` returned {caption!r} at {values}; make it return a caption.")
        if n_axes != [len(figure.axes) for figure in self._figures]:
            raise ValueError("`draw` added axes, such as a colour bar; add them before `show`.")
        added = [
            [artist for artist in ax.get_children() if artist not in old]
            for ax, old in zip(self.axes, before, strict=True)
        ]
        words = str([(ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) for ax in self.axes])
        return " ".join(caption.split()), added, words

    def _lay_out(self, moving: list[Artist]) -> None:
        """Add legends where no data can cover them, hide what moves, and line the panels up."""
        for figure, ax in zip(self._figures, self.axes, strict=True):
            handles, labels = ax.get_legend_handles_labels()
            if entries := dict(zip(labels, handles, strict=True)):
                options = {"ncols": 3, "fontsize": 9, "columnspacing": 1, "handlelength": 1.4}
                figure.legend(entries.values(), entries, loc="outside lower center", **options)
        for artist in moving:
            artist.set_visible(False)
        for figure in self._figures:
            figure.draw_without_rendering()
            figure.set_layout_engine("none")
        framed = [ax for ax in self.axes if ax.axison and len(ax.figure.axes) == 1]
        boxes = [ax.get_position(original=True) for ax in framed]
        for ax, box in zip(framed, boxes, strict=True):
            bottom, top = max(b.y0 for b in boxes), min(b.y1 for b in boxes)
            ax.set_position((box.x0, bottom, box.width, top - bottom))
