"""Make each student's recording from the teacher's secret, and keep its truth apart."""

import hmac
import json
import re
import secrets
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nbformat.v4 import new_code_cell, new_markdown_cell

from ensembles._support.validation import name_some
from ensembles.classroom.handouts import Handout, as_notebook, write_new_files
from ensembles.classroom.mystery.answers import npz_bytes

# The light that each event of an artefact adds, frame by frame, in standard deviations of a trace.
# A neuron's own light rises within a frame and fades slowly, and none of these does both.
ARTEFACTS = {
    "stray light": np.array([3.0]),
    "jumps of focus": np.full(5, 2.0),
    "slow movement": 2.5 * np.hanning(11),
}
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


class Mystery(NamedTuple):
    traces: np.ndarray
    kind: str
    members: list[list[int]]
    artefacts: list[list[int]]


def make_mystery(secret: str, student: str, surrogate: Callable[..., Any]) -> Mystery:
    """Draw a student's recording with `surrogate`. One student's tells nothing of another's."""
    rng = np.random.default_rng(list(hmac.digest(secret.encode(), student.encode(), "sha256")))
    n_ensembles = 0 if rng.random() < 1 / 6 else int(rng.integers(3, 6))
    made = surrogate(seed=int.from_bytes(rng.bytes(32)), n_ensembles=n_ensembles, **DESIGN)
    traces, members = made.traces, [rows.tolist() for rows in made.members]
    outsiders = rng.permutation(sorted(set(range(len(traces))).difference(*members))).tolist()
    causes, artefacts = rng.permutation(list(ARTEFACTS))[: rng.integers(2, 4)], []
    for cause in causes:
        # As many cells and events as an ensemble has, so that only the shape of an event tells.
        rows = sorted(outsiders.pop() for _ in range(rng.integers(11, 14)))
        events = rng.random(traces.shape[1]) < DESIGN["event_rate"] / DESIGN["frame_rate"]
        light = np.convolve(events, ARTEFACTS[cause], "same")
        traces[rows] += traces[rows].std(axis=1, keepdims=True) * light
        artefacts.append(rows)
    kind = ", ".join(["ensembles" if members else "no ensembles", *causes])
    return Mystery(traces.astype(np.float32), kind, members, artefacts)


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
            "A student could guess such a simple seed. Leave out --seed to have one drawn, "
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
        raise ValueError(
            f"{folder} has {name_some(respelt)} with other capital letters. Use those."
        )
    secret = _settle_secret(folder, secret)
    contents: dict[str, Any] = {}
    for student in students:
        kept = folder / "key" / f"{student}.json"
        earlier = json.loads(kept.read_text("utf-8")) if kept.exists() else {}
        if "artefact" in earlier:  # A key of the first design, which cannot be drawn again.
            continue
        traces, kind, members, artefacts = make_mystery(secret, student, surrogate)
        truth = json.dumps({"kind": kind, "members": members, "artefacts": artefacts}) + "\n"
        recording = npz_bytes(traces=traces, frame_rate=DESIGN["frame_rate"])
        if earlier and earlier != json.loads(truth):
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
