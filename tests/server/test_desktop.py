"""saemap on one person's computer: starting twice, quitting, and where the projects lie."""

import mimetypes
import socket
import threading
from pathlib import PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
import requests

from saemap import desktop
from saemap.commands import serve
from saemap.server import create_app
from saemap.workspace.location import location_warnings


def test_a_taken_port_a_second_start_and_quit(tmp_path, monkeypatch):
    opened, answers = [], []

    def browse(address):
        opened.append(address)
        if len(opened) == 1:
            answers.append(desktop.main())
            answers.append(requests.post(f"{address}stop", headers={"Origin": "http://x.invalid"}))
            answers.append(requests.post(f"{address}stop"))

    monkeypatch.setattr("sys.argv", ["saemap", "--data-dir", str(tmp_path), "--language", "en"])
    monkeypatch.setattr("webbrowser.open", browse)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(serve, "USUAL_PORT", taken.getsockname()[1])
        before = set(threading.enumerate())
        assert desktop.main() == 0
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
    assert opened == [opened[0]] * 2 and str(serve.USUAL_PORT) not in opened[0]
    assert (answers[0], answers[1].status_code) == (0, 403)
    assert "saemap has stopped" in answers[2].text


def test_a_failed_start_is_shown(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    shown = []
    monkeypatch.setattr("sys.argv", ["saemap", "--data-dir", str(tmp_path / "file")])
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr(desktop, "_alert", shown.append)
    assert desktop.main() == 2
    assert str(tmp_path / "file") in shown[0]


def test_quit_asks_before_it_interrupts_a_job(workspace, project):
    client = create_app(workspace).test_client()
    project.start_job("run", {})
    with client.post("/stop") as answer:
        assert project.name in answer.text
    assert not workspace.stop_asked.is_set()
    client.post("/stop", data={"anyway": ""}).close()
    assert workspace.stop_asked.is_set()


def test_a_shared_server_cannot_be_stopped_from_the_page(workspace):
    workspace.accounts.add("ana", "a long password")
    client = create_app(workspace, login=True).test_client()
    client.post("/login", data={"name": "ana", "password": "a long password"})
    assert client.post("/stop").status_code == 403


def test_scripts_keep_their_type_whatever_the_registry_says(workspace):
    for extension in (".js", ".css", ".svg"):
        mimetypes.add_type("text/plain", extension)
    client = create_app(workspace).test_client()
    paths = ("/assets/shell.js", "/assets/base.css", "/assets/icons/logo.svg")
    kinds = [client.get(path).mimetype.split("/")[1] for path in paths]
    assert kinds == ["javascript", "css", "svg+xml"]


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        (PureWindowsPath(r"C:\Users\ana\AppData\Local\saemap"), []),
        (PureWindowsPath(r"\\?\C:\saemap"), []),
        (PureWindowsPath(r"\\files\maps\saemap"), ["data-folder-on-network"]),
        (PureWindowsPath(r"Z:\saemap"), ["data-folder-on-network"]),
        (PureWindowsPath(r"C:\Users\ana\OneDrive - INE\saemap"), ["data-folder-synchronised"]),
        (PurePosixPath("/mnt/office/saemap"), ["data-folder-on-network"]),
        (PurePosixPath("/mnt/offices/saemap"), []),
        (PurePosixPath("/home/ana/Dropbox/saemap"), ["data-folder-synchronised"]),
    ],
)
def test_unsafe_places_for_projects(folder, expected, monkeypatch):
    disks = [("/", "ext4", "rw"), ("/mnt/office", "nfs4", "rw"), ("Z:\\", "NTFS", "rw,remote")]
    listed = [SimpleNamespace(mountpoint=at, fstype=kind, opts=opts) for at, kind, opts in disks]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)
    assert [warning.code for warning in location_warnings(folder)] == expected
