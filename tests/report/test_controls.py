"""The report's two experiments: clumps against random groups, and planted ensembles."""

from types import SimpleNamespace

import numpy as np
import pytest

from ensembles.report import Report, sensitivity
from ensembles.report.field import measure_spread


def widths(positions, members, seed=0):
    return measure_spread(positions, SimpleNamespace(members=members, excluded=[]), seed=seed)


def clumps(positions, members):
    return Report.clumps(SimpleNamespace(info={"widths": widths(positions, members)}))


def test_neighbours_are_a_clump_despite_a_stray_but_half_of_the_field_is_not():
    xy = np.random.default_rng(0).random((200, 2))
    near = np.argsort(np.linalg.norm(xy - 0.3, axis=1))
    members = [np.flatnonzero(xy[:, 0] < 0.5), near[[*range(9), -1]], np.arange(10), near[:3]]
    xy[near[0]] = np.nan
    assert clumps(xy, members) == [1]
    half, *_, too_few = widths(xy, members)["p_clump"]
    assert half < 0.01 and np.isnan(too_few)


def test_random_groups_pass_one_time_in_twenty_even_in_a_patchy_field(monkeypatch):
    monkeypatch.setattr("ensembles.report.field.N_SHIFTS", 39)
    rng, members = np.random.default_rng(0), np.split(np.arange(30), [3, 8, 16])
    fields = rng.normal(size=(200, 60, 2)) + 8 * rng.integers(2, size=(200, 60, 1))
    passed = [min(widths(xy, members, seed)["p_clump"]) <= 0.05 for seed, xy in enumerate(fields)]
    assert 3 <= sum(passed) <= 18


@pytest.mark.parametrize(
    ("least", "found", "missed"),
    [(1, (4, 10, 60), None), (9, (12, 25, 60), (8, 15, 60)), (99, None, (24, 80, 100))],
)
def test_planting_takes_three_searches_of_bounded_size(monkeypatch, least, found, missed):
    searched = []

    def plant(traces, *, size, **options):
        return (traces.shape, size), [np.arange(size)]

    def detect(planted, **options):
        searched.append(planted[0])
        return SimpleNamespace(members=[np.arange(planted[1])] if planted[1] >= least else [])

    monkeypatch.setattr(sensitivity, "plant", plant)
    monkeypatch.setattr(sensitivity, "detect", detect)
    traces = np.random.default_rng(0).random((210, 10_100), np.float32)
    result = sensitivity.smallest_recovered(traces, {"seed": 0})
    assert result == {"found": found, "missed": missed, "part": (200, 10_000)}
    assert searched == [(200, 10_000)] * 3


def test_too_few_neurons_get_no_planting():
    assert sensitivity.smallest_recovered(np.eye(5, 200), {"seed": 0}) is None
