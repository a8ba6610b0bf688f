"""Running a function over many items with dask: on this computer's threads, or on a cluster."""

import logging
import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from rasterio.errors import NotGeoreferencedWarning

from fuelmap.config.compute import ComputeConfig
from fuelmap.io.open_files import reusing_open_files

log = logging.getLogger(__name__)

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with a stage's description, the tasks done and all of its tasks.
Progress = Callable[[str, int, int], None]

# Generous round figures for planning; docs/performance.md has the measured peaks.
BASE_BYTES = 600_000_000
WORKER_BYTES = 400_000_000
_MOST_GDAL_CACHE_BYTES = 256_000_000


def no_progress(description: str, done: int, total: int) -> None:
    """Report nothing."""


def thread_count(compute: ComputeConfig) -> int:
    """One thread for each core that this process may use, as far as the memory allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = compute.workers or cores or 1
    if compute.memory is None:
        return wanted
    return max(min(wanted, (compute.memory - BASE_BYTES) // WORKER_BYTES), 1)


def gdal_cache_bytes(memory: int | None) -> int:
    """GDAL's own default is 5 % of the whole node, in every process."""
    return min(memory // 16, _MOST_GDAL_CACHE_BYTES) if memory else _MOST_GDAL_CACHE_BYTES


def run_task(
    function: Callable[[Shared, Item], Result], cache_bytes: int, shared: Shared, item: Item
) -> Result:
    """One task, as any worker runs it."""
    with reusing_open_files(GDAL_CACHEMAX=cache_bytes):
        return function(shared, item)


class Workers:
    """Threads of this process. They open no port, and the kernels release the GIL."""

    def __init__(self, compute: ComputeConfig, progress: Progress = no_progress) -> None:
        self.compute, self.progress = compute, progress

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        description: str,
    ) -> list[Result]:
        """`function(shared, item)` for each item, in order. A task may run more than once."""
        from dask.threaded import get

        task = partial(run_task, function, gdal_cache_bytes(self.compute.memory), shared)
        graph = {(description, number): (partial(task, item),) for number, item in enumerate(items)}
        finished = 0

        def report(*_: Any) -> None:
            nonlocal finished
            finished += 1
            self.progress(description, finished, len(items))

        self.progress(description, 0, len(items))
        # Leaving the pool waits for running tasks, so that none writes after an error.
        with ThreadPoolExecutor(thread_count(self.compute)) as pool, warnings.catch_warnings():
            # rasterio hides this warning of its in-memory arrays in a way that fails in threads.
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            callbacks = [(None, None, None, report, None)]
            return list(get(graph, list(graph), pool=pool, callbacks=callbacks))
