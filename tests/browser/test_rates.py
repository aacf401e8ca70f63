"""Rate options and checks, from uploaded files."""

import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from tests.geography.maps import squares, write_csv, write_geojson
from tests.rates.runs import rows

AREAS = 37
CODES = [f"{code:03}" for code in range(1, AREAS + 1)]


@pytest.fixture
def files(tmp_path):
    """A 6 by 6 grid and an island. The counts leave out area-years with no events."""
    rng = np.random.default_rng(1)
    shapes = [*squares(AREAS - 1, columns=6), shapely.box(8, 0, 9, 1)]
    people = rng.lognormal(9.5, 1, AREAS).round()
    events = rng.poisson(people * np.linspace(2e-5, 8e-4, AREAS), (3, AREAS))
    year, area = np.nonzero(events)
    assert len(area) < events.size
    names = [f"Town {code}" for code in CODES]
    return {
        "counts": write_csv(
            tmp_path / "deaths.csv", code=area + 1, year=2008 + year, deaths=events[year, area]
        ),
        "boundaries": write_geojson(tmp_path / "towns.geojson", shapes, code=CODES, name=names),
        "population": write_csv(
            tmp_path / "people.csv", code=CODES, POP_10=people, POP_09=people, POP_08=people
        ),
    }, events[:2].sum(axis=0) / (2 * people) * 100_000


def card(page, title):
    return page.locator(".checks .card").filter(
        has=page.get_by_role("heading", name=title, exact=True)
    )


def test_options_reach_the_run_and_the_checks_show_it(dashboard, server, files):
    uploads, pooled = files
    page = dashboard.page
    dashboard.start("rates")
    for slot, path in uploads.items():
        dashboard.unfold()
        dashboard.upload(slot, path)
    dashboard.field("counts.absent_is_zero").check()

    dashboard.step("model")
    dashboard.methods("crude", "local-eb", "spatial", "gamma", "lognormal")
    dashboard.unfold()
    dashboard.choose("rates.periods", "2008", "2009")
    for flag in ("rates.pool", "rates.inverse_distance"):
        dashboard.field(flag).check()
    dashboard.choose("rates.zero_variance", "Crude rate (IpeaGEO)")
    dashboard.choose("rates.prior", "Maximum likelihood")
    dashboard.choose("neighbours.rule", "Rook: a border")
    dashboard.choose("neighbours.islands", "Join the nearest area")
    dashboard.type("rates.threshold", 50)
    dashboard.run()

    result = server.workspace.project(dashboard.project_id).run().result()
    np.testing.assert_allclose(rows(result, period="2008–2009")["estimate"], pooled)
    fits = {method: fit["periods"]["2008–2009"] for method, fit in result.fits.items()}
    assert fits["local-eb"]["zero_variance"] == "crude"
    assert (fits["gamma"]["prior"], fits["spatial"]["inverse_distance"]) == ("likelihood", True)
    assert result.fits["gamma"]["thresholds"]["rate"] == {"2008–2009": pytest.approx(50)}

    page.get_by_placeholder("Find an area").fill("Town 006")
    page.get_by_role("gridcell", name="Town 006").click()
    expect(page.get_by_text("Neighbours, outlined")).to_contain_text("Town 005, Town 012, Town 037")

    dashboard.step("check")
    expect(card(page, "Which estimator suits these data")).to_contain_text("held back")
    crude = card(page, "The methods side by side").get_by_role("row", name="Crude rate")
    expect(crude).to_contain_text(f"{pooled.mean():.1f}{np.median(pooled):.1f}")
    expect(card(page, "Islands").get_by_role("row", name="Town 037")).to_contain_text("Town 006")
    expect(card(page, "Are neighbours alike?").get_by_role("row")).to_have_count(3)
    expect(card(page, "Funnel plot").locator(".scatterlayer .point")).to_have_count(AREAS)
    expect(card(page, "Agreement with the crude rate, by size").locator(".trace")).to_have_count(4)
    expect(card(page, "Local clusters").locator("canvas").first).to_be_visible()
    page.get_by_role("link", name="Clayton–Kaldor, log-normal").click()
    expect(
        card(page, "How far smoothing moves each area").locator(".scatterlayer .point")
    ).to_have_count(AREAS)


def test_the_year_of_undated_events_can_be_chosen(dashboard, server, tmp_path):
    dashboard.start("rates")
    dashboard.upload("counts", write_csv(tmp_path / "deaths.csv", code=[1, 2], deaths=[3, 4]))
    people = {"code": [1, 2], "POP_08": [100, 200], "POP_09": [150, 250]}
    dashboard.upload("population", write_csv(tmp_path / "people.csv", **people))
    dashboard.step("model")
    dashboard.choose("rates.periods", "2009")
    dashboard.run()
    estimates = server.workspace.project(dashboard.project_id).run().result().estimates
    assert set(estimates.query("level == 'area'")["population"]) == {150, 250}


def test_a_national_register_is_mapped_where_there_is_a_population(dashboard, server, tmp_path):
    codes, names = [11, 12, 21, 22, 31, 32], list("ABCDEF")
    outlines = {"code": codes, "NOMBRE_CAB": names, "NOMBRE_MPI": names, "state": list("NNSSWW")}
    dashboard.start("rates")
    dashboard.upload("counts", write_csv(tmp_path / "deaths.csv", code=codes, deaths=range(6)))
    people = write_csv(tmp_path / "people.csv", code=codes[:2], population=[100, 200])
    dashboard.upload("population", people)
    dashboard.upload("boundaries", write_geojson(tmp_path / "towns.geojson", **outlines))
    expect(dashboard.page.locator("#matches")).to_contain_text("lie where “state” is “N”")
    draft = server.workspace.project(dashboard.project_id).draft
    assert draft["boundaries"]["name"] == "NOMBRE_MPI"


def test_the_methods_follow_the_files_until_the_user_chooses(dashboard, server, files):
    uploads, _ = files

    def ticked():
        return server.workspace.project(dashboard.project_id).draft["methods"]

    dashboard.start("rates")
    dashboard.upload("counts", uploads["counts"])
    dashboard.upload("population", uploads["population"])
    assert ticked() == ["crude", "global-eb", "gamma"]
    dashboard.upload("boundaries", uploads["boundaries"])
    assert ticked() == ["crude", "local-eb", "gamma", "space-time"]
    remove = dashboard.panel("boundaries").get_by_role("button", name="Remove")
    remove.click()
    dashboard.settle()
    assert ticked() == ["crude", "global-eb", "gamma"]

    dashboard.step("model")
    dashboard.methods("crude", "gamma")
    dashboard.step("data")
    dashboard.upload("boundaries", uploads["boundaries"])
    assert ticked() == ["crude", "gamma"]
