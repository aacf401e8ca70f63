"""Runs keep their numbers and names, and every screen says how its run stands."""

import contextlib
import json
import sqlite3
import zipfile

import pytest

from saemap.server import create_app
from saemap.workspace import Workspace
from saemap.workspace.backup import back_up, restore
from saemap.workspace.jobs import stop_job
from saemap.workspace.project_file import export_project, import_project
from tests.maps.synthetic import synthetic_result
from tests.server import dash_requests
from tests.server.support import ROOT, add_run, logged_in
from tests.server.test_formats import BACKUP, PROJECT

RESULT = synthetic_result()


def screen(client, path, search=""):
    body = dash_requests.screen_body(client.get("/_dash-dependencies").json, path, search)
    return json.dumps(client.post(dash_requests.PATH, json=body).json, ensure_ascii=False)


def test_numbers_and_names_outlast_deletion_copies_exports_and_backups(project, tmp_path):
    workspace = project.workspace
    project.name_run(add_run(project).id, " Line of\n275 ")
    project.delete_run(add_run(project).id)
    (tmp_path / "p.saemap").write_bytes(b"".join(export_project(project, records=False)))
    back_up(workspace, tmp_path / "backup.zip")
    with Workspace(tmp_path / "other") as other:
        restore(other, tmp_path / "backup.zip")
        imported = import_project(workspace, tmp_path / "p.saemap", "p.saemap", "")
        for each in (other.projects()[0], imported, workspace.copy_project(project, "C"), project):
            add_run(each)
            assert [run.label for run in each.runs()] == ["Run 3", "Run 1 (Line of 275)"]


def test_format_1_goes_on_after_the_runs_that_its_log_remembers(workspace, tmp_path):
    with zipfile.ZipFile(BACKUP) as archive:
        archive.extractall(tmp_path / "old")
    with contextlib.closing(sqlite3.connect(tmp_path / "old" / "saemap.sqlite")) as old, old:
        old.execute(
            "INSERT INTO audit (at, user, project, action, detail) "
            "SELECT 0, 'ana', id, 'delete-run', '#12' FROM projects"
        )
    with Workspace(tmp_path / "old") as migrated:
        assert add_run(migrated.projects("ana")[0]).number == 13
    restore(workspace, BACKUP)
    for project in (workspace.projects("ana")[0], import_project(workspace, PROJECT, "p", "")):
        add_run(project)
        assert [run.label for run in project.runs()] == ["Run 2", "Run 1"]


def test_a_released_run_is_up_to_date_until_a_setting_changes(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/releases/958b99f/data-folder.zip") as archive:
        archive.extractall(tmp_path)
    with Workspace(tmp_path) as workspace:
        client = create_app(workspace).test_client()
        assert "out of date" not in screen(client, "/")
        for project in workspace.projects():
            assert "All settings" in screen(client, f"/projects/{project.id}/project")
        with project.edit_draft() as draft:
            draft["seed"] = 77
        for path in ("/", f"/projects/{project.id}"):
            assert "Run 1 is out of date" in screen(client, path)


@pytest.fixture
def shared(office, workspace):
    project = workspace.create_project("Shared", "poverty", "ana")
    project.set_member("bia", "viewer")
    with project.edit_draft() as draft:
        draft.update(RESULT.provenance["analysis"])
    project.add_run(draft, RESULT.save)
    return project


def test_a_replaced_file_shows_wherever_results_do(office, shared):
    editor, viewer = logged_in(office, "ana"), logged_in(office, "bia")
    paths = ["/", *(f"/projects/{shared.id}/{step}" for step in ("map", "check", "share"))]
    with shared.edit_draft() as draft:
        draft["map"] = {"title": "A style alone"}
    assert not any("out of date" in screen(editor, path) for path in paths)
    with shared.edit_draft() as draft:
        draft["survey"]["file"] = "later.csv"
    for path in paths:
        edited, viewed = screen(editor, path), screen(viewer, path)
        assert "Run 1 is out of date" in edited and "Run 1 is out of date" in viewed
        for words in ("synthetic.csv → later.csv", "Run again"):
            assert words in edited and words not in viewed


def test_an_old_run_is_not_run_again_when_the_newest_is_current(office, shared):
    first = shared.run()
    with shared.edit_draft() as draft:
        draft["survey"]["file"] = "later.csv"
    shared.add_run(draft, RESULT.save)
    shown = screen(logged_in(office, "ana"), f"/projects/{shared.id}/share", f"?run={first.id}")
    assert "Run 1 is out of date" in shown and "Show the newest" in shown
    assert "Run again" not in shown


def test_an_interrupted_run_shows_on_every_step(office, shared):
    job = shared.start_job("run", {"settings": shared.draft})
    stop_job(shared.workspace.database, job.id, "interrupted")
    editor = logged_in(office, "ana")
    steps = ("data", "model", "map", "check", "share", "project")
    for path in ("/", *(f"/projects/{shared.id}/{step}" for step in steps)):
        assert "was interrupted" in screen(editor, path), path


def test_a_deleted_run_is_never_swapped_for_another(office, shared):
    editor = logged_in(office, "ana")
    for step in ("map", "check", "share"):
        assert "This run is not here" in screen(editor, f"/projects/{shared.id}/{step}", "?run=0")
