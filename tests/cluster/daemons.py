"""A real Dask scheduler and workers, each a process that listens on loopback only."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

# Dask opens a status page even without its dashboard.
_NO_STATUS_PAGE = """
def dask_setup(server):
    start = server.start_http_server
    server.start_http_server = lambda *given, **named: (start(*given, **named), stop(server))
    if hasattr(server, "http_server"):
        stop(server)

def stop(server):
    server.http_server.stop()
"""


class Daemons(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = Path(folder)

    def start_scheduler(self):
        contact = self.folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={contact}")
        while self.scheduler.poll() is None:
            with contextlib.suppress(OSError, ValueError):
                self.address = json.loads(contact.read_text(encoding="utf-8"))["address"]
                return self
            time.sleep(0.05)
        raise RuntimeError("The scheduler did not start.")

    def start_workers(self, count):
        from distributed import Client

        options = (self.address, "--no-nanny", "--nthreads=2", f"--local-directory={self.folder}")
        with Client(self.address, set_as_default=False) as client:
            before = set(client.nthreads())
            workers = [self._start("worker", *options) for _ in range(count)]
            while len(set(client.nthreads()) - before) < count:
                assert all(worker.poll() is None for worker in workers)
                time.sleep(0.05)
        return workers

    def _start(self, role, *options):
        quiet = ("--no-dashboard", "--dashboard-address=127.0.0.1:0", "--preload", _NO_STATUS_PAGE)
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host=127.0.0.1"]
        process = subprocess.Popen(
            [*command, *quiet, *options], cwd=self.folder, stderr=subprocess.DEVNULL
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process
