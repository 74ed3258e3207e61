"""Give each chapter Binder and Colab buttons, if the environment names the repository.

Colab opens one file from GitHub, and not the repository around it. So its button leads to a copy
that begins by installing the package. The copies are written to ``colab``, beside the built pages,
and the publishing workflow puts them on a branch of that name.
"""

import os
from pathlib import Path
from typing import Any

import nbformat

COLAB, COPIES = "https://colab.research.google.com", "colab"


def _repository() -> str:
    return os.environ.get("GITHUB_REPOSITORY", "")


def _commit() -> str:
    return os.environ.get("GITHUB_SHA") or "main"


def _switch_on(app: Any, config: Any) -> None:
    options = config.html_theme_options
    options["repository_url"] = f"https://github.com/{_repository()}"
    options["repository_branch"] = _commit()
    options["use_repository_button"] = True
    options["launch_buttons"] = {
        "binderhub_url": "https://mybinder.org",
        "colab_url": COLAB,
        "notebook_interface": "jupyterlab",
    }


def _point_at_copy(app: Any, page: str, template: str, context: Any, doctree: Any) -> None:
    for group in context.get("header_buttons", ()):
        for button in group.get("buttons", ()):
            if button.get("url", "").startswith(COLAB):
                button["url"] = f"{COLAB}/github/{_repository()}/blob/{COPIES}/{page}.ipynb"


def _write_copies(app: Any, error: Exception | None) -> None:
    # The same commit as the chapter's, so that the two cannot drift apart.
    archive = f"https://github.com/{_repository()}/archive/{_commit()}.zip"
    install = f'# Colab forgets this when it disconnects.\n%pip install --quiet "{archive}"'
    for page in app.env.found_docs:
        if (source := Path(app.env.doc2path(page))).suffix == ".ipynb":
            notebook = nbformat.read(source, as_version=4)
            notebook.metadata.pop("jupytext", None)
            notebook.cells.insert(0, nbformat.v4.new_code_cell(install, id="install"))
            copy = Path(app.outdir).with_name(COPIES) / f"{page}.ipynb"
            copy.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, copy)


def setup(app: Any) -> dict[str, bool]:
    if _repository():
        app.connect("config-inited", _switch_on, priority=100)
        app.connect("html-page-context", _point_at_copy, priority=900)
        app.connect("build-finished", _write_copies)
    return {"parallel_read_safe": True}
