"""What `pip install .` gives someone who has no checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site-packages")
    return folder / "site-packages"


def names(folder, pattern):
    paths = (path.relative_to(folder) for path in folder.rglob(pattern))
    return {path.as_posix() for path in paths if ".ipynb_checkpoints" not in path.parts}


def test_it_carries_every_notebook_and_no_stored_output(installed):
    carried = installed / "ensembles" / "_notebooks"
    for pattern in ("*.ipynb", "*.csv", "*.npz", "*.json"):
        assert names(carried, pattern) == names(ROOT / "notebooks", pattern)
    for path in carried.rglob("*.ipynb"):
        assert not any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])


def test_its_modules_are_the_files_of_the_package(installed):
    modules = {n for n in names(installed / "ensembles", "*.py") if not n.startswith("_notebooks")}
    assert modules == names(ROOT / "ensembles", "*.py")


def test_it_hands_out_the_same_exercises_as_the_checkout(installed, tmp_path):
    def hand_out(folder):
        out = tmp_path / folder.name
        command = [sys.executable, "-m", "ensembles", "exercises", out]
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": ""}, check=True)
        return {path.name: path.read_bytes() for path in out.iterdir()}

    handed_out = hand_out(installed)
    assert len(handed_out) > 20 and handed_out == hand_out(ROOT)
    assert "workshop.ipynb" in handed_out


def test_it_makes_the_slides_with_their_figures(installed, tmp_path):
    pytest.importorskip("sphinx_revealjs", reason="the extra `slides` is not installed")
    command = [sys.executable, "-m", "ensembles", "slides", tmp_path / "slides.html"]
    subprocess.run(command, cwd=installed, env=os.environ | {"PYTHONPATH": ""}, check=True)
    n_figures = (ROOT / "notebooks" / "workshop.ipynb").read_text("utf-8").count('"image/png"')
    slides = (tmp_path / "slides.html").read_text("utf-8")
    assert slides.count('<img class="figure"') == n_figures > 0
