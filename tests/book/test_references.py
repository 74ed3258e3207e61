"""A mention of an equation, an exercise or a chapter is a link to it."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

EXTENSIONS = Path(__file__).parents[2] / "book" / "_ext"
FIRST, SECOND, THIRD = (f"notebooks/05_a.html#equation-5-{n}" for n in (1, 2, 3))
EXERCISES = [f"notebooks/05_a.html#exercise-5-{n}" for n in (1, 2)]
LINKED = {
    "See equation (5.1).": {"equation (5.1)": FIRST},
    "See equation\n(5.1), or equation 5.2.": {"equation (5.1)": FIRST, "equation 5.2": SECOND},
    "Equations (5.1) and (5.2)": {"Equations (5.1)": FIRST, "(5.2)": SECOND},
    "*From (5.1) to (5.3)*": {"(5.1)": FIRST, "(5.3)": THIRD},
    "Exercise 5.2, 0.5 of it": {"Exercise 5.2": EXERCISES[1]},
    "exercises 5.1\nand 5.2.": {"exercises 5.1": EXERCISES[0], "5.2": EXERCISES[1]},
    "Do exercise W.1.": {"exercise W.1": "notebooks/06_b.html#exercise-w-1"},
    "In chapter 5, 20 neurons": {"chapter 5": "notebooks/05_a.html"},
    "chapters 5 to 6": {"chapters 5": "notebooks/05_a.html", "6": "notebooks/06_b.html"},
    "[chapter 5](notebooks/06_b.ipynb)": {"chapter 5": "notebooks/06_b.html"},
    "`equation (5.1)`, $(5.1)$, f(5.1), 2.5 (5.1) and (0.5)": {},
    "chapter 5 of that book, chapter 28 of MacKay, and the paper's equation (8)": {},
}
MISSING = ["equation (5.9)", "(5.8)", "exercise 5.7", "chapter 44"]


def exercise(label):
    heading = f"### Exercise {label}: Title\n\n*Pencil, easy.* Do it."
    return new_markdown_cell(heading, metadata={"tags": ["exercise"]})


@pytest.fixture(scope="module")
def small_book(tmp_path_factory):
    """A book of three pages, built with this book's extensions and scripts."""
    root = tmp_path_factory.mktemp("small_book")
    (root / "notebooks").mkdir()
    said = new_output("display_data", {"text/markdown": "Said with equation\n(5.2)."})
    solution = "**Solution.**\n\nUse exercise 5.1.\n\n$$\nc \\tag{5.3}\n$$"
    first = [
        new_markdown_cell("# A\n\n$$\na \\tag{5.1}\n$$\n\n$$\nb \\tag{5.2}\n$$"),
        new_code_cell("say(text)", outputs=[said]),
        new_markdown_cell("<details>\n<summary>Answer</summary>\n\nBy (5.3).\n\n</details>"),
        new_markdown_cell("A long way down.\n\n" * 60),
        exercise("5.1"),
        exercise("5.2"),
        new_markdown_cell(solution, metadata={"tags": ["solution"]}),
    ]
    second = [new_markdown_cell("# B\n\n" + ", then ".join(MISSING)), exercise("W.1")]
    for name, cells in ("05_a", first), ("06_b", second):
        nbformat.write(new_notebook(cells=cells), root / "notebooks" / f"{name}.ipynb")
    (root / "index.md").write_text(
        "\n\n".join(["# Front", *LINKED, "```{toctree}\n:glob:\nnotebooks/*\n```"])
    )
    (root / "conf.py").write_text(
        f"import sys; sys.path.append({str(EXTENSIONS)!r})\n"
        "extensions = ['myst_nb', 'sphinx_exercise', 'chapter_pages', 'cross_references']\n"
        "myst_enable_extensions = ['dollarmath']\n"
        "nb_execution_mode, nb_render_markdown_format = 'off', 'myst'\n"
        "mathjax_path = 'mathjax/none.js'\n"
        f"html_static_path = [{str(EXTENSIONS.parent / '_static' / 'targets.js')!r}]\n"
        "html_js_files, exclude_patterns = ['targets.js'], ['out', 'jupyter_execute']\n"
    )
    command = [sys.executable, "-m", "sphinx", "-W", "--keep-going", "-q", ".", "out"]
    return root / "out", subprocess.run(command, cwd=root, capture_output=True, text=True)


