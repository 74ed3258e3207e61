"""The sweep on a real `dask scheduler` with two worker processes, all on loopback."""

import dataclasses
import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import ensembles
from ensembles.commands.cli import main
from ensembles.sweep import cluster as sweep_cluster


@pytest.fixture
def cluster(tmp_path):
    processes = {}

    def start(name, *words):
        # Each works in a folder of its own, so a relative path could not reach the sweep's files.
        (tmp_path / name).mkdir()
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes[name] = subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL)

    try:
        note = tmp_path / "scheduler.json"
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", str(note))
        while not (note.exists() and note.read_text().endswith("}")):
            assert processes["scheduler"].poll() is None
            time.sleep(0.1)
        address = json.loads(note.read_text())["address"]
        for name in ("a", "b"):
            start(name, "worker", address, "--name", name, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_results_equal_the_local_ones_though_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    client, processes = cluster
    monkeypatch.chdir(tmp_path)
    np.save("traces.npy", np.random.default_rng(0).random((12, 300)))
    words = "sweep --recording traces.npy --alpha-t 0.1,0.3,0.5 --method soft,binary --n-sweeps 20"
    remote = [*words.split(), "--out", "remote", "--scheduler", client.scheduler.address]

    with ThreadPoolExecutor(1) as pool:
        status = pool.submit(main, remote)
        victim = None
        while victim is None:
            assert not status.done()
            time.sleep(0.05)
            # The worst worker to lose: one in mid-run, which also holds the recording.
            holders = [w for key, ws in client.who_has().items() if "hold" in key for w in ws]
            victim = next((w for w in holders if client.processing().get(w)), None)
        processes[client.scheduler_info()["workers"][victim]["name"]].kill()
        assert status.result(timeout=600) == 0
    assert len(client.nthreads()) == 1

    assert main([*words.split(), "--out", "local"]) == 0
    table = pd.read_csv("remote/summary.csv")
    pd.testing.assert_frame_equal(table, pd.read_csv("local/summary.csv"))
    assert len(table) == len(list((tmp_path / "remote").glob("*.ipynb"))) == 4
    for name in table["result"]:
        there, here = (
            ensembles.load_result(f"{where}/{name}").result for where in ("remote", "local")
        )
        np.testing.assert_equal(dataclasses.asdict(there), dataclasses.asdict(here))

    simulated = ensembles.run_sweep({"n_sweeps": 3, "n_frames": 600}, "own", client=client)
    assert simulated["status"].item() == "done"
    assert client.status == "running"


def test_missing_dask_is_explained(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["sweep", "--scheduler", "tcp://127.0.0.1:1"]) == 1
    assert "cluster extra" in capsys.readouterr().err


def test_a_worker_of_another_version_refuses():
    assert "same version" in sweep_cluster._execute_on_worker({}, [None], "0.0.0").error
