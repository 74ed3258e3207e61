"""Find ensembles in sparse recordings, with a Bayesian model grown from the paper's.

The data go one way, and `study` holds these steps in order:

1. `levels` and `windows` grade each neuron's rises, at each time scale.
2. `votes` turns each level into a likelihood ratio.
3. `scan` looks for groups, from the starts in `neighbours` and by the score in `evidence`.
4. `copies` and `chance` test those groups against shifted copies.
5. `inference` refines the groups that pass, with the sampler of `model`, `gibbs` and `search`.
6. `resolution` says what counts as one ensemble, and `merit` which time scale to recommend.

`pipeline` is `detect` itself, and `constants` holds every chosen number.

Joined sessions add `epochs_join` (a common baseline), `epochs_exchange` (the test for a change),
`epochs_ensembles` and `epochs_evidence` (what it is asked of ensembles and of neurons),
`epochs_halves` (a split that the search missed), `epochs_groups` (names for what happened) and
`epochs_change` (these steps in order).
"""

from ensembles._support.forwarding import moved_names
from ensembles.detection.epochs_groups import EnsembleChange
from ensembles.detection.pipeline import detect
from ensembles.detection.result import Detection

__all__ = ["Detection", "EnsembleChange", "detect"]
__getattr__ = moved_names(__name__)
