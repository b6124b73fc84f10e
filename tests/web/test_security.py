"""The console's security view, in a real browser against a real server."""

import csv
import re

import pytest
from playwright.sync_api import expect

import gridrank
from tests.support.cases import matpower_case
from tests.web import samples
from tests.web.browser import centred_on, chosen_row, download, place_of
from tests.web.samples import assert_lists

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("console")]

OVERLOADED, NEARLY, LIGHT = "#c7300f", "#d18f00", "#b3c0ce"  # by day
SIDES = (("left", "right"), ("top", "bottom"))


def patch(server, name, **changes):
    server.client.patch(f"/v1/grids/{name}", json=changes).raise_for_status()


def switch(server, name, label, in_service):
    patch(server, name, branches=[{"branch": label, "in_service": in_service}])


def test_it_opens_on_the_verdict_and_the_violations(tab, ieee):
    page = tab.open(grid="ieee")
    found = gridrank.assess(ieee)
    assert place_of(page)["view"] == ["security"]
    expect(tab.verdict()).to_contain_text("Not secure, even before an outage")
    expect(tab.verdict()).to_contain_text(f"{found.counts.violation} of {found.total} outages")
    expect(tab.verdict(1)).to_contain_text(f"89-92:1 at {found.base.violations[0].loading:.1%}")
    expect(tab.verdict(2)).to_contain_text(re.compile(r"Data \d+ (s|min) old.*version 1"))
    assert_lists(tab, found)
    worst = found.view("violations").items[0]
    assert tab.rows()[3][2:4] + tab.rows()[3][7:] == [worst.name, "138", "MVA", "166.6%"]
    assert tab.rows()[5][5:7] == ["<0.940", "0.940"], "rounding does not hide that it is past"

    tab.press(f"{found.counts.islanding} islanding")
    assert "184 MW load lost" in tab.rows()[0][0]
    tab.press("By element")
    element = next(each for each in found.view("elements") if each.element == "89-92:1")
    assert tab.rows()[0][0].endswith(f"base case · {element.outages} outages")
    assert [cells[1] for cells in tab.rows()[1:3]] == ["Base case", element.worst_outage]


def test_the_export_follows_the_list_and_can_suit_excel(tab, ieee):
    page = tab.open(grid="ieee", threshold="1.3")
    name, text = download(page, "csv-bom")
    assert name == "ieee-v1-violations.csv"
    assert text == "\ufeff" + download(page, "csv")[1]
    exported = [row["element"] for row in csv.DictReader(text[1:].splitlines())]
    assert exported == [row.element for row in gridrank.assess(ieee, "violations", threshold=1.3)]
    assert len(re.findall("^CONTINGENCY", download(page, "con", top="2")[1], re.MULTILINE)) == 2


def test_the_drawing_shows_the_state_that_is_chosen(tab, server, ieee):
    zooms = iter(range(12, 20))  # only a new `at` holds the camera still

    def colour(**place):
        at = centred_on(server, "23-25:1", 0.3, next(zooms))
        tab.open(grid="ieee", view="security", at=at, **place)
        return tab.solved() and tab.colour_at_centre()

    assert colour() == NEARLY
    assert colour(select="outage 26-30:1") == OVERLOADED
    assert colour(select="outage 26-30:1", colour="voltage") not in (OVERLOADED, NEARLY, LIGHT)
    expect(tab.page.get_by_label("Legend")).to_contain_text("Voltage")
    expect(tab.page.locator(".state")).to_contain_text("After loss of 26-30:1")
    flows = gridrank.flow(ieee, "branches", after="26-30:1")
    flow = next(each for each in flows if each.branch == "23-25:1")
    tab.page.hover(".surface")
    expect(tab.page.get_by_role("tooltip")).to_contain_text(f"{-flow.from_mw:.1f} MW from 25 to 23")

    tab.page.get_by_role("button", name="Light or dark").click()
    assert colour() == "#f0c75e"


def test_an_arrow_points_the_way_the_power_goes(tab, server, ieee):
    """Its head is wide behind the middle of the line, and a point before it."""
    assert (
        next(row for row in gridrank.flow(ieee, "branches") if row.branch == "23-25:1").from_mw < 0
    )
    page = tab.open(grid="ieee", at=centred_on(server, "23-25:1", zoom=12))
    start, end = (centred_on(server, "23-25:1", share).split("_") for share in (0, 1))
    towards_25 = [float(end[0]) - float(start[0]), float(start[1]) - float(end[1])]
    lean = page.locator("canvas").first.evaluate(
        """(canvas, [right, down]) => {
            const [left, top] = [canvas.width, canvas.height].map((px) => Math.round(px / 2) - 12);
            const { data } = canvas.getContext("2d").getImageData(left, top, 24, 24);
            const length = Math.hypot(right, down);
            let sum = 0;
            for (let at = 0; at < 24 * 24; at++) {
                const [x, y] = [(at % 24) - 11.5, Math.floor(at / 24) - 11.5];
                const isBeside = Math.abs(x * down - y * right) / length > 3;
                const isArrow = data[4 * at + 2] < 90 && data[4 * at + 3] > 200;
                if (isBeside && isArrow) sum += (x * right + y * down) / length;
            }
            return sum;
        }""",
        towards_25,
    )
    assert lean > 10, "the wide end is on the side of bus 25, which sends"


