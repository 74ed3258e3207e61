"""Sparse calcium recordings with known ensembles.

The defaults follow Mölter, Avitan and Goodhill (BMC Biology 16:143, 2018), simplified to one
time step a frame.
"""

import dataclasses
from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.signal import lfilter

from ensembles._support.validation import check_choice, check_integer, check_positive
from ensembles.detection.planting import shift_circularly as shift_circularly
from ensembles.network import N_INPUT_PAIRS, eight_group_network
from ensembles.simulation import Simulation, simulate

REGIMES: dict[str, dict[str, Any]] = {
    "default": {},
    "short": {"n_frames": 1200},
    "weak": {"multiplier": 3.0},
    "noisy": {"noise": 3.0},
    "overlap": {"shared": 4},
    "many": {"n_ensembles": 24},
    "small": {"sizes": (5, 8)},
}
# What recordings of mice have and those seven lack, on cells that fire as seldom as a mouse's.
_MOUSE: dict[str, Any] = {"n_neurons": 200, "n_frames": 6000, "frame_rate": 10.0, "n_ensembles": 5}
_MOUSE |= {"noise": 0.3, "rates": (0.1, 0.5), "multiplier": 20.0, "event_rate": 0.04}
MOUSE_REGIMES: dict[str, dict[str, Any]] = {
    "sustained": _MOUSE | {"event_duration": 3.0, "multiplier": 6.0},
    "graded": _MOUSE | {"event_duration": 2.0, "multiplier": 12.0, "grading": 0.6, "spill": 0.15},
    "shared noise": _MOUSE | {"noise": 0.05, "shared_noise": 0.1},
    "duplicates": _MOUSE | {"n_duplicates": 20},
}
KINDS = ("dff", "raw", "events", "binary")


@dataclasses.dataclass(frozen=True)
class Design:
    """The knobs of a surrogate recording.

    Attributes
    ----------
    n_neurons, n_frames, frame_rate
        The size of the recording, and its frames a second.
    n_ensembles, sizes, shared
        How many ensembles, their least and greatest size, and how many neurons each shares
        with the one before.
    rates
        The range of the neurons' background firing rates, in Hz.
    event_rate, event_duration, multiplier
        An ensemble's events a second, their length in seconds (at least a frame), and the factor
        by which they raise its members' rates. Other neurons have such events on their own.
    participation
        The chance that a member joins in an event.
    half_life
        Of the calcium signal, in seconds.
    noise, noise_spread
        The SD of the measurement noise in spike heights, and the factor by which a neuron's own
        may be larger or smaller.
    bleaching, drift
        The share of brightness lost by the end, and the size in spike heights of a slow wave
        in the baseline that all neurons feel.
    kind
        ``"dff"``, ``"raw"`` fluorescence, deconvolved ``"events"`` or a ``"binary"`` raster.
    grading, spill
        The greatest share by which a member's response falls short of the full one, and the
        share of its response that it also gives to the next ensemble's events.
    shared_noise
        The SD, in spike heights, of a noise that all neurons feel in each frame.
    n_duplicates
        How many outsiders are the same cell as another, with measurement noise of their own.
    jitter
        The most frames by which a neuron is early or late for an event, drawn afresh each time.
    """

    n_neurons: int = 469
    n_frames: int = 3600
    frame_rate: float = 2.0
    n_ensembles: int = 10
    sizes: tuple[int, int] = (10, 20)
    shared: int = 0
    rates: tuple[float, float] = (1.0, 6.0)
    event_rate: float = 0.01
    event_duration: float = 0.5
    multiplier: float = 6.0
    participation: float = 1.0
    half_life: float = 1.0
    noise: float = 0.0
    noise_spread: float = 1.0
    bleaching: float = 0.0
    drift: float = 0.0
    kind: str = "dff"
    grading: float = 0.0
    spill: float = 0.0
    shared_noise: float = 0.0
    n_duplicates: int = 0
    jitter: int = 0


@dataclasses.dataclass(frozen=True)
class Surrogate:
    """A made-up recording, and the truth about it.

    Attributes
    ----------
    traces : (neurons, frames) array
    frame_rate : float
    members : list of arrays
        The rows of each ensemble.
    events : (ensembles, frames) bool array
        When each ensemble was active.
    """

    traces: NDArray[Any]
    frame_rate: float
    members: list[NDArray[np.intp]]
    events: NDArray[np.bool_]


def surrogate(
    regime: str = "default", *, seed: int, dtype: DTypeLike = np.float64, **knobs: Any
) -> Surrogate:
    """Simulate a sparse recording.

    Parameters
    ----------
    regime : str
        A key of `REGIMES` or `MOUSE_REGIMES`, or ``"null"`` for a recording without ensembles.
    seed : int
    dtype : data type
        Of the traces. They are made a neuron at a time, so little else is held in memory.
    **knobs
        Fields of `Design`, which override the regime's.
    """
    regimes = {**REGIMES, **MOUSE_REGIMES, "null": {"n_ensembles": 0}}
    check_choice("regime", regime, regimes)
    design = Design(**{**regimes[regime], **knobs})
    check_choice("kind", design.kind, KINDS)
    check_positive("frame_rate", design.frame_rate)
    check_integer("n_frames", design.n_frames, minimum=2)
    rng = np.random.default_rng(check_integer("seed", seed, minimum=0))

    members = _draw_members(design, rng)
    onsets = [_draw_onsets(design, rng) for _ in members]
    homes: dict[int, list[int]] = {}
    for mu, rows in enumerate(members):
        for row in rows:
            homes.setdefault(int(row), []).append(mu)
    twins = _choose_twins(design, homes)

    time = np.linspace(0, 1, design.n_frames)
    brightness = (1 - design.bleaching) ** time
    wave = design.drift * np.sin(2 * np.pi * (3 * time + rng.random()))
    if design.shared_noise:
        wave += rng.normal(0, design.shared_noise, design.n_frames)
    traces = np.empty((design.n_neurons, design.n_frames), dtype)
    for row in range(design.n_neurons):
        if row not in twins:
            own = [onsets[mu] for mu in homes.get(row, [])] or [_draw_onsets(design, rng)]
            beside = [onsets[(mu + 1) % len(onsets)] for mu in homes.get(row, [])]
            spikes, rate = _fire(np.concatenate(own), beside, design, rng)
        traces[row] = _observe(spikes, rate, brightness, wave, design, rng)
    events = np.array([_event_frames(times, design) for times in onsets], dtype=bool)
    return Surrogate(traces, design.frame_rate, members, events.reshape(-1, design.n_frames))


