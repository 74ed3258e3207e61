"""The part of the benchmark that checks the p-values of `detect`, on shifted real recordings.

A shifted copy has no ensembles, so it should get a p-value of x or less with a chance of x at most.
Each of many copies is tested in turn against a few of the others, as a recording would be.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles.detection.constants import COPIES_AT_ONCE, FEWEST_COPIES, SMALLEST_P_VALUE
from ensembles.detection.copies import Copies, luck_of_copy
from ensembles.detection.levels import no_tick
from ensembles.detection.scan import Scan
from ensembles.detection.usable import find_usable
from ensembles.detection.votes import find_votes
from ensembles.detection.windows import default_widths, grade_frames, grade_windows

from .contenders import Rows
from .on_known_truth import BACKGROUNDS, LEFT_OUT_BACKGROUNDS, real

Array = NDArray[Any]

SEED = 301
N_TRIED = 1000
CUTS = (0.05, 0.01, 0.001, SMALLEST_P_VALUE)


def luck_table(traces: Array, n_copies: int, seed: int) -> Array:
    """Return the best support in each of `n_copies` shifted copies, (copies, scales)."""
    usable, whole = find_usable(traces), np.zeros(1, np.intp)
    frames, columns = grade_frames(traces, usable, no_tick), []
    for width in default_widths(int(usable.recorded.sum())):
        votes = find_votes(grade_windows(traces, usable, width, frames, no_tick), width > 1)
        columns.append([luck_of_copy(votes, whole, seed, n, no_tick) for n in range(n_copies)])
    return np.transpose(columns)


def lowest_p_values(table: Array, n_copies: int, rng: np.random.Generator) -> Array:
    """Test each row of `table` against `n_copies` of the others; return its lowest p-value."""
    lowest = []
    for number, supports in enumerate(table):
        copies = Copies([Scan([], support) for support in supports], CUTS[0])
        copies.supports = rng.choice(np.delete(table, number, axis=0), n_copies, replace=False)
        lowest.append(min(copies.p_value(x, scale) for scale, x in enumerate(supports)))
    return np.array(lowest)


def p_values(methods: Sequence[str]) -> Rows:
    """Count the copies whose p-value is at or below each of the `CUTS`."""
    for name in (*BACKGROUNDS, *LEFT_OUT_BACKGROUNDS) if "detect" in methods else ():
        table = luck_table(real(name).traces, N_TRIED, SEED)
        for n_copies in (COPIES_AT_ONCE, FEWEST_COPIES):
            lowest = lowest_p_values(table, n_copies, np.random.default_rng(SEED))
            for cut in CUTS:
                counts = {"tried": N_TRIED, "passed": int(np.sum(lowest <= cut))}
                yield {"regime": name, "method": "detect", "copies": n_copies, "cut": cut} | counts
