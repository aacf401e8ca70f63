"""Synthetic data without faults, and ways to review them and to apply a remedy."""

import copy

import numpy as np
import pandas as pd

import saecore
from saecore.review import review
from saecore.runner import open_context
from saemap.drafts.settings import put_at, remove_at


def country(seed=0, unit=1.0):
    """A census of households in 16 areas, and a sample of them with unequal weights."""
    rng = np.random.default_rng(seed)
    rows = 6400
    area = np.repeat(np.arange(101, 117), rows // 16)
    census = pd.DataFrame(
        {
            "comuna": area,
            "upm": area * 100 + rng.integers(0, 5, rows),
            "miembros": 1 + rng.poisson(2.2, rows),
            "edad": rng.integers(18, 86, rows),
            "escolaridad": rng.integers(0, 17, rows),
            "mujer": (rng.random(rows) < 0.36).astype(int),
            "v12": rng.integers(1, 7, rows),
        }
    )
    effect = 0.07 * census["escolaridad"] - 0.4 * np.log(census["miembros"])
    effect += np.array([0, 0, 0.5, -0.4, 0.4, -0.5, 0.1])[census["v12"]]
    income = (unit * np.exp(6 + effect + rng.normal(0, 0.5, rows))).round(2)
    chance = np.where(census["escolaridad"] > 8, 0.35, 0.15)
    survey = census.assign(ingreso=income, fexp=1 / chance)[rng.random(rows) < chance]
    return survey.reset_index(drop=True), census


def poverty(unit=1.0, method="direct", **changes):
    """Settings for ``country``'s tables. Keys of ``changes`` have ``__`` for dots."""
    settings = {
        "methods": [method],
        "survey": {"table": "survey", "area": "comuna", "welfare": "ingreso", "weight": "fexp"},
        "indicators": {"names": ["fgt0", "mean"], "line": 330.0 * unit},
    }
    settings["survey"] |= {"size": "miembros", "cluster": "upm"}
    if method != "direct":
        settings["census"] = {"table": "census", "area": "comuna", "size": "miembros"}
        settings["model"] = {"covariates": ["edad", "escolaridad", "mujer"]}
    return changed(settings, {key.replace("__", "."): value for key, value in changes.items()})


def changed(settings, changes):
    settings = copy.deepcopy(settings)
    for key, value in changes.items():
        if value is None:
            remove_at(settings, key)
        else:
            put_at(settings, key, value)
    return settings


def remedied(settings, doubt):
    return changed(settings, doubt.remedies[0].changes)


def doubts(settings, **tables):
    with open_context(saecore.Analysis.from_dict(settings), tables=tables, workers=1) as context:
        return review(context).doubts


def the_doubt(code, settings, **tables):
    """The only doubt, which must be serious and gone once its first remedy is applied."""
    found = doubts(settings, **tables)
    assert [each.code for each in found] == [code]
    assert found[0].serious
    if found[0].remedies:
        assert doubts(remedied(settings, found[0]), **tables) == ()
    return found[0]


def run(settings, **tables):
    return saecore.run(saecore.Analysis.from_dict(settings), tables=tables, workers=1)


def total(result, indicator):
    rows = result.estimates.query("level == 'total'").set_index("indicator")
    return rows.loc[indicator, "estimate"]
