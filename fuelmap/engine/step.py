"""A step: some products of one output folder, what each depends on, and how to make them."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fuelmap.core.sums import Sums
from fuelmap.core.version import __version__
from fuelmap.engine.blocks import BlockJob, Computed, compute_blocks
from fuelmap.engine.records import FORMAT_VERSION
from fuelmap.engine.workers import Workers

# The labels of two facts that every step has.
SYNTHETIC, VERSION = "synthetic", "the fuelmap version"


class Made(NamedTuple):
    """A finished product: its name, the names of its files, and the sums to keep with it."""

    name: str
    files: Sequence[str]
    sums: Sums


@dataclass(frozen=True)
class Workbench:
    """`folder` becomes the output folder; `scratch` outlives a failed run of the same work."""

    folder: Path
    scratch: Path
    workers: Workers


class Step(ABC):
    """`facts` are digests by a label that a user can read, such as `input age`.

    `products` gives the labels that each product depends on; it is made again when one changes.
    """

    facts: dict[str, str]
    products: dict[str, list[str]]

    @abstractmethod
    def make(self, names: Sequence[str], bench: Workbench) -> Iterator[Made]:
        """Write these products into `bench.folder`."""

    def depends(self, name: str) -> dict[str, str]:
        return {label: self.facts[label] for label in self.products[name]}

    def compute(self, job: BlockJob, bench: Workbench, stage: str) -> Computed:
        """Run a block job, with a progress bar named for the folder and the stage."""
        return compute_blocks(job, bench.scratch, bench.workers, f"{bench.folder.name}: {stage}")

    def write(
        self, computed: Computed, bench: Workbench, product_of: Callable[[str], str] = str
    ) -> dict[str, list[str]]:
        """Write a job's rasters, each with the provenance of its product; returns their files."""
        metadata = {
            layer: {
                "TIFFTAG_SOFTWARE": f"fuelmap {__version__}",
                "FUELMAP_FORMAT_VERSION": str(FORMAT_VERSION),
                "FUELMAP_LAYER": f"{bench.folder.name}/{layer}",
                "FUELMAP_SYNTHETIC": self.facts[SYNTHETIC],
                "FUELMAP_DEPENDS_ON": json.dumps(self.depends(product_of(layer))),
            }
            for layer in computed.job.formats
        }
        return computed.write(
            bench.folder, metadata, bench.workers, f"{bench.folder.name}: writing"
        )
