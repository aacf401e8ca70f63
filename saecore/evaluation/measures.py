"""How far estimates fall from the truth over repeated samples."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ..messages import N_
from ..results.estimates import Z95
from ..results.output import AREA_LEVEL, Indicator

EVERY_AREA = N_("All")
SAMPLED, UNSAMPLED = N_("Sampled"), N_("Unsampled")
SIZE_GROUPS = {"1–10": (1, 10), "11–25": (11, 25), "26–50": (26, 50), "51–100": (51, 100)}
SIZE_GROUPS["> 100"] = (101, np.iinfo(np.int32).max)

# The interval score charges 2/α for each unit by which a 95% interval misses.
_MISS_PENALTY = 40

_AVERAGED = ["relative_bias", "absolute_relative_bias", "relative_mse", "cv", "variance"]
_AVERAGED += ["bias_ratio", "empirical_coverage"]


@dataclass(frozen=True, eq=False)
class Draws:
    """One contender's figures, each by sample and row of ``targets``; NaN where it gave none."""

    targets: pd.DataFrame
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sizes: np.ndarray

    def of(self, rows: pd.Series) -> Draws:
        """Some of the targets, by mask."""
        arrays = (self.estimate, self.lower, self.upper, self.sizes)
        return Draws(self.targets[rows], *(array[:, rows.to_numpy()] for array in arrays))


def by_place(draws: Draws, counted: np.ndarray | bool = True) -> pd.DataFrame:
    """Each target's measures, over the samples in which it is ``counted`` and has an estimate."""
    truth = draws.targets["truth"].to_numpy()
    estimate = pd.DataFrame(np.where(counted, draws.estimate, np.nan), dtype=float)
    error, spread = estimate - truth, estimate.std().to_numpy()
    bias, mse = error.mean().to_numpy(), (error**2).mean().to_numpy()
    scale = np.where(truth != 0, np.abs(truth), np.nan)
    # Figures are kept in single precision, so a bound that equals the truth must meet it there.
    kept = truth.astype(draws.lower.dtype)
    covers = pd.DataFrame((draws.lower <= kept) & (kept <= draws.upper), dtype=float)
    missed = np.maximum(draws.lower - kept, 0) + np.maximum(kept - draws.upper, 0)
    width = pd.DataFrame(draws.upper - draws.lower, dtype=float).where(error.notna())
    within = (error.abs() <= Z95 * spread).astype(float).where(error.notna() & ~np.isnan(spread))
    return draws.targets.assign(
        samples=error.count().to_numpy(),
        n=draws.sizes.mean(axis=0),
        mean=estimate.mean().to_numpy(),
        bias=bias,
        relative_bias=bias / scale,
        absolute_relative_bias=np.abs(bias) / scale,
        variance=spread**2,
        mse=mse,
        relative_mse=mse / scale**2,
        cv=np.sqrt(mse) / scale,
        bias_ratio=np.abs(bias) / np.where(spread > 0, spread, np.nan),
        coverage=covers.where(error.notna() & ~np.isnan(draws.lower)).mean().to_numpy(),
        empirical_coverage=within.mean().to_numpy(),
        width=width.mean().to_numpy(),
        interval_score=(width + _MISS_PENALTY * missed).mean().to_numpy(),
    )


def summary(draws: Draws) -> pd.DataFrame:
    """Averages over places, by indicator, level and subgroup; for areas, by sample size too."""
    parts = [by_place(draws).assign(subset=EVERY_AREA)]
    areas = draws.of(draws.targets["level"] == AREA_LEVEL)
    subsets = {SAMPLED: areas.sizes > 0, UNSAMPLED: areas.sizes == 0}
    for name, (low, high) in SIZE_GROUPS.items():
        subsets[name] = (areas.sizes >= low) & (areas.sizes <= high)
    parts += [by_place(areas, mask).assign(subset=n) for n, mask in subsets.items() if mask.any()]
    table = _averages(pd.concat(parts, ignore_index=True))
    return table[[*table.columns.drop("subset"), "subset"]]


