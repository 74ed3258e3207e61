"""The time scales that `detect` tries, and the one that it recommends."""

import warnings

import numpy as np
import pytest
from detection_cases import RECORDINGS, assert_same_answer, random_levels, seeds
from hypothesis import given
from scipy import stats

from ensembles import detect
from ensembles.detection.constants import WIDTH_DISCOUNT
from ensembles.detection.levels import MISSING
from ensembles.detection.merit import merit, predicted_share
from ensembles.evaluation.surrogates import surrogate, switched_network
from ensembles.tools.peers import members_by_label
from ensembles.tools.scores import best_match, jaccard

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def made():
    return surrogate(seed=0, **{**RECORDINGS["30 Hz"], "n_frames": 9001, "noise": 2.0})


@pytest.fixture(scope="module")
def found(made):
    return detect(made, seed=0)


@pytest.mark.parametrize(
    ("n_frames", "n_lost", "widths"),
    [
        (50, 0, [1]),
        (199, 0, [1]),
        (200, 0, [1, 2]),
        (799, 0, [1, 2, 4]),
        (800, 0, [1, 2, 4, 8]),
        (800, 1, [1, 2, 4]),
    ],
)
def test_widths_double_up_to_the_widest_that_leaves_100_bins(n_frames, n_lost, widths):
    traces = np.random.default_rng(0).random((12, n_frames))
    traces[:, :n_lost] = np.nan
    assert [scale.bin_frames for scale in detect(traces, seed=0).scales] == widths


def test_the_answer_is_the_scale_with_the_most_merit(found):
    assert [scale.bin_frames for scale in found.scales] == [1, 2, 4, 8, 16, 32, 64]
    assert max(found.scales, key=lambda scale: scale.merit) is found
    assert all((scale.merit > 0) == bool(scale.members) for scale in found.scales)
    assert found.notes[0].startswith("Time scale: of bins of 1 to 64 frames, those of")


@given(seeds)
def test_a_member_is_predicted_by_its_squared_correlation_with_the_rest(seed):
    graded = random_levels(np.random.default_rng(seed), (5, 60)) % MISSING
    scores = stats.zscore(graded.astype(float), axis=1)
    plain = [max(np.corrcoef(row, scores.sum(axis=0) - row)[0, 1], 0) ** 2 for row in scores]
    np.testing.assert_allclose(predicted_share(graded), plain, atol=1e-5)


def test_merit_averages_over_all_neurons_and_discounts_a_wider_bin():
    by_ensemble = [np.array([0.6, 0.2, 0, 0]), np.array([0, 0.4, 0.3, 0])]
    assert merit(by_ensemble, 1) == pytest.approx(0.3)
    assert merit(by_ensemble, 4) == pytest.approx(0.3 * WIDTH_DISCOUNT**2)
    assert merit([], 1) == 0


def test_nothing_at_any_scale_is_said_so():
    found = detect(np.random.default_rng(0).random((12, 800)), seed=0)
    assert found.merit == 0 and "nothing was found with bins of 1 to 8 frames" in found.notes[0]


# Events last 15 frames and fill 2.5% of the time. Bins as long as the events overhang them by about
# as much again. In shorter bins, the lingering light does too.
@pytest.mark.parametrize(("width", "most_outside"), [(4, 0.1), (16, 0.03)])
def test_wide_bins_still_give_an_activation_for_each_frame(made, found, width, most_outside):
    assert all(scale.activation.shape[1] == 9001 for scale in found.scales)
    [found] = [scale for scale in found.scales if scale.bin_frames == width]
    events = made.events[jaccard(found.members, made.members).argmax(axis=1)]
    assert found.bin_frames > 1 and found.activation.shape == events.shape
    assert found.activation[events].mean() > 0.6 > most_outside > found.activation[~events].mean()


def test_a_fixed_width_gives_that_scales_answer(made, found):
    for scale in found.scales:
        fixed = detect(made, seed=0, bin_frames=scale.bin_frames)
        assert fixed.scales == [fixed] and fixed.bin_frames == scale.bin_frames
        assert_same_answer(fixed, scale)


def test_a_fixed_width_need_not_be_a_power_of_two(made):
    fixed = detect(made, seed=0, bin_frames=15)
    assert fixed.bin_frames == 15 and best_match(fixed.members, made.members) > 0.85


@pytest.mark.parametrize(
    ("width", "message"),
    [
        (0, "bin_frames is 0"),
        (-2, "bin_frames is -2"),
        (2.5, "bin_frames is 2.5"),
        ("4", "bin_frames is '4'"),
        (21, "bin_frames is 21, .* make it 20 or less"),
    ],
)
def test_a_bad_width_is_refused(width, message):
    with pytest.raises(ValueError, match=message):
        detect(np.random.default_rng(0).random((12, 205)), seed=0, bin_frames=width)


def test_the_width_that_the_refusal_advises_is_accepted():
    traces = np.random.default_rng(0).random((12, 205))
    assert detect(traces, seed=0, bin_frames=20).bin_frames == 20


def test_the_frame_rate_does_not_change_the_answer(made, found):
    again = detect(made.traces, seed=0)
    assert (found.frame_rate, again.frame_rate) == (30, None)
    for first, second in zip(again.scales, found.scales, strict=True):
        assert_same_answer(first, second)


def test_the_switched_network_shows_its_wiring_and_more_slowly_its_input():
    warnings.filterwarnings("ignore", "The 4 starts")
    warnings.filterwarnings("ignore", ".* falls as abruptly")  # true: this is not calcium
    network = switched_network(seed=0)
    groups = np.asarray(network.groups)

    def best(labels, widths):
        answers = (detect(network.activity, seed=0, bin_frames=width) for width in widths)
        return max(best_match(found.members, members_by_label(labels)) for found in answers)

    assert best(groups, [2]) >= 0.85
    assert best(groups % 4, [128]) >= 0.9
