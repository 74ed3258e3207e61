"""A leaky integrate-and-fire network, seen through a calcium indicator."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ensembles._support.jit import kernel
from ensembles._support.validation import (
    as_matrix,
    check_choice,
    check_finite,
    check_integer,
    check_positive,
    name_some,
    per_neuron,
)
from ensembles.network import CONDITIONS, Network, eight_group_network, input_currents
from ensembles.prepare import rescale

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. Matrices are neurons x frames, one frame a time step.

    Attributes
    ----------
    voltage, fluorescence, currents : (N, M) array
        Membrane potential, the indicator's light, and the input that drove them.
    spikes : (N, M) array of bool
        Where a neuron fired.
    network : Network
        The connections.
    dt : float
        The time step.
    """

    voltage: Array
    fluorescence: Array
    currents: Array
    spikes: NDArray[np.bool_]
    network: Network
    dt: float

    @cached_property
    def activity(self) -> Array:
        """The fluorescence with each trace rescaled to [0, 1]; shape (N, M)."""
        dark = np.flatnonzero(np.ptp(self.fluorescence, axis=1) == 0)
        if dark.size:
            raise ValueError(
                f"The fluorescence of neurons {name_some(dark)} is constant, and cannot be "
                "rescaled; simulate more frames, or give them more input or noise."
            )
        return rescale(self.fluorescence)

    @property
    def groups(self) -> NDArray[np.int64]:
        """The structural ensemble of each neuron, counted from 0; shape (N,)."""
        return self.network.groups

    @cached_property
    def driven_groups(self) -> NDArray[np.int64]:
        """Labels, from 0, that neurons share if they were given the same current; shape (N,).

        Under input 3 these are the four pairs of groups. Under inputs 1 and 2 there is only one.
        """
        labels: dict[bytes, int] = {}
        return np.array([labels.setdefault(row.tobytes(), len(labels)) for row in self.currents])


class _Cells(NamedTuple):
    tau_m: Array
    resistance: Array
    v_rest: Array
    v_threshold: Array
    v_spike: Array
    v_reset: Array
    v_half: float
    v_width: float


@kernel
def _integrate_voltage(
    cells: _Cells, chemical: Array, gap: Array, currents: Array, kicks: Array, dt: float
) -> tuple[Array, NDArray[np.bool_]]:
    """Take one Euler-Maruyama step a frame, starting from rest."""
    n_neurons, n_frames = currents.shape
    voltage = np.empty((n_neurons, n_frames))
    spikes = np.zeros((n_neurons, n_frames), dtype=np.bool_)
    before = cells.v_rest.copy()
    for k in range(n_frames):
        release = 1.0 / (1.0 + np.exp(-(before - cells.v_half) / cells.v_width))
        for i in range(n_neurons):
            if k > 0 and spikes[i, k - 1]:
                voltage[i, k] = cells.v_reset[i]
                continue
            current = currents[i, k]
            for j in range(n_neurons):
                current += chemical[i, j] * release[j] + gap[i, j] * (before[j] - before[i])
            drift = cells.v_rest[i] - before[i] + cells.resistance[i] * current
            v = before[i] + dt * drift / cells.tau_m[i] + kicks[i, k]
            spikes[i, k] = v >= cells.v_threshold[i]
            voltage[i, k] = cells.v_spike[i] if spikes[i, k] else v
        before = voltage[:, k].copy()
    return voltage, spikes


@kernel
def _integrate_light(voltage: Array, rate: Array, f_max: float, k_d: float, hill: float) -> Array:
    """Relax from darkness towards Hill's function of the voltage, by `rate` = dt / tau_f a step."""
    light = np.empty_like(voltage)
    for i in range(voltage.shape[0]):
        level = 0.0
        for k in range(voltage.shape[1]):
            calcium = voltage[i, k]
            target = f_max / (1.0 + (k_d / calcium) ** hill) if calcium > 0 else 0.0
            level += rate[i] * (target - level)
            light[i, k] = level
    return light


