"""Validate input, with messages that name the cause and the cure."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def name_some(items: Iterable[object], most: int = 8) -> str:
    """List the first few `items`, and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def check_integer(name: str, value: Any, *, minimum: int, maximum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} is {value!r}; give a whole number of at least {minimum}.")
    if maximum is not None and int(value) > maximum:
        raise ValueError(f"{name} is {int(value):,}; give at most {maximum:,}.")
    return int(value)


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_finite(name: str, value: Any) -> float:
    if not _is_finite_number(value):
        raise ValueError(f"{name} is {value!r}; give a finite number.")
    return float(value)


def check_positive(name: str, value: Any) -> float:
    if not (_is_finite_number(value) and value > 0):
        raise ValueError(f"{name} is {value!r}; give a finite number greater than 0.")
    return float(value)


def check_probability(name: str, value: Any) -> float:
    if not (_is_finite_number(value) and 0 <= value <= 1):
        raise ValueError(f"{name} is {value!r}; give a number from 0 to 1.")
    return float(value)


def per_neuron(
    name: str, value: ArrayLike, n_neurons: int, *, positive: bool = False
) -> NDArray[np.float64]:
    """Return one finite number for each neuron, from one for all or one for each."""
    try:
        values = np.broadcast_to(np.asarray(value, dtype=float), n_neurons).copy()
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be one number, or one for each of the {n_neurons} neurons."
        ) from None
    if not np.isfinite(values).all() or (positive and values.min() <= 0):
        wanted = "finite numbers greater than 0" if positive else "finite numbers"
        raise ValueError(f"{name} includes {values.min():g}; give {wanted}.")
    return values


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if isinstance(value, np.ndarray) or value not in list(choices):
        raise ValueError(f"{name} is {value!r}; choose one of {', '.join(map(repr, choices))}.")


def as_matrix(name: str, values: ArrayLike, layout: str = "neurons x frames") -> NDArray[Any]:
    """Return `values` as a two-dimensional array of real numbers, copying only if it must."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        matrix = np.asarray(values)
        if matrix.dtype == object:
            matrix = matrix.astype(float)
    except (TypeError, ValueError):
        matrix = np.empty(0, dtype=object)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} is not a rectangular array of real numbers; pass a {layout} array "
            "(for a loaded recording, its .traces)."
        )
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"{name} has shape {matrix.shape}; pass a 2-D array of {layout}.")
    return matrix


def check_traces(name: str, values: ArrayLike) -> NDArray[Any]:
    """Return a neurons x frames matrix with at least two frames and no gaps."""
    traces = as_matrix(name, values)
    if traces.shape[1] < 2:
        raise ValueError(
            f"{name} has shape {traces.shape}, a single frame; pass neurons x frames, "
            "transposing it if the rows are frames."
        )
    gaps = np.flatnonzero(~np.isfinite(traces).all(axis=1))
    if gaps.size:
        raise ValueError(
            f"{name} has NaN or infinite values in rows {name_some(gaps)}; remove those neurons "
            "or frames, or use ensembles.detect, which copes with gaps."
        )
    return traces


def check_varies(name: str, traces: NDArray[Any]) -> None:
    constant = np.flatnonzero(traces.max(axis=1) == traces.min(axis=1))
    if constant.size:
        raise ValueError(
            f"{name} is constant in rows {name_some(constant)}; a constant trace says nothing "
            "about synchrony, so remove those neurons."
        )


def check_unit_interval(name: str, values: NDArray[Any], cure: str) -> None:
    if not (values.min() >= 0 and values.max() <= 1):
        raise ValueError(
            f"{name} must lie in [0, 1] but runs from {values.min():.6g} to "
            f"{values.max():.6g}; {cure}."
        )


def check_population(name: str, traces: NDArray[Any]) -> None:
    if traces.shape[0] < 2:
        raise ValueError(
            f"{name} has shape {traces.shape}, a single neuron; pass neurons x frames with at "
            "least two neurons."
        )
