"""Finds the layers of polygons in a file, by its content and not by its name."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import ParseError

import shapely

from ...messages import InputError
from ...tables import limits
from ...tables.archives import is_zip, unzip
from .features import Budget, Layer, decode, unreadable
from .gdal_formats import (
    GEOPACKAGE_SIGNATURE,
    SHAPEFILE_SIGNATURE,
    geodatabase_layers,
    geopackage_layers,
    is_geodatabase_part,
    shapefile_layers,
)
from .json_formats import json_layers
from .kml import kml_layers
from .parts import SHAPEFILE_SUFFIXES, shapefile_parts

_MAIN_SUFFIXES = (".shp", ".gpkg", ".geojson", ".topojson", ".json", ".kml")
_MALFORMED = (
    AttributeError,
    LookupError,
    OverflowError,
    ParseError,
    RecursionError,
    TypeError,
    ValueError,
    shapely.errors.ShapelyError,
)


def find_layers(path: Path, scratch: Path, encoding: str | None) -> dict[str, Layer]:
    """The layers by name. They can be read for as long as ``scratch`` lasts."""
    budget = Budget(path.name)
    if is_zip(path):
        layers = _zipped(path, scratch, encoding, budget)
    else:
        layers = _layers(_main_part(path), scratch, encoding, budget)
    if not layers:
        raise InputError(
            "no-polygons",
            "{file} has no polygons. Give the areas' outlines as GeoJSON, TopoJSON, KML, a "
            "GeoPackage or a shapefile; points and lines cannot be mapped.",
            file=path.name,
        )
    named: dict[str, Layer] = {}
    for number, layer in enumerate(layers, 1):
        named[f"{layer.name} ({number})" if layer.name in named else layer.name] = layer
    return named


def _main_part(path: Path) -> Path:
    parts = shapefile_parts(path)
    if parts and ".shp" not in parts:
        raise InputError(
            "missing-shapefile-part",
            "{file}: the shapefile lacks its part {part}. Add that file, or zip all its parts "
            "together.",
            file=path.name,
            part=path.with_suffix(".shp").name,
        )
    return parts.get(".shp", path)


def _zipped(path: Path, scratch: Path, encoding: str | None, budget: Budget) -> list[Layer]:
    members = unzip(
        path,
        scratch / "unzipped",
        keep=lambda member: (
            member.lower().endswith(_MAIN_SUFFIXES + SHAPEFILE_SUFFIXES)
            or is_geodatabase_part(member)
        ),
        limit=limits.BOUNDARY_BYTES,
    )
    layers = []
    parts = [landed for member, landed in members.items() if is_geodatabase_part(member)]
    for folder in sorted({part.parent for part in parts}):
        own = [part for part in parts if part.parent == folder]
        layers += geodatabase_layers(own, Path(tempfile.mkdtemp(dir=scratch)), budget)
    for member, landed in sorted(members.items()):
        if not member.lower().endswith(_MAIN_SUFFIXES):
            continue
        try:
            inside = _layers(landed, scratch, encoding, budget)
        except InputError as error:
            if error.code == "unreadable-boundaries" and member.lower().endswith(".json"):
                continue  # Metadata.
            raise
        stem = PurePosixPath(member).stem
        layers += [replace(one, name=stem) if one.name == landed.stem else one for one in inside]
    return layers


def _layers(path: Path, scratch: Path, encoding: str | None, budget: Budget) -> list[Layer]:
    size = path.stat().st_size
    limits.BOUNDARY_BYTES.check(size, budget.file)
    with path.open("rb") as content:
        start = content.read(1024)
    if start.startswith(SHAPEFILE_SIGNATURE) and path.suffix.lower() == ".shp":
        return shapefile_layers(path, Path(tempfile.mkdtemp(dir=scratch)), encoding, budget)
    if start.startswith(GEOPACKAGE_SIGNATURE):
        return geopackage_layers(path, Path(tempfile.mkdtemp(dir=scratch)), budget)

    first = start.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")[:1]
    if first not in (b"{", b"<"):
        raise unreadable(budget.file)
    limits.BOUNDARY_TEXT_BYTES.check(size, budget.file)
    try:
        text, used = decode(path.read_bytes(), encoding, budget.file)
        # Counting is quick, where parsing what is past a limit could fill the memory first.
        limits.POLYGONS.check(text.count('"Feature"') + text.count("<Placemark"), budget.file)
        limits.VERTICES.check(text.count("["), budget.file)
        return (json_layers if first == b"{" else kml_layers)(text, path.stem, used, budget)
    except _MALFORMED:
        raise unreadable(budget.file) from None
    except MemoryError:
        raise InputError(
            "boundaries-too-large",
            "{file} does not fit in this computer's memory. Use simplified outlines.",
            file=budget.file,
        ) from None