def test_labels_keep_off_the_tripped_line_and_each_other(tab, server):
    tab.open(grid="ieee")
    assert {str(bus) for bus in range(1, 119)} - tab.written().keys() == set()
    tab.open(grid="ieee", select="outage 8-5:1", at=centred_on(server, "8-5:1", zoom=2))
    tab.solved()
    boxes, surface = tab.written(), tab.page.locator(".surface").bounding_box()
    assert {"151%", "5", "8"} <= boxes.keys()
    x, y = surface["width"] / 2, surface["height"] / 2
    cross = {"left": x - 6, "right": x + 6, "top": y - 6, "bottom": y + 6}

    def overlap(a, b):
        return all(a[low] < b[high] and b[low] < a[high] for low, high in SIDES)

    placed = [cross, *boxes.values()]
    assert not [(a, b) for at, a in enumerate(placed) for b in placed[:at] if overlap(a, b)]


def test_the_controls_change_the_rules(tab, server):
    path = matpower_case("case39")
    server.upload("areas", path=path)
    grid, page = gridrank.read(path), tab.open(grid="areas")
    page.select_option("[name=rating]", "a")
    page.get_by_label("Threshold").fill("90")
    page.get_by_label("Units").uncheck()
    page.select_option("[name=area]", "3")
    rules = {"rating": "a", "threshold": 0.9, "outages": ["branches", "hvdc"], "monitor_areas": [3]}
    tab.settled()
    assert_lists(tab, gridrank.assess(grid, **rules), 4)
    expect(tab.verdict()).to_contain_text("Study:")
    page.select_option("[name=model]", "dc")
    tab.settled()
    assert_lists(tab, gridrank.assess(grid, **rules, dc=True), 4)
    expect(tab.verdict()).to_contain_text("(DC only)")
    tab.press("Reset rules")
    assert_lists(tab, gridrank.assess(grid), 4)
    expect(page.get_by_label("Units")).to_be_checked()


def test_trips_add_up_to_a_new_base(tab, server, ieee):
    page = tab.open(grid="ieee", select="outage generator 89:1")
    tab.press("Trip")
    tab.open(grid="ieee", view="security", trip=place_of(page)["trip"], select="branch 38-65:1")
    page.keyboard.press("t")
    tab.settled()
    without = ["generator 89:1", "38-65:1"]
    assert place_of(page)["trip"] == without
    page.keyboard.press("Escape")
    page.get_by_role("grid").evaluate("(table) => table.scrollTo(0, 0)")
    tab.settled()
    assert_lists(tab, gridrank.assess(ieee, without=without), 3)
    expect(tab.verdict()).to_contain_text("Study:")
    tab.press("Restore all")
    assert_lists(tab, gridrank.assess(ieee))
    assert server.client.get("/v1/grids/ieee").json()["version"] == 1, "nothing was stored"


def test_a_remedy_is_previewed_and_never_applied(tab, server, ieee):
    page = tab.open(grid="ieee")
    tab.choose("Loss of 8-5:1")
    found = gridrank.remedies(ieee, outage="8-5:1")
    choices = page.get_by_label("Remedies").get_by_role("button")
    expect(choices).to_contain_text([row.instruction for row in found])
    assert "151%" in tab.written()
    choices.first.click()
    expect(tab.solved().locator(".state")).to_contain_text("PREVIEW")
    after = next(row for row in found.flow("8-5:1", 1, "branches") if row.branch == "15-17:1")
    assert samples.as_drawn(after.loading) in tab.written()
    assert "151%" not in tab.written()
    choices.first.click()
    assert "151%" in tab.written()
    assert server.client.get("/v1/grids/ieee").json()["version"] == 1


