"""Both journeys, from uploaded files to downloads that run again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import saecore
from saecore.examples import write_example
from saemap.cli import main
from saemap.server import Server, ServerOptions
from saemap.workspace.dispatcher import TASKS
from tests.browser.dashboard import Dashboard
from tests.server.support import SCRIPTED

NUMBERS = ["estimate", "se", "lower", "upper"]


@pytest.fixture(scope="module")
def poverty(tmp_path_factory):
    return write_example("poverty", tmp_path_factory.mktemp("poverty")).parent


@pytest.fixture(scope="module")
def homicide(tmp_path_factory):
    return write_example("homicide", tmp_path_factory.mktemp("homicide")).parent


def top_row(dashboard):
    dashboard.page.wait_for_selector(".map-canvas[data-painted]")
    row = dashboard.page.locator("#map-table [aria-rowindex='2'] td")
    return [row.nth(cell).inner_text().strip() for cell in (1, 2)]


def download(dashboard, label, folder):
    link = dashboard.page.get_by_role("link", name=label)
    if not link.is_visible():
        dashboard.page.locator("summary", has_text="Download").click()
    with dashboard.page.expect_download() as started:
        link.click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def downloads_run_again(dashboard, inputs, tmp_path):
    """Open the three downloads, and return the estimates of the analysis file."""
    folder = Path(shutil.copytree(inputs, tmp_path / "downloads"))
    with Image.open(download(dashboard, "Map for a report", folder)) as picture:
        assert picture.width > 1500
        assert len(picture.convert("RGB").getcolors(1 << 24)) > 50
    downloaded = pd.read_csv(download(dashboard, "All estimates", folder))
    analysis = download(dashboard, "Analysis file", folder)
    assert main(["run", str(analysis), "--out", str(folder / "out"), "--formats", "csv"]) == 0
    estimates = saecore.run(analysis).estimates
    for other in (pd.read_csv(folder / "out" / "estimates.csv"), estimates):
        pd.testing.assert_frame_equal(downloaded[NUMBERS], other[NUMBERS], check_exact=True)
    return estimates[estimates["level"] == "area"]


def test_poverty_map(dashboard, poverty, tmp_path):
    page = dashboard.page
    dashboard.start("poverty")
    dashboard.upload("survey", poverty / "survey.csv")
    dashboard.upload("census", poverty / "census.csv")
    dashboard.upload("boundaries", poverty / "counties.geojson")
    guesses = {"area": "county", "welfare": "income", "size": "persons", "cluster": "psu"}
    for role, column in guesses.items():
        expect(dashboard.field(f"survey.{role}")).to_have_value(column)
    sampled = pd.read_csv(poverty / "survey.csv")["county"].nunique()
    matches = page.locator("#matches tbody tr").nth(1).locator("td")
    expect(matches).to_have_text(
        ["counties.geojson", "survey.csv", *map(str, (sampled, 159 - sampled, 0))]
    )
    dashboard.choose("census.levels", "region")
    assert dashboard.serious_accessibility_findings() == []

    dashboard.step("model")
    page.locator("#run").click()
    expect(page.locator("#run-bar .notice.error")).to_contain_text("line")
    dashboard.type("indicators.line", 275)
    expect(page.locator("#line-hint")).to_contain_text("of persons are below this line")
    dashboard.unfold()
    dashboard.type("model.bootstrap", 20)
    assert dashboard.serious_accessibility_findings() == []
    dashboard.run()

    shown = top_row(dashboard)
    estimates = downloads_run_again(dashboard, poverty, tmp_path)
    rates = estimates.query("method == 'census-eb' and indicator == 'fgt0'")
    poorest = rates.loc[rates["estimate"].idxmax()]
    assert shown[0].startswith(poorest["name"])
    assert shown[1] == f"{poorest['estimate']:.1%}"

    dashboard.step("check")
    page.get_by_role("link", name="Census EB").click()
    page.wait_for_selector(".checks .js-plotly-plot")
    assert dashboard.serious_accessibility_findings() == []


def test_rate_map(dashboard, homicide, tmp_path):
    dashboard.start("rates")
    dashboard.upload("counts", homicide / "homicides.csv")
    dashboard.upload("boundaries", homicide / "counties.geojson")
    dashboard.step("model")
    dashboard.methods("local-eb")
    dashboard.choose("neighbours.rule", "Rook: a border")
    dashboard.run()

    shown = top_row(dashboard)
    rates = downloads_run_again(dashboard, homicide, tmp_path).query("indicator == 'rate'")
    highest = rates.loc[rates["estimate"].idxmax()]
    assert shown[0] == highest["name"]
    assert float(shown[1]) == pytest.approx(highest["estimate"], abs=0.05)
    assert 'rule = "rook"' in next((tmp_path / "downloads").glob("*-*.toml")).read_text("utf-8")


def test_a_job_survives_a_reload_and_can_be_cancelled(dashboard):
    page = dashboard.page
    dashboard.example("poverty")
    earlier = top_row(dashboard)
    dashboard.step("model")
    dashboard.unfold()
    dashboard.type("model.bootstrap", 100_000)
    page.locator("#run").click()
    page.wait_for_selector("#run-bar .job")
    page.reload()
    page.locator("#run-bar").get_by_role("button", name="Cancel").click()
    expect(page.locator("#run-bar")).to_contain_text("Cancelled")
    expect(dashboard.field("model.bootstrap")).to_have_value("100000")
    dashboard.step("map")
    assert top_row(dashboard) == earlier


@pytest.mark.usefixtures("scripted_tasks_importable")
def test_work_is_found_again_after_a_restart(browser, tmp_path):
    shown = []
    # The second server could not compute the results again, even if it tried.
    for visit, tasks in enumerate((TASKS, SCRIPTED)):
        with Server(ServerOptions(tmp_path, port=0), tasks) as server:
            tab = Dashboard(browser, server.url)
            if visit:
                tab.open()
                assert tab.serious_accessibility_findings() == []
                tab.page.get_by_role("link", name="Homicides around St Louis").click()
            else:
                tab.example("homicide")
            shown.append(top_row(tab))
            tab.step("data")
            expect(tab.field("counts.events")).to_have_value("homicides")
            tab.settle()
            assert tab.problems == []
            tab.context.close()
    assert shown[0] == shown[1]