def switched_network(*, seed: int, n_blocks: int = 160, block: int = 250) -> Simulation:
    """Simulate the paper's network with each of its four pairs of groups driven independently.

    A pair's current is 0.3 in a random quarter of the blocks of `block` steps, and otherwise 0.
    """
    rng, network = np.random.default_rng(seed), eight_group_network(seed=seed)
    is_on = np.array([rng.permutation(n_blocks) < n_blocks // 4 for _ in range(N_INPUT_PAIRS)])
    currents = 0.3 * is_on.repeat(block, axis=1)[np.asarray(network.groups) % N_INPUT_PAIRS]
    return simulate(seed=seed, network=network, currents=currents)


def _draw_members(design: Design, rng: np.random.Generator) -> list[NDArray[np.intp]]:
    sizes = rng.integers(design.sizes[0], design.sizes[1] + 1, design.n_ensembles)
    if design.shared >= design.sizes[0]:
        raise ValueError(f"shared is {design.shared}; make it less than the least of sizes.")
    steps = sizes - design.shared
    needed = steps.sum() + design.shared
    if needed > design.n_neurons:
        raise ValueError(
            f"These ensembles need {needed} neurons and n_neurons is {design.n_neurons}; "
            "raise it, or lower n_ensembles or sizes."
        )
    order = rng.permutation(design.n_neurons)
    firsts = np.cumsum(steps) - steps
    return [np.sort(order[first : first + size]) for first, size in zip(firsts, sizes, strict=True)]


def _draw_onsets(design: Design, rng: np.random.Generator) -> NDArray[np.intp]:
    return np.flatnonzero(rng.random(design.n_frames) < design.event_rate / design.frame_rate)


def _event_frames(onsets: NDArray[np.intp], design: Design) -> NDArray[np.bool_]:
    length = max(1, round(design.event_duration * design.frame_rate))
    frames = (onsets[:, None] + np.arange(length)).ravel()
    raised = np.zeros(design.n_frames, bool)
    raised[frames[(frames >= 0) & (frames < design.n_frames)]] = True
    return raised


def _choose_twins(design: Design, members: Container[int]) -> list[int]:
    """Return outsiders that repeat the spikes of the outsider in the row above."""
    pairs = range(1, design.n_neurons, 2)
    free = [row for row in pairs if row not in members and row - 1 not in members]
    if design.n_duplicates > len(free):
        raise ValueError(f"n_duplicates is {design.n_duplicates}; there is room for {len(free)}.")
    return free[: design.n_duplicates]


def _fire(
    onsets: NDArray[np.intp],
    beside: list[NDArray[np.intp]],
    design: Design,
    rng: np.random.Generator,
) -> tuple[NDArray[Any], float]:
    """Return one neuron's spikes a frame, and their background mean."""
    joined = onsets[rng.random(onsets.size) < design.participation]
    raised = _event_frames(
        joined + rng.integers(-design.jitter, design.jitter + 1, joined.size), design
    )
    rate = rng.uniform(*design.rates) / design.frame_rate
    # A knob that is off draws nothing, so that a seed's recording does not depend on it.
    shortfall = rng.uniform(0, design.grading) if design.grading else 0.0
    multiplier = design.multiplier - shortfall * (design.multiplier - 1)
    spikes = rng.poisson(rate, design.n_frames).astype(float)
    spikes[raised] = rng.poisson(rate * multiplier, raised.sum())
    if design.spill and beside:
        nudged = _event_frames(np.concatenate(beside), design)
        spikes[nudged] += rng.poisson(rate * (multiplier - 1) * design.spill, nudged.sum())
    return spikes, rate


def _observe(
    spikes: NDArray[Any],
    rate: float,
    brightness: NDArray[Any],
    wave: NDArray[Any],
    design: Design,
    rng: np.random.Generator,
) -> NDArray[Any]:
    """Turn one neuron's spikes a frame, of background mean `rate`, into what is recorded."""
    spread = design.noise * design.noise_spread ** rng.uniform(-1, 1)
    noise = rng.normal(0, spread, spikes.size) if spread else 0.0
    if design.kind == "events":
        return np.maximum(spikes + noise - spread, 0) * brightness
    if design.kind == "binary":
        return spikes + noise > rate + 2 * np.sqrt(rate + spread**2)
    decay = 0.5 ** (1 / (design.half_life * design.frame_rate))
    # Starting from the steady state, since a common rise from zero would be a real ensemble.
    start = rng.normal(rate / (1 - decay), np.sqrt(rate / (1 - decay**2)))
    calcium = lfilter([1], [1, -decay], spikes, zi=[decay * max(start, 0)])[0]
    light = calcium + noise + wave * rng.uniform(0.5, 1.5)
    if design.kind == "raw":
        return rng.uniform(5, 50) * (light + 20) * brightness
    light = light * brightness
    baseline = np.median(light)
    return (light - baseline) / max(baseline, 1.0)
