"""Recordings whose ensembles change in a known way, for testing what a method makes of change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import check_integer, check_probability
from ensembles.simulation import Array, simulate


@dataclass(frozen=True, eq=False)
class Planted:
    """Traces (N, M), and ``member[a, i, k]``: whether neuron i is in ensemble a in frame k."""

    traces: Array
    member: NDArray[np.bool_]

    @property
    def weights(self) -> Array:
        """The share of time that each neuron spends in each ensemble; shape (A, N)."""
        return np.asarray(self.member.mean(axis=2))

    @property
    def moved(self) -> NDArray[np.bool_]:
        """Which neurons change ensemble; shape (N,)."""
        return np.asarray((self.member != self.member[:, :, :1]).any(axis=(0, 2)))


def plant(
    sizes: Sequence[int],
    *,
    seed: int,
    n_frames: int = 2000,
    moves: Sequence[tuple[int, int, int]] = (),
    both: Sequence[tuple[int, int]] = (),
    n_alone: int = 0,
    correlation: float = 0.5,
    event_rate: float | None = None,
    lag: int = 0,
    jitter: int = 0,
    decay: float = 0.8,
    noise: float = 0.2,
) -> Planted:
    """Make calcium traces in which each neuron's input follows the ensembles that it is in.

    Parameters
    ----------
    sizes, n_alone
        The rows are the members of each ensemble in turn, then `n_alone` neurons in none.
    moves : sequence of (neuron, ensemble, frame)
        From that frame on, the neuron is in that ensemble alone.
    both : sequence of (neuron, ensemble)
        The neuron is in this ensemble too, all the time.
    correlation : float
        The correlation between the inputs of two members.
    event_rate : float, optional
        Makes the input sparse: an ensemble has an event in this share of frames. A member joins
        with chance ``sqrt(correlation)``, and events of its own make up its rate. By default the
        input is dense: a normal random number in every frame.
    lag, jitter : int
        Each neuron is late by its own fixed number of frames, up to `lag`. Its input in each frame
        is late by up to `jitter` more, drawn afresh.
    decay, noise : float
        The share of the light that is left after one frame, and the camera's noise.
    """
    rng = np.random.default_rng([check_integer("seed", seed, minimum=0), 4])
    shared = np.sqrt(check_probability("correlation", correlation))
    ensemble = np.arange(len(sizes))[:, None]
    home = np.repeat(np.arange(len(sizes) + 1), [*sizes, n_alone])
    member = np.repeat((ensemble == home)[:, :, None], n_frames, axis=2)
    for neuron, target, frame in sorted(moves, key=lambda move: move[2]):
        member[:, neuron, frame:] = ensemble == target
    for neuron, target in both:
        member[target, neuron] = True

    n_roles, shape = member.sum(axis=0), member.shape[1:]
    if event_rate is None:
        drive = np.einsum("aik,ak->ik", member, rng.standard_normal((len(sizes), n_frames)))
        own = np.sqrt(1 - correlation * (n_roles > 0)) * rng.standard_normal(shape)
        inputs = shared * drive / np.sqrt(n_roles.clip(1)) + own
    else:
        events = rng.random((len(sizes), 1, n_frames)) < event_rate
        joins = (member & events).any(axis=0) & (rng.random(shape) < shared)
        own = rng.random(shape) < event_rate * (1 - shared * (n_roles > 0))
        inputs = (joins | own) * rng.uniform(0.5, 1.5, shape)

    delay = rng.integers(lag + 1, size=(len(home), 1)) + rng.integers(jitter + 1, size=shape)
    light = np.zeros(shape)
    np.add.at(
        light, (np.arange(len(home))[:, None], (np.arange(n_frames) + delay) % n_frames), inputs
    )
    for k in range(1, n_frames):
        light[:, k] += decay * light[:, k - 1]
    return Planted(light + noise * rng.standard_normal(shape), member)


def swap_in_network(
    swaps: Sequence[tuple[int, int, int]], *, seed: int, tau_f: float = 0.1, **settings: Any
) -> Planted:
    """Simulate the paper's network under input 3, with neurons that trade places part-way.

    In each ``(neuron, other, frame)`` the two exchange their connections, input and membrane from
    that frame on. The ensembles are the four pairs of groups that share an input. `settings` go
    to `simulate`.
    """
    run = simulate(3, seed=seed, tau_f=tau_f, **settings)
    light, frames = run.fluorescence.copy(), np.arange(run.fluorescence.shape[1])
    label = np.repeat(run.driven_groups[:, None], len(frames), axis=1)
    for neuron, other, frame in sorted(swaps, key=lambda swap: swap[2]):
        pair, traded = [neuron, other], [other, neuron]
        # Each cell keeps its own indicator, so the light that it had fades instead of jumping.
        surplus = light[pair, frame] - light[traded, frame]
        fading = (1 - run.dt / tau_f) ** (frames[frame:] - frame)
        light[pair, frame:] = light[traded, frame:] + surplus[:, None] * fading
        label[pair, frame:] = label[traded, frame:]
    return Planted(light, np.arange(label.max() + 1)[:, None, None] == label)
