"""Read from source text which names it imports."""

import ast
import re
from collections.abc import Iterable, Iterator


def imports_in(statements: Iterable[ast.stmt]) -> Iterator[tuple[str, str]]:
    """Yield each imported name as the code spells it, and its full dotted name.

    A relative import keeps its leading dots.
    """
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.Import):
            yield from ((alias.asname or alias.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = "." * node.level + (f"{node.module}." if node.module else "")
            yield from ((alias.asname or alias.name, home + alias.name) for alias in node.names)


def package_names_in(cells: Iterable[str]) -> set[str]:
    """Return the dotted names that a notebook imports from this package, or reaches through those.

    Some of the second kind may not exist, since a variable can have the name of a module.
    """
    tree = ast.parse(re.sub(r"(?m)^[%!].*", "", "\n".join(cells)))  # Magics are not Python.
    imported = {"ensembles": "ensembles"}
    imported |= {k: v for k, v in imports_in(tree.body) if v.partition(".")[0] == "ensembles"}
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
    owned = ((ast.unparse(node.value), node.attr) for node in attributes)
    reached = {f"{imported[owner]}.{name}" for owner, name in owned if owner in imported}
    return {*imported.values(), *reached}
