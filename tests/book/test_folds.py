"""Solutions, answers and hints stay out of sight until the reader asks for them."""

import re

import nbformat
import pytest

from ensembles._support.files import notebooks_folder
from ensembles.classroom.markup import has_tag

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect

NOTEBOOKS = {path.stem: nbformat.read(path, 4).cells for path in notebooks_folder().glob("*.ipynb")}
PREDICTING = sorted(
    name
    for name, cells in NOTEBOOKS.items()
    if any(re.search(r"\*\*Predict\b", cell.source) for cell in cells)
)

# For each "Predict" question, whatever is in view between it and its folded answer or solution.
IN_VIEW = """() => [...document.querySelectorAll("article p > strong")]
  .filter(word => /^Predict\\b/.test(word.textContent) && word.checkVisibility())
  .map(word => {
    const question = word.parentElement, seen = [];
    const walk = document.createTreeWalker(document.querySelector("article"), 1);
    walk.currentNode = question;
    while (walk.nextNode() && !walk.currentNode.matches("h1, h2, h3")) {
      const element = walk.currentNode;
      if (question.contains(element) || !element.checkVisibility()) continue;
      if (element.matches("summary") && /^(Answer$|Solution)/.test(element.textContent))
        return seen;
      if (element.matches(".cell_input")) {
        seen.push(...(element.textContent.match(/(\\bassert |\\bsay\\().*/g) ?? []));
      } else if (element.matches("p, li, pre, table, img, video, div.math")) {
        const text = element.alt ?? element.textContent;
        if (text.startsWith("Question.")) continue;
        if (!element.closest("summary, .cell_input")) seen.push(text);
      }
    }
    return [...seen, "no folded Answer before the next heading"];
  })"""


@pytest.mark.parametrize("name", PREDICTING)
def test_nothing_is_in_view_between_a_prediction_and_its_folded_answer(name, open_page):
    in_view = open_page(f"notebooks/{name}.html").evaluate(IN_VIEW)
    assert in_view and not any(in_view), in_view


def test_an_answer_or_a_figure_left_in_view_is_found(open_page):
    page = open_page("notebooks/02_spikes_to_light.html")
    question = page.locator("p", has_text="Predict, then try.")
    question.evaluate("p => p.insertAdjacentHTML('afterend', '<p>It fires.</p>')")
    assert page.evaluate(IN_VIEW) == [["It fires."]]
    page.locator(".explorable > summary").click()
    [seen] = page.evaluate(IN_VIEW)
    assert any(text.startswith("assert ") for text in seen)
    assert any(text.startswith("Firing rate against current") for text in seen)


def test_an_output_that_the_book_folds_is_folded_in_jupyterlab_too():
    for name, cells in NOTEBOOKS.items():
        for cell in cells:
            folded = cell.metadata.get("jupyter", {}).get("outputs_hidden")
            assert folded or not has_tag(cell, "hide-output"), f"{name}: {cell.source[:80]}"


def test_every_fold_is_served_shut_and_holds_its_own_text_alone(pages, site):
    for name, page in pages.items():
        served = next(site.glob(f"*/{name}.html")).read_text("utf-8")
        assert served.count("<details") == served.count("</details>"), name
        for fold in page.select("article details:not(.explorable)"):
            assert not fold.has_attr("open"), name
            assert fold.select(":scope > summary ~ *"), f"{name}: leave blank lines in {fold}"
            assert not fold.select("h1, h2, .exercise, .solution"), f"{name}: a fold is not closed"
        for word in page.select("article p > strong:-soup-contains('Question.')"):
            assert word.find_next(["summary", "h2", "h3"]).text == "Answer", word.parent.text


@pytest.mark.parametrize("scripts", [True, False], ids=["with scripts", "without scripts"])
def test_each_kind_opens_and_shuts_by_mouse_and_by_keyboard(scripts, open_page):
    page = open_page("notebooks/04_marginal_likelihood.html", java_script_enabled=scripts)
    assert page.locator("article details > :not(summary):visible").count() == 0
    for words in ("Answer", "Hint", "Solution to exercise 4.2"):
        summary = page.locator(f'summary:text-is("{words}")').first
        content = summary.locator("xpath=following-sibling::*").first
        for key in (None, "Enter", "Space"):
            for is_open in (True, False):
                summary.press(key) if key else summary.click()
                expect(content).to_be_visible(visible=is_open)
        page.keyboard.press("Shift+Tab")
        page.keyboard.press("Tab")
        expect(summary).to_be_focused()
