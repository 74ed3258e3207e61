"""A paragraph for the methods of a paper, which says only what the run recorded."""

import numpy as np

from ensembles.detection.chance import count_copies
from ensembles.detection.result import Detection, likely
from ensembles.report.contents import Report
from ensembles.report.epochs_words import epochs_method
from ensembles.report.field import WIDEST_CLUMP
from ensembles.report.methods_input import input_sentences, listed, number
from ensembles.report.opening import span
from ensembles.report.recorded import (
    copies_used,
    has_p_values,
    noted,
    smallest_p_value,
    was_scanned,
)
from ensembles.report.tuning import N_SHIFTS, SIGNIFICANT, Tuning

# Each is listed if the paragraph holds the words before it.
_REFERENCES = {
    "Benjamini and Hochberg": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
        "57(1): 289–300. https://doi.org/10.1111/j.2517-6161.1995.tb02031.x"
    ),
    "Diana et al.": (
        "Diana G, Sainsbury TTJ, Meyer MP (2019). Bayesian inference of neuronal assemblies. PLOS "
        "Computational Biology 15(10): e1007481. https://doi.org/10.1371/journal.pcbi.1007481"
    ),
    "Giovannucci et al.": (
        "Giovannucci A, Friedrich J, Gunn P, et al. (2019). CaImAn an open source tool for "
        "scalable calcium imaging data analysis. eLife 8: e38173. "
        "https://doi.org/10.7554/eLife.38173"
    ),
    "Kimura and Takeda": (
        "Kimura S, Takeda K (2023). Generalization of generative model for neuronal ensemble "
        "inference method. PLOS ONE 18(6): e0287708. https://doi.org/10.1371/journal.pone.0287708"
    ),
    "Pachitariu et al.": (
        "Pachitariu M, Stringer C, Dipoppa M, et al. (2017). Suite2p: beyond 10,000 neurons with "
        "standard two-photon microscopy. bioRxiv 061507. https://doi.org/10.1101/061507"
    ),
    "The neuronal-ensembles authors": (
        "The neuronal-ensembles authors. neuronal-ensembles, version {version}. Computer software."
    ),
}
_MODEL = (
    "The method's Bayesian model descends from that of Kimura and Takeda (2023), who built on "
    "Diana et al. (2019), but differs from both: it is made for sparse activity, and lets a neuron "
    "belong to no ensemble, to one or to several. After any slow baseline or shared noise had been "
    "removed, each neuron's rise in each time bin was graded by its rank among that neuron's "
    "rises."
)
_SCAN = (
    "Each grade was turned into a likelihood ratio for the neuron being driven rather than quiet, "
    "given its grade in the bin before. A deterministic scan then sought groups of neurons by "
    "their evidence (Bayes factor), with the unknown times of a group's events summed out."
)
_SAMPLER = (
    "Groups that passed were refined by Gibbs sampling, which learned each member's distribution "
    "of grades during and outside the events, and could split or join groups."
)
_EXCEPTIONS = (
    "A group that the sampler lost could be kept as the scan had found it. A refined group that "
    "would not have passed alone was given the significance level as its p-value."
)
# The method of earlier releases, whose results must still be described as they were made.
_SEARCH = (
    "The grades were modelled as coming from one distribution when any of the neuron's "
    "ensembles was active, and from another otherwise. Memberships and times of activity were "
    "inferred by Gibbs sampling, within a search that chose the number of ensembles by their "
    "evidence (Bayes factor)."
)


def _time_scales(report: Report) -> str:
    found, widths = report.detection, [str(scale.bin_frames) for scale in report.detection.scales]
    width = span(found.bin_frames, found.frame_rate)
    if report.settings.get("bin_frames"):
        return f"The width of a bin was fixed at {width}."
    if len(widths) == 1:
        return f"The width of a bin was {width}."
    tried = f"Bins of {listed(widths)} frames were tried"
    if not found.members:
        return f"{tried}."
    why = "they gave the most evidence, allowing for the number of bins"
    if has_p_values(found):
        why = (
            "the members of their ensembles best predicted one another's activity, after a "
            "penalty for wider bins"
        )
    return f"{tried}, and bins of {width} were chosen because {why}."


def _starts(report: Report) -> list[str]:
    found, n_starts = report.detection, report.settings.get("n_starts")
    if n_starts is None:
        return []
    if not found.members:  # The starts are not run if the test has already failed.
        return [f"The search was set to use {number(n_starts, 'random start')}."]
    if n_starts == 1:
        return ["The search was run from one random start."]
    rule = ", keeping what at least half of them found" if has_p_values(found) else ""
    return [f"The search was run from {n_starts} random starts{rule}."]


def _refinement(report: Report) -> list[str]:
    if not report.detection.members:
        return []
    said, n_starts = [_SAMPLER], report.settings.get("n_starts")
    if n_starts == 1:
        said.append("The sampler was run once.")
    elif n_starts:
        said.append(
            f"The sampler was run {n_starts} times from those groups, keeping what at least half "
            "of the runs found."
        )
    return [*said, _EXCEPTIONS]


