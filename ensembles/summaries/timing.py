"""Ways to time something fairly."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import median


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def side_by_side(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Return each job's median time. They take turns, so a busy spell slows them all alike."""
    times = [[seconds(job) for job in jobs.values()] for _ in range(rounds)]
    return dict(zip(jobs, map(median, zip(*times, strict=True)), strict=True))


def in_new_python(*arguments: str, **environment: str) -> str:
    """Run a fresh interpreter, and return what it printed."""
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    ).stdout


def seconds_to_stop(job: Callable[[], object], after: float) -> float:
    """Press Ctrl-C `after` seconds into `job`, and time it until its last thread has ended."""
    others, pressed = set(threading.enumerate()), []

    def press() -> None:
        pressed.append(time.perf_counter())
        signal.raise_signal(signal.SIGINT)

    timer = threading.Timer(after, press)
    # A process in the background starts out deaf to Ctrl-C.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            timer.start()
            job()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    if not pressed:
        raise ValueError(f"The job ended within {after} s, before Ctrl-C; give it more to do.")
    for thread in set(threading.enumerate()) - others:
        thread.join()
    return time.perf_counter() - pressed[0]
