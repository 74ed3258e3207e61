"""Regenerate the speed chapter's summaries, on a quiet machine with two cores or more."""

import argparse
import json
import os
import platform
import re
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ensembles import detect, fit_binary, fit_soft, fit_switching, simulate
from ensembles._support.files import write_table, write_whole
from ensembles._support.trials import available_cores, single_threaded_blas
from ensembles.model import FLAT_PRIOR, planted
from ensembles.planted import plant
from ensembles.replication.design import ALPHAS, INPUTS
from ensembles.results import summary_path
from ensembles.soft import plain as soft_plain
from ensembles.sweep.design import Row, combinations
from ensembles.sweep.paper_template import PaperTemplate

from . import detect_speed
from .timing import in_new_python, seconds_to_stop, side_by_side

_N_SWEEPS = 1000

_FIRST_CALLS = """
import json, numpy as np
from ensembles import detect, fit_binary, fit_soft, fit_switching, simulate
from ensembles.summaries.timing import seconds
from ensembles.model import planted
toy = planted(seed=0).activity
print(json.dumps({
    "simulate": seconds(lambda: simulate(3, seed=0, n_frames=10)),
    "fit_soft": seconds(lambda: fit_soft(toy, n_sweeps=1, n_trials=1, seed=0)),
    "fit_binary": seconds(lambda: fit_binary(toy, n_sweeps=1, n_trials=1, seed=0)),
    "fit_switching": seconds(lambda: fit_switching(toy, n_sweeps=1, n_trials=1, seed=0)),
    "detect": seconds(lambda: detect(toy, seed=0)),
}))
"""


def machine() -> dict[str, Any]:
    about = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": available_cores(),
        "python": platform.python_version(),
    } | {name: version(name) for name in ("numpy", "numba")}


def first_calls() -> dict[str, Any]:
    """Seconds for a tiny first call in a new process, with an empty cache and then a full one."""
    with tempfile.TemporaryDirectory() as cache:
        return {
            name: json.loads(in_new_python("-c", _FIRST_CALLS, NUMBA_CACHE_DIR=cache))
            for name in ("compiling", "cached")
        }


def one_chain() -> dict[str, float]:
    """Seconds for one chain of the paper's size on one core, by each route."""
    activity, rng = simulate(3, seed=0).activity, np.random.default_rng(0)
    fit_soft(activity, n_sweeps=1, seed=0)

    def plain() -> None:
        state = soft_plain.start_chain(activity, FLAT_PRIOR.table(16), rng)
        for _ in range(_N_SWEEPS):
            uniforms = soft_plain.draw_uniforms(state, rng)
            soft_plain.sweep(activity, state, soft_plain.Rules(), *uniforms)

    def products() -> None:
        state = soft_plain.start_chain(activity, FLAT_PRIOR.table(16), rng)
        for _ in range(_N_SWEEPS):
            np.matmul(state.membership, activity)
            np.matmul(state.omega, activity.T)

    package = partial(fit_soft, activity, n_sweeps=_N_SWEEPS, n_trials=1, seed=0)
    with single_threaded_blas():
        return side_by_side({"plain": plain, "package": package, "products": products}, rounds=5)


def two_cores() -> dict[str, float]:
    """Seconds for ten trials, on one core and on two."""
    fit = partial(fit_soft, simulate(3, seed=0).activity, seed=0)
    return side_by_side({str(n): partial(fit, n_jobs=n) for n in (1, 2)}, rounds=5)


def replication() -> dict[str, float]:
    """Seconds for the whole command, figures included, on one core and on two."""

    def replicate(*options: str) -> None:
        with tempfile.TemporaryDirectory() as out:
            in_new_python("-m", "ensembles", "replicate", "--out", out, *options)

    replicate("--quick")
    return side_by_side({n: partial(replicate, "--jobs", n) for n in "12"}, rounds=1)