def test_alarms_are_raised_acknowledged_and_cleared(tab, server):
    server.upload("watched", demo="ieee118")
    page = tab.open(grid="watched")
    page.get_by_role("button", name="Watch").click()
    expect(tab.verdict(3)).to_contain_text(re.compile(r"\d+ new alarms"))
    tab.press("Alarms")
    page.get_by_role("button", name="Acknowledge all").click()
    expect(tab.verdict(3)).to_contain_text("open alarms")

    switch(server, "watched", "2-12:1", False)
    expect(tab.verdict(2)).to_contain_text("version 2")
    expect(tab.verdict(3)).to_contain_text("new alarm")
    new = server.client.get("/v1/grids/watched/alarms?acknowledged=false").json()["items"]
    expect(page.locator("nav .tag")).to_have_text(str(len(new)))
    assert tab.rows()[1][0] in ("NEW", "WORSE")
    page.get_by_role("row").nth(2).click()
    page.get_by_label("Note", exact=True).fill(samples.MARKUP)
    tab.press("Acknowledge")
    expect(page.locator(".card")).to_contain_text(samples.MARKUP)
    expect(chosen_row(page)).to_contain_text("ack")
    stored = server.client.get(f"/v1/grids/watched/alarms/{new[0]['id']}").json()
    assert (stored["state"], stored["note"]) == ("acknowledged", samples.MARKUP)
    samples.assert_markup_stayed_text(page)

    switch(server, "watched", "2-12:1", True)
    expect(tab.verdict(3)).to_contain_text("just cleared")

    switch(server, "watched", "2-12:1", False)
    expect(tab.verdict(2)).to_contain_text("version 4")
    is_new = re.compile("^NEW")  # plain text would fit the heading "New" too
    expect(tab.solved().get_by_role("row").filter(has_text=is_new).first).to_be_in_viewport()
    tab.choose(is_new)
    page.get_by_label("Note", exact=True).fill("a second note")
    page.route("**/alarms?*", lambda route: route.abort())  # so that it misses the next change
    alarm = place_of(page)["select"][0].removeprefix("alarm ")
    path = f"/v1/grids/watched/alarms/{alarm}"
    server.client.post(f"{path}/acknowledgement", json={"note": "a colleague's"}).raise_for_status()
    page.get_by_role("button", name="Acknowledge", exact=True).click()
    expect(page.locator(".banner").last).to_contain_text("not acknowledged: 1 alarm")
    assert server.client.get(path).json()["note"] == "a colleague's"


def test_a_damaged_base_case_is_told_first(tab, server, ieee):
    server.upload("damaged", demo="ieee118")
    switch(server, "damaged", "9-10:1", False)
    page = tab.open(grid="damaged")
    expect(tab.verdict(1)).to_contain_text("450 MW generation lost")
    patch(server, "damaged", buses={"load_mw": (4 * ieee.buses.load_mw).tolist()})
    expect(tab.verdict()).to_contain_text("No AC solution (DC only)")
    expect(page.locator(".state")).to_contain_text("DC")
    expect(page.get_by_role("button", name="Voltage")).to_have_count(0)


def test_only_fresh_and_whole_data_is_called_secure(tab, server, tmp_path):
    server.upload("calm", path=samples.write_secure_grid(tmp_path))
    page = tab.open(grid="calm")
    expect(tab.verdict()).to_contain_text("✓ N-1 secure")
    page.get_by_label("Units").uncheck()
    expect(tab.verdict()).to_contain_text("◆ Study: No violation in what was checked")
    tab.press("Reset rules")
    server.client.put("/v1/grids/calm/watch", json={"max_age_s": 0.5}).raise_for_status()
    expect(tab.verdict()).to_contain_text("Not known: the data is out of date")
    expect(tab.press("Alarms").get_by_role("grid")).to_contain_text("No new version has come")


def test_a_grid_without_a_power_flow_opens_on_its_ranking(tab, server, tmp_path):
    server.upload("joined", path=samples.write_bare_grid(tmp_path))
    page = tab.open(grid="joined")
    assert place_of(page)["view"] == ["ranking"]
    expect(page.get_by_label("Notes")).to_contain_text("Security cannot be assessed")


def test_names_made_of_markup_stay_text(tab, server, tmp_path):
    server.upload("marked", path=samples.write_markup_grid(tmp_path))
    page = tab.open(grid="marked")
    tab.choose("Overload")
    expect(page.locator(".card")).to_contain_text(samples.MARKUP)
    samples.assert_markup_stayed_text(page)


def test_the_dc_screen_keeps_a_base_overload_out_of_an_outages_loading(tab, ieee):
    page = tab.open(grid="ieee", view="n1", status="islanding")
    expect(page.get_by_label("Notes")).to_contain_text("The column worsens")
    expect(page.get_by_role("columnheader", name="Worsens")).to_be_visible()
    rows = {cells[1]: cells for cells in tab.rows()}
    outage = next(row for row in gridrank.screen(ieee) if row.outage == "12-117:1")
    assert (outage.worst_branch, outage.overloads) == ("89-92:1", ())
    assert rows["12-117:1"][3:5] == ["–", "20 MW load lost"]
