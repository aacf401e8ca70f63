"""GeoJSON and TopoJSON. They are not given to GDAL, which follows the links that they may hold."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from .features import Budget, Features, Layer, attribute_frame, loaded_layer, outline, shape_array


def json_layers(text: str, stem: str, encoding: str, budget: Budget) -> list[Layer]:
    """The file's layers that have polygons."""

    def compact(member: dict[str, Any]) -> Any:
        # Shapes are built as the parser passes them, as lists of floats take ten times the memory.
        kind = member.get("type")
        if kind == "Feature":
            budget.spend(polygons=1)
        elif kind in ("Polygon", "MultiPolygon") and "coordinates" in member:
            points = member["coordinates"] or []
            return outline([points] if kind == "Polygon" else points, budget)
        return member

    document = json.loads(text, object_hook=compact, strict=False)
    if not isinstance(document, dict):
        raise ValueError("neither GeoJSON nor TopoJSON")
    is_topology = document["type"] == "Topology"
    found = _topology(document, budget) if is_topology else [_collection(document, stem)]
    return [
        loaded_layer(
            name,
            "TopoJSON" if is_topology else "GeoJSON",
            Features(
                attribute_frame([_properties(member) for member in members], budget),
                shape_array(shapes),
                _crs(document),
                encoding,
            ),
        )
        for name, members, shapes in found
        if any(shape is not None for shape in shapes)
    ]


def _collection(document: dict[str, Any], stem: str) -> tuple[str, list[Any], list[Any]]:
    members = [document] if document["type"] == "Feature" else document["features"]
    return stem, members, [_polygons(member.get("geometry")) for member in members]


def _polygons(geometry: Any) -> shapely.Geometry | None:
    if isinstance(geometry, dict):
        parts = [_polygons(part) for part in geometry.get("geometries", ())]
        parts = [part for part in parts if part is not None]
        return shapely.GeometryCollection(parts) if parts else None
    return geometry if isinstance(geometry, shapely.Geometry) else None


def _properties(member: dict[str, Any]) -> dict[str, Any]:
    properties = dict(member.get("properties") or {})
    return {"id": member["id"], **properties} if "id" in member else properties


def _crs(document: dict[str, Any]) -> str | None:
    declared = document.get("crs")
    if not isinstance(declared, dict):
        return None
    properties = declared.get("properties") or {}
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return str(properties["name"]) if "name" in properties else None


def _topology(
    document: dict[str, Any], budget: Budget
) -> Iterator[tuple[str, list[Any], list[Any]]]:
    arcs = [np.array([point[:2] for point in arc], dtype=float) for arc in document["arcs"]]
    if transform := document.get("transform"):
        arcs = [arc.cumsum(axis=0) * transform["scale"] + transform["translate"] for arc in arcs]

    def ring(numbers: list[int]) -> np.ndarray:
        pieces = [arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers]
        # Arcs can be reused without end, so a small file can describe a huge ring.
        budget.spend(vertices=sum(map(len, pieces)))
        return np.vstack([pieces[0][:1], *(piece[1:] for piece in pieces)])

    def polygons(member: dict[str, Any]) -> list[Any]:
        if member.get("type") == "GeometryCollection":
            return [polygon for part in member["geometries"] for polygon in polygons(part)]
        if member.get("type") == "Polygon":
            return [member["arcs"]]
        return member["arcs"] if member.get("type") == "MultiPolygon" else []

    def shape(member: dict[str, Any]) -> shapely.Geometry | None:
        rings = [[ring(numbers) for numbers in polygon if numbers] for polygon in polygons(member)]
        return outline(rings, Budget(budget.file))

    for name, group in document["objects"].items():
        members = group.get("geometries", [group])
        budget.spend(polygons=len(members))
        yield name, members, [shape(member) for member in members]
