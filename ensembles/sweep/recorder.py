"""Note, from inside a run's own process, each file that it reads, looks for, lists or writes.

Python reports these through audit events (PEP 578). Each note is a line of JSON: a kind, an
absolute path or a name, and what was there at that moment. `footprint.py` reads the notes.
"""

import glob
import json
import os
import re
import stat
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import wraps
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import source_from_cache
from types import FrameType, ModuleType
from typing import Any

ABSENT, FOLDER, NO_FILE = "absent", "a folder", "neither a file nor a folder"

_stat = os.stat  # as it is before `start` wraps it
_IN_LIBRARY = re.compile(r"[\\/](?:site|dist)-packages(?:$|[\\/](?P<name>[^\\/.]*))")
_PYTHONS_OWN = (sysconfig.get_path("stdlib") + os.sep, "<frozen ")
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_SYSTEM = ("/proc/", "/sys/", "/etc/", "/lib/", "/usr/bin/", "/usr/lib/", "/usr/share/")
# What these modules open and list for themselves, such as caches and fonts, decides no result.
_HOUSEKEEPERS = re.compile(
    r"(_frozen_)?importlib(_external|_metadata|\._bootstrap.*|\.metadata.*)?"
    r"|(numba|llvmlite|ipykernel|jupyter_\w+|debugpy|_?pydev\w+|threadpoolctl)(\..*)?"
    r"|gettext|inspect|linecache|zipimport|matplotlib(\.font_manager|\.style.*)?"
    r"|ensembles\._support\.(jit|kernel_\w+)"
)
# A run that imports one of these reads files in compiled code or in another process, unseen.
_UNSEEN_READERS = re.compile(
    r"av|cv2|duckdb|isx|netCDF4|polars|rpy2|SimpleITK|soundfile|tensorstore"
    r"|pyarrow\.(csv|dataset|feather|parquet)|distributed"
    r"|multiprocessing\.popen_(spawn_\w+|forkserver)|.*\.popen_loky_\w+"
)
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
_RUN_MAGICS = ("IPython.", "pexpect.", "ptyprocess.")
_H5PY_FLAGS = {"r": os.O_RDONLY, "r+": os.O_RDWR, "a": os.O_RDWR | os.O_CREAT}


def stamp(path: str | os.PathLike[str]) -> str:
    """Say what is at `path`: for a file, its size and date."""
    try:
        status = _stat(path)
    except (OSError, ValueError):
        return ABSENT
    if stat.S_ISREG(status.st_mode):
        return f"{status.st_size} bytes at {status.st_mtime_ns}"
    return FOLDER if stat.S_ISDIR(status.st_mode) else NO_FILE


def _is_path(value: Any) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def _absolute(path: Any) -> str:
    """Unlike `abspath`, keep each "..", which after a link leads elsewhere than it seems to."""
    return os.path.join(os.getcwd(), os.fsdecode(path))


def _is_pythons_own(file: str) -> bool:
    return file.startswith(_PYTHONS_OWN) and not _IN_LIBRARY.search(file)


def _is_installed(path: str) -> bool:
    return bool(_IN_LIBRARY.search(path)) or path.startswith((*_PYTHONS_OWN, *_SYSTEM))


