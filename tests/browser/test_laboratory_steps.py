import pandas as pd
from playwright.sync_api import expect

from saecore.examples import write_example


def test_methods_are_compared_on_an_uploaded_population(dashboard, tmp_path):
    page, folder = dashboard.page, write_example("poverty", tmp_path).parent
    dashboard.start("laboratory")
    dashboard.upload("truth", folder / "census.csv")
    expect(dashboard.field("truth.welfare")).to_have_value("true_income")
    dashboard.upload("boundaries", folder / "counties.geojson")
    dashboard.step("model")
    dashboard.unfold()
    for key, value in {
        "indicators.line": 275,
        "evaluation.samples": 3,
        "model.bootstrap": 0,
    }.items():
        dashboard.type(key, value)
    dashboard.run()

    page.wait_for_selector(".checks .js-plotly-plot")
    assert page.evaluate("window.scrollY") == 0
    expect(page.get_by_role("heading", name="Map of bias: Census EB")).to_be_visible()
    expect(page.get_by_text("“Census EB”").first).to_contain_text("Poverty rate (FGT0): ")
    with page.expect_download() as started:
        page.get_by_role("link", name="Summary (CSV)").click()
    summary = pd.read_csv(started.value.path())
    row = summary.query("method == 'census-eb' and indicator == 'fgt0' and subset == 'All'")
    bias = row.set_index("level").loc["total", "relative_bias"]
    overview = page.locator(".checks .card").first
    expect(overview.get_by_role("row", name="Census EB")).to_contain_text(f"{bias:+.1%}")
    assert dashboard.serious_accessibility_findings() == []
