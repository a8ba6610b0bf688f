"""The files that make a layer open well in a GIS: a QGIS style, and the names of classes."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fuelmap.io.files import write_text
from fuelmap.io.tiles import RasterFormat, Statistics

# ColorBrewer's YlOrBr (Brewer, Harrower and Penn State), which suits colour-blind readers.
RAMP = ("#ffffd4", "#fed98e", "#fe9929", "#d95f0e", "#993404")


def colour_range(statistics: Statistics | None) -> tuple[float, float]:
    """The values at the ramp's ends; a few extreme pixels must not wash out the rest."""
    if statistics is None:
        return 0.0, 1.0
    high = min(statistics.high, statistics.mean + 3 * statistics.sd)
    return statistics.low, high if high > statistics.low else statistics.low + 1.0


def write_gis_style(raster: Path, stored: RasterFormat, statistics: Statistics | None) -> list[str]:
    """Write the files beside a raster, and return their names."""
    documents = {raster.with_suffix(".qml"): _qgis_style(stored, statistics)}
    if stored.legend:
        documents[raster.with_name(f"{raster.name}.aux.xml")] = _class_names(stored)
    for path, document in documents.items():
        indent(document)
        write_text(path, tostring(document, encoding="unicode") + "\n")
    return [path.name for path in documents]


def _qgis_style(stored: RasterFormat, statistics: Statistics | None) -> Element:
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", band="1", opacity="1")
    if stored.legend:
        renderer.set("type", "paletted")
        palette = SubElement(renderer, "colorPalette")
        for code, (name, colour) in sorted(stored.legend.items()):
            SubElement(
                palette, "paletteEntry", value=str(code), color=colour, alpha="255", label=name
            )
        return root
    low, high = colour_range(statistics)
    renderer.set("type", "singlebandpseudocolor")
    renderer.attrib |= {"classificationMin": f"{low:.6g}", "classificationMax": f"{high:.6g}"}
    shader = SubElement(renderer, "rastershader")
    ramp = SubElement(shader, "colorrampshader", colorRampType="INTERPOLATED", clip="0")
    for step, colour in enumerate(RAMP):
        value = low + (high - low) * step / (len(RAMP) - 1)
        label = f"{value:.3g} {stored.layer.unit}"
        SubElement(ramp, "item", value=f"{value:.6g}", color=colour, alpha="255", label=label)
    return root


def _class_names(stored: RasterFormat) -> Element:
    """A TIFF has no place for them, so GDAL and ArcGIS look in this sidecar."""
    root = Element("PAMDataset")
    names = SubElement(SubElement(root, "PAMRasterBand", band="1"), "CategoryNames")
    for code in range(max(stored.legend) + 1):
        SubElement(names, "Category").text = stored.legend[code][0] if code in stored.legend else ""
    return root
