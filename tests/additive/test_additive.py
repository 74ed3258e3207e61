"""What `fit_additive` finds, what it refuses, and how its result is kept."""

import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import ensembles
from ensembles.additive import fit_additive, pool, to_rises
from ensembles.detection.planting import shift_circularly
from ensembles.planted import plant_shares
from ensembles.plots.fits import run_figure
from ensembles.replication.promises import changing_recording, true_weights
from ensembles.results import save_result
from ensembles.similarity import adjusted_rand
from ensembles.summaries.additive import random_recording, score
from ensembles.summaries.switching import add_drift
from ensembles.sweep.fitted import fit_measures
from ensembles.tools.scores import match_ensembles, weight_errors

SHARES = np.hstack([np.repeat(np.eye(2), [9, 6], axis=1), [[0.7, 0], [0.3, 0]]])
TRACES = plant_shares(SHARES, seed=0, n_frames=1500)
SHORT = {"n_ensembles": 6, "n_sweeps": 60, "n_trials": 2}
disputes_allowed = pytest.mark.filterwarnings("ignore:(The chains disagree|Some neurons share)")


@pytest.fixture(scope="module")
def fit():
    return fit_additive(TRACES, seed=0, **SHORT)


def test_a_small_recording_is_described_rightly(fit):
    assert fit.labels.tolist() == [0] * 9 + [1] * 6 + [0, -1]
    np.testing.assert_allclose(fit.weights, SHARES, atol=0.05)
    assert fit.interval.shape == (2, 2, 17) and 0.02 < np.ptp(fit.interval[:, 0, 15]) < 0.15
    assert fit.loadings[0, :9] == pytest.approx(0.5**0.5, abs=0.08)
    assert fit.similarity(np.array([0, 9, 15]))[2] == pytest.approx([0.7, 0.3, 1], abs=0.05)
    assert fit.log_marginal.shape == fit.n_in_use.shape == (2, 60)


@pytest.mark.slow
@disputes_allowed
@pytest.mark.parametrize("kind", ["dense", "sparse"])
def test_planted_shares_are_found_inside_their_intervals_and_nothing_after_shifting(kind):
    rows, effort = [], {"n_trials": 2, "n_sweeps": 120}
    for seed in range(200, 204):
        traces, truth = random_recording(kind, seed)
        shifted = fit_additive(shift_circularly(traces, seed=seed), seed=seed, **effort)
        found = fit_additive(traces, seed=seed, **effort)
        rows.append(score(found, truth) | {"shifted": np.mean(shifted.labels >= 0)})
    table = pd.DataFrame(rows)
    mean = table.mean()
    assert (table.ensembles == table.true_ensembles).all()
    assert mean.error_two < 0.04 and mean.error_one < 0.01
    # Without the sandwich correction, sparse traces give a coverage near 0.65.
    assert mean.covered > 0.78 and mean.width < 0.15
    assert mean.outsiders <= 0.05 and mean.shifted <= 0.05


@pytest.mark.slow
@disputes_allowed
@pytest.mark.parametrize("seed", range(200, 204))
def test_saturated_traces_with_movers_leave_no_spare_ensemble(seed):
    data = changing_recording("planted", seed)
    found = fit_additive(data.traces, seed=seed, n_trials=2)
    assert len(found.weights) == 2
    assert weight_errors(true_weights(data), found.weights)[~data.moved].max() < 0.1


def test_saturation_is_undone_and_events_are_left_alone():
    dense = plant_shares(SHARES, seed=1, decay=0.95, noise=0)
    new, squashed = to_rises(dense), to_rises(np.tanh(dense / 2))
    assert (new * squashed).mean(axis=1).min() > 0.95
    events = {"seed": 1, "event_rate": 0.05, "noise": 0}
    inputs = plant_shares(SHARES, decay=0, **events)[:, 1:]
    for found, true in zip(to_rises(plant_shares(SHARES, **events)), inputs, strict=True):
        assert np.corrcoef(found, true)[0, 1] > 0.98


def test_shared_drift_is_no_ensemble():
    shares = np.hstack([SHARES, np.zeros((2, 8))])
    found = fit_additive(add_drift(plant_shares(shares, seed=2), 2), seed=0, **SHORT)
    assert weight_errors(shares, found.weights).max() < 0.15


