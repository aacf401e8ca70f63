import base64
import hashlib
import html
import re
import tomllib
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import saecore
from saecore import Analysis, Message
from saecore.methods import METHODS, checks_of_period
from saecore.results.checks import AreaChart, Chart, Check, Layer
from saemap.drafts.settings import setting_at
from saemap.exports import page
from saemap.exports.charts import chart_svg
from saemap.exports.facts import model_facts
from saemap.exports.formats import FORMATS
from saemap.exports.publication import Publication
from saemap.locales import speaking
from tests.exports.publishing import charts_in, export, page_data, publish, with_figures
from tests.geography.maps import real_files_cache
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

TABLE = pd.DataFrame(
    {
        "area": ["00001", "00002", "00003", "00004"],
        "kind": [*HOSTILE_NAMES],
        "x": [1.0, 20.0, 300.0, np.nan],
        "y": [0.105, 0.11, 0.12, 0.3],
        "low": [0.1, 0.1, np.nan, 0.2],
        "high": [0.12, 0.12, np.nan, 0.4],
    }
)


def check(key, chart=None, **more):
    headings = {"kind": "Kind", "y": "Share"}
    return Check(
        key, Message("title", f"About {key}"), TABLE, headings, {"y": ".1%"}, chart=chart, **more
    )


def test_every_method_is_described():
    assert all(method.description for method in METHODS.values())


@pytest.mark.parametrize("mark", ["points", "line", "bars", "intervals", "band", "box"])
@pytest.mark.parametrize("x", ["x", "kind"])
def test_every_mark_is_drawn_with_the_languages_numbers(mark, x):
    chart = Chart((Layer(mark, x, "y", "low", "high", group="kind"),), "Across", "Up", level=0.1)
    with speaking("es"):
        texts = list(ElementTree.fromstring(chart_svg(check("c"), chart)).itertext())
    assert {"Across", "Up", *HOSTILE_NAMES[:3]} <= set(texts)
    assert any(re.fullmatch(r"\d+(,\d+)?%", text) for text in texts)
    assert not any(re.fullmatch(r"\d+\.\d+%", text) for text in texts)


def test_the_report_has_every_part_and_no_record():
    chart = Chart((Layer("points", "x", "y"),), "Across", "Up", log_x=True)
    checks = (
        check("validation:fgt0", chart, method="census-eb"),
        check("coefficients", method="census-eb"),
        check("clusters", AreaChart("y")),
        check("residuals:fgt0", chart, method="census-eb"),
        check("residuals:mean", chart, method="census-eb"),
        check("households", chart, records=True),
    )
    result = replace(synthetic_result(warnings=[Message("w", "Take care")]), checks=checks)
    report = export("report", result, title=HOSTILE_NAMES[0], indicator="mean")
    text = report.decode()
    parts = dict(re.findall(r'<h2 id="(\w+)">(.*?)(?=<h2|</main)', text, re.S))
    assert list(parts) == ["summary", "data", "model", "checks", "validation", "maps", "analysis"]
    assert "Take care" in parts["summary"] and "synthetic.csv" in parts["data"]
    assert "About coefficients" in parts["model"] and "10.5%" in parts["validation"]
    assert re.findall(r"<h3>About (\S+?)[ <]", parts["checks"]) == ["clusters", "residuals:mean"]
    assert parts["maps"].count("<img") == 3 and len(charts_in(report)) == 2
    assert "About households" not in text and "<img src=x" not in text and "<script" not in text
    analysis = tomllib.loads(html.unescape(re.search(r"<pre>(.*)</pre>", text, re.S)[1]))
    assert analysis["map"]["title"] == HOSTILE_NAMES[0]


