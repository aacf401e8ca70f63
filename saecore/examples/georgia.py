"""A synthetic census and two-stage survey over Georgia's counties.

Each county's size and its shares of poor, rural, elderly and graduate people follow the 1990
census figures that libpysal ships. Every household is invented.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from .bundled import as_csv, read_bundled
from .georgia_names import COUNTY_NAMES

LINE = 275.0
COVARIATES = ["school", "rooms", "roof", "car", "employed", "elderly", "rural", "persons"]

_SEED = 1990
_PERSONS_PER_RECORD = 130
_FEWEST_CLUSTERS = 3
_CLUSTER_SIZE = 40
_CLUSTERS_SAMPLED = 0.14
_HOUSEHOLDS_SAMPLED = 14
_ROOFS = {"tin": -0.18, "shingle": 0.0, "tile": 0.12}
_BOUNDARIES = {"file": "counties.geojson", "area": "county", "name": "name"}
_LABORATORY = {
    "methods": ["direct", "census-eb", "ell"],
    "truth": {
        "file": "census.csv",
        "area": "county",
        "welfare": "true_income",
        "size": "persons",
        "stratum": "region",
        "cluster": "psu",
        "levels": ["region"],
    },
    "boundaries": _BOUNDARIES,
    "evaluation": {"samples": 50, "units": 190, "per_cluster": _HOUSEHOLDS_SAMPLED},
    "indicators": {"names": ["fgt0"], "line": LINE},
    "model": {"covariates": COVARIATES, "bootstrap": 50},
}


def make() -> tuple[dict[str, str], dict[str, Any]]:
    """The example's files and settings."""
    random = np.random.default_rng(_SEED)
    counties = _counties()
    census = _households(counties, random)
    census["true_income"] = _incomes(census, counties, random)
    files = {
        "survey.csv": as_csv(_survey(census, random)),
        "census.csv": as_csv(census),
        "truth.csv": as_csv(census.groupby("county").apply(_true_values).reset_index()),
        "counties.geojson": counties[["county", "name", "geometry"]].to_json(drop_id=True),
        "laboratory.toml": tomli_w.dumps(_LABORATORY),
    }
    return files, {
        "methods": ["direct", "census-eb"],
        "seed": 1,
        "survey": {
            "file": "survey.csv",
            "area": "county",
            "welfare": "income",
            "weight": "weight",
            "size": "persons",
            "stratum": "stratum",
            "cluster": "psu",
        },
        "census": {"file": "census.csv", "area": "county", "size": "persons", "levels": ["region"]},
        "boundaries": _BOUNDARIES,
        "indicators": {"names": ["fgt0", "fgt1", "fgt2", "mean", "gini"], "line": LINE},
        "model": {"covariates": list(COVARIATES)},
    }


def _counties() -> pd.DataFrame:
    counties = read_bundled("georgia/G_utm.shp", "EPSG:26916").sort_values("AreaKey")
    counties["county"] = counties["AreaKey"].astype(str)
    counties["name"] = COUNTY_NAMES
    latitude, longitude = counties["Latitude"], counties["Longitud"]
    counties["region"] = np.select(
        [latitude > 33.5, latitude > 32.4, longitude < -83.1],
        ["North", "Centre", "South-west"],
        "South-east",
    )
    return counties.reset_index(drop=True)


