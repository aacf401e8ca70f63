"""A synthetic survey as an office holds it: dwellings, persons and incomes in separate files."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .bundled import as_csv, read_bundled

_HOMES_PER_COUNTY = 40


def make() -> tuple[dict[str, str], dict[str, Any]]:
    """The example's files and settings."""
    counties = read_bundled("stl/stl_hom.shp", "EPSG:4326")
    counties["fips"], counties["county"] = counties["FIPS"].astype(str), counties["NAME"]
    rng = np.random.default_rng(14)
    county = np.repeat(np.arange(len(counties)), _HOMES_PER_COUNTY)
    count = len(county)
    home = np.array([f"{number:05}" for number in range(1, count + 1)])
    rural, size = rng.random(count) < 0.4, 1 + rng.poisson(1.8, count)
    block = np.arange(count) % _HOMES_PER_COUNTY // 5 + 1
    dwellings = {
        "home": home,
        "block": counties["fips"].to_numpy()[county] + [f"{number:03}" for number in block],
        "zone": 1 + rural,
        "weight": rng.integers(80, 240, count),
    }
    member = np.concatenate([np.arange(each) for each in size])
    ages = rng.integers(20, 80, len(member)), rng.integers(0, 60, len(member))
    persons = {
        "home": np.repeat(home, size),
        "relation": 1 + (member > 0),
        "age": np.where(member == 0, *ages),
    }
    level = 7 + rng.normal(0, 0.3, len(counties))[county] - 0.3 * rural
    incomes = pd.DataFrame(
        {"home_id": home.astype(int), "income": (rng.lognormal(level, 0.6) * size**0.7).round()}
    )
    files = {
        "dwellings.csv": as_csv(pd.DataFrame(dwellings)),
        "persons.csv": as_csv(pd.DataFrame(persons)),
        # Households with no income have no row.
        "incomes.csv": as_csv(incomes[rng.random(count) > 0.005]),
        "counties.geojson": counties[["fips", "county", "geometry"]].to_json(drop_id=True),
    }
    summary = {"persons": "count()", "head_age": "first(age, relation = 1)"}
    formulas = {
        "county": "left(block, 5)",
        "per_head": "coalesce(income, 0) / persons",
        "line": "if_else(zone = 2, 450, 600)",
    }
    steps = [
        {"join": "members", "on": ["home"]},
        {"join": "incomes", "on": {"home": "home_id"}},
        {"compute": formulas},
    ]
    return files, {
        "methods": ["direct"],
        "prepare": {
            "members": {"file": "persons.csv", "steps": [{"summarise": summary, "by": ["home"]}]},
            "incomes": {"file": "incomes.csv"},
            "households": {"file": "dwellings.csv", "steps": steps},
        },
        "survey": {
            "table": "households",
            "area": "county",
            "welfare": "per_head",
            "size": "persons",
            "weight": "weight",
            "cluster": "block",
        },
        "indicators": {"line": "line"},
        "boundaries": {"file": "counties.geojson", "area": "fips", "name": "county"},
    }
