"""Workers of a dask.distributed cluster that shares a file system with this computer."""

import logging
import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, as_completed

from fuelmap.config.compute import ComputeConfig
from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__
from fuelmap.engine.slurm import SlurmJobs
from fuelmap.engine.workers import (
    Item,
    Progress,
    Result,
    Shared,
    Workers,
    gdal_cache_bytes,
    run_task,
)

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15
_POLL_SECONDS = 0.02


class ClusterWorkers(Workers):
    """The scheduler runs a lost worker's tasks again elsewhere."""

    def __init__(self, compute: ComputeConfig, progress: Progress, scratch: Path) -> None:
        super().__init__(compute, progress)
        self.scratch, self.connections = scratch, ExitStack()
        self.slurm_jobs: SlurmJobs | None = None

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        description: str,
    ) -> list[Result]:
        client = self._client
        memory = self.compute.slurm.memory if self.compute.slurm else self.compute.memory
        task = partial(_run_checked, __version__, self.scratch, function, gdal_cache_bytes(memory))
        # A task, unlike scattered data, is computed again if its worker is lost.
        loaded = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        futures = [client.submit(task, loaded, item, key=None, pure=False) for item in items]
        self.progress(description, 0, len(items))
        results: dict[str, Result] = {}
        finished = as_completed(futures, client.loop, with_results=True)
        try:
            while len(results) < len(futures):
                batch = finished.next_batch(block=False)
                for future, result in batch:
                    if future.cancelled():
                        raise ConnectionError("The connection to the scheduler was lost")
                    results[future.key] = result
                    self.progress(description, len(results), len(items))
                if self.slurm_jobs:
                    self.slurm_jobs.watch(len(batch))
                if not batch:
                    time.sleep(_POLL_SECONDS)
        except KilledWorker:
            raise ConnectionError(
                "One task has outlived several workers, which may lack memory. Run the command "
                "again to continue"
            ) from None
        return [results[future.key] for future in futures]

    @cached_property
    def _client(self) -> Any:
        target = self.compute.scheduler
        if target is None:
            assert self.compute.slurm is not None
            self.slurm_jobs = SlurmJobs(self.compute.slurm, self.scratch)
            target = self.connections.enter_context(self.slurm_jobs.cluster)
            self.slurm_jobs.submit()
        try:
            client = Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"The scheduler at {target} cannot be reached ({error}). Check the address, "
                "which looks like tcp://HOST:8786."
            ) from None
        self.connections.callback(client.close)
        if not client.nthreads():
            log.info("Waiting for the cluster's first worker.")
        return client


def _run_checked(version: str, scratch: Path, *task: Any) -> Any:
    if version != __version__:
        raise InputError(f"A worker has fuelmap {__version__}, not {version}. Install the same.")
    if not scratch.is_dir():
        raise InputError(
            f"{scratch}: a worker cannot see this folder. Put the inputs and the output on a "
            "file system that all nodes share, under the same path."
        )
    return run_task(*task)
