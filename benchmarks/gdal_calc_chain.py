"""A stand-in for the desktop-GIS workflow: one raster-calculator step after another.

Usage: python benchmarks/gdal_calc_chain.py LANDSCAPE_DIR OUTPUT_DIR

Maps the default layers for the last year of a folder made by `fuelmap init`, with the soil map as
given. Needs gdalinfo, gdal_rasterize, gdal_calc.py and gdal_translate on PATH. Steps pass
uncompressed files to each other, and each layer is compressed once at the end. It makes no
summary table and flags only values held to a fitted range, so it does less than fuelmap.
"""

import argparse
import csv
import json
import subprocess
from collections.abc import Iterable
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

TABLES = Path(__file__).resolve().parents[1] / "fuelmap" / "parameters" / "tables"
ZONES = ("north", "middle", "south")
REGIONS = ("european_ural", "west_siberia", "east_siberia", "far_east")
FRACTIONS = {
    "tree": ("foliage", "branches"),
    "understory": ("understory", "ground_cover"),
    "dead_wood": ("snags", "dead_branches", "stumps", "logs"),
}
FUELS = ("foliage", "fine_branches", "understory", "ground_cover", "snags", "logs", "litter")
LAYERS = (*FUELS, "coarse_branches", "total_fuel", "litter_carbon", "flags")
WIDEST = {"age_min": 1, "age_max": 1e9, "stocking_min": 0.01, "stocking_max": 1e9}

Row = dict[str, str]


