"""Derive from a release all that it promised. To record one: ``python tests/releases.py COMMIT``.

A release promises what its API page lists, what its notebooks import, its commands' options, its
templates' parameters, and each module that it tells a reader to run.
"""

import inspect
import json
import os
import pkgutil
import re
import runpy
import subprocess
import sys
import tarfile
import tempfile
from contextlib import redirect_stdout, suppress
from io import BytesIO, StringIO
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORDS = ROOT / "tests" / "released"
LONGEST_DEFAULT = 1000  # A longer one is a table of prose, whose wording is no promise.


def parameters(function):
    return list(inspect.signature(getattr(function, "py_func", function)).parameters.values())


def spell(parameter):
    mark = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "kw "}
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    default = re.sub(r" at 0x\w+", "", default)
    if len(default) > LONGEST_DEFAULT:
        default = f"=<{type(parameter.default).__name__}>"
    return mark.get(parameter.kind.name, "") + parameter.name + default


def options_of(*command):
    """List a command's options and those of its subcommands, as in ``mystery set --seed``."""
    from ensembles.cli import main

    with redirect_stdout(StringIO()) as shown, suppress(SystemExit):
        main([*command, "--help"])
    usage, _, rest = shown.getvalue().partition("\n\n")
    found = [" ".join([*command, flag]) for flag in re.findall(r"--[\w-]+", usage)]
    if usage.endswith("..."):
        for subcommand in re.findall(r"(?m)^    (\w+)(?:  |$)", rest):
            found += options_of(*command, subcommand)
    return found


def _code_cells(notebook):
    return [c for c in json.loads(notebook.read_bytes())["cells"] if c["cell_type"] == "code"]


def template_parameters(root):
    """List each template's parameters, as in ``run seed``."""
    return [
        f"{template.stem} {name}"
        for template in sorted((root / "notebooks" / "templates").glob("*.ipynb"))
        for cell in _code_cells(template)
        if "parameters" in cell["metadata"].get("tags", [])
        for name in re.findall(r"(?m)^([a-z]\w*)(?::.*)? = ", "".join(cell["source"]))
    ]


def _names(root):
    # By its path, since the package that this process imports is the release's.
    package_names_in = runpy.run_path(ROOT / "ensembles/_support/imports.py")["package_names_in"]
    page = (root / "book" / "api.md").read_text("utf-8")
    names = set(re.findall(r"\.\. auto\w+:: ([\w.]+)", page))
    for notebook in (root / "notebooks").rglob("*.ipynb"):
        names |= package_names_in("".join(cell["source"]) for cell in _code_cells(notebook))
    for name in names:
        try:
            thing = pkgutil.resolve_name(name)
        except AttributeError:  # A variable had the name of a module.
            continue
        yield name
        if inspect.isclass(thing):
            yield from (f"{name}.{member}" for member in vars(thing) if member[0] != "_")


def _signature(name):
    thing = pkgutil.resolve_name(name)
    if inspect.isbuiltin(thing):  # Only later Pythons know its parameters.
        return None
    with suppress(TypeError, ValueError):  # It cannot be called, or is an error class.
        return [spell(parameter) for parameter in parameters(thing)]


def _promises(root):
    pages = [root / "Makefile", root / "README.md", *(root / "book").glob("*.md")]
    text = "".join(page.read_text("utf-8") for page in pages)
    return {
        "names": {name: _signature(name) for name in sorted(set(_names(root)))},
        "options": sorted(options_of()),
        "parameters": template_parameters(root),
        "programs": sorted(set(re.findall(r"-m (ensembles(?:\.[a-z_]+)+)(?![\w.])", text))),
    }


def is_in_history(commit):
    with suppress(FileNotFoundError):  # There is no git.
        asked = subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, capture_output=True)
        return asked.returncode == 0
    return False


def derive(commit):
    """Unpack a commit, and ask its own code in a process of its own."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        settings = os.environ | {"PYTHONPATH": folder}
        return json.loads(
            subprocess.check_output([sys.executable, __file__, "--in", folder], env=settings)
        )


if __name__ == "__main__":
    if sys.argv[1] == "--in":
        print(json.dumps(_promises(Path(sys.argv[2]))))
    else:
        # One name a line.
        text = re.sub(r"\n   | *\n  (?=\])", "", json.dumps(derive(sys.argv[1]), indent=1))
        (RECORDS / f"{sys.argv[1]}.json").write_text(text + "\n", "utf-8")
