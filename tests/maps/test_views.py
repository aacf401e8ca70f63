"""Each view keeps its own style, whoever edits it and wherever it is drawn."""

import tomllib
from dataclasses import replace

import pytest

from saecore import Analysis
from saecore.analysis import MapStyle
from saemap.drafts import map_style
from saemap.exports.formats import FORMATS
from saemap.maps.description import describe
from saemap.web.downloads import analysis_of, publication_of
from saemap.workspace import Workspace
from saemap.workspace.database import new_id
from saemap.workspace.revisions import Seen
from tests.exports.publishing import page_data
from tests.maps.synthetic import synthetic_result

RESULT = synthetic_result()
POVERTY = {"title": "Poverty", "breaks": [0.2, 0.3], "palette": "greens"}


@pytest.fixture
def project(tmp_path):
    with Workspace(tmp_path) as workspace:
        project = workspace.create_project("Views", "poverty")
        project.add_run(RESULT.provenance["analysis"], RESULT.save)
        yield project


class Page:
    """The Map step as it was opened."""

    def __init__(self, project):
        self.project = replace(project, seen=Seen(new_id(), project.revisions.newest))
        self.run = project.run()
        self.settings = map_style.saved_settings(project, self.run)

    @property
    def shown(self):
        return describe(RESULT, MapStyle(**self.settings))

    def set(self, **changes):
        self.settings, contested = map_style.change_style(
            self.project, self.run, self.settings, self.shown.style, changes
        )
        return contested


def test_views_come_back_as_they_were_left_and_reach_the_exports(project):
    Page(project).set(**POVERTY)
    Page(project).set(show="targeting")
    assert Page(project).shown.title == "Poverty"
    Page(project).set(title="Priority", palette="purples", worse="low")
    Page(project).set(indicator="mean", show="estimate")
    mean = Page(project).shown
    assert (mean.title, mean.style.breaks, mean.style.worse) == ("Mean welfare", (), "auto")
    Page(project).set(classes=3)

    run, link = project.run(), map_style.link_style(project.draft["map"])
    analysis = analysis_of(project, run, link)
    assert Analysis.from_dict(tomllib.loads(analysis.to_toml())).map == analysis.map
    publication = publication_of(project, run, analysis)
    views = page_data(FORMATS["html"].content(publication))["views"]
    by_title = {view["title"]: view for view in views if view["key"]["level"] == "area"}
    assert by_title["Priority"]["key"]["show"] == "targeting"
    report = FORMATS["report"].content(publication).decode()
    assert 'alt="Poverty. ' in report and 'alt="Priority. ' in report

    Page(project).set(indicator="fgt0")
    back = Page(project).shown
    assert (back.title, back.style.breaks, back.style.palette) == ("Poverty", (0.2, 0.3), "greens")
    assert (back.style.classes, back.style.worse) == (5, "low")
    assert by_title["Poverty"]["shades"] == [[s.label, s.colour] for s in back.legend.shades]


def test_a_page_opened_earlier_erases_nothing_of_a_colleagues(project):
    ana, bia = Page(project), Page(project)
    bia.set(**POVERTY, source="INE")
    bia.set(indicator="mean")
    bia.set(title="Income")
    assert ana.set(method="direct") == {}
    assert (ana.shown.title, ana.shown.source, ana.shown.style.method) == (
        "Poverty",
        "INE",
        "direct",
    )
    bia.set(classes=4)
    assert (bia.shown.title, bia.shown.style.method) == ("Income", "census-eb")

    bia.set(source="INEI")
    assert ana.set(source="DANE") == {"source": "INEI"}
    assert ana.shown.source == "INEI"
    assert ana.set(source="DANE") == {}


def test_a_run_without_the_styled_indicator_is_not_mislabelled():
    style = MapStyle(indicator="gini", title="Inequality", breaks=(0.4,))
    shown = describe(RESULT, style)
    assert (shown.title, shown.style.breaks) == ("Poverty rate", ())
    assert shown.style.turned_to("gini", "estimate").title == "Inequality"


@pytest.mark.parametrize("method", ["spatial-fay-herriot", "time-series"])
def test_the_map_opens_on_the_extended_model_that_was_just_run(project, method):
    result = synthetic_result(methods=("direct", "fay-herriot", method))
    for chosen_since in (None, "fay-herriot"):
        with project.edit_draft() as draft:
            draft["map"] = {"method": "fay-herriot"}
        run = project.add_run(result.provenance["analysis"], result.save)
        map_style.show_added_method(project, run)
        shown = describe(result, map_style.style_of(project, run))
        assert shown.style.method == (chosen_since or method)
