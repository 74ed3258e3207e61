"""Refuse numbers that fill a table but are not traces: spike times, trials and long lists."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ensembles._support.validation import name_some
from ensembles.readers.cells import Row
from ensembles.readers.clocks import is_clock, is_even, is_whole, names_index, names_time, words
from ensembles.readers.grid import Grid
from ensembles.readers.imagej import IMAGEJ
from ensembles.readers.names import DEFAULT_NAME, NEURON, NOT_A_NEURON, stem
from ensembles.readers.recording import ReadError, Reading, recipe

SPIKES = (
    f"holds spike or event times, not traces; bin them into frames first, {recipe('Spike times')}."
)
_PIVOT = f"rearrange (pivot) it into one column for each neuron, {recipe('One value a line')}."
SPIKE_TIMES = re.compile(r"\b(spikes?|spk) ?(times?|timestamps?|samples?|ts)\b")
# A list has a few columns. The start of a table is enough to tell what it is.
_MOST_COLUMNS, _MOST_FACTS, _SAMPLE = 12, 100, 5000
# These may as well name a trial or a behaviour, so they count only if the times repeat.
_VAGUE = ("id", "label", "name", "variable", "key", "track id", "object", "object id", "trace")
_TRIAL = re.compile(r"trials?( ?(id|no|nr|num|number|idx|index))?")
_FACT = re.compile(
    r"\b(trials?|choice|outcome|correct|rt|reaction|latency|response|contrast|onset|offset|start|"
    r"stop|end|duration|block|lap|hit|accuracy|orientation|direction|angle|reward\w*|stim\w*|cue|"
    r"delay|side|iti|amplitude|frequency|area|snr|score|age|weight)\b"
)


def _repeats(values: NDArray[Any]) -> bool:
    return 1 < np.unique(values).size <= values.size / 2


def _is_irregular(steps: NDArray[Any]) -> bool:
    """Tell the waits between spikes from those between frames, jittered, dropped or rounded."""
    steps = steps[steps > 0]
    ratios = steps / np.median(steps) if steps.size else steps
    is_usual = (ratios > 0.6) & (ratios < 1.6)
    return bool(np.unique(ratios.round(2)).size > 3 and is_usual.mean() < 0.7)


def is_spike_train(values: NDArray[Any]) -> bool:
    steps = np.diff(values[:_SAMPLE].astype(float))
    return steps.size >= 8 and bool(np.mean(steps >= 0) > 0.98) and _is_irregular(steps)


def _are_spike_trains(lines: NDArray[Any]) -> bool:
    """Tell whether each line is one neuron's times, which rise until they run out."""
    times = lines[:100, 1:_SAMPLE].astype(float)  # The first value may be an id.
    times[np.logical_and.accumulate(~(times[:, ::-1] > 0), axis=1)[:, ::-1]] = np.nan
    steps = np.diff(times)
    lengths = np.isfinite(steps).sum(axis=1)
    rising = ~(steps < 0).any(axis=1) & ((steps > 0).sum(axis=1) > 0.8 * lengths) & (lengths > 1)
    if rising.sum() < max(2, 0.9 * np.sum(lengths > 1), 0.3 * len(times)) or lengths.max() < 4:
        return False
    steps, lengths = steps[rising], lengths[rising]
    if np.unique(lengths).size >= min(3, len(lengths)):
        return True
    # Neurons in order of brightness also rise, but by the same steps in every frame.
    steps = steps[:, : lengths.min()]
    varies = len(steps) < 4 or _is_irregular(steps / np.median(steps, axis=0))
    return varies and _is_irregular(steps / np.median(steps, axis=1, keepdims=True))


def _lists_spikes(lines: list[NDArray[Any]]) -> bool:
    """Tell whether one line names neurons, and another holds times that rise for each of them."""
    fewest = 2 if len(lines) == 2 else 3  # A binary line among several is a neuron.
    ids = [x for x in lines if is_whole(x) and fewest <= np.unique(x).size <= x.size / 3]
    if not ids or any(is_even(line) and np.diff(line).all() for line in lines):
        return False
    for times in lines:
        in_order = np.diff(times)
        if len(lines) > 2 and np.mean(in_order >= 0) > 0.85 and not _is_irregular(in_order):
            continue
        others = [line for line in ids if line is not times]
        if not others:
            continue
        # Times may start again in each trial, which another line then numbers.
        for keys in [*([line] for line in others), others]:
            order = np.lexsort(keys)
            steps = np.diff(times[order])[~np.diff(np.array(keys)[:, order]).any(axis=0)]
            rises = steps.size >= 12 and np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.7
            if rises and (len(lines) == 2 or _is_irregular(steps)):
                return True
    return False


