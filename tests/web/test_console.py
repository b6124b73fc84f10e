"""The console in a real browser, against a real server. The library says what is right."""

import csv
import json
import re
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pytest
from playwright.sync_api import expect

import gridrank
from gridload.labels import branch_labels
from tests.support.cases import matpower_case
from tests.support.server import running_server
from tests.web import samples
from tests.web.browser import centred_on, chosen_row, download, place_of

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("console")]


@pytest.fixture
def tab(open_tab, server):
    return open_tab(f"{server.url}/", color_scheme="dark")


def top_rows(grid, count=5, **options):
    """Labels and scores as the table should show them."""
    labels = branch_labels(grid)
    ranking = gridrank.rank(grid, top=count, **options)
    with localcontext(rounding=ROUND_HALF_UP):  # as a browser rounds
        return [(labels[row.row - 1], f"{Decimal(row.score):,.1f}") for row in ranking]


def shown_rows(tab, count=5):
    return [(cells[1], cells[3]) for cells in tab.rows()[:count]]


def test_the_page_allows_nothing_from_outside(server):
    policy = server.client.get("/").headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert server.client.get("/console/no-such.js").status_code == 404


def test_the_first_visit_offers_the_demo_grids(tab):
    page = tab.open()
    expect(page.get_by_role("button", name="ieee118")).to_be_visible()
    page.get_by_role("button", name="sichuan-sized").click()
    expect(page.locator(".subject")).to_have_text(
        "sichuan-sizedsynthetic2,749 buses, 3,280 branches"
    )
    tab.view("Ranking")
    expect(page.locator(".account")).to_contain_text("synthetic grid")
    expect(page.get_by_label("Legend")).not_to_contain_text("Automatic layout")
    assert len(tab.rows()) < 60, "only the rows in sight are built"


def test_an_upload_is_ranked_and_never_replaces_a_stored_grid(tab, server):
    for name in ("case30", "case30-2"):
        tab.open().locator("input[type=file]").set_input_files(matpower_case("case30"))
        expect(tab.page.locator(".subject h1")).to_have_text(name)
        tab.view("Ranking")
        assert shown_rows(tab) == top_rows(gridrank.read(matpower_case("case30")))
    assert len(server.client.get("/v1/grids/case30/versions").json()["items"]) == 1


def test_a_dropped_bad_file_shows_the_servers_message(tab, server):
    text = "from_bus,to_bus,x\n1,2,0.1\n2,3,lots\n"
    refusal = server.client.put("/v1/grids/bad", params={"filename": "bad.csv"}, content=text)
    page = tab.open()
    dropped = page.evaluate_handle(
        "(text) => { const d = new DataTransfer(); d.items.add(new File([text], 'bad.csv')); "
        "return d }",
        text,
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
    expect(page.locator(".failure p")).to_have_text(refusal.json()["detail"])
    expect(page.locator(".failure p")).to_contain_text("line 3")


def test_the_controls_rank_anew_and_the_address_shares_it(tab, open_tab, ieee):
    page = tab.open(grid="ieee", view="ranking")
    assert shown_rows(tab) == top_rows(ieee)
    for name, value in (("weight", "flow"), ("threads", "1"), ("backend", "networkx")):
        page.select_option(f"[name={name}]", value)
    tab.settled()
    assert shown_rows(tab) == top_rows(ieee, weight="flow") != top_rows(ieee)
    expect(page.locator(".account")).to_contain_text("DC flows · networkx · 1 thread")

    page.get_by_role("row").nth(2).click()
    colleague = open_tab(tab.home)
    colleague.page.goto(page.url)
    expect(chosen_row(colleague.settled())).to_have_text(chosen_row(page).text_content())

    page.go_back()
    expect(page.locator(".account")).to_contain_text("embedded · 1 thread")


def test_the_drawing_and_the_table_select_each_other(tab, server):
    page = tab.open(grid="ieee", view="ranking", at=centred_on(server, "38-65:1"))
    assert tab.colour_at_centre() == "#fde725", "the highest score has the brightest colour"
    assert tab.colour_at_centre(layer=1) == "#000000"
    page.get_by_role("gridcell", name="38-65:1").click()
    tab.settled()
    assert tab.colour_at_centre(layer=1) == "#ffffff"

    tab.open(grid="ieee", view="ranking", at=centred_on(server, "86-87:1")).click(".surface")
    expect(chosen_row(page)).to_contain_text("86-87:1")
    expect(chosen_row(page)).to_be_in_viewport()
    tab.open(grid="ieee", view="ranking", at=centred_on(server, "86-87:1", share=1)).click(
        ".surface"
    )
    expect(page.locator(".card h2")).to_have_text("Bus 87")
    expect(chosen_row(page)).to_contain_text("Pinevlle")


def test_the_table_sorts(tab):
    page = tab.open(grid="ieee", of="buses")
    tab.press("Bus")
    assert [(cells[1], cells[4]) for cells in tab.rows()[:3]] == [
        ("1", "1.8"),
        ("2", "18.0"),
        ("3", "105.7"),
    ]
    tab.press("Bus")
    assert tab.rows()[0][1] == "118"
    expect(page.locator("[aria-sort=descending]")).to_have_text("Bus")


def test_the_mouse_pans_and_zooms(tab):
    page = tab.open(grid="ieee", view="ranking", at="5000_3000_2")
    page.hover(".surface")
    page.mouse.wheel(0, -300)
    expect(page).to_have_url(re.compile(r"at=.*_3\.90"))
    page.mouse.down()
    page.mouse.move(100, 430, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"at=6\d\d\d\.\d_[23]"))
    assert "select" not in place_of(page), "a drag is no click"
    tab.press("Show the whole grid")
    expect(page).not_to_have_url(re.compile("at="))


