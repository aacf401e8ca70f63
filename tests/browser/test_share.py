import csv
import io
import threading
import time
from dataclasses import replace

import pytest
from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from saemap.exports.formats import Format
from saemap.exports.progress import in_turn
from saemap.locales import speaking
from saemap.maps.formats import CHANCE, FINE_PERCENT, WHOLE, NumberFormat
from tests.browser.dashboard import Dashboard
from tests.exports.publishing import export, publish, with_figures
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

NAMES = (*HOSTILE_NAMES, "São João", "Tiny")
RESULT = with_figures(synthetic_result(grid(names=NAMES)), "00006", population=20)
PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}


@pytest.fixture
def from_disk(browser, tmp_path):
    """Opens an exported file offline. The test fails on any console error or request."""
    tabs = []

    def opened(content, **options):
        path = tmp_path / f"{len(tabs)}.html"
        path.write_bytes(content)
        tabs.append(Dashboard(browser, "file://", offline=True, **options))
        tabs[-1].page.goto(path.as_uri())
        return tabs[-1]

    yield opened
    problems = [problem for tab in tabs for problem in tab.problems]
    for tab in tabs:
        tab.context.close()
    assert problems == []


@pytest.fixture
def project(server, dashboard):
    project = server.workspace.create_project("Shared", "poverty")
    project.add_run(RESULT.provenance["analysis"], RESULT.save)
    dashboard.open(f"/projects/{project.id}/share")
    return project


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_text(encoding="utf-8-sig")


def fills(page):
    return page.locator(".areas:visible path").evaluate_all(
        "all => all.map(p => p.getAttribute('fill'))"
    )


def test_the_file_shows_the_screens_map_and_switches(from_disk):
    tab = from_disk(export("html", RESULT, title=HOSTILE_NAMES[0]))
    page, about = tab.page, publish(RESULT).map.description
    table = about.panels[0].table
    expect(page.locator("h1")).to_have_text(HOSTILE_NAMES[0])
    assert fills(page) == list(table["colour"])
    for place, row in enumerate(table[:4].itertuples()):
        page.locator(".areas:visible path").nth(place).hover()
        expect(page.locator("#tooltip strong")).to_have_text(row.name)
        expect(page.locator("#tooltip dd").first).to_have_text(about.value_format(row.value))
        expect(page.locator("#tooltip")).to_contain_text(
            about.value_format.span(row.lower, row.upper)
        )
    assert page.locator("#page img").count() == 0
    assert tab.serious_accessibility_findings() == []

    page.get_by_label("Indicator").select_option(label="Mean welfare")
    page.get_by_label("Level").select_option(label="province")
    other = publish(RESULT, indicator="mean", level="province").map.description
    expect(page.locator("h1")).to_have_text("Mean welfare")
    expect(page.locator("#legend li")).to_have_text([shade.label for shade in other.legend.shades])
    assert fills(page) == list(other.panels[0].table["colour"])


@pytest.mark.parametrize("show", ["exceedance", "change"])
def test_the_file_writes_chances_and_changes_as_the_screen_does(from_disk, show):
    result = synthetic_result(indicators=("fgt0",), periods=("2019", "2020"))
    page = from_disk(export("html", result, show=show)).page
    about = publish(result, show=show).map.description
    table, written = about.panels[0].table.sort_values("rank", kind="stable"), about.value_format
    column = 3 if show == "change" else 4
    expect(page.locator(f"#rows td:nth-child({column})")).to_have_text(
        list(map(written, table["value"]))
    )
    if show == "change":
        spans = map(written.span, table["value_lower"], table["value_upper"])
        expect(page.locator("#rows td:nth-child(4)")).to_have_text(list(spans))
    page.get_by_label("Show", exact=True).select_option(label="Estimate")
    assert fills(page) == list(publish(result).map.description.panels[0].table["colour"])


