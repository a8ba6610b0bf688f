"""`fuelmap soil-carbon`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fuelmap.cli.progress import progress_bars
from fuelmap.cli.run import add_config_arguments, config_of


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)


def main(args: Namespace) -> None:
    from fuelmap.project.soil_carbon import SoilCarbonProject

    project = SoilCarbonProject(config_of(args), args.config)
    with progress_bars() as progress:
        folder = project.update(args.force, progress)
    print(_pools(folder, project.config.inputs.has_forest))


def _pools(folder: Path, has_forest: bool) -> str:
    from fuelmap.io.tables import read_table
    from fuelmap.project.manifest import read_manifest
    from fuelmap.soil.carbon.step import DISTRICT_TABLE
    from fuelmap.soil.carbon.summary import DISTRICT_COLUMNS
    from fuelmap.soil.carbon.tables import POOLS

    table = read_table(folder / DISTRICT_TABLE, DISTRICT_COLUMNS)
    whole = {name: float(table.numbers(name)[0]) for name in DISTRICT_COLUMNS[1:]}
    area, note = whole["area_ha"], " (SYNTHETIC data)" * read_manifest(folder)["synthetic"]
    lines = [f"\nSoil organic carbon, 0-30 cm, on {area:,.0f} ha of soil{note}"]
    if whole["total_t"]:
        lines.append(f"{'pool':<16}{'t C/ha':>8}{'%':>7}{'t C':>18}")
        for pool in (*POOLS, "total"):
            tonnes = whole[f"{pool}_t"]
            share = 100 * tonnes / whole["total_t"]
            lines.append(f"{pool:<16}{tonnes / area:8.1f}{share:7.1f}{tonnes:18,.0f}")
    if whole["fallback_ha"]:
        lines.append(f"{whole['fallback_ha']:,.0f} ha have a borrowed stock; see units.csv.")
    lines.append(
        "Litter is that of the forest, and of land that `land_use` names."
        if has_forest
        else "Without forest inputs, litter that was not measured is that of forest on each soil."
    )
    return "\n".join([*lines, f"\nResults are in {folder}"])
