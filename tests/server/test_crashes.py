"""The real server and its real jobs, killed at bad moments."""

import shutil
import subprocess
import sys

import psutil
import pytest
import requests

from saemap.workspace.processes import is_alive
from tests.microdata.helpers import settings_for, synthetic
from tests.server.support import (
    ROOT,
    add_upload,
    announcement,
    contents,
    ended,
    serve_command,
    until,
    worker_pid,
)

ROWS = 600_000
LATE = b"code,deaths,people\n" + b"1,2,300\n" * 1000


def under_way(project, job, sign):
    until(lambda: sign() or not project.job(job.id).active)
    assert project.job(job.id).state == "running", project.job(job.id).error


def test_killing_the_server_or_a_worker_loses_nothing(workspace, project, tmp_path):
    census = add_upload(project, "big.csv", b"area,rooms\n" + b"1001,3\n" * ROWS)
    other = workspace.create_project("Small", "poverty")
    draft = settings_for(tmp_path, *synthetic(households=1000))
    for key in ("survey", "census"):
        draft[key]["file"] = other.add_file(tmp_path / f"{key}.csv")
    with other.edit_draft() as stored:
        stored.update(draft, methods=["census-eb"], model={"covariates": ["school"]})

    def start_import():
        cached = set(project.cache.rglob("*"))
        job = project.start_job("import:census", {"given": {"file": census}})
        under_way(project, job, lambda: set(project.cache.rglob("*")) - cached)
        return job

    def start_run(bootstrap):
        settings = other.draft
        settings["model"]["bootstrap"] = bootstrap
        return other.start_job("run", {"settings": settings})

    with serve_command(workspace.folder) as (server, url):
        first = start_run(bootstrap=0)
        assert ended(other, first).state == "done", other.job(first.id).error
        before = contents(project), contents(other), other.draft

        uploads = f"/projects/{project.id}/uploads"
        key = requests.post(url + uploads, json=announcement({"late.csv": LATE})).json()["key"]
        requests.put(f"{url}{uploads}/{key}/0?offset=0", data=LATE[:1000]).raise_for_status()
        run = start_run(bootstrap=100_000)
        under_way(other, run, lambda: other.job(run.id).fraction > 0)
        imported = start_import()
        psutil.Process(worker_pid(project, imported)).kill()
        assert ended(project, imported).state == "interrupted"
        assert other.job(run.id).state == "running"

        imported = start_import()
        psutil.Process(worker_pid(project, imported)).suspend()
        running = psutil.Process(worker_pid(other, run))
        stuck = psutil.Process(worker_pid(project, imported))
        server.kill()
        server.wait()
        until(lambda: not is_alive(running))

    with serve_command(workspace.folder) as (server, url):
        until(lambda: not is_alive(stuck))
        for job in (project.job(imported.id), other.job(run.id)):
            assert (job.state, job.error.code) == ("interrupted", "job-interrupted")
        assert (contents(project), contents(other), other.draft) == before
        assert project.draft == {}
        assert len(other.run().result().estimates) > 0

        resumed = requests.post(url + uploads, json=announcement({"late.csv": LATE})).json()
        assert resumed["received"] == [1000]
        requests.put(f"{url}{uploads}/{key}/0?offset=1000", data=LATE[1000:])
        requests.post(f"{url}{uploads}/{key}")
        assert project.upload_path("late.csv").read_bytes() == LATE
        assert ended(project, project.start_job(imported.kind, imported.payload)).state == "done"
        assert project.draft["census"]["file"] == census
        assert ended(other, start_run(bootstrap=0)).state == "done"
        assert len(other.runs()) == 2
    assert not any((workspace.folder / "scratch").iterdir())


def test_a_full_disk_loses_nothing(tmp_path):
    # A small disk that only this process and its children see, and that vanishes with them.
    script = 'mount -t tmpfs -o size=48m none "$0" && exec "$@"'
    on_small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, str(tmp_path)]
    if not shutil.which("unshare") or subprocess.run([*on_small_disk, "true"]).returncode:
        pytest.skip("this system does not let a test make a small disk")
    scenario = [sys.executable, "-m", "tests.server.full_disk", str(tmp_path)]
    outcome = subprocess.run([*on_small_disk, *scenario], cwd=ROOT, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stderr
