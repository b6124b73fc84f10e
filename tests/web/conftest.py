import pytest
from playwright.sync_api import expect

import gridrank
from tests.support.cases import skip_unless_ci
from tests.support.server import running_server
from tests.web.browser import Tab, chromium_path, launched_chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("console")) as running:
        running.upload("ieee", demo="ieee118")
        yield running


@pytest.fixture
def tab(open_tab, server):
    return open_tab(f"{server.url}/")


@pytest.fixture(scope="package")
def ieee():
    return gridrank.read("ieee118")


# Playwright runs an event loop in this thread, so it must end before other modules' tests start.
@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        skip_unless_ci("Chromium is not on PATH. On Debian: apt-get install chromium")
    with launched_chromium() as chromium:
        yield chromium


@pytest.fixture
def open_tab(browser):
    """Opens tabs, and fails the test if one met a script error or reached outside."""
    tabs = []

    def opened(home, **options):
        tabs.append(Tab(browser, home, **options))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
