"""Every method, with its defaults, ends in estimates or a clear error on small and odd data.

Set ODD_SEEDS to try more seeds than the suite does.
"""

import json
import os

import numpy as np
import pandas as pd
import pytest
import shapely

import saecore
from saecore.methods import METHODS
from saecore.unit.fits.distributions import empirical_distribution, level_cuts, renewed_cuts

SEEDS = int(os.environ.get("ODD_SEEDS", "4"))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def records(rng, areas):
    sizes = pick(rng, [1], [2], [1, 2, 3], [1, 40], [25], [60, 150])
    area = np.repeat(np.arange(areas), 3 * rng.choice(sizes, areas))
    count = len(area)
    census = pd.DataFrame({"area": area + 1, "size": rng.integers(1, 6, count)})
    census["x"] = pick(rng, rng.normal(size=count), rng.integers(0, 2, count), area, np.ones(count))
    census["kind"] = rng.choice([*"abc"], count, p=pick(rng, None, [0.9, 0.09, 0.01]))
    census["sex"] = rng.choice([*"fm"], count)
    logged = 4.6 + 0.4 * (census["kind"] == "a") + rng.normal(0, pick(rng, 0, 0.3), areas)[area]
    income = np.exp(logged + rng.standard_t(pick(rng, 3, 50), count) * 0.5)
    odd = [income, income, income, income.round(-2), income - 90, np.exp(logged), income * 0 + 100]
    survey = census.assign(income=pick(rng, *odd, (income > 100) * 1.0))[::3]
    survey = survey[survey["area"] <= pick(rng, areas, areas, max(areas // 2, 1), 1)]
    survey = survey.assign(
        weight=pick(rng, 3.0, rng.lognormal(1, 1.5, len(survey))),
        cluster=pick(rng, survey["area"], survey.index, survey["area"] * 999 + survey.index // 12),
        year=2020 + rng.integers(0, pick(rng, 1, 2, 4), len(survey)),
    )
    design = {key: key for key in ("size", "weight", "cluster") if rng.random() < 0.6}
    indicators = {"line": pick(rng, 120, 120, 1e-3, 1e7)}
    if rng.random() < 0.5:
        indicators["names"] = ["fgt0", "poor", "mean", "median", "gini"]
    if rng.random() < 0.25:
        indicators["group"] = "sex"
    return {"survey": survey, "census": census}, {
        "survey": {"table": "survey", "area": "area", "welfare": "income", **design},
        "census": {"table": "census", "area": "area", "size": design.get("size")},
        "indicators": indicators,
        "model": {"covariates": pick(rng, ["kind"], ["kind", "sex"], ["x"], ["x", "kind"], [])},
    }


def panel(rng, areas):
    years = pd.DataFrame({"year": 2020 + np.arange(pick(rng, 1, 2, 4))})
    return pd.DataFrame({"area": np.arange(areas) + 1}).merge(years, how="cross")


def ready(rng, areas):
    table = panel(rng, areas)
    count = len(table)
    table["x"] = pick(rng, rng.normal(size=count), rng.integers(0, 2, count), np.ones(count))
    table["y"] = pick(rng, rng.random(count), rng.integers(0, 2, count), 0.3, 1e6 * table["x"])
    table["v"] = pick(rng, 0.01, rng.lognormal(-5, 3, count), rng.integers(0, 2, count) / 99, 0.0)
    table["y"] = table["y"].mask(rng.random(count) < pick(rng, 0, 0, 0.6))
    columns = {"area": "area", "estimate": "y", "variance": "v", "period": "year"}
    return {"areas": table}, {
        "areas": {"table": "areas", **columns},
        "model": {"covariates": pick(rng, ["x"], [])},
    }


def counts(rng, areas):
    table = panel(rng, areas)
    count = len(table)
    table["people"] = rng.choice(pick(rng, [1000], [0, 1, 50], [1, 10**7], [300, 9000]), count)
    drawn = rng.binomial(table["people"], pick(rng, 1e-4, 0.02, 0.9))
    table["events"] = pick(rng, drawn, drawn, 0, table["people"] // 100, drawn * (table.index == 0))
    columns = {"area": "area", "events": "events", "population": "people", "period": "year"}
    return {"counts": table}, {"counts": {"table": "counts", **columns}}


def squares(rng, areas, path):
    step = pick(rng, 1, 1, 1, 2)  # With 2, every area is an island.
    shapes = [shapely.box(*(xy := np.array(divmod(k, 3)) * step), *xy + 1) for k in range(areas)]
    features = [
        {"type": "Feature", "properties": {"area": k + 1}, "geometry": shape.__geo_interface__}
        for k, shape in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"file": str(path), "area": "area"}


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("design", [records, ready, counts])
def test_every_method_ends_in_estimates_or_a_clear_error(design, seed, tmp_path):
    rng = np.random.default_rng(seed)
    areas = pick(rng, 1, 2, 3, 6, 6, 14, 14)
    tables, settings = design(rng, areas)
    settings["boundaries"] = squares(rng, areas, tmp_path / "map.geojson")
    for name in (name for name, method in METHODS.items() if method.can_run(settings)):
        own = {**settings, "methods": [name]}
        if name == "time-series" and "survey" in own:
            own["survey"] = {**own["survey"], "period": "year"}
        analysis = saecore.Analysis.from_dict(own)
        try:
            result = saecore.run(analysis, tables=tables, workers=1, cache=tmp_path)
        except saecore.SaemapError:
            continue
        table = result.estimates
        assert table["estimate"].notna().any(), name
        assert not np.isinf(table[["estimate", "se"]]).any(axis=None), name
        assert not (table["lower"] > table["upper"]).any(), name
        assert ((table["quality"] == "") == (table["reason"] == "")).all(), name
        assert table["estimate"][table["indicator"] == "fgt0"].dropna().between(0, 1 + 1e-9).all()


def test_the_designs_reach_every_method():
    rng = np.random.default_rng(0)
    sections = [[*design(rng, 3)[1], "boundaries"] for design in (records, ready, counts)]
    assert all(any(map(method.can_run, sections)) for method in METHODS.values())


def test_a_level_that_a_refit_empties_is_cut_anew():
    first, again = np.repeat([[1.0, 1.1, 2.0], [1.0, 1.02, 2.0]], 100, axis=1)
    cuts = level_cuts(first)
    assert renewed_cuts(cuts, first + 0.01) is cuts
    errors = np.repeat([-1.0, 0.0, 1.0], 100)
    found = empirical_distribution(errors, np.ones(300), again, renewed_cuts(cuts, again))
    assert found.quantiles.mean(axis=1).tolist() == [-1, 0, 1]
