"""A synthetic population with four deprivations that go together, and plain Alkire–Foster sums."""

import numpy as np
import pandas as pd
from scipy.special import expit

import saecore

WEIGHTS = {"water": 0.2, "school": 0.3, "food": 0.3, "work": 0.2}
CUTOFF = 0.5


def population(areas=40, size=150, seed=1):
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(areas), size)
    count, cluster = len(area), np.arange(len(area)) // 15
    table = pd.DataFrame({"area": area + 1, "state": area % 5, "cluster": cluster})
    table["x"] = np.round(rng.normal(0, 0.5, areas)[area] + rng.normal(size=count), 2)
    table["sex"] = rng.choice(["f", "m"], count)
    table["size"] = rng.integers(1, 7, count)
    hardship = -table["x"] + rng.normal(0, 0.8, count) + 0.1 * table["size"]
    for name in WEIGHTS:
        effects = rng.normal(0, 0.4, areas)[area] + rng.normal(0, 0.3, count // 15)[cluster]
        table[name] = (rng.random(count) < expit(hardship + effects - 0.8)).astype(int)
    table["income"] = np.exp(5 + 0.4 * table["x"] + rng.normal(0, 0.4, count)).round(2)
    return table


POPULATION = population()
SURVEY = POPULATION[POPULATION["area"] <= 30].sample(1200, random_state=1)
SURVEY = SURVEY.assign(weight=3.0 + SURVEY["cluster"] % 4)
CENSUS = POPULATION.drop(columns=["income", "food", "work"])


def by_hand(table, persons, weights=WEIGHTS, cutoff=CUTOFF):
    score = sum(weight * table[name] for name, weight in weights.items())
    poor = persons * (score >= cutoff - 1e-9)
    found = {
        "mpi_h": poor.sum() / persons.sum(),
        "mpi_a": (poor * score).sum() / poor.sum(),
        "mpi": (poor * score).sum() / persons.sum(),
    }
    for name, weight in weights.items():
        found[f"mpi_contribution_{name}"] = (
            weight * (poor * table[name]).sum() / (poor * score).sum()
        )
    return pd.Series(found)


def run(methods=("direct",), survey=SURVEY, census=CENSUS, workers=1, **changes):
    """``changes`` are merged into the sections, and ``of_survey`` and ``of_census`` into those."""
    shared = {"area": "area", "size": "size"}
    settings = {
        "methods": list(methods),
        "survey": {"table": "survey", "weight": "weight", "cluster": "cluster", **shared},
        "census": {"table": "census", "levels": ["state"], **shared},
        "deprivations": {"weights": WEIGHTS, "cutoff": CUTOFF},
        "model": {"covariates": ["x"], "bootstrap": 40},
    }
    for key, section in changes.items():
        key = key.removeprefix("of_")
        settings[key] = None if section is None else {**settings.get(key, {}), **section}
    tables = {"survey": survey, "census": census}
    if census is None:
        del settings["census"], tables["census"]
    return saecore.run(saecore.Analysis.from_dict(settings), tables=tables, workers=workers)


def wide(result, method="direct", level="area", group="", column="estimate"):
    rows = result.estimates.query("method == @method and level == @level and group == @group")
    return rows.pivot(index="area", columns="indicator", values=column)


def codes(result):
    return [warning.code for warning in result.warnings]
