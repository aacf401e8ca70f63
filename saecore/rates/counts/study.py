"""The part of the data that the boundaries cover."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...geography.codes import geography
from ...microdata.parents import all_parents

if TYPE_CHECKING:
    from ...runtime.context import Context


def mapped_areas(context: Context) -> pd.Index:
    """Loader: the areas that have an outline, or that lie in one of a coarser level."""
    places = context.load(geography)
    if places.coarse is None:
        return places.drawn
    parents = context.load(all_parents)[places.coarse.level]
    codes = sorted(set(parents) - {""})
    outlines = pd.Series(places.coarse.find(codes), codes, dtype="str")
    return parents.index[parents.map(outlines).isin(places.coarse.places.drawn)]
