"""The replication chapter's pictures of its long runs."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from ensembles.replication.claims import CLAIMS, VERDICTS

from .joint import SPACE
from .verdicts import LOOKS


def _draw_grid(ax: Axes, values: pd.DataFrame, words: pd.DataFrame, top: float = 1) -> QuadMesh:
    """Shade a table of values from 0 to `top`, and write `words` in its cells."""
    mesh = ax.pcolormesh(values, cmap="Blues", vmin=0, vmax=top, edgecolors="white", linewidth=1.5)
    for (row, column), word in np.ndenumerate(words):
        ink = "white" if values.iat[row, column] > 0.6 * top else "black"
        ax.text(column + 0.5, row + 0.5, word, color=ink, ha="center", va="center", size=8.5)
    ax.set_xticks(np.arange(values.shape[1]) + 0.5, values.columns)
    ax.set_yticks(np.arange(len(values)) + 0.5, values.index)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh


def draw_shares(readings: pd.DataFrame) -> None:
    """Draw how many joint readings give each verdict on each claim, and on its control."""
    figure, axes = plt.subplots(1, 2, figsize=(7.5, 3.4), sharey=True)
    for ax, prefix, title in zip(
        axes, ("", "shuffled_"), ("as simulated", "shuffled"), strict=True
    ):
        verdicts, left = readings[[f"{prefix}claim_{n}" for n in CLAIMS]], 0
        for verdict in reversed(VERDICTS):
            (word, colour, ink), count = LOOKS[verdict], (verdicts == verdict).sum().to_numpy()
            bars = ax.barh(list(CLAIMS), count, left=left, color=colour, label=word)
            ax.bar_label(bars, np.where(count > 3, count, ""), label_type="center", color=ink)
            left += count
        ax.set(title=title, xlabel="readings", xlim=(0, len(readings)), yticks=list(CLAIMS))
    axes[0].set(ylabel="claim", ylim=(len(CLAIMS) + 0.6, 0.4))
    key = axes[0].get_legend_handles_labels()
    figure.legend(*key, title="reproduced?", loc="outside right center")


def draw_choices(deciding: pd.DataFrame) -> None:
    """Draw `deciding_choices` as choices x claims, naming the option that favours each claim."""
    effect, best = (
        deciding.pivot(index="choice", columns="claim", values=name).reindex(
            index=list(SPACE), columns=list(CLAIMS)
        )
        for name in ("effect", "best")
    )
    figure, ax = plt.subplots(figsize=(7.5, 4.4))
    mesh = _draw_grid(ax, effect.fillna(0), best.astype(object).fillna(""), top=0.25)
    ax.set(title="The option that favours a claim, where the choice matters", xlabel="claim")
    ax.invert_yaxis()
    label = "mean verdict (no 0, partly ½, yes 1): best option less worst"
    figure.colorbar(mesh, location="bottom", label=label, shrink=0.6, aspect=35)


def draw_repair(runs: pd.DataFrame) -> None:
    """Draw the mean agreement with the driven pairs over alpha and run length, on ranks."""
    arms = {
        "fixed prior": "not accumulate and not shuffled",
        "accumulating prior": "accumulate and not shuffled",
        "fixed prior, shuffled": "not accumulate and shuffled",
    }
    figure, axes = plt.subplots(1, len(arms), figsize=(7.5, 2.6), sharey=True)
    for ax, (title, arm) in zip(axes, arms.items(), strict=True):
        means = runs.query(f"equalised and {arm}").pivot_table("agreement", "alpha_t", "n_sweeps")
        mesh = _draw_grid(ax, means, means.map("{:z.2f}".format))
        ax.set(title=title, xlabel="sweeps")
    axes[0].set_ylabel(r"$\alpha^{(t)}$")
    figure.colorbar(mesh, ax=axes, label="agreement", pad=0.02)
