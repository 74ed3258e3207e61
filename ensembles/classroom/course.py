"""An nbgrader course: an assignment for each lesson and project, with its points and rubrics."""

import ast
import secrets
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from textwrap import indent
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell

from ensembles.classroom.checking import find_check
from ensembles.classroom.handouts import (
    YOUR_EXPERIMENT,
    Handout,
    as_notebook,
    plain_cell,
    read_notebooks,
    reference_pages,
    student_copy,
    write_new_files,
)
from ensembles.classroom.markup import Exercise, lesson_paths, project_paths, read_project

Rubric = list[tuple[float, str]]

_CONFIG = '''\
"""Settings for nbgrader. Run its commands, and JupyterLab, from this folder."""

from ensembles.classroom.autograde import configure

c = get_config()  # noqa: F821
configure(c)

c.CourseDirectory.course_id = "ensembles"
c.Execute.timeout = 60  # seconds that one statement or test may take before it is stopped
c.HideSecrets.show_rubrics = False  # True shows them in the feedback, with the answers in them
'''
_HOW_IT_IS_MARKED = (
    "*Write each answer in the cell that is left for it, and keep the file's name. Your functions "
    "are marked on new cases, of the kinds that `check` tries. A function may use anything else "
    "in this notebook. The marker sees your experiments as you saved them, so run them before you "
    "hand in.*"
)
_STUB_LINE = "    raise NotImplementedError\n"


@cache
def rubrics() -> dict[str, Rubric]:
    """Return, by exercise, the points for each thing that a written answer should hold."""
    tables = [
        f for f in (files("ensembles.classroom") / "rubrics").iterdir() if f.name.endswith(".toml")
    ]
    return {k: v for table in tables for k, v in tomllib.loads(table.read_text("utf-8")).items()}


def points_of(exercise: Exercise) -> tuple[float, float]:
    """Return the points that nbgrader awards, and those awarded by hand."""
    parts = find_check(exercise.check_name).parts.values() if exercise.stub else ()
    by_hand = sum(points for points, _ in rubrics().get(exercise.label, ()))
    return sum(part.points for part in parts), by_hand


def _in_words(points: float) -> str:
    return f"{points:g} point{'' if points == 1 else 's'}"


def _for_nbgrader(cell: Any, name: str, *, answer: bool, points: float | None = None) -> Any:
    """Make `cell` the student's to `answer`, or else lock it; with `points`, it is marked."""
    cell.metadata.nbgrader = {
        "schema_version": 3,
        "grade_id": name.replace(".", "-").replace(" ", "_"),
        "solution": answer,
        "locked": not answer,
        "grade": points is not None,
        "task": False,
    } | ({} if points is None else {"points": points})
    return cell


def _beside(name: str) -> str:
    return f"../{Path(name).stem}/{name}"


def _solved_stub(exercise: Exercise) -> tuple[str, str]:
    """Return the function's name, and the stub with the solution where nbgrader will cut it out."""
    stub = exercise.stub.source
    name = next(node.name for node in ast.parse(stub).body if isinstance(node, ast.FunctionDef))
    solved = next(c.source for c in exercise.solution if f"def {name}(" in c.source)
    lines, body = solved.splitlines(keepends=True), ""
    for node in ast.parse(solved).body:
        if isinstance(node, ast.FunctionDef) and node.name == name:
            body += "".join(lines[node.body[0].lineno - 1 : node.end_lineno])
            break
        body += indent(f"{ast.get_source_segment(solved, node)}\n", "    ")
    return name, stub.replace(_STUB_LINE, f"    ### BEGIN SOLUTION\n{body}    ### END SOLUTION\n")


def _coded_answer(exercise: Exercise) -> list[Any]:
    label, (function, source) = exercise.label, _solved_stub(exercise)
    cells = [_for_nbgrader(new_code_cell(source), f"{label}-code", answer=True)]
    parts = find_check(exercise.check_name).parts
    for name, part in parts.items():
        also = ", and no small slip anywhere" if name == list(parts)[-1] else ""
        test = (
            f"# {_in_words(part.points)}, awarded after you hand in: {name}{also}\n"
            "### BEGIN HIDDEN TESTS\n"
            "from ensembles.classroom.checking import mark\n\n"
            f'mark("{exercise.check_name}", "{name}", {function}, seed={secrets.randbits(64)})\n'
            "### END HIDDEN TESTS"
        )
        cell = new_code_cell(test)
        cells.append(_for_nbgrader(cell, f"{label}-test-{name}", answer=False, points=part.points))
    return cells


def _written_answer(exercise: Exercise) -> list[Any]:
    label, points = exercise.label, points_of(exercise)[1]
    asked = {
        "Pencil": "Write your answer below",
        "Code": "Give the reasoning that the exercise asks for below",
        "Exploration": "Say below what you found; code with no words is not marked",
    }[exercise.kind]
    scheme = "\n".join(f"- **{_in_words(p)}:** {text}" for p, text in rubrics()[label])
    prompt = (
        f"**{_in_words(points)}.** {asked}.\n\n"
        f"=== BEGIN MARK SCHEME ===\n\n{scheme}\n\nA slip costs points once: later steps that "
        "follow from it keep theirs.\n\n=== END MARK SCHEME ==="
    )
    words = [plain_cell(c, _beside).source for c in exercise.solution if c.cell_type == "markdown"]
    solution = new_markdown_cell("\n\n".join(words))
    return [
        _for_nbgrader(new_markdown_cell(prompt), f"{label}-rubric", answer=False),
        _for_nbgrader(solution, f"{label}-words", answer=True, points=points),
    ]


def _answers(exercise: Exercise) -> list[Any]:
    cells = _coded_answer(exercise) if exercise.stub else []
    if exercise.kind == "Exploration":
        # A plain cell, since nbgrader's stub would raise an error and stop Run All.
        cells.append(new_code_cell(YOUR_EXPERIMENT))
    if exercise.label in rubrics():
        cells += _written_answer(exercise)
    return cells


def chapter_assignment(chapter: Any) -> Any:
    """Return the teacher's version of `chapter`, from which nbgrader makes the students'."""
    cells = student_copy(chapter, _answers, _beside).cells
    cells.insert(2, new_markdown_cell(_HOW_IT_IS_MARKED))
    return as_notebook(cells)


def project_assignment(starter: Any) -> Any:
    """Return a project's starter notebook, whose last cell is a report to be marked by hand."""
    cells = student_copy(starter, locate=_beside).cells
    cells[-1].source = "## Your report\n\nWrite it below; a project with no report is not marked."
    report, points = new_markdown_cell("The report."), read_project(starter.cells).points
    return as_notebook([*cells, _for_nbgrader(report, "report", answer=True, points=points)])


def write_course(folder: Path, students: Sequence[str] = ()) -> Handout:
    """Write nbgrader's settings, class list and every assignment's source, overwriting nothing."""
    chapters, projects = read_notebooks(lesson_paths()), read_notebooks(project_paths())
    pages = reference_pages(chapters, _beside)
    course: dict[str, Any] = {"nbgrader_config.py": _CONFIG}
    if students:
        course["students.csv"] = "\n".join(["id", *students, ""])
    for notebooks, convert in [(chapters, chapter_assignment), (projects, project_assignment)]:
        for name, notebook in notebooks.items():
            for file, content in {name: convert(notebook), **pages}.items():
                course[f"source/{Path(name).stem}/{file}"] = content
    return write_new_files(folder, course)
