"""`detect`, as its user meets it."""

import threading

import numpy as np
import pytest
from scipy.signal import lfilter

from ensembles import detect
from ensembles.detection import gibbs, inference
from ensembles.evaluation import datasets
from ensembles.evaluation.peers import members_by_label
from ensembles.evaluation.scores import (
    best_match,
    calibration_error,
    count_decoded,
    jaccard,
    membership_outcomes,
    reliability,
)
from ensembles.evaluation.surrogates import REGIMES, shift_circularly, surrogate

pytestmark = pytest.mark.filterwarnings("error")

SMALL = {"n_neurons": 120, "n_ensembles": 4, "n_frames": 2400}
FAST = {"event_rate": 0.05, "n_neurons": 80, "n_ensembles": 3, "n_frames": 9000}
RECORDINGS = {
    "raw, bleaching and drifting": {"kind": "raw", "bleaching": 0.6, "drift": 8.0, "noise": 1.0},
    "fading events": {"kind": "events", "noise": 1.0, "bleaching": 0.5},
    "binary": {"kind": "binary"},
    "unequal noise": {"noise": 1.0, "noise_spread": 3.0},
    "missed events": {"participation": 0.6, "event_rate": 0.02},
    "a quarter each": {"sizes": (30, 30)},
    "a handful each": {"sizes": (5, 5), "event_rate": 0.02},
    "10 Hz": {**FAST, "frame_rate": 10.0, "noise": 1.0},
    "30 Hz": {**FAST, "frame_rate": 30.0, "noise": 1.0, "kind": "raw", "bleaching": 0.3},
    "30 Hz events": {**FAST, "frame_rate": 30.0, "kind": "events"},
}


@pytest.fixture(scope="module")
def made():
    return surrogate(seed=0, **SMALL)


@pytest.fixture(scope="module")
def found(made):
    return detect(made, seed=0)


@pytest.mark.parametrize("regime", REGIMES)
def test_each_regime_is_solved_with_honest_probabilities(regime):
    made = surrogate(regime, seed=1)
    found = detect(made, seed=1)
    assert best_match(found.members, made.members) > (0.8 if regime == "noisy" else 0.9)
    outcomes = membership_outcomes(found.probability, made.members)
    assert calibration_error(reliability(*outcomes)) < 0.08


@pytest.mark.parametrize("tell_rate", [True, False])
@pytest.mark.parametrize("name", RECORDINGS)
def test_each_kind_of_recording_is_solved(name, tell_rate):
    made = surrogate(seed=2, **{**SMALL, **RECORDINGS[name]})
    found = detect(made.traces, frame_rate=made.frame_rate if tell_rate else None, seed=0)
    assert best_match(found.members, made.members) > 0.85


@pytest.mark.parametrize("name", RECORDINGS)
def test_independent_neurons_give_no_ensembles(name):
    made = surrogate(seed=3, **{**SMALL, **RECORDINGS[name], "n_ensembles": 0})
    found = detect(made.traces, seed=0)
    assert found.members == []
    assert found.probability.shape == (0, len(made.traces))
    assert found.activation.shape == (0, made.traces.shape[1])


def sparse_calcium(seed):
    spikes = np.random.default_rng(seed).random((100, 4000)) < 0.008
    return lfilter([1], [1, -0.95], spikes.astype(float))


@pytest.mark.parametrize("seed", range(3))
def test_noiseless_sparse_traces_give_no_ensembles(seed):
    assert detect(sparse_calcium(seed), frame_rate=15, seed=0).members == []


def test_a_wandering_baseline_is_no_ensemble():
    rng = np.random.default_rng(0)
    wander = rng.normal(0, 0.1, 4000).cumsum() * rng.uniform(0.5, 1.5, (100, 1))
    traces = sparse_calcium(0) + wander + rng.normal(0, 0.2, wander.shape)
    assert detect(traces, frame_rate=15, seed=0).members == []


