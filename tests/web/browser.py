"""Debian's Chromium under Playwright, cut off from all but the page under test."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

LAPTOP = {"width": 1366, "height": 768}

# Chromium would otherwise call home at every start.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_REPORT_VIOLATIONS = """document.addEventListener("securitypolicyviolation",
    (event) => reportFault(`policy violation: ${event.violatedDirective} ${event.blockedURI}`))"""

_CENTRE_PIXEL = """(canvas) =>
    [...canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data]"""


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def launched_chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """One page. `faults` gathers script errors, policy violations and outside requests."""

    def __init__(self, browser, home, **options):
        self.home = home
        self.faults = []
        self.context = browser.new_context(**{"viewport": LAPTOP} | options)
        self.context.route(lambda url: not url.startswith(home), self._block)
        self.context.expose_function("reportFault", lambda fault: self.faults.append(fault))
        self.context.add_init_script(_REPORT_VIOLATIONS)
        self.page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))

    def _block(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, **place):
        self.page.goto(f"{self.home}#{urlencode(place, doseq=True)}")
        return self.settled()

    def settled(self):
        """Wait until the results are in and painted."""
        self.page.wait_for_selector("main[data-shows]:not([aria-busy=true])", timeout=120_000)
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return self.page

    def view(self, title):
        self.page.get_by_role("link", name=title, exact=True).click()
        return self.settled()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        return self.settled()

    def rows(self):
        """The cells of the table's rows that are built."""
        return self.page.locator(".table-body [role=row]").evaluate_all(
            "(rows) => rows.map((row) => [...row.children].map((cell) => cell.textContent))"
        )

    def plotted(self, place=0):
        """The traces of one plot, by name, once it is drawn."""
        plot = self.page.locator(".plot").nth(place)
        plot.locator(".main-svg .trace").first.wait_for(state="attached")
        traces = plot.evaluate("(plot) => plot.data.map(({ name, x, y }) => ({ name, x, y }))")
        return {trace["name"]: trace for trace in traces}

    def colour_at_centre(self, layer=0):
        """Of the drawing (layer 0) or its marks (1), as #rrggbb."""
        pixel = self.page.locator("canvas").nth(layer).evaluate(_CENTRE_PIXEL)
        return "#" + bytes(pixel[:3]).hex()
