# A template for all Russia: about 35,000 x 20,000 pixels of 230 m. No data comes with it.
# Copy it beside your rasters, correct the paths and the species codes, and run `fuelmap check`.
# yaml-language-server: $schema=config.schema.json

version: 1
# Every year whose files exist, so a new year's folder is picked up by itself.
years: all
output: out

inputs:
  species:
    path: "forest/{year}/species.tif"
    # An example: write your product's own legend. `null` is non-forest.
    classes:
      {0: null, 1: pine, 2: spruce, 3: fir, 4: larch, 5: cedar, 6: oak, 7: birch, 8: aspen,
       9: oak_coppice, 10: stone_birch, 11: other_hardwood, 12: other_softwood, 13: dwarf_pine}
  age: "forest/{year}/age.tif"
  site_code: "forest/{year}/site_code.tif"
  # For per cent; remove `scale` if the file holds a fraction.
  stocking: {path: "forest/{year}/stocking.tif", scale: 0.01}
  growing_stock: "forest/{year}/growing_stock.tif"
  crown_closure: "forest/{year}/crown_closure.tif"
  # Tiles, on any grid.
  elevation: "dem/*.tif"
  # The 1:2,500,000 soil map.
  soil: {path: soils.shp, field: SOIL0}
  zone: {path: zones.shp, field: zone}
  region: {path: regions.shp, field: region}
  district: {path: subjects.shp, field: name}
  # For emissions: the monthly MCD64A1 burn-date tiles, converted to GeoTIFF.
  # burned: "mcd64a1/{year}/*.tif"

downscale:
  # Name the year, or adding an earlier one would change the soil and so every map.
  year: 2019
  # Without it, a steppe soil can appear in the taiga.
  nearby_km: 50

compute:
  # On a workstation: as many threads as fit in this.
  memory: 8GB
  # On a cluster, from its login node:
  # slurm: {jobs: 8, cores: 8, memory: 8GB, walltime: "01:00:00", queue: normal, interface: ib0}

report: {language: ru}
