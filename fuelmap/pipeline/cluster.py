"""Workers of a dask.distributed cluster that shares a file system with this computer."""

import logging
import pickle
import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, as_completed

from fuelmap.config.compute import ComputeConfig, SlurmConfig
from fuelmap.errors import InputError
from fuelmap.pipeline.workers import (
    Item,
    Progress,
    Result,
    Shared,
    Workers,
    gdal_cache_bytes,
    run_task,
)
from fuelmap.version import __version__

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15


class ClusterWorkers(Workers):
    """The scheduler runs a lost worker's tasks again elsewhere."""

    def __init__(self, compute: ComputeConfig, progress: Progress, scratch: Path) -> None:
        super().__init__(compute, progress)
        self.scratch, self.connections = scratch, ExitStack()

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
        results = {}
        try:
            for future, result in as_completed(futures, client.loop, with_results=True):
                if future.cancelled():
                    raise ConnectionError("The connection to the scheduler was lost")
                results[future.key] = result
                self.progress(description, len(results), len(items))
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
            target = self.connections.enter_context(
                _slurm_cluster(self.compute.slurm, self.scratch)
            )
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


def _slurm_cluster(slurm: SlurmConfig, scratch: Path) -> Any:
    try:
        import cryptography  # noqa: F401  (dask needs it for TLS)
        from dask_jobqueue.slurm import SLURMCluster
    except ImportError:
        raise InputError('`compute.slurm` needs an extra: pip install ".[slurm]"') from None
    if not shutil.which("sbatch"):
        raise InputError("`compute.slurm` needs sbatch. Run fuelmap on the cluster's login node.")
    logs = scratch / "slurm"
    if re.search(r"[^\w./+@,=:-]", str(logs)):  # dask-jobqueue does not quote it in the script.
        raise InputError(
            f"{scratch.parent}: for SLURM, the output's path may hold only letters, digits and "
            ". / _ -. Choose another `output`."
        )
    logs.mkdir(exist_ok=True)
    cluster = SLURMCluster(
        job_name="fuelmap",
        cores=slurm.cores,
        processes=1,
        memory=f"{slurm.memory} B",
        walltime=slurm.walltime,
        queue=slurm.queue,
        account=slurm.account,
        interface=slurm.interface,
        # Other users share the nodes, and a dask scheduler runs whatever it is sent.
        security=True,
        shared_temp_directory=str(logs),
        job_extra_directives=[f'--output="{logs}/%j.log"'],
        worker_extra_args=["--no-dashboard"],
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    # Unlike a fixed scale, this replaces a job that reaches its time limit.
    cluster.adapt(minimum_jobs=slurm.jobs, maximum_jobs=slurm.jobs)
    return cluster