def test_a_click_trips_a_branch(tab, server, ieee):
    page = tab.open(grid="ieee", view="ranking", at=centred_on(server, "38-65:1"))
    tab.press("trips").click(".surface")
    tab.settled()
    row = list(branch_labels(ieee)).index("38-65:1")
    after = ieee.without([row])
    assert shown_rows(tab) == top_rows(after)
    assert tab.colour_at_centre(layer=1) == "#ffffff", "the branch is crossed out"

    effects = page.get_by_label("Effects of the trip")
    outage = next(each for each in gridrank.screen(ieee) if each.outage == "38-65:1")
    expect(effects.locator(".status")).to_contain_text("overload")
    links = effects.locator("dt:text-is('Overloads') + dd button")
    expect(links).to_have_text(list(outage.overloads))
    before = {each.row: each.score for each in gridrank.rank(ieee)}
    riser = max(gridrank.rank(after), key=lambda each: each.score - before[each.row])
    risers = effects.locator("dt:text-is('Rose most') + dd button")
    expect(risers.first).to_have_text(branch_labels(ieee)[riser.row - 1])

    tab.press("Restore 38-65:1")
    assert shown_rows(tab) == top_rows(ieee)
    assert server.client.get("/v1/grids/ieee").json()["version"] == 1, "nothing was stored"


def test_the_keyboard_finds_and_trips_a_bridge(tab):
    page = tab.open(grid="ieee", view="ranking")
    page.keyboard.press("/")
    page.keyboard.type("8-9:")
    page.keyboard.press("Enter")
    expect(chosen_row(page)).to_contain_text("8-9:1")
    page.keyboard.press("ArrowDown")
    expect(chosen_row(page)).not_to_contain_text("8-9:1")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("t")
    effects = tab.settled().get_by_label("Effects of the trip")
    expect(effects.locator(".status")).to_contain_text("islanding")
    expect(effects).to_contain_text("bus 9bus 10")
    expect(effects).to_contain_text("450.0 MW of generation")
    page.keyboard.press("t")
    expect(effects).to_have_count(0)
    page.locator(".surface").press("+")
    expect(page).to_have_url(re.compile(r"at=.*_1\.60"))