@pytest.mark.parametrize("gain", [1e-150, 1e150])
def test_gain_and_offset_do_not_matter(fit, gain):
    gains = gain * np.arange(1, 18)[:, None]
    np.testing.assert_allclose(
        fit_additive((TRACES + 40) * gains, seed=0, **SHORT).weights, fit.weights, atol=0.02
    )


def test_one_seed_gives_one_result_and_the_input_is_kept(fit):
    given, seen = TRACES.copy(), []
    again = fit_additive(given, seed=0, n_jobs=1, progress=seen.append, **SHORT)
    np.testing.assert_equal(dataclasses.asdict(again), dataclasses.asdict(fit))
    assert (given == TRACES).all() and seen == sorted(seen) and seen[-1] == 1
    assert (fit_additive(TRACES, seed=1, **SHORT).interval != fit.interval).any()


@pytest.mark.parametrize("seed", range(25))
def test_any_traces_give_shares_and_ordered_intervals(seed):
    rng = np.random.default_rng(seed)
    n_neurons, n_frames = rng.choice([2, 3, 12, 30]), rng.choice([2, 3, 10, 300])
    sources = rng.standard_t(2, (3, n_frames))
    traces = rng.random((n_neurons, 3)) ** 4 @ sources
    traces += rng.choice([0, 0.3]) * rng.standard_normal(traces.shape)
    if seed % 3 == 0:
        traces = traces > traces.mean(axis=1, keepdims=True)
    settings = {"n_ensembles": int(rng.choice([1, 5])), "n_sweeps": int(rng.choice([1, 30]))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = fit_additive(traces, seed=seed, n_trials=2, **settings)
    low, high = found.interval
    assert found.weights.shape == low.shape == (len(low), n_neurons)
    np.testing.assert_allclose(found.weights.sum(axis=0), found.labels >= 0)
    assert ((low >= 0) & (low <= high) & (high <= 1)).all()
    assert ((low - 0.02 <= found.weights) & (found.weights <= high + 0.02)).all()
    assert np.isfinite(found.log_marginal).all()


def draws_near(loadings, seed):
    return loadings * np.random.default_rng(seed).uniform(0.98, 1.02, (40, *loadings.shape))


def test_chains_are_aligned_before_they_are_pooled():
    w = np.vstack([SHARES, np.zeros(17)])
    draws, disputed = pool([draws_near(w[[2, 1, 0]], 0), draws_near(w, 1)])
    assert draws.shape == (80, 2, 17) and not disputed.any()
    assert np.abs(draws - SHARES).max() < 0.021


def test_a_neuron_on_which_chains_differ_is_disputed_and_keeps_both_answers():
    other = SHARES.copy()
    other[:, 15] = 0.3, 0.7
    draws, disputed = pool([draws_near(SHARES, 0), draws_near(other, 1)])
    assert np.flatnonzero(disputed).tolist() == [15]
    assert np.ptp(draws[:, 0, 15]) > 0.39


def test_an_ensemble_that_is_the_main_one_of_two_neurons_is_dropped():
    spare = np.r_[2, 2, np.full(14, 0.1), 0]
    draws, _ = pool([draws_near(np.vstack([spare, SHARES]), 0)])
    assert np.abs(draws - SHARES).max() < 0.021


@pytest.mark.filterwarnings("ignore:(All 20|Some neurons share)")
def test_chains_that_disagree_give_a_warning():
    activity = ensembles.simulate(2, seed=0, n_frames=1000).activity
    with pytest.warns(UserWarning, match=r"chains disagree about neurons \d+"):
        assert fit_additive(activity, seed=0, n_sweeps=60, n_trials=2).disputed.any()


@disputes_allowed
def test_too_few_ensembles_give_a_warning_even_if_the_chains_keep_different_ones():
    traces = plant_shares(np.repeat(np.eye(9), 5, axis=1), seed=0, n_frames=800)
    with pytest.warns(UserWarning, match="All 6 ensembles are in use; raise n_ensembles"):
        assert len(fit_additive(traces, seed=0, n_ensembles=6, n_sweeps=60).weights) < 6


@pytest.mark.filterwarnings("ignore:The chains disagree")
def test_ensembles_that_a_common_signal_hides_give_a_warning():
    shares = np.vstack([np.repeat(np.eye(4), 10, axis=1), np.full(40, 1.3)])
    with pytest.warns(UserWarning, match="share a further signal"):
        fit_additive(plant_shares(shares, seed=0), seed=0, n_ensembles=10, n_trials=2)


def test_an_indicator_that_rises_slowly_makes_no_false_members():
    shares = np.hstack([SHARES, np.zeros((2, 30))])
    traces = lfilter([1], [1, -0.8], plant_shares(shares, seed=3, decay=0.94, noise=0))
    assert weight_errors(shares, fit_additive(traces, seed=0, **SHORT).weights).max() < 0.15


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_wired_groups_are_found_under_staggered_input_and_a_sweep_says_so():
    run = ensembles.simulate(3, seed=0)
    found = fit_additive(run.activity, seed=0, n_trials=2)
    assert adjusted_rand(found.labels, run.groups) > 0.7 and (found.labels < 0).any()
    assert fit_measures(found, {"wired": run.groups})["agreement_wired"] > 0.7


def test_neurons_in_no_ensemble_do_not_spoil_a_sweeps_agreement(fit):
    groups = np.r_[np.zeros(9), np.ones(6), 0, 1]
    apart = dataclasses.replace(fit, weights=SHARES.round())
    assert fit_measures(apart, {"driven": groups})["agreement_driven"] > 0.85
    empty = dataclasses.replace(fit, weights=np.zeros((0, 17)), interval=np.zeros((2, 0, 17)))
    assert fit_measures(empty, {"driven": groups})["agreement_driven"] == 0


@pytest.mark.parametrize(
    "change",
    [
        {"traces": TRACES[0]},
        {"traces": TRACES[:1]},
        {"traces": TRACES[:, :1]},
        {"traces": "traces.npy"},
        {"traces": np.where(TRACES > 4, np.nan, TRACES)},
        {"traces": np.vstack([TRACES, np.ones(1500)])},
        {"seed": -1},
        {"seed": None},
        {"n_ensembles": 0},
        {"n_sweeps": 2.5},
        {"n_trials": 0},
        {"n_jobs": 0},
    ],
)
def test_bad_input_gets_the_same_error_as_from_fit_switching(change):
    messages = []
    for method in (fit_additive, ensembles.fit_switching):
        with pytest.raises(ValueError) as refusal:
            method(**{"traces": TRACES, "seed": 0} | change)
        messages.append(str(refusal.value))
    assert messages[0] == messages[1]


@disputes_allowed
@pytest.mark.parametrize("n_found", [2, 0])
def test_a_fit_is_saved_loaded_and_drawn_even_if_it_is_empty(n_found, tmp_path):
    found = fit_additive(TRACES if n_found else shift_circularly(TRACES, seed=0), seed=0, **SHORT)
    save_result(tmp_path / "fit.npz", found, parameters={}, seed=0)
    back = ensembles.load_result(tmp_path / "fit.npz").result
    assert len(back.weights) == n_found
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(found))
    shown = run_figure(back, np.zeros(17, dtype=int)).axes[0].images[0].get_array()
    np.testing.assert_array_equal(shown, found.similarity())
    assert run_figure(back).axes[0].images[0].get_array().shape == (17, 17)


