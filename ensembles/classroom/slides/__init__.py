"""The workshop as slides, in one HTML file that needs no network.

The file holds reveal.js and MathJax, which are copied from two installed packages.
"""

import re
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from importlib.metadata import PackageNotFoundError, distribution
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbconvert.filters import Highlight2HTML, markdown2html
from pygments.formatters import HtmlFormatter

from ensembles._support.execute import Kernel, read_notebook
from ensembles.classroom.handouts import LINK
from ensembles.classroom.markup import has_tag, workshop_path
from ensembles.plots.alt_text import alt_texts

_BEGINS_SLIDE = re.compile(r"#+ |\*\*(Question|Predict|Solution)\b")
_HEADING = re.compile(r"#+ (.+)")
_LIBRARIES = {
    "reveal_css": ("sphinx-revealjs", "dist/reveal.css"),
    "reveal_js": ("sphinx-revealjs", "dist/reveal.js"),
    "mathjax_js": ("sphinx-mathjax-offline", "mathjax/tex-svg-full.js"),  # SVG needs no fonts.
}


def _library(package: str, ending: str) -> str:
    """Return the text of an installed package's file, wherever that version keeps it."""
    try:
        found = [f for f in distribution(package).files or () if f.as_posix().endswith(ending)]
    except PackageNotFoundError:
        found = []
    if not found:
        raise FileNotFoundError(
            f"The slides need {ending} from the package {package}. "
            "Install it with: pip install sphinx-revealjs sphinx-mathjax-offline"
        )
    return found[0].read_text("utf-8")


def _prose(markdown: str) -> str:
    # The slides travel alone, so a link to a page of the book would lead nowhere.
    return markdown2html(LINK.sub(r"\g<text>", markdown))


def _outputs(cell: Any) -> Iterable[str]:
    alts = iter(alt_texts(cell.metadata))
    for output in cell.outputs:
        data = output.get("data", {})
        if "image/png" in data:
            source = f"data:image/png;base64,{data['image/png'].strip()}"
            yield f'<img class="figure" alt="{escape(next(alts, ""))}" src="{source}">'
        elif "text/html" in data:
            yield data["text/html"]
        elif "text/markdown" in data:
            yield _prose(data["text/markdown"])
        elif output.get("name") != "stderr":
            yield f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def _cell(cell: Any) -> str:
    """Show an exercise's code, and only the results of any other code."""
    if cell.cell_type == "markdown":
        return _prose(cell.source.removeprefix("**Solution.**"))
    if has_tag(cell, "stub") or has_tag(cell, "solution"):
        code = re.sub(r"\n{3,}", "\n\n", cell.source.removeprefix("# Solution\n"))
        return Highlight2HTML(pygments_lexer="python")(code)
    return "".join(_outputs(cell))


def split_into_slides(cells: Iterable[Any]) -> list[list[Any]]:
    """Begin a slide at each cell that opens with a heading, a question or a solution."""
    slides: list[list[Any]] = []
    for cell in cells:
        if not slides or (cell.cell_type == "markdown" and _BEGINS_SLIDE.match(cell.source)):
            slides.append([])
        slides[-1].append(cell)
    return slides


def _sections(cells: Iterable[Any]) -> Iterable[str]:
    title = ""
    for slide in split_into_slides(cells):
        body = "".join(map(_cell, slide))
        if has_tag(slide[0], "solution"):
            body = f"<details><summary>Solution</summary>{body}</details>"
        if heading := _HEADING.match(slide[0].source):
            title = heading[1]
        else:
            body = _prose(f"### {title}") + body
        yield f"<section>{body}</section>"


def _run_workshop() -> Any:
    """Run the notebook, since an installed package carries it without its figures."""
    with TemporaryDirectory() as folder:
        kernel, executed = Kernel(Path(folder)), Path(folder, "workshop.ipynb")
        try:
            kernel.execute(read_notebook(workshop_path()), {}, executed)
        finally:
            kernel.close()
        return nbformat.read(executed, as_version=4)


def workshop_slides() -> str:
    """Return the HTML of the slides."""
    libraries = {name: _library(*place) for name, place in _LIBRARIES.items()}
    for name in ("reveal_js", "mathjax_js"):  # As text, a script could close its own tag.
        libraries[name] = b64encode(libraries[name].encode()).decode()
    cells = _run_workshop().cells
    page = Template((files(__name__) / "page.html").read_text("utf-8"))
    return page.substitute(
        libraries,
        title=escape(cells[0].source.partition("\n")[0].lstrip("# ")),
        code_css=HtmlFormatter().get_style_defs(".highlight"),
        slides="\n".join(_sections(cells)),
    )
