"""The kernel cache, and what the compiler's shortcuts must leave intact."""

import gc
import importlib
import io
import math
import os
import sys
import tempfile
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

from ensembles._support import kernel_cache, notice
from ensembles._support.jit import kernel, vector_kernel

IMPORTS = "from typing import NamedTuple\nfrom ensembles._support.jit import *\n"
SOURCES = {
    "toy_constants": """
import numpy as np
RARITY, TAILS, TABLE, SHIFT, UNUSED = 9.0, (1.0, 2.0), np.array([5.0]), 100.0, 0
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
    "toy_outer": """
from toy_inner import inner
first = object()  # Nothing to do with pair.first, and different in every run.
@kernel
def outer(pair):
    return inner(pair.first)
""",
}


class Toy:
    """Three modules on disk, imported afresh for each run as a new process would."""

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
    monkeypatch.setattr(kernel_cache, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return Toy(tmp_path / "install")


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
    toy.edit("toy_constants", "100.0, 0", "100.0, 1")
    toy.edit("toy_outer", "@kernel", "# A remark.\n@kernel")
    assert toy.run() == (116, True)


def test_a_cut_file_is_replaced(toy):
    toy.run()
    [path] = toy.folder.rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:500])
    assert [toy.run(), toy.run()] == [(116, False), (116, True)]


@pytest.mark.parametrize("n_blocked", [1, 2, 3])
def test_unwritable_folders_are_passed_over_without_a_probe(toy, tmp_path, monkeypatch, n_blocked):
    monkeypatch.delattr(tempfile, "TemporaryFile")  # It would hang on Windows.
    folders = list(kernel_cache._folders(toy.folder / "toy_outer.py"))
    folders[-1].rmdir()
    for folder in folders[:n_blocked]:
        folder.touch()  # A file where a folder is wanted stops even root from writing there.
    assert [toy.run(), toy.run()] == [(116, False), (116, n_blocked < 3)]
    assert [path.parent for path in tmp_path.rglob("*.nbc")] == folders[n_blocked:][:1]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows gives each user a temporary folder")
def test_another_users_temporary_folder_is_not_trusted(toy, monkeypatch):
    stranger = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: stranger)
    assert len(list(kernel_cache._folders(Path("kernels.py")))) == 2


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


def test_an_error_passes_up_from_a_kernel_that_is_compiled_only_once(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    with pytest.raises(ValueError, match="no root of.*-1"):
        _roots()
    assert len(_checked_root._callee.signatures) == 1
    assert gc.isenabled()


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
