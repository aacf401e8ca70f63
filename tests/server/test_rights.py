"""Walks every route and callback as each kind of person. A new, unguarded one fails here."""

import dataclasses

import pandas as pd
import pytest

from saecore import Message
from saecore.results.checks import Check
from saemap.pages.callbacks import CALLBACKS
from saemap.pages.screens import SCREENS
from saemap.web.access import declared_access
from tests.maps.synthetic import grid, synthetic_result
from tests.server import dash_requests
from tests.server.support import add_run, add_upload, contents, logged_in

OPEN = {"/healthz", "/login", "/shared/<token>"}
FOR_ANY_USER = {
    "/help/<path:name>",
    "/stop",
    "/logout",
    "/pulse/<project_id>",
    "/imports",
    "/imports/<key>",
    "/imports/<key>/<int:index>",
}
CALLBACKS_FOR_ANY_USER = {"show_screen", "start_project", "show_upload"}


@pytest.fixture
def project(office, workspace):
    """Ana's project. Bia views it, and Caio has nothing to do with it."""
    project = workspace.create_project("Secret plans", "poverty", "ana")
    project.set_member("bia", "viewer")
    add_upload(project, "survey.csv")
    add_run(project)
    return project


def state(project):
    found = project.workspace.project(project.id, "ana")
    return found.name, found.draft, found.members(), found.active_jobs(), contents(found)


def own_routes(app):
    """Each route with the access it declares; Dash's own, which hold no data, are left out."""
    rules = app.url_map.iter_rules()
    return {
        (rule.rule, method): declared_access(app.view_functions[rule.endpoint])
        for rule in rules
        for method in rule.methods - {"OPTIONS"}
        if rule.endpoint not in app.config["DASH_ENDPOINTS"]
    }


def every_request(app, project):
    parts = {"project_id": project.id, "run_id": project.run().id, "index": 0, "key": "0" * 24}
    for rule in app.url_map.iter_rules():
        path = rule.build({name: parts.get(name, "x") for name in rule.arguments})[1]
        for method in rule.methods - {"OPTIONS"}:
            yield rule.rule, method, path


def test_every_route_declares_who_may_use_it(office):
    for (rule, method), access in own_routes(office).items():
        if rule in OPEN | FOR_ANY_USER:
            assert access == ("public" if rule in OPEN else "user"), rule
        else:
            reading = method in ("GET", "HEAD")
            assert access in (("view", "edit", "own") if reading else ("edit", "own")), rule
    for endpoint in office.config["DASH_ENDPOINTS"]:
        assert endpoint.startswith(("/_", "_dash_assets")) or endpoint in ("/", "/<path:path>")


def test_a_route_that_declares_nothing_is_refused(office):
    office.add_url_rule("/forgotten", "forgotten", lambda: "records")
    assert logged_in(office, "ana").get("/forgotten").status_code == 403


def test_a_stranger_reaches_only_the_open_routes(office, project):
    stranger = office.test_client()
    for rule, method, path in every_request(office, project):
        if rule not in OPEN:
            assert stranger.open(path, method=method).status_code == 401, (method, rule)
    assert stranger.get("/healthz").json == {"status": "ok"}
    assert stranger.get("/", headers={"Accept": "text/html"}).location == "/login"


def test_routes_hide_a_project_from_others_and_let_viewers_only_view(office, project):
    viewer, other = logged_in(office, "bia"), logged_in(office, "caio")
    before, access = state(project), own_routes(office)
    for rule, method, path in every_request(office, project):
        right = access.get((rule, method))
        if right in ("view", "edit", "own"):
            assert other.open(path, method=method).status_code == 404, (method, rule)
            refused = viewer.open(path, method=method).status_code == 403
            assert refused == (right != "view"), (method, rule)
    assert state(project) == before


def test_a_run_is_not_reached_through_another_project(office, workspace, project):
    own = workspace.create_project("Mine", "poverty", "caio")
    other = logged_in(office, "caio")
    for rule, method, path in every_request(office, project):
        if "<run_id>" in rule:
            response = other.open(path.replace(project.id, own.id), method=method)
            assert response.status_code == 404, rule


