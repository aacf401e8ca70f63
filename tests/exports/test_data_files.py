import io
import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

from saecore import Analysis, InputError
from saecore.geography.neighbours.gal import parse_gal
from saemap.exports import workbook, write_outputs
from saemap.exports.formats import FORMATS
from tests.exports.publishing import export, publish
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

NAMES = (*HOSTILE_NAMES, 'São; "João"', "http://example.invalid", "<r>&</r>", "a\x07_x0041_")
RESULT = synthetic_result(grid(names=NAMES), neighbours=True)


def test_the_table_of_formats_and_the_setting_agree():
    allowed = type(publish().analysis.share).model_fields["formats"].annotation.__args__[0].__args__
    assert set(allowed) == set(FORMATS)


@pytest.mark.parametrize(
    ("key", "options"), [("csv", {}), ("semicolon-csv", {"sep": ";", "decimal": ","})]
)
def test_csv_has_full_precision_and_no_formula(key, options):
    content = export(key, RESULT)
    read = pd.read_csv(io.BytesIO(content), dtype={"area": str}, **options)
    assert content.startswith(b"\xef\xbb\xbf") == (key == "semicolon-csv")
    assert read["estimate"].tolist() == pytest.approx(
        RESULT.estimates["estimate"].tolist(), rel=1e-14
    )
    assert read["area"][0] == "00001"
    assert {"'=1+1", 'São; "João"'} <= set(read["name"])


def test_the_workbook_keeps_codes_and_names_as_text_and_numbers_as_numbers():
    _, estimates, method = openpyxl.load_workbook(io.BytesIO(export("xlsx", RESULT))).worksheets
    columns = {column[0].value: column[1:] for column in estimates.columns}
    values = {heading: [cell.value for cell in cells] for heading, cells in columns.items()}
    assert values["Code"] == RESULT.estimates["area"].tolist()
    assert set(NAMES[:-1]) <= set(values["Name"])
    assert {cell.data_type for cell in columns["Name"]} == {"s"}
    assert not any(cell.hyperlink for cell in columns["Name"])
    assert values["Estimate"] == pytest.approx(RESULT.estimates["estimate"].tolist(), rel=1e-15)
    assert {cell.number_format for cell in columns["Estimate"]} == {"#,##0.0%", "#,##0"}
    assert "Period" not in columns
    assert {"Census EB", "synthetic.csv", "Reliable"} <= {c for row in method.values for c in row}


def test_a_hostile_source_line_is_no_formula():
    method = openpyxl.load_workbook(io.BytesIO(export("xlsx", source="=1+1"))).worksheets[2]
    assert (method["A3"].value, method["A3"].data_type) == ("=1+1", "s")


def test_rows_beyond_a_sheet_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS_IN_A_SHEET", 50)
    _, *sheets, _ = openpyxl.load_workbook(io.BytesIO(export("xlsx", RESULT))).worksheets
    assert [sheet.max_row - 1 for sheet in sheets] == [50, len(RESULT.estimates) - 50]


@pytest.mark.parametrize("key", ["gpkg", "geojson"])
def test_gis_files_join_each_estimate_to_its_shape(key, tmp_path):
    path = tmp_path / FORMATS[key].file
    path.write_bytes(export(key, RESULT))
    layer = gpd.read_file(path, layer=0).set_index("area")
    rows = RESULT.estimates.query("level == 'area' and indicator == 'mean' and method == 'direct'")
    expected = rows.set_index("area").reindex(layer.index)
    np.testing.assert_allclose(layer["mean_direct"], expected["estimate"])
    np.testing.assert_allclose(layer["mean_direct_se"], expected["se"])
    assert layer.crs.to_epsg() == 4326
    assert layer.geometry.geom_equals(RESULT.boundaries.geometry).all()
    assert layer["name"].tolist()[: len(NAMES)] == list(NAMES)
    assert (
        layer["fill"].tolist() == publish(RESULT).map.description.panels[0].table["colour"].tolist()
    )


def test_the_geopackage_has_every_level_whatever_its_name(tmp_path):
    shapes = grid().rename(columns={"province": "Estimates"}).assign(FID="x")
    path = tmp_path / "estimates.gpkg"
    path.write_bytes(export("gpkg", result := synthetic_result(shapes)))
    sizes = {
        name: pyogrio.read_info(path, name)["features"] for name, _ in pyogrio.list_layers(path)
    }
    assert sizes == {"area": 10, "Estimates_": 5, "FID": 1, "estimates": len(result.estimates)}


def test_geojson_is_cut_at_the_180th_meridian():
    shapes = grid().assign(geometry=grid().translate(179.25))
    features = json.loads(export("geojson", synthetic_result(shapes)))["features"]
    read = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert np.abs(shapely.get_coordinates(read)).max() == 180
    assert shapely.area(read) == pytest.approx([0.25] * 10)


def test_gal_lists_the_neighbours():
    neighbours = parse_gal(export("gal", RESULT).decode(), "x.gal").neighbours
    assert sorted(neighbours["00001"]) == ["00002", "00003", "00004"]


@pytest.mark.filterwarnings("ignore:.crs. was not provided")
def test_a_format_says_what_it_lacks():
    planar = synthetic_result(grid().set_crs(None, allow_override=True))
    assert export("gpkg", planar).startswith(b"SQLite")
    for key, code in (("geojson", "needs-crs"), ("gal", "needs-neighbours")):
        with pytest.raises(InputError) as caught:
            export(key, planar)
        assert caught.value.code == code


def written(result, folder, share=None, **options):
    analysis = Analysis.from_dict(result.provenance["analysis"] | {"share": share or {}})
    warnings = []
    paths = write_outputs(result, analysis, folder, warn=warnings.extend, **options)
    return [path.name for path in paths], [warning.code for warning in warnings]


def test_a_run_writes_the_picture_and_the_page(tmp_path):
    assert written(RESULT, tmp_path) == (["map.png", "map.html"], [])
    assert written(RESULT, tmp_path, {"formats": ["gal"]}) == (["neighbours.gal"], [])


def test_all_formats_leave_the_runs_own_table_alone(tmp_path):
    names, warnings = written(RESULT, tmp_path, {"minimum_population": 5000}, formats=["all"])
    assert len(names) == len(FORMATS) and "estimates.csv" not in names
    assert warnings == ["withheld-from-exports"]


def test_without_boundaries_only_a_map_asked_for_by_name_is_missed(tmp_path):
    bare = replace(RESULT, boundaries=None)
    assert written(bare, tmp_path) == (["map.html"], [])
    assert written(bare, tmp_path, formats=["pdf", "report"]) == (
        ["report.html"],
        ["needs-boundaries"],
    )
    with pytest.raises(InputError, match="no format “jpg”"):
        written(bare, tmp_path, formats=["jpg"])
