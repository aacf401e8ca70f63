"""Helpers of the server's tests."""

import contextlib
import os
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCRIPTED = "tests.server.scripted_tasks"
PASSWORD = "correct horse battery"
PATIENCE_SECONDS = 180


def until(condition):
    """Wait for a true value and give it."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def ended(project, job):
    until(lambda: not project.job(job.id).active)
    return project.job(job.id)


def half_done(project, job):
    until(lambda: project.job(job.id).fraction == 0.5)


def worker_pid(project, job):
    return project.workspace.database.value("SELECT pid FROM jobs WHERE id = ?", job.id)


def add_upload(project, name, content=b"area,income\n1,20\n"):
    with project.workspace.scratch() as folder:
        (folder / "file").write_bytes(content)
        return project.adopt_files([(folder / "file", name)])[0]


def add_run(project, text="estimates", settings=None):
    return project.add_run(
        settings or {}, lambda folder: (folder / "estimates.csv").write_text(text, encoding="utf-8")
    )


def contents(project):
    """Every lasting file of a project, by its path within it."""
    files = project.files(project.runs())
    return {path.relative_to(project.folder).as_posix(): path.read_bytes() for path in files}


def announcement(files):
    return {"files": [{"name": n, "size": len(data), "stamp": "1"} for n, data in files.items()]}


def upload(client, base, files):
    """Send files as the browser does, with Flask's test client; give the last response."""
    key = client.post(base, json=announcement(files)).json["key"]
    for index, data in enumerate(files.values()):
        assert client.put(f"{base}/{key}/{index}?offset=0", data=data).status_code == 200
    return client.post(f"{base}/{key}")


def logged_in(app, name):
    client = app.test_client()
    assert client.post("/login", data={"name": name, "password": PASSWORD}).status_code == 303
    return client


@contextlib.contextmanager
def serve_command(folder, *options, **popen):
    """``saemap serve`` as a process of its own; gives the process and its address."""
    command = [sys.executable, "-m", "saemap", "serve", "--no-browser", "--port=0", *options]
    with subprocess.Popen(
        command,
        env=os.environ | {"SAEMAP_DATA_DIR": str(folder)},
        stdout=subprocess.PIPE,
        encoding="utf-8",
        **popen,
    ) as process:
        try:
            yield process, re.search(r"http\S+(?=/\s)", process.stdout.readline()).group()
        finally:
            process.terminate()
