"""Writes synthetic inputs to files and runs analyses of them."""

import numpy as np
import pandas as pd

import saecore
from tests.area import simulation

AREAS = {"file": "areas.csv", "area": "area", "estimate": "y", "variance": "psi"}


def run(folder, frames=None, **settings):
    """Write ``frames`` as CSV files named by their keys, and run the settings."""
    for name, table in (frames or {}).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    settings.setdefault("methods", ["fay-herriot"])
    analysis = saecore.Analysis.from_dict(settings, folder=folder)
    return saecore.run(analysis, cache=folder / "cache", workers=2)


def run_table(folder, table, areas=None, model=None, **settings):
    model = {"covariates": ["x1"], **(model or {})}
    return run(folder, {"areas": table}, areas=AREAS | (areas or {}), model=model, **settings)


def rows(result, level="area", **where):
    table = result.estimates[result.estimates["level"] == level]
    for column, value in where.items():
        table = table[table[column] == value]
    return table.set_index("area", drop=False).sort_index(kind="stable")


def codes(result):
    return [warning.code for warning in result.warnings]


def area_table(seed=1, count=60, unsampled=0):
    rng = np.random.default_rng(seed)
    y, psi, design, truth = simulation.areas(rng, count, unsampled=unsampled)
    return pd.DataFrame(
        {
            "area": [f"a{number:03}" for number in range(count)],
            "y": y,
            "psi": psi,
            "x1": design[:, 1],
            "x2": design[:, 2],
            "truth": truth,
            "people": rng.integers(1000, 9000, count),
            "province": [f"0{number % 3 + 1}" for number in range(count)],
        }
    )


def share_table(seed=1, count=80):
    """Poverty rates from small samples, several of which have nobody poor."""
    rng = np.random.default_rng(seed)
    table = area_table(seed, count)
    table["truth"] = 1 / (1 + np.exp(2 - table["x1"] + rng.normal(0, 0.4, count)))
    table["n"] = rng.integers(10, 80, count)
    table["y"] = rng.binomial(table["n"], table["truth"]) / table["n"]
    table["psi"] = table["y"] * (1 - table["y"]) / table["n"]
    return table


def panel_table(seed=1, count=40, periods=(2018, 2019, 2020, 2021), missing=0.1):
    covariance = simulation.arh1(np.ones(len(periods)), 0.7)
    y, psi, design, _ = simulation.panel(np.random.default_rng(seed), covariance, count, missing)
    return pd.DataFrame(
        {
            "area": np.repeat([f"a{number:03}" for number in range(count)], len(periods)),
            "year": np.tile(periods, count),
            "y": y.ravel(),
            "psi": psi.ravel(),
            "x1": design[:, :, 1].ravel(),
            "zone": np.repeat(
                np.where(np.arange(count) < count / 2, "north", "south"), len(periods)
            ),
        }
    )


def population(seed=1, count=40, households=200):
    """A synthetic census with true incomes, in clusters of 20."""
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(count), households)
    school = rng.normal(rng.uniform(4, 12, count)[area], 2)
    roof = np.where(rng.random(len(area)) < rng.uniform(0.2, 0.8, count)[area], "tile", "tin")
    sex = rng.choice(["men", "women"], len(area))
    mean = 5 + 0.1 * school + 0.5 * (roof == "tile") - 0.3 * (sex == "women")
    return pd.DataFrame(
        {
            "area": [f"a{number:03}" for number in area],
            "province": area % 4,
            "psu": np.arange(len(area)) // 20,
            "school": school,
            "roof": roof,
            "sex": sex,
            "income": np.exp(
                mean + rng.normal(0, 0.2, count)[area] + rng.normal(0, 0.5, len(area))
            ),
        }
    )


def sample_of(census, seed=1, unsampled=6):
    rng = np.random.default_rng(seed)
    chance = rng.uniform(0.1, 0.3, len(census))
    drawn = (rng.random(len(census)) < chance) & (census["area"] >= f"a{unsampled:03}")
    return census.assign(weight=1 / chance)[drawn]


def run_records(folder, census, sample, survey=None, indicators=None, model=None, **settings):
    return run(
        folder,
        {"census": census.drop(columns="income"), "survey": sample},
        survey={"file": "survey.csv", "area": "area", "welfare": "income", "weight": "weight"}
        | (survey or {}),
        census={"file": "census.csv", "area": "area", "levels": ["province"]},
        indicators={"names": ["fgt0", "poor", "mean", "gini"], "line": 300} | (indicators or {}),
        model={"covariates": ["school", "roof"]} | (model or {}),
        **settings,
    )
