"""Values and designs, as people type them and spreadsheets save them."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ensembles.sweep import paper_template
from ensembles.sweep.design import combinations, read_list, rows_of
from ensembles.sweep.parameters import distinct_runs

DEFAULTS = {"rate": 1.0, "mouse": "m1", "fixed": False, "count": 1}
ROWS = [{"rate": 0.5, "mouse": "007", "fixed": True}, {"rate": ..., "mouse": "é", "fixed": False}]
PLAIN = "rate,mouse,fixed\n0.5,007,true\n,é,false\n"


@pytest.mark.parametrize(
    ("text", "default", "values"),
    [
        ("1, 2.5,1e3,TRUE,None,word", None, [1, 2.5, 1000.0, True, None, "word"]),
        ("007,1e3,none,it's,Bob's", "", ["007", "1e3", "none", "it's", "Bob's"]),
        ('"a,b",\'c,d\',""', "", ["a,b", "c,d", ""]),
        ("[1,2],(3,),{'k': True},none", None, [[1, 2], (3,), {"k": True}, None]),
        ("2024_01_05", None, ["2024_01_05"]),
        ("10_000", 1, [10000]),
    ],
)
def test_typed_lists(text, default, values):
    assert repr(read_list(text, default)) == repr(values)


scalars = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@given(st.lists(st.recursive(scalars, lambda inner: st.lists(inner, max_size=3)), max_size=4))
def test_any_json_list_reads_back(values):
    assert repr(read_list(json.dumps(values)[1:-1])) == repr(values)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode(),
        PLAIN.replace("0.5", "０．５").encode(),
        PLAIN.encode("cp1252"),
        f"My runs,,\n\n{PLAIN.replace('rate,mouse', 'Rate,MOUSE')}Total,,\n".encode(),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "rate,mouse,fixed,\r\n0.5,007,TRUE,\r\n,é,FALSE,\r\n,,,\r\n".encode("utf-8-sig"),
        "sep=;\nrate;mouse;fixed\n0,5;007;TRUE\n;é;FALSE".encode(),
        '\n rate , mouse, fixed\n0.5 , "007", True\n\n , é, False\n'.encode(),
        ",rate,mouse,fixed\n0,0.5,007,True\n1,,é,False\n".encode(),
    ],
)
def test_a_design_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "design.csv").write_bytes(content)
    assert rows_of(tmp_path / "design.csv", DEFAULTS) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no runs"),
        (b"rate\n", "no runs"),
        (b"rate,rate\n1,2", "two columns called rate"),
        (b"rate,mouse\n1,a\n2,a,b", "Line 3 .* no name"),
        (b"rate;mouse\n1,000;a", "write 1.0000 or 1000"),
        (b"count\n1.200", "write 1.2000 or 1200"),
        (b"rate\n1\n1 200", "Line 3 .* column rate: 1 200 is not a number"),
        (b"rate\n#DIV/0!", "not a number"),
        (b"rate\nNA", "not a number"),
        (b"fixed\nFALSCH", "neither true nor false"),
        (b'rate,mouse\n1,"a\n2,b\n', "never closed"),
        (b"PK\3\4\0\0", "save it again as CSV"),
        (b"rate,mose\n1,a", "did you mean mouse"),
        (b"rate,speed\n1,2", "no parameter called speed"),
        (b"rate,RATE\n1,2", "two columns called rate"),
        (b"1,a\n2,b", "give a header"),
    ],
)
def test_a_doubtful_design_is_refused(tmp_path, content, message):
    (tmp_path / "design.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        rows_of(str(tmp_path / "design.csv"), DEFAULTS)


def test_a_frame_with_blanks_gives_the_runs_of_its_rows():
    rows = [{"n_sweeps": 5, "n_ensembles": 4, "shuffle": True}, {"method": "binary"}]
    frame = pd.DataFrame(rows)
    assert frame["n_sweeps"].dtype == np.float64
    expected = distinct_runs(rows, simulated=True)
    for design in (frame, frame.convert_dtypes(), iter(rows)):
        assert repr(distinct_runs(rows_of(design, {}), simulated=True)) == repr(expected)
    with pytest.raises(ValueError, match="list of dicts"):
        rows_of([1, 2], {})


def test_remarks_reach_the_summary_as_text(write, sweep, home):
    write(parameters="seed = 0")
    design = home / "design.csv"
    design.write_text(
        "Pilot\nRun;SEED;Remarks;status\n1;0;=1+1;\n2;1;;new\n3;0;again;\nTotal;1;;\n"
    )
    table, said = sweep(design)
    assert "The column Remarks is no parameter" in said and "'Total'" in said
    assert table[["seed", "status", "Run", "remark_status"]].values.tolist() == [
        [0, "done", "1; 3", ""],
        [1, "done", "2", "new"],
    ]
    assert pd.read_csv(home / "runs" / "summary.csv")["Remarks"][0] == "'=1+1; again"


@pytest.mark.parametrize(
    ("text", "default", "values"),
    [
        ("0..19", 0, list(range(20))),
        ("7, -1 .. 1,4..4", None, [7, -1, 0, 1, 4]),
        ("1..3", "label", ["1..3"]),
        ("../1..3.csv,1e-3", None, ["../1..3.csv", 0.001]),
    ],
)
def test_a_range_has_both_its_ends(text, default, values):
    assert read_list(text, default) == values


def test_planning_makes_no_more_comparisons_a_run_as_the_runs_grow(tmp_path, monkeypatch):
    compared, rehearsed = [], []

    class Seed(int):
        __hash__ = int.__hash__

        def __eq__(self, other):
            compared.append(self)
            return int(self) == other

    monkeypatch.setattr(paper_template, "rehearse", lambda run, _: rehearsed.append(run))
    template = paper_template.PaperTemplate()
    runs = template.plan(combinations({"alpha_t": [0.1, 0.8], "seed": map(Seed, range(500))}))
    template.prepare(runs, tmp_path)
    assert len(runs) == 1000 and len(compared) <= 1000 and len(rehearsed) == 2


@pytest.mark.parametrize(
    "design",
    [
        {"seed": range(10**12)},
        {"seed": itertools.count()},
        {"seed": range(1000), "period": range(1000)},
        ({"seed": seed} for seed in itertools.count()),
    ],
)
def test_an_endless_or_huge_design_is_refused_at_the_limit(design):
    with pytest.raises(ValueError, match="limit .*100,000"):
        rows_of(design, {})