@pytest.mark.filterwarnings("ignore:The 4 starts")
def test_a_slow_change_of_rate_is_no_ensemble():
    rate = 0.1 + 0.09 * np.sin(np.linspace(0, 15, 3000))
    assert detect(np.random.default_rng(0).random((100, 3000)) < rate, seed=0).members == []


def test_ensembles_that_are_on_half_the_time_are_found():
    rng, labels = np.random.default_rng(0), np.arange(100) // 20
    on = rng.random((5, 1000)) < 0.5
    raster = rng.random((100, 1000)) < np.where(on[labels], 0.8, 0.2)
    assert best_match(detect(raster, seed=0).members, members_by_label(labels)) > 0.95


def test_a_neuron_belongs_to_none_one_or_several():
    made = surrogate("overlap", seed=0, **SMALL)
    homes = (detect(made, seed=0).probability > 0.5).sum(axis=0)
    true_homes = np.bincount(np.concatenate(made.members), minlength=120)
    assert set(homes) == {0, 1, 2}
    assert (homes == true_homes).mean() > 0.97


def test_activations_and_evidence_describe_the_planted_ensembles(made, found):
    events = made.events[jaccard(found.members, made.members).argmax(axis=1)]
    assert found.activation[events].mean() > 0.9
    assert found.activation[~events].mean() < 0.001
    assert (np.diff(found.evidence) <= 0).all() and found.evidence[-1] > 20
    assert found.agreement > 0.8 and found.stability.min() > 0.8


def test_wide_bins_still_give_an_activation_for_each_frame():
    made = surrogate(seed=0, **{**RECORDINGS["30 Hz"], "n_frames": 9001, "noise": 2.0})
    found = detect(made, seed=0)
    events = made.events[jaccard(found.members, made.members).argmax(axis=1)]
    assert found.bin_frames > 1 and found.activation.shape == events.shape
    assert found.activation[events].mean() > 0.6 > 0.02 > found.activation[~events].mean()


def test_dead_rows_are_named_and_the_others_keep_their_numbers(made):
    traces = np.insert(made.traces, [0, 50, 50], [[np.nan], [0.0], [np.inf]], axis=0)
    before = traces.copy()
    found = detect(traces, seed=0)
    assert found.excluded.tolist() == [0, 51, 52]
    assert found.excluded_reasons == ["no finite values", "constant", "no finite values"]
    assert not found.probability[:, found.excluded].any()
    moved = [rows + 1 + 2 * (rows >= 50) for rows in made.members]
    assert best_match(found.members, moved) > 0.95
    np.testing.assert_array_equal(traces, before)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
@pytest.mark.parametrize("n_ensembles", [0, 4])
def test_missing_frames_are_named_and_make_no_ensemble(filler, n_ensembles):
    made = surrogate(seed=4, kind="raw", bleaching=0.3, **{**SMALL, "n_ensembles": n_ensembles})
    lost = np.union1d(np.arange(1000, 1100), np.random.default_rng(0).choice(2400, 100))
    made.traces[:, lost] = filler
    made.traces[::3, 200:300] = np.nan
    found = detect(made, seed=0)
    assert found.missing_frames.tolist() == lost.tolist()
    assert not found.activation[:, lost].any()
    assert best_match(found.members, made.members) > 0.9


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_seed_fixes_the_result_for_any_number_of_workers(made, found, n_jobs):
    again = detect(made, seed=0, n_jobs=n_jobs)
    for name in ("probability", "activation", "evidence", "stability"):
        np.testing.assert_array_equal(getattr(again, name), getattr(found, name))


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x * 1e200,
        lambda x: x * 1e-200,
        lambda x: (1000 * x + 2000).astype(np.uint16),
        lambda x: np.asfortranarray(x, np.float32),
        np.ndarray.tolist,
    ],
)
def test_units_and_storage_do_not_matter(made, convert):
    assert best_match(detect(convert(made.traces), seed=0).members, made.members) > 0.95


