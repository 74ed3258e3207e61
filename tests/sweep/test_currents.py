"""A user's own input: as it is read, and as it drives a sweep."""

import numpy as np
import pandas as pd
import pytest

import ensembles
from ensembles.commands.cli import main
from ensembles.readers.currents import GROUPS, read_currents
from ensembles.sweep import gather

N_FRAMES = 600
TABLE = pd.DataFrame(np.random.default_rng(0).integers(20, 60, (N_FRAMES, 8)) / 100, columns=GROUPS)
SHORT = {"n_sweeps": 5, "n_trials": 2}
WORDS = f"sweep --alpha-t 0.3 --n-sweeps 5 --n-trials 2 --jobs 1 --set n_frames={N_FRAMES}"

WRITERS = {
    "plain.csv": lambda table, path: table.to_csv(path, index=False),
    "indexed.csv": lambda table, path: table.to_csv(path),
    "reversed.csv": lambda table, path: table.iloc[:, ::-1].to_csv(path, index=False),
    "german.csv": lambda table, path: table.to_csv(path, sep=";", decimal=","),
    "units.tsv": lambda table, path: (
        table.rename(columns=lambda name: f"{name.lower()} (nA)")
        .rename_axis("Time (ms)")
        .to_csv(path, sep="\t", encoding="utf-16")
    ),
    "remarks.csv": lambda table, path: table.assign(remarks="pulse").to_csv(path, index=False),
    "unnamed.csv": lambda table, path: pd.DataFrame(table.to_numpy()).to_csv(path),
    "numpy.txt": lambda table, path: np.savetxt(path, table),
    "book.xlsx": lambda table, path: table.to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("table", [TABLE, TABLE[["E1"]].rename(columns={"E1": "current"})])
def test_a_table_is_read_as_people_save_it(tmp_path, name, table):
    WRITERS[name](table, tmp_path / name)
    currents, _ = read_currents(tmp_path / name)
    np.testing.assert_array_equal(currents, np.broadcast_to(table.T, (8, N_FRAMES)))


@pytest.mark.parametrize(
    ("table", "header", "message"),
    [
        (TABLE[:150], True, "has 150 rows of currents, but a run with n_frames = 600 needs 600"),
        (TABLE.drop(columns="E4"), True, "no column for E4"),
        (TABLE[["E1"]], True, "no column for E2, E3"),
        (TABLE.rename(columns={"E8": "E0"}), True, "name no group: 'E0'"),
        (TABLE.rename(columns={"E8": "e 1"}), True, "two columns for E1"),
        (TABLE.iloc[:, :2], False, "2 columns and no header"),
        (TABLE.T, False, "transpose it"),
        (TABLE.assign(E2=TABLE.E2.mask(TABLE.index == 9)), True, "Line 11 of"),
        (TABLE.assign(E2=TABLE.E2.astype(str).mask(TABLE.index == 9, "high")), True, "'high'"),
        (TABLE[:0], True, "no rows of numbers"),
    ],
)
def test_a_wrong_table_is_refused_before_anything_runs(tmp_path, capsys, table, header, message):
    table.to_csv(tmp_path / "mine.csv", index=False, header=header)
    words = ["--set", f"currents=none,{tmp_path / 'mine.csv'}", "--out", str(tmp_path / "runs")]
    assert main([*WORDS.split(), *words]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "runs").exists()


def direct_fit(table):
    groups = ensembles.simulate(3, seed=0, n_frames=2).groups
    made = ensembles.simulate(seed=0, currents=table.to_numpy().T[groups])
    return ensembles.fit_soft(made.activity, seed=0, **SHORT).membership


def test_the_file_drives_the_network_and_a_changed_one_is_run_again(
    kernel, no_figure, tmp_path, capsys, monkeypatch
):
    drawn = []
    monkeypatch.setattr(gather, "comparison_figure", lambda *shown: drawn.append(shown))
    monkeypatch.chdir(tmp_path)
    words = [*WORDS.split(), "--condition", "3", "--set", "currents=none,mine.csv"]
    for table, said in ((TABLE, ""), (TABLE[::-1], "Repeating 1 of 2 runs: mine.csv changed")):
        table.to_csv("mine.csv", index=False)
        assert main([*words, "--plot", "similarity_E3_E7"]) == 0
        assert said in capsys.readouterr().err
        summary = pd.read_csv("runs/summary.csv")
        assert summary["currents"].fillna("").tolist() == ["", "mine.csv"]
        saved = ensembles.load_result(f"runs/{summary['result'][1]}")
        np.testing.assert_array_equal(saved.result.membership, direct_fit(table))
        np.testing.assert_array_equal(np.load(f"runs/{saved.info['currents']}"), table.T)
    settings, measures = drawn[-1]
    assert settings == [{"input": "3"}, {"input": "mine.csv"}]
    assert list(measures) == ["similarity_E3_E7"]

    TABLE[::-1].to_csv("mine.csv", sep=";")  # The same numbers, saved in another way.
    assert main(words) == 0
    assert "Skipping 2 of 2" in capsys.readouterr().err


def test_the_template_reads_the_file_itself_under_papermill(kernel, tmp_path):
    TABLE.to_csv(tmp_path / "mine.csv")
    files = {"currents": str(tmp_path / "mine.csv"), "result_file": str(tmp_path / "fit.npz")}
    kernel.execute("run", SHORT | files | {"n_frames": N_FRAMES}, tmp_path / "out.ipynb")
    saved = ensembles.load_result(tmp_path / "fit.npz")
    np.testing.assert_array_equal(saved.result.membership, direct_fit(TABLE))
