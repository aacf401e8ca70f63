"""INEI's workflow, from pairing variables to a run, by clicks alone."""

import numpy as np
import pytest
from playwright.sync_api import expect

from saecore.runtime.context import Context
from saecore.unit.selection.loaders import suggest
from saemap.drafts.building import analysis_of, settings_for
from saemap.drafts.files import read_file
from saemap.pages.building import fitting
from saemap.workspace import Project
from tests.browser.dashboard import PATIENCE_MS
from tests.microdata.helpers import settings_for as saved_settings
from tests.microdata.helpers import synthetic
from tests.server.support import ended


@pytest.fixture
def project(server, tmp_path):
    survey, census = synthetic(areas=20, sampled=20)
    survey["rooms"] += 1
    survey.loc[6, "income"] = 90_000
    census = census.rename(columns={"school": "years <b>"}).drop(columns=["zone", "ea"])
    draft = saved_settings(tmp_path, survey, census, census_keys={"levels": ["province"]})
    made = server.workspace.create_project("Building", "poverty")
    for key in ("survey", "census"):
        draft[key]["file"] = made.add_file(tmp_path / f"{key}.csv")
        read_file(made, key, draft[key])
    with made.edit_draft() as stored:
        stored.update(draft, methods=["census-eb"], model={"bootstrap": 0, "transform": "log"})
        stored["indicators"]["names"] = ["fgt0"]
    return made


def pick(dashboard, selector, label):
    dashboard.page.locator(selector).locator("..").click(position={"x": 3, "y": 3})
    dashboard.page.get_by_role("option", name=label).first.click()
    dashboard.page.locator(selector).blur()
    dashboard.settle()


def go_to(dashboard, step):
    dashboard.settle()
    dashboard.page.click(f"#building-{step}")
    dashboard.page.wait_for_selector(f"[aria-current] #building-{step}")


def do(dashboard, step, shown):
    dashboard.page.click(f"#start-{step}")
    dashboard.page.get_by_text(shown).first.wait_for(timeout=PATIENCE_MS)
    dashboard.settle()


def test_from_pairing_to_a_run(dashboard, project):
    page = dashboard.page
    dashboard.open(f"/projects/{project.id}/building")
    pick(dashboard, "#pair-survey", "school")
    pick(dashboard, "#pair-census", "years <b>")
    page.click("#pair")
    expect(page.get_by_role("cell", name="years <b>")).to_be_visible()

    pick(dashboard, "#derive-of", "school")
    page.click("#derive")
    expect(page.locator("#derive-fault")).to_contain_text("needs values above zero")
    pick(dashboard, "#derive-kind", "Census mean by area")
    page.click("#derive")
    expect(page.get_by_role("cell", name="school_area")).to_be_visible()
    page.locator("[id='{\"unpair\":0}']").click()
    expect(page.get_by_text("Other variables are made from this one")).to_be_visible()

    go_to(dashboard, "compare")
    do(dashboard, "compare", "Regions passed")
    rooms = page.locator("tr", has=page.get_by_role("button", name="rooms"))
    expect(rooms).to_contain_text("Differs")
    rooms.get_by_role("button").click()
    expect(page.get_by_role("heading", name="rooms by region")).to_be_visible()
    page.click("#keep-comparable")
    expect(page.get_by_role("checkbox", name="roof")).to_be_checked()
    candidates = project.draft["model"]["candidates"]
    assert "rooms" not in candidates and "school_area" in candidates

    go_to(dashboard, "covariates")
    do(dashboard, "suggest", "Selection of covariates")
    context = Context(analysis_of(project, settings_for("suggest", project.draft)), project.cache)
    chosen = project.draft["model"]["covariates"]
    assert chosen == list(suggest(context, candidates).selection.names)
    assert chosen[:2] == ["school", "roof"]

    go_to(dashboard, "errors")
    do(dashboard, "alpha", "Selection for the alpha model")

    go_to(dashboard, "fit")
    do(dashboard, "fit", "Fit again")
    pick(dashboard, "#drop-rows", "Row 7:")
    assert project.draft["model"]["drop_rows"] == [7]

    page.get_by_text("Done: go and run it").click()
    dashboard.run()
    result = project.run().result()
    assert "rows-dropped" in [warning.code for warning in result.warnings]
    assert result.provenance["analysis"]["model"]["pairs"] == {"school": "years <b>"}
    assert np.isfinite(result.estimates["estimate"]).all()


def test_a_job_that_ends_while_its_screen_is_drawn(dashboard, project, monkeypatch):
    payload = {"step": "fit", "settings": settings_for("fit", project.draft)}
    under_way = [project.start_job("building:fit", payload)]
    ended(project, under_way[0])
    findings_of = fitting.findings_of

    def find_nothing_until_it_ends(*arguments):
        findings = None if under_way else findings_of(*arguments)
        under_way.clear()
        return findings

    monkeypatch.setattr(Project, "active_jobs", lambda *_: list(under_way))
    monkeypatch.setattr(fitting, "findings_of", find_nothing_until_it_ends)
    dashboard.open(f"/projects/{project.id}/building?step=fit")
    expect(dashboard.page.locator("#start-fit")).to_have_text("Fit again")
