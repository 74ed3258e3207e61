"""The built book on a phone: its explorables, in Chromium with no network."""

import nbformat
import pytest

from ensembles.classroom.markup import chapter_paths

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect


def explorables(path):
    """Return the text before each of a chapter's explorables, with its HTML."""
    found, text = [], ""
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "markdown":
            text = cell.source
        for output in cell.get("outputs", []):
            if 'class="explorable"' in (html := output.get("data", {}).get("text/html", "")):
                found.append((text, html))
    return found


FOUND = {path.stem: found for path in chapter_paths() if (found := explorables(path))}
each_chapter = pytest.mark.parametrize("name", FOUND)


@pytest.fixture
def visit(open_page):
    """Open a chapter on a small phone, and unfold its explorables."""

    def open_chapter(name, **options):
        page = open_page(f"notebooks/{name}.html", width=360, **options)
        figures = page.locator(".explorable").all()
        assert len(figures) == len(FOUND.get(name, ()))
        for cover in page.locator(".explorable > summary:visible").all():
            expect(cover.locator("..").locator("img").first).to_be_hidden()
            cover.press("Enter")
        return page, figures

    return open_chapter


def seen(figure):
    """Return the pictures and the caption; fail if a picture cannot be drawn."""
    pictures = figure.locator("img").evaluate_all(
        "all => Promise.all(all.map(i => i.decode().then(() => fetch(i.src)).then(r => r.text())))"
    )
    return tuple(pictures), figure.locator(".explorable-caption").text_content()


def test_the_book_has_six_explorables_or_more():
    count = sum(map(len, FOUND.values()))
    assert count >= 6


@each_chapter
def test_each_is_small_and_follows_a_question(name):
    for text, html in FOUND[name]:
        is_film = html.startswith('<details class="explorable" open>')
        assert is_film or "?" in text.partition("**Predict, then try.**")[2]
        assert len(html.encode()) < 1_000_000


@each_chapter
def test_each_works_by_keyboard_on_a_phone(name, visit):
    page, figures = visit(name, color_scheme="dark")
    for figure in figures:
        expect(figure.get_by_role("slider").first).to_be_visible(timeout=30_000)
        sliders = figure.get_by_role("slider").all()
        sliders[0].focus()
        for slider in sliders:
            expect(slider).to_be_focused()
            label, reading = slider.locator("..").locator("span").all()
            expect(slider).to_have_accessible_name(label.text_content())
            assert slider.get_attribute("data-lm-suppress-shortcuts"), "JupyterLab needs this"
            views, spoken = [], []
            for key in ("Home", "ArrowRight", "End"):
                page.keyboard.press(key)
                views.append(seen(figure))
                spoken.append(slider.get_attribute("aria-valuetext"))
                assert spoken[-1] == reading.text_content()
            assert spoken[0] not in spoken[1:]
            pictures, captions = zip(*views, strict=True)
            assert len(set(pictures)) > 1 and len(set(captions)) > 1
            assert slider.bounding_box()["width"] >= 200
            page.keyboard.press("Tab")
        for image in figure.locator("img").all():
            box = image.bounding_box()
            assert len(image.get_attribute("alt").split()) >= 5
            assert box["width"] >= 240 and box["x"] >= 0 and box["x"] + box["width"] <= 360


def test_without_scripts_the_starting_picture_remains(visit):
    name = next(iter(FOUND))
    _, [live, *_] = visit(name)
    _, [still, *_] = visit(name, java_script_enabled=False)
    expect(live.get_by_role("slider").first).to_be_visible(timeout=30_000)
    expect(still).to_contain_text("A still picture")
    expect(still.get_by_role("slider")).to_have_count(0)
    assert still.locator("img").first.evaluate("image => image.naturalWidth") > 0
    assert still.locator(".explorable-caption").text_content() == seen(live)[1]


def test_the_film_waits_for_its_button_and_can_be_paused(visit):
    page, [film, *_] = visit("06_sampler")
    button, slider = film.get_by_role("button"), film.get_by_role("slider")
    expect(button).to_have_text("Play", timeout=30_000)
    page.clock.install(time=0)
    page.clock.pause_at(60)

    def pictures_shown_in(milliseconds):
        before = int(slider.input_value())
        page.clock.run_for(milliseconds)
        return int(slider.input_value()) - before

    assert slider.input_value() == "0" and pictures_shown_in(1000) == 0
    button.press("Enter")
    assert pictures_shown_in(1000) > 2 and button.text_content() == "Pause"
    button.press("Enter")
    assert pictures_shown_in(1000) == 0
    button.press("Enter")
    page.clock.run_for(20_000)
    assert slider.input_value() == slider.get_attribute("max") and button.text_content() == "Play"
