"""Forward the address of a section that has moved to another page.

`moved_sections` in _config.yml gives, for an old page, each new page and the anchors that it took.
"""

import json
from typing import Any

_FORWARD = """{
  const forward = () => {
    const page = new Map(%s).get(location.hash.slice(1));
    if (page) location.replace(page + location.hash);
  };
  addEventListener("hashchange", forward);
  forward();
}"""


def _forward(app: Any, page: str, template: str, context: Any, doctree: Any) -> None:
    moves = [
        (anchor, app.builder.get_relative_uri(page, new_page))
        for new_page, anchors in app.config.moved_sections.get(page, {}).items()
        for anchor in anchors
    ]
    if moves:
        app.add_js_file(None, body=_FORWARD % json.dumps(moves))


def setup(app: Any) -> dict[str, bool]:
    app.add_config_value("moved_sections", {}, "html")
    app.connect("html-page-context", _forward)
    return {"parallel_read_safe": True}
