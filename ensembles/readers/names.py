"""What the names of a table's rows and columns say about them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.cells import is_number
from ensembles.readers.clocks import (
    has_time_unit,
    is_clock,
    is_even,
    is_whole,
    names_index,
    names_time,
    rate_from_times,
    twins,
    words,
)
from ensembles.readers.recording import Reading

NEURON = re.compile(r"(neuron|cell|roi|unit|component)s?( ?(id|name|no|number|index|label))?")
DEFAULT_NAME = re.compile(r"(v|var|x|col|column|f|unnamed) ?\d+|\d+")
NOT_A_NEURON = re.compile(
    r"(stim|stimulus|trial|speed|velocity|running|position|pupil|licks?|reward|behaviou?r|"
    r"wheel|freezing|locomotion|condition|session|background|bg|neuropil|ttl|trigger|sync)"
    r"( [a-z ]+)?|"
    r"[xyz]( pos| position)?|average|mean|err|sd|sem|std|sum|total|date|plane|depth|channel"
)
_MOST_CLOCKS = 3


def as_ids(names: Sequence[str]) -> NDArray[Any]:
    """Keep names as text unless they are plain whole numbers: "007" is not 7."""
    plain = all(re.fullmatch(r"(0|[1-9][0-9]{0,17})(\.0)?", name) for name in names)
    return np.array([int(name.removesuffix(".0")) for name in names] if plain else names)


def stem(name: str) -> str:
    """Return a name without its numbers."""
    return "" if is_number(name) else re.sub(r"[\d.,]+", "", name)


def odd_ones(names: Sequence[str]) -> set[int]:
    """Find the names that break a pattern, such as C0, C1, C2, that most of them follow."""
    stems = [stem(name) for name in names]
    for usual, uses in Counter(stems).most_common(1):
        if uses > 0.6 * len(stems):
            return {i for i, found in enumerate(stems) if found != usual}
    return set()


def sort_lines(
    lines: Sequence[NDArray[Any]], names: list[str], noun: str, reading: Reading
) -> tuple[list[int], float | None]:
    """Sort named rows or columns into neurons and the rest; return the neurons, and the rate."""
    neurons, rate = [], None
    odd = odd_ones(names)
    even = {i for i, line in enumerate(lines) if line.size >= 8 and is_even(line[:500])}
    if len(even) == len(lines):
        even = set()
    elif len(even) > _MOST_CLOCKS:
        even = twins({i: lines[i] for i in even})
    timed = []
    for i, (name, line) in enumerate(zip(names, lines, strict=True)):
        shown = f"the {noun} {name!r}" if name else f"an unnamed {noun}"
        counts_up = (i in odd or i in even or not name) and is_clock(line)
        # Among neurons called A, B and C, T is one more.
        is_time = names_time(name) and (len(name) > 1 or i in odd or i == 0 or is_clock(line))
        if counts_up and not names_index(name):
            is_time = is_time or has_time_unit(name) or not is_whole(line)
        if is_time:
            timed.append(shown)
            rate = rate or rate_from_times(line, name, reading)
        elif names_index(name) or counts_up or (not name and i == 0 and is_whole(line)):
            reading.left_out.append(f"{shown}, an index")
            if "frame" in name.lower() and np.median(np.diff(line)) == 1 < np.diff(line).max():
                reading.frame_numbers = line
        elif NOT_A_NEURON.fullmatch(words(name)) and (len(name) > 1 or i in odd):
            reading.left_out.append(f"{shown}, which by its name is not a neuron")
        else:
            neurons.append(i)
    if timed:
        reading.left_out.append(f"{name_some(timed, 2)}, holding times")
    kept = [names[i] for i in neurons]
    if unlike := name_some(repr(kept[i]) for i in sorted(odd_ones(kept))):
        reading.assumed.append(f"the {noun}s named unlike the rest are neurons: {unlike}")
    return neurons, rate
