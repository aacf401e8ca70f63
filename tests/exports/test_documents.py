"""Area profiles, the brief, and the office's name on them."""

import base64
import io
import json
import re
import threading
import zipfile
from dataclasses import replace

import docx
import pytest
from PIL import Image
from pypdf import PdfReader

import saemap
from saecore import Analysis, InputError
from saemap import exports
from saemap.drafts.map_style import change_style, saved_settings
from saemap.exports import formats
from saemap.exports.brief import brief
from saemap.exports.formats import FORMATS
from saemap.exports.profiles import Profiler
from saemap.exports.progress import in_turn
from saemap.exports.publication import Publication
from saemap.locales import speaking
from saemap.server import create_app
from saemap.web import waiting
from saemap.workspace import Workspace
from saemap.workspace.backup import back_up, restore
from tests.deprivations import flags
from tests.exports.publishing import export, publish, with_figures
from tests.maps.synthetic import HOSTILE_NAMES, grid, synthetic_result

NAMES = (*HOSTILE_NAMES, "São João", "Twin", "Twin", "../القاهرة")
RESULT = synthetic_result(grid(names=NAMES), periods=("2019", "2020"))
TINY = with_figures(RESULT, "00005", population=20, estimate=0.87654, lower=0.8123, upper=0.9123)


def pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def words(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "".join(archive.read(n).decode() for n in archive.namelist() if n.endswith(".xml"))


def analysis(**share):
    return Analysis.from_dict(RESULT.provenance["analysis"] | {"share": share})


def logo():
    Image.new("RGB", (90, 30), "navy").save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


def test_a_profile_has_the_figures_of_the_table_of_estimates():
    rows = RESULT.estimates.query("method == 'census-eb' and indicator == 'fgt0'")
    now, before = (rows[rows["period"] == year].set_index("area") for year in ("2020", "2019"))
    areas = now[now["level"] == "area"]
    ranks = areas["estimate"].rank(ascending=False)
    found = pages(export("profiles", RESULT))
    assert len(found) == 10
    for code, row in areas.iterrows():
        (page,) = [page for page in found if f"Code {code}" in page]
        region = RESULT.areas.at[code, "province"]
        assert f"between {row.lower:.1%} and {row.upper:.1%}" in page
        assert f"{region} ({now.at[region, 'estimate']:.1%})" in page
        assert f"all areas together ({now.at['total', 'estimate']:.1%})" in page
        assert f"all areas it ranks {ranks[code]:.0f} of 10" in page
        assert f"{before.at[code, 'estimate']:.1%} in 2019 and {row.estimate:.1%} in 2020" in page
    assert all(any(name in page for page in found) for name in NAMES[:5])


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"estimate": 0.9, "lower": 0.85, "upper": 0.95, "quality": "reliable"}, "clearly above"),
        ({"estimate": 0.02, "lower": 0.01, "upper": 0.03, "quality": "caution"}, "clearly below"),
        ({"estimate": 0.5, "lower": 0.0, "upper": 1.0, "quality": "caution"}, "not clearly"),
        ({"estimate": 0.9, "lower": 0.85, "upper": 0.95, "quality": "unreliable"}, "For compar"),
        ({"estimate": float("nan")}, "no estimate"),
    ],
)
def test_a_difference_is_called_clear_only_beyond_the_interval(figures, said):
    profiler = Profiler(publish(with_figures(RESULT, "00005", **figures)))
    assert said in profiler.profile("00005").summary


def test_a_withheld_area_has_no_figure_in_any_document():
    texts = {
        "profiles": lambda content: " ".join(pages(content)),
        "brief": lambda content: " ".join(pages(content)),
        "docx": words,
    }
    for key, text in texts.items():
        assert "87.7%" in text(export(key, TINY))
        assert not re.search("87.7|81.2|91.2", text(export(key, TINY, minimum=50)))
    profile = Profiler(publish(TINY, minimum=50)).profile("00005")
    assert "withheld" in profile.summary and not (profile.place or profile.trend or profile.others)
    assert "The highest" not in brief(publish(TINY, minimum=50)).lead


