"""Draw docs/maps.png from a finished run of the synthetic sample.

fuelmap run configs/cfd.yaml
python workflows/readme_picture.py out/cfd
"""

import io
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from fuelmap.core.layers import FIRE_LAYERS, LAYERS, Layer
from fuelmap.io.files import replacing
from fuelmap.io.gis_style import ZERO_COLOUR, ramp_of
from fuelmap.report.finished import FinishedRun
from fuelmap.report.pictures import Frame, Scale

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "maps.png"
SHOWN = ("total_fuel", "foliage", "logs", "litter_carbon", "emitted_carbon")
INK, FAINT, LAND = "#1d2520", "#5b665f", "#f3f4f0"


def draw_layer(axes: Axes, run: FinishedRun, frame: Frame, layer: Layer) -> None:
    listed = run.years[max(run.years)]["layers"][layer.name]
    values = frame.read(run.file(listed["file"]))
    if layer in FIRE_LAYERS:
        axes.imshow(np.where(values == 0, 0, np.nan), cmap=ListedColormap([ZERO_COLOUR]))
        values[values == 0] = np.nan
    limits = listed["statistics"]["min"], listed["statistics"]["max"]
    scale = Scale.spanning(values[~np.isnan(values)], ramp_of(layer), limits)
    colours = LinearSegmentedColormap.from_list(layer.name, scale.ramp, 24)
    image = axes.imshow(values, colours, vmin=scale.low, vmax=scale.high, interpolation="nearest")
    axes.set(xticks=[], yticks=[], facecolor=LAND)
    axes.spines[:].set_visible(False)
    axes.set_title(f"{layer.meaning}, {layer.unit}", loc="left", color=INK, size=11, pad=5)
    height = 0.012 / axes.get_position().height
    bar = axes.figure.colorbar(
        image, cax=axes.inset_axes((0, -2 * height, 1, 1.3 * height)), orientation="horizontal"
    )
    signs = "≤ " * scale.is_open_below, "", "≥ " * scale.is_open_above
    bar.set_ticks(
        scale.ticks, labels=[f"{s}{t:g}" for s, t in zip(signs, scale.ticks, strict=True)]
    )
    bar.outline.set_visible(False)
    bar.ax.tick_params(length=0, labelsize=9, labelcolor=FAINT)
    for label, side in zip(bar.ax.get_xticklabels(), ("left", "center", "right"), strict=True):
        label.set_horizontalalignment(side)


def draw(run: FinishedRun) -> Figure:
    frame = Frame.of(run.grid, 1e6)
    figure = Figure((14, 7.1), dpi=110)
    panels = figure.subplot_mosaic(
        [[SHOWN[0], *SHOWN[1:3]], [SHOWN[0], *SHOWN[3:]]],
        width_ratios=(2.24, 1, 1),
        gridspec_kw={"left": 0.015, "right": 0.985, "top": 0.875, "bottom": 0.06}
        | {"wspace": 0.05, "hspace": 0.24},
    )
    for name, axes in panels.items():
        draw_layer(axes, run, frame, LAYERS[name])
    extent = f"{frame.width_m / 1000:.0f} × {frame.height_m / 1000:.0f} km"
    title = f"Forest fuel, litter carbon and fire emissions over {extent}"
    figure.text(0.021, 0.95, title, size=15, weight="bold", color=INK)
    if run.manifest["synthetic"]:
        badge = {"boxstyle": "round,pad=0.4", "facecolor": "#ffe9a8", "edgecolor": "none"}
        note = "SYNTHETIC landscape: not a real forest"
        figure.text(0.977, 0.953, note, size=11, color="#5f4400", ha="right", bbox=badge)
    return figure


def main() -> None:
    parser = ArgumentParser(description="Draw docs/maps.png.")
    parser.add_argument("output", type=Path, help="the output folder of configs/cfd.yaml")
    drawn = io.BytesIO()
    draw(FinishedRun(parser.parse_args().output)).savefig(drawn, format="png")
    # A palette keeps the file small; this method keeps the few red pixels of the fires.
    image = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    with replacing(PICTURE) as temporary:
        image.save(temporary, "PNG", optimize=True)


if __name__ == "__main__":
    main()
