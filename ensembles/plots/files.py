"""Figures that need no screen, and saving them whole."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec

import matplotlib as mpl
from matplotlib.figure import Figure

from ensembles._support.files import atomic_path
from ensembles.plots.style import STYLE

Arguments = ParamSpec("Arguments")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the book's style, leaving the user's own settings as they were."""

    @wraps(draw)
    def draw_styled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(STYLE):
            return draw(*args, **kwargs)

    return draw_styled


def save_figure(figure: Figure, path: Path) -> None:
    with atomic_path(path) as scratch, mpl.rc_context(STYLE):
        figure.savefig(scratch, format=path.suffix[1:])


def show(figure: Figure) -> None:
    """Show in a notebook a figure that pyplot does not know of."""
    from IPython.core.pylabtools import print_figure
    from IPython.display import Image, display

    display(Image(print_figure(figure, "png", bbox_inches=None)))
