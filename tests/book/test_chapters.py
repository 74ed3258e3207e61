"""Every chapter has the common shape, and every self-check tells a solution from a stub."""

import ast
import re
from contextlib import suppress
from pathlib import Path

import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from ensembles.classroom import check
from ensembles.classroom.checking import checks_in
from ensembles.classroom.course import chapter_assignment, rubrics
from ensembles.classroom.markup import (
    CITATION,
    chapter_paths,
    find_exercises,
    has_tag,
    workshop_path,
)

BOOK = Path(__file__).parents[2] / "book"
CHAPTERS = {path.stem: nbformat.read(path, as_version=4).cells for path in chapter_paths()}
LESSONS = CHAPTERS | {"workshop": nbformat.read(workshop_path(), as_version=4).cells}
EXERCISES = {name: find_exercises(cells) for name, cells in LESSONS.items()}
FOLDED = r"<details>\n<summary>{}</summary>\n\n(?:(?!</?details>).){{10,}}\n\n</details>"

each_chapter = pytest.mark.parametrize("name", CHAPTERS)
each_lesson = pytest.mark.parametrize("name", LESSONS)
each_derivation = pytest.mark.parametrize("name", [n for n in LESSONS if re.match("0[3-7]|w", n)])
each_coding_exercise = pytest.mark.parametrize(
    ("name", "exercise"),
    [
        pytest.param(name, exercise, id=f"{name}-{exercise.label}")
        for name, exercises in EXERCISES.items()
        for exercise in exercises
        if exercise.kind == "Code"
    ],
)


def topic(name):
    return re.sub(r"^\d+_", "", name)


def prefix(name):
    """Return what the labels of a lesson's exercises begin with."""
    return str(int(name[:2])) if name in CHAPTERS else "W"


def prose(cells):
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def statements(source):
    """Parse a code cell, whose magics become the calls that they stand for."""
    return ast.parse(TransformerManager().transform_cell(source)).body


def is_definition(node):
    """Say whether a statement only imports, defines or names something, and runs no experiment."""
    if isinstance(node, ast.Assign):
        names = [name for target in node.targets for name in ast.walk(target)]
        if any(isinstance(name, ast.Subscript | ast.Attribute) for name in names):
            return False
        constant = all(ast.unparse(target).isupper() for target in node.targets)
        return constant or not any(isinstance(part, ast.Call) for part in ast.walk(node.value))
    return isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)


def code_of(cells):
    return [node for c in cells if c.cell_type == "code" for node in statements(c.source)]


def lesson(name):
    return [c for c in LESSONS[name] if not has_tag(c, "solution") and not has_tag(c, "stub")]


def verdicts(name, cells):
    """Run `cells` after the chapter's imports, functions and constants; return what check said."""
    said, namespace = [], {"__name__": __name__}

    def run(nodes):
        exec(compile(ast.Module(nodes, []), name, "exec"), namespace)

    for node in filter(is_definition, code_of(lesson(name))):
        with suppress(Exception):  # It may name the result of an experiment.
            run([node])
    namespace["check"] = lambda label, answer: said.append((label, check(label, answer)))
    run(code_of(cells))
    return said


@each_coding_exercise
def test_self_check_passes_on_the_solution(name, exercise):
    cells = [cell for cell in exercise.solution if f'check("{exercise.check_name}"' in cell.source]
    [(label, verdict)] = verdicts(name, cells)
    assert label == exercise.check_name
    assert verdict, verdict.message


@each_coding_exercise
def test_self_check_fails_on_the_stub_and_keeps_its_hint_back(name, exercise):
    [(label, verdict)] = verdicts(name, [exercise.stub])
    hint = checks_in(topic(name))[exercise.check_name].hint
    assert label == exercise.check_name
    assert not verdict
    assert len(hint) > 20 and hint not in verdict.message and "not tried" in verdict.message


@each_coding_exercise
def test_the_course_has_a_working_solution_inside_the_stub(name, exercise):
    [function] = [node.name for node in code_of([exercise.stub]) if type(node) is ast.FunctionDef]
    assert "    raise NotImplementedError\n" in exercise.stub.source
    defined = {getattr(node, "name", None) for node in code_of(lesson(name))}
    assert function not in defined, "a student who deleted the stub would be given its marks"
    alone = nbformat.v4.new_notebook()
    alone.cells = [exercise.statement, exercise.stub, *exercise.solution]
    cells = chapter_assignment(alone).cells
    [(_, verdict)] = verdicts(name, [cell for cell in cells if "BEGIN SOLUTION" in cell.source])
    assert verdict, f"keep the stub's name and arguments in the solution: {verdict.message}"


@each_lesson
def test_every_written_answer_has_a_rubric(name):
    marked = {label for label in rubrics() if label.startswith(f"{prefix(name)}.")}
    missing = {e.label for e in EXERCISES[name] if e.kind != "Code"} - marked
    assert not missing, f"add {missing} to ensembles/classroom/rubrics/{topic(name)}.toml"
    assert marked <= {exercise.label for exercise in EXERCISES[name]}
    for label in marked:
        lines = rubrics()[label]
        assert len(lines) >= 2 and all(points > 0 and len(text) > 10 for points, text in lines)


