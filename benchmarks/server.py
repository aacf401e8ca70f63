"""The server under an office's load: ``python -m benchmarks.server [--upload-gb 2]``.

Twenty users browse a synthetic map of 5,564 areas while a census job runs. The server is a process
of its own; the users are threads here that send what the browser would, with pauses of 1 to 5 s.
"""

from __future__ import annotations

import argparse
import hashlib
import random
import socket
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import psutil
import requests

from benchmarks.maps import synthetic
from saemap.workspace import Project, Workspace
from tests.server import dash_requests
from tests.server.support import PASSWORD, ended, serve_command, until

USERS, AREAS, SECONDS = 20, 5564, 40
PAUSE_SECONDS = (1, 5)
# Long enough for a worker to load its libraries, as it does while a user reads the first screen.
READING_SECONDS = 5

Row = tuple[str, str]


class User:
    """One logged-in person. ``waits`` has the seconds that each answer took."""

    def __init__(self, url: str, name: str) -> None:
        self.url, self.random = url, random.Random(name)
        self.waits: list[float] = []
        self.errors = 0
        self.session = requests.Session()
        self.session.post(f"{url}/login", data={"name": name, "password": PASSWORD})
        self.callbacks = self.session.get(f"{url}/_dash-dependencies").json()

    def ask(self, path: str, body: Any = None) -> requests.Response:
        start = time.perf_counter()
        answer = self.session.request("POST" if body else "GET", self.url + path, json=body)
        self.waits.append(time.perf_counter() - start)
        # A fault in a callback comes as a red notice in an otherwise good answer.
        self.errors += not answer.ok or b"sendNotifications" in answer.content
        return answer

    def call_body(self, output: str, project: Project, values: dict[str, Any]) -> dict[str, Any]:
        callbacks = dash_requests.server_callbacks(self.callbacks)
        spec = next(spec for spec in callbacks if output in spec["output"])
        return dash_requests.request_body(spec, {"project.data": project.id, **values})

    def open_map(self, project: Project) -> dict[str, Any]:
        base = f"/projects/{project.id}"
        self.ask(f"{base}/map")
        screen = self.ask(
            dash_requests.PATH, dash_requests.screen_body(self.callbacks, f"{base}/map")
        )
        state: dict[str, Any] = next(_stored(screen.json(), "map-state"))
        self.ask(f"{base}/runs/{state['run']}/shapes")
        return state

    def switch_indicator(self, project: Project, state: dict[str, Any]) -> dict[str, Any]:
        other = {"rate": "risk", "risk": "rate"}[state["values"]["indicator"]]
        controls = [
            {"id": {"type": "map-control", "key": key}, "property": "value", "value": value}
            for key, value in (state["values"] | {"indicator": other}).items()
        ]
        body = self.call_body("map-state.data", project, {"map-state.data": state})
        body["inputs"][0] = controls
        changed: dict[str, Any] = self.ask(dash_requests.PATH, body).json()["response"]
        return dict(changed["map-state"]["data"])

    def click_area(self, project: Project, state: dict[str, Any]) -> None:
        area = f"{self.random.randrange(AREAS):06}"
        values = {"map-state.data": state, "map-selected.data": {"area": area}}
        self.ask(dash_requests.PATH, self.call_body("map-card.children", project, values))

    def browse(self, project: Project) -> None:
        end, state = time.monotonic() + SECONDS, None
        while time.monotonic() < end:
            time.sleep(self.random.uniform(*PAUSE_SECONDS))
            choice = self.random.random()
            if state is None or choice < 0.1:
                state = self.open_map(project)
            elif choice < 0.5:
                state = self.switch_indicator(project, state)
            else:
                self.click_area(project, state)


def _stored(tree: Any, store: str) -> Iterator[Any]:
    if isinstance(tree, dict) and tree.get("id") == store:
        yield tree["data"]
    elif isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _stored(branch, store)


def example(workspace: Workspace, name: str, kind: str) -> tuple[Project, float]:
    project = workspace.create_project(name, kind, "user0")
    job = project.start_job("run", {"example": name, "language": "en"})
    # The server sees a job from another process only on its next round, unlike one of its own.
    until(lambda: project.job(job.id).state != "queued")
    start = time.perf_counter()
    assert ended(project, job).state == "done"
    return project, time.perf_counter() - start


