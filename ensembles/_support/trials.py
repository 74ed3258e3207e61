"""Run independent chains on threads, reproducibly and interruptibly."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ensembles._support.cores import available_cores
from ensembles._support.validation import check_integer

Result = TypeVar("Result")
Progress = Callable[[float], object]
Tick = Callable[[float], None]

# Far beyond any real use, so that a slip of the keyboard is refused before it fills the memory.
MOST_WORKERS = 1024
MOST_TRIALS = 100_000


def count_workers(n_jobs: int | None) -> int:
    if n_jobs is None:
        return available_cores()
    return check_integer("n_jobs", n_jobs, minimum=1, maximum=MOST_WORKERS)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold BLAS to one thread: the trials fill the cores, and sums keep one order."""
    import scipy.linalg.cython_blas  # noqa: F401  (numba's BLAS must be loaded to be limited)

    with threadpool_limits(limits=1, user_api="blas"):
        yield


def run_trials(
    trial: Callable[[np.random.Generator, Tick], Result],
    *,
    n_trials: int,
    seed: int,
    n_jobs: int | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Call ``trial(rng, tick)`` once per trial, each with its own spawned random stream.

    A trial calls ``tick(share)`` several times a second, with the share of its own work done
    since the last call. That passes the overall fraction done to `progress`, and ends the
    trial once the caller has pressed Ctrl-C or another trial has failed.
    """
    n_trials = check_integer("n_trials", n_trials, minimum=1, maximum=MOST_TRIALS)
    streams = np.random.SeedSequence(check_integer("seed", seed, minimum=0)).spawn(n_trials)
    stopped, lock, done = threading.Event(), threading.Lock(), 0.0

    def tick(share: float) -> None:
        nonlocal done
        if stopped.is_set():
            raise CancelledError
        with lock:
            done += share / n_trials

    pool = ThreadPoolExecutor(min(count_workers(n_jobs), n_trials))
    with single_threaded_blas():
        try:
            futures = [pool.submit(trial, np.random.default_rng(s), tick) for s in streams]
            while True:
                # A timeout, because Windows delivers Ctrl-C only between waits.
                finished, pending = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                if progress is not None:
                    progress(min(done, 1.0) if pending else 1.0)
                if not pending:
                    return [future.result() for future in futures]
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)
