"""The sweep of chapter 11: at which step size do E1 and E2 part, and does the input matter?"""

from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ensembles._support.files import write_table
from ensembles.network import N_INPUT_PAIRS
from ensembles.readers.currents import GROUPS
from ensembles.sweep.runner import run_sweep

FILES = ("random_a.csv", "random_b.csv", "random_c.csv")
GRID: dict[str, Any] = {
    "alpha_t": [0.05, 0.1, 0.125, 0.15, 0.175, 0.2],
    "currents": [None, *FILES],
    "seed": range(20),
    "n_trials": 2,
}

# As in input 3, whose pairs are a quarter of 500 frames apart, and on for half of the time.
_AMPLITUDE, _STRETCH_FRAMES, _N_STRETCHES = 0.3, 125, 16


def random_currents(seed: int) -> pd.DataFrame:
    """Give each driven pair a current that is on in a random half of 16 stretches of time.

    The table has a row for each of 2,000 frames, and the columns E1 to E8.
    """
    in_order = np.tile([0, _AMPLITUDE], (N_INPUT_PAIRS, _N_STRETCHES // 2))
    of_pairs = (
        np.random.default_rng(seed).permuted(in_order, axis=1).repeat(_STRETCH_FRAMES, axis=1)
    )
    return pd.DataFrame(np.vstack([of_pairs, of_pairs]).T, columns=GROUPS)


def parting_rows(folder: Path, **options: Any) -> pd.DataFrame:
    """Run the sweep in `folder`, and return the columns of its summary that the chapter uses."""
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):  # so that the files have the names that the chapter's command gives
        for seed, name in enumerate(FILES):
            write_table(Path(name), random_currents(seed))
        table = run_sweep(GRID, "parting", plot="similarity_E1_E2", **options)
    if (table["status"] != "done").any():
        raise SystemExit("Some runs failed; run the command again to retry them.")
    return table[["condition", "currents", "alpha_t", "seed", "similarity_E1_E2"]]
