"""Execute runs on Dask distributed. Inputs go out, and notebooks and results come back."""

import math
import pickle
import secrets
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from tqdm import tqdm

from ensembles._support.execute import Kernel
from ensembles._support.failures import describe
from ensembles._support.validation import name_some
from ensembles.sweep.code import Digests, code_that_differs
from ensembles.sweep.data_files import files_that_differ
from ensembles.sweep.jobs import Outcome, Template, execute_checked, scratch_kernel
from ensembles.sweep.parameters import Parameters

Answers = dict[str, list[str]]  # the names that each worker gives, by its address

_CONNECT_SECONDS = 15
_FETCH_SECONDS = 120
# Long enough for Dask to restart a worker that has died.
_PATIENCE_SECONDS = 60


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a Dask client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "A scheduler needs Dask; install the cluster extra, with "
            'pip install ".[cluster]" in the project\'s folder.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answered at {address} ({error}); start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    with client:
        yield client


def _memory(processes: Sequence[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _is_closing(worker: Any) -> bool:
    return worker.status.name in ("closing", "closed")


def _watch_for(worker: Any) -> Callable[[Kernel], None]:
    """Return a watch over a kernel, which is a process that Dask itself never sees."""
    task = worker.state.tasks[worker.get_current_task()]
    limit = worker.memory_manager.memory_limit

    def watch(kernel: Kernel) -> None:
        # Dask cannot stop a running task: it marks it, or waits for it before closing.
        if task.state == "cancelled" or _is_closing(worker):
            raise InterruptedError("The sweep was stopped.")
        used = _memory(kernel.processes()) if limit else 0
        # Runs side by side share the limit, and one that keeps within its share is not to blame.
        greedy = limit and used > limit / worker.state.nthreads
        if greedy and _memory(psutil.Process().children(recursive=True)) > limit:
            raise MemoryError(
                f"The run took {used / 1e6:,.0f} MB, of the {limit / 1e6:,.0f} MB that its worker "
                "has for all its runs; raise the worker's --memory-limit, or use fewer threads."
            )

    return watch


def _execute_on_worker(run: Parameters, template: Template) -> Outcome:
    from distributed import Reschedule, get_worker

    worker = get_worker()
    with scratch_kernel(_watch_for(worker)) as kernel:
        # Dask gives each task one thread, and fills a node with several tasks.
        outcome = execute_checked(template, kernel, run, n_jobs=1)
    if outcome.error and _is_closing(worker):
        raise Reschedule
    return outcome


def _unpacker() -> Callable[..., Any]:
    """Return a function that unpickles a function and its arguments, and makes the call.

    Dask sends a nested function whole. So the scheduler does not need this package, and a worker
    that lacks it can say so, where Dask itself would fail to read the task.
    """

    def call(*pickled: bytes) -> Any:
        try:
            function, *arguments = map(pickle.loads, pickled)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"{sys.executable} cannot import this version of neuronal-ensembles ({error}); "
                'install it there, with pip install ".[cluster]" in the project\'s folder, and '
                "restart the worker."
            ) from None
        return function(*arguments)

    return call


def _ask_workers(client: Any, function: Callable[..., list[str]], *arguments: Any) -> Answers:
    pickled = map(pickle.dumps, (function, *arguments))
    answers: Answers = client.run(_unpacker(), *pickled, on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, BaseException):
            raise ValueError(f"The worker at {worker} cannot make the runs. {describe(answer)}")
    return answers


def _roll_calls(client: Any) -> Iterator[bool]:
    """Tell each time whether the last worker has gone, and none has come in time to replace it."""
    # Before the first worker there is no limit, since a batch queue can take hours.
    deadline, news = math.inf, "The scheduler has no workers yet; the runs will wait for one."
    while True:
        try:
            if client.nthreads():
                deadline = time.monotonic() + _PATIENCE_SECONDS
                news = f"The last worker has gone; waiting {_PATIENCE_SECONDS} s for another."
            elif news:
                tqdm.write(news, file=sys.stderr)
                news = ""
        except OSError:  # the scheduler has gone, and Dask is about to cancel the runs
            yield False
        else:
            yield not news and time.monotonic() > deadline


def _fetch(future: Any) -> Outcome | None:
    """Return a finished run's outcome, or None if it has just been lost with its worker."""
    try:
        return future.result(timeout=_FETCH_SECONDS)
    except Exception as error:  # the workers kept dying, or the scheduler went away
        return Outcome(error=describe(error)) if future.done() else None


def prepare_cluster(runs: Sequence[Parameters], template: Template, client: Any) -> None:
    """Refuse before anything runs, if a worker has other code or cannot be given the files."""

    def lacking(files: Digests, home: Path, wait: bool) -> list[str] | None:
        if wait and not client.nthreads():
            print("Waiting for a worker, to check that it has your files.", file=sys.stderr)
            client.wait_for_workers(1)
        answers = _ask_workers(client, files_that_differ, files, home)
        return sorted(set().union(*answers.values())) if answers else None

    template.pack_files(runs, lacking)
    for worker, files in _ask_workers(client, code_that_differs, template.package).items():
        if files:
            raise ValueError(
                f"The worker at {worker} has other code than this machine ({name_some(files, 3)}); "
                "install the same version of neuronal-ensembles on both, and restart the worker."
            )


def execute_on_cluster(
    runs: Sequence[Parameters], template: Template, client: Any
) -> Generator[tuple[Parameters, Outcome], None, None]:
    """Yield each run as it ends. The scheduler repeats whatever a lost worker was doing."""
    all_lost, call = _roll_calls(client), _unpacker()
    # A task, where scattered data would die with its worker: the scheduler can run a task again.
    held = client.submit(bytes, pickle.dumps(template), key=f"hold-{secrets.token_hex()}")
    pending = {}
    try:
        for run in runs:
            task = map(pickle.dumps, (_execute_on_worker, run))
            pending[client.submit(call, *task, held, key=f"run-{secrets.token_hex()}")] = run
        while pending:
            ended = [future for future in pending if future.done()]
            for future in ended:
                if future.done() and (outcome := _fetch(future)):
                    yield pending.pop(future), outcome
                    future.release()
            if not ended:
                if next(all_lost):
                    lost = Outcome(error="The cluster lost its last worker; start another.")
                    yield from ((run, lost) for run in pending.values())
                    return
                time.sleep(0.2)
    finally:
        if client.status == "running":
            client.cancel([held, *pending])