def _households(counties: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    clusters = np.maximum(
        _FEWEST_CLUSTERS, np.rint(counties["TotPop90"] / _PERSONS_PER_RECORD / _CLUSTER_SIZE)
    ).astype(int)
    of_cluster = np.repeat(counties.index, clusters)
    rural = random.random(len(of_cluster)) < counties["PctRural"].to_numpy()[of_cluster] / 100
    place = counties.loc[np.repeat(of_cluster, _CLUSTER_SIZE)]
    count = len(place)
    # Belongings follow a hidden level of means, so that the covariates tell poor counties apart.
    poverty = place["PctPov"].to_numpy() / 100
    means = random.normal(-0.82 * np.log(poverty / (1 - poverty)) - 1.3, 0.9)
    graduate = random.random(count) < place["PctBach"].to_numpy() / 100
    school = np.clip(np.rint(10.5 + 1.6 * means + random.normal(0, 1.6, count)), 0, 15)
    elderly = random.random(count) < place["PctEld"].to_numpy() / 100
    return pd.DataFrame(
        {
            "county": place["county"].to_numpy(),
            "region": place["region"].to_numpy(),
            "psu": np.repeat(np.arange(1, len(of_cluster) + 1), _CLUSTER_SIZE),
            "persons": 1 + random.poisson(np.where(elderly, 0.7, 1.8)),
            "school": np.where(graduate, 16, school),
            "rooms": np.clip(np.rint(5 + 1.2 * means + random.normal(0, 0.9, count)), 1, 12),
            "roof": np.array(list(_ROOFS))[np.digitize(random.normal(means, 0.6), [-0.8, 1.0])],
            "car": random.normal(means, 0.7) > -0.9,
            "employed": random.normal(means - 1.2 * elderly, 1.0) > -1.0,
            "elderly": elderly,
            "rural": np.repeat(rural, _CLUSTER_SIZE),
        }
    ).astype(dict.fromkeys(["school", "rooms", "car", "employed", "elderly", "rural"], int))


def _incomes(census: pd.DataFrame, counties: pd.DataFrame, random: np.random.Generator) -> Any:
    """Monthly income per head, scaled in each county to its real share of poor persons."""
    log_income = (
        0.06 * census["school"]
        + 0.11 * census["rooms"]
        + census["roof"].map(_ROOFS)
        + 0.2 * census["car"]
        + 0.25 * census["employed"]
        + 0.1 * census["elderly"]
        - 0.05 * census["rural"]
        - 0.09 * census["persons"]
        + random.normal(0, 0.45, len(census))
    ).to_numpy(copy=True)
    persons = census["persons"].to_numpy()
    poor = counties.set_index("county")["PctPov"] / 100
    for county, rows in census.groupby("county").indices.items():
        rising = rows[np.argsort(log_income[rows])]
        shares = (np.cumsum(persons[rising]) - persons[rising] / 2) / persons[rows].sum()
        log_income[rows] += np.log(LINE) - np.interp(poor[county], shares, log_income[rising])
    return np.exp(log_income).round(2)


def _survey(census: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Clusters with equal probability in each stratum, then households in each cluster."""
    stratum = census["region"] + np.where(census["rural"], " rural", " urban")
    parts = []
    for name, members in census.groupby(stratum):
        clusters = members["psu"].unique()
        drawn = max(2, round(_CLUSTERS_SAMPLED * len(clusters)))
        chosen = members[members["psu"].isin(random.choice(clusters, drawn, replace=False))]
        sample = chosen.groupby("psu").sample(_HOUSEHOLDS_SAMPLED, random_state=random)
        parts.append(sample.assign(stratum=name, weight=round(len(members) / len(sample), 4)))
    survey = pd.concat(parts).sort_index().rename(columns={"true_income": "income"})
    return survey[["county", "stratum", "psu", "weight", "income", *COVARIATES]]


def _true_values(county: pd.DataFrame) -> pd.Series:
    ordered = county.sort_values("true_income")
    income = ordered["true_income"].to_numpy()
    share = ordered["persons"].to_numpy() / ordered["persons"].sum()
    gap = np.maximum(0, 1 - income / LINE)
    mean = share @ income
    return pd.Series(
        {
            "fgt0": share @ (income < LINE),
            "fgt1": share @ gap,
            "fgt2": share @ gap**2,
            "mean": mean,
            "gini": (share * income) @ (2 * share.cumsum() - share - 1) / mean,
        }
    )
