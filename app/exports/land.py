"""The flat shapes that print maps and the shared page draw."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from saecore import Result

from ..maps.contents import per_result
from ..maps.insets import Shapes
from ..maps.plane import Plane, rings_of
from ..maps.shapes import shapes


@dataclass(frozen=True, eq=False)
class Land:
    """A level's shapes by area code, and the plane on which they lie."""

    shapes: pd.Series
    plane: Plane

    @property
    def everything(self) -> Shapes:
        """The shapes and the frames of insets: all that takes up room."""
        return np.concatenate([self.shapes.to_numpy(), self.plane.frames])


@per_result
def land(result: Result, level: str) -> Land:
    """What there is to draw of a level; nothing without boundaries."""
    finest = result.outline_level
    plane = Plane.fitting(shapes(result, level)) if level == finest else land(result, finest).plane
    return Land(plane.lay(shapes(result, level)), plane)


def coast_of(areas: Shapes) -> Shapes:
    """The edges that no two shapes share, as lines. It costs far less than their union."""
    vertices, ring, _ = rings_of(areas)
    points = vertices[:, 0] + 1j * vertices[:, 1]
    edges = np.sort(np.column_stack([points[:-1], points[1:]])[ring[:-1] == ring[1:]], axis=1)
    ends = pd.DataFrame(edges.view(float)).drop_duplicates(keep=False).to_numpy()
    if not len(ends):
        return np.empty(0, dtype=object)
    lines = shapely.multilinestrings(shapely.linestrings(ends.reshape(-1, 2, 2)))
    merged: Shapes = shapely.get_parts(shapely.line_merge(lines))
    return merged
