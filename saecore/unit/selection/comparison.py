"""Whether the survey and the census measure a variable alike (INEI's comparability test)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ...direct.variance import DomainSample, t_multiple
from ...messages import N_
from ...microdata import Survey
from ...microdata.shared import Shared
from ...microdata.summaries import Summary
from ...microdata.variables import Bands
from ...tables.categories import Categories, recode

RARE = 0.03
# In standard deviations. A survey stratified by a variable has almost no error in it, so without
# this any rounding would be a difference.
NEGLIGIBLE = 0.05
COMPARABLE, DIFFERS = N_("Comparable"), N_("Differs")
# An area's own figure is the same in both files, whichever areas the survey drew.
SAME = N_("Same in both files")
PASSING = (COMPARABLE, SAME)
TOO_RARE, CONSTANT = N_("Under 3% or over 97%"), N_("Does not vary")

_POINTS = 100


@dataclass(frozen=True, eq=False)
class Comparison:
    """Three tables, each with ``variable`` and ``region`` (``""`` for the whole country).

    Attributes
    ----------
    verdicts
        ``verdict``; ``p_value`` of the distributions' test; and ``gap``, the greatest difference
        of means in survey standard deviations.
    means
        For a number, or for each ``category``: ``census``, ``survey``, its interval ``lower`` to
        ``upper``, and ``verdict``.
    distributions
        The cumulated shares ``census`` and ``survey`` of a number, up to each ``value``.
    """

    verdicts: pd.DataFrame
    means: pd.DataFrame
    distributions: pd.DataFrame

    def comparable(self, region: str = "") -> list[str]:
        """The variables that pass in a region."""
        passed = (self.verdicts["region"] == region) & self.verdicts["verdict"].isin(PASSING)
        return list(self.verdicts.loc[passed, "variable"])


@dataclass(frozen=True, eq=False)
class Measured:
    """A variable's ``values`` in the survey, and its ``summary`` over each area's households.

    To compare a number's whole distribution, ``histogram`` has its bands and their summary.
    """

    variable: Shared
    values: np.ndarray
    summary: Summary
    histogram: tuple[Bands, Summary] | None


@dataclass(frozen=True, eq=False)
class _Cut:
    """The country, or its regions: their survey records, and each census area's region."""

    labels: np.ndarray
    domains: DomainSample
    weight: np.ndarray
    area_region: np.ndarray

    def census_means(self, summary: Summary) -> np.ndarray:
        members = self.area_region == np.arange(len(self.labels))[:, None]
        known = members @ summary.known
        return (members @ summary.sums) / np.where(known > 0, known, np.nan)[:, None]


def compare(
    measured: Iterable[Measured], sample: Survey, areas: pd.Index, regions: pd.Series | None
) -> Comparison:
    """Compare means over the census's ``areas``, and within the region of each if given."""
    cuts = [_cut(sample, areas, pd.Series("", areas))]
    if regions is not None and (regions != "").any():
        cuts.append(_cut(sample, areas, regions.where(regions != "")))
    verdicts, means, curves = [], [], []
    for each in measured:
        for cut in cuts:
            name, own = each.variable.name, each.values[cut.domains.rows]
            table, verdict, size = _means(each.variable, own, each.summary, cut)
            if each.histogram:
                curve, distance = _curves(own, *each.histogram, cut)
                verdict["p_value"] = special.kolmogorov(np.sqrt(size) * distance)
                curves.append(curve.assign(variable=name))
            means.append(table.assign(variable=name))
            verdicts.append(verdict.assign(variable=name))
    return Comparison(
        _joined(verdicts, "verdict", "p_value", "gap"),
        _joined(means, "category", "census", "survey", "lower", "upper", "verdict"),
        _joined(curves, "value", "census", "survey"),
    )


def _joined(tables: list[pd.DataFrame], *columns: str) -> pd.DataFrame:
    joined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return joined.reindex(columns=["variable", "region", *columns])


def _cut(sample: Survey, areas: pd.Index, regions: pd.Series) -> _Cut:
    area_region, labels = pd.factorize(regions.reindex(areas))
    region = recode(recode(sample.area, areas.get_indexer(sample.areas)), area_region)
    region[~sample.in_last_period] = -1
    sampled = np.bincount(region[region >= 0], minlength=len(labels)) > 0
    renumbered = np.where(sampled, np.cumsum(sampled) - 1, -1)
    domains = DomainSample.of(sample, recode(region, renumbered), int(sampled.sum()))
    weight = sample.weight[domains.rows]
    return _Cut(labels.to_numpy()[sampled], domains, weight, recode(area_region, renumbered))


