import csv
import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from saecore import Message
from saecore.analysis.presentation import MapStyle
from saemap.maps.description import describe
from saemap.server import Server, ServerOptions
from tests.browser.dashboard import Dashboard
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result
from tests.server.support import SCRIPTED

COLUMNS, ROWS = 6, 4
NAME, FIGURE = 1, 2
RESULT = synthetic_result(
    grid(COLUMNS, ROWS, names=("São João", *HOSTILE_NAMES)),
    periods=("2010", "2015", "2020"),
    groups=("", "Women"),
    neighbours=True,
    warnings=[Message("test", "Rows without a weight: 3")],
)


class MapStep:
    def __init__(self, dashboard, project):
        self.dashboard, self.page, self.project = dashboard, dashboard.page, project

    def open(self, query=""):
        self.dashboard.open(f"/projects/{self.project.id}/map{query}")
        self.page.wait_for_selector("[data-painted]")
        self.page.wait_for_selector("#map-table td")
        return self

    def field(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def pick(self, label, option):
        self.field(label).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        self.dashboard.settle()

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")
        self.dashboard.settle()

    def menu(self, name):
        self.page.locator("summary", has_text=name).click()

    def cell(self, row, column):
        return self.page.locator(f'#map-table [aria-rowindex="{row + 2}"] td').nth(column)

    def point(self, code, panel=0):
        """A spot in an area of the whole map, clear of its name and its borders."""
        box = self.page.locator(".map-canvas").nth(panel).bounding_box()
        side = min((box["width"] - 16) / COLUMNS, (box["height"] - 16) / ROWS)
        column, row = divmod(int(code) - 1, ROWS)
        return (
            box["x"] + box["width"] / 2 + (column + 0.5 - COLUMNS / 2) * side,
            box["y"] + box["height"] / 2 - (row + 0.25 - ROWS / 2) * side,
        )

    def colours(self, codes, panel=0):
        return (
            self.page.locator(".map-canvas")
            .nth(panel)
            .locator("canvas")
            .first.evaluate(
                """(canvas, points) => points.map(([x, y]) => {
                const {left, top} = canvas.getBoundingClientRect();
                const {data} = canvas.getContext("2d").getImageData(x - left, y - top, 1, 1);
                return "#" + [0, 1, 2].map((i) => data[i].toString(16).padStart(2, 0)).join("");
            })""",
                [self.point(code, panel) for code in codes],
            )
        )

    def assert_shows(self, **style):
        """Legend, table and painted pixels are those of the description of that style."""
        about = describe(RESULT, MapStyle(**style))
        expect(self.page.locator("#map-heading p")).to_have_text(about.subtitle)
        labels = self.page.locator("#map-legend li:not(.extra) .label")
        expect(labels).to_have_text([shade.label for shade in about.legend.shades])
        first = about.panels[0].table.sort_values("rank", kind="stable").iloc[0]
        expect(self.cell(0, NAME)).to_contain_text(first["name"])
        self.dashboard.settle()
        for place, panel in enumerate(about.panels):
            plain = panel.table[~panel.table["hatched"]]
            assert self.colours(plain.index, place) == plain["colour"].tolist()
        return about


def project_with(workspace, *results, **options):
    project = workspace.create_project("Map test", "poverty", **options)
    for result in results:
        with project.edit_draft() as draft:
            draft["methods"] = list(result.fits)
        project.add_run(draft, result.save)
    return project


@pytest.fixture
def step(dashboard, server):
    return MapStep(dashboard, project_with(server.workspace, RESULT)).open()


def test_switching_recolours_the_map_without_fetching_its_shapes_again(step):
    page, fetched = step.page, []
    page.on("request", lambda request: fetched.append(request.url))
    step.assert_shows()
    expect(page.locator(".map-side")).to_contain_text("Rows without a weight: 3")
    step.pick("Indicator", "Mean welfare")
    step.pick("Method", "Direct")
    step.pick("Subgroup", "Women")
    page.get_by_role("slider", name="Period").press("ArrowLeft")
    style = {"indicator": "mean", "method": "direct", "group": "Women", "period": "2015"}
    about = step.assert_shows(**style)
    lowest = about.panels[0].table["estimate"].min()
    expect(step.cell(0, FIGURE)).to_have_text(f"{lowest:,.0f}")
    expect(page.locator("#map-legend")).to_contain_text("No data")
    assert [url for url in fetched if "/shapes" in url] == []
    assert step.project.draft["map"] == style | {"views": [{"indicator": "fgt0"}]}

    step.open().assert_shows(**style)
    step.pick("Level", "province")
    expect(page.locator("[data-painted]")).to_have_attribute("data-painted", str(COLUMNS))


def test_map_table_and_card_follow_each_other(step):
    page, table = step.page, describe(RESULT).panels[0].table
    area = table.loc["00010"]
    page.mouse.move(*step.point("00010"))
    interval = f"{area.lower * 100:.1f} – {area.upper:.1%}"
    for text in ("Area 10", f"{area.estimate:.1%}", interval, f"Sample size{area.n:,.0f}"):
        expect(page.locator(".map-tip")).to_contain_text(text)
    page.mouse.click(*step.point("00010"))
    card = page.locator("#map-card")
    for text in (f"{area['rank']:.0f} of 24", "Plausible ranks", "Direct", "P3 (province)", "(8)"):
        expect(card).to_contain_text(text)
    expect(page.locator("#map-table [aria-selected=true]")).to_be_in_viewport()
    expect(page.locator("#map-table [aria-selected=true]")).to_contain_text("Area 10")
    expect(card.locator(".xtick")).to_have_text(["2010", "2015", "2020"])
    assert page.locator(".leaflet-pane canvas").last.evaluate(
        """(canvas) => new Uint32Array(canvas.getContext("2d")
            .getImageData(0, 0, canvas.width, canvas.height).data.buffer).includes(0xff00e6ff)"""
    ), "no neighbour is outlined in yellow"
    assert step.dashboard.serious_accessibility_findings() == []

    page.keyboard.press("Escape")
    expect(card).to_be_hidden()
    page.get_by_role("button", name="Estimate").click(click_count=2)
    expect(step.cell(0, FIGURE)).to_have_text(f"{table.estimate.min():.1%}")
    page.get_by_role("grid").press("Home")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(card.locator("h2")).to_have_text(table.sort_values("estimate")["name"].iloc[1])


def test_search_ignores_accents_and_hostile_names_stay_text(step):
    page = step.page
    for typed, name in [("sao joao", "São João"), *((name, name) for name in HOSTILE_NAMES)]:
        step.type("Find an area", typed)
        expect(page.locator("#map-card h2")).to_have_text(name)
        expect(step.cell(0, NAME)).to_contain_text(name)
    page.mouse.move(*step.point("00002"))
    expect(page.locator(".map-tip")).to_contain_text(HOSTILE_NAMES[0])
    step.type("Find an area", "nowhere")
    expect(page.locator("#map-table")).to_contain_text("No area has that name or code.")
    step.type("Find an area", "")

    step.menu("Style")
    step.type("Title", HOSTILE_NAMES[0])
    expect(page.locator("#map-heading h1")).to_have_text(HOSTILE_NAMES[0])
    page.keyboard.press("Escape")
    page.get_by_role("tab", name="Chart").click()
    expect(page.locator("#map-chart .ytick", has_text="</script>")).to_have_count(1)
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_a_region_narrows_the_page_and_its_downloads(step):
    page, card = step.page, step.page.locator("#map-card")
    step.pick("Zoom to", "P2")
    expect(page.locator("#map-table td.name")).to_have_count(ROWS)
    expect(page.locator(".map-locator")).to_be_visible()
    expect(page.locator(".headlines dt")).to_have_text(["P2", "All areas together"])
    page.locator(".map-period").get_by_text("2015").click()
    expect(page.locator("#map-heading p")).to_contain_text("2015")
    step.type("Find an area", "area 24")
    expect(card).to_contain_text(f"of {ROWS}")
    expect(step.field("Zoom to")).to_have_value("P6")
    step.type("Find an area", "")
    step.pick("Show", "Priority list")
    step.type("Budget", "1,000")
    about = describe(RESULT, MapStyle(**step.project.draft["map"]))
    first = about.panels[0].table.sort_values("rank").iloc[0]
    expect(step.cell(0, FIGURE + 1)).to_have_text(f"{first['budget']:,.0f}")
    expect(page.locator("[data-numbered]")).to_have_attribute("data-numbered", "3")
    assert step.dashboard.serious_accessibility_findings() == []
    step.menu("Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="This map's figures").click()
    assert download.value.suggested_filename == "map-test-run-1-p6-2015-map.csv"
    step.pick("Level", "province")
    expect(page.locator("#map-table td.name")).to_have_count(COLUMNS)
    expect(step.field("Zoom to")).to_be_hidden()
    step.dashboard.step("check")
    expect(page.locator(".headlines dt")).to_have_text(["Poverty rate", "Mean welfare"])


def test_classes_and_titles_belong_to_their_indicator(step):
    page = step.page
    step.menu("Style")
    step.pick("Class limits", "Natural breaks")
    step.pick("Colours", "Greens")
    step.assert_shows(classify="natural", palette="greens")
    step.type("Your own limits", "20; 27.5")
    step.type("Title", "Poverty in 2020")
    step.assert_shows(breaks=(0.2, 0.275), palette="greens")
    assert step.dashboard.serious_accessibility_findings() == []
    step.type("Your own limits", "many")
    expect(page.get_by_text("“many” is not a number")).to_be_visible()
    expect(step.field("Your own limits")).to_have_value("20; 27.5")

    step.pick("Indicator", "Mean welfare")
    step.assert_shows(indicator="mean", classify="natural")
    expect(page.locator("#map-heading h1")).to_have_text("Mean welfare")
    step.dashboard.step("check")
    step.dashboard.step("map")
    step.pick("Indicator", "Poverty rate")
    step.assert_shows(breaks=(0.2, 0.275), palette="greens")
    expect(page.locator("#map-heading h1")).to_have_text("Poverty in 2020")


def test_two_pages_share_styles_but_not_their_place(step, browser):
    other = MapStep(Dashboard(browser, step.dashboard.url), step.project).open()
    other.menu("Style")
    other.type("Title", "A colleague's title")
    other.type("Your own limits", "10,20,30,40")
    expect(other.field("Your own limits")).to_have_value("10; 20; 30; 40")
    other.pick("Indicator", "Mean welfare")
    expect(step.page.locator("h1")).to_have_text("A colleague's title")
    step.dashboard.settle()
    assert step.project.draft["map"]["indicator"] == "mean"
    step.pick("Method", "Direct")
    step.assert_shows(method="direct", breaks=(0.1, 0.2, 0.3, 0.4))
    assert step.project.draft["map"]["title"] == "A colleague's title"
    other.assert_shows(indicator="mean")
    assert other.dashboard.problems == []
    other.dashboard.context.close()


def test_uncertainty_change_and_priority_list(step):
    page = step.page
    step.pick("Show", "Precision (CV)")
    step.assert_shows(show="cv")
    step.pick("Show", "Chance above a threshold")
    step.type("Threshold", "30")
    step.assert_shows(show="exceedance", threshold=0.3)
    step.pick("Show", "Change over time")
    step.pick("Since", "2015")
    step.assert_shows(show="change", since="2015")
    expect(page.locator("#map-legend")).to_contain_text("Within the margin of error")
    step.pick("Show", "Priority list")
    step.field("Areas on the list").clear()
    step.field("Areas on the list").press_sequentially("5", delay=600)
    page.keyboard.press("Enter")
    step.pick("Rank by", "Number affected")
    about = step.assert_shows(show="targeting", target=5, target_by="number")
    expect(page.locator(".map-notes")).to_contain_text(about.notes[0])

    step.menu("Download")
    with page.expect_download() as download:
        page.get_by_role("link", name="This map's figures").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        listed = [row["area"] for row in csv.DictReader(file)][:5]
    assert listed == about.panels[0].table["affected"].nlargest(5).index.tolist()


def test_methods_and_runs_side_by_side(dashboard, server):
    earlier = replace(RESULT, estimates=RESULT.estimates.eval("estimate = estimate * 0.9"))
    step = MapStep(dashboard, project_with(server.workspace, earlier, RESULT)).open()
    page = step.page
    step.menu("Compare")
    page.get_by_role("checkbox", name="Direct", exact=True).check()
    step.assert_shows(compare=["direct"])
    page.get_by_role("checkbox", name="Census EB · Run 1").check()
    titles = page.locator(".map-panel h2")
    expect(titles).to_have_text(["Census EB", "Direct", "Census EB · Run 1"])
    compared = ["direct", f"census-eb@{min(step.project.runs(), key=lambda run: run.number).id}"]
    assert step.project.draft["map"] == {"indicator": "fgt0", "compare": compared}

    page.keyboard.press("Escape")
    step.pick("Zoom to", "P1")
    for canvas in page.locator(".map-canvas").all():
        expect(canvas).not_to_have_attribute("data-painted", str(COLUMNS * ROWS))
    page.get_by_role("tab", name="Chart").click()
    expect(page.locator("#map-chart")).to_contain_text("Census EB · Run 1 1.00")
    expect(page.locator("#map-chart .scatterlayer .trace")).to_have_count(2)
    step.pick("Show", "Difference")
    expect(titles).to_have_text(["Census EB minus Direct", "Census EB minus Census EB · Run 1"])
    assert dashboard.serious_accessibility_findings() == []

    step.open(f"?run={step.project.runs()[1].id}")
    expect(page.get_by_text("This is an earlier run: Run 1.")).to_be_visible()
    page.get_by_role("link", name="Show the newest").click()
    expect(page.locator("#map-heading p")).to_have_text(re.compile("^P1 · Diff"))
    expect(titles).to_have_text(["Census EB minus Direct", "Census EB minus Census EB · Run 1"])


def test_empty_states_say_what_to_do(dashboard, server):
    project, page = project_with(server.workspace), dashboard.page
    dashboard.open(f"/projects/{project.id}/map")
    expect(page.get_by_role("link", name="Go to Model")).to_be_visible()
    project.add_run({}, replace(RESULT, boundaries=None).save)
    page.reload()
    expect(page.get_by_role("heading", name="No boundaries yet")).to_be_visible()
    MapStep(dashboard, project).cell(0, NAME).click()
    expect(page.locator("#map-card")).to_contain_text("1 of 24")


@pytest.mark.usefixtures("scripted_tasks_importable")
def test_a_viewer_explores_in_portuguese_numbers_without_saving(browser, tmp_path):
    with Server(ServerOptions(tmp_path, port=0, login=True), SCRIPTED) as server:
        for name in ("owner", "viewer"):
            server.workspace.accounts.add(name, "a long test password")
        project = project_with(server.workspace, RESULT, owner="owner")
        project.set_member("viewer", "viewer")
        dashboard = Dashboard(browser, server.url, locale="pt-BR")
        page = dashboard.page
        page.goto(server.url)
        page.locator("input[name=name]").fill("viewer")
        page.locator("input[type=password]").fill("a long test password")
        page.keyboard.press("Enter")
        page.wait_for_selector("#main")
        step = MapStep(dashboard, project).open()
        expect(step.cell(0, FIGURE)).to_have_text(re.compile(r"^\d+,\d%$"))
        page.get_by_role("slider").press("Home")
        expect(page.locator("#map-heading p")).to_contain_text("2010")
        assert "map" not in project.draft
        with project.edit_draft() as draft:
            draft["share"] = {"minimum_population": 3000}
        step.open()
        smallest = RESULT.estimates.loc[RESULT.estimates["population"].idxmin(), "name"]
        page.locator("#map-search").fill(smallest)
        page.keyboard.press("Enter")
        expect(page.locator("#map-card")).to_contain_text("Suprimido")
        expect(page.locator("#map-table [aria-selected=true]")).to_contain_text("Suprimido")
        assert dashboard.problems == []
        dashboard.context.close()
