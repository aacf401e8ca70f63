import json
import sqlite3
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

from saecore import InputError
from saecore.geography import holds_boundaries
from tests.geography.maps import (
    codes_of,
    matched,
    message,
    opened,
    squares,
    write_csv,
    write_geojson,
)

CODES = ["05001", "05002", "12345678901234567"]
NAMES = ["São João", "Ñuñoa", "Città"]


def frame():
    return gpd.GeoDataFrame({"code": CODES, "name": NAMES}, geometry=squares(3), crs=4326)


def shapefile(folder, **options):
    folder.mkdir(exist_ok=True)
    frame().to_file(folder / "areas.shp", **options)
    return folder / "areas.shp"


def zipped(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, source in members.items():
            archive.write(source, name)
    return path


def geojson(folder):
    return write_geojson(folder / "a.geojson", code=CODES, name=NAMES)


def latin1_geojson(folder):
    return write_geojson(folder / "a.json", encoding="cp1252", code=CODES, name=NAMES)


def utf16_geojson(folder):
    return write_geojson(folder / "a.txt", encoding="utf-16", code=CODES, name=NAMES)


def clockwise_geojson(folder):
    return write_geojson(
        folder / "a.geojson", list(shapely.reverse(squares(3))), code=CODES, name=NAMES
    )


def latin1_shapefile_without_cpg(folder):
    path = shapefile(folder, encoding="latin1")
    path.with_suffix(".cpg").unlink()
    return path


def shapefile_whose_cpg_lies(folder):
    path = shapefile(folder, encoding="utf-8")
    path.with_suffix(".cpg").write_text("1252", encoding="ascii")
    return path


def dos_shapefile(folder):
    return shapefile(folder, encoding="cp850")


def shapefile_without_index_or_crs(folder):
    path = shapefile(folder)
    path.with_suffix(".shx").unlink()
    path.with_suffix(".prj").unlink()
    return path


def capital_parts_named_by_dbf(folder):
    for part in list(shapefile(folder).parent.iterdir()):
        part.rename(folder / f"my areas!{part.suffix.upper()}")
    return folder / "my areas!.DBF"


def nested_zip(folder):
    parts = shapefile(folder / "parts").parent.iterdir()
    inner = zipped(folder / "inner.zip", {f"data/{part.name}": part for part in parts})
    (folder / "about.json").write_text('{"licence": "none"}', encoding="utf-8")
    return zipped(folder / "a.zip", {"maps/inner.zip": inner, "about.json": folder / "about.json"})


def projected_geopackage(folder):
    frame().to_crs(32631).to_file(folder / "a.gpkg")
    return folder / "a.gpkg"


def projected_geojson(folder):
    frame().to_crs(3857).to_file(folder / "a.geojson")
    return folder / "a.geojson"


def kml(folder):
    marks = [
        f"<Folder><name>Region {code}</name><Placemark><ExtendedData>"
        f'<Data name="code"><value>{code}</value></Data>'
        f'<SchemaData><SimpleData name="name">{name}</SimpleData></SchemaData></ExtendedData>'
        "<MultiGeometry><Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + "\n".join(f"{x}, {y},0" for x, y in shape.exterior.coords)
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
        "<Placemark><Point><coordinates>0,0</coordinates></Point></Placemark></Folder>"
        for code, name, shape in zip(CODES, NAMES, squares(3), strict=True)
    ]
    text = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(marks)}</Document></kml>'
    )
    (folder / "doc.kml").write_text(text, encoding="utf-8")
    return folder / "doc.kml"


def kmz(folder):
    return zipped(folder / "a.kmz", {"doc.kml": kml(folder)})


