"""An explorable as one piece of HTML, which is a still picture wherever scripts do not run."""

import gzip
import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np


def as_html(content: dict[str, Any], alt: list[str], inches: float) -> str:
    """Return the starting position as plain markup, then all of `content` for ``sliders.js``."""
    sliders = content["sliders"]
    start = np.ravel_multi_index([s["start"] for s in sliders], [len(s["texts"]) for s in sliders])
    pictures = ""
    for panel, text in zip(content["panels"], alt, strict=True):
        svg = b64encode((panel["still"] + panel["moving"][panel["order"][start]]).encode()).decode()
        pictures += (
            f'<img alt="{escape(text)}" width="{inches * 96:.0f}" '
            f'src="data:image/svg+xml;base64,{svg}">'
        )
    settings = "; ".join(f"{s['label']}: {s['texts'][s['start']]}" for s in sliders)
    packed = b64encode(gzip.compress(json.dumps(content).encode(), mtime=0)).decode()
    script, style = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("sliders.js", "sliders.css")
    )
    # Even the starting picture may answer the question above it. A film follows no question.
    is_film = any(slider.get("plays") for slider in sliders)
    opened, hidden = (" open", " hidden") if is_film else ("", "")
    return (
        f'<details class="explorable"{opened}><summary{hidden}>'
        f"Make your prediction, then press here for the figure.</summary><style>{style}</style>"
        f'<div class="explorable-panels">{pictures}</div>'
        f'<div class="explorable-sliders"><em>A still picture ({escape(settings)}). '
        "For its sliders, run this cell or allow scripts.</em></div>"
        f'<p class="explorable-caption">{escape(content["captions"][start])}</p>'
        f'<script data-content="{packed}">{script}</script></details>'
    )
