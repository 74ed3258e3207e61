"""Read a table that a person keeps: of runs, students, trials, epochs or positions."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.cells import choose_decimal, is_number, tidy, to_number
from ensembles.readers.clocks import is_unit, words
from ensembles.readers.grid import HEADER_DEPTH, SUMMARIES
from ensembles.readers.memory import check_bytes
from ensembles.readers.recording import ReadError, Reading, count, naming_the_file, printable
from ensembles.readers.text import in_its_encoding, split_lines

Lines = list[tuple[int, list[str]]]  # each row's line number and cells
Known = Collection[str] | Callable[[str], bool]

_BYTES_A_CHARACTER = 30  # once a table of short cells has been split into strings
_COMMENT = re.compile(r"(#+|%|//) +")
_NOT_A_TABLE = "is not a table; save it as CSV or xlsx."


def name_key(name: str) -> str:
    """Reduce a column's name so that "Student ID" and "student_id" are the same."""
    return words(name).replace(" ", "")


@dataclass(frozen=True)
class SmallTable:
    """The cells as they were typed. `notes` say what was assumed or left out."""

    path: Path
    names: list[str] | None
    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    reading: Reading

    def find(self, *names: str) -> int | None:
        """Return the position of the column that has the first of `names` to be present."""
        keys = [name_key(name) for name in self.names or []]
        return next((keys.index(key) for key in map(name_key, names) if key in keys), None)

    def where(self, row: int) -> str:
        return f"Line {self.lines[row]} of {self.path}"

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def holds_numbers(self, column: int) -> bool:
        return _are_numbers(self.texts(column))

    @cached_property
    def decimal(self) -> str:
        with naming_the_file(self.path):
            return choose_decimal(self.rows, "", self.reading)

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Return a column's values, with NaN for a missing one."""
        values = [to_number(cell, self.decimal) for cell in self.texts(column)]
        if None in values:
            row = values.index(None)
            raise ValueError(
                f"{self.where(row)} has {self.rows[row][column][:40]!r} in column {column + 1}, "
                f"which should hold numbers such as 2{self.decimal}5; correct that cell."
            )
        return np.array(values, dtype=float)


def has_value(cell: str) -> bool:
    return is_number(cell) and any(map(str.isdigit, cell))


def _are_numbers(cells: list[str]) -> bool:
    return all(map(is_number, cells)) and any(map(has_value, cells))


