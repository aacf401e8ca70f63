"""Files that are awkward or wrong, on the Data step."""

import pytest
from playwright.sync_api import expect

from saecore.examples import write_example


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


def draft(dashboard, server):
    return server.workspace.project(dashboard.project_id).draft


def test_an_unreadable_file_leaves_the_project_as_it_was(dashboard, server, write):
    dashboard.start("poverty")
    dashboard.upload("survey", write("good.csv", "district,income,other\n1,5,7\n2,much,8\n"))
    expect(dashboard.panel("survey")).to_contain_text("“much”")
    dashboard.choose("survey.welfare", "other")
    expect(dashboard.panel("survey").locator(".mantine-InputWrapper-error")).to_have_count(0)
    before = draft(dashboard, server)

    dashboard.upload("survey", write("broken.xlsx", bytes(range(256))))
    expect(dashboard.panel("survey").locator(".notice.error:visible")).to_contain_text(
        "broken.xlsx"
    )
    assert draft(dashboard, server) == before
    dashboard.page.get_by_role("button", name="Discard this file").click()
    expect(dashboard.field("survey.welfare")).to_have_value("other")
    assert server.workspace.project(dashboard.project_id).uploads() == ["good.csv"]


def test_an_ambiguous_number_is_settled_on_the_page(dashboard, server, write):
    dashboard.start("rates")
    dashboard.upload("counts", write("counts.txt", "code\tcases\tpop\n1\t3\t1.234\n2\t4\t2.500\n"))
    panel = dashboard.panel("counts")
    expect(panel.locator(".mantine-InputWrapper-error")).to_contain_text("1.234")
    dashboard.unfold()
    panel.get_by_label("Thousands separator").click()
    dashboard.page.get_by_role("option", name="Point: 1.000.000").click()
    dashboard.settle()
    panel.get_by_role("button", name="Read again").click()
    expect(panel.locator(".mantine-InputWrapper-error")).to_have_count(0)
    expect(dashboard.field("counts.population")).to_have_value("pop")
    dashboard.step("model")
    dashboard.methods("crude")
    dashboard.run()
    project = server.workspace.project(dashboard.project_id)
    rows = project.run().result().estimates.query("level == 'area' and indicator == 'rate'")
    assert rows["population"].tolist() == [1234, 2500]
    assert project.latest_job("import:counts").payload["given"]["thousands"] == "."


def test_leftovers_are_listed_and_no_common_area_is_an_error(dashboard, write, tmp_path):
    folder = write_example("homicide", tmp_path / "example").parent
    dashboard.start("rates")
    dashboard.upload("boundaries", folder / "counties.geojson")
    rows = "key,cases,pop,other\n17107.0,1,10,a\n17001,1,10,b\n99999,1,10,c\n"
    dashboard.upload("counts", write("counts.csv", rows))
    matches = dashboard.page.locator("#matches")
    expect(matches.locator("tbody td.numeric")).to_have_text(["2", "76", "1"])
    expect(matches).to_contain_text("99999")
    expect(matches.locator(".map-legend")).to_contain_text("Left over")
    dashboard.choose("counts.area", "other")
    expect(matches.locator(".notice.error")).to_contain_text("no area in common")


def test_an_analysis_file_names_only_uploads(dashboard, server, write, tmp_path):
    analysis = write_example("homicide", tmp_path / "example")
    dashboard.start("rates")
    counts = analysis.with_name("homicides.csv")
    counts.write_bytes(counts.read_bytes().replace(b"county", b"label", 1))
    dashboard.upload("counts", counts)
    chooser = dashboard.page.locator("#upload-analysis-file input")
    chooser.set_input_files(analysis)
    expect(dashboard.page.get_by_text("“counties.geojson” is not one of")).to_be_visible()
    dashboard.upload("boundaries", analysis.with_name("counties.geojson"))
    # The mended error has gone, and the boundaries' columns are on offer without a reload.
    expect(dashboard.page.get_by_text("“counties.geojson” is not one of")).to_have_count(0)
    dashboard.unfold()
    dashboard.choose("counts.levels", "county")
    chooser.set_input_files(analysis)
    expect(dashboard.page.get_by_text("are in place")).to_be_visible()
    assert "spatial" in draft(dashboard, server)["methods"]


def test_labels_of_an_spss_file_are_shown(dashboard, shared):
    dashboard.start("poverty")
    dashboard.upload("survey", shared / "data" / "formats" / "electric.sav")
    dashboard.unfold()
    preview = dashboard.panel("survey").locator(".preview")
    expect(preview).to_contain_text("YEARS OF EDUCATION")
    expect(preview).to_contain_text("NONFATALMI")