def _callers() -> Iterator[FrameType]:
    """Yield the calls that led here, up to the first from outside Python's standard library."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if frame.f_code.co_filename != __file__:
            yield frame
            if not _is_pythons_own(frame.f_code.co_filename):
                return
        frame = frame.f_back


def _module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _is_housekeeping() -> bool:
    return any(_HOUSEKEEPERS.fullmatch(_module_of(frame)) for frame in _callers())


def _is_users_call() -> bool:
    *_, frame = _callers()
    file = frame.f_code.co_filename
    in_library = _IN_LIBRARY.search(file) or file.startswith(_PACKAGE)
    return not in_library or _module_of(frame).startswith(_RUN_MAGICS)


def _is_globbing() -> bool:
    return any(
        _module_of(frame) == "glob" or frame.f_code.co_qualname == "Path.glob"
        for frame in _callers()
    )


class _Recorder:
    def __init__(self, log: str) -> None:
        # Appending, so that the notes of forked processes do not overwrite each other.
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        self._log = os.open(log, flags, 0o600)
        self._scratch = os.path.dirname(log)
        self._noted: set[tuple[str, str]] = set()
        self._thread = threading.local()
        self._searched_trees: tuple[str, ...] = ()

    def note(self, kind: str, name: str, find: Callable[[str], Any] = stamp) -> None:
        if (kind, name) not in self._noted:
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
        counts = kind == "read" if path.startswith(_PACKAGE) else not _is_installed(path)
        if counts and (kind, path) not in self._noted and not _is_housekeeping():
            self.note(kind, path, find)

    def imported(self, file: str) -> None:
        file = _absolute(file)
        if "__pycache__" in file or sys.pycache_prefix:
            with suppress(ValueError):  # It is the source already.
                file = source_from_cache(file)
        library = _IN_LIBRARY.search(file)
        if library and not file.startswith(_PACKAGE):
            if library["name"] and library["name"].isidentifier():
                self.note("library", library["name"], str)
        elif not _is_pythons_own(file):
            self.note("read", file)

    def opened(self, path: Any, flags: int) -> None:
        if not _is_path(path):
            return
        is_writing = flags & (os.O_WRONLY | os.O_RDWR)
        if not is_writing and any("importlib" in _module_of(frame) for frame in _callers()):
            return self.imported(path)
        is_new = flags & os.O_CREAT and stamp(path) == ABSENT
        if is_new or flags & os.O_TRUNC:
            return self.touched("made", path)
        if not flags & os.O_WRONLY:
            self.touched("read", path)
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
        if in_tree or not _is_globbing():  # Other searches were noted with their patterns.
            self.searched(folder, "*")

    def looked(self, path: Any) -> None:
        # Libraries look at every folder on the way to their own files, which differ by machine.
        if _is_path(path) and (_is_users_call() or stamp(path) != FOLDER):
            self.touched("looked", path)

    def asked_environment(self, name: Any) -> None:
        # Libraries ask about the terminal and the login, which differ from day to day.
        *_, frame = _callers()
        file = frame.f_code.co_filename
        is_ours_or_users = file.startswith(_PACKAGE) or not _is_installed(file)
        if is_ours_or_users and isinstance(name, str) and not _is_housekeeping():
            self.note("variable", name, str)

    def started_program(self, arguments: tuple[Any, ...]) -> None:
        if _is_housekeeping():
            return
        if _is_users_call():
            self.note("unseen", "another program", str)
        parts = [p for a in arguments for p in (a if isinstance(a, list | tuple) else [a])]
        texts = [os.fsdecode(p) for p in parts if _is_path(p)]
        for word in {*texts, *(word.strip("\"'") for text in texts for word in text.split())}:
            if os.path.isfile(word):
                self.touched("looked", word)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            self.opened(arguments[0], arguments[2])
        elif event == "import" and arguments[1]:  # a compiled module
            self.imported(arguments[1])
        elif event in ("os.listdir", "os.scandir"):
            self.listed(arguments[0])
        elif event == "glob.glob/2":
            self.searched(arguments[2], arguments[0])
        elif event == "pathlib.Path.glob":
            self.searched(*arguments)
        elif event == "pathlib.Path.rglob":
            self.searched(arguments[0], "**")
        elif event == "os.mkdir" and stamp(arguments[0]) == ABSENT:
            self.touched("made", arguments[0])
        elif event == "os.remove":
            self.touched("changed", arguments[0])
        elif event == "os.rename":
            self.opened(arguments[0], os.O_RDWR)
            self.touched("made", arguments[1])
        elif event in ("os.link", "os.symlink"):  # What is read through it is still an input.
            self.touched("changed", arguments[1])
        elif event == "sqlite3.connect":
            database = re.sub(r"^file:|\?.*", "", os.fsdecode(arguments[0]))
            self.opened(database, os.O_RDWR | os.O_CREAT)
            self.touched("looked", f"{database}-wal")
        elif event == "http.client.send":
            if isinstance(arguments[1], bytes) and arguments[1].startswith(b"GET "):
                self.note("downloaded", arguments[0].host, str)
        elif event in _OTHER_PROGRAMS:
            self.started_program(arguments)

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event.startswith(_EVENT_SOURCES):
            self.quietly(self._on_event, event, arguments)

    def _on_import(self, name: str, folders: list[str] | None) -> None:
        if _UNSEEN_READERS.fullmatch(name):
            self.note("unseen", name, str)
        if _is_users_call():
            # The module may be missing today, or be hidden tomorrow by a file of the same name.
            self.note("library", name.partition(".")[0], str)
            for folder in folders or sys.path:
                stem = _absolute(os.path.join(folder, name.rpartition(".")[2]))
                is_lasting = os.path.isdir(folder or ".") and folder != self._scratch
                if is_lasting and not _is_installed(stem) and not stem.startswith(_PACKAGE):
                    self.note("looked", f"{stem}.py")
                    self.note("looked", os.path.join(stem, "__init__.py"))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Hear of each import, and leave it to the other finders."""
        self.quietly(self._on_import, name, path)
        spec = PathFinder.find_spec(name) if name == "h5py" else None
        if spec is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_and_watch(h5py: ModuleType) -> None:
                execute(h5py)
                self.watch_h5py(h5py)

            loader.exec_module = execute_and_watch
        return spec

    def watch_h5py(self, h5py: ModuleType) -> None:
        """HDF5 opens its files in C, and most recordings are HDF5."""
        open_file = h5py.File.__init__

        @wraps(open_file)
        def note_and_open(file: Any, name: Any, mode: str = "r", *more: Any, **others: Any) -> None:
            self.quietly(self.opened, name, _H5PY_FLAGS.get(mode, os.O_TRUNC))
            open_file(file, name, mode, *more, **others)

        h5py.File.__init__ = note_and_open

    def watch_looks(self, module: ModuleType, name: str) -> None:
        """Wrap a function that asks about a file, since these raise no audit event."""
        look = getattr(module, name)

        @wraps(look)
        def note_and_look(*arguments: Any, **options: Any) -> Any:
            if arguments and options.get("dir_fd") is None:
                self.quietly(self.looked, arguments[0])
            return look(*arguments, **options)

        note_and_look.__module__ = module.__name__  # so that pickle finds it
        for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
            if look in able:
                able.add(note_and_look)
        setattr(module, name, note_and_look)

    def watch_environment(self) -> None:
        """Wrap the reading of an environment variable, which raises no audit event either."""
        environment: Any = type(os.environ)
        read = environment.__getitem__

        def note_and_read(variables: Any, name: Any) -> Any:
            self.quietly(self.asked_environment, name)
            return read(variables, name)

        environment.__getitem__ = note_and_read


def start(log: str) -> None:
    """Write notes to the file `log` from now until this process ends."""
    recorder = _Recorder(log)
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "ensembles":
            recorder.imported(str(module.__file__))
    if "h5py" in sys.modules:
        recorder.watch_h5py(sys.modules["h5py"])
    for name in ("stat", "lstat", "access"):
        recorder.watch_looks(os, name)
    for name in ("exists", "isfile", "isdir"):  # On Windows, these do not go through `os.stat`.
        recorder.watch_looks(os.path, name)
    recorder.watch_environment()
    sys.meta_path.insert(0, recorder)
    sys.addaudithook(recorder.hear)
    recorder.note("started", "", str)
