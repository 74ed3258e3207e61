"""`ensembles mystery` sets recordings that give nothing away, and marks a class fairly."""

import json
import shutil
import warnings
from contextlib import chdir

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist
from scipy.stats import skew

import ensembles
from ensembles.classroom.mystery import hand_in
from ensembles.classroom.mystery.answers import Answer, as_table
from ensembles.classroom.mystery.scoring import judge_control, score_answer, score_class
from ensembles.classroom.mystery.setting import ARTEFACTS, make_mystery
from ensembles.commands.cli import main
from ensembles.evaluation.surrogates import shift_circularly, surrogate

SECRET = "five words that nobody guesses"
STUDENTS = ["ada", "bo.li", "émile", "007", "eve", "fay", "gus"]


def correlated_groups(traces):
    """Undo the indicator's decay, and cluster the neurons by correlation."""
    rises = traces[:, 1:] - 0.84 * traces[:, :-1]
    tree = hierarchy.linkage(pdist(rises, "correlation"), "average")
    labels = hierarchy.fcluster(tree, 0.95, "distance")
    return [rows for label in set(labels) if (rows := np.flatnonzero(labels == label)).size > 3]


def looks_like_calcium(traces, rows):
    """Calcium jumps up and fades, so its steps are skewed. An artefact falls as it rises."""
    return skew(np.diff(traces[rows].mean(axis=0))) > 0.8


def careful_groups(traces):
    return [rows for rows in correlated_groups(traces) if looks_like_calcium(traces, rows)]


def detected_groups(traces):
    with warnings.catch_warnings(action="ignore"):
        return ensembles.detect(traces, seed=0, n_jobs=1).members


def score(mystery, groups, control_groups=()):
    control = shift_circularly(mystery.traces, seed=0)
    answer = Answer(as_table("groups", groups, 120), control, as_table("", control_groups, 120))
    return score_answer(answer, mystery.traces, mystery._asdict())


def set_class(folder, students, *options):
    names = folder.parent / "students.txt"
    names.write_text("\n".join(students), encoding="utf-8")
    return main(["mystery", "set", str(folder), "--students", str(names), *options])


def arrays(path):
    with np.load(path) as stored:
        return dict(stored)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def mysteries():
    return [make_mystery(SECRET, f"student{n}", surrogate) for n in range(12)]


@pytest.fixture(scope="module")
def with_artefact(mysteries):
    return next(mystery for mystery in mysteries if mystery.members)


@pytest.fixture(scope="module")
def set_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mystery") / "class"
    assert set_class(folder, STUDENTS, "--seed", SECRET) == 0
    return folder


@pytest.fixture
def folder(set_once, tmp_path):
    return shutil.copytree(set_once, tmp_path / "class")


def test_recordings_differ_but_a_careful_student_does_as_well_on_any(mysteries):
    assert {bool(mystery.members) for mystery in mysteries} == {True, False}
    assert all(any(cause in mystery.kind for mystery in mysteries) for cause in ARTEFACTS)
    assert len({mystery.traces.tobytes() for mystery in mysteries}) == len(mysteries)
    points = np.array([score(m, careful_groups(m.traces))["points"] for m in mysteries])
    assert points.min() > 8 and points.mean() > 9 and points.std() < 0.6


def test_judgement_earns_the_marks_and_a_blind_call_of_detect_does_not(mysteries):
    blind, careful = [], []
    for mystery in mysteries[:4]:
        groups = detected_groups(mystery.traces)
        blind.append(score(mystery, groups))
        careful.append(score(mystery, [g for g in groups if looks_like_calcium(mystery.traces, g)]))
    blind, careful = pd.DataFrame(blind), pd.DataFrame(careful)
    assert blind.took_artefact.all() and blind.points.mean() <= 6
    assert not careful.took_artefact.any() and careful.points.mean() >= 9


def test_each_artefact_reported_halves_the_points_for_groups(with_artefact):
    for n in (0, 1, 2):
        marks = score(with_artefact, with_artefact.members + with_artefact.artefacts[:n])
        assert marks["group_points"] == pytest.approx(7 * marks["match"] / 2**n, abs=0.06)


def test_a_released_key_is_scored_as_its_task_promised_and_kept(folder, with_artefact):
    members, artefact = with_artefact.members[:3], with_artefact.artefacts[0]
    key = {"kind": "ensembles and an artefact", "members": members, "artefact": artefact}
    (folder / "key" / "ada.json").write_text(json.dumps(key))
    np.savez(folder / "key" / "ada.npz", traces=with_artefact.traces)
    control = shift_circularly(with_artefact.traces, seed=0)
    hand_in(folder / "handins" / "ada.npz", [*members, artefact], control, [])
    before = contents(folder)
    assert set_class(folder, ["ada", "zed"]) == 0 and before.items() < contents(folder).items()
    marks = score_class(folder)[0].set_index("student")
    assert marks.points["ada"] == 3 + 7 * 6 / 7 and marks.took_artefact["ada"]


def test_guessing_does_not_pay(with_artefact):
    truth = with_artefact.members
    assert score(with_artefact, truth)["points"] == 10
    assert score(with_artefact, truth, control_groups=[[1, 2]])["points"] == 9
    assert score(with_artefact, [])["points"] == 2
    assert score(with_artefact, [truth[0]] * 100)["match"] < 0.05
    assert score(with_artefact, [range(120)])["match"] < 0.1


