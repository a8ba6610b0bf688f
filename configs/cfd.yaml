# Fuel maps of a SYNTHETIC landscape: the inputs are invented and say nothing about real forests.
# To map your own data, copy this file, change the paths and delete the `synthetic` line.
# Paths are relative to this file, and {year} in a path is filled in.
# yaml-language-server: $schema=config.schema.json

# The version of this file's format.
version: 1
# Marks every output as made from synthetic data.
synthetic: true
# The years to map, or `all` for every year whose files exist.
years: [2018, 2019]
# The folder for the maps, the tables and the report.
output: ../out/cfd

# Each input is a raster (`path`), polygons (`path` and `field`) or a constant (`value`).
inputs:
  # Dominant species. Its grid is that of the outputs; a pixel with no species is not forest.
  species:
    path: "../sample_data/{year}/species.tif"
    # What each stored value means.
    classes: {1: pine, 2: spruce, 6: oak, 7: birch, 8: aspen}
  # Stand age, years.
  age: "../sample_data/{year}/age.tif"
  # Site class as an ordinal code: 4 is Ib, 5 Ia, 6 I ... 10 V, 11 Va, 12 Vb.
  site_code: "../sample_data/{year}/site_code.tif"
  # Relative stocking, a fraction. This file holds percent, hence the scale.
  stocking: {path: "../sample_data/{year}/stocking.tif", scale: 0.01}
  # Growing stock, m3/ha.
  growing_stock: "../sample_data/{year}/growing_stock.tif"
  # Optional: crown closure, a predictor for downscaling the soil map.
  crown_closure: "../sample_data/{year}/crown_closure.tif"
  # Optional: elevation in metres, a predictor together with the slope and aspect made from it.
  elevation: ../sample_data/elevation.tif
  # Optional: soils in codes of the national legend. Without them litter is a regional mean.
  soil: {path: ../sample_data/soils.gpkg, field: SOIL0}
  # Optional: natural zone (north, middle or south), which selects coefficients.
  zone: {path: ../sample_data/zones.gpkg, field: zone}
  # Optional: region (european_ural, west_siberia, east_siberia or far_east), likewise.
  region: {value: european_ural}
  # Optional: the units that summary.csv reports on.
  district: {path: ../sample_data/districts.gpkg, field: name}
  # Optional: fire perimeters, which turn on emissions. The type is surface, stand_replacing, crown
  # or empty. The trees that a fire kills are dead wood in the later years.
  burned: {path: "../sample_data/{year}/fires.gpkg", field: type, date_field: date}
  # Optional: the year of the last stand-replacing event, whose dead wood is then followed.
  disturbance_year: ../sample_data/disturbance_year.tif
  # Its kind: fire, felling or other.
  disturbance: {value: felling}
  # The growing stock before it, m3/ha.
  earlier_growing_stock: ../sample_data/earlier_growing_stock.tif

# Refine the coarse soil map with a Random Forest per species; `false` uses the map as it is.
downscale:
  # Train only on pixels at least this far inside their soil polygon, metres.
  buffer_m: 500
  # The most training pixels for one species.
  samples: 100000
  # Trees in each forest.
  trees: 50
  # A pixel may take only a soil that the coarse map shows within this distance, km.
  nearby_km: 15
  # The same seed gives the same map.
  seed: 0

# How fires become emissions.
emissions:
  # The share of crown fire where the type is unknown. This is an assumption: set your own.
  crown_share: 0.05
  # Whose fuel burns: the `same` year's, or the `previous` if the maps were made after the fires.
  fuel_year: same
