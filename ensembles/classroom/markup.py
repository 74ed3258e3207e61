"""The chapters' markup: plain Markdown and three cell tags, so that any viewer shows it well.

An exercise is a Markdown cell tagged ``exercise``, at most one code cell tagged ``stub``, and
one or more cells tagged ``solution``. A project's starter has a cell that begins "## Deliverable",
one that begins "## Rubric" with a table of points, and ends with a cell for the student's report.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ensembles._support.files import notebooks_folder

KINDS = ("Pencil", "Code", "Exploration")
DIFFICULTIES = ("easy", "medium", "hard")
_HEADING = re.compile(
    r"### Exercise (?P<label>(?:\d+|W)\.\d+): (?P<title>.+)\n\n"
    rf"\*(?P<kind>{'|'.join(KINDS)}), (?P<difficulty>{'|'.join(DIFFICULTIES)})\.\*"
)
CITATION = re.compile(r"\[(?P<text>[^\[\]]+)\]\(\.\./book/bibliography\.md#(?P<key>[\w-]+)\)")


@dataclass
class Exercise:
    """One exercise, holding the notebook's own cells."""

    label: str
    title: str
    kind: str
    difficulty: str
    statement: Any
    stub: Any = None
    solution: list[Any] = field(default_factory=list)

    @property
    def check_name(self) -> str:
        """The name that the stub of a coding exercise passes to `check`."""
        return re.findall(r'(?m)^check\("(\w+)"', self.stub.source)[0]

    @property
    def anchor(self) -> str:
        """The name by which the book's pages link to it."""
        return f"exercise-{self.label.replace('.', '-').lower()}"


@dataclass
class Project:
    """What a starter notebook asks for, in Markdown."""

    title: str
    question: str
    deliverable: str
    rubric: str

    @property
    def points(self) -> int:
        return sum(map(int, re.findall(r"(?m)^\| (\d+) \|", self.rubric)))


def chapter_paths() -> list[Path]:
    """Return the chapters' notebooks in reading order."""
    return sorted(notebooks_folder().glob("[0-9][0-9]_*.ipynb"))


def workshop_path() -> Path:
    """Return the notebook of the 90-minute class, whose exercises are W.1, W.2 and so on."""
    return notebooks_folder() / "workshop.ipynb"


def lesson_paths() -> list[Path]:
    """Return every notebook that has exercises: the chapters, and then the workshop."""
    return [*chapter_paths(), workshop_path()]


def project_paths() -> list[Path]:
    """Return the projects' starter notebooks in order."""
    return sorted((notebooks_folder() / "projects").glob("project_*.ipynb"))


def has_tag(cell: Any, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def find_exercises(cells: Iterable[Any]) -> list[Exercise]:
    """Group a notebook's tagged cells into exercises."""
    exercises: list[Exercise] = []
    for cell in cells:
        if has_tag(cell, "exercise"):
            heading = _HEADING.match(cell.source)
            if heading is None:
                raise ValueError(
                    f"An exercise begins {cell.source[:60]!r}; begin it with '### Exercise 4.1: "
                    "Title', a blank line, and its kind and difficulty, as in '*Pencil, easy.*'."
                )
            label, title, kind, difficulty = heading.groups()
            exercises.append(Exercise(label, title, kind, difficulty, cell))
        elif has_tag(cell, "stub") or has_tag(cell, "solution"):
            if not exercises:
                raise ValueError("A stub or solution comes before any cell tagged 'exercise'.")
            if has_tag(cell, "stub"):
                exercises[-1].stub = cell
            else:
                exercises[-1].solution.append(cell)
    return exercises


def read_project(cells: list[Any]) -> Project:
    """Pick out the parts of a project's starter notebook."""
    title, question, *_ = cells[0].source.removeprefix("# ").split("\n\n")
    sections = dict(cell.source.partition("\n\n")[::2] for cell in cells)
    return Project(title, question, sections["## Deliverable"], sections["## Rubric"])