def _check_time_step(dt: float, cells: _Cells, gap: Array, tau_f: Array) -> None:
    # Between spikes the voltages relax in modes; Euler's method multiplies a mode that decays at
    # `rate` by 1 - dt * rate each step. The matrix is the symmetric twin of the relaxation matrix.
    scale = np.sqrt(cells.resistance / cells.tau_m)
    laplacian = np.diag(gap.sum(axis=1)) - gap
    rate = np.linalg.eigvalsh(np.diag(1 / cells.tau_m) + scale[:, None] * laplacian * scale)[-1]
    if dt * rate >= 2:
        raise ValueError(
            f"The time step dt = {dt:g} is unstable: leak and gap junctions relax the voltage at a "
            f"rate of up to {rate:.4g}, and Euler's method amplifies errors once dt x rate reaches "
            f"2. Use dt below {2 / rate:.3g}, and about a tenth of that for accuracy."
        )
    if dt > tau_f.min():
        raise ValueError(
            f"The time step dt = {dt:g} is unstable for the indicator: it exceeds tau_f = "
            f"{tau_f.min():g}, so the fluorescence would overshoot. Use dt well below tau_f."
        )


def _check_currents(
    currents: ArrayLike, n_neurons: int, n_frames: int | None, warm_up: int
) -> Array:
    given = np.array(as_matrix("currents", currents), dtype=float, order="C")
    wanted = (n_neurons, warm_up + (n_frames or max(given.shape[1] - warm_up, 2)))
    if given.shape != wanted or not np.isfinite(given).all():
        raise ValueError(
            f"currents has shape {given.shape} or holds NaN; give finite values of shape {wanted}, "
            "neurons x frames."
        )
    return given


