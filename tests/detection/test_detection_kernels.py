"""The pieces of `detect`, each against a plain version."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats
from scipy.special import logsumexp

from ensembles.detection import gibbs, levels, model, neighbours, search
from ensembles.detection.levels import MISSING, N_LEVELS
from ensembles.detection.model import describe, log_joint
from ensembles.evaluation.scores import best_match
from ensembles.evaluation.surrogates import surrogate

seeds = st.integers(0, 10_000)


def random_data(rng, shape=(7, 150)):
    chances = [0.4, 0.2, 0.15, 0.1, 0.05, 0.03, 0.02, 0.05]
    return describe(rng.choice(MISSING + 1, shape, p=chances).astype(np.uint8))._replace(weight=1.0)


def empty_state(data):
    return np.zeros(data.levels.shape, np.uint8), np.zeros_like(data.counts)


@given(seeds, st.integers(1, 5))
def test_innovation_solves_the_yule_walker_equations(seed, order):
    values = np.random.default_rng(seed).normal(size=200).cumsum()
    values -= values.mean()
    products = np.correlate(values, values, "full")[199 : 200 + order]
    weights = linalg.solve_toeplitz(products[:-1], products[1:])
    plain = np.convolve(np.pad(values, (order, 0), "edge"), [1, *-weights], "valid")
    np.testing.assert_allclose(levels.innovation(values, order), plain, atol=1e-7)


@given(seeds)
def test_baseline_is_a_centred_moving_average(seed):
    values = np.random.default_rng(seed).random(400)
    halves = [min(10, k, 399 - k) for k in range(400)]
    plain = [values[k] - values[k - h : k + h + 1].mean() for k, h in enumerate(halves)]
    np.testing.assert_allclose(levels._without_baseline(values), plain, atol=1e-12)


@given(seeds)
def test_slow_part_joins_the_means_of_stretches(seed):
    values = np.random.default_rng(seed).random(105)
    plain = np.interp(np.arange(10, 95), np.arange(10, 105, 21), values.reshape(5, 21).mean(1))
    np.testing.assert_allclose(levels._slow_part(values, 21)[10:95], plain)


@given(seeds)
def test_shared_baseline_is_fitted_in_its_troughs(seed):
    trace, shared = np.random.default_rng(seed).normal(size=(2, 100))
    slope = np.polyfit(shared[shared < 0], trace[shared < 0], 1)[0]
    plain = trace - slope * (shared - shared.mean())
    np.testing.assert_allclose(levels._without_shared(trace, shared), plain, atol=1e-9)


def test_pooling_averages_what_was_seen_and_bridges_the_rest():
    trace = np.array([1, 3, np.nan, np.nan, 6, np.inf, 9, 9, 5])
    recorded = np.arange(9) // 2 != 3
    pooled, seen = levels._pool(trace, recorded, 2)
    assert pooled.tolist() == [2, 4, 6, 6]
    assert seen.tolist() == [True, False, True, False]


def test_levels_hold_the_stated_shares_of_what_was_seen():
    rises = np.random.default_rng(0).normal(size=(3, 2500)) * [[1], [10], [0.01]]
    rises[:, :500] = np.nan
    graded = levels.grade(rises)
    assert (graded[:, :500] == MISSING).all()
    for level, tail in enumerate(levels.TAILS, start=1):
        np.testing.assert_allclose((graded[:, 500:] >= level).mean(axis=1), tail, atol=0.001)


@given(seeds)
def test_summaries_of_the_levels(seed):
    data = random_data(np.random.default_rng(seed))
    assert (data.counts == (data.levels[..., None] == np.arange(N_LEVELS)).sum(axis=1)).all()
    scores = data.by_bin.T.astype(float) ** 2
    scores -= scores.mean(axis=1, keepdims=True)
    plain = [((scores[:, n:] * scores[:, :-n]).sum(1) / (scores**2).sum(1)).mean() for n in (1, 2)]
    np.testing.assert_allclose(model._autocorrelation(data.levels, 2), plain, atol=1e-5)


def test_a_bin_repeated_three_times_counts_about_a_third():
    graded = random_data(np.random.default_rng(0), (50, 1000)).levels
    assert describe(graded).weight > 0.95
    assert describe(graded.repeat(3, axis=1)).weight == pytest.approx(1 / 3, abs=0.03)


@given(seeds)
def test_placing_an_ensemble_changes_the_full_log_joint_by_its_gain(seed):
    rng = np.random.default_rng(seed)
    data = random_data(rng)
    members, active = rng.random((3, 7)) < 0.5, rng.random((3, 150)) < [[0.05], [0.6], [0.2]]
    cover, driven = empty_state(data)
    for n in range(3):
        rows, bins = np.flatnonzero(members[n]), np.flatnonzero(active[n])
        prior = gibbs._log_flips(rows.size, 7) + gibbs._log_flips(bins.size, 150)
        gain = gibbs.place(data, cover, driven, rows, bins, True)
        after, before = (log_joint(data, members[:m], active[:m]) for m in (n + 1, n))
        assert gain + prior == pytest.approx(after - before, abs=1e-7)
    assert gibbs.place(data, cover, driven, rows, bins, False) == pytest.approx(-gain, abs=1e-7)
    assert (cover == members[:2].T.astype(int) @ active[:2]).all()


@given(seeds, st.integers(1, 150))
def test_effects_are_standardised_mean_levels(seed, n_active):
    rng = np.random.default_rng(seed)
    data, bins = random_data(rng), rng.permutation(150)[:n_active]
    plain = stats.zscore(data.by_bin.astype(float))[bins].mean(axis=0)
    np.testing.assert_allclose(gibbs.find_effects(data, bins), plain, atol=1e-4)


def test_activations_are_drawn_from_the_exact_conditional():
    graded = np.array(
        [[6, 0, 0, 4, 0, 1, 0], [5, 0, 1, 4, 0, 0, 7], [6, 1, 0, 0, 0, 3, 0]], np.uint8
    )
    data, rng = describe(graded), np.random.default_rng(0)
    other = np.array([True, False, False]), np.arange(7) == 3
    states = np.array(list(product([False, True], repeat=7)))
    members = np.array([other[0], np.ones(3, bool)])
    weights = np.array([log_joint(data, members, np.array([other[1], s])) for s in states])
    exact = np.exp(weights - logsumexp(weights)) @ states

    cover, driven = empty_state(data)
    gibbs.place(data, cover, driven, *map(np.flatnonzero, other), True)
    bins, chances = np.array([0]), np.zeros(7)
    for _ in range(20_000):
        bins, _ = gibbs.draw_activation(data, cover, driven, np.arange(3), bins, chances, rng)
    assert np.ptp(exact) > 0.1
    np.testing.assert_allclose(chances / 20_000, exact, atol=0.02)


def test_members_are_drawn_from_the_exact_conditional():
    rng = np.random.default_rng(1)
    graded = rng.choice(4, (5, 60), p=[0.5, 0.3, 0.15, 0.05]).astype(np.uint8)
    graded[:, :4] = [[6, 5, 6, 6], [3, 3, 2, 1], [2, 2, 2, 1], [3, 1, 2, 3], [4, 0, 2, 3]]
    data, active = describe(graded)._replace(weight=1.0), np.arange(60) < 4
    assert gibbs.find_effects(data, np.arange(4)).min() > model.AMPLE_EFFECT
    states = np.array(list(product([False, True], repeat=5)))
    weights = np.array([log_joint(data, s[None], active[None]) for s in states])
    exact = np.exp(weights - logsumexp(weights)) @ states

    state, rows, chances = empty_state(data), np.arange(5), np.zeros(5)
    for _ in range(5000):
        rows = gibbs.draw_members(data, *state, rows, np.arange(4), chances, rng)[0]
    assert ((exact > 0.1) & (exact < 0.9)).any()
    np.testing.assert_allclose(chances / 5000, exact, atol=0.02)


def test_the_learned_response_is_the_one_that_made_the_tallies():
    rng = np.random.default_rng(0)
    data = random_data(rng, (300, 2000))
    truth = model.driven_prior(data.counts, model.RESPONSES[5], 16.0)
    tallies = np.array([rng.multinomial(40, rng.dirichlet(prior)) for prior in truth])
    np.testing.assert_allclose(model.learn_response(data, tallies).driven_prior, truth)


@given(seeds)
def test_neighbours_of_few_neurons_are_the_exact_correlations(seed):
    data = describe(random_data(np.random.default_rng(seed), (30, 300)).by_bin.T.copy())
    plain = np.corrcoef(data.levels.astype(float) ** 2) - 3 * np.eye(30)
    partners, strengths = neighbours.find_neighbours(data)
    np.testing.assert_allclose(strengths, -np.sort(-plain)[:, :24], atol=1e-4)
    np.testing.assert_allclose(strengths, np.take_along_axis(plain, partners, 1), atol=1e-4)


def test_the_screen_keeps_the_closest_partners_of_members():
    made = surrogate(seed=0)
    graded = levels.find_levels(made.traces, levels.find_usable(made.traces), 1)
    data, rows = describe(graded), np.concatenate(made.members)
    plain = np.corrcoef(data.by_bin.T.astype(float) ** 2) - np.eye(len(graded))
    closest = np.argsort(-plain[rows])[:, :3, None]
    partners = neighbours.find_neighbours(data)[0][rows, None]
    assert (closest == partners).any(axis=2).mean() > 0.97


@pytest.mark.parametrize(("bins", "slow"), [(np.arange(0, 2000, 97), 0), (np.arange(500, 900), 1)])
def test_one_long_stretch_is_drift_and_scattered_events_are_not(bins, slow):
    graded = random_data(np.random.default_rng(0), (10, 2000)).levels
    graded[:, bins] = 5
    assert search._is_slow(describe(graded), np.arange(10), bins) == slow


def test_repairs_part_a_fused_ensemble_and_join_a_halved_one():
    made = surrogate(seed=0, n_neurons=100, n_ensembles=3)
    data = describe(levels.find_levels(made.traces, levels.find_usable(made.traces), 1))
    (a, b, c), times = made.members, [np.flatnonzero(on) for on in made.events]
    state = search.Search(data, np.random.default_rng(0))
    fused = search.Ensemble(np.union1d(a, b), np.union1d(*times[:2]))
    for wrong in (fused, search.Ensemble(c, times[2][::2]), search.Ensemble(c, times[2][1::2])):
        state.add(wrong)
    state.refresh(list(state.ensembles), 1)
    state.repair()
    assert len(state.ensembles) == 3
    assert best_match([e.rows for e in state.ensembles], made.members) > 0.85
