"""Access to the shapefiles that libpysal ships."""

from __future__ import annotations

import importlib.util
from pathlib import Path

import geopandas as gpd
import pandas as pd


def read_bundled(path: str, crs: str) -> gpd.GeoDataFrame:
    """A bundled shapefile in longitude and latitude. The files themselves state no CRS."""
    # Found without importing libpysal, which takes over a second.
    package = importlib.util.find_spec("libpysal")
    assert package is not None and package.origin is not None
    return gpd.read_file(Path(package.origin).parent / "examples" / path).set_crs(crs).to_crs(4326)


def as_csv(table: pd.DataFrame) -> str:
    """A table as the same CSV text on every system."""
    return str(table.to_csv(index=False, lineterminator="\n"))
