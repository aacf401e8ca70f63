"""KML. Only placemarks are read: network links, styles and entities are never followed."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .features import Budget, Features, Layer, attribute_frame, loaded_layer, outline, shape_array

# ArcGIS writes a placemark's attributes as an HTML table in its description.
_DESCRIBED = re.compile(r"<t[dh][^<>]*>([^<]+)</t[dh]>\s*<td[^<>]*>([^<]*)</td>", re.IGNORECASE)


def kml_layers(text: str, stem: str, encoding: str, budget: Budget) -> list[Layer]:
    """A layer for each set of columns: folders often just group one layer's areas by region."""
    if "<!ENTITY" in text:
        raise ValueError("KML has no use for entities")
    root = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document"):
        raise ValueError("not KML")

    groups: dict[frozenset[str], list[tuple[str, Element, dict[str, str]]]] = {}
    for folder in root.iter():
        marks = [mark for mark in folder.findall("Placemark") if not _is_point_or_line(mark)]
        budget.spend(polygons=len(marks))
        rows = [_attributes(mark) for mark in marks]
        name = (folder.findtext("name") or "").strip() or stem
        group = groups.setdefault(frozenset(column for row in rows for column in row), [])
        group += [(name, mark, row) for mark, row in zip(marks, rows, strict=True)]

    layers = []
    for group in groups.values():
        shapes = [outline(_polygons(mark), budget) for _, mark, _ in group]
        if any(shape is not None for shape in shapes):
            several = len({name for name, _, _ in group}) > 1
            rows = [{**row, "folder": name} if several else row for name, _, row in group]
            features = Features(
                attribute_frame(rows, budget), shape_array(shapes), "EPSG:4326", encoding
            )
            layers.append(loaded_layer(group[0][0], "KML", features))
    return layers


def _is_point_or_line(mark: Element) -> bool:
    return mark.find(".//Polygon") is None and mark.find(".//coordinates") is not None


def _attributes(mark: Element) -> dict[str, str]:
    row = {"Name": name} if (name := mark.findtext("name")) else {}
    for column, value in _DESCRIBED.findall(mark.findtext("description") or ""):
        row[html.unescape(column).strip()] = html.unescape(value)
    for field in mark.iter("Data"):
        row[field.get("name", "")] = field.findtext("value") or ""
    for field in mark.iter("SimpleData"):
        row[field.get("name", "")] = field.text or ""
    return row


def _polygons(mark: Element) -> Iterator[list[list[list[str]]]]:
    for polygon in mark.iter("Polygon"):
        rings = polygon.findall("outerBoundaryIs//coordinates")
        rings += polygon.findall("innerBoundaryIs//coordinates")
        yield [_points(ring.text or "") for ring in rings]


def _points(coordinates: str) -> list[list[str]]:
    tight = " ".join(coordinates.split()).replace(", ", ",").replace(" ,", ",")
    return [point.split(",")[:2] for point in tight.split()]
