"""Have nbgrader mark a hand-in's answers as `check` saw them, and not run the chapter around them.

So a mark needs no download, and waits for no simulation. Only a course's settings import this.
Read `repair`, `needs`, `kernel`, `attempts` and `feedback`, in that order.
"""

from typing import Any

from nbgrader.converters import Autograde, GenerateFeedback
from nbgrader.preprocessors import ClearOutput, DeduplicateIds, Execute

from ensembles.classroom.autograde.attempts import run_tests
from ensembles.classroom.autograde.feedback import HideSecrets, SummariseMarks
from ensembles.classroom.autograde.kernel import Kernel
from ensembles.classroom.autograde.repair import RepairHandIn
from ensembles.classroom.autograde.source import read_source


class ExecuteAnswers(Execute):
    """Run each test after what it needs, in place of running the whole notebook."""

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        source = read_source(self.config, resources["nbgrader"])
        cells, chapter = ([c for c in n.cells if c.cell_type == "code"] for n in (nb, source))
        name = self.kernel_name or nb.metadata.kernelspec.name
        with Kernel(name, resources["metadata"]["path"]) as kernel:
            run_tests(cells, chapter, kernel, self.timeout)
        return nb, resources


def configure(config: Any) -> None:
    """Set what the course's assignments rely on."""
    ours = {DeduplicateIds: RepairHandIn, Execute: ExecuteAnswers}
    for stage in ("sanitize_preprocessors", "autograde_preprocessors"):
        steps = getattr(Autograde, stage).default()
        config.Autograde[stage] = [
            ours.get(step, step) for step in steps if step is not ClearOutput
        ]
    usual = GenerateFeedback.preprocessors.default()
    config.GenerateFeedback.preprocessors = [HideSecrets, *usual, SummariseMarks]
    # Rubrics sit in locked cells. In task cells, a blank answer would wait to be marked by hand.
    config.ClearMarkScheme.enforce_metadata = False
