"""The parts of a report, each shown by one cell of its notebook."""

from collections.abc import Sequence

import numpy as np

from ensembles._support.validation import name_some
from ensembles.detection.result import likely
from ensembles.readers.recording import count
from ensembles.report import figures as plots
from ensembles.report.contents import Report
from ensembles.report.epochs_section import show_epochs as show_epochs
from ensembles.report.markup import escaped, say, show, show_figure, show_table, skip
from ensembles.report.methods import methods, methods_text
from ensembles.report.opening import METHOD_NOTES, p_in_words, span
from ensembles.report.recorded import was_scanned
from ensembles.report.scale_figure import MOST_BARS, draw_scales
from ensembles.report.sensitivity import RECIPE, RECIPE_ANCHOR, RECIPE_LIMITS, RECIPE_TITLE
from ensembles.report.tables import summarise
from ensembles.report.tuning import SIGNIFICANT
from ensembles.report.tuning_section import show_tuning as show_tuning
from ensembles.similarity import best_match

_MOST_NAMES = 200


def show_verdict(report: Report) -> None:
    """Show what was found, how sure that is, and what to bear in mind."""
    findings = "".join(f"<p>{escaped(sentence)}</p>" for sentence in report.findings())
    items = "".join(f"<li>{escaped(note)}</li>" for note in report.cautions())
    cautions = f"<p><strong>Bear in mind</strong></p><ul>{items}</ul>" if items else ""
    recipe = "" if report.detection.members else _recipe()
    show(
        f'<p class="source">{escaped(report.info["source"])}</p>'
        f'<p class="verdict"><strong>{report.verdict()}</strong></p>{findings}{cautions}{recipe}',
        "\n".join([report.verdict(), *report.findings(), *report.cautions()]),
    )


def _recipe() -> str:
    """Carry the book's recipe, since a report travels without the book and without a network."""
    return (
        f'<details id="{RECIPE_ANCHOR}" open><summary>Recipe: {RECIPE_TITLE}</summary>'
        "<p>What could have been found? Run this in Python, in this report's folder. It plants "
        "ensembles in a shifted copy of your recording, with more and more events, until they are "
        f"found.</p><pre>{escaped(RECIPE)}</pre><p>{RECIPE_LIMITS} The book's recipes page says "
        "more, under the same title.</p></details>"
    )


def show_reading(report: Report) -> None:
    """Show what was read from the file, assumed and left out."""
    for account in filter(None, (report.info["description"], report.info.get("labels"))):
        _show_account(account)


def _show_account(description: str) -> None:
    first, *rest = description.split("\n")
    facts = (line.strip().partition(":") for line in rest)
    rows = "".join(
        f"<tr><th>{escaped(k)}</th><td>{escaped(v.strip())}</td></tr>" for k, _, v in facts
    )
    show(f'<p>{escaped(first)}.</p><table class="facts">{rows}</table>', description)


def show_raster(report: Report, ensembles: Sequence[int] | None = None) -> None:
    """Show every neuron's activity sorted by ensemble, or only the members of `ensembles`."""
    caption = (
        "Each row is a neuron's activity, from its resting level (white) to its own peaks (black)."
    )
    if "trials" in report.info:
        caption += (
            " The bars below are the trials. If an ensemble should follow a label but its events "
            "lie beside the bars, check the clock and the columns under “What was read”."
        )
    show_figure(plots.draw_raster(report, ensembles), caption)
    if ensembles is None and len(report.detection.probability) > plots.MOST_LABELS:
        caption = "The 12 ensembles with the strongest evidence, enlarged."
        show_figure(plots.draw_raster(report, range(12)), caption)


def show_ensembles(report: Report) -> None:
    """List the ensembles and their members."""
    found, rows = report.detection, []
    if not found.members:
        return skip()
    for (k, size, _, stability, events, share, _), members in zip(
        summarise(report, found), found.members, strict=True
    ):
        ids = report.neuron_ids[members]
        names = escaped(name_some(ids, _MOST_NAMES))
        if len(name_some(ids, _MOST_NAMES)) > 60:
            names = f"<details><summary>{escaped(name_some(ids, 3))}</summary>{names}</details>"
        p = float(found.p_value[k])
        p_value = p_in_words(p, found).replace(" ", "&nbsp;") if np.isfinite(p) else "–"
        rows.append([k, size, p_value, f"{stability:.2f}", events, f"{share:.1%}", names])
    order = ", strongest first" if len(rows) > 1 else ""
    if len(rows) > 16:
        order += "; scroll for more"
    header = ("Ensemble", "Neurons", "p", "Stability", "Events", "Active", "Members")
    show_table(header, rows, f"{count(len(rows), 'ensemble')}{order}.", "See ensembles.csv.")


