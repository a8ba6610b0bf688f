"""Profiles worked by hand. All are synthetic."""

import math
import random

import pytest

from fuelmap.core.errors import InputError
from fuelmap.soil.carbon.units import SoilUnits

HEADER = "profile,soil,top,bottom,horizon,carbon,humus,loss_on_ignition,density,stoniness,method"
SOUND = "sound,117,0,40,A,3,,,1,,"


@pytest.fixture
def units_of(tmp_path):
    def read(*rows, header=HEADER, encoding="utf-8"):
        path = tmp_path / "profiles.csv"
        path.write_text("\n".join([header, *rows]), encoding=encoding)
        return SoilUnits(profiles=path)

    return read


def test_hand_worked_profile(units_of):
    unit = units_of(
        "1,36,0,4,O,,,80,0.1,,",  # 80 * 0.379 * 0.1 * 4
        "1,36,4,12,T,,,60,0.2,,",  # 60 * 0.5 * 0.2 * 8
        "1,36,12,20,A1,2,,,1.2,10,",  # 2 * 1.28 * 1.2 * 8 * 0.9 = 22.1184
        "1,36,20,50,B,0.5,,,1.5,,dry_combustion",  # 0.5 * 1.5 * 10
    ).unit("36")
    assert unit[:4] == pytest.approx((22.1184 + 7.5, 12.128, 0, 48))
    assert (unit.profiles, unit.fallback) == (1, "")


def test_depths_from_the_mineral_surface_give_the_same_stock(units_of):
    units = units_of(
        *("a,38,0,5,A0,,,80,0.1,,", "a,38,5,45,A1,2,,,1,,"),
        *("b,39,-5,0,A0,,,80,0.1,,", "b,39,0,40,A1,2,,,1,,"),
    )
    assert units.unit("38").mineral == pytest.approx(2 * 1.28 * 25)
    assert units.unit("39")[:4] == pytest.approx(units.unit("38")[:4])


def test_missing_density_comes_from_the_function(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/soil_density.csv").write_text(
        "density_function,a1,a2,a3,a4,a5\nsteppe,1,3,10,2,3.104"
    )
    (tmp_path / "p.csv").write_text("profile,soil,top,bottom,humus\n1,117,0,40,6.896")
    unit = SoilUnits(tmp_path / "tables", tmp_path / "p.csv").unit("117")
    # 1 - 3 / (20 + 10) + 2 / 10 = 1.1 g/cm3, and 6.896 % of humus is 4 % of carbon.
    assert unit.mineral == pytest.approx(4 * 1.28 * 1.1 * 30)


def test_organic_horizon_never_takes_the_mineral_function(units_of):
    unit = units_of("1,36,0,10,,,20,,,,", "1,36,10,30,,1,,,1,,").unit("36")
    assert unit.peaty_horizons == pytest.approx(0.13 * 0.8 * 0.5 * 10 * 100)


def test_litter_beyond_ten_cm_is_peaty(units_of):
    unit = units_of("1,36,0,14,Ао,,,80,0.1,,", "1,36,14,30,,1,,,1,,").unit("36")
    assert (unit.litter, unit.peaty_horizons) == pytest.approx((30.32, 16))


def test_samples_divide_their_horizon_and_repeats_count_once(units_of):
    header = "CARD_ID,SOIL_ID,HORTOP,HORBOT,SMPTOP,SMPBOT,CORG,DVOL,TEXTSTNS"
    rows = ("1,117,0,40,0,10,4,1,0", "1,117,0,40,20,30,2,1,2", "1,117,0,40,0,10,4,1,0")
    unit = units_of(*rows, header=header).unit("117")
    assert unit.mineral == pytest.approx(1.28 * (4 * 15 + 2 * 15 * 0.9))


def test_short_gap_is_filled_and_reported(units_of, caplog):
    unit = units_of("1,117,0,10,,4,,,1,,", "1,117,20,30,,1,,,1,,").unit("117")
    assert unit.mineral == pytest.approx(1.28 * (40 + 20 + 10))
    assert "filled in for profile 1" in caplog.text


