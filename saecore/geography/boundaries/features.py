"""What each format's reader hands back, and the faults that they share."""

from __future__ import annotations

import codecs
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...messages import InputError
from ...tables import limits


@dataclass(frozen=True, eq=False)
class Features:
    """A layer as its file has it: attributes as text, and a shape or ``None`` for each row."""

    attributes: pd.DataFrame
    shapes: np.ndarray
    crs: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Layer:
    """A layer of polygons, described without reading it where its format allows."""

    name: str
    format: str
    size: int
    read: Callable[[], Features]


class Budget:
    """Counts what a file holds while it is read, to refuse it as soon as it passes a limit."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.polygons = 0
        self.vertices = 0

    def spend(self, *, polygons: int = 0, vertices: int = 0, attributes: int = 0) -> None:
        self.polygons += polygons
        self.vertices += vertices
        limits.POLYGONS.check(self.polygons, self.file)
        limits.VERTICES.check(self.vertices, self.file)
        limits.COLUMNS.check(attributes, self.file)


def unreadable(file: str) -> InputError:
    return InputError(
        "unreadable-boundaries",
        "{file} cannot be read as boundaries: it is damaged, or in another format. Give a GeoJSON, "
        "TopoJSON, KML or GeoPackage file, or a shapefile.",
        file=file,
    )


def known_encoding(encoding: str, file: str) -> str:
    """Python's name for an encoding that the user gave."""
    try:
        b"a".decode(encoding, errors="ignore")
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(
            "unknown-encoding",
            "{file}: “{encoding}” is not an encoding. Try utf-8 or cp1252.",
            file=file,
            encoding=encoding,
        ) from None


def decode(content: bytes, encoding: str | None, file: str) -> tuple[str, str]:
    """The text, and the encoding that was given or else guessed."""
    if encoding is not None:
        try:
            return content.decode(known_encoding(encoding, file)).lstrip("\ufeff"), encoding
        except UnicodeError:
            raise InputError(
                "wrong-encoding",
                "{file} is not written in {encoding}. Leave the encoding empty to have it guessed.",
                file=file,
                encoding=encoding,
            ) from None
    wide = content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    for guess in ("utf-16",) if wide else ("utf-8", "cp1252"):
        try:
            return content.decode(guess).lstrip("\ufeff"), guess
        except UnicodeError:
            continue
    return content.decode("latin-1"), "latin-1"


def as_text(value: object) -> str | None:
    """An attribute as a code is written: whole numbers have no decimals, and blanks are missing."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value).encode("utf-8", errors="replace").decode("utf-8").strip() or None


def attribute_frame(rows: Sequence[Mapping[str, Any]], budget: Budget) -> pd.DataFrame:
    columns = dict.fromkeys(column for row in rows for column in row)
    budget.spend(attributes=len(columns))
    return pd.DataFrame(
        {column: [as_text(row.get(column)) for row in rows] for column in columns},
        index=range(len(rows)),
        dtype="str",
    )


def outline(polygons: Iterable[Iterable[Any]], budget: Budget) -> shapely.Geometry | None:
    """A shape from polygons given as lists of rings. Rings too short to close are padded."""
    parts = []
    for polygon in polygons:
        rings = [_ring(points) for points in polygon if len(points)]
        budget.spend(vertices=sum(map(len, rings)))
        if rings:
            parts.append(shapely.Polygon(rings[0], rings[1:]))
    if len(parts) == 1:
        return parts[0]
    return shapely.MultiPolygon(parts) if parts else None


def _ring(points: Any) -> np.ndarray:
    try:
        ring = np.asarray(points, dtype=float)[:, :2]
    except ValueError:  # Only some of the points have a height.
        ring = np.array([point[:2] for point in points], dtype=float)
    return ring if len(ring) >= 4 else np.vstack([ring, *[ring[:1]] * (4 - len(ring))])


def loaded_layer(name: str, format: str, features: Features) -> Layer:
    """A layer of a format that has to be parsed whole."""
    return Layer(name, format, len(features.shapes), lambda: features)


def shape_array(shapes: Sequence[shapely.Geometry | None]) -> np.ndarray:
    array = np.empty(len(shapes), dtype=object)
    array[:] = shapes
    return array
