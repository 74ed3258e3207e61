"""The sweep on a real `dask scheduler` with worker processes, all on loopback."""

import dataclasses
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client

import ensembles
from ensembles.commands.cli import main
from ensembles.prepare import binarise_peaks, rescale
from ensembles.sweep import cluster as sweep_cluster
from ensembles.sweep import code
from ensembles.sweep.data_files import Disk
from ensembles.sweep.own_template import OwnTemplate
from ensembles.sweep.runner import FailedRunWarning, execute_missing

TEMPLATE = """
# %% tags=["parameters"]
forever = False
megabytes = 0
note = ""
data = "days/one.txt"
# %%
import os, pathlib, time
import ensembles, beside
if note:
    # Of two runs with one note, the second never ends.
    forever = forever or os.path.exists(note + "-seen")
    pathlib.Path(note if forever else note + "-seen").write_text(f"{os.getpid()}.")
ballast = b"x" * (megabytes * 10**6)
while forever:
    time.sleep(0.05)
ensembles.record(answer=beside.ANSWER + int(open(data).read()), folder=os.getcwd())
"""

pytestmark = pytest.mark.usefixtures("no_figure")


class Cluster:
    """Dask's processes, kept from test to test since each takes seconds to start."""

    def __init__(self, folders):
        self._folders, self.processes = folders, {}

    def _start(self, name, *words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        # Each works in a folder of its own, so a relative path could not reach the sweep's files.
        folder = self._folders.mktemp(name)
        self.processes[name] = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
        return folder

    def start_scheduler(self):
        if "scheduler" not in self.processes:
            self.kill(*self.processes)
            words = ["scheduler", "--port", "0", "--scheduler-file", "note.json"]
            note = self._start("scheduler", *words) / "note.json"
            wait_until(lambda: note.exists() and note.read_text().endswith("}"))
            self.address = json.loads(note.read_text())["address"]

    def have_workers(self, client, count):
        """Return the names of exactly `count` workers, starting or killing some as needed."""
        self.kill(*[name for name in self.processes if name != "scheduler"][count:])
        for name in sorted({"a", "b"} - set(self.processes))[: count + 1 - len(self.processes)]:
            limits = ["--nthreads", "1", "--memory-limit", "700MB", "--no-nanny"]
            self._start(name, "worker", self.address, "--name", name, *limits)
        wait_until(lambda: len(client.nthreads()) == count)
        return [name for name in self.processes if name != "scheduler"]

    def kill(self, *names):
        for process in map(self.processes.pop, names):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory)
    yield cluster
    cluster.kill(*cluster.processes)


@pytest.fixture
def client(cluster):
    cluster.start_scheduler()
    with Client(cluster.address, set_as_default=False) as client:
        yield client


@pytest.fixture
def template(tmp_path):
    (tmp_path / "home" / "days").mkdir(parents=True)
    (tmp_path / "home" / "days" / "one.txt").write_text("2")
    (tmp_path / "home" / "beside.py").write_text("ANSWER = 40")
    (tmp_path / "home" / "mine.py").write_text(TEMPLATE)
    return tmp_path / "home" / "mine.py"