def _n_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy writes the header as a comment."""
    mark = _COMMENT.match(cells[0]) if cells else None
    return [cells[0][mark.end() :], *cells[1:]] if mark else cells


def _best_header(lines: Lines, known: Known) -> tuple[tuple[int, int], int]:
    """Return the counts of known names and of cells in the likeliest header, and its position."""
    keys = set() if callable(known) else set(map(name_key, known))
    is_known = known if callable(known) else lambda cell: name_key(cell) in keys

    def merit(cells: list[str]) -> tuple[int, int]:
        names = [cell for cell in _uncommented(cells) if cell]
        # A label such as "stop" may be a known name too, but it has its times beside it.
        n_known = sum(map(is_known, names)) - sum(map(has_value, names))
        return (n_known, len(names)) if n_known > 0 else (0, 0)

    merits = [merit(cells) for _, cells in lines[:HEADER_DEPTH]] or [(0, 0)]
    return max(merits), merits.index(max(merits))


def _split(text: list[str], delimiter: str) -> Lines:
    if delimiter == " ":  # Keep a comment's mark with its first word.
        text = [re.sub(r"^(#+|%|//) +(\S+)", r'"\1 \2"', line) for line in text]
    rows = split_lines(text, delimiter, most_breaks=np.inf)
    return [(line, [tidy(cell) for cell in cells]) for line, cells in rows]


def _choose_delimiter(text: list[str], known: Known, decimal: str | None) -> str:
    """Take the mark that uncovers most known names, or else that splits most lines alike."""
    sample = [line for line in text if tidy(line)][:HEADER_DEPTH]
    splits = {mark: _split(sample, mark) for mark in "\t;|, "}
    data = [line for line in sample if not _COMMENT.match(line)]
    # A space may lie inside a name, and a comma inside a number.
    if sum(len(line.split()) > 1 and any(map(has_value, line.split())) for line in data) < max(
        len(data) / 2, 1
    ):
        del splits[" "]
    merits = {mark: _best_header(lines, known)[0] for mark, lines in splits.items()}
    spaced = merits.pop(" ", (0, 0))
    if max(merits.values()) > (0, 0) and max(merits.values())[0] >= spaced[0]:
        # In ",name", above an unnamed index, the name is found with any mark.
        best_marks = [mark for mark in merits if merits[mark] == max(merits.values())]
        return max(best_marks, key=lambda m: len(splits[m][_best_header(splits[m], known)[1]][1]))
    if data and all(map(is_number, data[1:])) and (decimal == "," or "," not in data[0]):
        del splits[","]

    def n_alike(mark: str) -> int:
        widths = [len(cells) for _, cells in splits[mark] if not _COMMENT.match("".join(cells))]
        most = max(Counter(width for width in widths if width > 1).values(), default=0)
        n_titles = next((k for k, width in enumerate(widths[:6]) if width > 1), 0)
        n_rows = len(widths) - n_titles if most > 1 else len(widths)
        return most if most > n_rows / 2 else 0

    # Rows of different lengths, such as a list of times for each event, still show their mark.
    shortest = {mark: min((len(row) for _, row in splits[mark]), default=0) for mark in splits}
    best = max((m for m in splits if m != " "), key=lambda m: (n_alike(m), shortest[m] > 3))
    return " " if " " in splits and not n_alike(best) and n_alike(" ") else best


def _from_text(path: Path, known: Known, reading: Reading) -> Lines:
    check_bytes("its cells", _BYTES_A_CHARACTER * path.stat().st_size)
    whole = in_its_encoding(path, reading, path.read_text)
    if re.search(r"[\x00-\x08\x0e-\x19]", whole[:4096]):
        raise ReadError(_NOT_A_TABLE)
    # Excel's hint is blanked and not removed, to keep the lines' numbers.
    text = list(io.StringIO(re.sub(r'(?i)\A"?sep=."?(?=\n)', "", whole)))
    delimiter = _choose_delimiter(text, known, reading.decimal)
    lines = _split([*text, "\n"], delimiter)
    if any(lines[-1][1]):  # The blank line that was added has become part of a cell.
        start = lines[-2][0] + 1 if len(lines) > 1 else 1
        raise ReadError(f"has a quotation mark that is never closed, in line {start}; remove it.")
    return lines[:-1]


def _from_workbook(path: Path, known: Known, reading: Reading, sheet_option: str | None) -> Lines:
    from ensembles.readers import excel  # openpyxl is slow to import

    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ReadError(_NOT_A_TABLE)
    _, cells = excel.read_sheets(path)
    if reading.variable in cells:
        cells, reading.variable = {reading.variable: cells[reading.variable]}, None
    sheets = {
        title: list(enumerate(([*map(tidy, row)] for row in excel.as_text(rows, reading)[0]), 1))
        for title, rows in cells.items()
        if len(cells) == 1 or any(cell is not None for row in rows for cell in row)
    }
    n_known = {title: _best_header(lines, known)[0][0] for title, lines in sheets.items()}
    titles = [title for title in sheets if n_known[title] == max(n_known.values())]
    if len(titles) > 1:
        cure = f"name one with {sheet_option}" if sheet_option else "save the right one as CSV"
        raise ReadError(f"has the sheets {name_some(map(repr, titles))}; {cure}.")
    if not titles:
        return []
    if len(sheets) > 1:
        reading.assumed.append(f"the table is on the sheet {titles[0]!r}")
    excel.refuse_unworked_formulas(path, titles[0], cells[titles[0]])
    return sheets[titles[0]]


def read_small_cells(
    path: str | PathLike[str],
    known: Known = (),
    *,
    reading: Reading | None = None,
    sheet_option: str | None = None,
) -> Lines:
    """Return the line number and the cells of every row of a text file or a sheet."""
    path, reading = Path(path).expanduser(), reading or Reading("")
    with naming_the_file(path, cure="save it again as CSV"):
        with path.open("rb") as file:
            is_zip = file.read(4) == b"PK\x03\x04"
        if is_zip:
            return _from_workbook(path, known, reading, sheet_option)
        return _from_text(path, known, reading)


def _find_top(lines: Lines, known: Known, guess_header: bool) -> tuple[int, bool]:
    """Return the position of the table's first row, and whether that row is a header."""
    merit, top = _best_header(lines, known)
    if merit > (0, 0):
        return top, True
    rows = [cells for _, cells in lines[:HEADER_DEPTH]]
    data = [k for k, cells in enumerate(rows) if not _COMMENT.match(cells[0])]
    if not data:
        return len(lines), False
    # A title is a few words in a table of more columns.
    usual = Counter(_n_filled(rows[k]) for k in reversed(data)).most_common(1)[0][0]
    top = next(k for k in data if _n_filled(rows[k]) >= usual or _are_numbers(rows[k]))
    if not guess_header:
        return top, False
    has_values = [any(map(has_value, cells)) for cells in rows]
    if has_values[top]:
        is_named = top > 0 and not has_values[top - 1] and _n_filled(rows[top - 1]) > 1
        return (top - 1, True) if is_named else (top, False)
    if usual == 1 and any(has_values[:6]) and all(has_values[has_values.index(True) : -1]):
        return has_values.index(True) - 1, True
    return top, any(has_values[top + 1 : top + 3]) and usual > 1


