"""Times the Map step in Chromium: ``python -m benchmarks.maps [FOLDER]``.

FOLDER holds Brazil's ``municipios.geojson`` and ``homicides_2008.csv``. Without it, 5,564 synthetic
areas stand in for them.
"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import psutil
import shapely
from playwright.sync_api import Browser, sync_playwright

import saecore
from saemap.server import Server, ServerOptions
from tests.browser.dashboard import Dashboard, launch
from tests.maps.synthetic import synthetic_result

# Resolves once the map's canvas has been painted anew and that frame has been shown.
NEXT_PAINT = """() => {
    window.painted = new Promise((resolve) => {
        const shown = () => resolve(performance.now());
        const seen = () => requestAnimationFrame(() => setTimeout(shown));
        const watched = {subtree: true, attributeFilter: ["data-painted"]};
        new MutationObserver(seen).observe(document, watched);
    });
    addEventListener("pointerup", () => (window.asked = performance.now()), true);
}"""


def brazil(folder: Path) -> saecore.Result:
    settings = {
        "methods": ["crude", "global-eb", "local-eb"],
        "counts": {
            "file": "homicides_2008.csv",
            "area": "code",
            "events": "homicides",
            "population": "population",
        },
        "boundaries": {"file": "municipios.geojson", "area": "id", "name": "name"},
        "codes": {"levels": [{"name": "state", "digits": 2}]},
    }
    return saecore.run(saecore.Analysis.from_dict(settings, folder=folder))


def synthetic(count: int) -> saecore.Result:
    """Voronoi cells of about 20 vertices each, as simplified boundaries have."""
    frame = shapely.box(-60, -25, -35, 0)
    seeds = shapely.multipoints(np.random.default_rng(1).uniform((-60, -25), (-35, 0), (count, 2)))
    cells = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), frame)
    codes = [f"{number:06}" for number in range(count)]
    areas = gpd.GeoDataFrame(
        {"name": [f"Area {code}" for code in codes]},
        geometry=shapely.segmentize(cells, 6 / np.sqrt(count)),
        index=codes,
        crs=4326,
    )
    return synthetic_result(areas, indicators=("rate", "risk"), methods=("global-eb",))


def processor_seconds() -> float:
    """Used so far by the server and the browser together."""
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (own, *own.children(recursive=True)))


def wait_until_idle() -> None:
    """Let the server's job worker and the browser finish starting."""
    used = 0.0
    while (now := processor_seconds()) - used > 0.05:
        used = now
        time.sleep(1)


def timed(job: Callable[[], float | None], repeats: int = 1) -> str:
    """Median times; a job may return its own wall time, as the browser measured it."""
    walls, processors = [], []
    for _ in range(repeats):
        start, used = time.perf_counter(), processor_seconds()
        walls.append(job() or time.perf_counter() - start)
        processors.append(processor_seconds() - used)
    return f"{statistics.median(walls):.2f} s ({statistics.median(processors):.1f} CPU s)"


def measure(browser: Browser, server: Server, result: saecore.Result) -> Iterator[tuple[str, str]]:
    project = server.workspace.create_project("Benchmark", "rates")
    project.add_run({"methods": list(result.fits)}, result.save)
    tab = Dashboard(browser, server.url)
    page, sent = tab.page, []
    page.on("response", lambda answer: sent.append(answer) if "/shapes" in answer.url else None)
    page.add_init_script(f"({NEXT_PAINT})()")

    def first_paint() -> float:
        tab.open(f"/projects/{project.id}/map")
        return float(page.evaluate("window.painted")) / 1000

    def change_indicator() -> float:
        tab.settle()
        page.get_by_role("textbox", name="Indicator").click()
        page.evaluate(NEXT_PAINT)
        page.get_by_role("option", selected=False).first.click()
        return float(page.evaluate("window.painted.then((at) => at - window.asked)")) / 1000

    def zoom() -> float:
        page.evaluate(NEXT_PAINT)
        page.get_by_role("button", name="Zoom in").click()
        return float(page.evaluate("window.painted.then((at) => at - window.asked)")) / 1000

    def open_card() -> None:
        page.locator("#map-table td").first.click()
        page.wait_for_selector("#map-card h2")

    wait_until_idle()
    yield "first paint, nothing cached", timed(first_paint)
    page.wait_for_selector("#map-table td")
    yield "change of indicator", timed(change_indicator, 5)
    yield "zoom, with its animation", timed(zoom)
    yield "first area card, with rank intervals", timed(open_card)
    size = sum(answer.request.sizes()["responseBodySize"] for answer in sent)
    yield "geometry sent", f"{len(sent)} × {size / 1e6:.2f} MB"
    tab.context.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    cases = [
        ("Brazil", brazil(folder)) if folder else ("5,564 areas", synthetic(5564)),
        ("50,000 areas", synthetic(50_000)),
    ]
    print("| Job | Measured |\n|---|---|")
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as data,
        Server(ServerOptions(Path(data), port=0)) as server,
        sync_playwright() as playwright,
    ):
        browser = launch(playwright)
        for name, result in cases:
            for job, measured in measure(browser, server, result):
                print(f"| {name}: {job} | {measured} |", flush=True)
        browser.close()


if __name__ == "__main__":
    main()
