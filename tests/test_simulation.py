import numpy as np
import pytest

from ensembles import simulate
from ensembles.network import Network, eight_group_network

LONE = Network(np.zeros((1, 1)))


@pytest.mark.parametrize(("tau", "current"), [(0.05, 0.3), (0.1, 0.3), (0.05, 0.9)])
def test_lone_noiseless_neuron_fires_with_its_analytic_period(tau, current):
    dt = 1e-5
    run = simulate(
        1, seed=0, network=LONE, tau_m=tau, amplitude=current, sigma=0, dt=dt, n_frames=50_000
    )
    periods = np.diff(np.flatnonzero(run.spikes[0])) * dt
    assert len(periods) >= 3
    np.testing.assert_allclose(periods, tau * np.log(current / (current - 0.2)), atol=3 * dt)


@pytest.mark.parametrize(("scaling", "factor"), [("voltage", 1), ("printed", 1 / 0.05)])
def test_noise_has_the_variance_of_an_ornstein_uhlenbeck_process(scaling, factor):
    quiet = {"amplitude": 0, "v_threshold": 1e6, "n_frames": 200_000}
    run = simulate(1, seed=3, network=LONE, noise_scaling=scaling, **quiet)
    assert run.voltage.std() == pytest.approx(0.2 * factor * np.sqrt(0.05 / 2), rel=0.05)


def test_kernels_agree_with_the_equations_in_plain_numpy():
    run = simulate(3, seed=5, n_frames=400, sigma=0)
    net, v, light, fired = run.network, np.zeros(100), np.zeros(100), np.zeros(100, bool)
    for k in range(400):
        synaptic = net.chemical @ (1 / (1 + np.exp(-(v - 0.3) / 0.1)))
        current = synaptic + net.gap @ v - net.gap.sum(axis=1) * v + run.currents[:, k]
        v = np.where(fired, 0, v + 0.001 * (current - v) / net.tau_m)
        fired = v >= 0.2
        v[fired] = 1
        calcium = v.clip(0) ** 3
        light += 0.001 / 0.1 * (5 * calcium / (0.3**3 + calcium) - light)
        np.testing.assert_allclose(run.voltage[:, k], v, atol=1e-9)
        np.testing.assert_allclose(run.fluorescence[:, k], light, atol=1e-9)
    assert run.spikes.sum() > 100


def test_paper_network_has_only_the_listed_connections():
    net = eight_group_network(seed=1)
    assert np.bincount(net.groups).tolist() == [20, 10, 10, 10, 20, 10, 10, 10]
    target, source = np.nonzero(net.chemical)
    found = set(
        zip(
            net.groups[source] + 1,
            net.groups[target] + 1,
            net.chemical[target, source],
            strict=True,
        )
    )
    between = {(1, 2, 0.08), (6, 5, 0.08), (1, 3, -0.08), (7, 5, -0.08)}
    assert found == between | {(g, g, 0.08) for g in range(1, 9)}
    within = (net.groups[:, None] == net.groups) & ~np.eye(100, dtype=bool)
    assert not net.gap[~within].any()
    assert (net.gap[within] == 0.3).mean() == pytest.approx(0.8, abs=0.06)
    assert (net.chemical[within] > 0).mean() == pytest.approx(0.5, abs=0.06)


def test_conditions_share_a_network_and_differ_in_input():
    steady, pulsed, staggered = (simulate(c, seed=2) for c in (1, 2, 3))
    np.testing.assert_array_equal(steady.network.chemical, staggered.network.chemical)
    assert (steady.currents == 0.3).all()
    assert (pulsed.currents == np.tile(np.repeat([0.3, 0], 250), 4)).all()
    for group, current in zip(staggered.groups, staggered.currents, strict=True):
        np.testing.assert_array_equal(current, np.roll(pulsed.currents[0], 125 * (group % 4)))
    assert staggered.activity.shape == (100, 2000)
    assert (staggered.activity.min(axis=1) == 0).all()
    assert (staggered.activity.max(axis=1) == 1).all()


