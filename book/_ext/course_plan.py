"""Tables for teachers, read from the chapters and the projects as the book is built."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from sphinx.util.docutils import SphinxDirective

from ensembles.classroom.course import points_of
from ensembles.classroom.markup import (
    DIFFICULTIES,
    KINDS,
    Exercise,
    find_exercises,
    has_tag,
    project_paths,
    read_project,
    workshop_path,
)

_OPENING = re.compile(
    r"# (?P<title>[^\n]+).*\*\*Time:\*\* (?P<read>\d+) minutes to read, (?P<work>\d+) for", re.S
)
_TIMED_SECTION = re.compile(r"## (?P<title>.+) \((?P<minutes>\d+) minutes\)")
_EFFORT = {"easy": 1, "medium": 2, "hard": 3}  # how exercises share their chapter's minutes


@dataclass
class Chapter:
    number: int
    file: str
    title: str
    reading_minutes: int
    exercise_minutes: int
    exercises: list[Exercise]
    section_words: dict[str, int]

    def link(self, text: object) -> str:
        return f"[{text}](../notebooks/{self.file})"

    def minutes_to_read(self, first: str, last: str) -> float:
        """Share the reading time among the sections by their length, and add up a run of them."""
        titles, words = list(self.section_words), list(self.section_words.values())
        if missing := {first, last} - set(titles):
            raise ValueError(f"{self.file} has no section called {missing.pop()!r}.")
        chosen = words[titles.index(first) : titles.index(last) + 1]
        return self.reading_minutes * sum(chosen) / sum(words)

    def minutes_to_solve(self, exercise: Exercise) -> float:
        effort = sum(_EFFORT[other.difficulty] for other in self.exercises)
        return self.exercise_minutes * _EFFORT[exercise.difficulty] / effort


def _section_words(cells: list[Any]) -> dict[str, int]:
    """Count the words in each section that a chapter's reading time covers."""
    lesson = "\n".join(cell.source for cell in cells).partition("\n## Exercises")[0]
    sections = [section.partition("\n") for section in lesson.split("\n## ")[1:]]
    return {
        title: len(text.split()) for title, _, text in sections if not title.startswith("Optional")
    }


def _clock(minutes: int) -> str:
    return f"{minutes // 60}:{minutes % 60:02d}"


def _times(chapters: list[Chapter]) -> list[str]:
    reading = sum(chapter.reading_minutes for chapter in chapters)
    return [_clock(reading), _clock(sum(chapter.exercise_minutes for chapter in chapters))]


class _ChapterDirective(SphinxDirective):
    def chapters(self) -> list[Chapter]:
        chapters = []
        for path in sorted(Path(self.env.srcdir, "notebooks").glob("[0-9][0-9]_*.ipynb")):
            self.env.note_dependency(str(path))
            cells = nbformat.read(path, as_version=4).cells
            opening = _OPENING.match(cells[0].source)
            if opening is None:
                raise self.error(f"{path.name} must open with its title and its '**Time:**' line.")
            minutes = int(opening["read"]), int(opening["work"])
            number, exercises = int(path.name[:2]), find_exercises(cells)
            title, words = opening["title"], _section_words(cells)
            chapters.append(Chapter(number, path.name, title, *minutes, exercises, words))
        return chapters

    def workshop(self) -> list[Any]:
        self.env.note_dependency(str(workshop_path()))
        return nbformat.read(workshop_path(), as_version=4).cells

    def table(self, header: list[str], alignment: str, rows: list[list[Any]]) -> list[Any]:
        """Draw a table; `alignment` has an l or an r for each column."""
        rule = [":--" if side == "l" else "--:" for side in alignment]
        lines = [f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows)]
        return self.parse_text_to_nodes("\n".join(lines))


class ChapterTimes(_ChapterDirective):
    """Each chapter's timings, and its number of exercises of each kind."""

    def run(self) -> list[Any]:
        def figures(chapters: list[Chapter]) -> list[Any]:
            kinds = Counter(e.kind for chapter in chapters for e in chapter.exercises)
            return [*_times(chapters), *(kinds[kind] for kind in KINDS)]

        chapters = self.chapters()
        rows = [[c.link(f"{c.number}. {c.title}"), *figures([c])] for c in chapters]
        rows.append([f"**{text}**" for text in ("In all", *figures(chapters))])
        return self.table(["Chapter", "Reading", "Exercises", *KINDS], "lrrrrr", rows)


class CoursePoints(_ChapterDirective):
    """Each assignment's points: those that nbgrader awards, and those awarded by hand."""

    def run(self) -> list[Any]:
        assignments = {Path(c.file).stem: c.exercises for c in self.chapters()}
        assignments[workshop_path().stem] = find_exercises(self.workshop())
        rows = []
        for name, exercises in assignments.items():
            automatic, by_hand = map(sum, zip(*map(points_of, exercises), strict=True))
            rows.append(
                [f"`{name}`", *(f"{n:g}" for n in (automatic, by_hand, automatic + by_hand))]
            )
        return self.table(["Assignment", "Automatic", "By hand", "In all"], "lrrr", rows)


