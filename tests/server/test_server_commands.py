import argparse
import csv
import io
import re
import socket

import pytest

from saemap.cli import main
from saemap.commands import serve
from saemap.server import Server, ServerOptions
from tests.server.support import PASSWORD, ROOT, SCRIPTED, add_run, contents, ended, half_done


@pytest.fixture
def saemap(workspace, monkeypatch, capsys):
    """Runs a command on the test's data folder; gives its status and what it printed."""

    def run(*words, typed=PASSWORD):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\r\n"))
        monkeypatch.setenv("SAEMAP_DATA_DIR", str(workspace.folder))
        status = main([*map(str, words), "--language=en"])
        return status, "".join(capsys.readouterr())

    return run


def test_accounts_are_managed(saemap, workspace, project):
    assert saemap("user", "add", "José", "--adopt")[0] == 0
    assert saemap("user", "add", "bia")[0] == 0
    assert saemap("user", "list") == (0, "bia\njosé\n")
    assert [found.id for found in workspace.projects("josé")] == [project.id]
    assert saemap("user", "passwd", "bia", typed="another long one")[0] == 0
    assert workspace.accounts.log_in("bia", "another long one", "")

    project.set_member("bia", "viewer")
    assert "--give-to" in saemap("user", "remove", "josé")[1]
    assert saemap("user", "remove", "josé", "--give-to", "bia")[0] == 0
    assert (workspace.accounts.names(), project.members()) == (["bia"], {"bia": "owner"})


@pytest.mark.parametrize(
    ("words", "typed", "reason"),
    [
        (["user", "add", "ana"], "short", "at least 10 characters"),
        (["user", "add", "a b"], PASSWORD, "cannot be a user name"),
        (["user", "add"], PASSWORD, "Name the account"),
        (["user", "passwd", "nobody"], PASSWORD, "no account named"),
        (["backup", "b.zip", "--data-dir", "mistyped"], "", "not a data folder"),
        (["restore", "absent.zip"], "", "absent.zip"),
        (["serve", "--port", "99999"], "", "cannot listen"),
    ],
)
def test_mistakes_get_a_clear_refusal(saemap, words, typed, reason):
    status, printed = saemap(*words, typed=typed)
    assert status == 2 and reason in printed


def test_the_docs_commands_run_and_every_option_is_there(saemap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    docs = (ROOT / "docs" / "server.md").read_text(encoding="utf-8")
    lines = "".join(re.findall(r"```sh\n(.*?)```", docs, re.DOTALL)).splitlines()
    assert {saemap(*line.split()[1:])[0] for line in lines} == {0}
    parser = argparse.ArgumentParser(add_help=False)
    serve.add_arguments(parser)
    options = set(re.findall(r"--[a-z-]+", parser.format_usage()))
    assert options == set(re.findall(r"^\| `(--[a-z-]+)`", docs, re.MULTILINE))


def test_a_busy_port_is_named(saemap):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, printed = saemap("serve", "--port", port)
    assert status == 2 and f"Port {port} is in use" in printed


def test_the_audit_log_is_a_harmless_csv(saemap, project):
    project.rename("=1+1")
    rows = list(csv.DictReader(io.StringIO(saemap("audit")[1])))
    assert [(row["action"], row["detail"]) for row in rows] == [
        ("create", "Pobreza 2024"),
        ("rename", "'=1+1"),
    ]


@pytest.mark.usefixtures("scripted_tasks_importable")
def test_commands_beside_a_running_server(saemap, workspace, project, tmp_path):
    gate, backup = tmp_path / "gate", tmp_path / "backup.zip"
    add_run(project)
    files = contents(project)
    with Server(ServerOptions(workspace.folder, port=0), SCRIPTED) as server:
        status, printed = saemap("serve", "--port", 0, "--no-browser")
        assert status == 2 and server.url in printed

        busy = server.workspace.create_project("Busy", "rates")
        job = busy.start_job("run", {"gate": str(gate)})
        half_done(busy, job)
        assert saemap("backup", backup)[0] == 0
        server.workspace.delete_project(server.workspace.project(project.id))
        assert "Projects restored: 1" in saemap("restore", backup)[1]
        assert contents(server.workspace.project(project.id)) == files
        gate.touch()
        assert ended(busy, job).state == "done"
