"""The one page from which `make pdf` prints the book."""

import runpy
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
PRINTING = runpy.run_path(str(Path(__file__).parents[2] / "book" / "print_pdf.py"))


@pytest.fixture(scope="module")
def whole(site):
    return BeautifulSoup(PRINTING["joined_pages"](site), "html.parser")


def test_every_page_is_printed_with_its_formulas_and_figures(whole, pages):
    printed = {article["id"].removesuffix("--"): article for article in whole("article")}
    assert printed.keys() == pages.keys()
    for name, page in pages.items():
        for kind in (".math", "img", "table", ".cell_output", "details.solution"):
            assert len(printed[name].select(kind)) == len(page.article.select(kind)), (name, kind)


def test_what_the_site_folds_is_printed_open_after_its_chapter(whole):
    assert not whole.select("details:not([open]), .dropdown, .explorable script")
    chapter = whole.find(id="04_marginal_likelihood--")
    heading = chapter.find("h2", string="Answers, hints and solutions")
    folds = heading.find_next_siblings("details")
    assert len(folds) == len(chapter("details"))
    assert {fold.summary.text.split()[1] for fold in folds} >= {"Answer", "Hint", "Solution"}
    for fold in folds:
        place = chapter.find(id=fold.summary.a["href"][1:])
        assert place.a["href"] == f"#{fold['id']}" and place.a.text == fold.summary.text


@pytest.mark.parametrize("place", ["below-input", "above-output"])
def test_a_hidden_output_is_printed_after_the_chapter_and_hidden_code_is_not(place):
    article = BeautifulSoup(
        '<article><div class="cell">'
        '<details class="admonition hide above-input"><summary>Show</summary>code</details>'
        f'<details class="admonition hide {place}"><summary>Show</summary>42</details>'
        "</div><p>More text.</p></article>",
        "html.parser",
    ).article
    PRINTING["_move_folds_to_the_end"](article)
    assert article.get_text("|") == (
        "[1] Output|: at the end of the chapter.|More text.|"
        "Answers, hints and solutions|[1] Output|42"
    )


def test_links_between_pages_stay_links(whole, pages):
    selector = 'a[href*="equation-"], a[href*="exercise-"]'
    n_on_the_site = sum(len(page.article.select(selector)) for page in pages.values())
    anchors = {f"#{tag['id']}" for tag in whole(id=True)}
    assert len([a for a in whole.select(selector) if a["href"] in anchors]) == n_on_the_site


def test_a_short_book_prints(chromium, site, tmp_path, monkeypatch):
    names = PRINTING["print_pdf"].__globals__
    (tmp_path / "_toc.yml").write_text("root: book/bibliography")
    monkeypatch.setitem(names, "_CONTENTS", tmp_path / "_toc.yml")
    PRINTING["print_pdf"](site, tmp_path / "book.pdf")
    printed = (tmp_path / "book.pdf").read_bytes()
    assert printed.startswith(b"%PDF") and b"(Bibliography" in printed
    assert not list(site.rglob("whole_book.html"))
