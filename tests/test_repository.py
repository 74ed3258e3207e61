"""What must stay in step: the notebooks with their twins, and conda's list with pip's."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement

from ensembles._support.execute import read_notebook

ROOT = Path(__file__).parents[1]
FOLDERS = [ROOT / "notebooks" / name for name in ("", "projects", "templates")]
NAMES = sorted(
    {
        path.relative_to(ROOT).with_suffix("").as_posix()
        for folder in FOLDERS
        for pattern in ("*.py", "*.ipynb")
        for path in folder.glob(pattern)
        if path.name != "conftest.py"
    }
)
each_notebook = pytest.mark.parametrize("name", NAMES)


def cells(path):
    return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in read_notebook(path).cells]


@each_notebook
def test_twins_hold_the_same_cells(name):
    assert cells(ROOT / f"{name}.py") == cells(ROOT / f"{name}.ipynb"), "run `make notebooks`"


@pytest.mark.slow
def test_syncing_a_chapter_leaves_its_comments_alone(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    header = (ROOT / "notebooks" / "01_ensembles.py").read_text("utf-8").partition("# %%")[0]
    header = re.sub(r".*comment_magics.*\n", "", header)  # A new chapter may lack this line.
    code = "# rm the outliers\n# why?\nx = 1"
    (tmp_path / "new.py").write_text(f"{header}# %%\n{code}\n", "utf-8")
    subprocess.run([sys.executable, "-m", "jupytext", "--sync", "new.py"], cwd=tmp_path, check=True)
    assert cells(tmp_path / "new.ipynb") == [("code", code, [])]


def test_the_notebooks_folder_holds_no_library_code():
    scripts = {path.relative_to(ROOT).as_posix() for path in (ROOT / "notebooks").rglob("*.py")}
    scripts = {name for name in scripts if ".ipynb_checkpoints" not in name}
    assert scripts == {"notebooks/conftest.py", *(f"{name}.py" for name in NAMES)}


@each_notebook
def test_notebook_was_run_from_top_to_bottom_and_cleanly(name):
    notebook = nbformat.read(ROOT / f"{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        words = {k: v for k, v in output.get("data", output).items() if not k.startswith("image/")}
        assert not re.search(
            r"[\s\"'(](/(home|Users|tmp|root|work)/|[A-Z]:\\\\Users)", json.dumps(words)
        )


def nbval(path):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "nbval",
        "--nbval",
        "--nbval-current-env",
        "-q",
        path.name,
    ]
    only_nbval = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=path.parent, env=only_nbval, capture_output=True, text=True)


@pytest.mark.slow
def test_nbval_catches_a_wrong_number_planted_in_a_chapter(tmp_path):
    chapter = nbformat.read(ROOT / "notebooks" / "04_marginal_likelihood.ipynb", as_version=4)
    place, output = next(
        (place, output)
        for place, cell in enumerate(chapter.cells)
        if "nbval-ignore-output" not in cell.metadata.get("tags", [])
        for output in cell.get("outputs", [])
        if re.search(r"\d\.\d", output.get("text", ""))
    )
    output.text = re.sub(r"(?<=\.)\d", lambda d: str(9 - int(d[0])), output.text, count=1)
    chapter.cells = chapter.cells[: place + 1]
    nbformat.write(chapter, tmp_path / "planted.ipynb")
    report = nbval(tmp_path / "planted.ipynb").stdout
    assert re.search(r"\b1 failed, \d+ passed", report) and "Cell outputs differ" in report


def test_conda_environment_lists_what_pip_would_install():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = {f"python{project['requires-python']}", "pip", "-e .", *project["dependencies"]}
    for extra in project["optional-dependencies"].values():
        wanted |= {line for line in extra if not line.startswith(project["name"])}
    *from_conda, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    # A marker steers pip among wheels, which conda does not use.
    wanted = {line for line in wanted if ";" not in line}
    for on_pypi, on_conda in [("jupyter-client", "jupyter_client"), ("tables", "pytables")]:
        wanted = {line.replace(on_pypi, on_conda) for line in wanted}
    assert {*from_conda, *rest["pip"]} == wanted


def allows(name, version, **machine):
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    return all(
        version in need.specifier
        for need in map(Requirement, needs)
        if need.name == name and (need.marker is None or need.marker.evaluate(machine))
    )


def test_installing_leaves_colabs_pins_alone():
    # From google-colab's own requirements; its notebook 6.5.7 holds jupyter-client below 8.
    pins = {
        "ipykernel": "6.17.1",
        "ipython": "7.34.0",
        "jupyter-client": "7.4.9",
        "pandas": "2.2.2",
    }
    assert all(allows(*pin) for pin in pins.items())


def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it():
    assert allows("numba", "0.62.1", sys_platform="darwin", platform_machine="x86_64")
    assert not allows("numba", "0.63.0", sys_platform="darwin", platform_machine="x86_64")
    assert allows("numba", "0.63.0", sys_platform="darwin", platform_machine="arm64")
