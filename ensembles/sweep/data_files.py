"""The files in and around a template's folder, as this machine has them now."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ensembles.sweep.code import Digests
from ensembles.sweep.recorder.states import MOST_BYTES_READ, content_digest, stamp

_STAMP = re.compile(r"(?P<size>\d+) bytes at -?\d+")
# Python, Jupyter and macOS leave these in any folder.
_LITTER = {"__pycache__", ".ipynb_checkpoints", ".DS_Store"}
_MARKS_OF_AN_ENVIRONMENT = {"pyvenv.cfg", "conda-meta"}
_FILE_OF_A_SWEEP = re.compile(
    r"summary\.csv|comparison\.\w+|.+_[0-9a-f]{10,12}(\.failed)?\.(ipynb|json|npz)|\..+\.partial"
)


def total_size(stamps: Iterable[str]) -> int:
    return sum(int(file["size"]) for file in map(_STAMP.fullmatch, stamps) if file)


class Disk:
    """Describe files by name. A name starts from `home`, unless it is absolute.

    The files that a sweep leaves in the folder `out` are left out of every list.
    """

    def __init__(self, home: Path, out: Path | None = None) -> None:
        self.home, self._out = home, out and out.resolve()
        self._spellings_of_home = (home, home.resolve())
        self._contents: dict[tuple[str, str], str] = {}

    def name_of(self, path: str) -> str:
        """Name a file from `home` if it can be, so that a project may be moved."""
        for home in self._spellings_of_home:
            if Path(path).is_relative_to(home):
                return Path(path).relative_to(home).as_posix()
        return Path(path).as_posix()

    def stamp(self, name: str) -> str:
        return stamp(os.path.join(self.home, name))

    def state(self, name: str, *, by_date: bool = False) -> str:
        """Return the digest of a file's content, or else its `stamp`."""
        found = self.stamp(name)
        if by_date or not _STAMP.fullmatch(found):
            return found
        try:
            # Some copying tools set a file's date back, but they cannot set this one.
            version = name, f"{found} {(self.home / name).stat().st_ctime_ns}"
            if version not in self._contents:
                self._contents[version] = content_digest(self.home / name)
        except OSError:
            return "unreadable"
        return self._contents[version]

    def states(self, names: Iterable[str]) -> Digests:
        stamps = {name: self.stamp(name) for name in sorted(names)}
        if total_size(stamps.values()) > MOST_BYTES_READ:
            return stamps
        return {name: self.state(name) for name in stamps}

    def has(self, name: str, state: str) -> bool:
        return self.state(name, by_date=bool(_STAMP.fullmatch(state))) == state

    def is_clutter(self, name: str) -> bool:
        folder, file = os.path.split(name)
        if _FILE_OF_A_SWEEP.fullmatch(file) and (self.home / folder).resolve() == self._out:
            return True
        return not _LITTER.isdisjoint(name.split("/"))

    def matches(self, pattern: str) -> list[str]:
        """List the files and folders that match a pattern, such as ``data/*``."""
        paths = glob.glob(pattern, root_dir=self.home, include_hidden=True)
        return sorted(name for name in map(self.name_of, paths) if not self.is_clutter(name))

    def walk(self, name: str) -> Iterator[str]:
        """Yield the files at or below `name`, through links, but for those that are hidden."""
        if os.path.isfile(self.home / name):
            yield Path(name).as_posix()
        visited = set()
        for folder, inner, files in os.walk(self.home / name, followlinks=True):
            real = os.path.realpath(folder)
            if real in visited or _MARKS_OF_AN_ENVIRONMENT & {*inner, *files}:
                inner.clear()
                continue
            visited.add(real)
            inner[:] = sorted(n for n in inner if not n.startswith(".") and n not in _LITTER)
            within = Path(name) / Path(folder).relative_to(self.home / name)
            for file in ((within / f).as_posix() for f in files if not f.startswith(".")):
                if os.path.isfile(self.home / file) and not self.is_clutter(file):
                    yield file

    def files_named(self, text: str) -> list[str]:
        """List the files in the file, folder or pattern that `text` names, if it names any."""
        # Most text is no path at all, and a lone "/" or "*" is only a sign.
        if text != "." and not any(map(str.isalnum, text)):
            return []
        try:
            text = os.path.expanduser(text)
            if os.path.exists(self.home / text):
                return sorted(self.walk(text))
            places = glob.glob(text, root_dir=self.home, recursive=True)
            return sorted({name for place in places for name in self.walk(place)})
        except (OSError, ValueError):
            return []


def files_that_differ(expected: Mapping[str, str], home: Path) -> list[str]:
    disk = Disk(home)
    return [name for name, state in expected.items() if not disk.has(name, state)]
