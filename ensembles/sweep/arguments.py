"""What the `sweep` and `replicate` commands share: where the runs execute."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


def add_running_options(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="cores to use (default: all)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, e.g. tcp://host:8786"
    )


@contextmanager
def running_options(arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the keyword arguments that send a sweep where the user asked."""
    if arguments.scheduler is None:
        yield {"n_jobs": arguments.jobs}
        return
    from ensembles.sweep.cluster import connect

    with connect(arguments.scheduler) as client:
        yield {"client": client}
