import inspect
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest
from papermill.exceptions import PapermillExecutionError

import ensembles
from ensembles._support.execute import read_template
from ensembles.commands.cli import main
from ensembles.network import eight_group_network
from ensembles.results import save_result
from ensembles.similarity import adjusted_rand, cut_groups, group_similarity
from ensembles.sweep import paper_template, runner
from ensembles.sweep.design import combinations
from ensembles.sweep.fitted import measure_names
from ensembles.sweep.inputs import as_input
from ensembles.sweep.jobs import run_name
from ensembles.sweep.parameters import DEFAULTS, distinct_runs, settle, simulation_arguments
from ensembles.sweep.runner import FailedRunWarning

SHORT = {"n_sweeps": 5, "n_trials": 2}
TRACES = np.random.default_rng(0).random((8, 60))


def sweep(grid, folder, **options):
    return ensembles.run_sweep(SHORT | grid, folder, progress=False, n_jobs=1, **options)


def written_at(folder):
    return {p.name: p.stat().st_mtime_ns for p in folder.glob("*_seed*")}


def test_template_and_package_agree_on_the_defaults():
    cell = next(c for c in read_template("run").cells if "parameters" in c.metadata.get("tags", []))
    names = {}
    exec(cell.source, names)
    extras = dict.fromkeys(["recording", "currents_copy", "result_file", "n_jobs"])
    assert {name: names[name] for name in names["_declared"]} == DEFAULTS | extras


def test_every_constant_of_the_simulation_is_a_parameter_with_the_same_default():
    for function in (ensembles.simulate, eight_group_network):
        for name, argument in inspect.signature(function).parameters.items():
            if name not in ("seed", "network", "condition", "n_frames"):
                assert DEFAULTS[name] == argument.default


def test_the_constants_reach_the_simulation_and_s_reaches_the_table(kernel, no_figure, tmp_path):
    cells = {"hill": 2, "k_d": 0.25, "v_threshold": 0.18, "tau_f": 0.05, "n_frames": 300}
    wiring = {"tau_slow": 0.08, "p_gap": 0.5, "sizes": (5, 4, 4, 4, 5, 4, 4, 3)}
    [row] = ensembles.run_sweep([SHORT | cells | wiring], tmp_path, n_jobs=1).to_dict("records")
    made = ensembles.simulate(3, seed=0, network=eight_group_network(seed=0, **wiring), **cells)
    s = group_similarity(
        ensembles.fit_soft(made.activity, seed=0, **SHORT).similarity(), made.groups
    )
    expected = {f"similarity_E{a + 1}_E{b + 1}": s[a, b] for b in range(8) for a in range(b)}
    assert {name: row[name] for name in row if name.startswith("similarity")} == expected


def test_a_copy_of_the_template_can_still_give_simulate_constants_of_its_own():
    arguments = simulation_arguments(settle({"n_frames": 9}, simulated=True))
    network = eight_group_network(seed=1)
    assert ensembles.simulate(**arguments, hill=2, network=network).network is network


def test_grid_counts_each_distinct_run_once():
    grid = {"method": ["soft", "Soft", "binary"], "alpha_t": np.array([1, 1.0, 0.3])}
    runs = distinct_runs(combinations(grid), simulated=True)
    assert [(r["method"], r.get("alpha_t")) for r in runs] == [
        ("soft", 1),
        ("soft", 0.3),
        ("binary", None),
    ]


def test_a_released_run_is_repeated_and_kept_but_a_finished_one_is_not_even_rehearsed(
    kernel, no_figure, tmp_path, capsys, monkeypatch
):
    grid = SHORT | {"n_frames": 600}
    old = tmp_path / "soft_input3_alpha0.3_seed0_c09b7519d2.npz"
    released = settle(grid, simulated=True)
    del released["shuffle"]
    save_result(old, ensembles.fit_soft(TRACES, seed=0, **SHORT), parameters=released, seed=0)
    notebook = {"metadata": {"papermill": {"parameters": released}}}
    old.with_suffix(".ipynb").write_text(json.dumps(notebook))
    table = ensembles.run_sweep(grid, tmp_path, n_jobs=1)
    assert "Repeating 1 of 1 runs: the earlier files do not say" in capsys.readouterr().err
    assert table["result"].item() == f"{run_name(settle(grid, simulated=True))}.npz" != old.name
    assert ensembles.load_result(old).parameters == released

    monkeypatch.setattr(paper_template, "rehearse", pytest.fail)
    monkeypatch.setattr(runner, "execute_locally", pytest.fail)
    again = sweep(grid | {"shuffle": False}, tmp_path)
    assert again["result"].item() == table["result"].item()
    assert again[["agreement_wired", "agreement_driven"]].notna().all(axis=None)


