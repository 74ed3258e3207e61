"""Who is wired to whom, and what current each neuron is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.validation import (
    as_matrix,
    check_choice,
    check_finite,
    check_integer,
    check_positive,
    check_probability,
    per_neuron,
)

CONDITIONS = {1: "same, constant", 2: "same, pulsed", 3: "staggered pulses"}

# One period of each input, from 0 to 1, as a function of the phase in [0, 1). The square wave's
# own pulse is cut out by `duty`.
WAVEFORMS: dict[str, Callable[[NDArray[np.float64]], NDArray[np.float64]]] = {
    "square": np.ones_like,
    "sine": lambda phase: np.sin(np.pi * phase) ** 2,
    "half-sine": lambda phase: np.sin(2 * np.pi * phase).clip(min=0),
    "triangle": lambda phase: 1 - np.abs(2 * phase - 1),
    "sawtooth": lambda phase: phase,
}

# Groups g and g + 4 (E1 and E5, E2 and E6, ...) share a current in condition 3.
N_INPUT_PAIRS = 4

# (source group, target group), counted from 0: E1 -> E2 and E6 -> E5; E1 -| E3 and E7 -| E5.
EXCITATORY_LINKS = ((0, 1), (5, 4))
INHIBITORY_LINKS = ((0, 2), (6, 4))


@dataclass(frozen=True, init=False, eq=False)
class Network:
    """A network of N neurons.

    Parameters
    ----------
    chemical : (N, N) array
        ``chemical[i, j]`` is the weight of the synapse from neuron j on to neuron i.
    gap : (N, N) array, optional
        Conductances of the gap junctions: symmetric and not negative. By default, none.
    groups : (N,) array of int, optional
        The structural ensemble of each neuron. By default, all are in group 0.
    tau_m : float or (N,) array
        Membrane time constants.
    """

    chemical: NDArray[np.float64]
    gap: NDArray[np.float64]
    groups: NDArray[np.int64]
    tau_m: NDArray[np.float64]

    def __init__(
        self,
        chemical: ArrayLike,
        gap: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        tau_m: ArrayLike = 0.05,
    ) -> None:
        synapses = _weights("chemical", chemical)
        size = len(synapses)
        junctions = np.zeros_like(synapses) if gap is None else _weights("gap", gap)
        if len(junctions) != size:
            raise ValueError(f"gap has shape {junctions.shape}; match chemical's {synapses.shape}.")
        if junctions.min() < 0 or not np.allclose(junctions, junctions.T):
            raise ValueError(
                "gap must be symmetric and not negative, since a gap junction is a resistor "
                "between two cells; put one-way or inhibitory links in chemical."
            )
        labels = per_neuron("groups", 0 if groups is None else groups, size)
        if labels.min() < 0 or (labels % 1).any():
            raise ValueError("groups must be whole numbers from 0 up; renumber them.")
        object.__setattr__(self, "chemical", synapses)
        object.__setattr__(self, "gap", junctions)
        object.__setattr__(self, "groups", labels.astype(np.int64))
        object.__setattr__(self, "tau_m", per_neuron("tau_m", tau_m, size, positive=True))


def _weights(name: str, values: ArrayLike) -> NDArray[np.float64]:
    weights = np.array(as_matrix(name, values, "neurons x neurons"), dtype=float, order="C")
    if weights.shape[0] != weights.shape[1] or not np.isfinite(weights).all():
        raise ValueError(
            f"{name} must be a square matrix of finite weights, but has shape {weights.shape} or "
            "holds NaN; use 0 where there is no connection."
        )
    return weights


def eight_group_network(
    *,
    seed: int,
    sizes: Sequence[int] = (20, 10, 10, 10, 20, 10, 10, 10),
    tau_fast: float = 0.05,
    tau_slow: float = 0.1,
    w_excitatory: float = 0.08,
    w_inhibitory: float = -0.08,
    w_gap: float = 0.3,
    p_within: float = 0.5,
    p_excitatory: float = 0.5,
    p_inhibitory: float = 0.5,
    p_gap: float = 0.8,
) -> Network:
    """Draw the network of Kimura and Takeda (2023); the defaults are their Tables 4 and 5.

    Parameters
    ----------
    seed : int
        Decides which of the possible connections exist.
    sizes : sequence of 8 int
        Neurons in the groups E1 to E8.
    tau_fast, tau_slow : float
        Membrane time constants of E1 to E4, and of E5 to E8.
    w_excitatory, w_inhibitory, w_gap : float
        Weights of the three kinds of connection.
    p_within, p_gap : float
        Chance of an excitatory synapse, and of a gap junction, between neurons of one group.
    p_excitatory, p_inhibitory : float
        Chance of a synapse along E1 to E2 and E6 to E5, and along E1 to E3 and E7 to E5.
    """
    if np.shape(sizes) != (8,):
        raise ValueError(f"sizes is {sizes!r}; give the sizes of all eight groups.")
    groups = np.repeat(np.arange(8), [check_integer("A size", n, minimum=1) for n in sizes])
    excitatory = check_finite("w_excitatory", w_excitatory)
    inhibitory = check_finite("w_inhibitory", w_inhibitory)

    chance = np.eye(8) * check_probability("p_within", p_within)
    weight = np.full((8, 8), excitatory)
    for source, target in EXCITATORY_LINKS:
        chance[target, source] = check_probability("p_excitatory", p_excitatory)
    for source, target in INHIBITORY_LINKS:
        chance[target, source] = check_probability("p_inhibitory", p_inhibitory)
        weight[target, source] = inhibitory

    # The second word keeps this stream apart from the noise and the samplers of the same seed.
    rng = np.random.default_rng([check_integer("seed", seed, minimum=0), 1])
    synapse_draws, junction_draws = rng.random((2, len(groups), len(groups)))
    pairs = np.ix_(groups, groups)
    chemical = np.where(synapse_draws < chance[pairs], weight[pairs], 0.0)
    np.fill_diagonal(chemical, 0.0)
    same_group = groups[:, None] == groups
    joined = np.triu(same_group & (junction_draws < check_probability("p_gap", p_gap)), k=1)
    gap = check_finite("w_gap", w_gap) * (joined | joined.T)
    fast, slow = check_positive("tau_fast", tau_fast), check_positive("tau_slow", tau_slow)
    return Network(chemical, gap, groups, np.where(groups < 4, fast, slow))


def input_currents(
    condition: int,
    groups: NDArray[np.int64],
    n_frames: int,
    *,
    amplitude: float = 0.3,
    period: int = 500,
    duty: float = 0.5,
    delay: float = 0.25,
    waveform: str = "square",
    frequency_step: float = 0.0,
) -> NDArray[np.float64]:
    """Return the (N, n_frames) currents of input condition 1, 2 or 3.

    Condition 1 is constant. Condition 2 is a `waveform` of `period` steps; a square one is on
    for the fraction `duty`. In condition 3 each pair of groups lags the one before by `delay`
    periods, and its frequency is higher by `frequency_step` times the first pair's.
    """
    check_choice("condition", condition, CONDITIONS)
    period = check_integer("period", period, minimum=2)
    check_choice("waveform", waveform, WAVEFORMS)
    n_pairs = N_INPUT_PAIRS if condition == 3 else 1
    pair = groups[:, None] % n_pairs
    speed = 1 + pair * check_finite("frequency_step", frequency_step)
    if speed.min() <= 0 or 2 * speed.max() > period:
        raise ValueError(
            f"frequency_step is {frequency_step!r}, which leaves a pair of groups with no positive "
            "frequency or a period below 2 steps; give a value nearer to 0."
        )
    step = (np.arange(n_frames) * speed - pair * check_finite("delay", delay) * period) % period
    on = (step < check_probability("duty", duty) * period) | (waveform != "square")
    shape = np.ones_like(step) if condition == 1 else on * WAVEFORMS[waveform](step / period)
    return np.asarray(check_finite("amplitude", amplitude) * shape, dtype=np.float64)
