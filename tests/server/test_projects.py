import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from saecore import Analysis, InputError
from saemap.workspace import Workspace
from tests.server.support import add_run, add_upload, contents


def counts_analysis(file):
    columns = {"area": "code", "events": "deaths", "population": "people"}
    return {"methods": ["crude"], "counts": {"file": file, **columns}}


def test_work_is_found_again_after_reopening(workspace, project):
    name = add_upload(project, "counts.csv")
    with project.edit_draft() as draft:
        draft.update(counts_analysis(name))
    first, second = add_run(project), add_run(project)
    with Workspace(workspace.folder) as reopened:
        (found,) = reopened.projects()
        assert (found.name, found.draft) == ("Pobreza 2024", counts_analysis("counts.csv"))
        assert [(run.id, run.number) for run in found.runs()] == [(second.id, 2), (first.id, 1)]
        assert (found.run().id, found.run(first.id).id) == (second.id, first.id)


def test_edits_made_at_once_are_all_kept(project):
    def count(_):
        with project.edit_draft() as draft:
            draft["seed"] = draft.get("seed", 0) + 1

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(count, range(40)))
    assert project.draft == {"seed": 40}


def test_a_failed_edit_or_run_leaves_nothing(workspace, project):
    def write(folder):
        (folder / "estimates.csv").touch()
        raise OSError

    with pytest.raises(OSError), project.edit_draft() as draft:
        draft["seed"] = 5
        raise OSError
    with pytest.raises(OSError):
        project.add_run({}, write)
    assert (project.draft, project.runs()) == ({}, [])
    assert not list(workspace.folder.rglob("estimates.csv"))


def test_an_analysis_can_name_only_the_projects_own_uploads(workspace, project):
    other = workspace.create_project("Other", "rates")
    theirs = other.upload_path(add_upload(other, "theirs.csv"))
    ours = project.upload_path(add_upload(project, "ours.csv"))
    assert project.analysis(counts_analysis("ours.csv")).counts.file == ours
    relative = os.path.relpath(theirs, ours.parent)
    for file in ("theirs.csv", str(theirs), relative, relative.replace("/", "\\"), "", ".", "*"):
        nested = counts_analysis("ours.csv") | {"tables": [{"file": file, "area": "code"}]}
        described = [
            {"counts": {source: "ours.csv", "dictionary": file}} for source in ("file", "table")
        ]
        for settings in (counts_analysis(file), nested, *described):
            with pytest.raises(InputError) as refusal:
                project.analysis(settings)
            assert refusal.value.code == "not-an-upload"


def test_no_other_setting_is_a_path():
    """The rule above looks at these keys alone."""
    schema = Analysis.model_json_schema()
    paths = {
        key
        for section in (schema, *schema["$defs"].values())
        for key, setting in section.get("properties", {}).items()
        if "'format': 'path'" in str(setting)
    }
    assert paths == {"file", "files", "dictionary"}


def test_only_unused_uploads_can_be_removed(project):
    for name in ("draft.csv", "run.csv", "failed.csv"):
        add_upload(project, name)
    with project.workspace.scratch() as folder:
        for part in ("a.shp", "a.dbf"):
            (folder / part).touch()
        project.adopt_files([(folder / part, part) for part in ("a.shp", "a.dbf")])
    with project.edit_draft() as draft:
        draft["tables"] = [{"file": "draft.csv"}]
    add_run(project, settings=counts_analysis("run.csv"))
    for name in ("draft.csv", "run.csv", "failed.csv", "a.shp"):
        project.remove_upload(name)
    assert project.uploads() == ["draft.csv", "run.csv"]


def test_a_copy_outlives_its_original(workspace, project):
    add_upload(project, "survey.csv")
    add_run(project)
    before = contents(project)
    copy = workspace.copy_project(project, "Copy")
    workspace.delete_project(project)
    assert contents(copy) == before
    assert [found.name for found in workspace.projects()] == ["Copy"]


def test_deleting_leaves_no_trace_of_the_records(workspace, project):
    record = b"household-4711"
    add_upload(project, "survey.csv", record)
    (project.cache / "table.parquet").write_bytes(record)
    project.start_job("run", {"quoted": record.decode()})
    share = project.add_share("<p>map</p>", "Map")
    workspace.delete_project(project)
    assert workspace.share(share.token) is None
    assert not project.folder.exists()
    workspace.close()
    assert not any(record in path.read_bytes() for path in workspace.folder.rglob("*.*"))


def test_a_deletion_that_was_cut_short_is_finished_at_the_next_start(workspace, project):
    add_upload(project, "survey.csv")
    workspace.database.execute("UPDATE projects SET hidden = 1")
    assert workspace.projects() == []
    workspace.recover()
    assert not project.folder.exists()


def test_a_start_clears_the_leftovers_of_the_dead_but_not_a_running_restore(workspace, project):
    same_pid_long_ago = workspace.folder / "scratch" / f"{os.getpid()}-1000-a"
    leftovers = [same_pid_long_ago, project.cache / "leases" / "dead"]
    for folder in leftovers:
        folder.mkdir(parents=True)
    (project.cache / "leases" / "dead.lease").touch()
    with workspace.scratch() as in_use:
        workspace.recover()
        assert [folder.exists() for folder in (*leftovers, in_use)] == [False, False, True]


def test_a_lost_database_does_not_cost_the_files(workspace, project):
    path = project.upload_path(add_upload(project, "survey.csv"))
    workspace.close()
    workspace.database.path.unlink()
    with Workspace(workspace.folder) as fresh:
        fresh.recover()
    assert path.exists()


def test_what_is_done_to_a_project_is_logged_without_tokens(workspace, project):
    add_upload(project, "survey.csv")
    add_run(project)
    share = project.add_share("<p>map</p>", "Map")
    project.revoke_share(share.id)
    project.rename("  New\nname ")
    workspace.delete_project(project)
    assert [(event.action, event.detail) for event in reversed(workspace.audit.events())] == [
        ("create", "Pobreza 2024"),
        ("upload", "survey.csv"),
        ("run", "#1"),
        ("share", "Map"),
        ("revoke", "Map"),
        ("rename", "New name"),
        ("delete", "Pobreza 2024"),
    ]
