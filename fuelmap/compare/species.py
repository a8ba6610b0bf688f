"""A map against another map, another year, or published figures, by species."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fuelmap.compare import pixel_sums as kinds
from fuelmap.compare.maps import Quantity, RunYear
from fuelmap.compare.pixel_sums import MapPair
from fuelmap.compare.result import Comparison, Row, ratio
from fuelmap.compare.species_table import STATISTICS, published_rows
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError, listing
from fuelmap.core.layers import Input
from fuelmap.core.sums import Sums
from fuelmap.engine.workers import Workers
from fuelmap.fuel.summary import ALL, NO_SPECIES
from fuelmap.io.tiles import Statistics
from fuelmap.sources.opening import is_polygons
from fuelmap.sources.value_checks import IMPOSSIBLE, NUMBERS, require_plausible

log = logging.getLogger(__name__)


_COLUMNS = (
    *("species", "layer", "unit", "map", "reference", "area_ha"),
    *(f"{side}_{name}" for side in ("map", "reference") for name in (*STATISTICS, "t")),
    *("difference", "difference_pct_of_map", "difference_pct_of_reference", "rmse", "correlation"),
    *("map_only_ha", "map_only_t", "reference_only_ha", "reference_only_t"),
)
_SHOWN = {
    "species": "species",
    "area_ha": "area, ha",
    **{"map_mean": "map mean", "map_sd": "sd", "reference_mean": "ref. mean", "reference_sd": "sd"},
    **{"difference": "map - ref.", "difference_pct_of_reference": "% of ref."},
    **{"rmse": "RMSE", "correlation": "r"},
}
# Wide enough for any forest: it tells a fill value or g/m2 from a load.
_POSSIBLE_T_HA = (0.0, 2000.0)
_OTHER_UNIT_RATIO, _MANY_ZEROS = 5.0, 0.01


def compare_years(
    earlier: RunYear, later: RunYear, quantity: Quantity, work: Workers
) -> Comparison:
    """The later year is the map and gives the species; the earlier is the reference."""
    with earlier.quick_reading(), later.quick_reading():
        pair = MapPair(*(run.load_map(run.layers_of(quantity)) for run in (later, earlier)))
        sums = _with_all(pair.sums(work))
    rows = _rows(sums, (kinds.MAP_ONLY, kinds.REFERENCE_ONLY))
    (_, kept), (new_ha, new), (old_ha, old) = (
        _area_and_total(sums, kind, ALL)
        for kind in (kinds.DIFFERENCE, kinds.MAP_ONLY, kinds.REFERENCE_ONLY)
    )
    remark = (
        f"The total changed by {kept + new - old:+,.0f} t: {kept:+,.0f} t on land mapped in both "
        f"years (above), {new:+,.0f} t on {new_ha:,.0f} ha mapped only in {later.year}, and "
        f"{-old:+,.0f} t on {old_ha:,.0f} ha mapped only in {earlier.year}."
    )
    return _comparison(later, quantity, earlier.label, rows, remark)


def compare_map(run: RunYear, other: SourceConfig, quantity: Quantity, work: Workers) -> Comparison:
    """Over the pixels that both have, once the other map is brought onto the run's grid."""
    layers, project = run.layers_of(quantity), run.project
    kind = Input(quantity.name, "Another map", quantity.unit, _POSSIBLE_T_HA)
    source = project.sources.opener.open(kinds.REFERENCE, other, project.grid, kind)
    if not is_polygons(other):
        log.info("%s: %s.", other.path, "; ".join(source.describe()[:3]))
    with run.quick_reading(source):
        raw = MapPair(run.load_map(layers), source).sums(work)
    require_plausible({kinds.REFERENCE: source}, raw, warn=False)
    if count := raw.count(IMPOSSIBLE, kinds.REFERENCE):
        log.warning("%s: %s impossible pixel(s) are left out.", other.path, f"{count:,}")
    sums = _with_all(raw)
    area, own = _area_and_total(sums, kinds.MAP, ALL)
    if not area:
        raise InputError(f"{other.path}: has no value under the run's forest. Check its `crs`.")
    theirs = _area_and_total(sums, kinds.REFERENCE, ALL)[1]
    if max(own, theirs) > _OTHER_UNIT_RATIO * min(own, theirs):
        log.warning(
            "%s: its mean is %.3g times the run's. If not in %s, give --scale (10 for kg/m2).",
            *(other.path, ratio(theirs, own), quantity.unit),
        )
    if (zeros := raw.count(kinds.ZEROS)) > _MANY_ZEROS * raw.count(NUMBERS, kinds.REFERENCE):
        log.warning(
            "%s: is 0 at %s pixels where the run has a load. If 0 means none, give --nodata 0.",
            *(other.path, f"{zeros:,}"),
        )
    alone = _area_and_total(sums, kinds.MAP_ONLY, ALL)[0]
    remark = f"Left out, as the reference has no value there: {alone:,.0f} ha of the run's map."
    name = str(other.path and other.path.name) + " (SYNTHETIC)" * source.is_synthetic
    return _comparison(run, quantity, name, _rows(sums, [kinds.MAP_ONLY]), remark)


