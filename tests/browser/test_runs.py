"""Every step stays on its run, names it, and says when it is out of date."""

import re

from playwright.sync_api import expect

from tests.browser.dashboard import PATIENCE_MS
from tests.server.support import ended


def test_a_run_goes_out_of_date_and_is_run_again(dashboard, server):
    page = dashboard.page
    status, name = page.locator("#run-status"), page.locator("#run-name")
    dashboard.example("homicide")
    project = server.workspace.project(dashboard.project_id)
    first = project.run()
    expect(name).to_have_text("Run 1")
    expect(status).to_be_empty()

    dashboard.step("model")
    dashboard.choose("neighbours.rule", "Rook: a border")
    for step in ("map", "share", "check"):
        dashboard.step(step)
        expect(status).to_contain_text(re.compile("Run 1 is out of date.*Queen.* → Rook"))
    assert dashboard.serious_accessibility_findings() == []
    page.get_by_role("button", name="Run again").click()
    expect(name).to_have_text("Run 2", timeout=PATIENCE_MS)
    expect(status).to_be_empty()
    assert page.url.endswith(f"/check?run={project.run().id}")

    # An address without a run is completed, so a colleague's run does not move the page.
    second = project.run()
    dashboard.open(f"/projects/{project.id}")
    page.wait_for_url(f"**/map?run={second.id}")
    ended(project, project.start_job("run", {"settings": second.settings | {"seed": 5}}))
    expect(status).to_contain_text("This is an earlier run: Run 2.")
    page.reload()
    expect(name).to_have_text("Run 2")

    name.click()
    rows = page.locator(".history tbody tr")
    expect(rows.locator("td > .one-line strong")).to_have_text(
        ["Random seed: 5", re.compile("Rook")]
    )
    page.get_by_label("What to call run 1").fill("Queen <b>")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved as Run 1 (Queen <b>).")).to_be_visible()
    rows.last.get_by_text("All settings").click()
    expect(rows.last.get_by_text("Counts: homicides.csv")).to_be_visible()
    assert dashboard.serious_accessibility_findings() == []
    rows.last.get_by_role("link", name="Open").click()
    page.wait_for_url(f"**/map?run={first.id}")
    dashboard.step("data")
    page.get_by_role("link", name="Continue to Model").click()
    page.wait_for_url(f"**/model?run={first.id}")
    dashboard.step("share")
    expect(name).to_have_text("Run 1 (Queen <b>)")
    # A colleague's style has the page drawn once more, and then left at rest.
    with project.edit_draft() as draft:
        draft.setdefault("map", {})["title"] = "Theirs"
    expect(page.locator("#share-preview img[src*=Theirs]")).to_be_attached()
    dashboard.settle()
    with page.expect_download() as download:
        page.get_by_role("link", name="The settings, to get").click()
    assert download.value.suggested_filename.endswith("-run-1-analysis.toml")
    assert "rook" not in download.value.path().read_text("utf-8")
    page.go_back()
    page.wait_for_selector("[aria-current] #step-model")

    dashboard.open()
    row = page.locator(".projects li").first
    expect(row).to_contain_text(re.compile("Run 3 is out of date.*Random seed: 5 → 1"))
    row.get_by_role("button", name="Run again").click()
    expect(name).to_have_text("Run 4", timeout=PATIENCE_MS)
