"""Digests of code: of a template's cells, and of this package's files."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import ensembles

Digests = dict[str, str]

PACKAGE = Path(ensembles.__file__).parent


def digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def digest_cells(notebook: Any) -> str:
    cells = (cell for cell in notebook.cells if cell.source.strip())
    return digest([(cell.cell_type, cell.source, cell.metadata.get("tags", [])) for cell in cells])


def _digest_package_file(name: str) -> str:
    try:
        # Line ends are left out, since a checkout on another system changes them.
        return digest((PACKAGE / name.removeprefix("ensembles/")).read_bytes().splitlines())
    except OSError:
        return "absent"


def package_name(path: Path) -> str:
    """Name a file of the package alike on every machine, as in ``ensembles/soft/fit.py``."""
    return f"ensembles/{path.relative_to(PACKAGE).as_posix()}"


def digest_package_files(names: Iterable[str]) -> Digests:
    return {name: _digest_package_file(name) for name in sorted(names)}


def package_code(*patterns: str) -> Digests:
    """Digest the files of the package that match any of the `patterns`."""
    paths = (path for pattern in patterns for path in PACKAGE.glob(pattern))
    return digest_package_files(map(package_name, paths))


def code_that_differs(expected: Mapping[str, str]) -> list[str]:
    """Name the files of this machine's package that do not have the `expected` digests."""
    return [name for name, wanted in expected.items() if _digest_package_file(name) != wanted]
