import os
from pathlib import Path

import pytest
from playwright.sync_api import Error, sync_playwright

from saemap.server import Server, ServerOptions
from tests.browser.dashboard import Dashboard, launch


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error as error:
            if os.environ.get("CI"):
                raise
            pytest.skip(f"no Chromium; install it or set CHROMIUM to its path ({error.name})")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A running server; `server.workspace` lets a test set projects up directly."""
    with Server(ServerOptions(tmp_path_factory.mktemp("data"), port=0)) as running:
        yield running


@pytest.fixture
def dashboard(browser, server):
    """A tab on the server. The test fails on any console error or outside request."""
    tab = Dashboard(browser, server.url)
    yield tab
    problems = list(tab.problems)
    tab.context.close()
    assert problems == []
