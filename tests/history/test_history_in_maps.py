"""Dead wood from a run's own fires and from maps of events, on synthetic pixels of one hectare."""

import numpy as np
import pytest
from scenes import (
    SPECIES_CODES,
    fuelmap,
    read_layer,
    read_row,
    read_rows,
    run,
    write_config,
    write_polygons,
    write_raster,
)
from shapely import box

FIRE_CODES = {0: None, 1: "surface", 2: "stand_replacing", 3: "crown", 4: "unknown"}
WOOD = ("stem", "branches", "snags", "logs")
SEVEN = ("foliage", "fine_branches", "understory", "ground_cover", "snags", "logs", "litter")
NO_DECAY = (
    "quantity,value\nsnag_fall,0\nsnag_decay,0\nlog_decay,0\nlitter_recovery,0\nwood_left,1\n"
    "felling_residue,9.5\ntypical_growing_stock,100\nfelling_if_unknown,0\n"
)


def scene(folder, years, inputs=None, **settings):
    """`years` gives each year's species, growing stock and fires."""
    for year, arrays in years.items():
        for name, values in zip(("species", "stock", "fires"), arrays, strict=True):
            dtype = np.float32 if name == "stock" else np.uint8
            write_raster(folder / f"{name}{year}.tif", np.atleast_2d(np.asarray(values, dtype)))
    sources = {
        "species": {"path": "species{year}.tif", "classes": {0: None, **SPECIES_CODES}},
        "growing_stock": {"path": "stock{year}.tif"},
        "burned": {"path": "fires{year}.tif", "classes": FIRE_CODES},
    }
    settings = {"layers": ["default", "stem", "branches"], "years": list(years)} | settings
    return write_config(folder, sources | (inputs or {}), **settings)


def total(output, year, layers=("snags", "logs")):
    return sum(np.nan_to_num(read_layer(output, name, year)) for name in layers)


def without_decay(folder):
    (folder / "tables").mkdir(parents=True)
    (folder / "tables" / "legacy.csv").write_text(NO_DECAY, encoding="utf-8")
    return "tables"


BURN = {
    2018: ([1, 1, 1, 1, 0], [200] * 5, [0, 1, 2, 3, 2]),
    2019: ([1, 1, 0, 0, 0], [120, 200, 200, 200, 200], [0] * 5),
    2020: ([1, 1, 0, 0, 0], [120, 200, 0, 0, 0], [0, 0, 1, 0, 0]),
    2025: ([1, 1, 0, 0, 0], [120, 200, 0, 0, 0], [0] * 5),
}


@pytest.fixture(scope="module")
def burn(tmp_path_factory):
    return run(scene(tmp_path_factory.mktemp("burn"), BURN, register_tables=True))


def test_a_burn_that_is_no_longer_forest_is_mapped_flagged_and_no_forest_in_the_register(burn):
    layers = {name: read_layer(burn, name, 2019)[0] for name in (*SEVEN, "total_fuel", "flags")}
    assert layers["foliage"][2:4].tolist() == [0, 0] and np.isnan(layers["total_fuel"][4])
    assert (layers["snags"][2:4] > 80).all() and (layers["litter"][2:4] > 0).all()
    assert (layers["flags"][:4].astype(int) & 9).tolist() == [0, 0, 8, 8]
    np.testing.assert_allclose(layers["total_fuel"], sum(layers[name] for name in SEVEN), 1e-6)
    row = read_row(burn / "summary.csv", year=2019, species="(disturbed)", layer="snags")
    assert float(row["total_t"]) == pytest.approx(layers["snags"][2:4].sum(), 1e-4)
    register = read_rows(burn / "register.csv", year=2019)
    assert sum(float(row["area_ha"]) for row in register) == pytest.approx(2, 1e-4)
    events = read_row(burn / "disturbances.csv", year=2019, event_year=2018, disturbance="fire")
    assert float(events["snags_t"]) == pytest.approx(float(row["total_t"]), 1e-4)


def test_a_burn_burns_again_and_only_declines(burn):
    again = read_row(burn / "emissions.csv", year=2020, species="(disturbed)", fire_type="all")
    assert float(again["snags_t"]) > 1 and float(again["foliage_t"]) == 0
    assert float(read_row(burn / "burned_areas.csv", year=2020)["satellite_burned_ha"]) == 0
    assert (np.diff([total(burn, year)[0, 2:4] for year in (2019, 2020, 2025)], axis=0) < 0).all()


