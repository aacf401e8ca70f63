import json

import shapely
from playwright.sync_api import expect

from tests.area.files import panel_table, rows


def newest_result(dashboard, server):
    return server.workspace.project(dashboard.project_id).run().result()


def top_row(dashboard):
    return dashboard.page.get_by_role("grid", name="Ranked areas").get_by_role("row").nth(1)


def test_ghana(dashboard, server, shared):
    folder = shared / "data/formats"
    dashboard.start("areas")
    dashboard.upload("areas", folder / "direct_glss7.dta")
    dashboard.unfold()
    dashboard.upload("tables.0", folder / "FHcensus_district.dta")
    dashboard.unfold()
    dashboard.choose("areas.population", "pop")
    dashboard.choose("areas.levels", "region")
    dashboard.step("model")
    dashboard.choose("model.covariates", "noschooling", "aghouse", "pc", "depratio")
    dashboard.choose("model.stepwise", "By AIC")
    dashboard.unfold()
    dashboard.page.locator('[id=\'{"add":"benchmark"}\']').click()
    dashboard.settle()
    dashboard.run()

    result = newest_result(dashboard, server)
    found = rows(result, method="fay-herriot")
    assert found["estimate"].notna().sum() == 216
    assert len(rows(result, method="direct")) == 195
    assert len(rows(result, "region")) == 10
    highest = found["estimate"].max()
    expect(top_row(dashboard)).to_contain_text(f"{highest:.1%}")
    dashboard.step("check")
    dashboard.page.get_by_role("link", name="Fay–Herriot").click()
    for title in ("Coefficients", "Brown's goodness-of-fit test", "Shrinkage", "Benchmarking"):
        expect(dashboard.page.get_by_role("heading", name=title)).to_be_visible()


def test_panel(dashboard, server, tmp_path):
    table = panel_table().rename(columns={"y": "estimate", "psi": "variance"})
    table.to_csv(tmp_path / "panel.csv", index=False)
    features = [
        {
            "type": "Feature",
            "properties": {"area": code},
            "geometry": shapely.box(at % 8, at // 8, at % 8 + 1, at // 8 + 1).__geo_interface__,
        }
        for at, code in enumerate(table["area"].unique())
    ]
    outlines = tmp_path / "grid.geojson"
    outlines.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")

    dashboard.start("areas")
    dashboard.upload("areas", tmp_path / "panel.csv")
    dashboard.upload("boundaries", outlines)
    expect(dashboard.field("areas.period")).to_have_value("year")
    dashboard.step("model")
    dashboard.methods("time-series")
    dashboard.choose("model.covariates", "x1")
    dashboard.run()

    found = rows(newest_result(dashboard, server), period="2021")
    assert found["estimate"].notna().sum() == 40
    top = top_row(dashboard)
    expect(top).to_contain_text(found["estimate"].idxmax())
    expect(dashboard.page.get_by_role("slider")).to_be_visible()
    dashboard.step("check")
    dashboard.page.get_by_role("link", name="Time series").click()
    expect(dashboard.page.get_by_role("heading", name="Moran's I of the residuals")).to_be_visible()
