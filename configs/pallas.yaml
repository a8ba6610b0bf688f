# A real boreal catchment: Pallas, Finland, 214 x 263 cells of 16 m.
# Forest: the multi-source inventory of the Natural Resources Institute Finland (CC BY 4.0).
# Relief and soil: the National Land Survey and the Geological Survey of Finland.
# The grids, as clipped by the authors of the SpaFHy model, are not part of fuelmap. This file
# expects them in shared/data/pallas beside the checkout.

version: 1
# The files do not say their year, so this is only a label for the output folder.
years: [2020]
output: ../out/pallas

# The ASCII grids have no coordinate system, so each source gives it.
inputs:
  # The dominant species is that of the largest volume, m3/ha.
  species_volume:
    pine: {path: ../../shared/data/pallas/p_vol.dat, crs: "EPSG:3067"}
    spruce: {path: ../../shared/data/pallas/s_vol.dat, crs: "EPSG:3067"}
    birch: {path: ../../shared/data/pallas/b_vol.dat, crs: "EPSG:3067"}
  growing_stock: {path: ../../shared/data/pallas/vol.dat, crs: "EPSG:3067"}
  age: {path: ../../shared/data/pallas/age.dat, crs: "EPSG:3067"}
  # Site class comes from height and age, and stocking from basal area and height.
  height: {path: ../../shared/data/pallas/hc.dat, crs: "EPSG:3067"}
  basal_area: {path: ../../shared/data/pallas/ba.dat, crs: "EPSG:3067"}
  crown_closure: {path: ../../shared/data/pallas/cf.dat, crs: "EPSG:3067"}
  elevation: {path: ../../shared/data/pallas/dem.dat, crs: "EPSG:3067"}
  soil:
    path: ../../shared/data/pallas/soilclass.dat
    crs: "EPSG:3067"
    # Coarse, medium and peat, as the nearest soils of the Russian legend.
    classes: {1: 56, 2: 58, 4: 165}
  # The nearest Russian zone and region: the Kola Peninsula's.
  zone: {value: north}
  region: {value: european_ural}

# Two cells.
downscale: {buffer_m: 32}
