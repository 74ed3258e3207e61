"""Figures with sliders, which need no kernel and no network once they are drawn.

Python computes and draws every position of the sliders beforehand. The page only swaps pictures.
"""

from ensembles.tools.explorables.figure import Explorable, Slider

__all__ = ["Explorable", "Slider"]
