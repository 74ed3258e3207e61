"""Print the book to one PDF, from its build as a single page. ``make pdf`` does both steps."""

import argparse
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_MARGINS = dict.fromkeys(("top", "bottom", "left", "right"), "18mm")
_PAGE_NUMBER = '<div class="pageNumber" style="width:100%; text-align:center; font-size:9px"></div>'

# A link to a file of this machine would lead nowhere for the PDF's reader.
_DROP_LOCAL_LINKS = """() => document.querySelectorAll('a[href]').forEach(link => {
    const here = location.href.split('#')[0] + '#';
    if (link.protocol === 'file:' && !link.href.startsWith(here)) link.removeAttribute('href');
})"""


def print_pdf(page_file: Path, pdf: Path) -> None:
    program = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if program is None:
        raise SystemExit("There is no Chromium or Chrome on the PATH; install one.")
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program).new_page()
        page.goto(page_file.resolve().as_uri(), timeout=0)
        page.evaluate("() => MathJax.startup.promise")
        page.evaluate(_DROP_LOCAL_LINKS)
        page.pdf(
            path=pdf,
            format="A4",
            margin=_MARGINS,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template=_PAGE_NUMBER,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("built", type=Path, help="the folder of the singlehtml builder")
    parser.add_argument("pdf", type=Path)
    arguments = parser.parse_args()
    print_pdf(arguments.built / "book" / "intro.html", arguments.pdf)
    print(f"The book is in {arguments.pdf}")
