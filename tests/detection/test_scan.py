"""The votes, the evidence that sums the event times out, and the scan, against plain versions."""

from itertools import product

import numpy as np
import pytest
from detection_cases import random_levels, seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import comb, logsumexp

from ensembles.detection import constants, evidence, neighbours
from ensembles.detection.constants import PARTICIPATION, RESPONSE, STRENGTHS, VOTE_STEPS
from ensembles.detection.evidence import assess
from ensembles.detection.inference import consensus, infer
from ensembles.detection.levels import MISSING, find_levels, find_usable, no_tick
from ensembles.detection.model import describe
from ensembles.detection.scan import climb, scan
from ensembles.detection.votes import find_votes
from ensembles.detection.windows import grade_frames, grade_windows
from ensembles.similarity import best_match

pytestmark = pytest.mark.filterwarnings("error")


def with_events(rng, members, n_events=12, shape=(40, 600)):
    """Return rare high levels, and more of them in the `members` at their own shared times."""
    levels = rng.choice(7, shape, p=[0.5, 0.3, 0.13, 0.05, 0.014, 0.004, 0.002]).astype(np.uint8)
    for rows in members:
        for time in rng.choice(shape[1], n_events, replace=False):
            levels[[i for i in rows if rng.random() < 0.8], time] = 6
    return levels


def plain_votes(row, lag):
    before, seen = np.r_[[MISSING] * lag, row[:-lag]], row != MISSING
    overall, votes = np.bincount(row[seen], minlength=MISSING) / seen.sum(), []
    for level, last in zip(row[seen], before[seen], strict=True):
        counts = np.bincount(row[seen & (before == last)], minlength=MISSING)
        counts = counts + constants.IMAGINED_WINDOWS * overall
        at_least, above = (
            counts[level:].sum() / counts.sum(),
            counts[level + 1 :].sum() / counts.sum(),
        )
        driven = at_least**RESPONSE - above**RESPONSE
        votes.append(1 - PARTICIPATION + PARTICIPATION * driven / (at_least - above))
    return np.array(votes)


@given(seeds, st.booleans())
def test_a_vote_is_the_likelihood_ratio_given_the_level_before(seed, overlapping):
    levels = random_levels(np.random.default_rng(seed), (3, 150))
    with pytest.MonkeyPatch.context() as patch:  # The drift has a test of its own.
        patch.setattr("ensembles.detection.votes.uniform_filter1d", lambda x, _: 0 * x)
        votes = find_votes(levels, overlapping)
    for i, row in enumerate(levels):
        logs = votes.by_neuron[i] / VOTE_STEPS
        plain = np.log(plain_votes(row, 1 + overlapping))
        np.testing.assert_allclose(logs[row != MISSING], plain, atol=0.51 / VOTE_STEPS)
        for strength, offset in zip(STRENGTHS, votes.offsets[:, i], strict=True):
            weakened = np.exp(strength * logs - offset)
            assert weakened[row != MISSING].mean() == pytest.approx(1, abs=0.01)
            assert (weakened[row == MISSING] <= 1).all()
    np.testing.assert_array_equal(votes.by_window, votes.by_neuron.T)


def test_a_burst_votes_at_its_start_alone():
    levels = np.zeros((3, 3000), np.uint8)
    for i, first in product(range(3), range(100, 3000, 500)):
        levels[i, first + 150 * i :][:10] = 6
    nats = find_votes(levels).by_neuron[0, 100:110] / VOTE_STEPS
    assert nats[0] > 4 and nats[1:].max() < 0.3


def test_votes_average_one_where_the_whole_population_is_busier():
    rate = np.where(np.arange(4000) < 1000, 0.06, 0.01)
    levels = (6 * (np.random.default_rng(0).random((100, 4000)) < rate)).astype(np.uint8)
    votes = np.exp(find_votes(levels).by_neuron / VOTE_STEPS)
    assert votes[:, :800].mean() == pytest.approx(1, abs=0.05)


def log_votes(votes, strength):
    return STRENGTHS[strength] * votes.by_neuron / VOTE_STEPS - votes.offsets[strength, :, None]


def plain_fit(totals, rate):
    return np.logaddexp(np.log1p(-rate), np.log(rate) + totals).sum(axis=-1)


@given(seeds)
def test_the_fit_is_the_sum_over_every_choice_of_event_times(seed):
    totals = np.random.default_rng(seed).normal(0, 3, 9)
    fit, rate = evidence._best_rate(totals, np.ones(9), 9)
    on = np.array(list(product([0, 1], repeat=9)))
    terms = on @ totals + on.sum(axis=1) * np.log(rate) + (9 - on.sum(axis=1)) * np.log1p(-rate)
    assert fit == pytest.approx(logsumexp(terms))


@given(seeds, st.booleans(), st.sampled_from([12, 150]))
def test_evidence_and_gains_match_their_plain_forms(seed, overlapping, n_events):
    rng, rows = np.random.default_rng(seed), np.arange(1, 9)
    votes = find_votes(with_events(rng, [range(8)], n_events), overlapping)
    totals = votes.by_neuron[rows].sum(axis=0, dtype=np.int32)
    found, support, near, gains, strength, _ = evidence.weigh(votes, rows, totals)
    rates = np.geomspace(constants.FEWEST_EVENTS / 600, 0.5, 400)
    fits = [plain_fit(log_votes(votes, s)[rows].sum(axis=0), rates[:, None]) for s in (0, 1)]
    assert found == pytest.approx(votes.weight * np.max(fits) - np.log(comb(40, 8)), abs=0.05)
    assert support == found - gains[:8].max() and near[:8].tolist() == rows.tolist()

    logs, rate = log_votes(votes, strength), rates[fits[strength].argmax()]
    together, chance = logs[rows].sum(axis=0), assess(votes, rows).activation
    plain = stats.logistic.cdf(together + np.log(rate / (1 - rate)))
    np.testing.assert_allclose(chance, plain, atol=0.01)
    likely = chance >= constants.UNLIKELY_EVENT
    for i, gain in zip(near, gains, strict=True):
        others = together - logs[i] * (i in rows)
        plain = plain_fit((others + logs[i])[likely], rate) - plain_fit(others[likely], rate)
        assert gain == pytest.approx(votes.weight * plain, rel=0.02, abs=0.15)
    assert 0 in near  # the member that was left out


