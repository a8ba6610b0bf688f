"""The shipped tables of the carbon accounts: Tables 2-4 of Zamolodchikov 2013, and felling ages."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fuelmap.accounts.age_groups import AGE_GROUPS, BROAD_GROUP_OF, FELLING_AGES
from fuelmap.accounts.budget.coefficients import POOL_TABLES
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from fuelmap.parameters.table import TableSpec

_OCR = "; species labels reconstructed from OCR text"
_PRINTED = {
    "phytomass": ("table2_phytomass", "Table 2", "age_group", "tC_per_m3"),
    "dead_wood": ("table3_dead_wood", f"Table 3{_OCR}", "age_group", "tC_per_m3"),
    "litter": ("table4_litter", f"Table 4{_OCR}", "region", "tC_per_ha"),
}
_HARDWOODS = ("oak", "oak_coppice", "stone_birch", "other_hardwood")

# Felling age and length of an age class, in years. Assumptions: the law sets them by forest region.
_ASSUMED_AGES = {
    "pine": (101, 20),
    "spruce": (101, 20),
    "fir": (101, 20),
    "larch": (101, 20),
    "cedar": (201, 40),
    "oak": (121, 20),
    "oak_coppice": (61, 10),
    "stone_birch": (101, 20),
    "other_hardwood": (101, 20),
    "birch": (61, 10),
    "aspen": (41, 10),
    "other_softwood": (61, 10),
    "dwarf_pine": (101, 20),
    "": (101, 20),
}

Row = dict[str, object]


def build_tables(sources: Path, destination: Path) -> None:
    """Write the tables to `destination`, from the printed ones in `sources`/reference."""
    for pool, spec in POOL_TABLES.items():
        # The paper's soil table is a misprint, so ours is a header for the user to fill.
        rows = list(_printed_rows(sources, pool)) if pool in _PRINTED else []
        _write(destination, spec, rows)
    _write(destination, FELLING_AGES, list(_felling_age_rows()))


def _printed_rows(sources: Path, pool: str) -> Iterator[Row]:
    file, title, key, value = _PRINTED[pool]
    columns = ("species", "zone", key, value, "se")
    table = read_table(sources / "reference" / f"zamolodchikov2013_{file}.csv", columns, columns)
    provenance = {"basis": "published", "source": f"Zamolodchikov 2013, {title}"}
    for species, zone, printed, number, se in zip(*map(table.text, columns), strict=True):
        joined = [group for group in AGE_GROUPS if BROAD_GROUP_OF[group] == printed]
        for name in _HARDWOODS if species == "hardwood" else (species,):
            for part in joined or [printed]:
                keys = {"species": name, "zone": zone, key: part}
                yield {**keys, value.lower(): number, "se": se, **provenance}


def _felling_age_rows() -> Iterator[Row]:
    for species, (age, step) in _ASSUMED_AGES.items():
        row: Row = {"species": species, "class_years": step, "basis": "assumption"}
        yield row | {"felling_age": age, "source": "A round value for all Russia"}
        later = {"felling_age": age + step, "source": "One age class later than in other forests"}
        yield row | later | {"purpose": "protective"}


def _write(destination: Path, spec: TableSpec, rows: Sequence[Row]) -> None:
    header = (*spec.keys, *spec.numbers, *spec.optional, "basis", "source")
    cells = ([row.get(column) for column in header] for row in rows)
    write_table(destination / f"{spec.name}.csv", header, cells)
