"""What a release computed, stored and offered must hold for ever. Never record one anew."""

import json
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore.direct.counts import rate_name
from saemap.server import create_app
from saemap.workspace import Workspace
from tools.release_surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
KEYS = ["method", "indicator", "level", "area", "period", "group"]
SPATIAL = "spatial-fay-herriot"
FIGURES = ["estimate", "se", "lower", "upper", "n", "population", "exceedance"]
# The simulation works in single precision, whose last digits depend on the processor.
TOLERANCE = {"rtol": 1e-5, "atol": 1e-9}
# An exception: "auto" is quantiles, but for a skewed rate, whose hot spots they hid.
CHANGED_DEFAULTS = {"map.classify defaults to 'quantile'"}


def recorded(laboratory):
    for release in RELEASES:
        with zipfile.ZipFile(release / "runs.zip") as runs:
            for name in sorted(name for name in runs.namelist() if name.endswith(".toml")):
                if ("truth" in tomllib.loads(runs.read(name).decode())) == laboratory:
                    yield pytest.param(release, Path(name).stem, id=f"{release.name}-{name[:-5]}")


def unpacked(archive, folder):
    with zipfile.ZipFile(archive) as content:
        content.extractall(folder)
    return folder


def assert_same_numbers(now, then, **excepted):
    for column in then.select_dtypes("number"):
        np.testing.assert_allclose(
            now[column].astype(float), then[column], err_msg=column, **TOLERANCE | excepted
        )


def at_limit(result):
    """An exception: the indicators whose spatial Fay–Herriot has ρ at its limit.

    The release's own errors there change by 3e-5 of their value with a change of 1e-8 in σ², so
    their fifth digit is rounding error, and four are compared.
    """
    models = result.fits.get(SPATIAL, {}).get("models", ())
    return [model["indicator"] for model in models if model["rho"] == pytest.approx(0.999)]


def assert_same_estimates(now, then):
    rows = then.estimates
    excepted = rows["method"].eq(SPATIAL) & rows["indicator"].map(rate_name).isin(at_limit(then))
    assert_same_numbers(now.estimates, rows[["estimate"]])
    assert_same_numbers(now.estimates[~excepted], rows.loc[~excepted, FIGURES])
    assert_same_numbers(now.estimates[excepted], rows.loc[excepted, ["se", "upper"]], rtol=1e-4)


def without_refinements(file):
    """An exception: a wholly automatic Census EB has four refinements that the release lacked.

    Its Gini intervals were too narrow. With them turned off, it must give the release's numbers.
    """
    keys = ("shared_effects", "area_spread", "error_check", "skewed_intervals")
    off = "".join(f'{key} = "no"\n' for key in keys)
    file.write_text(file.read_text("utf-8").replace("[model]\n", f"[model]\n{off}"), "utf-8")


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    elif not isinstance(value, str):
        yield path, np.nan if value is None else float(value)


def assert_nothing_lost(now, then):
    assert {each.code for each in then.warnings} <= {each.code for each in now.warnings}
    pd.testing.assert_frame_equal(now.areas, then.areas)
    checks = {(check.method, check.key): check for check in now.checks}
    for check in then.checks:
        excepted = {"rtol": 1e-4} if check.method == SPATIAL and at_limit(then) else {}
        assert_same_numbers(checks[check.method, check.key].table, check.table, **excepted)


@pytest.mark.parametrize(("release", "name"), list(recorded(laboratory=False)))
def test_an_analysis_gives_the_release_s_numbers(release, name, tmp_path):
    folder = unpacked(release / "runs.zip", tmp_path)
    if name == "unit-defaults":
        without_refinements(folder / f"{name}.toml")
    saecore.run(folder / f"{name}.toml", workers=1).save(folder / "again")
    now, then = saecore.Result.load(folder / "again"), saecore.Result.load(folder / name)

    columns = list(then.estimates.columns)
    assert list(now.estimates.columns[: len(columns)]) == columns
    pd.testing.assert_frame_equal(now.estimates[[*KEYS, "name"]], then.estimates[[*KEYS, "name"]])
    assert_same_estimates(now, then)
    scale = then.estimates["se"].where(lambda se: se > 0, 1)[then.errors.index]
    errors = [each.errors.loc[then.errors.index].div(scale, axis=0) for each in (now, then)]
    np.testing.assert_allclose(*errors, atol=1e-3)
    fitted, before = dict(leaves(now.fits)), dict(leaves(then.fits))
    np.testing.assert_allclose([fitted[key] for key in before], [*before.values()], **TOLERANCE)
    assert_nothing_lost(now, then)


@pytest.mark.parametrize(("release", "name"), list(recorded(laboratory=True)))
def test_the_laboratory_gives_the_release_s_numbers(release, name, tmp_path):
    folder = unpacked(release / "runs.zip", tmp_path)
    now = saecore.evaluate(folder / f"{name}.toml", workers=1)
    then = saecore.Comparison.load(folder / name)
    for table in ("summary", "places", "samples", "tests"):
        assert_same_numbers(getattr(now, table), getattr(then, table))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_public_surface_only_grows(release):
    promised, offered = json.loads((release / "surface.json").read_text("utf-8")), surface()
    lost = {kind: sorted(set(lines) - set(offered[kind])) for kind, lines in promised.items()}
    assert {line for lines in lost.values() for line in lines} <= CHANGED_DEFAULTS


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_data_folder_opens_whole(release, tmp_path):
    runs = unpacked(release / "runs.zip", tmp_path / "runs")
    with Workspace(unpacked(release / "data-folder.zip", tmp_path / "data")) as workspace:
        workspace.recover()
        client, projects = create_app(workspace).test_client(), workspace.projects()
        assert {project.kind for project in projects} >= {"poverty", "areas", "rates", "laboratory"}
        for project in projects:
            run, (share,) = project.run(), project.shares()
            assert project.analysis().to_dict() == project.analysis(run.settings).to_dict()
            assert project.name in client.get(f"/shared/{share.token}").text
            if project.kind == "laboratory":
                stored, then = map(saecore.Comparison.load, (run.folder, runs / project.name))
                pd.testing.assert_frame_equal(stored.summary, then.summary)
                continue
            then = saecore.Result.load(runs / project.name)
            pd.testing.assert_frame_equal(run.result().estimates, then.estimates)
            again = saecore.run(project.analysis(), cache=project.cache, workers=1)
            assert_same_estimates(again, then)