def test_ranks_find_the_driven_pairs_and_the_control_does_not(kernel, no_figure, tmp_path):
    grid = {"equalise": True, "shuffle": [False, True], "accumulate": False, "alpha_t": 0.8}
    real, shuffled = sweep(grid | {"n_sweeps": 300, "n_trials": 4}, tmp_path).itertuples()
    assert real.agreement_driven > 0.3
    found = cut_groups(
        ensembles.load_result(tmp_path / real.result).result.similarity(), n_groups=4
    )
    assert real.agreement_driven == adjusted_rand(
        ensembles.simulate(3, seed=0).driven_groups, found
    )
    assert abs(shuffled.agreement_driven) < 0.1 and abs(shuffled.agreement_wired) < 0.1


@pytest.mark.filterwarnings("ignore:(The chains disagree|Some neurons share|All 20)")
def test_a_sweep_can_choose_the_additive_method(kernel, tmp_path):
    [row] = sweep({"method": "additive", "n_frames": 600, "seed": 3}, tmp_path).itertuples()
    saved = ensembles.load_result(tmp_path / row.result).result
    direct = ensembles.fit_additive(
        ensembles.simulate(3, seed=3, n_frames=600).activity, seed=3, **SHORT
    )
    np.testing.assert_array_equal(saved.interval, direct.interval)
    assert (row.n_in_use, row.n_disputed) == (len(direct.weights), direct.disputed.sum())
    assert row.n_shared == sum(np.count_nonzero(lows) > 1 for lows in direct.interval[0].T)
    measured = row._fields[row._fields.index("status") + 1 : row._fields.index("result")]
    assert set(measured) == set(measure_names(["additive"], simulated=True))


def test_sweep_equals_direct_calls_and_repeats_only_what_is_missing(kernel, tmp_path, request):
    grid = {
        "alpha_t": [0.1, 0.8],
        "method": ["soft", "binary", "switching"],
        "n_frames": 600,
        "seed": 3,
    }
    wave = {"waveform": "sine", "frequency_step": 0.5}
    grid |= wave
    table = sweep(grid, tmp_path)
    assert table["status"].tolist() == ["done"] * 4
    assert pd.read_csv(tmp_path / "summary.csv")["result"].tolist() == table["result"].tolist()
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    measured = table.loc[:, "status":"result"].columns[1:-1]
    assert set(measured) == set(measure_names(grid["method"], simulated=True))

    second = tmp_path / table.loc[table["alpha_t"] == 0.8, "result"].item()
    saved, activity = (
        ensembles.load_result(second),
        ensembles.simulate(3, seed=3, n_frames=600, **wave).activity,
    )
    direct = ensembles.fit_soft(activity, alpha_t=0.8, seed=3, **SHORT)
    np.testing.assert_array_equal(saved.result.membership, direct.membership)
    assert (saved.seed, saved.parameters["alpha_t"]) == (3, 0.8)
    switching = table.iloc[2]
    saved = ensembles.load_result(tmp_path / switching["result"]).result
    direct = ensembles.fit_switching(activity, seed=3, **SHORT)
    np.testing.assert_array_equal(saved.membership, direct.membership)
    assert (switching["n_in_use"], switching["n_moved"]) == (
        len(saved.weights),
        sum(saved.moved > 0.5),
    )
    for path in tmp_path.glob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        assert "jupytext" not in notebook.metadata
        assert "image/png" in notebook.cells[-1].outputs[0].data
        assert not any(
            o.get("name") == "stderr" for c in notebook.cells for o in c.get("outputs", [])
        )

    request.getfixturevalue("no_figure")
    before = written_at(tmp_path)
    second.write_bytes(second.read_bytes()[:500])
    sweep(grid, tmp_path)
    redone = {name for name, when in written_at(tmp_path).items() if when != before[name]}
    assert redone == {second.name, second.with_suffix(".ipynb").name}


def test_recording_keeps_its_ids_and_a_changed_one_is_run_again(
    kernel, no_figure, tmp_path, capsys
):
    traces = TRACES.copy()
    traces[2] = np.nan
    with pytest.warns(UserWarning, match="Left out neurons 2"):
        first = sweep({}, tmp_path, recording=traces)["result"].item()
    assert ensembles.load_result(tmp_path / first).neuron_ids == [0, 1, 3, 4, 5, 6, 7]
    nudged = TRACES.copy()
    nudged[0, 0] += 1e-9
    assert as_input(nudged).file_name() != as_input(TRACES).file_name()
    second = ensembles.run_sweep(SHORT, tmp_path, recording=TRACES, n_jobs=1)
    assert second["result"].item() != first and "the recording changed" in capsys.readouterr().err
    assert (tmp_path / first).exists()


