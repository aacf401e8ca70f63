"""Loads what benchmarking aims at: official figures, or the direct estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ..direct.counts import as_rates, rate_name
from ..direct.estimates import level_table
from ..geography.domains import Domains, levels
from ..indicators.catalogue import requested
from ..messages import InputError, examples
from ..microdata import survey
from ..results.output import AREA_LEVEL, TOTAL_LEVEL, Output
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
        self, name: str, domains: Domains, areas: pd.DataFrame
    ) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Each domain's target per head, its error, and the weights of the ``areas`` it covers."""
        population = areas["population"].to_numpy()
        shares = domains.shares(population)
        if self.source != "areas":
            rows = self._rows(name, domains.group, domains.area, domains.period)
            unit = np.where(rows["is_count"].eq(True), domains.members @ population, 1)
            return rows["target"].to_numpy() / unit, rows["se"].to_numpy() / unit, shares
        rows = self._rows(name, domains.group, *areas[["area", "period"]].to_numpy(object).T)
        direct, se = rows["target"].to_numpy(), rows["se"].to_numpy()
        sampled = sparse.csr_array(shares.multiply(~np.isnan(direct)))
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


@dataclass(frozen=True, eq=False)
class Problem:
    """A method's output and its targets. ``parents`` has a row for every area of the output."""

    output: Output
    parents: pd.DataFrame
    targets: Targets
    adjust: Literal["ratio", "difference"]
    seed: int


def benchmark_problem(context: Context, output: Output, reference: Callable[[], Output]) -> Problem:
    """Loader. ``reference`` gives the unsmoothed estimates: the targets of last resort."""
    analysis, settings, rows = context.analysis, context.analysis.benchmark, output.estimates
    assert settings is not None
    additive = {name: item for name, item in output.indicators.items() if item.additive}
    if not additive:
        raise InputError(
            "nothing-to-benchmark",
            "Only indicators that add up over areas can be benchmarked, such as poverty rates and "
            "means. Add one, give the areas' population, or turn benchmarking off.",
        )
    areas = pd.Index(rows.loc[rows["level"] == AREA_LEVEL, "area"].unique())
    parents = pd.DataFrame(index=areas) if output.parents is None else output.parents
    known = {name_key(name): name for name in (*parents.columns, TOTAL_LEVEL)}
    level = known.get(name_key(settings.level))
    if level is None:
        raise InputError(
            "unknown-benchmark-level",
            "There is no level “{level}” to benchmark at. Choose one of {known}, or add it to "
            "the coarser levels (“levels”).",
            level=settings.level,
            known=examples(known.values()),
        )
    source: Literal["official", "survey", "areas"]
    if settings.figures or settings.total is not None:
        places = pd.Index([level] if level == TOTAL_LEVEL else parents[level].dropna().unique())
        periods = pd.Index(rows["period"].unique())
        figures = official_figures(context, settings, level, additive, places, periods)
        source = "official"
    elif analysis.survey is not None:
        sample = context.load(survey)
        codes = levels(parents.reindex(sample.areas))[level]
        estimands = [item for item in as_rates(context.load(requested)) if item.indicator.additive]
        figures = level_table(sample, estimands, level, codes)
        # A direct estimate with no standard error is too uncertain to be a target.
        figures, source = figures[figures["se"] > 0], "survey"
    else:
        direct = reference().estimates
        figures, source = direct[direct["level"] == AREA_LEVEL], "areas"
    figures = figures.rename(columns={"estimate": "target"}).reindex(
        columns=[*_KEYS, "target", "se"]
    )
    figures[_KEYS] = figures[_KEYS].astype(object).fillna("")
    rates = figures["indicator"].map(rate_name)
    figures = figures.assign(is_count=rates != figures["indicator"], indicator=rates)
    # Where a rate and its count both have figures, the rate's decide.
    figures = figures.sort_values("is_count", kind="stable").drop_duplicates(_KEYS)
    targets = Targets(level, source, figures.set_index(_KEYS))
    return Problem(output, parents.reindex(areas), targets, settings.adjust, analysis.seed)
