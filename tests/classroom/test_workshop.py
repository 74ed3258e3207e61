"""The workshop fits its 90 minutes, and a student's copy keeps no class waiting."""

import json
import os
import re
import subprocess
import sys

import nbformat

from ensembles.classroom.handouts import student_copy
from ensembles.classroom.markup import find_exercises, workshop_path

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
    assert list(tmp_path.rglob("*.nbc")), "the cache was not the empty one"
    assert imports < 20 and max(others) < 5, (imports, others)
