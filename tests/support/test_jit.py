"""The kernel cache, and what the two decorators promise."""

import importlib
import io
import math
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from faults import full_disk

from ensembles import _support
from ensembles._support import kernel_cache, notice
from ensembles._support.jit import announce, kernel, vector_kernel

IMPORTS = "from typing import NamedTuple\nfrom ensembles._support.jit import *\n"
SOURCES = {
    "toy_constants": """
import numpy as np
RARITY, TAILS, TABLE, SHIFT = 9.0, (1.0, 2.0), np.array([5.0]), 100.0
class Pair(NamedTuple):
    first: float
    second: float
""",
    "toy_inner": """
import toy_constants
from toy_constants import RARITY, TABLE, TAILS
@kernel
def inner(x, extra=0.0):
    return x * RARITY + TAILS[1] + TABLE[0] + toy_constants.SHIFT + extra
""",
    "toy_unrelated": "RARITY = 9.0",
    "toy_outer": """
from toy_inner import inner
@kernel
def outer(pair):
    return inner(pair.first)
""",
}


class Toy:
    """Modules on disk, imported afresh for each run as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(IMPORTS + source)

    def edit(self, name, old, new):
        path = self.folder / f"{name}.py"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def run(self):
        """Return the answer, and whether it came from the cache."""
        try:
            outer = importlib.import_module("toy_outer").outer
            announce(outer)
            return outer(sys.modules["toy_constants"].Pair(1.0, 2.0)), bool(outer.stats.cache_hits)
        finally:
            for name in SOURCES:
                sys.modules.pop(name, None)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "install").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "install")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(_support, "IMPORTED_AT", math.inf)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return Toy(tmp_path / "install")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "old", "new", "answer"),
    [
        ("toy_constants", "9.0", "10.0", 117),
        ("toy_constants", "2.0)", "4.0)", 118),
        ("toy_constants", "[5.0]", "[8.0]", 119),
        ("toy_constants", "100.0", "200.0", 216),
        ("toy_constants", "first: float\n    second", "second: float\n    first", 125),
        ("toy_inner", "+ TAILS", "- TAILS", 112),
        ("toy_inner", "extra=0.0", "extra=5.0", 121),
        ("toy_inner", "@kernel", "@vector_kernel", 116),
    ],
)
def test_a_change_to_any_ingredient_compiles_again(toy, module, old, new, answer):
    assert toy.run() == (116, False)
    toy.edit(module, old, new)
    assert toy.run() == (answer, False)
    assert len(list(toy.folder.rglob("*.nbc"))) <= 2


def test_a_change_to_anything_else_does_not(toy):
    toy.run()
    toy.edit("toy_unrelated", "9.0", "10.0")
    assert toy.run() == (116, True)


def test_a_kernel_draws_on_its_imports_and_not_on_the_whole_package():
    package = Path(_support.__file__).parents[1]
    sources = kernel_cache._sources(package / "soft" / "kernels.py", "ensembles.soft")
    names = {path.relative_to(package).as_posix() for path in sources}
    assert {"soft/series.py", "soft/plain.py", "model.py", "_support/jit.py"} <= names
    assert not names & {"soft/fit.py", "simulation.py", "_support/files.py"}


def test_a_file_edited_after_its_import_does_not_poison_the_cache(toy, monkeypatch):
    importlib.import_module("toy_constants")
    toy.edit("toy_constants", "9.0", "10.0")
    monkeypatch.setattr(_support, "IMPORTED_AT", time.time() - 60)
    assert toy.run() == (116, False)
    monkeypatch.setattr(_support, "IMPORTED_AT", math.inf)
    assert toy.run() == (117, False)


@pytest.mark.parametrize("chosen", ["", "chosen"])
def test_the_users_own_cache_stays_where_it_was(toy, tmp_path, monkeypatch, chosen):
    def own_folder():
        return numba.njit(cache=True)(_checked_root.py_func).stats.cache_path

    monkeypatch.setattr(numba.config, "CACHE_DIR", chosen and str(tmp_path / chosen))
    before = own_folder(), dict(vars(numba.config)), dict(os.environ)
    toy.run()
    assert (own_folder(), vars(numba.config), os.environ) == before
    assert list((tmp_path / (chosen or "install")).rglob("toy_outer*.nbc"))


@pytest.mark.parametrize("n_blocked", [1, 2, 3])
def test_unwritable_folders_are_passed_over(toy, tmp_path, n_blocked):
    places = list(kernel_cache._places(toy.folder / "toy_outer.py", ""))
    places[-1].rmdir()
    (tmp_path / "home").mkdir()
    for place in places[:n_blocked]:
        place.touch()  # A file where a folder is wanted stops even root from writing there.
    assert [toy.run(), toy.run()] == [(116, False), (116, n_blocked < 3)]
    assert [place for place in places if any(place.rglob("*.nbc"))] == places[n_blocked:][:1]


def _flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 0xFF
    path.write_bytes(content)


DAMAGES = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:40]),
    "one byte wrong": _flip_a_byte,
    "removed": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_cache_heals(toy, damage):
    toy.run()
    for ending in ("nbi", "nbc", "sha256"):
        for path in list(toy.folder.rglob(f"*.{ending}")):
            DAMAGES[damage](path)
        assert [toy.run(), toy.run()] == [(116, False), (116, True)]


def test_damage_that_cannot_be_removed_is_passed_over(toy):
    toy.run()
    for path in list(toy.folder.rglob("*.nbi")):
        path.unlink()
        path.mkdir()
    assert toy.run() == (116, False)


@pytest.mark.parametrize("room_in_bytes", [0, 10, 3000])
def test_a_kernel_runs_on_a_full_disk_and_is_cached_once_there_is_room(toy, room_in_bytes):
    with full_disk(room_in_bytes):
        answer = toy.run()
    assert [answer, toy.run(), toy.run()] == [(116, False), (116, False), (116, True)]


def test_a_function_with_no_file_is_compiled_without_a_cache():
    space = {}
    exec("def double(x): return 2 * x", space)
    assert kernel(space["double"])(2) == 4


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows gives each user a temporary folder")
def test_another_users_temporary_folder_is_not_trusted(toy, monkeypatch):
    stranger = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: stranger)
    assert len(list(kernel_cache._places(Path("kernels.py"), ""))) == 2


@pytest.mark.parametrize(
    ("terminal", "command", "n_lines"), [(True, False, 1), (False, True, 1), (False, False, 0)]
)
def test_compiling_is_announced_once_to_a_person(toy, monkeypatch, terminal, command, n_lines):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(notice, "in_command", command)
    monkeypatch.setattr(notice, "given", False)
    toy.run()
    toy.edit("toy_constants", "9.0", "8.0")
    toy.run()
    notice.given = False
    assert toy.run()[1]
    assert screen.getvalue().count("Compiling") == n_lines


@kernel
def _lose_the_small_one(large, small):
    return (large + small) - large


@vector_kernel
def _reordering_caller(large, small):
    return _lose_the_small_one(large, small), (large + small) - large


def test_a_plain_kernel_keeps_its_order_inside_a_vector_kernel():
    assert _reordering_caller(1e20, 1.0) == (0.0, 1.0)


@kernel
def _checked_root(x):
    if x < 0:
        raise ValueError("no root of", x)
    return math.sqrt(x)


@kernel
def _roots():
    return _checked_root(4) + _checked_root(9) + _checked_root(-1)


def test_an_error_passes_up_from_a_kernel():
    with pytest.raises(ValueError, match="no root of.*-1"):
        _roots()


def test_a_readers_own_numba_code_can_call_a_kernel():
    assert numba.njit(lambda x: _checked_root(x) + np.zeros(1)[0])(16) == 4


@kernel
def _wait_for(flags, rng):
    flags[0] = 1
    for _ in range(10**9):
        rng.random()  # A call, so that the flag is read again each time.
        if flags[1]:
            return True
    return False


def test_a_kernel_lets_other_threads_run():
    flags, rng = np.zeros(2), np.random.default_rng(0)

    def answer():
        while not flags[0] and waiting.is_set():
            pass
        flags[1] = 1

    waiting = threading.Event()
    waiting.set()
    _wait_for(np.ones(2), rng)
    threading.Thread(target=answer).start()
    try:
        assert _wait_for(flags, rng)
    finally:
        waiting.clear()