@pytest.mark.parametrize("event_rate", [None, 0.05])
def test_planted_shares_are_the_proportions_in_which_a_neuron_follows_its_ensembles(event_rate):
    shares = [[1, 0, 3, 0], [0, 2, 1, 0]]
    bare = {"decay": 0, "noise": 0, "n_frames": 200_000, "event_rate": event_rate}
    correlation = np.corrcoef(plant_shares(shares, seed=0, **bare))
    assert correlation[2, 1] / correlation[2, :2].sum() == pytest.approx(0.25, abs=0.02)
    assert np.abs([*correlation[3, :3], correlation[0, 1]]).max() < 0.01


@pytest.mark.parametrize("shares", [[[1, -1]], [[1, np.nan]], [[1, np.inf]], [1, 0], "half"])
def test_bad_shares_are_refused(shares):
    with pytest.raises(ValueError, match=r"^shares .*; (give|pass) "):
        plant_shares(shares, seed=0)


def test_found_ensembles_are_matched_to_true_ones_whatever_their_number():
    truth, spare = np.eye(3)[:2], np.eye(3)[[2, 1, 0]]
    assert (match_ensembles(truth, spare) == np.eye(3)).all()
    assert (match_ensembles(truth, spare, np.stack([spare, 2 * spare]))[1] == 2 * np.eye(3)).all()
    assert weight_errors(truth, spare).tolist() == [0, 0, 1]
    assert weight_errors(truth, truth[1:]).tolist() == [1, 0, 0]
    assert weight_errors(truth, truth[:0]).tolist() == [1, 1, 0]
