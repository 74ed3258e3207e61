"""What an explorable sends to the page. tests/book/test_sliders.py drives it in a browser."""

import gzip
import io
import json
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from ensembles.tools.explorables import Explorable, Slider


@pytest.fixture
def show(monkeypatch):
    """Show a figure, and return its HTML with the content that its script will unpack."""
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, raw: shown.append(data))

    def run(figure, *arguments):
        figure.show(*arguments)
        page = BeautifulSoup(shown.pop()["text/html"], "html.parser")
        return page, json.loads(gzip.decompress(b64decode(page.script["data-content"])))

    return run


def picture(panel, position):
    return panel["still"] + panel["moving"][panel["order"][position]]


def red_line(svg):
    [path] = [e for e in ElementTree.fromstring(svg).iter() if "#ff0000" in e.get("style", "")]
    return [float(number) for number in re.findall(r"[\d.]+", path.get("d"))]


def test_each_position_is_what_matplotlib_would_draw_and_the_limits_fit_them_all(show):
    figure, lines = Explorable(["a line"]), []
    [ax] = figure.axes

    def draw(slope, lift):
        lines.extend(ax.plot([0, 1], [lift, lift + slope], color="red"))
        return f"{slope} and {lift}"

    page, content = show(figure, draw, Slider("m", [1, 2, 30], 2), Slider("c", [-5, 0], 0))
    assert content["captions"] == [f"{m} and {c}" for m in (1, 2, 30) for c in (-5, 0)]
    assert ax.get_ylim()[0] < -5 and ax.get_ylim()[1] > 30
    for position, line in enumerate(lines):
        for other in lines:
            other.set_visible(other is line)
        ax.figure.savefig(whole := io.StringIO(), format="svg")
        drawn = red_line(picture(content["panels"][0], position))
        assert drawn == pytest.approx(red_line(whole.getvalue()), abs=0.1)

    still = b64decode(page.img["src"].partition(",")[2]).decode()
    assert still == picture(content["panels"][0], 3)
    assert page.p.text == "2 and 0" and "m: 2; c: 0" in page.em.text


def test_nothing_is_shown_until_the_reader_has_predicted(show):
    page, _ = show(Explorable("a panel"), lambda k: "the answer", Slider("k", [1, 2]))
    assert not page.details.has_attr("open") and "prediction" in page.summary.text
    assert page.img.find_parent("details") and page.p.find_parent("details")


def test_a_heat_map_keeps_the_colour_of_every_entry(show):
    figure, values = Explorable(["a map"]), np.random.default_rng(0).random((2, 40, 50))
    images = []

    def draw(k):
        images.append(figure.axes[0].imshow(values[k], vmin=0, vmax=1, interpolation="nearest"))
        return "noise"

    _, content = show(figure, draw, Slider("k", [0, 1]))
    for k, image in enumerate(images):
        [png] = re.findall(r'base64,([^"]+)', picture(content["panels"][0], k))
        stored = Image.open(io.BytesIO(b64decode(png))).convert("RGBA")
        np.testing.assert_array_equal(stored, image.to_rgba(values[k], bytes=True))


def test_a_panel_that_ignores_a_slider_is_stored_once_and_in_the_same_colour(show):
    figure = Explorable(["left", "right"])

    def draw(a, b):
        figure.axes[0].plot([0, a], label="a")
        figure.axes[1].plot([a, b])
        return "two lines"

    _, content = show(figure, draw, Slider("a", [1, 2]), Slider("b", [3, 4, 5]))
    assert [panel["order"] for panel in content["panels"]] == [[0, 0, 0, 1, 1, 1], [*range(6)]]
    assert [text.get_text() for text in figure.axes[0].figure.legends[0].texts] == ["a"]


def test_words_are_shown_as_written_and_the_page_is_reproducible(show):
    words = 'α < "β" & </script><b>'
    slider = Slider(words, ["x", "y"], start="y", text=str)
    first, second = (show(Explorable(words), lambda _: words, slider)[0] for _ in range(2))
    assert first.img["alt"] == first.p.text == words and words in first.em.text
    assert str(first) == str(second)


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: Slider("a", [1]), "two or more values"),
        (lambda: Slider("a", [0.11, 0.12], text="{:.1f}"), "tells them apart"),
        (lambda: Slider("a", [1, 2], start=3), "use one of its values"),
        (lambda: Explorable(["a panel", " "]), "a sentence for each panel"),
        (lambda: Explorable(["a panel"]).show(lambda: "words"), "needs a slider"),
        (lambda: Explorable(["a panel"]).show(print, Slider("a", [1, 2])), "return a caption"),
    ],
)
def test_a_mistake_is_named_with_its_cure(mistake, advice):
    with pytest.raises(ValueError, match=advice):
        mistake()


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        (lambda ax, k: ax.figure.colorbar(ax.imshow([[k]])), "add them before `show`"),
        (lambda ax, k: ax.set_title(f"k = {k}"), "in the caption"),
        (lambda ax, k: ax.set_xlabel(f"k = {k}"), "in the caption"),
    ],
)
def test_what_cannot_move_is_refused(change, advice):
    figure = Explorable(["a panel"])
    with pytest.raises(ValueError, match=advice):
        figure.show(lambda k: change(figure.axes[0], k) and "words", Slider("k", [1, 2]))
