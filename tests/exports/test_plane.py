import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

from saemap.exports.land import coast_of
from saemap.maps.plane import Plane
from saemap.maps.projection import length_label, round_length
from saemap.maps.svg_paths import Grid

PLACES = {
    "Lambert": [(-81, -18, -75, -9), (-75, -9, -69, 0)],
    "Albers": [(-124, 30, -95, 49), (-95, 25, -67, 45)],
    "Lambert across 180": [(177, -18, 180, -16), (-180, -17, -178, -16)],
    "Lambert past 180": [(177, -18, 180, -16), (180, -17, 182, -16)],
    "Albers across 180": [(100, 50, 180, 70), (-180, 60, -170, 70)],
    "Equal": [(-170, -50, -20, 60), (-20, -30, 170, 70)],
}


def boxes(corners, crs=4326):
    return gpd.GeoSeries([shapely.box(*box).segmentize(0.1) for box in corners], crs=crs)


@pytest.mark.parametrize("place", PLACES)
def test_areas_on_the_plane_are_those_on_the_globe(place):
    shapes = boxes(PLACES[place])
    plane = Plane.fitting(shapes)
    flat = plane.lay(shapes).to_numpy()
    true = [abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(s)[0]) for s in shapes]
    assert plane.projection.name.startswith(place.split()[0])
    assert shapely.area(flat) == pytest.approx(true, rel=1e-4)
    assert flat[0].distance(flat[1]) < 1
    assert plane.has_scale == (place != "Equal")


def test_unknown_coordinates_are_kept_and_have_no_scale():
    shapes = gpd.GeoSeries([shapely.box(313e3, 7343e3, 360e3, 7416e3)])
    plane = Plane.fitting(shapes)
    assert plane.lay(shapes)[0].equals(shapes[0])
    assert not plane.has_scale


def test_far_islands_move_into_a_frame_at_the_same_scale():
    shapes = boxes([(-9, 36, -3, 43), (-3, 36, 3, 43), (-28, 28, -27, 29)])
    plane = Plane.fitting(shapes)
    flat, unmoved = plane.lay(shapes).to_numpy(), plane.projection.apply(shapes.to_numpy())
    (frame,) = plane.frames
    assert frame.contains(flat[2]) and not shapely.intersects(frame, flat[:2]).any()
    assert shapely.area(flat) == pytest.approx(shapely.area(unmoved))
    assert flat[2].distance(flat[0]) < unmoved[2].distance(unmoved[0]) / 4


def test_two_large_lands_stay_where_they_are():
    assert Plane.fitting(boxes([(100, 1, 104, 6), (110, 1, 118, 6)])).insets == ()


def test_paths_are_relative_and_keep_holes_and_specks():
    ring = shapely.box(0, 0, 16, 8).difference(shapely.box(1, 1, 2, 2))
    shapes = np.array([ring, shapely.box(1, 1, 1.00001, 1.00001)])
    paths = Grid.around(shapes).paths(shapes)
    assert paths[0].count("M") == 2 and "16000" in paths[0]
    assert paths[1] == "M1000 7000l1 0 0 1z"


def test_the_coast_leaves_out_shared_borders():
    coast = coast_of(np.array([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]))
    assert shapely.length(coast).sum() == 6


@pytest.mark.parametrize(
    ("most", "label"), [(1000, "1 km"), (4999, "2 km"), (730, "500 m"), (1.9e6, "1,000 km")]
)
def test_scale_bars_are_round(most, label):
    assert length_label(round_length(most)) == label
