"""QGIS styles. QGIS applies <name>.qml by itself when it opens <name>.tif from the same folder."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from windatlas.catalog.palettes import PALETTES, colours


def qgis_style(attributes: Mapping[str, Any], limits: tuple[float, float]) -> bytes:
    """For the first band of a layer with these attributes, coloured from one limit to the other."""
    document = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(SubElement(document, "pipe"), "rasterrenderer", band="1", opacity="1", alphaBand="-1")
    if "flag_values" in attributes:
        _add_classes(renderer, attributes, *limits)
    else:
        _add_ramp(renderer, attributes, *limits)
    ElementTree.indent(document)
    return ElementTree.tostring(document, "unicode").encode() + b"\n"


def _add_classes(renderer: Element, attributes: Mapping[str, Any], low: float, high: float) -> None:
    renderer.set("type", "paletted")
    palette = SubElement(renderer, "colorPalette")
    values = np.ravel(attributes["flag_values"])
    meanings = attributes.get("flag_meanings", "").split() or map(str, values)
    shades = colours((values - low) / (high - low), attributes["palette"])
    for value, meaning, shade in zip(values, meanings, shades, strict=True):
        colour, label = f"#{shade.tobytes().hex()}", meaning.replace("_", " ")
        SubElement(palette, "paletteEntry", value=f"{value:g}", color=colour, label=label, alpha="255")


def _add_ramp(renderer: Element, attributes: Mapping[str, Any], low: float, high: float) -> None:
    least, most = f"{low:.9g}", f"{high:.9g}"
    renderer.attrib |= {"type": "singlebandpseudocolor", "classificationMin": least, "classificationMax": most}
    shader = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        classificationMode="1",
        clip="0",
        minimumValue=least,
        maximumValue=most,
    )
    stops = PALETTES[attributes["palette"]]
    _add_source_ramp(shader, stops)
    unit = "" if attributes["units"] == "1" else f" {attributes['units']}"
    for value, colour in zip(np.linspace(low, high, len(stops)), stops, strict=True):
        SubElement(shader, "item", value=f"{value:.9g}", color=colour, label=f"{value:.4g}{unit}", alpha="255")
    SubElement(shader, "rampLegendSettings", useContinuousLegend="1", suffix=unit, orientation="2", direction="0")


def _add_source_ramp(shader: Element, stops: Sequence[str]) -> None:
    """QGIS colours afresh from this when the band or the limits change. Without it, it takes its own default."""
    ramp = SubElement(shader, "colorramp", name="[source]", type="gradient")
    first, *inner, last = (",".join(map(str, [*bytes.fromhex(stop[1:]), 255])) for stop in stops)
    between = ":".join(f"{place / (len(stops) - 1):g};{colour}" for place, colour in enumerate(inner, start=1))
    options = SubElement(ramp, "Option", type="Map")
    for name, value in {"color1": first, "stops": between, "color2": last}.items():
        SubElement(options, "Option", name=name, value=value, type="QString")