def test_seed_decides_everything():
    first, again, other = (simulate(2, seed=s, n_frames=50).voltage for s in (7, 7, 8))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_warm_up_is_simulated_and_discarded():
    whole, later = simulate(2, seed=0, n_frames=90), simulate(2, seed=0, n_frames=60, warm_up=30)
    np.testing.assert_array_equal(later.fluorescence, whole.fluorescence[:, 30:])


def test_own_network_and_currents():
    currents = np.array([[0.5] * 500, [0.15] * 500])
    alone, driven = (
        simulate(seed=0, network=Network([[0, 0], [w, 0]]), currents=currents, sigma=0)
        for w in (0, 3)
    )
    assert not alone.spikes[1].any()
    assert driven.spikes[1].any()


def test_stability_limit_is_where_euler_diverges():
    # Two cells joined by a conductance g relax at (1 + 2g) / tau = 100, so the limit is 0.02.
    pair = Network(np.zeros((2, 2)), gap=[[0, 2], [2, 0]])
    assert abs(simulate(1, seed=0, network=pair, dt=0.0199, v_threshold=1e9).voltage).max() < 5
    with pytest.raises(ValueError, match="unstable.*below 0.02"):
        simulate(1, seed=0, network=pair, dt=0.0201)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"condition": 4}, "choose one of 1, 2, 3"),
        ({"condition": None}, "no input"),
        ({"dt": 0}, "greater than 0"),
        ({"tau_f": 0.0005}, "unstable for the indicator"),
        ({"tau_m": [0.1, 0.2]}, "each of the 100"),
        ({"sigma": -1}, "negative"),
        ({"v_reset": 0.5}, "v_threshold"),
        ({"duty": 2}, "from 0 to 1"),
        ({"currents": np.ones((3, 10))}, r"\(100, 10\)"),
        ({"network": np.eye(3)}, "Network"),
        ({"noise_scaling": "loud"}, "printed"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_parameters_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"condition": 1, "seed": 0} | arguments)


def test_one_way_gap_junction_is_refused():
    with pytest.raises(ValueError, match="symmetric"):
        Network(np.zeros((2, 2)), gap=[[0, 1], [0, 0]])


@pytest.mark.parametrize(
    ("waveform", "eighths"),
    [
        ("square", [1, 1, 1, 1, 0, 0, 0, 0]),
        ("sine", (1 - np.cos(np.arange(8) * np.pi / 4)) / 2),
        ("half-sine", [0, 0.5**0.5, 1, 0.5**0.5, 0, 0, 0, 0]),
        ("triangle", [0, 0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25]),
        ("sawtooth", np.arange(8) / 8),
    ],
)
def test_waveforms_shape_the_pulses_and_leave_the_constant_input(waveform, eighths):
    options = {"seed": 0, "n_frames": 16, "period": 8, "amplitude": 2, "waveform": waveform}
    currents = simulate(3, **options).currents
    np.testing.assert_allclose(currents[0] / 2, np.tile(eighths, 2), atol=1e-12)
    np.testing.assert_allclose(currents[20], np.roll(currents[0], 2), atol=1e-12)
    assert (simulate(1, **options).currents == 2).all()


def test_pairs_can_differ_in_frequency():
    options = {"seed": 0, "n_frames": 120, "period": 120, "waveform": "sine", "delay": 0}
    run = simulate(3, frequency_step=1, **options)
    cycles = np.abs(np.fft.rfft(run.currents))[:, 1:].argmax(axis=1) + 1
    np.testing.assert_array_equal(cycles, 1 + run.groups % 4)
    np.testing.assert_array_equal(run.driven_groups, run.groups % 4)
    assert not simulate(2, frequency_step=1, **options).driven_groups.any()
    with pytest.raises(ValueError, match="frequency_step"):
        simulate(3, frequency_step=-0.5, **options)
