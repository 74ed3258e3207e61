"""Students' copies of the chapters and projects: the text and the stubs, without the solutions."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ensembles._support.files import notebooks_folder
from ensembles.classroom.markup import (
    CITATION,
    Exercise,
    find_exercises,
    has_tag,
    lesson_paths,
    project_paths,
)

REFERENCE_PAGES = ("glossary.md", "notation.md")
_NOT_HANDED_OUT = ("article.ipynb", "supplement.ipynb")
YOUR_EXPERIMENT = "# Your experiment"
LINK = re.compile(r"\[(?P<text>[^\[\]]+)\]\((?P<path>[\w./]+\.(?:md|ipynb))(?P<place>#[^)]*)?\)")
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_HOW_TO_START = (
    "*This is your own copy. Choose **Run > Run All Cells** to draw its figures and fill in its "
    "numbers. Unfinished exercises will not stop it. Some code is folded: click it to open it.*"
)

# Where the notebook with a given file name is, seen from the page that links to it.
Locate = Callable[[str], str]


@dataclass
class Handout:
    """The files that were written, and those already there that were left alone."""

    written: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)


def relink(markdown: str, locate: Locate = str) -> str:
    """Point links at the copies that are handed out, and leave only the words of the others."""

    def replace(link: re.Match) -> str:
        name = link["path"].rpartition("/")[2]
        if name in _NOT_HANDED_OUT or (name.endswith(".md") and name not in REFERENCE_PAGES):
            return link["text"]
        path = name if name.endswith(".md") else locate(name)
        return f"[{link['text']}]({path}{link['place'] or ''})"

    return LINK.sub(replace, markdown)


def plain_cell(cell: Any, locate: Locate = str) -> Any:
    """Rebuild a cell from its source and alt text, so that nothing else can leak."""
    source = relink(cell.source, locate)  # Code may hold links too, in what it passes to `say`.
    if cell.cell_type == "code":
        metadata = {key: text for key, text in cell.metadata.items() if key == "alt"}
        # JupyterLab folds what the book hides. An explorable's code would give its answer away.
        hidden = has_tag(cell, "hide-input") or has_tag(cell, "remove-input")
        if hidden or "Explorable(" in cell.source:
            metadata["jupyter"] = {"source_hidden": True}
        return new_code_cell(source, metadata=metadata)
    return new_markdown_cell(source)


def as_notebook(cells: list[Any]) -> Any:
    """Return a notebook of `cells`, which is the same every time."""
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return new_notebook(
        cells=cells, metadata={"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    )


def _room_to_answer(exercise: Exercise) -> list[Any]:
    if exercise.stub:
        return [plain_cell(exercise.stub)]
    words = new_markdown_cell("*Your answer: double-click here to write it.*")
    return [words] if exercise.kind == "Pencil" else [new_code_cell(YOUR_EXPERIMENT), words]


def student_copy(
    chapter: Any, answers: Callable[[Exercise], list[Any]] = _room_to_answer, locate: Locate = str
) -> Any:
    """Return `chapter` with no outputs or pairing, and `answers` for each stub and solution."""
    exercises = {id(exercise.statement): exercise for exercise in find_exercises(chapter.cells)}
    cells = []
    for cell in chapter.cells:
        if not (has_tag(cell, "solution") or has_tag(cell, "stub")):
            cells.append(plain_cell(cell, locate))
        if id(cell) in exercises:
            cells += answers(exercises[id(cell)])
    cells.insert(1, new_markdown_cell(_HOW_TO_START))
    return as_notebook(cells)


def read_notebooks(paths: Iterable[Path]) -> dict[str, Any]:
    """Return the notebooks by their file names."""
    notebooks = {path.name: nbformat.read(path, as_version=4) for path in paths}
    if not notebooks:
        raise FileNotFoundError("This installation has no chapters; reinstall neuronal-ensembles.")
    return notebooks


def reference_pages(chapters: Mapping[str, Any], locate: Locate = str) -> dict[str, str]:
    """Return the glossary and the notation in plain Markdown, which JupyterLab can show."""
    prose = "\n".join(cell.source for chapter in chapters.values() for cell in chapter.cells)
    cited = {citation["key"]: citation["text"] for citation in CITATION.finditer(prose)}

    def entries(glossary: re.Match) -> str:
        return re.sub(r"(?m)^ +", "", re.sub(r"(?m)^(\S.*)\n", r"**\1.**\n", glossary[1]))

    # The pages lie beside the notebooks: in book/ in a checkout, and in _book/ in the wheel.
    book = notebooks_folder().with_name(notebooks_folder().name.replace("notebooks", "book"))
    pages = {}
    for name in REFERENCE_PAGES:
        text = (book / name).read_text("utf-8")
        text = re.sub(r"(?s)```\{glossary\}\n(.*?)```", entries, text)
        text = re.sub(r"\{cite:t\}`([\w-]+)`", lambda role: cited.get(role[1], role[1]), text)
        text = re.sub(r"\{[a-z:]+\}`~?", "`", text)
        pages[name] = relink(text, locate)
    return pages


def _create(path: Path, content: bytes) -> bool:
    """Write a new file and return True, or return False if anything has that name."""
    if path.is_dir():  # Windows reports a folder as a lack of permission.
        return False
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:
        # Left half-written, it would pass for a student's work next time.
        path.unlink()
        raise
    return True


def write_new_files(folder: Path, files: Mapping[str, Any]) -> Handout:
    """Write notebooks, text and bytes at their paths within `folder`, overwriting nothing."""
    handout = Handout()
    try:
        for name, content in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            data = content if isinstance(content, str | bytes) else f"{nbformat.writes(content)}\n"
            created = _create(path, data.encode() if isinstance(data, str) else data)
            (handout.written if created else handout.kept).append(path)
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise OSError(
            f"Cannot write in {folder} ({cause}); name a folder that you can write to."
        ) from error
    return handout


def write_handout(folder: Path) -> Handout:
    """Write a student's copy of each lesson and project, and the pages that they refer to."""
    notebooks = read_notebooks([*lesson_paths(), *project_paths()])
    copies = {name: student_copy(notebook) for name, notebook in notebooks.items()}
    return write_new_files(folder, copies | reference_pages(notebooks))