def quantised_topojson(folder):
    # Steps of half a degree; arcs 0 and 1 are the two shared borders.
    arcs = [
        [[2, 0], [0, 2]],
        [[4, 0], [0, 2]],
        [[2, 2], [-2, 0], [0, -2], [2, 0]],
        [[2, 0], [2, 0]],
        [[4, 2], [-2, 0]],
        [[4, 0], [2, 0], [0, 2], [-2, 0]],
    ]
    members = [
        {"type": "Polygon", "arcs": [ring], "properties": {"code": code, "name": name}}
        for ring, code, name in zip([[0, 2], [3, 1, 4, ~0], [5, ~1]], CODES, NAMES, strict=True)
    ]
    document = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [0, 0]},
        "arcs": arcs,
        "objects": {"areas": {"type": "GeometryCollection", "geometries": members}},
    }
    (folder / "a.topojson").write_text(json.dumps(document), encoding="utf-8")
    return folder / "a.topojson"


@pytest.mark.parametrize(
    "write",
    [
        geojson,
        latin1_geojson,
        utf16_geojson,
        clockwise_geojson,
        shapefile,
        latin1_shapefile_without_cpg,
        shapefile_whose_cpg_lies,
        dos_shapefile,
        shapefile_without_index_or_crs,
        capital_parts_named_by_dbf,
        nested_zip,
        projected_geopackage,
        projected_geojson,
        kml,
        kmz,
        quantised_topojson,
    ],
)
def test_every_format_gives_the_same_areas(tmp_path, write):
    layer = opened(write(tmp_path))
    assert list(layer.text("CODE")) == CODES
    assert list(layer.text("name")) == NAMES
    assert shapely.hausdorff_distance(layer.shapes(), squares(3)).max() < 1e-7
    assert shapely.is_ccw(shapely.get_exterior_ring(layer.shapes())).all()
    assert layer.warnings == ()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_long_numeric_codes_stay_exact_beside_a_blank(tmp_path, suffix):
    areas = frame().assign(code=[12345678901234567, 12345678901234568, 0]).astype({"code": "Int64"})
    areas.loc[2, "code"] = None
    areas.to_file(tmp_path / f"a{suffix}")
    texts = opened(tmp_path / f"a{suffix}").text("code")
    assert list(texts) == ["12345678901234567", "12345678901234568", None]


def test_curved_geopackage_shapes_are_read_as_polygons(tmp_path):
    ring = shapely.to_wkb(shapely.LineString(squares(1)[0].exterior.coords), byte_order=1)
    curve_polygon = b"\x01" + (10).to_bytes(4, "little") + (1).to_bytes(4, "little") + ring
    path = tmp_path / "a.gpkg"
    frame().head(1).to_file(path, layer="a", geometry_type="Unknown", SPATIAL_INDEX="NO")
    header = b"GP\x00\x01" + (4326).to_bytes(4, "little")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE a SET geom = ?", [header + curve_polygon])
    assert opened(path).shapes()[0].equals(squares(1)[0])


def test_attributes_in_a_kml_description_are_columns(tmp_path):
    text = kml(tmp_path).read_text(encoding="utf-8")
    table = "<description><![CDATA[<tr><td>UBIGEO</td>\n<td>0101</td></tr>]]></description>"
    (tmp_path / "b.kml").write_text(text.replace("<Placemark>", f"<Placemark>{table}"), "utf-8")
    assert list(opened(tmp_path / "b.kml").text("UBIGEO")) == ["0101"] * 3


@pytest.fixture
def layered(tmp_path):
    path = tmp_path / "a.gpkg"
    frame().to_file(path, layer="districts")
    gpd.GeoDataFrame({"region": ["N", "S"]}, geometry=squares(2), crs=4326).to_file(
        path, layer="regions"
    )
    points = shapely.points(np.zeros((9, 2)))
    pyogrio.write_dataframe(gpd.GeoDataFrame(geometry=points, crs=4326), path, layer="towns")
    return path


def test_of_several_layers_the_finest_is_read_and_another_can_be_chosen(layered):
    guessed = opened(layered)
    assert (guessed.rows, guessed.choices["layer"]) == (3, ["districts", "regions"])
    assert codes_of(guessed.warnings) == ["several-layers"]
    chosen = opened(layered, layer="Regions")
    assert (chosen.rows, chosen.warnings) == (2, ())
    with pytest.raises(InputError, match=r"no layer “towns”.*“districts”, “regions”"):
        opened(layered, layer="towns")


