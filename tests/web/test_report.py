"""`gridrank report`, opened from the disk with no server."""

import re
from datetime import date

import pytest
from playwright.sync_api import expect

import gridrank
from tests.support import command
from tests.support.cases import matpower_case
from tests.web import samples

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("console")]

BRIEFLY = ("--no-n2", "--no-timing")


@pytest.fixture
def report_of(open_tab, tmp_path):
    def written(*arguments):
        path = tmp_path / "report.html"
        done = command.gridrank("report", *arguments, "-o", path)
        tab = open_tab(path.as_uri())
        tab.open()
        return tab, done.stderr

    return written


def test_one_file_holds_the_drawing_the_tables_and_the_plots(report_of):
    tab, _ = report_of("ieee118", "--weight", "flow", "--remedies", "0")
    tab.view("Ranking")
    grid = gridrank.read("ieee118")
    scores = [row.score for row in gridrank.rank(grid, weight="flow")]
    assert [cells[3] for cells in tab.rows()[:9]] == [f"{score:,.1f}" for score in scores[:9]]
    tab.page.get_by_role("row").nth(1).click()
    expect(tab.page.locator(".card")).to_contain_text("Rank 1 of 186")
    assert tab.page.locator("canvas").first.evaluate("(it) => it.toDataURL().length") > 50_000
    for order in (1, 2):
        tab.view(f"N-{order}")
        outages = [row.outage for row in gridrank.screen(grid, order, top=9)]
        assert [cells[1] for cells in tab.rows()[:9]] == outages
    tab.view("Distribution")
    assert tab.plotted()[None]["y"] == scores
    tab.view("Hit rate")
    assert {"flow", "chance"} <= tab.plotted().keys()
    tab.view("Threads")
    assert tab.plotted().keys() == {"Node betweenness", "Edge betweenness"}


def test_names_made_of_markup_stay_text(report_of, tmp_path):
    tab, _ = report_of(samples.write_markup_grid(tmp_path), "--no-timing")
    assert tab.page.title() == f"{samples.MARKUP} · gridrank report"
    expect(tab.view("Document").get_by_label("by outage")).to_contain_text(samples.MARKUP)
    samples.assert_markup_stayed_text(tab.page)
    tab.view("Ranking")
    expect(tab.page.get_by_role("grid")).to_contain_text("成都 Süd")
    expect(tab.page.get_by_role("grid")).to_contain_text(samples.MARKUP)
    samples.assert_markup_stayed_text(tab.page)


def test_a_study_that_is_left_out_says_why(report_of, tmp_path):
    tab, remarks = report_of(samples.write_bare_grid(tmp_path), "--no-n2", "--no-timing")
    assert len(tab.rows()) == 4
    assert "Hit rate is left out" in remarks
    expect(tab.view("Hit rate").locator(".message")).to_contain_text("rating")
    expect(tab.view("Security").locator(".message")).to_contain_text("reactance")
    expect(tab.view("N-2").locator(".message")).to_contain_text("--n2")


def printed(tab):
    """Lay the page out as a printer would get it."""
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.page.emulate_media(media="print")
    return tab.page.locator(".paper")


