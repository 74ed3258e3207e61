"""Answers that students might give, in a module for each chapter.

Each module has ``RIGHT``, a list of right answers for each exercise, written differently from the
book's; ``SLIPS``, which names the mistakes that leave the idea right; and ``WRONG``, the others.
``EXPLAINED`` pairs wrong answers with words that the check's explanation must contain.
"""

import inspect


def slip(right, old, new):
    """Return the function `right` with one piece of its source replaced."""
    source = inspect.getsource(right)
    assert old in source, f"{right.__name__} has no {old!r}"
    namespace = dict(right.__globals__)
    exec(source.replace(old, new), namespace)
    return namespace[right.__name__]
