"""report.html: one page that needs no network and no scripts, drawn from a finished run."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from fuelmap.core import carbon, layers
from fuelmap.core.names import SPECIES
from fuelmap.fire.combustion import FUELS, QUANTITIES
from fuelmap.io.crs import crs_name
from fuelmap.io.files import write_text
from fuelmap.io.gis_style import ZERO_COLOUR
from fuelmap.io.ground import pixel_size_m
from fuelmap.project.output_names import REPORT
from fuelmap.report import provenance
from fuelmap.report.disturbances import DisturbanceTables
from fuelmap.report.finished import FinishedRun
from fuelmap.report.fires import FireTables
from fuelmap.report.loads import MOST_GROUPS, LoadTables
from fuelmap.report.maps import GAINED_COLOUR, LEADING, LOST_COLOUR, Maps
from fuelmap.report.overlay import SIDE, Overlay
from fuelmap.report.soil import MOST_SOILS, SoilResults
from fuelmap.report.stamp import stamp
from fuelmap.report.words import Words, capitalised, ratio, shortened


def write_report(output: Path, language: str = "en") -> Path:
    """Write the report of the run in `output`, in `en` or `ru`, and return its path."""
    words, run = Words(language), FinishedRun(output)
    maps = Maps(run)
    # Decoding and encoding pictures leaves the interpreter free to compile the templates.
    with ThreadPoolExecutor(1) as painter:
        load_maps = painter.submit(maps.loads)
        environment = _compiled_templates()
        environment.globals.update(
            w=words,
            run=run,
            maps=maps,
            overlay=Overlay(run, maps.frame.aspect, words),
            loads=LoadTables(run),
            fires=FireTables(run) if run.has_table("emissions.csv") else None,
            disturbances=DisturbanceTables(run) if run.has_table("disturbances.csv") else None,
            soil=SoilResults(run, maps.frame, language) if run.soil_model else None,
            flags=provenance.flag_counts(run),
            crs=crs_name(run.grid.crs),
            pixel_m=pixel_size_m(run.grid),
            load_maps=load_maps.result(),
        )
    lines = environment.get_template("page.html").render().split("\n")
    page = "\n".join(filter(None, map(str.strip, lines)))
    write_text(output / REPORT, f"{page}\n{stamp(output, language)}")
    return output / REPORT


def _compiled_templates() -> Environment:
    """With the helpers and constants that are the same for every run."""
    environment = Environment(
        loader=PackageLoader("fuelmap.report"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        optimized=False,  # Each template is rendered once, so folding its constants is a loss.
    )
    environment.filters.update(shortened=shortened, capitalised=capitalised)
    environment.globals.update(
        provenance=provenance,
        layers=layers,
        carbon=carbon,
        ratio=ratio,
        FUELS=FUELS,
        SIDE=SIDE,
        SPECIES=SPECIES,
        LEADING=LEADING,
        QUANTITIES=QUANTITIES,
        MOST_GROUPS=MOST_GROUPS,
        MOST_SOILS=MOST_SOILS,
        COLOURS={"zero": ZERO_COLOUR, "lost": LOST_COLOUR, "gained": GAINED_COLOUR},
    )
    for name in environment.list_templates(["html", "css"]):
        environment.get_template(name)
    return environment
