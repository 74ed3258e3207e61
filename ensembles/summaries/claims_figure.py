"""Draw the article's figure: ``python -m ensembles.summaries.claims_figure FILE.png``."""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ensembles.plots.files import save_figure, styled
from ensembles.plots.style import COLOURS
from ensembles.replication.intervals import estimate
from ensembles.replication.study import PRIORS
from ensembles.results import summary_path

# Each panel's title, input, measure and axis label.
_PANELS = (
    ("Claim 1: do weights harden?", 3, "top_weight", "top weight"),
    ("Claim 2: do E1 and E2 part?", 3, "similarity_E1_E2", "S(E1, E2)"),
    ("Claim 3: do E3 and E7 merge?", 3, "similarity_E3_E7", "S(E3, E7)"),
    ("Claim 6: do E3 and E4 part?", 2, "similarity_E3_E4", "S(E3, E4)"),
)


@styled
def claims_figure() -> Figure:
    """Draw four of the claims against the step size, from the stored study."""
    fits = pd.read_csv(summary_path("measures_of_fits.csv"))
    colours = dict(zip(PRIORS, COLOURS, strict=False))
    figure = Figure(figsize=(6.2, 5))
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for ax, (title, condition, measure, label) in zip(grid.flat, _PANELS, strict=True):
        arms = fits[fits["condition"] == condition].groupby(["prior", "shuffled"])
        for (prior, shuffled), arm in arms:
            points = {alpha: estimate(values) for alpha, values in arm.groupby("alpha_t")[measure]}
            alphas, colour = list(points), colours[prior]
            means = [point.mean for point in points.values()]
            ax.plot(alphas, means, "x--" if shuffled else "o-", color=colour, markersize=4, lw=1.2)
            low, high = zip(*(point.ends for point in points.values()), strict=True)
            ax.fill_between(alphas, low, high, color=colour, alpha=0.08 if shuffled else 0.2, lw=0)
        ax.set(ylabel=f"{label}, input {condition}", xticks=alphas, ylim=(0, 1.05))
        ax.set_title(title, fontsize=10)
    for ax in grid[-1]:
        ax.set_xlabel(r"step size $\alpha^{(t)}$")
    key = [Line2D([], [], color=c, marker="o", label=f"{p} prior") for p, c in colours.items()]
    key.append(Line2D([], [], color="grey", marker="x", linestyle="--", label="frames shuffled"))
    figure.legend(handles=key, loc="outside upper center", ncols=len(key))
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    save_figure(claims_figure(), parser.parse_args().path)
