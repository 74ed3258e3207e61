"""Find the code that a run can reach, so that a change to that code repeats the run."""

import ast
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

import ensembles
from ensembles._support.moved import MOVED_MODULES

Digests = dict[str, str]

PACKAGE = Path(ensembles.__file__).parent


def digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def digest_code(content: bytes) -> str:
    # Line ends are left out, since a checkout on another system changes them.
    return digest(content.splitlines())


def digest_cells(notebook: Any) -> str:
    return digest([(c.cell_type, c.source, c.metadata.get("tags", [])) for c in notebook.cells])


def parse_cell(source: str) -> ast.Module:
    return ast.parse(TransformerManager().transform_cell(source))


def _nodes_of(source: str) -> list[ast.AST]:
    """Return every part of a module or a cell; none if it is not Python, as the run will show."""
    for parse in (ast.parse, parse_cell):
        try:
            return list(ast.walk(parse(source)))
        except (SyntaxError, ValueError):
            continue
    return []


def quoted_in(source: str) -> list[str]:
    constants = (node.value for node in _nodes_of(source) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


@lru_cache(maxsize=512)
def _names_used(cells: tuple[str, ...], package: str = "") -> frozenset[str]:
    """Return the dotted names that code imports, or takes from `ensembles` as attributes."""
    nodes, names, aliases = [node for cell in cells for node in _nodes_of(cell)], set(), set()
    for node in nodes:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            tops = (a for a in node.names if a.name.split(".")[0] == "ensembles")
            aliases |= {a.asname or "ensembles" for a in tops if not (a.asname and "." in a.name)}
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [above, node.module]))
            names |= {f"{module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            names |= {f"{a.value!s}.*" for a in node.args[:1] if isinstance(a, ast.Constant)}
    attributes = {node.value: node.attr for node in nodes if isinstance(node, ast.Attribute)}
    # With no attribute, as in getattr(ensembles, method), any public name may be meant.
    uses = (node for node in nodes if isinstance(node, ast.Name) and node.id in aliases)
    return frozenset(names | {f"ensembles.{attributes.get(node, '*')}" for node in uses})


def _path(file: str) -> Path:
    return PACKAGE / file.removeprefix("ensembles/")


def _files_behind(name: str) -> Iterator[str]:
    """Yield the files of the package that Python runs to provide a dotted name."""
    top, _, rest = name.partition(".")
    if top != "ensembles":
        return
    homes = [home for public, home in ensembles._HOMES.items() if rest in (public, "*")]
    homes += [new for old, new in MOVED_MODULES.items() if f"{rest}.".startswith(f"{old}.")]
    for module in (name, *(f"ensembles.{home}" for home in homes)):
        parts = module.split(".")
        for stem in ("/".join(parts[: n + 1]) for n in range(len(parts))):
            yield from (f for f in (f"{stem}.py", f"{stem}/__init__.py") if _path(f).is_file())


def package_code(sources: Sequence[Sequence[str]], without: tuple[str, ...] = ()) -> Digests:
    """Digest the package's files that `sources` import, directly or through each other.

    A source is a list of cells. Files whose names begin with one of `without` are not followed.
    """
    found: Digests = {}
    unread = [name for cells in sources for name in _names_used(tuple(cells))]
    seen = set()
    while unread:
        if (name := unread.pop()) in seen:
            continue
        seen.add(name)
        for file in _files_behind(name):
            if file not in found and not file.startswith(without):
                content = _path(file).read_bytes()
                found[file] = digest_code(content)
                # The package's front door lists every module, but imports one only on demand.
                if file != "ensembles/__init__.py":
                    package = file.rpartition("/")[0].replace("/", ".")
                    unread += _names_used((content.decode(),), package)
    return dict(sorted(found.items()))


def code_that_differs(expected: Mapping[str, str]) -> list[str]:
    """Name the files of this machine's package that do not have the `expected` digests."""
    return [
        file
        for file, wanted in expected.items()
        if not _path(file).is_file() or digest_code(_path(file).read_bytes()) != wanted
    ]


def modules_beside(cells: Sequence[str], home: Path) -> dict[str, bytes]:
    """Return the Python files in `home` that `cells` import, directly or through each other."""
    modules, unread, seen = {}, [tuple(cells)], {"ensembles"}
    while unread:
        for name in {name.partition(".")[0] for name in _names_used(unread.pop())} - seen:
            seen.add(name)
            patterns = (f"{name}.py", f"{name}/**/*.py") if name.isidentifier() else ()
            for path in (path for pattern in patterns for path in home.glob(pattern)):
                modules[path.relative_to(home).as_posix()] = content = path.read_bytes()
                unread.append((content.decode("utf-8-sig", "replace"),))
    return dict(sorted(modules.items()))
