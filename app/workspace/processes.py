"""Processes known by pid and start time, as the system reuses pids."""

from __future__ import annotations

import contextlib

import psutil

# The system works out start times from its clock, which may be adjusted.
START_TOLERANCE_SECONDS = 2.0


def find_process(pid: int | None, started: float | None) -> psutil.Process | None:
    """The process, if that very one still runs."""
    if pid is None or started is None:
        return None
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if abs(process.create_time() - started) < START_TOLERANCE_SECONDS and is_alive(process):
            return process
    return None


def is_alive(process: psutil.Process) -> bool:
    """Whether a process still runs."""
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def process_tree(process: psutil.Process) -> list[psutil.Process]:
    """A process and its descendants. On Windows a virtual environment's Python is a child."""
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def kill_tree(process: psutil.Process | None) -> None:
    """End a process and its descendants."""
    for member in process_tree(process) if process else []:
        with contextlib.suppress(psutil.Error):
            member.kill()
