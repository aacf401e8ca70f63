"""Running unit-level methods on frames and on the reference files."""

from dataclasses import replace

import numpy as np
import pandas as pd

import saecore
from saecore.analysis.document import Analysis
from saecore.methods import METHODS
from saecore.runner import open_context

AUSTRIA_LINE = 10885.33
AUSTRIA_COVARIATES = [
    *("gender", "eqsize", "cash", "self_empl", "unempl_ben", "age_ben", "surv_ben", "sick_ben"),
    *("dis_ben", "rent", "fam_allow", "house_allow", "cap_inv", "tax_adj"),
]
TEXTBOOK = {"transform": "log", "residuals": "normal"}


def merged(settings, changes):
    joined = dict(settings)
    for key, value in changes.items():
        joined[key] = {**settings.get(key, {}), **value} if isinstance(value, dict) else value
    return joined


def run(settings, cache=None, workers=1, custom=None):
    return saecore.run(
        Analysis.from_dict(settings), workers=workers, cache=cache, indicators=custom
    )


def figures(settings, workers=1):
    """Every method's estimates and errors, without the cost of its checks."""
    cache = settings["survey"]["file"].parent / "cache"
    with open_context(Analysis.from_dict(settings), workers=workers, cache=cache) as context:
        context = replace(context, diagnose=False)
        tables = {name: METHODS[name].estimate(context).estimates for name in settings["methods"]}
    table = pd.concat(tables, names=["method", None]).reset_index()
    table["area"] = table["area"].str.lstrip("0")
    keys = ["method", "level", "area", "group", "indicator"]
    return table.set_index(keys).sort_index()[["estimate", "se", "lower", "upper"]]


def austria(shared, **changes):
    folder = shared / "reference" / "austria-eusilc"
    settings = {
        "methods": ["census-eb"],
        "survey": {"file": folder / "survey.csv", "area": "district", "welfare": "eqIncome"},
        "census": {"file": folder / "census.csv.gz", "area": "district"},
        "indicators": {"names": ["fgt0", "fgt1", "fgt2", "mean"], "line": AUSTRIA_LINE},
        "model": {"covariates": AUSTRIA_COVARIATES, **TEXTBOOK, "bootstrap": 0},
    }
    return merged(settings, changes)


def wide(result, column="estimate", level="area", group="", method=None):
    """A column of the estimates, with a row for each area and a column for each indicator."""
    table = result.estimates
    table = table[(table["level"] == level) & (table["group"] == group)]
    if method:
        table = table[table["method"] == method]
    return table.pivot(index="area", columns="indicator", values=column)


def codes(result):
    return {warning.code for warning in result.warnings}


def check(result, key):
    return next(item for item in result.checks if item.key == key)


def population(seed=1, areas=24, clusters=6, size=25, sds=(0.2, 0.0, 0.5), errors=None):
    """A synthetic census from the two-fold log-normal model, with its welfare."""
    rng = np.random.default_rng(seed)
    rows = areas * clusters * size
    cluster = np.arange(rows) // size
    area = cluster // clusters
    census = pd.DataFrame(
        {
            "id": np.arange(rows) + 1,
            "area": area + 1,
            "province": area % 3 + 1,
            "cluster": cluster + 1,
            "x": rng.normal(size=rows) + rng.normal(0, 0.5, areas)[area],
            "rural": (rng.random(rows) < 0.4).astype(int),
            "sex": rng.choice(["f", "m"], rows),
            "size": rng.integers(1, 7, rows),
        }
    )
    error = rng.normal(size=rows) if errors is None else errors(rng, census)
    effect = rng.normal(0, sds[0], areas)[area] + rng.normal(0, sds[1], areas * clusters)[cluster]
    logged = 6 + 0.4 * census["x"] - 0.3 * census["rural"] + effect + sds[2] * error
    return census.assign(income=np.exp(logged))


def sample_of(census, seed=1, clusters=3, households=8):
    """A two-stage sample that leaves out every fourth area."""
    shuffled = census[census["area"] % 4 > 0].sample(frac=1, random_state=seed)
    chosen = shuffled.drop_duplicates("cluster").groupby("area").head(clusters)["cluster"]
    survey = shuffled[shuffled["cluster"].isin(chosen)].groupby("cluster").head(households)
    return survey.assign(weight=10.0 + survey["cluster"] % 7 + survey["id"] % 3)


def settings_for(folder, survey, census, /, **changes):
    folder.mkdir(exist_ok=True)
    survey.to_parquet(folder / "survey.parquet", index=False)
    census.drop(columns="income").to_parquet(folder / "census.parquet", index=False)
    settings = {
        "methods": ["census-eb"],
        "survey": {"file": folder / "survey.parquet", "area": "area", "welfare": "income"},
        "census": {"file": folder / "census.parquet", "area": "area", "levels": ["province"]},
        "indicators": {"names": ["fgt0", "fgt1", "mean", "gini"], "line": 250.0},
        "model": {"covariates": ["x", "rural"], **TEXTBOOK, "bootstrap": 20, "draws": 20},
    }
    return merged(settings, changes)
