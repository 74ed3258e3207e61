"""Decide which things that a run does can change its result, and write each down once."""

import glob
import json
import os
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib.util import source_from_cache
from typing import Any

from ensembles.sweep.recorder.callers import (
    IN_LIBRARY,
    PACKAGE,
    callers,
    is_globbing,
    is_housekeeping,
    is_installed,
    is_pythons_own,
    is_users_call,
    module_of,
)
from ensembles.sweep.recorder.states import ABSENT, FOLDER, stamp, state_before_writing

# A run that imports one of these reads files in compiled code or in another process, unseen.
_UNSEEN_READERS = re.compile(
    r"av|cv2|duckdb|isx|netCDF4|polars|rpy2|SimpleITK|soundfile|tensorstore"
    r"|pyarrow\.(csv|dataset|feather|parquet)|distributed"
    r"|multiprocessing\.popen_(spawn_\w+|forkserver)|.*\.popen_loky_\w+"
)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _absolute(path: Any) -> str:
    """Unlike `abspath`, keep each "..", which after a link leads elsewhere than it seems to."""
    return os.path.join(os.getcwd(), os.fsdecode(path))


class Notes:
    """Each note is a line of JSON: a kind, a path or a name, and what was there at the time."""

    def __init__(self, log: str) -> None:
        # Appending, so that the notes of forked processes do not overwrite each other.
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._log = os.open(log, flags, 0o600)
        self._scratch = os.path.dirname(log)
        self._noted: set[tuple[str, str]] = set()
        self._thread = threading.local()
        self._searched_trees: tuple[str, ...] = ()

    def note(self, kind: str, name: str, find: Callable[[str], Any] = stamp) -> None:
        is_scratch = self._scratch in (name, os.path.dirname(name))  # The sweep's own files.
        if (kind, name) not in self._noted and not is_scratch:
            self._noted.add((kind, name))
            os.write(self._log, json.dumps([kind, name, find(name)]).encode() + b"\n")

    def quietly(self, action: Callable[..., None], *arguments: Any) -> None:
        """Call `action`, which must neither be recorded itself nor ever stop the run."""
        if getattr(self._thread, "is_noting", False):
            return
        self._thread.is_noting = True
        try:
            action(*arguments)
        except Exception:
            with suppress(OSError):
                os.ftruncate(self._log, 0)  # A log without the note "started" is not trusted.
        finally:
            self._thread.is_noting = False

    def touched(self, kind: str, path: Any, find: Callable[[str], Any] = stamp) -> None:
        if not _is_path(path):
            return
        path = _absolute(path)
        # Of this package, only the files that are opened count. Those of others have a version.
        counts = kind == "read" if path.startswith(PACKAGE) else not is_installed(path)
        if counts and (kind, path) not in self._noted and not is_housekeeping():
            self.note(kind, path, find)

    def imported(self, file: str) -> None:
        file = _absolute(file)
        if "__pycache__" in file or sys.pycache_prefix:
            with suppress(ValueError):  # It is the source already.
                file = source_from_cache(file)
        library = IN_LIBRARY.search(file)
        if library and not file.startswith(PACKAGE):
            if library["name"] and library["name"].isidentifier():
                self.note("library", library["name"], str)
        elif not is_pythons_own(file):
            self.note("read", file)

    def opened(self, path: Any, flags: int) -> None:
        if not _is_path(path):
            return
        is_writing = flags & (os.O_WRONLY | os.O_RDWR)
        if not is_writing and any("importlib" in module_of(frame) for frame in callers()):
            return self.imported(path)
        is_new = flags & os.O_CREAT and stamp(path) == ABSENT
        if is_new or flags & os.O_TRUNC:
            return self.touched("made", path)
        if not flags & os.O_WRONLY and ("made", _absolute(path)) not in self._noted:
            self.touched("read", path, state_before_writing if is_writing else stamp)
        if is_writing:
            self.touched("changed", path)

    def searched(self, folder: Any, pattern: Any) -> None:
        folder, pattern = _absolute(folder or ""), os.fsdecode(pattern)
        if "**" in pattern:
            # Such a search may or may not follow links, so each folder that it lists is noted.
            top = os.path.dirname(re.split(r"[*?\[]", pattern)[0])
            self._searched_trees += (os.path.normpath(os.path.join(folder, top)),)
        else:
            whole = os.path.join(glob.escape(folder), pattern)
            self.touched("listed", whole, lambda name: glob.glob(name, include_hidden=True))

    def listed(self, folder: Any) -> None:
        if isinstance(folder, int):
            return
        in_tree = os.path.normpath(_absolute(folder or "")).startswith(self._searched_trees)
        if in_tree or not is_globbing():  # Other searches were noted with their patterns.
            self.searched(folder, "*")

    def looked(self, path: Any) -> None:
        # Libraries look at every folder on the way to their own files, which differ by machine.
        if _is_path(path) and (is_users_call() or stamp(path) != FOLDER):
            self.touched("looked", path)

    def asked_environment(self, name: Any) -> None:
        # Libraries ask about the terminal and the login, which differ from day to day.
        *_, frame = callers()
        file = frame.f_code.co_filename
        is_ours_or_users = file.startswith(PACKAGE) or not is_installed(file)
        if is_ours_or_users and isinstance(name, str) and not is_housekeeping():
            self.note("variable", name, str)

    def started_program(self, arguments: tuple[Any, ...]) -> None:
        if is_housekeeping():
            return
        if is_users := is_users_call():
            self.note("unseen", "another program", str)
        parts = [p for a in arguments for p in (a if isinstance(a, list | tuple) else [a])]
        texts = [os.fsdecode(p) for p in parts if _is_path(p)]
        for word in {*texts, *(word.strip("\"'") for text in texts for word in text.split())}:
            if os.path.isfile(word):
                self.touched("looked", word)
            elif is_users and os.path.isdir(word):
                self.searched(word, "*")
            elif is_users and "/" in word and re.search(r"[*?]", word):
                self.searched("", word)

    def importing(self, name: str, folders: list[str] | None) -> None:
        if _UNSEEN_READERS.fullmatch(name):
            self.note("unseen", name, str)
        if is_users_call():
            # The module may be missing today, or be hidden tomorrow by a file of the same name.
            self.note("library", name.partition(".")[0], str)
            for folder in folders or sys.path:
                stem = _absolute(os.path.join(folder, name.rpartition(".")[2]))
                is_lasting = os.path.isdir(folder or ".") and folder != self._scratch
                if is_lasting and not is_installed(stem) and not stem.startswith(PACKAGE):
                    self.note("looked", f"{stem}.py")
                    self.note("looked", os.path.join(stem, "__init__.py"))

    def reached_in_hdf5(self, item: Any) -> None:
        """Note where an item's data lie. Links and virtual datasets lead to other files."""
        file = item.file.filename
        others = [name for name, *_ in getattr(item, "external", None) or []]
        if getattr(item, "is_virtual", False):
            others += [source.file_name for source in item.virtual_sources()]
        beside = (os.path.join(os.path.dirname(file), name) for name in others)
        for path in filter(os.path.isfile, {file, *others, *beside}):
            self.opened(path, os.O_RDONLY)
