"""Which method made a result, and how it was tested, as far as the result recorded that.

Two methods have written results of the same format, so the notes must tell them apart.
"""

import math
import re

from ensembles.detection.chance import count_copies
from ensembles.detection.result import Detection

_FLOOR = r"the smallest that can be given is (\d\S*\d)"
_UNTESTED = "None had enough evidence"


def noted(found: Detection, pattern: str) -> str | None:
    """Return the first group of `pattern` in the notes, if it is there."""
    match = re.search(pattern, "\n".join(found.notes))
    return match[1] if match else None


def has_p_values(found: Detection) -> bool:
    """Tell results of format 3 and later from earlier ones, whose search and test were others."""
    return math.isfinite(found.significance)


def was_scanned(found: Detection) -> bool:
    """Say whether the scan found the groups, and not a sampler that started from nothing."""
    return noted(found, f"({_FLOOR}|The test scanned|{_UNTESTED})") is not None


def copies_used(found: Detection) -> int | None:
    """Return how many shifted copies the test used, if that is known."""
    if noted(found, f"({_UNTESTED})"):
        return 0
    number = noted(found, r"(\d+) copies of the record")
    return None if number is None else int(number)


def smallest_p_value(found: Detection) -> float:
    """Return the smallest p-value that the ensembles of `found` could have been given."""
    if floor := noted(found, _FLOOR):
        return float(floor)
    return 1 / (count_copies(found.significance) + 1) if has_p_values(found) else math.nan