def test_the_n1_list_and_its_exports(tab, ieee):
    page = tab.open(grid="ieee", view="n1")
    screening = gridrank.screen(ieee)
    assert [cells[1] for cells in tab.rows()[:20]] == [row.outage for row in screening.items[:20]]
    tab.press(f"{screening.counts.islanding} islanding")
    assert [cells[2] for cells in tab.rows()] == ["■islanding"] * screening.counts.islanding

    name, text = download(page, "csv")
    assert name == "ieee-v1-n1.csv"
    exported = [row["outage"] for row in csv.DictReader(text.splitlines())]
    assert exported == [row.outage for row in screening]
    name, text = download(page, "con", top="3")
    assert (name, len(re.findall("^CONTINGENCY", text, re.MULTILINE))) == ("ieee-v1-n1.con", 3)


def test_n2_waits_to_be_asked_and_a_pair_can_be_tripped(tab, ieee):
    page = tab.open(grid="ieee", view="n2")
    assert tab.rows() == []
    tab.press("Run")
    screening = gridrank.screen(ieee, 2)
    assert [cells[1] for cells in tab.rows()[:20]] == [row.outage for row in screening.items[:20]]
    expect(page.locator(".account")).to_contain_text(f"{screening.coverage.left_out:,} left out")
    assert len(json.loads(download(page, "json")[1])["items"]) == screening.total
    page.get_by_role("row").nth(1).click()
    tab.press("Trip")
    assert place_of(page)["trip"] == list(screening.items[0].branches)
    _, text = download(page, "csv")
    assert len(text.splitlines()) == 1 + 184


def test_a_narrowed_screen_of_another_program_does_not_stand_in(tab, server):
    server.upload("narrowed", demo="ieee118")
    server.finished_job({"kind": "screen", "grid": "narrowed", "outage_min_kv": 300})
    page = tab.open(grid="narrowed", view="n1")
    expect(page.locator(".account")).to_contain_text("186 outages")


def test_the_plots_show_the_librarys_figures(tab, server, ieee):
    page = tab.open(grid="ieee", view="distribution")
    assert tab.plotted()[None]["y"] == [row.score for row in gridrank.rank(ieee)]

    tab.view("Hit rate")
    curves = {curve.method: curve for curve in gridrank.validate(ieee).curves}
    for method in ("flow", "chance"):
        assert tab.plotted(0)[method]["y"] == pytest.approx(curves[method].hit_rate)
        assert tab.plotted(1)[method]["y"] == pytest.approx(curves[method].recall)

    tab.view("Threads")
    tab.press("Run")
    assert tab.plotted()["Edge betweenness"]["x"] == [1, 2, 4, 8, 16, 32]
    expect(page.locator("figcaption")).to_contain_text("Best:")
    tab.view("Hit rate")
    jobs = server.client.get("/v1/jobs", params={"grid": "ieee"}).json()["items"]
    assert [job["kind"] for job in jobs].count("validate") == 1, "a finished job is used again"


def test_a_job_shows_progress_and_can_be_cancelled(tab, server):
    server.upload("slow", demo="sichuan-sized")
    page = tab.page
    page.goto(f"{tab.home}#grid=slow&backend=networkx")
    expect(page.locator(".job")).to_contain_text(re.compile(r"\d+%"))
    page.get_by_role("button", name="Cancel Ranking").click()
    expect(page.get_by_role("heading", name="Cancelled")).to_be_visible()
    expect(page.locator(".job")).to_have_count(0)
    jobs = server.client.get("/v1/jobs", params={"grid": "slow"}).json()["items"]
    assert [job["state"] for job in jobs] == ["cancelled"]


def test_it_follows_new_versions_unless_it_is_pinned(tab, open_tab, server, ieee):
    server.upload("live", demo="ieee118")
    page = tab.open(grid="live", view="ranking", select="branch 69-77:1")
    pinned, pairs = open_tab(tab.home), open_tab(tab.home)
    pinned.open(grid="live", view="ranking").get_by_label("Follow new versions").uncheck()
    pairs.open(grid="live", view="n2")
    pairs.press("Run")

    change = {"branches": [{"branch": "38-65:1", "in_service": False}]}
    server.client.patch("/v1/grids/live", json=change).raise_for_status()
    expect(page.locator(".account")).to_contain_text("version 2")
    row = list(branch_labels(ieee)).index("38-65:1")
    assert shown_rows(tab) == top_rows(ieee.without([row]))
    expect(chosen_row(page)).to_contain_text("69-77:1")
    expect(pinned.page.locator(".version")).to_contain_text("The newest is 2")
    assert shown_rows(pinned) == top_rows(ieee)
    expect(pairs.page.locator(".warning")).to_contain_text("for version 1, not for version 2")


