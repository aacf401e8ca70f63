"""A fixed-width file and its dictionary, dropped in any order."""

from playwright.sync_api import expect

from tests.browser.dashboard import PATIENCE_MS


def test_a_file_and_its_dictionary_find_each_other(dashboard, server, tmp_path):
    files = {
        "deaths.txt": "0100001200002000\n0200003000002000\n",
        "layout.csv": "name,start,width\ncode,1,2\ndeaths,3,6\npopulation,9,8\n",
        "people.dat": "0100000000001000\n0200000000002000\n",
        "people.sas": "input @1 code $2. @3 population 14.;",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="ascii")
    dashboard.start("rates")
    panel = dashboard.panel("counts")
    expect(panel).to_be_visible(timeout=PATIENCE_MS)
    project = server.workspace.project(dashboard.project_id)

    def drop(*names, shows):
        panel.locator("input[type=file]").first.set_input_files([tmp_path / name for name in names])
        expect(panel).to_contain_text(shows, timeout=PATIENCE_MS)
        dashboard.settle()
        return [project.draft.get("counts", {}).get(key) for key in ("file", "dictionary")]

    assert drop("deaths.txt", shows="needs its dictionary") == [None, None]
    assert drop("layout.csv", shows="Columns: 3") == ["deaths.txt", "layout.csv"]
    expect(dashboard.field("counts.events")).to_have_value("deaths")
    assert drop("people.sas", "people.dat", shows="Columns: 2") == ["people.dat", "people.sas"]
    assert "people.sas" not in project.unused_uploads()
    dashboard.unfold()
    expect(panel.get_by_role("textbox", name="Dictionary")).to_have_value("people.sas")
