"""`ensembles slides` writes one file that works in Chromium with no network."""

from importlib.metadata import PackageNotFoundError

import nbformat
import pytest
from bs4 import BeautifulSoup

from ensembles.classroom import slides
from ensembles.classroom.markup import find_exercises, workshop_path
from ensembles.commands.cli import main

CELLS = nbformat.read(workshop_path(), as_version=4).cells
N_SLIDES = len(slides.split_into_slides(CELLS))
OVERFLOW = "s => Math.max(s.scrollHeight - s.clientHeight, s.scrollWidth - s.clientWidth)"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    pytest.importorskip("sphinx_revealjs", reason="the extra `slides` is not installed")
    path = tmp_path_factory.mktemp("talk") / "día 1" / "slides.html"
    assert main(["slides", str(path)]) == 0
    assert list(path.parent.iterdir()) == [path]
    return path


@pytest.fixture
def page(written, browser):
    """The slides on a projector; afterwards, no script may have failed or asked for a file."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1024, "height": 768}), []
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error))
    own = ("data:", "blob:", written.as_uri())
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.goto(written.as_uri())
    page.evaluate("MathJax.startup.promise")
    yield page
    context.close()
    assert not faults


def go_to(page, selector, **options):
    """Turn to the first slide that holds such an element, and return the element."""
    element = page.locator(selector, **options).first
    element.evaluate("e => Reveal.slide(Reveal.getIndices(e.closest('section')).h)")
    return element


def test_every_slide_is_typeset_folded_at_first_and_fits_when_opened(page):
    assert page.evaluate("Reveal.getTotalSlides()") == N_SLIDES > 20
    assert page.locator("mjx-container svg").count() > 50
    assert not page.locator("[data-mjx-error], details[open], .slides a:visible").count()
    for number in range(N_SLIDES):
        slide = page.locator("section.present")
        assert page.evaluate("Reveal.getIndices().h") == number
        assert slide.locator("h1, h2, h3").count() == 1
        for summary in slide.locator("summary").all():
            summary.click()
        assert not set("$\\|") & set(slide.inner_text()), number
        assert slide.evaluate(OVERFLOW) <= 1, f"slide {number + 1} does not fit"
        for picture in slide.locator("img").all():
            assert picture.evaluate("i => i.decode().then(() => i.naturalWidth && i.alt)")
        page.keyboard.press("ArrowRight")


def test_solutions_lie_only_inside_folds(written):
    deck = BeautifulSoup(written.read_text("utf-8"), "html.parser").select_one(".slides")
    last_lines = [
        next(line.strip() for line in e.solution[-1].source.splitlines() if "return" in line)
        for e in find_exercises(CELLS)
    ]
    assert all(line in deck.text for line in last_lines)
    for fold in deck("details"):
        fold.extract()
    assert not any(line in deck.text for line in last_lines)
    assert deck.text.count("raise NotImplementedError") == 3


@pytest.mark.parametrize("key", ["Enter", "Space"])
def test_a_key_opens_and_closes_a_solution_and_does_not_turn_the_slide(page, key):
    summary = go_to(page, "summary", has_text="Solution")
    code, place = page.locator("section.present pre"), page.evaluate("Reveal.getIndices().h")
    for is_shown in (True, False):
        assert code.is_visible() != is_shown
        summary.press(key)
        assert code.is_visible() == is_shown
    assert page.evaluate("Reveal.getIndices().h") == place


def test_the_slider_changes_the_picture_and_page_down_still_turns_the_slide(page):
    figure = go_to(page, ".explorable")
    place = page.evaluate("Reveal.getIndices().h")
    figure.locator("summary").click()
    before = figure.locator(".explorable-caption").inner_text()
    figure.locator("input").press("End")
    figure.locator(".explorable-caption", has_not_text=before).wait_for(timeout=10_000)
    page.keyboard.press("PageDown")
    assert page.evaluate("Reveal.getIndices().h") == place + 1


@pytest.mark.parametrize(("name", "cure"), [("old.html", "--overwrite"), ("a.pdf", "slides.html")])
def test_a_bad_name_gets_one_line_and_harms_nothing(tmp_path, capsys, name, cure):
    (tmp_path / "old.html").write_text("mine")
    assert main(["slides", str(tmp_path / name)]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cure in line and [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_missing_package_is_named(tmp_path, capsys, monkeypatch):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(slides, "distribution", missing)
    assert main(["slides", str(tmp_path / "slides.html")]) == 1
    assert "pip install sphinx-revealjs" in capsys.readouterr().err
