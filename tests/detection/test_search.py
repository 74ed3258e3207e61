"""Where ensembles are looked for, how they are repaired, and which are kept."""

import numpy as np
import pytest
from detection_cases import random_data, random_levels, seeds
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ensembles.detection import chance, levels, neighbours, resolution, search
from ensembles.detection.levels import MISSING, N_LEVELS
from ensembles.detection.model import describe, log_joint
from ensembles.detection.search import Ensemble, Search
from ensembles.detection.usable import find_usable
from ensembles.evaluation.scores import best_match
from ensembles.evaluation.surrogates import surrogate


def data_of(made):
    return describe(levels.find_levels(made.traces, find_usable(made.traces), 1))


def best_bins(row, wanted):
    """Return the `wanted` highest bins above level 0, taking ties evenly over time."""
    chosen = []
    for level in range(N_LEVELS - 1, 0, -1):
        tied = np.flatnonzero(row == level)
        room = min(wanted - len(chosen), tied.size)
        chosen += [tied[-(-(2 * n + 1) * tied.size // (2 * room)) - 1] for n in range(room)]
    return chosen


def has_exact_halves(row, wanted):
    """Say whether an even spread of the ties falls midway between two, where rounding decides."""
    lowest = row[best_bins(row, wanted)].min()
    n_tied, room = (row == lowest).sum(), wanted - ((row > lowest) & (row != MISSING)).sum()
    return room < n_tied and any((2 * n + 1) * n_tied % (2 * room) == 0 for n in range(room))


@given(seeds, st.sampled_from([(5, 40, 32), (70, 700, 50), (8, 5000, neighbours.MOST_BINS)]))
def test_neighbours_are_the_highest_in_a_neurons_best_bins(seed, size):
    n_neurons, n_bins, wanted = size
    graded = random_levels(np.random.default_rng(seed), (n_neurons, n_bins))
    graded[:2] = np.minimum(graded[:2], N_LEVELS - 2)
    graded[:2, : n_bins // 8] = N_LEVELS - 1  # in the longest, the largest sum possible
    data = describe(graded)
    scores = stats.zscore(data.by_bin.astype(float) ** 2)
    partners, strengths = neighbours.find_neighbours(data)
    assert partners.shape == (n_neurons, min(neighbours.N_NEIGHBOURS, n_neurons - 1))
    for i, row in enumerate(graded):
        if not has_exact_halves(row, wanted):
            bins = best_bins(row, wanted)
            plain = row[bins] @ scores[bins] / np.linalg.norm(row[bins].astype(float))
            plain[i] = -np.inf
            np.testing.assert_allclose(strengths[i], plain[partners[i]], atol=1e-3)
            highest = np.sort(plain)[::-1][: partners.shape[1]]
            np.testing.assert_allclose(strengths[i], highest, atol=1e-3)


def test_the_screen_keeps_the_closest_partners_of_members():
    made = surrogate(seed=0)
    data, rows = data_of(made), np.concatenate(made.members)
    plain = np.corrcoef(data.by_bin.T.astype(float) ** 2) - np.eye(len(data.levels))
    closest = np.argsort(-plain[rows])[:, :3, None]
    partners = neighbours.find_neighbours(data)[0][rows, None]
    assert (closest == partners).any(axis=2).mean() > 0.97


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
    state.grow(*neighbours.find_neighbours(data))
    state.repair()
    resolution.drop_details(state)
    members = np.array([np.isin(np.arange(100), e.rows) for e in state.ensembles])
    active = np.array([np.isin(np.arange(2400), e.bins) for e in state.ensembles])
    # With every level missing, the joint is the prior alone.
    blank = data._replace(levels=np.full_like(data.levels, MISSING))
    gain = log_joint(data, members, active) - log_joint(blank, members, active)
    gain -= log_joint(data, members[:0], active[:0])
    homes = members.sum(axis=0)
    costs = sum(e.cost + search.LEAST_EVIDENCE for e in state.ensembles)
    tolls = search.TOLL * (homes * (homes - 1) / 2).sum()
    assert homes.max() > 1 and state.score == pytest.approx(data.weight * gain - tolls - costs)


@given(seeds, st.integers(1, 12), st.integers(1, 5))
def test_shifting_rotates_each_stretch_by_evenly_spaced_amounts(seed, n_rows, n_stretches):
    numbered = np.arange(n_rows * 103).reshape(n_rows, 103)
    shifted = chance.shift_apart(numbered, n_stretches, np.random.default_rng(seed))
    stretches = (np.array_split(x, n_stretches, axis=1) for x in (numbered, shifted))
    for before, after in zip(*stretches, strict=True):
        shifts = after[:, 0] - before[:, 0]
        assert sorted(shifts) == [n * before.shape[1] // n_rows for n in range(n_rows)]
        np.testing.assert_array_equal(after, list(map(np.roll, before, -shifts)))


@pytest.mark.parametrize(
    ("bins", "recurs"),
    [
        (np.arange(0, 2000, 97), True),
        (np.arange(500, 900), False),
        (np.arange(500, 510), False),
        (np.arange(0), False),
    ],
    ids=["scattered", "drift", "one burst", "never"],
)
def test_only_scattered_events_recur(bins, recurs):
    graded = random_levels(np.random.default_rng(0), (10, 2000))
    graded[:, bins] = 5
    assert chance.recurs(describe(graded), Ensemble(np.arange(10), bins)) == recurs


def test_long_runs_do_not_recur_even_with_silence_around_them():
    graded, phase = np.full((10, 300), 3, np.uint8), np.arange(300) % 100
    graded[:, phase < 28] = 0
    bins = np.flatnonzero((phase >= 8) & (phase < 20))
    graded[:, bins] = 4
    assert not chance.recurs(describe(graded), Ensemble(np.arange(10), bins))


@pytest.mark.parametrize(("n_rows", "n_bins"), [(5, 120), (31, 900), (100, 900)])
def test_recurring_means_that_little_is_left_at_the_lags(n_rows, n_bins):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        # Runs of any length are raised, and the ensemble claims all their bins or a few.
        graded = random_levels(rng, (n_rows, n_bins))
        length = rng.integers(1, n_bins // 15 + 20)
        raised = np.convolve(np.isin(np.arange(n_bins), rng.choice(n_bins, 4)), np.ones(length))
        raised = np.flatnonzero(raised[:n_bins])
        graded[: rng.integers(2, n_rows + 1), raised] = N_LEVELS - 1
        bins = rng.permutation(raised)[: rng.choice([4, n_bins])]
        data = describe(graded)
        strength = data.by_bin[:, :: 1 + n_rows // 32].sum(axis=1, dtype=float)
        plain = np.ptp(bins) > min(25, n_bins // 10)
        for series in (strength, np.isin(np.arange(n_bins), bins).astype(float)):
            series -= series.mean()
            left = [np.roll(series, -lag * max(n_bins // 300, 1))[bins] for lag in chance._LAGS]
            plain &= np.mean(left) < chance.SLOW_SHARE * series[bins].mean()
        verdicts.append(chance.recurs(data, Ensemble(np.arange(n_rows), bins)))
        assert verdicts[-1] == plain
    assert 5 < sum(verdicts) < 55


class Unsampled(Search):
    """A search in which a redraw changes nothing, and evidence is members times bins."""

    def draw(self, ensemble, n_sweeps, sums=None):
        return Ensemble(
            ensemble.rows, ensemble.bins, float(ensemble.rows.size * ensemble.bins.size)
        )

    def is_worthy(self, ensemble):
        return True


def plain_without_details(found):
    """Drop the details among (set of rows, set of bins) pairs."""

    def is_detail(rows, bins):
        return any(
            10 * len(rows & r) >= 9 * len(rows)
            and len(rows) * len(bins) < resolution.MINOR * (len(r) * len(b))
            for r, b in found
        )

    return [one for one in found if not is_detail(*one)]


@given(seeds, st.integers(0, 7))
def test_minor_parts_of_another_ensemble_are_dropped(seed, n_ensembles):
    rng = np.random.default_rng(seed)
    state = Unsampled(random_data(rng, (30, 400)), rng)
    who, when = rng.random((2, 30)) < 0.6, rng.random((3, 400)) < 0.3
    for _ in range(n_ensembles):
        rows = rng.permutation(np.flatnonzero(rng.choice(who)))[: rng.integers(3, 30)]
        bins = rng.permutation(np.flatnonzero(rng.choice(when)))[: rng.integers(5, 120)]
        state.add(state.draw(Ensemble(rows, bins), 1))

    def as_sets():
        return [(frozenset(e.rows.tolist()), frozenset(e.bins.tolist())) for e in state.ensembles]

    plain = plain_without_details(as_sets())
    resolution.drop_details(state)
    assert len(state.ensembles) == len(plain) and set(as_sets()) == set(plain)


@given(seeds)
def test_shared_members_are_counted_as_sets_would(seed):
    rng = np.random.default_rng(seed)
    chosen, *sets = (rng.permutation(20)[: rng.integers(1, 20)] for _ in range(5))
    shared, sizes = search._count_shared(chosen, sets, 20)
    assert shared.tolist() == [len(set(chosen) & set(other)) for other in sets]
    assert sizes.tolist() == list(map(len, sets))