def bim() -> dict[str, Any]:
    """Seconds for 1000 sweeps from 100 ensembles, on BINE's example or on a likeness of it."""
    example = Path(os.environ.get("ENSEMBLES_DATA", "")) / "bine" / "binary_matrix.dat"
    if example.exists():
        data, raster = "BINE's example", np.loadtxt(example)
    else:
        data = "a planted raster"
        raster = planted(seed=0, n_neurons=400, n_frames=1000, n_ensembles=4).activity
    fit = partial(fit_binary, raster, n_ensembles=100, n_trials=1, seed=0)
    fit(n_sweeps=1)
    return {"data": data} | side_by_side({"seconds": fit}, rounds=5)


def growth() -> list[dict[str, float]]:
    """Seconds a sweep, and memory over the input's, as neurons or frames are added."""
    rows, rng = [], np.random.default_rng(0)
    for shape in [(n, 2000) for n in (100, 300, 1000, 3000, 10_000)] + [
        (100, m) for m in (6000, 20_000, 60_000, 200_000)
    ]:
        activity = rng.random(shape)
        fit = partial(fit_soft, activity, n_sweeps=100, n_trials=1, seed=0)
        took = side_by_side({"fit": fit}, rounds=3)["fit"]
        tracemalloc.start()
        fit(n_sweeps=2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = {"neurons": shape[0], "frames": shape[1]}
        rows.append(sizes | {"seconds": took / 100, "memory": peak / activity.nbytes})
    return rows


def switching() -> list[dict[str, float]]:
    """Processor seconds for one whole chain of `fit_switching`, as neurons or frames are added."""
    rows = []
    fit_switching(plant([3], seed=0, n_frames=100).traces, n_sweeps=1, n_trials=1, seed=0)
    for n_neurons, n_frames in [(100, 2000), (250, 2000), (600, 2000), (100, 5000), (100, 12_000)]:
        moves = [(i, 1, n_frames // 2) for i in range(n_neurons // 20)]
        traces = plant([n_neurons // 5] * 5, seed=0, n_frames=n_frames, moves=moves).traces
        start = time.process_time()
        fit_switching(traces, n_trials=1, seed=0)
        took = time.process_time() - start
        rows.append({"neurons": n_neurons, "frames": n_frames, "seconds": took})
    return rows


def stopping() -> dict[str, float]:
    """The longest wait after Ctrl-C, pressed at three moments of a fit to 5000 neurons."""
    raster = planted(seed=0, n_neurons=5000, n_frames=10_000, n_ensembles=50, p=0.02).activity
    jobs: dict[str, Callable[[], object]] = {
        "fit_soft": partial(fit_soft, raster, seed=0),
        "fit_binary": partial(fit_binary, raster, seed=0),
        "detect": partial(detect, raster, n_starts=40, seed=0),
    }
    detect(raster[:200, :1000], seed=0)
    return {name: max(seconds_to_stop(job, t) for t in (0.3, 2, 6)) for name, job in jobs.items()}


def planning() -> dict[str, float]:
    """Seconds before a sweep's first run starts, by the number of runs: the usual grid x seeds."""
    template, usual = PaperTemplate(), {"alpha_t": ALPHAS, "condition": INPUTS}

    def plan(rows: list[Row]) -> None:
        with tempfile.TemporaryDirectory() as out:
            folder, runs = Path(out), template.plan(rows)
            template.prepare([run for run in runs if not template.has_result(run, folder)], folder)

    designs = [combinations(usual | {"seed": range(n_seeds)}) for n_seeds in (20, 200, 2000)]
    return side_by_side({str(len(rows)): partial(plan, rows) for rows in designs}, rounds=3)


PARTS = (
    machine, first_calls, one_chain, two_cores, replication, bim, growth, switching, stopping,
    planning,
)  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [part.__name__ for part in PARTS] + ["detect"]
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="keep the others")
    chosen, path = parser.parse_args().only, summary_path("speed.json")
    summary = json.loads(path.read_text()) if path.exists() else {}
    for part in (part for part in PARTS if part.__name__ in chosen):
        start = time.perf_counter()
        summary[part.__name__] = part()
        write_whole(path, f"{json.dumps(summary, indent=1)}\n".encode())
        print(f"{part.__name__}: {time.perf_counter() - start:.0f} s", flush=True)
    if "detect" in chosen:
        write_table(summary_path("detect_speed.csv"), detect_speed.measure().round(4))


if __name__ == "__main__":
    main()
