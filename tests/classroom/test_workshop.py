"""The workshop fits its 90 minutes, and a student's copy keeps no class waiting.

The three-week plan, which begins with the workshop, keeps to its hours.
"""

import json
import os
import re
import subprocess
import sys
from math import factorial, log
from pathlib import Path

import nbformat
import numpy as np
import pytest

from ensembles.classroom import check
from ensembles.classroom.handouts import student_copy
from ensembles.classroom.markup import find_exercises, workshop_path

BOOK = Path(__file__).parents[2] / "book"
WORKSHOP = nbformat.read(workshop_path(), as_version=4)
TIME_EACH_CELL = """
import json, sys, time
names, seconds = {}, []
for source in json.load(sys.stdin):
    start = time.process_time()
    exec(source, names)
    seconds.append(time.process_time() - start)
print(json.dumps(seconds))
"""


def test_every_section_has_its_minutes_and_they_add_up_to_90():
    text = "\n".join(cell.source for cell in WORKSHOP.cells if cell.cell_type == "markdown")
    *taught, last = re.findall(r"(?m)^## (.+)", text)
    assert last == "Further reading"
    assert sum(int(re.fullmatch(r".+ \((\d+) minutes\)", title)[1]) for title in taught) == 90
    assert [exercise.kind for exercise in find_exercises(WORKSHOP.cells)] == ["Code"] * 3


def test_a_students_first_run_has_no_slow_cell(tmp_path):
    """Processor time does not grow when other tests keep the machine busy."""
    cells = [cell.source for cell in student_copy(WORKSHOP).cells if cell.cell_type == "code"]
    first_run = {"NUMBA_CACHE_DIR": str(tmp_path), "MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", TIME_EACH_CELL],
        input=json.dumps(cells),
        env=os.environ | first_run,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("not tried yet") == 3
    imports, *others = json.loads(done.stdout.splitlines()[-1])
    assert not list(tmp_path.rglob("*.nbc")), "a cell compiled a kernel"
    assert imports < 20 and max(others) < 5, (imports, others)


def logarithm_last(a, b):
    return log(factorial(a) * factorial(b) / factorial(a + b + 1))


def numpy_logarithms(a, b):
    return np.log(factorial(a)) + np.log(factorial(b)) - np.log(factorial(a + b + 1))


def test_an_error_is_told_with_its_part_and_the_parts_that_passed():
    message = check("log_m", logarithm_last).message
    assert 'You passed the part "small counts". The check stopped in the part "counts in' in message
    assert "raised `ValueError" in message and "too large" in message
    assert "too large" in check("log_m", numpy_logarithms).message


def test_an_error_claims_no_pass_or_cause_that_is_not_so():
    at_once = check("log_m", lambda a, b: a / 0).message
    assert 'stopped in the part "small counts"' in at_once and "were 3 and 1" in at_once
    assert "passed" not in at_once and "too large" not in at_once
    assert "passed" not in check("log_m", lambda a, b: -logarithm_last(a, b)).message


def build_page(folder, text):
    """Build one page with the teacher's tables. Return its text, and what Sphinx complained of."""
    pytest.importorskip("myst_parser", reason="the book's tools are not installed")
    (folder / "notebooks").symlink_to(workshop_path().parent)
    (folder / "index.md").write_text(text, "utf-8")
    options = ["-Dextensions=myst_parser,course_plan", "-Dsuppress_warnings=myst.xref_missing"]
    done = subprocess.run(
        [sys.executable, "-m", "sphinx", "-qC", "-btext", *options, folder, folder / "out"],
        env=os.environ | {"PYTHONPATH": str(BOOK / "_ext")},
        capture_output=True,
        text=True,
    )
    return (folder / "out" / "index.txt").read_text("utf-8"), done.stderr


def test_each_of_the_three_weeks_sets_about_three_hours_and_a_lost_section_is_named(tmp_path):
    weeks = re.findall(r"(?s)```\{homework\}.*?```", (BOOK / "teachers.md").read_text("utf-8"))
    lost = "```{homework}\nread | 3 | Lost | Lost\n```"
    page, complaints = build_page(tmp_path, "\n\n".join(["# Plan", *weeks, lost]))
    totals = [60 * int(h) + int(m) for h, m in re.findall(r"\*\*(\d):(\d\d)\*\*", page)]
    assert len(totals) == 3 and all(160 <= total <= 200 for total in totals), (page, complaints)
    assert complaints.count("Cannot time") == 1 and "no section called 'Lost'" in complaints
