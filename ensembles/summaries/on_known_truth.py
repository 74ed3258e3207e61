"""The main benchmark: real recordings with planted ensembles, with known groups, and with none.

Each part takes the methods to run, and yields the rows of its summary. A recording is "left out"
if `detect` was never run on it, in that part's way, while its rules were being chosen.
"""

import os
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import ensembles.tools.tuned as tuned
from ensembles import detect
from ensembles.detection.constants import WIDTH_DISCOUNT
from ensembles.detection.planting import plant, shift_circularly
from ensembles.similarity import best_match
from ensembles.tools import datasets
from ensembles.tools.peers import Members

from .contenders import EARLIER, Rows, Task, at_each_width, earlier_answers

Array = NDArray[Any]

SEEDS = range(301, 303)
PLANTING_SEEDS = range(301, 307)  # With ten events, two seeds can be off by 0.1.
NULL_SEEDS = range(301, 321)
N_EVENTS = (10, 15, 25)
PEERS = ("ICA, deconvolved", "NMF")
DAYS = tuple(f"ca1_day_{day}" for day in range(1, 9))
_SMALL = ("spinal_1", "spinal_3", "spinal_4", "hindbrain", "worm", "clock_cells")
RECORDINGS = (*datasets.MICE[:3], "ca1_track", "ca3_track", *DAYS, *_SMALL)
LEFT_OUT = tuple(f"ca1_day_{day}" for day in (2, 3, 5, 6, 8))
# In these two the neurons' own peaks hide few events from every method, so they tell none apart.
HARDEST_BACKGROUNDS = ("zebrafish", "hindbrain")
BACKGROUNDS = (*datasets.MICE[:3], "ca3_track", "ca1_day_1", *HARDEST_BACKGROUNDS)
LEFT_OUT_BACKGROUNDS = ("ca1_track", "contextual_fear")
DRIFTS = ("wandering baseline", "rate wave", "wandering rate", "fading rate", "own rhythms")
ARTEFACTS = ("bleaching", "shared noise")


class Real(NamedTuple):
    traces: Array
    groups: Members  # known, or tuned to the labels
    trials: tuple[Array, Array] | None = None


@cache
def real(name: str) -> Real:
    """Return a public recording, or an extract in ``more-recordings`` of ``ENSEMBLES_DATA``."""
    if name == "zebrafish":
        return Real(datasets.zebrafish().traces, [])
    if name in datasets.MICE:
        mouse = datasets.mouse(name)
        return _labelled(mouse.traces, mouse.labels)
    if name in DAYS:
        days, day = _extract("ca1_eight_days"), DAYS.index(name)
        frames = slice(*days["epochs"][day : day + 2])
        return _labelled(days["traces"][days["seen"][:, day], frames], days["labels"][frames])
    file = _extract(name)
    if "labels" in file:
        return _labelled(file["traces"], file["labels"])
    group = file.get("group", np.zeros(len(file["traces"]), int))  # All clock cells are one group.
    groups = [np.flatnonzero(group == n) for n in range(group.max() + 1)]
    return Real(file["traces"].astype(np.float32), groups)


@cache
def _extract(name: str) -> dict[str, Array]:
    path = Path(os.environ.get("ENSEMBLES_DATA", ""), "more-recordings", f"{name}.npz")
    with np.load(path) as file:
        return dict(file)


def _labelled(traces: Array, labels: Array) -> Real:
    traces = traces.astype(np.float32)
    if labels.max() < 0:
        return Real(traces, [])
    trials = tuned.trial_responses(traces, labels)
    return Real(traces, tuned.tuned_groups(*trials), trials)


def _answers(method: str, tasks: list[Task]) -> Iterator[list[tuple[dict[str, Any], Members]]]:
    """Yield for each task what `method` finds, with each of its settings."""

    def answer(setting: str, width: int, found: Members, **more: float) -> Any:
        names = {"method": method, "setting": setting, "bin_frames": width, "found": len(found)}
        return names | more, found

    if method == EARLIER:
        yield from ([answer("defaults", *found)] for found in earlier_answers(tasks))
    elif method == "detect":
        for task in tasks:
            best = detect(task.traces, seed=task.seed)
            named = [("defaults", best), *(("one scale", scale) for scale in best.scales)]
            yield [answer(name, s.bin_frames, s.members, merit=s.merit) for name, s in named]
    elif method in PEERS:
        for task in tasks:
            # Each peer's two best rules for who belongs, in three widths of bin.
            found = at_each_width(method, task)
            yield [answer(*one) for one in found if one[0].endswith(("2 SD", "3 SD", "Otsu"))]