class Projects(SphinxDirective):
    """Each project's question, deliverable and rubric, from its starter notebook."""

    def run(self) -> list[Any]:
        sections = []
        for path in project_paths():
            self.env.note_dependency(str(path))
            project = read_project(nbformat.read(path, as_version=4).cells)
            sections.append(
                f"**{project.title}.** {project.question.strip('*')}\n\n"
                f"````{{admonition}} Deliverable and rubric of {path.name}\n:class: dropdown\n\n"
                f"{project.deliverable}\n\n{project.rubric}\n````"
            )
        return self.parse_text_to_nodes("\n\n".join(sections))


class CoursePlan(_ChapterDirective):
    """One row for each line of the form ``3, 4 | what to do``, timed from those chapters."""

    has_content = True
    required_arguments = 2  # the headings of the first and last columns
    final_argument_whitespace = True

    def run(self) -> list[Any]:
        known, rows = {chapter.number: chapter for chapter in self.chapters()}, []
        for position, line in enumerate(self.content, start=1):
            listed, activity = line.split("|")
            numbers = [int(number) for number in listed.split(",")]
            if missing := sorted(set(numbers) - set(known)):
                raise self.error(f"The plan names chapters {missing}, which do not exist.")
            chapters = [known[number] for number in numbers]
            links = ", ".join(chapter.link(chapter.number) for chapter in chapters)
            rows.append([position, links, *_times(chapters), activity.strip()])
        first, last = self.arguments
        return self.table([first, "Chapters", "Reading", "Exercises", last], "rlrrl", rows)


class Homework(_ChapterDirective):
    """A week's tasks, timed for only what is set. Each line has one of three forms.

    ``read | 4 | first section | last section``, ``solve | 4.1 | 4.2`` or ``45 | any other task``,
    where 45 is its minutes.
    """

    has_content = True

    def run(self) -> list[Any]:
        chapters, rows, total = {str(c.number): c for c in self.chapters()}, [], 0
        for line in self.content:
            try:
                task, minutes = self._task(chapters, *(word.strip() for word in line.split("|")))
            except (KeyError, ValueError) as error:
                raise self.error(f"Cannot time the task {line!r}: {error}") from None
            rounded = 5 * round(minutes / 5)
            rows.append([task, _clock(rounded)])
            total += rounded
        rows.append(["**In all**", f"**{_clock(total)}**"])
        return self.table(["After the class", "Time"], "lr", rows)

    def _task(self, chapters: dict[str, Chapter], kind: str, *words: str) -> tuple[str, float]:
        if kind == "read":
            number, first, last = words
            chapter = chapters[number]
            sections = f'"{first}"' if first == last else f'from "{first}" to the end of "{last}"'
            task = f"Read {chapter.link(f'chapter {number}')}, {sections}."
            return task, chapter.minutes_to_read(first, last)
        if kind == "solve":
            known = {e.label: (c, e) for c in chapters.values() for e in c.exercises}
            chosen = [known[label] for label in words]
            links = ", ".join(f"[{e.label}](#{e.anchor})" for _, e in chosen)
            task = f"Hand in {'exercises' if len(chosen) > 1 else 'exercise'} {links}."
            return task, sum(chapter.minutes_to_solve(e) for chapter, e in chosen)
        [task] = words
        return task, int(kind)


class WorkshopPlan(_ChapterDirective):
    """The workshop's sections, with the minutes in their headings and their exercises."""

    def run(self) -> list[Any]:
        rows: list[list[Any]] = []
        for cell in self.workshop():
            if section := _TIMED_SECTION.match(cell.source):
                rows.append([section["minutes"], section["title"], ""])
            elif has_tag(cell, "exercise"):
                [exercise] = find_exercises([cell])
                rows[-1][2] += f"[{exercise.label}](#{exercise.anchor}) "
        return self.table(["Minutes", "Section", "Exercise"], "rll", rows)


class ExerciseIndex(_ChapterDirective):
    """Every exercise, by chapter and difficulty."""

    def run(self) -> list[Any]:
        def listed(exercises: list[Exercise], difficulty: str) -> str:
            return "<br>".join(
                f"[{e.label}](#{e.anchor}) {e.title} ({e.kind.lower()})"
                for e in exercises
                if e.difficulty == difficulty
            )

        lessons = [*(c.exercises for c in self.chapters()), find_exercises(self.workshop())]
        rows = [[listed(exercises, level) for level in DIFFICULTIES] for exercises in lessons]
        return self.table([level.capitalize() for level in DIFFICULTIES], "lll", rows)


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("chapter-times", ChapterTimes)
    app.add_directive("course-points", CoursePoints)
    app.add_directive("projects", Projects)
    app.add_directive("course-plan", CoursePlan)
    app.add_directive("homework", Homework)
    app.add_directive("workshop-plan", WorkshopPlan)
    app.add_directive("exercise-index", ExerciseIndex)
    return {"parallel_read_safe": True}