def _shuffle_test(found: Detection) -> str:
    copies = "copies of the recording in which each neuron was shifted in time by its own amount"
    if not has_p_values(found):
        bar = noted(found, r"An ensemble needed (\d+ nats of evidence[^,]*)")
        needed = f"An ensemble needed {bar}, a threshold that" if bar else "The threshold"
        return f"{needed} was set by searching {copies}."
    if found.epochs is not None and found.epochs.size > 1:
        copies += (
            " (once within epochs and once over the whole recording, of which the stronger result "
            "counted)"
        )
    planned, used = count_copies(found.significance), copies_used(found)
    tried = "groups and bin widths" if len(found.scales) > 1 else "groups"
    level = f"The significance level was {found.significance:g}, corrected for all {tried} tried."
    if used == 0:
        return f"{level} No group had enough evidence to be tested against shuffled data."
    how_many = f"up to {planned:,}" if used is None else f"{used:,}"
    said = f"Groups were tested against the strongest in each of {how_many} {copies}. {level}"
    if used is None:
        return said
    if used != planned:
        said += f" The test stopped before the planned {planned:,} copies, because {_why(found)}."
    if was_scanned(found) and found.members:
        said += (
            f" P-values below 1/{used + 1} were extrapolated from an exponential tail fitted to "
            f"the copies, and none was given as less than {smallest_p_value(found):g}."
        )
    return said


def _why(found: Detection) -> str:
    """Say why the test stopped early."""
    if was_scanned(found):
        return "the outcome was already clear"
    if found.members:
        return "the ensembles were far stronger than any in the copies, so p was extrapolated"
    return "no group could still pass"


def _steps(report: Report) -> list[str]:
    scales, test = _time_scales(report), _shuffle_test(report.detection)
    if was_scanned(report.detection):
        return [_SCAN, scales, test, *_refinement(report)]
    return [_SEARCH, scales, *_starts(report), test]


def _counts(report: Report) -> list[str]:
    found = report.detection
    if not found.members:
        return ["No ensemble was found.", *_planted(report)]
    sizes, belongs = [rows.size for rows in found.members], likely(found.probability).sum(axis=0)
    size = f"{min(sizes)} to {max(sizes)}" if min(sizes) < max(sizes) else f"{sizes[0]}"
    said = (
        "Counting a neuron as a member if its probability was above 0.5, we found "
        f"{number(len(sizes), 'ensemble')} of {size} neurons"
    )
    if len(sizes) > 1:
        shared = np.count_nonzero(belongs > 1) or "none"
        said += (
            f"; {np.count_nonzero(belongs):,} neurons were in at least one ensemble, and {shared} "
            "in more than one"
        )
    return [f"{said}."]


def _planted(report: Report) -> list[str]:
    if not (planted := report.info.get("planted")):
        return []
    part = "part of the recording" if planted["part"] else "the recording"
    which = "the smallest one recovered had" if planted["found"] else "we missed even one with"
    neurons, events, percent = planted["found"] or planted["missed"]
    return [
        f"When artificial ensembles were added to a shifted copy of {part}, {which} {neurons} "
        f"neurons, each of which joined {percent}% of {events} events."
    ]


def _clumps(report: Report) -> list[str]:
    n_tested = int(np.isfinite(report.info.get("widths", {}).get("p_clump", [])).sum())
    if not n_tested:
        return []
    n_clumps = len(report.clumps())
    outcome = f"{n_clumps or 'none'} of the {n_tested} ensembles tested did"
    if n_tested == 1:
        outcome = f"the one ensemble tested {'did' if n_clumps else 'did not'}"
    return [
        f"The spatial spread of each ensemble was compared with that of {N_SHIFTS} random groups "
        "of as many neurons. An ensemble counted as a clump of neighbours if its spread was at "
        f"most {WIDEST_CLUMP:g} times theirs, with p ≤ {SIGNIFICANT:g} after correction for the "
        f"number of ensembles; {outcome}."
    ]


def _responses(tuning: Tuning | None) -> list[str]:
    if tuning is None:
        return []
    n_ensembles, n_labels = tuning.p_response.shape
    n_responding = np.count_nonzero((tuning.p_response <= SIGNIFICANT).any(axis=1))
    labels = "the label" if n_labels == 1 else f"at least one of the {n_labels} labels"
    responded = f"{n_responding} of {number(n_ensembles, 'ensemble')} responded to {labels}"
    return [tuning.method(), f"At p ≤ {SIGNIFICANT:g}, {responded}."]


def methods(report: Report) -> tuple[str, list[str]]:
    """Return the paragraph, and the references that it cites."""
    version = report.info["versions"]["neuronal-ensembles"]
    sentences = [
        *input_sentences(report),
        f"Ensembles were sought with the detect method of neuronal-ensembles {version} (The "
        f"neuronal-ensembles authors), with random seed {report.settings['seed']}.",
        _MODEL,
        *_steps(report),
        *_counts(report),
        *_clumps(report),
        epochs_method(report.detection),
        *_responses(report.tuning),
    ]
    paragraph = " ".join(filter(None, sentences))
    cited = [full for authors, full in _REFERENCES.items() if authors in paragraph]
    return paragraph, [reference.format(version=version) for reference in cited]


def methods_text(report: Report) -> str:
    """Return both as plain text, with no line breaks to remove after pasting."""
    paragraph, references = methods(report)
    return "\n\n".join([paragraph, "References", *references]) + "\n"
