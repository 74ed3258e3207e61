"""Read the defaults and the quoted text in a template's cells, and write a run's values as code."""

import ast
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from ensembles.sweep.parameters import Parameters


def parse_cell(source: str) -> ast.Module:
    return ast.parse(TransformerManager().transform_cell(source))


def quoted_in(source: str) -> list[str]:
    """Return the text in quotes; none if the cell is not Python, as its run will show."""
    try:
        nodes = ast.walk(parse_cell(source))
    except (SyntaxError, ValueError):
        return []
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def texts_in(value: Any) -> Iterator[str]:
    """Yield each piece of text in a parameter's value, however deep it lies."""
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        for item in value:
            yield from texts_in(item)
    elif isinstance(value, str):
        yield value


def as_plain(value: Any) -> Any:
    """Return `value` as numbers, text and collections of them, which can be written as code."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {as_plain(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return (tuple if isinstance(value, tuple) else list)(map(as_plain, value))
    if value is None or type(value) in (bool, int, float, str):
        return value
    raise ValueError(
        f"A notebook cannot be passed a {type(value).__name__}; give numbers, text, or lists or "
        "dicts of them, and build the object in the template."
    )


def as_code(value: Any) -> str:
    """Spell a value. papermill's own spelling would turn a tuple, or a dict's keys, into text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_code(k)}: {as_code(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_code, value))}]"
    if isinstance(value, tuple):
        items = ", ".join(map(as_code, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    finite = not isinstance(value, float) or math.isfinite(value)
    return repr(value) if finite else f"float('{value}')"


def declared_in(node: ast.AST) -> Parameters:
    """Return the names that a cell sets, with `...` for a default that only running would show."""
    found: Parameters = {}
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Assign | ast.AnnAssign | ast.AugAssign):
            for target in child.targets if isinstance(child, ast.Assign) else [child.target]:
                for part in ast.walk(target):
                    # Setting an item of a name spoils its default, but does not declare it.
                    if isinstance(part, ast.Name) and (
                        isinstance(part.ctx, ast.Store) or part.id in found
                    ):
                        found[part.id] = ...
                certain = isinstance(node, ast.Module) and not isinstance(child, ast.AugAssign)
                if certain and isinstance(target, ast.Name) and child.value:
                    with suppress(ValueError, TypeError):
                        found[target.id] = as_plain(ast.literal_eval(child.value))
        elif not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            found |= declared_in(child)
    return {name: value for name, value in found.items() if not name.startswith("_")}
