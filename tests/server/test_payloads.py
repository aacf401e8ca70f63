"""Jobs as release 958b99f stored them are still performed and followed."""

from saemap import tasks
from saemap.drafts.payloads import Outcome, imported_section


def test_stored_jobs_are_performed(workspace):
    def perform(kind, stored):
        return Outcome(**tasks.perform(kind, project, stored | {"workers": 1}, lambda *step: None))

    project = workspace.create_project("Rates", "rates")
    assert perform("run", {"example": "homicide", "language": "es"}).next == "map"
    assert perform("run", {"settings": project.draft | {"methods": ["crude"]}}).next == "map"
    assert project.run().settings["methods"] == ["crude"]

    given = {"file": project.draft["counts"]["file"]}
    assert perform("import:counts", {"given": given}).next is None
    assert imported_section(project.start_job("import:counts", {"given": given})) == given
