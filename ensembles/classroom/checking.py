"""Run a student's answer against an exercise's checks, and give a hint when it fails."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ensembles.classroom.display import say


class WrongAnswer(Exception):
    """What a check found amiss, in words for the student."""


@dataclass(frozen=True)
class SelfCheck:
    label: str
    hint: str
    examine: Callable[[Any], None]


@dataclass(frozen=True)
class Verdict:
    """The outcome of `check`: true if the answer passed."""

    passed: bool
    message: str

    def __bool__(self) -> bool:
        return self.passed

    def _ipython_display_(self) -> None:
        """Stay silent as a cell's last value, since `check` has shown the message."""


def self_check(label: str, *, hint: str) -> Callable[[Callable[[Any], None]], SelfCheck]:
    """Mark a function as the check of exercise `label`; it receives the student's answer."""
    return lambda examine: SelfCheck(label, hint, examine)


def expect(condition: Any, complaint: str) -> None:
    """Fail the check with `complaint` unless `condition` holds."""
    if not condition:
        raise WrongAnswer(complaint)


def expect_close(
    got: Any, wanted: ArrayLike, what: str, *, rtol: float = 1e-6, atol: float = 1e-9
) -> None:
    """Fail the check unless `got` has the shape and values of `wanted`.

    `what` names the quantity so as to begin a sentence: "The mean after 3 heads".
    """
    expect(got is not None, f"{what} came back as `None`; is a `return` missing?")
    target = np.asarray(wanted, dtype=float)
    try:
        values = np.asarray(got, dtype=float)
    except (TypeError, ValueError):
        raise WrongAnswer(f"{what} should be numeric, but is a `{type(got).__name__}`.") from None
    expect(
        values.shape == target.shape,
        f"{what} should have shape `{target.shape}`, but has shape `{values.shape}`.",
    )
    expect(
        np.allclose(values, target, rtol=rtol, atol=atol),
        f"{what} should be `{_brief(target)}`, but you have `{_brief(values)}`.",
    )


def _brief(values: np.ndarray) -> str:
    text = np.array2string(values, threshold=12, formatter={"float_kind": "{:.6g}".format})
    return " ".join(text.split())


def checks_of(chapter: int) -> dict[str, SelfCheck]:
    """Return a chapter's checks by label."""
    module = f"{__package__}.checks.chapter{chapter:02d}"
    found = vars(import_module(module)).values() if find_spec(module) else ()
    return {item.label: item for item in found if isinstance(item, SelfCheck)}


def _find(label: str) -> SelfCheck:
    parts = re.fullmatch(r"(\d+)\.\d+", label) if isinstance(label, str) else None
    if parts is None:
        raise ValueError(f'The exercise is {label!r}; give its number in quotes, such as "4.2".')
    known = checks_of(int(parts[1]))
    if label not in known:
        raise ValueError(
            f"Exercise {label} has no self-check; chapter {parts[1]} has "
            f"{'checks for ' + ', '.join(known) if known else 'none'}."
        )
    return known[label]


def _complaint(exercise: SelfCheck, answer: Any) -> str | None:
    try:
        exercise.examine(answer)
    except WrongAnswer as wrong:
        return str(wrong)
    except NotImplementedError:
        return "Replace `raise NotImplementedError` with your own code."
    except Exception as error:  # A student's code may raise anything, and still earns the hint.
        return f"Trying your answer raised `{type(error).__name__}: {error}`."
    return None


def check(label: str, answer: Any) -> Verdict:
    """Try `answer` on a few cases, and say whether it is right.

    A wrong answer raises nothing, so a notebook with unfinished exercises runs to its end.

    Parameters
    ----------
    label
        The exercise's number, such as ``"4.2"``.
    answer
        The function that the exercise asks for.

    Returns
    -------
    Verdict
        True if the answer passed; ``.message`` is the text shown.
    """
    exercise = _find(label)
    complaint = _complaint(exercise, answer)
    if complaint is None:
        message = f"**Exercise {label}: correct.**"
    else:
        message = f"**Exercise {label}: not yet.** {complaint}\n\n*Hint:* {exercise.hint}"
    say(message)
    return Verdict(complaint is None, message)
