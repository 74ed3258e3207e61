"""Tell whose code made a call: the user's, this package's, a library's or Python's own."""

import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

IN_LIBRARY = re.compile(r"[\\/](?:site|dist)-packages(?:$|[\\/](?P<name>[^\\/.]*))")
_PYTHONS_OWN = (sysconfig.get_path("stdlib") + os.sep, "<frozen ")
_RECORDER = os.path.dirname(__file__) + os.sep
PACKAGE = str(Path(__file__).parents[2]) + os.sep
_SYSTEM = ("/proc/", "/sys/", "/etc/", "/lib/", "/usr/bin/", "/usr/lib/", "/usr/share/")
# What these modules open and list for themselves, such as caches and fonts, decides no result.
_HOUSEKEEPERS = re.compile(
    r"(_frozen_)?importlib(_external|_metadata|\._bootstrap.*|\.metadata.*)?"
    r"|(numba|llvmlite|ipykernel|jupyter_\w+|debugpy|_?pydev\w+|threadpoolctl)(\..*)?"
    r"|gettext|inspect|linecache|zipimport|matplotlib(\.font_manager|\.style.*)?"
    r"|ensembles\._support\.(jit|kernel_\w+)"
)
_RUN_MAGICS = ("IPython.", "pexpect.", "ptyprocess.")


def is_pythons_own(file: str) -> bool:
    return file.startswith(_PYTHONS_OWN) and not IN_LIBRARY.search(file)


def is_installed(path: str) -> bool:
    return bool(IN_LIBRARY.search(path)) or path.startswith((*_PYTHONS_OWN, *_SYSTEM))


def callers() -> Iterator[FrameType]:
    """Yield the calls that led here, up to the first from outside Python's standard library."""
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if not frame.f_code.co_filename.startswith(_RECORDER):
            yield frame
            if not is_pythons_own(frame.f_code.co_filename):
                return
        frame = frame.f_back


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def is_housekeeping() -> bool:
    return any(_HOUSEKEEPERS.fullmatch(module_of(frame)) for frame in callers())


def is_users_call() -> bool:
    *_, frame = callers()
    file = frame.f_code.co_filename
    in_library = IN_LIBRARY.search(file) or file.startswith(PACKAGE)
    return not in_library or module_of(frame).startswith(_RUN_MAGICS)


def is_globbing() -> bool:
    return any(
        module_of(frame) == "glob" or frame.f_code.co_qualname == "Path.glob" for frame in callers()
    )