def test_a_control_must_remove_synchrony_and_keep_the_rest(mysteries):
    rng = np.random.default_rng(0)
    for traces in {bool(mystery.members): mystery.traces for mystery in mysteries}.values():
        blocks = np.array([rng.permutation(row.reshape(24, -1)).ravel() for row in traces])
        controls = [
            (2, shift_circularly(traces, seed=1)),
            (2, blocks),
            (1, rng.permuted(traces, axis=1)),
            (0, traces),
            (0, np.roll(traces, 500, axis=1)),
            (0, rng.permutation(traces, axis=1)),
            (0, rng.permutation(traces)),
            (0, np.array([np.roll(row, rng.integers(3)) for row in traces])),
            (0, traces * np.nan),
            (0, traces.T),
        ]
        assert [judge_control(traces, c)[0] for _, c in controls] == [n for n, _ in controls]


def test_a_handout_holds_the_traces_and_the_task_and_nothing_else(set_once):
    sizes, briefs = set(), set()
    for student in STUDENTS:
        handout = set_once / "handouts" / student
        assert {path.name for path in handout.iterdir()} == {"recording.npz", "mystery.ipynb"}
        assert list(arrays(handout / "recording.npz")) == ["traces", "frame_rate"]
        sizes.add((handout / "recording.npz").stat().st_size)
        text = (handout / "mystery.ipynb").read_text("utf-8")
        briefs.add(text.replace(f"{student}.npz", "").replace(f"you, {student},", ""))
        assert SECRET not in text
    assert len(sizes) == len(briefs) == 1
    recording = ensembles.load(handout / "recording.npz")
    assert (recording.traces.shape, recording.frame_rate) == ((120, 2400), 4)


def test_the_seed_decides_everything_and_is_drawn_if_not_given(set_once, tmp_path):
    def adas(folder):
        return arrays(folder / "handouts" / "ada" / "recording.npz")["traces"].tobytes()

    for name, options in [("same", ["--seed", SECRET]), ("drawn", []), ("again", [])]:
        assert set_class(tmp_path / name, ["ada"], *options) == 0
    assert adas(tmp_path / "same") == adas(set_once)
    assert len({adas(tmp_path / name) for name in ("same", "drawn", "again")}) == 3


@pytest.mark.parametrize("seed", ["42", "20261221", "a" * 40])
def test_a_seed_that_could_be_guessed_is_refused(tmp_path, seed, capsys):
    assert set_class(tmp_path / "class", ["ada"], "--seed", seed) == 1
    assert "could guess" in capsys.readouterr().err and not (tmp_path / "class").exists()


def test_a_late_student_is_added_and_nothing_else_changes(folder, capsys):
    before = contents(folder)
    assert set_class(folder, ["zed"], "--seed", f"not {SECRET}") == 1
    assert set_class(folder, ["Ada"]) == 1
    assert contents(folder) == before
    assert set_class(folder, ["zed", *STUDENTS]) == 0
    after = contents(folder)
    assert before.items() < after.items() and all("zed" in str(p) for p in after.keys() - before)


def work_through(handout, **functions):
    cells = nbformat.read(handout / "mystery.ipynb", as_version=4).cells
    namespace = {}
    with chdir(handout):
        for source in [cell.source for cell in cells if cell.cell_type == "code"]:
            exec(source.replace("plt.show()", "plt.close()"), namespace)
            namespace |= functions


def test_a_class_is_marked_and_a_bad_hand_in_costs_only_its_author(folder, capsys):
    ada, handins = folder / "handouts" / "ada", folder / "handins"
    work_through(ada)
    assert not (ada / "ada.npz").exists()
    work_through(ada, analyse=careful_groups, make_control=lambda x: shift_circularly(x, seed=0))
    shutil.copytree(ada, handins / "from the portal")
    shutil.copy(ada / "ada.npz", handins / "eve.npz")
    (handins / "bo.li.npz").write_bytes((ada / "ada.npz").read_bytes()[:5000])
    np.savez(handins / "émile.npz", groups=np.array([{1}, {2}]), control=0, control_groups=0)
    truth = json.loads((folder / "key" / "007.json").read_text())["members"]
    hand_in(handins / "007.npz", truth, np.ones((120, 5)), [])
    np.savez(handins / "fay.npz", groups=[[1, 2]], control=np.ones((120, 2400)), control_groups=[])

    assert main(["mystery", "score", str(folder)]) == 0
    marks = pd.read_csv(folder / "marks.csv", dtype={"student": str}, index_col="student")
    assert sorted(marks.index) == sorted(STUDENTS)
    assert marks.points["ada"] > 8 and marks.points["007"] == 7
    assert marks.control_points["eve"] == 0 and marks.points["eve"] < 2
    assert not marks.points[["bo.li", "émile", "fay", "gus"]].any()
    assert marks.note.drop("ada").notna().all()
    said = capsys.readouterr()
    assert "gus gets 0" in said.out and "Marked 3 of 7" in said.out

    (folder / "marks.csv").write_text("adjusted by the teacher")
    assert main(["mystery", "score", str(folder)]) == 1
    assert (folder / "marks.csv").read_text() == "adjusted by the teacher"
    assert main(["mystery", "score", str(folder), "--overwrite"]) == 0


@pytest.mark.parametrize("groups", [[1, 2], [[0, 4]], [[-1]], [[0.5]], [[True, False]], [[]], None])
def test_groups_that_are_not_lists_of_rows_are_refused_at_once(tmp_path, groups):
    with pytest.raises(ValueError, match="rows from 0 to 3"):
        hand_in(tmp_path / "ada.npz", groups, np.eye(4), [])
    assert not list(tmp_path.iterdir())


def test_handing_in_replaces_an_answer_but_never_the_recording(folder):
    for groups in ([], [{0, 1}]):
        hand_in(folder / "ada.npz", groups, np.eye(4), [])
    assert arrays(folder / "ada.npz")["groups"].tolist() == [[True, True, False, False]]
    with pytest.raises(ValueError, match="not an answer"):
        hand_in(folder / "handouts" / "ada" / "recording.npz", [], np.eye(4), [])
