"""BIM, the method that the paper generalises. Read `plain` for one sweep, then `fit`.

`kernels` is the same sweep compiled.
"""

from ensembles.binary.fit import BINE_PRIOR, BinaryFit, fit_binary

__all__ = ["BINE_PRIOR", "BinaryFit", "fit_binary"]