def test_zebrafish_through_the_command(kernel, no_figure, shared_data, tmp_path, capsys):
    recording = shared_data / "zebrafish-tectum" / "zf1.ca2"
    words = ["--alpha-t", "0.1,0.8", "--n-sweeps", "5", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["sweep", "--recording", str(recording), *words]) == 0
    assert "143" in capsys.readouterr().out
    for name in pd.read_csv(tmp_path / "summary.csv")["result"]:
        assert ensembles.load_result(tmp_path / name).result.omega.shape == (10, 16, 1950)


def test_one_failed_run_does_not_lose_the_others(kernel, no_figure, tmp_path):
    # With no input and no noise some neurons stay dark, which only the run itself discovers.
    with pytest.warns(FailedRunWarning, match="1 of 2.*constant"):
        table = sweep({"amplitude": [0, 0.3], "sigma": 0, "condition": 1}, tmp_path)
    assert table["status"].tolist() == ["failed", "done"]
    assert len(list(tmp_path.glob("*.npz"))) == len(list(tmp_path.glob("*.failed.ipynb"))) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set alpa_t=0.1", "did you mean alpha_t"),
        ('--set prior={"beta_q":2}', "did you mean beta_"),
        ("--set dt", "NAME=LIST"),
        ("--seed 5..2", "write 2..5"),
        ("--seed 0-19", "such as 0..19"),
        ("--alpha-t 0.1..0.2", "range of whole numbers"),
        ("--seed 0..99999999999", "the limit is 100,000"),
        ("--plot top_wieght", "did you mean top_weight"),
        ("--plot top_weight,n_moved", "similarity_E7_E8"),
        ("--set hill=0", "hill"),
        ("--set p_gap=2", "from 0 to 1"),
        ("--set tau_m=0.05 --set tau_fast=0.02", "no effect on a run that sets tau_m"),
        ("--alpha-t 0.1,-1", "greater than 0"),
        ("--alpha-t 0.1,high", "'high'"),
        ("--condition 4", "1, 2, 3"),
        ("--set shuffle=maybe", "neither true nor false"),
        ("--set waveform=round", "sine"),
        ("--n-trials 0", "n_trials"),
        ("--set dt=0.5", "unstable"),
        ("--method binary --alpha-t 0.1", "no effect"),
        ("--method switching --set prior={}", "no effect"),
        ("--method additive --set block_frames=20", "no effect"),
        ("--method switching --set block_frames=2000", "Lower block_frames"),
        ("--frame-rate 30", "add --recording"),
        ("--recording nowhere.csv", "nowhere.csv"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(tmp_path, capsys, words, message):
    assert main(["sweep", "--out", str(tmp_path / "runs"), *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "runs").exists()


def test_template_refuses_a_misspelt_parameter_from_papermill_itself(kernel, tmp_path):
    with pytest.raises(PapermillExecutionError, match="did you mean n_sweeps"):
        kernel.execute("run", {"n_sweep": 3}, tmp_path / "out.ipynb")


def test_template_reads_what_papermill_passes_as_text(kernel, tmp_path):
    texts = {"accumulate": "false", "shuffle": "FALSE", "recording": "none", "tau_m": "none"}
    texts |= {"prior": '{"beta_p": 5}', "result_file": str(tmp_path / "fit.npz")}
    kernel.execute("run", SHORT | texts | {"n_frames": 300}, tmp_path / "out.ipynb")
    activity, prior = (
        ensembles.simulate(3, seed=0, n_frames=300).activity,
        ensembles.Prior(beta_p=5),
    )
    direct = ensembles.fit_soft(activity, accumulate=False, prior=prior, seed=0, **SHORT)
    saved = ensembles.load_result(tmp_path / "fit.npz")
    np.testing.assert_array_equal(saved.result.membership, direct.membership)
    with pytest.raises(PapermillExecutionError, match="shuffle is 'no'; give true or false"):
        kernel.execute("run", {"shuffle": "no"}, tmp_path / "out.ipynb")


@pytest.mark.integration
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_leaves_whole_results_and_no_kernels(tmp_path, name):
    out = tmp_path / "runs"
    words = "sweep --condition 3 --alpha-t 0.3 --n-sweeps 5,100000 --n-trials 1 --jobs 1 --out"
    command = [sys.executable, "-m", "ensembles", *words.split(), out]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        # A test runner in the background would pass on its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not list(out.glob("*.npz")):
            assert process.poll() is None
            time.sleep(0.1)
        time.sleep(1)
        kernels = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, name))
        # The kernels share the pipe, so this also waits for them.
        errors = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert kernels
    for kernel in psutil.wait_procs(kernels, timeout=2)[1]:
        with suppress(psutil.NoSuchProcess):
            assert kernel.status() == psutil.STATUS_ZOMBIE
    assert "Traceback" not in errors
    assert process.returncode == (130 if name == "SIGINT" else -9)
    notebook, result = sorted(out.iterdir())
    assert json.loads(notebook.read_text())["cells"]
    assert ensembles.load_result(result).parameters["n_sweeps"] == 5
