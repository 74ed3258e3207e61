"""Bayesian inference of neuronal ensembles from calcium imaging.

Matrices of activity are neurons x frames, and indices start at 0.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ensembles._support import forwarding as _forwarding

_forwarding.install()

__version__ = "0.1.0"

__all__ = [
    "Prior",
    "detect",
    "fit_additive",
    "fit_binary",
    "fit_soft",
    "fit_switching",
    "join_days",
    "load",
    "load_result",
    "log_marginal",
    "record",
    "run_sweep",
    "simulate",
]

# Imported on first use: numba and SciPy take a second that `ensembles --help` should not pay.
_HOMES = {
    "Prior": "model",
    "detect": "detection",
    "fit_additive": "additive",
    "fit_binary": "binary",
    "fit_soft": "soft",
    "fit_switching": "switching",
    "join_days": "readers.days",
    "load": "readers",
    "load_result": "results",
    "log_marginal": "model",
    "record": "sweep.measures",
    "run_sweep": "sweep.runner",
    "simulate": "simulation",
}

if TYPE_CHECKING:
    from ensembles.additive import fit_additive
    from ensembles.binary import fit_binary
    from ensembles.detection import detect
    from ensembles.model import Prior, log_marginal
    from ensembles.readers import load
    from ensembles.readers.days import join_days
    from ensembles.results import load_result
    from ensembles.simulation import simulate
    from ensembles.soft import fit_soft
    from ensembles.sweep.measures import record
    from ensembles.sweep.runner import run_sweep
    from ensembles.switching import fit_switching


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return _forwarding.moved_names(__name__)(name)
    return getattr(import_module(f"ensembles.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