def wait_until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def kernel_that_wrote(note):
    wait_until(lambda: note.exists() and note.read_text().endswith("."))
    return psutil.Process(int(note.read_text()[:-1]))


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_results_equal_direct_calls_though_a_worker_is_killed(
    cluster, client, tmp_path, monkeypatch
):
    cluster.have_workers(client, 2)
    monkeypatch.chdir(tmp_path)
    traces = np.random.default_rng(0).random((12, 300))
    np.save("traces.npy", traces)
    words = "sweep --recording traces.npy --alpha-t 0.1 --method soft,binary --n-sweeps 20"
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
        cluster.kill(client.scheduler_info()["workers"][victim]["name"])
        assert status.result(timeout=600) == 0
    assert len(client.nthreads()) == 1

    table = pd.read_csv("remote/summary.csv")
    assert len(table) == len(list((tmp_path / "remote").glob("*.ipynb"))) == 2
    soft = ensembles.fit_soft(rescale(traces), alpha_t=0.1, n_sweeps=20, seed=0)
    binary = ensembles.fit_binary(binarise_peaks(rescale(traces)), n_sweeps=20, seed=0)
    for name, here in zip(table["result"], (soft, binary), strict=True):
        there = ensembles.load_result(f"remote/{name}").result
        np.testing.assert_equal(dataclasses.asdict(there), dataclasses.asdict(here))

    simulated = ensembles.run_sweep({"n_sweeps": 3, "n_frames": 600}, "own", client=client)
    assert simulated["status"].item() == "done"
    assert client.status == "running"


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_worker_is_freed_by_ctrl_c_keeps_its_memory_limit_and_needs_no_files(
    cluster, client, template, tmp_path, monkeypatch
):
    cluster.have_workers(client, 1)
    note, out = tmp_path / "pid", tmp_path / "runs"
    command = [sys.executable, "-m", "ensembles", "sweep", "--template", template, "--out", out]
    command += ["--set", "forever=true", "--set", "megabytes=0,1", "--set", f"note={note}"]
    with subprocess.Popen(
        [*command, "--scheduler", client.scheduler.address],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as sweep:
        try:
            kernel = kernel_that_wrote(note)
            sweep.send_signal(signal.SIGINT)
            assert "Traceback" not in sweep.communicate(timeout=120)[1]
        finally:
            sweep.kill()
    assert sweep.returncode == 130
    wait_until(lambda: has_ended(kernel))

    # The worker has one thread, so this sweep ends only if neither stopped run still holds it.
    mine = OwnTemplate(template)
    runs = mine.plan([{"megabytes": 700, "forever": True}, {}])
    # The worker is told to look for the template's folder where there is none.
    mine.pack_files(runs, lambda files, *_: list(files))
    mine._luggage._home = tmp_path / "another machine"
    monkeypatch.setattr(OwnTemplate, "pack_files", lambda *_: None)
    errors = execute_missing(runs, out, template=mine, client=client, progress=False)
    table = mine.gather(runs, errors, out)
    assert table["status"].tolist() == ["failed", "done"]
    assert "--memory-limit" in table["error"][0]
    assert table["answer"][1] == 42 and table["folder"][1] != str(template.parent)


def test_a_worker_with_other_code_or_without_the_data_is_refused(
    cluster, client, template, tmp_path, monkeypatch
):
    cluster.have_workers(client, 1)
    out, outside = tmp_path / "runs", tmp_path / "outside.txt"
    outside.write_text("1")
    mine = OwnTemplate(template)
    runs = mine.plan([{"data": outside}])
    with monkeypatch.context() as on_this_machine:
        on_this_machine.setattr(Disk, "state", lambda *_: "other content than the worker's")
        with pytest.raises(ValueError, match=r"does not have .*outside\.txt"):
            execute_missing(runs, out, template=mine, client=client)
    monkeypatch.setattr(code, "package_code", lambda *_: {"ensembles/soft/fit.py": "another"})
    with pytest.raises(ValueError, match=r"other code .*soft/fit\.py"):
        execute_missing(runs, out, template=mine, client=client)
    assert not out.exists()


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_sweep_ends_when_its_cluster_does(
    cluster, client, template, tmp_path, monkeypatch, capsys, lost
):
    monkeypatch.setattr(sweep_cluster, "_PATIENCE_SECONDS", 0.5)
    note, out = tmp_path / "pid", tmp_path / "runs"
    rows = [{"note": note, "megabytes": megabytes} for megabytes in (0, 1)]
    cluster.have_workers(client, int(lost == "worker"))

    def start_and_lose_it():
        # Longer than the patience, which must not apply before the first worker.
        time.sleep(lost == "scheduler")
        [worker] = cluster.have_workers(client, 1)
        try:
            kernel = kernel_that_wrote(note)
            wait_until(lambda: list(out.glob("*.json")))
        finally:
            cluster.kill(worker if lost == "worker" else lost)
        return kernel

    with ThreadPoolExecutor(1) as pool, pytest.warns(FailedRunWarning, match="1 of 2"):
        kernel = pool.submit(start_and_lose_it)
        table = ensembles.run_sweep(rows, out, template=template, client=client, progress=False)
    assert sorted(table["status"]) == ["done", "failed"]
    assert ("last worker" if lost == "worker" else "no workers yet") in capsys.readouterr().err
    assert ("last worker" if lost == "worker" else "scheduler") in table["error"].dropna().item()
    wait_until(lambda: has_ended(kernel.result()))


def test_a_worker_without_the_package_is_named_whenever_it_joins(
    cluster, template, tmp_path, monkeypatch
):
    cluster.kill(*cluster.processes)
    (tmp_path / "ensembles.py").write_text("raise ModuleNotFoundError('No module named ensembles')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))  # The scheduler lacks it too.
    cluster.start_scheduler()
    cure, out = "cannot import .*neuronal-ensembles.*pip install", tmp_path / "runs"
    with Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor(1) as pool:
        with pytest.warns(FailedRunWarning, match=cure):
            late = pool.submit(ensembles.run_sweep, {}, out, template=template, client=client)
            wait_until(out.exists)
            cluster.have_workers(client, 1)
            assert late.result()["status"].item() == "failed"
        with pytest.raises(ValueError, match=f"worker at tcp.*{cure}"):
            ensembles.run_sweep({}, out, template=template, client=client)
    cluster.kill(*cluster.processes)


def test_missing_dask_is_explained(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["sweep", "--scheduler", "tcp://127.0.0.1:1"]) == 1
    assert "cluster extra" in capsys.readouterr().err