def simulate(
    condition: int | None = None,
    *,
    seed: int,
    n_frames: int | None = None,
    warm_up: int = 0,
    dt: float = 0.001,
    network: Network | None = None,
    currents: ArrayLike | None = None,
    amplitude: float = 0.3,
    period: int = 500,
    duty: float = 0.5,
    delay: float = 0.25,
    waveform: str = "square",
    frequency_step: float = 0.0,
    sigma: ArrayLike = 0.2,
    noise_scaling: str = "voltage",
    tau_m: ArrayLike | None = None,
    resistance: ArrayLike = 1.0,
    v_rest: ArrayLike = 0.0,
    v_threshold: ArrayLike = 0.2,
    v_spike: ArrayLike = 1.0,
    v_reset: ArrayLike = 0.0,
    v_half: float = 0.3,
    v_width: float = 0.1,
    tau_f: ArrayLike = 0.1,
    f_max: float = 5.0,
    k_d: float = 0.3,
    hill: float = 3.0,
) -> Simulation:
    """Simulate calcium imaging of a network, as in Kimura and Takeda (2023).

    The defaults are the paper's Table 4. A neuron's property may be one number for all
    neurons, or an array with one for each.

    Parameters
    ----------
    condition : {1, 2, 3}
        The input: constant; pulsed; or pulsed with a different delay for each pair of groups.
    seed : int
        Decides the wiring and the noise. One seed gives one network in all three conditions.
    n_frames : int, optional
        Number of time steps M: by default 2000, or the length of `currents`.
    warm_up : int
        Steps to simulate first and discard, so that the rise from rest and darkness is not
        recorded. Your own `currents` must cover these too.
    dt : float
        The time step. An unstable one is refused.
    network : Network, optional
        Your own network. By default, ``eight_group_network(seed=seed)``, whose arguments are
        the paper's weights and connection probabilities.
    currents : (N, M) array, optional
        Your own input, which takes the place of `condition`.
    amplitude, period, duty, delay
        The input's height, its period in steps, the fraction of a period for which a square
        wave is on, and the fraction by which condition 3 delays each pair.
    waveform : {"square", "sine", "half-sine", "triangle", "sawtooth"}
        The shape of inputs 2 and 3, which runs from 0 to `amplitude`.
    frequency_step : float
        In condition 3, the four pairs get 1, 1 + step, 1 + 2 step and 1 + 3 step times the
        frequency. With ``delay=0`` they differ in frequency alone.
    sigma : float or (N,) array
        Size of the noise.
    noise_scaling : {"voltage", "printed"}
        Each step adds ``sigma * sqrt(dt)`` times a standard normal number to the voltage;
        ``"printed"`` divides that by ``tau_m``, as the paper's equation implies.
    tau_m, resistance : float or (N,) array
        The membrane's time constant (by default the network's) and its resistance.
    v_rest, v_threshold, v_spike, v_reset : float or (N,) array
        Potentials at rest, at threshold, during a spike and in the step after it.
    v_half, v_width : float
        Midpoint and width of the logistic function that opens a chemical synapse.
    tau_f, f_max, k_d, hill
        The indicator's time constant, and the height, midpoint and exponent of Hill's function.

    Returns
    -------
    Simulation
        With ``.voltage``, ``.fluorescence`` and ``.activity`` of shape (N, M), the wired
        ``.groups`` and the ``.driven_groups``.
    """
    seed, dt = check_integer("seed", seed, minimum=0), check_positive("dt", dt)
    check_choice("noise_scaling", noise_scaling, ("voltage", "printed"))
    if condition is not None:
        check_choice("condition", condition, CONDITIONS)
    if n_frames is not None:
        check_integer("n_frames", n_frames, minimum=2)
    warm_up = check_integer("warm_up", warm_up, minimum=0)
    if network is None:
        network = eight_group_network(seed=seed)
    elif not isinstance(network, Network):
        raise ValueError("network must be built with ensembles.network.Network(chemical, gap).")
    size = len(network.groups)

    if currents is not None:
        drive = _check_currents(currents, size, n_frames, warm_up)
    elif condition is not None:
        drive = input_currents(
            condition,
            network.groups,
            warm_up + (n_frames or 2000),
            amplitude=amplitude,
            period=period,
            duty=duty,
            delay=delay,
            waveform=waveform,
            frequency_step=frequency_step,
        )
    else:
        raise ValueError("The network has no input; give condition 1, 2 or 3, or your currents.")

    cells = _Cells(
        per_neuron("tau_m", network.tau_m if tau_m is None else tau_m, size, positive=True),
        per_neuron("resistance", resistance, size, positive=True),
        per_neuron("v_rest", v_rest, size),
        per_neuron("v_threshold", v_threshold, size),
        per_neuron("v_spike", v_spike, size),
        per_neuron("v_reset", v_reset, size),
        check_finite("v_half", v_half),
        check_positive("v_width", v_width),
    )
    if (cells.v_reset >= cells.v_threshold).any():
        raise ValueError("v_reset is not below v_threshold, so firing would never stop; lower it.")
    indicator_time = per_neuron("tau_f", tau_f, size, positive=True)
    _check_time_step(dt, cells, network.gap, indicator_time)

    spread = per_neuron("sigma", sigma, size) * np.sqrt(dt)
    if spread.min() < 0:
        raise ValueError("sigma is negative; give 0 for no noise, or a positive size.")
    if noise_scaling == "printed":
        spread /= cells.tau_m
    kicks = spread[:, None] * np.random.default_rng([seed, 2]).standard_normal(drive.shape)

    voltage, spikes = _integrate_voltage(cells, network.chemical, network.gap, drive, kicks, dt)
    fluorescence = _integrate_light(
        voltage,
        dt / indicator_time,
        check_positive("f_max", f_max),
        check_positive("k_d", k_d),
        check_positive("hill", hill),
    )
    kept = np.s_[:, warm_up:]
    return Simulation(voltage[kept], fluorescence[kept], drive[kept], spikes[kept], network, dt)
