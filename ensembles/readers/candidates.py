"""Choose the matrix of traces among a file's named arrays, or say what the file holds instead."""

import math
import re

from ensembles._support.validation import name_some
from ensembles.readers.clocks import names_time, words
from ensembles.readers.not_traces import SPIKE_TIMES, SPIKES, is_spike_train
from ensembles.readers.other_kinds import PICKLE
from ensembles.readers.recording import ReadError, Reading, recipe
from ensembles.readers.variables import Variable, Variables, no_such, several

EXTRACT = "temporal weights"
OTHER_DEVICE = re.compile(r"ephys|lfp|eeg|audio|sound|song|behav|stim|camera|video|wheel|daq")
_TRACES = re.compile(
    rf"traces?|df ?f|d ?f ?o(ver)? ?f|delta ?f|fluo|activity|raster|spikes|neural|^f$|{EXTRACT}"
)
_OTHER = re.compile(
    r"\b(coord\w*|centroids?|cent(er|re)s?|com|positions?|pos|locations?|xyz?|labels?|masks?|"
    r"footprints?|contours?|img|images?|proj|projection|iscell|redcell|waveforms?|templates|"
    r"spatial weights)\b"
)
_BOOKKEEPING = re.compile(r"\b(info|config|params|parameters|options|ops|settings)\b")


class NoTracesError(ReadError):
    """Nothing in the file could be the traces."""


def split_name(name: str) -> tuple[str, str]:
    """Return the struct or group that holds a variable, and the words of its own name."""
    cut = max(name.rfind("."), name.rfind("/")) + 1
    return name[:cut], words(name[cut:])


def _names_traces(variable: Variable) -> bool:
    return bool(_TRACES.search(split_name(variable.name)[1]))


def _likeliest_first(variables: list[Variable]) -> list[Variable]:
    def doubt(v: Variable) -> tuple[bool, bool, bool, int]:
        path = words(v.name)
        is_other = any(kind.search(path) for kind in (_OTHER, OTHER_DEVICE, _BOOKKEEPING))
        return not _names_traces(v), is_other, not _TRACES.search(path), -math.prod(v.shape)

    return sorted(variables, key=doubt)


def is_accessory(matrix: Variable, matrices: list[Variable]) -> bool:
    """Tell whether `matrix` looks like coordinates, labels, an image or a table of settings."""
    home, name = split_name(matrix.name)
    if _BOOKKEEPING.search(words(home)) and any(
        _names_traces(v) and not _BOOKKEEPING.search(words(v.name)) for v in matrices
    ):
        return True
    if _TRACES.search(name):
        return False
    if _OTHER.search(name) or (names_time(name) and len(matrices) > 1):
        return True
    short, long = sorted(matrix.lengths)
    for other in matrices:
        if math.prod(other.shape) > short * long:
            per_line = long in other.lengths and (short == long or short <= 4 < min(other.lengths))
            narrow, wide = sorted(other.lengths)
            is_list = short <= 4 and (long == narrow or (4 * long <= wide and 2 * narrow < wide))
            if per_line or long < 10 or is_list:
                return True
    return False


def _holds_spike_times(variables: list[Variable]) -> bool:
    vectors = [v for v in variables if v.is_numeric and len(v.lengths) == 1 and v.lengths[0] < 1e8]
    is_named = any(SPIKE_TIMES.search(words(v.name)) for v in variables if v.lengths)
    return is_named or any(is_spike_train(v.read().ravel()) for v in vectors[:20])


def _describe_stack(stack: Variable) -> str:
    trials = f"join the trials end to end, {recipe('Trials')}"
    if _names_traces(stack) or "trial" in stack.name.lower() or min(stack.lengths) < 16:
        return f"holds {stack}, which looks like a stack of trials or planes; {trials}"
    return (
        f"holds {stack}, a movie or a stack of trials; extract a movie's traces first, for "
        f"example with suite2p, or {trials}"
    )


def _no_traces(variables: list[Variable], matrices: list[Variable], format: str) -> ReadError:
    """Say what `variables` are, as none is a matrix of traces; `matrices` are the unlikely ones."""
    variables = _likeliest_first([v for v in variables if v.lengths] or variables)
    stacks = [v for v in variables if v.is_numeric and len(v.lengths) > 2]
    stacks = [v for v in stacks if not _OTHER.search(split_name(v.name)[1])]
    held = name_some(variables, 5)
    if not any(map(_names_traces, stacks)) and _holds_spike_times(variables):
        return ReadError(SPIKES)
    if stacks:
        message = _describe_stack(stacks[0])
    elif format.startswith("NumPy") and any(v.dtype.hasobject for v in variables):
        return ReadError(PICKLE)
    elif {"indptr", "row"} & {v.name for v in variables} and format == "NumPy archive":
        message = "is a SciPy sparse matrix; save its .toarray() with numpy.save"
    elif any(v.dtype.names for v in variables if format == "NumPy array"):
        message = "is a record array; save pandas.DataFrame(array) as CSV"
    elif any(v.dtype.hasobject or "{" in v.name for v in variables) and "MATLAB" in format:
        message = (
            f"keeps its numbers in cells ({held}); if they are traces, join them into one matrix, "
            f"{recipe('MATLAB cells')}"
        )
    else:
        message = (
            f"holds no matrix that looks like traces (found: {held or 'no plain arrays'}); save "
            "them as one matrix of real numbers, with a row for each neuron"
        )
    return NoTracesError(
        f"{message}, or give --variable {matrices[0].name}." if matrices else f"{message}."
    )


def _named(wanted: str, variables: list[Variable]) -> list[Variable]:
    found = [
        v for v in variables if v.name == wanted or (v.is_table and wanted.startswith(f"{v.name}/"))
    ]
    return found or [v for v in variables if v.name.endswith((f".{wanted}", f"/{wanted}"))]


def choose_matrix(variables: Variables, reading: Reading, format: str) -> Variable:
    """Return the one matrix that could be the traces, or the one that the caller names."""
    everything = list(variables.values())
    matrices = _likeliest_first(
        [v for v in everything if v.is_numeric and len(v.lengths) == 2 and 0 not in v.shape]
    )
    if reading.variable is not None:
        wanted = reading.variable.strip("/")
        found = _named(wanted, matrices)
        if not found and (not matrices or _named(wanted, everything)):
            raise _no_traces(_named(wanted, everything) or everything, matrices, format)
        if len(found) != 1:
            raise no_such(wanted, matrices)
    else:
        found = [v for v in matrices if not is_accessory(v, matrices)]
        # A .npy file's name is too free to tell what it holds.
        if not found and format == "NumPy array":
            found = matrices
    if not found:
        raise _no_traces(everything, matrices, format)
    if len(found) > 1:
        raise several("matrices", found)
    if others := [v for v in matrices if v is not found[0]]:
        reading.left_out.append(f"{name_some(others, 5)}; --variable chooses another matrix")
    if stacks := _likeliest_first([v for v in everything if v.is_numeric and len(v.lengths) > 2]):
        reading.left_out.append(f"{name_some(stacks)}, with more than two axes")
        if _names_traces(stacks[0]) and not _names_traces(found[0]) and not reading.variable:
            reading.assumed.append(f"{found[0].name} holds the traces, and not {stacks[0].name}")
    return found[0]