def test_a_group_of_a_thousand_does_not_overflow():
    votes = find_votes(with_events(np.random.default_rng(0), [range(1000)], shape=(1200, 400)))
    (group,) = scan(votes).groups
    assert best_match([group.rows], [range(1000)]) > 0.98 and np.isfinite(group.evidence)


@given(seeds, st.integers(1, 30))
def test_the_highest_are_kept_in_order(seed, count):
    scores = np.random.default_rng(seed).normal(size=30)
    places, heights = np.zeros(count, np.intp), np.zeros(count)
    evidence.keep_highest(scores, places, heights)
    assert places.tolist() == np.argsort(-scores)[:count].tolist()


def plain_best_windows(steps, wanted):
    chosen = []
    for step in np.unique(steps[steps > 0])[::-1]:
        tied = np.flatnonzero(steps == step)
        room = min(wanted - len(chosen), tied.size)
        chosen += [tied[-(-n * tied.size // room) - 1] for n in range(1, room + 1)]
    return sorted(chosen)


@given(seeds, st.sampled_from([(4, 40, 20), (30, 700, 28)]))
def test_partners_vote_most_in_a_neurons_best_windows(seed, size):
    n_neurons, n_windows, wanted = size
    votes = find_votes(random_levels(np.random.default_rng(seed), (n_neurons, n_windows)))
    scores, rows = stats.zscore(votes.by_neuron.clip(min=0), axis=1), np.arange(1, n_neurons)
    closeness, groups = [], []
    for i in rows:
        windows = plain_best_windows(votes.by_neuron[i], wanted)
        own = votes.by_neuron[i, windows].astype(float)
        heights = scores[:, windows] @ own / np.linalg.norm(own)
        partners = [j for j in np.argsort(-heights) if j != i][: constants.STARTING_SIZE - 1]
        groups.append(sorted([i, *partners]))
        closeness.append(heights[partners].sum())
    plain = [groups[n] for n in np.argsort(closeness)[::-1]]
    assert neighbours.starting_groups(votes, rows).tolist() == plain


def plain_climb(votes, rows):
    best, fewest = (-np.inf, None), rows.size
    for _ in range(constants.MOST_STEPS):
        totals = votes.by_neuron[rows].sum(axis=0, dtype=np.int32)
        _, support, near, gains, _, _ = evidence.weigh(votes, rows, totals)
        if support + constants.HOPELESS_FALL < best[0] < 0:
            break
        best = max(best, (support, sorted(rows)), key=lambda pair: pair[0])
        worthy = np.sum(gains > np.log((len(votes.by_neuron) - rows.size + 1) / rows.size))
        rows = near[np.argsort(-gains)[: np.clip(worthy, fewest, rows.size * 3 // 2)]]
    return best


@given(seeds)
def test_a_climb_matches_its_plain_form(seed):
    rng = np.random.default_rng(seed)
    votes, rows = find_votes(with_events(rng, [range(12)])), rng.choice(25, 5, replace=False)
    support, _, members = climb(votes, rows)
    assert (pytest.approx(support), sorted(members)) == plain_climb(votes, rows)


@pytest.mark.parametrize("seed", range(3))
def test_a_scan_finds_each_group_once(seed):
    members = [range(8), range(10, 18), range(20, 28)]
    found = scan(find_votes(with_events(np.random.default_rng(seed), members)))
    assert len(found.groups) == 3 and best_match([g.rows for g in found.groups], members) > 0.85
    assert all(group.is_shared for group in found.groups)
    assert found.best_support == pytest.approx(found.groups[0].support)


@pytest.mark.parametrize("seed", range(3))
def test_the_sampler_parts_groups_that_the_scan_may_join_by_a_shared_neuron(seed):
    members, rng = [range(8), range(7, 15), range(20, 28)], np.random.default_rng(seed)
    found = consensus(infer(describe(with_events(rng, members)), 4, rng, no_tick))
    assert len(found) == 3 and best_match([c.rows for c in found], members) > 0.85


def test_two_cells_seen_twice_share_no_events():
    levels = with_events(np.random.default_rng(0), [])
    levels[[1, 3]] = levels[[0, 2]]
    group = assess(find_votes(levels), np.arange(5))
    assert group.evidence > 0 and not group.is_shared


@pytest.mark.parametrize("width", [2, 5, 8])
def test_every_second_window_is_a_bin_and_the_others_lie_across_two(width):
    slow = np.random.default_rng(0).exponential(size=(12, 200)).repeat(10, axis=1)
    usable = find_usable(slow)
    frames = grade_frames(slow, usable, no_tick)._replace(skewness=-np.inf)
    windows = grade_windows(slow, usable, width, frames, no_tick)
    for place, traces in enumerate((slow, slow[:, width // 2 :])):
        bins = find_levels(traces, find_usable(traces), width, least_rise=constants.SMALLEST_RISE)
        np.testing.assert_array_equal(windows[:, place::2][:, : bins.shape[1]], bins)
    assert (windows[:, -1] == MISSING).all()
