"""Tables with rows from each region's model."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from ..model import RegionFit, UnitModel


def by_region(model: UnitModel, rows: Callable[[RegionFit], pd.DataFrame]) -> pd.DataFrame:
    """Each fit's rows, with a ``region`` column that is empty for a national model."""
    tables = [rows(fit).assign(region=fit.region.name) for fit in model.fits]
    return pd.concat(tables, ignore_index=True)
