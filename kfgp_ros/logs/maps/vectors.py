"""Zones and peaks as GeoJSON (RFC 7946) and KML 2.2."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.zones import ZONES, Feature, Ring, features

# As KML has them: opacity, blue, green, red.
_COLOURS = dict(zip(ZONES, ("5080e6ff", "70208cff", "901c1cd7"), strict=True))
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_geojson(path: Path, sheet: Sheet) -> None:
    assert sheet.summary
    collection = {
        "type": "FeatureCollection",
        "description": _title(sheet),
        "history": sheet.history,
        "size": vars(sheet.summary.size),
        "total": vars(sheet.summary.total),
        "features": [
            {"type": "Feature", "properties": each.properties, "geometry": _geometry(each)}
            for each in features(sheet)
        ],
    }
    path.write_text(json.dumps(collection, allow_nan=False) + "\n", "utf-8")


def write_kml(path: Path, sheet: Sheet) -> None:
    """Users' text stays out of descriptions, which viewers read as HTML."""
    root, found = Element("kml", xmlns="http://www.opengis.net/kml/2.2"), features(sheet)
    document = SubElement(root, "Document")
    _add(document, "name", _title(sheet))
    for name, colour in _COLOURS.items():
        style = SubElement(document, "Style", id=name)
        _add(SubElement(style, "LineStyle"), "color", f"ff{colour[2:]}")
        _add(SubElement(style, "PolyStyle"), "color", colour)
    schema = SubElement(document, "Schema", name="facts", id="facts")
    columns = {name: value for each in found for name, value in _facts(each).items()}
    for name, value in columns.items():
        kind = "string" if isinstance(value, str) else "double"
        SubElement(schema, "SimpleField", name=name, type=kind)
    for feature in found:
        _add_placemark(document, feature)
    indent(root)
    ElementTree(root).write(path, "utf-8", xml_declaration=True)


def _title(sheet: Sheet) -> str:
    assert sheet.summary
    level = f"{sheet.summary.threshold:g} {sheet.log.unit}".rstrip()
    return f"{sheet.quantity} above {level} {sheet.period}"


def _geometry(feature: Feature) -> dict[str, Any]:
    if feature.point:
        return {"type": "Point", "coordinates": feature.point}
    return {"type": "MultiPolygon", "coordinates": feature.polygons}


def _facts(feature: Feature) -> dict[str, Any]:
    """A placemark has its name already."""
    return {name: value for name, value in feature.properties.items() if name != "name"}


def _add_placemark(document: Element, feature: Feature) -> None:
    placemark = SubElement(document, "Placemark")
    _add(placemark, "name", feature.properties["name"])
    if feature.polygons:
        _add(placemark, "styleUrl", f"#{feature.properties['name']}")
    data = SubElement(SubElement(placemark, "ExtendedData"), "SchemaData", schemaUrl="#facts")
    for name, value in _facts(feature).items():
        _add(data, "SimpleData", str(value)).set("name", name)
    if feature.point:
        _add_coordinates(SubElement(placemark, "Point"), [feature.point])
        return
    shapes = SubElement(placemark, "MultiGeometry")
    for rings in feature.polygons or ():
        polygon = SubElement(shapes, "Polygon")
        for index, ring in enumerate(rings):
            boundary = SubElement(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
            _add_coordinates(SubElement(boundary, "LinearRing"), ring)


def _add_coordinates(parent: Element, ring: Ring) -> None:
    pairs = (f"{(east + 180) % 360 - 180:.8f},{north:.8f}" for east, north in ring)
    _add(parent, "coordinates", " ".join(pairs))


def _add(parent: Element, tag: str, text: str) -> Element:
    element = SubElement(parent, tag)
    element.text = _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)
    return element
