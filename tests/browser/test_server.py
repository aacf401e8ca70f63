"""Uploads, the project screen, and an office's server behind nginx."""

import os
import re
import shutil
import socket
import subprocess

import psutil
import pytest
from playwright.sync_api import expect

from saemap.server import Server, ServerOptions
from saemap.workspace import dispatcher
from saemap.workspace.incoming import CHUNK_BYTES
from tests.browser.dashboard import PATIENCE_MS, Dashboard
from tests.server.support import PASSWORD, ROOT, add_run, add_upload, contents, until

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
    expect(dashboard.page.get_by_text("one file at a time")).to_be_visible()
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


@pytest.fixture
def behind_nginx(tmp_path, monkeypatch):
    """A server with the nginx settings that the docs give."""
    if not shutil.which("nginx"):
        pytest.skip("nginx is not installed")
    # A shared server's jobs yield the processor, and the tests beside this one would starve them.
    monkeypatch.setattr(dispatcher, "LOW_PRIORITY", psutil.Process().nice())
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        front, back = a.getsockname()[1], b.getsockname()[1]
    docs = (ROOT / "docs" / "server.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", docs, re.DOTALL)[1].replace("8050", str(back))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (tmp_path / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {}"
        f"http {{ access_log off; {' '.join(f'{kind}_temp_path {kind};' for kind in kinds)}"
        f"server {{ listen 127.0.0.1:{front}; {location} }} }}",
        encoding="utf-8",
    )
    public_url = f"http://127.0.0.1:{front}/saemap"
    with (
        subprocess.Popen(["nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", os.devnull]) as nginx,
        Server(ServerOptions(tmp_path / "data", port=back, public_url=public_url)) as server,
    ):
        try:
            until((tmp_path / "nginx.pid").exists)
            yield server
        finally:
            nginx.terminate()


def log_in(tab, name, path="/"):
    tab.page.goto(tab.url + path)
    tab.page.get_by_label("User name").fill(name)
    tab.page.get_by_label("Password").fill(PASSWORD)
    tab.page.keyboard.press("Enter")
    tab.page.wait_for_selector("#main")


def test_an_office_behind_a_proxy(browser, behind_nginx, tmp_path):
    for name in ("ana", "bia"):
        behind_nginx.workspace.accounts.add(name, PASSWORD)
    tab = Dashboard(browser, behind_nginx.url)
    page, addresses = tab.page, []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(tab.url + "/")
    assert tab.serious_accessibility_findings() == []
    log_in(tab, "ana")
    tab.example("homicide")
    page.locator(".project-name").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Export without records").click()
    download.value.save_as(tmp_path / "homicide.saemap")

    tab.open()
    page.locator(".dropzone input").set_input_files(tmp_path / "homicide.saemap")
    page.wait_for_selector(".leaflet-container canvas")
    imported = tab.project_id
    for step in ("data", "model", "check", "share"):
        tab.step(step)
        expect(page.get_by_text("cannot be shown")).to_have_count(0)
    page.locator(".project-name").click()
    page.get_by_placeholder("User name").click()
    page.get_by_role("option", name="bia").click()
    page.get_by_role("button", name="Give access").click()
    expect(page.get_by_role("row", name="bia Viewer")).to_be_visible()
    page.get_by_role("button", name="Log out").click()
    page.wait_for_url("**/saemap/login")

    log_in(tab, "bia", f"/projects/{imported}/map")
    page.wait_for_selector(".leaflet-container canvas")
    expect(page.locator("#step-data")).to_have_count(0)
    tab.settle()
    assert tab.problems == []

    behind_nginx.workspace.accounts.set_password("bia", "a new password")
    page.locator("#step-check").click()
    page.wait_for_url("**/saemap/login?next=*")
    tab.context.close()
    assert [url for url in addresses if url.startswith("http") and "/saemap/" not in url] == []
