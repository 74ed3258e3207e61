"""Verdicts as tables, and as a coloured grid."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.colors import ListedColormap

from ensembles.plots.style import COLOURS
from ensembles.replication.claims import CLAIMS, VERDICTS, Claim, verdict

# Each verdict's word, colour and ink in a picture.
LOOKS = {
    "not": ("no", COLOURS[1], "white"),
    "partly": ("partly", "#E4E4E4", "black"),
    "reproduced": ("yes", COLOURS[0], "white"),
}


def judge(measures: pd.DataFrame, claims: dict[int, Claim] = CLAIMS) -> pd.DataFrame:
    """Turn a table with a row of measures for each network into one with a column a claim."""
    rows = measures.to_dict("records")
    verdicts = {n: [verdict(claim, row) for row in rows] for n, claim in claims.items()}
    return pd.DataFrame(verdicts, index=measures.index)


def draw_verdicts(verdicts: pd.DataFrame, rules_after: tuple[int, ...] = ()) -> None:
    """Draw a table of readings x claims, with a line below each of the rows `rules_after`."""
    _, ax = plt.subplots(figsize=(7.5, 0.3 * len(verdicts) + 0.7))
    colours = ListedColormap([LOOKS[name][1] for name in VERDICTS])
    levels = verdicts.map(VERDICTS.index).to_numpy()
    ax.pcolormesh(levels, cmap=colours, vmin=0, vmax=2, edgecolors="white", linewidth=1.5)
    for row, row_levels in enumerate(levels):
        for column, level in enumerate(row_levels):
            word, _, ink = LOOKS[VERDICTS[level]]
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