def _is_footer(body: Lines) -> bool:
    """Tell whether the last row is a total or a sentence. A student may be called Max."""
    (line_above, _), (line, cells) = body[-2:]
    column, cell = next((j, cell) for j, cell in enumerate(cells) if cell)
    above = [row[column] for _, row in body[-HEADER_DEPTH:-1]]
    n_words = len(re.findall(r"[^\W\d]{2,}", cell))
    # Other footers may stand between this one and the numbers.
    under_numbers = sum(map(has_value, above)) >= sum(not is_number(text) for text in above)
    if _n_filled(cells) == 1 and n_words > 1 and " " in cell:
        is_set_apart = line > line_above + 1 and _n_filled(body[0][1]) > 1
        if under_numbers or is_set_apart:
            return True
    is_total = re.match(r"(Grand )?(Totals?|TOTALS?)( ?[:(].*| \d.*)?$", cell) and cell not in above
    return bool(is_total) or (under_numbers and words(cell) in SUMMARIES)


def read_small_table(
    path: str | PathLike[str],
    known: Known = (),
    *,
    guess_header: bool = True,
    reading: Reading | None = None,
    sheet_option: str | None = None,
) -> SmallTable:
    """Read a table in text or xlsx, without its title, comments, blank rows and totals.

    The header is the row with most of the `known` names. Failing that it is a row of words above
    numbers, if `guess_header` is true. `reading` may give the decimal mark, encoding and sheet,
    and `sheet_option` is the flag with which the user can name a sheet.
    """
    has_options, reading = reading is not None, reading or Reading("")
    n_assumed = len(reading.assumed)
    lines = read_small_cells(path, known, reading=reading, sheet_option=sheet_option)
    width = max((len(cells) for _, cells in lines), default=0)
    lines = [(line, cells + [""] * (width - len(cells))) for line, cells in lines if any(cells)]
    top, has_header = _find_top(lines, known, guess_header)
    names = _uncommented(lines[top][1]) if has_header else None
    body = [
        (line, cells)
        for line, cells in lines[top + has_header :]
        if not _COMMENT.match(cells[0]) and (cells != names or width == 1)
    ]
    notes = [
        text if has_options else re.sub(r"\(if names.*", "(if not, save it as CSV UTF-8)", text)
        for text in reading.assumed[n_assumed:]
    ]
    if top:
        notes.append(f"left out {count(top, 'line')} above the table")
    while len(body) > 1 and _is_footer(body):
        line, cells = body.pop()
        notes.append(f"left out line {line}, {next(filter(None, cells))[:30]!r}, below the table")
    if names and len(body) > 1 and any(map(has_value, body[1][1])):
        units = [cell.strip("()[]-") for cell in body[0][1]]
        if any(units) and all(map(is_unit, filter(None, units))):
            names = [f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True)]
            del body[0]
    rows = [cells for _, cells in body]
    used = [j for j in range(width) if (names and names[j]) or any(row[j] for row in rows)]
    return SmallTable(
        Path(path),
        None if names is None else [names[j] for j in used],
        [[row[j] for j in used] for row in rows],
        [line for line, _ in body],
        [printable(f"{Path(path).name}: {note}.") for note in notes],
        reading,
    )
