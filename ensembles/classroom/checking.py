"""Try a student's answer on an exercise's cases: as feedback with `check`, for marks with `mark`.

A check has parts, and each part draws its cases from a random generator. `check` always uses one
seed. A course marks with secret ones, so an answer fitted to the visible cases earns nothing.

The first part tests the idea, and holds most of the points. Each other part tests a detail. A slip
that would spoil every part, such as a wrong sign, is only noted, and costs the last part alone.
"""

import os
import pkgutil
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ensembles._support.forwarding import moved_names
from ensembles.classroom import checks
from ensembles.classroom.display import say

__getattr__ = moved_names(__name__)

VISIBLE_SEED = 0
Examine = Callable[[Callable, np.random.Generator], None]
_slips: list[str] = []  # those noted by the part that is running


class WrongAnswer(Exception):
    """What a check found amiss, in words for the student."""

    is_error = False  # Whether the answer raised an error, and gave no result to compare.

    def _render_traceback_(self) -> list[str]:
        """Have IPython show the words alone, as they go into a student's feedback."""
        return [str(self)]


class NotTried(WrongAnswer):
    """The answer is still the stub."""


class Part(NamedTuple):
    """One thing that an answer must get right, and what that is worth."""

    examine: Examine
    points: int

    def run(self, answer: Any, seed: int) -> list[str]:
        """Try `answer` on the cases that `seed` draws. Return its slips, or raise `WrongAnswer`."""
        _slips.clear()
        try:
            # An overflow on the way to a right answer is no fault.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                self.examine(answer, np.random.default_rng(seed))
        except WrongAnswer:
            raise
        except NotImplementedError:
            raise NotTried("Replace `raise NotImplementedError` with your own code.") from None
        except (Exception, SystemExit) as error:  # A student's code may raise anything.
            complaint = f"Your function raised `{type(error).__name__}: {error}`."
            wrong = WrongAnswer(" ".join([complaint, *getattr(error, "__notes__", ())]))
            wrong.is_error = True
            raise wrong from None
        return _slips.copy()


@dataclass
class SelfCheck:
    """The check whose name is `label`. The `hint` should nudge, and not give the answer."""

    label: str
    hint: str
    parts: dict[str, Part] = field(default_factory=dict)

    def part(self, points: int = 1) -> Callable[[Examine], Examine]:
        """Add a function of the answer and a generator. Students see its name, as words."""

        def add(examine: Examine) -> Examine:
            self.parts[examine.__name__.replace("_", " ")] = Part(examine, points)
            return examine

        return add


@dataclass(frozen=True)
class Verdict:
    """The outcome of `check`: true if the answer passed."""

    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed

    def _ipython_display_(self) -> None:
        """Stay silent as a cell's last value, since `check` has shown the message."""


def note_slip(slipped: Any, complaint: str) -> None:
    """Note a small slip if `slipped` holds, and let the part go on."""
    if slipped:
        _slips.append(complaint)


def checks_in(topic: str) -> dict[str, SelfCheck]:
    """Return the checks of one chapter by name. The `topic` of ``07_bim.ipynb`` is ``"bim"``."""
    found = vars(import_module(f"{checks.__name__}.{topic}")).values()
    return {item.label: item for item in found if isinstance(item, SelfCheck)}


@cache
def all_checks() -> dict[str, SelfCheck]:
    """Return every check by its name."""
    topics = [module.name for module in pkgutil.iter_modules(checks.__path__)]
    return {name: item for topic in topics for name, item in checks_in(topic).items()}


def checks_of(chapter: int) -> dict[str, SelfCheck]:
    """Return the checks that answer to a number beginning with `chapter`, by that number."""
    return {
        label: find_check(label) for label in checks.NUMBERED if label.startswith(f"{chapter}.")
    }


def find_check(label: str) -> SelfCheck:
    """Return the check with this name, or with this number in `checks.NUMBERED`."""
    name = checks.NUMBERED.get(label, label) if isinstance(label, str) else None
    if name not in all_checks():
        raise ValueError(
            f"No self-check is called {label!r}. Copy the name, in quotes, from the exercise's "
            f"code cell. The names are: {', '.join(sorted(all_checks()))}."
        )
    return all_checks()[name]


def _try_every_part(exercise: SelfCheck, answer: Any) -> None:
    """Raise `WrongAnswer` at the first part that fails, or else for the first slip."""
    slips: list[str] = []
    passed: list[str] = []
    for name, part in exercise.parts.items():
        try:
            noted = part.run(answer, VISIBLE_SEED)
        except WrongAnswer as wrong:
            if not wrong.is_error:
                raise
            # Python's own message does not say which cases the function could do.
            before = f"You passed {' and '.join(passed)}. " if passed else ""
            raise WrongAnswer(f'{before}The check stopped in the part "{name}". {wrong}') from None
        slips += noted
        if not noted:
            passed.append(f'the part "{name}"')
    if slips:
        raise WrongAnswer(slips[0])


def check(label: str, answer: Any, *, hint: bool = False) -> Verdict:
    """Try `answer` on several cases, and say whether it is right.

    A wrong answer raises nothing, so a notebook with unfinished exercises runs to its end.

    Parameters
    ----------
    label
        The check's name, as the exercise's code cell gives it, such as ``"log_bayes_factor"``.
    answer
        The function that the exercise asks for.
    hint
        Show the hint even before an attempt. A wrong attempt always gets it.

    Returns
    -------
    Verdict
        True if the answer passed; ``.message`` is the text shown.
    """
    exercise, passed = find_check(label), False
    title = f"Exercise {label}" if label in checks.NUMBERED else f"`{label}`"
    the_hint = f"\n\n*Hint:* {exercise.hint}"
    try:
        _try_every_part(exercise, answer)
    except NotTried as untried:
        offer = the_hint if hint else " For a hint, add `hint=True` to the call of `check`."
        message = f"**{title}: not tried yet.** {untried}{offer}"
    except WrongAnswer as wrong:
        message = f"**{title}: not yet.** {wrong}{the_hint}"
    else:
        message, passed = f"**{title}: correct.**", True
    say(message)
    return Verdict(passed, message)


def mark(label: str, part: str, answer: Any, *, seed: int) -> None:
    """Raise `WrongAnswer` unless `answer` passes one part of a check, on the cases of `seed`."""
    parts = find_check(label).parts
    *earlier, last = parts
    # nbgrader takes anything on the error stream for a failure, so what the answer prints is lost.
    with (
        open(os.devnull, "w", encoding="utf-8") as lost,
        redirect_stdout(lost),
        redirect_stderr(lost),
    ):
        slips = parts[part].run(answer, seed)
        if part == last:
            for name in earlier:
                with suppress(WrongAnswer):  # That part's own test charges for this.
                    slips += parts[name].run(answer, seed)
            if slips:
                raise WrongAnswer(slips[0])
