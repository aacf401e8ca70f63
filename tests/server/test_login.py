import time

import pytest

from saemap.server import ServerOptions, create_app
from saemap.workspace import accounts
from tests.server.support import PASSWORD, logged_in

PAGE = {"Accept": "text/html"}


def attempt(client, name="ana", password=PASSWORD, path="/login", **options):
    return client.post(path, data={"name": name, "password": password}, **options)


@pytest.mark.parametrize(
    ("options", "needed"),
    [
        ({}, False),
        ({"host": "localhost"}, False),
        ({"host": "::1"}, False),
        ({"login": True}, True),
        ({"host": "0.0.0.0"}, True),
        ({"host": ""}, True),
        ({"host": "stats.example.org"}, True),
        ({"public_url": "https://stats.example.org"}, True),
    ],
)
def test_whatever_others_can_reach_needs_accounts(tmp_path, options, needed):
    assert ServerOptions(tmp_path, **options).needs_login == needed


def test_there_is_no_default_account(workspace):
    client = create_app(workspace, login=True).test_client()
    assert "saemap user add" in client.get("/login").text
    assert attempt(client, "", "").status_code == 401


def test_login_leads_back_to_the_page_that_was_asked_for(office):
    client = office.test_client()
    form = client.get("/projects/1/map?run=2", headers=PAGE).location
    assert attempt(client, " ANA ", path=form).location == "/projects/1/map?run=2"


def test_login_never_leads_to_another_site(office):
    for target in ("//other.example", "/\\other.example", "https://other.example", "/\t/x"):
        assert attempt(office.test_client(), query_string={"next": target}).location == "/"


def test_the_cookie_is_safe_and_no_secret_is_stored(office, workspace):
    app = create_app(workspace, public_url="https://stats.example.org/maps")
    cookie = attempt(app.test_client(), path="/maps/login").headers["Set-Cookie"]
    assert {"Secure", "HttpOnly", "SameSite=Lax", "Path=/maps/"} <= set(cookie.split("; "))
    stored = "\n".join(workspace.database.connection.iterdump())
    assert PASSWORD not in stored
    assert cookie.split(";")[0].split("=")[1] not in stored


@pytest.mark.parametrize("ending", ["logout", "password", "removal", "time"])
def test_a_session_ends(office, workspace, monkeypatch, ending):
    client = logged_in(office, "ana")
    kept = office.test_client()
    kept.set_cookie("saemap_session", client.get_cookie("saemap_session").value)
    assert kept.get("/").status_code == 200
    if ending == "logout":
        client.post("/logout")
    elif ending == "password":
        workspace.accounts.set_password("ana", "another long one")
    elif ending == "removal":
        workspace.accounts.remove("ana")
    else:
        later = time.time() + accounts.SESSION_SECONDS + 1
        monkeypatch.setattr(time, "time", lambda: later)
    assert kept.get("/").status_code == 401


def test_failed_attempts_are_throttled_for_a_while(office, workspace, monkeypatch):
    client = office.test_client()
    assert [attempt(client, password="wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert attempt(client).status_code == 429
    assert attempt(client, "bia").status_code == 303
    later = time.time() + accounts.THROTTLE_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert attempt(client).status_code == 303


def test_one_address_is_throttled_over_many_names(office, monkeypatch):
    monkeypatch.setattr(accounts, "ATTEMPTS_PER_ADDRESS", 2)
    client = office.test_client()
    assert [attempt(client, name, "wrong").status_code for name in "xyz"] == [401, 401, 429]


def test_a_password_typed_as_the_name_is_not_kept(office, workspace):
    page = attempt(office.test_client(), f"<b>{PASSWORD}", "x").text
    assert "<b>" not in page
    assert PASSWORD not in "\n".join(workspace.database.connection.iterdump())