@each_chapter
def test_chapter_opens_with_a_question_its_aims_and_its_time(name):
    opening = CHAPTERS[name][0].source
    assert re.match(r"# [^\d\n].*\n\n\*\*[^*]+\?\*\*", opening)
    assert re.search(r"> \*\*In this chapter you will\*\*\n>\n> - ", opening)
    assert re.search(r"\*\*Time:\*\* \d+ minutes to read, \d+ for the exercises\.", opening)


@each_chapter
def test_chapter_ends_with_exercises_what_was_learned_and_further_reading(name):
    cells = CHAPTERS[name]
    ending = ["Exercises", "What you learned", "Further reading"]
    assert re.findall(r"(?m)^## (.+)", prose(cells))[-3:] == ending
    assert cells[-2].source.startswith("## What you learned")
    items = cells[-1].source.split("\n- ")[1:]
    assert len(items) in (2, 3) and all(CITATION.match(item) for item in items)
    tagged = [cell for e in EXERCISES[name] for cell in (e.statement, e.stub, *e.solution) if cell]
    assert cells[-2 - len(tagged) : -2] == tagged


@each_lesson
def test_exercises_are_numbered_in_order_and_code_has_a_check(name):
    number, exercises = prefix(name), EXERCISES[name]
    assert len(exercises) >= 2
    assert [e.label for e in exercises] == [f"{number}.{i + 1}" for i in range(len(exercises))]
    assert prose(LESSONS[name]).count("### Exercise ") == len(exercises)
    coding = {e.label for e in exercises if e.kind == "Code"}
    assert coding and coding == {e.label for e in exercises if e.stub}
    assert sorted(e.check_name for e in exercises if e.stub) == sorted(checks_in(topic(name)))


@each_lesson
def test_every_exercise_has_a_folded_solution(name):
    for exercise in EXERCISES[name]:
        assert exercise.solution, exercise.label
        assert exercise.solution[0].source.startswith("**Solution.**\n"), exercise.label
        for cell in exercise.solution:
            assert cell.metadata.jupyter.source_hidden, exercise.label
            if cell.cell_type == "code":
                assert cell.metadata.jupyter.outputs_hidden, exercise.label
                assert cell.source.startswith("# Solution\n"), exercise.label
    assert prose(LESSONS[name]).count("**Solution.**") == len(EXERCISES[name])


@each_derivation
def test_every_exercise_of_a_derivation_ends_with_a_folded_hint(name):
    hint = re.compile(r"\n\n" + FOLDED.format("Hint") + r"\s*\Z", re.S)
    assert not [e.label for e in EXERCISES[name] if not hint.search(e.statement.source)]


@each_derivation
def test_a_derivation_asks_questions_and_folds_each_answer(name):
    questions = prose(lesson(name)).split("**Question.**")[1:]
    assert len(questions) >= 4
    for question in questions:
        before_next_heading = question.partition("\n#")[0]
        assert re.search(FOLDED.format("Answer"), before_next_heading, re.S), question[:80]


@each_lesson
def test_prose_is_plain_markdown_whose_links_lead_somewhere(name):
    text = prose(LESSONS[name])
    assert not re.findall(r"(?m)(?:```|:::)\{.*|\{[a-z:]+\}`.*|^\(\S+\)=$", text)
    keys = re.findall(r"@\w+\{([\w-]+),", (BOOK / "references.bib").read_text("utf-8"))
    assert {match["key"] for match in CITATION.finditer(text)} <= set(keys)
    pages = re.findall(r"(?:file|root): \w+/(\w+)", (BOOK / "_toc.yml").read_text("utf-8"))
    assert {name, *re.findall(r"(\w+)\.(?:ipynb|md)[#)]", text)} <= set(pages)


def test_the_first_seven_chapters_set_a_varied_course():
    course = [e for name in CHAPTERS if int(name[:2]) <= 7 for e in EXERCISES[name]]
    assert len(course) >= 24
    assert {e.kind for e in course} == {"Pencil", "Code", "Exploration"}
    assert {e.difficulty for e in course} == {"easy", "medium", "hard"}


def test_every_equation_and_exercise_that_the_book_mentions_exists():
    pages = [prose(cells) for cells in LESSONS.values()]
    text = "\n".join(pages + [path.read_text("utf-8") for path in BOOK.glob("*.md")])
    equations = re.findall(r"\\tag\{(\d+\.\d+)\}", text)
    assert len(equations) == len(set(equations))
    mentions = re.findall(r"[Ee]quations?((?:(?:,|\s+and|\s+to)?\s+\(\d+\.\d+\))+)", text)
    assert set(re.findall(r"\d+\.\d+", "".join(mentions))) <= set(equations)
    labels = {exercise.label for exercises in EXERCISES.values() for exercise in exercises}
    assert set(re.findall(r"[Ee]xercise\s+((?:\d+|W)\.\d+)", text)) <= labels


def test_chapter_13_repeats_chapter_12s_functions_unchanged():
    def functions(cells):
        return {ast.unparse(node) for node in code_of(cells) if isinstance(node, ast.FunctionDef)}

    repeated = [c for c in CHAPTERS["13_time_scales"] if c.source.startswith("# From chapter 12")]
    assert functions(repeated)
    assert not functions(repeated) - functions(CHAPTERS["12_sparse_data"])
