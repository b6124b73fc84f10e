"""The console in Chromium without a graphics card: layout times, and frame times of gestures."""

import math
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product

from playwright.sync_api import Page

import gridrank
from benchmarks.support import hardware, is_quick, matpower_case, print_table, timed, verdict
from gridrank.web.layout import positions
from tests.support.server import running_server
from tests.web.browser import Tab, chromium_path, launched_chromium

SMOOTH_MS = 34  # two frames at 60 Hz
STEPS = 90
VIEWS = ("security", "ranking")
ZOOMS = (1, 3, 6, 20)

_RECORD = """() => {
    const times = (window.frameTimes = []);
    const tick = (now) => {
        times.push(now);
        if (times === window.frameTimes) requestAnimationFrame(tick);
    };
    requestAnimationFrame(tick);
}"""


def drag(page: Page) -> None:
    page.mouse.down()
    for step in range(STEPS):
        page.mouse.move(300 + 150 * math.sin(step / 9), 430 + 100 * math.cos(step / 9))
    page.mouse.up()


def wheel(page: Page) -> None:
    for step in range(STEPS):
        page.mouse.wheel(0, -15 if step % 30 < 15 else 15)


def search(page: Page) -> None:
    box = page.get_by_role("combobox", name="Find")
    for text in ("mojave 2", "25864-234", "no such bus") * 3:
        box.press_sequentially(text, delay=20)
        box.clear()


def gesture_rows(tab: Tab, case: str, at: tuple[float, float]) -> Iterator[list[object]]:
    trials = [(gesture, zoom) for zoom in ZOOMS for gesture in (drag, wheel)] + [(search, 1)]
    for view, (gesture, zoom) in product(VIEWS, trials):
        page = tab.open(grid=case, view=view, at=f"{at[0]}_{at[1]}_{zoom}")
        page.mouse.move(300, 430)
        page.wait_for_timeout(300)
        page.evaluate(_RECORD)
        gesture(page)
        page.wait_for_timeout(200)  # the repaint after the gesture counts too
        times_ms = page.evaluate("window.frameTimes")
        frames_ms = [later - now for now, later in pairwise(times_ms)]
        slow_ms = statistics.quantiles(frames_ms, n=20)[-1]
        figures = (statistics.median(frames_ms), slow_ms, max(frames_ms))
        cells = [f"{figure:.0f}" for figure in figures]
        yield [view, gesture.__name__, f"{zoom}×", *cells, verdict(slow_ms <= SMOOTH_MS)]
    assert not tab.faults, tab.faults


def layout_row(case: str) -> list[object]:
    grid = gridrank.read(matpower_case(case))
    seconds, _ = timed(partial(positions, grid))
    return [case, f"{len(grid.buses):,}", f"{seconds:.2f}"]


def main() -> None:
    case = "case_ACTIVSg10k"
    cases = [case] if is_quick(__doc__) else [case, "case_ACTIVSg70k"]
    print(hardware())
    print_table("Automatic layout", ["Case", "Buses", "Time (s)"], map(layout_row, cases))
    if not chromium_path():
        print("\nFrame times were not measured: Chromium is not on PATH.")
        return
    x, y, _ = positions(gridrank.read(matpower_case(case)))
    crowded = (float(statistics.median(x)), float(statistics.quantiles(y, n=4)[-1]))
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(folder) as server,
        launched_chromium() as browser,
    ):
        server.upload(case, path=matpower_case(case))
        print_table(
            f"Frame times on {case} at 1366 × 768 (ms)",
            [
                "View",
                "Gesture",
                "Zoom",
                "Median",
                "95th percentile",
                "Longest",
                f"95% within {SMOOTH_MS}",
            ],
            gesture_rows(Tab(browser, f"{server.url}/"), case, crowded),
        )


if __name__ == "__main__":
    main()
