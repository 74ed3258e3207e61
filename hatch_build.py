"""Put the notebooks in the wheel, without their stored outputs.

The commands run the templates and copy the chapters, and neither needs the figures.
"""

import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_NOTEBOOK_FILES = (
    "*.ipynb",
    "projects/*.ipynb",
    "templates/*.ipynb",
    "templates/*.py",
    "templates/*.csv",
    "summaries/*.*",
)
_BOOK_PAGES = ("glossary.md", "notation.md")


def _without_outputs(path: Path) -> str:
    notebook = json.loads(path.read_bytes())
    notebook["metadata"].pop("widgets", None)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            cell["outputs"], cell["execution_count"] = [], None
    return json.dumps(notebook, indent=1)


class CarryNotebooks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = Path(tempfile.mkdtemp())
        if version == "editable":  # It reads the checkout's own.
            return
        carried, notebooks = build_data["force_include"], Path(self.root, "notebooks")
        for path in (path for pattern in _NOTEBOOK_FILES for path in notebooks.glob(pattern)):
            place = f"ensembles/_notebooks/{path.relative_to(notebooks).as_posix()}"
            source = path
            if path.suffix == ".ipynb":
                source = self._scratch / f"{path.parent.name}-{path.name}"
                source.write_text(_without_outputs(path), "utf-8")
            carried[str(source)] = place
        for name in _BOOK_PAGES:
            carried[str(Path(self.root, "book", name))] = f"ensembles/_book/{name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._scratch)