def _averages(places: pd.DataFrame) -> pd.DataFrame:
    """RMSE and the intervals' measures count each estimate once; the others, each place once."""
    places = places[places["samples"] > 0]
    samples = places["samples"]
    keys = ["subset", "indicator", "level", "group"]
    groups = places.assign(
        squares=places["mse"] * samples,
        covered=places["coverage"] * samples,
        width=places["width"] * samples,
        interval_score=places["interval_score"] * samples,
        intervals=samples.where(places["coverage"].notna()),
    ).groupby(keys, sort=False)
    pooled = ["width", "interval_score"]
    sums = groups[["samples", "squares", "covered", "intervals", *pooled]].sum(min_count=1)
    table = groups[_AVERAGED].mean()
    table.insert(0, "estimates", sums["samples"])
    table.insert(1, "rmse", np.sqrt(sums["squares"] / sums["samples"]))
    table.insert(2, "coverage", sums["covered"] / sums["intervals"])
    return table.join(sums[pooled].div(sums["intervals"], axis=0)).reset_index()


def by_sample(
    draws: Draws, indicators: Mapping[str, Indicator], *, of_all: bool = True
) -> pd.DataFrame:
    """Each sample's rank correlation, and the share that it finds of the worst-off fifth.

    That is the fifth ``of_all`` areas, or else of those with an estimate.
    """
    everyone = (draws.targets["level"] == AREA_LEVEL) & (draws.targets["group"] == "")
    areas = draws.of(everyone & draws.targets["truth"].notna())
    rows = []
    for (indicator, _), own in areas.targets.groupby(["indicator", "period"]).indices.items():
        sign = 1 if indicators[indicator].higher_is_worse else -1
        truth = sign * areas.targets["truth"].to_numpy()[own]
        for sample, estimate in enumerate(sign * areas.estimate[:, own], 1):
            if not np.isnan(estimate).all():
                among = of_all | ~np.isnan(estimate)
                found = _found(estimate[among], truth[among])
                rows.append((indicator, sample, _spearman(estimate, truth), found))
    table = pd.DataFrame(rows, columns=["indicator", "sample", "spearman", "worst_fifth_found"])
    return table.groupby(["indicator", "sample"], as_index=False).mean()


def _spearman(estimate: np.ndarray, truth: np.ndarray) -> float:
    known = ~np.isnan(estimate)
    if np.ptp(estimate[known]) == 0 or np.ptp(truth[known]) == 0:
        return math.nan
    return float(np.corrcoef(stats.rankdata(estimate[known]), stats.rankdata(truth[known]))[0, 1])


def _found(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Areas without an estimate are never listed; those tied at a list's end share its places."""
    count = math.ceil(len(truth) / 5)

    def listed(values: np.ndarray) -> np.ndarray:
        order = np.nan_to_num(-values, nan=np.inf)
        first, last = (stats.rankdata(order, method) for method in ("min", "max"))
        return np.clip((count - first + 1) / (last - first + 1), 0, 1) * ~np.isnan(values)

    return float(listed(estimate) @ listed(truth) / count)


def rank_tests(samples: pd.DataFrame) -> pd.DataFrame:
    """Paired Wilcoxon tests of each two contenders' rank correlations."""
    columns = ["indicator", "first", "second", "difference", "p"]
    return pd.DataFrame(list(_rank_tests(samples)), columns=columns)


def _rank_tests(samples: pd.DataFrame) -> Iterator[tuple[str, str, str, float, float]]:
    for indicator, rows in samples.groupby("indicator", sort=False):
        wide = rows.pivot(index="sample", columns="method", values="spearman")
        for first, second in itertools.combinations(rows["method"].unique(), 2):
            if len(gaps := (wide[first] - wide[second]).dropna()):
                p = stats.wilcoxon(gaps).pvalue if gaps.any() else 1.0
                yield indicator, first, second, gaps.median(), p