def test_neither_a_surface_fire_nor_a_fall_in_volume_is_an_event(burn, tmp_path):
    plain = run(scene(tmp_path, BURN, history=False))
    for name in SEVEN:
        own = read_layer(plain, name, 2019)[0]
        assert own[:2].tolist() == read_layer(burn, name, 2019)[0, :2].tolist()
        assert np.isnan(own[2:]).all()
    assert not (plain / "history").exists()


def test_a_year_alone_is_the_same(burn, tmp_path):
    alone = run(scene(tmp_path, BURN, register_tables=True), "--year", 2025)
    assert not (alone / "2018").exists()
    for path in (burn / "2025").glob("*.tif"):
        assert (alone / "2025" / path.name).read_bytes() == path.read_bytes()


def test_a_changed_early_input_remakes_only_what_rests_on_it(tmp_path):
    config = scene(tmp_path, BURN)
    output = run(config)

    def remade(name, values, *options):
        before = {path: path.stat().st_mtime_ns for path in output.glob("*/snags.tif")}
        write_raster(tmp_path / name, values)
        run(config, *options)
        return sorted(int(p.parent.name) for p, t in before.items() if p.stat().st_mtime_ns != t)

    assert remade("stock2018.tif", np.float32([[150, 200, 200, 200, 200]])) == [2018]
    assert remade("fires2020.tif", np.uint8([[0, 0, 0, 1, 0]])) == [2025]
    assert remade("stock2018.tif", np.float32([[150, 200, 90, 200, 200]])) == list(BURN)
    assert remade("fires2025.tif", np.uint8([[1, 0, 0, 0, 0]]), "--year", 2018) == []
    assert {row["year"] for row in read_rows(output / "summary.csv")} == {"2018", "2019", "2020"}


@pytest.mark.parametrize("seed", range(2))
def test_what_fires_kill_is_emitted_or_left_as_dead_wood(tmp_path, seed):
    random, shape = np.random.default_rng(seed), (3, 530)
    species, stock = random.integers(0, 4, shape), random.uniform(20, 400, shape)
    fires, later = random.choice([0, 2, 3], shape), random.integers(0, 5, shape)
    killed = (fires > 0) & (species > 0)
    left = species * ~killed
    years = {2018: (species, stock, fires), 2019: (left, stock, later * killed)}
    years[2020] = (left, stock, 0 * fires)
    compute = {"chunk": 512 << seed}
    output = run(scene(tmp_path, years, parameters=without_decay(tmp_path), compute=compute))
    for year in (2018, 2019):
        row = read_row(output / "emissions.csv", year=year, species="all", fire_type="all")
        emitted = sum(float(row[f"{name}_t"]) for name in ("fine_branches", "snags", "logs"))
        before, after = (total(output, own, WOOD).sum() for own in (year, year + 1))
        assert emitted > 1000 and before - after == pytest.approx(emitted, 1e-3)
    burned = read_row(output / "emissions.csv", year=2018, species="all", fire_type="all")
    lost = total(output, 2018, ["litter"]) - total(output, 2019, ["litter"])
    assert lost.sum() == pytest.approx(float(burned["litter_t"]), 1e-3)


def test_a_pixel_that_burned_in_part_gets_that_part(tmp_path):
    fires = [box(0, -100, 100, 0), box(100, -100, 125, 0), box(200, -100, 300, 0)]
    kinds, dates = ["stand_replacing", "stand_replacing", None], ["2018-07-01"] * 3
    write_polygons(tmp_path / "fires.gpkg", fires, type=kinds, date=dates)
    years = {2018: ([1] * 3, [200] * 3, [0] * 3), 2019: ([0] * 3, [0] * 3, [0] * 3)}
    output = run(scene(tmp_path, years, {"burned": {"path": "fires.gpkg", "field": "type"}}))
    logs = total(output, 2019)[0]
    assert logs[1] == pytest.approx(logs[0] / 4, 1e-4)
    assert logs[2] == pytest.approx(logs[0] * 0.355, 0.02)  # Its crown fires burn a little more.


def test_a_map_that_shows_the_burn_late(tmp_path, capsys):
    years = {2018: ([1, 1], [200, 200], [2, 2]), 2019: ([1, 1], [200, 150], [0, 0])}
    output = run(scene(tmp_path, years | {2020: ([0, 0], [0, 0], [0, 0])}))
    assert "still show trees on 2 of the 2 ha" in capsys.readouterr().err
    assert total(output, 2019)[0, 0] == total(output, 2018)[0, 0]
    assert total(output, 2020)[0, 0] == pytest.approx(total(output, 2020)[0, 1], 1e-5)
    assert total(output, 2020)[0, 0] > 80


