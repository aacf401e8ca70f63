"""Two editors act in any order, each on a page that may be behind."""

import json
import os

import tomli_w
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from saemap.drafts.changes import changes_since
from saemap.drafts.editing import change
from saemap.drafts.settings import value_at
from saemap.workspace.project import named_files
from tests.app.test_attaching import finish_imports, upload
from tests.server.open_page import OpenPage
from tests.server.support import add_run, logged_in

SURVEY = "district,income,weight,w2,w3\n1,5,2,1,4\n2,6,2,3,4\n"
TABLE = "district,x\n1,2\n2,3\n"
# Each field's step, and what may be entered there with the value that it stands for.
FIELDS = {
    "indicators.line": ("model", {"275": 275, "2,750": 2750, "10.885,5": 10885.5}),
    "seed": ("model", {"2": 2, "3": 3}),
    "survey.weight": ("data", {"weight": "weight", "w2": "w2", "w3": "w3"}),
}
# Every table slows each later drawing, and a long series of uploads shows nothing more.
MOST_UPLOADS = 4
EDITORS = st.sampled_from(["ana", "bia"])
ENTRIES = st.sampled_from([(key, text) for key in FIELDS for text in FIELDS[key][1]])


def figures_depend_on(draft):
    found = {key: value_at(draft, key) for key in (*FIELDS, "survey.file")}
    return found | {"tables": [table["file"] for table in draft.get("tables", [])]}


class TwoEditors(RuleBasedStateMachine):
    """`expected` is what the editors have reason to believe, kept apart from the product."""

    def __init__(self, workspace, clients, dependencies):
        super().__init__()
        self.project = project = workspace.create_project("Shared", "poverty", "ana")
        project.set_member("bia", "editor")
        upload(project, "survey", {"first.csv": SURVEY})
        change(project, {"methods": ["direct"], "indicators.line": 275, "seed": 2})
        self.pages = {name: OpenPage(clients[name], dependencies, project.id) for name in clients}
        self.expected, self.minimum, self.made_from = figures_depend_on(project.draft), 0, {}
        self.files = 0
        # For each editor: the drawing on the screen, and the keys that others changed since.
        self.behind = {}
        for page in self.pages.values():
            page.open("model")

    def missed(self, editor):
        drawing = self.pages[editor].drawings
        if self.behind.get(editor, (None,))[0] != drawing:
            self.behind[editor] = drawing, set()
        return self.behind[editor][1]

    def expect(self, editor, values):
        changed = {key for key, value in values.items() if self.expected[key] != value}
        self.expected |= values
        for other in self.pages.keys() - {editor}:
            self.missed(other).update(changed)

    def page_at(self, editor, step):
        page = self.pages[editor]
        if page.step != step:
            page.open(step)
        page.told.clear()
        return page

    @rule(editor=EDITORS, entry=ENTRIES)
    def edit(self, editor, entry):
        key, text = entry
        page, value = self.page_at(editor, FIELDS[key][0]), FIELDS[key][1][text]
        conflict = key in self.missed(editor) and value != self.expected[key]
        page.enter(key, text)
        assert conflict == any("was not saved" in notice for notice in page.told)
        if not conflict:
            self.expect(editor, {key: value})

    @precondition(lambda self: self.files < MOST_UPLOADS)
    @rule(editor=EDITORS, replace=st.booleans())
    def upload_or_replace(self, editor, replace):
        page, self.files = self.page_at(editor, "data"), self.files + 1
        name = f"file{self.files}.csv"
        new_table = [slot for slot in page.zones() if slot.startswith("tables")][-1]
        page.upload(*(("survey", name, SURVEY) if replace else (new_table, name, TABLE)))
        finish_imports(self.project)
        page.reload()
        tables = [*self.expected["tables"], name]
        self.expect(editor, {"survey.file": name} if replace else {"tables": tables})

    @rule(editor=EDITORS)
    def run(self, editor):
        self.page_at(editor, "model").call("press_run", "run", 1)
        (job,) = self.project.active_jobs("run")
        job.cancel()
        assert figures_depend_on(job.payload["settings"]) == self.expected
        run = add_run(self.project, settings=job.payload["settings"])
        self.made_from[run.id] = dict(self.expected)

    @precondition(lambda self: self.made_from)
    @rule(editor=EDITORS, which=st.integers(0, 9))
    def reuse(self, editor, which):
        run_id = list(self.made_from)[which % len(self.made_from)]
        page, values = self.page_at(editor, "project"), self.made_from[run_id]
        conflict = any(values[key] != self.expected[key] for key in self.missed(editor))
        page.call("reuse_settings", {"reuse-run": run_id}, 1)
        assert conflict == any("was not saved" in notice for notice in page.told)
        if not conflict:
            self.expect(editor, values)
            page.open("model")

    @rule(editor=EDITORS, share=st.sampled_from([{}, {"minimum_population": 10}]))
    def load_analysis_file(self, editor, share):
        text = tomli_w.dumps(self.project.draft | {"share": share})
        answer = self.page_at(editor, "data").upload("analysis-file", "a.toml", text)
        assert "are in place" in answer["notice"]
        self.minimum = max(self.minimum, share.get("minimum_population", 0))

    @rule(minimum=st.sampled_from([0, 5, 50]))
    def set_minimum(self, minimum):
        change(self.project, {"share.minimum_population": minimum})
        self.minimum = minimum

    @rule(editor=EDITORS, reload=st.booleans())
    def reload_or_wait(self, editor, reload):
        page = self.pages[editor]
        page.reload() if reload else page.poll()
        for key in FIELDS.keys() & page.controls().keys():
            shown = page.controls()[key]["value"]
            assert (FIELDS[key][1].get(shown) or json.loads(shown)) == self.expected[key]
        if page.step == "data":
            assert page.zones()["survey"]["replaces"] == self.expected["survey.file"]
            assert all(name in page.text for name in self.expected["tables"])

    @invariant()
    def no_edit_or_file_is_lost(self):
        assert figures_depend_on(self.project.draft) == self.expected
        assert set(named_files(self.project.draft)) <= set(self.project.uploads())

    @invariant()
    def exactly_the_stale_runs_are_marked(self):
        for run in self.project.runs():
            stale = self.made_from[run.id] != self.expected
            assert bool(changes_since(self.project, run)) == stale

    @invariant()
    def withholding_is_as_it_was_set(self):
        assert (value_at(self.project.draft, "share.minimum_population") or 0) == self.minimum


def test_two_editors(office, workspace):
    """Set EDITOR_EXAMPLES for a longer search."""
    clients = {name: logged_in(office, name) for name in ("ana", "bia")}
    dependencies = clients["ana"].get("/_dash-dependencies").json
    chosen = settings(
        max_examples=int(os.environ.get("EDITOR_EXAMPLES", "6")),
        stateful_step_count=25,
        derandomize=True,
        database=None,
        phases=[Phase.generate],
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: TwoEditors(workspace, clients, dependencies), settings=chosen)
