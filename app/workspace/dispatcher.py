"""Hands queued jobs to worker processes, a limited number at a time."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import sqlite3
import subprocess
import sys
import threading
from collections.abc import Mapping
from typing import Any

import psutil

from .jobs import Job, stop_job
from .processes import kill_tree, process_tree
from .workspace import Workspace

TASKS = f"{__name__.partition('.')[0]}.tasks"
BUSY_POLL_SECONDS = 0.1
IDLE_POLL_SECONDS = 2.0
# A worker is kept for the next job, with its libraries loaded, unless it has grown past this.
IDLE_WORKER_BYTES = 700 * 2**20
LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5)  # Windows; elsewhere, niceness.

logger = logging.getLogger(__name__)


class _Worker:
    """A process that performs the jobs it is sent, one after another."""

    def __init__(self, workspace: Workspace, tasks: str) -> None:
        module = f"{__package__}.worker"
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(workspace.folder), str(os.getpid()), tasks],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
        )
        self.process = psutil.Process(self._child.pid)
        self.job: Job | None = None

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    @property
    def bloated(self) -> bool:
        try:
            used = sum(process.memory_info().rss for process in process_tree(self.process))
        except psutil.Error:
            return True
        return bool(used > IDLE_WORKER_BYTES)

    def send(self, job: Job, extras: Mapping[str, Any]) -> None:
        self.job = job
        assert self._child.stdin is not None
        # A worker that has just died is noticed, with its job, on the next round.
        with contextlib.suppress(OSError):
            self._child.stdin.write(json.dumps([job.id, extras]).encode() + b"\n")
            self._child.stdin.flush()

    def end(self) -> None:
        kill_tree(self.process)
        with contextlib.suppress(OSError):
            self._child.communicate()


class Dispatcher:
    """Runs a workspace's jobs while it is open, as a context manager.

    Parameters
    ----------
    cap
        How many jobs run at once. Imports are counted apart, so that an upload is never held up by
        other people's long runs.
    extras
        The server's own settings, which every job finds in its payload.
    tasks
        The module whose ``perform`` does the jobs.
    yielding
        Whether jobs leave the processor to the server when other people are browsing.
    """

    def __init__(
        self,
        workspace: Workspace,
        cap: int = 2,
        extras: Mapping[str, Any] | None = None,
        tasks: str = TASKS,
        yielding: bool = False,
    ) -> None:
        self._workspace = workspace
        self._database = workspace.database
        self._cap = cap
        self._extras = dict(extras or {})
        self._tasks = tasks
        self._yielding = yielding
        self._workers: list[_Worker] = []
        self._stopping = False
        self._thread = threading.Thread(target=self._loop, name="dispatcher", daemon=True)

    def __enter__(self) -> Dispatcher:
        with contextlib.suppress(sqlite3.OperationalError):  # A full disk; the loop tries again.
            self._interrupt_orphans()
        self._hire()
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping = True
        self._workspace.job_queued.set()
        self._thread.join()
        while self._workers:
            self._workers.pop().end()
        with contextlib.suppress(sqlite3.OperationalError):
            self._interrupt_orphans()
        self._workspace.clear_scratch()

    def _loop(self) -> None:
        queued = self._workspace.job_queued
        while not self._stopping:
            queued.clear()
            try:
                self._collect()
                self._interrupt_orphans()
                self._start_queued()
            except (sqlite3.Error, OSError, psutil.Error) as error:
                logger.error("Jobs are held up: %s", error)
                queued.wait(IDLE_POLL_SECONDS)
            busy = any(worker.job for worker in self._workers)
            if not self._stopping:
                queued.wait(BUSY_POLL_SECONDS if busy else IDLE_POLL_SECONDS)

    def _collect(self) -> None:
        """Free the workers whose jobs have ended, and keep one ready for the next."""
        for worker in list(self._workers):
            if worker.job is None:
                # Not replaced until a job needs it, in case it can never start.
                if not worker.alive:
                    self._dismiss(worker)
                continue
            state = self._database.value("SELECT state FROM jobs WHERE id = ?", worker.job.id)
            if state == "running" and worker.alive:
                continue
            spare = any(other.job is None for other in self._workers)
            worker.job = None
            if spare or state not in ("done", "failed") or not worker.alive or worker.bloated:
                self._dismiss(worker)
                if not spare:
                    self._hire()

    def _hire(self) -> _Worker:
        worker = _Worker(self._workspace, self._tasks)
        self._workers.append(worker)
        if self._yielding:
            with contextlib.suppress(psutil.Error):
                worker.process.nice(LOW_PRIORITY)
        return worker

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()
        self._workspace.clear_scratch()

    def _interrupt_orphans(self) -> None:
        """Mark the jobs whose worker has died, or belonged to an earlier server."""
        ours = {worker.job.id for worker in self._workers if worker.job}
        for job in self._database.rows("SELECT id FROM jobs WHERE state = 'running'"):
            if job["id"] not in ours:
                stop_job(self._database, job["id"], "interrupted")

    def _start_queued(self) -> None:
        for row in self._database.rows("SELECT * FROM jobs WHERE state = 'queued' ORDER BY id"):
            job = Job.from_row(row, self._database)
            running = [worker.job.is_import for worker in self._workers if worker.job]
            if running.count(job.is_import) >= self._cap:
                continue
            idle = [worker for worker in self._workers if worker.job is None]
            worker = idle[0] if idle else self._hire()
            claim = self._database.execute(
                "UPDATE jobs SET state = 'running', pid = ?, pid_started = ? "
                "WHERE id = ? AND state = 'queued'",
                worker.process.pid,
                worker.process.create_time(),
                job.id,
            )
            if claim.rowcount:
                worker.send(job, self._extras)
