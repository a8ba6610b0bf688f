"""The configuration of where and in what pieces the work is done. None of it changes a map."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fuelmap.config.base import Section, Whole
from fuelmap.io.numbers import parse_number

_BYTES = {"m": 10**6, "g": 10**9, "t": 10**12, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def _bytes(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"([\d.,]+)\s*([mgt]i?)b?", value.lower())
    if not match:
        raise ValueError(f"'{value}' is not an amount of memory. Write it like 4GB")
    return int(parse_number(match[1]) * _BYTES[match[2]])


Memory = Annotated[int, BeforeValidator(_bytes), Field(ge=10**8)]
# These go into a batch script, so they must not be able to carry a command.
Word = Annotated[str, Field(pattern=r"^[\w.,:@-]+$")]


class SlurmConfig(Section):
    """Workers as SLURM jobs, through dask-jobqueue."""

    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 4
    """How many jobs to submit."""
    cores: Annotated[Whole, Field(ge=1, le=1024)] = 4
    """Cores of each job."""
    memory: Memory = 8 * 10**9
    """Memory of each job, such as 8GB."""
    walltime: Annotated[str, Field(pattern=r"^[\d:-]+$")] = "02:00:00"
    """Time limit of each job."""
    queue: Word | None = None
    """The partition."""
    account: Word | None = None
    """The account to charge."""
    interface: Word | None = None
    """The network interface on which the scheduler and the workers listen, such as ib0."""


class ComputeConfig(Section):
    """Chunks, workers, memory and the cluster."""

    chunk: Annotated[Whole, Field(ge=1, le=1_000_000)] = 1024
    """Pixels a side of one task and one checkpoint; rounded to 512, 1024, 2048 and so on."""
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    """Threads on this computer; by default one a core."""
    memory: Memory | None = None
    """The memory to stay within on this computer, such as 4GB; limits the workers."""
    scheduler: str | None = None
    """The address of a running dask.distributed scheduler."""
    slurm: SlurmConfig | None = None
    """Start workers as SLURM jobs."""