def test_rock_ends_a_profile(units_of):
    assert units_of("1,83,0,12,A,4,,,1,,", "1,83,12,,R,,,,,,").unit("83").mineral == 4 * 1.28 * 12


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (["x,117,0,20,,3,,,1,,", "x,117,15,40,,2,,,1,,"], "overlap"),
        (["x,117,0,40,,3,,,1,,", "x,117,0,40,,2,,,1,,"], "overlap"),
        (["x,117,20,0,,3,,,1,,", "x,117,20,40,,2,,,1,,"], "inverted"),
        (["x,117,0,20,,3,,,1,,", "x,117,40,20,,2,,,1,,"], "inverted"),
        (["x,117,0,40,,-3,,,1,,"], "carbon is -3"),
        (["x,117,0,40,,3,,,1200,,"], "density is 1200"),
        (["x,117,0,40,,3,,,1,120,"], "stoniness is 120"),
        (["x,117,0,40,,much,,,1,,"], "not a number"),
        (["x,117,0,40,,5,3,,1,,"], "more than humus"),
        (["x,117,0,40,,3,,,1,,guess"], "method 'guess'"),
        (["x,117,0,40,T,,,90,1.2,,"], "impossible"),
        (["x,117,0,20,,3,,,1,,"], "20 to 30 cm"),
        (["x,117,0,20,,3,,,1,,", "x,118,20,40,,3,,,1,,"], "two soils"),
        (["x,own,0,40,,3,,,,,"], "no density"),
    ],
)
def test_faulty_profile_is_named_and_left_out(units_of, caplog, rows, reason):
    unit = units_of(SOUND, *rows).unit("117")
    assert (unit.profiles, unit.mineral) == (1, pytest.approx(3 * 1.28 * 30))
    assert "profile x is left out" in caplog.text
    assert reason in caplog.text


def test_fault_below_30_cm_costs_only_its_row(units_of, caplog):
    assert units_of(SOUND, "sound,117,90,50,C,1,,,1,,").unit("117").profiles == 1
    assert "row 3" in caplog.text


def test_nothing_usable_and_other_units_are_refused(units_of):
    with pytest.raises(InputError, match="no profile can be used"):
        units_of("1,117,0,0.4,A,3,,,1,,")
    with pytest.raises(InputError, match="another unit"):
        units_of("1,117,0,40,30", header="profile,soil,top,bottom,carbon (g/kg)")


def test_russian_spreadsheet(units_of):
    header = "Разрез;Почва;Верх, см;Низ, см;Горизонт;Гумус, %;Плотность"
    units = units_of("1;117;0;40;А;3,448;1,1", header=header, encoding="cp1251")
    assert units.unit("117").mineral == pytest.approx(2 * 1.28 * 1.1 * 30)


def test_error_and_fallbacks(units_of):
    units = units_of(*(f"{c},117,0,30,,{c},,,1,,dry" for c in (1, 2, 3, 4, 5)))
    own, same_group, other = (units.unit(code) for code in ("117", "118", "56"))
    # 30, 60 ... 150 t/ha: the mean is 90, and its standard error 30 * sqrt(2.5 / 5).
    assert (own.mineral, own.relative_error) == pytest.approx((90, 30 * math.sqrt(0.5) / 90))
    assert (same_group.mineral, same_group.profiles) == (90, 0)
    assert same_group.fallback == "group chernozem"
    assert same_group.relative_error > own.relative_error
    assert other.mineral == SoilUnits().unit("56").mineral
    assert other.fallback


def test_one_profile_does_not_claim_certainty(units_of):
    assert units_of("1,117,0,30,,3,,,1,,dry").unit("117").relative_error > 0.3


def test_stock_ignores_row_order_and_where_horizons_are_split(units_of):
    rng = random.Random(0)
    rows = []
    for soil in range(116, 131):
        edges = [0, *sorted(rng.sample(range(1, 50), 4)), 50]
        rows += [f"{soil},{soil},{edges[i]},{edges[i + 1]},,2,,,1.1,20," for i in range(5)]
    rng.shuffle(rows)
    units = units_of(*rows)
    for soil in range(116, 131):
        assert units.unit(str(soil)).mineral == pytest.approx(2 * 1.28 * 1.1 * 30 * 0.8)


def test_two_profiles_that_agree_do_not_claim_certainty(units_of):
    units = units_of("1,117,0,30,,3,,,1,,dry", "2,117,0,30,,3.01,,,1,,dry")
    assert units.unit("117").relative_error > 0.2
