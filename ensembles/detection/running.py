"""Run the batches of jobs that `detect` is made of, on threads, and report their progress."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ensembles._support.jit import announce
from ensembles._support.trials import Progress, Tick, run_trials
from ensembles.detection import scan

# Calls job(index, tick) for each index below a count, on threads. The number says how much of the
# work that remains these calls are likely to be.
Runner = Callable[[Callable[[int, Tick], Any], int, float], list[Any]]


def make_runner(n_jobs: int, progress: Progress | None) -> Runner:
    """Return a way to run batches of jobs on threads, while `progress` rises from 0 to 1."""
    done = 0.0

    def run(job: Callable[[int, Tick], Any], count: int, share: float) -> list[Any]:
        nonlocal done
        waiting, before = list(range(count))[::-1], done
        done = 1 - (1 - done) * (1 - share)

        def next_job(_: np.random.Generator, tick: Tick) -> tuple[int, Any]:
            index = waiting.pop()
            return index, job(index, tick)

        report = progress and (lambda part: progress(min(before + (done - before) * part, done)))
        announce(scan.climb)
        # On threads even for one job, since Ctrl-C inside a kernel's call would be a SystemError.
        results = dict(run_trials(next_job, n_trials=count, seed=0, n_jobs=n_jobs, progress=report))
        return [results[index] for index in range(count)]

    return run
