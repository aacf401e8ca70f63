"""How long a user waits at the start: ``python -m benchmarks.startup``.

Each time is the median of three, with a new process each time and the kernels already compiled.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict

import requests
from playwright.sync_api import Browser, sync_playwright

from benchmarks.standard import HEADER, report
from tests.browser.dashboard import PATIENCE_MS, Dashboard, launch
from tests.server.support import serve_command

REPEATS = 3
# A worker loads its libraries while the user reads the first screen.
READING_SECONDS = 5


def help_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "saemap", "--help"], capture_output=True, check=True)
    return time.perf_counter() - start


def first_use(browser: Browser, example: str) -> tuple[float, float]:
    """Seconds until a new server answers, and from a click on an example to its painted map."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as data:
        start = time.perf_counter()
        with serve_command(data) as (_, url):
            requests.get(url).raise_for_status()
            ready = time.perf_counter() - start
            tab = Dashboard(browser, url)
            tab.open()
            tab.page.wait_for_timeout(READING_SECONDS * 1000)
            start = time.perf_counter()
            tab.page.locator(f'[id=\'{{"example":"{example}"}}\']').click()
            tab.page.wait_for_selector(".map-canvas[data-painted]", timeout=PATIENCE_MS)
            painted = time.perf_counter() - start
            tab.context.close()
    return ready, painted


def main() -> None:
    """Print the table."""
    times = defaultdict(list)
    times["`saemap --help`"] = [help_seconds() for _ in range(REPEATS)]
    with sync_playwright() as playwright, launch(playwright) as browser:
        for example in ("poverty", "homicide") * REPEATS:
            ready, painted = first_use(browser, example)
            times["Server ready"].append(ready)
            times[f"The {example} example, from click to map"].append(painted)
    print(HEADER)
    for job, seconds in times.items():
        report(job, f"{statistics.median(seconds):.2f} s")


if __name__ == "__main__":
    main()
