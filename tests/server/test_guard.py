import pytest

from saecore import InputError
from saemap.locales import dialect
from saemap.server import create_app
from saemap.web.access import any_user


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8050"}, 200),
        ({"Host": "[::1]:8050"}, 200),
        ({"Host": "localhost:8050", "Origin": "http://localhost:8050"}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "127.0.0.1.other.example", "Origin": "http://127.0.0.1.other.example"}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "://"}, 403),
        ({"Host": "localhost:8050", "Origin": "http://localhost:3000"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ({"X-Forwarded-For": "192.0.2.7"}, 403),
    ],
)
def test_without_accounts_only_the_dashboard_itself_is_answered(client, headers, status):
    assert client.get("/_dash-layout", headers=headers).status_code == status


def test_another_site_cannot_post_to_a_server_with_accounts(workspace):
    client = create_app(workspace, public_url="https://stats.example.org/maps").test_client()
    for origin, status in [("https://other.example", 403), ("https://stats.example.org", 401)]:
        assert client.post("/maps/login", headers={"Origin": origin}).status_code == status


def test_pages_allow_no_foreign_or_unlisted_script(client):
    headers = client.get("/").headers
    policy = dict(part.split(" ", 1) for part in headers["Content-Security-Policy"].split("; "))
    assert policy["default-src"] == policy["frame-ancestors"] == "'self'"
    assert all(part.startswith(("'self'", "'sha256-")) for part in policy["script-src"].split())
    assert headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize("accept", ["text/html", "*/*"])
def test_a_fault_shows_no_traceback_and_logs_no_data(client, caplog, accept):
    record = "household-4711"
    client.application.add_url_rule("/fault/<token>", "fault", any_user(lambda token: {}[record]))
    response = client.get("/fault/secret-token", headers={"Accept": accept})
    assert response.status_code == 500
    assert "Your work is safe" in response.text
    assert "KeyError" in caplog.text and "KeyError" not in response.text
    assert record not in caplog.text + response.text
    assert "secret-token" not in caplog.text


@pytest.mark.parametrize(
    ("cookie", "accepted", "spoken"),
    [
        (None, "", "en"),
        (None, "pt-BR,en;q=0.8", "pt"),
        (None, "qu, en;q=0.2, es-419;q=0.9", "es-419"),
        (None, "es-PE,es;q=0.9", "es-419"),
        (None, "es-CO,es-419;q=0.9", "es"),
        (None, "es-ZQ", "es"),
        ("es", "es-PE", "es"),
        ("es-419", "es-ES", "es-419"),
        ("es", "pt-BR", "es"),
        ("../x", "pt", "pt"),
    ],
)
def test_the_language_follows_the_switch_and_then_the_browser(client, cookie, accepted, spoken):
    client.application.add_url_rule("/language", "language", any_user(lambda: dialect()))
    if cookie:
        client.set_cookie("language", cookie)
    assert client.get("/language", headers={"Accept-Language": accepted}).text == spoken


def test_a_prefix_works_whether_or_not_the_proxy_strips_it(workspace):
    client = create_app(workspace, public_url="https://stats.example.org/a/maps/").test_client()
    for path in ("/a/maps", "/a/maps/", "/"):
        assert client.get(path, headers={"Accept": "text/html"}).location == "/a/maps/login"


def test_a_public_address_must_be_a_whole_one(workspace):
    with pytest.raises(InputError, match="Write it like"):
        create_app(workspace, public_url="/maps")
