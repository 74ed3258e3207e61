"""Execute runs on this machine's cores."""

from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice

from ensembles._support.cores import available_cores
from ensembles.sweep.jobs import Outcome, Template, execute_checked, scratch_kernel
from ensembles.sweep.parameters import Parameters

# Each kernel takes a few hundred MB. More of them would fill the memory, and gain no speed.
_MOST_KERNELS_PER_CORE = 4


def execute_locally(
    runs: Sequence[Parameters], template: Template, n_cores: int
) -> Generator[tuple[Parameters, Outcome], None, None]:
    """Yield each run as it ends. The work happens in kernels; a thread only waits on each."""
    n_kernels = min(n_cores, len(runs), _MOST_KERNELS_PER_CORE * available_cores())

    def make(run: Parameters) -> tuple[Parameters, Outcome]:
        kernel = idle.pop()  # There are as many kernels as threads.
        try:
            return run, execute_checked(template, kernel, run, n_cores // n_kernels)
        finally:
            idle.append(kernel)

    with ExitStack() as stack:
        kernels = [stack.enter_context(scratch_kernel()) for _ in range(n_kernels)]
        idle, threads = kernels.copy(), stack.enter_context(ThreadPoolExecutor(n_kernels))
        try:
            # A run is submitted only when a kernel is free, since each wait looks at all of them.
            waiting = iter(runs)
            pending = {threads.submit(make, run) for run in islice(waiting, n_kernels)}
            while pending:
                # A timeout, because Windows delivers Ctrl-C only between waits.
                ended, pending = wait(pending, timeout=0.1, return_when=FIRST_COMPLETED)
                pending |= {threads.submit(make, run) for run in islice(waiting, len(ended))}
                yield from (future.result() for future in ended)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for kernel in kernels:
                kernel.kill()
