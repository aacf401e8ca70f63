"""Uploads and the project screen."""

import re

import pytest
from playwright.sync_api import expect

from saemap.workspace.incoming import CHUNK_BYTES
from tests.browser.dashboard import PATIENCE_MS
from tests.server.support import add_run, add_upload, contents

ODD_NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def two_chunks(tmp_path):
    path = tmp_path / "Censo año.csv"
    path.write_bytes(b"area,note\n" + (b"1," + b"x" * 997 + b"\n") * (CHUNK_BYTES // 1000 + 50))
    return path


def test_an_upload_outlasts_a_dropped_connection(dashboard, server, two_chunks):
    page, offsets = dashboard.page, []

    def drop_once(route):
        offsets.append(int(route.request.url.rpartition("=")[2]))
        route.abort("connectionreset") if len(offsets) == 2 else route.continue_()

    dashboard.start("poverty")
    page.route(re.compile("offset="), drop_once)
    with page.expect_file_chooser() as dialog:
        dashboard.panel("census").locator(".dropzone-choose").press("Enter")
    dialog.value.set_files(two_chunks)
    expect(dashboard.panel("census").locator(".file-name")).to_contain_text(
        two_chunks.name, timeout=PATIENCE_MS
    )

    project = server.workspace.project(dashboard.project_id)
    assert offsets == [0, CHUNK_BYTES, CHUNK_BYTES]
    assert project.upload_path(two_chunks.name).read_bytes() == two_chunks.read_bytes()
    assert "ERR_CONNECTION_RESET" in dashboard.problems.pop()


def test_dropped_files_are_taken_or_refused_with_a_reason(dashboard):
    def drop(*texts):
        files = dashboard.page.evaluate_handle(
            """texts => {
                const transfer = new DataTransfer();
                for (const text of texts) transfer.items.add(new File([text], "dropped.csv"));
                return transfer;
            }""",
            texts,
        )
        panel.locator(".dropzone").dispatch_event("drop", {"dataTransfer": files})

    dashboard.start("poverty")
    panel = dashboard.panel("survey")
    drop("a", "b")
    panel.get_by_text("Discard these files").click(timeout=PATIENCE_MS)
    expect(panel.locator(".notice.error")).to_have_count(0)
    dashboard.settle()
    drop("area,income\n1,20\n2,30\n")
    expect(panel.locator(".file-name")).to_contain_text("dropped.csv", timeout=PATIENCE_MS)


def test_the_page_says_when_the_server_is_gone_and_catches_up(dashboard, server):
    page, project = dashboard.page, server.workspace.create_project("Before", "poverty")
    dashboard.open(f"/projects/{project.id}/project")
    dashboard.context.set_offline(True)
    page.get_by_role("button", name="Rename").click()
    expect(page.get_by_text("The server does not answer")).to_be_visible()
    project.rename("After")
    dashboard.context.set_offline(False)
    expect(page.locator("h1")).to_have_text("After")
    expect(page.get_by_text("The server does not answer")).to_be_hidden()
    dashboard.problems.clear()


def test_the_project_screen(dashboard, server, tmp_path):
    page, workspace = dashboard.page, server.workspace
    project = workspace.create_project("First", "poverty")
    add_upload(project, "spare.csv")
    add_run(project, settings={"methods": ["direct"], "seed": 7})
    add_run(project, settings={"methods": ["census-eb"]})

    def press(name):
        page.get_by_role("button", name=name, exact=True).first.click()

    dashboard.open(f"/projects/{project.id}/project")
    assert dashboard.serious_accessibility_findings() == []
    page.get_by_role("textbox", name="Name").fill(ODD_NAME)
    press("Rename")
    expect(page.locator("h1")).to_have_text(ODD_NAME)
    press("Delete")
    press("Delete the run")
    expect(page.get_by_role("cell", name="#2")).to_have_count(0)
    press("Remove")
    expect(page.get_by_text("No files yet.")).to_be_visible()
    press("Reuse settings")
    press("Replace the settings")
    page.wait_for_url("**/model")
    assert project.draft["seed"] == 7

    page.get_by_role("link", name=ODD_NAME).click()
    press("Make a copy")
    expect(page.locator("h1")).to_have_text(f"{ODD_NAME} (copy)")
    copy = workspace.project(dashboard.project_id)
    assert contents(copy) == contents(project)
    press("Delete this project")
    press("Delete for good")
    page.wait_for_url(server.url)
    assert not copy.folder.exists()
