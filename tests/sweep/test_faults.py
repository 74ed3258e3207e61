"""A fault of the machine or of a template gets a cause and a cure, and loses no finished run."""

import errno
import os
import re
from pathlib import Path

import pytest
from faults import full_disk

import ensembles
from ensembles.commands.cli import main
from ensembles.sweep import runner
from ensembles.sweep.runner import FailedRunWarning


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("number", [errno.EACCES, errno.EROFS])
def test_a_read_only_folder_is_refused_before_any_run(write, sweep, home, monkeypatch, number):
    def refuse(path, **_):
        raise OSError(number, os.strerror(number), str(path))

    write()
    sweep()
    before = contents(home / "runs")
    monkeypatch.setattr(Path, "touch", refuse)  # Permissions would not stop root.
    monkeypatch.setattr(runner, "execute_locally", pytest.fail)
    with pytest.raises(OSError, match=r"Cannot write in .*runs \(.*\); make it writable"):
        sweep({"data": ["none", "more"]})
    assert contents(home / "runs") == before


def test_a_full_disk_is_named_and_leaves_no_part_of_a_file(write, sweep, home):
    write()
    sweep()
    before = contents(home / "runs")
    for room_in_bytes in (0, 10):
        with pytest.raises(OSError, match="Cannot write in .*; free"), full_disk(room_in_bytes):
            sweep()
        assert contents(home / "runs") == before


def test_a_file_in_the_place_of_the_folder_is_refused(write, sweep, home):
    write()
    with pytest.raises(NotADirectoryError, match="mine.py is a file; choose another folder"):
        sweep(out="mine.py/runs")


def test_in_a_real_kernel_comments_do_nothing_and_a_bare_assert_is_located(write, home, no_figure):
    body = "# rm cache.txt if the data change\n# why?\nimport ensembles\n"
    body += "def check():\n    assert data != 'inner'\n"
    body += "if data == 'dead': __import__('os')._exit(3)\n"
    body += "# %%\nassert data != 'outer'\ncheck()\nensembles.record(file=__file__)"
    (home / "cache.txt").write_text("kept")
    with pytest.warns(FailedRunWarning, match="3 of 4"):
        grid = {"data": ["fine", "outer", "inner", "dead"]}
        table = ensembles.run_sweep(grid, home / "runs", template=write(body))
    assert (home / "cache.txt").read_text() == "kept"
    assert table["file"][0] == str(home / "mine.py")
    assert "run fewer jobs at once" in table["error"][3]
    assert table["error"][1:3].tolist() == [
        "AssertionError in cell [4], line 1: assert data != 'outer'",
        "AssertionError in cell [4], line 2: check(), which led to: assert data != 'inner'",
    ]


SPAWNING = """
import multiprocessing, ensembles
from concurrent.futures import ProcessPoolExecutor
def work():
    return f"{data} {open(__file__ + '.txt').read()}"
if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        ensembles.record(y=pool.submit(work).result())
"""


def test_a_process_that_a_script_spawns_has_the_values_of_its_run(write, home, no_figure):
    (home / "mine.py.txt").write_text("value")
    table = ensembles.run_sweep({"data": "swept"}, home / "runs", template=write(SPAWNING))
    assert table["y"].item() == "swept value"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sweep --jobs 100000", "at most 1,024"),
        ("replicate --jobs 100000", "at most 1,024"),
        ("detect absent.npy --jobs 100000", "at most 1,024"),
        ("detect absent.npy --starts 1000000000", "at most 100,000"),
        ("sweep --n-trials 1000000000", "at most 100,000"),
        ("sweep --seed {many} --alpha-t {many} --n-sweeps {many}", "limit is 100,000"),
    ],
)
def test_an_absurd_count_is_refused_at_its_limit(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(words.format(many=",".join(map(str, range(1, 1000)))).split()) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())
