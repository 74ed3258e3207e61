"""Write students' copies of the chapters, workshop and projects, or a course for nbgrader."""

import argparse
from importlib.util import find_spec
from pathlib import Path


def add_class_list(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--students",
        required=required,
        type=Path,
        metavar="FILE",
        help="the class list: one id on each line, a table with a column headed 'id', or the "
        "marks exported from Canvas, Moodle, Blackboard or Google Classroom",
    )
    parser.add_argument(
        "--column",
        metavar="HEADING",
        help="the heading above the ids (default: the first usual one, such as 'ID' or 'Email')",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        help="folder for the notebooks; a file that is already there is never overwritten",
    )
    parser.add_argument(
        "--nbgrader",
        action="store_true",
        help="write a teacher's course folder, with solutions, hidden tests, points and rubrics",
    )
    add_class_list(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    from ensembles.classroom.class_list import read_students
    from ensembles.classroom.course import write_course
    from ensembles.classroom.handouts import write_handout

    folder = arguments.folder.expanduser()
    if arguments.column and not arguments.students:
        raise ValueError("--column names a column of the class list; add --students FILE.")
    if arguments.students and not arguments.nbgrader:
        raise ValueError("Plain copies are the same for all; add --nbgrader, or drop --students.")
    students = []
    if arguments.students:
        students = read_students(arguments.students.expanduser(), arguments.column)
    handout = write_course(folder, students) if arguments.nbgrader else write_handout(folder)
    for path in sorted(handout.written + handout.kept):
        if path.parent == folder or path.suffix == ".ipynb":
            print(f"{'wrote' if path in handout.written else 'kept '} {path}")
    if handout.kept:
        print("Files marked 'kept' were already there. To get a new copy, rename yours first.")
    if arguments.nbgrader:
        _advise_teacher(folder)
        if folder / "students.csv" in handout.written:
            print("Enrol the class there with: nbgrader db student import students.csv")
        return 0
    if find_spec("jupyterlab") is None:
        print("Install JupyterLab with: pip install jupyterlab")
    print(f'Open the notebooks with: jupyter lab "{folder}"')
    return 0


def _advise_teacher(folder: Path) -> None:
    settings = folder / "nbgrader_config.py"
    if b"ensembles.classroom.autograde" not in settings.read_bytes():
        print(f"Add these lines at the end of your {settings}:")
        print("    from ensembles.classroom.autograde import configure\n    configure(c)")
    if find_spec("nbgrader") is None:
        print("Install nbgrader with: pip install nbgrader")
    print("This folder holds the solutions; hand out only what nbgrader puts in release/.")
    print(f'Begin with: cd "{folder}" && nbgrader generate_assignment 01_ensembles')
