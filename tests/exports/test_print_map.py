import io
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pyproj
import pytest
import shapely
from PIL import Image

from saemap.locales import speaking
from tests.exports.publishing import export, publish
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

SVG = "{http://www.w3.org/2000/svg}"


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def fills_of(svg, colours):
    """Each colour's patches as a shape, in the SVG's coordinates."""
    found = {}
    for path in ElementTree.fromstring(svg).iter(f"{SVG}path"):
        fill = re.match(r"fill: (#\w+)", path.get("style", ""))
        if fill and fill[1] in colours:
            rings = [re.findall(r"[\d.]+", ring) for ring in path.get("d").split("M")[1:]]
            parts = [shapely.Polygon(np.array(ring, float).reshape(-1, 2)) for ring in rings]
            found[fill[1]] = shapely.union_all([found.get(fill[1]), *parts])
    return found


def test_png_is_18_cm_at_300_dpi_in_the_colours_on_screen():
    picture = Image.open(io.BytesIO(export("png", palette="greens", classes=4)))
    shades = publish(palette="greens", classes=4).map.description.legend.shades
    pixels = {bytes(rgb).hex(): n for n, rgb in picture.convert("RGB").getcolors(2**24)}
    assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert picture.width / 300 * 2.54 == pytest.approx(18, abs=0.01)
    assert len(shades) == 4 and all(pixels[shade.colour[1:]] > 50_000 for shade in shades)


def test_each_area_has_its_own_colour_under_its_name():
    table = publish().map.description.panels[0].table
    svg = export("svg")
    fills = fills_of(svg, set(table["colour"]))
    places = {
        text.text: shapely.Point(float(text.get("x")), float(text.get("y")))
        for text in ElementTree.fromstring(svg).iter(f"{SVG}text")
    }
    assert all(fills[row.colour].contains(places[row.name]) for row in table.itertuples())
    assert places["Area 1"].y > places["Area 2"].y and places["Area 1"].x < places["Area 3"].x


def test_the_scale_bar_measures_the_map():
    svg = export("svg", synthetic_result(grid(1, 1)))
    colour = publish(synthetic_result(grid(1, 1))).map.description.legend.shades[0].colour
    west, _, east, _ = max(
        shapely.get_parts(fills_of(svg, {colour})[colour]), key=shapely.area
    ).bounds
    bar = ElementTree.fromstring(svg).find(f".//{SVG}g[@id='scale-bar']/{SVG}path")
    ends = np.array(re.findall(r"[\d.]+", bar.get("d")), float)[::2]
    (label,) = [text for text in texts_of(svg) if text.endswith(" km")]
    true_width = pyproj.Geod(ellps="WGS84").inv(0, 0, 0.5, 0)[2] / 1000
    assert (east - west) / np.ptp(ends) * float(label[:-3]) == pytest.approx(true_width, rel=1e-3)


def test_no_scale_bar_where_the_unit_is_unknown():
    planar = synthetic_result(grid().set_crs(None, allow_override=True))
    assert b"scale-bar" not in export("svg", planar)


def test_every_word_of_the_description_is_printed():
    words = {"title": "Poverty in 2020", "subtitle": "By district", "source": "Source: ours"}
    shown = publish(method="direct", **words).map
    printed = texts_of(export("svg", method="direct", **words))
    legend = [shade.label for shade in shown.shades]
    assert "No data" in legend
    assert {*words.values(), *legend, "Unreliable estimate"} <= set(printed)


def test_hatching_follows_the_style():
    hatched, plain = (export("svg", method="direct", hatch=on) for on in (True, False))
    assert hatched.count(b"<clipPath") > plain.count(b"<clipPath")
    assert "Unreliable estimate" not in texts_of(plain)


def test_a_comparison_has_a_panel_for_each_method_and_one_legend():
    result = synthetic_result(methods=("direct", "census-eb", "ell", "hb", "fay-herriot"))
    style = {"compare": ["direct", "ell", "hb", "fay-herriot"]}
    printed = texts_of(export("svg", result, **style))
    about = publish(result, **style).map.description
    assert [printed.count(panel.title) for panel in about.panels] == [1] * 5
    assert printed.count(about.legend.shades[0].label) == 1


@pytest.mark.parametrize("show", ["cv", "exceedance", "targeting", "change", "difference"])
def test_every_kind_of_map_prints(show):
    result = synthetic_result(periods=("2019", "2020"), replicates=20)
    style = {"show": show, "compare": ["direct"], "level": "province"}
    about = publish(result, **style).map.description
    assert about.style.show == show
    assert about.legend.shades[-1].label in texts_of(export("svg", result, **style))


def test_hostile_text_stays_text():
    result = synthetic_result(grid(names=HOSTILE_NAMES))
    words = {"title": "$a^$ </script>", "subtitle": "\\frac{ \x00\x0b&", "source": HOSTILE_NAMES[0]}
    svg = export("svg", result, **words)
    assert {"$a^$ </script>", "\\frac{ &", *HOSTILE_NAMES} <= set(texts_of(svg))
    assert b"<img" not in svg and b"</script" not in svg
    assert export("pdf", result, **words).startswith(b"%PDF")


def test_numbers_follow_the_language():
    with speaking("pt"):
        printed = texts_of(export("svg"))
    assert any(re.fullmatch(r"\d+,\d%", text) for text in printed)


def test_threads_and_the_users_matplotlib_settings_change_nothing():
    alone = [export("svg", title=title) for title in "ABCD"]
    with matplotlib.rc_context({"text.usetex": True}), ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda title: export("svg", title=title), "ABCD")) == alone


def test_pyplot_is_not_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delattr(matplotlib, "pyplot", raising=False)
    assert export("pdf").startswith(b"%PDF")
