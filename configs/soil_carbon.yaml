# Soil organic carbon in the top 30 cm:  fuelmap soil-carbon configs/soil_carbon.yaml
# The soil map and the districts are SYNTHETIC: the results say nothing about real soils.
# To map your own data, copy this file, change the paths and delete the `synthetic` line.
# Paths are relative to this file. docs/soil-carbon.md explains every key.

# The version of this file's format.
version: 1
# Marks every output as made from synthetic data.
synthetic: true
# The results go to its subfolder soil_carbon.
output: ../out/soil_carbon

inputs:
  # Soils in codes of the national legend: the only input that is needed.
  soil: {path: ../sample_data/soils.gpkg, field: SOIL0}
  # Optional: the units that districts.csv reports on.
  district: {path: ../sample_data/districts.gpkg, field: name}
  # Optional: natural zone and region, which adjust the litter.
  zone: {path: ../sample_data/zones.gpkg, field: zone}
  region: {value: european_ural}
  # With forest inputs, litter is that of the fuel maps and the soil map is downscaled:
  # `fuelmap soil-carbon configs/cfd.yaml` shows it.

# Polygons are mapped on a grid of 30 arc seconds, unless you ask for another:
# grid: {crs: "EPSG:32637", resolution: 250}

# soil_carbon:
#   # Your own profiles, a row for each horizon, in place of the shipped stocks.
#   profiles: profiles.csv
#   # Better data, the best first. A pixel takes the first entry that has a value there.
#   detail:
#     - name: farmland survey
#       humus: {path: fields.shp, field: humus}  # per cent
#     - name: regional map
#       soil: {path: regional_soils.shp, field: code}
