"""A rerun with another line or indicator repeats no import, and no fit that it does not change."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely

import saecore
from saecore import compiling
from saecore.area import methods as area_methods
from saecore.geography.boundaries import store as boundaries
from saecore.geography.neighbours import contiguity
from saecore.microdata.column_file import ColumnFile
from saecore.runtime import fits
from saecore.tables import store
from saecore.unit.fits.gibbs import Sampler
from saecore.unit.fits.nested import Fitter
from saecore.unit.fits.sample import Sample
from saecore.unit.selection import suggestion
from saemap import tasks
from saemap.workspace import Workspace
from tests.geography.maps import write_geojson

AREAS = 36
COUNTED = {
    "imports": [
        (store, "_import"),
        (boundaries, "_write"),
        (ColumnFile, "write_sorted"),
        (contiguity, "sharing_vertices"),
    ],
    "unit fits": [(Fitter, "fit"), (Sampler, "__call__"), (suggestion, "suggest")],
    "area fits": [(area_methods, "fay_herriot"), (area_methods, "averaged_fay_herriot")],
}


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def counting(kind, function):
        def counted(*arguments, **keywords):
            counts[kind] += 1
            return function(*arguments, **keywords)

        return counted

    for kind, places in COUNTED.items():
        for home, name in places:
            monkeypatch.setattr(home, name, counting(kind, getattr(home, name)))
    fits.FITS.clear()
    return counts


@pytest.fixture
def project(tmp_path):
    rng = np.random.default_rng(1)
    census = pd.DataFrame({"area": np.arange(AREAS * 60) % AREAS + 1})
    census["x"], census["z"] = rng.normal(size=(2, len(census))) + rng.normal(size=37)[census.area]
    noise = rng.normal(0, 0.3, 37)[census["area"]] + rng.normal(0, 0.5, len(census))
    census["y"] = np.exp(5 + 0.4 * census["x"] + noise)
    census.to_csv(tmp_path / "census.csv", index=False)
    census[: AREAS * 15].to_csv(tmp_path / "survey.csv", index=False)
    cells = [shapely.box(at % 6, at // 6, at % 6 + 1, at // 6 + 1) for at in range(AREAS)]
    write_geojson(tmp_path / "map.geojson", cells, id=range(1, AREAS + 1))
    with Workspace(tmp_path / "data") as workspace:
        project = workspace.create_project("Rerun", "poverty")
        for name in ("census.csv", "survey.csv", "map.geojson"):
            project.add_file(tmp_path / name)
        yield project


def settings(names=("fgt0", "mean"), line=120, **model):
    small = {"bootstrap": 4, "draws": 4, "iterations": 100, "posterior_draws": 10}
    return {
        "methods": ["census-eb", "ell", "hb", "fay-herriot"],
        "survey": {"file": "survey.csv", "area": "area", "welfare": "y"},
        "census": {"file": "census.csv", "area": "area"},
        "boundaries": {"file": "map.geojson", "area": "id"},
        "indicators": {"names": list(names), "line": line},
        "model": {"covariates": ["x", "z"], "suggest": "stepwise", **small, **model},
    }


def test_a_rerun_in_the_dashboard_repeats_only_what_changes(project, calls):
    def job(settings):
        calls.clear()
        tasks.perform("run", project, {"settings": settings, "workers": 1}, lambda *_: None)
        return dict(calls)

    first = job(settings())
    assert first.keys() == COUNTED.keys()
    # The area-level model of the poverty rate is one of the direct estimates, which the line moves.
    other_line = job(settings(line=150))
    assert other_line.keys() == {"area fits"}
    assert other_line["area fits"] < first["area fits"]
    assert job(settings(["mean"])) == {}
    changed = settings(["fgt0", "mean", "gini"], 150)
    assert job(changed).keys() == {"area fits"}

    remembered, afresh = project.run().result(), saecore.run(project.analysis(changed), workers=1)
    numbers = ["estimate", "se", "lower", "upper"]
    np.testing.assert_array_equal(remembered.estimates[numbers], afresh.estimates[numbers])
    assert [each.code for each in remembered.warnings] == [each.code for each in afresh.warnings]
    assert job(settings(transform="log")).keys() >= {"unit fits"}


def test_a_fit_is_found_whatever_its_inputs_have_worked_out_since():
    sample, kept = Sample.of(np.ones((4, 1)), np.arange(4) // 2), fits.Fits()
    assert kept.find(sample, lambda: sample.area.tolist()) == [0, 0, 1, 1]
    assert kept.find(sample, list) == [0, 0, 1, 1]


def test_the_least_recently_used_fits_are_forgotten(monkeypatch):
    monkeypatch.setattr(fits, "MOST_BYTES", 20_000)
    kept, made = fits.Fits(), []
    for key in (1, 2, 1, 3, 1, 2):
        found = kept.find(np.full(5000, key), lambda key=key: made.append(key) or np.ones(1000))
        assert (found == 1).all()
        found[:] = 0
    assert made == [1, 2, 3, 2]


def test_an_idle_worker_compiles_all_that_a_run_needs(project):
    assert all(tasks.preload())
    ready = {kernel: list(kernel.signatures) for kernel in compiling.KERNELS}
    assert all(ready.values())
    chosen = settings(["fgt0", "gini"]) | {"methods": ["census-eb"]}
    saecore.run(project.analysis(chosen), workers=1)
    assert {kernel: kernel.signatures for kernel in compiling.KERNELS} == ready
