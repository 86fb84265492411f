"""KML, which is always in longitude and latitude.

Not read by pyogrio: GDAL's two drivers differ in what they leave out, and one of them follows links to other files.
"""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from windatlas.core.errors import InputError, warn
from windatlas.core.textfiles import decode
from windatlas.geo.features.records import Layer, Record


def read_kml(origin: str, data: bytes) -> Layer:
    root = _parse(origin, data)
    if root.find(".//NetworkLink") is not None:
        warn(f"{origin} links to other files, which are not opened. Save what they hold as KML too.")
    records = []
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        try:
            records.append(Record(_attributes(placemark), _geometry(placemark)))
        except (ValueError, shapely.errors.ShapelyError):
            name = placemark.findtext("name") or f"placemark {number}"
            raise InputError(f"In {origin}, {name[:60]!r} has damaged coordinates. Correct or remove it.") from None
    return Layer(origin, records)


def _parse(origin: str, data: bytes) -> Element:
    """The document, with tags that have no namespace."""
    text = decode(data, any_code_page=True).text.lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{origin} defines XML entities, which KML has no use for. Save it again from a GIS.")
    if "xmlns:xsi" not in text:  # some exporters use this prefix without declaring it
        text = text.replace(" xsi:schemaLocation=", " schemaLocation=")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{origin} is not KML, or is damaged ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"{origin} is XML but not KML. Save it as GeoPackage or GeoJSON.")
    return root


def _attributes(placemark: Element) -> dict[str, object]:
    attributes: dict[str, object] = {"name": placemark.findtext("name")}
    for field in (*placemark.iter("SimpleData"), *placemark.iter("Data")):
        key = field.get("name", "")
        attributes[key] = attributes.get(key) or field.findtext("value") or field.text
    return attributes


def _geometry(placemark: Element) -> shapely.Geometry:
    if not any("".join(each.itertext()).strip() for each in placemark.iter("coordinates")):
        return shapely.GeometryCollection()  # such as a polygon that was named and never drawn
    points = [shapely.MultiPoint(_positions(point)) for point in placemark.iter("Point")]
    return shapely.GeometryCollection([*map(_polygon, placemark.iter("Polygon")), *points])


def _polygon(polygon: Element) -> shapely.Polygon:
    (shell,) = polygon.findall("outerBoundaryIs/LinearRing")
    return shapely.Polygon(_positions(shell), list(map(_positions, polygon.findall("innerBoundaryIs/LinearRing"))))


def _positions(element: Element) -> list[tuple[float, float]]:
    text = re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split()))
    positions = [position.split(",") for position in text.split()]
    if not positions or any(len(numbers) not in (2, 3) for numbers in positions):
        raise ValueError("A position has two or three numbers.")
    return [(float(numbers[0]), float(numbers[1])) for numbers in positions]
