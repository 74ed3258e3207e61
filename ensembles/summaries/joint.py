"""Joint readings of the paper: a space of plausible choices, and a design that covers it.

``notebooks/templates/reading.py`` scores one reading, and ``readings.csv`` beside it is `design`.
The space, the design and the rule of `most_favourable` were fixed before any reading was scored.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from ensembles._support.files import notebooks_folder
from ensembles.replication.claims import CLAIMS, VERDICTS

TEMPLATE = notebooks_folder() / "templates" / "reading.py"
DESIGN = TEMPLATE.with_name("readings.csv")

SPACE: dict[str, tuple[Any, ...]] = {
    "waveform": ("square", "sine", "half-sine", "triangle", "sawtooth"),
    "period": (250, 500, 1000, 2000),
    "pairs_differ_in": ("phase", "frequency"),
    "amplitude": (0.3, 0.5),
    "dt": (0.0005, 0.001, 0.002),
    "noise_scaling": ("voltage", "printed"),
    "warm_up": (0, 500),
    "accumulate": (True, False),
    "soft_prior": ("flat", "BINE"),
    "reverse": ("largest", "last"),
    "binary_prior": ("BINE", "flat"),
    "peaks": ("all", "prominent"),
    "distance": ("cosine", "euclidean"),
    "linkage": ("average", "single"),
}
N_READINGS = 100
FIRST_SEED = 100  # the main study's networks are 0 to 19


def design() -> pd.DataFrame:
    """Deal each choice's options evenly and at random, and give each reading its own network."""
    rng = np.random.default_rng(0)
    choices = {name: rng.permutation(np.resize(SPACE[name], N_READINGS)) for name in SPACE}
    seeds = FIRST_SEED + np.arange(N_READINGS)
    return pd.DataFrame({"seed": seeds, **choices, "n_trials": 2, "n_sweeps": 300})


def most_favourable(table: pd.DataFrame) -> pd.Series:
    """Return the row with most claims reproduced; among equals, most partly; then the first."""
    verdicts = table[[f"claim_{number}" for number in CLAIMS]]
    counts = pd.DataFrame(
        {word: (verdicts == word).sum(axis=1) for word in ("reproduced", "partly")}
    )
    return table.loc[counts.sort_values(list(counts), ascending=False, kind="stable").index[0]]


def confirmation(table: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that try the most favourable reading again, on five fresh networks."""
    chosen = most_favourable(table)[list(SPACE)].to_dict()
    effort = {"n_trials": 4, "n_sweeps": 1000, "every_alpha": True}
    return pd.DataFrame([{"seed": seed} | chosen | effort for seed in range(1000, 1005)])


def deciding_choices(table: pd.DataFrame, level: float = 0.001) -> pd.DataFrame:
    """List the choices whose options get different verdicts, by Kruskal and Wallis's test.

    With a verdict counted as 0, 1/2 or 1, `effect` is the mean under the `best` option less that
    under the worst. At the default `level`, chance would add a row to one table in eight.
    """
    rows = []
    for number, name in product(CLAIMS, SPACE):
        merit = table[f"claim_{number}"].map(VERDICTS.index) / 2
        options = merit.groupby(table[name])
        if merit.nunique() > 1 and kruskal(*(part for _, part in options)).pvalue < level:
            means = options.mean()
            rows.append((number, name, means.idxmax(), means.max() - means.min()))
    return pd.DataFrame(rows, columns=["claim", "choice", "best", "effect"])
