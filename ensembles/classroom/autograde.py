"""Have nbgrader run a hand-in's functions and their tests, and not the chapter around them.

So a mark needs no download, and waits for no simulation. Only a course's settings import this.
"""

import ast
import copy
from typing import Any

from nbformat.v4 import new_code_cell, new_notebook
from nbgrader import utils
from nbgrader.converters import Autograde
from nbgrader.preprocessors import ClearOutput, Execute

from ensembles.classroom.markup import is_definition, statements


def _is_test(cell: Any) -> bool:
    return utils.is_grade(cell) and not utils.is_solution(cell)


def _needed(cell: Any, *, whole: bool) -> str:
    """Return the statements of `cell` that a test may need, each free to fail on its own."""
    try:
        nodes = statements(cell.source)
    except SyntaxError:
        return cell.source  # Running it does nothing but show the error.
    kept = [
        f"try: exec({ast.unparse(node)!r})\nexcept Exception: pass"
        for node in nodes
        if (whole or is_definition(node)) and not ast.unparse(node).startswith("check(")
    ]
    return "\n".join(kept)


class ExecuteAnswers(Execute):
    """Run coded answers, locked cells and tests, and only the definitions of any other cell.

    A test's output is always fresh. Other cells keep the student's, for the marker to see.
    """

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        code = [cell for cell in nb.cells if cell.cell_type == "code"]
        if not any(map(_is_test, code)):
            return nb, resources
        # New cells, since a tag such as skip-execution would let a test pass without running.
        runs = [new_code_cell(self._source(cell)) for cell in code]
        super().preprocess(new_notebook(cells=runs, metadata=copy.deepcopy(nb.metadata)), resources)
        for cell, run in zip(code, runs, strict=True):
            if _is_test(cell) or any(output.output_type == "error" for output in run.outputs):
                cell.outputs, cell.execution_count = run.outputs, run.execution_count
        return nb, resources

    @staticmethod
    def _source(cell: Any) -> str:
        if _is_test(cell):
            return cell.source
        return _needed(cell, whole=utils.is_solution(cell) or utils.is_locked(cell))


def configure(config: Any) -> None:
    """Set what the course's assignments rely on."""
    before = Autograde.sanitize_preprocessors.default()
    during = Autograde.autograde_preprocessors.default()
    config.Autograde.sanitize_preprocessors = [step for step in before if step is not ClearOutput]
    config.Autograde.autograde_preprocessors = [
        ExecuteAnswers if step is Execute else step for step in during
    ]
    # Rubrics sit in locked cells. In task cells, a blank answer would wait to be marked by hand.
    config.ClearMarkScheme.enforce_metadata = False
