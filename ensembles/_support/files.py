"""Write files whole or not at all, and find the notebooks that ship with the package."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Raise OSError unless a file can be made in `folder`.

    `tempfile` will not do: on Windows it takes a refusal for a name in use, and tries for ever.
    """
    probe = folder / f".{secrets.token_hex(4)}.probe"
    probe.touch(exist_ok=False)
    probe.unlink()


def write_whole(path: Path, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_table(path: Path, table: Any, encoding: str = "utf-8") -> None:
    """Write a DataFrame as CSV, with the same line ends on every system."""
    write_whole(path, table.to_csv(index=False, lineterminator="\n").encode(encoding))


def notebooks_folder() -> Path:
    """Return the wheel's copy of the notebooks, or the checkout's own."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "_notebooks"
    return packaged if packaged.is_dir() else package.parent / "notebooks"
