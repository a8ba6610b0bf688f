"""Forest-floor consumption on burned plots, and Pallas beside the Russian measurements."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import yaml
from numpy.typing import NDArray

import fuelmap
from fuelmap.calibration.scores import r_squared
from fuelmap.core.arrays import Floats
from tables.forest_floor import CREDIT, SHALLOW_T_HA, Plots, fit_curve, read_plots
from validation.markdown import Rows, table

# From the plots to fit to and the plots to predict, the t/ha that the latter lose.
Model = Callable[[Plots, Plots], Floats]

PALLAS = Path(__file__).resolve().parents[2] / "configs" / "pallas.yaml"
FIRE_TYPES = ("surface", "stand_replacing", "crown")
SURFACE_FUELS = ("understory", "ground_cover", "logs", "litter")


def _best_share(known: Plots, held: Plots) -> Floats:
    fitted = known.take(known.is_wildfire & (known.load <= SHALLOW_T_HA))
    return held.load * (fitted.load @ fitted.consumed) / (fitted.load @ fitted.load)


def _thompson(known: Plots, held: Plots) -> Floats:
    """FireDMs' equation, which was itself fitted to some of these plots."""
    bui = np.nan_to_num(held.bui, nan=np.nanmedian(known.bui))
    logit = 3.91 * (1 - np.exp(-0.008 * bui)) - 0.53 * np.log(held.load / 2)
    return held.load / (1 + np.exp(-logit))


def curve(known: Plots, held: Plots) -> Floats:
    return fit_curve(known).consumed(held.load)


MODELS: dict[str, Model] = {
    "**The curve (shipped)**": curve,
    "**The curve with BUI (shipped)**": lambda known, held: fit_curve(known).consumed(
        held.load, held.bui
    ),
    "0.40 of the load, as in surface fires": lambda _, held: 0.40 * held.load,
    "The best single share up to 100 t/ha": _best_share,
    "The wildfires' mean consumption": lambda known, held: np.full(
        held.load.size, known.consumed[known.is_wildfire].mean()
    ),
    "Thompson et al. (partly fitted to these plots)": _thompson,
}


def held_out(plots: Plots, model: Model, groups: NDArray[np.str_]) -> Floats:
    """Each group of plots as the model predicts it from all the others."""
    predicted = np.empty(plots.load.size)
    for group in np.unique(groups):
        own = groups == group
        predicted[own] = model(plots.take(~own), plots.take(own))
    return predicted


def skill(measured: Floats, predicted: Floats) -> tuple[float, float]:
    """R², and the bias as a share of the measured mean."""
    return r_squared(measured, predicted), float(predicted.sum() / measured.sum() - 1)


def scores(plots: Plots, groups: NDArray[np.str_], names: Sequence[str]) -> Rows:
    shallow = plots.load <= SHALLOW_T_HA
    subsets = {
        "Up to 100 t/ha": shallow,
        "Of those, wildfires": shallow & plots.is_wildfire,
        "Of those, experimental burns": shallow & ~plots.is_wildfire,
        "All loads": plots.load > 0,
    }
    yield ("R², bias", *(f"{name} ({own.sum()} plots)" for name, own in subsets.items()))
    for name in names:
        predicted = held_out(plots, MODELS[name], groups)
        found = (skill(plots.consumed[own], predicted[own]) for own in subsets.values())
        yield (name, *(f"{r2:.2f}, {100 * bias:+.0f} %".replace("-", "−") for r2, bias in found))


def burn_pallas(sources: Path, fire_type: str) -> dict[str, float]:
    """The whole catchment under one type of fire, by the quantities of russian_reference.csv."""
    text = PALLAS.read_text(encoding="utf-8")
    config = yaml.safe_load(text.replace("../../shared", sources.resolve().as_posix()))
    config["inputs"]["burned"] = {"value": fire_type}
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        settings = config | {"output": "out", "report": False}
        path.write_text(yaml.safe_dump(settings), encoding="utf-8")
        output = fuelmap.run(path)
        whole = pd.read_csv(output / "emissions.csv").iloc[0]
        summary = pd.read_csv(output / "summary.csv").query("district == 'all' == species")
    hectares = whole.burned_ha - whole.no_load_ha
    ground = summary.set_index("layer")["mean"][list(SURFACE_FUELS)].sum()
    ground_consumed = sum(whole[f"{fuel}_t"] for fuel in SURFACE_FUELS) / hectares
    return {
        "carbon released": whole.carbon_t / hectares,
        "fuel consumed": whole.consumed_t / hectares,
        "share consumed": ground_consumed / ground,
        "down wood consumed": whole.logs_t / hectares,
        "ground fuel": ground,
    }


def beside_russia(sources: Path) -> Rows:
    pallas = [burn_pallas(sources, fire_type) for fire_type in FIRE_TYPES]
    reference = pd.read_csv(sources / "data/fire/russian_reference.csv", encoding="utf-8")
    reference = reference[~reference.fire.str.startswith("after")]
    yield ("", "Pallas: surface", "Stand-replacing", "Crown", "Measured in Central Siberia")
    for quantity in pallas[0]:
        rows = list(reference[reference.quantity == quantity].itertuples())
        measured = (
            "–".join(dict.fromkeys([f"{row.low:g}", f"{row.high:g}"]))
            + f" ({row.forest.partition(',')[0]}; {row.fire})"
            for row in rows
        )
        digits = 2 if rows[0].unit == "fraction" else 1
        ours = (f"{own[quantity]:.{digits}f}" for own in pallas)
        yield (f"{quantity.capitalize()}, {rows[0].unit}", *ours, "; ".join(measured))


def section(sources: Path) -> str:
    plots = read_plots(sources)
    curves = list(MODELS)[:2]
    return f"""## Consumption in fires

**The plots are North American**: {plots.load.size} from Canada and Alaska, in \
{len(set(plots.fire))} fires or experimental sites, measured by
{CREDIT}.
No Russian plot tests the [curve](emissions.md#how-much-burns). It is fitted to the \
{plots.is_wildfire.sum()} wildfire plots, and
each fire or site is predicted by a fit without it. Scores are of the forest floor consumed, in dry
t/ha; the bias is of the mean.

{table(scores(plots, plots.fire, list(MODELS)))}

With each of the {len(set(plots.study))} studies held out instead:

{table(scores(plots, plots.study, curves))}

- Up to 100 t/ha, a single share does about as well as the curve, which earns its place by
  levelling off in deeper layers. The Buildup Index adds almost nothing.
- The experimental burns had thin floors, which widens the range and so raises R². The curve
  overstates them, and 0.40 suits them: it probably overstates Russian surface fires too.
- Walker's load is what remained plus what burned, which flatters every model. The curve's form
  and weights were chosen, from three and two, on these same scores.

No fire was measured at Pallas. Burning all of it shows only whether the figures are of the size
measured in Russian surface fires, which are taken from abstracts:

{table(beside_russia(sources))}

Ground fuel is taken as understory, ground cover, logs and litter, and the share is of that. Pallas
loses far less down wood than those forests did: it has few logs, and their share is Canadian. The
measurements are from McRae et al. 2006, doi 10.1007/s11676-019-01038-0, and "Transformation of the
ground cover after surface fires and estimation of pyrogenic carbon emissions in the
dark-coniferous forests of Central Siberia". All of Russia's fires in 2021 were put at 7.1 t C/ha
(Ershov and Sochilova 2022).
"""
