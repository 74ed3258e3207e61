"""Find ensembles in sparse recordings, with a Bayesian model grown from the paper's.

Read it in this order: `levels` (traces to graded events), `model`, `gibbs` (one ensemble given
the rest), `neighbours` and `search` (how many ensembles, and where), `resolution` (what counts as
one), `inference` (what the starts agree on), `chance` (is it real?), `merit` (which time scale?),
`study` (these steps in order), `pipeline` (`detect` itself). `constants` holds every chosen number.
"""

from ensembles._support.forwarding import moved_names
from ensembles.detection.pipeline import detect
from ensembles.detection.result import Detection

__all__ = ["Detection", "detect"]
__getattr__ = moved_names(__name__)
