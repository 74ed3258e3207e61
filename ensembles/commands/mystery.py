"""Give each student their own recording, drawn from a secret seed, and mark their answers."""

import argparse
from pathlib import Path

from ensembles.commands.exercises import add_class_list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    steps = parser.add_subparsers(title="steps", dest="step", metavar="STEP", required=True)
    setting, scoring = (
        steps.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in [
            ("set", "Write DIR/handouts, a folder for each student, and the secret DIR/key."),
            ("score", "Mark the files in DIR/handins, and write a row for each student."),
        ]
    )
    for step in (setting, scoring):
        step.add_argument("folder", metavar="DIR", type=Path, help="the teacher's folder")
    add_class_list(setting, required=True)
    setting.add_argument(
        "--seed",
        metavar="TEXT",
        help="a secret of 20 characters or more (default: a new one, kept in DIR/key/seed.txt)",
    )
    scoring.add_argument("--out", type=Path, metavar="FILE", help="(default: DIR/marks.csv)")
    scoring.add_argument("--overwrite", action="store_true", help="replace that file")


def _set(folder: Path, arguments: argparse.Namespace) -> None:
    from ensembles.classroom.class_list import read_students
    from ensembles.classroom.mystery.setting import set_mysteries
    from ensembles.evaluation.surrogates import surrogate

    students = read_students(arguments.students.expanduser(), arguments.column)
    handout = set_mysteries(folder, students, arguments.seed, surrogate)
    new = sum(path.name == "recording.npz" for path in handout.written)
    print(f"Recordings written: {new}; already there: {len(students) - new}.")
    print(f"Give each student their own folder from {folder / 'handouts'}, and nothing else.")
    print(f"Keep {folder / 'key'} secret, and put what they hand in into {folder / 'handins'}.")


def _score(folder: Path, arguments: argparse.Namespace) -> None:
    from ensembles._support.files import write_table
    from ensembles.classroom.mystery.scoring import score_class

    out = (arguments.out or folder / "marks.csv").expanduser()
    if out.exists() and not arguments.overwrite:
        raise FileExistsError(f"{out} exists; name another with --out, or add --overwrite.")
    marks, strays = score_class(folder)
    write_table(out, marks)
    unread = marks[marks["groups"].isna()]
    for student, note in zip(unread["student"], unread["note"], strict=True):
        print(f"{student} gets 0. {note}")
    for path in strays:
        print(f"{path} was not marked. Rename it ID.npz, where ID is the student's id.")
    print(f"Marked {len(marks) - len(unread)} of {len(marks)} students, out of 10, in {out}.")


def run(arguments: argparse.Namespace) -> int:
    {"set": _set, "score": _score}[arguments.step](arguments.folder.expanduser(), arguments)
    return 0
