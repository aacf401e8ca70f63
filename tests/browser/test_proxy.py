"""An office's server behind nginx, with HTTPS on the loopback address."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import urllib.request

import psutil
import pytest
from playwright.sync_api import expect

from saemap.server import Server, ServerOptions
from saemap.workspace import dispatcher
from tests.browser.dashboard import Dashboard
from tests.server.support import PASSWORD, ROOT, until

MAKE_CERTIFICATE = (
    "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 "
    "-subj /CN=saemap -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
)


@pytest.fixture
def behind_nginx(tmp_path, monkeypatch):
    """A server with the nginx settings that the docs give."""
    if not (shutil.which("nginx") and shutil.which("openssl")):
        assert not os.environ.get("CI")
        pytest.skip("nginx or openssl is not installed")
    subprocess.run(MAKE_CERTIFICATE.split(), cwd=tmp_path, check=True, capture_output=True)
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
        f"server {{ listen 127.0.0.1:{front} ssl; "
        f"ssl_certificate certificate.pem; ssl_certificate_key key.pem; {location} }} }}",
        encoding="utf-8",
    )
    public_url = f"https://127.0.0.1:{front}/saemap"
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


def a_stranger_opens(browser, link, folder):
    assert re.fullmatch(r"https://127\.0\.0\.1:\d+/saemap/shared/[\w-]+", link)
    trusted = ssl.create_default_context(cafile=folder / "certificate.pem")
    direct = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=trusted)
    with urllib.request.build_opener(*direct).open(link) as answer:
        assert answer.headers["Server"].startswith("nginx")
        assert "sandbox" in answer.headers["Content-Security-Policy"]
    stranger = Dashboard(browser, link, ignore_https_errors=True)
    stranger.page.goto(link)
    expect(stranger.page.locator(".areas:visible path")).to_have_count(78)
    expect(stranger.page.get_by_text("Run 1 · Estimated with saemap")).to_be_visible()
    assert stranger.problems == stranger.context.cookies() == []
    stranger.context.close()


def test_an_office_behind_a_proxy(browser, behind_nginx, tmp_path):
    for name in ("ana", "bia"):
        behind_nginx.workspace.accounts.add(name, PASSWORD)
    tab = Dashboard(browser, behind_nginx.url, ignore_https_errors=True)
    page, addresses = tab.page, []
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(tab.url + "/")
    assert tab.serious_accessibility_findings() == []
    log_in(tab, "ana")
    (cookie,) = tab.context.cookies()
    assert (cookie["secure"], cookie["httpOnly"], cookie["path"]) == (True, True, "/saemap/")
    tab.example("homicide")
    tab.step("share")
    page.get_by_role("button", name="Create link").click()
    a_stranger_opens(browser, page.locator(".share-address a").inner_text(), tmp_path)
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
