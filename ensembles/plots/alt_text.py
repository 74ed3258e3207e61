"""Words for a reader who cannot see a figure, kept in the metadata of the cell that draws it.

In a notebook's ``.py`` twin that is ``# %% alt="..."``, or a list if the cell draws several.
"""

from collections.abc import Mapping
from html import escape
from typing import Any

PICTURES = ("image/png", "image/jpeg", "image/gif")


def alt_texts(cell_metadata: Mapping[str, Any]) -> list[str]:
    """Return the descriptions of a cell's figures, in the order in which it draws them."""
    alt = cell_metadata.get("alt", [])
    return [alt] if isinstance(alt, str) else list(alt)


def _describe(message: dict[str, Any]) -> dict[str, Any]:
    from IPython.core.getipython import get_ipython

    shell: Any = get_ipython()
    data = message["content"].get("data", {})
    kind = next((kind for kind in PICTURES if isinstance(data.get(kind), str)), None)
    cell_metadata = shell.kernel.get_parent().get("metadata", {})
    if kind and (waiting := alt_texts(cell_metadata)):
        alt, *cell_metadata["alt"] = waiting  # The cell's next figure takes the next text.
        picture = f'<img alt="{escape(alt)}" src="data:{kind};base64,{data[kind]}">'
        data.setdefault("text/html", picture)
    return message


def describe_figures_when_run() -> None:
    """Give alt text to the figures that this kernel goes on to show.

    JupyterLab sends each cell's metadata to the kernel, but shows alt text only in HTML.
    """
    from IPython.core.getipython import get_ipython

    publisher: Any = getattr(get_ipython(), "display_pub", None)
    if hasattr(publisher, "register_hook"):
        publisher.unregister_hook(_describe)
        publisher.register_hook(_describe)
