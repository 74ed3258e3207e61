import json
import shutil
import subprocess
import sys
from contextlib import nullcontext
from functools import cache
from importlib import metadata

import nbformat
import pytest

import ensembles
from ensembles._support.execute import Kernel
from ensembles.sweep import code, gather, local
from ensembles.sweep.jobs import scratch_kernel

PYTHON = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
installed_libraries = cache(metadata.packages_distributions)  # A quarter of a second each time.


@pytest.fixture(scope="module")
def started_kernel():
    with scratch_kernel() as kernel:
        kernel.execute(nbformat.v4.new_notebook(metadata=PYTHON), {}, kernel.folder / "first.ipynb")
        yield kernel


@pytest.fixture
def kernel(started_kernel, monkeypatch):
    """One kernel for every sweep, since its imports take longer than a short run does."""
    monkeypatch.setattr(started_kernel, "kill", lambda: None)
    monkeypatch.setattr(local, "scratch_kernel", lambda: nullcontext(started_kernel))
    return started_kernel


@pytest.fixture
def no_figure(monkeypatch):
    """Leave out the figure, which takes longer to draw than a short sweep takes to run."""
    monkeypatch.setattr(gather, "comparison_figure", lambda *_: None)
    monkeypatch.setattr(gather, "save_figure", lambda *_: None)


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def write(home):
    """Return a function that writes the template mine.py."""

    def write(body="", parameters="data = 'none'"):
        (home / "mine.py").write_text(f'# %% tags=["parameters"]\n{parameters}\n# %%\n{body}')
        return home / "mine.py"

    return write


@pytest.fixture
def sweep(home, monkeypatch, capsys, no_figure):
    """Sweep mine.py, and return the table and what was said.

    Each run has a plain Python process, which starts ten times as fast as a Jupyter kernel.
    """

    def execute_plainly(kernel, notebook, output, folder, preamble):
        cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
        output.write_text(json.dumps(notebook))
        script = f"import os, sys; os.environ.update({kernel._settings})\n"
        script += f"sys.path.insert(1, {str(code.PACKAGE.parent)!r})\n"
        script += "\n".join([preamble, *cells])
        ended = subprocess.run([sys.executable, "-Bc", script], cwd=folder, capture_output=True)
        if ended.returncode:
            raise RuntimeError(ended.stderr.decode())

    def sweep(grid=None, out="runs", folder=home):
        table = ensembles.run_sweep(grid or {}, folder / out, template=folder / "mine.py")
        return table, "".join(capsys.readouterr())

    monkeypatch.setattr(Kernel, "execute_afresh", execute_plainly)
    monkeypatch.setattr(metadata, "packages_distributions", installed_libraries)
    return sweep


@pytest.fixture
def edit_package(tmp_path, monkeypatch):
    """Return a function that edits a copy of the package, which the sweep then takes for it."""
    copy = tmp_path.resolve() / "copy" / "ensembles"
    shutil.copytree(code.PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(code, "PACKAGE", copy)

    def edit(name):
        with (copy / name).open("a") as file:
            file.write("EDITED = True\n")

    return edit
