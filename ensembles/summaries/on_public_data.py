"""The parts of the benchmark that run on other people's recordings and simulations.

Each takes the methods to run, and yields the rows of its summary.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

import ensembles.tools.tuned as tuned
from ensembles import detect
from ensembles.evaluation.surrogates import shift_circularly
from ensembles.tools import datasets
from ensembles.tools.peers import Members
from ensembles.tools.scores import best_match, count_decoded

from .contenders import METHODS, Rows, Task, at_each_width

# `detect` was developed on smaller seeds than these.
SEEDS = range(301, 304)
SHIFT_SEEDS = range(301, 311)
ZEBRAFISH_SEEDS = range(301, 306)
_ICA = ("ICA", "ICA, deconvolved")


def _answers(method: str, task: Task) -> Iterator[tuple[dict[str, Any], Members]]:
    """Yield what a rival finds with each setting, or `detect` by default and at each scale."""
    if method == "detect":
        found = detect(task.traces, frame_rate=task.frame_rate, seed=task.seed)
        answers = [("defaults", found.bin_frames, found.members)]
        answers += [("one scale", scale.bin_frames, scale.members) for scale in found.scales]
    else:
        answers = list(at_each_width(method, task))
    for setting, width, members in answers:
        names = {"seed": task.seed, "method": method, "setting": setting, "bin_frames": width}
        yield names | {"found": len(members)}, members


def mice(methods: Sequence[str]) -> Rows:
    for name in datasets.MICE:
        mouse = datasets.mouse(name)
        responses, labels = tuned.trial_responses(mouse.traces, mouse.labels)
        groups = tuned.tuned_groups(responses, labels) if labels.size else []
        for seed, method in product(SEEDS, methods):
            if not labels.size and method not in ("detect", *_ICA):
                continue  # Without labels only the count can be compared.
            task = Task(mouse.traces, mouse.frame_rate, seed, np.unique(labels).size)
            for row, found in _answers(method, task):
                if labels.size:
                    row["best_match"] = best_match(found, groups)
                    row["decoding"] = tuned.decoding(responses, labels, found)
                    row["random_decoding"] = tuned.random_decoding(
                        responses, labels, found, seed=seed, n_draws=5
                    )
                yield {"regime": name} | row


def simulations(methods: Sequence[str]) -> Rows:
    for name in datasets.SIMULATIONS:
        try:
            made = datasets.simulated(name)
        except FileNotFoundError as error:
            print(f"{error} Its stored rows are kept.")
            continue
        for seed, method in product(SEEDS, methods):
            task = Task(made.traces, made.frame_rate, seed, len(made.members))
            for row, found in _answers(method, task):
                yield {"regime": name} | row | {"best_match": best_match(found, made.members)}


def shifted(methods: Sequence[str]) -> Rows:
    """Count what is found in copies of the real recordings that have no synchrony left."""
    recordings: dict[str, Any] = {name: datasets.mouse(name) for name in datasets.MICE}
    recordings["zebrafish"] = datasets.zebrafish()
    able_to_abstain = [method for method in methods if method in ("detect", *_ICA)]
    for (name, real), seed, method in product(recordings.items(), SHIFT_SEEDS, able_to_abstain):
        task = Task(shift_circularly(real.traces, seed=seed), real.frame_rate, seed, 0)
        for row, _ in _answers(method, task):
            if row["setting"] in ("defaults", "one scale", "Otsu"):
                yield {"regime": name} | row


def zebrafish(methods: Sequence[str]) -> Rows:
    fish = datasets.zebrafish()
    for seed, method in product(ZEBRAFISH_SEEDS, methods):
        parts = [fish.traces, *np.hsplit(fish.traces, 2), shift_circularly(fish.traces, seed=seed)]
        # There is no true number to tell NMF, so it is told how many `detect` found.
        hint = len(detect(fish, seed=seed).members) if method == "NMF" else 0
        # A seed for each part, or the halves could match by starting from the same guess.
        tasks = [Task(part, fish.frame_rate, seed + 100 * n, hint) for n, part in enumerate(parts)]
        whole, first, second, copy = (dict(METHODS[method](task)) for task in tasks)
        for setting, found in whole.items():
            yield {
                "method": method,
                "setting": setting,
                "seed": seed,
                "found": len(found),
                "decoded": count_decoded(fish.traces, found, fish.stimulus),
                "halves": best_match(first[setting], second[setting]),
                "found_shifted": len(copy[setting]),
            }
