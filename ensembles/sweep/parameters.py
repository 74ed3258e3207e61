"""The template's parameters: their defaults, their validation, and grids of them."""

import difflib
import inspect
import os
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ensembles._support.trials import MOST_TRIALS
from ensembles._support.validation import check_choice, check_integer, check_positive
from ensembles.additive import fit_additive
from ensembles.binary import BINE_PRIOR, fit_binary
from ensembles.model import FLAT_PRIOR, Array, Prior
from ensembles.network import CONDITIONS, eight_group_network
from ensembles.simulation import simulate
from ensembles.soft import fit_soft
from ensembles.switching import fit_switching

Parameters = dict[str, Any]


def _defaults_of(function: Any, *names: str) -> Parameters:
    """Return the defaults of the named arguments, or of all that have one."""
    arguments = inspect.signature(function).parameters
    defaults = {name: arguments[name].default for name in names or arguments}
    return {name: value for name, value in defaults.items() if value is not inspect.Parameter.empty}


_SHARED: Parameters = {
    "method": "soft",
    "seed": 0,
    "n_sweeps": 1000,
    "n_trials": 10,
    "n_ensembles": None,
}
_OF_INPUT: Parameters = {"equalise": False, "shuffle": False}
_OF_METHOD: dict[str, Parameters] = {
    "soft": {"prior": None, "alpha_t": 0.3, "alpha_omega": 1000.0}
    | _defaults_of(fit_soft, "accumulate", "reverse"),
    "binary": {"prior": None, "alpha_new": 1.0, "prominence": None},
    "switching": _defaults_of(fit_switching, "block_frames", "n_sweeps", "n_trials"),
    "additive": _defaults_of(fit_additive, "n_sweeps", "n_trials"),
}
SAMPLERS: dict[str, Any] = {
    "soft": fit_soft,
    "binary": fit_binary,
    "switching": fit_switching,
    "additive": fit_additive,
}
_OF_NETWORK = _defaults_of(eight_group_network)
_OF_SIMULATION = _defaults_of(simulate) | {"condition": 3, "n_frames": 2000} | _OF_NETWORK
del _OF_SIMULATION["network"]  # A run gives the network's constants instead.
_OF_WAVEFORM = ("amplitude", "period", "duty", "delay", "waveform", "frequency_step")
# Any other constant is passed on only if it is set, so that a copy of the template can add its own.
_ALWAYS_PASSED = ("seed", "condition", "n_frames", "warm_up", "dt", "sigma", "noise_scaling")
# Once a parameter on the left has a value, those on its right have no effect.
_REPLACES = {
    "currents": ("condition", *_OF_WAVEFORM),
    "tau_m": ("tau_fast", "tau_slow"),
}
DEFAULTS = _SHARED | _OF_METHOD["soft"] | _OF_METHOD["binary"] | _OF_SIMULATION | _OF_INPUT
DEFAULTS["block_frames"] = _OF_METHOD["switching"]["block_frames"]


def refuse_unknown(names: Iterable[str], known: Collection[str] = DEFAULTS) -> None:
    """Refuse a misspelt parameter, which papermill itself would let pass with a warning."""
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), list(known), n=1)
            cure = f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}."
            raise ValueError(f"There is no parameter called {name}; {cure}")


def typed_like(value: Any, default: Any) -> Any:
    """Give a number its default's type, where that loses nothing: a table turns 3 into 3.0."""
    if type(value) is int and type(default) is float:
        return float(value)
    if type(value) is float and type(default) is int and value.is_integer():
        return int(value)
    return value


def _canonical(value: Any, default: Any) -> Any:
    """Spell equal values one way, as plain JSON, so that a rerun recognises them."""
    if isinstance(value, Prior):
        return {name: np.asarray(number).tolist() for name, number in asdict(value).items()}
    if isinstance(value, str) and isinstance(default, str):
        return value.lower()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_canonical(item, None) for item in value]
    return typed_like(value, default)


def settle(given: Mapping[str, Any], *, simulated: bool) -> Parameters:
    """Return every parameter that affects a run, from `given` or by default, and no other."""
    method = _canonical(given.get("method", "soft"), "")
    check_choice("method", method, _OF_METHOD)
    defaults = _SHARED | _OF_METHOD[method] | (_OF_SIMULATION if simulated else {}) | _OF_INPUT
    run = {name: _canonical(given.get(name, value), value) for name, value in defaults.items()}
    if not isinstance(run.get("currents"), str | None):
        raise ValueError("currents must be the name of a file; save the currents as a CSV table.")
    for name, replaced in _REPLACES.items():
        if run.get(name) is not None:
            run = {other: value for other, value in run.items() if other not in replaced}
    return run


def _comparable(value: Any) -> Any:
    """Spell alike the values that Python holds equal, such as 5 and 5.0."""
    if isinstance(value, Mapping):
        return sorted((str(name), _comparable(item)) for name, item in value.items())
    if isinstance(value, list):
        return [_comparable(item) for item in value]
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return value


