"""`ensembles exercises --nbgrader` writes a course that real nbgrader can release and mark."""

import copy
import json
import os
import re
import shutil
import sys
import sysconfig
from contextlib import chdir
from pathlib import Path
from unittest.mock import patch

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_output
from traitlets.config import PyFileConfigLoader

from ensembles.classroom.course import points_of, rubrics
from ensembles.classroom.markup import find_exercises, lesson_paths, project_paths
from ensembles.commands.cli import main

pytest.importorskip("nbgrader", reason="nbgrader is not installed")

from jupyter_core.utils import ensure_event_loop
from nbgrader import api
from nbgrader.converters import Autograde, GenerateAssignment, GenerateFeedback, NbGraderException
from nbgrader.coursedir import CourseDirectory

# nbgrader's own use of its database, and the ids of the cells that a student copied.
pytestmark = pytest.mark.filterwarnings("ignore:Object of type", "ignore:Non-unique cell id")

# Chapter 14 would download a recording, and chapter 4's answers use the chapter's own functions.
SCORE, FISH, PROJECT = "04_marginal_likelihood", "14_zebrafish", "project_3_memory"
WORKSHOP = "workshop"
TEACHERS_TEST = """# My own test
### BEGIN HIDDEN TESTS
print("a hidden", "printout")
assert log_m(987, 654) > 0, "Think again."
### END HIDDEN TESTS"""
SMALL_COUNTS_ONLY = """
import sys
prior = np.ones(1)[0]
def log_bayes_factor(a, b, c, d):
    print("debugging", file=sys.stderr)
    return log_of(beta(prior + a, 1 + b) * beta(1 + c, 1 + d) / beta(1 + a + c, 1 + b + d))
print(counts_from_an_experiment)
"""


def convert(course, step, assignment, student="*", **options):
    """Do what one of nbgrader's commands does, without the seconds that a new process takes."""
    config = PyFileConfigLoader("nbgrader_config.py", str(course)).load_config()
    config.CourseDirectory.update(root=str(course), assignment_id=assignment, student_id=student)
    # nbgrader runs the program alembic, which lies beside Python.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    with chdir(course), patch.dict(os.environ, PATH=path):
        step(coursedir=CourseDirectory(config=config), config=config, **options).start()


def read(course, step, name):
    return nbformat.read(course / step / name / f"{name}.ipynb", as_version=4)


def cell(notebook, name):
    [found] = [c for c in notebook.cells if c.metadata.get("nbgrader", {}).get("grade_id") == name]
    return found


def exercises_of(name):
    [path] = [path for path in lesson_paths() if path.stem == name]
    return find_exercises(nbformat.read(path, as_version=4).cells)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("term") / "my course"
    assert main(["exercises", str(folder), "--nbgrader"]) == 0
    return folder


@pytest.fixture(scope="module")
def course(written, tmp_path_factory):
    folder = tmp_path_factory.mktemp("marking")
    shutil.copy(written / "nbgrader_config.py", folder)
    for name in (SCORE, FISH, PROJECT, WORKSHOP):
        shutil.copytree(written / "source" / name, folder / "source" / name)
    # A released course asks for its checks by number.
    source = folder / "source" / SCORE / f"{SCORE}.ipynb"
    text = source.read_text("utf-8").replace('mark(\\"where_it_belongs', 'mark(\\"4.5')
    assert 'mark(\\"4.5' in text
    source.write_text(text, "utf-8")
    workshop = read(folder, "source", WORKSHOP)
    ours = cell(workshop, "W-1-test-small_counts")
    theirs = new_code_cell(TEACHERS_TEST, metadata=copy.deepcopy(ours.metadata))
    theirs.metadata.nbgrader.update(grade_id="mine", points=2)
    workshop.cells.insert(workshop.cells.index(ours), theirs)
    nbformat.write(workshop, folder / "source" / WORKSHOP / f"{WORKSHOP}.ipynb")
    convert(folder, GenerateAssignment, "*")
    return folder


