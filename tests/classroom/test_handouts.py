"""`ensembles exercises` writes notebooks with no solutions, and never harms a student's work."""

import json
import re
import shutil
from pathlib import Path

import nbformat
import pytest

from ensembles.classroom import handouts
from ensembles.classroom.markup import find_exercises, has_tag, lesson_paths
from ensembles.commands.cli import main


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class") / "wéek 1" / "notebooks"
    assert main(["exercises", str(folder)]) == 0
    return folder


each_chapter = pytest.mark.parametrize("path", lesson_paths(), ids=lambda path: path.stem)


@each_chapter
def test_a_copy_keeps_the_lesson_and_loses_the_solutions(fresh, path):
    cells = nbformat.read(path, as_version=4).cells
    copy = nbformat.read(fresh / path.name, as_version=4)
    lesson = [c.source for c in cells if c.cell_type == "code" and not has_tag(c, "solution")]
    code = [c.source for c in copy.cells if c.cell_type == "code"]
    assert [source for source in code if source != "# Your experiment"] == list(
        map(handouts.relink, lesson)
    )

    text = "\n".join(cell.source for cell in copy.cells)
    for exercise in find_exercises(cells):
        assert f"### Exercise {exercise.label}: " in text
        assert not any(cell.source in text for cell in exercise.solution)
    assert "../book/" not in text


@each_chapter
def test_a_copy_keeps_its_hints_and_answers_folded(fresh, path):
    def folded(cells):
        blocks = re.findall(r"(?s)<details>.*?</details>", "\n".join(c.source for c in cells))
        return list(map(handouts.relink, blocks))

    lesson = [c for c in nbformat.read(path, 4).cells if not has_tag(c, "solution")]
    assert folded(nbformat.read(fresh / path.name, 4).cells) == folded(lesson)


@each_chapter
def test_a_copy_is_a_valid_notebook_with_no_outputs_or_pairing(fresh, path):
    copy = json.loads((fresh / path.name).read_text("utf-8"))
    nbformat.validate(copy)
    assert set(copy["metadata"]) == {"kernelspec", "language_info"}
    assert not any(
        c.get("outputs") or set(c["metadata"]) - {"alt", "jupyter"} for c in copy["cells"]
    )


@pytest.mark.parametrize(
    ("source", "tags", "folded"),
    [
        ("table()", ["hide-input"], True),
        ("table()", ["remove-input", "nbval-ignore-output"], True),
        ("figure = Explorable(alt)", [], True),
        ("idea()", ["nbval-ignore-output"], False),
    ],
)
def test_a_copy_folds_the_code_that_the_book_hides(source, tags, folded):
    cell = handouts.plain_cell(nbformat.v4.new_code_cell(source, metadata={"tags": tags}))
    assert cell.source == source
    assert cell.metadata == ({"jupyter": {"source_hidden": True}} if folded else {})


def test_the_glossary_notation_and_projects_are_handed_out_with_links_that_work(fresh):
    assert len(list(fresh.glob("project_*.ipynb"))) == 5
    texts = {path.name: path.read_text("utf-8") for path in fresh.iterdir()}
    links = set(re.findall(r"\]\(([\w./]+\.(?:md|ipynb))", "".join(texts.values())))
    assert {"glossary.md", "notation.md"} < links <= set(texts)
    assert "\n\n**Bayes factor.**\nThe ratio" in texts["glossary.md"]
    assert "symbols of Kimura and Takeda (2023)" in texts["notation.md"]
    assert not re.findall(r"```\{|\{[a-z:]+\}`", texts["glossary.md"] + texts["notation.md"])


def test_a_second_run_restores_what_is_missing_and_touches_nothing_else(fresh, tmp_path, capsys):
    folder = shutil.copytree(fresh, tmp_path / "mine")
    edited, emptied, deleted, *_ = sorted(folder.iterdir())
    edited.write_text("my answers")
    emptied.write_text("")
    deleted.unlink()

    assert main(["exercises", str(folder)]) == 0
    assert (edited.read_text(), emptied.read_text()) == ("my answers", "")
    assert deleted.read_bytes() == (fresh / deleted.name).read_bytes()
    said = capsys.readouterr().out
    assert f"kept  {edited}" in said and f"wrote {deleted}" in said


def test_a_file_in_place_of_the_folder_gets_one_clear_line(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["exercises", str(tmp_path / "notes")]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "it is a file" in line and "name a folder" in line
    assert (tmp_path / "notes").read_text() == "mine"


def test_an_interrupted_write_leaves_nothing_that_could_pass_for_work(tmp_path, monkeypatch):
    real_open = Path.open

    def open_then_interrupt(path, mode="r", *args, **kwargs):
        file = real_open(path, mode, *args, **kwargs)
        if mode == "xb":
            file.write = interrupt
        return file

    def interrupt(content):
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "open", open_then_interrupt)
    with pytest.raises(KeyboardInterrupt):
        handouts.write_handout(tmp_path)
    assert list(tmp_path.iterdir()) == []
