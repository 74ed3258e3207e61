"""The CSV tables beside a report."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ensembles._support.files import atomic_path
from ensembles.readers.recording import printable
from ensembles.report.contents import Report

if TYPE_CHECKING:
    from ensembles.detection import Detection

TABLE_FILES = ("ensembles.csv", "members.csv", "activations.csv", "neurons.csv")
SUMMARY_COLUMNS = ("ensemble", "members", "evidence_nats", "stability", "events", "active_share")


def summarise(detection: "Detection") -> list[tuple[int, int, float, float, int, float]]:
    """Return `SUMMARY_COLUMNS` for each ensemble; an event is a run of active frames."""
    rows = []
    for k, members in enumerate(detection.members):
        active = np.delete(detection.activation[k] > 0.5, detection.missing_frames)
        events = int(np.count_nonzero(np.diff(active.astype(int), prepend=0) == 1))
        evidence, stability = float(detection.evidence[k]), float(detection.stability[k])
        share = round(float(active.mean()), 5)
        rows.append((k, members.size, round(evidence, 1), round(stability, 3), events, share))
    return rows


def as_text(name: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    if not isinstance(name, str):
        return name
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@＝＋－＠")) else name


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], encoding: str) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerow(header)
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)


def _activation_rows(detection: "Detection") -> Iterator[list[Any]]:
    missing = set(np.asarray(detection.missing_frames).tolist())
    for frame, values in enumerate(detection.activation.T):
        time = [round(frame / detection.frame_rate, 6)] if detection.frame_rate else []
        shown = [x or 0 for x in values.astype(float).round(3).tolist()]
        yield [frame, *time, *([""] * len(shown) if frame in missing else shown)]


def write_tables(report: Report, folder: Path) -> None:
    detection = report.detection
    names = [as_text(name) for name in report.neuron_ids.tolist()]
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
    encoding = "utf-8" if all(str(name).isascii() for name in names) else "utf-8-sig"
    members = [
        (k, names[row], int(row), round(float(detection.probability[k, row]), 3))
        for k, rows in enumerate(detection.members)
        for row in rows
    ]
    reasons = dict(zip(detection.excluded, detection.excluded_reasons, strict=True))
    neurons = (
        [name, row, reasons.get(row, ""), *(x or 0 for x in column.astype(float).round(3).tolist())]
        for row, (name, column) in enumerate(zip(names, detection.probability.T, strict=True))
    )
    each = [f"ensemble_{k}" for k in range(len(detection.probability))]
    clock = ["frame", "time_s"] if detection.frame_rate else ["frame"]
    summary, membership, activations, everyone = (folder / name for name in TABLE_FILES)
    _write(summary, SUMMARY_COLUMNS, summarise(detection), "utf-8")
    _write(membership, ("ensemble", "neuron", "row", "probability"), members, encoding)
    _write(activations, clock + each, _activation_rows(detection), "utf-8")
    _write(everyone, ["neuron", "row", "set_aside", *each], neurons, encoding)
