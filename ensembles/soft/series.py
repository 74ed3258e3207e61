"""Polynomial stand-ins for log-gamma differences and for exp, each with an error bound.

A Metropolis step moves a large count c by a small amount h, and needs only

    log Gamma(c + h) - log Gamma(c) = psi(c) h + zeta(2, c) h^2 / 2 - zeta(3, c) h^3 / 3 + ...

where psi is the digamma function and zeta is Hurwitz's. The coefficients depend on c alone, so
thousands of steps share them, and a polynomial is something a processor can do eight at a time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ensembles._support.jit import kernel, vector_kernel

Array = NDArray[np.float64]

ORDER = 6
TOLERANCE = 1e-10  # the most that cutting the series short may change one log-gamma difference


@kernel
def fill_coefficients(c: float, out: Array) -> None:
    """Write the coefficients of h, h^2, ..., h^ORDER into `out`."""
    out[:] = 0.0
    # The asymptotic forms below reach rounding error from 20 up; recurrences carry c there.
    while c < 20.0:
        term = 1.0
        for j in range(ORDER):
            term /= -c
            out[j] += term / (j + 1)
        c += 1.0
    r = 1.0 / c
    r2 = r * r
    out[0] += math.log(c) - r / 2 - r2 * (1 / 12 - r2 * (1 / 120 - r2 * (1 / 252 - r2 / 240)))
    power = -r
    for j in range(2, ORDER + 1):
        tail = 1 - (j + 3) * (j + 4) * r2 / 42 * (1 - (j + 5) * (j + 6) * r2 / 40)
        zeta = c / (j - 1) + 0.5 + j * r / 12 * (1 - (j + 1) * (j + 2) * r2 / 60 * tail)
        power *= -r
        out[j - 1] += power * zeta / j


@kernel
def reach(c: float) -> float:
    """Return the largest ``|h|`` for which the series about `c` is within TOLERANCE.

    With ``K = ORDER`` and ``r = |h| / (c - |h|)``, Taylor's remainder is at most
    ``|h|^(K+1) zeta(K+1, c - |h|) / (K+1) <= r^(K+1) (1 + c / K) / (K+1)``.
    """
    r = (TOLERANCE * (ORDER + 1) / (1 + c / ORDER)) ** (1 / (ORDER + 1))
    return c * r / (1 + r)


@vector_kernel
def polynomial(coefficients: Array, h: float) -> float:
    """Sum the series by Horner's rule."""
    total = 0.0
    for j in range(ORDER - 1, -1, -1):
        total = (total + coefficients[j]) * h
    return total


@kernel
def exact_shift(c: float, h: float) -> float:
    return math.lgamma(c + h) - math.lgamma(c)


@kernel
def add_shifts(total: Array, sign: float, c: float, steps: Array, scale: Array) -> None:
    """Add ``sign * (log Gamma(c + h) - log Gamma(c))`` to `total`, for h = `steps` * `scale`."""
    coefficients = np.empty(ORDER)
    fill_coefficients(c, coefficients)
    limit = reach(c)
    for i in range(len(total)):
        h = steps[i] * scale[i]
        total[i] += sign * (polynomial(coefficients, h) if abs(h) <= limit else exact_shift(c, h))


@vector_kernel
def bounded_exp(x: float) -> float:
    """Return exp(x) to a relative error of 1e-11, with x held to [-60, 60].

    Beyond that range a move is as good as certain to be refused, or accepted. Unlike
    ``math.exp``, this has no library call in it to keep a loop from being vectorised.
    """
    y = min(max(x, -60.0), 60.0) / 1024
    value = 1.0
    for j in range(7, 0, -1):
        value = 1.0 + value * y * (1.0 / j)
    for _ in range(10):
        value *= value
    return value
