"""Make each student's recording from the teacher's secret, and keep its truth apart."""

import csv
import hmac
import json
import re
import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nbformat.v4 import new_code_cell, new_markdown_cell

from ensembles._support.checks import name_some
from ensembles.classroom.handouts import Handout, as_notebook, write_new_files
from ensembles.classroom.mystery.answers import npz_bytes

KINDS = {"ensembles": 1 / 2, "ensembles and an artefact": 1 / 3, "no ensembles": 1 / 6}
# Everyone gets the same sizes, rates and noise, so that only chance makes one recording harder.
DESIGN: dict[str, Any] = {
    "n_neurons": 120,
    "n_frames": 2400,
    "frame_rate": 4.0,
    "sizes": (11, 13),
    "rates": (2.0, 4.0),
    "event_rate": 0.06,
    "event_duration": 0.25,
    "multiplier": 6.0,
    "participation": 0.75,
    "noise": 0.5,
}
_LEAST_SECRET = 20
_NAME = re.compile(r"\w([\w.@+-]*\w)?")


class Mystery(NamedTuple):
    traces: np.ndarray
    kind: str
    members: list[list[int]]
    artefact: list[int]


def make_mystery(secret: str, student: str, surrogate: Callable[..., Any]) -> Mystery:
    """Draw a student's recording with `surrogate`. One student's tells nothing of another's."""
    rng = np.random.default_rng(list(hmac.digest(secret.encode(), student.encode(), "sha256")))
    kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
    n_ensembles = 0 if kind == "no ensembles" else int(rng.integers(3, 6))
    made = surrogate(seed=int.from_bytes(rng.bytes(32)), n_ensembles=n_ensembles, **DESIGN)
    traces, members = made.traces, [rows.tolist() for rows in made.members]
    artefact: list[int] = []
    if "artefact" in kind:
        # Stray light: as many cells and events as an ensemble has, but gone by the next frame.
        outsiders = np.setdiff1d(np.arange(len(traces)), np.concatenate(members))
        artefact = sorted(rng.choice(outsiders, 12, replace=False).tolist())
        flashes = rng.random(traces.shape[1]) < DESIGN["event_rate"] / DESIGN["frame_rate"]
        traces[artefact] += 2.5 * traces[artefact].std(axis=1, keepdims=True) * flashes
    return Mystery(traces.astype(np.float32), kind, members, artefact)


def read_students(path: Path) -> list[str]:
    """Read one name a line, or the column ``id`` of a CSV file such as nbgrader imports."""
    try:
        lines = [line for line in path.read_text("utf-8-sig").splitlines() if line.strip(" \t,")]
    except UnicodeError:
        raise ValueError(f"{path} is not UTF-8 text; save it as 'CSV UTF-8'.") from None
    except OSError as error:
        raise OSError(f"Cannot read the students in {path} ({error.strerror}).") from None
    rows = [[cell.strip() for cell in row] for row in csv.reader(lines)]
    if rows and "id" in rows[0]:
        lines = [dict(zip(rows[0], row, strict=False)).get("id", "") for row in rows[1:]]
    names = [line.strip() for line in lines]
    if not names:
        raise ValueError(f"{path} names no students; write one a line.")
    if unfit := [repr(name) for name in names if not _NAME.fullmatch(name)]:
        raise ValueError(
            f"{path} has names that cannot name a file: {name_some(unfit)}. Write one a line with "
            "no spaces, as in ada_lovelace, or head their column 'id'."
        )
    times = Counter(name.casefold() for name in names)
    if twice := [name for name in times if times[name] > 1]:
        raise ValueError(f"{path} names {name_some(twice)} more than once; make each name unique.")
    return names


def truths(folder: Path) -> dict[str, Path]:
    """Return each student's file of truth."""
    return {path.stem: path for path in sorted((folder / "key").glob("*.json"))}


def _settle_secret(folder: Path, given: str | None) -> str:
    path = folder / "key" / "seed.txt"
    if path.exists():
        secret = path.read_text("utf-8").strip()
        if given is not None and given.strip() != secret:
            raise ValueError(f"{folder} has another seed; leave out --seed, or use a new folder.")
    elif given is None and truths(folder):
        raise ValueError(f"{path} is missing; restore it, or give the same seed with --seed.")
    else:
        secret = secrets.token_hex(16) if given is None else given.strip()
    if len(secret) < _LEAST_SECRET or len(set(secret)) < 8:
        raise ValueError(
            "A student could find so simple a seed by trial. Leave out --seed to have one drawn, "
            f"or give at least {_LEAST_SECRET} varied characters, such as five random words."
        )
    write_new_files(folder, {"key/seed.txt": f"{secret}\n"})
    return secret


def _brief(student: str) -> Any:
    text = (files("ensembles.classroom.mystery") / "brief.md").read_text("utf-8")
    pieces = re.split(r"```(?:python)?", text.replace("STUDENT", student))
    kinds = new_markdown_cell, new_code_cell
    return as_notebook([kinds[n % 2](piece.strip()) for n, piece in enumerate(pieces)])


def set_mysteries(
    folder: Path, students: Sequence[str], secret: str | None, surrogate: Callable[..., Any]
) -> Handout:
    """Write each student's handout and the teacher's key, overwriting nothing."""
    known = {name.casefold(): name for name in truths(folder)}
    if respelt := [name for name in students if known.get(name.casefold(), name) != name]:
        raise ValueError(f"{folder} has {name_some(respelt)} in other capitals; spell them alike.")
    secret = _settle_secret(folder, secret)
    contents: dict[str, Any] = {}
    for student in students:
        traces, kind, members, artefact = make_mystery(secret, student, surrogate)
        truth = json.dumps({"kind": kind, "members": members, "artefact": artefact}) + "\n"
        recording = npz_bytes(traces=traces, frame_rate=DESIGN["frame_rate"])
        kept = folder / "key" / f"{student}.json"
        if kept.exists() and json.loads(kept.read_text("utf-8")) != json.loads(truth):
            raise ValueError(
                f"{kept} was made from another seed or by another version; restore that, or set "
                "the new students in a folder of their own."
            )
        contents |= {
            f"key/{student}.json": truth,
            f"key/{student}.npz": recording,
            f"handouts/{student}/recording.npz": recording,
            f"handouts/{student}/mystery.ipynb": _brief(student),
        }
    handout = write_new_files(folder, contents)
    (folder / "handins").mkdir(exist_ok=True)
    return handout