def test_it_is_dated_opens_on_the_violations_and_prints_them_with_remedies(report_of, tmp_path):
    path, listed = matpower_case("case39"), tmp_path / "outages.csv"
    listed.write_text("contingency,branch\nnorth tie,21-22:1\nsouth tie,13-14:1\n")
    days = {date.today()}
    tab, _ = report_of(path, *BRIEFLY, "--contingencies", listed, "--remedies", "1")
    grid = gridrank.read(path)
    found = gridrank.assess(grid, contingencies=listed)
    worst = found.items[0].outage
    remedies = gridrank.remedies(grid, contingencies=listed, outage=worst)
    assert tab.page.locator("time").text_content()[:10] in map(str, days | {date.today()})
    samples.assert_lists(tab, found, 4)
    expect(tab.verdict(2)).to_contain_text("contingencies outages.csv")
    assert str(tmp_path) not in (tmp_path / "report.html").read_text(encoding="utf-8")

    tab.choose(f"Loss of {worst}")
    expect(tab.page.get_by_label("Legend")).to_contain_text("of rating B")
    tab.page.get_by_label("Remedies").get_by_role("button").first.click()
    flows = {row.branch: row for row in remedies.flow(worst, 1, "branches")}
    eased = flows[found.items[0].worst_element].loading
    assert samples.as_drawn(eased) in tab.written()
    expect(tab.choose(found.items[1].outage).get_by_label("Remedies")).to_contain_text(
        "--remedies 1"
    )

    tab.page.get_by_role("button", name="Light or dark").click()
    paper = printed(tab)
    expect(tab.page.locator("main")).to_be_hidden()
    expect(paper).to_have_css("color", "rgb(23, 33, 44)")
    for text in (f"Loss of {found.items[1].outage}", remedies.items[0].instruction, "Written 20"):
        expect(paper).to_contain_text(text)


def test_a_misspelt_rule_writes_no_report(tmp_path):
    path = tmp_path / "report.html"
    done = command.gridrank("report", "ieee118", "--without", "1-99:1", "-o", path, expect=2)
    assert "between buses 1 and 99" in done.stderr
    assert not path.exists()


def test_snapshots_are_drawn_as_hours_against_elements_and_duration_curves(report_of, tmp_path):
    series, path = tmp_path / "hours.csv", samples.write_secure_grid(tmp_path)
    scales = {17: 4.6, 200: 4.2, 301: 300}  # two overload a line, and one has no solution
    lines = [f"{hour},{scales.get(hour, 1 + hour / 400)}" for hour in range(1, 401)]
    series.write_text("\n".join(["time,scale", *lines]))
    kept = tmp_path / "hours.db"
    hourly = ("--snapshots", series, "--checkpoint", kept)
    tab, _ = report_of(path, *BRIEFLY, *hourly, "--threshold", "0.5", "--remedies", "0")
    found = gridrank.assess(gridrank.read(path), snapshots=series, checkpoint=kept, threshold=0.5)
    assert found.resumed == 400, "the report and assess share a checkpoint"
    elements = [row.element for row in found.view("elements")]
    expect(tab.verdict()).to_contain_text("Not N-1 secure in 3 of 400 hours")

    heatmap = tab.page.locator(".plot").first
    heatmap.locator("image").wait_for(state="attached")
    assert heatmap.evaluate("(plot) => plot.layout.yaxis.ticktext")[1:] == elements

    def marked():
        edges, levels = heatmap.evaluate("(plot) => [plot.data[0].x, plot.data[0].z[1]]")
        return {(edges[at] + 1, edges[at + 1]): level for at, level in enumerate(levels) if level}

    assert marked().keys() == {(17, 18), (199, 200), (301, 302)}, "no single hour is lost"
    scale = heatmap.evaluate("(plot) => plot._fullData[0].colorscale")
    unsolved = scale[marked()[301, 302]][1]
    assert unsolved == "#10161d" != scale[0][1], "an hour without a solution is not drawn as safe"
    heatmap.evaluate("(plot) => Plotly.relayout(plot, { 'xaxis.range': [190, 210] }).then(() => 0)")
    assert marked().keys() == {(200, 200)}

    branch = next(row.element for row in found.view("elements") if row.kind == "overload")
    curve = tab.plotted(2)[branch]
    loading = sorted(each for each in found.history(branch).loading[0] if each >= 0)
    assert curve["y"][1:] == pytest.approx(loading[::-1], abs=1e-4)
    assert curve["x"] == list(range(400))

    tab.view("Worst hour")
    expect(tab.verdict(2)).to_contain_text(re.compile(r"Only hour 17(?!\d)"))
    samples.assert_lists(tab, gridrank.assess(found.grid_at(17), threshold=0.5), 2)
    expect(printed(tab).locator(".plot .main-svg .trace").first).to_be_attached()
