"""Synthetic results over any boundaries, for tests of maps and exports."""

import itertools

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from saecore.messages import Message
from saecore.results.output import Indicator
from saecore.results.result import Result

HOSTILE_NAMES = ("<img src=x onerror=alert(1)>", "</script>", "=1+1", "$a^$")

# Each indicator with its typical value.
INDICATORS = {
    "fgt0": (Indicator(Message("label", "Poverty rate"), "share", "mean"), 0.25),
    "mean": (Indicator(Message("label", "Mean welfare"), "money", "mean", False), 1400.0),
    "gini": (Indicator(Message("label", "Gini index"), "index"), 0.4),
    "rate": (Indicator(Message("label", "Rate"), "rate", "mean", per=100_000), 20.0),
    "risk": (Indicator(Message("label", "Relative risk"), "risk"), 1.0),
}


def grid(columns=5, rows=2, names=()):
    """Square areas coded 00001, 00002 and so on, with a province for each column."""
    size = min(0.5, 20 / max(columns, rows))
    x, y = np.divmod(np.arange(columns * rows), rows)
    codes = [f"{number:05}" for number in range(1, len(x) + 1)]
    return gpd.GeoDataFrame(
        {
            "name": [*names, *(f"Area {int(code)}" for code in codes[len(names) :])],
            "province": [f"P{column + 1}" for column in x],
        },
        geometry=shapely.box(x * size, y * size, (x + 1) * size, (y + 1) * size),
        index=pd.Index(codes, name="area"),
        crs=4326,
    )


def synthetic_result(
    boundaries=None,
    *,
    indicators=("fgt0", "mean"),
    methods=("direct", "census-eb"),
    periods=("",),
    groups=("",),
    levels=None,
    replicates=0,
    neighbours=False,
    warnings=(),
    seed=0,
):
    """A result over a GeoDataFrame indexed by area code, with ``name`` and a column per level.

    Values follow a smooth pattern in space. ``direct`` is noisy and lacks every seventh area.
    """
    boundaries = grid() if boundaries is None else boundaries.rename_axis("area")
    if levels is None:
        levels = [name for name in boundaries if name not in ("name", "geometry")]
    areas = pd.DataFrame(boundaries[["name", *levels]])
    random = np.random.default_rng(seed)
    population = pd.Series(random.lognormal(9, 1.1, len(areas)).round() + 50, areas.index)
    corner = boundaries.bounds[["minx", "miny"]].fillna(0)
    x, y = ((corner - corner.mean()) / (corner.std().fillna(0) + 1e-9)).to_numpy().T
    pattern = 0.3 * np.sin(1.5 * x) + 0.25 * y + 0.2 * random.standard_normal(len(areas))
    trend = random.normal(-0.05, 0.06, len(areas))

    frames = []
    for indicator, group, period in itertools.product(indicators, groups, periods):
        about, typical = INDICATORS[indicator]
        drift = trend * periods.index(period) + 0.1 * groups.index(group)
        truth = typical * np.exp((pattern + drift) * (1 if about.higher_is_worse else -1))
        for method in methods:
            rows = _rows(areas, truth, population, method, about, random)
            keys = {"period": period, "group": group, "method": method, "indicator": indicator}
            frames += [part.assign(**keys) for part in (rows, *_totals(rows, areas, levels))]
    estimates = _completed(pd.concat(frames, ignore_index=True))
    modelled = estimates[estimates["method"] != "direct"][: None if replicates else 0]
    draws = random.standard_normal((len(modelled), replicates)) * modelled[["se"]].to_numpy()
    return Result(
        estimates=estimates,
        indicators={name: INDICATORS[name][0] for name in indicators},
        areas=areas,
        boundaries=boundaries[["geometry"]],
        neighbours=_links(boundaries) if neighbours else None,
        fits={method: {} for method in methods},
        checks=(),
        warnings=tuple(warnings),
        errors=pd.DataFrame(draws.astype("float32"), index=modelled.index),
        provenance={
            "analysis": {
                "methods": list(methods),
                "survey": {"file": "synthetic.csv", "area": "area", "welfare": "income"},
            },
            "seed": 1,
        },
    )


def _rows(areas, truth, population, method, about, random):
    n = np.sqrt(population).round()
    se = truth * (3.0 if method == "direct" else 1.2) / np.sqrt(n)
    estimate = np.abs(truth + se * random.standard_normal(len(areas)))
    rows = pd.DataFrame(
        {
            "level": "area",
            "name": areas["name"],
            "estimate": estimate.clip(upper=0.95) if about.unit == "share" else estimate,
            "se": se,
            "n": n,
            "population": population,
        }
    ).reset_index()
    return rows[rows.index % 7 != 6] if method == "direct" else rows


def _totals(rows, areas, levels):
    weighted = rows[["n", "population"]].assign(
        estimate=rows["estimate"] * rows["population"], se=(rows["se"] * rows["population"]) ** 2
    )
    for level in (*levels, "total"):
        parents = np.full(len(rows), level) if level == "total" else rows["area"].map(areas[level])
        sums = weighted.groupby(parents).sum().rename_axis("area").reset_index()
        yield sums.assign(
            level=level,
            name=sums["area"],
            estimate=sums["estimate"] / sums["population"],
            se=np.sqrt(sums["se"]) / sums["population"],
        )


def _completed(rows):
    cv = rows["se"] / rows["estimate"]
    rows = rows.assign(
        lower=(rows["estimate"] - 1.96 * rows["se"]).clip(lower=0),
        upper=rows["estimate"] + 1.96 * rows["se"],
        cv=cv,
        exceedance=np.nan,
        quality=np.select([cv <= 0.15, cv <= 0.3], ["reliable", "caution"], "unreliable"),
    )
    keys = ["level", "area", "name", "period", "group", "method", "indicator"]
    figures = ["estimate", "se", "lower", "upper", "cv", "n", "population", "quality", "exceedance"]
    return rows[keys + figures]


def _links(boundaries):
    one, other = boundaries.sindex.query(boundaries.geometry, predicate="intersects")
    links = pd.DataFrame({"area": boundaries.index[one], "neighbour": boundaries.index[other]})
    return links[one != other].reset_index(drop=True)
