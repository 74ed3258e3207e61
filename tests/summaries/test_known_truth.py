"""Choosing a rule with recordings left out."""

import pandas as pd

from ensembles.summaries.on_known_truth import WIDTH_DISCOUNT, left_out_scores, scores_by_discount


def test_a_discount_chooses_the_scale_as_detect_would():
    runs = pd.DataFrame({"regime": "a", "seed": 0, "setting": "one scale", "bin_frames": [1, 2]})
    runs = runs.assign(merit=[1.0, 1.1 * WIDTH_DISCOUNT], best_match=[0.3, 0.7])
    assert scores_by_discount(runs, [1, 0.95, 0.9]).loc["a"].tolist() == [0.7, 0.7, 0.3]


def test_no_day_of_an_animal_helps_to_choose_its_own_rule():
    names = ["ca1_day_1", "ca1_day_2", "worm"]
    table = pd.DataFrame({"x": [1.0, 1.0, 0.2], "y": [0.1, 0.1, 0.3]}, names)
    assert left_out_scores(table).tolist() == [0.1, 0.1, 0.2]
