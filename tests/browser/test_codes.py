"""Codes and levels on the Data step: one click for digits and for a level, and changed codes."""

from playwright.sync_api import expect

from tests.geography.maps import write_csv, write_geojson

CODES = [f"{state:02}{town:03}" for state in (8, 9, 10, 11) for town in (1, 2, 3)]


def test_long_codes_become_a_map_of_states_with_merged_towns(dashboard, server, tmp_path):
    page, long = dashboard.page, [int(f"{code}000") for code in CODES]
    counts = write_csv(tmp_path / "deaths.csv", code=long, deaths=range(12), population=[500] * 12)
    towns = write_geojson(tmp_path / "towns.geojson", code=[f"CO{code}" for code in CODES])
    dashboard.start("rates")
    dashboard.upload("counts", counts)
    dashboard.upload("boundaries", towns)
    page.get_by_role("button", name="Use the first 5 digits in deaths.csv").click()
    expect(page.locator("#matches")).to_contain_text("starts with “CO”")

    page.get_by_role("button", name="Add this level").click()
    expect(page.locator("#matches")).to_contain_text("Areas of the level “Region”: 4")
    dashboard.type("codes.levels.0.name", "state")
    dashboard.upload("codes.merges", write_csv(tmp_path / "changes.csv", old=[8001], new=[8002]))
    expect(page.locator("#matches")).to_contain_text("count as one: 1 (“CO08002”)")

    dashboard.step("model")
    dashboard.methods("crude")
    dashboard.run()
    [run] = server.workspace.project(dashboard.project_id).runs()
    rates = run.result().estimates.query("indicator == 'rate'").groupby("level")["n"].agg(list)
    assert (len(rates["area"]), rates["state"]) == (11, [3, 12, 21, 30])
