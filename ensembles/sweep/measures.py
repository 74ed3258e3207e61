"""What a run reports for its row of the table."""

import json
import os
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

# Names the file that takes a run's measures. A variable, so that subprocesses find it too.
MEASURES_FILE = "ENSEMBLES_MEASURES"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int | str):
        return value
    # Text, since refusing an odd value at the end of a long run would lose the run.
    return float(value) if isinstance(value, Real | Decimal) else str(value)


def record(**measures: Any) -> None:
    """Put values in this run's row of ``summary.csv``. Outside a sweep, do nothing.

    Call it anywhere in a template, as often as you like; a name given twice keeps its last value.

    Parameters
    ----------
    **measures
        A column for each name, as in ``record(score=0.9, n_groups=4)``. Numbers, NumPy's
        included, and text are kept as they are; arrays, lists and dicts are written as JSON. A
        name that a parameter has, or ``status``, ``error`` or ``notebook``, gives the column
        ``recorded_NAME``.
    """
    if path := os.environ.get(MEASURES_FILE):
        with open(path, "a", encoding="utf-8") as file:
            file.write(json.dumps(_plain(measures)) + "\n")


def merge_records(lines: bytes) -> dict[str, Any]:
    return {name: value for line in lines.splitlines() for name, value in json.loads(line).items()}
