import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.sparse.csgraph import shortest_path

from saecore import Analysis, InputError
from saecore.geography.neighbours import contiguity
from saecore.geography.neighbours.gal import gal_text
from saecore.geography.neighbours.graph import Graph
from saecore.geography.neighbours.loader import neighbours
from saecore.runtime.context import Context
from tests.geography.maps import codes_of, message, squares, write_csv, write_geojson

NINE = list("abcdefghi")


@pytest.fixture
def context(tmp_path):
    def context(shapes=None, ids=NINE, *, columns=None, **settings):
        shapes = shapes or squares(9, columns=3)
        write_geojson(tmp_path / "map.json", shapes, id=ids, **columns or {})
        boundaries = {"file": "map.json", "area": "id"}
        analysis = {"methods": ["crude"], "boundaries": boundaries, "neighbours": settings}
        return Context(Analysis.from_dict(analysis, folder=tmp_path), tmp_path / "cache")

    return context


def lists(context):
    return neighbours(context).graph.links.groupby("area")["neighbour"].agg("".join).to_dict()


@pytest.mark.parametrize(
    ("settings", "corner", "centre"),
    [
        ({}, "bde", "abcdfghi"),
        ({"rule": "rook"}, "bd", "bdfh"),
        ({"rule": "rook", "order": 2}, "bcdeg", "abcdfghi"),
        ({"rule": "rook", "order": 2, "lower_orders": False}, "ceg", "acgi"),
        ({"order": 1000}, "bcdefghi", "abcdfghi"),
    ],
)
@pytest.mark.parametrize("gap", [0, 5e-6])
def test_rules_and_orders_with_and_without_hairline_gaps(context, settings, corner, centre, gap):
    found = lists(context(squares(9, columns=3, gap=gap), **settings))
    assert (found["a"], found["e"]) == (corner, centre)


def test_the_tolerance_is_in_metres(context):
    ten_metres_apart = squares(9, columns=3, gap=10 / 111_320)
    assert lists(context(ten_metres_apart)) == lists(context(squares(9, gap=1e-7), snap=0)) == {}
    assert lists(context(ten_metres_apart, snap=11))["a"] == "bd"


def test_a_border_without_a_shared_vertex_counts(context):
    bricks = [shapely.box(0, 0, 2, 1), shapely.box(1, 1, 3, 2)]
    assert lists(context(bricks, ["a", "b"], rule="rook")) == {"a": "b", "b": "a"}


def test_features_of_one_area_pool_their_neighbours(context):
    assert lists(context(squares(5), list("baacd"))) == {"a": "bc", "b": "a", "c": "ad", "d": "c"}


def test_islands_are_listed_or_joined_to_the_nearest_area(context):
    shapes, ids = [*squares(2), shapely.box(3, 0, 4, 1)], list("abz")
    alone = context(shapes, ids)
    neighbours(alone).among(pd.Index(ids), alone)
    assert message(alone.warnings, "islands").values["examples"] == ["“z”"]
    joined = context(shapes, ids, islands="nearest")
    assert (lists(joined), neighbours(joined).joined) == (
        {"a": "b", "b": "az", "z": "b"},
        {"z": "b"},
    )
    assert lists(context(squares(1), ["a"], islands="nearest")) == {}


def test_contiguity_is_computed_once_for_a_file(context, monkeypatch):
    first = lists(context())
    monkeypatch.setattr(contiguity, "sharing_vertices", None)
    assert lists(context()) == first
    assert lists(context(order=2))["a"] == "bcdefghi"


def test_orders_are_shortest_paths():
    ends = np.random.default_rng(5).integers(0, 60, (2, 70))
    graph = Graph.from_links(pd.RangeIndex(60), *np.hstack([ends, ends[::-1]]))
    steps = shortest_path(graph.matrix, unweighted=True)
    for order in (2, 3, 7):
        exactly, up_to = (graph.of_order(order, lower_orders=lower) for lower in (False, True))
        assert (exactly.matrix.toarray() == (steps == order)).all()
        assert (up_to.matrix.toarray() == ((steps > 0) & (steps <= order))).all()


