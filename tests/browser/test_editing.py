"""Two tabs on one project, files on their way, and typed numbers."""

import pytest
from playwright.sync_api import expect

from saemap.drafts.attaching import attach_file
from saemap.drafts.editing import change
from tests.browser.dashboard import PATIENCE_MS, Dashboard
from tests.server.support import add_upload, until

SURVEY = "district,income,weight,mun_a,mun_b,rooms\n" + "".join(
    f"{i % 4},{1000 + 97 * i}.5,2,{i % 3},{i % 5},{i % 7}\n" for i in range(60)
)
CENSUS = "district,mun_a,mun_b,cuartos\n" + "".join(
    f"{i % 4},{i % 3},{i % 5},{i % 7}\n" for i in range(90)
)


@pytest.fixture
def project(server):
    made = server.workspace.create_project("Editing", "poverty")
    name = add_upload(made, "survey.csv", SURVEY.encode())
    attach_file(made, "survey", {"file": name}, lambda *_: None)
    change(made, {"methods": ["direct"], "indicators.line": 2750, "indicators.names": ["fgt0"]})
    return made


def test_two_tabs_and_typed_numbers(dashboard, browser, server, project):
    page, path = dashboard.page, f"/projects/{project.id}/model"
    other = Dashboard(browser, server.url, locale="es-ES")
    for tab in (dashboard, other):
        tab.open(path)
    line = dashboard.field("indicators.line")

    other.type("indicators.line", "5.622,81")
    expect(other.page.get_by_text("Se leyó como 5622,81.")).to_be_visible()
    expect(line).to_have_value("5622.81")

    # What is being typed is not drawn over, and then meets the other tab's change.
    line.fill("300")
    other.type("indicators.line", "275")
    line.blur()
    expect(page.get_by_text("Your change was not saved")).to_be_visible()
    expect(line).to_have_value("275")
    other.context.close()
    assert other.problems == []

    line.fill("2.750")
    page.click("#run")
    expect(page.locator("#run-bar")).to_contain_text("Write “2750” or “2.75”")
    dashboard.type("indicators.line", "10,885.33")
    expect(page.get_by_text("Read as 10885.33.")).to_be_visible()
    expect(page.locator("#run-bar .error")).to_have_count(0)

    # Run takes the entry that is just being left, and a change that the page has not shown.
    line.fill("3000")
    change(project, {"seed": 9})
    page.click("#run")
    job = until(lambda: page.wait_for_timeout(50) or project.latest_job("run"))
    job.cancel()
    settings = job.payload["settings"]
    assert (settings["indicators"]["line"], settings["seed"]) == (3000, 9)


def drag(dashboard, target, path):
    """Drag a file from the desktop, as the browser's own input."""
    target.scroll_into_view_if_needed()
    box, session = target.bounding_box(), dashboard.context.new_cdp_session(dashboard.page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        place = {"x": box["x"] + 30, "y": box["y"] + 20}
        session.send("Input.dispatchDragEvent", {"type": step, "data": data, **place})


def test_an_upload_outlives_its_step_and_tells_of_a_reload(dashboard, project, tmp_path):
    page, held = dashboard.page, []
    (census := tmp_path / "census.csv").write_text(CENSUS)
    page.route("**/uploads/*/0?*", lambda route: held.append(route))
    page.on("dialog", lambda dialog: dialog.accept())
    dashboard.open(f"/projects/{project.id}/data")
    zone = dashboard.panel("census").locator(".dropzone")
    drag(dashboard, zone, census)
    until(lambda: page.wait_for_timeout(50) or held)
    page.reload()
    expect(zone).to_contain_text("The upload of census.csv was interrupted")

    drag(dashboard, zone, census)
    until(lambda: page.wait_for_timeout(50) or held[1:])
    page.click("#to-model")
    expect(page.locator(".upload-tray")).to_contain_text("census.csv")
    page.click("#run")
    expect(page.locator("#run-bar")).to_contain_text("census.csv is still being uploaded")
    held[1].continue_()
    expect(page.locator(".method input[value=census-eb]")).to_be_enabled(timeout=PATIENCE_MS)
    assert project.draft["census"]["file"] == "census.csv"

    change(project, {"methods": ["census-eb"], "model.covariates": None})
    change(project, {"model.pairs": {"rooms": "cuartos"}})
    dashboard.choose("model.covariates", "rooms")
    dashboard.field("model.covariates").fill("MUN_*")
    dashboard.field("model.covariates").press("Enter")
    expect(page.locator(".mantine-Pill-label", has_text="mun_b")).to_be_visible()
    dashboard.field("model.covariates").blur()
    dashboard.step("data")
    assert project.draft["model"]["covariates"] == ["rooms", "mun_a", "mun_b"]

    before = project.draft
    dashboard.panel("census").get_by_role("button", name="Remove", exact=True).click()
    expect(dashboard.panel("census")).to_contain_text("No longer in the analysis: census.csv")
    page.get_by_role("button", name="Undo").click()
    expect(dashboard.field("census.area")).to_have_value("district")
    assert project.draft == before


def test_a_shapefile_in_two_goes_changes_a_guess_in_plain_view(dashboard, shared):
    folder, page = shared / "data" / "microdata", dashboard.page
    dashboard.start("poverty")
    dashboard.upload("survey", folder / "dominican_households_2021.csv")
    expect(dashboard.field("survey.area")).to_have_value("dam2")
    shapes = folder / "dom_provinces" / "DOM.shp"
    dashboard.upload("boundaries", shapes)
    rest = [path for path in shapes.parent.iterdir() if path != shapes]
    dashboard.panel("boundaries").locator("input[type=file]").first.set_input_files(rest)
    expect(dashboard.panel("boundaries")).to_contain_text("dam2 to dam_ee", timeout=PATIENCE_MS)
    expect(dashboard.field("survey.area")).to_have_value("dam_ee")
    expect(page.locator("#matches tbody td.numeric")).to_have_text(["32", "0", "0"])


def test_a_cancelled_example_goes_on_and_a_removed_editor_is_told(dashboard, server):
    project = server.workspace.create_project("Stopped", "rates")
    with server.workspace.database.transaction():
        project.start_job("run", {"example": "homicide", "language": "en"}).cancel()
    dashboard.open(f"/projects/{project.id}")
    dashboard.page.get_by_role("button", name="Set up the example again").click()
    until(lambda: dashboard.page.wait_for_timeout(50) or "counts" in project.draft)
    for job in project.active_jobs():
        job.cancel()
    server.workspace.database.execute("DELETE FROM members WHERE project = ?", project.id)
    expect(dashboard.page.get_by_text("This page is not available")).to_be_visible()
    dashboard.problems.clear()  # The callbacks that were refused.
