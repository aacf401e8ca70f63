"""Populations with known welfare, each with the analysis that samples it.

The synthetic ones break the log-normal model as incomes do. The real ones are survey files taken as
whole populations.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Settings = dict[str, Any]
Incomes = Callable[[pd.DataFrame, np.random.Generator], np.ndarray]

_CLUSTER_SIZE = 40
_LINE = 250.0
_PENSION = 330.0


def _households(areas: int, random: np.random.Generator) -> pd.DataFrame:
    """Areas of very unequal size, so that about half of them miss the sample."""
    clusters = np.clip(np.rint(random.lognormal(1.55, 0.9, areas)), 2, 80).astype(int)
    area_of = np.repeat(np.arange(areas), clusters)
    cluster = np.repeat(np.arange(len(area_of)), _CLUSTER_SIZE)
    area, count = area_of[cluster], len(cluster)
    rural = (random.random(len(area_of)) < random.beta(2, 4, areas)[area_of])[cluster]
    means = random.normal(0, 0.45, areas)[area] + random.normal(0, 0.25, len(area_of))[cluster]
    means = means + random.normal(0, 0.8, count) - 0.3 * rural
    table = pd.DataFrame(
        {
            "area": area,
            "region": area % 8,
            "cluster": cluster,
            "stratum": np.where(rural, "rural", "urban"),
            "rural": rural.astype(int),
            "persons": 1 + random.poisson(2.2, count),
            "school": np.clip(np.rint(8 + 3 * means + random.normal(0, 2, count)), 0, 18),
            "rooms": np.clip(np.rint(4 + means + random.normal(0, 1, count)), 1, 10),
            "elderly": (random.random(count) < 0.2).astype(int),
        }
    )
    explained = 0.08 * (table["school"] - 8) + 0.14 * (table["rooms"] - 4) - 0.25 * table["rural"]
    table["explained"] = explained - 0.09 * (table["persons"] - 3) + 0.1 * table["elderly"]
    table["centre"] = 6.1 + table["explained"] + random.normal(0, 0.15, areas)[area]
    return table


def _lognormal(table: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    return np.exp(table["centre"] + random.normal(0, 0.6, len(table)))


def _clustered(table: pd.DataFrame, random: np.random.Generator) -> pd.Series:
    return table["centre"] + random.normal(0, 0.13, table["cluster"].max() + 1)[table["cluster"]]


def _heavy(count: int, random: np.random.Generator) -> np.ndarray:
    # Cut, or a single income would set an area's true Gini coefficient.
    return np.clip(random.standard_t(5, count), -6, 6) / np.sqrt(5 / 3)


def _with_zeros(
    incomes: pd.Series, table: pd.DataFrame, share: float, random: np.random.Generator
) -> np.ndarray:
    """The poorer a household seems, the likelier it is to report nothing."""
    chance = 2 * share / (1 + np.exp(2 * table["explained"]))
    return np.where(random.random(len(table)) < chance, 0.0, incomes)


def _skewed(table: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """A long upper tail, more spread among the better off, and 1% zeros."""
    count = len(table)
    errors = 0.4 * _heavy(count, random) + 0.35 * (random.exponential(size=count) - 1)
    incomes = np.exp(_clustered(table, random) + errors * np.exp(0.3 * table["explained"]))
    return _with_zeros(incomes, table, 0.01, random)


def _spread(table: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """A long lower tail, more spread in the countryside and among the poor, and 2% zeros."""
    count = len(table)
    errors = 0.45 * _heavy(count, random) - 0.3 * (random.exponential(size=count) - 1)
    spread = np.exp(0.25 * table["rural"] - 0.25 * table["explained"])
    return _with_zeros(np.exp(_clustered(table, random) + errors * spread), table, 0.02, random)


def _pensions(table: pd.DataFrame, random: np.random.Generator) -> np.ndarray:
    """Heavy tails, a heap at a minimum pension that lifts some of the poor, and 3% zeros."""
    incomes = np.exp(_clustered(table, random) + 0.6 * _heavy(len(table), random))
    entitled = random.random(len(table)) < np.where(table["elderly"], 0.7, 0.1)
    incomes = incomes.mask(entitled & incomes.between(0.5 * _PENSION, 1.4 * _PENSION), _PENSION)
    return _with_zeros(incomes, table, 0.03, random)


SYNTHETIC: dict[str, Incomes] = {
    "log-normal": _lognormal,
    "skewed": _skewed,
    "uneven spread": _spread,
    "pensions": _pensions,
}
# The file has no clusters of its own, so it is sampled in three ways, each of about 8,000 persons.
_COLOMBIAN_DESIGNS: dict[str, tuple[Settings, Settings]] = {
    "Colombia, by municipality": ({"cluster": "mpio"}, {"units": 200, "per_cluster": 40}),
    "Colombia, by block": (
        {"stratum": "depto", "cluster": "block"},
        {"units": 400, "per_cluster": 20},
    ),
    "Colombia, one stage": ({"stratum": "depto"}, {"units": 8000}),
}
REAL = ("Dominican Republic", "Mexico", "Mexico, with boundaries", *_COLOMBIAN_DESIGNS)
_FEWEST_MEXICAN_HOUSEHOLDS = 40


def synthetic(name: str, folder: Path, areas: int = 230, seed: int = 1) -> Settings:
    """Write a population, to be sampled in two stages with the countryside oversampled."""
    random = np.random.default_rng(seed)
    table = _households(areas, random)
    table["income"] = np.round(SYNTHETIC[name](table, random), 2)
    table.drop(columns=["explained", "centre"]).to_parquet(folder / "population.parquet")
    drawn = round(0.52 * areas)
    design = {"units_by_stratum": {"urban": drawn, "rural": drawn}, "per_cluster": 22}
    roles = {"size": "persons", "stratum": "stratum", "cluster": "cluster", "levels": ["region"]}
    return {
        "truth": {"file": "population.parquet", "area": "area", "welfare": "income", **roles},
        "evaluation": design,
        "indicators": {"line": _LINE},
        "model": {"covariates": ["school", "rooms", "rural", "persons", "elderly"]},
    }


def real(name: str, folder: Path, microdata: Path) -> Settings:
    """Write one of the ``REAL`` populations from the folder of the survey files."""
    if name in _COLOMBIAN_DESIGNS:
        return _colombia(folder, microdata, *_COLOMBIAN_DESIGNS[name])
    if name.startswith("Mexico"):
        return _mexico(folder, microdata.parent / "mexico", mapped=name != "Mexico")
    return _dominican(folder, microdata)


def _mexico(folder: Path, source: Path, *, mapped: bool) -> Settings:
    table = pd.read_parquet(source / "enigh_2016_households.parquet")
    table = table[table.groupby("area")["area"].transform("size") >= _FEWEST_MEXICAN_HOUSEHOLDS]
    table = table.assign(line=np.where(table["rural"], 1715.57, 2660.40)).drop(columns="weight")
    table.to_parquet(folder / "population.parquet")
    covariates = ["rural", "head_age", "head_female", "head_indigenous_language", "log_size"]
    covariates += ["adults_secondary_share", "child_share", "employed_share", "rooms"]
    covariates += ["finished_floor", "shower", "car", "computer", "internet", "washer"]
    roles = {"size": "size", "cluster": "cluster", "levels": ["region"]}
    boundaries = {"boundaries": {"file": source.resolve() / "municipios.topojson", "area": "id"}}
    return {
        "truth": {"file": "population.parquet", "area": "area", "welfare": "income", **roles},
        "evaluation": {"units": 870, "per_cluster": 12},
        "indicators": {"line": "line"},
        "model": {"covariates": covariates},
    } | (boundaries if mapped else {})


def _colombia(folder: Path, microdata: Path, design_roles: Settings, design: Settings) -> Settings:
    table = pd.read_csv(microdata / "colombia_persons.csv.gz", dtype={"mpio": str, "depto": str})
    table["block"] = table["mpio"] + "-" + (table.groupby("mpio").cumcount() // 60).astype(str)
    table.to_parquet(folder / "population.parquet")
    coded = ["edad", "anoest", "condact3"]
    flags = [name for name in table if name.startswith("ipm")]
    roles = {"levels": ["depto"], **design_roles}
    return {
        "truth": {"file": "population.parquet", "area": "mpio", "welfare": "ingreso", **roles},
        "evaluation": design,
        "indicators": {"line": "lp"},
        "model": {"covariates": ["area", "sexo", *coded, *flags], "categorical": coded},
    }


def _dominican(folder: Path, microdata: Path) -> Settings:
    table = pd.read_csv(microdata / "dominican_households_2021.csv").dropna(subset="anoest")
    table.assign(log_persons=np.log(table["pers"])).to_parquet(folder / "population.parquet")
    covariates = ["area_ee", "log_persons", "sexoj", "edadj", "anoest", "condact3"]
    covariates += ["nbi_saneamiento_ee", "nbi_combus_ee", "nbi_piso_ee"]
    covariates += ["tic_acc_compu_ee", "tic_acc_internet_ee"]
    roles = {"size": "pers", "cluster": "_upm", "levels": ["dam_ee"]}
    return {
        "truth": {"file": "population.parquet", "area": "dam2", "welfare": "ingcorte", **roles},
        "evaluation": {"units": 300, "per_cluster": 10},
        "indicators": {"line": "lp"},
        "model": {"covariates": covariates, "categorical": ["condact3"]},
    }
