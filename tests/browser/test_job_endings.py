"""The page moves on when a job ends, even if that is before its progress bar is drawn."""

import pytest
from playwright.sync_api import expect

from saecore.examples import write_example
from saemap.workspace import Project
from tests.server.support import ended


@pytest.fixture
def instant_jobs(monkeypatch):
    """Every job has ended by the time that the page hears of it, as over a slow connection."""
    start_job = Project.start_job

    def start_and_wait(self, *arguments):
        job = start_job(self, *arguments)
        ended(self, job)
        return job

    monkeypatch.setattr(Project, "start_job", start_and_wait)


@pytest.fixture
def files(tmp_path):
    return write_example("homicide", tmp_path).parent


def test_an_import_renews_the_match_report(dashboard, instant_jobs, files):
    dashboard.start("rates")
    dashboard.upload("boundaries", files / "counties.geojson")
    dashboard.upload("counts", files / "homicides.csv")
    expect(dashboard.page.locator("#matches tbody td.numeric")).to_have_text(["78", "0", "0"])


def test_an_added_table_makes_room_for_another(dashboard, instant_jobs, files):
    dashboard.start("rates")
    dashboard.unfold()
    dashboard.upload("tables.0", files / "homicides.csv")
    expect(dashboard.panel("tables.1")).to_be_visible()


def test_an_example_and_a_run_open_their_maps(dashboard, server, instant_jobs):
    dashboard.example("homicide")
    dashboard.step("model")
    dashboard.methods("crude")
    dashboard.run()
    expect(dashboard.page.locator("[aria-current] #step-map")).to_be_visible()
    assert len(server.workspace.project(dashboard.project_id).runs()) == 2


def test_a_project_whose_only_run_stopped_opens_at_the_reason(dashboard, server):
    stopped = server.workspace.create_project("Stopped", "rates")
    stopped.start_job("run", {"example": "homicide", "language": "en"}).cancel()
    dashboard.open(f"/projects/{stopped.id}")
    expect(dashboard.page.get_by_text("Cancelled.")).to_be_visible()


def test_the_model_step_waits_for_a_file_that_is_being_read(dashboard, server, files):
    project = server.workspace.create_project("Waiting", "rates")
    name = project.add_file(files / "homicides.csv")
    job = project.start_job("import:counts", {"given": {"file": name}})
    ended(project, job)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Project, "active_jobs", lambda *_: [job])
        patch.setattr(Project, "job", lambda *_: job)
        dashboard.open(f"/projects/{project.id}/model")
        expect(dashboard.page.get_by_role("heading")).to_have_text("Still reading homicides.csv")
    expect(dashboard.page.locator("#run")).to_be_visible()
