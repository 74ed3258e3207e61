"""Recordings whose neurons change ensemble or share ensembles in a known way, to test methods."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.validation import as_matrix, check_finite, check_integer, check_probability
from ensembles.simulation import Array, simulate

# Of ensembles x neurons x frames. So many take several GB, and more is a slip of the keyboard.
MOST_MEMBERSHIPS = 10**9


@dataclass(frozen=True, eq=False)
class Planted:
    """A made-up recording, and the truth about it.

    Attributes
    ----------
    traces : (N, M) array
        The activity of each neuron in each frame.
    member : (A, N, M) array
        ``member[a, i, k]`` says whether neuron i is in ensemble a in frame k.
    """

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


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise ValueError(f"{name} is {values!r}; give a list.")
    return list(values)


def _check_size(n_ensembles: int, n_neurons: int, n_frames: int) -> None:
    if n_neurons == 0:
        raise ValueError("sizes and n_alone ask for no neurons; give sizes such as [15, 15].")
    if max(n_ensembles, 1) * n_neurons * n_frames > MOST_MEMBERSHIPS:
        raise ValueError(
            f"{n_ensembles:,} ensembles x {n_neurons:,} neurons x {n_frames:,} frames is more than "
            f"the limit of {MOST_MEMBERSHIPS:,}; ask for fewer neurons, or lower n_frames."
        )


def _indices(count: int) -> range:
    return range(-count, count)  # As in Python, a negative index counts from the end.


def _check_entries(name: str, entries: Any, **allowed: range) -> list[Any]:
    """Return `entries` as a list, if each holds one number from each of the `allowed` ranges."""
    entries = _listed(name, entries)
    for entry in entries:
        if not isinstance(entry, Collection) or len(entry) != len(allowed):
            raise ValueError(f"{name} holds {entry!r}; give a list of ({', '.join(allowed)}).")
        for (kind, numbers), number in zip(allowed.items(), entry, strict=True):
            what = f"The {kind} of {entry!r} in {name}"
            check_integer(what, number, minimum=numbers.start, maximum=numbers.stop - 1)
    return entries


def _check_light(event_rate: float | None, decay: float, noise: float) -> None:
    if event_rate is not None:
        check_probability("event_rate", event_rate)
    check_probability("decay", decay)
    if check_finite("noise", noise) < 0:
        raise ValueError(f"noise is {noise!r}; give a standard deviation of 0 or more.")


def _film(inputs: Array, decay: float, noise: float, rng: np.random.Generator) -> Array:
    """Let the light of each input fade, and add the camera's noise."""
    light = inputs.copy()
    for k in range(1, light.shape[1]):
        light[:, k] += decay * light[:, k - 1]
    return light + noise * rng.standard_normal(light.shape)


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
        Ensembles x neurons x frames may be at most 1,000,000,000.
    moves : sequence of (neuron, ensemble, frame)
        From that frame on, the neuron is in that ensemble alone. Ensemble -1, or the number after
        the last, means none.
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
    sizes = [check_integer("a size", size, minimum=0) for size in _listed("sizes", sizes)]
    n_neurons = sum(sizes) + check_integer("n_alone", n_alone, minimum=0)
    n_frames = check_integer("n_frames", n_frames, minimum=1)
    _check_size(len(sizes), n_neurons, n_frames)
    neurons, targets = _indices(n_neurons), range(-1, len(sizes) + 1)
    moves = _check_entries(
        "moves", moves, neuron=neurons, ensemble=targets, frame=_indices(n_frames + 1)
    )
    both = _check_entries("both", both, neuron=neurons, ensemble=_indices(len(sizes)))
    check_integer("lag", lag, minimum=0, maximum=n_frames)
    check_integer("jitter", jitter, minimum=0, maximum=n_frames)
    _check_light(event_rate, decay, noise)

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
    return Planted(_film(light, decay, noise, rng), member)


def plant_shares(
    shares: ArrayLike,
    *,
    seed: int,
    n_frames: int = 2000,
    correlation: float = 0.5,
    event_rate: float | None = None,
    decay: float = 0.8,
    noise: float = 0.2,
) -> Array:
    """Make (N, M) calcium traces in which each neuron adds the signals of several ensembles.

    Parameters
    ----------
    shares : (A, N) array
        How strongly each neuron follows each ensemble. Only the proportions within a column
        matter, and a column of zeros is a neuron in no ensemble.
    correlation, event_rate, decay, noise
        As in `plant`. With events, a neuron's shares set the sizes of its responses.
    """
    rng = np.random.default_rng([check_integer("seed", seed, minimum=0), 6])
    w = as_matrix("shares", shares, "ensembles x neurons").astype(float)
    if not (np.isfinite(w) & (w >= 0)).all():
        raise ValueError(f"shares includes {w.min():g}; give finite numbers of 0 or more.")
    shared = np.sqrt(check_probability("correlation", correlation))
    shape = w.shape[1], check_integer("n_frames", n_frames, minimum=1)
    _check_size(len(w), *shape)
    _check_light(event_rate, decay, noise)

    is_member = w.sum(axis=0) > 0
    w[:, is_member] /= np.linalg.norm(w[:, is_member], axis=0)
    if event_rate is None:
        own = np.sqrt(1 - correlation * is_member[:, None]) * rng.standard_normal(shape)
        inputs = shared * w.T @ rng.standard_normal((len(w), n_frames)) + own
    else:
        inputs = 1.0 * (rng.random(shape) < event_rate * (1 - shared * is_member[:, None]))
        for sizes in w:
            joins = (rng.random(n_frames) < event_rate) & (rng.random(shape) < shared)
            inputs += sizes[:, None] * joins
        inputs *= rng.uniform(0.5, 1.5, shape)
    return _film(inputs, decay, noise, rng)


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
    neurons = _indices(len(light))
    swaps = _check_entries("swaps", swaps, neuron=neurons, other=neurons, frame=range(len(frames)))
    for neuron, other, frame in sorted(swaps, key=lambda swap: swap[2]):
        pair, traded = [neuron, other], [other, neuron]
        # Each cell keeps its own indicator, so the light that it had fades instead of jumping.
        surplus = light[pair, frame] - light[traded, frame]
        fading = (1 - run.dt / tau_f) ** (frames[frame:] - frame)
        light[pair, frame:] = light[traded, frame:] + surplus[:, None] * fading
        label[pair, frame:] = label[traded, frame:]
    return Planted(light, np.arange(label.max() + 1)[:, None, None] == label)
