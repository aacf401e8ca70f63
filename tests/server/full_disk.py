"""Fills a small disk under a running server. test_crashes.py runs this where it has made one."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import requests

from saemap.server import Server, ServerOptions
from tests.server.support import (
    ROOT,
    SCRIPTED,
    add_run,
    add_upload,
    announcement,
    contents,
    ended,
    half_done,
    until,
)

CENSUS = os.urandom(2**21)


def fill(path):
    with contextlib.suppress(OSError), path.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(2**16))


def main(disk, gate):
    options, filler = ServerOptions(disk / "data", port=0), disk / "filler"
    with Server(options, SCRIPTED) as server:
        project = server.workspace.create_project("Kept", "poverty")
        add_upload(project, "survey.csv")
        add_run(project)
        before = contents(project)

        too_big = ended(project, project.start_job("run", {"bytes": 2**26}))
        assert too_big.error.code == "disk-full", too_big

        uploads = f"projects/{project.id}/uploads"
        announced = announcement({"census.csv": CENSUS})
        key = requests.post(server.url + uploads, json=announced).json()["key"]
        requests.put(f"{server.url}{uploads}/{key}/0?offset=0", data=CENSUS[: 2**20])
        job = project.start_job("run", {"gate": str(gate)})
        half_done(project, job)
        fill(filler)
        rest = f"{uploads}/{key}/0?offset={2**20}"
        refused = requests.put(server.url + rest, data=CENSUS[2**20 :])
        assert (refused.status_code, refused.json()["code"]) == (507, "disk-full")
        gate.touch()
        until(lambda: not any((disk / "data" / "scratch").iterdir()))
        fill(filler)
        assert requests.get(f"{server.url}healthz").ok

    filler.unlink()
    with Server(options, SCRIPTED) as server:
        project = server.workspace.project(project.id)
        assert contents(project) == before
        assert project.job(job.id).error.code in ("disk-full", "job-interrupted")
        assert ended(project, project.start_job(job.kind, job.payload)).state == "done"
        requests.put(server.url + rest, data=CENSUS[2**20 :])
        requests.post(f"{server.url}{uploads}/{key}")
        assert project.upload_path("census.csv").read_bytes() == CENSUS

        fill(filler)
        server.workspace.delete_project(project)
        assert not project.folder.exists()


if __name__ == "__main__":
    os.environ["PYTHONPATH"] = str(ROOT)
    with tempfile.TemporaryDirectory() as elsewhere:
        main(Path(sys.argv[1]), Path(elsewhere, "gate"))
