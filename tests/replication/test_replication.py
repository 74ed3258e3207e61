from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from ensembles import fit_binary, fit_soft, simulate
from ensembles.commands import replicate
from ensembles.commands.cli import main
from ensembles.replication import design, study
from ensembles.replication.claims import CLAIMS, measure, needs_synchrony, overall_verdict, verdict
from ensembles.replication.design import Experiment, design_runs
from ensembles.results import summary_path
from ensembles.summaries import scorecard

ARMS = {"accumulating", "fixed", "accumulating, shuffled", "fixed, shuffled"}
ARMS |= {"baseline", "positive control", "negative control"}


def test_design_is_the_papers_150_chains():
    runs = design_runs(0)
    assert sum(run["n_trials"] for run in runs) == 150
    assert {run["n_sweeps"] for run in runs} == {1000}
    cells = {(run["condition"], run.get("alpha_t")) for run in runs}
    assert cells == {(c, a) for c in (1, 2, 3) for a in (0.1, 0.3, 0.5, 0.8, None)}


def staged_experiment(small, large, top=(0.9, 1.0)):
    """Make the fits that would put the eight groups into the given ensembles, for each input."""
    simulation = simulate(3, seed=0, n_frames=500)
    soft, binary = (
        fit(np.eye(3), n_sweeps=1, n_trials=2, seed=0) for fit in (fit_soft, fit_binary)
    )

    def fit(ensemble_of_group, weight):
        hard = np.eye(8)[np.array(ensemble_of_group)[simulation.groups]].T
        return replace(soft, membership=np.stack([weight * hard + (1 - weight) / 8] * 2))

    return Experiment(
        dict.fromkeys((1, 2, 3), simulation),
        {c: {0.1: fit(small[c - 1], top[0]), 0.8: fit(large[c - 1], top[1])} for c in (1, 2, 3)},
        dict.fromkeys((1, 2, 3), replace(binary, labels=np.stack([simulation.groups // 4] * 2))),
    )


def verdicts_of(experiment):
    measures = measure(experiment)
    return {number: verdict(claim, measures) for number, claim in CLAIMS.items()}


def test_the_outcome_that_the_paper_describes_would_be_reproduced():
    small = [[0, 0, 0, 0, 1, 1, 1, 1], [1, 2, 0, 0, 3, 0, 0, 0], [0, 0, 2, 3, 0, 1, 2, 3]]
    large = [list(range(8)), [1, 2, 0, 4, 3, 0, 4, 4], [0, 4, 2, 3, 0, 1, 2, 3]]
    found = verdicts_of(staged_experiment(small, large))
    assert {found[n] for n in CLAIMS if n != 8} == {"reproduced"}


def test_a_similarity_equal_to_the_datas_has_the_datas_tree():
    experiment = staged_experiment(*[[list(range(8))] * 3] * 2)
    as_weights = np.stack([experiment.simulations[3].activity.T] * 2)
    experiment.soft[3] = {
        a: replace(f, membership=as_weights) for a, f in experiment.soft[3].items()
    }
    assert measure(experiment)["tree_soft"] == pytest.approx(1)
    assert verdicts_of(experiment)[8] == "reproduced"


def test_an_outcome_unlike_it_would_not():
    apart = [[0, 1, 2, 3, 0, 1, 2, 3], list(range(8)), list(range(8))]
    found = verdicts_of(staged_experiment(apart, apart, top=(1.0, 0.9)))
    assert {found[n] for n in range(1, 7)} == {"not"}


@pytest.mark.parametrize(
    ("letters", "expected"),
    [("rrrrn", "reproduced"), ("rrrpp", "partly"), ("pppnn", "partly"), ("rrnnn", "not")],
)
def test_overall_verdict(letters, expected):
    names = {"r": "reproduced", "p": "partly", "n": "not"}
    assert overall_verdict([names[letter] for letter in letters]) == expected


@pytest.mark.parametrize(
    ("real", "shuffled", "expected"),
    [
        ("reproduced", "partly", "yes"),
        ("partly", "not", "yes"),
        ("partly", "partly", "no"),
        ("partly", "reproduced", "no"),
        ("not", "partly", "fails anyway"),
    ],
)
def test_a_claim_needs_synchrony_if_shuffling_lowers_its_verdict(real, shuffled, expected):
    assert needs_synchrony(real, shuffled) == expected


def test_stored_scorecard_covers_every_reading_network_and_measure():
    table = pd.concat(pd.read_csv(summary_path(f"scorecard{s}.csv")) for s in ("", "_shuffled"))
    readings = ["default", "shuffled", *scorecard.RUN_READINGS, *scorecard.TREE_READINGS]
    assert table.groupby("reading")["seed"].nunique().to_dict() == dict.fromkeys(readings, 5)
    assert table[[name for claim in CLAIMS.values() for name in claim.measures]].notna().all().all()


@pytest.mark.integration
@pytest.mark.filterwarnings("error:.*out of date")
def test_quick_replication_of_one_network_and_of_the_whole_study(tmp_path, capsys, monkeypatch):
    # Two step sizes and ten sweeps pass through the same code as four and a hundred.
    monkeypatch.setattr(design, "design_runs", partial(design_runs, alphas=(0.1, 0.8)))
    monkeypatch.setitem(replicate._QUICK, "n_sweeps", 10)
    assert main(["replicate", "--quick", "--out", str(tmp_path)]) == 0
    figures = sorted(tmp_path.glob("figure*.png"))
    assert [path.name[6] for path in figures] == list("1234567")
    assert [path.stem[8:] for path in figures[1:3]] == ["signals", "network_and_inputs"]
    assert all(imread(path).std() > 0.05 for path in figures)
    for folder, shuffle in (("runs", False), ("shuffled", True)):
        runs = pd.read_csv(tmp_path / folder / "summary.csv")
        assert runs[["status", "shuffle"]].to_numpy().tolist() == [["done", shuffle]] * 9
    claims = pd.read_csv(tmp_path / "claims.csv")
    assert set(claims["claim"]) == set(range(1, 13))
    assert list(claims)[:5] == ["claim", "statement", "verdict", "measure", "value"]
    differs = (claims["value"] != claims["shuffled_value"]).groupby(claims["claim"]).any()
    assert differs[
        [1, 7, 8, 10]
    ].all()  # the method's fits, BIM's, and those of our own experiments
    assert claims.groupby("source")["claim"].min().to_dict() == {"paper": 1, "ours": 10}
    assert "needs synchrony" in capsys.readouterr().out

    assert main(["replicate", "--quick", "--full", "--seed", "0..1", "--out", str(tmp_path)]) == 0
    assert "Skipping 9 of 30 runs" in capsys.readouterr().err
    for name in study.Study._fields:
        file = f"measures_of_{name}.csv"
        assert list(pd.read_csv(tmp_path / file)) == list(pd.read_csv(summary_path(file)))
    verdicts = pd.read_csv(tmp_path / "verdicts_of_claims.csv")
    assert set(verdicts["arm"]) == ARMS and (verdicts["low"] <= verdicts["high"]).all()
    measures = pd.read_csv(tmp_path / "measures_of_claims.csv").set_index(["arm", "seed"])
    first = claims.iloc[0]  # the same network, measured by both commands
    assert measures["top_small"]["accumulating", 0] == first["value"]
    assert measures["top_small"]["accumulating, shuffled", 0] == first["shuffled_value"]
    assert measures["top_small"]["fixed", 0] != first["value"]


def test_the_stored_study_has_every_arm_on_twenty_networks():
    table = pd.read_csv(summary_path("measures_of_claims.csv"))
    assert table.groupby("arm")["seed"].agg(list).to_dict() == dict.fromkeys(ARMS, [*range(20)])
    assert table.notna().all(axis=None)


@pytest.mark.parametrize(
    ("words", "message"),
    [("--seed 0..3", "add --full"), ("--full --seed 3", "several"), ("--seed -1", "at least 0")],
)
def test_seeds_that_do_not_fit_are_refused(tmp_path, capsys, words, message):
    assert main(["replicate", *words.split(), "--out", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()
