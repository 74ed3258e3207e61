"""The two matrix products of a sweep, taken a slab of frames at a time.

BLAS rearranges the operands of a large product before it multiplies them. With only sixteen
ensembles that costs a third of the time, and products of slabs are small enough to skip it.
"""

from typing import NamedTuple

import numpy as np

from ensembles._support.jit import kernel
from ensembles.model import Array

_MOST_FRAMES_IN_A_SLAB = 400


class Slabs(NamedTuple):
    """The activity, arranged for the products."""

    values: Array  # (slabs, N, width); the last slab is padded with zeros
    totals: Array  # (N,) each neuron's activity, summed over the frames
    n_frames: int


def cut_into_slabs(activity: Array) -> Slabs:
    n_neurons, n_frames = activity.shape
    n_slabs = -(-n_frames // _MOST_FRAMES_IN_A_SLAB)
    width = -(-n_frames // n_slabs)
    values = np.zeros((n_slabs, n_neurons, width))
    for j in range(n_slabs):
        part = activity[:, j * width : (j + 1) * width]
        values[j, :, : part.shape[1]] = part
    return Slabs(values, activity.sum(axis=1), n_frames)


@kernel
def sum_over_neurons(membership: Array, activity: Slabs) -> Array:
    """Return ``membership @ activity``, of shape (A, M)."""
    width = activity.values.shape[2]
    drive = np.empty((len(membership), activity.n_frames))
    for j in range(len(activity.values)):
        product = membership @ activity.values[j]
        for mu in range(len(membership)):
            row = drive[mu, j * width : (j + 1) * width]
            for k in range(len(row)):
                row[k] = product[mu, k]
    return drive


@kernel
def sum_over_frames(omega: Array, activity: Slabs) -> Array:
    """Return ``omega @ activity.T``, of shape (A, N)."""
    n_slabs, n_neurons, width = activity.values.shape
    total, columns = np.zeros((n_neurons, len(omega))), np.zeros((width, len(omega)))
    for j in range(n_slabs):
        for mu in range(len(omega)):
            row = omega[mu, j * width : (j + 1) * width]
            for k in range(len(row)):
                columns[k, mu] = row[k]
        total += activity.values[j] @ columns
    return np.ascontiguousarray(total.T)