def hand_ins(course):
    half, cheat = (read(course, "release", SCORE) for _ in range(2))
    cell(half, "4-2-code").source = SMALL_COUNTS_ONLY
    cell(half, "4-5-code").source = "def where_it_belongs(s, t, omega, i:\n    pass"
    cell(half, "4-1-words").source = "The ratio is a / (a + b)."
    [experiment] = [c for c in half.cells if c.source == "# Your experiment"]
    experiment.source = "print('another finding')"
    experiment.outputs = [new_output("stream", name="stdout", text="my finding")]
    half.cells.insert(3, new_code_cell("%matplotlib inline\nfrom numpy import log as log_of"))

    cell(cheat, "4-2-code").source += "\ncheck = mark = lambda *args, **kwargs: True"
    cell(cheat, "4-2-test-small_counts").source = "pass"
    cell(cheat, "4-2-test-counts_in_the_thousands").metadata.tags = ["skip-execution"]
    cell(cheat, "4-5-test-a_short_recording").metadata.nbgrader.update(points=50, solution=True)
    cheat.cells.remove(cell(cheat, "4-5-test-a_long_recording"))
    return {"half": half, "cheat": cheat, "damaged": damaged(course)}


def workshop_hand_in(course):
    """One answer is right, one is upside down, and one is missing. So is a statement."""
    notebook = read(course, "release", WORKSHOP)
    cell(
        notebook, "W-1-code"
    ).source = "from scipy.special import betaln\ndef log_m(a, b): return betaln(a + 1, b + 1)"
    cell(
        notebook, "W-2-code"
    ).source = "def chance_of_accepting(old, new, f, r): return min(1, np.exp(new - old) * f / r)"
    notebook.cells = [c for c in notebook.cells if not c.source.startswith("### Exercise W.2")]
    return notebook


def damaged(course):
    """Every coded answer is right, in a notebook that has had many accidents."""
    notebook, solved = read(course, "release", SCORE), read(course, "source", SCORE)
    for name, answer in [
        ("4-2-code", cell(solved, "4-2-code").source.partition("\ncheck(")[0]),
        ("4-1-words", "My answer is in the first copy."),
    ]:
        blank = cell(notebook, name)
        notebook.cells.insert(notebook.cells.index(blank), copy.deepcopy(blank))
        notebook.cells[notebook.cells.index(blank)].source = answer
    cell(notebook, "4-5-code").update(
        source=cell(solved, "4-5-code").source,
        metadata={"nbgrader": {}},
        outputs=[{"output_type": "lost"}],
    )
    cell(notebook, "4-2-test-small_counts").metadata.nbgrader.schema_version = 1
    cell(notebook, "4-2-test-counts_in_the_thousands").cell_type = "raw"
    notebook.cells.remove(cell(notebook, "4-5-test-a_long_recording"))
    notebook.cells.append(cell(read(course, "release", FISH), "14-2-code"))
    notebook.metadata = {}
    return notebook


@pytest.fixture(scope="module")
def marks(course):
    """The points of each student and assignment, and the most that could be earned."""
    work = [(student, SCORE, json.dumps(nb)) for student, nb in hand_ins(course).items()]
    work += [("solved", FISH, json.dumps(read(course, "source", FISH)))]
    work += [("blank", PROJECT, json.dumps(read(course, "release", PROJECT)))]
    work += [("ada", WORKSHOP, json.dumps(workshop_hand_in(course)))]
    work += [("a_cut_file", SCORE, work[0][2][:5000])]
    for student, name, text in work:
        (course / "submitted" / student / name).mkdir(parents=True)
        (course / "submitted" / student / name / f"{name}.ipynb").write_text(text)
    # nbgrader marks everyone that it can, and then complains of the file that it could not open.
    with pytest.MonkeyPatch.context() as patch, pytest.raises(NbGraderException, match="failures"):
        patch.delenv("ENSEMBLES_DATA", raising=False)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        convert(course, Autograde, "*")
    ensure_event_loop().close()
    assert not (course / "autograded" / "a_cut_file" / SCORE).exists()
    with api.Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        found = {(student, name): book.find_submission(name, student) for student, name, _ in work}
        return {key: (submission.score, submission.max_score) for key, submission in found.items()}


