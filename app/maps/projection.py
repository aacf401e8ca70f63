"""Lays boundaries flat in an equal-area projection that suits their place and shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from saecore.messages import N_

from ..locales import number
from .insets import Shapes

_WORLD_SPAN = 200.0
_CONIC_SPAN = 25.0


@dataclass(frozen=True)
class Projection:
    """A PROJ definition in metres, and its name (marked for translation)."""

    definition: str
    name: str
    # Across a world map no single scale holds, so a scale bar would mislead.
    has_scale: bool = True

    def apply(self, shapes: Shapes) -> Shapes:
        """Project shapes given in longitude and latitude."""
        project = pyproj.Proj(f"{self.definition} +datum=WGS84 +units=m")
        flat: Shapes = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T)))
        return flat


def choose_projection(shapes: Shapes) -> Projection:
    """Albers for a wide country away from the equator, Equal Earth for the world, else Lambert."""
    bounds = shapely.bounds(shapely.get_parts(shapes))
    bounds = bounds[np.isfinite(bounds).all(axis=1)]
    middle, span = _longitude_range(bounds[:, 0], bounds[:, 2])
    south, north = float(bounds[:, 1].min()), float(bounds[:, 3].max())
    latitude = (south + north) / 2
    if span > _WORLD_SPAN:
        middle = 0.0 if span >= 360 else middle
        return Projection(f"+proj=eqearth +lon_0={middle}", N_("Equal Earth"), has_scale=False)
    wide = span > _CONIC_SPAN and span * math.cos(math.radians(latitude)) > north - south
    centre = f"+lat_0={latitude} +lon_0={middle}"
    if wide and 25 < abs(latitude) < 70:
        inset = (north - south) / 6
        return Projection(
            f"+proj=aea {centre} +lat_1={south + inset} +lat_2={north - inset}",
            N_("Albers equal-area conic"),
        )
    return Projection(f"+proj=laea {centre}", N_("Lambert azimuthal equal-area"))


def _longitude_range(west: NDArray[np.float64], east: NDArray[np.float64]) -> tuple[float, float]:
    """The middle and width of the shortest arc that covers these spans; it may cross 180°."""
    order = np.argsort(west % 360)
    starts, ends = (west % 360)[order], (west % 360 + east - west)[order]
    reached = np.maximum(np.maximum.accumulate(ends), ends.max() - 360)
    gaps = np.r_[starts[1:], starts[0] + 360] - reached
    span = 360 - float(gaps.max())
    return (float(reached[gaps.argmax()]) - span / 2 + 180) % 360 - 180, span


def round_length(most: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is at most ``most``."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def length_label(metres: float) -> str:
    """A round length, for a scale bar."""
    return f"{number(metres / 1000, ',g')} km" if metres >= 1000 else f"{number(metres, 'g')} m"
