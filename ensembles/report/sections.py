"""The parts of a report, each shown by one cell of its notebook.

Whatever comes from the user's file passes through `_text`, and never through Markdown.
"""

import html
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import PIL.Image
from IPython.core.pylabtools import print_figure
from IPython.display import Image, display
from matplotlib.figure import Figure

from ensembles._support.validation import name_some
from ensembles.detection.result import likely
from ensembles.readers.recording import count, printable
from ensembles.report import figures as plots
from ensembles.report.contents import Report
from ensembles.report.epochs_tables import CHANGES, neurons_by_epoch
from ensembles.report.opening import METHOD_NOTES, span
from ensembles.report.scale_figure import MOST_BARS, draw_scales
from ensembles.report.tables import summarise
from ensembles.report.tuning import SIGNIFICANT, Tuning
from ensembles.report.tuning_figures import draw_responses, draw_tuning_map
from ensembles.similarity import best_match

_MOST_NAMES = 200
_MOST_CURVES = 12


def _text(value: Any) -> str:
    """Escape HTML, and break up the marks that would start mathematics in Jupyter."""
    escaped = html.escape("\n".join(map(printable, str(value).split("\n"))))
    return escaped.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _show(markup: str, plain: str) -> None:
    markup = f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
    display({"text/html": markup, "text/plain": plain}, raw=True)


def _say(*sentences: str) -> None:
    _show("".join(f"<p>{_text(sentence)}</p>" for sentence in sentences), "\n".join(sentences))


def _skip(reason: str = "There are no ensembles to show.") -> None:
    """Say why a section is empty. The notebook shows this, and the page leaves the section out."""
    display({"text/plain": reason}, raw=True)


def _show_figure(figure: Figure, description: str) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        png = print_figure(figure, "png", bbox_inches=None)
    # A palette cuts the size of a large raster by more than half, and the eye sees no change.
    small = io.BytesIO()
    picture = PIL.Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(128, PIL.Image.Quantize.MAXCOVERAGE).save(small, "png")
    display(Image(small.getvalue(), metadata={"alt": description}))
    _show(f'<p class="caption">{_text(description)}</p>', description)


def _show_table(header: Sequence[str], rows: Iterable[Any], caption: str, plain: str) -> None:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    note = f'<p class="caption">{_text(caption)}</p>'
    _show(f'<div class="ensembles" tabindex="0">{table}</div>{note}', plain)


def show_verdict(report: Report) -> None:
    """Show what was found, how sure that is, and what to bear in mind."""
    findings = "".join(f"<p>{_text(sentence)}</p>" for sentence in report.findings())
    items = "".join(f"<li>{_text(note)}</li>" for note in report.cautions())
    cautions = f"<p><strong>Bear in mind</strong></p><ul>{items}</ul>" if items else ""
    _show(
        f'<p class="source">{_text(report.info["source"])}</p>'
        f'<p class="verdict"><strong>{report.verdict()}</strong></p>{findings}{cautions}',
        "\n".join([report.verdict(), *report.findings(), *report.cautions()]),
    )


def show_reading(report: Report) -> None:
    """Show what was read from the file, assumed and left out."""
    for account in filter(None, (report.info["description"], report.info.get("labels"))):
        _show_account(account)


def _show_account(description: str) -> None:
    first, *rest = description.split("\n")
    facts = (line.strip().partition(":") for line in rest)
    rows = "".join(f"<tr><th>{_text(k)}</th><td>{_text(v.strip())}</td></tr>" for k, _, v in facts)
    _show(f'<p>{_text(first)}.</p><table class="facts">{rows}</table>', description)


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
    _show_figure(plots.draw_raster(report, ensembles), caption)
    if ensembles is None and len(report.detection.probability) > plots.MOST_LABELS:
        caption = "The 12 ensembles with the strongest evidence, enlarged."
        _show_figure(plots.draw_raster(report, range(12)), caption)


