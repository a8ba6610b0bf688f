# Fuel maps from two open products, land cover and biomass: see docs/open-data.md.
# The sample's files are SYNTHETIC, though coded and named as the real ones are. To map real
# downloads, copy this file, change the paths and the grid, and delete the `synthetic` line.
# yaml-language-server: $schema=config.schema.json

version: 1
synthetic: true
years: [2019]
output: ../out/open_data

inputs:
  # Copernicus CGLS-LC100, the discrete classification. For MODIS: modis_pft or modis_igbp.
  forest_type:
    path: ../sample_data/open_data/land_cover/*.tif
    legend: cgls_lc100
  # ESA CCI Biomass, t/ha. Each input takes its own layer and year from the files' names.
  biomass: ../sample_data/open_data/biomass/*.tif
  # Optional: its standard deviation, which widens the layers' own.
  biomass_sd: ../sample_data/open_data/biomass/*.tif
  # Optional: european_ural, west_siberia, east_siberia or far_east. It sets each type's species.
  region: {value: european_ural}
  # Optional: north, middle or south.
  zone: {value: south}

# Without `grid`, the maps take the land cover's own pixels and whole extent.
grid:
  # UTM zone 37 N, and so metres.
  crs: EPSG:32637
  resolution: 230
  # Left, bottom, right, top.
  bounds: [548500, 6362500, 571500, 6384120]

layers: [default, total_fuel_sd]
