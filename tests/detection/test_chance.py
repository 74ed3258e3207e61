"""The test against shifted copies."""

import re
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from detection_cases import random_levels, seeds
from hypothesis import given

from ensembles import detect
from ensembles.detection import chance, copies
from ensembles.detection.constants import SMALLEST_P_VALUE, SMALLEST_RISE
from ensembles.detection.levels import find_levels, find_usable
from ensembles.detection.scan import Scan, scan
from ensembles.detection.votes import find_votes
from ensembles.evaluation.surrogates import surrogate

pytestmark = pytest.mark.filterwarnings("error")


@given(seeds)
def test_a_copy_rotates_each_neuron_within_each_epoch(seed):
    rng = np.random.default_rng(seed)
    votes, shares = find_votes(random_levels(rng, (7, 150))), rng.random((3, 7))
    copy = chance.shifted_copy(votes, shares, np.array([0, 40, 40]))
    for share, windows in (shares[0], slice(0, 40)), (shares[2], slice(40, 150)):
        before = votes.by_neuron[:, windows]
        plain = list(map(np.roll, before, (share * before.shape[1]).astype(int)))
        np.testing.assert_array_equal(copy.by_neuron[:, windows], plain)
    np.testing.assert_array_equal(copy.by_window, copy.by_neuron.T)


@given(seeds)
def test_each_p_value_goes_to_exactly_one_of_twenty_alike(seed):
    table = np.random.default_rng(seed).gumbel([-25, 200, 0], [3, 60, 10], (20, 3))
    p_values = [chance.p_value(table[n], np.delete(table, n, axis=0)) for n in range(20)]
    np.testing.assert_allclose(sorted(p_values), np.arange(1, 21) / 20)


def test_the_luck_of_a_rhythmic_scale_does_not_hide_an_ensemble_at_another():
    in_copies = np.random.default_rng(0).normal([-25, 200], [3, 60], (19, 2))
    assert chance.ensemble_p_value(20, 0, in_copies) == 0.05
    assert chance.ensemble_p_value(220, 1, in_copies) > 0.3


@pytest.mark.parametrize(("significance", "count"), [(0.2, 19), (0.05, 19), (0.03, 33), (0.01, 99)])
def test_there_are_enough_copies_for_the_significance(significance, count):
    assert chance.count_copies(significance) == count


@pytest.mark.parametrize("n_copies", [5, 19])
@pytest.mark.parametrize("kind", ["exponential", "gumbel", "normal"])
def test_the_fitted_tail_is_cautious(kind, n_copies):
    rng = np.random.default_rng(0)
    tables = 30 * getattr(rng, kind)(size=(4000, 1 + n_copies, 1))  # so wide that a nat is nothing
    p_values = np.array([chance.fitted_p_value(t[0, 0], 0, t[1:]) for t in tables])
    assert np.mean(p_values <= 0.05) < 0.055 and np.mean(p_values <= 0.005) < 0.0075
    if kind == "exponential":  # for which it is all but exact
        assert np.mean(p_values <= 0.05) > 0.03


def test_the_fitted_tail_by_hand():
    in_copies = np.array([[0, 7], [1, 7], [1, 7], [2, 7], [2, 7]])
    # The gaps above the lowest copy add up to 6, and each of the four gets a nat more.
    assert chance.fitted_p_value(40, 0, in_copies) == pytest.approx(2 * (1 + 40 / 10) ** -4)
    assert chance.fitted_p_value(1e6, 0, in_copies) == SMALLEST_P_VALUE
    assert chance.fitted_p_value(-5, 1, in_copies) == 1


def drawn(supports, luck, significance, monkeypatch):
    """Return the test of groups with these `supports`, a list for each scale, after its copies."""
    monkeypatch.setattr(copies, "luck_of_copy", lambda *_: luck())
    scans = [Scan([SimpleNamespace(support=x) for x in own], max(own)) for own in supports]
    test, blank = copies.Copies(scans, significance), [None] * len(scans)
    test.draw(blank, blank, 0, lambda job, count, _: [job(n, None) for n in range(count)])
    return test


@pytest.mark.parametrize("significance", [0.05, 0.2])
def test_stopping_early_keeps_the_error_rate(significance, monkeypatch):
    """Every scan returns luck of one kind, so the recording is just one more copy."""
    luck = partial(np.random.default_rng(0).gumbel, -50, 10)

    def is_alarm():
        test = drawn([[luck()], [luck()]], luck, significance, monkeypatch)
        return any(test.p_value(x, n) <= significance for n, x in enumerate(test.observed))

    assert significance / 2 < np.mean([is_alarm() for _ in range(300)]) < significance + 0.04


@pytest.mark.parametrize(
    ("supports", "n_copies"),
    [
        ([[900], [800]], 5),
        ([[900], [5]], 5),
        ([[5], [900]], 19),
        ([[900, 5], [800]], 19),
        ([[900, -20], [800]], 5),
        ([[-20], [-20]], 5),
    ],
    ids=["clear", "doubt when wider", "doubt when finer", "one in doubt", "one beaten", "beaten"],
)
def test_copies_are_drawn_while_they_can_change_the_answer(supports, n_copies, monkeypatch):
    luck = partial(np.random.default_rng(0).normal, -15)
    assert len(drawn(supports, luck, 0.05, monkeypatch).supports) == n_copies


def test_luck_counts_double_where_most_copies_have_some():
    test = copies.Copies([Scan([], 0)] * 2, 0.05)
    test.supports = np.array([[100, -10], [80, 30], [-5, -12]])
    assert test.luck.tolist() == [[200, -10], [160, 30], [-5, -12]]


def test_a_group_that_copies_beat_gets_their_count(monkeypatch):
    luck = iter([0, 0, 0, 0, 100, 100, *np.zeros(13)]).__next__
    test = drawn([[1000, 20]], luck, 0.2, monkeypatch)
    assert test.p_value(20, 0) == 3 / 20 and test.p_value(1000, 0) == SMALLEST_P_VALUE


@pytest.fixture(scope="module")
def made():
    return surrogate(seed=0, n_neurons=60, n_ensembles=2, n_frames=1500, event_rate=0.03)


@pytest.mark.parametrize("significance", [0.05, 0.001, SMALLEST_P_VALUE])
def test_a_clear_answer_needs_few_copies(made, significance):
    found = detect(made, seed=0, bin_frames=1, significance=significance)
    assert found.p_value.tolist() == [SMALLEST_P_VALUE] * 2
    assert re.search("in 5 copies .* stopped early", " ".join(found.notes))


def test_significance_is_the_cut(made, monkeypatch):
    """Two of the 19 copies are made to beat the weaker ensemble, and none the stronger."""
    options = {"seed": 0, "bin_frames": 1, "n_jobs": 1}
    levels = find_levels(made.traces, find_usable(made.traces), 1, least_rise=SMALLEST_RISE)
    between = np.mean([group.support for group in scan(find_votes(levels)).groups])
    monkeypatch.setattr(copies, "luck_of_copy", lambda *a: between if a[3] <= 2 else 0)
    assert len(detect(made, **options).members) == 1
    assert max(detect(made, significance=0.2, **options).p_value) == 0.15
