"""The shipped tables beside published figures, as rows for docs/validation.md."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS, age_group_limits
from fuelmap.calibration.cross_validation import FOLDS, assign_folds
from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.calibration.plots import Mask, Plots, as_stands, with_derived_inputs
from fuelmap.calibration.scores import bias_percent, median_error_percent, r_squared
from fuelmap.calibration.uncertainty import Errors
from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.classes import Classes
from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.core.names import SPECIES, site_code_of_class
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.regression import Floats
from fuelmap.fuel.stands import build_stands
from fuelmap.io.tables import Table, read_table
from tables.litter_tables import LitterMeans, read_profiles

Rows = Iterator[Sequence[object]]

# The 24 soils of Ershov 2024 in the national legend, matched by name (model-labelled).
CFD_SOILS = (
    *(25, 36, 38, 39, 42, 43, 47, 48, 50, 52, 54, 56, 62, 84),
    *(103, 104, 115, 118, 119, 164, 166, 170, 178, 187),
)
DEAD_WOOD_CARBON_FRACTION = 0.5  # An assumption, for this comparison alone.


class PublishedChecks:
    """What the engine gives, with the shipped tables, on the plots that have every input."""

    def __init__(self, sources: Path, recorded: Plots, model: FuelModel) -> None:
        self.sources, self.recorded, self.model = sources, recorded, model
        known = np.isfinite(recorded.age + recorded.site_code + recorded.stocking)
        self.plots = recorded[known & (recorded.growing_stock > 0)]
        self.loads = Loads(model, as_stands(self.plots, model))

    def tables(self) -> dict[str, Rows]:
        """Each table by its name on the page; the first row is the header."""
        return {
            "national-crown": self.national_crown(),
            "carbon": self.carbon(),
            "carbon-by-species": self.carbon_by_species(),
            "dead-wood": self.dead_wood(),
            "litter-plots": self.litter_on_plots(),
            "litter-cfd": self.litter_in_cfd(),
            "litter-national": self.national_litter(),
            "site": self.site(),
        }

    def national_crown(self) -> Rows:
        columns = ("species", "foliage_t_ha", "branches_t_ha")
        table = self._reference("ershov2023_table1_crown_by_species", *columns)
        yield "Species", "Foliage: ours", "Ershov 2023", "Branches: ours", "Ershov 2023"
        for species, foliage, branches in zip(*map(table.text, columns), strict=True):
            ours = [self.loads[name][self._of(species)].mean() for name in ("foliage", "branches")]
            yield species, f"{ours[0]:.1f}", foliage, f"{ours[1]:.1f}", branches

    def carbon(self) -> Rows:
        plots, measured = self.plots, self.plots.loads
        weighed = np.isfinite(sum(measured[name] for name in TREE_FRACTIONS))
        share = self.loads["tree_carbon"] / sum(self.loads[name] for name in TREE_FRACTIONS)

        def cells(loads: dict[str, Floats], weight: Floats | Mask) -> list[str]:
            total = np.nan_to_num(sum(loads[name] for name in TREE_FRACTIONS)) * weight
            roots = np.nansum(loads["roots"] * weight)
            carbon = np.sum(total * share) / np.sum(plots.growing_stock * weight)
            return [f"{carbon:.3f}", f"{roots / (total.sum() - roots):.3f}"]

        ours = {name: self.loads[name] for name in TREE_FRACTIONS}
        national = self._national_weights()
        yield "", "t C/m³", "Roots / above ground"
        yield f"Ours, {len(plots):,} plots", *cells(ours, np.ones(len(plots)))
        yield "Ours, species weighted by their area in Russia", *cells(ours, national)
        poor = plots.site_code >= 9
        yield f"Ours, the {poor.sum()} plots of site class IV or poorer", *cells(ours, poor)
        yield f"Ours, the {weighed.sum()} plots weighed whole", *cells(ours, weighed)
        yield "Measured on those plots", *cells(measured, weighed)
        yield "Filipchuk 2024, all Russia", 0.415, 0.258

    def carbon_by_species(self) -> Rows:
        columns = ("species", "age_group", "tC_per_m3")
        table = self._reference("zamolodchikov2013_table2_phytomass", *columns)
        species, group = (np.array(table.text(name)) for name in columns[:2])
        published = table.numbers("tC_per_m3")
        yield "Species", "Plots", "Young: ours", "Table 2", "Older: ours", "Table 2", "Root ratio"
        for name in (name for name in SPECIES if self._of(name).any()):
            own = self._of(name)
            mass = {part: self.loads[part][own].sum() for part in TREE_FRACTIONS}
            young = self.plots.age <= age_group_limits(name, "", "", None)[1]
            yield (
                name,
                own.sum(),
                f"{self._per_volume(self.loads['tree_carbon'], own & young):.3f}",
                _span(published[(species == name) & (group == "young")], 3),
                f"{self._per_volume(self.loads['tree_carbon'], own & ~young):.3f}",
                _span(published[(species == name) & (group != "young")], 3),
                f"{mass['roots'] / (sum(mass.values()) - mass['roots']):.2f}",
            )

    def dead_wood(self) -> Rows:
        plots, everywhere = self.plots, np.ones(len(self.plots), np.bool_)
        snags, logs = self.loads["snags"], self.loads["logs"]
        table = self._reference("zamolodchikov2013_table3_dead_wood", "age_group", "tC_per_m3")
        published = table.numbers("tC_per_m3")
        grown = published[np.isin(table.text("age_group"), AGE_GROUPS[2:])]
        carbon = self._per_volume(snags + logs, everywhere) * DEAD_WOOD_CARBON_FRACTION
        yield "", "Ours", "Elsewhere"
        for label, loads, fraction in (("`snags` layer", snags, "snags"), ("`logs`", logs, "logs")):
            measured = self.recorded.loads[fraction]
            known = np.isfinite(measured + self.recorded.growing_stock)
            volumes, publication = self.recorded.growing_stock, self.recorded.publication
            ratio = measured[known].sum() / volumes[known].sum()
            others = (known & (publication != name) for name in set(publication[known]))
            least = min(measured[rest].sum() / volumes[rest].sum() for rest in others)
            yield (
                f"{label}, t/m³",
                f"{self._per_volume(loads, everywhere):.3f}",
                f"{ratio:.3f} of {fraction} on {known.sum()} plots; "
                f"{least:.3f} at least, with any one publication left out",
            )
        yield (
            "Both, t C/m³",
            f"{carbon:.3f}",
            f"{_span(published, 2)} in Zamolodchikov 2013, Table 3 "
            f"(median {np.median(grown):.3f} from middle age on)",
        )
        west = plots.region == "european_ural"
        for label, chosen, span in (("west", west, "4.0–5.8"), ("east", ~west, "11.0–14.4")):
            ours = (snags + logs)[chosen].mean()
            volume = f"at {plots.growing_stock[chosen].mean():.0f} m³/ha"
            yield f"Both, t/ha, {label}", f"{ours:.1f} {volume}", f"{span} in Krankina et al. 2002"
        share = (snags + logs).sum() / self.loads["total_fuel"].sum()
        yield "Both, share of `total_fuel`", f"{100 * share:.0f} %", ""

    def litter_on_plots(self) -> Rows:
        errors = LitterMeans(self.sources).errors(self.recorded)
        fold, inside = assign_folds(self.recorded.publication), np.full(len(self.recorded), np.nan)
        for held in (fold == number for number in range(FOLDS)):
            elsewhere = Errors(
                errors.plots, np.where(held, np.nan, errors.observed), errors.predicted
            )
            inside[held] = errors.covered(elsewhere, held)[held]
        yield (
            "Species",
            "Plots",
            "Measured",
            "Table of means",
            "R²",
            "Bias",
            "Median error",
            "Coverage",
        )
        for name in ("all", *SPECIES):
            own = errors.known & ((self.recorded.species == name) | (name == "all"))
            if own.any():
                pair = errors.observed[own], errors.predicted[own]
                yield (
                    *(name, own.sum()),
                    *(f"{loads.mean() * LITTER_CARBON_FRACTION:.1f}" for loads in pair),
                    *(f"{r_squared(*pair):.2f}", f"{bias_percent(*pair):+.0f} %"),
                    *(f"{median_error_percent(*pair):.0f} %", f"{100 * inside[own].mean():.0f} %"),
                )

    def litter_in_cfd(self) -> Rows:
        columns = ("species", "map", "min_tC_ha", "max_tC_ha", "mean_tC_ha")
        rows = list(
            zip(*map(self._reference("ershov2024_litter_cfd", *columns).text, columns), strict=True)
        )
        published = {(name, grid): f"{mean} ({low}–{high})" for name, grid, low, high, mean in rows}
        yield (
            "Species",
            "Ours, 24 soils",
            "Ours, sod-podzolic",
            "Ours, no soil",
            "230 m map",
            "1 km map",
        )
        for species in dict.fromkeys(row[0] for row in rows):
            place = (species, "south", "european_ural")
            carbon = [self._litter(*place, soil) for soil in CFD_SOILS]
            yield (
                species,
                f"{np.mean(carbon):.1f} ({_span(np.array(carbon), 1)})",
                *(f"{self._litter(*place, soil):.1f}" for soil in (42, "")),
                *(published[species, grid] for grid in ("230m", "1km")),
            )

    def national_litter(self) -> Rows:
        areas, profiles = self._national_areas(), read_profiles(self.sources)
        by_soil = [
            np.mean([self._litter(name, p.zone, p.region, p.soil) for p in profiles])
            for name in areas
        ]
        by_species = [self._litter(name, "", "", "") for name in areas]
        yield "", "t C/ha"
        for label, carbon in (
            (f"Ours, on the soils and at the places of {len(profiles)} profiles", by_soil),
            ("Ours, with no soil, zone or region", by_species),
        ):
            yield label, f"{np.average(carbon, weights=list(areas.values())):.1f}"
        yield "Schepaschenko et al. 2013", 9

    def site(self) -> Rows:
        columns = ("age", "site_class", "h_min_m", "h_max_m")
        table = self._reference("orlov_site_class_heights", *columns)
        code = np.array([site_code_of_class(text) for text in table.text("site_class")], float)
        height = (table.numbers("h_min_m") + table.numbers("h_max_m")) / 2
        pine = {"species": Classes.constant("pine", len(table))}
        orlov = build_stands(self.model, pine, {"age": table.numbers("age"), "height": height})
        plots = self.recorded
        derived = with_derived_inputs(plots.without("site_code", "stocking"), self.model)
        yield "Derived less recorded", "Cases", "Mean", "Median size", "Within"
        for label, difference, tolerance in (
            ("Site code, on Orlov's scale", orlov.site_code - code, 0.5),
            ("Site code, on the plots", derived.site_code - plots.site_code, 1),
            ("Stocking, on the plots", derived.stocking - plots.stocking, 0.2),
        ):
            known = difference[np.isfinite(difference)]
            within = f"{tolerance}: {100 * np.mean(np.abs(known) <= tolerance):.0f} %"
            yield label, known.size, f"{known.mean():+.2f}", f"{np.median(abs(known)):.2f}", within

    def _litter(self, species: str, zone: str, region: str, soil: object) -> float:
        row = self.model.row("litter", (species, zone, region, str(soil), ""))
        return row.factor * LITTER_CARBON_FRACTION

    def _national_areas(self) -> dict[str, float]:
        table = self._reference("ershov2023_table1_crown_by_species", "species", "area_Mha")
        return dict(zip(table.text("species"), table.numbers("area_Mha"), strict=True))

    def _national_weights(self) -> Floats:
        areas = self._national_areas()
        weights = [self._of(name) * areas[name] / self._of(name).sum() for name in MAIN_SPECIES]
        return np.sum(weights, axis=0)

    def _of(self, species: str) -> Mask:
        return self.plots.species == species

    def _per_volume(self, loads: Floats, chosen: Mask) -> float:
        return float(loads[chosen].sum() / self.plots.growing_stock[chosen].sum())

    def _reference(self, name: str, *columns: str) -> Table:
        return read_table(self.sources / "reference" / f"{name}.csv", columns, columns)


def _span(values: Floats, digits: int) -> str:
    low, high = (f"{value:.{digits}f}" for value in (values.min(), values.max()))
    return low if low == high else f"{low}–{high}"