def office(workspace: Workspace, url: str, server: psutil.Process) -> Iterator[Row]:
    time.sleep(READING_SECONDS)
    for name, kind in (("homicide", "rates"), ("poverty", "poverty")):
        census, seconds = example(workspace, name, kind)
        yield f"The {name} example's job", f"{seconds:.1f} s"

    result = synthetic(AREAS)
    projects = [workspace.create_project(f"Map {n}", "rates", "user0") for n in range(4)]
    for project in projects:
        project.add_run({"methods": list(result.fits)}, result.save)
        for number in range(1, USERS):
            project.set_member(f"user{number}", "editor" if number % 2 else "viewer")
    users = [User(url, f"user{number}") for number in range(USERS)]
    settings = census.draft
    settings["model"]["bootstrap"] = 100_000
    job = census.start_job("run", {"settings": settings})
    until(lambda: census.job(job.id).fraction > 0)
    used = sum(server.cpu_times()[:2])
    with ThreadPoolExecutor(USERS) as threads:
        list(threads.map(User.browse, users, projects * (USERS // len(projects))))
    used = sum(server.cpu_times()[:2]) - used
    assert census.job(job.id).state == "running"
    job.cancel()

    waits = np.concatenate([user.waits for user in users])
    load = f"{USERS} users on 4 maps of {AREAS:,} areas, during a census job"
    errors = sum(user.errors for user in users)
    median, high = np.percentile(waits, [50, 95])
    yield f"{load}: errors", f"{errors} in {len(waits)} requests"
    yield f"{load}: 95% of answers within", f"{high:.2f} s (median {median:.2f} s)"
    yield "The server's processor time for an answer", f"{used / len(waits) * 1000:.0f} ms"


def upload(workspace: Workspace, url: str, server: psutil.Process, size: int) -> Iterator[Row]:
    """Half-way, the connection is cut in the middle of a chunk."""
    project, session = (
        workspace.create_project("Upload", "poverty", "user0"),
        User(url, "user0").session,
    )
    base = f"{url}/projects/{project.id}/uploads"
    announced = {"files": [{"name": "census.csv", "size": size, "stamp": ""}]}
    transfer = session.post(base, json=announced).json()
    chunk, sent = transfer["chunk"], hashlib.sha256()
    before = peak = server.memory_info().rss
    start = time.perf_counter()
    for offset in range(0, size, chunk):
        block = np.random.default_rng(offset).bytes(min(chunk, size - offset))
        address = f"{base}/{transfer['key']}/0?offset={offset}"
        if offset == size // chunk // 2 * chunk:
            _send_half(address, session.cookies["saemap_session"], block)
            assert session.post(base, json=announced).json()["received"] == [offset]
        session.put(address, data=block).raise_for_status()
        sent.update(block)
        peak = max(peak, server.memory_info().rss)
    (name,) = session.post(f"{base}/{transfer['key']}").json()["names"]
    seconds = time.perf_counter() - start
    with project.upload_path(name).open("rb") as file:
        assert hashlib.file_digest(file, "sha256").digest() == sent.digest()
    memory = f"server's memory {before / 1e6:.0f} MB before, {peak / 1e6:.0f} MB at most"
    job = f"Upload of {size / 1e9:g} GB with a dropped connection"
    yield job, f"whole, {seconds:.0f} s; {memory}"


def _send_half(address: str, token: str, block: bytes) -> None:
    parts = urlsplit(address)
    head = (
        f"PUT {parts.path}?{parts.query} HTTP/1.1\r\nHost: {parts.netloc}\r\n"
        f"Cookie: saemap_session={token}\r\nContent-Length: {len(block)}\r\n\r\n"
    )
    with socket.create_connection((parts.hostname, parts.port)) as connection:
        connection.sendall(head.encode() + block[: len(block) // 2])


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--upload-gb", type=float, default=2)
    size = int(parser.parse_args().upload_gb * 1e9)
    print("| Job | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as data, Workspace(Path(data)) as workspace:
        for number in range(USERS):
            workspace.accounts.add(f"user{number}", PASSWORD)
        start = time.perf_counter()
        with serve_command(data, "--login") as (process, url):
            requests.get(f"{url}/healthz").raise_for_status()
            server = psutil.Process(process.pid)
            ready = f"{time.perf_counter() - start:.1f} s ({sum(server.cpu_times()[:2]):.1f} CPU s)"
            print(f"| Server ready | {ready} |", flush=True)
            for rows in (upload(workspace, url, server, size), office(workspace, url, server)):
                for row in rows:
                    print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
