"""Multidimensional poverty: the laboratory on real populations, and the standard job's time.

python -m benchmarks.deprivations speed
python -m benchmarks.deprivations accuracy --data ../shared/data --samples 30
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import saecore
from benchmarks import standard
from saecore.evaluation.measures import SAMPLED, UNSAMPLED

METHODS = ["direct", "fay-herriot", "census-eb"]
_FIGURES = ["relative_bias", "rmse", "coverage"]
_MEXICO = ["education", "health", "social_security", "housing", "services", "food"]
_MEXICO_COVARIATES = [
    *("rural", "head_age", "head_female", "head_indigenous_language", "adults_secondary_share"),
    *("child_share", "employed_share", "log_size", "rooms", "finished_floor", "shower", "car"),
    *("computer", "internet", "washer"),
]
_COLOMBIA = ["Material", "Hacinamiento", "Agua", "Saneamiento", "educacion", "Energia"]
_COLOMBIA += ["Internet", "Empleo_Aseguramiento"]


def populations(data: Path) -> dict[str, dict[str, Any]]:
    """Survey files taken as populations, each with two deprivations hidden from the census."""
    mexico = {
        "truth": {
            "file": str(data / "mexico" / "enigh_2016_households.parquet"),
            **{"area": "area", "size": "size", "cluster": "cluster", "levels": ["region"]},
        },
        "evaluation": {"units": 660, "per_cluster": 8},
        "deprivations": {
            "weights": {f"dep_{name}": 1 / 6 for name in _MEXICO},
            "modelled": ["dep_food", "dep_social_security"],
        },
        "model": {"covariates": _MEXICO_COVARIATES},
    }
    uncoded = {**mexico, "evaluation": {**mexico["evaluation"], "census_clusters": False}}
    coded = ["edad", "anoest", "condact3"]
    colombia = {
        "truth": {
            "file": str(data / "microdata" / "colombia_persons.csv.gz"),
            **{"area": "mpio", "stratum": "depto", "levels": ["depto"]},
        },
        "evaluation": {"units": 8000},
        "deprivations": {
            "weights": {f"ipm_{name}": 1 / 8 for name in _COLOMBIA},
            "modelled": ["ipm_Internet", "ipm_Empleo_Aseguramiento"],
        },
        "model": {"covariates": ["area", "sexo", *coded], "categorical": coded},
    }
    return {"Mexico": mexico, "Mexico, no cluster codes": uncoded, "Colombia": colombia}


def accuracy(data: Path, samples: int, only: list[str] | None) -> None:
    """Print each method's national bias, and its RMSE and coverage in areas."""
    for name, settings in populations(data).items():
        if only and name not in only:
            continue
        analysis = saecore.Analysis.from_dict({"methods": METHODS, **settings})
        found = saecore.evaluate(analysis, samples=samples)
        table = found.summary[found.summary["subset"].isin(["All", SAMPLED, UNSAMPLED])]
        table = table.assign(
            indicator=table["indicator"].str.replace(r"(?<=contribution).*", "s", regex=True),
            places=table["subset"].where(table["subset"] != "All", table["level"]),
        )
        figures = table.groupby(["indicator", "places", "method"], sort=False)[_FIGURES].mean()
        print(name, *found.warnings, figures.unstack().round(4).to_string(), sep="\n", flush=True)


def speed(folder: Path) -> None:
    """Six deprivations of which three are modelled, with 200 replicates, from a cold start."""
    standard.write_files(folder)
    random, names = np.random.default_rng(2), [f"d{number}" for number in range(6)]
    for file, count in (("census", 3), ("survey", 6)):
        table = pd.read_parquet(folder / f"{file}.parquet")
        chance = expit(5 - np.log(table["income"]))
        flags = {name: (random.random(len(table)) < chance).astype(int) for name in names[:count]}
        table.assign(**flags).drop(columns="income").to_parquet(folder / f"{file}-flags.parquet")
    shared = {"area": "area", "size": "size"}
    settings = {
        "methods": ["census-eb"],
        "survey": {"file": "survey-flags.parquet", **shared},
        "census": {"file": "census-flags.parquet", "levels": ["state"], **shared},
        "deprivations": {"weights": dict.fromkeys(names, 1 / 6)},
        "model": {"covariates": standard.COVARIATES},
    }
    cost = standard.command_cost(saecore.Analysis.from_dict(settings, folder=folder), folder)
    print(standard.HEADER)
    standard.report("The standard job's size, three modelled deprivations", cost)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "accuracy"])
    parser.add_argument("--data", type=Path, help="the real files, or a folder to keep made ones")
    parser.add_argument("--samples", type=int, default=30)
    parser.add_argument("--only", nargs="+", help="the populations to use")
    arguments = parser.parse_args()
    if arguments.what == "accuracy":
        accuracy(arguments.data, arguments.samples, arguments.only)
    else:
        with standard.data_folder(arguments.data) as place:
            speed(place)
