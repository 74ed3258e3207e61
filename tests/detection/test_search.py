"""How the sampler repairs ensembles, and which are kept."""

import numpy as np
import pytest
from detection_cases import random_levels, seeds
from hypothesis import given

from ensembles.detection import levels, resolution, search
from ensembles.detection.inference import Candidate, compare_starts, consensus
from ensembles.detection.levels import MISSING
from ensembles.detection.model import describe, log_joint
from ensembles.detection.search import Ensemble, Search
from ensembles.detection.usable import find_usable
from ensembles.evaluation.surrogates import surrogate
from ensembles.tools.scores import best_match


def data_of(made):
    return describe(levels.find_levels(made.traces, find_usable(made.traces), 1))


def test_repairs_part_a_fused_ensemble_and_join_a_halved_one():
    made = surrogate(seed=0, n_neurons=100, n_ensembles=3)
    (a, b, c), times = made.members, [np.flatnonzero(on) for on in made.events]
    state = Search(data_of(made), np.random.default_rng(0))
    fused = Ensemble(np.union1d(a, b), np.union1d(*times[:2]))
    for wrong in (fused, Ensemble(c, times[2][::2]), Ensemble(c, times[2][1::2])):
        state.add(wrong)
    state.refresh(list(state.ensembles), 1)
    state.repair()
    assert len(state.ensembles) == 3
    assert best_match([e.rows for e in state.ensembles], made.members) > 0.85


def test_the_running_score_survives_every_move():
    made = surrogate("overlap", seed=0, n_neurons=100, n_ensembles=4, n_frames=2400)
    data = data_of(made)
    state = Search(data, np.random.default_rng(0))
    closeness = np.corrcoef(data.by_bin.T) - np.eye(100)
    state.grow(np.argsort(-closeness), -np.sort(-closeness))
    state.repair()
    members = np.array([np.isin(np.arange(100), e.rows) for e in state.ensembles])
    active = np.array([np.isin(np.arange(2400), e.bins) for e in state.ensembles])
    # With every level missing, the joint is the prior alone.
    blank = data._replace(levels=np.full_like(data.levels, MISSING))
    benefit = log_joint(data, members, active) - log_joint(blank, members, active)
    benefit -= log_joint(data, members[:0], active[:0])
    counts = members.sum(axis=0)
    costs = sum(e.cost + search.ENSEMBLE_COST for e in state.ensembles)
    overlaps = search.OVERLAP_COST * (counts * (counts - 1) / 2).sum()
    assert counts.max() > 1 and state.score == pytest.approx(
        data.weight * benefit - overlaps - costs
    )


@pytest.mark.parametrize(
    ("bins", "recurs"),
    [
        (np.arange(0, 2000, 97), True),
        (np.flatnonzero(np.arange(2000) % 200 < 20), True),
        (np.flatnonzero(np.arange(2000) % 800 < 200), False),
        (np.arange(500, 900), False),
        (np.arange(500, 510), False),
        (np.arange(0), False),
    ],
    ids=["scattered", "rhythm", "slow wave", "drift", "one burst", "never"],
)
def test_only_scattered_events_recur(bins, recurs):
    graded = random_levels(np.random.default_rng(0), (10, 2000))
    graded[:, bins] = 5
    assert resolution.recurs(describe(graded), Ensemble(np.arange(10), bins)) == recurs


def test_a_few_bins_at_the_top_of_a_drift_do_not_recur():
    graded, phase = np.zeros((10, 900), np.uint8), np.arange(900) % 300
    graded[:, phase < 100] = 3
    bins = np.flatnonzero(phase % 150 == 50)[::2]
    graded[:, bins] = 4
    assert not resolution.recurs(describe(graded), Ensemble(np.arange(10), bins))


def test_neurons_seen_on_one_day_alone_can_still_recur():
    graded, bins = np.full((10, 900), MISSING, np.uint8), np.arange(0, 300, 30)
    graded[:, :300] = 2
    graded[:, bins] = 4
    assert resolution.recurs(describe(graded), Ensemble(np.arange(10), bins))


def test_the_pieces_of_one_rhythm_are_gathered_and_its_opposite_is_not():
    signals = np.sin(np.arange(500) / 5 + np.array([[0], [np.pi], [0.4], [0.8]]))
    assert sorted(map(list, resolution.same_signal(signals))) == [[0, 2, 3], [1]]


def candidate(rows, support=10.0):
    return Candidate(np.isin(np.arange(30), rows).astype(float), np.zeros(5), 20.0, support)


def test_an_ensemble_needs_half_of_the_starts_and_is_averaged_over_them():
    answers = [
        [candidate(range(8), 10), candidate(range(10, 15))],
        [candidate(range(20, 25)), candidate(range(7), 20)],
        [candidate(range(8), 30), candidate(range(10, 15))],
        [],
    ]
    agreed = consensus(answers)
    assert [c.rows.tolist() for c in agreed] == [list(range(8)), list(range(10, 15))]
    assert agreed[0].support == 20 and agreed[0].probability[7] == pytest.approx(2 / 3)
    stability, _ = compare_starts([c.rows for c in agreed], answers)
    np.testing.assert_allclose(stability, [(2 + 7 / 8) / 4, 0.5])


@given(seeds)
def test_shared_members_are_counted_as_sets_would(seed):
    rng = np.random.default_rng(seed)
    chosen, *sets = (rng.permutation(20)[: rng.integers(1, 20)] for _ in range(5))
    shared, sizes = search._count_shared(chosen, sets, 20)
    assert shared.tolist() == [len(set(chosen) & set(other)) for other in sets]
    assert sizes.tolist() == list(map(len, sets))
