import gzip
import json
from dataclasses import replace

import pytest
import shapely

from saemap.server import create_app
from saemap.workspace import Workspace
from tests.maps.synthetic import grid, synthetic_result


@pytest.fixture
def fetch(tmp_path):
    with Workspace(tmp_path) as workspace:
        client = create_app(workspace).test_client()

        def address(result):
            project = workspace.create_project("Test", "poverty")
            run = project.add_run({}, result.save)
            path = f"/projects/{project.id}/runs/{run.id}/shapes"
            return lambda level="area", **headers: client.get(
                path, query_string={"level": level}, headers=headers
            )

        yield address


def test_shapes_are_compressed_and_not_sent_twice(fetch):
    get = fetch(synthetic_result())
    packed = get(**{"Accept-Encoding": "gzip"})
    assert json.loads(gzip.decompress(packed.data)) == get().json
    assert len(get().json["paths"]) == 10
    assert len(get("province").json["paths"]) == 5
    assert get(**{"If-None-Match": get().headers["ETag"]}).status_code == 304


def test_an_unknown_level_or_a_run_without_boundaries_is_not_found(fetch):
    assert fetch(synthetic_result())("name").status_code == 404
    assert fetch(replace(synthetic_result(), boundaries=None))().status_code == 404


def test_an_area_without_a_shape_keeps_the_others_in_their_places(fetch):
    areas = grid()
    areas.loc["00002", "geometry"] = shapely.Polygon()
    paths = fetch(synthetic_result(areas))().json["paths"]
    assert [bool(path) for path in paths] == [True, False, *[True] * 8]


@pytest.mark.parametrize("place", ["planar", "across the 180th meridian"])
def test_shapes_keep_their_proportions(fetch, place):
    areas = grid(4, 2)
    if place == "planar":
        moved = areas.scale(1e5, 1e5, origin=(0, 0)).set_crs(None, allow_override=True)
    else:
        moved = areas.translate(179)
        moved[4:] = moved[4:].translate(-360)
    result = replace(synthetic_result(areas), boundaries=moved.to_frame("geometry"))
    width, height = fetch(result)().json["size"]
    assert width / height == pytest.approx(2, rel=0.01)
