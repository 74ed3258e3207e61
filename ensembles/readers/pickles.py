"""Take a few numbers from the pickles that suite2p saves, without unpickling them.

Unpickling runs whatever code a file names. Here the file's instructions are only listed, and every
object that they describe becomes a plain list of its parts. Nothing is imported or called.
"""

import pickletools
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from ensembles.readers.variables import read_npy_header

_MOST_PARTS = 200  # of one value; a pair of NumPy scalars has about 60


def _dictionary_items(file: IO[bytes]) -> Iterator[tuple[Any, Any]]:
    stack: list[Any] = []
    marks: list[int] = []
    stored: dict[Any, Any] = {}
    for code, argument, _ in pickletools.genops(file):
        if code.name == "MARK":
            marks.append(len(stack))
        elif code.name.endswith(("PUT", "MEMOIZE")):
            stored[len(stored) if argument is None else argument] = stack[-1]
        elif code.name.endswith("GET"):
            stack.append(stored[argument])
        elif code.stack_after:
            start = len(stack) - len(code.stack_before)
            if pickletools.markobject in code.stack_before:
                start = marks.pop() - code.stack_before.index(pickletools.markobject)
            parts, stack[start:] = stack[start:], []
            if code.name.startswith("SETITEM"):
                yield from zip(parts[1::2], parts[2::2], strict=True)
            if code.name.startswith(("SETITEM", "APPEND", "BUILD")):
                parts[0].extend(parts[1:])
                parts = parts[0]
            stack.append(parts if argument is None else argument)


def _parts(value: Any) -> Iterator[Any]:
    yield value
    if isinstance(value, list):
        for part in value:
            yield from _parts(part)


def _numbers(value: Any) -> list[float]:
    plain, from_numpy, dtype = [], [], None
    for part in islice(_parts(value), _MOST_PARTS):
        if isinstance(part, int | float):
            plain.append(float(part))
        elif isinstance(part, str) and re.fullmatch("[fiu][248]", part):
            dtype = part  # NumPy names the type, and then gives the raw bytes.
        elif isinstance(part, bytes) and dtype:
            from_numpy += np.frombuffer(part, dtype).tolist()
    return from_numpy if dtype else plain


def pickled_numbers(path: Path, keys: Collection[str]) -> Iterator[tuple[str, list[float]]]:
    """Yield the numbers that any dictionary in a ``.npy`` file holds under one of `keys`."""
    # The traces do not depend on these files, so a missing or damaged one only ends the search.
    with suppress(Exception), path.open("rb") as file:
        read_npy_header(file)
        for key, value in _dictionary_items(file):
            if isinstance(key, str) and key in keys:
                yield key, _numbers(value)
