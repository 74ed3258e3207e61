"""Find ensembles in sparse recordings, with a Bayesian model grown from the paper's.

Read it in this order: `levels` (traces to graded events), `model`, `gibbs` (one ensemble given
the rest), `neighbours` and `search` (how many ensembles, and where), `resolution` and `chance`
(which to keep), `inference` (one time scale), `pipeline` (all of them).
"""

from ensembles.detection.pipeline import detect
from ensembles.detection.result import Detection

__all__ = ["Detection", "detect"]
