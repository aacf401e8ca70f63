import io
import json
import zipfile

import pandas as pd
import pytest

from saecore import InputError, Message
from saecore.results.checks import Check
from saecore.results.storage import load_checks, save_checks
from saemap.workspace import Workspace
from saemap.workspace.project_file import export_project, import_project
from tests.server.support import add_upload, contents, upload

RECORD = "household-4711"


@pytest.fixture
def project(project):
    def write(folder):
        title, rows = Message("title", "Title"), pd.DataFrame({"row": [RECORD]})
        (folder / "details").mkdir()
        checks = [Check("coefficients", title), Check("outliers", title, rows, records=True)]
        save_checks(checks, folder / "details" / "checks.json")

    with project.edit_draft() as draft:
        draft["survey"] = {"file": add_upload(project, "encuesta año.csv", RECORD.encode())}
    project.add_run(project.draft, write)
    return project


def members(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def imported(workspace, files):
    path = workspace.folder.parent / "changed.saemap"
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return import_project(workspace, path, path.name, "")


def test_a_project_travels_whole_through_the_browser(client, workspace, project):
    exported = client.get(f"/projects/{project.id}/export?records=yes").data
    location = upload(client, "/imports", {"p.saemap": exported}).json["location"]
    arrived = workspace.project(location.removeprefix("/projects/"))
    assert arrived.id != project.id
    assert (arrived.name, arrived.kind, arrived.draft) == (project.name, "poverty", project.draft)
    assert contents(arrived) == contents(project)
    assert arrived.run().created == project.run().created
    assert workspace.audit.events(project.id)[0].action == "export-records"


def test_an_export_without_records_holds_none(client, project, tmp_path):
    files = members(client.get(f"/projects/{project.id}/export").data)
    assert not any(RECORD.encode() in data for data in files.values())
    with Workspace(tmp_path / "elsewhere") as elsewhere:
        arrived = imported(elsewhere, files)
        checks = load_checks(arrived.run().folder / "details" / "checks.json")
        assert [check.key for check in checks] == ["coefficients"]
        assert (arrived.uploads(), arrived.draft) == ([], project.draft)


def test_any_name_is_safe_in_the_download_header(client, project):
    project.rename('Año 1/2 "x"; y')
    header = client.get(f"/projects/{project.id}/export").headers["Content-Disposition"]
    assert header == (
        'attachment; filename="Ano 1-2 _x_; y.saemap"; '
        "filename*=UTF-8''A%C3%B1o%201-2%20_x_%3B%20y.saemap"
    )


@pytest.mark.parametrize(
    "change",
    [
        {"uploads/../../../outside.csv": b"x"},
        {"uploads//outside.csv": b"x"},
        {"uploads/..\\outside.csv": b"x"},
        {"uploads/C:outside.csv": b"x"},
        {"uploads/folder/outside.csv": b"x"},
        {"project.json": b"not JSON"},
        {"project.json": b"[]"},
        {"project.json": b'{"format": 1}'},
    ],
    ids=str,
)
def test_a_damaged_file_is_refused_and_leaves_nothing(workspace, project, tmp_path, change):
    files = members(b"".join(export_project(project, records=True)))
    with pytest.raises(InputError, match=r"changed\.saemap is not an exported saemap project"):
        imported(workspace, files | change)
    assert len(workspace.projects()) == 1
    assert not list(tmp_path.rglob("*outside*"))


def test_a_newer_file_is_refused(workspace):
    with pytest.raises(InputError, match=r"newer saemap \(format 2\)"):
        imported(workspace, {"project.json": json.dumps({"format": 2})})
