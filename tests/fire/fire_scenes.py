"""Fires on a row of four hectares of pine, and loads that can be worked by hand."""

import math

import numpy as np
from scenes import read_row, read_rows, write_polygons, write_raster

PINE = np.ones((1, 4), np.uint8)
TYPES = {0: None, 1: "surface", 2: "crown", 3: "unknown", 4: "stand_replacing"}

# With 100 m3/ha: foliage 5, branches 2 (all fine), understory 3, ground cover 1, snags 4, logs 10
# and litter 20 t/ha. Only foliage and litter have a shared error, of 10 %.
logit = {share: math.log(share / (1 - share)) for share in (0.02, 0.04, 0.05, 0.1)}
ERRORS = "cv,p05_ratio,p95_ratio,mean_rse"
HAND_TABLES = {
    "tree": f"fraction,species,a0,a1,a2,a3,a4,a5,{ERRORS}\n"
    f"foliage,,{logit[0.05]},0,0,0,0,0,0,1,1,0.1\nbranches,,{logit[0.02]},0,0,0,0,0,0,1,1,0\n",
    "understory": f"fraction,species,c0,c1,c2,c3,c4,c5,{ERRORS}\n"
    "understory,,3,0,0,0,0,0,0,1,1,0\nground_cover,,1,0,0,0,0,0,0,1,1,0\n",
    "dead_wood": f"fraction,species,a0,a1,a2,a3,density,{ERRORS}\n"
    f"snags,,{logit[0.04]},0,0,0,1,0,1,1,0\nlogs,,{logit[0.1]},0,0,0,1,0,1,1,0\n",
    "litter_mean": f"species,carbon_t_ha,{ERRORS}\n,7.58,0,1,1,0.1\n",
    "error_correlation": "fraction,other_fraction,r\nfoliage,litter,0\n",
    "completeness": "layer,fire_type,completeness,sd\n"
    "foliage,crown,1,0\nlitter,,0.5,0.1\nlogs,,0.2,0\n,,0,0\n",
    "emission_factors": "compound,g_per_kg,sd\ncarbon,500,0\nco2,1600,160\n,1,\n",
}


def hand_tables(folder, **others):
    """Write `HAND_TABLES`, with others in their place; returns the name of their folder."""
    (folder / "own").mkdir(exist_ok=True)
    for name, text in (HAND_TABLES | others).items():
        (folder / "own" / f"{name}.csv").write_text(text, encoding="utf-8")
    return "own"


def totals(output, *columns, **keys):
    keys = {"district": "all", "species": "all", "fire_type": "all"} | keys
    row = read_row(output / "emissions.csv", **keys)
    return [float(row[column]) for column in columns or ["burned_ha"]]


def by_month(output):
    rows = read_rows(output / "emissions_monthly.csv", district="all")
    return {row["month"]: float(row["burned_ha"]) for row in rows}


def class_map(folder, codes):
    write_raster(folder / "fires.tif", np.array(codes, np.uint8))
    return {"path": "fires.tif", "classes": TYPES}


def perimeters(folder, shapes, **fields):
    write_polygons(folder / "fires.gpkg", shapes, **fields)
    return {"path": "fires.gpkg"}
