"""Shapes as the browser's canvas takes them."""

from __future__ import annotations

import gzip
import json
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from saecore import Result

from .contents import per_result, register
from .plane import Plane
from .shapes import shapes
from .svg_paths import Grid

# The screen zooms in further than a shared page, so its grid is finer.
FINER = 4


class Sheet:
    """One set of boundaries laid flat, on which their coarser levels can be drawn too."""

    def __init__(self, boundaries: gpd.GeoSeries) -> None:
        self.plane = Plane.fitting(boundaries)
        self._flat = self.plane.lay(boundaries)
        grid = Grid.around(np.r_[self._flat.to_numpy(), self.plane.frames])
        self.grid = replace(
            grid, step=grid.step / FINER, width=grid.width * FINER, height=grid.height * FINER
        )

    def drawing(self, areas: pd.Index, coarser: gpd.GeoSeries | None = None) -> dict[str, Any]:
        """Each area's SVG path data, bounding box and place for a name; no path if no shape."""
        grid = self.grid
        flat = self._flat if coarser is None else self.plane.lay(coarser)
        paths = pd.Series(grid.paths(flat.to_numpy()), flat.index, dtype=object)
        west, south, east, north = shapely.bounds(flat.to_numpy()).T
        corners = [west - grid.west, grid.north - north, east - grid.west, grid.north - south]
        boxes = pd.DataFrame(np.rint(np.transpose(corners) / grid.step).astype(int), flat.index)
        x, y = shapely.get_coordinates(_label_points(flat.to_numpy())).T
        middles = np.rint(np.c_[x - grid.west, grid.north - y] / grid.step).astype(int)
        middles = pd.DataFrame(middles, flat.index)
        return {
            "size": [grid.width, grid.height],
            "paths": paths.reindex(areas, fill_value="").tolist(),
            "boxes": boxes.reindex(areas, fill_value=-1).to_numpy().ravel().tolist(),
            "middles": middles.reindex(areas, fill_value=-1).to_numpy().ravel().tolist(),
            "frames": grid.paths(self.plane.frames) if self.plane.insets else [],
        }


def _label_points(flat: np.ndarray) -> np.ndarray:
    points: np.ndarray = shapely.centroid(flat)
    outside = ~shapely.contains_xy(flat, *shapely.get_coordinates(points).T)
    points[outside] = shapely.point_on_surface(flat[outside])
    return points


@per_result
def _sheet(result: Result) -> Sheet:
    return Sheet(shapes(result))


@per_result
def packed_drawing(result: Result, level: str) -> bytes:
    """A level's drawing, in the order of its register, as gzipped JSON."""
    coarser = None if level == result.outline_level else shapes(result, level)
    drawing = _sheet(result).drawing(register(result, level).index, coarser)
    return gzip.compress(json.dumps(drawing, separators=(",", ":")).encode(), compresslevel=3)
