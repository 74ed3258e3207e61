"""Regenerate chapter 13's ablation: `detect` with one part taken out at a time; six minutes."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import ensembles.tools.tuned as tuned
from ensembles._support.files import write_table
from ensembles.detection import Detection, detect, levels
from ensembles.detection.planting import plant
from ensembles.detection.result import likely
from ensembles.detection.search import Ensemble
from ensembles.detection.votes import Votes, find_votes, vote_tables
from ensembles.evaluation.surrogates import shift_circularly, surrogate, switched_network
from ensembles.results import summary_path
from ensembles.similarity import Groups, best_match
from ensembles.tools import datasets
from ensembles.tools.peers import deconvolve
from ensembles.tools.scores import calibration_error, membership_outcomes, reliability

from .on_known_truth import drifting
from .on_surrogates import OTHER_RECORDINGS

SEEDS = range(301, 302)
# A faint ensemble is found or missed as a whole, so one planting says little.
N_PLANTINGS = 4
# Nats taken from each member's weakened vote, so that the full vote always fits better.
HANDICAP = 10


def _ignoring_the_level_before(counts: NDArray[Any]) -> NDArray[Any]:
    return vote_tables(np.broadcast_to(counts.sum(axis=1, keepdims=True), counts.shape))


def _in_bins_alone(windows: NDArray[Any], overlapping: bool) -> Votes:
    return find_votes(windows[:, ::2] if overlapping else windows)


def _at_full_strength(windows: NDArray[Any], overlapping: bool) -> Votes:
    votes = find_votes(windows, overlapping)
    votes.offsets[1:] += HANDICAP
    return votes


# A part's name, and what stands in for it, by its path within `ensembles.detection`.
PARTS: dict[str, dict[str, Any]] = {
    "nothing": {},
    "rises": {"levels.correlation_in_time": lambda _: 0.0, "levels.find_memory": lambda _: 0.0},
    "graded levels": {"levels.grade": partial(levels.grade, tails=levels.TAILS[3:4])},
    "least rise": {"windows.SMALLEST_RISE": 0.0},
    "brief events": {"windows.with_brief_events": lambda graded, *_: graded},
    "shared noise": {"levels.find_shared": lambda _: None},
    "bleaching": {"levels.without_fading": lambda rises: rises},
    "level before": {"votes.vote_tables": _ignoring_the_level_before},
    "overlapping windows": {"study.find_votes": _in_bins_alone},
    "weak votes": {"study.find_votes": _at_full_strength},
    "slow average": {"votes.uniform_filter1d": lambda totals, _: np.zeros_like(totals)},
    "sampler": {"inference.average": lambda _: []},
    "keeping lost groups": {"inference._with_the_lost": lambda sampled, _: sampled},
    "weight of a bin": {"model.find_weight": lambda _: 1.0},
    "learned response": {"inference.learn_response": lambda data, _: data},
    "overlap cost": {"search.OVERLAP_COST": 0.0},
    "least effect": {"search.SMALLEST_EFFECT": 0.0},
    "echo rule": {"search.ECHO_SHARE": -1e9},
    "best member left out": {"search.Ensemble.support": Ensemble.evidence},
    "splits and merges": {
        "search.Search.dissolve": lambda *_: False,
        "search.Search.split": lambda *_: False,
    },
    "drift rule": {"study.recurs": lambda *_: True},
    "shifted copies": {
        "copies.Copies.draw": lambda *_: None,
        "copies.Copies.p_value": lambda *_: 0.0,
    },
}


def variants(traces: NDArray[Any], seed: int, **options: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield each variant's name and its membership probabilities, (ensembles, neurons).

    All use the time scale that the whole method recommends, unless that found nothing.
    """
    if (first := detect(traces, seed=seed, **options)).members:
        options = options | {"bin_frames": first.bin_frames}
    whole = detect(traces, seed=seed, **options)
    for name, stand_ins in PARTS.items():
        with ExitStack() as stack:
            for path, stand_in in stand_ins.items():
                stack.enter_context(patch(f"ensembles.detection.{path}", stand_in))
            found = detect(traces, seed=seed, **options) if stand_ins else whole
        yield name, found.probability
    yield "restarts", detect(traces, seed=seed, n_starts=1, **options).probability
    # These two impose the paper's rule on the finished answer, which is the kindest way.
    favourite = _favourites(traces, whole)
    yield "belonging to none", np.maximum(whole.probability, favourite)
    yield "belonging to several", whole.probability * favourite


