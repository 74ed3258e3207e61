"""`detect`, as its user meets it."""

import threading
import warnings

import numpy as np
import pytest
from detection_cases import RECORDINGS, SMALL, assert_same_answer
from scipy.signal import lfilter

from ensembles import detect
from ensembles.detection import gibbs, inference, scan, study
from ensembles.evaluation.surrogates import MOUSE_REGIMES, REGIMES, surrogate
from ensembles.tools.peers import members_by_label
from ensembles.tools.scores import (
    best_match,
    calibration_error,
    jaccard,
    membership_outcomes,
    reliability,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def made():
    return surrogate(seed=0, **SMALL)


@pytest.fixture(scope="module")
def found(made):
    return detect(made, seed=0)


@pytest.mark.parametrize("regime", REGIMES)
def test_each_regime_is_solved_with_honest_probabilities(regime):
    made = surrogate(regime, seed=1)
    found = detect(made, seed=1, bin_frames=1)
    assert best_match(found.members, made.members) > (0.8 if regime == "noisy" else 0.9)
    outcomes = membership_outcomes(found.probability, made.members)
    assert calibration_error(reliability(*outcomes)) < 0.08


@pytest.mark.parametrize("regime", MOUSE_REGIMES)
def test_each_mouse_like_regime_is_solved(regime):
    made = surrogate(regime, seed=1)
    assert best_match(detect(made, seed=1).members, made.members) > 0.9


def test_members_need_not_agree_to_the_frame():
    made = surrogate(seed=1, jitter=8, event_rate=0.02, **SMALL)
    found = detect(made, seed=1)
    assert found.bin_frames >= 4 and best_match(found.members, made.members) > 0.7


@pytest.mark.parametrize("name", RECORDINGS)
def test_each_kind_of_recording_is_solved(name):
    made = surrogate(seed=2, **{**SMALL, **RECORDINGS[name]})
    assert best_match(detect(made.traces, seed=0).members, made.members) > 0.85


def test_ensembles_that_are_on_half_the_time_are_found():
    rng, labels = np.random.default_rng(0), np.arange(100) // 20
    on = rng.random((5, 1000)) < 0.5
    raster = rng.random((100, 1000)) < np.where(on[labels], 0.8, 0.2)
    assert best_match(detect(raster, seed=0).members, members_by_label(labels)) > 0.95


def test_a_neuron_belongs_to_none_one_or_several():
    made = surrogate("overlap", seed=0, **SMALL)
    homes = (detect(made, seed=0, bin_frames=1).probability > 0.5).sum(axis=0)
    true_homes = np.bincount(np.concatenate(made.members), minlength=120)
    assert set(homes) == {0, 1, 2}
    assert (homes == true_homes).mean() > 0.97


def test_activations_and_evidence_describe_the_planted_ensembles(made, found):
    events = made.events[jaccard(found.members, made.members).argmax(axis=1)]
    assert found.activation[events].mean() > 0.9
    assert found.activation[~events].mean() < 0.001
    assert (np.diff(found.evidence) <= 0).all() and found.evidence[-1] > 20
    assert found.agreement > 0.8 and found.stability.min() > 0.8


def test_dead_rows_are_named_and_the_others_keep_their_numbers(made):
    traces = np.insert(made.traces, [0, 50, 50], [[np.nan], [0.0], [np.inf]], axis=0)
    before = traces.copy()
    found = detect(traces, seed=0, bin_frames=1)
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
    for first, second in zip(again.scales, found.scales, strict=True):
        assert_same_answer(first, second)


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
    found = detect(convert(made.traces), seed=0, bin_frames=2)
    assert best_match(found.members, made.members) > 0.95


def test_groups_that_the_sampler_loses_are_kept_as_scanned(made, monkeypatch):
    monkeypatch.setattr(inference, "average", lambda _: [])
    found = detect(made, seed=0, bin_frames=2)
    assert best_match(found.members, made.members) > 0.9
    events = made.events[jaccard(found.members, made.members).argmax(axis=1)]
    assert found.activation[events].mean() > 0.8 and found.activation[~events].mean() < 0.03


def test_ensembles_are_found_beside_events_of_the_whole_population():
    warnings.simplefilter("ignore", UserWarning)  # of the ensemble that holds most neurons
    made, rng = surrogate(seed=5, event_rate=0.02, **SMALL), np.random.default_rng(0)
    everyone = lfilter([1], [1, -0.7], rng.random(2400) < 0.03) * rng.uniform(0.2, 0.9, (120, 1))
    found = detect(made.traces + everyone, seed=0, bin_frames=1).members
    assert max(map(len, found)) > 80 and jaccard(made.members, found).max(axis=1).min() > 0.85


def test_frames_missing_from_every_neuron_are_no_events(made):
    traces = np.where(np.arange(2400) % 40 < 18, np.nan, made.traces)
    assert all(rows.size < 40 for scale in detect(traces, seed=0).scales for rows in scale.members)


def test_starts_that_disagree_give_a_warning(made, monkeypatch):
    infer = study.infer

    def two_starts_empty(*arguments):
        return [*infer(*arguments)[:2], [], []]

    monkeypatch.setattr(study, "infer", two_starts_empty)
    with pytest.warns(UserWarning, match="starts disagree"):
        found = detect(made, seed=0, bin_frames=1)
    # Of the six pairs of starts, the two full ones agree, and so do the two empty ones.
    assert found.agreement == pytest.approx(2 / 6, abs=0.02) and "disagree" in found.notes[-1]
    np.testing.assert_allclose(found.stability, 0.5, atol=0.05)


def test_progress_rises_to_one(made):
    shares = []
    detect(made, seed=0, n_jobs=1, progress=shares.append)
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1
    assert len(set(shares)) >= 5


def test_no_kernel_runs_on_the_thread_that_receives_ctrl_c(made, monkeypatch):
    threads = set()

    def watch(kernel):
        return lambda *arguments: threads.add(threading.get_ident()) or kernel(*arguments)

    monkeypatch.setattr(gibbs, "sample", watch(gibbs.sample))
    monkeypatch.setattr(scan, "climb", watch(scan.climb))
    detect(made, seed=0, n_jobs=1, bin_frames=1)
    assert threads and threading.get_ident() not in threads


def test_an_interrupt_ends_every_start(made, monkeypatch):
    def interrupt(share):
        if begun:
            raise KeyboardInterrupt

    start, begun = inference.start, []
    monkeypatch.setattr(inference, "start", lambda *a: begun.append(None) or start(*a))
    others = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        detect(made, seed=0, n_starts=5000, n_jobs=2, progress=interrupt)
    for thread in set(threading.enumerate()) - others:
        thread.join(30)
        assert not thread.is_alive()
    assert 0 < len(begun) < 5000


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
        (np.eye(20), {"significance": 0}, "significance is 0; give a number from 0.0001"),
        (np.eye(20), {"significance": 1}, "significance is 1; .* such as 0.05"),
        (np.eye(20), {"significance": 5}, "significance is 5"),
        (np.eye(20), {"significance": np.nan}, "significance is nan"),
        (np.eye(20), {"seed": -1}, "seed is -1"),
    ],
)
def test_bad_input_is_refused_with_the_cure(traces, options, message):
    with pytest.raises(ValueError, match=message):
        detect(traces, **{"seed": 0, **options})