def _columns(
    variable: Shared, values: np.ndarray, theirs: np.ndarray
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The categories of either file, their 0/1 columns in the survey, and their census shares."""
    if variable.match is None:
        return [""], np.where(np.isfinite(values), values, np.nan)[:, None], theirs
    ours, others = variable.survey.categories, variable.census.categories
    assert ours is not None and others is not None
    unmatched = variable.match < 0
    labels = [*ours.labels, *np.array(others.labels, object)[unmatched]]
    place = np.where(unmatched, len(ours) + np.cumsum(unmatched) - 1, variable.match)
    flags = np.where(values[:, None] < 0, np.nan, values[:, None] == np.arange(len(labels)))
    return labels, flags, theirs @ (place[:, None] == np.arange(len(labels)))


def _means(
    variable: Shared, values: np.ndarray, summary: Summary, cut: _Cut
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """The table of means, each region's verdict, and its effective sample size."""
    labels, columns, theirs = _columns(variable, values, cut.census_means(summary))
    domains = cut.domains
    estimates = [domains.mean(column, cut.weight) for column in columns.T]
    ours, variance = (np.column_stack(each) for each in zip(*estimates, strict=True))
    deviations = (columns - ours[domains.domain]) ** 2
    squares = np.column_stack([_mean_of(domains, each, cut.weight) for each in deviations.T])
    varies = squares > 1e-20 * ours**2
    reach = t_multiple(domains.df)[:, None] * np.sqrt(variance) + 1e-12 * abs(ours)
    is_share = variable.match is not None or bool(np.isin(values[values == values], (0, 1)).all())
    rare = is_share & (np.fmin(np.fmin(ours, theirs), 1 - np.fmax(ours, theirs)) < RARE)
    same = not variable.census.fields
    inside = (abs(ours - theirs) <= np.fmax(reach, NEGLIGIBLE * np.sqrt(squares))) | same
    good = SAME if same else COMPARABLE
    with np.errstate(divide="ignore", invalid="ignore"):
        deff = np.where(varies, variance / squares, 0).sum(axis=1) / varies.sum(axis=1) * domains.n
        size = domains.n / np.fmax(deff, 1)
        gap = np.where(varies, abs(ours - theirs) / np.sqrt(squares), 0).max(axis=1)
    p_value = np.full(len(ours), np.nan)
    if variable.match is not None:
        p_value = _rao_scott(ours, theirs, variance, domains.df)
    several = len(labels) > 2
    passes = (p_value >= 0.05) | inside.all(axis=1) if several else inside.all(axis=1)
    verdict = np.select(
        [~varies.any(axis=1), rare.all(axis=1), passes], [CONSTANT, TOO_RARE, good], DIFFERS
    )
    limits = (0, 1) if is_share else (-np.inf, np.inf)
    table = {
        "region": np.repeat(cut.labels, len(labels)),
        "category": np.tile(np.array(labels, object), len(ours)),
        "census": theirs.ravel(),
        "survey": ours.ravel(),
        "lower": np.clip(ours - reach, *limits).ravel(),
        "upper": np.clip(ours + reach, *limits).ravel(),
        "verdict": np.select([rare, ~varies, inside], [TOO_RARE, CONSTANT, good], DIFFERS).ravel(),
    }
    verdicts = {"region": cut.labels, "verdict": verdict, "p_value": p_value, "gap": gap}
    return pd.DataFrame(table), pd.DataFrame(verdicts), size


def _mean_of(domains: DomainSample, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    known = domains.total(weight * ~np.isnan(values))
    return domains.total(weight * np.nan_to_num(values)) / np.where(known > 0, known, np.nan)


def _rao_scott(
    ours: np.ndarray, theirs: np.ndarray, variance: np.ndarray, df: np.ndarray
) -> np.ndarray:
    """Pearson's test of fit over its design-based expectation, as an F (first-order correction)."""
    # The two shares' midpoint keeps a category that one file lacks from dividing by zero.
    middle = (ours + theirs) / 2
    used = middle > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.where(used, (ours - theirs) ** 2 / middle, 0).sum(axis=1)
        expected = np.where(used, variance / middle, 0).sum(axis=1)
        freedom = used.sum(axis=1) - 1
        return special.fdtrc(freedom, freedom * np.maximum(df, 1), distance / expected)


def bands_of(variable: Shared, values: np.ndarray) -> Bands:
    """A number in the census, cut just above these values or their percentiles."""
    values = values[np.isfinite(values)]
    points = np.unique(values)
    if len(points) > _POINTS:
        shares = np.arange(1, _POINTS) / _POINTS
        points = np.unique(np.quantile(values, shares, method="inverted_cdf"))
    codes = tuple(map(str, range(len(points) + 1)))
    breaks = tuple(np.nextafter(points, np.inf).tolist())
    return Bands(breaks, inputs=(variable.census,), categories=Categories(codes, codes))


def _curves(
    values: np.ndarray, bands: Bands, histogram: Summary, cut: _Cut
) -> tuple[pd.DataFrame, np.ndarray]:
    """Both cumulative distributions, and Kolmogorov's distance between them by region."""
    theirs, known = cut.census_means(histogram), np.isfinite(values)
    ours = np.zeros(theirs.shape)
    band = np.searchsorted(bands.breaks, values[known], side="right")
    np.add.at(ours, (cut.domains.domain[known], band), cut.weight[known])
    with np.errstate(invalid="ignore"):
        ours /= ours.sum(axis=1, keepdims=True)
    ours, theirs = ours.cumsum(axis=1)[:, :-1], theirs.cumsum(axis=1)[:, :-1]
    table = {
        "region": np.repeat(cut.labels, len(bands.breaks)),
        "value": np.tile(np.nextafter(bands.breaks, -np.inf), len(cut.labels)),
        "census": theirs.ravel(),
        "survey": ours.ravel(),
    }
    return pd.DataFrame(table), abs(ours - theirs).max(axis=1, initial=0)
