"""A student's feedback: each exercise's marks and messages at the top, and nothing secret below."""

import re
from typing import Any

from nbformat.v4 import new_markdown_cell
from nbgrader import utils
from nbgrader.api import Gradebook
from nbgrader.preprocessors import ClearHiddenTests, ClearMarkScheme, NbGraderPreprocessor
from traitlets import Bool, List, Unicode
from traitlets.config import Config

from ensembles.classroom.autograde.attempts import MARK, is_test
from ensembles.classroom.autograde.source import read_source

_HEADING = re.compile(r"#+ (.+)")
_CHECKS_OWN = ("", "WrongAnswer", "NotTried")  # errors whose words are written for the student
# nbgrader's own list calls every entry "Test cell". Its line for a late hand-in stays.
_STYLE = "#toc li:not(.late-penalty), a.anchor-link { display: none; } #toc ol { margin: 0; }"


class _FeedbackStep(NbGraderPreprocessor):
    # nbgrader sets this for every step of the feedback, and warns if a step cannot take it.
    display_data_priority = List(Unicode()).tag(config=True)


class HideSecrets(_FeedbackStep):
    """Take out what marking put back. Later hand-ins meet the same tests, and the same seeds."""

    show_rubrics = Bool(False, help="Keep the rubrics, which give answers away.").tag(config=True)

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        steps = [ClearHiddenTests] + ([] if self.show_rubrics else [ClearMarkScheme])
        # These made the students' version too. Their settings hold the course's own delimiters.
        settings = Config({step.__name__: self.config[step.__name__] for step in steps})
        self._clearers = [step(config=settings, enforce_metadata=False) for step in steps]
        return super().preprocess(nb, resources)

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        if is_test(cell) and cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.output_type == "error"]
            for error in cell.outputs:  # A traceback quotes the test.
                if ours := MARK.search(cell.source):
                    error.evalue = re.sub(rf"\b{ours['seed']}\b", "...", error.evalue)
                error.traceback = [error.evalue or error.ename]
        if utils.is_locked(cell):
            cell.source = re.sub(r"(?<=, seed=)\d{9,}", "...", cell.source)
            for clearer in self._clearers:
                clearer.preprocess_cell(cell, resources, index)
        return cell, resources


def _exercises(source: list[Any]) -> dict[str, list[Any]]:
    """Group the cells that nbgrader knows by the heading above them."""
    exercises: dict[str, list[Any]] = {}
    title = "Your work"
    for cell in source:
        if cell.cell_type == "markdown" and not utils.is_solution(cell):
            title = [title, *_HEADING.findall(cell.source.partition("\n")[0])][-1]
        if utils.is_grade(cell) or utils.is_solution(cell) or utils.is_task(cell):
            exercises.setdefault(title, []).append(cell)
    return exercises


def _part(cell: Any) -> str:
    if ours := MARK.search(cell.source):
        return ours["part"].capitalize()
    return f"Test `{cell.metadata.nbgrader.grade_id}`" if is_test(cell) else "Written answer"


def _message(test: Any) -> str:
    errors = [output for output in test.get("outputs", ()) if output.output_type == "error"]
    words = (
        e.evalue
        if e.ename in _CHECKS_OWN
        else f"The test stopped with `` {e.ename}: {e.evalue} ``."
        for e in errors
    )
    return " ".join(" ".join(words).split())


class SummariseMarks(_FeedbackStep):
    """Begin the page with each exercise, its marks, and what its check and its marker said."""

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        names = resources["nbgrader"]
        with Gradebook(names["db_url"]) as book:
            work = book.find_submission_notebook(
                names["notebook"], names["assignment"], names["student"]
            )
            grades = {g.name: (g.score, g.max_score, g.needs_manual_grade) for g in work.grades}
            comments = {comment.name: comment.comment for comment in work.comments}
        handed_in = {c.metadata.get("nbgrader", {}).get("grade_id"): c for c in nb.cells}
        text = ["# Your marks"]
        for title, cells in _exercises(read_source(self.config, names).cells).items():
            earned, most, lines = 0.0, 0.0, []
            for cell in cells:
                name = cell.metadata.nbgrader.grade_id
                if name in grades:
                    score, points, waits = grades[name]
                    earned, most = earned + score, most + points
                    marks = "not marked yet" if waits else f"{score:g} of {points:g}"
                    said = _message(handed_in.get(name, {})) if is_test(cell) else ""
                    lines.append(f"- **{_part(cell)}: {marks}.** {said}")
                if comments.get(name):
                    lines.append(f"- *Comment:* {' '.join(comments[name].split())}")
            if lines:
                text += [f"### {title} ({earned:g} of {most:g})", "\n".join(lines)]
        text += ["Your notebook follows, as it was marked.", "---"]
        nb.cells.insert(0, new_markdown_cell("\n\n".join(text)))
        resources["inlining"]["css"].append(_STYLE)
        return nb, resources
