"""Write files whole or not at all, and find the notebooks that ship with the package."""

import errno
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")
_PLAIN_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@contextmanager
def _explaining_refusal(folder: Path) -> Iterator[None]:
    """Name the folder and the cure, where the system would name only a scratch file."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cure = "free some space"
        elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            cure = "make it writable"
        else:
            raise
        explained = type(error)(
            f"Cannot write in {folder} ({error.strerror}); {cure}, or choose another folder. "
            "The files that are already there are kept."
        )
        explained.errno = error.errno
        raise explained from error


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    with _explaining_refusal(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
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
    try:
        probe.write_bytes(b"\0")  # A full disk may still have room for an empty file.
    finally:
        probe.unlink()


def refuse_unwritable(folder: Path) -> None:
    """Raise OSError, with a cure, unless `folder` can be made and filled. Nothing is made."""
    with _explaining_refusal(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"{nearest} is a file; choose another folder than {folder}.")
        check_writable(nearest)


def write_whole(path: Path, content: bytes) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _cell(value: Any) -> str:
    if value is None or isinstance(value, float | int | Real):
        return "" if value is None or value != value else str(value)
    text = str(value)
    if text.lstrip().startswith(_FORMULA_SIGNS) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    # In some countries a spreadsheet starts a new cell at a semicolon.
    is_plain = re.fullmatch(r'([^\W\d][^",;\t\r\n]*)?', text)
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def write_table(
    path: Path, table: Any, encoding: str | None = None, *, header: Sequence[str] | None = None
) -> None:
    """Write a DataFrame, or rows under `header`, as CSV with the same line ends on every system.

    Text that a spreadsheet would run as a formula gets an apostrophe before it.
    """
    if header is None:
        header = list(table.columns)
        columns = (column.array for _, column in table.items())
        table = (
            [None if is_missing else value for value, is_missing in zip(row, missing, strict=True)]
            for *row, missing in zip(*columns, table.isna().to_numpy(), strict=True)
        )
    lines = (",".join(map(_cell, row)) or '""' for row in chain([header], table))
    text = "\n".join(lines) + "\n"
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    encoding = encoding or ("utf-8" if text.isascii() else "utf-8-sig")
    write_whole(path, text.encode(encoding, errors="backslashreplace"))


def notebooks_folder() -> Path:
    """Return the wheel's copy of the notebooks, or the checkout's own."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "_notebooks"
    return packaged if packaged.is_dir() else package.parent / "notebooks"