def show_ensembles(report: Report) -> None:
    """List the ensembles and their members."""
    found, rows = report.detection, []
    if not found.members:
        return _skip()
    for (k, size, _, stability, events, share, p), members in zip(
        summarise(report, found), found.members, strict=True
    ):
        ids = report.neuron_ids[members]
        names = _text(name_some(ids, _MOST_NAMES))
        if len(name_some(ids, _MOST_NAMES)) > 60:
            names = f"<details><summary>{_text(name_some(ids, 3))}</summary>{names}</details>"
        p_value = f"≤&nbsp;{p:.2g}" if p else "–"
        rows.append([k, size, p_value, f"{stability:.2f}", events, f"{share:.1%}", names])
    order = ", strongest first" if len(rows) > 1 else ""
    if len(rows) > 16:
        order += "; scroll for more"
    header = ("Ensemble", "Neurons", "p", "Stability", "Events", "Active", "Members")
    _show_table(header, rows, f"{count(len(rows), 'ensemble')}{order}.", "See ensembles.csv.")


def show_field(report: Report) -> None:
    """Show where each ensemble's members lie, and whether they are close neighbours."""
    if not report.detection.members or "positions" not in report.info:
        return _skip("There are no ensembles, or no positions; --positions FILE gives them.")
    clumps, rows = report.clumps(), []
    for k, (spread, p) in enumerate(zip(*report.info["widths"].values(), strict=True)):
        kind = "closer together than chance, but not a clump" if p <= SIGNIFICANT else "not a clump"
        rows.append([k, f"{spread:.2f}", f"{p:.3f}", "a clump" if k in clumps else kind])
        if np.isnan(p):
            rows[-1] = [k, "–", "–", "too few known positions"]
    caption = "The centres of each ensemble's members, in colour, among all the neurons, in grey."
    if len(rows) > plots.MOST_MAPS:
        caption += f" Only {plots.MOST_MAPS} are drawn, clumps first."
    _show_figure(plots.draw_field(report), caption)
    _show_table(("Ensemble", "Spread", "p", "The members are"), rows, "", "See ensembles.csv.")


def show_epochs(report: Report) -> None:
    """Show who went where between epochs, and how active each ensemble was in each."""
    found: Any = report.detection
    if found.epochs is None:
        return _skip("No epochs were given (--epochs).")
    _say(
        f"The recording has {count(found.epochs.size, 'epoch')}, numbered from 0. Their first "
        f"frames are {name_some(found.epochs)}."
    )
    if not found.members:
        return _say("With no ensembles, there is no membership to compare.")
    table = neurons_by_epoch(found, report.neuron_ids.tolist())
    _say(
        f"Of the {np.isfinite(found.change_p_value).sum()} neurons seen in two or more epochs, "
        f"{found.changed.size} changed ensemble. On average, at most {found.significance * 100:g}% "
        "of the neurons in such a list are there by chance."
    )
    if n_unseen := table[table.status == "not seen"].row.nunique():
        _say(f"In some epoch, {count(n_unseen, 'member')} could not be seen. That is no change.")
    if found.changed.size:
        groups = table[table.status.isin(CHANGES)].groupby(["epoch", "status", "left", "joined"])
        _show_table(
            ("In epoch", "What happened", "From ensemble", "To ensemble", "Which neurons"),
            (
                [_text(x if x != "" else "–") for x in (*k, name_some(ids, 30))]
                for k, ids in groups.neuron
            ),
            "",
            "Who went where, as in epoch_neurons.csv.",
        )
    _show_figure(plots.draw_epochs(found), "How much of each epoch each ensemble was active.")


def show_scales(report: Report) -> None:
    """Show the answer at each time scale, how they nest, and why one is recommended."""
    found, scales = report.detection, report.detection.scales
    if len(scales) == 1 or not any(scale.members for scale in scales):
        return _skip("There are no ensembles at another time scale to compare with.")
    _say(*(note for note in found.notes if note.startswith("Time scale:")))
    rows = []
    for scale in scales:
        n_neurons = likely(scale.probability).any(axis=0).sum()
        agreement = f"{scale.agreement:.2f}" if scale.members else "–"
        likeness = f"{best_match(scale.members, found.members):.2f}"
        width = span(scale.bin_frames, scale.frame_rate).replace(" ", "&nbsp;")
        last = "<strong>recommended</strong>" if scale is found else likeness
        rows.append([width, len(scale.members), n_neurons, agreement, f"{scale.merit:.3g}", last])
    header = ("Bin", "Ensembles", "Neurons", "Agreement", "Merit", "Match")
    _show_table(header, rows, "", "See scales.csv.")
    is_cut = any(len(s.members) > MOST_BARS for s in scales)
    most = f" (the {MOST_BARS} strongest)" if is_cut else ""
    caption = f"The ensembles at each time scale{most}, as bars joined by their shared members."
    _show_figure(draw_scales(found), caption)


