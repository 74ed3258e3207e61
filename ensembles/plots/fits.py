"""Pictures of what a sampler returned."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from ensembles.plots.files import styled
from ensembles.plots.groups import Groups, mark_groups
from ensembles.plots.style import COLOURS

# More neurons than this would not be visible, and their U would be needlessly large.
MOST_NEURONS_SHOWN = 400


class Panel(NamedTuple):
    title: str
    similarity: NDArray[np.float64]
    groups: Groups | None


def display_order(fit: Any, groups: Groups | None = None) -> NDArray[np.int64]:
    """Choose the neurons to show: all, if their groups are known; else similar ones together."""
    if groups is not None:
        return np.arange(len(groups))
    from scipy.cluster.hierarchy import leaves_list

    from ensembles.similarity import dendrogram

    n_neurons = fit.labels.shape[-1]
    shown = np.linspace(0, n_neurons - 1, min(n_neurons, MOST_NEURONS_SHOWN)).round().astype(int)
    return shown[leaves_list(dendrogram(fit.similarity(shown)))]


def mean_similarity(fit: Any, order: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return U per trial. `fit_switching` and `fit_additive` have pooled their trials already."""
    return fit.similarity(order) / len(np.atleast_2d(fit.labels))


def draw_similarity(ax: Axes, panel: Panel, top: float | None = None) -> AxesImage:
    image = ax.imshow(panel.similarity, vmin=0, vmax=top, interpolation="nearest")
    name = "neuron (clustered order)" if panel.groups is None else "neuron"
    ax.set(title=panel.title, xlabel=name, ylabel=name)
    ax.locator_params(integer=True)
    if panel.groups is not None:
        mark_groups(ax, panel.groups)
    return image


@styled
def run_figure(fit: Any, groups: Groups | None = None) -> Figure:
    """Draw one fit's U beside the traces of its trials."""
    # A fixed layout, because solving for one would take a tenth of a run's time.
    figure = Figure(figsize=(8, 3.9))
    figure.set_layout_engine("none")
    ax = figure.add_axes((0.07, 0.15, 0.37, 0.76))
    mean = mean_similarity(fit, display_order(fit, groups))
    image = draw_similarity(ax, Panel("$U$ per trial", mean, groups))
    figure.colorbar(image, cax=figure.add_axes((0.455, 0.15, 0.015, 0.76)))
    traces = {
        "log marginal\n(thousands)": fit.log_marginal / 1000,
        "share of\n$t$ accepted": getattr(fit, "acceptance_t", None),
        "ensembles\nin use": fit.n_in_use,
    }
    traces = {name: trace for name, trace in traces.items() if trace is not None}
    rows = figure.subplots(
        len(traces), sharex=True, gridspec_kw={"left": 0.67, "right": 0.98, "bottom": 0.15}
    )
    for row, (name, trace) in zip(rows, traces.items(), strict=True):
        row.plot(np.arange(1, trace.shape[1] + 1), trace.T, color=COLOURS[0], lw=0.6, alpha=0.5)
        row.set_ylabel(name)
    rows[0].set_title("One line for each trial")
    rows[-1].set_xlabel("sweep")
    return figure
