"""Starts the zip by its launcher under Wine, and takes both journeys in Chromium.

python -m tools.windows.trial [ZIP]

Without a zip it builds one. It needs Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
"""

from __future__ import annotations

import argparse
import contextlib
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from playwright.sync_api import Browser, expect, sync_playwright

import saecore
from saecore.examples import write_example
from saemap.commands.serve import USUAL_PORT
from saemap.exports.formats import FORMATS
from saemap.workspace.location import LONGEST_INSIDE
from tests.browser import dashboard
from tests.browser.dashboard import Dashboard, launch
from tools.windows.build import build
from tools.windows.wine import PACKAGES, Wine

PATIENCE_SECONDS = 600
_NUMBERS = ["estimate", "se", "lower", "upper"]
_STARTED = time.monotonic()


def passed(what: str) -> None:
    """Print a line of the report."""
    print(f"{time.monotonic() - _STARTED:4.0f} s  {what}", flush=True)


def double_click(wine: Wine, bundle: Path) -> tuple[subprocess.Popen[bytes], str]:
    """The launcher's process, and the address that it gave the browser."""
    before, deadline = len(wine.opened()), time.monotonic() + PATIENCE_SECONDS
    process = wine.start(bundle / "saemap.exe")
    while len(wine.opened()) == before:
        if process.poll() or time.monotonic() > deadline:
            wine.close()
            raise RuntimeError(f"No browser was opened: {process.communicate()[0]!r}")
        time.sleep(0.2)
    return process, wine.opened()[-1]


@contextlib.contextmanager
def visit(wine: Wine, bundle: Path, browser: Browser) -> Iterator[Dashboard]:
    """From a double-click to Quit."""
    process, address = double_click(wine, bundle)
    tab = Dashboard(browser, address)
    tab.context.set_default_timeout(PATIENCE_SECONDS * 1000)
    passed(f"saemap.exe opened {address}")
    yield tab
    tab.settle()
    assert tab.problems == [], tab.problems
    tab.page.get_by_role("button", name="Quit").click()
    expect(tab.page.get_by_text("saemap has stopped")).to_be_visible()
    assert process.wait(60) == 0
    passed("Quit stopped it")


def poverty_journey(tab: Dashboard, files: Path) -> None:
    """Upload, cancel a long run, and run."""
    tab.start("poverty")
    for slot, name in (("survey", "survey.csv"), ("census", "census.csv")):
        tab.upload(slot, files / name)
    tab.upload("boundaries", files / "counties.geojson")
    tab.step("model")
    tab.type("indicators.line", 275)
    tab.unfold()
    tab.type("model.bootstrap", 100_000)
    tab.page.locator("#run").click()
    tab.page.locator("#run-bar").get_by_role("button", name="Cancel").click()
    expect(tab.page.locator("#run-bar")).to_contain_text("Cancelled")
    tab.type("model.bootstrap", 20)
    tab.run()
    passed("Poverty: uploaded, cancelled a run, and ran")


def rate_journey(tab: Dashboard, files: Path) -> None:
    """Upload and run."""
    tab.start("rates")
    tab.upload("counts", files / "homicides.csv")
    tab.upload("boundaries", files / "counties.geojson")
    tab.step("model")
    tab.run()
    passed("Rates: uploaded and ran")


def download_all(tab: Dashboard, folder: Path) -> None:
    """Fetch every export, and run the downloaded analysis here for the same numbers."""
    tab.page.wait_for_selector(".map-canvas[data-painted]")
    link = tab.page.locator("a[href*='/download/']").first.get_attribute("href") or ""

    def fetch(name: str) -> Path:
        address = f"{tab.url}{link.split('/download/')[0]}/download/{name}"
        answer = tab.context.request.get(address)
        assert answer.ok and answer.body(), (name, answer.text())
        (folder / name).write_bytes(answer.body())
        return folder / name

    shutil.unpack_archive(fetch("analysis.zip"), folder / "again")
    here = saecore.run(folder / "again" / "analysis.toml")
    names = [fetch(export.file) for export in FORMATS.values() if not export.obstacle(here)]
    there = pd.read_csv(folder / FORMATS["csv"].file)
    pd.testing.assert_frame_equal(there[_NUMBERS], here.estimates[_NUMBERS], rtol=1e-5)
    passed(f"Downloaded {len(names)} exports; the numbers are this system's")


def trial(archive: Path, work: Path, wine: Wine, browser: Browser) -> None:
    """Raise at the first thing that fails."""
    folder = wine.drive / "Área de trabalho" / "Mapas del año"
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder)
    bundle = folder / "saemap"
    wine.adapt(bundle)
    poverty, rates = (write_example(name, work / name).parent for name in ("poverty", "homicide"))
    with socket.create_server(("127.0.0.1", USUAL_PORT)), visit(wine, bundle, browser) as tab:
        second, address = double_click(wine, bundle)
        assert (address.rstrip("/"), second.wait(60)) == (tab.url, 0)
        passed("A second double-click opened the running one")
        poverty_journey(tab, poverty)
        download_all(tab, poverty)
        rate_journey(tab, rates)
        download_all(tab, rates)
        project = tab.project_id
    # As an upgrade does, this leaves nothing at the old path.
    bundle = bundle.rename(folder / "saemap nuevo")
    with visit(wine, bundle, browser) as tab:
        tab.open(f"/projects/{project}/map")
        tab.page.wait_for_selector(".map-canvas[data-painted]")
        passed("After a restart from another folder, the project's map opened")
    (data,) = wine.drive.glob("users/*/AppData/Local/saemap")
    longest = max(len(str(path.relative_to(data))) for path in data.rglob("*"))
    assert longest <= LONGEST_INSIDE
    wine.run(bundle / "saemap-cli.exe", "inspect", rates / "homicides.csv")
    passed(f"saemap-cli.exe ran. The longest path within the data folder has {longest} characters")


def main() -> None:
    """Try a zip, or a new build."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zip", type=Path, nargs="?")
    archive = parser.parse_args().zip
    if not all(map(shutil.which, ("wine", "x86_64-w64-mingw32-gcc"))):
        sys.exit(f"Install these packages first: {PACKAGES}")
    dashboard.PATIENCE_MS = PATIENCE_SECONDS * 1000
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        work = Path(scratch)
        archive = archive or build(work)
        with contextlib.closing(Wine(work / "wine")) as wine:
            trial(archive, work, wine, launch(playwright))


if __name__ == "__main__":
    main()