def distinct_runs(rows: Sequence[Parameters], *, simulated: bool) -> list[Parameters]:
    """Return the parameters of each distinct run in `rows`, where `...` leaves the default."""
    distinct: dict[str, Parameters] = {}
    given: Parameters = {}
    for row in rows:
        refuse_unknown(row)
        filled = {name: value for name, value in row.items() if value is not ...}
        given |= filled
        run = settle(filled, simulated=simulated)
        distinct.setdefault(repr(_comparable(run)), run)
    runs = list(distinct.values())
    for name in given:
        if any(name in run for run in runs):
            continue
        if simulated and name == "condition":
            warnings.warn(
                "The currents take the place of the condition. To run both, add none to the list "
                "of currents.",
                stacklevel=4,
            )
            continue
        if name not in _OF_SIMULATION:
            what = f"method {runs[0]['method']}"
        elif not simulated:
            what = "a recording"
        else:
            what = next(f"a run that sets {k}" for k in _REPLACES if name in _REPLACES[k])
        raise ValueError(f"{name} has no effect on {what}; leave it out.")
    return runs


def _check_length(run: Parameters, n_rows: int) -> None:
    n_frames = check_integer("n_frames", run["n_frames"], minimum=2)
    warm_up = check_integer("warm_up", run["warm_up"], minimum=0)
    if n_rows == warm_up + n_frames:
        return
    needed = f"n_frames = {n_frames}" + (f" and warm_up = {warm_up}" if warm_up else "")
    cure = f", or set n_frames={n_rows - warm_up}" if n_rows - warm_up >= 2 else ""
    if n_rows == warm_up + n_frames + 1:
        cure += ". If its first row is a heading, write a word there"
    raise ValueError(
        f"{run['currents']} has {n_rows} rows of currents, but a run with {needed} needs "
        f"{warm_up + n_frames}; give it a row for each frame{cure}."
    )


def simulation_arguments(run: Parameters, group_currents: Array | None = None) -> Parameters:
    """Return the arguments of `simulate`. `group_currents` are those in the run's own file."""
    arguments = {name: run[name] for name in (*_ALWAYS_PASSED, *_OF_WAVEFORM) if name in run}
    for name, default in _OF_SIMULATION.items():
        if name in run and repr(run[name]) != repr(_canonical(default, default)):
            arguments[name] = run[name]
    constants = {name: arguments.pop(name) for name in _OF_NETWORK if name in arguments}
    if constants or group_currents is not None:
        arguments["network"] = eight_group_network(seed=run["seed"], **constants)
    if group_currents is not None:
        _check_length(run, group_currents.shape[1])
        arguments["currents"] = group_currents[arguments["network"].groups]
    return arguments


def fit_arguments(run: Parameters) -> Parameters:
    """Return the keyword arguments of the run's sampler."""
    names = {*_SHARED, *_OF_METHOD[run["method"]]} - {"method", "prominence"}
    arguments = {name: run[name] for name in names}
    for optional in ("n_ensembles", "prior"):
        if arguments.get(optional) is None:
            arguments.pop(optional, None)
    if "prior" in arguments:
        usual = FLAT_PRIOR if run["method"] == "soft" else BINE_PRIOR
        if not isinstance(run["prior"], Mapping):
            raise ValueError('prior must name its hyperparameters, as in {"beta_p": 5}.')
        refuse_unknown(run["prior"], asdict(usual))
        arguments["prior"] = replace(usual, **run["prior"])
    return arguments


def rehearse(run: Parameters, group_currents: Array | None = None) -> None:
    """Try a run in miniature, to refuse a bad value at once and to compile the kernels once."""
    check_integer("n_sweeps", run["n_sweeps"], minimum=1)
    check_integer("n_trials", run["n_trials"], minimum=1, maximum=MOST_TRIALS)
    for switch in _OF_INPUT:
        if run.get(switch, False) not in (True, False):
            raise ValueError(f"{switch} is {run[switch]!r}; give true or false.")
    if run.get("prominence") is not None:
        check_positive("prominence", run["prominence"])
    if "condition" in run:
        check_choice("condition", run["condition"], CONDITIONS)
    if "n_frames" in run:
        check_integer("n_frames", run["n_frames"], minimum=2)
        # A file of currents fixes the length.
        brief = run | {"n_frames": 2} if group_currents is None else run
        simulate(**simulation_arguments(brief, group_currents))
    n_frames = 3
    if "block_frames" in run:
        block_frames = check_integer("block_frames", run["block_frames"], minimum=1)
        n_frames = run.get("n_frames", block_frames + 2)
    arguments = fit_arguments(run) | {"n_sweeps": 1, "n_trials": 1}
    SAMPLERS[run["method"]](np.eye(3, n_frames), **arguments)