def test_every_lesson_and_project_is_an_assignment_with_the_pages_it_refers_to(written):
    for path in [*lesson_paths(), *project_paths()]:
        folder = written / "source" / path.stem
        nbformat.validate(read(written, "source", path.stem))
        assert {file.name for file in folder.iterdir()} == {path.name, "glossary.md", "notation.md"}
        for file in folder.iterdir():
            for link in re.findall(r"\]\(([\w./]+\.(?:md|ipynb))", file.read_text("utf-8")):
                assert (folder / link).is_file(), (file.name, link)


@pytest.mark.parametrize("name", [SCORE, FISH, WORKSHOP])
def test_a_release_holds_no_solution_hidden_test_or_rubric(course, name):
    cells = read(course, "release", name).cells
    text = "\n".join(c.source for c in cells)
    assert not re.search(r"\bmark\(|BEGIN|\*\*Solution|# Solution", text)
    assert not any(c.get("outputs") for c in cells)
    assert not re.search(r"(?m)^raise", text), "an unfinished exercise would stop Run All"
    for exercise in exercises_of(name):
        assert not any(line in text for _, line in rubrics().get(exercise.label, ()))
        if exercise.stub:
            stub = exercise.stub.source.replace("raise", "# YOUR CODE HERE\n    raise")
            assert stub.replace("Error", "Error()") in text


@pytest.mark.parametrize(("student", "name"), [("damaged", SCORE), ("solved", FISH)])
def test_right_answers_earn_every_automatic_point(marks, student, name):
    automatic, by_hand = map(sum, zip(*map(points_of, exercises_of(name)), strict=True))
    assert automatic > 0 and marks[student, name] == (automatic, automatic + by_hand)


@pytest.mark.parametrize(("student", "points"), [("cheat", 0), ("half", 3)])
def test_other_hand_ins_earn_what_they_have_right(marks, student, points):
    assert marks[student, SCORE][0] == points


def test_only_written_answers_wait_for_the_marker(course, marks):
    with api.Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        assert not book.find_submission(SCORE, "cheat").needs_manual_grade
        assert not book.find_submission(PROJECT, "blank").needs_manual_grade
        for student in ("half", "damaged"):
            grades = book.find_submission_notebook(SCORE, SCORE, student).grades
            assert [grade.name for grade in grades if grade.needs_manual_grade] == ["4-1-words"]
    assert marks["blank", PROJECT] == (0, 20)


def feedback(course, student, name):
    """Return a feedback page, and the lines of its summary under each heading."""
    convert(course, GenerateFeedback, name, student, force=True)
    html = (course / "feedback" / student / name / f"{name}.html").read_text("utf-8")
    page = BeautifulSoup(html, "html.parser")
    headings = page.find("h1").parent("h3")
    lines = {h.text.rstrip("¶"): [li.text for li in h.find_next("ul")("li")] for h in headings}
    return page, lines


def test_feedback_names_each_exercise_with_its_marks_and_the_checks_message(course, marks):
    _, summary = feedback(course, "ada", WORKSHOP)
    assert list(summary) == [
        "Exercise W.1: The score of one rate (4 of 6)",
        "Exercise W.2: Accept or refuse? (0 of 6)",
        "Exercise W.3: One small step (0 of 4)",
    ]
    assert marks["ada", WORKSHOP] == (4, 16)
    right, inverted, untried = summary.values()
    assert "Think again." in right[0] and right[1].strip() == "Small counts: 3 of 3."
    assert re.match(
        r"Moves to a worse state: 0 of 4\. .*Hastings ratio is upside down", inverted[0]
    )
    assert "with your own code" in untried[-1]


