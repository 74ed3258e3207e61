"""Keep a damaged kernel cache, or a full disk under it, from stopping a program.

numba loads whatever it finds, and damaged machine code can crash Python or give a wrong answer.
So a kernel's files are loaded only if they still have the checksum that they had when saved.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any


class KernelFiles:
    """The files that numba keeps in `folder` for the kernel called `name`."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._checksum_file = folder / f"{name}.sha256"

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ic]"))

    def _checksum(self) -> bytes:
        checksum = hashlib.sha256()
        for path in self._paths():
            checksum.update(path.name.encode() + path.read_bytes())
        return checksum.hexdigest().encode()

    def are_sound(self) -> bool:
        try:
            return bool(self._paths()) and self._checksum_file.read_bytes() == self._checksum()
        except OSError:
            return False

    def save_checksum(self) -> None:
        with suppress(OSError):  # The files then count as damaged, and are made again.
            self._checksum_file.write_bytes(self._checksum())

    def discard_unless_sound(self) -> None:
        """Remove all the files or none, since each refers to the others by number."""
        if not self.are_sound():
            for path in self._paths():
                path.unlink(missing_ok=True)


def files_of(compiled: Any) -> KernelFiles:
    return KernelFiles(Path(compiled.stats.cache_path), compiled.__name__)


def guarded_compile(compiled: Any) -> Callable[[Any], Any]:
    """Return a version of the kernel's `compile` method that survives a fault in its cache."""
    load_or_compile, files = compiled.compile, files_of(compiled)

    def compile_signature(signature: Any) -> Any:
        files.discard_unless_sound()
        n_compiled = compiled.stats.cache_misses.total()
        try:
            machine_code = load_or_compile(signature)
        except OSError:
            # numba keeps the code that it could not save, so this call only fetches it.
            return load_or_compile(signature)
        if compiled.stats.cache_misses.total() > n_compiled:
            files.save_checksum()
        return machine_code

    return compile_signature
