"""What the report shows of the downscaled soil map."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from fuelmap.core.layers import SOIL_CONFIDENCE, SOIL_SOURCE, SOIL_TYPE, Layer
from fuelmap.fuel.summary import ALL
from fuelmap.io.gis_style import ramp_of, read_class_names
from fuelmap.parameters.table import load_table
from fuelmap.project.output_names import SOIL
from fuelmap.report.finished import FinishedRun, Row
from fuelmap.report.pictures import Frame, Scale, class_codes, class_colours, class_picture
from fuelmap.soil.legend import SOIL_LEGEND

MOST_SOILS = 25


class SoilShare(NamedTuple):
    """A soil's share of the classified forest, on the source map and on the new one."""

    code: int
    colour: str
    before: float
    after: float


class SoilResults:
    """Maps, the model's scores by species, and how the soils' shares changed."""

    def __init__(self, run: FinishedRun, frame: Frame, language: str) -> None:
        def rows(name: str) -> list[Row]:
            return run.rows(f"{SOIL}/{name}.csv")

        def read(layer: Layer) -> np.ndarray:
            return frame.read(run.file(f"{SOIL}/{layer.name}.tif"))

        raster = run.file(f"{SOIL}/{SOIL_TYPE.name}.tif")
        changes = rows("changes")
        soils = {layer: read(layer) for layer in (SOIL_SOURCE, SOIL_TYPE)}
        codes = {int(row[key]) for row in changes for key in ("source_soil", "predicted_soil")}
        colours = class_colours(raster, codes.union(*map(class_codes, soils.values())))
        self.model = run.soil_model
        self.pictures = {layer: class_picture(own, colours) for layer, own in soils.items()}
        self.confidence_scale = Scale(0, 1, ramp_of(SOIL_CONFIDENCE))
        self.confidence = self.confidence_scale.picture(read(SOIL_CONFIDENCE))
        self._names = _translated(read_class_names(raster), language)
        self.shares = _shares(changes, colours)
        self.agreement = {row["species"]: row["agreement"] for row in rows("agreement")}
        self.overall_agreement = self.agreement.get(ALL)
        self.scores: dict[str, dict[str, Row]] = {}
        for row in rows("cross_validation"):
            self.scores.setdefault(row["species"], {})[row["scheme"]] = row
        self.importance: dict[str, dict[str, float]] = {}
        importance = rows("importance")
        self.most_importance = max((row["importance"] for row in importance), default=0)
        for row in importance:
            self.importance.setdefault(row["predictor"], {})[row["species"]] = row["importance"]
        self.curve = rows("sample_curve") if "sample_curve.csv" in run.manifest["soil"] else []

    def name(self, code: int) -> str:
        return self._names.get(code, str(code))

    @property
    def unskilled_species(self) -> list[str]:
        """Those whose model, away from its training pixels, is no better than one soil for all."""
        blocks = {species: own["spatial_block"] for species, own in self.scores.items()}
        return [s for s, row in blocks.items() if row["accuracy"] <= row["commonest_soil_share"]]


def _translated(names: dict[int, str], language: str) -> dict[int, str]:
    """The shipped legend's Russian, for each soil that a user's legend has not renamed."""
    if language != "ru":
        return names
    text = load_table(SOIL_LEGEND, None).text
    russian = {
        f"{soil} {name}": f"{soil} {name_ru}"
        for soil, name, name_ru in zip(text["soil"], text["name"], text["name_ru"], strict=True)
    }
    return {code: russian.get(name, name) for code, name in names.items()}


def _shares(changes: list[Row], colours: dict[int, str]) -> list[SoilShare]:
    before: Counter[int] = Counter()
    after: Counter[int] = Counter()
    for row in changes:
        before[int(row["source_soil"])] += row["pixels"]
        after[int(row["predicted_soil"])] += row["pixels"]
    total = before.total()
    return [
        SoilShare(code, colours[code], before[code] / total, after[code] / total)
        for code, _ in (before + after).most_common()
    ]
