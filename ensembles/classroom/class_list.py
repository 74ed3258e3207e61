"""Read the students' ids from a typed list, or from a learning platform's export of its marks."""

import re
from collections import Counter
from pathlib import Path
from unicodedata import normalize

from ensembles._support.validation import name_some
from ensembles.readers.small_tables import SmallTable, name_key, read_small_table

# The first of these that holds ids is used. A student's recording depends on the id, so a new
# heading goes last, where it cannot change how a list is read.
_ID_HEADINGS = (
    *("id", "student id", "user id", "username", "login", "student", "name"),
    *("id number", "student number", "sis user id", "sis login id", "login id", "net id"),
    *("email", "email address", "student name", "full name"),
    *("ids", "student ids", "usernames", "logins", "emails", "students", "names"),
    *("participants", "class list", "roster"),
)
_NAME_HEADINGS = ("first name", "last name", "surname", "given name", "family name")
_ID = re.compile(r"\w([\w.@+-]*\w)?")
_MADE_A_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+|\d+[.,]0+")  # by Excel, or by pandas
# Canvas and Google Classroom describe the assignments in rows among the students'.
_ROW_LABELS = {"Points Possible", "Points", "Date", "Class average", "Class Average"}
_POSTING_RULES = {"Manual Posting", "Muted"}


def _why_no_student(table: SmallTable, row: list[str]) -> str | None:
    """Name what a row is, if a platform wrote it and it is no student."""

    def under(*headings: str) -> list[str]:
        return [row[column] for column in map(table.find, headings) if column is not None]

    identity = under(*_ID_HEADINGS, *_NAME_HEADINGS)
    filled = [cell for cell in identity if cell]
    # A student may be called Date, but then has a first name or an id too.
    if len(identity) > 1 and len(filled) == 1 and filled[0] in _ROW_LABELS:
        return f"the row {filled[0]!r}"
    if not filled and _POSTING_RULES.intersection(row):
        return "Canvas's row of posting rules"
    # The test student is in no register. In every language, its login is 40 hexadecimal digits.
    if not any(under("sis user id")) and (
        {"Student, Test", "Test Student"}.intersection(under("student"))
        or any(re.fullmatch(r"[0-9a-f]{40}", login) for login in under("sis login id"))
    ):
        return "Canvas's test student"
    if any(username.endswith("_previewuser") for username in under("username")):
        return "Blackboard's preview user"
    return None


def _is_id(cell: str) -> bool:
    return bool(_ID.fullmatch(cell)) and not _MADE_A_NUMBER.fullmatch(cell)


def _choose_column(table: SmallTable, rows: list[list[str]], heading: str | None) -> int:
    if heading is not None:
        if (column := table.find(heading)) is None:
            known = f"Its headings are {name_some(map(repr, table.names))}." if table.names else ""
            raise ValueError(f"{table.path} has no column headed {heading!r}. {known}".strip())
        return column
    columns = [column for column in map(table.find, _ID_HEADINGS) if column is not None]
    if not columns and len(rows[0]) > 1:
        raise ValueError(
            f"{table.path} has several columns. Put the heading 'id' above the students' ids, "
            "or give their heading with --column."
        )
    # A platform exports its columns of ids even if the school leaves them empty.
    in_use = (
        column
        for column in columns
        if any(_ID.fullmatch(row[column]) or _MADE_A_NUMBER.fullmatch(row[column]) for row in rows)
    )
    return next(in_use, columns[0] if columns else 0)


def _refuse_unknown_heading(table: SmallTable, ids: list[str]) -> None:
    """Ask about a first line that lacks what all the others have: a digit, an @ or no capital."""
    first, *others = ids
    for pattern in (r"\d", "@", r"^[^A-Z]*$"):
        if others and all(re.search(pattern, o) for o in others) and not re.search(pattern, first):
            raise ValueError(
                f"{table.where(0)}, {first!r}, could be a heading or a student. If it is a "
                f'heading, add --column "{first}". If it is a student, put a line with the '
                "heading 'id' above it."
            )


def _refuse_unfit_ids(table: SmallTable, rows: dict[int, list[str]], column: int) -> None:
    unfit = {place: row[column] for place, row in rows.items() if not _is_id(row[column])}
    if not unfit:
        return
    place, cell = next(iter(unfit.items()))
    if not cell:
        problem = "has no id. Fill it in, or delete the line if it is no student"
    elif _MADE_A_NUMBER.fullmatch(cell):
        problem = (
            f"has the id {cell}, which was saved as a number and may have lost digits. "
            "Export the list again, or correct the ids"
        )
    else:
        problem = (
            f"has {cell!r}, which cannot name a file. Write ids with no spaces, as in "
            "ada_lovelace, under the heading 'id'"
        )
    complete = [
        f'--column "{name}"'
        for other, name in enumerate(table.names or ())
        if name_key(name) in map(name_key, _ID_HEADINGS)
        and all(_is_id(row[other]) for row in rows.values())
    ]
    instead = f" Or take the ids from another column: {' or '.join(complete)}." if complete else ""
    more = f" Lines with such a fault: {len(unfit)}." if len(unfit) > 1 else ""
    raise ValueError(f"{table.where(place)} {problem}.{instead}{more}")


def read_students(path: Path, heading: str | None = None) -> list[str]:
    """Return the ids, and print what was left out and which column was read.

    `heading` names the column of ids, in place of the first one with a usual heading.
    """
    known = [*_ID_HEADINGS, *_NAME_HEADINGS, *([heading] if heading else [])]
    table = read_small_table(path, known=known, guess_header=False)
    for note in table.notes:  # A title or a total was left out, and might have been a student.
        print(note)
    rows = {}
    for place, row in enumerate(table.rows):
        if why := _why_no_student(table, row):
            print(f"{path.name}: left out line {table.lines[place]}, {why}.")
        else:
            rows[place] = [normalize("NFC", cell) for cell in row]
    if not rows:
        raise ValueError(f"{path} names no students. Write one name on each line.")
    column = _choose_column(table, list(rows.values()), heading)
    ids = [row[column] for row in rows.values()]
    if table.names is None:
        _refuse_unknown_heading(table, ids)
    _refuse_unfit_ids(table, rows, column)
    times = Counter(name.casefold() for name in ids)
    if twice := [name for name in times if times[name] > 1]:
        raise ValueError(f"{path} names {name_some(twice)} more than once; make each name unique.")
    source = f" under {table.names[column]!r}" if table.names else ""
    print(f"Students{source}: {len(ids)} ({name_some(ids)}).")
    return ids