def test_the_layer_that_has_the_area_column_is_used(tmp_path, layered):
    table = write_csv(tmp_path / "t.csv", region=["N", "S"], n=[1, 2])
    places = matched(
        tmp_path, {"file": layered, "area": "region"}, counts={"file": table, "area": "region"}
    )
    assert places.report[0].matched == 2
    assert "“regions” was used" in str(message(places.warnings, "part-chosen"))
    with pytest.raises(InputError, match="has no column “nope”"):
        matched(tmp_path, {"file": layered, "area": "nope"})


def test_the_cache_follows_every_part_of_a_shapefile(tmp_path):
    path = shapefile(tmp_path)
    assert opened(path).text("code")[0] == "05001"
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"05001", b"09009"))
    assert opened(path).text("code")[0] == "09009"


@pytest.mark.parametrize(("lost", "named"), [(".dbf", ".shp"), (".shp", ".dbf")])
def test_a_missing_part_is_named(tmp_path, lost, named):
    path = shapefile(tmp_path)
    path.with_suffix(lost).unlink()
    with pytest.raises(InputError, match=f"lacks its part areas{lost}"):
        opened(path.with_suffix(named))


@pytest.mark.parametrize("write", [geojson, shapefile, projected_geopackage, kml, nested_zip])
@pytest.mark.parametrize("share", [0, 0.1, 0.6])
def test_a_file_cut_short_is_refused_and_leaves_nothing(tmp_path, write, share):
    path = write(tmp_path)
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(InputError, match=path.name):
        opened(path)
    assert not list((tmp_path / "cache" / "boundaries").iterdir())


def test_parts_of_two_shapefiles_are_refused(tmp_path):
    frame().head(2).to_file(tmp_path / "other.shp")
    path = shapefile(tmp_path)
    (tmp_path / "other.dbf").replace(path.with_suffix(".dbf"))
    with pytest.raises(InputError, match="do not belong together"):
        opened(path)


def test_the_encoding_can_be_given(tmp_path):
    path = write_geojson(tmp_path / "a.json", encoding="cp850", name=["Ñuñoa"])
    assert opened(path, encoding="cp850").text("name")[0] == "Ñuñoa"
    for encoding, code in {"utf-8": "wrong-encoding", "zip": "unknown-encoding"}.items():
        with pytest.raises(InputError) as raised:
            opened(path, encoding=encoding)
        assert raised.value.code == code


def test_a_zipped_file_geodatabase(tmp_path):
    folder = tmp_path / "atlas.gdb"
    frame().to_file(folder, driver="OpenFileGDB", layer="districts")
    frame()[:1].to_file(folder, driver="OpenFileGDB", layer="country")
    with zipfile.ZipFile(tmp_path / "atlas.zip", "w") as archive:
        for part in folder.iterdir():
            archive.write(part, f"maps/atlas.gdb/{part.name}")
    assert holds_boundaries(tmp_path / "atlas.zip", search_archive=True)
    layer = opened(tmp_path / "atlas.zip")
    assert (list(layer.text("code")), list(layer.text("name"))) == (CODES, NAMES)
    assert layer.choices["layer"] == ["districts", "country"]


@pytest.mark.parametrize(
    ("encoding", "language", "names"),
    [("gbk", 0x4D, ["上海", "天津", "重庆"]), ("cp1251", 0xC9, ["Омск", "Тула", "Уфа"])],
)
def test_other_scripts_without_a_cpg(tmp_path, encoding, language, names):
    path = tmp_path / "areas.shp"
    frame().assign(name=names).to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = 0
    path.with_suffix(".dbf").write_bytes(table)
    assert codes_of(opened(path).warnings) == ["doubtful-encoding"]
    assert list(opened(path, encoding=encoding).text("name")) == names
    table[29] = language
    path.with_suffix(".dbf").write_bytes(table)
    assert (list(opened(path).text("name")), opened(path).warnings) == (names, ())
