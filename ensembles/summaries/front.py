"""Draw the front picture: ``python -m ensembles.summaries.front book/_static/front.png``."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import zscore

from ensembles.detection import detect
from ensembles.evaluation.surrogates import surrogate
from ensembles.plots.files import save_figure, styled
from ensembles.plots.style import COLOURS

_FRAMES_SHOWN = 400


@styled
def front_figure() -> Figure:
    made = surrogate(seed=0, n_neurons=110, n_ensembles=5, event_rate=0.03)
    members = detect(made, seed=0).members
    grouped = np.concatenate(members)
    order = np.r_[grouped, np.setdiff1d(np.arange(len(made.traces)), grouped)]
    scores = zscore(made.traces, axis=1)[:, :_FRAMES_SHOWN]

    figure = Figure(figsize=(8, 3))
    left, right = figure.subplots(1, 2)
    extent = (0, _FRAMES_SHOWN / made.frame_rate, len(order), 0)
    for ax, rows, title in [(left, scores, "As recorded"), (right, scores[order], "After detect")]:
        image = ax.imshow(
            rows, aspect="auto", cmap="Greys", vmin=0, vmax=4, extent=extent, interpolation="none"
        )
        ax.set(title=title, xlabel="time (s)")
    left.set_ylabel("neuron")
    edges = np.cumsum([0, *map(len, members), len(order) - len(grouped)])
    for colour, top, bottom in zip(COLOURS, edges[:-2], edges[1:-1], strict=False):
        right.axhspan(top, bottom, color=colour, alpha=0.15, linewidth=0)
    right.set_yticks((edges[:-1] + edges[1:]) / 2, [*map(str, range(len(members))), "none"])
    right.set_ylabel("ensemble")
    figure.colorbar(image, ax=right, label="fluorescence (z-score)")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    save_figure(front_figure(), parser.parse_args().path)
