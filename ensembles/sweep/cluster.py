"""Execute runs on Dask distributed. Inputs go out, and notebooks and results come back."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ensembles import __version__
from ensembles.sweep.jobs import Outcome, Template, describe, scratch_kernel
from ensembles.sweep.parameters import Parameters

_CONNECT_SECONDS = 15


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


def _execute_on_worker(run: Parameters, held: list[Template], version: str) -> Outcome:
    if version != __version__:
        return Outcome(
            error=f"The worker has neuronal-ensembles {__version__} but the sweep has {version}; "
            "install the same version on both."
        )
    with scratch_kernel() as kernel:
        # Dask gives each task one thread, and fills a node with several tasks.
        return held[0].execute(kernel, run, n_jobs=1)


def _hold(template: Template) -> list[Template]:
    return [template]


def execute_on_cluster(
    runs: Sequence[Parameters], template: Template, client: Any
) -> Generator[tuple[Parameters, Outcome], None, None]:
    """Yield each run as it ends. The scheduler repeats whatever a lost worker was doing."""
    from distributed import as_completed

    # A task, where scattered data would die with its worker: the scheduler can run a task again.
    held = client.submit(_hold, template, pure=False)
    pending = {
        client.submit(_execute_on_worker, run, held, __version__, pure=False): run for run in runs
    }
    try:
        for future in as_completed(list(pending), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # the workers kept dying, or the scheduler went away
                outcome = Outcome(error=describe(error))
            yield pending.pop(future), outcome
            future.release()
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))