@cache
def table(name: str) -> list[Row]:
    with (TABLES / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def find(name: str, **keys: str) -> Row:
    """The matching row that names most, or an empty one; a blank key matches anything."""
    rows = [row for row in table(name) if all(row[key] in ("", keys[key]) for key in keys)]
    blanks = [[not row[key] for key in keys] for row in rows]
    return rows[blanks.index(min(blanks, key=lambda b: (sum(b), b)))] if rows else {}


def lookup(values: Iterable[object], index: str = "K") -> str:
    """An expression that reclassifies a raster of positions, counted from 1; 0 is nodata."""
    texts = [str(value) for value in values]
    return f"float32([{','.join([texts[0], *texts])}])[{index}]"


def column(rows: list[Row], name: str) -> str:
    """An expression for each pixel's number in a column, given each stratum's row."""
    default = WIDEST.get(name, 0)
    least = default if name.endswith("_min") else -float("inf")
    return lookup(max(float(row.get(name) or default), least) for row in rows)


class Chain:
    """Runs GDAL's programs, and knows each raster by name."""

    def __init__(self, year: Path, scratch: Path) -> None:
        self.scratch = scratch
        self.paths = {path.stem: path for path in year.glob("*.tif")}
        self.grid = json.loads(self.run("gdalinfo", "-json", self.paths["species"]))

    @staticmethod
    def run(*command: object) -> bytes:
        return subprocess.check_output([str(word) for word in command])

    def rasterize(self, name: str, polygons: Path, code_sql: str) -> None:
        corners = self.grid["cornerCoordinates"]
        self.paths[name] = self.scratch / f"{name}.tif"
        self.run(
            *("gdal_rasterize", "-q", "-ot", "Int16", "-a_nodata", 0, "-co", "TILED=YES"),
            *("-sql", f"SELECT geom, {code_sql} AS code FROM {polygons.stem}", "-a", "code"),
            *("-te", *corners["lowerLeft"], *corners["upperRight"], "-ts", *self.grid["size"]),
            *(polygons, self.paths[name]),
        )

    def calc(
        self, name: str, formula: str, dtype: str = "Float32", nodata: int = -9999, **letters: str
    ) -> None:
        inputs = [
            word for key, raster in letters.items() for word in (f"-{key}", self.paths[raster])
        ]
        self.paths[name] = self.scratch / f"{name}.tif"
        self.run(
            *("gdal_calc.py", "--quiet", *inputs, f"--calc={formula}", f"--type={dtype}"),
            *(f"--NoDataValue={nodata}", "--co=TILED=YES", f"--outfile={self.paths[name]}"),
        )

    def publish(self, name: str, folder: Path) -> None:
        resampling = "NEAREST" if name == "flags" else "AVERAGE"
        self.run(
            *("gdal_translate", "-q", "-of", "COG", "-co", "COMPRESS=DEFLATE"),
            *("-co", "NUM_THREADS=ALL_CPUS", "-co", f"OVERVIEW_RESAMPLING={resampling}"),
            *(self.paths[name], folder / f"{name}.tif"),
        )


def stratify(chain: Chain, landscape: Path, species: dict[int, str]) -> list[Row]:
    """Make the raster `stratum`, of positions in the returned list."""
    places = {"zone": ZONES, "region": REGIONS}
    if not (landscape / "regions.gpkg").exists():
        del places["region"]
    for name, values in places.items():
        cases = " ".join(f"WHEN '{value}' THEN {n}" for n, value in enumerate(values, 1))
        chain.rasterize(name, landscape / f"{name}s.gpkg", f"CASE {name} {cases} END")
    regions = places.get("region", REGIONS[:1])
    position = [list(species).index(n) if n in species else 0 for n in range(1, max(species) + 1)]
    formula = f"({lookup(position, 'S')} * {len(ZONES)} + Z - 1) * {len(regions)} + "
    letters = {name[0].upper(): name for name in ("species", *places)}
    chain.calc("stratum", formula + ("R" if "R" in letters else "1"), "Int16", 0, **letters)
    strata = product(species.values(), ZONES, regions)
    return [dict(zip(("species", "zone", "region"), names, strict=True)) for names in strata]


def map_height(chain: Chain, strata: list[Row]) -> None:
    known = {(r["species"], float(r["site_code"])): r["height_m"] for r in table("site_height")}
    heights = (known[stratum["species"], code] for stratum in strata for code in range(1, 13))
    formula = lookup(heights, "maximum(K - 1, 0) * 12 + C")
    chain.calc("height", formula, K="stratum", C="site_code")


def map_regression(chain: Chain, name: str, fraction: str, rows: list[Row]) -> None:
    k = [column(rows, f"{'c' if name == 'understory' else 'a'}{n}") for n in range(6)]
    age = f"clip(A, {column(rows, 'age_min')}, {column(rows, 'age_max')})"
    stocking = (
        f"clip(R / float32(100), {column(rows, 'stocking_min')}, {column(rows, 'stocking_max')})"
    )
    terms = f"{k[1]} * log({age}) + {k[2]} * log(maximum(float32(X), 1))"
    letters = {"K": "stratum", "A": "age"}
    if name == "dead_wood":
        formula = f"V * {column(rows, 'density')} / (1 + exp(-({k[0]} + {terms} + {k[3]} * {age})))"
        letters |= {"X": "height", "V": "growing_stock"}
    else:
        terms += f" + {k[3]} * log({stocking}) + {k[4]} * {age} + {k[5]} * {stocking}"
        if name == "tree":
            formula = f"V / (1 + exp(-({k[0]} + {terms})))"
            letters |= {"X": "height", "R": "stocking", "V": "growing_stock"}
        else:
            formula = f"{k[0]} * exp({terms})"
            letters |= {"X": "site_code", "R": "stocking"}
    chain.calc(fraction, formula, "Float32", -9999, **letters)


def map_flags(chain: Chain, rows: dict[str, list[Row]]) -> None:
    """2 where age or stocking is outside the narrowest range of the stratum's rows."""
    tests = []
    for limit, widest in WIDEST.items():
        narrowest, sign = (max, "<") if limit.endswith("min") else (min, ">")
        bounds = (
            narrowest(widest, *(float(row.get(limit) or widest) for row in of_stratum))
            for of_stratum in zip(*rows.values(), strict=True)
        )
        value = "A" if limit.startswith("age") else "R / float32(100)"
        tests.append(f"({value} {sign} {lookup(bounds)})")
    formula = f"2 * ({' | '.join(tests)})"
    chain.calc("flags", formula, "Byte", 255, K="stratum", A="age", R="stocking")


def map_litter(chain: Chain, strata: list[Row]) -> None:
    def k_region(zone: str, region: str) -> float:
        return float(find("litter_region", zone=zone, region=region)["k"])

    soils = sorted(table("litter_soil"), key=lambda row: int(row["soil"]))  # codes 1, 2, 3...
    least = lookup((row["c_min"] for row in soils), "S")
    half_range = lookup(((float(row["c_max"]) - float(row["c_min"])) / 2 for row in soils), "S")
    typical = lookup((k_region(row["typical_zone"], row["typical_region"]) for row in soils), "S")
    here = lookup(k_region(stratum["zone"], stratum["region"]) for stratum in strata)
    k_species = lookup(find("litter_species", **stratum)["k"] for stratum in strata)
    formula = f"10 * ({least} + {half_range} * {here} / {typical} * {k_species})"
    chain.calc("litter_carbon", formula, K="stratum", S="soil")
    chain.calc("litter", "C / 0.379", C="litter_carbon")


def map_layers(chain: Chain, strata: list[Row]) -> None:
    map_height(chain, strata)
    rows = {}
    for name, fractions in FRACTIONS.items():
        for fraction in fractions:
            found = [find(name, fraction=fraction, **stratum) for stratum in strata]
            if any(found):
                step = "dead_trees" if fraction == "snags" else fraction
                rows[step] = found
                map_regression(chain, name, step, found)
    chain.calc("coarse_branches", "maximum(0.8125 * B - 2.4323, 0)", B="branches")
    chain.calc("fine_branches", "B - C", B="branches", C="coarse_branches")
    map_litter(chain, strata)
    standing = [name for name in ("dead_trees", "dead_branches", "stumps") if name in rows]
    for name, parts in (("snags", standing), ("total_fuel", FUELS)):
        letters = dict(zip("ABCDEFG", parts, strict=False))
        chain.calc(name, " + ".join(letters), "Float32", -9999, **letters)
    map_flags(chain, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("landscape", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args()
    config = yaml.safe_load((args.landscape / "config.yaml").read_text(encoding="utf-8"))
    year = str(max(config["years"]))
    (args.output / year).mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=args.output) as scratch:
        chain = Chain(args.landscape / year, Path(scratch))
        chain.rasterize("soil", args.landscape / "soils.gpkg", "SOIL0")
        map_layers(chain, stratify(chain, args.landscape, config["inputs"]["species"]["classes"]))
        for layer in LAYERS:
            chain.publish(layer, args.output / year)


if __name__ == "__main__":
    main()
