"""How long `detect` takes and how much memory it needs, as recordings grow.

Rastermap joins the comparison if it is installed (pip install rastermap).
"""

import argparse
import json
import threading
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
import psutil

from ensembles._support.files import write_table
from ensembles._support.trials import single_threaded_blas
from ensembles.detection import detect
from ensembles.evaluation.surrogates import Design, Surrogate, surrogate
from ensembles.results import summary_path
from ensembles.tools import peers
from ensembles.tools.scores import best_match

from .timing import in_new_python, seconds, side_by_side

Row = dict[str, Any]

SEED = 1000


def _recording(n_neurons: int, n_frames: int, **options: Any) -> Surrogate:
    """Make a surrogate with the default's share of neurons in ensembles, so more of both."""
    n_ensembles = round(Design.n_ensembles * n_neurons / Design.n_neurons)
    options |= {"n_neurons": n_neurons, "n_frames": n_frames, "n_ensembles": n_ensembles}
    return surrogate(seed=SEED, **options)


def _detect(made: Surrogate, n_jobs: int | None = 1) -> peers.Members:
    return detect(made, seed=SEED, n_jobs=n_jobs).members


def _ica(made: Surrogate) -> peers.Members:
    with single_threaded_blas():
        return peers.members_by_weight(peers.ica_weights(peers.deconvolve(made.traces), seed=SEED))


def _rastermap(made: Surrogate) -> peers.Members:
    """Rastermap sorts neurons and has no test, so its score is only that of its clusters."""
    with single_threaded_blas():
        model = import_module("rastermap").Rastermap(verbose=False).fit(made.traces)
    return peers.members_by_label(model.embedding_clust.ravel())


_NAMES = {_detect: "detect", _ica: "ICA", _rastermap: "rastermap"}


def _row(case: str, method: str, made: Surrogate, found: peers.Members, time: float) -> Row:
    return {
        "case": case,
        "method": method,
        "neurons": made.traces.shape[0],
        "frames": made.traces.shape[1],
        "ensembles": len(made.members),
        "seconds": time,
        "best_match": best_match(found, made.members),
    }


def _compare(case: str, runs: list[tuple[Callable, Surrogate]], rounds: int) -> Iterator[Row]:
    found = {}

    def run(name: str, method: Callable, made: Surrogate) -> None:
        found[name] = method(made)

    for method in {method for method, _ in runs}:  # to load its kernels, before any timing
        method(_recording(200, 1_200))
    jobs = {str(n): partial(run, str(n), *pair) for n, pair in enumerate(runs)}
    times = side_by_side(jobs, rounds)
    for name, (method, made) in zip(jobs, runs, strict=True):
        yield _row(case, _NAMES[method], made, found[name], times[name])


def largest(n_neurons: int, n_frames: int) -> Row:
    """Run once on float32 traces and every core, watching the whole process's memory."""
    _detect(surrogate("short", seed=SEED))
    made = _recording(n_neurons, n_frames, dtype=np.float32)
    process, done, found = psutil.Process(), threading.Event(), []
    used = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            used.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    time = seconds(lambda: found.extend(_detect(made, n_jobs=None)))
    done.set()
    memory = {"input_gb": made.traces.nbytes / 1e9, "peak_gb": max(used) / 1e9}
    return _row("largest", "detect", made, found, time) | memory


def measure(scale: float = 1.0, rounds: int = 3) -> pd.DataFrame:
    """Time `detect`, which takes about ten minutes; `scale` shrinks the large recordings.

    Returns a row for each run. Its ``case`` is "default" (`detect`, then ICA with its 20 shifts),
    "neurons" or "frames" (small, then ten times larger), or "peers" (each method at three sizes),
    all on one core; or "largest", on every core, which alone has ``input_gb`` and ``peak_gb``. The
    peak includes the input and Python.
    """
    default = _recording(Design.n_neurons, Design.n_frames)
    rows = list(_compare("default", [(_detect, default), (_ica, default)], 2 * rounds + 1))
    for case, sizes in {
        "neurons": [(round(n * scale), Design.n_frames) for n in (1_000, 10_000)],
        "frames": [(Design.n_neurons, round(n * scale)) for n in (3_600, 36_000)],
    }.items():
        rows += _compare(case, [(_detect, _recording(*size)) for size in sizes], rounds)
    methods = [_detect, _ica, _rastermap] if find_spec("rastermap") else [_detect, _ica]
    for size in (469, 3_600), (round(2_000 * scale), 3_600), (469, round(36_000 * scale)):
        made = _recording(*size)
        rows += _compare("peers", [(method, made) for method in methods], rounds)
    # In a process of its own, whose memory holds nothing else.
    call = f"largest({round(10_000 * scale)}, {round(20_000 * scale)})"
    script = (
        f"import json; from {__package__}.detect_speed import largest; print(json.dumps({call}))"
    )
    return pd.DataFrame([*rows, json.loads(in_new_python("-c", script))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="half the sizes, each timed once")
    table = measure(0.5, 1) if parser.parse_args().quick else measure()
    write_table(summary_path("detect_speed.csv"), table.round(4))


if __name__ == "__main__":
    main()
