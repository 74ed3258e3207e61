"""Every page on a phone 390 px wide, light and dark. One visit to a page serves all its checks."""

import re
from pathlib import Path

import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

HERE = Path(__file__).parent
PAGES = re.findall(r"(?:file|root): (\S+)", (HERE.parents[1] / "book/_toc.yml").read_text("utf-8"))
FIND_FAULTS = (HERE / "phone_faults.js").read_text("utf-8")
UNFOLD = "document.querySelectorAll('article details').forEach(fold => fold.open = true)"


@pytest.mark.parametrize("name", PAGES)
def test_nothing_is_cut_off_or_illegible(name, open_page):
    page = open_page(f"{name}.html", typeset=True, color_scheme="light")
    page.evaluate(UNFOLD)
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        page.wait_for_selector(f"html[data-theme={scheme}]")
        faults = page.evaluate(FIND_FAULTS)
        assert not faults, "\n".join([f"In {scheme} mode:", *faults])


@pytest.mark.parametrize(
    ("style", "fault"),
    [
        ("article h1 { width: 600px }", "the page scrolls sideways"),
        (".pst-scrollable-table-container { overflow-x: hidden !important }", "cut off"),
        ("html article [data-more] { box-shadow: none !important }", "scrolls with no sign"),
        ("article p { color: #ddd !important }", "faint"),
    ],
)
def test_a_planted_fault_is_found(style, fault, open_page):
    page = open_page("book/formats.html")
    page.add_style_tag(content=style)
    assert any(found.startswith(fault) for found in page.evaluate(FIND_FAULTS))


def test_a_wide_formula_or_table_scrolls_by_keyboard_to_its_end(open_page):
    page = open_page("notebooks/02_spikes_to_light.html", width=300, typeset=True)
    formula = page.locator("div.math[data-more]").first
    table = open_page("book/formats.html").locator("[data-more]:has(table)").first
    for box in formula, table:
        expect(box).to_have_attribute("data-more", "right")
        box.focus()
        box.page.keyboard.press("Shift+Tab")
        box.page.keyboard.press("Tab")
        expect(box).to_be_focused()
        for _ in range(15):
            box.page.keyboard.press("ArrowRight")
        expect(box).to_have_attribute("data-more", "left")