def show_field(report: Report) -> None:
    """Show where each ensemble's members lie, and whether they are close neighbours."""
    if not report.detection.members or "positions" not in report.info:
        return skip("There are no ensembles, or no positions; --positions FILE gives them.")
    clumps, rows = report.clumps(), []
    for k, (spread, p) in enumerate(zip(*report.info["widths"].values(), strict=True)):
        kind = "closer together than chance, but not a clump" if p <= SIGNIFICANT else "not a clump"
        rows.append([k, f"{spread:.2f}", f"{p:.3f}", "a clump" if k in clumps else kind])
        if np.isnan(p):
            rows[-1] = [k, "–", "–", "too few known positions"]
    is_thinned = report.neuron_ids.size > plots.MOST_GREY_DOTS
    some = f"{plots.MOST_GREY_DOTS:,} of" if is_thinned else "all"
    caption = f"The centres of each ensemble's members (colour), among {some} the neurons (grey)."
    if len(rows) > plots.MOST_MAPS:
        caption += f" Only {plots.MOST_MAPS} are drawn, clumps first."
    show_figure(plots.draw_field(report), caption)
    show_table(("Ensemble", "Spread", "p", "The members are"), rows, "", "See ensembles.csv.")


def show_scales(report: Report) -> None:
    """Show the answer at each time scale, how they nest, and why one is recommended."""
    found, scales = report.detection, report.detection.scales
    if len(scales) == 1 or not any(scale.members for scale in scales):
        return skip("There are no ensembles at another time scale to compare with.")
    say(*(note for note in found.notes if note.startswith("Time scale:")))
    rows = []
    for scale in scales:
        n_neurons = likely(scale.probability).any(axis=0).sum()
        agreement = f"{scale.agreement:.2f}" if scale.members else "–"
        likeness = f"{best_match(scale.members, found.members):.2f}"
        width = span(scale.bin_frames, scale.frame_rate).replace(" ", "&nbsp;")
        last = "<strong>recommended</strong>" if scale is found else likeness
        rows.append([width, len(scale.members), n_neurons, agreement, f"{scale.merit:.3g}", last])
    header = ("Bin", "Ensembles", "Neurons", "Agreement", "Merit", "Match")
    show_table(header, rows, "", "See scales.csv.")
    is_cut = any(len(s.members) > MOST_BARS for s in scales)
    most = f" (the {MOST_BARS} strongest)" if is_cut else ""
    caption = f"The ensembles at each time scale{most}, as bars joined by their shared members."
    show_figure(draw_scales(found), caption)


def show_activations(report: Report) -> None:
    """Show when each ensemble was active."""
    if not report.detection.members:
        return skip()
    caption = "The probability, from 0 to 1, that each ensemble is active at each time."
    show_figure(plots.draw_activations(report.detection), caption)


def show_membership(report: Report) -> None:
    """Show how sure each neuron's membership is."""
    probability = report.detection.probability
    if not len(probability):
        return skip()
    doubtful = int(((probability > 0.1) & (probability < 0.9)).any(axis=0).sum())
    caption = f"Membership is in doubt (between 0.1 and 0.9) for {count(doubtful, 'neuron')}."
    show_figure(plots.draw_membership(report), caption)


def show_confidence(report: Report) -> None:
    """Show the evidence for each ensemble, and how well the repeated runs agree."""
    found, n_starts = report.detection, report.settings.get("n_starts")
    if not found.members:
        return skip()
    stage = "sampler" if was_scanned(found) else "search"
    agreement = f"The agreement between {n_starts} runs of the {stage} is {found.agreement:.2f}."
    tests = (note for note in found.notes if note.startswith(METHOD_NOTES[2:]))
    say(*tests, f"The {stage} ran only once." if n_starts == 1 else agreement)
    caption = "The evidence for each ensemble, on a logarithmic axis, and its stability."
    show_figure(plots.draw_confidence(found), caption)


def show_settings(report: Report) -> None:
    """Show what is needed to repeat the run."""
    settings = (report.settings | report.info["reading"]).items()
    used = ", ".join(f"{name} = {value}" for name, value in settings)
    versions = ", ".join(f"{name} {value}" for name, value in report.info["versions"].items())
    _show_account(f"These are needed to repeat the run\nSettings: {used}\nVersions: {versions}")


def show_methods(report: Report) -> None:
    """Show a paragraph for the methods of a paper, and the references that it cites."""
    paragraph, references = methods(report)
    cited = "".join(f'<p class="reference">{escaped(full)}</p>' for full in references)
    show(
        f'<div class="methods"><p>{escaped(paragraph)}</p>'
        f"<p><strong>References</strong></p>{cited}</div>",
        methods_text(report),
    )
