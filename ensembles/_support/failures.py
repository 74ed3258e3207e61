"""Say in one line what went wrong in a notebook."""

import re

from nbclient.exceptions import DeadKernelError
from papermill.exceptions import PapermillExecutionError

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# IPython points at the line of each call that led to the error, beginning with the cell's.
_ARROW = re.compile(r"(?m)^-*> *(?P<number>\d+) +(?P<code>.*)")


def describe(error: BaseException) -> str:
    """Give the error's kind and message. For a cell's error with no message, give its place."""
    if isinstance(error, DeadKernelError):
        return (
            "The notebook's Python process ended in the middle of a cell. The usual cause is a "
            "lack of memory; run fewer jobs at once, or use less data."
        )
    if not isinstance(error, PapermillExecutionError):
        return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    if error.evalue.strip():
        return f"{error.ename}: {error.evalue}"
    place = f"{error.ename} in cell [{error.exec_count}]"
    calls = list(_ARROW.finditer(_COLOUR.sub("", "\n".join(error.traceback))))
    if not calls:
        return place
    described = f"{place}, line {calls[0]['number']}: {calls[0]['code'].strip()}"
    if len(calls) > 1:
        described += f", which led to: {calls[-1]['code'].strip()}"
    return described
