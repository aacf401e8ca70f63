import re
from urllib.parse import urljoin

import pytest

from saemap.pages.screens import SCREENS
from saemap.server import create_app
from saemap.web.manual import PAGE_OF_SCREEN, TUTORIALS


def test_the_guide_of_every_screen_opens_with_its_pictures_and_links(workspace):
    client = create_app(workspace).test_client()
    targets = set()
    for page in {PAGE_OF_SCREEN[screen] for screen in SCREENS} | {"poverty-map"}:
        address = f"/help/guide/{page}.md"
        html = client.get(address).text
        assert "<h1 id=" in html
        found = re.findall(r'(?:href|src)="(?!http|data:)([^"#]+)', html)
        targets |= {urljoin(address, target) for target in found}
    assert "/help/images/data.png" in targets
    assert [target for target in targets if client.get(target).status_code != 200] == []


def test_only_the_manual_is_served(workspace):
    client = create_app(workspace).test_client()
    for name in ("__init__.py", "../README.md", "guide/none.md", "guide/..%2f..%2fREADME.md"):
        assert client.get(f"/help/{name}").status_code == 404


def test_a_page_without_translation_says_so(workspace):
    client = create_app(workspace).test_client()
    html = client.get("/help/guide/maps.md", headers={"Accept-Language": "es"}).text
    assert "solo en inglés" in html


@pytest.mark.parametrize("language", ["es", "pt"])
def test_the_tutorials_are_translated_and_say_by_what(workspace, language):
    client = create_app(workspace).test_client()
    asked = {"Accept-Language": language}
    contents = client.get("/help/guide/maps.md", headers=asked).text
    for page in TUTORIALS:
        address = f"/help/guide/{language}/{page}.md"
        assert address in contents
        assert re.search("por u[nm] modelo", client.get(address, headers=asked).text)
