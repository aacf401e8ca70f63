"""The survey's direct estimates at every level, period and subgroup, as one long table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..geography.domains import EVERYONE, levels
from ..indicators.catalogue import Estimand
from ..microdata import Survey
from .domains import estimate_domains
from .problem import SurveyProblem
from .variance import DomainSample


def direct_table(problem: SurveyProblem) -> pd.DataFrame:
    """Estimates for each sampled area, each of its parents, and the total.

    The columns are ``level``, ``area``, ``period``, ``group`` (empty for everyone), ``indicator``,
    those of ``DomainEstimates``, ``n``, ``clusters`` and ``weight``: the persons that the
    domain's records stand for.
    """
    every = levels(problem.places.parents).items()
    tables = [level_table(problem.sample, problem.estimands, *level) for level in every]
    return pd.concat(tables, ignore_index=True)


def level_table(
    sample: Survey, estimands: Sequence[Estimand], level: str, codes: pd.Series
) -> pd.DataFrame:
    """``direct_table``'s rows for one level, at which the areas have these ``codes``."""
    tables = [
        table
        for groups in ((EVERYONE,), sample.groups)
        for table in _tables(sample, estimands, level, codes, groups)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _tables(
    sample: Survey,
    estimands: Sequence[Estimand],
    level: str,
    codes: pd.Series,
    groups: Sequence[str],
) -> Iterator[pd.DataFrame]:
    """A table for each indicator, by subgroup, period and place.

    Subgroups are estimated in one pass, so that they share one intraclass correlation.
    """
    parts = [sample.units.domains(level, codes, group) for group in groups]
    of_record, order, count = np.full(len(sample), -1), [], 0
    for part in parts:
        of_record = np.where(part.of_unit >= 0, count + part.of_unit, of_record)
        period = pd.Index(sample.periods).get_indexer(part.period)
        order.append(count + np.argsort(period, kind="stable"))
        count += len(part)
    if not count:
        return
    labels = pd.concat([pd.DataFrame(part.labels) for part in parts], ignore_index=True)
    domains = DomainSample.of(sample, of_record, count)
    sizes = {"n": domains.n, "clusters": domains.clusters}
    sizes["weight"] = domains.total(domains.persons)
    for estimand in estimands:
        found = estimate_domains(estimand, domains)
        figures = {**found.columns(), "deff": found.deff, **found.design}
        columns = {**labels.to_dict("series"), "indicator": estimand.name, **figures, **sizes}
        if estimand.is_ratio:
            # The poor alone tell of it, so they are its sample.
            columns["n"] = found.cases
        yield pd.DataFrame(columns).iloc[np.concatenate(order)]
