"""Hear what a process does: through Python's audit events (PEP 578), or else by a wrapper."""

import os
import re
import sys
from functools import wraps
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from ensembles.sweep.recorder.notes import Notes
from ensembles.sweep.recorder.states import ABSENT, stamp

_OTHER_PROGRAMS = {
    "ctypes.dlopen",
    "os.exec",
    "os.forkpty",
    "os.posix_spawn",
    "os.spawn",
    "os.system",
    "subprocess.Popen",
}
_EVENT_SOURCES = (
    "open",
    "import",
    "os.",
    "glob.",
    "pathlib.",
    "sqlite3.",
    "http.",
    *_OTHER_PROGRAMS,
)
_H5PY_FLAGS = {"r": os.O_RDONLY, "r+": os.O_RDWR, "a": os.O_RDWR | os.O_CREAT}


def _on_event(notes: Notes, event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        notes.opened(arguments[0], arguments[2])
    elif event == "import" and arguments[1]:  # a compiled module
        notes.imported(arguments[1])
    elif event in ("os.listdir", "os.scandir"):
        notes.listed(arguments[0])
    elif event == "glob.glob/2":
        notes.searched(arguments[2], arguments[0])
    elif event == "pathlib.Path.glob":
        notes.searched(*arguments)
    elif event == "pathlib.Path.rglob":
        notes.searched(arguments[0], "**")
    elif event == "os.mkdir" and stamp(arguments[0]) == ABSENT:
        notes.touched("made", arguments[0])
    elif event == "os.remove":
        notes.touched("changed", arguments[0])
    elif event == "os.rename":
        notes.opened(arguments[0], os.O_RDWR)
        notes.touched("made", arguments[1])
    elif event in ("os.link", "os.symlink"):  # What is read through it is still an input.
        notes.touched("changed", arguments[1])
    elif event == "sqlite3.connect":
        database = re.sub(r"^file:|\?.*", "", os.fsdecode(arguments[0]))
        notes.opened(database, os.O_RDWR | os.O_CREAT)
        notes.touched("looked", f"{database}-wal")
    elif event == "http.client.send":
        if isinstance(arguments[1], bytes) and arguments[1].startswith(b"GET "):
            notes.note("downloaded", arguments[0].host, str)
    elif event in _OTHER_PROGRAMS:
        notes.started_program(arguments)


def _watch_h5py(notes: Notes, h5py: ModuleType) -> None:
    """HDF5 opens its files in C, and most recordings are HDF5."""
    open_file, get_item = h5py.File.__init__, h5py.Group.__getitem__

    @wraps(open_file)
    def note_and_open(file: Any, name: Any, mode: str = "r", *more: Any, **others: Any) -> None:
        notes.quietly(notes.opened, name, _H5PY_FLAGS.get(mode, os.O_TRUNC))
        open_file(file, name, mode, *more, **others)

    @wraps(get_item)
    def get_and_note(group: Any, name: Any) -> Any:
        item = get_item(group, name)
        notes.quietly(notes.reached_in_hdf5, item)
        return item

    h5py.File.__init__, h5py.Group.__getitem__ = note_and_open, get_and_note


def _watch_looks(notes: Notes, module: ModuleType, name: str) -> None:
    """Wrap a function that asks about a file, since these raise no audit event."""
    look = getattr(module, name)

    @wraps(look)
    def note_and_look(*arguments: Any, **options: Any) -> Any:
        if arguments and options.get("dir_fd") is None:
            notes.quietly(notes.looked, arguments[0])
        return look(*arguments, **options)

    note_and_look.__module__ = module.__name__  # so that pickle finds it
    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        if look in able:
            able.add(note_and_look)
    setattr(module, name, note_and_look)


def _watch_environment(notes: Notes) -> None:
    """Wrap the reading of an environment variable, which raises no audit event either."""
    environment: Any = type(os.environ)
    read = environment.__getitem__

    def note_and_read(variables: Any, name: Any) -> Any:
        notes.quietly(notes.asked_environment, name)
        return read(variables, name)

    environment.__getitem__ = note_and_read


class _ImportWatcher:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Hear of each import, and leave it to the other finders."""
        self._notes.quietly(self._notes.importing, name, path)
        spec = PathFinder.find_spec(name) if name == "h5py" else None
        if spec is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_watch(h5py: ModuleType) -> None:
                execute(h5py)
                _watch_h5py(self._notes, h5py)

            loader.exec_module = execute_and_watch
        return spec


def watch_this_process(log: str) -> Notes:
    """Write notes to the file `log` from now until this process ends."""
    notes = Notes(log)

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event.startswith(_EVENT_SOURCES):
            notes.quietly(_on_event, notes, event, arguments)

    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "ensembles":
            notes.imported(str(module.__file__))
    if "h5py" in sys.modules:
        _watch_h5py(notes, sys.modules["h5py"])
    for name in ("stat", "lstat", "access"):
        _watch_looks(notes, os, name)
    for name in ("exists", "isfile", "isdir"):  # On Windows, these do not go through `os.stat`.
        _watch_looks(notes, os.path, name)
    _watch_environment(notes)
    sys.meta_path.insert(0, _ImportWatcher(notes))
    sys.addaudithook(hear)
    return notes
