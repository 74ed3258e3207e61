"""Let a notebook be downloaded from a book that was opened as local files.

There a browser shows a linked file instead of saving it, and forbids a page to read the file. A
page may still load a script. So each notebook gets a twin, NAME.ipynb.js, for ``downloads.js``.
"""

import json
from pathlib import Path
from typing import Any


def _write_twins(app: Any, error: Exception | None) -> None:
    for folder in ("_sources", "_downloads"):
        for notebook in Path(app.outdir, folder).rglob("*.ipynb"):
            text = json.dumps(notebook.read_bytes().decode())
            script = f"document.currentScript.notebook = {text};\n"
            notebook.with_suffix(".ipynb.js").write_text(script, "utf-8")


def setup(app: Any) -> dict[str, bool]:
    app.add_js_file("downloads.js", loading_method="defer")
    app.connect("build-finished", _write_twins)
    return {"parallel_read_safe": True}
