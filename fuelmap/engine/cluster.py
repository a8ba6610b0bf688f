"""Workers of a dask.distributed cluster that shares a file system with this computer."""

import logging
import math
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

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
_FETCH_SECONDS = 60
_POLL_SECONDS = 0.02
_ASK_SECONDS = 1
_WORKERS_AWAY_SECONDS = 120
_STOP_SECONDS, _STOP_POLL_SECONDS = 120, 0.2
_CONTINUE = "Run the command again to continue"


class ClusterWorkers(Workers):
    """The scheduler runs a lost worker's tasks again elsewhere."""

    def __init__(self, compute: ComputeConfig, progress: Progress, scratch: Path) -> None:
        super().__init__(compute, progress)
        self.scratch, self.connections = scratch, ExitStack()
        self.slurm_jobs: SlurmJobs | None = None
        self._last_asked, self._last_alive = -math.inf, math.inf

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
        name = f"fuelmap-{uuid.uuid4().hex}"
        # A task, unlike scattered data, is computed again if its worker is lost.
        loaded = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        futures = [
            client.submit(task, loaded, item, key=(name, number))
            for number, item in enumerate(items)
        ]
        self.progress(description, 0, len(items))
        results: dict[object, Result] = {}
        try:
            for key, result in self._finished(futures):
                results[key] = result
                self.progress(description, len(results), len(items))
        except BaseException:
            self._stop(name, futures)
            raise
        return [results[future.key] for future in futures]

    def _finished(self, futures: list[Any]) -> Iterator[tuple[object, Any]]:
        """Each task's key and result. The first error of any is raised, as on one computer."""
        waiting = as_completed(futures, self._client.loop)
        while not waiting.is_empty():
            batch = waiting.next_batch(block=False)
            for future in batch:
                try:
                    yield future.key, _result(future)
                except TimeoutError:  # Its worker was lost before the result was fetched.
                    if future.status == "error":
                        raise
                    waiting.add(future)
            if self.slurm_jobs:
                self.slurm_jobs.watch(len(batch))
            else:
                self._watch_workers()
            if not batch:
                time.sleep(_POLL_SECONDS)

    def _watch_workers(self) -> None:
        """A first worker may take any time to come, but lost ones must come back soon."""
        now = time.monotonic()
        if now - self._last_asked < _ASK_SECONDS or self._client.status != "running":
            return
        self._last_asked = now
        if self._client.nthreads():
            self._last_alive = now
        elif now - self._last_alive > _WORKERS_AWAY_SECONDS:
            raise ConnectionError(f"Every worker is lost, and none came back. {_CONTINUE}")

    def _stop(self, name: str, futures: list[Any]) -> None:
        """Cancel the tasks and wait for the running ones, so that none writes after an error."""
        if self._client.status != "running":
            return
        deadline = time.monotonic() + _STOP_SECONDS
        with suppress(OSError):  # The scheduler is lost as well.
            self._client.cancel(futures)
            while time.monotonic() < deadline:
                time.sleep(_STOP_POLL_SECONDS)
                if not any(self._client.run(_is_running, name, on_error="ignore").values()):
                    return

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


class _Refusal(NamedTuple):
    """An `InputError` as a result. dask would cut a long one short, and log it as a crash."""

    problems: tuple[str, ...]


def _result(future: Any) -> Any:
    try:
        result = future.result(_FETCH_SECONDS)
    except KilledWorker:
        raise ConnectionError(
            f"One task has outlived several workers, which may lack memory. {_CONTINUE}"
        ) from None
    except CancelledError:
        raise ConnectionError(f"The connection to the scheduler was lost. {_CONTINUE}") from None
    if isinstance(result, _Refusal):
        raise InputError(*result.problems)
    return result


def _is_running(name: str, dask_worker: Any) -> bool:
    return any(key[0] == name for key in tuple(dask_worker.active_keys))


def _run_checked(version: str, scratch: Path, *task: Any) -> Any:
    try:
        if version != __version__:
            raise InputError(
                f"A worker has fuelmap {__version__}, not {version}. Install the same."
            )
        if not scratch.is_dir():
            raise InputError(
                f"{scratch}: a worker cannot see this folder. Put the inputs and the output on a "
                "file system that all nodes share, under the same path."
            )
        return run_task(*task)
    except InputError as error:
        return _Refusal(error.problems)
