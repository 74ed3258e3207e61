"""Try ranks and a fixed prior on the zebrafish: ``python -m ensembles.summaries.fish_repair``."""

import argparse
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.evaluation.surrogates import shift_circularly
from ensembles.prepare import equalise, rescale
from ensembles.results import summary_path
from ensembles.similarity import best_match
from ensembles.soft import fit_soft
from ensembles.tools.datasets import zebrafish
from ensembles.tools.scores import count_decoded

SEEDS = range(5)


def rows() -> Iterator[dict[str, Any]]:
    """Fit the whole recording and its halves, one trial each, as recorded and shifted in time."""
    fish = zebrafish()
    for seed, (equalised, accumulate, shifted) in product(SEEDS, product((False, True), repeat=3)):
        found = []
        for n, part in enumerate([fish.traces, *np.hsplit(fish.traces, 2)]):
            # A seed for each part, or the halves could match by starting from the same guess.
            own = seed + 100 * n
            traces = shift_circularly(part, seed=own) if shifted else part
            activity = (equalise if equalised else rescale)(traces)
            fit = fit_soft(activity, alpha_t=0.8, accumulate=accumulate, n_trials=1, seed=own)
            found.append([np.flatnonzero(fit.labels[0] == k) for k in np.unique(fit.labels)])
        yield {
            "equalised": equalised,
            "accumulate": accumulate,
            "shifted": shifted,
            "seed": seed,
            "found": len(found[0]),
            "decoded": count_decoded(fish.traces, found[0], fish.stimulus),
            "halves": best_match(*found[1:]),
        }


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_table(summary_path("repair_zebrafish.csv"), pd.DataFrame(rows()).round(4))
