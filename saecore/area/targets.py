"""What benchmarking aims at: official figures, or the direct estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ..analysis.area import Benchmark
from ..direct.counts import as_rates, rate_name
from ..direct.estimates import level_table
from ..direct.levels import Level
from ..indicators.catalogue import requested
from ..messages import InputError, examples
from ..methods import METHODS
from ..microdata import survey
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Indicator
from ..runtime.context import Context
from ..tables import name_key
from .official import official_figures

_KEYS = ["indicator", "group", "area", "period"]
_CAUTIOUS_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class Targets:
    """Figures with the columns ``target``, ``se`` and ``is_count``, indexed as ``_KEYS`` says.

    With the source ``areas`` they are the small areas' direct estimates, still to be added up.
    """

    level: str
    source: Literal["official", "survey", "areas"]
    figures: pd.DataFrame

    def find(
        self, name: str, group: str, level: Level, cells: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Each larger area's target per head, its error, and the weights of the cells it covers."""
        if self.source != "areas":
            rows = self._rows(name, group, level.area, level.period)
            unit = np.where(rows["is_count"].eq(True), level.population, 1)
            return rows["target"].to_numpy() / unit, rows["se"].to_numpy() / unit, level.weights
        rows = self._rows(name, group, cells["area"], cells["period"])
        direct, se = rows["target"].to_numpy(), rows["se"].to_numpy()
        sampled = sparse.csr_array(level.weights.multiply(~np.isnan(direct)))
        sampled.eliminate_zeros()
        share = sampled.sum(axis=1)
        weights = sparse.csr_array(sparse.diags_array(1 / np.where(share, share, 1)) @ sampled)
        measured = (weights @ (se > 0)) > 0
        if measured.any():
            se = np.where(se > 0, se, np.quantile(se[se > 0], _CAUTIOUS_QUANTILE))
        target = np.where(measured, weights @ np.nan_to_num(direct), np.nan)
        return target, np.sqrt(weights.power(2) @ se**2), weights

    def _rows(self, name: str, group: str, area: np.ndarray, period: np.ndarray) -> pd.DataFrame:
        keys = [[name] * len(area), [group] * len(area), area, period]
        return self.figures.reindex(pd.MultiIndex.from_arrays(keys))


def targets_for(
    context: Context,
    settings: Benchmark,
    additive: Mapping[str, Indicator],
    parents: pd.DataFrame,
    rows: pd.DataFrame,
) -> Targets:
    """The targets for a method's ``rows`` of estimates."""
    levels = {name_key(name): name for name in (*parents.columns, TOTAL_LEVEL)}
    level = levels.get(name_key(settings.level))
    if level is None:
        raise InputError(
            "unknown-benchmark-level",
            "There is no level “{level}” to benchmark at. Choose one of {known}, or add it to "
            "the coarser levels (“levels”).",
            level=settings.level,
            known=examples(levels.values()),
        )
    analysis = context.analysis
    source: Literal["official", "survey", "areas"]
    if settings.figures or settings.total is not None:
        places = pd.Index([level] if level == TOTAL_LEVEL else parents[level].dropna().unique())
        periods = pd.Index(rows["period"].unique())
        figures = official_figures(context, settings, level, additive, places, periods)
        source = "official"
    elif analysis.survey is not None:
        sample = context.load(survey)
        parent = pd.Series(level, sample.areas) if level == TOTAL_LEVEL else parents[level]
        estimands = [item for item in as_rates(context.load(requested)) if item.indicator.additive]
        figures = level_table(sample, estimands, level, parent)
        # A direct estimate whose error the sample cannot tell is not one to pin areas to.
        figures, source = figures[figures["se"] > 0], "survey"
    else:
        direct = METHODS["direct" if analysis.areas else "crude"].estimate(context).estimates
        at_areas = direct.get("level", pd.Series("", direct.index)).isin([AREA_LEVEL, ""])
        figures, source = direct[at_areas], "areas"
    figures = figures.rename(columns={"estimate": "target"}).reindex(
        columns=[*_KEYS, "target", "se"]
    )
    figures[_KEYS] = figures[_KEYS].astype(object).fillna("")
    rates = figures["indicator"].map(rate_name)
    figures = figures.assign(is_count=rates != figures["indicator"], indicator=rates)
    # Where a rate and its count both have figures, the rate's decide.
    figures = figures.sort_values("is_count", kind="stable").drop_duplicates(_KEYS)
    return Targets(level, source, figures.set_index(_KEYS))
