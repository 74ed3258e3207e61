"""A user's own notebook, swept."""

import gc
import json
import re
from fractions import Fraction
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pandas as pd
import pytest

import ensembles
from ensembles.commands.cli import main
from ensembles.sweep.gather import write_summary
from ensembles.sweep.measures import MEASURES_FILE, merge_records
from ensembles.sweep.own_template import OwnTemplate

TEMPLATE = """
# %% [markdown]
# A question of my own.

# %% tags=["parameters"]
import math

x = 1.0
mouse: str = "m1"
shape = (2, 3)
turn = 2 * math.pi
_private = 0

# %%
import ensembles
import beside

assert x != 3, "three is bad"
beside.calls.append(x)
log = open(f"log-{x}.txt", "w")
with open("latest.txt", "w") as latest:
    print(x, file=latest)
log.write("left open")
ensembles.record(y=-1, calls=len(beside.calls), seen=repr((mouse, shape, round(turn))))
if x == 4:
    raise SystemExit
ensembles.record(y=x * float(open("gain.txt").read()))
"""
ROW = [{"mouse": "007", "shape": (4,)}]


@pytest.fixture
def template(tmp_path):
    home = tmp_path / "my question"
    home.mkdir()
    (home / "beside.py").write_text("import deeper\ncalls = []")
    (home / "deeper.py").write_text("")
    (home / "gain.txt").write_text("10")
    (home / "latest.txt").write_text("an output, left from trying the template by hand")
    (home / "mine.py").write_text(TEMPLATE)
    return home / "mine.py"


def names(template, rows=({},), out=None):
    mine = OwnTemplate(template)
    if out:
        mine.recall(out)
    return [mine.name(run) for run in mine.plan(rows)]


@pytest.mark.filterwarnings("error::ResourceWarning")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_runs_are_apart_at_home_kept_if_they_fail_and_not_repeated(template, tmp_path, capsys):
    design, out = tmp_path / "design.csv", tmp_path / "runs"
    design.write_text('x,mouse,turn\n1,007,\n2,"a, b",1\n3,,\n4,,\n')
    words = ["sweep", "--template", str(template), "--runs", str(design), "--out", str(out)]
    words += ["--set", "shape=(4,)", "--jobs", "2"]
    assert main(words) == 1
    gc.collect()  # so that a socket or an event loop left open fails this test, and no later one
    table = pd.read_csv(out / "summary.csv", dtype={"mouse": str})
    assert table["status"].tolist() == ["done", "done", "failed", "failed"]
    assert table["mouse"].tolist() == ["007", "a, b", "m1", "m1"]
    assert table["seen"][:2].tolist() == ["('007', (4,), 6)", "('a, b', (4,), 1)"]
    assert table["y"][:2].tolist() == [10, 20]
    assert table["calls"][:2].tolist() == [1, 1]
    assert table["error"][2] == "AssertionError: three is bad"
    assert "sys.exit()" in table["error"][3]
    assert (template.parent / "log-1.0.txt").read_text() == "left open"
    assert (out / "comparison.png").exists()
    for name in table["notebook"]:
        notebook = nbformat.read(out / name, as_version=4)
        nbformat.validate(notebook)
        assert "jupytext" not in notebook.metadata
    assert "three is bad" in (out / table["notebook"][2]).read_text()

    design.write_text('x,mouse,turn\n1,007,\n2,"a, b",1\n1.0,007,\n')
    capsys.readouterr()
    assert main(words) == 0
    assert re.search("3 rows make 2 runs.*\nSkipping 2 of 2", capsys.readouterr().err)
    assert pd.read_csv(out / "summary.csv")["y"].tolist() == [10, 20]

    # An edit repeats the runs, however deep among the template's imports it lies.
    for edited in ("mine.py", "beside.py", "deeper.py"):
        (template.parent / "unrelated.py").write_text(f"# not {edited}")
        path, finished = template.parent / edited, names(template, ROW, out)
        assert finished == [table["notebook"][0].removesuffix(".ipynb")]
        text = path.read_text()
        path.write_text(f"{text}\nmore = 1\n")
        assert names(template, ROW, out) != finished
        path.write_text(text)

    (out / table["notebook"][0]).with_suffix(".json").write_text('{"measu')
    mine = OwnTemplate(template)
    mine.recall(out)
    assert [mine.has_result(run, out) for run in mine.plan(ROW)] == [False]


