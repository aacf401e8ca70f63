import numpy as np
import pytest
import shapely

from saecore import InputError
from saecore.geography.boundaries import geometry
from tests.geography.maps import codes_of, matched, message, opened, squares, write_geojson


def ring(shape):
    return list(shape.exterior.coords)


def test_faulty_outlines_are_repaired_and_counted(tmp_path):
    shapes = [
        {"type": "Polygon", "coordinates": [[(0, 0), (1, 1), (1, 0), (0, 1), (0, 0)]]},
        {
            "type": "Polygon",
            "coordinates": [ring(shapely.box(2, 0, 3, 1)), ring(shapely.box(4, 0, 5, 1))],
        },
        {
            "type": "Polygon",
            "coordinates": [ring(shapely.box(6, 0, 7, 1)), [(6.5, 0.5), (6.5, 0.5)]],
        },
        {"type": "Polygon", "coordinates": [[(8, 0), (9, 0, 5), (9, 1), (8, 1)]]},
        shapely.GeometryCollection([shapely.box(10, 0, 11, 1), shapely.Point(0, 9)]),
    ]
    layer = opened(write_geojson(tmp_path / "a.json", shapes, id=range(5)))
    assert shapely.is_valid(layer.shapes()).all()
    assert list(shapely.area(layer.shapes())) == [0.5, 2, 1, 1, 1]
    assert message(layer.warnings, "repaired-outlines").values["count"] == 3


def test_areas_with_no_outline_stay_known(tmp_path):
    shapes = [*squares(1), None, shapely.Polygon(), shapely.Point(3, 3)]
    path = write_geojson(tmp_path / "a.json", shapes, id=[1, 2, 3, 4])
    places = matched(tmp_path, {"file": path, "area": "id"})
    assert list(places.areas.index) == ["1", "2", "3", "4"]
    assert list(places.display.index) == ["1"]
    assert message(places.warnings, "no-outline").values["count"] == 3


def test_a_file_of_points_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no polygons"):
        opened(write_geojson(tmp_path / "a.json", [shapely.Point(0, 0)], id=[1]))


def test_an_area_in_several_features_is_one_shape(tmp_path):
    path = write_geojson(tmp_path / "a.json", id=["01", "01", "02", "01"], fid=[7, 3, 9, 1])
    places = matched(tmp_path, {"file": path, "area": "id"})
    assert places.full.geometry["01"].equals(shapely.box(0, 0, 2, 1) | shapely.box(3, 0, 4, 1))
    assert codes_of(places.warnings) == ["joined-features"]


def test_one_code_for_differently_named_features_is_doubted(tmp_path):
    path = write_geojson(tmp_path / "a.json", id=[1, 1, 2], name=["Lima", "Callao", "Ica"])
    places = matched(tmp_path, {"file": path, "area": "id", "name": "name"})
    assert "one-code-several-names" in codes_of(places.warnings)


def test_a_country_across_the_180th_meridian_is_drawn_together(tmp_path):
    split = shapely.MultiPolygon(
        [shapely.box(179, -17, 180, -16), shapely.box(-180, -17, -179, -16)]
    )
    unsplit = shapely.Polygon([(179, -19), (-179, -19), (-179, -18), (179, -18)])
    layer = opened(write_geojson(tmp_path / "a.json", [split, unsplit], id=[1, 2]))
    assert list(shapely.total_bounds(layer.shapes())) == [179, -19, 181, -16]
    assert list(shapely.area(layer.shapes())) == [2, 2]
    assert "antimeridian" in codes_of(layer.notes)
    assert layer.warnings == ()


@pytest.mark.parametrize("wests", [(-5, 3), (-179, -60, -0.5, 100, 178)])
def test_other_maps_keep_their_longitudes(wests):
    shapes = np.array([shapely.box(west, 0, west + 1, 1) for west in wests])
    assert geometry.across_antimeridian(shapes) is None


@pytest.mark.parametrize("crs", [None, {"type": "name", "properties": {"name": "EPSG:4326"}}])
def test_metres_in_an_unknown_system_are_drawn_as_they_are(tmp_path, crs):
    shapes = [shapely.box(500_000, 0, 501_000, 1_000)]
    path = write_geojson(tmp_path / "a.json", shapes, crs=crs, id=[1])
    places = matched(tmp_path, {"file": path, "area": "id"})
    assert places.display.crs is None
    assert codes_of(places.warnings) == ["crs-unknown"]
    assert opened(path, crs="epsg:32631").shapes()[0].bounds[:2] == pytest.approx((3, 0))
    for given, code in {"EPSG:4326": "wrong-crs", "UTM": "unknown-crs"}.items():
        with pytest.raises(InputError) as raised:
            opened(path, crs=given)
        assert raised.value.code == code


def test_a_filter_that_keeps_nothing_lists_the_values(tmp_path):
    path = write_geojson(tmp_path / "a.json", id=[1, 2, 3], state=["01", "01", "02"])
    assert opened(path, filter={"STATE": "1"}).rows == 2
    with pytest.raises(InputError, match="values include “01”, “02”"):
        opened(path, filter={"state": "9"})


def test_simplified_outlines_leave_no_gap_or_overlap(monkeypatch):
    monkeypatch.setattr(geometry, "_DISPLAY_VERTICES", 500)
    dense = shapely.segmentize(np.array(squares(16, columns=4)), 1 / 64)
    wavy = shapely.transform(dense, lambda xy: xy + 0.02 * np.sin(40 * xy[:, ::-1]))
    light = geometry.simplify(wavy)
    assert shapely.get_num_coordinates(light).sum() < shapely.get_num_coordinates(wavy).sum() / 3
    assert shapely.coverage_is_valid(light)
    assert not shapely.union_all(light).interiors
