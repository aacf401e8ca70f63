"""The manual's commands and snippets run, its links work, and its reference is current."""

import io
import re
import shlex
import textwrap
import tomllib
from pathlib import Path

import pytest
import tomli_w

from saecore.examples import georgia, write_example
from saemap.cli import main
from saemap.drafts.settings import setting_at
from tools import settings_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, *languages):
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", page.read_text("utf-8"), re.DOTALL | re.M)
    return [(kind, textwrap.dedent(code)) for kind, code in found if kind in languages]


def pages_with(*languages):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, *languages)], ids=name_of
    )


@pytest.fixture(scope="module")
def quick_poverty():
    """The poverty example with few replicates: the manual's commands matter here, not figures."""
    files, settings = georgia.make()
    laboratory = tomllib.loads(files["laboratory.toml"])
    for analysis in (settings, laboratory):
        analysis["model"] |= {"bootstrap": 4, "draws": 10}
    files["laboratory.toml"] = tomli_w.dumps(laboratory)
    return lambda: (dict(files), dict(settings))


@pages_with("console", "python")
def test_commands_and_snippets_run(page, tmp_path, monkeypatch, quick_poverty):
    monkeypatch.setattr(georgia, "make", quick_poverty)
    write_example("poverty", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SAEMAP_DATA_DIR", str(tmp_path / "data"))
    for kind, code in blocks(page, "console", "python"):
        if kind == "python":
            exec(code, {})
        for command in re.findall(r"^\$ saemap (.*)", code, re.M):
            monkeypatch.setattr("sys.stdin", io.StringIO("a password of the manual\n"))
            assert main(shlex.split(command, comments=True)) == 0, command


def test_the_method_in_the_architecture_page_works(tmp_path):
    from saecore import Analysis
    from saecore.runner import open_context

    defined = {}
    exec(blocks(ROOT / "docs" / "architecture.md", "python")[0][1], defined)
    with open_context(Analysis.from_toml(write_example("homicide", tmp_path))) as context:
        estimates = defined["OVERALL"](context).estimates
    estimates = estimates.query("level == 'area' and indicator == 'rate'")
    assert len(estimates) == 78
    assert 5 < estimates["estimate"].iloc[0] < 20


@pages_with("toml")
def test_analysis_snippets_use_real_settings(page):
    def check(key, value):
        setting = setting_at(key)
        if setting.section is None:
            setting.store({}, value)
            return
        for table in value if isinstance(value, list) else [value]:
            for name, inner in table.items():
                check(f"{key}.{name}", inner)

    for _, code in blocks(page, "toml"):
        settings = tomllib.loads(code)
        assert settings
        for key, value in settings.items():
            check(key, value)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_every_page_is_in_the_readme():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name for name in map(name_of, PAGES[2:]) if f"({name})" not in readme] == []


def test_every_page_of_the_guide_leads_to_the_annex():
    guide = sorted((ROOT / "docs" / "guide").glob("*.md"))
    assert guide
    assert [page.name for page in guide if "](../annex/" not in page.read_text("utf-8")] == []


def test_the_reference_of_settings_is_current():
    current = settings_page.PAGE.read_text("utf-8")
    assert current == settings_page.page(), "run python -m tools.settings_page"
