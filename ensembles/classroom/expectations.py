"""What the chapters' self-checks use to compare a student's answer with the right one."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ensembles.classroom.checking import WrongAnswer, note_slip


def expect(condition: Any, complaint: str) -> None:
    """Fail the check with `complaint` unless `condition` holds."""
    if not condition:
        raise WrongAnswer(complaint)


def numbers(got: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    """Return `got` as an array of floats, or fail the check if it is not one of this `shape`."""
    expect(got is not None, f"{what} came back as `None`; is a `return` missing?")
    try:
        values = np.array(got, dtype=float)
    except (TypeError, ValueError):
        raise WrongAnswer(f"{what} should be numeric, but is a `{type(got).__name__}`.") from None
    complaint = f"{what} should have shape `{shape}`, but has shape `{values.shape}`."
    expect(shape in (values.shape, values.squeeze().shape), complaint)
    note_slip(values.shape != shape, complaint)
    return values.reshape(shape)


def _same(got: Any, result: ArrayLike, rtol: float, atol: float) -> bool:
    try:
        return np.shape(got) == np.shape(result) and np.allclose(got, result, rtol, atol)
    except (TypeError, ValueError):  # `numbers` explains these.
        return False


def expect_close(
    got: Any,
    wanted: ArrayLike,
    what: str,
    *,
    slips: Mapping[str, ArrayLike] | None = None,
    mistakes: Mapping[str, ArrayLike] | None = None,
    rtol: float = 1e-6,
    atol: float = 1e-9,
) -> None:
    """Fail the check unless `got` has the shape and values of `wanted`.

    `what` names the quantity so as to begin a sentence: "The mean after 3 heads". `slips` maps
    the complaint about each small slip to the result that the slip would give. `mistakes` does the
    same for errors in the idea, which fail the check, and are explained.
    """
    target = np.asarray(wanted, dtype=float)
    results = {"": target, "Your result has its rows and columns swapped.": target.T}
    for complaint, result in {**results, **(slips or {})}.items():
        if _same(got, result, rtol, atol):
            return note_slip(complaint, complaint)
    values = numbers(got, target.shape, what)
    if not np.allclose(values, target, rtol=rtol, atol=atol):
        complaint = f"{what} should be `{_brief(target)}`, but you have `{_brief(values)}`."
        for explanation, result in (mistakes or {}).items():
            if _same(values, result, rtol, atol):
                raise WrongAnswer(f"{complaint} {explanation}")
        if not np.isfinite(values).all():
            raise WrongAnswer(f"{complaint} Look for underflow, overflow or 0 / 0.")
        raise WrongAnswer(complaint)


def expect_returns(
    answer: Callable, arguments: Sequence[Any], wanted: ArrayLike, **options: Any
) -> None:
    """Fail the check unless `answer`, given copies of `arguments`, returns `wanted`."""
    what = f"For the arguments `{', '.join(map(_brief, arguments))}`, the result"
    expect_close(answer(*copy.deepcopy(arguments)), wanted, what, **options)


def call_without_harm(answer: Callable, *arguments: Any) -> Any:
    """Call `answer`, and note a slip if it changes an array that it was given."""
    given = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
    result = answer(*given)
    for before, after in zip(arguments, given, strict=True):
        harmed = before is not after and not np.array_equal(before, after)
        note_slip(harmed, "Your function changed an array that it was given; work on a copy.")
    return result


def expect_repeatable(draw: Callable[[np.random.Generator], Any]) -> None:
    """Note a slip unless the generator that `draw` is given decides what it returns."""
    first, again, other = (draw(np.random.default_rng(seed)) for seed in (1, 1, 2))
    note_slip(
        not np.array_equal(first, again) or np.array_equal(first, other),
        "Take every random number from the `rng` that you are given, and from nowhere else.",
    )


def _brief(value: Any) -> str:
    if not isinstance(value, np.ndarray | np.generic):
        return f"{value:.6g}" if isinstance(value, float) else repr(value)
    short: Any = {"float_kind": "{:.6g}".format}
    text = np.array2string(np.asarray(value), threshold=30, separator=", ", formatter=short)
    return " ".join(text.split())
