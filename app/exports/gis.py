"""The estimates joined to their shapes, for QGIS and other mapping programs."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd

from saecore.geography import gal_text
from saecore.results import AREA_LEVEL

from ..maps.contents import Slice, offered, register
from .publication import Publication

_FIGURES = ("estimate", "se", "lower", "upper", "cv", "quality")
# SQLite, under a GeoPackage, holds 2,000 columns.
_MOST_COLUMNS = 1_900

# Boundaries of unknown coordinates go out as they came, and the user was warned on reading them.
warnings.filterwarnings("ignore", "'crs' was not provided")


def geojson(publication: Publication) -> bytes:
    """The level on screen, in longitude and latitude."""
    layer = _layer(publication, publication.style.level)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "estimates.geojson")
        layer.to_file(path, engine="pyogrio", layer_options={"RFC7946": "YES"})
        return path.read_bytes()


def geopackage(publication: Publication) -> bytes:
    """A layer for each level, and the long table of all estimates."""
    import pyogrio

    levels = offered(publication.result, "level")
    names = _distinct(["estimates", *levels])[1:]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "estimates.gpkg")
        # Version 1.2 opens without a warning in the older QGIS that offices run.
        options = {"dataset_options": {"VERSION": "1.2"}, "promote_to_multi": True}
        for level, name in zip(levels, names, strict=True):
            pyogrio.write_dataframe(_layer(publication, level), path, layer=name, **options)
        pyogrio.write_dataframe(
            publication.with_run(publication.result.estimates), path, layer="estimates"
        )
        return path.read_bytes()


def gal(publication: Publication) -> str:
    """The neighbours of the areas in the other two files, for GeoDa."""
    areas = publication.shapes(AREA_LEVEL).index
    return gal_text(publication.result.neighbours, areas, layer="estimates")


def _layer(publication: Publication, level: str) -> gpd.GeoDataFrame:
    """A row per shape: each indicator by each method, for the period and subgroup on screen."""
    result, style = publication.result, publication.style
    areas = register(result, level)
    where = {"level": level, "group": style.group, "period": style.period or ""}
    tables = {
        f"{indicator}_{method}": Slice(result, indicator, method, **where).table(areas.index)
        for method in sorted(offered(result, "method", **where), key=lambda m: m != style.method)
        for indicator in offered(result, "indicator", method=method, **where)
    }
    columns = [("area", areas.index.to_series()), *areas.items()]
    columns += [
        (key, pd.Series(where[key], areas.index)) for key in ("period", "group") if where[key]
    ]
    if denominator := publication.map.description.choices.slices[0].denominator:
        columns += [("denominator", pd.Series(denominator, areas.index))]
    columns += [(key, pd.Series(text, areas.index)) for key, text in publication.about_run.items()]
    first = next(iter(tables.values()), pd.DataFrame())
    columns += [(key, first[key]) for key in ("n", "population") if key in first]
    if level == style.level:
        about = publication.map.description
        mapped = about.panels[0].table
        columns += [("map_value", mapped["value"]), ("map_class", about.classes(about.panels[0]))]
        columns += [("fill", mapped["colour"]), ("map_rank", mapped["rank"].astype("Int64"))]
        columns += [(f"map_{key}", mapped[key]) for key in ("listed", "budget") if key in mapped]
    columns += [
        (name if figure == "estimate" else f"{name}_{figure}", table[figure])
        for name, table in tables.items()
        for figure in _FIGURES
    ]
    columns = [(name, cells) for name, cells in columns if cells.notna().any()][:_MOST_COLUMNS]
    names = _distinct(["fid", "geom", "geometry", *(name for name, _ in columns)])[3:]
    frame = pd.DataFrame({name: cells for name, (_, cells) in zip(names, columns, strict=True)})
    outlines = publication.shapes(level)
    return gpd.GeoDataFrame(frame.reindex(outlines.index), geometry=outlines).reset_index(drop=True)


def _distinct(names: list[str]) -> list[str]:
    """Names that need no quotes in an expression, and differ in more than their case."""
    found: dict[str, str] = {}
    for name in names:
        plain = "".join(letter if letter.isalnum() else "_" for letter in name)
        plain = f"x{plain}" if not plain[:1].isalpha() or plain.startswith("gpkg") else plain
        while plain.lower() in found:
            plain += "_"
        found[plain.lower()] = plain
    return list(found.values())