def test_every_callback_checks_its_right(office, project):
    stranger, viewer, other = office.test_client(), *(logged_in(office, n) for n in ("bia", "caio"))
    specs = dash_requests.server_callbacks(other.get("/_dash-dependencies").json)
    before = state(project)
    assert len(specs) == len(CALLBACKS), "a callback was declared without pages.callbacks.callback"
    for spec, declared in zip(specs, CALLBACKS, strict=True):
        name = declared.function.__name__
        body = dash_requests.request_body(spec, {"project.data": project.id})
        assert stranger.post(dash_requests.PATH, json=body).status_code == 401, name
        if declared.right == "user":
            assert name in CALLBACKS_FOR_ANY_USER
            continue
        assert other.post(dash_requests.PATH, json=body).status_code == 404, name
        refused = viewer.post(dash_requests.PATH, json=body).status_code == 403
        assert refused == (declared.right != "view"), name
    assert state(project) == before


def test_an_editor_cannot_do_what_only_the_owner_may(office, project):
    project.set_member("bia", "editor")
    editor = logged_in(office, "bia")
    specs = dash_requests.server_callbacks(editor.get("/_dash-dependencies").json)
    refused = {
        declared.function.__name__
        for spec, declared in zip(specs, CALLBACKS, strict=True)
        for body in [dash_requests.request_body(spec, {"project.data": project.id})]
        if declared.right == "own" and editor.post(dash_requests.PATH, json=body).status_code == 403
    }
    assert refused >= {"rename", "delete", "add_member", "remove_member"}


def test_no_screen_shows_a_project_to_others_or_its_files_to_viewers(office, project):
    owner, viewer, other = (logged_in(office, name) for name in ("ana", "bia", "caio"))
    dependencies = owner.get("/_dash-dependencies").json

    def shown(client, path):
        body = dash_requests.screen_body(dependencies, path)
        return client.post(dash_requests.PATH, json=body).text

    base = f"/projects/{project.id}"
    assert "survey.csv" in shown(owner, f"{base}/project")
    for path in ["/", base, *(f"{base}/{step}" for step in SCREENS)]:
        assert "Secret plans" not in shown(other, path), path
        assert "survey.csv" not in shown(viewer, path), path


def test_a_viewer_sees_results_but_no_check_of_single_records(office, project):
    def check(key, records):
        title, table = Message("title", "Title"), pd.DataFrame({"row": [f"{key}-4711"]})
        return Check(key, title, table, {"row": "Row"}, records=records, method="direct")

    checks = (check("coefficients", records=False), check("outliers", records=True))
    result = dataclasses.replace(synthetic_result(grid(), methods=("direct",)), checks=checks)
    run = project.add_run({"methods": ["direct"]}, result.save)
    base, seen = f"/projects/{project.id}", {}
    for name in ("ana", "bia"):
        client = logged_in(office, name)
        dependencies = client.get("/_dash-dependencies").json
        paths = [f"{base}/{step}" for step in SCREENS]
        bodies = [dash_requests.screen_body(dependencies, path, "?method=direct") for path in paths]
        seen[name] = "".join(client.post(dash_requests.PATH, json=body).text for body in bodies)
    assert "outliers-4711" in seen["ana"]
    assert "coefficients-4711" in seen["bia"] and "outliers-4711" not in seen["bia"]
    report = client.get(f"{base}/runs/{run.id}/download/report.html").text
    assert "coefficients-4711" in report and "outliers-4711" not in report
    assert client.get(f"{base}/runs/{run.id}/download/analysis.zip").status_code == 403


def test_access_ends_as_soon_as_it_is_taken_away(office, project):
    project.set_member("bia", "editor")
    colleague, export = logged_in(office, "bia"), f"/projects/{project.id}/export"
    assert colleague.get(export).status_code == 200
    project.set_member("bia", None)
    assert colleague.get(export).status_code == 404


def test_without_a_login_the_projects_of_accounts_stay_hidden(client, project):
    assert client.get(f"/projects/{project.id}/export").status_code == 404


def test_a_viewers_page_hears_of_edits_and_runs(office, project):
    client = logged_in(office, "bia")
    heard = [client.get(f"/pulse/{project.id}").json]
    with project.edit_draft() as draft:
        draft["seed"] = 77
    heard.append(client.get(f"/pulse/{project.id}").json)
    add_run(project)
    heard.append(client.get(f"/pulse/{project.id}").json)
    assert len({each["news"] for each in heard}) == 3
    assert set(heard[-1]) == {"role", "news"}
