"""What was released keeps working: the API page, the notebooks' imports and ``python -m``.

``released_names.json`` gives each name's parameters. Add to it at a release; never edit a line.
"""

import ast
import builtins
import dis
import inspect
import json
import pkgutil
import re
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from ensembles._support.moved import MOVED_MODULES
from ensembles.tools.figures.in_chapters import IN_CHAPTERS

RELEASED = json.loads((Path(__file__).parent / "released_names.json").read_text("utf-8"))


def parameters(function):
    return list(inspect.signature(getattr(function, "py_func", function)).parameters.values())


def spell(parameter):
    mark = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "kw "}
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    default = re.sub(r" at 0x\w+", "", default)
    return mark.get(parameter.kind.name, "") + parameter.name + default


def as_released(parameter, before):
    """Spell a parameter, letting a default that is a table gain entries but lose or change none."""
    for text in before:
        name, _, default = text.partition("=")
        is_table = name == spell(parameter).partition("=")[0] and default.startswith("{")
        if is_table and ast.literal_eval(default).items() <= parameter.default.items():
            return text
    return spell(parameter)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_takes_every_call_that_it_took(name):
    thing, before = pkgutil.resolve_name(name), RELEASED[name]
    if before is None:
        return
    now = [as_released(parameter, before) for parameter in parameters(thing)]
    in_order = [text for text in before if not text.startswith(("kw ", "*"))]
    assert now[: len(in_order)] == in_order
    assert set(before) <= set(now)
    assert all("=" in text or text.startswith("*") for text in set(now) - set(before))


@pytest.mark.parametrize("old", MOVED_MODULES)
def test_an_old_path_gives_the_new_module_itself(old):
    module = import_module(f"ensembles.{old}")
    assert module is import_module(f"ensembles.{MOVED_MODULES[old]}")
    assert module.__spec__.name == f"ensembles.{MOVED_MODULES[old]}"


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("ensembles.benchmarks.nothing")


@pytest.mark.parametrize(
    "module",
    ["replication.scorecard", "benchmarks.accuracy", "evaluation.ablation", "evaluation.speed"],
)
@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_a_released_entry_point_runs(module, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [module, "--help"])
    monkeypatch.delitem(sys.modules, f"ensembles.{module}", raising=False)
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module(f"ensembles.{module}", run_name="__main__")
    assert capsys.readouterr().out.startswith("usage:")


def test_the_package_runs_as_a_program():
    command = [sys.executable, "-m", "ensembles", "--help"]
    assert subprocess.check_output(command, text=True).startswith("usage:")


@pytest.mark.parametrize("name", IN_CHAPTERS)
def test_a_function_in_a_chapter_needs_nothing_else_that_the_chapter_defines(name):
    function = getattr(import_module("ensembles.classroom.figures.teaching"), name)
    code = [function.__code__]
    for part in code:
        code += filter(inspect.iscode, part.co_consts)
    steps = (step for part in code for step in dis.get_instructions(part))
    needed = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    assert needed <= {*function.__globals__, *dir(builtins)}
