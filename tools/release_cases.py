"""Small synthetic files, and analyses of them that reach every method."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

AREAS, CLUSTERS, HOUSEHOLDS, COLUMNS = 24, 5, 20, 6
YEARS = (2019, 2020, 2021, 2022)
CODES = np.array([f"{number + 1:03}" for number in range(AREAS)])
PROVINCES = np.array(["North", "Centre", "South"]).repeat(AREAS // 3)


def write_files(folder: Path) -> None:
    """Write every file that ``analyses`` names."""
    rng = np.random.default_rng(1)
    population = _population(rng)
    shuffled = population[population["area"].astype(int) % 4 > 0].sample(frac=1, random_state=1)
    clusters = shuffled.drop_duplicates("cluster").groupby("area").head(3)["cluster"]
    survey = shuffled[shuffled["cluster"].isin(clusters)].groupby("cluster").head(8)
    tables = {
        "truth": population,
        "census": population.drop(columns=["income", "stunted"]),
        "survey": survey.assign(
            weight=4 + survey["cluster"] % 3 + survey["id"] % 2, wave=2020 + survey["id"] % 3
        ),
        **_area_tables(rng),
    }
    for name, table in tables.items():
        table.round(4).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    features = [
        {
            "type": "Feature",
            "properties": {"area": code, "name": f"Area {code}"},
            "geometry": shapely.box(x, y, x + 1, y + 1).__geo_interface__,
        }
        for code, (y, x) in zip(CODES, np.ndindex(AREAS // COLUMNS, COLUMNS), strict=True)
    ]
    outlines = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "map.geojson").write_text(outlines, encoding="utf-8")


def _population(rng: np.random.Generator) -> pd.DataFrame:
    rows = AREAS * CLUSTERS * HOUSEHOLDS
    cluster = np.arange(rows) // HOUSEHOLDS
    area = cluster // CLUSTERS
    school = 8 + rng.normal(0, 2, rows) + rng.normal(0, 1, AREAS)[area]
    roof = rng.choice(["straw", "tile", "tin"], rows)
    effect = rng.normal(0, 0.2, AREAS)[area] + rng.normal(0, 0.1, AREAS * CLUSTERS)[cluster]
    logged = 4.5 + 0.15 * school + 0.3 * (roof == "tile") + effect + rng.normal(0, 0.5, rows)
    return pd.DataFrame(
        {
            "id": np.arange(rows) + 1,
            "area": CODES[area],
            "province": PROVINCES[area],
            "cluster": cluster + 1,
            "school": school,
            "roof": roof,
            "sex": rng.choice(["f", "m"], rows),
            "size": rng.integers(1, 7, rows),
            "income": np.exp(logged),
            "stunted": (logged + rng.normal(0, 0.5, rows) < 5.4).astype(int),
        }
    )


def _area_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    lights, people = rng.normal(size=AREAS), rng.integers(2_000, 90_000, AREAS)
    facts = pd.DataFrame({"area": CODES, "province": PROVINCES, "lights": lights, "people": people})
    facts["coast"] = rng.choice(["no", "yes"], AREAS)
    level = 0.3 * lights + rng.normal(0, 0.3, AREAS) + np.linspace(-0.4, 0.4, AREAS)
    panel = facts.assign(level=level).merge(pd.DataFrame({"year": YEARS}), how="cross")
    risk = np.exp(panel.pop("level") + rng.normal(0, 0.15, len(panel)))
    panel["n"] = rng.integers(20, 120, len(panel))
    panel["poor"] = rng.binomial(panel["n"], risk / (risk + 2)) / panel["n"]
    panel["variance"] = 0.22 / panel["n"]
    panel.loc[panel["area"].astype(int) % 7 == 0, ["n", "poor", "variance"]] = np.nan
    panel["deaths"] = rng.poisson(panel["people"] * risk * 2e-4)
    ages = facts.merge(pd.DataFrame({"age": ["young", "old"]}), how="cross")
    ages["people"] = (ages["people"] * rng.uniform(0.3, 0.7, len(ages))).astype(int)
    ages["deaths"] = rng.poisson(
        ages["people"] * np.exp(level.repeat(2)) * np.tile([5e-4, 1e-4], AREAS)
    )
    return {"facts": facts, "panel": panel, "ages": ages}


def analyses() -> dict[str, dict[str, Any]]:
    """Settings by name. Those with ``truth`` are for the laboratory."""
    design = {"area": "area", "size": "size", "cluster": "cluster", "id": "id"}
    survey = {"file": "survey.csv", "welfare": "income", "weight": "weight", **design}
    names = ["fgt0", "fgt1", "poor", "mean", "median", "gini", "ge1", "atkinson1", "s80s20"]
    model = {"covariates": ["school", "roof"], "bootstrap": 24, "draws": 20}
    drawn = {"boundaries": {"file": "map.geojson", "area": "area", "name": "name"}}
    records = {
        "survey": {**survey, "stratum": "province"},
        "census": {"file": "census.csv", "levels": ["province"], **design},
        "indicators": {"names": names, "line": 250.0},
        **drawn,
    }
    few = {"names": ["fgt0", "poor", "mean", "gini"], "line": 250.0}
    plain = {**model, "transform": "log", "residuals": "normal", "fit": "reml", "effects": "area"}
    plain |= {"area_index": "no", "squared_index": "no", "area_variance": "equal"}
    chains = {**plain, "iterations": 400, "posterior_draws": 40}
    squared = {"name": "lights2", "kind": "square", "of": ["lights"]}
    facts = [{"file": "facts.csv", "area": "area", "population": "people", "levels": ["province"]}]
    panel = {"file": "panel.csv", "area": "area", "period": "year", "levels": ["province"]}
    panel["population"] = "people"
    ready = {"areas": {**panel, "estimate": "poor", "variance": "variance", "n": "n"}, **drawn}
    by_area = {"covariates": ["lights", "coast"], "fit": "reml", "variances": "given"}
    counts = {"counts": {**panel, "events": "deaths"}, **drawn}
    smoothers = ["crude", "global-eb", "local-eb", "spatial", "gamma", "lognormal"]
    comparators = ["direct", "post-stratified", "ratio-synthetic", "regression-synthetic"]
    ages = {"file": "ages.csv", "area": "area", "events": "deaths", "population": "people"}
    return {
        "design-based": {
            **records,
            "methods": comparators,
            "indicators": {"names": names, "line": 250.0, "group": "sex"},
            "model": model,
        },
        "unit-defaults": {**records, "methods": ["census-eb", "ell"], "model": model},
        "unit-textbook": {
            **records,
            "methods": ["census-eb", "molina-rao", "ell", "hb"],
            "model": chains,
        },
        "unit-regions": {
            **records,
            "methods": ["census-eb", "ell"],
            "indicators": {**few, "group": "sex"},
            "model": plain
            | {"region": "province", "alpha": ["school", "school*yhat"], "fit": "henderson"}
            | {"transform": "box-cox", "residuals": "empirical", "effects": "area-and-cluster"},
            "benchmark": {"level": "province"},
        },
        "unit-suggested": {
            **records,
            "methods": ["census-eb"],
            "indicators": {"names": ["fgt0", "mean"], "median_share": 0.6},
            "tables": facts,
            "model": plain
            | {"covariates": [], "suggest": "stepwise", "derived": [squared]}
            | {"candidates": ["school", "roof", "sex", "lights2"]},
        },
        "unit-binary": {
            **records,
            "methods": ["direct", "hb"],
            "survey": {**survey, "welfare": "stunted"},
            "indicators": {"names": ["prevalence"]},
            "model": {"covariates": ["school"], "iterations": 400, "posterior_draws": 40},
        },
        "area-records": {
            **records,
            "methods": ["fay-herriot", "spatial-fay-herriot"],
            "indicators": {**few, "group": "sex"},
            "model": {"covariates": ["school"], "fit": "reml", "variances": "smoothed"},
            "benchmark": {"level": "province", "adjust": "difference"},
        },
        "area-waves": {
            "methods": ["direct", "time-series"],
            "survey": {**survey, "period": "wave"},
            "tables": facts,
            "indicators": few,
            "model": {**by_area, "covariates": ["lights"], "over_time": "ar1"},
        },
        "area-ready": {
            **ready,
            "methods": ["direct", "fay-herriot", "spatial-fay-herriot", "time-series"],
            "model": by_area,
        },
        "area-arcsine": {
            **ready,
            "methods": ["fay-herriot", "time-series"],
            "model": by_area
            | {"covariates": ["lights", "lights2", "coast"], "derived": [squared]}
            | {"transform": "arcsine", "stepwise": "aic", "over_time": "rao-yu"},
        },
        "rates-by-year": {**counts, "methods": smoothers},
        "rates-pooled": {
            **counts,
            "methods": smoothers,
            "rates": {"pool": True, "average": True, "inverse_distance": True},
            "neighbours": {"rule": "rook", "order": 2},
        },
        "rates-covariates": {
            **counts,
            "methods": ["crude", "gamma"],
            "model": {"covariates": ["lights", "coast"]},
            "rates": {"periods": ["2021"]},
            "benchmark": {"total": 25.0},
        },
        "rates-standardised": {
            **drawn,
            "methods": smoothers,
            "counts": {**ages, "strata": ["age"], "levels": ["province"]},
        },
        "laboratory": {
            **drawn,
            "methods": ["direct", "census-eb", "fay-herriot"],
            "truth": {"file": "truth.csv", "welfare": "income", "levels": ["province"], **design},
            "indicators": few,
            "model": {**plain, "transform": "auto", "covariates": ["school"]},
            "evaluation": {"samples": 3, "units": 50, "per_cluster": 8},
        },
    }
