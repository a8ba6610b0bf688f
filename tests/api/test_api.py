import re
import subprocess
import sys
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
from plain_models import plain_layers
from scenes import CRS, SPECIES_CODES, TRANSFORM, random_forest, read_layer, write_config

import fuelmap
from fuelmap.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
CLASSES = {"species": {0: None, **SPECIES_CODES}}
PLACE = {"zone": "south", "region": "european_ural", "soil": "56"}


def dataset(shape=(40, 50)):
    return xr.Dataset({name: (("y", "x"), array) for name, array in random_forest(shape).items()})


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "demo"]) == 0
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    names = {}
    exec("\n".join(examples), names)
    assert "t/ha True" in capsys.readouterr().out
    assert (tmp_path / "demo" / "out" / "report.html").is_file()
    with rioxarray.open_rasterio("foliage.tif") as written:
        assert written.rio.crs == names["maps"].rio.crs
        assert written.rio.transform().almost_equals(names["maps"].rio.transform())
    assert names["loads"].total_fuel.isna().tolist() == [False, False, True]


def test_a_dataset_and_a_table_give_the_plain_models():
    stands = dataset((4, 5)).assign(PLACE)
    fuel = fuelmap.fuel_dataset(stands, classes=CLASSES).to_dataframe()
    frame = stands.to_dataframe()
    frame["species"] = frame.species.map(SPECIES_CODES)
    table = fuelmap.fuel_table(frame)
    assert fuel.total_fuel.isna().equals(frame.species.isna())
    for at, stand in frame.dropna().iterrows():
        expected = plain_layers(**stand)
        for layer in ("foliage", "snags", "litter_carbon", "total_fuel"):
            assert fuel[layer][at] == pytest.approx(expected[layer], rel=1e-6)
            assert table[layer][at] == pytest.approx(expected[layer], rel=1e-6)


@pytest.mark.parametrize("chunks", [{"x": 7, "y": 13}, {"x": 50, "y": 1}])
def test_a_dataset_is_lazy_and_chunks_change_nothing(chunks):
    stands = dataset()
    stands.age[3, :9] = 5000

    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = fuelmap.fuel_dataset(stands.chunk(chunks), classes=CLASSES)
        whole = fuelmap.fuel_dataset(stands, classes=CLASSES)
    xr.testing.assert_identical(lazy.compute(), whole.compute())
    assert np.isnan(whole.foliage[3, :9]).all()


def test_arrays_give_the_maps_of_a_run_with_their_crs(tmp_path):
    forest = random_forest((30, 20))
    output = fuelmap.run(str(write_config(tmp_path, forest)))
    stands = xr.Dataset(
        {name: rioxarray.open_rasterio(tmp_path / f"{name}.tif").squeeze("band") for name in forest}
    )
    fuel = fuelmap.fuel_dataset(stands, classes=CLASSES)
    assert fuel.rio.crs == CRS and fuel.foliage.rio.transform() == TRANSFORM
    assert fuel.litter_carbon.units == "t C/ha"
    np.testing.assert_array_equal(fuel.total_fuel, read_layer(output, "total_fuel"))
    np.testing.assert_array_equal(fuel.flags.where(fuel.flags != 255), read_layer(output, "flags"))


def test_fill_and_scale_attributes_are_applied():
    stands = dataset()
    stands["stocking"] = (stands.stocking * 100).round() / 100
    packed = stands.assign(stocking=(stands.stocking * 100).round().astype("uint8"))
    packed.stocking[0], stands.stocking[0] = 99 + 100, np.nan
    packed.stocking.attrs = {"scale_factor": 0.01, "_FillValue": 199}
    both = [fuelmap.fuel_dataset(own, classes=CLASSES).foliage for own in (stands, packed)]
    np.testing.assert_allclose(*both, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s.assign(stocking=s.stocking * 100), {}, "per cent"),
        (lambda s: s.drop_vars("growing_stock"), {}, "needs `growing_stock`"),
        (lambda s: s.assign(zone="tropics"), {}, "zone 'tropics'"),
        (lambda s: s, {"classes": None}, "species '1'"),
        (lambda s: s, {"layers": ["foilage"]}, "Did you mean 'foliage'"),
        (lambda s: s, {"layers": ["emitted_carbon"]}, "burned"),
    ],
)
def test_a_faulty_dataset_is_refused(change, options, message):
    with pytest.raises(fuelmap.InputError, match=message):
        fuelmap.fuel_dataset(change(dataset()), **{"classes": CLASSES} | options).compute()


def test_a_run_opens_with_a_year_dimension(tmp_path):
    config = write_config(tmp_path, random_forest((30, 20)), years=[2019, 2020])
    output = fuelmap.run(config, output=tmp_path / "maps", years=np.array([2019, 2020]))
    with fuelmap.open_run(output) as maps:
        assert maps.year.values.tolist() == [2019, 2020]
        assert maps.logs.dims == ("year", "y", "x") and maps.logs.chunks
        assert maps.rio.crs == CRS and maps.logs.rio.transform() == TRANSFORM
        assert maps.flags.dtype == np.uint8 and maps.litter_carbon.units == "t C/ha"
        np.testing.assert_array_equal(maps.logs.sel(year=2020), read_layer(output, "logs"))
        maps.to_netcdf(tmp_path / "all.nc", engine="h5netcdf")
    with pytest.raises(fuelmap.InputError, match=r"manifest\.json"):
        fuelmap.open_run(tmp_path)


def test_a_table_keeps_its_index():
    frame = pd.DataFrame({"порода": ["С"], "возраст": [80], "бонитет": ["2"]}, index=["a"])
    loads = fuelmap.fuel_table(frame.assign(полнота=0.7, запас=0), layers="foliage")
    assert loads.foliage["a"] == 0


def test_help_imports_no_heavy_library():
    code = "import sys, fuelmap.cli.main; print({'numpy', 'pandas', 'rasterio'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
