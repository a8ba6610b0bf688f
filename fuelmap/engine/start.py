"""Choosing between this computer's threads and a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fuelmap.config.compute import ComputeConfig
from fuelmap.engine.workers import Progress, Workers


@contextmanager
def start_workers(compute: ComputeConfig, scratch: Path, progress: Progress) -> Iterator[Workers]:
    """The workers that the settings ask for. A cluster is reached only once it has work."""
    if not (compute.scheduler or compute.slurm):
        yield Workers(compute, progress)
        return
    from fuelmap.engine.cluster import ClusterWorkers  # Slow to import.

    workers = ClusterWorkers(compute, progress, scratch)
    with workers.connections:
        yield workers
