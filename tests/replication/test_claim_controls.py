"""Every test of a claim can pass, and can fail."""

import numpy as np
import pandas as pd
import pytest

from ensembles import simulate
from ensembles.replication import controls
from ensembles.replication.claims import CLAIMS, measure, verdict
from ensembles.replication.promises import PROMISES
from ensembles.results import summary_path
from ensembles.similarity import adjusted_rand


@pytest.mark.parametrize(
    ("control", "expected"),
    [(controls.positive_control, "reproduced"), (controls.negative_control, "not")],
)
def test_every_claim_follows_its_planted_truth(control, expected):
    measures = measure(control(seed=77))
    assert [verdict(claim, measures) for claim in CLAIMS.values()] == [expected] * 9


def test_the_questions_pass_with_the_truth_and_hard_labels_are_no_shares():
    rows = pd.read_csv(summary_path("promises.csv")).query("seed == 1 and not shuffled")
    found = {
        name: [
            verdict(question, controls.measure_question_control(name, rows, 1))
            for question in PROMISES.values()
        ]
        for name in controls.QUESTION_CONTROLS
    }
    assert found["positive control"] == ["reproduced"] * 3
    assert found["baseline"][:2] == ["not", "not"]


def test_the_baseline_sees_timing_and_not_brightness():
    made = simulate(3, seed=77)
    brightness = np.random.default_rng(0).uniform(1, 50, (100, 1))
    found = controls.cluster_correlations(made.activity, 4)
    assert adjusted_rand(found, made.driven_groups) > 0.5
    again = controls.cluster_correlations(made.activity * brightness + brightness, 4)
    assert adjusted_rand(found, again) == 1
