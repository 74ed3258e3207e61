"""A panel as layers of SVG: one for what stays still, and one for each position of the sliders.

Laying out and lettering axes is nearly all the cost of a figure, and this way it is paid once.
"""

import io
import re
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from PIL import Image

DPI = 72  # SVG measures in points.
SETTINGS: dict[Any, Any] = {
    "image.composite_image": False,  # Compositing would draw hidden images too.
    "svg.fonttype": "path",
    "svg.hashsalt": "explorable",  # The same picture then gives the same text.
    "svg.image_inline": True,
}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])
_COORDINATES = re.compile(r' [dxy]="[^"]*"')
_FINER_THAN_A_TENTH = re.compile(r"(?<=\.\d)\d+")
_PNG = re.compile(r'(?<=data:image/png;base64,)[^"]+')


def _with_palette(match: re.Match[str]) -> str:
    """Store an opaque image in a byte a pixel, since a colour map has only 256 colours."""
    image = Image.open(io.BytesIO(b64decode(match[0])))
    if image.getchannel("A").getextrema() != (255, 255):
        return match[0]
    png = io.BytesIO()
    image.convert("RGB").quantize(256).save(png, "PNG")
    return b64encode(png.getvalue()).decode()


def _compact(svg: str) -> str:
    """Drop the prologue, the indentation and the digits that no screen can show."""
    svg = _PNG.sub(_with_palette, " ".join(svg[svg.index("<svg") :].split()))
    return _COORDINATES.sub(lambda match: _FINER_THAN_A_TENTH.sub("", match[0]), svg)


def _still_layer(figure: Figure) -> str:
    """Return the figure's visible parts as an SVG document that lacks its closing tag."""
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=2 * DPI, metadata=_NO_METADATA)
    return _compact(text.getvalue()).removesuffix("</svg>")


def _moving_layer(figure: Figure, artists: Sequence[Artist]) -> str:
    """Return the text that completes `_still_layer` with these hidden artists on top."""
    text = io.StringIO()
    width, height = figure.get_size_inches() * DPI
    renderer = RendererSVG(width, height, text, image_dpi=2 * DPI, metadata=_NO_METADATA)
    for artist in sorted(artists, key=Artist.get_zorder):
        if isinstance(artist, AxesImage) and artist.get_interpolation() == "nearest":
            artist.set_interpolation("none")  # One pixel an entry, for the browser to enlarge.
        artist.set_visible(True)
        artist.draw(renderer)
    renderer.finalize()
    return _compact(text.getvalue()).partition(">")[2]


def panel(figure: Figure, positions: Sequence[Sequence[Artist]]) -> dict[str, Any]:
    """Return a panel whose picture at position p is ``still + moving[order[p]]``."""
    still, places = _still_layer(figure), dict[str, int]()
    # A panel that follows only one of two sliders repeats its layers, which are stored once.
    order = [places.setdefault(_moving_layer(figure, drawn), len(places)) for drawn in positions]
    return {"still": still, "moving": list(places), "order": order}