def planted(methods: Sequence[str]) -> Rows:
    """Three ensembles of ten, whose members join each event with chance 0.6."""
    for method, name in product(_able(methods), (*BACKGROUNDS, *LEFT_OUT_BACKGROUNDS)):
        cases = list(product(N_EVENTS, PLANTING_SEEDS))
        made = [plant(real(name).traces, seed=100 * n + seed, n_events=n) for n, seed in cases]
        tasks = [Task(one[0], None, seed, 3) for one, (_, seed) in zip(made, cases, strict=True)]
        for n, answers in enumerate(_answers(method, tasks)):
            case = {"regime": name, "left_out": name in LEFT_OUT_BACKGROUNDS}
            case |= {"events": cases[n][0], "seed": cases[n][1]}
            for row, found in answers:
                yield case | row | {"best_match": best_match(found, made[n][1])}


def recordings(methods: Sequence[str]) -> Rows:
    """Score against known or tuned groups, and score the two seeds' answers against each other."""
    for method, name in product(_able(methods), RECORDINGS):
        traces, groups, trials = real(name)
        seeds = SEEDS[:1] if method in PEERS else SEEDS
        runs = list(_answers(method, [Task(traces, None, seed, len(groups)) for seed in seeds]))
        for seed, own, other in zip(seeds, runs, runs[::-1], strict=True):
            for (row, found), (_, again) in zip(own, other, strict=True):
                row["best_match"] = best_match(found, groups)
                row["seeds_agree"] = np.nan if own is other else best_match(found, again)
                if trials and row["setting"] != "one scale":
                    row["decoding"] = tuned.decoding(*trials, found)
                yield {"regime": name, "left_out": name in LEFT_OUT, "seed": seed} | row


def _able(methods: Sequence[str]) -> list[str]:
    return [method for method in methods if method in ("detect", EARLIER, *PEERS)]


def drifting(kind: str, seed: int, shape: tuple[int, int] = (100, 3000)) -> Array:
    """Simulate independent neurons under one of the `DRIFTS` or `ARTEFACTS`."""
    rng, time = np.random.default_rng(seed), np.linspace(0, 1, shape[1])
    phases = rng.uniform(0, 2 * np.pi, (shape[0], 1))
    slow = gaussian_filter1d(rng.normal(size=shape[1]), shape[1] / 20, mode="wrap")
    rate = {
        "rate wave": 0.1 + 0.09 * np.sin(15 * time + phases[0]),
        "wandering rate": 0.01 * np.exp(0.7 * (slow - slow.mean()) / slow.std()),
        "fading rate": 0.02 * (1 - 0.9 * time),
        "own rhythms": 0.02 * (1 + np.sin(200 * time + phases)),
    }.get(kind, 0.008)
    spikes = (rng.random(shape) < rate).astype(float)
    if kind == "rate wave":
        return spikes
    light = lfilter([1], [1, -0.95], spikes) + rng.normal(0, 0.2, shape)
    if kind == "bleaching":
        return (light + 5) * np.exp(-time * rng.uniform(0.5, 1.5, (shape[0], 1)))
    if kind == "shared noise":
        return light + rng.normal(0, 0.15, shape[1]) * rng.uniform(0.5, 1.5, (shape[0], 1))
    wander = rng.normal(0, 0.1, shape[1]).cumsum() * rng.uniform(0.5, 1.5, (shape[0], 1))
    return light + wander if kind == "wandering baseline" else light


def false_alarms(methods: Sequence[str]) -> Rows:
    """Count what `detect` reports where there is nothing: under drift, or after a shift."""
    names = (
        *DRIFTS,
        *ARTEFACTS,
        "ca3_track",
        "ca1_track",
        "hindbrain",
        "worm",
        "spinal_1",
        "clock_cells",
    )
    for name, seed in product(names if "detect" in methods else (), NULL_SEEDS):
        is_drift = name in (*DRIFTS, *ARTEFACTS)
        traces = (
            drifting(name, seed) if is_drift else shift_circularly(real(name).traces, seed=seed)
        )
        found = max(len(scale.members) for scale in detect(traces, seed=seed).scales)
        kind = "drift" if is_drift else "shifted"
        yield {"regime": name, "kind": kind, "seed": seed, "method": "detect", "found": found}


def scores_by_discount(runs: pd.DataFrame, discounts: Sequence[float]) -> pd.DataFrame:
    """Return the Best Match, (recordings, discounts), had each discount chosen the time scale.

    `runs` is the stored summary of `recordings` or of `planted`.
    """
    scales = runs[runs.setting == "one scale"]
    keys = [scales[key] for key in ("regime", "events", "seed") if key in scales]
    table = {}
    for discount in discounts:
        merit = scales.merit * (discount / WIDTH_DISCOUNT) ** np.log2(scales.bin_frames)
        chosen = scales.loc[merit.groupby(keys).idxmax()]
        table[discount] = chosen.groupby("regime").best_match.mean()
    return pd.DataFrame(table)


def left_out_scores(table: pd.DataFrame) -> pd.Series:
    """Score each row of `table` with the column that is best on the other animals' rows."""
    animals = table.index.str.replace(r"_day_\d", "_days", regex=True)
    best = [table[animals != animal].mean().idxmax() for animal in animals]
    return pd.Series([table.at[pair] for pair in zip(table.index, best, strict=True)], table.index)
