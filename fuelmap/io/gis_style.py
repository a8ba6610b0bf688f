"""The files that make a layer open well in a GIS: a QGIS style, and the names of classes."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, parse, tostring

from fuelmap.core.layers import FIRE_LAYERS, LOADS, SOIL_CONFIDENCE, Layer, split_statistic
from fuelmap.io.files import write_text
from fuelmap.io.tiles import RasterFormat, Statistics

# ColorBrewer's ramps (Brewer, Harrower and Penn State), which suit colour-blind readers.
_BROWNS = ("#fff7bc", "#fec44f", "#ec7014", "#993404", "#662506")
_GREENS = ("#f7fcb9", "#addd8e", "#41ab5d", "#006837", "#004529")
_REDS = ("#feb24c", "#fd8d3c", "#e31a1c", "#bd0026", "#800026")
_BLUES = ("#edf8b1", "#7fcdbb", "#1d91c0", "#253494", "#081d58")
ZERO_COLOUR = "#d5d9d2"  # Forest that did not burn.
_DEAD_PARTS = {"snags", "logs", "litter"}
_NOT_XML = dict.fromkeys({*range(32), 0xFFFE, 0xFFFF}, " ")


def ramp_of(layer: Layer) -> tuple[str, ...]:
    """From low to high: green for living plants, brown for dead, red for fire, blue for errors."""
    load, statistic = split_statistic(layer.name)
    if statistic == "sd" or layer == SOIL_CONFIDENCE:
        return _BLUES
    if layer in FIRE_LAYERS:
        return _REDS
    parts = LOADS[load].parts if load in LOADS else ()
    return _GREENS if parts and _DEAD_PARTS.isdisjoint(parts) else _BROWNS


def colour_range(statistics: Statistics | None) -> tuple[float, float]:
    """The values at the ramp's ends; a few extreme pixels must not wash out the rest."""
    if statistics is None:
        return 0.0, 1.0
    _, mean, sd, least, most = statistics
    low, high = max(least, mean - 3 * sd), mean + 3 * sd
    if sd > mean > 0:  # Mostly zeros, as of fires: follow the mean weighted by the values.
        high = max(high, 1.5 * (mean + sd**2 / mean))
    high = min(high, most)
    return (low, high) if high - low > 1e-4 * abs(high) else (min(low, 0.0), max(high, 0.0) or 1.0)


def write_gis_style(raster: Path, stored: RasterFormat, statistics: Statistics | None) -> list[str]:
    """Write the files beside a raster, and return their names."""
    documents = {raster.with_suffix(".qml"): _qgis_style(stored, statistics)}
    if stored.legend:
        documents[_sidecar(raster)] = _class_names(stored)
    for path, document in documents.items():
        indent(document)
        write_text(path, tostring(document, encoding="unicode") + "\n")
    return [path.name for path in documents]


def read_class_names(raster: Path) -> dict[int, str]:
    """The names of a raster's classes by code; none if a GIS has dropped them."""
    try:
        categories = parse(_sidecar(raster)).iter("Category")
    except (OSError, ParseError):
        return {}
    return {code: category.text for code, category in enumerate(categories) if category.text}


def _sidecar(raster: Path) -> Path:
    return raster.with_name(f"{raster.name}.aux.xml")


def _qgis_style(stored: RasterFormat, statistics: Statistics | None) -> Element:
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", band="1", opacity="1")
    if stored.legend:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        for code, (name, colour) in sorted(stored.legend.items()):
            name = name.translate(_NOT_XML)
            SubElement(
                palette, "paletteEntry", value=str(code), color=colour, alpha="255", label=name
            )
        return root
    low, high = colour_range(statistics)
    renderer.set("type", "singlebandpseudocolor")
    renderer.attrib |= {"classificationMin": f"{low:.6g}", "classificationMax": f"{high:.6g}"}
    shader = SubElement(renderer, "rastershader")
    ramp = SubElement(shader, "colorrampshader", colorRampType="INTERPOLATED", clip="0")
    ramp.attrib |= {"minimumValue": f"{low:.6g}", "maximumValue": f"{high:.6g}"}
    colours = ramp_of(stored.layer)
    stops = [(low + (high - low) * i / (len(colours) - 1), c) for i, c in enumerate(colours)]
    if stored.layer in FIRE_LAYERS and low == 0:
        stops[:1] = [(0.0, ZERO_COLOUR), (high * 1e-6, colours[0])]
    for value, colour in stops:
        label = f"{value:.3g} {stored.layer.unit}"
        SubElement(ramp, "item", value=f"{value:.6g}", color=colour, alpha="255", label=label)
    # QGIS draws one bar, which shows this suffix and not the labels.
    legend = {"useContinuousLegend": "1", "orientation": "2", "suffix": f" {stored.layer.unit}"}
    SubElement(ramp, "rampLegendSettings", legend)
    return root


def _class_names(stored: RasterFormat) -> Element:
    """A TIFF has no place for them, so GDAL and ArcGIS look in this sidecar."""
    root = Element("PAMDataset")
    names = SubElement(SubElement(root, "PAMRasterBand", band="1"), "CategoryNames")
    for code in range(max(stored.legend) + 1):
        name = stored.legend[code][0] if code in stored.legend else ""
        SubElement(names, "Category").text = name.translate(_NOT_XML)
    return root
