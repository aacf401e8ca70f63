"""Files of format 1 must open for ever. Never make the fixtures anew; add one for each format."""

import zipfile
from pathlib import Path

import pytest

from saecore import InputError
from saemap.workspace import Workspace, database, project_file
from saemap.workspace.backup import back_up, restore
from saemap.workspace.project_file import import_project
from tests.server.support import PASSWORD

FIXTURES = Path(__file__).with_name("fixtures")
BACKUP, PROJECT = FIXTURES / "format-1-backup.zip", FIXTURES / "format-1.saemap"


@pytest.fixture
def old_folder(tmp_path):
    """A backup is a data folder, zipped."""
    with zipfile.ZipFile(BACKUP) as archive:
        archive.extractall(tmp_path / "old")
    return tmp_path / "old"


def assert_whole(project):
    assert (project.name, project.kind) == ("Homicídios", "rates")
    assert project.analysis().counts.file.read_bytes().startswith(b"code,deaths,people\n01,2,1000")
    estimates = project.run().result().estimates.set_index(["indicator", "area"])["estimate"]
    assert estimates["rate", "01"] == pytest.approx(200)


def test_a_data_folder_of_format_1_opens(old_folder):
    with Workspace(old_folder) as workspace:
        (project,) = workspace.projects("ana")
        assert_whole(project)
        assert project.members() == {"ana": "owner", "bia": "viewer"}
        assert workspace.share(project.shares()[0].token).file.exists()
        assert workspace.accounts.log_in("ana", PASSWORD, "")


def test_a_backup_and_a_project_of_format_1_open(workspace):
    restore(workspace, BACKUP)
    assert_whole(workspace.projects("ana")[0])
    assert_whole(import_project(workspace, PROJECT, PROJECT.name, ""))


def test_a_migration_is_applied_whole_or_not_at_all(old_folder, tmp_path, monkeypatch):
    script = tmp_path / "next.sql"
    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, script])
    step = "ALTER TABLE projects ADD COLUMN note TEXT DEFAULT 'a;b';\n"
    script.write_text(step + "DROP TABLE absent;\n", encoding="utf-8")
    with pytest.raises(InputError):
        Workspace(old_folder)
    script.write_text(step, encoding="utf-8")
    for _ in range(2):
        with Workspace(old_folder) as workspace:
            assert workspace.database.value("SELECT note FROM projects") == "a;b"


def test_an_older_project_file_is_migrated(workspace, monkeypatch):
    later = [*project_file.MIGRATIONS, lambda manifest: manifest | {"name": "Migrated"}]
    monkeypatch.setattr(project_file, "MIGRATIONS", later)
    assert import_project(workspace, PROJECT, PROJECT.name, "").name == "Migrated"


def test_a_newer_folder_or_backup_is_refused(workspace, tmp_path):
    with Workspace(tmp_path / "newer") as newer:
        newer.database.execute("PRAGMA user_version = 99")
        back_up(newer, tmp_path / "newer.zip")
    with pytest.raises(InputError, match=r"newer was written by a newer saemap \(format 99\)"):
        Workspace(tmp_path / "newer")
    with pytest.raises(InputError, match=r"newer\.zip was written by a newer saemap"):
        restore(workspace, tmp_path / "newer.zip")
