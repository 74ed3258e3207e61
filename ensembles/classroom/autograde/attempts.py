"""Try each answer wherever the student called `check` on it, at its tests, and at the end."""

import ast
import re
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

from nbgrader import utils

from ensembles.classroom.autograde.kernel import Kernel, Step
from ensembles.classroom.autograde.needs import Statement, needed_for, split_cell
from ensembles.classroom.autograde.repair import COPIED
from ensembles.classroom.checks import NUMBERED

MARK = re.compile(
    r'(mark\("(?P<label>[\w.]+)", "(?P<part>[\w ]+)", )(?P<answer>\w+)(?=, seed=(?P<seed>\d+))'
)
_INSTALLS = re.compile(r"get_ipython\(\)\.(system|run_line_magic\('(pip|conda|mamba)')")
_SECONDS_FOR_EXTRAS = 10


def is_test(cell: Any) -> bool:
    return utils.is_grade(cell) and not utils.is_solution(cell)


@cache
def _names_in(source: str) -> set[str]:
    """Return the names that a test takes from the notebook."""
    lines = split_cell(source, 0)
    own = {name for line in lines if line.is_definition for name in line.sets}
    return {name for line in lines for name in line.reads | line.reads_when_called} - own


def _test_of(answer: str, test: str) -> str:
    """Aim one of our tests at `answer`. It must not replace a `mark` of the student's own."""
    aimed, is_ours = MARK.subn(lambda call: f"_{call[1]}{answer}", test)
    return aimed.replace("import mark\n", "import mark as _mark\n") if is_ours else test


def _checked_as(statement: Statement, label: str) -> Iterator[str]:
    """Yield whatever `statement` passes to `check` as its answer to `label`."""
    for call in statement.calls("check"):
        given = dict(zip(("label", "answer"), call.args, strict=False))
        given |= {str(keyword.arg): keyword.value for keyword in call.keywords}
        name = str(getattr(given.get("label"), "value", None))
        if NUMBERED.get(name, name) == NUMBERED.get(label, label) and "answer" in given:
            yield ast.unparse(given["answer"])


def _places(
    cells: list[Any], statements: list[Statement], test: int
) -> Iterator[tuple[list[Statement], str]]:
    """Yield the statements before each place at which to try an answer, and its name there."""
    ours = MARK.search(cells[test].source)
    name = ours["answer"] if ours else ""
    # The student's own order comes second, since a restarted kernel counts from 1 again.
    counts: list[int] = []
    for cell in cells:  # A cell that was never run stays after the cell above it.
        counts.append(cell.execution_count or (counts[-1] if counts else 0))
    for order in (lambda n: (0, n), lambda n: (counts[n], n)):
        before: list[Statement] = []
        for number in sorted(range(len(cells)), key=order):
            if number == test:
                yield before.copy(), name
            for statement in (s for s in statements if s.cell == number):
                if ours:
                    for answer in _checked_as(statement, ours["label"]):
                        yield before.copy(), answer
                if not statement.source.startswith("check("):
                    before.append(statement)
            if COPIED in cells[number].metadata and any(name in s.sets for s in before):
                yield before.copy(), name
        yield before, name


def _attempts(
    cells: list[Any], statements: list[Statement], tests: list[int], seconds: int | None
) -> Iterator[tuple[list[Statement], list[Step]]]:
    """Yield statements to run, with the steps that run them and then the `tests`."""
    places = list(_places(cells, statements, tests[0]))
    read_only = {n for n, cell in enumerate(cells) if utils.is_locked(cell) and not is_test(cell)}
    briefly = min(seconds or _SECONDS_FOR_EXTRAS, _SECONDS_FOR_EXTRAS)
    # Names cannot show every need: `import *` hides some. So the last attempts run all of the
    # student's own code, but none of the chapter's experiments.
    for with_extras, (before, answer) in product((False, True), places):
        sources = [_test_of(answer, cells[n].source) for n in tests]
        names = _names_in("\n".join(sources))
        needed = frozenset(needed_for(names, before) | {s for s in before if s.cell in read_only})
        extras = {s for s in before if with_extras and (s.is_definition or not s.in_chapter)}
        run = [s for s in before if s in needed or s in extras]
        steps: list[Step] = [
            (s.source, (s, s in needed), seconds if s in needed else briefly) for s in run
        ]
        yield run, steps + [(source, (source, needed), seconds) for source in sources]


def _keep_best(cells: list[Any], tests: list[Any], attempts: Iterator[Any], kernel: Kernel) -> None:
    """Give `tests` the outputs of the best attempt, and `cells` the errors that it met."""
    tried, results = [], []
    for run, steps in attempts:
        if steps not in tried:
            tried.append(steps)
            outputs = kernel.run(steps)
            for test, shown in zip(tests, outputs[len(run) :], strict=True):
                if MARK.search(test.source):  # nbgrader would fail an answer for what it logs.
                    shown[:] = [output for output in shown if output.output_type == "error"]
                test.outputs = shown
            points, most = map(sum, zip(*map(utils.determine_grade, tests), strict=True))
            results.append((points, run, outputs))
            if points == most:
                break
    _, run, outputs = max(results, key=lambda result: result[0])
    for test, shown in zip(tests, outputs[len(run) :], strict=True):
        test.outputs = shown
    for statement, shown in zip(run, outputs, strict=False):
        if not is_test(cell := cells[statement.cell]):
            cell.outputs += [o for o in shown if o.output_type == "error" and o not in cell.outputs]


def run_tests(cells: list[Any], chapter: list[Any], kernel: Kernel, seconds: int | None) -> None:
    """Give the tests among the code `cells` fresh outputs. `chapter` is what was handed out."""
    handed_out = {s.source for cell in chapter for s in split_cell(cell.source, 0)}
    exercises: dict[object, list[int]] = {}
    statements = []
    for number, cell in enumerate(cells):
        ours = is_test(cell) and MARK.search(cell.source)
        if is_test(cell):  # A teacher's own test stands alone.
            exercises.setdefault(ours["label"] if ours else number, []).append(number)
        if ours:
            continue
        for statement in split_cell(cell.source, number):
            statement.in_chapter = statement.source in handed_out
            if not _INSTALLS.match(statement.source):
                statements.append(statement)
    for numbers in exercises.values():
        attempts = _attempts(cells, statements, numbers, seconds)
        _keep_best(cells, [cells[number] for number in numbers], attempts, kernel)
