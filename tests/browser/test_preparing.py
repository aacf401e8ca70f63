"""From raw files to a table, with menus alone."""

from playwright.sync_api import expect

from tests.browser.preparing import Preparing
from tests.geography.maps import write_csv


def test_a_register_is_counted_and_its_steps_are_edited(dashboard, server, tmp_path):
    page, forms = dashboard.page, Preparing(dashboard)
    deaths = {"code": [1, 1, 1, 2], "cause": ["X850", "Y099", "Y100", "X95"]}
    files = [
        write_csv(tmp_path / f"deaths_{year}.csv", **deaths, date=[f"03/04/{year}"] * 4)
        for year in (2019, 2020)
    ]
    dashboard.start("rates")
    project = server.workspace.project(dashboard.project_id)
    forms.drop("counts", *files)
    forms.press("One row per event", dashboard.panel("counts").locator(".notice"))
    forms.pick("Count by", "Month")
    forms.pick("Where", "cause")
    forms.pick("Test", "is in the ranges")
    forms.write("Ranges", "x85-y09")
    assert dashboard.serious_accessibility_findings() == []
    forms.press("Apply")
    forms.press("Day, month, year")
    forms.ready("counts")
    assert project.draft["counts"]["absent_is_zero"]

    forms.press("Steps")
    rows = page.locator(".first-rows")
    expect(rows.locator(".fresh td")).to_have_text(["2", "2", "1", "1"])
    expect(rows).to_contain_text("2019-04")
    forms.add_step("Compute")
    forms.write("Name of the column", "twice")
    forms.pick("It holds", "A formula that I type")
    forms.write("Formula", "2 * evens")
    forms.press("Apply")
    expect(page.locator("#ask-fault")).to_contain_text("2 * ▶evens")
    forms.write("Formula", "2 * ")
    page.get_by_label("Insert a column").select_option("events")
    forms.press("Apply")
    expect(rows.locator(".fresh td")).to_have_text(["4", "4", "2", "2"])
    assert dashboard.serious_accessibility_findings() == []

    forms.press("Move up")
    expect(page.locator(".step-list [aria-current]")).to_contain_text("Fails")
    forms.press("Edit this step")
    forms.write("Formula", "2 * code")
    forms.press("Apply")
    expect(rows.locator(".fresh td").last).to_have_text("4")
    forms.press("Remove")
    expect(page.locator(".step-list li")).to_have_count(4)
    for _ in range(3):
        forms.press("Undo")
    assert project.draft["prepare"]["deaths"]["steps"][3] == {"compute": {"twice": "2 * events"}}
