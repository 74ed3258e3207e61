"""Complete the API page with whatever else the chapters use from the package."""

import inspect
import pkgutil
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from ensembles._support.imports import package_names_in

_PLACE = "% chapter-imports\n"
_DOCUMENTED = re.compile(r"\.\. auto\w+:: ([\w.]+)")


def _names_used(notebook: Path) -> Iterator[str]:
    """Yield the dotted name of each thing imported from the package, or reached through it."""
    cells = nbformat.read(notebook, as_version=4).cells
    for name in package_names_in(cell.source for cell in cells if cell.cell_type == "code"):
        with suppress(AttributeError):
            pkgutil.resolve_name(name)
            if inspect.ismodule(pkgutil.resolve_name(name.rpartition(".")[0] or name)):
                yield name


def _entry(name: str) -> str:
    thing = pkgutil.resolve_name(name)
    if inspect.isclass(thing):
        return f".. autoclass:: {name}\n   :members:"
    if callable(thing):
        return f".. autofunction:: {name}"
    # As `:type:` this would be a link, and other packages' types have no page here.
    kind = "Path" if isinstance(thing, Path) else type(thing).__name__
    return f".. py:data:: {name}\n   :annotation: ({kind})"


def _complete(app: Any, docname: str, source: list[str]) -> None:
    if _PLACE not in source[0]:
        return
    documented = [pkgutil.resolve_name(name) for name in _DOCUMENTED.findall(source[0])]
    used = set()
    for notebook in Path(app.srcdir, "notebooks").glob("[0-9][0-9]_*.ipynb"):
        app.env.note_dependency(str(notebook))
        used.update(_names_used(notebook))
    entries = defaultdict(list)
    for name in sorted(used):
        thing = pkgutil.resolve_name(name)
        seen = callable(thing) and any(thing is other for other in documented)
        if not (seen or inspect.ismodule(thing)):
            documented.append(thing)
            entries[name.rpartition(".")[0]].append(_entry(name))
    sections = [
        f"### `{module}`\n\n```{{eval-rst}}\n" + "\n\n".join(entries[module]) + "\n```\n"
        for module in sorted(entries)
    ]
    source[0] = source[0].replace(_PLACE, "\n".join(sections))


def _skip_tuple_field(app: Any, what: str, name: str, member: Any, *_: Any) -> bool | None:
    """Leave a named tuple's fields to its docstring. Python describes them only by number."""
    return str(member.__doc__).startswith("Alias for field number") or None


def setup(app: Any) -> dict[str, bool]:
    app.connect("source-read", _complete)
    app.connect("autodoc-skip-member", _skip_tuple_field)
    return {"parallel_read_safe": True}
