"""A grid of verdicts, for the replication chapter."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.colors import ListedColormap

from ensembles.plots.style import COLOURS
from ensembles.replication.claims import VERDICTS


def draw_verdicts(verdicts: pd.DataFrame, rules_after: tuple[int, ...] = ()) -> None:
    """Draw a table of readings x claims, with a line below each of the rows `rules_after`."""
    _, ax = plt.subplots(figsize=(7.5, 0.3 * len(verdicts) + 0.7))
    colours = ListedColormap([COLOURS[1], "#F2F2F2", COLOURS[0]])
    levels = verdicts.map(VERDICTS.index).to_numpy()
    ax.pcolormesh(levels, cmap=colours, vmin=0, vmax=2, edgecolors="white", linewidth=1.5)
    for row, row_levels in enumerate(levels):
        for column, level in enumerate(row_levels):
            word, ink = [("no", "white"), ("partly", "black"), ("yes", "white")][level]
            ax.text(column + 0.5, row + 0.5, word, color=ink, ha="center", va="center", size=9)
    for row in rules_after:
        ax.axhline(row + 1, color="black", linewidth=1)
    ax.set_xticks([column + 0.5 for column in range(verdicts.shape[1])], verdicts.columns)
    ax.set_yticks([row + 0.5 for row in range(len(verdicts))], verdicts.index)
    ax.set_title("Is the claim reproduced?")
    ax.set_xlabel("claim")
    ax.invert_yaxis()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
