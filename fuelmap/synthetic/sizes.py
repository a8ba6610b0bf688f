"""The three sizes of landscape: where each lies and how much it holds."""

from dataclasses import dataclass

from affine import Affine

PIXEL_M = 230
PIXEL_KM = PIXEL_M / 1000
STANDARD_PARALLELS = (50, 70)


@dataclass(frozen=True)
class Size:
    """A grid centred on the origin of its Albers projection, and the land laid out on it."""

    width: int
    height: int
    centre: tuple[float, float]  # longitude, latitude
    land: tuple[float, float, float, float]  # roughly: west, south, east, north, in degrees
    years: tuple[int, ...]
    districts: int
    forest_bias: float  # raises or lowers the forest cover everywhere
    polygon_step: int  # pixels between the points that polygons are traced from
    soil_blur_km: float  # detail finer than this is lost from the coarse soil map
    nearby_km: int
    climate_squeeze: float = 1.0  # degrees of climate per degree of latitude
    fires_per_year: int = 0
    continental: bool = False  # with Siberia's regions, mountains and species

    @property
    def has_fellings(self) -> bool:
        """Fellings show between two years."""
        return len(self.years) > 1

    @property
    def crs(self) -> str:
        south, north = STANDARD_PARALLELS
        return (
            f"+proj=aea +lat_1={south} +lat_2={north} +lon_0={self.centre[0]} "
            f"+lat_0={self.centre[1]} +datum=WGS84 +units=m +no_defs"
        )

    @property
    def transform(self) -> Affine:
        left, top = -self.width * PIXEL_M / 2, self.height * PIXEL_M / 2
        return Affine(PIXEL_M, 0, left, 0, -PIXEL_M, top)


SIZES = {
    "demo": Size(
        width=700,
        height=600,
        centre=(41, 57.3),
        land=(20, 45, 60, 70),
        years=(2018, 2019),
        districts=6,
        forest_bias=-0.5,
        polygon_step=3,
        soil_blur_km=3,
        nearby_km=15,
        climate_squeeze=5.5,  # so that 140 km hold two zones and both spruce and oak
        fires_per_year=5,
    ),
    "district": Size(
        width=4608,
        height=4352,
        centre=(39, 55.5),
        land=(32.3, 51.3, 45.7, 59.7),
        years=(2019,),
        districts=18,
        forest_bias=-0.2,
        polygon_step=8,
        soil_blur_km=4.5,
        nearby_km=50,
        climate_squeeze=1.2,
    ),
    "country": Size(
        width=35_000,
        height=20_000,
        centre=(100, 62),
        land=(30, 50, 170, 72),
        years=(2019,),
        districts=80,
        forest_bias=-0.2,
        polygon_step=25,
        soil_blur_km=9,
        nearby_km=50,
        continental=True,
    ),
}