def test_a_region_narrows_the_documents_but_keeps_the_national_rank():
    whole, narrow = Profiler(publish(RESULT)), Profiler(publish(RESULT, within="P3"))
    assert narrow.areas() == ["00005", "00006"]
    assert narrow.profile("00005").place == whole.profile("00005").place
    listed = [
        row[1] for _, table in brief(publish(RESULT, within="P3")).tables for row in table.rows
    ]
    assert sorted(listed) == ["São João", "Twin"]
    with pytest.raises(InputError, match="no area “00001”"):
        narrow.areas(["00001"])


def test_areas_are_found_by_code_or_name_and_namesakes_are_refused():
    profiler = Profiler(publish(RESULT))
    assert profiler.areas(["sao joao", "5", "00006"]) == ["00005", "00006"]
    with pytest.raises(InputError, match=r"00006 \(P3\), 00007 \(P4\)"):
        profiler.areas(["Twin"])


def test_the_zip_has_a_safely_named_page_for_each_area():
    archive = zipfile.ZipFile(io.BytesIO(export("profiles-zip", replace(RESULT, boundaries=None))))
    assert len(set(archive.namelist())) == 10
    assert all(re.fullmatch(r"profile-[a-z0-9-]+\.pdf", name) for name in archive.namelist())
    (page,) = pages(archive.read("profile-00005-sao-joao.pdf"))
    assert "In São João, an estimated" in page


@pytest.mark.parametrize(("show", "language"), [("estimate", "pt"), ("change", "es")])
def test_the_brief_has_two_pages_and_word_has_the_same_lists(show, language):
    with speaking(language):
        publication = publish(RESULT, show=show, title=HOSTILE_NAMES[0] + "\x00")
        first, second = pages(FORMATS["brief"].content(publication))
        document = docx.Document(io.BytesIO(FORMATS["docx"].content(publication)))
        about = publication.map.description
        values = list(map(about.value_format, sorted(about.panels[0].table["value"])))
    highest, lowest = ([row.cells[2].text for row in t.rows[1:]] for t in document.tables[1:])
    assert lowest + highest[::-1] == values and all(value in second for value in values)
    assert HOSTILE_NAMES[0] in first and document.paragraphs[0].text.strip() == HOSTILE_NAMES[0]
    assert len(re.findall(r"\.( |$)", document.paragraphs[-1].text)) == 3
    assert len(document.inline_shapes) == 1 and not re.search(r"\b(the|of)\b", first + second)


def test_an_analysis_file_carries_the_office_with_its_logo(tmp_path):
    (tmp_path / "logo.jpg").write_bytes(logo())
    (file := tmp_path / "a.toml").write_text(analysis(office="INE", logo="logo.jpg").to_toml())
    file.write_text(Analysis.from_toml(file).to_toml())
    (tmp_path / "logo.jpg").unlink()
    publication = Publication(RESULT, Analysis.from_toml(file))
    assert publication.letterhead.logo.aspect == 3
    assert publication.map.description.source.startswith("Source: INE, estimated from a survey")
    assert Publication(RESULT, analysis(source="Ours")).map.description.source == "Ours"
    file.write_text(analysis(logo="a.toml").to_toml())
    with pytest.raises(InputError, match="not a PNG or JPEG"):
        Analysis.from_toml(file)


def test_all_leaves_out_long_profiles_unless_they_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "MOST_PROFILED_UNASKED", 9)
    monkeypatch.setattr(formats, "FORMATS", {key: FORMATS[key] for key in ("csv", "profiles")})
    with pytest.warns(UserWarning, match="would have 10 pages"):
        assert len(saemap.export(RESULT, analysis(), tmp_path, formats=["all"])) == 1
    heard = []
    options = {"formats": [], "profiles": ["São João", 1], "progress": lambda *s: heard.append(s)}
    (path,) = saemap.export(RESULT, analysis(), tmp_path, **options)
    assert len(pages(path.read_bytes())) == 2
    assert [(share, str(step)) for share, step in heard][-1] == (0.5, "profiles.pdf: 2 of 2")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    project = Workspace(tmp_path_factory.mktemp("data")).create_project("Plan", "poverty")
    run = project.add_run(RESULT.provenance["analysis"], RESULT.save)
    client = create_app(project.workspace).test_client()
    return project, client, f"/projects/{project.id}/runs/{run.id}/download/"