def links(tag):
    return {" ".join(link.text.split()): link["href"] for link in tag("a")}


def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def test_each_form_of_mention_is_linked_and_nothing_else(small_book):
    paragraphs = parsed(small_book[0] / "index.html").select("#front > p")
    assert dict(zip(LINKED, map(links, paragraphs), strict=True)) == LINKED
    assert paragraphs[2].text == "Equations (5.1) and (5.2)"


def test_mentions_are_linked_in_outputs_answers_and_solutions(small_book):
    page = parsed(small_book[0] / "notebooks/05_a.html")
    assert [links(part) for part in page.select(".cell_output, details")] == [
        {"equation (5.2)": "#equation-5-2"},
        {"(5.3)": "#equation-5-3"},
        {"exercise 5.1": "#exercise-5-1"},
    ]


def test_a_mention_with_no_target_fails_the_build(small_book):
    _, built = small_book
    assert built.returncode != 0
    assert re.findall(r"The text says '(.+?)'", built.stderr) == MISSING
    assert built.stderr.count("WARNING") == len(MISSING), built.stderr


@pytest.mark.parametrize("start", ["index.html", "notebooks/05_a.html"])
def test_a_target_inside_a_fold_is_shown(start, small_book, open_page):
    from playwright.sync_api import expect

    page = open_page(start, root=small_book[0])
    if start != "index.html":
        page.get_by_text("Answer").click()
    page.get_by_role("link", name="(5.3)").click()
    expect(page.locator("#equation-5-3")).to_be_visible()
    expect(page.locator("#equation-5-3")).to_be_in_viewport()


def test_a_link_from_another_page_arrives_at_its_typeset_equation(open_page):
    from playwright.sync_api import expect

    page = open_page("book/notation.html", typeset=True)
    page.get_by_role("link", name="(5.6)").first.click()
    equation = page.locator("#equation-5-6")
    expect(equation.locator("mjx-math")).to_be_visible(timeout=120_000)
    page.evaluate("async () => { await MathJax.startup.promise }")
    expect(equation).to_be_in_viewport(ratio=0.9)
    assert equation.bounding_box()["y"] >= 40, "the bar at the top covers it"


def test_no_mention_in_the_book_is_left_without_a_link(pages):
    mention = re.compile(r"(?i)\b(equation|exercise)s?\s+\(?\w+\.\d+(?!\d|\)?\s+of\s+that\s+book)")
    not_prose = "a, pre, code, script, summary, h1, h2, h3, .admonition-title, .explorable"
    for name, page in pages.items():
        left_out = {id(text) for tag in page.select(not_prose) for text in tag.strings}
        prose = "".join("|" if id(text) in left_out else text for text in page.article.strings)
        assert not [found[0] for found in mention.finditer(prose)], name


def test_every_link_in_the_book_leads_to_an_anchor_that_exists(pages):
    anchors = {name: {"", *(tag["id"] for tag in page(id=True))} for name, page in pages.items()}
    n_equations = 0
    for name, page in pages.items():
        for link in page.select("article a.reference.internal:not(.download, .image-reference)"):
            address = urlsplit(link["href"])
            target = Path(address.path).stem or name
            assert address.fragment in anchors[target], f"{name}: {link}"
            if number := re.fullmatch(r"equation-(\w+)-(\d+)", address.fragment):
                n_equations += 1
                label = ".".join(number.groups()).upper()
                formula = pages[target].find(id=address.fragment)
                formula = formula if formula.name == "div" else formula.parent
                assert label in link.text and rf"\tag{{{label}}}" in formula.text
    assert n_equations > 100
