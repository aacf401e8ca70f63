import json

import pytest
import shapely
from playwright.sync_api import expect

from tests.deprivations.flags import CENSUS, SURVEY, WEIGHTS, by_hand, wide


def test_a_survey_without_income_is_mapped(dashboard, server, tmp_path):
    page = dashboard.page
    SURVEY.drop(columns="income").to_csv(tmp_path / "survey.csv", index=False)
    CENSUS.to_csv(tmp_path / "census.csv", index=False)
    boxes = (shapely.box(at % 8, at // 8, at % 8 + 1, at // 8 + 1) for at in range(40))
    features = [
        {"type": "Feature", "properties": {"area": code}, "geometry": box.__geo_interface__}
        for code, box in enumerate(boxes, 1)
    ]
    outlines = tmp_path / "grid.geojson"
    outlines.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
    dashboard.start("poverty")
    for slot in ("survey", "census"):
        dashboard.upload(slot, tmp_path / f"{slot}.csv")
    dashboard.upload("boundaries", outlines)
    dashboard.step("model")
    page.locator('[id=\'{"deprivations":"on"}\']').click()
    dashboard.settle()
    panel = page.locator("#deprivations")
    for name in WEIGHTS:
        panel.locator('[id=\'{"deprivation-list":"weights"}\']').click()
        page.get_by_role("option", name=name, exact=True).click()
        expect(panel.get_by_label(f"Weight of {name}")).to_be_visible()
        page.keyboard.press("Escape")
        dashboard.settle()
    expect(panel.get_by_text("Predicted from the survey.")).to_have_count(2)

    def enter(label, text):
        panel.get_by_label(label).fill(text)
        panel.get_by_label(label).press("Enter")
        dashboard.settle()

    enter("Weight of water", "1/5")
    expect(panel).to_contain_text("add up to 0.95")
    for name, text in (("school", "30%"), ("food", "0.3"), ("work", "0.2")):
        enter(f"Weight of {name}", text)
    enter("Poverty cutoff", "1/2")
    expect(panel).to_contain_text("The weights add up to 1.")
    dashboard.run()

    result = server.workspace.project(dashboard.project_id).run().result()
    expected = by_hand(SURVEY, SURVEY["weight"] * SURVEY["size"])
    assert wide(result, level="total").loc["total", "mpi"] == pytest.approx(expected["mpi"])
    page.get_by_role("grid", name="Ranked areas").get_by_role("row").nth(1).click()
    expect(page.get_by_role("heading", name="Deprivations by their share")).to_be_visible()
    dashboard.step("check")
    page.get_by_role("link", name="Census EB").click()
    expect(page.get_by_role("heading", name="Where each deprivation comes from")).to_be_visible()
