"""Takes the manual's screenshots by walking both examples in Chromium."""

from __future__ import annotations

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from saemap.server import Server, ServerOptions
from tests.browser.dashboard import Dashboard, launch

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def _save(tab: Dashboard, name: str, ready: str) -> None:
    tab.page.wait_for_selector(ready)
    tab.page.mouse.move(0, 0)
    tab.settle()
    tab.page.wait_for_timeout(1000)
    picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
    picture.save(IMAGES / f"{name}.png", optimize=True)


def _walk(tab: Dashboard) -> None:
    tab.example("poverty")
    _save(tab, "poverty-map", ".map-canvas[data-painted]")
    for step, ready in (("data", "#matches table"), ("model", "#run"), ("share", ".share-file")):
        tab.step(step)
        _save(tab, step, ready)
    tab.step("check")
    tab.page.get_by_role("link", name="Census EB").click()
    _save(tab, "check", ".js-plotly-plot")
    tab.example("homicide")
    _save(tab, "rate-map", ".map-canvas[data-painted]")
    tab.step("check")
    tab.page.locator(".js-plotly-plot").first.scroll_into_view_if_needed()
    _save(tab, "rate-check", ".js-plotly-plot")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(ServerOptions(Path(folder), port=0)) as server,
        sync_playwright() as playwright,
    ):
        _walk(Dashboard(launch(playwright), server.url))
