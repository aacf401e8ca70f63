"""Both journeys with keys alone: nothing is clicked, and nothing is focused from a script."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from saecore.examples import write_example
from tests.browser.dashboard import PATIENCE_MS

MOST_TABS = 150
# Mantine marks a focused field by its border, and everything else has an outline.
FOCUS = """target => {
    const outlined = (node) => node && getComputedStyle(node).outlineStyle !== "none";
    return target === document.activeElement
        && {marked: target.matches("input")
            || [target, target.closest("#map-table")].some(outlined)};
}"""


class Keys:
    def __init__(self, dashboard):
        self.dashboard, self.page = dashboard, dashboard.page

    def tab_to(self, locator, key="Tab"):
        self.dashboard.settle()
        target = locator.element_handle()
        for _ in range(MOST_TABS):
            if focus := target.evaluate(FOCUS):
                assert focus["marked"], f"no visible focus on {locator}"
                return
            self.page.keyboard.press(key)
        pytest.fail(f"{key} does not reach {locator}")

    def press(self, locator, key="Enter"):
        self.tab_to(locator)
        self.page.keyboard.press(key)

    def follow(self, link, step):
        """Open a step, where the next Tab must go on from the top of its content."""
        self.press(link)
        self.arrive(step)

    def arrive(self, step):
        self.page.wait_for_selector(f"[aria-current] #step-{step}", timeout=PATIENCE_MS)
        expect(self.page.locator("#main")).to_be_focused()

    def type(self, locator, text):
        self.tab_to(locator)
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def start(self, kind, **files):
        self.dashboard.open()
        self.follow(self.page.locator(f'[id=\'{{"new":"{kind}"}}\']'), "data")
        for slot, path in files.items():
            panel = self.dashboard.panel(slot)
            with self.page.expect_file_chooser() as dialog:
                self.press(panel.locator(".dropzone-choose"))
            dialog.value.set_files(path)
            expect(panel.locator(".file-name")).to_contain_text(path.name, timeout=PATIENCE_MS)
        self.follow(self.page.locator("#to-model"), "model")

    def run_explore_and_download(self):
        page = self.page
        self.follow(page.locator("#run"), "map")
        page.wait_for_selector("[data-painted]")
        self.press(page.get_by_role("textbox", name="Show", exact=True), "ArrowDown")
        for key in ("ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_role("textbox", name="Show", exact=True)).not_to_have_value("Estimate")
        self.press(page.locator("summary", has_text="Style"))
        self.type(page.get_by_role("textbox", name="Title", exact=True), "By keyboard")
        expect(page.locator("h1")).to_have_text("By keyboard")
        page.keyboard.press("Escape")
        self.press(page.get_by_role("grid"), "Home")
        page.keyboard.press("Enter")
        expect(page.locator("#map-card h2")).to_be_visible()

        self.tab_to(page.locator("#step-check"), "Shift+Tab")
        self.follow(page.locator("#step-check"), "check")
        self.follow(page.get_by_role("link", name="Continue to Share"), "share")
        with page.expect_download() as download:
            self.press(page.get_by_role("link", name="For R, Stata and Python"))
        return pd.read_csv(download.value.path()).query("level == 'area'")


def test_a_poverty_map_by_keyboard(dashboard, tmp_path):
    files, keys = write_example("poverty", tmp_path).parent, Keys(dashboard)
    keys.start(
        "poverty",
        survey=files / "survey.csv",
        census=files / "census.csv",
        boundaries=files / "counties.geojson",
    )
    keys.type(dashboard.field("indicators.line"), "275")
    rates = keys.run_explore_and_download().query("method == 'census-eb' and indicator == 'fgt0'")
    assert len(rates) == 159 and rates["estimate"].between(0, 1).all()


def test_a_rate_map_by_keyboard(dashboard, tmp_path):
    files, keys = write_example("homicide", tmp_path).parent, Keys(dashboard)
    keys.start("rates", counts=files / "homicides.csv", boundaries=files / "counties.geojson")
    keys.press(dashboard.page.locator(".method input[value=gamma]"), "Space")
    assert set(keys.run_explore_and_download()["method"]) == {"crude", "local-eb", "bym2"}
