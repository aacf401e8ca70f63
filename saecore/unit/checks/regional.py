"""Tables with rows from each region's model."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import pandas as pd

from ...messages import N_
from ..model import RegionFit, UnitModel


def by_region(model: UnitModel, rows: Callable[[RegionFit], pd.DataFrame]) -> pd.DataFrame:
    """Each fit's rows, with a ``region`` column that is empty for a national model."""
    tables = [rows(fit).assign(region=fit.region.name) for fit in model.fits]
    return pd.concat(tables, ignore_index=True)


def with_region(model: UnitModel, headings: Mapping[str, str]) -> dict[str, str]:
    """Headings, after that of the region if there are several."""
    return {"region": N_("Region"), **headings} if model.fits[0].region.name else dict(headings)
