"""Turn typed text into a parameter's value: from a command line, a table or papermill."""

import ast
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

WORDS = {"true": True, "false": False, "none": None, "null": None}


def read_value(text: str, default: Any = None) -> Any:
    """Read a typed value. Where the default is text so is the value, and 007 stays 007."""
    text = text.strip()
    if isinstance(default, str) and not text.startswith(('"', "'")):
        return text
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    # Python would read the date 2024_01_05 as a number.
    if re.fullmatch(r"[\d_]*_[\d_]*", text) and not isinstance(default, int | float):
        return text
    readers: list[Any] = [int, float]
    if text.startswith(('"', "'", "[", "(", "{")):
        readers = [json.loads, ast.literal_eval]
    for read in readers:
        with suppress(ValueError, SyntaxError, TypeError):
            return read(text)
    # Any word would count as true, "no" included.
    if isinstance(default, bool):
        raise ValueError(f"{text} is neither true nor false; use one, or put text in 'quotes'.")
    return text


def read_parameters(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each of a template's parameters, reading those that came as text.

    papermill's ``-p`` passes ``false``, ``none``, lists and dicts as text, and Python takes the
    text "false" for true.
    """
    values = {name: given[name] for name in defaults}
    for name, value in values.items():
        if isinstance(value, str):
            try:
                values[name] = read_value(value, defaults[name])
            except ValueError:
                raise ValueError(f"{name} is {value!r}; give true or false.") from None
    return values