def test_maps_made_after_the_fires_show_their_dead_wood(tmp_path):
    years = {2018: ([1], [200], [0]), 2019: ([0], [0], [2])}
    settings = {"emissions": {"fuel_year": "previous"}, "parameters": without_decay(tmp_path)}
    output = run(scene(tmp_path, years, **settings))
    row = read_row(output / "emissions.csv", year=2019, species="all", fire_type="all")
    kept = total(output, 2018, WOOD)[0, 0] - float(row["snags_t"]) - float(row["logs_t"])
    assert total(output, 2019)[0, 0] == pytest.approx(kept, 1e-4)


def test_a_map_of_loss_years_and_the_fire_that_it_dates_count_once(tmp_path):
    years = {2018: ([1] * 3, [200] * 3, [2] * 3), 2019: ([0] * 3, [0] * 3, [0] * 3)}
    events = {"disturbance_year": np.int16([[0, 2018, 2019]]), "disturbance": {"value": "fire"}}
    output = run(scene(tmp_path, years, events))
    for year in years:
        for name in ("snags", "litter"):
            values = read_layer(output, name, year)[0]
            assert values == pytest.approx([values[0]] * 3, 1e-6)


def test_events_from_inputs(tmp_path):
    inputs = {
        "species": np.uint8([[0, 0, 0, 0, 0, 1]]),
        "disturbance_year": {"path": "loss.tif", "offset": 2000},
        "disturbance": {"path": "kind.tif", "classes": {0: None, 1: "fire", 2: "felling"}},
        "earlier_growing_stock": np.float32([[200, 200, 200, 200, 0, np.nan]]),
    }
    write_raster(tmp_path / "loss.tif", np.uint8([[15, 20, 21, 0, 15, 0]]))
    write_raster(tmp_path / "kind.tif", np.uint8([[1, 2, 1, 0, 1, 0]]))
    config = write_config(tmp_path, inputs, register_tables=True)
    output = run(config)
    dead = (read_layer(output, "snags") + read_layer(output, "logs"))[0]
    assert dead[0] > 60 and dead[1] == pytest.approx(9.5) and np.isnan(dead[2:5]).all()
    assert float(read_row(output / "burned_areas.csv")["felled_ha"]) == pytest.approx(1, 1e-4)
    areas = ("--disturbances", output / "burned_areas.csv")
    assert fuelmap("budget", output / "register.csv", "-o", tmp_path / "budget", *areas) == 0


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"disturbance_year": np.int16([[15, 17]])}, "offset"),
        ({"disturbance_year": np.int16([[-5, 20150]])}, "impossible"),
        ({"disturbance_year": 2010, "disturbance": {"value": "meteor"}}, "'meteor' is none of"),
        ({"disturbance_year": 2010, "earlier_species": {"value": "palm"}}, "'palm'"),
        ({"disturbance": {"value": "fire"}}, "needs `disturbance_year`"),
    ],
)
def test_impossible_events_are_refused(tmp_path, capsys, command, inputs, words):
    assert fuelmap(command, write_config(tmp_path, {"species": np.uint8([[1, 0]])} | inputs)) == 2
    assert words in capsys.readouterr().err


def test_a_burned_stand_that_lacked_an_input_still_leaves_dead_wood(tmp_path):
    years = {2018: ([1] * 3, [200] * 3, [2] * 3), 2019: ([0] * 3, [0] * 3, [0] * 3)}
    output = run(scene(tmp_path, years, {"age": np.float32([[80, 80, np.nan]])}))
    assert np.isnan(read_layer(output, "snags", 2018)[0, 2])
    assert total(output, 2019)[0, 2] == pytest.approx(total(output, 2019)[0, 0], 0.2)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"years_since_disturbance": np.uint8([[0, 0, 15]])}, "goes under `disturbance_year`"),
        ({"disturbance_year": 2015, "earlier_growing_stock": 250}, "almost no dead wood"),
    ],
)
def test_doubtful_events_get_a_warning(tmp_path, capsys, inputs, words):
    run(write_config(tmp_path, {"species": np.uint8([[1, 1, 1]])} | inputs))
    assert words in capsys.readouterr().err
