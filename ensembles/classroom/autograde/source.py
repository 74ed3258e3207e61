"""The teacher's version of a notebook, which no student can have changed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbgrader.coursedir import CourseDirectory


def read_source(config: Any, names: Mapping[str, str]) -> Any:
    """`names` has the assignment and the notebook, as nbgrader gives them to a preprocessor."""
    course = CourseDirectory(config=config)
    folder = course.format_path(course.source_directory, ".", names["assignment"])
    return nbformat.read(Path(folder, f"{names['notebook']}.ipynb"), as_version=4)
