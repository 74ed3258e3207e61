"""What the chapters use to talk to their reader: computed sentences and self-checks.

The checks of ``07_bim.ipynb`` live in ``checks/bim.py``; `check` finds them by name.
"""

from ensembles.classroom.checking import check
from ensembles.classroom.display import say

__all__ = ["check", "say"]