def compare_published(
    run: RunYear, path: Path, quantity: Quantity, work: Workers, encoding: str | None = None
) -> Comparison:
    """Against a table of means by species, which may hold several maps."""
    published, layers = published_rows(path, quantity, encoding), run.layers_of(quantity)
    with run.quick_reading():
        sums = _with_all(MapPair(run.load_map(layers), None).sums(work))
    mapped = {
        species: _side("map", sums, kinds.MAP_ONLY, species)
        for species in _species(sums, [kinds.MAP_ONLY])
    }
    named = dict.fromkeys(str(row["species"]) for row in published)
    if not named.keys() & mapped.keys():
        raise InputError(
            f"{path}: its species ({listing(named)}) are none of the map's ({listing(mapped)})."
        )
    rows = [row | mapped.get(str(row["species"]), {}) for row in published]
    rows += [
        {"species": name, "reference": ""} | mapped[name] for name in mapped if name not in named
    ]
    remark = "The map's figures cover all of it; the table's may be of another area."
    return _comparison(run, quantity, path.name, rows, remark, {"reference": "reference"})


def _with_all(sums: Sums) -> Sums:
    rolled = Sums()
    for kind in (
        kinds.MAP,
        kinds.REFERENCE,
        kinds.DIFFERENCE,
        kinds.MAP_ONLY,
        kinds.REFERENCE_ONLY,
    ):
        for (species,), entry in sums.under(kind):
            rolled.add((kind, species or NO_SPECIES), *entry)
            rolled.add((kind, ALL), *entry)
    return rolled


def _species(sums: Sums, among: Sequence[str]) -> list[str]:
    found = {species for kind, species in sums.entries if kind in among}
    return sorted(found, key=lambda name: (name == ALL, name))


def _area_and_total(sums: Sums, kind: str, species: str) -> tuple[float, float]:
    entry = sums.entries.get((kind, species))
    return (entry.totals[0], entry.totals[1]) if entry else (0.0, 0.0)


def _side(side: str, sums: Sums, kind: str, species: str) -> Row:
    area, total = _area_and_total(sums, kind, species)
    found = Statistics.of(sums.entries.get((kind, species))) or (math.nan,) * 5
    columns = {f"{side}_{name}": value for name, value in zip(STATISTICS, found[1:], strict=True)}
    return {"area_ha": area, f"{side}_t": total, **columns}


def _rows(sums: Sums, one_sided: Sequence[str]) -> list[Row]:
    rows = []
    for species in _species(sums, [kinds.MAP, *one_sided]):
        row: Row = {"species": species}
        for kind in (kinds.MAP, kinds.REFERENCE):
            row |= _side(kind, sums, kind, species)
        for kind in one_sided:
            row[f"{kind}_ha"], row[f"{kind}_t"] = _area_and_total(sums, kind, species)
        own, other, gap = (
            Statistics.of(sums.entries.get((kind, species)))
            for kind in (kinds.MAP, kinds.REFERENCE, kinds.DIFFERENCE)
        )
        if own and other and gap:
            covariance = (own.sd**2 + other.sd**2 - gap.sd**2) / 2
            row["rmse"] = math.hypot(gap.mean, gap.sd)
            row["correlation"] = float(np.clip(ratio(covariance, own.sd * other.sd), -1, 1))
        rows.append(row)
    return rows


def _comparison(
    run: RunYear,
    quantity: Quantity,
    reference: str,
    rows: list[Row],
    remark: str,
    also_shown: dict[str, str] | None = None,
) -> Comparison:
    common = {"layer": quantity.name, "unit": quantity.unit, "map": run.label}
    for row in rows:
        own, other = row.get("map_mean"), row.get("reference_mean")
        if isinstance(own, float) and isinstance(other, float):
            row["difference"] = own - other
            row["difference_pct_of_map"] = 100 * ratio(own - other, own)
            row["difference_pct_of_reference"] = 100 * ratio(own - other, other)
        row |= common | {"reference": row.get("reference", reference)}
    title = f"{quantity.name}, {quantity.unit}: the map of {run.label} against {reference}"
    return Comparison(title, _COLUMNS, rows, (also_shown or {}) | _SHOWN, [remark])
