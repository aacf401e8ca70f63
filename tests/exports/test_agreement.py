"""Every kind of view says the same in its legend, table, hover, card and exports."""

import io
import json
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest

from saemap.exports.formats import FORMATS
from saemap.maps.description import THEMES, describe
from saemap.pages.map.card import area_card
from saemap.pages.map.figure import map_legend
from saemap.pages.map.view import map_view
from saemap.workspace import Workspace
from tests.exports.publishing import page_data, publish, with_figures
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

RESULT = with_figures(
    synthetic_result(grid(2, 6, names=HOSTILE_NAMES), indicators=("fgt0",), periods=("08", "18")),
    "00003",
    population=10,
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    with Workspace(tmp_path_factory.mktemp("data")) as workspace:
        project = workspace.create_project("Views", "poverty")
        project.add_run(RESULT.provenance["analysis"], RESULT.save)
        yield project


def texts_of(component):
    if isinstance(component, list):
        return [text for each in component for text in texts_of(each)]
    if isinstance(component, str):
        return [component]
    return texts_of(component.children) if getattr(component, "children", None) else []


@pytest.mark.parametrize(
    "case", [*({"show": show} for show in THEMES), {"show": "targeting", "target_by": "number"}]
)
def test_every_part_of_a_view_agrees(project, case):
    # Half of the views are of one region, with areas withheld.
    narrow = case["show"] in ("estimate", "change") or "target_by" in case
    style = {**case, "target": 3, "compare": ["direct"] * (case["show"] == "difference")}
    publication = publish(RESULT, minimum=20 * narrow, within="P1" if narrow else None, **style)
    files = {key: FORMATS[key].content(publication) for key in ("table", "xlsx", "geojson", "svg")}
    about = publication.map.description
    rows = pd.read_csv(io.BytesIO(files["table"]), dtype={"area": str, "period": str})
    rows = rows.set_index("area")
    assert set(rows["indicator"] + rows["period"]) == {"fgt018"}
    assert rows["withheld"].sum() == 2 * narrow and not rows["class"].str.startswith("'").any()
    shown = rows[~rows["withheld"]]
    column = {"estimate": "estimate", "cv": "cv", "change": "change", "difference": "difference"}
    values = shown[column.get(case["show"], "probability")]

    unwithheld = describe(RESULT, publication.style).panels[0].table.loc[shown.index]
    assert shown["rank"].tolist() == unwithheld["rank"].tolist()
    assert values.tolist() == pytest.approx(unwithheld["value"].tolist())

    legend = texts_of(map_legend(about))
    for label, count in rows["class"].value_counts().items():
        assert legend[legend.index(label) + 1] == str(count)

    # The table and the hover are both drawn from this.
    view = json.loads(json.dumps(map_view(project, project.run(), about), allow_nan=False))
    screen, places = view["panels"][0], pd.Index(view["codes"]).get_indexer(rows.index)
    assert [view["classes"][screen["shade"][at]] for at in places] == rows["class"].tolist()
    np.testing.assert_equal(np.array(screen["rank"], float)[places], rows["rank"].to_numpy(float))
    figures = np.array(screen.get("value", screen["estimate"]), float)[places]
    np.testing.assert_equal(figures[~rows["withheld"]], about.value_format.rounded(values))
    assert np.isnan(figures[rows["withheld"]]).all()

    for area, row in shown.iloc[[0, -1]].iterrows():
        card = texts_of(area_card(about, area))
        assert {about.value_format(values[area]), row["class"]} <= set(card)
        assert f"{row['rank']:.0f} of {len(rows)}" in card

    sheet = openpyxl.load_workbook(io.BytesIO(files["xlsx"])).worksheets[0]
    headings, *cells = sheet.iter_rows(min_row=5, values_only=True)
    book = pd.DataFrame(cells, columns=headings).set_index("Code").loc[rows.index]
    layer = gpd.read_file(io.BytesIO(files["geojson"])).set_index("area").loc[rows.index]
    for ranks, classes, figures in (
        (book["Rank"], book["Class"], book[about.value_name]),
        (layer["map_rank"], layer["map_class"], layer["map_value"]),
    ):
        np.testing.assert_equal(ranks.astype(float).to_numpy(), rows["rank"].to_numpy(float))
        assert classes.tolist() == rows["class"].tolist()
        assert figures.dropna().tolist() == pytest.approx(values.tolist())
    assert book["Name"].tolist() == layer["name"].tolist()

    printed = [node.text for node in ElementTree.fromstring(files["svg"]).findall(".//{*}text")]
    assert set(rows["class"]) <= set(printed)
    if case["show"] == "targeting":
        names = layer["name"][rows["listed"]].tolist()
        assert [text for text in printed if text in names][-3:] == names

    data = page_data(FORMATS["html"].content(publication))
    page = data["views"][0]
    places = pd.Index(data["levels"]["area"]["codes"]).get_indexer(rows.index)
    shades, ranks = (np.array(page["figures"][key], float)[places] for key in ("shade", "rank"))
    assert [page["shades"][int(shade)][0] for shade in shades] == rows["class"].tolist()
    np.testing.assert_equal(ranks, rows["rank"].to_numpy(float))
