"""Debian's Chromium under Playwright, cut off from all but the page under test."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import parse_qs, urlencode, urlsplit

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

# Keeps on each canvas what was written on it since it was last cleared.
_RECORD_WRITING = """{
    const painter = CanvasRenderingContext2D.prototype;
    const { fillText, clearRect } = painter;
    painter.clearRect = function (...box) {
        this.canvas.written = [];
        clearRect.apply(this, box);
    };
    painter.fillText = function (text, left, baseline) {
        const right = left + this.measureText(text).width;
        this.canvas.written?.push({ text, left, right, top: baseline - 9, bottom: baseline });
        fillText.call(this, text, left, baseline);
    };
}"""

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
        self.context.add_init_script(_RECORD_WRITING)
        self.page = self.context.new_page()
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))

    def _block(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, **place):
        self.page.goto(f"{self.home}#{urlencode(place, doseq=True)}")
        return self.settled()

    def settled(self):
        """Wait until the results are in and painted."""
        self.page.wait_for_selector("main[data-shows]:not([aria-busy=true])")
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

    def written(self):
        """The texts on the drawing, each with its box."""
        boxes = self.settled().locator(".layers canvas").last.evaluate("(layer) => layer.written")
        return {box["text"]: box for box in boxes}

    def choose(self, text):
        """Click the first row with this text, and wait for its flows and remedies."""
        self.page.get_by_role("row").filter(has_text=text).first.click()
        return self.solved()

    def solved(self):
        self.settled().get_by_text(re.compile("Solving…|Searching…")).first.wait_for(state="hidden")
        return self.settled()

    def verdict(self, place=0):
        return self.page.locator("main .verdict > div").nth(place)


def place_of(page):
    return parse_qs(urlsplit(page.url).fragment)


def centred_on(server, label, share=0.5, zoom=6):
    """The `at` that puts a point of a branch in the middle of the drawing."""
    drawing = server.client.get("/v1/grids/ieee/drawing").json()
    branches, buses = drawing["branches"], drawing["buses"]
    row = branches["label"].index(label)
    start, end = branches["from_index"][row], branches["to_index"][row]
    x, y = (buses[axis][start] * (1 - share) + buses[axis][end] * share for axis in "xy")
    return f"{x}_{y}_{zoom}"


def chosen_row(page):
    return page.locator("[role=row][aria-selected=true]")


def download(page, form, top=""):
    page.get_by_label("Export as").select_option(form)
    page.get_by_label("Top rows").fill(top)
    with page.expect_download() as started:
        page.get_by_role("button", name="Download").click()
    return started.value.suggested_filename, started.value.path().read_text(encoding="utf-8")
