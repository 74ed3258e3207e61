"""Every chapter has the common shape, and every self-check tells a solution from a stub."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

from ensembles.classroom import check
from ensembles.classroom.checking import checks_of
from ensembles.classroom.markup import CITATION, chapter_paths, find_exercises, has_tag

BOOK = Path(__file__).parents[2] / "book"
CHAPTERS = {path.stem: nbformat.read(path, as_version=4).cells for path in chapter_paths()}
EXERCISES = {name: find_exercises(cells) for name, cells in CHAPTERS.items()}

each_chapter = pytest.mark.parametrize("name", CHAPTERS)
each_coding_exercise = pytest.mark.parametrize(
    ("name", "exercise"),
    [
        pytest.param(name, exercise, id=f"{name}-{exercise.label}")
        for name, exercises in EXERCISES.items()
        for exercise in exercises
        if exercise.kind == "Code"
    ],
)


def prose(cells):
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def statements(cells):
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    # IPython's magics are not Python.
    return [node for text in code for node in ast.parse(re.sub(r"(?m)^%.*", "", text)).body]


def is_definition(node):
    if isinstance(node, ast.Assign):
        return all(ast.unparse(target).isupper() for target in node.targets)
    return isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)


def verdicts(name, cells):
    """Run `cells` after the chapter's imports, functions and constants; return what check said."""
    text = [c for c in CHAPTERS[name] if not has_tag(c, "solution") and not has_tag(c, "stub")]
    said, namespace = [], {"__name__": __name__}

    def run(nodes):
        exec(compile(ast.Module(nodes, []), name, "exec"), namespace)

    run([node for node in statements(text) if is_definition(node)])
    namespace["check"] = lambda label, answer: said.append((label, check(label, answer)))
    run(statements(cells))
    return said


@each_coding_exercise
def test_self_check_passes_on_the_solution(name, exercise):
    cells = [cell for cell in exercise.solution if f'check("{exercise.label}"' in cell.source]
    [(label, verdict)] = verdicts(name, cells)
    assert label == exercise.label
    assert verdict, verdict.message


@each_coding_exercise
def test_self_check_fails_on_the_stub_with_a_hint(name, exercise):
    [(label, verdict)] = verdicts(name, [exercise.stub])
    hint = checks_of(int(name[:2]))[exercise.label].hint
    assert label == exercise.label
    assert not verdict
    assert len(hint) > 20 and hint in verdict.message


@each_coding_exercise
@pytest.mark.parametrize("value", [None, 0.5])
def test_self_check_fails_on_an_answer_that_ignores_its_input(name, exercise, value):
    assert not check(exercise.label, lambda *args, **kwargs: value)


@each_chapter
def test_chapter_opens_with_a_question_its_aims_and_its_time(name):
    opening = CHAPTERS[name][0].source
    assert re.match(r"# [^\d\n].*\n\n\*\*[^*]+\?\*\*", opening)
    assert re.search(r"> \*\*In this chapter you will\*\*\n>\n> - ", opening)
    assert re.search(r"\*\*Time:\*\* \d+ minutes to read, \d+ for the exercises\.", opening)


@each_chapter
def test_chapter_ends_with_exercises_and_what_was_learned(name):
    cells = CHAPTERS[name]
    assert re.findall(r"(?m)^## (.+)", prose(cells))[-2:] == ["Exercises", "What you learned"]
    assert cells[-1].source.startswith("## What you learned")
    tagged = [cell for e in EXERCISES[name] for cell in (e.statement, e.stub, *e.solution) if cell]
    assert cells[-1 - len(tagged) : -1] == tagged


@each_chapter
def test_exercises_are_numbered_in_order_and_code_has_a_check(name):
    number, exercises = int(name[:2]), EXERCISES[name]
    assert len(exercises) >= 2
    assert [e.label for e in exercises] == [f"{number}.{i + 1}" for i in range(len(exercises))]
    assert prose(CHAPTERS[name]).count("### Exercise ") == len(exercises)
    coding = {e.label for e in exercises if e.kind == "Code"}
    assert coding and coding == {e.label for e in exercises if e.stub} == set(checks_of(number))


@each_chapter
def test_every_exercise_has_a_folded_solution(name):
    for exercise in EXERCISES[name]:
        assert exercise.solution, exercise.label
        assert exercise.solution[0].source.startswith("**Solution.**\n"), exercise.label
        for cell in exercise.solution:
            assert cell.metadata.jupyter.source_hidden, exercise.label
            if cell.cell_type == "code":
                assert cell.metadata.jupyter.outputs_hidden, exercise.label
                assert cell.source.startswith("# Solution\n"), exercise.label
    assert prose(CHAPTERS[name]).count("**Solution.**") == len(EXERCISES[name])


@each_chapter
def test_prose_is_plain_markdown_whose_links_lead_somewhere(name):
    text = prose(CHAPTERS[name])
    assert not re.findall(r"(?m)(?:```|:::)\{.*|\{[a-z:]+\}`.*|^\(\S+\)=$", text)
    keys = re.findall(r"@\w+\{([\w-]+),", (BOOK / "references.bib").read_text("utf-8"))
    assert {match["key"] for match in CITATION.finditer(text)} <= set(keys)
    pages = re.findall(r"(?:file|root): \w+/(\w+)", (BOOK / "_toc.yml").read_text("utf-8"))
    assert {name, *re.findall(r"(\w+)\.(?:ipynb|md)[#)]", text)} <= set(pages)


def test_the_first_seven_chapters_set_a_varied_course():
    course = [e for name in EXERCISES if int(name[:2]) <= 7 for e in EXERCISES[name]]
    assert len(course) >= 24
    assert {e.kind for e in course} == {"Pencil", "Code", "Exploration"}
    assert {e.difficulty for e in course} == {"easy", "medium", "hard"}


def test_every_equation_and_exercise_that_the_book_mentions_exists():
    pages = [prose(cells) for cells in CHAPTERS.values()]
    text = "\n".join(pages + [path.read_text("utf-8") for path in BOOK.glob("*.md")])
    equations = re.findall(r"\\tag\{(\d+\.\d+)\}", text)
    assert len(equations) == len(set(equations))
    mentions = re.findall(r"[Ee]quations?((?:(?:,|\s+and|\s+to)?\s+\(\d+\.\d+\))+)", text)
    assert set(re.findall(r"\d+\.\d+", "".join(mentions))) <= set(equations)
    labels = {exercise.label for exercises in EXERCISES.values() for exercise in exercises}
    assert set(re.findall(r"[Ee]xercise\s+(\d+\.\d+)", text)) <= labels
