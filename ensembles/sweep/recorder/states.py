"""Describe what is at a path, so that a change to it can be noticed."""

import hashlib
import os
import stat
from contextlib import suppress

ABSENT, FOLDER, NO_FILE = "absent", "a folder", "neither a file nor a folder"
# More data than this would take long to read, and is known by its sizes and dates instead.
MOST_BYTES_READ = 10**9

_stat = os.stat  # as it is before `hooks.py` wraps it


def stamp(path: str | os.PathLike[str]) -> str:
    """Say what is at `path`: for a file, its size and date."""
    try:
        status = _stat(path)
    except (OSError, ValueError):
        return ABSENT
    if stat.S_ISREG(status.st_mode):
        return f"{status.st_size} bytes at {status.st_mtime_ns}"
    return FOLDER if stat.S_ISDIR(status.st_mode) else NO_FILE


def content_digest(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def state_before_writing(path: str) -> str:
    """Digest a file now, since opening it to write can change its date and nothing else."""
    with suppress(OSError):
        if os.path.isfile(path) and _stat(path).st_size <= MOST_BYTES_READ:
            return content_digest(path)
    return stamp(path)
