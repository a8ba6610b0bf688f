"""The commented configuration that runs a synthetic landscape."""

from fuelmap.synthetic.forest import SPECIES
from fuelmap.synthetic.sizes import Size

SIBERIAN_SPECIES = ("fir", "larch", "cedar")

TEMPLATE = """\
# Fuel maps of a SYNTHETIC landscape: the inputs are invented and say nothing about real forests.
# To map your own data, copy this file, change the paths and delete the `synthetic` line.
# Paths are relative to this file, and {{year}} in a path is filled in.
# yaml-language-server: $schema=config.schema.json

# The version of this file's format.
version: 1
# Marks every output as made from synthetic data.
synthetic: true
# The years to map, or `all` for every year whose files exist.
years: {years}
# The folder for the maps, the tables and the report.
output: {output}

# Each input is a raster (`path`), polygons (`path` and `field`) or a constant (`value`).
inputs:
  # Dominant species. Its grid is that of the outputs; a pixel with no species is not forest.
  species:
    path: "{data}{{year}}/species.tif"
    # What each stored value means.
    classes: {{{classes}}}
  # Stand age, years.
  age: "{data}{{year}}/age.tif"
  # Site class as an ordinal code: 4 is Ib, 5 Ia, 6 I ... 10 V, 11 Va, 12 Vb.
  site_code: "{data}{{year}}/site_code.tif"
  # Relative stocking, a fraction. This file holds percent, hence the scale.
  stocking: {{path: "{data}{{year}}/stocking.tif", scale: 0.01}}
  # Growing stock, m3/ha.
  growing_stock: "{data}{{year}}/growing_stock.tif"
  # Optional: crown closure, a predictor for downscaling the soil map.
  crown_closure: "{data}{{year}}/crown_closure.tif"
  # Optional: elevation in metres, a predictor together with the slope and aspect made from it.
  elevation: {data}elevation.tif
  # Optional: soils in codes of the national legend. Without them litter is a regional mean.
  soil: {{path: {data}soils.gpkg, field: SOIL0}}
  # Optional: natural zone (north, middle or south), which selects coefficients.
  zone: {{path: {data}zones.gpkg, field: zone}}
  # Optional: region (european_ural, west_siberia, east_siberia or far_east), likewise.
  region: {region}
  # Optional: the units that summary.csv reports on.
  district: {{path: {data}districts.gpkg, field: name}}
{burned}{fellings}
# Refine the coarse soil map with a Random Forest per species; `false` uses the map as it is.
downscale:
  # Train only on pixels at least this far inside their soil polygon, metres.
  buffer_m: 500
  # The most training pixels for one species.
  samples: 100000
  # Trees in each forest.
  trees: 50
  # A pixel may take only a soil that the coarse map shows within this distance, km.
  nearby_km: {nearby_km}
  # The same seed gives the same map.
  seed: 0
{emissions}"""

BURNED = """\
  # Optional: fire perimeters, which turn on emissions. The type is surface, stand_replacing, crown
  # or empty. The trees that a fire kills are dead wood in the later years.
  burned: {{path: "{data}{{year}}/fires.gpkg", field: type, date_field: date}}
"""

FELLINGS = """\
  # Optional: the year of the last stand-replacing event, whose dead wood is then followed.
  disturbance_year: {data}disturbance_year.tif
  # Its kind: fire, felling or other.
  disturbance: {{value: felling}}
  # The growing stock before it, m3/ha.
  earlier_growing_stock: {data}earlier_growing_stock.tif
"""

EMISSIONS = """
# How fires become emissions.
emissions:
  # The share of crown fire where the type is unknown. This is an assumption: set your own.
  crown_share: 0.05
  # Whose fuel burns: the `same` year's, or the `previous` if the maps were made after the fires.
  fuel_year: same
"""


def config_text(size: Size, data: str = "", output: str = "out") -> str:
    """YAML for a landscape whose files' paths start with `data`."""
    classes = (
        f"{code}: {name}"
        for code, name in enumerate(SPECIES, 1)
        if size.continental or name not in SIBERIAN_SPECIES
    )
    regions = f"{{path: {data}regions.gpkg, field: region}}"
    return TEMPLATE.format(
        data=data,
        output=output,
        years=list(size.years),
        classes=", ".join(classes),
        region=regions if size.continental else "{value: european_ural}",
        nearby_km=size.nearby_km,
        burned=BURNED.format(data=data) if size.fires_per_year else "",
        fellings=FELLINGS.format(data=data) if size.has_fellings else "",
        emissions=EMISSIONS if size.fires_per_year else "",
    )