def test_the_office_is_set_for_every_project_and_survives_a_backup(served, tmp_path):
    project, client, address = served
    with project.edit_draft() as draft:
        (tmp_path / "logo.jpg").write_bytes(logo())
        draft["share"] = {"office": "Own", "logo": str(tmp_path / "logo.jpg")}
    own = client.get(address + "analysis.toml").text
    assert 'office = "Own"' in own and "logo" not in own
    picture = "data:image/jpeg;base64," + base64.b64encode(logo()).decode()
    project.workspace.office.change({"office": "INE", "logo": picture})
    assert picture in client.get(address + "analysis.toml").text
    answer = client.get(address + "profiles.pdf?area=00005")
    assert answer.headers["Content-Disposition"].endswith("00005-sao-joao-2020-profiles.pdf")
    assert "Source: INE" in pages(answer.data)[0]
    back_up(project.workspace, tmp_path / "backup.zip")
    with Workspace(tmp_path / "other") as other:
        restore(other, tmp_path / "backup.zip")
        assert other.office.settings == {"office": "INE", "logo": picture}


def test_a_download_tells_of_its_fault_and_stops_when_it_is_dropped(served, monkeypatch):
    _project, client, address = served
    asking = {"headers": {"Accept": waiting.MEDIA_TYPE, "Accept-Language": "pt"}}
    lines = client.get(address + "profiles.pdf?area=Twin", **asking).data.splitlines()
    assert json.loads(lines[-1])["error"].startswith("Várias áreas")

    made, dropped, ended = [], threading.Event(), threading.Event()

    def slow(_publication):
        try:
            for page in in_turn(range(100)):
                made.append(page)
                dropped.wait(30)
        finally:
            ended.set()

    monkeypatch.setattr(type(FORMATS["csv"]), "content", lambda _format, given: slow(given))
    answer = client.get(address + "profiles.pdf", **asking)
    assert any(json.loads(line).get("step") == "1 de 100" for line in answer.response)
    answer.close()
    dropped.set()
    assert ended.wait(30) and made == [0]


def test_a_project_with_records_has_a_name_of_its_own(served):
    project, client, _address = served
    plain, records = (
        client.get(f"/projects/{project.id}/export{query}").headers["Content-Disposition"]
        for query in ("", "?records=yes")
    )
    assert "CONFIDENTIAL" in records and "CONFIDENTIAL" not in plain


def test_a_comparison_with_another_run_reaches_the_downloads(served):
    project, client, address = served
    first = project.run()
    second = project.add_run(first.settings, RESULT.save)
    shown = publish(RESULT).style
    change_style(project, second, {}, shown, {"compare": [f"direct@{first.id}"]})
    table = client.get(address.replace(first.id, second.id) + "map.csv").text
    assert "Direct · Run 1" in table
    assert "compare" not in saved_settings(project, first)


def test_a_profile_says_which_deprivations_weigh_most():
    result = flags.run()
    publication = Publication(result, Analysis.from_dict(result.provenance["analysis"]))
    shares = flags.wide(result).filter(like="mpi_contribution_").dropna().iloc[0]
    sharing = publication.analysis.share.model_copy(update={"profiles": (shares.name,)})
    publication.analysis = publication.analysis.model_copy(update={"share": sharing})
    (page,) = pages(FORMATS["profiles"].content(publication))
    for name, share in shares.items():
        assert f"{name.removeprefix('mpi_contribution_')} {share:.0%}" in page
