"""The dead wood and the burned forest floor that events have left on some stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes, combine
from fuelmap.history.coefficients import KINDS, LegacyTable, Strata
from fuelmap.history.equations import decay, litter_lost

RECORD = np.dtype(
    [
        ("at", "<i4"),  # A flat position in a window, or a position among stands.
        ("species", "<u2"),  # Of the earlier stand, among `Legacy.species_names`.
        ("kind", "u1"),  # Of the last event, among `KINDS`.
        ("event_year", "<f4"),
        ("struck", "<f4"),  # The share of the ground whose history is known.
        ("year", "<f4"),  # When the amounts below held.
        ("snags", "<f4"),  # t/ha
        ("logs", "<f4"),  # t/ha
        # What a fire struck but the next map still showed alive, t/ha. Maps can lag, so it counts
        # if the species map later calls the pixel non-forest.
        ("doubtful_snags", "<f4"),
        ("doubtful_logs", "<f4"),
        ("litter_lost", "<f4"),  # A share of the forest floor.
        ("counted_until", "<f4"),  # The inputs' events up to this year are in these amounts.
        ("is_typical", "?"),  # The earlier stand is unknown, and a typical one stands for it.
        ("is_kind_assumed", "?"),
    ]
)


@dataclass(frozen=True)
class Legacy:
    """At most one `RECORD` for a stand, in rising order of `at`. `legacy["snags"]` is a field."""

    records: NDArray[np.void]
    species_names: Sequence[str] = ()

    @classmethod
    def of(cls, species: Classes, **fields: Any) -> "Legacy":
        """Fields that are left out are 0."""
        records = np.zeros(species.index.size, RECORD)
        for name, values in (fields | {"species": species.index}).items():
            records[name] = values
        return cls(records, species.labels)

    @classmethod
    def joined(cls, *parts: "Legacy") -> "Legacy":
        """The records of all the parts; of two for one stand, that of the later part."""
        records = np.concatenate([part.records for part in parts])
        starts = np.cumsum([0, *(len(part.species_names) for part in parts[:-1])])
        index = records["species"] + np.repeat(starts, list(map(len, parts))).astype(np.int32)
        _, last = np.unique(records["at"][::-1], return_index=True)
        kept = len(records) - 1 - last
        names = [name for part in parts for name in part.species_names]
        # Sorted names, so that equal legacies are stored as equal bytes.
        index, found = combine(Classes(index[kept], names))
        distinct, numbers = np.unique([name for (name,) in found], return_inverse=True)
        return cls(records[kept], distinct.tolist()).changed(species=numbers.take(index))

    def __len__(self) -> int:
        return self.records.size

    def __getitem__(self, field: str) -> NDArray[Any]:
        values = self.records[field]
        return values.astype(np.float64) if values.dtype.kind == "f" else values

    @property
    def species(self) -> Classes:
        return Classes(self["species"].astype(np.int32), self.species_names)

    @property
    def kinds(self) -> Classes:
        return Classes(self["kind"].astype(np.int32), KINDS)

    def take(self, chosen: NDArray[Any]) -> "Legacy":
        return Legacy(self.records[chosen], self.species_names)

    def changed(self, **fields: Any) -> "Legacy":
        records = self.records.copy()
        for name, values in fields.items():
            records[name] = values
        return Legacy(records, self.species_names)

    def found_at(self, at: NDArray[Any], field: str, otherwise: float = 0.0) -> Floats:
        """A field for each of these stands."""
        values, has_record = np.full(at.size, otherwise), np.isin(at, self["at"])
        values[has_record] = self[field][self["at"].searchsorted(at[has_record])]
        return values

    def strata(self, zone: Classes, region: Classes) -> Strata:
        """`zone` and `region` are those of all the stands."""
        return Strata(self.species, self.kinds, zone.take(self["at"]), region.take(self["at"]))

    def with_doubtful_wood(self, is_dead: Mask) -> "Legacy":
        """With the doubtful snags and logs counted where the stand `is_dead` after all."""
        snags, logs = (self[n] + self[f"doubtful_{n}"] * is_dead for n in ("snags", "logs"))
        return self.changed(snags=snags, logs=logs, doubtful_snags=0.0, doubtful_logs=0.0)

    def aged(self, year: float, table: LegacyTable, zone: Classes, region: Classes) -> "Legacy":
        """What is left in a later year."""
        strata, years = self.strata(zone, region), year - self["year"]
        fall, snag_decay, log_decay, recovery = (
            table.values(name, strata)
            for name in ("snag_fall", "snag_decay", "log_decay", "litter_recovery")
        )
        snags, logs = decay(self["snags"], self["logs"], fall, snag_decay, log_decay, years)
        lost = litter_lost(self["litter_lost"], recovery, years)
        return self.changed(year=year, snags=snags, logs=logs, litter_lost=lost)


NO_LEGACY = Legacy(np.zeros(0, RECORD))
