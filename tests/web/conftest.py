import pytest

from tests.support.cases import skip_unless_ci
from tests.web.browser import Tab, chromium_path, launched_chromium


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

    def opened(home):
        tabs.append(Tab(browser, home))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
