import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ensembles.replication.claims import CLAIMS, verdict
from ensembles.replication.intervals import estimate, judge_networks, table_of_claims

SPREAD = np.array([-0.05, 0, 0.05, 0.02, -0.02])


def test_an_estimate_has_students_interval():
    values = pd.Series([0.3, 0.5, 0.4, 0.9])
    assert estimate(values).ends == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert str(estimate(values)) == "0.53 ± 0.42"
    with pytest.raises(ValueError, match="two networks"):
        estimate(values[:1])


@pytest.mark.parametrize(
    ("mean", "said"),
    [
        (0.9, "reproduced"),
        (0.82, "reproduced (borderline: could be partly)"),
        (0.78, "partly (borderline: could be reproduced)"),
        (0.65, "partly"),
        (0.48, "not (borderline: could be partly)"),
    ],
)
def test_a_verdict_says_when_its_interval_crosses_a_threshold(mean, said):
    assert str(judge_networks(CLAIMS[3], pd.DataFrame({"pairs_least": mean + SPREAD}))) == said


def test_the_table_keeps_the_arms_apart():
    measures = pd.DataFrame(
        {"arm": ["a"] * 5 + ["b"] * 5, "pairs_least": [*0.81 + SPREAD, *SPREAD]}
    )
    a, b = table_of_claims({3: CLAIMS[3]}, measures).itertuples()
    assert (a.verdict, a.could_be, a.n_reproduced, a.n_networks) == ("reproduced", "partly", 3, 5)
    assert (b.verdict, b.could_be) == ("not", "") and b.low < 0 < b.high


@pytest.mark.parametrize(
    ("method", "bim", "expected"),
    [(-1, 0.2, "not"), (-0.1, -0.5, "not"), (0.9, 0.9, "not"), (0.4, 0.2, "partly")],
)
def test_claim_8_needs_a_tree_that_is_like_the_datas_and_better_than_bims(method, bim, expected):
    assert verdict(CLAIMS[8], {"tree_soft": method, "tree_bim": bim}) == expected
