import pytest

from saecore import InputError
from saemap.workspace import Workspace, backup
from saemap.workspace.backup import back_up, restore
from tests.server.support import PASSWORD, add_run, add_upload, contents


@pytest.fixture
def project(office, workspace):
    project = workspace.create_project("Pobreza", "poverty", "ana")
    with project.edit_draft() as draft:
        draft["survey"] = {"file": add_upload(project, "survey.csv")}
    add_run(project)
    project.set_member("bia", "viewer")
    project.add_share("<p>map</p>", "Map")
    return project


@pytest.fixture
def saved(workspace, project, tmp_path):
    back_up(workspace, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def test_everything_comes_back_on_a_new_machine(workspace, project, saved, tmp_path):
    with Workspace(tmp_path / "new") as new:
        assert restore(new, saved).projects == ["Pobreza"]
        found = new.project(project.id, "ana")
        assert (found.draft, found.members()) == (project.draft, project.members())
        assert contents(found) == contents(project)
        assert new.share(project.shares()[0].token).file.exists()
        assert new.accounts.session_user(new.accounts.log_in("caio", PASSWORD, "")) == "caio"
        assert set(workspace.audit.events(project.id)) < set(new.audit.events(project.id))

        events = new.audit.events()
        assert restore(new, saved).present == ["Pobreza"]
        assert (len(new.all_projects()), new.audit.events()) == (1, events)


def test_later_work_is_never_overwritten(workspace, project, saved):
    earlier = contents(project)
    add_run(project, "later")
    restore(workspace, saved, only="Pobreza")
    copy = next(found for found in workspace.projects("ana") if found.id != project.id)
    assert contents(copy) == earlier
    assert len(project.runs()) == 2
    with pytest.raises(InputError, match="It has: Pobreza"):
        restore(workspace, saved, only="Riqueza")


def test_access_that_was_taken_away_does_not_come_back(workspace, project, saved):
    files, token = contents(project), project.shares()[0].token
    workspace.delete_project(project)
    for name in ("ana", "caio"):
        workspace.accounts.remove(name)
    assert restore(workspace, saved).locked_accounts == ["ana"]
    found = workspace.project(project.id, "ana")
    assert (contents(found), found.members()) == (files, {"ana": "owner"})
    assert (workspace.share(token), workspace.accounts.names()) == (None, ["ana", "bia"])
    with pytest.raises(InputError, match="wrong"):
        workspace.accounts.log_in("ana", PASSWORD, "")


def test_a_run_deleted_during_a_backup_does_not_spoil_it(workspace, project, tmp_path, monkeypatch):
    run, stream = project.run(), backup.zip_stream

    def delete_first(members):
        project.delete_run(run.id)
        return stream(members)

    monkeypatch.setattr(backup, "zip_stream", delete_first)
    back_up(workspace, tmp_path / "backup.zip")
    with Workspace(tmp_path / "new") as new:
        restore(new, tmp_path / "backup.zip")
        assert contents(new.project(project.id, "ana")) == contents(project)


def test_a_cut_off_backup_is_refused(saved, tmp_path):
    saved.write_bytes(saved.read_bytes()[:-200])
    with Workspace(tmp_path / "new") as new, pytest.raises(InputError, match="damaged"):
        restore(new, saved)
