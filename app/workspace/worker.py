"""The process that performs jobs. The dispatcher starts it and sends it one job to a line."""

from __future__ import annotations

import contextlib
import gc
import importlib
import json
import logging
import os
import signal
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil

from saecore import InputError, Message
from saecore.memory import collect_seldom

from .faults import explain
from .processes import is_alive
from .workspace import Workspace

REPORT_SECONDS = 0.2


class _Reporter(threading.Thread):
    """Stores a job's progress a few times a second, and ends the process if the server is gone."""

    def __init__(self, workspace: Workspace, server: psutil.Process) -> None:
        super().__init__(daemon=True)
        self._database = workspace.database
        self._server = server
        self.latest: tuple[int, float, Message] | None = None

    def run(self) -> None:
        stored = None
        while is_alive(self._server):
            if (latest := self.latest) is not stored and latest is not None:
                job_id, fraction, step = stored = latest
                with contextlib.suppress(sqlite3.Error):
                    self._database.execute(
                        "UPDATE jobs SET fraction = ?, step = ? WHERE id = ? AND state = 'running'",
                        min(max(float(fraction), 0.0), 1.0),
                        json.dumps(step.to_dict()),
                        job_id,
                    )
            time.sleep(REPORT_SECONDS)
        os._exit(1)


def _perform(
    workspace: Workspace,
    perform: Callable[..., Any],
    reporter: _Reporter,
    job_id: int,
    extras: Mapping[str, Any],
) -> None:
    job = workspace.database.row("SELECT * FROM jobs WHERE id = ? AND state = 'running'", job_id)
    if job is None:
        return

    def progress(fraction: float, step: Message) -> None:
        reporter.latest = (job_id, fraction, step)

    try:
        project = workspace.project(job["project"], job["user"])
        if project is None:
            raise InputError("left-project", "Whoever started this job has left the project.")
        # Temporary files may hold records: they stay in the data folder and go with the job.
        with workspace.scratch() as scratch:
            tempfile.tempdir = str(scratch)
            outcome = perform(job["kind"], project, json.loads(job["payload"]) | extras, progress)
        ending, value = "state = 'done', fraction = 1, outcome = ?", json.dumps(outcome)
    except Exception as error:
        ending, value = "state = 'failed', error = ?", json.dumps(explain(error).to_dict())
    tempfile.tempdir = None
    sql = f"UPDATE jobs SET {ending} WHERE id = ? AND state = 'running'"
    try:
        workspace.database.execute(sql, value, job_id)
    except sqlite3.Error as error:
        # The server then marks the job as interrupted, as soon as it can write.
        sys.exit(f"The end of job {job_id} could not be recorded: {error}")


def _is_idle(workspace: Workspace) -> bool:
    # Behind Windows' launcher for virtual environments, the dispatcher knows the parent's pid.
    query = "SELECT 1 FROM jobs WHERE state = 'running' AND pid IN (?, ?)"
    try:
        return workspace.database.row(query, os.getpid(), os.getppid()) is None
    except sqlite3.Error:
        return False


def main(folder: str, server_pid: str, tasks_name: str) -> None:
    """Perform jobs until the server stops, and load libraries ahead of need while idle."""
    # Ctrl+C reaches every process of a console; the server ends its workers itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()
    logging.basicConfig(format="%(asctime)s %(message)s")
    workspace = Workspace(Path(folder))
    reporter = _Reporter(workspace, psutil.Process(int(server_pid)))
    reporter.start()
    tasks = importlib.import_module(tasks_name)
    preloading: Iterator[object] = iter(getattr(tasks, "preload", list)())
    while True:
        while _is_idle(workspace) and next(preloading, None):
            pass
        if not (line := sys.stdin.readline()):
            return
        _perform(workspace, tasks.perform, reporter, *json.loads(line))
        # Windows cannot delete a file that a forgotten object still holds open.
        gc.collect()


if __name__ == "__main__":
    main(*sys.argv[1:])
