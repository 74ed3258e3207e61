"""Print the built book to one PDF, as ``make pdf`` does.

Jupyter Book's own PDF builder fails on folded cells, so this joins the ordinary pages instead.
"""

import argparse
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_FIRST_PAGE = "book/intro.html"
_PAGE_WITH_MATHS = "notebooks/article.html"  # lends its style sheets and MathJax to the rest
_MARGINS: Any = dict.fromkeys(("top", "bottom", "left", "right"), "18mm")
_PAGE_NUMBER = '<div class="pageNumber" style="width:100%; text-align:center; font-size:9px"></div>'


def _read(path: Path) -> Any:
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def _pages_in_order(site: Path) -> Iterator[tuple[str, Any]]:
    path: Path | None = site / _FIRST_PAGE
    while path is not None:
        page = _read(path)
        yield path.stem, page.select_one("article.bd-article")
        following = page.select_one("link[rel=next]")
        path = (path.parent / following["href"]).resolve() if following else None


def _link_within_one_file(name: str, article: Any) -> None:
    """Put its page's name before each anchor, since many pages have an "Exercises", say."""
    for tag in article.select("[id]:not(.cell_output *)"):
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
        _link_within_one_file(name, article)
        article["style"] = "break-before: page"
        whole.body.append(article)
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
            page.goto(joined.as_uri(), timeout=0)
            page.evaluate("() => MathJax.startup.promise")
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