def _are_crossed(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Tell whether two lines that repeat give each place its own pair, as frame and neuron do."""
    pairs = set(zip(first.tolist(), second.tolist(), strict=True))
    return _repeats(first) and _repeats(second) and len(pairs) == first.size


def _lists_values(lines: list[NDArray[Any]]) -> bool:
    """Tell whether two of three lines run through every pair of frame and neuron."""
    return len(lines) == 3 and any(
        np.unique(a).size * np.unique(b).size < 1.1 * a.size and a.size >= 20 and _are_crossed(a, b)
        for a, b in combinations(lines, 2)
    )


@np.errstate(all="ignore")
def _refuse_lists(matrix: NDArray[Any], *, may_be_list: bool = True) -> None:
    """Refuse spike times, and a bare list of frame, neuron and value, whichever way they lie."""
    for lines in (matrix, matrix.T):
        few = []
        if may_be_list and len(lines) < _MOST_COLUMNS:
            # Without the first value, which may head its line, and without an index.
            few = [line for line in lines[:, 1:_SAMPLE].astype(float) if np.any(np.diff(line) != 1)]
        if _lists_values(few):
            raise ReadError(f"lists one value a line, beside its frame and neuron; {_PIVOT}")
        if _lists_spikes(few) or _are_spike_trains(lines):
            raise ReadError(SPIKES)


def refuse_ragged_spikes(rows: list[Row]) -> None:
    """Look for spike times in rows that make no rectangle of numbers."""
    rows = [row for row in rows[:_SAMPLE] if row.filled > len(row.text)]
    matrix = np.full((len(rows), min(max((row.end for row in rows), default=0), 500)), np.nan)
    codes: dict[str, int] = {}
    for line, row in zip(matrix, rows, strict=True):
        line[: row.values.size] = row.values[: line.size]
        for column in (column for column in row.text if column < line.size):
            line[column] = codes.setdefault(row.text[column], len(codes))
    _refuse_lists(matrix)


def _is_smooth(lines: Sequence[NDArray[Any]]) -> bool:
    """Tell whether most lines resemble themselves one step later, as calcium does."""
    with np.errstate(all="ignore"):
        return 2 * sum(np.var(np.diff(line)) < 1.3 * np.var(line) for line in lines) >= len(lines)


def _trial_numbers(lines: NDArray[Any], names: Sequence[str]) -> str | None:
    """Return the name of a line that gives every place a trial of its own."""
    for name, values in zip(names, lines, strict=True):
        if _TRIAL.fullmatch(words(name)) and np.unique(values).size == values.size:
            return name
    return None


def _refuse_facts(lines: NDArray[Any], names: Sequence[str], reading: Reading) -> None:
    """Refuse lines that measure different things, as those of a table of trials do."""
    facts = []
    for name, values in zip(names, lines[:, :_SAMPLE].astype(float), strict=True):
        known = values[np.isfinite(values)]
        is_margin = names_index(name) or names_time(name) or is_clock(values)
        if np.unique(known).size > 1 and not is_margin and not NOT_A_NEURON.fullmatch(words(name)):
            facts.append((name, known))
    fractions = [x for _, x in facts if not is_whole(x)]
    n_named = sum(bool(_FACT.search(words(name))) for name, _ in facts)
    if len(facts) < 2 or reading.orientation is not None:
        return
    if n_named <= len(facts) / 2 and _is_smooth(fractions or [x for _, x in facts]):
        return
    # Neurons are all of one kind: all counts, all sparse events, or all measurements.
    n_choices = sum(is_whole(x) and _repeats(x) for _, x in facts)
    is_mixed = n_choices >= len(facts) / 5 and any(np.mean(x != 0) > 0.5 for x in fractions)
    for name, line in zip(names, lines, strict=True):
        if names_time(name) and is_even(line) and np.nanmedian(np.diff(line)) < 1:
            is_mixed = False  # Trials do not come several times a second.
    shown = name_some((repr(name) for name, _ in facts if name), 4) or "its few lines"
    if is_mixed or _trial_numbers(lines, names) or n_named >= len(facts) / 3:
        raise ReadError(
            f"looks like a table of trials or properties, not traces: {shown} measure different "
            "things. Give the file with each neuron's activity in each frame. If this is that "
            "file, give --orientation to have it read."
        )
    if any(names):
        reading.assumed.append(f"{shown} are neurons, although they do not change smoothly")


def refuse_matrix(matrix: NDArray[Any], reading: Reading, name: str = "") -> None:
    """Refuse a bare matrix whose values show that it holds no traces."""
    if SPIKE_TIMES.search(name) and not _repeats(np.append(matrix[matrix > 0][:_SAMPLE], 0)):
        raise ReadError(SPIKES)  # A raster may have such a name, but its values repeat.
    _refuse_lists(matrix)
    lines = matrix if len(matrix) < matrix.shape[1] else matrix.T
    if len(lines) < _MOST_COLUMNS <= lines.shape[1]:
        _refuse_facts(lines, [""] * len(lines), reading)


def _refuse_long_form(columns: NDArray[Any], names: list[str]) -> None:
    """Refuse a table in which a column says which neuron each line belongs to."""
    clocks = [x for x, n in zip(columns, names, strict=True) if names_time(n) or names_index(n)]
    for ids, name in zip(columns, names, strict=True):
        is_crossed = any(_are_crossed(ids, times) for times in clocks)
        is_neuron = NEURON.fullmatch(words(name)) and is_whole(ids)
        if _repeats(ids) and (is_neuron or (is_crossed and words(name) in _VAGUE)):
            n_frames = min((np.unique(times).size for times in clocks), default=0)
            if len(names) == 2 or ids.size < 0.6 * n_frames * np.unique(ids).size:
                raise ReadError(SPIKES)
            raise ReadError(f"lists one value a line, with the neuron in {name!r}; {_PIVOT}")


def _are_unlike(names: Sequence[str]) -> bool:
    """Tell names such as "choice" and "gain" from a numbered series, such as C0, C1 and C2."""
    if sum(map(bool, map(IMAGEJ.fullmatch, names))) > len(names) / 2:
        return False
    names = [n for n in names if n and not NOT_A_NEURON.fullmatch(words(n)) and not names_time(n)]
    stems = Counter(re.sub(r"\b[a-z]$|\(.*", "", stem(name).lower()) for name in names)
    in_series = sum(uses for uses in stems.values() if uses >= min(3, len(names)))
    return in_series < max(2, len(names) / 2)


def refuse_named(lines: NDArray[Any], names: Sequence[str], reading: Reading) -> None:
    """Refuse named rows or columns that are facts about trials or neurons."""
    if len(names) < _MOST_FACTS and _are_unlike(names):
        _refuse_facts(lines, names, reading)
    if name := _trial_numbers(lines, names):
        reading.assumed.append(f"each trial in {name!r} is treated as one frame")


def refuse_table(grid: Grid, reading: Reading) -> None:
    """Refuse a table whose names or values show that it holds no traces."""
    names, values = grid.names or [], grid.values
    is_narrow = values.shape[1] < _MOST_COLUMNS
    if not grid.labels and all(DEFAULT_NAME.fullmatch(words(name)) for name in names if name):
        return refuse_matrix(values, reading)
    if _are_unlike(names) and any(SPIKE_TIMES.search(words(name)) for name in names):
        raise ReadError(SPIKES)
    coded = values.copy() if values.shape[1] < _MOST_FACTS else values[:_SAMPLE, :_SAMPLE].copy()
    for column in (column for column in grid.labels if column < coded.shape[1]):
        coded[:, column] = np.unique(grid.labels[column], return_inverse=True)[1][: len(coded)]
    if is_narrow:
        _refuse_long_form(coded.T[: len(names)], names)
    _refuse_lists(coded, may_be_list=_are_unlike(names) or len(set(map(stem, names)) - {""}) < 2)
    if 0 < len(names) < _MOST_FACTS:
        # Text that changes from line to line describes trials; a frame's label lasts.
        for column in grid.labels:
            if not (_repeats(coded[:, column]) and np.mean(np.diff(coded[:, column]) != 0) > 0.3):
                coded[:, column] = np.nan
        refuse_named(coded.T, names, reading)