def test_the_file_searches_sorts_and_zooms(from_disk):
    page = from_disk(export("html", RESULT)).page
    table = publish(RESULT).map.description.panels[0].table
    names = page.locator("#rows button")
    ranked = [
        f"{row.name} {RESULT.areas['province'][row.Index]}"
        for row in table.sort_values("rank").itertuples()
    ]
    expect(names).to_have_text(ranked)
    page.get_by_role("button", name="Rank").click()
    expect(names).to_have_text(ranked[::-1])
    page.get_by_label("Find an area").fill("sao jo")
    expect(names).to_have_count(1)
    page.keyboard.press("Enter")
    expect(page.locator("#card strong")).to_have_text("São João")
    page.get_by_label("Find an area").fill("nowhere")
    expect(page.get_by_text("No area matches.")).to_be_visible()

    whole = page.locator("#map").get_attribute("viewBox")
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator("#map")).not_to_have_attribute("viewBox", whole)
    zoomed = page.locator("#map").get_attribute("viewBox")
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(300, 400, steps=3)
    page.mouse.up()
    assert float(page.locator("#map").get_attribute("viewBox").split()[0]) > float(
        zoomed.split()[0]
    )
    expect(page.locator("#card strong")).to_have_text("São João")
    page.get_by_role("button", name="Show the whole map").click()
    expect(page.locator("#map")).to_have_attribute("viewBox", whole)


@pytest.mark.parametrize(("language", "separator"), [("en", ","), ("pt", ";")])
def test_the_files_csv_has_the_figures_and_no_formula(from_disk, language, separator):
    with speaking(language):
        page = from_disk(export("html", RESULT, minimum=50)).page
    text = downloaded(page, page.locator("#download"))
    rows = {row["area"]: row for row in csv.DictReader(io.StringIO(text), delimiter=separator)}
    estimate = publish(RESULT).map.description.panels[0].table["estimate"]["00003"]
    assert rows["00003"]["name"] == "'=1+1"
    assert float(rows["00003"]["estimate"].replace(",", ".")) == pytest.approx(estimate, abs=1e-5)
    assert ("," in rows["00003"]["estimate"]) == (language == "pt")
    assert rows["00006"]["estimate"] == rows["00006"]["population"] == ""


def test_the_file_works_on_a_phone_and_shows_a_picture_without_scripts(from_disk):
    content = export("html", RESULT)
    page = from_disk(content, **PHONE).page
    page.locator(".areas:visible path").nth(4).tap()
    expect(page.locator("#card strong")).to_have_text("São João")
    expect(page.locator("#card")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(from_disk(content, java_script_enabled=False).page.locator("img")).to_be_visible()


def test_without_boundaries_the_file_is_a_table(from_disk):
    page = from_disk(export("html", replace(RESULT, boundaries=None))).page
    page.locator("#rows button").first.click()
    expect(page.locator("#card")).to_be_visible()
    expect(page.locator("#rows tr")).to_have_count(10)


def test_the_report_is_accessible_and_its_pictures_load(from_disk):
    tab = from_disk(export("report", RESULT, title=HOSTILE_NAMES[0]))
    expect(tab.page.locator("h1")).to_have_text(HOSTILE_NAMES[0])
    assert tab.page.evaluate("[...document.images].filter(each => each.naturalWidth).length") == 3
    assert tab.serious_accessibility_findings() == []


def test_downloads_withhold_by_a_minimum_just_typed(dashboard, project):
    page = dashboard.page
    link = page.locator("a.share-file[href*='/estimates.csv']")
    assert "withheld" not in downloaded(page, link)
    page.get_by_label("Minimum population").fill("50")
    assert "withheld" in downloaded(page, link)
    expect(page.locator("#share-status")).to_contain_text("Areas affected: 2")
    page.wait_for_function("() => document.querySelector('.share-picture').naturalWidth > 0")
    assert project.draft["share"] == {"minimum_population": 50}
    assert dashboard.serious_accessibility_findings() == []

    page.get_by_label("Minimum population").fill("900000000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert").first).to_contain_text("nothing is left to share")


def test_a_link_is_a_snapshot_until_it_is_revoked(browser, dashboard, project):
    page = dashboard.page
    dashboard.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.locator("#share-expiry").click()
    page.get_by_role("option", name="After a week").click()
    page.get_by_label("Minimum population").fill("50")
    page.get_by_role("button", name="Create link").click()
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    address = page.evaluate("navigator.clipboard.readText()")
    (share,) = project.shares()
    assert address.endswith(share.path) and (share.expires - share.created).days == 7

    snapshot = page.request.get(address).body()
    later = synthetic_result(seed=5)
    project.add_run(later.provenance["analysis"], later.save)
    assert page.request.get(address).body() == snapshot

    stranger, requests = Dashboard(browser, dashboard.url), []
    stranger.page.on("request", lambda request: requests.append(request.url))
    stranger.page.goto(address)
    stranger.page.get_by_role("button", name="Tiny").click()
    expect(stranger.page.locator("#card")).to_contain_text("Withheld")
    text = downloaded(stranger.page, stranger.page.locator("#download"))
    assert "São João" in text
    assert {row["run"] for row in csv.DictReader(io.StringIO(text))} == {"Run 1"}
    assert [url for url in requests if url.startswith("http")] == [address]
    assert stranger.problems == []
    stranger.context.close()

    page.get_by_role("button", name="Revoke").click()
    expect(page.locator("#share-links li")).to_have_count(0)
    assert page.request.get(address).status == 404