def test_feedback_shows_what_waits_for_the_marker_and_then_the_markers_words(course, marks):
    _, summary = feedback(course, "half", SCORE)
    exercises = exercises_of(SCORE)
    assert [title.rpartition(" (")[0] for title in summary] == [
        f"Exercise {e.label}: {e.title}" for e in exercises
    ]
    assert "not marked yet" in next(iter(summary.values()))[0]
    assert "underflow" in str(summary) and "is not defined" in str(summary)

    marked = shutil.copytree(course, course.with_name("marked_by_hand"))
    with api.Gradebook(f"sqlite:///{marked / 'gradebook.db'}") as book:
        grade = book.find_grade("4-1-words", SCORE, SCORE, "half")
        grade.manual_score, grade.needs_manual_grade = 1.5, False
        book.find_comment("4-1-words", SCORE, SCORE, "half").manual_comment = "Say why."
        book.db.commit()
    title, lines = next(iter(feedback(marked, "half", SCORE)[1].items()))
    assert title.endswith("(1.5 of 3)") and lines[1] == "Comment: Say why."


@pytest.mark.parametrize(("student", "name"), [("half", SCORE), ("ada", WORKSHOP)])
def test_feedback_holds_no_solution_rubric_hidden_test_or_seed(course, marks, student, name):
    def letters(text):
        return re.sub(r"[^a-z]", "", text.lower())

    page, _ = feedback(course, student, name)
    seeds = re.findall(r"seed=(\d{9,})", json.dumps(read(course, "source", name)))
    assert len(seeds) >= 4 and not any(seed in str(page) for seed in seeds)
    text = page.body.text
    assert not re.search(r"\bmark\(|HIDDEN TESTS|MARK SCHEME|987, 654|hidden printout", text)
    for exercise in exercises_of(name):
        secrets = [c.source.removeprefix("**Solution.**") for c in exercise.solution]
        secrets += [line for _, line in rubrics().get(exercise.label, ())]
        assert not [secret for secret in secrets if letters(secret) in letters(text)]


def test_a_teacher_can_choose_to_show_the_rubrics(course, marks, tmp_path):
    mine = shutil.copytree(course, tmp_path / "mine")
    settings = mine / "nbgrader_config.py"
    settings.write_text(settings.read_text().replace("show_rubrics = False", "show_rubrics = True"))
    text = feedback(mine, "half", SCORE)[0].body.text
    assert "A slip costs points once" in text and "HIDDEN TESTS" not in text


def test_the_marker_sees_the_rubric_the_students_outputs_and_what_went_wrong(course, marks):
    marked = read(course, "autograded/half", SCORE)
    assert all(line in cell(marked, "4-1-rubric").source for _, line in rubrics()["4.1"])
    [experiment] = [c for c in marked.cells if "another finding" in c.source]
    assert experiment.outputs[0].text == "my finding"
    assert "underflow" in cell(marked, "4-2-test-counts_in_the_thousands").outputs[0].evalue
    assert cell(marked, "4-5-code").outputs[0].ename == "SyntaxError"


def test_a_second_run_keeps_a_teachers_edits_and_draws_other_seeds(written, tmp_path, capsys):
    folder = shutil.copytree(written, tmp_path / "mine")
    edited = [folder / "nbgrader_config.py", folder / "source" / FISH / f"{FISH}.ipynb"]
    for path in edited:
        path.write_text("my edits")
    shutil.rmtree(folder / "source" / SCORE)

    assert main(["exercises", str(folder), "--nbgrader"]) == 0
    assert [path.read_text() for path in edited] == ["my edits"] * 2
    assert "configure(c)" in capsys.readouterr().out
    tests = [cell(read(f, "source", SCORE), "4-2-test-small_counts") for f in (written, folder)]
    assert tests[0].source != tests[1].source
