"""What was released keeps working. `releases.py` derives the lists in ``released/``."""

import ast
import json
import pkgutil
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import releases
from releases import parameters, spell

import ensembles
from ensembles._support.moved import MOVED_MODULES, MOVED_NAMES

RELEASES = {path.stem: json.loads(path.read_bytes()) for path in releases.RECORDS.glob("*.json")}


def promised(kind):
    return {entry for release in RELEASES.values() for entry in release[kind]}


def as_released(parameter, before):
    """Spell a parameter, letting a default that is a table gain entries but lose or change none."""
    for text in before:
        name, _, default = text.partition("=")
        is_table = name == spell(parameter).partition("=")[0] and default.startswith("{")
        if is_table and ast.literal_eval(default).items() <= parameter.default.items():
            return text
    return spell(parameter)


@pytest.mark.parametrize("name", sorted(promised("names")))
def test_a_released_name_takes_every_call_that_it_took(name):
    thing = pkgutil.resolve_name(name)
    signatures = (release["names"].get(name) for release in RELEASES.values())
    for before in (signature for signature in signatures if signature is not None):
        now = [as_released(parameter, before) for parameter in parameters(thing)]
        in_order = [text for text in before if not text.startswith(("kw ", "*"))]
        assert now[: len(in_order)] == in_order
        assert set(before) <= set(now)
        assert all("=" in text or text.startswith("*") for text in set(now) - set(before))


def test_every_released_option_and_parameter_is_still_there():
    assert promised("options") <= set(releases.options_of())
    assert promised("parameters") <= set(releases.template_parameters(releases.ROOT))


@pytest.mark.integration
@pytest.mark.parametrize("commit", sorted(RELEASES))
def test_a_list_is_what_its_release_promised(commit):
    if not releases.is_in_history(commit):
        pytest.skip("this copy lacks the git history, and so the released commits")
    assert releases.derive(commit) == RELEASES[commit]


def test_every_module_is_a_file_at_its_own_path():
    package = Path(ensembles.__file__).parent
    for module in pkgutil.walk_packages(ensembles.__path__, "ensembles."):
        path = package.joinpath(*module.name.split(".")[1:])
        assert (path / "__init__.py" if module.ispkg else path.with_suffix(".py")).is_file()


@pytest.mark.parametrize("old", MOVED_NAMES)
def test_an_old_name_gives_the_new_thing_itself(old):
    new = pkgutil.resolve_name(f"ensembles.{MOVED_NAMES[old]}")
    assert pkgutil.resolve_name(f"ensembles.{old}") is new


@pytest.mark.parametrize("old", MOVED_MODULES)
def test_an_old_path_gives_the_new_module_itself(old):
    module = import_module(f"ensembles.{old}")
    assert module is import_module(f"ensembles.{MOVED_MODULES[old]}")
    assert module.__spec__.name == f"ensembles.{MOVED_MODULES[old]}"


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("ensembles.benchmarks.nothing")


@pytest.mark.parametrize("module", sorted(promised("programs")))
@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_a_released_entry_point_runs(module, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [module, "--help"])
    monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module(module, run_name="__main__")
    assert capsys.readouterr().out.startswith("usage:")


def test_the_package_runs_as_a_program():
    command = [sys.executable, "-m", "ensembles", "--help"]
    assert subprocess.check_output(command, text=True).startswith("usage:")
