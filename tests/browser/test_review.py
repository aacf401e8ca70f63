"""Doubts about the data, on the Model step."""

from playwright.sync_api import expect

from tests.geography.maps import squares, write_geojson
from tests.review.cases import country


def test_doubts_are_remedied_or_accepted_before_the_run(dashboard, server, tmp_path):
    survey, page = country()[0].assign(lp=330), dashboard.page
    survey["ingreso"] = survey["ingreso"].clip(0, 1200).mask(survey.index % 30 == 0, -9)
    survey["upm"] %= 100
    survey.to_csv(tmp_path / "hogares.csv", index=False)
    write_geojson(tmp_path / "mapa.geojson", squares(16), comuna=list(range(101, 117)))
    dashboard.start("poverty")
    dashboard.upload("survey", tmp_path / "hogares.csv")
    dashboard.upload("boundaries", tmp_path / "mapa.geojson")
    dashboard.choose("survey.weight", "fexp")
    project = server.workspace.project(dashboard.project_id)

    def press(title, label):
        page.locator(".doubt", has_text=title).get_by_role("button", name=label).click()
        expect(page.locator("#doubts")).not_to_contain_text(title)
        expect(page.locator("#doubts")).to_contain_text("Decisions made")
        dashboard.settle()

    dashboard.step("model")
    expect(page.locator("#doubts-open")).to_contain_text("Serious doubts about the data: 2.")
    page.get_by_role("link", name="Show them").click()
    expect(page.locator(".doubt").first).to_be_in_viewport()
    assert dashboard.serious_accessibility_findings() == []
    press("codes for no answer", "Treat “-9” as missing")
    press("seem to restart", "Number the clusters within each area")
    assert project.draft["survey"]["missing_codes"] == {"ingreso": ["-9"]}
    assert project.draft["survey"]["clusters_by_area"]
    press("top-coded", "The data are right")
    assert len(project.draft["review"]["accepted"]) == 1
    expect(page.locator("#doubts-open")).to_be_empty()
    page.locator(".decisions li", has_text="Accepted").get_by_role("button", name="Undo").click()
    expect(page.locator(".doubt")).to_contain_text("top-coded")

    dashboard.run()
    assert [doubt.code for doubt in project.run().result().doubts] == ["top-coded"]
    expect(page.locator(".map-notices")).to_contain_text("stops at 1,200")
    dashboard.step("data")
    dashboard.unfold()
    expect(dashboard.panel("survey")).to_contain_text("ingreso = -9")