def test_starts_that_disagree_give_a_warning(made, monkeypatch):
    start, turns = inference.Problem.start, iter(range(4))

    def one_ensemble_each(self, rng, tick):
        score, ensembles = start(self, rng, tick)
        return score, [sorted(ensembles, key=lambda e: e.rows[0])[next(turns)]]

    monkeypatch.setattr(inference.Problem, "start", one_ensemble_each)
    with pytest.warns(UserWarning, match="starts disagree"):
        found = detect(made, seed=0, n_jobs=1)
    assert found.agreement < 0.2 and "disagree" in found.notes[-1]
    assert best_match(found.members, made.members) > 0.95
    np.testing.assert_allclose(found.stability, 0.25, atol=0.05)


def test_progress_rises_to_one(made):
    shares = []
    detect(made, seed=0, progress=shares.append)
    assert shares == sorted(shares) and shares[0] <= 0.4 and shares[-1] == 1


def test_no_kernel_runs_on_the_thread_that_receives_ctrl_c(made, monkeypatch):
    sample, threads = gibbs.sample, set()
    monkeypatch.setattr(
        gibbs, "sample", lambda *a: threads.add(threading.get_ident()) or sample(*a)
    )
    detect(made, seed=0, n_jobs=1)
    assert threads and threading.get_ident() not in threads


def test_an_interrupt_ends_every_start(made):
    def interrupt(share):
        if share > 0.4:
            raise KeyboardInterrupt

    others = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        detect(made, seed=0, n_starts=5000, n_jobs=2, progress=interrupt)
    for thread in set(threading.enumerate()) - others:
        thread.join(30)
        assert not thread.is_alive()


@pytest.mark.parametrize("shape", [(2, 10), (2, 500), (3, 11), (50, 12), (12, 101)])
def test_tiny_recordings_give_nothing_and_a_note(shape):
    found = detect(np.random.default_rng(0).random(shape), frame_rate=30, seed=0)
    assert found.members == []
    assert any("small" in note for note in found.notes)


@pytest.mark.parametrize(
    ("traces", "options", "message"),
    [
        (np.ones(100), {}, "2-D array"),
        (np.eye(100, 5), {}, "transposing"),
        (np.ones((5, 100)), {}, "neither constant nor NaN"),
        (np.full((5, 100), np.nan), {}, "neither constant nor NaN"),
        ([["a", "b"]], {}, "real numbers"),
        (np.eye(20), {"frame_rate": 0}, "frame_rate is 0"),
        (np.eye(20), {"n_starts": 0}, "n_starts is 0"),
        (np.eye(20), {"n_jobs": 0}, "n_jobs is 0"),
        (np.eye(20), {"seed": -1}, "seed is -1"),
    ],
)
def test_bad_input_is_refused_with_the_cure(traces, options, message):
    with pytest.raises(ValueError, match=message):
        detect(traces, **{"seed": 0, **options})


def test_the_four_assemblies_of_bine(shared_data):
    raster = np.loadtxt(shared_data / "bine" / "binary_matrix.dat")
    labels = np.loadtxt(shared_data / "bine" / "membership_orig.dat")
    assert best_match(detect(raster, seed=0).members, members_by_label(labels)) > 0.99


@pytest.mark.usefixtures("shared_data")
def test_zebrafish_ensembles_are_few_tuned_and_repeatable():
    fish = datasets.zebrafish()
    runs = [detect(fish, seed=seed).members for seed in range(5)]
    assert all(3 <= len(members) <= 15 for members in runs)
    # A single seed's count varies by one or two, and differs between processors.
    assert np.mean([count_decoded(fish.traces, m, fish.stimulus) for m in runs]) >= 35
    halves = [detect(half, seed=0).members for half in np.hsplit(fish.traces, 2)]
    assert best_match(*halves) >= 0.55


@pytest.mark.filterwarnings("ignore:The 4 starts")
@pytest.mark.usefixtures("shared_data")
def test_shifted_zebrafish_hold_no_ensembles():
    traces = datasets.zebrafish().traces
    found = [detect(shift_circularly(traces, seed=seed), seed=seed) for seed in range(20)]
    assert sum(not result.members for result in found) >= 19
