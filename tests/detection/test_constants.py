"""Every chosen number of `detect` is in one file, under its reason."""

import ast
from pathlib import Path

from ensembles.detection import constants

CONSTANTS = Path(constants.__file__)
# The recipe for planting and the comparison of epochs have no part in finding ensembles.
FILES = [p for p in CONSTANTS.parent.glob("*.py") if not p.name.startswith(("epochs", "planting"))]
# The defaults of two arguments, and the 3 of a cube multiplied out.
NOT_CHOSEN = {("pipeline.py", 0.05), ("pipeline.py", 4), ("levels.py", 3)}
SETTINGS = [n for n in ast.parse(CONSTANTS.read_text("utf-8")).body if isinstance(n, ast.Assign)]
NAMES = [n.id for s in SETTINGS for n in ast.walk(s.targets[0]) if isinstance(n, ast.Name)]


def test_no_other_file_chooses_a_number():
    """A number counts unless it is 0, 1, 2, a half, or a tiny guard against dividing by zero."""
    numbers = {
        (path.name, node.value)
        for path in FILES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if path != CONSTANTS and isinstance(node, ast.Constant) and type(node.value) in (int, float)
    }
    assert {(name, x) for name, x in numbers if x > 1e-5 and x not in (0.5, 1, 2)} == NOT_CHOSEN


def test_each_constant_is_used_and_has_a_reason():
    lines = CONSTANTS.read_text("utf-8").splitlines()
    others = "".join(
        path.read_text("utf-8") for path in CONSTANTS.parent.glob("*.py") if path != CONSTANTS
    )
    assert [name for name in NAMES if name not in others] == []
    assert all(lines[setting.lineno - 2].startswith("# ") for setting in SETTINGS)