def test_the_policy_allows_only_the_pages_own_script_and_style():
    hostile = synthetic_result(grid(names=(*HOSTILE_NAMES, "<!--<script>")))
    text = export("html", hostile, title="</title></script>").decode()
    policy = html.unescape(re.search(r'Content-Security-Policy" content="(.*?)"', text)[1])
    assert "default-src 'none'" in policy and "unsafe" not in policy
    for tag in ("script", "style"):
        (content,) = re.findall(f"<{tag}>(.*?)</{tag}>", text, re.S)
        digest = base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()
        assert f"{tag}-src 'sha256-{digest}'" in policy
    assert text.count("</script>") == 3 and "<!--" not in text and "://" not in text


def test_the_page_has_the_method_on_screen_and_no_other():
    result = synthetic_result(periods=("2019", "2020"), groups=("", "rural"))
    views = page_data(export("html", result, indicator="mean", period="2019"))["views"]
    assert len(views) == 2 * 2 * 2 * 2
    assert (views[0]["key"]["indicator"], views[0]["key"]["period"]) == ("mean", "2019")
    assert {view["key"]["panel"] for view in views} == {"Census EB"}
    for view in views:
        key = {name: view["key"][name] for name in ("indicator", "level", "group", "period")}
        rows = result.estimates.query("method == 'census-eb'").merge(pd.DataFrame([key]))
        assert view["figures"]["estimate"] == pytest.approx(rows["estimate"].tolist(), rel=2e-4)


def test_a_title_and_limits_stay_with_their_indicator():
    own, other, *_ = page_data(export("html", title="The poor", breaks=[0.2, 0.3]))["views"]
    assert (own["title"], own["classes"]) == ("The poor", 3)
    assert (other["title"], other["classes"]) == ("Mean welfare", 5)
    assert publish(indicator="gini", title="Inequality").map.description.title == "Poverty rate"


@pytest.mark.parametrize(("exact", "sent"), [(0.2344999, 0.23449), (0.2345001, 0.23451)])
def test_a_figure_is_never_rounded_twice(exact, sent):
    result = with_figures(synthetic_result(), "00001", estimate=exact)
    assert page_data(export("html", result))["views"][0]["figures"]["estimate"][0] == sent


def test_the_farthest_maps_give_way_to_the_size_limit(monkeypatch):
    monkeypatch.setattr(page, "SIZE_LIMIT", 0)
    monkeypatch.setattr(page, "_LEAST_ROOM", 6_000)
    content = export("html", synthetic_result(periods=tuple("123456")))
    keys = [view["key"] for view in page_data(content)["views"]]
    assert 2 <= len(keys) < 24 and b"Some maps were left out" in content
    assert [(key["indicator"], key["period"]) for key in keys[:2]] == [("fgt0", "6"), ("mean", "6")]


def test_brazil_fits_in_five_megabytes(shared, tmp_path_factory):
    files = shared / "data" / "brazil"
    counts = {"area": "code", "events": "homicides", "population": "population"}
    analysis = Analysis.from_dict(
        {
            "methods": ["crude", "global-eb"],
            "counts": {"file": "homicides_2008.csv", **counts},
            "boundaries": {"file": "municipios.geojson", "area": "id", "name": "name"},
            "map": {"compare": ["crude"]},
        },
        folder=files,
    )
    result = saecore.run(analysis, cache=real_files_cache(tmp_path_factory))
    content = FORMATS["html"].content(Publication(result, analysis))
    data = page_data(content)
    maceio = data["levels"]["area"]["codes"].index("2704302")
    assert len(content) < 5_000_000 and len(data["views"]) == 4
    assert content.count(b'<path d="M') >= 5_564
    assert data["views"][0]["figures"]["estimate"][maceio] == pytest.approx(100.324, abs=0.001)


def test_the_report_lists_the_settings_of_a_family_only_if_it_was_used():
    def settings(method):
        given = {"methods": [method], "model": {"transform": "none"}}
        analysis = Analysis.from_dict(synthetic_result().provenance["analysis"] | given)
        return dict(model_facts(Publication(synthetic_result(), analysis))[""].rows)

    title = setting_at("model.transform").info.title
    assert title in settings("census-eb")
    assert title not in settings("direct")


