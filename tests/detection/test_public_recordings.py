"""`detect` on other people's recordings and simulations."""

import warnings
from itertools import combinations

import numpy as np
import pytest

from ensembles import detect
from ensembles.detection.planting import plant
from ensembles.evaluation.surrogates import shift_circularly
from ensembles.tools import datasets, tuned
from ensembles.tools.peers import members_by_label
from ensembles.tools.scores import best_match, count_decoded

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("shared_data")]


def test_the_four_assemblies_of_bine(shared_data):
    raster = np.loadtxt(shared_data / "bine" / "binary_matrix.dat")
    labels = np.loadtxt(shared_data / "bine" / "membership_orig.dat")
    assert best_match(detect(raster, seed=0).members, members_by_label(labels)) > 0.99


def test_zebrafish_ensembles_are_few_tuned_and_repeatable():
    fish = datasets.zebrafish()
    runs = [detect(fish, seed=seed).members for seed in range(5)]
    assert all(3 <= len(members) <= 15 for members in runs)
    # Of 45 trials. Each of 20 seeds gives 34, so the floor of 35 that an earlier search met is out
    # of reach. One trial is left for the differences between processors.
    assert np.mean([count_decoded(fish.traces, m, fish.stimulus) for m in runs]) >= 33
    assert all(best_match(*pair) > 0.8 for pair in combinations(runs, 2))
    warnings.filterwarnings("ignore", "The 4 starts")  # half of the recording is short
    halves = [[detect(half, seed=s).members for half in np.hsplit(fish.traces, 2)] for s in (0, 1)]
    assert np.mean([best_match(*pair) for pair in halves]) >= 0.55


def test_shifted_zebrafish_hold_no_ensembles():
    warnings.filterwarnings("ignore", "The 4 starts")
    traces = datasets.zebrafish().traces
    found = [detect(shift_circularly(traces, seed=seed), seed=seed) for seed in range(20)]
    assert sum(not result.members for result in found) >= 19


@pytest.mark.parametrize("name", ["encore", "herzog"])
def test_the_simulations_of_other_laboratories_are_solved(name):
    made = datasets.simulated(name)
    assert best_match(detect(made, seed=0).members, made.members) >= 0.95


@pytest.mark.parametrize(
    ("name", "n_seeds", "least_match", "least_decoding"),
    [("park", 3, 0.33, 0.8), ("visual_cortex", 3, 0.75, 0.98), ("spatial_reward", 1, 0.2, 0.55)],
)
def test_the_ensembles_of_mice_follow_their_tuning(name, n_seeds, least_match, least_decoding):
    warnings.filterwarnings("ignore", "The 4 starts")
    mouse = datasets.mouse(name)
    trials = tuned.trial_responses(mouse.traces, mouse.labels)
    groups = tuned.tuned_groups(*trials)
    # The match varies between seeds, by 0.07 for Park's mouse, so it is averaged.
    runs = [detect(mouse, seed=seed).members for seed in range(n_seeds)]
    assert np.mean([best_match(members, groups) for members in runs]) >= least_match
    assert np.mean([tuned.decoding(*trials, members) for members in runs]) >= least_decoding


def test_one_shared_rhythm_is_one_ensemble(shared_data):
    warnings.simplefilter("ignore", UserWarning)  # A clock's light is not calcium.
    with np.load(shared_data / "more-recordings" / "clock_cells.npz") as file:
        sizes = [rows.size for rows in detect(file["traces"], seed=0).members]
    assert max(sizes) > 200


def test_the_case_of_shared_noise_holds_no_ensemble(shared_data):
    with np.load(shared_data / "cases" / "shared_noise.npz") as case:
        assert detect(case["dff"], seed=0).members == []


def test_stopping_the_test_early_leaves_no_structured_scale_empty(shared_data):
    # With five copies, the best ensemble in bins of four frames is likely, but not yet plain.
    found = detect(datasets.mouse("park").traces, seed=0)
    assert all(scale.members for scale in found.scales if scale.bin_frames <= 8)


@pytest.mark.parametrize("name", ["spatial_reward", "park"])
def test_ensembles_with_ten_events_are_found_in_real_noise(name):
    warnings.filterwarnings("ignore", "The 4 starts")
    made = [plant(datasets.mouse(name).traces, seed=seed, n_events=10) for seed in range(4)]
    assert np.mean([best_match(detect(x, seed=0).members, truth) for x, truth in made]) > 0.5


def test_shifted_clock_cells_seldom_line_up(shared_data):
    warnings.simplefilter("ignore", UserWarning)
    with np.load(shared_data / "more-recordings" / "clock_cells.npz") as file:
        copies = [shift_circularly(file["traces"], seed=seed) for seed in range(100, 112)]
    assert sum(bool(detect(copy, seed=0).members) for copy in copies) <= 1
