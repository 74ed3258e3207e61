"""Turn the chapters' plain markup into the book's boxes, folded solutions and citations.

The notebooks hold no Sphinx directives, so they read as well in JupyterLab as they do here.
"""

import ast
from dataclasses import dataclass, field
from typing import Any

import nbformat
from docutils import nodes
from nbformat.v4 import new_markdown_cell
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from ensembles.classroom.markup import CITATION, Exercise, find_exercises
from ensembles.plots.alt_text import alt_texts


def _directive(text: str) -> Any:
    return new_markdown_cell(f"```{text}\n```")


def _box(cells: list[Any], exercise: Exercise) -> None:
    """Put an exercise in sphinx-exercise's box, and its solution in a fold that needs no script."""

    def position(cell: Any) -> int:
        return next(index for index, other in enumerate(cells) if other is cell)

    label = exercise.anchor
    statement, stub, solution = exercise.statement, exercise.stub, exercise.solution
    statement.source = statement.source.split("\n", 1)[1]
    cells.insert(
        position(statement), _directive(f"{{exercise-start}} {exercise.title}\n:label: {label}")
    )
    cells.insert(position(stub or statement) + 1, _directive("{exercise-end}"))
    if stub:
        stub.outputs = []
    if solution:
        solution[0].source = solution[0].source.removeprefix("**Solution.**").lstrip()
        summary = f"<summary>Solution to exercise {exercise.label}</summary>"
        cells.insert(
            position(solution[0]), new_markdown_cell(f'<details class="solution">{summary}')
        )
        cells.insert(position(solution[-1]) + 1, new_markdown_cell("</details>"))
    for cell in solution:
        cell.metadata.pop("jupyter", None)
        if cell.cell_type == "code":
            cell.source = cell.source.removeprefix("# Solution\n")


def _drop_closing_say(cell: Any) -> None:
    """Hide the `say` calls that end a cell, whose sentence would otherwise be read twice."""
    try:
        statements = ast.parse(cell.source).body
    except SyntaxError:  # IPython's magics are not Python.
        return
    kept = cell.source.splitlines()
    while statements and ast.unparse(statements[-1]).startswith("say("):
        kept = kept[: statements.pop().lineno - 1]
    if statements:
        cell.source = "\n".join(kept).rstrip()
    else:  # Emptying the cell would lose its output too.
        cell.metadata.tags = [*cell.metadata.get("tags", ()), "remove-input"]


def _rewrite(app: Any, docname: str, source: list[str]) -> None:
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = nbformat.reads(source[0], as_version=4)
    for exercise in find_exercises(notebook.cells):
        _box(notebook.cells, exercise)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = CITATION.sub(r"{cite:t}`\g<key>`", cell.source)
        elif cell.cell_type == "code":
            _drop_closing_say(cell)
    source[0] = nbformat.writes(notebook)


def _free_numbered_formulas(app: Any, doctree: Any) -> None:
    """Keep Sphinx from wrapping a formula of several lines in `split`, which forbids a tag."""
    for formula in doctree.findall(nodes.math_block):
        if r"\tag" in formula.astext():
            formula[:] = [nodes.Text(rf"\begin{{equation*}}{formula.astext()}\end{{equation*}}")]
            formula["nowrap"] = True


def _describe_figures(app: Any, doctree: Any) -> None:
    """Give each cell's figures the alt texts in its metadata."""
    for cell in doctree.findall(nodes.container):
        texts = alt_texts(cell.get("cell_metadata", {}))
        for image, text in zip(cell.findall(nodes.image), texts, strict=False):
            image["alt"] = text


def _keep_lettered_numbers(app: Any, env: Any) -> list[str]:
    """Show the workshop's exercises as W.1 and so on, where Sphinx would count 1, 2, 3."""
    for kinds in env.toc_fignumbers.values():
        numbers = kinds.get("exercise", {})
        for anchor in numbers:
            _, chapter, number = anchor.split("-")
            if chapter.isalpha():
                numbers[anchor] = chapter.upper(), number
    return []


def _drop_thebe(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Remove Jupyter Book's loader of a remote kernel, which it adds twice though it is unused."""
    context["script_files"] = [s for s in context["script_files"] if "thebe" not in str(s)]


@dataclass
class RoundBrackets(AuthorYearReferenceStyle):
    """Cite as "Neal (2000)", which is how the notebooks spell it."""

    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))


def setup(app: Any) -> dict[str, bool]:
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round_brackets", RoundBrackets)
    app.connect("source-read", _rewrite)
    app.connect("doctree-read", _free_numbered_formulas)
    app.connect("doctree-read", _describe_figures)
    app.connect("env-get-updated", _keep_lettered_numbers, priority=900)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True}
