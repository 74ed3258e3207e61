"""The plain sentences that open a report, and that the command prints."""

from typing import Any

import numpy as np

from ensembles._support.validation import name_some
from ensembles.detection.result import Detection, likely
from ensembles.readers.recording import count
from ensembles.report.recorded import copies_used, smallest_p_value, was_scanned

# Notes of `detect` that these sentences say more plainly. Later sections show them.
METHOD_NOTES = (
    "Time scale:",
    "Neurons count as",
    "Each ensemble stands",
    "An ensemble needed",
    "No group stands",
)
STABLE = 0.7
# A p-value above this would not survive a correction for five recordings at the usual 0.05.
BORDERLINE = 0.01


def span(frames: float, rate: float | None) -> str:
    return f"{frames:g} frame{'' if frames == 1 else 's'}" + (
        f" ({frames / rate:.3g} s)" if rate else ""
    )


def name_ensembles(numbers: Any) -> str:
    noun = "ensembles" if len(numbers) > 1 else "ensemble"
    return f"{noun} {name_some(numbers)}"


def how_many(found: Detection) -> str:
    n_neurons, sizes = found.probability.shape[1], sorted({rows.size for rows in found.members})
    if not sizes:
        return f"No ensembles were found among the {n_neurons} neurons."
    size = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
    said = f"Found {count(len(found.members), 'ensemble')} of {size} neurons"
    belongs = likely(found.probability).sum(axis=0)
    shared = f", and {(belongs > 1).sum()} in more than one" if belongs.max() > 1 else ""
    return f"{said}. Of the {n_neurons} neurons, {(belongs > 0).sum()} are in an ensemble{shared}."


def p_in_words(p: float, found: Detection) -> str:
    """Round an ensemble's p-value, and say if it is the smallest that could have been given."""
    return f"{p:.2g} or less" if p <= smallest_p_value(found) else f"{p:.2g}"


def _borderline(found: Detection) -> list[int]:
    if not was_scanned(found):  # Earlier methods gave even the clearest ensemble a p of 0.05.
        return []
    return [k for k, p in enumerate(found.p_value) if float(f"{p:.2g}") > BORDERLINE]  # as shown


def how_sure(found: Detection) -> str:
    p = found.p_value
    if not np.isfinite(p).all():
        return "How sure: this result was saved without p-values."
    lowest, highest = p_in_words(p.min(), found), p_in_words(p.max(), found)
    values = f"p runs from {lowest} for the clearest ensemble to {highest} for the least clear"
    if lowest == highest:
        values = f"p is {lowest} for every ensemble" if p.size > 1 else f"p is {lowest}"
    said = (
        f"How sure: {values}. Here p is the chance that independent neurons would give a group so "
        "strong."
    )
    if borderline := _borderline(found):
        said += f" Borderline, with p above {BORDERLINE:g}: {name_ensembles(borderline)}."
    return said


def limits_of_p(found: Detection) -> str:
    if not np.isfinite(smallest := smallest_p_value(found)):
        return ""
    said = f"The smallest p that could have been given is {smallest:.2g}."
    if was_scanned(found) and (n_copies := copies_used(found)):
        said += (
            f" The test used {n_copies} shifted copies of the recording, so a p below "
            f"1/{n_copies + 1} comes from a curve fitted to those copies."
        )
    return said


def how_stable(found: Detection, n_starts: int) -> str:
    runs = "Repeated runs of the sampler" if was_scanned(found) else "Repeated searches"
    if (shaky := np.flatnonzero(found.stability < STABLE)).size:
        return f"{runs} disagree on the members of {name_ensembles(shaky)}."
    if n_starts == 1:
        return ""
    said = f"{runs} agree on most or all of the members."
    if _borderline(found):
        said += " They all start from the same groups, so judge a borderline ensemble by its p."
    return said


def what_was_planted(planted: dict[str, Any]) -> str:
    found, missed, part = planted["found"], planted["missed"], planted["part"]
    where = "part ({} neurons, {} frames)".format(*part) if part else "a copy"
    said = (
        f"As a test, artificial ensembles were added to {where} of your recording, using each "
        "member's own largest peaks, slightly out of step with one another. "
    )
    step = "{} neurons and {} events (each neuron joining {}% of them)".format
    if not found:
        return f"{said}Even one with {step(*missed)} was missed, so this recording says little."
    said += f"The smallest one recovered had {step(*found)}."
    return f"{said} One with {step(*missed)} was missed." if missed else said
