"""What the chapters use to talk to their reader: computed sentences and self-checks.

The checks of chapter 4 live in ``checks/chapter04.py``, and so on; `check` finds them by number.
"""

from ensembles.classroom.checking import check
from ensembles.classroom.display import say

__all__ = ["check", "say"]
