"""The look shared by every figure."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

from ensembles.plots.alt_text import describe_figures_when_run

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C"]

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.dpi": 100,
    "figure.figsize": (7.5, 3.2),
    "font.size": 10,
    "image.cmap": "viridis",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, which stays text and which journals accept
    "savefig.dpi": 200,
}


def use_style() -> None:
    """Apply the book's style to the figures that follow, and give them their cells' alt text."""
    mpl.rcParams.update(STYLE)
    describe_figures_when_run()