@pytest.mark.parametrize("language", ["en", "es"])
def test_both_pages_write_numbers_as_python_does(project, dashboard, from_disk, language):
    values = [-1234.5678, -0.0004, 0, 0.004, 0.1234, 0.9991, 1234567.891]
    script = """([values, format]) => values.map(
        (value) => [formatNumber(value, format), formatInterval(value, 2e6, format)])"""
    pages = (dashboard.page, from_disk(export("html", RESULT)).page)
    with speaking(language):
        for written in (WHOLE, FINE_PERCENT, NumberFormat(2, signed=True)):
            expected = [[written(value), written.span(value, 2e6)] for value in values]
            for page in pages:
                assert page.evaluate(script, [values, written.to_dict()]) == expected
        chances = [0, 0.004, 0.5, 0.996, 1]
        found = pages[0].evaluate(script, [chances, CHANCE.to_dict()])
        assert [text for text, _interval in found] == list(map(CHANCE, chances))


def test_namesakes_are_never_chosen_silently_and_each_area_has_an_address(from_disk):
    names = ("Campo Grande", "Olho d'Água", "Campo Grande", "Campo Grande do Piauí")
    result = synthetic_result(grid(names=names), periods=("2019", "2020"))
    page = from_disk(export("html", result, show="targeting")).page
    search, card = page.get_by_label("Find an area"), page.locator("#card")
    expect(page.locator("#headings th").nth(2)).to_have_text("Estimate")
    expect(page.locator("#headings th").nth(3)).to_contain_text("belonging on the list")
    search.fill("Campo Grande")
    search.press("Enter")
    expect(page.locator("#several")).to_contain_text("Choose one")
    expect(card).to_be_hidden()
    page.get_by_role("button", name="Campo Grande P2 · 00003").click()
    page.get_by_label("Period").select_option("2019")
    assert page.url.endswith("#area=00003&period=2019")
    figures = card.inner_text()
    page.reload()
    expect(card).to_have_text(figures, use_inner_text=True)
    search.fill("olho d’agua")
    search.press("Enter")
    expect(card.locator("strong")).to_have_text("Olho d'Água")
    page.evaluate("location.hash = 'area=00004'")
    expect(card.locator("strong")).to_have_text("Campo Grande do Piauí")


def test_the_office_and_one_areas_profile(dashboard, project, monkeypatch):
    page, office = dashboard.page, project.workspace.office
    page.get_by_label("Name of the office").fill("INE")
    page.keyboard.press("Enter")
    with page.expect_file_chooser() as dialog:
        page.locator("#share-logo-choose").press("Enter")
    dialog.value.set_files({"name": "a.png", "mimeType": "image/png", "buffer": b"no picture"})
    expect(page.get_by_role("alert")).to_contain_text("The logo cannot be read")
    Image.new("RGB", (60, 20)).save(logo := io.BytesIO(), "PNG")
    upload = page.locator("#share-logo input")
    upload.set_input_files({"name": "a.png", "mimeType": "image/png", "buffer": logo.getvalue()})
    expect(page.get_by_alt_text("Logo")).to_be_visible()
    assert office.settings["office"] == "INE"

    page.locator("#share-area").fill("sao j")
    page.get_by_role("option", name="São João").click()
    with page.expect_download() as download:
        page.locator("#share-area-file").click()
    assert download.value.suggested_filename == "shared-run-1-00005-sao-joao-profiles.pdf"
    (profile,) = PdfReader(download.value.path()).pages
    assert "Source: INE" in profile.extract_text() and len(profile.images) == 1

    ended = threading.Event()

    def endless(_format, _publication):
        try:
            for _page in in_turn(range(3000)):
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr(Format, "content", endless)
    page.get_by_role("link", name="Area profiles").click()
    expect(page.locator(".download")).to_contain_text("of 3,000")
    page.get_by_role("button", name="Cancel").click()
    assert ended.wait(10)
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_alt_text("Logo")).to_have_count(0)
    office.change({"office": ""})
