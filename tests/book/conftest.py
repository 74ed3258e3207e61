"""The built book, as parsed pages and in Chromium with no network."""

import pytest
from bs4 import BeautifulSoup

from ensembles._support.files import notebooks_folder


@pytest.fixture(scope="session")
def pages(site):
    """Each built page by its name."""
    notebooks = sorted(notebooks_folder().glob("*.ipynb"))
    found = [*site.glob("book/*.html"), *(site / f"notebooks/{p.stem}.html" for p in notebooks)]
    return {path.stem: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in found}


@pytest.fixture
def open_page(browser, site):
    """Open a page as a local file; afterwards, no script may have failed or gone online."""
    contexts, faults = [], []

    def open_(address, *, width=390, typeset=False, root=site, **options):
        screen = {"width": width, "height": 740}
        contexts.append(browser.new_context(offline=True, viewport=screen, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(120_000)
        if not typeset:  # Typesetting takes seconds.
            page.route("**/mathjax/**", lambda route: route.abort())
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith("http") and faults.append(r.url))
        page.goto(f"{root.as_uri()}/{address}")
        if typeset:
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            page.evaluate("async () => { await document.fonts.ready }")
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults
