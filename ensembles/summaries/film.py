"""Save the film of chapter 6 as a GIF, for slides: ``python -m ensembles.summaries.film a.gif``."""

import argparse
import io
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import Image as NotebookImage
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ensembles import fit_soft, simulate
from ensembles._support.files import write_whole
from ensembles.tools.figures.teaching import heatmap, name_groups

_FRAME_MS, _LAST_FRAME_MS = 160, 2500


def membership_film(
    snapshots: NDArray[Any], log_marginal: NDArray[Any], sweeps: NDArray[Any], groups: NDArray[Any]
) -> NotebookImage:
    """Animate one trial's weights beside its trace.

    Parameters
    ----------
    snapshots : (pictures, A, N) array
        The weights to show.
    log_marginal : (sweeps,) array
        The trial's trace.
    sweeps : (pictures,) array
        How many sweeps came before each snapshot.
    groups : (N,) array
        Each neuron's wired group.
    """
    figure = Figure(figsize=(7.5, 2.8), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    image = heatmap(
        left, snapshots[0], rows="ensemble", columns="neuron", title="sweep", vmin=0, vmax=1
    )
    figure.colorbar(image, ax=left, label="weight")
    name_groups(left, groups, "x")
    right.plot(np.arange(1, len(log_marginal) + 1), log_marginal / 1000)
    right.set(xlabel="sweep", ylabel="log marginal / 1000")
    cursor = right.axvline(0, color="black", linewidth=1)
    canvas.draw()
    figure.set_layout_engine("none")  # Otherwise the axes shift as the title grows.

    pictures = []
    for weights, sweep in zip(snapshots, sweeps, strict=True):
        image.set_data(weights)
        left.set_title(f"sweep {sweep}")
        cursor.set_xdata([sweep, sweep])
        canvas.draw()
        pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    # With one palette for all pictures, the file stores only what changes between them.
    palette = pictures[-1].quantize(96, method=Image.Quantize.MAXCOVERAGE)
    first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    gif = io.BytesIO()
    durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return NotebookImage(gif.getvalue(), format="gif")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    path, recording = parser.parse_args().path, simulate(3, seed=0)
    fit = fit_soft(recording.activity, n_trials=1, seed=0, snapshot_every=1)
    shown = np.r_[0:20:2, 20:100:8, 100:1001:25]
    film = membership_film(fit.snapshots[0, shown], fit.log_marginal[0], shown, recording.groups)
    write_whole(path, film.data)