def _tuning_rows(tuning: Tuning) -> Iterator[list[str]]:
    for k, best in enumerate(tuning.preferred):
        clear = tuning.p_response[k] <= SIGNIFICANT
        kinds = {"raised by": tuning.response[k] > 0, "lowered by": tuning.response[k] < 0}
        names = {verb: name_some(tuning.names[clear & kind]) for verb, kind in kinds.items()}
        effects = [f"{verb} {labels}" for verb, labels in names.items() if labels]
        tuned = f"{tuning.p_tuned[k]:.3f}" if np.isfinite(tuning.p_tuned[k]) else "–"
        numbers = f"{tuning.response[k, best]:.2f}", f"{tuning.p_response[k, best]:.3f}", tuned
        yield [str(k), _text(tuning.names[best]), *numbers, _text("; ".join(effects) or "none")]


def show_tuning(report: Report) -> None:
    """Show how each ensemble responds to the labels."""
    tuning, rate = report.tuning, report.detection.frame_rate
    if tuning is None:
        return _skip() if "labels" in report.info else _skip("No labels were given (--labels).")
    _say(tuning.verdict())
    _show_table(
        ("Ensemble", "Best label", "Response", "p", "p, tuned", "Clear effects"),
        _tuning_rows(tuning),
        f"A response is typically measured over the {span(tuning.window, rate)} after an onset.",
        "See tuning.csv.",
    )
    n_ensembles = len(tuning.response)
    if n_ensembles > _MOST_CURVES:
        caption = f"Every ensemble's response to every label. A dot marks p ≤ {SIGNIFICANT}."
        _show_figure(draw_tuning_map(tuning), caption)
    shown = np.sort(np.argsort(tuning.p_response.min(axis=1), kind="stable")[:_MOST_CURVES])
    which = f"the {shown.size} clearest ensembles" if shown.size < n_ensembles else "each ensemble"
    caption = f"For {which}: its response to each label, and its average activity around onsets."
    _show_figure(draw_responses(tuning, shown.tolist(), rate), caption)


def show_activations(report: Report) -> None:
    """Show when each ensemble was active."""
    if not report.detection.members:
        return _skip()
    caption = "The probability, from 0 to 1, that each ensemble is active at each time."
    _show_figure(plots.draw_activations(report.detection), caption)


def show_membership(report: Report) -> None:
    """Show how sure each neuron's membership is."""
    probability = report.detection.probability
    if not len(probability):
        return _skip()
    doubtful = int(((probability > 0.1) & (probability < 0.9)).any(axis=0).sum())
    caption = f"Membership is in doubt (between 0.1 and 0.9) for {count(doubtful, 'neuron')}."
    _show_figure(plots.draw_membership(report), caption)


def show_confidence(report: Report) -> None:
    """Show the evidence for each ensemble, and how well the repeated searches agree."""
    found, n_starts = report.detection, report.settings.get("n_starts")
    if not found.members:
        return _skip()
    agreement = f"The agreement between the {n_starts} searches is {found.agreement:.2f}."
    tests = (note for note in found.notes if note.startswith(METHOD_NOTES[2:]))
    _say(*tests, "The search ran only once." if n_starts == 1 else agreement)
    caption = "The evidence for each ensemble, on a logarithmic axis, and its stability."
    _show_figure(plots.draw_confidence(found), caption)


def show_settings(report: Report) -> None:
    """Show what is needed to repeat the run."""
    settings = (report.settings | report.info["reading"]).items()
    used = ", ".join(f"{name} = {value}" for name, value in settings)
    versions = ", ".join(f"{name} {value}" for name, value in report.info["versions"].items())
    _show_account(f"These are needed to repeat the run\nSettings: {used}\nVersions: {versions}")