def _favourites(traces: NDArray[Any], found: Detection) -> NDArray[np.bool_]:
    """Mark for each neuron the ensemble during which it rises most, among its own if it has any."""
    centred = found.activation - found.activation.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    likeness = centred @ deconvolve(traces).T / np.sqrt(traces.shape[1]) + likely(found.probability)
    return likeness == likeness.max(axis=0, initial=-np.inf)


def _cases(seed: int) -> Iterator[tuple[str, NDArray[Any], Groups, int | None]]:
    """Yield a name, traces, the truth or its proxy, and a fixed bin width if there is one."""
    for name in datasets.MICE[:3]:
        mouse = datasets.mouse(name)
        groups = tuned.tuned_groups(*tuned.trial_responses(mouse.traces, mouse.labels))
        yield name, mouse.traces, groups, None
    for name, mouse_name in (("planted park", "park"), ("planted place cells", "spatial_reward")):
        for own_seed in range(seed, seed + N_PLANTINGS):
            yield name, *plant(datasets.mouse(mouse_name).traces, seed=own_seed, n_events=10), None
    for name in ("encore", "herzog", "moelter"):
        made = datasets.simulated(name)
        yield name, made.traces, made.members, None
    for name in ("weak", "noisy", "overlap", "sustained", "shared noise", "duplicates"):
        planted = surrogate(name, seed=seed)
        yield name, planted.traces, planted.members, None
    frequent = surrogate(seed=seed, **OTHER_RECORDINGS["faint"])
    yield "faint", frequent.traces, frequent.members, None
    jittered = surrogate(seed=seed, jitter=8)
    yield "jitter", jittered.traces, jittered.members, None
    network = switched_network(seed=seed)
    for name, labels, width in (("wired", network.groups, 2), ("driven", network.groups % 4, 128)):
        yield name, network.activity, [np.flatnonzero(labels == n) for n in set(labels)], width
    yield "shifted park", shift_circularly(datasets.mouse("park").traces, seed=seed), [], None
    yield "rate wave", drifting("rate wave", seed), [], None
    raw: dict[str, Any] = {"seed": seed, "kind": "raw", "noise": 1.0}
    yield "drift", surrogate("null", bleaching=0.5, drift=8, **raw).traces, [], None
    faded = surrogate(bleaching=0.8, **raw)
    yield "bleached", faded.traces, faded.members, None
    long = surrogate(seed=seed, n_neurons=150, n_ensembles=4, n_frames=20_000, event_rate=0.05)
    leak = 0.06 * sum(long.traces[rows].mean(axis=0) for rows in long.members)
    yield "crosstalk", long.traces + leak, long.members, 1


def rows(seeds: range) -> Iterator[dict[str, Any]]:
    for seed in seeds:
        for case, traces, truth, width in _cases(seed):
            for name, probability in variants(traces, seed, bin_frames=width):
                found = [np.flatnonzero(row) for row in likely(probability) if row.any()]
                table = reliability(*membership_outcomes(probability, truth))
                planted = case in ("weak", "noisy", "overlap") and len(table)
                yield {
                    "without": name,
                    "regime": case,
                    "seed": seed,
                    "found": len(found),
                    "best_match": best_match(found, truth),
                    "calibration_error": calibration_error(table) if planted else np.nan,
                }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", UserWarning)  # The cautions of `detect` are for its users.
    write_table(summary_path("accuracy_ablation.csv"), pd.DataFrame(rows(SEEDS)).round(4))


if __name__ == "__main__":
    main()