def test_neither_the_format_nor_outputs_nor_the_spelling_of_a_value_repeats_a_run(template):
    notebook = jupytext.read(template)
    notebook.cells[-1].outputs = [nbformat.v4.new_output("stream", text="an old output")]
    stale = nbformat.v4.new_code_cell("x = 9", metadata={"tags": ["injected-parameters"]})
    notebook.cells.insert(2, stale)
    notebook.metadata.kernelspec = {"name": "my-conda-env", "display_name": "Mine"}
    nbformat.write(notebook, template.with_suffix(".ipynb"))
    same = [{}, {"x": 1}, {"x": np.float32(1)}, {"mouse": Path("m1")}, {"x": ...}]
    assert names(template.with_suffix(".ipynb"), same) == names(template)


def test_defaults_are_read_without_running_the_cell(tmp_path):
    cell = "# %matplotlib inline\na, b = 1, 2\nc = {}\nc['k'] = 1\nd = 1 / 0\ne = -2\n"
    cell += "if a:\n    f = 1\ndef g():\n    h = 1\nos.environ['K'] = 'v'"
    (tmp_path / "t.py").write_text(f'# %% tags=["parameters"]\n{cell}')
    assert OwnTemplate(tmp_path / "t.py").defaults == dict.fromkeys("abcdf", ...) | {"e": -2}


@pytest.mark.parametrize(
    ("name", "text", "words", "message"),
    [
        ("t.py", "# %%\nx = 1", "", 'no parameters cell; .* tags=\\["parameters"\\]'),
        ("t.ipynb", nbformat.writes(nbformat.v4.new_notebook()), "", "no parameters cell"),
        ("t.py", '# %% tags=["parameters"]\nprint(1)', "", "sets no name"),
        ("t.py", '# %% tags=["parameters"]\nx = = 1', "", "Line 1 .* not Python"),
        ("t.ipynb", "x = 1", "", "cannot be read as a notebook"),
        ("t.txt", TEMPLATE, "", ".ipynb or a percent .py"),
        ("t.py", TEMPLATE, "--set mose=a", "did you mean mouse"),
        ("t.py", TEMPLATE, "--seed 1", "no parameter called seed; use one of x, mouse"),
        ("t.py", TEMPLATE, "--set x=", "x has no values"),
        ("t.py", TEMPLATE, "--set x=[1,2", "never closed"),
        ("t.py", TEMPLATE, "--set x=1 --runs design.csv", "give it only once"),
        ("t.py", TEMPLATE, "--template absent.py", "no file absent.py"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_template_or_setting_is_refused(
    tmp_path, monkeypatch, capsys, name, text, words, message
):
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(text)
    Path("design.csv").write_text("x\n1\n")
    assert main(["sweep", "--template", name, *words.split()]) == 1
    assert re.search(message, capsys.readouterr().err)
    assert not Path("runs").exists()


def test_what_a_notebook_cannot_be_given_is_refused(template, tmp_path):
    with pytest.raises(ValueError, match="cannot be passed a builtin_function"):
        ensembles.run_sweep({"x": [min]}, tmp_path, template=template)
    with pytest.raises(ValueError, match="give yours a parameter"):
        ensembles.run_sweep({}, tmp_path, template=template, recording=np.eye(3))


def test_record_is_harmless_outside_a_sweep_and_plain_inside(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(MEASURES_FILE, raising=False)
    assert ensembles.record(anything=object()) is None
    assert not list(tmp_path.iterdir()) and capsys.readouterr() == ("", "")

    monkeypatch.setenv(MEASURES_FILE, "records")
    ensembles.record(a=0, b=np.float32(0.5), c=np.True_, d=np.eye(2, dtype=int), e=np.array(3))
    ensembles.record(a=np.int8(7), f={1: (np.str_("é\n"),)}, g=Fraction(1, 4), h=Path("p"), i=None)
    expected = {"a": 7, "b": 0.5, "c": True, "d": [[1, 0], [0, 1]], "e": 3}
    expected |= {"f": {"1": ["é\n"]}, "g": 0.25, "h": "p", "i": None}
    assert json.dumps(merge_records(Path("records").read_bytes())) == json.dumps(expected)


def test_clashing_names_lose_nothing(tmp_path):
    runs = [{"x": 1, "status": "wild"}, {"x": 2, "status": "wild"}]
    measures = [{"x": "a", "recorded_x": "b", "error": "c"}, {"late": [1]}]
    table = write_summary(tmp_path, runs, measures, [{"status": "done", "notebook": "n"}] * 2)
    assert table.iloc[0].dropna().to_dict() == {
        **{"x": 1, "status": "done", "notebook": "n", "parameter_status": "wild"},
        **{"recorded_recorded_x": "a", "recorded_x": "b", "recorded_error": "c"},
    }
    assert table["late"][1] == "[1]"
    assert not (tmp_path / "comparison.png").exists()
