import html
import io
import json
import tomllib
import zipfile

import pandas as pd
import pytest

import saecore
from saemap.exports.formats import FORMATS
from saemap.server import create_app
from saemap.workspace import Workspace
from tests.maps.synthetic import grid


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A real run on counts and a loose shapefile."""
    files = tmp_path_factory.mktemp("files")
    shapes = grid().reset_index()
    shapes.to_file(files / "areas.shp")
    counts = {"area": shapes["area"], "deaths": range(10), "people": range(1000, 11000, 1000)}
    pd.DataFrame(counts).to_csv(files / "mortes são.csv", index=False)
    project = Workspace(files / "data").create_project('Mortes "São"\r\n/..', "rates")
    project.adopt_files([(path, path.name) for path in files.iterdir() if path.is_file()])
    settings = {
        "methods": ["crude", "local-eb"],
        "counts": {
            "file": "mortes são.csv",
            "area": "area",
            "events": "deaths",
            "population": "people",
        },
        "boundaries": {"file": "areas.shp", "area": "area", "name": "name"},
    }
    project.add_run(settings, saecore.run(project.analysis(settings)).save)
    return project


@pytest.fixture(scope="module")
def client(project):
    return create_app(project.workspace).test_client()


@pytest.fixture
def get(project, client):
    with project.edit_draft() as draft:
        draft.clear()
    address = f"/projects/{project.id}/runs/{project.run().id}/download/"
    return lambda name, **query: client.get(address + name, query_string=query)


@pytest.mark.parametrize("key", ["pdf", "html", "xlsx", "gal"])
def test_an_export_is_an_attachment_with_a_safe_name(get, key):
    export = FORMATS[key]
    response = get(export.file)
    assert (response.status_code, response.mimetype) == (200, export.media_type)
    assert (
        response.headers["Content-Disposition"]
        == f"attachment; filename=mortes-sao-run-1-{export.file}"
    )


def test_exports_name_their_run(get, project):
    project.name_run(project.run().id, "Línea\n<b>\x00")
    label = "Run 1 (Línea <b>)"
    for name in ("map.csv", "estimates-semicolon.csv", "estimates.geojson", "analysis.toml"):
        assert label in get(name).text, name
    for name in ("map.svg", "map.html", "report.html"):
        assert html.escape(label) in get(name).text, name
    assert label.encode() in get("estimates.gpkg").data
    book = zipfile.ZipFile(io.BytesIO(get("estimates.xlsx").data))
    assert html.escape(label) in book.read("xl/worksheets/sheet3.xml").decode()


def test_the_csv_is_the_runs_own(get, project):
    assert get("estimates.csv").data == (project.run().folder / "estimates.csv").read_bytes()


def test_the_analysis_file_has_the_runs_settings_and_the_screens_style(get, project):
    with project.edit_draft() as draft:
        draft.update(methods=["gamma"], seed=9, map={"title": "=1+1", "classes": 3})
    settings = tomllib.loads(get("analysis.toml").text)
    assert settings == {"version": 1, **project.run().settings, "map": project.draft["map"]}


def test_a_style_in_the_address_wins_but_other_runs_stay_out_of_the_file(get):
    style = {"title": "Asked", "show": "difference", "compare": ["crude@other"]}
    analysis = saecore.Analysis.from_dict(
        tomllib.loads(get("analysis.toml", map=json.dumps(style)).text)
    )
    assert (analysis.map.views[0].title, analysis.map.show, analysis.map.compare) == (
        "Asked",
        "estimate",
        (),
    )
    assert get("map.svg", map="{").status_code == 400


def test_the_zip_runs_to_the_same_numbers(get, project, tmp_path):
    zipfile.ZipFile(io.BytesIO(get("analysis.zip").data)).extractall(tmp_path)
    again = saecore.run(tmp_path / "analysis.toml")
    pd.testing.assert_frame_equal(again.estimates, project.run().result().estimates)
    assert again.boundaries.crs is not None


def test_an_address_can_raise_the_minimum_but_not_lower_it(get, project):
    with project.edit_draft() as draft:
        draft["share"] = {"minimum_population": 2500}

    def smallest(**query):
        return pd.read_csv(io.BytesIO(get("estimates.csv", **query).data))["population"].min()

    assert [smallest(), smallest(minimum=0), smallest(minimum=4500)] == [3000, 3000, 5000]
    assert get("estimates.csv", minimum=10**9).json["code"] == "all-withheld"


def test_unknown_names_and_runs_are_not_found(get, project, client):
    assert get("run.json").status_code == 404
    assert client.get(f"/projects/{project.id}/runs/none/download/map.png").status_code == 404


def test_a_viewer_gets_results_but_no_records(get, project, monkeypatch):
    monkeypatch.setattr(type(project), "can", lambda _, right: right == "view")
    assert [get(name).status_code for name in ("analysis.toml", "analysis.zip")] == [200, 403]