def test_an_error_takes_the_place_of_the_results(tab, server, tmp_path):
    server.upload("bare", path=samples.write_bare_grid(tmp_path))
    page = tab.open(grid="bare", trip="1-2:1")
    expect(page.locator(".trip .status")).to_contain_text("unsolved")
    expect(page.locator(".trip")).to_contain_text("no overload can show: 4 branches")
    assert len(tab.rows()) == 3
    page.select_option("[name=weight]", "reactance")
    expect(page.locator(".failure")).to_contain_text("needs every branch's reactance")
    expect(page.get_by_role("grid")).to_be_hidden()
    expect(tab.view("Hit rate").locator(".failure")).to_contain_text("rating")
    expect(tab.open(grid="absent").locator(".failure")).to_contain_text("absent")


def test_names_made_of_markup_stay_text(tab, tmp_path):
    tab.open().locator("input[type=file]").set_input_files(samples.write_markup_grid(tmp_path))
    page = tab.view("Ranking")
    page.get_by_role("combobox", name="Find").fill("<img")
    expect(page.get_by_role("grid")).to_contain_text(samples.MARKUP)
    page.get_by_role("combobox", name="Find").fill("<a href")
    expect(page.get_by_role("listbox")).to_contain_text(samples.MARKUP)
    samples.assert_markup_stayed_text(page)
    label = f"{samples.MARKUP_ID}-D:1"
    tab.open(grid="markup", trip=label, select=f"bus {samples.MARKUP_ID}", of="buses")
    expect(page.locator(".card")).to_contain_text(samples.MARKUP)
    expect(page.locator(".trip")).to_contain_text(label)
    samples.assert_markup_stayed_text(page)
    expect(tab.view("N-1").get_by_role("grid")).to_contain_text(label)
    samples.assert_markup_stayed_text(page)
    tab.view("Distribution")
    tab.plotted()
    page.evaluate(
        "Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])"
    )
    expect(page.locator(".hovertext")).to_contain_text(label)
    samples.assert_markup_stayed_text(page)


def test_keys_and_a_lost_server(open_tab, tmp_path):
    keys = {"GRIDRANK_READ_KEYS": "r" * 24, "GRIDRANK_WRITE_KEYS": "w" * 24}
    with running_server(tmp_path, env=keys) as server:
        server.upload("ieee", demo="ieee118")
        tab = open_tab(f"{server.url}/")
        page = tab.open(grid="ieee", view="ranking")

        def enter(key):
            page.get_by_label("Key", exact=True).fill(key)
            page.keyboard.press("Enter")
            tab.settled()

        expect(page.get_by_role("dialog")).to_contain_text("needs a key")
        enter("wrong")
        expect(page.get_by_role("dialog")).to_contain_text("refused")
        enter("r" * 24)
        assert tab.rows()[0][1] == "38-65:1"
        assert len(download(page, "csv", top="2")[1].splitlines()) == 3
        expect(tab.view("Security").get_by_role("grid")).to_contain_text("Loss of 26-30:1")
        expect(tab.view("N-1").locator(".message")).to_contain_text("may only read")
        server.finished_job({"kind": "screen", "grid": "ieee"})
        expect(page.get_by_role("grid")).to_contain_text("▲overload")
        tab.view("N-2")
        tab.press("API key")
        enter("w" * 24)
        assert " + " in tab.press("Run").get_by_role("row").nth(1).text_content()
        assert "w" * 24 not in page.url

        server.kill()
        expect(page.locator(".banner").first).to_contain_text("may be out of date")
