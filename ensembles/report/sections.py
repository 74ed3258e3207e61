"""The parts of a report, each shown by one cell of its notebook.

Whatever comes from the user's file passes through `_text`, and never through Markdown.
"""

import html
import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import PIL.Image
from IPython.core.pylabtools import print_figure
from IPython.display import Image, display
from matplotlib.figure import Figure

from ensembles._support.checks import name_some
from ensembles.readers.recording import count, printable
from ensembles.report import figures as plots
from ensembles.report.contents import Report
from ensembles.report.tables import summarise

_MOST_NAMES = 200
_STABLE = 0.7


def _text(value: Any) -> str:
    """Escape HTML, and break up the marks that would start mathematics in Jupyter."""
    escaped = html.escape("\n".join(map(printable, str(value).split("\n"))))
    return escaped.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def _show(markup: str, plain: str) -> None:
    markup = f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
    display({"text/html": markup, "text/plain": plain}, raw=True)


def _say(*sentences: str) -> None:
    _show("".join(f"<p>{_text(sentence)}</p>" for sentence in sentences), "\n".join(sentences))


def _show_figure(figure: Figure, description: str) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        png = print_figure(figure, "png", bbox_inches=None)
    # A palette cuts the size of a large raster by more than half, and the eye sees no change.
    small = io.BytesIO()
    picture = PIL.Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(128, PIL.Image.Quantize.MAXCOVERAGE).save(small, "png")
    display(Image(small.getvalue(), alt=description))
    _show(f'<p class="caption">{_text(description)}</p>', description)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def show_verdict(report: Report) -> None:
    """Show what was found, and what to bear in mind."""
    items = "".join(f"<li>{_text(note)}</li>" for note in report.cautions())
    _show(
        f'<p class="source">{_text(report.info["source"])}</p>'
        f'<p class="verdict"><strong>{report.verdict()}</strong></p><ul>{items}</ul>',
        "\n".join([report.verdict(), *report.cautions()]),
    )


def show_reading(report: Report) -> None:
    """Show what was read from the file, assumed and left out."""
    first, *rest = report.info["description"].split("\n")
    facts = (line.strip().partition(":") for line in rest)
    rows = "".join(f"<tr><th>{_text(k)}</th><td>{_text(v.strip())}</td></tr>" for k, _, v in facts)
    _show(f'<p>{_text(first)}.</p><table class="facts">{rows}</table>', report.info["description"])


def show_raster(report: Report, ensembles: Sequence[int] | None = None) -> None:
    """Show every neuron's activity sorted by ensemble, or only the members of `ensembles`."""
    n_ensembles = len(report.detection.probability)
    order = "in the file's order"
    if n_ensembles:
        order = "grouped by ensemble; a neuron in two ensembles is drawn in both"
    _show_figure(
        plots.draw_raster(report, ensembles),
        f"Each neuron's activity, from its baseline (white) to its own peaks (black), {order}. "
        "Where there are more neurons or frames than pixels, neighbours are averaged.",
    )
    if ensembles is None and n_ensembles > plots.MOST_LABELS:
        _show_figure(
            plots.draw_raster(report, range(12)),
            "The 12 ensembles with the strongest evidence, enlarged.",
        )


def show_ensembles(report: Report) -> None:
    """List the ensembles and their members."""
    rows = []
    for (k, size, evidence, stability, events, share), members in zip(
        summarise(report.detection), report.detection.members, strict=True
    ):
        ids = report.neuron_ids[members]
        names = _text(name_some(ids, _MOST_NAMES))
        if len(name_some(ids, _MOST_NAMES)) > 60:
            names = f"<details><summary>{_text(name_some(ids, 3))}</summary>{names}</details>"
        numbers = f"{k}|{size}|{evidence:,.0f}|{stability:.2f}|{events}|{share:.1%}".split("|")
        rows.append([*numbers, names])
    if not rows:
        _say("There are no ensembles to list, so members.csv has only its header.")
        return
    order = ", strongest first" * (len(rows) > 1) + "; scroll for more" * (len(rows) > 16)
    header = ("Ensemble", "Size", "Evidence", "Stability", "Events", "Active", "Members")
    _show(
        f'<div class="ensembles" tabindex="0">{_table(header, rows)}</div>'
        f'<p class="caption">{count(len(rows), "ensemble")}{order}. An event is a run of '
        "frames in which the ensemble is more likely active than not.</p>",
        "The ensembles, as in ensembles.csv and members.csv.",
    )


def show_activations(report: Report) -> None:
    """Show when each ensemble was active."""
    if not len(report.detection.probability):
        _say("With no ensembles, there are no activations.")
        return
    _show_figure(
        plots.draw_activations(report.detection),
        "The probability, from 0 to 1, that each ensemble is active. Where a pixel spans several "
        "frames it shows their highest value.",
    )


def show_membership(report: Report) -> None:
    """Show how sure each neuron's membership is."""
    probability = report.detection.probability
    if not len(probability):
        _say("With no ensembles, there are no memberships.")
        return
    doubtful = int(((probability > 0.1) & (probability < 0.9)).any(axis=0).sum())
    _show_figure(
        plots.draw_membership(report),
        "The probability that each neuron belongs to each ensemble; above 0.5 it counts as a "
        f"member. It is in doubt, between 0.1 and 0.9, for {count(doubtful, 'neuron')}.",
    )


def show_confidence(report: Report) -> None:
    """Show the evidence for each ensemble, and how well the independent starts agree."""
    detection, n_starts = report.detection, report.settings.get("n_starts")
    if n_starts == 1:
        agreement = "The search ran once, so agreement between starts was not measured."
    else:
        agreement = (
            f"Agreement between the {n_starts} independent starts is {detection.agreement:.2f}, "
            "where 1 means that they gave the same answer."
        )
    if not len(detection.probability):
        _say("No group of neurons had enough evidence to be reported.", agreement)
        return
    if shaky := [k for k, stability in enumerate(detection.stability) if stability < _STABLE]:
        which = f"ensemble{'s' * (len(shaky) > 1)} {name_some(shaky, 20)}"
        agreement += f" Be wary of {which}, whose stability is below {_STABLE}."
    _say(agreement)
    _show_figure(
        plots.draw_confidence(detection),
        "Evidence estimates the natural logarithm of how much more probable the recording is with "
        "the ensemble than without it. Stability is how closely each start found the same members. "
        "Both describe co-activity, which a shared stimulus or an artefact can cause as well as "
        "connections can.",
    )


def show_settings(report: Report) -> None:
    """Show what is needed to repeat the run."""
    settings = report.settings | report.info["reading"]
    facts = {
        "Settings": ", ".join(f"{name} = {value}" for name, value in settings.items()),
        "Versions": ", ".join(f"{name} {value}" for name, value in report.info["versions"].items()),
    }
    rows = "".join(f"<tr><th>{k}</th><td>{_text(v)}</td></tr>" for k, v in facts.items())
    _show(f'<table class="facts">{rows}</table>', "\n".join(facts.values()))
