"""Small synthetic maps and tables, written to disk."""

import json
import os

import pandas as pd
import shapely

from saecore.analysis.geography import AreaTable, Boundaries, BoundaryFile
from saecore.geography.boundaries import open_boundaries
from saecore.geography.codes import match_areas


def squares(count, *, columns=None, gap=0.0):
    """Squares of one degree in rows, the first at the origin."""
    columns = columns or count
    corners = [(place % columns, place // columns) for place in range(count)]
    return [shapely.box(x, y, x + 1 - gap, y + 1 - gap) for x, y in corners]


def write_geojson(path, shapes=None, *, encoding="utf-8", crs=None, **columns):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": getattr(shape, "__geo_interface__", shape),
        }
        for row, shape in zip(rows, shapes or squares(len(rows), columns=40), strict=True)
    ]
    document = {"type": "FeatureCollection", "crs": crs, "features": features}
    path.write_text(json.dumps(document, ensure_ascii=False), encoding=encoding)
    return path


def write_csv(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False, encoding="utf-8")
    return path


def opened(path, **settings):
    return open_boundaries(BoundaryFile(file=path, **settings), path.parent / "cache")


def matched(cache, boundaries=None, **tables):
    """Each argument is a section's settings."""
    sections = {key: AreaTable(**settings) for key, settings in tables.items()}
    if boundaries:
        sections["boundaries"] = Boundaries(**boundaries)
    return match_areas(sections, cache)


def codes_of(messages):
    return [message.code for message in messages]


def message(messages, code):
    [found] = [one for one in messages if one.code == code]
    return found


def real_files_cache(tmp_path_factory):
    """One cache for all the tests of real files, so that Brazil is imported once."""
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "real-files"
