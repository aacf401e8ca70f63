"""The survey's direct estimates at every level, period and subgroup, as one long table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..indicators.catalogue import Estimand, requested
from ..microdata import Survey, hierarchy, survey
from ..results.output import AREA_LEVEL, TOTAL_LEVEL
from ..runtime.context import Context
from .domains import estimate_domains
from .variance import DomainSample


def direct_estimates(context: Context) -> pd.DataFrame:
    """Loader: ``direct_table`` of the analysis's survey, indicators and levels."""
    parents = context.load(hierarchy).parents
    return direct_table(context.load(survey), context.load(requested), parents)


def direct_table(
    sample: Survey, estimands: Sequence[Estimand], parents: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Estimates for each sampled area, each of its parents, and the total.

    The columns are ``level``, ``area``, ``period``, ``group`` (empty for everyone), ``indicator``,
    those of ``DomainEstimates``, ``n``, ``clusters``, ``df``, and ``weight``: the persons that the
    domain's records stand for.
    """
    tables = [level_table(sample, estimands, AREA_LEVEL, sample.areas.to_series())]
    if parents is not None:
        tables += [level_table(sample, estimands, level, parents[level]) for level in parents]
    tables.append(level_table(sample, estimands, TOTAL_LEVEL, pd.Series(TOTAL_LEVEL, sample.areas)))
    return pd.concat(tables, ignore_index=True)


def level_table(
    sample: Survey, estimands: Sequence[Estimand], level: str, parent: pd.Series
) -> pd.DataFrame:
    """``direct_table``'s rows for one level. ``parent`` gives each area's code at that level."""
    codes = parent.reindex(sample.areas)
    position, places = pd.factorize(codes.where(codes != ""))
    tables = []
    for domains, labels in _cuts(sample, position[sample.area], pd.Index(places)):
        sizes = {
            "n": domains.n,
            "clusters": domains.clusters,
            "df": domains.df,
            "weight": domains.total(sample.persons[domains.rows]),
        }
        for estimand in estimands:
            found = vars(estimate_domains(estimand, domains))
            columns = {"level": level, **labels, "indicator": estimand.name, **found, **sizes}
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _cuts(
    sample: Survey, place: np.ndarray, places: pd.Index
) -> Iterator[tuple[DomainSample, dict[str, np.ndarray]]]:
    """The domains with a record, for everyone and then by subgroup, with their labels."""
    splits = [(np.zeros(len(sample), np.int64), ("",))]
    for group, groups in (
        splits if sample.group is None else [*splits, (sample.group, sample.groups)]
    ):
        inside = (place >= 0) & (group >= 0)
        if not inside.any():
            continue
        shape = (len(groups), len(sample.periods), len(places))
        keys = np.ravel_multi_index((group[inside], sample.period[inside], place[inside]), shape)
        present, numbers = np.unique(keys, return_inverse=True)
        domain = np.full(len(sample), -1)
        domain[inside] = numbers
        of_group, of_period, of_place = np.unravel_index(present, shape)
        labels = {
            "area": places.to_numpy()[of_place],
            "period": np.array(sample.periods, object)[of_period],
            "group": np.array(groups, object)[of_group],
        }
        yield DomainSample.of(sample, domain, len(present)), labels
