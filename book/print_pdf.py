"""Print the built book to one PDF, as ``make pdf`` does.

Jupyter Book's own PDF builder fails on folded cells, so this joins the ordinary pages instead.
"""

import argparse
import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_CONTENTS = Path(__file__).with_name("_toc.yml")
_PAGE_WITH_MATHS = "notebooks/article.html"  # lends its style sheets and MathJax to the rest
_MARGINS: Any = dict.fromkeys(("top", "bottom", "left", "right"), "18mm")
_PAGE_NUMBER = '<div class="pageNumber" style="width:100%; text-align:center; font-size:9px"></div>'

_FOLDS = (
    "details:not([class]), details.solution, details.explorable:not([open]), details.below-input"
)
_STYLE = """
    article { break-before: page; }
    article :is(h1, h2, h3, summary) { break-after: avoid; }
    article :is(div.math, tr, .explorable) { break-inside: avoid; }
    article details { display: block; }
    .headerlink, .copybtn { display: none !important; }
"""
# Paper does not scroll, so whatever is too wide is made smaller.
_TEXT_WIDTH = 820  # A4 without its margins, in pixels at the scale of printing
_SHRINK = """() => {
    for (const box of document.querySelectorAll(
        "div.math, .pst-scrollable-table-container, .cell_output, pre")) {
        const share = box.clientWidth / box.scrollWidth;
        if (share < 0.998) box.style.zoom = 0.97 * share;
    }
}"""


def _parse(html: str) -> Any:
    return BeautifulSoup(html, "html.parser")


def _read(path: Path) -> Any:
    return _parse(path.read_text("utf-8"))


def _pages_in_order(site: Path) -> Iterator[tuple[str, Any]]:
    # The pages' own "next" links can be out of date after a partial rebuild.
    for name in re.findall(r"(?:file|root): (\S+)", _CONTENTS.read_text("utf-8")):
        yield Path(name).name, _read(site / f"{name}.html").select_one("article.bd-article")


def _keep_still_pictures(article: Any) -> None:
    """Leave each figure with sliders at its starting position, and say which that is."""
    for script in article.select(".explorable script"):
        script.decompose()
    for note in article.select(".explorable-sliders em"):
        note.string = note.text.partition(" For its sliders")[0] + " The web page has sliders."


def _move_folds_to_the_end(article: Any) -> None:
    """Paper cannot fold, so number what is folded and print it after the chapter.

    Folded code only draws a figure or checks a number, and is left out.
    """
    for code in article.select("details.above-input"):
        code.decompose()
    folds = article.select(f":is({_FOLDS}, details.above-output):not(details *)")
    if folds:
        article.append(_parse("<h2>Answers, hints and solutions</h2>"))
    for number, fold in enumerate(folds, start=1):
        kinds = fold.get("class", ())
        title = "Figure" if "explorable" in kinds else "Output" if "hide" in kinds else ""
        title = f"[{number}] {title or fold.summary.text}"
        # An explorable's code is folded with it, since it may assert the answer.
        moved = fold.find_parent(class_="cell") if "explorable" in kinds else fold
        link = f'<a href="#fold-{number}">{escape(title)}</a>'
        moved.replace_with(_parse(f'<p id="place-{number}">{link}: at the end of the chapter.</p>'))
        fold["id"] = f"fold-{number}"
        fold.summary.clear()
        fold.summary.append(_parse(f'<a href="#place-{number}">{escape(title)}</a>'))
        article.append(moved)
    for fold in article.select("details"):
        fold["open"] = ""
    for box in article.select(".dropdown"):
        box["class"].remove("dropdown")


def _link_within_one_file(name: str, article: Any) -> None:
    """Put its page's name before each anchor, since many pages have an "Exercises", say."""
    for tag in article.select("[id]:not(.cell_output *), .math[id], details[id]"):
        tag["id"] = f"{name}--{tag['id']}"
    article["id"] = f"{name}--"
    for link in article.select("a[href]"):
        address = urlsplit(link["href"])
        if not address.scheme:
            link["href"] = f"#{Path(address.path).stem or name}--{address.fragment}"


def joined_pages(site: Path) -> str:
    """Return one HTML page that holds the whole book."""
    whole = _read(site / _PAGE_WITH_MATHS)
    whole.title.string = "Neuronal ensembles"
    whole.body.clear()
    for name, article in _pages_in_order(site):
        _keep_still_pictures(article)
        _move_folds_to_the_end(article)
        _link_within_one_file(name, article)
        whole.body.append(article)
    anchors = {f"#{tag['id']}" for tag in whole.select("[id]")}
    for link in whole.select('a[href^="#"]'):
        if link["href"] not in anchors:  # It led to a file beside the pages.
            link.unwrap()
    whole.head.append(_parse(f"<style>{_STYLE}</style>"))
    return str(whole)


def print_pdf(site: Path, pdf: Path) -> None:
    program = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if program is None:
        raise SystemExit("There is no Chromium or Chrome on the PATH; install one.")
    joined = (site / _PAGE_WITH_MATHS).resolve().with_name("whole_book.html")
    joined.write_text(joined_pages(site), "utf-8")
    try:
        with sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=program).new_page()
            page.set_viewport_size({"width": _TEXT_WIDTH, "height": 1000})
            page.emulate_media(media="print")
            page.goto(joined.as_uri(), timeout=0)
            page.evaluate("() => MathJax.startup.promise.then(() => document.fonts.ready)")
            page.evaluate(_SHRINK)
            page.pdf(
                path=pdf,
                format="A4",
                margin=_MARGINS,
                scale=0.8,
                outline=True,
                tagged=True,
                display_header_footer=True,
                header_template="<span></span>",
                footer_template=_PAGE_NUMBER,
            )
    finally:
        joined.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path, help="the folder of the built pages")
    parser.add_argument("pdf", type=Path)
    arguments = parser.parse_args()
    print_pdf(arguments.site, arguments.pdf)
    print(f"The book is in {arguments.pdf}")