def test_a_subset_follows_codes_and_not_positions(context):
    graph = neighbours(context(rule="rook")).graph.subset(pd.Index(["e", "new", "b", "a"]))
    assert graph.standardised().toarray().tolist() == [
        [0, 0, 1, 0],
        [0] * 4,
        [0.5, 0, 0, 0.5],
        [0, 0, 1, 0],
    ]


def test_an_exported_gal_file_is_read_back_and_by_libpysal(context, tmp_path):
    from libpysal.graph import read_gal

    shapes, ids = [*squares(3), shapely.box(5, 5, 6, 6)], ["San José", "02", "03", "04"]
    links = neighbours(context(shapes, ids)).graph.links
    (tmp_path / "n.gal").write_text(gal_text(links, ids), encoding="utf-8")
    reread = context(
        squares(4, gap=0.5), ids, columns={"AREA": [9, 8, 7, 6]}, gal={"file": "n.gal"}
    )
    pd.testing.assert_frame_equal(neighbours(reread).graph.links, links)

    (tmp_path / "plain.gal").write_text(
        gal_text(neighbours(context()).graph.links, NINE), encoding="utf-8"
    )
    assert set(read_gal(tmp_path / "plain.gal").neighbors["a"]) == set("bde")


@pytest.mark.parametrize(
    ("text", "warnings"),
    [
        ('0 3 "my map" POLY_ID\r\n30 1\r\n10\r\n20 0\r\n\r\n10 1\r\n30\r\n', []),
        ("3\n1 1\n3\n2 0\n3 1\n1\n", ["gal-by-position"]),
        ("4\nA 2\nC X\nB 0\nC 1\nA\nX 1\nA", ["some-unknown-neighbours"]),
    ],
)
def test_gal_ids_may_be_another_column_or_row_numbers(context, tmp_path, text, warnings):
    (tmp_path / "n.gal").write_bytes(text.encode())
    run = context(squares(3), list("abc"), columns={"poly_id": [10, 20, 30]}, gal={"file": "n.gal"})
    assert lists(run) == {"a": "c", "c": "a"}
    assert codes_of(run.warnings) == warnings


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "unreadable-gal"),
        ("2\na 1\nb\nb 2\na", "unreadable-gal"),
        ("3\na 1\nb\nb 1\na", "unreadable-gal"),
        ("2\nx 1\ny\ny 1\nx", "unknown-neighbours"),
    ],
)
def test_a_bad_gal_file_is_refused(context, tmp_path, text, code):
    (tmp_path / "n.gal").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"n\.gal") as raised:
        neighbours(context(gal={"file": "n.gal"}))
    assert raised.value.code == code


def test_a_table_of_links_keeps_its_weights_and_direction(context, tmp_path):
    write_csv(tmp_path / "w.csv", start=["01", "1", "2"], end=[2, 3, 1], w=[0.25, 0.75, 1])
    links = {"file": "w.csv", "area": "start", "neighbour": "end", "weight": "w"}
    matrix = neighbours(context(squares(3), [1, 2, 3], links=links)).graph.matrix
    assert matrix.toarray().tolist() == [[0, 0.25, 0.75], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize("rook", [False, True])
def test_shared_vertices_and_edges_are_libpysal_s(rook):
    import geopandas as gpd
    from libpysal.graph import Graph

    cells = [shapely.box(x, y, x + 1, y + 1) for x in range(-2, 3) for y in range(-2, 3)]
    holed = shapely.box(5, 0, 8, 3).difference(inner := shapely.box(6, 1, 7, 2))
    parted = shapely.MultiPolygon([shapely.box(3, 0, 4, 1), shapely.box(8, 3, 9, 4)])
    shapes = np.array([*cells, holed, inner, parted, shapely.box(-0.0, 3, 1, 4), None])
    expected = Graph.build_contiguity(gpd.GeoSeries(shapes[:-1]), rook=rook).adjacency.index
    found = contiguity.sharing_vertices(shapes, rook=rook)
    assert sorted(map(tuple, found)) == sorted((a, b) for a, b in expected if a < b)
