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

from ensembles._support.checks import name_some
from ensembles.detection.result import likely
from ensembles.readers.recording import count, printable
from ensembles.report import figures as plots
from ensembles.report.contents import Report
from ensembles.report.scale_figure import MOST_BARS, draw_scales
from ensembles.report.tables import summarise
from ensembles.report.tuning import N_SHIFTS, SIGNIFICANT, Tuning
from ensembles.report.tuning_figures import draw_responses, draw_tuning_map
from ensembles.similarity import best_match

_MOST_NAMES = 200
_MOST_CURVES = 12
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
    display(Image(small.getvalue(), metadata={"alt": description}))
    _show(f'<p class="caption">{_text(description)}</p>', description)


def _show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], caption: str, plain: str
) -> None:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    note = f'<p class="caption">{_text(caption)}</p>'
    _show(f'<div class="ensembles" tabindex="0">{table}</div>{note}', plain)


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
    _show_account(report.info["description"])
    if "labels" in report.info:
        _show_account(report.info["labels"])


def _show_account(description: str) -> None:
    first, *rest = description.split("\n")
    facts = (line.strip().partition(":") for line in rest)
    rows = "".join(f"<tr><th>{_text(k)}</th><td>{_text(v.strip())}</td></tr>" for k, _, v in facts)
    _show(f'<p>{_text(first)}.</p><table class="facts">{rows}</table>', description)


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
        summarise(report, report.detection), report.detection.members, strict=True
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
    event = "a run of frames in which the ensemble is more likely active than not"
    if "events" in report.info:
        event = "a clear climb in the members' mean trace, with the ensemble active"
    caption = f"{count(len(rows), 'ensemble')}{order}. An event is {event}."
    _show_table(header, rows, caption, "The ensembles, as in ensembles.csv and members.csv.")


def show_scales(report: Report) -> None:
    """Show the answer at each time scale, how they nest, and why one is recommended."""
    detection, scales = report.detection, report.detection.scales
    if len(scales) == 1:
        why = "as asked" if "bin_frames" in report.settings else "and no other answer was kept"
        _say(f"The bins are {count(detection.bin_frames, 'frame')} wide, {why}.")
        return
    _say(*(note for note in detection.notes if note.startswith("Time scale:")))
    rows = []
    for scale in scales:
        seconds = f" ({scale.bin_frames / scale.frame_rate:.2g} s)" if scale.frame_rate else ""
        likeness = f"Best Match {best_match(scale.members, detection.members):.2f}"
        rows.append(
            [
                f"{scale.bin_frames}{seconds}".replace(" ", "&nbsp;"),
                str(len(scale.members)),
                str(likely(scale.probability).any(axis=0).sum()),
                f"{scale.agreement:.2f}" if scale.members else "–",
                f"{scale.merit:,.{0 if abs(scale.merit) >= 100 else 2}f}",
                "<strong>recommended</strong>" if scale is detection else likeness,
            ]
        )
    header = ("Frames", "Ensembles", "Neurons", "Agreement", "Merit", "Beside the recommended")
    caption = (
        "Evidence alone would favour narrow bins, of which there are more. The rest of this report "
        "describes the recommended scale; --bin-frames gives a full report on another."
    )
    _show_table(header, rows, caption, "The time scales, as in scales.csv.")
    if any(scale.members for scale in scales):
        most = f" (the {MOST_BARS} strongest)" * any(len(s.members) > MOST_BARS for s in scales)
        _show_figure(
            draw_scales(detection),
            f"The ensembles at each time scale{most}, as bars as tall as they have members. A "
            "ribbon joins two that share at least half of the smaller one. A bar has the colour "
            "of the recommended ensemble that it most resembles, or is grey if there is none.",
        )


def _tuning_rows(tuning: Tuning) -> Iterator[list[str]]:
    for k, best in enumerate(tuning.preferred):
        clear = tuning.p_response[k] <= SIGNIFICANT
        effects = [
            f"{verb} {name_some(tuning.names[clear & (sign * tuning.response[k] > 0)])}"
            for verb, sign in (("raised by", 1), ("lowered by", -1))
            if (clear & (sign * tuning.response[k] > 0)).any()
        ]
        tuned = f"{tuning.p_tuned[k]:.3f}" if np.isfinite(tuning.p_tuned[k]) else "–"
        yield [
            str(k),
            _text(tuning.names[best]),
            f"{tuning.response[k, best]:.2f}",
            f"{tuning.p_response[k, best]:.3f}",
            tuned,
            _text("; ".join(effects) or "none"),
        ]


def show_tuning(report: Report) -> None:
    """Show how each ensemble responds to the labels."""
    tuning, rate = report.tuning, report.detection.frame_rate
    if tuning is None:
        unlabelled = "No labels were given. --labels FILE adds each ensemble's tuning here."
        _say("With no ensembles, there is no tuning." if "labels" in report.info else unlabelled)
        return
    span = f"{tuning.window:g} frames" + (f" ({tuning.window / rate:.2g} s)" if rate else "")
    _say(f"{tuning.verdict()} The labels played no part in finding the ensembles.")
    _show_table(
        ("Ensemble", "Best label", "Response", "p", "p, tuned", "Clear effects"),
        _tuning_rows(tuning),
        f"A response is the members' mean z-score over a trial, typically the {span} from its "
        f"onset. Its p compares it with {N_SHIFTS} copies of the labels, shifted and stretched in "
        "time, and “p, tuned” asks whether the responses differ between labels. Each allows for "
        "the number of ensembles and labels.",
        "The tuning, as in tuning.csv.",
    )
    n_ensembles = len(tuning.response)
    if n_ensembles > _MOST_CURVES:
        _show_figure(
            draw_tuning_map(tuning),
            "Every ensemble's response to every label, sorted by its best label. A dot marks a "
            f"response with p of {SIGNIFICANT} or less.",
        )
    shown = np.sort(np.argsort(tuning.p_response.min(axis=1), kind="stable")[:_MOST_CURVES])
    which = f"the {shown.size} clearest ensembles" if shown.size < n_ensembles else "each ensemble"
    _show_figure(
        draw_responses(tuning, shown.tolist(), rate),
        f"For {which}, its response to each label with the standard error, filled where p is "
        f"{SIGNIFICANT} or less. Beside it is the event-triggered average for the best label, with "
        "the others in grey. At any one time, 95% of shifted labels stay within the band.",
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
