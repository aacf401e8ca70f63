"""A file must not lead the reader to other files, nor past the limits."""

import json
import zipfile
from dataclasses import replace

import geopandas as gpd
import pyogrio
import pytest

from saecore import InputError
from saecore.geography.boundaries.geometry import parse_crs
from saecore.tables import limits
from tests.geography.maps import opened, squares, write_geojson


def vrt(source):
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{source}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )


@pytest.fixture
def private(tmp_path):
    (tmp_path / "private").mkdir()
    return write_geojson(tmp_path / "private" / "other.geojson", secret=["hidden"])


@pytest.fixture
def no_gdal(monkeypatch):
    for function in ("list_layers", "read_info", "read_arrow"):
        monkeypatch.setattr(pyogrio, function, lambda *_, **__: pytest.fail("GDAL got the file"))


@pytest.mark.parametrize("name", ["a.vrt", "a.geojson", "a.gpkg", "a.shp", "a.kml", "a.gdalg.json"])
@pytest.mark.parametrize("kind", ["vrt", "pipeline"])
@pytest.mark.parametrize("in_zip", [False, True])
def test_a_file_that_points_to_another_is_refused(tmp_path, private, no_gdal, name, kind, in_zip):
    content = {
        "vrt": vrt(private),
        "pipeline": json.dumps(
            {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {private}"}
        ),
    }[kind]
    path = tmp_path / name
    path.write_text(content, encoding="utf-8")
    if in_zip:
        path = tmp_path / "a.zip"
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(name, content)
    with pytest.raises(InputError) as raised:
        opened(path)
    assert raised.value.code in ("unreadable-boundaries", "no-polygons")


def test_a_signature_in_front_does_not_open_other_drivers(tmp_path, private):
    pointer = vrt(private)
    (tmp_path / "a.dbf").write_bytes(pointer.encode())
    for name, signature in {"a.gpkg": b"SQLite format 3\0", "a.shp": b"\0\0\x27\x0a"}.items():
        (tmp_path / name).write_bytes(signature + pointer.encode())
        with pytest.raises(InputError):
            opened(tmp_path / name)


def test_a_linked_coordinate_system_is_not_followed(tmp_path, no_gdal):
    linked = tmp_path / "linked.prj"
    linked.write_text(parse_crs("EPSG:3857").to_wkt(), encoding="utf-8")
    for crs in (
        {"type": "link", "properties": {"href": linked.as_uri(), "type": "ogcwkt"}},
        {"type": "name", "properties": {"name": str(linked)}},
    ):
        layer = opened(write_geojson(tmp_path / "a.geojson", crs=crs, id=[1]))
        assert layer.reading["crs"] == "EPSG:4326"


def test_a_coordinate_system_may_not_name_a_grid_file(tmp_path):
    plain = parse_crs("EPSG:4326").to_wkt("WKT1_GDAL")
    grid = f"+proj=longlat +ellps=GRS80 +nadgrids={tmp_path / 'grid.gsb'}"
    assert parse_crs(plain) is not None
    assert parse_crs(grid) is None
    assert parse_crs(f'{plain[:-1]},EXTENSION["PROJ4","{grid}"]]') is None


def test_kml_links_and_entities_are_not_followed(tmp_path, private, no_gdal):
    path = tmp_path / "a.kml"
    entity = f'<!DOCTYPE k [<!ENTITY e SYSTEM "{private.as_uri()}">]><kml>&e;</kml>'
    for text, code in {
        f"<kml><NetworkLink><Link><href>{private}</href></Link></NetworkLink></kml>": "no-polygons",
        entity: "unreadable-boundaries",
    }.items():
        path.write_text(text, encoding="utf-8")
        with pytest.raises(InputError) as raised:
            opened(path)
        assert raised.value.code == code


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp"])
@pytest.mark.parametrize(
    ("limit", "most"), [("POLYGONS", 5), ("VERTICES", 29), ("BOUNDARY_BYTES", 500)]
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, suffix, limit, most):
    path = tmp_path / f"a{suffix}"
    gpd.GeoDataFrame({"code": range(6)}, geometry=squares(6), crs=4326).to_file(path)
    monkeypatch.setattr(limits, limit, replace(getattr(limits, limit), most=most))
    with pytest.raises(InputError, match=f"past the limit of {most} "):
        opened(path)


def test_reused_arcs_cannot_pass_the_vertex_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "VERTICES", replace(limits.VERTICES, most=10_000))
    document = {
        "type": "Topology",
        "arcs": [[[step, step % 2] for step in range(200)]],
        "objects": {"a": {"type": "Polygon", "arcs": [[0] * 200], "id": 1}},
    }
    (tmp_path / "a.json").write_text(json.dumps(document), encoding="utf-8")
    with pytest.raises(InputError, match="10,000 vertices"):
        opened(tmp_path / "a.json")