def test_a_title_stays_as_the_year_changes():
    result = synthetic_result(indicators=("fgt0",), periods=("2019", "2020"), levels=[])
    for typed, other in [
        ("The poor", "The poor"),
        ("Poor, 2020", "Poor, 2019"),
        ("2019–2020",) * 2,
    ]:
        _own, view = page_data(export("html", replace(result, boundaries=None), title=typed))[
            "views"
        ]
        assert view["title"] == other and "2019" in view["subtitle"]


def test_the_report_has_the_priority_list():
    result = replace(synthetic_result(), boundaries=None)
    text = export("report", result, show="targeting", target=3, budget=900).decode()
    table = text.split("Priority list", 1)[1].split("</table>")[0]
    rows = [re.findall(r"<td.*?>(.*?)</td>", row) for row in table.split("<tr>")[2:]]
    worst = result.estimates.query("method == 'census-eb' & indicator == 'fgt0' & level == 'area'")
    assert [row[:4] for row in rows] == [
        [
            str(rank),
            row.name,
            row.area,
            f"{row.estimate:.1%}",
        ]
        for rank, row in enumerate(worst.nlargest(3, "estimate").itertuples(), 1)
    ]
    assert sum(int(row[4]) for row in rows) == 900


def rates(folder, **more):
    shapes, random = grid(8, 5), np.random.default_rng(3)
    shapes.reset_index().to_file(folder / "areas.gpkg")
    people = random.integers(500, 9000, 40)
    counts = pd.concat(
        pd.DataFrame({"area": shapes.index, "year": year, "age": age, "people": people // share})
        for year in (2017, 2018)
        for age, share in (("young", 1), ("old", random.integers(2, 6, 40)))
    )
    counts["deaths"] = random.poisson(counts["people"] * random.gamma(3, 0.002, len(counts)))
    (counts if more else counts[counts["age"] == "young"]).to_csv(
        folder / "counts.csv", index=False
    )
    columns = {"area": "area", "events": "deaths", "population": "people", "period": "year"}
    settings = {
        "methods": ["crude", "global-eb", "local-eb"],
        "counts": {"file": "counts.csv", **columns, **more},
        "boundaries": {"file": "areas.gpkg", "area": "area", "name": "name"},
    }
    return saecore.run(Analysis.from_dict(settings, folder=folder))


@pytest.mark.parametrize("more", [{}, {"strata": ["age"]}])
def test_the_checks_of_a_period_are_those_that_a_run_stores(tmp_path, more):
    result = rates(tmp_path, **more)
    dated = [check for check in result.checks if check.title.code == "titled-period"]
    earlier = {each.key + each.method: each for each in checks_of_period(result, "2017")}
    again = checks_of_period(replace(result, checks=tuple(earlier.values())), "2018")
    again = {each.key + each.method: each for each in again}
    assert len(dated) == 7
    for check in dated:
        key = check.key + check.method
        assert str(earlier[key].title).endswith("2017")
        assert not earlier[key].table.equals(check.table)
        pd.testing.assert_frame_equal(again[key].table, check.table, check_dtype=False)


def test_the_portuguese_report_is_for_a_reader(tmp_path):
    result = rates(tmp_path)
    advice = Message("w", "No model has covariates. Add some that explain welfare.")
    emptied = replace(check("emptied"), table=TABLE[:0])
    result = replace(result, boundaries=None, warnings=(advice,), checks=(*result.checks, emptied))
    with speaking("pt"):
        text = export("report", result, period="2017").decode().split("<body>")[1]
    attached = base64.b64decode(re.search(r'href="data:application/toml;base64,(.*?)"', text)[1])
    assert tomllib.loads(attached.decode())["map"] == {"period": "2017"}
    assert set(re.findall(r"<h3>[^<]*, (20\d\d)", text)) == {"2017"}
    assert "No model has covariates." in text
    assert not re.search(r"Add some|emptied|\[counts\]|variance|windows_", text)
